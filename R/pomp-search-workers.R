# Workers compute and the calling process alone writes, so a worker that outlives it harms nothing.
#
# A pool is a list of:
# * `size()`: how many batches it can run at once;
# * `submit(tasks, rivals)`: starts a batch, of `rivals` that will run together, and gives a handle;
# * `collect(handles)`: waits a moment, and gives for each handle its records, `NULL` if it is
#   still running, or a string that says how its worker was lost;
# * `close()`: stops whatever it started;
# * `batch_seconds`: the work that makes a batch worth its overhead.

# How often a task may lose its worker before it counts as failed.
search_attempts <- 3

#' The workers for a search
#' @param problem List from `search_problem()`.
#' @param n Whole number: the most tasks that it will be given at once.
#' @noRd
search_pool <- function(problem, n) {
  cores <- engine_threads()
  if (!inherits(future::plan(), c("sequential", "uniprocess"))) {
    future_pool(problem)
  } else if (min(cores, n) == 1) {
    session_pool(problem)
  } else if (parallelly::supportsMulticore()) {
    fork_pool(problem, cores)
  } else {
    cluster_pool(problem, min(cores, n), threads = cores %/% min(cores, n))
  }
}

#' Run tasks on a pool
#' @param pool A pool.
#' @param tasks List of tasks.
#' @param finish Function that is given each record as it arrives.
#' @param idle Function that is called while waiting.
#' @return List: the records, in the order of `tasks`.
#' @noRd
run_tasks <- function(pool, tasks, finish, idle) {
  records <- vector("list", length(tasks))
  losses <- integer(length(tasks))
  waiting <- seq_along(tasks)
  running <- list()
  slowest <- NA
  while (length(waiting) + length(running) > 0) {
    while (length(waiting) > 0 && length(running) < (workers <- pool$size())) {
      size <- min(pool$batch_seconds / slowest, length(waiting) / workers / 2)
      # Tasks that have lost a worker wait at the front, and go alone.
      batch <- waiting[seq_len(if (is.na(size) || losses[waiting[1]] > 0) 1 else max(1, size))]
      handle <- pool$submit(tasks[batch], min(workers, length(waiting) + length(running)))
      running <- c(running, list(list(batch = batch, handle = handle)))
      waiting <- waiting[-seq_along(batch)]
    }
    outcomes <- pool$collect(lapply(running, `[[`, "handle"))
    for (i in which(lengths(outcomes) > 0)) {
      batch <- running[[i]]$batch
      outcome <- outcomes[[i]]
      if (is.character(outcome)) {
        losses[batch] <- losses[batch] + 1
        if (is.na(slowest) && sum(losses >= search_attempts) >= 3) {
          stop_without_workers(outcome) # nothing has worked, so the fault is not the starts'
        }
        waiting <- c(batch[losses[batch] < search_attempts], waiting)
        batch <- batch[losses[batch] >= search_attempts]
        outcome <- lapply(tasks[batch], lost_record, outcome)
      }
      records[batch] <- outcome
      for (record in outcome) {
        if (is.null(record$error)) {
          slowest <- max(slowest, record$seconds[["elapsed"]], 0.001, na.rm = TRUE)
        }
        finish(record)
      }
    }
    running <- running[lengths(outcomes) == 0]
    idle()
  }
  records
}

#' The record of a task that no worker survived
#' @param task A task.
#' @param reason String.
#' @noRd
lost_record <- function(task, reason) {
  error <- sprintf("Its worker was lost %d times: %s", search_attempts, reason)
  c(task[c("start", "round")], list(seconds = c(cpu = NA, elapsed = NA), error = error))
}

#' A pool of this process alone, with all the engine's threads
#' @inheritParams search_pool
#' @noRd
session_pool <- function(problem) {
  list(
    size = function() 1, submit = function(tasks, rivals) run_batch(problem, tasks),
    collect = identity, close = function() NULL, batch_seconds = 0
  )
}

#' A pool that forks a worker for each batch
#' @inheritParams search_pool
#' @param cores Whole number.
#' @noRd
fork_pool <- function(problem, cores) {
  parent <- Sys.getpid()
  forks <- new_forks()
  submit <- function(tasks, rivals) {
    forks$start(tryCatch(
      run_batch(problem, tasks, cores %/% rivals, parent),
      interrupt = function(condition) "it was interrupted."
    ))
  }
  collect <- function(handles) {
    ended <- forks$collect()
    lapply(handles, function(pid) {
      if (pid %in% names(ended)) ended[[pid]] %||% "it was killed, crashed or ran out of memory."
    })
  }
  list(
    size = function() cores, submit = submit, collect = collect, close = forks$close,
    batch_seconds = 0.5
  )
}

#' Stop because the workers take no work
#' @param reason String.
#' @noRd
stop_without_workers <- function(reason) {
  stop_epiox(
    c(
      "The workers cannot run the search.",
      x = "{reason}",
      i = "Under a {.pkg future} plan, check that they have epiox, and set the plan afresh."
    ),
    kind = "worker"
  )
}
