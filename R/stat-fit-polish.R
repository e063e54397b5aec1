# Newton's method on quadratics that are fitted to noisy estimates. A peak is a list with a
# `centre`, the `precision` there (minus the second derivatives), and perhaps a `held` parameter.

#' A climber as a peak, whose curvature is guessed from the climb's spread
#' @param climber List.
#' @inheritParams follow_recipe
#' @noRd
as_peak <- function(climber, run) {
  if (is.null(climber$precision)) {
    covariance <- matrix(climber$climb$covariance, run$size)
    # An exact climb closes in far beyond the peak's own width.
    climber$precision <- inverse_of(covariance) / if (run$exact) 100 else 1
  }
  climber
}

#' The inverse of a covariance or precision, however ill scaled
#' @param x Symmetric matrix with a positive diagonal.
#' @noRd
inverse_of <- function(x) {
  scale <- tcrossprod(sqrt(diag(x)))
  parts <- eigen(x / scale, symmetric = TRUE)
  parts$vectors %*% (t(parts$vectors) / pmax(parts$values, 1e-12)) / scale
}

#' A peak's precision, with enough added that no direction is much wider than the box
#' @param peak List.
#' @inheritParams follow_recipe
#' @noRd
bounded_precision <- function(run, peak) {
  diagonal <- 1e-10 * diag(peak$precision) + 1 / (0.15 * run$width)^2
  peak$precision + diag(diagonal + (peak$pressure %||% 0)^2, run$size)
}

#' Take Newton steps from each peak until the quadratic promises under `tolerance`
#' @inheritParams estimate_groups
#' @param peaks List.
#' @param noise Number: the standard deviation of one filter's log-likelihood.
#' @param rounds Whole number: the most steps.
#' @param thorough Logical: fit the whole curvature, and not mainly the slope?
#' @param tolerance Number.
#' @return `peaks`, scored, each with the `gain` that its last quadratic promised.
#' @noRd
ascend <- function(run, peaks, particles, noise, rounds, tolerance, thorough = FALSE) {
  moving <- run$size - length(peaks[[1]]$held)
  if (moving == 0) {
    return(lapply(score_places(run, peaks, 4 * particles, 8), replace, "gain", 0))
  }
  terms <- (moving + 1) * (moving + 2) / 2
  pairs <- if (run$exact) {
    if (thorough || !is_large(run)) terms + 2 else 2 * moving
  } else if (thorough) {
    max(min(4 * terms, 30 * moving), 30)
  } else {
    max(4 * moving, 12)
  }
  # The curvature must stand out of the noise, and a wider design meets more that is not quadratic.
  radius <- if (run$exact) 0.1 else 1.2 * sqrt(min(max(noise, 0.1), 2) * min(1, 2 / sqrt(moving)))
  active <- seq_along(peaks)
  for (round in seq_len(rounds)) {
    designs <- lapply(peaks[active], draw_design, run, pairs, radius)
    estimates <- estimate_groups(run, lapply(designs, `[[`, "points"), particles)
    steps <- Map(newton_step, peaks[active], designs, estimates, list(run), noise, thorough)
    peaks[active] <- take_steps(run, steps, particles)
    if (identical(run$found$stage, "polishing")) note_best(run, peaks[active])
    is_reshaped <- thorough & !run$exact & each_of(peaks[active], "change") > 2.5
    active <- active[each_of(peaks[active], "gain") > tolerance | is_reshaped]
    if (length(active) == 0) break
  }
  peaks
}

#' Opposite pairs of points around a peak, and the `root` of the precision that whitens them
#' @inheritParams bounded_precision
#' @param pairs Whole number.
#' @param radius Number, in standard deviations.
#' @noRd
draw_design <- function(peak, run, pairs, radius) {
  moving <- setdiff(seq_len(run$size), peak$held)
  root <- chol(bounded_precision(run, peak)[moving, moving, drop = FALSE])
  steps <- backsolve(
    root, matrix(stats::rnorm(length(moving) * pairs, sd = radius), length(moving))
  )
  points <- matrix(peak$centre, run$size, 2 * pairs)
  points[moving, ] <- points[moving, ] + cbind(steps, -steps)
  list(points = fold_points(run$space, points), root = root, moving = moving)
}

#' Fit a quadratic to a design's estimates, and give the peak a new precision and a `step`
#' @inheritParams bounded_precision
#' @param design List from `draw_design()`.
#' @param estimates An element of what `estimate_groups()` gives.
#' @inheritParams ascend
#' @noRd
newton_step <- function(peak, design, estimates, run, noise, thorough) {
  moving <- design$moving
  root <- design$root
  usable <- estimates$density > -Inf
  peak$step <- numeric(run$size)
  if (mean(usable) < 0.6) {
    # The design reaches over a cliff.
    peak$precision <- 3 * bounded_precision(run, peak)
    peak[c("gain", "level", "change")] <- list(1, -Inf, 3)
    return(peak)
  }
  white <- root %*% (design$points[moving, usable, drop = FALSE] - peak$centre[moving])
  inverse <- backsolve(root, diag(length(moving)))
  expected <- crossprod(inverse, peak$precision[moving, moving] %*% inverse)
  # A few points must not overrule the curvature that many have measured.
  doubt <- if (thorough || run$exact) 0.5 else 0.6 / length(moving)
  least <- if (thorough || !is_large(run)) 1e-6 else 1e-3
  fit <- fit_quadratic(t(white), estimates$density[usable], expected, max(noise, least), doubt)
  parts <- eigen(fit$curvature, symmetric = TRUE)
  limits <- if (run$exact) c(1e-3, 1e6) else c(if (thorough) 0.3 else 0.5, 50)
  values <- pmin(pmax(if (run$exact) abs(parts$values) else parts$values, limits[1]), limits[2])
  precision <- crossprod(sqrt(values) * crossprod(parts$vectors, root))
  slope <- drop(crossprod(root, fit$slope))
  room <- if (run$space$closed) cbind(run$space$from, run$space$to) - peak$centre
  step <- boxed_step(slope, precision, room[moving, , drop = FALSE])
  bend <- drop(precision %*% step)
  peak$gain <- sum(step * (slope - bend / 2))
  peak$level <- fit$level
  peak$step[moving] <- step * min(1, (if (run$exact) 20 else 2.6) / sqrt(abs(sum(step * bend))))
  # Against a bound the density falls by its slope, and the next design must be that narrow.
  peak$pressure <- replace(numeric(run$size), moving, slope - bend)
  if (!is.null(peak$held)) {
    peak$precision[peak$held, moving] <- peak$precision[moving, peak$held] <- 0
  }
  peak$precision[moving, moving] <- precision
  # The most by which the next design's variance differs from this one's, in any direction.
  ratios <- crossprod(inverse, bounded_precision(run, peak)[moving, moving] %*% inverse)
  peak$change <- exp(max(abs(log(pmax(eigen(ratios, TRUE, TRUE)$values, 1e-9)))))
  peak
}

#' Fit `level + slope'z - z'curvature z / 2`, with Huber's weights
#' @param z Matrix of points by coordinates.
#' @param y Numeric.
#' @param expected Matrix: the curvature, where the points are too few to tell.
#' @param noise Number: the standard deviation of `y` at one point.
#' @param doubt Number: the standard deviation of each element of the curvature around `expected`.
#' @noRd
fit_quadratic <- function(z, y, expected, noise, doubt) {
  size <- ncol(z)
  cells <- which(upper.tri(expected, diag = TRUE), arr.ind = TRUE)
  halves <- rep(ifelse(cells[, 1] == cells[, 2], -0.5, -1), each = nrow(z))
  squares <- z[, cells[, 1], drop = FALSE] * z[, cells[, 2], drop = FALSE] * halves
  x <- cbind(1, z, squares)
  middle <- stats::median(y)
  y <- y - middle - drop(squares %*% expected[cells])
  penalty <- diag(c(rep(1e-9, size + 1), rep((noise / doubt)^2, nrow(cells))))
  weights <- 1
  for (pass in seq_len(if (noise > 1e-3) 4 else 1)) {
    coefficients <- solve(
      crossprod(x * sqrt(weights)) + penalty, crossprod(x, weights * y), tol = 0
    )
    errors <- abs(drop(y - x %*% coefficients))
    weights <- pmin(1, 2 * max(noise, 1.5 * stats::median(errors)) / errors)
  }
  expected[cells] <- expected[cells] + coefficients[-seq_len(size + 1)]
  expected[cells[, 2:1, drop = FALSE]] <- expected[cells]
  list(
    level = middle + coefficients[1], slope = coefficients[1 + seq_len(size)], curvature = expected
  )
}

#' The step to a quadratic's maximum, which follows each bound that it meets
#' @param slope Numeric.
#' @param precision Positive definite matrix.
#' @param room Matrix of the least and the greatest step in each coordinate, or `NULL`.
#' @noRd
boxed_step <- function(slope, precision, room) {
  step <- numeric(length(slope))
  room <- room %||% cbind(step - Inf, Inf)
  free <- !(room[, 1] >= 0 & slope < 0 | room[, 2] <= 0 & slope > 0)
  while (any(free)) {
    rest <- slope - drop(precision %*% step)
    move <- replace(0 * step, free, inverse_of(precision[free, free, drop = FALSE]) %*% rest[free])
    shares <- ifelse(move == 0, Inf, (ifelse(move > 0, room[, 2], room[, 1]) - step) / move)
    step <- step + min(max(min(shares), 0), 1) * move
    if (min(shares) >= 1) break
    free[which.min(shares)] <- FALSE
  }
  step
}

#' Move each peak by its step, unless fresh estimates reject that
#' @inheritParams ascend
#' @noRd
take_steps <- function(run, peaks, particles) {
  along <- function(peak, shares) {
    points <- peak$centre + outer(peak$step, shares)
    if (run$space$closed) pmin(pmax(points, run$space$from), run$space$to) else points
  }
  if (run$exact) {
    lines <- lapply(peaks, along, c(0, 1, 2, 0.5, 0.2, 0.05, 0.01))
    choose <- function(peak, points, estimates) {
      best <- which.max(estimates$density)
      peak[c("centre", "height", "se", "mean", "sd", "particles")] <-
        list(points[, best], estimates$density[best], 0, estimates$density[best], 0, particles)
      # A promise that no step keeps comes of a kink, or of the solver's rounding.
      if (best == 1 && peak$level > -Inf) peak$gain <- 0
      peak
    }
    return(Map(choose, peaks, lines, estimate_groups(run, lines, particles)))
  }
  moved <- lapply(peaks, function(peak) replace(peak, "centre", list(c(along(peak, 1)))))
  moved <- score_places(run, moved, 4 * particles, 6)
  fell <- each_of(moved, "height") < each_of(peaks, "level") - 0.5 - 2 * each_of(moved, "se")
  if (any(fell)) {
    narrow <- function(peak) replace(peak, c("precision", "gain"), list(2 * peak$precision, 1))
    moved[fell] <- score_places(run, lapply(peaks[fell], narrow), 4 * particles, 6)
  }
  moved
}

#' Settle a climber on its peak
#' @inheritParams as_peak
#' @param factors Numeric: how many times the working particles each round may use.
#' @return A peak, with the `working` particles that give it that `noise`.
#' @noRd
polish <- function(run, climber, factors = c(1, 2, 4, 4, 4)) {
  target <- 1.2
  peak <- as_peak(climber, run)
  fewest <- run$likelihood$particles
  if (run$exact) {
    peak <- ascend(run, list(peak), 1, 0, 1, 0, thorough = TRUE)[[1]]
    peak[c("working", "noise")] <- list(1, 0)
    tolerance <- if (is_large(run)) 1e-3 else 1e-6
    return(ascend(run, list(peak), 1, 0, 30, tolerance, thorough = TRUE)[[1]])
  }
  start <- peak$working %||% (peak$particles / if (peak$sd < target / 2) 2 else 1)
  quiet <- quieten(run, peak, target, max(2 * fewest, start))
  peak[c("working", "noise")] <- quiet[c("particles", "sd")]
  # A climb's spread says little of the peak's, so the first rounds go on until the shape settles.
  peak <- ascend(run, list(peak), peak$working, peak$noise, 5, 1, thorough = TRUE)[[1]]
  last <- 1
  for (factor in factors) {
    # More particles allow a narrower design, and cost little where few are needed.
    is_done <- factor > 1 && peak$gain < 0.1 && last * peak$working >= 8 * fewest
    if (is_done) break
    noise <- peak$noise / sqrt(factor)
    peak <- ascend(run, list(peak), factor * peak$working, noise, 1, 0, thorough = TRUE)[[1]]
    last <- factor
  }
  score_places(run, list(peak), 4 * peak$working, 16)[[1]]
}
