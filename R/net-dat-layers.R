# The layers of the network in `dat`. Nodes are numbered by unique id in all of them.
#
# An observed layer has `ties`: a data frame of tail, head, onset, terminus and perhaps weight.
# A drawn layer has:
# * `handle`, the network in the engine, and `model`, from `dynamic_model()`;
# * `fit`, with the coefficients that the engine now has;
# * `follows`: whether it sees arrivals, departures and changes of attributes;
# * `seen`: the attributes that it was last sent;
# * `earlier`: the ties from before `handle` was made.
# Either may have `object`, the network that a module last wrote to `dat$nw`.

#' Check the number of a layer
#' @param dat The state of a simulation.
#' @param network Any value.
#' @noRd
check_layer <- function(dat, network) {
  count <- length(.subset2(dat, "_layers"))
  if (count == 0) {
    stop_epiox("There is no network in {.arg dat}.")
  }
  check_count(check_number(network, 1, count), arg = "network")
}

#' One layer
#' @inheritParams check_layer
#' @noRd
get_layer <- function(dat, network) {
  .subset2(dat, "_layers")[[check_layer(dat, network)]]
}

#' Store one layer
#' @inheritParams check_layer
#' @param layer List.
#' @noRd
set_layer <- function(dat, network, layer) {
  layers <- .subset2(dat, "_layers") %||% list()
  layers[[network]] <- layer
  put(put(dat, "_layers", layers), "num.nw", length(layers))
}

#' The position of each unique id, which is 0 once the node has left the network
#' @param dat The state of a simulation.
#' @noRd
node_positions <- function(dat) {
  ids <- get_unique_ids(dat)
  positions <- integer(max(.subset2(dat, "_last_unique_id"), ids, 0))
  positions[ids] <- seq_along(ids)
  replace(positions, .subset2(dat, "_departed"), 0L)
}

#' Ties that are always there
#' @param graph List from `as_graph()`.
#' @noRd
lasting_ties <- function(graph) {
  count <- nrow(graph$edges)
  ties <- list(tail = graph$edges[, 1], head = graph$edges[, 2])
  ties[c("onset", "terminus")] <- list(rep(-Inf, count), rep(Inf, count))
  ties$weight <- graph$weights
  quick_frame(ties)
}

#' Which spells hold a time; one of no length holds its own instant
#' @param ties Data frame with `onset` and `terminus`.
#' @param at Number.
#' @noRd
is_tied_at <- function(ties, at) {
  ties$onset == at | (ties$onset < at & at < ties$terminus)
}

#' Some rows of a data frame, without row names
#' @param frame Data frame.
#' @param rows An index.
#' @noRd
take_rows <- function(frame, rows) {
  quick_frame(lapply(frame, `[`, rows))
}

#' A layer's present ties, by position
#' @inheritParams check_layer
#' @return List: `edges`, a matrix, and `weights`.
#' @noRd
present_ties <- function(dat, network) {
  layer <- get_layer(dat, network)
  weights <- NULL
  if (is.null(layer$handle)) {
    ties <- take_rows(layer$ties, is_tied_at(layer$ties, get_current_timestep(dat)))
    edges <- cbind(ties$tail, ties$head)
    weights <- ties[["weight"]]
  } else {
    edges <- engine_value(rs_ties_edges(layer$handle))
  }
  edges <- matrix(node_positions(dat)[edges], ncol = 2)
  kept <- which(edges[, 1] > 0 & edges[, 2] > 0)
  list(edges = edges[kept, , drop = FALSE], weights = weights[kept])
}

#' Hand a layer to the engine, which draws its first network
#' @inheritParams check_layer
#' @param fit A fit from `light_fit()`.
#' @param edges Matrix of unique ids, to have in place of the drawn ties; or `NULL`.
#' @param earlier Data frame: the history that led to `edges`.
#' @noRd
open_layer <- function(dat, network, fit, edges = NULL, earlier = NULL) {
  control <- dat$control
  monitor <- layer_monitors(control, rlang::names2(.subset2(dat, "_layers")))[[network]]
  if (is.null(edges)) {
    # The monitored terms may read attributes, such as the status, that the fit never saw.
    absent <- setdiff(names(dat$attr), c(names(fit$graph$attributes), core_attributes))
    fit$graph$attributes[absent] <- dat$attr[absent]
  }
  fit$newnetwork <- structure(fit$graph, class = "epiox_graph")
  sampler <- function(name) get_network_control(dat, network, name, TRUE)
  model <- dynamic_model(
    fit, monitor,
    static = sampler("set.control.ergm"), dynamic = sampler("set.control.tergm")
  )
  if (is.null(edges)) {
    model$columns <- node_columns(dat, model, seq_len(count_rows(dat)))
  }
  history <- isTRUE(control[["save.network"]]) && !isTRUE(control[["tergmLite"]])
  layer <- list(
    handle = engine_run(rs_ties_start, engine_dynamics(model), history, threads = 1L),
    model = model, fit = fit, follows = isTRUE(control[["resimulate.network"]]), earlier = earlier
  )
  if (!is.null(edges)) {
    changes <- c(node_changes(dat, model), list(present = node_positions(dat) > 0, edges = edges))
    engine_value(rs_ties_change(layer$handle, changes, 0L))
  }
  set_layer(dat, network, layer)
}

#' The values that a model's terms read, for some nodes
#' @param dat The state of a simulation.
#' @param model List from `dynamic_model()`.
#' @param rows Integers: the nodes' positions.
#' @noRd
node_columns <- function(dat, model, rows) {
  attributes <- lapply(get_attr_list(dat, as.character(model$reads)), `[`, rows)
  for (name in names(attributes)) {
    values <- attributes[[name]]
    bad <- which(is.na(values) | is.infinite(values))
    if (length(bad) > 0) {
      stop_epiox(c(
        "The attribute {.val {name}} is {values[bad[1]]} for the node at position {rows[bad[1]]}.",
        i = "The network's model reads it, so every node needs a value."
      ))
    }
  }
  if (length(attributes) > 0) column_values(model, attributes) else model$columns
}

#' The attributes of the nodes in the network, as the engine takes them
#' @inheritParams node_columns
#' @noRd
node_changes <- function(dat, model) {
  if (length(model$columns) == 0) {
    return(list())
  }
  check_nodes_can_change(model)
  positions <- node_positions(dat)
  ids <- which(positions[seq_len(dat$`_members` %||% length(positions))] > 0)
  columns <- node_columns(dat, model, positions[ids])
  for (name in names(columns)[!vapply(columns, function(x) all(is.finite(x)), NA)]) {
    stop_epiox("{.code {name}} in the network's model is not finite for every node.")
  }
  list(ids = ids, columns = columns[names(model$columns)])
}

#' Send a layer its nodes' attributes, if they have changed
#' @inheritParams check_layer
#' @noRd
send_attributes <- function(dat, network) {
  layer <- get_layer(dat, network)
  seen <- c(dat$attr[layer$model$reads], dat$`_members`)
  if (!layer$follows || identical(seen, layer$seen)) {
    return(dat)
  }
  engine_value(rs_ties_change(layer$handle, node_changes(dat, layer$model), 0L))
  layer$seen <- seen
  set_layer(dat, network, layer)
}

#' Let a drawn layer's ties form and dissolve for one step
#' @inheritParams check_layer
#' @param at Whole number.
#' @noRd
step_layer <- function(dat, network, at) {
  layer <- get_layer(dat, network)
  if (is.null(layer$handle)) {
    return(dat)
  }
  fit <- layer$fit
  wanted <- dat$nwparam[[network]]
  shift <- 0
  if (!is.null(fit[["coef.form"]])) {
    is_shift <- identical(wanted$coef.form[-1], fit$coef.form[-1]) &&
      identical(wanted$coef.diss, fit$coef.diss) &&
      all(is.finite(c(wanted$coef.form[1], fit$coef.form[1])))
    if (is_shift) {
      shift <- wanted$coef.form[[1]] - fit$coef.form[[1]]
    }
    fit[c("coef.form", "coef.diss")] <- wanted[c("coef.form", "coef.diss")]
    if (!is_shift && !identical(fit, layer$fit)) {
      edges <- engine_value(rs_ties_edges(layer$handle))
      dat <- open_layer(dat, network, fit, edges, layer_history(layer))
    }
  }
  dat <- send_attributes(dat, network)
  layer <- get_layer(dat, network)
  engine_run(rs_ties_step, layer$handle, shift, as.integer(at), threads = 1L)
  layer$fit <- fit
  layer$object <- NULL
  set_layer(dat, network, layer)
}

#' Every spell that a layer has kept
#' @param layer List.
#' @noRd
layer_history <- function(layer) {
  if (is.null(layer$handle)) {
    return(layer$ties)
  }
  ties <- quick_frame(engine_value(rs_ties_lifetimes(layer$handle)))
  earlier <- layer$earlier
  if (is.null(earlier)) {
    return(ties)
  }
  open <- take_rows(earlier, earlier$terminus == Inf)
  from <- match(tie_keys(ties$tail, ties$head), tie_keys(open$tail, open$head))
  inherited <- which(ties$onset == 0 & !is.na(from))
  ties$onset[inherited] <- open$onset[from[inherited]]
  bind_frames(list(take_rows(earlier, earlier$terminus < Inf), ties))
}

#' A layer's monitored statistics
#' @inheritParams check_layer
#' @noRd
layer_statistics <- function(dat, network) {
  layer <- get_layer(dat, network)
  if (!is.null(layer$handle)) {
    values <- engine_value(rs_ties_statistics(layer$handle))
    return(stats::setNames(values, layer$model$monitor_names))
  }
  monitor <- layer_monitors(dat$control, rlang::names2(.subset2(dat, "_layers")))[[network]]
  graph <- current_graph(dat, network)
  if (is.language(monitor)) graph_statistics(graph, monitor) else c(edges = nrow(graph$edges))
}

#' A layer as it is now, in the form of `as_graph()`
#' @inheritParams check_layer
#' @noRd
current_graph <- function(dat, network) {
  n <- count_rows(dat)
  attributes <- Filter(function(values) is.atomic(values) && length(values) == n, dat$attr)
  attributes[["active"]] <- NULL
  c(list(n = n, attributes = attributes), present_ties(dat, network))
}

#' A layer as a `network`, marked with the attributes that it was made from
#' @inheritParams check_layer
#' @noRd
current_network <- function(dat, network) {
  get_layer(dat, network)$object %||%
    structure(as_network(current_graph(dat, network)), made_from = dat$attr)
}

#' What `dat$nw` gives
#' @param dat The state of a simulation.
#' @noRd
current_networks <- function(dat) {
  networks <- lapply(seq_along(.subset2(dat, "_layers")), current_network, dat = dat)
  if (length(networks) == 1 && isTRUE(dat$control[["single.nw"]])) networks[[1]] else networks
}

#' Take what a module wrote to `dat$nw` or `dat$el`
#' @param dat The state of a simulation.
#' @param networks A network or an edge list, or a list of them.
#' @noRd
replace_networks <- function(dat, networks) {
  if (!rlang::is_bare_list(networks) && !is.null(networks)) {
    networks <- list(networks)
  }
  for (network in which(lengths(networks) > 0 | vapply(networks, is.matrix, NA))) {
    dat <- set_network(dat, network, networks[[network]])
  }
  dat
}

#' @rdname get_edgelist
#' @export
set_network <- function(x, network = 1, nw, ...) {
  warn_extras(...)
  layers <- .subset2(x, "_layers")
  layer <- if (check_count(network) <= length(layers)) layers[[network]]
  is_object <- inherits(nw, "network") && !inherits(nw, "networkLite")
  if (is.null(layer) || isTRUE(layer$is_own)) {
    if (!is_object || is.null(layer$object) || !identical(nw$mel, layer$object$mel)) {
      layer <- list(ties = observed_ties(nw), is_own = TRUE)
    }
  } else {
    ties <- observed_ties(nw)
    layer <- rewire_layer(x, network, take_rows(ties, is_tied_at(ties, get_current_timestep(x))))
    x <- take_vertex_attributes(x, nw, layer$model$reads)
  }
  layer$object <- if (is_object) nw
  set_layer(x, network, layer)
}

#' The spells of a network, with or without times, or of an edge list
#' @param nw A graph.
#' @noRd
observed_ties <- function(nw) {
  if (inherits(nw, "networkDynamic") && !network::is.directed(nw)) {
    return(take_rows(tie_spells(nw)[1:4], TRUE))
  }
  lasting_ties(if (NROW(nw) == 0) list(edges = matrix(0L, 0, 2)) else as_graph(nw))
}

#' A layer with other ties from this step on
#' @inheritParams check_layer
#' @param ties Data frame of ties by position.
#' @noRd
rewire_layer <- function(dat, network, ties) {
  layer <- get_layer(dat, network)
  now <- present_ties(dat, network)$edges
  if (setequal(tie_keys(ties$tail, ties$head), tie_keys(now[, 1], now[, 2]))) {
    return(layer)
  }
  at <- get_current_timestep(dat)
  ties[c("tail", "head")] <- lapply(ties[c("tail", "head")], get_unique_ids, dat = dat)
  if (!is.null(layer$handle)) {
    edges <- cbind(ties$tail, ties$head)
    engine_value(rs_ties_change(layer$handle, list(edges = edges), as.integer(at)))
    return(layer)
  }
  old <- layer$ties
  keys <- tie_keys(old$tail, old$head)
  is_there <- is_tied_at(old, at)
  is_cut <- is_there & !keys %in% tie_keys(ties$tail, ties$head)
  old$terminus[is_cut] <- at
  added <- take_rows(ties, !tie_keys(ties$tail, ties$head) %in% keys[is_there])
  added$onset <- rep(at, nrow(added))
  layer$ties <- bind_frames(list(take_rows(old, !is_cut | old$onset < at), added))
  if (!is.null(layer$ties[["weight"]])) {
    layer$ties$weight[is.na(layer$ties$weight)] <- 1
  }
  layer
}

#' Copy the attributes that a module changed on a network into `dat`
#' @param dat The state of a simulation.
#' @param nw A graph.
#' @param names Character: the attributes that the network's model reads.
#' @noRd
take_vertex_attributes <- function(dat, nw, names) {
  before <- attr(nw, "made_from")
  for (name in intersect(names, names(before))) {
    values <- network::get.vertex.attribute(nw, name)
    if (length(values) == count_rows(dat) && !anyNA(values) &&
      !isTRUE(all.equal(values, as.vector(before[[name]])))) {
      dat <- set_attr(dat, name, values)
    }
  }
  dat
}
