#' A panel with other parameters
#' @param panel A `panelPomp`.
#' @param shared,specific,params As in `panelPomp()`, or `NULL`.
#' @noRd
revise_panel_params <- function(panel, shared = NULL, specific = NULL, params = NULL) {
  units <- names(panel@unit_objects)
  if (!is.null(params)) {
    if (!is.null(shared) || !is.null(specific)) {
      stop_epiox("Give {.arg params}, or else {.arg shared} and {.arg specific}.")
    }
    params <- if (is_param_list(params)) params else toParamList(params)
    panel <- new_panel(panel@unit_objects, numeric(), matrix(0, 0, length(units)))
    panel <- revise_panel_params(panel, params[["shared"]], params[["specific"]])
    return(check_all_given(panel))
  }
  if (length(shared) == 0 && length(specific) == 0) {
    return(panel)
  }
  shared <- as_params(shared, "shared")
  if (any(is_unit_name(names(shared)))) {
    stop_epiox("{.var {names(shared)[is_unit_name(names(shared))]}} cannot be in {.arg shared}.")
  }
  specific <- specific_values(specific, unit_params(panel))
  both <- intersect(names(shared), rownames(specific))
  if (length(both) > 0) {
    stop_epiox("{.var {both}} cannot be both shared and specific.")
  }
  common <- panel@shared[!names(panel@shared) %in% rownames(specific)]
  common[names(shared)] <- shared
  own <- panel@specific[!rownames(panel@specific) %in% names(shared), , drop = FALSE]
  rows <- union(rownames(own), rownames(specific))
  own <- rbind(specific, own)
  new_panel(panel@unit_objects, common, own[match(rows, rownames(own)), , drop = FALSE])
}

#' The rows that a value of `specific` sets
#' @param specific Any value.
#' @param current Matrix from `unit_params()`.
#' @return A matrix with a column for each unit, and `NA` where a new parameter has no value.
#' @noRd
specific_values <- function(specific, current) {
  units <- colnames(current)
  if (length(specific) == 0) {
    return(current[0, , drop = FALSE])
  }
  if (is.character(specific)) {
    return(current[locate_names(unique(specific), rownames(current), "parameter"), , drop = FALSE])
  }
  if (length(dim(specific)) == 2) {
    specific <- as.matrix(specific)
    if (!is.numeric(specific) || (is.null(colnames(specific)) && ncol(specific) != length(units))) {
      refuse_argument(specific, sprintf("a numeric matrix with %d columns", length(units)))
    }
    rows <- check_param_names(rownames(specific), "specific")
    specific <- stats::setNames(c(specific), unit_param_names(rows, colnames(specific) %||% units))
  }
  specific <- as_params(specific, "specific")
  parts <- split_unit_names(names(specific))
  rows <- unique(parts$param)
  values <- current[match(rows, rownames(current)), , drop = FALSE]
  rownames(values) <- rows
  everywhere <- is.na(parts$unit)
  values[parts$param[everywhere], ] <- specific[everywhere]
  columns <- locate_names(parts$unit[!everywhere], units, "unit")
  values[cbind(match(parts$param[!everywhere], rows), columns)] <- specific[!everywhere]
  values
}

#' Refuse a panel in which some units have a parameter and others lack it
#' @param panel A `panelPomp`.
#' @noRd
check_all_given <- function(panel) {
  absent <- is.na(panel@specific)
  row <- which(rowSums(absent) > 0 & rowSums(!absent) > 0)[1]
  if (!is.na(row)) {
    units <- colnames(absent)[absent[row, ]] # nolint: object_usage_linter.
    stop_epiox(
      "{.var {rownames(absent)[row]}} has no value for {cli::qty(units)}unit{?s} {.val {units}}."
    )
  }
  panel
}

#' All parameters by units, the shared ones first
#' @param panel A `panelPomp`.
#' @noRd
unit_params <- function(panel) {
  toMatrixPparams(list(shared = panel@shared, specific = panel@specific))
}

#' Whether parameters are in the form of a list
#' @param x Any value.
#' @noRd
is_param_list <- function(x) {
  is.list(x) && !is.data.frame(x) && length(x) > 0 && rlang::is_named(x) &&
    all(names(x) %in% c("shared", "specific"))
}

#' Whether each name has the form `p[unit]`
#' @param labels Character.
#' @noRd
is_unit_name <- function(labels) grepl("^[^[]+\\[.+\\]$", labels)

#' The parameter and the unit in each name. The unit is `NA` in a bare one.
#' @inheritParams is_unit_name
#' @noRd
split_unit_names <- function(labels) {
  is_own <- is_unit_name(labels)
  list(
    param = as.character(ifelse(is_own, sub("\\[.*", "", labels), labels)),
    unit = as.character(ifelse(is_own, sub("^[^[]+\\[(.+)\\]$", "\\1", labels), NA))
  )
}

#' Names of the form `p[unit]`, unit by unit
#' @param params,units Character.
#' @noRd
unit_param_names <- function(params, units) {
  sprintf("%s[%s]", as.character(params), rep(units, each = length(params)))
}

#' Convert between the forms of a panel's parameters
#'
#' The vector form has the shared parameters, and then `p[unit]` for each unit. The list form is
#' `list(shared = , specific = )`, where the second is a matrix of parameters by units.
#'
#' @param value Named numeric vector, or a data frame with one row: the vector form.
#' @param pParams,listPparams The list form.
#' @param matrix A matrix with names.
#' @param rows,cols Names or numbers of its rows and columns.
#' @param row,col The name or number of one row or column.
#' @return `toParamList()` and `toParamVec()` give those forms. `toMatrixPparams()` gives all
#'   parameters by units, the shared ones first. `get_col()` and `get_row()` give part of a column
#'   or row as a vector that keeps its names, even if it has one element.
#' @examples
#' walks <- panelRandomWalk()
#' toParamList(coef(walks))
#' toParamVec(coef(walks, format = "list"))
#' get_col(toMatrixPparams(coef(walks, format = "list")), rows = "X.0", col = "rw2")
#' @export
toParamList <- function(value) {
  value <- as_params(value, "value")
  parts <- split_unit_names(names(value))
  own <- !is.na(parts$unit)
  labels <- list(param = unique(parts$param[own]), unit = unique(parts$unit[own]))
  specific <- array(NA_real_, lengths(labels, FALSE), if (any(own)) labels)
  specific[cbind(match(parts$param[own], labels$param), match(parts$unit[own], labels$unit))] <-
    value[own]
  list(shared = if (all(own)) numeric() else value[!own], specific = specific)
}

#' @rdname toParamList
#' @export
toParamVec <- function(pParams) {
  parts <- param_list_parts(pParams, "pParams")
  labels <- unit_param_names(rownames(parts$specific), colnames(parts$specific))
  c(parts$shared, stats::setNames(c(parts$specific), labels))
}

#' @rdname toParamList
#' @export
toMatrixPparams <- function(listPparams) {
  parts <- param_list_parts(listPparams, "listPparams")
  units <- colnames(parts$specific)
  shared <- matrix(parts$shared, length(parts$shared), max(1, length(units)))
  values <- if (length(parts$specific) > 0) rbind(shared, parts$specific) else shared
  dimnames(values) <- list(c(names(parts$shared), rownames(parts$specific)), units)
  values
}

#' Check parameters in the form of a list
#' @param x Any value.
#' @param arg String: the argument's name.
#' @noRd
param_list_parts <- function(x, arg) {
  specific <- if (is_param_list(x)) x[["specific"]] %||% matrix(0, 0, 0)
  is_named <- length(specific) == 0 || length(rownames(specific)) * length(colnames(specific)) > 0
  if (!is.matrix(specific) || !is_named) {
    refuse_argument(x, "a list of `shared` and `specific`, a matrix with names", arg)
  }
  list(shared = as_params(x[["shared"]], "shared"), specific = specific)
}

#' @rdname toParamList
#' @export
get_col <- function(matrix, rows, col) {
  column <- matrix[rows, col, drop = FALSE]
  if (ncol(column) != 1) {
    stop_epiox("One row or column must be chosen, not {ncol(column)}.")
  }
  first_column(column)
}

#' @rdname toParamList
#' @export
get_row <- function(matrix, row, cols) get_col(t(matrix), cols, row)

#' Draw starting points for a panel
#'
#' @inheritParams runif_design
#' @param specific_names Character: the parameters that get a value for each unit. A bound named
#'   `p[unit]` overrides that of `p`.
#' @param unit_names Character: the units.
#' @return A data frame of independent uniform draws, with a column for each shared parameter and
#'   each `p[unit]`, in order of their names.
#' @examples
#' runif_panel_design(
#'   lower = c(a = 0, b = 10, "a[south]" = 0.5), upper = c(a = 1, b = 15, "a[south]" = 0.75),
#'   nseq = 3, specific_names = "a", unit_names = c("north", "south")
#' )
#' @export
runif_panel_design <- function(lower = numeric(0), upper = numeric(0), nseq, specific_names,
                               unit_names) {
  if (missing(specific_names) != missing(unit_names)) {
    stop_epiox("Give both {.arg specific_names} and {.arg unit_names}, or neither.")
  }
  if (missing(specific_names)) {
    return(runif_design(lower, upper, nseq))
  }
  box <- design_box(lower, upper)
  specific_names <- check_names(specific_names, "specific_names")
  unit_names <- check_names(unit_names, "unit_names")
  given <- names(box$lower)
  locate_names(stats::na.omit(split_unit_names(given)$unit), unit_names, "unit")
  labels <- union(setdiff(given, specific_names), unit_param_names(specific_names, unit_names))
  labels <- sort(labels)
  sources <- ifelse(labels %in% given, labels, split_unit_names(labels)$param)
  bounds <- lapply(box, function(x) {
    stats::setNames(x[locate_names(sources, given, "bound")], labels)
  })
  runif_design(bounds$lower, bounds$upper, nseq)
}
