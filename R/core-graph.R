# A graph is a list: n, edges (an integer matrix, lower node first), attributes, weights,
# and, from a `network`, the nodes' labels and any `pair_values`, its attributes that are matrices.

# A `network` object costs several lists for each node and tie, too much beyond this size.
most_network_nodes <- 1e5

#' Whether `as_graph()` would try to read a value
#' @param x Any value.
#' @noRd
is_graph_like <- function(x) {
  inherits(x, c("network", "networkLite", "igraph", "epiox_graph", "data.frame")) || is.matrix(x)
}

#' A network in any accepted form, as a graph
#' @param x A network, networkLite, igraph, epiox_graph, edge list or adjacency matrix.
#' @param n Whole number or NULL: the nodes of an edge list, if more than it mentions.
#' @noRd
as_graph <- function(x, n = NULL) {
  if (inherits(x, "epiox_graph") || (is.list(x) && !is.object(x) && is.matrix(x[["edges"]]))) {
    unclass(x)
  } else if (inherits(x, "igraph")) {
    graph_from_igraph(x)
  } else if (inherits(x, c("network", "networkLite"))) {
    graph_from_network(x)
  } else if (is_adjacency(x)) {
    graph_from_adjacency(x)
  } else if (is_graph_like(x) && ncol(x) >= 2) {
    graph_from_edge_list(x, n %||% attr(x, "n", exact = TRUE))
  } else {
    stop_epiox(c(
      "Expected a network, not {describe_value(x)}.",
      i = "Give a {.cls network} or {.cls igraph} object, an edge list or an adjacency matrix."
    ))
  }
}

#' Check the ties and make a graph
#' @param n Whole number.
#' @param tails,heads Numeric: the ends of each tie.
#' @param attributes Named list of vectors of length `n`.
#' @param weights Numeric or NULL.
#' @noRd
new_graph <- function(n, tails = integer(), heads = integer(), attributes = list(),
                      weights = NULL) {
  check_tie_ends(tails, n)
  check_tie_ends(heads, n)
  tails <- as.integer(tails)
  heads <- as.integer(heads)
  if (any(tails == heads)) {
    stop_epiox("Node {tails[tails == heads][1]} is tied to itself. Remove the loops.")
  }
  lower <- pmin.int(tails, heads)
  upper <- pmax.int(tails, heads)
  edges <- c(lower, upper)
  dim(edges) <- c(length(lower), 2)
  if (engine_value(rs_net_repeats(lower, upper))) {
    again <- anyDuplicated(group_ids(list(lower, upper))) # nolint: object_usage_linter.
    stop_epiox(c(
      "The tie between nodes {edges[again, 1]} and {edges[again, 2]} is listed more than once.",
      i = "Ties are undirected. List each pair once."
    ))
  }
  if (!is.null(weights) && !is.numeric(weights)) {
    stop_epiox("Tie weights must be numbers, not {describe_value(weights)}.")
  }
  weights <- if (!is.null(weights)) as.double(weights)
  list(n = as.integer(n), edges = edges, attributes = attributes, weights = weights)
}

#' @param ends Numeric: one end of each tie.
#' @inheritParams new_graph
#' @noRd
check_tie_ends <- function(ends, n) {
  is_whole <- !anyNA(ends) && (is.integer(ends) || all(ends == trunc(ends)))
  if (!is_whole || min(ends, 1) < 1 || max(ends, n) > n) {
    stop_epiox(
      "A tie names the node {ends[is.na(ends) | ends < 1 | ends > n | ends != trunc(ends)][1]}, but
       nodes are numbered from 1 to {n}."
    )
  }
}

#' @noRd
refuse_directed <- function() {
  stop_epiox(c(
    "The network is directed, and only undirected networks are supported.",
    i = "Make it with {.code directed = FALSE}."
  ), "unsupported")
}

#' @param x A network or networkLite.
#' @noRd
graph_from_network <- function(x) {
  x <- unclass(x)
  if (isTRUE(x$gal$directed)) refuse_directed()
  if (isTRUE(x$gal$bipartite > 0) || isTRUE(x$gal$hyper)) {
    stop_epiox(c(
      "Bipartite networks and hypergraphs are not supported.",
      i = "For two groups, set a vertex attribute {.field group} and use {.code nodematch}."
    ), "unsupported")
  }
  ties <- x$el
  if (is.null(ties)) {
    edges <- x$mel[lengths(x$mel) > 0]
    values <- lapply(edges, `[[`, "atl")
    field <- function(from, name) unlist(lapply(from, `[[`, name))
    ties <- list(
      .tail = field(edges, "outl"), .head = field(edges, "inl"),
      na = field(values, "na"), weight = field(values, "weight")
    )
  }
  if (any(ties[["na"]], na.rm = TRUE)) {
    stop_epiox("The network has ties marked as missing, which are not supported.", "unsupported")
  }
  if (!length(ties[["weight"]]) %in% c(0, length(ties$.tail))) {
    stop_epiox("Only some ties have a {.field weight}. Give one to all, or to none.")
  }
  graph <- new_graph(
    x$gal$n, as.integer(ties$.tail), as.integer(ties$.head), network_attributes(x), ties[["weight"]]
  )
  labels <- unlist(lapply(x$val, `[[`, "vertex.names"))
  if (length(labels) == graph$n) graph$labels <- labels
  is_by_pair <- vapply(x$gal, function(value) is.matrix(value) || inherits(value, "network"), NA)
  if (any(is_by_pair)) graph$pair_values <- x$gal[is_by_pair]
  graph
}

#' The vertex attributes, less those that the network package adds to every node
#' @param x A network, networkLite or graph.
#' @noRd
network_attributes <- function(x) {
  x <- unclass(x)
  if (!is.null(x[["edges"]])) {
    return(x$attributes)
  }
  added <- c("na", "vertex.names")
  if (!is.null(x[["attr"]])) {
    return(as.list(x$attr)[setdiff(names(x$attr), added)])
  }
  cells <- unlist(unname(x$val), recursive = FALSE)
  owners <- rep.int(seq_along(x$val), lengths(x$val))
  read <- function(name) {
    own <- which(names(cells) == name)
    values <- replace(vector("list", length(x$val)), owners[own], cells[own])
    values[lengths(values) == 0] <- NA
    if (all(lengths(values) == 1)) unlist(values, use.names = FALSE) else values
  }
  sapply(setdiff(names(cells), added), read, simplify = FALSE)
}

#' @param x An igraph.
#' @noRd
graph_from_igraph <- function(x) {
  rlang::check_installed("igraph", "to read an igraph object.")
  if (igraph::is_directed(x)) refuse_directed()
  ends <- igraph::as_edgelist(x, names = FALSE)
  new_graph(
    igraph::vcount(x), ends[, 1], ends[, 2], igraph::vertex_attr(x), igraph::edge_attr(x, "weight")
  )
}

#' A square matrix is an edge list only if it is small and has no zero
#' @param x Any value.
#' @noRd
is_adjacency <- function(x) {
  is.matrix(x) && nrow(x) == ncol(x) && !is.character(x) && (ncol(x) > 3 || isTRUE(x[1] == 0))
}

#' @param x Square matrix.
#' @noRd
graph_from_adjacency <- function(x) {
  if (anyNA(x)) stop_epiox("The adjacency matrix has missing values.")
  if (any(x != t(x))) refuse_directed()
  tied <- which(x != 0 & upper.tri(x, diag = TRUE), arr.ind = TRUE)
  new_graph(nrow(x), tied[, 1], tied[, 2], weights = if (any(x[tied] != 1)) x[tied])
}

#' @param x Matrix or data frame: the two ends, and perhaps a weight.
#' @inheritParams as_graph
#' @noRd
graph_from_edge_list <- function(x, n) {
  if (isTRUE(attr(x, "directed"))) refuse_directed()
  x <- if (is.matrix(x) && ncol(x) == 2) list(x[, 1], x[, 2]) else as.data.frame(x)
  weights <- x[["weight"]] %||% if (length(x) == 3) utils::type.convert(x[[3]], as.is = TRUE)
  ends <- lapply(x[1:2], function(end) if (is.factor(end)) as.character(end) else end)
  if (anyNA(ends, recursive = TRUE)) stop_epiox("The edge list has a tie with a missing end.")
  if (is.numeric(ends[[1]]) && is.numeric(ends[[2]])) {
    n <- check_count(n %||% ceiling(max(ends[[1]], ends[[2]], 1)), arg = "n")
    return(new_graph(n, ends[[1]], ends[[2]], weights = weights))
  }
  labels <- sort(unique(unlist(ends, use.names = FALSE)), method = "radix")
  n <- check_count(n %||% length(labels), min = length(labels), arg = "n")
  numbers <- lapply(ends, match, labels)
  new_graph(n, numbers[[1]], numbers[[2]], list(name = labels[seq_len(n)]), weights)
}

#' A graph as a `network` object, or as an `epiox_graph` if it is too large for one
#'
#' The lists are laid out here because `add.edges()` takes many times as long.
#' @param graph A graph.
#' @param most Number: the most nodes for a `network`.
#' @noRd
as_network <- function(graph, most = most_network_nodes) {
  if (graph$n > most) {
    return(structure(graph, class = "epiox_graph"))
  }
  nodes <- seq_len(graph$n)
  by_node <- function(ends) split_into(seq_along(ends), ends, graph$n)
  tails <- graph$edges[, 1]
  heads <- graph$edges[, 2]
  values <- if (is.null(graph$weights)) {
    rep(list(list(na = FALSE)), length(tails))
  } else {
    list_rows(list(weight = graph$weights, na = logical(length(tails))))
  }
  added <- list(na = logical(graph$n), vertex.names = graph$labels %||% nodes)
  plain <- lapply(graph$attributes, function(x) if (is.factor(x)) as.character(x) else x)
  structure(
    list(
      mel = list_rows(list(inl = heads, outl = tails, atl = values)),
      gal = c(list(
        n = graph$n, mnext = length(tails) + 1L, directed = FALSE, hyper = FALSE, loops = FALSE,
        multiple = FALSE, bipartite = FALSE
      ), graph[["pair_values"]]),
      val = list_rows(c(added, plain)), iel = by_node(heads), oel = by_node(tails)
    ),
    class = "network"
  )
}

#' A named list for each row, several times sooner than `Map(list, ...)` gives them
#' @param columns Named list of vectors or lists, all of one length.
#' @noRd
list_rows <- function(columns) {
  count <- length(columns[[1]])
  cells <- do.call(rbind, unname(lapply(columns, as.list)))
  attributes(cells) <- list(names = rep.int(names(columns), count))
  split_into(cells, rep(seq_len(count), each = length(columns)), count)
}

#' @param x Vector or list.
#' @param groups Integer: each element's group, from 1.
#' @param count Whole number: the groups, some of which may be empty.
#' @noRd
split_into <- function(x, groups, count) {
  unname(split(x, structure(groups, levels = character(count), class = "factor")))
}

#' The same nodes with other ties
#' @param graph A graph.
#' @param edges Integer matrix.
#' @noRd
with_edges <- function(graph, edges) {
  graph[c("edges", "weights")] <- list(edges, NULL)
  graph
}
