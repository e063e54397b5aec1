# Workers compute and the calling process alone writes, so a worker that outlives it harms nothing.
# map_tasks() serves most callers. Those that must outlast a failed task, or that give the same
# workers several rounds, use worker_pool() and run_tasks().
#
# A pool is a list of:
# * `size()`: how many batches it can run at once, which is 0 while or once it has no worker;
# * `submit(tasks, rivals)`: starts a batch, of `rivals` that will run together, and gives a handle;
# * `collect(handles)`: waits a moment, and gives for each handle what `run_batch()` gave, `NULL`
#   if it is still running, or a string that says how its worker was lost;
# * `close()`: stops whatever it started;
# * `batch_seconds`: the work that makes a batch worth its overhead;
# * `apart`: whether its workers lack this session's variables.

# How often a task may lose its worker before it counts as failed.
task_attempts <- 3

# Each worker holds a few file descriptors, of which a process often has 1024. Further cores
# become the workers' threads.
most_workers <- 120L

#' Apply a function to each task, side by side
#'
#' Each task has a seed of its own, so the result is the same on any workers. Messages and warnings
#' are passed on as each task ends, and the first error stops all.
#' @param tasks List or vector.
#' @param work Function of a task. It travels with its environment, so keep that small.
#' @param finish Function of a value and its task's number, called in this process as each arrives.
#' @param seeds Integers, one for each task.
#' @param what String: what a task is called in an error.
#' @inheritParams worker_pool
#' @return List: what `work` gave, in the order of `tasks`.
#' @noRd
map_tasks <- function(tasks, work, finish = function(value, number) NULL,
                      seeds = sample.int(.Machine$integer.max, length(tasks)), what = "task",
                      cores = engine_threads(), plan = TRUE) {
  jobs <- Map(function(task, seed) list(task = task, seed = seed), tasks, seeds, USE.NAMES = FALSE)
  seeded <- seeded_work(work)
  pool <- worker_pool(holding_conditions(seeded), length(jobs), cores, plan)
  on.exit(pool$close())
  values <- vector("list", length(jobs))
  keep <- function(value, number) {
    values[number] <<- list(value)
    finish(value, number)
  }
  if (isTRUE(pool$here)) {
    for (number in seq_along(jobs)) keep(seeded(jobs[[number]]), number)
    return(values)
  }
  run_tasks(pool, jobs, function(outcome, number) {
    if (!is.null(outcome$lost)) {
      stop_epiox(c("The worker of {what} {number} was lost.", x = "{outcome$lost}"), "worker")
    }
    # Code that reaches a variable by get() or a formula fails only where the variable is absent.
    retry <- pool$apart && !is.null(outcome$error)
    keep(if (retry) seeded(jobs[[number]]) else released_value(outcome), number)
  }, lost = function(task, reason) list(lost = reason))
  values
}

#' `work` as a function of a list of `task` and `seed`, under this session's kinds of generator
#' @inheritParams map_tasks
#' @noRd
seeded_work <- function(work) {
  force(work)
  kinds <- RNGkind()
  function(job) with_own_seed(job$seed, work(job$task), kinds)
}

#' `work` as a function that gives a list of its `value` or `error`, and its other `conditions`
#' @inheritParams map_tasks
#' @noRd
holding_conditions <- function(work) {
  force(work)
  function(task) {
    conditions <- list()
    hold <- function(condition) {
      conditions[[length(conditions) + 1]] <<- condition
      rlang::cnd_muffle(condition)
    }
    outcome <- tryCatch(
      list(value = withCallingHandlers(work(task), warning = hold, message = hold)),
      error = function(error) list(error = error)
    )
    c(outcome, list(conditions = conditions))
  }
}

#' Signal what `holding_conditions()` held, and give the value
#' @param outcome List.
#' @noRd
released_value <- function(outcome) {
  for (condition in outcome$conditions) {
    if (inherits(condition, "warning")) warning(condition) else message(condition)
  }
  if (!is.null(outcome$error)) stop(outcome$error)
  outcome$value
}

#' The workers for some tasks. The caller must `close()` them.
#' @param work Function of a task. It should catch its own errors, which count as a lost worker.
#' @param n Whole number: the most tasks that it will be given at once.
#' @param cores Whole number: the cores to fill on this machine.
#' @param plan Logical: use the user's `future` plan, if there is one?
#' @noRd
worker_pool <- function(work, n, cores = engine_threads(), plan = TRUE) {
  workers <- min(cores, n, most_workers)
  if (plan && has_future_plan()) {
    future_pool(work)
  } else if (workers <= 1) {
    list(
      size = function() 1, submit = function(tasks, rivals) run_batch(work, tasks, cores),
      collect = identity, close = function() NULL, batch_seconds = 0, apart = FALSE, here = TRUE
    )
  } else if (can_fork()) {
    fork_pool(work, workers, cores)
  } else {
    session_pool(work, workers, cores)
  }
}

#' Run some tasks. This is what a worker does.
#' @inheritParams worker_pool
#' @param tasks List.
#' @param threads Whole number, or `NULL` for what this process may use.
#' @param parent Whole number: the process that a worker on its machine must not outlive.
#' @return List: the `values`, and the `seconds` that a task took on average.
#' @noRd
run_batch <- function(work, tasks, threads = NULL, parent = NULL) {
  if (!is.null(parent) && parent != Sys.getpid()) {
    rs_exit_with_parent(parent)
  }
  rlang::local_options(epiox.progress = FALSE, epiox.threads = threads %||% engine_threads())
  began <- proc.time()[["elapsed"]]
  values <- lapply(tasks, work)
  list(values = values, seconds = (proc.time()[["elapsed"]] - began) / length(tasks))
}

#' Run tasks on a pool. A task whose worker dies is run again on another.
#' @param pool A pool.
#' @param tasks List.
#' @param finish Function of a value and its task's number, called as each arrives.
#' @param lost Function of a task and a reason: the value of a task that no worker survived.
#' @param idle Function that is called while waiting.
#' @return List: the values, in the order of `tasks`.
#' @noRd
run_tasks <- function(pool, tasks, finish, lost, idle = function() NULL) {
  values <- vector("list", length(tasks))
  losses <- integer(length(tasks))
  waiting <- seq_along(tasks)
  running <- list()
  slowest <- NA
  trouble <- "No worker answers."
  deliver <- function(batch, found) {
    values[batch] <<- found
    for (number in batch) finish(values[[number]], number)
  }
  give_up <- function(batch, reason) deliver(batch, lapply(tasks[batch], lost, reason))
  while (length(waiting) + length(running) > 0) {
    while (length(waiting) > 0 && length(running) < (workers <- pool$size())) {
      size <- min(pool$batch_seconds / slowest, length(waiting) / workers / 2)
      # Tasks that have lost a worker go alone.
      batch <- waiting[seq_len(if (is.na(size)) 1 else max(1, size))]
      batch <- if (any(losses[batch] > 0)) batch[1] else batch
      handle <- pool$submit(tasks[batch], min(workers, length(waiting) + length(running)))
      running <- c(running, list(list(batch = batch, handle = handle)))
      waiting <- waiting[-seq_along(batch)]
    }
    if (length(running) == 0) {
      if (is.na(slowest)) stop_without_workers(trouble)
      give_up(waiting, paste("No worker was left to run it:", trouble))
      break
    }
    outcomes <- pool$collect(lapply(running, `[[`, "handle"))
    for (i in which(lengths(outcomes) > 0)) {
      batch <- running[[i]]$batch
      if (is.character(outcomes[[i]])) {
        trouble <- outcomes[[i]]
        losses[batch] <- losses[batch] + 1
        # They wait behind the others, which a task that kills every worker must not cost.
        waiting <- c(waiting, batch[losses[batch] < task_attempts])
        if (is.na(slowest) && sum(losses) >= max(20, 3 * workers)) {
          stop_without_workers(trouble) # nothing has worked, so the fault is not the tasks'
        }
        reason <- sprintf("Its worker was lost %d times: %s", task_attempts, trouble)
        give_up(batch[losses[batch] >= task_attempts], reason)
      } else {
        slowest <- max(slowest, outcomes[[i]]$seconds, 0.001, na.rm = TRUE)
        deliver(batch, outcomes[[i]]$values)
      }
    }
    running <- running[lengths(outcomes) == 0]
    idle()
  }
  values
}

#' Stop because the workers take no work
#' @param reason String.
#' @noRd
stop_without_workers <- function(reason) {
  stop_epiox(
    c(
      "The workers cannot run anything.",
      x = "{reason}",
      i = if (has_future_plan()) {
        "Check that the workers of the {.pkg future} plan have epiox, and set the plan afresh."
      } else {
        "{.code options(epiox.threads = 1)} keeps the work in this session, and needs less memory."
      }
    ),
    kind = "worker"
  )
}
