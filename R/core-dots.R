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
  for (name in setdiff(given, if (length(given) > 0) handed_on_by_r())) {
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

#' The arguments that R itself may be handing to a method
#' @noRd
handed_on_by_r <- function() {
  # These hand their own arguments to the method of each element.
  containers <- c(print.default, format.default, format.data.frame, summary.data.frame)
  running <- lapply(seq_len(sys.nframe()), sys.function)
  within <- Filter(function(fun) any(vapply(running, identical, NA, fun)), containers)
  c(
    "stringsAsFactors", "optional", "check.names", "justify", "na.encode", "useSource",
    if (length(within) > 0) unlist(lapply(containers, function(fun) names(formals(fun))))
  )
}

#' Warn of arguments that none of the functions to which `...` goes has a use for
#'
#' Many of R's functions drop what they do not know.
#' @inheritParams warn_extras
#' @param .to List of those functions.
#' @param .also Character: further names that they take, such as `boxplot_parameters()`.
#' @noRd
warn_unforwarded <- function(..., .to = NULL, .also = NULL) {
  known <- setdiff(c(unlist(lapply(c(.to), function(fun) names(formals(fun)))), .also), "...")
  given <- as.character(setdiff(...names(), ""))
  used <- vapply(given, function(name) any(startsWith(known, name)), NA)
  warn_unknown(given[!used], c(known, names(formals(sys.function(sys.parent())))))
}

#' The names that [boxplot()] takes. Unlike [plot()], it drops others in silence.
#' @noRd
boxplot_parameters <- function() {
  takers <- c(graphics::plot.default, graphics::boxplot.default, graphics::bxp)
  parts <- c("box", "med", "whisk", "staple", "out")
  c(
    names(graphics::par()), unlist(lapply(takers, function(fun) names(formals(fun)))),
    outer(parts, c("lty", "lwd", "col", "wex", "fill", "pch", "cex", "bg"), paste0)
  )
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
