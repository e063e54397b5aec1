# What panels and coupled units share.

#' Check a table with a row for each unit and time
#' @param frame Any value.
#' @param units,times Any values: the names of those two columns.
#' @param arg String: the table's name.
#' @param known Character: the units that it must have, or `NULL` for those that it names.
#' @return List: the units' `names` by first appearance; each row's `unit` and `times`; and the
#'   other columns as `values`.
#' @noRd
long_table <- function(frame, units, times, arg, known = NULL) {
  if (!is.data.frame(frame) || nrow(frame) == 0 || !rlang::is_dictionaryish(frame)) {
    refuse_argument(frame, "a data frame with rows, and a name for each column", arg)
  }
  if (!rlang::is_string(units)) refuse_argument(units, "the name of one column")
  if (!rlang::is_string(times)) refuse_argument(times, "the name of one column")
  keys <- locate_names(c(units, times), names(frame), sprintf("column of `%s`", arg))
  labels <- as.character(frame[[units]])
  if (anyNA(labels)) {
    stop_epiox("Row {which(is.na(labels))[1]} of {.arg {arg}} names no unit.")
  }
  names <- known %||% check_unit_names(unique(labels))
  if (!all(names %in% labels)) {
    absent <- setdiff(names, labels) # nolint: object_usage_linter.
    stop_epiox("{.arg {arg}} has no rows for the {cli::qty(absent)}unit{?s} {.val {absent}}.")
  }
  # A table of covariates may cover more units than the data do.
  kept <- labels %in% names
  unit <- match(labels[kept], names)
  clock <- frame[[times]][kept]
  if (is.numeric(clock) && !all(is.finite(clock))) {
    stop_epiox("In {.arg {arg}}, unit {.val {names[unit[!is.finite(clock)][1]]}} lacks a time.")
  }
  check_times(if (is.numeric(clock)) clock[1] else clock, sprintf("The times of `%s`", arg))
  twice <- anyDuplicated(complex(real = clock, imaginary = unit))
  if (twice > 0) {
    stop_epiox(
      "{.arg {arg}} has two rows for unit {.val {names[unit[twice]]}} at time {clock[twice]}."
    )
  }
  values <- lapply(as.list(frame)[-keys], `[`, kept)
  list(names = names, unit = unit, times = as.double(clock), values = values)
}

#' Check that every unit has a name of its own
#' @param labels Character.
#' @noRd
check_unit_names <- function(labels) {
  if (anyNA(labels) || !all(nzchar(labels))) {
    stop_epiox("Unit number {which(is.na(labels) | !nzchar(labels))[1]} has no name.")
  }
  if (anyDuplicated(labels)) {
    stop_epiox("Two units are named {.val {labels[anyDuplicated(labels)]}}.")
  }
  labels
}

#' One unit's rows of a table, in order of time
#' @param table List from `long_table()`.
#' @param number Whole number.
#' @noRd
unit_rows <- function(table, number) {
  rows <- which(table$unit == number)
  rows[order(table$times[rows])]
}

#' Evaluate code so that its errors name a unit
#' @param name String.
#' @param code Any code.
#' @noRd
in_unit <- function(name, code) {
  withCallingHandlers(code, epiox_error = function(error) {
    error$message[1] <- paste0("In unit `", name, "`: ", error$message[1])
    stop(error)
  })
}

#' Stack the units' tables, with their names in a last column
#' @param frames Named list of data frames.
#' @noRd
stack_units <- function(frames) {
  list2DF(c(stack_columns(frames), list(unit = rep(names(frames), vapply(frames, nrow, 0L)))))
}

#' The number of units and their first names
#' @param labels Character.
#' @noRd
describe_units <- function(labels) {
  noun <- if (length(labels) == 1) "unit" else "units"
  sprintf("%d %s (%s)", length(labels), noun, first_few(labels, 6))
}

#' An example's parameters, in the order of its own
#' @param params Any value.
#' @param labels Character.
#' @noRd
example_values <- function(params, labels) {
  params <- as_params(params)
  locate_names(names(params), labels, "parameter")
  params[locate_names(labels, names(params), "given parameter")]
}

#' The parts of a model in an algorithm's `...`
#' @param ... Arguments of `spatPomp()`.
#' @noRd
unit_changes <- function(...) rlang::dots_list(..., .ignore_empty = "all")
