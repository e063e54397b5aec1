test_that("a search reaches the exact maximum, and reports the likelihood there", {
  model <- search_model()
  exact <- function(params) search_model_exact(c(obs(model)), params)$loglik
  best <- optim(c(1, -1), function(x) {
    -exact(replace(coef(model), c("mu", "tau"), c(x[1], exp(x[2]))))
  })
  search <- small_search(Np = 500, Nmif = 60, reps = 10, seed = 1)
  table <- as.data.frame(search)
  expect_named(table, c(names(coef(model)), "loglik", "loglik.se", "start", "error"))
  expect_false(is.unsorted(-table$loglik))
  expect_setequal(table$start, 1:6)
  expect_lt(-best$value - exact(coef(search)), 0.3)
  truth <- apply(table[names(coef(model))], 1, exact)
  expect_lt(max(abs(table$loglik - truth)), 5 * mean(table$loglik.se))
  expect_identical(coef(search), unlist(table[1, 1:4]))
  expect_equal(AIC(search), 4 - 2 * table$loglik[1])
  expect_true(summary(search)$converged)
  expect_output(print(summary(search)), "has converged")
  expect_output(print(search), "6 starts of 60 iterations")
  for (i in 1:6) {
    fit <- search$fits[[i]]
    expect_identical(traces(fit)[1, c("mu", "tau")], unlist(small_starts[i, ]))
    expect_identical(coef(fit, "mu")[[1]], table$mu[table$start == i])
  }
  expect_identical(continue(search$fits[[1]], Nmif = 2)@Nmif, 62L)
})

test_that("the summary says what an unconverged search lacks", {
  far <- data.frame(mu = c(6, 9, 12), sigma = 0.01)
  slow <- small_search(starts = far, rw.sd = rw_sd(mu = 0.01), Nmif = 50, Np = 200, seed = 1)
  verdict <- summary(slow)
  expect_false(verdict$converged)
  expect_match(verdict$verdict, "Fewer than three", all = FALSE)
  expect_match(verdict$verdict, "still rose", all = FALSE)
  noisy <- small_search(starts = data.frame(tau = 0.05), Np = 5, seed = 1)
  expect_match(summary(noisy)$verdict, "blur the ranking", all = FALSE)
  expect_match(summary(small_search(reps = 1, seed = 1))$verdict, "raise `reps`", all = FALSE)
})

test_that("the seed decides the result, and R's generator moves by one draw at most", {
  set.seed(3)
  first <- small_search()
  after <- runif(1)
  set.seed(3)
  expect_identical(small_search(), first)
  expect_false(identical(small_search()$table, first$table))
  set.seed(3)
  small_search(starts = small_starts[1:2, ])
  expect_identical(runif(1), after)

  withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG", .rng_normal_kind = "Box-Muller")
  model <- withr::with_seed(1, search_model(), .rng_kind = "Mersenne-Twister")
  before <- .Random.seed
  expect_identical(small_search(object = model, seed = first$seed)$table, first$table)
  expect_identical(.Random.seed, before)
  twins <- small_search(starts = data.frame(mu = c(1, 1)), seed = 1)
  expect_false(twins$table$mu[1] == twins$table$mu[2])
})

test_that("a result lends its settings, and a table gives new starts", {
  first <- small_search(seed = 1)
  withr::local_options(epiox.threads = 1)
  again <- mif2_search(first$fits[[3]], small_starts, reps = 3, seed = 1)
  expect_identical(again$table, first$table)
  second <- mif2_search(first$fits[[1]], head(as.data.frame(first), 2), Nmif = 2, seed = 1)
  expect_identical(second$starts, head(first$table[1:4], 2))
  precise <- small_search(seed = 1, eval.Np = 5000)
  expect_identical(precise$fits, first$fits)
  expect_lt(median(precise$table$loglik.se), median(first$table$loglik.se) / 3)
})

test_that("a failed start is recorded, and the rest go on", {
  starts <- data.frame(mu = 1, tau = c(0.5, -1, 0.7, NA))
  expect_warning(search <- small_search(starts = starts, seed = 1), "2 of 4 starts failed")
  expect_identical(search$table$start[3:4], c(2L, 4L))
  expect_match(search$table$error[3], "tau = -1")
  expect_identical(is.na(search$table$loglik), c(FALSE, FALSE, TRUE, TRUE))
  expect_null(search$fits[[2]])
  expect_length(concat(search$fits), 2)
  expect_error(small_search(starts = data.frame(tau = -1)), "Every start failed")
})

test_that("a search with no finite likelihood says so", {
  search <- suppressMessages(small_search(dmeasure = Csnippet("lik = R_NegInf;"), seed = 1))
  expect_identical(search$table$loglik, rep(-Inf, 6))
  expect_false(summary(search)$converged)
  expect_error(coef(search), "finite log-likelihood")
})

test_that("what the starts signal is passed on once", {
  model <- suppressMessages(hooked_model(function(mu) warning("50% {odd}")))
  heard <- capture_warnings(suppressMessages(small_search(object = model, Np = 5, threads = 2)))
  expect_length(heard, 1)
  expect_match(heard, "50% {odd}", fixed = TRUE)
  expect_length(grep("has log-likelihood", capture_messages(small_search(verbose = TRUE))), 6)
})

test_that("halving drops the worse half, and carries the cooling on", {
  starts <- data.frame(mu = c(40, 1, 30, 2, 20, 3, 10, 50))
  search <- small_search(starts = starts, rw.sd = rw_sd(mu = 0.02), Nmif = 9, halving = 2, seed = 1)
  table <- search$table[order(search$table$start), ]
  expect_identical(table$iterations, c(2L, 9L, 2L, 9L, 2L, 4L, 4L, 2L))
  expect_true(all(is.finite(table$loglik)))
  expect_identical(vapply(search$fits, function(x) nrow(traces(x)), 0L), table$iterations + 1L)
  expect_identical(halving_rounds(TRUE, 500, 300), c(9L, 18L, 37L, 75L, 150L, 300L))
  expect_message(small_search(halving = TRUE), "No start is dropped")
})

test_that("the progress bar shows the time left and the best so far", {
  withr::local_options(
    epiox.progress = TRUE, cli.progress_show_after = 0, cli.dynamic = FALSE, cli.width = 200
  )
  shown <- capture_messages(cli:::cli_with_ticks(search <- small_search(seed = 1)))
  expect_match(shown, sprintf("s left . best %.2f", search$table$loglik[1]), all = FALSE)
})

test_that("bad input is refused before any work", {
  model <- search_model()
  expect_error(mif2_search(model), "`starts` is needed")
  expect_error(mif2_search(1, small_starts), "`object` must be a model")
  expect_error(mif2_search(model, small_starts, Np = 10), "`Nmif` is needed")
  expect_error(small_search(starts = c(mu = 1)), "data frame")
  expect_error(small_search(starts = small_starts[0, ]), "at least one row")
  expect_error(small_search(starts = data.frame(mu = "1")), "one number a row")
  expect_error(small_search(starts = data.frame(start = 1)), "Rename")
  expect_error(small_search(params = c(mu = 1)), "lacks")
  expect_error(small_search(reps = 0), "`reps`")
  expect_error(small_search(seed = 0.5), "`seed`")
  expect_error(small_search(halving = 3), "up to 2")
  expect_error(small_search(checkpoints = "a"), "Did you mean `checkpoint`")
  expect_error(small_search(max.fail = 1), "does not take")
  expect_warning(small_search(starts = data.frame(sigmma = 1)), "Did you mean `sigma`")
})

test_that("the plots hold the starts", {
  search <- small_search(seed = 1)
  traces <- ggplot2::layer_data(plot(search, "traces"))
  expect_identical(nrow(traces), 6L * 5L * 3L)
  pairs <- ggplot2::layer_data(plot(search, "pairs", pars = "mu"))
  expect_identical(sort(pairs$y), sort(search$table$loglik))
  expect_identical(nrow(ggplot2::layer_data(plot(search, "pairs", within = 0))), 3L)
  withr::local_pdf(NULL)
  expect_named(plot(search), c("traces", "pairs"))
  expect_error(plot(search, pars = "nu"), "no parameter named")
})

test_that("the influenza model has its known likelihood in both parametrisations", {
  set.seed(1)
  for (parametrisation in 1:2) {
    model <- sirs_flu(parametrisation = parametrisation)
    # pomp 6.4 gives -449.7, and one filter's standard deviation is about 1.
    expect_lt(abs(logmeanexp(replicate(4, logLik(pfilter(model, Np = 5000)))) + 449.7), 2.5)
  }
  expect_identical(cond_logLik(pfilter(sirs_flu(c(0, NA)), Np = 10))[2], 0)
  expect_error(sirs_flu(c(1, -1)), "whole numbers")
})

test_that("the influenza model's first case multiplies as its step implies", {
  for (step in c(1, 1 / 7)) {
    model <- sirs_flu(delta.t = step)
    runs <- simulate(model, times = 1, nsim = 10000, seed = 1, format = "data.frame")
    expect_mean_near(runs$I, (2.146 * step + exp(-0.3425 * step))^(1 / step))
  }
  expect_error(sirs_flu(delta.t = 0), "delta.t")
})
