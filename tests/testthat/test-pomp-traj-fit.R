both <- c("beta", "gamma")

test_that("the school fit gives the notes' estimate and covariance from each of their starts", {
  printed <- matrix(c(0.000861757, 0.000194578, 0.000194578, 0.000313972), 2)
  for (model in list(school_model(), pomp(school_model(), partrans = NULL))) {
    for (start in list(c(1.5, 0.5), c(1.8, 0.5), c(0.5, 0.2))) {
      coef(model, both) <- start
      fit <- expect_silent(traj_fit(model, both))
      expect_equal(round(coef(fit), 5), c(beta = 1.66827, gamma = 0.44167, N = 763))
      expect_equal(round(deviance(fit), 1), 4504.0)
      expect_lt(max(abs(vcov(fit) / printed - 1)), 0.01)
    }
  }
})

test_that("a straight line is fitted as lm() fits it, with weights and missing values", {
  y <- replace(line_data, 4, NA)
  t <- seq_along(y)
  fit <- traj_fit(line_model(y), c("a", "b"), weights = t)
  twin <- lm(y ~ t, weights = t, na.action = na.exclude)
  for (method in list(coef, vcov, confint, deviance, logLik, AIC, nobs, residuals)) {
    expect_equal(c(method(fit)), c(method(twin)), tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_output(print(fit), "1 more missing")

  fit <- traj_fit(line_model(y), c("a", "b"))
  exact <- predict(lm(y ~ t), data.frame(t = 20), se.fit = TRUE)
  set.seed(1)
  for (interval in c("confidence", "prediction")) {
    band <- predict(fit, times = 20, nsim = 4000, interval = interval)
    sd <- sqrt(exact$se.fit^2 + (interval == "prediction") * exact$residual.scale^2)
    # The standard error of such a quantile of 4000 draws is 0.043 sd.
    expect_lt(max(abs(c(band$lower, band$upper) - exact$fit - c(-1.96, 1.96) * sd)), 4 * 0.043 * sd)
  }
})

test_that("the likelihood gives its exact covariance, and leaves out missing data", {
  y <- replace(line_data, 4, NA)
  twin <- lm(y ~ seq_along(y))
  fit <- traj_fit(line_model(y), c("a", "b"), loss = "likelihood")
  expect_equal(coef(fit), coef(twin), tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(vcov(fit), 4 * summary(twin)$cov.unscaled, tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(c(logLik(fit)), sum(dnorm(residuals(twin), 0, 2, log = TRUE)))
  expect_equal(fitted(fit)[-4], unname(fitted(twin)), tolerance = 1e-4)
})

test_that("all optimisers, a user's loss and R functions reach one optimum", {
  set.seed(1)
  for (method in c("Nelder-Mead", "L-BFGS-B", "DE")) {
    fit <- traj_fit(school_model(), both, method = method, lower = c(0, 0), upper = c(10, 5))
    expect_equal(deviance(fit), 4504.0, tolerance = 1e-5, label = method)
  }
  absolute <- traj_fit(school_model(), both, loss = "absolute")
  own <- traj_fit(school_model(), both, loss = function(y, m) sum(abs(y - m)))
  expect_equal(deviance(own), deviance(absolute), tolerance = 1e-6)
  expect_equal(deviance(absolute), sum(abs(residuals(absolute))))
  expect_error(vcov(own), "covariance")
  expect_error(traj_fit(own, loss = function(y, m) stop("mine")), "mine")
  expect_error(traj_fit(own, loss = function(y, m) y - m), "one number")
  in_r <- suppressMessages(traj_fit(decay_model(), "k", emeasure = function(X, ...) c(y = sum(X))))
  expect_equal(coef(in_r)[["k"]], 0.5, tolerance = 1e-6)
})

test_that("many starts and the global optimiser escape a local optimum, on any threads", {
  wave <- line_model(sin(2 * 1:30), "DX = b * cos(b * t);", c(a = 0, b = 0.3))
  fit <- function(...) traj_fit(wave, "b", lower = 0.1, upper = 3, ...)
  expect_gt(deviance(fit()), 1)
  many <- lapply(1:2, function(n) withr::with_options(list(epiox.threads = n), fit(starts = 40)))
  expect_equal(coef(many[[1]])[["b"]], 2, tolerance = 1e-6)
  expect_identical(summary(many[[1]])$starts, summary(many[[2]])$starts)
  expect_equal(coef(fit(starts = data.frame(b = c(1, 2.01))))[["b"]], 2, tolerance = 1e-6)
  set.seed(1)
  expect_equal(coef(fit(method = "DE"))[["b"]], 2, tolerance = 1e-6)
})

test_that("random models are recovered from their own trajectories", {
  set.seed(2)
  for (i in 1:10) {
    truth <- c(beta = runif(1, 1.2, 3), gamma = runif(1, 0.2, 0.7), N = 763)
    infected <- states(trajectory(school_model(), params = truth))["I", ]
    fit <- traj_fit(school_model(data = data.frame(day = 3:14, infected)), both)
    expect_equal(coef(fit), truth, tolerance = 1e-6)
  }
})

test_that("a failure at a trial point does not end a fit", {
  model <- decay_model("if (k > 0.52) error(\"too fast\"); DX = -k * X; DC = 0;")
  for (method in c("least-squares", "Nelder-Mead", "L-BFGS-B")) {
    fit <- traj_fit(model, "k", method = method, starts = data.frame(k = c(0.9, 0.45, 0.05)))
    expect_equal(coef(fit)[["k"]], 0.5, tolerance = 1e-5)
    expect_gt(sum(summary(fit)$starts$failures), 0)
  }
  expect_error(traj_fit(model, "k", starts = c(k = 0.9)), "too fast", class = "epiox_error_start")
})

test_that("doubtful fits warn", {
  model <- school_model()
  expect_warning(traj_fit(model, both, max_evaluations = 4), class = "epiox_warning_convergence")
  for (method in c("least-squares", "Nelder-Mead", "L-BFGS-B")) {
    expect_warning(
      fit <- traj_fit(model, both, lower = c(beta = 1.75), method = method),
      "`beta`",
      class = "epiox_warning_bound"
    )
    expect_equal(coef(fit)[["beta"]], 1.75, tolerance = 1e-5)
  }
  params <- c(a = 1, b = 1, c = 1)
  expect_warning(
    fit <- traj_fit(line_model(line_data, "DX = b * c;", params), names(params)),
    "told apart: `b`, `c`\\.",
    class = "epiox_warning_identifiability"
  )
  expect_equal(is.na(diag(vcov(fit))), c(a = FALSE, b = TRUE, c = TRUE))
  expect_error(predict(fit), "do not determine")
  expect_warning(traj_fit(line_model(line_data, params = params), names(params)), "determine `c`")
})

test_that("bad input is named", {
  model <- school_model()
  expect_error(traj_fit(line_model(c(1, NA, 3)), c("a", "b")), "Too few observations: 2")
  expect_error(traj_fit(line_model(rep(0, 5)), "a"), "`y` is zero")
  expect_error(traj_fit(line_model(c(1, Inf, 3)), "a"), "infinite")
  expect_error(traj_fit(model, "bta"), "bta")
  expect_error(traj_fit(model), "est")
  expect_error(traj_fit(model, both, upper = c(gamma = 0.4)), "gamma = 0.5 is outside")
  expect_error(traj_fit(model, both, upper = c(N = 1)), "`N`")
  expect_error(traj_fit(model, both, lower = 0, starts = data.frame(beta = -1)), "beta = -1")
  expect_error(traj_fit(model, both, method = "DE"), "finite")
  expect_error(traj_fit(model, both, weights = 1:3), "weights")
  expect_error(traj_fit(model, both, emeasure = NULL), "emeasure")
  expect_error(traj_fit(model, both, ode_control = list(method = "vode")), "vode")
  random <- Csnippet("X = runif(0, 1);")
  expect_error(traj_fit(line_model(line_data), "b", rinit = random, statenames = "X"), "random")
  tied <- parameter_trans(barycentric = c("a", "b"))
  expect_error(traj_fit(line_model(line_data), "a", partrans = tied, upper = 2), "together")
})

test_that("sensitivity and scenarios match exact curves", {
  curve <- function(k, start = 100) start * exp(-k * 1:5)
  effects <- traj_sensitivity(decay_model(), change = 0.1)
  expect_equal(effects$parameter, c("X_0", "k"))
  expect_equal(effects$low, c(sum(curve(0.3, 90)), sum(curve(0.27))), tolerance = 1e-6)
  expect_equal(effects$elasticity[1], 1, tolerance = 1e-6)
  own <- traj_sensitivity(decay_model(), "k", outcome = function(x, t) x[t == 2], variable = "C")
  expect_equal(own$high, -diff(curve(0.345))[1], tolerance = 1e-6)

  table <- traj_scenarios(decay_model(), fast = list(k = function(k) 2 * k), few = c(X_0 = 50))
  expect_equal(table$final, c(curve(0.3)[5], curve(0.6)[5], curve(0.3, 50)[5]), tolerance = 1e-6)
  expect_equal(table$change[c(1, 3)], c(0, -0.5), tolerance = 1e-6)
  rows <- traj_scenarios(decay_model(), data.frame(scenario = "fast", k = 0.6))
  expect_equal(rows$total, table$total[1:2])
  expect_error(traj_scenarios(decay_model(), a = c(kk = 1)), "kk")
  expect_error(traj_scenarios(decay_model(), c(k = 1)), "name")

  expect_equal(ggplot2::layer_data(plot(table))$y[6:10], curve(0.6), tolerance = 1e-6)
  bars <- ggplot2::layer_data(plot(effects))
  expect_equal(range(bars$xmin, bars$xmax), range(effects$low, effects$high))
})

test_that("stored fits of format 1 still work", {
  stored <- readRDS(test_path("fixtures", "traj-fit-1.rds"))
  expect_equal(predict(stored$school, nsim = 0)$fit, fitted(stored$school), tolerance = 1e-6)
  expect_equal(deviance(traj_fit(stored$school)), deviance(stored$school), tolerance = 1e-7)
  expect_output(print(summary(stored$school)), "Std. Error")
  expect_equal(nrow(ggplot2::layer_data(plot(stored$school, nsim = 20))), 200)
  expect_equal(splice_curve(stored$splice), fitted(stored$splice))
  expect_output(print(stored$splice), "Network 1")
})

test_that("a scenario holds between its times, and accumulators count across them", {
  exact <- function(t) 100 * exp(-0.3 * t - 0.7 * (pmin(pmax(t, 1.5), 3) - 1.5))
  run <- function(...) {
    table <- traj_scenarios(decay_model(), a = list(.at = 1.5, .until = 3, k = 1), ...)
    subset(attr(table, "curves"), scenario == "a")$value
  }
  expect_equal(run(variables = "X"), exact(1:5), tolerance = 1e-6)
  expect_equal(run(variables = "C"), -diff(exact(0:5)), tolerance = 1e-6)
  expect_equal(run(variables = "C", times = 4:5), -diff(exact(3:5)), tolerance = 1e-6)
})

test_that("a fit's predictions are scored", {
  withr::local_seed(1)
  fit <- traj_fit(school_model(), est = c("beta", "gamma"))
  data <- as.data.frame(school_model())
  predicted <- predict(fit, interval = "prediction", level = 0.9, nsim = 100)
  scores <- score_quantiles(predicted[-1, ], data)
  expect_equal(scores$coverage_90, (predicted$lower <= obs(fit) & obs(fit) <= predicted$upper)[-1])
  expect_warning(score_quantiles(predict(fit, nsim = 20), data), "expected value")
})
