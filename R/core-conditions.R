#' Raise an error that blames the user's call
#'
#' @param message Character: cli bullets. Users' text goes in as `{value}`,
#'   never pasted in, so that it stays text.
#' @param kind String: the condition's class is `epiox_error_<kind>`.
#' @param env Environment in which `message` is interpolated.
#' @noRd
stop_epiox <- function(message, kind = "input", env = parent.frame()) {
  cli::cli_abort(
    message,
    class = c(paste0("epiox_error_", kind), "epiox_error"),
    call = user_call(), .envir = env
  )
}

#' Warn, with the class `epiox_warning_<kind>`
#' @inheritParams stop_epiox
#' @noRd
warn_epiox <- function(message, kind, env = parent.frame()) {
  cli::cli_warn(
    message,
    class = c(paste0("epiox_warning_", kind), "epiox_warning"), .envir = env
  )
}

#' Send a message, with the class `epiox_message_<kind>`
#' @inheritParams stop_epiox
#' @noRd
inform_epiox <- function(message, kind, env = parent.frame()) {
  cli::cli_inform(
    message,
    class = c(paste0("epiox_message_", kind), "epiox_message"), .envir = env
  )
}

#' The call by which the user's code last entered the package
#' @noRd
user_call <- function() {
  frame <- user_frame()
  sys.call(frame)
}

#' The number of that call's frame
#' @noRd
user_frame <- function() {
  parents <- sys.parents()
  frame <- sys.nframe()
  entry <- frame
  while (frame > 0) {
    home <- topenv(environment(sys.function(frame)) %||% baseenv())
    if (identical(home, topenv())) {
      entry <- frame
    } else if (!isBaseNamespace(home)) {
      break
    }
    frame <- if (parents[frame] < frame) parents[frame] else 0
  }
  entry
}

#' @importFrom rlang %||%
NULL

#' An error's text, the same whatever the worker's terminal
#' @param error A condition.
#' @noRd
plain_error_text <- function(error) {
  before <- options(cli.unicode = FALSE, cli.condition_width = Inf)
  on.exit(options(before))
  text <- cli::ansi_strip(paste(conditionMessage(error), collapse = "\n"))
  chartr("\u2139\u2716", "ix", enc2utf8(text))
}
