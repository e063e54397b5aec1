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
  if (!is_in_engine(dat, network)) {
    ties <- present_ties(dat, network)
    from <- c(ties$edges[, 1], ties$edges[, 2])
    to <- c(ties$edges[, 2], ties$edges[, 1])
    marks <- function(rows) replace(logical(count_rows(dat)), rows, TRUE)
    kept <- which(marks(sources)[from] & marks(targets)[to])
    return(list(source = from[kept], target = to[kept], weight = rep(ties$weights, 2)[kept]))
  }
  ids <- get_unique_ids(dat)
  known <- function(rows) as.integer(ids[rows[rows <= length(ids)]])
  pairs <- engine_value(
    rs_ties_pairs(current_handle(dat), as.integer(network), known(sources), known(targets))
  )
  positions <- node_positions(dat)
  pairs[c("source", "target")] <- list(positions[pairs$source], positions[pairs$target])
  kept <- which(pairs$source > 0 & pairs$target > 0)
  lapply(pairs[names(pairs) != "weight" | length(pairs$weight) > 0], `[`, kept)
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
#' holds those ties as `cumulative.edgelist`, or every tie if `truncate.el.cuml` is not given.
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
  index <- as.integer(get_unique_ids(dat, index_posit_ids))
  oldest <- get_current_timestep(dat) - check_number(truncate, 0)
  networks <- check_among(networks, dat$num.nw, "networks")
  from_end <- function(network, own, other) {
    ties <- unclass(get_cumulative_edgelist(dat, network))
    rows <- if (length(index) > 0) rs_which_among(as.integer(ties[[own]]), index) else integer()
    rows <- rows[is.na(ties$stop[rows]) | ties$stop[rows] >= oldest]
    list(
      index = ties[[own]][rows], partner = ties[[other]][rows], start = ties$start[rows],
      stop = ties$stop[rows], network = rep(network, length(rows))
    )
  }
  partners <- bind_frames(
    c(lapply(networks, from_end, "head", "tail"), lapply(networks, from_end, "tail", "head"))
  )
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
  .subset2(dat, "_partnerships")[check_layer(dat, network)][[1]] %||%
    quick_frame(list(head = integer(), tail = integer(), start = numeric(), stop = numeric()))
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
  ledger <- get_cumulative_edgelist(dat, network)
  run <- .subset2(dat, "_run")
  source <- get_layer(dat, network)$ties
  # The list of a layer that holds still changes only as people depart, or as past ties age.
  known <- run$ledgers[network][[1]]
  is_still <- identical(known$source, source) && identical(known$ledger, ledger)
  attr <- get_part(dat, "attr")
  is_whole <- length(attr$active) == dat$last_unique_id && isTRUE(min(attr$active, 1) == 1)
  if (is_still && is_whole && !known$has_past) {
    return(dat)
  }
  ties <- unclass(ledger)
  changes <- if (is_still) departed_ties(dat, ties) else changed_ties(dat, network, ties)
  ties$stop[changes$ended] <- at - 1
  if (keeps_every_partner(dat$control) && length(changes$ended) > 0) {
    past <- c(take_rows(ties, changes$ended), list(network = rep(network, length(changes$ended))))
    dat$`_past_partnerships` <- c(dat$`_past_partnerships`, list(past))
  }
  old <- which(at - ties$stop > check_number(truncate, 0))
  if (length(old) > 0) {
    ties <- take_rows(ties, -old)
  }
  count <- NROW(changes$begun)
  if (count > 0) {
    begun <- list(
      head = changes$begun[, 1], tail = changes$begun[, 2], start = rep(as.double(at), count),
      stop = rep(NA_real_, count)
    )
    ties <- if (length(ties$head) == 0) begun else Map(c, ties, begun)
  }
  partnerships <- dat$`_partnerships` %||% list()
  partnerships[[network]] <- ledger <- quick_frame(as.list(ties))
  is_lasting <- is_still || (!is.null(source) && all(source$onset <= at, source$terminus == Inf))
  if (is_lasting && !is.null(run$ledgers)) {
    has_past <- !all(is.na(ties$stop))
    run$ledgers[[network]] <- list(source = source, ledger = ledger, has_past = has_past)
  }
  put(dat, "_partnerships", partnerships)
}

#' How a layer's ties differ from its cumulative list
#' @inheritParams check_layer
#' @param ties List: the columns of that list.
#' @return List: the rows that have `ended`, and a matrix of the ties that have `begun`.
#' @noRd
changed_ties <- function(dat, network, ties) {
  now <- matrix(as.integer(get_unique_ids(dat))[present_ties(dat, network)$edges], ncol = 2)
  open <- which(is.na(ties$stop))
  if (length(open) == 0) {
    return(list(begun = now))
  }
  found <- match(tie_keys(now[, 1], now[, 2]), tie_keys(ties$head[open], ties$tail[open]))
  list(ended = open[tabulate(found, length(open)) == 0], begun = now[is.na(found), , drop = FALSE])
}

#' The same for a layer that holds still
#' @inheritParams changed_ties
#' @noRd
departed_ties <- function(dat, ties) {
  gone <- which(node_positions(dat) == 0)
  cut <- union(rs_which_among(ties$head, gone), rs_which_among(ties$tail, gone))
  list(ended = sort(cut[is.na(ties$stop[cut])]))
}

#' Whether the result is to hold the ties that the cumulative lists have dropped
#' @param control List of settings.
#' @noRd
keeps_every_partner <- function(control) {
  isTRUE(control[["save.cumulative.edgelist"]]) && was_default(control, "truncate.el.cuml")
}
