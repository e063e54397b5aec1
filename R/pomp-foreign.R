# Foreign components are those that run outside the engine: R functions, and snippets built by a C
# compiler. Each is a list whose `fun` gives a plan for `src/foreign.c`. Their warnings and messages
# are kept here, and signalled again once the engine has stopped.

# The most warnings and messages that one call of the engine keeps.
foreign_signal_limit <- 1000

# The most components of one kind whose preparation is kept.
prepared_limit <- 8

#' What `prepare()` gave for these inputs before, since it takes far longer than a small run
#' @param shelf String: the sort of thing prepared.
#' @param inputs List: all that it depends on.
#' @param prepare Function of no arguments.
#' @param holds Function that says whether an earlier result is still right.
#' @noRd
prepared <- function(shelf, inputs, prepare, holds = function(result) TRUE) {
  kept <- the$prepared[[shelf]]
  for (entry in kept) {
    if (identical(entry$inputs, inputs, num.eq = FALSE) && holds(entry$result)) {
      return(entry$result)
    }
  }
  entry <- list(inputs = inputs, result = prepare())
  the$prepared[[shelf]] <- c(list(entry), kept[seq_len(min(length(kept), prepared_limit - 1))])
  entry$result
}

#' What a component's preparation reads of the engine's model
#' @param model List: the engine's model.
#' @noRd
model_names <- function(model) {
  model[c("statenames", "paramnames", "covarnames", "obsnames", "userdata", "stepper")]
}

#' An R function as the engine takes it: a snippet if it is simple, and else a call of R
#' @inheritParams foreign_r
#' @return A list: the component as `bound`, and `holds()`, which says whether it is still right.
#' @noRd
bind_function <- function(fun, kind, model) {
  prepare <- function() {
    seen <- new.env(parent = emptyenv())
    seen$functions <- seen$values <- list()
    bound <- snippet_from_r(fun, kind, model, seen) %||% foreign_r(fun, kind, model)
    list(bound = bound, holds = still_seen(fun, seen$functions, seen$values))
  }
  prepared(kind, list(fun, model_names(model)), prepare, function(result) result$holds())
}

#' A function that says whether `fun` still finds around it what its translation found
#' @param fun Function.
#' @param functions,values Named lists: what was found.
#' @noRd
still_seen <- function(fun, functions, values) {
  if (typeof(fun) != "closure") {
    return(function() TRUE)
  }
  home <- environment(fun)
  debugged <- isdebugged(fun)
  # A value that could not be read must be tried again, with its errors caught.
  is_read <- all(lengths(values) > 0)
  seen <- c(functions, values)
  modes <- rep(c("function", "any"), c(length(functions), length(values)))
  function() {
    is_read && isdebugged(fun) == debugged &&
      (length(seen) == 0 || identical(seen, mget(names(seen), home, modes, list(NULL), TRUE)))
  }
}

#' Run the engine, then signal what its foreign components kept
#' @param expr Expression: a call of `engine_run()`.
#' @noRd
with_foreign <- function(expr) {
  kept <- new.env(FALSE, emptyenv())
  outer <- the$kept
  the$kept <- kept
  on.exit(the$kept <- outer)
  hold <- function(condition) if (!is.null(rs_foreign_running())) keep_signal(kept, condition)
  leave <- function(condition) {
    replay_kept(kept)
    running <- rs_foreign_running()
    if (!is.null(running) && is_base_error(condition)) running[[1]]$blame(condition, running[[2]])
  }
  value <- withCallingHandlers(
    expr,
    warning = hold, message = hold, error = leave, interrupt = leave
  )
  if (length(kept) > 0) replay_kept(kept)
  value
}

#' Signal the conditions that a run kept
#' @param kept Environment filled by `keep_signal()` and `foreign_guard()`.
#' @noRd
replay_kept <- function(kept) {
  held <- as.list(kept)
  rm(list = names(held), envir = kept)
  for (signal in held$signals) {
    if (inherits(signal, "warning")) warning(signal) else message(signal)
  }
  if (!is.null(held$dropped)) {
    inform_epiox("The model gave {held$dropped} more warning{?s} or message{?s}.", "dropped")
  }
  if (inherits(held$stop, "interrupt")) {
    rlang::interrupt()
  }
  if (inherits(held$stop, "epiox_error_component")) {
    held$stop$call <- user_call()
  }
  if (!is.null(held$stop)) stop(held$stop)
}

#' Make a function other than a component safe to hand to the engine
#'
#' Within `with_foreign()` the result gives `NULL` in place of an error or an
#' interrupt. Elsewhere it behaves as `fun` does.
#' @param fun Function.
#' @noRd
foreign_guard <- function(fun) {
  force(fun)
  function(...) {
    kept <- the$kept
    if (is.null(kept)) {
      return(fun(...))
    }
    # What `fun` calls in its turn reports to `fun`, not to this run.
    the$kept <- NULL
    on.exit(the$kept <- kept)
    halt <- function(condition) {
      kept$stop <- kept$stop %||% condition
      NULL
    }
    hold <- function(condition) keep_signal(kept, condition)
    tryCatch(
      withCallingHandlers(fun(...), warning = hold, message = hold),
      error = halt, interrupt = halt
    )
  }
}

#' Keep a message, or a warning that is new, and silence it for now
#' @param kept Environment.
#' @param condition A warning or a message.
#' @noRd
keep_signal <- function(kept, condition) {
  warns <- inherits(condition, "warning")
  text <- conditionMessage(condition)[1]
  if (!warns || !text %in% kept$warned) {
    if (length(kept$signals) < foreign_signal_limit) {
      kept$signals <- c(kept$signals, list(condition))
      kept$warned <- c(kept$warned, text[warns])
    } else {
      kept$dropped <- (kept$dropped %||% 0) + 1
    }
  }
  tryInvokeRestart(if (warns) "muffleWarning" else "muffleMessage")
}

#' The argument by which the user gave a component
#' @param kind String: the component's name in the engine's model.
#' @noRd
foreign_label <- function(kind) {
  switch(kind, step = , rate = "rprocess", kind)
}

#' The names of a component's outputs, or `NULL` if it gives one number
#' @inheritParams foreign_label
#' @param model List: the engine's model.
#' @noRd
foreign_outputs <- function(kind, model) {
  switch(kind,
    rinit = , step = , skeleton = as.character(model$statenames),
    rmeasure = , emeasure = , vmeasure = as.character(model$obsnames),
    rprior = , toEst = , fromEst = as.character(model$paramnames)
  )
}

#' Whether a component starts from a copy of the parameters
#' @inheritParams foreign_label
#' @noRd
gives_params <- function(kind) {
  kind %in% c("rprior", "toEst", "fromEst")
}

#' Whether an error came from `stop()` or from R itself
#'
#' Only these are reworded: a user's handler may be waiting for any other class.
#' @param error A condition.
#' @noRd
is_base_error <- function(error) {
  inherits(error, c(
    "simpleError", "getvarError", "missingArgError", "MissingSubscriptError",
    "notSubsettableError", "subscriptOutOfBoundsError"
  ))
}

#' Raise an error of a foreign component, with its text unwrapped
#' @param message Character: lines.
#' @param hints Character.
#' @param kind String: the condition's class is `epiox_error_<kind>`.
#' @noRd
stop_foreign <- function(message, hints = character(), kind = "component") {
  failure <- list(kind = kind, message = message, hints = hints)
  engine_value(structure(failure, class = "epiox_failure"))
}

#' A function of a component's error and its time, which raises it with its place
#' @inheritParams foreign_label
#' @param hints Character.
#' @noRd
foreign_blame <- function(kind, hints = character()) {
  list(kind, hints) # forced, so that the caller's frame is not kept
  function(error, t) {
    stop_foreign(paste0("In ", foreign_place(kind, t), ": ", conditionMessage(error)), hints)
  }
}

#' Where a component failed, to start a message
#' @inheritParams foreign_label
#' @param t Number: the particle's time.
#' @noRd
foreign_place <- function(kind, t) {
  timed <- !gives_params(kind) && kind != "dprior"
  paste0("`", foreign_label(kind), "`", if (timed) paste(" at time", format(t, digits = 10)))
}

#' Whether this session has not yet said that a component is slow
#' @param ... Values that identify the component.
#' @noRd
first_mention <- function(...) {
  key <- rlang::hash(list(...))
  fresh <- !key %in% the$mentioned
  the$mentioned <- c(the$mentioned, key[fresh])
  fresh
}
