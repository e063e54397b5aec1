# A model is a plain list, which fits store: n, columns, known and terms, with the `levels` and
# `sources` that turn attributes into columns, and the fields that net-constraints.R adds.

#' The graph on a formula's left side
#' @param formula Formula.
#' @param basis A network to use instead, or NULL.
#' @noRd
formula_graph <- function(formula, basis = NULL) {
  if (!inherits(formula, "formula")) refuse_argument(formula, "a formula such as nw ~ edges")
  if (is.null(basis) && length(formula) < 3) {
    stop_epiox("The formula needs a network on its left side, as in {.code nw ~ edges}.")
  }
  as_graph(basis %||% eval(formula[[2]], environment(formula)))
}

#' The terms of a formula's right side, as calls or names
#' @param formula Formula.
#' @noRd
split_terms <- function(formula) {
  split <- function(x) {
    if (!rlang::is_call(x, c("+", "("))) {
      return(list(x))
    }
    unlist(lapply(as.list(x)[-1], split), recursive = FALSE)
  }
  split(formula[[length(formula)]])
}

#' @param term A call or name.
#' @noRd
term_name <- function(term) deparse1(if (is.call(term)) term[[1]] else term)

#' The nodes as terms see them; terms add the columns that they read
#' @param graph A graph.
#' @param model A model of the same nodes whose columns to keep, or NULL.
#' @noRd
model_nodes <- function(graph, model = NULL) {
  kept <- sapply(c("columns", "known", "levels", "sources"), simplify = FALSE, function(field) {
    model[[field]] %||% list()
  })
  kept$pair_values <- graph[["pair_values"]]
  list2env(c(graph[c("n", "attributes")], kept), parent = emptyenv())
}

#' An attribute's values, given its name, several names to cross, or a formula
#' @param source Character or formula.
#' @param attributes Named list.
#' @noRd
source_values <- function(source, attributes) {
  if (is.character(source)) {
    absent <- setdiff(source, names(attributes))
    if (length(absent) > 0) {
      stop_epiox(c(
        "The network has no vertex attribute {.field {absent[1]}}.",
        suggest_name(absent[1], as.character(names(attributes))),
        i = "Set it with {.fn set_vertex_attribute}."
      ))
    }
    crossed <- function() do.call(paste, c(unname(attributes[source]), sep = "."))
    values <- if (length(source) == 1) attributes[[source]] else crossed()
  } else {
    values <- eval(source[[length(source)]], attributes, environment(source))
  }
  if (is.factor(values)) as.character(values) else values
}

#' Make sure that the nodes have a column for an attribute, and give its name and values
#' @param nodes Environment from `model_nodes()`.
#' @param source The user's `attr` or `by`.
#' @noRd
add_column <- function(nodes, source) {
  if (is.character(source) && length(source) > 0) {
    name <- paste(source, collapse = ".")
  } else if (inherits(source, "formula")) {
    name <- gsub(" ", "", deparse1(source[[length(source)]]), fixed = TRUE)
  } else {
    refuse_argument(source, "the name of a vertex attribute, or a formula such as ~age", "attr")
  }
  values <- source_values(source, nodes$attributes)
  if (!is.atomic(values) || length(values) != nodes$n) {
    stop_epiox("{.field {name}} must have one value for each of the {nodes$n} nodes.")
  }
  if (is.null(nodes$sources[[name]])) {
    nodes$sources[[name]] <- source
    nodes$levels[name] <- list(if (is.character(values)) sort(unique(values)))
    nodes$columns[[name]] <- encode_values(values, nodes$levels[[name]], name)
  }
  list(name = name, values = values)
}

#' Values as the engine sees them: text by its position among the levels, which unseen text extends
#' @param values Atomic vector.
#' @param levels Character, or NULL for numbers.
#' @param name String: the attribute's name.
#' @noRd
encode_values <- function(values, levels, name) {
  if (is.null(levels) && is.character(values)) {
    stop_epiox("{.field {name}} must hold numbers, as it did when the model was fitted.")
  }
  is_missing <- if (is.character(values)) is.na(values) else !is.finite(values)
  if (any(is_missing)) {
    stop_epiox("{.field {name}} is missing or infinite for node {which(is_missing)[1]}.")
  }
  as.double(if (is.null(levels)) values else match(values, union(levels, values)))
}

#' A column read as a number; gives its name
#' @inheritParams add_column
#' @noRd
number_column <- function(nodes, source) {
  column <- add_column(nodes, source)
  if (is.character(column$values)) stop_epiox("{.field {column$name}} must be numeric, not text.")
  column$name
}

#' A column read as levels; gives its `name` and their `labels`
#' @inheritParams add_column
#' @noRd
level_column <- function(nodes, source) {
  column <- add_column(nodes, source)
  name <- column$name
  known <- nodes$known[[name]] %||% sort(unique(nodes$columns[[name]]))
  nodes$known[[name]] <- known
  labels <- nodes$levels[[name]][known] %||% as.vector(known, typeof(column$values))
  list(name = name, labels = as.character(labels))
}

#' A model's columns for other nodes, or for changed attributes
#' @param model A model.
#' @param attributes Named list of vectors of one length.
#' @noRd
column_values <- function(model, attributes) {
  read <- function(source, name) {
    encode_values(source_values(source, attributes), model$levels[[name]], name)
  }
  Map(read, model$sources, names(model$sources))
}

#' One term after another, with their statistics numbered on
#' @param terms List of terms, each with `names`, `parts` and perhaps `offset`.
#' @noRd
join_terms <- function(terms) {
  joined <- list(names = character(), parts = list(), offset = logical())
  for (term in terms) {
    renumber <- function(part) {
      part$stats <- part$stats + (part$stats > 0) * length(joined$names)
      part
    }
    joined$parts <- c(joined$parts, lapply(term$parts, renumber))
    joined$offset <- c(joined$offset, term$offset %||% logical(length(term$names)))
    joined$names <- c(joined$names, term$names)
  }
  joined
}

#' The terms of a formula, on these nodes
#' @param formula Formula, or NULL for no terms.
#' @inheritParams add_column
#' @noRd
read_terms <- function(formula, nodes) {
  if (!is.null(formula) && !inherits(formula, "formula")) {
    stop_epiox("Terms must be a formula such as {.code ~edges}, not {describe_value(formula)}.")
  }
  calls <- if (!is.null(formula)) split_terms(formula)
  join_terms(lapply(calls, read_term, nodes, environment(formula)))
}

#' @param term A call or name.
#' @param env Environment of its arguments.
#' @inheritParams add_column
#' @noRd
read_term <- function(term, nodes, env) {
  name <- term_name(term)
  if (name == "offset" && length(term) == 2) {
    inner <- read_term(term[[2]], nodes, env)
    inner$names <- paste0("offset(", inner$names, ")")
    return(c(inner, list(offset = rep(TRUE, length(inner$names)))))
  }
  if (name %in% c("Form", "Persist", "Diss")) {
    stop_epiox("{.code {name}()} goes only with {.code simulate(dynamic = TRUE)}.", "term")
  }
  known <- network_terms()
  if (!name %in% names(known)) {
    stop_epiox(c(
      "There is no term {.code {name}}.", suggest_name(name, names(known)),
      i = "{.code ?`ergm-terms`} lists the terms that epiox has."
    ), "term")
  }
  call_term(known[[name]], term, nodes, env)
}

#' Run a term's or a constraint's function, and name it in any error
#' @param fun Function.
#' @inheritParams read_term
#' @noRd
call_term <- function(fun, term, nodes, env) {
  call <- as.call(c(fun, nodes, if (is.call(term)) as.list(term)[-1]))
  tryCatch(eval(call, env), error = function(error) {
    kind <- if (inherits(error, "epiox_error_unsupported")) "unsupported" else "term"
    rlang::abort(
      paste0("In the term `", deparse1(term), "`: ", conditionMessage(error)),
      class = c(paste0("epiox_error_", kind), "epiox_error"), call = NULL, use_cli_format = FALSE
    )
  })
}

#' The model of a formula on a graph's nodes
#' @param graph A graph.
#' @param formula,constraints Formulas.
#' @noRd
network_model <- function(graph, formula, constraints = NULL) {
  model <- add_terms(list(), graph, terms = formula)
  check_timeless(model$terms)
  constrain(model, graph, constraints)
}

#' Add named sets of terms to a model, with any columns that they need
#' @param model A model.
#' @param graph A graph.
#' @param ... Named formulas.
#' @noRd
add_terms <- function(model, graph, ...) {
  nodes <- model_nodes(graph, model)
  added <- lapply(list(...), read_terms, nodes)
  with_nodes(with_fields(model, added), nodes)
}

#' @param model A model.
#' @param nodes Environment from `model_nodes()`, to which terms have added their columns.
#' @noRd
with_nodes <- function(model, nodes) {
  with_fields(model, mget(c("n", "columns", "known", "levels", "sources"), nodes))
}

#' A model's terms on another graph's nodes
#' @inheritParams add_terms
#' @noRd
on_nodes <- function(model, graph) {
  with_fields(model, list(n = graph$n, columns = column_values(model, graph$attributes)))
}

#' The names of the graph's attributes that a model reads
#' @inheritParams add_terms
#' @noRd
attributes_read <- function(model, graph) {
  read <- unlist(lapply(model$sources, function(x) if (is.character(x)) x else all.vars(x)))
  intersect(read, names(graph$attributes))
}

#' A list with some fields replaced
#' @param x,fields Named lists.
#' @noRd
with_fields <- function(x, fields) replace(x, names(fields), fields)

#' @inheritParams network_model
#' @noRd
graph_statistics <- function(graph, formula) model_statistics(network_model(graph, formula), graph)

#' @inheritParams add_terms
#' @noRd
model_statistics <- function(model, graph) {
  model$barred <- NULL
  values <- engine_value(rs_net_statistics(list(model = engine_ergm(model), edges = graph$edges)))
  stats::setNames(values, model$terms$names)
}

#' Which statistics come from parts of the given kinds
#' @param terms List from `read_terms()`.
#' @param kinds Character.
#' @noRd
is_of_kind <- function(terms, kinds) {
  stats <- lapply(terms$parts, function(part) if (part$kind %in% kinds) part$stats)
  seq_along(terms$names) %in% unlist(stats)
}

dependent_kinds <- c("degree", "tied", "untied", "all")

# Their statistics can be negative, so zero is no bound.
signed_kinds <- c("sum", "table")

age_kinds <- c("mean age", "total age")

#' Refuse terms on the ages of ties where there is no time
#' @inheritParams is_of_kind
#' @noRd
check_timeless <- function(terms) {
  for (name in terms$names[is_of_kind(terms, age_kinds)]) {
    stop_epiox(
      "{.code {name}} can only be recorded over time, as in {.arg nwstats.formula}.", "unsupported"
    )
  }
}

#' Refuse to let the nodes change under a model that holds numbers for the first nodes alone
#' @param model List from `dynamic_model()`.
#' @noRd
check_nodes_can_change <- function(model) {
  is_positional <- function(source) !is.character(source) && length(all.vars(source)) == 0
  has_table <- any(is_of_kind(model$terms, "table"), is_of_kind(model$monitor, "table"))
  if (has_table || any(vapply(model$sources, is_positional, NA))) {
    stop_epiox(c(
      "{.code edgecov}, {.code fuzzynodematch}, {.code sociality} and a vector of {.arg maxout} hold
       numbers for the first nodes, so they cannot follow changes.",
      i = "Leave {.arg resimulate.network} and {.arg tergmLite} off, or use attributes, as in
           {.code bd(maxout = \"limit\")}."
    ), "unsupported")
  }
}

#' @param model A model.
#' @noRd
is_independent <- function(model) {
  !has_degree_bound(model) && !any(is_of_kind(model$terms, dependent_kinds))
}

#' One number for each statistic, in order, or by name if the names are the statistics'
#' @param values Numeric, or NULL.
#' @param names Character: the statistics.
#' @param arg String.
#' @noRd
values_by_statistic <- function(values, names, arg) {
  if (!(is.numeric(values) || is.null(values)) || anyNA(values)) {
    refuse_argument(values, "numbers, none missing", arg)
  }
  if (length(values) != length(names)) {
    stop_epiox(c(
      "{.arg {arg}} has {length(values)} value{?s}, but the model needs {length(names)}.",
      i = if (length(names) > 0) "Give one for each of {.code {names}}."
    ))
  }
  if (setequal(names(values), names) && !anyDuplicated(names)) values <- values[names]
  stats::setNames(as.double(values), names)
}
