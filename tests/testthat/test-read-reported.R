entry_cases <- function(onsets, entries, counts, ...) {
  cases <- march_cases(onsets, counts, ...)
  as_cases(cbind(cases[1], reported = march_cases(entries, 0)$dates, cases[-1]))
}

test_that("a line list is counted by region, onset and entry", {
  withr::local_seed(1)
  onset <- sample(1:31, 400, TRUE)
  entry <- onset + rpois(400, 4)
  state <- sample(c("RS", "SC"), 400, TRUE)
  day <- function(days) march(days, form = "%d/%m/%Y")
  lines <- c(
    "DT_NOTIFIC;DT_SIN_PRI;SG_UF_NOT;DT_DIGITA",
    paste(day(onset + 1), day(onset), state, day(entry), sep = ";")
  )
  tally <- function(onset, entry) {
    sums <- aggregate(list(n = rep(1, length(onset))), list(e = entry, o = onset), sum)
    entry_cases(sums$o, sums$e, sums$n)
  }
  cases <- cases_in(lines, reported = TRUE)
  expect_named(cases, c("dates", "reported", "I", "region"))
  in_sc <- tally(onset[state == "SC"], entry[state == "SC"])
  expect_equal(cases[cases$region == "SC", 1:3], in_sc, ignore_attr = TRUE)
  expect_equal(cases_in(lines, reported = TRUE, region = FALSE), tally(onset, entry))
  expect_equal(cases_in(lines, reported = "DT_NOTIFIC", region = FALSE), tally(onset, onset + 1))
  expect_equal(suppressMessages(read_cases(cases, reported = TRUE)), cases)
  is_whole <- entry <= max(entry) %/% 7 * 7
  sunday <- function(days) days[is_whole] - (days[is_whole] - 1) %% 7
  expect_equal(
    cases_in(lines, reported = TRUE, region = FALSE, by = "week"),
    structure(tally(sunday(onset), sunday(entry)), date_convention = "start")
  )
  expect_error(estimate_R(cases), "nowcast")
})

test_that("counts by entry are new cases, or running totals for each onset", {
  onsets <- rep(c(1, 8), each = 4)
  entries <- onsets + 7 * 0:3
  new <- c(2, 9, 4, 1, 3, 12, 5, 2)
  read <- function(header, counts, ...) {
    cases_in(c(header, march(onsets, march(entries), counts)), reported = TRUE, ...)
  }
  truth <- entry_cases(onsets, entries, new)
  expect_equal(read("onset_week,entry_week,cases", new), truth)
  totals <- ave(new, onsets, FUN = cumsum)
  expect_error(read("reference_date,report_date,confirm", totals), "running total")
  expect_equal(read("reference_date,report_date,confirm", totals, cumulative = TRUE), truth)
  expect_error(cases_in(c("onset_week,entry_week,cases", march(1, march(1:2), 1))), "reported")
  by_week <- c("onset,entry_week,cases", march(c(3, 4, 9), "2020-W11", 1:3))
  expect_equal(cases_in(by_week, reported = TRUE)$I, c(3, 3))
})

test_that("entries that are absent, or before the onset, are reported", {
  lines <- c("id,onset,entry_date", paste(1:4, march(1:4, march(c(2, 2, 5, 9))), sep = ","))
  truth <- entry_cases(1:4, c(2, 2, 5, 9), 1)
  read <- function(...) cases_in(c(lines, ...), reported = TRUE)
  expect_warning(expect_equal(read("5,2020-03-04,2020-03-01"), truth), "1 row is left out")
  expect_warning(expect_equal(read("5,2020-03-04,"), truth), "no date in \"entry_date\"")
  expect_error(cases_in(lines, date = 3, reported = 2), "most rows")
  expect_error(cases_in(lines, date = 2, reported = 2), "same column")
  expect_error(cases_in(c("date,cases", march(1:2, 2:1)), reported = TRUE), "No column of entry")
})
