# Normal data with a mean of `a * b + mu`, and no hidden process to speak of.
level_search <- function(starts, rw.sd, ..., Nmif = 10) {
  withr::local_options(epiox.threads = 1)
  model <- pomp(
    data.frame(time = 1:30, y = 1300 + 100 * qnorm(ppoints(30))[c(seq(1, 29, 2), seq(30, 2, -2))]),
    times = "time", t0 = 0, rinit = Csnippet("X = 0;"),
    rprocess = discrete_time(Csnippet("X = rnorm(0, 1);")),
    dmeasure = Csnippet("
      lik = dnorm(y, mu + X, s, give_log) - 1e3 * pow(a - b, 2) - pow(a - 1, 2);"),
    partrans = parameter_trans(log = "s"), statenames = "X",
    params = c(mu = 1300, s = 100, a = 1, b = 1, idle = 1)
  )
  run <- if (...length() > 0) mif2_profile else mif2_search
  run(
    model, starts, ...,
    Np = 100, Nmif = Nmif, rw.sd = rw.sd, cooling.fraction.50 = 0.5, reps = 3, seed = 1
  )
}

test_that("starts that agree short of the maximum have not converged", {
  alike <- data.frame(s = 100 + 1:5 / 10)
  stuck <- summary(level_search(cbind(alike, mu = 1250), rw_sd(mu = 0.02, s = 0.002)))
  expect_false(stuck$converged)
  expect_identical(stuck$near, 5L)
  expect_match(stuck$verdict, "raise `rw.sd` for .*mu", all = FALSE)
  expect_false(summary(level_search(3 * alike, rw_sd(s = 0.002)))$converged)
  # Along either parameter alone, this ridge has nothing better.
  ridge <- data.frame(a = 1.4 + 1:5 / 200, b = 1.4 + 1:5 / 200)
  on_ridge <- level_search(ridge, rw_sd(a = 1e-4, b = 1e-4))
  expect_identical(summary(on_ridge, check = FALSE)$converged, NA)
  expect_false(summary(on_ridge)$converged)
})

test_that("starts at the maximum have converged, and the check leaves R's generator alone", {
  search <- level_search(data.frame(s = 96:100), rw_sd(mu = 0.02, s = 0.002, idle = 0.1))
  set.seed(1)
  before <- .Random.seed
  verdict <- summary(search)
  expect_identical(.Random.seed, before)
  expect_true(verdict$converged)
  expect_match(verdict$verdict, "hardly depends on idle:", all = FALSE)
  expect_match(verdict$verdict, "all starts had the same mu", all = FALSE)
  search$table[5, c("loglik", "loglik.se")] <- c(search$table$loglik[1] - 10, 6)
  expect_match(summary(search)$verdict, "too noisy to rank", all = FALSE)
  search$table <- search$table[1:4, ]
  expect_match(summary(search)$verdict, "not finished", all = FALSE)
  expect_equal(BIC(search), 3 * log(30) - 2 * search$table$loglik[1])
  expect_error(residuals(search), "no fitted values")
})

test_that("a profile whose other parameters never reached their best warns", {
  values <- seq(1200, 1400, length.out = 12)
  stuck <- level_search(data.frame(mu = values, s = 50), rw_sd(s = 1e-4), "mu", Nmif = 2)
  expect_warning(confint(stuck), "cannot be trusted.*`rw.sd` for s")
  expect_false(summary(stuck)$converged)
  expect_match(plot(stuck)$labels$caption, "cannot be trusted")
})

test_that("mcap() warns of each profile that gives no sound interval", {
  x <- seq(1, 3, length.out = 40)
  noise <- withr::with_seed(1, rnorm(40, sd = 0.1))
  said <- function(loglik, ...) toString(capture_warnings(mcap(loglik + noise, x, ...)))
  expect_identical(said(-10 * (x - 2)^2), "")
  expect_match(said(0 * x), "flat")
  expect_match(said(-3 * (x - 4)^2), "highest value, where the profile peaks")
  expect_match(said(-10 * (x - 1.3)^2), "reaches the lowest")
  expect_match(said(-80 * ((x - 2)^2 - 0.3)^2, span = 0.3), "several peaks")
})

test_that("halving ranks by plain filters, and an older checkpoint as it began", {
  record <- function(own, score) {
    list(fit = list(traces = cbind(loglik = c(own, NA))), score = score)
  }
  expect_identical(better_half(1:2, list(record(-394, -1168), record(-460, -455)), c(1, 1)), 2L)
  expect_identical(better_half(1:2, list(record(-394, NULL), record(-460, -455)), c(1, 1)), 1L)
  folder <- withr::local_tempfile()
  search <- small_search(halving = 1, seed = 1, Np = 2000, checkpoint = folder)
  first <- lapply(list.files(folder, "round-1", full.names = TRUE), read_checked)
  exact <- function(x) search_model_exact(c(obs(search$fits[[1]])), x$record$fit$params)$loglik
  expect_mean_near(vapply(first, function(x) x$record$score - exact(x), 0), 0, slack = 0.05)
})

test_that("AIC() and BIC() of an ODE fit count its parameters", {
  fit <- traj_fit(school_model(), est = c("beta", "gamma"), loss = "likelihood")
  expect_equal(c(AIC(fit), BIC(fit)), c(4, 2 * log(12)) - 2 * c(logLik(fit)))
  smaller <- traj_fit(school_model(), est = "beta", loss = "likelihood")
  expect_equal(AIC(fit, smaller)$df, c(2, 1))
})

test_that("AIC() of a filter says how to get one", {
  filtered <- pfilter(gompertz(times = 1:5), Np = 10)
  expect_error(AIC(filtered, filtered), "estimated parameters")
  expect_error(BIC(c(filtered, filtered)), "estimated parameters")
})
