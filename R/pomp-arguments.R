plain_components <- c(
  "rinit", "dinit", "dprocess", "rmeasure", "dmeasure", "emeasure", "vmeasure", "rprior", "dprior"
)

# Those that only a model of units has.
unit_components <- sprintf("%sunit_measure", c("d", "e", "v", "r", "m"))

model_arguments <- c(
  "params", "times", "t0", plain_components, "rprocess", "skeleton", "partrans", "covar",
  "accumvars", "obsnames", "statenames", "paramnames", "covarnames", "nstatevars", "PACKAGE",
  "globals", "on_load", "userdata", "cdir", "cfile", "shlib.args", "compile"
)

renamed_arguments <- c(start = "params", zeronames = "accumvars", initializer = "rinit")

# Arguments that pomp 2 and 3 took, and that `pfilter()`, `mif2()` and `pmcmc()` look at.
retired_arguments <- c("tol", "max.fail", "transform")

#' Collect the `...` of an algorithm under today's names
#'
#' Names that are no argument of `pomp()` are gathered in the element `extras`.
#' @param ... The user's arguments, perhaps with a trailing comma.
#' @return A named list.
#' @noRd
model_changes <- function(...) {
  if (...length() == 0) {
    return(list())
  }
  labels <- ...names()
  # Only a trailing comma needs rlang, which is slow.
  named <- !is.null(labels) && all(nzchar(labels) & !is.na(labels))
  sort_changes(if (named) list(...) else rlang::dots_list(..., .ignore_empty = "all"))
}

#' The work of `model_changes()`
#' @param changes List: the user's arguments.
#' @noRd
sort_changes <- function(changes) {
  given <- names(changes)
  if (length(changes) == 0 || identical(given, "params")) {
    return(changes)
  }
  if (!all(nzchar(given))) {
    unnamed <- describe_value(changes[[which(!nzchar(given))[1]]]) # nolint: object_usage_linter.
    stop_epiox("An argument has no name, and no place to go: {unnamed}.")
  }
  for (i in which(!given %in% model_arguments)) {
    current <- current_argument_name(given[i], changes[[i]])
    if (!current %in% given) given[i] <- current
  }
  if (anyDuplicated(given)) {
    stop_epiox("{.arg {given[anyDuplicated(given)]}} is given twice.")
  }
  names(changes) <- given
  known <- given %in% c(model_arguments, retired_arguments)
  if (all(known)) changes else c(changes[known], list(extras = changes[!known]))
}

#' The argument of `pomp()` for which an old or shortened name stands, or else that name
#' @param name String.
#' @param value What was passed under it.
#' @noRd
current_argument_name <- function(name, value) {
  if (name %in% names(renamed_arguments)) {
    return(renamed_arguments[[name]])
  }
  longer <- if (nchar(name) >= 4) model_arguments[startsWith(model_arguments, name)]
  if (length(longer) > 1) {
    longer <- longer[endsWith(longer, "names") == is.character(value)]
  }
  if (length(longer) == 1) longer else name
}

#' Catch misspelt arguments among the objects that were passed by name for the components' use
#' @param extras Character: their names.
#' @param object A `pomp`.
#' @noRd
check_extras <- function(extras, object) {
  if (length(extras) == 0) {
    return(invisible())
  }
  algorithm_arguments <- c(
    "Np", "Nmif", "Nmcmc", "rw.sd", "cooling.type", "cooling.fraction.50", "proposal", "nsim",
    "seed", "format", "include.data", "pred.mean", "pred.var", "filter.mean", "filter.traj",
    "save.states", "verbose"
  )
  known <- c(model_arguments, algorithm_arguments)
  for (name in setdiff(extras, words_in_model(object))) {
    distance <- drop(utils::adist(name, known, ignore.case = TRUE))
    allowed <- if (nchar(name) >= 6) 2 else if (nchar(name) >= 4) 1 else 0
    if (min(distance) <= allowed && !name %in% c(known, names(renamed_arguments))) {
      stop_epiox(c(
        "There is no argument {.arg {name}}.",
        i = "Did you mean {.arg {known[which.min(distance)]}}?",
        i = "If it is an object for the model's components, pass it in {.arg userdata}."
      ))
    }
  }
  for (name in setdiff(extras, userdata_names(object))) {
    frame <- user_frame()
    own <- names(formals(sys.function(frame)))
    hint <- if (name %in% c(names(object@params), object@declared$params)) {
      c(i = "It is a parameter of the model: set it in {.arg params}.")
    } else {
      suggest_name(name, setdiff(c(own, known), c(name, "..."))) %||%
        c(i = "If it is for a component that comes later, pass it in {.arg userdata}.")
    }
    warn_epiox(
      c("{.arg {name}} is not an argument here, and no component of the model reads it.", hint),
      kind = "unused"
    )
  }
}

#' The names under which a model's components may read `userdata`
#' @param object A `pomp`.
#' @noRd
userdata_names <- function(object) {
  texts <- lapply(declared_components(object), function(component) {
    if (is.null(component$fun)) c(component$globals, component$code) else deparse(component$fun)
  })
  quoted <- unlist(strsplit(as.character(unlist(texts)), "\"", fixed = TRUE, useBytes = TRUE))
  in_r <- lapply(declared_components(object), function(component) {
    if (!is.null(component$fun)) c(names(formals(component$fun)), all.names(body(component$fun)))
  })
  # The model's own variables hide an object of the same name from an R function.
  c(quoted, setdiff(unlist(in_r), c(names(object@params), rownames(object@covar@table))))
}

#' One set of parameters as a named double vector
#' @param params Named vector, list, or data frame or matrix that holds one set.
#' @param arg String: the argument's name.
#' @noRd
as_params <- function(params, arg = "params") {
  if (length(dim(params)) == 2) {
    sets <- as_param_matrix(params, arg)
    if (ncol(sets) != 1) {
      stop_epiox("{.arg {arg}} must hold one set of parameters, not {ncol(sets)}.")
    }
    return(stats::setNames(sets[, 1], rownames(sets)))
  }
  values <- if (is.list(params)) unlist(params) else params
  if (length(values) == 0) {
    return(numeric())
  }
  if (!is.numeric(values) && !is.logical(values)) {
    refuse_argument(params, "a named numeric vector, a list of numbers or a data frame", arg)
  }
  labels <- check_param_names(names(values), arg)
  values <- as.double(values)
  names(values) <- labels
  if (anyDuplicated(labels)) drop_repeated_params(values) else values
}

#' Sets of parameters as a double matrix, with one named row for each parameter
#' @param params Named vector or list, matrix with a set in each column, or data frame with a set
#'   in each row.
#' @inheritParams as_params
#' @noRd
as_param_matrix <- function(params, arg = "params") {
  if (is.data.frame(params)) {
    columns <- Filter(function(x) is.numeric(x) || is.logical(x), as.list(params))
    params <- matrix(
      as.double(unlist(columns, use.names = FALSE)), length(columns), nrow(params),
      byrow = TRUE, dimnames = list(names(columns), NULL)
    )
  } else if (length(dim(params)) > 2) {
    params <- matrix(params, nrow(params), dimnames = list(rownames(params), NULL))
  } else if (!is.matrix(params)) {
    params <- as_params(params, arg)
    return(matrix(params, ncol = 1, dimnames = list(names(params), NULL)))
  } else if (nrow(params) == 1 && ncol(params) > 1 && is.null(rownames(params))) {
    params <- t(params)
  }
  if (!is.numeric(params) || ncol(params) == 0) {
    refuse_argument(params, "at least one set of numbers", arg)
  }
  storage.mode(params) <- "double"
  if (nrow(params) == 0) {
    return(params)
  }
  params[!duplicated(check_param_names(rownames(params), arg)), , drop = FALSE]
}

#' Check that every parameter has a name
#' @param labels Character or `NULL`.
#' @inheritParams as_params
#' @noRd
check_param_names <- function(labels, arg) {
  if (is.null(labels) || anyNA(labels) || !all(nzchar(labels))) {
    stop_epiox("Every value in {.arg {arg}} needs a name, as in {.code c(beta = 2, gamma = 1)}.")
  }
  labels
}

#' Keep the first value of each parameter, which is the one that pomp reads
#' @param params Named double vector.
#' @noRd
drop_repeated_params <- function(params) {
  kept <- params[!duplicated(names(params))]
  clashing <- unique(names(which(params != kept[names(params)])))
  if (length(clashing) > 0 && first_time("repeated", clashing)) {
    inform_epiox(
      "{.arg params} gives {.var {clashing}} more than one value. The first is used.",
      kind = "repeated"
    )
  }
  kept
}

#' A call's scope, with the model's other states and parameters that a snippet mentions
#' @inheritParams declare_component
#' @noRd
with_earlier_names <- function(scope, object, x, kind) {
  if (!inherits(x, "Csnippet")) {
    return(scope)
  }
  seen <- function(group) {
    unlist(c(object@declared[group], lapply(declared_components(object), `[[`, group)))
  }
  earlier <- list(
    params = c(names(object@params), seen("params")), states = if (kind != "rinit") seen("states")
  )
  for (group in names(earlier)) {
    hidden <- setdiff(earlier[[group]], unlist(scope$names))
    scope$names[[group]] <- c(scope$names[[group]], hidden[mentions(x@text, c_names(hidden))])
  }
  scope
}

#' The number of states that `nstatevars` asks for. As in pomp, `NA` or one below 0 asks for none.
#' @param nstatevars Any value.
#' @noRd
state_count <- function(nstatevars) {
  count <- max(0, first_number(nstatevars), na.rm = TRUE)
  check_count(count, min = 0, arg = "nstatevars")
}
