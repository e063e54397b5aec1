#' Fit an exponential random graph model
#'
#' Finds the coefficients under which the expected statistics equal those of a network, or equal
#' `target.stats`.
#'
#' A model of dyad-independent [terms][ergm-terms] is a logistic regression, and is solved without
#' simulation. Pairs of nodes with equal attributes are counted together, so the time depends on the
#' number of distinct attribute combinations, not of nodes. Beyond 12,000 combinations, the numbers
#' that `nodecov` and `absdiff` read are put into narrow bins, and a message says so.
#'
#' Other models are fitted by Monte Carlo maximum likelihood. The sampler is a birth-and-death chain
#' in continuous time, in which each pair of nodes has its own clock, so that its effort grows in
#' step with the number of ties. A model whose simulations run away from the data is stopped with an
#' error. Their log-likelihood is integrated along a path from the dyad-independent part.
#'
#' A statistic that is zero gets the coefficient `-Inf`. A fit can have up to 2000 statistics.
#'
#' @param formula Formula: a network on the left, and [terms][ergm-terms] on the right.
#' @param response,reference,obs.constraints Not supported: ties are binary and fully observed.
#' @param constraints Formula: `~.` for none, or a sum of [constraints][ergm-terms].
#' @param offset.coef Numeric: the coefficients of the `offset()` terms.
#' @param target.stats Numeric: one target for each statistic that is not an offset, in order or by
#'   name. The network then only supplies the nodes.
#' @param eval.loglik Logical: estimate the log-likelihood of a dependent model?
#' @param estimate String: `"MLE"`, or `"MPLE"` for maximum pseudo-likelihood.
#' @param control List from [control.ergm()].
#' @param verbose Logical: report on the fit?
#' @param ... Not used.
#' @param basis A network to use in place of the formula's left side.
#' @return An object of class `epiox_ergm`, with methods for `print()`, `summary()`, `coef()`,
#'   `vcov()`, `confint()`, `logLik()`, `AIC()`, `BIC()`, [simulate()][simulate.formula],
#'   [predict()][predict.epiox_ergm], [gof()] and [mcmc.diagnostics()].
#' @examples
#' data(flo, package = "network")
#' marriages <- network(flo, directed = FALSE)
#' summary(ergm(marriages ~ edges + triangle, control = control.ergm(seed = 1)))
#'
#' ergm(network_initialize(500) ~ edges + concurrent, target.stats = c(175, 60))
#' @family networks
#' @export
ergm <- function(formula, response = NULL, reference = ~Bernoulli, constraints = ~.,
                 obs.constraints = NULL, offset.coef = NULL, target.stats = NULL,
                 eval.loglik = TRUE, estimate = c("MLE", "MPLE"), control = control.ergm(),
                 verbose = FALSE, ..., basis = NULL) {
  refuse_extras(...)
  if (!is.null(c(response, obs.constraints)) || !identical(all.vars(reference), "Bernoulli")) {
    stop_epiox(
      "{.arg response}, {.arg reference} and {.arg obs.constraints} are not supported yet.",
      "unsupported"
    )
  }
  graph <- formula_graph(formula, basis)
  model <- network_model(graph, formula, constraints)
  estimate <- check_choice(estimate, c("MLE", "MPLE"), partial = TRUE)
  sampler_effort(control)
  fit <- with_optional_seed(control[["seed"]], {
    problem <- ergm_problem(model, graph, target.stats, offset.coef, control)
    fit_ergm(problem, model, graph, estimate, control, check_flag(eval.loglik))
  })
  if (check_flag(verbose)) report_fit(fit)
  with_fields(fit, list(call = match.call(), formula = formula, constraints = constraints))
}

#' What the engine needs for a fit: the model with its `targets`, `coef`, `free` and `edges`
#' @param model A model.
#' @param graph A graph.
#' @param targets,offsets Numeric or NULL.
#' @param control List of settings.
#' @param offset_arg String: the user's name for `offsets`.
#' @noRd
ergm_problem <- function(model, graph, targets, offsets, control, offset_arg = "offset.coef") {
  terms <- model$terms
  if (graph$n < 2) stop_epiox("A network model needs at least two nodes.")
  if (length(terms$names) > 2000) {
    stop_epiox("The model has {length(terms$names)} statistics. A fit can have up to 2000.")
  }
  coef <- all_targets <- stats::setNames(numeric(length(terms$names)), terms$names)
  coef[terms$offset] <- values_by_statistic(offsets, terms$names[terms$offset], offset_arg)
  if (is.null(targets)) {
    check_degree_bound(model, graph)
    all_targets <- model_statistics(model, graph)
    forbidden <- terms$names[coef == -Inf & all_targets > 0]
    if (length(forbidden) > 0) {
      stop_epiox("The network has what the coefficient -Inf of {.code {forbidden}} forbids.")
    }
  } else {
    all_targets[!terms$offset] <- values_by_statistic(
      targets, terms$names[!terms$offset], "target.stats"
    )
    check_targets(model, all_targets)
  }
  is_zero <- all_targets == 0 & !terms$offset & !is_of_kind(terms, signed_kinds)
  dropped <- is_zero & check_flag(control[["drop"]] %||% TRUE, "drop")
  if (any(dropped)) {
    inform_epiox(
      "{.code {terms$names[dropped]}} {?is/are} zero, so {?its/their} coefficient is -Inf.",
      "dropped"
    )
  }
  coef[dropped] <- -Inf
  free <- !terms$offset & !dropped
  counts <- which(free & is_of_kind(terms, "edges"))
  density <- (all_targets[counts] + 0.01) / (choose(graph$n, 2) + 0.02)
  coef[counts] <- stats::qlogis(density)
  edges <- if (is.null(targets)) graph$edges
  c(model, list(
    coef = coef, free = free, targets = all_targets, edges = edges, observed = is.null(targets)
  ))
}

#' Refuse a target that lies outside its statistic's own range
#' @param model A model.
#' @param targets Named numeric.
#' @noRd
check_targets <- function(model, targets) {
  most <- rep(Inf, length(targets))
  most[is_of_kind(model$terms, "edges")] <- min(choose(model$n, 2), model$n * model$max_degree / 2)
  for (part in model$terms$parts) {
    if (part$kind == "degree" && part$shape == "between") most[part$stats] <- model$n
  }
  least <- ifelse(is_of_kind(model$terms, signed_kinds), -Inf, 0)
  for (k in which(!is.finite(targets) | targets < least | targets > most)) {
    stop_epiox(c(
      "The target of {.code {names(targets)[k]}} is {targets[[k]]}, which is impossible.",
      i = "On {model$n} nodes it must be a finite number from {least[k]} to {most[k]}."
    ), "targets")
  }
}

#' The logistic regression of a problem, or of its dyad-independent terms alone
#' @param problem List from `ergm_problem()`.
#' @param whole Logical: keep the dependent terms?
#' @noRd
fit_logistic <- function(problem, whole = TRUE) {
  if (!whole) {
    is_dependent <- is_of_kind(problem$terms, dependent_kinds)
    problem$free[is_dependent] <- FALSE
    problem$coef[is_dependent] <- 0
    is_kept <- function(part) !part$kind %in% dependent_kinds
    problem$terms$parts <- Filter(is_kept, problem$terms$parts)
  }
  engine_fit(problem)
}

#' Starting coefficients: the user's, else the pseudo-likelihood's, else those of independent dyads
#' @inheritParams fit_logistic
#' @param init Numeric or NULL.
#' @noRd
starting_coef <- function(problem, init) {
  pseudo <- if (problem$observed) {
    tryCatch(fit_logistic(problem), epiox_error_targets = function(error) NULL)
  }
  if (is.null(pseudo) || any(abs(pseudo$covariance) > 1e4)) {
    pseudo <- fit_logistic(problem, whole = FALSE)
  }
  start <- ifelse(problem$free, pseudo$coef, problem$coef)
  if (!is.null(init)) {
    is_usable <- !is.character(init) && !any(is.infinite(init[problem$free]))
    if (length(init) != length(start) || !is_usable) {
      stop_epiox("{.arg init} must hold {length(start)} finite number{?s} or NA.")
    }
    start <- ifelse(problem$free & !is.na(init), init, start)
  }
  start
}

#' @inheritParams fit_logistic
#' @param control List of settings.
#' @noRd
fit_monte_carlo <- function(problem, control) {
  ties <- c(problem$targets[is_of_kind(problem$terms, "edges") & problem$free], problem$n)[[1]]
  problem$coef <- starting_coef(problem, control[["init"]])
  precision <- list(
    effective_size = control[["MCMLE.effectiveSize"]] %||% max(32, min(1000, 1e6 / ties)),
    draws = ceiling(control[["MCMC.samplesize"]] %||% 0),
    iterations = ceiling(control[["MCMLE.maxit"]] %||% 60), effort = sampler_effort(control)
  )
  result <- engine_fit(problem, precision)
  if (!result$converged) {
    warn_epiox(c(
      "The fit did not converge in {result$iterations} iteration{?s}.",
      i = "Look at {.fn mcmc.diagnostics}. If it mixes well, raise {.arg MCMLE.maxit}."
    ), "convergence")
  } else if (result$effective_size < precision$effective_size) {
    warn_epiox(c(
      "The sampler mixed slowly: its effective sample size is {round(result$effective_size)}.",
      i = "The model may be nearly degenerate. Look at {.fn mcmc.diagnostics}."
    ), "convergence")
  }
  result
}

#' Fit a problem, and make the object that users see
#' @inheritParams ergm_problem
#' @inheritParams fit_logistic
#' @param estimate String: "MLE" or "MPLE".
#' @param wants_loglik Logical.
#' @noRd
fit_ergm <- function(problem, model, graph, estimate, control, wants_loglik) {
  names <- model$terms$names
  free <- problem$free
  has_pseudolikelihood <- is_independent(model) || (problem$observed && !has_degree_bound(model))
  if (estimate == "MPLE" && !has_pseudolikelihood) {
    stop_epiox(
      "{.code estimate = \"MPLE\"} is not supported with target statistics or a bound on degree.",
      "unsupported"
    )
  }
  is_simulated <- estimate == "MLE" && !is_independent(model)
  result <- if (!is_simulated) {
    fit_logistic(problem)
  } else if (any(free)) {
    fit_monte_carlo(problem, control)
  } else {
    list(coef = problem$coef, covariance = numeric())
  }
  if (isFALSE(result$exact)) {
    inform_epiox("Nodes with nearly equal numeric attributes were fitted as one type.", "binned")
  }
  covar <- matrix(0, length(names), length(names), dimnames = list(names, names))
  covar[free, free] <- result$covariance
  check_existence(problem, result$coef, covar)
  fit <- list(
    coefficients = stats::setNames(result$coef, names), covar = covar,
    mc.se = replace(0 * diag(covar), free, result$errors %||% 0),
    offset = model$terms$offset, drop = !free & !model$terms$offset, estimate = estimate,
    MPLE_is_MLE = is_independent(model), iterations = result$iterations,
    failure = isFALSE(result$converged), target.stats = problem$targets,
    observed = problem$observed, model = model, graph = graph, last_edges = result$edges,
    relaxation = result$relaxation, dyads = free_dyads(model), version = stored_format
  )
  if (!is.null(result$sample)) {
    draws <- by_statistic(result$sample, length(result$sample) / sum(free), names[free])
    fit$sample <- coda::mcmc.list(coda::mcmc(draws, thin = max(1, round(result$interval))))
  }
  # Without a network, the statistics of offsets are unknown.
  is_known <- problem$observed || all(is.infinite(problem$coef[model$terms$offset]))
  if (is_known && !is_simulated) {
    fit$mle.lik <- result$loglik
  } else if (is_known && wants_loglik) {
    fit$mle.lik <- path_loglik(problem, fit)
  }
  structure(fit, class = c("epiox_ergm", "ergm"))
}

#' Warn of coefficients that ran away because the statistics lie at the edge of the possible
#' @inheritParams fit_logistic
#' @param coef Numeric.
#' @param covar Matrix.
#' @noRd
check_existence <- function(problem, coef, covar) {
  measures <- c(signed_kinds, "distance", "mixed distance", "density", "meandeg")
  is_count <- !is_of_kind(problem$terms, measures)
  runaway <- problem$terms$names[is_count & diag(covar) > 1e5]
  if (length(runaway) > 0) {
    warn_epiox(c(
      "The coefficient{?s} of {.code {runaway}} {?is/are} infinite in effect.",
      i = "The statistics lie at the edge of what is possible, so standard errors mean nothing."
    ), "boundary")
  }
}

#' The log-likelihood of a dependent model, by integration from its dyad-independent part
#'
#' Along a straight path of coefficients, the slope of the log-likelihood is the direction times
#' the observed less the expected statistics.
#' @inheritParams fit_logistic
#' @param fit List: the fit so far.
#' @return A number with the attribute `se`, or NULL where a constraint leaves no such path.
#' @noRd
path_loglik <- function(problem, fit) {
  start <- fit_logistic(problem, whole = FALSE)
  direction <- ifelse(fit$coefficients == start$coef, 0, fit$coefficients - start$coef)
  if (has_degree_bound(problem) || any(is.infinite(direction))) {
    return(NULL)
  }
  # Six-point Gauss-Legendre in s, with the path at 1 - s^2: the slope bends most near the fit.
  s <- (1 + c(-1, 1) %x% c(0.2386191861, 0.6612093865, 0.9324695142)) / 2
  weights <- s * rep(c(0.4679139346, 0.3607615730, 0.1713244924), 2)
  edges <- fit$last_edges %||% fit$graph$edges
  count <- max(8, min(100, ceiling(1e5 / (nrow(edges) + 1))))
  slopes <- vapply(1 - s^2, FUN.VALUE = numeric(count), function(along) {
    coef <- start$coef + along * direction
    relaxation <- if (!is.null(fit$relaxation)) fit$relaxation^along
    draws <- draw_networks(fit$model, coef, edges, count, relaxation = relaxation)$statistics
    sum(direction * problem$targets) - c(draws %*% direction)
  })
  se <- sqrt(sum(weights^2 * apply(slopes, 2, stats::var)) / count)
  structure(start$loglik + sum(weights * colMeans(slopes)), se = se)
}

#' @param fit An `epiox_ergm`.
#' @noRd
report_fit <- function(fit) {
  if (is.null(fit$sample)) {
    inform_epiox("Fitted by logistic regression, with no simulation.", "verbose")
  } else {
    inform_epiox(
      "Fitted in {fit$iterations} iteration{?s}; the last drew {coda::niter(fit$sample)} networks.",
      "verbose"
    )
  }
}
