# The global search that fit_mle() and fit_bayes() share: screen, scout, climb and race. A climber
# is a list with a `centre` on the free scale, the engine's state (`climb`), and its last score.

# Filters never have more than this many times the likelihood's fewest particles.
most_particle_factor <- 512

#' Find the peaks of a run's density from a fresh set of starts
#' @inheritParams follow_recipe
#' @param particles Whole number.
#' @param guess Numeric or `NULL`: a point on the free scale to screen as well.
#' @return A list of scored climbers.
#' @noRd
explore <- function(run, particles, guess = NULL) {
  screened <- screen_points(run, 32 * run$size * if (run$exact) 4 else 1, particles, guess)
  particles <- screened[[1]]$particles
  scouts <- scout_regions(run, 2 * particles)
  wanted <- if (run$size > 8 && length(scouts) > 0) 0 else max(2, 4 - length(scouts))
  # Where climbs are cheap, more start from the best points of other regions.
  starts <- if (run$exact) {
    unique(c(screened[1:3], apart(run, utils::head(screened, length(screened) / 4), 5, 0.15)))
  } else {
    utils::head(screened, wanted)
  }
  climbers <- c(lapply(scouts, new_climber, run, 0.03), lapply(starts, new_climber, run, 0.1))
  enter_stage(run, "climbing")
  climb(run, climbers, particles)
}

#' The points of a design that have a likelihood, best first, with more particles until some do
#' @inheritParams explore
#' @param count Whole number.
#' @param most Whole number: the most particles.
#' @noRd
screen_points <- function(run, count, particles, guess = NULL, most = 16 * particles) {
  enter_stage(run, "screening")
  force(most)
  for (round in 1:3) {
    points <- cbind(guess, spread_points(run$space, count))
    run$found$best <- run$found$best %||% list(centre = points[, 1], height = -Inf)
    estimates <- estimate_groups(run, list(points), particles)[[1]]
    if (any(estimates$density > -Inf)) break
    if (round == 3) refuse_impossible(run, estimates, particles)
    particles <- min(4 * particles, most)
  }
  # Of points with no likelihood, those that explained more of the data come first.
  places <- lapply(order(-estimates$density, -estimates$failed_at), function(i) {
    list(centre = unname(points[, i]), height = estimates$density[i], particles = particles)
  })
  note_best(run, places)
  places
}

#' Say why no point has a likelihood
#' @inheritParams explore
#' @param estimates An element of what `estimate_groups()` gives.
#' @noRd
refuse_impossible <- function(run, estimates, particles) {
  failed <- estimates$failed_at[estimates$failed_at > 0]
  if (length(failed) < length(estimates$failed_at) / 2 && !is.null(run$cause)) {
    run$cause$message <- paste0(
      "No point that was tried has a likelihood. At the first:\n", run$cause$message
    )
    engine_value(run$cause)
  }
  if (length(failed) == 0) {
    stop_epiox("The priors have no density at any starting value.")
  }
  worst <- which.max(tabulate(failed)) # nolint: object_usage_linter.
  stop_epiox(
    c(
      "The model cannot produce {run$likelihood$describe(worst)}.",
      x = "None of {length(estimates$failed_at)} points has a likelihood, and
           {sum(failed == worst)} failed there.",
      i = "Check the times, the initial state, the measurement model and the
           {if (run$space$closed) 'bounds' else 'priors'}."
    ),
    kind = "impossible_data"
  )
}

#' Keep the best place so far, for a fit that runs out of time
#' @inheritParams score_places
#' @param replace Logical: do these scores overrule the earlier ones?
#' @noRd
note_best <- function(run, places, replace = FALSE) {
  best <- places[[which.max(each_of(places, "height"))]]
  if (replace || best$height > run$found$best$height) {
    run$found$best <- best
    run$found$remark <- sprintf("best %.1f", best$height)
  }
}

#' Run IF2 from unscreened points, and give the best end in each of a few regions
#'
#' Its perturbations smooth the surface, so it reaches peaks that small filters hide. Its own
#' likelihood is that of another model, so plain filters rank the ends.
#' @inheritParams explore
#' @noRd
scout_regions <- function(run, particles) {
  if (is.null(run$likelihood$scout)) {
    return(list())
  }
  enter_stage(run, "scouting")
  starts <- spread_points(run$space, min(max(16, 4 * run$size), 32))
  scouts <- lapply(seq_len(ncol(starts)), function(i) list(centre = unname(starts[, i])))
  # With many parameters IF2 gains faster than a climb, so the best scouts go on.
  for (stage in seq_len(if (run$size > 8) 3 else 1)) {
    scouts <- utils::head(scouts, c(32, 10, 5)[stage])
    size <- particles * 2^(stage - 1)
    work <- function(scout) {
      sd <- c(0.05, 0.04, 0.025)[stage] * run$width
      list(scout = list(start = scout$centre, sd = sd, particles = size, iterations = 40))
    }
    ends <- list()
    for (few in split(scouts, (seq_along(scouts) - 1) %/% 8)) {
      found <- do_works(run, lapply(few, work), 40 * size * length(few))
      ends <- c(ends, score_places(run, lapply(found, function(x) list(centre = x)), size, 4))
      note_best(run, ends)
    }
    scouts <- ends[order(-each_of(ends, "height"))]
  }
  scouts <- scouts[each_of(scouts, "height") > -Inf]
  hopes <- vapply(scouts, highest_hope, 0)
  apart(run, c(utils::head(scouts, 2), scouts[order(-hopes)]), 4, if (run$size > 8) 0 else 0.1)
}

#' The first few places that are not near an earlier one
#' @inheritParams score_places
#' @param gap Number: the least distance in some parameter, in widths of the box.
#' @noRd
apart <- function(run, places, count, gap) {
  chosen <- list()
  for (place in places) {
    gaps <- vapply(chosen, function(x) max(abs(x$centre - place$centre) / run$width), 0)
    if (all(gaps > gap)) chosen <- c(chosen, list(place))
    if (length(chosen) == count) break
  }
  chosen
}

#' @param place List with a `centre`.
#' @inheritParams explore
#' @param step Number: the first spread, in widths of the box.
#' @noRd
new_climber <- function(place, run, step) {
  still <- numeric(run$size)
  covariance <- c(diag((step * run$width)^2, run$size))
  climb <- list(centre = place$centre, covariance = covariance, path = still, white_path = still)
  list(centre = place$centre, climb = climb)
}

#' Climb by CMA-ES until the median of each climber's generations stops rising, and score the ends
#' @inheritParams explore
#' @param climbers List.
#' @noRd
climb <- function(run, climbers, particles) {
  region <- list(
    from = unname(run$space$from), to = unname(run$space$to), closed = run$space$closed
  )
  settings <- list(
    region = region, generations = 8 + run$size, members = max(16, 2 * run$size),
    particles = as.double(particles)
  )
  tolerance <- if (run$exact) 0.02 else 0.5
  records <- rep(NA_real_, length(climbers))
  strikes <- numeric(length(climbers))
  for (leg in seq_len(if (run$exact) 100 else 30)) {
    active <- which(strikes < 3)
    if (length(active) == 0) break
    works <- lapply(climbers[active], function(x) list(climb = c(x["climb"], settings)))
    cost <- length(active) * settings$generations * settings$members * particles
    answers <- do_works(run, works, cost)
    for (i in active) {
      answer <- answers[[match(i, active)]]
      climbers[[i]][c("centre", "climb")] <- list(answer$climb$centre, answer$climb)
      late <- utils::tail(answer$levels, 4)
      before <- if (leg == 1) mean(utils::head(answer$levels, 4)) else records[i]
      is_calm <- isTRUE(stats::sd(late) < max(2 * tolerance, climbers[[i]]$sd / 2))
      gained <- isTRUE(mean(late) > before + tolerance)
      strikes[i] <- if (gained) 0 else strikes[i] + if (is_calm) 3 else 1
      records[i] <- max(records[i], mean(late), -Inf, na.rm = TRUE)
      note_best(run, list(list(centre = answer$climb$centre, height = records[i])))
    }
  }
  score_places(run, climbers, particles, 16)
}

#' The most that a place's log density may be
#'
#' With normal errors the mean of the logs falls short by half their variance. A mean that rose
#' with the last increase of particles may go on rising.
#' @param place A scored list.
#' @noRd
highest_hope <- function(place) {
  rise <- place$rise %||% 0
  shortfall <- max(min(place$sd^2 / 2, 8 * place$sd), if (rise > 2) 3 * rise)
  max(place$mean + shortfall + 0.75 * place$sd, place$height)
}

#' Whether two places are within a fifth of the box in every parameter
#' @param place,other Lists with a `centre`.
#' @inheritParams follow_recipe
#' @noRd
is_beside <- function(place, other, run) max(abs(place$centre - other$centre) / run$width) < 0.2

#' Whether a place's filters are too noisy to rank it
#' @inheritParams highest_hope
#' @noRd
is_unranked <- function(place) place$sd > 2.5 || (place$rise %||% 0) > 2 + place$sd

#' Whether a place's filters would be too noisy even with the most particles
#'
#' Where a few lucky particles carry the likelihood, the noise falls far slower than by their root.
#' @inheritParams new_climber
#' @noRd
is_hopeless <- function(run, place) {
  factor <- place$particles / run$likelihood$particles
  factor >= 16 && place$sd * (4 * factor / most_particle_factor)^0.25 > 2.5
}

#' Give ever more particles to the climbers that may be within `margin` of the best
#' @inheritParams climb
#' @param margin Number.
#' @param patient Logical: go on even if the leader's noise looks hopeless?
#' @return `climbers`, best first. Those that have lost are marked `out`.
#' @noRd
race <- function(run, climbers, margin, patient = TRUE) {
  enter_stage(run, "racing")
  fewest <- run$likelihood$particles
  repeat {
    climbers <- climbers[order(-each_of(climbers, "height"))]
    run$found$climbers <- climbers
    note_best(run, climbers, replace = TRUE)
    leader <- climbers[[1]]
    for (i in seq_along(climbers)[-1]) {
      # A climb on a noisy surface stops short of its peak.
      hope <- highest_hope(climbers[[i]]) + if (run$exact) 0 else 2
      climbers[[i]]$out <- isTRUE(climbers[[i]]$out) || !isTRUE(hope >= leader$height - margin)
    }
    climbers[[1]]$out <- FALSE
    is_noisy <- vapply(climbers, function(x) !x$out && is_unranked(x), NA)
    sizes <- each_of(climbers, "particles")
    most <- if (is_noisy[1]) fewest * most_particle_factor / 4 else max(16 * fewest, sizes[1])
    # Three climbs suffice for the leader's own hill.
    is_near <- vapply(climbers, is_beside, NA, leader, run)
    going <- which(is_noisy & 4 * sizes <= most & !(is_near & cumsum(is_near) > 3))
    if (length(going) == 0 || leader$height == -Inf || (!patient && is_hopeless(run, leader))) {
      return(climbers)
    }
    going <- going[sizes[going] == min(sizes[going])]
    before <- climbers[going]
    widened <- lapply(before, function(x) {
      x$climb$covariance <- 1.5 * x$climb$covariance
      x
    })
    after <- climb(run, widened, 4 * sizes[going[1]])
    # What the particles alone have added, apart from the climb.
    again <- score_places(run, before, 4 * sizes[going[1]], 8)
    rises <- each_of(again, "mean") - each_of(before, "mean")
    climbers[going] <- Map(replace, after, "rise", ifelse(is.finite(rises), rises, 0))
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
