#' Sample a posterior by approximate Bayesian computation
#'
#' A Metropolis chain that needs only simulations. A proposal is simulated once, and can be accepted
#' only if its probes are near the data's: `sum(((data - simulated) / scale)^2) < epsilon^2`. The
#' draws follow the posterior given that much, so they are wider than those of [fit_bayes()].
#'
#' The chain's likeliest next proposals are simulated together, which leaves its law as it is. That
#' gains most when few or nearly all are accepted. It needs a `proposal` from [mvn_diag_rw()],
#' [mvn_rw()] or [mvn_rw_adaptive()]: any other function is asked one step at a time. The model and
#' the prior are thus also run at points that the chain does not come to.
#'
#' `abc()` on a result starts a new chain with the same settings. [continue()] extends the chain.
#'
#' @inheritParams pmcmc
#' @inheritParams probe
#' @param Nabc Whole number from 0: how many iterations.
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
  Nabc <- check_count(setting("Nabc") %||% 1, min = 0, arg = "Nabc")
  proposal <- own_proposal(setting("proposal"))
  epsilon <- check_number(setting("epsilon"), min = 0, arg = "epsilon")
  probed <- probe_data(setting("probes"), object)
  model <- simulation_model(object, as_param_matrix(params), "dprior")
  args <- c(
    list(
      params = params, iterations = Nabc, done = done, accepts = accepts, epsilon = epsilon,
      proposal = foreign_guard(engine_proposal(proposal, params))
    ),
    engine_walk(proposal, names(params)), engine_distance(probed, setting("scale"), model)
  )
  run <- run_pomp(rs_pomp_abc, model, args, "Sampling")
  relay_notes(run$notes, model_identity(object), "abc")
  for (name in names(args[["learned"]])) {
    environment(proposal)[[name]][] <- run$learned[[name]]
  }
  draws <- matrix(
    c(params, run$path), length(params), dimnames = list(name = names(params), iteration = NULL)
  )
  moved <- names(params) %in% attr(proposal, "pars") | rowSums(draws != params, na.rm = TRUE) > 0
  new_result(
    "abcd_pomp", object,
    params = first_column(draws[, Nabc + 1, drop = FALSE]), pars = names(params)[moved],
    Nabc = Nabc, accepts = as.integer(run$accepts), probes = probed$probes,
    scale = as.double(setting("scale")), epsilon = epsilon, proposal = proposal, traces = t(draws)
  )
}

#' The engine's arguments that say how far a run's probes are from the data's
#' @param probed List from `probe_data()`.
#' @param scale Any value.
#' @param model List from `engine_model()`.
#' @noRd
engine_distance <- function(probed, scale, model) {
  observed <- probed$observed
  if (!all(is.finite(observed))) {
    stop_epiox("The data's {.var {names(observed)[!is.finite(observed)]}} {?is/are} not finite.")
  }
  if (!is.numeric(scale) || !length(scale) %in% c(1, length(observed)) || !isTRUE(all(scale > 0))) {
    refuse_argument(scale, sprintf("positive: one number, or %d for the probes", length(observed)))
  }
  scale <- rep_len(scale, length(observed))
  own <- in_engine(probed$probes)
  rows <- rep(own, probed$sizes)
  others <- function(run) {
    values <- unlist(lapply(probed$probes[!own], probe_values, as_runs(run, model, 1)))
    if (length(values) != sum(!rows)) refuse_uneven_probe()
    sum(((observed[!rows] - values) / scale[!rows])^2)
  }
  list(
    probes = engine_probes(probed$probes[own], model$obsnames), observed = observed[rows],
    scale = scale[rows], others = if (!all(own)) foreign_guard(others)
  )
}

#' @export
format.abcd_pomp <- function(x, ...) {
  warn_extras(...)
  share <- 100 * x@accepts / max(1, x@Nabc)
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
