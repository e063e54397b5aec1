random_spells <- function(nodes, count) {
  start <- sample(0:12, count, replace = TRUE)
  ends <- replicate(count, sample(nodes, 2))
  stop <- start + sample(c(0:3, NA), count, replace = TRUE)
  data.frame(head = ends[1, ], tail = ends[2, ], start, stop)
}

# The obvious twin: at each step, add neighbours until none is new.
slow_sets <- function(ties, steps, source) {
  Reduce(accumulate = TRUE, init = source, x = steps, function(set, step) {
    live <- ties[ties$start <= step & (is.na(ties$stop) | ties$stop >= step), ]
    repeat {
      more <- union(set, c(live$tail[live$head %in% set], live$head[live$tail %in% set]))
      if (length(more) == length(set)) {
        return(set)
      }
      set <- more
    }
  })
}

test_that("reachable sets equal those found step by step", {
  set.seed(1)
  for (trial in 1:5) {
    ties <- random_spells(c(1:19, 1e5), 22)
    for (steps in list(2:9, 9:2)) {
      find <- if (steps[1] == 2) get_forward_reachable else get_backward_reachable
      found <- find(ties, 2, 9)
      slow <- lapply(found$reached, function(set) slow_sets(ties, steps, set[1]))
      expect_equal(unname(found$lengths), unname(t(sapply(slow, lengths))))
      expect_equal(lapply(found$reached, sort), lapply(slow, function(sets) sort(sets[[9]])))
    }
  }
})

test_that("sets are named by node and step, and bad ties are refused", {
  ties <- data.frame(head = c(1e5, 2, 7), tail = c(2, 3, 8), start = c(1, 3, 9), stop = c(2, NA, 9))
  found <- get_forward_reachable(ties, 1, 3, nodes = c(1e5, 7))
  expect_equal(found$reached, list(node_100000 = c(1e5, 2, 3)))
  expect_equal(found$lengths[1, ], c(step_0 = 1, step_1 = 2, step_2 = 2, step_3 = 3))
  expect_equal(colnames(get_backward_reachable(ties, 2, 3)$lengths), paste0("step_", -4:-2))
  expect_length(get_forward_reachable(ties, -5, -1)$reached, 0)
  expect_error(get_forward_reachable(ties, 3, 1), "to_step")
  expect_error(get_forward_reachable(ties[-1], 1, 3), "head")
  expect_error(get_forward_reachable(transform(ties, stop = 2), 1, 3), "Row 2")
})

test_that("spells that share a step are joined", {
  ties <- data.frame(head = c(1, 2, 1, 1, 1), tail = c(2, 1, 2, 2, 3), start = c(1, 2, 5, 7, 2))
  ties$stop <- c(6, 3, 6, NA, 4)
  joined <- data.frame(head = 1, tail = c(2, 2, 3), start = c(1, 7, 2), stop = c(6, NA, 4))
  expect_equal(dedup_cumulative_edgelist(ties), joined)
  expect_equal(nrow(dedup_cumulative_edgelist(cbind(ties, network = 1:5))), 5)
})

test_that("every infection follows a path from a first case", {
  set.seed(2)
  sim <- netsim(small_fit(), param.net(0.9), init.net(i.num = 2), control.net("SI", 25))
  ties <- as_cumulative_edgelist(get_network(sim))
  expect_equal(sum(ties$start <= 9 & ties$stop >= 9), get_nwstats(sim)$edges[9])
  events <- get_transmat(sim)
  paths <- get_forward_reachable(ties, 2, 25, nodes = setdiff(events$inf, events$sus))
  expect_gt(nrow(events), 3)
  expect_true(all(events$sus %in% unlist(paths$reached)))
})
