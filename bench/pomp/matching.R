# The same calls under either package, on an SIR epidemic and a linear model with fixed data.

#' Time each method
#' @param seconds,runs As for `measure()`.
time_matching <- function(seconds, runs) {
  waves <- 1:100
  epidemic <- sir(times = seq_len(52) / 52)
  epidemic@data[] <- round(600 + 250 * sin(2 * pi * seq_len(52) / 52) + 150 * sin(seq_len(52)^2))
  linear <- ou2()
  linear@data[] <- rbind(6 * sin(waves / 2.5) + 3 * sin(waves^2), 6 * cos(waves / 2.5))
  probes <- function(var) {
    list(probe_mean(var), probe_sd(var), probe_acf(var, 1:3), probe_nlar(var, 1, 1:2))
  }
  sorting <- list(
    probe_median("y1"), probe_quantile("y1", c(0.1, 0.9)), probe_period("y1", 3),
    probe_marginal("y1", c(obs(linear, "y1")))
  )
  spectra <- function(model) spect_objfun(model, kernel.width = 3, nsim = 200)
  # The tolerance sets the share of proposals that are accepted, on which epiox's gain depends.
  # That percentage is the number compared.
  chain <- function(model, var, step, epsilon) {
    walk <- mvn_diag_rw(step)
    function() {
      fit <- abc(
        model,
        Nabc = 1000, probes = list(probe_mean(var)), scale = sd(obs(model, var)),
        epsilon = epsilon, proposal = walk
      )
      fit@accepts / 10
    }
  }
  tasks <- list(
    "abc, sir, wide" = chain(epidemic, "reports", c(rho = 2e-4), 2),
    "abc, sir, middling" = chain(epidemic, "reports", c(rho = 2e-4), 0.1),
    "abc, sir, narrow" = chain(epidemic, "reports", c(rho = 2e-4), 0.01),
    "abc, ou2, wide" = chain(linear, "y1", c(alpha_1 = 2e-4), 2),
    "abc, ou2, middling" = chain(linear, "y1", c(alpha_1 = 2e-4), 0.05),
    "abc, ou2, narrow" = chain(linear, "y1", c(alpha_1 = 2e-4), 0.005),
    "probe_objfun, sir" = probe_objfun(epidemic, probes = probes("reports"), nsim = 500),
    "probe_objfun, ou2" = probe_objfun(linear, probes = probes("y1"), nsim = 500),
    "probe, ou2, sorting" = function() {
      mean(probe(linear, probes = sorting, nsim = 200)@simvals)
    },
    "sannbox of probe_objfun, ou2" = local({
      objective <- probe_objfun(linear, est = "tau", probes = probes("y1"), nsim = 500)
      function() sannbox(1, objective, list(maxit = 10, parscale = 0.01))$final.params
    }),
    "sannbox of a square" = function() sannbox(1, function(x) x^2, list(maxit = 1000))$final.value,
    "spect, ou2" = function() mean(spect(linear, kernel.width = 3, nsim = 200)@simspec),
    "spect_objfun, sir" = spectra(epidemic),
    "spect_objfun, ou2" = spectra(linear),
    # The packages' regressions have other bases, so only the times are compared.
    "nlf_objfun, ou2" = local({
      objective <- nlf_objfun(linear, lags = 1:2, ti = 100, tf = 10000)
      function() as.numeric(is.finite(objective()))
    })
  )
  lapply(tasks, measure, seconds, runs)
}
