# Cases by date of onset and date of entry, which a nowcast needs.

#' Choose the columns that give the date of entry, as `choose_dates()` does, or `NULL`
#' @inheritParams set_header
#' @inheritParams read_cases
#' @noRd
choose_entries <- function(table, reported, date) {
  if (is.null(reported) || isFALSE(reported)) {
    return(NULL)
  }
  taken <- given_columns(table, date, "date", 3)
  if (!isTRUE(reported)) {
    entries <- choose_dates(table, reported, arg = "reported")
    if (identical(entries$at, taken)) {
      stop_epiox("{.arg date} and {.arg reported} name the same column. Give onset, then entry.")
    }
    return(entries)
  }
  for (at in setdiff(entry_columns(table), taken)) {
    kind <- date_kind(table, at)
    if (!is.null(kind)) {
      return(list(at = at, kind = kind))
    }
  }
  stop_epiox(c(
    "No column of entry dates was found among {.val {table$names}}.",
    i = "Name the one that says when each case entered the records, with {.arg reported}."
  ))
}

#' The columns whose names say that they date a report, the latest step of reporting first
#' @inheritParams set_header
#' @noRd
entry_columns <- function(table) {
  words <- "digita|entry|entered|report|notific|regist|publi|melde"
  unique(c(known_columns(table, column_keys$entry), grep(words, table$keys)))
}

#' Those of some rows whose date of entry is known, and not before their onset
#' @inheritParams line_list_series
#' @param days,entered Numeric: every row's days of onset and of entry.
#' @noRd
entered_rows <- function(table, layout, rows, days, entered) {
  rows <- dated_rows(table, layout$entries, entered, seq_along(days) %in% rows, layout$counts)
  is_early <- entered[rows] < days[rows]
  name <- function(part) table$names[layout[[part]]$at] # nolint: object_usage_linter.
  if (mean(is_early) > 0.5) {
    stop_epiox(c(
      "In most rows {.val {name('entries')}} comes before {.val {name('dates')}}.",
      i = "Name the column of onsets with {.arg date}, and that of entries with {.arg reported}."
    ))
  }
  if (any(is_early)) {
    warn_epiox(c(
      "{sum(is_early)} row{?s} {?is/are} left out: the entry in {.val {name('entries')}} comes
       before the onset in {.val {name('dates')}}.",
      i = "The first is row {rows[is_early][1] + table$header}. Correct its dates to count it."
    ), "entry_before_onset")
  }
  rows[!is_early]
}

#' Count cases by region, onset and entry
#' @inheritParams entered_rows
#' @inheritParams line_list_series
#' @return A series that also has `entered`, and lacks the rows that would be 0.
#' @noRd
reported_series <- function(table, layout, rows, days, entered, options) {
  if ((layout$dates$kind == "number") != (layout$entries$kind == "number")) {
    stop_epiox("{.arg date} and {.arg reported} must both be dates, or both numbered days.")
  }
  rows <- entered_rows(table, layout, rows, in_entry_weeks(table, layout, days, entered), entered)
  times <- list(days = days[rows], entered = entered[rows])
  series <- sum_entries(case_cells(table, layout, rows, times, options))
  # Running totals grow from one entry date to the next, within each date of onset.
  onsets <- list(I = series$I, region = group_ids(series[c("region", "days")]))
  if (options$cumulative %||% (!is.null(layout$counts) &&
                                 is_cumulative(table, layout$counts, onsets))) {
    keep_note(table, "The counts are running totals for each onset, so differences are taken.")
    series$I <- new_counts(onsets)
  }
  series$is_numbered <- layout$dates$kind == "number"
  if (options$gaps == "zero") series$I[is.na(series$I)] <- 0
  report_odd_counts(series)
  series$days <- in_entry_weeks(table, layout, series$days, series$entered)
  step <- if (identical(series_step(new_series(series$days, series$I)), 7)) 7 else 1
  if (layout$is_summed) series$region <- NULL
  if (!is.null(options$by) && step != 7) {
    check_dated(layout)
    return(c(sum_entries(weekly_entries(table, series)), list(step = 7, convention = "start")))
  }
  c(sum_entries(series), list(step = step))
}

#' Days of onset, moved to the entries' weeks if those are known only by week
#' @inheritParams entered_rows
#' @noRd
in_entry_weeks <- function(table, layout, days, entered) {
  convention <- stated_convention(table, layout$entries)
  if (is.null(convention) || !is.null(stated_convention(table, layout$dates))) {
    return(days)
  }
  keep_note(table, "Entries are known only by week, so onsets are put in the same weeks.")
  sign <- if (convention == "start") 1 else -1
  days - sign * ((sign * (days - entered[!is.na(entered)][1])) %% 7)
}

#' Sum counts by region, onset and entry, and sort them
#' @param cells List of `days`, `entered`, `I` and perhaps `region`, all of one length.
#' @noRd
sum_entries <- function(cells) {
  cells$region <- cells$region %||% relabel(rep(1L, length(cells$I)), "")
  keys <- cells[c("region", "days", "entered")]
  sorted <- do.call(order, unname(keys))
  keys <- lapply(keys, `[`, sorted)
  is_new <- c(TRUE, Reduce(`|`, lapply(keys, function(key) diff(unclass(key)) != 0)))
  sums <- unname(rowsum(cells$I[sorted], cumsum(is_new), reorder = FALSE)[, 1])
  c(lapply(keys, `[`, is_new), list(I = sums))
}

#' Move onsets and entries to the Sundays of their weeks. An unfinished week of entries is left out.
#' @inheritParams weekly_series
#' @noRd
weekly_entries <- function(table, series) {
  last <- max(series$entered)
  is_whole <- week_sunday(series$entered) + 6 <= last
  if (!any(is_whole)) {
    stop_epiox("The entries cover no week up to its Saturday. Leave out {.arg by}.")
  }
  if (!all(is_whole)) {
    keep_note(table, "Entries end on {format(days_as_dates(last))}, so that part week is left out,
                      with {in_figures(sum(series$I[!is_whole], na.rm = TRUE))} cases.")
  }
  list(
    days = week_sunday(series$days[is_whole]), entered = week_sunday(series$entered[is_whole]),
    I = series$I[is_whole], region = series$region[is_whole]
  )
}
