# A fit is a recipe in R that hands tasks to the engine, and is a function of its seed alone. Each
# answer is logged under its task's number and content. To go on, the recipe runs again from the
# top and reads the log, so the clock decides only where a fit stops.

# The seconds between two files of a checkpoint, and of work that repays a trip to other workers.
checkpoint_seconds <- 5
worker_seconds <- 0.25

#' The state of a fit in progress
#' @param likelihood From `likelihood_of()`.
#' @param space A space.
#' @param seed Whole number.
#' @param budget Number: seconds on the clock.
#' @param log Named list: the answers of an earlier run.
#' @param store From `open_checkpoint()`, or `NULL`.
#' @return An environment. The recipe keeps what it has found so far in `found`.
#' @noRd
new_run <- function(likelihood, space, seed, budget = Inf, log = list(), store = NULL) {
  parts <- 0
  while (!is.null(store) && !is.null(part <- store$get(as.character(parts + 1)))) {
    log <- c(log, part)
    parts <- parts + 1
  }
  list2env(list(
    likelihood = likelihood, space = space, size = length(space$names), seed = seed,
    exact = likelihood$kind == "exact", width = unname(space$to - space$from), budget = budget,
    log = list2env(as.list(log), parent = emptyenv()), tasks = 0, fresh = 0, store = store,
    unsaved = list(), parts = parts, saved_at = clock(), began = clock(), pace = 0,
    used = time_used(),
    job = engine_job(likelihood, space), found = list(), broken = 0, cause = NULL
  ), parent = emptyenv())
}

#' @noRd
clock <- function() proc.time()[["elapsed"]]

#' What every job of a fit has in common
#' @inheritParams new_run
#' @noRd
engine_job <- function(likelihood, space) {
  unknown <- function(name) {
    prior <- space$priors[[name]]
    list(
      place = match(name, names(likelihood$params)) - 1,
      support = list(lower = space$lower[[name]], upper = space$upper[[name]]),
      law = if (!is.null(prior)) stats::setNames(list(prior$arguments), prior$law)
    )
  }
  list(params = as.double(likelihood$params), unknowns = lapply(space$names, unknown), carry = 0)
}

#' Follow a recipe to its end or the budget's, with progress and checkpoints
#' @param run From `new_run()`.
#' @param recipe Function of `run`.
#' @return Logical: did it finish?
#' @noRd
follow_recipe <- function(run, recipe) {
  if (shows_progress()) {
    run$bar <- cli::cli_progress_bar(format = "{cli::pb_spin} {cli::pb_status}", clear = TRUE)
  }
  finished <- NA
  on.exit(add = TRUE, {
    run$bar <- NULL
    save_answers(run)
    if (is.na(finished) && run$parts > 0) run$store$rescue()
  })
  finished <- tryCatch(
    {
      with_own_seed(run$seed, recipe(run))
      TRUE
    },
    epiox_out_of_time = function(condition) FALSE
  )
  finished
}

#' Name the stage that a fit has reached
#' @inheritParams follow_recipe
#' @param stage String, such as `"profiling"`.
#' @noRd
enter_stage <- function(run, stage) run$found$stage <- stage

#' @inheritParams follow_recipe
#' @noRd
save_answers <- function(run) {
  if (length(run$unsaved) > 0 && run$store$put(as.character(run$parts + 1), run$unsaved)) {
    run$parts <- run$parts + 1
    run$unsaved <- list()
  }
  run$saved_at <- clock()
}

#' Get an answer for each piece of work, from the log or by doing it
#' @inheritParams follow_recipe
#' @param works List. Each is a list of one element, named by its kind: one of the engine's, or
#'   `scout`.
#' @param cost Number: the particles that all of them filter.
#' @noRd
do_works <- function(run, works, cost) {
  numbers <- run$tasks + seq_along(works)
  run$tasks <- run$tasks + length(works)
  keys <- paste(numbers, vapply(works, rlang::hash, ""), run$job$carry)
  answers <- unname(mget(keys, run$log, ifnotfound = list(NULL)))
  keep <- function(answer, i) {
    if (!is.null(answer)) {
      answers[[i]] <<- run$log[[keys[i]]] <- answer
      run$fresh <- run$fresh + 1
      if (!is.null(run$store)) run$unsaved[[keys[i]]] <- answer
    }
    if (clock() > run$saved_at + checkpoint_seconds) save_answers(run)
  }
  task <- function(i) list(seed = run$seed %% 2^31 * 2^21 + numbers[i], work = works[[i]])
  cost <- cost * mean(lengths(answers) == 0)
  began <- clock()
  while (length(open <- which(lengths(answers) == 0)) > 0) {
    # However small the budget, each call of a fit gets one task further.
    is_late <- clock() >= run$began + run$budget
    if (is_late && run$fresh > 0) {
      rlang::abort("The time has run out.", "epiox_out_of_time")
    }
    if (is_late) open <- open[1]
    show_fit_progress(run)
    seconds <- if (is_late) Inf else run$began + run$budget - clock()
    dispatch_tasks(run, lapply(open, task), seconds, cost, function(x, i) keep(x, open[i]))
  }
  if (cost > 0) run$pace <- (clock() - began) / cost
  answers
}

#' Do tasks on the engine's threads, or on workers where those serve better
#' @inheritParams do_works
#' @param tasks List of `seed` and `work`.
#' @param seconds Number: after this, tasks give `NULL`.
#' @param keep Function of an answer and its task's number.
#' @noRd
dispatch_tasks <- function(run, tasks, seconds, cost, keep) {
  likelihood <- run$likelihood
  deadline <- as.double(Sys.time()) + seconds
  is_single <- likelihood$foreign || names(tasks[[1]]$work) == "scout"
  is_heavy <- length(tasks) > 1 && cost * run$pace >= worker_seconds
  if (is_heavy && (has_future_plan() || (is_single && engine_threads() > 1))) {
    source <- likelihood[c("model", "settings", "given")]
    work <- remote_work(source, run$space, run$job, deadline)
    map_tasks(tasks, work, keep, seeds = seq_along(tasks))
  } else {
    for (part in if (is_single) seq_along(tasks) else list(seq_along(tasks))) {
      Map(keep, perform_tasks(likelihood, run$space, run$job, tasks[part], deadline), part)
      show_fit_progress(run)
    }
  }
}

#' A function of one task, which makes the likelihood afresh where it runs
#' @param source List of a likelihood's `model`, `settings`, and the `given` parameters' names.
#' @inheritParams perform_tasks
#' @noRd
remote_work <- function(source, space, job, deadline) {
  list(source, space, job, deadline)
  function(task) {
    likelihood <- likelihood_of.epiox_fit(source, source$given)
    perform_tasks(likelihood, space, job, list(task), deadline)[[1]]
  }
}

#' @inheritParams new_run
#' @inheritParams dispatch_tasks
#' @param job List from `engine_job()`.
#' @param deadline Number: a time of day, in seconds.
#' @noRd
perform_tasks <- function(likelihood, space, job, tasks, deadline) {
  seconds <- deadline - as.double(Sys.time())
  scout <- tasks[[1]]$work$scout
  with_own_seed(tasks[[1]]$seed %% 2147483629, if (is.null(scout)) {
    with_prior_functions(space, function(density) {
      likelihood$serve(c(job, list(tasks = tasks, seconds = seconds, density = density)))
    })
  } else if (seconds > 0) {
    params <- stats::setNames(job$params, names(likelihood$params))
    params[space$names] <- to_natural(space, scout$start)
    list(likelihood$scout(params, space, scout$sd, scout$particles, scout$iterations))
  } else {
    list(NULL)
  })
}

#' Call the engine with the priors that are R functions, whose errors must not unwind through it
#' @inheritParams new_run
#' @param serve Function of their joint log density, or of `NULL` if there are none.
#' @noRd
with_prior_functions <- function(space, serve) {
  asked <- which(vapply(space$priors, function(prior) !is.null(prior$density), NA))
  if (length(asked) == 0) {
    return(serve(NULL))
  }
  failure <- NULL
  keep <- function(condition) {
    failure <<- condition
    NULL
  }
  density <- function(values) {
    each <- function(i) prior_density(values[[i]], space$priors[[i]], space$names[i])
    tryCatch(sum(vapply(asked, each, 0)), error = keep, interrupt = keep)
  }
  tryCatch(serve(density), epiox_error_prior = function(error) {
    if (inherits(failure, "interrupt")) rlang::interrupt() else stop(failure %||% error)
  })
}

#' @inheritParams follow_recipe
#' @noRd
show_fit_progress <- function(run) {
  if (!is.null(run$bar)) {
    status <- paste0(
      run$found$stage, if (!is.null(run$found$remark)) paste0("; ", run$found$remark),
      sprintf("; %.0f s", clock() - run$began), if (is.finite(run$budget)) paste(" of", run$budget)
    )
    cli::cli_progress_update(id = run$bar, status = status)
  }
}

#' Estimate the log density at groups of points
#' @inheritParams follow_recipe
#' @param groups List of matrices of parameters by points, on the free scale.
#' @param particles Whole number.
#' @return A list with a list for each group: `density`, `loglik` and `failed_at`, by point.
#' @noRd
estimate_groups <- function(run, groups, particles) {
  points <- unname(do.call(cbind, groups))
  piece <- if (run$exact) 256 else min(max(8192 %/% particles, 2), 64)
  work <- function(first) {
    columns <- first:min(first + piece - 1, ncol(points))
    list(estimate = list(points = c(points[, columns]), particles = as.double(particles)))
  }
  works <- lapply(seq.int(1, ncol(points), piece), work)
  answers <- do_works(run, works, particles * ncol(points))
  joined <- function(name) unlist(lapply(answers, `[[`, name))
  run$broken <- run$broken + sum(joined("broken"))
  run$cause <- run$cause %||% Find(Negate(is.null), lapply(answers, `[[`, "cause"))
  all <- list(loglik = joined("loglik"), failed_at = joined("failed_at"))
  all$density <- all$loglik + joined("log_prior")
  sizes <- vapply(groups, NCOL, 0)
  Map(function(last, size) lapply(all, `[`, last - size + seq_len(size)), cumsum(sizes), sizes)
}

#' Score places by fresh filters
#' @inheritParams estimate_groups
#' @param places List of lists, each with a `centre`.
#' @param count Whole number: the filters for each.
#' @return `places`, each with the log of the mean density (`height`) and its `se`, the `mean` and
#'   `sd` of the logs, and `particles`.
#' @noRd
score_places <- function(run, places, particles, count) {
  count <- if (run$exact) 1 else count
  repeated <- lapply(places, function(place) matrix(place$centre, run$size, count))
  score <- function(place, estimates) {
    place[c("height", "se", "mean", "sd")] <- pool_estimates(estimates$density)
    place$particles <- particles
    place
  }
  Map(score, places, estimate_groups(run, repeated, particles))
}

#' @param logs Numeric: estimates of one log density.
#' @return List of `height`, `se`, `mean` and `sd`.
#' @noRd
pool_estimates <- function(logs) {
  finite <- logs[logs > -Inf]
  if (length(finite) <= 1) {
    return(list(log_mean(logs), if (length(logs) == 1) 0 else 1, max(logs), 2 * (length(logs) > 1)))
  }
  # A filter that loses every particle counts as four units of squared error.
  spread <- sqrt(stats::var(finite) + 4 * (length(logs) / length(finite) - 1))
  # One lucky filter must not steer the search.
  best <- which.max(logs)
  logs[best] <- min(logs[best], max(logs[-best]) + max(1, spread))
  list(log_mean(logs), jackknife_log_mean(logs), mean(finite), spread)
}

#' One number of each of some places
#' @inheritParams score_places
#' @param name String.
#' @noRd
each_of <- function(places, name) vapply(places, function(place) as.double(place[[name]]), 0)
