# Nonlinear forecasting: see nlf_objfun().

#' Check the settings of nonlinear forecasting, and prepare the data
#' @param object A `pomp`.
#' @param given List from `given_settings()`.
#' @noRd
nlf_settings <- function(object, given) {
  for (name in setdiff(c("lags", "ti", "tf"), names(Filter(length, given)))) {
    stop_epiox("{.fn nlf_objfun} needs {.arg {name}}.")
  }
  require_components(object, c("rprocess", "rmeasure"), "nlf_objfun")
  lags <- unique(vapply(given$lags, check_count, 0L, arg = "lags"))
  steps <- diff(object@times)
  if (length(steps) < max(lags)) {
    stop_epiox("The longest lag, {max(lags)}, leaves no observation to predict.")
  }
  if (steps[1] == 0 || any(abs(steps - mean(steps)) > 1e-4 * mean(steps))) {
    stop_epiox("Nonlinear forecasting needs evenly spaced times.")
  }
  ti <- check_number(given$ti, min = object@t0, max = .Machine$double.xmax, arg = "ti")
  tf <- check_number(given$tf, min = ti, max = ti + 1e8 * mean(steps), arg = "tf")
  period <- given[["period"]] %||% NA
  period <- if (isTRUE(is.na(period))) 0 else max(0, check_number(period, arg = "period"))
  settings <- list(
    lags = lags, nrbf = check_count(given[["nrbf"]] %||% 4, min = 3, arg = "nrbf"),
    times = seq(ti, tf, by = mean(steps)), period = period,
    tensor = check_flag(given[["tensor"]] %||% TRUE, "tensor"),
    transform = match.fun(given[["transform.data"]] %||% identity)
  )
  settings$data <- transformed_rows(object@data, settings$transform)
  terms <- ncol(nlf_design(settings$data, object@times, settings, settings$data))
  points <- length(settings$times) - max(lags)
  problem <- "The simulation gives {points} point{?s} for {terms} coefficients: raise {.arg tf}."
  if (points < 3 * terms) stop_epiox(problem)
  if (points < 30 * terms) warn_epiox(problem, "statistics")
  settings
}

#' Observations as times by variables, with a function applied at each time
#' @param values Matrix of variables by times.
#' @param transform Function of one time's values.
#' @noRd
transformed_rows <- function(values, transform) {
  changed <- if (is_elementwise(transform)) transform(values) else apply(values, 2, transform)
  if (!is.numeric(changed) || length(changed) != length(values)) {
    stop_epiox("{.arg transform.data} must give one number for each that it is given.")
  }
  t(matrix(changed, nrow(values)))
}

#' The predictors of each observation that has all its lags
#' @param series Matrix of times by variables.
#' @param times Numeric.
#' @param settings List from `nlf_settings()`.
#' @param simulated Matrix like `series`, whose range places the bumps.
#' @noRd
nlf_design <- function(series, times, settings, simulated) {
  now <- seq_along(times)[-seq_len(max(settings$lags))]
  bumps <- lapply(seq_len(ncol(series)), function(j) {
    span <- suppressWarnings(range(simulated[, j], finite = TRUE))
    place <- (series[, j] - span[1]) / max(diff(span), .Machine$double.xmin)
    centres <- seq(0, 1, length.out = settings$nrbf)
    # Bumps that overlap this much also draw a straight line well.
    heights <- exp(-0.5 * (outer(place, centres, `-`) / (1.25 * centres[2]))^2)
    lapply(settings$lags, function(lag) heights[now - lag, , drop = FALSE])
  })
  design <- do.call(cbind, unlist(bumps, recursive = FALSE))
  if (settings$period == 0) {
    return(cbind(1, design))
  }
  seasons <- periodic_bspline_basis(times[now], settings$nrbf, period = settings$period)
  if (settings$tensor) {
    design <- do.call(cbind, lapply(seq_len(ncol(seasons)), function(k) design * seasons[, k]))
  }
  cbind(seasons, design)
}

#' The quasi log-likelihood of the data under a regression of one long simulation on its past
#' @inheritParams nlf_settings
#' @inheritParams nlf_design
#' @return List: the `object`, and `loglik`.
#' @noRd
match_past <- function(object, settings) {
  long <- revise_times(new_result("pomp", object, states = matrix(0, 0, 0)), settings$times, NULL)
  run <- simulated_data(long, 1)
  simulated <- transformed_rows(matrix(run, nrow(run)), settings$transform)
  failed <- function(why) {
    warn_epiox("No quasi-likelihood at {describe_params(object@params)}: {why}.", "statistics")
    list(object = object, loglik = NA_real_)
  }
  if (!all(is.finite(simulated))) {
    return(failed("the simulation is not finite"))
  }
  early <- seq_len(max(settings$lags))
  design <- nlf_design(simulated, settings$times, settings, simulated)
  fit <- stats::lm.fit(design, simulated[-early, , drop = FALSE])
  coefficients <- as.matrix(fit$coefficients)
  coefficients[is.na(coefficients)] <- 0
  errors <- settings$data[-early, , drop = FALSE] -
    nlf_design(settings$data, object@times, settings, simulated) %*% coefficients
  errors <- errors[!is.na(rowSums(errors)), , drop = FALSE]
  root <- tryCatch(chol(stats::var(as.matrix(fit$residuals))), error = function(error) NULL)
  if (is.null(root) || nrow(errors) == 0) {
    return(failed("the simulation has no noise, or no observation has all its lags"))
  }
  z <- backsolve(root, t(errors), transpose = TRUE)
  list(object = object, loglik = sum(stats::dnorm(z, log = TRUE) - log(diag(root))))
}
