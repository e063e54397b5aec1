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
