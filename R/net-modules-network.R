#' The standard modules that start and change the network
#'
#' These fill the slots of [control.net()] that are not given. See [modules].
#'
#' * `initialize.net()` makes step 1 from `init_nets()`, which takes in the nodes,
#'   `init_status.net()`, which infects some, and `sim_nets_t1()`, which draws the ties.
#' * `resim_nets()` lets ties form and dissolve, after `edges_correct()` has kept the mean degree
#'   steady as the population changes. With `resimulate.network = FALSE` the ties change without
#'   regard to the epidemic, and newcomers get none.
#' * `summary_nets()` records `nwstats.formula`.
#' * `nwupdate.net()` adds this step's arrivals to the network and removes its departures.
#'
#' @param x What was given to [netsim()].
#' @param param,init,control Results of [param.net()], [init.net()] and [control.net()].
#' @param s Whole number: the simulation.
#' @inheritParams get_attr
#' @return `dat`.
#' @examples
#' with_ages <- function(x, param, init, control, s) {
#'   dat <- initialize.net(x, param, init, control, s)
#'   set_attr(dat, "age", runif(length(get_attr(dat, "active")), 15, 65))
#' }
#' control <- control.net(type = "SI", nsteps = 5, initialize.FUN = with_ages)
#' sim <- netsim(cbind(1:9, 2:10), param.net(inf.prob = 0.5), init.net(i.num = 1), control)
#' sim$attr$sim1$age
#' @export
initialize.net <- function(x, param, init, control, s = 1) {
  if ((control[["start"]] %||% 1) > 1) {
    return(resume_run(x, param, control, s))
  }
  dat <- init_nets(create_dat_object(param, init, control), x)
  dat <- summary_nets(sim_nets_t1(init_status.net(dat)), 1)
  (control[["prevalence.FUN"]] %||% prevalence.net)(dat, 1)
}

#' The layers of `x`, with light fits
#' @param x Any value.
#' @noRd
module_layers <- function(x) {
  lapply(network_layers(x), function(layer) if (is_tie_model(layer)) light_fit(layer) else layer)
}

#' A fit whose `graph` stands in for its bulkier parts
#' @param fit A result of `netest()` or `ergm()`.
#' @noRd
light_fit <- function(fit) {
  if (inherits(fit, "netest")) {
    fit$graph <- fit[["graph"]] %||% as_graph(fit$newnetwork)
    fit$graph$attributes <- network_attributes(fit$newnetwork)
    fit[c("newnetwork", "fit")] <- NULL
  }
  fit
}

#' @rdname initialize.net
#' @export
init_nets <- function(dat, x) {
  prepared <- if (identical(x, the$simulation$x)) the$simulation
  sources <- prepared$layers %||% module_layers(x)
  outlines <- lapply(sources, function(source) if (is_tie_model(source)) source$graph else source)
  nodes <- node_table(outlines)
  dat <- append_core_attr(dat, 1, nodes$n)
  own <- nodes$attributes[setdiff(names(nodes$attributes), c(core_attributes, "vertex.names"))]
  dat$attr[names(own)] <- lapply(own, as.vector)
  dat$temp$nwterms <- names(own)
  dat$`_first_attributes` <- dat$attr[names(own)]
  dat$param$groups <- if (setequal(own[["group"]], 1:2)) 2 else 1
  dat$nwparam <- lapply(sources, function(source) {
    if (is_tie_model(source)) unclass(source) else list(fixed = TRUE)
  })
  dat$`_layers` <- Map(function(source, outline, k) {
    fit <- if (is_tie_model(source)) source
    list(ties = graph_ties(outline), fit = fit, prepared = prepared$models[[k]])
  }, sources, outlines, seq_along(sources))
  dat$num.nw <- length(sources)
  dat
}

#' @rdname initialize.net
#' @export
sim_nets_t1 <- function(dat) {
  dat$`_members` <- dat$last_unique_id
  dat <- each_layer(dat, 0, function(dat, network, at) {
    fit <- get_layer(dat, network)$fit
    if (is.null(fit)) dat else open_layer(dat, network, fit)
  })
  remember_partners(each_layer(first_size(dat), 1, step_layer))
}

#' Change each layer in turn, with the user's `dat.updates` in between
#' @param dat The state of a simulation.
#' @param at Whole number.
#' @param change Function of `dat`, the layer's number and `at`.
#' @noRd
each_layer <- function(dat, at, change) {
  updates <- dat$control[["dat.updates"]]
  if (is.list(updates) && length(updates) != dat$num.nw + 1) {
    stop_epiox("{.arg dat.updates} must be a function, or a list of {dat$num.nw + 1} functions.")
  }
  for (network in 0:length(dat$`_layers`)) {
    if (network > 0) {
      dat <- change(dat, network, at)
    }
    if (!is.null(updates)) {
      dat <- if (is.list(updates)) {
        updates[[network + 1]](dat = dat, at = at)
      } else {
        updates(dat = dat, at = at, network = network)
      }
      check_returned(dat, "dat.updates")
    }
  }
  dat
}

#' The number of active nodes in each group
#' @param dat The state of a simulation.
#' @noRd
group_sizes <- function(dat) {
  is_active <- get_attr(dat, "active") == 1
  if (count_groups(dat) == 1) sum(is_active) else tabulate(get_attr(dat, "group")[is_active], 2)
}

#' The number of groups
#' @param dat The state of a simulation.
#' @noRd
count_groups <- function(dat) {
  get_item(dat, "param", "groups", TRUE) %||% 1
}

#' Record the size for which ties are drawn
#' @param dat The state of a simulation.
#' @param at Whole number.
#' @param sizes Numbers: the size of each group.
#' @noRd
record_size <- function(dat, at, sizes) {
  names <- c("sim.num", "sim.num.g2")
  for (group in seq_along(sizes)) {
    if (is.null(dat[["epi"]][[names[group]]])) dat <- set_epi(dat, names[group], at, NA)
    dat[["epi"]][[names[group]]][at] <- sizes[group]
  }
  dat
}

#' Make the present size the one that the fitted coefficients are for
#' @inheritParams record_size
#' @noRd
first_size <- function(dat) {
  dat <- run_phases(dat, 1)
  run <- dat$`_run`
  engine_value(rs_run_change(run$handle, list(sizes = run$sizes)))
  record_size(put(dat, "_sizes", run$sizes), 1, run$sizes)
}

#' Bring the cumulative edge lists up to date
#' @param dat The state of a simulation.
#' @noRd
remember_partners <- function(dat) {
  for (network in seq_along(dat$`_layers`)[keeps_partners(dat$control)]) {
    dat <- update_cumulative_edgelist(dat, network, dat$control[["truncate.el.cuml"]] %||% 0)
  }
  dat
}

#' @rdname initialize.net
#' @export
resim_nets <- function(dat, at) {
  control <- dat$control
  if (is.null(control[["dat.updates"]])) {
    dat <- run_phases(dat, at, c("rescale", "ties"))
  } else if (isTRUE(control[["resimulate.network"]])) {
    dat <- each_layer(edges_correct(dat, at), at, step_layer)
  }
  remember_partners(dat)
}

#' Whether the cumulative edge lists are kept: they must be asked for, and have a reader
#' @param control List of settings.
#' @noRd
keeps_partners <- function(control) {
  isTRUE(control[["cumulative.edgelist"]]) && !isTRUE(control[["unread.partners"]])
}

#' Let a drawn layer's ties form and dissolve for one step
#' @inheritParams check_layer
#' @param at Whole number.
#' @noRd
step_layer <- function(dat, network, at) run_phases(dat, at, "layer", network)

#' @rdname initialize.net
#' @export
edges_correct <- function(dat, at) run_phases(dat, at, "rescale")

#' @rdname initialize.net
#' @export
summary_nets <- function(dat, at) {
  dat <- run_phases(dat, at, "statistics")
  monitors <- layer_monitors(dat$control, rlang::names2(dat$`_layers`))
  for (k in which(vapply(monitors, is.language, NA) & !vapply(dat$`_layers`, is_drawn_layer, NA))) {
    dat$stats$nwstats[[at]][[k]] <- graph_statistics(current_graph(dat, k), monitors[[k]])
  }
  dat
}

#' @rdname initialize.net
#' @export
nwupdate.net <- function(dat, at) run_phases(dat, at, "update")
