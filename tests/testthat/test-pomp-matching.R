test_that("the engine's probes equal R's own statistics, on gaps and constants too", {
  withr::local_seed(1)
  centred <- function(x) x - mean(x, na.rm = TRUE)
  moments <- function(x, y, lags) {
    at <- seq_along(x)
    later <- function(lag) centred(y)[replace(at + lag, at + lag < 1, NA)]
    sapply(lags, function(lag) mean(centred(x) * later(lag), na.rm = TRUE))
  }
  period <- function(x) {
    spectrum <- spec.pgram(x, 5, taper = 0, fast = FALSE, detrend = FALSE, plot = FALSE)
    1 / spectrum$freq[which.max(spectrum$spec)]
  }
  ranked <- function(x) sort(diff(x) - mean(diff(x)), na.last = TRUE)
  for (n in c(7, 30, 37, 64)) {
    ref <- rnorm(n)
    probes <- list(
      probe_mean("a"), probe_mean("a", trim = 0.2, transform = abs), probe_mean("a", trim = 0.7),
      probe_median("a", na.rm = FALSE), probe_var("a", function(x) x[-1]^2),
      probe_sd("a", asinh, na.rm = FALSE), probe_quantile("a", c(0, 0.2, 0.7), na.rm = TRUE),
      probe_period("b", 2), probe_acf(c("a", "b"), c(0, 2)),
      probe_acf("b", 1, "cor", function(y) -y), probe_ccf(c("a", "b"), c(-2:1, 99)),
      probe_marginal("a", ref), probe_nlar("a", c(1, 1, 2), c(1, 2, 5))
    )
    twin <- function(a, b) {
      past <- embed(centred(a), 3)
      c(
        mean(a, na.rm = TRUE), mean(abs(a), 0.2, TRUE), median(a, TRUE), median(a),
        var(a[-1]^2, na.rm = TRUE), sd(asinh(a)), quantile(a, c(0, 0.2, 0.7), TRUE), period(b),
        moments(a, a, c(0, 2)), moments(b, b, c(0, 2)), moments(b, b, 1) / moments(b, b, 0),
        moments(a, b, c(-2:1, 99)), least_squares(outer(ranked(ref), 1:3, `^`), ranked(a)),
        least_squares(cbind(past[, 2], past[, 2]^2, past[, 3]^5), past[, 1])
      )
    }
    runs <- array(rnorm(n * 2 * 4), c(n, 2, 4), list(NULL, c("a", "b"), NULL))
    runs[5, "a", 2] <- NA
    runs[, "a", 3] <- 0.1
    runs[, "a", 4] <- rep_len(0:1, n)
    found <- do.call(rbind, lapply(probes, function(f) matrix(probe_values(f, runs), ncol = 4)))
    expected <- apply(runs, 3, function(run) unname(twin(run[, "a"], run[, "b"])))
    expect_equal(found, expected)
    expect_identical(unname(unlist(lapply(probes, function(f) f(t(runs[, , 1]))))), found[, 1])
  }
})

test_that("probe() sees the runs of simulate(), whoever computes each statistic", {
  probes <- list(
    probe_sd("y2", abs), first = function(y) y[, 1], probe_quantile("y1", 0.3, type = 1),
    probe_mean("y1", transform = function(x) x[x > -1]), probe_acf(c("y2", "y1"), 1:2)
  )
  model <- ou2(times = 1:20)
  probed <- probe(model, probes, nsim = 300, seed = 1)
  runs <- simulate(model, nsim = 300, seed = 1, format = "arrays")$obs
  each <- apply(runs, 2, function(y) unlist(lapply(probes, function(probe) probe(y))))
  expect_identical(unname(probed@simvals), unname(t(each)))
  late <- function(y) if (identical(y, obs(model))) 1 else "text"
  broken <- discrete_time(Csnippet("x1 = t == 3 ? log(-tau) : x1; x2 = t > 6 ? x1 : 0;"))
  hidden <- Csnippet("y1 = y2 = rnorm(x2, 1);")
  expect_message(
    probe(model, probe_sd("y1"), 9, rprocess = broken, rmeasure = hidden),
    "`x1` became NaN.*log"
  )
  expect_error(probe(model, late, nsim = 5), "must return numbers")
  expect_error(probe(model, function(y) y[y > 0], nsim = 5), "as many values")
  expect_error(probe(model, probe_period("y1", 10), nsim = 5), "under half")
  expect_error(probe(model, probe_marginal("y1", 1:5), nsim = 5), "each of the 20")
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

test_that("nonlinear forecasting equals a regression by lm.fit()", {
  model <- ou2(times = 1:30)
  model@data[2, 9] <- NA
  long <- t(obs(simulate(model, times = 20:4000, seed = 1)))
  spans <- apply(long, 2, range)
  design <- function(y, times) {
    now <- 4:nrow(y)
    bumps <- lapply(1:2, function(j) {
      place <- 2 * (y[, j] - spans[1, j]) / diff(spans[, j])
      heights <- exp(-0.5 * (outer(place, 0:2, `-`) / 1.25)^2)
      cbind(heights[now - 1, ], heights[now - 3, ])
    })
    seasons <- periodic_bspline_basis(times[now], 3, period = 7)
    do.call(cbind, lapply(1:3, function(k) seasons[, k] * cbind(1, bumps[[1]], bumps[[2]])))
  }
  fit <- lm.fit(design(long, 20:4000), long[-(1:3), ])
  y <- t(obs(model))
  errors <- na.omit(y[-(1:3), ] - design(y, 1:30) %*% fit$coefficients)
  spread <- var(fit$residuals)
  expected <- sum(mahalanobis(errors, c(0, 0), spread) + log(det(2 * pi * spread))) / 2
  objective <- nlf_objfun(model, lags = c(1, 3), nrbf = 3, ti = 20, tf = 4000, period = 7, seed = 1)
  expect_equal(objective(), expected)
  expect_equal(nlf_objfun(objective, transform.data = function(y) y + 1)(), expected)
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
