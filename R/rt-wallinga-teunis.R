#' Estimate the case reproduction number
#'
#' The method of Wallinga and Teunis (2004): how many people, on average, were infected by a case
#' whose onset falls in a window. Each local case is shared among the earlier cases in proportion
#' to the serial interval. The work grows with the number of days, not of cases.
#'
#' Imported cases can infect others, but are nobody's offspring. Windows with no cases are dropped,
#' and so are sliding windows that start before the first case.
#'
#' The cases of the last days have not yet infected all whom they will, so the estimate falls to 0
#' at the end of an unfinished epidemic. There is a warning (class `epiox_warning_censored`) when a
#' window lacks over 5% of its serial intervals.
#'
#' @param incid Daily incidence, as for [estimate_R()].
#' @param method String: `"non_parametric_si"` or `"parametric_si"`, as for [estimate_R()].
#' @param config List: the windows, serial interval and `seed` of [make_config()], and
#'   * `n_sim`: whole number, the transmission trees to draw for the standard deviation and the
#'     interval. The default is 10, with a warning; 0 leaves them `NA`.
#'   * `correct_censoring`: logical. If `TRUE`, each estimate is divided by `observed_share`, which
#'     assumes that transmission goes on as it was. The default is `FALSE`.
#' @param count String or `NULL`: the column of counts, if it is not `I`. It may also come second.
#' @param quiet Logical: add up the groups of an object of incidence or incidence2 with no warning?
#' @param ... For methods.
#' @return A result like that of [estimate_R()], also of class `wallinga_teunis`. `R` has the mean,
#'   the standard deviation and the 2.5% and 97.5% quantiles. `observed_share` is the share of each
#'   window's serial intervals that end within the series.
#' @family reproduction numbers
#' @examples
#' cases <- c(3, 4, 7, 9, 14, 18, 27, 31, 40, 38, 41, 35, 28, 24, 17, 13, 8, 5, 2, 1, 0, 0, 0)
#' config <- list(t_start = 2:10, t_end = 4:12, mean_si = 2.6, std_si = 1.5, n_sim = 100)
#' wallinga_teunis(cases, "parametric_si", config)
#' @export
wallinga_teunis <- function(incid, method = c("non_parametric_si", "parametric_si"),
                            config = make_config(), ...) {
  UseMethod("wallinga_teunis")
}

#' @rdname wallinga_teunis
#' @export
wallinga_teunis.data.frame <- function(incid, method = c("non_parametric_si", "parametric_si"),
                                       config = make_config(), count = NULL, ...) {
  refuse_extras(...)
  # EpiEstim 3 has the column second, where earlier versions have the method.
  if (rlang::is_string(method) && method %in% setdiff(names(incid), rt_methods)) {
    later <- list(if (!missing(config)) config, count)
    count <- method
    method <- Find(is.character, later) %||% rt_methods[1:2]
    config <- Find(is.list, later) %||% make_config()
  }
  if (!is.null(count)) {
    if (!rlang::is_string(count)) refuse_argument(count, "the name of a column")
    counts <- incid[[locate_names(count, names(incid), "column")]]
    incid <- as.data.frame(incid)[!names(incid) %in% c("local", "imported")]
    incid$I <- counts
  }
  wallinga_teunis.default(incid, method, config)
}

#' @rdname wallinga_teunis
#' @export
wallinga_teunis.incidence <- function(incid, method = c("non_parametric_si", "parametric_si"),
                                      config = make_config(), quiet = FALSE, ...) {
  refuse_extras(...)
  if (!check_flag(quiet) && isTRUE(incidence_table(incid)$is_pooled)) {
    warn_plainly("The groups of `incid` are added up. `quiet = TRUE` hides this.", "pooled")
  }
  wallinga_teunis.default(incid, method, config)
}

#' @export
wallinga_teunis.incidence2 <- wallinga_teunis.incidence

#' @rdname wallinga_teunis
#' @export
wallinga_teunis.default <- function(incid, method = c("non_parametric_si", "parametric_si"),
                                    config = make_config(), ...) {
  refuse_extras(...)
  method <- check_choice(method, rt_methods[1:2], partial = TRUE)
  config <- complete_rt_config(config)
  series <- daily_series(incid, config)
  days <- length(series$local)
  si <- serial_intervals(method, config, days)
  windows <- windows_with_cases(rt_windows(config, days), series$local + series$imported)
  corrects <- check_flag(config$correct_censoring %||% FALSE, arg = "correct_censoring")
  trees <- count_trees(config$n_sim, series)

  cases <- c(series[c("local", "imported")], windows)
  values <- with_optional_seed(
    config$seed,
    engine_run(
      rs_rt_cohort, cases, si$weights[[1]], trees,
      label = "Drawing trees", random = trees > 0
    )
  )
  columns <- engine_rows(values, c(rt_columns[c(1:3, 9)], "observed"))
  observed <- columns$observed / sum(si$weights[[1]])
  if (corrects) {
    columns <- lapply(columns, `/`, ifelse(observed > 0, observed, NA))
  } else if (any(observed < 0.95)) {
    warn_plainly(c(
      sprintf(
        "R is too low in %d of %d windows, the first of which ends on %s.", sum(observed < 0.95),
        length(observed), name_case_day(windows$t_end[observed < 0.95][1], series$dates)
      ),
      "Some whom their cases infect would fall ill after the series ends.",
      "Leave them out, set `correct_censoring = TRUE` in `config`, or use `estimate_R()`."
    ), "censored")
  }
  warn_if_si_cut(si, days)
  shown <- unname(si_as_matrix(si, method, days)[1, ])
  result <- new_rt(windows, columns[1:4], method, shown, si, series, is_dated = FALSE)
  result$observed_share <- observed
  warn_if_rhythm(result$I, windows$t_end - windows$t_start + 1, "the windows")
  structure(result, class = append(class(result), "wallinga_teunis", 1))
}

#' Drop the windows that have no cases, and sliding ones that start before the first
#' @param windows List from `rt_windows()`.
#' @param cases Numeric: the daily counts.
#' @noRd
windows_with_cases <- function(windows, cases) {
  days_with_cases <- cumsum(cases > 0)
  kept <- days_with_cases[windows$t_end] > days_with_cases[windows$t_start - 1]
  if (!any(kept)) {
    stop_epiox("No window holds a case, so there is no case reproduction number to estimate.")
  }
  first <- which(cases > 0)[1]
  if (first %in% windows$t_start) {
    kept <- kept & windows$t_start >= first
  }
  lapply(windows, `[`, kept)
}

#' Check `n_sim`, and that there are whole cases to draw infectors for
#' @param n_sim Any value.
#' @param series List from `daily_series()`.
#' @noRd
count_trees <- function(n_sim, series) {
  trees <- check_count(n_sim %||% 10, min = 0, arg = "n_sim")
  row <- which(series$local %% 1 != 0)[1]
  if (trees > 0 && !is.na(row)) {
    stop_epiox(c(
      "The count on {name_case_day(row, series$dates)} is not whole, so no trees can be drawn.",
      i = "Round the counts, or set {.code n_sim = 0} to get the means alone."
    ))
  }
  if (is.null(n_sim)) {
    warn_plainly("The intervals rest on only 10 trees. Set `n_sim` in `config`.", "n_sim")
  }
  trees
}
