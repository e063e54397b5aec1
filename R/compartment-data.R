#' Times as numbers, and the date of time 0 if they were dates
#' @inheritParams parse_observations
#' @param times Numbers or dates.
#' @param lead Logical: without a start date, does the model start one interval before them?
#' @noRd
declared_times <- function(model, times, lead = FALSE) {
  origin <- NULL
  if (inherits(times, "Date")) {
    first_gap <- if (lead) c(diff(as.double(times)), 1)[1] else 0
    origin <- model$origin %||% (times[1] - first_gap - model$t0)
    times <- as.double(times) - as.double(origin)
  }
  times <- check_times(times)
  if (anyDuplicated(times)) {
    stop_epiox(c(
      "The time {times[duplicated(times)][1]} stands twice.",
      i = "Give one row for each time, and a column for each stratum."
    ))
  }
  if (times[1] < model$t0) {
    stop_epiox(c(
      "The first time is {model$t0 - times[1]} before the model starts.",
      i = "Give an earlier {.arg t0} to {.fn compartment_model} or {.fn update}."
    ))
  }
  late <- length(times) > 1 && times[1] - model$t0 > 10 * (max(times) - times[1]) + 100
  if (late && is.null(model$declaration$t0)) {
    warn_epiox(kind = "start", c(
      "The model starts at time 0, long before the first time, {times[1]}.",
      i = "Give {.arg t0} to {.fn compartment_model} to say when it starts."
    ))
  }
  list(times = times, origin = origin)
}

#' The column `time` or `dates` of a table
#' @param table Any value.
#' @param arg String: the argument's name.
#' @noRd
table_times <- function(table, arg = rlang::caller_arg(table)) {
  if (!is.data.frame(table)) {
    refuse_argument(table, "a data frame", arg)
  }
  times <- table[["dates"]] %||% table[["time"]]
  if (!(is.numeric(times) || inherits(times, "Date"))) {
    stop_epiox(c(
      "{.arg {arg}} needs a column {.var time} of numbers, or {.var dates} of class {.cls Date}.",
      i = "Its columns are {.var {names(table)}}."
    ))
  }
  times
}

#' Check data against a model's observations
#' @inheritParams parse_observations
#' @param data Any value.
#' @return A list of `times`, `origin`, `values` (a column for each observed column), and
#'   `carried`: for each column that needs them, the times after which its events go on adding up.
#' @noRd
declared_data <- function(model, data) {
  when <- declared_times(model, table_times(data), lead = TRUE)
  columns <- observed_columns(model)
  absent <- setdiff(columns, names(data))
  if (length(absent) == length(columns)) {
    stop_epiox(c(
      "{.arg data} has no column that the model observes.",
      i = if (length(columns) == 0) "Say how data arise: {.code observe = cases ~ dpois(onset)}.",
      i = if (length(columns) > 0) "It observes {.var {columns}}; there are {.var {names(data)}}.",
      i = if (any(names(model$observe) %in% names(data))) {
        "For one column of all strata, observe a {.fn total}, such as {.code total(onset)}."
      }
    ))
  }
  if (length(absent) > 0) {
    warn_epiox("{.arg data} has no {.var {absent}}, which {?is/are} taken as missing.", "data")
  }
  values <- carried <- list()
  for (observation in model$observe) {
    for (column in observation$columns) {
      value <- data[[column]] %||% rep(NA, nrow(data))
      values[[column]] <- check_observed(value, column, observation, when$times)
      if (length(observation$events) > 0 && model$gaps == "pooled") {
        carried[[column]] <- pooled_times(values[[column]], column, when$times)
      }
    }
  }
  c(when, list(values = values, carried = carried))
}

#' Check that a law can give a column's values
#' @param value Vector.
#' @param column String: its name.
#' @param observation List: an element of the model's `observe`.
#' @param times Numeric.
#' @noRd
check_observed <- function(value, column, observation, times) {
  if (!is.numeric(value) && !all(is.na(value))) {
    refuse_argument(value, "numbers", paste0("data$", column))
  }
  value <- as.double(value)
  is_count <- observation$law %in% laws_of_counts
  wrong <- which(is.infinite(value) | (is_count & (value < 0 | value != round(value))))[1]
  if (!is.na(wrong)) {
    refuse_formula(
      observation$text,
      "{.var {column}} is {value[wrong]} at time {times[wrong]}, which its law cannot give.",
      "Make it {.code NA}, or choose a law for such values, as {.fn dnorm} is."
    )
  }
  value
}

#' The times at which a column of events has no value, and a later one covers them
#' @inheritParams check_observed
#' @noRd
pooled_times <- function(value, column, times) {
  seen <- which(!is.na(value))
  skipped <- setdiff(seq_len(max(seen, 0)), seen)
  if (length(skipped) > 0 && (length(unique(diff(seen))) > 1 || all(diff(seen) == 1))) {
    inform_epiox(kind = "gaps", c(
      "{.var {column}} has no value at time {times[skipped[1]]}, so its next one covers that too.",
      i = "If such reports were lost, declare the model with {.code gaps = \"lost\"}."
    ))
  }
  if (length(skipped) > 0) times[skipped]
}
