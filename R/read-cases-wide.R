# Tables whose dates, weeks or years run across the header.

#' A table with a row for each date and place, from one whose header is dated, or else `NULL`
#' @inheritParams set_header
#' @return A table whose first three columns are the dates, the counts and the place.
#' @noRd
stack_dated_columns <- function(table) {
  names <- table$names
  is_week <- is_week_label(names)
  is_year <- whole_numbers(names) %in% 1900:2199
  if (has_dates_across(names)) {
    readings <- date_readings(names)[c("sure", "dmy", "mdy")]
    is_date <- Reduce(`|`, lapply(readings, is.finite))
    weeks <- week_readings(names, "")
    is_weekly <- !any(is_date)
    if (is_weekly) is_date <- !is.na(weeks)
    for (at in which(!is_date & looks_like_value(names))) {
      stop_epiox("The header has {.val {names[at]}} among its dates, which is not a date.")
    }
    dates <- if (is_weekly) weeks[is_date] else names[is_date]
    stack_counts(table, which(is_date), function(rows) rep(dates, each = length(rows)))
  } else if (sum(is_week) > 1 && mean(is_week) > 0.4 && (table$is_tabnet || sum(is_week) > 3)) {
    weeks <- week_numbers(names[is_week])
    year <- Find(x = which(!is_week & grepl("^(ano|year|epiyear)", table$keys)), function(at) {
      any(whole_numbers(table$sample[, at]) %in% 1900:2199)
    })
    days <- if (is.null(year)) one_year_days(table, stated_year(table), weeks)
    table$form$year <- if (!is.null(year)) table$form$year
    stack_counts(table, which(is_week), by = year, function(rows) {
      if (is.null(year)) {
        return(rep(days, each = length(rows)))
      }
      years <- by_level(table_column(table, year), whole_numbers)[rows]
      week_days(rep(years, length(weeks)), rep(weeks, each = length(rows)))
    })
  } else if (any(is_year) && !is.null(week <- week_number_column(table, which(!is_year)))) {
    stack_counts(table, which(is_year), by = week, function(rows) {
      weeks <- by_level(table_column(table, week), week_numbers)[rows]
      week_days(rep(whole_numbers(names[is_year]), each = length(rows)), rep(weeks, sum(is_year)))
    })
  }
}

#' Stack some columns of counts
#'
#' The first column keeps the file's rows, blank ones too, so messages still number them rightly.
#' @inheritParams set_header
#' @param dated Integer: the columns.
#' @param dates_of Function of the rows that hold counts. For each of their cells it gives the text
#'   of a date, or the first day of a week.
#' @param by Whole number or `NULL`: the column that holds the rest of each date.
#' @noRd
stack_counts <- function(table, dated, dates_of, by = NULL) {
  columns <- table_columns(table, seq_along(table$names))
  has_count <- Reduce(`|`, lapply(columns[dated], by_level, is_number_text))
  if (!is.null(by)) has_count <- has_count & !by_level(columns[[by]], is_total_text)
  rows <- which(has_count)
  if (length(rows) == 0) {
    stop_epiox("The header holds dates, but no row below it holds counts.")
  }
  check_short_rows(table, rows)
  others <- setdiff(seq_along(columns), c(dated, by))
  labels <- lapply(columns[others], as.character)
  words <- labels[!others %in% numeric_columns(table) & !is_total_text(names(labels))]
  if (length(words) == 0) words <- labels[others == 1]
  join <- function(a, b) ifelse(nzchar(a) & nzchar(b), paste(a, b, sep = ", "), paste0(a, b))
  place <- Reduce(join, words, character(length(has_count)))
  empty <- as.character(which(!has_count & nzchar(place)) + table$header)
  if (length(empty) > 0) keep_note(table, "Left out with no counts: row{?s} {empty}.")
  unknown <- others[grepl("branco|^ign", table$keys[others])]
  if (length(unknown) > 0) keep_note(table, "Left out with no date: {.val {table$names[unknown]}}.")
  size <- length(has_count) + table$header
  check_series_size(size * length(dated))
  counts <- unlist(lapply(dated, column_numbers, table = table, rows = rows, is_count = TRUE))
  dates <- dates_of(rows)
  is_weekly <- is.numeric(dates)
  is_kept <- if (is_weekly) kept_week_cells(table, dates, counts, !is.null(by)) else TRUE
  stack <- function(values) {
    cells <- matrix("", size, length(dated))
    cells[rows + table$header, ] <- replace(rep_len(values, length(counts)), !is_kept, "")
    as.vector(cells)
  }
  long <- c(
    list(date = stack(if (is_weekly) format(days_as_dates(dates)) else dates)),
    list(cells = stack(cells_as_text(counts))),
    lapply(c(list(region = place), labels), function(text) stack(text[rows]))
  )
  if (is_weekly) names(long)[1] <- "week start"
  form <- utils::modifyList(table$form, list(decimal_mark = ".", encoding = NULL))
  stacked <- open_table(quick_frame(long), form)
  stacked$label <- table$label
  stacked$is_stacked <- TRUE
  stacked$notes <- c(table$notes, if (is.null(by)) {
    "The dates are the header's, and each row is a place."
  } else {
    "The table has weeks against years."
  })
  stacked
}

#' Which cells of a table by weeks count: those of weeks that exist, and that have come
#' @inheritParams set_header
#' @param days,counts Numeric, for each cell.
#' @param has_years Logical: is it a grid of weeks and years, whose last year may not be over?
#' @noRd
kept_week_cells <- function(table, days, counts, has_years) {
  has_cases <- !counts %in% c(0, NA)
  lost <- sum(counts[is.na(days) & has_cases])
  if (lost > 0) {
    warn_epiox(
      "{lost} case{?s} {?is/are} left out, with no week or one that its year does not have.",
      "no_date"
    )
  }
  last <- if (has_years) max(days[has_cases], -Inf, na.rm = TRUE) else Inf
  if (any(days > last, na.rm = TRUE)) {
    keep_note(table, "The weeks after the last case are left out, as they may be yet to come.")
  }
  !is.na(days) & days <= last
}
