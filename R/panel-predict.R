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
  later <- revise_panel(object, list(), given[["shared"]], given[["specific"]], given[["params"]])
  later <- unit_params(later)
  changes <- sort_changes(given[!rlang::names2(given) %in% own])
  forecast_unit <- function(unit, name) {
    after <- c(changes, list(params = first_column(later[, name, drop = FALSE])))
    start <- function(last, n) list(states = filtered_states(unit, last))
    in_unit(name, forecast_model(unit, start, times, nsim, after, origin, include.data, NULL))
  }
  with_optional_seed(seed, stack_forecasts(Map(forecast_unit, as.list(object), names(object))))
}

#' @export
predict.panelPomp <- function(object, ...) predict.pomp(object)
