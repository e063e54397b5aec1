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
  if (nrow(object@data) == 0) {
    stop_epiox("{.fn nlf_objfun} needs data.")
  }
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
  settings$data <- transformed_rows(t(object@data), settings$transform)
  seasons <- if (period > 0) settings$nrbf else 1
  terms <- seasons + nrow(object@data) * length(lags) * settings$nrbf * seasons^settings$tensor
  points <- length(settings$times) - max(lags)
  problem <- "The simulation gives {points} point{?s} for {terms} coefficients: raise {.arg tf}."
  if (points < 3 * terms) stop_epiox(problem)
  if (points < 30 * terms) warn_epiox(problem, "statistics")
  settings
}

#' Observations with a function applied at each time
#' @param values Matrix of times by variables.
#' @param transform Function of one time's values.
#' @noRd
transformed_rows <- function(values, transform) {
  if (!is.null(elementwise_name(transform))) {
    return(transform(values))
  }
  changed <- apply(values, 1, transform)
  if (!is.numeric(changed) || length(changed) != length(values)) {
    stop_epiox("{.arg transform.data} must give one number for each that it is given.")
  }
  matrix(changed, nrow(values), byrow = TRUE)
}

#' The quasi log-likelihood of the data under a regression of one long simulation on its past
#' @inheritParams nlf_settings
#' @param settings List from `nlf_settings()`.
#' @return List: the `object`, and `loglik`.
#' @noRd
match_past <- function(object, settings) {
  vars <- rownames(object@data)
  run <- simulate_probes(`attr<-`(object, "times", settings$times), 1, keep = TRUE)$runs
  run <- `attributes<-`(run, list(dim = dim(run)[1:2], dimnames = dimnames(run)[1:2]))
  if (!identical(colnames(run), vars)) {
    run <- run[, locate_names(vars, colnames(run), "simulated variable"), drop = FALSE]
  }
  simulated <- transformed_rows(run, settings$transform)
  failed <- function(why) {
    warn_epiox("No quasi-likelihood at {describe_params(object@params)}: {why}.", "statistics")
    list(object = object, loglik = NA_real_)
  }
  if (!all(is.finite(simulated))) {
    return(failed("the simulation is not finite"))
  }
  args <- list(
    predictors = c(settings[c("lags", "period", "tensor")], bumps = settings$nrbf),
    simulated = list(values = simulated, times = settings$times),
    data = list(values = settings$data, times = object@times)
  )
  fit <- engine_run(rs_forecast_errors, args, label = "Regressing", random = FALSE)
  errors <- matrix(fit$errors, ncol = length(vars))
  errors <- errors[!is.na(rowSums(errors)), , drop = FALSE]
  root <- tryCatch(chol(matrix(fit$covariance, length(vars))), error = function(error) NULL)
  if (is.null(root) || nrow(errors) == 0) {
    return(failed("the simulation has no noise, or no observation has all its lags"))
  }
  z <- backsolve(root, t(errors), transpose = TRUE)
  list(object = object, loglik = sum(stats::dnorm(z, log = TRUE) - log(diag(root))))
}
