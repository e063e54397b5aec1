# Checks that the verdicts and intervals of fit_mle() and fit_bayes() hold as often as they say.
#
#   Rscript tools/fit-honesty.R [--checks=honesty,bounds,coverage,calibration] [--problems=REGEX]
#                               [--seeds=20] [--sets=200] [--seconds=600] [--more=FILE]
#
# honesty:     over problems, seeds and budgets up to --seconds of CPU, how far below the maximum
#              converged fits are. Where the Kalman filter is exact, also the reported
#              log-likelihood and the intervals. The value of the script --more is a named list
#              of further problems.
# bounds:      that the dissertation's box of starts, taken as bounds, gets a warning.
# coverage:    how often 95% intervals hold the truth, beside the Kalman filter's exact profiles.
# calibration: the ranks of true values among posterior draws (Talts and others, 2018).
source("tools/precompute.R")
source("bench/fits/problems.R")
source("bench/fits/large.R")
source("tests/testthat/helper-fit.R")
settings <- read_settings(list(
  checks = "honesty,bounds,coverage,calibration", problems = ".", seeds = "20", sets = "200",
  seconds = "600", more = ""
))
wants <- function(check) grepl(check, settings$checks)
sets <- seq_len(as.integer(settings$sets))
quietly <- function(code) suppressWarnings(suppressMessages(code))
set.seed(1)

# The 95% profile intervals of a problem whose judge is exact, from a point near the maximum.
exact_intervals <- function(problem, params) {
  names <- names(problem$lower)
  highest <- function(params, free) {
    loss <- function(x) -problem$judge(problem$model, replace(params, free, x))
    best <- nlminb(
      params[free], loss, scale = 1 / pmax(abs(params[free]), 0.1), lower = problem$lower[free],
      upper = problem$upper[free], control = list(rel.tol = 1e-6)
    )
    list(params = replace(params, free, best$par), height = -best$objective)
  }
  top <- highest(params, names)
  end <- function(name, bound) {
    excess <- function(value) {
      height <- highest(replace(top$params, name, value), setdiff(names, name))$height
      sqrt(2 * max(top$height - height, 0)) - qnorm(0.975)
    }
    at_bound <- excess(bound)
    if (at_bound <= 0) {
      return(bound)
    }
    way <- function(share) top$params[[name]] + share * (bound - top$params[[name]])
    ends <- list(f.lower = -qnorm(0.975), f.upper = at_bound)
    way(do.call(uniroot, c(list(function(x) excess(way(x)), 0:1, tol = 1e-3), ends))$root)
  }
  cbind(mapply(end, names, problem$lower), mapply(end, names, problem$upper))
}

# A resumed fit equals an unbroken one, so one fit with growing budgets stands for them all.
follow_fit <- function(problem, seed) {
  fit <- quietly(fit_mle(problem$model, problem$lower, problem$upper, budget = 0.1, seed = seed))
  way <- character()
  while (!fit$finished && (left <- as.numeric(settings$seconds) - fit$seconds[["cpu"]]) > 0) {
    stopifnot(!converged(fit))
    way <- c(way, sprintf("%.1f at %.1f s", logLik(fit), fit$seconds[["cpu"]]))
    fit <- quietly(continue(fit, budget = min(0.1 * 10^length(way), max(left, 5))))
  }
  way <- c(way, sprintf("%.1f at %.1f s", logLik(fit), fit$seconds[["cpu"]]))
  message("  seed ", seed, ": ", toString(way), ". ", c(fit$doubts, "Converged.")[1])
  list(fit = replace(fit, "log", NULL), stops = length(way) - fit$finished)
}

judge_fits <- function(problem, name) {
  message(name)
  if (is.function(problem)) problem <- problem()
  runs <- lapply(seq_len(as.integer(settings$seeds)), follow_fit, problem = problem)
  fits <- lapply(runs, `[[`, "fit")
  passed <- Filter(converged, fits)
  reached <- vapply(passed, function(fit) quietly(problem$judge(problem$model, coef(fit))), 0)
  reported <- vapply(fits, logLik, 0)
  # A maximum that is not known is at least the best that any fit reached.
  short <- (if (is.na(problem$maximum)) max(reported, reached) else problem$maximum) - reached
  row <- data.frame(
    fits = length(fits), stopped = sum(vapply(runs, `[[`, 0, "stops")), converged = length(passed),
    within_half = sum(short < 0.5), over_2 = sum(short > 2), worst = max(short, -Inf),
    best = max(reported), maximum = problem$maximum, within_3_se = NA, intervals = NA
  )
  if (name %in% c("gompertz", "ou2") && length(passed) > 0) {
    errors <- (vapply(passed, logLik, 0) - reached) / vapply(passed, `[[`, 0, "loglik.se")
    exact <- exact_intervals(problem, coef(passed[[1]]))
    gaps <- sapply(passed, function(fit) abs(confint(fit) - exact) / (exact[, 2] - exact[, 1]))
    row$within_3_se <- sum(abs(errors) < 3)
    row$intervals <- sprintf("%d of %d ends within 15%%", sum(gaps < 0.15), length(gaps))
    message("  The worst gap at each end: ", toString(round(apply(gaps, 1, max), 2)))
  }
  row
}

if (wants("honesty")) {
  more <- if (nzchar(settings$more)) source(settings$more)$value
  problems <- c(fit_problems(), large_problems(), more)
  problems <- problems[grep(settings$problems, names(problems))]
  print(do.call(rbind, Map(judge_fits, problems, names(problems))), digits = 5)
}

if (wants("bounds")) {
  fit <- quietly(fit_mle(
    sirs_flu(), c(beta = 1, gamma = 1, alpha = 1 / 60, rho = 5e-5),
    c(beta = 10, gamma = 1 / 0.15, alpha = 1 / 40, rho = 2e-4),
    budget = as.numeric(settings$seconds)
  ))
  print(fit)
  stopifnot("bound" %in% names(fit$doubts))
}

short_gompertz <- window(gompertz(), end = 40)
exact_loglik <- gompertz_loglik

cover <- function(set) {
  model <- simulate(short_gompertz)
  fit <- quietly(fit_mle(model, c(sigma = 0.02, tau = 0.04), c(sigma = 1, tau = 1)))
  grid <- exp(seq(log(0.04), 0, length.out = 200))
  best <- function(sigma) max(exact_loglik(model, sigma = sigma, tau = grid))
  top <- max(vapply(exp(seq(log(0.02), 0, length.out = 200)), best, 0))
  ends <- confint(fit, "sigma")
  c(
    converged = converged(fit), covered = ends[1] < 0.1 && ends[2] > 0.1,
    exact = best(0.1) > top - 1.92
  )
}

if (wants("coverage")) {
  cat("\nOf", length(sets), "data sets:\n")
  print(rowSums(sapply(sets, cover)))
}

small_sir <- pomp(
  data.frame(time = 1:12, cases = 0), times = "time", t0 = 0, params = c(beta = 1, gamma = 0.3),
  rinit = Csnippet("S = 195; I = 5;"), statenames = c("S", "I"),
  rprocess = discrete_time(Csnippet("
    double infected = rbinom(S, 1 - exp(-beta * I / 200));
    S -= infected; I += infected - rbinom(I, 1 - exp(-gamma));")),
  rmeasure = Csnippet("cases = rpois(0.3 * I + 0.1);"),
  dmeasure = Csnippet("lik = dpois(cases, 0.3 * I + 0.1, give_log);")
)

if (wants("calibration")) {
  cases <- list(
    gompertz = list(short_gompertz, c("sigma", "tau"), 0.3, exact_loglik),
    sir = list(small_sir, c("beta", "gamma"), 0.3),
    school = list(school_model(), c("beta", "gamma"), 0.2)
  )
  for (name in grep(settings$problems, names(cases), value = TRUE)) {
    ranks <- sapply(sets, function(set) do.call(rank_truth, cases[[name]]))
    test <- function(x) quietly(chisq.test(tabulate(x %/% 10 + 1, 10))$p.value)
    cat("\n", name, ": ", sum(ranks["converged", ]), " of ", length(sets), " converged. ", sep = "")
    cat("P-values of uniform ranks:", signif(apply(head(ranks, -1), 1, test), 2), "\n")
  }
}
