test_that("a dyad-independent fit is the logistic regression over all pairs", {
  nw <- marriages()
  pairs <- which(upper.tri(diag(16)), arr.ind = TRUE)
  side <- matrix((nw %v% "side")[pairs], ncol = 2)
  age <- matrix((nw %v% "age")[pairs], ncol = 2)
  twin <- glm(
    as.matrix(nw)[pairs] ~ I(side[, 1] == side[, 2]) + abs(age[, 1] - age[, 2]), binomial,
    control = list(epsilon = 1e-14)
  )
  fit <- ergm(nw ~ edges + nodematch("side") + absdiff("age"))
  expect_equal(coef(fit), coef(twin), ignore_attr = TRUE)
  expect_equal(vcov(fit), vcov(twin), ignore_attr = TRUE, tolerance = 1e-5)
  expect_equal(c(AIC(fit), BIC(fit)), c(AIC(twin), BIC(twin)))
  expect_output(print(summary(fit)), "Residual Deviance")
  expect_error(mcmc.diagnostics(fit), "without simulation")
})

test_that("fits to a school equal ergm's", {
  fit_to <- function(rows, ...) {
    ergm(school_formula(rows$terms[1]), constraints = as.formula(rows$constraints[1]), ...)
  }
  for (rows in school_figures("MPLE")) {
    fit <- fit_to(rows, estimate = "MPLE")
    expect_equal(coef(fit), stats::setNames(rows$value, rows$stat), tolerance = 1e-6)
    expect_equal(unname(sqrt(diag(vcov(fit)))), rows$se, tolerance = 1e-3)
  }
  for (rows in school_figures("MLE")) {
    control <- control.ergm(seed = 1, MCMLE.effectiveSize = 500)
    fit <- fit_to(rows, eval.loglik = FALSE, control = control)
    expect_lt(max(abs(coef(fit) - rows$value) / sqrt(fit$mc.se^2 + rows$mc^2)), 4.5)
    expect_lt(max(fit$mc.se / sqrt(diag(fit$covar))), 1.15 / sqrt(500))
    expect_equal(unname(sqrt(diag(vcov(fit)))), rows$se, tolerance = 0.15)
  }
})

test_that("dense groups in a sparse network are fitted exactly, however extreme", {
  set.seed(1)
  for (case in 1:20) {
    size <- sample(2:8, 1)
    homes <- sample(c(10, 500, 20000), 1)
    nw <- structure(new_graph(size * homes), class = "epiox_graph")
    nw <- set_vertex_attribute(nw, "home", rep(seq_len(homes), each = size))
    pairs <- c(choose(size * homes, 2), 0) + c(-1, 1) * homes * choose(size, 2)
    ties <- c(runif(1, 0.5, 20), sample(c(0.001, 0.5, 0.9, 0.9999), 1) * pairs[2])
    fit <- ergm(nw ~ edges + nodematch("home"), target.stats = c(sum(ties), ties[2]))
    expect_equal(unname(cumsum(coef(fit))), qlogis(ties / pairs), tolerance = 1e-6)
  }
})

test_that("a Monte Carlo fit and its log-likelihood equal those found by enumeration", {
  all <- with(all_graphs(5), cbind(rowSums(graphs), rowSums(degrees >= 2)))
  nw <- cbind(c(1, 2, 2, 4), c(2, 3, 4, 5))
  loglik <- function(coef) sum(coef * c(4, 2)) - log(sum(exp(all %*% coef)))
  exact <- optim(c(0, 0), loglik, control = list(fnscale = -1, reltol = 1e-12))
  fit <- ergm(nw ~ edges + concurrent, control = control.ergm(seed = 2, MCMLE.effectiveSize = 5000))
  expect_lt(max(abs(coef(fit) - exact$par) / fit$mc.se), 4.5)
  expect_lt(abs(c(logLik(fit)) - exact$value), 4.5 * attr(fit$mle.lik, "se"))
})

test_that("offsets, zero statistics and the bound on degree hold in every draw", {
  set.seed(3)
  expect_message(
    fit <- ergm(
      risk_groups(200) ~ edges + offset(nodematch("risk")) + degree(1) + degrange(3),
      target.stats = c(80, 100, 0), offset.coef = -Inf
    ),
    "deg3\\+.*-Inf"
  )
  draws <- simulate(fit, nsim = 400, output = "stats")
  expect_equal(unname(colSums(draws[, c(2, 4)])), c(0, 0))
  expect_equal(unname(colMeans(draws[, c(1, 3)])), c(80, 100), tolerance = 0.025)
  bound <- simulate(
    risk_groups(50) ~ edges,
    coef = 0, constraints = ~ bd(maxout = 2), nsim = 5, sequential = FALSE
  )
  expect_equal(max(sapply(bound, get_degree)), 2)
})

test_that("one seed gives one answer, whatever the threads", {
  draw <- function(threads, ...) {
    withr::local_options(epiox.threads = threads)
    simulate(marriages() ~ edges + triangle, 6, seed = 4, coef = c(-2, 0.2), output = "stats", ...)
  }
  expect_identical(draw(1, sequential = FALSE), draw(2, sequential = FALSE))
  expect_false(identical(draw(1), draw(1, control = control.simulate.formula(MCMC.interval = 5e3))))
})

test_that("gof counts what the terms count, and the diagnostics draw", {
  withr::local_pdf(NULL)
  nw <- marriages()
  fit <- ergm(nw ~ edges + triangle, control = control.ergm(seed = 5))
  check <- gof(fit, control = control.gof.ergm(nsim = 50, seed = 6))
  expect_equal(check$obs.deg[1:4], summary(nw ~ degree(0:3)))
  expect_equal(check$obs.espart[1:3], summary(nw ~ esp(0:2)))
  expect_equal(unname(check$obs.dist[c(1:5, ncol(check$sim.dist))]), c(20, 35, 32, 15, 3, 15))
  expect_equal(check$sim.dist[, 1], check$sim.model[, "edges"])
  expect_output(print(check), "geodesic")
  expect_no_error(plot(check))
  expect_output(table <- mcmc.diagnostics(fit), "Geweke")
  expect_gt(min(table$`Effective size`), 350)
  expect_error(gof(fit, GOF = ~degre), "degre")
})

test_that("impossible and degenerate models stop and say why", {
  set.seed(7)
  nw <- risk_groups(200)
  fit <- function(terms, ...) ergm(terms, target.stats = c(...), basis = nw)
  expect_error(fit(~ edges + nodematch("risk"), 100, 150), "`nodematch.risk` = 150")
  expect_error(fit(~ edges + concurrent, 50, 90), "concurrent", class = "epiox_error_targets")
  expect_error(fit(~ edges + concurrent, 50, 900), "from 0 to 200")
  expect_error(fit(~ edges + concurrent, 50), "1 value, but the model needs 2")
  expect_error(fit(~ edges + meandeg, 100, 1), "meandeg", class = "epiox_error_collinear")
  expect_warning(fit(~ edges + nodematch("risk"), 100, 100), class = "epiox_warning_boundary")
  expect_error(fit(~ edges + triangle, 200, 70), "gwesp", class = "epiox_error_degenerate")
  expect_error(simulate(network_initialize(1e6) ~ edges, coef = 0), class = "epiox_error_memory")
  expect_error(ergm(nw ~ edges, constraints = ~ bd(maxin = 2)), "maxin")
  expect_error(simulate(network_initialize(1e5) ~ edges + concurrent, coef = c(2, 0)), "too many")
  expect_error(ergm(nw ~ edges, target.stat1 = 2), "target.stat1")
  expect_error(control.ergm(MCMC.burnn = 10), "MCMC.burnin")
  expect_message(control.ergm(SAN.maxit = 10), "SAN.maxit")
})

test_that("a small graph's table of ties gives what the lists of a large one do", {
  # Past 2048 nodes there is no table. The extra nodes can have no ties.
  draw <- function(n) {
    nw <- set_vertex_attribute(network_initialize(n), "extra", as.numeric(seq_len(n) > 150))
    simulate(
      nw ~ edges + gwesp(0.5, fixed = TRUE) + nodecov("extra"),
      coef = c(-4.6, 0.6, -50), nsim = 150, output = "stats", seed = n
    )[, 1:2]
  }
  small <- draw(150)
  large <- draw(2100)
  se <- sqrt((apply(small, 2, stats::var) + apply(large, 2, stats::var)) / 130)
  expect_lt(max(abs(colMeans(small) - colMeans(large)) / se), 4)

  nw <- network_initialize(150)
  drawn <- simulate(nw ~ edges + gwesp(0.5, fixed = TRUE), coef = c(-4.6, 0.6), seed = 1)
  expect_equal(attr(drawn, "stats")[1, ], summary(drawn ~ edges + gwesp(0.5, fixed = TRUE)))
})
