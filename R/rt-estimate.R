#' Estimate the reproduction number over time
#'
#' The instantaneous reproduction number of Cori et al. (2013): the local cases in a window of
#' days, relative to the infectivity of the cases before them. The arguments, fields and numbers
#' are those of the EpiEstim package. `vignette("estimating-rt")` is a guide.
#'
#' With a gamma prior of shape `a` and scale `b`, a window's posterior is gamma, with shape
#' `a + sum(local cases)` and rate `1 / b + sum(`[overall_infectivity()]`)`. It is `NA` for a window
#' that ends within one mean serial interval of the start. Methods with many serial intervals pool
#' `n2` posterior draws from each.
#'
#' There is a warning when the prior outweighs the data in a window (class `epiox_warning_prior`),
#' when the serial interval is cut short (`epiox_warning_si_cut`), and when the first window has
#' few cases (`epiox_warning_early`). So there is when the counts look like running totals
#' (`epiox_warning_cumulative`), and when they follow the day of the week but the windows are not
#' whole weeks (`epiox_warning_rhythm`). A missing count, a gap or a repeated date is an error that
#' names the date. So is a negative count, unless `negative` is set in [make_config()].
#'
#' @section Weekly counts:
#' Totals over several days are first turned into daily counts. Each total is
#' spread evenly over its days; R is estimated for each period and turned into a growth rate; the
#' total is spread again at that rate; and so on. Windows and the serial interval are still in
#' days. The intervals for R ignore the uncertainty of the daily curve. Imported cases stay evenly
#' spread, and methods with many serial intervals use their average for this step. Where a line
#' list from [read_cases()] ends within its last week, that week counts only for the days it covers.
#'
#' @section Late reports:
#' For a [nowcast()], R is drawn once from the posterior of each of its 1000 curves, so the
#' intervals hold the uncertainty of the cases still to be entered. `$R` gains `prob_above_1`, and
#' `I` is the median curve. Weekly totals are spread along the log curve through their neighbours,
#' and the default windows end with each week. Where delays are long, the last week says little:
#' read the earlier ones too.
#'
#' @param incid The new cases of each day or period, as one of:
#'   * a numeric vector;
#'   * a data frame with a column `I`, or the columns `local` and `imported`, and optionally
#'     `dates` (or `date`). With several regions in a column `region`, each is estimated, and one
#'     that fails stops no other: see [as.data.frame.epiox_regional_rt()];
#'   * a result of [nowcast()]. See "Late reports";
#'   * an object of the package incidence or incidence2. Its groups are added up, unless they are
#'     named `local` and `imported`.
#'
#'   The first day's cases count as imported.
#' @param method String: where the serial interval comes from. The settings are in [make_config()].
#'   * `"non_parametric_si"`: the weights `si_distr`.
#'   * `"parametric_si"`: [discr_si()] with `mean_si` and `std_si`.
#'   * `"uncertain_si"`: the same, for `n1` draws of the mean and standard deviation.
#'   * `"si_from_data"`: `n1` draws from a fit to `si_data`. See [init_mcmc_params()].
#'   * `"si_from_sample"`: the columns of `si_sample`.
#' @inheritParams init_mcmc_params
#' @param si_sample Matrix: in each column, the chances of 0, 1, 2, ... days.
#' @param config List of settings, from [make_config()].
#' @param dt Whole numbers, recycled: the days that each count covers. `NULL` takes this from the
#'   dates, and means 1 if there are none.
#' @param dt_out Whole number: the days in a window, unless `config` sets the windows.
#' @param recon_opt String: the period before the first estimate stays flat (`"naive"`), or grows
#'   as the next one does (`"match"`).
#' @param iter Whole number: how often totals are spread again.
#' @param tol Number: there is a message if the last round moved a daily count by more.
#' @param grid List of the numbers `precision`, `min` and `max`. Growth rates are rounded to a grid
#'   with this step, which goes on beyond `min` and `max` as far as it is needed.
#' @param backimputation_window Whole number. If it is not 0, the growth over this many first days
#'   is extended back for up to 101 days, to stand in for cases before the series starts. For daily
#'   counts only.
#' @param date_convention String or `NULL`: whether a date is the `"start"` or the `"end"` of its
#'   period. The default is what `incid` records in an attribute of this name, and `"start"` for an
#'   incidence object. Failing that it is `"end"`, except that without `dt`, weekly Sundays and
#'   Mondays are taken to start their weeks.
#' @param agg_dates Dates or `NULL`: the periods' dates, if `incid` is a vector.
#' @return A list of class `estimate_R`, with methods for [plot()][plot.epiox_rt()] and
#'   [as.data.frame()][as.data.frame.epiox_rt()]:
#'   * `R`: a data frame with each window's `t_start` and `t_end`, and the posterior's mean,
#'     standard deviation and quantiles. If the counts are dated, `date_start` and `date_end`
#'     come last.
#'   * `method`, `si_distr` and `SI.Moments`: the serial interval used, with a row for each if there
#'     are many. The moments are those of the whole interval, however short the series.
#'   * `dates`, `I`, `I_local` and `I_imported`: the daily series.
#'   * `prior_share`: for each window, the weight of the prior's mean in the posterior's.
#'   * `MCMC_converged` for `"si_from_data"`, `I_imputed` after back-imputation, and `periods` for
#'     totals.
#' @references
#' Cori, A., Ferguson, N. M., Fraser, C. and Cauchemez, S. (2013). A new framework and software to
#' estimate time-varying reproduction numbers during epidemics. *American Journal of Epidemiology*
#' 178, 1505-1512.
#' @family reproduction numbers
#' @examples
#' cases <- c(3, 4, 7, 9, 14, 18, 27, 31, 40, 38, 41, 35, 28, 24, 17, 13)
#' config <- make_config(mean_si = 2.6, std_si = 1.5)
#' estimate_R(cases, method = "parametric_si", config = config)
#'
#' # Weekly influenza in Rio Grande do Sul
#' season <- subset(flu_rs, epiyear == 2016 & epiweek %in% 12:26)
#' weekly <- data.frame(dates = season$week_start, I = season$flu_a)
#' estimate_R(weekly, method = "parametric_si", config = config)
#' @export
estimate_R <- function(incid,
                       method = c(
                         "non_parametric_si", "parametric_si", "uncertain_si", "si_from_data",
                         "si_from_sample"
                       ),
                       si_data = NULL, si_sample = NULL, config = make_config(), dt = NULL,
                       dt_out = 7L, recon_opt = "naive", iter = 10L, tol = 1e-6,
                       grid = list(precision = 0.001, min = -1, max = 1),
                       backimputation_window = 0, date_convention = NULL) {
  method <- check_choice(method, rt_methods, partial = TRUE)
  config <- complete_rt_config(config)
  refuse_unused_si(method, list(si_data = si_data, si_sample = si_sample))
  prior <- rt_prior(config)
  dt_out <- check_count(dt_out)
  if (inherits(incid, "epiox_nowcast")) {
    return(nowcast_rt(incid, method, config, si_data, si_sample, dt_out, names(match.call())[-1]))
  }
  plan <- reconstruction_plan(recon_opt, iter, tol, grid)
  if (is.data.frame(incid) && length(unique(incid[["region"]])) > 1) {
    return(estimate_regions(mget(names(formals(estimate_R)))))
  }
  series <- incidence_series(incid, dt, date_convention, config = config)
  days <- length(series$local)
  earlier <- impute_earlier_cases(series, check_count(backimputation_window, min = 0))
  si <- serial_intervals(method, config, length(earlier) + days, si_data, si_sample)
  first <- 2
  if (!is.null(series$lengths)) {
    first <- first_estimable_day(series$lengths, mean(si$mean))
    series <- reconstruct_days(series, si, prior, plan)
  }
  if (length(earlier) == 0) {
    series <- import_first_day(series)
  }
  windows <- rt_windows(config, days, dt_out, first)

  whole <- c(lapply(windows, `+`, length(earlier)), list(
    local = c(earlier, series$local), imported = c(0 * earlier, series$imported)
  ))
  args <- list(prior = prior, weights = si$weights, means = si$mean)
  is_pooled <- !method %in% rt_methods[1:2]
  args$draws <- if (is_pooled) check_count(config$n2, arg = "n2")
  values <- with_optional_seed(
    config$seed,
    engine_run(rs_rt_posterior, whole, args, label = "Estimating R", random = is_pooled)
  )
  columns <- engine_rows(values, c(rt_columns, "prior_share"))
  shown <- si_as_matrix(si, method, length(whole$local))
  result <- new_rt(windows, columns[rt_columns], method, shown[, , drop = !is_pooled], si, series)
  result$MCMC_converged <- si$converged
  result$I_imputed <- if (length(earlier) > 0) earlier
  result$prior_share <- columns$prior_share

  warn_if_si_cut(si, length(whole$local))
  warn_if_early(result, prior, check_number(config$cv_posterior, min = 0, arg = "cv_posterior"))
  warn_if_prior(result, config$mean_prior)
  if (is.null(series$lengths)) {
    warn_if_rhythm(result$I, windows$t_end - windows$t_start + 1, "`dt_out`, or the windows,")
  }
  result
}

#' @rdname estimate_R
#' @export
estimate_R_agg <- function(incid, dt = 7L, dt_out = 7L, iter = 10L, tol = 1e-6, recon_opt = "naive",
                           config = make_config(), method = "non_parametric_si",
                           grid = list(precision = 0.001, min = -1, max = 1), agg_dates = NULL,
                           date_convention = NULL) {
  if (!is.null(agg_dates)) {
    if (!is.numeric(incid) || length(incid) != length(agg_dates)) {
      stop_epiox("With {.arg agg_dates}, {.arg incid} must be a vector with a count for each date.")
    }
    incid <- data.frame(dates = agg_dates, I = as.double(incid))
  }
  estimate_R(
    incid, method,
    config = config, dt = dt, dt_out = dt_out, recon_opt = recon_opt, iter = iter, tol = tol,
    grid = grid, date_convention = date_convention
  )
}

rt_columns <- c(
  "Mean(R)", "Std(R)", "Quantile.0.025(R)", "Quantile.0.05(R)", "Quantile.0.25(R)", "Median(R)",
  "Quantile.0.75(R)", "Quantile.0.95(R)", "Quantile.0.975(R)"
)

#' The columns of a table that the engine gave a row after another, with `NA` for NaN
#' @param values Numeric.
#' @param names Character: the columns.
#' @noRd
engine_rows <- function(values, names) {
  values[is.nan(values)] <- NA
  dim(values) <- c(length(names), length(values) / length(names))
  stats::setNames(lapply(seq_along(names), function(row) values[row, ]), names)
}

#' Catch settings given by position, and warn of data that the method does not use
#' @param method String.
#' @param given List of `si_data` and `si_sample`.
#' @noRd
refuse_unused_si <- function(method, given) {
  if (inherits(given$si_data, "estimate_R_config")) {
    stop_epiox("The third argument is {.arg si_data}. Name the settings: {.code config = ...}.")
  }
  users <- c(si_data = "si_from_data", si_sample = "si_from_sample")
  for (arg in names(users)[users != method & lengths(given) > 0]) {
    warn_epiox("{.arg {arg}} is used only by the method {.val {users[[arg]]}}.", "unused")
  }
}

#' Warn if the first window has too few cases for the precision wanted
#' @param result An `epiox_rt`.
#' @param prior List from `rt_prior()`.
#' @param cv Number: the coefficient of variation wanted.
#' @noRd
warn_if_early <- function(result, prior, cv) {
  cases <- sum(result$I[result$R$t_start[1]:result$R$t_end[1]])
  needed <- ceiling(1 / cv^2 - prior$shape)
  if (cases < needed) {
    warn_plainly(c(
      sprintf(
        "It is too early for the precision wanted: the first window has %.3g cases, and needs %g.",
        cases, needed
      ),
      "Start later or use longer windows (`t_start`, `t_end`), or raise `cv_posterior`."
    ), "early")
  }
}

#' Warn of windows in which the prior outweighs the data
#' @inheritParams warn_if_early
#' @param mean_prior Number.
#' @noRd
warn_if_prior <- function(result, mean_prior) {
  ends <- result$R$t_end[which(result$prior_share > 0.5)]
  if (length(ends) > 0) {
    warn_plainly(c(
      sprintf(
        "In %d of %d windows the prior (mean %.3g) outweighs the data. The first ends on %s.",
        length(ends), nrow(result$R), mean_prior, name_case_day(ends[1], result$dates)
      ),
      "Too few earlier cases were infectious: R is then only the prior, or huge if cases return.",
      "Leave out windows whose `prior_share` is over 0.5, use longer ones, or mark imported cases."
    ), "prior")
  }
}
