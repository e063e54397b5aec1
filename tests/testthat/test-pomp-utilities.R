test_that("logmeanexp matches its definition far from zero", {
  x <- c(-1, -2.5, -400, -0.3)
  left_out <- sapply(1:4, function(i) log(mean(exp(x[-i]))))
  expected <- c(
    est = log(mean(exp(x))) - 5000, se = 1.5 * sd(left_out), ess = sum(exp(x))^2 / sum(exp(2 * x))
  )
  expect_equal(logmeanexp(x - 5000, se = TRUE, ess = TRUE), expected)
  expect_equal(logmeanexp(c(0, -2000), se = TRUE)[["se"]], 1000)
  expect_equal(logmeanexp(c(-Inf, -Inf)), -Inf)
  expect_error(logmeanexp(numeric()), "one or more numbers")
})

test_that("transformations undo each other and keep names", {
  p <- c(a = 0.2, b = 0.8)
  expect_equal(logit(p), c(a = -log(4), b = log(4)))
  expect_equal(expit(logit(p)), p)
  expect_equal(inv_log_barycentric(log_barycentric(3 * p) + 1000), p)
})

test_that("weighted quantiles are Harrell and Davis's, and ignore what has no weight", {
  x <- c(5, 1, 2, 9)
  expect_equal(wquant(x, probs = 0.3), sum(sort(x) * diff(pbeta(0:4 / 4, 1.5, 3.5))))
  expect_equal(wquant(c(x, -Inf, 50), c(1:4, 0, 0)), wquant(x, 1:4))
  expect_equal(wquant(x)[c(1, 5)], c(`0%` = 1, `100%` = 9))
  expect_error(wquant(x, rep(0, 4)), "not all zero")
})

test_that("systematic resampling rounds each expected count up or down", {
  set.seed(1)
  weights <- c(0, runif(20), 0)
  counts <- tabulate(systematic_resample(weights, 1000), 22)
  expect_lt(max(abs(counts - 1000 * weights / sum(weights))), 1)
  expect_equal(counts[c(1, 22)], c(0, 0))
})

test_that("parmat repeats vectors, arrays and data frames", {
  named <- function(values, ids) array(values, c(2, 4), list(name = c("a", "b"), .id = ids))
  expect_equal(parmat(c(a = 1, b = 2), 4), named(1:2, NULL))
  expect_equal(parmat(rbind(a = 1:2, b = 3:4), 2, names = 1:4), named(c(1, 3, 2, 4), 1:4))
  sets <- parmat(data.frame(a = 1:2, b = 3:4), 2)
  expect_equal(sets, named(c(1, 3, 2, 4), c("1_1", "2_1", "1_2", "2_2")))
  expect_error(parmat(data.frame(a = "x")), "unlike \"a\"")
})

test_that("spline bases and their derivatives agree with the splines package", {
  x <- seq(2, 7, by = 0.13)
  for (deriv in 0:2) {
    expected <- splines::splineDesign(-1:10, x, ord = 4, derivs = deriv)
    expect_equal(bspline_basis(x, 8, deriv = deriv, rg = c(2, 7)), expected)
    wrapped <- (expected[, 1:5] + cbind(expected[, 6:8], 0, 0))[, c(2:5, 1)]
    expect_equal(periodic_bspline_basis(x - 12, 5, period = 5, deriv = deriv), wrapped)
  }
  expect_equal(colnames(periodic.bspline.basis(0, 3, names = "s%d")), c("s1", "s2", "s3"))
  expect_equal(colnames(bspline.basis(0:1, 2, degree = 1, names = "s")), c("s.1", "s.2"))
  expect_error(bspline_basis(x, 3), "`nbasis` must be a whole number from 4")
  expect_error(periodic_bspline_basis(x, 4, period = 0), "positive period")
})

test_that("mcap gives the usual interval without noise, and a wider cut-off with it", {
  set.seed(1)
  x <- seq(0, 4, length.out = 60)
  loglik <- -2 * (x - 1.8)^2
  exact <- mcap(loglik + rnorm(60, sd = 1e-6), x)
  expect_equal(exact$ci, 1.8 + qnorm(c(0.025, 0.975)) / 2, tolerance = 0.005)
  expect_equal(c(exact$quadratic_max, exact$se_stat), c(1.8, 0.5), tolerance = 1e-5)
  noisy <- loglik + rnorm(60)
  expect_gt(mcap(noisy, x)$delta, exact$delta + 0.005)
  expect_error(mcap(c(-Inf, noisy[-1]), x), "Point 1")
  expect_error(mcap(1:4, 1:4), "too few points")
  expect_match(capture_warnings(mcap(-noisy, x)), "not concave", all = FALSE)
})

test_that("Euler-multinomial draws, masses and means are the multinomial's", {
  set.seed(1)
  rate <- c(a = 1, b = 0, c = 3)
  chances <- c(rate / 4 * (1 - exp(-0.8)), exp(-0.8))
  expect_equal(eeulermultinom(10, rate, 0.2), 10 * chances[1:3])
  x <- cbind(c(2, 0, 3), c(2, 1, 3), c(11, 0, 0), c(-1, 0, 0))
  expect_equal(deulermultinom(x, 10, rate, 0.2), c(dmultinom(c(2, 0, 3, 5), 10, chances), 0, 0, 0))
  draws <- reulermultinom(5e4, 10, rate, 0.2)
  expect_gt(fit_p_value(draws["c", ], 0:8, function(x) pbinom(x, 10, chances[3])), 1e-5)
  expect_gt(fit_p_value(colSums(draws), 0:9, function(x) pbinom(x, 10, 1 - exp(-0.8))), 1e-5)
  expect_warning(bad <- reulermultinom(2, 10.5, rate, 0.2), "whole number")
  expect_true(all(is.na(bad)))
})

test_that("gamma noise and the beta-binomial follow their laws", {
  set.seed(2)
  cdf <- function(x) pgamma(x, 0.8, scale = 0.25)
  expect_gt(fit_p_value(rgammawn(5e4, 0.5, 0.2), 1:20 / 20, cdf), 1e-5)
  expect_equal(rgammawn(2, 0, c(0.1, 0.2)), c(0.1, 0.2))
  expect_warning(rgammawn(1, 1, -1), "check `sigma` and `dt`")
  mass <- dbetabinom(0:12, 12, 0.25, 8)
  expect_equal(mass, choose(12, 0:12) * beta(2 + 0:12, 18 - 0:12) / beta(2, 6))
  expect_equal(dbetabinom(0:12, 12, 0.25, 1e14), dbinom(0:12, 12, 0.25), tolerance = 1e-11)
  expect_gt(fit_p_value(rbetabinom(5e4, 12, 0.25, 8), 0:11, function(x) cumsum(mass)[x + 1]), 1e-5)
})
