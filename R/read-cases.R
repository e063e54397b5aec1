#' Read case counts or a line list
#'
#' Reads a table as a health department or a spreadsheet saves it, and gives the new cases by date
#' as [estimate_R()] takes them. It finds the columns of common layouts, in English and Portuguese,
#' and says what it chose. Where a file can be read in two ways, it stops and names the argument
#' that settles it.
#'
#' @section Files:
#' * **Formats:** text separated by commas, semicolons, tabs or bars; xlsx and xls; dBase (DBF);
#'   text packed as gz, bz2 or xz; and zip archives. The content decides, not the file's name.
#' * **Encodings:** UTF-8, UTF-16 and Windows-1252 (Latin-1) are recognised, and text
#'   that was encoded twice is mended. Zero bytes, as a crash leaves them, give a warning.
#' * **Layout:** titles above the header, blank rows, notes and total rows are passed over. Names
#'   match in any case, with or without accents. Messages number rows as a spreadsheet does. The
#'   dates or weeks may also run across the header, with a row for each place.
#' * **TabNet:** DATASUS's exports by week, down or across, against places, years or anything else.
#'   The year comes from the title, and a dash or an absent week is 0.
#' * **Numbers:** `1234.5`, `1,234.5`, `1.234,5` and `1 234,5`. A count of `1.234` is a thousand,
#'   unless the file suggests that points mark decimals, in which case you are asked.
#' * **Dates:** `2020-03-25`, `25/03/2020`, `3/25/20`, `20200325`, `25 mar 2020` and Excel's day
#'   numbers, from 1800 to 2199. A time of day is ignored. The order of day and month is decided
#'   from the whole column, or else from the table's other dates.
#' * **Weeks:** a year and a week, in two columns or as `202013`, give the Sunday that starts the
#'   epidemiological week (see [read_infogripe()]). ISO weeks, such as `2020-W13`, give their
#'   Monday.
#'
#' @section What is changed, and what is not:
#' * A total is never added to its parts. Regions such as `Total`, `World`, or `BR` among Brazil's
#'   states are left out, as is any that follows the sum of the rest more closely than chance
#'   allows. One that is only near that sum gives a warning. Where a date has a `Total` and
#'   also rows by age or sex, the total is kept.
#' * Where a column of classifications holds `Confirmed` among others, only those rows count.
#'   Rows marked as discarded never do, nor those that SINAN's `CLASSI_FIN` discards for dengue,
#'   chikungunya, Zika, measles and rubella. Naming the column in `where` turns this off.
#' * Regions that differ only in case are one. So are those that differ in accents, punctuation or
#'   a number's form, if they are counts that share no date. Otherwise they give a warning.
#' * A line list is counted by date of onset if it has one. Days with no case get 0, and rows with
#'   no date, or an onset later than every entry, are left out with a warning.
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
#' @param year Whole number: the year of weeks that are only numbered, if no title gives it.
#' @return A data frame of `dates` and `I`, the new cases, with `region` if the file has regions,
#'   sorted by region and date. With `reported`, that column follows `dates`. For weeks, the
#'   attribute `date_convention` is `"start"` or `"end"` if the file says which day of the week its
#'   dates are, and `last_day` is where a line list ends within its last week. The class
#'   `epiox_cases` adds only a [plot()][plot.epiox_cases()].
#' @family readers
#' @examples
#' # Semicolons, Windows-1252, day-first dates, a title and a total row
#' file <- system.file("extdata", "casos.csv", package = "epiox")
#' cases <- read_cases(file)
#' head(cases)
#'
#' plot(read_cases(file, by = "week"))
#' @export
read_cases <- function(file, date = NULL, count = NULL, region = NULL, where = NULL,
                       cumulative = NULL, by = NULL, gaps = "keep", repeated = "stop",
                       date_order = NULL, decimal_mark = NULL, encoding = NULL, sheet = NULL,
                       skip = NULL, reported = NULL, year = NULL) {
  options <- list(
    cumulative = if (!is.null(cumulative)) check_flag(cumulative), by = check_choice(by, "week"),
    gaps = check_choice(gaps, c("keep", "zero")) %||% "keep",
    repeated = check_choice(repeated, c("stop", "sum")) %||% "stop"
  )
  form <- file_form(decimal_mark, encoding, sheet, skip, date_order)
  form$year <- if (!is.null(year)) check_number(year, 1800, 2199, whole = TRUE)
  scratch <- tempfile("epiox")
  on.exit(unlink(scratch, recursive = TRUE))
  known <- unlist(column_keys[setdiff(names(column_keys), c("from", "to", "weight", "id"))])
  known <- unique(c(known, given_keys(date, count, region, reported, names(where))))
  table <- open_table(file, form, known, scratch)
  if (table$is_tabnet) {
    keep_note(table, "As in TabNet's tables, a dash or an absent week is 0.")
    options[c("cumulative", "gaps")] <- list(options$cumulative %||% FALSE, "zero")
  }
  stacked <- if (is.null(date) && is.null(count)) stack_dated_columns(table)
  if (!is.null(stacked)) {
    if (is.numeric(region)) region <- table$names[given_columns(table, region, "region", Inf)]
    table <- stacked
    date <- 1
    count <- 2
  }

  layout <- choose_layout(table, date, reported, count, region, options)
  counts <- layout$counts
  entries <- layout$entries
  chosen <- where_columns(table, where)
  used <- c(layout$dates$at, entries$at, counts, layout$named, chosen)
  status <- setdiff(status_columns(table), used)
  # Asking for all the columns at once reads the file once.
  table_columns(table, c(used, layout$places, layout$spare, status, layout$later))
  days <- table_days(table, layout$dates)
  rows <- dated_rows(table, layout$dates, days, where_rows(table, where), counts)
  check_short_rows(table, rows)
  rows <- confirmed_rows(table, status, rows)
  rows <- possible_onset_rows(table, layout$dates$at, layout$later, rows, days)
  if (!is.null(counts)) rows <- one_level_rows(table, layout$named, counts[1], rows)
  entered <- if (!is.null(entries)) table_days(table, entries)
  times <- if (!is.null(counts)) group_ids(list(days[rows], (entered %||% days)[rows]))
  layout["places"] <- list(
    layout$named %||% choose_regions(table, layout$places, layout$spare, rows, times)
  )

  series <- if (!is.null(entries)) {
    reported_series(table, layout, rows, days, entered, options)
  } else if (is.null(counts)) {
    line_list_series(table, layout, rows, days[rows], options)
  } else {
    count_series(table, layout, rows, days[rows], options)
  }
  case_frame(table, layout, series)
}

#' Choose the columns that `read_cases()` reads
#' @inheritParams read_cases
#' @inheritParams line_list_series
#' @return A `layout`, whose `places` are still only candidates. It also has the regions' columns
#'   if they were `named`, `spare` ones, and the `later` date against which to check onsets.
#' @noRd
choose_layout <- function(table, date, reported, count, region, options) {
  entries <- choose_entries(table, reported, date)
  dates <- choose_dates(table, date, entries$at)
  if (!is.null(table$form$year) && is.null(dates$year)) {
    stop_epiox("{.arg year} is for weeks that are only numbered, and the dates here have theirs.")
  }
  named <- given_columns(table, region, "region", Inf)
  places <- named %||% setdiff(region_candidates(table), dates$at)
  counts <- choose_counts(table, count, dates, c(dates$at, entries$at, places))
  layout <- list(
    dates = dates, entries = entries, counts = counts, named = named,
    places = setdiff(places, counts), is_summed = isFALSE(region)
  )
  if (length(counts) > 1 && !is.null(named)) {
    stop_epiox("Several columns in {.arg count} are one region each, so leave out {.arg region}.")
  }
  if (is.null(counts)) {
    if (isTRUE(options$cumulative)) {
      stop_epiox("{.arg cumulative} needs a column of counts. Name it with {.arg count}.")
    }
    if (layout$is_summed) layout$places <- integer()
    if (is.null(entries) && table$keys[dates$at[1]] %in% column_keys$onset) {
      layout$later <- utils::head(known_columns(table, column_keys$entry), 1)
    }
  } else if (is.null(named) && options$repeated == "stop") {
    # Places under less usual names serve only to tell apart rows that would otherwise be refused.
    layout$spare <- setdiff(place_like_columns(table), c(dates$at, counts, places))
  }
  layout
}
