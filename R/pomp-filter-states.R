#' Get what a filter learnt about the states
#'
#' Each of these needs its argument of [pfilter()] to have been switched on.
#'
#' | Function | What it gives | Needs |
#' |---|---|---|
#' | `pred_mean()`, `pred_var()` | moments given the earlier data | `pred.mean`, `pred.var` |
#' | `filter_mean()` | the mean given the data up to each time | `filter.mean` |
#' | `filter_quantiles()` | quantiles given the data up to each time | `save.states` |
#' | `filter_traj()` | a path drawn given all the data | `filter.traj`, or [pmcmc()] |
#' | `saved_states()` | all the particles | `save.states` |
#' | `forecast()` | `emeasure` at the predicted mean of the states | `pred.mean` |
#'
#' Quantiles over the paths of many filters, or of a chain, describe the states given all the data.
#'
#' @param object A result of [pfilter()]. `filter_traj()` also takes one of [pmcmc()]. A list of
#'   results made by `c()` gives a list, or one data frame.
#' @param vars Character: which variables. By default all.
#' @param probs Numeric: probabilities.
#' @param ... Not used.
#' @param format `"array"` (for `saved_states()`, `"list"`) or `"data.frame"`.
#' @return A matrix of variables by times, or a long data frame. `filter_traj()` gives variables by
#'   paths by times (by results, for a list), from `t0` if that is before the first observation.
#'   `saved_states()` gives a matrix of particles for each time; with
#'   `save.states = "prediction"`, it gives those as `states`, and their log `weights`.
#'   `filter_quantiles()` gives a data frame of `name`, `time`, `prob` and `value`.
#' @examples
#' filtered <- pfilter(gompertz(), Np = 500, filter.mean = TRUE, save.states = "filter")
#' filter_mean(filtered)[, 1:5]
#' head(filter_quantiles(filtered, probs = c(0.1, 0.9)))
#' @export
filter_mean <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  filter_moment(object, "filter.mean", if (!missing(vars)) vars, format)
}

#' @rdname filter_mean
#' @export
pred_mean <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  filter_moment(object, "pred.mean", if (!missing(vars)) vars, format)
}

#' @rdname filter_mean
#' @export
pred_var <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  filter_moment(object, "pred.var", if (!missing(vars)) vars, format)
}

#' The work of `filter_mean()`, `pred_mean()` and `pred_var()`
#' @param slot String.
#' @inheritParams filter_mean
#' @noRd
filter_moment <- function(object, slot, vars, format) {
  format <- check_choice(format, c("array", "data.frame"), partial = TRUE)
  if (inherits(object, "pompList")) {
    return(over_list(object, format, filter_moment, slot, vars, format))
  }
  values <- kept_by_filter(object, slot, needed = !is.null(vars) || format != "array")
  values <- select_rows(values, vars, "state")
  if (format == "array") values else long_frame(values, time = object@times)
}

#' A slot that a filter fills only when asked
#' @param object Any value.
#' @param slot String.
#' @param needed Logical: is it an error if it is empty?
#' @noRd
kept_by_filter <- function(object, slot, needed = TRUE) {
  values <- filter_slot(object, slot)
  if (needed && length(values) == 0) {
    argument <- if (slot == "saved.states") "save.states" else slot # nolint: object_usage_linter.
    stop_epiox(c(
      "The filter did not keep that.",
      i = "Call {.fn pfilter} with {.code {argument} = TRUE}."
    ))
  }
  values
}

#' An array as a data frame of `name`, its other dimensions and `value`
#' @param values Array with named rows.
#' @param ... Named vectors: the labels along the other dimensions.
#' @noRd
long_frame <- function(values, ...) {
  frame <- expand.grid(
    name = rownames(values), ...,
    KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE
  )
  frame$value <- c(values)
  frame
}

#' @rdname filter_mean
#' @export
filter_traj <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  format <- check_choice(format, c("array", "data.frame"), partial = TRUE)
  vars <- if (!missing(vars)) vars
  if (inherits(object, "pompList")) {
    return(stack_paths(lapply(list_items(object), filter_traj, vars, format = format)))
  }
  paths <- kept_by_filter(object, "filter.traj", needed = !is.null(vars) || format != "array")
  paths <- select_rows(paths, vars, "state")
  if (format == "array") {
    return(paths)
  }
  times <- utils::tail(time(object, t0 = TRUE), dim(paths)[3])
  long_frame(paths, rep = seq_len(ncol(paths)), time = times)
}

#' Join the paths of several results along a dimension or column named `chain`
#' @param paths List of arrays, or of data frames.
#' @noRd
stack_paths <- function(paths) {
  if (is.data.frame(paths[[1]])) {
    return(stack_frames(paths, "chain")[c("name", "rep", "time", "chain", "value")])
  }
  if (length(unique(lapply(paths, dim))) > 1) {
    stop_epiox("The results' paths differ in size. Use {.code format = \"data.frame\"}.")
  }
  labels <- c(dimnames(paths[[1]]) %||% vector("list", 3), list(chain = names(paths)))
  array(unlist(paths, use.names = FALSE), c(dim(paths[[1]]), length(paths)), labels)
}

#' @rdname filter_mean
#' @export
saved_states <- function(object, ..., format = c("list", "data.frame")) {
  warn_extras(...)
  format <- check_choice(format, c("list", "data.frame"), partial = TRUE)
  if (inherits(object, "pompList")) {
    each <- lapply(list_items(object), saved_states, format = format)
    return(if (format == "list") each else stack_frames(each, ".L1"))
  }
  saved <- kept_by_filter(object, "saved.states", needed = format != "list")
  if (format == "list") {
    # melt() then numbers the weights as it does the particles.
    if (!is.null(saved[["weights"]])) attr(saved$weights, "index") <- ".id"
    return(saved)
  }
  particles <- saved[["states"]] %||% saved
  frames <- lapply(seq_along(particles), function(k) {
    values <- rbind(particles[[k]], .log.weight = saved[["weights"]][[k]])
    long_frame(values, .id = seq_len(ncol(values)), time = object@times[k])[c(3, 2, 1, 4)]
  })
  stats::setNames(list2DF(stack_columns(frames)), c(object@timename, ".id", "name", "value"))
}

#' @rdname filter_mean
#' @export
filter_quantiles <- function(object, vars, probs = c(0.025, 0.5, 0.975)) {
  vars <- if (!missing(vars)) vars
  if (inherits(object, "pompList")) {
    return(over_list(object, "data.frame", filter_quantiles, vars, probs))
  }
  if (!is.numeric(probs) || length(probs) == 0 || !isTRUE(all(probs >= 0 & probs <= 1))) {
    refuse_argument(probs, "numbers from 0 to 1")
  }
  saved <- kept_by_filter(object, "saved.states")
  particles <- lapply(saved[["states"]] %||% saved, select_rows, vars, "state")
  values <- lapply(seq_along(particles), function(k) {
    log_weights <- saved[["weights"]][[k]] %||% numeric(ncol(particles[[k]]))
    weights <- exp(log_weights - max(log_weights))
    t(apply(particles[[k]], 1, particle_quantiles, weights, probs))
  })
  shape <- c(nrow(particles[[1]]), length(probs), length(particles))
  values <- array(unlist(values), shape, list(rownames(particles[[1]]), NULL, NULL))
  long_frame(values, prob = probs, time = object@times)[c("name", "time", "prob", "value")]
}

#' The smallest particles at which the summed weights reach each probability
#' @param x,weights,probs Numeric.
#' @noRd
particle_quantiles <- function(x, weights, probs) {
  if (anyNA(weights) || anyNA(x[weights > 0])) {
    return(rep(NA_real_, length(probs)))
  }
  sorted <- which(weights > 0)[order(x[weights > 0])]
  reached <- cumsum(weights[sorted])
  x[sorted[findInterval(probs * max(reached), reached, left.open = TRUE) + 1]]
}

#' @rdname filter_mean
#' @export
forecast <- function(object, vars, ..., format = c("array", "data.frame")) {
  warn_extras(...)
  format <- check_choice(format, c("array", "data.frame"), partial = TRUE)
  vars <- if (!missing(vars)) vars
  if (inherits(object, "pompList")) {
    return(over_list(object, format, forecast, vars, format = format))
  }
  if (!isS4(object) && isNamespaceLoaded("forecast")) {
    stop_epiox(c(
      "This {.fn forecast} is epiox's, which takes a result of {.fn pfilter}.",
      i = "For a time series model, write {.fn forecast::forecast}."
    ))
  }
  means <- attr(object, "forecast", exact = TRUE) %||%
    emeasure(object, x = kept_by_filter(object, "pred.mean"))
  means <- matrix(means, nrow(means), dimnames = list(name = rownames(means), time = NULL))
  means <- select_rows(means, vars, "observed variable")
  if (format == "array") means else long_frame(means, time = object@times)
}

#' A slot of the result of any filter that has it
#' @param object Any value.
#' @param slot String.
#' @noRd
filter_slot <- function(object, slot) {
  if (inherits(object, "pfilterd.ppomp")) {
    stop_epiox("Each unit of a panel has its own filter. Choose one, as in {.code object[[1]]}.")
  }
  has_slot <- isS4(object) && !is.null(attr(object, slot, exact = TRUE))
  attr(check_pomp(object, if (has_slot) "pomp" else "pfilterd_pomp"), slot, exact = TRUE)
}
