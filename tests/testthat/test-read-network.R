network_in <- function(edges, nodes = NULL, ...) {
  here <- environment()
  nodes <- if (!is.null(nodes)) local_table(nodes, env = here)
  suppressMessages(read_network(local_table(edges, env = here), nodes, ...))
}

# Each tie as "tail head weight".
ties_in <- function(...) {
  net <- network_in(...)
  ends <- matrix(network::network.vertex.names(net)[as.matrix(net, "edgelist")], ncol = 2)
  trimws(paste(ends[, 1], ends[, 2], network::get.edge.attribute(net, "weight")))
}

test_that("people, attributes and weights are read, and people with no ties are kept", {
  edges <- c("Contatos", "", "De;Para;Peso", "007;7;1,5", "ana;7;1.200,5", "Total;;1.202,0")
  nodes <- c("id;idade;sexo;cep", "7;30;F;01", "007;;F;02", "Ana;2,5;F;03", "Davi;71;;04")
  net <- network_in(edges, nodes)
  expect_false(network::is.directed(net))
  expect_equal(network::network.vertex.names(net), c("7", "007", "Ana", "Davi"))
  expect_equal(network::get.vertex.attribute(net, "idade"), c(30, NA, 2.5, 71))
  expect_equal(network::get.vertex.attribute(net, "sexo"), c("F", "F", "F", NA))
  expect_equal(network::get.vertex.attribute(net, "cep"), c("01", "02", "03", "04"))
  expect_equal(ties_in(edges, nodes), c("7 007 1.5", "7 Ana 1200.5"))
  expect_equal(ties_in(edges, nodes, weight = FALSE), c("7 007", "7 Ana"))
})

test_that("a file with no header loses no tie and no person", {
  expect_equal(ties_in(c("1 2", "2 3")), c("1 2", "2 3"))
  expect_equal(ties_in(c("a,b", "b,c", "c,d")), c("a b", "b c", "c d"))
  expect_equal(ties_in(c("1,2,5", "2,3,6"), weight = 3), c("1 2 5", "2 3 6"))
  expect_equal(network::network.size(network_in(c("from,to", "1,2"), c("1", "2", "3"))), 3)
})

test_that("a pair that recurs is one tie, and its weight is never doubled", {
  days <- c("from,to,day,seconds", "a,b,1,20", "b,a,2,20", "b,c,1,40")
  expect_equal(ties_in(days), c("a b 40", "b c 40"))
  expect_equal(ties_in(days, where = list(day = 2)), "b a 20")
  expect_equal(ties_in(days, repeated = "mean"), c("a b 20", "b c 40"))
  expect_equal(ties_in(c(days, "a,b,Total,40")), c("a b 40", "b c 40"))
  expect_equal(ties_in(c(days, "a,b,Total,40"), repeated = "sum"), c("a b 40", "b c 40"))
  expect_equal(ties_in(c("row,from,to,weight", "1,a,b,2", "2,b,a,2")), "a b 2")
  twice <- c("from,to,weight", "a,b,2", "b,a,3")
  expect_error(ties_in(twice), "Rows 2 and 3", class = "epiox_error_repeated")
  expect_equal(ties_in(twice, repeated = "sum"), "a b 5")
  expect_equal(ties_in(c("from,to", "a,b", "a,b")), "a b")
  expect_equal(ties_in(c("from,to", "a,b", "a,b"), repeated = "sum"), "a b 2")
})

test_that("faults in ties and people are named", {
  expect_error(ties_in(c("from,to", "a,b", "a,z"), c("id", "a", "b")), "Row 3.*not in `nodes`")
  expect_error(ties_in(c("from,to", "a,b"), c("id", "a", "b", "a")), "Row 4.*repeats")
  expect_error(ties_in(c("from,to", "a,", "a,b")), "Row 2.*lacks")
  expect_error(ties_in(c("from,to", "a,b", "c,")), "Row 3.*lacks")
  expect_error(ties_in(c("from,to,weight", "a,b,-1")), "weight of 0")
  expect_error(ties_in(c("from;to;weight", "a;b;1.250")), "decimal_mark")
  expect_error(ties_in(c(",a,b", "a,0,1", "b,1,0")), "matrix")
  expect_error(ties_in(c("p,q,r,s", "a,b,c,d")), "from")
  expect_equal(ties_in(c("p,q,r,s", "a,b,c,d"), from = "r", to = "s"), "c d")
  expect_warning(ties <- ties_in(c("from,to", "a,a", "a,b")), class = "epiox_warning_loops")
  expect_equal(ties, "a b")
})

test_that("the first row is a tie or a header by its form, and a doubt is reported", {
  expect_equal(ties_in(c("p1 p2", "p3 p4")), c("p1 p2", "p3 p4"))
  expect_equal(ties_in(c("infector,infectee", "Ana,Bia")), "Ana Bia")
  expect_warning(ties_in(c("Ana,Bia", "Caio,Davi")), class = "epiox_warning_header")
  expect_equal(ties_in(c("Ana,Bia", "Caio,Davi"), header = FALSE), c("Ana Bia", "Caio Davi"))
  expect_equal(network::network.size(network_in(c("from,to", "a,b"), c("a", "b", "c"))), 3)
  expect_equal(ties_in(c("6 5", paste(1:5, 2:6))), paste(1:5, 2:6))
})

test_that("times, row numbers and weights are not people", {
  withr::local_seed(1)
  for (trial in 1:10) {
    pairs <- t(utils::combn(sample(c(12, 60), 1), 2))
    pairs <- pairs[sample(nrow(pairs), 60), ]
    both <- paste(pairs[, 1], pairs[, 2])
    size <- function(lines) network::network.edgecount(network_in(lines))
    people <- function(lines) as.double(network::network.vertex.names(network_in(lines)))
    expect_setequal(people(paste(20 * sort(sample(300, 60, TRUE)), both)), pairs)
    expect_equal(size(paste(both, rpois(60, 3) + 1)), 60)
    expect_equal(size(paste(1000 + 1:60, both, "A", "B")), 60)
  }
  expect_equal(ties_in(c("\"\",V1,V2", "1,10,20", "2,20,30")), c("10 20", "20 30"))
  expect_equal(ties_in(c("from,to,a,b", "2020-03-01,2020-03-02,1,2")), "1 2")
})

test_that("a missing person is nobody, and ids that look alike are reported", {
  lines <- c("from,to", "a,b", "c,NA", "d,NA")
  expect_warning(net <- network_in(lines), class = "epiox_warning_missing_person")
  expect_equal(c(network::network.size(net), network::network.edgecount(net)), c(4, 1))
  expect_length(ties_in(lines, c("id", letters[1:4], "NA")), 3)
  expect_equal(ties_in(c("from,to", "1e+05,2", "100000,3")), c("100000 2", "100000 3"))
  expect_warning(ties_in(c("from,to", "P-01,b", "p01,b")), "P-01 / p01")
  expect_warning(ties_in(c("from,to", "1.23457E+11,2")), "lost digits")
  expect_equal(ties_in(c("from,to", "7,8"), c("id", "007", "008")), "007 008")
  expect_warning(ties_in(c("from,to,weight", "a,b,0")), class = "epiox_warning_no_tie")
  expect_warning(ties_in(c("1 2 0", "2 3 1", "3 4 1")), class = "epiox_warning_no_tie")
})

test_that("other formats are read, or refused by name", {
  truth <- c("1 2", "2 3")
  expect_equal(ties_in(c("# Nodes: 3", "# FromNodeId\tToNodeId", "1\t2", "2\t3")), truth)
  expect_equal(ties_in(c("% sym unweighted", "% 2 3", "1 2", "2 3")), truth)
  expect_equal(ties_in(c("   1   2", "   2   3")), truth)
  expect_equal(ties_in(c("1 2 {'weight': 4}", "2 3 {'weight': 4}"), weight = 3), paste(truth, 4))
  expect_equal(ties_in(c("from,to", "#a,#b", "#b,#c")), c("#a #b", "#b #c"))
  market <- c("%%MatrixMarket matrix coordinate real symmetric", "4 4 2", "2 1 0.5", "3 2 2")
  expect_equal(ties_in(market), c("1 2 0.5", "2 3 2"))
  pajek <- c("*Vertices 4", "1 \"Ana Luz\" 0.1 0.2", "2 Bia", "*Edges", "1 2 3", "*Arcs", "2 3")
  expect_equal(ties_in(pajek), c("Ana Luz Bia 3", "Bia 3 1"))
  expect_equal(network::network.size(network_in(pajek)), 4)
  expect_error(ties_in(c("*Vertices 2", "*Matrix", "0 1", "1 0")), "Pajek")
  expect_error(ties_in(c("graph [", "node [ id 1 ]", "]")), "GML")
  expect_error(ties_in(c("p edge 3 2", "e 1 2")), "DIMACS")
  expect_error(ties_in(c("0 1 1", "1 0 0", "1 0 0")), "matrix")
  expect_error(ties_in(c("1 2 3 4", "2 3", "3 4")), "neighbours")
})

test_that("what R and pandas save, and arrows, give the ties alone", {
  truth <- c("10 20", "20 30")
  expect_equal(ties_in(c("\"V1\" \"V2\"", "\"1\" 10 20", "\"2\" 20 30")), truth)
  expect_equal(ties_in(c(",0,1", "0,10,20", "1,20,30", "2,20,10")), truth)
  expect_equal(ties_in(c("10 -> 20", "20 -> 30")), truth)
  expect_equal(ties_in(c("a home b", "b work c")), c("a b", "b c"))
  expect_warning(ties_in(c("20 1 2", "40 3 4")), class = "epiox_warning_ends")
  expect_warning(ties_in(c("from,to", "a,b;c", "b,c")), "list of several")
  expect_error(ties_in(c("ego,alter1,alter2", "1,2,3", "2,3,")), "neighbours")
  expect_error(ties_in(c("1 Ana", "2 Bia", "#", "1 2")), "TGF")
})
