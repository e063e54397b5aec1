#' The parts of the model of a variant's advantage
#'
#' EpiEstim's helpers for [estimate_advantage()], for those who write their own sampler.
#'
#' @inheritParams estimate_advantage
#' @param incid Numeric array by day, place and variant. It holds the local cases for `draw_R()`,
#'   `draw_epsilon()` and the two shapes. `compute_lambda()` takes the result of
#'   `process_I_multivariant()`.
#' @param lambda Array from `compute_lambda()`.
#' @param epsilon Numeric: the advantage of each variant but the first.
#' @param R Numeric matrix of days by places: the first variant's reproduction number.
#' @param shape_R_flat,shape_epsilon Numeric or `NULL`: the shapes, if they are already computed.
#' @param miss_at_most Number: the share of a serial interval that may be cut off.
#' @return
#' * `process_I_multivariant()`: a list of the arrays `local` and `imported`.
#' * `compute_lambda()`: the array of infectivities, `NA` on the first day.
#' * `draw_R()`: one draw given `epsilon`, as a matrix of days by places, `NA` outside the limits.
#'   `draw_epsilon()`: one draw given `R`. Both are from gamma laws, whose shapes
#'   `get_shape_R_flat()` and `get_shape_epsilon()` give.
#' * `first_nonzero_incid()`: the first day by which every variant has had a case in every place.
#'   `compute_si_cutoff()`: the first row by which every serial interval has passed all but
#'   `miss_at_most`. `compute_t_min()`: their sum.
#' @family reproduction numbers
#' @examples
#' cases <- process_I_multivariant(array(c(rep(20, 30), round(5 * 1.1^(0:29))), c(30, 1, 2)))
#' lambda <- compute_lambda(cases, c(0, 0.2, 0.5, 0.3))
#' R <- draw_R(1.2, cases$local, lambda, default_priors(), t_min = 5)
#' draw_epsilon(R, cases$local, lambda, default_priors(), t_min = 5)
#' @export
process_I_multivariant <- function(incid, incid_imported = NULL) {
  check_variant_array(incid)
  if (is.null(incid_imported)) {
    incid_imported <- replace(incid, slice.index(incid, 1) > 1, 0L)
  }
  if (any(check_variant_array(incid_imported, dim(incid)) > incid)) {
    stop_epiox("{.arg incid_imported} is above {.arg incid}, which must hold all the cases.")
  }
  cases <- list(local = incid - incid_imported, imported = incid_imported)
  structure(cases, class = "incid_multivariant")
}

#' @rdname process_I_multivariant
#' @export
compute_lambda <- function(incid, si_distr) {
  if (!inherits(incid, "incid_multivariant")) {
    refuse_argument(incid, "a result of `process_I_multivariant()`")
  }
  lambda <- incid$local + incid$imported + 0
  si_distr <- check_variant_si(si_distr, dim(lambda)[3])
  for (variant in seq_len(dim(lambda)[3])) {
    lambda[, , variant] <- apply(lambda[, , variant, drop = FALSE], 2, function(cases) {
      engine_run(rs_rt_infectivity, as.double(cases), si_distr[, variant], random = FALSE)
    })
  }
  lambda[1, , ] <- NA
  lambda
}

#' @rdname process_I_multivariant
#' @export
draw_R <- function(epsilon, incid, lambda, priors, shape_R_flat = NULL, t_min = NULL,
                   t_max = nrow(incid), seed = NULL) {
  size <- dim(check_variant_array(incid))
  days <- variant_days(t_min %||% 2, t_max, size[1])
  if (!is.numeric(epsilon) || length(epsilon) != size[3] - 1 || !isTRUE(all(epsilon >= 0))) {
    refuse_argument(epsilon, "a number from 0 for each variant but the first")
  }
  shape <- shape_R_flat %||% get_shape_R_flat(incid, priors, days[1], t_max)
  pressure <- infectivity_within(lambda, size, days) %*% c(1, epsilon)
  rate <- pressure + 1 / check_variant_priors(priors)$R$scale
  R <- matrix(NA_real_, size[1], size[2])
  R[days, ] <- with_optional_seed(seed, draw_gammas(shape, rate, "shape_R_flat"))
  R
}

#' @rdname process_I_multivariant
#' @export
draw_epsilon <- function(R, incid, lambda, priors, shape_epsilon = NULL, t_min = 2L,
                         t_max = nrow(incid), seed = NULL) {
  size <- dim(check_variant_array(incid))
  days <- variant_days(t_min, t_max, size[1])
  is_shaped <- is.numeric(R) && NROW(R) == size[1] && length(R) == size[1] * size[2]
  if (!is_shaped || any(R < 0, na.rm = TRUE) || anyNA(as.matrix(R)[days, ])) {
    refuse_argument(R, "a matrix of days by places, with numbers from 0 between the limits")
  }
  shape <- shape_epsilon %||% get_shape_epsilon(incid, lambda, priors, t_min, t_max)
  pressure <- as.vector(as.matrix(R)[days, ]) %*% infectivity_within(lambda, size, days)
  rate <- pressure[-1] + 1 / check_variant_priors(priors)$epsilon$scale
  with_optional_seed(seed, draw_gammas(shape, rate, "shape_epsilon"))
}

#' @rdname process_I_multivariant
#' @export
get_shape_R_flat <- function(incid, priors, t_min = 2L, t_max = nrow(incid)) {
  days <- variant_days(t_min, t_max, nrow(check_variant_array(incid)))
  as.vector(rowSums(incid[days, , , drop = FALSE], dims = 2)) + check_variant_priors(priors)$R$shape
}

#' @rdname process_I_multivariant
#' @export
get_shape_epsilon <- function(incid, lambda, priors, t_min = 2L, t_max = nrow(incid)) {
  days <- variant_days(t_min, t_max, nrow(check_variant_array(incid)))
  infectivity_within(lambda, dim(incid), days)
  totals <- colSums(incid[days, , -1, drop = FALSE], dims = 2)
  unname(totals) + check_variant_priors(priors)$epsilon$shape
}

#' @rdname process_I_multivariant
#' @export
first_nonzero_incid <- function(incid) {
  firsts <- apply(check_variant_array(incid) > 0, 2:3, match, x = TRUE)
  if (anyNA(firsts)) {
    warn_epiox("Some variant has no case in some place, so it has no first day.", "no_cases")
  }
  max(firsts)
}

#' @rdname process_I_multivariant
#' @export
compute_si_cutoff <- function(si_distr, miss_at_most = 0.05) {
  if (!is.numeric(si_distr) || !all(is.finite(si_distr) & si_distr >= 0) ||
        any(colSums(as.matrix(si_distr)) == 0)) {
    refuse_argument(si_distr, "a matrix of chances, with a column for each variant")
  }
  share <- 1 - check_number(miss_at_most, 0, 1)
  max(apply(as.matrix(si_distr), 2, function(weights) {
    match(TRUE, cumsum(weights / sum(weights)) > share, max(which(weights > 0)))
  }))
}

#' @rdname process_I_multivariant
#' @export
compute_t_min <- function(incid, si_distr, miss_at_most = 0.05) {
  first_nonzero_incid(incid) + compute_si_cutoff(si_distr, miss_at_most)
}

#' Check an array of cases, and give it back
#' @param x Any value.
#' @param size Whole numbers or `NULL`: the dimensions wanted.
#' @param arg String: its name.
#' @noRd
check_variant_array <- function(x, size = NULL, arg = rlang::caller_arg(x)) {
  if (!is.numeric(x) || length(dim(x)) != 3 || length(x) == 0 || any(dim(x) != size)) {
    stop_epiox(c(
      "{.arg {arg}} must be a numeric array of days by places by variants.",
      i = if (is.null(size)) {
        "For one place, use {.code array(x, c(days, 1, variants))}."
      } else {
        "It needs the dimensions of {.arg incid}: {size}."
      }
    ))
  }
  if (!all(is.finite(x) & x >= 0)) {
    bad <- which(!is.finite(x) | x < 0)[1]
    cell <- toString(arrayInd(bad, dim(x)))
    stop_epiox(sprintf("{.code {arg}[%s]} is {x[bad]}, which is no count.", cell))
  }
  x
}

#' Check the serial intervals, and give a matrix with a column for each variant
#' @inheritParams estimate_advantage
#' @param variants Whole number.
#' @noRd
check_variant_si <- function(si_distr, variants) {
  if (is.data.frame(si_distr)) si_distr <- as.matrix(si_distr)
  if (is.numeric(si_distr) && is.null(dim(si_distr))) si_distr <- replicate(variants, si_distr)
  if (!is.matrix(si_distr) || ncol(si_distr) < variants) {
    refuse_argument(si_distr, sprintf("a matrix with a column for each of %d variants", variants))
  }
  if (ncol(si_distr) > variants) {
    warn_epiox("Only the first {variants} columns of {.arg si_distr} are used.", "unused")
  }
  apply(si_distr[, seq_len(variants), drop = FALSE], 2, check_si_weights, "si_distr")
}

#' Check the limits, and give the days between them
#' @inheritParams estimate_advantage
#' @param days Whole number: those of the data.
#' @noRd
variant_days <- function(t_min, t_max, days) {
  t_max <- check_number(t_max, 2, days, whole = TRUE)
  seq.int(check_number(t_min, 2, t_max, whole = TRUE), t_max)
}

#' Check `lambda`, and give some days of it as a matrix with a column for each variant
#' @inheritParams process_I_multivariant
#' @param size Whole numbers: the dimensions of the cases.
#' @param days Whole numbers.
#' @noRd
infectivity_within <- function(lambda, size, days) {
  if (!is.numeric(lambda) || !identical(dim(lambda), size) || !isTRUE(all(lambda[days, , ] >= 0))) {
    refuse_argument(lambda, "the result of `compute_lambda()` for the same cases")
  }
  matrix(lambda[days, , ], ncol = size[3])
}

#' A gamma draw for each rate
#' @param shape Any value.
#' @param rate Numeric.
#' @param arg String: the name of `shape`.
#' @noRd
draw_gammas <- function(shape, rate, arg) {
  if (!is.numeric(shape) || length(shape) != length(rate) || !isTRUE(all(shape > 0))) {
    refuse_argument(shape, sprintf("%d positive numbers", length(rate)), arg)
  }
  stats::rgamma(length(rate), shape, rate)
}
