# A declared model as snippets. Users' names reach the C only as `c_word()` with a number of its
# own, so none can be read as code, or clash with another or with `h1`, `n1` and the other locals.

#' A declared model as a `pomp`
#' @param model A `compartment_model`.
#' @param data List from `declared_data()`, or one of `times` alone.
#' @param method `"counts"` or `"ode"`.
#' @param parts Character: the components to write.
#' @noRd
declared_pomp <- function(model, data, method, parts) {
  frame <- snippet_frame(model, data$carried, whole = method == "counts")
  states <- unname(frame$names$states)
  columns <- observed_columns(model)
  part <- function(label) {
    measures <- endsWith(label, "measure")
    code <- switch(label,
      rinit = start_code(model, frame), rprocess = step_code(model, frame),
      skeleton = field_code(model, frame), measure_code(model, frame, label)
    )
    component <- structure(class = "pomp_fun", c(
      list(code = paste(code, collapse = "\n"), globals = declared_globals(code), label = label),
      frame$names[c("states", "params", "covars", if (measures) "obs")],
      list(required = character(), provides = if (measures) columns else states)
    ))
    switch(label,
      rprocess = euler(component, model$dt), skeleton = vectorfield(component), component
    )
  }
  parts <- parts[length(columns) > 0 | !endsWith(parts, "measure")]
  values <- data$values %||% lapply(rlang::set_names(columns), function(x) data$times * NA)
  object <- revise_model(quick_frame(c(list(time = data$times), values)), c(
    list(
      times = "time", t0 = model$t0, params = model$params, covar = model$covariates,
      statenames = states, accumvars = frame$tallies$state
    ),
    lapply(rlang::set_names(parts), part)
  ))
  own <- frame$tallies[!is.na(frame$tallies$column), ]
  if (nrow(own) > 0) {
    attr(object@accumvars, "carried") <- stats::setNames(data$carried[own$column], own$state)
  }
  object
}

#' Refuse `stay` where people are only counted
#' @inheritParams declared_pomp
#' @noRd
refuse_stay <- function(model) {
  for (row in Filter(function(row) "stay" %in% all.vars(row$hazard), model$transitions)) {
    refuse_formula(
      row$text, "Only {.code method = \"people\"} knows {.var stay}, the time in a state.",
      "For the other methods, shape the duration with {.code erlang(rate, k)}."
    )
  }
}

#' The names of a state's stages, without strata
#' @inheritParams declared_pomp
#' @param state String.
#' @noRd
stage_names <- function(model, state) {
  k <- model$stages[[state]]
  if (k == 1) state else sprintf("%s[%d]", state, seq_len(k))
}

#' The variables of the snippets
#' @inheritParams declared_pomp
#' @param carried List, as in `declared_data()`.
#' @param whole Logical: are people counted in whole numbers?
#' @return A list of `names`, R's names by C's for each group; `stages`, for each state a matrix of
#'   C names, strata by stages; `tallies`, a row for each count of events; `sizes` and `symbols`.
#' @noRd
snippet_frame <- function(model, carried, whole) {
  strata <- count_strata(model)
  stages <- lapply(model$states, function(state) with_levels(model, stage_names(model, state)))
  tallies <- event_tallies(model, carried)
  groups <- list(
    states = c(unlist(stages), tallies$state), params = as.character(names(model$params)),
    covars = as.character(if (!is.null(model$covariates)) rownames(model$covariates@table)),
    obs = observed_columns(model)
  )
  spelt <- sprintf("%s_%d", c_word(unlist(groups)), seq_len(sum(lengths(groups))))
  group <- factor(rep(names(groups), lengths(groups)), names(groups))
  names <- Map(stats::setNames, groups, split(spelt, group))
  in_c <- function(wanted, group) names(names[[group]])[match(wanted, names[[group]])]
  tallies$c <- in_c(tallies$state, "states")
  stages <- lapply(stages, function(wanted) matrix(in_c(wanted, "states"), strata))
  list(
    names = names, tallies = tallies, whole = whole, stages = stats::setNames(stages, model$states),
    sizes = constant_sizes(model, whole),
    symbols = c(
      lapply(parameter_rows(model), in_c, "params"),
      lapply(rlang::set_names(groups$covars), in_c, "covars"), list(t = "t")
    )
  )
}

#' The C for the strata's sizes if they never change, or else `NULL`
#' @inheritParams snippet_frame
#' @noRd
constant_sizes <- function(model, whole) {
  is_closed <- !anyNA(unlist(lapply(model$transitions, `[`, c("from", "to"))))
  if (is_closed && is.numeric(model$population)) {
    upto <- model$population * c(0, utils::head(cumsum(model$shares), -1), 1)
    vapply(diff(if (whole) round(upto) else upto), c_number, "")
  }
}

#' The states that count events: one for each name and stratum, and more for columns with gaps
#' @inheritParams snippet_frame
#' @noRd
event_tallies <- function(model, carried) {
  strata <- seq_len(count_strata(model))
  tallies <- function(events, levels, column) {
    state <- with_levels(model, events)[rep(strata, length(events)) %in% levels]
    quick_frame(list(
      state = if (is.na(column)) state else sprintf("%s for %s", state, column),
      event = rep(events, each = length(levels)), level = rep(levels, length(events)),
      column = rep(column, length(state))
    ))
  }
  found <- list(tallies(model$events, strata, NA_character_))
  for (observation in model$observe) {
    for (column in intersect(observation$columns, names(carried))) {
      own <- !"total" %in% unlist(lapply(observation$arguments, all.names))
      levels <- if (own) match(column, observation$columns) else strata
      found <- c(found, list(tallies(observation$events, levels, column)))
    }
  }
  do.call(rbind, found)
}

#' C that adds terms up
#' @param terms Character.
#' @noRd
c_sum <- function(terms) {
  if (length(terms) == 0) "0.0" else sprintf("(%s)", paste(terms, collapse = " + "))
}

#' C that stops the run at a formula
#' @param problem,text Strings.
#' @noRd
c_refusal <- function(problem, text) {
  message <- gsub("([\"\\\\?])", "\\\\\\1", gsub("%", "%%", paste(problem, text), fixed = TRUE))
  sprintf("error(\"%s\");", gsub("[[:cntrl:]]", " ", message))
}

#' The helpers that some C calls
#' @param code Character.
#' @noRd
declared_globals <- function(code) {
  uses <- function(pattern) any(grepl(pattern, code, perl = TRUE))
  paste(collapse = "\n", c(
    if (uses("\\b(below|at_most|equal|both|either|decided)\\(")) r_semantics,
    if (uses("\\bd(beta)?binom_real\\(")) real_binomials
  ))
}

# An ODE's number of trials is not whole, and rounding it would make the likelihood a staircase.
real_binomials <- "
static double ways(double x, double n) { return lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1); }
static double dbinom_real(double x, double n, double p, int in_logs) {
  if (x > n) return R_NegInf;
  return ways(x, n) + (x > 0 ? x * log(p) : 0) + (n > x ? (n - x) * log1p(-p) : 0);
}
static double dbetabinom_real(double x, double n, double p, double theta, int in_logs) {
  if (x > n) return R_NegInf;
  double a = theta * p, b = theta * (1 - p);
  return ways(x, n) + lbeta(x + a, n - x + b) - lbeta(a, b);
}"

#' A snippet in the making, whose formulas can read `contacts()` and `total()`
#' @inheritParams declared_pomp
#' @param frame List from `snippet_frame()`.
#' @param counts Named list: the C for each state or event in each stratum.
#' @return A list of functions: `read(code)` gives C for each stratum, `local(tag, c)` declares a
#'   variable for each distinct string, `add(lines)` appends, and `lines()` gives all.
#' @noRd
new_writer <- function(model, frame, counts = state_counts(frame)) {
  lines <- character()
  known <- character()
  add <- function(more) {
    force(more) # it may add lines itself
    lines <<- c(lines, more)
  }
  local <- function(tag, code) {
    force(code)
    fresh <- setdiff(code, known)
    names <- sprintf("%s%d", tag, length(known) + seq_along(fresh))
    known <<- c(known, stats::setNames(fresh, names))
    add(sprintf("double %s = %s;", names, fresh))
    names(known)[match(code, known)]
  }
  strata <- count_strata(model)
  by_stratum <- function(terms) apply(matrix(as.character(unlist(terms)), strata), 1, c_sum)
  sizes <- function() local("n", frame$sizes %||% by_stratum(counts[model$states]))
  symbols <- c(frame$symbols, counts, list(
    .total = function(call) {
      local("all", c_sum(if (length(call) == 1) sizes() else read(call[[2]])))
    },
    .contacts = function(call) {
      weights <- contact_weights(call[[2]], model$states)
      terms <- Map(function(weight, count) {
        if (identical(weight, 1)) count else paste(read(weight), "*", count)
      }, weights, counts[names(weights)])
      means <- local("mean", sprintf("%s / fmax(%s, 1e-300)", by_stratum(terms), sizes()))
      local("met", apply(layer_matrix(model, call[[3]]), 1, function(row) {
        c_sum(ifelse(row == 1, means, sprintf("%.17g * %s", row, means))[row > 0])
      }))
    }
  ))
  read <- function(code) rep_len(declared_c(code, symbols), strata)
  list(read = read, local = local, add = add, lines = function() lines)
}

#' The C for the number in each state, by stratum
#' @inheritParams new_writer
#' @noRd
state_counts <- function(frame) {
  lapply(frame$stages, function(names) if (ncol(names) == 1) c(names) else apply(names, 1, c_sum))
}
