#' Turn arrays and lists into long data frames
#'
#' A vector gives the columns `name` and `value`. An array gives a column for each dimension, then
#' `value`. A list gives its melted elements one under another, after a column `.L1` that says
#' which element a row came from (`.L2` for a list within it, and so on).
#'
#' @section Scripts for older versions of pomp:
#' Melted `traces()` also have the columns `variable` and `L1`, the earlier names of `name` and
#' `.L1`. `tidyr::pivot_wider()` and `tidyr::spread()` drop whichever of `name` and `variable` you
#' do not use.
#'
#' `melt()` was once reshape2's. A call with that package's arguments, such as `id.vars`, is handed
#' to it. So is a data frame, if reshape2 is attached or the columns are of different types.
#'
#' @param data Vector, array, list or data frame.
#' @param ... Arguments for `reshape2::melt()`.
#' @param level Whole number: the number in the name of the outermost list's column.
#' @return A data frame with one row for each value.
#' @examples
#' counts <- matrix(1:4, 2, dimnames = list(name = c("S", "I"), time = NULL))
#' melt(counts)
#' melt(list(first = counts, second = 2 * counts))
#' @export
setGeneric("melt", function(data, ...) standardGeneric("melt"))

#' @rdname melt
#' @export
setMethod("melt", "ANY", function(data, ..., level = 1) {
  rlang::check_required(data)
  is_old_frame <- is.data.frame(data) && ("package:reshape2" %in% search() || is_mixed(data))
  if (...length() > 0 || is_old_frame) {
    rlang::check_installed("reshape2", "to melt with these arguments.")
    methods <- c("melt.data.frame", "melt.array", "melt.list")
    warn_unforwarded(..., .to = mget(methods, asNamespace("reshape2")))
    return(reshape2::melt(data, ...))
  }
  long <- melt_any(data, check_count(level))
  is_traces <- identical(setdiff(names(long), ".L1"), c("iteration", "name", "value"))
  if (is_traces) with_old_trace_columns(long) else long
})

#' Whether a list's elements are of different modes
#' @param data List.
#' @noRd
is_mixed <- function(data) {
  length(unique(vapply(data, mode, ""))) > 1
}

#' `melt()` without its allowances for old scripts
#' @inheritParams melt
#' @noRd
melt_any <- function(data, level) {
  if (is.list(data) && !(is.array(data) && length(dim(data)) > 1)) {
    melt_list(data, level)
  } else if (is.array(data)) {
    melt_array(data)
  } else if (is.atomic(data) || is.null(data)) {
    value <- if (isS4(data)) data@.Data else unname(data %||% logical())
    data.frame(name = names(data) %||% seq_along(data), value = value)
  } else {
    refuse_argument(data, "a vector, an array or a list")
  }
}

#' @inherit melt_any
#' @noRd
melt_array <- function(data) {
  labels <- dimnames(data) %||% vector("list", length(dim(data)))
  labels[] <- Map(function(given, extent) given %||% seq_len(extent), labels, dim(data))
  long <- expand.grid(labels, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
  list2DF(c(long, list(value = c(unname(data)))))
}

#' @inherit melt_any
#' @noRd
melt_list <- function(data, level) {
  if (is_mixed(data)) {
    stop_epiox("The elements of {.arg data} are of different types, so cannot share one column.")
  }
  pieces <- lapply(data, melt_any, level = level + 1)
  if (rlang::is_string(attr(data, "index"))) {
    pieces <- lapply(pieces, stats::setNames, c(attr(data, "index"), "value"))
  }
  rows <- vapply(pieces, nrow, 0L)
  stack <- function(name) {
    cells <- Map(function(piece, n) piece[[name]] %||% rep(NA, n), pieces, rows)
    do.call(c, unname(cells))
  }
  columns <- unique(unlist(lapply(pieces, names)))
  origin <- list(rep(names(data) %||% seq_along(data), rows))
  list2DF(stats::setNames(c(origin, lapply(columns, stack)), c(paste0(".L", level), columns)))
}

#' Add the columns that older scripts expect of melted traces
#' @param long Data frame.
#' @noRd
with_old_trace_columns <- function(long) {
  long$iteration <- utils::type.convert(long$iteration, as.is = TRUE)
  long$variable <- factor(long$name, unique(long$name))
  long$L1 <- long[[".L1"]]
  class(long) <- c("epiox_melted", "data.frame")
  long
}

#' Keep one of the twin columns `name` and `variable`: the other would keep the rows apart
#' @param data Data frame of melted traces.
#' @param ... Unevaluated arguments of a call that widens it.
#' @noRd
without_twin_column <- function(data, ...) {
  words <- unlist(lapply(rlang::enexprs(...), function(x) if (is.language(x)) all.vars(x) else x))
  twins <- c("name", "variable")
  if (all(twins %in% names(data))) {
    data[setdiff(twins, if (any(twins %in% words)) words else "name")] <- NULL
  }
  as.data.frame(data)
}

#' @exportS3Method tidyr::pivot_wider
pivot_wider.epiox_melted <- function(data, ...) {
  tidyr::pivot_wider(without_twin_column(data, ...), ...)
}

#' @exportS3Method tidyr::spread
spread.epiox_melted <- function(data, key, value, ...) {
  data <- without_twin_column(data, !!rlang::enexpr(key))
  tidyr::spread(data, {{ key }}, {{ value }}, ...)
}

# Where reshape2 is attached after epiox, its `melt()` gets the traces of several fits.
#' @exportS3Method reshape2::melt
melt.epiox_traces <- function(data, ...) {
  melt(unclass(data), ...)
}

#' @export
print.epiox_traces <- function(x, ...) {
  warn_unforwarded(..., .to = print.default)
  print(unclass(x), ...)
  invisible(x)
}
