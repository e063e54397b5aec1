# Five nodes: homes 1 1 1 2 2, sexes 0 1 0 1 0, and one tie between the homes.
five <- function() {
  nw <- set_vertex_attribute(network_initialize(5), "home", c(1, 1, 1, 2, 2))
  add.edges(set_vertex_attribute(nw, "sex", c(0, 1, 0, 1, 0)), c(1, 3, 2), c(2, 5, 3))
}

# Each constraint, with the graphs that it allows.
five_cases <- function(all = all_graphs(5)) {
  observed <- as.matrix(five())[all$pairs]
  holds <- function(is_fixed) colSums(t(all$graphs)[is_fixed, ] != observed[is_fixed]) == 0
  differ <- function(x) x[all$pairs[, 1]] != x[all$pairs[, 2]]
  same_sex <- holds(!differ(five() %v% "sex"))
  list(
    list(~ blockdiag("home"), holds(differ(five() %v% "home"))),
    list(~ blocks("sex", levels2 = diag(TRUE, 2)), same_sex),
    list(~ bd(maxout = c(1, NA, 3, 0, 2)), colSums(t(all$degrees) > c(1, 4, 3, 0, 2)) == 0),
    list(~ blocks("sex", levels2 = -2) + bd(maxout = 2), same_sex & rowSums(all$degrees > 2) == 0)
  )
}

test_that("draws under each constraint follow the law found by enumeration", {
  all <- all_graphs(5)
  stats <- cbind(rowSums(all$graphs), rowSums(all$degrees >= 2))
  place <- function(ties) 1 + sum(2^(match(ties %*% c(10, 1), all$pairs %*% c(10, 1)) - 1))
  for (case in five_cases()) {
    for (coef in list(-0.3, c(-0.3, 0.6))) {
      weights <- case[[2]] * exp(stats[, seq_along(coef), drop = FALSE] %*% coef)
      terms <- if (length(coef) == 1) ~edges else ~ edges + concurrent
      draws <- simulate(
        terms, 3000,
        seed = 1, coef = coef, constraints = case[[1]], basis = five(), output = "edgelist",
        control = control.simulate.formula(MCMC.interval = 100)
      )
      counts <- tabulate(vapply(draws, place, 0), 1024)
      expect_equal(sum(counts[!case[[2]]]), 0)
      test <- chisq.test(counts[case[[2]]], p = weights[case[[2]]], rescale.p = TRUE)
      expect_gt(test$p.value, 1e-4)
    }
  }
})

test_that("fits under each constraint equal those found by enumeration", {
  ties <- rowSums(all_graphs(5)$graphs)
  for (case in five_cases()) {
    loglik <- function(coef) 3 * coef - log(sum(exp(coef * ties[case[[2]]])))
    exact <- optimise(loglik, c(-5, 5), maximum = TRUE, tol = 1e-10)
    fit <- ergm(five() ~ edges, constraints = case[[1]], control = control.ergm(seed = 1))
    expect_lt(abs(coef(fit) - exact$maximum), 4.5 * fit$mc.se + 1e-6)
    if (fit$MPLE_is_MLE) {
      expect_equal(c(logLik(fit), nobs(fit)), c(exact$objective, log2(sum(case[[2]]))))
    }
  }
})

test_that("constraints hold as ties change and as people arrive", {
  set.seed(1)
  nw <- set_vertex_attribute(risk_groups(400), "home", rep(1:100, each = 4))
  nw <- set_vertex_attribute(nw, "limit", 1:2)
  everyone <- simulate(nw ~ edges, coef = Inf, constraints = ~ blockdiag("home"))
  expect_equal(summary(everyone ~ edges + nodematch("home")), c(600, 600), ignore_attr = TRUE)
  homes <- netest(nw, ~edges, 540, lasting(20), ~ blockdiag("home"))
  expect_equal(homes$coef.form.crude, c(edges = qlogis(0.9)))
  dx <- netdx(homes, nsteps = 30, nwstats.formula = ~ edges + nodematch("home"))$stats[[1]]
  expect_equal(dx[, 1], dx[, 2])
  limits <- ~ blocks("risk", levels2 = diag(TRUE, 2)) + bd(maxout = "limit")
  est <- netest(nw, ~edges, 200, lasting(10, d.rate = 0.02), limits)
  sim <- netsim(
    est, param.net(inf.prob = 0.1, a.rate = 0.02, ds.rate = 0.02, di.rate = 0.02),
    init.net(i.num = 5), control.net(
      "SI", 40,
      resimulate.network = TRUE,
      nwstats.formula = ~ nodematch("risk") + degrange(2, by = "limit") + degrange(3)
    )
  )
  expect_equal(unname(colSums(get_nwstats(sim)[-(1:2)]) > 0), c(FALSE, FALSE, TRUE, FALSE))
  expect_error(ergm(five() ~ edges, constraints = ~ bd(maxout = c(1, 1, 2, 2, 2))), "Node 2 has 2")
  expect_error(ergm(five() ~ edges, constraints = ~ bd(maxout = 1:2)), "each of the 5")
})

test_that("predict gives each pair's chance, given the rest and not", {
  all <- all_graphs(5)
  weights <- c(exp(cbind(rowSums(all$graphs), rowSums(all$degrees >= 2)) %*% c(-0.3, 0.6)))
  here <- 1 + sum(as.matrix(five())[all$pairs] * 2^(0:9))
  with_tie <- 1 + bitwOr(here - 1, 2^(0:9))
  given <- predict(five() ~ edges + concurrent, c(-0.3, 0.6), type = "link")
  expect_equal(cbind(given$tail, given$head), all$pairs)
  expect_equal(given$p, log(weights[with_tie] / weights[with_tie - 2^(0:9)]))
  set.seed(1)
  alone <- predict(five() ~ edges + concurrent, c(-0.3, 0.6), conditional = FALSE, nsim = 4000)
  expect_lt(max(abs(alone$p - colSums(all$graphs * weights) / sum(weights))), 5 * 0.5 / sqrt(4000))
  homes <- predict(ergm(five() ~ edges, constraints = ~ blockdiag("home")), output = "matrix")
  expect_equal(unname(homes[3, ]), c(0.5, 0.5, 0, 0, 1))
  expect_error(predict(network_initialize(1e6) ~ edges, 0), class = "epiox_error_memory")
})

test_that("san reaches the statistics of any small graph, and of large ones", {
  set.seed(1)
  nw <- network_initialize(7)
  terms <- ~ edges + triangle + concurrent
  for (case in 1:20) {
    targets <- summary(terms, basis = simulate(nw ~ edges, coef = rnorm(1)))
    expect_equal(summary(terms, basis = san(terms, basis = nw, target.stats = targets)), targets)
  }
  terms <- ~ edges + nodematch("Grade") + degree(0:1) + triangle + absdiff("Grade")
  targets <- summary(terms, basis = school())
  empty <- with_edges(as_graph(school()), matrix(0L, 0, 2))
  expect_equal(attr(san(terms, basis = empty, target.stats = targets), "stats")[1, ], targets)
  couples <- san(
    risk_groups(1000) ~ edges + offset(nodematch("risk")),
    target.stats = 450, offset.coef = -Inf, constraints = ~ bd(maxout = 1)
  )
  expect_equal(unname(summary(couples ~ edges + nodematch("risk") + concurrent)), c(450, 0, 0))
  expect_warning(san(nw ~ edges + concurrent, target.stats = c(1, 7)), "nearest")
  expect_error(san(nw ~ edges), "target.stats")
})

test_that("a step over time has the law found by enumeration", {
  all <- all_graphs(5)
  before <- as.matrix(five())[all$pairs]
  weights <- c(exp(cbind(rowSums(all$graphs), rowSums(all$degrees >= 2)) %*% c(-1.5, 0.6)))
  weights <- weights * (all$graphs %*% before == 3)
  changes <- simulate(
    five() ~ Form(~ edges + concurrent) + Diss(~ edges + nodematch("home")), 3000,
    seed = 1, coef = c(-1.5, 0.6, 0.5, -2), output = "changes", dynamic = TRUE
  )
  changes <- do.call(rbind, changes)
  seen <- tabulate(match(changes[, 2:3] %*% c(10, 1), all$pairs %*% c(10, 1)), 10) / 3000
  ending <- plogis(0.5 - 2 * (all$pairs[, 2] <= 3))
  exact <- ifelse(before == 1, ending, colSums(all$graphs * c(weights)) / sum(weights))
  expect_lt(max(abs(seen - exact) / sqrt(exact * (1 - exact) / 3000)), 4.5)
})

test_that("the outputs of a simulation over time agree with each other", {
  run <- function(...) {
    simulate(
      marriages() ~ Form(~edges) + Persist(~edges),
      seed = 1, coef = c(-3, 1), monitor = ~ edges + mean.age, dynamic = TRUE, ...
    )
  }
  timed <- run(time.slices = 6)
  stats <- run(time.slices = 6, output = "stats")
  expect_equal(attr(timed, "stats"), stats)
  ties <- function(at) network.edgecount(network.collapse(timed, at = at))
  expect_equal(vapply(0:6, ties, 0), c(20, stats[, "edges"]))
  final <- run(time.slices = 6, output = "final")
  expect_equal(as.matrix(network.collapse(timed, at = 6)), as.matrix(final))
  spells <- as.data.frame(timed)
  expect_equal(stats[[6, "mean.age"]], mean(spells$duration[spells$terminus.censored]))
  spaced <- run(time.slices = 2, time.burnin = 2, time.interval = 2, output = "stats")
  expect_equal(c(spaced), c(stats[c(4, 6), ]))
  expect_error(run(time.slice = 2), "time.slices")
  expect_error(simulate(five() ~ Form(~edges) + Persist(~edges), coef = 1:2), "dynamic = TRUE")
  expect_s3_class(simulate(five() ~ edges, coef = 0, dynamic = FALSE), "network")
})

test_that("degrees, ages and statuses over time equal those that were recorded", {
  set.seed(1)
  est <- netest(risk_groups(60), ~edges, 30, lasting(5))
  dx <- netdx(est, nsteps = 20, nwstats.formula = ~ degree(0:2) + mean.age, keep.tedgelist = TRUE)
  expect_equal(dx$stats[[1]][, "mean.age"], dx$pages_imptd[, 1, 1])
  momentary <- get_degree_dist(dx, "momentary", window = c(3, 20))
  expect_equal(momentary$count[1:3], unname(colMeans(dx$stats[[1]][3:20, 1:3])))
  total <- function(...) with(get_degree_dist(dx, ...), sum(degree * count)) / 2
  spells <- dx$tedgelist[[1]]
  expect_equal(c(total(), total(unique.partners = FALSE)), c(max(spells$edge.id), nrow(spells)))
  control <- control.net("SI", 10, nsims = 2)
  sim <- netsim(est, param.net(inf.prob = 0.5), init.net(i.num = 5), control)
  timed <- get_network(sim)
  status <- get.vertex.attribute.active(timed, "testatus", at = 6)
  expect_equal(sum(status == "i"), sim$epi$i.num[6, 1])
  expect_equal(as.matrix(network.collapse(timed, at = 6)), as.matrix(get_network(sim, at = 6)))
  timed$val[[1]]$active <- cbind(1, 3)
  expect_equal(network.size(network.collapse(timed, onset = 3, length = 2)), 59)
  expect_equal(get_degree(network.collapse(timed, at = 3, retain.all.vertices = TRUE))[1], 0)
  expect_equal(as.data.frame(sim, sims = 2), as.data.frame(sim, sim = 2))
  withr::local_pdf(NULL)
  shown <- plot(dx, "cumldeg", momentary = TRUE, window = c(3, 20))
  expect_equal(shown$count[shown$type == "momentary"], momentary$count)
  expect_no_error(plot(as.data.frame(sim), y = "i.num"))
  expect_no_error(plot(as.data.frame(sim)[c("time", "i.num")]))
})

test_that("the small helpers give what they say", {
  terms <- ~ nodematch("sex") + nodecov(~ log(home))
  expect_equal(get_formula_term_attr(terms, five()), c("home", "sex"))
  expect_warning(control.net("SI", 5, resimulate.network = FALSE, tergmLite = TRUE), "overrules")
  expect_null(get_formula_term_attr(~edges, five()))
  expect_equal(get_network_attributes(network_initialize(2e5))$n, 2e5)
  expect_equal(get_degree(add_vertices(as.edgelist(five()), 1)), c(1, 2, 2, 0, 1, 0))
  expect_equal(brewer_ramp(2, "Blues"), c("#08306B", "#9ECAE1"))
  expect_equal(ssample(5, 2), 5)
  table <- data.frame(param = "inf.prob", value = 0.3, type = "numeric")
  expect_equal(param.net(data.frame.parameters = table)$inf.prob, 0.3)
  skip_if_not_installed("igraph")
  expect_equal(igraph::vcount(add_vertices(igraph::make_ring(3), 2, colour = "red")), 5)
})
