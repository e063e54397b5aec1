#' Settings for estimating the reproduction number
#'
#' `make_config()` collects the settings of [estimate_R()] and [wallinga_teunis()]. A plain list
#' with the same names works too. `make_mcmc_control()` collects those of the chain that fits a
#' serial interval to `si_data`.
#'
#' @param ... Named settings, or one list of them:
#'   * `t_start`, `t_end`: whole numbers, the first and last day of each window, counted from 1 at
#'     the start of the series. Windows start on day 2 or later. The default is sliding weeks.
#'   * `si_distr`: numeric, the chances of a serial interval of 0, 1, 2, ... days.
#'   * `mean_si`, `std_si`: numbers, the serial interval's mean and standard deviation in days.
#'   * `std_mean_si`, `min_mean_si`, `max_mean_si`, `std_std_si`, `min_std_si`, `max_std_si`:
#'     numbers. For `"uncertain_si"`, the standard deviations and bounds of the normal laws from
#'     which the mean and the standard deviation are drawn.
#'   * `si_parametric_distr`: string. For `"si_from_data"`, `"G"`, `"W"` or `"L"` (gamma, Weibull,
#'     lognormal), or `"off1G"`, `"off1W"` or `"off1L"` for one day more. They can also be spelt
#'     `"gamma"`, `"gamma_offset_1"` and so on.
#'   * `n1`, `n2`: whole numbers, the serial intervals to draw (500), and the draws of R for each
#'     of them (50).
#'   * `mcmc_control`: a list from `make_mcmc_control()`.
#'   * `mean_prior`, `std_prior`: numbers, the mean and standard deviation of R's gamma prior (5).
#'   * `cv_posterior`: number. There is a warning if the first window has too few cases for a
#'     coefficient of variation this small (0.3).
#'   * `seed`: whole number. It fixes every draw, and leaves R's generator as it was.
#'   * `negative`: string, for a negative count that corrects earlier reports. `"stop"` is the
#'     default. `"earlier"` takes it from all the earlier counts in proportion, which keeps the
#'     total and their trend. `"zero"` ignores it. Either way its own day has 0, so the windows
#'     that hold it are a little too low.
#'   * `n_sim`, `correct_censoring`: see [wallinga_teunis()].
#' @param incid Incidence, as for [estimate_R()], or `NULL`. With daily counts, the windows are
#'   checked, or set to their default.
#' @param method String or `NULL`: a method of [estimate_R()]. Its name is checked; the method
#'   itself is chosen in the call to [estimate_R()].
#' @param burnin Whole number: the steps to discard. Or a list of all these settings.
#' @param thin Whole number: one step in this many is kept.
#' @param seed Whole number or `NULL`: a seed for the chain alone.
#' @param init_pars Two numbers or `NULL`: where the chain starts. See [init_mcmc_params()].
#' @return A list.
#' @family reproduction numbers
#' @examples
#' config <- make_config(mean_si = 2.6, std_si = 1.5, t_start = c(2, 8), t_end = c(7, 12))
#' estimate_R(c(4, 6, 9, 12, 20, 24, 31, 30, 26, 21, 15, 12), "parametric_si", config = config)
#' @export
make_config <- function(..., incid = NULL, method = NULL) {
  given <- list(...)
  if (length(given) == 1 && is.list(given[[1]]) && !identical(names(given), "mcmc_control")) {
    given <- given[[1]]
  }
  if (!is.null(method)) {
    check_choice(method, rt_methods, partial = TRUE)
  }
  config <- complete_rt_config(given)
  if (!is.null(incid)) {
    series <- suppressWarnings(suppressMessages(incidence_series(incid, config = config)))
    if (is.null(series$lengths)) {
      config[c("t_start", "t_end")] <- rt_windows(config, length(series$local))
    }
  }
  config
}

#' @rdname make_config
#' @export
make_mcmc_control <- function(burnin = 3000, thin = 10, seed = NULL, init_pars = NULL) {
  control <- list(burnin = burnin, thin = thin, seed = seed, init_pars = init_pars)
  if (is.list(burnin)) {
    control$burnin <- 3000
    control <- fill_rt_settings(control, burnin)
  }
  check_count(control$burnin, min = 0, arg = "burnin")
  check_count(control$thin, arg = "thin")
  structure(control, class = "estimate_R_mcmc_control")
}

rt_methods <- c(
  "non_parametric_si", "parametric_si", "uncertain_si", "si_from_data", "si_from_sample"
)

#' Add the defaults to a list of settings
#' @param config Any value.
#' @noRd
complete_rt_config <- function(config) {
  if (!is.list(config)) {
    refuse_argument(config, "a list, such as `make_config()` gives")
  }
  defaults <- list(
    t_start = NULL, t_end = NULL, n1 = 500, n2 = 50, mean_si = NULL, std_si = NULL,
    std_mean_si = NULL, min_mean_si = NULL, max_mean_si = NULL,
    std_std_si = NULL, min_std_si = NULL, max_std_si = NULL,
    si_distr = NULL, si_parametric_distr = NULL, mcmc_control = make_mcmc_control(), seed = NULL,
    mean_prior = 5, std_prior = 5, cv_posterior = 0.3
  )
  config <- fill_rt_settings(defaults, config, c("n_sim", "correct_censoring", "negative"))
  structure(config, class = "estimate_R_config")
}

#' Replace defaults by named settings, and refuse names that are unknown
#' @param defaults,given Lists. A `NULL` in `given` leaves the default.
#' @param optional Character: names that have no default.
#' @noRd
fill_rt_settings <- function(defaults, given, optional = character()) {
  known <- c(names(defaults), optional)
  if (length(given) > 0 && (is.null(names(given)) || !all(nzchar(names(given))))) {
    stop_epiox("Every setting needs a name, one of {.field {known}}.")
  }
  unknown <- setdiff(names(given), known)
  if (length(unknown) > 0) {
    stop_epiox(c("There is no setting named {.field {unknown}}.", suggest_name(unknown[1], known)))
  }
  given <- unclass(given)[!vapply(given, is.null, NA)]
  defaults[names(given)] <- given
  defaults
}

#' One setting that must be a finite number above a bound
#' @param config List.
#' @param name String.
#' @param above Number.
#' @noRd
rt_setting <- function(config, name, above = 0) {
  value <- config[[name]]
  if (is.null(value)) {
    stop_epiox("This method needs {.field {name}}. Give it in {.code config = make_config(...)}.")
  }
  if (!is.numeric(value) || length(value) != 1 || !is.finite(value) || value <= above) {
    stop_epiox(c(
      "{.arg {name}} must be a number above {above}, not {describe_value(value)}.",
      i = if (name == "mean_si") generation_time_hint
    ))
  }
  as.double(value)
}

generation_time_hint <- paste(
  "The method needs every case to come at least a day after its infector. Where serial intervals",
  "can be zero or negative, as for COVID-19, give the generation time instead."
)

#' The shape and rate of R's gamma prior
#' @inheritParams rt_setting
#' @noRd
rt_prior <- function(config) {
  mean <- rt_setting(config, "mean_prior")
  sd <- rt_setting(config, "std_prior")
  list(shape = (mean / sd)^2, rate = mean / sd^2)
}

#' The windows that the settings ask for, or sliding ones
#' @inheritParams rt_setting
#' @param days Whole number: the length of the series.
#' @param width Whole number: the length of a default window.
#' @param first Whole number: the day on which default windows start.
#' @return A list of `t_start` and `t_end`.
#' @noRd
rt_windows <- function(config, days, width = 7, first = 2) {
  t_start <- config[["t_start"]]
  t_end <- config[["t_end"]]
  if (!is.numeric(t_start %||% 0) || !is.numeric(t_end %||% 0)) {
    stop_epiox(c(
      "{.arg t_start} and {.arg t_end} must be numbers of days, from 1 at the start of the series.",
      i = "Convert dates with {.code match(x, incid$dates)}."
    ))
  }
  if (is.null(t_start) && is.null(t_end)) {
    if (days < first + width - 1) {
      stop_epiox(c(
        "{.arg incid} covers {days} day{?s}, but windows of {width} need {first + width - 1}.",
        i = if (days >= first) "Choose shorter ones: {.code t_start = {first}, t_end = {days}}."
      ))
    }
    t_start <- seq(first, days - width + 1)
  }
  if (is.null(t_start) || is.null(t_end)) {
    inform_plainly(
      sprintf("Using windows of %d days. Set both `t_start` and `t_end` for others.", width),
      "windows"
    )
  }
  check_rt_windows(t_start %||% (t_end - width + 1), t_end %||% (t_start + width - 1), days)
}

#' Check windows, and give them as `rt_windows()` does
#' @param t_start,t_end Numeric.
#' @inheritParams rt_windows
#' @noRd
check_rt_windows <- function(t_start, t_end, days) {
  if (length(t_start) != length(t_end) || length(t_end) == 0) {
    stop_epiox(
      "{.arg t_start} has {length(t_start)} value{?s} and {.arg t_end} has {length(t_end)}.
       Give one of each for every window."
    )
  }
  valid <- t_start >= 2 & t_start <= t_end & t_end <= days & t_start %% 1 == 0 & t_end %% 1 == 0
  bad <- which(!valid | is.na(valid))[1]
  if (!is.na(bad)) {
    stop_epiox(c(
      "Window {bad} runs from day {t_start[bad]} to day {t_end[bad]}.",
      i = "{.arg t_start} and {.arg t_end} must be whole days, in order, from 2 to {days}."
    ))
  }
  list(t_start = as.double(t_start), t_end = as.double(t_end))
}
