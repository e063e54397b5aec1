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
  list(trim, na.rm)
  series_probe(var, transform, function(x) mean(x, trim = trim, na.rm = na.rm))
}

#' @rdname basic_probes
#' @export
probe_median <- function(var, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, identity, function(x) stats::median(x, na.rm = na.rm))
}

#' @rdname basic_probes
#' @export
probe_var <- function(var, transform = identity, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, transform, function(x) stats::var(x, na.rm = na.rm))
}

#' @rdname basic_probes
#' @export
probe_sd <- function(var, transform = identity, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, transform, function(x) stats::sd(x, na.rm = na.rm))
}

#' @rdname basic_probes
#' @export
probe_period <- function(var, kernel.width, transform = identity) {
  kernel <- stats::kernel("modified.daniell", check_count(kernel.width))
  series_probe(var, transform, function(x) {
    spectrum <- stats::spec.pgram(
      x,
      kernel = kernel, taper = 0, fast = FALSE, detrend = FALSE, plot = FALSE
    )
    1 / spectrum$freq[which.max(spectrum$spec)]
  })
}

#' @rdname basic_probes
#' @export
probe_quantile <- function(var, probs, ...) {
  list(probs, ...)
  series_probe(var, identity, function(x) stats::quantile(x, probs, ...))
}

#' @rdname basic_probes
#' @export
probe_acf <- function(var, lags, type = c("covariance", "correlation"), transform = identity) {
  type <- check_choice(type, c("covariance", "correlation"), partial = TRUE)
  lags <- vapply(lags, check_count, 0L, min = 0, arg = "lags")
  var <- check_names(var, "var")
  transform <- match.fun(transform)
  function(y) {
    y <- transform(select_rows(y, var, "observed variable"))
    unlist(lapply(seq_along(var), function(i) {
      stats::setNames(lagged_moments(y[i, ], y[i, ], lags, type), sprintf("acf[%d]", lags))
    }))
  }
}

#' @rdname basic_probes
#' @export
probe_ccf <- function(vars, lags, type = c("covariance", "correlation"), transform = identity) {
  type <- check_choice(type, c("covariance", "correlation"), partial = TRUE)
  lags <- vapply(lags, check_count, 0L, min = -.Machine$integer.max, arg = "lags")
  if (!is.character(vars) || length(vars) != 2) {
    refuse_argument(vars, "the names of two variables")
  }
  first <- series_probe(vars[1], transform, identity)
  second <- series_probe(vars[2], transform, identity)
  function(y) {
    stats::setNames(lagged_moments(first(y), second(y), lags, type), sprintf("ccf[%d]", lags))
  }
}

#' @rdname basic_probes
#' @export
probe_marginal <- function(var, ref, order = 3, diff = 1, transform = identity) {
  powers <- seq_len(check_count(order))
  differences <- check_count(diff, min = 0)
  ranked <- function(x) {
    x <- if (differences > 0) base::diff(c(x), differences = differences) else c(x)
    sort(x - mean(x), na.last = TRUE)
  }
  design <- outer(ranked(match.fun(transform)(ref)), powers, `^`)
  series_probe(var, transform, function(x) {
    if (length(x) != nrow(design) + differences) {
      stop_epiox("{.arg ref} must have one value for each of the {length(x)} observation{?s}.")
    }
    stats::setNames(least_squares(design, ranked(x)), paste0("marg.", powers))
  })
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
  lags <- rep_len(lags, n)
  powers <- rep_len(powers, n)
  series_probe(var, transform, function(x) {
    x <- x - mean(x, na.rm = TRUE)
    now <- seq_along(x)[-seq_len(max(lags))]
    design <- matrix(x[outer(now, lags, `-`)]^rep(powers, each = length(now)), ncol = n)
    stats::setNames(least_squares(design, x[now]), sprintf("nlar.%d^%d", lags, powers))
  })
}

#' A probe of one variable
#' @param statistic Function of a numeric vector.
#' @inheritParams basic_probes
#' @noRd
series_probe <- function(var, transform, statistic) {
  if (!rlang::is_string(var)) {
    refuse_argument(var, "the name of one variable")
  }
  transform <- match.fun(transform)
  function(y) statistic(transform(y[locate_names(var, rownames(y), "observed variable"), ]))
}

#' The mean product of two centred series, with the second taken `lags` later
#' @param x,y Numeric.
#' @inheritParams basic_probes
#' @noRd
lagged_moments <- function(x, y, lags, type) {
  x <- x - mean(x, na.rm = TRUE)
  y <- y - mean(y, na.rm = TRUE)
  moments <- vapply(lags, function(lag) {
    rows <- which(seq_along(x) + lag > 0)
    mean(x[rows] * y[rows + lag], na.rm = TRUE)
  }, 0)
  if (type == "covariance") {
    return(moments)
  }
  moments / sqrt(mean(x^2, na.rm = TRUE) * mean(y^2, na.rm = TRUE))
}

#' Regression coefficients from the complete rows, or `NA` if there are too few
#' @param design Matrix.
#' @param response Numeric.
#' @noRd
least_squares <- function(design, response) {
  rows <- is.finite(rowSums(design) + response)
  if (sum(rows) < ncol(design)) {
    return(rep(NA_real_, ncol(design)))
  }
  qr.coef(qr(design[rows, , drop = FALSE]), response[rows])
}
