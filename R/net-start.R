# The state at step 1, as the engine takes it.

#' The names of a type's initial counts
#' @param states Character.
#' @param groups Whole number.
#' @return A matrix of states by groups.
#' @noRd
count_names <- function(states, groups) {
  outer(paste0(states, ".num"), c("", ".g2")[seq_len(groups)], paste0)
}

#' Refuse initial conditions that a built-in type would not read
#'
#' @param init List of initial conditions.
#' @param known Character: the names that are read.
#' @param type String: one of `epidemic_types`.
#' @noRd
check_known_init <- function(init, known, type) {
  for (name in setdiff(names(init), known)) {
    is_count <- grepl("^[seiqhrf][.]num([.]g2)?$", name)
    if (is_count && isTRUE(all(unlist(init[[name]]) == 0))) {
      next
    }
    if (is_count && sub("[.]g2$", "", name) %in% known) {
      stop_epiox(c(
        "{.arg {name}} is for a second group, but there is only one.",
        i = "Two groups need a vertex attribute {.field group}, or in {.fn icm} a `.g2` parameter."
      ))
    }
    hint <- if (!is_count) suggest_name(name, known)
    if (is.null(hint) && type %in% c("SI", "SIR", "SIS")) {
      warn_epiox("{.arg {name}} in {.arg init} has no effect in this {type} model.", "unused")
    } else {
      stop_epiox(c("{.arg {name}} is not an initial condition of this {type} model.", hint))
    }
  }
}

#' The groups of people that an initial count places
#'
#' @param init List of initial conditions.
#' @param name String: the count.
#' @param plan List from `epidemic_plan()`.
#' @return A list of lists: `state`, `count` and `classes`, numbered from zero.
#' @noRd
count_seedings <- function(init, name, plan) {
  value <- init[[name]] %||% 0
  classes <- plan$classes
  in_group <- classes$group_of == 1 + endsWith(name, ".g2")
  seeding <- function(count, among) {
    list(
      state = match(substr(name, 1, 1), plan$states) - 1,
      count = check_count(count, min = 0, arg = name), classes = which(among) - 1, name = name
    )
  }
  if (inherits(value, "epiox_by_attribute")) {
    counts <- match_levels(value, classes, name)
    stray <- setdiff(names(value), names(counts))
    if (length(stray) > 0) {
      stop_epiox(
        "{.arg {name}} names {.val {stray}}, which nobody has as
         {.field {attr(value, 'attribute')}}."
      )
    }
    level <- classes$level_of[[attr(value, "attribute")]]
    seedings <- lapply(seq_along(counts), function(k) seeding(counts[[k]], in_group & level == k))
  } else {
    seedings <- list(seeding(value, in_group))
  }
  Filter(function(seeding) seeding$count > 0, seedings)
}

#' The start under random mixing
#' @inheritParams count_seedings
#' @param names Character: the counts that make up the population.
#' @noRd
mixing_start <- function(init, plan, names = count_names(plan$states, plan$classes$groups)) {
  for (name in setdiff(count_names("s", plan$classes$groups), names(init))) {
    stop_epiox("{.arg {name}} is missing from {.arg init}: give the number of susceptible people.")
  }
  seedings <- unlist(lapply(names, count_seedings, init = init, plan = plan), recursive = FALSE)
  sizes <- numeric(plan$classes$count)
  for (seeding in seedings) {
    if (length(seeding$classes) > 1) {
      stop_epiox(c(
        "{.arg {seeding$name}} must say how many there are at each level.",
        i = "Give it with {.fn by_attribute}, by the same attribute as the other counts."
      ))
    }
    sizes[seeding$classes + 1] <- sizes[seeding$classes + 1] + seeding$count
  }
  check_count(sum(sizes), arg = "The population in init")
  seedings <- Filter(function(seeding) isTRUE(seeding$state > 0), seedings)
  list(everyone = list(sizes = sizes), seedings = seedings, backdated = FALSE)
}

#' The states that `status.vector` or the attribute `status` gives, if either does
#' @inheritParams count_seedings
#' @param nodes List from `node_table()`.
#' @noRd
given_status <- function(init, nodes, plan) {
  status <- init[["status.vector"]]
  source <- "status.vector"
  if (any(nodes$attributes[["status"]] %in% c("s", "i", "r", plan$states))) {
    status <- nodes$attributes[["status"]]
    source <- "status"
  }
  if (is.null(status)) {
    return(NULL)
  }
  if (length(status) != nodes$n) {
    stop_epiox("{.arg {source}} has {length(status)} value{?s}, but there are {nodes$n} nodes.")
  }
  stray <- setdiff(status, plan$states)
  if (length(stray) > 0) {
    stop_epiox("{.arg {source}} holds {.val {stray}}; the states are {.val {plan$states}}.")
  }
  counts <- unclass(init)[intersect(count_names(plan$states, 2), names(init))]
  overruled <- c(
    names(counts)[vapply(counts, function(count) any(unlist(count) != 0), NA)],
    if (source == "status") intersect("status.vector", names(init))
  )
  if (length(overruled) > 0) {
    warn_epiox(
      "{.arg {source}} sets the states, so {.arg {overruled}} {?is/are} not used.", "unused"
    )
  }
  as.character(status)
}

#' The start on a network
#' @inheritParams given_status
#' @noRd
network_start <- function(init, nodes, plan) {
  classes <- plan$classes
  class_of <- class_numbers(nodes$attributes, classes, seq_len(nodes$n))
  backdated <- plan$type %in% c("SI", "SIR", "SIS")
  start <- list(everyone = list(class_of = class_of), backdated = backdated)
  status <- given_status(init, nodes, plan)
  if (!is.null(status)) {
    placed <- which(status != "s")
    times <- init[["infTime.vector"]][placed] %||% rep(NA, length(placed))
    for (time in unique(times[!is.na(times)])) {
      check_number(time, min = -1e6, max = 1, whole = TRUE, arg = "infTime.vector")
    }
    states <- match(status[placed], plan$states) - 1
    start$given <- list(nodes = placed - 1, states = states, infected = as.double(times))
    return(start)
  }
  if (length(init) == 0 && !is.null(default_init(plan$type))) {
    init <- default_init(plan$type)["i.num"]
  }
  names <- count_names(plan$states[-1], classes$groups)
  for (group in seq_len(classes$groups)) {
    if (!any(names[, group] %in% names(init))) {
      stop_epiox(c(
        "{.arg {paste0('i.num', c('', '.g2')[group])}} is missing from {.arg init}.",
        i = if (classes$groups == 2) "The vertex attribute {.field group} makes two groups."
      ))
    }
  }
  seedings <- unlist(lapply(names, count_seedings, init = init, plan = plan), recursive = FALSE)
  # Narrow choices go first, so that a wide one cannot use up their people.
  seedings <- seedings[order(vapply(seedings, function(one) length(one$classes), 0))]
  check_seedings(seedings, tabulate(class_of + 1, classes$count))
  c(start, list(seedings = seedings))
}

#' Refuse initial counts that need more people than there are
#' @param seedings List from `count_seedings()`.
#' @param sizes Whole numbers: the nodes in each class.
#' @noRd
check_seedings <- function(seedings, sizes) {
  for (seeding in seedings) {
    within <- Filter(function(other) all(other$classes %in% seeding$classes), seedings)
    wanted <- sum(vapply(within, `[[`, 0, "count"))
    there <- sum(sizes[seeding$classes + 1])
    if (wanted > there) {
      stop_epiox(
        "{.arg {unique(vapply(within, getElement, '', 'name'))}} {?asks/ask} for {wanted}
         people where there are {there}."
      )
    }
  }
}
