#' Read and change a panel
#'
#' `length()` and `names()` count and name the units. `x[i]` is a panel of some units, and `x[[i]]`
#' one unit as a model with all its parameters, or as its own result if `x` is a result.
#' `as.data.frame()` stacks the units' tables and adds the column `unit`. `as()` gives that, a
#' `"list"` or a `"pompList"`. `plot()` draws a page for each unit.
#'
#' `coef<-` needs every parameter and no other. `shared<-` and `specific<-` take any that are
#' known, and move them to their side. A result's parameters cannot be changed: pass it through
#' [panelPomp()] first.
#'
#' @param object,x A [panelPomp()].
#' @param format For `coef()`, `"vector"` or `"list"`: see [toParamList()]. For `specific()`,
#'   `"matrix"` or `"vector"`.
#' @param value Parameters, as for the arguments of [panelPomp()].
#' @param start,end Numbers: the first and last time to keep.
#' @param variables Character: what to plot. By default everything.
#' @param units Names or numbers of the units to plot. By default all.
#' @param ... For `plot()`, further arguments of [plot.pomp()].
#' @return As described.
#' @examples
#' walks <- panelRandomWalk(U = 3)
#' shared(walks) <- c(sigmaY = 2)
#' specific(walks) <- c("sigmaX[rw1]" = 2)
#' coef(walks)
#' walks[["rw1"]]
#' as.data.frame(window(walks[2:3], start = 4))
#' plot(walks, units = "rw1")
#' @name panel-methods
NULL

#' @rdname panel-methods
#' @export
coef.panelPomp <- function(object, format = c("vector", "list"), ...) {
  refuse_extras(...)
  params <- list(shared = check_panel(object)@shared, specific = object@specific)
  wants_list <- check_choice(format, c("vector", "list"), partial = TRUE) == "list"
  if (wants_list) params else toParamVec(params)
}

#' @export
`coef<-.panelPomp` <- function(object, pars, transform = FALSE, ..., value) {
  refuse_extras(...)
  if (!missing(pars) || !isFALSE(transform)) {
    stop_epiox("Set some of a panel's parameters with {.code shared<-} or {.code specific<-}.")
  }
  known <- names(coef(changeable_panel(object)))
  value <- if (is_param_list(value)) toParamVec(value) else as_params(value, "value")
  locate_names(names(value), known, "parameter")
  if (length(value) < length(known)) {
    stop_epiox("{.arg value} lacks {.var {setdiff(known, names(value))}}.")
  }
  revise_panel_params(object, params = value[known])
}

#' @rdname panel-methods
#' @export
shared <- function(object) check_panel(object)@shared

#' @rdname panel-methods
#' @export
`shared<-` <- function(object, value) {
  known <- rownames(unit_params(changeable_panel(object)))
  locate_names(names(as_params(value, "value")), known, "parameter")
  revise_panel_params(object, shared = value)
}

#' @rdname panel-methods
#' @export
specific <- function(object, ..., format = c("matrix", "vector")) {
  refuse_extras(...)
  values <- check_panel(object)@specific
  wants_matrix <- check_choice(format, c("matrix", "vector"), partial = TRUE) == "matrix"
  if (wants_matrix) values else toParamVec(list(specific = values))
}

#' @rdname panel-methods
#' @export
`specific<-` <- function(object, value) {
  current <- unit_params(changeable_panel(object))
  locate_names(rownames(specific_values(value, current)), rownames(current), "parameter")
  revise_panel_params(object, specific = value)
}

#' Refuse a result, whose likelihood belongs to the parameters that it has
#' @param object Any value.
#' @noRd
changeable_panel <- function(object) {
  if (inherits(check_panel(object), "pfilterd.ppomp")) {
    stop_epiox(c(
      "The parameters of a filtered panel cannot be changed.",
      i = "Make it a plain panel first, with {.code panelPomp(object)}."
    ))
  }
  object
}

#' @rdname panel-methods
#' @export
unit_objects <- function(object) check_panel(object)@unit_objects

#' Each unit with all its parameters
#' @param panel A `panelPomp`.
#' @param which Integer: the units.
#' @noRd
units_with_params <- function(panel, which = seq_along(panel@unit_objects)) {
  params <- unit_params(panel)
  with_params <- function(unit, column) {
    attr(unit, "params") <- stats::setNames(params[, column], rownames(params))
    unit
  }
  Map(with_params, panel@unit_objects[which], which)
}

#' The numbers of the units that an index chooses
#' @param panel A `panelPomp`.
#' @param i Names, numbers or logicals.
#' @noRd
unit_numbers <- function(panel, i) {
  labels <- names(panel@unit_objects)
  by_name <- is.character(i) || is.factor(i)
  chosen <- if (by_name) locate_names(as.character(i), labels, "unit") else seq_along(labels)[i]
  if (length(chosen) == 0 || anyNA(chosen) || anyDuplicated(chosen)) {
    stop_epiox("Choose one or more of the {length(labels)} unit{?s}, each at most once.")
  }
  chosen
}

#' @export
length.panelPomp <- function(x) length(x@unit_objects)

#' @export
names.panelPomp <- function(x) names(x@unit_objects)

#' @export
`[.panelPomp` <- function(x, i) {
  plain_panel(x, if (missing(i)) x@unit_objects else x@unit_objects[unit_numbers(x, i)])
}

#' @export
`[[.panelPomp` <- function(x, i) {
  if (length(i) != 1) {
    refuse_argument(i, "the name or number of one unit")
  }
  units_with_params(x, unit_numbers(x, i))[[1]]
}

#' @export
as.list.panelPomp <- function(x, ...) {
  refuse_extras(...)
  units_with_params(x)
}

#' @rdname panel-methods
#' @export
window.panelPomp <- function(x, start = -Inf, end = Inf, ...) {
  refuse_extras(...)
  cut <- function(unit, name) in_unit(name, window(unit, start, end))
  plain_panel(x, Map(cut, x@unit_objects, names(x)))
}

#' @export
as.data.frame.panelPomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  stack_units(lapply(x@unit_objects, as.data.frame))
}

#' @rdname panel-methods
#' @export
plot.panelPomp <- function(x, variables, ..., units = NULL) {
  chosen <- unit_numbers(x, units %||% TRUE)
  if (length(chosen) > 1 && grDevices::dev.interactive(orNone = TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  settings <- c(if (!missing(variables)) list(variables = variables), list(...))
  for (name in names(x)[chosen]) {
    title <- if (is.null(settings[["main"]])) list(main = name)
    do.call(plot.pomp, c(list(x@unit_objects[[name]]), settings, title))
  }
  invisible(x)
}

#' @export
format.panelPomp <- function(x, ...) {
  warn_extras(...)
  counts <- range(vapply(x@unit_objects, function(unit) length(unit@times), 0L))
  span <- paste(unique(counts), collapse = " to ")
  lines <- c(
    sprintf("%s, with %s times each", describe_units(names(x)), span),
    if (length(x@shared) > 0) paste("Shared:", describe_params(x@shared)),
    if (length(x@specific) > 0) paste("Specific:", toString(rownames(x@specific)))
  )
  c(sprintf("<%s>", class(x)), strwrap(lines, exdent = 2))
}

#' @export
print.panelPomp <- function(x, ...) print.pomp(x, ...)
