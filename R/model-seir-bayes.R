#' Project an epidemic with SEIR-Bayes
#'
#' The model of Severo and Cruz's technical note. The reproduction number of the last days is
#' estimated as by [estimate_R()]. Each run then draws a reproduction number from that posterior,
#' and an incubation and an infectious period from lognormal laws, and steps the stochastic SEIR
#' [seir_bayes_model()] a day at a time. The defaults are the note's, for COVID-19 in 2020.
#'
#' @section What the projection assumes:
#' * **Transmission stays as it was.** The bands hold the uncertainty of the parameters and of
#'   chance, not that of behaviour or policy. `vignette("severo-cruz-seir-bayes")` compares them
#'   with what happened: most outcomes lay outside.
#' * **The two halves assume different generation times**: 4.89 days for Rt, and about 18 in the
#'   SEIR. So the SEIR grows about a third as fast as the data did. This is the note's behaviour,
#'   and the default. `r0 = "growth"` corrects it: each run gets the `r0` at which the SEIR starts
#'   with the growth rate that its draw of Rt implies.
#' * By default everyone ever reported is still infectious on day 0, and twice as many are exposed.
#'   So the projection starts with a leap from the data, and a message says how large.
#'   `init = "data"` corrects that.
#' * The note's window of 13 days is not whole weeks. Where reports follow the day of the week, Rt
#'   then depends on the day of the run, and there is a warning. `window = 14` corrects that.
#' * Daily steps lengthen each period by half a day, so each case infects about 4% more than `r0`.
#'   And Rt, which already reflects immunity, is multiplied by `S / N` again, unless
#'   `r0 = "growth"`.
#'
#' @param incid New reported cases, daily or as totals, in any form that [estimate_R()] takes. For
#'   many regions, a data frame with a column `region`, or a named list of series.
#' @param population Number. For many regions, a named vector, or a data frame of the regions'
#'   names and then `population`.
#' @param horizon Whole number: the days to project.
#' @param nsim Whole number: the runs for each region.
#' @param init The true numbers on day 0: any of `c(E = , I = , R = )`, or a data frame with
#'   `region` and any of those columns. The rest come from the data: `I` is the cases reported so
#'   far over `reporting_rate`, `E` is `exposed_ratio * I`, and `R` is 0. Or `"data"`: `E` is set
#'   so that the first day's cases continue the last week's, and each earlier case is still in `I`
#'   with the chance that the infectious period gives. That replaces `exposed_ratio` and
#'   `active_days`.
#' @param reporting_rate Number: the share of cases that is reported. It does not change Rt.
#' @param exposed_ratio Number: the exposed for each infectious person on day 0.
#' @param active_days Number: cases reported before this many last days start in `R`, not in `I`.
#' @param incubation,infectious The periods in days: two numbers, the central 95% interval of a
#'   lognormal law, or one to fix it.
#' @param r0 `"rt"` for draws of Rt, or `"growth"` to match its growth rate. Or numbers, as for
#'   `incubation`, to estimate nothing.
#' @param mean_si,std_si,mean_prior,std_prior Numbers, as in [make_config()]. The default prior is
#'   gamma with shape 5.12 and scale 0.64.
#' @param window Whole number: the days in a window. The note's lag of 12 makes 13.
#' @param min_cases Number: a region's series starts once it has had more cases than this.
#' @param min_days Whole number: a region with a shorter series borrows the national Rt.
#' @param national The series that lends its Rt: `NULL` for the sum of the regions, the name of the
#'   region that holds the total, or incidence.
#' @param start Date, or a day's number if there are no dates: day 0. Later rows are left out. The
#'   default is the last day of the data.
#' @inheritParams estimate_R
#' @param model A model like [seir_bayes_model()], with a state `I`. Parameters other than that
#'   model's keep their values in `coef(model)`.
#' @param keep String: `"runs"` keeps every run. `"quantiles"` keeps only the bands and each run's
#'   peak, so memory does not grow with `nsim * horizon`. `"auto"` keeps the runs if they take under
#'   1 GB. The numbers are the same either way.
#' @param probs Numeric: quantiles for the bands, besides the median and the central 50% and 95%.
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @param negative String: what to do with negative corrections, as in [make_config()].
#' @return A list of class `epiox_seir_bayes`, with [methods][summary.epiox_seir_bayes()] to
#'   summarise, plot and tabulate it:
#'   * `regions`: each region's `population`, `cases` so far, `days` of usable data, whether its Rt
#'     is `borrowed`, Rt's posterior (`rt_mean`, `rt_sd`), and the starting `S`, `E`, `I` and `R`.
#'   * `draws`: each run's `r0`, `incubation`, `infectious`, `peak_day` and `peak_size`.
#'   * `bands`: the `mean`, `sd` and quantiles (`q2.5`, `q50`, ...) of each `variable` at each
#'     `time`. The variable `cases` is that day's new infectious people, reported or not.
#'   * `runs`: for each region, an array of variables by runs by times, if they were kept.
#'   * `rt`: the estimates for every window. `data`: the daily cases. `model` and `settings`.
#' @references Severo, D. and Cruz, G. N. F. (2020). *Nota Técnica SEIR-Bayes*. 3778 Healthcare.
#' @family SEIR-Bayes
#' @examples
#' cases <- round(12 * exp(0.08 * 1:30))
#' fit <- seir_bayes(cases, population = 2e5, nsim = 200, seed = 1)
#' fit
#'
#' # Start where the data end and grow as fast as they did, with one case in five reported
#' seir_bayes(cases, 2e5, nsim = 200, init = "data", r0 = "growth", reporting_rate = 0.2, seed = 1)
#' @export
seir_bayes <- function(incid, population, horizon = 365, nsim = 1000, init = NULL,
                       reporting_rate = 1, exposed_ratio = 2, active_days = Inf,
                       incubation = c(4.1, 7), infectious = c(10, 14), r0 = "rt",
                       mean_si = 4.89, std_si = 1.48, mean_prior = 5.12 * 0.64,
                       std_prior = sqrt(5.12) * 0.64, window = 13, min_cases = 10,
                       min_days = window + 1, national = NULL, start = NULL, dt = NULL,
                       date_convention = NULL, model = seir_bayes_model(),
                       keep = c("auto", "runs", "quantiles"), probs = NULL, seed = NULL,
                       negative = c("stop", "earlier", "zero")) {
  if (!is.null(probs) && !(is.numeric(probs) && isTRUE(all(probs >= 0 & probs <= 1)))) {
    refuse_argument(probs, "numbers from 0 to 1")
  }
  settings <- list(
    horizon = check_count(horizon), nsim = check_count(nsim),
    reporting_rate = check_number(reporting_rate, 1e-9, 1),
    exposed_ratio = check_number(exposed_ratio, 0, 1e9),
    active_days = check_number(active_days, min = 0),
    incubation = check_lognormal_range(incubation), infectious = check_lognormal_range(infectious),
    r0 = if (is.character(r0)) {
      check_choice(r0, c("rt", "growth"), partial = TRUE)
    } else {
      check_lognormal_range(r0)
    },
    mean_si = mean_si, std_si = std_si, mean_prior = mean_prior, std_prior = std_prior,
    window = check_count(window), min_cases = check_number(min_cases, min = 0),
    min_days = check_count(min_days, min = window + 1),
    negative = check_choice(negative, negative_choices, partial = TRUE),
    probs = sort(unique(round(c(0.025, 0.25, 0.5, 0.75, 0.975, probs), 10)))
  )
  keep <- check_choice(keep, c("auto", "runs", "quantiles"), partial = TRUE)
  if (!is(model, "pomp")) {
    refuse_argument(model, "a model, such as `seir_bayes_model()` gives")
  }
  require_components(model, "rprocess", "seir_bayes")
  si <- parametric_interval(settings, 0)
  read <- function(incid) regional_cases(incid, start, dt, date_convention, si, settings)
  data <- read(incid)
  if (is.character(init) && !(missing(exposed_ratio) && missing(active_days))) {
    stop_epiox("{.code init = \"data\"} replaces {.arg exposed_ratio} and {.arg active_days}.")
  }
  regions <- starting_states(data$cases, population, init, settings)
  rt <- regional_rt(data, national_cases(national, data, read), si, settings)
  regions <- cbind(regions[1:3], rt$last, regions[-(1:3)])
  projected <- freeze(project_regions(regions, model, si, settings, keep), seed = seed)

  days <- length(data$dates)
  day_0 <- data$dates[days]
  projected$bands$date <- day_0 + projected$bands$time
  observed <- data.frame(
    region = rep(regions$region, each = days), time = seq_len(days) - days,
    date = rep(data$dates, nrow(regions)), cases = unlist(data$cases, use.names = FALSE)
  )
  settings <- c(settings, list(start = day_0, has_regions = data$has_regions))
  result <- c(
    list(regions = regions), projected,
    list(rt = rt$windows, data = observed, model = model, settings = settings)
  )
  result <- structure(result, class = "epiox_seir_bayes", format = stored_format)
  warn_if_still_rising(result)
  tell_if_leap(result, init)
  result
}

#' The SEIR model of SEIR-Bayes
#'
#' A chain-binomial SEIR in daily steps, as an ordinary snippet model: print its code with [spy()],
#' run it with [simulate()], fit it with [mif2()], or change it with [pomp()] and hand it to
#' [seir_bayes()]. All three flows use the previous day's state. `cases` counts those who became
#' infectious since the last observation, of whom a binomial share is seen as `reports`.
#'
#' @param r0 Number: the basic reproduction number.
#' @param alpha,gamma Numbers: one over the incubation period and the infectious period, in days.
#' @param rho Number: the share of cases that is reported.
#' @param S_0,E_0,I_0,R_0 Numbers: the people in each state on day 0. `N` is their sum.
#' @param times Numeric: the days to observe.
#' @return A model without data.
#' @family SEIR-Bayes
#' @examples
#' model <- seir_bayes_model(r0 = 2.5)
#' plot(simulate(model))
#'
#' # Halve transmission from day 30
#' lockdown <- pomp(
#'   model,
#'   rprocess = discrete_time(Csnippet("
#'     double contact = t < 30 ? 1 : 0.5;
#'     double SE = rbinom(S, 1 - exp(-contact * r0 * gamma * I / N));
#'     double EI = rbinom(E, 1 - exp(-alpha));
#'     double IR = rbinom(I, 1 - exp(-gamma));
#'     S -= SE; E += SE - EI; I += EI - IR; R += IR; cases += EI;")),
#'   statenames = c("S", "E", "I", "R", "cases"), paramnames = c("r0", "alpha", "gamma", "N")
#' )
#' seir_bayes(round(12 * exp(0.08 * 1:30)), population = 2e5, nsim = 200, model = lockdown)
#' @export
seir_bayes_model <- function(r0 = 2.5, alpha = 1 / 5.36, gamma = 1 / 11.83, rho = 1, S_0 = 999700,
                             E_0 = 200, I_0 = 100, R_0 = 0, times = 1:365) {
  params <- example_params(r0, alpha, gamma, rho, S_0, E_0, I_0, R_0)
  pomp(
    data = NULL, times = times, t0 = 0, params = c(params, N = S_0 + E_0 + I_0 + R_0),
    rinit = Csnippet("S = S_0; E = E_0; I = I_0; R = R_0; cases = 0;"),
    rprocess = discrete_time(Csnippet("
      double SE = rbinom(S, 1 - exp(-r0 * gamma * I / N));
      double EI = rbinom(E, 1 - exp(-alpha));
      double IR = rbinom(I, 1 - exp(-gamma));
      S -= SE;
      E += SE - EI;
      I += EI - IR;
      R += IR;
      cases += EI;"), delta.t = 1),
    rmeasure = Csnippet("reports = rbinom(cases, rho);"),
    dmeasure = Csnippet("lik = dbinom(reports, cases, rho, give_log);"),
    partrans = parameter_trans(log = c("r0", "alpha", "gamma"), logit = "rho"),
    accumvars = "cases", statenames = c("S", "E", "I", "R", "cases"), obsnames = "reports",
    paramnames = c(names(params), "N")
  )
}

#' Check one positive number, or the two ends of an interval, and give two
#' @param x Any value.
#' @param arg String: its name.
#' @noRd
check_lognormal_range <- function(x, arg = rlang::caller_arg(x)) {
  if (!is.numeric(x) || !length(x) %in% 1:2 || !all(is.finite(x) & x > 0) || is.unsorted(x)) {
    refuse_argument(x, "a positive number, or the lower and upper ends of a 95% interval", arg)
  }
  rep_len(as.double(x), 2)
}
