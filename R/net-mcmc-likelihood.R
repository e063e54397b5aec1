# A network epidemic and its counts, as fit_mle(), fit_bayes() and netmcmc() see them.

#' @param inputs Named list of the arguments of `netmcmc()`.
#' @noRd
new_count_model <- function(inputs) {
  structure(inputs[names(inputs) != "prior"], class = "epiox_counts")
}

# The `x` of netsim() has many classes, and is `NULL` for random mixing.
#' @export
likelihood_of.default <- function(model, estimated, ..., likelihood = NULL) {
  if (!"control" %in% ...names()) {
    stop_epiox(c(
      "{.arg model} must be a model, such as {.fn pomp} makes, not {describe_value(model)}.",
      i = "A network epidemic needs {.arg data}, {.arg param}, {.arg init} and {.arg control}."
    ))
  }
  inputs <- list(
    x = model, data = NULL, param = NULL, init = NULL, control = NULL, noise = NULL,
    report.prob = 1, dispersion = NULL, accumulate = FALSE
  )
  likelihood_of(new_count_model(inputs), estimated, ..., likelihood = likelihood)
}

#' @export
likelihood_of.netmcmc <- function(model, estimated, ..., likelihood = NULL) {
  likelihood_of(
    new_count_model(check_stored(model)$inputs), estimated, ..., likelihood = likelihood
  )
}

#' @export
likelihood_of.epiox_counts <- function(model, estimated, ..., likelihood = NULL) {
  check_choice(likelihood, "particle")
  changes <- list(...)
  locate_names(rlang::names2(changes), setdiff(names(model), "x"), "argument")
  model[names(changes)] <- changes
  inputs <- unclass(model)
  inputs$accumulate <- check_flag(inputs$accumulate, "accumulate")
  control <- inputs$control
  check_input_classes(inputs$param, inputs$init, control, if (is.null(inputs$x)) "icm" else "net")
  if (needs_modules(control)) {
    stop_epiox(c(
      "A fit needs a built-in {.arg type}, without custom modules or their settings.",
      i = "It runs millions of steps, which modules written in R cannot."
    ))
  }
  if (length(inputs$param[["random.params"]]) > 0) {
    stop_epiox("A fit does not take {.arg random.params}: give them priors.")
  }
  unknowns <- locate_unknowns(inputs, estimated)
  problem <- fitting_problem(inputs, unknowns)
  engine <- list(
    setting = problem$setting, parameters = problem$parameters, slots = marked_slots(problem),
    observations = engine_observations(problem, inputs$accumulate)
  )
  counts <- problem$data
  series <- names(counts)[-1]
  scale_of <- function(unknown) if (parameter_range(unknown$path[[1]])$upper > 1) "log" else "logit"
  describe <- function(i) {
    time <- (i - 1) %/% length(series) + 1
    name <- series[(i - 1) %% length(series) + 1]
    sprintf(
      "`%s` = %s at time %d (time 1 is the initial state)", name,
      counts[[name]][counts$time == time], time
    )
  }
  threads <- control_threads(control)
  found <- new_likelihood(
    model, list(likelihood = "particle"),
    stats::setNames(rep(NA_real_, length(estimated)), estimated),
    function(job) engine_run(rs_epidemic_fit, engine, job, random = FALSE, threads = threads),
    kind = "unbiased", data = t(as.matrix(counts[-1])), times = counts$time,
    scales = vapply(unknowns, scale_of, ""), particles = 32, describe = describe,
    paths = function(...) epidemic_paths(inputs, unknowns, ...)
  )
  c(found, list(counts = counts))
}

#' Check and prepare a network epidemic and its counts
#' @param inputs Named list of the arguments of `netmcmc()`.
#' @param unknowns List from `locate_unknowns()`.
#' @return A list, as from `icm_problem()`, with the checked `data` and more.
#' @noRd
fitting_problem <- function(inputs, unknowns) {
  param <- place_values(inputs$param, unknowns, lapply(-seq_along(unknowns), new_marker))
  problem <- epidemic_problem_of(inputs, param)
  cells <- output_cells(problem$plan, split_flows = TRUE)
  data <- check_count_data(inputs$data, names(cells), problem$plan$nsteps)
  cells <- cells[names(data)[-1]]
  noise <- noise_parameters(inputs, unknowns, names(cells))
  parameters <- c(compile_parameters(problem$sets[[1]], problem$plan), noise)
  markers <- unlist(lapply(parameters, `[[`, "values"))
  for (name in names(unknowns)[!-seq_along(unknowns) %in% markers]) {
    stop_epiox(c(
      "{.arg {name}} has no effect in this model, so it cannot be estimated.",
      i = if (grepl("^(prog|rec)[.]", name)) {
        "{.arg prog.rand} and {.arg rec.rand} choose between rates and the Weibull rule."
      }
    ))
  }
  c(problem, list(data = data, cells = cells, parameters = parameters))
}

#' @inheritParams fitting_problem
#' @param param List of parameters.
#' @noRd
epidemic_problem_of <- function(inputs, param) {
  if (is.null(inputs$x)) {
    return(icm_problem(param, inputs$init, inputs$control))
  }
  inputs$control[["save.nwstats"]] <- FALSE
  netsim_problem(inputs$x, param, inputs$init, inputs$control)
}

#' Check the counts, and put them in order of time
#'
#' @param data Any value.
#' @param known Character: the model's output columns.
#' @param nsteps Whole number.
#' @return A data frame: `time`, then the counts.
#' @noRd
check_count_data <- function(data, known, nsteps) {
  if (!is.data.frame(data) || !"time" %in% names(data) || ncol(data) < 2) {
    stop_epiox(
      "{.arg data} must be a data frame with {.field time} and at least one column of counts."
    )
  }
  refuse_repeats(names(data))
  for (name in setdiff(names(data), c("time", known))) {
    stop_epiox(c(
      "{.arg data} has the column {.field {name}}, which the model does not produce.",
      suggest_name(name, known) %||% c(i = "It produces {.field {known}}.")
    ))
  }
  time <- data[["time"]]
  for (step in as.list(time)) {
    check_number(step, min = 1, max = nsteps, whole = TRUE, arg = "data$time")
  }
  if (anyDuplicated(time)) {
    stop_epiox("{.arg data} has time {time[anyDuplicated(time)]} twice.")
  }
  columns <- as.list(data)[setdiff(names(data), "time")]
  for (name in names(columns)) {
    for (row in which(!is.na(columns[[name]]))) {
      label <- paste0(name, " at time ", time[row])
      check_number(columns[[name]][row], min = 0, whole = TRUE, arg = label)
    }
  }
  if (all(is.na(unlist(columns)))) {
    stop_epiox("{.arg data} has no counts: every one is {.code NA}.")
  }
  quick_frame(
    lapply(c(list(time = time), columns), function(column) as.double(column)[order(time)])
  )
}

#' Where the markers of the unknowns lie among the compiled parameters, counted from 0
#' @param problem List from `fitting_problem()`.
#' @noRd
marked_slots <- function(problem) {
  slots_in <- function(parameter, number) {
    lapply(which(parameter$values < 0), function(i) {
      list(unknown = -parameter$values[[i]] - 1, parameter = number - 1, position = i - 1)
    })
  }
  do.call(c, unname(Map(slots_in, problem$parameters, seq_along(problem$parameters))))
}

#' @inheritParams marked_slots
#' @param accumulate Logical.
#' @param steps Whole numbers from 1: those to filter.
#' @noRd
engine_observations <- function(problem, accumulate, steps = seq_len(max(problem$data$time))) {
  data <- problem$data
  series <- function(name) {
    list(cells = problem$cells[[name]], counts = data[[name]][match(steps, data$time)])
  }
  own <- length(problem$plan$inputs)
  list(
    series = lapply(names(problem$cells), series), resets = !accumulate | steps %in% data$time,
    reported = own, dispersion = if (length(problem$parameters) > own + 1) own + 1
  )
}

#' Runs of an epidemic under a scenario, as `new_likelihood()` describes `paths`
#'
#' The data's columns have their noise, and the model's own counts of them end in `.true`.
#' @inheritParams fitting_problem
#' @inheritParams pomp_paths
#' @noRd
epidemic_paths <- function(inputs, unknowns, sets, times, stages, particles, ...) {
  refuse_extras(...)
  if (any(times < 1 | times != round(times))) {
    refuse_argument(times, "whole numbers of steps, from 1")
  }
  inputs$control[["nsteps"]] <- max(inputs$control[["nsteps"]], times)
  problem <- fitting_problem(inputs, unknowns)
  origin <- if (is.null(particles)) 1 else max(problem$data$time)
  fill <- function(parameter, values) {
    is_marker <- parameter$values < 0
    parameter$values[is_marker] <- values[-parameter$values[is_marker]]
    parameter
  }
  values <- asplit(sets, 2)
  filled <- lapply(values, function(one) lapply(problem$parameters, fill, one))
  if (length(stages) > 0) {
    params <- lapply(values, scenario_param, inputs, unknowns, stages, if (origin > 1) origin + 1)
    problem[c("plan", "setting")] <- epidemic_problem_of(inputs, params[[1]])[c("plan", "setting")]
    problem$cells <- output_cells(problem$plan, split_flows = TRUE)[names(problem$cells)]
    filled <- Map(function(param, set) {
      own <- compile_parameters(with_defaults(param, inputs$control[["type"]]), problem$plan)
      c(own, set[intersect(noise_names, names(set))])
    }, params, filled)
    problem$parameters <- filled[[1]]
  }
  columns <- output_cells(problem$plan, split_flows = TRUE)
  onwards <- list(
    setting = problem$setting, sets = unname(filled), columns = unname(columns),
    observations = engine_observations(
      problem, inputs$accumulate, seq_len(origin * !is.null(particles))
    ),
    particles = particles %||% 1
  )
  courses <- forecast_courses(onwards, control_threads(inputs$control))
  size <- c(length(columns), length(courses[[1]]) / length(columns), ncol(sets))
  counts <- aperm(array(unlist(courses), size), c(1, 3, 2))
  rownames(counts) <- names(columns)
  kept <- counts[, , times - origin + 1, drop = FALSE]
  for (name in names(columns)[inputs$accumulate & is_flow_name(names(columns))]) {
    steps <- findInterval(seq_len(dim(counts)[3]) + origin - 1, c(origin, times), left.open = TRUE)
    kept[name, , ] <- matrix(counts[name, , ], ncol(sets)) %*% outer(steps, seq_along(times), "==")
  }
  with_reports(kept, names(problem$cells), filled)
}

#' One run's parameters under a scenario
#' @param values Numeric: the unknowns.
#' @inheritParams epidemic_paths
#' @param first Whole number or `NULL`: the first step at which a change may act.
#' @noRd
scenario_param <- function(values, inputs, unknowns, stages, first) {
  param <- place_values(inputs$param, unknowns, as.list(unname(values)))
  stages <- Filter(function(stage) stage$until > max(first, 1), stages)
  restate <- function(stage) {
    c(stage$param, list(.at = max(stage$at, first, 1), .until = stage$until))
  }
  if (length(stages) == 0) {
    return(param)
  }
  scenario <- read_scenarios(list(scenario = lapply(stages, restate)))[[1]]
  with_scenario(param, scenario, with_defaults(param, inputs$control[["type"]]))
}

#' The engine's runs, with more particles for those whose filter failed
#' @param onwards List, as `rs_epidemic_forecast()` takes it.
#' @param threads Whole number.
#' @noRd
forecast_courses <- function(onwards, threads) {
  sets <- onwards$sets
  courses <- vector("list", length(sets))
  for (attempt in 1:4) {
    open <- lengths(courses) == 0
    onwards$sets <- sets[open]
    courses[open] <- engine_run(
      rs_epidemic_forecast, onwards, label = "Predicting", threads = threads
    )
    if (all(lengths(courses) > 0)) {
      return(courses)
    }
    onwards$particles <- 4 * onwards$particles
  }
  stop_epiox(
    "At some draws no particle can explain the data, so there is no state to go on from.",
    "vanished"
  )
}

#' Add the reports of some columns to an array of columns by runs by times
#' @param counts Array.
#' @param series Character: the data's columns.
#' @param sets List: each run's compiled parameters.
#' @noRd
with_reports <- function(counts, series, sets) {
  noisy <- counts[series, , , drop = FALSE]
  by_run <- function(name) unlist(lapply(sets, function(set) set[[name]]$values))
  mean <- noisy * by_run("report.prob")
  size <- by_run("dispersion")
  noisy[] <- if (is.null(size)) {
    stats::rpois(length(mean), mean)
  } else {
    stats::rnbinom(length(mean), size, mu = mean)
  }
  names <- c(
    series,
    ifelse(rownames(counts) %in% series, paste0(rownames(counts), ".true"), rownames(counts))
  )
  both <- rbind(matrix(noisy, length(series)), matrix(counts, nrow(counts)))
  array(both, c(length(names), dim(counts)[-1]), list(names, NULL, NULL))
}
