# The layers of the network in `dat`. Nodes are numbered by unique id in all of them.
#
# An observed layer has `ties`: a data frame of tail, head, onset, terminus and perhaps weight.
# A drawn layer's ties are in the engine's run. It has its `fit`, the `model` made from that by
# `dynamic_model()`, and as `earlier` the ties that ended before the run was resumed.
# Either may have `object`, the network that a module last wrote to `dat$nw`.

#' Whether a layer's ties are in the engine
#' @param layer List.
#' @noRd
is_drawn_layer <- function(layer) !is.null(layer[["model"]])

#' Check the number of a layer
#' @param dat The state of a simulation.
#' @param network Any value.
#' @noRd
check_layer <- function(dat, network) {
  count <- length(.subset2(dat, "_layers"))
  if (count == 0) {
    stop_epiox("There is no network in {.arg dat}.")
  }
  if (is.numeric(network) && length(network) == 1 && network %in% seq_len(count)) {
    return(as.integer(network))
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
  replace(positions, ids[departed_rows(get_part(dat, "attr"), last_update(dat))], 0L)
}

#' The last step at which the layers learnt who had departed
#' @param dat The state of a simulation. One from the first release lists those as `_departed`.
#' @noRd
last_update <- function(dat) {
  .subset2(dat, "_updated") %||% if (is.null(.subset2(dat, "_departed"))) 0 else Inf
}

#' A graph's ties as spells; one with no times is always there
#' @param graph List from `observed_graph()`.
#' @noRd
graph_ties <- function(graph) {
  count <- nrow(graph$edges)
  ties <- list(
    tail = graph$edges[, 1], head = graph$edges[, 2], onset = graph$onset %||% rep(-Inf, count),
    terminus = graph$terminus %||% rep(Inf, count)
  )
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
  if (!is_drawn_layer(layer)) {
    is_tied <- is_tied_at(layer$ties, get_current_timestep(dat))
    ties <- if (all(is_tied)) layer$ties else take_rows(layer$ties, is_tied)
    edges <- cbind(ties$tail, ties$head)
    weights <- ties[["weight"]]
  } else {
    edges <- engine_value(rs_ties_edges(current_handle(dat), as.integer(network)))
  }
  positions <- node_positions(dat)
  if (identical(positions, seq_along(positions)) && max(edges, 0) <= length(positions)) {
    return(list(edges = edges, weights = weights))
  }
  edges <- matrix(positions[edges], ncol = 2)
  kept <- which(edges[, 1] > 0 & edges[, 2] > 0)
  list(edges = edges[kept, , drop = FALSE], weights = weights[kept])
}

#' Every spell that a layer has kept
#' @inheritParams check_layer
#' @noRd
layer_history <- function(dat, network) {
  layer <- get_layer(dat, network)
  if (!is_drawn_layer(layer)) {
    return(layer$ties)
  }
  ties <- quick_frame(engine_value(rs_ties_spells(current_handle(dat), as.integer(network))))
  if (is.null(layer$earlier)) ties else bind_frames(list(layer$earlier, ties))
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
  layer <- get_layer(dat, network)
  is_current <- function() isTRUE(layer$is_own) || identical(layer$stamp, layer_stamp(dat))
  if (!is.null(layer$object) && is_current()) {
    return(layer$object)
  }
  structure(as_network(current_graph(dat, network)), made_from = dat$attr)
}

#' What tells whether the network that a module wrote is out of date
#' @param dat The state of a simulation.
#' @noRd
layer_stamp <- function(dat) {
  run <- .subset2(dat, "_run")
  list(if (isTRUE(run$feedback)) run$changes else get_current_timestep(dat), node_positions(dat))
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
  layer$stamp <- if (is_object && !isTRUE(layer$is_own)) layer_stamp(x)
  set_layer(x, network, layer)
}

#' The spells of a network, with or without times, or of an edge list
#' @param nw A graph.
#' @noRd
observed_ties <- function(nw) {
  graph_ties(if (NROW(nw) == 0) list(edges = matrix(0L, 0, 2)) else observed_graph(nw))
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
  if (is_drawn_layer(layer)) {
    change_layer(dat, network, edges = cbind(ties$tail, ties$head))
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
