#' The reproduction number of a declared model
#'
#' The greatest eigenvalue of the next-generation matrix, under mass action. Lasting ties give a
#' smaller number.
#'
#' Infections are the transitions that read `contacts()`, or if none does, those from the first
#' state that read a `total()`. The population is that of `init`, with its infected put back in the
#' first state. So this is the basic number unless `init` makes some people immune.
#'
#' @param model A [compartment_model()].
#' @param params Named list or vector: parameters to change. Or a data frame with a set in each row,
#'   such as posterior draws.
#' @param time Numeric: when to read `t` and the covariates, which are then held fixed.
#' @return Numeric: one value for each set or time. It is `Inf` if infection never ends.
#' @references Diekmann, O., Heesterbeek, J. A. P. and Roberts, M. G. (2010). The construction of
#'   next-generation matrices for compartmental epidemic models. *Journal of the Royal Society
#'   Interface* 7, 873-885.
#' @examples
#' sir <- compartment_model(
#'   "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma,
#'   population = 1000, init = list(I ~ 1), params = list(beta = 0.5, gamma = 0.2)
#' )
#' reproduction_number(sir)
#' reproduction_number(sir, params = data.frame(beta = c(0.1, 0.3)))
#' @export
reproduction_number <- function(model, params = NULL, time = model$t0) {
  if (!inherits(model, "compartment_model")) {
    refuse_argument(model, "a `compartment_model()`")
  }
  refuse_stay(check_stored(model))
  sets <- declared_sets(model, params)
  if (!is.numeric(time) || !all(is.finite(time)) || min(length(time), length(sets)) != 1) {
    refuse_argument(time, "finite times, and only one for several sets of parameters")
  }
  unlist(Map(function(set, time) {
    spectral_number(model, declared_values(model, time, set), starting_people(model, set))
  }, sets, time))
}

#' Which transitions infect
#' @param model A `compartment_model`.
#' @noRd
infects <- function(model) {
  reads <- function(name) {
    vapply(model$transitions, function(row) any(lengths(calls_of(row$hazard, name)) > 1), NA)
  }
  from <- vapply(model$transitions, `[[`, "", "from")
  if (any(reads("contacts"))) reads("contacts") else reads("total") & from %in% model$states[1]
}

#' The states that arrows lead to from some states, those included
#' @param start,from,to Character.
#' @noRd
states_reached <- function(start, from, to) {
  more <- union(start, stats::na.omit(to[from %in% start]))
  if (length(more) == length(start)) start else states_reached(more, from, to)
}

#' How much one more person in a state raises a hazard
#' @inheritParams declared_value
#' @param state String. The person comes from the first state.
#' @return A matrix: the stratum whose hazard it is, by that of the person.
#' @noRd
hazard_slopes <- function(expr, model, values, counts, state) {
  strata <- seq_len(nrow(counts))
  base <- declared_value(expr, model, values, counts)
  slopes <- vapply(strata, function(level) {
    size <- 1e-8 * max(sum(counts[level, ]), 1)
    pair <- c(model$states[1], state)
    counts[level, pair] <- counts[level, pair] + c(-size, size)
    (declared_value(expr, model, values, counts) - base) / size
  }, base)
  matrix(slopes, length(strata))
}

#' The greatest eigenvalue of the next-generation matrix
#' @inheritParams declared_value
#' @noRd
spectral_number <- function(model, values, counts) {
  rows <- model$transitions
  is_infection <- infects(model)
  from <- vapply(rows, `[[`, "", "from")
  to <- vapply(rows, `[[`, "", "to")
  naive <- replace(counts * 0, col(counts) == 1, rowSums(counts))
  sources <- Filter(function(state) {
    raises <- function(row) any(hazard_slopes(row$hazard, model, values, naive, state) > 0)
    any(vapply(rows[is_infection], raises, NA), na.rm = TRUE)
  }, model$states[-1])
  # Imported cases need not descend from an infection, so every state that leads to a source counts.
  infected <- union(sources, intersect(
    states_reached(unique(to[is_infection]), from[!is_infection], to[!is_infection]),
    states_reached(sources, to[!is_infection], from[!is_infection])
  ))
  if (length(infected) == 0) {
    return(0)
  }
  counts[, 1] <- counts[, 1] + rowSums(counts[, infected, drop = FALSE])
  counts[, infected] <- 0
  parts <- generation_matrices(model, values, counts, infected)
  # A trace of leaving keeps the matrix regular where an infected state has no exit.
  leak <- 1e-14 * max(parts$moves, 1e-100)
  durations <- solve(parts$moves + diag(leak, nrow(parts$moves)), tol = 0)
  number <- max(Mod(eigen(parts$births %*% durations, only.values = TRUE)$values))
  if (number > 1e9) Inf else signif(number, 7)
}

#' The rates at which the infected give new infections, and move
#' @inheritParams declared_value
#' @param infected Character: the states.
#' @return A list of the square matrices `births` and `moves`, over stages and strata.
#' @noRd
generation_matrices <- function(model, values, counts, infected) {
  strata <- nrow(counts)
  owner <- rep(infected, model$stages[infected] * strata)
  place <- lapply(split(seq_along(owner), owner), matrix, strata)
  births <- moves <- matrix(0, length(owner), length(owner))
  move <- function(from, to, rate) {
    moves[cbind(from, from)] <<- moves[cbind(from, from)] + rate
    if (length(to) > 0) moves[cbind(to, from)] <<- moves[cbind(to, from)] - rate
  }
  for (row in model$transitions) {
    to <- if (row$to %in% infected) place[[row$to]][, 1]
    if (row$from %in% infected) {
      rate <- declared_value(row$hazard, model, values, counts) * max(1, row$stages, na.rm = TRUE)
      stages <- place[[row$from]]
      k <- ncol(stages)
      if (!is.na(row$stages)) move(c(stages[, -k]), c(stages[, -1]), rate)
      move(c(stages[, if (is.na(row$stages)) seq_len(k) else k]), to, rate)
    } else if (length(to) > 0) {
      if (isTRUE(row$stages > 1)) {
        refuse_formula(row$text, "An infection in stages has no next-generation matrix.")
      }
      entering <- if (is_by_stratum(model, row$hazard)) 1 else model$shares
      at_risk <- if (is.na(row$from)) entering else counts[, row$from]
      for (state in infected) {
        slopes <- at_risk * hazard_slopes(row$hazard, model, values, counts, state)
        births[to, c(place[[state]])] <- births[to, c(place[[state]])] + c(slopes)
      }
    }
  }
  list(births = births, moves = moves)
}
