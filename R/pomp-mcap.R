#' Monte Carlo adjusted profile
#'
#' A confidence interval from a profile log-likelihood whose points are noisy. The points are
#' smoothed by [stats::loess()]. A weighted quadratic through those near the smooth's peak measures
#' the curvature and the Monte Carlo error of the peak's position, and the usual cut-off is widened
#' to allow for that error.
#'
#' A warning says when the interval cannot be trusted: the profile is flat or has no peak within its
#' range, the interval reaches the end of the range or spans two peaks, or noise sets its width.
#'
#' @param logLik Numeric: the profile log-likelihoods.
#' @param parameter Numeric: the parameter's value at each.
#' @param level Number: the confidence level.
#' @param span Number up to 1: the share of the points that each local fit uses.
#' @param Ngrid Whole number: at how many values to evaluate the smooth.
#' @return A list with the arguments `logLik`, `parameter`, `level` and `span`, and:
#' * `mle`, the smooth's maximiser, and `ci`, the interval;
#' * `delta`, the drop in log-likelihood that bounds the interval;
#' * `se_stat`, `se_mc` and `se`: the statistical, Monte Carlo and total standard errors;
#' * `fit`, a data frame of `parameter`, `smoothed` and `quadratic`, for plots;
#' * `smooth_fit` and `quadratic_fit`, the two models, and `quadratic_max`, the second's maximiser.
#' @examples
#' beta <- seq(1, 3, length.out = 40)
#' loglik <- -10 * (beta - 2)^2 + rnorm(40, sd = 0.5)
#' profile <- mcap(loglik, beta)
#' plot(beta, loglik)
#' lines(smoothed ~ parameter, profile$fit)
#' abline(v = profile$ci, lty = 2)
#' @export
mcap <- function(logLik, parameter, level = 0.95, span = 0.75, Ngrid = 1000) {
  check_profile(logLik, parameter)
  level <- check_number(level, min = 0, max = 1)
  span <- check_number(span, min = 0, max = 1)
  grid <- seq(min(parameter), max(parameter), length.out = check_count(Ngrid, min = 2))
  if (floor(span * length(parameter)) < 6) {
    stop_epiox("The profile has too few points: {.arg span} times their number must be 6 or more.")
  }
  smooth_fit <- stats::loess(logLik ~ parameter, span = span)
  smoothed <- stats::predict(smooth_fit, grid)
  mle <- grid[which.max(smoothed)]
  peak <- fit_profile_peak(logLik, parameter, mle, span)
  delta <- stats::qchisq(level, 1) * (1 + peak$var_mc / peak$var_stat) / 2
  inside <- grid[smoothed >= max(smoothed) - max(delta, 0)]
  for (doubt in profile_doubts(smoothed, delta, peak)) warn_epiox("{doubt}", "mcap")
  quadratic <- stats::predict(peak$model, quadratic_terms(grid))
  list(
    logLik = logLik, parameter = parameter, level = level, span = span,
    quadratic_fit = peak$model, quadratic_max = peak$position, smooth_fit = smooth_fit,
    fit = data.frame(parameter = grid, smoothed = smoothed, quadratic = quadratic),
    mle = mle, ci = if (delta > 0) range(inside) else c(NA_real_, NA_real_), delta = delta,
    se_stat = root_or_nan(peak$var_stat), se_mc = root_or_nan(peak$var_mc),
    se = root_or_nan(peak$var_stat + peak$var_mc)
  )
}

#' The reasons to doubt a profile's interval, each with its remedy
#' @param smoothed Numeric: the smooth on its grid.
#' @param delta Number: the cut-off.
#' @param peak List from `fit_profile_peak()`.
#' @noRd
profile_doubts <- function(smoothed, delta, peak) {
  inside <- smoothed >= max(smoothed) - max(delta, 0)
  ends <- c(lowest = 1, highest = length(smoothed))
  top <- names(ends)[ends == which.max(smoothed)]
  open <- names(ends)[inside[ends]]
  c(
    if (peak$var_stat <= 0) {
      "The profile is not concave near its peak, so the interval is unreliable."
    } else if (peak$var_mc > peak$var_stat && length(top) == 0 && length(open) == 0) {
      "Noise sets most of the interval's width, so it is unreliable: add points or particles."
    },
    if (length(open) == 2) {
      "The interval reaches the lowest and the highest value: the profile is flat over this range."
    } else if (length(top) > 0) {
      sprintf("The interval reaches the %s value, where the profile peaks: widen the range.", top)
    } else {
      sprintf("The interval reaches the %s value profiled, and may go on: widen the range.", open)
    },
    if (sum(rle(inside)$values) > 1) {
      "The profile has several peaks, and the interval spans the unlikely values between them."
    }
  )
}

#' Check the points of a profile
#' @inheritParams mcap
#' @noRd
check_profile <- function(logLik, parameter) {
  if (!is.numeric(logLik) || !is.numeric(parameter) || length(logLik) != length(parameter)) {
    stop_epiox("{.arg logLik} and {.arg parameter} must be numeric vectors of one length.")
  }
  # The fits leave out a missing log-likelihood.
  bad <- which(is.infinite(logLik) | !is.finite(parameter))
  if (length(bad) > 0) {
    stop_epiox("Point {bad[1]} of the profile is not finite. Leave such points out.")
  }
  if (length(unique(parameter)) < 3) {
    stop_epiox("A profile needs three or more different values of {.arg parameter}.")
  }
}

#' The regressors of `c + b x - a x^2`
#' @param x Numeric.
#' @noRd
quadratic_terms <- function(x) {
  data.frame(a = -x^2, b = x)
}

#' A square root that is quietly NaN below zero
#' @param x Number.
#' @noRd
root_or_nan <- function(x) {
  if (x >= 0) sqrt(x) else NaN
}

#' Fit a quadratic near a profile's peak
#' @inheritParams mcap
#' @param centre Number: the smooth's maximiser.
#' @return List: the `model`, its peak's `position`, and that position's two variances.
#' @noRd
fit_profile_peak <- function(logLik, parameter, centre, span) {
  distance <- abs(parameter - centre)
  reach <- max(0, distance[distance < sort(distance)[floor(span * length(distance))]])
  weights <- ifelse(distance < reach, (1 - (distance / reach)^3)^3, 0)
  points <- cbind(logLik = logLik, quadratic_terms(parameter))
  model <- if (sum(weights > 0) > 3) stats::lm(logLik ~ a + b, points, weights = weights)
  if (is.null(model) || anyNA(stats::coef(model))) {
    stop_epiox(c(
      "Too few different points lie near the profile's peak to fit a quadratic.",
      i = "Add points, or raise {.arg span}."
    ))
  }
  a <- stats::coef(model)[["a"]]
  position <- stats::coef(model)[["b"]] / (2 * a)
  gradient <- c(0, -position / a, 1 / (2 * a))
  var_mc <- drop(gradient %*% stats::vcov(model) %*% gradient)
  list(model = model, position = position, var_stat = 1 / (2 * a), var_mc = var_mc)
}
