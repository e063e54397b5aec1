#' Score nowcasts and forecasts on the past
#'
#' Repeats [nowcast()] at each date of `now`, on only what had been entered by then. It scores the
#' result and a simple baseline on the periods whose counts have since become complete.
#'
#' The baseline nowcast is the chain ladder: it scales each count by the share that was seen at its
#' lag in the last 20 weeks or 28 days (or more, if delays are long), with the spread of its last 20
#' errors. The baseline forecast is flat, with the spread of all past changes. A relative WIS under
#' 1 beats them. The 50% and 90% bands should hold about that share of outcomes, or more where
#' counts are near 0.
#'
#' @inheritParams nowcast
#' @param by String: the period, `"week"` or `"day"`. For `summary()`, the columns to average
#'   within, or `NULL` for none.
#' @param now Dates. Those at which the series is too short are left out with a warning.
#' @param max_delay As for [nowcast()]. The default is chosen once, at the last date of `now`.
#' @return A data frame as from [score_quantiles()], with a row for each `now`, region and period.
#'   It has the further columns `horizon`, which is 0 for the period of `now` and negative before
#'   it, and `baseline_wis`. `summary()` gives the number `n` of predictions, their mean `wis`, the
#'   `relative_wis` and the coverage. `plot()` draws the last two by horizon, as a ggplot.
#' @family surveillance
#' @examples
#' cases <- read_cases(system.file("extdata", "entries.csv", package = "epiox"), reported = TRUE)
#' scores <- backtest(cases, now = as.Date("2024-04-07") + 7 * 0:5, max_delay = 6, horizon = 2)
#' summary(scores, by = "horizon")
#' @export
backtest <- function(x, now, max_delay = NULL, by = c("week", "day"), horizon = 0) {
  by <- check_choice(by, c("week", "day"), partial = TRUE)
  horizon <- check_horizon(horizon, by)
  rows <- surveillance_rows(x)
  if (missing(now)) {
    stop_epiox("{.arg now} is needed: the past dates at which to nowcast.")
  }
  now <- sort(unique(check_now(now)))
  max_delay <- choose_max_delay(period_table(rows, max(now), by), max_delay)
  if (max_delay + horizon == 0) {
    stop_epiox("These counts are final, so nothing is predicted. Set {.arg horizon} above 0.")
  }
  run_backtest(rows, now, max_delay, by, horizon)
}

#' `backtest()`, on checked arguments
#' @inheritParams period_table
#' @inheritParams nowcast
#' @param last Integer: the day up to which `rows` are complete; by default their last.
#' @noRd
run_backtest <- function(rows, now, max_delay, by, horizon, last = NULL) {
  outcomes <- final_outcomes(rows, by, max_delay, last)
  outcomes <- outcomes[!is.na(outcomes$I), ]
  progress <- new_watcher("Backtesting")
  on.exit(progress$close())
  parts <- lapply(seq_along(now), function(k) {
    if (!progress$tick(k - 1, length(now))) progress$rethrow()
    tryCatch(
      {
        table <- suppressWarnings(suppressMessages(period_table(rows, now[k], by)))
        score_origin(table, .Date(as.double(now[k])), max_delay, horizon, outcomes)
      },
      epiox_error_short = conditionMessage
    )
  })
  is_short <- vapply(parts, is.character, NA)
  scores <- do.call(rbind, parts[!is_short])
  if (NROW(scores) == 0) {
    stop_epiox(c(
      "Nothing could be scored.",
      x = if (any(is_short)) "{parts[is_short][[sum(is_short)]]}",
      i = if (!all(is_short)) "No predicted period is complete yet. Choose an earlier {.arg now}."
    ), "short")
  }
  if (any(is_short)) {
    now <- .Date(now[is_short])
    warn_epiox("The series is too short at {length(now)} date{?s}, up to {max(now)}.", "short")
  }
  structure(
    scores,
    row.names = seq_len(nrow(scores)), format.version = stored_format,
    class = c("epiox_backtest", "data.frame")
  )
}

#' The scores of the nowcast and the baseline at one date
#' @inheritParams run_nowcast
#' @param now Date.
#' @param outcomes Data frame from `final_outcomes()`.
#' @noRd
score_origin <- function(table, now, max_delay, horizon, outcomes) {
  quantiles <- lapply(c(FALSE, TRUE), function(is_baseline) {
    nowcast_quantiles(run_nowcast(table, max_delay, horizon, is_baseline), hub_levels, max_delay)
  })
  values <- lapply(quantiles, function(one) t(matrix(one$value, length(hub_levels))))
  keys <- keep_rows(quantiles[[1]][c("region", "dates")], quantiles[[1]]$quantile == 0.5)
  outcomes <- keep_rows(outcomes, as.double(outcomes$dates) %in% as.double(keys$dates))
  observed <- outcomes$I[match_rows(keys, outcomes)]
  kept <- !is.na(observed + values[[1]][, 1] + values[[2]][, 1])
  scores <- lapply(values, function(one) {
    interval_scores(one[kept, , drop = FALSE], hub_levels, observed[kept])
  })
  dates <- keys$dates[kept]
  quick_frame(c(
    list(
      region = keys$region[kept], now = rep(now, sum(kept)), dates = dates,
      horizon = as.double(dates - max(table$dates)) / table$period
    ),
    scores[[1]], list(baseline_wis = scores[[2]]$wis)
  ))
}

#' @rdname backtest
#' @param object A result of `backtest()`. So is `x`, for `plot()`.
#' @param ... Not used.
#' @export
summary.epiox_backtest <- function(object, by = c("region", "horizon"), ...) {
  refuse_extras(...)
  check_stored(object)
  table <- mean_scores(object, by, c("wis", "baseline_wis", "coverage_50", "coverage_90"))
  table$relative_wis <- table$wis / table$baseline_wis
  table[c(by, "n", "wis", "baseline_wis", "relative_wis", "coverage_50", "coverage_90")]
}

#' @rdname backtest
#' @export
plot.epiox_backtest <- function(x, ...) {
  refuse_extras(...)
  table <- summary(x, by = "horizon")
  measures <- c("WIS over the baseline's", "Share in the 50% band", "Share in the 90% band")
  values <- table[c("relative_wis", "coverage_50", "coverage_90")]
  points <- stack_variables(table$horizon, stats::setNames(values, measures))
  marks <- data.frame(variable = factor(measures, measures), value = c(1, 0.5, 0.9))
  ggplot2::ggplot(points, columns_aes(x = "time", y = "value")) +
    ggplot2::geom_hline(columns_aes(yintercept = "value"), marks, linetype = "dashed") +
    ggplot2::geom_point(colour = band_colour, na.rm = TRUE) +
    ggplot2::expand_limits(y = 0:1) +
    ggplot2::facet_wrap("variable", scales = "free_y") +
    time_panels(character(), 1) +
    ggplot2::labs(x = "Periods after now", y = NULL)
}
