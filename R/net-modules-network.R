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
#' @param x What was given to [netsim()]. Here it may also be a `networkDynamic`, whose ties at time
#'   `at` serve step `at`.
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

#' The layers of `x`, among which a network may have times
#' @param x Any value.
#' @noRd
module_layers <- function(x) {
  layers <- if (rlang::is_bare_list(x) && !is_graph_like(x)) x else list(x)
  is_timed <- vapply(layers, inherits, NA, "networkDynamic")
  if (!all(is_timed) || length(layers) == 0) {
    layers[!is_timed] <- network_layers(layers[!is_timed])
  }
  lapply(layers, function(layer) if (is_tie_model(layer)) light_fit(layer) else layer)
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

#' The nodes of a layer, and one set of its ties
#' @param layer An element of `module_layers()`.
#' @noRd
layer_outline <- function(layer) {
  if (inherits(layer, "networkDynamic")) {
    names <- network::list.vertex.attributes(layer)
    names <- names[!grepl("^(na|vertex[.]names|(.*[.])?active)$", names)]
    attributes <- lapply(stats::setNames(nm = names), network::get.vertex.attribute, x = layer)
    n <- network::network.size(layer)
    return(list(n = n, attributes = attributes, ties = observed_ties(layer)))
  }
  graph <- if (is_tie_model(layer)) layer$graph else layer
  c(graph[c("n", "attributes")], list(ties = lasting_ties(graph)))
}

#' @rdname initialize.net
#' @export
init_nets <- function(dat, x) {
  sources <- module_layers(x)
  outlines <- lapply(sources, layer_outline)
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
  dat$`_layers` <- Map(function(source, outline) {
    list(ties = outline$ties, fit = if (is_tie_model(source)) source)
  }, sources, outlines)
  dat$num.nw <- length(sources)
  dat
}

#' @rdname initialize.net
#' @export
sim_nets_t1 <- function(dat) {
  dat$`_members` <- dat$`_rows` <- count_rows(dat)
  dat <- each_layer(dat, 0, function(dat, network, at) {
    fit <- get_layer(dat, network)$fit
    if (is.null(fit)) dat else open_layer(dat, network, fit)
  })
  remember_partners(each_layer(record_size(dat, 1), 1, step_layer))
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

#' Note the size for which ties are about to be drawn
#' @param dat The state of a simulation.
#' @param at Whole number.
#' @param sizes Numbers: the size of each group.
#' @noRd
record_size <- function(dat, at, sizes = group_sizes(dat)) {
  for (group in seq_along(sizes)) {
    dat <- set_epi(dat, paste0("sim.num", group_suffixes[group]), at, sizes[group])
  }
  put(dat, "_sizes", sizes)
}

group_suffixes <- c("", ".g2")

#' Bring the cumulative edge lists up to date
#' @param dat The state of a simulation.
#' @noRd
remember_partners <- function(dat) {
  for (network in seq_along(dat$`_layers`)) {
    dat <- update_cumulative_edgelist(dat, network, dat$control[["truncate.el.cuml"]] %||% 0)
  }
  dat
}

#' @rdname initialize.net
#' @export
resim_nets <- function(dat, at) {
  if (isTRUE(dat$control[["resimulate.network"]]) && all(group_sizes(dat) > 0)) {
    dat <- each_layer(edges_correct(follow_epidemic(dat), at), at, step_following)
  }
  remember_partners(dat)
}

#' Make every drawn layer follow the epidemic, if the setting has been switched on in mid-run
#' @param dat The state of a simulation.
#' @noRd
follow_epidemic <- function(dat) {
  for (network in seq_along(dat$`_layers`)) {
    layer <- get_layer(dat, network)
    if (isFALSE(layer$follows)) {
      layer$follows <- TRUE
      dat <- send_members(set_layer(dat, network, layer))
    }
  }
  dat
}

#' Step a layer if it follows the epidemic
#' @inheritParams step_layer
#' @noRd
step_following <- function(dat, network, at) {
  if (isTRUE(get_layer(dat, network)$follows)) step_layer(dat, network, at) else dat
}

#' Step the layers that ignore the epidemic, which change whatever the modules are
#' @inheritParams record_size
#' @noRd
step_unheeding <- function(dat, at) {
  for (network in seq_along(dat$`_layers`)) {
    if (isFALSE(get_layer(dat, network)$follows) && !isTRUE(dat$control[["resimulate.network"]])) {
      dat <- step_layer(dat, network, at)
    }
  }
  if (is.null(dat$`_sizes`)) dat else record_size(dat, at, dat$`_sizes`)
}

#' @rdname initialize.net
#' @export
edges_correct <- function(dat, at) {
  if (!isTRUE(dat$control[["resimulate.network"]])) {
    return(dat)
  }
  # Two groups count as their harmonic mean.
  effective <- function(sizes) 1 / mean(1 / sizes)
  sizes <- group_sizes(dat)
  change <- log(effective(dat$`_sizes` %||% sizes) / effective(sizes))
  for (network in seq_along(dat$nwparam)[change != 0]) {
    if (!is.null(dat$nwparam[[network]][["coef.form"]])) {
      dat$nwparam[[network]]$coef.form[1] <- dat$nwparam[[network]]$coef.form[1] + change
    }
  }
  record_size(dat, at, sizes)
}

#' @rdname initialize.net
#' @export
summary_nets <- function(dat, at) {
  if (isTRUE(dat$control[["save.nwstats"]])) {
    rows <- dat$stats[["nwstats"]] %||% list()
    rows[[at]] <- lapply(seq_along(dat$`_layers`), layer_statistics, dat = dat)
    dat$stats$nwstats <- rows
  }
  dat
}

#' @rdname initialize.net
#' @export
nwupdate.net <- function(dat, at) {
  rows <- count_rows(dat)
  has_arrivals <- rows > length(get_unique_ids(dat)) ||
    !identical(dat$`_members` < dat$last_unique_id, FALSE)
  if (has_arrivals) {
    dat <- complete_newcomers(dat, at)
  }
  inactive <- which(get_attr(dat, "active") == 0)
  gone <- inactive[which(dat$attr[["exitTime"]][inactive] <= at)]
  if (isTRUE(dat$control[["tergmLite"]])) {
    has_departures <- length(gone) > 0
    dat <- delete_attr(dat, gone)
  } else {
    has_departures <- length(gone) > length(dat$`_departed`)
    dat$`_departed` <- union(dat$`_departed`, get_unique_ids(dat, gone))
  }
  if (has_arrivals || has_departures || rows != dat$`_rows` %||% rows) send_members(dat) else dat
}

#' Tell the engine who is in the network
#' @param dat The state of a simulation.
#' @noRd
send_members <- function(dat) {
  present <- node_positions(dat) > 0
  at <- as.integer(get_current_timestep(dat))
  dat$`_members` <- length(present)
  dat$`_rows` <- count_rows(dat)
  dat$`_layers` <- lapply(dat$`_layers`, function(layer) {
    if (isTRUE(layer$follows)) {
      engine_value(rs_ties_change(layer$handle, list(present = present), at))
    }
    if (!isTRUE(layer$is_own)) layer$object <- NULL
    layer
  })
  dat
}

#' Give newcomers the attributes that the arrivals module left out
#' @inheritParams record_size
#' @noRd
complete_newcomers <- function(dat, at) {
  dat <- name_newcomers(dat)
  n <- count_rows(dat)
  rules <- c(
    dat$control[["attr.rules"]], list(entrTime = at, exitTime = NA, status = "s", infTime = NA)
  )
  for (name in names(dat$attr)[lengths(dat$attr) != n]) {
    values <- dat$attr[[name]]
    rule <- rules[[name]] %||% if (name %in% dat$temp[["nwterms"]]) "current"
    if (is.null(rule) || length(values) > n) {
      stop_epiox(c(
        "The attribute {.val {name}} has {length(values)} values, but there are {n} nodes.",
        i = "The arrivals module must give new nodes every attribute, with {.fn append_attr}."
      ))
    }
    pool <- if (identical(rule, "current")) {
      values[which(dat$attr$active[seq_along(values)] == 1)]
    } else if (identical(rule, "t1")) {
      dat$`_first_attributes`[[name]]
    } else {
      rule
    }
    if (length(pool) == 0) pool <- values
    dat$attr[[name]] <- c(values, ssample(pool, n - length(values), replace = TRUE))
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
  dat <- fill_dat(dat, c(x[["restart"]][[s]], list(`_statuses` = list(x[["status.history"]][[s]]))))
  dat$`_last_unique_id` <- as.integer(networks[[1]]$n)
  dat$`_sizes` <- dat$`_sizes` %||%
    unlist(lapply(dat$epi[paste0("sim.num", group_suffixes)], `[`, 1))
  dat$nwparam <- dat$nwparam %||% x$nwparam
  dat$temp$nwterms <- dat$temp$nwterms %||%
    setdiff(names(dat$attr), c(core_attributes, "status", "infTime"))
  founders <- lapply(dat$attr[dat$temp$nwterms], `[`, dat$attr$entrTime <= 1)
  dat$`_first_attributes` <- dat$`_first_attributes` %||% founders
  dat$`_layers` <- lapply(networks, function(layer) list(ties = resumed_ties(layer, last)))
  dat <- nwupdate.net(put(dat, "num.nw", length(networks)), last)
  for (network in which(vapply(dat$nwparam, function(fit) !is.null(fit[["coef.form"]]), NA))) {
    ties <- get_layer(dat, network)$ties
    live <- take_rows(ties, ties$terminus == Inf)
    fit <- structure(dat$nwparam[[network]], class = c("epiox_netest", "netest"))
    fit$graph <- fit[["graph"]] %||% list(
      n = sum(dat$attr$entrTime <= 1), edges = matrix(0L, 0, 2), attributes = founders
    )
    dat <- open_layer(dat, network, fit, cbind(live$tail, live$head), ties)
  }
  stats <- lapply(x$stats[["nwstats"]][[s]], as.matrix)
  dat$stats$nwstats <- lapply(seq_len(last), function(at) {
    lapply(stats, function(rows) rows[at, , drop = FALSE])
  })
  dat
}

#' A saved layer's ties, all with an onset
#' @param layer List: an element of a result's `network`.
#' @param last Whole number: the result's last step.
#' @noRd
resumed_ties <- function(layer, last) {
  ties <- layer$edges
  ties$onset[is.na(ties$onset)] <- last
  ties
}
