# The dates of incidence, and the periods that they mark.

#' Dates as class Date, or as plain numbers of days
#' @param dates Any vector.
#' @param name String: the column's name.
#' @noRd
as_case_dates <- function(dates, name) {
  days <- if (inherits(dates, "POSIXt")) {
    as.Date(format(dates, "%Y-%m-%d"))
  } else if (inherits(dates, "Date")) {
    .Date(floor(as.double(dates)))
  } else if (is.numeric(dates)) {
    as.vector(dates)
  } else {
    text <- ifelse(grepl(iso_date_pattern, dates), chartr("/", "-", as.character(dates)), NA)
    as.Date(as.character(text), format = "%Y-%m-%d")
  }
  row <- which(!is.finite(days))[1]
  if (!is.na(row)) {
    stop_epiox(c(
      "Row {row} of {.field {name}} is not a date: {.val {format(dates[row])}}.",
      i = "Write dates as 2020-03-31, or convert them with {.code as.Date(x, format)}."
    ))
  }
  days
}

#' A row of the incidence in words: its date, or else its number
#' @param row Whole number.
#' @param dates Dates, numbers or `NULL`.
#' @noRd
name_case_day <- function(row, dates) {
  if (inherits(dates, "Date")) format(dates[row]) else paste("day", dates[row] %||% row)
}

#' Refuse dates that repeat or go back
#' @inheritParams name_case_day
#' @noRd
check_date_order <- function(dates) {
  row <- anyDuplicated(as.double(dates))
  if (row > 0) {
    stop_epiox(c(
      "{.arg incid} has more than one row for {name_case_day(row, dates)}.",
      i = "Add them up with {.code aggregate(I ~ dates, incid, sum)}, or keep one place or group."
    ))
  }
  row <- which(diff(as.double(dates)) < 0)[1]
  if (!is.na(row)) {
    stop_epiox(c(
      "In {.arg incid}, {name_case_day(row + 1, dates)} comes after {name_case_day(row, dates)}.",
      i = "Sort the rows with {.code incid[order(incid$dates), ]}."
    ))
  }
}

#' The whole number of days that rising dates are meant to be apart
#' @inheritParams name_case_day
#' @noRd
usual_step <- function(dates) {
  steps <- round(diff(as.double(dates)))
  if (length(steps) == 0 || any(steps <= 1)) {
    return(1)
  }
  seen <- sort(unique(steps))
  check_period_lengths(seen[which.max(tabulate(match(steps, seen)))], 1)
}

#' Whether dates are those on which epidemiological or ISO weeks begin
#' @inheritParams name_case_day
#' @inheritParams spread_totals
#' @noRd
starts_weeks <- function(dates, lengths) {
  lengths[1] == 7 && inherits(dates, "Date") && as.POSIXlt(dates[1])$wday <= 1
}

#' Check `dt`, and recycle it
#' @param dt Any value.
#' @param n Whole number: the periods.
#' @noRd
check_period_lengths <- function(dt, n) {
  if (!is.numeric(dt) || !length(dt) %in% seq_len(n) || !all(dt %in% 1:366)) {
    stop_epiox(c(
      "Each count must cover a whole number of days, from 1 to 366.",
      i = "Check the dates, or give {.arg dt}: one length, or at most one for each count."
    ))
  }
  rep_len(as.double(dt), n)
}

#' Refuse dates that leave a gap between periods, or make them overlap
#' @inheritParams name_case_day
#' @inheritParams spread_totals
#' @noRd
check_date_steps <- function(dates, lengths, convention) {
  steps <- diff(as.double(dates))
  wanted <- if (convention == "end") lengths[-1] else lengths[-length(lengths)]
  row <- if (length(steps) > 0) which(abs(steps - wanted) > 1e-6)[1] else NA
  if (is.na(row)) {
    return(invisible())
  }
  is_gap <- steps[row] > wanted[row] && steps[row] %% wanted[row] == 0 && any(steps == wanted)
  stop_epiox(c(
    if (is_gap) "{.arg incid} has no row for {name_case_day(1, dates[row] + wanted[row])}.",
    if (!is_gap) "The dates of {.arg incid} do not fit the lengths of its periods.",
    x = "The dates go from {name_case_day(row, dates)} to {name_case_day(row + 1, dates)}: a step
         of {steps[row]}, where {wanted[row]} was expected.",
    i = if (is_gap) "Add the missing rows, with a count of 0 if there were no cases.",
    i = "If counts are totals over several days, give those periods' lengths in {.arg dt}."
  ))
}
