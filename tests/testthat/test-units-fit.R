log_walks <- function(units = 1:3) {
  panel <- wavy_panel()[units]
  scaled <- lapply(as.list(panel), pomp, partrans = parameter_trans(log = c("sigmaX", "sigmaY")))
  panelPomp(scaled, shared = c(sigmaX = 1, X.0 = 0))
}

panel_exact <- function(params, units = 1:3) {
  taus <- params[sprintf("sigmaY[U%d]", units)]
  sum(mapply(function(u, tau) walk_likelihood(wavy[u, ], params[["sigmaX"]], tau), units, taus))
}

panel_search <- function(..., Nmif = 4, Np = 50) {
  mif2_search(
    log_walks(), data.frame(sigmaX = c(0.5, 2, 3), sigmaY = c(2, 1, 3)), ...,
    Nmif = Nmif, Np = Np, rw.sd = rw_sd(sigmaX = 0.03, sigmaY = 0.1), cooling.fraction.50 = 0.2,
    block = TRUE, seed = 1
  )
}

block_search <- function(..., block_size = 1) {
  ring <- wavy_ring(bm2(3, 20, 1, unit_specific_names = c("sigma", "tau")))
  mif2_search(
    ring, data.frame(sigma = c(0.5, 2), tau2 = 2:3), ...,
    Nmif = 4, Np = 50, rw.sd = rw_sd(sigma = 0.05, tau = 0.05), cooling.fraction.50 = 0.5,
    block_size = block_size, sharedParNames = "sigma", unitParNames = "tau", spat_regression = 0.1,
    seed = 1
  )
}

test_that("a panel's search reaches the exact maximum, and reports its likelihood", {
  withr::local_options(epiox.threads = 1)
  search <- panel_search(Nmif = 50, Np = 400, eval.Np = 3000)
  free <- c("sigmaX", sprintf("sigmaY[U%d]", 1:3))
  best <- optim(stats::setNames(numeric(4), free), function(x) -panel_exact(exp(x)))
  expect_gt(panel_exact(coef(search)), -best$value - 1)
  top <- as.data.frame(search)[1, ]
  expect_estimate(c(top$loglik, se = top$loglik.se), panel_exact(coef(search)))
  expect_identical(attributes(logLik(search))[c("df", "nobs")], list(df = 4L, nobs = 60L))
  expect_s4_class(search$fits[[1]], "mif2d.ppomp")
  expect_identical(search$starts[["sigmaY[U3]"]], c(2, 1, 3))
})

test_that("a short search of units is not called converged, and says what it lacks", {
  withr::local_options(epiox.threads = 1)
  expect_false(summary(panel_search())$converged)
  search <- block_search(reps = 2)
  expect_identical(search$estimated, c("sigma1", "tau1", "tau2", "tau3"))
  expect_output(print(search), "approximate")
  expect_match(summary(search)$verdict, "approximate", all = FALSE)
  expect_s3_class(plot(search, type = "traces"), "ggplot")
  expect_error(block_search(block_size = NULL), "`block_size` or `block_list` is needed")
})

test_that("searches of units are the same on any plan, after halving and from a checkpoint", {
  for (search in list(panel_search, block_search)) {
    folder <- withr::local_tempdir()
    alone <- withr::with_options(list(epiox.threads = 1), search(halving = 1, checkpoint = folder))
    expect_identical(read_search(folder)$table, alone$table)
    expect_identical(suppressMessages(search(halving = 1, checkpoint = folder))$table, alone$table)
    skip_on_cran()
    before <- future::plan(future::multisession, workers = 2)
    withr::defer(future::plan(before))
    expect_identical(search(halving = 1)$table, alone$table)
    future::plan(before)
  }
  expect_error(block_search(halving = 1, checkpoint = folder, block_size = 3), "the blocks")
})

test_that("fit_mle() finds a panel's maximum, and forecasts each unit", {
  withr::local_options(epiox.threads = 1)
  panel <- log_walks(1:2)
  free <- c("sigmaX", "sigmaY[U2]")
  fit <- fit_mle(panel, setNames(c(0.2, 0.3), free), setNames(c(5, 5), free), seed = 1) |>
    suppressWarnings()
  exact <- function(x) panel_exact(replace(coef(panel), free, x), 1:2)
  best <- optim(c(1, 1), function(x) -exact(x), method = "L-BFGS-B", lower = c(0.2, 0.3))
  expect_gt(exact(coef(fit)[free]), -best$value - 0.5)
  expect_lt(abs(logLik(fit) - exact(coef(fit)[free])), 0.75)
  expect_s4_class(pfilter(fit, Np = 10), "pfilterd.ppomp")
  expect_output(print(summary(fit)), "sigmaX")
  withr::local_seed(1)
  still <- list(still = list(sigmaX = 0, "sigmaY[U1]" = 0))
  runs <- predict(fit, times = 21:22, nsim = 20, scenarios = still, uncertainty = FALSE)
  runs <- runs[runs$scenario == "still", ]
  expect_identical(runs[["Y[U1]"]][runs$t == 21], runs[["X[U1]"]][runs$t == 22])
  expect_true(all(runs[["Y[U2]"]] != runs[["X[U2]"]]))
  expect_error(fit_mle(panel, c(sigmaY = 1), c(sigmaY = 2)), "sigmaY\\[U1\\]")
})

test_that("fit_mle() takes the block filter, and says that it is approximate", {
  withr::local_options(epiox.threads = 1)
  ring <- wavy_ring(bm(U = 3, N = 20, delta_t = 1))
  coef(ring, "rho") <- 0
  fit <- fit_mle(ring, c(sigma = 0.2), c(sigma = 5), block_size = 1, seed = 1)
  exact <- function(sigma) sum(apply(wavy[1:3, ], 1, walk_likelihood, sigma))
  expect_gt(exact(coef(fit)[["sigma"]]), optimize(exact, c(0.2, 5), maximum = TRUE)$objective - 0.2)
  expect_output(print(fit), "approximation")
  expect_output(print(summary(fit)), "sigma")
  expect_identical(nrow(predict(fit, times = 21, nsim = 5, uncertainty = FALSE)), 5L)
  expect_length(block_logLik(bpfilter(fit)), 3)
})

test_that("scouts of both kinds climb, and keep within each unit's bounds", {
  withr::local_seed(1)
  withr::local_options(epiox.threads = 1)
  scouted <- function(model, lower, upper, start, ...) {
    found <- likelihood_of(model, names(lower), ...)
    space <- box_space(read_box(lower, upper), found)
    params <- replace(found$params, names(lower), start)
    end <- found$scout(params, space, 0.1 * (space$to - space$from), 300, 30)
    replace(params, space$names, to_natural(space, end))
  }
  free <- c("sigmaX", "sigmaY[U1]", "sigmaY[U2]")
  lower <- setNames(c(0.2, 0.3, 2), free)
  end <- scouted(log_walks(), lower, lower + 4, 4)
  exact <- function(x) panel_exact(replace(end, free, x))
  best <- optim(lower + 1, function(x) -exact(x), method = "L-BFGS-B", lower = lower)
  expect_gt(panel_exact(end), -best$value - 2)
  expect_true(all(end[free] >= lower) && end[["sigmaY[U3]"]] == 1)

  start <- c(rho = 0, sigma = 1, tau = 1, X_0 = 0)
  ring <- wavy_ring(bm2(3, 20, 1, unit_specific_names = "tau", unit_params = start))
  lower <- c(sigma1 = 0.5, tau1 = 0.3, tau2 = 0.3)
  end <- scouted(ring, lower, lower + 4, c(1, 4, 4), block_size = 1)
  exact <- function(x) bm2_kalman_logLik(ring, replace(end, c("tau1", "tau2"), x))
  best <- optim(c(1, 1), function(x) -exact(x), method = "L-BFGS-B", lower = 0.3)
  expect_gt(bm2_kalman_logLik(ring, end), -best$value - 1)
  expect_equal(end[["sigma1"]], 1)
})

test_that("stored results open, run again and go on", {
  withr::local_seed(1)
  stored <- readRDS(test_path("fixtures", "units-1.rds"))
  expect_identical(sapply(stored[1:6], logLik), stored$logliks)
  for (fit in stored[c("panel", "ibpf", "ienkf")]) {
    expect_identical(nrow(traces(continue(fit))), 3L)
  }
  again <- list(eakf(stored$eakf), wpfilter(stored$wpfilter), bsmc2(stored$bsmc2))
  expect_true(all(is.finite(vapply(again, logLik, 0))))
  expect_identical(nrow(as_quantiles(stored$forecast, 0.5)), 4L)
  stored$panel@version <- 99L
  expect_error(pfilter(stored$panel), "newer epiox")
})
