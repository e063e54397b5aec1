# Simulations of R modules side by side. Each has its own seed, so the number of cores changes
# nothing. Processes are forked, since modules use whatever is in the user's session.

#' Run every simulation
#' @param control List of settings.
#' @param simulate Function of the simulation's number and of `tick`, to be called after each step.
#' @return List of what `simulate` gave.
#' @noRd
run_simulations <- function(control, simulate) {
  seeds <- sample.int(.Machine$integer.max, control$nsims)
  session <- globalenv()
  state <- session$.Random.seed
  on.exit(session$.Random.seed <- state)
  seeded <- function(s, tick) {
    set.seed(seeds[s])
    simulate(s, tick)
  }
  steps <- control$nsteps - max(1, (control[["start"]] %||% 1) - 1)
  advance <- function(units = 1) NULL
  if (isTRUE(control[["verbose"]]) && shows_progress()) {
    total <- steps * length(seeds)
    bar <- cli::cli_progress_bar("Simulating", total = total, auto_terminate = FALSE)
    advance <- function(units = 1) cli::cli_progress_update(id = bar, inc = units)
  }
  rlang::local_options(epiox.progress = FALSE)
  # A module may print, browse or assign outside itself, so it is forked only on request.
  cores <- if (was_default(control, "ncores")) 1 else min(control_threads(control), length(seeds))
  if (cores == 1 || !parallelly::supportsMulticore()) {
    return(lapply(seq_along(seeds), seeded, advance))
  }
  run_forked(length(seeds), cores, function(s) seeded(s, invisible), function() advance(steps))
}

#' Run numbered tasks in forked processes, and relay their conditions
#' @param count,cores Integers: how many tasks, and how many at once.
#' @param work Function of a task's number.
#' @param finished Function, called as each task ends.
#' @noRd
run_forked <- function(count, cores, work, finished) {
  values <- vector("list", count)
  waiting <- seq_len(count)
  running <- integer()
  forks <- new_forks()
  on.exit(forks$close())
  while (length(waiting) + length(running) > 0) {
    for (task in utils::head(waiting, cores - length(running))) {
      handle <- forks$start(with_conditions(work(task)))
      running[handle] <- task
      waiting <- waiting[-1]
    }
    outcomes <- forks$collect()
    for (handle in names(outcomes)) {
      task <- running[[handle]]
      running <- running[names(running) != handle]
      outcome <- outcomes[[handle]]
      if (!is.list(outcome)) {
        stop_epiox("The process of simulation {task} died, perhaps for lack of memory.", "worker")
      }
      for (condition in outcome$conditions) {
        relay <- if (inherits(condition, "warning")) warning else message
        if (inherits(condition, "error")) stop(condition) else relay(condition)
      }
      values[[task]] <- outcome$value
      finished()
    }
  }
  values
}

#' A value, with the messages, warnings and error that came while computing it
#' @param value An expression.
#' @noRd
with_conditions <- function(value) {
  conditions <- list()
  keep <- function(condition) {
    conditions[[length(conditions) + 1]] <<- condition
    if (!inherits(condition, "error")) rlang::cnd_muffle(condition)
  }
  value <- tryCatch(withCallingHandlers(value, warning = keep, message = keep), error = keep)
  list(value = value, conditions = conditions)
}
