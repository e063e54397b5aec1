# Ten series of twenty observations, for which the Gaussian models have known likelihoods.
wavy <- outer(1:10, 1:20, function(u, n) round(3 * sin(n / 3 + u / 2) + cos(u * n), 2))

wavy_panel <- function() {
  unit <- panelRandomWalk(N = 1, U = 1, params = c(sigmaY = 1, sigmaX = 1, X.0 = 0))[[1]]
  long <- data.frame(place = paste0("U", c(row(wavy))), t = c(col(wavy)), Y = c(wavy))
  panelPomp(unit, data = long, units = "place")
}

wavy_ring <- function(ring = bm(U = 10, N = 20, delta_t = 1)) {
  ring@data[] <- wavy[seq_len(nrow(ring@data)), ]
  ring
}

# The log-likelihood of one random walk from zero, seen with noise.
walk_likelihood <- function(y, sigma = 1, tau = 1) {
  seen <- which(!is.na(y))
  root <- chol(sigma^2 * outer(seen, seen, pmin) + diag(tau^2, length(seen)))
  sum(stats::dnorm(backsolve(root, y[seen], transpose = TRUE), log = TRUE) - log(diag(root)))
}

# Within four standard errors, for an estimate and its standard error.
expect_estimate <- function(estimate, exact) {
  testthat::expect_lt(abs(estimate[[1]] - exact), 4 * estimate[["se"]])
}

# Three towns in a row, in which counts grow and spread.
three_towns <- function(cases = 3:14, ...) {
  step <- "double mean[U];
    for (int u = 0; u < U; u++) {
      mean[u] = R * I[u];
      for (int v = 0; v < U; v++) if (abs(u - v) == 1) mean[u] += 0.1 * I[v];
    }
    for (int u = 0; u < U; u++) I[u] = rpois(mean[u]);"
  spatPomp(
    data.frame(week = rep(1:4, each = 3), town = c("a", "b", "c"), cases = cases),
    units = "town", times = "week", t0 = 0, unit_statenames = "I", paramnames = "R",
    params = c(R = 1.2), rprocess = discrete_time(spatPomp_Csnippet(step, unit_statenames = "I")),
    rinit = spatPomp_Csnippet("for (int u = 0; u < U; u++) I[u] = 4;", unit_statenames = "I"),
    dunit_measure = Csnippet("lik = dpois(cases, I + 0.1, give_log);"),
    runit_measure = Csnippet("cases = rpois(I + 0.1);"), ...
  )
}
