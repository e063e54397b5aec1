# What fit_mle() says of its result. Doubts are sentences, named by the kind of their warning.

#' The rules of convergence that a finished search breaks
#' @inheritParams follow_recipe
#' @noRd
mle_doubts <- function(run) {
  found <- run$found
  if (isTRUE(found$hopeless)) {
    return(c(convergence = sprintf(
      paste(
        "The filter is too noisy to find the maximum: at the best point its log-likelihood has a",
        "standard deviation of %.0f with %d particles. The model may fit badly, or need more noise",
        "in its measurements. `continue()` tries many more particles."
      ),
      found$best$sd, found$best$particles
    )))
  }
  count <- agreeing(found$climbers)
  doubts <- c(
    if (count < 3) {
      sprintf(
        "Only %d of %d climbs ended within 1 of the best. `continue()` tries more starts.",
        max(count, 1), length(found$climbers)
      )
    },
    if (found$best$gain >= 0.25) {
      sprintf("The likelihood still rises at the estimate, by about %.1f.", found$best$gain)
    },
    if (found$excess > 1) {
      sprintf("A profile found a point %.1f higher. Fit the result again.", found$excess)
    },
    if (!isTRUE(found$report$se < 0.5 && (found$report$rise %||% 0) < 0.5)) {
      sprintf(
        "The filter is too noisy at the estimate, even with %d particles. %s",
        found$report$particles, "A measurement model that allows more noise would help."
      )
    },
    if (!is.null(found$unranked)) unranked_doubt(run)
  )
  stats::setNames(as.character(doubts), rep("convergence", length(doubts)))
}

#' @inheritParams follow_recipe
#' @noRd
unranked_doubt <- function(run) {
  rival <- run$found$unranked$centre
  axis <- which.max(abs(rival - run$found$best$centre) / run$width)
  sprintf(
    "A second peak near %s = %s is too noisy to rank, and may be higher. %s",
    run$space$names[axis], short_number(to_natural(run$space, rival)[axis], 2),
    "Fit a box around each peak, or allow more noise in the measurement model."
  )
}

#' The estimates at a bound, and the parameters that the data do not determine
#' @inheritParams follow_recipe
#' @param profiles Data frame from `profile_table()`.
#' @param box List of `lower` and `upper`.
#' @return A list: the names `at_bound` and `undetermined`, and the `doubts`.
#' @noRd
judge_shape <- function(run, profiles, box) {
  shape <- list(at_bound = character(), undetermined = character(), doubts = character())
  for (axis in seq_len(run$size)) {
    name <- run$space$names[axis]
    own <- profiles[profiles$parameter == name & profiles$peak == 1, ]
    free <- to_free(run$space, t(own$values))
    place <- (cbind(free, run$found$best$centre) - run$space$from) / run$width
    reaches <- c(place[axis, 1] < 1e-3, place[axis, nrow(own)] > 1 - 1e-3)
    ends <- own$drop[c(1, nrow(own))]
    ridge <- describe_ridge(run, free[, own$drop < 0.5, drop = FALSE], axis)
    bounds <- short_number(c(box$lower[axis], box$upper[axis]))
    here <- place[axis, ncol(place)]
    side <- which(reaches & (c(here < 1e-3, here > 1 - 1e-3) | (ends == 0 & !run$exact)))[1]
    if (all(reaches & ends < stats::qchisq(0.95, 1) / 2) || !is.null(ridge)) {
      span <- if (is.null(ridge)) bounds else short_number(range(own$value[own$drop < 0.5]), 2)
      shape$undetermined <- c(shape$undetermined, name)
      shape$doubts <- c(shape$doubts, identifiability = sprintf(
        "The data do not determine %s between %s and %s%s.", name, span[1], span[2], ridge %||% ""
      ))
    } else if (!is.na(side)) {
      word <- c("lower", "upper")[side]
      shape$at_bound <- c(shape$at_bound, name)
      shape$doubts <- c(shape$doubts, bound = sprintf(
        "%s is at its %s bound, %s. The maximum may lie outside: widen `%s`.",
        name, word, bounds[side], word
      ))
    }
    # The points on both sides of each end of the interval.
    inside <- range(which(own$drop < stats::qchisq(0.95, 1) / 2), which.min(own$drop))
    if (any(own$noisy[intersect(c(inside, inside + c(-1, 1)), seq_len(nrow(own)))])) {
      shape$doubts <- c(shape$doubts, interval = sprintf(
        "The filter is too noisy at an end of the interval of %s, which may be too narrow.", name
      ))
    }
  }
  shape
}

#' `judge_shape()` for a search that has climbed, but has no profiles
#' @inheritParams judge_shape
#' @noRd
judge_ends <- function(run, box) {
  place <- (run$found$best$centre - run$space$from) / run$width
  # A climb is mirrored at a bound, so it ends a little inside.
  near <- which(pmin(place, 1 - place) < 0.02 & !is.null(run$found$climbers))
  words <- c("lower", "upper")[1 + (place[near] > 0.5)]
  doubts <- sprintf(
    "%s is near its %s bound, %s. The maximum may lie outside: widen `%s`.", run$space$names[near],
    words, short_number(ifelse(words == "lower", box$lower[near], box$upper[near]) + 0), words
  )
  list(
    at_bound = run$space$names[near], undetermined = character(),
    doubts = stats::setNames(doubts, rep("bound", length(near)))
  )
}

#' What a parameter trades off against, if its profile is flat until a bound stops it on each side
#' @inheritParams follow_recipe
#' @param flat Matrix of parameters by the profile's points that are next to the maximum.
#' @param axis Whole number: the parameter.
#' @return The end of a sentence, or `NULL`.
#' @noRd
describe_ridge <- function(run, flat, axis) {
  place <- (flat - run$space$from) / run$width
  spans <- if (ncol(flat) >= 3) apply(place, 1, function(x) diff(range(x)))
  if (is.null(spans) || spans[axis] < 0.05) {
    return(NULL)
  }
  follows <- abs(suppressWarnings(stats::cor(place[axis, ], t(place), method = "spearman"))) > 0.9
  partners <- setdiff(which(follows & spans > 0.05), axis)
  edges <- pmin(place, 1 - place)[c(axis, partners), c(1, ncol(flat)), drop = FALSE]
  is_whole <- all(apply(edges, 2, min) <= 0.13) && max(spans[c(axis, partners)]) >= 0.4
  if (length(partners) == 0 || !is_whole) {
    return(NULL)
  }
  pair <- sort(c(axis, partners))
  names <- run$space$names[pair]
  logs <- suppressWarnings(log(to_natural(run$space, flat)[pair, ]))
  is_steady <- function(x) isTRUE(stats::sd(x) < 0.15 * stats::sd(logs[1, ]))
  sign <- if (length(pair) == 2) c("*", "/")[c(is_steady(colSums(logs)), is_steady(diff(logs)))]
  if (length(sign) == 1) {
    return(sprintf(": only %s %s %s is determined", names[1], sign, names[2]))
  }
  paste(": it trades off against", toString(run$space$names[partners]))
}

#' A row for each climb: its parameters, `loglik`, `loglik.se`, and the `peak` on which it ended
#' @inheritParams follow_recipe
#' @noRd
climb_table <- function(run) {
  climbers <- run$found$climbers %||% list(run$found$best)
  peak_of <- function(x) which(!vapply(run$found$profiles, is_elsewhere, NA, place = x))[1]
  cbind(place_table(run, climbers), peak = vapply(climbers, peak_of, 0L))
}

#' A row for each peak within 2 of the best
#' @inheritParams follow_recipe
#' @noRd
peak_table <- function(run) place_table(run, run$found$peaks %||% list(run$found$best))

#' @inheritParams score_places
#' @noRd
place_table <- function(run, places) {
  values <- to_natural(run$space, matrix(unlist(lapply(places, `[[`, "centre")), run$size))
  table <- stats::setNames(as.data.frame(t(values)), run$space$names)
  se <- vapply(places, function(place) place[["se"]] %||% NA_real_, 0)
  cbind(table, loglik = each_of(places, "height"), loglik.se = se)
}
