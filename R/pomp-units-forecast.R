#' One forecast from each unit's own
#' @param each Named list of data frames, with the attributes `data` and `origin`.
#' @noRd
stack_forecasts <- function(each) {
  structure(
    stack_units(each),
    class = c("units_forecast", "data.frame"), format.version = stored_format,
    data = lapply(each, attr, "data"), origin = lapply(each, attr, "origin")
  )
}

#' The quantiles of some units' forecasts, with each unit as a region
#' @inheritParams predict.pfilterd.ppomp
#' @param choose Function of one unit's `pomp_forecast`, that gives its variables.
#' @inheritParams as_quantiles
#' @noRd
unit_quantiles <- function(x, units, choose, probs) {
  data <- attr(check_stored(x), "data")
  if (is.null(data) || is.null(x[["unit"]])) {
    stop_epiox("This is part of a forecast. Use the whole, and choose its {.arg units}.")
  }
  units <- names(data)[locate_names(units %||% unique(x$unit), names(data), "unit")]
  each <- lapply(rlang::set_names(units), function(unit) {
    runs <- list2DF(lapply(unclass(x)[names(x) != "unit"], `[`, x$unit == unit))
    one <- structure(runs, data = data[[unit]], origin = attr(x, "origin")[[unit]])
    forecast_quantiles(one, choose(one), probs)
  })
  by_region <- function(frames) {
    frame <- stack_frames(frames, "region")
    frame$region <- factor(frame$region, units)
    frame
  }
  structure(
    by_region(each),
    observed = by_region(lapply(each, attr, "observed")), timename = names(data[[1]])[1],
    format.version = stored_format, class = class(each[[1]])
  )
}

#' @export
as_quantiles.units_forecast <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  unit_quantiles(x, NULL, forecast_variables, probs)
}

#' @rdname predict.pfilterd.ppomp
#' @export
plot.units_forecast <- function(x, variables = NULL, ..., units = NULL, levels = c(0.5, 0.8, 0.95),
                                history = Inf) {
  refuse_extras(...)
  choose <- function(one) {
    drawable <- forecast_variables(one)
    observed <- intersect(names(attr(one, "data")), drawable)
    wanted <- variables %||% if (length(observed) > 0) observed else drawable
    drawable[locate_names(wanted, drawable, "forecast variable")]
  }
  plot_recent(unit_quantiles(x, units, choose, band_probs(levels)), levels, history)
}
