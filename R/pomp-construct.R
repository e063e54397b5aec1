#' Build a partially observed Markov process model
#'
#' `pomp()` joins data to the components of a model. Given a model, it returns a copy with the
#' named parts replaced; `NULL` removes a part. The algorithms pass their `...` here, so any part
#' can also be replaced in a call to [simulate()], [pfilter()], [mif2()] or [pmcmc()].
#'
#' Each component is a [Csnippet()] or an R function. Snippets are checked at once, and are many
#' times faster. An R function takes the states, parameters, covariates, observed variables and
#' `userdata` that it needs as named arguments, followed by `...`.
#'
#' A snippet sees the `statenames`, `paramnames` and `obsnames` of the call that adds it. It also
#' sees the states and parameters that the model has already, and its observed variables if that
#' call names none.
#'
#' @param data A data frame with a column of times and a column for each observed variable; or a
#'   model or result to revise; or `NULL` for a model with no data.
#' @param times The name or number of the column of times, or a numeric vector of them. They must
#'   not decrease.
#' @param t0 Number: the time of the initial state, no later than the first observation.
#' @param ... Further named objects, which are added to `userdata`. One that no component reads
#'   gives a warning.
#' @param rinit Component that draws the initial state. Without one, each parameter whose name
#'   ends in `_0` or `.0` gives the state of that name.
#' @param rprocess How the state moves: see [euler()].
#' @param rmeasure,dmeasure Components that draw an observation, and give its density. An R
#'   function for `dmeasure` takes the argument `log`.
#' @param emeasure,vmeasure Components that give an observation's mean and covariance matrix.
#' @param dinit,dprocess Components that give the log density of the initial state, and of a move.
#' @param rprior,dprior Components that draw parameters from the prior, and give its density. The
#'   default prior is flat.
#' @param skeleton The deterministic version of the model: see [vectorfield()].
#' @param partrans The scale on which parameters are estimated: see [parameter_trans()].
#' @param covar A [covariate_table()].
#' @param params Named numeric vector, list of numbers, or data frame with one row.
#' @param accumvars Character: states that are set to zero after each observation, so that they
#'   count the events of one interval.
#' @param obsnames,statenames,paramnames,covarnames Character: the names that snippets use.
#'   `obsnames` and `covarnames` default to the columns of `data` and `covar`.
#' @param nstatevars Whole number: how many states there are, if an `rinit` snippet fills more of
#'   them through a pointer than `statenames` names.
#' @param globals String or snippet: C constants, macros and functions for this call's snippets.
#' @param userdata Named list of objects for the components. Snippets read them with
#'   `get_userdata_double()` and `get_userdata_int()`.
#' @param shlib.args Character: arguments for `R CMD SHLIB`, for snippets that need the compiler.
#' @param cdir,cfile,compile Where and whether pomp writes its C files. The engine needs no files,
#'   so these change nothing.
#' @param on_load String or snippet: assignments that give variables of `globals` their values, such
#'   as `N = *get_userdata_double("N");`. Nothing else may change those variables.
#' @param PACKAGE Not supported: an error if given.
#' @param verbose Logical: describe the result in a message?
#' @return An object of class [`pomp`][pomp-class].
#' @examples
#' decay <- pomp(
#'   data.frame(day = 1:5, cases = c(41, 30, 26, 19, 17)),
#'   times = "day", t0 = 0,
#'   rinit = Csnippet("I = 100;"),
#'   rprocess = euler(Csnippet("I -= rbinom(I, 1 - exp(-gamma * dt));"), delta.t = 0.25),
#'   rmeasure = Csnippet("cases = rpois(rho * I);"),
#'   dmeasure = Csnippet("lik = dpois(cases, rho * I, give_log);"),
#'   statenames = "I", paramnames = c("gamma", "rho"),
#'   params = c(gamma = 0.2, rho = 0.5)
#' )
#' logLik(pfilter(decay, Np = 1000))
#' @export
pomp <- function(data, times, t0, ..., rinit, dinit, rprocess, dprocess, rmeasure, dmeasure,
                 emeasure, vmeasure, skeleton, rprior, dprior, partrans, covar, params, accumvars,
                 obsnames, statenames, paramnames, covarnames, nstatevars, PACKAGE, globals,
                 on_load, userdata, cdir, cfile, shlib.args, compile,
                 verbose = getOption("verbose", FALSE)) {
  if (missing(data)) {
    stop_epiox("{.fn pomp} needs {.arg data}: a data frame, a model, or {.code NULL}.")
  }
  frame <- environment()
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), model_arguments)
  values <- lapply(rlang::set_names(given), get, envir = frame)
  others <- if (...length() > 0) rlang::dots_list(..., .ignore_empty = "all")
  object <- revise_model(data, sort_changes(c(values, others)))
  report_result(new_result("pomp", object), verbose)
}

#' The model that an algorithm is to work on
#'
#' @param data Data frame, `NULL` or `pomp`.
#' @param changes List from `model_changes()`.
#' @return A `pomp`, or an object of `data`'s class.
#' @noRd
revise_model <- function(data, changes) {
  if (!isS4(data) && (is.null(data) || is.data.frame(data))) {
    object <- new_model(data, changes[["times"]], changes[["t0"]])
    changes[c("times", "t0")] <- NULL
  } else if (isS4(data) || inherits(data, "epiox_fit")) {
    object <- check_pomp(data, arg = "data")
  } else {
    if (inherits(data, "data_not_in_epiox")) refuse_absent_data(data)
    refuse_argument(data, "a data frame, a model made by `pomp()`, or NULL")
  }
  if (length(changes) == 0) {
    return(object)
  }
  if ("params" %in% names(changes)) {
    attr(object, "params") <- as_params(changes[["params"]])
    if (length(changes) == 1) {
      return(object)
    }
  }
  object <- revise_times(object, changes[["times"]], changes[["t0"]])
  object <- revise_inputs(object, changes)
  object <- revise_components(object, changes)
  if (is.data.frame(data)) {
    check_text_columns(data, object)
  }
  if (!is.null(changes[["extras"]])) {
    check_extras(names(changes[["extras"]]), object)
  }
  object
}

#' A model with data and times, and nothing else
#' @param data Data frame or `NULL`.
#' @param times,t0 As in `pomp()`, or `NULL` if they were not given.
#' @noRd
new_model <- function(data, times, t0) {
  object <- blank_object("pomp")
  if (is.null(times)) {
    wanted <- if (is.null(data)) "the observation times" else "the name of the data's time column"
    stop_epiox(paste0("{.arg times} is needed: ", wanted, "."))
  }
  if (is.null(t0)) {
    stop_epiox("{.arg t0} is needed: the time of the initial state.")
  }
  columns <- list()
  if (!is.null(data)) {
    columns <- as.list(data)
    if (!all(nzchar(names(data)) & !is.na(names(data)))) {
      stop_epiox("Every column of {.arg data} needs a name.")
    }
    if (anyDuplicated(names(data))) {
      stop_epiox("{.arg data} has two columns named {.var {names(data)[duplicated(names(data))]}}.")
    }
    if (length(times) == 1 || !is.numeric(times)) {
      position <- locate_time_column(times, names(data))
      object@timename <- names(data)[position]
      times <- columns[[position]]
      columns <- columns[-position]
    }
  }
  object@times <- check_times(times)
  object@t0 <- check_start(t0, object@times)
  object@data <- rows_from_columns(columns, length(times))
  object
}

#' The position of the time column
#' @param times String or number.
#' @param columns Character: the names of the columns.
#' @noRd
locate_time_column <- function(times, columns) {
  if (is.character(times) && length(times) == 1) {
    return(locate_names(times, columns, "column"))
  }
  if (!is.numeric(times) || length(times) != 1 || !times %in% seq_along(columns)) {
    refuse_argument(times, "the name or number of one column")
  }
  times
}

#' A double matrix with one row for each column. Text that is not a number becomes `NA`.
#' @param columns Named list of vectors.
#' @param n Whole number: their length.
#' @noRd
rows_from_columns <- function(columns, n) {
  for (name in names(columns)) {
    if (length(unlist(columns[[name]])) != n) {
      stop_epiox("{.var {name}} must have one value for each of the {n} time{?s}.")
    }
  }
  values <- suppressWarnings(lapply(columns, function(x) as.double(unlist(x))))
  matrix(
    as.double(unlist(values, use.names = FALSE)), length(columns), n,
    byrow = TRUE, dimnames = list(name = names(columns), NULL)
  )
}

#' Warn if a component reads a column of text that is not all numbers
#' @param data Data frame.
#' @param object The `pomp` made from it.
#' @noRd
check_text_columns <- function(data, object) {
  for (name in intersect(names(Filter(is.character, as.list(data))), rownames(object@data))) {
    lost <- data[[name]][is.na(object@data[name, ]) & !is.na(data[[name]])]
    if (length(lost) > 0 && any(c(name, c_names(name)) %in% words_in_model(object))) {
      warn_epiox(
        "Column {.var {name}} holds text such as {.val {lost[1]}}, which became {.code NA}.",
        kind = "text"
      )
    }
  }
}

#' Check that times are finite numbers that never decrease
#' @param times Any value.
#' @param what String: how to name them in an error.
#' @noRd
check_times <- function(times, what = "The times") {
  if (!is.numeric(times) || length(times) == 0) {
    stop_epiox(c(
      "{what} must be one or more numbers, not {describe_value(times)}.",
      i = if (inherits(times, c("Date", "POSIXt"))) {
        "Count from a first day, as in {.code as.numeric(date - date[1])}."
      }
    ))
  }
  times <- as.double(times)
  if (!all(is.finite(times))) {
    i <- which(!is.finite(times))[1] # nolint: object_usage_linter.
    stop_epiox("{what} must be finite, but number {i} is {times[i]}.")
  }
  if (is.unsorted(times)) {
    i <- which(diff(times) < 0)[1] + 1 # nolint: object_usage_linter.
    stop_epiox(c(
      "{what} must not decrease, but number {i} is {times[i]}, after {times[i - 1]}.",
      i = "Sort the rows by time."
    ))
  }
  times
}

#' Check that `t0` is a finite number, no later than the first time
#' @param t0 Any value.
#' @param times Double vector.
#' @noRd
check_start <- function(t0, times) {
  if (!is.numeric(t0) || length(t0) != 1 || !is.finite(t0)) {
    refuse_argument(t0, "one finite number")
  }
  if (t0 > times[1]) {
    stop_epiox("{.arg t0} ({t0}) must not be later than the first time ({times[1]}).")
  }
  as.double(t0)
}

#' Give a model new times, keeping the data and states of the times that stay
#' @param object A `pomp`.
#' @param times,t0 Numeric, or `NULL` to keep them.
#' @noRd
revise_times <- function(object, times, t0) {
  if (!is.null(times) && !identical(times, object@timename)) {
    times <- check_times(times)
    # Equal times are told apart by their order.
    kept <- if (identical(times, object@times)) seq_along(times) else match(times, object@times)
    object@data <- object@data[, kept, drop = FALSE]
    if (length(object@states) > 0) {
      object@states <- object@states[, kept, drop = FALSE]
    }
    object@times <- times
  }
  attr(object, "t0") <- check_start(t0 %||% object@t0, object@times)
  object
}

#' Replace what components read: covariates, accumulators and user data
#' @param object A `pomp`.
#' @param changes List from `model_changes()`.
#' @noRd
revise_inputs <- function(object, changes) {
  if (length(changes[["PACKAGE"]]) > 0) {
    stop_epiox(c(
      "{.arg PACKAGE} is not supported, because models are not compiled libraries.",
      i = "Write the components as snippets, with shared C code in {.arg globals}."
    ))
  }
  if ("covar" %in% names(changes)) {
    covar <- changes[["covar"]] %||% blank_object("covartable")
    if (!inherits(covar, "covartable")) {
      refuse_argument(covar, "a `covariate_table()`")
    }
    object@covar <- covar
  }
  if ("accumvars" %in% names(changes)) {
    object@accumvars <- check_names(changes[["accumvars"]], "accumvars")
  }
  userdata <- changes[["userdata"]]
  if (length(userdata) > 0 && !(is.list(userdata) && rlang::is_dictionaryish(userdata))) {
    refuse_argument(userdata, "a list with a different name for each element")
  }
  added <- c(as.list(userdata), changes[["extras"]])
  if (length(added) > 0) {
    object@userdata[names(added)] <- added
  }
  object
}

#' Check that an argument holds names, and drop repeats
#' @param x Any value.
#' @param arg String: the argument's name.
#' @noRd
check_names <- function(x, arg) {
  if (is.list(x) || is.factor(x)) {
    x <- as.vector(unlist(x))
  }
  if (length(x) > 0 && (!is.character(x) || anyNA(x) || !all(nzchar(x)))) {
    refuse_argument(x, "a character vector of names", arg)
  }
  unique(as.character(x))
}
