# The marriages of 16 Florentine families, from the network package, with made-up attributes.
marriages <- function() {
  data <- new.env()
  utils::data("flo", package = "network", envir = data)
  nw <- network(data$flo, directed = FALSE)
  nw <- set_vertex_attribute(nw, "side", rep(c("b", "a", "c", "a"), 4))
  set_vertex_attribute(nw, "age", (1:16)^2 %% 13 + 20)
}

risk_groups <- function(n = 500) {
  set_vertex_attribute(network_initialize(n), "risk", rep(0:1, each = n / 2))
}

lasting <- function(duration, ...) dissolution_coefs(~ offset(edges), duration, ...)

# A made-up school of 120, whose pupils befriend those near them in the roll, and a few others.
school <- function() {
  id <- 1:120
  nw <- network::network.initialize(120, directed = FALSE)
  attributes <- list(
    Grade = 7 + (id - 1) %/% 30, Race = c("a", "b", "c")[1 + id^2 %% 11 %% 3], Sex = id^3 %% 7 %% 2,
    Clubs = c("art|chess", "chess", "", "band|art|art")[1 + id^2 %% 13 %% 4]
  )
  for (name in names(attributes)) network::set.vertex.attribute(nw, name, attributes[[name]])
  pairs <- which(upper.tri(diag(120)), arr.ind = TRUE)
  luck <- (pairs[, 1]^2 * 7919 + pairs[, 2]^3 * 31 + pairs[, 1] * pairs[, 2]) %% 1009 / 1009
  tied <- luck < ifelse(pairs[, 2] - pairs[, 1] <= 3, 0.3, 0.004)
  network::add.edges(nw, pairs[tied, 1], pairs[tied, 2])
}

# What ergm 4.12 and EpiModel 2.6.2 give for it, by model. See fixtures/make-ergm.R.
school_figures <- function(kind) {
  all <- utils::read.csv(testthat::test_path("fixtures", "ergm-school.csv"))
  split(all[all$kind == kind, ], paste(all$terms, all$constraints)[all$kind == kind])
}

school_formula <- function(terms) stats::as.formula(paste("school() ~", terms))

# Every graph on so many nodes, as rows of 0 and 1 for the `pairs`, with its `degrees`.
all_graphs <- function(n) {
  pairs <- t(utils::combn(n, 2))
  graphs <- unname(as.matrix(expand.grid(rep(list(0:1), nrow(pairs)))))
  ends <- outer(pairs[, 1], seq_len(n), "==") + outer(pairs[, 2], seq_len(n), "==")
  list(pairs = pairs, graphs = graphs, degrees = graphs %*% ends)
}

# Every simulated mean lies within 4.5 standard errors of its target, give or take a share of it.
expect_on_target <- function(table, slack = 0) {
  miss <- abs(table$`Sim Mean` - table$Target) - slack * table$Target
  testthat::expect_true(all(miss <= 4.5 * table$`Sim SE`), info = toString(table$`Sim Mean`))
}
