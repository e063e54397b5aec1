setClass(
  "probed_pomp",
  contains = "pomp",
  slots = c(
    probes = "list", nsim = "integer", datvals = "numeric", simvals = "matrix",
    quantiles = "numeric", pvals = "numeric", synth.loglik = "numeric"
  )
)

setAs("probe_match_objfun", "probed_pomp", function(from) from@env$object)

#' Compare the data with simulations through summary statistics
#'
#' A probe is a function of a matrix of observed variables by times. `probe()` applies each to the
#' data and to many simulations. A statistic of the data that lies outside those of the simulations
#' shows what the model gets wrong.
#'
#' `summary()` gives the share of simulations below each statistic of the data, two-sided p-values
#' and the synthetic log-likelihood, which `logLik()` gives too. That is the density of the data's
#' statistics under a normal law with the simulations' mean and covariance. `as.data.frame()` gives
#' the statistics, [covmat()] their covariance, and `plot()` draws them in pairs.
#'
#' The synthetic likelihood needs many more simulations than statistics. With too few, or with a
#' statistic that is not finite, it is `NA`. One that is constant or follows from the others is left
#' out. Each of these gives a warning.
#'
#' @inheritParams pfilter
#' @param probes A function or a list of functions, such as [probe_mean()] makes. Each must always
#'   return the same number of values. A result of `probe()` supplies its own.
#' @param nsim Whole number from 2: how many simulations.
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @return An object of class `probed_pomp`.
#' @seealso [probe_objfun()] fits a model by its probes.
#' @aliases probed_pomp-class
#' @examples
#' probed <- probe(gompertz(), list(mean = probe_mean("Y"), probe_acf("Y", 1:2)), nsim = 200)
#' summary(probed)
#' plot(probed)
#' @exportClass probed_pomp
#' @export
probe <- function(data, probes, nsim, seed = NULL, ..., verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  given <- given_settings(c("probes", "nsim", "seed"), data)
  object <- revise_model(data, model_changes(...))
  settings <- probe_settings(object, given)
  report_result(with_optional_seed(given[["seed"]], match_probes(object, settings)$object), verbose)
}

#' Check the settings of `probe()`, and probe the data
#' @param object A `pomp`.
#' @param given List from `given_settings()`.
#' @return List: what `probe_data()` gives, and `nsim`.
#' @noRd
probe_settings <- function(object, given) {
  require_components(object, c("rprocess", "rmeasure"), "probe")
  nsim <- check_count(given[["nsim"]], min = 2, arg = "nsim")
  c(probe_data(given[["probes"]], object), nsim = nsim)
}

#' Simulate, and set the data's statistics among the simulations'
#' @inheritParams probe_settings
#' @param settings List from `probe_settings()`.
#' @return List: the `object`, a `probed_pomp`, and its synthetic `loglik`.
#' @noRd
match_probes <- function(object, settings) {
  observed <- settings$observed
  nsim <- settings$nsim
  simulated <- simulate_probes(object, nsim, settings$probes)$values
  if (nrow(simulated) != length(observed)) refuse_uneven_probe()
  dimnames(simulated) <- list(names(observed), NULL)
  below <- rowSums(simulated < observed)
  tail <- pmin(rowSums(simulated <= observed), nsim - below)
  simulated <- t(simulated)
  loglik <- synthetic_loglik(observed, simulated)
  list(loglik = loglik, object = new_result(
    "probed_pomp", object,
    probes = settings$probes, nsim = nsim, datvals = observed, simvals = simulated,
    quantiles = below / nsim, pvals = pmin(2 * (tail + 1) / (nsim + 1), 1), synth.loglik = loglik
  ))
}

#' The normal log density of the data's statistics, or `NA` and a warning if there is none
#' @param observed Numeric.
#' @param simulated Matrix with a row for each simulation.
#' @noRd
synthetic_loglik <- function(observed, simulated) {
  doubt <- function(..., value = NA_real_) {
    warn_epiox(c(...), "statistics", parent.frame())
    value
  }
  n <- nrow(simulated)
  d <- length(observed)
  broken <- names(observed)[!is.finite(observed + colSums(simulated))]
  if (length(broken) > 0) {
    return(doubt(
      "There is no synthetic likelihood: {.var {broken}} {?is/are} not always finite.",
      i = "Look for missing data, and for simulations that die out or overflow."
    ))
  }
  few <- c(i = "Raise {.arg nsim} to {10 * d} or more.")
  if (n <= d) {
    return(doubt("There is no synthetic likelihood of {d} statistics from {n} simulations.", few))
  }
  centre <- colMeans(simulated)
  centred <- simulated - rep(centre, each = n)
  # What is left of a constant is rounding error, which would pass for a statistic.
  centred[, colSums(centred^2) <= n * (1e-13 * centre)^2] <- 0
  parts <- qr(centred / sqrt(n - 1))
  kept <- seq_len(parts$rank)
  root <- qr.R(parts)[kept, , drop = FALSE]
  gap <- (observed - centre)[parts$pivot]
  z <- if (parts$rank > 0) backsolve(root, gap, parts$rank, transpose = TRUE) else numeric()
  loglik <- sum(stats::dnorm(z, log = TRUE) - log(abs(root[cbind(kept, kept)])))
  if (parts$rank < d) {
    tied <- unique(names(gap)[seq_len(d) > parts$rank]) # nolint: object_usage_linter.
    size <- (abs(observed) + abs(centre) + sqrt(colMeans(centred^2)))[parts$pivot]
    obeyed <- all(abs(gap - drop(z %*% root)) <= 1e-6 * size)
    return(doubt(
      "In the simulations, {.var {tied}} {?is/are} constant, or dependent on the other statistics.",
      i = if (obeyed) "The synthetic likelihood is that of the others.",
      x = if (!obeyed) "That is not so in the data, whose synthetic likelihood is zero.",
      value = if (obeyed) loglik else -Inf
    ))
  }
  if (n < 2 * d + 3) {
    doubt("The synthetic likelihood of {d} statistic{?s} from {n} simulations is unreliable.", few)
  }
  loglik
}

#' @export
logLik.probed_pomp <- function(object, ...) {
  warn_extras(...)
  object@synth.loglik
}

#' @export
summary.probed_pomp <- function(object, ...) {
  warn_extras(...)
  c(list(coef = object@params), attributes(object)[c("nsim", "quantiles", "pvals", "synth.loglik")])
}

#' @export
as.data.frame.probed_pomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  ids <- factor(rep(c("data", "sim"), c(1, x@nsim)))
  list2DF(c(columns_from_rows(cbind(x@datvals, t(x@simvals))), list(.id = ids)))
}

#' @export
format.probed_pomp <- function(x, ...) {
  warn_extras(...)
  lines <- c(
    sprintf("Synthetic log-likelihood: %.2f, from %d simulations", x@synth.loglik, x@nsim),
    paste("P-values:", describe_params(signif(x@pvals, 2)))
  )
  c(format.pomp(x), strwrap(lines, exdent = 2))
}

#' @export
plot.probed_pomp <- function(x, ..., y = NULL) {
  shown <- which(colSums(is.finite(x@simvals)) > 0 & is.finite(x@datvals))
  if (!is.null(plotted_names(y, names(x@datvals)))) {
    shown <- intersect(locate_names(y, names(x@datvals), "statistic"), shown)
  }
  if (length(shown) > 8) {
    shown <- sort(shown[order(x@pvals[shown])[1:8]])
    inform_epiox("Those 8 with the smallest p-values are drawn. {.arg y} names others.", "plot")
  }
  if (length(shown) == 0) {
    stop_epiox("No probe has finite values to plot.")
  }
  if (length(shown) == 1) {
    warn_extras(...) # they are for the panels of pairs
  }
  before <- graphics::par(c("mfrow", "mar", "oma", "mgp", "cex"))
  on.exit(graphics::par(before))
  graphics::par(mfrow = rep(length(shown), 2), mar = rep(0.3, 4), oma = c(4, 4, 2, 1))
  graphics::par(mgp = c(2, 0.6, 0))
  for (i in shown) {
    for (j in shown) {
      if (j > i) graphics::plot.new() else draw_probe_panel(x, i, j, range(shown), ...)
    }
  }
  invisible(x)
}

#' Draw one statistic against another, or its histogram. Only the outer panels have axes.
#' @param x A `probed_pomp`.
#' @param i,j Whole numbers: the statistics of the row and the column.
#' @param outer Whole numbers: those of the first column and the last row.
#' @param pch,col,... Graphical parameters of the points.
#' @noRd
draw_probe_panel <- function(x, i, j, outer, ..., pch = 20, col = "grey50") {
  span <- function(k) range(x@simvals[, k], x@datvals[k], finite = TRUE)
  label <- function(side, k) {
    graphics::axis(side, xpd = NA)
    graphics::mtext(names(x@datvals)[k], side, line = 2, cex = graphics::par("cex"))
  }
  if (i == j) {
    graphics::hist(x@simvals[, i], xlim = span(i), axes = FALSE, ann = FALSE)
    graphics::mtext(sprintf("p = %.2g", x@pvals[i]), cex = graphics::par("cex"))
  } else {
    graphics::plot.new()
    graphics::plot.window(span(j), span(i))
    graphics::points(x@simvals[, j], x@simvals[, i], pch = pch, col = col, ...)
    graphics::box()
    graphics::abline(h = x@datvals[i], col = "red")
    if (j == outer[1]) label(2, i)
  }
  graphics::abline(v = x@datvals[j], col = "red")
  if (i == outer[2]) label(1, j)
}
