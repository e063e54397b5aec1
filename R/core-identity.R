#' Hashes of all that decides a job's result, the same in every session
#' @param parts List, named as the user should hear of a change, such as `"the data"`.
#' @noRd
identity_of <- function(parts) {
  vapply(parts, function(part) {
    digest::digest(plain_value(part), algo = "sha1", serializeVersion = 2)
  }, "")
}

#' A value without what differs from one session to the next, such as byte code and addresses
#'
#' A function stands for its code and for the user's variables that it reads.
#' @param x Any value.
#' @param seen List: the functions and environments that enclose this one.
#' @noRd
plain_value <- function(x, seen = list()) {
  if (is.function(x) || is.environment(x)) {
    if (any(vapply(seen, identical, NA, x))) {
      return("itself")
    }
    parts <- if (is.function(x)) {
      list(deparse(x, control = c("keepInteger", "hexNumeric", "niceNames")), free_values(x)$values)
    } else if (is_users_frame(x) && !identical(x, globalenv())) {
      mget(sort(ls(x), method = "radix"), x)
    }
    return(plain_value(parts, c(seen, x)))
  }
  if (is.language(x)) {
    return(deparse(x))
  }
  content <- if (is.list(x)) {
    lapply(unname(unclass(x)), plain_value, seen)
  } else if (is.atomic(x)) {
    if (is.character(x)) enc2utf8(as.vector(x)) else as.vector(unclass(x))
  }
  marks <- attributes(x)
  if (length(marks) == 0) {
    return(content)
  }
  marks <- marks[sort(names(marks), method = "radix")]
  list(content, names(marks), lapply(unname(marks), plain_value, seen))
}

#' Whether an environment is the user's rather than a package's
#' @param env Environment.
#' @noRd
is_users_frame <- function(env) {
  identical(env, globalenv()) ||
    !(isNamespace(env) || grepl("^(package:|imports:|base$|R_EmptyEnv$)", environmentName(env)))
}

#' What a function reads from outside itself
#' @param fun Function.
#' @return List: the user's `values` by name; the names of those that are `global`, which do not
#'   travel with the function; and the attached `packages` that it uses.
#' @noRd
free_values <- function(fun) {
  found <- list(values = list(), global = character(), packages = character())
  if (is.primitive(fun) || !is_users_frame(environment(fun))) {
    return(found)
  }
  for (name in sort(suppressWarnings(codetools::findGlobals(fun)), method = "radix")) {
    env <- environment(fun)
    global <- FALSE
    while (!identical(env, emptyenv())) {
      global <- global || identical(env, globalenv())
      if (exists(name, env, inherits = FALSE)) break
      env <- parent.env(env)
    }
    if (is_users_frame(env)) {
      # An enclosing function's argument may be missing.
      found$values[name] <- list(tryCatch(get(name, env), error = function(error) NULL))
      found$global <- c(found$global, name[global])
    } else if (startsWith(environmentName(env), "package:")) {
      found$packages <- union(found$packages, substring(environmentName(env), 9))
    }
  }
  found
}

#' What the R functions within a value need on a worker in another session
#' @param x Any value.
#' @return List: `globals`, a named list, and `packages`, in the order in which to attach them.
#' @noRd
worker_needs <- function(x) {
  globals <- list()
  packages <- character()
  seen <- list()
  visit <- function(x) {
    if (is.function(x)) {
      if (!any(vapply(seen, identical, NA, x))) {
        seen <<- c(seen, x)
        free <- free_values(x)
        globals[free$global] <<- free$values[free$global]
        packages <<- union(packages, free$packages)
        visit(free$values)
      }
    } else if (is.list(x) || isS4(x)) {
      lapply(c(if (is.list(x)) unclass(x), if (isS4(x)) attributes(x)), visit)
    }
  }
  visit(x)
  list(globals = globals, packages = intersect(rev(.packages()), packages))
}
