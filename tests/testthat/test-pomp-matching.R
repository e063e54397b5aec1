test_that("probes of all runs at once are those of each run", {
  withr::local_seed(1)
  runs <- simulate(ou2(times = 1:30), nsim = 6, format = "arrays")$obs
  runs[1, 2, 5] <- NA
  runs[1, 3, ] <- 2
  probes <- list(
    probe_mean("y1"), probe_mean("y1", trim = 0.2, transform = abs), probe_median("y1"),
    probe_var("y1"), probe_sd("y1", na.rm = FALSE), probe_quantile("y2", c(0.2, 0.7)),
    probe_period("y2", 2), probe_acf(c("y1", "y2"), c(0, 2), "correlation"),
    probe_ccf(c("y1", "y2"), -2:1), probe_marginal("y1", rnorm(30)),
    probe_nlar("y1", c(1, 1, 2), c(1, 2, 5))
  )
  alone <- lapply(probes, function(probe) function(y) probe(y))
  expect_equal(probe_runs(runs, probes), probe_runs(runs, alone), ignore_attr = TRUE)
  y1 <- t(runs[1, , ])
  twin <- function(fun, ...) apply(y1, 2, fun, na.rm = TRUE, ...)
  expected <- rbind(twin(mean), twin(median), twin(var), apply(y1, 2, sd))
  expect_equal(probe_runs(runs, probes[c(1, 3:5)]), expected, ignore_attr = TRUE)
})

test_that("a synthetic likelihood that cannot be trusted says why", {
  model <- gompertz(times = 1:20)
  loglik <- function(..., nsim = 50) logLik(probe(model, list(...), nsim = nsim, seed = 1))
  expect_warning(expect_identical(loglik(probe_acf("Y", 1:5), nsim = 5), NA_real_), "nsim")
  expect_warning(loglik(probe_acf("Y", 1:5), nsim = 8), "unreliable")
  expect_warning(expect_identical(loglik(gap = function(y) NA_real_), NA_real_), "gap.*finite")
  mean <- probe_mean("Y")
  expect_warning(twice <- loglik(mean, again = function(y) 2 * mean(y) + 1), "again.*dependent")
  expect_equal(twice, loglik(mean))
  is_data <- function(y) as.numeric(y[1] == obs(model)[1])
  expect_warning(expect_identical(loglik(mean, is_data), -Inf), "zero")
})

test_that("probe_objfun() is minus probe()'s likelihood, and peaks at the mean of normal data", {
  model <- ar1_model(20, params = c(a = 0, drift = 0.5, sigma = 0, tau = 1))
  objective <- probe_objfun(model, est = "drift", probes = probe_mean("y"), nsim = 2000, seed = 3)
  moved <- replace(coef(model), "drift", 1.2)
  probed <- probe(model, probe_mean("y"), 2000, seed = 3, params = moved)
  expect_equal(objective(1.2), -logLik(probed))
  expect_identical(coef(objective), moved)
  expect_identical(summary(probe(objective)), summary(probed))
  expect_equal(covmat(probed), var(probed@simvals))
  best <- optimize(objective, c(-2, 5))$minimum
  expect_lt(abs(best - mean(obs(model))), 4 / sqrt(20 * 2000))
  failing <- probe_objfun(objective, est = "tau", fail.value = 1e9)
  expect_warning(suppressMessages(expect_identical(failing(-1), 1e9)), "not always finite")
  expect_no_warning(suppressMessages(failing(-2)))
  expect_error(probe_objfun(objective, est = "mu"), "no parameter")
  expect_error(objective(1:2), "one number for each")
})

test_that("spect() gives R's own smoothed periodogram, and p-values by rank", {
  for (n in c(24, 25)) {
    model <- ou2(times = seq_len(n))
    spectra <- spect(model, kernel.width = 3, nsim = 30, seed = 1, detrend = "linear")
    weights <- (1 - (0:3 / 3)^2)^2
    smooth <- function(y) {
      kernel <- kernel(weights / (2 * sum(weights) - 1))
      log10(spec.pgram(y, kernel = kernel, taper = 0, fast = FALSE, plot = FALSE)$spec)
    }
    expected <- apply(obs(model), 1, smooth)
    expect_equal(spectra@datspec, expected, tolerance = 1e-12, ignore_attr = TRUE)
  }
  runs <- simulate(model, nsim = 30, seed = 1, format = "arrays")$obs
  simulated <- apply(runs["y2", , ], 1, smooth)
  distance <- colSums((cbind(smooth(obs(model)["y2", ]), simulated) - rowMeans(simulated))^2)
  expect_equal(summary(spectra)$pvals[["y2"]], (31 - sum(distance < distance[1])) / 31)

  objective <- spect_objfun(spectra, vars = "y2", weights = function(f) f, seed = 1)
  centre <- rowMeans(simulated)
  terms <- (spectra@datspec[, "y2"] - centre)^2 / rowMeans((simulated - centre)^2)
  expect_equal(objective(), sum(terms * spectra@freq / mean(spectra@freq)))
  withr::local_pdf(NULL)
  expect_s4_class(plot(objective), "spectd_pomp")
  expect_error(spect_objfun(spectra, weights = 1:2), "each of the 12")
  expect_error(spect(spectra, times = c(1:10, 20)), "evenly spaced")
  expect_error(spect(spectra, times = 1:30), "missing")
  expect_error(spect(spectra, kernel.width = 40), "kernel.width")
})

test_that("nonlinear forecasting of an autoregression tends to its conditional likelihood", {
  model <- simulate(ar1_model(100), params = c(a = 0.7, drift = 0.5, sigma = 1, tau = 0), seed = 1)
  y <- c(obs(model))
  for (lags in list(1, 1:2)) {
    now <- (max(lags) + 1):100
    exact <- -sum(dnorm(y[now], 0.7 * y[now - 1] + 0.5, log = TRUE))
    values <- vapply(1:6, function(seed) {
      nlf_objfun(model, lags = lags, ti = 50, tf = 10000, seed = seed)()
    }, 0)
    expect_mean_near(values, exact, slack = 0.3)
  }
  forced <- simulate(
    model,
    rprocess = discrete_time(Csnippet("x = a * x + rnorm(3 * sin(M_PI * t / 5), sigma);")), seed = 1
  )
  y <- c(obs(forced))
  exact <- -sum(dnorm(y[-1], 0.7 * y[-100] + 3 * sin(pi * 1:99 / 5), log = TRUE))
  seasonal <- nlf_objfun(forced, lags = 1, nrbf = 6, ti = 50, tf = 20000, period = 10, seed = 1)
  expect_lt(abs(seasonal() - exact), 1.5)
  expect_lt(abs(nlf_objfun(seasonal, tensor = FALSE)() - exact), 1.5)
  expect_gt(nlf_objfun(seasonal, period = NA)(), exact + 20)
  expect_error(nlf_objfun(seasonal, tf = 90), "raise `tf`")
  expect_error(nlf_objfun(model, lags = 1), "needs `ti`")
})

test_that("annealing finds the least point of a box, and at one temperature has Gibbs's law", {
  withr::local_seed(1)
  distance <- function(x, to) sum((x - to)^2)
  box <- list(lower = -1, upper = 1, maxit = 2000)
  found <- sannbox(c(a = 0, b = 0), distance, box, to = c(3, 0.5))
  expect_equal(found$par, c(a = 1, b = 0.5), tolerance = 0.01)
  expect_identical(found$value, distance(found$par, c(3, 0.5)))
  highest <- sannbox(0, function(x) -(x - 2)^2, list(fnscale = -1, maxit = 500))
  expect_equal(highest$par, 2, tolerance = 0.02)
  steady <- list(sched = rep(2, 30), maxit = 30)
  expect_mean_near(replicate(300, sannbox(1, function(x) x^2, steady)$final.value), 1)
  expect_error(sannbox(0, abs, list(maxiter = 5)), "Did you mean `maxit`")
  expect_error(sannbox(0, abs, list(sched = 1:3)), "each of the 10000")
})

test_that("stored objective functions and spectra give what they gave", {
  stored <- readRDS(test_path("fixtures", "matching-1.rds"))
  for (objective in stored$objectives) {
    last <- logLik(objective)
    expect_true(is.finite(objective(log(0.3))))
    expect_equal(coef(objective, "r"), c(r = 0.3))
    if (Sys.getenv("EPIOX_ISA") != "portable") expect_equal(objective(log(0.1)), -last)
  }
  expect_identical(spect(stored$spectra)@datspec, stored$spectra@datspec)
})

test_that("setting an objective function's parameters leaves it a function of the others", {
  probed <- function(x) probe_objfun(x, est = "r", probes = probe_sd("Y"), nsim = 9, seed = 1)
  objective <- probed(gompertz(times = 1:9))
  coef(objective, "tau") <- 0.3
  expect_equal(objective(-1), probed(as_pomp(objective))(-1))
  expect_equal(coef(objective, c("r", "tau")), c(r = exp(-1), tau = 0.3))
  curve <- traj_objfun(school_model(), est = "beta")
  before <- curve(0.5)
  coef(curve, "gamma") <- 0.3
  expect_false(curve(0.5) == before)
  expect_equal(curve(0.5), traj_objfun(as_pomp(curve), est = "beta")(0.5))
})
