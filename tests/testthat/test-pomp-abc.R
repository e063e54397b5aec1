# One observation, 0.7, of `th` with a standard normal error.
normal_datum <- function(..., code = "") {
  pomp(
    data.frame(time = 1, y = 0.7), times = "time", t0 = 0, params = c(th = 0, idle = 0),
    rinit = Csnippet("X = 0;"), rprocess = discrete_time(Csnippet("X = 0;")),
    rmeasure = Csnippet(c(code, "y = rnorm(th, 1);")), statenames = "X", ...
  )
}

test_that("abc() has the exact law of its tolerance, and goes on", {
  withr::local_seed(1)
  model <- normal_datum()
  first <- function(y) y[[1]]
  chain <- abc(model, 3000, mvn_diag_rw(c(th = 2.5)), scale = 1, epsilon = 2, probes = first)
  # With a flat prior, th is the datum plus a normal and a uniform error.
  below <- function(x) mean(stats::pnorm(x - 0.7 - (1:400 - 200.5) / 100))
  expect_quantiles(matrix(traces(chain, "th")), c(-1.5, 0.7, 3), sapply(c(-1.5, 0.7, 3), below))
  longer <- continue(chain, Nabc = 10)
  expect_identical(longer@traces[1:3001, ], chain@traces)
  expect_equal(c(covmat(c(chain, chain), expand = 1)), 1 + 4 / 3, tolerance = 0.2)
  expect_length(traces(c(chain, abc(chain, Nabc = 5))[1]), 1)
  stored <- readRDS(test_path("fixtures", "abc-1.rds"))
  expect_identical(continue(stored, Nabc = 2)@traces[1:6, ], stored@traces)
  expect_error(abc(chain, scale = 1:2), "scale")
  expect_error(abc(model, proposal = chain@proposal, scale = 1, probes = first), "epsilon")
})

test_that("looking ahead keeps the chain's law and its moves, at any rate of acceptance", {
  withr::local_seed(1)
  model <- normal_datum(dprior = Csnippet("lik = th < -1 ? R_NegInf : dnorm(th, 0, 1.5, 1);"))
  grid <- seq(-1 + 0.005, 8, 0.01)
  prior <- dnorm(grid, 0, 1.5)
  for (case in list(c(0.1, 1), c(1, 1), c(5, 0.3))) {
    near <- pnorm(0.7 + case[1] - grid) - pnorm(0.7 - case[1] - grid)
    law <- prior * near / sum(prior * near)
    moves <- 0.01 * dnorm(outer(grid, grid, `-`), 0, case[2]) * pmin(1, outer(1 / prior, prior))
    chain <- abc(model, 1e5, mvn_diag_rw(c(th = case[2])), 1, case[1], probe_mean("y"))
    th <- c(traces(chain, "th"))[-1]
    batches <- function(x) colMeans(matrix(x, ncol = 25))
    moved <- diff(c(0, th)) != 0
    expect_identical(chain@accepts, sum(moved))
    expect_mean_near(batches(th), sum(law * grid))
    expect_mean_near(batches(th^2), sum(law * grid^2))
    expect_mean_near(batches(moved), sum(law * moves %*% near))
    twice <- moved & c(moved[-1], FALSE)
    expect_mean_near(batches(twice), sum(law * moves %*% (near * moves %*% near)))
  }
})

test_that("the engine's proposals are R's, and an adaptive one learns only from the steps taken", {
  withr::local_seed(1)
  spread <- matrix(c(1, 0.9, 0.9, 4), 2, dimnames = rep(list(c("idle", "th")), 2))
  free <- function(proposal) {
    abc(normal_datum(), 4000, proposal, scale = 1, epsilon = Inf, probes = probe_mean("y"))
  }
  expect_warning(mvn_rw(`rownames<-`(spread, c("th", "idle"))), "not named as")
  steps <- diff(free(mvn_rw(spread))@traces[, c("idle", "th")])
  expect_mean_near(steps[, 1] * steps[, 2], 0.9)
  expect_mean_near(steps[, 2]^2, 4)

  model <- normal_datum(dprior = Csnippet("lik = dnorm(idle, th, 0.1, give_log);"))
  adaptive <- mvn_rw_adaptive(c(th = 1, idle = 1), scale.start = 5, shape.start = 30)
  chain <- continue(abc(model, 200, adaptive, 1, 1, probe_mean("y")), Nabc = 3000)
  expect_identical(environment(adaptive)$seen, 0)
  accepts <- cumsum(c(0, diff(chain@traces[, "th"]) != 0))
  for (n in 1:3200) adaptive(chain@traces[n, ], .n = n, .accepts = accepts[n])
  learned <- function(f) mget(c("scaling", "seen", "centre", "squares"), environment(f))
  expect_equal(learned(chain@proposal), learned(adaptive), ignore_attr = TRUE)
  wanted <- 2.38^2 / 2 * var(chain@traces[-3201, ])
  step <- function(i) {
    diff(continue(chain, epsilon = Inf, dprior = NULL)@traces[3201:3202, ])
  }
  steps <- vapply(1:100, step, numeric(2))
  expect_mean_near(steps[1, ] * steps[2, ], wanted[1, 2])
  expect_mean_near((steps[1, ] - steps[2, ])^2, sum(wanted * c(1, -1, -1, 1)))
})

test_that("a user's functions are called only for the steps that the chain takes", {
  withr::local_seed(1)
  asked <- NULL
  proposal <- function(theta, .n, .accepts, ...) {
    asked <<- rbind(asked, c(theta[["th"]], .n, .accepts))
    theta + c(rnorm(1), 0)
  }
  chain <- abc(normal_datum(), 50, proposal, scale = 1, epsilon = 1, probes = probe_mean("y"))
  th <- chain@traces[1:50, "th"]
  expect_equal(asked, cbind(th, 1:50, cumsum(c(0, diff(th) != 0))), ignore_attr = TRUE)
  calls <- 0
  counted <- function(y) calls <<- calls + 1
  abc(chain, proposal = mvn_diag_rw(c(th = 1)), Nabc = 50, probes = counted, scale = 20)
  expect_identical(calls, 51)
  expect_identical(dim(abc(chain, Nabc = 0)@traces), c(1L, 2L))
})

test_that("a model's error stops a chain only at a point that it comes to", {
  withr::local_seed(1)
  run <- function(limit, ...) {
    model <- normal_datum(code = sprintf('if (fabs(th) > %g) error("too far");', limit), ...)
    abc(model, 20, mvn_diag_rw(c(th = 1)), scale = 1, epsilon = 0, probes = probe_mean("y"))
  }
  # Nothing is accepted, so only the branches that are not taken go further than one step.
  for (i in 1:30) expect_identical(run(4.2)@accepts, 0L)
  expect_error(run(0.5), "too far")
  expect_no_error(run(0.5, dprior = Csnippet("lik = dunif(th, -0.5, 0.5, give_log);")))
  expect_error(run(9, dprior = Csnippet("lik = dunif(th, 1, 2, give_log);")), "starting parameters")
})
