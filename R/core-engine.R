#' Call the engine with a seed, threads, a progress bar and Ctrl-C
#'
#' @param fun Function: a bridge entry whose last argument is `control`.
#' @param ... Its other arguments.
#' @param label String: the progress bar's name.
#' @param random Logical: take a seed from R's generator?
#' @param threads Integer: the most threads to use.
#' @noRd
engine_run <- function(fun, ..., label = "Working", random = TRUE, threads = engine_threads()) {
  watcher <- new_watcher(label)
  on.exit(watcher$close())
  seed <- if (random) engine_seed() else 0
  value <- fun(..., control = list(seed = seed, threads = threads, watcher = watcher$tick))
  watcher$rethrow()
  engine_value(value)
}

#' A seed for the engine, from R's generator
#' @noRd
engine_seed <- function() floor(stats::runif(2) * 2^32)

#' Return what the engine gave, or raise it if it is a failure
#' @param value Any value from a bridge entry.
#' @noRd
engine_value <- function(value) {
  if (!inherits(value, "epiox_failure")) {
    return(value)
  }
  if (value$kind == "interrupted") {
    rlang::interrupt()
  }
  if (value$kind == "jump") {
    rs_foreign_resume()
  }
  rlang::abort(
    failure_text(value),
    class = c(paste0("epiox_error_", value$kind), "epiox_error"),
    call = user_call(), use_cli_format = FALSE
  )
}

#' An engine failure as text, unwrapped so that carets stay in place
#' @param failure List of class `epiox_failure`.
#' @noRd
failure_text <- function(failure) {
  hints <- sprintf("%s %s", cli::symbol$info, failure$hints)
  paste(c(failure$message, failure$details, hints), collapse = "\n")
}

#' The number of threads that the engine may use
#' @noRd
engine_threads <- function() {
  threads <- getOption("epiox.threads")
  if (!is.null(threads)) {
    threads <- check_count(threads, arg = "options(epiox.threads)")
    if (threads > 4) {
      # More threads than cores only cost memory, and thousands exhaust the system.
      the$machine_cores <- the$machine_cores %||% parallel::detectCores()
      threads <- min(threads, max(4, the$machine_cores, na.rm = TRUE))
    }
  } else if (Sys.getpid() != the$process) {
    # A forked worker's siblings already fill the cores.
    threads <- 1L
  } else {
    the$cores <- the$cores %||% unname(parallelly::availableCores())
    threads <- min(the$cores, max(1, getOption("mc.cores", Inf)))
  }
  limited <- threads > 2 && !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  as.integer(if (limited) 2 else threads)
}

#' Whether long work shows a progress bar
#' @noRd
shows_progress <- function() {
  default <- interactive() && Sys.getpid() == the$process
  check_flag(getOption("epiox.progress", default), arg = "options(epiox.progress)")
}

#' The R side of a running engine call
#'
#' The engine calls `tick()` ten times a second and stops if it gives `FALSE`.
#' What stopped it is raised by `rethrow()`, once the engine has cleaned up.
#' @param label String: the progress bar's name.
#' @noRd
new_watcher <- function(label) {
  frame <- environment()
  wants_bar <- shows_progress()
  bar <- NULL
  caught <- NULL
  report <- function(done, total) {
    Sys.sleep(0) # lets R notice Ctrl-C and time limits
    if (wants_bar && total > 0) {
      bar <<- bar %||% cli::cli_progress_bar(
        label,
        total = total, current = FALSE, auto_terminate = FALSE, .auto_close = FALSE, .envir = frame
      )
      cli::cli_progress_update(id = bar, set = min(done, total), total = total)
    }
    TRUE
  }
  keep <- function(condition) {
    caught <<- condition
    FALSE
  }
  list(
    tick = function(done, total) tryCatch(report(done, total), interrupt = keep, error = keep),
    close = function() if (!is.null(bar)) cli::cli_progress_done(id = bar),
    rethrow = function() {
      if (inherits(caught, "interrupt")) rlang::interrupt()
      if (!is.null(caught)) stop(caught)
    }
  )
}
