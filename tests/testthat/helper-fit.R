# Models whose likelihoods are known exactly.

# y ~ N(mean, 1), where `mean` is C code in t and the parameters a and b.
regression_model <- function(mean = "a + b * t", y = c(1.2, 0.4, 2.9, 2.2, 3.9, 3.1, 5.4, 4.6)) {
  pomp(
    data.frame(time = seq_along(y), y = y), times = "time", t0 = 0, params = c(a = 1, b = 1),
    rinit = Csnippet("X = 0; total = 0;"), skeleton = vectorfield(Csnippet("DX = 0; Dtotal = b;")),
    dmeasure = Csnippet(sprintf("lik = ISNA(y) ? !give_log : dnorm(y, %s, 1, give_log);", mean)),
    rmeasure = Csnippet(sprintf("y = rnorm(%s, 1);", mean)),
    statenames = c("X", "total"), accumvars = "total", paramnames = c("a", "b")
  )
}

# The Kalman filter for gompertz(), over vectors of parameters.
gompertz_loglik <- function(model, K = 1, r = 0.1, sigma = 0.1, tau = 0.1) {
  mean <- variance <- total <- 0
  for (y in log(c(obs(model)))) {
    mean <- log(K) + exp(-r) * (mean - log(K))
    variance <- exp(-2 * r) * variance + sigma^2
    total <- total + stats::dnorm(y, mean, sqrt(variance + tau^2), log = TRUE) - y
    gain <- variance / (variance + tau^2)
    mean <- mean + gain * (y - mean)
    variance <- (1 - gain) * variance
  }
  total
}

# One round of simulation-based calibration (Talts and others, 2018), with lognormal priors around
# the model's values: the ranks of the true parameters, and of their `exact` log-likelihood if that
# is given, among 99 draws.
rank_truth <- function(model, names, sdlog, exact = NULL, ess = 150) {
  centres <- log(coef(model, names))
  coef(model, names) <- exp(stats::rnorm(length(names), centres, sdlog))
  model@data[] <- if (length(model@rprocess) > 0) {
    obs(simulate(model))
  } else {
    rmeasure(model, x = trajectory(model, format = "array"))
  }
  priors <- lapply(centres, function(centre) ~ dlnorm(centre, sdlog))
  fit <- suppressWarnings(fit_bayes(model, priors, ess = ess))
  kept <- round(seq(1, length(fit$draws_loglik), length.out = 99))
  values <- rbind(coef(model, names), as.data.frame(fit)[kept, names, drop = FALSE])
  if (!is.null(exact)) values$loglik <- do.call(exact, c(list(model), values))
  c(vapply(values, function(x) sum(x[-1] < x[1]), 0), converged = converged(fit))
}

# The share of draws below each exact quantile is within 4 Monte Carlo errors of its level.
expect_quantiles <- function(draws, exact, levels = c(0.05, 0.5, 0.95)) {
  for (i in seq_along(levels)) {
    below <- (draws <= exact[i]) + 0
    se <- sqrt(levels[i] * (1 - levels[i]) / posterior::ess_mean(below))
    testthat::expect_lt(abs(mean(below) - levels[i]), 4 * se)
  }
}
