sundays <- as.Date("2023-01-01") + 7 * 0:59
si <- list(mean_si = 4.9, std_si = 1.5)
quietly <- function(code) suppressMessages(suppressWarnings(code))

# Poisson cases with fixed chances of each delay.
delayed_cases <- function(means, chances = c(0.3, 0.4, 0.2, 0.1), dates = sundays, step = 7) {
  cells <- expand.grid(delay = seq_along(chances) - 1, onset = seq_along(means))
  data.frame(
    dates = dates[cells$onset], reported = dates[cells$onset] + step * cells$delay,
    I = rpois(nrow(cells), means[cells$onset] * chances[cells$delay + 1])
  )
}
medians <- function(x) as_quantiles(x, 0.5)$value

test_that("bands hold as often as they say, and beat the baseline", {
  withr::local_seed(1)
  scores <- do.call(rbind, lapply(1:12, function(run) {
    cases <- delayed_cases(300 * exp(cumsum(stats::filter(rnorm(60, 0, 0.06), 0.6, "recursive"))))
    backtest(cases, sundays[c(30, 38, 46, 54)], max_delay = 3, horizon = 2)
  }))
  expect_setequal(scores$horizon, -2:2)
  all <- summary(scores, by = NULL)
  # The 48 dates are nearly independent, so these are three standard errors or more.
  expect_lt(abs(all$coverage_90 - 0.9), 0.09)
  expect_lt(abs(all$coverage_50 - 0.5), 0.16)
  expect_lt(all$relative_wis, 1)
  expect_s3_class(ggplot2::ggplot_build(plot(scores)), "ggplot_built")
})

test_that("nothing entered after now changes the result, and nor do threads", {
  withr::local_seed(2)
  cases <- do.call(rbind, lapply(1:5, \(k) cbind(delayed_cases(rep(3^k, 30)), region = letters[k])))
  run <- function(x, threads) {
    withr::local_options(epiox.threads = threads)
    withr::with_seed(1, quietly(nowcast(x, sundays[25] + 3, horizon = 2)))
  }
  later <- data.frame(dates = sundays[1] - 30, reported = sundays[26], I = NA, region = "new")
  result <- run(cases[cases$reported <= sundays[25], ], 1)
  table <- as.data.frame(result)
  expect_identical(as.data.frame(run(rbind(later, cases), 2)), table)
  expect_named(table, c("region", "dates", "quantile", "value"))
  values <- array(table$value, c(23, 27, 5))
  expect_true(all(apply(values, 2:3, diff) >= 0) && all(values[1, 1:25, ] >= result$seen))
  expect_equal(values[12, 25, 3:5], 3^(3:5), tolerance = 0.2)
  expect_equal(nrow(score_quantiles(result, cases)), 5 * 5)
  expect_output(print(result), "forecast")
  expect_length(unique(ggplot2::layer_data(plot(result))$PANEL), 5)
})

test_that("days learn that nothing is entered at weekends", {
  withr::local_seed(3)
  days <- sundays[1] + 0:69
  cases <- delayed_cases(rep(200, 70), dpois(0:8, 2), days, 1)
  cases$reported <- cases$reported + c(1, 0, 0, 0, 0, 0, 2)[as.POSIXlt(cases$reported)$wday + 1]
  latest <- nowcast(cases, days[64], max_delay = 10, by = "day", horizon = 7)
  expect_lt(max(abs(tail(medians(latest), 14) / 200 - 1)), 0.2)
  expect_message(weekly <- nowcast(cases, days[66], max_delay = 2), "part week")
  expect_equal(weekly$dates, sundays[1:9])
})

test_that("final counts are kept, and forecast with their weekdays", {
  withr::local_seed(4)
  pattern <- c(20, 150, 120, 110, 100, 100, 40)
  cases <- data.frame(dates = sundays[1] + 0:52, I = rep_len(pattern, 53))
  daily <- nowcast(cases, by = "day", horizon = 7)
  expect_equal(medians(daily), rep_len(pattern, 60), tolerance = 0.05)
  weeks <- quietly(nowcast(cases[-10, ], horizon = 1))
  expect_equal(medians(weeks), c(640, NA, rep(640, 6)), tolerance = 0.01)
  short <- data.frame(dates = sundays[6:7], I = 1, region = "b")
  both <- rbind(data.frame(dates = sundays[1:7], I = 50, region = "a"), short)
  expect_warning(both <- nowcast(both, horizon = 1), "b: It is too short")
  expect_equal(is.na(medians(both)[c(8, 16)]), c(FALSE, TRUE))
})

test_that("the flat baseline is the last count and the quantiles of past changes", {
  withr::local_seed(5)
  counts <- rpois(30, 2000)
  rows <- surveillance_rows(data.frame(dates = sundays[1:30], I = counts))
  flat <- run_nowcast(period_table(rows, max(rows$dates), "week"), 0L, 2L, is_baseline = TRUE)
  changes <- diff(counts, 2)
  expected <- counts[30] + quantile(c(changes, -changes), hub_levels, names = FALSE)
  expect_lt(max(abs(tail(as_quantiles(flat)$value, 23) - expected)), 1.5)
})

test_that("odd input is mended with a word, or refused with a remedy", {
  withr::local_seed(6)
  cases <- delayed_cases(rep(100, 20))
  cases <- cases[cases$reported <= sundays[20], ]
  expect_message(nowcast(cases), "within 3 weeks")
  expect_warning(nowcast(cases, max_delay = 1), "max_delay = 3")
  expect_warning(nowcast(cases, sundays[22], 3), "Nothing was entered in the last 2 weeks")
  extra <- data.frame(dates = sundays[19], reported = sundays[c(18, 20)], I = c(2, -50))
  expect_warning(mended <- nowcast(rbind(cases, extra), max_delay = 3), "2 cases entered before")
  expect_equal(unname(mended$seen[19, 1]), sum(cases$I[cases$dates == sundays[19]]) - 50)
  expect_error(nowcast(cases, sundays[3], 3), "has 3 weeks, and needs 5")
  expect_error(nowcast(cases, by = "day"), "weekly")
  expect_error(nowcast(cases[-2]), "more than one row")
  expect_error(nowcast(data.frame(dates = sundays[1:9] + (1:9 == 4), I = 1)), "2023-01-23")
  expect_error(nowcast(transform(cases, reported = sundays[20]), max_delay = 3), "too few")
  expect_error(backtest(cases, sundays[20], 3), "complete yet")
  expect_error(estimate_R(cases, "parametric_si", config = si), "nowcast")
  burst <- data.frame(dates = sundays[20], reported = sundays[20], I = 1e5)
  runaway <- quietly(nowcast(rbind(cases, burst), max_delay = 3))
  runaway$seen[] <- 0
  expect_warning(warn_if_runaway(runaway), "ten times")
  none <- quietly(nowcast(transform(cases, I = 0), max_delay = 3, horizon = 1))
  expect_equal(medians(none), rep(0, 21))
})

test_that("Rt of a nowcast is exact where counts are final, and is not a false fall", {
  withr::local_seed(7)
  days <- sundays[1] + 0:59
  cases <- delayed_cases(100 * exp(0.03 * 1:60), dpois(0:9, 3), days, 1)
  latest <- nowcast(cases, days[60], max_delay = 9, by = "day")
  fit <- estimate_R(latest, "parametric_si", config = si)
  plain <- estimate_R(latest$seen[, 1], "parametric_si", config = si)
  expect_equal(fit$R[1:44, rt_columns], plain$R[1:44, rt_columns], tolerance = 1e-6)
  expect_lt(plain$R$`Quantile.0.975(R)`[53], 1)
  truth <- 1 / sum(discr_si(0:30, 4.9, 1.5) * exp(-0.03 * 0:30))
  expect_lt(abs(fit$R$`Mean(R)`[53] - truth), 3 * fit$R$`Std(R)`[53])
  expect_gt(fit$R$prob_above_1[53], 0.9)
  weekly <- quietly(nowcast(data.frame(dates = days, I = 1e4 * exp(0.03 * 1:60))))
  means <- estimate_R(weekly, "parametric_si", config = si)$R$`Mean(R)`
  expect_equal(tail(means, 5), rep(truth, 5), tolerance = 1e-3)
  expect_error(estimate_R(latest, "parametric_si", config = si, dt = 7), "`dt`")
})

test_that("many regions are estimated in one call, and one that fails stops no other", {
  town <- function(region, I) data.frame(dates = sundays[9] - rev(seq_along(I)), I, region)
  cases <- rbind(town("a", 20:49), town("b", c(1, 0, 1)), town("c", rep(50, 20)))
  expect_warning(fit <- estimate_R(cases, "parametric_si", config = si), "b: .*3 days")
  alone <- estimate_R(cases[cases$region == "c", ], "parametric_si", config = si)
  expect_equal(as.data.frame(region_rt(fit, "c")), as.data.frame(alone))
  expect_equal(fit$failed$region, "b")
  expect_equal(nrow(as.data.frame(fit, align = TRUE)), 50)
  expect_output(print(fit), "1 region failed")
  expect_length(unique(ggplot2::layer_data(plot(fit), 3)$PANEL), 2)
  expect_error(estimate_R(cases, "parametric_si"), "mean_si")
})

test_that("a bulletin states each trend, and keeps names as text", {
  withr::local_seed(8)
  curves <- list(50 * 1.25^(1:20), 9e4 / 1.25^(1:20), rep(0.3, 20))
  names <- c("<script>A & B", "S\u00e3o", "few")
  cases <- do.call(rbind, Map(cbind, lapply(curves, delayed_cases), region = names))
  page <- withr::local_tempfile(fileext = ".html")
  write <- function(x, ...) {
    paste(readLines(bulletin(x, page, ...), encoding = "UTF-8"), collapse = "")
  }
  latest <- nowcast(cases, sundays[20], 3, horizon = 1)
  html <- write(latest, si)
  expect_no_match(html, "<script|src=|http")
  expect_match(html, "&lt;script&gt;A &amp; B</h2><p>Trend: <span[^>]*>rising")
  expect_match(html, "few</h2><p>Trend: <span[^>]*>unclear")
  expect_match(html, "90% band held")
  expect_match(write(latest, language = "pt"), "S\u00e3o</h2><p>[^<]*<span[^>]*>em queda")
  gaps <- data.frame(dates = sundays[c(1:8, 8)], I = 90, region = rep(c("a", "b"), c(8, 1)))
  expect_match(write(quietly(nowcast(gaps, horizon = 1)), si), "b</h2><p>No estimate")
})

test_that("a stored nowcast of format 1 still works", {
  stored <- readRDS(test_path("fixtures", "nowcast-1.rds"))
  expect_equal(as.data.frame(stored$nowcast), stored$quantiles)
  expect_equal(dim(estimate_R(stored$nowcast, "parametric_si", config = si)$R), dim(stored$rt$R))
  expect_output(print(stored$rt), "2 regions")
  expect_equal(sum(summary(stored$backtest)$n), nrow(stored$backtest))
  stored$nowcast$format.version <- 99
  expect_error(as.data.frame(stored$nowcast), "newer epiox")
})
