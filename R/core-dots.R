#' Warn of arguments that a function's `...` took and cannot use
#'
#' A released function that ignored them must go on working, so it warns, each time.
#' @param ... What was left in its `...`. It is not evaluated.
#' @noRd
warn_extras <- function(...) {
  if (...length() > 0) {
    warn_unknown(...names() %||% rep("", ...length()), names(formals(sys.function(sys.parent()))))
  }
}

#' Warn of arguments that have no effect, by name
#' @param given Character: their names, with `""` for those that have none.
#' @param known Character: the arguments that exist.
#' @noRd
warn_unknown <- function(given, known) {
  # R's own data.frame(), format() and print() hand these to every method.
  from_r <- c("stringsAsFactors", "optional", "check.names", "justify", "na.encode", "useSource")
  for (name in setdiff(given, from_r)) {
    unknown <- if (nzchar(name)) "The argument {.arg {name}}" else "An argument without a name"
    warn_epiox(
      c(
        paste(unknown, "is unknown here, and has no effect."),
        if (nzchar(name)) suggest_name(name, setdiff(known, "..."))
      ),
      kind = "unused"
    )
  }
}

#' Refuse arguments that a function does not take
#' @inheritParams warn_extras
#' @noRd
refuse_extras <- function(...) {
  if (...length() > 0) {
    name <- c(setdiff(...names(), ""), "...")[1]
    stop_epiox(c(
      "The argument {.arg {name}} is unknown here, or not supported yet.",
      suggest_name(name, setdiff(names(formals(sys.function(sys.parent()))), "..."))
    ))
  }
}
