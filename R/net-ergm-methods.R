#' @param fit An `epiox_ergm`.
#' @noRd
estimate_title <- function(fit) {
  if (fit$MPLE_is_MLE) {
    "Maximum Likelihood"
  } else if (fit$estimate == "MPLE") {
    "Maximum Pseudolikelihood"
  } else {
    "Monte Carlo Maximum Likelihood"
  }
}

#' @export
print.epiox_ergm <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_extras(...)
  cat("\nCall:\n", paste0(deparse(x$call), "\n"), "\n", sep = "")
  cat(estimate_title(x), "Coefficients:\n")
  print(format(x$coefficients, digits = digits), print.gap = 2, quote = FALSE)
  invisible(x)
}

#' @export
coef.epiox_ergm <- function(object, ...) {
  warn_extras(...)
  object$coefficients
}

#' @importFrom stats vcov
#' @export
vcov.epiox_ergm <- function(object, sources = c("all", "model", "estimation"), ...) {
  warn_extras(...)
  sampling <- diag(object$mc.se^2, length(object$mc.se)) + 0 * object$covar
  switch(check_choice(sources, c("all", "model", "estimation"), partial = TRUE),
    all = object$covar + sampling,
    model = object$covar,
    estimation = sampling
  )
}

#' @importFrom stats nobs
#' @export
nobs.epiox_ergm <- function(object, ...) {
  warn_extras(...)
  object[["dyads"]] %||% choose(object$graph$n, 2)
}

#' @export
logLik.epiox_ergm <- function(object, ...) {
  warn_extras(...)
  if (is.null(object$mle.lik)) {
    stop_epiox(c(
      "This fit has no log-likelihood.",
      i = "It needs {.code eval.loglik = TRUE}, no bound on degree, finite coefficients for the
           dependent terms, and a network if there are offsets."
    ))
  }
  structure(object$mle.lik, df = sum(!object$offset), nobs = stats::nobs(object), class = "logLik")
}

#' @export
summary.epiox_ergm <- function(object, ...) {
  warn_extras(...)
  se <- sqrt(diag(stats::vcov(object)))
  z <- ifelse(se > 0, object$coefficients / se, NA)
  share <- ifelse(se > 0, round(100 * (1 - sqrt(diag(object$covar)) / se)), 0)
  result <- list(
    call = object$call, formula = object$formula, estimate.desc = estimate_title(object),
    coefficients = cbind(
      Estimate = object$coefficients, `Std. Error` = se, `MCMC %` = share, `z value` = z,
      `Pr(>|z|)` = 2 * stats::pnorm(-abs(z))
    ),
    asycov = stats::vcov(object), asyse = se, offset = object$offset, drop = object$drop,
    pseudolikelihood = object$estimate == "MPLE" && !object$MPLE_is_MLE
  )
  if (!is.null(object$mle.lik)) {
    dyads <- stats::nobs(object)
    result$devtable <- cbind(
      `Resid. Dev` = c(Null = 2 * log(2) * dyads, Residual = -2 * c(object$mle.lik)),
      `Resid. Df` = dyads - c(0, sum(!object$offset))
    )
    result$aic <- stats::AIC(logLik(object))
    result$bic <- stats::BIC(logLik(object))
    result$mle.lik <- object$mle.lik
  }
  structure(result, class = c("epiox_ergm_summary", "summary.ergm"))
}

#' @export
print.epiox_ergm_summary <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_unforwarded(..., .to = c(stats::printCoefmat, print.default))
  cat("Call:\n", paste0(deparse(x$call), "\n"), "\n", x$estimate.desc, " Results:\n\n", sep = "")
  stats::printCoefmat(
    x$coefficients,
    digits = digits, cs.ind = 1:2, tst.ind = 4, zap.ind = 3, eps.Pvalue = 1e-4, ...
  )
  if (x$pseudolikelihood) {
    cat("\nThese standard errors ignore the dependence between ties, and may be too small.\n")
  }
  if (!is.null(x$devtable)) {
    labels <- paste0(c("Null ", "Residual "), if (x$pseudolikelihood) "Pseudo-", "Deviance:")
    number <- function(value) format(round(value, 1), nsmall = 1)
    cat("\n", sprintf(
      "%s %s on %s degrees of freedom\n", format(labels, justify = "right"),
      number(x$devtable[, 1]), format(x$devtable[, 2], scientific = FALSE)
    ), sep = "")
    error <- attr(x$mle.lik, "se")
    note <- if (!is.null(error)) paste0("  (Monte Carlo error ", format(2 * error, digits = 2), ")")
    cat("\nAIC: ", number(x$aic), "  BIC: ", number(x$bic), note, "\n", sep = "")
  }
  names <- rownames(x$coefficients)
  if (any(x$drop)) cat("\nZero, so held at -Inf:", toString(names[x$drop]), "\n")
  if (any(x$offset)) cat("\nFixed by offset:", toString(names[x$offset]), "\n")
  invisible(x)
}

#' @export
plot.epiox_ergm <- function(x, ...) invisible(mcmc.diagnostics(x, which = "plots", ...))

#' Check the sample behind a Monte Carlo fit
#'
#' Shows the last sample of the statistics, less their targets. In a sound fit each trace is level
#' noise around zero, and each density has one peak. The estimate is found by reweighting this
#' sample, so its means need only be near zero.
#'
#' @param object A fit from [ergm()] or [netest()].
#' @param center Logical: subtract the targets?
#' @param vars.per.page Whole number: the statistics on each page of plots.
#' @param which Character: `"plots"`, `"texts"` or both.
#' @param ... Graphical parameters for the traces.
#' @return Invisibly, a data frame with each statistic's mean, standard deviation, standard error,
#'   effective sample size, correlation between successive draws, Geweke's z score of drift, and
#'   R-hat between the sample's two halves.
#' @examples
#' fit <- ergm(network_initialize(100) ~ edges + concurrent, target.stats = c(40, 12))
#' mcmc.diagnostics(fit)
#' @family networks
#' @export
mcmc.diagnostics <- function(object, center = TRUE, vars.per.page = 3,
                             which = c("plots", "texts"), ...) {
  fit <- if (inherits(object, "netest")) object$fit else object
  if (!inherits(fit, "epiox_ergm")) refuse_argument(object, "a fit from ergm() or netest()")
  if (is.null(fit$sample)) {
    stop_epiox("This model was fitted without simulation, so there is no sample to check.")
  }
  which <- vapply(which, check_choice, "", c("plots", "texts", "summary"), "which", partial = TRUE)
  draws <- as.matrix(fit$sample[[1]])
  targets <- fit$target.stats[colnames(draws)]
  if (!check_flag(center)) draws <- sweep(draws, 2, targets, "+")
  mixing <- apply(draws, 2, chain_diagnostics)
  table <- data.frame(
    Mean = colMeans(draws), SD = apply(draws, 2, stats::sd), SE = mixing["mcse", ],
    `Effective size` = round(mixing["ess_bulk", ]),
    `Lag 1` = diag(stats::cor(draws[-1, , drop = FALSE], draws[-nrow(draws), , drop = FALSE])),
    `Geweke z` = apply(draws, 2, geweke_score), `R-hat` = mixing["rhat", ], check.names = FALSE
  )
  if (!"plots" %in% which) warn_extras(...)
  if (any(which != "plots")) {
    cat(nrow(draws), " draws, about ", coda::thin(fit$sample), " proposals apart\n\n", sep = "")
    print(round(table, 3))
    cat("\nCorrelations:\n")
    print(round(stats::cor(draws), 2))
  }
  if ("plots" %in% which) {
    rows <- min(check_count(vars.per.page), ncol(draws))
    old <- graphics::par(mfrow = c(rows, 2), mar = c(3, 3, 2, 1), mgp = c(1.8, 0.6, 0))
    on.exit(graphics::par(old))
    for (k in seq_len(ncol(draws))) {
      target <- if (center) 0 else targets[k]
      plot(draws[, k], type = "l", main = colnames(draws)[k], xlab = "Draw", ylab = "", ...)
      graphics::abline(h = target, col = "firebrick", lty = 2)
      plot(stats::density(draws[, k]), main = colnames(draws)[k], xlab = "")
      graphics::abline(v = target, col = "firebrick", lty = 2)
    }
  }
  invisible(table)
}
