# IF2 in a fit's search. Its perturbations smooth the surface, so it reaches peaks that small
# filters hide, and it gains faster than a climb when the parameters are many. Its own likelihood is
# that of another model, so plain filters rank the ends.

#' Whether IF2 should do most of the climbing
#' @inheritParams follow_recipe
#' @noRd
leans_on_scouts <- function(run) is_large(run) && !is.null(run$likelihood$scout)

#' Run IF2 from some points and from unscreened ones, and give the best ends as climbers
#' @inheritParams explore
#' @param known List of points on the free scale.
#' @noRd
scout_regions <- function(run, known, particles) {
  if (is.null(run$likelihood$scout)) {
    return(list())
  }
  enter_stage(run, "scouting")
  starts <- c(known, lapply(asplit(unname(spread_points(run$space, 16 - length(known))), 2), c))
  # Long steps cross the box sooner, and short ones suit a model that is nearly deterministic.
  scouts <- Map(function(x, step) list(centre = x, step = step), starts, c(0.05, 0.15))
  if (leans_on_scouts(run)) {
    return(scout_in_rounds(run, scouts, particles))
  }
  scouts <- best_first(move_scouts(run, scouts, 2 * particles, 40))
  hopes <- vapply(scouts, highest_hope, 0)
  chosen <- apart(run, c(utils::head(scouts, 2), scouts[order(-hopes)]), 4, 0.1)
  lapply(chosen, new_climber, run, 0.03)
}

#' Run short rounds of IF2 until it gains no more, with ever fewer scouts and more particles
#'
#' A round can also lose much, where the walk stands in for noise that the model lacks. So a scout
#' keeps the better of its start and its end, and halves its step unless it has clearly gained.
#' @inheritParams move_scouts
#' @return A list of scored climbers.
#' @noRd
scout_in_rounds <- function(run, scouts, particles) {
  most <- 16 * particles
  scouts <- best_first(move_scouts(run, scouts, particles, 15))
  scouts <- lapply(scouts, replace, "step", 0.15)
  for (round in 1:20) {
    scouts <- utils::head(scouts, max(4, 10 - 2 * round))
    going <- which(each_of(scouts, "step") > 0.005)
    if (length(going) == 0) break
    leader <- scouts[[1]]
    if (round == 2 || (leader$step < 0.1 && leader$sd > 1.5 && particles < most)) {
      particles <- 2 * particles
    }
    starts <- score_places(run, scouts, particles, 4)
    note_best(run, starts, replace = TRUE)
    keep <- function(start, end) {
      has_gained <- isTRUE(end$height > start$height + min(max(start$sd, 1), 5))
      better <- if (end$height > start$height) end else start
      replace(better, "step", start$step / if (has_gained) 1 else 2)
    }
    ends <- move_scouts(run, starts[going], particles, 15)
    scouts <- best_first(replace(starts, going, Map(keep, starts[going], ends)))
  }
  if (length(scouts) > 0) scouts <- best_first(score_places(run, scouts, particles, 16))
  as_climbers(run, scouts)
}

#' Run IF2 from each scout, and score the ends
#' @inheritParams explore
#' @param scouts List of lists, each with a `centre` and a `step`: the random walk's standard
#'   deviation over one pass, in widths of the box.
#' @param iterations Whole number.
#' @noRd
move_scouts <- function(run, scouts, particles, iterations) {
  work <- function(scout) {
    sd <- scout$step * run$width
    walk <- list(start = scout$centre, sd = sd, particles = particles, iterations = iterations)
    list(scout = walk)
  }
  ends <- list()
  # The first two go ahead, for a fit whose budget is short.
  for (few in split(scouts, (seq_along(scouts) + 5) %/% 8)) {
    found <- do_works(run, lapply(few, work), iterations * particles * length(few))
    moved <- Map(function(scout, end) list(centre = end, step = scout$step), few, found)
    ends <- c(ends, score_places(run, moved, particles, 4))
    note_best(run, ends)
  }
  ends
}
