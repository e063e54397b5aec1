# Notes are said once a session, so a test that looks for one starts afresh.
forget_notes <- function() {
  the$said <- NULL
}

# A first-order autoregression seen with noise, on data that no sampler of the engine made.
ar1_model <- function(n = 30, ...) {
  y <- withr::with_seed(7, c(stats::filter(rnorm(n, 0.5), 0.7, "recursive")) + rnorm(n))
  model <- pomp(
    data.frame(day = seq_len(n), y = y),
    times = "day", t0 = 0,
    rinit = Csnippet("x = 0;"),
    rprocess = discrete_time(Csnippet("x = a * x + rnorm(drift, sigma);")),
    rmeasure = Csnippet("y = rnorm(x, tau);"),
    dmeasure = Csnippet("lik = dnorm(y, x, tau, give_log);"),
    emeasure = Csnippet("E_y = x;"),
    statenames = "x", paramnames = c("a", "drift", "sigma", "tau"),
    params = c(a = 0.7, drift = 0.5, sigma = 1, tau = 1)
  )
  pomp(model, ...)
}

# The joint normal law of that model: the states' mean and covariance, and the data's covariance.
ar1_law <- function(model, params = coef(model)) {
  steps <- seq_along(time(model))
  carry <- outer(steps, steps, function(i, j) ifelse(i >= j, params[["a"]]^abs(i - j), 0))
  states <- params[["sigma"]]^2 * tcrossprod(carry)
  list(
    per_drift = rowSums(carry), mean = params[["drift"]] * rowSums(carry), states = states,
    data = states + diag(params[["tau"]]^2, length(steps))
  )
}

ar1_loglik <- function(model, params = coef(model)) {
  law <- ar1_law(model, params)
  root <- chol(law$data)
  z <- backsolve(root, c(obs(model)) - law$mean, transpose = TRUE)
  sum(dnorm(z, log = TRUE) - log(diag(root)))
}

# The SIRS model of de Jesus (2021).
influenza_model <- function(data) {
  pomp(
    data = data, times = "week", t0 = 0,
    rprocess = euler(Csnippet("
      double infected = rbinom(S, 1 - exp(-beta * I / P * dt));
      double recovered = rbinom(I, 1 - exp(-gamma * dt));
      double waned = rbinom(R, 1 - exp(-alpha * dt));
      S -= infected - waned;
      I += infected - recovered;
      R += recovered - waned;
    "), delta.t = 1),
    rinit = Csnippet("S = P; I = 1; R = 0;"),
    rmeasure = Csnippet("cases = rbinom(I, rho);"),
    dmeasure = Csnippet("lik = dbinom(cases, I, rho, give_log=TRUE);"),
    statenames = c("S", "I", "R"), paramnames = c("beta", "gamma", "alpha", "rho", "P"),
    params = c(beta = 2.146, gamma = 0.3425, alpha = 0.00769, rho = 2.637e-5, P = 10693929)
  )
}

influenza_data <- function() {
  cases <- epiox::flu_rs$flu_a[epiox::flu_rs$epiyear %in% 2016:2017]
  data.frame(week = seq_along(cases), cases = cases)
}

# A model with no randomness, whose one state `x` starts at 0 and is changed by `step`.
clock_model <- function(step, times = 1:3, ...) {
  pomp(
    NULL,
    times = times, t0 = 0, rinit = Csnippet("x = 0;"), rprocess = step, statenames = "x", ...
  )
}

simulated_x <- function(model, ...) c(states(simulate(model, ...), "x"))
