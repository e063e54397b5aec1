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
  series_probe(var, transform, function(x) {
    rbind(if (trim == 0) colMeans(x, na.rm) else apply(x, 2, mean, trim = trim, na.rm = na.rm))
  })
}

#' @rdname basic_probes
#' @export
probe_median <- function(var, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, identity, function(x) {
    sorted <- sort_columns(x)
    n <- colSums(!is.na(x))
    at <- function(rows) sorted[cbind(pmax(rows, 1), seq_along(n))]
    rbind(ifelse(na.rm | n == nrow(x), (at((n + 1) %/% 2) + at(n %/% 2 + 1)) / 2, NA_real_))
  })
}

#' @rdname basic_probes
#' @export
probe_var <- function(var, transform = identity, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, transform, function(x) rbind(column_variances(x, na.rm)))
}

#' @rdname basic_probes
#' @export
probe_sd <- function(var, transform = identity, na.rm = TRUE) {
  force(na.rm)
  series_probe(var, transform, function(x) rbind(sqrt(column_variances(x, na.rm))))
}

#' @rdname basic_probes
#' @export
probe_period <- function(var, kernel.width, transform = identity) {
  kernel <- stats::kernel("modified.daniell", check_count(kernel.width))
  period <- function(x) {
    if (!all(is.finite(x))) {
      return(NA_real_)
    }
    spectrum <- stats::spec.pgram(
      x,
      kernel = kernel, taper = 0, fast = FALSE, detrend = FALSE, plot = FALSE
    )
    1 / spectrum$freq[which.max(spectrum$spec)]
  }
  series_probe(var, transform, function(x) rbind(apply(x, 2, period)))
}

#' @rdname basic_probes
#' @export
probe_quantile <- function(var, probs, ...) {
  list(probs, ...)
  warn_unforwarded(..., .to = utils::getS3method("quantile", "default"))
  series_probe(var, identity, function(x) {
    do.call(cbind, lapply(seq_len(ncol(x)), function(run) stats::quantile(x[, run], probs, ...)))
  })
}

#' @rdname basic_probes
#' @export
probe_acf <- function(var, lags, type = c("covariance", "correlation"), transform = identity) {
  type <- check_choice(type, c("covariance", "correlation"), partial = TRUE)
  lags <- vapply(lags, check_count, 0L, min = 0, arg = "lags")
  var <- check_names(var, "var")
  transform <- match.fun(transform)
  probe <- function(y) {
    y <- transform(select_rows(y, var, "observed variable"))
    unlist(lapply(seq_along(var), function(i) {
      stats::setNames(lagged_moments(y[i, ], y[i, ], lags, type), sprintf("acf[%d]", lags))
    }))
  }
  with_all_runs(probe, transform, function(runs) {
    do.call(rbind, lapply(var, function(name) {
      x <- transform(run_series(runs, name))
      lagged_moments(x, x, lags, type)
    }))
  })
}

#' @rdname basic_probes
#' @export
probe_ccf <- function(vars, lags, type = c("covariance", "correlation"), transform = identity) {
  type <- check_choice(type, c("covariance", "correlation"), partial = TRUE)
  lags <- vapply(lags, check_count, 0L, min = -.Machine$integer.max, arg = "lags")
  if (!is.character(vars) || length(vars) != 2) {
    refuse_argument(vars, "the names of two variables")
  }
  transform <- match.fun(transform)
  first <- series_probe(vars[1], transform, identity)
  second <- series_probe(vars[2], transform, identity)
  probe <- function(y) {
    stats::setNames(lagged_moments(first(y), second(y), lags, type), sprintf("ccf[%d]", lags))
  }
  with_all_runs(probe, transform, function(runs) {
    lagged_moments(attr(first, "of_runs")(runs), attr(second, "of_runs")(runs), lags, type)
  })
}

#' @rdname basic_probes
#' @export
probe_marginal <- function(var, ref, order = 3, diff = 1, transform = identity) {
  powers <- seq_len(check_count(order))
  differences <- check_count(diff, min = 0)
  ranked <- function(x) {
    x <- if (differences > 0) base::diff(x, differences = differences) else x
    sort_columns(centre_columns(x, na.rm = FALSE))
  }
  design <- outer(c(ranked(cbind(c(match.fun(transform)(ref))))), powers, `^`)
  series_probe(var, transform, function(x) {
    if (nrow(x) != nrow(design) + differences) {
      stop_epiox("{.arg ref} must have one value for each of the {nrow(x)} observation{?s}.")
    }
    x <- ranked(x)
    found <- matrix(NA_real_, length(powers), ncol(x))
    rownames(found) <- paste0("marg.", powers)
    whole <- is.finite(colSums(x) + sum(design))
    if (any(whole)) found[, whole] <- qr.coef(qr(design), x[, whole, drop = FALSE])
    found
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
    x <- centre_columns(x)
    now <- seq_len(nrow(x))[-seq_len(max(lags))]
    terms <- Map(function(lag, k) whole_power(x[now - lag, , drop = FALSE], k), lags, powers)
    found <- regress_columns(terms, x[now, , drop = FALSE])
    rownames(found) <- sprintf("nlar.%d^%d", lags, powers)
    found
  })
}
