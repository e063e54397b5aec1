test_that("pmcmc() recovers the exact posterior of a linear Gaussian model", {
  withr::local_seed(1)
  model <- ar1_model(15, dprior = Csnippet("lik = dnorm(drift, -0.5, 0.4, give_log);"))
  # The data are linear in the drift, so its posterior is normal, and so is each state's.
  law <- ar1_law(model)
  y <- c(obs(model))
  slope <- solve(law$data, law$per_drift)
  variance <- 1 / (1 / 0.4^2 + sum(slope * law$per_drift))
  centre <- variance * (-0.5 / 0.4^2 + sum(slope * y))
  state <- centre * law$per_drift + law$states %*% solve(law$data, y - centre * law$per_drift)

  chain <- pmcmc(model, Nmcmc = 4000, Np = 50, proposal = mvn_diag_rw(c(drift = 0.5)))
  chain <- continue(chain, Nmcmc = 4200)
  batches <- function(draws) colMeans(matrix(tail(c(draws), 8000), ncol = 40))
  drift <- traces(chain, "drift")
  expect_mean_near(batches(drift), centre)
  expect_mean_near(batches((drift - centre)^2), variance)
  expect_mean_near(batches(filter_traj(chain)[1, , 6]), state[5])
})

test_that("a chain's parts fit together, through continue()", {
  withr::local_seed(1)
  model <- ar1_model(5, t0 = 1, dprior = Csnippet("lik = dunif(a, 0, 1, give_log);"))
  first <- pmcmc(model, 60, mvn_diag_rw(c(a = 0.5, drift = 0.1, tau = 0)), 30)
  chain <- continue(first, Nmcmc = 60)
  trace <- traces(chain)
  expect_true(validObject(chain))
  expect_s3_class(trace, "mcmc")
  expect_equal(trace[1:61, ], traces(first)[1:61, ])
  expect_equal(trace[121, ], c(loglik = logLik(chain), log.prior = 0, coef(chain)))
  expect_true(all(trace[, "a"] > 0 & trace[, "a"] < 1))
  moved <- diff(c(trace[, "a"])) != 0
  expect_equal(chain@accepts, sum(moved))
  expect_equal(diff(c(trace[, "loglik"])) != 0, moved)
  expect_equal(diff(filter_traj(chain)[1, , 5]) != 0, moved[-1])
  expect_equal(sum(cond_logLik(chain)), logLik(chain))
  expect_equal(covmat(chain), 2.38^2 / 2 * var(trace[, c("a", "drift")]))
  expect_s3_class(traces(c(chain, pmcmc(chain))), "mcmc.list")
})

test_that("proposals have the covariance that they were given", {
  withr::local_seed(1)
  covariance <- matrix(c(4, -3e-6, -3e-6, 9e-12), 2, dimnames = rep(list(c("b", "a")), 2))
  propose <- mvn_rw(covariance)
  steps <- replicate(3000, propose(c(a = 0, b = 0, c = 1)))
  expect_mean_near(steps["a", ] * steps["b", ], -3e-6)
  expect_mean_near(steps["a", ]^2, 9e-12)
  expect_true(all(steps["c", ] == 1))
  expect_error(mvn_rw(covariance * c(1, 9, 9, 1)), "no covariance matrix")
})

test_that("an adaptive proposal tunes itself, and the user's copy stays as it was", {
  withr::local_seed(1)
  model <- ar1_model(5)
  proposal <- mvn_rw_adaptive(c(drift = 0.02), scale.start = 10, shape.start = 150)
  run <- function() withr::with_seed(2, pmcmc(model, 1000, proposal, 50))
  chain <- run()
  expect_identical(traces(run()), traces(chain))
  expect_gt(sd(diff(tail(c(traces(chain, "drift")), 500))), 0.2)
})

test_that("bad proposals and starts are refused", {
  model <- ar1_model(3)
  expect_error(pmcmc(model, 2, Np = 5), "`proposal` is needed")
  expect_error(pmcmc(model, 2, mvn_diag_rw(c(drfit = 1)), 5), "Did you mean `drift`")
  expect_error(pmcmc(model, 2, function(theta, ...) unname(theta), 5), "by name")
  expect_error(pmcmc(model, 2, function(theta, ...) stop("mine"), 5), "mine")
  expect_error(
    pmcmc(model, 2, mvn_diag_rw(c(a = 1)), 5, dprior = Csnippet("lik = R_NegInf;")), "prior"
  )
})
