days <- as.Date("2024-01-07") + 0:2
normal_forecast <- function(probs = c(0.05, 0.25, 0.5, 0.75, 0.95)) {
  frame <- expand.grid(quantile = probs, dates = days, region = c("b", "a"))
  cbind(frame, value = qnorm(frame$quantile, 100, 10))
}

test_that("the score is the weighted sum of interval scores, and its parts add up", {
  observed <- data.frame(dates = days, region = rep(c("a", "b"), each = 3), I = 6:11 * 12)
  scores <- score_quantiles(normal_forecast(), observed)
  y <- c(9:11, 6:8) * 12
  expect_equal(scores$observed, y)
  interval <- function(alpha) {
    ends <- qnorm(c(alpha / 2, 1 - alpha / 2), 100, 10)
    cbind(alpha / 2 * diff(ends), pmax(ends[1] - y, 0), pmax(y - ends[2], 0))
  }
  parts <- (interval(0.1) + interval(0.5) + cbind(0, pmax(100 - y, 0), pmax(y - 100, 0)) / 2) / 2.5
  expect_equal(cbind(scores$dispersion, scores$overprediction, scores$underprediction), parts)
  expect_equal(scores$wis, rowSums(parts))
  expect_identical(scores$coverage_90, abs(y - 100) < 16.45)
  expect_equal(summary(scores, "region")$wis, c(mean(scores$wis[1:3]), mean(scores$wis[4:6])))
})

test_that("sorted draws at evenly spaced levels score their CRPS", {
  withr::local_seed(1)
  draws <- rgamma(200, 3)
  frame <- data.frame(time = 1, quantile = (1:200 - 0.5) / 200, value = sort(draws))
  crps <- mean(abs(draws - 4)) - mean(abs(outer(draws, draws, "-"))) / 2
  expect_equal(score_quantiles(frame, data.frame(time = 1, I = 4))$wis, crps)
})

test_that("outcomes that cannot be matched are refused", {
  forecast <- normal_forecast()
  observed <- data.frame(dates = days, region = "a", I = 1)
  expect_error(score_quantiles(forecast, observed[-2]), "several regions")
  expect_error(score_quantiles(forecast, rbind(observed, observed)), "more than one outcome")
  expect_error(score_quantiles(forecast, transform(observed, region = "c")), "No prediction")
  expect_error(score_quantiles(rbind(forecast, forecast), observed), "repeats a quantile")
  expect_error(score_quantiles(transform(forecast, value = -value), observed), "must rise")
  entries <- cbind(observed[c(1, 1, 3), ], reported = days[3])
  expect_equal(score_quantiles(forecast, entries)$observed, c(2, 0, 1))
})

test_that("draws become quantiles, which are drawn as bands", {
  draws <- data.frame(time = rep(1:2, each = 101), sim = 1:101, value = c(0:100, 0:100 * 2))
  quantiles <- as_quantiles(draws)
  expect_equal(quantiles$value, c(100 * hub_levels, 200 * hub_levels))
  expect_equal(ggplot2::layer_data(plot(quantiles))$ymax, c(95, 190, 75, 150))
  expect_error(as_quantiles(quantiles, 0.33), "does not keep")
  expect_length(unique(ggplot2::layer_data(plot(as_quantiles(normal_forecast())))$PANEL), 2)
})

test_that("stages act in order, and end at .until", {
  staged <- list(list(.at = 5, b = function(b) b + 1), list(.at = 2, .until = 8, b = 10))
  timeline <- scenario_timeline(c(b = 1), as_scenarios(list(x = staged))$x)
  expect_equal(timeline$from, c(-Inf, 2, 5, 8))
  expect_equal(unname(unlist(timeline$params)), c(1, 10, 11, 2))
  table <- data.frame(scenario = "x", .at = c(2, 4), .until = c(3, NA), a = c(1, NA), b = 2)
  lists <- list(list(.at = 2, .until = 3, a = 1, b = 2), list(.at = 4, b = 2))
  expect_equal(as_scenarios(table), as_scenarios(list(x = lists)))
  expect_error(as_scenarios(list(x = list(.at = 3, .until = 3))), "must come after")
})
