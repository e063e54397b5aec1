# Starts can agree and still be short of the maximum: their steps may be too small, or have cooled
# too soon. So a verdict also asks plain filters whether any point near the best is better.

#' Look for a better point near a fit's estimate
#'
#' It walks outwards along each parameter, along the way that the runs were going, and along the
#' ridge on which they ended. Fresh filters then compare the best point found with the estimate.
#' @param search A `mif2_search`.
#' @param rows Data frame: rows of its table. The first is the estimate.
#' @return List: the `gain` in log-likelihood and its `se`; the better `params`; the names of those
#'   that `moved`, furthest first; and of those that the likelihood is `flat` in.
#' @noRd
look_uphill <- function(search, rows) {
  fits <- search$fits[utils::head(rows$start, 30)]
  Np <- search$eval.Np %||% fits[[1]]@Np
  # Printing, summaries and intervals all ask, and the answer is the same.
  key <- rlang::hash(list(plain_value(fits[[1]]), rows, Np, search$seed))
  the$uphill[[key]] <- the$uphill[[key]] %||% with_own_seed(search$seed, {
    surface <- likelihood_surface(fits[[1]], search$estimated, Np)
    spread <- max(rows$loglik.se[1] * sqrt(search$reps), 0, na.rm = TRUE)
    walk_uphill(surface, lapply(fits, flat_fit), filters = min(10, ceiling(0.1 + (spread / 0.5)^2)))
  })
  the$uphill[[key]]
}

#' A fit's likelihood as a function of the estimated parameters, on the estimation scale
#' @param fit One of a search's `fits`.
#' @param estimated Character.
#' @param Np Whole numbers: the particles.
#' @return List: the fit's place `at`, how far from it a walk may `reach`, and the functions
#'   `place(params)`, `params(x)` and `filter(x, times)`, which gives log-likelihoods.
#' @noRd
likelihood_surface <- function(fit, estimated, Np) {
  family <- search_family(fit)
  ties <- family$ties(fit)
  transform <- family$scale(fit, c(estimated, names(ties)[ties %in% estimated]))
  whole <- transform(coef(fit), "toEst")
  estimated <- estimated[is.finite(whole[estimated])]
  params <- function(x) {
    moved <- replace(whole, estimated, x)
    transform(replace(moved, names(ties), moved[ties]), "fromEst")
  }
  filter <- function(x, times) {
    once <- function(i) sum(family$logliks(fit, params(x), Np))
    # A walk may leave the range in which the model works.
    found <- tryCatch(
      suppressWarnings(vapply(seq_len(times), once, 0)),
      error = function(error) rep(-Inf, times)
    )
    replace(found, is.na(found), -Inf)
  }
  natural <- whole[estimated] == coef(fit)[estimated]
  list(
    at = whole[estimated], params = params, filter = filter,
    reach = ifelse(natural, 10 * pmax(abs(whole[estimated]), 1), 5),
    place = function(params) transform(params, "toEst")[estimated]
  )
}

#' The work of `look_uphill()`
#' @param surface List from `likelihood_surface()`.
#' @param fits List of `mif2d_pomp`.
#' @param filters Whole number: how many to run at each point.
#' @noRd
walk_uphill <- function(surface, fits, filters) {
  # The notes of these filters are not the user's, and must not use up those that are said once.
  said <- the$said
  the$said <- list2env(as.list(said), parent = emptyenv())
  on.exit(the$said <- said)
  rlang::local_options(epiox.progress = FALSE)
  filter <- function(x, times) suppressMessages(surface$filter(x, times))
  height <- function(x) {
    if (all(abs(x - surface$at) <= surface$reach)) log_mean(filter(x, filters)) else NA
  }
  best <- list(x = surface$at, height = height(surface$at))
  first <- best$height
  steps <- sqrt(rowSums(fits[[1]]@rw.sd^2))[names(best$x)] / 3
  flat <- character()
  for (pass in 1:4) {
    before <- best
    for (name in names(steps)) {
      best <- walk_line(best, replace(0 * steps, name, steps[[name]]), height)
      steps[[name]] <- steps[[name]] * best$width / 3
      flat <- union(flat, name[best$flat])
    }
    lines <- c(if (pass == 1) run_directions(surface, fits, steps), list(best$x - before$x))
    for (line in Filter(function(line) all(is.finite(line)) && any(line != 0), lines)) {
      best <- walk_line(best, line / sqrt(sum((line / steps)^2)), height)
    }
    # It stops once it has stalled, or has found enough to settle the verdict.
    if (!isTRUE(best$height > before$height + 0.25 && best$height < first + 10)) break
  }
  ends <- lapply(list(surface$at, best$x), filter, 10)
  moves <- sort(abs(best$x - surface$at) / steps, decreasing = TRUE)
  list(
    gain = log_mean(ends[[2]]) - log_mean(ends[[1]]),
    se = sqrt(sum(vapply(ends, jackknife_log_mean, 0)^2)), params = surface$params(best$x),
    moved = names(moves)[moves > 0 & moves >= moves[1] / 3], flat = flat
  )
}

#' Walk both ways along a line, in steps that triple, until the likelihood falls
#' @param from List: a point `x` and its `height`.
#' @param step Numeric: the first step.
#' @param height Function of a point, which gives `NA` beyond the walk's reach.
#' @return List: the highest `x` and its `height`; the `width`, in steps, at which it fell; and
#'   whether the line is `flat` all the way.
#' @noRd
walk_line <- function(from, step, height) {
  best <- from
  width <- Inf
  heights <- from$height
  for (way in c(1, -1)) {
    for (size in 3^(0:14)) {
      x <- from$x + way * size * step
      found <- height(x)
      if (is.na(found)) break
      heights <- c(heights, found)
      if (found > best$height + 0.1) best[c("x", "height")] <- list(x, found)
      if (found == -Inf || found < best$height - 2) {
        width <- min(width, size)
        break
      }
    }
  }
  best$width <- if (is.finite(width)) width else 3
  best$flat <- length(heights) > 4 && isTRUE(diff(range(heights)) < 2)
  best
}

#' The ways that runs suggest: their late drift, and the long axes of their ends and of a swarm
#' @inheritParams walk_uphill
#' @param steps Named numeric: the scale of each parameter.
#' @noRd
run_directions <- function(surface, fits, steps) {
  if (length(steps) < 2) {
    return(list())
  }
  places <- function(share) {
    vapply(fits, function(fit) surface$place(fit@traces[1 + share * fit@Nmif, -1]), steps)
  }
  long_axes <- function(points) {
    points <- (points - rowMeans(points)) / steps
    count <- min(2, ncol(points) - 1, length(steps) - 1)
    if (count > 0 && all(is.finite(points))) asplit(svd(points, count, 0)$u * steps, 2)
  }
  ends <- places(1)
  swarm <- fits[[1]]@paramMatrix[names(steps), , drop = FALSE]
  lapply(c(list(rowMeans(ends - places(0.5))), long_axes(ends), long_axes(swarm)), c)
}

#' Whether plain filters found a point that is clearly better
#' @param found List from `look_uphill()`.
#' @param by Number: the gain that matters.
#' @noRd
is_uphill <- function(found, by) {
  isTRUE(found$gain == Inf || found$gain > by + 2 * found$se)
}

#' The reasons to doubt that a search has converged that its table and traces give, with remedies
#' @param search A `mif2_search`.
#' @param near Data frame: the rows within `tolerance` of the best.
#' @param tolerance Number.
#' @noRd
search_doubts <- function(search, near, tolerance) {
  noise <- max(stats::median(near$loglik.se), near$loglik.se[1])
  others <- search$table[!search$table$start %in% near$start, ]
  rival <- which(others$loglik + 3 * others$loglik.se > near$loglik[1] + tolerance)[1]
  unfinished <- nrow(search$starts) - nrow(search$table)
  c(
    if (unfinished > 0) {
      sprintf("%d of the starts have not finished: let the search run to its end.", unfinished)
    },
    if (nrow(near) < 3) {
      "Fewer than three starts agree on the maximum: add starts, or search again from the best."
    },
    if (is.na(noise)) {
      "One filter gives no standard error: raise `reps`."
    } else if (noise > tolerance / 2) {
      sprintf("Standard errors of %.1f blur the ranking: raise `eval.Np` or `reps`.", noise)
    } else if (!is.na(rival)) {
      sprintf(
        "Start %d, at %.1f (standard error %.1f), is too noisy to rank: raise `eval.Np`.",
        others$start[rival], others$loglik[rival], others$loglik.se[rival]
      )
    },
    if (nrow(near) < 5) {
      rising_doubt(late_rise(lapply(search$fits[near$start], flat_fit)), tolerance)
    }
  )
}

#' What `look_uphill()` found, as a doubt with its remedy
#' @param found List from `look_uphill()`.
#' @noRd
uphill_doubt <- function(found) {
  sprintf(
    paste(
      "Plain filters give %.1f more at %s, so the runs stopped short: raise `rw.sd` for %s, or",
      "`Nmif` or `cooling.fraction.50`. Steps are on the natural scale unless `partrans` names",
      "the parameter."
    ),
    found$gain, describe_params(signif(found$params[found$moved], 4)), toString(found$moved)
  )
}

#' What even a converged search leaves open
#' @inheritParams search_doubts
#' @param found List from `look_uphill()`.
#' @noRd
search_caveats <- function(search, found) {
  alike <- Filter(function(name) length(unique(search$starts[[name]])) == 1, search$estimated)
  c(
    if (length(found$flat) > 0) {
      sprintf("The likelihood hardly depends on %s: ignore the estimate.", toString(found$flat))
    },
    paste0(
      "A higher peak that no start reached cannot be ruled out",
      if (length(alike) > 0) paste(", and all starts had the same", toString(alike)), "."
    )
  )
}

#' The doubt that the best runs have levelled off, or `NULL`
#' @param rise List from `late_rise()`, or `NULL`.
#' @inheritParams search_doubts
#' @noRd
rising_doubt <- function(rise, tolerance) {
  if (is.null(rise)) {
    "The best runs are too short to show that they have levelled off: raise `Nmif`."
  } else if (rise$mean > tolerance / 2 + 2 * rise$se) {
    sprintf("The best runs still rose by %.1f near their end: raise `Nmif`.", rise$mean)
  }
}

#' How much runs' log-likelihoods rose from their fourth fifth to their last
#' @param fits List of `mif2d_pomp`.
#' @return List of the `mean` and its `se`, or `NULL` if no run has enough finite values.
#' @noRd
late_rise <- function(fits) {
  each <- vapply(fits, function(fit) {
    fifth <- fit@Nmif %/% 5
    late <- utils::tail(fit@traces[seq_len(fit@Nmif), "loglik"], 2 * fifth)
    before <- utils::head(late, fifth)
    after <- utils::tail(late, fifth)
    # Differences measure the noise without the trend.
    c(mean(after) - mean(before), stats::sd(diff(late))^2 / fifth)
  }, c(0, 0))
  each <- each[, is.finite(colSums(each)), drop = FALSE]
  if (ncol(each) > 0) list(mean = mean(each[1, ]), se = sqrt(sum(each[2, ])) / ncol(each))
}
