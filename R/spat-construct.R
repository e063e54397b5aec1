#' Build a model of coupled units
#'
#' A `spatPomp` is a [pomp()] whose variables come in one copy for each of `U` units, such as
#' towns. The state `S` becomes `S1`, ..., `SU`, and likewise the observed variables, accumulators
#' and covariates. Units are numbered in the order in which `data` first names them. So all that
#' works on a `pomp` works here, and [bpfilter()], [ibpf()] and [enkf()] also work for many units.
#'
#' `rinit`, `rprocess` and the other components of `pomp()` cover all units. They see the constant
#' `U`, and reach the copies through pointers, which [spatPomp_Csnippet()] writes. Give a coupling
#' matrix, dense or sparse, as in `userdata = list(W = W)`, and read it as `W[u][v]`.
#'
#' A *unit component* is a snippet for the one unit `u`, which counts from 0. It sees that unit's
#' states and observed variables as plain numbers, under their bare names. Parameters and covariates
#' with a copy for each unit need their pointers, as in `rho[u]`.
#'
#' | Component | Sets | Used by |
#' |---|---|---|
#' | `dunit_measure` | `lik`, heeding `give_log` | [bpfilter()], [ibpf()] |
#' | `eunit_measure`, `vunit_measure` | the mean `ey`; the variance `vc` | [enkf()], [ienkf()] |
#' | `runit_measure` | the first observed variable, or `Y` | [runit_measure()] |
#' | `munit_measure` | `M_p`, each parameter `p` that gives the variance `vc` | [munit_measure()] |
#'
#' Without `dmeasure` or `rmeasure`, the unit components supply them.
#'
#' @inheritParams pomp
#' @param data A data frame with a row for each unit and time, in which an absent row counts as
#'   `NA`; or a `spatPomp` to revise.
#' @param units,times Strings: the columns that hold the unit and the time.
#' @param covar Data frame with the same time column, and the unit column unless the covariates are
#'   common to all. It is interpolated linearly, across missing values too.
#' @param ... Further arguments of [pomp()], such as `userdata`.
#' @param dunit_measure,eunit_measure,vunit_measure,runit_measure,munit_measure Unit components.
#' @param unit_statenames,unit_accumvars Character: the bare names of the states, and of those
#'   among them that restart from zero after each observation.
#' @param shared_covarnames Character: the covariates that are common to all units.
#' @param paramnames Character: the parameters that snippets use, such as `rho1`, ..., `rhoU`.
#' @param dprocess Component that gives the log density of a move.
#' @param PACKAGE Not supported: an error if given.
#' @return An object of class `spatPomp`. See [spatPomp-methods].
#' @seealso [panelPomp()] for independent units; `vignette("many-units")`.
#' @aliases spatPomp-class spatPompList-class
#' @examples
#' counts <- data.frame(week = rep(1:4, each = 3), town = c("a", "b", "c"), cases = 3:14)
#' roads <- rbind(c(0, 1, 0), c(1, 0, 1), c(0, 1, 0))
#' towns <- spatPomp(
#'   counts, units = "town", times = "week", t0 = 0, unit_statenames = "I",
#'   paramnames = c("R", "g"), params = c(R = 1.2, g = 0.1), userdata = list(W = roads),
#'   rinit = spatPomp_Csnippet("for (int u = 0; u < U; u++) I[u] = 4;", unit_statenames = "I"),
#'   rprocess = discrete_time(spatPomp_Csnippet(unit_statenames = "I", code = "
#'     double mean[U];
#'     for (int u = 0; u < U; u++) {
#'       mean[u] = R * I[u];
#'       for (int v = 0; v < U; v++) mean[u] += g * W[u][v] * I[v];
#'     }
#'     for (int u = 0; u < U; u++) I[u] = rpois(mean[u]);")),
#'   dunit_measure = Csnippet("lik = dpois(cases, I + 0.1, give_log);"),
#'   runit_measure = Csnippet("cases = rpois(I + 0.1);")
#' )
#' bpfilter(towns, Np = 1000, block_size = 1)
#' @exportClass spatPomp spatPompList
#' @export
spatPomp <- function(data, units, times, covar, t0, ..., eunit_measure, munit_measure,
                     vunit_measure, dunit_measure, runit_measure, rprocess, rmeasure, dprocess,
                     dmeasure, skeleton, rinit, rprior, dprior, unit_statenames, unit_accumvars,
                     shared_covarnames, globals, paramnames, params, cdir, cfile, shlib.args,
                     PACKAGE, partrans, compile = TRUE, verbose = getOption("verbose", FALSE)) {
  rlang::check_required(data)
  frame <- environment()
  named <- setdiff(names(formals()), c("data", "...", "verbose"))
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), named)
  given <- c(lapply(rlang::set_names(given), get, envir = frame), unit_changes(...))
  report_result(new_spat("spatPomp", revise_spat(data, given)), verbose)
}

setClass(
  "spatPomp",
  contains = "pomp",
  slots = c(
    unit_names = "character", unitname = "character", unit_statenames = "character",
    unit_obsnames = "character", unit_covarnames = "character", shared_covarnames = "character",
    unit_accumvars = "character", dunit_measure = "ANY", eunit_measure = "ANY",
    vunit_measure = "ANY", runit_measure = "ANY", munit_measure = "ANY"
  ),
  prototype = list(
    dunit_measure = list(), eunit_measure = list(), vunit_measure = list(), runit_measure = list(),
    munit_measure = list()
  )
)

setClass("spatPompList", contains = "pompList")

spat_slots <- setdiff(slotNames("spatPomp"), model_slots)

#' Put a model of units into an object of another class
#' @inheritParams new_result
#' @param units A `spatPomp`, from which to take what `model` has beyond a `pomp`.
#' @noRd
new_spat <- function(class, model, ..., units = model) {
  result <- new_result(class, model, ...)
  attributes(result)[spat_slots] <- attributes(units)[spat_slots]
  result
}

#' Refuse anything but a model of units that this version can read
#' @inheritParams check_pomp
#' @noRd
check_spat <- function(object, arg = "object") {
  object <- fitted_model(object)
  if (identical(attr(class(object), "package"), "spatPomp")) {
    stop_epiox("{.arg {arg}} was made by the package spatPomp. Build it again with epiox.")
  }
  if (!inherits(object, "spatPomp")) {
    refuse_argument(object, "a model made by `spatPomp()`", arg)
  }
  check_stored(object, arg)
}

#' Names with a copy for each unit: all of the first name's, then all of the second's
#' @param bare Character.
#' @param count Whole number: how many units.
#' @noRd
wide_names <- function(bare, count) sprintf("%s%d", rep(bare, each = count), seq_len(count))

#' The model of units that an algorithm is to work on
#' @param data Data frame or `spatPomp`.
#' @param given Named list: arguments of `spatPomp()`.
#' @return A `spatPomp`, or an object of `data`'s class.
#' @noRd
revise_spat <- function(data, given) {
  if (is.data.frame(data)) {
    object <- spat_from_frame(data, given[["units"]], given[["times"]], given[["t0"]])
    given[c("units", "times", "t0")] <- NULL
  } else {
    object <- check_spat(data, "data")
  }
  if (all(rlang::names2(given) == "params")) {
    return(revise_model(object, given))
  }
  if (!is.null(given[["units"]]) && !identical(given[["units"]], object@unitname)) {
    stop_epiox("{.arg units} can be given only with a data frame.")
  }
  own <- c("units", "unit_statenames", "unit_accumvars", "shared_covarnames", unit_components)
  changes <- sort_changes(given[!rlang::names2(given) %in% own])
  count <- length(object@unit_names)
  for (name in intersect(c("unit_statenames", "unit_accumvars"), names(given))) {
    attr(object, name) <- check_names(given[[name]], name)
  }
  if ("unit_accumvars" %in% names(given)) {
    states <- if (length(object@unit_statenames) > 0) object@unit_statenames
    locate_names(object@unit_accumvars, states %||% object@unit_accumvars, "state (to accumulate)")
    changes[["accumvars"]] <- wide_names(object@unit_accumvars, count)
  }
  if (!is.null(changes[["covar"]])) {
    object <- with_unit_covariates(object, changes[["covar"]], given[["shared_covarnames"]])
    changes[["covar"]] <- object@covar
  } else if ("covar" %in% names(changes)) {
    object@unit_covarnames <- object@shared_covarnames <- character()
  }
  check_wide_names(object)
  states <- wide_names(object@unit_statenames, count)
  changes[["statenames"]] <- union(states, changes[["statenames"]])
  globals <- Csnippet(changes[["globals"]] %||% "")@text
  changes[["globals"]] <- paste0(
    sprintf("const int U = %d;", count), if (grepl("^\\s*#", globals)) "\n" else " ", globals
  )
  # Whether an object is used can be told only once the unit components are there too.
  extras <- changes[["extras"]]
  object@userdata[names(extras)] <- extras
  object <- revise_model(object, changes[names(changes) != "extras"])
  object <- revise_unit_components(object, given, changes)
  check_extras(names(extras), object)
  object
}

#' A model of units with data and times, and nothing else
#' @inheritParams spatPomp
#' @noRd
spat_from_frame <- function(data, units, times, t0) {
  table <- long_table(data, units, times, "data")
  clock <- sort(unique(table$times))
  object <- new_result("spatPomp", new_model(NULL, clock, t0), timename = times)
  object@unit_names <- table$names
  object@unitname <- units
  object@unit_obsnames <- as.character(names(table$values))
  object@data <- wide_rows(table, clock)
  object
}

#' A long table's values, with a row for each variable and unit and a column for each time
#' @param table List from `long_table()`.
#' @param clock Double: its distinct times.
#' @noRd
wide_rows <- function(table, clock) {
  count <- length(table$names)
  long <- rows_from_columns(table$values, length(table$times))
  labels <- list(name = wide_names(rownames(long), count), NULL)
  wide <- matrix(NA_real_, length(labels$name), length(clock), dimnames = labels)
  for (row in seq_len(nrow(long))) {
    wide[cbind((row - 1) * count + table$unit, match(table$times, clock))] <- long[row, ]
  }
  wide
}

#' A model of units with a table of covariates
#' @param object A `spatPomp`.
#' @param covar Any value.
#' @param shared Character: the common covariates, or `NULL`.
#' @noRd
with_unit_covariates <- function(object, covar, shared) {
  shared <- check_names(shared, "shared_covarnames")
  if (is.data.frame(covar) && !object@unitname %in% names(covar)) {
    locate_names(c(object@timename, shared), names(covar), "column of `covar`")
    if (anyDuplicated(covar[[object@timename]]) && length(shared) == 0) {
      stop_epiox("{.arg covar} repeats its times, but has no column {.var {object@unitname}}.")
    }
    covar <- covariate_table(covar[order(covar[[object@timename]]), ], times = object@timename)
  }
  if (inherits(covar, "covartable")) {
    object@covar <- covar
    object@shared_covarnames <- as.character(rownames(covar@table))
    object@unit_covarnames <- character()
    return(object)
  }
  count <- length(object@unit_names)
  table <- long_table(covar, object@unitname, object@timename, "covar", object@unit_names)
  locate_names(shared, names(table$values), "column of `covar`")
  clock <- sort(unique(table$times))
  values <- wide_rows(table, clock)
  bare <- rep(names(table$values), each = count)
  for (row in which(rowSums(is.na(values)) > 0 & rowSums(!is.na(values)) > 1)) {
    values[row, ] <- stats::approx(clock, values[row, ], clock)$y
  }
  common <- values[match(shared, bare), , drop = FALSE]
  for (name in shared) {
    if (any(t(values[bare == name, , drop = FALSE]) != common[shared == name, ], na.rm = TRUE)) {
      stop_epiox("{.var {name}} is in {.arg shared_covarnames}, but differs between units.")
    }
  }
  values <- rbind(values[!bare %in% shared, , drop = FALSE], `rownames<-`(common, shared))
  object@covar <- do.call(covariate_table, c(columns_from_rows(values), list(times = clock)))
  object@unit_covarnames <- setdiff(names(table$values), shared)
  object@shared_covarnames <- shared
  object
}

#' Refuse a covariate that snippets read, if it is unknown at a time when the model needs it
#' @param object A `spatPomp`.
#' @noRd
check_unit_covariates <- function(object) {
  table <- object@covar@table
  if (!anyNA(table)) {
    return(invisible())
  }
  clock <- object@covar@times
  first <- max(1, findInterval(object@t0, clock))
  last <- min(length(clock), findInterval(max(object@times), clock, left.open = TRUE) + 1)
  count <- length(object@unit_names)
  bare <- object@unit_covarnames
  absent <- is.na(table[seq_len(count * length(bare)), first:last, drop = FALSE])
  is_read <- if (any(absent)) paste0(c_names(bare), 1) %in% words_in_model(object) else FALSE
  gaps <- which(absent & rep(is_read, each = count), arr.ind = TRUE)
  if (length(gaps) > 0) {
    row <- gaps[1, 1] - 1 # nolint: object_usage_linter.
    stop_epiox(
      "{.var {bare[row %/% count + 1]}} has no value for unit
       {.val {object@unit_names[row %% count + 1]}} at time {clock[first + gaps[1, 2] - 1]}."
    )
  }
}

#' Refuse names that run into one another once they are numbered
#' @param object A `spatPomp`.
#' @noRd
check_wide_names <- function(object) {
  count <- length(object@unit_names)
  for (bare in list(object@unit_statenames, object@unit_obsnames, object@unit_covarnames)) {
    wide <- wide_names(bare, count)
    twice <- c(wide[duplicated(wide)], intersect(bare, wide_names(bare, 1)))
    if (length(twice) > 0) {
      stop_epiox(c(
        "With {count} unit{?s}, the name {.var {twice[1]}} would mean two things.",
        i = "Rename a variable that ends in a digit, as {.var E1} to {.var E1_}."
      ))
    }
  }
}

#' Write a snippet with pointers to the units' variables
#'
#' Puts declarations such as `double *S = &S1;` before the code, so that `S[u]` is the `S` of unit
#' `u`, counted from 0.
#'
#' @param code Character: C statements.
#' @param method String: the component that it is for. States cannot be assigned in `"dprocess"`,
#'   `"rmeasure"`, `"dmeasure"` and `"skeleton"`, and observed variables only in `"rmeasure"`.
#' @param unit_statenames,unit_obsnames,unit_covarnames,unit_paramnames Character: bare names.
#' @param unit_ivpnames Character: `"S"` gives `S_0[u]`, for the parameters `S1_0`, `S2_0`, ...
#' @param unit_vfnames Character: `"S"` gives `DS[u]`, for a skeleton.
#' @return A [Csnippet()].
#' @examples
#' spatPomp_Csnippet(
#'   "for (int u = 0; u < U; u++) X[u] = X_0[u];",
#'   method = "rinit", unit_statenames = "X", unit_ivpnames = "X"
#' )
#' @export
spatPomp_Csnippet <- function(code, method = "", unit_statenames = NULL, unit_obsnames = NULL,
                              unit_covarnames = NULL, unit_ivpnames = NULL, unit_paramnames = NULL,
                              unit_vfnames = NULL) {
  if (!rlang::is_string(method)) {
    refuse_argument(method, "one string")
  }
  pointers <- function(names, is_fixed, form = "%1$s = &%1$s1") {
    names <- c_names(check_names(names, rlang::caller_arg(names)))
    sprintf(paste0(if (is_fixed) "const ", "double *", form, ";"), names)
  }
  Csnippet(c(
    pointers(unit_statenames, method %in% c("dprocess", "rmeasure", "dmeasure", "skeleton")),
    pointers(unit_obsnames, method != "rmeasure"), pointers(unit_covarnames, TRUE),
    pointers(unit_ivpnames, TRUE, "%1$s_0 = &%1$s1_0"), pointers(unit_paramnames, TRUE),
    pointers(unit_vfnames, FALSE, "D%1$s = &D%1$s1"), Csnippet(code)@text
  ))
}
