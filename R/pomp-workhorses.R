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
  settings <- if (...length() == 0) list(object, if (!missing(t0)) list(t0), nsim)
  run_job("rinit", settings, if (!missing(params)) list(params = params), {
    object <- working_model(object, NULL, "rinit", ...)
    params <- as_param_matrix(params)
    attr(object, "t0") <- check_start(t0, Inf)
    n <- check_count(as.double(check_count(nsim)) * ncol(params), arg = "nsim")
    states <- state_names(object, params)
    kept <- kept_model(object, "rinit", params, states, rownames(object@data))
    check_covariate_span(object, "rinit", t0, t0)
    shape <- array_shape(list(name = states, .id = run_names(params, nsim)), n)
    namer <- job_namer(object, "rinit", kept$model, t0)
    new_job(kept, "rinit", shape, n, params = params, random = TRUE, namer = namer)
  })
}

#' @rdname workhorses
#' @export
rprocess <- function(object, x0 = rinit(object, params, t0), t0 = timezero(object),
                     times = time(object), params = coef(object), ...) {
  given <- c(if (!missing(x0)) list(x0 = x0), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0 && !missing(x0)) {
    list(object, if (!missing(t0)) list(t0), if (!missing(times)) list(times))
  }
  run_job("rprocess", settings, given, {
    object <- working_model(object, "rprocess", "rprocess", ...)
    params <- as_param_matrix(params)
    attr(object, "times") <- check_times(times)
    attr(object, "t0") <- check_start(t0, times)
    x0 <- as_state_array(x0, 1, "x0")
    n <- replicate_count(x0, params)
    labels <- list(name = rownames(x0), .id = if (ncol(x0) == n) colnames(x0), time = NULL)
    if (length(object@rprocess) == 0) {
      return(variable_array(NA_real_, labels$name, n, object@times, labels$.id))
    }
    kept <- kept_model(object, "step", params, rownames(x0), rownames(object@data))
    check_covariate_span(object, "rprocess")
    c(kept, list(
      args = list(params = c(params), n = n, x0 = c(x0), measure = FALSE, map = FALSE), exp = FALSE,
      attributes = array_shape(labels, n, length(object@times)),
      identity = function() model_identity(object)
    ))
  })
}

#' @rdname workhorses
#' @export
rmeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times))
  run_job("rmeasure", settings, given, {
    object <- working_model(object, "rmeasure", "rmeasure", ...)
    along_states(object, "rmeasure", x, times, params)
  })
}

#' @rdname workhorses
#' @export
dmeasure <- function(object, y = obs(object), x = states(object), times = time(object),
                     params = coef(object), log = FALSE, ...) {
  given <- c(
    if (!missing(y)) list(obs = y), if (!missing(x)) list(states = x),
    if (!missing(params)) list(params = params)
  )
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times), log)
  run_job("dmeasure", settings, given, {
    object <- working_model(object, "dmeasure", "dmeasure", ...)
    if (is.null(dim(y)) && is.null(names(y)) && nrow(object@data) == 1) {
      y <- matrix(y, 1, dimnames = list(rownames(object@data), NULL))
    }
    y <- as_state_array(y, length(times), "y")
    if (ncol(y) != 1) {
      stop_epiox("{.arg y} must hold one observation for each time, not {ncol(y)}.")
    }
    job <- along_states(object, "dmeasure", x, times, params, y, check_flag(log))
    job$attributes <- lapply(job$attributes, `[`, -1)
    job
  })
}

#' @rdname workhorses
#' @export
emeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times))
  run_job("emeasure", settings, given, {
    object <- working_model(object, "emeasure", "emeasure", ...)
    along_states(object, "emeasure", x, times, params)
  })
}

#' @rdname workhorses
#' @export
vmeasure <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times))
  run_job("vmeasure", settings, given, {
    object <- working_model(object, "vmeasure", "vmeasure", ...)
    along_states(object, "vmeasure", x, times, params)
  })
}

#' @rdname workhorses
#' @export
skeleton <- function(object, x = states(object), times = time(object), params = coef(object), ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times))
  run_job("skeleton", settings, given, {
    object <- working_model(object, "skeleton", "skeleton", ...)
    along_states(object, "skeleton", x, times, params)
  })
}

#' @rdname workhorses
#' @export
dprocess <- function(object, x = states(object), times = time(object), params = coef(object),
                     log = FALSE, ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  settings <- if (...length() == 0) list(object, if (!missing(times)) list(times), log)
  run_job("dprocess", settings, given, {
    object <- working_model(object, "dprocess", "dprocess", ...)
    params <- as_param_matrix(params)
    times <- check_times(times)
    x <- as_state_array(x, length(times))
    n <- replicate_count(x, params)
    last <- length(times)
    shape <- list(dim = c(n, last - 1), dimnames = list(.id = NULL, time = NULL))
    if (length(object@dprocess) == 0) {
      return(array(NA_real_, shape$dim, shape$dimnames))
    }
    kept <- kept_model(object, "dprocess", params, rownames(x), rownames(x))
    check_covariate_span(object, "dprocess", times[1], max(times))
    x <- x[, rep_len(seq_len(ncol(x)), n), , drop = FALSE]
    later <- seq_along(x)[-seq_len(nrow(x) * n)]
    new_job(
      kept, "dprocess", shape, n * (last - 1), x, params, x[later], rep(times[-last], each = n),
      rep(times[-1], each = n),
      exp = !check_flag(log), arrange = picking_obs("states", later)
    )
  })
}

#' @rdname workhorses
#' @export
dinit <- function(object, params = coef(object), t0 = timezero(object), x, log = FALSE, ...) {
  given <- c(if (!missing(x)) list(states = x), if (!missing(params)) list(params = params))
  run_job("dinit", if (...length() == 0) list(object, if (!missing(t0)) list(t0), log), given, {
    object <- working_model(object, "dinit", "dinit", ...)
    job <- along_states(object, "dinit", x, check_start(t0, Inf), params)
    replace(job, c("attributes", "exp"), list(NULL, !check_flag(log)))
  })
}

#' @rdname workhorses
#' @export
rprior <- function(object, params = coef(object), ...) {
  given <- if (!missing(params)) list(params = params)
  run_job("rprior", if (...length() == 0) list(object), given, {
    object <- working_model(object, NULL, "rprior", ...)
    params <- as_param_matrix(params)
    dimnames(params) <- list(name = rownames(params), .id = colnames(params))
    if (length(object@rprior) == 0) {
      warn_epiox("The model has no {.arg rprior}, so the parameters stay as they are.", "component")
      return(params)
    }
    kept <- kept_model(object, "rprior", params, character(), character())
    shape <- attributes(params)[c("dim", "dimnames")]
    new_job(kept, "rprior", shape, ncol(params), params = params, random = TRUE)
  })
}

#' @rdname workhorses
#' @export
dprior <- function(object, params = coef(object), log = FALSE, ...) {
  given <- if (!missing(params)) list(params = params)
  run_job("dprior", if (...length() == 0) list(object, log), given, {
    object <- working_model(object, NULL, "dprior", ...)
    params <- as_param_matrix(params)
    kept <- kept_model(object, "dprior", params, character(), character())
    new_job(kept, "dprior", NULL, ncol(params), params = params, extra = check_flag(log))
  })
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

#' The job that runs a component at every replicate and time of an array of states
#' @param kind String: the engine's name for the component.
#' @param y Array of observed variables by 1 by times, for `dmeasure`.
#' @param extra Number: the engine's extra input.
#' @inheritParams workhorses
#' @return A `new_job()` that gives an array of outputs by replicates by times. If the
#'   model lacks the component, it holds its `values` already.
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
  outputs <- switch(kind,
    vmeasure = list(var1 = obsnames, var2 = obsnames),
    list(name = if (measures) obsnames else if (kind == "skeleton") rownames(x) else kind)
  )
  labels <- c(outputs, list(.id = if (ncol(x) == n) colnames(x), time = NULL))
  shape <- array_shape(labels, n, length(times))
  if (length(attr(object, kind, exact = TRUE)) == 0) {
    return(list(values = rep(NA_real_, prod(shape$dim)), attributes = shape, exp = FALSE))
  }
  kept <- kept_model(object, kind, params, rownames(x), obsnames)
  check_covariate_span(object, kind, min(times), max(times))
  each_obs <- if (!is.null(y)) c(array(seq_along(y), dim(y))[, rep(1, n), ])
  new_job(
    kept, kind, shape, n * length(times),
    states = x[, rep_len(seq_len(ncol(x)), n), ], params = params, obs = y[each_obs],
    t = rep(times, each = n), extra = extra, random = kind == "rmeasure",
    arrange = if (!is.null(y)) picking_obs("obs", each_obs),
    namer = if (measures) job_namer(object, kind, kept$model, times[1])
  )
}

#' The attributes of an array
#' @param labels List: its `dimnames`.
#' @param ... Whole numbers: the lengths of its last dimensions.
#' @noRd
array_shape <- function(labels, ...) {
  leading <- lengths(labels, FALSE)[seq_len(length(labels) - ...length())]
  list(dim = c(leading, ...), dimnames = labels)
}

#' A job's `arrange` that takes its `obs` from an array, if that is given
#' @param source String: the array's name.
#' @param places Integer: the elements to take.
#' @noRd
picking_obs <- function(source, places) {
  list(source, places) # forced, so that the caller's frame is not kept
  function(args, given) {
    if (!is.null(given[[source]])) args$obs <- given[[source]][places]
    args
  }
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
