#' Follow a model's deterministic skeleton
#'
#' `trajectory()` draws the initial state with `rinit`, and then iterates the skeleton if it is a
#' [map()] or integrates it if it is a [vectorfield()]. `flow()` does the same from states that you
#' give. An accumulator variable holds what it gained since the time before.
#'
#' @section Solvers:
#' `ode_control`, or the `...` of `flow()`, takes these settings. A map has no use for them.
#'
#' | Setting | Default | Meaning |
#' |---|---|---|
#' | `method` | `"auto"` | See below |
#' | `rtol`, `atol` | `1e-8` | Relative and absolute error of a step: one value, or one a state |
#' | `hmax` | the longest gap between times | The longest step; 0 sets no limit |
#' | `hini` | chosen | The first step; for `"euler"` and `"rk4"`, the longest |
#' | `maxsteps` | `1e5` | The most adaptive steps between two times |
#'
#' `"auto"` takes Dormand-Prince steps of order 5. They end on each time and on each row of the
#' covariates, so a field that jumps there costs nothing. If that needs 500 steps in one stretch, as
#' it does for a stiff system, it starts again with order 8 (`"dop853"`) or 5 (`"ode45"`) and the
#' implicit method `"bdf"`, and keeps whichever gets on faster. `"lsoda"`, by which pomp asks for
#' such switching, is another name for `"auto"`. These three and `"ode23"` come from the Rust crate
#' ivp. `"euler"` and `"rk4"` take equal steps within each interval: one, unless `hini` is given.
#' Any other method or setting, such as `"radau"`, goes to [deSolve::ode()], which is much slower.
#'
#' Each set of parameters takes its own steps, so that it cannot change or spoil another's result.
#' If the solver fails, a warning says when and why, and the later states are `NA`. A map's steps
#' are those of [discrete_time()].
#'
#' @param object A model or a data frame, as for [pomp()]. Leave it out to follow a model that is
#'   given wholly in `...`.
#' @param ... For `trajectory()`, parts of the model to replace, as in [pomp()]. For `flow()`, the
#'   solver's settings.
#' @param params Named numeric vector, or several sets: the columns of a matrix or the rows of a
#'   data frame. By default the model's own.
#' @param ode_control List: the solver's settings.
#' @param format `"pomps"`, `"array"` or `"data.frame"`.
#' @param verbose Logical: say how many trajectories are computed?
#' @return For `"pomps"`, the model with the trajectory as its [states()], or a `pompList` of them.
#'   For `"array"`, and from `flow()`, states by sets of parameters by times. For `"data.frame"`, a
#'   row for each set and time; `.id` names the set.
#' @seealso [traj_fit()], [traj_objfun()], [traj_scenarios()]
#' @examples
#' decay <- trajectory(
#'   times = 1:5, t0 = 0, params = c(X_0 = 100, k = 0.5),
#'   skeleton = vectorfield(Csnippet("DX = -k * X;")), statenames = "X", paramnames = "k"
#' )
#' states(decay)
#' flow(decay, x0 = c(X = 1), times = 10, method = "bdf")
#' @export
trajectory <- function(object, ..., params, ode_control = list(),
                       format = c("pomps", "array", "data.frame"),
                       verbose = getOption("verbose", FALSE)) {
  format <- check_choice(format, c("pomps", "array", "data.frame"), partial = TRUE)
  if (missing(object)) {
    object <- NULL
  } else if (inherits(object, c("traj_match_objfun", "traj_fit"))) {
    fitted <- inherits(object, "traj_fit")
    if (missing(ode_control)) ode_control <- (if (fitted) object@fit else object@env)$ode_control
    if (!fitted) object <- object@env$object
  }
  changes <- model_changes(...)
  sets <- if (!missing(params)) as_param_matrix(params)
  if (!is.null(sets)) {
    changes[["params"]] <- sets[, 1, drop = FALSE]
  }
  object <- revise_model(object, changes)
  require_components(object, "skeleton", "trajectory")
  sets <- sets %||% as_param_matrix(object@params)
  states <- skeleton_path(object, rinit(object, params = sets), sets, ode_control, verbose)
  switch(format,
    array = states,
    pomps = trajectories_as_models(object, states, sets),
    data.frame = trajectories_as_frame(object, states)
  )
}

#' @rdname trajectory
#' @param x0 Named numeric vector, or matrix of states by replicates: the states at `t0`.
#' @param t0 Number: the time of `x0`.
#' @param times Numeric: the times at which to report.
#' @export
flow <- function(object, x0, t0 = timezero(object), times = time(object), params = coef(object),
                 ..., verbose = getOption("verbose", FALSE)) {
  model <- check_pomp(object)
  require_components(model, "skeleton", "flow")
  if (missing(x0)) {
    stop_epiox("{.fn flow} needs {.arg x0}, the initial states. {.fn rinit} gives the model's own.")
  }
  attr(model, "times") <- check_times(times)
  attr(model, "t0") <- check_start(t0, times)
  x0 <- as_state_array(x0, 1, "x0")
  x0 <- matrix(x0, nrow(x0), dimnames = dimnames(x0)[1:2])
  skeleton_path(model, x0, as_param_matrix(params), rlang::list2(...), verbose)
}

#' The skeleton's states by runs by times
#' @param object A `pomp`.
#' @param x0,params Double matrices with named rows and a column for each run.
#' @inheritParams trajectory
#' @noRd
skeleton_path <- function(object, x0, params, ode_control, verbose = FALSE) {
  n <- replicate_count(x0, params)
  solver <- skeleton_solver(ode_control)
  model <- engine_model(object, "skeleton", params, rownames(x0))
  check_covariate_span(object, "trajectory")
  if (check_flag(verbose)) {
    inform_epiox("Following {n} trajector{?y/ies} over {length(object@times)} time{?s}.", "verbose")
  }
  args <- list(params = params, x0 = c(x0), n = n)
  if (is_map(object)) {
    args <- c(args, measure = FALSE, map = TRUE)
    run <- run_pomp(rs_pomp_simulate, model, args, "Iterating", random = FALSE)
  } else if (is.null(solver$deSolve)) {
    args$solver <- solver
    run <- run_pomp(rs_ode_flow, model, args, "Integrating", random = FALSE)
  } else {
    run <- list(states = flow_by_desolve(model, x0, params, n, solver$deSolve))
  }
  if (length(run$notes) > 0) {
    relay_notes(run$notes, model_identity(object), "trajectory")
  }
  if (length(run$failed) > 0) {
    which <- if (n > 1) {
      sprintf(" That was run %d; %d of %d runs failed.", run$failed[1], length(run$failed), n)
    }
    warn_solver(run$failure, paste0("The states at later times are NA.", which))
  }
  ids <- (if (ncol(x0) == n) colnames(x0)) %||% if (ncol(params) == n) colnames(params)
  states <- variable_array(run$states, rownames(x0), n, object@times, ids)
  names(dimnames(states))[3] <- object@timename
  states
}

#' Whether a model's skeleton is a map
#' @param object A `pomp`.
#' @noRd
is_map <- function(object) unclass(object@skeleton)$type == "map"

#' One model for each trajectory
#' @param object A `pomp`.
#' @param states Array of states by runs by times.
#' @param params Matrix with a column for each run.
#' @noRd
trajectories_as_models <- function(object, states, params) {
  models <- lapply(seq_len(ncol(states)), function(i) {
    new_result(
      "pomp", object,
      states = matrix(states[, i, ], nrow(states), dimnames = dimnames(states)[-2]),
      params = first_column(params[, i, drop = FALSE])
    )
  })
  if (length(models) == 1) {
    return(models[[1]])
  }
  new_pomp_list(stats::setNames(models, colnames(states)))
}

#' Trajectories in one data frame, one after another
#' @inheritParams trajectories_as_models
#' @noRd
trajectories_as_frame <- function(object, states) {
  n <- ncol(states)
  ids <- make.unique(colnames(states) %||% as.character(seq_len(n)))
  runs <- rep(seq_len(n), each = length(object@times))
  list2DF(c(
    columns_from_rows(aperm(states, c(1, 3, 2))),
    stats::setNames(list(rep(object@times, n)), object@timename),
    list(.id = structure(runs, levels = ids, class = c("ordered", "factor")))
  ))
}
