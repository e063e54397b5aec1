#' Parts of a network simulation
#'
#' @param x,sims A result of [netsim()]. `get_nwstats()` and `get_network()` also take a result of
#'   [netdx()], and `get_nwparam()` and `get_network()` the `dat` object inside a module.
#' @param sim Whole number: the simulation. `get_nwstats()` takes several, and all by default.
#' @param network Whole number: the layer.
#' @param deduplicate Logical: keep one row for a node that a module recorded more than once in a
#'   step?
#' @param mode String: `"data.frame"`, or `"list"` for one matrix a simulation.
#' @param collapse Logical: give the network at step `at` alone?
#' @param at Whole number: the step.
#' @param ... Not used.
#' @return
#' * `get_transmat()`: a data frame with a row for each infection: the step `at`, the unique ids
#'   `sus` and `inf`, and what the infection module recorded.
#' * `get_nwstats()`: a data frame of `time`, `sim` and the monitored statistics.
#' * `get_network()`: a `network` that holds the times of its ties, its nodes and their status
#'   (`testatus`) in the format of the package networkDynamic. `as.data.frame()` lists its ties with
#'   their times. With `collapse`, or after `tergmLite = TRUE`, it is a plain `network`.
#' * `get_nwparam()`: a layer's formation formula, targets and coefficients.
#' * `get_param_set()`: a data frame of the parameters in each simulation.
#' * `get_attr_history()`: for each attribute given to [record_attr_history()], a data frame of
#'   `sim`, `time`, `attribute`, `uids` and `values`.
#' @examples
#' fit <- netest(network_initialize(50), ~edges, 25, dissolution_coefs(~ offset(edges), 10))
#' sim <- netsim(
#'   fit, param.net(inf.prob = 0.5), init.net(i.num = 5), control.net(type = "SI", nsteps = 10)
#' )
#' head(get_transmat(sim))
#' head(get_nwstats(sim))
#' head(as.data.frame(get_network(sim)))
#' @export
get_transmat <- function(x, sim = 1, deduplicate = TRUE) {
  check_result(x, "netsim")
  sim <- check_runs(check_count(sim), x, "sim")
  frame <- as.data.frame(saved_part(x$stats[["transmat"]], "save.transmat")[[sim]])
  if (check_flag(deduplicate) && nrow(frame) > 0) {
    frame <- frame[!duplicated(frame$at * (max(frame$sus) + 1) + frame$sus), , drop = FALSE]
    rownames(frame) <- NULL
  }
  structure(frame, class = c("epiox_transmat", "transmat", "data.frame"))
}

#' A part of a result, or an error that says how to keep it
#' @param part Any value.
#' @param setting String: the setting that keeps it.
#' @noRd
saved_part <- function(part, setting) {
  part %||% stop_epiox("The result does not hold this. Run it with {.code {setting} = TRUE}.")
}

#' @rdname get_transmat
#' @export
get_nwstats <- function(x, sim = NULL, network = 1, mode = c("data.frame", "list")) {
  check_result(x, c("netsim", "netdx"))
  mode <- check_choice(mode, c("data.frame", "list"), partial = TRUE)
  if (inherits(x, "netdx")) {
    stats <- if (is.list(x$stats)) x$stats else list(x$stats)
  } else {
    network <- check_among(check_count(network), x$num.nw, "network")
    stats <- lapply(saved_part(x$stats[["nwstats"]], "save.nwstats"), `[[`, network)
  }
  sim <- check_among(sim, length(stats), "sim")
  stats <- lapply(stats[sim], as.matrix)
  if (mode == "list") {
    return(stats)
  }
  steps <- vapply(stats, nrow, 0L, USE.NAMES = FALSE)
  index <- list(time = sequence(steps), sim = rep(sim, steps))
  if (isFALSE(x[["dynamic"]])) {
    index <- list(sim = index$time)
  }
  quick_frame(c(index, as.data.frame(do.call(rbind, stats))))
}

#' @rdname get_transmat
#' @export
get_nwparam <- function(x, network = 1) {
  x$nwparam[[check_among(check_count(network), length(x$nwparam), "network")]]
}

#' @rdname get_transmat
#' @export
get_param_set <- function(sims) {
  check_result(sims, "netsim")
  runs <- count_runs(sims)
  drawn <- sims$param[["random.params.values"]]
  fixed <- unclass(sims$param)[setdiff(names(sims$param), names(drawn))]
  fixed <- Filter(is.atomic, flatten_parts(fixed))
  drawn <- lapply(drawn, function(x) if (runs == 1 && !is.list(x)) list(x) else as.list(x))
  by_run <- c(lapply(fixed, function(value) rep(list(value), runs)), drawn)
  columns <- Map(function(values, name) {
    part <- as.data.frame(do.call(rbind, unname(values)))
    stats::setNames(part, if (ncol(part) > 1) paste0(name, "_", seq_along(part)) else name)
  }, by_run, names(by_run))
  quick_frame(c(list(sim = seq_len(runs)), do.call(c, unname(columns))))
}

#' @rdname get_transmat
#' @export
get_attr_history <- function(sims) {
  check_result(sims, "netsim")
  records <- Map(function(run, sim) {
    lapply(run, function(record) c(list(sim = sim), record))
  }, sims[["attr.history"]], seq_along(sims[["attr.history"]]))
  records <- unlist(records, recursive = FALSE, use.names = FALSE)
  frames <- lapply(records, function(record) lapply(record, rep_len, length(record$uids)))
  attributes <- vapply(records, `[[`, "", "attribute")
  lapply(split(frames, factor(attributes, unique(attributes))), bind_frames)
}

#' Frames one under another, with NA where one lacks a column
#' @param frames List of data frames, lists of columns or `NULL`s.
#' @noRd
bind_frames <- function(frames) {
  frames <- lapply(frames[lengths(frames) > 0], unclass)
  columns <- unique(unlist(lapply(frames, names)))
  quick_frame(lapply(stats::setNames(nm = columns), function(name) {
    parts <- lapply(frames, function(frame) frame[[name]] %||% rep(NA, length(frame[[1]])))
    unname(do.call(c, unname(parts)))
  }))
}

#' @rdname get_transmat
#' @export
get_network <- function(x, sim = 1, network = 1, collapse = FALSE, at = NULL, ...) {
  warn_extras(...)
  if (inherits(x, "epiox_dat")) {
    # A module's second argument is the layer.
    return(current_network(x, if (missing(network)) sim else network))
  }
  check_result(x, c("epiox_netsim", "epiox_netdx"))
  record <- network_record(x, check_count(sim), check_count(network))
  if (!record$history && !is.null(at) && check_number(at) != record$last) {
    stop_epiox(c(
      "Only the network of the last step, {record$last}, was kept.",
      i = "Run the model with {.code tergmLite = FALSE} to keep them all."
    ))
  }
  if (!record$history) {
    as_network(graph_at(record, record$last))
  } else if (check_flag(collapse) || !is.null(at)) {
    as_network(graph_at(record, check_number(at, 0, record$last, whole = TRUE)))
  } else {
    timed_network(record)
  }
}

#' All that a result knows of one layer in one simulation
#' @param x A result of `netsim()` or `netdx()`.
#' @param sim,network Integers.
#' @return List: `edges`, `history`, `attr`, `statuses` and `last`, the last step.
#' @noRd
network_record <- function(x, sim, network) {
  if (inherits(x, "netdx")) {
    return(diagnosed_record(x, sim))
  }
  layers <- saved_part(x[["network"]], "save.network")[[check_runs(sim, x, "sim")]]
  record <- layers[[check_among(network, length(layers), "network")]]
  c(record, list(
    attr = x[["attr"]][[sim]], statuses = x[["status.history"]][[sim]], last = x$last_timestep
  ))
}

#' The same for a result of `netdx()`
#' @inheritParams network_record
#' @noRd
diagnosed_record <- function(x, sim) {
  spells <- saved_part(x[["tedgelist"]], "keep.tnetwork")
  edges <- spells[[check_among(sim, length(spells), "sim")]]
  edges$terminus[edges$terminus.censored] <- Inf
  graph <- as_graph(x$nw)
  n <- graph$n
  nodes <- list(unique_id = seq_len(n), entrTime = rep(1, n), exitTime = rep(NA, n))
  list(edges = edges, history = TRUE, attr = c(graph$attributes, nodes), last = x$nsteps)
}

core_attributes <- c("active", "entrTime", "exitTime", "unique_id")

#' The nodes and ties of one step, in the form of `as_graph()`
#' @param record List from `network_record()`.
#' @param at Whole number.
#' @noRd
graph_at <- function(record, at) {
  nodes <- record$attr
  at <- max(at, 1)
  is_there <- nodes$entrTime <= at & (is.na(nodes$exitTime) | nodes$exitTime > at)
  attributes <- lapply(nodes[setdiff(names(nodes), "active")], `[`, is_there)
  if (!is.null(record$statuses)) {
    known <- record$statuses[rev(which(record$statuses$at <= at)), ]
    attributes$status <- attributes$testatus <- known$status[match(attributes$unique_id, known$id)]
  }
  ties <- record$edges
  ends <- cbind(match(ties$tail, attributes$unique_id), match(ties$head, attributes$unique_id))
  kept <- !is.na(rowSums(ends)) & (!record$history | (ties$onset <= at & at < ties$terminus))
  list(
    n = sum(is_there), edges = ends[kept, , drop = FALSE], attributes = attributes,
    weights = ties[["weight"]][kept]
  )
}
