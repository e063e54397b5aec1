line <- regression_model()
levels <- c(0.05, 0.5, 0.95)

test_that("with no data the draws follow the priors, whatever their law and truncation", {
  empty <- regression_model(y = rep(NA_real_, 3))
  spread <- 2
  truncated <- function(p, q, ends, ...) q(p(ends[1], ...) + levels * diff(p(ends, ...)), ...)
  cases <- list(
    list(a ~ dgamma(2, rate = 3), stats::qgamma(levels, 2, 3)),
    list(b ~ dbeta(2, 0.7), stats::qbeta(levels, 2, 0.7)),
    list(c ~ dnorm(1, spread, upper = 0), truncated(stats::pnorm, stats::qnorm, c(-Inf, 0), 1, 2)),
    list(d ~ dloguniform(0.01, 100), 0.01 * 1e4^levels),
    list(e ~ dt(4, 1, 3), 1 + 3 * stats::qt(levels, 4)),
    list(f ~ dlnorm(0, 1, lower = 2), truncated(stats::plnorm, stats::qlnorm, c(2, Inf))),
    list(g ~ dweibull(2, 3), stats::qweibull(levels, 2, 3)),
    list(h ~ dexp(4), stats::qexp(levels, 4))
  )
  priors <- c(lapply(cases, `[[`, 1), list(i = c(-1, 3), j = function(x) -x^2 / 2))
  exact <- c(lapply(cases, `[[`, 2), list(4 * levels - 1, stats::qnorm(levels)))
  for (part in list(1:5, 6:9, 10)) {
    expect_warning(
      fit <- fit_bayes(
        empty, priors[part], params = stats::setNames(rep(1, 10), letters[1:10]), seed = 1
      ),
      "its posterior is its prior"
    )
    expect_true(converged(fit))
    for (k in part) expect_quantiles(fit$draws[, , letters[k]], exact[[k]])
  }
})

test_that("a normal posterior is exact, and goes into the posterior package", {
  fit <- fit_bayes(line, list(a ~ dnorm(0, 1), b ~ dnorm(1, 0.5)), seed = 1)
  x <- cbind(1, 1:8)
  covariance <- solve(crossprod(x) + diag(c(1, 4)))
  mean <- covariance %*% (crossprod(x, c(obs(line))) + c(0, 4))
  for (k in 1:2) {
    expect_quantiles(fit$draws[, , k], stats::qnorm(levels, mean[k], sqrt(covariance[k, k])))
  }
  table <- posterior::summarise_draws(posterior::as_draws(fit))
  expect_equal(summary(fit)$estimates$ess_bulk, as.double(table$ess_bulk))
  expect_named(as.data.frame(fit), c("a", "b", ".chain", ".iteration"))
  forecast <- predict(fit, 20, nsim = 2000, seed = 1)$y
  expect_equal(stats::var(forecast), 1 + sum(covariance * tcrossprod(c(1, 20))), tolerance = 0.15)
  expect_equal(nrow(ggplot2::layer_data(plot(fit, type = "traces"))), length(fit$draws))

  stopped <- suppressWarnings(fit_bayes(line, fit$request$priors, seed = 1, budget = 0))
  expect_output(print(stopped), "NOT converged")
  expect_identical(withr::with_options(list(epiox.threads = 2), continue(stopped))$draws, fit$draws)
})

test_that("a particle likelihood gives the Kalman filter's posterior and forecast", {
  model <- window(gompertz(), end = 25)
  fit <- fit_bayes(model, list(sigma ~ dexp(5), tau ~ dlnorm(-2, 0.5, lower = 0.05)), seed = 1)
  grid <- list(sigma = 1:500 / 1000 - 0.0005, tau = 51:500 / 1000 - 0.0005)
  loglik <- function(x, y) gompertz_loglik(model, sigma = x, tau = y)
  mass <- exp(outer(grid$sigma, grid$tau, loglik)) *
    outer(stats::dexp(grid$sigma, 5), stats::dlnorm(grid$tau, -2, 0.5))
  expect_true(converged(fit))
  for (k in 1:2) {
    exact <- stats::approx(
      cumsum(apply(mass, k, sum)) / sum(mass), grid[[k]] + 0.0005, levels, ties = min
    )$y
    expect_quantiles(fit$draws[, , k], exact)
  }
  ahead <- predict(fit, 26, nsim = 2000, uncertainty = FALSE, seed = 1)
  states <- predict(pfilter(fit, Np = 5000), 26, nsim = 2000)$X
  expect_lt(abs(mean(ahead$X) - mean(states)), 4 * stats::sd(states) / sqrt(600))
})

test_that("two peaks get their weights", {
  fit <- fit_bayes(regression_model("a * a"), list(a ~ dnorm(1, 2)), seed = 1)
  density <- Vectorize(function(a) prod(stats::dnorm(obs(line), a^2)) * stats::dnorm(a, 1, 2))
  mass <- density(-400:400 / 100)
  expect_quantiles(fit$draws[, , 1], 0, sum(mass[1:400]) / sum(mass))
})

test_that("chains that differ, drift or stick do not pass", {
  withr::local_seed(1)
  draws <- matrix(stats::rnorm(4000), 1000)
  doubts <- function(x) {
    chain_doubts(list(free = array(x, c(dim(x), 1), list(NULL, NULL, "a")), loglik = x), 400)
  }
  expect_length(doubts(draws), 0)
  expect_match(doubts(draws + (col(draws) == 1)), "R-hat", all = FALSE)
  expect_match(doubts(draws + row(draws) / 500), "R-hat", all = FALSE)
  expect_match(doubts(replace(draws, 1:30, 0)), "stood still for 30")
})

test_that("true values rank uniformly among the draws of a particle likelihood", {
  withr::local_seed(1)
  model <- window(gompertz(), end = 6)
  ranks <- replicate(12, rank_truth(model, "tau", 0.5, gompertz_loglik, ess = 60))
  expect_true(all(ranks["converged", ] == 1))
  # Under calibration these are standard normal, so bias and a wrong spread both raise the sum.
  scores <- stats::qnorm((ranks[c("tau", "loglik"), ] + 0.5) / 100)
  expect_lt(max(abs(rowSums(scores))), 3.3 * sqrt(12))
  expect_true(all(abs(stats::pchisq(rowSums(scores^2), 12) - 0.5) < 0.4995))
})

test_that("Pareto smoothing finds a tail's shape, and failed chains get its posterior", {
  withr::local_seed(1)
  for (k in c(0.3, 0.9)) {
    found <- pareto_smooth(-k * log(stats::runif(1e5)))$k
    expect_lt(abs(found - k), 4 * (1 + k) / sqrt(3 * sqrt(1e5)))
  }
  expect_identical(pareto_smooth(numeric(200))$k, -Inf)
  expect_identical(pareto_smooth(-1000 * 1:200)$k, Inf)

  fit <- fit_bayes(line, list(b ~ dnorm(1, 0.5)), seed = 1)
  expect_null(fit$importance)
  # The log holds the chains so far, and they cannot reach this size in no time.
  short <- suppressWarnings(continue(fit, budget = 0, ess = 1e6))
  precision <- sum((1:8)^2) + 4
  mean <- (sum(1:8 * (obs(line) - 1)) + 4) / precision
  importance <- short$importance
  expect_false(converged(short))
  expect_true(importance$reliable)
  expect_lt(abs(importance$table$mean - mean), 4 / sqrt(precision * importance$ess))
  expect_equal(importance$table$sd * sqrt(precision), 1, tolerance = 4 / sqrt(2 * importance$ess))
  expect_output(print(short), "Approximate posterior.*Pareto k")
})

test_that("a network epidemic is fitted, forecast and simulated", {
  withr::local_seed(1)
  fit <- fit_bayes(
    NULL, list(rec.rate ~ dbeta(2, 2)), data = data.frame(time = 4, ir.flow = 9), accumulate = TRUE,
    param = param.icm(inf.prob = 0), init = init.icm(s.num = 0, i.num = 20, r.num = 0),
    control = control.icm("SIR", 4)
  )
  rates <- 1:500 / 500 - 0.001
  joint <- outer(rates, 0:20, function(rate, k) {
    stats::dbeta(rate, 2, 2) * stats::dbinom(k, 20, 1 - (1 - rate)^3) * stats::dpois(9, k)
  })
  joint <- joint / sum(joint)
  expect_quantiles(
    fit$draws[, , 1], stats::approx(cumsum(rowSums(joint)), rates + 0.001, levels, ties = min)$y
  )
  runs <- predict(fit, c(5, 7), nsim = 400, scenarios = list(none = list(.at = 6, rec.rate = 0)))
  left <- matrix(runs$i.num, 2)
  expected <- sum(joint * outer(1 - rates, 20:0))
  expect_lt(abs(mean(left[1, 1:400]) - expected), 4 * stats::sd(left[1, ]) / sqrt(200))
  expect_identical(left[1, 401:800], left[2, 401:800])
  expect_identical(matrix(runs$ir.flow.true, 2)[2, ], left[1, ] - left[2, ])
  expect_identical(unique(simulate(fit, 5, times = 1)$i.num), 20)
})

test_that("bad priors are named", {
  fit <- function(...) fit_bayes(gompertz(), list(...))
  expect_error(fit(r ~ dnorm(0, 1)), "`r` runs from -Inf")
  expect_error(fit(r ~ dlnorm(0, -1)), "positive `sdlog`")
  expect_error(fit(r ~ dgamma()), "shape")
  expect_error(fit(r ~ dlnorm(0, nowhere)), "nowhere")
  expect_error(fit(r ~ dlnorm(0, 1, log = TRUE)), "bad arguments")
  expect_error(fit(r ~ dpois(1)), "not a known law")
  expect_error(fit(r ~ dunif(2, 1)), "allows no value")
  expect_error(fit(r ~ dexp(1), r = c(0, 1)), "`r` twice")
  expect_error(fit(c(0, 1)), "must name one parameter")
  expect_error(fit(rr ~ dexp(1)), "Did you mean `r`")
  expect_warning(fit_bayes(line, list(b ~ dnorm(0, 0.05)), seed = 1), class = "epiox_warning_prior")
})
