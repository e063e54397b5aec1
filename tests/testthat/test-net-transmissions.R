skip_if_not_installed("ape")

test_that("a phylogeny has a tree for each seed, with branches as long as the waits", {
  events <- data.frame(at = c(2, 3, 4, 6, 7), sus = c(2, 9, 3, 4, 2), inf = c(1, 8, 2, 1, 3))
  trees <- as.phylo.transmat(events, vertex.exit.times = c(NA, NA, NA, 6))
  expect_named(trees, c("seed_1", "seed_8"))
  expect_equal(ape::write.tree(trees$seed_8), "(8:5,9:5)8:3;")
  expected <- ape::read.tree(text = "((1:2,4:0)1:4,(2:3,(2b:1,3:1)3:3)2:2)1:2;")
  tree <- trees$seed_1
  tree$tip.label[max(which(tree$tip.label == "2"))] <- "2b"
  expect_true(ape::all.equal.phylo(tree, expected))
  expect_error(as.phylo.transmat(events, 3), "has 1 leave before")
  expect_error(as.phylo.transmat(events[0, ]), "no transmission")
})

test_that("every tip of a simulated epidemic ends at its last step", {
  withr::local_pdf(NULL)
  set.seed(1)
  sim <- netsim(ring_graph(40), param.net(0.4), init.net(i.num = 1), control.net("SI", 15))
  events <- get_transmat(sim)
  tree <- ape::as.phylo(events)
  expect_setequal(as.integer(tree$tip.label), c(events$inf, events$sus))
  depths <- ape::node.depth.edgelength(tree)[seq_along(tree$tip.label)]
  expect_equal(unique(depths) + tree$root.edge, max(events$at) + 1)
  expect_identical(plot(events, style = "phylo"), events)
})

test_that("transmissions make a directed network", {
  events <- data.frame(at = c(2, 3, 5), sus = c(9, 4, 9), inf = c(7, 9, 7))
  expect_false(is.transmat(events))
  class(events) <- c("epiox_transmat", "transmat", "data.frame")
  expect_true(is.transmat(events))
  tree <- as.network(events)
  expect_equal(network.vertex.names(tree), c(9, 4, 7))
  expect_equal(tree %v% "at", c(2, 3, 0))
  expect_equal(tree %e% "at", events$at)
  expect_equal(vapply(tree$mel, `[[`, 0, "outl"), c(3, 1, 3))
})
