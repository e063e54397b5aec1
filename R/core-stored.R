# The format of all that users store: models, results, checkpoints and archives. When a layout
# changes, raise it, and bring older objects up to date in check_stored().
stored_format <- 1L

#' The format in which an object was stored
#'
#' New objects put `stored_format` in the element or attribute `format.version`. Released ones
#' also have `epiox_format`, `version` or the attribute `format`.
#' @param x Any value.
#' @return A number, which is 1 for an object without a stamp.
#' @noRd
format_of <- function(x) {
  stamps <- c("format.version", "epiox_format", "version")
  elements <- if (is.list(x) && !is.data.frame(x)) unclass(x)[stamps]
  found <- c(elements, attributes(x)[c(stamps, "format")])
  Find(function(stamp) is.numeric(stamp) && length(stamp) == 1, found) %||% 1L
}

#' Refuse what a later release stored
#' @param x Any value.
#' @param what String: the object's name in the error, such as an argument or a path.
#' @return `x`, invisibly.
#' @noRd
check_stored <- function(x, what = rlang::caller_arg(x)) {
  if (isTRUE(format_of(x) > stored_format)) {
    stop_epiox(
      "{.code {what}} was saved by a newer epiox (format {format_of(x)}). Update epiox to use it.",
      kind = "format"
    )
  }
  invisible(x)
}
