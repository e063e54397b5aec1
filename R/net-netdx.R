#' Check a network model against its targets
#'
#' Simulates a [netest()] fit with no epidemic, and sets the statistics, the ties' ages and their
#' rate of dissolution beside their targets.
#'
#' Each run starts from its own static draw, whose ties get ages from their geometric law. The
#' Duration table holds the mean age of live ties, which at equilibrium equals the mean duration.
#' `Sim SE` allows for the correlation between steps. With a duration of 1, a tie that is drawn
#' twice running counts as lasting.
#'
#' @param x A fit from [netest()]; for `as.data.frame()`, a result of `netdx()`.
#' @param nsims Whole number: the runs, or the static draws.
#' @param dynamic Logical: simulate over time? Otherwise draw from the static model.
#' @param nsteps Whole number: the steps in each run.
#' @param nwstats.formula Formula of [terms][ergm-terms] to record, or `"formation"`.
#' @param set.control.ergm List from [control.simulate.formula()], for static draws.
#' @param set.control.tergm,set.control.stergm List from [control.simulate.formula.tergm()].
#' @param sequential Logical: continue each static draw from the last?
#' @param keep.tedgelist Logical: keep every tie's onset and end, for `as.data.frame()`?
#' @param keep.tnetwork Logical: the same, for [get_network()].
#' @param verbose Logical: allow a progress bar?
#' @param ncores Whole number: the most threads. The result does not depend on it.
#' @param skip.dissolution Logical: leave out the Duration and Dissolution tables?
#' @param row.names,optional,... Not used.
#' @param sim Whole numbers: the runs to give, by default all.
#' @return A list of class `netdx`, with [a plot method][plot.epiox_netdx]. `stats` holds a matrix
#'   for each run; `stats.table.formation`, `stats.table.duration` and `stats.table.dissolution`
#'   are the printed tables.
#' @examples
#' est <- netest(
#'   network_initialize(200), ~ edges + concurrent,
#'   target.stats = c(80, 25), coef.diss = dissolution_coefs(~ offset(edges), 20)
#' )
#' dx <- netdx(est, nsims = 5, nsteps = 200, nwstats.formula = ~ edges + concurrent + isolates)
#' dx
#' plot(dx)
#' @family networks
#' @export
netdx <- function(x, nsims = 1, dynamic = TRUE, nsteps = NULL, nwstats.formula = "formation",
                  set.control.ergm = NULL, set.control.tergm = set.control.stergm,
                  sequential = TRUE, keep.tedgelist = FALSE, keep.tnetwork = FALSE, verbose = TRUE,
                  ncores = NULL, skip.dissolution = FALSE, set.control.stergm = NULL) {
  if (!inherits(x, "netest")) refuse_argument(x, "a fit from netest()")
  keep.tedgelist <- check_flag(keep.tedgelist) || check_flag(keep.tnetwork)
  nsims <- check_count(nsims)
  threads <- if (is.null(ncores)) engine_threads() else min(check_count(ncores), engine_threads())
  progress <- check_flag(verbose) && shows_progress()
  rlang::local_options(epiox.threads = threads, epiox.progress = progress)
  model <- dynamic_model(x, nwstats.formula, FALSE, set.control.ergm, set.control.tergm)
  targets <- stats::setNames(x$target.stats, x$target.stats.names)
  dx <- c(x[c("formation", "coef.form", "coef.diss", "constraints", "edapprox")], list(
    nw = x$newnetwork, dissolution = x$coef.diss$dissolution, nsims = nsims,
    target.stats = data.frame(names = names(targets), targets = unname(targets)),
    dynamic = check_flag(dynamic), version = stored_format
  ))
  if (dynamic) {
    dx$nsteps <- check_count(nsteps)
    runs <- run_dynamics(model, x$coef.diss$duration, nsims, nsteps, keep.tedgelist)
    dx$stats <- lapply(runs, `[[`, "statistics")
    if (!check_flag(skip.dissolution)) dx <- c(dx, turnover_fields(runs, x$coef.diss$duration))
    if (keep.tedgelist) dx$tedgelist <- lapply(runs, timed_edge_list, nsteps)
  } else {
    check_timeless(model$monitor)
    dx$stats <- list(draw_networks(
      model, model$coef, model[["edges"]], nsims, model$relaxation, model$monitor,
      control = set.control.ergm, sequential = check_flag(sequential)
    )$statistics)
  }
  dx$stats.table.formation <- statistics_table(dx$stats, targets)
  structure(dx, class = c("epiox_netdx", "netdx"))
}

#' Simulate the dynamic network alone
#' @param model List from `dynamic_model()`.
#' @param durations Numeric: one for each dissolution statistic.
#' @param runs,steps Whole numbers.
#' @param keep_spells Logical.
#' @param start Integer matrix: the first ties; or NULL to draw them.
#' @return For each run, the matrices `statistics`, `ages` and `endings`, and the spells.
#' @noRd
run_dynamics <- function(model, durations, runs, steps, keep_spells = FALSE, start = NULL) {
  settings <- list(durations = durations, runs = runs, steps = steps, keep_spells = keep_spells)
  kinds <- without_offset(model$dissolution$names)
  settings <- c(settings, list(model = engine_dynamics(model), start = start))
  results <- engine_run(rs_net_diagnose, settings, label = "Simulating networks")
  lapply(results, function(run) {
    with_fields(run, list(
      statistics = by_statistic(run$statistics, steps, model$monitor_names),
      ages = by_statistic(run$ages, steps, kinds), endings = by_statistic(run$endings, steps, kinds)
    ))
  })
}

#' The ages and dissolution rates, as arrays of step by kind by run, with their tables
#' @param runs List from `run_dynamics()`.
#' @inheritParams run_dynamics
#' @noRd
turnover_fields <- function(runs, durations) {
  ages <- lapply(runs, `[[`, "ages")
  endings <- lapply(runs, `[[`, "endings")
  names(durations) <- colnames(ages[[1]])
  stack <- function(each) {
    array(unlist(each), c(dim(each[[1]]), length(each)), list(NULL, names(durations), NULL))
  }
  list(
    stats.table.duration = statistics_table(ages, durations),
    stats.table.dissolution = statistics_table(endings, 1 / durations),
    pages_imptd = stack(ages), prop.diss = stack(endings)
  )
}

#' Each spell of a tie, in the columns of a networkDynamic's data frame
#' @param run One element from `run_dynamics()`.
#' @param steps Whole number.
#' @noRd
timed_edge_list <- function(run, steps) {
  onset <- pmax(run$onset, 0)
  terminus <- ifelse(run$end < 0, steps + 1, run$end)
  order <- order(onset, run$tail, run$head)
  dyads <- paste(run$tail, run$head)[order]
  spells <- data.frame(
    onset, terminus,
    tail = run$tail, head = run$head, onset.censored = logical(length(onset)),
    terminus.censored = run$end < 0, duration = terminus - onset
  )
  data.frame(spells[order, ], edge.id = match(dyads, unique(dyads)), row.names = NULL)
}

#' Simulated statistics beside their targets
#' @param stats List with a step-by-statistic matrix for each run.
#' @param targets Named numeric, or NULL.
#' @noRd
statistics_table <- function(stats, targets) {
  names <- colnames(stats[[1]])
  summarise <- function(k) {
    runs <- lapply(stats, function(run) run[is.finite(run[, k]), k])
    all <- unlist(runs)
    spread <- stats::sd(all)
    means <- vapply(runs, mean, 0)
    se <- if (isTRUE(spread == 0)) 0 else spread / sqrt(sum(vapply(runs, effective_draws, 0)))
    c(mean(all), se, stats::sd(means), spread)
  }
  each <- vapply(seq_along(names), summarise, numeric(4))
  target <- as.double(targets)[match(names, names(targets))]
  data.frame(
    Target = target, `Sim Mean` = each[1, ], `Pct Diff` = 100 * (each[1, ] - target) / target,
    `Sim SE` = each[2, ], `Z Score` = (each[1, ] - target) / each[2, ],
    `SD(Sim Means)` = each[3, ], `SD(Statistic)` = each[4, ],
    row.names = make.unique(as.character(names)), check.names = FALSE
  )
}

#' @param values Numeric: one run's series.
#' @noRd
effective_draws <- function(values) {
  if (length(values) < 3) length(values) else max(1, coda::effectiveSize(values))
}

#' @export
print.epiox_netdx <- function(x, digits = 3, ...) {
  warn_extras(...)
  cat("Network Diagnostics\n=======================\n")
  cat("Diagnostic Method: ", if (x$dynamic) "Dynamic" else "Static", "\n", sep = "")
  cat("Simulations: ", x$nsims, "\n", sep = "")
  if (x$dynamic) cat("Time Steps per Sim: ", x$nsteps, "\n", sep = "")
  for (title in c("Formation", "Duration", "Dissolution")) {
    table <- x[[paste0("stats.table.", tolower(title))]]
    if (!is.null(table)) {
      cat("\n", title, " Diagnostics\n-----------------------\n", sep = "")
      print(round(table, digits))
    }
  }
  invisible(x)
}

#' @rdname netdx
#' @export
as.data.frame.epiox_netdx <- function(x, row.names = NULL, optional = FALSE, sim = NULL, ...) {
  warn_extras(...)
  if (is.null(x$tedgelist)) {
    stop_epiox("The ties were not kept. Run {.fn netdx} with {.code keep.tedgelist = TRUE}.")
  }
  each <- lapply(choose_runs(sim, x$nsims, "sim"), function(run) {
    cbind(sim = rep(run, nrow(x$tedgelist[[run]])), x$tedgelist[[run]])
  })
  do.call(rbind, each)
}

#' The runs that the user chose, by default all
#' @param chosen Numeric or NULL.
#' @param count Whole number.
#' @param arg String.
#' @noRd
choose_runs <- function(chosen, count, arg) {
  if (!is.null(chosen) && (length(chosen) == 0 || !all(chosen %in% seq_len(count)))) {
    refuse_argument(chosen, paste("numbers of runs, from 1 to", count), arg)
  }
  chosen %||% seq_len(count)
}
