# Which columns of a table hold the dates, the counts and the regions.

#' Choose the columns that give the date
#' @inheritParams set_header
#' @inheritParams read_cases
#' @param taken Integer: the columns that hold the date of entry.
#' @param arg String: the argument that `date` is.
#' @return A list: `at`, the columns, and `kind`: `"date"`, `"week"` (one column, or the year's and
#'   the week's), `"parts"` (year, month and day) or `"number"`. Weeks of one year have `year`.
#' @noRd
choose_dates <- function(table, date, taken = NULL, arg = "date") {
  at <- given_columns(table, date, arg, 3)
  if (length(at) > 1) {
    return(list(at = at, kind = if (length(at) == 2) "week" else "parts"))
  }
  if (length(at) == 1) {
    return(weeks_of_one_year(table, at) %||% list(at = at, kind = date_kind(table, at, TRUE)))
  }
  for (at in setdiff(known_columns(table, column_keys$date), taken)) {
    if (share_of_dates(table$sample[, at]) > 0.5) {
      return(list(at = known_column(table, table$keys[at], "date"), kind = "date"))
    }
  }
  dated <- which(apply(table$sample, 2, share_of_dates, c("sure", "dmy", "mdy")) > 0.5)
  dated <- setdiff(dated, c(taken, grep("nasc|birth|^dob$|updat|atualiza|asof", table$keys)))
  if (length(dated) == 1) {
    return(list(at = dated, kind = "date"))
  }
  dates_in_parts(table) %||% (if (length(dated) == 0) weeks_of_one_year(table)) %||%
    dates_by_name(table, dated, taken)
}

#' What one column of times holds, or `NULL`
#' @inheritParams column_numbers
#' @param is_given Logical: did the user name it?
#' @noRd
date_kind <- function(table, at, is_given = FALSE) {
  cells <- table$sample[, at]
  cells <- cells[grepl("[0-9]", cells)]
  key <- table$keys[at]
  is_weekly <- key %in% column_keys$week || grepl("week|semana", key) ||
    any(grepl("^[0-9]{4}-?W[0-9]", cells))
  if (length(cells) == 0) {
    if (is_given) "date"
  } else if (is_weekly && mean(!is.na(week_readings(cells, key))) > 0.5) {
    "week"
  } else if (share_of_dates(cells) > 0.5) {
    "date"
  } else if (all(grepl("^[0-9]{1,4}$", drop_zero_decimals(cells))) && !is_weekly) {
    if (is_given || key %in% column_keys$day) "number"
  } else if (is_given) {
    "date"
  }
}

#' `choose_dates()` for weeks, or for years, months and days, or `NULL`
#' @inheritParams set_header
#' @noRd
dates_in_parts <- function(table) {
  first <- function(part) known_column(table, column_keys[[part]], "date")
  year <- first("year")
  week <- first("week")
  parts <- c(year, first("month"), first("day"))
  if (length(parts) == 3) {
    list(at = parts, kind = "parts")
  } else if (!is.null(week) && identical(date_kind(table, week), "week")) {
    list(at = week, kind = "week")
  } else if (!is.null(week) && !is.null(year)) {
    list(at = c(year, week), kind = "week")
  }
}

#' The last resort of `choose_dates()`: Excel's numbers or numbered days, or else an error
#' @inheritParams choose_dates
#' @param dated Integer: the columns that hold written dates.
#' @noRd
dates_by_name <- function(table, dated, taken) {
  if (length(dated) > 1) {
    stop_epiox(c(
      "Several columns hold dates: {.val {table$names[dated]}}.",
      i = "Name the one to use with {.arg date}."
    ), "ambiguous")
  }
  named <- which(
    grepl("dat[ae]|^dt|week|semana", table$keys) | table$keys %in% column_keys$day |
      apply(table$sample, 2, function(cells) any(grepl("^[0-9]{4}-?W[0-9]", cells)))
  )
  named <- setdiff(named, taken)
  kinds <- lapply(named, date_kind, table = table)
  if (sum(lengths(kinds)) == 1 && length(known_columns(table, column_keys$month)) == 0) {
    return(list(at = named[lengths(kinds) == 1], kind = unlist(kinds)))
  }
  example <- c(table$sample[, named][nzchar(table$sample[, named])], NA)[1]
  stop_epiox(c(
    "No column of dates was found among {.val {table$names}}.",
    x = if (!is.na(example)) "{.val {example}} is not a whole date: it needs a day and a year.",
    i = if (has_dates_across(table$names)) {
      "The dates run across the header. Leave out {.arg count} to read them from there."
    } else {
      "Name it with {.arg date}. For weeks, name the year's column and the week's, or give
       {.arg year}. Months and years are too long for a period."
    }
  ))
}

#' Every row's day, or `NA`
#' @inheritParams set_header
#' @param dates List from `choose_dates()`.
#' @noRd
table_days <- function(table, dates) {
  columns <- table_columns(table, dates$at)
  whole <- function(column) by_level(column, week_numbers)
  key <- table$keys[dates$at[length(dates$at)]]
  switch(dates$kind,
    date = column_days(table, dates$at),
    number = whole(columns[[1]]),
    parts = calendar_days(whole(columns[[1]]), whole(columns[[2]]), whole(columns[[3]])),
    week = if (!is.null(dates$year)) {
      one_year_days(table, dates$year, whole(columns[[1]]), is_iso_week(key))
    } else if (length(columns) == 1) {
      by_level(columns[[1]], week_readings, key)
    } else {
      week_days(whole(columns[[1]]), whole(columns[[2]]), is_iso_week(key))
    }
  )
}

#' Choose the columns of counts, or `NULL` for a line list
#' @inheritParams table_days
#' @inheritParams read_cases
#' @param taken Integer: the columns that hold something else.
#' @noRd
choose_counts <- function(table, count, dates, taken) {
  if (!is.null(count)) {
    return(given_columns(table, count, "count", Inf))
  }
  keys <- setdiff(unlist(column_keys[c("new", "count", "cumulative")]), table$keys[taken])
  at <- known_column(table, keys, "count")
  numeric <- numeric_columns(table)
  people <- known_columns(table, column_keys$person)
  if (!is.null(at) && (at %in% numeric || length(people) == 0)) {
    return(at)
  }
  others <- unlist(column_keys[c("week", "year", "month", "day", "person", "trait")])
  is_date <- apply(table$sample, 2, share_of_dates, "sure") > 0.9
  numeric <- setdiff(numeric, c(taken, known_columns(table, others), which(is_date)))
  sample <- table$sample[nzchar(table$sample[, dates$at[1]]), , drop = FALSE]
  if (is_line_list(sample, people, numeric, anyDuplicated(sample[, taken, drop = FALSE]) > 0)) {
    return(NULL)
  }
  keys <- c(taken, setdiff(place_like_columns(table), numeric))
  at <- if (all(people %in% taken) && !anyDuplicated(sample[, keys, drop = FALSE])) {
    sole_count(table, numeric) %||% summed_counts(table, numeric)
  }
  if (!is.null(at)) {
    return(at)
  }
  stop_epiox(c(
    "It is not clear which column counts the cases.",
    i = if (length(numeric) > 0) "These hold numbers: {.val {table$names[numeric]}}.",
    i = "Name it with {.arg count}, or set {.code count = FALSE} if each row is one case."
  ), "ambiguous")
}

#' The only column of numbers, or the only one that is no code and no rate, or `NULL`
#' @inheritParams set_header
#' @param numeric Integer: the columns that could be counts.
#' @noRd
sole_count <- function(table, numeric) {
  words <- "id$|^cod|code$|fips|ibge|^lat|^lon|^pop|rate$|^taxa|^tasa|inzidenz|avg|average|percent"
  if (length(numeric) > 1) numeric <- numeric[!grepl(words, table$keys[numeric])]
  if (length(numeric) == 1) numeric
}

#' Where one column is the total of the others: those if they are places, or else it. Or `NULL`.
#' @inheritParams sole_count
#' @noRd
summed_counts <- function(table, numeric) {
  total <- numeric[is_total_text(table$names[numeric])]
  parts <- setdiff(numeric, total)
  if (length(total) != 1 || length(parts) == 0) {
    return(NULL)
  }
  cells <- matrix(whole_numbers(table$sample[, c(total, parts)]), ncol = length(numeric))
  is_sum <- cells[, 1] == rowSums(cells[, -1, drop = FALSE], na.rm = TRUE)
  if (!isTRUE(mean(is_sum, na.rm = TRUE) > 0.9)) {
    return(NULL)
  }
  names <- table$names[parts]
  if (mean(!is.na(state_letters(names)) | grepl("^[0-9]{4,7} ", names)) > 0.5) {
    return(parts)
  }
  keep_note(table, "The total is of {.val {names}}. To read each as a region, name them in
                    {.arg count}.")
  total
}

#' Whether a table with no known column of counts has a row for each case
#' @param sample Character matrix: the first rows that have a date.
#' @param people,numeric Integer: the columns that describe a patient, and that could be counts.
#' @param repeats Logical: do rows share a date and a place?
#' @noRd
is_line_list <- function(sample, people, numeric, repeats) {
  if (length(numeric) == 0) {
    # With one row a day and no patient in sight, a column of counts has been lost or garbled.
    return(repeats || length(people) > 0 || nrow(sample) < 10 || ncol(sample) == 1)
  }
  has_ids <- any(vapply(people, function(at) !anyDuplicated(sample[, at]), NA))
  length(people) > 2 || (repeats && (has_ids || length(people) > 1))
}
