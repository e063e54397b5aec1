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

#' The columns of counts, the dates, and what the dates mark if that is known
#' @inheritParams incidence_series
#' @noRd
incidence_table <- function(incid) {
  if (inherits(incid, c("incidence", "incidence2")) && !is.null(attr(incid, "count_value"))) {
    return(incidence2_table(incid))
  }
  if (inherits(incid, "incidence") && is.list(incid)) {
    return(incidence_object_table(unclass(incid)))
  }
  if (is.matrix(incid)) {
    incid <- as.data.frame(incid)
  }
  if (is.data.frame(incid)) {
    return(incidence_frame_table(incid))
  }
  if (!is.atomic(incid) || is.null(incid) || inherits(incid, c("Date", "POSIXt"))) {
    stop_epiox(c(
      "{.arg incid} must be counts or a data frame of them, not {describe_value(incid)}.",
      i = "Give one count for each day, with 0 for a day that had no cases."
    ))
  }
  is_dated <- is.table(incid) && all(grepl(iso_date_pattern, names(incid) %||% ""))
  list(counts = list(I = incid), dates = if (is_dated) as_case_dates(names(incid), "names"))
}

iso_date_pattern <- "^[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}($|[ T])"

#' `incidence_table()` for an object of the incidence package
#' @param incid List.
#' @noRd
incidence_object_table <- function(incid) {
  if (isTRUE(incid$cumulative)) {
    stop_epiox("{.arg incid} holds cumulative counts. Give the new cases of each day.")
  }
  counts <- if (all(c("local", "imported") %in% colnames(incid$counts))) {
    list(local = incid$counts[, "local"], imported = incid$counts[, "imported"])
  } else {
    list(I = rowSums(incid$counts))
  }
  list(counts = counts, dates = as_case_dates(incid$dates, "dates"), convention = "start")
}

#' `incidence_table()` for an object of the incidence2 package, which has no row for a day of 0
#' @param incid Data frame whose attributes name its columns.
#' @noRd
incidence2_table <- function(incid) {
  column <- function(role) incid[[attr(incid, role) %||% role]]
  kinds <- as.character(unique(column("count_variable")))
  if (length(kinds) != 1) {
    stop_epiox("{.arg incid} counts {.val {kinds}}. Keep the rows of one kind.")
  }
  dates <- column("date_index")
  is_period <- any(startsWith(class(dates), "grates_"))
  dates <- as_case_dates(if (is_period) as.Date(dates) else dates, "date_index")
  is_weekly <- is_period || all(diff(as.double(dates)) %% 7 == 0)
  days <- sort(unique(dates))
  step <- if (is_weekly) usual_step(days) else 1
  all <- sort(unique(c(days, seq(days[1], days[length(days)], step))))
  total <- function(rows) {
    at <- factor(match(dates[rows], all), seq_along(all))
    vapply(split(as.double(column("count_value")[rows]), at), sum, 0, USE.NAMES = FALSE)
  }
  groups <- unclass(incid)[attr(incid, "groups")]
  origin <- Find(function(group) setequal(group, c("local", "imported")), groups)
  counts <- if (is.null(origin)) {
    list(I = total(TRUE))
  } else {
    list(local = total(origin == "local"), imported = total(origin == "imported"))
  }
  list(counts = counts, dates = all, convention = if (is_period) "start")
}

#' `incidence_table()` for a data frame
#' @param incid Data frame.
#' @noRd
incidence_frame_table <- function(incid) {
  refuse_entries(incid)
  regions <- as.character(unique(incid[["region"]]))
  if (length(regions) > 1) {
    stop_epiox(c(
      "{.arg incid} holds {length(regions)} regions: {.val {regions}}.",
      i = "Take one with {.code subset(incid, region == ...)}, or give all to {.fn estimate_R}."
    ))
  }
  columns <- as.list(incid)
  counts <- if (all(c("local", "imported") %in% names(columns))) {
    columns[c("local", "imported")]
  } else if ("I" %in% names(columns)) {
    columns["I"]
  } else if (length(columns) == 1) {
    list(I = columns[[1]])
  } else {
    stop_epiox(c(
      "{.arg incid} needs a column {.field I}, or both {.field local} and {.field imported}.",
      i = "It has {.field {names(columns)}}. Rename the one that holds the new cases."
    ))
  }
  name <- c(intersect(c("dates", "date", "week_start"), names(columns)), NA)[1]
  dated <- names(columns)[vapply(columns, inherits, NA, c("Date", "POSIXt"))]
  if (is.na(name) && length(dated) == 1) {
    name <- dated
  }
  list(
    counts = counts, dates = if (!is.na(name)) as_case_dates(columns[[name]], name),
    convention = attr(incid, "date_convention") %||% if (identical(name, "week_start")) "start"
  )
}

#' Refuse cases that are still being entered
#' @param incid Data frame.
#' @noRd
refuse_entries <- function(incid) {
  has_entries <- all(c("dates", "reported") %in% names(incid))
  if (has_entries && anyDuplicated(group_ids(incid[names(incid) %in% c("dates", "region")]))) {
    stop_epiox(c(
      "{.arg incid} holds cases by date of onset and of entry, so its last dates are incomplete.",
      i = "Complete them first: give this the result of {.code nowcast(incid)}."
    ))
  }
}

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

#' A classed warning from finished text
#'
#' Formatting with cli would take longer than a whole estimate.
#' @param lines Character.
#' @param kind String: the class is `epiox_warning_<kind>`.
#' @noRd
warn_plainly <- function(lines, kind) {
  class <- c(paste0("epiox_warning_", kind), "epiox_warning")
  warning(warningCondition(paste(lines, collapse = "\n"), class = class))
}

#' A classed message from finished text
#' @inheritParams warn_plainly
#' @noRd
inform_plainly <- function(lines, kind) {
  condition <- simpleMessage(paste0(lines, "\n", collapse = ""))
  class(condition) <- c(paste0("epiox_message_", kind), "epiox_message", class(condition))
  message(condition)
}
