#' Example panels
#'
#' Both are simulated at times `1:N` from `t0 = 0`, unit `u` with the seed `seed + u`. In the random
#' walk, `X` gains normal steps of s.d. `sigmaX`, `Y` is `X` plus noise of s.d. `sigmaY`, and only
#' `X.0` is specific. The other is the model of [gompertz()], with `r` and `sigma` shared.
#'
#' @param N,U Whole numbers: how many times and units.
#' @param params Named numeric vector: one unit's parameters. For `panelGompertzLikelihood()`, all
#'   of the panel's, as [coef()][panel-methods] gives them.
#' @param seed Whole number.
#' @param x Named numeric vector: parameters that replace those in `params`, as [optim()] passes.
#' @param panelPompObject A panel from `panelGompertz()`.
#' @return A [panelPomp()]. `panelGompertzLikelihood()` gives the exact log-likelihood, by the
#'   Kalman filter on the logs.
#' @examples
#' panelRandomWalk()
#' panel <- panelGompertz(N = 20, U = 3)
#' panelGompertzLikelihood(c(r = 0.2), panel, coef(panel))
#' logLik(pfilter(panel, Np = 1000, shared = c(r = 0.2)))
#' @export
panelRandomWalk <- function(N = 5, U = 2, params = c(sigmaY = 1, sigmaX = 1, X.0 = 1),
                            seed = 3141592) {
  model <- example_unit(
    N, params, c("sigmaX", "sigmaY", "X.0"),
    rprocess = onestep(Csnippet("X = rnorm(X, sigmaX);")),
    rmeasure = Csnippet("Y = rnorm(X, sigmaY);"),
    dmeasure = Csnippet("lik = dnorm(Y, X, sigmaY, give_log);")
  )
  example_panel(model, "rw", U, "X.0", seed)
}

#' @rdname panelRandomWalk
#' @export
panelGompertz <- function(N = 100, U = 50,
                          params = c(K = 1, r = 0.1, sigma = 0.1, tau = 0.1, X.0 = 1),
                          seed = 12345678) {
  labels <- c("r", "sigma", "K", "tau", "X.0")
  step <- "double s = exp(-r * dt); X = exp((1 - s) * log(K) + s * log(X) + rnorm(0, sigma));"
  model <- example_unit(
    N, params, labels,
    rprocess = discrete_time(Csnippet(step), delta.t = 1),
    rmeasure = Csnippet("Y = rlnorm(log(X), tau);"),
    dmeasure = Csnippet("lik = dlnorm(Y, log(X), tau, give_log);"),
    partrans = parameter_trans(log = labels)
  )
  example_panel(model, "unit", U, c("K", "tau", "X.0"), seed)
}

#' A model with the state `X`, the observed `Y` and no data yet
#' @inheritParams panelRandomWalk
#' @param labels Character: its parameters.
#' @param ... Its components.
#' @noRd
example_unit <- function(N, params, labels, ...) {
  pomp(
    data.frame(t = seq_len(check_count(N)), Y = NA_real_),
    times = "t", t0 = 0, statenames = "X", paramnames = labels, rinit = Csnippet("X = X_0;"),
    params = example_values(params, labels), ...
  )
}

#' A panel of simulations of one model
#' @inheritParams panelRandomWalk
#' @param model A `pomp`.
#' @param prefix String: what comes before a unit's number in its name.
#' @param specific Character.
#' @noRd
example_panel <- function(model, prefix, U, specific, seed) {
  numbers <- seq_len(check_count(U))
  seeds <- check_number(seed, whole = TRUE) + numbers
  units <- lapply(seeds, function(seed) simulate(model, seed = seed))
  shared <- model@params[!names(model@params) %in% specific]
  panelPomp(stats::setNames(units, paste0(prefix, numbers)), shared = shared)
}

#' @rdname panelRandomWalk
#' @export
panelGompertzLikelihood <- function(x, panelPompObject, params) {
  panel <- check_panel(panelPompObject, arg = "panelPompObject")
  params <- if (missing(params)) coef(panel) else as_params(params)
  x <- as_params(x, "x")
  params[locate_names(names(x), names(params), "parameter")] <- x
  units <- units_with_params(revise_panel_params(panel, params = params))
  sum(vapply(units, gompertz_likelihood, 0))
}

#' One Gompertz unit's exact log-likelihood
#' @param unit A `pomp` with its parameters.
#' @noRd
gompertz_likelihood <- function(unit) {
  p <- as.list(coef(unit, c("r", "sigma", "K", "tau", "X.0")))
  logs <- log(obs(unit, "Y"))
  unit@data <- logs - log(p$K)
  exact <- kalmanFilter(unit, log(p$X.0 / p$K), exp(-p$r), p$sigma^2, 1, p$tau^2, tol = 0)
  exact$logLik - sum(logs, na.rm = TRUE)
}
