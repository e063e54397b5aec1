# Stored models hold more than the engine reads. These give just what src/rust/src/network takes.

#' @param terms List from `read_terms()`.
#' @noRd
engine_terms <- function(terms) terms[c("names", "parts")]

#' @param model A model.
#' @noRd
engine_ergm <- function(model) {
  list(
    nodes = model[c("n", "columns", "known")], terms = engine_terms(model$terms),
    max_degree = model$max_degree
  )
}

#' @param problem List from `ergm_problem()`.
#' @param precision List of settings for a Monte Carlo fit, or NULL for a logistic regression.
#' @noRd
engine_problem <- function(problem, precision = NULL) {
  c(
    problem[c("coef", "free", "targets")],
    list(model = engine_ergm(problem), edges = problem[["edges"]], precision = precision)
  )
}

#' @param model List from `dynamic_model()`.
#' @noRd
engine_dynamics <- function(model) {
  turnover <- model$turnover
  if (turnover == "gradual") {
    persistence <- list(terms = engine_terms(model$dissolution), coef = model$persistence)
    turnover <- list(gradual = persistence)
  }
  c(model[c("coef", "formation", "relaxation")], list(
    model = engine_ergm(model), turnover = turnover, edges = model[["edges"]],
    monitor = engine_terms(model$monitor), effort = model[c("burn_in", "interval")]
  ))
}
