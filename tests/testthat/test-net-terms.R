test_that("statistics equal their definitions on the adjacency matrix", {
  nw <- marriages()
  tied <- as.matrix(nw)
  upper <- upper.tri(tied)
  degree <- rowSums(tied)
  shared <- tied %*% tied
  side <- nw %v% "side"
  age <- nw %v% "age"
  weight <- function(k) exp(0.5) * (1 - (1 - exp(-0.5))^k)
  expect_equal(
    summary(nw ~ edges + meandeg + nodematch("side") + nodefactor("side") + nodecov("age") +
      absdiff(~ sqrt(age), pow = 2) + nodemix("side", levels2 = "a.c") + kstar(2) + triangle +
      degrange(3, by = "side", levels = "a") + gwesp(0.5, TRUE) + gwdsp(0.5, TRUE) +
      offset(gwdegree(0.5, TRUE))),
    c(
      edges = 20, meandeg = 2.5, nodematch.side = sum(tied[upper & outer(side, side, "==")]),
      nodefactor.side.b = sum(degree[side == "b"]), nodefactor.side.c = sum(degree[side == "c"]),
      nodecov.age = sum(degree * age),
      `absdiff2.sqrt(age)` = sum(tied * outer(sqrt(age), sqrt(age), "-")^2) / 2,
      mix.side.a.c = sum(tied[side == "a", side == "c"]), kstar2 = sum(choose(degree, 2)),
      triangle = sum(shared * tied) / 6, `deg3+.sidea` = sum(degree >= 3 & side == "a"),
      gwesp.fixed.0.5 = sum(weight(shared[upper & tied == 1])),
      gwdsp.fixed.0.5 = sum(weight(shared[upper])), `offset(gwdeg.fixed.0.5)` = sum(weight(degree))
    )
  )
})

test_that("every statistic of a school equals ergm's", {
  nw <- school()
  for (rows in school_figures("stats")) {
    ours <- summary(school_formula(rows$terms[1]), basis = nw)
    # epiox names degrees by level as ergm 4.5 did.
    names <- sub("^(deg[0-9][.]Sex)[.]", "\\1", rows$stat)
    expect_equal(ours, stats::setNames(rows$value, names), tolerance = 1e-10)
  }
})

test_that("absdiffby shifts one group, and the terms on two attributes are drawn by their law", {
  nw <- school()
  ends <- as.edgelist(nw)
  shifted <- matrix((nw %v% "Grade" - 1.5 * nw %v% "Sex")[ends], ncol = 2)
  expect_equal(
    summary(nw ~ absdiffby("Grade", "Sex", 1.5)),
    c(absdiffby.Grade.Sex = sum(abs(shifted[, 1] - shifted[, 2])))
  )
  expect_error(summary(nw ~ absdiffby("Sex", "Grade", 1)), "0 or 1")
  nw %v% "age" <- sqrt(1:120)
  fit <- ergm(nw ~ edges + absdiffnodemix("age", "Race") + absdiffby("age", "Sex", 0.2))
  draws <- simulate(fit, 2000, seed = 1, output = "stats")
  expect_lt(max(abs(colMeans(draws) - fit$target.stats) / apply(draws, 2, sd)), 4.5 / sqrt(2000))
  expect_error(summary(nw ~ mean.age), "over time")
})

test_that("levels are chosen by position, by value, and by the older arguments", {
  nw <- marriages()
  all <- summary(nw ~ nodefactor("side", levels = TRUE))
  expect_equal(summary(nw ~ nodefactor("side", base = 0)), all)
  expect_equal(summary(nw ~ nodefactor("side", base = 2)), all[-2])
  expect_equal(summary(nw ~ nodefactor("side", levels = c("c", "a"))), all[c(3, 1)])
  expect_named(summary(nw ~ nodefactor("age", levels = I(21))), "nodefactor.age.21")
  expect_named(summary(nw ~ nodematch("side", diff = TRUE, keep = 3)), "nodematch.side.c")
})

test_that("every form of a network gives the same graph", {
  nw <- marriages()
  terms <- ~ edges + triangle + degree(0:2)
  expected <- summary(terms, basis = nw)
  expect_equal(summary(terms, basis = as.matrix(nw)), expected)
  expect_equal(summary(terms, basis = as.edgelist(nw)), expected)
  named <- data.frame(from = c("x", "y"), to = c("y", "z"), weight = c(2, 3))
  expect_equal(as_graph(named)[c("n", "weights")], list(n = 3, weights = c(2, 3)))
  rebuilt <- as_network(as_graph(nw))
  expect_equal(as.matrix(rebuilt), as.matrix(nw))
  expect_equal(sort(get.neighborhood(rebuilt, 9)), sort(get.neighborhood(nw, 9)))
  add.edges(rebuilt, 1, 12)
  expect_equal(get_degree(rebuilt)[12], 1)
  skip_if_not_installed("igraph")
  graph <- igraph::graph_from_adjacency_matrix(as.matrix(nw), "undirected")
  expect_equal(summary(terms, basis = graph), expected)
})

test_that("a very large network stays light, and answers the usual calls", {
  nw <- network_initialize(2e5)
  nw %v% "risk" <- 0:1
  set.vertex.attribute(nw, "age", 30, v = 2)
  expect_s3_class(nw, "epiox_graph")
  expect_equal(get_vertex_attribute(nw, "age")[1:2], c(NA, 30))
  drawn <- simulate(nw ~ edges + nodematch("risk"), coef = c(-15, -Inf), seed = 1)
  expect_equal(summary(drawn ~ nodematch("risk")), c(nodematch.risk = 0))
  expect_lt(abs(network.edgecount(drawn) - 1e10 * exp(-15)), 4.5 * sqrt(1e10 * exp(-15)))
})

test_that("bad networks and terms are named", {
  nw <- marriages()
  expect_error(summary(nw ~ nodemach("side")), "nodemach.*nodematch", class = "epiox_error_term")
  expect_error(summary(nw ~ nodematch("Side")), "no vertex attribute Side")
  expect_error(summary(nw ~ nodecov("side")), "must be numeric")
  expect_error(summary(nw ~ nodefactor("side", levels = 7)), "positions")
  expect_error(summary(nw ~ degree(-1)), "degree\\(-1\\)")
  expect_error(summary(nw ~ gwesp(0.5)), "fixed = TRUE", class = "epiox_error_unsupported")
  expect_error(summary(set_vertex_attribute(nw, "age", NA, 3) ~ nodecov("age")), "node 3")
  expect_error(summary(network.initialize(4) ~ edges), "directed")
  expect_error(summary(cbind(1:3, c(2, 1, 4)) ~ edges), "nodes 1 and 2 is listed more")
  expect_error(summary(cbind(1:3, c(2, 2, 4)) ~ edges), "Node 2 is tied to itself")
  expect_error(summary(cbind(0:2, 1:3) ~ edges), "node 0")
  expect_error(set_vertex_attribute(nw, "age", 1:5), "5 values for 16 nodes")
  expect_s3_class(summary(y ~ x), "summaryDefault")
})

test_that("terms on pairs of nodes equal their definitions", {
  nw <- marriages()
  tied <- as.matrix(nw)
  closeness <- cos(outer(1:16, 1:16))
  nw %n% "near" <- closeness
  nw %e% "strength" <- 1:20
  nw %v% "grade" <- rep(c(7, 8, 10, 7), 4)
  gaps <- abs(outer(nw %v% "grade", nw %v% "grade", "-"))
  expect_equal(
    summary(nw ~ edgecov(closeness) + edgecov("near") + edgecov(nw, "strength") +
      absdiffcat("grade", levels = -2) + twopath),
    c(
      edgecov.closeness = sum(tied * closeness) / 2, edgecov.near = sum(tied * closeness) / 2,
      edgecov.strength = 210, absdiff.grade.1 = sum(tied[gaps == 1]) / 2,
      absdiff.grade.3 = sum(tied[gaps == 3]) / 2, twopath = sum(choose(rowSums(tied), 2))
    )
  )
  upper <- upper.tri(tied)
  by_glm <- stats::glm(tied[upper] ~ closeness[upper], family = "binomial")
  fit <- ergm(nw ~ edges + edgecov("near"))
  expect_equal(unname(coef(fit)), unname(coef(by_glm)), tolerance = 1e-6)
  expect_equal(simulate(fit, seed = 1) %n% "near", closeness)
  expect_error(summary(nw ~ edgecov("far")), "no matrix far")
  expect_error(summary(nw ~ edgecov(diag(3))), "16 by 16")
  expect_error(summary(nw ~ edgecov(row(tied))), "symmetric")
})
