#' Forecast many units
#'
#' Runs the model on from the filtered states at `origin`, as [predict()][predict.pfilterd_pomp]
#' does for one unit. The parameters are taken as known. Coupled units are simulated together, but
#' start from the block filter's particles, which lack the dependence between blocks.
#'
#' @param object A result of [pfilter()] or [mif2()] on a panel, or of [bpfilter()] or [ibpf()].
#' @inheritParams predict.pfilterd_pomp
#' @param ... For `predict()`, parts of the model that hold after `origin`. A panel takes `shared`,
#'   `specific` and `params` as [panelPomp()] does.
#' @param x A result of `predict()`.
#' @param units Character: the units to draw. By default all.
#' @return A data frame of the time, `.id`, the states, the observed variables and `unit`.
#'   [as_quantiles()] summarises it with each unit as a `region`, and `plot()` draws that.
#' @examples
#' filtered <- bpfilter(bm(U = 4, N = 20), Np = 500, block_size = 2)
#' ahead <- predict(filtered, times = 21:25, nsim = 200)
#' head(as_quantiles(ahead, probs = c(0.1, 0.9)))
#' plot(ahead)
#' @export
predict.pfilterd.ppomp <- function(object, times, nsim = 1000, ..., origin = NULL,
                                   include.data = FALSE, seed = NULL) {
  rlang::check_required(times)
  given <- unit_changes(...)
  own <- c("shared", "specific", "params")
  later <- unit_params(revise_panel(object, list(), given[["shared"]], given[["specific"]], given[["params"]]))
  changes <- sort_changes(given[!rlang::names2(given) %in% own])
  forecast_unit <- function(unit, name) {
    changes[["params"]] <- first_column(later[, name, drop = FALSE])
    start <- function(last, n) list(states = filtered_states(unit, last))
    in_unit(name, forecast_model(unit, start, times, nsim, changes, origin, include.data, NULL))
  }
  with_optional_seed(seed, stack_forecasts(Map(forecast_unit, as.list(object), names(object))))
}

#' @rdname predict.pfilterd.ppomp
#' @export
predict.bpfilterd_spatPomp <- function(object, times, nsim = 1000, ..., origin = NULL,
                                       include.data = FALSE, seed = NULL) {
  given <- unit_changes(...)
  idle <- intersect(names(given), c("t0", "rinit", "dmeasure", "dunit_measure"))
  if (length(idle) > 0) {
    stop_epiox("{.arg {idle}} cannot change a forecast. Give it to {.fn bpfilter} first.")
  }
  model_of <- function(past) spat_model(past, "predict", "dunit_measure", object@block_list)
  start <- function(last, n) list(states = filtered_states(object, last, model_of))
  future <- revise_spat(object, given)
  wide <- forecast_model(future, start, times, nsim, list(), origin, include.data, seed)
  of_unit <- function(frame, keys, bare, number) {
    stats::setNames(unclass(frame)[c(keys, sprintf("%s%d", bare, number))], c(keys, bare))
  }
  each <- lapply(seq_along(object@unit_names), function(number) {
    bare <- c(object@unit_statenames, object@unit_obsnames)
    data <- of_unit(attr(wide, "data"), object@timename, object@unit_obsnames, number)
    runs <- list2DF(of_unit(wide, c(object@timename, ".id"), bare, number))
    structure(runs, data = list2DF(data), origin = attr(wide, "origin"))
  })
  stack_forecasts(stats::setNames(each, object@unit_names))
}

#' @export
predict.panelPomp <- function(object, ...) predict.pomp(object)

#' @export
predict.spatPomp <- function(object, ...) {
  stop_epiox("A model of units must be filtered before it can forecast. Call {.fn bpfilter} first.")
}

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
