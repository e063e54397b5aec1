short_ou2 <- function() window(ou2(), end = 20)

ou2_kalman <- function(model) {
  p <- as.list(coef(model))
  kalmanFilter(
    model,
    A = matrix(c(p$alpha_1, p$alpha_2, p$alpha_3, p$alpha_4), 2), C = diag(2), R = diag(p$tau^2, 2),
    Q = tcrossprod(matrix(c(p$sigma_1, p$sigma_2, 0, p$sigma_3), 2))
  )
}

# Independent normal observations of one mean, with no process noise.
normal_mean <- function(y = c(0.9, 1.7, 0.2, 1.1, 2.4, 0.8, 1.5, 0.4)) {
  pomp(
    data.frame(time = seq_along(y), y = y),
    times = "time", t0 = 0, statenames = "x", paramnames = c("th", "other"),
    params = c(th = 1, other = 3), rinit = Csnippet("x = 0;"), rprocess = onestep(Csnippet("")),
    dmeasure = Csnippet("lik = dnorm(y, th, 1, give_log);"), rprior = Csnippet("th = rnorm(0, 1);")
  )
}

test_that("the ensemble filters tend to the Kalman filter, also where data are missing", {
  withr::local_seed(1)
  whole <- short_ou2()
  gappy <- whole
  gappy@data[cbind(c(1, 2, 1, 2), c(3, 7, 12, 12))] <- NA
  for (model in list(whole, gappy)) {
    exact <- ou2_kalman(model)
    for (method in list(enkf, eakf)) {
      runs <- replicate(8, method(model, Np = 20000))
      logliks <- vapply(runs, logLik, 0)
      expect_estimate(c(mean(logliks), se = sd(logliks) / sqrt(8)), exact$logLik)
      expect_lt(sd(logliks), 0.15)
      expect_lt(max(abs(filter_mean(runs[[1]]) - exact$filter.mean)), 0.15)
      expect_lt(max(abs(forecast(runs[[1]]) - exact$forecast)), 0.2)
    }
  }
  expect_identical(cond_logLik(runs[[1]])[12], 0)
  expect_true(all(c("cond.logLik", "forecast.y1") %in% names(as.data.frame(runs[[1]]))))
  expect_output(print(runs[[1]]), "approximate")
})

test_that("the adjustment gives a small ensemble the Kalman update of its own moments", {
  # Without process noise, the next forecast shows the mean and the variance that the update left.
  start <- "x = rnorm(0, 2); z = x + rnorm(0, 1); fixed = 5;"
  model <- pomp(
    data.frame(time = 1:3, y = c(1, 2, 0.5)),
    times = "time", t0 = 0, statenames = c("x", "z", "fixed"), rinit = Csnippet(start),
    rprocess = onestep(Csnippet("")), emeasure = Csnippet("E_y = x;"),
    vmeasure = Csnippet("V_y_y = 1;")
  )
  withr::local_seed(2)
  run <- eakf(model, Np = 7)
  before <- pred_mean(run, "x")[1]
  gain <- (filter_mean(run, "x")[1] - before) / (1 - before)
  precision <- (1 - gain) / gain + 1:3
  expected <- (before * (1 - gain) / gain + cumsum(c(1, 2, 0.5))) / precision
  expect_equal(c(filter_mean(run, "x")), expected)
  expect_equal(c(filter_mean(run, "fixed")), rep(5, 3))
})

test_that("ensemble filters say what is wrong", {
  model <- short_ou2()
  expect_error(enkf(model, Np = 1), "Np")
  expect_error(eakf(model, Np = 10, vmeasure = NULL), "vmeasure")
  negative <- Csnippet("V_y1_y1 = -1; V_y2_y2 = 1; V_y1_y2 = V_y2_y1 = 0;")
  expect_error(enkf(model, Np = 10, vmeasure = negative), "no covariance matrix at time 1")
  broken <- Csnippet("E_y1 = x1; E_y2 = t > 2 ? sqrt(-1 - x2 * x2) : x2;")
  expect_error(enkf(model, Np = 10, emeasure = broken), "`emeasure` gave the mean NaN at time 3")
  in_r <- function(x1, x2, ...) if (runif(1) < 2) c(y2 = x2, y1 = x1)
  withr::local_seed(3)
  run <- suppressMessages(eakf(model, Np = 300, emeasure = in_r))
  expect_lt(abs(logLik(run) - ou2_kalman(model)$logLik), 3)
})

test_that("the weighted filter is exact without process noise, and unbiased with it", {
  withr::local_seed(4)
  model <- normal_mean()
  expect_equal(logLik(wpfilter(model, Np = 5)), sum(dnorm(obs(model), 1, log = TRUE)))
  model <- window(gompertz(), end = 8)
  p <- as.list(coef(model))
  exact <- gompertz_likelihood(pomp(model, params = c(coef(model), X.0 = p$X_0)))
  for (how in list(c(1, 0.5), c(0.5, 0.3), c(0, 0.5), c(1, 1), c(1, 0))) {
    filtered <- wpfilter(model, Np = 300, trigger = how[1], target = how[2])
    expect_estimate(logmeanexp(replicate(100, logLik(wpfilter(filtered))), se = TRUE), exact)
  }
  never <- wpfilter(model, Np = 3000, trigger = 0)
  expect_lt(min(eff_sample_size(never)), min(eff_sample_size(pfilter(never))) / 2)
  plain <- withr::with_seed(5, logLik(pfilter(model, Np = 700)))
  expect_equal(withr::with_seed(5, logLik(wpfilter(model, Np = 700, target = 0))), plain)
  expect_error(wpfilter(model, Np = 10, target = 2), "target")
})

test_that("Liu and West's filter finds a normal posterior and its evidence", {
  withr::local_seed(6)
  model <- normal_mean()
  y <- c(obs(model))
  runs <- replicate(8, bsmc2(model, Np = 10000))
  across <- function(value) {
    each <- vapply(runs, value, 0)
    c(mean(each), se = sd(each) / sqrt(8))
  }
  root <- chol(diag(8) + 1)
  evidence <- sum(dnorm(backsolve(root, y, transpose = TRUE), log = TRUE) - log(diag(root)))
  expect_estimate(across(logLik), evidence)
  expect_estimate(across(function(run) coef(run, "th")), sum(y) / 9)
  expect_estimate(across(function(run) var(run@post["th", ])), 1 / 9)
  expect_identical(coef(runs[[1]], "other"), c(other = 3))
  expect_identical(c(table(as.data.frame(runs[[1]])$.id)), c(posterior = 10000L, prior = 10000L))
  expect_error(bsmc2(model, Np = 10, rprior = Csnippet("th = 1;")), "nothing to estimate")
  expect_error(bsmc2(model, Np = 99, partrans = parameter_trans(log = "th")), "outside the range")
})

test_that("it takes the numbers of particles in pomp's length too", {
  prior <- Csnippet("r = runif(0.1, 0.2);")
  expect_identical(bsmc2(gompertz(times = 1:2), 11:14, rprior = prior)@Np, 11:13)
})

test_that("its smoothing keeps the parameters' covariance", {
  withr::local_seed(7)
  flat <- bsmc2(
    normal_mean(1:20),
    Np = 20000, smooth = 0.5, dmeasure = Csnippet("lik = give_log ? 0 : 1;"),
    rprior = Csnippet("th = rnorm(2, 1); other = th + rnorm(0, 0.5);")
  )
  expect_equal(cov(t(flat@post)), cov(t(flat@prior)), tolerance = 0.1)
  expect_lt(abs(cor(flat@post["th", ], flat@prior["th", ])), 0.2)
})
