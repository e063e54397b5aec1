test_that("forecasts follow the exact predictive law, from any origin", {
  model <- search_model()
  n <- 20000
  set.seed(1)
  for (save in c(FALSE, TRUE)) {
    filtered <- pfilter(model, Np = n, save.states = save)
    for (origin in c(20, 7)) {
      now <- search_model_exact(obs(model)[1:origin], coef(model))
      forecast <- predict(filtered, origin + c(1, 3), n, origin = if (origin < 20) origin)
      for (ahead in c(1, 3)) {
        y <- forecast$Y[forecast$time == origin + ahead]
        variance <- 0.36^ahead * now$variance + 0.25 * sum(0.36^(1:ahead - 1)) + 0.25
        # Five standard errors leave room for the filter's own.
        expect_lt(abs(mean(y) - 1 - 0.6^ahead * now$mean), 5 * sqrt(variance / n))
        expect_lt(abs(var(y) / variance - 1), 5 * sqrt(2 / n))
      }
    }
  }
})

test_that("a forecast has simulate's layout", {
  filtered <- pfilter(search_model(), Np = 50)
  for (with_data in c(FALSE, TRUE)) {
    forecast <- predict(filtered, 21:40, nsim = 3, include.data = with_data)
    simulated <- simulate(filtered, nsim = 3, format = "data.frame", include.data = with_data)
    expect_setequal(names(forecast), names(simulated))
    expect_identical(forecast$.id, simulated$.id)
    expect_equal(forecast$time[forecast$.id != "data"], rep(21:40, each = 3))
  }
  expect_identical(predict(filtered, 21, seed = 1), predict(filtered, 21, seed = 1))
  expect_identical(nrow(predict(small_search()$fits[[1]], 21:22, nsim = 70)), 140L)
})

test_that("accumulators restart, time goes on, and changes hold only after the origin", {
  model <- simulate(
    times = 1:3, t0 = 0, params = c(a = 1), accumvars = "H",
    rinit = Csnippet("H = 0; total = 0;"),
    rprocess = euler(Csnippet("H += a * z * dt; total += a * dt;"), 0.5),
    rmeasure = Csnippet("y = H;"), dmeasure = Csnippet("lik = 0;"),
    covar = covariate_table(z = c(1, 1), times = c(0, 3)),
    statenames = c("H", "total"), obsnames = "y"
  )
  for (save in c(FALSE, TRUE)) {
    later <- covariate_table(z = c(1, 5, 5), times = c(0, 4, 9), order = "constant")
    filtered <- pfilter(model, Np = 4, save.states = save)
    forecast <- suppressMessages(predict(filtered, c(4, 6), 1, params = c(a = 2), covar = later))
    expect_equal(forecast$y, c(2, 20))
    expect_equal(forecast$total, c(5, 9))
  }
  expect_warning(predict(filtered, 4, nsim = 1), "Extrapolating")
})

test_that("the fan chart draws the forecast's quantiles and the data", {
  filtered <- pfilter(search_model(), Np = 50)
  forecast <- predict(filtered, 16:18, nsim = 200, origin = 15, include.data = TRUE)
  chart <- plot(forecast, levels = 0.9, history = 5)
  runs <- forecast[forecast$.id != "data", ]
  expect_equal(
    ggplot2::layer_data(chart, 1)$ymax, as.vector(tapply(runs$Y, runs$time, quantile, 0.95))
  )
  expect_equal(ggplot2::layer_data(chart, 3)$y, obs(filtered)[11:18])
  expect_identical(nlevels(ggplot2::layer_data(plot(forecast, c("X", "Y")))$PANEL), 2L)
  expect_gt(diff(range(ggplot2::layer_data(plot(predict(filtered, 21), "X"))$x)), 0)
  expect_error(plot(forecast, "Z"), "no forecast variable")
  expect_error(plot(forecast, levels = 95), "between 0 and 1")
})

test_that("a forecast that cannot be made says why", {
  filtered <- pfilter(search_model(), Np = 10)
  expect_error(predict(search_model(), 21), "must be filtered")
  expect_error(predict(filtered), "`times` is needed")
  expect_error(predict(filtered, 20:22), "after 20")
  expect_error(predict(filtered, 21, origin = 3.4), "nearest to 3.4 is 3")
  expect_error(predict(filtered, 21, t0 = 3), "cannot change a forecast")
  lost <- suppressMessages(pfilter(filtered, dmeasure = Csnippet("lik = t == 4 ? R_NegInf : 0;")))
  expect_warning(suppressMessages(predict(lost, 21)), "at time 4")
})

test_that("a forecast from a chain holds the uncertainty of its parameters", {
  withr::local_seed(1)
  y <- c(1.4, 1.1, 3.9, 3.2, 5.6)
  line <- pomp(
    data.frame(time = 1:5, y), times = "time", t0 = 0,
    rinit = Csnippet("X = 0;"), rprocess = discrete_time(Csnippet("X += drift;")),
    dmeasure = Csnippet("lik = dnorm(y, X, s, give_log);"), rmeasure = Csnippet("y = rnorm(X, s);"),
    statenames = "X", paramnames = c("drift", "s"), params = c(drift = 1, s = 1)
  )
  chain <- pmcmc(line, Nmcmc = 3000, Np = 2, proposal = mvn_diag_rw(c(drift = 0.3)))
  drift <- predict(c(chain, chain), times = 105)$X / 105
  expect_equal(mean(drift), sum(1:5 * y) / 55, tolerance = 0.04)
  expect_equal(sd(drift), 1 / sqrt(55), tolerance = 0.2)
  exact <- predict(chain, 105, params = replace(coef(chain), "s", 0))
  expect_equal(exact$y, exact$X)
  expect_gt(sd(exact$X), 10)
  expect_message(early <- predict(chain, 3:4, nsim = 20, origin = 2), "after `origin`")
  expect_equal(early$X[early$time == 3] / 3, early$X[early$time == 4] / 4)
  expect_warning(predict(chain, 6, burnin = 2995), "too narrow")
})

test_that("an accumulator's first forecast covers one period", {
  counter <- pomp(
    data.frame(time = 1:3, y = 2), times = "time", t0 = 0, rinit = Csnippet("C = 0;"),
    rprocess = discrete_time(Csnippet("C += 2;")), rmeasure = Csnippet("y = C;"),
    dmeasure = Csnippet("lik = give_log ? 0 : 1;"), statenames = "C", accumvars = "C"
  )
  filtered <- pfilter(counter, Np = 2)
  expect_equal(predict(filtered, 8:9, 1)$y, c(2, 2))
  expect_equal(predict(filtered, 8, 1)$y, 2)
  expect_message(weekly <- predict(filtered, c(17, 24), 1), "cannot be compared")
  expect_equal(weekly$y, c(14, 14))
  expect_equal(score_quantiles(predict(filtered, 4:5, 3), data.frame(time = 4:5, y = 2:3))$wis, 0:1)
})
