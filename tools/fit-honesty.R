# Checks that the verdicts and intervals of fit_mle() and fit_bayes() hold as often as they say.
#
#   Rscript tools/fit-honesty.R [--checks=honesty,coverage,calibration] [--problems=REGEX]
#                               [--seeds=20] [--sets=200]
#
# honesty:     over problems, seeds and budgets, how far below the maximum converged fits are.
# coverage:    how often 95% intervals hold the truth, beside the Kalman filter's exact profiles.
# calibration: the ranks of true values among posterior draws (Talts and others, 2018).
source("tools/precompute.R")
source("bench/fits/problems.R")
source("tests/testthat/helper-fit.R")
settings <- read_settings(list(
  checks = "honesty,coverage,calibration", problems = ".", seeds = "20", sets = "200"
))
wants <- function(check) grepl(check, settings$checks)
sets <- seq_len(as.integer(settings$sets))
quietly <- function(code) suppressWarnings(suppressMessages(code))
set.seed(1)

# A resumed fit equals an unbroken one, so one fit with growing budgets stands for them all.
follow_fit <- function(name, seed) {
  problem <- fit_problems()[[name]] # nolint: object_usage_linter.
  fit <- quietly(fit_mle(problem$model, problem$lower, problem$upper, budget = 0.1, seed = seed))
  stops <- 0
  while (!fit$finished) {
    stopifnot(!converged(fit))
    stops <- stops + 1
    fit <- quietly(continue(fit, budget = 0.1 * 10^stops))
  }
  reached <- quietly(problem$judge(problem$model, coef(fit)))
  data.frame(name, seed, stops, converged = converged(fit), short = problem$maximum - reached)
}

if (wants("honesty")) {
  names <- grep(settings$problems, names(fit_problems()), value = TRUE)
  cases <- expand.grid(seed = seq_len(as.integer(settings$seeds)), name = names)
  fits <- do.call(rbind, Map(follow_fit, as.character(cases$name), cases$seed))
  describe <- function(own) {
    short <- own$short[own$converged]
    data.frame(
      fits = nrow(own), stopped = sum(own$stops), converged = length(short),
      within_half = sum(short < 0.5), over_2 = sum(short > 2), worst = max(short, -Inf)
    )
  }
  print(do.call(rbind, lapply(split(fits, fits$name), describe)), digits = 2)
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

# Each prior is lognormal around the model's own value.
rank_truth <- function(model, names, sdlog) {
  centres <- log(coef(model, names))
  coef(model, names) <- exp(rnorm(length(names), centres, sdlog))
  model@data[] <- if (length(model@rprocess) > 0) {
    obs(simulate(model))
  } else {
    rmeasure(model, x = trajectory(model, format = "array"))
  }
  fit <- quietly(
    fit_bayes(model, lapply(centres, function(centre) ~ dlnorm(centre, sdlog)), ess = 150)
  )
  draws <- as.data.frame(fit)[round(seq(1, length(fit$draws_loglik), length.out = 99)), names]
  c(rowSums(t(draws) < coef(model, names)), converged = converged(fit))
}

if (wants("calibration")) {
  cases <- list(
    gompertz = list(short_gompertz, c("sigma", "tau"), 0.3),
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
