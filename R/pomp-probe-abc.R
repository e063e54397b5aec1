#' Sample a posterior by approximate Bayesian computation
#'
#' A Metropolis chain that needs only simulations. A proposal is simulated once, and can be accepted
#' only if its probes are near the data's: `sum(((data - simulated) / scale)^2) < epsilon^2`. The
#' draws follow the posterior given that much, so they are wider than those of [fit_bayes()].
#'
#' `abc()` on a result starts a new chain with the same settings. [continue()] extends the chain.
#'
#' @inheritParams pmcmc
#' @inheritParams probe
#' @param Nabc Whole number: how many iterations.
#' @param scale Positive numbers: one for each value of the probes, or one for all.
#' @param epsilon Positive number: the tolerance.
#' @return An object of class `abcd_pomp`, which [traces()], [covmat()], `c()` and `plot()` take.
#' @examples
#' chain <- abc(
#'   gompertz(),
#'   Nabc = 200, probes = probe_mean("Y"), scale = 0.1, epsilon = 1,
#'   proposal = mvn_diag_rw(c(K = 0.1)),
#'   dprior = Csnippet("lik = dunif(K, 0.2, 5, give_log);")
#' )
#' summary(traces(chain, "K"))
#' @aliases abcd_pomp-class abcList-class
#' @exportClass abcd_pomp abcList
#' @export
abc <- function(data, Nabc = 1, proposal, scale, epsilon, probes, ...,
                verbose = getOption("verbose", FALSE)) {
  object <- revise_model(data, model_changes(...))
  given <- intersect(names(match.call()), c("Nabc", "proposal", "scale", "epsilon", "probes"))
  report_result(run_abc(object, mget(given, environment())), verbose)
}

setClass(
  "abcd_pomp",
  contains = "pomp",
  slots = c(
    pars = "character", Nabc = "integer", accepts = "integer", probes = "list", scale = "numeric",
    epsilon = "numeric", proposal = "function", traces = "matrix"
  )
)

setClass("abcList", contains = "pompList")

#' `continue()` for a chain of `abc()`
#' @param object An `abcd_pomp`.
#' @inheritParams abc
#' @noRd
continue_abc <- function(object, Nabc = 1, proposal = NULL, scale = NULL, epsilon = NULL,
                         probes = NULL, ..., verbose = getOption("verbose", FALSE)) {
  revised <- revise_model(object, model_changes(...))
  if (!identical(names(revised@params), colnames(object@traces))) {
    stop_epiox("A chain cannot go on with other parameter names. Call {.fn abc}.")
  }
  given <- list(Nabc = Nabc, proposal = proposal, scale = scale, epsilon = epsilon, probes = probes)
  result <- run_abc(revised, given, object@Nabc, object@accepts)
  traces <- rbind(object@traces, result@traces[-1, , drop = FALSE])
  result@traces <- `dimnames<-`(traces, dimnames(object@traces))
  result@Nabc <- object@Nabc + result@Nabc
  result@pars <- union(object@pars, result@pars)
  report_result(result, verbose)
}

#' @param object A `pomp`. If it is a result, it supplies the settings that are not `given`.
#' @param given Named list of the arguments of `abc()`.
#' @param done,accepts Whole numbers: the chain's iterations and acceptances so far.
#' @noRd
run_abc <- function(object, given, done = 0, accepts = 0) {
  setting <- function(name) given[[name]] %||% attr(object, name, exact = TRUE)
  params <- object@params
  if (length(params) == 0) {
    stop_epiox("{.fn abc} needs {.arg params}, the point from which to start.")
  }
  require_components(object, c("rprocess", "rmeasure"), "abc")
  Nabc <- check_count(setting("Nabc") %||% 1, arg = "Nabc")
  proposal <- own_proposal(setting("proposal"))
  locate_names(attr(proposal, "pars", exact = TRUE), names(params), "parameter (for `proposal`)")
  epsilon <- check_number(setting("epsilon"), min = 0, arg = "epsilon")
  probes <- c(setting("probes"))
  distance <- probe_distance(object, probes, setting("scale"))
  log_prior <- dprior(object, log = TRUE)
  if (!is.finite(log_prior)) {
    stop_epiox("The log prior is {log_prior} at the starting parameters.")
  }
  score <- function(values) {
    set <- matrix(values, dimnames = list(names(params), NULL))
    prior <- dprior(object, params = set, log = TRUE)
    is_near <- is.finite(prior) && isTRUE(distance(simulate_arrays(object, set, 1)$obs) < epsilon^2)
    c(prior, if (is_near) 0 else -Inf)
  }
  args <- list(
    start = params, log_prior = log_prior, iterations = Nabc, done = done, accepts = accepts,
    score = foreign_guard(score), proposal = foreign_guard(engine_proposal(proposal, params))
  )
  run <- with_foreign(engine_run(rs_metropolis, args, label = "Sampling"))
  draws <- matrix(
    c(params, run$path), length(params), dimnames = list(name = names(params), iteration = NULL)
  )
  moved <- names(params) %in% attr(proposal, "pars") | rowSums(draws != params, na.rm = TRUE) > 0
  new_result(
    "abcd_pomp", object,
    params = first_column(draws[, Nabc + 1, drop = FALSE]), pars = names(params)[moved],
    Nabc = Nabc,
    accepts = as.integer(run$accepts), probes = probes, scale = as.double(setting("scale")),
    epsilon = epsilon, proposal = proposal, traces = t(draws)
  )
}

#' A function that gives the squared distance of one simulation's probes from the data's
#' @inheritParams run_abc
#' @param probes,scale Any values.
#' @noRd
probe_distance <- function(object, probes, scale) {
  if (length(probes) == 0 || !all(vapply(probes, is.function, NA))) {
    refuse_argument(probes, "a function or a list of functions")
  }
  apply_probes <- function(y) unlist(lapply(probes, function(probe) probe(y)))
  observed <- apply_probes(obs(object))
  if (!is.numeric(observed) || length(observed) == 0 || !all(is.finite(observed))) {
    stop_epiox("The probes must give finite numbers for the data, not {describe_value(observed)}.")
  }
  if (!is.numeric(scale) || !length(scale) %in% c(1, length(observed)) || !isTRUE(all(scale > 0))) {
    refuse_argument(scale, sprintf("positive: one number, or %d for the probes", length(observed)))
  }
  function(runs) {
    simulated <- apply_probes(matrix(runs, nrow(runs), dimnames = dimnames(runs)[-2]))
    if (length(simulated) != length(observed)) {
      stop_epiox("Each probe must return as many values for a simulation as for the data.")
    }
    sum(((observed - simulated) / scale)^2)
  }
}

#' @export
format.abcd_pomp <- function(x, ...) {
  warn_extras(...)
  share <- 100 * x@accepts / x@Nabc
  c(
    format.pomp(x),
    sprintf("ABC: %d iterations within %g, %.1f%% accepted", x@Nabc, x@epsilon, share)
  )
}

#' @export
plot.abcd_pomp <- function(x, y, ..., pars = NULL, scatter = FALSE) {
  chains <- if (inherits(x, "pompList")) list_items(x) else list(x)
  known <- colnames(chains[[1]]@traces)
  pars <- pars %||% (if (!missing(y)) plotted_names(y, known)) %||% chains[[1]]@pars
  if (length(pars) == 0) pars <- known
  if (check_flag(scatter)) {
    draws <- do.call(rbind, lapply(chains, trace_matrix, pars, FALSE))
    if (ncol(draws) < 2) stop_epiox("{.code scatter = TRUE} needs two parameters.")
    graphics::pairs(draws, ...)
  } else {
    draw_panels(lapply(chains, trace_frame, FALSE), pars, ..., title = "Traces of the chain")
  }
  invisible(x)
}

#' @export
plot.abcList <- plot.abcd_pomp
