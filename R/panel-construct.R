#' Build a panel of independent units
#'
#' A panel's units have their own data and dynamics, and share only parameters. A *shared*
#' parameter has one value for all units, and a *specific* one has a value for each. Snippets and
#' [rw_sd()] use the bare name of both.
#'
#' Naming a parameter in `shared` or `specific` takes it off the other side, and leaves those not
#' named as they were. Units are always matched by name.
#'
#' @param object A list of [pomp()] models, whose own parameters start as specific; or a panel; or,
#'   with `data`, one model, whose parameters start as shared. Unnamed units become `unit1`,
#'   `unit2`, and so on.
#' @param shared Named numeric vector.
#' @param specific A matrix with a named row for each parameter and a column for each unit; or a
#'   named numeric vector, where `p` sets all units and `p[unit]` one; or the names of parameters
#'   to make specific.
#' @param params All parameters, in either form that [coef()][panel-methods] gives. It excludes
#'   `shared` and `specific`.
#' @param data Data frame with a row for each unit and time. Its time column and observed variables
#'   have the model's names. Units may differ in their times.
#' @param units String: the column of `data` and `covar` that names the unit.
#' @param covar Data frame of each unit's covariates, with the same time and unit columns. Without
#'   it every unit has the model's.
#' @return An object of class `panelPomp`, with the slots `unit_objects`, `shared` and `specific`.
#' @seealso [panel-methods], [panel-algorithms], and [spatPomp()] for units that are coupled.
#' @aliases panelPomp-class
#' @examples
#' walks <- panelRandomWalk()
#' panelPomp(unit_objects(walks), params = coef(walks))
#'
#' counts <- data.frame(place = rep(c("north", "south"), each = 3), time = 1:3, Y = 6:11 / 8)
#' panel <- panelPomp(gompertz(), data = counts, units = "place", specific = "K")
#' coef(panel)
#' @exportClass panelPomp
#' @export
panelPomp <- function(object, shared, specific, params, data, units, covar) {
  rlang::check_required(object)
  if (!missing(data)) {
    if (missing(units)) {
      stop_epiox("{.arg units} is needed: the column of {.arg data} that names the unit.")
    }
    panel <- panel_from_frame(check_pomp(object), data, units, if (!missing(covar)) covar)
  } else if (!missing(units) || !missing(covar)) {
    stop_epiox("{.arg units} and {.arg covar} go with {.arg data}.")
  } else if (inherits(object, "panelPomp")) {
    panel <- plain_panel(check_panel(object))
  } else {
    panel <- panel_from_list(object)
  }
  panel <- revise_panel_params(
    panel, if (!missing(shared)) shared, if (!missing(specific)) specific,
    if (!missing(params)) params
  )
  check_all_given(panel)
}

setClass(
  "panelPomp",
  slots = c(version = "integer", unit_objects = "list", shared = "numeric", specific = "matrix"),
  prototype = list(version = stored_format)
)

#' A panel or a result, without `new()`'s checks
#' @param units Named list of `pomp`.
#' @param shared Named double vector.
#' @param specific Double matrix with named rows, and a column for each unit.
#' @param class String.
#' @param ... Values of further slots.
#' @noRd
new_panel <- function(units, shared, specific, class = "panelPomp", ...) {
  dimnames(specific) <- list(param = rownames(specific), unit = names(units))
  shared <- if (length(shared) > 0) shared else numeric()
  values <- list(unit_objects = units, shared = shared, specific = specific, ...)
  panel <- blank_object(class)
  attributes(panel)[names(values)] <- values
  panel
}

#' A panel without what an algorithm added to it
#' @param panel A `panelPomp`.
#' @param units List of `pomp`: its units, or others in their place.
#' @noRd
plain_panel <- function(panel, units = panel@unit_objects) {
  bare <- lapply(units, function(unit) new_result("pomp", unit, params = numeric()))
  new_panel(bare, panel@shared, panel@specific[, names(units), drop = FALSE])
}

#' Refuse anything but a panel, or a result of the given class, that this version can read
#' @param object Any value.
#' @param class String.
#' @param arg String: the argument's name.
#' @noRd
check_panel <- function(object, class = "panelPomp", arg = "object") {
  object <- fitted_model(object)
  if (identical(attr(class(object), "package"), "panelPomp")) {
    stop_epiox("{.arg {arg}} was made by the package panelPomp. Build it again with epiox.")
  }
  if (!inherits(object, class)) {
    wanted <- switch(class,
      panelPomp = "a panel made by `panelPomp()`",
      pfilterd.ppomp = "a result of `pfilter()` or `mif2()` on a panel",
      mif2d.ppomp = "a result of `mif2()` on a panel"
    )
    refuse_argument(object, wanted, arg)
  }
  check_stored(object, arg)
}

#' A panel in which each unit has its own parameters, with `NA` for those that it lacks
#' @param object Any value.
#' @noRd
panel_from_list <- function(object) {
  units <- if (inherits(object, "pompList")) list_items(object) else object
  if (!is.list(units) || is.data.frame(units) || length(units) == 0) {
    refuse_argument(object, "a list of models, a panel, or one model along with `data`")
  }
  labels <- names(units) %||% sprintf("unit%0*d", nchar(length(units)), seq_along(units))
  names(units) <- check_unit_names(labels)
  for (name in labels) {
    check_pomp(units[[name]], arg = sprintf("object[[\"%s\"]]", name))
  }
  rows <- as.character(unique(unlist(lapply(units, function(unit) names(unit@params)))))
  values <- unlist(lapply(units, function(unit) unit@params[rows]), use.names = FALSE)
  specific <- matrix(as.double(values), length(rows), length(units), dimnames = list(rows, NULL))
  plain_panel(new_panel(units, numeric(), specific))
}

#' A panel of one model, with each unit's rows of a long table
#' @param model A `pomp`.
#' @param data,units,covar As in `panelPomp()`; `covar` may be `NULL`.
#' @noRd
panel_from_frame <- function(model, data, units, covar) {
  table <- long_table(data, units, model@timename, "data")
  observed <- rownames(model@data) %||% model@declared$obs %||% names(table$values)
  locate_names(observed, names(table$values), "column of `data`")
  covar <- if (!is.null(covar)) long_table(covar, units, model@timename, "covar", table$names)
  unit <- function(number) {
    rows <- unit_rows(table, number)
    result <- new_result(
      "pomp", model,
      times = table$times[rows], states = matrix(0, 0, 0), params = numeric(),
      data = rows_from_columns(lapply(table$values[observed], `[`, rows), length(rows))
    )
    in_unit(table$names[number], check_start(result@t0, result@times))
    if (!is.null(covar)) {
      rows <- unit_rows(covar, number)
      columns <- lapply(covar$values, `[`, rows)
      settings <- list(times = covar$times[rows], order = model@covar@order)
      result@covar <- do.call(covariate_table, c(columns, settings))
    }
    result
  }
  models <- stats::setNames(lapply(seq_along(table$names), unit), table$names)
  new_panel(models, model@params, matrix(0, 0, length(models)))
}

setAs("panelPomp", "data.frame", function(from) as.data.frame(from))
setAs("panelPomp", "list", function(from) as.list(from))
# The class is defined in a later file, which setAs() remarks on.
suppressMessages(setAs("panelPomp", "pompList", function(from) new_pomp_list(as.list(from))))
setMethod("show", "panelPomp", function(object) print.pomp(object))
