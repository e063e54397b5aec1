# Stored models hold more than the engine reads. These give just what src/rust/src/network takes.
# To the engine, a model's `barred` terms are statistics like any other. They come first, so that
# their large coefficients cancel before any other is added.

#' @param terms List from `read_terms()`.
#' @noRd
engine_terms <- function(terms) terms[c("names", "parts")]

#' @param model A model.
#' @noRd
engine_ergm <- function(model) {
  list(
    nodes = model[c("n", "columns", "known")],
    terms = engine_terms(join_terms(list(model[["barred"]], model$terms))),
    max_degree = model$max_degree, degree_column = model[["degree_column"]],
    fixed = model[["fixed"]]
  )
}

#' Values for the engine's statistics
#' @param model A model.
#' @param values Vector: one for each of the model's own statistics.
#' @param barred Vector: the value for the barred terms.
#' @noRd
engine_coef <- function(model, values, barred = model[["barred"]]$coef) {
  c(rep_len(barred %||% logical(), length(model[["barred"]]$coef)), values)
}

#' Run one of the engine's fits
#' @param problem List from `ergm_problem()`.
#' @param precision List of settings for a Monte Carlo fit, or NULL for a logistic regression.
#' @noRd
engine_fit <- function(problem, precision = NULL) {
  held <- if (!is.null(problem[["barred"]])) {
    barred <- with_fields(problem, list(terms = problem$barred))
    model_statistics(barred, list(edges = problem$fixed))
  }
  request <- list(
    model = engine_ergm(problem), coef = engine_coef(problem, problem$coef),
    free = engine_coef(problem, problem$free, FALSE), targets = c(held, problem$targets),
    edges = problem[["edges"]], precision = precision
  )
  result <- engine_run(rs_net_fit, request, label = "Fitting", random = !is.null(precision))
  result$coef <- result$coef[length(held) + seq_along(problem$coef)]
  result
}

#' @param model List from `dynamic_model()`.
#' @noRd
engine_dynamics <- function(model) {
  turnover <- model$turnover
  if (turnover != "never" && length(model[["fixed"]]) > 0) {
    stop_epiox(c(
      "Ties that a constraint holds fixed are not supported in a network that changes.",
      i = "Remove the {nrow(model$fixed)} tie{?s} that the constraints would forbid."
    ), "unsupported")
  }
  if (turnover == "gradual") {
    persistence <- list(terms = engine_terms(model$dissolution), coef = model$persistence)
    turnover <- list(gradual = persistence)
  }
  list(
    model = engine_ergm(model), coef = engine_coef(model, model$coef),
    formation = engine_coef(model, model$formation), relaxation = model$relaxation,
    turnover = turnover, edges = model[["edges"]], monitor = engine_terms(model$monitor),
    effort = model[c("burn_in", "interval")]
  )
}
