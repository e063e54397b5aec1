# What fit_mle() and fit_bayes() share: starting, going on, and the result.

#' Check the settings of a new fit, and run it
#' @param method Function of a run and `request`, which gives the fit.
#' @inheritParams new_run
#' @inheritParams find_maximum
#' @inheritParams fit_mle
#' @noRd
start_fit <- function(method, likelihood, space, request, budget, checkpoint, seed) {
  force(space)
  budget <- check_budget(budget)
  request$seed <- if (is.null(seed)) sample.int(.Machine$integer.max, 1) else check_seed_value(seed)
  open_store <- function(folder) {
    identity <- identity_of(list(
      "the model" = likelihood[c("model", "settings")], "the bounds" = request$box,
      "the priors" = request$priors, "`chains`" = request$chains
    ))
    open_checkpoint(folder, identity, request$seed, !is.null(seed), "fit")
  }
  store <- if (!is.null(checkpoint)) open_store(checkpoint)
  request$seed <- store$seed %||% request$seed
  likelihood$given <- request$given
  run <- new_run(likelihood, space, request$seed, budget, store = store)
  rescue <- function(condition) {
    folder <- tempfile("epiox-fit-")
    if (is.null(store) && run$fresh > 0 && open_store(folder)$put("1", as.list(run$log))) {
      inform_epiox(
        "To resume, repeat the call with {.code checkpoint = {deparse(folder)}}.", "resume"
      )
    }
  }
  announce_fit(withCallingHandlers(method(run, request), interrupt = rescue))
}

#' `continue()` for a fit
#' @param fit An `epiox_fit`.
#' @inheritParams fit_bayes
#' @noRd
continue_fit <- function(fit, budget = 600, ess = NULL, ...) {
  refuse_extras(...)
  budget <- check_budget(budget)
  request <- check_stored(fit)$request
  is_bayes <- inherits(fit, "epiox_bayes")
  if (!is.null(ess) && !is_bayes) {
    stop_epiox("{.arg ess} applies only to a result of {.fn fit_bayes}.")
  }
  if (fit$converged && is.null(ess)) {
    inform_epiox("The fit has converged already.", "converged")
    return(fit)
  }
  request$ess <- if (is_bayes) check_number(ess %||% request$ess, min = 1, max = 1e6, arg = "ess")
  request$effort <- request$effort + (fit$finished && !fit$converged)
  likelihood <- fit_likelihood(fit)
  likelihood[c("params", "given")] <- request[c("start", "given")]
  space <- if (is_bayes) {
    prior_space(request$priors, likelihood)
  } else {
    box_space(request$box, likelihood)
  }
  run <- new_run(likelihood, space, request$seed, budget, fit$log)
  result <- (if (is_bayes) sample_posterior else find_maximum)(run, request)
  result$seconds <- result$seconds + fit$seconds
  announce_fit(result)
}

#' @param budget Any value.
#' @return Number: seconds.
#' @noRd
check_budget <- function(budget) {
  seconds <- if (inherits(budget, "difftime")) as.double(budget, units = "secs") else budget
  check_number(seconds, min = 0, arg = "budget")
}

#' @inheritParams follow_recipe
#' @noRd
out_of_time <- function(run) {
  c(convergence = sprintf(
    "The budget of %s seconds ended while %s. Go on with `continue(fit, budget = )`.",
    format(run$budget), run$found$stage
  ))
}

#' The log-likelihood at a point, from filters that choose nothing
#' @inheritParams score_places
#' @param centre Numeric, on the free scale.
#' @return List: `loglik`, its `se`, the largest `share` that one filter holds, and `particles`.
#' @noRd
measure_loglik <- function(run, centre, particles, count) {
  points <- matrix(centre, run$size, if (run$exact) 1 else count)
  logs <- estimate_groups(run, list(points), particles)[[1]]$loglik
  list(
    loglik = log_mean(logs), se = if (run$exact) 0 else jackknife_log_mean(logs),
    share = 1 / sum(exp(logs - max(logs))), particles = particles
  )
}

#' `measure_loglik()` once a recipe has ended, outside its budget and its log
#' @inheritParams is_beyond
#' @noRd
score_afterwards <- function(run, place) {
  after <- new_run(run$likelihood, run$space, run$seed)
  after$tasks <- 2^20
  after$job <- run$job
  measure_loglik(after, place$centre, place$particles %||% run$likelihood$particles, 10)
}

#' @param class String.
#' @inheritParams find_maximum
#' @param estimate Named numeric.
#' @param report List from `measure_loglik()`.
#' @param doubts Character, named by the kind of warning.
#' @param finished Logical: did the recipe end before the budget?
#' @param ... Further elements.
#' @noRd
new_fit <- function(class, run, request, estimate, report, doubts, finished, ...) {
  likelihood <- run$likelihood
  params <- replace(request$start, names(estimate), estimate)
  converged <- !"convergence" %in% names(doubts)
  fit <- list(
    converged = converged, finished = finished, doubts = doubts, params = params,
    estimated = names(estimate), loglik = report$loglik, loglik.se = report$se,
    nobs = sum(!is.na(likelihood$data)), particles = report$particles, kind = likelihood$kind,
    carry = run$job$carry,
    model = with_own_seed(run$seed, likelihood$at(params, report$particles)),
    settings = likelihood$settings, request = request,
    space = run$space[c("names", "lower", "upper", "from", "to", "closed")],
    broken = if (run$broken > 0) list(count = run$broken, cause = run$cause$message),
    seconds = time_used() - run$used, log = as.list(run$log, sorted = TRUE),
    format.version = stored_format
  )
  structure(c(fit, list(...)), class = c(class, "epiox_fit"))
}

#' This process's seconds so far: `cpu`, with that of its ended workers, and `clock`
#' @noRd
time_used <- function() {
  times <- proc.time()
  c(cpu = sum(times[c(1, 2, 4, 5)], na.rm = TRUE), clock = times[[3]])
}

#' Warn of a fit's doubts, once for each kind
#' @inheritParams continue_fit
#' @noRd
announce_fit <- function(fit) {
  for (kind in unique(names(fit$doubts))) {
    doubts <- unname(fit$doubts[names(fit$doubts) == kind])
    doubts <- c(if (kind == "convergence") "The fit has not converged.", doubts)
    bullets <- sprintf("{doubts[%d]}", seq_along(doubts))
    warn_epiox(stats::setNames(bullets, c("", rep("!", length(doubts) - 1))), kind)
  }
  fit
}

#' Numbers for a sentence
#' @param x Numeric.
#' @param digits Whole number.
#' @noRd
short_number <- function(x, digits = 3) {
  vapply(unname(signif(x, digits)), format, "", digits = digits)
}
