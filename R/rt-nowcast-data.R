#' The rows of a table of cases, checked, with dates as numbers of days
#' @inheritParams nowcast
#' @return A data frame of `dates`, `I`, the factor `region` and perhaps `reported`.
#' @noRd
surveillance_rows <- function(x) {
  if (!is.data.frame(x) || !all(c("dates", "I") %in% names(x)) || nrow(x) == 0) {
    stop_epiox(c(
      "{.arg x} must be a data frame with rows of {.field dates} and {.field I}, and perhaps
       {.field reported} and {.field region}.",
      i = if (is.data.frame(x)) "It has {nrow(x)} row{?s} of {.field {names(x)}}.",
      i = "{.code read_cases(file, reported = TRUE)} makes one from a line list or from counts."
    ))
  }
  days <- function(name) {
    if (is.numeric(x[[name]])) {
      refuse_argument(x[[name]], "dates, since weekdays matter", name)
    }
    as.integer(as_case_dates(x[[name]], name))
  }
  if (!is.numeric(x$I)) {
    refuse_argument(x$I, "numbers", "I")
  }
  region <- x[["region"]] %||% factor(rep(1L, nrow(x)), labels = "all")
  if (anyNA(region)) {
    stop_epiox("Row {which(is.na(region))[1]} has no {.field region}. Name it, or leave it out.")
  }
  if (!is.factor(region)) {
    names <- sort(unique(region), method = "radix")
    labels <- if (is.numeric(names)) format(names, scientific = FALSE, trim = TRUE) else names
    region <- structure(match(region, names), levels = as.character(labels), class = "factor")
  }
  rows <- list(region = region, dates = days("dates"), I = as.double(x$I))
  rows$reported <- if ("reported" %in% names(x)) days("reported")
  rows <- structure(quick_frame(rows), ends_week = identical(attr(x, "date_convention"), "end"))
  if (is.null(rows$reported)) without_part_week(rows, attr(x, "last_day")) else rows
}

#' Weekly rows without the week in which their line list ends
#' @inheritParams keep_rows
#' @param last_day Date or `NULL`: that end, as `read_cases()` notes it.
#' @noRd
without_part_week <- function(rows, last_day) {
  week_end <- rows$dates + if (attr(rows, "ends_week")) 0 else 6
  is_part <- week_end > as.double(last_day %||% Inf)
  if (all(is_part) || !any(is_part) || !are_weekly(.Date(rows$dates))) {
    return(rows)
  }
  inform_epiox("The part week up to {format(last_day)} is left out.", "part_week")
  keep_rows(rows, !is_part)
}

#' Some of the rows from `surveillance_rows()`
#' @param rows Data frame.
#' @param kept Logical.
#' @noRd
keep_rows <- function(rows, kept) {
  if (all(kept)) {
    return(rows)
  }
  structure(quick_frame(lapply(rows, `[`, which(kept))), ends_week = attr(rows, "ends_week"))
}

#' Check dates that were given as an argument, and give them as numbers of days
#' @param now Any value.
#' @noRd
check_now <- function(now) {
  if (length(now) == 0 || is.numeric(now) || !is.atomic(now) || anyNA(now)) {
    refuse_argument(now, "a date, such as \"2024-03-31\"")
  }
  as.integer(as_case_dates(now, "now"))
}

#' The weekday that all days share, from 0 for Thursday; or `NULL`
#' @param days Integer.
#' @noRd
shared_weekday <- function(days) {
  weekdays <- which(tabulate(days %% 7L + 1L, 7) > 0) - 1L
  if (length(weekdays) == 1) weekdays
}

#' Cases by period, as they were known on one day
#' @param rows Data frame from `surveillance_rows()`.
#' @param now Integer: a number of days.
#' @param by String: `"week"` or `"day"`.
#' @return A list: the `rows` known, the `regions`, the periods' `dates`, the days in a `period`,
#'   and the `first_day`. Then `entries` as the engine takes them, or the matrix `final_counts`.
#' @noRd
period_table <- function(rows, now, by) {
  rows <- known_rows(rows, now)
  clock <- period_clock(rows, now, by)
  period_of <- function(days) (days - clock$origin) %/% clock$period
  onset <- period_of(rows$dates)
  entry <- if (is.null(rows$reported)) onset else period_of(rows$reported)
  is_early <- if (clock$labels_entries) entry < onset else rows$reported < rows$dates
  if (any(is_early)) {
    warn_epiox(c(
      "Left out: {sum(rows$I[is_early])} case{?s} entered before {?its/their} onset.",
      i = "The first has its onset on {format(.Date(rows$dates[is_early][1]))}. Check those dates,
           and that {.field dates} and {.field reported} are not swapped."
    ), "early_entry")
    rows <- keep_rows(rows, !is_early)
    return(period_table(rows, now, by))
  }
  last <- period_of(clock$last_day)
  kept <- entry <= last
  if (!any(kept)) {
    stop_epiox("{.arg x} has no whole week up to {format(.Date(now))}, and needs four.", "short")
  }
  first <- min(onset[kept])
  used <- which(tabulate(rows$region[kept], nlevels(rows$region)) > 0)
  region <- match(seq_len(nlevels(rows$region)), used)[rows$region[kept]]
  starts <- clock$origin + clock$period * first:last
  table <- list(
    rows = rows, regions = levels(rows$region)[used], period = clock$period,
    dates = .Date(as.double(starts + clock$label)), first_day = .Date(as.double(starts[1]))
  )
  if (is.null(rows$reported)) {
    cell <- onset[kept] - first + 1 + length(starts) * (region - 1)
    return(with_final_counts(table, cell, rows$I[kept], clock$rows_a_period))
  }
  table$entries <- list(
    region = region - 1L, onset = onset[kept] - first, delay = (entry - onset)[kept],
    count = rows$I[kept]
  )
  table
}

#' The rows that had been entered by one day
#' @inheritParams period_table
#' @noRd
known_rows <- function(rows, now) {
  entered <- rows$reported %||% rows$dates
  if (!any(entered <= now)) {
    stop_epiox("{.arg x} has no usable row up to {.arg now}, {format(.Date(now))}.", "short")
  }
  rows <- keep_rows(rows, entered <= now)
  bad <- which(abs(rows$I) > 1e9 | (is.na(rows$I) & !is.null(rows$reported)))[1]
  if (!is.na(bad)) {
    stop_epiox(c(
      "The count in {.field I} is {rows$I[bad]} on {format(.Date(rows$dates[bad]))}.",
      i = "Counts must be under 1e9. With {.field reported}, put 0 or leave the row out."
    ))
  }
  twice <- if (is.null(rows$reported)) anyDuplicated(rows$dates + 2^32 * unclass(rows$region))
  if (isTRUE(twice > 0)) {
    stop_epiox(c(
      "{.arg x} has more than one row for {format(.Date(rows$dates[twice]))}.",
      i = "Name the column that tells them apart {.field region} or {.field reported}, or add them
           up with {.code aggregate(I ~ dates, x, sum)}."
    ))
  }
  rows
}

#' How days fall into periods
#' @inheritParams period_table
#' @return A list: a day on which a period starts (`origin`), its days (`period`), the days from its
#'   start to its `label`, the `last_day` to use, the rows that a period has if counts are final,
#'   and whether entries are known only by period (`labels_entries`).
#' @noRd
period_clock <- function(rows, now, by) {
  weekday <- if (min(rows$dates) < max(rows$dates)) shared_weekday(rows$dates)
  if (by == "day") {
    if (!is.null(weekday)) {
      stop_epiox("The dates are weekly, so they cannot be read by day. Set {.code by = \"week\"}.")
    }
    return(list(
      origin = 0L, period = 1L, label = 0L, last_day = now, rows_a_period = 1,
      labels_entries = FALSE
    ))
  }
  if (is.null(weekday)) {
    check_weeks_line_up(rows)
  }
  label <- if (!is.null(weekday) && attr(rows, "ends_week")) 6L else 0L
  origin <- (weekday %||% 3L) - label
  entry_day <- if (is.null(rows$reported)) weekday else shared_weekday(rows$reported)
  last_day <- now - (now - (entry_day %||% (origin - 1L))) %% 7L
  if (is.null(entry_day) && last_day < now) {
    inform_epiox(c(
      "The part week after {format(.Date(last_day))} is left out.",
      i = "If nothing more will be entered, set {.code now = \"{format(.Date(last_day + 7))}\"}.
           For the latest days, set {.code by = \"day\"}."
    ), "part_week")
  }
  list(
    origin = origin, period = 7L, label = label, last_day = last_day,
    rows_a_period = if (is.null(weekday)) 7 else 1, labels_entries = !is.null(entry_day)
  )
}

#' Catch weekly dates that do not all fall on one weekday
#' @inheritParams period_table
#' @noRd
check_weeks_line_up <- function(rows) {
  days <- sort(unique(rows$dates))
  counts <- tabulate(days %% 7L + 1L, 7)
  is_weekly <- max(counts) >= 0.8 * length(days) || mean(diff(days) == 7) > 0.8 ||
    (sum(counts > 0) == 2 && length(days) > 15)
  if (length(days) >= 5 && is_weekly) {
    days <- .Date(days[days %% 7L + 1L != which.max(counts)])
    stop_epiox(c(
      "The dates look weekly, but do not line up: {format(days[1])} falls on another weekday
       than most.",
      i = "Give every week the same weekday. {.code d - as.POSIXlt(d)$wday} moves dates to Sundays."
    ))
  }
}

#' A table with the matrix `final_counts`, of periods by regions, which is `NA` where unknown
#' @param table List: the start of what `period_table()` gives.
#' @param cell,count Numeric: each row's place in the matrix, and its cases.
#' @param needed Number: the rows that make a period.
#' @noRd
with_final_counts <- function(table, cell, count, needed) {
  counts <- matrix(NA_real_, length(table$dates), length(table$regions))
  counts[sort(unique(cell))] <- rowsum(count, cell)
  counts[tabulate(cell, length(counts)) < needed] <- NA
  known <- which(rowSums(!is.na(counts)) > 0)
  if (length(known) == 0) {
    stop_epiox(c(
      "No period of {.arg x} has all its counts, since an absent date is unknown.",
      i = "If it means no cases, add it with a 0: {.code read_cases(gaps = \"zero\")} does."
    ), "short")
  }
  negative <- which(colSums(counts < 0, na.rm = TRUE) > 0)
  for (region in negative) {
    own <- !is.na(counts[, region])
    counts[own, region] <- diff(c(0, pmax(rev(cummin(rev(cumsum(counts[own, region])))), 0)))
  }
  if (length(negative) > 0) {
    inform_epiox("Negative corrections are taken from the counts before them.", "corrections")
  }
  kept <- known[1]:nrow(counts)
  table$first_day <- table$first_day + table$period * (known[1] - 1)
  table$dates <- table$dates[kept]
  table$final_counts <- counts[kept, , drop = FALSE]
  table
}

#' The period of a table's first entry, counted from 0
#' @param entries List: the `entries` of `period_table()`, or `NULL`.
#' @noRd
first_entry <- function(entries) min(entries$onset + entries$delay, .Machine$integer.max)

#' Entries in which the first are in time, as they may be all that was known when records began
#' @inheritParams first_entry
#' @inheritParams nowcast
#' @noRd
with_backlog <- function(entries, max_delay) {
  first <- first_entry(entries)
  if (!is.null(entries) && first > max_delay) {
    entries$delay[entries$delay > max_delay & entries$onset + entries$delay == first] <- max_delay
  }
  entries
}

#' The longest delay to wait for: the one given, or else one that covers 95% of old onsets' cases
#' @param table List from `period_table()`.
#' @inheritParams nowcast
#' @noRd
choose_max_delay <- function(table, max_delay) {
  given <- if (!is.null(max_delay)) check_number(max_delay, 0, 366, whole = TRUE)
  entries <- table$entries
  if (is.null(entries)) {
    if (isTRUE(given > 0)) {
      stop_epiox("{.arg max_delay} needs the dates of entry, in a column {.field reported}.")
    }
    return(0L)
  }
  periods <- length(table$dates)
  span <- min(periods %/% 2, if (table$period == 1) 90 else 52)
  age <- periods - 1 - entries$onset
  is_timed <- entries$count > 0 & entries$onset >= first_entry(entries)
  is_old <- is_timed & age >= span & age <= 2 * span
  if (sum(entries$count[is_old]) < 20) {
    is_old <- is_timed
  }
  cases <- rowsum(c(0, entries$count[is_old]), c(0L, entries$delay[is_old]))
  delays <- as.integer(rownames(cases))
  covered <- if (sum(cases) > 0) cumsum(cases) / sum(cases) else 1
  enough <- delays[which(covered >= 0.95)[1]]
  max_delay <- given %||% max(min(enough, periods - 2, 366), 0)
  later <- round(100 * (1 - covered[findInterval(max_delay, delays)]))
  if (is.null(given)) {
    inform_epiox(
      "Counting the cases entered within {count_periods(max_delay, table$period)} of onset, as
       {100 - later}% of older ones were. Set {.arg max_delay} to change this.", "max_delay"
    )
  }
  if (later > 10) {
    warn_epiox(c(
      "{later}% of older cases were entered after more than
       {count_periods(max_delay, table$period)}, and such cases are not counted.",
      i = "{.code max_delay = {enough}} would cover 95%."
    ), "late_entries")
  }
  as.integer(max_delay)
}

#' @param period Number: 1 or 7 days.
#' @noRd
period_name <- function(period) if (period == 1) "day" else "week"

#' A number of periods in words, such as "3 weeks"
#' @param n Whole number.
#' @inheritParams period_name
#' @noRd
count_periods <- function(n, period) paste0(n, " ", period_name(period), if (n != 1) "s")
