#' A data frame from columns of one length, without the cost of `data.frame()`
#' @param columns Named list.
#' @noRd
quick_frame <- function(columns) {
  rows <- if (length(columns) > 0) length(columns[[1]]) else 0L
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

#' Number the distinct combinations of some vectors
#' @param columns List of vectors of one length.
#' @noRd
group_ids <- function(columns) {
  number <- function(x) match(x, unique(x))
  ids <- lapply(columns, function(x) number(as.vector(unclass(x))))
  Reduce(function(a, b) number((a - 1) * max(b, 0) + b), ids)
}
