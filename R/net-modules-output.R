# From the last `dat` of each simulation to a result.

#' What results of `netsim()` and `icm()` share
#' @param runs List: the last `dat` of each simulation.
#' @noRd
common_results <- function(runs) {
  control <- runs[[1]]$control
  control[c(grep("[.]FUN$", names(control), value = TRUE), "single.nw")] <- NULL
  control$nsims <- length(runs)
  param <- runs[[1]]$param
  drawn <- lapply(runs, function(dat) dat$param[["random.params.values"]])
  for (name in names(drawn[[1]])) {
    values <- lapply(drawn, `[[`, name)
    param$random.params.values[[name]] <- if (all(lengths(values) == 1)) unlist(values) else values
  }
  outputs <- unique(unlist(lapply(runs, function(dat) names(dat$epi))))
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
  c(out, format.version = stored_format)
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
    status.history = each(keeps_history(first), function(dat) bind_frames(dat$`_statuses`)),
    restart = each(wants("save.network"), function(dat) dat[names(dat) %in% restart_parts]),
    cumulative.edgelist = each(wants("save.cumulative.edgelist"), saved_partnerships),
    attr.history = recorded("attr.history"), raw.records = recorded("raw.records")
  )
  out <- common_results(dat_list)
  parts <- parts[!vapply(parts, is.null, NA) & !names(parts) %in% names(out)]
  structure(c(out, parts), class = c("epiox_netsim", "netsim"))
}

restart_parts <- c(
  "nwparam", "temp", "_sizes", "_first_attributes", "_partnerships", "_past_partnerships",
  "_last_status"
)

#' Each layer's statistics, as a data frame with NA at the steps that recorded none
#' @param dat The state of a simulation.
#' @noRd
saved_statistics <- function(dat) {
  steps <- dat$stats$nwstats[seq_len(dat$control$nsteps)]
  known <- which(lengths(steps) > 0)
  lapply(seq_along(dat$`_layers`), function(network) {
    rows <- do.call(rbind, lapply(steps[known], `[[`, network))
    rows <- rows[match(seq_along(steps), known), !duplicated(colnames(rows)), drop = FALSE]
    quick_frame(as.list(as.data.frame(rows)))
  })
}

#' The recorded transmissions
#' @inheritParams saved_statistics
#' @noRd
saved_transmissions <- function(dat) {
  records <- dat$stats[["transmat"]]
  frame <- if (is.data.frame(records)) records else bind_frames(records)
  if (length(frame) > 0) frame else data.frame(at = numeric(), sus = integer(), inf = integer())
}

#' Every tie that the cumulative edge lists have held
#' @inheritParams saved_statistics
#' @noRd
saved_partnerships <- function(dat) {
  ties <- get_cumulative_edgelists_df(dat)
  bind_frames(c(dat$`_past_partnerships`, list(take_rows(ties, is.na(ties$stop)))))
}

#' Each layer in the form that `get_network()` reads
#' @inheritParams saved_statistics
#' @noRd
saved_networks <- function(dat) {
  last <- get_current_timestep(dat)
  n <- dat$last_unique_id
  ids <- get_unique_ids(dat)
  exits <- replace(rep(-Inf, n), ids, Inf)
  exits[dat$`_departed`] <- dat$attr$exitTime[match(dat$`_departed`, ids)]
  history <- keeps_history(dat)
  lapply(dat$`_layers`, function(layer) {
    ties <- layer$ties
    instants <- which(ties$onset == ties$terminus)
    ties$terminus[instants] <- ties$onset[instants] + 1
    ties$onset <- pmax(ties$onset, 1)
    ties$terminus <- pmin(ties$terminus, exits[ties$tail], exits[ties$head])
    ties <- take_rows(ties, which(ties$terminus > if (history) ties$onset else last))
    list(n = n, edges = take_rows(ties, ties$onset <= last), history = history)
  })
}
