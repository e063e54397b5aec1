#' Forecast and simulate from a fit
#'
#' `predict()` goes on from the last observation: each run takes parameters, and a state filtered
#' with them. `simulate()` runs from the initial state, and so shows what the fitted model does by
#' itself.
#'
#' Each run of a Bayesian fit has parameters from the posterior. For [fit_mle()] they are drawn
#' around the estimate, within the bounds, and resampled in proportion to their likelihood. That is
#' an approximation, which knows only the highest peak.
#'
#' @param object A result of [fit_mle()], [fit_bayes()] or [netmcmc()].
#' @param times Numeric. For `predict()`, times after the last observation. For `simulate()`, by
#'   default those of the data. A declared model that was fitted to dates takes dates too.
#' @param nsim Whole number: the runs of each scenario.
#' @param scenarios Named list or data frame of changes to the parameters: see [scenarios]. A
#'   function acts on each run's own value. They are compared with `"baseline"`, on the same
#'   parameters and starting states. In a forecast no change acts before the last observation.
#' @param uncertainty Logical. If `FALSE`, every run has the parameters of `coef()`.
#' @param seed Whole number or `NULL`.
#' @param ... For a pomp model, parts to replace as in [pomp()], such as a longer `covar`.
#' @return A data frame of class `epiox_runs`: `scenario` if there are any, `sim`, the time, and the
#'   observed variables and states. Its attribute `params` has the parameters of each `sim`.
#'   [as_quantiles()] and `plot()` take it; the plot shows the observed variables, or those named by
#'   `variables`.
#' @examples
#' fit <- fit_mle(window(school_model(), end = 6), c(beta = 0.5), c(beta = 5))
#' closed <- list(closed = list(beta = function(beta) beta / 4))
#' plot(predict(fit, times = 7:14, scenarios = closed))
#' @export
predict.epiox_fit <- function(object, times, nsim = 1000, ..., scenarios = NULL,
                              uncertainty = TRUE, seed = NULL) {
  if (missing(times)) {
    stop_epiox("{.arg times} is needed: the times to forecast, after the last observation.")
  }
  with_optional_seed(seed, run_fitted(object, times, nsim, scenarios, uncertainty, TRUE, ...))
}

#' @rdname predict.epiox_fit
#' @method simulate epiox_fit
#' @export
simulate.epiox_fit <- function(object, nsim = 200, seed = NULL, ..., times = NULL,
                               scenarios = NULL, uncertainty = TRUE) {
  with_optional_seed(seed, run_fitted(object, times, nsim, scenarios, uncertainty, FALSE, ...))
}

#' @param fit An `epiox_fit`.
#' @param filtered Logical: go on from the last observation?
#' @inheritParams predict.epiox_fit
#' @noRd
run_fitted <- function(fit, times, nsim, scenarios, uncertainty, filtered, ...) {
  likelihood <- fit_likelihood(fit)
  if (is.null(likelihood$paths)) {
    stop_epiox("A fit of this kind of model cannot be run yet. Simulate the model at {.fn coef}.")
  }
  nsim <- check_count(nsim)
  origin <- if (inherits(times, "Date")) fit$settings$terms$origin
  times <- if (is.null(origin)) times %||% likelihood$times else as.double(times - origin)
  if (!is.numeric(times) || length(times) == 0 || !all(is.finite(times)) || any(diff(times) <= 0)) {
    refuse_argument(times, "increasing numbers")
  }
  shown <- function(times) if (is.null(origin)) times else origin + times
  last <- max(likelihood$times)
  if (filtered && times[1] <= last) {
    stop_epiox(c(
      "{.arg times} must come after {shown(last)}, but begins at {shown(times[1])}.",
      i = "{.fn simulate} runs from the initial state."
    ))
  }
  stages <- list(baseline = list())
  if (!is.null(scenarios)) {
    scenarios <- as_scenarios(scenarios)
    stages[names(scenarios)] <- scenarios
  }
  # Each set of parameters costs a filter, so several runs of a forecast share one.
  count <- if (filtered && fit$kind != "exact") min(nsim, 200) else nsim
  sets <- if (check_flag(uncertainty)) {
    draw_parameters(fit, likelihood, count)
  } else {
    cbind(fit$params)
  }
  sets <- sets[, rep_len(seq_len(ncol(sets)), nsim), drop = FALSE]
  seed <- sample.int(.Machine$integer.max, 1)
  particles <- if (filtered) min(fit$particles, 16 * likelihood$particles)
  runs <- lapply(
    stages, function(one) with_own_seed(seed, likelihood$paths(sets, times, one, particles, ...))
  )
  likelihood$times <- shown(likelihood$times)
  if (!is.null(origin)) likelihood$timename <- "dates"
  params <- t(sets[fit$estimated, , drop = FALSE])
  runs_frame(runs, shown(times), likelihood, params, !is.null(scenarios))
}

#' Parameters that carry a fit's uncertainty, as a matrix of all parameters by sets
#' @inheritParams one_step_table
#' @param count Whole number.
#' @noRd
draw_parameters <- function(fit, likelihood, count) {
  if (!is.null(fit$draws)) {
    return(full_sets(fit$params, spaced_draws(fit$draws, count)))
  }
  if (is.null(fit$covariance)) {
    stop_epiox(c(
      "The fit stopped before it could measure its uncertainty.",
      i = "Go on with {.fn continue}, or use {.code uncertainty = FALSE}."
    ))
  }
  space <- fit$space
  size <- length(space$names)
  centre <- to_free(space, fit$params[space$names])
  tries <- if (fit$kind == "exact") max(1000, 100 * size) else max(200, 50 * size)
  parts <- eigen(free_covariance(fit), symmetric = TRUE)
  white <- matrix(stats::rnorm(20 * tries * size), size)
  white <- white / rep(sqrt(stats::rchisq(ncol(white), 5) / 5), each = size)
  points <- cbind(centre + parts$vectors %*% (sqrt(pmax(parts$values, 0)) * white), centre)
  inside <- c(
    utils::head(which(colSums(points < space$from | points > space$to) == 0), tries), ncol(points)
  )
  likelihood$params <- fit$params
  likelihood$given <- fit$request$given
  run <- new_run(likelihood, space, sample.int(.Machine$integer.max, 1))
  run$job$carry <- fit$carry %||% 0
  particles <- max(fit$particles / 4, likelihood$particles)
  logs <- estimate_groups(run, list(points[, inside, drop = FALSE]), particles)[[1]]$loglik
  logs <- logs + (5 + size) / 2 * log1p(c(colSums(white^2), 0)[inside] / 5)
  weights <- exp(logs - max(logs))
  # A cap keeps one lucky filter from taking all the runs.
  weights <- pmin(weights, sqrt(length(weights)) * mean(weights))
  chosen <- inside[sample.int(length(inside), count, replace = TRUE, prob = weights)]
  values <- to_natural(space, points[, chosen, drop = FALSE])
  full_sets(fit$params, `rownames<-`(values, space$names))
}

#' @param runs Named list of arrays of variables by runs by times.
#' @param times Numeric.
#' @inheritParams new_run
#' @param params Matrix of runs by parameters.
#' @param labelled Logical: add the column `scenario`?
#' @noRd
runs_frame <- function(runs, times, likelihood, params, labelled) {
  size <- dim(runs[[1]])
  keys <- list(
    scenario = if (labelled) factor(rep(names(runs), each = prod(size[2:3])), names(runs)),
    sim = rep(seq_len(size[2]), each = size[3], times = length(runs)),
    time = rep(times, size[2] * length(runs))
  )
  names(keys)[3] <- likelihood$timename
  column <- function(i) {
    unlist(lapply(runs, function(x) t(matrix(x[i, , ], size[2]))), use.names = FALSE)
  }
  columns <- stats::setNames(lapply(seq_len(size[1]), column), rownames(runs[[1]]))
  data <- likelihood$data
  observed <- list(rownames(data)[row(data)], likelihood$times[col(data)], c(data))
  names(observed) <- c("variable", if (inherits(times, "Date")) "dates" else "time", "value")
  structure(
    quick_frame(c(Filter(length, keys), columns)),
    observed = quick_frame(observed),
    timename = likelihood$timename, params = as.data.frame(params), format.version = stored_format,
    class = c("epiox_runs", "data.frame")
  )
}

#' @export
as_quantiles.epiox_runs <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  timename <- attr(check_stored(x), "timename") %||% "time"
  variables <- setdiff(names(x), c("scenario", "sim", timename))
  keys <- quick_frame(unclass(x)[c(intersect("scenario", names(x)), timename)])
  names(keys)[ncol(keys)] <- if (inherits(x[[timename]], "Date")) "dates" else "time"
  quantiles_of_runs(keys, unclass(x)[variables], probs, attr(x, "observed"), timename)
}

#' @rdname predict.epiox_fit
#' @param x A result of `predict()` or `simulate()` on a fit.
#' @param variables Character.
#' @param levels Numeric, between 0 and 1: the central intervals to draw.
#' @export
plot.epiox_runs <- function(x, ..., variables = NULL, levels = c(0.5, 0.9)) {
  refuse_extras(...)
  keys <- intersect(c("scenario", "sim", attr(x, "timename")), names(x))
  all <- setdiff(names(x), keys)
  observed <- intersect(attr(x, "observed")$variable, all)
  variables <- variables %||% if (length(observed) > 0) observed else all
  x[setdiff(all, all[locate_names(variables, all, "variable")])] <- NULL
  plot(as_quantiles(x, band_probs(levels)), levels = levels)
}
