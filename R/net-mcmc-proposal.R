# Counts often leave a long, curved ridge of parameters that fit alike. One Student law covers only
# its middle, and a chain that finds an end sticks there. So a mixture is fitted to the whole, by
# adaptive multiple importance sampling. It shapes the proposals alone, and never the chains' law.

# The engine's, for each peak of a mixture.
student_freedom <- 5
survey_rounds <- 6

#' A mixture that follows the posterior's shape
#' @inheritParams warm_chains
#' @param count Whole number: the points of each round.
#' @return `sampler`, with the new mixture if the points could support one.
#' @noRd
survey_posterior <- function(run, sampler, count) {
  first <- sampler$mixture$peaks[[1]]
  peaks <- list(first)
  rounds <- list()
  points <- density <- NULL
  for (round in seq_len(survey_rounds)) {
    # Wide and even parts reach further along a ridge.
    rounds[[round]] <- lapply(peaks, function(peak) {
      list(centre = peak$centre, covariance = 2 * peak$covariance, weight = 1 / length(peaks))
    })
    drawn <- draw_from_peaks(rounds[[round]], count)
    points <- cbind(points, drawn)
    density <- c(density, estimate_groups(run, list(drawn), sampler$particles)[[1]]$density)
    logs <- density - log(rowSums(peak_densities(unlist(rounds, recursive = FALSE), points)))
    if (!is.finite(max(logs))) {
      return(sampler)
    }
    # Capped, so that no lucky filter decides the shape.
    weights <- exp(logs - max(logs))
    weights <- pmin(weights, sum(weights) / sqrt(length(weights)))
    weights <- weights * sum(weights) / sum(weights^2)
    peaks <- fit_peaks(points, weights, first$covariance)
  }
  if (sum(weights) >= 10 * run$size) {
    sampler$mixture <- list(peaks = peaks, independence = 0.9)
  }
  sampler
}

#' Points by columns, from each part of a mixture in turn
#' @param peaks List of `centre`, `covariance` and `weight`.
#' @param count Whole number.
#' @noRd
draw_from_peaks <- function(peaks, count) {
  size <- length(peaks[[1]]$centre)
  draw <- function(peak) {
    step <- crossprod(chol(matrix(peak$covariance, size)), stats::rnorm(size))
    peak$centre + c(step) * sqrt(student_freedom / stats::rchisq(1, student_freedom))
  }
  matrix(vapply(rep_len(peaks, count), draw, numeric(size)), size)
}

#' Each part's weight times its density, up to a constant: a matrix of points by parts
#' @inheritParams draw_from_peaks
#' @param points Matrix with a column for each point.
#' @noRd
peak_densities <- function(peaks, points) {
  size <- nrow(points)
  of_peak <- function(peak) {
    root <- chol(matrix(peak$covariance, size))
    squares <- colSums(backsolve(root, points - peak$centre, transpose = TRUE)^2)
    peak$weight / prod(diag(root)) * (1 + squares / student_freedom)^-((student_freedom + size) / 2)
  }
  matrix(vapply(peaks, of_peak, numeric(ncol(points))), ncol(points))
}

#' Fit a mixture to weighted points, from slices across their longest axis
#' @inheritParams peak_densities
#' @param weights Numeric: they add up to the effective number of points.
#' @param guess Numeric: a covariance, which counts for a few points.
#' @noRd
fit_peaks <- function(points, weights, guess) {
  size <- nrow(points)
  moments <- function(own, guess) {
    centre <- c(points %*% own) / sum(own)
    squares <- tcrossprod((points - centre) * rep(sqrt(own), each = size))
    covariance <- (c(squares) + (size + 1) * guess) / (sum(own) + size + 1)
    list(centre = centre, covariance = covariance, weight = sum(own) / sum(weights))
  }
  axis <- eigen(matrix(moments(weights, guess)$covariance, size), symmetric = TRUE)$vectors[, 1]
  along <- order(crossprod(points, axis))
  parts <- min(max(sum(weights) %/% (6 * size), 1), 6)
  slices <- ceiling(parts * cumsum(weights[along]) / sum(weights))[order(along)]
  shares <- outer(pmin(pmax(slices, 1), parts), seq_len(parts), "==")
  for (pass in 1:12) {
    owns <- Filter(function(own) sum(own) > 0, asplit(weights * shares, 2))
    peaks <- lapply(owns, function(own) moments(c(own), guess / parts))
    # Cubed, the parts overlap less, and so follow a bend more closely.
    shares <- peak_densities(peaks, points)
    shares <- (shares / pmax(rowSums(shares), .Machine$double.xmin))^3
    shares <- shares / pmax(rowSums(shares), .Machine$double.xmin)
  }
  lapply(peaks, function(peak) replace(peak, "weight", peak$weight + 0.3 / parts))
}
