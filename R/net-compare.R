#' Compare interventions on the same random numbers
#'
#' Runs each scenario `nsims` times, and compares each run with the same run of the reference.
#'
#' Run `k` of every scenario has the same first cases, the same draws of `random.params` and, unless
#' the epidemic feeds back on them, the same ties. It is the same epidemic until the step at which
#' the parameters first differ. So an intervention that changes nothing shows a difference of
#' exactly zero, and the chance of the early epidemic drops out of the comparison.
#'
#' | Outcome | Meaning |
#' |---|---|
#' | `peak`, `peak.time` | The largest `i.num`, and its step |
#' | `infections` | All infections after step 1 |
#' | `hospital.peak` | The largest `h.num` |
#' | `overflow`, `overflow.days` | Person-days of `h.num` beyond `hosp.cap`, and the days with any |
#' | `deaths` | The rise in `f.num` |
#'
#' The last three rows need [SEIQHRF]. Two groups are added together.
#'
#' @param x As for [netsim()], or `NULL` for random mixing with the inputs of [icm()]. For the
#'   methods, a result of `compare_scenarios()`.
#' @param param,init,control As for [netsim()] or [icm()].
#' @param scenarios A named list or data frame of [scenarios], or what [create_scenario_list()]
#'   gives.
#' @param reference String: the scenario that the others are compared with. If there is none of
#'   that name, `param` as it is takes the name.
#' @return A list of class `scenario_comparison`: `outcomes` has a row for each scenario and run,
#'   and `sims` each scenario's simulations. `summary()` gives a data frame: each outcome's `mean`,
#'   the range of the central runs (`lower`, `upper`), and the mean `difference` from the reference
#'   with its confidence interval. `plot()` gives a ggplot.
#' @family epidemic simulators
#' @examples
#' comparison <- compare_scenarios(
#'   NULL, param.icm(hosp.cap = 10), init.icm(s.num = 1997, i.num = 3),
#'   control.icm("SEIQHRF", nsteps = 100, nsims = 10),
#'   scenarios = list(
#'     distancing = list(.at = 15, act.rate.e = 5, act.rate.i = 5),
#'     beds = list(hosp.cap = 30)
#'   )
#' )
#' comparison
#' plot(comparison)
#' @export
compare_scenarios <- function(x, param, init, control, scenarios, reference = "baseline") {
  check_input_classes(param, init, control, if (is.null(x)) "icm" else "net")
  if (!rlang::is_string(reference)) {
    refuse_argument(reference, "the name of a scenario")
  }
  type <- control[["type"]]
  filled <- if (isTRUE(type %in% epidemic_types)) with_defaults(param, type) else param
  params <- lapply(read_scenarios(scenarios), with_scenario, param = param, filled = filled)
  params[[reference]] <- params[[reference]] %||% param
  params <- params[union(reference, names(params))]
  seed <- sample.int(.Machine$integer.max, 1)
  run <- function(param) {
    if (is.null(x)) icm(param, init, control) else netsim(x, param, init, control)
  }
  sims <- lapply(params, function(param) with_optional_seed(seed, run(param)))
  outcomes <- Map(function(sim, name) cbind(scenario = name, run_outcomes(sim)), sims, names(sims))
  outcomes <- do.call(rbind, unname(outcomes))
  outcomes$scenario <- factor(outcomes$scenario, names(sims))
  structure(
    list(outcomes = outcomes, sims = sims, format.version = stored_format),
    class = "scenario_comparison"
  )
}

#' An output summed over both groups, as a matrix of steps by runs; `NULL` if it is absent
#' @param sim List from `icm()` or `netsim()`.
#' @param name String.
#' @noRd
both_groups <- function(sim, name) {
  Reduce(`+`, lapply(sim$epi[intersect(paste0(name, c("", ".g2")), names(sim$epi))], as.matrix))
}

#' The beds at each step of each run
#' @inheritParams both_groups
#' @noRd
hospital_beds <- function(sim) {
  nsteps <- sim$control[["nsteps"]]
  beds <- function(run) {
    param <- sim$param
    drawn <- param[["random.params.values"]]
    param[names(drawn)] <- lapply(drawn, `[[`, run)
    history <- parameter_history(param, nsteps)
    at_step <- function(step) rep_len(history$params[[history$at[step]]][["hosp.cap"]], step)[step]
    vapply(seq_len(nsteps), at_step, 0)
  }
  is_random <- "hosp.cap" %in% random_names(sim$param)
  if (is_random) sapply(seq_len(sim$control[["nsims"]]), beds) else beds(1)
}

#' The outcomes of each run
#' @inheritParams both_groups
#' @noRd
run_outcomes <- function(sim) {
  infectious <- both_groups(sim, "i.num")
  outcomes <- list(
    sim = seq_len(ncol(infectious)), peak = apply(infectious, 2, max),
    peak.time = apply(infectious, 2, which.max)
  )
  infections <- both_groups(sim, "se.flow") %||% both_groups(sim, "si.flow")
  outcomes$infections <- if (!is.null(infections)) colSums(infections, na.rm = TRUE)
  if (identical(sim$control[["type"]], "SEIQHRF")) {
    patients <- both_groups(sim, "h.num")
    beyond <- pmax(patients - hospital_beds(sim), 0)
    outcomes <- c(outcomes, list(
      hospital.peak = apply(patients, 2, max), overflow = colSums(beyond),
      overflow.days = colSums(beyond > 0), deaths = total_of(sim$epi, "hf.flow")
    ))
  }
  quick_frame(lapply(outcomes, unname))
}

#' @rdname compare_scenarios
#' @param object A result of `compare_scenarios()`.
#' @param level Number: the share of runs in a range or band, and the confidence of a difference.
#' @param ... Not used.
#' @export
summary.scenario_comparison <- function(object, level = 0.9, ...) {
  warn_extras(...)
  tails <- c(1 - check_number(level, min = 0, max = 1), 1 + level) / 2
  scenarios <- levels(object$outcomes$scenario)
  describe <- function(outcome) {
    values <- matrix(object$outcomes[[outcome]], ncol = length(scenarios))
    differences <- values - values[, 1]
    runs <- nrow(values)
    spread <- apply(differences, 2, stats::sd) / sqrt(runs)
    margin <- if (runs > 1) stats::qt(tails[2], runs - 1) * spread else NA
    bounds <- apply(values, 2, stats::quantile, tails, names = FALSE)
    data.frame(
      outcome = outcome, scenario = factor(scenarios, scenarios), mean = colMeans(values),
      lower = bounds[1, ], upper = bounds[2, ], difference = colMeans(differences),
      difference.lower = colMeans(differences) - margin,
      difference.upper = colMeans(differences) + margin
    )
  }
  do.call(rbind, lapply(setdiff(names(object$outcomes), c("scenario", "sim")), describe))
}

#' @rdname compare_scenarios
#' @export
print.scenario_comparison <- function(x, ...) {
  warn_extras(...)
  table <- summary(x)
  reference <- levels(table$scenario)[1]
  number <- function(value) format(round(value, 1), trim = TRUE, drop0trailing = TRUE)
  interval <- function(...) do.call(sprintf, c("%s (%s to %s)", lapply(list(...), number)))
  shown <- data.frame(
    ifelse(duplicated(table$outcome), "", table$outcome), table$scenario,
    interval(table$mean, table$lower, table$upper),
    ifelse(
      table$scenario == reference, "",
      interval(table$difference, table$difference.lower, table$difference.upper)
    )
  )
  names(shown) <- c("", "scenario", "mean (90% of runs)", "difference (90% confidence)")
  cat(sprintf("%d runs of each scenario, compared with %s\n\n", max(x$outcomes$sim), reference))
  print(shown, row.names = FALSE, right = FALSE)
  invisible(x)
}

#' @rdname compare_scenarios
#' @param y Character: the outputs to plot, or with `type = "outcomes"` the outcomes.
#' @param type String: `"curves"` for the median and band over time, or `"outcomes"`.
#' @export
plot.scenario_comparison <- function(x, y = NULL, type = "curves", level = 0.9, ...) {
  warn_extras(...)
  check_choice(type, c("curves", "outcomes"), "type")
  table <- summary(x, level)
  known <- if (type == "curves") names(x$sims[[1]]$epi) else unique(table$outcome)
  y <- y %||% if (type == "curves") intersect(c("i.num", "h.num", "f.num"), known) else known
  for (name in as.list(y)) {
    check_choice(name, known, "y")
  }
  caption <- sprintf(
    "%s and the central %g%% of runs.", if (type == "curves") "Median" else "Mean", 100 * level
  )
  plot <- if (type == "curves") {
    probs <- c(1 - level, 1, 1 + level) / 2
    bands <- quantile_bands(scenario_quantiles(x, y, probs), min(max(level, 1e-12), 1 - 1e-12))
    plot_bands(bands)
  } else {
    scenario_outcomes(table, y)
  }
  plot + ggplot2::labs(caption = caption)
}

#' @export
as_quantiles.scenario_comparison <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  scenario_quantiles(x, grep("[.]g2$", names(x$sims[[1]]$epi), value = TRUE, invert = TRUE), probs)
}

#' The quantiles of some outputs in each scenario
#' @param x A `scenario_comparison`.
#' @param outputs Character.
#' @inheritParams as_quantiles
#' @noRd
scenario_quantiles <- function(x, outputs, probs) {
  draws <- lapply(x$sims, function(sim) do.call(rbind, lapply(outputs, both_groups, sim = sim)))
  keys <- variable_keys(outputs, seq_len(nrow(draws[[1]]) / length(outputs)))
  scenario <- factor(rep(names(draws), each = nrow(keys)), names(draws))
  keys <- data.frame(variable = keys$variable, scenario, time = keys$time)
  quantiles_of_draws(keys, do.call(rbind, draws), probs)
}

#' @param table Data frame: the summary of a comparison.
#' @param outcomes Character.
#' @noRd
scenario_outcomes <- function(table, outcomes) {
  table <- table[table$outcome %in% outcomes, ]
  table$outcome <- factor(table$outcome, outcomes)
  ggplot2::ggplot(table, columns_aes(x = "mean", xmin = "lower", xmax = "upper", y = "scenario")) +
    ggplot2::geom_pointrange() +
    ggplot2::expand_limits(x = 0) +
    ggplot2::scale_y_discrete(limits = rev) +
    ggplot2::facet_wrap("outcome", scales = "free_x") +
    ggplot2::labs(x = NULL, y = NULL) +
    time_panels(character(), 1)
}
