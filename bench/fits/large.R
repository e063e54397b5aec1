# Problems with 13 to 20 parameters, in the form of those in problems.R.

# A problem whose judge is exact, with the maximum that is nearest to the data's own parameters.
solved_problem <- function(model, judge, ...) {
  problem <- fit_problem(model, NA, judge, ...) # nolint: object_usage_linter.
  names <- names(problem$lower)
  best <- stats::optim(
    coef(model, names), function(x) -judge(model, replace(coef(model), names, x)),
    method = "L-BFGS-B", lower = problem$lower, upper = problem$upper, control = list(maxit = 500)
  )
  replace(problem, "maximum", -best$value)
}

# Sixteen covariates drive a hidden autoregression, so the Kalman filter is exact.
driven_problem <- function() {
  effects <- setNames(freeze(rnorm(16, sd = 0.4), seed = 1), paste0("b", 1:16))
  drivers <- freeze(matrix(rnorm(81 * 16), 81) + rnorm(81, sd = 0.7), seed = 2)
  colnames(drivers) <- paste0("z", 1:16)
  push <- paste(names(effects), "*", colnames(drivers), collapse = " + ")
  model <- simulate(
    times = 1:80, t0 = 0, seed = 3, params = c(effects, keep = 0.7, sigma = 1, tau = 1, X_0 = 2),
    covar = covariate_table(data.frame(time = 0:80, drivers), times = "time"),
    rprocess = discrete_time(Csnippet(sprintf("X = rnorm(keep * X + %s, sigma);", push))),
    rmeasure = Csnippet("y = rnorm(X, tau);"),
    dmeasure = Csnippet("lik = dnorm(y, X, tau, give_log);"), statenames = "X", obsnames = "y"
  )
  y <- c(obs(model))
  kalman <- function(model, params) {
    p <- as.list(params)
    pushes <- drivers %*% params[names(effects)]
    mean <- p$X_0
    variance <- total <- 0
    for (i in seq_along(y)) {
      mean <- p$keep * mean + pushes[i]
      variance <- p$keep^2 * variance + p$sigma^2
      total <- total + dnorm(y[i], mean, sqrt(variance + p$tau^2), log = TRUE)
      gain <- variance / (variance + p$tau^2)
      mean <- mean + gain * (y[i] - mean)
      variance <- (1 - gain) * variance
    }
    total
  }
  solved_problem(
    model, kalman, outer(0 * effects, c(-2, 2), "+"),
    keep = c(0, 0.99), sigma = c(0.05, 3), tau = c(0.3, 3), X_0 = c(-10, 10)
  )
}

# An SIRS by differential equations, whose transmission follows a spline of 16 terms.
spline_problem <- function() {
  logs <- setNames(log(0.25) + 0.4 * sin(1:16), paste0("b", 1:16))
  basis <- bspline_basis(0:100 * 3, nbasis = 16, names = "s%d")
  level <- paste(names(logs), "*", colnames(basis), collapse = " + ")
  model <- pomp(
    data.frame(time = 1:100 * 3, cases = 0), times = "time", t0 = 0,
    params = c(logs, waning = 0.02, rho = 0.3, I_0 = 200, size = 30),
    covar = covariate_table(data.frame(time = 0:100 * 3, basis), times = "time"),
    rinit = Csnippet("I = I_0; S = 1e5 - I; C = 0;"), statenames = c("S", "I", "C"),
    accumvars = "C",
    skeleton = vectorfield(Csnippet(sprintf(
      "DC = exp(%s) * S * I / 1e5; DS = waning * (1e5 - S - I) - DC; DI = DC - I / 7;", level
    ))),
    rmeasure = Csnippet("cases = rnbinom_mu(size, rho * C);"),
    dmeasure = Csnippet("lik = dnbinom_mu(cases, size, rho * fabs(C), give_log);")
  )
  model@data[] <- freeze(rmeasure(model, x = trajectory(model, format = "array")), seed = 1)
  fit_problem( # nolint: object_usage_linter.
    model, NA, exact_path, outer(0 * logs, c(-3, 0), "+"), # nolint: object_usage_linter.
    waning = c(0.002, 0.2), rho = c(0.05, 1), I_0 = c(10, 5000), size = c(2, 500)
  )
}

# The cholera model of King and others (2008), on data simulated from it. The maximum is not known,
# and is at least the height of the parameters that made the data.
cholera_problem <- function() {
  model <- suppressMessages(dacca())
  around <- function(stem, ends) outer(setNames(numeric(6), paste0(stem, 1:6)), ends, "+")
  fit_problem( # nolint: object_usage_linter.
    model, NA, large_filters, # nolint: object_usage_linter.
    around("logbeta", c(-4, 8)), around("logomega", c(-10, 0)), gamma = c(10, 40), eps = c(0.2, 30),
    deltaI = c(0.03, 0.6), beta_trend = c(-0.01, 0), sd_beta = c(1, 5), tau = c(0.1, 0.5),
    S_0 = c(0.1, 1), I_0 = c(0.01, 1)
  )
}

# Measles in London (He, Ionides and King, 2010), from the files in the folder `data`.
measles_problem <- function(data) {
  read <- function(name) read.csv(file.path(data, sprintf("measles_%s.csv", name)))
  estimates <- read("estimates")
  towns <- source("inst/scripts/measles-towns.R")$value(
    read("cases")[c("date", "London")], read("demography"), read("coordinates"), estimates
  )
  fit_problem( # nolint: object_usage_linter.
    as(towns, "pomp"), estimates$loglik[estimates$town == "London"],
    large_filters, # nolint: object_usage_linter.
    R01 = c(10, 80), sigma1 = c(15, 100), gamma1 = c(15, 150), amplitude1 = c(0.05, 0.9),
    alpha1 = c(0.9, 1.05), iota1 = c(0.05, 10), cohort1 = c(0.05, 0.95), sigmaSE1 = c(0.02, 0.2),
    rho1 = c(0.3, 0.7), psi1 = c(0.05, 0.4), S_01 = c(0.01, 0.1), E_01 = c(1e-5, 1e-3),
    I_01 = c(1e-5, 1e-3)
  )
}

# Each is a function, since some take seconds to make. Measles needs the folder EPIOX_SHARED.
large_problems <- function(data = file.path(Sys.getenv("EPIOX_SHARED"), "data")) {
  c(
    list(driven = driven_problem, spline = spline_problem, cholera = cholera_problem),
    if (file.exists(file.path(data, "measles_cases.csv"))) {
      list(measles = function() measles_problem(data))
    }
  )
}
