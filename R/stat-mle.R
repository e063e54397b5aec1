#' Find the maximum likelihood, with no tuning
#'
#' Searches the box from `lower` to `upper` for the parameters that make the data most likely, and
#' gives their profile intervals and a verdict. It chooses the particles and the steps itself.
#'
#' @section The search:
#' Small filters screen the box, and short runs of [mif2()] scout it. From the best of these, CMA-ES
#' (Hansen, 2016) climbs on plain filters. The ends race on ever more particles, quadratics fitted
#' to fresh filters polish the winner, and each parameter is profiled. The reported log-likelihood
#' comes from filters that chose nothing.
#'
#' With more than eight parameters, rounds of IF2 climb in place of CMA-ES, or L-BFGS-B if the
#' likelihood is exact. They soon come near the maximum, but with 20 parameters and a long series
#' the profiles and the verdict take hours. `coef(model)` is one of the starts if it is in the box.
#'
#' Where that makes the filter steadier, particles keep part of their weights when they are
#' resampled, as with `target` in [wpfilter()]. The likelihood stays unbiased. The result's `carry`
#' is the power that was chosen.
#'
#' A parameter is searched on the scale that the model's `partrans` lists for it, or on the log
#' scale if its bounds are positive and at least tenfold apart.
#'
#' @section The verdict:
#' A fit has converged when all of these hold. If not, it warns (`epiox_warning_convergence`).
#'
#' * Three climbs from independent starts end within 1 log unit of the best.
#' * The last quadratic promises under 0.25 more, and no profile finds a point 1 higher.
#' * Four times the particles raise the log-likelihood by under 0.5 plus two standard errors.
#' * Its standard error is under 0.5.
#' * No other peak is left that is too noisy to rank.
#'
#' A peak that no start reached can never be ruled out. A fit also warns of an estimate at a bound
#' (`epiox_warning_bound`), of parameters that the data do not determine
#' (`epiox_warning_identifiability`), and of an interval that noise may have cut short
#' (`epiox_warning_interval`). None of these stops it from converging.
#'
#' @section Time and workers:
#' When the budget ends, the fit gives the best so far, and [continue()] goes on from there. The
#' clock decides only where to stop: with one seed, a fit that finishes is the same however often it
#' was resumed, on any number of threads and any [future::plan()]. Ctrl-C saves the work so far.
#'
#' @param model A model from [pomp()] or [compartment_model()], a panel, a spatial model, or an
#'   earlier fit. Or for a network epidemic, the `x` of [netmcmc()].
#' @param lower,upper Named numbers: finite bounds of the parameters to estimate, which are never
#'   crossed. Equal bounds fix a parameter. The others stay at `coef(model)`.
#' @param ... For a pomp model, parts to replace as in [pomp()], and `ode_control` as in
#'   [trajectory()]. For a declared model, `data` and the other arguments of [as_pomp()]. For a
#'   network epidemic, `data`, `param`, `init`, `control` and the settings of the noise, as in
#'   [netmcmc()].
#' @param likelihood String: `"particle"` for a particle filter on `rprocess`, or `"ode"` for the
#'   `skeleton`'s trajectory. By default the first if there is an `rprocess`.
#' @param budget Number of seconds on the clock, or a difftime.
#' @param checkpoint String or `NULL`: a folder that keeps the work every few seconds. The same call
#'   resumes from it, with any budget.
#' @param seed Whole number, or `NULL` to draw one.
#' @return A list of class `epiox_mle`. See [fit-methods] and [predict.epiox_fit()].
#' @seealso [fit_bayes()]; [mif2_search()] for a search by IF2 alone
#' @examples
#' fit <- fit_mle(school_model(), c(beta = 0.5, gamma = 0.1), c(beta = 5, gamma = 2))
#' fit
#' confint(fit)
#' @export
fit_mle <- function(model, lower, upper, ..., likelihood = NULL, budget = 600, checkpoint = NULL,
                    seed = NULL) {
  if (missing(model) || missing(lower) || missing(upper)) {
    stop_epiox("{.fn fit_mle} needs a {.arg model}, and the bounds {.arg lower} and {.arg upper}.")
  }
  box <- read_box(lower, upper)
  found <- likelihood_of(model, names(box$lower), ..., likelihood = likelihood)
  fixed <- box$lower[box$lower == box$upper]
  found$params[names(fixed)] <- fixed
  request <- list(box = box, given = names(box$lower), start = found$params, effort = 1)
  start_fit(find_maximum, found, box_space(box, found), request, budget, checkpoint, seed)
}

#' Run the recipe of `fit_mle()`, and make its result
#' @inheritParams follow_recipe
#' @param request List: what the user asked for.
#' @noRd
find_maximum <- function(run, request) {
  guess <- unname(to_free(run$space, request$start[run$space$names]))
  is_inside <- isTRUE(all(guess >= run$space$from & guess <= run$space$to))
  recipe <- function(run) maximise(run, if (is_inside) guess, request$effort)
  finished <- follow_recipe(run, recipe)
  if (!is_profiled(run)) run$found$profiles <- NULL
  found <- run$found
  report <- found$report %||% score_afterwards(run, found$best)
  estimate <- to_natural(run$space, stats::setNames(found$best$centre, run$space$names))
  box <- lapply(request$box, `[`, run$space$names)
  for (bound in box) {
    is_met <- abs(estimate - bound) < 1e-10 * (box$upper - box$lower)
    estimate[is_met] <- bound[is_met]
  }
  profiles <- if (length(found$profiles) > 0) profile_table(run, found$profiles, found$best$height)
  shape <- if (is.null(profiles)) judge_ends(run, box) else judge_shape(run, profiles, box)
  doubts <- if (finished) mle_doubts(run) else out_of_time(run)
  fit <- new_fit(
    "epiox_mle", run, request, estimate, report, c(doubts, shape$doubts), finished,
    profiles = profiles, climbs = climb_table(run), at_bound = shape$at_bound,
    undetermined = shape$undetermined, peaks = peak_table(run),
    covariance = if (!is.null(found$best$precision)) inverse_of(bounded_precision(run, found$best))
  )
  if (fit$converged) fit$log <- NULL
  fit
}

#' Search until the climbs agree and the profiles find nothing higher
#' @inheritParams explore
#' @param effort Whole number: 1, and one more each time that the user has asked for more.
#' @noRd
maximise <- function(run, guess, effort) {
  climbers <- list()
  for (wave in seq_len(3 * effort)) {
    particles <- run$likelihood$particles * min(2^(wave - 1), 8)
    climbers <- c(climbers, explore(run, particles, if (wave == 1) guess))
    climbers <- race(run, climbers, margin = 2, patient = effort > 1)
    if (effort == 1 && is_hopeless(run, climbers[[1]])) {
      run$found$hopeless <- TRUE
      run$found$report <- measure_loglik(run, climbers[[1]]$centre, 8 * climbers[[1]]$particles, 10)
      return()
    }
    climbers <- settle(run, climbers)
    if (agreeing(climbers) >= 3) {
      climbers <- confirm(run, climbers)
      if (agreeing(climbers) >= 3) break
    }
  }
  if (!is_profiled(run)) {
    climbers <- confirm(run, climbers)
  }
  weigh_rivals(run, climbers)
  report_height(run)
}

#' Whether the profiles are those of the best place, which a later set of starts may have changed
#' @inheritParams follow_recipe
#' @noRd
is_profiled <- function(run) identical(run$found[["profiled"]], run$found$best$centre)

#' How many independent climbs ended within 1 of the best
#' @param climbers List, best first.
#' @noRd
agreeing <- function(climbers) {
  is_own <- !vapply(climbers, function(x) isTRUE(x$derived), NA)
  sum(each_of(climbers, "height")[is_own] >= climbers[[1]]$height - 1)
}

#' Polish the best climber, and then others until three agree
#' @inheritParams climb
#' @noRd
settle <- function(run, climbers) {
  enter_stage(run, "polishing")
  repeat {
    climbers <- climbers[order(-each_of(climbers, "height"))]
    leader <- climbers[[1]]
    run$found$climbers <- climbers
    note_best(run, climbers, replace = TRUE)
    if (is.null(leader$working)) {
      choose_carry(run, leader, leader$particles)
      climbers[[1]] <- polish(run, leader)
      next
    }
    is_rough <- function(x) {
      is_close <- x$height > leader$height - max(10, run$size)
      is.null(x$gain) && is_close && x$sd < max(3, 3 * leader$noise)
    }
    rough <- utils::head(which(vapply(climbers, is_rough, NA)), 2)
    if (agreeing(climbers) >= 3 || length(rough) == 0) {
      return(climbers)
    }
    is_near <- vapply(climbers[rough], is_beside, NA, leader, run) | is_large(run)
    peaks <- lapply(climbers[rough], as_peak, run)
    peaks[is_near] <- lapply(peaks[is_near], replace, "precision", leader["precision"])
    rounds <- if (run$exact) 20 else 4
    climbers[rough] <- ascend(run, peaks, leader$working, leader$noise, rounds, 0.3, !all(is_near))
  }
}

#' Profile the best peak, and move to any higher point that this finds
#' @inheritParams climb
#' @noRd
confirm <- function(run, climbers) {
  for (attempt in 1:4) {
    enter_stage(run, "profiling")
    leader <- climbers[[1]]
    profiles <- profile_peak(run, leader, leader$height)
    highest <- profiles[[which.max(vapply(profiles, function(x) max(x$smoothed), 0))]]
    other <- replace(leader, "centre", list(highest$points[, which.max(highest$smoothed)]))
    run$found$excess <- max(highest$smoothed) - leader$height
    if (!run$exact && run$found$excess > 0.15) {
      pair <- score_places(run, list(leader, other), 4 * leader$working, 24)
      run$found$excess <- diff(each_of(pair, "height"))
      climbers[[1]] <- leader <- pair[[1]]
    }
    if (run$found$excess > 1 && attempt < 4) {
      climber <- climb(run, list(new_climber(other, run, 0.03)), leader$working)[[1]]
      other <- if (climber$height > leader$height + run$found$excess) climber else other
      climbers <- settle(run, c(list(replace(polish(run, other), "derived", TRUE)), climbers))
      next
    }
    if (run$found$excess > if (run$exact) 1e-3 else 0.15) {
      climbers[[1]] <- polish(run, other)
    }
    is_whole <- !any(vapply(profiles, `[[`, NA, "cut"))
    if (is_whole && climbers[[1]]$height < leader$height + 1) break
  }
  run$found[c("climbers", "profiles")] <- list(climbers, list(profiles))
  run$found$profiled <- climbers[[1]]$centre
  note_best(run, climbers[1], replace = TRUE)
  climbers
}

#' Profile the other peaks within 2 of the best, and find those too noisy to rank
#' @inheritParams climb
#' @noRd
weigh_rivals <- function(run, climbers) {
  enter_stage(run, "weighing other peaks")
  leader <- climbers[[1]]
  run$found$peaks <- list(leader)
  is_new <- function(x) all(vapply(run$found$profiles, is_elsewhere, NA, place = x))
  for (rival in Filter(function(x) !isTRUE(x$out), climbers[-1])) {
    if (is_new(rival) && is_unranked(rival)) {
      run$found$unranked <- run$found$unranked %||% still_unranked(run, rival, leader$height - 2)
    } else if (is_new(rival) && length(run$found$peaks) < 4) {
      rival <- polish(run, rival)
      if (is_new(rival) && rival$height > leader$height - 2) {
        run$found$peaks <- c(run$found$peaks, list(rival))
        run$found$profiles <- c(run$found$profiles, list(profile_peak(run, rival, leader$height)))
        run$found$excess <- max(run$found$excess, rival$height - leader$height)
      }
    }
  }
}

#' A noisy rival, unless larger filters show it to be below `least`
#' @inheritParams follow_recipe
#' @param rival A scored climber.
#' @param least Number.
#' @noRd
still_unranked <- function(run, rival, least) {
  carry <- run$job$carry
  on.exit(run$job$carry <- carry)
  choose_carry(run, rival, rival$particles, 16)
  for (round in 1:2) {
    before <- rival$mean
    rival <- score_places(run, list(rival), 4 * rival$particles, 12)[[1]]
    rival$rise <- max(rival$mean - before, 0, na.rm = TRUE)
    if (!isTRUE(highest_hope(rival) + 2 >= least)) {
      return(NULL)
    }
  }
  rival
}

#' Estimate the log-likelihood at the best peak, with more particles until its error is small
#' @inheritParams follow_recipe
#' @noRd
report_height <- function(run) {
  enter_stage(run, "measuring the maximum")
  best <- run$found$best
  # A heavy tail makes the mean of a few small filters too low, and its error too small.
  particles <- max(best$working, if (!run$exact) 8 * run$likelihood$particles)
  report <- measure_loglik(run, best$centre, particles, 24)
  while (!run$exact) {
    before <- report
    particles <- 4 * particles
    report <- measure_loglik(run, best$centre, particles, 24)
    report$rise <- report$loglik - before$loglik - 2 * sqrt(report$se^2 + before$se^2)
    is_steady <- isTRUE(report$se < 0.25 && report$share < 0.5 && report$rise < 0.5)
    if (is_steady || 4 * particles > run$likelihood$particles * most_particle_factor) break
  }
  run$found$report <- report
}
