growing <- round(12 * exp(0.08 * 1:30))
three <- data.frame(
  region = rep(c("a", "b", "c"), c(30, 30, 5)),
  dates = as.Date("2020-03-01") + c(1:30, 1:30, 26:30),
  I = c(growing, rev(growing), 1:5)
)
sizes <- c(c = 5e4, a = 2e5, b = 1e5)
project <- function(..., horizon = 5, nsim = 20) {
  hushed(seir_bayes(..., horizon = horizon, nsim = nsim, seed = 1))
}

test_that("a day's flows are binomial, from the state before it", {
  fit <- project(
    growing, 1e4,
    init = c(E = 300, I = 500, R = 1200), r0 = 3, incubation = 4, infectious = 5, nsim = 5000
  )
  day <- fit$runs$all[, , "1"]
  flows <- rbind(8000 - day["S", ], day["cases", ], day["R", ] - 1200)
  chance <- 1 - exp(-c(3 / 5 * 500 / 1e4, 1 / 4, 1 / 5))
  mean <- c(8000, 300, 500) * chance
  expect_lt(max(abs(rowMeans(flows) - mean) / sqrt(mean * (1 - chance) / 5000)), 4)
  expect_lt(max(abs(apply(flows, 1, stats::var) / (mean * (1 - chance)) - 1)), 4 * sqrt(2 / 5000))
  expect_true(all(colSums(fit$runs$all[1:4, , ]) == 1e4))
})

test_that("bands and peaks are those of the runs, whether or not these are kept", {
  args <- list(growing, 2e4, horizon = 150, nsim = 4000, probs = 0.1)
  fit <- do.call(project, args)
  runs <- as.data.frame(fit)
  expect_named(runs, c("sim", "time", "S", "E", "I", "R"))
  by_run <- matrix(runs$I, 151)
  expect_equal(fit$draws$peak_day, apply(by_run, 2, which.max) - 1)
  expect_equal(fit$draws$peak_size, apply(by_run, 2, max))
  bands <- fit$bands[fit$bands$variable == "I", ]
  expect_equal(bands$q10, apply(by_run, 1, stats::quantile, 0.1, names = FALSE))
  expect_equal(bands$mean, rowMeans(by_run))
  expect_equal(c(apply(fit$runs$all["cases", , ], 1, sum)), with(runs, {
    (I + R)[time == 150] - (I + R)[time == 0]
  }))
  lean <- do.call(project, c(args, keep = "quantiles"))
  expect_identical(lean[c("bands", "draws")], fit[c("bands", "draws")])
  expect_error(as.data.frame(lean), "Only the quantiles")
  expect_error(project(growing, 2e5, nsim = 2e9, horizon = 1e6), class = "epiox_error_memory")
})

test_that("the starting state comes from the data unless it is given", {
  state <- function(...) unlist(project(growing, 1e5, ...)$regions[c("S", "E", "I", "R")])
  total <- sum(growing)
  recent <- sum(tail(growing, 10))
  expect_equal(unname(state(reporting_rate = 0.2)), c(1e5 - 15 * total, 10 * total, 5 * total, 0))
  expect_equal(state(active_days = 10)[-1], c(E = 2 * recent, I = recent, R = total - recent))
  expect_equal(state(init = c(I = 7, R = 1), exposed_ratio = 3)[-1], c(E = 21, I = 7, R = 1))
  expect_error(state(reporting_rate = 0.01), "more than the\\s+population")
  expect_error(state(init = c(S = 1)), "named")
  fit <- project(three, sizes, init = data.frame(region = "b", I = 9))
  expect_equal(fit$regions$I, c(total, 9, 15))
})

test_that("a region with too little data borrows the national Rt, and says so", {
  expect_message(
    fit <- suppressWarnings(seir_bayes(three, sizes, 5, 20)),
    class = "epiox_message_borrowed"
  )
  last <- function(cases) {
    config <- list(
      t_start = 18, t_end = 30, mean_si = 4.89, std_si = 1.48, mean_prior = 5.12 * 0.64,
      std_prior = sqrt(5.12) * 0.64
    )
    quick_rt(cases, config)$R$`Mean(R)`
  }
  nation <- growing + rev(growing) + c(numeric(25), 1:5)
  expect_equal(summary(fit)$rt_mean, c(last(growing), last(rev(growing)), last(nation)))
  expect_equal(summary(fit)$borrowed, c(FALSE, FALSE, TRUE))
  expect_output(print(fit), "national Rt")
  expect_equal(unique(as.data.frame(fit)$region), c("a", "b", "c"))
  expect_equal(project(three, sizes, national = "a")$regions$rt_mean[3], last(growing))
  expect_equal(project(1:5, 100, national = growing)$regions$rt_mean, last(growing))
  expect_equal(project(three, sizes, start = "2020-03-21")$regions$cases[3], 0)
  expect_error(project(1:5, 100), "no longer national")
  expect_error(project(three[-40, ], sizes), "2020-03-11")
  expect_error(project(three[-40, ], sizes), "region \"b\"")
  expect_error(project(three[-60, ], sizes), "end on 2020-03-30")
  expect_error(project(three, sizes[-1]), "population")
})

test_that("the correction makes the SEIR grow as the data did, daily or weekly", {
  cases <- 1e4 * exp(0.08 * 1:56)
  weekly <- data.frame(dates = as.Date("2020-03-01") + 7 * 0:7, I = colSums(matrix(cases, 7)))
  growth <- function(incid, r0) {
    fit <- project(incid, 1e13, r0 = r0, horizon = 60)
    mean(log(fit$runs$all["I", , "60"] / fit$runs$all["I", , "50"])) / 10
  }
  expect_equal(growth(cases, "growth"), 0.08, tolerance = 0.01)
  expect_equal(growth(weekly, "growth"), 0.08, tolerance = 0.02)
  expect_lt(growth(cases, "rt"), 0.035)
  expect_warning(seir_bayes(cases, 1e13, 30, 20), class = "epiox_warning_peak")
})

test_that("a changed model takes effect", {
  model <- pomp(
    seir_bayes_model(),
    rprocess = discrete_time(Csnippet("I += step * t;")), params = c(step = 2),
    statenames = "I", paramnames = "step"
  )
  fit <- project(growing, 1e5, model = model, init = c(I = 0), nsim = 1e5)
  expect_equal(unname(fit$runs$all["I", 1, ]), c(0, 0, 2, 6, 12, 20))
})

test_that("the reference values for Sao Paulo are met", {
  path <- file.path(Sys.getenv("EPIOX_SHARED"), "data", "ministerio_saude_covid_2020-04-26.csv")
  skip_if_not(file.exists(path))
  ministry <- utils::read.csv2(path)
  ministry <- with(ministry, data.frame(region = estado, dates = date, I = casosNovos))
  everyone <- stats::setNames(rep(1e8, 27), unique(ministry$region))
  regions <- project(ministry, everyone)$regions
  expect_equal(
    unlist(regions[match(c("SP", "RS"), regions$region), c("days", "rt_mean", "rt_sd")]),
    c(51, 40, 1.3563605, 1.4377496, 0.01247304, 0.06384515),
    tolerance = 1e-7, ignore_attr = TRUE
  )
  brazil <- project(ministry, everyone, min_days = 80)$regions$rt_mean[1]
  expect_equal(brazil, 1.3913194, tolerance = 1e-7)
  borrowers <- function(day) sum(project(ministry, everyone, start = day)$regions$borrowed)
  expect_equal(c(borrowers("2020-03-26"), borrowers("2020-04-10")), c(25, 3))

  expect_peak <- function(days, thousands, ...) {
    found <- summary(project(
      ministry[ministry$region == "SP", ], 45919049, ...,
      horizon = round(1.3 * days[3]), nsim = 20000, keep = "quantiles"
    ))
    expect_lte(max(abs(unlist(found[5:7]) - days)), 2)
    expect_lt(max(abs(unlist(found[8:10]) / 1000 / thousands - 1)), 0.01)
  }
  expect_peak(c(244, 210, 284), c(1516, 1336, 1704))
  expect_peak(c(162, 140, 188), c(1636, 1448, 1828), reporting_rate = 1 / 5)
  expect_peak(c(58, 51, 66), c(2707, 2439, 2960), reporting_rate = 1 / 40)
  expect_peak(
    c(52, 42, 65), c(2617, 2269, 2931),
    reporting_rate = 1 / 40, incubation = c(4, 7), infectious = c(7, 14)
  )
})

test_that("a stored projection is summarised and plotted", {
  fit <- readRDS(test_path("fixtures", "seir-bayes-1.rds"))
  expect_equal(summary(fit)$peak_size, stats::median(apply(fit$runs$all["I", , ], 1, max)))
  drawn <- plot(fit)
  expect_equal(ggplot2::layer_data(drawn, 3)$y, growing)
  medians <- apply(fit$runs$all["cases", , -1], 2, stats::median)
  expect_equal(ggplot2::layer_data(drawn, 2)$y, unname(medians) / 2)
  expect_s4_class(simulate(fit$model), "pomp")
})

test_that("the frame from read_cases() is taken as it is, daily or weekly", {
  file <- withr::local_tempfile(fileext = ".csv")
  daily <- data.frame(
    state = rep(c("RS", "SP"), each = 56), date = as.Date("2020-03-01") + 0:55,
    new_cases = round(c(200 * exp(0.05 * 1:56), 300 * exp(0.02 * 1:56)))
  )
  utils::write.csv(daily, file, row.names = FALSE)
  days <- hushed(read_cases(file))
  weeks <- hushed(read_cases(file, by = "week"))
  fits <- lapply(list(days, weeks), project, c(SP = 1e7, RS = 1e7))
  expect_equal(fits[[2]]$regions, fits[[1]]$regions, tolerance = 0.01)
  expect_equal(fits[[2]]$settings$start, as.Date("2020-04-25"))
  expect_equal(lapply(split(weeks, weeks$region), quick_rt)$SP$dates, daily$date[1:56])
})

test_that("a projection is scored on reported cases, by day or by week", {
  days <- as.Date("2024-01-07") + 0:41
  cases <- data.frame(dates = days, I = round(12 * exp(0.05 * 1:42)))
  fit <- suppressWarnings(suppressMessages(
    seir_bayes(cases[1:28, ], 1e6, horizon = 14, nsim = 50, reporting_rate = 0.5, seed = 1)
  ))
  expect_equal(score_quantiles(fit, cases)$observed, cases$I[29:42])
  weeks <- data.frame(dates = days[0:5 * 7 + 1], I = colSums(matrix(cases$I, 7)))
  expect_equal(score_quantiles(fit, weeks)$observed, weeks$I[5:6])
  expect_equal(score_quantiles(as_quantiles(fit, by = "week"), cases)$observed, weeks$I[5:6])
  expect_error(score_quantiles(as_quantiles(fit), weeks), "weekly")
  expect_equal(
    as_quantiles(fit, 0.5, by = "week")$value[1], median(rowSums(fit$runs[[1]]["cases", , 2:8])) / 2
  )
})
