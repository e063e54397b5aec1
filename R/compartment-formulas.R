# The formulas of a declared model are kept as code, and read in two ways: as C for the engine
# (`declared_c()`), and as R for the step and the reproduction number (`declared_value()`).

# What a formula may call beside `r_operators`, as name/count.
declared_extras <- c(
  "%%/2" = "(%1$s - %2$s * floor(%1$s / %2$s))", "log/2" = "(log(%s) / log(%s))",
  "pnorm/1" = "pnorm(%s, 0, 1, 1, 0)", "pnorm/3" = "pnorm(%s, %s, %s, 1, 0)",
  "dnorm/1" = "dnorm(%s, 0, 1, 0)", "dnorm/3" = "dnorm(%s, %s, %s, 0)", "gamma/1" = "gammafn(%s)",
  "tan/1" = "tan(%s)", "asin/1" = "asin(%s)", "acos/1" = "acos(%s)", "atan/1" = "atan(%s)",
  "sinh/1" = "sinh(%s)", "cosh/1" = "cosh(%s)", "log2/1" = "log2(%s)", "log10/1" = "log10(%s)",
  "sinpi/1" = "sinpi(%s)", "cospi/1" = "cospi(%s)", "sign/1" = "sign(%s)"
)

#' The C pattern of a call, or `NA` if a formula may not make it
#' @param call Call.
#' @noRd
declared_pattern <- function(call) {
  key <- paste0(deparse1(call[[1]], backtick = FALSE), "/", length(call) - 1)
  if (is.null(names(call))) unname(c(r_operators, declared_extras)[key]) else NA_character_
}

#' Stop at a formula, which the error shows
#' @param text String: the formula as the user wrote it.
#' @param problem,remedy Character: cli text.
#' @param env Environment in which they are interpolated.
#' @noRd
refuse_formula <- function(text, problem, remedy = NULL, env = parent.frame()) {
  shown <- gsub("([{}])", "\\1\\1", text)
  names(remedy) <- rep("i", length(remedy))
  stop_epiox(c(problem, x = paste("In", shown), remedy), "declaration", env)
}

#' Check a formula's right side, and bring its calls to one form
#' @param expr Code.
#' @param scope List: `text`, for errors; `values`, the names that may stand anywhere; `counts`,
#'   those that may stand in `total()`; `bare`, whether they may here; and `layers`, the names that
#'   `contacts()` may take, or `NULL` where it may not stand.
#' @return `expr`, where `contacts()` has two arguments, as have `max()` and `min()`.
#' @noRd
check_declared <- function(expr, scope) {
  if (is.name(expr)) {
    return(check_declared_name(expr, scope))
  }
  if (!is.call(expr)) {
    if (!(is.numeric(expr) || is.logical(expr)) || length(expr) != 1 || is.na(expr)) {
      refuse_formula(scope$text, "{describe_value(expr)} is not a number.")
    }
    return(as.double(expr))
  }
  if (rlang::is_call(expr, "contacts")) {
    return(check_contacts(expr, scope))
  }
  if (rlang::is_call(expr, "total")) {
    return(check_total(expr, scope))
  }
  if (rlang::is_call(expr, c("max", "min", "pmax", "pmin")) && length(expr) > 3) {
    expr <- Reduce(function(a, b) as.call(list(expr[[1]], a, b)), as.list(expr)[-1])
  }
  if (is.na(declared_pattern(expr))) {
    refuse_declared_call(expr, scope$text)
  }
  as.call(c(expr[[1]], lapply(as.list(expr)[-1], check_declared, scope)))
}

#' Check that a name may stand where it does
#' @inheritParams check_declared
#' @noRd
check_declared_name <- function(expr, scope) {
  name <- as.character(expr)
  if (name %in% c(scope$values, if (isTRUE(scope$bare)) scope$counts)) {
    return(expr)
  }
  if (name == "pi") {
    return(pi)
  }
  if (name %in% scope$counts) {
    refuse_formula(scope$text, "The state {.var {name}} cannot stand alone in a rate.", c(
      "A rate is one person's hazard, so leave out the state that the arrow starts from.",
      "For {.code {name} / N} write {.code contacts({name})}; for a count, {.code total({name})}."
    ))
  }
  refuse_formula(
    scope$text, "{.var {name}} is not known here.",
    c(
      suggest_name(name, c(scope$values, scope$counts)),
      "If it is a parameter, give its value in {.arg params}."
    )
  )
}

#' Say why a formula may not make a call
#' @inheritParams refuse_formula
#' @param call Call.
#' @noRd
refuse_declared_call <- function(call, text) {
  name <- deparse1(call[[1]], backtick = FALSE)
  known <- sub("/[0-9]$", "", names(c(r_operators, declared_extras)))
  remedy <- if (name == "erlang") {
    "{.code erlang(rate, k)} must be a transition's whole right side. Put factors in its rate."
  } else if (name %in% known) {
    "Give its arguments in order, without names; {.code ?compartment_model} lists the forms."
  } else if (startsWith(name, "r") && exists(sub("^r", "d", name), asNamespace("stats"))) {
    "A formula draws nothing: the chance lies in who moves. For noisy rates, write a snippet."
  } else {
    "{.code ?compartment_model} lists the functions. Others can give a column of {.arg covariates}."
  }
  refuse_formula(text, "{.code {deparse1(call)}} cannot be used.", remedy)
}

#' Check a call of `contacts()`
#' @inheritParams check_declared
#' @noRd
check_contacts <- function(expr, scope) {
  if (is.null(scope$layers)) {
    refuse_formula(
      scope$text, "{.fn contacts} cannot stand here.",
      "It belongs in the hazard of a person, and not within another {.fn contacts} or {.fn total}."
    )
  }
  given <- tryCatch(as.list(match.call(function(x, layer) NULL, expr)), error = function(e) NULL)
  layers <- scope$layers
  if (is.null(given$x) || !(is.null(given$layer) || rlang::is_string(given$layer, layers))) {
    refuse_formula(scope$text, "{.code {deparse1(expr)}} names no one, or no layer.", c(
      "Write {.code contacts(I)} for all layers, or {.code contacts(I, \"home\")} for one.",
      if (nzchar(layers[1])) "The layers of {.arg mixing} are {.val {layers}}.",
      if (!nzchar(layers[1])) "Name the layers in {.arg mixing}, as in {.code list(home = 3)}."
    ))
  }
  scope[c("layers", "bare", "values")] <- list(NULL, TRUE, setdiff(scope$values, "stay"))
  met <- check_declared(given$x, scope)
  each <- lapply(given$layer %||% layers, function(layer) call("contacts", met, layer))
  if (length(each) == 1) each[[1]] else call("(", Reduce(function(a, b) call("+", a, b), each))
}

#' Check a call of `total()`
#' @inheritParams check_declared
#' @noRd
check_total <- function(expr, scope) {
  counts_some <- length(expr) == 1 || (length(expr) == 2 && any(all.vars(expr) %in% scope$counts))
  if (length(scope$counts) == 0 || !counts_some || "total" %in% all.names(as.list(expr)[2][[1]])) {
    refuse_formula(
      scope$text, "{.code {deparse1(expr)}} counts no one here.",
      "In a rate or an observation, write {.code total(S + R)} or {.code total()}."
    )
  }
  scope[c("layers", "bare", "values")] <- list(NULL, TRUE, setdiff(scope$values, "stay"))
  as.call(c(quote(total), lapply(unname(as.list(expr)[-1]), check_declared, scope)))
}

#' The calls of one function in some code
#' @param expr Code.
#' @param name String.
#' @noRd
calls_of <- function(expr, name) {
  if (rlang::is_call(expr, name)) {
    return(list(expr))
  }
  if (is.call(expr)) do.call(c, lapply(as.list(expr)[-1], calls_of, name))
}

#' The names that code reads outside `total()`
#' @param expr Code.
#' @noRd
own_names <- function(expr) {
  if (is.name(expr)) {
    return(as.character(expr))
  }
  if (is.call(expr) && !rlang::is_call(expr, "total")) unlist(lapply(as.list(expr)[-1], own_names))
}

#' What one person of each state adds to `contacts(x)`
#' @param x Code.
#' @param states Character.
#' @return A list of code, named by the states for which it is not plainly zero.
#' @noRd
contact_weights <- function(x, states) {
  weights <- lapply(rlang::set_names(states), function(state) {
    without_zeros(x, as.list(stats::setNames(as.double(states == state), states)))
  })
  Filter(function(weight) !identical(weight, 0), weights)
}

#' Put numbers for names, and drop the terms that this makes zero
#' @param expr Code.
#' @param numbers Named list.
#' @noRd
without_zeros <- function(expr, numbers) {
  if (is.name(expr)) {
    return(numbers[[as.character(expr)]] %||% expr)
  }
  if (!is.call(expr) || rlang::is_call(expr, "total")) {
    return(expr)
  }
  parts <- lapply(as.list(expr)[-1], without_zeros, numbers)
  zero <- vapply(parts, identical, NA, 0)
  one <- vapply(parts, identical, NA, 1)
  simpler <- switch(paste0(as.character(expr[[1]]), length(parts)),
    "(1" = parts[[1]],
    "+2" = if (any(zero)) parts[[3 - which.max(zero)]],
    "-2" = if (zero[2]) parts[[1]],
    "*2" = if (any(zero)) 0 else if (any(one)) parts[[3 - which.max(one)]],
    "/2" = if (zero[1]) 0
  )
  simpler %||% as.call(c(expr[[1]], parts))
}

#' C for a checked formula
#' @param expr Code.
#' @param symbols Named list: the C for each name, one string or one for each stratum; and for
#'   `contacts` and `total`, under `.contacts` and `.total`, functions of the call that give it.
#' @return One string, or one for each stratum.
#' @noRd
declared_c <- function(expr, symbols) {
  if (is.name(expr)) {
    return(symbols[[as.character(expr)]])
  }
  if (!is.call(expr)) {
    return(c_number(expr))
  }
  if (rlang::is_call(expr, c("contacts", "total"))) {
    return(symbols[[paste0(".", expr[[1]])]](expr))
  }
  do.call(sprintf, c(declared_pattern(expr), lapply(as.list(expr)[-1], declared_c, symbols)))
}

#' The value of a checked formula for each stratum, under mass action
#' @param expr Code.
#' @param model A `compartment_model`.
#' @param values Named list from `declared_values()`.
#' @param counts Matrix of people, strata by states.
#' @noRd
declared_value <- function(expr, model, values, counts = NULL) {
  value <- function(expr, known) eval(expr, c(known, functions), topenv())
  people <- columns_from_rows(t(counts %||% matrix(0, 0, 0)))
  functions <- list(
    max = pmax, min = pmin, "&&" = `&`, "||" = `|`, pnorm = stats::pnorm, dnorm = stats::dnorm,
    plogis = stats::plogis, qlogis = stats::qlogis,
    ifelse = stratum_choice, "if" = stratum_choice,
    total = function(x) sum(if (missing(x)) counts else value(substitute(x), c(people, values))),
    contacts = function(x, layer) {
      weights <- lapply(contact_weights(substitute(x), model$states), value, values)
      met <- Reduce(`+`, Map(`*`, weights, people[names(weights)]), numeric(nrow(counts)))
      sizes <- rowSums(counts)
      drop(layer_matrix(model, layer) %*% ifelse(sizes > 0, met / sizes, 0))
    }
  )
  rep_len(as.double(suppressWarnings(value(expr, values))), count_strata(model))
}

#' `ifelse()` whose one test may choose between values by stratum
#' @param test,yes,no Vectors.
#' @noRd
stratum_choice <- function(test, yes, no) {
  ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)
}

#' What formulas can read at one time: parameters by stratum, covariates and `t`
#' @inheritParams declared_value
#' @param time Number.
#' @param params Named numeric: all parameters.
#' @noRd
declared_values <- function(model, time = model$t0, params = model$params) {
  covariates <- if (!is.null(model$covariates)) covariates_at(model$covariates, time)
  c(
    lapply(parameter_rows(model), function(rows) unname(params[rows])),
    stats::setNames(as.list(covariates), rownames(covariates)), list(t = time, stay = 0)
  )
}
