#' Compare named scenarios of a deterministic model
#'
#' Follows the skeleton with the model's own parameters, as `baseline`, and with each scenario's
#' changes to them.
#'
#' @param object A model with a skeleton, such as a result of [traj_fit()] or [splice_fit()].
#' @param ... Scenarios: each is named, and is a named vector or list of the parameters that it
#'   changes. A list may hold a function, which gets the baseline's value. One list of scenarios,
#'   or a data frame with a row for each and its name in the column `scenario`, also serves.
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
#'   distancing = list(beta = function(beta) 0.7 * beta), isolation = c(gamma = 0.8), times = 0:30
#' )
#' scenarios
#' plot(scenarios)
#' @export
traj_scenarios <- function(object, ..., variables = NULL, times = time(object),
                           ode_control = NULL) {
  model <- check_pomp(object)
  scenarios <- scenario_list(rlang::list2(...))
  changed <- lapply(names(scenarios), function(name) {
    apply_scenario(model@params, scenarios[[name]], name)
  })
  sets <- do.call(cbind, c(list(model@params), changed))
  labels <- c("baseline", names(scenarios))
  times <- check_times(times)
  values <- skeleton_curves(model, sets, times, variables, own_control(model, ode_control))$values
  rows <- data.frame(
    scenario = factor(labels, labels),
    variable = factor(rep(rownames(values), each = length(labels)), rownames(values))
  )
  by_row <- matrix(aperm(values, 3:1), length(times))
  table <- cbind(rows, curve_outcomes(by_row, times))
  table$change <- table$total / rep(table$total[rows$scenario == "baseline"], each = ncol(sets)) - 1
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

#' Scenarios as a named list, however they were given
#' @param given List: the user's `...`.
#' @noRd
scenario_list <- function(given) {
  if (length(given) == 1 && is.null(names(given)) && is.list(given[[1]])) {
    given <- given[[1]]
  }
  if (is.data.frame(given)) {
    labels <- given[[locate_names("scenario", names(given), "column")]]
    given <- given[names(given) != "scenario"]
    given <- lapply(seq_along(labels), function(i) as.list(given[i, , drop = FALSE]))
    names(given) <- as.character(labels)
  }
  if (length(given) == 0 || !rlang::is_dictionaryish(given) || "baseline" %in% names(given)) {
    stop_epiox(c(
      "Give one or more scenarios, each with a name of its own other than {.val baseline}.",
      i = "For example, {.code distancing = c(beta = 1.2)}."
    ))
  }
  given
}

#' Parameters with one scenario's changes
#' @param params Named numeric.
#' @param changes Named vector or list.
#' @param name String: the scenario.
#' @noRd
apply_scenario <- function(params, changes, name) {
  if (length(changes) == 0 || !rlang::is_dictionaryish(changes)) {
    stop_epiox("The scenario {.val {name}} must name each parameter that it changes, once.")
  }
  rows <- locate_names(names(changes), names(params), "parameter")
  for (i in seq_along(rows)) {
    value <- if (is.function(changes[[i]])) changes[[i]](params[[rows[i]]]) else changes[[i]]
    params[rows[i]] <- check_number(value, arg = paste0(name, "$", names(changes)[i]))
  }
  params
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
  ggplot2::ggplot(curves, columns_aes(x = "time", y = "value", colour = "scenario")) +
    ggplot2::geom_line(na.rm = TRUE) +
    ggplot2::scale_colour_manual(
      NULL,
      values = c("black", grDevices::hcl.colors(nlevels(curves$scenario) - 1, "Dark 3"))
    ) +
    variable_panels(attr(x, "timename"))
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
    ggplot2::scale_fill_manual(values = c("#E1A14B", search_colours[["best"]])) +
    ggplot2::labs(x = attr(x, "outcome"), y = NULL, fill = "Parameter") +
    ggplot2::theme_bw()
}
