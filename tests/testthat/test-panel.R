test_that("a Gaussian panel has its exact likelihood", {
  withr::local_seed(1)
  exact <- apply(wavy, 1, walk_likelihood)
  expect_equal(sum(exact), -360.6954, tolerance = 1e-6)
  filtered <- pfilter(wavy_panel(), Np = 2000, filter.mean = TRUE)
  each <- replicate(20, unitLogLik(pfilter(filtered)))
  expect_estimate(panel_logmeanexp(each, MARGIN = 1, se = TRUE), sum(exact))
  expect_equal(rowMeans(each), exact, tolerance = 0.005, ignore_attr = TRUE)
  expect_identical(logLik(filtered), sum(unitLogLik(filtered)))
  expect_identical(dim(filter_mean(filtered[["U3"]])), c(1L, 20L))
})

test_that("a search finds the maximum of shared parameters", {
  withr::local_seed(2)
  fit <- mif2(
    wavy_panel(),
    Np = 1000, Nmif = 70, cooling.fraction.50 = 0.1, rw.sd = rw_sd(sigmaX = 0.02, sigmaY = 0.03),
    partrans = parameter_trans(log = c("sigmaX", "sigmaY"))
  )
  reached <- sum(apply(wavy, 1, walk_likelihood, coef(fit)[["sigmaX"]], coef(fit)[["sigmaY"]]))
  expect_gt(reached, -340.9876 - 1)
  expect_lt(reached, -340.9875)
})

test_that("both searches find specific parameters", {
  withr::local_seed(3)
  panel <- panelGompertz(N = 50, U = 4, params = c(K = 2, r = 0.3, sigma = 0.1, tau = 0.2, X.0 = 3))
  free <- c("sigma", sprintf("tau[unit%d]", 1:4))
  exact <- function(x) panelGompertzLikelihood(x, panel, coef(panel))
  best <- optim(log(coef(panel)[free]), function(x) -exact(exp(x)), method = "BFGS")
  for (block in c(FALSE, TRUE)) {
    fit <- mif2(
      panel,
      Np = 500, Nmif = 50, cooling.fraction.50 = 0.2, rw.sd = rw_sd(sigma = 0.02, tau = 0.04),
      shared.start = c(sigma = 0.3), specific.start = c(tau = 0.5), block = block
    )
    expect_gt(exact(coef(fit)), -best$value - 1)
    expect_identical(specific(fit)["K", ], specific(panel)["K", ])
  }
  each <- replicate(10, unitLogLik(pfilter(panel, Np = 1000)))
  expect_estimate(panel_logmeanexp(each, 1, se = TRUE), exact(numeric()))
})

test_that("other units' parameters follow a resampling only in the plain search", {
  # In unit a the copy `own` comes to equal `common`. Unit b then favours one value of `common`.
  unit <- function(density) {
    pomp(
      data.frame(time = 1, y = 0),
      times = "time", t0 = 0, statenames = "x", paramnames = c("common", "own"),
      params = c(common = 0, own = 0), rinit = Csnippet("x = 0;"), rprocess = onestep(Csnippet("")),
      dmeasure = Csnippet(sprintf("lik = dnorm(%s, 0, 0.1, give_log);", density))
    )
  }
  panel <- panelPomp(list(a = unit("own - common"), b = unit("common - 1"), c = unit("0")))
  shared(panel) <- c(common = 0)
  walks <- list(rw_sd(common = 1, own = 1), rw_sd(common = 0), rw_sd(common = 0))
  withr::local_seed(4)
  ends <- function(block) {
    fit <- mif2(panel, Np = 20000, rw.sd = walks, cooling.fraction.50 = 1, block = block)
    coef(fit)[c("common", "own[a]")]
  }
  expect_lt(max(abs(ends(FALSE) - c(0.98, 0.97))), 0.05)
  expect_lt(max(abs(ends(TRUE) - c(0.98, 0))), 0.08)
})

test_that("traces, continuing and threads agree with one another", {
  panel <- panelGompertz(N = 30, U = 3)
  search <- function(threads, ...) {
    withr::local_options(epiox.threads = threads)
    withr::with_seed(5, mif2(panel, Np = 600, Nmif = 2, cooling.fraction.50 = 0.5, ...))
  }
  for (walk in list(rw_sd(tau = 0.05), rw_sd(r = 0.02, tau = 0.05))) {
    fit <- search(1, rw.sd = walk, block = TRUE)
    expect_identical(search(2, rw.sd = walk, block = TRUE), fit)
  }
  more <- continue(fit, Nmif = 3)
  path <- traces(more)
  expect_identical(path[1:2, ], traces(fit)[1:2, ])
  expect_identical(path[6, names(coef(more))], coef(more))
  expect_identical(colnames(path)[1:5], c("loglik", "r", "sigma", "unitLoglik[unit1]", "K[unit1]"))
  expect_equal(path[, "loglik"], rowSums(traces(more, "unitLoglik")))
  expect_identical(more[[2]]@Nmif, 5L)
  expect_true(mif2(more, Nmif = 1)@block)
})

test_that("parameters are matched by name, and move between the sides", {
  panel <- panelRandomWalk(U = 12)
  expect_identical(panelPomp(unit_objects(panel), params = coef(panel)), panel)
  starts <- matrix(12:1 * 100, 1, dimnames = list("X.0", paste0("rw", 12:1)))
  specific(panel) <- starts
  expect_identical(coef(panelPomp(panel, params = rev(coef(panel)))[[2]], "X.0"), c(X.0 = 200))
  expect_equal(obs(simulate(panel, seed = 1)[[10]])[1], 1000, tolerance = 0.01)
  specific(panel) <- c("sigmaX[rw2]" = 2)
  expect_identical(unname(specific(panel)["sigmaX", 1:3]), c(1, 2, 1))
  shared(panel) <- c(X.0 = 3, sigmaX = 4)
  expect_identical(coef(panel), c(sigmaY = 1, X.0 = 3, sigmaX = 4))
  expect_identical(toParamVec(toParamList(c(a = 1, "b[u]" = 2))), c(a = 1, "b[u]" = 2))
  expect_identical(names(panelPomp(unname(as.list(panel))))[1], "unit01")
  expect_identical(simulate(panel, seed = 2), simulate(panel, seed = 2))
  expect_s4_class(as(panel[1:2], "pompList"), "pompList")
  expect_named(as(window(panel, end = 2), "data.frame"), c("t", "Y", "X", "unit"))
})

test_that("mismatches and failures name the unit", {
  panel <- panelRandomWalk()
  expect_error(specific(panel) <- c("X.0[rw3]" = 1), "no unit named `rw3`")
  expect_error(coef(panel) <- coef(panel)[-3], "lacks `X.0\\[rw1\\]`")
  expect_error(panelPomp(panel, shared = c(a = 1), specific = c(a = 2)), "both")
  expect_error(panelPomp(panel, specific = c("a[rw1]" = 2)), "`a` has no value for unit \"rw2\"")
  filtered <- pfilter(panel, Np = 5)
  expect_error(cond_logLik(filtered), "Choose one")
  expect_error(shared(filtered) <- c(sigmaX = 2), "filtered")
  expect_error(pfilter(panel, Np = 5, params = c(X.0 = 1)), "In unit `rw1`.*sigmaX")
  long <- data.frame(place = c("p", "q", "q"), t = c(1, 2, 2), Y = c(1, NA, 2))
  expect_error(panelPomp(panel[[1]], data = long, units = "place"), "\"q\" at time 2")
  gappy <- panelPomp(panel[[1]], data = long[1:2, ], units = "place")
  expect_error(pfilter(gappy, Np = 5), "In unit `q`.*at time 2.*missing")
  far <- Csnippet("lik = dunif(Y, X - 1e-9, X + 1e-9, give_log);")
  expect_message(lost <- pfilter(panel["rw2"], Np = 5, dmeasure = far), "unit `rw2`.*at time 1")
  expect_identical(logLik(lost), -Inf)
})

test_that("a long table gives each unit its own times and covariates", {
  model <- pomp(
    data.frame(day = 1, y = 0),
    times = "day", t0 = 0, statenames = "x", paramnames = "b", params = c(b = 2),
    covar = covariate_table(z = 0:1, times = 0:1), rinit = Csnippet("x = 0;"),
    rprocess = onestep(Csnippet("")), dmeasure = Csnippet("lik = dnorm(y, b * z, 1, give_log);")
  )
  panel <- panelPomp(
    model,
    data = data.frame(at = c("q", "p", "q"), day = c(4, 1, 2), y = 1:3), units = "at",
    covar = data.frame(at = c("p", "p", "q", "q"), day = c(0, 4), z = c(0, 4, 8, 0)),
    specific = c("b[p]" = 3)
  )
  exact <- c(q = sum(dnorm(c(3, 1), c(8, 0), log = TRUE)), p = dnorm(2, 3, log = TRUE))
  expect_equal(unitLogLik(pfilter(panel, Np = 2)), exact)
})

test_that("averages and designs are panelPomp's", {
  x <- matrix(c(1, 2, 10, 12), 2)
  expect_equal(panel_logmeanexp(x, 2, se = TRUE), c(13.053895, se = 1.118034), tolerance = 1e-6)
  expect_equal(logLik(x, repMargin = 1, first = "aggr"), logmeanexp(c(11, 14)))
  expect_equal(logLik(x, repMargin = 1, aver = "mean", se = TRUE), c(12.5, se = sqrt(2.5)))
  lower <- c(b = 5, a = 0, "a[v]" = 2)
  design <- runif_panel_design(lower, lower + 1, 20, "a", c("v", "u"))
  expect_identical(sapply(floor(design), unique), c("a[u]" = 0, "a[v]" = 2, b = 5))
})

test_that("a panel's forecast has each unit's Kalman law", {
  panel <- wavy_panel()[1:2]
  withr::local_seed(6)
  ahead <- predict(pfilter(panel, Np = 5000), times = 21, nsim = 5000)
  for (name in names(panel)) {
    mean <- kalmanFilter(panel[[name]], 0, 1, 1, 1, 1)$filter.mean[20]
    draws <- ahead$Y[ahead$unit == name]
    expect_lt(max(abs(c(mean(draws), sd(draws)) - c(mean, sqrt(2.618)))), 0.12)
  }
  expect_identical(levels(as_quantiles(ahead)$region), c("U1", "U2"))
  expect_s3_class(plot(ahead, units = "U2"), "ggplot")
})

test_that("a call's parameters may be shortened or combined, and a misspelt one is named", {
  withr::local_seed(1)
  walks <- panelRandomWalk()
  expect_identical(shared(pfilter(walks, Np = 2, sh = c(sigmaX = 3)))[["sigmaX"]], 3)
  both <- pfilter(walks, Np = 2, params = 2 * coef(walks), shared = c(sigmaX = 3))
  expect_identical(unname(coef(both)), c(3, 2, 2, 2))
  fit <- mif2(
    walks,
    Np = 2, rw.sd = rw_sd(sigmaY = 0.01), cooling.fraction.50 = 0.5, shared = c(sigmaX = 3),
    specific = c(X.0 = 4)
  )
  expect_identical(unname(coef(fit)[-2]), c(3, 4, 4))
  expect_warning(pfilter(walks, Np = 2, shared = c(sigmax = 3)), "`sigmax`.*`sigmaX`")
})
