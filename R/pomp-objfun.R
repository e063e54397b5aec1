#' Objective functions that match simulations to the data
#'
#' Each of these makes a function for [optim()], [sannbox()] or any other minimiser. It takes the
#' parameters `est` on the estimation scale, and simulates the model. None needs `dmeasure`.
#'
#' * `probe_objfun()` gives minus the synthetic log-likelihood of [probe()] (Wood, 2010).
#' * `spect_objfun()` gives the distance between the data's spectra and the simulations' mean, as
#'   [spect()] estimates them. It is the weighted sum, over variables and frequencies, of the
#'   squared difference divided by the simulations' mean squared deviation.
#' * `nlf_objfun()` is nonlinear forecasting (Ellner and others, 1998). It regresses one long
#'   simulation on its own past, and gives minus the normal log density of the errors with which
#'   that regression predicts the data. The times must be evenly spaced.
#'
#' Give a `seed`, or else every call draws afresh and most minimisers will stop at noise.
#'
#' The function remembers its last call. So call it once more at the optimum, and then `coef()`,
#' `logLik()`, `summary()`, `plot()`, `simulate()`, [pfilter()], [probe()] and [spect()] work on the
#' estimate. `logLik()` is minus the function's value.
#'
#' @param data A model or a data frame, as for [pomp()]. An earlier function, or a result of
#'   [probe()] or [spect()], lends its settings as the defaults.
#' @param ... Parts of the model to replace, as in [pomp()].
#' @param est Character: the parameters to estimate.
#' @param fail.value Number: given in place of a value that is not finite, unless it is `NA`.
#' @param seed Whole number or `NULL`: the seed of every call's simulations.
#' @inheritParams probe
#' @inheritParams spect
#' @param weights Numbers from 0, one for each frequency or one for all, or a function of a
#'   frequency. They are scaled to a mean of 1.
#' @param lags Whole numbers: how many observations back each predictor lies.
#' @param nrbf Whole number from 3: how many Gaussian bumps span each predictor.
#' @param ti,tf Numbers: the first and last time of the long simulation. Start it late enough to
#'   forget the initial state.
#' @param period Number: the period of any seasonal forcing, or `NA`.
#' @param tensor Logical: do all coefficients vary with the season, or only the intercept?
#' @return A function of class `probe_match_objfun`, `spect_match_objfun` or `nlf_objfun`.
#' @examples
#' objective <- probe_objfun(
#'   gompertz(),
#'   est = c("K", "tau"), probes = list(probe_mean("Y"), probe_acf("Y", 0:1)), nsim = 100, seed = 1
#' )
#' best <- optim(log(c(1.5, 0.2)), objective, control = list(reltol = 1e-3))
#' objective(best$par)
#' coef(objective)
#' @name objfun
#' @aliases objfun-class probe_match_objfun-class spect_match_objfun-class nlf_objfun-class
#' @exportClass objfun probe_match_objfun spect_match_objfun nlf_objfun
NULL

setClass(
  "objfun",
  contains = c("function", "VIRTUAL"), slots = c(env = "environment", est = "character")
)
setClass("probe_match_objfun", contains = "objfun")
setClass("spect_match_objfun", contains = "objfun")
setClass("nlf_objfun", contains = "objfun")

#' @rdname objfun
#' @export
probe_objfun <- function(data, ..., est = character(0), fail.value = NA, probes, nsim, seed = NULL,
                         verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  given <- given_settings(c("est", "fail.value", "probes", "nsim", "seed"), data)
  object <- revise_model(data, model_changes(...))
  new_objfun("probe_match_objfun", object, given, probe_settings(object, given), verbose)
}

#' @rdname objfun
#' @export
spect_objfun <- function(data, ..., est = character(0), weights = 1, fail.value = NA, vars,
                         kernel.width, nsim, seed = NULL, transform.data = identity,
                         detrend = c("none", "mean", "linear", "quadratic"),
                         verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  given <- given_settings(c("est", "fail.value", "weights", spect_arguments), data)
  object <- revise_model(data, model_changes(...))
  settings <- spect_settings(object, given)
  settings$weights <- frequency_weights(given[["weights"]] %||% 1, settings$freq)
  new_objfun("spect_match_objfun", object, given, settings, verbose)
}

#' @rdname objfun
#' @export
nlf_objfun <- function(data, ..., est = character(0), lags, nrbf = 4, ti, tf, seed = NULL,
                       transform.data = identity, period = NA, tensor = TRUE, fail.value = NA,
                       verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  own <- c("lags", "nrbf", "ti", "tf", "seed", "transform.data", "period", "tensor")
  given <- given_settings(c("est", "fail.value", own), data)
  object <- revise_model(data, model_changes(...))
  new_objfun("nlf_objfun", object, given, nlf_settings(object, given), verbose)
}

#' The caller's arguments that were given, or else that an earlier result holds
#' @param names Character: the arguments.
#' @param earlier Any value: the caller's `data`.
#' @param frame Environment: the caller's.
#' @noRd
given_settings <- function(names, earlier, frame = parent.frame()) {
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), names)
  held <- if (inherits(earlier, "objfun")) {
    c(earlier@env$given, list(est = earlier@est))
  } else if (isS4(earlier)) {
    # A result's seed made its own simulations, and new ones are asked for.
    attributes(earlier)[names(attributes(earlier)) != "seed"]
  }
  settings <- c(lapply(rlang::set_names(given), get, envir = frame), held)
  settings[intersect(names, names(settings))]
}

#' Make an objective function, and call it once at the model's parameters
#' @param class String.
#' @param object A `pomp`.
#' @param given List from `given_settings()`.
#' @param settings List: the method's checked settings.
#' @param verbose Logical.
#' @noRd
new_objfun <- function(class, object, given, settings, verbose) {
  fail.value <- given[["fail.value"]] %||% NA
  if (!is.atomic(fail.value) || length(fail.value) != 1 || is.character(fail.value)) {
    refuse_argument(fail.value, "one number, or NA")
  }
  est <- as.character(given[["est"]])
  est <- check_names(est[nzchar(est)], "est")
  idx <- locate_names(est, names(object@params), "parameter")
  object <- report_result(new_result("pomp", object), verbose)
  scaled <- without_scales(object, setdiff(names(object@params), est))
  state <- list2env(parent = topenv(), list(
    format.version = stored_format, class = class, object = object, scaled = scaled, idx = idx,
    params = transform_params(scaled, object@params, "toEst"), given = given, settings = settings,
    fail.value = as.double(fail.value), warned = FALSE
  ))
  objective <- function(par = numeric(0)) match_simulations(parent.env(environment()), par)
  environment(objective) <- state
  objective(state$params[idx])
  new(class, objective, env = state, est = est)
}

#' One call of an objective function
#' @param state Environment: what the function remembers.
#' @param par Numeric: the estimated parameters, on the estimation scale.
#' @noRd
match_simulations <- function(state, par) {
  par <- unlist(par) %||% numeric()
  if (!is_numberlike(par) || !length(par) %in% c(length(state$idx), 1)) {
    wanted <- sprintf("one number for each of the %d parameters in `est`", length(state$idx))
    refuse_argument(par, wanted, "par")
  }
  object <- check_pomp(state$object)
  params <- replace(state$params, state$idx, par)
  attr(object, "params") <- transform_params(state$scaled, params, "fromEst")
  match <- switch(state$class,
    probe_match_objfun = match_probes, spect_match_objfun = match_spectra, nlf_objfun = match_past
  )
  # A minimiser would repeat one warning hundreds of times.
  once <- function(warning) {
    if (state$warned) tryInvokeRestart("muffleWarning")
    state$warned <- TRUE
  }
  found <- withCallingHandlers(
    with_optional_seed(state$given[["seed"]], match(object, state$settings)),
    epiox_warning_statistics = once
  )
  state$object <- found$object
  state$loglik <- found$loglik
  if (is.finite(found$loglik) || is.na(state$fail.value)) -found$loglik else state$fail.value
}

#' Set the parameters that an objective function remembers, and holds fixed
#' @param objective An `objfun`, which is changed in place.
#' @param object A `pomp`: its model, with the new parameters.
#' @noRd
with_objfun_params <- function(objective, object) {
  state <- objective@env
  state$idx <- locate_names(objective@est, names(object@params), "parameter")
  state$params <- transform_params(state[["scaled"]] %||% object, object@params, "toEst")
  state$object <- new_result("pomp", object)
  state$model <- NULL
  objective(state$params[state$idx])
  attr(state$object, "params") <- object@params # as they were given, with no rounding
  objective
}

setAs("objfun", "pomp", function(from) new_result("pomp", from@env$object))
setAs("objfun", "data.frame", function(from) as.data.frame(from@env$object))
setMethod("show", "objfun", function(object) print.objfun(object))

#' @export
print.objfun <- function(x, ...) {
  warn_extras(...)
  writeLines(c(
    sprintf("<%s>", class(x)), format.pomp(x@env$object)[-1], paste("Estimating:", toString(x@est)),
    if (inherits(x, "spect_match_objfun")) {
      sprintf("Distance between spectra: %.2f", -x@env$loglik)
    } else {
      sprintf("Log-likelihood: %.2f", x@env$loglik)
    }
  ))
  invisible(x)
}

#' @export
coef.objfun <- function(object, ...) coef(object@env$object, ...)

#' @export
logLik.objfun <- function(object, ...) {
  warn_extras(...)
  object@env$loglik
}

#' @export
summary.objfun <- function(object, ...) {
  warn_extras(...)
  last <- object@env$object
  if (inherits(last, c("probed_pomp", "spectd_pomp"))) {
    return(summary(last))
  }
  list(coef = coef(object), loglik = logLik(object), est = object@est)
}

#' @export
time.objfun <- function(x, ...) time(x@env$object, ...)

#' @export
plot.objfun <- function(x, ...) plot(x@env$object, ...)

#' @method simulate objfun
#' @export
simulate.objfun <- function(object, nsim = 1, seed = NULL, ...) {
  simulate.pomp(object@env$object, nsim, seed, ...)
}

#' @export
as.data.frame.objfun <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  as.data.frame.pomp(x@env$object)
}

#' @export
AIC.objfun <- function(object, ..., k = 2) {
  stop_epiox(c(
    "An objective function does not know that its last call was at the optimum.",
    i = "There, AIC is {.code 2 * df - 2 * logLik(f)}, for {.code df} estimated parameters."
  ))
}

#' @export
BIC.objfun <- function(object, ...) AIC.objfun(object)
