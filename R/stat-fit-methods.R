#' Read a result of fit_mle or fit_bayes
#'
#' `print()` gives the verdict and the estimates. `summary()` also criticises the model.
#'
#' @section Checks of the model:
#' These never change the verdict, which is only about the search (Wheeler and others, 2024).
#'
#' * **Benchmarks**: models with no mechanism, compared by AIC on the same observations. For counts
#'   they are independent negative binomials, a negative binomial whose mean is linear in the last
#'   count, and the best ARMA up to order (2, 2) on `log(y + 1)`, which is only approximate for
#'   small counts. Other data get a normal law and an ARMA, on the logs if all are positive.
#' * **Anomalies**: the observations whose log-likelihood given the past falls furthest below the
#'   autoregressive benchmark's, with the effective particles there.
#' * **Calibration** of the forecasts one step ahead: how often their central 50% and 90% intervals
#'   hold the observation, and the correlation of successive errors. `plot(type = "pit")` shows
#'   their probability integral transforms, which should be uniform.
#' * For a posterior, the share of 200 simulated data sets that exceed the data in total, peak,
#'   time of the peak and zeros. Shares near 0 or 1 show what the model cannot reproduce.
#'
#' @param object,x A result of [fit_mle()] or [fit_bayes()]. `converged()` also takes one of
#'   [traj_fit()].
#' @param parm Character or whole numbers: which of the estimated parameters. By default all.
#' @param level Number: the intervals' probability. Profiles reach up to 0.99.
#' @param ... Not used.
#' @return `converged()` gives `TRUE` or `FALSE`. `coef()` gives all parameters, with posterior
#'   medians for a Bayesian fit, and `logLik()` the log-likelihood there, with its `se`.
#'
#'   `confint()` gives profile intervals, or the posterior's quantiles. An end that is only a bound
#'   of the search is `TRUE` in the attribute `open`. `vcov()` gives the posterior's covariance, or
#'   one with the curvature's correlations and the profiles' widths.
#'
#'   `as.data.frame()` gives a row for each draw, or for each climb. A Bayesian fit also goes into
#'   [posterior::as_draws()], and the functions that call it.
#'
#'   `summary()` gives a list with `converged`, `doubts`, `estimates`, `benchmarks`, `anomalies`,
#'   `calibration`, `replicates` and the `criticism` in words.
#' @examples
#' fit <- fit_mle(school_model(), c(beta = 0.5, gamma = 0.1), c(beta = 5, gamma = 2))
#' converged(fit)
#' summary(fit)
#' AIC(fit)
#' @name fit-methods
NULL

#' @rdname fit-methods
#' @export
converged <- function(object, ...) UseMethod("converged")

#' @export
converged.default <- function(object, ...) {
  refuse_argument(object, "a result of `fit_mle()`, `fit_bayes()` or `traj_fit()`")
}

#' @export
converged.epiox_fit <- function(object, ...) {
  refuse_extras(...)
  check_stored(object)$converged
}

#' @rdname fit-methods
#' @export
coef.epiox_fit <- function(object, parm = NULL, ...) {
  refuse_extras(...)
  params <- check_stored(object)$params
  if (is.null(parm)) params else params[locate_names(parm, names(params), "parameter")]
}

#' @rdname fit-methods
#' @export
logLik.epiox_fit <- function(object, ...) {
  refuse_extras(...)
  structure(
    check_stored(object)$loglik,
    df = length(object$estimated), nobs = object$nobs, se = object$loglik.se, class = "logLik"
  )
}

#' @export
nobs.epiox_fit <- function(object, ...) {
  warn_unforwarded(..., .also = "use.fallback")
  object$nobs
}

#' @rdname fit-methods
#' @export
confint.epiox_fit <- function(object, parm, level = 0.95, ...) {
  refuse_extras(...)
  is_bayes <- inherits(check_stored(object), "epiox_bayes")
  level <- check_number(level, min = 0, max = if (is_bayes) 1 else 0.99)
  tails <- c(1 - level, 1 + level) / 2
  names <- object$estimated
  if (missing(parm)) parm <- names
  rows <- locate_names(if (is.numeric(parm)) names[parm] else parm, names, "estimated parameter")
  if (is_bayes) {
    ends <- t(apply(object$draws, 3, stats::quantile, tails, names = FALSE))
  } else {
    ends <- profile_intervals(object$profiles, object$space, level)
    box <- cbind(object$request$box$lower[names], object$request$box$upper[names])
    open <- abs(ends - box) < 1e-9 * (box[, 2] - box[, 1]) & !is.na(ends)
    ends[open] <- box[open]
  }
  dimnames(ends) <- list(names, paste(format(100 * tails, trim = TRUE, digits = 3), "%"))
  ends <- ends[rows, , drop = FALSE]
  if (!is_bayes && any(open[rows, ])) {
    attr(ends, "open") <- array(open[rows, ], dim(ends), dimnames(ends))
  }
  ends
}

#' @rdname fit-methods
#' @export
vcov.epiox_fit <- function(object, ...) {
  refuse_extras(...)
  names <- check_stored(object)$estimated
  if (inherits(object, "epiox_bayes")) {
    return(stats::var(matrix(object$draws, ncol = length(names), dimnames = list(NULL, names))))
  }
  centre <- to_free(object$space, object$params[names])
  nudged <- to_natural(object$space, cbind(centre - 1e-6, centre + 1e-6))
  slopes <- (nudged[, 2] - nudged[, 1]) / 2e-6
  covariance <- free_covariance(object) * tcrossprod(slopes)
  lost <- names %in% object$undetermined | is.null(object$profiles)
  covariance[lost, ] <- covariance[, lost] <- NA
  structure(covariance, dimnames = list(names, names))
}

#' A maximum's covariance on the free scale, as wide as its profiles where it has them
#' @param fit An `epiox_mle`.
#' @noRd
free_covariance <- function(fit) {
  size <- length(fit$estimated)
  covariance <- fit$covariance %||% matrix(NA_real_, size, size)
  if (is.null(fit$profiles)) {
    return(covariance)
  }
  own <- fit$profiles[fit$profiles$peak == 1, ]
  ends <- to_free(fit$space, profile_intervals(own, fit$space, 0.95))
  stats::cov2cor(covariance) * tcrossprod((ends[, 2] - ends[, 1]) / 2 / stats::qnorm(0.975))
}

#' @rdname fit-methods
#' @export
as.data.frame.epiox_fit <- function(x, ...) {
  warn_extras(...)
  if (!inherits(check_stored(x), "epiox_bayes")) {
    return(x$climbs)
  }
  draws <- matrix(x$draws, ncol = length(x$estimated), dimnames = list(NULL, x$estimated))
  places <- list(.chain = c(col(x$draws_loglik)), .iteration = c(row(x$draws_loglik)))
  data.frame(draws, places, check.names = FALSE)
}

#' @exportS3Method posterior::as_draws
as_draws.epiox_bayes <- function(x, ...) {
  refuse_extras(...)
  posterior::as_draws_array(check_stored(x)$draws)
}

#' A row for each estimated parameter
#' @inheritParams continue_fit
#' @noRd
estimate_table <- function(fit) {
  if (inherits(fit, "epiox_bayes")) {
    return(fit$table)
  }
  ends <- confint.epiox_fit(fit)
  open <- attr(ends, "open") %||% array(FALSE, dim(ends))
  note <- c("", "open below", "open above", "open")[1 + open[, 1] + 2 * open[, 2]]
  note[fit$estimated %in% fit$at_bound] <- "at a bound"
  note[fit$estimated %in% fit$undetermined] <- "not determined"
  data.frame(
    parameter = fit$estimated, estimate = fit$params[fit$estimated],
    se = sqrt(diag(vcov.epiox_fit(fit))), lower = ends[, 1], upper = ends[, 2], note = note,
    row.names = NULL
  )
}

#' @rdname fit-methods
#' @export
print.epiox_fit <- function(x, ...) {
  warn_extras(...)
  print_fit(check_stored(x), c("estimate", "median", "lower", "upper", "note", "rhat", "ess_bulk"))
  invisible(x)
}

#' Print the verdict, the estimates and the log-likelihood
#' @inheritParams continue_fit
#' @param columns Character: those of the estimates to show.
#' @noRd
print_fit <- function(fit, columns) {
  is_bayes <- inherits(fit, "epiox_bayes")
  verdict <- if (fit$converged) {
    where <- if (length(fit$at_bound) > 0) " within the bounds" else ""
    sprintf("The fit has converged%s. A peak that no start reached cannot be ruled out.", where)
  } else {
    "The fit has NOT converged."
  }
  say(verdict)
  say(c(fit$doubts, if (fit$kind == "approximate") "The likelihood is an approximation."), "- ")
  title <- if (is_bayes) {
    "Posterior, with central 95% intervals"
  } else {
    "Estimates, with 95% profile intervals"
  }
  if (!is_bayes && is.null(fit$profiles)) {
    title <- "The best point so far"
    columns <- "estimate"
  }
  cat("\n", title, ":\n", sep = "")
  table <- estimate_table(fit)
  is_empty <- vapply(table, identical, NA, character(nrow(table)))
  print_table(table[names(table) %in% c("parameter", columns) & !is_empty])
  if (!is.null(fit$importance)) print_importance(fit$importance)
  if (NROW(fit$peaks) > 1) {
    cat("\nPeaks within 2 of the best, which the intervals span:\n")
    print_table(fit$peaks)
  }
  cat(sprintf(
    "\nLog-likelihood%s: %.2f%s\n", if (is_bayes) " at the medians" else "", fit$loglik,
    if (fit$kind == "exact") "" else sprintf(" (s.e. %.2f)", fit$loglik.se)
  ))
}

#' Print sentences, wrapped
#' @param text Character.
#' @param mark String that begins each.
#' @noRd
say <- function(text, mark = "") {
  for (one in text) writeLines(strwrap(paste0(mark, one), exdent = nchar(mark)))
}

#' Print a data frame, with each number to its own digits
#' @param table Data frame.
#' @noRd
print_table <- function(table) {
  decimals <- c(rhat = 3, ess_bulk = 0, ess_tail = 0, ess = 0, loglik = 1, AIC = 1, difference = 1)
  for (name in names(table)[vapply(table, is.double, NA)]) {
    x <- table[[name]]
    is_fixed <- name %in% names(decimals)
    table[[name]] <- if (is_fixed) sprintf("%.*f", decimals[[name]], x) else short_number(x, 4)
  }
  print(table, row.names = FALSE)
}

#' @rdname fit-methods
#' @export
summary.epiox_fit <- function(object, ...) {
  refuse_extras(...)
  checks <- criticise(check_stored(object))
  own <- list(
    converged = object$converged, doubts = unname(object$doubts), estimates = estimate_table(object)
  )
  structure(c(own, checks, list(fit = object)), class = "summary.epiox_fit")
}

#' @export
print.summary.epiox_fit <- function(x, ...) {
  warn_extras(...)
  fit <- x$fit
  print_fit(fit, setdiff(names(x$estimates), "mean"))
  say(paste0(
    if (is.null(fit$draws)) {
      sprintf("%d climbs", nrow(fit$climbs))
    } else {
      sprintf(
        "%d chains of %d draws%s, %.0f%% accepted", ncol(fit$draws), nrow(fit$draws),
        if (fit$thin > 1) sprintf(" (one in %d)", fit$thin) else "", 100 * fit$acceptance
      )
    },
    if (fit$kind != "exact") sprintf("; %d particles", fit$particles),
    if (isTRUE(fit$carry > 0)) sprintf(", which keep their weights to the power %g", fit$carry),
    sprintf(
      "; seed %d; %.1f s of CPU, %.1f on the clock.", fit$request$seed, fit$seconds[1],
      fit$seconds[2]
    )
  ))
  if (!is.null(fit$broken)) {
    say(sprintf(
      "The model broke down at %d trial points, which count as impossible. At the first: %s",
      fit$broken$count, fit$broken$cause
    ))
  }
  cat("\nChecks of the model\n")
  say(if (length(x$criticism) > 0) x$criticism else "None finds a fault.", "- ")
  titles <- c(
    benchmarks = "Benchmarks", anomalies = "The worst observations, against a benchmark",
    calibration = "Forecasts one step ahead",
    replicates = "Share of simulated data sets above the data"
  )
  for (name in names(titles)[lengths(x[names(titles)]) > 0]) {
    cat("\n", titles[[name]], ":\n", sep = "")
    print_table(x[[name]])
  }
  invisible(x)
}
