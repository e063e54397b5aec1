# The parts of a netsim result. `run` is the engine's account of one simulation, and `problem` is
# from `netsim_problem()`.

#' Everyone who was ever there
#' @param run,problem Lists.
#' @noRd
run_size <- function(run, problem) {
  max(problem$nodes$n, length(run$lives$state), if (problem$plan$vital) run$events$id)
}

#' Who infected whom
#' @inheritParams run_size
#' @noRd
run_transmat <- function(run, problem) {
  rows <- run$contagions
  quick_frame(c(rows, list(finalProb = 1 - (1 - rows$transProb)^rows$actRate)))
}

#' A function that gives a run's statistics, as a data frame for each layer
#' @inheritParams run_size
#' @noRd
run_statistics <- function(problem) {
  nsteps <- problem$plan$nsteps
  constant <- function(graph, monitor, is_drawn) {
    if (!is_drawn) {
      values <- if (is.language(monitor)) graph_statistics(graph, monitor)
      values <- values %||% c(edges = nrow(graph$edges))
      quick_frame(lapply(values, function(value) rep(as.double(value), nsteps)))
    }
  }
  constants <- Map(constant, problem$sources, problem$monitors, problem$is_drawn)
  layer <- function(constant, source, values) {
    constant %||% as.data.frame(
      matrix(values, nsteps, byrow = TRUE, dimnames = list(NULL, source$monitor_names))
    )
  }
  function(run, ...) Map(layer, constants, problem$sources, run$statistics)
}

#' A function that gives a run's ties, layer by layer
#' @inheritParams run_size
#' @param history Logical: were the ties that ended kept?
#' @noRd
run_networks <- function(problem, history) {
  lasting <- function(graph, is_drawn) {
    if (!is_drawn) {
      ties <- nrow(graph$edges)
      ends <- list(tail = graph$edges[, 1], head = graph$edges[, 2])
      ends$weight <- graph$weights
      append(ends, list(onset = rep(1, ties), terminus = rep(Inf, ties)), 2)
    }
  }
  fixed <- Map(lasting, problem$sources, problem$is_drawn)
  function(run, ...) {
    n <- run_size(run, problem)
    exits <- run$lives$exitTime
    layer <- function(fixed, spells) {
      edges <- fixed %||% spells
      if (problem$plan$vital) {
        edges$terminus <- pmin(edges$terminus, exits[edges$tail], exits[edges$head], na.rm = TRUE)
        edges <- lapply(
          edges, `[`, edges$terminus > if (history) edges$onset else problem$plan$nsteps
        )
      }
      list(n = n, edges = quick_frame(edges), history = history)
    }
    Map(layer, fixed, run$spells)
  }
}

#' Each node's attributes at the end
#' @inheritParams run_size
#' @noRd
run_attributes <- function(run, problem) {
  lives <- run$lives
  n <- run_size(run, problem)
  core <- list(
    active = as.numeric(is.na(lives$exitTime)), entrTime = lives$entrTime,
    exitTime = lives$exitTime, unique_id = seq_len(n), status = problem$plan$states[lives$state],
    infTime = lives$infTime
  )
  own <- problem$nodes$attributes
  own <- own[setdiff(names(own), names(core))]
  if (n > problem$nodes$n) {
    arrived <- matrix(
      run$newcomers, nrow = length(problem$coded), dimnames = list(names(problem$coded), NULL)
    )
    for (name in names(problem$coded)) {
      own[[name]] <- c(as.vector(own[[name]]), problem$coded[[name]]$levels[arrived[name, ]])
    }
    own <- lapply(own, `[`, seq_len(n))
  }
  c(core, own)
}

#' A function that gives a run's last state, as `dat$run` holds it for modules
#' @inheritParams run_size
#' @noRd
run_ending <- function(problem) {
  networks <- run_networks(problem, FALSE)
  last <- problem$plan$nsteps
  function(run, ...) {
    el <- lapply(networks(run), function(layer) {
      ties <- take_rows(layer$edges, layer$edges$terminus > last)
      structure(cbind(ties$tail, ties$head), n = layer$n)
    })
    list(
      attr = run_attributes(run, problem), el = unname(el), current_timestep = last,
      last_unique_id = run_size(run, problem)
    )
  }
}

#' Every node's first state, and then each change
#' @inheritParams run_size
#' @noRd
run_history <- function(run, problem) {
  events <- run$events
  n <- problem$nodes$n
  placed <- seq_len(sum(events$at == 1L))
  changes <- seq_len(length(events$at) - length(placed)) + length(placed)
  if (problem$plan$vital) {
    changes <- changes[events$to[changes] > 0L]
  }
  first <- replace(rep(1L, n), events$id[placed], events$to[placed])
  quick_frame(list(
    at = c(rep(1L, n), events$at[changes]), id = c(seq_len(n), events$id[changes]),
    status = problem$plan$states[c(first, events$to[changes])]
  ))
}
