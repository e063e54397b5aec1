# With many parameters CMA-ES takes too long to learn a peak's shape. IF2 climbs in its place, or a
# quasi-Newton method if the likelihood is exact, and their ends go straight to the polish.

#' @inheritParams follow_recipe
#' @noRd
is_large <- function(run) run$size > 8

#' Climb an exact density by L-BFGS-B, from one place after another
#' @inheritParams score_places
#' @return A list of scored climbers.
#' @noRd
climb_by_slopes <- function(run, places) {
  nudges <- diag(1e-4 * run$width, run$size)
  reach <- if (run$space$closed) 0 else 2 * run$width
  box <- unname(cbind(run$space$from - reach, run$space$to + reach))
  climb_from <- function(place) {
    last <- list()
    # A cliff counts as a large finite loss.
    probe <- function(x) {
      if (identical(x, last$x)) {
        return(last)
      }
      sides <- ifelse(x + diag(nudges) > box[, 2], -1, 1)
      points <- pmin(pmax(cbind(x, x + sides * nudges), box[, 1]), box[, 2])
      density <- estimate_groups(run, list(points), 1)[[1]]$density
      note_best(run, list(list(centre = points[, 1], height = density[1])))
      slope <- sides * (density[-1] - density[1]) / diag(nudges)
      loss <- min(place$height - density[1], 1e3 + abs(place$height))
      last <<- list(x = x, loss = loss, slope = ifelse(is.finite(slope), -slope, 0))
    }
    end <- stats::optim(
      place$centre, function(x) probe(x)$loss, function(x) probe(x)$slope,
      method = "L-BFGS-B", lower = box[, 1], upper = box[, 2],
      control = list(
        parscale = 0.1 * run$width, maxit = 10 * run$size, lmm = 2 * run$size, factr = 1e9
      )
    )
    score_places(run, list(list(centre = pmin(pmax(end$par, box[, 1]), box[, 2]))), 1, 1)[[1]]
  }
  as_climbers(run, best_first(lapply(utils::head(best_first(places), 5), climb_from)))
}

#' The places that have a likelihood, from the highest down
#' @inheritParams score_places
#' @noRd
best_first <- function(places) {
  heights <- each_of(places, "height")
  places[order(-heights)[seq_len(sum(heights > -Inf))]]
}

#' Scored places as climbers, whose spread suits the first
#' @inheritParams score_places
#' @noRd
as_climbers <- function(run, places) {
  if (length(places) == 0) {
    return(list())
  }
  # `as_peak()` expects an exact climb to have closed in.
  steps <- axis_spreads(run, places[[1]]) / run$width / if (run$exact) 10 else 1
  lapply(places, function(place) utils::modifyList(place, new_climber(place, run, steps)))
}

#' Each parameter's rough standard error while the others stay at a place
#' @inheritParams is_hopeless
#' @noRd
axis_spreads <- function(run, place) {
  depth <- 3 + 2 * min(place$sd, 5)
  offsets <- 0.04 * run$width
  for (round in 1:3) {
    points <- place$centre + cbind(diag(offsets, run$size), diag(-offsets, run$size))
    estimates <- estimate_groups(run, list(fold_points(run$space, points)), place$particles)[[1]]
    falls <- place$height - rowMeans(matrix(estimates$density, run$size))
    offsets <- pmin(offsets * pmax(sqrt(depth / pmax(falls, depth / 6)), 0.2), 0.3 * run$width)
  }
  offsets / sqrt(2 * depth)
}
