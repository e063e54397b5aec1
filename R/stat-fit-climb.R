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
  # Weights that suit one region would hide the peaks of another.
  run$job$carry <- 0
  count <- 32 * run$size * if (run$exact && !is_large(run)) 4 else 1
  screened <- screen_points(run, if (leans_on_scouts(run)) 64 else count, particles, guess)
  particles <- screened[[1]]$particles
  known <- unique(c(if (!is.null(guess)) list(guess), list(screened[[1]]$centre)))
  scouts <- scout_regions(run, known, particles)
  if (leans_on_scouts(run) && length(scouts) > 0) {
    return(scouts)
  }
  # Where climbs are cheap, more start from the best points of other regions.
  starts <- if (run$exact) {
    unique(c(screened[1:3], apart(run, utils::head(screened, length(screened) / 4), 5, 0.15)))
  } else {
    utils::head(screened, max(2, 4 - length(scouts)))
  }
  enter_stage(run, "climbing")
  if (run$exact && is_large(run)) {
    return(climb_by_slopes(run, starts))
  }
  climb(run, c(scouts, lapply(starts, new_climber, run, 0.1)), particles)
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
    # In parts that double, so that a budget which ends here leaves the best so far.
    parts <- ceiling(log2(pmax(seq_len(ncol(points)) / if (run$exact) 256 else 8, 1)))
    screen <- function(columns) {
      part <- estimate_groups(run, list(points[, columns, drop = FALSE]), particles)[[1]]
      top <- unname(points[, columns[which.max(part$density)]])
      note_best(run, list(list(centre = top, height = max(part$density))))
      part
    }
    estimates <- do.call(Map, c(c, unname(lapply(split(seq_along(parts), parts), screen))))
    if (any(estimates$density > -Inf)) break
    if (round == 3) refuse_impossible(run, estimates, particles)
    particles <- min(4 * particles, most)
  }
  # Of points with no likelihood, those that explained more of the data come first.
  lapply(order(-estimates$density, -estimates$failed_at), function(i) {
    list(centre = unname(points[, i]), height = estimates$density[i], particles = particles)
  })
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
#' @param step Numeric: the first spread, in widths of the box.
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
  tolerance <- if (run$exact) 0.02 else 0.5
  records <- rep(NA_real_, length(climbers))
  strikes <- numeric(length(climbers))
  for (leg in seq_len(if (run$exact) 100 else 30)) {
    active <- which(strikes < 3)
    if (length(active) == 0) break
    answers <- climb_leg(run, climbers[active], particles)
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

#' Some generations of each climber, in tasks that a budget's end can afford to lose
#' @inheritParams climb
#' @return For each, its new `climb`, and the median `levels` of its generations.
#' @noRd
climb_leg <- function(run, climbers, particles) {
  region <- list(
    from = unname(run$space$from), to = unname(run$space$to), closed = run$space$closed
  )
  members <- max(16, 2 * run$size)
  at_once <- max(256 * run$likelihood$particles / particles, if (run$exact) 4096) %/% members
  answers <- lapply(climbers, `[`, "climb")
  for (part in split(seq_len(8 + run$size), (seq_len(8 + run$size) - 1) %/% max(at_once, 1))) {
    settings <- list(
      region = region, generations = as.double(length(part)), members = members,
      particles = as.double(particles)
    )
    works <- lapply(answers, function(x) list(climb = c(x["climb"], settings)))
    join <- function(old, new) list(climb = new$climb, levels = c(old$levels, new$levels))
    cost <- length(works) * length(part) * members * particles
    answers <- Map(join, answers, do_works(run, works, cost))
  }
  answers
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
    choose_carry(run, before[[1]], 2 * before[[1]]$particles, 16)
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
