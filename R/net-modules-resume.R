# Taking `dat` out of the engine, and carrying on from a result or a checkpoint.

#' `dat` as a plain value, which holds its own ties and needs no engine
#' @param dat The state of a simulation.
#' @noRd
released <- function(dat) {
  layers <- .subset2(dat, "_layers")
  for (k in seq_along(layers)) {
    layers[[k]] <- list(ties = layer_history(dat, k), was_drawn = is_drawn_layer(layers[[k]]))
  }
  parts <- list(
    attr = dat$attr, `_layers` = layers, `_entered` = times_in_state(dat),
    `_outputs` = dat$`_run`$column_names, `_run` = new.env(parent = emptyenv())
  )
  for (name in names(parts)) dat <- put(dat, name, parts[[name]])
  dat
}

#' Let the engine draw the layers of a released `dat` again, from their last ties
#' @inheritParams released
#' @noRd
reopen_layers <- function(dat) {
  drawn <- which(vapply(dat$nwparam, function(fit) !is.null(fit[["coef.form"]]), NA))
  for (k in drawn) {
    fit <- structure(dat$nwparam[[k]], class = c("epiox_netest", "netest"))
    # These nodes only hold places: the present ones' values follow.
    n <- fit$model$n %||% fit$graph$n %||% sum(dat$attr$entrTime <= 1)
    founders <- lapply(dat$`_first_attributes`, rep_len, n)
    fit$graph <- fit[["graph"]] %||% list(n = n, edges = matrix(0L, 0, 2), attributes = founders)
    dat$`_layers`[[k]]$fit <- fit
  }
  dat <- nwupdate.net(dat, get_current_timestep(dat))
  for (k in drawn) {
    layer <- get_layer(dat, k)
    live <- take_rows(layer$ties, layer$ties$terminus == Inf)
    first <- list(given = list(edges = cbind(live$tail, live$head), onset = live$onset))
    dat <- open_layer(dat, k, layer$fit, first, take_rows(layer$ties, layer$ties$terminus < Inf))
  }
  dat
}

#' Carry on from the last step of an earlier result
#' @inheritParams initialize.net
#' @noRd
resume_run <- function(x, param, control, s) {
  check_result(x, "epiox_netsim")
  last <- x$last_timestep
  if (control$start != last + 1 || control$nsteps <= last || x$control$nsteps != last) {
    stop_epiox(c(
      "To continue {.arg x}, {.arg start} must be {last + 1} and {.arg nsteps} at least that.",
      i = "A result that {.fn truncate_sim} has cut cannot be continued."
    ))
  }
  s <- (s - 1) %% count_runs(x) + 1
  networks <- saved_part(x[["network"]], "save.network")[[s]]
  inherited <- setdiff(names(x$param), c(names(param), "random.params", "random.params.values"))
  param[inherited] <- x$param[inherited]
  control$resimulate.network <- TRUE
  dat <- set_current_timestep(create_dat_object(param, x$init, control), last)
  dat$attr <- x$attr[[s]]
  dat$epi <- lapply(x$epi, function(frame) padded_vector(frame[[s]], control$nsteps))
  dat$stats$transmat <- list(x$stats[["transmat"]][[s]])
  dat$`_statuses` <- Filter(length, list(x[["status.history"]][[s]]))
  dat <- fill_dat(dat, restart_state(x, s))
  dat$`_last_unique_id` <- as.integer(networks[[1]]$n)
  dat$`_layers` <- lapply(networks, function(layer) {
    layer$edges$onset[is.na(layer$edges$onset)] <- last
    list(ties = layer$edges)
  })
  dat <- reopen_layers(put(dat, "num.nw", length(networks)))
  stats <- lapply(x$stats[["nwstats"]][[s]], as.matrix)
  dat$stats$nwstats <- lapply(seq_len(NROW(stats[1][[1]])), function(at) {
    lapply(stats, function(rows) stats::setNames(rows[at, ], colnames(rows)))
  })
  dat
}

#' The hidden parts of `dat` at the end of a simulation, worked out where it ran without modules
#' @param x A result of `netsim()`.
#' @param s Whole number: the simulation.
#' @noRd
restart_state <- function(x, s) {
  state <- as.list(x[["restart"]][[s]])
  state <- state[names(state) %in% restart_parts]
  attr <- x$attr[[s]]
  sizes <- x$epi[intersect(c("sim.num", "sim.num.g2"), names(x$epi))]
  state$`_sizes` <- state$`_sizes` %||% unlist(lapply(unname(sizes), function(size) size[[s]][1]))
  state$nwparam <- state$nwparam %||% x$nwparam
  state$temp$nwterms <- state$temp$nwterms %||%
    setdiff(names(attr), c(core_attributes, "status", "infTime"))
  state$`_first_attributes` <- state$`_first_attributes` %||%
    lapply(attr[state$temp$nwterms], `[`, attr$entrTime <= 1)
  admitted <- x[["times"]][[s]][["hospTime"]]
  state$`_entered` <- state$`_entered` %||% list(id = seq_along(admitted), at = admitted)
  state
}

#' Keep just the end of a simulation, to start others from
#'
#' The point has one simulation, and its clock is set back so that it ends at step `keep_steps`.
#' Give it to [netsim()] with `start = keep_steps + 1`. Nodes keep their unique ids.
#'
#' @param sim_obj A result of [netsim()], with `save.network = TRUE`.
#' @param time_attrs Character: the attributes that hold a step, and so move with the clock, or
#'   `NULL`. `entrTime`, `exitTime` and `infTime` always do.
#' @param sim_num Whole number: the simulation.
#' @param keep_steps Whole number: how many of the last steps' outputs to keep.
#' @return A result of [netsim()], without the history of ties and statuses or modules' records.
#' @examples
#' fit <- netest(network_initialize(100), ~edges, 60, dissolution_coefs(~ offset(edges), 10))
#' param <- param.net(inf.prob = 0.3, rec.rate = 0.05)
#' settled <- netsim(fit, param, init.net(i.num = 10), control.net("SIS", 100, tergmLite = TRUE))
#' point <- make_restart_point(settled, time_attrs = NULL)
#' later <- netsim(point, param, init.net(), control.net("SIS", 20, start = 2, nsims = 3))
#' head(later$epi$i.num)
#' @export
make_restart_point <- function(sim_obj, time_attrs, sim_num = 1, keep_steps = 1) {
  check_result(sim_obj, "epiox_netsim")
  if (missing(time_attrs)) {
    stop_epiox("{.arg time_attrs} is missing: name the attributes that hold a step, or give NULL.")
  }
  x <- get_sims(sim_obj, check_runs(check_count(sim_num), sim_obj, "sim_num"))
  last <- x$last_timestep
  if (x$control$nsteps != last) {
    stop_epiox("A result that {.fn truncate_sim} has cut cannot be continued.")
  }
  shift <- last - check_number(keep_steps, 1, last, whole = TRUE)
  layers <- saved_part(x[["network"]], "save.network")$sim1
  earlier <- function(values, names) {
    for (name in intersect(names, names(values))) values[[name]] <- values[[name]] - shift
    values
  }
  state <- restart_state(x, 1)
  attr <- x$attr$sim1
  locate_names(time_attrs, names(attr), "attribute")
  attr <- deleteAttr(attr, departed_rows(attr, last))
  x$attr$sim1 <- earlier(attr, c(time_attrs, "entrTime", "exitTime", "infTime"))
  x$network$sim1 <- lapply(layers, function(layer) {
    live <- earlier(take_rows(layer$edges, layer$edges$terminus > last), c("onset", "terminus"))
    list(n = layer$n, edges = live, history = FALSE)
  })
  state$`_entered` <- earlier(state$`_entered`[c("id", "at")], "at")
  state$`_past_partnerships` <- NULL
  state$`_partnerships` <- lapply(state$`_partnerships`, function(ties) {
    earlier(take_rows(ties, is.na(ties$stop) | ties$stop > shift), c("start", "stop"))
  })
  x$restart <- list(sim1 = state)
  if (!is.null(x$stats[["transmat"]])) {
    found <- x$stats$transmat$sim1
    x$stats$transmat$sim1 <- earlier(take_rows(found, found$at > shift), "at")
  }
  if (!is.null(x$stats[["nwstats"]])) {
    x$stats$nwstats$sim1 <- lapply(x$stats$nwstats$sim1, take_rows, (shift + 1):last)
  }
  dropped <- c(
    "status.history", "diss.stats", "attr.history", "raw.records", "cumulative.edgelist", "times",
    "run"
  )
  x[dropped] <- NULL
  x$last_timestep <- last - shift
  truncate_sim(x, shift + 1)
}

checkpoint_settings <- paste0(".checkpoint.", c("dir", "steps", "keep", "compress"))

#' Whether settings ask for checkpoints
#' @param control List of settings.
#' @noRd
wants_checkpoints <- function(control) {
  given <- intersect(checkpoint_settings[1:2], names(Filter(length, unclass(control))))
  if (length(given) == 1) {
    warn_epiox(
      "{.arg {given}} has no effect without {.arg {setdiff(checkpoint_settings[1:2], given)}}.",
      "unused"
    )
  }
  length(given) == 2
}

#' The folder of a job's checkpoints, within the user's
#' @inheritParams wants_checkpoints
#' @return String, or `NULL` if there are none.
#' @noRd
checkpoint_folder <- function(control) {
  if (!is.null(control[[".checkpoint.dir"]]) && !is.null(control[[".checkpoint.steps"]])) {
    check_folder_name(control[[".checkpoint.dir"]])
    file.path(control[[".checkpoint.dir"]], "netsim")
  }
}

#' Open the checkpoints that the settings ask for
#'
#' The modules' code is no part of the job's identity, so that a mended module can carry on.
#' @inheritParams run_hooked
#' @return List from `open_checkpoint()` with `every` and `compress`, or `NULL`.
#' @noRd
open_checkpoints <- function(param, init, control) {
  folder <- checkpoint_folder(control)
  if (is.null(folder)) {
    return(NULL)
  }
  every <- check_count(control[[".checkpoint.steps"]], arg = ".checkpoint.steps")
  compress <- control[[".checkpoint.compress"]] %||% TRUE
  if (is.logical(compress)) {
    compress <- if (check_flag(compress, ".checkpoint.compress")) "gzip" else "none"
  }
  check_choice(compress, c("gzip", "bzip2", "xz", "none"), ".checkpoint.compress")
  free <- c(checkpoint_settings, "ncores", "verbose", "verbose.int")
  settings <- unclass(control)[setdiff(sort(names(control)), free)]
  identity <- identity_of(list(
    "`param`" = param, "`init`" = init, "`control`" = Filter(is.atomic, settings)
  ))
  store <- open_checkpoint(folder, identity, 0, FALSE, "netsim", prefix = "sim")
  c(store, list(every = every, compress = compress))
}

#' Save a simulation, if this step is due
#' @inheritParams run_modules
#' @inheritParams open_step
#' @noRd
write_checkpoint <- function(store, s, dat, at) {
  if (at %% store$every == 0 || at == dat$control$nsteps) {
    dat <- released(dat)
    dat$control[endsWith(names(dat$control), ".FUN")] <- NULL
    bytes <- memCompress(serialize(dat, NULL), store$compress)
    store$put(as.character(s), list(bytes = bytes, compress = store$compress))
  }
}

#' A simulation as it was last saved, with this call's modules; or `NULL`
#' @inheritParams run_modules
#' @noRd
read_checkpoint <- function(store, s, control) {
  saved <- if (!is.null(store)) store$get(as.character(s))
  if (is.null(saved)) {
    return(NULL)
  }
  dat <- unserialize(memDecompress(saved$bytes, saved$compress))
  code <- grep("[.]FUN$|^dat[.]updates$|^[.]tracker[.]list$", names(control), value = TRUE)
  dat$control[code] <- unclass(control)[code]
  reopen_layers(dat)
}

#' Remove the checkpoints of a job that is done
#' @inheritParams wants_checkpoints
#' @noRd
close_checkpoints <- function(control) {
  folder <- checkpoint_folder(control)
  if (is.null(folder) || isTRUE(control[[".checkpoint.keep"]])) {
    return()
  }
  own <- list.files(folder, "^(sim-[0-9]+|epiox-netsim)[.]rds$", full.names = TRUE)
  unlink(own, expand = FALSE)
  for (path in c(folder, dirname(folder))) {
    is_empty <- length(list.files(path, all.files = TRUE, no.. = TRUE)) == 0
    if (is_empty) unlink(path, recursive = TRUE, expand = FALSE)
  }
}
