test_that("the SIR models import infections at the rate iota * S / pop", {
  for (model in list(sir(times = 0.1), sir2(times = 0.01))) {
    p <- as.list(coef(model))
    x <- replace(rinit(model), 1:2, c(1e5, 0))
    expect_equal(skeleton(model, x = x, times = 0)[["I", 1, 1]], p$iota * 1e5 / p$pop)
    closed <- replace(coef(model), c("beta1", "beta2", "beta3", "mu", "iota"), c(0, 0, 0, 0, 1e4))
    ends <- withr::with_seed(1, rprocess(model, x[, rep(1, 300)], times = 0.01, params = closed))
    expect_mean_near(1e5 - ends["S", , 1], 1e5 * (1 - exp(-100 / p$pop)))
  }
})

test_that("the random walk and the logistic model have their exact laws", {
  walk <- rw2(times = c(1, 3, 3.5, 7))
  exact <- sum(vapply(1:2, function(i) {
    root <- chol(coef(walk)[[2 + i]]^2 * outer(time(walk), time(walk), pmin) + diag(4))
    sum(dnorm(backsolve(root, obs(walk)[i, ], transpose = TRUE), log = TRUE) - log(diag(root)))
  }, 0))
  withr::local_seed(1)
  expect_mean_near(exp(replicate(20, logLik(pfilter(walk, Np = 2000))) - exact), 1)
  moves <- dnorm(diff(t(states(walk))), 0, outer(sqrt(diff(time(walk))), c(1, 3)), log = TRUE)
  expect_equal(sum(dprocess(walk, log = TRUE)), sum(moves))
  # Far below its capacity, the logistic model is a geometric Brownian motion.
  n <- simulate(verhulst(n_0 = 1, K = 1e12), times = 1, nsim = 4000, format = "arrays")$states
  expect_mean_near(c(n), 1.009^100)
  expect_mean_near(c(n)^2, (1.009^2 + 0.4^2 / 100)^100)
  expect_identical(dinit(ricker(), x = cbind(c(N = 7, e = 0), c(3, 0)), log = TRUE), c(0, -Inf))
})

test_that("the studies' models take their data, and say when they have none", {
  withr::local_seed(1)
  expect_message(blowflies1(), "simulated data")
  counts <- data.frame(day = 2 * 0:10, count = 100 * 1:11)
  flies <- blowflies2(data = counts)
  expect_identical(c(obs(flies)), c(900, 1000, 1100))
  ends <- simulate(flies, times = 16, nsim = 4000, format = "arrays")$states[, , 1]
  p <- as.list(coef(flies))
  expect_mean_near(ends["R", ], 2 * p$P * 100 * exp(-100 / p$N0))
  expect_mean_near(ends["S", ], 800 * (1 + p$delta * p$sigma.d^2)^(-2 / p$sigma.d^2))
  expect_identical(unname(ends[c("N2", "N8"), 1]), c(800, 200))

  reports <- data.frame(date = as.Date("2014-05-01") + 0:1, country = c("SLE", "GIN"), cases = 3)
  ebola <- ebolaModel("GIN", cbind(reports, deaths = 1), R0 = 0, index_case = 600)
  expect_identical(time(ebola), 31)
  ends <- simulate(ebola, times = 7, nsim = 500, format = "arrays")$states[, , 1]
  # Each stage lasts a geometric number of steps, with a mean of a third of 11.4 days.
  expect_mean_near(ends["N_EI", ], 100 * sum(pbinom(0:2, 56, 3 / 8 / 11.4, lower.tail = FALSE)))

  cholera <- dacca(data = data.frame(time = 1891.5, cholera.deaths = 1), sd_beta = 0, deltaI = 0)
  people <- sum(states(simulate(cholera))[c("S", "I", "Y", "R1", "R2", "R3"), ])
  expect_equal(people, lookup(cholera@covar, 1891.5)$pop, tolerance = 1e-5)
  expect_error(dacca(data = counts), "no column of `data`")
})

test_that("the names of pomp's data sets say where the data are", {
  for (name in c("parus", "bsflu", "ewmeas", "blowflies")) {
    utils::data(list = name, package = "epiox", envir = environment())
  }
  expect_output(print(parus), "data(parus, package = \"pomp\")", fixed = TRUE)
  expect_error(bsflu$B, "school_flu")
  expect_error(subset(ewmeas, time < 1950), "does not ship")
  expect_error(pomp(parus, times = "year", t0 = 1959), "does not ship")
  expect_error(blowflies1(data = blowflies), "does not ship")
  expect_null(pompUnload(gompertz()))
  expect_error(hitch(), "globals")
})

test_that("they give the data of an installed pomp, which is not loaded", {
  library <- withr::local_tempdir()
  dir.create(file.path(library, "pomp", "data"), recursive = TRUE)
  writeLines(c("Package: pomp", "Version: 6.4"), file.path(library, "pomp", "DESCRIPTION"))
  parus <- data.frame(year = 1:2, pop = c(5, 7))
  save(parus, file = file.path(library, "pomp", "data", "parus.rda"))
  found <- callr::r(libpath = c(library, .libPaths()), function() {
    library(epiox)
    list(parus, epiox::parus, class(bsflu), isNamespaceLoaded("pomp"))
  })
  expect_identical(found, list(parus, parus, "data_not_in_epiox", FALSE))
})
