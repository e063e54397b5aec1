local_plan <- function(..., frame = parent.frame()) {
  before <- future::plan(...)
  withr::defer(future::plan(before), frame)
}

# Kills the worker that runs the start with mu = 2: once, or every time if `flag` is "".
deadly_model <- function(flag) {
  code <- "function(flag, caller) function(mu, ...) {
    if (mu == 2 && Sys.getpid() != caller && !file.exists(flag)) {
      if (nzchar(flag)) file.create(flag)
      tools::pskill(Sys.getpid(), tools::SIGKILL)
    }
    c(X = search_test_shift + sum(rnorm(1)))
  }"
  rinit <- do.call(eval(str2lang(code), globalenv()), list(flag, Sys.getpid()))
  suppressMessages(pomp(search_model(n = 5), rinit = rinit))
}

deadly_search <- function(flag, ...) {
  rlang::local_bindings(search_test_shift = 0.5, .env = globalenv())
  suppressMessages(
    small_search(object = deadly_model(flag), rw.sd = rw_sd(tau = 0.1), Np = 5, seed = 1, ...)
  )
}

is_running <- function(pids) {
  words <- c("-o", "stat=", "-p", paste(pids, collapse = ","))
  states <- suppressWarnings(system2("ps", words, stdout = TRUE))
  any(!startsWith(trimws(states), "Z"))
}

wait_until <- function(done, seconds = 60) {
  deadline <- Sys.time() + seconds
  while (!done() && Sys.time() < deadline) Sys.sleep(0.02)
  done()
}

test_that("forked workers and new sessions give the result of one core", {
  alone <- small_search(halving = 1, seed = 1)
  withr::with_options(list(parallelly.fork.enable = FALSE), {
    expect_identical(small_search(halving = 1, seed = 1, threads = 2), alone)
  })
  skip_on_os("windows")
  withr::local_options(parallelly.fork.enable = TRUE)
  expect_identical(small_search(halving = 1, seed = 1, threads = 2), alone)
  local_plan(future::multicore, workers = 2)
  expect_identical(small_search(halving = 1, seed = 1), alone)
})

test_that("a start whose forked worker dies is run again, but not for ever", {
  skip_on_os("windows")
  withr::local_options(parallelly.fork.enable = TRUE)
  flag <- withr::local_tempfile()
  alone <- deadly_search(flag)
  expect_identical(deadly_search(flag, threads = 2)$table, alone$table)
  expect_true(file.exists(flag))
  expect_warning(search <- deadly_search("", threads = 2), "1 of 6 starts failed")
  expect_match(search$table$error[6], "lost 3 times")
  expect_identical(search$table$loglik[1:5], alone$table$loglik[alone$table$start != 4])
})

test_that("a cluster gives the same table, also when one of its workers is killed", {
  skip_on_os("windows")
  flag <- withr::local_tempfile()
  alone <- small_search(seed = 1)
  expected <- deadly_search(flag)
  cluster <- parallelly::makeClusterPSOCK(2, rscript_libs = .libPaths())
  withr::defer(for (i in 1:2) {
    try(parallel::stopCluster(cluster[i]), silent = TRUE)
    try(close(cluster[[i]]$con), silent = TRUE)
  })
  local_plan(future::cluster, workers = cluster)
  expect_identical(small_search(seed = 1), alone)
  expect_identical(deadly_search(flag)$table, expected$table)
  expect_true(file.exists(flag))
  # The plan is the user's again, and its worker is dead from the outset.
  expect_equal(future::nbrOfWorkers(), 2)
  expect_identical(suppressMessages(small_search(seed = 1)), alone)
  # A start that kills the last worker costs none of those that have finished.
  expect_warning(search <- deadly_search(""), "of 6 starts failed")
  expect_true(is.finite(logLik(search)))
})

test_that("a start that kills a multisession worker costs no other start, nor the plan", {
  skip_on_os("windows")
  flag <- withr::local_tempfile()
  expected <- deadly_search(flag)
  local_plan(future::multisession, workers = 2)
  expect_identical(deadly_search(flag)$table, expected$table)
  expect_true(file.exists(flag))
  expect_identical(future::value(list(future::future(1), future::future(2))), list(1, 2))
})

test_that("future.batchtools gives the same table", {
  skip_on_cran()
  skip_if_not_installed("future.batchtools")
  alone <- small_search(starts = small_starts[1, ], seed = 1)
  withr::local_options(future.cache.path = withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  expect_identical(small_search(starts = small_starts[1, ], seed = 1), alone)
})

test_that("after Ctrl-C or kill -9 no worker is left, and the search resumes", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_if(!nzchar(Sys.which("ps")))
  # The starts from mu = 2 on name their workers in `busy`, and wait while that folder exists.
  job <- function(model, starts, folder, busy) {
    library(epiox)
    rinit <- function(mu, ...) {
      if (mu >= 2 && dir.exists(busy)) {
        file.create(file.path(busy, Sys.getpid()))
        Sys.sleep(120)
      }
      c(X = 0)
    }
    before <- options(epiox.threads = 2, parallelly.fork.enable = TRUE)
    on.exit(options(before))
    search <- function() {
      mif2_search(
        model, starts,
        rinit = rinit, Np = 5, Nmif = 2, rw.sd = rw_sd(tau = 0.1), cooling.fraction.50 = 0.5,
        checkpoint = folder, seed = if (is.null(folder) || !dir.exists(folder)) 1
      )$table
    }
    # The session outlives Ctrl-C, so it must end its workers itself.
    tryCatch(suppressMessages(search()), interrupt = function(condition) Sys.sleep(120))
  }
  model <- search_model(n = 5)
  for (signal in c(tools::SIGINT, tools::SIGKILL)) {
    folder <- withr::local_tempfile()
    busy <- withr::local_tempdir()
    session <- callr::r_bg(job, list(model, small_starts, folder, busy))
    expect_true(wait_until(function() length(list.files(busy)) == 2))
    workers <- list.files(busy)
    expect_true(is_running(workers))
    tools::pskill(session$get_pid(), signal)
    expect_true(wait_until(function() !is_running(workers), 20))
    session$kill()
    unlink(busy, recursive = TRUE)
    expect_setequal(read_search(folder)$table$start, 1:3)
    expect_identical(job(model, small_starts, folder, busy), job(model, small_starts, NULL, busy))
  }
})
