# What a fit of a network epidemic estimates. The k-th unknown goes once through the ordinary checks
# and arrays as the marker -k, which shows the slots that the engine must fill.

noise_names <- c("report.prob", "dispersion")

#' @param value Negative whole number.
#' @noRd
new_marker <- function(value) structure(as.double(value), class = "epiox_marker")

#' Every name that can be estimated, and where its value goes
#' @param inputs Named list of the arguments of `netmcmc()`.
#' @return A named list of paths: a parameter, then perhaps a layer, a level or a column.
#' @noRd
estimable_paths <- function(inputs) {
  paths_in <- function(value, path) {
    if (!inherits(value, c("epiox_by_attribute", "multilayer"))) {
      return(list(path))
    }
    keys <- if (is.null(names(value))) seq_along(value) else names(value)
    inner <- lapply(keys, function(key) paths_in(value[[key]], c(path, key)))
    c(list(path), unlist(inner, recursive = FALSE))
  }
  names <- grep(
    "^inter[.]st", type_parameters(inputs$control[["type"]]), invert = TRUE, value = TRUE
  )
  own <- lapply(
    c(names, paste0(names, ".g2")), function(name) paths_in(inputs$param[[name]], list(name))
  )
  columns <- setdiff(names(inputs$data), "time")
  noise <- lapply(
    noise_names, function(name) c(list(list(name)), lapply(columns, function(x) list(name, x)))
  )
  paths <- unlist(c(own, noise), recursive = FALSE)
  stats::setNames(paths, vapply(paths, paste, "", collapse = "."))
}

#' Find the estimated parameters in the model
#' @inheritParams estimable_paths
#' @param names Character.
#' @return A named list of lists: `number` and `path`.
#' @noRd
locate_unknowns <- function(inputs, names) {
  paths <- estimable_paths(inputs)
  updaters <- lapply(checked_updaters(inputs$param), `[[`, "param")
  transformed <- names(Filter(is.function, unlist(updaters, recursive = FALSE)))
  locate <- function(name, number) {
    path <- paths[[name]]
    if (is.null(path)) {
      stop_epiox(c(
        "{.arg {name}} is not among the {inputs$control$type} parameters that can be estimated.",
        suggest_name(name, names(paths))
      ))
    }
    if (path[[1]] %in% transformed) {
      stop_epiox(c(
        "An updater's function cannot act on {.arg {name}} while it is estimated.",
        i = "Use {.arg inter.eff} and {.arg inter.start} for a change in transmission."
      ))
    }
    list(number = number, path = path)
  }
  Map(locate, names, seq_along(names))
}

#' Put values in the places of the estimated parameters
#' @param param List of parameters.
#' @param unknowns List from `locate_unknowns()`.
#' @param values List: one for each unknown.
#' @noRd
place_values <- function(param, unknowns, values) {
  place <- function(holder, path, value) {
    key <- path[[1]]
    if (length(path) > 1 && !is.list(holder[[key]])) {
      stop_epiox("The fit names both {.arg {key}} and a part of it.")
    }
    holder[[key]] <- if (length(path) == 1) value else place(holder[[key]], path[-1], value)
    holder
  }
  for (unknown in unknowns[order(vapply(unknowns, function(unknown) length(unknown$path), 0))]) {
    if (!unknown$path[[1]] %in% noise_names) {
      param <- place(param, unknown$path, values[[unknown$number]])
    }
  }
  param
}

#' The parameters of the counts' noise, with a value for each column of the data
#' @inheritParams estimable_paths
#' @inheritParams place_values
#' @param columns Character: the data's columns of counts.
#' @noRd
noise_parameters <- function(inputs, unknowns, columns) {
  by_column <- function(name, default) {
    values <- stats::setNames(rep(default, length(columns)), columns)
    given <- inputs[[name]]
    if (!is.null(given)) {
      if (if (is.null(names(given))) length(given) != 1 else !all(names(given) %in% columns)) {
        stop_epiox("{.arg {name}} must be one number, or be named by {.field {columns}}.")
      }
      values[names(given) %||% columns] <- check_parameter_value(given, name, NULL)
    }
    own <- Filter(function(unknown) unknown$path[[1]] == name, unknowns)
    for (unknown in own[order(vapply(own, function(unknown) length(unknown$path), 0))]) {
      values[unlist(unknown$path[-1]) %||% columns] <- -unknown$number
    }
    list(values = unname(values), durations = 1, classes = length(columns), layers = 1)
  }
  check_choice(inputs$noise, c("poisson", "negbin"), "noise")
  dispersion <- by_column("dispersion", NA_real_)
  has_dispersion <- !all(is.na(dispersion$values))
  is_negbin <- identical(inputs$noise %||% if (has_dispersion) "negbin", "negbin")
  if (is_negbin && anyNA(dispersion$values)) {
    stop_epiox(
      "Negative binomial noise needs a {.arg dispersion} for
       {.field {columns[is.na(dispersion$values)]}}: give it, or estimate it."
    )
  }
  if (!is_negbin && has_dispersion) {
    stop_epiox("Poisson noise has no {.arg dispersion}: use {.code noise = \"negbin\"}.")
  }
  c(list(report.prob = by_column("report.prob", 1)), if (is_negbin) list(dispersion = dispersion))
}
