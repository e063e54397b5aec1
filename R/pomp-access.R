#' Get or set a model's parameters
#'
#' @param object A model or a result. `coef()` also takes a list of them made by `c()`.
#' @param pars Character: which parameters. By default all; setting then replaces them all.
#' @param transform Logical: are the values on the estimation scale?
#' @param ... Not used.
#' @param value Numeric vector, list or data frame with one row. With `pars`, the values are taken
#'   in order. `NULL` removes parameters.
#' @return A named vector; for a list, a matrix with a column for each element.
#' @examples
#' model <- gompertz()
#' coef(model, c("r", "K")) <- c(0.2, 2)
#' coef(model)
#' coef(model, "r", transform = TRUE)
#' @importFrom stats coef
#' @export
coef.pomp <- function(object, pars, transform = FALSE, ...) {
  warn_extras(...)
  params <- object@params
  if (check_flag(transform)) {
    params <- transform_params(object, params, "toEst")
  }
  if (missing(pars)) params else params[locate_names(pars, names(params), "parameter")]
}

#' @export
coef.pompList <- function(object, ...) {
  sets <- lapply(list_items(object), coef, ...)
  labels <- unique(unlist(lapply(sets, names), use.names = FALSE))
  matrix(
    unlist(lapply(sets, `[`, labels), use.names = FALSE), length(labels), length(sets),
    dimnames = list(name = labels, .id = names(object))
  )
}

#' @rdname coef.pomp
#' @export
`coef<-` <- function(object, pars, transform = FALSE, ..., value) {
  if (inherits(object, "panelPomp")) UseMethod("coef<-")
  warn_extras(...)
  objective <- if (inherits(object, "objfun")) object
  object <- check_pomp(object)
  transform <- check_flag(transform)
  if (missing(pars)) {
    params <- as_params(value, "value")
  } else {
    params <- coef.pomp(object, transform = transform)
    values <- unlist(value, use.names = FALSE)
    if (is.null(value)) {
      params <- params[!names(params) %in% pars]
    } else if (is_numberlike(values) && length(values) %in% c(1, length(pars))) {
      params[check_param_names(as.character(pars), "pars")] <- values
    } else {
      refuse_argument(value, sprintf("one number for each of the %d in `pars`", length(pars)))
    }
  }
  attr(object, "params") <- if (transform) transform_params(object, params, "fromEst") else params
  if (is.null(objective)) object else with_objfun_params(objective, object)
}

#' Get a model's data or states
#'
#' @param object A model, a result, or a list of them made by `c()`.
#' @param vars Character: which variables. By default all.
#' @param ... Not used.
#' @param format `"array"` or `"data.frame"`.
#' @return A matrix of variables by times, or a data frame with a row for each time. Only a
#'   simulated model has states. A list gives a list of matrices, or one data frame.
#' @examples
#' model <- simulate(sir())
#' obs(model)[, 1:5]
#' head(states(model, c("S", "I"), format = "data.frame"))
#' @export
obs <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  model_variables(object, "data", if (!missing(vars)) vars, format, "observed variable")
}

#' @rdname obs
#' @export
states <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  model_variables(object, "states", if (!missing(vars)) vars, format, "state")
}

#' The work of `obs()` and `states()`
#' @param slot String.
#' @param what String: what the variables are called in an error.
#' @inheritParams obs
#' @noRd
model_variables <- function(object, slot, vars, format, what) {
  format <- check_choice(format, c("array", "data.frame"), partial = TRUE)
  if (inherits(object, "pompList")) {
    return(over_list(object, format, model_variables, slot, vars, format, what))
  }
  object <- check_pomp(object)
  values <- attr(object, slot, exact = TRUE)
  if (length(values) == 0 && slot == "states") {
    values <- matrix(0, 0, length(object@times))
  }
  values <- select_rows(values, vars, what)
  if (format == "array") {
    dimnames(values) <- stats::setNames(list(rownames(values), NULL), c("name", object@timename))
    return(values)
  }
  list2DF(c(stats::setNames(list(object@times), object@timename), columns_from_rows(values)))
}

#' Apply an accessor to each element of a list, and stack data frames
#' @param x A `pompList`.
#' @param shape String: the format that was asked for.
#' @param accessor Function.
#' @param ... Its further arguments.
#' @noRd
over_list <- function(x, shape, accessor, ...) {
  values <- lapply(list_items(x), accessor, ...)
  if (shape == "data.frame") stack_frames(values) else values
}

#' Some rows of a matrix or three-way array
#' @param values Array with named rows.
#' @param vars Character, or `NULL` for all.
#' @param what String: what the rows are called in an error.
#' @noRd
select_rows <- function(values, vars, what) {
  if (is.null(vars)) {
    return(values)
  }
  rows <- locate_names(vars, rownames(values), what)
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows, , , drop = FALSE]
}

#' Get or set a model's times
#'
#' Setting the times keeps the data and states at the times that stay, and has `NA` at new ones.
#' `window()` keeps a span of them, and leaves `t0` as it is. Changing the times of a result gives
#' a plain model.
#'
#' @param x,object A model or a result.
#' @param t0 Logical: does `t0` come first among the times?
#' @param start,end Numbers: the first and last time to keep.
#' @param value Numeric: the new times, or the new `t0`.
#' @param ... Not used.
#' @return The times, `t0`, or the changed model.
#' @examples
#' model <- window(gompertz(), end = 10)
#' time(model, t0 = TRUE)
#' timezero(model) <- -1
#' time(model) <- 1:12
#' obs(model)
#' @importFrom stats time window
#' @export
time.pomp <- function(x, t0 = FALSE, ...) {
  warn_extras(...)
  if (check_flag(t0)) c(x@t0, x@times) else x@times
}

#' @export
time.pompList <- function(x, ...) lapply(list_items(x), time, ...)

#' @rdname time.pomp
#' @export
`time<-` <- function(object, t0 = FALSE, ..., value) {
  warn_extras(...)
  object <- new_result("pomp", check_pomp(object))
  value <- check_times(value)
  if (check_flag(t0)) {
    return(revise_times(object, value[-1], value[1]))
  }
  revise_times(object, value, NULL)
}

#' @rdname time.pomp
#' @export
timezero <- function(object, ...) {
  warn_extras(...)
  check_pomp(object)@t0
}

#' @rdname time.pomp
#' @export
`timezero<-` <- function(object, ..., value) {
  warn_extras(...)
  object <- check_pomp(object)
  attr(object, "t0") <- check_start(value, object@times)
  object
}

#' @rdname time.pomp
#' @export
window.pomp <- function(x, start = -Inf, end = Inf, ...) {
  warn_extras(...)
  kept <- x@times >= check_number(start) & x@times <= check_number(end)
  if (!any(kept)) {
    stop_epiox("No observation lies between {start} and {end}.")
  }
  new_result(
    "pomp", x,
    times = x@times[kept], data = x@data[, kept, drop = FALSE],
    states = if (length(x@states) > 0) x@states[, kept, drop = FALSE] else x@states
  )
}

#' Take the model out of a result, or make one from a declaration
#'
#' @param object A model, a result, or a [compartment_model()].
#' @param ... For a declared model, further parts as in [pomp()], such as `partrans`.
#' @return An object of class `pomp`, with the result's parameters.
#' @examples
#' as_pomp(pfilter(gompertz(), Np = 100))
#' @export
as_pomp <- function(object, ...) UseMethod("as_pomp")

#' @export
as_pomp.default <- function(object, ...) {
  refuse_extras(...)
  new_result("pomp", check_pomp(object))
}
