#' Estimate how much more transmissible a variant is
#'
#' The model of EpiEstim's `estimate_advantage()`. On each day and in each place, the local cases of
#' variant `v` are Poisson with mean `epsilon[v] * R * infectivity`. `R` is the reference variant's,
#' and is free on every day and in every place. `epsilon` is one number for each other variant.
#'
#' With gamma priors `R` integrates out. So the chain runs on `epsilon` alone, with proposals fitted
#' to its peak, and `R` is then drawn exactly. The draws are nearly independent even where one
#' variant replaces another, which slows a Gibbs sampler.
#'
#' The intervals assume Poisson counts and known serial intervals, so they are too narrow for counts
#' that vary more, or that come from a small sample of typed cases.
#'
#' @param incid Numeric array of all cases, by day, place and variant. The first variant is the
#'   reference.
#' @param si_distr Numeric matrix, with a column for each variant: the chances of a serial interval
#'   of 0, 1, 2, ... days. A vector serves all of them.
#' @param priors List like `default_priors()`: the `shape` and `scale` of gamma priors for `epsilon`
#'   and `R`.
#' @param mcmc_control List like `default_mcmc_controls()`: of `n_iter` steps, every `thin`th from
#'   `burnin` on is kept.
#' @param t_min,t_max Whole numbers, from 2: the first and last day to use. `NULL` for `t_min` means
#'   [compute_t_min()].
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @param incid_imported Array like `incid`: the imported among its cases. By default, the first
#'   day's.
#' @param precompute Logical. In EpiEstim it changes only the speed. Here sums are always computed
#'   once, so both values give the same.
#' @param reorder_incid Logical: put the priors on the fastest variant's `R`, and on the ratios to
#'   it? The results are always relative to the first variant.
#' @return A list of class `epiox_advantage`, which prints as a table:
#'   * `epsilon`: a matrix of draws, with a row for each variant but the first.
#'   * `R`: the first variant's, as an array of days by places by draws, `NA` outside the limits.
#'   * `convergence`: for each row of `epsilon`, whether its R-hat is under 1.1 and it has at least
#'     20 effective draws. If not there is a message.
#'   * `diag`: for each row, [coda::gelman.diag()] of its two halves.
#' @family reproduction numbers
#' @examples
#' incid <- array(c(rep(20, 30), round(5 * 1.1^(0:29))), c(30, 1, 2))
#' estimate_advantage(incid, si_distr = c(0, 0.2, 0.5, 0.3), seed = 1)
#' @export
estimate_advantage <- function(incid, si_distr, priors = default_priors(),
                               mcmc_control = default_mcmc_controls(), t_min = NULL,
                               t_max = nrow(incid), seed = NULL, incid_imported = NULL,
                               precompute = TRUE, reorder_incid = TRUE) {
  cases <- process_I_multivariant(incid, incid_imported)
  size <- dim(incid)
  if (size[3] < 2) {
    stop_epiox("{.arg incid} holds one variant. An advantage needs two or more.")
  }
  priors <- check_variant_priors(priors)
  chain <- check_variant_chain(mcmc_control)
  check_flag(precompute)
  si_distr <- check_variant_si(si_distr, size[3])
  lambda <- compute_lambda(cases, si_distr)
  days <- variant_days(t_min %||% default_t_min(incid, si_distr, t_max), t_max, size[1])
  if (abs(priors$epsilon$shape * priors$epsilon$scale - 1) > 1e-8) {
    warn_epiox(c(
      "The prior of {.field epsilon} has a mean other than 1, so it favours some variants.",
      i = "With {.code reorder_incid = FALSE} it is a prior on the ratios to the first."
    ), "prior")
  }
  local <- matrix(cases$local[days, , ], ncol = size[3])
  lambda <- matrix(lambda[days, , ], ncol = size[3])
  warn_if_uninformed(local, lambda)
  # Each variant's mean R under estimate_R()'s default prior.
  means <- (1 + colSums(local)) / (0.2 + colSums(lambda))
  order <- unique(c(if (check_flag(reorder_incid)) which.max(means), seq_len(size[3])))
  args <- c(chain, list(
    totals = colSums(local)[order], cases = rowSums(local), infectivity = t(lambda[, order]),
    start = means[order] / means[order[1]], epsilon = rate_form(priors$epsilon),
    reproduction = rate_form(priors$R)
  ))
  draws <- with_optional_seed(seed, engine_run(rs_rt_advantage, args, label = "Sampling"))
  ratios <- matrix(draws$ratios, size[3])[order(order), , drop = FALSE]
  R <- array(NA_real_, c(size[1:2], chain$draws))
  R[days, , ] <- draws$reproduction * rep(ratios[1, ], each = nrow(local))
  new_advantage(ratios[-1, , drop = FALSE] / rep(ratios[1, ], each = size[3] - 1), R, incid)
}

#' @rdname estimate_advantage
#' @export
default_priors <- function() {
  list(epsilon = list(shape = 1, scale = 1), R = list(shape = 0.04, scale = 25))
}

#' @rdname estimate_advantage
#' @export
default_mcmc_controls <- function() list(n_iter = 1100L, burnin = 10L, thin = 10L)

#' A gamma law's shape and rate
#' @param law List of `shape` and `scale`.
#' @noRd
rate_form <- function(law) list(shape = law$shape, rate = 1 / law$scale)

#' Check `priors`, and add the defaults
#' @inheritParams estimate_advantage
#' @noRd
check_variant_priors <- function(priors) {
  if (!is.list(priors) || !all(vapply(priors, is.list, NA))) {
    refuse_argument(priors, "a list of lists, such as `default_priors()` gives")
  }
  defaults <- default_priors()
  Map(fill_rt_settings(defaults, priors), defaults, f = function(law, default) {
    law <- fill_rt_settings(default, law)
    list(shape = rt_setting(law, "shape"), scale = rt_setting(law, "scale"))
  })
}

#' Check `mcmc_control`, and give `burnin`, `thin` and the number of `draws`
#' @inheritParams estimate_advantage
#' @noRd
check_variant_chain <- function(mcmc_control) {
  control <- fill_rt_settings(default_mcmc_controls(), as.list(mcmc_control))
  burnin <- check_count(control$burnin, arg = "burnin")
  thin <- check_count(control$thin, arg = "thin")
  steps <- check_count(control$n_iter, min = as.double(burnin) + thin, arg = "n_iter")
  list(burnin = burnin, thin = thin, draws = (steps - burnin) %/% thin + 1)
}

#' `compute_t_min()`, or an error that says why it cannot serve
#' @inheritParams estimate_advantage
#' @noRd
default_t_min <- function(incid, si_distr, t_max) {
  t_min <- suppressWarnings(compute_t_min(incid, si_distr))
  if (is.na(t_min) || t_min > check_count(t_max)) {
    stop_epiox(c(
      "No day comes a serial interval after every variant has had a case in every place.",
      i = "Set {.arg t_min}, or leave out the places and variants that have few cases or none."
    ))
  }
  t_min
}

#' Warn of cases that nobody could have infected, and of variants that the data say nothing of
#' @param local,lambda Matrices with a column for each variant: local cases, and infectivity.
#' @noRd
warn_if_uninformed <- function(local, lambda) {
  orphans <- sum(local[lambda == 0])
  if (orphans > 0) {
    warn_epiox(c(
      "{orphans} local case{?s} follow{?s/} no earlier case of the same variant and place.",
      i = "Mark such cases in {.arg incid_imported}, or raise {.arg t_min}."
    ), "orphans")
  }
  is_alone <- colSums(lambda[rowSums(lambda > 0) > 1, , drop = FALSE]) == 0
  if (any(is_alone)) {
    warn_epiox(
      "Some variants never circulate beside another, so their advantage comes from the priors:
       {which(is_alone)}.", "prior"
    )
  }
}

#' The result of `estimate_advantage()`
#' @param epsilon,R Its draws.
#' @inheritParams estimate_advantage
#' @noRd
new_advantage <- function(epsilon, R, incid) {
  rows <- lapply(seq_len(nrow(epsilon)), function(row) epsilon[row, ])
  convergence <- vapply(rows, FUN.VALUE = NA, function(draws) {
    found <- chain_diagnostics(draws)
    isTRUE(found[["rhat"]] < 1.1 && found[["ess_bulk"]] >= 20)
  })
  if (!all(convergence)) {
    inform_epiox(c(
      "The draws of {.field epsilon} are too few or too alike to be trusted.",
      i = "Raise {.field n_iter} in {.arg mcmc_control}."
    ), "convergence")
  }
  half <- seq_len(ncol(epsilon) %/% 2)
  diag <- lapply(rows, function(draws) {
    halves <- coda::mcmc.list(coda::mcmc(draws[half]), coda::mcmc(draws[half + length(half)]))
    suppressWarnings(coda::gelman.diag(halves))
  })
  structure(
    list(epsilon = epsilon, R = R, convergence = convergence, diag = diag),
    variants = dimnames(incid)[[3]] %||% paste("variant", seq_len(dim(incid)[3])),
    class = "epiox_advantage", format.version = stored_format
  )
}

#' @export
print.epiox_advantage <- function(x, ...) {
  warn_extras(...)
  check_stored(x)
  variants <- attr(x, "variants")
  cat(sprintf("Transmissibility relative to %s, from %d draws\n\n", variants[1], ncol(x$epsilon)))
  levels <- apply(x$epsilon, 1, stats::quantile, c(0.025, 0.975))
  shown <- cbind(mean = rowMeans(x$epsilon), t(levels), "P(> 1)" = rowMeans(x$epsilon > 1))
  rownames(shown) <- variants[-1]
  print(round(shown, 3))
  if (!all(x$convergence)) cat("The chain is too short to be trusted: raise `n_iter`.\n")
  invisible(x)
}
