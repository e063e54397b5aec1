# Constraints add up to four fields to a model: `max_degree`; `degree_column`, the column of each
# node's own bound; `barred`, terms whose `coef` forbid new ties in some pairs; and `fixed`, the
# ties that such pairs already have.

# It outweighs a user's infinite coefficient, which the engine takes for a million.
barring <- 1e8

#' Put a model under constraints, in place of any that it had
#' @param model A model.
#' @param graph A graph, whose ties in barred pairs become fixed.
#' @param constraints Formula or NULL.
#' @noRd
constrain <- function(model, graph, constraints) {
  if (!is.null(constraints) && !inherits(constraints, "formula")) {
    refuse_argument(constraints, "a formula such as ~bd(maxout = 3)")
  }
  nodes <- model_nodes(graph, model)
  calls <- if (!is.null(constraints)) split_terms(constraints)
  # `sparse` and `strat` are hints to ergm's sampler, and leave the model as it is.
  calls <- Filter(function(term) !term_name(term) %in% c(".", "sparse", "strat"), calls)
  each <- lapply(calls, read_constraint, nodes, environment(constraints))
  field <- function(name) Filter(Negate(is.null), lapply(each, `[[`, name))
  model[c("degree_column", "barred", "fixed")] <- NULL
  model$max_degree <- min(Inf, unlist(field("max_degree")))
  if (length(field("degree_column")) > 1) stop_epiox("Give each node's bound in one {.code bd()}.")
  model$degree_column <- unlist(field("degree_column"))
  if (length(field("terms")) > 0) {
    model$barred <- c(join_terms(field("terms")), list(coef = unlist(field("coef"))))
    bars <- function(test) test(graph$edges[, 1], graph$edges[, 2])
    model$fixed <- graph$edges[Reduce(`|`, lapply(field("is_barred"), bars)), , drop = FALSE]
  }
  with_nodes(model, nodes)
}

#' @inheritParams read_term
#' @noRd
read_constraint <- function(term, nodes, env) {
  known <- list(bd = constraint_bd, blocks = constraint_blocks, blockdiag = constraint_blockdiag)
  if (!term_name(term) %in% names(known)) {
    stop_epiox(c(
      "The constraint {.code {deparse1(term)}} is not supported.",
      i = "There are {.code bd(maxout = )}, {.code blocks()} and {.code blockdiag()}."
    ), "unsupported")
  }
  call_term(known[[term_name(term)]], term, nodes, env)
}

constraint_bd <- function(nodes, ..., maxout) {
  if (...length() > 0 || missing(maxout)) {
    stop_epiox("Only {.arg maxout} is supported, and it must be named.", "unsupported")
  }
  if (is.character(maxout) || inherits(maxout, "formula")) {
    name <- number_column(nodes, maxout)
    check_counts(nodes$columns[[name]], arg = name)
    return(list(degree_column = name))
  }
  if (!length(maxout) %in% c(1, nodes$n) || !(is.numeric(maxout) || all(is.na(maxout)))) {
    refuse_argument(maxout, paste("one bound, or one for each of the", nodes$n, "nodes"))
  }
  bounds <- check_counts(pmin(c(maxout), .Machine$integer.max, na.rm = TRUE), arg = "maxout")
  if (all(bounds == bounds[1])) {
    return(list(max_degree = if (bounds[1] < .Machine$integer.max) bounds[1]))
  }
  nodes$sources$.maxout <- stats::as.formula(call("~", bounds), baseenv())
  nodes$columns$.maxout <- as.double(bounds)
  list(degree_column = ".maxout")
}

constraint_blocks <- function(nodes, attr, levels = NULL, levels2 = FALSE) {
  if (is.logical(levels2) && isFALSE(any(levels2))) {
    return(list())
  }
  part <- term_nodemix(nodes, attr, levels = levels, levels2 = levels2)$parts[[1]]
  part$stats <- as.integer(part$stats > 0)
  known <- nodes$known[[part$column]]
  codes <- match(nodes$columns[[part$column]], known, length(known) + 1)
  list(
    terms = list(names = "blocks", parts = list(part)), coef = -barring,
    is_barred = function(a, b) part$stats[(codes[a] - 1) * (length(known) + 1) + codes[b]] > 0
  )
}

constraint_blockdiag <- function(nodes, attr) {
  within <- term_nodematch(nodes, attr)
  values <- nodes$columns[[within$parts[[1]]$column]]
  list(
    terms = join_terms(list(one_statistic("edges", kind = "edges"), within)),
    coef = c(-barring, barring), is_barred = function(a, b) values[a] != values[b]
  )
}

#' The most ties that each node may have; one number if it is the same for all
#' @param model A model.
#' @noRd
degree_bounds <- function(model) {
  name <- model[["degree_column"]]
  if (is.null(name)) model$max_degree else pmin(model$max_degree, model$columns[[name]])
}

#' @inheritParams degree_bounds
#' @noRd
has_degree_bound <- function(model) model$max_degree < Inf || !is.null(model[["degree_column"]])

#' The nodes that have more ties than their bound
#' @inheritParams constrain
#' @noRd
overfull_nodes <- function(model, graph) {
  if (has_degree_bound(model)) which(tabulate(graph$edges, graph$n) > degree_bounds(model))
}

#' Refuse a network that breaks the model's bound on degree
#' @inheritParams constrain
#' @noRd
check_degree_bound <- function(model, graph) {
  for (node in overfull_nodes(model, graph)) {
    stop_epiox(
      "Node {node} has {sum(graph$edges == node)} tie{?s}, but its {.arg maxout} is
       {rep_len(degree_bounds(model), graph$n)[node]}."
    )
  }
}

#' The ties from which a chain may start: the graph's, or none if they break the bound
#' @inheritParams constrain
#' @noRd
allowed_start <- function(model, graph) if (length(overfull_nodes(model, graph)) == 0) graph$edges

#' The number of pairs of nodes that the constraints leave free
#' @inheritParams degree_bounds
#' @noRd
free_dyads <- function(model) {
  if (is.null(model[["barred"]])) {
    return(choose(model$n, 2))
  }
  # With no terms, each free pair is the toss of a coin.
  none <- list(terms = join_terms(list()), coef = numeric(), free = logical(), targets = numeric())
  round(fit_logistic(with_fields(model, none))$loglik / log(0.5))
}
