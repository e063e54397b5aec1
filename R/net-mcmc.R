#' Fit an epidemic to counts by particle MCMC
#'
#' Draws from the posterior of some parameters of a [netsim()] or [icm()] model, given counts over
#' time.
#'
#' The method is particle marginal Metropolis-Hastings. A particle filter estimates the likelihood
#' without bias, so the chains' law is the exact posterior, whatever the number of particles. Who
#' was infected when, where the first cases were and, for a fitted network, the ties themselves are
#' all integrated out. A fixed graph is much faster than changing ties.
#'
#' The filter steers its particles towards the counts to come, and its weights undo that exactly.
#' A warm-up, which is not kept, finds the posterior, and chooses the number of particles that gives
#' the log-likelihood a standard deviation near 1. It then fits a mixture of proposals to the
#' posterior's shape, which is often a curved ridge.
#'
#' [fit_bayes()] takes the same arguments, searches more widely, and runs until the chains converge.
#' [predict()][predict.epiox_fit] and `simulate()` carry either fit into forecasts and scenarios.
#'
#' Counts tell little: `act.rate` and `inf.prob` act only together, and both trade off against the
#' mean degree. Hold the network model fixed, and estimate two to four parameters.
#'
#' @param x As for [netsim()], or `NULL` for random mixing with the inputs of [icm()]. Or a result
#'   of `netmcmc()`, whose chains then go on for `niter` more iterations.
#' @param data Data frame with `time`, in steps, and any output columns, such as `si.flow` or
#'   `h.num`. `NA` means not observed. Time 1 is the initial state, so flows start at time 2. With
#'   `epi.by`, counts and flows may be given by level, as in `se.flow.ageold`.
#' @param param,init,control As for [netsim()], with a built-in `type`. `param` may leave out what
#'   is estimated. Of `control`, `nsims` and the settings that save things do not apply.
#' @param prior List: the parameters to estimate, as in `list(inf.prob ~ dbeta(2, 5))` or
#'   `list(inf.prob = c(0, 1))`: see [priors]. For one level or layer of a
#'   parameter that [by_attribute()] or [multilayer()] splits, add its name: `hosp.rate.old`.
#'   `report.prob` and `dispersion` can be estimated too, for all columns or as in
#'   `report.prob.si.flow`.
#' @param niter Whole number: the iterations that each chain keeps.
#' @param nchains Whole number: the chains, which run side by side.
#' @param warmup Whole number: the iterations of each chain's warm-up, and the points in each of the
#'   six rounds that fit the proposals. Those are left out below ten points for each parameter.
#' @param particles Whole number, or `NULL` to have it chosen.
#' @param noise String: counts are `"poisson"` or `"negbin"` (negative binomial) around
#'   `report.prob` times the model's. The default is `"negbin"` if there is a `dispersion`.
#' @param report.prob Number: the share that is reported. Named numbers apply to those columns.
#' @param dispersion Number, or named numbers: the negative binomial's `size`, so that a count with
#'   mean `m` has the variance `m + m^2 / dispersion`.
#' @param accumulate Logical: is each flow in `data` the total since the row before, as weekly
#'   counts are, rather than that of one step?
#' @return A list of class `netmcmc`; see [summary.netmcmc()]. `draws` is an array of iterations by
#'   chains by parameters, `loglik` a matrix of the estimates that go with them, and `predicted`
#'   holds data simulated from 200 of the draws.
#' @family epidemic simulators
#' @examples
#' ring <- cbind(rep(1:60, 2), c(2:60, 1, 8:60, 1:7))
#' init <- init.net(i.num = 4)
#' control <- control.net("SIR", nsteps = 15)
#' set.seed(1)
#' truth <- netsim(ring, param.net(inf.prob = 0.2, rec.rate = 0.1), init, control)
#' data <- data.frame(time = 1:15, i.num = rpois(15, truth$epi$i.num$sim1))
#'
#' fit <- netmcmc(
#'   ring, data, param.net(rec.rate = 0.1), init, control,
#'   prior = list(inf.prob = c(0, 0.6)), niter = 500, nchains = 2
#' )
#' summary(fit)
#' fit <- netmcmc(fit, niter = 100)
#' @export
netmcmc <- function(x, data, param, init, control, prior, niter = 1000, nchains = 4, warmup = 150,
                    particles = NULL, noise = NULL, report.prob = 1, dispersion = NULL,
                    accumulate = FALSE) {
  niter <- check_count(niter)
  if (inherits(x, "netmcmc")) {
    fixed <- setdiff(names(match.call())[-1], c("x", "niter"))
    if (length(fixed) > 0) {
      stop_epiox("A run that is continued takes only {.code niter = }, not {.arg {fixed}}.")
    }
    return(extend_netmcmc(x, netmcmc_run(check_stored(x)$inputs), niter))
  }
  inputs <- list(
    x = x, data = data, param = param, init = init, control = control, prior = prior,
    noise = noise, report.prob = report.prob, dispersion = dispersion,
    accumulate = check_flag(accumulate)
  )
  nchains <- check_count(nchains)
  warmup <- check_count(warmup, min = 0)
  particles <- if (!is.null(particles)) check_count(particles)
  inputs$prior <- read_priors(prior, "prior")
  run <- netmcmc_run(inputs)
  peak <- with_own_seed(run$seed, first_peak(run, particles))
  sampler <- with_own_seed(run$seed + 1L, new_sampler(run, list(peak), nchains, peak$particles))
  for (length in setdiff(c(warmup %/% 3, warmup - warmup %/% 3), 0)) {
    sampler <- warm_chains(run, sampler, length)$sampler
  }
  if (warmup >= 10 * run$size) {
    sampler <- with_own_seed(run$seed + 2L, survey_posterior(run, sampler, warmup))
  }
  fit <- list(
    draws = NULL, loglik = NULL, accepted = 0, loglik.sd = peak$sd,
    particles = as.integer(peak$particles), sampler = sampler, inputs = inputs,
    data = run$likelihood$counts, predicted = NULL, format.version = stored_format
  )
  extend_netmcmc(structure(fit, class = "netmcmc"), run, niter)
}

#' @param inputs Named list of the arguments of `netmcmc()`.
#' @noRd
netmcmc_run <- function(inputs) {
  priors <- read_priors(inputs$prior, "prior")
  likelihood <- likelihood_of(new_count_model(inputs), names(priors))
  likelihood$given <- names(priors)
  new_run(likelihood, prior_space(priors, likelihood), sample.int(2^30, 1))
}

#' A short search: one climb from the best of the priors' draws
#' @inheritParams follow_recipe
#' @param particles Whole number, or `NULL` to choose them.
#' @return A peak, scored with the particles to use.
#' @noRd
first_peak <- function(run, particles) {
  fewest <- particles %||% run$likelihood$particles
  start <- screen_points(run, 40 + 20 * run$size, fewest, most = particles %||% (16 * fewest))[[1]]
  peak <- as_peak(climb(run, list(new_climber(start, run, 0.1)), start$particles)[[1]], run)
  peak <- quieten(run, peak, if (is.null(particles)) 1 else Inf, start$particles)
  ascend(run, list(peak), peak$particles, peak$sd, 5, 0.5, thorough = TRUE)[[1]] |>
    replace(c("particles", "sd"), peak[c("particles", "sd")])
}

#' Add iterations to every chain
#' @param fit List of class `netmcmc`.
#' @inheritParams follow_recipe
#' @param niter Whole number.
#' @noRd
extend_netmcmc <- function(fit, run, niter) {
  pieces <- list()
  sampler <- current_sampler(fit$sampler)
  follow_recipe(run, function(run) {
    for (done in seq(0, niter - 1, by = 250)) {
      enter_stage(run, sprintf("sampling, at %d of %d", done, niter))
      pieces <<- c(pieces, list(move_chains(run, sampler, min(250, niter - done))))
      sampler <<- pieces[[length(pieces)]]$sampler
    }
  })
  kept <- joined_draws(run, pieces)
  added <- natural_draws(run$space, kept$free)
  before <- NROW(fit$loglik)
  draws <- rbind(if (before > 0) matrix(fit$draws, before), matrix(added, niter))
  fit$draws <- array(draws, dim(added) + c(before, 0, 0), dimnames(added))
  fit$loglik <- rbind(fit$loglik, kept$loglik)
  fit$accepted <- fit$accepted + kept$accepted
  fit$sampler <- sampler
  runs <- run$likelihood$paths(spaced_draws(fit$draws, 200), fit$data$time, list(), NULL)
  series <- function(name) t(matrix(runs[name, , ], 200))
  fit$predicted <- sapply(names(fit$data)[-1], series, simplify = FALSE)
  fit
}

#' A stored sampler as the engine takes it. The first release kept one peak, by its Cholesky factor.
#' @param sampler List.
#' @noRd
current_sampler <- function(sampler) {
  if (is.null(sampler$factor)) {
    return(sampler)
  }
  size <- length(sampler$centre)
  covariance <- c(crossprod(matrix(sampler$factor, size)))
  chain <- function(at, loglik) list(at = as.double(at), log_likelihood = loglik)
  list(
    mixture = list(
      peaks = list(list(centre = sampler$centre, covariance = covariance, weight = 1)),
      independence = 0.7
    ),
    particles = sampler$particles,
    chains = Map(chain, asplit(matrix(sampler$free, size), 2), sampler$loglik)
  )
}
