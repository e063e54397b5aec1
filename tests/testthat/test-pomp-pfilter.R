test_that("kalmanFilter() gives the joint normal density, with or without gaps", {
  model <- ar1_model(params = c(a = 0.7, drift = 0, sigma = 2, tau = 0.5))
  kalman <- function(model) kalmanFilter(model, A = 0.7, Q = 4, C = 1, R = 0.25)$logLik
  expect_equal(kalman(model), ar1_loglik(model))
  longer <- model
  time(longer) <- 1:32
  expect_equal(kalman(longer), ar1_loglik(model))
})

test_that("the filter's likelihood and moments agree with the Kalman filter's", {
  withr::local_seed(1)
  model <- ou2(times = 1:25)
  exact <- kalmanFilter(
    model,
    A = matrix(coef(model)[1:4], 2), Q = tcrossprod(matrix(c(3, -0.5, 0, 2), 2)),
    C = diag(2), R = diag(2)
  )
  runs <- concat(replicate(40, pfilter(model, Np = 4000, filter.mean = TRUE, pred.mean = TRUE)))
  expect_mean_near(exp(logLik(runs) - exact$logLik), 1)
  expect_mean_near(sapply(filter_mean(runs), `[`, 2, 20), exact$filter.mean[2, 20])
  expect_mean_near(sapply(pred_mean(runs), `[`, 1, 10), exact$pred.mean[1, 10])
  expect_mean_near(sapply(forecast(runs), `[`, 2, 5), exact$forecast[2, 5])
  expect_equal(sum(cond_logLik(runs[[1]])), logLik(runs[[1]]))
})

test_that("paths and quantiles follow the smoothing and filtering laws", {
  withr::local_seed(1)
  model <- ar1_model(8)
  law <- ar1_law(model)
  gain <- law$states %*% solve(law$data)
  centre <- drop(law$mean + gain %*% (c(obs(model)) - law$mean))
  spread <- sqrt(diag(law$states - gain %*% law$states))
  paths <- filter_traj(concat(replicate(300, pfilter(model, 500, filter.traj = TRUE))))
  expect_equal(dim(paths), c(1, 1, 9, 300))
  expect_mean_near(paths[1, 1, 4, ], centre[3])
  for (choice in c("filter", "prediction")) {
    found <- replicate(10, {
      bands <- filter_quantiles(pfilter(model, 5000, save.states = choice), probs = c(0.1, 0.9))
      bands$value[bands$time == 8 & bands$prob == 0.9]
    })
    expect_mean_near(found, qnorm(0.9, centre[8], spread[8]))
  }
})

test_that("the summaries are those of the saved particles", {
  run <- pfilter(ar1_model(4), 300, TRUE, TRUE, TRUE, save.states = "weighted")
  x <- c(saved_states(run)$states[[3]])
  weights <- exp(saved_states(run)$weights[[3]])
  expect_equal(weights, dnorm(obs(run)[3], x))
  expect_equal(
    unlist(as.data.frame(run)[3, -(1:2)]),
    c(
      ess = sum(weights)^2 / sum(weights^2), cond.logLik = log(mean(weights)),
      pred.mean.x = mean(x), pred.var.x = var(x), filter.mean.x = weighted.mean(x, weights)
    )
  )
  long <- saved_states(run, format = "data.frame")
  expect_equal(long$value[long$day == 3 & long$name == "x"], x)
  expect_equal(pred_var(run, format = "data.frame")$value, c(pred_var(run)))
  expect_error(filter_traj(run, "x"), "filter.traj = TRUE")
})

test_that("the influenza model has its reference log-likelihoods", {
  withr::local_seed(1)
  model <- influenza_model(influenza_data())
  filters <- function(model, params = coef(model)) {
    replicate(20, logLik(pfilter(model, Np = 5000, params = params)))
  }
  best <- logmeanexp(filters(model), se = TRUE)
  expect_lt(abs(best[["est"]] + 449.7), 4 * best[["se"]] + 0.2)
  start <- c(beta = 1.85, gamma = 1.55, alpha = 0.05, rho = 0.001, P = 10693929)
  far <- logmeanexp(filters(model, params = start), se = TRUE)
  expect_lt(abs(far[["est"]] + 32962), 4 * sqrt(far[["se"]]^2 + 2^2))

  # pomp 6.4 gives -58.743, with a standard error of 0.013, for these simulated counts.
  cases <- c(1, 0, 1, 1, 4, 3, 21, 40, 75, 109, 167, 156, 104, 88, 67, 49, 36, 33, 22, 16)
  counts <- data.frame(week = 1:30, cases = c(numeric(10), cases))
  truth <- c(beta = 1.64, gamma = 0.35, alpha = 0.011, rho = 2.67e-5, P = 10693929)
  lls <- filters(influenza_model(counts), params = truth)
  expect_mean_near(exp(lls + 58.743), 1, slack = 0.05)
})

test_that("Np can vary over time, and a result reuses it", {
  model <- ar1_model(3)
  run <- pfilter(model, function(k) 10 + k, save.states = TRUE)
  expect_equal(sapply(saved_states(run), ncol), 11:13)
  expect_equal(pfilter(run)@Np, 10:13)
  expect_error(pfilter(model), "`Np` is needed")
  expect_error(pfilter(model, Np = 0), "from 1, not 0")
  expect_error(pfilter(model, Np = c(5, 5)), "1 value or 4")
  expect_error(pfilter(model, Np = 1e13), class = "epiox_error_memory")
})

test_that("vanished weights are noted once, and do not stop the run", {
  forget_notes()
  model <- ar1_model(5, dmeasure = Csnippet("lik = t == 3 ? R_NegInf : 0;"))
  expect_message(run <- pfilter(model, 10), "3", class = "epiox_message_vanished")
  expect_equal(cond_logLik(run), c(0, 0, -Inf, 0, 0))
  expect_silent(again <- pfilter(model, 10))
  expect_output(print(again), again@notes, fixed = TRUE)
  expect_error(pfilter(model, 10, max.fail = 0), "failed at 1 observation")
})

test_that("a NaN weight names the time and the call", {
  model <- ar1_model(5, dmeasure = Csnippet("lik = dnorm(y, x, t == 4 ? -1 : 1, give_log);"))
  error <- expect_error(pfilter(model, 10), class = "epiox_error")
  for (part in c("dnorm", "4", "-1")) {
    expect_match(conditionMessage(error), part, fixed = TRUE)
  }
})

test_that("c() gives the narrowest list, which can be cut and stacked", {
  model <- ar1_model(3)
  run <- pfilter(model, 10)
  runs <- c(a = run, c(b = run, c = pfilter(run)))
  expect_s4_class(runs, "pfilterList")
  expect_true(validObject(runs))
  expect_named(logLik(runs[-1]), c("b", "c"))
  expect_equal(coef(runs)[, "c"], coef(model))
  expect_equal(as(runs, "data.frame")$.L1, rep(c("a", "b", "c"), each = 3))
  expect_equal(as.character(class(c(runs, model))), "pompList")
  expect_identical(as(run, "pomp"), model)
})

test_that("a filter owes nothing to the one before it", {
  model <- ar1_model()
  other <- ar1_model(12)
  moved <- replace(coef(model), "a", 0.2)
  seeded <- function(...) withr::with_seed(1, pfilter(..., Np = 50))
  afresh <- function(...) {
    pfilter(other, Np = 1)
    seeded(...)
  }
  wanted <- list(afresh(model), afresh(model, params = moved))
  first <- afresh(model, filter.mean = TRUE, save.states = TRUE)
  expect_identical(list(seeded(model), seeded(model, params = moved)), wanted)
  expect_identical(coef(first), coef(model))
  expect_identical(coef(wanted[[2]]), moved)
  model@data[1] <- model@data[1] + 1
  changed <- seeded(model)
  expect_identical(changed, afresh(model))
  expect_false(logLik(changed) == logLik(first))
})
