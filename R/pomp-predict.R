#' Forecast from a filtered model
#'
#' Draws states from the filtering distribution, which is what the data say of the state at the last
#' observation, and simulates each onwards. `plot()` draws the forecasts as a fan chart.
#'
#' The forecasts hold the uncertainty of the state, the process and the reports, but not that of the
#' parameters, which are `coef(object)`. A state in `accumvars` counts from one of `times` to the
#' next, so ask for every week to forecast weekly counts.
#'
#' The particles are those that `pfilter(save.states = TRUE)` kept. Without them the filter is run
#' again, so keep them when you forecast from many origins.
#'
#' @param object A result of [pfilter()], [mif2()] or [pmcmc()].
#' @param times Numeric: the times to forecast, all after `origin`.
#' @param nsim Whole number: how many forecasts.
#' @param ... For `predict()`, parts of the model that hold after `origin`, as in [pomp()]: a
#'   `covar` table that reaches further, or the `params` of a scenario. `plot()` takes none.
#' @param origin Number: the observation time from which to forecast, by default the last. Later
#'   data are not used, so an earlier origin shows what could have been forecast then.
#' @param include.data Logical: put the data first, with the `.id` `"data"`?
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @return `predict()` gives a data frame as [`simulate(format = "data.frame")`][simulate] does: the
#'   time, `.id`, the states and the observed variables. It has the further class `pomp_forecast`.
#'   `plot()` gives a ggplot.
#' @examples
#' filtered <- pfilter(sirs_flu(), Np = 1000)
#' forecast <- predict(filtered, times = 105:120, nsim = 200)
#' tapply(forecast$cases, forecast$week, quantile, 0.95)
#' plot(forecast)
#' @importFrom stats predict
#' @export
predict.pfilterd_pomp <- function(object, times, nsim = 1000, ..., origin = NULL,
                                  include.data = FALSE, seed = NULL) {
  check_pomp(object)
  if (missing(times)) {
    stop_epiox("{.arg times} is needed: the times to forecast, after the last observation.")
  }
  times <- check_times(times, "The times to forecast")
  nsim <- check_count(nsim)
  include.data <- check_flag(include.data)
  last <- origin_position(object, origin)
  if (times[1] <= object@times[last]) {
    stop_epiox(c(
      "{.arg times} must come after {object@times[last]}, but begins at {times[1]}.",
      i = "To forecast from an earlier observation, give it as {.arg origin}."
    ))
  }
  changes <- model_changes(...)
  idle <- intersect(names(changes), c("t0", "rinit", "dmeasure", retired_arguments))
  if (length(idle) > 0) {
    stop_epiox("{.arg {idle}} cannot change a forecast. Give it to {.fn pfilter} first.")
  }
  future <- revise_model(object, changes)
  future <- new_result("pomp", future, t0 = object@times[last], times = times)
  require_components(future, "rprocess", "predict")
  runs <- freeze(simulate_onwards(future, filtered_states(object, last), nsim), seed = seed)
  forecast <- simulations_as_frame(future, runs, include.data = FALSE)
  data <- c(
    stats::setNames(list(object@times), object@timename), columns_from_rows(object@data)
  )
  if (include.data) {
    forecast$.id <- as.integer(forecast$.id) + 1L
    past <- c(data[1], list(.id = rep(1L, length(object@times))), data[-1])
    forecast <- list2DF(stack_columns(list(past, forecast)))
    forecast$.id <- ordered(forecast$.id, seq_len(nsim + 1), c("data", seq_len(nsim)))
  }
  structure(
    forecast,
    class = c("pomp_forecast", "data.frame"), data = list2DF(data), origin = object@times[last]
  )
}

#' @export
predict.pomp <- function(object, ...) {
  warn_extras(...)
  stop_epiox(c(
    "A model must be filtered before it can forecast.",
    i = "Call {.fn pfilter} first, or {.fn simulate} to run it from its initial state."
  ))
}

#' The number of the observation from which to forecast
#' @inheritParams predict.pfilterd_pomp
#' @noRd
origin_position <- function(object, origin) {
  if (is.null(origin)) {
    return(length(object@times))
  }
  gaps <- abs(object@times - check_number(origin))
  nearest <- max(which(gaps == min(gaps)))
  if (gaps[nearest] > 1e-6 * diff(range(object@t0, object@times)) / length(gaps)) {
    stop_epiox(c(
      "{.arg origin} must be an observation time.",
      i = "The nearest to {origin} is {object@times[nearest]}."
    ))
  }
  nearest
}

#' Equally weighted particles at one observation, as states by particles
#' @param object A `pfilterd_pomp`.
#' @param last Whole number: the observation.
#' @noRd
filtered_states <- function(object, last) {
  saved <- object@saved.states
  if (length(saved) == length(object@times) && is.null(saved[["weights"]])) {
    states <- saved[[last]]
    logliks <- object@cond.logLik[seq_len(last)]
  } else {
    past <- revise_times(object, object@times[seq_len(last)], NULL)
    past@data <- object@data[, seq_len(last), drop = FALSE]
    model <- filter_model(past, "predict")
    args <- filter_arguments(object@params, object@Np[seq_len(last + 1)], keep_last = TRUE)
    run <- run_pomp(rs_pomp_pfilter, model, args, "Filtering")
    relay_notes(run$notes, object, "pfilter")
    states <- state_matrix(run$last_states, model)
    logliks <- run$cond_loglik
  }
  if (any(logliks == -Inf)) {
    warn_epiox(
      c(
        "No particle could explain the data at time {object@times[which.min(logliks)]}.",
        i = "The forecast ignores each such observation, and may be far from the data."
      ),
      kind = "vanished"
    )
  }
  states
}

#' Simulate from a sample of particles
#' @param object A `pomp` whose `t0` is the particles' time.
#' @param states Matrix: states by particles.
#' @param nsim Whole number.
#' @return A list of the arrays `states` and `obs`.
#' @noRd
simulate_onwards <- function(object, states, nsim) {
  params <- as_param_matrix(object@params)
  statenames <- rownames(states)
  obsnames <- observed_names(object, "rmeasure", params, first_column(states))
  model <- engine_model(object, c("step", "rmeasure"), params, statenames, obsnames)
  check_covariate_span(object, "predict")
  measure <- !is.null(model[["rmeasure"]])
  if (!measure) {
    warn_epiox("The model has no {.arg rmeasure}, so its observations are {.code NA}.", "component")
  }
  # The engine goes round the columns, so no particle is used twice before all are used once.
  x0 <- states[, sample.int(ncol(states), min(nsim, ncol(states))), drop = FALSE]
  args <- list(params = params, n = nsim, x0 = x0, measure = measure, map = FALSE)
  runs <- run_pomp(rs_pomp_simulate, model, args, "Forecasting")
  relay_notes(runs$notes, object, "predict")
  list(
    states = variable_array(runs$states, statenames, nsim, object@times),
    obs = variable_array(if (measure) runs$obs else NA_real_, obsnames, nsim, object@times)
  )
}
