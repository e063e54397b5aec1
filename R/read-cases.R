#' Read case counts or a line list
#'
#' Reads a table as a health department or a spreadsheet saves it, and gives the new cases by date
#' as [estimate_R()] takes them. It finds the columns of common layouts, in English and Portuguese,
#' and says what it chose. Where a file can be read in two ways, it stops and names the argument
#' that settles it.
#'
#' @section Files:
#' * **Formats:** text separated by commas, semicolons, tabs or bars; xlsx and xls; text packed as
#'   gz, bz2 or xz; and zip archives. The content decides, not the file's name.
#' * **Encodings:** UTF-8, UTF-16 and Windows-1252 (Latin-1) are recognised.
#' * **Layout:** titles above the header, blank rows, notes and total rows are passed over. Names
#'   match in any case, with or without accents. Messages number rows as a spreadsheet does. The
#'   dates may also run across the header, with a row for each place.
#' * **Numbers:** `1234.5`, `1,234.5`, `1.234,5` and `1 234,5`. A count of `1.234` is a thousand,
#'   unless the file suggests that points mark decimals, in which case you are asked.
#' * **Dates:** `2020-03-25`, `25/03/2020`, `3/25/20`, `20200325`, `25 mar 2020` and Excel's day
#'   numbers, from 1800 to 2199. A time of day is ignored. The order of day and month is decided
#'   from the whole column.
#' * **Weeks:** a year and a week, in two columns or as `202013`, give the Sunday that starts the
#'   epidemiological week (see [read_infogripe()]). ISO weeks, such as `2020-W13`, give their
#'   Monday.
#'
#' @section What is changed, and what is not:
#' * A total is never added to its parts. Regions such as `Total`, `World`, or `BR` among Brazil's
#'   states are left out, as is any that equals the sum of the rest. Where a date has a `Total` and
#'   also rows by age or sex, the total is kept.
#' * Where a column of classifications holds `Confirmed` among others, only those rows count.
#' * A line list is counted by date of onset if it has one. Days with no case get 0, and rows with
#'   no date are left out with a warning.
#' * A cumulative count is differenced. Its first row holds all the cases until then.
#' * Negative corrections, blank counts and missing dates stay as they are, with a warning.
#'   Repeated dates are an error.
#'
#' @section Late reports:
#' With `reported`, the result has a row for each region, date of onset and date of entry that the
#' file holds, as [nowcast()] takes them. An absent row means no cases. Rows with no date of entry,
#' or entered before their onset, are left out with a warning. Running totals are differenced from
#' one entry to the next within each onset. `by = "week"` moves both dates to their Sundays, and
#' leaves out the entries of an unfinished last week.
#'
#' @section Limits:
#' Text may have 10 GB once unpacked, about 50 million rows and 5000 columns. A workbook may have
#' 1 GB once unpacked. Time and memory grow in proportion to the file, and of a line list in text
#' only the columns in use are held. Packed and UTF-16 files are first copied to [tempdir()].
#'
#' @param file String: the path of a file. Or a data frame.
#' @param date The name or number of the column of dates, or of numbered days. Or two columns: year
#'   and epidemiological week. Or three: year, month and day.
#' @param count The name or number of the column of counts, or `FALSE` if each row is one case.
#'   Several columns are read as one region each.
#' @param region The names or numbers of the columns that give the region, or `FALSE` to add the
#'   regions up.
#' @param where Named list: the values that a row must have to be kept, such as
#'   `list(state = c("RS", "SC"), CLASSI_FIN = 5)`.
#' @param cumulative Logical: are the counts running totals? By default the column's name decides,
#'   and you are asked if its values say otherwise.
#' @param by `"week"` to sum days over epidemiological weeks. Of counts, the part weeks at either
#'   end are left out.
#' @param gaps String: `"keep"` leaves missing dates and blank counts as they are, and `"zero"`
#'   reads them as no cases.
#' @param repeated String: `"stop"` at rows with the same date and region, or `"sum"` them.
#' @param date_order String: `"dmy"`, `"mdy"` or `"ymd"`, for dates such as `01/02/03`.
#' @param decimal_mark String: `"."` or `","`. The other one marks thousands.
#' @param encoding String: the encoding of text that is neither Unicode nor Windows-1252.
#' @param sheet The name or number of a workbook's sheet, or of a file in a zip archive.
#' @param skip Whole number: the rows above the header, if it is not found.
#' @param reported The name or number of the column that says when a case entered the records (or
#'   columns, as for `date`), or `TRUE` to find it: `DT_DIGITA`, `entry_week`, `report_date` and the
#'   like, and failing those the date of notification. See "Late reports".
#' @return A data frame of `dates` and `I`, the new cases, with `region` if the file has regions,
#'   sorted by region and date. With `reported`, that column follows `dates`. For weeks, the
#'   attribute `date_convention` is `"start"` or `"end"` if the file says which day of the week its
#'   dates are.
#' @family readers
#' @examples
#' # Semicolons, Windows-1252, day-first dates, a title and a total row
#' file <- system.file("extdata", "casos.csv", package = "epiox")
#' cases <- read_cases(file)
#' head(cases)
#'
#' read_cases(file, by = "week")
#' @export
read_cases <- function(file, date = NULL, count = NULL, region = NULL, where = NULL,
                       cumulative = NULL, by = NULL, gaps = "keep", repeated = "stop",
                       date_order = NULL, decimal_mark = NULL, encoding = NULL, sheet = NULL,
                       skip = NULL, reported = NULL) {
  options <- list(
    cumulative = if (!is.null(cumulative)) check_flag(cumulative), by = check_choice(by, "week"),
    gaps = check_choice(gaps, c("keep", "zero")) %||% "keep",
    repeated = check_choice(repeated, c("stop", "sum")) %||% "stop"
  )
  form <- file_form(decimal_mark, encoding, sheet, skip, date_order)
  scratch <- tempfile("epiox")
  on.exit(unlink(scratch, recursive = TRUE))
  known <- unlist(column_keys[setdiff(names(column_keys), c("from", "to", "weight", "id"))])
  known <- unique(c(known, given_keys(date, count, region, reported, names(where))))
  table <- open_table(file, form, known, scratch)
  if (is.null(date) && is.null(count) && has_dates_across(table$names)) {
    if (is.numeric(region)) region <- table$names[given_columns(table, region, "region", Inf)]
    table <- stack_date_columns(table)
    date <- 1
    count <- 2
  }

  entries <- choose_entries(table, reported, date)
  dates <- choose_dates(table, date, entries$at)
  named <- given_columns(table, region, "region", Inf)
  places <- named %||% setdiff(region_candidates(table), dates$at)
  counts <- choose_counts(table, count, dates, c(dates$at, entries$at, places))
  places <- setdiff(places, counts)
  if (length(counts) > 1 && !is.null(named)) {
    stop_epiox("Several columns in {.arg count} are one region each, so leave out {.arg region}.")
  }
  if (is.null(counts) && isFALSE(region)) places <- NULL
  chosen <- where_columns(table, where)
  status <- setdiff(known_columns(table, column_keys$status), c(chosen, named))
  # Asking for all the columns at once reads the file once.
  table_columns(table, c(dates$at, entries$at, counts, places, chosen, status))
  days <- table_days(table, dates)
  rows <- dated_rows(table, dates, days, where_rows(table, where), counts)
  check_short_rows(table, rows)
  rows <- confirmed_rows(table, status, rows)
  if (!is.null(counts)) rows <- one_level_rows(table, named, counts[1], rows)
  entered <- if (!is.null(entries)) table_days(table, entries)
  times <- if (!is.null(counts)) group_ids(list(days[rows], (entered %||% days)[rows]))
  places <- named %||% choose_regions(table, places, rows, times)

  layout <- list(
    dates = dates, entries = entries, counts = counts, places = places, is_summed = isFALSE(region)
  )
  if (isTRUE(options$cumulative) && is.null(counts)) {
    stop_epiox("{.arg cumulative} needs a column of counts. Name it with {.arg count}.")
  }
  series <- if (!is.null(entries)) {
    reported_series(table, layout, rows, days, entered, options)
  } else if (is.null(counts)) {
    line_list_series(table, layout, rows, days[rows], options)
  } else {
    count_series(table, layout, rows, days[rows], options)
  }
  case_frame(table, layout, series)
}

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
    if (max(days) < week_sunday(max(days)) + 6) keep_note(table, "The last week may not be over.")
    days <- week_sunday(days)
  }
  region <- if (!is.null(layout$places)) region_labels(table, layout$places, rows)
  series <- new_series(days, rep(1, length(days)), region)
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
    cells$region <- region_labels(table, layout$places, rows)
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
  keep <- without_parts(table, cells$rows, key, others)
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
  table$notes <- c(table$notes, remarks)
  tell_notes(table, "Read {in_figures(sum(cases$I, na.rm = TRUE))} cases from {table$label},
    {if (is_weekly) 'by week, ' else ''}{format(min(dates))} to {format(max(dates))}.")
  cases
}
