# Starting the engine's run from the fields of `dat`, and again when modules outgrow its model.

# Stands for every status that the table lacks. It has no rows.
other_state <- ".other"

#' What a run's model is made from, but for the levels of attributes
#' @param dat The state of a simulation.
#' @noRd
run_shape <- function(dat) {
  param <- .subset2(dat, "param")
  control <- .subset2(dat, "control")
  settings <- c(
    "type", "exits", "nsteps", "epi.by", "attr.rules", "tergmLite", "save.transmat", "save.nwstats",
    "save.network", "save.times", rounding_flags, ".model"
  )
  layers <- rlang::names2(.subset2(dat, "_layers") %||% list())
  model <- control[[".model"]]
  control <- unclass(control)[intersect(settings, names(control))]
  if (!is.null(model)) {
    by <- model$strata$attribute
    return(list(control = control, groups = 1, split_by = by, used = by, layers = layers))
  }
  groups <- count_groups(dat)
  split_by <- attributes_used(param)
  list(
    control = control, groups = groups,
    vital = list(param[["vital"]], rlang::is_na(param[["a.rate.g2"]])),
    rates = grep("^d[seiqhr][.]rate$", names(param), value = TRUE), split_by = split_by,
    used = unique(c(
      names(.subset2(dat, "_levels")), if (groups == 2) "group", split_by,
      attributes_used(.subset2(dat, "init") %||% list()), control[["epi.by"]]
    )),
    layers = layers
  )
}

#' Whether the run's model still fits `dat`
#' @param run Environment: `dat$_run`.
#' @inheritParams run_shape
#' @param attr List: the attributes.
#' @param rows Integers: the positions at which they have changed.
#' @noRd
keeps_shape <- function(run, dat, attr, rows) {
  parts <- c("param", "control", "_layers")
  if (!identical(.subset(dat, parts), run$seen[parts]) && !identical(run_shape(dat), run$shape)) {
    return(FALSE)
  }
  levels <- run$plan$classes$levels
  fits <- function(name) {
    identical(run_levels(run$shape, name, attr, rows, levels[[name]]), levels[[name]])
  }
  setequal(intersect(run$shape$used, names(attr)), names(levels)) &&
    (length(rows) == 0 || all(vapply(names(levels), fits, NA)))
}

#' An attribute's levels, once some nodes have been seen
#'
#' The outputs of `epi.by` keep to the levels that there were at first, and `NA` stands for all
#' others. An attribute that a parameter depends on gains a level for each new value.
#' @param shape List from `run_shape()`.
#' @param name String.
#' @inheritParams keeps_shape
#' @param known Vector: the levels so far, or `NULL`.
#' @noRd
run_levels <- function(shape, name, attr, rows, known) {
  if (name == "group" && shape$groups == 2) {
    return(1:2)
  }
  values <- unique(as.vector(attr[[name]][rows[rows <= length(attr[[name]])]]))
  rule <- shape$control[["attr.rules"]][[name]]
  values <- c(values, if (is_single_rule(rule)) constant_rule(rule, name))
  fresh <- sort(setdiff(values, known), method = "radix", na.last = TRUE)
  if (name %in% shape$split_by) {
    fresh <- fresh[!is.na(fresh)]
  } else if (length(known) > 0 && length(fresh) > 0) {
    fresh <- if (!anyNA(known)) NA
  }
  levels <- if (length(fresh) > 0) c(known, fresh) else known
  if (length(levels) > 0) levels else NA
}

#' Whether the engine can follow an element of `attr.rules`; modules may also give a pool of values
#' @param rule Any value.
#' @noRd
is_single_rule <- function(rule) {
  is.null(rule) || (is.atomic(rule) && length(rule) == 1 && !is.na(rule))
}

#' The plan of the run in `dat`
#' @inheritParams run_shape
#' @inheritParams run_levels
#' @param known Named list: the levels of attributes so far.
#' @noRd
run_plan <- function(dat, shape, known) {
  if (!is.null(shape$control[[".model"]])) {
    return(declared_plan(shape$control[[".model"]], dat, shape))
  }
  attr <- get_part(dat, "attr")
  levels <- lapply(stats::setNames(nm = intersect(shape$used, names(attr))), function(name) {
    run_levels(shape, name, attr, seq_along(attr[[name]]), known[[name]])
  })
  if (shape$groups == 2) get_attr(dat, "group")
  control <- shape$control
  control$type <- control[["type"]] %||% "SI"
  control$nsteps <- control[["nsteps"]] %||% 1
  control$skip.check <- TRUE
  control$epi.by <- Find(function(name) name %in% names(levels), control[["epi.by"]])
  own <- if (is.null(shape$control[["type"]])) substr(shape$rates, 2, 2)
  plan <- epidemic_plan(
    .subset2(dat, "param") %||% list(), control, new_classes(levels, shape$groups), shape$layers,
    states = union(epidemic_states(control$type), own)
  )
  plan$states <- c(plan$states, other_state)
  plan
}

#' The plan of a run whose `type` is a declared model
#' @param model That model.
#' @inheritParams run_plan
#' @return A plan that has the `engine`'s model and its output `columns` ready, and a function to
#'   `compile` what `parameter_history()` gives.
#' @noRd
declared_plan <- function(model, dat, shape) UseMethod("declared_plan")

#' Make the run's model, and start the engine on it
#' @inheritParams run_shape
#' @param at Whole number.
#' @param place Function of the plan, that gives the first cases as `network_start()` does; or
#'   `NULL` to start with everyone susceptible.
#' @return The run.
#' @noRd
start_run <- function(dat, at, place = NULL) {
  run <- .subset2(dat, "_run")
  is_open <- rs_run_is_open(run$handle)
  if (!is_open && any(vapply(.subset2(dat, "_layers"), is_drawn_layer, NA))) {
    engine_value(rs_ties_edges(NULL, 1L))
  }
  shape <- run_shape(dat)
  plan <- run_plan(dat, shape, run$plan$classes$levels %||% .subset2(dat, "_levels"))
  is_declared <- !is.null(plan[["engine"]])
  if (is_declared && is.null(place)) plan$engine$declared$start <- NULL
  spec <- people_spec(dat, plan, shape)
  fresh <- list(
    shape = shape, plan = plan, spec = spec, groups = shape$groups, keep = run_keep(plan, shape),
    kinds = character(), split_by = NULL, param = NULL, seen = NULL, has_own = FALSE
  )
  list2env(c(fresh, column_roles(fresh$keep$columns, plan)), run)
  if (!is_open) {
    watcher <- rlang::with_options(new_watcher("Simulating"), epiox.progress = FALSE)
    list2env(envir = run, list(
      watcher = watcher, engine = list(seed = 0, threads = 1L, watcher = watcher$tick),
      feedback = isTRUE(.subset2(dat, "control")[["resimulate.network"]]), step = at,
      is_edited = is_declared, has_strangers = FALSE, handle = NULL, ties = list(), coefs = list(),
      monitors = list(), values = list(), ledgers = list(), changes = 0
    ))
  }
  attr <- get_part(dat, "attr")
  class_of <- numeric(max(.subset2(dat, "_last_unique_id"), attr$unique_id, 0))
  class_of[attr$unique_id] <- class_numbers(attr, plan$classes, seq_along(attr$unique_id))
  start <- if (is.null(place)) list(backdated = FALSE) else place(plan)
  start$everyone <- list(class_of = class_of)
  layers <- rep(list("vacant"), length(shape$layers))
  parts <- list(
    setting = engine_setting(plan, start, layers, spec$coded, run$feedback),
    parameters = first_parameters(run, .subset2(dat, "param"), at, start), keep = run$keep
  )
  stream <- take_stream()
  control <- replace(run$engine, "seed", list(stream$seed))
  run$handle <- run_value(run, rs_run_start(run$handle, parts, stream$number - 1L, control))
  run$nodes <- length(class_of)
  run$step <- max(run$step, at)
  sizes <- if (!is_open) .subset2(dat, "_sizes") %||% group_sizes(dat)
  engine_value(rs_run_change(run$handle, list(step = run$step, sizes = sizes)))
  run
}

#' Start the engine on the people that `dat` has
#' @inheritParams start_run
#' @noRd
restart_run <- function(dat, at) {
  entered <- times_in_state(dat)
  run <- start_run(dat, at)
  attr <- get_part(dat, "attr")
  absent <- setdiff(seq_len(run$nodes), attr$unique_id)
  send_people(run, dat, attr, seq_along(attr$unique_id), absent, entered)
  run$has_strangers <- run$nodes > (.subset2(dat, "_members") %||% 0)
  engine_value(rs_run_change(run$handle, list(step = run$step)))
}

#' When the cases entered their states, which the risk of death in hospital depends on
#' @inheritParams run_shape
#' @return List of `id` and `at`, or `NULL`.
#' @noRd
times_in_state <- function(dat) {
  handle <- .subset2(dat, "_run")$handle
  if (rs_run_is_open(handle)) engine_value(rs_run_entered(handle)) else .subset2(dat, "_entered")
}

#' The seed and number of a run. The first run of a simulation has those of a plain one.
#' @noRd
take_stream <- function() {
  stream <- the$simulation$stream
  if (is.null(stream)) {
    return(list(seed = engine_seed(), number = 1L))
  }
  the$simulation$stream <- NULL
  stream
}

#' The parameters at the start: those by which first cases are dated back, if they can be read
#' @inheritParams send_parameters
#' @param start List from `network_start()`.
#' @noRd
first_parameters <- function(run, param, at, start) {
  if (!is.null(run$plan[["compile"]])) {
    return(compile_kinds(run, engine_parameters(param, run$plan, at), "infection"))
  }
  unread <- function(error) compile_inputs(run$plan, NULL, NULL)
  if (!start$backdated) {
    return(unread())
  }
  own <- engine_parameters(param, run$plan, at)
  kinds <- c("departure", if (!is.null(own$now[["rec.rate"]])) "move")
  on.exit(run$kinds <- character())
  tryCatch(compile_kinds(run, own, kinds), epiox_error = unread)
}

#' What the engine is to report
#' @param plan List from `run_plan()`.
#' @inheritParams run_levels
#' @noRd
run_keep <- function(plan, shape) {
  control <- shape$control
  on_ties <- plan$family == "net"
  list(
    columns = plan[["columns"]] %||% output_cells(plan, counted = epidemic_states(plan$type)),
    events = TRUE,
    contagions = on_ties && !isFALSE(control[["save.transmat"]]),
    statistics = on_ties && isTRUE(control[["save.nwstats"]]), ended_ties = keeps_history(control)
  )
}

#' The outputs' names, and the phase that writes each
#' @param columns List from `output_cells()`.
#' @inheritParams run_keep
#' @noRd
column_roles <- function(columns, plan) {
  lines <- vapply(columns, `[`, 0, 1) %/% plan$classes$count + 1
  kinds <- replace(plan$table$kind, !is.null(plan[["engine"]]), "infection")
  phases <- c(rep("tally", length(plan$states)), kinds)[lines]
  list(column_names = names(columns), column_phases = phases)
}

#' Whether the result will hold every step's network
#' @param control List of settings.
#' @noRd
keeps_history <- function(control) {
  isTRUE(control[["save.network"]]) && !isTRUE(control[["tergmLite"]])
}

#' Whether the result will hold each person's times
#' @inheritParams keeps_history
#' @noRd
keeps_times <- function(control) {
  identical(control[["type"]], "SEIQHRF") && !isFALSE(control[["save.times"]])
}

#' Place the first cases
#' @inheritParams run_shape
#' @param init List of initial conditions.
#' @param status Character: each node's status, or `NULL` to choose by the counts in `init`.
#' @noRd
seed_run <- function(dat, init, status = NULL) {
  dat <- put(name_newcomers(dat), "_run", .subset2(dat, "_run") %||% new.env(parent = emptyenv()))
  n <- count_rows(dat)
  is_declared <- !is.null(.subset2(dat, "control")[[".model"]])
  place <- if (!is_declared) {
    function(plan) first_cases(dat, init, status, plan)
  } else if (is.null(status)) {
    function(plan) list(backdated = FALSE)
  }
  counts <- grep("[.]num$", names(init), value = TRUE)
  if (is_declared && length(counts) > 0) {
    warn_epiox("{.arg {counts}} {?is/are} not used: the model has its {.arg init}.", "unused")
  }
  run <- start_run(dat, get_current_timestep(dat) %||% 1, place)
  events <- step_engine(run, run$step)$events
  states <- run$plan$states
  cases <- states[events$to] %in% run$spec$cases
  infected <- if (is_declared) 1 else events$infected[cases]
  dat <- set_attr(dat, "status", replace(rep(states[1], n), events$id, states[events$to]))
  dat <- set_attr(dat, "infTime", replace(rep(NA_real_, n), events$id[cases], infected))
  run$attr <- .subset2(dat, "attr")
  if (!is.null(status)) {
    dat <- set_attr(dat, "status", status)
  }
  given <- which(!is.na(init[["infTime.vector"]]))
  set_attr(dat, "infTime", init[["infTime.vector"]][given], given)
}

#' `network_start()` for as much of the start as a built-in type knows. Modules may give more.
#' @inheritParams seed_run
#' @inheritParams run_keep
#' @noRd
first_cases <- function(dat, init, status, plan) {
  plan$states <- epidemic_states(plan$type)
  times <- init[["infTime.vector"]]
  is_early <- times <= 1 & times >= -1e6 & times %% 1 == 0
  init[["infTime.vector"]] <- if (!is.null(times)) ifelse(is_early, times, NA)
  nodes <- list(n = count_rows(dat), attributes = get_part(dat, "attr"))
  known <- if (!is.null(status)) replace(status, !status %in% plan$states, "s")
  if (is.null(nodes$attributes[["status"]])) {
    init$status.vector <- known
  } else {
    nodes$attributes$status <- known
  }
  start <- network_start(init, nodes, plan)
  replace(start, "backdated", start$backdated && !is.null(.subset2(dat, "control")[["type"]]))
}
