# Which columns of a table hold the dates, the counts and the regions.

#' Choose the columns that give the date
#' @inheritParams set_header
#' @inheritParams read_cases
#' @param taken Integer: the columns that hold the date of entry.
#' @param arg String: the argument that `date` is.
#' @return A list: `at`, the columns, and `kind`: `"date"`, `"week"` (one column, or the year's and
#'   the week's), `"parts"` (year, month and day) or `"number"`.
#' @noRd
choose_dates <- function(table, date, taken = NULL, arg = "date") {
  at <- given_columns(table, date, arg, 3)
  if (length(at) > 1) {
    return(list(at = at, kind = if (length(at) == 2) "week" else "parts"))
  }
  if (length(at) == 1) {
    return(list(at = at, kind = date_kind(table, at, TRUE)))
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
  dates_in_parts(table) %||% dates_by_name(table, dated, taken)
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
      "Name it with {.arg date}. For weeks, name the year's column and the week's."
    }
  ))
}

#' Every row's day, or `NA`
#' @inheritParams set_header
#' @param dates List from `choose_dates()`.
#' @noRd
table_days <- function(table, dates) {
  columns <- table_columns(table, dates$at)
  whole <- function(column) {
    whole_numbers(sub("^(semana|se|week|w) ?", "", fold_text(levels(column))))[column]
  }
  key <- table$keys[dates$at[length(dates$at)]]
  switch(dates$kind,
    date = column_days(table, dates$at),
    number = whole(columns[[1]]),
    parts = calendar_days(whole(columns[[1]]), whole(columns[[2]]), whole(columns[[3]])),
    week = if (length(columns) == 1) {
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
  numeric <- setdiff(numeric, c(taken, known_columns(table, others)))
  sample <- table$sample[nzchar(table$sample[, dates$at[1]]), , drop = FALSE]
  repeats <- anyDuplicated(sample[, taken, drop = FALSE]) > 0
  if (is_line_list(sample, people, numeric, repeats)) {
    return(NULL)
  }
  if (length(numeric) == 1 && !repeats && all(people %in% taken)) {
    return(numeric)
  }
  stop_epiox(c(
    "It is not clear which column counts the cases.",
    i = if (length(numeric) > 0) "These hold numbers: {.val {table$names[numeric]}}.",
    i = "Name it with {.arg count}, or set {.code count = FALSE} if each row is one case."
  ), "ambiguous")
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

#' The columns that may hold the region, the preferred first
#' @inheritParams set_header
#' @noRd
region_candidates <- function(table) {
  known_columns(table, unlist(column_keys[c("state", "area", "town")]))
}

#' Choose the region's columns: those that tell a day's rows apart
#' @inheritParams check_short_rows
#' @param candidates Integer, from `region_candidates()`.
#' @param days Numeric: the days of `rows`, or `NULL` for a line list.
#' @noRd
choose_regions <- function(table, candidates, rows, days) {
  cells <- function(at) lapply(table_columns(table, at), `[`, rows)
  candidates <- Filter(function(at) any(nzchar(used_levels(cells(at)[[1]]))), candidates)
  if (length(candidates) == 0) {
    return(NULL)
  }
  if (is.null(days) || length(candidates) == 1) {
    return(candidates[1])
  }
  towns <- intersect(known_columns(table, column_keys$town), candidates)
  choices <- c(as.list(candidates), lapply(setdiff(towns, candidates[1]), c, candidates[1]))
  groups <- vapply(choices, function(at) max(group_ids(c(list(days), cells(at)))), 0)
  choices[[which.max(groups)]]
}

#' The region of some rows, as a factor. Names that differ only in case are one.
#' @inheritParams check_short_rows
#' @param at Integer: the region's columns.
#' @noRd
region_labels <- function(table, at, rows) {
  columns <- lapply(table_columns(table, at), `[`, rows)
  ids <- if (length(at) == 1) columns[[1]] else group_ids(columns)
  labels <- levels(ids) %||% do.call(paste, c(
    unname(lapply(columns, function(column) as.character(column[!duplicated(ids)]))), sep = ", "
  ))
  labels <- drop_zero_decimals(labels)
  labels[grepl("^[, ]*$", labels)] <- "(unknown)"
  keys <- fold_case(labels)
  commonest <- order(-tabulate(ids, length(labels)))
  region <- relabel(ids, labels[commonest][match(keys, keys[commonest])])
  region <- relabel(match(levels(region), used_levels(region))[region], used_levels(region))
  unknown <- sum(region == "(unknown)")
  if (unknown > 0) {
    warn_epiox(
      "{unknown} row{?s} {?has/have} no {.val {table$names[at]}}, and {?is/are} kept as the region
       {.val (unknown)}.", "no_region"
    )
  }
  region
}
