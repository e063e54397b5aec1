#' What the user sees while a search runs: its bar, and what its starts have signalled
#' @param problem List from `search_problem()`.
#' @return A list of functions: `skip(records)` for work that was saved, `advance(record)` for work
#'   just done, `refresh()` and `close()`.
#' @noRd
search_progress <- function(problem) {
  frame <- environment()
  costs <- task_costs(problem)
  tasks <- task_counts(problem)
  total <- sum(costs * tasks)
  saved <- 0
  done <- 0
  best <- -Inf
  heard <- character()
  began <- proc.time()[["elapsed"]]
  bar <- if (shows_progress()) {
    cli::cli_progress_bar(
      total = total, format = "Searching {cli::pb_bar} {cli::pb_percent} | {cli::pb_status}",
      current = FALSE, auto_terminate = FALSE, .auto_close = FALSE, .envir = frame
    )
  }
  note <- function(record) {
    if (!is.null(record$logliks)) {
      best <<- max(best, pooled_loglik(record$logliks)[1], na.rm = TRUE)
    }
    costs[record$round + 1]
  }
  refresh <- function() {
    if (!is.null(bar)) {
      left <- (proc.time()[["elapsed"]] - began) / done * max(0, total - saved - done)
      status <- progress_status(left, best)
      cli::cli_progress_update(id = bar, set = min(total, saved + done), status = status)
    }
  }
  list(
    skip = function(records) saved <<- saved + sum(vapply(records, note, 0)),
    advance = function(record) {
      done <<- done + note(record)
      heard <<- relay_signals(record, heard, problem$code)
      if (problem$verbose) inform_epiox("{describe_record(record)}", "verbose")
      refresh()
    },
    refresh = refresh,
    close = function() if (!is.null(bar)) cli::cli_progress_done(id = bar)
  )
}

#' The work of one task in each round (from 0), in iterations
#' @inheritParams search_progress
#' @noRd
task_costs <- function(problem) {
  # A plain filter takes about 0.6 of the time of one whose parameters move.
  evaluation <- 0.6 * problem$reps * mean(problem$eval.Np) / mean(problem$settings$Np)
  climbs <- diff(c(0, problem$rounds))
  c(evaluation, climbs + c(rep(0.6 * ranking_filters, length(climbs) - 1), evaluation))
}

#' The number of tasks in each round (from 0), if none fails
#' @inheritParams search_progress
#' @noRd
task_counts <- function(problem) {
  sizes <- tabulate(problem$groups)
  alive <- vapply(seq_along(problem$rounds) - 1, function(k) sum(ceiling(sizes / 2^k)), 0)
  c(alive[1] - alive[length(alive)], alive)
}

#' The text beside the bar
#' @param left Number: the seconds left, not finite if unknown.
#' @param best Number: the best log-likelihood so far.
#' @noRd
progress_status <- function(left, best) {
  time <- if (!is.finite(left)) {
    "timing the first starts"
  } else if (left < 100) {
    sprintf("%.0f s left", left)
  } else if (left < 6000) {
    sprintf("%.0f min left", left / 60)
  } else {
    sprintf("%.1f h left", left / 3600)
  }
  paste(c(time, if (best > -Inf) sprintf("best %.2f", best)), collapse = " | ")
}

#' One line on a finished task
#' @param record List from `run_task()`.
#' @noRd
describe_record <- function(record) {
  outcome <- if (!is.null(record$error)) {
    "failed"
  } else if (is.null(record$logliks)) {
    sprintf("finished round %d", record$round)
  } else {
    sprintf("has log-likelihood %.2f", pooled_loglik(record$logliks)[1])
  }
  sprintf("Start %d %s (%.1f CPU seconds).", record$start, outcome, record$seconds[["cpu"]])
}

#' Pass on those of a task's warnings and messages that are new
#' @inheritParams describe_record
#' @param heard Character: the texts of those that were passed on before.
#' @param code List from `model_identity()`.
#' @return `heard`, with the new ones.
#' @noRd
relay_signals <- function(record, heard, code) {
  for (signal in record$signals) {
    # Every worker gives epiox's notes anew, each with its own numbers.
    is_new <- if ("epiox_message_slow" %in% signal$class) {
      FALSE # said when the model was checked
    } else if ("epiox_message" %in% signal$class) {
      first_time("search", signal$class[1], code)
    } else {
      !signal$text %in% heard && length(heard) < search_signal_limit
    }
    if (is_new) {
      heard <- c(heard, signal$text)
      text <- sprintf("Start %d: %s", record$start, sub("\n$", "", signal$text))
      relay <- if (signal$warns) rlang::warn else rlang::inform
      relay(text, class = grep("^epiox_", signal$class, value = TRUE), use_cli_format = FALSE)
    }
  }
  heard
}
