#' Turn a model or a result into a data frame
#'
#' `as(x, "data.frame")` does the same.
#'
#' @param x A model, a result, or a list of them made by `c()`.
#' @param row.names,optional,... Not used.
#' @return A data frame with a row for each time: the data, any states, and the covariates. A
#'   filter adds `ess`, `cond.logLik` and the means and variances that it kept. A list adds `.L1`,
#'   which tells its elements apart, and a copy of it under the older name `.id`.
#' @examples
#' head(as.data.frame(pfilter(gompertz(), Np = 100, filter.mean = TRUE)))
#' @export
as.data.frame.pomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  list2DF(c(
    stats::setNames(list(x@times), x@timename), columns_from_rows(x@data),
    columns_from_rows(x@states), columns_from_rows(covariates_at(x@covar, x@times))
  ))
}

#' @export
as.data.frame.pfilterd_pomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  list2DF(c(
    as.data.frame.pomp(x), list(ess = x@eff.sample.size, cond.logLik = x@cond.logLik),
    slot_columns(x, c("pred.mean", "pred.var", "filter.mean"))
  ))
}

#' The rows of some of a result's matrices, as columns named after their slot
#' @param x A `pomp`.
#' @param slots Character.
#' @noRd
slot_columns <- function(x, slots) {
  unlist(recursive = FALSE, lapply(slots, function(slot) {
    columns <- columns_from_rows(attr(x, slot, exact = TRUE))
    stats::setNames(columns, sprintf("%s.%s", slot, names(columns)))
  }))
}

#' @export
as.data.frame.pompList <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  frame <- stack_frames(lapply(list_items(x), as.data.frame), ".L1")
  frame$.id <- frame[[".id"]] %||% frame$.L1
  frame
}

#' @export
as.data.frame.covartable <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  list2DF(c(list(time = x@times), columns_from_rows(x@table)))
}

setAs("pomp", "data.frame", function(from) as.data.frame(from))
setAs("pompList", "data.frame", function(from) as.data.frame(from))

#' The rows of an array as a named list of vectors
#' @param x Array whose first dimension has names.
#' @noRd
columns_from_rows <- function(x) {
  rows <- dim(x)[1]
  row <- function(i) x[seq.int(i, by = rows, length.out = length(x) / rows)]
  columns <- lapply(seq_len(rows), row)
  stats::setNames(columns, rownames(x))
}

#' Stack tables, with `NA` where one lacks a column
#' @param tables List of data frames or lists of columns.
#' @return A named list of columns.
#' @noRd
stack_columns <- function(tables) {
  labels <- unique(unlist(lapply(tables, names), use.names = FALSE))
  lapply(rlang::set_names(labels), function(label) {
    parts <- lapply(tables, function(table) table[[label]] %||% rep(NA, length(table[[1]])))
    unlist(parts, use.names = FALSE)
  })
}

#' Stack the data frames of a list's elements, with a first column that tells them apart
#' @param frames List of data frames.
#' @param id String: that column's name.
#' @noRd
stack_frames <- function(frames, id = ".id") {
  ids <- rep(names(frames) %||% seq_along(frames), vapply(frames, nrow, 0L))
  list2DF(c(stats::setNames(list(ids), id), stack_columns(frames)))
}
