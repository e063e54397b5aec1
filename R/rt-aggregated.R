#' Check the settings for turning totals into daily counts
#' @inheritParams estimate_R
#' @noRd
reconstruction_plan <- function(recon_opt = "naive", iter = 10, tol = Inf, grid = list()) {
  grid <- fill_rt_settings(list(precision = 0.001, min = -1, max = 1), as.list(grid))
  origin <- check_number(grid$min, -1000, 1000, arg = "grid$min")
  span <- check_number(grid$max, min = origin, max = 1000, arg = "grid$max") - origin
  list(
    match = check_choice(recon_opt, c("naive", "match"), partial = TRUE) == "match",
    iter = check_count(iter),
    tol = check_number(tol, min = 0), origin = origin,
    precision = check_number(grid$precision, 1e-12, span, arg = "grid$precision")
  )
}

#' The first day of the first period for which R can be estimated
#' @param lengths Numeric: the periods' lengths.
#' @param mean_si Number.
#' @noRd
first_estimable_day <- function(lengths, mean_si) {
  ends <- cumsum(lengths)
  period <- which(ends > mean_si & seq_along(ends) > 1)[1]
  if (is.na(period)) {
    stop_epiox(c(
      "{.arg incid} has only {length(ends)} period{?s}, of {sum(lengths)} days in all.",
      i = "It needs two or more, and more days than the mean serial interval."
    ))
  }
  ends[period - 1] + 1
}

#' Replace evenly spread local cases by curves that grow as R implies
#' @param series List from `incidence_series()`, with `lengths`.
#' @param si List from `serial_intervals()`.
#' @param prior List from `rt_prior()`.
#' @param plan List from `reconstruction_plan()`.
#' @noRd
reconstruct_days <- function(series, si, prior, plan) {
  weights <- lapply(si$weights, resize_weights, max(lengths(si$weights)))
  weights <- Reduce(`+`, weights) / length(weights)
  ends <- cumsum(series$lengths)
  periods <- list(t_start = ends - series$lengths + 1, t_end = ends)
  args <- c(plan[names(plan) != "tol"], list(
    prior = prior, weights = weights, trimmed = without_far_tail(weights), mean = mean(si$mean)
  ))
  flat <- c(series[c("local", "imported")], periods)
  daily <- engine_run(rs_rt_reconstruct, flat, args, random = FALSE)
  if (daily$change > plan$tol) {
    inform_plainly(sprintf(
      "The last round moved a daily count by %.2g. Raise `iter`, or lower `grid$precision`.",
      daily$change
    ), "convergence")
  }
  series$local <- daily$local
  series
}

#' Weights without the far tail, which would rule the rate of a fast decline
#' @param weights Numeric.
#' @noRd
without_far_tail <- function(weights) {
  weights <- weights[seq_len(max(0, which(weights >= 1e-6)))]
  weights / sum(weights)
}

#' The cases before a series starts, if it grew then as it did at first
#' @param series List from `incidence_series()`.
#' @param window Whole number: the first days to fit, or 0 for no cases.
#' @noRd
impute_earlier_cases <- function(series, window) {
  if (window == 0) {
    return(numeric())
  }
  if (!is.null(series$lengths)) {
    stop_epiox("{.arg backimputation_window} is for daily counts only.")
  }
  check_number(window, min = 2, max = length(series$local), arg = "backimputation_window")
  line <- stats::lm.fit(cbind(1, seq_len(window)), log(series$local[seq_len(window)] + 0.5))
  line <- unname(line$coefficients)
  if (window <= 5 || line[2] < -1e-12) {
    warn_epiox(c(
      "Back-imputation rests on a growth rate of {signif(line[2], 2)} a day, over {window} days.",
      i = "It needs counts that grow for six days or more. Lengthen the window, or do without it."
    ), "imputation")
  }
  earlier <- pmin(exp(line[1] + line[2] * (-100:0)) - 0.5, 1e15)
  pmax(earlier, 0)[cumsum(earlier >= 0) > 0]
}

#' Add up daily counts, or impute those before a series starts
#'
#' `aggregate_inc()` makes totals such as [estimate_R()] takes with `dt`. `backimpute_I()` shows the
#' cases that its `backimputation_window` stands in for: the growth of the first counts, extended
#' back for up to 101 steps.
#'
#' @param incid For `aggregate_inc()`, a numeric vector of daily counts. For `backimpute_I()`,
#'   incidence as for [estimate_R()].
#' @param dt Integers, such as `7L`, recycled: the days in each period.
#' @param window_b Whole number: the first counts to which the growth is fitted.
#' @return `aggregate_inc()` gives the totals, as integers if they are whole. A part period at the
#'   end is left out, with a message. `backimpute_I()` gives a data frame of `local` and `imported`,
#'   after `dates` and `I` if `incid` has them: the imputed rows, the first of which counts as
#'   imported, and then the data.
#' @family reproduction numbers
#' @examples
#' cases <- c(3, 4, 7, 9, 14, 18, 27, 31, 40, 38, 41, 35, 28, 24)
#' aggregate_inc(cases, 7L)
#' head(backimpute_I(cases, window_b = 6), 10)
#' @export
aggregate_inc <- function(incid, dt = 7L) {
  if (!is.numeric(incid) || !is.null(dim(incid))) {
    refuse_argument(incid, "a vector of daily counts")
  }
  if (!is.integer(dt) || !isTRUE(all(dt >= 1) && any(dt >= 2))) {
    refuse_argument(dt, "integers such as `7L` or `c(2L, 2L, 3L)`, not all of them 1")
  }
  ends <- cumsum(rep_len(as.double(dt), length(incid)))
  ends <- ends[ends <= length(incid)]
  if (length(ends) == 0) {
    stop_epiox("{.arg incid} has {length(incid)} day{?s}, fewer than one period of {dt[1]}.")
  }
  left <- length(incid) - max(ends)
  if (left > 0) {
    inform_epiox("Left out as a part period: the last {left} day{?s}.", "part_period")
  }
  period <- rep(seq_along(ends), diff(c(0, ends)))
  totals <- unname(rowsum(as.double(incid[seq_along(period)]), period)[, 1])
  is_whole <- all(abs(totals - round(totals)) < 1e-6 & abs(totals) < 2^31 - 1, na.rm = TRUE)
  if (is_whole) as.integer(round(totals)) else totals
}

#' @rdname aggregate_inc
#' @export
backimpute_I <- function(incid, window_b) {
  table <- incidence_table(incid)
  dates <- table$dates
  check_date_order(dates)
  counts <- Map(check_case_counts, table$counts, names(table$counts), list(dates))
  step <- usual_step(dates)
  check_date_steps(dates, rep(step, length(dates)), "end")
  window <- check_number(window_b, 2, length(counts[[1]]), whole = TRUE)
  earlier <- impute_earlier_cases(list(local = counts[[1]]), window)
  series <- import_first_day(list(
    local = c(earlier, counts[[1]]), is_split = FALSE,
    imported = c(0 * earlier, counts$imported %||% numeric(length(counts[[1]])))
  ))
  data.frame(c(
    if (!is.null(dates)) list(dates = c(dates[1] - step * rev(seq_along(earlier)), dates)),
    if (is.data.frame(incid) && "I" %in% names(incid)) list(I = series$local + series$imported),
    series[c("local", "imported")]
  ))
}
