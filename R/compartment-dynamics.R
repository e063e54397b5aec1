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
#'   `event`, the transition's name or `""`; and `level`. Its `hazards` are formulas by C name,
#'   and `signs` the C of `sign_factors()`.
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
  hazards <- signs <- character()
  for (row in model$transitions) {
    rate <- writer$local("h", writer$read(row$hazard))
    hazards[setdiff(rate, names(hazards))] <- row$text
    signs <- c(signs, unlist(lapply(sign_factors(row$hazard, model$states), writer$read)))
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
  structure(quick_frame(do.call(Map, c(list(c), moves))), hazards = hazards, signs = unique(signs))
}

#' C that stops at the formula whose hazard is negative or NaN, behind a single branch
#' @param moves Data frame from `stage_moves()`.
#' @param only String: a C condition that must hold too.
#' @noRd
rate_checks <- function(moves, only = "1") {
  hazards <- attr(moves, "hazards")
  refusals <- c_refusal("The rate is negative or NaN in", hazards)
  sure <- paste(c("1", sprintf("%s >= 0", attr(moves, "signs"))), collapse = " && ")
  c(
    sprintf("if (!(%s)) if (%s) {", sure, only),
    sprintf("  if (!(%s >= 0)) %s", names(hazards), refusals), "}"
  )
}

#' The parts of a hazard that keep it from being negative, if none of them is
#'
#' Most are parameters, which the engine compares once and not at each step.
#' @param expr Code.
#' @param states Character.
#' @noRd
sign_factors <- function(expr, states) {
  if (!rlang::is_call(expr, c("*", "+", "(", "contacts", "total"))) {
    return(if (!(is.name(expr) && as.character(expr) %in% states)) list(expr))
  }
  parts <- Filter(Negate(is.character), as.list(expr)[-1])
  factors <- do.call(c, lapply(parts, sign_factors, states))
  reads_people <- any(unlist(lapply(factors, all.vars)) %in% states)
  if (reads_people && rlang::is_call(expr, c("contacts", "total"))) list(expr) else factors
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
    sprintf(
      "double %s = %s%s;", flows, moves$rate, ifelse(is.na(moves$from), "", paste(" *", moves$from))
    ),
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
      writer$add(
        sprintf("double %s = rbinom(%s, -expm1(-%s * dt));", name, from, moves$rate[exits])
      )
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
