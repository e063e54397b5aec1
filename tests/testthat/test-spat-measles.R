measles_towns <- source(system.file("scripts/measles-towns.R", package = "epiox"))$value

test_that("measles towns that nobody travels between are a panel", {
  withr::local_seed(1)
  towns <- c("big", "small")
  build <- function(chosen, g) {
    weeks <- data.frame(date = as.Date("1950-01-06") + 7 * 0:5, big = 40:45, small = 3)
    measles_towns(
      weeks[c("date", chosen)],
      data.frame(town = towns, year = rep(c(1940, 1970), each = 2), pop = c(4e5, 5e4), births = 99),
      data.frame(town = towns, long = 0:1, lat = 52),
      data.frame(
        town = towns, R0 = 30, sigma = 40, gamma = 50, amplitude = 0.3, alpha = 0.98, iota = 1,
        cohort = 0.4, sigmaSE = 0.05, rho = 0.5, psi = 0.3, S_0 = 0.033, E_0 = c(2e-4, 1e-4),
        I_0 = c(2e-4, 1e-4)
      ),
      g = g
    )
  }
  each <- function(model) replicate(8, block_logLik(bpfilter(model, Np = 2000, block_size = 1)))
  apart <- panelPomp(lapply(towns, build, g = 0))
  alone <- replicate(8, unitLogLik(pfilter(apart, Np = 2000)))
  gap <- function(x) abs(rowMeans(x - alone)) / apply(x - alone, 1, sd) * sqrt(8)
  expect_lt(max(gap(each(build(towns, 0)))), 5)
  expect_gt(gap(each(build(towns, 1e5)))[["small"]], 5)
})

test_that("the twenty towns have the likelihood that spatPomp gives them", {
  folder <- file.path(Sys.getenv("EPIOX_SHARED"), "data")
  skip_if_not(file.exists(file.path(folder, "measles_cases.csv")))
  withr::local_seed(2)
  read <- function(name) read.csv(file.path(folder, sprintf("measles_%s.csv", name)))
  cases <- read("cases")
  cases$Liverpool[cases$date %in% c("1955-11-18", "1959-05-01")] <- NA
  cases$Nottingham[cases$date == "1961-09-01"] <- NA
  model <- measles_towns(cases, read("demography"), read("coordinates"), read("estimates"))
  # The mean and standard deviation of 100 published runs.
  expect_lt(abs(logLik(bpfilter(model, Np = 1600, block_size = 1)) + 40443.8), 4 * 23)
})
