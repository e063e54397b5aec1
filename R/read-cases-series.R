# From the chosen rows and columns to the result of read_cases().

#' Count a line list's rows
#' @inheritParams check_short_rows
#' @param layout List: the `dates` from `choose_dates()`, the `entries` if any, the columns of
#'   `counts` and `places`, and whether the regions are to be added up (`is_summed`).
#' @param days Numeric: the days of `rows`.
#' @param options List: the checked `cumulative`, `by`, `gaps` and `repeated`.
#' @return A series, with its `step` and, if it is known, its `convention`.
#' @noRd
line_list_series <- function(table, layout, rows, days, options) {
  is_weekly <- layout$dates$kind == "week" || !is.null(stated_convention(table, layout$dates))
  is_binned <- !is.null(options$by) && !is_weekly
  if (is_binned) {
    check_dated(layout)
    last_day <- if (max(days) < week_sunday(max(days)) + 6) days_as_dates(max(days))
    if (!is.null(last_day)) {
      keep_note(table, "The last week may not be over: its cases end on {format(last_day)}.")
    }
    days <- week_sunday(days)
  }
  region <- if (!is.null(layout$places)) region_labels(table, layout$places, rows)
  series <- new_series(days, rep(1, length(days)), region)
  series$last_day <- if (is_binned) last_day
  check_stray_days(series)
  steps <- stats::na.omit(day_steps(series))
  if (length(steps) >= 9 && all(series$I == 1) && (all(steps == 1) || all(steps == 7))) {
    warn_epiox(
      "Each row is read as one case, and every date has exactly one. The file may have lost its
       column of counts.", "no_counts"
    )
  }
  step <- if ((is_weekly || is_binned) && all((series$days - days[1]) %% 7 == 0)) 7 else 1
  c(fill_series(series, step, TRUE), list(step = step, convention = if (is_binned) "start"))
}

#' The counts that some rows hold, without totals and repeats
#' @inheritParams line_list_series
#' @param times List: the `days` of `rows`, and perhaps the days on which they were `entered`.
#' @return A list of `rows`, the `times`, `I` and perhaps `region`, all of one length.
#' @noRd
case_cells <- function(table, layout, rows, times, options) {
  at <- layout$counts
  cells <- lapply(c(list(rows = rows), times), rep, max(length(at), 1))
  if (length(at) > 1) {
    layout$places <- NULL
    cells$region <- relabel(rep(seq_along(at), each = length(rows)), table$names[at])
  } else if (!is.null(layout$places)) {
    cells$region <- region_labels(table, layout$places, rows, if (!is.null(at)) times)
  }
  if (is.null(at)) {
    return(c(cells, list(I = rep(1, length(rows)))))
  }
  cells$I <- unlist(lapply(at, column_numbers, table = table, rows = rows, is_count = TRUE))
  if (!is.null(cells$region)) {
    is_total <- is_total_region(table, cells$region, group_ids(cells[names(times)]), cells$I)
    cells <- lapply(cells, `[`, !is_total)
  }
  cells <- settle_repeats(table, layout, cells, options$repeated)
  if (options$gaps == "zero" && anyNA(cells$I)) {
    # One blank must not erase the rows that it is added to.
    key <- group_ids(cells[setdiff(names(cells), c("rows", "I"))])
    cells$I[is.na(cells$I) & key %in% key[!is.na(cells$I)]] <- 0
  }
  cells
}

#' Read a table of counts
#' @inheritParams line_list_series
#' @noRd
count_series <- function(table, layout, rows, days, options) {
  at <- layout$counts
  cells <- case_cells(table, layout, rows, list(days = days), options)
  series <- new_series(cells$days, cells$I, cells$region)
  series$is_numbered <- layout$dates$kind == "number"
  if (options$cumulative %||% is_cumulative(table, at, series)) {
    keep_note(table, "The counts are running totals, so their differences are taken.")
    series <- difference_series(series)
  }
  step <- if (layout$dates$kind == "week") 7 else series_step(series)
  series <- review_series(series, step, options$gaps)
  if (layout$is_summed) series <- sum_regions(table, series)
  if (!is.null(options$by) && !identical(step, 7)) {
    check_dated(layout)
    return(c(weekly_series(table, series), list(step = 7, convention = "start")))
  }
  c(series, list(step = step))
}

#' Deal with counts that share a date and a region
#' @inheritParams line_list_series
#' @inheritParams read_cases
#' @param cells List from `case_cells()`.
#' @noRd
settle_repeats <- function(table, layout, cells, repeated) {
  key <- group_ids(cells[names(cells) %in% c("days", "entered", "region")])
  if (!anyDuplicated(key)) {
    return(cells)
  }
  taken <- c(layout$dates$at, layout$entries$at, layout$counts, layout$places)
  others <- setdiff(seq_along(table$names), taken)
  keep <- without_parts(table, cells$rows, key, others, cells$I)
  cells <- lapply(cells, `[`, keep)
  if (anyDuplicated(key[keep]) && repeated == "stop") {
    named <- c(cells, is_numbered = layout$dates$kind == "number")
    refuse_repeated_rows(
      table, cells$rows, key[keep], others, function(row) name_series_row(named, row),
      "Or name the regions' column with {.arg region}, add the rows up with
       {.code repeated = \"sum\"}, set {.code count = FALSE} if each row is one case, or name a
       column of entry dates with {.arg reported}."
    )
  }
  cells
}

#' Add up a series' regions
#' @inheritParams weekly_series
#' @noRd
sum_regions <- function(table, series) {
  last <- which(c(is_first_row(series)[-1], TRUE))
  if (length(last) > 1) keep_note(table, "{length(last)} regions are added up.")
  earliest <- last[which.min(series$days[last])]
  if (series$days[earliest] < max(series$days)) {
    warn_epiox(
      "Some regions end before others, first with {name_series_row(series, earliest)}, so the last
       sums are incomplete.", "gaps"
    )
  }
  c(new_series(series$days, series$I), series["is_numbered"])
}

#' Refuse to make weeks of numbered days
#' @inheritParams line_list_series
#' @noRd
check_dated <- function(layout) {
  if (layout$dates$kind == "number") {
    stop_epiox("{.code by = \"week\"} needs dates, and the days here are only numbered.")
  }
}

#' Which day of their week the dates are, if the column's name says
#' @inheritParams table_days
#' @noRd
stated_convention <- function(table, dates) {
  key <- table$keys[dates$at[1]]
  if (dates$kind == "week" || key == "datainise") {
    return("start")
  }
  says <- c(start = grepl("start|begin|commenc|inici", key), end = grepl("end|fi[mn]|termin", key))
  if (grepl("week|semana", key) && any(says)) names(which(says))[1]
}

#' Make the result of `read_cases()`, and say how it was read
#' @inheritParams line_list_series
#' @inheritParams is_first_row
#' @noRd
case_frame <- function(table, layout, series) {
  as_dates <- if (layout$dates$kind == "number") identity else days_as_dates
  dates <- as_dates(series$days)
  cases <- data.frame(dates)
  if (!is.null(layout$entries)) cases$reported <- as_dates(series$entered)
  cases$I <- series$I
  regions <- setdiff(used_levels(series$region), "")
  if (length(regions) > 0) cases$region <- as.character(series$region)
  is_weekly <- identical(series$step, 7)
  if (is_weekly) {
    attr(cases, "date_convention") <- series$convention %||% stated_convention(table, layout$dates)
  }
  attr(cases, "last_day") <- series$last_day
  remarks <- table$notes
  table$notes <- character()
  keep_note(table, "Dates: {.val {table$names[layout$dates$at]}}.")
  if (!is.null(layout$entries)) {
    keep_note(table, "Entries: {.val {table$names[layout$entries$at]}}, up to
                      {format(max(cases$reported))}.")
  }
  if (is.null(layout$counts)) {
    keep_note(table, "Each row is one case. If not, name the column of counts with {.arg count}.")
  } else {
    keep_note(table, "Counts: {.val {table$names[layout$counts]}}.")
  }
  if (length(regions) > 0 && length(layout$counts) < 2) {
    keep_note(table, "Regions: {length(regions)}, from {.val {table$names[layout$places]}}.")
  }
  # A stacked table's columns are not the file's.
  table$notes <- c(if (is.null(table$is_stacked)) table$notes, remarks)
  tell_notes(table, "Read {in_figures(sum(cases$I, na.rm = TRUE))} cases from {table$label},
    {if (is_weekly) 'by week, ' else ''}{format(min(dates))} to {format(max(dates))}.")
  as_cases(cases)
}
