#' Predict from a trajectory fit, with Monte Carlo bands
#'
#' Parameters are drawn from the normal law that the fit's covariance gives on the estimation
#' scale, within the bounds. The bands are quantiles of their trajectories. `plot()` draws them
#' with the data, or the curve alone if the fit has no covariance.
#'
#' @param object,x A result of [traj_fit()].
#' @param times Numeric: by default the data's. An accumulator variable holds what it gained since
#'   the time before, and at the first time over as long a period. So keep the data's spacing.
#' @param variables Character: observed variables, which need `emeasure`, or states. By default
#'   the observed variables, or else the states.
#' @param level Number between 0 and 1.
#' @param interval `"confidence"` for the expected value, or `"prediction"` for a new observation.
#'   That adds normal errors of weight 1 after least squares, and otherwise draws from `rmeasure`.
#' @param nsim Whole number: how many draws. With 0 there are no bands.
#' @param ... For `plot()`, arguments of `predict()`.
#' @return A data frame with a row for each variable and time: the time, `variable`, the `fit` at
#'   the estimate, and the `mean`, `lower` and `upper` of the draws. With bands,
#'   [as_quantiles()] and [score_quantiles()] take it. `plot()` gives a ggplot.
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"))
#' predict(fit, times = 15:17, variables = c("infected", "S"))
#' plot(fit, nsim = 200)
#' @importFrom stats predict
#' @export
predict.traj_fit <- function(object, times = time(object), variables = NULL, level = 0.95,
                             interval = c("confidence", "prediction"), nsim = 1000, ...) {
  refuse_extras(...)
  if (missing(nsim) && is.null(object@fit$covariance)) {
    nsim <- 0
  }
  predict_curves(object, hub_levels, times, variables, level, interval, nsim)
}

#' @export
as_quantiles.traj_fit <- function(x, probs = NULL, ..., interval = "prediction") {
  quantiles <- attr(predict_curves(x, probs, ..., interval = interval), "quantiles")
  quantiles %||% stop_epiox("Quantiles need draws: {.arg nsim} must be above 0.")
}

#' A fit's predictions, which keep their quantiles as an attribute
#' @inheritParams predict.traj_fit
#' @inheritParams as_quantiles
#' @noRd
predict_curves <- function(object, probs, times = time(object), variables = NULL, level = 0.95,
                           interval, nsim = 1000) {
  tails <- interval_tails(level)
  interval <- check_choice(interval, c("confidence", "prediction"), partial = TRUE)
  nsim <- check_count(nsim, min = 0)
  sets <- cbind(as_param_matrix(object@params), if (nsim > 0) draw_estimates(object, nsim))
  times <- check_times(times)
  curves <- skeleton_curves(object, sets, times, variables, object@fit$ode_control)
  variables <- rownames(curves$values)
  if (any(variables %in% c(curves$observed, object@accumvars))) {
    note_accumulation(object, times)
  }
  keys <- variable_keys(variables, times)
  frame <- cbind(keys[2:1], fit = c(t(matrix(curves$values[, 1, ], length(variables)))))
  names(frame)[1] <- object@timename
  if (nsim == 0) {
    return(frame)
  }
  draws <- if (interval == "prediction") with_noise(object, curves, sets, times) else curves$values
  draws <- matrix(aperm(draws[, -1, , drop = FALSE], c(3, 1, 2)), ncol = nsim)
  limits <- draw_quantiles(draws, tails)
  quantiles <- quantiles_of_draws(keys, draws, probs, observed_points(object), object@timename)
  structure(
    cbind(frame, mean = rowMeans(draws, na.rm = TRUE), lower = limits[, 1], upper = limits[, 2]),
    quantiles = structure(quantiles, interval = interval)
  )
}

#' Chosen variables along the skeleton, for several sets of parameters
#' @param object A `pomp`.
#' @param sets Matrix of parameters by sets; or a list of them, which hold from the times `from`.
#' @param from Numeric, increasing from `-Inf`.
#' @inheritParams predict.traj_fit
#' @inheritParams trajectory
#' @return A list: `values`, the variables by sets by times; all `states`; and which variables
#'   are `observed`.
#' @noRd
skeleton_curves <- function(object, sets, times, variables, ode_control, from = -Inf) {
  require_components(object, "skeleton", "trajectory")
  sets <- if (is.list(sets)) sets else list(sets)
  lead <- lead_time(object, times, object@t0)
  object <- revise_times(new_result("pomp", object), c(lead, times), NULL)
  states <- staged_path(object, sets, from, ode_control)
  states <- states[, , length(lead) + seq_along(times), drop = FALSE]
  measured <- if (length(object@emeasure) > 0) named_by(object, "emeasure")
  variables <- check_names(variables, "variables")
  if (length(variables) == 0) {
    variables <- if (length(measured) > 0) measured else rownames(states)
  }
  locate_names(variables, c(measured, rownames(states)), "state or expected observation")
  observed <- intersect(variables, measured)
  values <- states[match(variables, rownames(states)), , , drop = FALSE]
  rownames(values) <- variables
  stage <- findInterval(times, from)
  for (k in unique(stage[length(observed) > 0])) {
    at <- stage == k
    expected <- emeasure(object, states[, , at, drop = FALSE], times[at], sets[[k]])
    values[observed, , at] <- expected[observed, , ]
  }
  list(values = values, states = states, observed = observed)
}

#' The skeleton's states by sets by times, under parameters that change at some times
#' @inheritParams skeleton_curves
#' @noRd
staged_path <- function(object, sets, from, ode_control) {
  times <- object@times
  if (is_map(object)) {
    step <- unclass(object@skeleton)$delta_t
    from <- object@t0 + step * ceiling((from - object@t0) / step - 1e-8)
  }
  ends <- c(unique(from[from > object@t0 & from < max(times)]), max(times))
  x0 <- rinit(object, params = sets[[findInterval(object@t0, from)]])
  if (length(ends) == 1) {
    return(skeleton_path(object, x0, sets[[findInterval(object@t0, from)]], ode_control))
  }
  stage <- findInterval(times, ends, left.open = TRUE) + 1
  states <- variable_array(NA_real_, rownames(x0), ncol(x0), times)
  counted <- rownames(x0) %in% object@accumvars
  # What accumulators gained between the last of `times` and a change of the parameters.
  carried <- 0
  for (k in seq_along(ends)) {
    object@times <- c(times[stage == k], ends[k])
    path <- skeleton_path(object, x0, sets[[findInterval(object@t0, from)]], ode_control)
    path[counted, , 1] <- path[counted, , 1] + carried
    states[, , stage == k] <- path[, , -length(object@times)]
    x0[] <- path[, , length(object@times)]
    carried <- x0[counted, ]
    object@t0 <- ends[k]
  }
  states
}

#' Curves whose observed variables carry their measurement error
#' @param curves List from `skeleton_curves()`.
#' @inheritParams predict.traj_fit
#' @inheritParams skeleton_curves
#' @noRd
with_noise <- function(object, curves, sets, times) {
  fit <- object@fit
  values <- curves$values
  observed <- curves$observed
  if (fit$loss == "squares") {
    spread <- sqrt(fit$value / (fit$n - length(fit$est)))
    expected <- values[observed, , ]
    values[observed, , ] <- stats::rnorm(length(expected), expected, spread)
  } else {
    values[observed, , ] <- rmeasure(object, curves$states, times, sets)[observed, , ]
  }
  values
}

#' @rdname predict.traj_fit
#' @export
plot.traj_fit <- function(x, times = NULL, ..., nsim = 500) {
  if (is.null(times)) {
    smooth <- !is_map(x) && length(x@accumvars) == 0 &&
      !isTRUE(x@fit$ode_control$method %in% c("euler", "rk4"))
    times <- if (smooth) seq(x@t0, max(x@times), length.out = 200) else x@times
  }
  if (missing(nsim) && (is.null(x@fit$covariance) || anyNA(x@fit$covariance))) {
    nsim <- 0
  }
  curves <- predict.traj_fit(x, times, ..., nsim = nsim)
  bands <- data.frame(
    variable = curves$variable, time = curves[[1]], middle = curves$fit,
    lower = curves$lower %||% NA_real_, upper = curves$upper %||% NA_real_
  )
  is_prediction <- identical(attr(attr(curves, "quantiles"), "interval"), "prediction")
  plot_bands(bands, observed_points(x), x@timename) +
    ggplot2::labs(caption = if (nsim > 0) {
      sprintf(
        "Band: %g%% interval for %s.", 100 * (list(...)$level %||% 0.95),
        if (is_prediction) "a new observation" else "the expected value, not for the observations"
      )
    })
}

#' A model's data, as `plot_bands()` takes them
#' @param object A `pomp`.
#' @noRd
observed_points <- function(object) stack_variables(object@times, columns_from_rows(object@data))
