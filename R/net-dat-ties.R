#' Ties, from inside a module
#'
#' `discord_edgelist()` finds the ties along which infection can pass, and `set_transmat()` records
#' those along which it did. `set_network()` replaces a layer's ties.
#'
#' @inheritParams get_attr
#' @param dat,x The state of a simulation.
#' @param network Whole number: the layer.
#' @param networks Whole numbers: the layers. All by default.
#' @param infstat Character: the statuses that infect.
#' @param include.network Logical: add the column `network`?
#' @param status.attr String: the attribute to compare.
#' @param head.status,tail.status Vectors: the values of the attribute at each end.
#' @param del Data frame with the positions `sus` and `inf`. The first row for each `sus` is kept,
#'   with all its columns.
#' @param nw A `network`, or a matrix of two columns of positions.
#' @param ... Not used.
#' @return
#' * `get_edgelist()`: a matrix of two columns of positions, with the number of nodes as its
#'   attribute `n`. `get_edgelists_df()`: a data frame of `head`, `tail` and `network`.
#' * `discord_edgelist()`: a data frame of `at`, `sus` and `inf`, and `weight` if the ties have one,
#'   in random order; or `NULL` if there is no such tie between active nodes.
#' * `get_discordant_edgelist()`: a data frame of `head`, `tail`, `head_status`, `tail_status` and
#'   `network`.
#' * The setters: `dat`.
#' @examples
#' dat <- append_core_attr(create_dat_object(), at = 1, n.new = 4)
#' dat <- set_attr(dat, "status", c("i", "s", "s", "i"))
#' dat <- set_network(dat, nw = cbind(1:3, 2:4))
#' discord_edgelist(dat, at = 1)
#' @export
get_edgelist <- function(dat, network = 1) {
  structure(present_ties(dat, network)$edges, n = count_rows(dat))
}

#' @rdname get_edgelist
#' @export
get_edgelists_df <- function(dat, networks = NULL) {
  bind_frames(lapply(check_among(networks, dat$num.nw, "networks"), function(network) {
    ends <- present_ties(dat, network)$edges
    list(head = ends[, 1], tail = ends[, 2], network = rep(network, nrow(ends)))
  }))
}

#' The ties from some nodes to others
#' @inheritParams check_layer
#' @param sources,targets Integers: positions.
#' @return List: the positions `source` and `target`, and perhaps `weight`.
#' @noRd
ties_between <- function(dat, network, sources, targets) {
  handle <- get_layer(dat, network)$handle
  if (is.null(handle)) {
    ties <- present_ties(dat, network)
    from <- c(ties$edges[, 1], ties$edges[, 2])
    to <- c(ties$edges[, 2], ties$edges[, 1])
    marks <- function(rows) replace(logical(count_rows(dat)), rows, TRUE)
    kept <- which(marks(sources)[from] & marks(targets)[to])
    return(list(source = from[kept], target = to[kept], weight = rep(ties$weights, 2)[kept]))
  }
  ids <- get_unique_ids(dat)
  known <- function(rows) ids[rows[rows <= length(ids)]]
  pairs <- rs_ties_pairs(handle, list(sources = known(sources), targets = known(targets)))
  pairs <- matrix(node_positions(dat)[engine_value(pairs)], ncol = 2)
  kept <- which(pairs[, 1] > 0 & pairs[, 2] > 0)
  list(source = pairs[kept, 1], target = pairs[kept, 2])
}

#' @rdname get_edgelist
#' @export
discord_edgelist <- function(dat, at, network = 1, infstat = "i", include.network = FALSE) {
  status <- get_attr(dat, "status")
  active <- get_attr(dat, "active")
  among <- function(rows) rows[which(active[rows] == 1)]
  ties <- ties_between(dat, network, among(which(status %in% infstat)), among(which(status == "s")))
  count <- length(ties$source)
  if (count == 0) {
    return(NULL)
  }
  rows <- sample.int(count)
  del <- list(at = rep(at, count), sus = ties$target[rows], inf = ties$source[rows])
  del$weight <- ties$weight[rows]
  del$network <- if (include.network) rep(network, count)
  quick_frame(del)
}

#' @rdname get_edgelist
#' @export
get_discordant_edgelist <- function(dat, status.attr, head.status, tail.status, networks = NULL) {
  status <- get_attr(dat, status.attr)
  heads <- which(status %in% head.status)
  tails <- which(status %in% tail.status)
  bind_frames(lapply(check_among(networks, dat$num.nw, "networks"), function(network) {
    ties <- ties_between(dat, network, heads, tails)
    list(
      head = ties$source, tail = ties$target, head_status = status[ties$source],
      tail_status = status[ties$target], network = rep(network, length(ties$source))
    )
  }))
}

#' @rdname get_edgelist
#' @export
set_transmat <- function(dat, del, at) {
  if (NROW(del) == 0) {
    return(dat)
  }
  if (!is.data.frame(del) || !all(c("sus", "inf") %in% names(del))) {
    refuse_argument(del, "a data frame with the columns `sus` and `inf`")
  }
  del <- take_rows(del, !duplicated(del$sus))
  del[c("sus", "inf")] <- lapply(del[c("sus", "inf")], get_unique_ids, dat = dat)
  del[["at"]] <- del[["at"]] %||% at
  if (!isFALSE(dat$control[["save.transmat"]])) {
    dat$stats$transmat <- c(dat$stats[["transmat"]], list(del))
  }
  dat
}

#' Past and present partners
#'
#' With `cumulative.edgelist = TRUE` in [control.net()], the simulation remembers each tie until
#' `truncate.el.cuml` steps after its last one. With `save.cumulative.edgelist = TRUE`, the result
#' holds every tie as `cumulative.edgelist`.
#'
#' @inheritParams get_edgelist
#' @param dat The state of a simulation.
#' @param index_posit_ids Positions of the nodes whose partners are wanted.
#' @param truncate Number: leave out ties whose last step is more than this many steps ago.
#' @param only.active.nodes Logical: leave out partners who have departed?
#' @return Data frames in which nodes are **unique ids**, `start` and `stop` are a tie's first and
#'   last steps, and `stop` is `NA` while it lasts.
#' * `get_cumulative_edgelist()`: `head`, `tail`, `start` and `stop`.
#'   `get_cumulative_edgelists_df()` adds `network`.
#' * `get_partners()`: `index`, `partner`, `start`, `stop` and `network`.
#' * `get_cumulative_degree()`: the position `index_pid`, and `degree`, its number of ties.
#' * `update_cumulative_edgelist()`, which [resim_nets()] calls, gives `dat`.
#' @examples
#' dat <- create_dat_object(control = list(cumulative.edgelist = TRUE))
#' dat <- set_network(append_core_attr(dat, at = 1, n.new = 4), nw = cbind(1:3, 2:4))
#' get_partners(update_cumulative_edgelist(dat, network = 1), index_posit_ids = 2)
#' @export
get_partners <- function(dat, index_posit_ids, networks = NULL, truncate = Inf,
                         only.active.nodes = FALSE) {
  ties <- get_cumulative_edgelists_df(dat, networks)
  index <- get_unique_ids(dat, index_posit_ids)
  oldest <- get_current_timestep(dat) - check_number(truncate, 0)
  is_recent <- is.na(ties$stop) | ties$stop >= oldest
  heads <- which(is_recent & ties$head %in% index)
  tails <- which(is_recent & ties$tail %in% index)
  partners <- quick_frame(c(
    list(index = c(ties$head[heads], ties$tail[tails])),
    list(partner = c(ties$tail[heads], ties$head[tails])),
    take_rows(ties[c("start", "stop", "network")], c(heads, tails))
  ))
  if (check_flag(only.active.nodes)) {
    partners <- take_rows(partners, is_active_unique_ids(dat, partners$partner))
  }
  partners
}

#' @rdname get_partners
#' @export
get_cumulative_degree <- function(dat, index_posit_ids, networks = NULL, truncate = Inf,
                                  only.active.nodes = FALSE) {
  index <- get_partners(dat, index_posit_ids, networks, truncate, only.active.nodes)$index
  ids <- unique(get_unique_ids(dat, index_posit_ids))
  quick_frame(list(
    index_pid = get_posit_ids(dat, ids), degree = tabulate(match(index, ids), length(ids))
  ))
}

#' @rdname get_partners
#' @export
get_cumulative_edgelist <- function(dat, network = 1) {
  if (!isTRUE(dat$control[["cumulative.edgelist"]])) {
    stop_epiox("Past partners are not kept without {.code cumulative.edgelist = TRUE}.")
  }
  none <- list(head = integer(), tail = integer(), start = numeric(), stop = numeric())
  dat$`_partnerships`[check_layer(dat, network)][[1]] %||% quick_frame(none)
}

#' @rdname get_partners
#' @export
get_cumulative_edgelists_df <- function(dat, networks = NULL) {
  bind_frames(lapply(check_among(networks, dat$num.nw, "networks"), function(network) {
    ties <- get_cumulative_edgelist(dat, network)
    c(ties, list(network = rep(network, nrow(ties))))
  }))
}

#' @rdname get_partners
#' @export
update_cumulative_edgelist <- function(dat, network, truncate = 0) {
  if (!isTRUE(dat$control[["cumulative.edgelist"]])) {
    return(dat)
  }
  at <- get_current_timestep(dat)
  ties <- unclass(get_cumulative_edgelist(dat, network))
  now <- matrix(get_unique_ids(dat)[present_ties(dat, network)$edges], ncol = 2)
  open <- which(is.na(ties$stop))
  found <- match(tie_keys(now[, 1], now[, 2]), tie_keys(ties$head[open], ties$tail[open]))
  ended <- open[tabulate(found, length(open)) == 0]
  ties$stop[ended] <- at - 1
  if (isTRUE(dat$control[["save.cumulative.edgelist"]]) && length(ended) > 0) {
    past <- c(take_rows(ties, ended), list(network = rep(network, length(ended))))
    dat$`_past_partnerships` <- c(dat$`_past_partnerships`, list(past))
  }
  new <- is.na(found)
  begun <- list(now[new, 1], now[new, 2], rep(at, sum(new)), rep(NA, sum(new)))
  kept <- is.na(ties$stop) | at - ties$stop <= check_number(truncate, 0)
  partnerships <- dat$`_partnerships` %||% list()
  partnerships[[network]] <- quick_frame(Map(c, take_rows(ties, kept), begun))
  put(dat, "_partnerships", partnerships)
}
