#' Solve one run, and warn if fixed steps have made it wrong
#' @param model List from `own_model()` or `built_in_model()`.
#' @param parms Named list.
#' @param state Named numbers.
#' @param times Numbers.
#' @param control List from `control.dcm()`.
#' @return Matrix: the time, then each output.
#' @noRd
solve_run <- function(model, parms, state, times, control) {
  is_default <- was_default(control, "odemethod")
  method <- if (is_default && control$dede) "lsoda" else control$odemethod
  by_method <- function(method) {
    solve <- dcm_solver(model$fun, method, control, state)
    if (!model$built_in) {
      return(solve(state, times, parms))
    }
    solve_in_pieces(solve, state, times, parms, model$courses)
  }
  if (is_default && identical(method, "lsoda") && !model$built_in && !control$dede) {
    return(adaptive_or_fixed(by_method))
  }
  solution <- by_method(method)
  if (model$built_in) {
    counts <- grep("[.]num", colnames(solution))
    # Euler's steps are how a model in discrete time is asked for, so they need only stay positive.
    exact <- if (identical(method, "rk4")) by_method("lsoda") else pmax(solution, 0)
    allowed <- if (identical(method, "rk4")) 0.01 * apply(exact[, counts], 2, max) else 0
    excess <- sweep(abs(solution - exact)[, counts], 2, allowed + 1e-6 * sum(state))
    for (time in utils::head(times[rowSums(is.na(excess) | excess > 0) > 0], 1)) {
      warn_epiox(c(
        "The counts are wrong from time {time}: the steps are too long.",
        i = "Use a smaller {.arg dt}, or leave {.arg odemethod} at {.val lsoda}."
      ), "solver")
    }
  }
  solution
}

#' Solve by lsoda; or in fixed steps if it cannot, as when the equations draw random numbers
#' @param by_method Function of a method's name.
#' @noRd
adaptive_or_fixed <- function(by_method) {
  warnings <- list()
  hold <- function(warning) {
    warnings[[min(length(warnings) + 1, 50)]] <<- warning
    invokeRestart("muffleWarning")
  }
  printed <- utils::capture.output(
    solution <- withCallingHandlers(tryCatch(by_method("lsoda"), error = identity), warning = hold)
  )
  if (!inherits(solution, "error") && !anyNA(solution[, 1])) {
    writeLines(printed)
    for (held in warnings) warning(held)
    return(solution)
  }
  solution <- by_method("rk4")
  warn_epiox(c(
    "{.val lsoda} could not solve {.arg new.mod}, so {.val rk4} took one step in each interval.",
    i = "Check the result with a smaller {.arg dt}. {.code odemethod = \"lsoda\"} shows why."
  ), "solver")
  solution
}

#' A function of a state, times and parameters that gives the solution at those times
#' @param equations Function, as deSolve takes.
#' @param method A method of deSolve.
#' @param first Numbers: the first state, whose smallest value sets the absolute tolerance.
#' @inheritParams solve_run
#' @noRd
dcm_solver <- function(equations, method, control, first) {
  given <- unclass(control)[intersect(solver_settings(), names(control))]
  solver <- if (control$dede) deSolve::dede else deSolve::ode
  is_lsoda <- identical(method, "lsoda") && !control$dede
  function(state, times, parms) {
    # Unless told, lsoda steps past the last time, where a parameter that is read by time has ended.
    usual <- list(rtol = 1e-8, atol = 1e-10 * min(1, abs(first[first != 0])), tcrit = max(times))
    settings <- with_fields(if (is_lsoda) usual else list(), c(given, list(method = method)))
    solution <- rlang::inject(solver(state, times, equations, parms, !!!settings))
    reached <- solution[nrow(solution), 1]
    if (nrow(solution) < length(times) || reached < max(times) - 1e-8) {
      stop_epiox("The solver gave up at time {signif(reached, 6)}.", "solver")
    }
    unclass(solution)[match(signif(times, 12), signif(solution[, 1], 12)), , drop = FALSE]
  }
}

#' Solve from one change of the parameters to the next, so that no step straddles a change
#' @param solve Function from `dcm_solver()`.
#' @param courses Character: the parameters that have a value for each whole time.
#' @inheritParams solve_run
#' @noRd
solve_in_pieces <- function(solve, state, times, parms, courses) {
  updaters <- checked_updaters(parms)
  parms_at <- function(time) {
    now <- replace(parms, courses, lapply(parms[courses], `[[`, max(1, floor(time))))
    for (updater in Filter(function(updater) updater$at <= time, updaters)) {
      now <- apply_update(now, updater$param)
    }
    now
  }
  with_bounds <- function(bounds, more) {
    sort(unique(round(c(bounds, more[more > min(times) & more < max(times)]), 10)))
  }
  bounds <- with_bounds(range(times), c(
    unlist(lapply(parms[courses], function(values) which(diff(values) != 0) + 1)),
    vapply(updaters, `[[`, 0, "at")
  ))
  windows <- function(now) unlist(now[grep("^inter[.]st(art|op)", names(now))], use.names = FALSE)
  bounds <- with_bounds(bounds, c(1, unlist(lapply(lapply(bounds, parms_at), windows))))
  grid <- sort(unique(c(round(times, 10), bounds)))
  parts <- list()
  for (piece in seq_along(bounds[-1])) {
    ends <- bounds[piece + 0:1]
    # An intervention is on or off for a whole piece, its ends included.
    now <- c(parms_at(ends[1]), list(.piece.time = mean(ends)))
    part <- solve(state, grid[grid >= ends[1] & grid <= ends[2]], now)
    state <- part[nrow(part), names(state)]
    parts[[piece]] <- if (piece > 1) part[-1, , drop = FALSE] else part
  }
  do.call(rbind, parts)[match(round(times, 10), grid), , drop = FALSE]
}
