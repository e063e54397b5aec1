weights <- c(0, 0.2, 0.5, 0.3)
two_variants <- array(c(rep(20, 30), round(5 * 1.1^(0:29))), c(30, 1, 2))
long_chain <- list(n_iter = 8000L, burnin = 10L, thin = 2L)

# The posterior means of the ratios and of the last R, by quadrature over the ratios to `reference`.
exact_means <- function(incid, days, reference, grid) {
  lambda <- apply(incid[, 1, ], 2, function(x) stats::filter(c(0, 0, 0, x), weights, sides = 1))
  lambda <- lambda[days + 3, ]
  cases <- incid[days, 1, ]
  ratios <- as.matrix(expand.grid(replace(rep(list(grid), ncol(cases)), reference, 1)))
  rates <- 1 / 25 + lambda %*% t(ratios)
  shapes <- 0.04 + rowSums(cases)
  log_density <- log(ratios) %*% colSums(cases) - rowSums(ratios) - colSums(shapes * log(rates))
  chances <- as.vector(prop.table(exp(log_density - max(log_density))))
  last <- length(days)
  colSums(chances * cbind(ratios[, -1] / ratios[, 1], ratios[, 1] * shapes[last] / rates[last, ]))
}

test_that("the advantage has its exact posterior", {
  fit <- estimate_advantage(
    two_variants, weights, mcmc_control = long_chain, seed = 1, reorder_incid = FALSE
  )
  # Some 3000 effective draws make the standard errors 0.0013 and 0.001.
  expect_lt(abs(mean(fit$epsilon) - 1.2183), 0.005)
  expect_lt(abs(sd(fit$epsilon) - 0.0725), 0.004)
  expect_equal(which(!is.na(fit$R[, 1, 1])), 5:30)
  expect_true(fit$convergence)
  expect_s3_class(fit$diag[[1]], "gelman.diag")
})

test_that("three variants keep their order and their R, whichever is the sampler's reference", {
  incid <- array(c(two_variants[1:30], round(8 * 1.04^(0:29)), two_variants[31:60]), c(30, 1, 3))
  for (reorder in c(FALSE, TRUE)) {
    fit <- estimate_advantage(
      incid, weights, mcmc_control = long_chain, seed = 1, reorder_incid = reorder
    )
    draws <- rbind(fit$epsilon, fit$R[30, 1, ])
    exact <- exact_means(incid, 5:30, if (reorder) 3 else 1, seq(0.5, 1.8, 0.02))
    expect_lt(max(abs(rowMeans(draws) - exact) / apply(draws, 1, sd)), 4 / sqrt(2000))
  }
})

test_that("a variant that replaces another is found, however many the cases", {
  withr::local_seed(1)
  for (scale in c(1, 1e11)) {
    grow <- function(R, first) renewal_epidemic(rep(R, 80), weights, first * scale)
    incid <- array(c(grow(0.8, 4000), grow(0.9, 900), grow(1.2, 60), grow(1.35, 60)), c(80, 2, 2))
    fit <- estimate_advantage(incid, weights)
    expect_lt(abs(mean(fit$epsilon) - 1.5), 4 * sd(fit$epsilon))
    expect_true(fit$convergence)
  }
  expect_equal(dim(fit$R), c(80, 2, 110))
})

test_that("the helpers give the model's conditional laws", {
  cases <- process_I_multivariant(array(10, c(6, 2, 2)))
  expect_equal(cases$local[, 1, 1], c(0, rep(10, 5)))
  lambda <- compute_lambda(cases, cbind(weights, c(0, 1, 0, 0)))
  expect_equal(lambda[, 2, ], cbind(c(NA, 2, 7, 10, 10, 10), c(NA, rep(10, 5))))
  R <- draw_R(2, cases$local, lambda, default_priors(), t_min = 5, seed = 1)
  expect_equal(R, rbind(matrix(NA, 4, 2), matrix(withr::with_seed(1, rgamma(4, 20.04, 30.04)), 2)))
  expect_equal(
    draw_epsilon(R, cases$local, lambda, default_priors(), t_min = 5, seed = 1),
    withr::with_seed(1, rgamma(1, 41, 1 + 10 * sum(R[5:6, ])))
  )
  expect_identical(compute_t_min(replace(two_variants, 31:32, 0), weights), 7L)
  expect_warning(expect_identical(first_nonzero_incid(0 * two_variants), NA_integer_), "no case")
})

test_that("bad input and a short chain are named", {
  fit <- function(incid = two_variants, si = weights, ...) estimate_advantage(incid, si, ...)
  expect_error(fit(two_variants[, 1, ]), "array")
  expect_error(fit(replace(two_variants, 33, NA)), "incid\\[3, 1, 2\\]")
  expect_error(fit(replace(two_variants, 31:60, 0)), "t_min")
  expect_error(fit(si = c(0.1, 0.9)), "start with 0")
  expect_error(fit(t_min = 1), "t_min")
  expect_error(fit(incid_imported = two_variants + 1), "above")
  expect_error(fit(mcmc_control = list(niter = 50)), "n_iter")
  expect_error(fit(mcmc_control = list(n_iter = 2e9, thin = 1)), "memory|GB")
  expect_warning(fit(replace(two_variants, 41:50, 0)), class = "epiox_warning_orphans")
  expect_message(short <- fit(mcmc_control = list(n_iter = 20)), "too few")
  expect_false(short$convergence)
})

test_that("a stored advantage opens whole", {
  stored <- readRDS(test_path("fixtures", "advantage-1.rds"))
  expect_equal(dim(stored$R), c(8, 1, 30))
  expect_output(print(stored), "relative to variant 1, from 30 draws")
})
