# The engine's side of `dat`. `dat$_run` is an environment that all copies of `dat` share. It holds
# the engine's run as `handle`, and what that run was last told: `attr`, `param`, `ties` and so on.
# Before each phase, `dat` is compared with those, and only the differences are sent. So `dat` stays
# a value: an older copy takes the run back, and a saved one starts it again from its fields.

watched_parts <- c("attr", "param", "control", "_layers", "nwparam")
disease_phases <- c("infection", "move", "departure", "arrival")

#' Run some phases of a step in the engine
#' @param dat The state of a simulation.
#' @param at Whole number.
#' @param phases Character, in order. `"tally"` writes the counts, and can only come last.
#' @param layer Whole number: the layer that the phase `"layer"` changes.
#' @noRd
run_phases <- function(dat, at, phases = character(), layer = NULL) {
  run <- .subset2(dat, "_run")
  is_ready <- identical(.subset(dat, watched_parts), run$seen) && all(phases %in% run$ready) &&
    rs_run_is_open(run$handle)
  if (!is_ready) {
    dat <- prepare_run(dat, at, phases)
    run <- .subset2(dat, "_run")
  }
  if (run$is_edited || run$has_own) {
    # R then has work to do before some phases.
    first <- which(phases == "update" & run$spec$grows_in %in% phases & run$plan$vital)
    if (length(first) > 0 && first[1] > 1) {
      before <- seq_len(first[1] - 1)
      return(run_phases(run_phases(dat, at, phases[before]), at, phases[-before]))
    }
    dat <- prepare_people(dat, at, phases, layer)
  }
  wanted <- as.list(phases[phases != "tally"])
  if (!is.null(layer)) wanted <- list(list(layer = layer - 1))
  sizes <- run$sizes
  report <- step_engine(run, at, wanted)
  classes <- oldClass(dat)
  dat <- take_report(unclass(dat), run, report, at, phases, sizes)
  if (!"epiox_dat" %in% classes) {
    dat[["attr"]] <- settled(dat[["attr"]])
  }
  run$attr <- dat[["attr"]]
  run$seen <- dat[watched_parts]
  oldClass(dat) <- classes
  dat
}

#' Take the engine to a step, and run phases there
#' @param run Environment: `dat$_run`.
#' @param at Whole number.
#' @param phases List.
#' @noRd
step_engine <- function(run, at, phases = list()) {
  report <- run_value(
    run, rs_run_phases(run$handle, phases, as.integer(at), run$feedback, run$engine)
  )
  run$step <- max(run$step, at)
  run$nodes <- report$nodes
  run$sizes <- report$sizes[seq_len(run$groups)]
  report
}

#' `engine_value()` for a call that the run's watcher may have stopped
#' @inheritParams step_engine
#' @param value Any value from a bridge entry.
#' @noRd
run_value <- function(run, value) {
  if (inherits(value, "epiox_failure")) {
    run$watcher$rethrow()
    engine_value(value)
  }
  value
}

#' Write what the engine did into `dat`
#' @param dat The state of a simulation, without its class.
#' @inheritParams step_engine
#' @inheritParams run_phases
#' @param report List from the engine.
#' @param sizes Numbers: each group's size before the phases.
#' @noRd
take_report <- function(dat, run, report, at, phases, sizes) {
  epi <- dat[["epi"]]
  names <- run$column_names
  counts <- report$counts
  written <- which(run$column_phases %in% phases)
  for (column in written[!names[written] %in% names(epi)]) {
    # Under random mixing the flows of step 1 are zero.
    first <- if (run$plan$family == "icm" && run$column_phases[column] != "tally") 0 else NA
    epi <- replace(as.list(epi), names[column], list(replace(empty_series(dat), 1, first)))
  }
  for (column in written) epi[[names[column]]][at] <- counts[column]
  dat[["epi"]] <- epi
  run$changes <- run$changes + any(phases == "ties" | phases == "layer")
  if (run$feedback && any(phases == "rescale")) {
    dat <- take_shift(record_size(dat, at, sizes), run, report$shift)
    dat[["_sizes"]] <- sizes
  }
  stats <- dat[["stats"]]
  if (run$keep$statistics && any(phases == "statistics")) {
    statistics <- report$statistics
    for (k in seq_along(statistics)) names(statistics[[k]]) <- run$monitors[[k]]
    if (is.null(stats[["nwstats"]])) stats[["nwstats"]] <- list()
    stats[["nwstats"]][[at]] <- statistics
  }
  found <- report$contagions
  if (!is.null(found)) {
    rows <- c(NA, -length(found$at))
    attributes(found) <- list(names = names(found), class = "data.frame", row.names = rows)
    stats[["transmat"]] <- c(stats[["transmat"]], list(found))
  }
  dat[["stats"]] <- stats
  take_people(dat, run, report, if (any(phases == "update")) at)
}

#' Show in `dat$nwparam` what the engine added to the edges coefficient
#' @inheritParams take_report
#' @param shift Number.
#' @noRd
take_shift <- function(dat, run, shift) {
  for (k in seq_along(dat[["nwparam"]])[shift != 0]) {
    coef <- dat[["nwparam"]][[k]][["coef.form"]]
    if (!is.null(coef)) {
      coef[1] <- coef[1] + shift
      dat[["nwparam"]][[k]][["coef.form"]] <- coef
      if (k <= length(run$coefs)) run$coefs[[k]]$coef.form <- coef
    }
  }
  dat
}

#' Tell the engine whatever has changed in `dat`
#' @inheritParams run_phases
#' @noRd
prepare_run <- function(dat, at, phases) {
  run <- .subset2(dat, "_run") %||% new.env(parent = emptyenv())
  dat <- put(dat, "_run", run)
  if (length(get_item(dat, "attr", "unique_id", TRUE)) < length(get_attr(dat, "active"))) {
    dat <- name_newcomers(dat)
  }
  attr <- get_part(dat, "attr")
  is_open <- rs_run_is_open(run$handle)
  if (is_open) {
    note_feedback(run, dat)
    if (run$step < at) step_engine(run, at)
    changes <- attribute_changes(settled(run$attr), attr, run)
    dat <- note_statuses(dat, at, attr, changes$status)
  }
  if (is_open && keeps_shape(run, dat, attr, changes$rows)) {
    send_people(run, dat, attr, changes$rows, changes$absent)
    if (changes$is_seen_by_ties) mark_edited(run)
  } else {
    restart_run(dat, at)
  }
  run$attr <- .subset2(dat, "attr")
  run$has_own <- run$plan$vital && !all(names(attr) %in% run$spec$known)
  send_parameters(run, .subset2(dat, "param"), at, intersect(phases, disease_phases))
  check_attributes(run, dat, attr, phases)
  dat <- send_layers(dat, run)
  run$seen <- .subset(dat, watched_parts)
  dat
}

#' Read whether the ties follow the epidemic, which may be switched in mid-run
#' @inheritParams step_engine
#' @inheritParams run_phases
#' @noRd
note_feedback <- function(run, dat) {
  feedback <- isTRUE(.subset2(dat, "control")[["resimulate.network"]])
  if (feedback != run$feedback) {
    mark_edited(run)
  }
  run$feedback <- feedback
}

#' Once a module has changed people, R gives the layers their nodes' values and their departures
#' @inheritParams step_engine
#' @noRd
mark_edited <- function(run) {
  if (!run$is_edited) {
    engine_value(rs_run_change(run$handle, list(own_values = TRUE)))
  }
  run$is_edited <- TRUE
}

#' Stop if these phases need an attribute that is absent or missing, and note which phases can run
#' @inheritParams note_feedback
#' @inheritParams run_phases
#' @param attr List: the attributes.
#' @noRd
check_attributes <- function(run, dat, attr, phases) {
  if (any(phases %in% c(disease_phases, "tally"))) get_attr(dat, "status")
  by <- .subset2(dat, "control")[["epi.by"]]
  if ("tally" %in% phases && !is.null(by)) get_attr(dat, by)
  for (name in if (any(phases %in% disease_phases)) run$split_by) {
    values <- get_attr(dat, name)
    unknown <- if (anyNA(values)) which(is.na(values) & attr$active[seq_along(values)] == 1)
    if (length(unknown) > 0) {
      stop_epiox(c(
        "The attribute {.val {name}} is missing for the node at position {unknown[1]}.",
        i = "A parameter depends on it, so every node needs a value."
      ))
    }
  }
  is_whole <- !is.null(attr[["status"]]) && all(c(by, run$split_by) %in% names(attr)) &&
    !anyNA(attr[run$split_by], recursive = TRUE)
  run$ready <- c(
    "rescale", "ties", "layer", "statistics", "update", phases, if (is_whole) c("tally", run$kinds)
  )
}

#' Give the engine the parameters of some kinds of row, unless it has them
#'
#' Only the rows that are run are read: a module may mean anything by the others' names.
#' @inheritParams step_engine
#' @param param List of parameters.
#' @param kinds Character: some of `disease_phases`.
#' @noRd
send_parameters <- function(run, param, at, kinds) {
  kinds <- union(run$kinds, kinds)
  if (length(kinds) == 0 || (identical(param, run$param) && identical(kinds, run$kinds))) {
    return()
  }
  own <- engine_parameters(param, run$plan, at)
  expected <- run$history$params[run$history$at[min(at, run$plan$nsteps)]][[1]]
  is_known <- identical(kinds, run$kinds) && identical(own$now, expected[names(own$now)]) &&
    setequal(names(own$now), setdiff(names(expected), ".param.updater.list")) &&
    identical(own$later, Filter(function(updater) updater$at > at, run$updaters))
  if (!is_known) {
    parameters <- compile_kinds(run, own, kinds)
    engine_value(rs_run_change(run$handle, list(parameters = parameters)))
  }
  run$param <- param
}

#' The parameters that a plan reads, as they are `now` and as updaters will change them `later`
#' @inheritParams send_parameters
#' @param plan List from `epidemic_plan()`.
#' @noRd
engine_parameters <- function(param, plan, at) {
  is_read <- function(values) sub("[.]g2$", "", names(values)) %in% c(plan$parameters, "balance")
  later <- lapply(checked_updaters(param), function(updater) {
    list(at = updater[["at"]], param = updater[["param"]][is_read(updater[["param"]])])
  })
  param <- with_defaults(param, plan$type)
  list(
    now = unclass(param)[is_read(param)],
    later = Filter(function(updater) updater$at > at && length(updater$param) > 0, later)
  )
}

#' Compile the parameters of some kinds of row, with zero for the rest
#' @inheritParams send_parameters
#' @param own List from `engine_parameters()`.
#' @noRd
compile_kinds <- function(run, own, kinds) {
  plan <- run$plan
  history <- parameter_history(c(own$now, list(.param.updater.list = own$later)), plan$nsteps)
  read <- unlist(plan$row_inputs[plan$table$kind %in% kinds])
  is_read <- sub("[.]g2$", "", names(own$now)) %in% read
  split_by <- attributes_used(c(own$now[is_read | !is.null(plan$compile)], own$later))
  for (name in setdiff(split_by, names(plan$classes$levels))) {
    stop_epiox("A parameter depends on the attribute {.val {name}}, which is not in {.arg dat}.")
  }
  compile <- plan$compile %||% function(history) compile_inputs(plan, history, read)
  parameters <- compile(history)
  list2env(list(history = history, updaters = own$later, kinds = kinds, split_by = split_by), run)
  parameters
}
