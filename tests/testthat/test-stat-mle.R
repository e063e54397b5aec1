line <- regression_model()
wide <- list(lower = c(a = -10, b = -10), upper = c(a = 10, b = 10))
fit_line <- function(model = line, lower = wide$lower, upper = wide$upper, ...) {
  fit_mle(model, lower, upper, ..., seed = 1)
}
least_squares <- stats::lm(y ~ time, as.data.frame(line))
exact_vcov <- summary(least_squares)$cov.unscaled
line_fit <- fit_line()

test_that("an exact likelihood gives the exact maximum, intervals and covariance", {
  expect_true(converged(line_fit))
  expect_equal(coef(line_fit), coef(least_squares), tolerance = 1e-5, ignore_attr = TRUE)
  for (level in c(0.5, 0.95, 0.99)) {
    ends <- coef(least_squares) + outer(
      sqrt(diag(exact_vcov)), stats::qnorm(c(1 - level, 1 + level) / 2)
    )
    expect_equal(confint(line_fit, level = level), ends, tolerance = 1e-3, ignore_attr = TRUE)
  }
  expect_equal(vcov(line_fit), exact_vcov, tolerance = 0.02, ignore_attr = TRUE)
  loglik <- sum(stats::dnorm(stats::residuals(least_squares), log = TRUE))
  expect_equal(stats::BIC(line_fit), 2 * log(8) - 2 * loglik)
  expect_named(as.data.frame(line_fit), c("a", "b", "loglik", "loglik.se", "peak"))
  expect_output(print(line_fit), "^The fit has converged")
})

test_that("a particle likelihood agrees with the Kalman filter", {
  model <- window(gompertz(), end = 40)
  fit <- fit_mle(model, c(sigma = 0.01, tau = 0.03), c(sigma = 1, tau = 1), seed = 1)
  grid <- list(
    sigma = exp(seq(log(0.01), 0, length.out = 300)), tau = exp(seq(log(0.03), 0, length.out = 300))
  )
  surface <- outer(grid$sigma, grid$tau, function(x, y) gompertz_loglik(model, sigma = x, tau = y))
  reached <- do.call(gompertz_loglik, c(list(model), coef(fit, names(grid))))
  expect_true(fit$converged)
  expect_gt(reached, max(surface) - 0.2)
  expect_lt(abs(logLik(fit) - reached), 4 * attr(logLik(fit), "se"))
  for (axis in 1:2) {
    ends <- range(grid[[axis]][apply(surface, axis, max) > max(surface) - 1.92])
    expect_lt(max(abs(confint(fit)[axis, ] - ends)), 0.15 * diff(ends))
  }
  expect_equal(coef(pfilter(fit)), coef(fit))
  expect_equal(summary(fit)$calibration$in_90, 0.9, tolerance = 0.15)
})

test_that("filters carry weights only where that steadies them, and stay unbiased", {
  tuned <- function(model, name) {
    likelihood <- likelihood_of(model, name)
    value <- coef(model, name)
    run <- new_run(likelihood, box_space(read_box(value / 2, value * 2), likelihood), seed = 1)
    run$place <- list(centre = unname(to_free(run$space, value)))
    choose_carry(run, run$place, 256)
    run
  }
  flu <- sirs_flu()
  coef(flu, c("beta", "gamma", "alpha", "rho")) <- c(2.077, 0.3506, 0.00802, 2.73e-5)
  run <- tuned(flu, "beta")
  expect_gt(run$job$carry, 0.8)
  expect_lt(score_places(run, list(run$place), 256, 50)[[1]]$sd, 0.6)

  expect_identical(tuned(gompertz(tau = 0.04), "r")$job$carry, 0)
  short <- window(gompertz(), end = 10)
  run <- tuned(short, "r")
  run$job$carry <- 0.85
  logs <- estimate_groups(run, list(matrix(run$place$centre, 1, 4000)), 16)[[1]]$loglik
  ratios <- exp(logs - gompertz_loglik(short))
  expect_lt(abs(mean(ratios) - 1), 4 * stats::sd(ratios) / sqrt(4000))
})

test_that("many parameters are fitted, and a search that is cut short keeps its best", {
  withr::local_seed(1)
  names <- paste0("b", 1:9)
  x <- cos(outer(1:20, 1:9 / 3)) + 0.5
  y <- drop(x %*% stats::rnorm(9)) + stats::rnorm(20)
  mean <- paste(sprintf("%s * (cos(t * %d / 3.0) + 0.5)", names, 1:9), collapse = " + ")
  model <- pomp(
    data.frame(time = 1:20, y), times = "time", t0 = 0, statenames = "X",
    params = c(stats::setNames(rep(NA_real_, 9), names), X_0 = 0),
    skeleton = map(Csnippet("DX = 0;")), rprocess = discrete_time(Csnippet("X = rnorm(0, 0.6);")),
    dmeasure = Csnippet(sprintf("lik = dnorm(y, X + %s, 0.8, give_log);", mean))
  )
  expect_identical(initial_parameters(model), "X_0")
  box <- stats::setNames(rep(6, 9), names)
  best <- stats::lm.fit(x, y)$coefficients
  errors <- 0.8 * sqrt(diag(solve(crossprod(x))))
  fit <- fit_mle(model, -box, box, likelihood = "ode", seed = 1)
  expect_true(converged(fit))
  expect_lt(max(abs(confint(fit) - best - outer(errors, c(-1.96, 1.96))) / errors), 0.05)

  likelihood <- likelihood_of(model, names)
  run <- new_run(likelihood, box_space(read_box(-box, box), likelihood), seed = 1)
  shortfall <- function(place) sum((x %*% (place$centre - best))^2) / 2
  expect_lt(shortfall(explore(run, 128)[[1]]), 2)
  expect_lt(shortfall(run$found$best), 2)
})

test_that("a search with no profiles still names the bounds that it presses on", {
  likelihood <- likelihood_of(line, c("a", "b"))
  box <- read_box(wide$lower, c(a = 10, b = -1))
  run <- new_run(likelihood, box_space(box, likelihood), seed = 1)
  explore(run, 1)
  expect_length(judge_ends(run, box)$doubts, 0)
  run$found$climbers <- list(run$found$best)
  expect_match(judge_ends(run, box)$doubts, "b is near its upper bound, -1", all = FALSE)
})

test_that("a bound is never crossed, and is named when the estimate meets it", {
  guarded <- pomp(line, rinit = Csnippet("X = 0; total = 0; if (b > 0.3) error(\"crossed\");"))
  expect_warning(
    fit <- fit_line(guarded, upper = c(b = 0.3, a = 10)), "b is at its upper bound, 0.3",
    class = "epiox_warning_bound"
  )
  expect_null(fit$broken)
  expect_equal(coef(fit), c(a = mean(obs(line) - 0.3 * 1:8), b = 0.3), tolerance = 1e-5)
  expect_identical(attr(confint(fit, "b"), "open")[1, ], c(`2.5 %` = FALSE, `97.5 %` = TRUE))
  expect_output(print(fit), "within the bounds")
  fixed <- fit_line(lower = c(a = -10, b = 0.3), upper = c(a = 10, b = 0.3))
  expect_equal(coef(fixed), coef(fit), tolerance = 1e-5)
  expect_identical(attr(logLik(fixed), "df"), 1L)
})

test_that("what the data do not determine is named", {
  fit <- function(mean) fit_line(regression_model(mean), c(a = 0.1, b = 0.1), c(a = 10, b = 10))
  expect_warning(
    unused <- fit("a"), "do not determine b between 0.1 and 10",
    class = "epiox_warning_identifiability"
  )
  expect_identical(is.na(diag(vcov(unused))), c(a = FALSE, b = TRUE))
  expect_warning(product <- fit("a * b"), "only a \\* b is determined")
  expect_true(converged(product))
  expect_equal(prod(coef(product)), mean(obs(line)), tolerance = 1e-4)
})

test_that("intervals span two peaks of one height", {
  fit <- fit_line(regression_model("a * a"), c(a = -4), c(a = 5))
  expect_equal(sort(fit$peaks$a), c(-1, 1) * sqrt(mean(obs(line))), tolerance = 1e-4)
  expect_equal(c(confint(fit)), c(-1, 1) * sqrt(mean(obs(line)) + 1.96 / sqrt(8)), tolerance = 0.01)
})

test_that("a fit that is stopped says so, and resumes to the same answer on any threads", {
  expect_warning(
    fit <- fit_line(budget = 0), "budget of 0 seconds", class = "epiox_warning_convergence"
  )
  expect_false(converged(fit))
  expect_output(print(fit), "NOT converged")
  for (step in 1:3) fit <- suppressWarnings(continue(fit, budget = 0))
  expect_length(fit$log, 4)
  fit <- withr::with_options(list(epiox.threads = 2), continue(fit))
  expect_identical(
    fit[c("params", "profiles", "climbs")], line_fit[c("params", "profiles", "climbs")]
  )

  folder <- withr::local_tempdir()
  suppressWarnings(fit_line(budget = as.difftime(0, units = "mins"), checkpoint = folder))
  expect_message(resumed <- fit_mle(line, wide$lower, wide$upper, checkpoint = folder), "Resuming")
  expect_identical(resumed$profiles, line_fit$profiles)
  expect_error(fit_line(lower = c(a = 0, b = 0), checkpoint = folder), "change in the bounds")
})

test_that("forecasts carry the parameters' error, and scenarios act when they say", {
  runs <- predict(line_fit, 20, nsim = 4000, seed = 1)
  expect_equal(stats::var(runs$y), 1 + sum(exact_vcov * tcrossprod(c(1, 20))), tolerance = 0.15)
  halved <- list(halved = list(.at = 9.5, .until = 11, b = function(b) b / 2))
  runs <- predict(line_fit, 9:12, nsim = 2, scenarios = halved, uncertainty = FALSE)
  expect_equal(runs$total[runs$sim == 1], coef(line_fit)[["b"]] * c(1, 1, 1, 1, 1, 0.75, 0.5, 1))
  expect_setequal(as_quantiles(runs)$scenario, c("baseline", "halved"))
  expect_error(predict(line_fit, 8), "after 8")
  expect_error(simulate(line_fit, scenarios = list(x = list(bb = 1))), "bb")
  for (type in c("fit", "profiles", "pairs", "anomalies", "pit")) {
    expect_gt(nrow(ggplot2::layer_data(plot(line_fit, type = type))), 0)
  }
})

test_that("the benchmarks match independent fits, and a poor model is told so", {
  y <- c(obs(sirs_flu()))
  benchmarks <- fit_benchmarks(y)
  plain <- stats::optimize(
    function(k) sum(stats::dnbinom(y, k, mu = mean(y), log = TRUE)), c(0.01, 9), maximum = TRUE
  )
  expect_equal(sum(benchmarks$independent$terms), plain$objective, tolerance = 1e-5)
  ar <- stats::arima(log1p(y), c(1, 0, 1), method = "ML")
  expect_equal(sum(fit_arma(y, 1, 1)$terms), ar$loglik - sum(log1p(y)))
  fit <- fit_mle(school_model(), c(beta = 0.5, gamma = 0.1), c(beta = 5, gamma = 2), seed = 1)
  expect_match(summary(fit)$criticism, "below that of a plain autoregression", all = FALSE)
})

test_that("bad bounds and models are named", {
  expect_error(fit_line(lower = c(a = 0)), "`b` needs a finite bound")
  expect_error(fit_line(lower = c(0, 0)), "`lower`.*name")
  expect_error(fit_line(lower = c(a = 11, b = 0)), "above `upper` for `a`")
  expect_error(fit_line(lower = wide$upper), "nothing is left")
  expect_error(fit_line(lower = c(aa = 0), upper = c(aa = 1)), "no parameter named `aa`")
  expect_error(fit_line(lower = c(a = 0), upper = c(a = 1), params = c(a = 1)), "`b`")
  expect_error(fit_mle(gompertz(), c(r = -1), c(r = 1)), "`r`.*number from 0")
  expect_error(fit_line(budgte = 1), "budgte.*Did you mean `budget`")
  expect_error(fit_line(likelihood = "particle"), "rprocess")
  expect_error(fit_line(budget = -1), "budget")
  expect_error(fit_line("sir"), "must be a model")
  never <- Csnippet("lik = t == 3 ? R_NegInf : 0;")
  expect_error(
    fit_line(dmeasure = never), "y = 2.9 at time 3", class = "epiox_error_impossible_data"
  )
  expect_error(fit_line(dmeasure = Csnippet("error(\"broken\");")), "broken")
})

test_that("stored fits open whole, and go on", {
  stored <- readRDS(test_path("fixtures", "fits-1.rds"))
  expect_equal(confint(stored$mle), confint(line_fit), tolerance = 1e-3)
  expect_output(print(summary(stored$mle)), "Benchmarks")
  expect_true(converged(continue(stored$stopped)))
  expect_gt(min(continue(stored$bayes, ess = 200)$table$ess_bulk), 200)
  expect_s3_class(as_quantiles(stored$runs), "epiox_quantiles")
})

test_that("other workers give the same answers", {
  skip_if_not(parallelly::supportsMulticore())
  likelihood <- likelihood_of(window(gompertz(), end = 10), "r")
  likelihood$given <- "r"
  space <- box_space(read_box(c(r = 0.01), c(r = 1)), likelihood)
  answers <- function(pace) {
    run <- new_run(likelihood, space, seed = 1)
    scout <- list(scout = list(start = -2, sd = 0.1, particles = 50, iterations = 2))
    estimate <- list(estimate = list(points = c(-1, -2), particles = 50))
    lapply(list(scout, estimate), function(work) {
      run$pace <- pace
      do_works(run, list(work, work), cost = 1)
    })
  }
  here <- answers(0)
  before <- future::plan(future::multicore, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(answers(Inf), here)
})

test_that("smoothing a profile keeps the height of a sharp peak, and damps noise", {
  x <- seq(-9, 9)
  expect_gt(max(smooth_profile(x, -0.35 * abs(x))), -0.13)
  set.seed(1)
  errors <- replicate(50, smooth_profile(x, -x^2 / 20 + rnorm(19, sd = 0.2)) + x^2 / 20)
  expect_lt(sd(errors), 0.17)
})
