#' Parameters of an epidemic on a network or under random mixing
#'
#' `param.net()` is for [netsim()] and `param.icm()` for [icm()].
#' A rate is a probability for one step.
#'
#' @param inf.prob Number: the probability that one act transmits.
#' @param inter.eff Number: the share of `inf.prob` that an intervention takes away.
#' @param inter.start Number: the intervention's first step; 1 by default.
#'   `inter.stop` gives its last.
#' @param act.rate Number: acts a step, for each tie in [netsim()] and for each person in [icm()].
#'   The default is 1.
#' @param rec.rate Number: the rate of recovery.
#' @param a.rate Number: arrivals a step for each living person. They are susceptible.
#' @param ds.rate,di.rate,dr.rate Numbers: the rates of departure of the susceptible, infected and
#'   recovered. Once any rate of arrival or departure is given, the others default to zero.
#' @param inf.prob.g2,act.rate.g2,rec.rate.g2,a.rate.g2,ds.rate.g2,di.rate.g2,dr.rate.g2 Numbers:
#'   the second group's values, by default those of the first. `inf.prob.g2` applies when the
#'   susceptible person is in group 2. `a.rate.g2 = NA` draws both groups' arrivals from the size of
#'   group 1. Any other parameter takes the suffix too.
#' @param balance String: `"g1"` or `"g2"`, the group whose act rate sets the number of contacts.
#' @param a,d,i,r,di,dr,ds,re,act,inf,rec Your own parameters, as in `...`. They are listed so that
#'   R does not take them for the start of a longer name.
#' @param ... Further named parameters: `prog.rate` (from exposed to infectious) and `de.rate` for
#'   SEIR, those of [SEIQHRF], and any that custom modules read. Also `random.params` (see
#'   [param_random()]), `.param.updater.list` (see [use_scenario()]) and `data.frame.params` (see
#'   [param.net_from_table()]). The old names `b.rate`, `trans.rate` and `.m2` are understood.
#'
#' @section Parameters that vary:
#' * **With the time since infection.** In [netsim()], for all types but SEIQHRF, `inf.prob`,
#'   `act.rate`, `prog.rate` and `rec.rate` may be vectors. Element `k` applies `k` steps after
#'   infection, and the last carries on.
#' * **With the step.** Any other vector needs `nsteps` elements, and step `t` reads element `t`.
#'   [use_scenario()] changes a parameter at given steps.
#' * **Between people or layers.** See [by_attribute()] and [multilayer()].
#'
#' @return A list of class `param.net` or `param.icm`. Names and ranges are checked when a built-in
#'   type is run, because a custom module may mean anything by a name.
#' @family epidemic inputs
#' @examples
#' param.net(inf.prob = 0.3, act.rate = 2, rec.rate = 0.05)
#' param.icm(inf.prob = 0.2, inf.prob.g2 = 0.1, act.rate = 1, balance = "g1")
#' @export
param.net <- function(inf.prob, inter.eff, inter.start, act.rate, rec.rate, a.rate, ds.rate,
                      di.rate, dr.rate, inf.prob.g2, rec.rate.g2, a.rate.g2, ds.rate.g2,
                      di.rate.g2, dr.rate.g2, ..., a, d, i, r, di, dr, ds, re, inf, rec) {
  values <- given_arguments()
  values <- keep_short_names(values)
  values <- rename_old(values, c("^data[.]frame[.]parameters$" = "data.frame.params"))
  new_param(values, "net")
}

#' @rdname param.net
#' @export
param.icm <- function(inf.prob, inter.eff, inter.start, act.rate, rec.rate, a.rate, ds.rate,
                      di.rate, dr.rate, inf.prob.g2, act.rate.g2, rec.rate.g2, a.rate.g2,
                      ds.rate.g2, di.rate.g2, dr.rate.g2, balance, ..., a, d, i, r, di, dr, ds, re,
                      act, inf, rec) {
  values <- given_arguments()
  values <- keep_short_names(values)
  new_param(values, "icm")
}

#' Undo R's taking of a user's own name, such as `b`, for the start of an argument's
#'
#' A longer name may well be an abbreviation, so it stays one, with a warning.
#' @param values List from the calling function's `given_arguments()`.
#' @noRd
keep_short_names <- function(values) {
  call <- match.call(function(...) NULL, sys.call(sys.parent()), envir = parent.frame(2))
  written <- rlang::names2(as.list(call)[-1])
  declared <- names(formals(sys.function(sys.parent())))
  open <- setdiff(declared[seq_len(match("...", declared) - 1)], written)
  for (name in setdiff(written, c("", declared, names(values)))) {
    taken <- intersect(open[startsWith(open, name)], names(values))[1]
    if (is.na(taken) || rlang::is_string(values[[taken]], c("g1", "g2"))) next
    if (nchar(name) <= 2 || taken == "balance") {
      names(values)[names(values) == taken] <- name
    } else {
      warn_epiox(c(
        "{.arg {name}} is taken for {.arg {taken}}.",
        i = "Write that in full. A parameter of your own needs another name."
      ), "abbreviation")
    }
  }
  values
}

#' Values that differ between people or between layers
#'
#' `by_attribute()` gives a parameter or an initial count one value for each level of an attribute,
#' such as an age group. `multilayer()` gives one for each layer of a network.
#'
#' The attribute is that of the person who moves. For infection, `inf.prob` and `inter.eff` follow
#' the susceptible person, and `act.rate` the infectious one.
#' In [icm()] there is no network to hold attributes, so `s.num = by_attribute(...)` defines them.
#'
#' `inf.prob`, `act.rate` and `inter.eff` may differ by layer, and so may `nwstats.formula` in
#' [control.net()].
#'
#' @param .name String: the attribute's name.
#' @param ... For `by_attribute()`, a value for each level, named by the level, or one named vector
#'   or list of them. For `multilayer()`, a value for each layer, in order or named as the layers
#'   are. A value may be a vector, and a layer's value may be `by_attribute()`.
#' @return A list that stands in place of a number.
#' @family epidemic inputs
#' @examples
#' sim <- icm(
#'   param.icm(hosp.rate = by_attribute("age", young = 0.002, old = 0.04)),
#'   init.icm(
#'     s.num = by_attribute("age", young = 800, old = 197),
#'     i.num = by_attribute("age", young = 3, old = 0)
#'   ),
#'   control.icm("SEIQHRF", nsteps = 60, epi.by = "age")
#' )
#' tail(sim$epi$h.num.ageold)
#'
#' param.net(inf.prob = 0.05, act.rate = multilayer(home = 3, school = 1))
#' @export
by_attribute <- function(.name, ...) {
  if (!rlang::is_string(.name)) {
    refuse_argument(.name, "the name of an attribute")
  }
  values <- list(...)
  if (length(values) == 1 && is.null(names(values))) {
    values <- as.list(values[[1]])
  }
  if (!rlang::is_named(values) || anyDuplicated(names(values))) {
    stop_epiox("Name each value by its own level of {.field {(.name)}}.")
  }
  structure(values, attribute = .name, class = "epiox_by_attribute")
}

#' @rdname by_attribute
#' @export
multilayer <- function(...) {
  structure(list(...), class = c("multilayer", "list"))
}

#' @export
print.epiox_by_attribute <- function(x, ...) {
  warn_extras(...)
  cat(format_input(x), "\n")
  invisible(x)
}

#' Parameters that are drawn anew for each simulation
#'
#' Give `random.params` to [param.net()] or [param.icm()]: a named list of functions without
#' arguments, each of which draws one parameter. Its element `param.random.set` may be a data frame
#' of which one row is drawn; there the columns `x_1` and `x_2` make the vector `x`.
#' The values drawn are in the result's `param$random.params.values`.
#'
#' @param values Vector: the values to draw from.
#' @param prob Numeric or `NULL`: their probabilities.
#' @param param List from [param.net()] or [param.icm()].
#' @param verbose Logical: say what was drawn?
#' @return `param_random()` gives a function that draws one of `values`.
#'   `generate_random_params()` gives `param` with one set of draws in place.
#' @family epidemic inputs
#' @examples
#' param <- param.net(
#'   rec.rate = 0.1,
#'   random.params = list(act.rate = param_random(1:3), inf.prob = function() rbeta(1, 1, 4))
#' )
#' generate_random_params(param)
#' @export
param_random <- function(values, prob = NULL) {
  if (length(values) == 0) {
    refuse_argument(values, "a vector of at least one value")
  }
  is_weights <- is.numeric(prob) && length(prob) == length(values) && isTRUE(all(prob >= 0))
  if (!is.null(prob) && !(is_weights && sum(prob) > 0)) {
    refuse_argument(prob, "a probability for each of `values`")
  }
  function() values[[sample.int(length(values), 1, prob = prob)]]
}

#' @rdname param_random
#' @export
generate_random_params <- function(param, verbose = FALSE) {
  generators <- param[["random.params"]]
  if (length(generators) == 0) {
    return(param)
  }
  if (!is.list(generators) || !rlang::is_named(generators)) {
    refuse_argument(generators, "a named list of functions", "random.params")
  }
  drawn <- list()
  set <- generators[["param.random.set"]]
  if (!is.null(set)) {
    if (!is.data.frame(set) || nrow(set) == 0) {
      refuse_argument(set, "a data frame with rows", "param.random.set")
    }
    drawn <- unflatten_params(set[sample.int(nrow(set), 1), , drop = FALSE])
  }
  for (name in intersect(names(generators), names(drawn))) {
    warn_epiox("{.arg {name}} has its own generator, which overrules the set's value.", "random")
  }
  for (name in setdiff(names(generators), "param.random.set")) {
    if (!is.function(generators[[name]])) {
      refuse_argument(generators[[name]], "a function", paste0("random.params$", name))
    }
    drawn[[name]] <- generators[[name]]()
  }
  if (check_flag(verbose)) {
    inform_epiox("Drawn: {paste(names(drawn), '=', vapply(drawn, format_input, ''))}.", "random")
  }
  parts <- intersect(names(drawn), part_names(param))
  param[setdiff(names(drawn), parts)] <- drawn[setdiff(names(drawn), parts)]
  if (length(parts) > 0) {
    param <- apply_update(param, located_changes(drawn[parts], param, names(param)))
  }
  param[["random.params.values"]] <- drawn
  param
}

#' The names of the parameters that are drawn for each simulation
#' @param param List of parameters.
#' @noRd
random_names <- function(param) {
  generators <- param[["random.params"]]
  if (!is.list(generators)) {
    return(character())
  }
  in_set <- sub("_[0-9]+$", "", names(generators[["param.random.set"]]))
  setdiff(c(names(generators), in_set), c("param.random.set", part_names(param)))
}

#' The names that a fit gives to the levels and layers of parameters, such as `hosp.rate.old`
#' @inheritParams random_names
#' @noRd
part_names <- function(param) {
  split <- Filter(is_split, unclass(param))
  unlist(Map(function(x, name) sprintf("%s.%s", name, names(x)), split, names(split)))
}

#' Change parameters, or read them from a table
#'
#' @param param,params List from [param.net()] or [param.icm()].
#' @param new.param.list Named list: the new values.
#' @param long.param.df Data frame with the columns `param`, `value` and `type` (`"numeric"`,
#'   `"logical"` or `"character"`). The rows `x_1` and `x_2` make the vector `x`.
#' @return A list of parameters, or from `param.net_to_table()` such a data frame. It leaves out
#'   random parameters and scenarios.
#' @family epidemic inputs
#' @examples
#' table <- data.frame(
#'   param = c("inf.prob_1", "inf.prob_2", "rec.rate"), value = c(0.4, 0.1, 0.05), type = "numeric"
#' )
#' update_params(param.net(data.frame.params = table), list(rec.rate = 0.1))
#' @export
update_params <- function(param, new.param.list) {
  check_is_param(param)
  if (!is.list(new.param.list) || any(rlang::names2(new.param.list) == "")) {
    refuse_argument(new.param.list, "a named list")
  }
  param[names(new.param.list)] <- new.param.list
  structure(param, defaults = setdiff(attr(param, "defaults"), names(new.param.list)))
}

#' @rdname update_params
#' @export
param.net_from_table <- function(long.param.df) {
  needed <- c("param", "value", "type")
  if (!is.data.frame(long.param.df) || !all(needed %in% names(long.param.df))) {
    stop_epiox("A table of parameters needs the columns {.field {needed}}.")
  }
  read <- function(name, value, type) {
    check_choice(type, c("numeric", "logical", "character"), paste("The type of", name))
    converted <- suppressWarnings(as.vector(value, type))
    if (is.na(converted) && !is.na(value) && value != "NA") {
      refuse_argument(value, type, name)
    }
    converted
  }
  columns <- lapply(long.param.df[needed], as.vector)
  refuse_repeats(columns$param)
  values <- unflatten_params(Map(read, columns$param, columns$value, columns$type))
  structure(values, class = c("epiox_param", "param.net", "list"))
}

#' @rdname update_params
#' @export
param.net_to_table <- function(params) {
  if (!is.list(params) || !rlang::is_dictionaryish(params)) {
    refuse_argument(params, "a named list of parameters")
  }
  rows <- function(name) {
    value <- params[[name]]
    if (!is.vector(value) || !mode(value) %in% c("numeric", "logical", "character")) {
      refuse_argument(value, "plain numbers, flags or strings to go in a table", name)
    }
    text <- as.character(value)
    if (is.double(value)) {
      is_rounded <- which(as.double(text) != value)
      text[is_rounded] <- sprintf("%.17g", value[is_rounded])
    }
    labels <- if (length(value) == 1) name else sprintf("%s_%d", name, seq_along(value))
    list(param = labels, value = text, type = rep(mode(value), length(value)))
  }
  is_special <- grepl("^[.]|^random[.]params", names(params))
  bind_frames(lapply(names(params)[!is_special], rows))
}

#' Refuse what is not a list of parameters
#' @param param Any value.
#' @noRd
check_is_param <- function(param) {
  if (!inherits(param, c("param.net", "param.icm"))) {
    refuse_argument(param, "made by `param.net()` or `param.icm()`")
  }
}

#' Gather the single values `x_1`, `x_2` and so on into the vector `x`
#' @param flat Named list, or one row of a data frame.
#' @noRd
unflatten_params <- function(flat) {
  flat <- lapply(flat, function(value) if (is.factor(value)) as.character(value) else value)
  stems <- sub("_[0-9]+$", "", names(flat))
  reserved <- c("random.params", "random.params.values", ".param.updater.list")
  for (name in names(flat)[stems %in% reserved]) {
    stop_epiox("A table cannot set {.arg {name}}: that name is kept for a list of its own.")
  }
  places <- as.integer(ifelse(stems == names(flat), "1", sub(".*_", "", names(flat))))
  gather <- function(stem) {
    own <- which(stems == stem)
    if (!identical(sort(places[own]), seq_along(own))) {
      stop_epiox("The elements of {.arg {stem}} must be numbered from 1, without gaps or repeats.")
    }
    unlist(flat[own[order(places[own])]], use.names = FALSE)
  }
  sapply(unique(stems), gather, simplify = FALSE)
}
