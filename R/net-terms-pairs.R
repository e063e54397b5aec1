# Terms that tell single nodes apart, or that read two attributes.

#' A column in which each node is a level
#' @inheritParams add_column
#' @noRd
position_column <- function(nodes) {
  level_column(nodes, stats::as.formula(call("~", call("seq_len", nodes$n)), baseenv()))
}

#' The sum over ties of a number for each pair of levels
#' @param name String.
#' @param column List from `level_column()`.
#' @param values Symmetric matrix.
#' @noRd
table_statistic <- function(name, column, values) {
  values <- as.double(rbind(cbind(values, 0), 0))
  one_statistic(name, kind = "table", column = column$name, values = values)
}

term_edgecov <- function(nodes, x, attrname = NULL) {
  label <- attrname %||% if (rlang::is_string(x)) x else deparse1(substitute(x))
  if (rlang::is_string(x)) {
    x <- nodes$pair_values[[x]] %||% stop_epiox(c(
      "The network has no matrix {.field {x}}.",
      i = "Set it with {.fn set.network.attribute}, or give the matrix itself."
    ))
  }
  if (inherits(x, "network")) x <- network::as.sociomatrix(x, attrname)
  is_square <- (is.numeric(x) || is.logical(x)) && identical(dim(x), rep(as.integer(nodes$n), 2))
  if (!is_square) refuse_argument(x, sprintf("a %d by %d matrix of numbers", nodes$n, nodes$n), "x")
  diag(x) <- 0
  if (!all(is.finite(x)) || any(x != t(x))) {
    stop_epiox("{.arg x} must be symmetric, with a finite number for each pair of nodes.")
  }
  table_statistic(paste0("edgecov.", label), position_column(nodes), x)
}

# The user's own argument is called `nodes`.
term_sociality <- function(.nodes, nodes = -1) {
  column <- position_column(.nodes)
  chosen <- choose_levels(column, nodes)
  part <- list(kind = "factor", column = column$name, stats = stats_by_code(column, chosen))
  list(names = paste0("sociality", chosen), parts = list(part))
}

term_absdiffby <- function(nodes, attr, by, offset) {
  names <- c(number_column(nodes, attr), number_column(nodes, by))
  if (!all(nodes$columns[[names[2]]] %in% 0:1)) stop_epiox("{.field {names[2]}} must be 0 or 1.")
  expression <- function(x) if (is.character(x)) as.name(x) else x[[length(x)]]
  shift <- call("*", check_number(offset, -1e100, 1e100), expression(by))
  home <- environment(attr) %||% environment(by) %||% baseenv()
  shifted <- stats::as.formula(call("~", call("-", expression(attr), shift)), home)
  label <- paste("absdiffby", names[1], names[2], sep = ".")
  one_statistic(label, kind = "distance", column = number_column(nodes, shifted), power = 1)
}

term_absdiffnodemix <- function(nodes, attr, by) {
  name <- number_column(nodes, attr)
  mix <- term_nodemix(nodes, by, levels2 = TRUE)
  part <- mix$parts[[1]]
  list(
    names = paste0("absdiffnodemix.", name, sub("^mix", "", mix$names)),
    parts = list(list(kind = "mixed distance", column = name, by = part$column, stats = part$stats))
  )
}

term_fuzzynodematch <- function(nodes, attr, split = "|", binary = FALSE) {
  if (!rlang::is_string(split)) refuse_argument(split, "one string")
  column <- level_column(nodes, attr)
  if (length(column$labels) > 5000) {
    stop_epiox("{.field {column$name}} has {length(column$labels)} values. The limit is 5000.")
  }
  venues <- lapply(strsplit(column$labels, split, fixed = TRUE), setdiff, "")
  all <- as.character(unlist(venues))
  shared <- matrix(0, length(venues), length(venues))
  for (members in base::split(rep(seq_along(venues), lengths(venues)), all)) {
    shared[members, members] <- shared[members, members] + 1
  }
  name <- paste("fuzzynodematch", column$name, check_flag(binary), sep = ".")
  table_statistic(name, column, if (binary) shared > 0 else shared)
}
