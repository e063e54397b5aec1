#' @rdname predict.pfilterd_pomp
#' @param x A result of `predict()`.
#' @param variables Character: the states or observed variables to draw. By default the observed.
#' @param levels Numeric, between 0 and 1: the central intervals of the fan.
#' @param history Whole number: how many observations up to the origin to draw. Those after it are
#'   drawn hollow.
#' @export
plot.pomp_forecast <- function(x, variables = NULL, ..., levels = c(0.5, 0.8, 0.95),
                               history = Inf) {
  refuse_extras(...)
  drawable <- forecast_variables(x)
  observed <- intersect(names(attr(x, "data")), drawable)
  variables <- check_names(variables %||% if (length(observed)) observed else drawable, "variables")
  locate_names(variables, drawable, "forecast variable")
  if (length(variables) == 0) {
    stop_epiox("The forecast holds nothing to draw.")
  }
  plot_recent(forecast_quantiles(x, variables, band_probs(levels)), levels, history)
}

#' Plot a forecast's quantiles after the latest observations
#' @param quantiles From `forecast_quantiles()`.
#' @inheritParams plot.pomp_forecast
#' @noRd
plot_recent <- function(quantiles, levels, history) {
  points <- attr(quantiles, "observed")
  past <- utils::tail(unique(points$time[!points$later]), check_number(history, min = 0))
  attr(quantiles, "observed") <- points[points$later | points$time %in% past, ]
  plot(quantiles, levels = levels)
}

#' @export
as_quantiles.pomp_forecast <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  forecast_quantiles(x, forecast_variables(x), probs)
}

#' The states and observed variables that a forecast holds
#' @param x A `pomp_forecast`.
#' @noRd
forecast_variables <- function(x) {
  keys <- c(names(attr(x, "data"))[1], ".id")
  if (is.null(attr(x, "data")) || !all(keys %in% names(x))) {
    stop_epiox("This is part of a forecast. Use the whole, and choose its {.arg variables}.")
  }
  setdiff(names(Filter(function(column) !all(is.na(column[x$.id != "data"])), unclass(x))), keys)
}

#' The quantiles of some of a forecast's variables
#' @inheritParams forecast_variables
#' @inheritParams plot.pomp_forecast
#' @inheritParams as_quantiles
#' @noRd
forecast_quantiles <- function(x, variables, probs) {
  data <- attr(x, "data")
  timename <- names(data)[1]
  runs <- as.data.frame(x)[x$.id != "data", ]
  times <- unique(runs[[timename]])
  draws <- lapply(runs[variables], split, match(runs[[timename]], times))
  observed <- stack_variables(data[[1]], data[intersect(variables, names(data))])
  observed$later <- observed$time > attr(x, "origin")
  quantiles_of_draws(
    variable_keys(variables, times), unlist(draws, recursive = FALSE), probs,
    observed[observed$time <= max(times), ], timename
  )
}
