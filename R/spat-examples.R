#' Example models of coupled units
#'
#' Each gives one simulation from `t0 = 0`, with the units `U1`, `U2`, ... on a ring, the state `X`,
#' the observed `Y` and every unit component. `d(u, v)` is the distance round the ring.
#'
#' * `bm()`: Brownian motions, with `dX[u] = sigma * sum(rho^d(u, v) * dW[v])`. `Y` is `X` plus
#'   normal noise of s.d. `tau`.
#' * `bm2()`: the same with `rho[u]`, `sigma[v]` and `tau[u]`, which may differ between units.
#' * `gbm()`: `log(X)` and `log(Y)` follow `bm()`.
#' * `lorenz()`: the system of Lorenz (1996), with
#'   `dX[u] = ((X[u + 1] - X[u - 2]) * X[u - 1] - X[u] + F) * dt + sigma * dW[u]`,
#'   observed as `bm()` is. The drift is cut at `1 / dt` in size.
#'
#' @param U,N Whole numbers: how many units and observations.
#' @param delta_t Positive number: the longest step.
#' @param delta_obs Positive number: the time between observations.
#' @param unit_specific_names,shared_names Character: the parameters with a copy for each unit, and
#'   those without, which have names such as `rho1`. If only one list is given, the rest are of the
#'   other kind. Otherwise the rest are shared.
#' @param unit_params,regular_params Named numeric vector: the parameters.
#' @param IVP_values Positive numbers: `X` at `t0`, for all units or for each.
#' @param bm_object,bm2_object A result of `bm()` or `bm2()`.
#' @param params Named numeric vector.
#' @return A [spatPomp()]. `bm_kalman_logLik()` and `bm2_kalman_logLik()` give the exact
#'   log-likelihood.
#' @examples
#' ring <- bm(U = 4, N = 20)
#' bm_kalman_logLik(ring)
#' bm2_kalman_logLik(bm2(U = 4, N = 20, shared_names = "rho"))
#' plot(lorenz(U = 10, N = 40), type = "h")
#' @export
bm <- function(U = 5, N = 100, delta_t = 0.1) {
  params <- c(rho = 0.4, sigma = 1, tau = 1, initial_values(U, 0))
  ring_model(U, N, 1, delta_t, params, ring_noise("X[u] += sum;"))
}

#' @rdname bm
#' @export
bm2 <- function(U = 5, N = 100, delta_t = 0.1, unit_specific_names, shared_names,
                unit_params = c(rho = 0.4, sigma = 1, tau = 1, X_0 = 0)) {
  bare <- c("rho", "sigma", "tau", "X_0")
  values <- example_values(unit_params, bare)
  known <- function(names) bare[locate_names(names, bare, "parameter")]
  own <- if (!missing(unit_specific_names)) known(unit_specific_names)
  if (!missing(shared_names)) {
    own <- own %||% setdiff(bare, known(shared_names))
    both <- intersect(own, known(shared_names))
    if (length(both) > 0) stop_epiox("{.var {both}} cannot be both shared and specific.")
  }
  common <- setdiff(bare, own)
  params <- c(expand_params(values[common], common, 1), expand_params(values[own], own, U))
  reading <- ifelse(bare %in% own, sprintf("(&%s1)[i]", bare), sprintf("%s1", bare))
  copies <- function(name) intersect(wide_names(name, U), names(params))
  ring_model(
    U, N, 1, delta_t, params, ring_noise("X[u] += sum;"),
    reading = stats::setNames(reading, bare),
    partrans = parameter_trans(logit = copies("rho"), log = copies(c("sigma", "tau"))),
    munit = if ("tau" %in% own) "(&M_tau1)[u] = sqrt(vc);" else "M_tau1 = sqrt(vc);"
  )
}

#' @rdname bm
#' @export
gbm <- function(U = 5, N = 100, delta_t = 0.1, IVP_values = 1, delta_obs = 1) {
  if (!is.numeric(IVP_values) || !length(IVP_values) %in% c(1, U) || !isTRUE(all(IVP_values > 0))) {
    refuse_argument(IVP_values, "one positive number, or one for each unit")
  }
  ring_model(
    U, N, delta_obs, delta_t, c(rho = 0.4, sigma = 1, tau = 1, initial_values(U, IVP_values)),
    ring_noise("X[u] *= exp(sum);"),
    density = "dlnorm(Y, log(X), TAU(u), give_log)", draw = "rlnorm(log(X), TAU(u))",
    mean = "X * exp(tau * tau / 2)", variance = "X * X * exp(tau * tau) * expm1(tau * tau)",
    munit = "M_tau = sqrt(log(0.5 + sqrt(0.25 + vc / (X * X))));"
  )
}

#' @rdname bm
#' @export
lorenz <- function(U = 5, N = 100, delta_t = 0.01, delta_obs = 0.5,
                   regular_params = c(F = 8, sigma = 1, tau = 1)) {
  start <- initial_values(U, c(numeric(check_count(U, min = 4) - 1), 0.01))
  values <- example_values(regular_params, c("F", "sigma", "tau"))
  drift <- "(X[(u + 1) % U] - X[(u + U - 2) % U]) * X[(u + U - 1) % U] - X[u] + F"
  step <- c(
    "double drift[U];", paste0("for (int u = 0; u < U; u++) drift[u] = ", drift, ";"),
    "for (int u = 0; u < U; u++)",
    "  X[u] += fmax(-1, fmin(1, drift[u] * dt)) + sigma * rnorm(0, sqrt(dt));"
  )
  ring_model(
    U, N, delta_obs, delta_t, c(values, start), step,
    drift = drift, partrans = parameter_trans(log = names(values))
  )
}

#' The parameters `X1_0`, `X2_0`, ...
#' @inheritParams bm
#' @param values Numeric, recycled.
#' @noRd
initial_values <- function(U, values) {
  stats::setNames(rep_len(values, check_count(U)), paste0(wide_names("X", U), "_0"))
}

#' C that gives each unit `sum`, its share of all units' noise, by Horner's rule in the distance
#' @param use String: the statement that uses it.
#' @noRd
ring_noise <- function(use) {
  c(
    "double noise[U];",
    "for (int v = 0; v < U; v++) noise[v] = SIGMA(v) * rnorm(0, sqrt(dt));",
    "for (int u = 0; u < U; u++) {",
    "  double sum = U % 2 == 0 ? noise[(u + U / 2) % U] : 0;",
    "  for (int d = (U - 1) / 2; d > 0; d--)",
    "    sum = sum * RHO(u) + noise[(u + d) % U] + noise[(u + U - d) % U];",
    "  sum = sum * RHO(u) + noise[u];", paste(" ", use), "}"
  )
}

#' Simulate a model on a ring
#' @inheritParams bm
#' @param step Character: C for one step.
#' @param reading Named character: for each macro, in lower case, the C that reads unit `i`'s value.
#' @param drift,density,draw,mean,variance Strings: C expressions.
#' @param munit String: C for `munit_measure`.
#' @param partrans A `parameter_trans()`.
#' @noRd
ring_model <- function(U, N, delta_obs, delta_t, params, step, drift = "0",
                       reading = c(rho = "rho", sigma = "sigma", tau = "tau", X_0 = "(&X1_0)[i]"),
                       density = "dnorm(Y, X, TAU(u), give_log)", draw = "rnorm(X, TAU(u))",
                       mean = "X", variance = "TAU(u) * TAU(u)", munit = "M_tau = sqrt(vc);",
                       partrans = parameter_trans(logit = "rho", log = c("sigma", "tau"))) {
  times <- check_number(delta_obs, min = .Machine$double.xmin) * seq_len(check_count(N))
  over_units <- function(code, ...) spatPomp_Csnippet(code, unit_statenames = "X", ...)
  for_each <- function(statement) paste("for (int u = 0; u < U; u++)", statement)
  simulate(spatPomp(
    data.frame(time = rep(times, each = U), unit = wide_names("U", U), Y = NA_real_),
    units = "unit", times = "time", t0 = 0, unit_statenames = "X", params = params,
    paramnames = names(params), partrans = partrans,
    globals = c_macros(sprintf("%s(i)", toupper(names(reading))), reading),
    rinit = over_units(for_each("X[u] = X_0(u);")), rprocess = euler(over_units(step), delta_t),
    skeleton = vectorfield(over_units(for_each(sprintf("DX[u] = %s;", drift)), unit_vfnames = "X")),
    dunit_measure = Csnippet(sprintf("lik = ISNA(Y) ? (give_log ? 0 : 1) : %s;", density)),
    runit_measure = Csnippet(sprintf("Y = %s;", draw)),
    eunit_measure = Csnippet(sprintf("ey = %s;", mean)),
    vunit_measure = Csnippet(sprintf("vc = %s;", variance)), munit_measure = Csnippet(munit)
  ))
}

#' @rdname bm
#' @export
bm_kalman_logLik <- function(bm_object, params = coef(bm_object)) {
  ring_likelihood(check_spat(bm_object, "bm_object"), as_params(params))
}

#' @rdname bm
#' @export
bm2_kalman_logLik <- function(bm2_object, params = coef(bm2_object)) {
  ring_likelihood(check_spat(bm2_object, "bm2_object"), as_params(params))
}

#' The exact log-likelihood of Brownian motions on a ring
#' @param object A `spatPomp`.
#' @param params Named double vector.
#' @noRd
ring_likelihood <- function(object, params) {
  count <- length(object@unit_names)
  by_unit <- function(name) {
    one <- intersect(c(name, paste0(name, 1)), names(params))[1]
    labels <- param_copies(name, names(params), count) %||% if (is.na(one)) name else one
    rep_len(params[locate_names(labels, names(params), "parameter")], count)
  }
  gaps <- diff(c(object@t0, object@times))
  if (any(abs(gaps - gaps[1]) > 1e-8 * gaps[1])) {
    stop_epiox("The exact likelihood needs observations at equal steps from {.arg t0}.")
  }
  apart <- abs(outer(seq_len(count), seq_len(count), "-"))
  mixing <- by_unit("rho")^pmin(apart, count - apart) * rep(by_unit("sigma"), each = count)
  kalmanFilter(
    object, by_unit("X_0"), diag(count), gaps[1] * tcrossprod(mixing), diag(count),
    diag(by_unit("tau")^2, count), tol = 0
  )$logLik
}
