#' Draw networks from an ERGM
#'
#' Draws from a dyad-independent model are exact and independent, and take time in proportion to
#' their ties. For other models the sampler runs until it has forgotten its start, and leaves three
#' relaxation times between draws, so that they are correlated by about 0.05.
#'
#' @param object A fit from [ergm()], or a formula with a network on the left and
#'   [terms][ergm-terms] on the right.
#' @param nsim Whole number: how many networks.
#' @param seed Whole number: a seed for this call alone.
#' @param coef Numeric: one coefficient for each statistic.
#' @param constraints Formula: `~.` for none, or a sum of [constraints][ergm-terms].
#' @param monitor Formula: further terms whose statistics to record.
#' @param basis A network whose nodes to use, and from which the sampler starts.
#' @param output String: `"network"`, `"stats"` or `"edgelist"`.
#' @param statsonly Logical: the older spelling of `output = "stats"`.
#' @param simplify Logical: give a single network as it is, not in a list?
#' @param sequential Logical: continue each draw from the last? Otherwise each starts afresh, and
#'   they run side by side.
#' @param control List from [control.simulate.formula()].
#' @param verbose Logical: say how the networks are drawn?
#' @param ... With `dynamic = TRUE`, the settings of time.
#' @param dynamic Logical: simulate over time, from the network given?
#' @section Over time:
#' With `dynamic = TRUE` the terms are `Form(~ terms) + Persist(~ terms)`, and `coef` holds their
#' coefficients in that order. `Diss()` is `Persist()` with the other sign, and both take only
#' dyad-independent terms. A step is that of [netest()].
#'
#' `time.slices` is the number of steps recorded. `time.burnin` steps come before them, and
#' `time.interval` is their spacing. The first step has the time `time.start + time.offset`, by
#' default 1. `output` is `"networkDynamic"` (see [get_network()]), `"final"` for the last network,
#' `"changes"` for a matrix of the ties made and ended, or `"stats"` for those of `monitor`.
#' @section Limits:
#' A network can have up to 2^31 - 1 nodes and a billion ties, and is refused if memory cannot hold
#' it: allow 64 bytes for each node and 40 for each tie. A chain is stopped as degenerate when it
#' reaches 30 times the ties of its start, of its nodes and of its dyad terms, or 50 million.
#' @return A network, or a list of them whose attribute `stats` holds their statistics. For
#'   `"stats"`, a matrix with a row for each draw. An edge list is a two-column matrix.
#' @examples
#' nw <- network_initialize(200)
#' drawn <- simulate(nw ~ edges + concurrent, coef = c(-5, -1), seed = 1)
#' table(get_degree(drawn))
#'
#' fit <- ergm(drawn ~ edges)
#' colMeans(simulate(fit, nsim = 100, monitor = ~ degree(0:2), output = "stats"))
#'
#' simulate(
#'   drawn ~ Form(~edges) + Persist(~edges),
#'   coef = c(-8, 3), monitor = ~ edges + mean.age, time.slices = 5,
#'   output = "stats", dynamic = TRUE
#' )
#' @family networks
#' @method simulate formula
#' @export
simulate.formula <- function(object, nsim = 1, seed = NULL, coef, constraints = ~., monitor = NULL,
                             basis = NULL, output = c("network", "stats", "edgelist"),
                             statsonly = FALSE, simplify = TRUE, sequential = TRUE,
                             control = control.simulate.formula(), verbose = FALSE, ...,
                             dynamic = FALSE) {
  if (missing(coef)) coef <- NULL
  if (check_flag(dynamic)) {
    static <- c(statsonly = missing(statsonly), simplify = missing(simplify))
    warn_unknown(names(which(!c(static, sequential = missing(sequential)))), character())
    if (check_flag(verbose)) inform_epiox("Simulating {nsim} network{?s} over time.", "verbose")
    return(simulate_over_time(
      object, nsim, seed, coef, constraints, monitor, basis, if (!missing(output)) output, control,
      ...
    ))
  }
  refuse_extras(...)
  graph <- formula_graph(object, basis)
  model <- network_model(graph, object, constraints)
  check_degree_bound(model, graph)
  simulate_model(model, graph, graph$edges, NULL, environment())
}

#' @rdname simulate.formula
#' @method simulate epiox_ergm
#' @export
simulate.epiox_ergm <- function(object, nsim = 1, seed = NULL, coef = object$coefficients,
                                constraints = object$constraints, monitor = NULL, basis = NULL,
                                output = c("network", "stats", "edgelist"), statsonly = FALSE,
                                simplify = TRUE, sequential = TRUE,
                                control = control.simulate.ergm(), verbose = FALSE, ...,
                                dynamic = FALSE) {
  if (check_flag(dynamic)) {
    stop_epiox("A fit from {.fn ergm} has no time. Use {.fn netest}, or a formula with {.fn Form}.")
  }
  refuse_extras(...)
  model <- object$model
  graph <- if (is.null(basis)) object$graph else as_graph(basis)
  if (!is.null(basis)) model <- on_nodes(model, graph)
  if (!is.null(basis) || !identical(constraints, object$constraints)) {
    model <- constrain(model, graph, constraints)
  }
  is_as_fitted <- is.null(basis) && identical(model, object$model) &&
    identical(coef, object$coefficients) && !is.null(object$last_edges)
  if (is_as_fitted) {
    return(simulate_model(model, graph, object$last_edges, object$relaxation, environment()))
  }
  if (!is.null(basis)) check_degree_bound(model, graph)
  simulate_model(model, graph, allowed_start(model, graph), NULL, environment())
}

#' The work of both methods
#' @param model A model.
#' @param graph A graph: the nodes.
#' @inheritParams draw_networks
#' @param arguments Environment: the method's arguments.
#' @noRd
simulate_model <- function(model, graph, edges, relaxation, arguments) {
  nsim <- check_count(arguments$nsim, arg = "nsim")
  coef <- values_by_statistic(arguments$coef, model$terms$names, "coef")
  outputs <- c("network", "stats", "edgelist")
  output <- check_choice(arguments$output, outputs, "output", partial = TRUE)
  if (check_flag(arguments$statsonly, "statsonly")) output <- "stats"
  model <- add_terms(model, graph, monitor = arguments$monitor)
  check_timeless(model$monitor)
  if (check_flag(arguments$verbose, "verbose")) {
    method <- if (is_independent(model)) "exactly." else "by MCMC."
    inform_epiox(paste("Drawing {nsim} network{?s}", method), "verbose")
  }
  draws <- with_optional_seed(arguments$seed, draw_networks(
    model, coef, edges, nsim, relaxation, join_terms(model[c("terms", "monitor")]),
    keep_edges = output != "stats", control = arguments$control,
    sequential = check_flag(arguments$sequential, "sequential")
  ))
  if (output == "stats") {
    return(draws$statistics)
  }
  networks <- lapply(draws$edges, function(edges) {
    drawn <- with_edges(graph, edges)
    if (output == "network") as_network(drawn) else as.edgelist.epiox_graph(drawn)
  })
  if (nsim == 1 && check_flag(arguments$simplify, "simplify")) {
    return(structure(networks[[1]], stats = draws$statistics))
  }
  structure(
    networks,
    stats = draws$statistics, coefficients = coef, class = c("epiox_networks", "network.list")
  )
}

#' Run the static sampler
#' @param model A model.
#' @param coef Numeric.
#' @param edges Integer matrix or NULL: where a chain starts.
#' @param count Whole number.
#' @param relaxation Number, if `edges` are typical and a fit has measured it; else NULL.
#' @param monitor List from `read_terms()`: the statistics to record.
#' @param keep_edges Logical: give every draw's edges, not only the last's?
#' @param control List of settings, or NULL.
#' @param sequential Logical.
#' @return A list: the matrix `statistics`, the list `edges`, and `relaxation`.
#' @noRd
draw_networks <- function(model, coef, edges, count, relaxation = NULL, monitor = model$terms,
                          keep_edges = FALSE, control = NULL, sequential = TRUE) {
  request <- list(
    model = engine_ergm(model), coef = engine_coef(model, coef),
    edges = if (!is_independent(model)) edges, count = count, relaxation = relaxation,
    monitor = engine_terms(monitor), keep_edges = keep_edges, sequential = sequential,
    effort = sampler_effort(control)
  )
  draws <- engine_run(rs_net_simulate, request, label = "Drawing networks")
  draws$statistics <- by_statistic(draws$statistics, count, monitor$names)
  draws
}

#' The engine's rows of values as a matrix
#' @param values Numeric.
#' @param rows Whole number.
#' @param names Character: the columns.
#' @noRd
by_statistic <- function(values, rows, names) {
  matrix(values, rows, length(names), byrow = TRUE, dimnames = list(NULL, names))
}

#' @export
print.epiox_networks <- function(x, ...) {
  warn_extras(...)
  cat("A list of", length(x), "simulated networks, with the mean statistics\n")
  print(colMeans(attr(x, "stats")))
  invisible(x)
}

#' @export
summary.epiox_networks <- function(object, ...) {
  warn_unforwarded(..., .to = c(summary.data.frame, summary.default), .also = "quantiles")
  summary(attr(object, "stats"), ...)
}
