#' A snippet that starts with the assignments of `on_load`
#'
#' pomp runs them once, as it loads a library. Running them before every snippet is the same as long
#' as they always give the same values and nothing else changes those. The engine then folds them.
#' @param x A `Csnippet`.
#' @param scope List from `snippet_scope()`.
#' @noRd
after_on_load <- function(x, scope) {
  if (length(scope$on_load) == 0) {
    return(x)
  }
  text <- gsub("\\s+", " ", without_comments(Csnippet(scope$on_load)@text))
  statements <- setdiff(trimws(strsplit(text, ";", fixed = TRUE)[[1]]), "")
  targets <- sub(" ?=[^=].*", "", statements)
  refuse <- function(problem) {
    stop_epiox(c(
      "{.arg on_load} may only give fixed values to variables of {.arg globals}.", x = problem,
      i = "Compute anything else within the snippets."
    ), env = parent.frame())
  }
  for (i in seq_along(statements)) {
    unset <- setdiff(targets, targets[seq_len(i - 1)])
    if (!is_fixed_assignment(targets[i], sub("^[^=]*=", "", statements[i]), unset, scope)) {
      refuse("It has {.code {statements[i]}}.")
    }
  }
  # What lies outside braces in `globals` only declares.
  bodies <- regmatches(scope$globals, gregexpr("\\{([^{}]|(?R))*\\}", scope$globals, perl = TRUE))
  macros <- grep("^\\s*#", strsplit(scope$globals, "\n")[[1]], value = TRUE)
  code <- without_comments(paste(c(unlist(bodies), macros, x@text), collapse = "\n"))
  change <- "\\b%1$s\\s*([-+*/%%&|^]?=[^=]|[+][+]|--)|([+][+]|--|[^&]&)\\s*%1$s\\b"
  for (name in unique(targets)) {
    if (grepl(sprintf(change, name), code, perl = TRUE)) {
      refuse("A snippet may change {.var {name}}.")
    }
  }
  # On the snippet's first line, so that errors keep their line numbers.
  space <- if (grepl("^[ \t]*#", x@text)) "\n" else " "
  Csnippet(paste0(paste(sprintf("%s;", statements), collapse = " "), space, x@text))
}

#' Whether an assignment gives a variable of `globals` the same value each time that it runs
#' @param target,value Strings: its two sides.
#' @param unset Character: the variables that `on_load` has yet to set.
#' @inheritParams after_on_load
#' @noRd
is_fixed_assignment <- function(target, value, unset, scope) {
  value <- gsub("\"[^\"]*\"", "", value)
  calls <- regmatches(value, gregexpr("\\w+(?= ?\\()", value, perl = TRUE))[[1]]
  varying <- c(c_names(unlist(scope$names)), "t", "dt")
  all(
    target %in% setdiff(c_words(scope$globals), varying), calls %in% on_load_functions,
    !c_words(value) %in% c(varying, unset), !grepl("[+][+]|--|[^=!<>]=[^=]", value)
  )
}

on_load_functions <- c(
  "get_userdata_double", "get_userdata_int", "exp", "log", "sqrt", "pow", "fabs", "sin", "cos",
  "floor", "ceil", "nearbyint", "fmin", "fmax", "expit", "logit"
)
