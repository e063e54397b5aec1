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
#'   C names, strata by stages; `tallies`, a row for each count of events; and `symbols`.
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
    symbols = c(
      lapply(parameter_rows(model), in_c, "params"),
      lapply(rlang::set_names(groups$covars), in_c, "covars"), list(t = "t")
    )
  )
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
  return ways(x, n) + lbeta(x + theta * p, n - x + theta * (1 - p)) - lbeta(theta * p, theta * (1 - p));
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
  sizes <- function() local("n", by_stratum(counts[model$states]))
  symbols <- c(frame$symbols, counts, list(
    .total = function(call) {
      local("all", c_sum(if (length(call) == 1) sizes() else read(call[[2]])))
    },
    .contacts = function(call) {
      weights <- contact_weights(call[[2]], model$states)
      terms <- Map(function(weight, count) {
        if (identical(weight, 1)) count else paste(read(weight), "*", count)
      }, weights, counts[names(weights)])
      means <- local("mean", sprintf("%1$s > 0 ? %2$s / %1$s : 0", sizes(), by_stratum(terms)))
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

#' The snippet that sets the initial state
#' @inheritParams new_writer
#' @noRd
start_code <- function(model, frame) {
  writer <- new_writer(model, frame)
  whole <- function(code) if (frame$whole) sprintf("nearbyint(%s)", code) else code
  # Rounding the running total keeps the sum right.
  share <- function(total) {
    upto <- whole(sprintf("%s * %.17g", total, c(utils::head(cumsum(model$shares), -1), 1)))
    paste0(upto, c("", sprintf(" - %s", utils::head(upto, -1))))
  }
  first <- frame$stages[[1]][, 1]
  writer$add(sprintf("%s = 0;", names(frame$names$states)))
  writer$add(sprintf("%s = %s;", first, share(writer$read(model$population))))
  for (row in model$init) {
    count <- if (row$shared) share(writer$read(row$count)) else whole(writer$read(row$count))
    levels <- if (is.na(row$level)) seq_along(count) else row$level
    place <- frame$stages[[row$state]][levels, 1]
    writer$add(c(
      sprintf("%1$s = %2$s; %3$s -= %1$s;", place, count[levels], first[levels]),
      sprintf("if (!(%s >= 0)) %s", place, c_refusal("A number is negative or NaN in", row$text))
    ))
  }
  refusal <- c_refusal("`init` places more people than there are in", "`population`.")
  c(writer$lines(), sprintf("if (!(%1$s > -1e-6)) %2$s\n%1$s = fmax2(%1$s, 0);", first, refusal))
}

#' Write the hazards, and list the moves between stages
#' @inheritParams new_writer
#' @param writer List from `new_writer()`.
#' @return A data frame with a row for each move: `from` and `to`, C names or `NA`; `rate`, C;
#'   `event`, the transition's name or `""`; and `level`. Its `hazards` are formulas by C name.
#' @noRd
stage_moves <- function(model, frame, writer) {
  refuse_stay(model)
  levels <- seq_len(count_strata(model))
  moves <- list()
  move <- function(from, to, rate, event) {
    n <- length(from)
    columns <- list(from = from, to = to, rate = rate, event = event, level = levels)
    moves[[length(moves) + 1]] <<- lapply(columns, rep_len, n)
  }
  progress <- list()
  hazards <- character()
  for (row in model$transitions) {
    rate <- writer$local("h", writer$read(row$hazard))
    hazards[setdiff(rate, names(hazards))] <- row$text
    to <- if (is.na(row$to)) NA_character_ else frame$stages[[row$to]][, 1]
    if (is.na(row$from)) {
      if (!is_by_stratum(model, row$hazard)) rate <- sprintf("%s * %.17g", rate, model$shares)
      move(rep(NA_character_, length(levels)), to, rate, row$name)
    } else if (isTRUE(row$stages > 1)) {
      rate <- sprintf("%d * %s", row$stages, rate)
      progress[[row$from]] <- cbind(progress[[row$from]], rate)
      move(frame$stages[[row$from]][, row$stages], to, rate, row$name)
    } else {
      move(c(frame$stages[[row$from]]), to, rate, row$name)
    }
  }
  for (state in names(progress)) {
    stages <- frame$stages[[state]]
    move(c(stages[, -ncol(stages)]), c(stages[, -1]), apply(progress[[state]], 1, c_sum), "")
  }
  structure(quick_frame(do.call(Map, c(list(c), moves))), hazards = hazards)
}

#' C that stops at the formula whose hazard is negative or NaN, behind a single branch
#' @param moves Data frame from `stage_moves()`.
#' @param only String: a C condition that must hold too.
#' @noRd
rate_checks <- function(moves, only = "1") {
  hazards <- attr(moves, "hazards")
  sound <- paste(names(hazards), ">= 0")
  c(
    sprintf("if (!(%s)) if (%s) {", paste(sound, collapse = " && "), only),
    sprintf("  if (!(%s)) %s", sound, c_refusal("The rate is negative or NaN in", hazards)), "}"
  )
}

#' The net change of each state, as C
#' @inheritParams new_writer
#' @param moves Data frame from `stage_moves()`.
#' @param flows Character: the C for each move's number.
#' @return Character, named by the states' C names.
#' @noRd
net_changes <- function(frame, moves, flows) {
  tallies <- frame$tallies
  counted <- split(flows, paste(moves$level, moves$event))[paste(tallies$level, tallies$event)]
  terms <- c(paste("+", flows), paste("-", flows), sprintf("+ %s", unlist(counted)))
  states <- c(moves$to, moves$from, rep(tallies$c, lengths(counted)))
  changes <- split(terms, factor(states, names(frame$names$states)))
  sub("^[+] ", "", vapply(changes, paste, "", collapse = " "))
}

#' The snippet of the differential equations
#' @inheritParams new_writer
#' @noRd
field_code <- function(model, frame) {
  writer <- new_writer(model, frame)
  moves <- stage_moves(model, frame, writer)
  people <- unlist(frame$stages)
  # A solver's trial step may leave the possible states, and then no formula is to blame.
  possible <- paste(c(paste(people, ">= 0"), paste(c_sum(people), "< 1e300")), collapse = " && ")
  writer$add(rate_checks(moves, possible))
  flows <- sprintf("flow%d", seq_len(nrow(moves)))
  changes <- net_changes(frame, moves, flows)
  c(
    writer$lines(),
    sprintf("double %s = %s%s;", flows, moves$rate, ifelse(is.na(moves$from), "", paste(" *", moves$from))),
    sprintf("D%s = %s;", names(changes), changes)
  )
}

#' The snippet of one step of whole numbers
#' @inheritParams new_writer
#' @noRd
step_code <- function(model, frame) {
  writer <- new_writer(model, frame)
  moves <- stage_moves(model, frame, writer)
  flows <- sprintf("flow%d", seq_len(nrow(moves)))
  writer$add(rate_checks(moves))
  enters <- is.na(moves$from)
  writer$add(sprintf("double %s = rpois(%s * dt);", flows[enters], moves$rate[enters]))
  for (exits in split(seq_along(flows), factor(moves$from, unique(moves$from)))) {
    from <- moves$from[exits[1]]
    name <- flows[exits[1]]
    if (length(exits) == 1) {
      writer$add(sprintf("double %s = rbinom(%s, -expm1(-%s * dt));", name, from, moves$rate[exits]))
      next
    }
    writer$add(sprintf(
      "double %1$s[%2$d], %1$sh[] = {%3$s};\nreulermultinom(%2$d, %4$s, %1$sh, dt, %1$s);",
      name, length(exits), toString(moves$rate[exits]), from
    ))
    flows[exits] <- sprintf("%s[%d]", name, seq_along(exits) - 1L)
  }
  changes <- net_changes(frame, moves, flows)
  c(writer$lines(), sprintf("%s += %s;", names(changes), changes))
}

#' The snippet that draws the observations, or gives their density or means
#' @inheritParams new_writer
#' @param kind `"rmeasure"`, `"dmeasure"` or `"emeasure"`.
#' @noRd
measure_code <- function(model, frame, kind) {
  tallies <- frame$tallies
  # A solver leaves an empty state just below zero.
  floor <- function(code) if (frame$whole) code else sprintf("fmax2(%s, 0)", code)
  block <- function(observation, column) {
    own <- tallies[order(!tallies$column %in% column, !is.na(tallies$column)), ]
    own <- own[!duplicated(own[c("event", "level")]), ]
    own <- own[order(own$level), ]
    writer <- new_writer(model, frame, lapply(c(state_counts(frame), split(own$c, own$event)), floor))
    levels <- match(column, observation$columns, 0)
    if (is.na(column)) levels <- which(!observation$columns %in% tallies$column)
    if (length(levels) == 0) {
      return(NULL)
    }
    y <- names(frame$names$obs)[match(observation$columns[levels], frame$names$obs)]
    read <- function(code) writer$read(code)[levels]
    statements <- measure_statements(observation, y, read, kind, frame$whole)
    c("{", writer$lines(), statements, "}")
  }
  blocks <- lapply(model$observe, function(observation) {
    lapply(c(NA, intersect(observation$columns, tallies$column)), block, observation = observation)
  })
  code <- unlist(blocks, use.names = FALSE)
  if (kind == "dmeasure") c("lik = 0;", code, "if (!give_log) lik = exp(lik);") else code
}

#' The statements for some columns of one observation
#' @param observation List: an element of the model's `observe`.
#' @param y Character: the columns' C names.
#' @param read Function of code: its C for each column.
#' @inheritParams measure_code
#' @inheritParams snippet_frame
#' @noRd
measure_statements <- function(observation, y, read, kind, whole) {
  if (kind == "emeasure") {
    return(sprintf("E_%s = %s;", y, read(observation$mean)))
  }
  arguments <- lapply(observation$arguments, read)
  form <- observation$form
  if (form %in% c("binom", "betabinom") && !whole) {
    if (kind == "dmeasure") form <- paste0(form, "_real")
    if (kind == "rmeasure") arguments[[1]] <- sprintf("floor(%s + unif_rand())", arguments[[1]])
  }
  arguments <- do.call(paste, c(arguments, sep = ", "))
  if (kind == "rmeasure") {
    return(sprintf("%s = r%s(%s);", y, form, arguments))
  }
  sprintf("if (!ISNAN(%1$s)) lik += d%2$s(%1$s, %3$s, 1);", y, form, arguments)
}
