#' Who could have infected whom
#'
#' `get_forward_reachable()` finds everyone whom a node could have infected along ties in their
#' order of time, and `get_backward_reachable()` everyone who could have infected it. A path may
#' cross several ties in one step. Nodes with no tie in the period are left out.
#'
#' @param el_cuml,el Data frame of ties: `head`, `tail`, and `start` and `stop`, the first and last
#'   steps. `stop` is `NA` for a tie that has not ended. [get_cumulative_edgelist()] gives one.
#' @param from_step,to_step Whole numbers: the first and last steps of the period.
#' @param nodes Vector: the ids of the nodes to start from. All by default.
#' @param dense_optim String: `"auto"`, `"yes"` or `"no"`. One method serves sparse and dense
#'   networks, so all three give the same.
#' @param x A network over time, from [get_network()] or the package networkDynamic.
#' @return
#' * The reachable sets are a list. `reached` holds each node's set in order of arrival, under a
#'   name such as `node_12`. `lengths` is a matrix of the sets' sizes, with a row for each node, a
#'   first column of ones, and a column for each step. Going backward, steps have a minus sign.
#' * `as_cumulative_edgelist()` gives the ties of `x` in the form of `el_cuml`.
#' * `dedup_cumulative_edgelist()` joins the spells of a pair that share a step, within each
#'   `network` if there is such a column. Other columns come from the earliest spell.
#' @examples
#' ties <- data.frame(head = 1:3, tail = 2:4, start = c(1, 3, 1), stop = c(2, NA, 2))
#' get_forward_reachable(ties, from_step = 1, to_step = 4, nodes = 1)
#' get_backward_reachable(ties, from_step = 1, to_step = 4, nodes = 2)$reached
#' @export
get_forward_reachable <- function(el_cuml, from_step, to_step, nodes = NULL, dense_optim = "auto") {
  reachable_sets(el_cuml, from_step, to_step, nodes, dense_optim, FALSE)
}

#' @rdname get_forward_reachable
#' @export
get_backward_reachable <- function(el_cuml, from_step, to_step, nodes = NULL,
                                   dense_optim = "auto") {
  reachable_sets(el_cuml, from_step, to_step, nodes, dense_optim, TRUE)
}

#' The work of both functions
#' @inheritParams get_forward_reachable
#' @param is_backward Logical: run time the other way?
#' @noRd
reachable_sets <- function(el_cuml, from_step, to_step, nodes, dense_optim, is_backward) {
  check_choice(dense_optim, c("auto", "yes", "no"), "dense_optim")
  check_number(from_step, -1e9, 1e9, whole = TRUE)
  check_number(to_step, from_step, from_step + 1e7, whole = TRUE)
  first <- pmax(check_spells(el_cuml)$start, from_step)
  last <- pmin(el_cuml$stop, to_step, na.rm = TRUE)
  kept <- first <= last & el_cuml$head != el_cuml$tail
  ids <- sort(unique(c(el_cuml$head[kept], el_cuml$tail[kept])))
  sources <- if (is.null(nodes)) seq_along(ids) else setdiff(match(nodes, ids), NA)
  steps <- if (is_backward) -(to_step:from_step) else from_step:to_step
  sets <- engine_run(rs_net_reachable, list(
    n = length(ids), steps = length(steps), sources = sources - 1,
    edges = cbind(match(el_cuml$head[kept], ids), match(el_cuml$tail[kept], ids)),
    first = (if (is_backward) to_step - last else first - from_step)[kept],
    last = (if (is_backward) to_step - first else last - from_step)[kept]
  ), label = "Following paths", random = FALSE)
  labels <- format(ids[sources], scientific = FALSE, trim = TRUE, justify = "none")
  names <- sprintf("node_%s", labels)
  lengths <- by_statistic(sets$sizes, length(sources), sprintf("step_%d", c(steps[1] - 1L, steps)))
  rownames(lengths) <- names
  reached <- lapply(sets$nodes, function(positions) ids[positions])
  list(reached = stats::setNames(reached, names), lengths = lengths)
}

#' Check a cumulative edge list
#' @param ties Any value.
#' @param arg String: the argument's name.
#' @noRd
check_spells <- function(ties, arg = rlang::caller_arg(ties)) {
  if (!is.data.frame(ties) || !all(c("head", "tail", "start", "stop") %in% names(ties))) {
    refuse_argument(ties, "a data frame of `head`, `tail`, `start` and `stop`", arg)
  }
  steps <- c(ties$start, ties$stop)
  if (!is.numeric(steps) || any(steps != round(steps), na.rm = TRUE)) {
    stop_epiox("In {.arg {arg}}, {.field start} and {.field stop} must be whole numbers of steps.")
  }
  is_bad <- is.na(ties$head) | is.na(ties$tail) | is.na(ties$start) | ties$stop < ties$start
  for (row in which(is_bad)) {
    stop_epiox("Row {row} of {.arg {arg}} lacks a node or a start, or stops before it starts.")
  }
  ties
}

#' @rdname get_forward_reachable
#' @export
as_cumulative_edgelist <- function(x) {
  if (!inherits(x, "networkDynamic")) {
    refuse_argument(x, "a network over time, such as `get_network()` gives without `tergmLite`")
  }
  spells <- as.data.frame.epiox_timed_network(x)
  stop <- pmax(ceiling(spells$terminus) - 1, floor(spells$onset))
  ties <- list(head = spells$head, tail = spells$tail, start = floor(spells$onset), stop = stop)
  ties$stop[stop == Inf] <- NA
  structure(quick_frame(ties), class = c("cumulative_edgelist", "data.frame"))
}

#' @rdname get_forward_reachable
#' @export
dedup_cumulative_edgelist <- function(el) {
  if (nrow(check_spells(el)) == 0) {
    return(el)
  }
  ends <- list(pmin(el$head, el$tail), pmax(el$head, el$tail))
  pair <- group_ids(c(ends, el[names(el) == "network"]))
  rows <- order(pair, el$start)
  el <- el[rows, ]
  latest <- stats::ave(ifelse(is.na(el$stop), Inf, el$stop), pair[rows], FUN = cummax)
  is_new <- !duplicated(pair[rows]) | el$start > c(-Inf, latest[-nrow(el)])
  latest <- latest[c(is_new[-1], TRUE)]
  el <- el[is_new, ]
  el$stop <- replace(latest, latest == Inf, NA)
  rownames(el) <- NULL
  el
}
