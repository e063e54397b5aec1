#' Evaluate a unit's measurement model
#'
#' These run the unit components of a [spatPomp()] on given states.
#'
#' @param object A [spatPomp()].
#' @param y Matrix of all units' observed variables by times.
#' @param x Array of all units' states by replicates by times.
#' @param unit,units Numbers from 1, or names: one unit, or for `units` several. By default all.
#' @param time,times Numeric: the times of `x`.
#' @param params Named vector, or matrix with a column for each replicate. For `munit_measure()`,
#'   also an array of parameters by units by replicates by times.
#' @param log Logical: give the log?
#' @param vc Array of variances: units by replicates by times.
#' @param Np Whole number: how many replicates, to which those of `x` are recycled.
#' @param ... Not used.
#' @return `dunit_measure()` gives a matrix of replicates by times. `munit_measure()` gives the
#'   parameters that match `vc`, by one unit by replicates by times. The others give an array of
#'   units by replicates by times.
#' @examples
#' ring <- bm(U = 3, N = 4)
#' vec_dmeasure(ring, obs(ring), states(ring), times = time(ring), log = TRUE)[, 1, ]
#' eunit_measure(ring, x = states(ring)[, 1], unit = 2, time = 1)
#' @export
dunit_measure <- function(object, y, x, unit, time, params = coef(object), log = TRUE, ...) {
  refuse_extras(...)
  values <- vec_dmeasure(object, y, x, one_unit(object, unit), time, params, log)
  matrix(values, ncol(values), dimnames = list(rep = NULL, time = NULL))
}

#' @rdname dunit_measure
#' @export
runit_measure <- function(object, x, unit, time, params = coef(object)) {
  along_units(object, "runit_measure", x, one_unit(object, unit), time, params)
}

#' @rdname dunit_measure
#' @export
eunit_measure <- function(object, x, unit, time, params = coef(object), Np = 1) {
  along_units(object, "eunit_measure", x, one_unit(object, unit), time, params, Np)
}

#' @rdname dunit_measure
#' @export
vunit_measure <- function(object, x, unit, time, params = coef(object), Np = 1) {
  along_units(object, "vunit_measure", x, one_unit(object, unit), time, params, Np)
}

#' @rdname dunit_measure
#' @export
vec_dmeasure <- function(object, y, x, units = unit_names(object), times, params = coef(object),
                         log = FALSE, ...) {
  refuse_extras(...)
  y <- as_state_array(y, length(times), "y")
  if (ncol(y) != 1) {
    stop_epiox("{.arg y} must hold one observation for each time, not {ncol(y)}.")
  }
  y <- select_rows(y, rownames(check_spat(object)@data), "observed variable (in `y`)")
  values <- along_units(object, "dunit_measure", x, units, times, params, y = y)
  if (check_flag(log)) values else exp(values)
}

#' @rdname dunit_measure
#' @export
vec_rmeasure <- function(object, x, times, params = coef(object), ...) {
  refuse_extras(...)
  along_units(object, "runit_measure", x, unit_names(object), times, params)
}

#' @rdname dunit_measure
#' @export
munit_measure <- function(object, x, vc, unit, time, params = coef(object), Np = 1) {
  unit <- one_unit(object, unit)
  require_components(object, "munit_measure", "munit_measure")
  x <- unit_states(object, x, time)
  count <- length(object@unit_names)
  if (length(dim(params)) == 4 && dim(params)[2] == count) {
    params <- matrix(params[, unit, , ], nrow(params), dimnames = list(rownames(params), NULL))
  }
  params <- as_param_matrix(params)
  if (!is.numeric(vc) || NROW(vc) != count) {
    refuse_argument(vc, sprintf("numeric, with a row for each of the %d units", count))
  }
  vc <- matrix(vc, count)[unit, ]
  n <- max(check_count(Np), ncol(x), length(vc) %/% length(time))
  total <- n * length(time)
  params <- params[, rep_len(seq_len(ncol(params)), total), drop = FALSE]
  states <- matrix(x[, rep_len(seq_len(ncol(x)), n), ], nrow(x))
  states <- rbind(states, params, rep_len(vc, total), unit - 1)
  statenames <- matching_states(rownames(x), rownames(params))
  model <- model_frame(object, statenames, rownames(params), NULL)
  model$step <- bind_component(object@munit_measure, "step", model)
  states[] <- apply_component(model, "step", total, states, params, t = rep(time, each = n))
  labels <- list(name = rownames(params), unit = NULL, rep = NULL, time = NULL)
  array(states[nrow(x) + seq_len(nrow(params)), ], c(nrow(params), 1, n, length(time)), labels)
}

#' The numbers of some units
#' @param object A `spatPomp`.
#' @param units Any value: their numbers or names.
#' @param arg String: the argument's name.
#' @noRd
locate_units <- function(object, units, arg) {
  labels <- check_spat(object)@unit_names
  if (is.character(units) || is.factor(units)) {
    return(locate_names(as.character(units), labels, "unit"))
  }
  if (!is.numeric(units) || !all(units %in% seq_along(labels))) {
    wrong <- if (is.numeric(units)) setdiff(units, seq_along(labels))[1] else units
    refuse_argument(wrong, sprintf("names of units, or numbers from 1 to %d", length(labels)), arg)
  }
  as.integer(units)
}

#' The number of one unit
#' @inheritParams dunit_measure
#' @noRd
one_unit <- function(object, unit) {
  if (length(unit) != 1) {
    refuse_argument(unit, "the name or number of one unit")
  }
  locate_units(object, unit, "unit")
}

#' States by replicates by times, in the model's order
#' @inheritParams dunit_measure
#' @noRd
unit_states <- function(object, x, times) {
  if (!is.numeric(times) || length(times) == 0 || anyNA(times)) {
    refuse_argument(times, "one or more numbers")
  }
  x <- as_state_array(x, length(times))
  wide <- wide_names(object@unit_statenames, length(object@unit_names))
  select_rows(x, union(wide, rownames(x)), "state (in `x`)")
}

#' Run a unit component for some units, on states by replicates by times
#' @inheritParams dunit_measure
#' @param kind String: the component.
#' @noRd
along_units <- function(object, kind, x, units, times, params, Np = 1, y = NULL) {
  units <- locate_units(object, units, "units")
  require_components(object, kind, kind)
  x <- unit_states(object, x, times)
  params <- as_param_matrix(params)
  n <- max(replicate_count(x, params), check_count(Np))
  check_covariate_span(object, kind, min(times), max(times))
  model <- model_frame(object, rownames(x), rownames(params), rownames(y))
  model <- bind_unit_components(model, object, kind)
  recycled <- function(values) rep_len(seq_len(ncol(values)), n)
  x <- x[, recycled(x), ]
  params <- params[, recycled(params)]
  y <- y[, rep(1, n), ]
  values <- lapply(units, function(unit) {
    apply_component(
      model, kind, n * length(times), x, params, y, rep(times, each = n), unit - 1,
      random = kind == "runit_measure"
    )
  })
  labels <- list(unit = NULL, rep = NULL, time = NULL)
  array(do.call(rbind, values), c(length(units), n, length(times)), labels)
}

#' Give parameters a copy for each unit, or take the copies away
#'
#' [ibpf()] needs every estimated parameter `p`, shared or not, as `p1`, ..., `pU`. One that has no
#' copies is called `p1`.
#'
#' @param params Named numeric vector.
#' @param expandedParNames Character: bare names.
#' @param U Whole number: how many units.
#' @param average Logical: take the mean of copies that differ? Otherwise they are an error.
#' @return A named numeric vector. `expand_params()` puts the copies of `p1` (or `p`) first.
#'   `contract_params()` puts their mean last, as `p1`. `mean_by_unit()` sets each to their mean.
#' @examples
#' wide <- expand_params(c(rho1 = 0.4, tau1 = 1), "tau", U = 3)
#' contract_params(wide, "tau", U = 3)
#' mean_by_unit(c(tau1 = 1, tau2 = 3), "tau", U = 2)
#' @export
expand_params <- function(params, expandedParNames, U) {
  params <- as_params(params)
  bare <- check_names(expandedParNames, "expandedParNames")
  sources <- sprintf("%s1", bare)
  is_bare <- !sources %in% names(params) & bare %in% names(params)
  sources[is_bare] <- bare[is_bare]
  copies <- rep(params[locate_names(sources, names(params), "parameter")], each = check_count(U))
  names(copies) <- wide_names(bare, U)
  c(copies, params[!names(params) %in% c(sources, names(copies))])
}

#' @rdname expand_params
#' @export
contract_params <- function(params, expandedParNames, U, average = FALSE) {
  params <- as_params(params)
  copies <- copies_by_name(params, expandedParNames, U)
  unequal <- colnames(copies)[apply(copies, 2, function(values) length(unique(values)) > 1)]
  if (!check_flag(average) && length(unequal) > 0) {
    stop_epiox("The copies of {.var {unequal}} differ. To take their mean, set {.arg average}.")
  }
  means <- stats::setNames(colMeans(copies), sprintf("%s1", colnames(copies)))
  c(params[!names(params) %in% wide_names(colnames(copies), U)], means)
}

#' @rdname expand_params
#' @export
mean_by_unit <- function(params, expandedParNames, U) {
  params <- as_params(params)
  copies <- copies_by_name(params, expandedParNames, U)
  replace(params, wide_names(colnames(copies), U), rep(colMeans(copies), each = U))
}

#' The copies of some parameters, as a matrix of units by parameters
#' @inheritParams expand_params
#' @noRd
copies_by_name <- function(params, expandedParNames, U) {
  bare <- check_names(expandedParNames, "expandedParNames")
  rows <- locate_names(wide_names(bare, check_count(U)), names(params), "parameter")
  matrix(params[rows], U, dimnames = list(NULL, bare))
}
