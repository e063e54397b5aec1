# The two kinds of worker on this machine. Neither takes any of R's 125 or so connections.

worker_died <- "it was killed, crashed or ran out of memory."

#' Whether this session may fork
#' @noRd
can_fork <- function() {
  # Positron makes a fork an error, which older versions of parallelly do not know.
  Sys.getenv("POSITRON") != "1" && parallelly::supportsMulticore()
}

#' A pool that forks a worker for each batch
#' @inheritParams worker_pool
#' @param workers Whole number.
#' @noRd
fork_pool <- function(work, workers, cores) {
  parent <- Sys.getpid()
  jobs <- list()
  submit <- function(tasks, rivals) {
    job <- tryCatch(
      parallel::mcparallel(mc.set.seed = FALSE, tryCatch(
        run_batch(work, tasks, cores %/% rivals, parent),
        interrupt = function(condition) "it was interrupted.", error = plain_error_text
      )),
      error = plain_error_text
    )
    if (is.character(job)) {
      workers <<- max(1, length(jobs)) # the system allows no more
    } else {
      jobs[[as.character(job$pid)]] <<- job
    }
    job
  }
  collect <- function(handles) {
    # The warning is for a process that died, which the NULL tells too.
    ended <- if (length(jobs) > 0) {
      suppressWarnings(parallel::mccollect(unname(jobs), wait = FALSE, timeout = 0.2))
    }
    jobs[names(ended)] <<- NULL
    lapply(handles, function(job) {
      if (is.character(job)) {
        job
      } else if (job$pid %in% names(ended)) {
        ended[[as.character(job$pid)]] %||% worker_died
      }
    })
  }
  close <- function() {
    # A child that unwinds its copy of the caller's frames must not kill its siblings.
    if (length(jobs) > 0 && Sys.getpid() == parent) {
      tools::pskill(as.integer(names(jobs)), tools::SIGKILL)
      suppressWarnings(parallel::mccollect(unname(jobs), wait = TRUE))
    }
  }
  list(
    size = function() workers, submit = submit, collect = collect, close = close,
    batch_seconds = 0.5, apart = FALSE
  )
}

#' A pool of new R sessions, for where forking is not safe. One that dies is replaced.
#' @inheritParams fork_pool
#' @noRd
session_pool <- function(work, workers, cores) {
  setup <- tempfile("epiox-work-")
  save_whole(c(worker_needs(work), list(work = work, options = worker_options())), setup)
  sessions <- list()
  submit <- function(tasks, rivals) {
    sessions <<- Filter(function(session) session$process$is_alive(), sessions)
    session <- Find(function(session) is.null(session$job), sessions)
    if (is.null(session)) {
      session <- tryCatch(new_session(), error = plain_error_text)
      if (is.character(session)) {
        workers <<- max(1, length(sessions)) # the system allows no more
        return(session)
      }
      sessions <<- c(sessions, session)
    }
    session$job <- list(setup, tasks, cores %/% rivals, Sys.getpid())
    session
  }
  collect <- function(handles) {
    outcomes <- lapply(handles, session_outcome)
    if (all(lengths(outcomes) == 0)) {
      callr::poll(lapply(handles, function(session) session$process$get_poll_connection()), 200)
    }
    outcomes
  }
  close <- function() {
    for (session in sessions) end_session(session)
    unlink(setup, expand = FALSE)
  }
  list(
    size = function() workers, submit = submit, collect = collect, close = close,
    batch_seconds = 2, apart = TRUE
  )
}

#' The options of this session that a worker needs too
#' @noRd
worker_options <- function() {
  all <- options()
  all[grepl("^(epiox[.]|pomp_)", names(all))]
}

#' Start an R session, without waiting for it
#' @return An environment of its `process`, its temporary `folder`, and later its `job`.
#' @noRd
new_session <- function() {
  if (!isNamespaceLoaded("processx")) {
    # Or else it keeps the package parallel from noticing that the user's forks have ended.
    Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
  }
  # A session that is killed leaves its temporary files, so they go where this one removes them.
  folder <- tempfile("epiox-worker-")
  dir.create(folder)
  settings <- callr::r_session_options(
    libpath = unique(c(dirname(getNamespaceInfo("epiox", "path")), .libPaths())),
    user_profile = FALSE, env = c(TMPDIR = folder)
  )
  process <- keeping_seed(callr::r_session$new(settings, wait = FALSE))
  rlang::new_environment(list(process = process, folder = folder))
}

#' End a session
#' @param session Environment from `new_session()`.
#' @noRd
end_session <- function(session) {
  session$process$kill()
  unlink(session$folder, recursive = TRUE, expand = FALSE)
}

#' Hand a session its job once it is ready, and see whether that has ended
#' @param session Environment from `new_session()`, or a string: why it could not start.
#' @return What a pool's `collect()` gives for one handle.
#' @noRd
session_outcome <- function(session) {
  if (is.character(session)) {
    return(session)
  }
  process <- session$process
  advance <- function() {
    reply <- if (process$poll_process(0) == "ready") process$read()
    if (isTRUE(reply$code == 200)) {
      cat(reply$stdout)
      session$job <- NULL
      return(if (is.null(reply$error)) reply$result else plain_error_text(reply$error))
    }
    if (isTRUE(reply$code >= 500) || !process$is_alive()) {
      return(worker_died)
    }
    if (process$get_state() == "idle") {
      process$call(function(...) asNamespace("epiox")$run_session_batch(...), session$job)
    }
    NULL
  }
  outcome <- tryCatch(keeping_seed(advance()), error = function(error) worker_died)
  if (is.character(outcome)) end_session(session)
  outcome
}

#' Run a batch in a new session, which the first one prepares
#' @param setup String: a file that holds the `work` and what it needs.
#' @inheritParams run_batch
#' @noRd
run_session_batch <- function(setup, tasks, threads, parent) {
  if (is.null(the$work)) {
    rs_exit_with_parent(parent)
    needs <- readRDS(setup)
    for (package in needs$packages) {
      suppressPackageStartupMessages(library(package, character.only = TRUE))
    }
    list2env(needs$globals, globalenv())
    options(needs$options)
    the$work <- needs$work
  }
  run_batch(the$work, tasks, threads)
}
