# Layers, on their way between `dat` and the engine's run.

#' Prepare the layers once for all simulations, drawing from R's generator as a plain run does
#' @param x What was given to `netsim()`. A custom initial module may take anything.
#' @param control List of settings.
#' @return List of `x`, its `layers` and their `models`; empty if `x` is not layers.
#' @noRd
prepare_layers <- function(x, control) {
  is_layer <- function(x) is_tie_model(x) || is_graph_like(x)
  is_standard <- identical(control$initialize.FUN, initialize.net)
  is_list <- rlang::is_bare_list(x) && length(x) > 0 && all(vapply(x, is_layer, NA))
  if (!is_layer(x) && !is_list) {
    return(list())
  }
  prepare <- function() {
    layers <- module_layers(x)
    monitors <- layer_monitors(control, rlang::names2(layers))
    models <- lapply(seq_along(layers), function(k) {
      # A formula may read attributes, such as the status, that come only with `dat`.
      monitor <- if (!is.language(monitors[[k]])) monitors[[k]]
      if (is_tie_model(layers[[k]])) light_model(layers[[k]], monitor, control, layers, k)
    })
    list(x = x, layers = layers, models = models)
  }
  if (is_standard) prepare() else tryCatch(prepare(), epiox_error = function(error) list())
}

#' `layer_model()` for a fit from `light_fit()`
#' @inheritParams layer_model
#' @param layers List, of which only the names are read.
#' @noRd
light_model <- function(fit, monitor, control, layers, layer) {
  fit$newnetwork <- structure(fit$graph, class = "epiox_graph")
  layer_model(fit, monitor, control, rlang::names2(layers), layer)
}

#' Hand a drawn layer to the engine
#' @inheritParams check_layer
#' @param fit A fit from `light_fit()`.
#' @param first Its first ties: `"drawn"`, `"inherited"` from the layer that it replaces, or
#'   `list(given = list(edges, onset))` by unique id.
#' @param earlier Data frame: the ties that have ended before.
#' @noRd
open_layer <- function(dat, network, fit, first = "drawn", earlier = NULL) {
  prepared <- get_layer(dat, network)$prepared
  if (!identical(first, "inherited")) {
    dat <- set_layer(dat, network, list(fit = fit, ties = get_layer(dat, network)$ties))
    dat <- run_phases(dat, get_current_timestep(dat))
  }
  run <- .subset2(dat, "_run")
  layers <- .subset2(dat, "_layers")
  monitor <- layer_monitors(dat$control, rlang::names2(layers))[[network]]
  is_drawn <- identical(first, "drawn")
  if (is_drawn) {
    absent <- setdiff(names(dat$attr), c(names(fit$graph$attributes), core_attributes))
    fit$graph$attributes[absent] <- dat$attr[absent]
  }
  model <- prepared
  if (is.null(model) || is.language(monitor)) {
    model <- light_model(fit, monitor, dat$control, layers, network)
    model$edges <- prepared$edges %||% model$edges
    model$relaxation <- prepared$relaxation %||% model$relaxation
  }
  if ("status" %in% names(model$levels)) {
    model$levels$status <- union(model$levels$status, run$plan$states)
  }
  if (is_drawn) {
    model$columns <- node_columns(dat, model, seq_len(count_rows(dat)))
  } else {
    mark_edited(run)
  }
  follows <- run$feedback && !run$is_edited && (run$plan$vital || "status" %in% model$reads)
  described <- function(follows) engine_layer(model, TRUE, follows, run$spec$coded, run$plan$states)
  layer <- tryCatch(described(follows), epiox_error = function(error) {
    mark_edited(run)
    described(FALSE)
  })
  run_value(run, rs_ties_open(run$handle, as.integer(network), layer, first, run$engine))
  run$coefs[[network]] <- unclass(fit)[intersect(c("coef.form", "coef.diss"), names(fit))]
  run$monitors[network] <- list(model$monitor_names)
  run$values[network] <- run$ties[network] <- list(NULL)
  run$reads <- union(run$reads, model$reads)
  dat <- set_layer(dat, network, list(model = model, fit = fit, earlier = earlier))
  if (!is_drawn) send_attributes(dat, network)
  dat
}

#' Send the engine the observed ties and the coefficients that have changed
#' @param dat The state of a simulation.
#' @param run Environment: `dat$_run`.
#' @noRd
send_layers <- function(dat, run) {
  layers <- .subset2(dat, "_layers")
  for (k in seq_along(layers)) {
    layer <- layers[[k]]
    if (is_drawn_layer(layer)) {
      dat <- send_coefficients(dat, run, k)
      next
    }
    run$monitors[[k]] <- "edges"
    if (is.null(layer[["fit"]]) && !identical(layer$ties, run$ties[k][[1]])) {
      # A module's own network may run ahead of its people.
      is_whole <- max(layer$ties$tail, layer$ties$head, 0) <= run$nodes
      ties <- layer$ties
      if (!is_whole) ties <- take_rows(ties, pmax(ties$tail, ties$head) <= run$nodes)
      graph <- list(
        n = run$nodes, edges = cbind(ties$tail, ties$head), weights = ties[["weight"]],
        onset = ties$onset, terminus = ties$terminus
      )
      run_value(run, rs_ties_open(run$handle, k, engine_layer(graph, FALSE), "drawn", run$engine))
      run$ties[k] <- list(if (is_whole) layer$ties)
    }
  }
  dat
}

#' Make a drawn layer follow `dat$nwparam`
#' @inheritParams send_layers
#' @inheritParams check_layer
#' @noRd
send_coefficients <- function(dat, run, network) {
  has <- run$coefs[[network]]
  wanted <- .subset2(dat, "nwparam")[[network]][names(has)]
  if (length(has) == 0 || identical(wanted, has)) {
    return(dat)
  }
  is_shift <- identical(wanted$coef.form[-1], has$coef.form[-1]) &&
    identical(wanted$coef.diss, has$coef.diss) &&
    all(is.finite(c(wanted$coef.form[1], has$coef.form[1])))
  if (is_shift) {
    change_layer(dat, network, shift = wanted$coef.form[[1]] - has$coef.form[[1]])
    run$coefs[[network]] <- wanted
    return(dat)
  }
  layer <- get_layer(dat, network)
  open_layer(dat, network, with_fields(layer$fit, wanted), "inherited", layer$earlier)
}

#' Change a drawn layer in the engine
#' @inheritParams check_layer
#' @param ... Any of `shift`, `edges`, and `ids` with their `columns`.
#' @noRd
change_layer <- function(dat, network, ...) {
  engine_value(rs_ties_change(.subset2(dat, "_run")$handle, as.integer(network), list(...)))
}

#' The engine's run, with its layers at the step of `dat`
#' @inheritParams check_layer
#' @noRd
current_handle <- function(dat) {
  run <- .subset2(dat, "_run")
  if (rs_run_is_open(run$handle) && run$step < get_current_timestep(dat)) {
    note_feedback(run, dat)
    step_engine(run, get_current_timestep(dat))
  }
  run$handle
}

#' Whether the engine holds a layer's present ties
#' @inheritParams check_layer
#' @noRd
is_in_engine <- function(dat, network) {
  layer <- get_layer(dat, network)
  run <- .subset2(dat, "_run")
  is_drawn_layer(layer) || (
    rs_run_is_open(run$handle) && run$step <= (get_current_timestep(dat) %||% 0) &&
      identical(layer$ties, run$ties[network][[1]])
  )
}

#' The values that a model's terms read, for some nodes
#' @inheritParams check_layer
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

#' Send a drawn layer its nodes' attributes, if they have changed
#' @inheritParams check_layer
#' @noRd
send_attributes <- function(dat, network) {
  model <- get_layer(dat, network)[["model"]]
  run <- .subset2(dat, "_run")
  seen <- c(get_part(dat, "attr")[model$reads], .subset2(dat, "_members"))
  if (length(model$columns) == 0 || identical(seen, run$values[network][[1]])) {
    return()
  }
  check_nodes_can_change(model)
  positions <- node_positions(dat)
  ids <- which(positions[seq_len(.subset2(dat, "_members") %||% length(positions))] > 0)
  columns <- node_columns(dat, model, positions[ids])
  for (name in names(columns)[!vapply(columns, function(x) all(is.finite(x)), NA)]) {
    stop_epiox("{.code {name}} in the network's model is not finite for every node.")
  }
  change_layer(dat, network, ids = ids, columns = columns[names(model$columns)])
  run$values[[network]] <- seen
}
