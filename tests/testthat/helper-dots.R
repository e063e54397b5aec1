# Every exported function and every method of epiox's own that has `...`, by name.
functions_with_dots <- function() {
  home <- asNamespace("epiox")
  found <- mget(names(Filter(length, interface_of("epiox"))), home, ifnotfound = list(NULL))
  # R's own subscripts take any name, and users cannot call an internal generic.
  found[grepl("^(\\[|likelihood_of[.])", names(found))] <- NULL
  for (generic in c("simulate", names(Filter(isS4, found)))) {
    methods <- methods::findMethods(generic, where = home)
    found[[generic]] <- NULL
    found[paste(generic, names(methods))] <- lapply(methods@.Data, methods::unRematchDefinition)
  }
  Filter(function(fun) is.function(fun) && "..." %in% names(formals(fun)), found)
}

# The calls in some code, with the outermost first.
calls_in <- function(code) {
  if (is.call(code)) c(list(code), unlist(lapply(Filter(is.call, as.list(code)), calls_in)))
}

# Whether a function's code shows that it looks at its `...`, or that it never returns.
checks_its_dots <- function(fun, seen = character()) {
  checks <- c("warn_extras", "refuse_extras", "warn_unforwarded", "model_changes", "stop_epiox")
  lines <- if (rlang::is_call(body(fun), "{")) as.list(body(fun))[-1] else list(body(fun))
  # What lies in a branch or a loop may not run.
  certain <- Filter(function(line) !rlang::is_call(line, c("if", "for", "while")), lines)
  has_dots <- function(call) any(vapply(as.list(call), identical, NA, quote(...)))
  lone <- if (length(lines) == 1) Filter(is.call, lines)
  calls <- c(lone, Filter(has_dots, unlist(lapply(certain, calls_in))))
  any(vapply(calls, FUN.VALUE = NA, function(call) {
    name <- deparse1(call[[1]])
    own <- get0(name, asNamespace("epiox"), "function", inherits = FALSE)
    if (name %in% c(checks, "unit_changes", "refuse_argument", "UseMethod")) {
      return(TRUE)
    }
    if (!is.null(own) && has_dots(call) && !"..." %in% names(formals(own))) {
      return(TRUE) # R itself refuses an unused argument
    }
    # A lone call without the dots counts only if it always stops.
    !is.null(own) && !name %in% seen && checks_its_dots(own, c(seen, name)) &&
      (has_dots(call) || "stop_epiox" %in% all.names(body(own))[1:2])
  }))
}

# The texts of all that some code signals.
all_that_is_said <- function(code) {
  said <- character()
  keep <- function(condition) {
    said <<- c(said, conditionMessage(condition))
    if (!inherits(condition, "error")) rlang::cnd_muffle(condition)
  }
  utils::capture.output(
    tryCatch(withCallingHandlers(code, warning = keep, message = keep), error = keep)
  )
  said
}
