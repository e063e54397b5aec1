# A function as a user would write it: one that finds `worker_test_shift` in the workspace.
users_function <- function(text) eval(str2lang(text), globalenv())

test_that("one core, forks and new sessions give the same values and conditions", {
  rlang::local_bindings(worker_test_shift = 10, worker_test_hidden = 5, .env = globalenv())
  work <- users_function("function(i) {
    if (i == 2) warning('two')
    if (i == 3) get('worker_test_hidden') else c(worker_test_shift + runif(1), Sys.getpid())
  }")
  run <- function(cores) {
    set.seed(1)
    expect_warning(values <- map_tasks(1:4, work, cores = cores), "two")
    list(first = vapply(values, `[`, 0, 1), after = runif(1), pid = values[[1]][2])
  }
  alone <- run(1)
  expect_equal(alone$pid, Sys.getpid())
  expect_identical(alone$first[3], 5)
  for (positron in c("", "1")) {
    withr::local_envvar(POSITRON = positron)
    apart <- run(2)
    expect_identical(apart[1:2], alone[1:2])
    expect_true(apart$pid != Sys.getpid())
  }
  expect_false(can_fork())
})

test_that("an error in a worker is raised with its class", {
  work <- function(i) if (i == 2) stop_epiox("Two is wrong.", "test")
  expect_error(map_tasks(1:3, work, cores = 2), "Two is wrong", class = "epiox_error_test")
})

test_that("new sessions need no free connection, and one that dies is replaced", {
  skip_on_os("windows")
  withr::local_options(parallelly.fork.enable = FALSE)
  flag <- withr::local_tempfile()
  work <- users_function("function(task) {
    if (task$i == 1 && !file.exists(task$flag)) {
      file.create(task$flag)
      tools::pskill(Sys.getpid(), tools::SIGKILL)
    }
    task$i
  }")
  open <- nrow(showConnections(all = TRUE))
  count <- function(value, number) expect_identical(nrow(showConnections(all = TRUE)), open)
  tasks <- lapply(1:3, function(i) list(i = i, flag = flag))
  expect_identical(map_tasks(tasks, work, count, cores = 2), list(1L, 2L, 3L))
  expect_true(file.exists(flag))
  # Workers start only as they get work, so this starts none.
  wide <- worker_pool(identity, 1000, cores = 512)
  expect_equal(wide$size(), most_workers)
  wide$close()
})

test_that("modules give the same simulations in new sessions", {
  rlang::local_bindings(worker_test_shift = 3, .env = globalenv())
  module <- users_function("function(dat, at) {
    dat$epi$drawn[at] <- worker_test_shift + runif(1)
    dat
  }")
  run <- function(ncores) {
    set.seed(1)
    control <- control.icm("SI", nsteps = 4, nsims = 2, ncores = ncores, own.FUN = module)
    icm(param.icm(inf.prob = 0.3, act.rate = 1), init.icm(50, 5), control)$epi
  }
  withr::local_envvar(POSITRON = "1")
  expect_identical(run(2), run(1))
})

test_that("a cut file never takes the place of a whole one", {
  path <- withr::local_tempfile()
  save_whole(1:3, path)
  whole <- withr::local_tempfile()
  saveRDS(seq(0, 1, length.out = 3000)^2, whole)
  bytes <- readBin(whole, "raw", file.size(whole))
  for (kept in c(0, 10, 4096, length(bytes) - c(9, 4, 1))) {
    cut_short <- function(to) writeBin(bytes[seq_len(kept)], to)
    expect_error(write_whole(path, cut_short, is_whole_gzip), "Only a part")
  }
  expect_identical(readRDS(path), 1:3)
  expect_length(list.files(dirname(path), "^[.]epiox-draft", all.files = TRUE), 0)
})

test_that("on a full disk, archives, tables and checkpoints keep what they held", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  script <- c(
    "library(epiox); setwd(commandArgs(TRUE)); options(warn = 1)",
    "for (n in c(2, 1500)) {",
    "  bake('a.rds', runif(n), dependson = n)",
    "  stew('b.rda', x <- runif(n), dependson = n)",
    "  try(append_data(data.frame(x = runif(min(n, 450))), 'c.csv'))",
    "  cat(epiox:::write_checked(runif(n), 'd.rds'))",
    "}"
  )
  writeLines(script, file.path(folder, "script.R"))
  words <- shQuote(c(file.path(R.home("bin"), "Rscript"), file.path(folder, "script.R"), folder))
  command <- paste(c("trap '' XFSZ; ulimit -f 7;", words, "2>&1"), collapse = " ")
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  said <- system2("bash", c("-c", shQuote(command)), stdout = TRUE)
  expect_length(grep("Cannot write", said), 4)
  expect_length(readRDS(file.path(folder, "a.rds")), 2)
  load(file.path(folder, "b.rda"))
  expect_length(x, 2)
  expect_identical(nrow(read.csv(file.path(folder, "c.csv"))), 2L)
  expect_length(read_checked(file.path(folder, "d.rds")), 2)
})

test_that("a checkpoint gives back its pieces and its seed, and only to the same job", {
  folder <- withr::local_tempfile()
  open <- function(data, seed) {
    open_checkpoint(folder, identity_of(list("the data" = data)), seed, FALSE, "fit")
  }
  open(1:3, 7L)$put("chain-1", list(draws = 1:2))
  expect_message(store <- open(1:3, 8L), "Resuming from 1")
  expect_identical(store$seed, 7L)
  expect_identical(store$get("chain-1"), list(draws = 1:2))
  file.copy(file.path(folder, "part-chain-1.rds"), file.path(folder, "part-chain-2.rds"))
  expect_null(store$get("chain-2"))
  expect_error(open(1:4, 7L), "another fit.*the data")
})
