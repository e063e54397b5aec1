#' Compare named scenarios of a deterministic model
#'
#' Follows the skeleton with the model's own parameters, as `baseline`, and with each scenario's
#' changes to them.
#'
#' @param object A model with a skeleton, such as a result of [traj_fit()] or [splice_fit()].
#' @param ... Named [scenarios]: each is a named vector or list of the parameters that it changes,
#'   perhaps from the time `.at` and up to `.until`. One list or data frame of them also serves.
#' @param variables Character: observed variables, which need `emeasure`, or states. By default
#'   the observed variables, or else the states.
#' @param times Numeric: by default the data's.
#' @param ode_control List: the solver's settings, as for [trajectory()]. By default a fit's own.
#' @return A data frame with a row for each variable and scenario: the `total` over `times`, the
#'   largest value (`peak`), its `peak_time`, the `final` value, and the `change` of the total as a
#'   share of the baseline's. The attribute `curves` holds the values at each time. `plot()` draws
#'   those, as a ggplot.
#' @seealso [traj_sensitivity()]
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"))
#' scenarios <- traj_scenarios(
#'   fit,
#'   distancing = list(.at = 3, beta = function(beta) 0.7 * beta), isolation = c(gamma = 0.8),
#'   times = 0:30
#' )
#' scenarios
#' plot(scenarios)
#' @export
traj_scenarios <- function(object, ..., variables = NULL, times = time(object),
                           ode_control = NULL) {
  model <- check_pomp(object)
  given <- rlang::list2(...)
  is_whole <- length(given) == 1 && is.null(names(given)) && is.list(given[[1]])
  scenarios <- as_scenarios(if (is_whole) given[[1]] else given)
  if ("baseline" %in% names(scenarios)) {
    stop_epiox("{.val baseline} is the model as it is. Give the scenario another name.")
  }
  scenarios <- c(list(baseline = list()), scenarios)
  timelines <- lapply(scenarios, scenario_timeline, params = model@params)
  labels <- names(timelines)
  from <- sort(unique(unlist(lapply(timelines, `[[`, "from"))))
  sets <- lapply(from, function(time) {
    do.call(cbind, lapply(unname(timelines), \(one) one$params[[findInterval(time, one$from)]]))
  })
  times <- check_times(times)
  values <- skeleton_curves(model, sets, times, variables, own_control(model, ode_control), from)
  values <- values$values
  rows <- data.frame(
    scenario = factor(labels, labels),
    variable = factor(rep(rownames(values), each = length(labels)), rownames(values))
  )
  by_row <- matrix(aperm(values, 3:1), length(times))
  table <- cbind(rows, curve_outcomes(by_row, times))
  baseline <- table$total[rows$scenario == "baseline"]
  table$change <- table$total / rep(baseline, each = length(labels)) - 1
  curves <- cbind(rows[c(col(by_row)), ], time = times, value = c(by_row), row.names = NULL)
  structure(
    table,
    curves = curves, timename = model@timename, version = stored_format,
    class = c("traj_scenarios", "data.frame")
  )
}

#' The solver's settings: those given, or else a fit's own
#' @inheritParams traj_scenarios
#' @noRd
own_control <- function(object, ode_control) {
  ode_control %||% if (inherits(object, "traj_fit")) object@fit$ode_control else list()
}

#' The outcomes by which curves are compared
#' @param curves Matrix of times by curves.
#' @param times Numeric.
#' @noRd
curve_outcomes <- function(curves, times) {
  highest <- max.col(t(curves), ties.method = "first")
  data.frame(
    total = colSums(curves), peak = curves[cbind(highest, seq_along(highest))],
    peak_time = times[highest], final = curves[nrow(curves), ]
  )
}

#' @rdname traj_scenarios
#' @param x A result of `traj_scenarios()`.
#' @export
plot.traj_scenarios <- function(x, ...) {
  refuse_extras(...)
  curves <- attr(x, "curves")
  if (is.null(curves)) {
    stop_epiox("This is only a part of the table, without its curves. Plot the whole.")
  }
  bands <- cbind(curves, middle = curves$value, lower = NA_real_, upper = NA_real_)
  plot_bands(bands[names(bands) != "value"], timename = attr(x, "timename")) +
    ggplot2::labs(colour = NULL)
}

#' Find how much each parameter of a deterministic model matters
#'
#' Lowers and raises one parameter at a time by a share of its value, and reports what becomes of
#' an outcome. `plot()` draws a tornado: the parameter that matters most is at the top.
#'
#' @inheritParams traj_scenarios
#' @param params Character: the parameters to change. By default all that are not zero.
#' @param change Number between 0 and 1: the share. A parameter on a logit scale stops at 1.
#' @param outcome `"total"` over `times`, the largest value (`"peak"`), `"peak_time"` or the
#'   `"final"` value. Or a function of the variable's values and the times that gives one number.
#' @param variable String: an observed variable, which needs `emeasure`, or a state. By default the
#'   first of them.
#' @return A data frame with a row for each parameter, the most influential first: its `value`, the
#'   outcome at `baseline`, when it is lowered (`low`) and when it is raised (`high`), and the
#'   `elasticity`, which is the outcome's relative change over the parameter's. `plot()` gives a
#'   ggplot.
#' @seealso [traj_scenarios()]; [splice_sensitivity()] changes many parameters at once.
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"))
#' effects <- traj_sensitivity(fit, outcome = "peak")
#' effects
#' plot(effects)
#' @export
traj_sensitivity <- function(object, params = NULL, change = 0.15, outcome = "total",
                             variable = NULL, times = time(object), ode_control = NULL) {
  model <- check_pomp(object)
  change <- check_number(change, min = 1e-8, max = 1)
  if (!is.function(outcome)) {
    outcome <- check_choice(outcome, c("total", "peak", "peak_time", "final"), partial = TRUE)
  }
  if (!is.null(variable) && !rlang::is_string(variable)) {
    refuse_argument(variable, "the name of one variable")
  }
  own <- model@params
  params <- check_names(params %||% names(which(own != 0 & is.finite(own))), "params")
  rows <- locate_names(params, names(own), "parameter")
  if (length(rows) == 0 || any(own[rows] == 0, na.rm = TRUE)) {
    stop_epiox("{.arg params} must name parameters that are not zero, or a share is no change.")
  }
  ends <- unname(own[rows] + outer(abs(own[rows]), c(-change, change)))
  shares <- params %in% model@partrans$logit
  ends[shares, ] <- pmin(ends[shares, ], 1)
  sets <- matrix(own, length(own), 1 + length(ends), dimnames = list(names(own), NULL))
  sets[cbind(rows, 1 + seq_along(ends))] <- ends
  times <- check_times(times)
  values <- skeleton_curves(model, sets, times, variable, own_control(model, ode_control))$values
  curves <- t(matrix(values[1, , ], ncol(sets)))
  results <- if (is.function(outcome)) {
    apply(curves, 2, function(curve) {
      if (anyNA(curve)) NA else check_number(outcome(curve, times), arg = "outcome()")
    })
  } else {
    curve_outcomes(curves, times)[[outcome]]
  }
  table <- data.frame(
    parameter = params, value = unname(own[rows]), baseline = results[1],
    low = results[1 + seq_along(rows)], high = results[1 + length(rows) + seq_along(rows)]
  )
  table$elasticity <- (table$high - table$low) / results[1] * table$value / (ends[, 2] - ends[, 1])
  swing <- pmax(table$low, table$high, results[1]) - pmin(table$low, table$high, results[1])
  label <- if (is.function(outcome)) "outcome" else sub("_", " ", outcome)
  structure(
    table[order(-swing), ],
    row.names = seq_along(rows), outcome = paste0(rownames(values)[1], ": ", label),
    change = change, version = stored_format, class = c("traj_sensitivity", "data.frame")
  )
}

#' @rdname traj_sensitivity
#' @param x A result of `traj_sensitivity()`.
#' @param ... Not used.
#' @export
plot.traj_sensitivity <- function(x, ...) {
  refuse_extras(...)
  locate_names(c("parameter", "baseline", "low", "high"), names(x), "column")
  sides <- paste0(c("lowered", "raised"), sprintf(" by %g%%", 100 * attr(x, "change")))
  bars <- data.frame(
    parameter = factor(x$parameter, rev(x$parameter)), from = x$baseline, to = c(x$low, x$high),
    side = factor(rep(sides, each = nrow(x)), sides)
  )
  # Where both bars point one way, the shorter is drawn last.
  bars <- bars[order(-abs(bars$to - bars$from)), ]
  bars$bottom <- as.integer(bars$parameter) - 0.35
  bars$top <- bars$bottom + 0.7
  corners <- columns_aes(xmin = "from", xmax = "to", ymin = "bottom", ymax = "top", fill = "side")
  ggplot2::ggplot(bars) +
    ggplot2::geom_rect(corners, na.rm = TRUE) +
    ggplot2::geom_vline(xintercept = x$baseline[1]) +
    ggplot2::scale_y_continuous(
      breaks = seq_len(nrow(x)), labels = levels(bars$parameter), minor_breaks = NULL
    ) +
    ggplot2::scale_fill_manual(values = c("#E1A14B", band_colour)) +
    ggplot2::labs(x = attr(x, "outcome"), y = NULL, fill = "Parameter") +
    ggplot2::theme_bw()
}
