#' Sample the posterior, with no tuning
#'
#' Draws from the posterior of the parameters that have priors. It chooses the particles and the
#' proposals itself, and runs until the chains pass their checks or the budget ends.
#'
#' @section The sampler:
#' The search of [fit_mle()] finds the posterior's peaks. The particles are then raised until the
#' log-likelihood has a standard deviation under 1 and no heavy tail. A warm-up, which is not kept,
#' fits a Student law to each peak. The chains mix independent draws from these with a random walk,
#' and are not tuned again, so their law is the exact posterior for any number of particles. If a
#' lucky filter holds a chain for long, all begin again with twice the particles.
#'
#' @section The verdict:
#' A fit has converged when all of these hold. If not, it warns (`epiox_warning_convergence`).
#'
#' * For each parameter and for the log-likelihood, R-hat is at most 1.01, and the bulk and tail
#'   effective sizes are at least `ess`. They are those of the posterior package.
#' * No chain stood still for over 2% of its length.
#' * Every chain visited each peak that holds over 2% of the draws.
#' * No other peak is left that is too noisy to rank.
#'
#' If the chains fail, their independent proposals give a second, approximate posterior by
#' Pareto-smoothed importance sampling (Vehtari and others, 2024). It is printed with its `k`, and
#' can be trusted if that is under 0.7, or less with few proposals. It never changes the verdict,
#' and no method uses it.
#'
#' A fit also warns when a posterior is its prior (`epiox_warning_identifiability`), or lies outside
#' the prior's central 99% (`epiox_warning_prior`).
#'
#' @inheritSection fit_mle Time and workers
#' @inheritParams fit_mle
#' @param priors List such as `list(beta ~ dlnorm(0, 1), rho ~ dbeta(2, 5))`: see [priors]. They
#'   replace the model's `dprior`. The other parameters stay at `coef(model)`.
#' @param chains Whole number: the chains, which run side by side.
#' @param ess Number: the effective draws wanted.
#' @return A list of class `epiox_bayes`. Its `draws` are an array of iterations by chains by
#'   parameters. If the chains failed, `importance` has the approximate `table`, `k`, `reliable`
#'   and `ess`. See [fit-methods] and [predict.epiox_fit()].
#' @seealso [pmcmc()] for a chain with a proposal of your own
#' @examples
#' fit <- fit_bayes(school_model(), list(beta ~ dlnorm(0.5, 1), gamma ~ dlnorm(-1, 1)))
#' fit
#' posterior::summarise_draws(posterior::as_draws(fit))
#' @export
fit_bayes <- function(model, priors, ..., likelihood = NULL, chains = 4, ess = 400, budget = 600,
                      checkpoint = NULL, seed = NULL) {
  if (missing(model) || missing(priors)) {
    stop_epiox("{.fn fit_bayes} needs a {.arg model} and {.arg priors}.")
  }
  priors <- read_priors(priors)
  request <- list(
    priors = priors, given = names(priors), chains = check_count(chains),
    ess = check_number(ess, min = 1, max = 1e6), effort = 1
  )
  found <- likelihood_of(model, names(priors), ..., likelihood = likelihood)
  request$start <- found$params
  start_fit(sample_posterior, found, prior_space(priors, found), request, budget, checkpoint, seed)
}

#' Run the recipe of `fit_bayes()`, and make its result
#' @inheritParams find_maximum
#' @noRd
sample_posterior <- function(run, request) {
  finished <- follow_recipe(run, function(run) {
    guess <- unname(to_free(run$space, request$start[run$space$names]))
    peaks <- posterior_peaks(run, if (all(is.finite(guess))) guess)
    sampler <- new_sampler(run, peaks, request$chains, steady_particles(run, peaks[[1]]))
    sample_until(run, sampler, request$ess, attempts = 6 * request$effort)
  })
  found <- run$found
  # Chains that have only just begun again say less than those that they replaced.
  is_young <- length(found$pieces) < length(found$earlier) / 2
  pieces <- if (is_young) found$earlier else found$pieces %||% found$warm
  kept <- joined_draws(run, pieces %||% list(standing_piece(found$best, request$chains)))
  draws <- natural_draws(run$space, kept$free)
  table <- draws_table(draws)
  estimate <- stats::setNames(table$median, table$parameter)
  particles <- kept$particles %||% found$best$particles
  report <- score_afterwards(
    run, list(centre = to_free(run$space, estimate), particles = particles)
  )
  doubts <- if (!is.null(found$pieces) || is_young) chain_doubts(kept, request$ess)
  importance <- if (length(doubts) > 0) importance_estimate(run$space, pieces)
  doubts <- c(if (!finished) out_of_time(run), doubts, convergence = if (!is.null(found$unranked)) {
    unranked_doubt(run)
  })
  new_fit(
    "epiox_bayes", run, request, estimate, report, c(doubts, prior_doubts(run$space, draws)),
    finished,
    draws = draws, draws_loglik = kept$loglik, table = table, acceptance = kept$acceptance,
    thin = kept$thin, importance = importance
  )
}

#' The distinct peaks within 10 of the highest, polished
#' @inheritParams explore
#' @noRd
posterior_peaks <- function(run, guess) {
  climbers <- explore(run, run$likelihood$particles, guess)
  climbers <- race(run, climbers, margin = 10)
  enter_stage(run, "polishing")
  peaks <- list()
  is_new <- function(x) all(vapply(peaks, is_beyond, NA, run = run, place = x))
  for (climber in Filter(function(x) !x$out, climbers)) {
    if (length(peaks) > 0 && is_new(climber) && is_unranked(climber)) {
      least <- peaks[[1]]$height - 10
      run$found$unranked <- run$found$unranked %||% still_unranked(run, climber, least)
    } else if (is_new(climber)) {
      if (length(peaks) == 0) choose_carry(run, climber, climber$particles)
      peak <- polish(run, climber, factors = NULL)
      if (is_new(peak)) peaks <- c(peaks, list(peak))
    }
  }
  note_best(run, peaks, replace = TRUE)
  run$found$remark <- NULL
  peaks <- peaks[order(-each_of(peaks, "height"))]
  peaks[each_of(peaks, "height") >= peaks[[1]]$height - 10]
}

#' Whether a place lies outside the normal law around a peak
#' @inheritParams bounded_precision
#' @param place List with a `centre`.
#' @noRd
is_beyond <- function(peak, run, place) {
  gap <- place$centre - peak$centre
  sum(gap * (bounded_precision(run, peak) %*% gap)) > stats::qchisq(0.999, run$size)
}

#' Particles with which no single filter dominates many, since a lucky one would hold a chain
#' @inheritParams bounded_precision
#' @noRd
steady_particles <- function(run, peak) {
  particles <- max(peak$working / if (peak$noise < 0.6) 2 else 1, 1)
  for (doubling in seq_len(3 * !run$exact)) {
    logs <- estimate_groups(run, list(matrix(peak$centre, run$size, 200)), particles)[[1]]$loglik
    weights <- exp(logs - max(logs))
    if (isTRUE(mean(weights)^2 >= 0.3 * mean(weights^2))) break
    particles <- 2 * particles
  }
  particles
}

#' Say where a posterior is its prior, or at odds with it
#' @inheritParams to_natural
#' @inheritParams draws_table
#' @noRd
prior_doubts <- function(space, draws) {
  doubt <- function(prior, name) {
    # Draws from the prior are uniform on the scale of its quantiles.
    grid <- prior$quantile(1:199 / 200)
    ranks <- findInterval(draws[, , name], grid) / 199
    middle <- stats::median(draws[, , name])
    if (isTRUE(stats::sd(ranks) > 0.9 / sqrt(12) && abs(mean(ranks) - 0.5) < 0.1)) {
      c(
        identifiability = sprintf("The data say little about %s: its posterior is its prior.", name)
      )
    } else if (nrow(draws) > 1 && (middle < grid[1] || middle > grid[199])) {
      c(prior = sprintf(
        "The median of %s, %s, is outside its prior's central 99%%. The prior may be too narrow.",
        name, short_number(middle)
      ))
    }
  }
  unlist(unname(Map(doubt, space$priors, space$names)))
}
