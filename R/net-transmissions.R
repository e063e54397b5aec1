#' Plot who infected whom
#'
#' @param x A data frame from [get_transmat()].
#' @param style String: `"transmissionTimeline"` places each infection by its step and generation.
#'   `"network"` draws the tree as a network, and `"phylo"` as a [phylogeny][as.phylo.transmat].
#' @param ... Arguments of [plot.default()], [network::plot.network()] or `ape::plot.phylo()`.
#' @return `x`, invisibly.
#' @examples
#' fit <- netest(network_initialize(50), ~edges, 40, dissolution_coefs(~ offset(edges), 10))
#' sim <- netsim(
#'   fit, param.net(inf.prob = 0.5), init.net(i.num = 2), control.net(type = "SI", nsteps = 20)
#' )
#' plot(get_transmat(sim))
#' @export
plot.epiox_transmat <- function(x, style = "transmissionTimeline", ...) {
  check_choice(style, c("transmissionTimeline", "network", "phylo"), "style")
  if (nrow(x) == 0) {
    stop_epiox("There is no transmission to draw.")
  }
  if (style == "phylo") {
    trees <- as.phylo.transmat(x)
    looks <- list(show.node.label = TRUE, root.edge = TRUE, cex = 0.7)
    for (tree in if (inherits(trees, "phylo")) list(trees) else trees) {
      do.call(ape::plot.phylo, c(list(tree), utils::modifyList(looks, list(...))), quote = TRUE)
    }
    return(invisible(x))
  }
  if (style == "network") {
    network::plot.network(as.network.epiox_transmat(x), ...)
    return(invisible(x))
  }
  rows <- x[order(x$at), ]
  generation <- since <- numeric(max(rows$sus, rows$inf))
  from <- matrix(0, nrow(rows), 2)
  for (i in seq_len(nrow(rows))) {
    from[i, ] <- c(max(since[rows$inf[i]], 1), generation[rows$inf[i]])
    since[rows$sus[i]] <- rows$at[i]
    generation[rows$sus[i]] <- from[i, 2] + 1
  }
  frame <- utils::modifyList(list(ylab = "Generation"), list(...))
  do.call(open_time_plot, c(list(rows$at, from[, 2] + 1, FALSE, "r", FALSE), frame), quote = TRUE)
  graphics::segments(from[, 1], from[, 2], rows$at, from[, 2] + 1, col = "grey60")
  graphics::points(c(from[, 1], rows$at), c(from[, 2], from[, 2] + 1), pch = 21, bg = "white")
  invisible(x)
}

#' Who infected whom, as a network
#'
#' @param x A data frame from [get_transmat()]; for `is.transmat()`, any value.
#' @param ... Not used.
#' @return A directed `network` of the people in `x`, named by their unique ids, with a tie for each
#'   infection. The other columns are attributes of the ties. The vertex attribute `at` is the step
#'   of a person's first infection, or 0 for a first case.
#' @examples
#' sim <- netsim(
#'   t(combn(12, 2)), param.net(inf.prob = 0.1), init.net(i.num = 1),
#'   control.net(type = "SI", nsteps = 30)
#' )
#' is.transmat(get_transmat(sim))
#' as.network(get_transmat(sim))
#' @method as.network epiox_transmat
#' @export
as.network.epiox_transmat <- function(x, ...) {
  refuse_extras(...)
  ids <- unique(c(x$sus, x$inf))
  tree <- network::network.initialize(length(ids), multiple = anyDuplicated(x[c("sus", "inf")]) > 0)
  if (length(ids) == 0) {
    return(tree)
  }
  tree <- network::add.edges(tree, match(x$inf, ids), match(x$sus, ids))
  for (name in setdiff(names(x), c("sus", "inf", "network"))) {
    tree <- network::set.edge.attribute(tree, name, x[[name]])
  }
  by_time <- order(x$at)
  first <- x$at[by_time][match(ids, x$sus[by_time])]
  tree <- network::set.vertex.attribute(tree, "at", replace(first, is.na(first), 0))
  network::set.vertex.attribute(tree, "vertex.names", ids)
}

#' @rdname as.network.epiox_transmat
#' @export
is.transmat <- function(x) inherits(x, "transmat")

#' Who infected whom, as a phylogeny
#'
#' Each infection is a branching, labelled with the infector, and each infected person is a tip.
#' Someone who is infected twice has two tips, and the first ends at the second infection. This
#' needs the package ape, whose `as.phylo()` does the same.
#'
#' @param x A data frame from [get_transmat()].
#' @param vertex.exit.times Numeric: by unique id, the step at which each person left, or `NA`. The
#'   tips of those who stay end one step after the last infection or exit.
#' @param ... Not used.
#' @return A `phylo` tree whose branch lengths are in steps. If several of the first cases infected
#'   others, a `multiPhylo` list with a tree for each, named as in `seed_12`.
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' sim <- netsim(
#'   t(combn(12, 2)), param.net(inf.prob = 0.1), init.net(i.num = 1),
#'   control.net(type = "SI", nsteps = 30)
#' )
#' plot(as.phylo.transmat(get_transmat(sim)), show.node.label = TRUE, root.edge = TRUE)
#' @rawNamespace S3method(ape::as.phylo, epiox_transmat, as.phylo.transmat)
#' @export as.phylo.transmat
as.phylo.transmat <- function(x, vertex.exit.times = NULL, ...) {
  refuse_extras(...)
  rlang::check_installed("ape", "to make a phylogeny.")
  if (!is.data.frame(x) || !all(c("at", "sus", "inf") %in% names(x))) {
    refuse_argument(x, "a data frame from get_transmat()")
  }
  if (nrow(x) == 0) {
    stop_epiox("There is no transmission to make a tree of.")
  }
  events <- x[order(x$at), ]
  tips <- trace_lineages(events)
  exits <- as.numeric(vertex.exit.times)[tips$person]
  last <- max(events$at, exits, na.rm = TRUE) + 1
  tips$end <- pmin(tips$end, exits, last, na.rm = TRUE)
  for (tip in which(tips$end < events$at[tips$parent])) {
    stop_epiox("{.arg vertex.exit.times} has {tips$person[tip]} leave before a transmission.")
  }
  events$parent <- attr(tips, "parents")
  events$id <- seq_len(nrow(events))
  roots <- attr(tips, "roots")
  trees <- Map(lineage_tree, split(events, roots), split(tips, roots[tips$parent]))
  if (length(trees) == 1) {
    return(trees[[1]])
  }
  structure(trees, names = paste0("seed_", events$inf[unique(roots)]), class = "multiPhylo")
}

#' Follow each person's line of infection through the events
#' @param events Data frame of `at`, `sus` and `inf`, in order of time.
#' @return A data frame with a row for each spell of infection: the `person`, their last event
#'   (`parent`) and, after reinfection, its `end`. The attributes `parents` and `roots` give each
#'   event's earlier one, which is 0 for a root, and its first.
#' @noRd
trace_lineages <- function(events) {
  latest <- integer(max(events$sus, events$inf))
  parents <- roots <- ended <- integer(nrow(events))
  for (i in seq_len(nrow(events))) {
    parents[i] <- latest[events$inf[i]]
    roots[i] <- if (parents[i] == 0) i else roots[parents[i]]
    ended[i] <- latest[events$sus[i]]
    latest[c(events$inf[i], events$sus[i])] <- i
  }
  tips <- rbind(
    data.frame(person = events$sus, parent = ended, end = events$at),
    data.frame(person = seq_along(latest), parent = latest, end = NA)
  )
  structure(tips[tips$parent > 0, ], parents = parents, roots = roots)
}

#' One tree in the layout of ape: tips are numbered first, and then the root
#' @param events Data frame: the tree's events, with their `id` and `parent`, the root first.
#' @param tips Data frame from `trace_lineages()`.
#' @noRd
lineage_tree <- function(events, tips) {
  above <- match(c(tips$parent, events$parent[-1]), events$id)
  below <- seq_len(nrow(tips) + nrow(events))[-(nrow(tips) + 1)]
  tree <- list(
    edge = cbind(nrow(tips) + above, below, deparse.level = 0), Nnode = nrow(events),
    tip.label = as.character(tips$person), node.label = as.character(events$inf),
    edge.length = c(tips$end, events$at[-1]) - events$at[above], root.edge = events$at[1]
  )
  ape::reorder.phylo(structure(tree, class = "phylo"))
}
