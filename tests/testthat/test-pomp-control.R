test_that("a seed fixes each result, whatever the number of threads", {
  model <- influenza_model(influenza_data()[1:20, ])
  scales <- parameter_trans(log = "beta")
  work <- function(threads, seed = 1) {
    withr::local_options(epiox.threads = threads)
    withr::local_seed(seed)
    list(
      simulate(model, nsim = 3000, format = "arrays"),
      pfilter(model, 20001, pred.var = TRUE, filter.mean = TRUE, filter.traj = TRUE),
      mif2(model, 2, rw_sd(beta = 0.02), "geometric", 0.5, 20001, partrans = scales),
      traces(pmcmc(model, 3, mvn_diag_rw(c(beta = 0.01)), 20001))
    )
  }
  expect_identical(work(2), work(1))
  expect_false(any(mapply(identical, work(1, seed = 2), work(1))))
})

test_that("forked workers give what the parent gives, after it has used threads", {
  skip_on_os("windows")
  withr::local_options(epiox.threads = 2)
  model <- ar1_model()
  work <- function(seed) withr::with_seed(seed, pfilter(model, 20000))
  expected <- lapply(1:2, work)
  expect_identical(parallel::mclapply(1:2, work, mc.cores = 2), expected)
})

test_that("a saved result goes on as the original does", {
  fit <- mif2(gompertz(times = 1:10), 2, rw_sd(r = 0.02), "geometric", 0.5, 50)
  file <- withr::local_tempfile()
  saveRDS(c(fit, fit), file)
  expect_identical(
    withr::with_seed(1, continue(readRDS(file)[[2]])), withr::with_seed(1, continue(fit))
  )
  fit@version <- stored_format + 1L
  expect_error(pfilter(fit), class = "epiox_error_format")
})

test_that("objects stored in format 1 can still be used", {
  withr::local_seed(1)
  stored <- readRDS(test_path("fixtures", "pomp-1.rds"))
  for (object in stored) {
    expect_true(validObject(object))
    expect_output(print(object), "<")
  }
  expect_mean_near(
    exp(replicate(20, logLik(pfilter(stored$model, 2000))) - ar1_loglik(stored$model)), 1
  )
  expect_equal(dim(simulate(stored$seasonal, format = "arrays")$states), c(5, 1, 4))
  expect_equal(dim(filter_mean(stored$filter)), c(1, 5))
  expect_equal(nrow(traces(continue(stored$searches[[2]], Nmif = 2))), 5)
  expect_equal(nrow(traces(continue(stored$chain, Nmcmc = 2))), 8)
  expect_equal(probe(stored$probed)@datvals, stored$probed@datvals)
})

test_that("Ctrl-C stops a long search, and the session goes on", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_if_not(dir.exists(system.file("Meta", package = "epiox")), "epiox is not installed")
  started <- withr::local_tempfile()
  child <- callr::r_bg(args = list(started), function(started) {
    model <- epiox::gompertz()
    walk <- epiox::rw_sd(r = 0.02)
    outcome <- tryCatch(interrupt = function(condition) "interrupted", {
      file.create(started)
      epiox::mif2(model, 1e5, walk, "geometric", 0.5, 1e5)
    })
    list(outcome, is.finite(stats::logLik(epiox::pfilter(model, 100))))
  })
  withr::defer(child$kill())
  while (!file.exists(started) && child$is_alive()) Sys.sleep(0.05)
  Sys.sleep(0.5)
  child$interrupt()
  child$wait(60000)
  expect_equal(child$get_result(), list("interrupted", TRUE))
})

test_that("every kind of object prints and plots, and leaves the device as it was", {
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar", "oma")
  stored <- readRDS(test_path("fixtures", "pomp-1.rds"))
  for (object in c(stored, list(stored$searches[[1]], c(stored$chain, stored$chain)))) {
    expect_identical(plot(object), object)
  }
  expect_equal(par("mfrow", "mar", "oma"), before)
  expect_error(plot(stored$model, variables = "w"), "no variable named")
  expect_output(spy(stored$seasonal), "reulermultinom.*barycentric: S_0, I_0, R_0")
})
