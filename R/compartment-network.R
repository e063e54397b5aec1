# Layers of ties in a declared model. They bring their own people, and give the other methods their
# matrix of contacts.

#' The layers of `mixing`, as a list named by layer; one without a name is named `""`
#' @param mixing Any value.
#' @noRd
named_layers <- function(mixing) {
  is_list <- rlang::is_bare_list(mixing) || inherits(mixing, "multilayer")
  if (!is_list) {
    return(stats::setNames(list(mixing), ""))
  }
  if (length(mixing) == 0 || !rlang::is_dictionaryish(mixing)) {
    refuse_argument(mixing, "one layer, or a list with a different name for each layer")
  }
  unclass(mixing)
}

#' Whether a layer is a vector that gives each person's group
#' @param layer Any value.
#' @noRd
is_group_layer <- function(layer) is.atomic(layer) && is.null(dim(layer)) && length(layer) > 1

#' Whether a layer says who meets whom, and not only how many
#' @inheritParams is_group_layer
#' @param strata Whole number: how many there are.
#' @noRd
is_tie_layer <- function(layer, strata) {
  if (!is.matrix(layer)) {
    return(is_tie_model(layer) || is_graph_like(layer) || is_group_layer(layer))
  }
  if (nrow(layer) != ncol(layer)) {
    return(ncol(layer) <= 3)
  }
  nrow(layer) > max(2, strata) && isTRUE(all(diag(layer) == 0))
}

#' A declaration whose layers of ties have been read
#' @inheritParams declare_model
#' @return `given` with the people of those layers as its `population`, and `network`: `NULL`, or
#'   a list of `class_of` (each person's stratum, from 0), and of `layers` and their `contacts`.
#' @noRd
with_network <- function(given) {
  layers <- named_layers(given$mixing)
  strata <- parse_strata(given$population %||% Find(is.list, given$params))
  is_tied <- vapply(layers, is_tie_layer, NA, length(strata$levels))
  if (!any(is_tied)) {
    if (!is.null(given$people)) {
      stop_epiox("{.arg people} has no use without a graph or groups in {.arg mixing}.")
    }
    return(given)
  }
  layers[is_tied] <- tied <- read_tie_layers(layers[is_tied], given$people)
  given$mixing <- if (identical(names(layers), "")) layers[[1]] else layers
  graphs <- lapply(tied, typical_graph)
  listed <- if (!is.null(given$people)) list(n = nrow(given$people), attributes = given$people)
  sources <- Filter(length, c(list(people = listed), graphs))
  sizes <- vapply(sources, `[[`, 0, "n")
  if (any(sizes != sizes[1])) {
    stop_epiox("The layers of ties and {.arg people} must have the same nodes, but have {sizes}.")
  }
  nodes <- node_table(sources)
  stratum <- node_strata(nodes, strata)
  sizes <- tabulate(stratum, max(1, length(strata$levels)))
  population <- if (rlang::is_formula(given$population)) deparse1(given$population[[2]]) else ""
  if (population %in% names(given$params)) {
    given$params[[population]] <- nodes$n
  } else if (is.null(strata)) {
    given$population <- nodes$n
  } else {
    given$population <- by_attribute(strata$attribute, stats::setNames(sizes, strata$levels))
  }
  contacts <- lapply(graphs, function(graph) {
    met <- ties_by_strata(graph, stratum, length(sizes)) / pmax(sizes, 1)
    if (is.null(strata)) c(met) else `dimnames<-`(met, list(strata$levels, strata$levels))
  })
  c(given, list(network = list(class_of = stratum - 1L, layers = tied, contacts = contacts)))
}

#' Check layers of ties, and put their graphs on the same nodes
#' @param layers Named list.
#' @param people Data frame or `NULL`.
#' @return The list, with each graph as an `epiox_graph`.
#' @noRd
read_tie_layers <- function(layers, people) {
  if (!is.null(people) && !is.data.frame(people)) {
    refuse_argument(people, "a data frame with a row for each person")
  }
  is_groups <- vapply(layers, is_group_layer, NA)
  for (groups in layers[is_groups]) {
    if (anyDuplicated(groups[!is.na(groups)]) == 0) {
      stop_epiox(kind = "declaration", c(
        "A vector in {.arg mixing} gives each person's group, but no two people share one.",
        i = "For layers of numbers of contacts, write {.code list(home = 3, work = 8)}."
      ))
    }
  }
  if (any(vapply(layers, inherits, NA, "networkDynamic"))) {
    stop_epiox(kind = "unsupported", c(
      "{.arg mixing} does not take contacts with times.",
      i = "Run them by {.fn netsim}, with {.code control.net(type = model)}."
    ))
  }
  n <- max(lengths(layers[is_groups]), nrow(people), 0)
  read <- function(layer, given) {
    if (is_tie_model(layer)) {
      return(layer)
    }
    # An edge list does not mention the last people if they have no ties.
    is_open <- length(dim(given)) == 2 && !is_adjacency(given) && is.null(layer$labels)
    if (is_open) layer$n <- max(layer$n, n)
    structure(layer, class = "epiox_graph")
  }
  if (!all(is_groups)) {
    layers[!is_groups] <- Map(read, network_layers(layers[!is_groups]), layers[!is_groups])
  }
  layers
}

#' A layer's people and one set of its ties, or its `groups` numbered from 1, with 0 for none
#' @param layer An element of `read_tie_layers()`.
#' @noRd
typical_graph <- function(layer) {
  if (is_group_layer(layer)) {
    groups <- match(layer, unique(layer[!is.na(layer)]), 0L)
    return(list(n = length(layer), groups = groups))
  }
  if (is_tie_model(layer)) light_fit(layer)$graph else unclass(layer)
}

#' Each person's stratum
#' @param nodes List from `node_table()`.
#' @param strata List from `parse_strata()`.
#' @noRd
node_strata <- function(nodes, strata) {
  if (is.null(strata)) {
    return(rep(1L, nodes$n))
  }
  values <- nodes$attributes[[strata$attribute]]
  if (is.null(values)) {
    stop_epiox(kind = "declaration", c(
      "The model's strata are by {.field {strata$attribute}}, which the people of the layers lack.",
      i = "Make it a vertex attribute of a graph, or a column of the data frame {.arg people}."
    ))
  }
  stratum <- match(values, strata$levels)
  if (anyNA(stratum)) {
    stop_epiox(kind = "declaration", c(
      "Person {which(is.na(stratum))[1]} has {.val {as.vector(values[is.na(stratum)][1])}} as
       {.field {strata$attribute}}.",
      i = "The model's strata are {.val {strata$levels}}."
    ))
  }
  stratum
}

#' The total weight of the ties from each stratum (rows) to each (columns)
#' @param graph List from `typical_graph()`.
#' @param stratum Integers: each person's.
#' @param count Whole number of strata.
#' @noRd
ties_by_strata <- function(graph, stratum, count) {
  if (!is.null(graph$groups)) {
    groups <- max(graph$groups)
    cells <- (graph$groups + (stratum - 1L) * groups)[graph$groups > 0]
    members <- matrix(tabulate(cells, groups * count), groups)
    return(crossprod(members) - diag(colSums(members), count))
  }
  cells <- stratum[graph$edges[, 1]] + (stratum[graph$edges[, 2]] - 1L) * count
  sums <- if (is.null(graph$weights)) {
    tabulate(cells, count^2)
  } else {
    rowsum(c(graph$weights, numeric(count^2)), c(cells, seq_len(count^2)))
  }
  sums <- matrix(sums, count)
  sums + t(sums)
}

#' Say how layers of ties differ from the contacts that they replace
#' @param old,new Objects of class `compartment_model`.
#' @noRd
compare_contacts <- function(old, new) {
  declared <- setdiff(names(old$mixing), names(old$network$layers))
  replaced <- intersect(names(new$network$layers), declared)
  per_person <- function(model, layer) signif(sum(layer_matrix(model, layer) * model$shares), 3)
  lines <- lapply(replaced, function(layer) {
    before <- layer_matrix(old, layer)
    if (sum(abs(layer_matrix(new, layer) - before)) > 0.1 * sum(before)) {
      sprintf(
        "%s: %s contacts a person, where %s were declared%s.",
        if (nzchar(layer)) layer else "mixing", per_person(new, layer), per_person(old, layer),
        if (count_strata(new) > 1) ", and perhaps with other strata" else ""
      )
    }
  })
  lines <- unlist(lines)
  if (length(lines) > 0) {
    inform_epiox(kind = "mixing", c(
      "The ties are used as they are, and nothing is rescaled.",
      stats::setNames(sprintf("{lines[%d]}", seq_along(lines)), rep("i", length(lines)))
    ))
  }
}
