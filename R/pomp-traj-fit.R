#' Fit a model's deterministic skeleton to its data
#'
#' Finds the parameters `est` whose [trajectory()] comes closest to the data, starting from
#' `coef(object)`. The search runs on the estimation scale that the model's `partrans` gives.
#'
#' @section Losses:
#' | `loss` | What is minimised |
#' |---|---|
#' | `"squares"` | The sum of squared differences between the data and `emeasure` |
#' | `"absolute"` | The sum of their absolute differences |
#' | `"likelihood"` | Minus the log-likelihood, from `dmeasure` |
#' | `function(observed, expected)` | The number that it gives |
#'
#' Missing observations are left out and counted. A function gets the others as two vectors, in
#' the order of time. It is called in R, and so is slower than the built-in losses.
#'
#' @section Optimisers:
#' | `method` | Use |
#' |---|---|
#' | `"least-squares"` | Trust-region reflective; the default for `"squares"`, and only for it |
#' | `"Nelder-Mead"` | Restarted until that gains nothing; the default for other losses |
#' | `"L-BFGS-B"` | For a smooth loss with many parameters |
#' | `"DE"` | Differential evolution over the whole of finite bounds, and then the default |
#'
#' The two that need derivatives come from the Rust crate basin, and Nelder-Mead finishes a search
#' in which they break down. A trial point at which the solver fails, or a snippet calls `error()`,
#' counts as infinitely bad, and the search goes on.
#'
#' @section Warnings:
#' A fit warns if it did not converge (class `epiox_warning_convergence`), if an estimate sits on
#' a bound (`epiox_warning_bound`), and if parameters cannot be told apart
#' (`epiox_warning_identifiability`). The last means that a parameter has no effect on the fit, or
#' that the others can mimic all but a 10,000th of its effect, by sum of squares.
#'
#' @param object A model with a `skeleton`, a data frame as for [pomp()], or an earlier fit. That
#'   lends its estimate, and its `est`, `loss`, bounds, `weights` and `ode_control` as defaults.
#' @param est Character: the parameters to estimate.
#' @param ... Parts of the model to replace, as in [pomp()], such as `params` or `emeasure`.
#' @param loss A string or a function. See below.
#' @param lower,upper Numeric: bounds on the natural scale, either named or one for each of `est`.
#' @param starts Whole number: how many starts to search from, side by side. The first is
#'   `coef(object)`. The rest form a Sobol design within the bounds, which on a side with no bound
#'   reaches 1.5 from the start on a transformed scale, and otherwise 75% of the start. Or the
#'   starts themselves: the rows of a data frame, or the columns of a matrix.
#' @param method String: the optimiser. See below.
#' @param weights Numeric, from 0: a factor for each observation's term in a built-in loss. One for
#'   each time, or except for the likelihood a matrix of observed variables by times.
#' @param max_evaluations Whole number: the most trajectories for one start. By default 2000 for
#'   each estimated parameter, and ten times that for `"DE"`.
#' @param reltol Number: the relative change in the loss at which a search has converged. By
#'   default `1e-8` for Nelder-Mead on a smooth loss, and otherwise `1e-10`.
#' @param ode_control List: the solver's settings, as for [trajectory()], but not deSolve's.
#' @return A `traj_fit`. It is also a model, which holds the estimate as its `coef()` and the fitted
#'   trajectory as its [states()]. See [traj_fit-methods] and [predict.traj_fit()].
#' @seealso [traj_sensitivity()], [traj_scenarios()], `vignette("boarding-school")`
#' @examples
#' fit <- traj_fit(school_model(), est = c("beta", "gamma"))
#' summary(fit)
#'
#' traj_fit(fit, loss = "likelihood", lower = c(0.1, 0.1), upper = c(5, 2), starts = 10)
#' @aliases traj_fit-class
#' @exportClass traj_fit splice_fit
#' @export
traj_fit <- function(object, est, ..., loss = "squares", lower = NULL, upper = NULL, starts = 1,
                     method = NULL, weights = NULL, max_evaluations = NULL, reltol = NULL,
                     ode_control = list()) {
  if (missing(object)) {
    stop_epiox("{.fn traj_fit} needs {.arg object}: a model or a data frame.")
  }
  if (inherits(object, "traj_fit") && !inherits(object, "splice_fit")) {
    earlier <- object@fit
    if (missing(est)) est <- earlier$est
    if (missing(loss)) loss <- earlier$custom %||% earlier$loss
    if (missing(lower)) lower <- earlier$lower[intersect(est, earlier$est)]
    if (missing(upper)) upper <- earlier$upper[intersect(est, earlier$est)]
    if (missing(weights)) weights <- earlier$given_weights
    if (missing(ode_control)) ode_control <- earlier$ode_control
  } else if (missing(est)) {
    stop_epiox("{.fn traj_fit} needs {.arg est}, the names of the parameters to estimate.")
  }
  object <- revise_model(object, model_changes(...))
  if (!is.function(loss)) {
    loss <- check_choice(loss, c("squares", "absolute", "likelihood"), partial = TRUE)
  }
  space <- search_space(object, est, lower, upper)
  target <- fit_target(object, loss, weights, length(space$est))
  settings <- optimiser_settings(method, target$loss, space, max_evaluations, reltol)
  fit <- run_fit(object, space, target, search_starts(object, space, starts), settings, ode_control)
  warn_about_fit(fit@fit)
  fit
}

setClass("traj_fit", contains = "pomp", slots = c(fit = "list"))
setClass("splice_fit", contains = "traj_fit", slots = c(series = "list"))

#' What a fit is compared with
#' @param object A `pomp`.
#' @param loss String or function.
#' @param weights Numeric or `NULL`.
#' @param size Whole number: how many parameters are estimated.
#' @return A list: the `loss`, its `component`, its `data` and `weights`, and counts.
#' @noRd
fit_target <- function(object, loss, weights, size) {
  likelihood <- identical(loss, "likelihood")
  component <- if (likelihood) "dmeasure" else "emeasure"
  require_components(object, "skeleton", "traj_fit")
  if (length(attr(object, component, exact = TRUE)) == 0) {
    stop_epiox(c(
      "{.fn traj_fit} needs {.arg {component}} for this loss, and the model lacks it.",
      i = if (!likelihood) "It gives the expected data, as in {.code Csnippet(\"E_cases = I;\")}.",
      i = if (length(object@dmeasure) > 0) "Or choose {.code loss = \"likelihood\"}."
    ))
  }
  data <- object@data
  if (!likelihood && !is.null(object@emeasure$fun)) {
    given <- expected_names(object)
    data <- data[match(given, rownames(data)), , drop = FALSE]
    rownames(data) <- given
  }
  observed <- rownames(data)
  used <- observed %in% named_by(object, component) & observed %in% rownames(object@data)
  if (!any(used)) {
    stop_epiox("{.arg {component}} uses no column of the data, so there is nothing to fit.")
  }
  present <- !is.na(data) & used
  if (likelihood) {
    present <- colSums(present) > 0
  }
  factors <- present * check_fit_weights(weights, present, is.function(loss))
  counted <- !is.na(data) & used & rep(factors > 0, each = if (likelihood) nrow(data) else 1)
  check_enough_data(data, counted, size)
  list(
    loss = if (is.function(loss)) "custom" else loss, custom = if (is.function(loss)) loss,
    component = component, data = data, used = used, weights = factors, given_weights = weights,
    n = sum(counted), missing = sum(is.na(data[used, ]))
  )
}

#' The variables for which an R function as `emeasure` gives values
#' @param object A `pomp`.
#' @noRd
expected_names <- function(object) {
  observed_names(object, "emeasure", object@params, first_column(keeping_seed(rinit(object))))
}

#' The observed variables that a measurement component reads or sets
#' @param object A `pomp`.
#' @param kind String: `"dmeasure"` or `"emeasure"`.
#' @noRd
named_by <- function(object, kind) {
  component <- unclass(attr(object, kind, exact = TRUE))
  if (!is.null(component$fun)) {
    if (kind == "emeasure") {
      return(expected_names(object))
    }
    named <- intersect(names(formals(component$fun)), rownames(object@data))
    return(if (length(named) > 0) named else rownames(object@data))
  }
  prepared("named", list(component, kind), function() named_in_snippet(component, kind))
}

#' The same for a snippet
#' @param component List: the declared snippet.
#' @inheritParams named_by
#' @noRd
named_in_snippet <- function(component, kind) {
  observed <- component$obs
  words <- paste0(if (kind == "emeasure") "E_", names(observed))
  named <- words %in% c_words(paste(component$globals, component$code))
  # A pointer to one variable reaches those after it.
  pointers <- sprintf("(^|[^&])&[ (]*%s\\b", words[named])
  pointed <- grepl("&", component$code, fixed = TRUE) &&
    any(vapply(pointers, grepl, NA, component$code))
  unname(observed[named | pointed])
}

#' Check a fit's weights, and give one for each term
#' @param weights Any value.
#' @param terms Logical vector by times, or matrix of variables by times.
#' @param custom Logical: is the loss a function?
#' @noRd
check_fit_weights <- function(weights, terms, custom) {
  if (is.null(weights)) {
    return(1)
  }
  if (custom) {
    stop_epiox("{.arg weights} apply to the built-in losses. Use them within your own function.")
  }
  times <- if (is.matrix(terms)) ncol(terms) else length(terms)
  if (is.numeric(weights) && is.null(dim(weights)) && length(weights) == times) {
    weights <- rep(weights, each = length(terms) / times)
  } else if (!is.numeric(weights) || is.null(dim(terms)) || !identical(dim(weights), dim(terms))) {
    refuse_argument(weights, sprintf("one number for each of the %d times", times))
  }
  if (!all(is.finite(weights[terms]) & weights[terms] >= 0)) {
    stop_epiox("{.arg weights} must be finite and not negative wherever there is an observation.")
  }
  replace(c(weights), !terms, 0)
}

#' Refuse data that cannot determine a fit
#' @param data Matrix of variables by times.
#' @param counted Logical matrix: which of them count.
#' @inheritParams fit_target
#' @noRd
check_enough_data <- function(data, counted, size) {
  values <- data[counted]
  if (length(values) <= size) {
    stop_epiox(c(
      "Too few observations: {length(values)} cannot determine {size} parameter{?s}.",
      i = "A fit needs more observations than parameters, not counting missing ones."
    ))
  }
  if (any(is.infinite(values))) {
    name <- rownames(data)[row(data)[counted & is.infinite(data)][1]] # nolint: object_usage_linter.
    stop_epiox("{.var {name}} holds an infinite value.")
  }
  if (all(values == 0)) {
    names <- rownames(data)[rowSums(counted) > 0] # nolint: object_usage_linter.
    stop_epiox("Every observation of {.var {names}} is zero, so there is nothing to fit.")
  }
}

#' Check the choice of optimiser and its limits
#' @inheritParams traj_fit
#' @param space List from `search_space()`.
#' @noRd
optimiser_settings <- function(method, loss, space, max_evaluations, reltol) {
  method <- method %||% if (loss == "squares") "least-squares" else "Nelder-Mead"
  methods <- c("least-squares", "Nelder-Mead", "L-BFGS-B", "DE")
  method <- check_choice(method, methods, partial = TRUE)
  if (method == "least-squares" && loss != "squares") {
    stop_epiox("{.code method = \"least-squares\"} needs {.code loss = \"squares\"}.")
  }
  open <- space$est[is.infinite(space$lower) | is.infinite(space$upper)]
  if (method == "DE" && length(open) > 0) {
    stop_epiox("{.code method = \"DE\"} needs two finite bounds for {.var {open}}.")
  }
  max_evaluations <- max_evaluations %||% (length(space$est) * if (method == "DE") 2e4 else 2e3)
  is_smooth <- loss %in% c("squares", "likelihood")
  reltol <- reltol %||% if (method == "Nelder-Mead" && is_smooth) 1e-8 else 1e-10
  list(
    method = method, max_evaluations = check_count(max_evaluations),
    reltol = check_number(reltol, min = 1e-15, max = 0.1)
  )
}

#' Search, and make the result
#' @param object A `pomp`.
#' @param space List from `search_space()`.
#' @param target List from `fit_target()`.
#' @param starts Matrix: the estimated parameters by starts, on the estimation scale.
#' @param settings List from `optimiser_settings()`.
#' @inheritParams traj_fit
#' @noRd
run_fit <- function(object, space, target, starts, settings, ode_control) {
  solver <- skeleton_solver(ode_control)
  if (!is.null(solver$deSolve)) {
    stop_epiox(c(
      "The engine's solvers do not take {.code {describe_lacking(solver$deSolve)}}.",
      i = "See {.code ?trajectory} for their settings. {.fn traj_objfun} also takes deSolve's."
    ))
  }
  kinds <- c("rinit", "skeleton", target$component, "fromEst")
  model <- engine_model(object, kinds, obsnames = rownames(target$data))
  # The engine knows a list that it has read before.
  model <- prepared("fitted", list(model, target$data), function() {
    replace(model, "data", list(target$data))
  })
  check_covariate_span(object, "traj_fit")
  args <- c(settings, lapply(space$box, `/`, space$units), list(
    loss = target$loss, weights = target$weights, smoothed = target$smoothed, solver = solver,
    transformed = space$transformed, free = space$rows, units = space$units, floors = space$floors,
    starts = starts / space$units, custom = guarded_loss(target)
  ))
  run <- run_pomp(rs_ode_fit, model, args, "Fitting", random = settings$method == "DE")
  relay_notes(run$notes, model_identity(object), "traj_fit")
  ends <- matrix(run$params, length(object@params), dimnames = list(names(object@params), NULL))
  # The trip to the estimation scale and back must not move a fixed value, nor cross a bound.
  kept <- which(abs(ends - object@params) <= 1e-13 * abs(object@params))
  ends[kept] <- rep(object@params, ncol(ends))[kept]
  ends[space$rows, ] <- pmin.int(pmax.int(ends[space$rows, ], space$lower), space$upper)
  point <- stats::setNames(run$point * space$units, space$est)
  fit <- c(target, space[c("est", "lower", "upper", "box", "transformed")], list(
    method = settings$method, ode_control = ode_control, value = run$loss[run$best], point = point,
    converged = run$converged[run$best] == 1, measured = run$measured,
    on_bound = estimates_on_bounds(space, point, ends[space$rows, run$best]),
    endings = run[c("loss", "converged", "evaluations", "failures")], ends = ends
  ))
  states <- matrix(run$states, length(model$statenames))
  dimnames(states) <- list(name = model$statenames, NULL)
  new_result(
    "traj_fit", object,
    params = first_column(ends[, run$best, drop = FALSE]), states = states,
    fit = c(fit, fit_uncertainty(run, fit, space))
  )
}

#' A user's loss as the engine calls it, or `NULL`
#' @param target List from `fit_target()`.
#' @noRd
guarded_loss <- function(target) {
  if (is.null(target$custom)) {
    return(NULL)
  }
  counted <- which(target$weights > 0)
  observed <- target$data[counted]
  foreign_guard(function(expected) {
    value <- target$custom(observed, expected[counted])
    if (length(value) != 1 || !(is.numeric(value) || identical(value, NA))) {
      stop_epiox("{.arg loss} must give one number, not {describe_value(value)}.", "component")
    }
    as.double(value)
  })
}
