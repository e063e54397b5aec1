setClass(
  "spectd_pomp",
  contains = "pomp",
  slots = c(
    nsim = "integer", kernel.width = "numeric", transform.data = "function", vars = "character",
    detrend = "character", freq = "numeric", datspec = "array", simspec = "array", pvals = "numeric"
  )
)

setAs("spect_match_objfun", "spectd_pomp", function(from) from@env$object)

spect_arguments <- c("vars", "kernel.width", "nsim", "seed", "transform.data", "detrend")

#' Compare the data's power spectrum with those of simulations
#'
#' Estimates the spectrum of each observed variable, in the data and in many simulations, as the
#' base 10 logarithm of a smoothed periodogram (Reuman and others, 2006). The times must be evenly
#' spaced, and no value may be missing.
#'
#' A p-value is the share of the series, simulated and real, that lie at least as far from the
#' simulations' mean spectrum as the data do. `summary()` gives one for each variable and one for
#' `all`. `plot()` draws the data's spectrum over the simulations' quantiles.
#'
#' @inheritParams probe
#' @param vars Character: the observed variables. By default all.
#' @param kernel.width Whole number `m`: frequencies `j` places apart are averaged with weights in
#'   proportion to `(1 - (j / m)^2)^2`.
#' @param transform.data Function, applied to each series first.
#' @param detrend `"none"`, `"mean"`, `"linear"` or `"quadratic"`: what is then taken out of it.
#' @return An object of class `spectd_pomp`. Its slot `freq` holds the frequencies, in cycles for
#'   each observation; `datspec` is frequencies by variables; and `simspec` is simulations by
#'   frequencies by variables.
#' @seealso [spect_objfun()] fits a model by its spectrum.
#' @aliases spectd_pomp-class
#' @examples
#' spectra <- spect(ou2(), kernel.width = 3, nsim = 200, seed = 1)
#' summary(spectra)$pvals
#' plot(spectra)
#' @exportClass spectd_pomp
#' @export
spect <- function(data, ..., vars, kernel.width, nsim, seed = NULL, transform.data = identity,
                  detrend = c("none", "mean", "linear", "quadratic"),
                  verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  given <- given_settings(spect_arguments, data)
  object <- revise_model(data, model_changes(...))
  settings <- spect_settings(object, given)
  report_result(with_optional_seed(given[["seed"]], compare_spectra(object, settings)), verbose)
}

#' Check the settings of `spect()`, and estimate the data's spectra
#' @param object A `pomp`.
#' @param given List from `given_settings()`.
#' @return List, named as the slots of a `spectd_pomp`.
#' @noRd
spect_settings <- function(object, given) {
  require_components(object, c("rprocess", "rmeasure"), "spect")
  n <- length(object@times)
  vars <- check_names(given[["vars"]] %||% rownames(object@data), "vars")
  values <- select_rows(object@data, vars, "observed variable")
  if (length(values) == 0 || anyNA(values)) {
    stop_epiox("A spectrum needs data with no missing value.")
  }
  steps <- diff(object@times)
  # Calendar months differ by a tenth.
  if (n < 3 || any(abs(steps - mean(steps)) > 0.15 * mean(steps))) {
    stop_epiox("A spectrum needs three or more evenly spaced times.")
  }
  trends <- c("none", "mean", "linear", "quadratic")
  settings <- list(
    vars = vars, nsim = check_count(given[["nsim"]], min = 2, arg = "nsim"),
    kernel.width = check_number(given[["kernel.width"]], 1, (n - 1) %/% 2, TRUE, "kernel.width"),
    transform.data = match.fun(given[["transform.data"]] %||% identity),
    detrend = check_choice(given[["detrend"]] %||% "none", trends, "detrend", partial = TRUE),
    freq = seq_len(n %/% 2) / n
  )
  settings$datspec <- log_spectra(t(values), settings)
  dimnames(settings$datspec) <- list(NULL, vars)
  if (!all(is.finite(settings$datspec))) {
    stop_epiox("The data have no spectrum: they are constant, or not finite once transformed.")
  }
  settings
}

#' The base 10 logarithms of smoothed periodograms
#' @param series Matrix with a series in each column.
#' @param settings List from `spect_settings()`.
#' @return A matrix of frequencies by series.
#' @noRd
log_spectra <- function(series, settings) {
  n <- nrow(series)
  transform <- settings$transform.data
  alone <- is.null(elementwise_name(transform))
  changed <- if (alone) apply(series, 2, transform) else transform(series)
  if (!is.numeric(changed) || length(changed) != length(series)) {
    stop_epiox("{.arg transform.data} must give one number for each that it is given.")
  }
  terms <- match(settings$detrend, c("mean", "linear", "quadratic"), 0)
  if (terms > 0) {
    basis <- qr.Q(qr(outer(seq(-1, 1, length.out = n), seq_len(terms) - 1, `^`)))
    changed <- changed - basis %*% crossprod(basis, changed)
  }
  waves <- stats::mvfft(changed)[1 + seq_len(n %/% 2), , drop = FALSE]
  power <- (Re(waves)^2 + Im(waves)^2) / n
  offsets <- seq(1 - settings$kernel.width, settings$kernel.width - 1)
  weights <- (1 - (offsets / settings$kernel.width)^2)^2
  smooth <- 0
  for (k in seq_along(offsets)) {
    # The periodogram is symmetric, and frequency 0, which holds the mean, takes its neighbour's.
    places <- abs(seq_len(n %/% 2) + offsets[k])
    rows <- pmax(pmin(places, n - places), 1)
    smooth <- smooth + weights[k] / sum(weights) * power[rows, , drop = FALSE]
  }
  log10(smooth)
}

#' Simulate, and set the data's spectra among the simulations'
#' @inheritParams spect_settings
#' @inheritParams log_spectra
#' @return A `spectd_pomp`.
#' @noRd
compare_spectra <- function(object, settings) {
  runs <- simulate_probes(object, settings$nsim, keep = TRUE)$runs
  simspec <- vapply(
    locate_names(settings$vars, colnames(runs), "observed variable"),
    function(column) t(log_spectra(runs[, column, ], settings)),
    matrix(0, settings$nsim, length(settings$freq))
  )
  dim(simspec) <- c(settings$nsim, dim(settings$datspec))
  dimnames(simspec) <- list(NULL, NULL, settings$vars)
  if (!all(is.finite(simspec))) {
    warn_epiox("Some simulations are constant or not finite, and have no spectrum.", "statistics")
  }
  centre <- colMeans(simspec)
  distances <- vapply(settings$vars, function(var) {
    squares <- (rbind(settings$datspec[, var], matrix(simspec[, , var], settings$nsim)) -
      rep(centre[, var], each = settings$nsim + 1))^2
    rowSums(squares)
  }, numeric(settings$nsim + 1))
  distances <- cbind(distances, all = rowSums(distances))
  pvals <- apply(distances, 2, function(distance) mean(distance >= distance[1]))
  slots <- settings[intersect(names(settings), slotNames("spectd_pomp"))]
  do.call(new_result, c(list("spectd_pomp", object, simspec = simspec, pvals = pvals), slots))
}

#' Minus the weighted distance between the data's spectra and the simulations'
#' @inheritParams compare_spectra
#' @return List: the `object` with its spectra, and `loglik`.
#' @noRd
match_spectra <- function(object, settings) {
  object <- compare_spectra(object, settings)
  centre <- colMeans(object@simspec)
  spread <- colMeans((object@simspec - rep(centre, each = object@nsim))^2)
  list(object = object, loglik = -sum(settings$weights * (object@datspec - centre)^2 / spread))
}

#' A weight for each frequency, with mean 1
#' @param weights Any value: the user's argument.
#' @param freq Numeric.
#' @noRd
frequency_weights <- function(weights, freq) {
  values <- if (is.function(weights)) unlist(lapply(freq, weights)) else weights
  if (!is.numeric(values) || !length(values) %in% c(1, length(freq)) ||
    !all(is.finite(values) & values >= 0) || all(values == 0)) {
    stop_epiox(c(
      "{.arg weights} must give a finite number from 0 for each of the {length(freq)} frequencies.",
      i = "They may not all be 0."
    ))
  }
  rep_len(values / mean(values), length(freq))
}

#' @export
summary.spectd_pomp <- function(object, ...) {
  warn_extras(...)
  list(coef = object@params, nsim = object@nsim, pvals = object@pvals)
}

#' @export
format.spectd_pomp <- function(x, ...) {
  warn_extras(...)
  pvals <- describe_params(signif(x@pvals, 2))
  line <- sprintf("P-values of the spectra, from %d simulations: %s", x@nsim, pvals)
  c(format.pomp(x), strwrap(line, exdent = 2))
}

#' @rdname spect
#' @param x A result of `spect()`.
#' @param max.plots.per.page Whole number: how many variables share a page.
#' @param plot.data Logical: draw the data's spectrum?
#' @param quantiles Numeric: the probabilities of the simulations' quantiles.
#' @param quantile.styles,data.styles Named lists of graphical parameters for [lines()]. Those of
#'   the quantiles are recycled over them.
#' @param y Character: the variables to draw. By default all.
#' @export
plot.spectd_pomp <- function(x, ..., max.plots.per.page = 4, plot.data = TRUE,
                             quantiles = c(0.025, 0.25, 0.5, 0.75, 0.975),
                             quantile.styles = list(col = "grey60"),
                             data.styles = list(col = "red", lwd = 2), y = NULL) {
  warn_extras(...)
  vars <- plotted_names(y, x@vars) %||% x@vars
  quantiles <- vapply(quantiles, check_number, 0, min = 0, max = 1, arg = "quantiles")
  for (styles in list(quantile.styles, data.styles)) {
    if (!is.list(styles) || !rlang::is_named2(styles)) {
      refuse_argument(styles, "a named list of graphical parameters", "each style")
    }
  }
  before <- graphics::par(c("mfrow", "mar", "mgp", "cex"))
  on.exit(graphics::par(before))
  rows <- min(length(vars), check_count(max.plots.per.page))
  graphics::par(mfrow = c(rows, 1), mar = c(3, 3, 1.5, 0.5), mgp = c(1.8, 0.6, 0))
  for (var in vars) {
    spectra <- matrix(x@simspec[, , var], x@nsim)
    bands <- apply(spectra, 2, stats::quantile, quantiles, na.rm = TRUE)
    bands <- matrix(bands, length(quantiles))
    plot(
      range(x@freq), range(bands, x@datspec[, var], finite = TRUE),
      type = "n", xlab = "Cycles for each observation", ylab = "log10 power",
      main = sprintf("%s: p = %.2g", var, x@pvals[[var]])
    )
    for (i in seq_along(quantiles)) {
      style <- lapply(quantile.styles, function(values) rep_len(values, i)[i])
      do.call(graphics::lines, c(list(x@freq, bands[i, ]), style))
    }
    if (check_flag(plot.data)) {
      do.call(graphics::lines, c(list(x@freq, x@datspec[, var]), data.styles))
    }
  }
  invisible(x)
}
