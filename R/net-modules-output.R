# From the last `dat` of each simulation to a result.

#' What results of `netsim()` and `icm()` share
#' @param runs List: the last `dat` of each simulation.
#' @noRd
common_results <- function(runs) {
  control <- runs[[1]]$control
  control[c(grep("[.]FUN$", names(control), value = TRUE), "single.nw", "unread.partners")] <- NULL
  control$nsims <- length(runs)
  param <- runs[[1]]$param
  drawn <- lapply(runs, function(dat) dat$param[["random.params.values"]])
  for (name in names(drawn[[1]])) {
    values <- lapply(drawn, `[[`, name)
    param$random.params.values[[name]] <- if (all(lengths(values) == 1)) unlist(values) else values
  }
  outputs <- unique(unlist(lapply(runs, function(dat) names(dat$epi))))
  standard <- intersect(runs[[1]]$`_outputs`, outputs)
  outputs[outputs %in% standard] <- standard
  epi <- lapply(stats::setNames(nm = outputs), function(name) {
    series <- lapply(runs, function(dat) (dat$epi[[name]] %||% NA_real_)[seq_len(control$nsteps)])
    quick_frame(name_by_sim(lapply(series, unname)))
  })
  out <- list(param = param, init = runs[[1]]$init, control = control, epi = epi)
  for (name in c(control[["save.other"]], if (isTRUE(control[["save.run"]])) "run")) {
    kept <- lapply(runs, function(dat) if (name == "run") plain_run(dat) else dat[[name]])
    if (all(vapply(kept, is.null, NA))) {
      warn_epiox("{.arg save.other} names {.val {name}}, which is not in {.arg dat}.", "unused")
    }
    out[[name]] <- out[[name]] %||% name_by_sim(kept)
  }
  if (keeps_times(control) && !is.null(runs[[1]]$`_statuses`)) {
    out$times <- out[["times"]] %||% name_by_sim(lapply(runs, saved_times))
  }
  c(out, format.version = stored_format)
}

#' Each person's times in SEIQHRF
#' @param dat The state of a simulation.
#' @noRd
saved_times <- function(dat) {
  log <- unclass(bind_frames(dat$`_statuses`))
  plan <- list(states = epidemic_states("SEIQHRF"), table = transition_table("SEIQHRF"))
  events <- list(at = as.integer(log$at), id = log$id, to = match(log$status, plan$states))
  events$infected <- events$at
  # Whoever was placed, or infected by a module, was exposed when first seen as a case.
  events$row <- log[["row"]] %||% rep(NA, length(log$at))
  cases <- which(log$status %in% c("e", "i", "q", "h") | (log$at == 1 & events$to > 1))
  first <- cases[!duplicated(log$id[cases])]
  events$row[first[is.na(events$row[first])]] <- 0L
  person_times(events, dat$last_unique_id, plan)
}

#' Every node's first status, and then each change
#' @inheritParams saved_times
#' @noRd
saved_history <- function(dat) {
  history <- join_records(dat$`_statuses`, c("at", "id", "status"))
  # The engine's departures have no status.
  if (anyNA(history$status)) take_rows(history, !is.na(history$status)) else history
}

#' What `dat$run` stands for, as a plain list
#' @param dat The state of a simulation.
#' @noRd
plain_run <- function(dat) {
  shown <- c("attr", "el", "current_timestep", "last_unique_id")
  hidden <- c(names(create_dat_object()), "nwparam", grep("^_", names(dat), value = TRUE))
  names <- union(shown, setdiff(names(dat), hidden))
  lapply(stats::setNames(nm = names), function(name) dat[[name]])
}

#' @rdname create_dat_object
#' @export
process_out.net <- function(dat_list) {
  if (length(dat_list) == 0 || !all(vapply(dat_list, inherits, NA, "epiox_dat"))) {
    refuse_argument(dat_list, "what `netsim()` gives with `raw.output = TRUE`")
  }
  first <- dat_list[[1]]
  wants <- function(setting) isTRUE(first$control[[setting]])
  each <- function(is_wanted, build) if (is_wanted) name_by_sim(lapply(dat_list, build))
  recorded <- function(name) {
    records <- name_by_sim(lapply(dat_list, `[[`, name))
    if (any(lengths(records) > 0)) records
  }
  stats <- list(
    nwstats = each(wants("save.nwstats") && !is.null(first$stats[["nwstats"]]), saved_statistics),
    transmat = each(wants("save.transmat"), saved_transmissions)
  )
  parts <- list(
    nwparam = lapply(first$nwparam, function(fit) fit[names(fit) != "graph"]),
    num.nw = length(first$`_layers`), last_timestep = get_current_timestep(first),
    coef.form = each(TRUE, function(dat) lapply(dat$nwparam, `[[`, "coef.form")),
    stats = stats[lengths(stats) > 0], network = each(wants("save.network"), saved_networks),
    attr = each(wants("save.network"), function(dat) dat$attr),
    status.history = each(keeps_history(first$control), saved_history),
    restart = each(wants("save.network"), function(dat) dat[names(dat) %in% restart_parts]),
    cumulative.edgelist = each(wants("save.cumulative.edgelist"), saved_partnerships),
    attr.history = recorded("attr.history"), raw.records = recorded("raw.records")
  )
  out <- common_results(dat_list)
  parts <- parts[!vapply(parts, is.null, NA) & !names(parts) %in% names(out)]
  structure(with_dissolution(c(out, parts)), class = c("epiox_netsim", "netsim"))
}

restart_parts <- c(
  "nwparam", "temp", "_sizes", "_first_attributes", "_partnerships", "_past_partnerships",
  "_entered"
)

#' Each layer's statistics, as a data frame up to the last step that recorded any
#' @param dat The state of a simulation.
#' @noRd
saved_statistics <- function(dat) {
  steps <- dat$stats$nwstats
  known <- which(lengths(steps) > 0)
  lapply(seq_along(dat$`_layers`), function(network) {
    rows <- lapply(steps[known], `[[`, network)
    names <- unique(unlist(lapply(rows, names)))
    # A layer that is no longer drawn, after a restart, has other statistics.
    if (any(lengths(rows) != length(names))) rows <- lapply(rows, `[`, names)
    values <- matrix(as.double(unlist(rows, use.names = FALSE)), length(rows), byrow = TRUE)
    values <- values[match(seq_along(steps), known), , drop = FALSE]
    quick_frame(stats::setNames(lapply(seq_along(names), function(k) values[, k]), names))
  })
}

#' Records with the same columns, one under another
#' @param records List of lists.
#' @param names Character: the columns to keep.
#' @noRd
join_records <- function(records, names = base::names(records[[1]])) {
  column <- function(name) unname(do.call(c, unname(lapply(records, .subset2, name))))
  quick_frame(lapply(stats::setNames(nm = names), column))
}

#' The recorded transmissions
#' @inheritParams saved_statistics
#' @noRd
saved_transmissions <- function(dat) {
  records <- dat$stats[["transmat"]]
  is_alike <- !is.data.frame(records) && length(unique(lapply(records, names))) == 1
  frame <- if (is_alike) join_records(records) else records
  frame <- if (is.data.frame(frame)) frame else bind_frames(frame)
  if (length(frame) > 0) frame else data.frame(at = numeric(), sus = integer(), inf = integer())
}

#' The ties of the cumulative edge lists
#' @inheritParams saved_statistics
#' @noRd
saved_partnerships <- function(dat) {
  ties <- get_cumulative_edgelists_df(dat)
  if (!keeps_every_partner(dat$control)) {
    return(ties)
  }
  bind_frames(c(dat$`_past_partnerships`, list(take_rows(ties, is.na(ties$stop)))))
}

#' Each layer in the form that `get_network()` reads
#' @inheritParams saved_statistics
#' @noRd
saved_networks <- function(dat) {
  last <- get_current_timestep(dat)
  n <- dat$last_unique_id
  attr <- dat$attr
  departed <- departed_rows(attr, last_update(dat))
  exits <- replace(rep(-Inf, n), attr$unique_id, NA)
  exits[attr$unique_id[departed]] <- attr$exitTime[departed]
  history <- keeps_history(dat$control)
  lapply(dat$`_layers`, function(layer) {
    ties <- if (isTRUE(layer$was_drawn)) layer$ties else within_run(layer$ties, last, history)
    if (!all(is.na(exits))) {
      ties <- until_exits(ties, exits, last, history)
    }
    list(n = n, edges = ties, history = history)
  })
}
