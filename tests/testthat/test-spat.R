test_that("the block filter tends to the Kalman filter that forgets between blocks", {
  withr::local_seed(1)
  ring <- wavy_ring()
  expect_equal(bm_kalman_logLik(ring), -333.2638, tolerance = 1e-6)
  for (limit in list(c(1, -360.8065), c(2, -341.9606), c(5, -331.3803))) {
    each <- replicate(10, block_logLik(bpfilter(ring, Np = 10000, block_size = limit[1])))
    expect_estimate(panel_logmeanexp(each, MARGIN = 1, se = TRUE), limit[2])
  }
  expect_output(print(bpfilter(ring, Np = 10, block_size = 2)), "5 blocks.*approximate")
})

test_that("one block is the particle filter, and uncoupled units are a panel", {
  ring <- wavy_ring(bm(U = 4, N = 20))
  one <- withr::with_seed(2, bpfilter(ring, Np = 700, block_size = 4, filter_traj = TRUE))
  plain <- withr::with_seed(2, pfilter(ring, Np = 700, filter.traj = TRUE))
  expect_equal(cond_logLik(one), cond_logLik(plain), tolerance = 1e-12)
  expect_equal(filter_traj(one), filter_traj(plain))
  withr::local_seed(3)
  apart <- wavy_ring()
  coef(apart, "rho") <- 0
  each <- replicate(10, block_logLik(bpfilter(apart, Np = 3000, block_size = 1)))
  expect_equal(unname(rowMeans(each)), apply(wavy, 1, walk_likelihood), tolerance = 0.005)
  expect_estimate(panel_logmeanexp(each, 1, se = TRUE), -360.6954)
})

test_that("each block keeps its own lineage, on any number of threads", {
  model <- spatPomp(
    data.frame(t = rep(1:3, each = 2), u = 1:2, y = c(2, -2)),
    units = "u", times = "t", t0 = 0, unit_statenames = "x", rprocess = onestep(Csnippet("")),
    rinit = Csnippet("x1 = rnorm(0, 1); x2 = rnorm(0, 1);"),
    dunit_measure = Csnippet("lik = dnorm(y, x, 1, give_log);")
  )
  run <- function(threads) {
    withr::local_options(epiox.threads = threads)
    withr::with_seed(4, bpfilter(model, 30000, 1, save_states = TRUE, filter_traj = TRUE))
  }
  filtered <- run(1)
  expect_identical(run(2), filtered)
  expect_equal(rowMeans(saved_states(filtered)[[3]]), c(x1 = 1.5, x2 = -1.5), tolerance = 0.03)
  expect_identical(apply(filter_traj(filtered), 1, sd), c(x1 = 0, x2 = 0))
  expect_s4_class(c(c(filtered, filtered), filtered), "bpfilterList")
  expect_s4_class(c(model, filtered), "spatPompList")
  expect_equal(plot(model, ncol = 1)$facet$params$ncol, 1)
  withr::local_pdf(NULL)
  expect_no_warning(plot(c(filtered, filtered)))
})

test_that("blocks have spatPomp's sizes, and must be a partition", {
  sizes <- function(U, b) lengths(unit_blocks(new("spatPomp", unit_names = letters[1:U]), b, NULL))
  expect_identical(c(sizes(5, 2), sizes(10, 4)), c(2L, 3L, 5L, 5L))
  expect_identical(sizes(20, 3), c(2L, rep(3L, 6)))
  towns <- three_towns()
  expect_error(bpfilter(towns, 5, block_list = list(1:2, 2)), "Left out: \"c\".*Repeated: \"b\"")
  expect_error(bpfilter(towns, 5, block_list = list(1:4)), "from 1 to 3, not 4")
  expect_named(block_logLik(bpfilter(towns, 5, block_list = list("b", c(3, 1)))), c("b", "c, a"))
})

test_that("missing data and lost weight name the unit and the time", {
  expect_error(
    bpfilter(three_towns(replace(3:14, 8, NA)), 20, block_size = 3),
    "for unit `b` at time 3.*cases2 = NA.*missing"
  )
  expect_message(
    lost <- bpfilter(three_towns(replace(3:14, 6, -1)), 20, block_size = 1),
    "of unit `c`, at time 2"
  )
  expect_identical(unname(is.finite(block_logLik(lost))), c(TRUE, TRUE, FALSE))
  broken <- Csnippet("lik = u == 1 && t == 4 ? log(-1 - I) : 0;")
  expect_error(bpfilter(three_towns(), 5, 3, dunit_measure = broken), "NaN for unit `b` at time 4")
  long <- data.frame(week = c(1, 1, 2, 2), town = c("a", "b", "b", "b"), cases = 1:4)
  expect_error(spatPomp(long, "town", "week", t0 = 0), "two rows for unit \"b\" at time 2")
  expect_identical(c(obs(spatPomp(long[-4, ], "town", "week", t0 = 0))), c(1, 2, NA, 3))
  only_a <- data.frame(week = 0, town = "a", pop = 1)
  expect_error(three_towns(covar = only_a), "units \"b\" and \"c\"")
  short <- data.frame(week = c(0, 0, 0, 5, 5), town = c("a", "b", "c", "a", "c"), pop = 1)
  filter <- function(covar, code = "lik = -pop[u];") {
    density <- spatPomp_Csnippet(code, unit_covarnames = "pop"[grepl("pop", code)])
    logLik(bpfilter(three_towns(covar = covar), 2, 1, dunit_measure = density))
  }
  expect_error(filter(short), "`pop` has no value for unit \"b\" at time 5")
  expect_identical(filter(short, "lik = 0;"), 0)
  # A lagged covariate is missing before the model needs it.
  lagged <- data.frame(week = rep(c(-1, 0, 2, 4), each = 3), town = c("a", "b", "c"), pop = 1)
  lagged$pop[c(1:3, 8)] <- NA
  expect_equal(filter(lagged), -12)
  names(lagged)[2] <- "city"
  expect_error(filter(lagged), "no column `town`")
})

test_that("the ensemble filter tends to the Kalman filter, and its iteration climbs", {
  withr::local_seed(5)
  ring <- wavy_ring()
  for (gap in list(NULL, c(3, 45, 46))) {
    ring@data[gap] <- NA
    logliks <- replicate(10, logLik(enkf(ring, Np = 10000)))
    expect_estimate(c(mean(logliks), se = sd(logliks) / sqrt(10)), bm_kalman_logLik(ring))
  }
  # An ensemble learns what shifts the mean, as an initial value does.
  exact <- function(x) bm_kalman_logLik(ring, replace(coef(ring), "X1_0", x))
  best <- optimize(exact, c(-9, 9), maximum = TRUE)$maximum
  fit <- ienkf(ring, 10, rw_sd(X1_0 = ivp(1)), cooling.fraction.50 = 0.2, Np = 1000)
  expect_lt(abs(coef(fit, "X1_0") - best), 0.3)
  expect_identical(unname(is.na(traces(continue(fit))[, "loglik"])), 1:12 == 12)
})

test_that("the iterated block filter finds shared and specific parameters", {
  withr::local_seed(6)
  start <- c(rho = 0, sigma = 3, tau = 3, X_0 = 0)
  ring <- wavy_ring(bm2(6, 20, 1, unit_specific_names = c("sigma", "tau"), unit_params = start))
  copies <- wide_names(c("sigma", "tau"), 6)
  free <- function(x) replace(coef(ring), copies, exp(x[c(rep(1, 6), 2:7)]))
  best <- optim(numeric(7), function(x) -bm2_kalman_logLik(ring, free(x)), method = "BFGS")
  fit <- ibpf(
    ring,
    Nbpf = 60, Np = 1000, block_size = 1, rw.sd = rw_sd(sigma = 0.05, tau = 0.08),
    sharedParNames = "sigma", unitParNames = "tau", spat_regression = 0.1, cooling.fraction.50 = 0.3
  )
  expect_gt(bm2_kalman_logLik(fit), -best$value - 1.5)
  expect_lt(sd(traces(fit)[61, wide_names("sigma", 6)]), 0.05)
  expect_length(unique(coef(fit, wide_names("sigma", 6))), 1)
  more <- continue(fit, Nbpf = 2)
  expect_identical(unname(is.na(traces(more)[, "loglik"])), 1:63 == 1)
  expect_identical(ibpf(more, Nbpf = 1)@sharedParNames, "sigma")
  walk <- do.call(rw_sd, list(tau1 = expression(ivp(2 * 0.05))))
  expect_identical(c(ibpf(fit, 1, 10, walk)@rw.sd), c(0.1, numeric(19)))
  resumed <- ibpf(ring, 1, 10, rw_sd(tau = 1e-9), NULL, "tau", "geometric", 0.5, 1,
    .paramMatrix = fit@paramMatrix
  )
  expect_equal(coef(resumed, "tau1"), coef(fit, "tau1"), tolerance = 0.3)
  expect_error(ibpf(fit, sharedParNames = "rho"), "`rho` must have a copy for each")
  expect_error(ibpf(fit, rw.sd = rw_sd(rho1 = 0.1)), "`rho1` must have a copy")
})

test_that("unit components see their own unit", {
  withr::local_seed(7)
  ring <- bm2(U = 3, N = 2, unit_specific_names = "tau")
  coef(ring, c("tau1", "tau2", "tau3")) <- 1:3 / 1000
  x <- states(ring)
  y <- x + 0.001
  rownames(y) <- rownames(obs(ring))
  each <- vec_dmeasure(ring, y, x[3:1, ], times = 1:2, log = TRUE)
  expect_equal(each[, 1, ], dnorm(y, x, 1:3 / 1000, log = TRUE), ignore_attr = TRUE)
  expect_equal(c(dmeasure(ring, y, log = TRUE)), colSums(each[, 1, ]))
  expect_equal(c(vec_rmeasure(ring, x, 1:2)), c(x), tolerance = 0.02)
  expect_equal(c(eunit_measure(ring, x[, 1], "U2", 1)), x[2])
  expect_equal(c(vunit_measure(ring, x[, 1], 3, 1)), 9e-6)
  matched <- munit_measure(ring, x[, 1], vc = c(4, 9, 16), unit = 2, time = 1)
  expect_identical(matched[, 1, 1, 1], replace(coef(ring), "tau2", 3))
  skip_without_compiler()
  in_c <- Csnippet("struct { double sd; } s = {u + 1}; lik = dnorm(Y, X, s.sd, give_log);")
  ring <- suppressMessages(spatPomp(ring, dunit_measure = in_c))
  expect_equal(c(dunit_measure(ring, y[, 1], x[, 1], 3, 1)), dnorm(0.001, 0, 3, log = TRUE))
  one <- withr::with_seed(1, logLik(bpfilter(ring, 50, 3)))
  expect_equal(withr::with_seed(1, logLik(pfilter(ring, 50))), one)
})

test_that("the examples have their stated laws", {
  withr::local_seed(8)
  for (U in 4:5) {
    ring <- bm2(U, N = 1, delta_t = 0.5, unit_specific_names = c("rho", "sigma"))
    coef(ring, wide_names(c("rho", "sigma"), U)) <- c(1:U / 6, U:1)
    apart <- abs(outer(1:U, 1:U, "-"))
    mixing <- (1:U / 6)^pmin(apart, U - apart) * rep(U:1, each = U)
    ends <- simulate(ring, nsim = 20000, format = "arrays")$states[, , 1]
    expect_equal(cov(t(ends)), tcrossprod(mixing), tolerance = 0.04, ignore_attr = TRUE)
  }
  expect_true(all(states(gbm(U = 2, N = 5)) > 0))
  slopes <- skeleton(lorenz(U = 4, N = 1), x = c(X1 = 1, X2 = 2, X3 = 3, X4 = 5), times = 0)
  expect_identical(c(slopes), c(2, 4, 13, 0))
})

test_that("tables are long, and forecasts start from the filtered blocks", {
  withr::local_seed(9)
  covar <- data.frame(week = rep(c(0, 8), each = 3), town = c("c", "b", "a"), pop = 1:6, rain = 7)
  towns <- three_towns(covar = covar, shared_covarnames = "rain")
  expect_identical(as.data.frame(towns)[10, ], data.frame(
    week = 4, town = "a", cases = 12, pop = 4.5, rain = 7, row.names = 10L
  ))
  runs <- simulate(towns, nsim = 2, format = "data.frame", include.data = TRUE)
  expect_named(runs, c("week", ".id", "unitname", "I", "cases"))
  expect_identical(runs$cases[runs$.id == "data"], as.double(3:14))
  filtered <- bpfilter(towns, 5000, block_size = 1, save_states = TRUE)
  last <- rowMeans(saved_states(filtered)[[4]])
  ahead <- predict(filtered, times = 5, nsim = 5000, params = c(R = 2))
  expected <- 2 * last + 0.1 * c(last[2], last[1] + last[3], last[2])
  expect_equal(c(tapply(ahead$I, ahead$unit, mean)), expected, tolerance = 0.02, ignore_attr = TRUE)
  expect_s3_class(plot(predict(bpfilter(filtered), times = 5:6, nsim = 20)), "ggplot")
  wide <- expand_params(c(a1 = 1, b1 = 2), "a", 3)
  expect_identical(contract_params(wide, "a", 3), c(b1 = 2, a1 = 1))
})

test_that("the ARMA benchmark is arima's, on the scale of the data", {
  withr::local_seed(10)
  y <- replace(rpois(40, 20), 7, NA)
  model <- spatPomp(data.frame(t = 1:40, u = "a", y = y), "u", "t", t0 = 0)
  found <- arma_benchmark(model, c(0, 0, 0))
  logs <- log1p(y[-7])
  exact <- sum(dnorm(logs, mean(logs), sqrt(mean((logs - mean(logs))^2)), log = TRUE) - logs)
  expect_equal(c(found$total, sum(found$cond, na.rm = TRUE)), c(exact, exact), tolerance = 1e-6)
})
