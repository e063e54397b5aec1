# How a fit sets up its particle filter: the weights that particles carry, and their number.

#' Choose the power of its weight that a particle keeps when it is resampled
#'
#' In a process that forgets slowly, resampling in full drops particles that later data would
#' favour. The few filters that keep one are lucky, and give the estimates a heavy tail. Every power
#' is unbiased, so the best has the highest and steadiest logs.
#' @inheritParams quieten
#' @param count Whole number: the filters for each power.
#' @noRd
choose_carry <- function(run, place, particles, count = 24) {
  if (!isTRUE(run$likelihood$carries)) {
    return()
  }
  best <- list(carry = 0, merit = -Inf, error = 0)
  on.exit(run$job$carry <- best$carry)
  particles <- max(particles, 2 * run$likelihood$particles)
  for (carry in c(0, 0.6, 0.85, 0.95)) {
    run$job$carry <- carry
    scored <- score_places(run, list(place), particles, count)[[1]]
    merit <- scored$mean - scored$sd
    if (!isTRUE(merit > best$merit - best$error)) break
    # The plain filter is the cheapest, and the safest far from this place.
    if (merit > best$merit + if (best$carry == 0) best$error else 0) {
      best <- list(carry = carry, merit = merit, error = scored$sd * sqrt(3 / count))
    }
  }
}

#' The particles that bring the standard deviation of a place's log-likelihood down to `target`
#' @inheritParams new_climber
#' @param target Number.
#' @param particles Whole number: the fewest to try.
#' @return `place`, scored with them.
#' @noRd
quieten <- function(run, place, target, particles) {
  most <- run$likelihood$particles * most_particle_factor / 4
  repeat {
    place <- score_places(run, list(place), particles, 32)[[1]]
    if (place$sd <= target || particles >= most) {
      return(place)
    }
    particles <- min(particles * if (place$sd > 1.7 * target) 4 else 2, most)
  }
}
