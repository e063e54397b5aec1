#' A set of forked processes, each of which gives one value
#'
#' @return A list of functions:
#' * `start(code)` evaluates `code` in a new process, and gives its handle, a string;
#' * `collect()` waits a moment, and gives the values of those that have ended, named by handle. One
#'   that died gives `NULL`;
#' * `close()` kills those that still run.
#' @noRd
new_forks <- function() {
  parent <- Sys.getpid()
  jobs <- list()
  start <- function(code) {
    job <- parallel::mcparallel(code, mc.set.seed = FALSE)
    jobs[[as.character(job$pid)]] <<- job
    as.character(job$pid)
  }
  collect <- function() {
    # The warning is for a process that died, which the NULL tells too.
    ended <- suppressWarnings(parallel::mccollect(unname(jobs), wait = FALSE, timeout = 0.2))
    jobs[names(ended)] <<- NULL
    ended
  }
  close <- function() {
    # A child that unwinds its copy of the caller's frames must not kill its siblings.
    if (length(jobs) > 0 && Sys.getpid() == parent) {
      tools::pskill(as.integer(names(jobs)), tools::SIGKILL)
      suppressWarnings(parallel::mccollect(unname(jobs), wait = TRUE))
    }
  }
  list(start = start, collect = collect, close = close)
}
