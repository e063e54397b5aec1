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
predict.spatPomp <- function(object, ...) {
  stop_epiox("A model of units must be filtered before it can forecast. Call {.fn bpfilter} first.")
}
