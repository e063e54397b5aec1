#' Run one component of a model
#'
#' These call a model's components directly, which helps to check them and to build new
#' algorithms. States come as an array of variables by replicates by times. A matrix stands for one
#' replicate, and a named vector for one replicate at one time. Replicates and sets of parameters
#' are recycled to the larger number. A component that the model lacks gives `NA`, with a warning.
#'
#' @param object A model.
#' @param params Named numeric vector, or matrix with a named row for each parameter and a column
#'   for each set.
#' @param t0 Number: the time of the initial state.
#' @param nsim Whole number: how many initial states for each set of parameters.
#' @param x0 Named numeric vector, or matrix of states by replicates: the states at `t0`.
#' @param x Array of states.
#' @param y Matrix of observed variables by times, or a named vector for one time.
#' @param times Numeric: the times of `x`, or for `rprocess()` those at which to report.
#' @param log Logical: give log densities?
#' @param ... Parts of the model to replace, as in [pomp()].
#' @return
#' | Function | Dimensions |
#' |---|---|
#' | `rinit()`, `rprior()` | variables by replicates |
#' | `rprocess()`, `rmeasure()`, `emeasure()`, `skeleton()` | variables by replicates by times |
#' | `vmeasure()` | variables by variables by replicates by times |
#' | `dmeasure()` | replicates by times |
#' | `dprocess()` | replicates by the intervals between times |
#' | `dinit()`, `dprior()` | replicates |
#' @examples
#' model <- gompertz()
#' x <- rprocess(model, x0 = rinit(model, nsim = 3), times = 1:2)
#' rmeasure(model, x = x, times = 1:2)
#' dmeasure(model, y = obs(model)[, 1:2, drop = FALSE], x = x, times = 1:2, log = TRUE)
#' @name workhorses
NULL

#' @rdname workhorses
#' @export
rinit <- function(object, params = coef(object), t0 = timezero(object), nsim = 1, ...) {
  object <- working_model(object, NULL, "rinit", ...)
  params <- as_param_matrix(params)
  attr(object, "t0") <- check_start(t0, Inf)
  n <- check_count(as.double(check_count(nsim)) * ncol(params), arg = "nsim")
  model <- engine_model(object, "rinit", params)
  check_covariate_span(object, "rinit", t0, t0)
  labels <- list(name = model$statenames, .id = run_names(params, nsim))
  values <- apply_component(model, "rinit", n, params = params, random = TRUE)
  matrix(values, ncol = n, dimnames = labels)
}

#' @rdname workhorses
#' @export
rprocess <- function(object, x0 = rinit(object, params, t0), t0 = timezero(object),
                     times = time(object), params = coef(object), ...) {
  object <- working_model(object, "rprocess", "rprocess", ...)
  params <- as_param_matrix(params)
  attr(object, "times") <- check_times(times)
  attr(object, "t0") <- check_start(t0, times)
  x0 <- as_state_array(x0, 1, "x0")
  n <- replicate_count(x0, params)
  ids <- if (ncol(x0) == n) colnames(x0)
  if (length(object@rprocess) == 0) {
    return(variable_array(NA_real_, rownames(x0), n, object@times, ids))
  }
  model <- engine_model(object, "step", params, rownames(x0))
  check_covariate_span(object, "rprocess")
  args <- list(params = params, n = n, x0 = c(x0), measure = FALSE, map = FALSE)
  run <- run_pomp(rs_pomp_simulate, model, args, "Simulating")
  relay_notes(run$notes, model_identity(object), "rprocess")
  variable_array(run$states, rownames(x0), n, object@times, ids)
}

#' @rdname workhorses
#' @export
rmeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  object <- working_model(object, "rmeasure", "rmeasure", ...)
  along_states(object, "rmeasure", x, times, params)
}

#' @rdname workhorses
#' @export
dmeasure <- function(object, y = obs(object), x = states(object), times = time(object),
                     params = coef(object), log = FALSE, ...) {
  object <- working_model(object, "dmeasure", "dmeasure", ...)
  if (is.null(dim(y)) && is.null(names(y)) && nrow(object@data) == 1) {
    y <- matrix(y, 1, dimnames = list(rownames(object@data), NULL))
  }
  y <- as_state_array(y, length(times), "y")
  if (ncol(y) != 1) {
    stop_epiox("{.arg y} must hold one observation for each time, not {ncol(y)}.")
  }
  values <- along_states(object, "dmeasure", x, times, params, y, check_flag(log))
  matrix(values, ncol(values), dimnames = dimnames(values)[-1])
}

#' @rdname workhorses
#' @export
emeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  object <- working_model(object, "emeasure", "emeasure", ...)
  along_states(object, "emeasure", x, times, params)
}

#' @rdname workhorses
#' @export
vmeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  object <- working_model(object, "vmeasure", "vmeasure", ...)
  along_states(object, "vmeasure", x, times, params)
}

#' @rdname workhorses
#' @export
skeleton <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  object <- working_model(object, "skeleton", "skeleton", ...)
  along_states(object, "skeleton", x, times, params)
}

#' @rdname workhorses
#' @export
dprocess <- function(object, x = states(object), times = time(object), params = coef(object),
                     log = FALSE, ...) {
  object <- working_model(object, "dprocess", "dprocess", ...)
  params <- as_param_matrix(params)
  times <- check_times(times)
  x <- as_state_array(x, length(times))
  n <- replicate_count(x, params)
  if (length(object@dprocess) == 0) {
    return(matrix(NA_real_, n, length(times) - 1, dimnames = list(.id = NULL, time = NULL)))
  }
  model <- engine_model(object, "dprocess", params, rownames(x), obsnames = rownames(x))
  check_covariate_span(object, "dprocess", times[1], max(times))
  x <- x[, rep_len(seq_len(ncol(x)), n), , drop = FALSE]
  last <- length(times)
  values <- apply_component(
    model, "dprocess", n * (last - 1), x[, , -last], params, x[, , -1], rep(times[-last], each = n),
    rep(times[-1], each = n)
  )
  matrix(if (check_flag(log)) values else exp(values), n, dimnames = list(.id = NULL, time = NULL))
}

#' @rdname workhorses
#' @export
dinit <- function(object, params = coef(object), t0 = timezero(object), x, log = FALSE, ...) {
  object <- working_model(object, "dinit", "dinit", ...)
  values <- c(along_states(object, "dinit", x, check_start(t0, Inf), params))
  if (check_flag(log)) values else exp(values)
}

#' @rdname workhorses
#' @export
rprior <- function(object, params = coef(object), ...) {
  object <- working_model(object, NULL, "rprior", ...)
  params <- as_param_matrix(params)
  dimnames(params) <- list(name = rownames(params), .id = colnames(params))
  if (length(object@rprior) == 0) {
    warn_epiox("The model has no {.arg rprior}, so the parameters stay as they are.", "component")
    return(params)
  }
  model <- engine_model(object, "rprior", params, character(), character())
  values <- apply_component(model, "rprior", ncol(params), params = params, random = TRUE)
  matrix(values, nrow(params), dimnames = dimnames(params))
}

#' @rdname workhorses
#' @export
dprior <- function(object, params = coef(object), log = FALSE, ...) {
  object <- working_model(object, NULL, "dprior", ...)
  params <- as_param_matrix(params)
  log <- check_flag(log)
  if (length(object@dprior) == 0) {
    return(rep(if (log) 0 else 1, ncol(params)))
  }
  model <- engine_model(object, "dprior", params, character(), character())
  c(apply_component(model, "dprior", ncol(params), params = params, extra = log))
}

#' Revise a model with a call's `...`, and warn if it lacks a component
#' @param .object Any value.
#' @param .slot String or `NULL`: the component.
#' @param .task String: the function that was called.
#' @param ... The user's further arguments.
#' @noRd
working_model <- function(.object, .slot, .task, ...) {
  object <- revise_model(check_pomp(.object), model_changes(...))
  if (!is.null(.slot) && length(attr(object, .slot, exact = TRUE)) == 0) {
    warn_epiox("The model has no {.arg {(.slot)}}, so {.fn {(.task)}} gives NA.", "component")
  }
  object
}

#' Run a component at every replicate and time of an array of states
#' @param kind String: the engine's name for the component.
#' @param y Array of observed variables by 1 by times, for `dmeasure`.
#' @param extra Number: the engine's extra input.
#' @inheritParams workhorses
#' @return An array of outputs by replicates by times.
#' @noRd
along_states <- function(object, kind, x, times, params, y = NULL, extra = 0) {
  if (!is.numeric(times) || length(times) == 0 || anyNA(times)) {
    refuse_argument(times, "one or more numbers")
  }
  params <- as_param_matrix(params)
  x <- as_state_array(x, length(times))
  n <- replicate_count(x, params)
  measures <- kind %in% c("rmeasure", "emeasure", "vmeasure")
  obsnames <- if (measures) {
    observed_names(object, kind, params, stats::setNames(x[, 1, 1], rownames(x)), times[1])
  } else {
    rownames(y)
  }
  values <- NA_real_
  if (length(attr(object, kind, exact = TRUE)) > 0) {
    model <- engine_model(object, kind, params, rownames(x), obsnames)
    check_covariate_span(object, kind, min(times), max(times))
    values <- apply_component(
      model, kind, n * length(times),
      states = x[, rep_len(seq_len(ncol(x)), n), ], params = params, obs = y[, rep(1, n), ],
      t = rep(times, each = n), extra = extra, random = kind == "rmeasure"
    )
  }
  ids <- if (ncol(x) == n) colnames(x)
  if (kind == "vmeasure") {
    labels <- list(var1 = obsnames, var2 = obsnames, .id = ids, time = NULL)
    return(array(values, c(lengths(labels[1:2], FALSE), n, length(times)), labels))
  }
  outputs <- if (measures) obsnames else if (kind == "skeleton") rownames(x) else kind
  variable_array(values, outputs, n, times, ids)
}

#' Variables as an array of variables by replicates by times
#' @param x Named vector, matrix or array.
#' @param ntimes Whole number: how many times it should have.
#' @param arg String: the argument's name.
#' @noRd
as_state_array <- function(x, ntimes, arg = "x") {
  if (is.list(x) && !is.data.frame(x)) {
    x <- unlist(x)
  }
  x <- without_idle_dimensions(x)
  if (length(dim(x)) < 2) {
    x <- matrix(x %||% numeric(), ncol = 1, dimnames = list(names(x), NULL))
  }
  if (!(is.numeric(x) || is.logical(x)) || length(x) == 0 || is.null(rownames(x)) ||
    length(dim(x)) > 3) {
    stop_epiox("{.arg {arg}} must be a numeric array with a named row for each variable.")
  }
  if (is.matrix(x)) {
    x <- if (ntimes == 1) {
      array(x, c(dim(x), 1), list(rownames(x), colnames(x), NULL))
    } else {
      array(x, c(nrow(x), 1, ncol(x)), list(rownames(x), NULL, NULL))
    }
  }
  if (dim(x)[3] != ntimes) {
    stop_epiox("{.arg {arg}} has {dim(x)[3]} time{?s}, and should have {ntimes}.")
  }
  storage.mode(x) <- "double"
  x
}

#' An array without its dimensions past the third, if they all have length 1
#' @param x Any value.
#' @noRd
without_idle_dimensions <- function(x) {
  idle <- length(dim(x)) > 3 && all(dim(x)[-(1:3)] == 1)
  if (idle) array(x, dim(x)[1:3], dimnames(x)[1:3]) else x
}

#' The number of replicates when states and parameters are recycled together
#' @param x Array of states.
#' @param params Matrix.
#' @noRd
replicate_count <- function(x, params) {
  n <- max(ncol(x), ncol(params))
  if (n %% ncol(x) != 0 || n %% ncol(params) != 0) {
    stop_epiox(
      "{ncol(x)} replicates of the states do not pair up with {ncol(params)} sets of parameters."
    )
  }
  n
}
