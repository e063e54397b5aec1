# What an epidemic runs on: fitted models of ties, observed graphs, or several of them.

#' Whether ties are drawn from a model, rather than observed
#' @param x Any value.
#' @noRd
is_tie_model <- function(x) {
  inherits(x, c("netest", "ergm"))
}

#' The layers of `netsim()`'s `x`
#'
#' @param x A fit, a graph, or a list of them.
#' @return A list, named if `x` is. Each element is a fit, or a graph from `as_graph()`. The graphs
#'   number their nodes alike.
#' @noRd
network_layers <- function(x) {
  is_one <- function(x) is_tie_model(x) || is_graph_like(x)
  layers <- if (is.list(x) && !is_one(x) && length(x) > 0) unclass(x) else list(x)
  for (layer in layers) {
    if (!is_one(layer)) {
      wanted <- "a fit from `netest()` or `ergm()`, a graph, an edge list, or a list of them"
      refuse_argument(layer, wanted, "x")
    }
  }
  is_fixed <- !vapply(layers, is_tie_model, NA)
  is_open <- vapply(layers, function(x) length(dim(x)) == 2 && !is_adjacency(x), NA)
  layers[is_fixed] <- lapply(layers[is_fixed], observed_graph)
  for (graph in layers[is_fixed]) {
    bad <- which(!is.finite(graph$weights) | graph$weights < 0)
    if (length(bad) > 0) {
      stop_epiox(
        "The weight of tie {graph$edges[bad[1], 1]}-{graph$edges[bad[1], 2]} is
         {graph$weights[bad[1]]}. Weights must be finite, and not negative."
      )
    }
  }
  if (length(layers) > 1 && any(is_fixed)) {
    sizes <- vapply(layers[!is_fixed], function(fit) dynamic_model(fit, monitor = NULL)$n, 0)
    layers[is_fixed] <- align_graphs(layers[is_fixed], is_open[is_fixed], max(sizes, 0))
  }
  layers
}

#' A graph as `as_graph()` gives it, with `onset` and `terminus` for each tie if they have times
#' @param x A graph, which may be a `networkDynamic`.
#' @noRd
observed_graph <- function(x) {
  if (!inherits(x, "networkDynamic") || network::is.directed(x)) {
    return(as_graph(x))
  }
  spells <- tie_spells(x)
  attributes <- network_attributes(x)
  weights <- lapply(x$mel[spells$edge.id], function(tie) tie$atl[["weight"]])
  list(
    n = network::network.size(x), edges = cbind(spells$tail, spells$head),
    attributes = attributes[!grepl("^(.*[.])?active$", names(attributes))],
    weights = if (all(vapply(weights, rlang::is_bare_numeric, NA, n = 1))) unlist(weights),
    onset = spells$onset, terminus = spells$terminus
  )
}

#' Put graphs on one set of nodes: by name if all have names, and otherwise by number
#'
#' @param graphs List of graphs from `as_graph()`.
#' @param is_open Logical: which came as edge lists, and so leave out their isolates?
#' @param n Whole number: the fewest nodes.
#' @noRd
align_graphs <- function(graphs, is_open, n) {
  labels <- lapply(graphs, function(graph) {
    if (is.character(graph$labels)) graph$labels else graph$attributes[["name"]]
  })
  everyone <- unique(unlist(labels[order(is_open)]))
  by_name <- all(lengths(labels) > 0) && !any(vapply(labels, anyDuplicated, 0) > 0)
  n <- max(n, if (by_name) length(everyone), vapply(graphs, `[[`, 0, "n"))
  place <- function(graph, own, is_open) {
    ids <- if (by_name) match(own, everyone) else seq_len(graph$n)
    if (identical(ids, seq_len(n)) || !(by_name || is_open)) {
      return(graph)
    }
    ends <- matrix(ids[graph$edges], ncol = 2)
    graph$edges <- cbind(pmin(ends[, 1], ends[, 2]), pmax(ends[, 1], ends[, 2]))
    graph$attributes <- lapply(graph$attributes, `[`, match(seq_len(n), ids))
    graph$attributes[["name"]] <- if (by_name) everyone[seq_len(n)]
    graph$labels <- NULL
    graph$n <- n
    graph
  }
  Map(place, graphs, labels, is_open)
}

#' The nodes that all layers share
#' @param sources List of graphs and of lists from `dynamic_model()`.
#' @return A list: `n`, and `attributes`. Of two with one name, the earlier layer's is kept.
#' @noRd
node_table <- function(sources) {
  sizes <- vapply(sources, `[[`, 0, "n")
  if (any(sizes != sizes[1])) {
    stop_epiox("Every layer of {.arg x} must have the same nodes, but they have {sizes}.")
  }
  attributes <- list()
  for (source in rev(sources)) {
    attributes[names(source$attributes)] <- source$attributes
  }
  list(n = sizes[[1]], attributes = attributes)
}

#' A setting for each layer, whether or not it was given by `multilayer()`
#' @inheritParams match_layers
#' @noRd
layer_settings <- function(value, layer_names, name) {
  if (inherits(value, "multilayer")) {
    return(match_layers(value, layer_names, name))
  }
  rep(list(value), length(layer_names))
}

#' Each layer's `nwstats.formula`, or `NULL` if no statistics are kept
#' @param control List from `control.net()`.
#' @param layer_names Character: one for each layer.
#' @noRd
layer_monitors <- function(control, layer_names) {
  formula <- if (isTRUE(control[["save.nwstats"]])) control[["nwstats.formula"]]
  monitors <- layer_settings(formula, layer_names, "nwstats.formula")
  for (monitor in monitors) {
    if (!is.null(monitor) && !identical(monitor, "formation") && !inherits(monitor, "formula")) {
      refuse_argument(monitor, "a formula or \"formation\"", "nwstats.formula")
    }
  }
  monitors
}

#' `dynamic_model()` for one layer, with the effort that the settings ask of its samplers
#' @param fit A result of `netest()` or `ergm()`.
#' @param monitor An element of `layer_monitors()`.
#' @inheritParams layer_monitors
#' @param layer Whole number.
#' @noRd
layer_model <- function(fit, monitor, control, layer_names, layer) {
  effort <- function(name) layer_settings(control[[name]], layer_names, name)[[layer]]
  dynamic_model(
    fit, monitor,
    static = effort("set.control.ergm"), dynamic = effort("set.control.tergm")
  )
}

#' The classes that parameters, initial counts and outputs divide the nodes into
#'
#' @param nodes List from `node_table()`.
#' @param used Character: the attributes that values are split by.
#' @param rules Named list: `attr.rules`.
#' @noRd
node_classes <- function(nodes, used, rules) {
  group <- nodes$attributes[["group"]]
  groups <- if (setequal(group, 1:2)) 2 else 1
  levels_of <- function(name) {
    values <- nodes$attributes[[name]]
    if (is.null(values)) {
      known <- names(nodes$attributes)
      stop_epiox(c("The network has no attribute {.field {name}}.", suggest_name(name, known)))
    }
    if (anyNA(values)) {
      stop_epiox("The attribute {.field {name}} is missing for node {which(is.na(values))[1]}.")
    }
    constant <- if (name != "group" || groups == 1) constant_rule(rules[[name]], name)
    sort(unique(c(as.vector(values), constant)), method = "radix")
  }
  used <- union(if (groups == 2) "group", used)
  new_classes(sapply(used, levels_of, simplify = FALSE), groups)
}

#' The value that an element of `attr.rules` gives every newcomer, or `NULL` if it copies one
#' @param rule Any value.
#' @param name String: the attribute.
#' @noRd
constant_rule <- function(rule, name) {
  if (!is.null(rule) && (!is.atomic(rule) || length(rule) != 1 || is.na(rule))) {
    refuse_argument(rule, "\"current\", \"t1\" or one value", paste0("attr.rules$", name))
  }
  if (!isTRUE(rule %in% c("current", "t1"))) as.vector(rule)
}

#' Every attribute as levels and codes, with the rule by which newcomers get it
#' @inheritParams node_classes
#' @param classes List from `node_classes()`.
#' @noRd
coded_attributes <- function(nodes, classes, rules) {
  for (name in setdiff(names(rules), c(names(nodes$attributes), "status"))) {
    stop_epiox(c(
      "{.arg attr.rules} names {.field {name}}, which is not an attribute of the network.",
      suggest_name(name, names(nodes$attributes))
    ))
  }
  if (!identical(rules[["status"]] %||% "s", "s")) {
    stop_epiox(
      "In the built-in types newcomers are susceptible: {.code attr.rules$status} must be {.val s}."
    )
  }
  code <- function(name) {
    values <- as.vector(nodes$attributes[[name]])
    is_group <- name == "group" && classes$groups == 2
    constant <- if (!is_group) constant_rule(rules[[name]], name)
    levels <- classes$levels[[name]] %||% unique(c(values, constant))
    rule <- if (is.null(constant)) rules[[name]] %||% "current" else "constant"
    if (rule == "constant") {
      rule <- list(constant = match(constant, levels) - 1L)
    }
    list(
      levels = levels, codes = match(values, levels, 1L) - 1L,
      rule = if (is_group) "group" else rule,
      stride = if (name %in% names(classes$levels)) classes$strides[[name]] else 0
    )
  }
  sapply(setdiff(names(nodes$attributes), c("status", "name")), code, simplify = FALSE)
}

#' How each value that a model's terms read follows from one attribute or from the state
#'
#' @param model List from `dynamic_model()`.
#' @param coded List from `coded_attributes()`; empty if nobody arrives.
#' @param states Character.
#' @noRd
column_sources <- function(model, coded, states) {
  check_nodes_can_change(model)
  levels <- c(lapply(coded, `[[`, "levels"), list(status = states))
  by_level <- function(name) {
    others <- lapply(model$attributes[model$reads], function(x) rep(x[1], length(levels[[name]])))
    others[[name]] <- levels[[name]]
    column_values(model, others)
  }
  tables <- sapply(intersect(model$reads, names(levels)), by_level, simplify = FALSE)
  source_of <- function(column) {
    varies <- vapply(tables, function(table) length(unique(table[[column]])) > 1, NA)
    name <- names(tables)[varies]
    if (length(name) == 0) {
      # Never read, unless someone arrives, and then the same for all.
      values <- rep(model$columns[[column]][1], length(coded[1][[1]]$levels))
      return(list(values = values, source = list(attribute = 0)))
    }
    codes <- match(as.vector(model$attributes[[name[1]]]), levels[[name[1]]])
    values <- tables[[name[1]]][[column]]
    if (length(name) > 1 || !isTRUE(all.equal(values[codes], as.vector(model$columns[[column]])))) {
      stop_epiox(c(
        "The term on {.code {column}} cannot follow arrivals or changes of state yet.",
        i = "Store it as one vertex attribute, and name that in the formula."
      ))
    }
    source <- if (name == "status") name else list(attribute = match(name, names(coded)) - 1)
    list(values = values, source = source)
  }
  lapply(names(model$columns), source_of)
}

#' A layer as the engine reads it
#' @param source A graph, or a list from `dynamic_model()`.
#' @param is_drawn Logical: is it the second?
#' @param follows Logical: must the engine keep up the values that its terms read?
#' @inheritParams column_sources
#' @noRd
engine_layer <- function(source, is_drawn, follows = FALSE, coded = NULL, states = NULL) {
  if (!is_drawn) {
    graph <- list(n = source$n, edges = source$edges, weights = source$weights)
    if (all(source$onset == -Inf, source$terminus == Inf)) {
      return(list(fixed = graph))
    }
    return(list(timed = c(graph, source[c("onset", "terminus")])))
  }
  if ("status" %in% names(source$levels)) {
    source$levels$status <- union(source$levels$status, states)
  }
  columns <- if (follows) column_sources(source, coded, states)
  list(changing = list(model = engine_dynamics(source), columns = columns))
}
