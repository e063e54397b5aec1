last_r <- function(fit) utils::tail(fit$R[["Mean(R)"]], 1)

test_that("running totals are reported, and new cases are not", {
  withr::local_seed(1)
  is_flagged <- function(x) inherits(rlang::catch_cnd(warn_if_cumulative(x)), "warning")
  curves <- replicate(200, simplify = FALSE, {
    days <- sample(25:80, 1)
    renewal_epidemic(rep(runif(2, 0.8, 1.25), c(15, days - 15)), discr_si(0:20, 4, 2), 100)
  })
  expect_lt(mean(vapply(curves, is_flagged, NA)), 0.01)
  expect_gt(mean(vapply(lapply(curves, cumsum), is_flagged, NA)), 0.97)
  expect_false(is_flagged(round(12 * exp(0.08 * 1:40))))
  expect_warning(quick_rt(cumsum(rt_example$I) + 20), class = "epiox_warning_cumulative")
})

test_that("negative corrections are refused, ignored, or taken from earlier counts", {
  counts <- c(20, 40, 60, -30, rep(50, 8))
  expect_error(quick_rt(counts), "negative = \"earlier\"")
  expect_equal(quick_rt(counts, list(negative = "earlier"))$I, c(15, 30, 45, 0, rep(50, 8)))
  expect_equal(quick_rt(counts, list(negative = "zero"))$I, pmax(counts, 0))
  expect_error(quick_rt(counts, list(negative = "drop")), "one of")
  withr::local_seed(1)
  for (trial in 1:20) {
    counts <- replace(rpois(30, 20), sample(10:30, 4), -rpois(4, 15) - 1)
    settled <- suppressMessages(without_corrections(counts, "earlier", NULL))
    expect_true(sum(settled) == sum(counts) && all(settled >= 0 & settled %% 1 == 0))
  }
  projected <- hushed(seir_bayes(counts, 1e6, 5, nsim = 10, negative = "earlier"))
  expect_equal(projected$data$cases, settled)
})

test_that("a part week counts for the days that it covers", {
  onsets <- data.frame(id = 1:1180, onset = rep(as.Date("2024-03-03") + 0:58, each = 20))
  weeks <- suppressMessages(read_cases(onsets, by = "week"))
  fit <- quick_rt(weeks)
  expect_equal(max(fit$dates), max(onsets$onset))
  expect_equal(last_r(fit), 1, tolerance = 0.02)
  expect_equal(last_r(quick_rt(subset(weeks, dates > "2024-03-05"))), 1, tolerance = 0.02)
  expect_warning(quick_rt(weeks, list(t_start = 57, t_end = 63)), "not over")
  expect_equal(hushed(seir_bayes(weeks, 1e6, 5, nsim = 10))$settings$start, max(onsets$onset))
  current <- data.frame(dates = Sys.Date() - 2 - 7 * 5:0, I = 140)
  expect_warning(quick_rt(current, date_convention = "start"), class = "epiox_warning_part_period")
})

test_that("a weekly rhythm is reported if the windows are not whole weeks", {
  withr::local_seed(1)
  counts <- rpois(70, c(35, 45, 145, 135, 125, 120, 95))
  expect_warning(quick_rt(counts, dt_out = 10), "14 days", class = "epiox_warning_rhythm")
  expect_no_warning(quick_rt(counts, dt_out = 14))
  expect_no_warning(quick_rt(rnbinom(70, mu = 100, size = 10), dt_out = 10))
  first <- rlang::catch_cnd(seir_bayes(counts, 1e6, 5, nsim = 10), "warning")
  expect_s3_class(first, "epiox_warning_rhythm")
})

test_that("a projection starts where the data end, or says that it does not", {
  project <- function(counts, ...) {
    suppressWarnings(seir_bayes(counts, 1e9, 14, nsim = 400, r0 = "growth", seed = 1, ...))
  }
  expect_message(project(rep(1000, 70)), "init", class = "epiox_message_leap")
  for (growth in c(-0.02, 0, 0.05)) {
    curve <- 1000 * exp(growth * (-119:14))
    fit <- project(curve[1:120], init = "data", reporting_rate = 0.5)
    cases <- subset(fit$bands, variable == "cases" & time > 0)$q50
    expect_lt(max(abs(log(cases / 2 / curve[121:134]))), 0.08)
  }
  expect_error(project(rep(1000, 70), init = "data", active_days = 14), "replaces")
})

test_that("dated counts give dated windows, and totals and imputed cases can be seen", {
  fit <- quick_rt(rt_example)
  expect_equal(names(fit$R)[c(3, 12, 13)], c("Mean(R)", "date_start", "date_end"))
  expect_equal(fit$R$date_end, rt_example$dates[8:20])
  expect_null(quick_rt(rt_example$I)$R$date_end)
  expect_message(expect_identical(aggregate_inc(1:8, 2:3), c(3L, 12L, 13L)), "last 1 day")
  expect_error(aggregate_inc(rt_example), "vector")
  expect_error(aggregate_inc(1:8, 1L), "not all")
  doubling <- data.frame(dates = as.Date("2024-03-10") + 7 * 0:5, I = 8 * 2^(0:5) - 0.5)
  imputed <- backimpute_I(doubling, 6)
  expect_equal(utils::tail(imputed$local + imputed$imported, 9), 2^(0:8) - 0.5)
  expect_equal(utils::tail(imputed$dates, 9), as.Date("2024-03-10") + 7 * -3:5)
  expect_equal(c(imputed$local[1], imputed$imported[-1]), numeric(nrow(imputed)))
})

test_that("wallinga_teunis() takes a column in any of its places, and incidence2's layout", {
  config <- list(mean_si = 2.6, std_si = 1.5, n_sim = 0, t_start = 2, t_end = 6)
  cohort <- function(...) wallinga_teunis(...)$R
  counts <- replace(rt_example$I, 3, 0)
  truth <- cohort(counts, "parametric_si", config)
  frame <- data.frame(day = rt_example$dates, n = counts, deaths = 0)
  expect_equal(cohort(frame, "parametric_si", config, count = "n"), truth)
  expect_equal(cohort(frame, "n", method = "parametric_si", config = config), truth)
  expect_equal(cohort(frame, "n", "parametric_si", config), truth)
  expect_equal(cohort(frame, "n", "parametric_si", config = config), truth)
  expect_error(cohort(frame, "parametric_si", config, count = "m"), "no column")
  long <- data.frame(day = frame$day, kind = "onset", n = counts / 2, sex = rep(1:2, each = 20))
  long <- structure(
    long[long$n > 0, ],
    date_index = "day", count_variable = "kind", count_value = "n", groups = "sex",
    class = c("incidence2", "data.frame")
  )
  expect_equal(expect_no_warning(cohort(long, "parametric_si", config, quiet = TRUE)), truth)
  expect_warning(cohort(long, "parametric_si", config), "added up")
})

test_that("a plot takes EpiEstim's themes", {
  fit <- estimate_R(rt_example, "parametric_si", config = list(mean_si = 2.6, std_si = 1.5))
  expect_null(plot(fit, "R", plot_theme = "original")$theme$panel.background)
  expect_identical(plot(fit, "R", plot_theme = "v2")$theme$panel.background$fill, "white")
})
