#' Read a trajectory fit
#'
#' `coef()` gives all of the model's parameters, as for any model, and `coef(summary(fit))` the
#' table of those that were estimated.
#'
#' For least squares the covariance is \eqn{s^2 (J^T J)^{-1}}, where \eqn{J} holds the residuals'
#' derivatives and \eqn{s^2} is their sum of squares over its degrees of freedom. That assumes
#' independent errors of equal variance, or of variance inverse to the weights. For the likelihood
#' it is the inverse of the Hessian. Other losses have none. It is `NA` for a parameter that the
#' data do not determine. Intervals are symmetric on the estimation scale and cut off at the
#' bounds; least squares uses Student's t.
#'
#' @param object A result of [traj_fit()].
#' @param parm Character or integer: some of the estimated parameters.
#' @param level Number between 0 and 1.
#' @param ... Not used.
#' @return
#' | Method | Value |
#' |---|---|
#' | `vcov()`, `confint()` | For the estimated parameters, on the natural scale |
#' | `deviance()` | The least loss; for the likelihood, minus twice its logarithm |
#' | `logLik()` | From `dmeasure`, or for least squares that of normal errors. [AIC()] takes it |
#' | `fitted()`, `residuals()` | A value for each time, or a matrix of observed variables by times |
#' | `nobs()` | The number of observations that counted |
#' | `summary()` | A list: `coefficients`, `correlation`, and in `starts` where each start ended |
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"), starts = 3)
#' vcov(fit)
#' confint(fit)
#' summary(fit)$starts
#' @name traj_fit-methods
#' @importFrom stats vcov confint deviance fitted residuals nobs
NULL

#' @rdname traj_fit-methods
#' @export
vcov.traj_fit <- function(object, ...) {
  warn_extras(...)
  covariance <- require_covariance(object)
  slopes <- object@fit$slopes
  unknown <- is.na(diag(covariance))
  natural <- slopes %*% replace(covariance, is.na(covariance), 0) %*% t(slopes)
  unknown <- unknown | rowSums(slopes[, unknown, drop = FALSE] != 0) > 0
  natural[unknown, ] <- natural[, unknown] <- NA
  structure(natural, dimnames = dimnames(covariance))
}

#' @rdname traj_fit-methods
#' @export
confint.traj_fit <- function(object, parm, level = 0.95, ...) {
  warn_extras(...)
  fit <- object@fit
  tails <- interval_tails(level)
  size <- length(fit$est)
  reach <- stats::qt(tails, if (fit$loss == "squares") fit$n - size else Inf)
  steps <- diag(sqrt(diag(require_covariance(object))), size)
  ends <- natural_sets(object, fit$point + cbind(reach[1] * steps, reach[2] * steps))
  ends <- matrix(ends[cbind(match(fit$est, rownames(ends)), seq_len(2 * size))], size)
  # A parameter that is transformed together with others has no scale of its own.
  tied <- which(rowSums(fit$slopes != 0) > 1)
  ends[tied, ] <- (object@params[fit$est] + outer(sqrt(diag(vcov(object))), reach))[tied, ]
  low <- pmax(pmin(ends[, 1], ends[, 2]), fit$lower)
  high <- pmin(pmax(ends[, 1], ends[, 2]), fit$upper)
  limits <- matrix(c(low, high), size, dimnames = list(fit$est, paste(100 * tails, "%")))
  if (missing(parm)) {
    return(limits)
  }
  parm <- if (is.numeric(parm)) fit$est[parm] else parm
  limits[locate_names(parm, fit$est, "estimated parameter"), , drop = FALSE]
}

#' The two probabilities that end a central interval
#' @param level Any value.
#' @noRd
interval_tails <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse_argument(level, "a number between 0 and 1")
  }
  (1 + c(-level, level)) / 2
}

#' @rdname traj_fit-methods
#' @export
deviance.traj_fit <- function(object, ...) {
  warn_extras(...)
  object@fit$value * if (object@fit$loss == "likelihood") 2 else 1
}

#' @rdname traj_fit-methods
#' @export
logLik.traj_fit <- function(object, ...) {
  warn_extras(...)
  fit <- object@fit
  if (!fit$loss %in% c("squares", "likelihood")) {
    stop_epiox("Only least squares and the likelihood give a log-likelihood. Use {.fn deviance}.")
  }
  squares <- fit$loss == "squares"
  value <- if (squares) {
    (sum(log(fit$weights[fit$weights > 0])) - fit$n * (log(2 * pi * fit$value / fit$n) + 1)) / 2
  } else {
    -fit$value
  }
  structure(value, df = length(fit$est) + squares, nobs = fit$n, class = "logLik")
}

#' @rdname traj_fit-methods
#' @export
nobs.traj_fit <- function(object, ...) {
  warn_extras(...)
  object@fit$n
}

#' @rdname traj_fit-methods
#' @export
fitted.traj_fit <- function(object, ...) {
  warn_extras(...)
  by_time(fitted_matrix(object))
}

#' @rdname traj_fit-methods
#' @export
residuals.traj_fit <- function(object, ...) {
  warn_extras(...)
  expected <- fitted_matrix(object)
  by_time(object@data[rownames(expected), , drop = FALSE] - expected)
}

#' The expected value of each fitted variable at each time
#' @param object A `traj_fit`.
#' @noRd
fitted_matrix <- function(object) {
  fit <- object@fit
  if (fit$loss != "likelihood") {
    expected <- matrix(fit$measured, nrow(fit$data), dimnames = dimnames(fit$data))
    return(expected[fit$used, , drop = FALSE])
  }
  require_components(object, "emeasure", "fitted")
  expected <- emeasure(object)
  expected <- matrix(expected, nrow(expected), dimnames = list(name = rownames(expected), NULL))
  expected[intersect(rownames(object@data), named_by(object, "emeasure")), , drop = FALSE]
}

#' A matrix of variables by times, or a vector if there is one variable
#' @param values Matrix.
#' @noRd
by_time <- function(values) if (nrow(values) == 1) c(values) else values

#' @rdname traj_fit-methods
#' @export
summary.traj_fit <- function(object, ...) {
  warn_extras(...)
  fit <- object@fit
  table <- cbind(Estimate = object@params[fit$est])
  correlation <- NULL
  if (!is.null(fit$covariance)) {
    errors <- sqrt(diag(vcov(object)))
    table <- cbind(table, `Std. Error` = errors, confint(object))
    correlation <- vcov(object) / tcrossprod(errors)
  }
  starts <- data.frame(t(fit$ends[fit$est, , drop = FALSE]), fit$endings, check.names = FALSE)
  starts$converged <- starts$converged == 1
  structure(
    list(
      coefficients = table, correlation = correlation, starts = starts, nobs = fit$n,
      missing = fit$missing, heading = fit_heading(fit), doubts = fit_doubts(fit)
    ),
    class = "summary.traj_fit"
  )
}

#' @export
print.summary.traj_fit <- function(x, digits = 5, ...) {
  warn_extras(...)
  writeLines(c(x$heading, ""))
  print(x$coefficients, digits = digits)
  if (NROW(x$correlation) > 1) {
    writeLines("\nCorrelation:")
    print(round(x$correlation, 3))
  }
  if (length(x$doubts) > 0) {
    writeLines(c("", strwrap(x$doubts, exdent = 2)))
  }
  invisible(x)
}

#' The lines that describe a fit's loss and search
#' @param fit List: a `traj_fit`'s slot.
#' @noRd
fit_heading <- function(fit) {
  label <- switch(fit$loss,
    squares = "Sum of squares", absolute = "Sum of absolute errors", likelihood = "Log-likelihood",
    composite = "Composite loss", "Loss"
  )
  losses <- fit$endings$loss
  failures <- sum(fit$endings$failures)
  c(
    paste0(
      label, ": ", format(if (fit$loss == "likelihood") -fit$value else fit$value, digits = 6),
      ", from ", fit$n, " observations",
      if (fit$missing > 0) sprintf(" (%d more missing, and left out)", fit$missing)
    ),
    paste0(
      "Search: ", fit$method, ", ", format(sum(fit$endings$evaluations), big.mark = ","),
      " trajectories", if (failures > 0) sprintf(" (%.0f failed)", failures),
      if (length(losses) > 1) {
        near <- sum(losses <= fit$value + 1e-4 * abs(fit$value))
        sprintf("; %d of %d starts reached the best loss", near, length(losses))
      }
    )
  )
}

#' @export
format.traj_fit <- function(x, ...) {
  warn_extras(...)
  fit <- x@fit
  fixed <- x@params[!names(x@params) %in% fit$est]
  lines <- c(
    paste("Estimates:", describe_params(x@params[fit$est])),
    if (length(fixed) > 0) paste("Fixed:", describe_params(fixed)),
    fit_heading(fit), fit_doubts(fit)
  )
  c("<traj_fit>", strwrap(lines, exdent = 2))
}

#' @export
converged.traj_fit <- function(object, ...) {
  refuse_extras(...)
  object@fit$converged
}
