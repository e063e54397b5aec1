#' Average likelihoods that are held as logs
#'
#' Computes `log(mean(exp(x)))` without overflow. A particle filter's likelihood is unbiased but its
#' logarithm is not, so this is the way to combine replicate filters.
#'
#' @param x Numeric: log-likelihoods. If all are `-Inf`, so is the estimate.
#' @param se Logical: add the jackknife standard error?
#' @param ess Logical: add the effective sample size, `sum(w)^2 / sum(w^2)` with `w = exp(x)`?
#' @return One number; or, with `se` or `ess`, a vector named `est`, `se` and `ess`.
#' @examples
#' logmeanexp(c(-452.3, -451.8, -453.0, -452.1), se = TRUE, ess = TRUE)
#' @export
logmeanexp <- function(x, se = FALSE, ess = FALSE) {
  values <- if (is.list(x) && all(lengths(x) == 1)) unlist(x) else x
  if (!(is.numeric(values) || is.logical(values)) || length(values) == 0) {
    refuse_argument(x, "one or more numbers")
  }
  x <- as.double(values)
  wanted <- function(flag, arg) length(flag) > 0 && !identical(flag, NA) && check_flag(flag, arg)
  extras <- c(
    se = if (wanted(se, "se")) jackknife_log_mean(x),
    ess = if (wanted(ess, "ess")) sum(exp(x - max(x)))^2 / sum(exp(2 * (x - max(x))))
  )
  if (is.null(extras)) log_mean(x) else c(est = log_mean(x), extras)
}

#' `log(mean(exp(x)))`
#' @param x Numeric, not empty.
#' @noRd
log_mean <- function(x) {
  top <- max(x)
  if (is.finite(top)) top + log(mean(exp(x - top))) else top
}

#' The jackknife standard error of `log_mean()`
#' @inheritParams log_mean
#' @noRd
jackknife_log_mean <- function(x) {
  n <- length(x)
  if (n < 2 || anyNA(x)) {
    return(NA_real_)
  }
  best <- which.max(x)
  weights <- exp(x - x[best])
  without <- log((sum(weights) - weights) / (n - 1))
  # Subtracting the largest weight could cancel every digit of the sum.
  without[best] <- log_mean(x[-best]) - x[best]
  stats::sd(without) * (n - 1) / sqrt(n)
}
