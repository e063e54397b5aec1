# Profile likelihoods. From a peak, each parameter walks outwards on both sides while the others
# are maximised. All the walks go in step, so that their filters run side by side.

# A profile is followed until it is this far down, which covers 99% intervals.
profile_depth <- 3.6

#' Profile every parameter around a peak
#' @inheritParams bounded_precision
#' @param top Number: the highest log-likelihood known.
#' @return A list with a list for each parameter: `points` (parameters by points, in its order),
#'   their `height`, that `smoothed`, and whether a point well above `top` `cut` the walks short.
#' @noRd
profile_peak <- function(run, peak, top) {
  covariance <- inverse_of(bounded_precision(run, peak))
  stride <- if (run$exact) 0.5 * (1 + is_large(run)) else if (run$size > 6) 1.05 else 0.65
  new_walk <- function(axis, side) {
    here <- peak
    here$held <- axis
    list(
      here = here, side = side, trend = covariance[, axis] / covariance[axis, axis], retreats = 0,
      step = stride * sqrt(covariance[axis, axis]), visited = list(),
      se = peak$noise / 6
    )
  }
  walks <- Map(new_walk, rep(seq_len(run$size), each = 2), c(-1, 1))
  cut <- FALSE
  for (round in 1:30) {
    active <- which(vapply(walks, function(walk) walk_goes_on(run, walk, top), NA))
    if (length(active) == 0) break
    starts <- lapply(walks[active], next_start, run)
    tolerance <- if (!run$exact) 0.2 + 0.02 * run$size else if (is_large(run)) 0.03 else 1e-3
    ends <- ascend(run, starts, peak$working, peak$noise, if (run$exact) 15 else 3, tolerance)
    ends <- lapply(ends, steady_height, run, peak, top)
    walks[active] <- Map(extend_walk, walks[active], ends, list(run), top, stride)
    cut <- max(each_of(ends, "height")) > top + 3
    if (cut) break
  }
  lapply(seq_len(run$size), function(axis) {
    places <- c(list(peak), walks[[2 * axis - 1]]$visited, walks[[2 * axis]]$visited)
    points <- matrix(unlist(lapply(places, `[[`, "centre")), run$size)
    sorted <- order(points[axis, ])
    sorted <- sorted[!duplicated(points[axis, sorted])]
    height <- each_of(places, "height")[sorted]
    list(
      points = points[, sorted, drop = FALSE], height = height, cut = cut,
      se = stats::median(each_of(places, "se")),
      noisy = vapply(places, function(place) isTRUE(place$noisy), NA)[sorted],
      smoothed = if (run$exact) height else smooth_profile(points[axis, sorted], height)
    )
  })
}

#' Maximise and score a profile's point again with more particles, where its filters are noisy
#'
#' Noise makes a height too low and misleads the search for it, and so an interval too narrow.
#' @param end A scored peak.
#' @inheritParams profile_peak
#' @noRd
steady_height <- function(end, run, peak, top) {
  most <- run$likelihood$particles * most_particle_factor
  matters <- function(sd) end$sd > sd && isTRUE(highest_hope(end) > top - 2 * profile_depth)
  noise_with <- function(particles) {
    if (run$size > 1 && matters(0.5)) score_places(run, list(end), particles, 16)[[1]]$sd else 0
  }
  limit <- max(1.6, 1.3 * peak$noise)
  first <- noise <- noise_with(peak$working)
  # A search drifts to where filters are quiet, so a quiet end does not clear a very noisy start.
  is_far <- first > 1.5 * limit
  factor <- if (is_far && peak$working <= 4 * run$likelihood$particles) 16 else 4
  if (noise > limit && 4 * factor * peak$working <= most) {
    end <- ascend(run, list(end), factor * peak$working, peak$noise, 2, 0.3)[[1]]
    noise <- noise_with(factor * peak$working)
  }
  was_misled <- noise > limit || (is_far && factor == 4)
  while (matters(1.1) && 4 * end$particles <= most) {
    end <- score_places(run, list(end), 4 * end$particles, 6)[[1]]
  }
  end$noisy <- was_misled || matters(2)
  end
}

#' @param walk List: one side of one parameter's profile.
#' @inheritParams profile_peak
#' @noRd
walk_goes_on <- function(run, walk, top) {
  axis <- walk$here$held
  bound <- if (walk$side < 0) run$space$from[axis] else run$space$to[axis]
  walk$here$centre[axis] != bound && walk$retreats < 6 &&
    (length(walk$visited) == 0 || walk$here$height > top - profile_depth * (1 + walk$se))
}

#' Where a walk's next maximum is expected
#' @inheritParams walk_goes_on
#' @noRd
next_start <- function(walk, run) {
  start <- walk$here
  centre <- start$centre + walk$side * min(walk$step, run$width[start$held] / 8) * walk$trend
  start$centre <- unname(pmin(pmax(centre, run$space$from), run$space$to))
  start
}

#' Add a maximum to a walk, and fit its next step to how fast the profile falls
#' @inheritParams walk_goes_on
#' @param end The maximum.
#' @param stride Number: the step wanted, in standard errors.
#' @noRd
extend_walk <- function(walk, end, run, top, stride) {
  walk$visited <- c(walk$visited, list(end))
  moved <- end$centre - walk$here$centre
  length <- abs(moved[end$held])
  depths <- sqrt(2 * pmax(top - c(walk$here$height, end$height), 0))
  if (depths[2] > 3.5 && diff(depths) > 3 * stride) {
    walk$step <- length / 3
    walk$retreats <- walk$retreats + 1
    return(walk)
  }
  limits <- if (run$exact) c(0.5, 3) else c(0.7, if (depths[2] < 0.8) 1.6 else 1.3)
  walk$step <- length * min(max(stride / max(diff(depths), 1e-9), limits[1]), limits[2])
  trust <- if (run$exact) 1 else 0.5
  walk$trend <- (1 - trust) * walk$trend + trust * moved / moved[end$held]
  walk$here <- end
  walk
}

#' A profile's heights, smoothed by local quadratics
#' @param x,y Numeric, in order of `x`.
#' @noRd
smooth_profile <- function(x, y) {
  near <- which(y > max(y) - 10)
  at <- function(i) {
    # A wider window flattens a sharp peak, and every interval is measured from the peak.
    weights <- stats::dnorm(seq_along(near) - i, sd = 1)
    offset <- x[near] - x[near[i]]
    stats::lm.wfit(cbind(1, offset, offset^2), y[near], weights)$coefficients[[1]]
  }
  if (length(near) > 4) y[near] <- vapply(seq_along(near), at, 0)
  y
}

#' Where a profile crosses a depth, on each side
#' @param x Numeric, increasing.
#' @param drop Numeric: how far below the maximum each is.
#' @param depth Number.
#' @return Two numbers; an end of `x` where it does not cross, and `NA` if it is all deeper.
#' @noRd
profile_crossings <- function(x, drop, depth) {
  inside <- which(drop <= depth)
  # The root of the drop is nearly linear in the parameter.
  root <- sqrt(pmin(pmax(drop, 0), 50))
  cross <- function(inner, outer) {
    if (outer < 1 || outer > length(x)) {
      return(x[inner])
    }
    x[inner] + (x[outer] - x[inner]) * (sqrt(depth) - root[inner]) / (root[outer] - root[inner])
  }
  if (length(inside) == 0) {
    return(c(NA_real_, NA_real_))
  }
  c(cross(min(inside), min(inside) - 1), cross(max(inside), max(inside) + 1))
}

#' Whether a place lies outside a peak's 99% interval of some parameter
#' @param place List with a `centre`.
#' @param profiles List from `profile_peak()`.
#' @noRd
is_elsewhere <- function(place, profiles) {
  outside <- function(profile, axis) {
    x <- profile$points[axis, ]
    ends <- profile_crossings(x, max(profile$smoothed) - profile$smoothed, profile_depth)
    abs(place$centre[axis] - mean(ends)) > 0.6 * diff(ends)
  }
  any(unlist(Map(outside, profiles, seq_along(profiles))))
}

#' Profiles as a fit keeps them
#' @inheritParams profile_peak
#' @param peaks List with what `profile_peak()` gave for each peak, the highest first.
#' @return A data frame: the profiled `parameter`, `peak`, `loglik`, `smoothed`, `drop` from the
#'   maximum, `value`, and whether it is too `noisy` to trust. `values` is a matrix column of all
#'   the estimated parameters.
#' @noRd
profile_table <- function(run, peaks, top) {
  rows <- function(axis, number) {
    profile <- peaks[[number]][[axis]]
    values <- t(to_natural(run$space, profile$points))
    colnames(values) <- run$space$names
    highest <- if (run$exact) top else max(vapply(peaks, function(x) max(x[[axis]]$smoothed), 0))
    # Noise blurs both the top and the crossing, and leaves each maximum a little short.
    drop <- (highest - profile$smoothed) / (1 + profile$se)
    table <- data.frame(
      parameter = run$space$names[axis], peak = number, value = values[, axis],
      loglik = profile$height, smoothed = profile$smoothed, drop = drop,
      noisy = profile$noisy
    )
    table$values <- values
    table
  }
  axes <- rep(seq_len(run$size), each = length(peaks))
  `rownames<-`(do.call(rbind, Map(rows, axes, seq_along(peaks))), NULL)
}

#' Profile intervals, which span all the peaks that reach the cut-off
#' @param profiles Data frame from `profile_table()`, or `NULL`.
#' @param space A space, of which `names`, `lower` and `upper` are enough.
#' @param level Number.
#' @return A matrix of parameters by two ends.
#' @noRd
profile_intervals <- function(profiles, space, level) {
  ends <- function(axis) {
    own <- profiles[profiles$parameter == space$names[axis], ]
    support <- c(space$lower[[axis]], space$upper[[axis]])
    each <- lapply(split(own[c("value", "drop")], own$peak), function(peak) {
      x <- free_support(peak$value, support[1], support[2])
      profile_crossings(x, peak$drop, stats::qchisq(level, 1) / 2)
    })
    bind_support(range(unlist(each), na.rm = TRUE), support[1], support[2])
  }
  count <- length(space$names)
  values <- if (is.null(profiles)) NA_real_ else vapply(seq_len(count), ends, numeric(2))
  matrix(values, count, 2, byrow = TRUE, dimnames = list(space$names, NULL))
}
