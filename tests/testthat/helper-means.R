# Tolerances are 4 standard errors: one false alarm in 16,000 for each comparison.
# `reference_se` is the error of `expected`, and `slack` allows for a known bias.
expect_mean_near <- function(values, expected, reference_se = 0, slack = 0) {
  se <- sqrt(stats::var(values) / length(values) + reference_se^2)
  testthat::expect_lte(abs(mean(values) - expected), 4 * se + slack + 1e-12 * abs(expected))
}

expect_same_mean <- function(ours, theirs) {
  expect_mean_near(ours, mean(theirs), stats::sd(theirs) / sqrt(length(theirs)))
}
