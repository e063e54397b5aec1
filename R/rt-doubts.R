# Flaws of real counts that would bend an estimate without a word.

#' Warn of counts that look like running totals
#'
#' New cases may rise for weeks too, but chance makes them fall now and then. A curve with no noise
#' is a model's, and is let through unless its rises shrink.
#' @param counts Numeric.
#' @noRd
warn_if_cumulative <- function(counts) {
  changes <- diff(counts)
  rises <- sum(changes > 0)
  if (rises < 8 || sum(changes < 0) > rises / 25 || all(diff(changes) >= -2)) {
    return(invisible())
  }
  noise <- sqrt(counts[-1] + counts[-length(counts)])[changes > 0]
  if (rises >= 20 || prod(stats::pnorm(changes[changes > 0] / noise)) < 0.01 ||
        min(utils::tail(changes, 3)) < max(changes) / 4) {
    warn_plainly(c(
      "The counts hardly ever fall, so they may be cumulative. R needs the new cases.",
      "If they are running totals, use `diff(c(0, x))`, or `read_cases(cumulative = TRUE)`."
    ), "cumulative")
  }
}

#' Warn if windows of part weeks would turn the weekly rhythm of reports into a trend
#' @param counts Numeric: daily.
#' @param widths Numeric: the windows' days.
#' @param arg String: the argument that sets them.
#' @noRd
warn_if_rhythm <- function(counts, widths, arg) {
  odd <- widths[widths %% 7 != 0 & widths < 28]
  if (length(odd) <= length(widths) / 2 || length(counts) < 21) {
    return(invisible())
  }
  counts <- utils::tail(counts, 90)
  level <- as.vector(stats::filter(counts, rep(1 / 7, 7)))
  known <- which(level >= 1)
  day <- known %% 7
  if (length(known) < 15 || length(unique(day)) < 7) {
    return(invisible())
  }
  # An analysis of variance, by weekday, of each day's ratio to the week around it.
  ratio <- counts[known] / level[known]
  usual <- stats::ave(ratio, day)
  contrast <- sum((usual - mean(ratio))^2) / 6 / (sum((ratio - usual)^2) / (length(ratio) - 7))
  if (diff(range(usual)) > 0.2 && contrast > stats::qf(0.9999, 6, length(ratio) - 7)) {
    warn_plainly(c(
      sprintf(
        "Counts go from %.0f%% to %.0f%% of their weekly mean with the day of the week.",
        100 * min(usual), 100 * max(usual)
      ),
      sprintf("So R over %d days depends on the weekday on which its window ends.", odd[1]),
      sprintf("Use whole weeks: set %s to make %d days.", arg, 7 * ceiling(odd[1] / 7))
    ), "rhythm")
  }
}

negative_choices <- c("stop", "earlier", "zero")

#' Counts without negative corrections
#' @param counts Numeric, with no `NA`.
#' @param negative String: `"earlier"` or `"zero"`.
#' @inheritParams name_case_day
#' @noRd
without_corrections <- function(counts, negative, dates) {
  rows <- which(counts < 0)
  inform_plainly(sprintf(
    "%d negative count%s, first on %s, %s %s.", length(rows), strrep("s", length(rows) > 1),
    name_case_day(rows[1], dates), if (length(rows) > 1) "are" else "is",
    if (negative == "zero") "set to 0" else "taken from the earlier counts in proportion"
  ), "negative")
  is_whole <- all(counts %% 1 == 0)
  for (row in if (negative == "earlier") rows) {
    totals <- cumsum(pmax(counts[seq_len(row)], 0))
    totals <- totals * max(1 + counts[row] / totals[row], 0)
    counts[seq_len(row)] <- diff(c(0, if (is_whole) round(totals) else totals))
  }
  pmax(counts, 0)
}

#' The periods' lengths, with the last cut to the days that the data cover
#' @inheritParams spread_totals
#' @inheritParams name_case_day
#' @param last_day Date or `NULL`: the last that a line list covers.
#' @param needed Number: the days that the user's windows take.
#' @noRd
covered_lengths <- function(lengths, dates, convention, last_day, needed) {
  n <- length(lengths)
  if (!inherits(dates, "Date") || lengths[n] == 1) {
    return(lengths)
  }
  first <- as.double(dates[n]) - if (convention == "end") lengths[n] - 1 else 0
  covered <- as.double(last_day %||% Sys.Date()) - first + 1
  if (covered < 1 || covered >= lengths[n]) {
    return(lengths)
  }
  if (is.null(last_day) || needed > sum(lengths[-n]) + covered) {
    warn_plainly(c(
      sprintf("The last period is not over: the data cover at most %d of its days.", covered),
      "Counted as a whole one, it makes the last R too low. Leave out that row."
    ), "part_period")
    return(lengths)
  }
  inform_plainly(sprintf(
    "The last week is incomplete, so it counts as the %d day%s up to %s.", covered,
    strrep("s", covered > 1), format(last_day)
  ), "part_period")
  replace(lengths, n, covered)
}

#' A classed warning from finished text
#'
#' Formatting with cli would take longer than a whole estimate.
#' @param lines Character.
#' @param kind String: the class is `epiox_warning_<kind>`.
#' @noRd
warn_plainly <- function(lines, kind) {
  class <- c(paste0("epiox_warning_", kind), "epiox_warning")
  warning(warningCondition(paste(lines, collapse = "\n"), class = class))
}

#' A classed message from finished text
#' @inheritParams warn_plainly
#' @noRd
inform_plainly <- function(lines, kind) {
  condition <- simpleMessage(paste0(lines, "\n", collapse = ""))
  class(condition) <- c(paste0("epiox_message_", kind), "epiox_message", class(condition))
  message(condition)
}
