test_that("every form of incidence gives the same estimates", {
  cases <- rt_example$I
  dates <- rt_example$dates
  forms <- list(
    cases, as.integer(cases), stats::ts(cases), cbind(cases), data.frame(x = cases),
    data.frame(dates = 101:120, I = cases, note = factor("a"), change = -1),
    data.frame(date = format(dates), I = cases, region = "RS"),
    data.frame(dates = as.POSIXct(format(dates), tz = "Asia/Tokyo"), I = cases),
    data.frame(local = c(0, cases[-1]), imported = c(cases[1], 0 * cases[-1]), I = 0),
    table(rep(dates, cases)),
    structure(list(dates = dates, counts = cbind(a = cases - 1, b = 1)), class = "incidence")
  )
  for (form in forms) {
    expect_equal(quick_rt(form)$R[rt_columns], quick_rt(rt_example)$R[rt_columns])
  }
  for (form in forms[c(7, 8, 10, 11)]) {
    expect_equal(quick_rt(form)$dates, dates)
  }
})

test_that("bad incidence is refused with its date and a remedy", {
  with_count <- function(value) within(rt_example, I[5] <- value)
  expect_error(quick_rt(with_count(NA)), "NA on 2024-03-05.*Put 0", class = "epiox_error_input")
  expect_error(quick_rt(with_count(-2)), "-2 on 2024-03-05.*corrects")
  expect_error(quick_rt(with_count(Inf)$I), "Inf on day 5")
  expect_error(quick_rt(with_count("a")), "must be numbers")
  expect_error(quick_rt(rt_example[-5, ]), "no row for 2024-03-05.*Add the missing rows")
  expect_error(quick_rt(rt_example[c(1:5, 5:20), ]), "more than one row for 2024-03-05.*Add them")
  expect_error(quick_rt(rt_example[20:1, ]), "Sort the rows")
  expect_error(quick_rt(transform(rt_example, dates = format(dates, "%d/%m/%Y"))), "not a date")
  expect_error(daily_series(cbind(rt_example, region = c("a", "b"))), "2 regions.*subset")
  expect_error(quick_rt(data.frame(day = 1:9, n = 1)), "needs a column")
  expect_error(quick_rt(rt_example[1:5, ]), "covers 5 days.*t_end = 5")
  expect_error(quick_rt(numeric()), "no counts")
  weekly <- data.frame(dates = as.Date("2024-03-03") + 7 * c(0:2, 4:5), I = 50)
  expect_error(quick_rt(weekly), "no row for 2024-03-24")
  expect_error(overall_infectivity(weekly[1:3, ], c(0, 1)), "must be daily")
})

test_that("the dates of totals give their periods", {
  weekly <- data.frame(dates = as.Date("2024-03-03") + 7 * 0:4, I = c(40, 90, 170, 160, 110))
  first_day <- function(...) format(quick_rt(...)$dates[1])
  expect_equal(first_day(weekly), "2024-03-03")
  expect_equal(first_day(transform(weekly, dates = dates + 6)), "2024-03-03")
  expect_equal(first_day(weekly, dt = 7), "2024-02-26")
  expect_equal(first_day(weekly, date_convention = "end"), "2024-02-26")
  expect_equal(first_day(structure(weekly, date_convention = "start"), dt = 7), "2024-03-03")
  expect_error(quick_rt(weekly, dt = 1), "step\\s+of\\s+7")

  aligned <- as.data.frame(quick_rt(weekly), align = TRUE)
  expect_equal(aligned$dates, weekly$dates)
  expect_equal(aligned$date_start, replace(weekly$dates, 1, NA))
})
