# The package networkDynamic keeps times as plain attributes of a `network`. `active` is a matrix of
# onsets and termini, and `<name>.active` is a list of values and such a matrix. So neither writing
# nor reading that format needs the package.

#' A simulated network with its history, in networkDynamic's format
#' @param record List from `network_record()`.
#' @noRd
timed_network <- function(record) {
  nodes <- record$attr
  n <- length(nodes$unique_id)
  ties <- record$edges[order(record$edges$onset), ]
  key <- tie_keys(ties$tail, ties$head)
  first <- !duplicated(key)
  nw <- network::network.initialize(n, directed = FALSE)
  for (name in setdiff(names(nodes), "active")) {
    nw <- network::set.vertex.attribute(nw, name, as.vector(nodes[[name]]))
  }
  spells <- function(onset, terminus) matrix(as.numeric(c(onset, terminus)), ncol = 2)
  if (any(first)) {
    nw <- network::add.edges(nw, ties$tail[first], ties$head[first])
    rows <- unname(split(seq_along(key), match(key, key[first])))
    active <- lapply(rows, function(at) spells(ties$onset[at], ties$terminus[at]))
    nw <- network::set.edge.attribute(nw, "active", active)
    if (!is.null(ties[["weight"]])) {
      nw <- network::set.edge.attribute(nw, "weight", ties$weight[first])
    }
  }
  entry <- nodes$entrTime
  exit <- ifelse(is.na(nodes$exitTime), Inf, nodes$exitTime)
  nw <- network::set.vertex.attribute(nw, "active", Map(spells, entry, exit))
  changes <- record$statuses
  if (!is.null(changes)) {
    rows <- unname(split(seq_along(changes$id), factor(changes$id, seq_len(n))))
    nw <- network::set.vertex.attribute(nw, "testatus.active", lapply(rows, function(at) {
      list(as.list(changes$status[at]), spells(changes$at[at], c(changes$at[at], Inf)[-1]))
    }))
  }
  nw <- network::set.network.attribute(nw, "net.obs.period", list(
    observations = list(c(1, record$last + 1)), mode = "discrete", time.increment = 1,
    time.unit = "step"
  ))
  structure(nw, class = c("epiox_timed_network", "networkDynamic", "network"))
}

#' A number that tells ties apart
#' @param tail,head Whole numbers: the ends, in either order.
#' @noRd
tie_keys <- function(tail, head) {
  larger <- as.numeric(pmax(tail, head))
  larger * (larger - 1) / 2 + pmin(tail, head)
}

#' The spells of a network's ties; a tie with no times is always there
#' @param nw A `network`.
#' @return Data frame: `tail`, `head`, `onset`, `terminus` and `edge.id`.
#' @noRd
tie_spells <- function(nw) {
  ids <- which(lengths(nw$mel) > 0)
  ties <- nw$mel[ids]
  times <- lapply(ties, function(tie) tie$atl[["active"]] %||% cbind(-Inf, Inf))
  counts <- vapply(times, nrow, 0L)
  times <- do.call(rbind, c(list(matrix(0, 0, 2)), times))
  from <- rep(as.integer(vapply(ties, `[[`, 0, "outl")), counts)
  to <- rep(as.integer(vapply(ties, `[[`, 0, "inl")), counts)
  spells <- quick_frame(list(
    tail = pmin(from, to), head = pmax(from, to), onset = times[, 1], terminus = times[, 2],
    edge.id = rep(ids, counts)
  ))
  spells[spells$onset < Inf, ]
}

#' @export
as.data.frame.epiox_timed_network <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  spells <- tie_spells(x)
  periods <- network::get.network.attribute(x, "net.obs.period")$observations
  span <- range(unlist(periods) %||% c(-Inf, Inf))
  onset <- pmax(spells$onset, span[1])
  terminus <- pmin(spells$terminus, span[2])
  quick_frame(list(
    onset = onset, terminus = terminus, tail = spells$tail, head = spells$head,
    onset.censored = spells$onset < span[1], terminus.censored = spells$terminus > span[2],
    duration = terminus - onset, edge.id = spells$edge.id
  ))
}

#' @export
print.epiox_timed_network <- function(x, ...) {
  warn_extras(...)
  spells <- as.data.frame(x)
  cat(sprintf(
    "A network over time: %d nodes, and %d spells of %d ties.\n",
    network::network.size(x), nrow(spells), length(unique(spells$edge.id))
  ))
  cat("Vertex attributes:", network::list.vertex.attributes(x), fill = 80)
  invisible(x)
}

#' Prepare a network over time for animation, or count its censored ties
#'
#' `color_tea()` adds a colour for each node's status at each time, as the package ndtv takes it.
#' `edgelist_censor()` counts the ties that began before a simulation or outlasted it.
#'
#' @param nd A network over time, from [get_network()].
#' @param old.var,new.var Strings: the attribute over time that holds the status, and the new one.
#' @param old.sus,old.inf,old.rec Strings: the three statuses. Any other is grey.
#' @param new.sus,new.inf,new.rec Colours. By default blue, red and green.
#' @param verbose Logical: say what was added?
#' @param el Data frame: `as.data.frame()` of such a network, or of a result of [netdx()].
#' @return `color_tea()` gives the network. `edgelist_censor()` gives a matrix with the number and
#'   the share of ties that are censored on the left, on the right, on both sides and on neither.
#' @examples
#' fit <- netest(network_initialize(50), ~edges, 25, dissolution_coefs(~ offset(edges), 10))
#' sim <- netsim(
#'   fit, param.net(inf.prob = 0.5), init.net(i.num = 5), control.net(type = "SI", nsteps = 10)
#' )
#' nd <- color_tea(get_network(sim))
#' edgelist_censor(as.data.frame(nd))
#' @export
color_tea <- function(nd, old.var = "testatus", old.sus = "s", old.inf = "i", old.rec = "r",
                      new.var = "ndtvcol", new.sus = NULL, new.inf = NULL, new.rec = NULL,
                      verbose = TRUE) {
  if (!inherits(nd, "networkDynamic")) refuse_argument(nd, "a network over time")
  old <- paste0(check_item(old.var), ".active")
  if (!old %in% network::list.vertex.attributes(nd)) {
    stop_epiox("The network has no attribute over time {.val {old.var}}.")
  }
  usual <- grDevices::adjustcolor(c(4, 2, 3), 0.75)
  colours <- c(new.sus %||% usual[1], new.inf %||% usual[2], new.rec %||% usual[3], "grey")
  paint <- function(history) {
    if (is.list(history)) {
      kinds <- match(unlist(history[[1]]), c(old.sus, old.inf, old.rec), 4)
      history[[1]] <- as.list(colours[kinds])
    }
    history
  }
  painted <- lapply(network::get.vertex.attribute(nd, old, unlist = FALSE), paint)
  nd <- network::set.vertex.attribute(nd, paste0(check_item(new.var), ".active"), painted)
  if (check_flag(verbose)) inform_epiox("Added the colours {.val {new.var}}.", "verbose")
  nd
}

#' @rdname color_tea
#' @export
edgelist_censor <- function(el) {
  if (!is.data.frame(el) || !all(c("onset.censored", "terminus.censored") %in% names(el))) {
    refuse_argument(el, "a data frame with `onset.censored` and `terminus.censored`")
  }
  left <- el$onset.censored
  right <- el$terminus.censored
  num <- c(
    `Left Cens.` = sum(left), `Right Cens.` = sum(right), `Both Cens.` = sum(left & right),
    `No Cens.` = sum(!left & !right)
  )
  cbind(num, pct = num / nrow(el))
}
