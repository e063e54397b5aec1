# Chains on the engine's sampler, for fit_bayes() and netmcmc(). A piece is a stretch of all chains:
# their `path` and `loglik`, how many moves each `accepted`, the independent proposals (`offers`),
# and the `sampler` at its end.

#' A sampler whose chains start around the peaks, twice as spread as those
#' @inheritParams ascend
#' @param chains Whole number.
#' @noRd
new_sampler <- function(run, peaks, chains, particles) {
  covariances <- lapply(peaks, function(peak) inverse_of(bounded_precision(run, peak)))
  masses <- each_of(peaks, "height") + vapply(
    covariances, function(x) determinant(x)$modulus / 2, 0
  )
  weights <- pmax(exp(masses - max(masses)), 0.1, na.rm = TRUE)
  part <- function(peak, covariance, weight) {
    list(centre = peak$centre, covariance = c(covariance), weight = weight)
  }
  start <- function(i) {
    steps <- 2 * drop(stats::rnorm(run$size) %*% chol(covariances[[i]]))
    # A start must have a likelihood.
    points <- peaks[[i]]$centre + outer(steps, c(1, 0.5, 0.2, 0))
    density <- estimate_groups(run, list(points), particles)[[1]]$density
    list(at = points[, c(which(density > peaks[[i]]$height - 20 - 4 * run$size), 4)[1]])
  }
  list(
    mixture = list(peaks = Map(part, peaks, covariances, weights), independence = 0.5),
    particles = particles, chains = lapply(rep_len(seq_along(peaks), chains), start)
  )
}

#' Run one window of a warm-up
#' @inheritParams follow_recipe
#' @param sampler List, as the engine takes it.
#' @param length Whole number: the draws of each chain.
#' @param thin Whole number: the iterations to a draw.
#' @return A piece, whose sampler has a proposal fitted to it.
#' @noRd
warm_chains <- function(run, sampler, length, thin = 1) {
  work <- list(warm_up = list(sampler = sampler, length = length, thin = thin))
  cost <- length * thin * length(sampler$chains) * sampler$particles
  c(do_works(run, list(work), cost)[[1]], thin = thin)
}

#' Move the chains on, each as a task of its own
#' @inheritParams warm_chains
#' @return A piece.
#' @noRd
move_chains <- function(run, sampler, length, thin = 1) {
  work <- function(chain) {
    list(
      sample = list(
        sampler = replace(sampler, "chains", list(list(chain))), length = length, thin = thin
      )
    )
  }
  cost <- length * thin * length(sampler$chains) * sampler$particles
  answers <- do_works(run, lapply(sampler$chains, work), cost)
  sampler$chains <- lapply(answers, function(answer) answer$sampler$chains[[1]])
  joined <- function(name) unlist(lapply(answers, `[[`, name))
  c(
    sapply(c("path", "loglik", "accepted", "offers"), joined, simplify = FALSE),
    list(sampler = sampler, thin = thin)
  )
}

#' A sampler with other particles. Its chains forget their estimates, which may be lucky ones.
#' @inheritParams warm_chains
#' @param particles Whole number.
#' @noRd
with_particles <- function(sampler, particles) {
  replace(sampler, c("particles", "chains"), list(particles, lapply(sampler$chains, `[`, "at")))
}

#' A piece of one draw, for a fit that has not begun to sample
#' @param place List with a `centre`.
#' @inheritParams new_sampler
#' @noRd
standing_piece <- function(place, chains) {
  list(
    path = rep(place$centre, chains), loglik = rep(NA_real_, chains), accepted = numeric(chains),
    thin = 1
  )
}

#' Join pieces
#' @inheritParams follow_recipe
#' @param pieces List.
#' @return A list: `free`, iterations by chains by parameters; `loglik`, iterations by chains; each
#'   chain's `accepted` moves and their overall `acceptance`; and the last piece's settings.
#' @noRd
joined_draws <- function(run, pieces) {
  last <- pieces[[length(pieces)]]
  chains <- length(last$accepted)
  stacked <- function(name) {
    do.call(rbind, lapply(pieces, function(x) matrix(x[[name]], ncol = chains)))
  }
  loglik <- stacked("loglik")
  free <- aperm(array(stacked("path"), c(run$size, dim(loglik))), c(2, 3, 1))
  dimnames(free) <- list(iteration = NULL, chain = NULL, parameter = run$space$names)
  accepted <- Reduce(`+`, lapply(pieces, `[[`, "accepted"))
  list(
    free = free, loglik = loglik, accepted = accepted, thin = last$thin, sampler = last$sampler,
    acceptance = sum(accepted) / length(loglik) / last$thin, particles = last$sampler$particles
  )
}

#' @inheritParams to_natural
#' @param free Array of iterations by chains by parameters.
#' @noRd
natural_draws <- function(space, free) {
  each <- prod(dim(free)[1:2])
  bind_support(free, rep(space$lower, each = each), rep(space$upper, each = each))
}

#' Warm up and sample until the chains pass, beginning again when they cannot
#' @inheritParams warm_chains
#' @param ess Number.
#' @param attempts Whole number: how often they may begin.
#' @noRd
sample_until <- function(run, sampler, ess, attempts) {
  thin <- 1
  windows <- c(50, 75, 125, 250) * ceiling(run$size / 5) * if (run$exact) 2 else 1
  for (attempt in seq_len(attempts)) {
    enter_stage(run, "warming up")
    for (length in windows) {
      run$found$warm <- list(warm_chains(run, sampler, length, thin))
      sampler <- run$found$warm[[1]]$sampler
    }
    run$found$earlier <- run$found$pieces
    ending <- sample_checking(run, sampler, ess, thin)
    if (ending == "passed") break
    sampler <- run$found$pieces[[length(run$found$pieces)]]$sampler
    if (ending == "stuck") {
      sampler <- with_particles(sampler, 2 * sampler$particles)
      windows <- windows[length(windows)]
    } else {
      thin <- 4 * thin
      windows <- c(1000, 2000)
    }
  }
}

#' Sample, and check the chains each time that they have grown by a third
#' @inheritParams sample_until
#' @inheritParams warm_chains
#' @return String: `"passed"`, `"stuck"` on lucky filters, or `"slow"`.
#' @noRd
sample_checking <- function(run, sampler, ess, thin) {
  enter_stage(run, "sampling")
  stretch <- if (run$exact) 250 else 100
  pieces <- list()
  due <- if (run$exact) 2 else 4
  repeat {
    pieces <- c(pieces, list(move_chains(run, sampler, stretch, thin)))
    sampler <- pieces[[length(pieces)]]$sampler
    run$found$pieces <- pieces
    if (length(pieces) < due) next
    due <- ceiling(4 / 3 * due)
    kept <- joined_draws(run, pieces)
    if (length(chain_doubts(kept, ess, run)) == 0) {
      return("passed")
    }
    if (is_held_by_luck(run, kept)) {
      return("stuck")
    }
    if (nrow(kept$loglik) >= max(10000, 20 * ess)) {
      return("slow")
    }
  }
}

#' Whether more particles would serve better than longer chains
#' @inheritParams follow_recipe
#' @param kept List from `joined_draws()`.
#' @noRd
is_held_by_luck <- function(run, kept) {
  has_room <- 2 * kept$particles <= run$likelihood$particles * most_particle_factor
  stall <- longest_stall(matrix(kept$free[, , 1], nrow(kept$loglik)))
  # To outweigh a stall, a chain must grow to 50 times its length.
  if (run$exact || !has_room || stall * kept$thin < 100 || 50 * stall < 3 * nrow(kept$loglik)) {
    return(FALSE)
  }
  # A chain also stalls where the proposal seldom goes, and there a fresh filter says the same.
  first <- c(kept$free[, , 1])
  runs <- rle(first)
  at <- cumsum(runs$lengths)[which.max(runs$lengths)]
  place <- list(centre = matrix(kept$free, ncol = run$size)[at, ])
  fresh <- estimate_groups(run, list(matrix(place$centre, run$size, 8)), kept$particles)[[1]]
  kept$loglik[at] > stats::median(fresh$loglik) + 1.5
}

#' The rules of convergence that chains break, as sentences named `convergence`
#' @inheritParams is_held_by_luck
#' @inheritParams sample_until
#' @noRd
chain_doubts <- function(kept, ess, run = NULL) {
  length <- nrow(kept$loglik)
  quantities <- c(asplit(kept$free, 3), list(`the log-likelihood` = kept$loglik))
  # With no data the log-likelihood is constant, and has nothing to show.
  if (isTRUE(diff(range(kept$loglik)) < 1e-9)) quantities <- utils::head(quantities, -1)
  table <- vapply(quantities, chain_diagnostics, numeric(4))
  rhat <- replace(table["rhat", ], is.na(table["rhat", ]), Inf)
  sizes <- pmin(table["ess_bulk", ], table["ess_tail", ])
  sizes[is.na(sizes)] <- 0
  if (!is.null(run)) {
    run$found$remark <- sprintf("R-hat %.2f, %.0f effective draws", max(rhat), min(sizes))
  }
  stall <- longest_stall(matrix(quantities[[1]], length))
  doubts <- c(
    if (max(rhat) > 1.01) {
      sprintf("R-hat is %.3f for %s, above 1.01.", max(rhat), names(quantities)[which.max(rhat)])
    },
    if (min(sizes) < ess) {
      worst <- names(quantities)[which.min(sizes)]
      sprintf("There are %.0f effective draws of %s, under %g.", floor(min(sizes)), worst, ess)
    },
    if (stall > 0.02 * length) sprintf("A chain stood still for %d of %d draws.", stall, length),
    if (!visits_all_peaks(kept)) "The chains have not moved between the posterior's peaks."
  )
  stats::setNames(as.character(doubts), rep("convergence", length(doubts)))
}

#' Whether each chain has been to every peak that holds over 2% of the draws
#' @inheritParams is_held_by_luck
#' @noRd
visits_all_peaks <- function(kept) {
  peaks <- kept$sampler$mixture$peaks
  if (length(peaks) < 2) {
    return(TRUE)
  }
  points <- matrix(kept$free, ncol = dim(kept$free)[3])
  closeness <- function(peak) {
    precision <- inverse_of(matrix(peak$covariance, ncol(points)))
    -stats::mahalanobis(points, peak$centre, precision, inverted = TRUE)
  }
  nearest <- max.col(vapply(peaks, closeness, numeric(nrow(points))), "first")
  visits <- table(nearest, col(kept$loglik))
  all(visits[rowSums(visits) > 0.02 * nrow(points), ] > 0)
}
