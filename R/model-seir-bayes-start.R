# Each region's population, and its state on day 0.

#' Each region's population, cases so far, and state on day 0
#' @param cases Named list: each region's daily cases.
#' @inheritParams seir_bayes
#' @inheritParams regional_cases
#' @noRd
starting_states <- function(cases, population, init, settings) {
  region <- names(cases)
  population <- regional_populations(population, region)
  total <- vapply(cases, sum, 0, USE.NAMES = FALSE)
  recent <- function(x) sum(x[rev(seq_along(x)) <= settings$active_days])
  active <- vapply(cases, recent, 0, USE.NAMES = FALSE)
  given <- if (is.character(init)) {
    check_choice(init, "data")
    continuing_states(cases, settings)
  } else {
    regional_init(init, region)
  }
  choose <- function(name, value) round(ifelse(is.na(given[[name]]), value, given[[name]]))
  I <- choose("I", active / settings$reporting_rate)
  E <- choose("E", settings$exposed_ratio * I)
  R <- choose("R", (total - active) / settings$reporting_rate)
  S <- population - E - I - R
  bad <- which(S < 0)[1]
  if (!is.na(bad)) {
    stop_epiox(c(
      "E, I and R on day 0 add up to {format_people(E[bad] + I[bad] + R[bad])}, more than the
       population of {format_people(population[bad])}.",
      x = if (length(region) > 1) "This is in region {.val {region[bad]}}.",
      i = "Check {.arg population}, raise {.arg reporting_rate}, or set {.arg active_days} or
           {.arg init}."
    ))
  }
  data.frame(region, population, cases = total, S, E, I, R)
}

#' The daily cases that a series is heading for on the day after its last
#'
#' Whole weeks are compared, so the day of the week does not matter.
#' @param cases Numeric.
#' @noRd
next_day_cases <- function(cases) {
  age <- rev(seq_along(cases))
  week <- cases[age <= 7]
  before <- if (length(cases) >= 14) cases[age > 7 & age <= 14] else week
  growth <- ((sum(week) + 1) / (sum(before) + 1))^(1 / 7)
  sum(week) / sum(growth^-seq_along(week))
}

#' The `E`, `I` and `R` of each region from which the model continues its cases
#' @inheritParams starting_states
#' @noRd
continuing_states <- function(cases, settings) {
  stays <- exp(-1 / sqrt(c(prod(settings$incubation), prod(settings$infectious))))
  true <- function(f) vapply(cases, f, 0, USE.NAMES = FALSE) / settings$reporting_rate
  I <- true(function(x) sum(x * stays[2]^(length(x) - seq_along(x))))
  list(E = true(next_day_cases) / (1 - stays[1]), I = I, R = true(sum) - I)
}

#' Say so if a projection's first day is far from where the data were heading
#' @param x An `epiox_seir_bayes`.
#' @inheritParams seir_bayes
#' @noRd
tell_if_leap <- function(x, init) {
  first <- x$bands[x$bands$variable == "cases" & x$bands$time == 1, ]
  due <- vapply(split(x$data$cases, factor(x$data$region, first$region)), next_day_cases, 0)
  reported <- first$mean * x$settings$reporting_rate
  leap <- abs(log((reported + 5) / (due + 5)))
  if (!is.character(init) && any(leap > log(1.5))) {
    worst <- function(values) round(values[which.max(leap)]) # nolint: object_usage_linter.
    inform_epiox(c(
      "The projection leaps from the data: it has about {worst(reported)} reported cases on
       day 1, where they were heading for {worst(due)}.",
      x = if (x$settings$has_regions) "This is so for {.val {first$region[leap > log(1.5)]}}.",
      i = "The starting state causes this. {.code init = \"data\"} starts where the data end."
    ), "leap")
  }
}

#' Check `population`, and give a whole number for each region
#' @inheritParams seir_bayes
#' @param regions Character.
#' @noRd
regional_populations <- function(population, regions) {
  if (is.data.frame(population) && "population" %in% names(population)[-1]) {
    labels <- population[["region"]] %||% population[[1]]
    population <- stats::setNames(population$population, labels)
  }
  if (!is.numeric(population)) {
    refuse_argument(population, "numbers, or a data frame of the regions and their `population`")
  }
  is_single <- length(population) == 1 && length(regions) == 1
  if (!is_single || !(is.null(names(population)) || regions == "all")) {
    unclear <- regions[vapply(regions, function(name) sum(names(population) %in% name) != 1, NA)]
    if (length(unclear) > 0) {
      stop_epiox(c(
        "{.arg population} needs one number for each region. Check {.val {unclear}}.",
        i = "Name its values by region, as in {.code c(SP = 45919049, RJ = 17264943)}."
      ))
    }
    population <- population[regions]
  }
  vapply(unname(population), function(x) round(check_number(x, 1, 1e15, arg = "population")), 0)
}

#' Check `init`, and give `E`, `I` and `R` for each region, with `NA` where they are not set
#' @inheritParams seir_bayes
#' @inheritParams regional_populations
#' @noRd
regional_init <- function(init, regions) {
  rows <- rep(1, length(regions))
  is_table <- is.data.frame(init) && "region" %in% names(init)
  if (is_table) {
    locate_names(as.character(init$region), regions, "region")
    rows <- match(regions, init$region)
    is_table <- !anyDuplicated(init$region)
    init$region <- NULL
  }
  init <- as.list(init)
  is_valid <- function(x) {
    is.numeric(x) && all(if (is_table) is.na(x) | x >= 0 else length(x) == 1 & !is.na(x) & x >= 0)
  }
  if (!all(rlang::names2(init) %in% c("E", "I", "R")) || !all(vapply(init, is_valid, NA))) {
    stop_epiox(c(
      "{.arg init} must hold numbers from 0, named {.field E}, {.field I} or {.field R}.",
      i = "{.field S} is the rest of the population. For many regions, give a data frame with one
           row for each {.field region}."
    ))
  }
  lapply(c(E = "E", I = "I", R = "R"), function(name) (init[[name]] %||% NA)[rows])
}
