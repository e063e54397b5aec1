#' Sample a posterior in one pass, by Liu and West's filter
#'
#' Each particle draws its parameters from `rprior`, and is filtered with them. Between
#' observations the parameters shrink towards their mean and take normal noise, on the scale of
#' `partrans`, so that their mean and covariance stay as they were (Liu and West 2001).
#'
#' The sample is approximate: the smoothing blurs it, and over a long series it descends from few
#' of the first draws. Compare several runs, or use [pmcmc()].
#'
#' @inheritParams pfilter
#' @param smooth Number above 0 and up to 1: the noise's share of the parameters' spread.
#' @param x A result of `bsmc2()`.
#' @param pars Character: the parameters to plot. By default those estimated.
#' @param thin Whole number: the most draws to plot.
#' @return An object of class `bsmcd_pomp`. [coef()][coef.pomp] gives the posterior medians, and
#'   [logLik()][cond_logLik] the log evidence. The slots `prior` and `post` hold the draws, which
#'   `as.data.frame()` stacks, with a column `.id` that says which is which.
#' @aliases bsmcd_pomp-class
#' @examples
#' fit <- bsmc2(
#'   gompertz(),
#'   Np = 5000, paramnames = c("r", "sigma"),
#'   rprior = Csnippet("r = runif(0.01, 1); sigma = runif(0.01, 0.5);")
#' )
#' coef(fit)
#' plot(fit)
#' @exportClass bsmcd_pomp
#' @export
bsmc2 <- function(data, Np, smooth = 0.1, ..., verbose = getOption("verbose", FALSE)) {
  object <- revise_model(data, model_changes(...))
  require_components(object, c("rprior", "rprocess", "dmeasure"), "bsmc2")
  if (check_number(smooth, 0, 1) == 0) {
    refuse_argument(smooth, "a number above 0 and up to 1")
  }
  if (length(object@params) == 0) {
    stop_epiox("{.fn bsmc2} needs {.arg params}, with any values for those that the prior draws.")
  }
  Np <- if (!missing(Np)) Np
  # pomp's bsmc2() asks for one number more than its filters do, and never reads the last.
  Np <- particle_counts(if (length(Np) == length(object@times) + 2) Np[-length(Np)] else Np, object)
  prior <- rprior(object, params = parmat(object@params, Np[1]))
  drawn <- rowSums(prior != prior[, 1], na.rm = TRUE) > 0
  if (!any(drawn)) {
    stop_epiox("There is nothing to estimate: no parameter differs among the prior's draws.")
  }
  working <- without_scales(object, rownames(prior)[!drawn])
  start <- transform_params(working, prior, "toEst")
  lost <- rownames(prior)[drawn & rowSums(!is.finite(start)) > 0]
  if (length(lost) > 0) {
    stop_epiox("{.arg rprior} draws {.var {lost}} outside the range that {.arg partrans} allows.")
  }
  args <- list(variant = list(bsmc2 = smooth), params = start, sizes = Np)
  run <- run_pomp(rs_pomp_filter_by, filter_model(working, "bsmc2", "fromEst"), args, "Filtering")
  swarm <- matrix(run$swarm, nrow(prior), dimnames = dimnames(prior))
  medians <- swarm[, 1]
  medians[drawn] <- apply(swarm[drawn, , drop = FALSE], 1, stats::median)
  result <- new_result(
    "bsmcd_pomp", object,
    params = transform_params(working, stats::setNames(medians, rownames(prior)), "fromEst"),
    prior = prior, post = transform_params(working, swarm, "fromEst"), est = rownames(prior)[drawn],
    smooth = as.double(smooth), Np = Np, eff.sample.size = run$ess, cond.logLik = run$cond_loglik,
    cond.log.evidence = run$cond_loglik, log.evidence = sum(run$cond_loglik),
    notes = relay_notes(run$notes, model_identity(object), "bsmc2")
  )
  report_result(result, verbose)
}

setClass(
  "bsmcd_pomp",
  contains = "pomp",
  slots = c(
    prior = "array", post = "array", est = "character", smooth = "numeric", Np = "integer",
    eff.sample.size = "numeric", cond.logLik = "numeric", cond.log.evidence = "numeric",
    log.evidence = "numeric", notes = "character"
  )
)

#' @export
logLik.bsmcd_pomp <- function(object, ...) {
  refuse_extras(...)
  object@log.evidence
}

#' @export
format.bsmcd_pomp <- function(x, ...) {
  warn_extras(...)
  c(
    format.pomp(x),
    sprintf("Liu and West's filter: %s particles, for %s", describe_particles(x), toString(x@est)),
    sprintf("Log evidence: %.2f", x@log.evidence),
    sprintf("Smallest effective sample size: %.1f", min(x@eff.sample.size)), x@notes
  )
}

#' @export
as.data.frame.bsmcd_pomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  ids <- rep(c("prior", "posterior"), c(ncol(x@prior), ncol(x@post)))
  list2DF(c(columns_from_rows(cbind(x@prior, x@post)), list(.id = ids)))
}

#' @rdname bsmc2
#' @param y Character: another name for `pars`.
#' @export
plot.bsmcd_pomp <- function(x, pars = x@est, thin = 2000, ..., y = NULL) {
  refuse_extras(...)
  pars <- plotted_names(y, rownames(x@prior)) %||% pars
  rows <- locate_names(pars, rownames(x@prior), "parameter")
  if (length(rows) == 0) {
    refuse_argument(pars, "one or more parameters")
  }
  thin <- check_count(thin, min = 2)
  draws <- lapply(list(prior = x@prior, posterior = x@post), function(all) {
    resize_swarm(all[rows, , drop = FALSE], min(thin, ncol(all)))
  })
  colours <- c("grey70", group_colours(1))
  before <- graphics::par(mfrow = rep(length(rows), 2), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(before))
  for (i in seq_along(rows)) {
    for (j in seq_along(rows)) {
      shapes <- lapply(draws, function(d) {
        if (i == j) stats::density(d[i, ], cut = 0)[c("x", "y")] else list(x = d[j, ], y = d[i, ])
      })
      span <- function(axis) range(lapply(shapes, `[[`, axis), if (i == j && axis == "y") 0)
      ylab <- if (i == j) "density" else pars[i]
      graphics::plot(span("x"), span("y"), type = "n", xlab = pars[j], ylab = ylab)
      type <- if (i == j) "l" else "p"
      Map(graphics::points, shapes, col = colours, type = type, pch = 20, cex = 0.3, lwd = 2)
      if (i == 1 && j == 1) {
        graphics::legend("topright", names(draws), col = colours, lwd = 2, bty = "n")
      }
    }
  }
  invisible(x)
}
