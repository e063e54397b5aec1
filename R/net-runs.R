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
  quick_frame(run$contagions)
}

#' A function that gives a run's statistics, as a data frame for each layer
#' @inheritParams run_size
#' @noRd
run_statistics <- function(problem) {
  nsteps <- problem$plan$nsteps
  constant <- function(graph, monitor, is_drawn) {
    if (is_drawn || (!is.null(graph$onset) && !is.language(monitor))) {
      return(NULL)
    }
    at_step <- function(at) {
      if (!is.null(graph$onset)) graph$edges <- graph$edges[is_tied_at(graph, at), , drop = FALSE]
      if (is.language(monitor)) graph_statistics(graph, monitor) else c(edges = nrow(graph$edges))
    }
    if (is.null(graph$onset)) {
      return(quick_frame(lapply(at_step(1), function(value) rep(as.double(value), nsteps))))
    }
    as.data.frame(do.call(rbind, lapply(seq_len(nsteps), at_step)))
  }
  constants <- Map(constant, problem$sources, problem$monitors, problem$is_drawn)
  layer <- function(constant, source, values) {
    names <- list(NULL, source$monitor_names %||% "edges")
    constant %||% as.data.frame(matrix(values, nsteps, byrow = TRUE, dimnames = names))
  }
  function(run, ...) Map(layer, constants, problem$sources, run$statistics)
}

#' A function that gives a run's ties, layer by layer
#' @inheritParams run_size
#' @param history Logical: were the ties that ended kept?
#' @noRd
run_networks <- function(problem, history) {
  last <- problem$plan$nsteps
  lasting <- function(graph, is_drawn) {
    if (!is_drawn && is.null(graph$onset)) {
      graph_ties(with_fields(graph, list(onset = rep(1, nrow(graph$edges)))))
    } else if (!is_drawn) {
      within_run(graph_ties(graph), last, history)
    }
  }
  fixed <- Map(lasting, problem$sources, problem$is_drawn)
  function(run, ...) {
    n <- run_size(run, problem)
    exits <- run$lives$exitTime
    layer <- function(fixed, spells) {
      edges <- fixed %||% spells
      if (problem$plan$vital) {
        edges <- until_exits(edges, exits, last, history)
      }
      list(n = n, edges = quick_frame(edges), history = history)
    }
    Map(layer, fixed, run$spells)
  }
}

#' The part of observed ties that a result keeps
#' @param ties Data frame from `graph_ties()`.
#' @param last Whole number: the last step.
#' @inheritParams run_networks
#' @noRd
within_run <- function(ties, last, history) {
  instants <- which(ties$onset == ties$terminus)
  ties$terminus[instants] <- ties$onset[instants] + 1
  ties$onset <- pmax(ties$onset, 1)
  is_kept <- ties$onset <= last & ties$terminus > if (history) ties$onset else last
  if (all(is_kept)) ties else take_rows(ties, is_kept)
}

#' End each tie when one of its nodes departs
#' @param exits Numbers: each node's step of departure, or `NA`.
#' @inheritParams within_run
#' @noRd
until_exits <- function(ties, exits, last, history) {
  ties$terminus <- pmin(ties$terminus, exits[ties$tail], exits[ties$head], na.rm = TRUE)
  take_rows(ties, ties$terminus > if (history) ties$onset else last)
}

#' The mean age of a layer's ties and the share that end, at each step
#' @param result A result of `netsim()` that has the history of its ties.
#' @param sim,network Whole numbers.
#' @return List of matrices, or `NULL` unless the ties have one mean duration. `meanageimputed`
#'   gives the first ties their expected age.
#' @noRd
dissolution_statistics <- function(result, sim, network) {
  duration <- result$nwparam[network][[1]][["coef.diss"]]$duration
  if (length(duration) != 1) {
    return(NULL)
  }
  last <- result$last_timestep
  ties <- result$network[[sim]][[network]]$edges
  ends <- as.integer(pmin.int(ties$terminus, last + 1))
  ended <- tabulate(ends, last)
  begun <- tabulate(ties$onset, last)
  alive <- cumsum(begun - ended)
  first_alive <- begun[1] - cumsum(tabulate(ends[ties$onset == 1], last))
  # Each step, every live tie grows one older, and those that end take their ages with them.
  lost <- rowsum(c(ends - ties$onset, numeric(last)), c(ends, seq_len(last)))[seq_len(last)]
  ages <- cumsum(alive - lost)
  list(
    meanage = cbind(edges = ages / alive),
    meanageimputed = cbind(edges = (ages + first_alive * (duration - 1)) / alive),
    propdiss = cbind(edges = ended / c(NA, alive[-last])), anyNA = any(alive == 0)
  )
}

#' Add `diss.stats` to a result that asks for them
#' @inheritParams dissolution_statistics
#' @noRd
with_dissolution <- function(result) {
  if (isTRUE(result$control[["save.diss.stats"]])) {
    if (keeps_history(result$control)) {
      result$diss.stats <- name_runs(lapply(seq_along(result$network), function(sim) {
        lapply(seq_len(result$num.nw), dissolution_statistics, result = result, sim = sim)
      }))
    } else {
      warn_epiox(
        "{.arg save.diss.stats} needs {.code save.network = TRUE} and {.code tergmLite = FALSE}.",
        "unused"
      )
    }
  }
  result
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
