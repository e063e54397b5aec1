#' Check that two groups have the same number of ties
#'
#' When ties only join the groups, their degree distributions must imply the same number of ties.
#'
#' @param num.g1,num.g2 Numbers: the sizes of the groups.
#' @param deg.dist.g1,deg.dist.g2 Numbers: the share of each group with 0, 1, 2, ... ties.
#' @return The number of ties that each group implies, invisibly. A table and a verdict are printed.
#' @examples
#' check_degdist_bal(500, 500, c(0.40, 0.55, 0.04, 0.01), c(0.48, 0.41, 0.08, 0.03))
#' @export
check_degdist_bal <- function(num.g1, num.g2, deg.dist.g1, deg.dist.g2) {
  degrees <- seq_len(max(length(deg.dist.g1), length(deg.dist.g2))) - 1
  side <- function(size, shares, arg) {
    shares <- vapply(shares, check_number, 0, min = 0, max = 1, arg = arg, USE.NAMES = FALSE)
    shares <- c(shares, numeric(length(degrees) - length(shares)))
    cbind(c(shares, sum(shares)), size * c(shares, sum(shares * degrees)))
  }
  table <- cbind(
    side(check_number(num.g1, 0), deg.dist.g1, "deg.dist.g1"),
    side(check_number(num.g2, 0), deg.dist.g2, "deg.dist.g2")
  )
  dimnames(table) <- list(
    c(paste0("Deg", degrees), "Edges"), c("g1.dist", "g1.cnt", "g2.dist", "g2.cnt")
  )
  print(table)
  ties <- table["Edges", c("g1.cnt", "g2.cnt")]
  if (any(abs(table["Edges", c("g1.dist", "g2.dist")] - 1) > 0.001)) {
    cat("A degree distribution does not add up to 1.\n")
  } else if (abs(diff(ties)) > 1) {
    cat(sprintf("Not balanced: group 1 has %g ties, and group 2 has %g.\n", ties[1], ties[2]))
  } else {
    cat("The ties are balanced.\n")
  }
  invisible(ties)
}

#' A band between quantiles of simulations, for ggplot2
#'
#' @param mapping Aesthetics from [ggplot2::aes()], with `x` and `y`.
#' @param lower,upper Numbers from 0 to 1: the quantiles of `y` at each `x`.
#' @param alpha Number from 0 to 1: opacity.
#' @param ... Other arguments of [ggplot2::stat_summary()], such as `fill`.
#' @return A ggplot2 layer.
#' @examples
#' sim <- icm(
#'   param.icm(inf.prob = 0.3), init.icm(s.num = 99, i.num = 1),
#'   control.icm(type = "SI", nsteps = 30, nsims = 10)
#' )
#' ggplot2::ggplot(as.data.frame(sim)) + geom_bands(ggplot2::aes(time, i.num))
#' @export
geom_bands <- function(mapping = NULL, lower = 0.25, upper = 0.75, alpha = 0.25, ...) {
  edge <- function(share) {
    force(share)
    function(y) stats::quantile(y, share, na.rm = TRUE, names = FALSE)
  }
  ggplot2::stat_summary(
    mapping,
    geom = "ribbon", fun.min = edge(check_number(lower, 0, 1)),
    fun.max = edge(check_number(upper, lower, 1)), alpha = alpha, ...
  )
}

#' Small helpers for networks and their formulas
#'
#' @param x,nw A network.
#' @param form Formula of [terms][ergm-terms].
#' @param el An edge list with the attribute `n`, as [get_edgelist()] gives.
#' @param nv Whole number: the nodes to add.
#' @param ... Arguments of igraph's `add_vertices()`, to which an igraph is handed.
#' @return `get_network_attributes()` gives a list of the attributes of the whole network.
#'   `get_formula_term_attr()` gives the names of the vertex attributes that the terms read, or
#'   `NULL`. `add_vertices()` gives the edge list with more nodes.
#' @examples
#' nw <- set_vertex_attribute(network_initialize(10), "risk", 0:1)
#' get_network_attributes(nw)$n
#' get_formula_term_attr(~ edges + nodematch("risk"), nw)
#' attr(add_vertices(as.edgelist(nw), 5), "n")
#' @family networks
#' @export
get_network_attributes <- function(x) {
  if (!inherits(x, "networkLite")) check_network(x)
  all <- if (inherits(x, "epiox_graph")) {
    replace(network_initialize(1)$gal, "n", x$n)
  } else {
    unclass(x)$gal
  }
  all[sort(setdiff(names(all), "mnext"))]
}

#' @rdname get_network_attributes
#' @export
get_formula_term_attr <- function(form, nw) {
  graph <- as_graph(nw)
  names <- attributes_read(add_terms(list(), graph, terms = form), graph)
  if (length(names) > 0) sort(names)
}

#' @rdname get_network_attributes
#' @export
add_vertices <- function(el, nv, ...) {
  # This masks igraph's function of the same name, in scripts that attach both.
  if (missing(el) && "graph" %in% ...names()) {
    return(igraph::add_vertices(nv = nv, ...))
  } else if (inherits(el, "igraph")) {
    return(igraph::add_vertices(el, nv, ...))
  }
  refuse_extras(...)
  n <- attr(el, "n", exact = TRUE)
  if (!is.matrix(el) || is.null(n)) refuse_argument(el, "an edge list with the attribute `n`")
  structure(el, n = n + check_count(nv, min = 0))
}

#' Any number of colours along a ColorBrewer palette
#'
#' @param n Whole number: how many.
#' @param plt String: a palette of the package RColorBrewer. Sequential ones run from dark to light.
#' @param delete.lights Logical: leave out the colours of a sequential or diverging palette that
#'   are too pale for a line?
#' @return Character: the colours.
#' @examples
#' brewer_ramp(5, "Blues")
#' @export
brewer_ramp <- function(n, plt, delete.lights = TRUE) {
  palettes <- RColorBrewer::brewer.pal.info
  palette <- palettes[check_choice(plt %||% "", rownames(palettes), "plt"), ]
  colours <- RColorBrewer::brewer.pal(palette$maxcolors, plt)
  if (palette$category == "seq") colours <- rev(colours)
  if (check_flag(delete.lights) && palette$category != "qual") {
    lightness <- grDevices::convertColor(t(grDevices::col2rgb(colours)) / 255, "sRGB", "Lab")[, 1]
    colours <- colours[lightness < 85]
  }
  grDevices::colorRampPalette(colours)(check_count(n))
}
