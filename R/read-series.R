# A series is a list of `days`, `I` and the factor `region`, sorted by region and then day.

#' Sum counts by region and day, and sort them
#' @param days,counts Numeric.
#' @param region Factor, or `NULL` for one region.
#' @noRd
new_series <- function(days, counts, region = NULL) {
  region <- region %||% relabel(rep(1L, length(days)), "")
  first <- min(days)
  span <- max(days) - first + 1
  key <- (as.integer(region) - 1) * span + days - first
  keys <- sort(unique(key))
  list(
    days = keys %% span + first, I = unname(rowsum(counts, match(key, keys))[, 1]),
    region = relabel(keys %/% span + 1, levels(region))
  )
}

#' Whether each row of a series is its region's first
#' @param series List from `new_series()`.
#' @noRd
is_first_row <- function(series) !duplicated(as.integer(series$region))

#' The days since the row before, or `NA` in a region's first row
#' @inheritParams is_first_row
#' @noRd
day_steps <- function(series) replace(c(NA, diff(series$days)), is_first_row(series), NA)

#' A series' period: 1, 7, or `NA` if it is neither daily nor weekly
#' @inheritParams is_first_row
#' @noRd
series_step <- function(series) {
  steps <- stats::na.omit(day_steps(series))
  if (length(steps) == 0) {
    1
  } else if (all(steps %% 7 == 0) && any(steps == 7)) {
    7
  } else if (mean(steps < 7) >= 0.5) {
    1
  } else {
    NA
  }
}

#' A row of a series in words
#' @inheritParams is_first_row
#' @param row Whole number.
#' @param shift Number of days to add.
#' @noRd
name_series_row <- function(series, row, shift = 0) {
  day <- series$days[row] + shift
  region <- as.character(series$region[row])
  paste0(
    if (isTRUE(series$is_numbered)) paste("day", day) else format(days_as_dates(day)),
    if (length(region) == 1 && nzchar(region)) paste(" in", region)
  )
}

#' Give every region a row for each period, with 0 where it had none
#' @inheritParams is_first_row
#' @param step Number of days.
#' @param is_shared Logical: one calendar for all, in place of each region's own first to last day?
#' @noRd
fill_series <- function(series, step, is_shared) {
  is_first <- is_first_row(series)
  first <- series$days[is_first]
  last <- series$days[c(is_first[-1], TRUE)]
  if (is_shared) {
    first[] <- min(first)
    last[] <- max(last)
  }
  sizes <- (last - first) %/% step + 1
  check_series_size(sum(sizes))
  group <- cumsum(is_first)
  at <- (cumsum(sizes) - sizes)[group] + (series$days - first[group]) %/% step + 1
  series$I <- replace(numeric(sum(sizes)), at, series$I)
  series$days <- rep(first, sizes) + (sequence(sizes) - 1) * step
  series$region <- rep(series$region[is_first], sizes)
  series
}

#' Refuse a result that is over the limit
#' @param rows Number.
#' @noRd
check_series_size <- function(rows) {
  if (rows > read_limits$rows) {
    stop_epiox(c(
      "The result would have {in_figures(rows)} rows, and the limit is
       {in_figures(read_limits$rows)}.",
      i = "Check the first and last dates, or set {.arg where}, {.arg region} or {.arg by}."
    ), "limit")
  }
}

#' Whether counts are cumulative, by the column's name and by how they move
#' @inheritParams column_numbers
#' @inheritParams is_first_row
#' @noRd
is_cumulative <- function(table, at, series) {
  key <- table$keys[at[1]]
  if (key %in% column_keys$new || grepl("new|nov[oa]s|daily|diari", key)) {
    return(FALSE)
  }
  changes <- c(NA, diff(series$I))[!is_first_row(series)]
  rises <- sum(changes > 0, na.rm = TRUE)
  falls <- sum(changes < 0, na.rm = TRUE)
  says <- function(keys) keys %in% column_keys$cumulative | grepl("cumul", keys)
  # Beside a cumulative column, a plain "cases" is new.
  is_beside <- key %in% column_keys$count && any(table$keys[-at] %in% column_keys$cumulative)
  problem <- if (says(key)) {
    if (falls > max(1, rises / 3)) "is named as cumulative, but often falls"
  } else if (!is_beside && ((rises >= 4 && falls == 0) || rises >= 12 * max(falls, 1))) {
    "hardly ever falls, so it could hold new cases or a running total"
  }
  if (!is.null(problem)) {
    stop_epiox(c(
      "The column {.val {table$names[at[1]]}} {problem}.",
      i = "Set {.code cumulative = FALSE} for new cases, or {.code cumulative = TRUE}."
    ), "ambiguous")
  }
  says(key)
}

#' New cases from running totals
#' @inheritParams is_first_row
#' @noRd
new_counts <- function(series) {
  known <- which(!is.na(series$I))
  is_first <- !duplicated(as.integer(series$region)[known])
  replace(series$I, known, ifelse(is_first, series$I[known], c(0, diff(series$I[known]))))
}

#' A series of new cases from one of running totals, whose first count may be far too large
#' @inheritParams is_first_row
#' @noRd
difference_series <- function(series) {
  known <- which(!is.na(series$I))
  totals <- series$I[known]
  is_first <- !duplicated(as.integer(series$region)[known])
  series$I <- new_counts(series)
  later <- stats::ave(ifelse(is_first, 0, series$I[known]), cumsum(is_first), FUN = max)
  large <- known[is_first & totals > 2 * later & later > 0]
  if (length(large) > 0) {
    warn_epiox(c(
      "The first count, {in_figures(series$I[large[1]])} for {name_series_row(series, large[1])},
       holds all the cases until then.",
      i = "Drop that row if the epidemic began before the file does."
    ), "first_total")
  }
  series
}

#' Report the gaps, blanks, corrections and fractions in a series, and fill gaps if asked
#' @inheritParams fill_series
#' @inheritParams read_cases
#' @noRd
review_series <- function(series, step, gaps) {
  steps <- day_steps(series)
  if (is.na(step)) {
    (if (gaps == "zero") stop_epiox else warn_epiox)(
      "The dates are neither daily nor weekly: {name_series_row(series, which(steps != 7)[1])} comes
       {steps[which(steps != 7)[1]]} day{?s} after the row before.", "gaps"
    )
  } else if (gaps == "zero") {
    series$I[is.na(series$I)] <- 0
    series <- fill_series(series, step, FALSE)
  } else if (any(steps > step, na.rm = TRUE)) {
    warn_epiox(c(
      paste("There is no row for {sum(steps / step - 1, na.rm = TRUE)}",
            if (step == 7) "week{?s}," else "day{?s},",
            "starting with {name_series_row(series, which(steps > step)[1] - 1, step)}."),
      i = "If they had no cases, set {.code gaps = \"zero\"}."
    ), "gaps")
  }
  report_odd_counts(series)
  series
}

#' Warn of counts that are blank, negative or not whole
#' @inheritParams is_first_row
#' @noRd
report_odd_counts <- function(series) {
  report <- function(is_it, what, advice, kind) {
    rows <- which(is_it)
    if (length(rows) > 0) {
      warn_epiox(c(
        "{length(rows)} count{?s} {?is/are} {what}, starting with {series$I[rows[1]]} for
         {name_series_row(series, rows[1])}.",
        i = advice
      ), kind)
    }
  }
  report(is.na(series$I), "blank", "If blank means none, set {.code gaps = \"zero\"}.", "blank")
  report(series$I < 0, "negative", "Such corrections are kept as they are.", "negative")
  report(series$I %% 1 != 0, "not whole", "Check that the column is not a rate.", "fraction")
}

#' Sum a daily series over epidemiological weeks, leaving out those that it covers in part
#' @inheritParams set_header
#' @inheritParams is_first_row
#' @noRd
weekly_series <- function(table, series) {
  sundays <- week_sunday(series$days)
  is_first <- is_first_row(series)
  group <- cumsum(is_first)
  is_whole <- sundays >= series$days[is_first][group] &
    sundays + 6 <= series$days[c(is_first[-1], TRUE)][group]
  if (!any(is_whole)) {
    stop_epiox("The dates cover no whole week from Sunday to Saturday. Leave out {.arg by}.")
  }
  if (!all(is_whole)) {
    keep_note(table, "Part weeks at the ends are left out, with
                 {in_figures(sum(series$I[!is_whole], na.rm = TRUE))} cases.")
  }
  new_series(sundays[is_whole], series$I[is_whole], series$region[is_whole])
}

#' Warn of a line list's dates that lie a year from the rest, or months if they are few
#' @inheritParams is_first_row
#' @noRd
check_stray_days <- function(series) {
  days <- sort(unique(series$days))
  share <- cumsum(rowsum(series$I, series$days)[, 1])[-length(days)] / sum(series$I)
  jump <- which(diff(days) > ifelse(pmin(share, 1 - share) <= 0.02, 90, 366))[1]
  if (!is.na(jump)) {
    warn_epiox(
      "There is no case between {days_as_dates(days[jump])} and {days_as_dates(days[jump + 1])}.
       Check for a mistyped year or month.", "stray_dates"
    )
  }
}
