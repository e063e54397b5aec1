#' Simulate a declared model
#'
#' @param object A [compartment_model()].
#' @param nsim Whole number: how many runs of each scenario and set of parameters.
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @param times Increasing numbers or dates at which to report.
#' @param method `"ode"` solves the differential equations, and draws only the observations.
#'   `"counts"`, the default, draws how many move in each step. `"people"`, the default if a layer
#'   has ties, follows each person.
#' @param mixing Layers to use in place of the declared ones of the same names.
#' @inheritParams compartment_model
#' @param scenarios Changes of parameters, as in [scenarios]. The model as it stands is added as
#'   `"baseline"`, unless one has that name. All scenarios get the same random numbers.
#' @param params Named list or vector: parameters to change. Or a data frame with a set in each row.
#' @param dt Number: the longest step, in place of the model's.
#' @param ... Nothing.
#' @return A data frame of class `compartment_simulation`: `scenario` if there are any, `sim`,
#'   `time` (and `dates`), each state, each named transition's events since the time before, the
#'   observations, and with strata such columns as `I.child`. It has `plot()`, [as_quantiles()] and
#'   `summary()`, which gives each variable's peak, its time, and the last value or the sum.
#' @examples
#' sir <- compartment_model(
#'   infection = "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma,
#'   population = 10000, init = list(I ~ 20), params = list(beta = 0.4, gamma = 0.2)
#' )
#' runs <- simulate(
#'   sir,
#'   times = 0:120, nsim = 50, scenarios = list(closed = list(.at = 15, .until = 45, beta = 0.2))
#' )
#' summary(runs)
#' plot(runs, y = "I")
#' @method simulate compartment_model
#' @export
simulate.compartment_model <- function(object, nsim = 1, seed = NULL, times, method = NULL,
                                       mixing = NULL, scenarios = NULL, params = NULL, dt = NULL,
                                       people = NULL, ...) {
  refuse_extras(...)
  model <- with_mixing(check_stored(object), mixing, people)
  if (missing(times)) {
    stop_epiox("{.fn simulate} needs {.arg times}, by name, as in {.code times = 0:100}.")
  }
  method <- declared_method(model, method)
  model <- with_step(model, dt, method)
  when <- declared_times(model, times)
  sets <- declared_sets(model, params)
  nsim <- check_count(nsim)
  plans <- if (!is.null(scenarios)) as_scenarios(scenarios)
  plans <- c(if (!"baseline" %in% names(plans)) list(baseline = list()), plans)
  seed <- seed %||% sample.int(.Machine$integer.max, 1)
  run <- declared_runner(model, method)
  frames <- lapply(plans, function(stages) {
    timeline <- declared_timeline(model, sets, stages)
    freeze(simulation_columns(model, run(when$times, timeline, nsim), when), seed)
  })
  columns <- stack_columns(frames)
  if (!is.null(when$origin)) columns$dates <- when$origin + columns$time
  if (!is.null(scenarios)) {
    labels <- factor(rep(names(plans), each = length(frames[[1]]$sim)), names(plans))
    columns <- c(list(scenario = labels), columns)
  }
  structure(
    quick_frame(columns),
    variables = list(states = model$states, events = model$events, observed = names(model$observe)),
    format.version = stored_format, class = c("compartment_simulation", "data.frame")
  )
}

#' A model with some of its layers replaced
#' @param model A `compartment_model`.
#' @param mixing,people Any values.
#' @noRd
with_mixing <- function(model, mixing, people = NULL) {
  if (is.null(mixing) && is.null(people)) {
    return(model)
  }
  declared <- named_layers(model$declaration$mixing)
  layers <- named_layers(mixing %||% model$declaration$mixing)
  if (length(declared) == 1 && identical(names(layers), "")) {
    names(layers) <- names(declared)
  }
  if (!identical(names(declared), "")) {
    if (identical(names(layers), "")) {
      stop_epiox("{.arg mixing} must name the layers it replaces, of {.val {names(declared)}}.")
    }
    layers <- replace(declared, locate_names(names(layers), names(declared), "layer"), layers)
  }
  has_ties <- any(vapply(layers, is_tie_layer, NA, count_strata(model)))
  changed <- update.compartment_model(
    model,
    mixing = if (identical(names(layers), "")) layers[[1]] else layers,
    people = people %||% if (has_ties) model$declaration$people
  )
  compare_contacts(model, changed)
  changed
}

#' The method that a call asks for, or the model's default
#' @inheritParams with_mixing
#' @param method Any value.
#' @noRd
declared_method <- function(model, method) {
  method <- method %||% if (is.null(model$network)) "counts" else "people"
  check_choice(method, c("counts", "ode", "people"), "method", partial = TRUE)
}

#' A model with the step that a call asks for
#' @inheritParams declared_method
#' @param dt Any value.
#' @noRd
with_step <- function(model, dt, method) {
  if (!is.null(dt)) {
    if (method == "ode") stop_epiox("{.arg dt} has no use with {.code method = \"ode\"}.")
    model$dt <- model$declaration$dt <- check_step(dt)
  }
  model
}

#' Whole sets of parameters, as a list
#' @inheritParams with_mixing
#' @param params Any value.
#' @noRd
declared_sets <- function(model, params) {
  if (!is.data.frame(params)) {
    return(list(change_declared(model, model$params, params)))
  }
  params <- params[!startsWith(names(params), ".")]
  check_count(nrow(params), arg = "nrow(params)")
  lapply(seq_len(nrow(params)), function(i) {
    change_declared(model, model$params, lapply(params, `[[`, i))
  })
}

#' The parameters of a scenario from the model's start
#' @inheritParams with_mixing
#' @param sets List from `declared_sets()`.
#' @param stages List from `as_stages()`.
#' @return A list: the times `from`, the first being `t0`, and for each the `params`, a matrix with
#'   a column for each set.
#' @noRd
declared_timeline <- function(model, sets, stages) {
  change <- function(params, changes) change_declared(model, params, changes)
  lines <- lapply(sets, scenario_timeline, stages, change)
  from <- lines[[1]]$from
  kept <- seq(findInterval(model$t0, from), length(from))
  list(from = pmax(from[kept], model$t0), params = lapply(kept, function(period) {
    do.call(cbind, lapply(lines, function(line) as.matrix(line$params[[period]])))
  }))
}

#' A function that runs a model by a method
#'
#' It takes the times, a list from `declared_timeline()` and the runs of each set. It gives `counts`
#' of the states and then the events, and `observed`: arrays of variables by runs by times, in which
#' the sets take turns.
#' @inheritParams with_mixing
#' @param method String.
#' @param mover Function of the same three, that gives the `counts`.
#' @param checks_step Logical: warn if the parameters need a shorter step?
#' @noRd
declared_runner <- function(model, method, mover = NULL, checks_step = method != "ode") {
  mover <- mover %||% if (method == "people") people_mover(model) else pomp_mover(model, method)
  unstaged <- model
  unstaged$stages[] <- 1L
  observer <- declared_pomp(
    unstaged, list(times = model$t0), if (method == "ode") method else "counts", "rmeasure"
  )
  function(times, timeline, nsim) {
    for (params in if (checks_step) timeline$params) {
      if (!identical(rowMeans(params), model$params)) check_declared_step(model, rowMeans(params))
    }
    counts <- mover(times, timeline, nsim)
    list(counts = counts, observed = observe_timeline(observer, counts, times, timeline))
  }
}

#' A function that runs equations or counts, and gives the `counts` of `declared_runner()`
#' @inheritParams declared_runner
#' @noRd
pomp_mover <- function(model, method) {
  parts <- c("rinit", if (method == "ode") "skeleton" else "rprocess")
  mover <- declared_pomp(model, list(times = model$t0), method, parts)
  variable <- sub("^([^.]+)\\[[0-9]+\\]", "\\1", state_names(mover))
  function(times, timeline, nsim) {
    runs <- ncol(timeline$params[[1]]) * nsim
    path <- follow_timeline(mover, times, timeline, if (method == "ode") 1 else nsim)
    path <- path[, rep_len(seq_len(ncol(path)), runs), , drop = FALSE]
    counts <- rowsum(matrix(path, nrow(path)), variable, reorder = FALSE)
    variable_array(counts, rownames(counts), runs, times)
  }
}

#' The states under parameters that change, by runs by times
#'
#' Each period is a run of its own, so that no step of the solver straddles a change.
#' @param mover A `pomp`.
#' @param times Numeric.
#' @param timeline List from `declared_timeline()`.
#' @param nsim Whole number: the runs of each set.
#' @noRd
follow_timeline <- function(mover, times, timeline, nsim) {
  advance <- if (length(mover@rprocess) > 0) rprocess else flow
  x <- rinit(mover, params = timeline$params[[1]], nsim = nsim)
  path <- variable_array(0, rownames(x), ncol(x), times)
  events <- mover@accumvars
  ends <- pmin(c(timeline$from[-1], Inf), max(times))
  for (period in which(seq_along(ends) == 1 | timeline$from < ends)) {
    from <- timeline$from[period]
    inside <- which((times > from | period == 1) & times <= ends[period])
    stops <- union(times[inside], ends[period])
    part <- advance(mover, x0 = x, t0 = from, times = stops, params = timeline$params[[period]])
    part[events, , 1] <- part[events, , 1] + x[events, ]
    path[, , inside] <- part[, , seq_along(inside)]
    x[] <- part[, , length(stops)]
    if (length(stops) == length(inside)) x[events, ] <- 0
  }
  path
}

#' Draw the observations, with the parameters that held up to each time
#' @param observer A `pomp`.
#' @param counts Array of states and events, by runs by times.
#' @inheritParams follow_timeline
#' @noRd
observe_timeline <- function(observer, counts, times, timeline) {
  observed <- variable_array(NA_real_, rownames(observer@data), ncol(counts), times)
  period <- pmax(1, findInterval(times, timeline$from, left.open = TRUE))
  for (at in if (nrow(observed) > 0) split(seq_along(times), period)) {
    observed[, , at] <- rmeasure(
      observer, counts[, , at, drop = FALSE], times[at], timeline$params[[period[at[1]]]]
    )
  }
  observed
}

#' The columns of a simulation, one run after another
#' @inheritParams with_mixing
#' @param runs List from a `declared_runner()`.
#' @param when List from `declared_times()`.
#' @noRd
simulation_columns <- function(model, runs, when) {
  by_run <- function(x) if (nrow(x) > 0) columns_from_rows(aperm(x, c(1, 3, 2)))
  parts <- c(by_run(runs$counts), by_run(runs$observed))
  names <- c(model$states, model$events, names(model$observe))
  wholes <- lapply(rlang::set_names(names), function(name) {
    parts[[name]] %||% Reduce(`+`, parts[with_levels(model, name)])
  })
  n <- ncol(runs$counts)
  keys <- list(sim = rep(seq_len(n), each = length(when$times)), time = rep(when$times, n))
  c(
    keys, if (!is.null(when$origin)) list(dates = keys$time), wholes,
    parts[!names(parts) %in% names]
  )
}

#' The variables of a simulation that a call asks for
#' @param x A `compartment_simulation`.
#' @param y Character, or `NULL` for all but those of single strata.
#' @noRd
simulated_variables <- function(x, y) {
  locate_names(c("sim", "time"), names(check_stored(x)), "column")
  known <- setdiff(names(x), c("scenario", "sim", "time", "dates"))
  wholes <- intersect(unlist(attr(x, "variables")) %||% known, known)
  known[locate_names(y %||% wholes, known, "variable")]
}

#' @rdname simulate.compartment_model
#' @param x A result of `simulate()`.
#' @param probs Numeric: the quantiles' levels.
#' @param y Character: the variables. By default all but those of single strata.
#' @export
as_quantiles.compartment_simulation <- function(x, probs = NULL, ..., y = NULL) {
  refuse_extras(...)
  y <- simulated_variables(x, y)
  keys <- quick_frame(
    unclass(x)[c(intersect("scenario", names(x)), intersect(c("dates", "time"), names(x))[1])]
  )
  quantiles_of_runs(keys, unclass(x)[y], probs)
}

#' @rdname simulate.compartment_model
#' @param levels Numeric, between 0 and 1: the central shares of the runs to shade.
#' @export
plot.compartment_simulation <- function(x, y = NULL, ..., levels = c(0.5, 0.9)) {
  refuse_extras(...)
  bands <- quantile_bands(as_quantiles(x, band_probs(levels), y = y), levels)
  if (all(bands$lower == bands$upper, na.rm = TRUE)) bands$lower <- NA_real_
  plot_bands(bands)
}

#' @export
summary.compartment_simulation <- function(object, y = NULL, ...) {
  refuse_extras(...)
  variables <- attr(object, "variables")
  scenario <- object[["scenario"]] %||% factor(rep("", nrow(object)))
  rows <- lapply(simulated_variables(object, y), function(name) {
    lapply(split(seq_along(scenario), scenario, drop = TRUE), function(rows) {
      runs <- split(rows, object$sim[rows])
      value <- object[[name]]
      top <- vapply(runs, function(run) run[c(which.max(value[run]), NA)[1]], 1L)
      is_state <- sub("[.].*", "", name) %in% variables$states
      end <- vapply(runs, function(run) sum(value[if (is_state) max(run) else run]), 1)
      ends <- stats::quantile(end, c(0.5, 0.05, 0.95), na.rm = TRUE, names = FALSE)
      data.frame(
        variable = name, scenario = scenario[rows[1]], peak = stats::median(value[top]),
        peak_time = stats::median(object$time[top]), outcome = if (is_state) "last" else "sum",
        median = ends[1], q05 = ends[2], q95 = ends[3]
      )
    })
  })
  table <- do.call(rbind, unname(do.call(c, rows)))
  table[names(table) != "scenario" | "scenario" %in% names(object)]
}
