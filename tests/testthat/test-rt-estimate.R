test_that("the posterior is the conjugate gamma law", {
  incid <- data.frame(local = c(0, 30, 50, 40), imported = c(20, 0, 10, 0))
  fit <- estimate_R(incid, config = list(si_distr = c(0, 0.6, 0.4), t_start = 2, t_end = 4))
  rate <- 0.2 + 12 + 26 + 48
  levels <- c(0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
  wanted <- c(2, 4, 121 / rate, 11 / rate, stats::qgamma(levels, 121, rate))
  expect_equal(unlist(fit$R, use.names = FALSE), wanted)
  expect_equal(fit$prior_share, 0.2 / rate)
  draws <- freeze(sample_posterior_R(fit, 4000), seed = 1)
  expect_gt(stats::ks.test(draws, "pgamma", 121, rate)$p.value, 0.001)
})

test_that("estimates that mean nothing come with a warning", {
  expect_no_warning(quick_rt(rt_example))
  expect_warning(quick_rt(c(rt_example$I, numeric(30))), class = "epiox_warning_prior")
  expect_warning(quick_rt(c(1, 0, 1, 1, 1, 0, 1, 2, 2)), class = "epiox_warning_early")
  expect_warning(
    short <- quick_rt(rep(10, 10), list(mean_si = 15, std_si = 5)),
    class = "epiox_warning_si_cut"
  )
  expect_true(all(is.na(short$R$`Mean(R)`)))
  expect_equal(short$SI.Moments$Mean, 15)
  expect_error(sample_posterior_R(short), "no standard deviation")
})

test_that("settings are checked", {
  expect_error(make_config(mean_sl = 2), "Did you mean `mean_si`")
  expect_error(quick_rt(rt_example, list(mean_si = 0.5)), "generation\\s+time")
  expect_error(quick_rt(rt_example, list(t_start = 1, t_end = 5)), "Window 1")
  expect_error(estimate_R(rt_example, config = list(si_distr = c(0, 0.5))), "sums to 0.5")
  expect_error(estimate_R(rt_example, "parametric_si", make_config()), "Name the settings")
  expect_equal(quick_rt(rt_example, list(t_start = c(3, 9)))$R$t_end, c(9, 15))
  expect_equal(hushed(make_config(incid = rt_example))$t_end, 8:20)
  expect_equal(discr_si(0:4, 2.25, 0), c(0, 0, 0.75, 0.25, 0))
})

test_that("a seed fixes every draw, on any threads, and leaves the generator alone", {
  withr::local_seed(1)
  pairs <- data.frame(EL = 0, ER = 1, SL = c(1:6, 2:4), SR = c(2:7, 3:5))
  config <- list(seed = 2, n1 = 30, mean_si = 3, std_si = 1, n_sim = 5)
  run <- function(threads) {
    withr::local_options(epiox.threads = threads)
    hushed(list(
      estimate_R(rt_example, "si_from_data", pairs, config = config),
      wallinga_teunis(rt_example, "parametric_si", config)
    ))
  }
  before <- .Random.seed
  first <- run(1)
  expect_identical(.Random.seed, before)
  stats::runif(1)
  expect_identical(run(2), first)
})

test_that("the fit to pairs matches its posterior by quadrature", {
  pairs <- data.frame(
    EL = 0, ER = rep(c(1, 0, 0, 2), 3), SL = c(2, 3, 4, 3, 5, 2, 3, 4, 3, 6, 2, 1)
  )
  pairs$SR <- pairs$SL + rep(c(1, 2, 0, 3), 3)
  grid <- expand.grid(x = seq(-1.5, 4.5, length.out = 60), y = seq(-4, 2, length.out = 60))
  a <- exp(grid$x)
  b <- exp(grid$y)
  laws <- list(
    off1G = list(stats::pgamma, stats::dgamma, a, 1 / b, sqrt(a * trigamma(a) - 1) / b),
    W = list(stats::pweibull, stats::dweibull, a, b, stats::dgamma(b, 0.001, 0.001)),
    L = list(stats::plnorm, stats::dlnorm, grid$x, b, 1)
  )
  for (name in names(laws)) {
    law <- laws[[name]]
    family <- si_family(name)
    at <- function(which, x) law[[which]](x - family$offset, law[[3]], law[[4]])
    chances <- Map(pairs$ER, pairs$SL, pairs$SR, f = function(ER, SL, SR) {
      onsets <- ER * (1:12 - 0.5) / 12
      if (SL == SR) at(2, SL) else Reduce(`+`, lapply(onsets, \(e) at(1, SR - e) - at(1, SL - e)))
    })
    posterior <- Reduce(`*`, chances) * law[[5]]
    wanted <- stats::cov.wt(grid, posterior / sum(posterior), method = "ML")
    args <- c(family, list(pairs = t(pairs), params = c(2, 2), burnin = 100, steps = 4000))
    chain <- matrix(freeze(engine_run(rs_si_fit, args), seed = 1), ncol = 2, byrow = TRUE)
    found <- c(mean(if (name == "L") chain[, 1] else log(chain[, 1])), mean(log(chain[, 2])))
    # About 1500 effective draws make the standard error 0.025 deviations.
    expect_lt(max(abs(found - wanted$center) / sqrt(diag(wanted$cov))), 0.12)
  }
  expect_error(init_mcmc_params(transform(pairs, SL = -1, SR = 0)), "row 1.*generation\\s+time")
  alike <- data.frame(EL = 0, ER = 1, SL = c(3, 3), SR = 4)
  config <- list(seed = 1, t_start = 2, t_end = 9)
  warnings <- capture_warnings(estimate_R(rt_example, "si_from_data", alike, config = config))
  expect_match(warnings, "no\\s+spread", all = FALSE)
  expect_warning(check_cdt_samples_convergence(cbind(1:100, sin(1:100))), "may not have converged")
})

test_that("weekly totals give back a known reproduction number", {
  withr::local_seed(1)
  truth <- rep(c(1.5, 0.8), each = 56)
  cases <- renewal_epidemic(truth, discr_si(0:40, 6, 3), first = 2000)
  config <- list(mean_si = 6, std_si = 3)
  for (dt in list(7, c(2, 2, 3))) {
    lengths <- rep(dt, 16)
    totals <- c(rowsum(cases, rep(seq_along(lengths), lengths)))
    fit <- quick_rt(totals, config, dt = dt)
    settled <- fit$R$t_end %in% c(28:49, 77:112)
    expect_lt(max(abs(fit$R$`Mean(R)` / truth[fit$R$t_end] - 1)[settled]), 0.04)
    expect_equal(c(rowsum(fit$I, rep(seq_along(lengths), lengths))), totals)
  }
  weeks <- c(100, 200, 400, 800)
  expect_equal(quick_rt(weeks, dt = 7)$I[1:7], rep(100 / 7, 7))
  matched <- hushed(estimate_R_agg(weeks, recon_opt = "match", config = config, method = "param"))
  expect_equal(matched$I[2] / matched$I[1], matched$I[9] / matched$I[8])
})

test_that("back-imputation removes the bias of a late start", {
  cases <- 1000 * exp(0.1 * 1:30)
  truth <- 1 / sum(discr_si(0:60, 6, 3) * exp(-0.1 * 0:60))
  first <- function(...) quick_rt(cases, list(mean_si = 6, std_si = 3), ...)$R$`Mean(R)`[1]
  expect_gt(first(), 1.5 * truth)
  expect_equal(first(backimputation_window = 10), truth, tolerance = 1e-3)
})

test_that("seir_si() is the generation interval of the daily SEIR", {
  for (periods in list(c(5, 11), c(4, 4), c(9, 2))) {
    ends <- 1 - exp(-1 / periods)
    sum_of_waits <- function(k) sum(stats::dgeom(0:k, ends[1]) * stats::dgeom(k:0, ends[2]))
    expect_equal(seir_si(0:22, periods[1], periods[2]), c(0, 0, sapply(0:20, sum_of_waits)))
  }
  runs <- simulate(seir_bayes_model(2, 1 / 2, 1 / 3, 1, 1e13, 2e5, 1e5, times = 1:70), seed = 1)
  fit <- hushed(estimate_R(c(obs(runs)), config = list(si_distr = seir_si(0:69, 2, 3))))
  expect_equal(tail(fit$R$`Mean(R)`, 1), 2 / 3 / (1 - exp(-1 / 3)), tolerance = 0.01)
})

test_that("wallinga_teunis() handles imports, censoring and huge epidemics", {
  config <- list(si_distr = c(0, 0.5, 0.5), t_start = 3:9, t_end = 3:9, n_sim = 1)
  flat <- rep(1e9, 10)
  expect_warning(fit <- wallinga_teunis(flat, config = config), class = "epiox_warning_censored")
  expect_equal(fit$R$`Mean(R)`, c(rep(1, 6), 0.5))
  config$correct_censoring <- TRUE
  expect_equal(wallinga_teunis(flat, config = config)$R$`Mean(R)`, rep(1, 7))
  mixed <- data.frame(local = c(0, rep(30, 9)), imported = c(40, rep(10, 9)))
  expect_equal(wallinga_teunis(mixed, config = config)$R$`Mean(R)`, rep(0.75, 7))
  expect_error(wallinga_teunis(0 * flat, config = config), "No window holds a case")
  expect_error(wallinga_teunis(flat + 0.5, config = config), "not whole")
})

test_that("old spellings give the same results", {
  old <- hushed(EstimateR(rt_example, 2:14, 8:20, "ParametricSI", Mean.SI = 2.6, Std.SI = 1.5))
  expect_equal(old, quick_rt(rt_example))
  expect_equal(hushed(WT(c(1, 2, 6, 0), 2, 2, SI.Distr = c(0, 1)))$R$`Mean(R)`, 3)
  expect_equal(hushed(DiscrSI(0:5, 2, 1)), discr_si(0:5, 2, 1))
  expect_equal(hushed(OverallInfectivity(1:3, c(0, 1))), c(NA, 1, 2))
})

test_that("a stored result prints and plots", {
  fit <- readRDS(test_path("fixtures", "rt-1.rds"))
  expect_equal(fit$R, quick_rt(rt_example)$R[names(fit$R)])
  expect_output(print(fit), "13 windows")
  expect_equal(ggplot2::layer_data(plot(fit, "R"), 3)$y, fit$R$`Mean(R)`)
  weekly <- plot(fit, "incid", add_imported_cases = TRUE, options_I = list(interval = 7))
  expect_equal(weekly$data$cases, c(79, 237, 54, 3, 0, 0))
  steps <- quick_rt(rt_example, list(t_start = c(2, 9), t_end = c(8, 20)))
  both <- estimate_R_plots(list(a = fit, b = steps), what = "R")
  expect_equal(c(table(both$data$label)), c(a = 13, b = 4))
  withr::local_pdf(NULL)
  expect_s3_class(plot(fit, add_imported_cases = TRUE), "gtable")
})

test_that("each plot of all three panels takes one page", {
  config <- list(mean_si = 2.6, std_si = 1.5, t_start = 2:6, t_end = 6:10)
  fit <- estimate_R(10 * (1:10), "parametric_si", config = config)
  folder <- withr::local_tempdir()
  withr::with_pdf(file.path(folder, "%d.pdf"), onefile = FALSE, {
    plot(fit)
    plot(fit)
  })
  expect_equal(list.files(folder), c("1.pdf", "2.pdf"))
})

test_that("a plot leaves out the windows in which R is only the prior", {
  cases <- c(round(40 * exp(-((1:50 - 22) / 10)^2)), rep(0, 60))
  config <- list(mean_si = 2.6, std_si = 1.5)
  fit <- suppressWarnings(estimate_R(cases, "parametric_si", config = config))
  figure <- plot(fit, "R")
  line <- ggplot2::layer_data(figure, 3)
  expect_equal(line$y[1:35], fit$R$`Mean(R)`[1:35])
  expect_lt(max(line$y[line$x > 40], na.rm = TRUE), 1)
  expect_match(figure$labels$caption, "prior")
})
