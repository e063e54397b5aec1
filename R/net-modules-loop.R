# The loop over steps and modules. Standard modules that stand together go to the engine at once.

#' Run every simulation, each on the random streams that it has in a plain run
#' @param param,init,control Lists.
#' @param prepared List from `prepare_layers()`.
#' @param begin Function of the parameters and the simulation's number, that gives the first `dat`.
#' @param finish Function of the last `dat`, that gives what is kept.
#' @noRd
run_hooked <- function(param, init, control, prepared, begin, finish = identity) {
  declared <- control[[".model"]]$declaration$params
  absent <- setdiff(names(declared), c(names(param), random_names(param)))
  param[absent] <- declared[absent]
  sets <- parameter_sets(param, control)
  seed <- engine_seed()
  store <- open_checkpoints(param, init, control)
  simulate <- function(s, tick) {
    outer <- the$simulation
    on.exit(the$simulation <- outer)
    the$simulation <- c(prepared, list(stream = list(seed = seed, number = as.integer(s))))
    set <- sets[[min(s, length(sets))]]
    finish(released(run_modules(set, control, s, tick, begin, store)))
  }
  own <- seed[1] %% .Machine$integer.max
  runs <- with_own_seed(own, run_simulations(control, simulate), RNGkind())
  close_checkpoints(control)
  runs
}

#' Run one simulation
#' @inheritParams run_hooked
#' @param s Integer: the simulation's number.
#' @param tick Function, called after each step.
#' @param store List from `open_checkpoints()`, or `NULL`.
#' @noRd
run_modules <- function(param, control, s, tick, begin, store) {
  at <- max(1, (control[["start"]] %||% 1) - 1)
  name <- "`initialize.FUN`"
  blame <- function(error) {
    rlang::abort(
      sprintf("%s failed at step %d of simulation %d.", name, at, s),
      class = c("epiox_error_module", "epiox_error"), parent = error, call = NULL
    )
  }
  withCallingHandlers(error = blame, {
    dat <- read_checkpoint(store, s, control)
    if (is.null(dat)) {
      dat <- first_step(begin(apply_updaters(param, "param", function(when) when <= at), s), at)
    } else {
      at <- get_current_timestep(dat)
    }
    step <- NULL
    for (at in at + seq_len(control$nsteps - at)) {
      name <- "An updater"
      dat <- open_step(dat, at)
      if (!identical(.subset2(dat, "control"), step$control)) step <- step_plan(dat, control)
      for (part in step$parts) {
        name <- part$label
        module <- part$run
        dat <- module(dat, at)
        check_returned(dat, part$name)
      }
      name <- "A standard module"
      dat <- close_step(dat, at)
      if (!is.null(store)) write_checkpoint(store, s, dat, at)
      if (!is.null(step$report) && at %% max(1, control[["verbose.int"]]) == 0) {
        name <- "`verbose.FUN`"
        step$report(dat, type = "progress", s, at)
      }
      tick()
    }
  })
  dat
}

#' What a step calls, in order
#' @param dat The state of a simulation.
#' @param given List: the settings, in case an initial module left some out of `dat`.
#' @return List. Each of its `parts` has a `name`, a `label` for errors, and a function to `run`.
#' @noRd
step_plan <- function(dat, given) {
  control <- .subset2(dat, "control")
  part <- function(name, run) list(name = name, label = sprintf("`%s`", name), run = run)
  together <- function(phases) {
    force(phases)
    list(phases = phases, label = "A standard module", run = function(dat, at) {
      run_phases(dat, at, phases)
    })
  }
  parts <- list()
  for (name in control[["modules"]] %||% given$modules) {
    module <- control[[name]] %||% given[[name]]
    phases <- module_phases(module, dat)
    before <- if (length(parts) > 0) parts[[length(parts)]]$phases
    # The counts are read as a call ends, and the ties may need R's work as one begins.
    joins <- length(phases) > 0 && length(before) > 0 && !"tally" %in% before &&
      !any(phases %in% c("ties", before)) && !"update" %in% before[!identical(phases, "tally")]
    if (joins) {
      parts[[length(parts)]] <- together(c(before, phases))
    } else {
      parts <- c(parts, list(if (is.null(phases)) part(name, module) else together(phases)))
    }
  }
  trackers <- Map(function(name, tracker) {
    takes_step <- "at" %in% names(formals(tracker))
    part(name, function(dat, at) {
      set_epi(dat, name, at, if (takes_step) tracker(dat, at) else tracker(dat))
    })
  }, names(control[[".tracker.list"]]), control[[".tracker.list"]])
  list(control = control, parts = c(parts, trackers), report = given[["verbose.FUN"]])
}

#' The engine's phases that a module stands for, or `NULL` if it has work to do in R
#' @param module Function.
#' @inheritParams step_plan
#' @noRd
module_phases <- function(module, dat) {
  control <- .subset2(dat, "control")
  is <- function(...) any(vapply(list(...), identical, NA, module))
  if (is(resim_nets) && is.null(control[["dat.updates"]]) && !keeps_partners(control)) {
    c("rescale", "ties")
  } else if (is(summary_nets) && identical(control[["nwstats.formula"]], "formation")) {
    "statistics"
  } else if (is(infection.icm) || (is(infection.net) && length(dat$`_layers`) > 0)) {
    "infection"
  } else if (is(recovery.net, recovery.icm) && !is.null(control[["type"]])) {
    "move"
  } else {
    is_module <- c(
      departure = is(departures.net, departures.icm), arrival = is(arrivals.net, arrivals.icm),
      update = is(nwupdate.net), tally = is(prevalence.net, prevalence.icm)
    )
    if (any(is_module)) names(which(is_module))
  }
}

#' Begin the history with every node's status
#' @inheritParams open_step
#' @noRd
first_step <- function(dat, at) {
  earlier <- if (at > 1) dat$`_statuses`
  dat <- close_step(dat, at)
  if (length(earlier) > 0) {
    return(dat)
  }
  note_statuses(put(dat, "_statuses", NULL), at, dat$attr, seq_along(dat$attr[["status"]]))
}

#' Apply the scheduled changes that are due
#' @param values List: the parameters or the settings.
#' @param part String: `"param"` or `"control"`.
#' @param is_due Function of an updater's step.
#' @noRd
apply_updaters <- function(values, part, is_due) {
  names <- updater_names[[part]]
  for (updater in c(values[[names[1]]], values[[names[2]]])) {
    if (!is.list(updater) || !is.list(updater[[part]])) {
      stop_epiox("Each element of {.arg {names[1]}} needs {.field at} and a list {.field {part}}.")
    }
    if (is_due(check_number(updater[["at"]], arg = "at"))) {
      values <- apply_update(values, updater[[part]])
      if (isTRUE(updater[["verbose"]])) {
        inform_epiox("Step {updater$at} changes {.arg {names(updater[[part]])}}.", "update")
      }
    }
  }
  values
}

# Older scripts write the names with no dot in front.
updater_names <- list(
  param = c(".param.updater.list", "param.updater.list"),
  control = c(".control.updater.list", "control.updater.list")
)

#' Move the clock to a step, and make the changes that are scheduled for it
#' @param dat The state of a simulation.
#' @param at Whole number.
#' @noRd
open_step <- function(dat, at) {
  classes <- oldClass(dat)
  oldClass(dat) <- NULL
  run <- dat[["_run"]]
  for (part in c("param", "control")) {
    if (any(endsWith(c(names(dat[[part]]), ""), ".updater.list"))) {
      dat[[part]] <- apply_updaters(dat[[part]], part, function(when) {
        # The engine expects this change, so it must be told even if a module undoes it.
        if (when == at) run$param <- run$seen <- NULL
        when == at
      })
    }
  }
  horizon <- .subset2(dat[["control"]], "end.horizon")
  if (is.list(horizon) && horizon$at == at) {
    dat[["control"]]$modules <- setdiff(dat[["control"]]$modules, horizon$modules)
  }
  if (!is.null(dat[["_sizes"]])) {
    dat <- record_size(dat, at, run$sizes)
  }
  dat[["_timestep"]] <- at
  oldClass(dat) <- classes
  dat
}

#' Let the engine see the end of a step. Under random mixing, custom modules may never start it.
#' @inheritParams open_step
#' @noRd
close_step <- function(dat, at) {
  run <- .subset2(dat, "_run")
  is_current <- identical(.subset(dat, watched_parts), run$seen) && run$step >= at
  if (is_current || (is.null(run$handle) && inherits(dat, "icm_dat"))) dat else run_phases(dat, at)
}
