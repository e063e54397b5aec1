#' Maximise the likelihood by iterated filtering
#'
#' The IF2 algorithm filters the data again and again while each particle's parameters take a
#' random walk. The walk shrinks, and the swarm closes in on a maximum of the likelihood.
#'
#' `logLik()` of the result belongs to the last filter, whose parameters were still moving. To get
#' the likelihood at the estimate, run [pfilter()] on the result.
#'
#' `mif2()` on a result starts a new search, with the same settings, from its estimate or from
#' `params`. [continue()] carries the same search on.
#'
#' @inheritParams pfilter
#' @param Nmif Whole number: how many iterations.
#' @param rw.sd Which parameters to estimate, and how far to move them: see [rw_sd()].
#' @param cooling.type `"geometric"` or `"hyperbolic"`: how the random walk shrinks.
#' @param cooling.fraction.50 Number above 0 and up to 1: the share of the random walk's standard
#'   deviation that is left after 50 iterations.
#' @return An object of class [`mif2d_pomp`][pomp-class]. [coef()][coef.pomp] gives the estimate,
#'   and [traces()] the way there.
#' @seealso [panel-algorithms] and [ibpf()] for many units.
#' @examples
#' fit <- mif2(
#'   gompertz(),
#'   Np = 500, Nmif = 20, cooling.fraction.50 = 0.5,
#'   rw.sd = rw_sd(r = 0.02, sigma = 0.02, tau = 0.02)
#' )
#' coef(fit)
#' logLik(pfilter(fit))
#' @export
mif2 <- function(data, Nmif = 1, rw.sd, cooling.type = c("geometric", "hyperbolic"),
                 cooling.fraction.50, Np, ..., verbose = getOption("verbose", FALSE)) {
  if (inherits(fitted_model(data), "panelPomp")) UseMethod("mif2", fitted_model(data))
  changes <- model_changes(...)
  object <- revise_model(data, changes)
  settings <- mif2_settings(
    object,
    Nmif = if (!missing(Nmif)) Nmif, rw.sd = if (!missing(rw.sd)) rw.sd,
    cooling.type = if (!missing(cooling.type)) cooling.type,
    cooling.fraction.50 = if (!missing(cooling.fraction.50)) cooling.fraction.50,
    Np = if (!missing(Np)) Np
  )
  result <- iterate_filter(object, settings)
  apply_retired_arguments(changes, result)
  report_result(result, verbose)
}

#' Check the settings of a search. Those that are `NULL` come from `object`, if it is a result.
#' @param object A `pomp`.
#' @inheritParams mif2
#' @noRd
mif2_settings <- function(object, Nmif = NULL, rw.sd = NULL, cooling.type = NULL,
                          cooling.fraction.50 = NULL, Np = NULL) {
  before <- if (inherits(object, "mif2d_pomp")) attributes(object)
  if (length(object@params) == 0) {
    stop_epiox("{.fn mif2} needs {.arg params}, the point from which to start.")
  }
  rw.sd <- rw.sd %||% before[["rw.sd"]] %||%
    stop_epiox("{.arg rw.sd} is needed, such as {.code rw.sd = rw_sd(beta = 0.02)}.")
  fraction <- cooling.fraction.50 %||% before[["cooling.fraction.50"]] %||%
    stop_epiox("{.arg cooling.fraction.50} is needed. The usual value is 0.5.")
  if (!is.numeric(fraction) || length(fraction) != 1 || !isTRUE(fraction > 0 && fraction <= 1)) {
    refuse_argument(fraction, "a number above 0 and up to 1", "cooling.fraction.50")
  }
  Np <- particle_counts(Np, object)
  if (Np[1] != Np[length(Np)]) {
    stop_epiox("The last {.arg Np} must equal the first, since each iteration starts the next.")
  }
  list(
    Nmif = check_count(Nmif %||% before[["Nmif"]] %||% 1, arg = "Nmif"),
    rw.sd = perturbation_matrix(rw.sd, object), Np = Np, fraction = as.double(fraction),
    cooling.type = check_choice(
      cooling.type %||% before[["cooling.type"]] %||% "geometric", c("geometric", "hyperbolic"),
      "cooling.type", partial = TRUE
    )
  )
}

#' Run IF2
#' @param object A `pomp`.
#' @param settings List from `mif2_settings()`.
#' @param swarm Matrix on the estimation scale, or `NULL` to start from the model's parameters.
#' @param done Whole number: the iterations so far.
#' @noRd
iterate_filter <- function(object, settings, swarm = NULL, done = 0L) {
  model_of <- function(working) filter_model(working, "mif2", "fromEst")
  search <- run_iterations(object, settings, swarm, done, model_of)
  mif2_result(object, search$run, search$path, settings)
}

#' Run any iterated filter
#' @inheritParams iterate_filter
#' @param model_of Function that gives the engine's model of `object` with its `partrans` trimmed.
#' @param entry Function: the engine's entry.
#' @param also_moving Character: parameters that move without a walk of their own.
#' @return List: the engine's `run`, and the `path` from `search_path()`.
#' @noRd
run_iterations <- function(object, settings, swarm, done, model_of, entry = rs_pomp_mif2,
                           also_moving = NULL) {
  params <- object@params
  sds <- full_walk(settings$rw.sd, names(params))
  moving <- moving_params(sds, swarm) | names(params) %in% also_moving
  working <- without_scales(object, names(params)[!moving])
  model <- model_of(working)
  start <- start_on_estimation_scale(working, names(params)[moving])
  if (is.null(model$units)) {
    note_untransformed(working, model, settings$rw.sd, start)
  }
  if (!is.null(swarm)) {
    swarm[!moving, ] <- start[!moving]
  }
  args <- iteration_arguments(swarm %||% start, sds, settings, done)
  run <- run_pomp(entry, model, args, "Iterating")
  estimates <- matrix(run$estimates, length(params), dimnames = list(names(params), NULL))
  estimates[!moving, ] <- start[!moving]
  path <- search_path(object, run, transform_params(working, estimates, "fromEst"))
  path$paramMatrix[!moving, ] <- transform_params(object, params, "toEst")[!moving]
  list(run = run, path = path)
}

#' A random walk with a row for every parameter
#' @param rw.sd Matrix from `perturbation_matrix()`.
#' @param labels Character: the parameters.
#' @noRd
full_walk <- function(rw.sd, labels) {
  sds <- matrix(0, length(labels), ncol(rw.sd), dimnames = list(labels, NULL))
  sds[rownames(rw.sd), ] <- rw.sd
  sds
}

#' Whether each parameter walks, or already differs between particles
#' @param sds Matrix from `full_walk()`.
#' @inheritParams iterate_filter
#' @noRd
moving_params <- function(sds, swarm) {
  rowSums(sds) > 0 | if (is.null(swarm)) FALSE else rowSums(swarm != swarm[, 1], na.rm = TRUE) > 0
}

#' The arguments of `rs_pomp_mif2()`
#' @inheritParams moving_params
#' @inheritParams iterate_filter
#' @noRd
iteration_arguments <- function(swarm, sds, settings, done) {
  list(
    swarm = swarm, sizes = settings$Np, iterations = settings$Nmif, done = done, rw_sd = sds,
    cooling = stats::setNames(list(settings$fraction), settings$cooling.type)
  )
}

#' The slots that say where a search went
#' @param object A `pomp` with the parameters from which it started.
#' @param run List from the engine.
#' @param estimates Matrix of parameters by iterations, on the natural scale.
#' @noRd
search_path <- function(object, run, estimates) {
  labels <- names(object@params)
  traces <- cbind(loglik = c(run$loglik, NA), rbind(object@params, t(estimates)))
  dimnames(traces) <- list(iteration = NULL, name = colnames(traces))
  list(
    params = first_column(estimates[, ncol(estimates), drop = FALSE]), traces = traces,
    paramMatrix = matrix(run$swarm, length(labels), dimnames = list(name = labels, .id = NULL))
  )
}

#' A `mif2d_pomp`
#' @inheritParams search_path
#' @param path List from `search_path()`.
#' @inheritParams iterate_filter
#' @noRd
mif2_result <- function(object, run, path, settings) {
  filter_result(
    "mif2d_pomp", object, run, settings$Np, "mif2",
    params = path$params, paramMatrix = path$paramMatrix, traces = path$traces,
    Nmif = settings$Nmif, rw.sd = settings$rw.sd, cooling.type = settings$cooling.type,
    cooling.fraction.50 = settings$fraction
  )
}

#' A search that carried on from another, with the iterations of both
#' @param before,after `mif2d_pomp`s.
#' @noRd
join_searches <- function(before, after) {
  traces <- rbind(before@traces[seq_len(before@Nmif), , drop = FALSE], after@traces)
  dimnames(traces) <- dimnames(after@traces)
  attributes(after)[c("traces", "Nmif")] <- list(traces, before@Nmif + after@Nmif)
  after
}

#' A model without the log and logit scales of some parameters
#'
#' A fixed parameter gains nothing from a scale, and `exp(log(N))` is often not a whole number.
#' @param object A `pomp`.
#' @param fixed Character: the parameters.
#' @noRd
without_scales <- function(object, fixed) {
  partrans <- object@partrans
  if (length(partrans) > 0) {
    locate_names(listed_params(partrans), names(object@params), "parameter (for `partrans`)")
  }
  if (length(partrans) > 0 && is.null(partrans$to)) {
    partrans$log <- setdiff(partrans$log, fixed)
    partrans$logit <- setdiff(partrans$logit, fixed)
    attr(object, "partrans") <- partrans
  }
  object
}

#' Carry on a search or a chain
#'
#' For a result of [mif2()], the swarm and the cooling go on from where they stopped. For a result
#' of [pmcmc()], the chain does. The new iterations are added to the [traces()]. A result of
#' [fit_mle()] or [fit_bayes()] goes on from where its budget ended; if it finished without
#' converging, it tries harder.
#'
#' @param object A result of [mif2()], [pmcmc()], [abc()], [fit_mle()] or [fit_bayes()].
#' @param ... `Nmif`, `Nmcmc` or `Nabc`, the further iterations (1 by default), and any other
#'   arguments of the function that made `object`. For a fit, only `budget`, the further seconds,
#'   and a new `ess`.
#' @return An object of the same class.
#' @examples
#' fit <- mif2(gompertz(), Np = 200, Nmif = 3, rw.sd = rw_sd(r = 0.02), cooling.fraction.50 = 0.5)
#' traces(continue(fit, Nmif = 2))
#' @export
continue <- function(object, ...) {
  if (inherits(object, "epiox_fit")) {
    return(continue_fit(object, ...))
  }
  if (inherits(object, "abcd_pomp")) {
    return(continue_abc(object, ...))
  }
  if (inherits(object, "pmcmcd_pomp")) {
    return(continue_pmcmc(object, ...))
  }
  if (inherits(object, c("panelPomp", "spatPomp"))) UseMethod("continue")
  if (!inherits(object, "mif2d_pomp")) {
    refuse_argument(object, "a result of `mif2()`, `pmcmc()`, `fit_mle()` or `fit_bayes()`")
  }
  continue_mif2(object, ...)
}

#' `continue()` for a search
#' @param object A `mif2d_pomp`.
#' @inheritParams mif2
#' @noRd
continue_mif2 <- function(object, Nmif = 1, rw.sd = NULL, cooling.type = NULL,
                          cooling.fraction.50 = NULL, Np = NULL, ...,
                          verbose = getOption("verbose", FALSE)) {
  changes <- model_changes(...)
  if ("params" %in% names(changes)) {
    changes[["params"]] <- NULL
    if (first_time("continue params")) {
      inform_epiox(
        "{.fn continue} goes on from the swarm. To start from {.arg params}, call {.fn mif2}.",
        kind = "unused"
      )
    }
  }
  revised <- revise_model(object, changes)
  settings <- mif2_settings(revised, Nmif, rw.sd, cooling.type, cooling.fraction.50, Np)
  swarm <- object@paramMatrix
  if ("partrans" %in% names(changes)) {
    swarm <- transform_params(revised, transform_params(object, swarm, "fromEst"), "toEst")
  }
  if (ncol(swarm) != settings$Np[1]) {
    swarm <- resize_swarm(swarm, settings$Np[1])
  }
  result <- join_searches(object, iterate_filter(revised, settings, swarm, done = object@Nmif))
  apply_retired_arguments(changes, result)
  report_result(result, verbose)
}

#' Thin or repeat the particles of a swarm evenly
#' @param swarm Matrix with a column for each particle.
#' @param Np Whole number: how many there should be.
#' @noRd
resize_swarm <- function(swarm, Np) {
  swarm[, ceiling((seq_len(Np) - 0.5) * ncol(swarm) / Np), drop = FALSE]
}
