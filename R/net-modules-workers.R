# Simulations of R modules side by side. Each has its own seed, so the number of cores changes
# nothing.

#' Run every simulation
#' @param control List of settings.
#' @param simulate Function of the simulation's number and of `tick`, to be called after each step.
#' @return List of what `simulate` gave.
#' @noRd
run_simulations <- function(control, simulate) {
  steps <- control$nsteps - max(1, (control[["start"]] %||% 1) - 1)
  advance <- function(units = 1) NULL
  if (isTRUE(control[["verbose"]]) && shows_progress()) {
    total <- steps * control$nsims
    bar <- cli::cli_progress_bar("Simulating", total = total, auto_terminate = FALSE)
    advance <- function(units = 1) cli::cli_progress_update(id = bar, inc = units)
  }
  rlang::local_options(epiox.progress = FALSE)
  # A module may print, browse or assign outside itself, so it leaves this session only on request.
  alone <- was_default(control, "ncores") || min(control_threads(control), control$nsims) == 1
  tick <- if (alone) advance else invisible
  map_tasks(
    seq_len(control$nsims), function(s) simulate(s, tick),
    finish = function(value, number) if (!alone) advance(steps), what = "simulation",
    cores = if (alone) 1 else control_threads(control), plan = FALSE
  )
}
