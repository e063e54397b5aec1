#' Find a network that has given statistics
#'
#' Adds and removes ties by simulated annealing until the network's own statistics equal the
#' targets. The result is not a draw from a model: for one whose statistics equal the targets on
#' average, use [ergm()] with `target.stats`, and [simulate()][simulate.formula].
#'
#' A count is met exactly, or to the nearest whole number. If the search ends further off than one
#' unit or 1% of a target, it gives the nearest network that it found, with a warning.
#'
#' @param object Formula: the network to start from on the left, and [terms][ergm-terms] on the
#'   right.
#' @inheritParams ergm
#' @param response,reference Not supported: ties are binary.
#' @param target.stats Numeric: one target for each statistic that is not an offset.
#' @param output String: `"network"` or `"edgelist"`.
#' @param only.last Logical. Only `TRUE` is supported.
#' @param control List from [control.san()].
#' @param verbose Logical: report the statistics reached?
#' @param offset.coef Numeric: what each `offset()` statistic adds to the log odds of a change.
#'   `-Inf` forbids what it counts.
#' @return A network or an edge list, whose attribute `stats` holds its statistics.
#' @examples
#' nw <- set_vertex_attribute(network_initialize(100), "sex", 0:1)
#' nw <- san(nw ~ edges + nodematch("sex") + concurrent, target.stats = c(60, 10, 25))
#' summary(nw ~ edges + nodematch("sex") + concurrent)
#' @family networks
#' @export
san <- function(object, response = NULL, reference = ~Bernoulli, constraints = ~.,
                target.stats = NULL, basis = NULL, output = c("network", "edgelist"),
                only.last = TRUE, control = control.san(), verbose = FALSE, offset.coef = NULL,
                ...) {
  refuse_extras(...)
  is_binary <- is.null(response) && identical(all.vars(reference), "Bernoulli")
  if (!is_binary || !check_flag(only.last)) {
    stop_epiox(
      "{.arg response}, {.arg reference} and {.code only.last = FALSE} are not supported.",
      "unsupported"
    )
  }
  output <- check_choice(output, c("network", "edgelist"), partial = TRUE)
  sampler_effort(control)
  graph <- formula_graph(object, basis)
  model <- network_model(graph, object, constraints)
  check_degree_bound(model, graph)
  given <- target.stats %||% numeric()
  problem <- ergm_problem(model, graph, given, offset.coef, list(drop = FALSE))
  is_offset <- model$terms$offset
  targets <- ifelse(is_offset & problem$coef > -Inf, NA, problem$targets)
  # Ties proposed by the dyad terms' own fit already have the right mix.
  proposing <- tryCatch(fit_logistic(problem, whole = FALSE), epiox_error = function(error) problem)
  request <- list(
    model = engine_ergm(model), coef = engine_coef(model, proposing$coef),
    targets = engine_coef(model, targets, NA),
    offsets = engine_coef(model, ifelse(is_offset, problem$coef, 0)), edges = graph$edges,
    proposals = control[["SAN.nsteps"]] %||% 0, rounds = ceiling(control[["SAN.maxit"]] %||% 40)
  )
  graph <- with_edges(graph, with_optional_seed(
    control[["seed"]], engine_run(rs_net_anneal, request, label = "Annealing")
  ))
  reached <- model_statistics(model, graph)
  report_annealing(reached, targets, check_flag(verbose))
  found <- if (output == "network") as_network(graph) else as.edgelist.epiox_graph(graph)
  structure(found, stats = t(reached))
}

#' @param reached Named numeric.
#' @param targets Numeric, with NA for none.
#' @param verbose Logical.
#' @noRd
report_annealing <- function(reached, targets, verbose) {
  if (verbose) {
    inform_epiox("Reached {paste(names(reached), '=', signif(reached, 6))}.", "verbose")
  }
  missed <- which(abs(reached - targets) > pmax(1, 0.01 * abs(targets)))
  if (length(missed) > 0) {
    warn_epiox(c(
      "The nearest network found misses {.code {names(reached)[missed]}}: it has
       {signif(reached[missed], 6)}, for {targets[missed]}.",
      i = "Check that the targets agree with each other. If they do, raise {.arg SAN.nsteps}."
    ), "targets")
  }
}
