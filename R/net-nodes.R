#' Make a network and set its nodes' attributes
#'
#' `network_initialize()` makes an undirected network with no ties.
#'
#' A [network::network()] object keeps several lists for each node and each tie. Beyond 100,000
#' nodes epiox therefore gives an `epiox_graph` instead, which keeps one edge list and one vector
#' for each attribute. It works in every function of epiox, and with `network.size()`,
#' `network.edgecount()`, `%v%`, `get.vertex.attribute()`, `set.vertex.attribute()`,
#' `list.vertex.attributes()` and `as.edgelist()`. `as.network()` converts it.
#'
#' @param n Whole number: the number of nodes.
#' @param x A `network` or `epiox_graph`. `get_degree()` also takes an igraph, an edge list, or a
#'   module's `dat`.
#' @param attrname String: the attribute's name.
#' @param value Vector: one value for each node of `v`, or fewer that repeat evenly.
#' @param v Whole numbers: the nodes to set, by default all.
#' @return `network_initialize()` and `set_vertex_attribute()` give a network.
#'   `get_vertex_attribute()` and `get_degree()` give one value for each node.
#' @examples
#' nw <- network_initialize(100)
#' nw <- set_vertex_attribute(nw, "risk", rep(0:1, each = 50))
#' table(get_vertex_attribute(nw, "risk"))
#' table(get_degree(simulate(nw ~ edges, coef = -4)))
#' @family networks
#' @aliases epiox_graph
#' @export
network_initialize <- function(n) {
  as_network(new_graph(check_count(n)))
}

#' @rdname network_initialize
#' @export
set_vertex_attribute <- function(x, attrname, value, v = NULL) {
  check_network(x)
  if (!rlang::is_string(attrname) || !nzchar(attrname)) refuse_argument(attrname, "one name")
  n <- network::network.size(x)
  v <- v %||% seq_len(n)
  if (!is.numeric(v) || anyNA(v) || any(v < 1 | v > n | v != round(v))) {
    refuse_argument(v, paste("node numbers from 1 to", n))
  }
  if (length(v) > 0 && (length(value) == 0 || length(v) %% length(value) != 0)) {
    stop_epiox("{.field {attrname}} has {length(value)} value{?s} for {length(v)} node{?s}.")
  }
  value <- rep_len(if (is.factor(value)) as.character(value) else value, length(v))
  if (inherits(x, "epiox_graph")) {
    values <- x$attributes[[attrname]] %||% rep(NA, n)
    x$attributes[[attrname]] <- if (identical(v, seq_len(n))) value else replace(values, v, value)
  } else {
    network::set.vertex.attribute(x, attrname, value, v)
  }
  x
}

#' @rdname network_initialize
#' @export
get_vertex_attribute <- function(x, attrname) {
  check_network(x)
  if (!rlang::is_string(attrname)) refuse_argument(attrname, "one name")
  network::get.vertex.attribute(x, attrname, na.omit = FALSE, null.na = TRUE, unlist = TRUE)
}

#' @rdname network_initialize
#' @export
get_degree <- function(x) {
  if (is.list(x) && !is_graph_like(x)) {
    x <- get_edgelist(x, network = 1)
  }
  n <- attr(x, "n", exact = TRUE)
  if (is.matrix(x) && ncol(x) == 2 && !is.null(n)) {
    return(tabulate(x, n))
  }
  graph <- as_graph(x)
  tabulate(graph$edges, graph$n)
}

#' @param x Any value.
#' @noRd
check_network <- function(x) {
  if (!inherits(x, c("network", "epiox_graph"))) {
    refuse_argument(x, "a network, such as one from network_initialize()", "x")
  }
}

#' @export
print.epiox_graph <- function(x, ...) {
  warn_extras(...)
  count <- function(value) format(value, big.mark = ",")
  cat("An undirected network of", count(x$n), "nodes and", count(nrow(x$edges)), "ties\n")
  if (length(x$attributes) > 0) cat("Vertex attributes:", toString(names(x$attributes)), "\n")
  invisible(x)
}

#' @export
network.size.epiox_graph <- function(x, ...) {
  warn_extras(...)
  x$n
}

#' @export
network.edgecount.epiox_graph <- function(x, ...) {
  warn_extras(...)
  nrow(x$edges)
}

#' @export
list.vertex.attributes.epiox_graph <- function(x, ...) {
  warn_extras(...)
  sort(as.character(names(x$attributes)))
}

#' @export
get.vertex.attribute.epiox_graph <- function(x, attrname, ..., na.omit = FALSE, null.na = TRUE,
                                             unlist = TRUE) {
  warn_extras(...)
  # `na.omit` leaves out nodes that are marked as missing, and a graph has none.
  check_flag(na.omit)
  values <- x$attributes[[attrname]] %||% if (check_flag(null.na)) rep(NA, x$n)
  if (check_flag(unlist)) values else as.list(values)
}

# Like the network package's method, this changes the caller's variable.
#' @export
set.vertex.attribute.epiox_graph <- function(x, attrname, value, v = NULL, ...) {
  warn_extras(...)
  variable <- substitute(x)
  x <- set_vertex_attribute(x, attrname, value, v)
  if (is.name(variable)) assign(as.character(variable), x, envir = parent.frame())
  invisible(x)
}

#' @export
as.edgelist.epiox_graph <- function(x, ...) {
  warn_extras(...)
  structure(
    x$edges,
    n = x$n, directed = FALSE, bipartite = FALSE, loops = FALSE,
    class = c("matrix_edgelist", "edgelist", "matrix", "array")
  )
}

#' @export
as.network.epiox_graph <- function(x, ...) {
  warn_extras(...)
  as_network(unclass(x), most = Inf)
}
