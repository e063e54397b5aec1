#' Forecast from a filtered model
#'
#' Draws states from the filtering distribution, which is what the data say of the state at the last
#' observation, and simulates each onwards. `plot()` draws the forecasts as a fan chart.
#'
#' The forecasts hold the uncertainty of the state, the process and the reports. Those of a chain
#' also hold that of the parameters: each starts from one draw of the parameters and the state.
#' Otherwise the parameters are `coef(object)`. A state in `accumvars` counts from one of `times` to
#' the next, and at the first over as long a period. So ask for every week to forecast weekly
#' counts.
#'
#' The particles are those that `pfilter(save.states = TRUE)` kept. Without them the filter is run
#' again, so keep them when you forecast from many origins.
#'
#' @param object A result of [pfilter()], [mif2()] or [pmcmc()], or several chains joined by
#'   `c()`.
#' @param times Numeric: the times to forecast, all after `origin`.
#' @param nsim Whole number: how many forecasts.
#' @param ... For `predict()`, parts of the model that hold after `origin`, as in [pomp()]: a
#'   `covar` table that reaches further, or the `params` of a scenario. With a chain, those of
#'   `params` that differ from `coef(object)` are fixed, and the others are still drawn. `plot()`
#'   takes none.
#' @param origin Number: the observation time from which to forecast, by default the last. Later
#'   data are not used, so an earlier origin shows what could have been forecast then.
#' @param include.data Logical: put the data first, with the `.id` `"data"`?
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @param burnin Whole number: how many of each chain's first iterations to leave out. By default
#'   half.
#' @return `predict()` gives a data frame as [`simulate(format = "data.frame")`][simulate] does: the
#'   time, `.id`, the states and the observed variables. It has the further class `pomp_forecast`.
#'   `plot()` gives a ggplot. [as_quantiles()] and [score_quantiles()] take it too.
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
  start <- function(last, n) list(states = filtered_states(object, last))
  forecast_model(object, start, times, nsim, model_changes(...), origin, include.data, seed)
}

#' @rdname predict.pfilterd_pomp
#' @export
predict.pmcmcd_pomp <- function(object, times, nsim = 1000, ..., origin = NULL,
                                include.data = FALSE, seed = NULL, burnin = NULL) {
  chains <- if (inherits(object, "pmcmcList")) list_items(object) else list(object)
  lapply(chains, check_pomp, "pmcmcd_pomp")
  start <- function(last, n) posterior_starts(chains, last, n, burnin)
  forecast_model(chains[[1]], start, times, nsim, model_changes(...), origin, include.data, seed)
}

#' @export
predict.pmcmcList <- predict.pmcmcd_pomp

#' Forecast from any source of starting points
#' @param start Function of the origin's position and `nsim`. It gives a list of the matrix `states`
#'   and, if each column has its own parameters, the matrix `params`.
#' @param changes List from `model_changes()`.
#' @inheritParams predict.pfilterd_pomp
#' @noRd
forecast_model <- function(object, start, times, nsim, changes, origin, include.data, seed) {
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
  idle <- intersect(names(changes), c("t0", "rinit", "dmeasure", retired_arguments))
  if (length(idle) > 0) {
    stop_epiox("{.arg {idle}} cannot change a forecast. Give it to {.fn pfilter} first.")
  }
  future <- revise_model(object, changes)
  lead <- lead_time(object, times, object@times[last])
  note_accumulation(object, times)
  future <- new_result("pomp", future, t0 = object@times[last], times = c(lead, times))
  require_components(future, "rprocess", "predict")
  runs <- freeze(simulate_onwards(future, start(last, nsim), object@params, nsim), seed = seed)
  runs <- lapply(runs, function(run) run[, , length(lead) + seq_along(times), drop = FALSE])
  future <- new_result("pomp", future, times = times)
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

#' The time from which accumulators count for the first of `times`, if that is after `start`
#' @param object A `pomp`.
#' @param times Numeric.
#' @param start Number: the time at which the run starts.
#' @return A number, or `NULL`.
#' @noRd
lead_time <- function(object, times, start) {
  if (length(object@accumvars) == 0) {
    return(NULL)
  }
  known <- c(object@t0, object@times)
  at <- match(times[1], object@times)
  follows_data <- !is.na(at) && !isTRUE(times[2] != known[at + 2])
  step <- diff(if (length(times) > 1) times[1:2] else utils::tail(known, 2))
  lead <- if (follows_data) known[at] else times[1] - step
  if (lead - start > 1e-6 * abs(step)) lead
}

#' Say when accumulators count over other periods than they do in the data
#' @inheritParams lead_time
#' @noRd
note_accumulation <- function(object, times) {
  if (length(object@accumvars) == 0 || length(object@times) < 2) {
    return(invisible())
  }
  usual <- range(diff(object@times))
  odd <- Filter(function(step) step < 0.8 * usual[1] || step > 1.25 * usual[2], diff(times))
  if (length(odd) > 0) {
    inform_epiox(c(
      "{.field {object@accumvars}} accumulate{?s/} from one of {.arg times} to the next.",
      i = "That is over {signif(odd[1], 3)} here, and over {signif(usual[1], 3)} in the data, so
           the two cannot be compared."
    ), "accumulation")
  }
}

#' Draws of the parameters and the state at one observation, as `forecast_model()` takes them
#' @param chains List of `pmcmcd_pomp`.
#' @param last Whole number: the observation.
#' @inheritParams predict.pfilterd_pomp
#' @noRd
posterior_starts <- function(chains, last, nsim, burnin) {
  first <- chains[[1]]
  kept <- lapply(chains, function(chain) {
    if (!identical(chain@times, first@times) ||
      !identical(names(chain@params), names(first@params))) {
      stop_epiox("The chains must have the same times and parameters to forecast together.")
    }
    dropped <- check_number(burnin %||% (chain@Nmcmc %/% 2), 0, chain@Nmcmc - 1, TRUE, "burnin")
    seq(dropped + 1, chain@Nmcmc)
  })
  gather <- function(part) do.call(cbind, unname(Map(part, chains, kept)))
  params <- gather(function(chain, rows) t(chain@traces[rows + 1, -(1:2), drop = FALSE]))
  distinct <- sum(!duplicated(t(params)))
  if (distinct < 30) {
    warn_epiox(c(
      "The chain has {distinct} distinct draw{?s} after its burn-in, so the bands are too narrow.",
      i = "Lengthen it with {.fn continue}."
    ), "few_draws")
  }
  if (last == length(first@times)) {
    states <- gather(function(chain, rows) {
      paths <- chain@filter.traj
      matrix(paths[, rows, dim(paths)[3]], nrow(paths), dimnames = list(rownames(paths), NULL))
    })
    return(list(states = states, params = params))
  }
  # The chain's paths have seen the later data, so some of its draws are filtered again.
  inform_epiox("The chain's parameters were fitted to the data after {.arg origin} too.", "origin")
  params <- params[, sample.int(ncol(params), min(nsim, 100, ncol(params))), drop = FALSE]
  each <- ceiling(nsim / ncol(params))
  states <- lapply(seq_len(ncol(params)), function(k) {
    first@params[] <- params[, k]
    first@saved.states <- list()
    particles <- filtered_states(first, last)
    particles[, sample.int(ncol(particles), each, replace = TRUE), drop = FALSE]
  })
  params <- params[, rep(seq_along(states), each = each), drop = FALSE]
  list(states = do.call(cbind, states), params = params)
}

#' Equally weighted particles at one observation, as states by particles
#' @param object A `pfilterd_pomp`.
#' @param last Whole number: the observation.
#' @param model_of Function that gives the engine's model of `object` cut to those observations.
#' @noRd
filtered_states <- function(object, last, model_of = function(past) filter_model(past, "predict")) {
  saved <- object@saved.states
  if (length(saved) == length(object@times) && is.null(saved[["weights"]])) {
    states <- saved[[last]]
    logliks <- object@cond.logLik[seq_len(last)]
  } else {
    past <- revise_times(object, object@times[seq_len(last)], NULL)
    past@data <- object@data[, seq_len(last), drop = FALSE]
    model <- model_of(past)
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
#' @param start List, as `forecast_model()` describes it.
#' @param fitted Named numeric: the parameters before any scenario changed them.
#' @param nsim Whole number.
#' @return A list of the arrays `states` and `obs`.
#' @noRd
simulate_onwards <- function(object, start, fitted, nsim) {
  states <- start$states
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
  chosen <- sample.int(ncol(states), min(nsim, ncol(states)))
  x0 <- states[, chosen, drop = FALSE]
  if (!is.null(start$params)) {
    drawn <- names(which(object@params == fitted[names(object@params)]))
    params <- params[, rep(1, length(chosen)), drop = FALSE]
    params[drawn, ] <- start$params[drawn, chosen]
  }
  args <- list(params = params, n = nsim, x0 = x0, measure = measure, map = FALSE)
  runs <- run_pomp(rs_pomp_simulate, model, args, "Forecasting")
  relay_notes(runs$notes, object, "predict")
  list(
    states = variable_array(runs$states, statenames, nsim, object@times),
    obs = variable_array(if (measure) runs$obs else NA_real_, obsnames, nsim, object@times)
  )
}
