# A declared model on people, who mix at random or along ties.

# The engine looks for Ctrl-C between steps, so none has more ticks than this.
most_ticks_a_step <- 64

#' The ticks of a run, in each of which a person moves at most once, and the steps that group them
#' @param model A `compartment_model`.
#' @param marks Numeric: times at which a step must end. The run ends at the last.
#' @param by_unit Logical: make each unit of time one step, however many ticks it has?
#' @return List: the engine's `Clock`, and the time at the end of each step as `stops`.
#' @noRd
people_clock <- function(model, marks, by_unit = FALSE) {
  span <- max(marks) - model$t0
  if (span / model$dt > most_steps) {
    stop_epiox("People would take over {most_steps} steps. Lengthen {.arg dt}.")
  }
  has_turnover <- by_unit || any(vapply(model$network$layers, inherits, NA, "netest"))
  units <- if (has_turnover) model$t0 + seq_len(floor(check_number(span, max = most_steps)))
  stops <- sort(unique(c(model$t0, marks, units)))
  ticks <- pmax(1, ceiling(diff(stops) / model$dt / (1 + 1.5e-8)))
  starts <- rep(stops[-length(stops)], ticks)
  times <- c(starts + (sequence(ticks) - 1) * rep(diff(stops) / ticks, ticks), max(stops))
  ends <- c(0, cumsum(ticks))
  if (!by_unit) ends <- sort(union(ends, seq(0, sum(ticks), by = most_ticks_a_step)))
  stops <- times[ends + 1]
  covariates <- if (!is.null(model$covariates)) covariates_at(model$covariates, times)
  list(
    times = times, covariates = as.double(covariates), ends = ends, stops = stops,
    changes_ties = by_unit | c(FALSE, stops[-length(stops)] %in% units)
  )
}

#' A model's layers of ties as the engine reads them
#' @inheritParams people_clock
#' @noRd
people_layers <- function(model) {
  lapply(unname(model$network$layers), function(layer) {
    if (is_group_layer(layer)) {
      return(list(groups = typical_graph(layer)$groups))
    }
    is_drawn <- is_tie_model(layer)
    engine_layer(if (is_drawn) dynamic_model(layer, monitor = NULL) else unclass(layer), is_drawn)
  })
}

#' A model and its people as the engine's `Setting`
#' @inheritParams people_clock
#' @param clock List from `people_clock()`.
#' @param layers List from `people_layers()`.
#' @noRd
people_setting <- function(model, clock, layers) {
  numbers <- stats::setNames(as.list(seq_along(layers)), names(model$network$layers))
  everyone <- list(class_of = as.integer(model$network$class_of))
  list(
    model = engine_declared(model, clock, numbers), layers = layers, attributes = list(),
    start = list(everyone = everyone, seedings = list(), backdated = FALSE), feedback = FALSE
  )
}

#' Each set of parameters as the engine reads it
#' @param params List of matrices of parameters by sets: one for each period.
#' @param periods Whole numbers: each step's period.
#' @noRd
people_parameters <- function(params, periods) {
  values <- array(as.double(unlist(params)), c(dim(params[[1]]), length(params)))
  lapply(seq_len(ncol(values)), function(set) {
    lapply(seq_len(nrow(values)), function(row) {
      course <- values[row, set, ]
      periods <- if (length(unique(course)) > 1) periods - 1
      list(values = course, durations = 1, classes = 1, layers = 1, periods = periods)
    })
  })
}

#' The period in which each step of a clock begins
#' @inheritParams people_setting
#' @param timeline List from `declared_timeline()`.
#' @noRd
step_periods <- function(clock, timeline) {
  findInterval(c(clock$stops[1], clock$stops[-length(clock$stops)]), timeline$from)
}

#' The states at some steps, and the events up to each since the one before
#' @inheritParams people_clock
#' @param courses Array of the columns of `people_cells()`, by runs by steps.
#' @param steps Whole numbers.
#' @param times Numeric: their times.
#' @noRd
counts_at <- function(model, courses, steps, times) {
  names <- names(people_cells(model))
  counts <- variable_array(courses[, , steps], names, ncol(courses), times)
  span <- findInterval(seq_len(max(steps)), steps, left.open = TRUE)
  for (row in which(names %in% with_levels(model, model$events))) {
    events <- matrix(courses[row, , seq_len(max(steps))], ncol(courses))
    counts[row, , ] <- t(rowsum(t(events), span))
  }
  counts
}

#' A function that runs a model on people, and gives the `counts` of `declared_runner()`
#' @inheritParams people_clock
#' @noRd
people_mover <- function(model) {
  layers <- people_layers(model)
  cells <- unname(people_cells(model))
  function(times, timeline, nsim) {
    clock <- people_clock(model, c(times, timeline$from[timeline$from < max(times)]))
    sets <- people_parameters(timeline$params, step_periods(clock, timeline))
    runs <- check_count(as.double(nsim) * length(sets), arg = "nsim")
    found <- engine_run(
      rs_epidemic_simulate, people_setting(model, clock, layers), sets, runs, list(columns = cells),
      label = "Simulating"
    )
    courses <- array(unlist(found$counts), c(length(clock$stops), runs, length(cells)))
    counts_at(model, aperm(courses, 3:1), match(times, clock$stops), times)
  }
}
