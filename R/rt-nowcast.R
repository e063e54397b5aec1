#' Complete the last weeks of a series, and forecast the next
#'
#' Recent cases are still being entered, so the last counts of a file always seem to fall.
#' `nowcast()` estimates what they will come to, and with `horizon` what follows.
#' `vignette("surveillance")` is a guide.
#'
#' @section Dates:
#' Dates that all share a weekday label their weeks, and `now` picks its week. Other dates are
#' summed from Sunday to Saturday, and a part week at the end is left out. No row entered after
#' `now` is used. A case entered before its onset is left out with a warning, and a negative
#' correction is taken from the earlier entries of its onset. Cases of the very first date of entry
#' always count, as that may be when records began.
#'
#' @section The nowcast:
#' Counts by onset and delay are negative binomial. Their total follows a damped trend. The chance
#' that a waiting case is entered depends on its delay, drifts over time, and varies with the date
#' of entry, so a slow week's backlog comes later. Daily data add effects of the weekdays. The model
#' is fitted to the last 40 weeks or 56 days, or more if delays are long, by Laplace's
#' approximation. It is then run at ten earlier dates, and its spread is scaled to the errors that
#' it made there. Small regions start from the delays and trend of all regions together.
#'
#' @section The forecast:
#' A damped trend of the log weekly counts is corrected by the other regions' trend and by the same
#' weeks of past years, and blended with a flat forecast. Its spread is fitted to its past errors.
#' Days are drawn around the weeks' curve, with the weekdays' recent shares.
#'
#' The forecast expects growth to fade, so it runs low early in a new epidemic.
#' Neither part foresees a sudden change, in transmission or in reporting. Weekly counts take two
#' weeks or more to show one. Use [backtest()] to see how well the bands held on your data.
#'
#' @param x Data frame, as from [read_cases()]: `dates` (of onset), `reported` (the date of entry),
#'   `I` (the cases), and optionally `region`. Repeated rows add up, and an absent row is 0. Without
#'   `reported` the counts are final, and an absent date or `NA` is unknown.
#' @param now Date, or a string such as `"2024-03-31"`: by default the last date of `x`.
#' @param max_delay Whole number of periods, up to 366. The target is the cases entered within this
#'   delay. By default it covers 95% of older cases, and a message gives it.
#' @param by String: the period, `"week"` or `"day"`.
#' @param horizon Whole number: how many periods to forecast, up to 48 weeks or 329 days.
#' @return A list of class `epiox_nowcast`, with [methods][as.data.frame.epiox_nowcast]. It has the
#'   `regions`, the periods' `dates` up to `now`, the matrix of counts `seen`, and `draws`: an array
#'   of 1000 joint draws by periods by regions, of the cases beyond those seen in the last
#'   `max_delay` periods and in the future ones. `failed` lists any region that could not be done,
#'   with the reason.
#' @references Bastos LS, Economou T, Gomes MFC, et al. (2019). A modelling approach for correcting
#'   reporting delays in disease surveillance data. *Statistics in Medicine* 38, 4363-4377.
#' @family surveillance
#' @examples
#' cases <- read_cases(system.file("extdata", "entries.csv", package = "epiox"), reported = TRUE)
#' latest <- nowcast(cases, horizon = 4)
#' latest
#' plot(latest)
#' estimate_R(latest, "parametric_si", config = list(mean_si = 4.9, std_si = 1.5))
#' @export
nowcast <- function(x, now = NULL, max_delay = NULL, by = c("week", "day"), horizon = 0) {
  by <- check_choice(by, c("week", "day"), partial = TRUE)
  horizon <- check_horizon(horizon, by)
  rows <- surveillance_rows(x)
  if (length(now) > 1) {
    stop_epiox("{.arg now} must be one date. {.fn backtest} takes several.")
  }
  table <- period_table(rows, check_now(now %||% .Date(max(rows$reported %||% rows$dates))), by)
  result <- run_nowcast(table, choose_max_delay(table, max_delay), horizon)
  if (length(table$dates) < 2 * result$max_delay) {
    warn_epiox(c(
      "Only {length(table$dates) - result$max_delay} periods are complete, so the delays are poorly
       known, and the nowcast may be far too high.",
      i = "Give more of the past, or lower {.arg max_delay} to {length(table$dates) %/% 2}."
    ), "short")
  }
  warn_if_stale(table)
  warn_if_runaway(result)
  warn_if_failed(result$failed)
  result
}

#' Check `horizon`. Past years inform a forecast of under a year.
#' @inheritParams nowcast
#' @noRd
check_horizon <- function(horizon, by) {
  as.integer(check_number(horizon, 0, c(week = 48, day = 329)[[by]], whole = TRUE))
}

#' Nowcast a table
#' @param table List from `period_table()`.
#' @inheritParams nowcast
#' @param is_baseline Logical: use the chain ladder and the flat forecast instead?
#' @noRd
run_nowcast <- function(table, max_delay, horizon, is_baseline = FALSE) {
  periods <- length(table$dates)
  least <- if (table$period == 1) 14 else 4
  if (periods < max(max_delay + 2, least)) {
    stop_epiox(c(
      "The series is too short: it has {count_periods(periods, table$period)},
       and needs {max(max_delay + 2, least)}.",
      i = if (periods >= least) "Lower {.arg max_delay} to {periods - 2}, or give more data.",
      i = if (periods < least) "Give more of its past, or wait for more data."
    ), "short")
  }
  entry_periods <- max(periods - first_entry(table$entries), 0)
  if (max_delay > 0 && entry_periods < 3) {
    stop_epiox(c(
      "The entries are too few to show the delays: they cover {entry_periods} period{?s}, of the 3
       that are needed.",
      i = "{.field reported} must say when each case was entered, not when the file was made."
    ), "short")
  }
  counts <- list(
    regions = length(table$regions), periods = periods, final_counts = table$final_counts,
    entries = with_backlog(table$entries, max_delay)
  )
  plan <- list(
    max_delay = max_delay, horizon = horizon, is_daily = table$period == 1,
    entry_periods = entry_periods, is_baseline = is_baseline
  )
  run <- engine_run(rs_nowcast, counts, plan, label = "Nowcasting")
  seen <- matrix(run$seen, periods, dimnames = list(NULL, table$regions))
  if (horizon > 0 && anyNA(seen)) {
    is_short <- colSums(!is.na(seen)) < least | is.na(run$draws[1, max_delay + 1, ])
    run$reasons[is_short] <- sprintf(
      "It is too short: it needs %d known %ss.", least, period_name(table$period)
    )
    run$draws[, , is_short] <- NA
  }
  structure(
    c(table[c("regions", "dates", "period", "first_day", "rows")], list(
      max_delay = max_delay, horizon = horizon, seen = seen, draws = run$draws,
      failed = failed_regions(table$regions, run$reasons), format.version = stored_format
    )),
    class = "epiox_nowcast"
  )
}

#' Warn if entries stop before `now`, which would be read as an end of the cases
#' @inheritParams run_nowcast
#' @noRd
warn_if_stale <- function(table) {
  entries <- table$entries
  if (is.null(entries)) {
    return(invisible())
  }
  age <- length(table$dates) - 1 - entries$onset - entries$delay
  quiet <- min(age[entries$count != 0], Inf)
  week <- 7 / table$period
  is_long <- is.finite(quiet) && quiet * table$period > 4
  if (is_long && sum(entries$count[age < quiet + week]) * quiet / week > 20) {
    warn_epiox(c(
      "Nothing was entered in the last {count_periods(quiet, table$period)}.",
      i = "That is read as no cases. If the file is older, set {.arg now} to its date."
    ), "stale")
  }
}

#' Warn of regions whose last estimate dwarfs every count seen, which odd delays can cause
#' @param x An `epiox_nowcast`.
#' @noRd
warn_if_runaway <- function(x) {
  if (x$max_delay > 0) {
    to_come <- engine_run(rs_nowcast_quantiles, x$draws[, x$max_delay, ], 0.5, random = FALSE)
    warn_regions(
      x$regions[which(to_come > 10 * (apply(x$seen, 2, max) + 1))],
      "the last estimate is over ten times any count seen. Check it with `backtest()`.",
      "epiox_warning_runaway"
    )
  }
}
