#' Fit a model of ties that form and dissolve
#'
#' Finds the static ERGM whose expected statistics equal `target.stats`, as [ergm()] does, and turns
#' it into a model of tie formation by subtracting the log of the ties' mean duration.
#'
#' Each step takes two independent draws from the network before it. New ties follow the formation
#' ERGM, given that every present tie stays; and each present tie persists with the probability that
#' its duration implies. If every duration is 1, each step is a new draw from the static model.
#'
#' The subtraction is close for sparse networks and long ties. With dependent terms and ties of a
#' few steps, [netdx()] will show a bias. `edapprox = FALSE` removes it, by simulating the dynamic
#' model and correcting the coefficients until its means meet the targets.
#'
#' @param nw A network: the nodes and their attributes. Its ties are not used.
#' @param formation Formula: the [terms][ergm-terms], with no left side.
#' @param target.stats Numeric: one target for each statistic that is not an offset, in order or by
#'   name.
#' @param coef.diss,new.coef.diss List from [dissolution_coefs()].
#' @param constraints Formula: `~.` for none, or a sum of [constraints][ergm-terms].
#' @param coef.form Numeric: the coefficients of the `offset()` terms.
#' @param edapprox Logical: stop at the subtraction?
#' @param set.control.ergm List from [control.ergm()].
#' @param set.control.tergm,set.control.stergm,set.control.ergm.ego Accepted for scripts written
#'   for EpiModel, whose other methods of fitting they tune.
#' @param verbose Logical: report on the fit?
#' @param nested.edapprox Logical: are the dissolution terms among the formation terms? If not,
#'   they are added to them as offsets.
#' @param ... Not used.
#' @param old.netest A fit from `netest()`.
#' @return A list of class `netest`, for [netdx()] and [netsim()]. `coef.form.crude` holds the
#'   static coefficients, `coef.form` those of formation, `fit` the static fit, and `newnetwork` one
#'   draw from it. `update_dissolution()` gives the same fit with other durations.
#' @examples
#' nw <- network_initialize(500)
#' nw <- set_vertex_attribute(nw, "risk", rep(0:1, each = 250))
#' est <- netest(
#'   nw, ~ edges + nodematch("risk"),
#'   target.stats = c(375, 300), coef.diss = dissolution_coefs(~ offset(edges), 20)
#' )
#' est$coef.form
#' update_dissolution(est, dissolution_coefs(~ offset(edges), 50))$coef.form
#' @family networks
#' @export
netest <- function(nw, formation, target.stats, coef.diss, constraints = ~., coef.form = NULL,
                   edapprox = TRUE, set.control.ergm = control.ergm(), set.control.tergm = NULL,
                   set.control.ergm.ego = NULL, verbose = FALSE, nested.edapprox = TRUE, ...,
                   set.control.stergm = NULL) {
  refuse_extras(...)
  graph <- as_graph(nw)
  if (!inherits(formation, "formula")) refuse_argument(formation, "a formula such as ~edges")
  if (!is.numeric(target.stats)) refuse_argument(target.stats, "numbers")
  model <- network_model(with_edges(graph, graph$edges[0, ]), formation, constraints)
  # A chain may set out from the network's ties, unless a constraint bars some.
  if (!is.null(model[["barred"]])) graph <- with_edges(graph, graph$edges[0, ])
  corrected_statistics(model, graph, coef.diss, check_flag(nested.edapprox))
  control <- set.control.ergm
  sampler_effort(control)
  problem <- ergm_problem(model, graph, target.stats, coef.form, control, "coef.form")
  with_optional_seed(control[["seed"]], {
    fit <- fit_ergm(problem, model, graph, "MLE", control, wants_loglik = FALSE)
    fit[c("call", "formula", "constraints")] <- list(match.call(), formation, constraints)
    if (check_flag(verbose)) report_fit(fit)
    typical <- typical_network(fit)
    targets <- problem$targets[!model$terms$offset]
    est <- list(
      target.stats = unname(targets), target.stats.names = names(targets),
      constraints = constraints, edapprox = check_flag(edapprox),
      newnetwork = as_network(typical$graph), formula = formation, summary = summary(fit),
      fit = fit, graph = typical$graph, relaxation = typical$relaxation, version = stored_format
    )
    class(est) <- c("epiox_netest", "netest")
    est <- set_dissolution(est, coef.diss, nested.edapprox)
    if (est$edapprox) est else match_dynamic_targets(est)
  })
}

#' @rdname netest
#' @export
update_dissolution <- function(old.netest, new.coef.diss, nested.edapprox = TRUE) {
  if (!inherits(old.netest, "epiox_netest")) refuse_argument(old.netest, "a fit from netest()")
  if (is.null(old.netest[["fit"]])) {
    stop_epiox("This fit was trimmed. Give {.fn trim_netest} {.code keep.fit = TRUE}.")
  }
  est <- set_dissolution(old.netest, new.coef.diss, check_flag(nested.edapprox))
  if (est$edapprox) est else match_dynamic_targets(est)
}

#' A `graph` drawn from a fit, and its chain's `relaxation` time
#' @param fit List with an `epiox_ergm`'s model, graph, coefficients, last_edges and relaxation.
#' @noRd
typical_network <- function(fit) {
  if (!is.null(fit$last_edges)) {
    return(list(graph = with_edges(fit$graph, fit$last_edges), relaxation = fit$relaxation))
  }
  start <- allowed_start(fit$model, fit$graph)
  draw <- draw_networks(fit$model, fit$coefficients, start, 1, monitor = join_terms(list()))
  list(graph = with_edges(fit$graph, draw$edges[[1]]), relaxation = draw$relaxation)
}

#' The positions, among the formation statistics, of the dissolution statistics
#' @param model A model.
#' @param graph A graph.
#' @inheritParams netest
#' @param nested Logical: if not, they follow the formation statistics.
#' @noRd
corrected_statistics <- function(model, graph, coef.diss, nested) {
  if (!inherits(coef.diss, "disscoef")) refuse_argument(coef.diss, "from dissolution_coefs()")
  names <- without_offset(read_terms(coef.diss$dissolution, model_nodes(graph, model))$names)
  if (length(names) != length(coef.diss$duration)) {
    stop_epiox(c(
      "{.arg duration} has {length(coef.diss$duration)} value{?s}, but needs {length(names)}.",
      i = "Give one for each of {.code {names}}."
    ))
  }
  if (!nested) {
    return(length(model$terms$names) + seq_along(names))
  }
  positions <- match(names, without_offset(model$terms$names))
  if (anyNA(positions)) {
    stop_epiox(c(
      "The formation model lacks {.code {names[is.na(positions)]}}, on which durations depend.",
      i = "Add {cli::qty(sum(is.na(positions)))}{?it/them}, or set {.code nested.edapprox = FALSE}."
    ))
  }
  positions
}

#' @param names Character: names of statistics.
#' @noRd
without_offset <- function(names) sub("^offset[(](.*)[)]$", "\\1", names)

#' Derive the formation model from the static fit and the durations
#' @param est A `netest` fit, so far.
#' @inheritParams corrected_statistics
#' @noRd
set_dissolution <- function(est, coef.diss, nested) {
  positions <- corrected_statistics(est$fit$model, est$graph, coef.diss, nested)
  model <- add_terms(est$fit$model, est$graph, dissolution = coef.diss$dissolution)
  formation <- est$fit$formula
  crude <- est$fit$coefficients
  if (!nested) {
    model$terms <- join_terms(model[c("terms", "dissolution")])
    crude <- stats::setNames(c(crude, numeric(length(positions))), model$terms$names)
    add <- function(sum, term) call("+", sum, term)
    last <- length(formation)
    formation[[last]] <- Reduce(add, split_terms(coef.diss$dissolution), formation[[last]])
  }
  with_fields(est, list(
    formation = formation, formula = formation, coef.form.crude = crude,
    coef.form = replace(crude, positions, crude[positions] - coef.diss$coef.form.corr),
    coef.diss = coef.diss, nested.edapprox = nested, model = model
  ))
}

#' The targets less the dynamic model's mean statistics
#' @param est A `netest` fit.
#' @param span Whole number: the length of the run, in tie durations.
#' @noRd
dynamic_miss <- function(est, span) {
  duration <- est$coef.diss$duration
  memory <- ceiling(max(duration))
  run <- run_dynamics(dynamic_model(est, adjusted = FALSE), duration, 1, (8 + span) * memory)[[1]]
  means <- colMeans(run$statistics[-seq_len(8 * memory), , drop = FALSE])
  est$fit$target.stats - means[seq_along(est$fit$target.stats)]
}

#' Correct the formation coefficients until the dynamic model's means meet the targets
#'
#' The static fit's covariance is the first guess at the step that a miss calls for, and Broyden's
#' rule improves it. Runs are short until the miss is small.
#' @param est A `netest` fit.
#' @noRd
match_dynamic_targets <- function(est) {
  free <- which(!est$fit$offset & !est$fit$drop)
  covariance <- response <- est$fit$covar[free, free, drop = FALSE]
  size <- function(miss) sum(miss * covariance %*% miss)
  spans <- c(30, max(40, min(400, ceiling(2e5 / (nrow(est$graph$edges) + 1)))))
  span <- spans[1]
  last <- NULL
  for (iteration in 1:15) {
    miss <- dynamic_miss(est, span)[free]
    if (!is.null(last) && size(last$miss - miss) > 2) {
      gain <- last$miss - miss
      error <- last$step - response %*% gain
      response <- response + error %*% t(covariance %*% gain) / size(gain)
    }
    step <- c(response %*% miss)
    last <- list(miss = miss, step = step / max(1, abs(step)))
    est$coef.form[free] <- est$coef.form[free] + last$step
    # A run holds about span / 2 independent networks, whose noise alone gives under half this.
    if (size(miss) < 4 * (length(free) + 2) / span) {
      if (span == spans[2]) {
        return(est)
      }
      span <- spans[2]
    }
  }
  stop_epiox(c(
    "The dynamic model cannot be brought to the targets.",
    i = "Ties this short may not be able to reach them. Try longer durations."
  ), "targets")
}

#' The list from which the engine builds a dynamic network
#' @param x A `netest` fit, epiox's or EpiModel's, or an `epiox_ergm`, whose ties then never change.
#' @param monitor "formation", a formula or NULL: the statistics to keep up.
#' @param adjusted Logical: allow for ties that departures will end?
#' @param static,dynamic Lists of settings or NULL: for the starting draw, and for each step.
#' @noRd
dynamic_model <- function(x, monitor = "formation", adjusted = TRUE, static = NULL,
                          dynamic = NULL) {
  if (inherits(x, "epiox_ergm")) {
    start <- if (x$MPLE_is_MLE) list(graph = x$graph, relaxation = 1) else typical_network(x)
    coef <- x$coefficients
    x <- c(start, list(model = x$model, coef.form = coef, coef.form.crude = coef))
  } else if (!inherits(x, "netest")) {
    refuse_argument(x, "a fit from netest() or ergm()")
  } else if (is.null(x[["model"]])) {
    x <- adopt_netest(x)
  } else {
    # Scripts sometimes add or change attributes here after the fit.
    x$graph$attributes <- network_attributes(x$newnetwork)
    x$model$columns <- column_values(x$model, x$graph$attributes)
  }
  model <- x[["model"]]
  if (identical(monitor, "formation")) {
    model$monitor <- model$terms
  } else {
    model <- add_terms(model, x$graph, monitor = monitor)
  }
  duration <- x$coef.diss$duration
  with_fields(model, list(
    attributes = x$graph$attributes, reads = attributes_read(model, x$graph),
    monitor_names = model$monitor$names, edges = if (!is_independent(model)) x$graph$edges,
    relaxation = x$relaxation, coef = x$coef.form.crude, formation = x[["coef.form"]],
    turnover = if (is.null(duration)) "never" else if (all(duration == 1)) "redrawn" else "gradual",
    persistence = if (!is.null(duration)) persistence_coef(x$coef.diss, adjusted),
    burn_in = sampler_effort(static)$burn_in, interval = dynamic[["MCMC.burnin.min"]] %||% 0
  ))
}

#' The dissolution coefficients, with a duration of 1 made finite so that differences hold
#' @inheritParams netest
#' @inheritParams dynamic_model
#' @noRd
persistence_coef <- function(coef.diss, adjusted) {
  coef <- if (adjusted) coef.diss$coef.adj else coef.diss$coef.crude
  if (all(is.finite(coef))) {
    return(coef)
  }
  from_first(pmax(-50, persistence_log_odds(coef.diss$duration, adjusted * coef.diss$d.rate)))
}

#' Add what epiox needs to a fit made by EpiModel
#' @param x A `netest` fit.
#' @noRd
adopt_netest <- function(x) {
  graph <- as_graph(x$newnetwork)
  model <- network_model(graph, x$formation, x$constraints)
  x$model <- add_terms(model, graph, dissolution = x$coef.diss$dissolution)
  x$coef.form.crude <- x$coef.form.crude %||% stop_epiox(
    "A fit from EpiModel with {.code edapprox = FALSE} is not supported. Fit it again with epiox.",
    "unsupported"
  )
  fit <- list(model = model, graph = graph, coefficients = x$coef.form.crude)
  with_fields(x, typical_network(fit))
}

#' @export
print.epiox_netest <- function(x, ...) {
  warn_extras(...)
  method <- if (x$edapprox) "ERGM with Edges Approximation" else "Simulated Moments"
  cat("Network Estimation\n=======================\nModel class: netest\n")
  cat("Estimation Method: ", method, "\n\nModel Form\n-----------------------\n", sep = "")
  cat("Formation: ", deparse1(x$formation), "\n", sep = "")
  cat("Target Statistics:", x$target.stats, fill = TRUE)
  cat("Constraints: ", deparse1(x$constraints), "\n\n", sep = "")
  cat("Dissolution: ", deparse1(x$coef.diss$dissolution), "\n", sep = "")
  cat("Target Statistics:", x$coef.diss$duration, fill = TRUE)
  invisible(x)
}

#' @export
summary.epiox_netest <- function(object, ...) {
  print(object$summary, ...)
  cat("\n")
  print(object$coef.diss)
  invisible(object$summary)
}
