#' The calling function's arguments that were given or have a default
#'
#' @return A named list. Its attribute `defaults` names those that were not given.
#' @noRd
given_arguments <- function() {
  frame <- parent.frame()
  declared <- formals(sys.function(sys.parent()))
  own <- setdiff(names(declared), "...")
  absent <- vapply(own, function(name) eval(call("missing", as.name(name)), frame), NA)
  has_default <- vapply(declared[own], function(x) !rlang::is_missing(x) && !is.null(x), NA)
  values <- mget(own[!absent | has_default], envir = frame)
  if ("..." %in% names(declared)) {
    extra <- eval(quote(rlang::dots_list(..., .ignore_empty = "trailing")), frame)
    if (any(names(extra) == "")) {
      stop_epiox("Every extra argument needs a name.")
    }
    values <- c(values, extra)
  }
  refuse_repeats(names(values))
  structure(values, defaults = own[absent & has_default])
}

#' Refuse a name that stands twice
#' @param names Character.
#' @noRd
refuse_repeats <- function(names) {
  if (anyDuplicated(names)) {
    stop_epiox("{.arg {names[anyDuplicated(names)]}} is given twice, perhaps once by an old name.")
  }
}

#' Whether an element was filled in rather than given
#' @param values List from `given_arguments()`, or made from one.
#' @param name String.
#' @noRd
was_default <- function(values, name) {
  name %in% attr(values, "defaults")
}

#' Set an element unless it was given
#' @inheritParams was_default
#' @param value Any value.
#' @noRd
fill_default <- function(values, name, value) {
  if (is.null(values[[name]])) {
    values[[name]] <- value
    attr(values, "defaults") <- union(attr(values, "defaults"), name)
  }
  values
}

#' Give old names their present spelling
#' @inheritParams was_default
#' @param spellings Named character: regular expressions, and what replaces them.
#' @noRd
rename_old <- function(values, spellings) {
  old <- names(values) %||% character()
  new <- old
  for (pattern in names(spellings)) {
    new <- sub(pattern, spellings[[pattern]], new)
  }
  if (identical(new, old)) {
    return(values)
  }
  replaced <- new[new != old]
  defaults <- attr(values, "defaults")
  values[old %in% intersect(replaced, defaults)] <- NULL
  names(values) <- new[!old %in% intersect(replaced, defaults)]
  refuse_repeats(names(values))
  structure(values, defaults = setdiff(defaults, replaced))
}

#' Make a list of parameters
#'
#' Ranges are checked when a built-in type runs, since a module may mean anything by a name.
#' @param values List from `given_arguments()`.
#' @param family String: "net", "icm" or "dcm".
#' @noRd
new_param <- function(values, family) {
  table <- values[["data.frame.params"]]
  if (!is.null(table)) {
    values[["data.frame.params"]] <- NULL
    tabled <- unclass(param.net_from_table(table))
    values[setdiff(names(tabled), names(values))] <- tabled[setdiff(names(tabled), names(values))]
  }
  values[vapply(values, is.null, NA)] <- NULL
  values <- rename_old(values, c(
    "[.]m2$" = ".g2", "^b[.]rate([.]g2)?$" = "a.rate\\1", "^trans[.]rate([.]g2)?$" = "inf.prob\\1"
  ))
  twice <- intersect(random_names(values), names(values))
  if (length(twice) > 0) {
    warn_epiox("{.arg {twice}} {?is/are} both fixed and random: the random draw is used.", "random")
  }
  if (!is.null(values[["vital"]])) {
    values[["vital"]] <- check_flag(values[["vital"]], "vital")
  }
  values <- fill_default(values, "act.rate", 1)
  if (!is.null(values[["inter.eff"]])) {
    values <- fill_default(values, "inter.start", 1)
  }
  values <- fill_default(
    values, "vital", any(is_vital_rate(c(names(values), random_names(values))))
  )
  if (family != "net") {
    values[["groups"]] <- if (any(endsWith(names(values), ".g2"))) 2 else 1
    if (values[["groups"]] == 2 && !isTRUE(values[["balance"]] %in% c("g1", "g2"))) {
      stop_epiox(c(
        "With two groups, {.arg balance} must be {.val g1} or {.val g2}.",
        i = "It names the group whose act rate sets the number of contacts."
      ))
    }
  }
  structure(values, class = c("epiox_param", paste0("param.", family), "list"))
}

#' Make a list of initial conditions
#' @inheritParams new_param
#' @noRd
new_init <- function(values, family) {
  values[vapply(values, is.null, NA)] <- NULL
  values <- rename_old(values, c("[.]m2$" = ".g2"))
  structure(values, class = c("epiox_init", paste0("init.", family), "list"))
}

standard_modules <- paste0(c(
  "initialize", "resim_nets", "summary_nets", "infection", "recovery", "departures", "arrivals",
  "nwupdate", "prevalence", "verbose"
), ".FUN")

rounding_flags <- paste0(c("prog", "rec", "quar", "hosp", "disch", "fat", "a", "d"), ".rand")

#' Make a list of settings
#' @inheritParams new_param
#' @noRd
new_control <- function(values, family) {
  values <- rename_old(values, c(
    "^depend$" = "resimulate.network", "^births[.]FUN$" = "arrivals.FUN", "^b[.]rand$" = "a.rand",
    "^deaths[.]FUN$" = "departures.FUN", "^get_prev[.]FUN$" = "prevalence.FUN",
    "^set[.]control[.]stergm$" = "set.control.tergm"
  ))
  if (family == "net" && inherits(values[["type"]], "compartment_model")) {
    # To all that reads `type`, this is a model of modules.
    names(values)[names(values) == "type"] <- ".model"
    check_stored(values[[".model"]], "type")
  }
  check_choice(values[["type"]], epidemic_types, "type")
  check_choice(values[["exits"]], c("sequential", "competing"), "exits")
  if (family != "dcm" && is.null(values[["nsteps"]])) {
    stop_epiox("{.arg nsteps} is missing: give the number of steps to simulate.")
  }
  counts <- c(if (family != "dcm") "nsteps", "nsims", "ncores", "start")
  for (name in intersect(counts, names(values))) {
    check_count(values[[name]], arg = name)
  }
  flags <- c(
    rounding_flags, "resimulate.network", "tergmLite", "save.nwstats", "save.transmat",
    "save.network", "save.times", "verbose", "skip.check", "raw.output", "cumulative.edgelist",
    "save.diss.stats", "save.cumulative.edgelist", ".checkpoint.keep"
  )
  for (name in intersect(flags, names(values))) {
    values[[name]] <- check_flag(values[[name]], name)
  }
  modules <- grep("[.]FUN$", names(values), value = TRUE)
  for (name in modules) {
    if (!is.null(values[[name]]) && !is.function(values[[name]])) {
      refuse_argument(values[[name]], "a function", name)
    }
  }
  values[["user.mods"]] <- setdiff(modules, standard_modules)
  structure(values, class = c("epiox_control", paste0("control.", family), "list"))
}

#' Check that the three inputs of a simulation come from the right functions
#' @param param,init,control Any values.
#' @param family String: "net" or "icm".
#' @noRd
check_input_classes <- function(param, init, control, family) {
  inputs <- list(param = param, init = init, control = control)
  for (name in names(inputs)) {
    maker <- paste0(name, ".", family)
    if (!inherits(inputs[[name]], maker)) {
      refuse_argument(inputs[[name]], paste0("made by `", maker, "()`"), name)
    }
  }
}

loop_settings <- c(
  "module.order", "dat.updates", "raw.output", "cumulative.edgelist", ".tracker.list",
  ".control.updater.list", "end.horizon"
)

#' Whether settings ask for the loop of modules in R
#' @param control List from `control.net()` or `control.icm()`.
#' @noRd
needs_modules <- function(control) {
  set <- names(control)[!vapply(control, function(x) is.null(x) || isFALSE(x), NA)]
  is.null(control[["type"]]) || any(endsWith(set, ".FUN")) || any(loop_settings %in% set) ||
    (control[["start"]] %||% 1) > 1
}

#' Refuse or report the parameters that a built-in type would not read
#'
#' Scripts for SI, SIR and SIS often carry parameters of their own, so there only a name that
#' looks misspelt is an error.
#' @param param List of parameters.
#' @param type String: one of `epidemic_types`.
#' @param family String: "net", "icm" or "dcm".
#' @noRd
check_known_params <- function(param, type, family) {
  param <- with_defaults(param, type)
  known <- type_parameters(type)
  given <- c(names(param), random_names(param), updated_names(param))
  special <- c("vital", "groups", if (family != "net") "balance", "random.params")
  given <- given[!startsWith(given, ".") & !given %in% c(special, "random.params.values")]
  extra <- unique(given[!sub("[.]g2$", "", given) %in% known])
  if (length(extra) == 0) {
    return(invisible())
  }
  is_classic <- type %in% c("SI", "SIR", "SIS")
  idle <- c(paste0("a.prop.", c("e", "i", "q")), if (is_classic) type_parameters("SEIR"))
  for (name in extra[!sub("[.]g2$", "", extra) %in% idle]) {
    hint <- suggest_name(name, c(known, paste0(known, ".g2")))
    if (type == "SEIQHRF" && name %in% c("inf.prob", "act.rate")) {
      hint <- c(
        i = "Each infectious state has its own: {.arg {paste0(name, c('.e', '.i', '.q'))}}."
      )
    }
    if (!is_classic || !is.null(hint)) {
      stop_epiox(c("{.arg {name}} is not a parameter of the {type} model.", hint))
    }
  }
  warn_epiox("{.arg {extra}} {?has/have} no effect in the {type} model.", "unused")
}

#' Refuse a setting that looks like a misspelling of a known one
#' @param control List of settings for a built-in type.
#' @param maker Function: `control.net` or `control.icm`.
#' @noRd
check_known_settings <- function(control, maker) {
  known <- c(
    names(formals(maker)), rounding_flags, standard_modules, "user.mods", "set.control.ergm",
    "set.control.tergm", "save.diss.stats", "tergmLite.track.duration", loop_settings,
    "save.cumulative.edgelist", checkpoint_settings,
    if ("save.other" %in% names(formals(maker))) "save.run"
  )
  for (name in setdiff(names(control), known)) {
    hint <- suggest_name(name, known)
    if (!is.null(hint)) {
      stop_epiox(c("{.arg {name}} is not a setting.", hint))
    }
    warn_epiox("The setting {.arg {name}} has no effect on a built-in type.", "unused")
  }
}

#' A parameter or setting on one line
#' @param x Any value.
#' @noRd
format_input <- function(x) {
  if (inherits(x, c("epiox_by_attribute", "multilayer"))) {
    parts <- vapply(unclass(x), format_input, "")
    labels <- ifelse(rlang::names2(x) == "", "", paste0(names(x), ": "))
    paste0("by ", attr(x, "attribute") %||% "layer", " (", toString(paste0(labels, parts)), ")")
  } else if (is.function(x)) {
    "<function>"
  } else if (is.language(x)) {
    deparse1(x)
  } else if (!is.atomic(x) || !is.null(dim(x))) {
    paste0("<", class(x)[1], ">")
  } else {
    shown <- vapply(utils::head(x, 10), format, "")
    paste(c(shown, if (length(x) > 10) sprintf("... (%d values)", length(x))), collapse = " ")
  }
}

#' Print a list of inputs under a title
#' @param x List.
#' @param title String.
#' @noRd
print_inputs <- function(x, title) {
  shown <- unclass(x)[lengths(x) > 0 & names(x) != "vital"]
  cat(title, strrep("-", 27), sep = "\n")
  cat(sprintf("%s = %s\n", names(shown), vapply(shown, format_input, "")), sep = "")
  invisible(x)
}

#' @export
print.epiox_param <- function(x, ...) {
  warn_extras(...)
  fixed <- setdiff(names(x), c("random.params", "random.params.values", random_names(x)))
  print_inputs(unclass(x)[fixed], "Fixed Parameters")
  if (!is.null(x[["random.params"]])) {
    cat("\n")
    print_inputs(x[["random.params.values"]] %||% x[["random.params"]], "Random Parameters")
  }
  invisible(x)
}

#' @export
print.epiox_init <- function(x, ...) {
  warn_extras(...)
  print_inputs(x, "Initial Conditions")
}

#' @export
print.epiox_control <- function(x, ...) {
  warn_extras(...)
  print_inputs(x, "Control Settings")
}
