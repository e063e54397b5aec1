#' Ensemble Kalman filters
#'
#' Each moves an ensemble through the model, and shifts it towards each observation as a Kalman
#' filter would. `enkf()` gives each member the observation plus noise of its own (Evensen 1994).
#' `eakf()` adds no noise: it regresses `emeasure` on the states, then shifts and shrinks the
#' ensemble to the mean and covariance of the Kalman update (Anderson 2001).
#'
#' They do not collapse in many dimensions, as [pfilter()] does. But **the likelihood is
#' approximate** unless the model is linear and Gaussian, however large the ensemble. States become
#' fractional or negative, so `rprocess` must repair counts. A missing observation is left out.
#'
#' A [pomp()] needs `emeasure` and `vmeasure`, which is evaluated at the mean state. A [spatPomp()]
#' needs one observed variable, `eunit_measure` and `vunit_measure`, which is averaged over the
#' members.
#'
#' @inheritParams pfilter
#' @param Np Whole number from 2: the members of the ensemble. A result supplies its own.
#' @return An object of class `kalmand_pomp`, or for a `spatPomp` of class `enkfd_spatPomp`. See
#'   [logLik()][cond_logLik], [cond_logLik()], [filter_mean()], [pred_mean()] and [forecast()].
#' @seealso [kalmanFilter()], [ienkf()]
#' @aliases kalmand_pomp-class
#' @examples
#' logLik(enkf(ou2(), Np = 1000))
#' logLik(eakf(ou2(), Np = 1000))
#'
#' ring <- bm(U = 4, N = 20)
#' c(ensemble = logLik(enkf(ring, Np = 1000)), exact = bm_kalman_logLik(ring))
#' @exportClass kalmand_pomp
#' @export
enkf <- function(data, Np, ..., verbose = getOption("verbose", FALSE)) {
  if (inherits(data, "spatPomp")) UseMethod("enkf")
  ensemble_filter(revise_model(data, model_changes(...)), if (!missing(Np)) Np, "enkf", verbose)
}

#' @rdname enkf
#' @export
eakf <- function(data, Np, ..., verbose = getOption("verbose", FALSE)) {
  ensemble_filter(revise_model(data, model_changes(...)), if (!missing(Np)) Np, "eakf", verbose)
}

setClass(
  "kalmand_pomp",
  contains = "pomp",
  slots = c(
    loglik = "numeric", cond.logLik = "numeric", Np = "integer", pred.mean = "array",
    filter.mean = "array", forecast = "array", notes = "character"
  )
)

#' Run an ensemble filter on a model without units
#' @param object A `pomp`.
#' @param Np Any value, or `NULL` for that of a result.
#' @param task String: `"enkf"` or `"eakf"`.
#' @param verbose Logical.
#' @noRd
ensemble_filter <- function(object, Np, task, verbose) {
  require_components(object, c("rprocess", "emeasure", "vmeasure"), task)
  require_data(object, task)
  check_covariate_span(object, task)
  # An R function names its results only when it is called.
  state <- first_column(keeping_seed(rinit(object)))
  for (kind in c("emeasure", "vmeasure")) {
    lacking <- setdiff(rownames(object@data), observed_names(object, kind, object@params, state))
    if (length(lacking) > 0) {
      stop_epiox("{.arg {kind}} gives nothing for the observed {.var {lacking}}.")
    }
  }
  model <- engine_model(object, c("rinit", "step", "emeasure", "vmeasure"))
  model$data <- object@data
  slots <- ensemble_slots(object, model, Np, task)
  report_result(do.call(new_result, c(list("kalmand_pomp", object), slots)), verbose)
}

#' Run an ensemble filter, and give the slots that its result adds
#' @param model List: the engine's model.
#' @inheritParams ensemble_filter
#' @noRd
ensemble_slots <- function(object, model, Np, task) {
  Np <- ensemble_size(Np, object)
  args <- list(variant = task, params = as.double(object@params), sizes = Np)
  run <- run_pomp(rs_pomp_filter_by, model, args, "Filtering")
  labels <- list(name = model$obsnames, time = NULL)
  list(
    loglik = sum(run$cond_loglik), cond.logLik = run$cond_loglik, Np = Np,
    pred.mean = state_matrix(run$pred_mean, model),
    filter.mean = state_matrix(run$filter_mean, model),
    forecast = matrix(run$forecast, length(labels$name), dimnames = labels),
    notes = relay_notes(run$notes, model_identity(object), task)
  )
}

#' The one size of an ensemble
#' @inheritParams ensemble_filter
#' @noRd
ensemble_size <- function(Np, object) {
  check_count(unique(particle_counts(Np, object)), min = 2, arg = "Np")
}

#' @export
logLik.kalmand_pomp <- function(object, ...) {
  refuse_extras(...)
  object@loglik
}

#' @export
format.kalmand_pomp <- function(x, ...) {
  warn_extras(...)
  c(format.pomp(x), describe_ensemble(x))
}

#' What an ensemble filter found, as lines of text
#' @param x A `kalmand_pomp`.
#' @noRd
describe_ensemble <- function(x) {
  c(
    sprintf("Log-likelihood: %.2f, from an ensemble of %d", x@loglik, x@Np),
    "It is approximate, unless the model is linear and Gaussian.", x@notes
  )
}

#' @export
as.data.frame.kalmand_pomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  list2DF(c(
    as.data.frame.pomp(x), list(cond.logLik = x@cond.logLik),
    slot_columns(x, c("pred.mean", "filter.mean", "forecast"))
  ))
}
