#' Join models or results into a list
#'
#' `c()` joins models or results, which makes it the natural `.combine` for `foreach()`.
#' `concat()` also takes plain lists of them. [coef()][coef.pomp], [logLik()][cond_logLik],
#' [traces()], `plot()` and `as.data.frame()` work on the whole list.
#'
#' @param ... Models, results, or lists of them.
#' @return A `mif2List`, `pmcmcList`, `pfilterList` or `pompList`: the first that fits them all.
#' @examples
#' filters <- concat(replicate(3, pfilter(gompertz(), Np = 100)))
#' logLik(c(filters, pfilter(filters[[1]])))
#' @export
concat <- function(...) {
  items <- flatten_models(rlang::list2(...))
  if (length(items) == 0) {
    stop_epiox("There is nothing to join.")
  }
  for (item in items) {
    check_pomp(item, arg = "...")
  }
  new_pomp_list(items)
}

#' @rdname concat
#' @export
c.pomp <- function(...) {
  items <- flatten_models(list(...))
  if (all(vapply(items, inherits, NA, "pomp"))) new_pomp_list(items) else items
}

#' @export
c.pompList <- c.pomp

#' @export
`[.pompList` <- function(x, i, ...) {
  items <- list_items(x)[i]
  if (length(items) > 0 && all(lengths(items) > 0)) new_pomp_list(items) else items
}

#' Nested lists of models as one plain list, named as by `c()`
#' @param items List.
#' @noRd
flatten_models <- function(items) {
  parts <- lapply(items, function(item) {
    if (inherits(item, "pompList")) {
      list_items(item)
    } else if (is.null(item) || (is.list(item) && !is.object(item))) {
      flatten_models(item)
    } else {
      list(item)
    }
  })
  do.call(c, parts) %||% list()
}

#' The elements of a `pompList` as a plain list
#' @param x A `pompList`.
#' @noRd
list_items <- function(x) stats::setNames(x@.Data, names(x))

#' Give a list of models the narrowest class that fits
#' @param items List of `pomp` objects.
#' @noRd
new_pomp_list <- function(items) {
  classes <- c(
    mif2d_pomp = "mif2List", pmcmcd_pomp = "pmcmcList", pfilterd_pomp = "pfilterList",
    abcd_pomp = "abcList", pomp = "pompList"
  )
  fits <- Find(function(class) all(vapply(items, inherits, NA, class)), names(classes))
  class(items) <- class(blank_object(classes[[fits]]))
  asS4(items)
}
