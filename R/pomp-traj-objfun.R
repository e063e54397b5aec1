#' Make an objective function for trajectory matching
#'
#' The result is a function for [optim()] or any other minimiser. It takes the parameters `est` on
#' the estimation scale, follows the skeleton as [trajectory()] does, and gives minus the
#' log-likelihood of the data under `dmeasure`. [traj_fit()] does the whole fit in one call, and
#' much sooner.
#'
#' The function remembers its last call. So call it once more at the optimum, and then `coef()`,
#' `logLik()`, [trajectory()], `simulate()`, `plot()` and `as(x, "pomp")` give the estimate's.
#'
#' @param data A model or a data frame, as for [pomp()], or an earlier result whose settings are
#'   then the defaults.
#' @param est Character: the parameters to estimate.
#' @param fail.value Number: given in place of a value that is not finite, unless it is `NA`.
#' @param ode_control List: the solver's settings, as for [trajectory()].
#' @param ... Parts of the model to replace, as in [pomp()].
#' @param verbose Logical: print the model?
#' @return A function of class `traj_match_objfun`. Where the solver fails or `dmeasure` gives
#'   `NaN`, it gives `NaN` or `fail.value`, and says why the first time.
#' @examples
#' objective <- traj_objfun(school_model(), est = c("beta", "gamma"))
#' best <- optim(coef(objective, c("beta", "gamma"), transform = TRUE), objective)
#' objective(best$par)
#' coef(objective)
#' @aliases traj_match_objfun-class
#' @exportClass traj_match_objfun
#' @export
traj_objfun <- function(data, est = character(0), fail.value = NA, ode_control = list(), ...,
                        verbose = getOption("verbose", FALSE)) {
  if (missing(data)) {
    stop_epiox("{.fn traj_objfun} needs {.arg data}: a model or a data frame.")
  }
  if (inherits(data, "traj_match_objfun")) {
    if (missing(est)) est <- data@est
    if (missing(fail.value)) fail.value <- data@env$fail.value
    if (missing(ode_control)) ode_control <- data@env$ode_control
    data <- data@env$object
  }
  object <- report_result(new_result("pomp", revise_model(data, model_changes(...))), verbose)
  require_components(object, c("skeleton", "dmeasure"), "traj_objfun")
  if (!is.atomic(fail.value) || length(fail.value) != 1 || is.character(fail.value)) {
    refuse_argument(fail.value, "one number, or NA")
  }
  est <- as.character(est)
  est <- est[nzchar(est)]
  check_covariate_span(object, "traj_objfun")
  state <- list2env(parent = topenv(), list(
    object = object, params = transform_params(object, object@params, "toEst"),
    idx = locate_names(est, names(object@params), "parameter"), fail.value = as.double(fail.value),
    ode_control = ode_control, solver = skeleton_solver(ode_control), random = FALSE, warned = FALSE
  ))
  objective <- function(par = numeric(0)) match_trajectory(parent.env(environment()), par)
  environment(objective) <- state
  # Only a first run shows whether `rinit` needs a seed.
  objective(state$params[state$idx])
  if (state$random) {
    objective(state$params[state$idx])
  }
  new("traj_match_objfun", objective, env = state, est = est)
}

setClass("traj_match_objfun", contains = "objfun")

#' One call of an objective function
#' @param state Environment: what the function remembers.
#' @param par Numeric: the estimated parameters, on the estimation scale.
#' @noRd
match_trajectory <- function(state, par) {
  if (is.list(par)) {
    par <- unlist(par)
  }
  if (!is_numberlike(par %||% 0) || !length(par) %in% c(length(state$idx), 1)) {
    wanted <- sprintf("one number for each of the %d parameters in `est`", length(state$idx))
    refuse_argument(par, wanted, "par")
  }
  params <- state$params
  params[state$idx] <- par
  object <- state$object
  run <- if (is.null(state$solver$deSolve) || is_map(object)) {
    match_in_engine(state, params)
  } else {
    match_by_parts(object, params, state$ode_control)
  }
  if (!is.null(run$failure) && !state$warned) {
    state$warned <- TRUE
    warn_solver(run$failure, "Such a point has no likelihood. This warning appears once.")
  }
  attr(object, "params") <- stats::setNames(run$params, names(params))
  attr(object, "states") <- matrix(
    run$states, length(run$statenames),
    dimnames = list(name = run$statenames, NULL)
  )
  state$object <- object
  state$loglik <- -run$loss
  if (is.finite(run$loss) || is.na(state$fail.value)) run$loss else state$fail.value
}

#' The states and the loss, from one call of the engine
#' @inheritParams match_trajectory
#' @param params Named numeric: all parameters, on the estimation scale.
#' @noRd
match_in_engine <- function(state, params) {
  object <- state$object
  model <- engine_model(object, c("rinit", "skeleton", "dmeasure", "fromEst"))
  args <- list(
    transformed = params, solver = if (is_map(object)) default_solver else state$solver
  )
  run <- run_pomp(rs_ode_evaluate, model, args, "Matching", random = state$random)
  state$random <- run$random
  relay_notes(run$notes, model_identity(object), "traj_objfun")
  c(run, list(statenames = model$statenames))
}

#' The same through `flow()` and `dmeasure()`, for a solver outside the engine
#' @param object A `pomp`.
#' @inheritParams match_in_engine
#' @inheritParams traj_objfun
#' @noRd
match_by_parts <- function(object, params, ode_control) {
  params <- transform_params(object, params, "fromEst")
  states <- trajectory(object, params = params, ode_control = ode_control, format = "array")
  densities <- dmeasure(object, x = states, params = params, log = TRUE)
  broken <- object@times[is.na(densities)]
  list(
    params = params, states = c(states), statenames = rownames(states), loss = -sum(densities),
    failure = if (length(broken) > 0) {
      list(message = sprintf("At time %s `dmeasure` gives NaN.", format(broken[1])))
    }
  )
}

# The release had these methods under this class's name.

#' @export
print.traj_match_objfun <- print.objfun

#' @export
coef.traj_match_objfun <- coef.objfun

#' @export
logLik.traj_match_objfun <- logLik.objfun

#' @export
summary.traj_match_objfun <- summary.objfun

#' @export
time.traj_match_objfun <- time.objfun

#' @export
plot.traj_match_objfun <- plot.objfun

#' @method simulate traj_match_objfun
#' @export
simulate.traj_match_objfun <- simulate.objfun

#' @export
as.data.frame.traj_match_objfun <- as.data.frame.objfun
