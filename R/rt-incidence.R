#' Read any form of incidence as daily counts
#'
#' @param incid Incidence, as for [estimate_R()].
#' @param dt Numeric or `NULL`: the periods' lengths. `NULL` takes them from the dates.
#' @param date_convention String or `NULL`: `"start"` or `"end"`.
#' @param until Date, number or `NULL`: rows dated later are left out unchecked.
#' @param config List: the settings `negative` and `t_end` are used.
#' @return A list of the daily `local` and `imported` counts and their `dates` (or `NULL`). Totals
#'   are spread evenly, and then `lengths` holds the periods' lengths and `labels` their dates.
#' @noRd
incidence_series <- function(incid, dt = NULL, date_convention = NULL, until = NULL,
                             config = list()) {
  table <- incidence_table(incid)
  dates <- table$dates
  if (!is.null(until)) {
    rows <- which((dates %||% seq_along(table$counts[[1]])) <= until)
    table$counts <- lapply(table$counts, `[`, rows)
    dates <- dates[rows]
  }
  check_date_order(dates)
  negative <- check_choice(config[["negative"]], negative_choices, "negative") %||% "stop"
  counts <- Map(check_case_counts, table$counts, names(table$counts), list(dates), negative)
  warn_if_cumulative(Reduce(`+`, counts))
  n <- length(counts[[1]])
  series <- list(local = counts[[1]], imported = counts$imported %||% numeric(n), dates = dates)
  series$is_split <- length(counts) == 2
  if (!is.null(date_convention)) {
    date_convention <- check_choice(date_convention, c("end", "start"), partial = TRUE)
  }
  lengths <- if (is.null(dt)) rep(usual_step(dates), n) else check_period_lengths(dt, n)
  stated <- date_convention %||% table$convention
  convention <- stated %||% if (is.null(dt) && starts_weeks(dates, lengths)) "start" else "end"
  check_date_steps(dates, lengths, convention)
  if (all(lengths == 1)) {
    return(series)
  }
  if (!is.null(dates) && (is.null(dt) || is.null(stated))) {
    inform_epiox(c(
      "Counts are read as totals over {unique(lengths)} days that {convention} on their dates.",
      i = "Set {.arg dt} or {.arg date_convention} to change this. The serial interval is in days."
    ), "periods")
  }
  needed <- if (is.numeric(config[["t_end"]])) max(0, config[["t_end"]], na.rm = TRUE) else 0
  lengths <- covered_lengths(lengths, dates, convention, attr(incid, "last_day"), needed)
  spread_totals(series, lengths, convention)
}

#' Spread each period's total evenly over its days
#' @param series List: `local`, `imported` and `dates`, one for each period.
#' @param lengths Numeric: the periods' lengths.
#' @param convention String: `"start"` or `"end"`.
#' @noRd
spread_totals <- function(series, lengths, convention) {
  series$lengths <- lengths
  series$local <- rep(series$local / lengths, lengths)
  series$imported <- rep(series$imported / lengths, lengths)
  if (!is.null(series$dates)) {
    series$labels <- series$dates
    before <- series$dates[1] - if (convention == "end") lengths[1] else 1
    series$dates <- before + seq_len(sum(lengths))
  }
  series
}

#' Read incidence for a function that needs daily counts
#' @inheritParams incidence_series
#' @noRd
daily_series <- function(incid, config = list()) {
  series <- suppressMessages(incidence_series(incid, config = config), "epiox_message_periods")
  if (!is.null(series$lengths)) {
    stop_epiox(c(
      "{.arg incid} must be daily, but its dates are {series$lengths[1]} days apart.",
      i = "{.fn estimate_R} takes such totals, and gives a daily curve as {.field I}."
    ))
  }
  import_first_day(series)
}

#' Count the first day's cases as imported, since the series holds nobody who could infect them
#' @param series List from `incidence_series()`.
#' @noRd
import_first_day <- function(series) {
  if (series$is_split && series$local[1] > 0 && is.null(series$lengths)) {
    warn_plainly("The first day's local cases are counted as imported.", "first_day")
  }
  series$imported[1] <- series$imported[1] + series$local[1]
  series$local[1] <- 0
  series
}

#' Check one column of counts, and give it as plain doubles
#' @param counts Any vector.
#' @param name String: the column's name.
#' @inheritParams name_case_day
#' @param negative String: what to do with negative counts.
#' @noRd
check_case_counts <- function(counts, name, dates, negative = "stop") {
  if (length(counts) == 0) {
    stop_epiox("{.arg incid} holds no counts.")
  }
  if (!is.numeric(counts) && !all(is.na(counts))) {
    stop_epiox(c(
      "The counts in {.field {name}} must be numbers, not {.cls {class(counts)[1]}}.",
      i = "Convert them with {.code as.numeric(as.character(x))}."
    ))
  }
  counts <- as.double(counts)
  bad <- which(is.na(counts) | (counts < 0 & negative == "stop") | abs(counts) > 1e15)
  if (length(bad) == 0) {
    return(if (any(counts < 0)) without_corrections(counts, negative, dates) else counts)
  }
  value <- counts[bad[1]]
  stop_epiox(c(
    "The count in {.field {name}} is {value} on {name_case_day(bad[1], dates)}.",
    x = if (length(bad) > 1) "{length(bad) - 1} later count{?s} cannot be used either.",
    i = if (is.na(value)) {
      "Put 0 if there were no cases. If the count is unknown, fill it in or cut the series there."
    } else if (value < 0 && value >= -1e15) {
      "If it corrects earlier reports, take it from them with {.code negative = \"earlier\"}: in
       {.arg config}, or in the call of {.fn seir_bayes}."
    } else {
      "Counts must be below 1e15. Check how this one was computed."
    }
  ))
}
