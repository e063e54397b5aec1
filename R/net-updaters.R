#' The updaters of some parameters, in order of time
#' @param param List that may hold `.param.updater.list`.
#' @noRd
checked_updaters <- function(param) {
  updaters <- param[[".param.updater.list"]]
  step_of <- function(updater) {
    changes <- if (is.list(updater)) updater[["param"]]
    if (!is.list(changes) || any(rlang::names2(changes) == "")) {
      stop_epiox(c(
        "Each element of {.arg .param.updater.list} needs {.field at} and a named list
         {.field param}.",
        i = "For example: {.code list(list(at = 20, param = list(act.rate = 0.5)))}."
      ))
    }
    check_number(updater[["at"]], whole = TRUE, arg = "at")
  }
  as.list(updaters)[order(vapply(updaters, step_of, 0))]
}

#' The names of the parameters that updaters change
#' @inheritParams checked_updaters
#' @noRd
updated_names <- function(param) {
  unique(unlist(lapply(checked_updaters(param), function(updater) names(updater[["param"]]))))
}

#' Apply one updater's changes
#'
#' @param old List of parameters or settings.
#' @param new Named list. A function acts on the old value, and a plain list changes parts of one.
#' @noRd
apply_update <- function(old, new) {
  transform <- function(value, change) {
    if (!is_split(value)) {
      return(change(value))
    }
    value[] <- lapply(unclass(value), transform, change)
    value
  }
  for (name in names(new)) {
    change <- new[[name]]
    if (is.function(change) && !is.function(old[[name]])) {
      if (is.null(old[[name]])) {
        stop_epiox("{.arg {name}} has no value for the updater's function to act on.")
      }
      change <- transform(old[[name]], change)
    } else if (is_split(old[[name]]) && is_by_part(old[[name]], change)) {
      change <- change_parts(old[[name]], change)
    } else if (is.atomic(old[[name]]) && anyNA(change) && length(change) == length(old[[name]])) {
      change[is.na(change)] <- old[[name]][is.na(change)]
    } else if (rlang::is_bare_list(change) && rlang::is_named(change) && is.list(old[[name]])) {
      change <- apply_update(old[[name]], change)
    }
    old[[name]] <- change
  }
  old
}

#' A split parameter with some of its parts changed
#' @inheritParams is_by_part
#' @noRd
change_parts <- function(old, change) {
  parts <- names(change) %||% seq_along(change)
  for (k in which(!is.na(unclass(change)))) {
    old[[parts[k]]] <- apply_update(list(x = old[[parts[k]]]), list(x = change[[k]]))$x
  }
  old
}

#' The parameters as they stand after each step at which updaters act
#'
#' @param param List of parameters.
#' @param nsteps Whole number.
#' @return A list: `params`, and `at`, which of them each step uses.
#' @noRd
parameter_history <- function(param, nsteps) {
  params <- list(param)
  firsts <- 1
  for (updater in checked_updaters(param)) {
    at <- max(updater[["at"]], 1)
    if (at <= nsteps) {
      param <- apply_update(param, updater[["param"]])
      firsts <- union(firsts, at)
      params[[length(firsts)]] <- param
    }
  }
  list(params = params, at = findInterval(seq_len(nsteps), firsts))
}
