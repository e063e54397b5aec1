#' A network over time, at one time
#'
#' `network.collapse()` gives the nodes and ties that are there at a time, or at any time in a
#' period, as a plain network. `get.vertex.attribute.active()` gives an attribute's values then.
#' Both hand over to the functions of the package networkDynamic, if that is loaded.
#'
#' @param dnet,x A network over time, from [get_network()] or the package networkDynamic.
#' @param prefix String: the attribute's name, such as `"testatus"`.
#' @param onset,terminus,length Numbers: two of them give a period, which leaves out its `terminus`.
#'   An attribute that changes within it has its earliest value.
#' @param at Number: one time.
#' @param ... Arguments that only networkDynamic has.
#' @param retain.all.vertices Logical: keep the nodes that are not there, without their ties?
#' @return A `network`, whose nodes are numbered afresh; or a value for each node, with `NA` where
#'   it has none.
#' @examples
#' fit <- netest(network_initialize(50), ~edges, 25, dissolution_coefs(~ offset(edges), 10))
#' sim <- netsim(
#'   fit, param.net(inf.prob = 0.5), init.net(i.num = 5), control.net(type = "SI", nsteps = 10)
#' )
#' nd <- get_network(sim)
#' network.edgecount(network.collapse(nd, at = 5))
#' table(get.vertex.attribute.active(nd, "testatus", at = 5))
#' @export
network.collapse <- function(dnet, onset = NULL, terminus = NULL, at = NULL, length = NULL, ...,
                             retain.all.vertices = FALSE) {
  if (isNamespaceLoaded("networkDynamic")) {
    theirs <- getExportedValue("networkDynamic", "network.collapse")
    return(
      theirs(dnet, onset, terminus, at, length, ..., retain.all.vertices = retain.all.vertices)
    )
  }
  refuse_extras(...)
  overlaps <- period_test(dnet, onset, terminus, at, length)
  is_active <- function(item) is.null(item[["active"]]) || any(overlaps(item[["active"]]))
  timed <- grep("[.]active$", network::list.vertex.attributes(dnet), value = TRUE)
  nw <- dnet
  class(nw) <- "network"
  for (name in timed) {
    prefix <- sub("[.]active$", "", name)
    nw <- network::set.vertex.attribute(nw, prefix, values_during(dnet, name, overlaps))
  }
  is_there <- vapply(nw$val, is_active, NA)
  is_gone <- function(tie) !is.null(tie) && !all(is_active(tie$atl), is_there[c(tie$inl, tie$outl)])
  nw <- network::delete.edges(nw, which(vapply(nw$mel, is_gone, NA)))
  if (!check_flag(retain.all.vertices)) nw <- network::delete.vertices(nw, which(!is_there))
  for (name in c("active", timed)) nw <- network::delete.vertex.attribute(nw, name)
  nw <- network::delete.edge.attribute(nw, "active")
  nw$gal$net.obs.period <- attr(nw, "stats") <- NULL
  nw
}

#' @rdname network.collapse
#' @usage get.vertex.attribute.active(
#'   x, prefix, onset = NULL, terminus = NULL, length = NULL, at = NULL, ...
#' )
#' @export get.vertex.attribute.active
get.vertex.attribute.active <- function(x, prefix, onset = NULL, terminus = NULL, length = NULL,
                                        at = NULL, ...) {
  if (isNamespaceLoaded("networkDynamic")) {
    theirs <- getExportedValue("networkDynamic", "get.vertex.attribute.active")
    return(theirs(x, prefix, onset = onset, terminus = terminus, length = length, at = at, ...))
  }
  refuse_extras(...)
  overlaps <- period_test(x, onset, terminus, at, length)
  if (!rlang::is_string(prefix)) refuse_argument(prefix, "one name")
  names <- network::list.vertex.attributes(x)
  locate_names(prefix, sub("[.]active$", "", names), "vertex attribute")
  name <- paste0(prefix, ".active")
  if (name %in% names) values_during(x, name, overlaps) else get_vertex_attribute(x, prefix)
}

#' A function that tells which rows of a matrix of spells meet the time or period
#' @param nw Any value.
#' @inheritParams network.collapse
#' @noRd
period_test <- function(nw, onset, terminus, at, length) {
  if (!inherits(nw, "network")) stop_epiox("Expected a network, not {describe_value(nw)}.")
  given <- Filter(Negate(is.null), list(onset = onset, terminus = terminus, length = length))
  for (name in names(given)) check_number(given[[name]], arg = name)
  if (!base::length(given) %in% c(0, if (is.null(at)) 2)) {
    stop_epiox("Give {.arg at}, or two of {.arg onset}, {.arg terminus} and {.arg length}.")
  }
  from <- if (is.null(at)) c(onset, terminus - length, -Inf)[1] else check_number(at)
  to <- c(at, terminus, onset + length, Inf)[1]
  if (!isTRUE(from <= to)) stop_epiox("The period must not end before it begins.")
  function(spells) {
    (spells[, 1] < to & spells[, 2] > from) | (spells[, 1] == from & from < Inf)
  }
}

#' Each node's first value of an attribute over time, within a period
#' @param nw A `network`.
#' @param name String, ending in `.active`.
#' @param overlaps Function from `period_test()`.
#' @noRd
values_during <- function(nw, name, overlaps) {
  first <- function(node) {
    history <- node[[name]]
    rows <- if (is.list(history)) which(overlaps(history[[2]]))
    if (length(rows) > 0) history[[1]][[rows[1]]] else NA
  }
  unlist(lapply(nw$val, first))
}
