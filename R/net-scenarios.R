#' Scenarios: parameters that change at given steps
#'
#' `create_scenario_list()` reads scenarios from a table, and `use_scenario()` applies one to a list
#' of parameters. [compare_scenarios()] runs several on the same random numbers.
#'
#' A scenario adds to the parameter `.param.updater.list`, which can also be written by hand:
#' `list(list(at = 20, param = list(act.rate = 0.5)))` sets `act.rate` from step 20 on. A function
#' in place of the value is applied to the old one.
#'
#' A parameter that [multilayer()] or [by_attribute()] splits keeps the parts that a scenario leaves
#' out. To change one, write `act.rate = multilayer(school = 0)`, or `act.rate.school = 0`. A vector
#' with an element for each part changes them in order, and one number changes all.
#'
#' @param scenarios.df Data frame with the columns `.scenario.id` and `.at`, and one for each
#'   parameter. A row changes the parameters from step `.at`, and before the step in the optional
#'   column `.until`; `NA` leaves one as it is. The columns `x_1` and `x_2` make the vector `x`.
#' @param param List from [param.net()] or [param.icm()].
#' @param scenario List: one element of what `create_scenario_list()` gives, or any of the
#'   [scenarios] of a list.
#' @return `create_scenario_list()` gives a named list of scenarios, and `use_scenario()` a list of
#'   parameters.
#' @family epidemic inputs
#' @examples
#' scenarios <- create_scenario_list(data.frame(
#'   .scenario.id = c("early", "late"), .at = c(10, 30), act.rate = 0.2
#' ))
#' param <- use_scenario(param.icm(inf.prob = 0.2, act.rate = 1), scenarios$early)
#' sim <- icm(param, init.icm(s.num = 990, i.num = 10), control.icm("SI", nsteps = 50))
#' @export
create_scenario_list <- function(scenarios.df) {
  keys <- c(".scenario.id", ".at")
  if (!is.data.frame(scenarios.df) || !all(keys %in% names(scenarios.df))) {
    stop_epiox("{.arg scenarios.df} must be a data frame with the columns {.field {keys}}.")
  }
  read_scenarios(scenarios.df)
}

#' Scenarios in any accepted form, as `create_scenario_list()` gives them
#' @inheritParams compare_scenarios
#' @noRd
read_scenarios <- function(scenarios) {
  from_row <- function(flat) {
    values <- unflatten_params(flat)
    # A lone `x_1` must not be taken for one value for all layers.
    lone <- names(values)[lengths(values) == 1 & !names(values) %in% names(flat)]
    values[lone] <- lapply(values[lone], structure, is_first = TRUE)
    values
  }
  is_made <- function(scenario) is.list(scenario) && ".param.updater.list" %in% names(scenario)
  made <- if (!is.data.frame(scenarios)) Filter(is_made, scenarios)
  if (length(made) > 0) {
    scenarios[vapply(scenarios, is_made, NA)] <- list(list())
  }
  updater <- function(stage) {
    step <- function(time, arg) if (is.finite(time)) check_number(time, whole = TRUE, arg = arg)
    ending <- if (stage$until < Inf) list(until = step(stage$until, ".until"))
    c(list(at = step(stage$at, ".at") %||% 1, param = stage$param), ending)
  }
  stages <- as_scenarios(scenarios, from_row)
  Map(function(own, id) {
    made[[id]] %||% list(id = id, .param.updater.list = lapply(own, updater))
  }, stages, names(stages))
}

#' @rdname create_scenario_list
#' @export
use_scenario <- function(param, scenario) {
  check_is_param(param)
  if (!is.list(scenario) || is.data.frame(scenario) || length(scenario) == 0) {
    refuse_argument(scenario, "one element of what `create_scenario_list()` gives")
  }
  with_scenario(param, read_scenarios(list(scenario = scenario))[[1]], param)
}

#' `use_scenario()`, for one of what `read_scenarios()` gives
#' @inheritParams use_scenario
#' @param filled List: `param`, with its type's defaults if the type is known.
#' @noRd
with_scenario <- function(param, scenario, filled) {
  built_in <- unlist(lapply(epidemic_types, type_parameters))
  known <- c(names(param), random_names(param), built_in, paste0(built_in, ".g2"))
  updaters <- lapply(checked_updaters(scenario), function(updater) {
    updater$param <- located_changes(updater[["param"]], param, known)
    updater
  })
  updaters <- with_endings(updaters, filled)
  is_early <- vapply(updaters, function(updater) updater[["at"]] < 2, NA)
  for (updater in updaters[is_early]) {
    changed <- names(updater[["param"]])
    filled <- apply_update(filled, updater[["param"]])
    param <- update_params(param, unclass(filled)[changed])
  }
  param[[".param.updater.list"]] <- c(param[[".param.updater.list"]], updaters[!is_early])
  param[[".scenario.id"]] <- scenario[["id"]]
  param
}

#' Whether a parameter has a value for each layer or level
#' @param value Any value.
#' @noRd
is_split <- function(value) inherits(value, c("epiox_by_attribute", "multilayer"))

#' Parameters with each layer or level under a name of its own, such as `act.rate.school`
#' @param params Named list.
#' @noRd
flatten_parts <- function(params) {
  flatten <- function(value, name) {
    if (!is_split(value)) {
      return(stats::setNames(list(value), name))
    }
    parts <- paste(name, names(value) %||% seq_along(value), sep = ".")
    flatten_parts(stats::setNames(unclass(value), parts))
  }
  do.call(c, unname(Map(flatten, params, names(params))))
}

#' Changes under the names of their parameters, with `act.rate.school` as a part of `act.rate`
#' @param changes Named list.
#' @param param List of parameters.
#' @param known Character: the names that may be changed.
#' @noRd
located_changes <- function(changes, param, known) {
  for (whole in names(Filter(is_split, unclass(param)))) {
    parts <- names(param[[whole]])
    value <- changes[[whole]]
    if (isTRUE(attr(value, "is_first"))) {
      changes[[whole]] <- c(value, rep(NA, length(param[[whole]]) - 1))
    } else if (is.atomic(value) && length(value) > 1 && !is_by_part(param[[whole]], value)) {
      warn_epiox(c(
        "{.arg {whole}} has {length(param[[whole]])} parts, but the scenario gives
         {length(value)} values.",
        i = "So they replace it as one vector, which is not read by layer or level."
      ), "scenario")
    }
    joined <- setdiff(outer(paste0(whole, c(".", "_")), parts, paste0), known)
    for (name in intersect(names(changes), joined)) {
      part <- substring(name, nchar(whole) + 2)
      changes[[whole]] <- c(as.list(changes[[whole]]), stats::setNames(changes[name], part))
      changes[[name]] <- NULL
    }
  }
  for (name in setdiff(names(changes), known)) {
    stop_epiox(c(
      "The scenario changes {.arg {name}}, which is not in {.arg param}.", suggest_name(name, known)
    ))
  }
  lapply(changes, function(value) if (isTRUE(attr(value, "is_first"))) c(value) else value)
}

#' Whether a change of a split parameter gives values to its parts, by name or in order
#' @param old A parameter for which `is_split()`.
#' @param change Any value.
#' @noRd
is_by_part <- function(old, change) {
  if (is_split(change) && !identical(attr(change, "attribute"), attr(old, "attribute"))) {
    return(FALSE)
  }
  if (rlang::is_named(change)) {
    return(all(names(change) %in% names(old)))
  }
  is.atomic(change) && length(change) == length(old)
}

#' Updaters in which each `until` has become an updater that brings the old values back
#' @param updaters List, in order of time.
#' @param param List of parameters.
#' @noRd
with_endings <- function(updaters, param) {
  as_stage <- function(one) list(at = one$at, until = one[["until"]] %||% Inf, param = one$param)
  ending <- Filter(function(updater) !is.null(updater[["until"]]), updaters)
  if (length(ending) == 0) {
    return(updaters)
  }
  param[["inter.eff"]] <- param[["inter.eff"]] %||% 0
  in_order <- function(...) checked_updaters(list(.param.updater.list = c(...)))
  stages <- lapply(in_order(checked_updaters(param), updaters), as_stage)
  timeline <- scenario_timeline(param, stages, apply_update)
  restore <- function(updater) {
    changed <- names(updater$param)
    for (name in setdiff(changed, setdiff(names(param), random_names(param)))) {
      stop_epiox("For {.field .until}, {.arg {name}} needs a fixed value in {.arg param}.")
    }
    values <- timeline$params[[findInterval(updater$until, timeline$from)]]
    list(at = updater$until, param = unclass(values)[changed])
  }
  in_order(lapply(updaters, `[`, c("at", "param")), lapply(ending, restore))
}
