at_step <- function(sim, column, step) unlist(sim$epi[[column]][step, ], use.names = FALSE)

peaks <- function(sim, column) vapply(sim$epi[[column]], max, 0)

light_control <- function(...) {
  control.net(..., save.network = FALSE, save.transmat = FALSE, save.nwstats = FALSE)
}

ring_graph <- function(n, jumps = c(1, 7)) {
  cbind(rep(seq_len(n), length(jumps)), (seq_len(n) - 1 + rep(jumps, each = n)) %% n + 1)
}

with_attributes <- function(edges, n, ...) {
  graph <- as_graph(edges, n)
  graph$attributes <- list(...)
  as_network(graph)
}

# Each count's change must be what its flows say.
expect_flows_add_up <- function(sim, suffix = "") {
  table <- transition_table(sim$control$type, sim$control$exits, sim$param$vital)
  column <- function(name) as.matrix(sim$epi[[paste0(name, suffix)]])
  total <- function(rows) {
    Reduce(`+`, lapply(unique(table$flow[which(rows)]), column), 0 * column("num"))
  }
  for (state in epidemic_states(sim$control$type)) {
    flows <- total(table$to == state) - total(table$from == state)
    testthat::expect_equal(
      diff(column(paste0(state, ".num"))), flows[-1, , drop = FALSE], ignore_attr = TRUE
    )
  }
}

# The exact likelihood of counts of I and R in SIR on a small graph, with one random first case.
exact_sir_likelihood <- function(adjacency, inf.prob, rec.rate, data, density) {
  states <- as.matrix(expand.grid(rep(list(1:3), nrow(adjacency))))
  caught <- 1 - (1 - inf.prob)^((states == 2) %*% adjacency)
  moves <- 1
  for (node in seq_len(ncol(states))) {
    ill <- ifelse(states[, node] == 1, caught[, node], states[, node] == 2)
    healthy <- (states[, node] == 1) * (1 - ill)
    chances <- cbind(healthy, ill * (1 - rec.rate), 1 - healthy - ill * (1 - rec.rate))
    moves <- moves * chances[, states[, node]]
  }
  counts <- list(i.num = rowSums(states == 2), r.num = rowSums(states == 3))
  mass <- (counts$i.num == 1 & counts$r.num == 0) / ncol(states)
  for (time in seq_len(max(data$time))) {
    mass <- if (time > 1) drop(mass %*% moves) else mass
    for (name in setdiff(names(data), "time")) {
      seen <- data[[name]][match(time, data$time)]
      mass <- if (is.na(seen)) mass else mass * density(seen, counts[[name]])
    }
  }
  sum(mass)
}

# The draws' distribution function must match `mass` on equal cells of (0, 1), near its quartiles.
expect_posterior <- function(fit, name, mass) {
  exact <- cumsum(mass) / sum(mass)
  for (cell in vapply(c(0.25, 0.5, 0.75), function(p) which.min(abs(exact - p)), 0L)) {
    below <- (fit$draws[, , name] <= cell / length(mass)) + 0
    se <- sqrt(exact[cell] * (1 - exact[cell]) / sum(coda::effectiveSize(below)))
    testthat::expect_lt(se, 0.015)
    testthat::expect_lt(abs(mean(below) - exact[cell]), 4 * se)
  }
}
