# The differential equations of a built-in type, written out from its rows of the transition table.

#' A built-in type's equations, with checked parameters and initial state
#' @inheritParams dcm
#' @noRd
built_in_model <- function(param, init, control) {
  type <- control$type
  check_known_params(param, type, "dcm")
  idle <- grep("[.]dist[.]|^fat[.]tcoeff", names(param), value = TRUE)
  if (length(idle) > 0) {
    warn_epiox("{.arg {idle}} {?has/have} no effect in {.fn dcm}.", "unused")
  }
  if (!is.null(param[["random.params"]])) {
    stop_epiox("{.fn dcm} takes no {.arg random.params}. Give vectors, for one run each.")
  }
  param <- with_defaults(param, type)
  param[grep("[.]dist[.]|^fat[.]tcoeff", names(param))] <- NULL
  courses <- changing_parameters(param, control)
  for (values in c(list(param), lapply(checked_updaters(param), `[[`, "param"))) {
    check_rates(Filter(Negate(is.function), unclass(values)), type)
  }
  suffixes <- c("", ".g2")[seq_len(param$groups)]
  table <- transition_table(type, control$exits, param$vital)
  table <- table[order(table$kind == "departure"), ]
  counts <- initial_counts(init, type, suffixes)
  flows <- c(outer(unique(c(table$flow, names(epidemic_sums(type)))), suffixes, paste0))
  list(
    fun = write_equations(table, type, suffixes, param, flows), param = param, courses = courses,
    init = c(counts, lapply(stats::setNames(nm = flows), function(flow) 0)), built_in = TRUE
  )
}

#' The parameters whose vectors run over time and not over runs
#' @inheritParams dcm
#' @noRd
changing_parameters <- function(param, control) {
  sizes <- lengths(Filter(is.numeric, unclass(param)))
  last <- floor(max(control$nsteps))
  if (control$sens.param) {
    by_time <- control$type == "SEIQHRF" && was_default(control, "sens.param")
    return(names(sizes)[by_time & sizes == last & sizes > 1])
  }
  for (name in names(sizes)[!sizes %in% c(1, last)]) {
    stop_epiox("{.arg {name}} has {sizes[[name]]} values, where there are {last} times.")
  }
  names(sizes)[sizes > 1]
}

#' Check the values of a built-in type's parameters
#' @param values Named list.
#' @param type String.
#' @noRd
check_rates <- function(values, type) {
  names <- names(values)[sub("[.]g2$", "", names(values)) %in% type_parameters(type)]
  for (name in setdiff(names, if (rlang::is_na(values[["a.rate.g2"]])) "a.rate.g2")) {
    if (!is.numeric(values[[name]]) || length(values[[name]]) == 0) {
      refuse_argument(values[[name]], "numeric", name)
    }
    most <- if (grepl("^(inf[.]prob|inter[.]eff)", name)) 1 else Inf
    lapply(values[[name]], check_number, min = 0, max = most, arg = name)
    if (!grepl("^(hosp[.]cap|inter[.]st)", name) && !all(is.finite(values[[name]]))) {
      refuse_argument(Inf, "finite", name)
    }
  }
}

#' The initial count of every state, in order
#' @param init List from `init.dcm()`.
#' @param type String.
#' @param suffixes Character: one for each group.
#' @noRd
initial_counts <- function(init, type, suffixes) {
  if (length(init) == 0) {
    init <- default_init(type)
  }
  names <- c(outer(paste0(epidemic_states(type), ".num"), suffixes, paste0))
  check_known_init(init, names, type)
  for (name in setdiff(paste0("s.num", suffixes), names(init))) {
    stop_epiox("{.arg {name}} is missing from {.arg init}: give the number of susceptible people.")
  }
  lapply(stats::setNames(nm = names), function(name) {
    counts <- init[[name]] %||% 0
    if (!is.numeric(counts) || !all(is.finite(counts))) refuse_argument(counts, "a number", name)
    vapply(unname(counts), check_number, 0, min = 0, arg = name)
  })
}

#' The function that deSolve integrates
#' @param table Data frame from `transition_table()`.
#' @param type String.
#' @param suffixes Character: one for each group.
#' @param param List from `param.dcm()`.
#' @param flows Character: the names of all flows.
#' @noRd
write_equations <- function(table, type, suffixes, param, flows) {
  states <- epidemic_states(type)
  counts <- c(outer(paste0(states, ".num"), suffixes, paste0))
  sum_of <- function(terms, signs = "+") sub("^[+] ", "", paste(signs, terms, collapse = " "))
  sizes <- flow_lines <- changes <- character()
  for (g in suffixes) {
    sizes[paste0("num", g)] <- sum_of(paste0(states, ".num", g))
    sizes[paste0("alive", g)] <- paste0("num", g, if ("f" %in% states) paste0(" - f.num", g))
    rates <- vapply(seq_len(nrow(table)), function(row) flow_text(table[row, ], g, param), "")
    for (flow in unique(table$flow)) {
      flow_lines[paste0(flow, g)] <- sum_of(rates[table$flow == flow])
    }
    sums <- epidemic_sums(type)
    for (flow in names(sums)) {
      flow_lines[paste0(flow, g)] <- sum_of(paste0(sums[[flow]], g))
    }
    for (state in states) {
      rows <- which(!duplicated(table$flow) & (table$to %in% state | table$from %in% state))
      signs <- ifelse(table$to[rows] %in% state, "+", "-")
      changes <- c(changes, sum_of(paste0(table$flow[rows], g), signs))
    }
  }
  lines <- c(stats::setNames(sprintf("t0[[%d]]", seq_along(counts)), counts), sizes, flow_lines)
  totals <- paste0("num", suffixes, " = num", suffixes)
  result <- sprintf("list(c(%s), %s)", toString(c(changes, flows)), toString(totals))
  body <- str2lang(paste(c("{", paste(names(lines), "<-", lines), result, "}"), collapse = "\n"))
  rlang::new_function(formals(function(t, t0, parms) NULL), body, baseenv())
}

#' The text for the rate of one transition in one group
#'
#' Only the table's own names enter the text, never the user's.
#' @param row One row of the transition table.
#' @param g String: the group's suffix.
#' @param param List from `param.dcm()`.
#' @noRd
flow_text <- function(row, g, param) {
  first_of <- function(names) {
    name <- intersect(names, names(param))[1]
    if (!is.na(name)) paste0("parms$", name)
  }
  value <- function(name, suffix = g) {
    text <- first_of(paste0(name, c(suffix, ""))) %||% if (is_vital_rate(name)) "0"
    text %||% stop_epiox("{.arg {name}} is missing from {.arg param}: this type of model needs it.")
  }
  from <- paste0(row$from, ".num", g)
  if (row$kind == "arrival") {
    shared <- rlang::is_na(param[["a.rate.g2"]])
    if (shared) "parms$a.rate * alive" else paste0(value("a.rate"), " * alive", g)
  } else if (row$crowded) {
    deaths <- sprintf(
      "%1$s * min(%2$s, %3$s) + %4$s * max(%2$s - %3$s, 0)",
      value(row$rate), paste0("h.num", if (param$groups == 2) " + h.num.g2"), value("hosp.cap", ""),
      value("fat.rate.overcap")
    )
    share_of_ward(deaths, from, param$groups)
  } else if (row$kind != "infection") {
    paste(value(row$rate), "*", from)
  } else {
    other <- if (param$groups == 2) setdiff(c("", ".g2"), g) else g
    setter <- if (identical(param[["balance"]], "g2") && param$groups == 2) ".g2" else ""
    # Both groups have the same number of acts in all, so the setter's partners are the denominator.
    partners <- paste0("alive", if (setter == g) other else g)
    sprintf(
      "%s%s * %s * %s * %s.num%s / max(%s, 1e-300)",
      value(row$rate), intervention_text(first_of, row$inter, g), value(row$act, setter), from,
      row$by, other, partners
    )
  }
}

#' One group's part of the deaths in a hospital that two groups share
#' @param deaths,own Strings: the text for the deaths, and for the group's patients.
#' @param groups Number: 1 or 2.
#' @noRd
share_of_ward <- function(deaths, own, groups) {
  if (groups == 1) deaths else sprintf("(%s) * %s / max(h.num + h.num.g2, 1e-300)", deaths, own)
}

#' The text of the factor by which an intervention scales infection
#' @param first_of Function: the text for the first of some parameters that is given, or `NULL`.
#' @param state,g Strings: the suffixes of the infectious state and of the group.
#' @noRd
intervention_text <- function(first_of, state, g) {
  find <- function(stem) first_of(paste0(stem, c(paste0(state, g), g, state, "")))
  if (is.null(find("inter.eff"))) {
    return("")
  }
  window <- paste("parms$.piece.time", c(
    paste(">=", find("inter.start") %||% 1), sprintf("<= %s", find("inter.stop"))
  ))
  sprintf(" * (1 - %s * (%s))", find("inter.eff"), paste(window, collapse = " && "))
}
