# A search is cut into tasks: one start in one round. A task's record depends only on the problem,
# the seed and that start's earlier records, so tasks can run anywhere, in any order, and again.
# Round 0 evaluates a start that halving has dropped.

#' Run a search, or what is left of it
#' @param problem List from `search_problem()`.
#' @inheritParams mif2_search
#' @noRd
run_search <- function(problem, checkpoint, seed) {
  limit <- .Machine$integer.max
  given <- if (!is.null(seed)) as.integer(check_number(seed, -limit, limit, whole = TRUE))
  # Drawn on a resume too, so that the user's script goes on with the same random numbers.
  problem$seed <- given %||% sample.int(limit, 1)
  store <- open_store(checkpoint, problem, seed_given = !is.null(given))
  problem$seed <- store$seed
  progress <- search_progress(problem)
  pool <- NULL
  finished <- FALSE
  on.exit({
    if (!is.null(pool)) pool$close()
    progress$close()
    if (!finished) store$rescue()
  })
  seeds <- task_seeds(problem)
  perform <- function(starts, round, latest) {
    records <- lapply(starts, store$get, round)
    # A failure may have been the machine's, so it is tried again.
    open <- vapply(records, function(record) is.null(record) || !is.null(record$error), NA)
    progress$skip(records[!open])
    tasks <- lapply(starts[open], function(start) {
      list(
        start = start, round = round, seed = seeds[round + 1, start],
        params = first_column(problem$starts[, start, drop = FALSE]), before = latest[[start]]$fit
      )
    })
    if (length(tasks) > 0) {
      most <- length(if (length(problem$rounds) > 1) latest else tasks)
      pool <<- pool %||% worker_pool(search_work(problem), most)
      records[open] <- run_tasks(pool, tasks, function(record, number) {
        store$put(record)
        progress$advance(record)
      }, lost_record, progress$refresh)
    }
    records
  }
  search <- new_search(problem, play_rounds(problem, perform))
  finished <- TRUE
  report_failures(search)
}

#' Take the starts through the rounds
#' @inheritParams run_search
#' @param perform Function of starts, a round and the latest records, that gives new records.
#' @return List: each start's last record.
#' @noRd
play_rounds <- function(problem, perform) {
  latest <- vector("list", ncol(problem$starts))
  alive <- seq_along(latest)
  for (round in seq_along(problem$rounds)) {
    if (round > 1) {
      alive <- better_half(alive, latest, problem$groups)
    }
    latest[alive] <- perform(alive, round, latest)
  }
  dropped <- which(vapply(latest, function(x) is.null(x$error) && is.null(x$logliks), NA))
  latest[dropped] <- Map(with_evaluation, latest[dropped], perform(dropped, 0L, latest))
  latest
}

#' A dropped start's record, with its evaluation
#' @param record,evaluation Lists from `run_task()`.
#' @noRd
with_evaluation <- function(record, evaluation) {
  record$logliks <- evaluation$logliks
  record$error <- evaluation$error
  record
}

# How many plain filters rank a start between two rounds.
ranking_filters <- 3

#' The starts that go on to the next round
#' @param alive Integer: those that ran this one.
#' @param latest List: each start's last record.
#' @param groups Integer: starts compete within their group.
#' @noRd
better_half <- function(alive, latest, groups) {
  kept <- lapply(split(alive, groups[alive]), function(rivals) {
    sound <- Filter(function(start) is.null(latest[[start]]$error), rivals)
    own <- vapply(latest[sound], function(record) recent_loglik(record$fit$traces), 0)
    plain <- vapply(latest[sound], function(record) record[["score"]] %||% NA_real_, 0)
    # IF2's own likelihood favours a wide swarm, so it only breaks ties. A checkpoint from before
    # there were scores goes on as it began.
    ranks <- if (anyNA(plain)) order(-own) else order(-plain, -own)
    utils::head(sound[ranks], ceiling(length(rivals) / 2))
  })
  sort(as.integer(unlist(kept)))
}

#' The level that a run's own log-likelihood has reached: the median of its last fifth
#' @param traces Matrix: a `mif2d_pomp`'s traces.
#' @noRd
recent_loglik <- function(traces) {
  loglik <- traces[-nrow(traces), "loglik"]
  stats::median(utils::tail(loglik, ceiling(length(loglik) / 5)))
}

#' Distinct seeds, as rounds (from 0) by starts
#' @inheritParams run_search
#' @noRd
task_seeds <- function(problem) {
  rounds <- length(problem$rounds) + 1
  seeds <- with_own_seed(
    problem$seed, sample.int(.Machine$integer.max, rounds * ncol(problem$starts))
  )
  matrix(seeds, rounds)
}

#' What a search's workers do with a task
#' @inheritParams run_search
#' @noRd
search_work <- function(problem) {
  force(problem)
  function(task) run_task(task, problem)
}

#' The record of a task that no worker survived
#' @param task A task.
#' @param reason String.
#' @noRd
lost_record <- function(task, reason) {
  c(task[c("start", "round")], list(seconds = c(cpu = NA, elapsed = NA), error = reason))
}

#' Run one task, and keep whatever it signals
#' @param task List: `start`, `round`, `seed`, the start's `params` and its fit from `before`.
#' @inheritParams run_search
#' @return A record: `start`, `round`, `seconds`, `signals`, and `error` or `fit` and `logliks`.
#' @noRd
run_task <- function(task, problem) {
  signals <- list()
  hold <- function(condition) {
    warns <- inherits(condition, "warning")
    if (length(signals) < search_signal_limit) {
      signal <- list(text = conditionMessage(condition), class = class(condition), warns = warns)
      signals <<- unique(c(signals, list(signal)))
    }
    tryInvokeRestart(if (warns) "muffleWarning" else "muffleMessage")
  }
  began <- proc.time()
  outcome <- tryCatch(
    withCallingHandlers(
      with_own_seed(task$seed, climb_and_evaluate(task, problem)),
      warning = hold, message = hold
    ),
    error = function(error) list(error = plain_error_text(error))
  )
  spent <- proc.time() - began
  seconds <- c(cpu = spent[["user.self"]] + spent[["sys.self"]], elapsed = spent[["elapsed"]])
  c(task[c("start", "round")], list(seconds = seconds, signals = signals), outcome)
}

# The most warnings and messages that a search passes on from its starts.
search_signal_limit <- 10

#' The work of one task
#' @inheritParams run_task
#' @return List: the `fit`, as the slots that are not the model's, and the filters' `logliks`, or
#'   before the last round the `score` by which halving ranks it.
#' @noRd
climb_and_evaluate <- function(task, problem) {
  family <- search_family(problem$model)
  outcome <- list()
  params <- task$before$params
  if (task$round > 0) {
    settings <- problem$settings
    settings$Nmif <- diff(c(0L, problem$rounds))[task$round]
    fit <- if (is.null(task$before)) {
      family$climb(problem$model, task$params, settings)
    } else {
      continue(family$restore(task$before, problem$model), settings$Nmif)
    }
    outcome$fit <- family$record(fit)
    params <- outcome$fit$params
    held <- problem$profiled
    if (!isTRUE(all.equal(params[held], task$params[held], tolerance = 1e-6))) {
      stop_epiox("{.var {held}} cannot be held fixed: {.arg partrans} ties it to one that moves.")
    }
  }
  filters <- function(count, Np) {
    each <- lapply(seq_len(count), function(i) family$logliks(problem$model, params, Np))
    if (length(each[[1]]) == 1) unlist(each, use.names = FALSE) else do.call(cbind, each)
  }
  if (task$round %in% c(0, length(problem$rounds))) {
    outcome$logliks <- filters(problem$reps, problem$eval.Np)
  } else {
    score <- pooled_loglik(filters(ranking_filters, problem$settings$Np))[1]
    outcome$score <- max(score, -Inf, na.rm = TRUE)
  }
  outcome
}

#' Warn of failed starts, or stop if there is no other kind
#' @param search A `mif2_search`.
#' @noRd
report_failures <- function(search) {
  failed <- search$table[!is.na(search$table$error), ]
  first <- c(x = "Start {failed$start[1]}: {failed$error[1]}")
  if (nrow(failed) == nrow(search$table)) {
    stop_epiox(c("Every start failed.", first), kind = "search")
  }
  if (nrow(failed) > 0) {
    warn_epiox(
      c(
        "{nrow(failed)} of {nrow(search$table)} starts failed.", first,
        i = "{.fn as.data.frame} gives each one's error."
      ),
      kind = "search"
    )
  }
  search
}
