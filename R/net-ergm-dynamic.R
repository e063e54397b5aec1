# simulate(dynamic = TRUE): ties that form by one model and persist by another.

#' @inheritParams simulate.formula
#' @param time.slices,time.burnin,time.interval Whole numbers.
#' @param time.start,time.offset Numbers.
#' @noRd
simulate_over_time <- function(object, nsim, seed, coef, constraints, monitor, basis, output,
                               control, ..., time.slices = 1, time.start = NULL, time.burnin = 0,
                               time.interval = 1, time.offset = 1) {
  refuse_extras(...)
  outputs <- c("networkDynamic", "stats", "changes", "final")
  output <- check_choice(output %||% outputs, outputs, "output", partial = TRUE)
  skipped <- check_count(time.burnin, min = 0)
  every <- check_count(time.interval)
  steps <- check_count(skipped + as.double(every) * check_count(time.slices), arg = "time.slices")
  if (output %in% c("networkDynamic", "changes") && steps > time.slices) {
    stop_epiox("{.arg time.burnin} and {.arg time.interval} go with the outputs stats and final.")
  }
  origin <- check_number(time.start %||% 0, -1e9, 1e9, arg = "time.start") +
    check_number(time.offset, -1e9, 1e9) - 1
  graph <- formula_graph(object, basis)
  if (inherits(basis %||% eval(object[[2]], environment(object)), "networkDynamic")) {
    stop_epiox(c(
      "Continuing a network over time is not supported.",
      i = "Start from its last state, which {.fn network.collapse} gives."
    ), "unsupported")
  }
  if (output == "stats" && is.null(monitor)) {
    stop_epiox("{.code output = \"stats\"} needs the terms to record, in {.arg monitor}.")
  }
  runs <- with_optional_seed(seed, {
    model <- separable_model(graph, object, coef, constraints, monitor, control)
    new <- rep(1, length(model$persistence))
    run_dynamics(model, new, check_count(nsim), steps, output != "stats", graph$edges)
  })
  results <- lapply(runs, function(run) {
    kept <- run$statistics[seq(skipped + every, steps, every), , drop = FALSE]
    stats <- if (ncol(kept) > 0) coda::mcmc(kept, start = skipped + every, thin = every)
    if (output == "stats") {
      return(stats)
    }
    structure(run_output(run, graph, output, origin, steps), stats = stats)
  })
  if (nsim == 1) results[[1]] else if (output == "stats") coda::mcmc.list(results) else results
}

#' What `dynamic_model()` gives, for a formula of `Form()` and `Persist()` or `Diss()`
#' @param graph A graph.
#' @inheritParams simulate.formula
#' @noRd
separable_model <- function(graph, object, coef, constraints, monitor, control) {
  calls <- split_terms(object)
  operators <- vapply(calls, term_name, "")
  is_form <- operators == "Form"
  is_pair <- length(calls) == 2 && sum(is_form) == 1 && any(operators %in% c("Persist", "Diss"))
  if (!is_pair || any(lengths(calls) != 2)) {
    stop_epiox(
      "With {.code dynamic = TRUE}, the terms must be {.code Form(~ terms) + Persist(~ terms)}, or
       the same with {.code Diss}.",
      "unsupported"
    )
  }
  inner <- lapply(calls, function(call) eval(call[[2]], environment(object)))
  model <- network_model(graph, inner[[which(is_form)]], constraints)
  check_degree_bound(model, graph)
  model <- add_terms(model, graph, dissolution = inner[[which(!is_form)]], monitor = monitor)
  if (any(is_of_kind(model$dissolution, c(dependent_kinds, age_kinds)))) {
    stop_epiox("Only dyad-independent terms are supported for persistence.", "unsupported")
  }
  names <- lapply(model[ifelse(is_form, "terms", "dissolution")], `[[`, "names")
  owner <- rep(operators, lengths(names))
  coef <- values_by_statistic(coef, paste0(owner, "~", unlist(names)), "coef")
  formation <- coef[owner == "Form"]
  # The formation model alone shows how slowly its terms mix. Present ties may slow it further.
  alone <- if (!is_independent(model)) draw_networks(model, formation, NULL, 1)$relaxation
  with_fields(model, list(
    coef = formation, formation = formation, turnover = "gradual",
    persistence = ifelse(owner == "Diss", -coef, coef)[owner != "Form"],
    monitor_names = model$monitor$names, relaxation = 2 * (alone %||% 1), burn_in = 0,
    interval = max(sampler_effort(control)$burn_in, control[["MCMC.burnin.min"]])
  ))
}

#' One run's ties, in the form asked for
#' @param run One element from `run_dynamics()`.
#' @param graph A graph.
#' @param output String.
#' @param origin Number: the time before the first step.
#' @param steps Whole number.
#' @noRd
run_output <- function(run, graph, output, origin, steps) {
  ends <- cbind(tail = run$tail, head = run$head)
  is_new <- run$onset > 0
  has_ended <- run$end > 0
  if (output == "final") {
    return(as_network(with_edges(graph, unname(ends[!has_ended, , drop = FALSE]))))
  }
  if (output == "changes") {
    changes <- cbind(
      time = origin + c(run$onset, run$end), rbind(ends, ends), to = rep(1:0, each = nrow(ends))
    )[c(is_new, has_ended), , drop = FALSE]
    return(changes[order(changes[, 1], changes[, 2], changes[, 3]), , drop = FALSE])
  }
  spells <- cbind(ifelse(is_new, run$onset, -Inf), ifelse(has_ended, run$end, Inf)) + origin
  pair <- group_ids(list(run$tail, run$head))
  nw <- as_network(with_edges(graph, unname(ends[!duplicated(pair), , drop = FALSE])), most = Inf)
  nw$mel <- Map(function(tie, rows) {
    tie$atl$active <- spells[rows, , drop = FALSE]
    tie
  }, nw$mel, split(seq_along(pair), pair))
  nw$gal$net.obs.period <- list(
    observations = list(origin + c(0, steps + 1)), mode = "discrete", time.increment = 1,
    time.unit = "step"
  )
  structure(nw, class = c("epiox_timed_network", "networkDynamic", "network"))
}
