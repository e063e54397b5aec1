#' A data frame from columns of one length, without the cost of `data.frame()`
#' @param columns Named list.
#' @noRd
quick_frame <- function(columns) {
  rows <- if (length(columns) > 0) length(columns[[1]]) else 0L
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}
