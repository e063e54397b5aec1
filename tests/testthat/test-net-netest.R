test_that("dissolution coefficients equal EpiModel's", {
  coefs <- dissolution_coefs(~ offset(edges) + offset(nodematch("risk")), c(20, 40), 0.001)
  expect_equal(coefs$coef.crude, c(2.94443897917, 0.719122666963))
  expect_equal(coefs$coef.adj, c(2.98524014057, 0.761659637183))
  expect_equal(coefs$coef.form.corr, c(2.99573227355, 0.69314718056))
  expect_equal(lasting(1)$coef.crude, -Inf)
  expect_error(lasting(0.5), "duration")
  expect_error(lasting(100, d.rate = 0.01), "below 0.00501")
  expect_error(dissolution_coefs(~edges, 10), "offset\\(edges\\)")
})

test_that("netest equals EpiModel's, and takes targets by name", {
  set.seed(1)
  nw <- risk_groups()
  est <- netest(nw, ~ edges + nodematch("risk"), c(nodematch.risk = 300, edges = 375), lasting(20))
  expect_equal(est$coef.form, c(edges = -9.71996527, nodematch.risk = 1.39393259))
  expect_equal(update_dissolution(est, lasting(1))$coef.form, est$coef.form.crude)
  expect_output(print(est), "Target Statistics: 375 300")
  est <- netest(nw, ~ edges + nodematch("risk") + concurrent, c(175, 140, 60), lasting(50))
  # The mean of three of EpiModel's fits, whose error is about that of this one.
  expect_lt(max(abs(est$coef.form.crude - c(-6.9824, 1.4056, -0.7808)) / est$fit$mc.se), 6)
  expect_on_target(netdx(est, 500, dynamic = FALSE)$stats.table.formation, 0.005)
  expect_on_target(netdx(est, 4, nsteps = 1000)$stats.table.formation, 0.01)
})

test_that("short ties on a large network last as long as they should", {
  set.seed(2)
  dx <- netdx(netest(network_initialize(2e4), ~edges, 2e4, lasting(2)), 2, nsteps = 30)
  for (table in dx[startsWith(names(dx), "stats.table")]) expect_on_target(table)
  est <- netest(network_initialize(1000), ~ edges + concurrent, c(400, 100), lasting(1))
  dx <- netdx(est, nsteps = 100)
  expect_on_target(dx$stats.table.formation, 0.005)
  expect_gt(dx$stats.table.dissolution$`Sim Mean`, 0.99)
})

test_that("durations may differ by kind of tie, nested in the formation model or not", {
  set.seed(3)
  mixed <- dissolution_coefs(~ offset(edges) + offset(nodemix("risk")), c(1, 10, 3))
  nested <- netest(risk_groups(), ~ edges + nodemix("risk"), c(300, 100, 80), mixed)
  added <- netest(risk_groups(), ~edges, 300, mixed, nested.edapprox = FALSE)
  for (est in list(nested, added)) {
    dx <- netdx(est, 4, nsteps = 300, nwstats.formula = ~edges)
    expect_on_target(rbind(dx$stats.table.formation, dx$stats.table.duration), 0.005)
  }
  expect_error(netest(risk_groups(), ~edges, 300, mixed), "lacks.*mix.risk.0.1")
})

test_that("edapprox = FALSE removes the bias of short dependent ties", {
  set.seed(4)
  fit <- function(...) netest(risk_groups(), ~ edges + concurrent, c(120, 20), lasting(2), ...)
  miss <- function(est) max(abs(netdx(est, nsteps = 600)$stats.table.formation$`Pct Diff`))
  expect_gt(miss(fit()), 8)
  expect_lt(miss(fit(edapprox = FALSE)), 6)
})

test_that("the timed edge list gives back the statistics, and every plot draws", {
  withr::local_pdf(NULL)
  set.seed(5)
  est <- netest(risk_groups(100), ~edges, 40, lasting(5))
  dx <- netdx(est, 2, nsteps = 30, nwstats.formula = ~ edges + degree(0:3), keep.tedgelist = TRUE)
  spells <- as.data.frame(dx, sim = 2)
  live <- sapply(1:30, function(at) sum(spells$onset <= at & at < spells$terminus))
  expect_equal(live, dx$stats[[2]][, "edges"])
  expect_output(print(dx), "Dissolution Diagnostics")
  for (type in c("formation", "duration", "dissolution")) expect_no_error(plot(dx, type))
  expect_no_error(plot(dx, method = "b", stats = "edges"))
  expect_error(plot(dx, stats = "edge"), "edge")
  expect_error(netdx(est), "nsteps")
})

test_that("a stored fit still simulates", {
  set.seed(6)
  est <- readRDS(test_path("fixtures", "netest-1.rds"))
  expect_on_target(netdx(est, 300, dynamic = FALSE)$stats.table.formation, 0.02)
  expect_equal(dim(netdx(est, nsteps = 5)$stats[[1]]), c(5, 3))
  expect_equal(network.size(simulate(est$fit)), 40)
})

test_that("ties follow a covariate of pairs, as long as the nodes stay", {
  set.seed(6)
  distance <- as.matrix(stats::dist(matrix(stats::runif(400), 200)))
  est <- netest(network_initialize(200), ~ edges + edgecov(distance), c(100, 20), lasting(10))
  expect_on_target(netdx(est, 4, nsteps = 500)$stats.table.formation, 0.01)
  run <- function(...) {
    param <- param.net(inf.prob = 0.5, a.rate = 0.1, ds.rate = 0.1, di.rate = 0.1)
    netsim(est, param, init.net(i.num = 5), control.net("SI", 5, tergmLite = TRUE, ...))
  }
  expect_error(run(), "edgecov", class = "epiox_error_unsupported")
  expect_error(run(idle.FUN = function(dat, at) dat), "edgecov")
})

test_that("a trimmed fit is small, and gives the same simulations", {
  fit_beside_ballast <- function(cap = 3) {
    ballast <- stats::runif(2e5)
    dissolution <- dissolution_coefs(~ offset(edges), 10)
    formation <- ~ edges + nodematch(~ risk > 0)
    netest(risk_groups(), formation, c(90, 60), dissolution, ~ bd(maxout = cap))
  }
  environment(fit_beside_ballast) <- list2env(list(risk_groups = risk_groups), parent = globalenv())
  est <- freeze(fit_beside_ballast(), seed = 7)
  trimmed <- trim_netest(est)
  expect_lt(length(serialize(trimmed, NULL)), length(serialize(est, NULL)) / 20)
  expect_equal(environment(trimmed$constraints)$cap, 3)
  expect_length(environment(trim_netest(est, keep = "ballast")$formation)$ballast, 2e5)
  for (type in list("SI", NULL)) {
    control <- control.net(type, 10, infection.FUN = if (is.null(type)) infection.net)
    run <- function(x) freeze(netsim(x, param.net(0.5), init.net(9), control)$epi, seed = 1)
    expect_identical(run(trimmed), run(est))
  }
  diagnose <- function(x) freeze(netdx(x, nsteps = 20)$stats.table.formation, seed = 1)
  expect_identical(diagnose(trimmed), diagnose(est))
  expect_error(update_dissolution(trimmed, lasting(5)), "keep.fit")
  expect_s3_class(update_dissolution(trim_netest(est, keep.fit = TRUE), lasting(5)), "netest")
})
