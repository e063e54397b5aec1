#' Read the arrows of a declaration
#' @param formulas List of formulas, some of them named.
#' @param parameters Character: the parameters' names.
#' @return A list with a row for each arrow: `name` (or `""`), `from` and `to` (`NA` outside the
#'   population), `hazard`, `stages` (`NA` unless it is `erlang()`) and `text`.
#' @noRd
parse_transitions <- function(formulas, parameters) {
  if (length(formulas) == 0) {
    stop_epiox(c("The model has no transition.", i = transition_example), "declaration")
  }
  rows <- Map(parse_transition, formulas, rlang::names2(formulas), list(parameters))
  do.call(c, unname(rows))
}

transition_example <- "Write each as in {.code \"S -> I\" ~ beta * contacts(I)}."

#' Read one transition, which may start from several states
#' @param formula Any value.
#' @param name String.
#' @inheritParams parse_transitions
#' @noRd
parse_transition <- function(formula, name, parameters) {
  if (!rlang::is_formula(formula, lhs = TRUE)) {
    stop_epiox(kind = "declaration", c(
      if (nzchar(name)) "{.arg {name}} is neither an argument nor a transition.",
      if (!nzchar(name)) "A transition must be a formula, not {describe_value(formula)}.",
      suggest_name(name, names(formals(compartment_model))[-1]), i = transition_example
    ))
  }
  text <- formula_text(formula)
  ends <- arrow_ends(formula[[2]], text)
  rate <- parse_erlang(formula, text, parameters)
  if (anyNA(ends$from) && !is.na(rate$stages)) {
    refuse_formula(text, "An entry has no stages.", "Give its rate without {.fn erlang}.")
  }
  lapply(
    ends$from, function(from) c(list(name = name, from = from, to = ends$to, text = text), rate)
  )
}

#' A formula on one line
#' @param formula Formula.
#' @noRd
formula_text <- function(formula) gsub(" +", " ", deparse1(formula))

#' The states at the two ends of an arrow
#' @param arrow Code: a formula's left side.
#' @param text String: the formula.
#' @noRd
arrow_ends <- function(arrow, text) {
  sides <- if (rlang::is_string(arrow)) strsplit(paste0(arrow, " "), "->", fixed = TRUE)[[1]]
  if (length(sides) != 2 || !any(nzchar(trimws(sides)))) {
    refuse_formula(text, "The left side must be one arrow, in quotes.", transition_example)
  }
  ends <- lapply(trimws(sides), function(side) {
    if (nzchar(side)) trimws(strsplit(side, ",", fixed = TRUE)[[1]]) else NA_character_
  })
  states <- stats::na.omit(unlist(ends))
  if (any(grepl(".", states, fixed = TRUE))) {
    refuse_formula(text, "A state's name cannot hold a dot, which marks a stratum.", c(
      "Moves between strata are not supported yet.",
      "For a rate that differs by stratum, give its parameter {.fn by_attribute}."
    ))
  }
  odd <- states[make.names(states) != states]
  if (length(odd) > 0) {
    refuse_formula(text, "{.val {odd[1]}} cannot name a state.", "Use letters, digits and _.")
  }
  if (length(ends[[2]]) > 1 || anyDuplicated(states)) {
    refuse_formula(
      text, "An arrow leads from different states to one other state.",
      "For a fork write two arrows, with the rates {.code p * rate} and {.code (1 - p) * rate}."
    )
  }
  list(from = ends[[1]], to = ends[[2]])
}

#' A transition's hazard, and its number of stages if it is `erlang(rate, k)`
#' @inheritParams parse_transition
#' @param text String: the formula.
#' @noRd
parse_erlang <- function(formula, text, parameters) {
  rate <- formula[[3]]
  if (!rlang::is_call(rate, "erlang")) {
    return(list(hazard = rate, stages = NA_integer_))
  }
  given <- tryCatch(as.list(match.call(function(rate, k) NULL, rate)), error = function(e) NULL)
  k <- if (!any(all.vars(given$k) %in% parameters)) {
    tryCatch(eval(given$k, environment(formula) %||% baseenv()), error = function(e) NULL)
  }
  if (is.null(given$rate) || !rlang::is_scalar_integerish(k, TRUE) || k < 1 || k > 1000) {
    refuse_formula(
      text, "{.fn erlang} takes a rate and a whole number of stages, from 1 to 1000.",
      "The number cannot be a parameter. {.code erlang(1 / 5, 3)} lasts 5 days on average."
    )
  }
  list(hazard = given$rate, stages = as.integer(k))
}

#' The number of stages of each state, in the order in which the arrows name them
#' @param rows List from `parse_transitions()`.
#' @noRd
count_stages <- function(rows) {
  states <- unique(stats::na.omit(unlist(lapply(rows, `[`, c("from", "to")))))
  vapply(rlang::set_names(states), function(state) {
    staged <- Filter(function(row) identical(row$from, state) && !is.na(row$stages), rows)
    k <- unique(vapply(staged, `[[`, 1L, "stages"))
    if (length(k) > 1) {
      refuse_formula(
        paste(vapply(staged, `[[`, "", "text"), collapse = " and "),
        "The exits of {.var {state}} share its stages, and cannot have {k} of them.",
        "Give them one number, or split the state in two."
      )
    }
    c(k, 1L)[1]
  }, 1L)
}

#' The strata that a population has
#' @param population Any value.
#' @return A list of `attribute` and `levels`, or `NULL`.
#' @noRd
parse_strata <- function(population) {
  if (inherits(population, "epiox_by_attribute")) {
    list(attribute = attr(population, "attribute"), levels = names(population))
  }
}

#' The number of strata, which is 1 in a model without them
#' @param model A `compartment_model`.
#' @noRd
count_strata <- function(model) max(1L, length(model$strata$levels))

#' Names with each stratum's level, as in `I.child`, name by name
#' @inheritParams count_strata
#' @param names Character.
#' @noRd
with_levels <- function(model, names) {
  levels <- model$strata$levels
  if (is.null(levels)) names else sprintf("%s.%s", rep(names, each = length(levels)), levels)
}

#' One number, or one for each stratum in the model's order
#' @param x Any value.
#' @param strata List from `parse_strata()`.
#' @param arg String: its name.
#' @noRd
stratum_numbers <- function(x, strata, arg) {
  finite <- function(x, arg) {
    if (!is.numeric(x) || length(x) != 1 || !is.finite(x)) {
      refuse_argument(x, "one finite number, or `by_attribute()` of one for each level", arg)
    }
    as.double(x)
  }
  if (!inherits(x, "epiox_by_attribute")) {
    return(finite(x, arg))
  }
  if (!identical(attr(x, "attribute"), strata$attribute) || !setequal(names(x), strata$levels)) {
    stop_epiox(kind = "declaration", c(
      "{.arg {arg}} is by {.field {attr(x, 'attribute')}}, with the levels {.val {names(x)}}.",
      i = if (is.null(strata)) "Give {.arg population} by that attribute too.",
      i = if (!is.null(strata)) "The strata of {.field {strata[[1]]}} are {.val {strata[[2]]}}."
    ))
  }
  vapply(strata$levels, function(level) finite(x[[level]], paste0(arg, ".", level)), 1)
}

#' Read parameters, of which those by stratum become `sus.child` and so on
#' @param params Any value.
#' @inheritParams stratum_numbers
#' @return A list of the named numbers `params`, and `stratified`, a flag for each given name.
#' @noRd
parse_parameters <- function(params, strata) {
  params <- as.list(params)
  if (length(params) > 0 && !rlang::is_dictionaryish(params)) {
    refuse_argument(params, "a list with a different name for each value")
  }
  values <- Map(stratum_numbers, params, list(strata), names(params))
  list(
    params = unlist(values) %||% numeric(),
    stratified = vapply(params, inherits, NA, "epiox_by_attribute")
  )
}

#' The names in `model$params` that each parameter of the formulas stands for
#' @inheritParams count_strata
#' @noRd
parameter_rows <- function(model) {
  lapply(rlang::set_names(as.character(names(model$stratified))), function(name) {
    if (model$stratified[[name]]) with_levels(model, name) else name
  })
}

#' Whether a formula has its own value in each stratum
#' @inheritParams count_strata
#' @param expr Code.
#' @param counts Character: names that are counts by stratum.
#' @noRd
is_by_stratum <- function(model, expr, counts = NULL) {
  !is.null(model$strata) && any(own_names(expr) %in% c(names(which(model$stratified)), counts))
}

#' Read the layers of mixing
#' @param mixing Any value.
#' @inheritParams stratum_numbers
#' @param network List from `with_network()`, whose layers have been read; or `NULL`.
#' @return A list named by layer. One layer without a name is named `""`.
#' @noRd
parse_mixing <- function(mixing, strata, network) {
  layers <- named_layers(mixing)
  layers[match(names(network$contacts), names(layers))] <- network$contacts
  Map(parse_layer, layers, list(strata), sub("[$]$", "", paste0("mixing$", names(layers))))
}

#' Read one layer: a number of contacts, or their matrix in the order of the strata
#' @param layer Any value.
#' @inheritParams stratum_numbers
#' @noRd
parse_layer <- function(layer, strata, arg) {
  if (!is.matrix(layer)) {
    return(check_number(layer, min = 0, max = .Machine$double.xmax, arg = arg))
  }
  levels <- strata$levels
  named <- function(names) length(names) == length(levels) && setequal(names, levels)
  if (is.null(levels) || !named(rownames(layer)) || !named(colnames(layer))) {
    stop_epiox(kind = "declaration", c(
      "The rows and columns of {.arg {arg}} must be named by the strata.",
      i = if (is.null(levels)) "There are none: give {.arg population} {.fn by_attribute}.",
      i = if (!is.null(levels)) "They are {.val {levels}}. A row holds whom one person meets."
    ))
  }
  if (!is.numeric(layer) || !all(is.finite(layer) & layer >= 0)) {
    stop_epiox("{.arg {arg}} must hold finite numbers of contacts, from 0.", "declaration")
  }
  layer[levels, levels, drop = FALSE]
}

#' How many of each stratum (columns) one person of each stratum (rows) meets in a layer
#'
#' A number of contacts is shared among the strata by their declared sizes.
#' @inheritParams count_strata
#' @param layer String: its name.
#' @noRd
layer_matrix <- function(model, layer) {
  contacts <- model$mixing[[match(layer, names(model$mixing))]]
  if (is.matrix(contacts)) {
    return(contacts)
  }
  matrix(contacts * model$shares, count_strata(model), count_strata(model), byrow = TRUE)
}

#' Check that an argument is a list of formulas with a name on the left
#' @param formulas Any value.
#' @param example String.
#' @param arg String: the argument's name.
#' @return The formulas, named by their left sides.
#' @noRd
named_formulas <- function(formulas, example, arg = rlang::caller_arg(formulas)) {
  force(arg)
  if (rlang::is_formula(formulas)) {
    formulas <- list(formulas)
  }
  is_named <- function(x) {
    rlang::is_formula(x, lhs = TRUE) && (is.name(x[[2]]) || rlang::is_string(x[[2]]))
  }
  if (!all(vapply(as.list(formulas), is_named, NA))) {
    stop_epiox("{.arg {arg}} must be a list of formulas, as in {.code list({example})}.")
  }
  names <- vapply(formulas, function(formula) as.character(formula[[2]]), "")
  if (anyDuplicated(names)) {
    stop_epiox("{.arg {arg}} gives {.var {names[duplicated(names)]}} twice.", "declaration")
  }
  stats::setNames(as.list(formulas), names)
}

#' Read the initial numbers
#' @inheritParams count_strata
#' @param init Any value.
#' @return A list with a row for each formula: `state`; `level`, the stratum's number or `NA`;
#'   `count`, code; `shared`, whether that is a total for all strata; and `text`.
#' @noRd
parse_init <- function(model, init) {
  init <- named_formulas(init, "I ~ 10")
  places <- c(model$states, with_levels(model, model$states))
  rows <- Map(function(formula, place) {
    text <- formula_text(formula)
    state <- sub("[.].*", "", place)
    if (!place %in% places) {
      refuse_formula(text, "There is no state {.var {place}}.", suggest_name(place, places))
    }
    if (state == model$states[1]) {
      refuse_formula(
        text, "{.var {state}} is the first state, which holds whoever {.arg init} omits.",
        "Leave it out, and give everyone's number in {.arg population}."
      )
    }
    if (state != place && state %in% names(init)) {
      refuse_formula(text, "{.arg init} gives both {.var {state}} and {.var {place}}.")
    }
    count <- check_declared(formula[[3]], list(text = text, values = names(model$stratified)))
    level <- match(substring(place, nchar(state) + 2), model$strata$levels)
    shared <- is.na(level) && !is_by_stratum(model, count)
    list(state = state, level = level, count = count, shared = shared, text = text)
  }, init, names(init))
  unname(rows)
}

#' The people at the start, strata by states, before rounding
#' @inheritParams declared_values
#' @noRd
starting_people <- function(model, params = model$params) {
  values <- declared_values(model, params = params)
  counts <- matrix(
    0, count_strata(model), length(model$states), dimnames = list(NULL, model$states)
  )
  for (row in model$init) {
    count <- declared_value(row$count, model, values) * if (row$shared) model$shares else 1
    levels <- if (is.na(row$level)) seq_along(count) else row$level
    if (!all(is.finite(count[levels]) & count[levels] >= 0)) {
      refuse_formula(row$text, "The initial number is {min(count[levels])}.")
    }
    counts[levels, row$state] <- count[levels]
  }
  sizes <- declared_value(model$population, model, values) * model$shares
  counts[, 1] <- sizes - rowSums(counts)
  if (!all(is.finite(sizes)) || any(counts[, 1] < -1e-9 * sizes) || sum(sizes) <= 0) {
    stop_epiox(kind = "declaration", c(
      "{.arg init} places {sizes - counts[, 1]} people, in a {.arg population} of {sizes}.",
      i = "The population counts everyone, the first cases too."
    ))
  }
  pmax(counts, 0)
}
