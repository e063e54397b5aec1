#' A model's likelihood, as `fit_mle()` and `fit_bayes()` use it
#'
#' A family joins by a method that gives `new_likelihood()`.
#' @param model Any model.
#' @param estimated Character: the parameters that the fit will set. Refuse unknown ones.
#' @param ... The user's other arguments. Refuse unknown ones.
#' @param likelihood String, or `NULL` for the model's default.
#' @noRd
likelihood_of <- function(model, estimated, ..., likelihood = NULL) UseMethod("likelihood_of")

#' @export
likelihood_of.epiox_fit <- function(model, estimated, ..., likelihood = NULL) {
  check_stored(model)
  settings <- model$settings
  if (!is.null(likelihood) && likelihood != settings$likelihood) {
    settings <- list(likelihood = likelihood)
  }
  given <- list(...)
  settings[names(given)] <- given
  settings$terms <- NULL
  found <- do.call(likelihood_of, c(list(model$model, estimated), settings), quote = TRUE)
  found$settings$terms <- found$settings$terms %||% model$settings$terms
  declared <- found$settings$terms[["model"]]
  if (is.null(declared)) found else in_terms_of(declared, found)
}

#' A likelihood whose scenarios change parameters as those of the user's own model do
#' @param model The model that the likelihood's own was made from.
#' @param likelihood From `likelihood_of()`.
#' @noRd
in_terms_of <- function(model, likelihood) UseMethod("in_terms_of")

#' @param model The model as a fit stores it, with no external pointer.
#' @param settings Named list: `likelihood`, and other arguments that make this again from `model`.
#'   `terms` may hold the user's own: `origin`, the date of time 0, and the `model` that this one
#'   was made from, which needs a method of `in_terms_of()`.
#' @param params Named numeric: all that the engine's `Likelihood` takes; `NA` where there is none.
#' @param serve Function of a job, which passes it to the bridge's `serve()` and gives the answers.
#'   It takes no seed from R.
#' @param kind String: `"exact"`, `"unbiased"` or `"approximate"`.
#' @param data Matrix of the observed variables that count, by times.
#' @param times Numeric.
#' @param timename String.
#' @param scales Named character: `"log"` for positive parameters, `"logit"` for probabilities.
#' @param particles Whole number: the fewest that are worth a filter.
#' @param foreign Logical: does it call R or compiled C, and so use one thread and R's generator?
#' @param carries Logical: does `serve` heed the job's `carry`, as `choose_carry()` describes it?
#' @param describe Function that puts an observation, by the engine's number from 1, into words.
#' @param at Function of all parameters and particles: `model` with those parameters.
#' @param scout `NULL`, or a function of all parameters, a space, the random walk's standard
#'   deviations over one pass (on the free scale), particles and iterations. It runs IF2 and gives
#'   a point on the free scale.
#' @param one_step `NULL`, or a function of all parameters and particles. It gives, by time,
#'   `cond_loglik` and `ess`, and perhaps `forecasts`: simulated `data` by runs by times.
#' @param paths `NULL`, or a function of `sets` (all parameters by runs), `times`, `stages` (from
#'   `as_stages()`), `particles` and the user's `...`. It gives an array of named variables by runs
#'   by times: from the initial state if `particles` is `NULL`, else from the filtered last state.
#' @noRd
new_likelihood <- function(model, settings, params, serve, kind, data, times, timename = "time",
                           scales = character(), particles = 128, foreign = FALSE,
                           describe = function(i) paste("the data at", timename, times[i]),
                           at = function(params, particles) model, scout = NULL, one_step = NULL,
                           paths = NULL, carries = FALSE) {
  mget(names(formals()))
}

#' The likelihood of a fit
#' @param fit A result of `fit_mle()` or `fit_bayes()`.
#' @noRd
fit_likelihood <- function(fit) likelihood_of(fit, fit$request$given)

#' All parameters, for values of the estimated ones
#' @param params Named numeric.
#' @param values Matrix with named rows.
#' @return A matrix of parameters by sets.
#' @noRd
full_sets <- function(params, values) {
  sets <- matrix(params, length(params), ncol(values), dimnames = list(names(params), NULL))
  sets[rownames(values), ] <- values
  sets
}
