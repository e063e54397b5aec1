#' Summary statistics of a time series
#'
#' Each of these makes a function for [probe()].
#'
#' * `probe_period()` gives the period, in observations, at which the smoothed spectrum peaks.
#' * `probe_acf()` and `probe_ccf()` give covariances or correlations at `lags`.
#' * `probe_marginal()` regresses the sorted, centred series on powers of the sorted, centred `ref`.
#' * `probe_nlar()` regresses the centred series on powers of its earlier values.
#'
#' @param var,vars Character: the observed variables. `probe_ccf()` takes two.
#' @param trim Number: the share to drop at each end, as in [mean()].
#' @param transform Function, applied to the variables first.
#' @param na.rm Logical: leave out missing values?
#' @param kernel.width Whole number: the width of the modified Daniell kernel; see [kernel()].
#' @param probs Numeric: probabilities.
#' @param ... Passed to [quantile()].
#' @param lags Whole numbers. In `probe_ccf()`, a positive lag pairs the first variable with later
#'   values of the second.
#' @param type `"covariance"` or `"correlation"`.
#' @param ref Numeric: a reference series as long as the data, usually the data themselves.
#' @param order Whole number: the highest power.
#' @param diff Whole number: how many times to take differences first.
#' @param powers Whole numbers: one power for each lag.
#' @return A function of a matrix of observed variables by times.
#' @examples
#' probe_acf("Y", lags = 1:3, type = "correlation")(obs(gompertz()))
#' @name basic_probes
NULL

#' @rdname basic_probes
#' @export
probe_mean <- function(var, trim = 0, transform = identity, na.rm = TRUE) {
  new_probe(var, list(mean = check_number(trim)), transform, drops_missing = check_flag(na.rm))
}

#' @rdname basic_probes
#' @export
probe_median <- function(var, na.rm = TRUE) {
  new_probe(var, list(quantiles = 0.5), drops_missing = check_flag(na.rm))
}

#' @rdname basic_probes
#' @export
probe_var <- function(var, transform = identity, na.rm = TRUE) {
  new_probe(var, "variance", transform, drops_missing = check_flag(na.rm))
}

#' @rdname basic_probes
#' @export
probe_sd <- function(var, transform = identity, na.rm = TRUE) {
  new_probe(var, "deviation", transform, drops_missing = check_flag(na.rm))
}

#' @rdname basic_probes
#' @export
probe_period <- function(var, kernel.width, transform = identity) {
  new_probe(var, list(period = check_count(kernel.width)), transform)
}

#' @rdname basic_probes
#' @export
probe_quantile <- function(var, probs, ...) {
  check_probed_name(var)
  warn_unforwarded(..., .to = utils::getS3method("quantile", "default"))
  labels <- names(stats::quantile(0, probs, ...))
  options <- list(...)
  drops_missing <- check_flag(options[["na.rm"]] %||% FALSE, "na.rm")
  if (!anyNA(probs) && all(rlang::names2(options) %in% c("na.rm", "names", "digits"))) {
    statistic <- list(quantiles = pmin(pmax(as.double(probs), 0), 1))
    return(new_probe(var, statistic, drops_missing = drops_missing, labels = labels))
  }
  function(y) stats::quantile(c(select_rows(y, var, "observed variable")), probs, ...)
}

#' @rdname basic_probes
#' @export
probe_acf <- function(var, lags, type = c("covariance", "correlation"), transform = identity) {
  lags <- vapply(lags, check_count, 0L, min = 0, arg = "lags")
  var <- check_names(var, "var")
  labels <- rep(sprintf("acf[%d]", lags), length(var))
  new_probe(var, lagged_statistic(lags, type), transform, labels = labels, reads = "each")
}

#' @rdname basic_probes
#' @export
probe_ccf <- function(vars, lags, type = c("covariance", "correlation"), transform = identity) {
  lags <- vapply(lags, check_count, 0L, min = -.Machine$integer.max, arg = "lags")
  if (!is.character(vars) || length(vars) != 2) {
    refuse_argument(vars, "the names of two variables")
  }
  labels <- sprintf("ccf[%d]", lags)
  new_probe(vars, lagged_statistic(lags, type), transform, labels = labels, reads = "pair")
}

#' @rdname basic_probes
#' @export
probe_marginal <- function(var, ref, order = 3, diff = 1, transform = identity) {
  on <- list(
    values = as.double(check_numeric(match.fun(transform)(ref), arg = "ref")),
    order = check_count(order), differences = check_count(diff, min = 0)
  )
  new_probe(var, list(marginal = on), transform, labels = paste0("marg.", seq_len(on$order)))
}

#' @rdname basic_probes
#' @export
probe_nlar <- function(var, lags, powers, transform = identity) {
  lags <- vapply(lags, check_count, 0L, arg = "lags")
  powers <- vapply(powers, check_count, 0L, arg = "powers")
  n <- max(length(lags), length(powers))
  if (n == 0 || !all(c(length(lags), length(powers)) %in% c(1, n))) {
    stop_epiox("{.arg lags} and {.arg powers} must have the same length, or length 1.")
  }
  terms <- list(lags = rep_len(lags, n), powers = rep_len(powers, n))
  labels <- sprintf("nlar.%d^%d", lags, powers)
  new_probe(var, list(autoregression = terms), transform, labels = labels)
}

#' Covariances or correlations, as the engine takes them
#' @inheritParams basic_probes
#' @noRd
lagged_statistic <- function(lags, type) {
  type <- check_choice(type, c("covariance", "correlation"), partial = TRUE)
  list(moments = list(lags = lags, correlation = type == "correlation"))
}

#' Check that a value names one variable
#' @param var Any value.
#' @noRd
check_probed_name <- function(var) {
  if (!rlang::is_string(var)) refuse_argument(var, "the name of one variable")
}
