# The work of bench/rt.R. The same code runs under epiox and under EpiEstim.

#' A function that estimates R, and gives its mean over the windows
#' @param method String.
#' @param days Whole number: the length of the series.
#' @param chain Number: the length of the serial interval's chain, as a share of the default.
rt_task <- function(method, days, chain = 1) {
  cases <- round(100 * exp(sin(seq_len(days) / 20)))
  onsets <- rep(1:7, c(1, 4, 4, 3, 2, 1, 1))
  pairs <- if (method == "si_from_data") {
    data.frame(EL = 0L, ER = 1L, SL = onsets, SR = onsets + 1:2, type = 0)
  }
  settings <- switch(method,
    parametric_si = list(mean_si = 2.6, std_si = 1.5),
    uncertain_si = list(
      mean_si = 2.6, std_mean_si = 1, min_mean_si = 1, max_mean_si = 4.2, std_si = 1.5,
      std_std_si = 0.5, min_std_si = 0.5, max_std_si = 2.5, n1 = 100, n2 = 100
    ),
    si_from_data = list(
      si_parametric_distr = "G", n1 = ceiling(500 * chain),
      mcmc_control = make_mcmc_control(burnin = ceiling(3000 * chain))
    )
  )
  function() {
    utils::capture.output(
      fit <- suppressMessages(estimate_R(cases, method, pairs, config = make_config(settings)))
    )
    # Rounded, so that deterministic methods can agree exactly.
    round(mean(fit$R[["Mean(R)"]]), 9)
  }
}

#' Time some methods
#' @param methods Character.
#' @param seconds,runs As for `measure()`.
#' @inheritParams rt_task
time_methods <- function(methods, seconds, runs, chain) {
  days <- c(parametric_si = 1000, uncertain_si = 200, si_from_data = 32)
  rt_task("parametric_si", 20)() # loads what a first call needs
  lapply(stats::setNames(nm = methods), function(method) {
    measure(rt_task(method, days[[method]], chain), seconds, runs)
  })
}

#' Time the advantage of one variant, over 100 days in 10 places
#' @param seconds,runs As for `measure()`.
time_advantage <- function(seconds, runs) {
  days <- seq_len(100)
  incid <- array(round(c(outer(exp(-0.01 * days), 10 * 5:14), outer(exp(0.03 * days), 5:14))),
                 c(100, 10, 2))
  weights <- cbind(c(0, 0.2, 0.5, 0.3), c(0, 0.2, 0.5, 0.3))
  estimate <- get0("estimate_advantage", ifnotfound = gibbs_advantage)
  work <- function() {
    mean(suppressMessages(estimate(incid, weights, t_min = 5L, reorder_incid = FALSE))$epsilon)
  }
  work()
  measure(work, seconds, runs)
}

#' The baseline where EpiEstim 3 is absent: 1100 rounds of Gibbs, vectorised, with no checks
#' @param incid,si_distr,t_min,... As for `estimate_advantage()`, with two variants.
gibbs_advantage <- function(incid, si_distr, t_min, ...) {
  days <- seq(t_min, nrow(incid))
  lambda <- lapply(1:2, function(v) stats::filter(incid[, , v], si_distr[, v], sides = 1)[days, ])
  shape <- 0.04 + incid[days, , 1] + incid[days, , 2]
  epsilon <- rep(1, 1100)
  for (i in 2:1100) {
    R <- stats::rgamma(length(shape), shape, 0.04 + lambda[[1]] + epsilon[i - 1] * lambda[[2]])
    epsilon[i] <- stats::rgamma(1, 1 + sum(incid[days, , 2]), 1 + sum(R * lambda[[2]]))
  }
  list(epsilon = epsilon[seq(10, 1100, 10)])
}

#' The time a day, for series of several lengths
#' @param seconds Number: as for `measure()`.
time_lengths <- function(seconds) {
  rows <- data.frame(
    name = rep(c("parametric_si", "uncertain_si"), each = 3),
    days = as.integer(c(1e3, 1e4, 1e5, 200, 1000, 5000))
  )
  time <- function(method, days) 1e6 * measure(rt_task(method, days), seconds, 2)$seconds / days
  cbind(rows, us_a_day = mapply(time, rows$name, rows$days, USE.NAMES = FALSE))
}

#' Time a projection for regions as large as Brazil's states
#' @param keep String: as for `seir_bayes()`.
time_seir_bayes <- function(keep) {
  population <- stats::setNames(round(6e5 * 75^(0:26 / 26)), paste0("r", 1:27))
  cases <- lapply(population, function(size) stats::rpois(60, 5e-7 * size * exp(0.07 * 1:60)))
  before <- seconds_used()
  suppressWarnings(seir_bayes(cases, population, horizon = 180, nsim = 10000, keep = keep))
  data.frame(keep = keep, seconds = seconds_used() - before, peak_mb = peak_memory() / 1e6)
}
