#' How to state scenarios
#'
#' Every function that takes scenarios takes them in the same forms.
#'
#' A scenario is a named list or vector of the parameters that it changes. Each element is a new
#' value, or a function of the old one. The change holds from the time `.at`, or else from the
#' start. It ends just before the time `.until`, if that is given, and the old values come back.
#'
#' A scenario in stages is a list of such lists, without names. Stages act in order of `.at`, each
#' on what the earlier ones left.
#'
#' Several scenarios are a named list, or a data frame with a row for each stage: the scenario's
#' name in `scenario` or `.scenario.id`, optionally `.at` and `.until`, and a column for each
#' parameter. There `NA` leaves a parameter as it is.
#'
#' @seealso [compare_scenarios()], [traj_scenarios()]
#' @examples
#' traj_scenarios(
#'   school_model(),
#'   closed = list(.at = 3, .until = 8, beta = function(beta) beta / 2),
#'   staged = list(list(.at = 2, gamma = 0.6), list(.at = 5, beta = 1))
#' )
#' @name scenarios
NULL

#' Scenarios in any accepted form, as a named list of what `as_stages()` gives
#' @param scenarios Named list or data frame.
#' @param from_row Function that turns a table's row, as a named list, into parameters.
#' @noRd
as_scenarios <- function(scenarios, from_row = identity) {
  if (is.data.frame(scenarios)) {
    scenarios <- scenarios_from_table(scenarios, from_row)
  }
  if (!is.list(scenarios) || length(scenarios) == 0 || !rlang::is_dictionaryish(scenarios)) {
    stop_epiox(c(
      "Give one or more scenarios, each with a name of its own, as a named list or a data frame.",
      i = "For example, {.code list(distancing = list(.at = 20, beta = 1.2))}."
    ))
  }
  Map(as_stages, scenarios, names(scenarios))
}

#' A table of scenarios as a named list of lists of stages
#' @param table Data frame.
#' @inheritParams as_scenarios
#' @noRd
scenarios_from_table <- function(table, from_row) {
  key <- c(intersect(c(".scenario.id", "scenario"), names(table)), "scenario")[1]
  ids <- as.character(table[[locate_names(key, names(table), "column")]])
  if (anyNA(ids)) {
    stop_epiox("{.field {key}} is missing in row {which(is.na(ids))[1]}.")
  }
  columns <- as.list(table)[names(table) != key]
  is_time <- names(columns) %in% c(".at", ".until")
  stage <- function(row) {
    values <- lapply(columns, `[[`, row)
    if (".at" %in% names(values)) check_number(values[[".at"]], arg = ".at")
    is_given <- function(value) is.function(value) || !all(is.na(value))
    Filter(is_given, c(values[is_time], from_row(values[!is_time])))
  }
  sapply(unique(ids), function(id) lapply(which(ids == id), stage), simplify = FALSE)
}

#' One scenario as a list of stages in order of time, each a list of `at`, `until` and `param`
#' @param scenario Named list or vector, or a list of such lists.
#' @param name String: its name, for errors.
#' @noRd
as_stages <- function(scenario, name) {
  is_staged <- is.list(scenario) && length(scenario) > 0 && is.null(names(scenario))
  read <- function(stage) {
    if (!rlang::is_vector(stage) || !rlang::is_dictionaryish(stage)) {
      stop_epiox("The scenario {.val {name}} must name each parameter that it changes, once.")
    }
    # A list from param.net() also holds values that the user did not give.
    stage <- as.list(unclass(stage))[setdiff(names(stage), attr(stage, "defaults"))]
    at <- check_number(stage[[".at"]] %||% -Inf, arg = ".at")
    until <- check_number(stage[[".until"]] %||% Inf, arg = ".until")
    if (until <= at) {
      stop_epiox("In the scenario {.val {name}}, {.field .until} must come after {.field .at}.")
    }
    list(at = at, until = until, param = stage[setdiff(names(stage), c(".at", ".until"))])
  }
  stages <- lapply(if (is_staged) scenario else list(scenario), read)
  stages[order(vapply(stages, `[[`, 0, "at"))]
}

#' The parameters of a scenario over time
#' @param params Named list or vector: the parameters without the scenario.
#' @param stages List from `as_stages()`.
#' @param change Function of parameters and one stage's `param`, which gives the new parameters.
#' @return A list: the increasing times `from`, of which the first is `-Inf`, and the `params` that
#'   hold from each.
#' @noRd
scenario_timeline <- function(params, stages, change = change_numbers) {
  starts <- vapply(stages, `[[`, 0, "at")
  ends <- vapply(stages, `[[`, 0, "until")
  from <- sort(setdiff(c(-Inf, starts, ends), Inf))
  in_force <- function(time) {
    Reduce(change, lapply(stages[starts <= time & time < ends], `[[`, "param"), params)
  }
  list(from = from, params = lapply(from, in_force))
}

#' Numeric parameters with one stage's changes
#' @param params Named numeric.
#' @param changes Named list of numbers, or of functions of the old number.
#' @noRd
change_numbers <- function(params, changes) {
  rows <- locate_names(names(changes), names(params), "parameter")
  for (i in seq_along(rows)) {
    value <- if (is.function(changes[[i]])) changes[[i]](params[[rows[i]]]) else changes[[i]]
    params[[rows[i]]] <- check_number(value, arg = names(changes)[i])
  }
  params
}
