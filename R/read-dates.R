# From cells to days since 1970, and epidemiological weeks.

month_names <- list(
  tolower(month.name),
  c("janeiro", "fevereiro", "marco", "abril", "maio", "junho", "julho", "agosto", "setembro",
    "outubro", "novembro", "dezembro"),
  c("enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto", "septiembre",
    "octubre", "noviembre", "diciembre")
)

#' Days as class Date
#' @param days Numeric.
#' @noRd
days_as_dates <- function(days) structure(as.double(days), class = "Date")

#' Days from their parts, with `NA` for a day that does not exist or is not from 1800 to 2199
#' @param year,month,day Numeric.
#' @noRd
calendar_days <- function(year, month, day) {
  days <- as.double(as.Date(sprintf("%.0f-%.0f-%.0f", year, month, day), "%Y-%m-%d"))
  replace(days, !(year %in% 1800:2199 & month %in% 1:12 & day %in% 1:31), NA)
}

#' The Sunday on or before each day
#' @inheritParams days_as_dates
#' @noRd
week_sunday <- function(days) days - (days + 4) %% 7

#' The epidemiological year and week of each day: those of its week's Wednesday
#' @inheritParams days_as_dates
#' @noRd
epi_weeks <- function(days) {
  wednesday <- as.POSIXlt(days_as_dates(week_sunday(days) + 3))
  list(epiyear = wednesday$year + 1900L, epiweek = wednesday$yday %/% 7L + 1L)
}

#' The first day of each week, with `NA` for a week that its year does not have
#' @param year,week Numeric.
#' @param is_iso Logical: ISO weeks, from Monday, in place of epidemiological ones?
#' @noRd
week_days <- function(year, week, is_iso = FALSE) {
  years <- unique(year)
  # Under both rules week 1 is the one that holds 4 January.
  first <- function(years) week_sunday(calendar_days(years, 1, 4) - is_iso) + is_iso
  days <- first(years)[match(year, years)] + 7 * (week - 1)
  replace(days, !week %in% 1:53 | days >= first(years + 1)[match(year, years)], NA)
}

#' The groups of a pattern as a numeric matrix, with `NA` where it does not match
#' @inheritParams decode_text
#' @param pattern String: a regular expression for the whole text.
#' @param groups Whole number.
#' @noRd
captured_numbers <- function(text, pattern, groups) {
  fits <- grepl(pattern, text, perl = TRUE)
  parts <- matrix(NA_real_, length(text), groups)
  for (i in seq_len(groups)) {
    parts[fits, i] <- as.double(sub(pattern, paste0("\\", i), text[fits], perl = TRUE))
  }
  parts
}

#' Dates without their times of day
#' @inheritParams decode_text
#' @noRd
drop_times <- function(text) {
  time <- "(?<=[0-9])(,? |T)[0-9]{1,2}[:h][0-9:.]* ?([AP]M)? ?(Z|[A-Z]{3}|[-+][0-9:]+)?$"
  sub(time, "", text, ignore.case = TRUE, perl = TRUE)
}

#' Every reading of some cells as days
#' @inheritParams decode_text
#' @return A list of numeric vectors: `sure` for forms with one meaning, `serial` for Excel's
#'   numbers, and `dmy`, `mdy` and `ymd` for forms whose order is open.
#' @noRd
date_readings <- function(text) {
  text <- sub("^[a-z-]+[.]?, ", "", fold_text(drop_times(text)))
  full_year <- function(year) ifelse(year < 100, year + ifelse(year < 69, 2000, 1900), year)
  read <- function(text, pattern, order) {
    parts <- captured_numbers(text, paste0("^", pattern, "$"), 3)[, order, drop = FALSE]
    calendar_days(full_year(parts[, 1]), parts[, 2], parts[, 3])
  }
  spelt <- number_months(text)
  sure <- pmin(
    read(text, "([12][0-9]{3})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})", 1:3),
    read(drop_zero_decimals(text), "([12][0-9]{3})([0-9]{2})([0-9]{2})", 1:3),
    read(spelt, "([0-9]{1,2}) m([0-9]+) ([0-9]{2}|[12][0-9]{3})", 3:1),
    read(spelt, "m([0-9]+) ([0-9]{1,2}) ([0-9]{2}|[12][0-9]{3})", c(3, 1, 2)),
    read(spelt, "([12][0-9]{3}) m([0-9]+) ([0-9]{1,2})", 1:3),
    na.rm = TRUE
  )
  open <- "([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{2}|[12][0-9]{3})"
  serial <- captured_numbers(text, "^([1-6][0-9]{4})(?:[.,][0-9]+)?$", 1)[, 1]
  list(
    sure = sure, serial = serial - 25569, dmy = read(text, open, 3:1),
    mdy = read(text, open, c(3, 1, 2)),
    ymd = read(text, "([0-9]{2})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})", 1:3)
  )
}

#' Rewrite `"3 de marco de 2020"` or `"03-mar-2020"` as `"3 m3 2020"`
#' @inheritParams decode_text
#' @noRd
number_months <- function(text) {
  text <- gsub("(?<=[0-9])(st|nd|rd|th|o)\\b|\\bde\\b", "", text, perl = TRUE)
  names <- unlist(month_names)
  word <- sub("^[^a-z]*([a-z]*).*$", "\\1", text)
  month <- rep(1:12, 9)[match(word, c(names, substr(names, 1, 3), substr(names, 1, 4)))]
  parts <- paste0(sub("[a-z].*", "", text), " m", month, " ", sub("^[^a-z]*[a-z]*", "", text))
  trimws(gsub("[-/., ]+", " ", parts))
}

#' Cells that name a year and a week, such as `202005` or `2020-W05`, as the week's first day
#' @inheritParams decode_text
#' @param key String: the column's key, which tells epidemiological weeks from ISO ones.
#' @noRd
week_readings <- function(text, key) {
  text <- value_key(text)
  label <- "(?:se|ew|w|s|kw|semana|week)? ?"
  first <- captured_numbers(text, paste0("^([12][0-9]{3})[-/_ ]?", label, "([0-9]{1,2})$"), 2)
  last <- captured_numbers(text, paste0("^", label, "([0-9]{1,2})[-/_ ]([12][0-9]{3})$"), 2)
  parts <- ifelse(is.na(first), last[, 2:1], first)
  week_days(parts[, 1], parts[, 2], is_iso_week(key, text))
}

#' Whether weeks follow ISO 8601, by their column's name or their form
#' @inheritParams week_readings
#' @noRd
is_iso_week <- function(key, text = "") {
  grepl("iso", key) || (!grepl("epi|^se|mmwr", key) && any(grepl("^[0-9]{4}-?w", text)))
}

#' The share of cells that are dates
#' @inheritParams decode_text
#' @param forms Character: the readings that count.
#' @noRd
share_of_dates <- function(text, forms = c("sure", "serial", "dmy", "mdy")) {
  text <- utils::head(text[grepl("[0-9]", text)], 100)
  if (length(text) == 0) 0 else mean(Reduce(`|`, lapply(date_readings(text)[forms], is.finite)))
}

#' A column of dates as days, with `NA` where a cell is no date
#' @inheritParams column_numbers
#' @noRd
column_days <- function(table, at) {
  column <- table_column(table, at)
  column <- relabel(column, drop_times(levels(column)))
  readings <- date_readings(levels(column))
  order <- table$form$date_order %||% find_date_order(table, at, column, readings)
  days <- pmin(readings$sure, readings[[order]], na.rm = TRUE)
  lag <- table$grid$lag %||% 0
  serial <- readings$serial + lag
  if (sum(!is.na(days)) > sum(!is.na(serial))) {
    # Among written dates, a number is a date only if it falls near them.
    serial[serial < min(days, na.rm = TRUE) - 31 | serial > max(days, na.rm = TRUE) + 31] <- NA
  }
  is_open <- any(!is.na(readings[[order]]))
  if (is_open) {
    words <- c(dmy = "day", mdy = "month", ymd = "year")
    keep_note(table, sprintf("Dates are read with the %s first.", words[[order]]))
  }
  if (any(!is.na(serial))) {
    keep_note(table, "Numbers are read as Excel's days, from {if (lag > 0) 1904 else 1900}.")
  }
  typed <- stats::na.omit(c(readings$sure, serial))
  if (is_open && length(typed) > 0 && all(as.POSIXlt(days_as_dates(typed))$mday <= 12)) {
    warn_epiox(c(
      "The column {.val {table$names[at]}} mixes two forms of date.",
      i = "A spreadsheet set to another country does this, and swaps day and month in the dates
           that it converts. Check {format(days_as_dates(typed[1]))}."
    ), "mixed_dates")
  }
  pmin(days, serial, na.rm = TRUE)[column]
}

#' The readings of open dates under which every one of them is a date
#' @inheritParams decode_text
#' @param readings List from `date_readings()`.
#' @noRd
fitting_orders <- function(text, readings = date_readings(text)) {
  # Only with dashes is 20-03-25 a common way to put the year first.
  readings$ymd[!grepl("-", text, fixed = TRUE)] <- NA
  readings <- readings[c("dmy", "mdy", "ymd")]
  is_open <- Reduce(`|`, lapply(readings, is.finite))
  readings[vapply(readings, function(days) !anyNA(days[is_open]), NA)]
}

#' Whether the day or the month comes first, from the whole column or else the table's other dates
#' @inheritParams find_decimal_mark
#' @param readings List from `date_readings()`, for the column's levels.
#' @noRd
find_date_order <- function(table, at, column, readings) {
  fits <- fitting_orders(levels(column), readings)
  if (length(unique(fits)) == 1) {
    return(names(fits)[1])
  }
  if (length(fits) == 0) {
    only <- function(a, b) { # nolint: object_usage_linter.
      name_cell(table, column, !is.na(readings[[a]]) & is.na(readings[[b]]))
    }
    stop_epiox(c(
      "The dates in {.val {table$names[at]}} are not all in one order:
       {only('dmy', 'mdy')} cannot have the month first, and {only('mdy', 'dmy')} cannot have the
       day first.",
      i = "Correct them, or set {.arg date_order} to {.val dmy} or {.val mdy}."
    ), "ambiguous")
  }
  others <- setdiff(which(apply(table$sample, 2, share_of_dates, c("dmy", "mdy")) > 0.5), at)
  allowed <- lapply(table_columns(table, others), function(x) names(fitting_orders(levels(x))))
  agreed <- Reduce(intersect, allowed, names(fits))
  if (length(agreed) == 1) {
    return(agreed)
  }
  differs <- Reduce(`|`, lapply(fits[-1], `!=`, fits[[1]]))
  days <- format(days_as_dates(vapply(fits, `[`, 0, which(differs)[1])))
  choices <- paste(sprintf("`date_order = \"%s\"` for %s", names(fits), days), collapse = ", or ")
  stop_epiox(c(
    "The dates in {.val {table$names[at]}} could have the day or the month first.",
    i = paste0("For {name_cell(table, column, differs)}, set ", choices, ".")
  ), "ambiguous")
}

#' The first cell of some kind, with its row, for a message
#' @inheritParams find_decimal_mark
#' @param is_it Logical, for the column's levels.
#' @noRd
name_cell <- function(table, column, is_it) {
  level <- which(is_it)[1]
  sprintf("\"%s\" (row %d)", levels(column)[level], match(level, unclass(column)) + table$header)
}
