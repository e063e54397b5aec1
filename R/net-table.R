epidemic_types <- c("SI", "SIR", "SIS", "SEIR", "SEIQHRF")

#' A type's states, in the order of its outputs
#' @param type String: one of `epidemic_types`.
#' @noRd
epidemic_states <- function(type) {
  unique(strsplit(tolower(type), "")[[1]])
}

#' Rows of the transition table that share a stage
#'
#' @param kind String: "infection", "move", "departure" or "arrival".
#' @param from,to Character: states.
#' @param rate,act Character: names of parameters.
#' @param flag String: the control setting that chooses between draws and rounding.
#' @param weibull String: the stem of the Weibull rule's parameters.
#' @param by Character: the infectious states.
#' @param inter Character: the suffixes of the interventions' parameters.
#' @param crowded Logical: does the rate depend on hospital capacity?
#' @param flow Character: the output columns.
#' @noRd
table_stage <- function(kind, from, to, rate, flag = NA, weibull = NA, by = NA, act = NA,
                        inter = NA, crowded = FALSE, flow = paste0(from, to, ".flow")) {
  columns <- list(
    kind = kind, from = from, to = to, rate = rate, flow = flow, by = by, act = act,
    inter = inter, flag = flag, weibull = weibull
  )
  rows <- max(lengths(columns))
  columns <- lapply(columns, function(column) rep_len(as.character(column), rows))
  c(columns, list(crowded = rep(crowded, rows)))
}

#' A type's infections and moves, stage by stage
#' @param type String: one of `epidemic_types`.
#' @param competing Logical: at most one move a step?
#' @noRd
epidemic_stages <- function(type, competing) {
  move <- function(...) table_stage("move", ...)
  infect <- function(to, by = "i", suffix = "") {
    table_stage(
      "infection", "s", to, paste0("inf.prob", suffix),
      by = by, act = paste0("act.rate", suffix), inter = suffix
    )
  }
  switch(type,
    SI = list(infect("i")),
    SIR = list(infect("i"), move("i", "r", "rec.rate", "rec.rand")),
    SIS = list(infect("i"), move("i", "s", "rec.rate", "rec.rand")),
    SEIR = list(
      infect("e"), move("e", "i", "prog.rate", "prog.rand"), move("i", "r", "rec.rate", "rec.rand")
    ),
    SEIQHRF = list(
      infect("e", c("i", "e", "q"), c(".i", ".e", ".q")),
      move("e", "i", "prog.rate", "prog.rand", weibull = "prog.dist"),
      move("i", "q", "quar.rate", "quar.rand"),
      move(c("i", "q"), "h", "hosp.rate", "hosp.rand"),
      move("h", "r", "disch.rate", "disch.rand"),
      move(c("i", "q", if (!competing) "h"), "r", "rec.rate", "rec.rand", weibull = "rec.dist"),
      move("e", "r", "arec.rate"),
      move("h", "f", "fat.rate.base", "fat.rand", crowded = TRUE)
    )
  )
}

#' The table of transitions that icm, netsim and dcm all run
#'
#' @param type String: one of `epidemic_types`.
#' @param exits String: "sequential" or "competing".
#' @param vital Logical: add departures and arrivals?
#' @param states Character: those that can depart, if modules add to the type's.
#' @return A data frame with the columns of `table_stage()`, and `stage`. A person moves at most
#'   once in a stage.
#' @noRd
transition_table <- function(type, exits = "sequential", vital = FALSE,
                             states = epidemic_states(type)) {
  competing <- identical(exits, "competing")
  key <- paste("table", type, competing, vital, toString(states))
  the[[key]] <- the[[key]] %||% build_table(type, competing, vital, states)
  the[[key]]
}

#' @inheritParams transition_table
#' @inheritParams epidemic_stages
#' @noRd
build_table <- function(type, competing, vital, states) {
  stages <- epidemic_stages(type, competing)
  if (vital) {
    depart <- function(state) {
      stem <- paste0("d", state)
      table_stage("departure", state, NA, paste0(stem, ".rate"), "d.rand",
        flow = paste0(stem, ".flow")
      )
    }
    arrive <- table_stage("arrival", NA, "s", "a.rate", "a.rand", flow = "a.flow")
    stages <- c(stages, lapply(setdiff(states, "f"), depart), list(arrive))
  }
  table <- do.call(Map, c(list(c), stages))
  table$stage <- rep(seq_along(stages), vapply(stages, function(rows) length(rows$kind), 0L))
  if (competing) {
    table$stage[table$kind == "move"] <- 2L
  }
  quick_frame(table)
}

#' Outputs that add up other flows
#' @inheritParams transition_table
#' @noRd
epidemic_sums <- function(type) {
  if (type == "SEIQHRF") list(iq2h.flow = c("ih.flow", "qh.flow")) else list()
}

#' The parameters that need not be given. SEIQHRF's are the baseline of Churches (2020).
#' @inheritParams transition_table
#' @noRd
epidemic_defaults <- function(type) {
  if (type != "SEIQHRF") {
    return(list(act.rate = 1))
  }
  list(
    act.rate.e = 10, act.rate.i = 10, act.rate.q = 2.5,
    inf.prob.e = 0.02, inf.prob.i = 0.05, inf.prob.q = 0.02,
    prog.rate = 1 / 10, prog.dist.scale = 5, prog.dist.shape = 1.5,
    rec.rate = 1 / 20, rec.dist.scale = 35, rec.dist.shape = 1.5, arec.rate = 0,
    quar.rate = 1 / 30, hosp.rate = 1 / 100, disch.rate = 1 / 15,
    fat.rate.base = 1 / 50, fat.rate.overcap = 1 / 25, hosp.cap = 40, fat.tcoeff = 0.5
  )
}

#' The initial counts that stand in for an empty `init`
#' @inheritParams transition_table
#' @noRd
default_init <- function(type) {
  if (type == "SEIQHRF") list(s.num = 9997, i.num = 3)
}

#' Which of some names are rates of arrival or departure
#' @param names Character.
#' @noRd
is_vital_rate <- function(names) {
  grepl("^(a|d[seiqhr])[.]rate([.]g2)?$", names)
}

#' Fill in what a type's parameters leave out
#' @param param List of parameters.
#' @inheritParams transition_table
#' @noRd
with_defaults <- function(param, type) {
  if (type == "SEIQHRF" && was_default(param, "act.rate") && identical(param[["act.rate"]], 1)) {
    param[["act.rate"]] <- NULL
  }
  if (type == "SEIR") {
    param <- rename_old(param, c("^ei[.]rate" = "prog.rate", "^ir[.]rate" = "rec.rate"))
  }
  has_rates <- any(is_vital_rate(c(names(param), random_names(param))))
  if (is.null(param[["vital"]]) || was_default(param, "vital")) {
    param[["vital"]] <- has_rates || isTRUE(param[["vital"]])
  }
  defaults <- epidemic_defaults(type)
  if (type == "SEIQHRF" && param[["vital"]] && !has_rates) {
    yearly <- c(a = 10.5, ds = 7, de = 7, di = 7, dq = 7, dh = 20, dr = 7)
    defaults[paste0(names(yearly), ".rate")] <- yearly / 365000
  }
  absent <- setdiff(names(defaults), names(param))
  param[absent] <- defaults[absent]
  param
}

#' The parameters that each row of a table reads
#'
#' @param table Data frame from `transition_table()`.
#' @param rounded Logical, by row: is its flag `FALSE`?
#' @return A list by row. Each element is named as the engine's fields are.
#' @noRd
row_inputs <- function(table, rounded) {
  table <- unclass(table)
  lapply(seq_along(table$kind), function(row) {
    rate <- table$rate[row]
    if (table$kind[row] == "infection") {
      c(probability = rate, acts = table$act[row], efficacy = paste0("inter.eff", table$inter[row]))
    } else if (table$crowded[row]) {
      c(base = rate, beyond = "fat.rate.overcap", capacity = "hosp.cap", slope = "fat.tcoeff")
    } else if (rounded[row] && !is.na(table$weibull[row])) {
      stem <- table$weibull[row]
      c(scale = paste0(stem, ".scale"), shape = paste0(stem, ".shape"))
    } else {
      c(rate = rate)
    }
  })
}

#' Every parameter that a type can read, for the first group
#' @inheritParams transition_table
#' @noRd
type_parameters <- function(type) {
  key <- paste("parameters", type)
  if (is.null(the[[key]])) {
    table <- transition_table(type, vital = TRUE)
    read <- unlist(row_inputs(table, rep(TRUE, nrow(table))))
    suffixes <- unique(c("", stats::na.omit(table$inter)))
    windows <- outer(c("inter.eff", "inter.start", "inter.stop"), suffixes, paste0)
    the[[key]] <- unique(c(table$rate, read, windows))
  }
  the[[key]]
}
