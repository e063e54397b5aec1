#' Serial intervals fitted to pairs of cases
#'
#' The steps of `estimate_R(method = "si_from_data")`, for scripts that run the chain with another
#' package, such as coarseDataTools.
#'
#' Each onset is taken to be uniform within its bounds. The chain moves on the
#' logs of the parameters (`meanlog` is one already), and its prior densities on that scale are
#' those that EpiEstim uses: `sqrt(shape * trigamma(shape) - 1) / scale` for the gamma law; normal
#' with standard deviation 1000 for the lognormal's parameters and the Weibull's shape; and
#' `dgamma(scale, 0.001, 0.001)` for the Weibull's scale.
#'
#' Each draw is rounded to whole days, up to the greatest 99.9% quantile. What lies below half a
#' day is left out and the rest is scaled up, which lengthens the interval: [estimate_R()] warns
#' when that is over 5% of it.
#'
#' @param si_data Data frame with a row for each pair. `EL` and `ER` bound the day of the
#'   infector's onset, and `SL` and `SR` that of the infectee. They are numbers or dates. Equal
#'   bounds mean an exact time; a column `type` is not needed.
#' @param dist String: a family, as for `si_parametric_distr` in [make_config()].
#' @param x A fit from `coarseDataTools::dic.fit.mcmc()`, or `NULL`.
#' @param samples,cdt_samples Data frame or matrix: the two parameters at each step of a chain.
#' @param thin Whole number: one step in this many is kept.
#' @return `init_mcmc_params()` gives two parameters that roughly match the pairs' mean and spread.
#'   `coarse2estim()` gives a list of `si_sample`, for [estimate_R()], and `si_parametric_distr`.
#'   `check_cdt_samples_convergence()` gives `TRUE` if R-hat on ranks for the chain's two halves
#'   is at most 1.05, and otherwise `FALSE` with a warning.
#' @family reproduction numbers
#' @examples
#' pairs <- data.frame(EL = 0, ER = 1, SL = c(2, 3, 3, 4, 6), SR = c(3, 4, 5, 5, 7))
#' init_mcmc_params(pairs, "G")
#' coarse2estim(dist = "G", samples = data.frame(shape = c(4, 5), scale = 0.7), thin = 1)
#' @export
init_mcmc_params <- function(si_data, dist = c("G", "W", "L", "off1G", "off1W", "off1L")) {
  law <- si_family(dist)
  starting_parameters(check_si_data(si_data, law$offset), law)
}

#' @rdname init_mcmc_params
#' @export
coarse2estim <- function(x = NULL, dist = x@dist, samples = x@samples, thin = 10) {
  if (is.null(x) && (missing(dist) || missing(samples))) {
    stop_epiox("Give a fit as {.arg x}, or both {.arg dist} and {.arg samples}.")
  }
  law <- si_family(dist)
  samples <- check_si_chain(samples)
  if (any(samples[, c(law$family != "L", TRUE)] <= 0)) {
    stop_epiox("Shapes, scales and standard deviations in {.arg samples} must be above 0.")
  }
  list(si_sample = round_chain(samples, law, check_count(thin))$weights, si_parametric_distr = dist)
}

#' @rdname init_mcmc_params
#' @export
check_cdt_samples_convergence <- function(cdt_samples) {
  rhat <- apply(check_si_chain(cdt_samples), 2, chain_diagnostics)["rhat", ]
  converged <- isTRUE(all(rhat <= 1.05))
  if (!converged) {
    warn_epiox(c(
      "The chain for the serial interval may not have converged: its two halves differ.",
      i = "Raise {.arg burnin}, {.arg thin} or {.arg n1}, and plot {.field SI.Moments}."
    ), "convergence")
  }
  converged
}

#' Check a chain, and give it as a matrix
#' @param chain Any value.
#' @param arg String: its name.
#' @noRd
check_si_chain <- function(chain, arg = rlang::caller_arg(chain)) {
  values <- if (length(dim(chain)) == 2) as.matrix(chain)
  if (!is.numeric(values) || ncol(values) != 2 || nrow(values) == 0 || !all(is.finite(values))) {
    refuse_argument(chain, "a table of numbers with a column for each of two parameters", arg)
  }
  values
}

#' A family's letter and offset, from any of its names
#' @param dist Any value.
#' @param arg String: its name.
#' @noRd
si_family <- function(dist, arg = "dist") {
  short <- si_family_names[1:6]
  name <- check_choice(if (identical(dist, short)) "G" else dist, si_family_names, arg, TRUE)
  at <- (match(name, si_family_names) - 1) %% 6
  list(family = short[at %% 3 + 1], offset = at %/% 3)
}

si_family_names <- c(
  "G", "W", "L", "off1G", "off1W", "off1L",
  paste0(c("gamma", "weibull", "lognormal"), rep(c("", "_offset_1"), each = 3))
)

#' Check pairs of onsets, and give them as a matrix of `EL`, `ER`, `SL` and `SR`
#' @param si_data Any value.
#' @param offset Number: the shortest serial interval that the family allows.
#' @noRd
check_si_data <- function(si_data, offset) {
  bounds <- c("EL", "ER", "SL", "SR")
  si_data <- if (is.list(si_data) || is.matrix(si_data)) as.data.frame(si_data)
  if (!any(bounds %in% names(si_data)) && length(si_data) %in% 4:5) {
    warn_epiox("The first columns of {.arg si_data} are read as {.field {bounds}}.", "si_data")
    names(si_data)[1:4] <- bounds
  }
  is_time <- function(x) is.numeric(x) || inherits(x, "Date")
  if (!all(bounds %in% names(si_data)) || !all(vapply(si_data[bounds], is_time, NA))) {
    stop_epiox("{.arg si_data} must be a data frame with numbers or dates in {.field {bounds}}.")
  }
  pairs <- do.call(cbind, lapply(si_data[bounds], as.double))
  if (nrow(pairs) < 2) {
    stop_epiox("{.arg si_data} needs at least two pairs to fit two parameters.")
  }
  refuse_rows <- function(bad, problem, remedy) {
    if (any(bad)) stop_epiox(c("In row {which(bad)[1]} of {.arg si_data}, {problem}.", i = remedy))
  }
  refuse_rows(!is.finite(rowSums(pairs)), "a bound is missing", "Give wide bounds, or drop it.")
  refuse_rows(pairs[, 2] < pairs[, 1], "ER is before EL", "Swap them.")
  refuse_rows(pairs[, 4] < pairs[, 3], "SR is before SL", "Swap them.")
  longest <- pairs[, 4] - pairs[, 1]
  refuse_rows(longest <= 0, "the serial interval is 0 or negative", generation_time_hint)
  refuse_rows(longest <= offset, "the serial interval is at most 1", "Use a family with no offset.")
  exact <- (pairs[, 1] == pairs[, 2]) + (pairs[, 3] == pairs[, 4])
  if (!isTRUE(all(si_data[["type"]] == exact))) {
    warn_epiox("{.field type} in {.arg si_data} contradicts the bounds, which are used.", "si_data")
  }
  pairs
}

#' Parameters that match the mean and spread of the pairs' midpoints
#' @param pairs Matrix from `check_si_data()`.
#' @param law List from `si_family()`.
#' @noRd
starting_parameters <- function(pairs, law) {
  delays <- drop(pairs %*% c(-0.5, -0.5, 0.5, 0.5)) - law$offset
  mean <- if (mean(delays) > 0) mean(delays) else 0.5
  cv <- (if (stats::sd(delays) > 0) stats::sd(delays) else 0.5) / mean
  switch(law$family,
    G = c(1 / cv^2, mean * cv^2),
    W = c(cv^-1.086, mean / gamma(1 + cv^1.086)), # a close fit to the Weibull law's moments
    L = c(log(mean) - log1p(cv^2) / 2, sqrt(log1p(cv^2)))
  )
}

#' Serial intervals on whole days, from the steps of a chain
#' @param chain Matrix with a row for each step.
#' @param thin Whole number.
#' @inheritParams starting_parameters
#' @return A list: the matrix `weights`, and the mass `lost` below half a day in each column.
#' @noRd
round_chain <- function(chain, law, thin) {
  kept <- chain[seq(1, nrow(chain), thin), , drop = FALSE]
  args <- c(law, list(params = as.double(t(kept)), most = 10000))
  rounded <- engine_run(rs_si_rounded, args, random = FALSE)
  rounded$weights <- matrix(rounded$weights, ncol = nrow(kept))
  if (!all(is.finite(rounded$weights))) {
    stop_epiox(c(
      "Some fitted serial intervals have no mass from half a day to 10,000 days.",
      i = "The pairs say too little. Add some, or try a family with an offset."
    ))
  }
  rounded
}

#' Serial intervals drawn from their posterior, as `serial_intervals()` gives them
#' @inheritParams serial_intervals
#' @noRd
fitted_intervals <- function(si_data, config) {
  law <- si_family(config$si_parametric_distr %||% "G", "si_parametric_distr")
  pairs <- check_si_data(si_data, law$offset)
  control <- make_mcmc_control(as.list(config$mcmc_control))
  start <- control$init_pars %||% starting_parameters(pairs, law)
  if (!is.numeric(start) || length(start) != 2) {
    refuse_argument(start, "two numbers", "init_pars")
  }
  steps <- as.double(control$thin) * check_count(config$n1, arg = "n1")
  args <- c(law, list(pairs = t(pairs), params = start, burnin = control$burnin, steps = steps))
  chain <- with_optional_seed(
    control$seed %||% config$seed,
    engine_run(rs_si_fit, args, label = "Fitting the serial interval")
  )
  chain <- matrix(chain, ncol = 2, byrow = TRUE)
  if (min(chain[, 2]) < 1e-4 || max(chain[, 1]) > 1e4) {
    warn_epiox(c(
      "The pairs do not show how much the serial interval varies: the fit gives it no spread.",
      i = "Add pairs, or state the interval with {.code method = \"uncertain_si\"}."
    ), "si_data")
  }
  rounded <- round_chain(chain, law, control$thin)
  if (mean(rounded$lost) > 0.05) {
    warn_plainly(c(
      sprintf(
        "The fitted serial interval is cut short: %.0f%% of it is below half a day.",
        100 * mean(rounded$lost)
      ),
      "That part is left out, which lengthens the interval and moves R away from 1."
    ), "si_cut")
  }
  si <- with_si_moments(lapply(seq_len(ncol(rounded$weights)), function(at) rounded$weights[, at]))
  c(si, converged = check_cdt_samples_convergence(chain))
}
