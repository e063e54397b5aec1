trace <- matrix(1:4, 2, dimnames = list(iteration = NULL, name = c("loglik", "Beta")))

test_that("vectors, arrays and nested lists melt to long form", {
  expect_equal(melt(c(a = 1, b = 2)), data.frame(name = c("a", "b"), value = 1:2))
  counts <- matrix(1:2, 1, dimnames = list(name = "S", time = NULL))
  expect_equal(melt(counts), data.frame(name = "S", time = 1:2, value = 1:2))
  expected <- data.frame(.L1 = c("x", "x", "y"), .L2 = c(1, 2, 1), name = 1, value = 5:7)
  expect_equal(melt(list(x = list(5, 6), y = list(7))), expected)
  expect_error(melt(list(1, "a")), "different types")
})

test_that("melted traces have the new and the old columns", {
  long <- melt(list(trace, trace))
  expect_named(long, c(".L1", "iteration", "name", "value", "variable", "L1"))
  expect_equal(as.character(long$variable), long$name)
  expect_equal(long$L1, rep(1:2, each = 4))
})

test_that("melted traces widen by either name", {
  skip_if_not_installed("tidyr")
  long <- melt(trace)
  wide <- data.frame(iteration = 1:2, loglik = 1:2, Beta = 3:4)
  expect_equal(as.data.frame(tidyr::pivot_wider(long)), wide)
  expect_equal(as.data.frame(tidyr::pivot_wider(long, names_from = variable)), wide)
  expect_equal(tidyr::spread(long, "variable", value), wide)
  expect_equal(tidyr::spread(long, name, value)[names(wide)], wide)
})

test_that("reshape2's calls keep working", {
  skip_if_not_installed("reshape2")
  wide <- data.frame(day = 1:2, S = 3:4, I = 5:6)
  expect_equal(melt(wide, id = "day"), reshape2::melt(wide, id = "day"))
  traces <- structure(list(trace, trace), class = c("epiox_traces", "list"))
  expect_equal(reshape2::melt(traces), melt(list(trace, trace)))
})

test_that("melted weights join the melted states by particle", {
  saved <- saved_states(pfilter(gompertz(times = 1:2), Np = 3, save.states = "prediction"))
  joined <- merge(melt(saved$states), melt(saved$weights), c(".L1", ".id"))
  y <- obs(gompertz(times = 1:2))[joined$.L1]
  expect_equal(joined$value.y, dlnorm(y, log(joined$value.x), 0.1, log = TRUE))
})
