# How well a fit is determined.

# Parameters cannot be told apart if others can mimic all but this share of one's effect.
least_own_effect <- 1e-4

#' A fit's covariance, and the parameters that its data do not determine
#' @param run List from `rs_ode_fit()`.
#' @param fit List: the fit so far.
#' @param space List from `search_space()`.
#' @return A list. `covariance` is on the estimation scale, or `NULL` if the loss gives none.
#'   `slopes` takes it to the natural scale.
#' @noRd
fit_uncertainty <- function(run, fit, space) {
  size <- length(space$est)
  curvature <- matrix(run$curvature, ncol = size)
  likelihood <- fit$loss == "likelihood"
  information <- if (likelihood) curvature else crossprod(curvature)
  # What changing a parameter by its own size does to the fit, beside the size of the data.
  diagonal <- diag(information, names = FALSE)
  effect <- diagonal * pmax.int(abs(run$point), space$floors)^2
  least <- if (likelihood) 1e-6 else 1e-12 * sum(fit$weights * fit$data^2, na.rm = TRUE)
  live <- is.finite(effect) & effect > least
  live[live] <- is.finite(colSums(information[live, live, drop = FALSE]))
  inverse <- matrix(NA_real_, size, size, dimnames = list(space$est, space$est))
  own <- rep(1, size)
  if (any(live)) {
    scale <- tcrossprod(sqrt(diagonal[live]))
    parts <- eigen(information[live, live] / scale, symmetric = TRUE)
    inflation <- parts$vectors %*% (t(parts$vectors) / pmax.int(parts$values, 1e-14))
    own[live] <- 1 / diag(inflation)
    inverse[live, live] <- inflation / scale
    # Below this, what is left of an effect is the error of the finite differences.
    lost <- own < if (likelihood) 1e-6 else 1e-9
    inverse[lost, ] <- inverse[, lost] <- NA
  }
  variance <- switch(fit$loss, squares = fit$value / (fit$n - size), likelihood = 1)
  slopes <- matrix(run$natural_slopes, ncol = size)[space$rows, , drop = FALSE]
  list(
    covariance = if (!is.null(variance)) variance * inverse * tcrossprod(space$units),
    slopes = slopes / rep(space$units, each = size),
    idle = space$est[!live], confounded = space$est[own < least_own_effect]
  )
}

#' What is doubtful about a fit, as sentences named by the kind of warning
#' @param fit List: a `traj_fit`'s slot.
#' @noRd
fit_doubts <- function(fit) {
  listed <- function(names) toString(paste0("`", names, "`"))
  c(
    convergence = if (!fit$converged) {
      "The search did not converge. Fit the result again, or raise `max_evaluations`."
    },
    bound = if (length(fit$on_bound) > 0) {
      sprintf("On a bound, where standard errors mislead: %s.", listed(fit$on_bound))
    },
    identifiability = if (length(fit$idle) > 0) {
      sprintf(
        "The data do not determine %s: near the estimate, a change has no effect or no cost.",
        listed(fit$idle)
      )
    },
    identifiability = if (length(fit$confounded) > 0) {
      sprintf("These cannot be told apart: %s. Hold one of them fixed.", listed(fit$confounded))
    }
  )
}

#' Warn of what is doubtful about a fit
#' @inheritParams fit_doubts
#' @noRd
warn_about_fit <- function(fit) {
  doubts <- fit_doubts(fit)
  for (i in seq_along(doubts)) {
    warn_epiox("{doubts[[i]]}", names(doubts)[i])
  }
}

#' A fit's covariance on the estimation scale, if its loss gives one
#' @param object A `traj_fit`.
#' @noRd
require_covariance <- function(object) {
  if (is.null(object@fit$covariance)) {
    stop_epiox(c(
      "Only least squares and the likelihood give a covariance, and this fit used neither.",
      i = "{.fn traj_sensitivity} shows how much each parameter matters."
    ))
  }
  object@fit$covariance
}

#' All parameters on the natural scale, for values of the estimated ones
#' @param object A `traj_fit`.
#' @param points Matrix: estimated parameters by sets, on the estimation scale.
#' @noRd
natural_sets <- function(object, points) {
  transformed <- object@fit$transformed
  sets <- matrix(transformed, length(transformed), ncol(points))
  rownames(sets) <- names(transformed)
  sets[object@fit$est, ] <- points
  transform_params(object, sets, "fromEst")
}

#' Draw parameters from the normal law around an estimate, cut off at its bounds
#' @param object A `traj_fit`.
#' @param nsim Whole number.
#' @return A matrix of all parameters by draws.
#' @noRd
draw_estimates <- function(object, nsim) {
  fit <- object@fit
  covariance <- require_covariance(object)
  if (anyNA(covariance)) {
    stop_epiox(c(
      "No bands: the data do not determine {.var {fit$est[is.na(diag(covariance))]}}.",
      i = "Estimate fewer parameters, or use {.code nsim = 0} for the curve alone."
    ))
  }
  parts <- eigen(covariance, symmetric = TRUE)
  root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
  kept <- NULL
  for (round in seq_len(1000)) {
    points <- fit$point + root %*% matrix(stats::rnorm(nrow(root) * nsim), ncol = nsim)
    inside <- colSums(points < fit$box$lower | points > fit$box$upper) == 0
    kept <- cbind(kept, points[, inside, drop = FALSE])
    if (ncol(kept) >= nsim) {
      return(natural_sets(object, kept[, seq_len(nsim), drop = FALSE]))
    }
  }
  stop_epiox("No bands: nearly all draws of the parameters fall outside the bounds.")
}
