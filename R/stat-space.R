# Where a fit searches. Each estimated parameter has a free scale, set by the ends of its support
# as in the engine. A space is a list of their `names`, those ends (`lower`, `upper`), and a box on
# the free scale (`from`, `to`) that is `closed` if it may not be left.

#' From the free scale to the natural one, and back
#' @param free,values Numeric, or a matrix of parameters by points.
#' @param lower,upper Numeric: the ends of each parameter's support.
#' @noRd
bind_support <- function(free, lower, upper) {
  free[] <- ifelse(
    rep_len(is.finite(lower), length(free)),
    lower + ifelse(rep_len(is.finite(upper), length(free)),
      (upper - lower) / (1 + exp(-free)), exp(free)
    ),
    ifelse(rep_len(is.finite(upper), length(free)), upper - exp(-free), free)
  )
  free
}

#' @rdname bind_support
#' @noRd
free_support <- function(values, lower, upper) {
  side <- function(end, gap) ifelse(rep_len(is.finite(end), length(gap)), log(pmax(gap, 0)), 0)
  is_bound <- rep_len(is.finite(lower) | is.finite(upper), length(values))
  values[] <- ifelse(is_bound, side(lower, values - lower) - side(upper, upper - values), values)
  values
}

#' @param space A space.
#' @inheritParams bind_support
#' @noRd
to_natural <- function(space, free) bind_support(free, space$lower, space$upper)

#' @inheritParams to_natural
#' @noRd
to_free <- function(space, values) free_support(values, space$lower, space$upper)

#' The values that each estimated parameter may take, as a matrix of two rows
#' @param likelihood From `likelihood_of()`.
#' @param names Character.
#' @noRd
parameter_ranges <- function(likelihood, names) {
  scales <- likelihood$scales[names]
  rbind(ifelse(is.na(scales), -Inf, 0), ifelse(scales %in% "logit", 1, Inf))
}

#' One bound for each estimated parameter
#' @param bound What the user gave.
#' @param est Character: the parameters.
#' @param open Number: the value that sets no bound.
#' @param arg String: the argument's name.
#' @noRd
bound_values <- function(bound, est, open, arg) {
  values <- stats::setNames(rep(open, length(est)), est)
  if (is.list(bound)) {
    bound <- unlist(bound)
  }
  if (length(bound) == 0) {
    return(values)
  }
  named <- !is.null(names(bound))
  if (!is.numeric(bound) || anyNA(bound) || (!named && !length(bound) %in% c(1, length(est)))) {
    refuse_argument(bound, "named numbers, or one number for each estimated parameter", arg)
  }
  rows <- if (named) locate_names(names(bound), est, "estimated parameter") else seq_along(est)
  replace(values, rows, bound)
}

#' Check the finite bounds of `fit_mle()`
#' @param lower,upper Any values.
#' @return A list of `lower` and `upper`, named alike.
#' @noRd
read_box <- function(lower, upper) {
  given <- lapply(list(lower = lower, upper = upper), function(x) if (is.list(x)) unlist(x) else x)
  for (arg in names(given)) {
    if (!is.numeric(given[[arg]]) || length(given[[arg]]) == 0 ||
      !rlang::is_dictionaryish(given[[arg]])) {
      refuse_argument(given[[arg]], "numbers, each with the name of another parameter", arg)
    }
  }
  names <- union(names(given$lower), names(given$upper))
  box <- Map(bound_values, given, list(names), c(-Inf, Inf), names(given))
  open <- names[!is.finite(box$upper - box$lower)]
  if (length(open) > 0) {
    stop_epiox("{.var {open}} need{?s/} a finite bound in both {.arg lower} and {.arg upper}.")
  }
  if (any(box$lower > box$upper)) {
    stop_epiox("{.arg lower} is above {.arg upper} for {.var {names[box$lower > box$upper]}}.")
  }
  if (all(box$lower == box$upper)) {
    stop_epiox("Equal bounds fix a parameter, so nothing is left to estimate.")
  }
  box
}

#' The closed space of a box, without the parameters that equal bounds fix
#' @param box List from `read_box()`.
#' @inheritParams parameter_ranges
#' @noRd
box_space <- function(box, likelihood) {
  ranges <- parameter_ranges(likelihood, names(box$lower))
  for (i in which(box$lower < ranges[1, ] | box$upper > ranges[2, ])) {
    stop_epiox(
      "The bounds of {.var {names(box$lower)[i]}} are {box$lower[i]} to {box$upper[i]}, but the
       model's scale makes it {describe_range(ranges[, i])}."
    )
  }
  moves <- box$lower < box$upper
  low <- box$lower[moves]
  high <- box$upper[moves]
  lower <- ifelse(low > 0 & high >= 10 * low, 0, unname(ranges[1, moves]))
  upper <- stats::setNames(ranges[2, moves], names(low))
  # A log or logit scale is shifted a little, if it must reach 0 or 1.
  lower <- lower - ifelse(low == lower, 1e-3 * (high - low), 0)
  upper <- upper + ifelse(high == upper, 1e-3 * (high - low), 0)
  space <- list(names = names(low), lower = lower, upper = upper, closed = TRUE)
  ends <- to_free(space, cbind(low, high))
  # Rounding on the way back must not cross a bound.
  margin <- pmin(1e-13 * (1 + abs(ends)), 1e-6 * (ends[, 2] - ends[, 1]))
  from <- stats::setNames(ends[, 1] + margin[, 1], space$names)
  to <- stats::setNames(ends[, 2] - margin[, 2], space$names)
  c(space, list(from = from, to = to, spread = function(u) from + (to - from) * u))
}

#' The open space of priors, whose box holds their central 99%
#' @param priors List from `read_priors()`.
#' @inheritParams parameter_ranges
#' @noRd
prior_space <- function(priors, likelihood) {
  ranges <- asplit(parameter_ranges(likelihood, names(priors)), 2)
  priors <- Map(confine_prior, priors, names(priors), lapply(ranges, as.double))
  space <- list(
    names = names(priors), lower = vapply(priors, `[[`, 0, "lower"),
    upper = vapply(priors, `[[`, 0, "upper"), closed = FALSE, priors = priors
  )
  spread <- function(u) {
    for (i in seq_along(priors)) u[i, ] <- priors[[i]]$quantile(0.005 + 0.99 * u[i, ])
    # A vague prior's quantiles can round to the end of its support.
    free <- to_free(space, u)
    is_bound <- rep_len(is.finite(space$lower) | is.finite(space$upper), length(u))
    replace(free, is_bound, pmin(pmax(free[is_bound], -30), 30))
  }
  ends <- spread(matrix(0:1, length(priors), 2, byrow = TRUE))
  c(space, list(from = ends[, 1], to = pmax(ends[, 2], ends[, 1] + 1e-9), spread = spread))
}

#' Points that fill a space evenly: a Sobol design, shifted at random
#' @inheritParams to_natural
#' @param count Whole number.
#' @return A matrix of parameters by points, on the free scale.
#' @noRd
spread_points <- function(space, count) {
  axis <- function(i) (engine_value(rs_sobol(i - 1L, as.integer(count))) + stats::runif(1)) %% 1
  space$spread(do.call(rbind, lapply(seq_along(space$names), axis)))
}

#' Points mirrored into a closed space
#' @inheritParams to_natural
#' @noRd
fold_points <- function(space, free) {
  if (!space$closed) {
    return(free)
  }
  width <- space$to - space$from
  lap <- (free - space$from) %% (2 * width)
  pmin(space$from + pmin(lap, 2 * width - lap), space$to)
}
