engine_solvers <- c(
  "auto", "ode45", "rk45dp7", "dop853", "ode23", "rk23bs", "lsoda", "bdf", "euler", "rk4"
)

default_solver <- list(method = "auto", rtol = 1e-8, atol = 1e-8, maxsteps = 1e5)

#' Check a user's `ode_control`
#' @param control List.
#' @return The engine's solver, or `list(deSolve = control)` if the engine lacks something in it.
#' @noRd
skeleton_solver <- function(control) {
  if (length(control) == 0) {
    return(default_solver)
  }
  if (!is.list(control) || !rlang::is_dictionaryish(control)) {
    refuse_argument(control, "a list with a different name for each element", "ode_control")
  }
  control <- control[!vapply(control, is.null, NA)]
  method <- control[["method"]] %||% "auto"
  known <- c(names(default_solver), "hmax", "hini")
  if (!all(names(control) %in% known) || !rlang::is_string(method, engine_solvers)) {
    return(list(deSolve = control))
  }
  for (name in setdiff(names(control), "method")) {
    control[[name]] <- check_solver_setting(control[[name]], name)
  }
  utils::modifyList(default_solver, control)
}

#' Check one number of `ode_control`
#' @param value Any value.
#' @param name String: the setting.
#' @return The value, or `NULL` if it leaves the choice to the solver.
#' @noRd
check_solver_setting <- function(value, name) {
  if (name == "maxsteps") {
    return(check_number(value, min = 1, max = 1e15, whole = TRUE, arg = name))
  }
  if (name %in% c("hmax", "hini")) {
    step <- check_number(value, min = 0, arg = name)
    return(if (name == "hmax" && step %in% c(0, Inf)) .Machine$double.xmax else if (step > 0) step)
  }
  if (!is.numeric(value) || length(value) == 0 || !all(is.finite(value) & value >= 0)) {
    refuse_argument(value, "one number from 0, or one for each state", name)
  }
  as.double(value)
}

#' Say which part of `ode_control` the engine lacks
#' @param control List.
#' @noRd
describe_lacking <- function(control) {
  others <- setdiff(names(control), c(names(default_solver), "hmax", "hini"))
  if (length(others) > 0) toString(others) else paste("method =", describe_value(control$method))
}

#' Integrate with deSolve, for settings that only it has
#' @param model List from `engine_model()`.
#' @param x0,params Matrices with named rows, whose columns are recycled to `n`.
#' @param n Whole number: the runs.
#' @param control List: arguments for `deSolve::ode()`.
#' @return Doubles: states by runs by times.
#' @noRd
flow_by_desolve <- function(model, x0, params, n, control) {
  lacking <- describe_lacking(control)
  if (length(model$carried) > 0) {
    stop_epiox("{.code {lacking}} is not supported yet for events that are pooled over gaps.")
  }
  if (first_time("deSolve", lacking)) {
    inform_epiox("Only deSolve takes {.code {lacking}}, so it is used. That is slower.", "slow")
  }
  x0[model$accumvars, ] <- 0
  start <- c(x0[, rep_len(seq_len(ncol(x0)), n)])
  names(start) <- rep(rownames(x0), n)
  field <- function(t, y, parms) list(apply_component(model, "skeleton", n, y, params, t = t))
  times <- unique(c(model$t0, model$times))
  solved <- withCallingHandlers(
    do.call(deSolve::ode, c(list(y = start, times = times, func = field, parms = NULL), control)),
    error = function(failure) {
      if (!is_base_error(failure)) return()
      stop_epiox("deSolve failed with {.code {lacking}}: {conditionMessage(failure)}", "solver")
    }
  )
  states <- t(solved[match(model$times, solved[, 1]), 1 + seq_along(start), drop = FALSE])
  counted <- rep(seq_len(nrow(x0)) %in% model$accumvars, n)
  states[counted, -1] <- states[counted, -1] - states[counted, -ncol(states)]
  c(states)
}

#' Warn that the solver did not reach the last time
#' @param failure List of class `epiox_failure`.
#' @param consequence String: what follows from it.
#' @noRd
warn_solver <- function(failure, consequence) {
  rlang::warn(
    paste0(failure_text(failure), "\n", consequence),
    class = c("epiox_warning_solver", "epiox_warning"), use_cli_format = FALSE
  )
}
