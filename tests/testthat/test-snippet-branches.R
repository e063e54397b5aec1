# One step from states that the test chooses, for each column of `k`.
branch_step <- function(code, k) {
  model <- pomp(
    NULL,
    times = 1, t0 = 0, rprocess = discrete_time(Csnippet(code)), statenames = c("k", "x", "y")
  )
  start <- rbind(k = k, x = -1, y = -1)
  rprocess(model, x0 = start, t0 = 0, times = 1, params = c(unused = 0))[, , 1]
}

test_that("dear functions in a branch give each lane its own value, however many take it", {
  withr::local_seed(1)
  code <- "
    if (k > 0) {
      x = pow(k, 1.5);
      if (k > 4) x = dpois(3, x, 1) + pgamma(k, 2, 3, 1, 0);
      for (int i = 0; i < k; i++) y += lgamma(k + i);
    } else {
      k = k ? pnorm(k, -2, 3, 1, 0) : 7;
    }
  "
  for (share in c(0.01, 0.3, 0.74, 0.76, 0.99)) {
    k <- sample(8, 777, TRUE) * (runif(777) < share) - rbinom(777, 1, 0.1)
    got <- branch_step(code, k)
    power <- abs(k)^1.5
    far <- dpois(3, power, log = TRUE) + pgamma(k, 2, scale = 3)
    sums <- vapply(pmax(k, 0), function(k) sum(lgamma(k + seq_len(k) - 1)), 0)
    expect_equal(got["x", ], ifelse(k > 4, far, ifelse(k > 0, power, -1)), ignore_attr = TRUE)
    expect_equal(got["y", ], sums - 1, ignore_attr = TRUE)
    expect_equal(got["k", ], ifelse(k < 0, pnorm(k, -2, 3), k + 7 * !k), ignore_attr = TRUE)
  }
})

test_that("draws in a branch follow each lane's own law", {
  withr::local_seed(2)
  k <- sample(c(0, 10, 200), 60000, TRUE, c(0.6, 0.2, 0.2))
  got <- branch_step("if (k) x = rbinom(k, 0.3); else y = rpois(k + 2);", k)
  expect_true(all(got["x", k == 0] == -1) && all(got["y", k > 0] == -1))
  # A uniform place within each count's step makes the distribution function uniform.
  expect_law <- function(counts, law, ...) {
    places <- runif(length(counts), law(counts - 1, ...), law(counts, ...))
    expect_gt(suppressWarnings(ks.test(places, "punif"))$p.value, 1e-3)
  }
  expect_law(got["x", k > 0], pbinom, k[k > 0], 0.3)
  expect_law(got["y", k == 0], ppois, 2)
})
