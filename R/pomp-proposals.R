#' Make a random-walk proposal for particle MCMC
#'
#' `mvn_diag_rw()` moves each parameter by independent normal noise, and `mvn_rw()` by correlated
#' noise. `mvn_rw_adaptive()` tunes itself as the chain runs: first its scale, towards a rate of
#' acceptance, and then its shape, to `2.38^2 / d` times the covariance of the draws, where `d` is
#' the number of parameters.
#'
#' @param rw.sd Named numeric vector: standard deviations. Other parameters stay fixed.
#' @param rw.var Covariance matrix with the parameters' names on its rows and columns.
#' @param scale.start Whole number: the iteration from which the scale is tuned. `NA` for never.
#' @param scale.cooling Number from 0 to 1: the factor by which that tuning fades each iteration.
#' @param shape.start Whole number: the acceptances after which the shape is tuned. `NA` for never.
#' @param target Number from 0 to 1: the rate of acceptance to aim for.
#' @param max.scaling Positive number: the most by which tuning multiplies the standard deviations.
#' @return A function for the `proposal` argument of [pmcmc()] or [abc()].
#' @examples
#' propose <- mvn_diag_rw(c(beta = 0.1))
#' propose(c(beta = 2, gamma = 1))
#' @export
mvn_diag_rw <- function(rw.sd) {
  rw.sd <- check_proposal_sd(rw.sd)
  pars <- names(rw.sd)
  structure(pars = pars, root = diag(rw.sd, length(pars)), function(theta, ...) {
    theta[pars] <- theta[pars] + rw.sd * stats::rnorm(length(pars))
    theta
  })
}

#' @rdname mvn_diag_rw
#' @export
mvn_rw <- function(rw.var) {
  root <- covariance_root(check_proposal_var(rw.var))
  pars <- rownames(root)
  structure(pars = pars, root = root, function(theta, ...) {
    theta[pars] <- theta[pars] + drop(root %*% stats::rnorm(length(pars)))
    theta
  })
}

#' @rdname mvn_diag_rw
#' @export
mvn_rw_adaptive <- function(rw.sd, rw.var, scale.start = NA, scale.cooling = 0.999,
                            shape.start = NA, target = 0.234, max.scaling = 50) {
  if (missing(rw.sd) == missing(rw.var)) {
    stop_epiox("Give either {.arg rw.sd} or {.arg rw.var}.")
  }
  if (missing(rw.var)) {
    rw.sd <- check_proposal_sd(rw.sd)
    rw.var <- diag(rw.sd^2, length(rw.sd))
    dimnames(rw.var) <- list(names(rw.sd), names(rw.sd))
  }
  adaptive_proposal(
    check_proposal_var(rw.var),
    scale_start = if (rlang::is_na(scale.start)) Inf else check_count(scale.start),
    shape_start = if (rlang::is_na(shape.start)) Inf else check_count(shape.start),
    cooling = check_number(scale.cooling, 0, 1), target = check_number(target, 0, 1),
    max_scaling = check_step(max.scaling)
  )
}

#' The closure of `mvn_rw_adaptive()`, whose environment is its memory
#' @param initial Covariance matrix.
#' @param scale_start,shape_start,cooling,target,max_scaling Numbers.
#' @noRd
adaptive_proposal <- function(initial, scale_start, shape_start, cooling, target, max_scaling) {
  list(scale_start, shape_start, cooling, target, max_scaling)
  pars <- rownames(initial)
  initial_root <- covariance_root(initial)
  scaling <- 1
  seen <- 0
  centre <- numeric(length(pars))
  squares <- 0 * initial
  structure(pars = pars, adaptive = TRUE, function(theta, .n = 0, .accepts = 0, ...) {
    if (.n > 0) {
      seen <<- seen + 1
      gap <- theta[pars] - centre
      centre <<- centre + gap / seen
      squares <<- squares + (1 - 1 / seen) * tcrossprod(gap)
    }
    if (.accepts >= shape_start && seen > 1) {
      # A trace of the first covariance keeps every direction open.
      root <- covariance_root(2.38^2 / length(pars) * squares / (seen - 1) + 1e-6 * initial)
    } else {
      if (.n >= scale_start) {
        nudge <- cooling^(.n - scale_start) * (.accepts / .n - target)
        scaling <<- min(scaling * exp(nudge), max_scaling)
      }
      root <- scaling * initial_root
    }
    theta[pars] <- theta[pars] + drop(root %*% stats::rnorm(length(pars)))
    theta
  })
}

#' One of these proposals as the engine of `abc()` takes it, or `NULL` for any other function
#'
#' The engine has its own copy of their rules, since it asks about steps that may not be taken.
#' @param proposal Function.
#' @param paramnames Character.
#' @return List: the `walk`, and what an adaptive one has `learned`, named as in its environment.
#' @noRd
engine_walk <- function(proposal, paramnames) {
  pars <- attr(proposal, "pars", exact = TRUE)
  walk <- list(moved = locate_names(pars, paramnames, "parameter (for `proposal`)"))
  if (!isTRUE(attr(proposal, "adaptive"))) {
    root <- attr(proposal, "root", exact = TRUE)
    return(if (!is.null(root)) list(walk = c(walk, list(root = t(root)))))
  }
  memory <- environment(proposal)
  walk$root <- t(memory$initial_root)
  walk$adaptation <-
    mget(c("scale_start", "shape_start", "cooling", "target", "max_scaling"), memory)
  list(walk = walk, learned = mget(c("scaling", "seen", "centre", "squares"), memory))
}

#' A matrix `L` with `L %*% t(L)` equal to a covariance matrix, which may be singular
#' @param covariance Matrix with named rows.
#' @noRd
covariance_root <- function(covariance) {
  # Working with correlations keeps a small variance from drowning in a large one's rounding.
  sd <- sqrt(diag(covariance))
  scale <- ifelse(sd > 0, sd, 1)
  parts <- eigen(covariance / tcrossprod(scale), symmetric = TRUE)
  if (min(parts$values) < -1e-6) {
    stop_epiox("{.arg rw.var} is no covariance matrix: it gives a negative variance.")
  }
  root <- sd * parts$vectors %*% diag(sqrt(pmax(parts$values, 0)), length(sd))
  rownames(root) <- rownames(covariance)
  root
}

#' Check a proposal's standard deviations, and drop those that are zero
#' @param rw.sd Any value.
#' @noRd
check_proposal_sd <- function(rw.sd) {
  rw.sd <- as_params(rw.sd, "rw.sd")
  if (!all(is.finite(rw.sd) & rw.sd >= 0) || !any(rw.sd > 0)) {
    stop_epiox("{.arg rw.sd} must be finite numbers from 0, with at least one above it.")
  }
  rw.sd[rw.sd > 0]
}

#' Check a proposal's covariance matrix
#' @param rw.var Any value.
#' @noRd
check_proposal_var <- function(rw.var) {
  is_square <- is.matrix(rw.var) && is.numeric(rw.var) && nrow(rw.var) == ncol(rw.var)
  if (is_square && all(is.finite(rw.var)) && !isSymmetric(unname(rw.var))) {
    warn_epiox("{.arg rw.var} is not symmetric. Only its upper triangle is used.", "unused")
    rw.var[lower.tri(rw.var)] <- t(rw.var)[lower.tri(rw.var)]
  }
  if (!is.matrix(rw.var) || !is.numeric(rw.var) || !all(is.finite(rw.var)) ||
    !isSymmetric(unname(rw.var)) || any(diag(rw.var) < 0)) {
    refuse_argument(rw.var, "a symmetric matrix of finite numbers, with no negative variance")
  }
  with_proposal_names(rw.var)
}

#' A covariance matrix with the parameters' names on both sides
#' @param rw.var Square matrix.
#' @noRd
with_proposal_names <- function(rw.var) {
  pars <- check_param_names(colnames(rw.var) %||% rownames(rw.var), "rw.var")
  if (!identical(rownames(rw.var) %||% pars, pars)) {
    warn_epiox("The rows of {.arg rw.var} are not named as its columns are, which count.", "unused")
  }
  dimnames(rw.var) <- list(pars, pars)
  rw.var
}
