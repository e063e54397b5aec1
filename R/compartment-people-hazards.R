# A declared model as the engine's people take it: a snippet of rates, and the moves they drive.

#' A hazard as a part that needs no tie, plus a factor times each `contacts()` on ties
#' @param expr Code.
#' @param layers Character: the layers of ties.
#' @param text String: the formula, for errors.
#' @return List: `alone`, code or `NULL`; and `terms`, a list of `call` and `factor`.
#' @noRd
split_hazard <- function(expr, layers, text) {
  has_ties <- function(expr) any(vapply(calls_of(expr, "contacts"), `[[`, "", 3) %in% layers)
  if (!has_ties(expr)) {
    return(list(alone = expr, terms = list()))
  }
  if (rlang::is_call(expr, "contacts")) {
    return(list(terms = list(list(call = expr, factor = 1))))
  }
  parts <- as.list(expr)[-1]
  tied <- vapply(parts, has_ties, NA)
  # The split of one part, with `around` applied to each of its pieces.
  within <- function(k, around = identity) {
    split <- split_hazard(parts[[k]], layers, text)
    scaled <- function(term) list(call = term$call, factor = around(term$factor))
    alone <- if (!is.null(split$alone)) around(split$alone)
    list(alone = alone, terms = lapply(split$terms, scaled))
  }
  both <- function(a, b) {
    alone <- Reduce(function(a, b) call("+", a, b), c(a$alone, b$alone))
    list(alone = alone, terms = c(a$terms, b$terms))
  }
  in_place <- function(k, others = parts) {
    within(k, function(piece) as.call(c(expr[[1]], replace(others, k, list(piece)))))
  }
  branch <- function(k) in_place(k, list(parts[[1]], 0, 0))
  split <- switch(paste0(as.character(expr[[1]]), length(parts)),
    "(1" = ,
    "+1" = within(1),
    "+2" = both(within(1), within(2)),
    "*2" = if (!all(tied)) in_place(which(tied)),
    "/2" = if (!tied[2]) in_place(1),
    "if3" = ,
    "ifelse3" = if (!tied[1]) both(branch(2), branch(3))
  )
  split %||% refuse_formula(
    text, "On ties a hazard must be a sum of terms, each a factor times one {.fn contacts}.",
    c(
      "Each tie then acts by itself, as in {.code a + b * contacts(I) + c * contacts(A)}.",
      "For a rule on several neighbours at once, write a module for {.fn netsim}."
    )
  )
}

#' A snippet as the engine's `Formula`
#' @param code Character.
#' @param frame List from `snippet_frame()`.
#' @param inputs,outputs Character: C names.
#' @param label String.
#' @noRd
engine_formula <- function(code, frame, inputs, outputs, label) {
  body <- paste(code, collapse = "\n")
  source <- list(label = label, globals = declared_globals(code), body = body)
  list(
    source = source, parameters = as.character(names(frame$names$params)),
    inputs = as.character(inputs), outputs = as.character(outputs)
  )
}

#' The C names of what every formula of a run reads after the parameters
#' @inheritParams engine_formula
#' @noRd
run_inputs <- function(frame) c("t", names(frame$names$covars), unlist(frame$stages))

#' The state of each of the engine's stages
#' @param model A `compartment_model`.
#' @noRd
stage_states <- function(model) rep(model$states, model$stages)

#' A declared model as the engine's `Model`
#' @inheritParams stage_states
#' @param clock List from `people_clock()`.
#' @param layers List named by the model's layers of ties: each one's numbers in the engine, from 1.
#' @param hooked Logical: may modules change people? They get one more state, which has no moves.
#' @noRd
engine_declared <- function(model, clock, layers, hooked = FALSE) {
  states <- c(stage_states(model), if (hooked) other_state)
  if (length(states) > gone_state || length(model$transitions) > gone_state) {
    stop_epiox(kind = "declaration", c(
      "People can have at most 255 stages and 255 arrows, and the model has {length(states)} and
       {length(model$transitions)}.",
      i = "Use fewer stages in {.fn erlang}, or {.code method = \"counts\"}."
    ))
  }
  frame <- snippet_frame(model, NULL, whole = TRUE)
  start <- c(sprintf("double %s;", frame$tallies$c), start_code(model, frame))
  frame$symbols$stay <- "stay"
  if (hooked) frame["sizes"] <- list(NULL)
  writer <- new_writer(model, frame)
  results <- dated <- character()
  outputs <- function(code) {
    values <- writer$read(code)
    results <<- union(results, values)
    if ("stay" %in% all.vars(code)) dated <<- union(dated, values)
    match(values, results) - 1
  }
  transitions <- lapply(model$transitions, engine_transition, model, layers, outputs)
  names <- sprintf("rate%d", seq_along(results))
  code <- c(writer$lines(), sprintf("%s = %s;", names, results))
  declared <- list(
    clock = clock[c("times", "covariates", "ends", "changes_ties")],
    hazards = engine_formula(code, frame, c(run_inputs(frame), "stay"), names, "rates"),
    dated = match(dated, results) - 1, transitions = transitions,
    start = engine_formula(start, frame, NULL, unlist(frame$stages), "init"),
    first_stages = match(stage_states(model), states) - 1
  )
  list(
    steps = length(clock$ends), living = rep(TRUE, length(states)),
    groups = numeric(count_strata(model)), infections = list(), stages = list(), declared = declared
  )
}

#' One arrow as the engine's `Transition`
#' @param row List: an element of the model's `transitions`.
#' @inheritParams engine_declared
#' @param outputs Function of code, that gives the snippet's output for each stratum.
#' @noRd
engine_transition <- function(row, model, layers, outputs) {
  states <- stage_states(model)
  stages_of <- function(state) if (is.na(state)) gone_state else which(states == state) - 1
  from <- stages_of(row$from)
  to <- rep(stages_of(row$to)[1], length(from))
  hazard <- row$hazard
  if (isTRUE(row$stages > 1)) {
    to <- c(from[-1], to[1])
    hazard <- call("*", as.double(row$stages), hazard)
  }
  split <- split_hazard(hazard, names(layers), row$text)
  alone <- if (!is.null(split$alone)) outputs(split$alone)
  if (is.na(row$from) && !is_by_stratum(model, hazard)) {
    share <- function(level) outputs(call("*", hazard, model$shares[[level]]))[level]
    alone <- vapply(seq_along(alone), share, 0)
  }
  sources_of <- function(x) {
    weights <- lapply(contact_weights(x, model$states), outputs)
    source <- function(state) {
      lapply(stages_of(state), function(stage) list(state = stage, weight = weights[[state]]))
    }
    as.list(do.call(c, lapply(names(weights), source)))
  }
  met <- lapply(split$terms, function(term) term$call[[2]])
  sources <- lapply(unique(met), sources_of)
  sources <- lapply(met, function(x) sources[[Position(function(y) identical(x, y), unique(met))]])
  terms <- Map(function(term, sources) {
    lapply(layers[[match(term$call[[3]], names(layers))]], function(layer) {
      list(layer = layer - 1, factor = outputs(term$factor), sources = sources)
    })
  }, split$terms, sources)
  list(
    text = row$text, moves = Map(function(from, to) list(from = from, to = to), from, to),
    hazard = alone, terms = as.list(do.call(c, terms))
  )
}

#' The cells of the engine's tally for each state and each named transition, by stratum
#' @inheritParams engine_declared
#' @return List named as the columns of a simulation are.
#' @noRd
people_cells <- function(model, hooked = FALSE) {
  strata <- count_strata(model)
  lines <- c(stage_states(model), if (hooked) "", vapply(model$transitions, `[[`, "", "name"))
  names <- c(model$states, model$events)
  cells <- lapply(names, function(name) {
    lapply(seq_len(strata), function(level) (which(lines == name) - 1) * strata + level - 1)
  })
  stats::setNames(do.call(c, cells), with_levels(model, names))
}
