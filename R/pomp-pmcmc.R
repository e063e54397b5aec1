#' Sample the posterior by particle Markov chain Monte Carlo
#'
#' The Metropolis algorithm, with the likelihood estimated by a particle filter. Its draws come
#' from the exact posterior for any number of particles; more particles only make it mix better.
#' Proposals are made on the natural scale. Give the prior as `dprior`; the default is flat.
#'
#' `pmcmc()` on a result starts a new chain with the same settings. [continue()] extends the chain.
#'
#' @inheritParams pfilter
#' @param Nmcmc Whole number: how many iterations.
#' @param proposal A symmetric proposal, such as [mvn_diag_rw()]: a function of the named
#'   parameters and `...` that returns them moved. It is also passed `.n`, the iteration, and
#'   `.accepts`, the number of proposals accepted so far.
#' @return An object of class [`pmcmcd_pomp`][pomp-class]. [traces()] gives the chain, and
#'   [filter_traj()] a path of the states for each iteration.
#' @examples
#' chain <- pmcmc(
#'   window(gompertz(), end = 30),
#'   Nmcmc = 100, Np = 100, proposal = mvn_diag_rw(c(r = 0.03, tau = 0.02)),
#'   dprior = Csnippet("
#'     lik = dunif(r, 0, 1, 1) + dunif(tau, 0, 1, 1);
#'     if (!give_log) lik = exp(lik);
#'   ")
#' )
#' summary(traces(chain, c("r", "tau")))
#' @export
pmcmc <- function(data, Nmcmc = 1, proposal, Np, ..., verbose = getOption("verbose", FALSE)) {
  changes <- model_changes(...)
  object <- revise_model(data, changes)
  if (missing(Nmcmc)) {
    Nmcmc <- attr(object, "Nmcmc", exact = TRUE) %||% 1
  }
  result <- run_chain(object, Nmcmc, if (!missing(proposal)) proposal, if (!missing(Np)) Np)
  apply_retired_arguments(changes, result)
  report_result(result, verbose)
}

#' `continue()` for a chain
#' @param object A `pmcmcd_pomp`.
#' @inheritParams pmcmc
#' @noRd
continue_pmcmc <- function(object, Nmcmc = 1, proposal = NULL, Np = NULL, ...,
                           verbose = getOption("verbose", FALSE)) {
  changes <- model_changes(...)
  revised <- revise_model(object, changes)
  if (!identical(revised@times, object@times) ||
    !identical(names(revised@params), colnames(object@traces)[-(1:2)])) {
    stop_epiox("A chain cannot go on with other times or parameter names. Call {.fn pmcmc}.")
  }
  resumed <- list(done = object@Nmcmc, accepts = object@accepts)
  # The last likelihood is carried over only if it still belongs to this model and point.
  last <- object@traces[object@Nmcmc + 1, -(1:2)]
  if (length(changes) == 0 && identical(unname(last), unname(object@params))) {
    path <- object@filter.traj[, object@Nmcmc, ]
    first <- if (object@t0 == object@times[1]) object@filter.traj[, object@Nmcmc, 1]
    resumed[c("loglik", "log_prior", "trajectory")] <-
      list(object@loglik, object@log.prior, unname(c(first, path)))
  }
  result <- run_chain(revised, Nmcmc, proposal, Np, resumed)
  traces <- rbind(object@traces, result@traces[-1, , drop = FALSE])
  dimnames(traces) <- dimnames(object@traces)
  result@traces <- traces
  result@filter.traj <- join_paths(object@filter.traj, result@filter.traj)
  result@Nmcmc <- object@Nmcmc + result@Nmcmc
  result@pars <- union(object@pars, result@pars)
  apply_retired_arguments(changes, result)
  report_result(result, verbose)
}

#' Run a chain
#' @param object A `pomp`. If it is a result, it supplies the settings that are `NULL`.
#' @param resumed List: the engine's arguments that say where the chain stands.
#' @inheritParams pmcmc
#' @noRd
run_chain <- function(object, Nmcmc, proposal, Np, resumed = list(done = 0L, accepts = 0L)) {
  params <- object@params
  if (length(params) == 0) {
    stop_epiox("{.fn pmcmc} needs {.arg params}, the point from which to start.")
  }
  Nmcmc <- check_count(Nmcmc)
  Np <- particle_counts(Np, object)
  proposal <- own_proposal(proposal %||% attr(object, "proposal", exact = TRUE))
  moved <- attr(proposal, "pars", exact = TRUE)
  locate_names(moved, names(params), "parameter (for `proposal`)")
  model <- filter_model(object, "pmcmc", "dprior")
  args <- c(resumed, list(
    params = params, sizes = Np, iterations = Nmcmc,
    proposal = foreign_guard(engine_proposal(proposal, params))
  ))
  run <- run_pomp(rs_pomp_pmcmc, model, args, "Sampling")

  draws <- matrix(run$params, length(params), dimnames = list(names(params), NULL))
  traces <- cbind(loglik = run$loglik, log.prior = run$log_prior, t(draws))
  dimnames(traces) <- list(iteration = NULL, name = colnames(traces))
  if (length(run$cond_loglik) == 0) {
    run[c("cond_loglik", "ess")] <- lapply(c("cond.logLik", "eff.sample.size"), function(slot) {
      if (is.null(resumed$loglik)) rep(NA_real_, length(object@times)) else attr(object, slot)
    })
  }
  filter_result(
    "pmcmcd_pomp", object, run, Np, "pmcmc",
    params = first_column(draws[, Nmcmc + 1, drop = FALSE]), traces = traces,
    loglik = run$loglik[Nmcmc + 1], log.prior = run$log_prior[Nmcmc + 1], Nmcmc = Nmcmc,
    accepts = as.integer(run$accepts), proposal = proposal,
    pars = names(params)[names(params) %in% moved | rowSums(draws != params, na.rm = TRUE) > 0],
    filter.traj = trajectory_array(run$trajectories, model, object)
  )
}

#' Check a proposal, and give an adaptive one its own memory so that the user's copy stays as it is
#' @param proposal Any value.
#' @noRd
own_proposal <- function(proposal) {
  if (is.null(proposal)) {
    stop_epiox("{.arg proposal} is needed, such as {.code proposal = mvn_diag_rw(c(beta = 0.1))}.")
  }
  if (!is.function(proposal)) {
    refuse_argument(proposal, "a function, such as `mvn_diag_rw()` makes")
  }
  if (isTRUE(attr(proposal, "adaptive"))) {
    environment(proposal) <- rlang::env_clone(environment(proposal))
  }
  proposal
}

#' A user's proposal as the engine calls it
#' @param proposal Function.
#' @param params Named double vector.
#' @noRd
engine_proposal <- function(proposal, params) {
  takes_more <- any(c("...", ".n") %in% names(formals(proposal)))
  function(theta, n, accepts) {
    names(theta) <- names(params)
    moved <- if (takes_more) proposal(theta, .n = n, .accepts = accepts) else proposal(theta)
    if (!is.numeric(moved) || is.null(names(moved)) || !all(names(moved) %in% names(theta))) {
      stop_epiox("{.arg proposal} must return parameters by name, not {describe_value(moved)}.")
    }
    theta[names(moved)] <- moved
    unname(theta)
  }
}

#' Join two arrays of states by paths by times along the paths
#' @param first,second Arrays.
#' @noRd
join_paths <- function(first, second) {
  paths <- array(0, dim(first) + c(0, ncol(second), 0), dimnames(second))
  paths[, seq_len(ncol(first)), ] <- first
  paths[, ncol(first) + seq_len(ncol(second)), ] <- second
  paths
}

#' Estimate a proposal's covariance from a chain
#'
#' @param object A result of [pmcmc()] or [abc()], or several joined by `c()`, which are pooled. A
#'   result of [probe()] gives the plain covariance of its simulated statistics.
#' @param start Whole number: the first row of the traces to use.
#' @param thin Whole number: use one row in this many.
#' @param expand Number. The covariance of the draws is multiplied by its square, and divided by
#'   the number of parameters.
#' @param ... Not used.
#' @return A matrix for [mvn_rw()], over the parameters that the chain moves.
#' @examples
#' chain <- pmcmc(
#'   window(ou2(), end = 20),
#'   Nmcmc = 200, Np = 100, proposal = mvn_diag_rw(c(alpha_1 = 0.05, alpha_4 = 0.05))
#' )
#' covmat(chain, start = 50)
#' @export
covmat <- function(object, start = 1, thin = 1, expand = 2.38, ...) {
  warn_extras(...)
  if (inherits(object, c("probed_pomp", "probe_match_objfun"))) {
    warn_unknown(intersect(c("start", "thin", "expand"), names(match.call())), character())
    return(stats::var(check_pomp(object)@simvals))
  }
  chains <- if (inherits(object, "pompList")) list_items(object) else list(object)
  moved <- function(chain) {
    (if (inherits(chain, "abcd_pomp")) chain else check_pomp(chain, "pmcmcd_pomp"))@pars
  }
  pars <- unique(unlist(lapply(chains, moved)))
  start <- check_count(start)
  thin <- check_count(thin)
  draws <- do.call(rbind, lapply(chains, function(chain) {
    rows <- seq_len(nrow(chain@traces))
    trace_matrix(chain, pars, FALSE)[rows >= start & (rows - start) %% thin == 0, , drop = FALSE]
  }))
  if (nrow(draws) < 2 || length(pars) == 0) {
    stop_epiox("A covariance needs at least two draws of a parameter that moves.")
  }
  if (nrow(draws) < 100) {
    warn_epiox("This covariance rests on only {nrow(draws)} draws.", kind = "few_draws")
  }
  check_number(expand, min = 0)^2 / length(pars) * stats::var(draws)
}
