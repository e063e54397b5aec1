# The most that a stage's hazards may add up to in the default step.
exit_bound <- 0.05

#' The greatest total hazard of any stage
#'
#' A hazard that reads other people is tried with everyone in each state that it names.
#' @inheritParams declared_values
#' @noRd
fastest_exit <- function(model, params = model$params) {
  start <- starting_people(model, params)
  later <- c(model$t0 + c(1:8 / 8, 1:24 * 15.2), attr(model$covariates, "times"))
  later <- later[unique(round(seq(1, length(later), length.out = 100)))]
  at_start <- declared_values(model, params = params)
  totals <- list()
  for (row in model$transitions) {
    hazard <- declared_value(row$hazard, model, at_start, start)
    if (!isTRUE(all(hazard >= 0))) {
      refuse_formula(row$text, "The rate is {min(hazard)} at the start.", "It must be 0 or more.")
    }
    crowds <- lapply(intersect(all.vars(row$hazard), model$states), function(state) {
      replace(start * 0, col(start) == match(state, model$states), rowSums(start))
    })
    greatest <- function(values) {
      tried <- lapply(
        c(list(start), crowds), declared_value, expr = row$hazard, model = model, values = values
      )
      do.call(pmax, lapply(tried, function(x) replace(x, !is.finite(x), 0)))
    }
    hazard <- greatest(at_start)
    clocks <- c(setdiff(readable_names(model), names(model$stratified)), "stay")
    if (any(all.vars(row$hazard) %in% clocks)) {
      at <- function(t) replace(declared_values(model, t, params), "stay", max(0, t - model$t0))
      peak <- do.call(pmax, lapply(later, function(t) greatest(at(t))))
      # A rate that grows without end must not set the step by a time that no run reaches.
      hazard <- pmax(hazard, pmin(peak, max(1, 10 * hazard)))
    }
    if (!is.na(row$from)) {
      totals[[row$from]] <- (totals[[row$from]] %||% 0) + max(1, row$stages, na.rm = TRUE) * hazard
    }
  }
  max(0, unlist(totals))
}

#' Warn if parameters make the default step twice too long
#' @inheritParams declared_values
#' @noRd
check_declared_step <- function(model, params) {
  fastest <- if (is.null(model$declaration$dt)) fastest_exit(model, params) else 0
  if (fastest * model$dt > 2 * exit_bound) {
    warn_epiox(kind = "step", c(
      "The step of {signif(model$dt, 3)} is too long for these parameters, and biases the result.",
      i = "Shorten it: {.code update(model, dt = 1 / {ceiling(fastest / exit_bound)})}."
    ))
  }
}
