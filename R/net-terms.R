#' Terms of a network model
#'
#' The right side of a model's formula is a sum of these terms, with the names and arguments that
#' they have in the ergm package. `summary(nw ~ terms)` gives their statistics for a network.
#'
#' @section Dyad-independent terms:
#' A model of these alone is fitted and drawn exactly.
#'
#' | Term | Statistic |
#' |---|---|
#' | `edges`, `meandeg`, `density` | Ties; their mean for each node; their share of all pairs |
#' | `nodematch(attr, diff = FALSE, levels)` | Ties between equal values; for each level if `diff` |
#' | `nodefactor(attr, levels = -1)` | Ends of ties at each level |
#' | `nodemix(attr, levels, levels2 = -1)` | Ties for each pair of levels: 11, 12, 22, 13, ... |
#' | `nodecov(attr)` | The sum over ties of both ends' values |
#' | `absdiff(attr, pow = 1)` | The sum over ties of the ends' difference, to the power `pow` |
#' | `absdiffcat(attr, levels)` | Ties for each difference between the ends, other than zero |
#' | `edgecov(x, attrname)` | The sum over ties of a number given for each pair of nodes |
#' | `sociality(nodes = -1)` | The degree of each node chosen |
#' | `absdiffby(attr, by, offset)` | `absdiff` of `attr - offset * by`, where `by` is 0 or 1 |
#' | `absdiffnodemix(attr, by)` | `absdiff` of `attr`, for each pair of the levels of `by` |
#' | `fuzzynodematch(attr, split, binary = FALSE)` | Places that the ends share; or ties with any |
#'
#' For `edgecov`, `x` is a symmetric matrix, the name of a network attribute that holds one, or a
#' network with the edge attribute `attrname`. For `fuzzynodematch`, `attr` lists each node's places
#' in one string, split by `"|"` unless `split` is given. These two and `sociality` fix the nodes,
#' so they cannot go with `resimulate.network = TRUE`.
#'
#' @section Dependent terms:
#' | Term | Statistic |
#' |---|---|
#' | `degree(d, by, levels)` | Nodes of each degree `d` |
#' | `degrange(from, to = Inf, by, levels)` | Nodes with `from <= degree < to` |
#' | `concurrent(by, levels)`, `isolates` | Nodes with two or more ties; with none |
#' | `concurrentties(by, levels)` | The sum over nodes of their ties beyond the first |
#' | `kstar(k)`, `degree1.5` | The sum over nodes of `choose(degree, k)`; of `degree^1.5` |
#' | `triangle`, `twopath` | Triangles; paths of two ties |
#' | `esp(d)`, `nsp(d)`, `dsp(d)` | Tied, untied, and all pairs with `d` shared partners |
#' | `gwesp`, `gwnsp`, `gwdsp` | The sum over those pairs of `w(shared partners)` |
#' | `gwdegree` | The sum over nodes of `w(degree)` |
#'
#' The last four take `(decay, fixed = TRUE)`, and `w(k) = exp(decay) (1 - (1 - exp(-decay))^k)`.
#' The decay cannot be estimated.
#'
#' @section Ages of ties:
#' `mean.age` and `edge.ages` are the mean and the sum of the ties' ages, which are 1 in a tie's
#' first step. They can be recorded over time, by `nwstats.formula` or `monitor`, but not fitted.
#'
#' @section Attributes and levels:
#' `attr` and `by` name a vertex attribute, or several to be crossed, or are a formula such as
#' `~ sqrt(age)`. The levels are its sorted values. In `levels` and `levels2`, numbers are positions
#' and negative ones exclude; strings and `I(...)` are values; `NULL` or `TRUE` is all. The older
#' `base` and `keep` work too.
#'
#' @section Offsets and constraints:
#' `offset(term)` holds the term's coefficients at the values in `offset.coef`, and takes no target.
#' `-Inf` forbids what the term counts. `constraints` is a sum of these:
#'
#' | Constraint | Meaning |
#' |---|---|
#' | `bd(maxout)` | The most ties: one number, one for each node (`NA` for any), or an attribute |
#' | `blockdiag(attr)` | Only pairs with equal values may change, as within households |
#' | `blocks(attr, levels, levels2)` | The pairs that `nodemix` would count may not change |
#'
#' A pair that may not change keeps the tie that it has in the network, and is left out of the
#' likelihood. `blocks()` and `blockdiag()` leave a dyad-independent model exact.
#' `simulate(nw ~ edges, coef = Inf, constraints = ~ blockdiag("home"))` ties everyone in each home.
#'
#' @param object Formula: a network on the left, and terms on the right. The network is a `network`
#'   or `igraph` object, an edge list, or an adjacency matrix.
#' @param basis A network to use in place of the formula's left side.
#' @param ... Not used.
#' @return A named numeric vector.
#' @examples
#' nw <- network_initialize(100)
#' nw <- set_vertex_attribute(nw, "risk", rep(0:1, each = 50))
#' nw <- simulate(nw ~ edges + nodematch("risk"), coef = c(-4, 1), seed = 1)
#' summary(nw ~ edges + nodemix("risk") + degree(0:2) + gwesp(0.25, fixed = TRUE))
#' @family networks
#' @name ergm-terms
#' @aliases ergmTerm
#' @export
summary.formula <- function(object, ..., basis = NULL) {
  basis <- basis %||% if (length(object) == 3) {
    tryCatch(eval(object[[2]], environment(object)), error = function(error) NULL)
  }
  is_term <- function(term) term_name(term) %in% c("offset", names(network_terms()))
  has_side <- length(object) == 3 || !is.null(basis)
  has_terms <- has_side && any(vapply(split_terms(object), is_term, NA))
  if (!has_terms && !inherits(basis, c("network", "igraph", "epiox_graph"))) {
    return(NextMethod())
  }
  refuse_extras(...)
  graph_statistics(formula_graph(object, basis), object)
}

# Each term takes the model's nodes and the user's arguments. It gives the `names` of its statistics
# and the `parts` that the engine counts, whose `stats` number those statistics from one.

#' @noRd
network_terms <- function() {
  tie_count <- function(kind) function(nodes) one_statistic(kind, kind = kind)
  list(
    edges = tie_count("edges"), meandeg = tie_count("meandeg"), density = tie_count("density"),
    nodematch = term_nodematch, nodefactor = term_nodefactor, nodemix = term_nodemix,
    nodecov = term_nodecov, nodemain = term_nodecov, absdiff = term_absdiff,
    absdiffcat = term_absdiffcat, edgecov = term_edgecov, sociality = term_sociality,
    absdiffby = term_absdiffby, absdiffnodemix = term_absdiffnodemix,
    fuzzynodematch = term_fuzzynodematch,
    mean.age = function(nodes) one_statistic("mean.age", kind = "mean age"),
    edge.ages = function(nodes) one_statistic("edge.ages", kind = "total age"),
    degree = term_degree, degrange = term_degrange, kstar = term_kstar,
    concurrent = function(nodes, by = NULL, levels = NULL) {
      degree_statistics(nodes, "concurrent", "between", list(c(2, Inf)), by, levels)
    },
    concurrentties = function(nodes, by = NULL, levels = NULL) {
      degree_statistics(nodes, "concurrentties", "surplus", list(0), by, levels)
    },
    isolates = function(nodes) degree_statistics(nodes, "isolates", "between", list(0:1)),
    degree1.5 = function(nodes) degree_statistics(nodes, "degree1.5", "power", list(1.5)),
    twopath = function(nodes) degree_statistics(nodes, "twopath", "choose", list(2)),
    triangle = term_triangle, triangles = term_triangle,
    esp = partner_term("esp", "tied"), nsp = partner_term("nsp", "untied"),
    dsp = partner_term("dsp", "all"), gwdegree = weighted_term("gwdeg", "degree"),
    gwesp = weighted_term("gwesp", "tied"), gwnsp = weighted_term("gwnsp", "untied"),
    gwdsp = weighted_term("gwdsp", "all")
  )
}

#' @param name String.
#' @param ... The part's fields.
#' @noRd
one_statistic <- function(name, ...) list(names = name, parts = list(list(stats = 1, ...)))

#' One statistic for each set of values in `at`
#' @param names Character.
#' @param at List of numeric vectors: the shape's parameters.
#' @param ... The parts' other fields.
#' @noRd
shaped_statistics <- function(names, at, ...) {
  list(names = names, parts = lapply(seq_along(at), function(k) list(stats = k, at = at[[k]], ...)))
}

#' For each of a column's codes, the last being for unknown values, its place among the chosen
#' @param column List from `level_column()`.
#' @param chosen Integer: positions of levels.
#' @noRd
stats_by_code <- function(column, chosen) match(seq_len(length(column$labels) + 1), chosen, 0)

term_nodematch <- function(nodes, attr, diff = FALSE, keep = NULL, levels = NULL) {
  column <- level_column(nodes, attr)
  chosen <- choose_levels(column, levels %||% keep)
  names <- paste0("nodematch.", column$name)
  stats <- stats_by_code(column, chosen)
  if (check_flag(diff)) {
    names <- paste0(names, ".", column$labels[chosen])
  } else {
    stats <- as.integer(stats > 0 | is.null(levels %||% keep))
  }
  list(names = names, parts = list(list(kind = "match", column = column$name, stats = stats)))
}

term_nodefactor <- function(nodes, attr, base = 1, levels = -1) {
  column <- level_column(nodes, attr)
  chosen <- choose_levels(column, if (missing(levels)) all_but(base) else levels)
  part <- list(kind = "factor", column = column$name, stats = stats_by_code(column, chosen))
  names <- paste("nodefactor", column$name, column$labels[chosen], sep = ".")
  list(names = names, parts = list(part))
}

#' A column whose pairs of levels a term tells apart
#' @inheritParams add_column
#' @noRd
mixed_column <- function(nodes, source) {
  column <- level_column(nodes, source)
  if (length(column$labels) > 200) {
    stop_epiox("{.field {column$name}} has {length(column$labels)} levels, too many to mix.")
  }
  column
}

term_nodemix <- function(nodes, attr, base = 1, levels = NULL, levels2 = -1) {
  column <- mixed_column(nodes, attr)
  codes <- choose_levels(column, levels)
  is_upper <- upper.tri(diag(length(codes)), diag = TRUE)
  pairs <- matrix(codes[which(is_upper, arr.ind = TRUE)], ncol = 2)
  labels <- paste(column$labels[pairs[, 1]], column$labels[pairs[, 2]], sep = ".")
  if (missing(levels2)) levels2 <- all_but(base)
  if (is.matrix(levels2)) {
    if (!is.logical(levels2) || !identical(dim(levels2), dim(is_upper))) {
      stop_epiox("A matrix of {.arg levels2} must be logical, with a row and column per level.")
    }
    levels2 <- levels2[is_upper]
  }
  chosen <- choose_levels(list(name = column$name, labels = labels), levels2)
  stats <- matrix(0L, length(column$labels) + 1, length(column$labels) + 1)
  stats[rbind(pairs[chosen, , drop = FALSE], pairs[chosen, 2:1])] <- seq_along(chosen)
  part <- list(kind = "mix", column = column$name, stats = c(stats))
  list(names = paste("mix", column$name, labels[chosen], sep = "."), parts = list(part))
}

term_nodecov <- function(nodes, attr) {
  name <- number_column(nodes, attr)
  one_statistic(paste0("nodecov.", name), kind = "sum", column = name)
}

term_absdiff <- function(nodes, attr, pow = 1) {
  name <- number_column(nodes, attr)
  pow <- check_number(pow, min = 0.01, max = 100)
  label <- paste0("absdiff", if (pow != 1) pow, ".", name)
  one_statistic(label, kind = "distance", column = name, power = pow)
}

term_absdiffcat <- function(nodes, attr, base = NULL, levels = all_but(base)) {
  name <- number_column(nodes, attr)
  mixed_column(nodes, attr)
  gaps <- abs(outer(nodes$known[[name]], nodes$known[[name]], "-"))
  distinct <- setdiff(sort(gaps), 0)
  distinct <- distinct[choose_levels(list(name = name, labels = as.character(distinct)), levels)]
  stats <- match(rbind(cbind(gaps, NA), NA), distinct, 0)
  part <- list(kind = "mix", column = name, stats = stats)
  list(names = paste("absdiff", name, distinct, sep = "."), parts = list(part))
}

#' Statistics that sum a shape of the degree, over all nodes or over each level's
#' @param nodes Environment from `model_nodes()`.
#' @param names Character: one for each element of `at`.
#' @param shape String.
#' @param at List: the shape's parameters.
#' @param by,levels,homophily The user's arguments.
#' @param dot String: what joins a name to the attribute's.
#' @noRd
degree_statistics <- function(nodes, names, shape, at, by = NULL, levels = NULL,
                              homophily = FALSE, dot = ".") {
  if (check_flag(homophily)) {
    stop_epiox("{.code homophily = TRUE} is not supported yet.", "unsupported")
  }
  if (is.null(by)) {
    if (!is.null(levels)) stop_epiox("{.arg levels} needs {.arg by}.")
    return(shaped_statistics(names, at, kind = "degree", shape = shape))
  }
  column <- level_column(nodes, by)
  join_terms(lapply(choose_levels(column, levels), function(level) {
    labels <- paste0(names, dot, column$name, column$labels[level])
    shaped_statistics(
      labels, at,
      kind = "degree", shape = shape, column = column$name, level = level
    )
  }))
}

term_degree <- function(nodes, d, by = NULL, homophily = FALSE, levels = NULL) {
  names <- paste0(if (is.null(by)) "degree" else "deg", check_counts(d))
  degree_statistics(nodes, names, "between", Map(c, d, d + 1), by, levels, homophily)
}

term_degrange <- function(nodes, from, to = Inf, by = NULL, homophily = FALSE, levels = NULL) {
  check_counts(from)
  check_counts(replace(to, to == Inf, 0), arg = "to")
  if (!(length(from) == length(to) || min(length(from), length(to)) == 1) || any(from >= to)) {
    stop_epiox("Each {.arg from} needs one {.arg to} that is greater.")
  }
  names <- paste0("deg", from, ifelse(to == Inf, "+", paste0("to", to)))
  degree_statistics(nodes, names, "between", Map(c, from, to), by, levels, homophily)
}

term_kstar <- function(nodes, k) {
  degree_statistics(nodes, paste0("kstar", check_counts(k, min = 1)), "choose", as.list(k))
}

term_triangle <- function(nodes) one_statistic("triangle", kind = "tied", shape = "thirds")

#' The term that counts pairs with exactly `d` shared partners
#' @param name,kind Strings.
#' @noRd
partner_term <- function(name, kind) {
  function(nodes, d) {
    names <- paste0(name, check_counts(d))
    shaped_statistics(names, Map(c, d, d + 1), kind = kind, shape = "between")
  }
}

#' A geometrically weighted term. Its `cutoff` matters only to an estimated decay
#' @param name,kind Strings.
#' @noRd
weighted_term <- function(name, kind) {
  function(nodes, decay, fixed = FALSE, cutoff = NULL) {
    if (!check_flag(fixed)) {
      stop_epiox(c(
        "Estimating the decay is not supported yet.",
        i = "Give a decay and add {.code fixed = TRUE}."
      ), "unsupported")
    }
    ratio <- -expm1(-check_number(decay, min = 0, max = 100))
    one_statistic(paste0(name, ".fixed.", decay), kind = kind, shape = "geometric", at = ratio)
  }
}

#' Check that an argument is one or more whole numbers
#' @inheritParams check_number
#' @noRd
check_counts <- function(x, min = 0, arg = rlang::caller_arg(x)) {
  if (!is.numeric(x) || length(x) == 0 || !all(is.finite(x) & x >= min & x == round(x))) {
    refuse_argument(x, paste("whole numbers from", min), arg)
  }
  x
}

#' The `levels` that the older argument `base` stands for
#' @param base Numeric or NULL: the positions to leave out; 0 leaves out none.
#' @noRd
all_but <- function(base) if (any(base != 0)) -base

#' The positions of the levels that the user chose
#' @param column List: the `name` and the `labels` of the levels.
#' @param levels The user's argument.
#' @noRd
choose_levels <- function(column, levels) {
  all <- seq_along(column$labels)
  if (is.character(levels) || inherits(levels, "AsIs")) {
    chosen <- match(as.character(levels), column$labels)
    if (anyNA(chosen)) {
      stop_epiox(c(
        "{.field {column$name}} has no level {.val {as.character(levels)[is.na(chosen)]}}.",
        i = "Its levels are {.val {column$labels}}."
      ))
    }
  } else if (is.null(levels) || is.logical(levels) || is.numeric(levels)) {
    chosen <- tryCatch(all[levels %||% TRUE], error = function(error) NA)
  } else {
    refuse_argument(levels, "positions or values of levels", "levels")
  }
  if (anyNA(chosen) || length(chosen) == 0 || anyDuplicated(chosen)) {
    stop_epiox(c(
      "The levels chosen must be one or more of the {length(all)} of {.field {column$name}}.",
      i = "Numbers are positions among {.val {column$labels}}. Wrap values in {.code I()}."
    ))
  }
  chosen
}
