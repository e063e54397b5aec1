# Where a fit searches: its bounds, scales and starts.

#' Check what is estimated and its bounds, and put them on the estimation scale
#' @param object A `pomp`.
#' @inheritParams traj_fit
#' @return A list. `lower` and `upper` are on the natural scale. `box` has them on the estimation
#'   scale, with the finite `from` and `to` over which starts are spread.
#' @noRd
search_space <- function(object, est, lower, upper) {
  est <- check_names(est, "est")
  if (length(est) == 0) {
    stop_epiox("{.arg est} must name at least one parameter to estimate.")
  }
  params <- object@params
  rows <- locate_names(est, names(params), "parameter")
  lower <- bound_values(lower, est, -Inf, "lower")
  upper <- bound_values(upper, est, Inf, "upper")
  if (any(lower >= upper)) {
    stop_epiox(c(
      "{.arg lower} must be less than {.arg upper} for {.var {est[lower >= upper]}}.",
      i = "To hold a parameter, leave it out of {.arg est}."
    ))
  }
  check_within_bounds(params[rows], lower, upper)
  check_listed_ranges(object@partrans, params)
  transformed <- transform_params(object, params, "toEst")
  check_movable(transformed[rows], params[rows])
  if (!is.null(object@partrans$to)) {
    check_round_trip(object, params, transformed)
  }
  start <- transformed[rows]
  changed <- est %in% listed_params(object@partrans) | start != params[rows]
  units <- abs(start)
  units[units == 0] <- pmin.int(upper - lower, 1)[units == 0]
  units[changed] <- 1
  reach <- ifelse(changed, 1.5, 0.75) * units
  box <- list(lower = lower, upper = upper, from = lower, to = upper)
  if (length(object@partrans) > 0 && any(is.finite(c(lower, upper)))) {
    box <- transformed_bounds(object, rows, lower, upper, transformed)
  }
  box$from <- ifelse(is.finite(box$from), box$from, start - reach)
  box$to <- ifelse(is.finite(box$to), box$to, start + reach)
  list(
    est = est, rows = rows, lower = lower, upper = upper, transformed = transformed, box = box,
    start = params[rows], units = units, floors = ifelse(changed, 1, 0.01), changed = changed
  )
}

#' Refuse a start outside the bounds
#' @param start Named numeric: the estimated parameters.
#' @param lower,upper Numeric, of the same length.
#' @noRd
check_within_bounds <- function(start, lower, upper) {
  i <- which(start < lower | start > upper)[1]
  if (!is.na(i)) {
    stop_epiox(
      "The start {describe_params(start[i])} is outside its bounds, {lower[i]} to {upper[i]}."
    )
  }
}

#' Refuse a start that is not finite on the estimation scale
#' @param transformed,start Named numeric: the estimated parameters on the two scales.
#' @noRd
check_movable <- function(transformed, start) {
  stuck <- !is.finite(transformed)
  if (any(stuck)) {
    stop_epiox(c(
      "The search cannot start from {describe_params(start[stuck])}.",
      i = "A start must be a finite number, and not at the edge of a log or logit scale."
    ))
  }
}

#' Bounds on the estimation scale
#'
#' A bound at or beyond the edge of a transformation's range, such as 0 on a log scale, is no bound
#' there. Starts then keep a little way inside it.
#' @param object A `pomp`.
#' @param rows Integer: the estimated parameters.
#' @param lower,upper Numeric: their bounds.
#' @param transformed Numeric: all parameters on the estimation scale.
#' @noRd
transformed_bounds <- function(object, rows, lower, upper, transformed) {
  start <- object@params[rows]
  inward <- function(bound) bound + 1e-3 * (start - bound)
  nudged <- start + 1e-6 * ifelse(start == 0, 1, -start)
  values <- cbind(lower, upper, inward(lower), inward(upper), nudged)
  values[!is.finite(values)] <- rep(start, 5)[!is.finite(values)]
  cells <- cbind(rep(rows, 5), seq_along(values))
  sets <- matrix(object@params, length(transformed), length(values))
  rownames(sets) <- names(transformed)
  sets[cells] <- values
  sets <- suppressWarnings(transform_params(object, sets, "toEst"))
  values[] <- sets[cells]
  moved <- abs(sets - transformed) > 1e-12 * abs(transformed)
  moved[cells] <- FALSE
  moved <- moved[, 4 * length(rows) + seq_along(rows), drop = FALSE]
  tied <- colSums(moved, na.rm = TRUE) + rowSums(moved, na.rm = TRUE)[rows] > 0
  tied <- names(start)[tied & (is.finite(lower) | is.finite(upper))]
  if (length(tied) > 0) {
    stop_epiox("{.var {tied}} {?is/are} transformed together with others, and cannot take bounds.")
  }
  rising <- (values[, 5] - transformed[rows]) * (nudged - start) > 0
  values[!is.finite(cbind(lower, upper, lower, upper, 0))] <- NA
  side <- function(column, open) {
    bound <- ifelse(rising, values[, column[1]], values[, column[2]])
    ifelse(is.finite(bound), bound, open)
  }
  low <- pmin(side(1:2, -Inf), transformed[rows])
  high <- pmax(side(2:1, Inf), transformed[rows])
  list(
    lower = low, upper = high,
    from = ifelse(is.finite(low), low, side(3:4, -Inf)),
    to = ifelse(is.finite(high), high, side(4:3, Inf))
  )
}

#' A fit's starts, as estimated parameters by starts on the estimation scale
#' @param object A `pomp`.
#' @param space List from `search_space()`.
#' @inheritParams traj_fit
#' @noRd
search_starts <- function(object, space, starts) {
  box <- space$box
  if (is.null(dim(starts)) && is.null(names(starts))) {
    first <- matrix(space$transformed[space$rows])
    count <- check_number(starts, min = 1, max = 1e6, whole = TRUE)
    if (count == 1) {
      return(first)
    }
    corners <- lapply(box[c("from", "to")], stats::setNames, space$est)
    return(cbind(first, t(sobol_design(corners$from, corners$to, count - 1))))
  }
  given <- as_param_matrix(starts, "starts")
  sets <- matrix(object@params, length(object@params), ncol(given))
  rownames(sets) <- names(object@params)
  sets[space$rows[locate_names(rownames(given), space$est, "estimated parameter")], ] <- given
  natural <- sets[space$rows, , drop = FALSE]
  named <- function(values) stats::setNames(c(values), rep(space$est, ncol(sets)))
  check_within_bounds(named(natural), rep(space$lower, ncol(sets)), rep(space$upper, ncol(sets)))
  starts <- transform_params(object, sets, "toEst")[space$rows, , drop = FALSE]
  check_movable(c(starts), named(natural))
  pmin(pmax(starts, box$lower), box$upper)
}

#' The estimates that sit on a bound
#' @param space List from `search_space()`.
#' @param point,natural Numeric: the estimates on the two scales.
#' @noRd
estimates_on_bounds <- function(space, point, natural) {
  box <- space$box
  size <- pmax.int(abs(point), space$floors * space$units)
  near <- pmin.int(1e-5 * size, 1e-4 * (box$upper - box$lower))
  # A bound at the edge of a transformation's range is neared but never met.
  edge <- function(bound) is.finite(bound) & abs(natural - bound) <= 1e-7 * abs(space$start - bound)
  on_box <- point - box$lower <= near | box$upper - point <= near
  space$est[on_box | (space$changed & (edge(space$lower) | edge(space$upper)))]
}
