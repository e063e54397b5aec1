#' Simulate an epidemic under random mixing
#'
#' A stochastic model of individuals in discrete time.
#'
#' Step 1 is the initial state, and its flows are zero. Each later step runs infection, the moves of
#' the chosen `type`, departures and arrivals, in that order, so someone can recover in the step of
#' their infection.
#'
#' Infection draws `round(act.rate * N / 2)` pairs of distinct living people, with replacement. A
#' pair of a susceptible and an infectious person transmits with probability `inf.prob`. With two
#' groups, each pair has one member from each. The number of transmitting pairs is drawn directly,
#' which has the same law, so the work does not grow with the number of contacts.
#'
#' @param param List from [param.icm()].
#' @param init List from [init.icm()].
#' @param control List from [control.icm()].
#' @return A list of class `icm`. `epi` has a data frame of steps by simulations for each count,
#'   such as `i.num`, and each flow, such as `si.flow`. Group 2's end in `.g2`. [SEIQHRF] adds
#'   `times`.
#' @family epidemic simulators
#' @examples
#' sim <- icm(
#'   param.icm(inf.prob = 0.2, act.rate = 1, rec.rate = 0.05),
#'   init.icm(s.num = 490, i.num = 10, r.num = 0),
#'   control.icm("SIR", nsteps = 60, nsims = 20)
#' )
#' rowMeans(sim$epi$i.num)[c(1, 30, 60)]
#' @export
icm <- function(param, init, control) {
  check_input_classes(param, init, control, "icm")
  if (needs_modules(control)) {
    return(icm_modules(param, init, control))
  }
  problem <- icm_problem(param, init, control)
  plan <- problem$plan
  result <- run_epidemics(problem, control, list(events = keeps_times(control)))
  out <- list(
    param = reported_param(problem$sets, plan$classes$groups), init = problem$init,
    control = control, epi = result$epi
  )
  if (keeps_times(control)) {
    people <- sum(problem$setting$start$everyone$sizes) + total_of(result$epi, "a.flow")
    out$times <- Map(function(run, n) person_times(run$events, n, plan), result$runs, people)
  }
  structure(c(out, format.version = stored_format), class = c("epiox_icm", "icm"))
}

#' An output's sum over all steps and both groups, for each run
#' @param epi List of data frames.
#' @param name String: the output. It counts as zero if it is absent.
#' @noRd
total_of <- function(epi, name) {
  sums <- lapply(epi[intersect(paste0(name, c("", ".g2")), names(epi))], colSums, na.rm = TRUE)
  Reduce(`+`, sums, 0)
}

#' Check and prepare the inputs of `icm()`
#' @inheritParams icm
#' @return A list: `plan`, `sets` of parameters, `init`, and the engine's `setting`.
#' @noRd
icm_problem <- function(param, init, control) {
  type <- control[["type"]]
  init <- icm_init(init, type)
  sets <- parameter_sets(param, control)
  groups <- icm_groups(sets[[1]])
  if (!isTRUE(control[["skip.check"]])) {
    check_known_init(init, count_names(epidemic_states(type), groups), type)
  }
  levels <- icm_levels(init, groups)
  for (name in setdiff(c(attributes_used(sets), control[["epi.by"]]), names(levels))) {
    stop_epiox(c(
      "Nobody has the attribute {.field {name}}.",
      i = "Define it in {.fn init.icm}, with {.arg s.num} made by {.fn by_attribute}."
    ))
  }
  plan <- epidemic_plan(param, control, new_classes(levels, groups))
  setting <- engine_setting(plan, mixing_start(init, plan))
  list(plan = plan, sets = sets, init = init, setting = setting)
}

#' The initial counts, or the type's own if none are given
#' @inheritParams icm
#' @param type String.
#' @noRd
icm_init <- function(init, type) {
  if (length(init) == 0) {
    init[names(default_init(type))] <- default_init(type)
  }
  init
}

#' The number of groups that some parameters speak of
#' @inheritParams icm
#' @noRd
icm_groups <- function(param) {
  if (any(endsWith(c(names(param), updated_names(param)), ".g2"))) 2 else 1
}

#' The levels of the attributes that the initial counts define
#' @inheritParams icm
#' @param groups Whole number.
#' @noRd
icm_levels <- function(init, groups) {
  counts <- Filter(function(count) inherits(count, "epiox_by_attribute"), unclass(init))
  levels <- lapply(counts, names)
  names(levels) <- vapply(counts, attr, "", "attribute")
  levels <- levels[!duplicated(names(levels))]
  if (groups == 2 && "group" %in% names(levels)) {
    stop_epiox("With `.g2` parameters, give group 2's counts as {.arg s.num.g2} and so on.")
  }
  levels$group <- levels[["group"]] %||% if (groups == 2) 1:2
  levels
}
