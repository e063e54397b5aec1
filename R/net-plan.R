# From the user's inputs to what the engine runs.

# Each class has a count for every state and flow at every step.
most_classes <- 1e5
most_steps <- 1e7

# The engine's number for those who have left the population.
gone_state <- 255L

#' The attributes that some values are split by
#' @param values List, perhaps nested.
#' @noRd
attributes_used <- function(values) {
  if (inherits(values, "epiox_by_attribute")) {
    return(attr(values, "attribute"))
  }
  values <- unclass(values)
  unique(unlist(lapply(values[vapply(values, is.list, NA)], attributes_used), use.names = FALSE))
}

#' Number the combinations of some attributes' levels
#'
#' @param levels Named list: each attribute's levels.
#' @param groups Whole number: with 2, the attribute `group` makes two groups.
#' @return A list. `level_of` gives each class's level of each attribute.
#' @noRd
new_classes <- function(levels, groups) {
  sizes <- lengths(levels)
  count <- prod(sizes)
  if (count > most_classes) {
    stop_epiox(c(
      "The levels of {.field {names(levels)}} make {count} combinations, which is too many.",
      i = "Cut a numeric attribute into bands."
    ))
  }
  strides <- stats::setNames(cumprod(c(1, sizes))[seq_along(sizes)], names(levels))
  level_of <- Map(
    function(size, stride) (seq_len(count) - 1) %/% stride %% size + 1, sizes, strides
  )
  group_of <- if (groups == 2) level_of$group else rep(1, count)
  list(
    levels = levels, count = count, strides = strides, level_of = level_of, groups = groups,
    group_of = group_of
  )
}

#' The classes of some nodes, from zero. A value that is no level counts as `NA`, or as the first.
#' @param attributes Named list.
#' @param classes List from `new_classes()`.
#' @param rows Integers: the nodes' positions.
#' @noRd
class_numbers <- function(attributes, classes, rows) {
  class_of <- numeric(length(rows))
  for (name in names(classes$levels)) {
    levels <- classes$levels[[name]]
    level <- match(attributes[[name]][rows], levels, nomatch = match(NA, levels, nomatch = 1))
    class_of <- class_of + (level - 1) * classes$strides[[name]]
  }
  class_of
}

#' The values of `by_attribute()`, in the order of the attribute's levels
#' @param value List from `by_attribute()`.
#' @param classes List from `new_classes()`.
#' @param name String: the argument.
#' @noRd
match_levels <- function(value, classes, name) {
  attribute <- attr(value, "attribute")
  levels <- as.character(classes$levels[[attribute]])
  absent <- setdiff(levels, names(value))
  if (length(absent) > 0) {
    stop_epiox(c(
      "{.arg {name}} has no value for {.field {attribute}} = {.val {absent}}.",
      i = "It has values for {.val {names(value)}}."
    ))
  }
  unclass(value)[levels]
}

#' Which rows move a rounded number of people rather than draw for each
#' @param table Data frame from `transition_table()`.
#' @param control List of settings.
#' @noRd
rounded_rows <- function(table, control) {
  competing <- identical(control[["exits"]], "competing")
  given <- vapply(table$flag, function(flag) if (is.na(flag)) TRUE else control[[flag]] %||% NA, NA)
  rounded <- ifelse(is.na(given), !competing & !is.na(table$weibull), !given)
  refused <- unique(table$flag[competing & rounded & table$kind == "move"])
  if (length(refused) > 0) {
    stop_epiox("{.code exits = \"competing\"} needs {.arg {refused}} to be TRUE.")
  }
  unname(rounded)
}

#' Warn of given parameters that the settings leave unread
#' @param param List of parameters, as the user gave them.
#' @param plan List from `epidemic_plan()`.
#' @noRd
warn_of_idle_params <- function(param, plan) {
  given <- c(names(param), random_names(param), updated_names(param))
  table <- plan$table
  for (row in which(!is.na(table$weibull) & !duplicated(table$weibull))) {
    forms <- list(table$rate[row], paste0(table$weibull[row], c(".scale", ".shape")))
    idle <- intersect(forms[[2 - plan$rounded[row]]], given)
    if (length(idle) > 0 && !any(forms[[1 + plan$rounded[row]]] %in% given)) {
      warn_epiox(
        "{.arg {idle}} {?has/have} no effect unless
         {.code {table$flag[row]} = {plan$rounded[row]}}.",
        "unused"
      )
    }
  }
  second <- unique(given[endsWith(given, ".g2")])
  if (plan$classes$groups == 1 && length(second) > 0) {
    stop_epiox(c(
      "{.arg {second}} {?is/are} for a second group, but there is only one.",
      i = "Give the network a vertex attribute {.field group} of ones and twos."
    ))
  }
  unread <- grep(if (plan$family == "net") "^(act|hosp.cap)" else "^hosp.cap", second, value = TRUE)
  if (length(unread) > 0) {
    warn_epiox("{.arg {unread}} {?has/have} no effect: the groups share one value.", "unused")
  }
}

#' What a run needs besides the values of its parameters
#'
#' @param param List of parameters, as the user gave them.
#' @param control List of settings.
#' @param classes List from `new_classes()`.
#' @param layer_names Character: one for each layer, and none under random mixing.
#' @inheritParams transition_table
#' @noRd
epidemic_plan <- function(param, control, classes, layer_names = character(),
                          states = epidemic_states(control[["type"]])) {
  type <- control[["type"]]
  family <- if (length(layer_names) > 0) "net" else "icm"
  check_number(control[["nsteps"]], max = most_steps, arg = "nsteps")
  filled <- with_defaults(param, type)
  vital <- filled[["vital"]] ||
    (was_default(param, "vital") && any(is_vital_rate(updated_names(param))))
  table <- transition_table(type, control[["exits"]], vital, states)
  rounded <- rounded_rows(table, control)
  row_inputs <- row_inputs(table, rounded)
  by_duration <- c("inf.prob", "act.rate", "prog.rate", "rec.rate")
  plan <- list(
    type = type, family = family, nsteps = control[["nsteps"]], states = states,
    table = table, rounded = rounded, row_inputs = row_inputs, inputs = unique(unlist(row_inputs)),
    by_duration = if (family == "net" && type != "SEIQHRF") by_duration, vital = vital,
    classes = classes, layer_names = layer_names, epi.by = control[["epi.by"]],
    parameters = union(type_parameters(type), table$rate),
    arrives_by_first = rlang::is_na(param[["a.rate.g2"]])
  )
  if (!isTRUE(control[["skip.check"]])) {
    check_known_settings(control, if (family == "net") control.net else control.icm)
    check_known_params(param, type, family)
    warn_of_idle_params(param, plan)
  }
  plan
}

#' The table as the engine reads it: everything numbered from zero
#' @param plan List from `epidemic_plan()`.
#' @noRd
engine_table <- function(plan) {
  table <- unclass(plan$table)
  state <- function(letter) if (is.na(letter)) gone_state else match(letter, plan$states) - 1
  inputs <- function(row) lapply(plan$row_inputs[[row]], function(x) match(x, plan$inputs) - 1)
  infection <- function(row) {
    c(list(row = row - 1, by = state(table$by[row]), to = state(table$to[row])), inputs(row))
  }
  exit <- function(row) {
    chance <- inputs(row)
    if (is.null(chance[["rate"]])) {
      chance <- if (table$crowded[row]) list(crowded = chance) else list(weibull = chance)
    }
    list(row = row - 1, from = state(table$from[row]), to = state(table$to[row]), chance = chance)
  }
  exits <- which(table$kind %in% c("move", "departure"))
  stage <- function(own) {
    in_order <- own[order(match(table$from[own], plan$states))]
    list(exits = lapply(in_order, exit), rounded = plan$rounded[own[1]])
  }
  arrival <- match("arrival", table$kind)
  classes <- plan$classes
  parents <- seq_len(classes$count) - 1
  if (plan$arrives_by_first && classes$groups == 2) {
    parents <- parents - (classes$group_of - 1) * classes$strides[["group"]]
  }
  list(
    steps = plan$nsteps, living = plan$states != "f", groups = classes$group_of - 1,
    infections = lapply(which(table$kind == "infection"), infection),
    stages = lapply(split(exits, table$stage[exits]), stage),
    arrivals = if (!is.na(arrival)) {
      entry <- list(row = arrival - 1, rounded = plan$rounded[arrival], parents = parents)
      c(entry, inputs(arrival))
    }
  )
}

#' Everything about an epidemic but its parameters, as the engine reads it
#' @inheritParams engine_table
#' @param start List from `network_start()` or `mixing_start()`.
#' @param layers List, each element from `engine_layer()`; empty under random mixing.
#' @param coded List from `coded_attributes()`.
#' @param feedback Logical: do changing layers follow the epidemic?
#' @noRd
engine_setting <- function(plan, start, layers = list(), coded = list(), feedback = FALSE) {
  start$seedings <- lapply(start$seedings, `[`, c("state", "count", "classes"))
  attribute <- function(one) {
    list(levels = one$codes, rule = one$rule, stride = one$stride, size = length(one$levels))
  }
  list(
    model = plan[["engine"]] %||% engine_table(plan), start = start, layers = layers,
    attributes = lapply(coded, attribute), feedback = feedback
  )
}

#' The output columns, each as the cells of the engine's tally that it adds up
#'
#' @param plan List from `epidemic_plan()`.
#' @param split_flows Logical: does `epi.by` split the flows as well as the counts?
#' @param counted Character: the states that have a column of their own.
#' @noRd
output_cells <- function(plan, split_flows = plan$type %in% c("SEIR", "SEIQHRF"),
                         counted = plan$states) {
  states <- seq_along(plan$states)
  lines <- stats::setNames(as.list(match(counted, plan$states)), paste0(counted, ".num"))
  lines$num <- states
  if (plan$family == "icm" && plan$type == "SIR") {
    lines <- lines[c("s.num", "i.num", "num", "r.num")]
  }
  flow <- plan$table$flow
  flows <- split(length(states) + seq_along(flow), factor(flow, unique(flow)))
  sums <- lapply(epidemic_sums(plan$type), function(parts) unlist(flows[parts], use.names = FALSE))
  classes <- plan$classes
  subsets <- function(by) {
    unlist(lapply(seq_len(classes$groups), function(group) {
      own <- which(classes$group_of == group)
      shown <- if (!is.null(by)) which(!is.na(classes$levels[[by]]))
      parts <- if (!is.null(by)) split(own, factor(classes$level_of[[by]][own], shown))
      suffixes <- c("", if (length(shown) > 0) paste0(".", by, classes$levels[[by]][shown]))
      stats::setNames(c(list(own), parts), paste0(if (group == 2) ".g2", suffixes))
    }), recursive = FALSE)
  }
  cells <- function(lines, subsets) {
    each <- lapply(lines, function(line) {
      lapply(subsets, function(own) rep((line - 1) * classes$count, each = length(own)) + own - 1)
    })
    names <- paste0(rep(names(lines), each = length(subsets)), names(subsets))
    stats::setNames(unlist(each, recursive = FALSE, use.names = FALSE), names)
  }
  c(
    cells(lines, subsets(plan$epi.by)), cells(c(flows, sums), subsets(if (split_flows) plan$epi.by))
  )
}

#' One list of parameters for all runs, or one for each if some are random
#' @param param List of parameters, as the user gave them.
#' @param control List of settings.
#' @noRd
parameter_sets <- function(param, control) {
  runs <- if (length(param[["random.params"]]) > 0) control[["nsims"]] else 1
  lapply(seq_len(runs), function(run) {
    drawn <- generate_random_params(param)
    if (is.null(control[["type"]])) drawn else with_defaults(drawn, control[["type"]])
  })
}

#' The parameters that a result keeps
#' @param sets List from `parameter_sets()`.
#' @param groups Whole number.
#' @noRd
reported_param <- function(sets, groups) {
  param <- sets[[1]]
  drawn <- names(param[["random.params.values"]])
  if (length(drawn) > 0) {
    by_run <- function(name) {
      values <- lapply(sets, function(set) set[["random.params.values"]][[name]])
      if (all(vapply(values, rlang::is_scalar_atomic, NA))) unlist(values) else values
    }
    param[["random.params.values"]] <- sapply(drawn, by_run, simplify = FALSE)
  }
  param[["groups"]] <- groups
  param
}

#' Run the simulations of a prepared problem
#'
#' @param problem List from `icm_problem()` or `netsim_problem()`.
#' @param control List of settings.
#' @param keep Named list of flags: what the engine keeps besides the counts.
#' @return A list: `epi`, and the engine's details of each run as `runs`.
#' @noRd
run_epidemics <- function(problem, control, keep) {
  plan <- problem$plan
  keep$columns <- output_cells(plan)
  result <- engine_run(
    rs_epidemic_simulate, problem$setting, lapply(problem$sets, compile_parameters, plan),
    as.integer(control[["nsims"]]), keep,
    label = "Simulating", threads = control_threads(control)
  )
  counts <- stats::setNames(result$counts, names(keep$columns))
  if (plan$family == "net") {
    is_flow <- is_flow_name(names(counts))
    counts[is_flow] <- lapply(counts[is_flow], lapply, replace, 1, NA)
    sizes <- counts[intersect(c("num", "num.g2"), names(counts))]
    at_start <- lapply(sizes, lapply, function(size) c(size[1], size[-length(size)]))
    counts <- c(stats::setNames(at_start, paste0("sim.", names(sizes))), counts)
  }
  list(
    epi = lapply(counts, function(runs) quick_frame(name_runs(runs))), runs = name_runs(result$runs)
  )
}

#' Which output columns are flows
#' @param names Character.
#' @noRd
is_flow_name <- function(names) {
  grepl("^[a-z2]+[.]flow", names)
}

#' Name a list's elements sim1, sim2 and so on
#' @param runs List.
#' @noRd
name_runs <- function(runs) {
  stats::setNames(runs, sprintf("sim%d", seq_along(runs)))
}

#' The step at which each person reached each state of SEIQHRF
#'
#' @param events List from the engine.
#' @param people Whole number: everyone who was ever there.
#' @param plan List from `epidemic_plan()`.
#' @noRd
person_times <- function(events, people, plan) {
  when <- function(chosen, at = events$at) {
    times <- rep(NA_integer_, people)
    times[events$id[chosen]] <- at[chosen]
    times
  }
  into <- function(state) which(events$to == match(state, plan$states))
  first <- which(events$row <= sum(plan$table$kind == "infection"))
  quick_frame(list(
    expTime = when(first, events$infected), infTime = when(into("i")), quarTime = when(into("q")),
    hospTime = when(into("h")),
    dischTime = when(which(events$row == match("disch.rate", plan$table$rate))),
    recovTime = when(into("r")), fatTime = when(into("f"))
  ))
}
