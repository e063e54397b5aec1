#' The chance of a tie in each pair of nodes
#'
#' A pair that a constraint bars or fixes has the chance 0 or 1. For a dependent model fitted to
#' `target.stats`, "the rest of the network" is the fit's last draw.
#'
#' @param object A fit from [ergm()], or a formula with a network on the left and
#'   [terms][ergm-terms] on the right.
#' @param eta,theta Numeric: one coefficient for each statistic, under either name.
#' @param conditional Logical: give the chance given the rest of the network? Otherwise give the
#'   share of networks from the model that have the tie. The two are the same, and exact, in a
#'   dyad-independent model.
#' @param type String: `"response"` for probabilities, or `"link"` for log odds.
#' @param nsim Whole number: the networks to draw, when `conditional` is `FALSE`.
#' @param output String: `"data.frame"` or `"matrix"`.
#' @param ... Not used.
#' @param basis A network to use in place of the fit's, or of the formula's left side.
#' @return A data frame of `tail`, `head` and `p`, with a row for each pair; or a symmetric matrix.
#' @examples
#' data(flo, package = "network")
#' marriages <- network(flo, directed = FALSE)
#' head(predict(ergm(marriages ~ edges + gwdegree(0.5, fixed = TRUE), estimate = "MPLE")))
#' @family networks
#' @export
predict.epiox_ergm <- function(object, conditional = TRUE, type = c("response", "link"), nsim = 100,
                               output = c("data.frame", "matrix"), ..., basis = NULL) {
  refuse_extras(...)
  model <- object$model
  graph <- object$graph
  if (!is.null(basis)) {
    graph <- as_graph(basis)
    model <- constrain(on_nodes(model, graph), graph, object$constraints)
    check_degree_bound(model, graph)
  } else if (!object$observed) {
    graph <- with_edges(graph, object$last_edges %||% model[["fixed"]])
  }
  predict_ties(model, graph, object$coefficients, environment())
}

#' @rdname predict.epiox_ergm
#' @method predict formula
#' @export
predict.formula <- function(object, eta = theta, conditional = TRUE, type = c("response", "link"),
                            nsim = 100, output = c("data.frame", "matrix"), ..., basis = NULL,
                            theta = NULL) {
  refuse_extras(...)
  graph <- formula_graph(object, basis)
  model <- network_model(graph, object)
  predict_ties(model, graph, values_by_statistic(eta, model$terms$names, "eta"), environment())
}

#' The work of both methods
#' @inheritParams simulate_model
#' @param coef Numeric.
#' @noRd
predict_ties <- function(model, graph, coef, arguments) {
  type <- check_choice(arguments$type, c("response", "link"), "type", partial = TRUE)
  output <- check_choice(arguments$output, c("data.frame", "matrix"), "output", partial = TRUE)
  nsim <- check_count(arguments$nsim, arg = "nsim")
  n <- graph$n
  place <- function(ties) (ties[, 1] - 1) * (n - ties[, 1] / 2) + ties[, 2] - ties[, 1]
  request <- list(model = engine_ergm(model), coef = engine_coef(model, coef), edges = graph$edges)
  log_odds <- engine_run(rs_net_predict, request, label = "Predicting", random = FALSE)
  if (!is.null(model[["fixed"]])) log_odds[place(model$fixed)] <- Inf
  if (!check_flag(arguments$conditional, "conditional") && !is_independent(model)) {
    none <- join_terms(list())
    draws <- draw_networks(model, coef, graph$edges, nsim, monitor = none, keep_edges = TRUE)$edges
    log_odds <- stats::qlogis(tabulate(place(do.call(rbind, draws)), length(log_odds)) / nsim)
  }
  p <- if (type == "link") log_odds else stats::plogis(log_odds)
  later <- rev(seq_len(n - 1))
  tail <- rep(seq_along(later), later)
  head <- sequence(later, from = seq_along(later) + 1L)
  if (output == "data.frame") {
    return(quick_frame(list(tail = tail, head = head, p = p)))
  }
  chances <- matrix(0, n, n, dimnames = rep(list(graph$labels %||% seq_len(n)), 2))
  chances[cbind(tail, head)] <- chances[cbind(head, tail)] <- p
  chances
}
