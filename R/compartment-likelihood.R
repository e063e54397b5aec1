# A declared model and its data, as fit_mle() and fit_bayes() see them.

#' @export
likelihood_of.compartment_model <- function(model, estimated, ..., likelihood = NULL, data,
                                            method = NULL, mixing = NULL, people = NULL,
                                            dt = NULL) {
  model <- with_mixing(check_stored(model), mixing, people)
  if (missing(data)) {
    stop_epiox("A fit of a declared model needs {.arg data}: a data frame, given by name.")
  }
  by_path <- identical(check_choice(likelihood, c("particle", "ode")), "ode")
  method <- declared_method(model, method %||% if (by_path) "ode")
  if (!is.null(likelihood) && by_path != (method == "ode")) {
    stop_epiox("{.arg likelihood} and {.arg method} disagree: give only {.arg method}.")
  }
  model <- with_step(model, dt, method)
  for (name in intersect(estimated, names(which(model$stratified)))) {
    stop_epiox(c(
      "{.var {name}} has a value for each stratum.",
      i = "Estimate them by name: {.var {with_levels(model, name)}}."
    ))
  }
  locate_names(estimated, names(model$params), "parameter")
  observed <- declared_data(model, data)
  found <- if (method == "people") {
    refuse_extras(...)
    people_likelihood(model, observed, data)
  } else {
    snippet_likelihood(model, observed, method, estimated, ...)
  }
  found$settings$terms <- list(origin = observed$origin, model = if (method != "people") model)
  found
}

#' @export
in_terms_of.compartment_model <- function(model, likelihood) {
  paths <- likelihood$paths
  likelihood$paths <- function(...) paths(..., change = function(...) change_declared(model, ...))
  likelihood
}

#' The likelihood of data under a model's counts or equations
#' @inheritParams people_likelihood
#' @param method String.
#' @inheritParams likelihood_of
#' @noRd
snippet_likelihood <- function(model, data, method, estimated, ...) {
  found <- likelihood_of(
    whole_pomp(model, data, method), estimated, ...,
    likelihood = if (method == "ode") "ode" else "particle"
  )
  at <- found$at
  found$at <- function(params, particles) {
    if (method == "counts") check_declared_step(model, params)
    at(params, particles)
  }
  found
}

#' The likelihood of data under a model on people, by a particle filter
#' @param model A `compartment_model`.
#' @param data List from `declared_data()`.
#' @param frame Data frame: what that was read from.
#' @noRd
people_likelihood <- function(model, data, frame) {
  layers <- keeping_seed(people_layers(model))
  clock <- people_clock(model, data$times)
  slot <- function(k) list(unknown = k, parameter = k, position = 0)
  problem <- list(
    setting = people_setting(model, clock, layers),
    observations = people_evidence(model, data, clock),
    parameters = people_parameters(list(as.matrix(model$params)), 1)[[1]],
    slots = lapply(seq_along(model$params) - 1, slot)
  )
  new_likelihood(
    model, list(likelihood = "particle", method = "people", data = frame), model$params,
    function(job) engine_run(rs_epidemic_fit, problem, job, random = FALSE),
    kind = "unbiased", data = do.call(rbind, data$values), times = data$times, particles = 32,
    describe = function(i) paste("the data at time", clock$stops[i]),
    at = function(params, particles) {
      check_declared_step(model, params)
      fitted <- update.compartment_model(model, params = as.list(params))
      replace(fitted, "dt", model$dt)
    },
    paths = function(...) people_paths(model, data, ...)
  )
}

#' Data as the engine's `Observations`
#' @inheritParams people_likelihood
#' @param clock List from `people_clock()`, which may go on after the data.
#' @noRd
people_evidence <- function(model, data, clock) {
  stops <- clock$stops[clock$stops <= max(data$times)]
  frame <- snippet_frame(model, data$carried, whole = TRUE)
  cells <- people_cells(model)
  tally <- function(event, level, column) {
    carried <- if (!is.na(column)) data$carried[[column]]
    resets <- stops %in% setdiff(data$times, carried)
    list(cells = cells[[with_levels(model, event)[level]]], resets = resets)
  }
  code <- c("int give_log = 1;", measure_code(model, frame, "dmeasure"))
  inputs <- c(run_inputs(frame), frame$tallies$c, names(frame$names$obs))
  values <- do.call(rbind, data$values[frame$names$obs])
  measure <- list(
    density = engine_formula(code, frame, inputs, "lik", "observe"),
    tallies = unname(do.call(Map, c(tally, frame$tallies[c("event", "level", "column")]))),
    values = lapply(match(stops, data$times), function(at) c(values[, stats::na.omit(at)]))
  )
  list(series = list(), resets = rep(TRUE, length(stops)), reported = 0, measure = measure)
}

#' Runs on people under a scenario, as `new_likelihood()` describes `paths`
#' @inheritParams people_evidence
#' @inheritParams pomp_paths
#' @noRd
people_paths <- function(model, data, sets, times, stages, particles, ...) {
  refuse_extras(...)
  times <- declared_times(model, times)$times
  timeline <- declared_timeline(model, lapply(asplit(sets, 2), c), stages)
  mover <- people_mover(model)
  if (!is.null(particles)) {
    # No scenario changes the past.
    timeline$from <- c(model$t0, pmax(timeline$from, max(data$times)))
    timeline$params <- c(list(sets), timeline$params)
    mover <- function(times, timeline, ...) people_forecast(model, data, times, timeline, particles)
  }
  runs <- declared_runner(model, "people", mover, checks_step = FALSE)(times, timeline, 1)
  columns <- simulation_columns(model, runs, list(times = times))[-(1:2)]
  columns <- columns[union(observed_columns(model), names(columns))]
  paths <- array(unlist(columns), c(length(times), ncol(sets), length(columns)))
  variable_array(aperm(paths, 3:1), names(columns), ncol(sets), times)
}

#' The counts of runs that go on from the filtered state at the last observation
#' @inheritParams people_paths
#' @param timeline List, as from `declared_timeline()`.
#' @noRd
people_forecast <- function(model, data, times, timeline, particles) {
  clock <- people_clock(model, c(data$times, times, timeline$from[timeline$from < max(times)]))
  cells <- unname(people_cells(model))
  onwards <- list(
    setting = people_setting(model, clock, people_layers(model)), columns = cells,
    observations = people_evidence(model, data, clock), particles = particles,
    sets = people_parameters(timeline$params, step_periods(clock, timeline))
  )
  later <- clock$stops[clock$stops >= max(data$times)]
  courses <- unlist(forecast_courses(onwards, engine_threads()))
  dim(courses) <- c(length(cells), length(later), length(onwards$sets))
  courses <- aperm(courses, c(1, 3, 2))
  counts_at(model, courses[, , -1, drop = FALSE], match(times, later[-1]), times)
}
