#' Predict from a trajectory fit, with Monte Carlo bands
#'
#' Parameters are drawn from the normal law that the fit's covariance gives on the estimation
#' scale, within the bounds. The bands are quantiles of their trajectories. `plot()` draws them
#' with the data, or the curve alone if the fit has no covariance.
#'
#' @param object,x A result of [traj_fit()].
#' @param times Numeric: by default the data's. An accumulator variable holds what it gained since
#'   the time before, so for such a model keep the data's spacing.
#' @param variables Character: observed variables, which need `emeasure`, or states. By default
#'   the observed variables, or else the states.
#' @param level Number between 0 and 1.
#' @param interval `"confidence"` for the expected value, or `"prediction"` for a new observation.
#'   That adds normal errors of weight 1 after least squares, and otherwise draws from `rmeasure`.
#' @param nsim Whole number: how many draws. With 0 there are no bands.
#' @param ... For `plot()`, arguments of `predict()`.
#' @return A data frame with a row for each variable and time: the time, `variable`, the `fit` at
#'   the estimate, and the `mean`, `lower` and `upper` of the draws. `plot()` gives a ggplot.
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"))
#' predict(fit, times = 15:17, variables = c("infected", "S"))
#' plot(fit, nsim = 200)
#' @importFrom stats predict
#' @export
predict.traj_fit <- function(object, times = time(object), variables = NULL, level = 0.95,
                             interval = c("confidence", "prediction"), nsim = 1000, ...) {
  refuse_extras(...)
  tails <- interval_tails(level)
  interval <- check_choice(interval, c("confidence", "prediction"), partial = TRUE)
  nsim <- if (missing(nsim) && is.null(object@fit$covariance)) 0 else check_count(nsim, min = 0)
  sets <- cbind(as_param_matrix(object@params), if (nsim > 0) draw_estimates(object, nsim))
  times <- check_times(times)
  curves <- skeleton_curves(object, sets, times, variables, object@fit$ode_control)
  variables <- rownames(curves$values)
  frame <- data.frame(
    time = times, variable = factor(rep(variables, each = length(times)), variables),
    fit = c(t(matrix(curves$values[, 1, ], length(variables))))
  )
  names(frame)[1] <- object@timename
  if (nsim == 0) {
    return(frame)
  }
  draws <- if (interval == "prediction") with_noise(object, curves, sets, times) else curves$values
  draws <- matrix(aperm(draws[, -1, , drop = FALSE], c(2, 3, 1)), nsim)
  limits <- apply(draws, 2, stats::quantile, tails, na.rm = TRUE, names = FALSE)
  cbind(frame, mean = colMeans(draws, na.rm = TRUE), lower = limits[1, ], upper = limits[2, ])
}

#' Chosen variables along the skeleton, for several sets of parameters
#' @param object A `pomp`.
#' @param sets Matrix of parameters by sets.
#' @inheritParams predict.traj_fit
#' @inheritParams trajectory
#' @return A list: `values`, the variables by sets by times; all `states`; and which variables
#'   are `observed`.
#' @noRd
skeleton_curves <- function(object, sets, times, variables, ode_control) {
  require_components(object, "skeleton", "trajectory")
  object <- revise_times(new_result("pomp", object), times, NULL)
  states <- skeleton_path(object, rinit(object, params = sets), sets, ode_control)
  measured <- if (length(object@emeasure) > 0) named_by(object, "emeasure")
  variables <- check_names(variables, "variables")
  if (length(variables) == 0) {
    variables <- if (length(measured) > 0) measured else rownames(states)
  }
  locate_names(variables, c(measured, rownames(states)), "state or expected observation")
  observed <- intersect(variables, measured)
  values <- states[match(variables, rownames(states)), , , drop = FALSE]
  rownames(values) <- variables
  if (length(observed) > 0) {
    values[observed, , ] <- emeasure(object, states, times, sets)[observed, , ]
  }
  list(values = values, states = states, observed = observed)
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
  names(curves)[1] <- "time"
  band <- if (nsim > 0) {
    ggplot2::geom_ribbon(
      columns_aes(ymin = "lower", ymax = "upper"),
      fill = search_colours[["band"]], na.rm = TRUE
    )
  }
  ggplot2::ggplot(curves, columns_aes(x = "time")) +
    band +
    ggplot2::geom_line(columns_aes(y = "fit"), colour = search_colours[["best"]], na.rm = TRUE) +
    observed_points(x, levels(curves$variable)) +
    variable_panels(x@timename)
}

#' A layer of the data's points, for those of the variables that were observed
#' @param object A `pomp`.
#' @param variables Character.
#' @noRd
observed_points <- function(object, variables) {
  shown <- intersect(variables, rownames(object@data))
  points <- data.frame(
    time = rep(object@times, each = length(shown)), value = c(object@data[shown, ]),
    variable = factor(rep(shown, length(object@times)), variables)
  )
  ggplot2::geom_point(columns_aes(y = "value"), points, size = 1.2, na.rm = TRUE)
}

#' The layout of a plot with a panel for each variable
#' @param timename String: the label of the time axis.
#' @noRd
variable_panels <- function(timename) {
  list(
    ggplot2::facet_wrap("variable", ncol = 1, scales = "free_y", strip.position = "left"),
    ggplot2::labs(x = timename, y = NULL),
    ggplot2::theme_bw(),
    ggplot2::theme(strip.background = ggplot2::element_blank(), strip.placement = "outside")
  )
}
