test_that("deterministic results equal EpiEstim's, on random series and on its data", {
  withr::local_seed(1)
  random_case <- function(i) {
    days <- sample(60:120, 1)
    counts <- function(mean) stats::rpois(days, mean * stats::runif(days)^2)
    incid <- switch(i %% 3 + 1,
      counts(10^stats::runif(1, 0, 5)),
      data.frame(dates = as.Date("2020-01-01") + 1:days, I = counts(30) / 3),
      data.frame(local = counts(20), imported = counts(2))
    )
    t_start <- sort(sample(2:days, 15))
    config <- list(
      t_start = t_start, t_end = pmin(t_start + sample(0:12, 15, TRUE), days),
      mean_prior = stats::runif(1, 1, 5), std_prior = stats::runif(1, 0.5, 8),
      mean_si = stats::runif(1, 3, 7), std_si = stats::runif(1, 0.3, 2),
      si_distr = c(0, prop.table(stats::runif(sample(1:15, 1))))
    )
    list(incid = incid, method = rt_methods[i %% 2 + 1], config = config)
  }
  own_case <- function(name) {
    data <- epiestim_data(name)
    list(incid = data$incidence, config = list(si_distr = data$si_distr))
  }
  mers <- epiestim_data("mers_2014_15")
  calls <- c(
    lapply(1:18, random_case),
    lapply(c("Flu1918", "Flu2009", "Measles1861", "SARS2003", "Smallpox1972"), own_case),
    list(list(incid = mers$incidence[-1], method = "parametric_si", config = mers$si))
  )
  everything <- function(calls) {
    cohort <- function(call) {
      days <- NROW(call$incid)
      call$config[c("t_start", "t_end", "n_sim")] <- list(2:(days - 6), 8:days, 0)
      do.call(wallinga_teunis, call)$R[1:3]
    }
    list(
      fits = lapply(calls, function(call) do.call(estimate_R, call)),
      cohort = lapply(calls[19:23], cohort),
      sums = lapply(calls[1:6], function(x) overall_infectivity(x$incid, x$config$si_distr)),
      weights = Map(discr_si, list(0:60), c(1.1, 2.6, 15, 30), c(2, 1.5, 5, 0.1))
    )
  }
  theirs <- with_epiestim(everything, calls)
  ours <- hushed(everything(calls))
  for (i in seq_along(calls)) {
    wanted <- unclass(theirs$fits[[i]])
    # EpiEstim has these columns only from version 3.
    dated <- c("date_start", "date_end")
    ours$fits[[i]]$R[dated] <- wanted$R[dated] <- list(NULL)
    expect_equal(ours$fits[[i]][names(wanted)], wanted, tolerance = 1e-8, ignore_attr = "names")
    expect_named(ours$fits[[i]]$R, names(wanted$R))
    expect_lt(max(abs(ours$fits[[i]]$R / wanted$R - 1), na.rm = TRUE), 1e-8)
  }
  expect_equal(ours[-1], theirs[-1], tolerance = 1e-8)
})

test_that("sampled results agree with EpiEstim's within Monte Carlo error", {
  flu <- epiestim_data("Flu2009")
  sampled <- function(flu, seed) {
    set.seed(seed)
    config <- list(
      t_start = c(2, 12, 20), t_end = c(8, 18, 26), n1 = 200, n2 = 20, mean_si = 2.6,
      std_mean_si = 1, min_mean_si = 1, max_mean_si = 4.2, std_si = 1.5, std_std_si = 0.5,
      min_std_si = 0.5, max_std_si = 2.5
    )
    columns <- sapply(c(2, 3, 4.5), discr_si, k = 0:25, sigma = 1.5)
    many <- c(config[1:2], n2 = 500)
    trees <- c(config[1:2], list(si_distr = flu$si_distr, n_sim = 200))
    unlist(c(
      estimate_R(flu$incidence$I, "uncertain_si", config = config)$R[-(1:2)],
      estimate_R(flu$incidence$I, "si_from_sample", NULL, columns, many)$R[-(1:2)],
      wallinga_teunis(flu$incidence, "non_parametric_si", trees)$R[4]
    ))
  }
  ours <- hushed(sapply(1:40, sampled, flu = flu))
  z <- (with_epiestim(sampled, flu, 1) - rowMeans(ours)) / apply(ours, 1, stats::sd)
  expect_lt(max(abs(z)), 4.5)
})

test_that("published values are met", {
  flu <- quick_rt(epiestim_data("Flu2009")$incidence)
  expect_equal(unlist(flu$R[1, 3:4], use.names = FALSE), c(1.7357977, 0.4091314), tolerance = 1e-7)

  sars <- epiestim_data("SARS2003")
  weeks <- colSums(matrix(sars$incidence[1:105], 7))
  fit <- hushed(estimate_R(weeks, config = list(si_distr = sars$si_distr), dt = 7L))
  found <- fit$R$`Mean(R)`[fit$R$t_end %in% c(14, 105)]
  expect_equal(found, c(2.467317, 0.496003), tolerance = 1e-6)
})
