setClass(
  "probed_pomp",
  contains = "pomp",
  slots = c(
    probes = "list", nsim = "integer", datvals = "numeric", simvals = "matrix",
    quantiles = "numeric", pvals = "numeric", synth.loglik = "numeric"
  )
)

#' Compare the data with simulations through summary statistics
#'
#' A probe is a function of a matrix of observed variables by times. `probe()` applies each to the
#' data and to many simulations. A statistic of the data that lies outside those of the simulations
#' shows what the model gets wrong.
#'
#' `summary()` gives the share of simulations below each statistic of the data, two-sided p-values
#' and the synthetic log-likelihood, which `logLik()` gives too. That is the density of the data's
#' statistics under a normal law with the simulations' mean and covariance. `as.data.frame()` gives
#' the statistics, and `plot()` draws them in pairs.
#'
#' @inheritParams pfilter
#' @param probes A function or a list of functions, such as [probe_mean()] makes. Each must always
#'   return the same number of values. A result of `probe()` supplies its own.
#' @param nsim Whole number from 2: how many simulations.
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @return An object of class `probed_pomp`.
#' @aliases probed_pomp-class
#' @examples
#' probed <- probe(gompertz(), list(mean = probe_mean("Y"), probe_acf("Y", 1:2)), nsim = 200)
#' summary(probed)
#' plot(probed)
#' @exportClass probed_pomp
#' @export
probe <- function(data, probes, nsim, seed = NULL, ..., verbose = getOption("verbose", FALSE)) {
  object <- revise_model(data, model_changes(...))
  probes <- if (missing(probes)) attr(object, "probes") else c(probes)
  nsim <- check_count(if (missing(nsim)) attr(object, "nsim") else nsim, min = 2, arg = "nsim")
  if (length(probes) == 0 || !all(vapply(probes, is.function, NA))) {
    refuse_argument(probes, "a function or a list of functions")
  }
  require_components(object, c("rprocess", "rmeasure"), "probe")
  apply_probes <- function(y) unlist(lapply(probes, function(probe) probe(y)))
  observed <- apply_probes(obs(object))
  if (!is.numeric(observed) || length(observed) == 0) {
    stop_epiox("The probes must return numbers, not {describe_value(observed)}.")
  }
  runs <- simulate(object, nsim = nsim, seed = seed, format = "arrays")$obs
  simulated <- lapply(seq_len(nsim), function(i) {
    apply_probes(matrix(runs[, i, ], nrow(runs), dimnames = dimnames(runs)[-2]))
  })
  if (any(lengths(simulated) != length(observed))) {
    stop_epiox("Each probe must return as many values for a simulation as for the data.")
  }
  labels <- rlang::names2(observed)
  names(observed) <- ifelse(nzchar(labels), labels, paste0("V", seq_along(labels)))
  simulated <- matrix(unlist(simulated), ncol = nsim, dimnames = list(names(observed), NULL))
  below <- rowSums(simulated < observed)
  tail <- pmin(rowSums(simulated <= observed), nsim - below)
  result <- new_result(
    "probed_pomp", object,
    probes = probes, nsim = nsim, datvals = observed, simvals = t(simulated),
    quantiles = below / nsim, pvals = pmin(2 * (tail + 1) / (nsim + 1), 1),
    synth.loglik = synthetic_loglik(observed, t(simulated))
  )
  report_result(result, verbose)
}

#' The normal log density of the data's statistics, or `NA` if the simulations define none
#' @param observed Numeric.
#' @param simulated Matrix with a row for each simulation.
#' @noRd
synthetic_loglik <- function(observed, simulated) {
  scaled <- scale(simulated)
  root <- if (all(is.finite(scaled))) tryCatch(chol(stats::var(scaled)), error = function(e) NULL)
  if (is.null(root)) {
    return(NA_real_)
  }
  sd <- attr(scaled, "scaled:scale")
  z <- backsolve(root, (observed - attr(scaled, "scaled:center")) / sd, transpose = TRUE)
  sum(stats::dnorm(z, log = TRUE) - log(diag(root)) - log(sd))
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
plot.probed_pomp <- function(x, ...) {
  shown <- utils::head(which(colSums(is.finite(x@simvals)) > 0 & is.finite(x@datvals)), 8)
  if (length(shown) == 0) {
    stop_epiox("No probe has finite values to plot.")
  }
  before <- graphics::par(c("mfrow", "mar", "mgp", "cex"))
  on.exit(graphics::par(before))
  graphics::par(mfrow = rep(length(shown), 2), mar = c(3, 3, 1.5, 0.5), mgp = c(1.8, 0.6, 0))
  span <- function(i) range(x@simvals[, i], x@datvals[i], finite = TRUE)
  labels <- names(x@datvals)
  for (i in shown) {
    for (j in shown) {
      if (i == j) {
        graphics::hist(
          x@simvals[, i],
          xlim = span(i), xlab = labels[i], ylab = "", main = sprintf("p = %.2g", x@pvals[i])
        )
        graphics::abline(v = x@datvals[i], col = "red", lwd = 2)
      } else if (j < i) {
        plot(
          x@simvals[, j], x@simvals[, i],
          xlim = span(j), ylim = span(i), xlab = labels[j], ylab = labels[i], ...
        )
        graphics::abline(v = x@datvals[j], h = x@datvals[i], col = "red")
      } else {
        graphics::plot.new()
      }
    }
  }
  invisible(x)
}
