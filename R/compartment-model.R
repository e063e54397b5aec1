#' Declare a compartment model
#'
#' Write the arrows once. [simulate()][simulate.compartment_model] then runs the model as
#' differential equations, as counts or as people, [fit_mle()] and [fit_bayes()] fit it, and
#' [as_pomp()] hands it to every other method.
#'
#' @section Transitions:
#' In `"I -> R" ~ gamma` the right side is **one person's hazard**. `"I, Q -> R"` starts from
#' either state. `"I ->"` leaves the population, and `"-> S"` enters it, at a total rate. A
#' transition with a name, as in `onset = "E -> I" ~ sigma`, has its events counted.
#'
#' | A rate may read | Meaning |
#' |---|---|
#' | a parameter | Its value for that person's stratum |
#' | `t`, and the covariates | The time, and their values then |
#' | `contacts(x)`, `contacts(x, "home")` | The sum of `x` over those met, in all layers or one |
#' | `total(H)`, `total()` | The number in some states, and in all |
#' | `stay` | The time in the state, for `method = "people"` only |
#'
#' Within `contacts()` a state is 1 or 0 and parameters are the other person's, as in
#' `contacts(I + kappa * A)`. Under mass action it is the number of contacts with each stratum times
#' the mean of `x` there, in which every state counts, the dead too. With the default of one
#' contact, `beta * contacts(I)` is the usual `beta * I / N`.
#'
#' `erlang(rate, k)` as a whole right side gives the state `k` hidden stages, and the mean duration
#' `1 / rate`. Such exits of one state share the stages and fire from the last. Other exits act from
#' every stage. Those in `init` start in the first.
#'
#' Formulas take arithmetic, `%%`, comparisons, `&`, `|`, `!`, `if () else`, `pi`, and these
#' functions, with arguments in order: `ifelse`, `max`, `min`, `abs`, `sign`, `round`, `floor`,
#' `ceiling`, `sqrt`, `exp`, `expm1`, `log`, `log1p`, `log2`, `log10`, `gamma`, `lgamma`, `plogis`,
#' `qlogis`, `pnorm`, `dnorm` and the trigonometric ones. They see no variable of your session.
#'
#' @section Strata:
#' A `population` by one attribute makes each level a stratum, and nobody moves between them. A
#' parameter `sus` that is [by_attribute()] becomes `sus.child`, `sus.adult` and so on, and results
#' gain columns such as `I.child`. A number in `init` or a rate of entry is a total, which the
#' strata share by their sizes, unless it reads such a parameter. `I.child ~ 5` sets one stratum.
#'
#' @section Networks:
#' A layer of `mixing` can say who meets whom: a graph in any form that [netsim()] takes, with or
#' without weights; a vector of each person's group, such as their household, or `NA`; a fit from
#' [ergm()], from which each run draws one graph; or a fit from [netest()], whose ties change once
#' in each unit of time. `contacts(x)` is then the sum of `x` over a person's neighbours, times the
#' weights, and a hazard must be a sum of terms that each have at most one such `contacts()`.
#'
#' Those layers' people replace `population`, and the default method becomes `"people"`. The other
#' methods use the layers' mean numbers of contacts, and rightly give larger epidemics than lasting
#' ties do. Whoever enters the population has no ties.
#'
#' `control.net(type = model)` runs a model by [netsim()], with [modules]. There `x` gives the
#' layers of ties, a step is one unit of time, [param.net()] holds any changes of parameters, and
#' outputs have names such as `I.num` and `onset.flow`. `infection.FUN` makes all the transitions.
#' Declare `mixing` near the layers' mean degrees, which sets the step.
#'
#' @section Observations:
#' A law is one of [dpois()], [dbinom()], [dnbinom()], [dbetabinom()], [dnorm()], [dlnorm()],
#' [dgamma()], [dbeta()] and [dexp()], without `x`. In it a state is its count, and a transition's
#' name is the number of its events since that column's last value. With strata, `cases ~
#' dpois(onset)` has the columns `cases.child` and so on, and `dpois(total(onset))` has one.
#'
#' @section The step:
#' Counts and people move in steps. A step reads all hazards `h` at its start. A person then leaves
#' with the chance `1 - exp(-sum(h) * dt)`, by an exit in proportion to `h`, at most once. The
#' methods agree only as the step shrinks, so by default it is the longest `1 / n` for which
#' `sum(h) * dt` is at most 0.05 in each stage, even if all whom a person meets are infectious.
#'
#' @param ... Formulas: the transitions. For `update()`, any of: arguments of `compartment_model()`;
#'   values of parameters; and transitions, which replace those of the same name or arrow, or are
#'   added. `name = NULL` removes one.
#' @param population Number: everyone at the start. Or [by_attribute()] of numbers, or a formula of
#'   parameters such as `~N`.
#' @param init List of formulas, such as `I ~ 10` or `R ~ immune * N`. Whoever it omits starts in
#'   the first state that the transitions name.
#' @param params Named list or vector of numbers, or of [by_attribute()].
#' @param mixing Whom people meet: a number of contacts, or a matrix named by the strata, whose row
#'   holds how many of each one person meets; or ties (see Networks). Or a named list of such
#'   layers. Nothing is rescaled.
#' @param people Data frame with a row for each person of the layers of ties, and the attribute of
#'   the strata as a column. It is needed if no graph has that attribute.
#' @param observe List of formulas, such as `cases ~ dnbinom(mu = rho * onset, size = k)`.
#' @param covariates Data frame of `time` or `dates` and numbers, which are interpolated; or a
#'   [covariate_table()].
#' @param dt Number: the longest step.
#' @param t0 Number or date: the start. By default time 0; or for dates, the first of `covariates`,
#'   else one interval before the first of the data. A date is time 0, and time is then in days.
#' @param gaps What `NA` means in a column of events: `"pooled"` if the next value covers that time
#'   too, as with weekly cases beside daily beds, or `"lost"` if it does not.
#' @return A list of class `compartment_model`. `print()` shows its equations, `plot()` gives its
#'   flow diagram as a ggplot, and `coef()` its parameters.
#' @seealso [reproduction_number()], `vignette("declared-models")`
#' @examples
#' seir <- compartment_model(
#'   infection = "S -> E" ~ beta * contacts(I),
#'   onset = "E -> I" ~ erlang(sigma, 2),
#'   "I -> R" ~ gamma,
#'   population = 1e5, init = list(I ~ 10), observe = list(cases ~ dpois(rho * onset)),
#'   params = list(beta = 0.4, sigma = 1 / 3, gamma = 1 / 5, rho = 0.3)
#' )
#' seir
#' plot(update(seir, "R -> S" ~ waning, params = list(waning = 1 / 180)))
#' @export
compartment_model <- function(..., population, init = list(), params = list(), mixing = 1,
                              observe = list(), covariates = NULL, dt = NULL, t0 = NULL,
                              gaps = c("pooled", "lost"), people = NULL) {
  transitions <- rlang::list2(...)
  if (missing(population)) {
    parse_transitions(transitions, NULL) # a misspelt name is the likelier cause
    population <- NULL
  }
  declare_model(list(
    transitions = transitions, population = population, init = init, params = as.list(params),
    mixing = mixing, observe = observe, covariates = covariates, dt = dt, t0 = t0, people = people,
    gaps = check_choice(gaps, c("pooled", "lost"), partial = TRUE)
  ))
}

#' Check a declaration, and expand it
#' @param given List: the arguments of `compartment_model()`, with `...` as `transitions`.
#' @noRd
declare_model <- function(given) {
  given <- with_network(given)
  network <- given[["network"]]
  given$network <- NULL
  if (is.null(given$population)) {
    stop_epiox("{.arg population} is needed: the number of people at the start.", "declaration")
  }
  strata <- parse_strata(given$population)
  rows <- parse_transitions(given$transitions, names(given$params))
  stages <- count_stages(rows)
  model <- c(
    list(
      states = names(stages), stages = stages, strata = strata, gaps = given$gaps,
      events = setdiff(vapply(rows, `[[`, "", "name"), ""),
      mixing = parse_mixing(given$mixing, strata, network), network = network,
      format.version = stored_format
    ),
    parse_parameters(given$params, strata), parse_clock(given$t0, given$covariates)
  )
  check_distinct_names(model, names(named_formulas(given$observe, "cases ~ dpois(I)", "observe")))
  model[c("population", "shares")] <- parse_population(model, given$population)
  model$transitions <- lapply(rows, function(row) {
    row$hazard <- check_declared(row$hazard, list(
      text = row$text, values = c(readable_names(model), if (!is.na(row$from)) "stay"),
      counts = model$states, layers = if (!is.na(row$from)) names(model$mixing)
    ))
    row
  })
  model$init <- parse_init(model, given$init)
  model$observe <- parse_observations(model, given$observe)
  warn_unread(model)
  fastest <- fastest_exit(model)
  model$dt <- check_step(given$dt %||% (1 / max(1, ceiling(fastest / exit_bound - 1e-9))), "dt")
  model$declaration <- plain_declaration(given, rows)
  structure(model, class = "compartment_model")
}

#' A declaration whose formulas hold no environment, so that the model is a plain value
#' @inheritParams declare_model
#' @param rows List from `parse_transitions()`.
#' @noRd
plain_declaration <- function(given, rows) {
  plain <- function(x) {
    if (rlang::is_bare_list(x)) {
      return(lapply(x, plain))
    }
    if (rlang::is_formula(x) && rlang::is_call(x[[length(x)]], "erlang")) {
      row <- Find(function(row) row$text == formula_text(x), rows)
      x[[3]] <- call("erlang", row$hazard, as.double(row$stages))
    }
    if (rlang::is_formula(x)) rlang::`f_env<-`(x, baseenv()) else x
  }
  fields <- c("transitions", "population", "init", "observe")
  replace(given, fields, lapply(given[fields], plain))
}

#' The names that any formula over time may read
#' @param model A `compartment_model`.
#' @noRd
readable_names <- function(model) {
  c(names(model$stratified), "t", if (!is.null(model$covariates)) rownames(model$covariates@table))
}

#' Refuse a name with two meanings
#' @inheritParams readable_names
#' @param observed Character: the observations' names.
#' @noRd
check_distinct_names <- function(model, observed) {
  expand <- function(names) union(names, with_levels(model, names))
  roles <- list(
    "a state" = expand(model$states), "a transition" = expand(model$events),
    "an observation" = expand(observed),
    "a parameter" = c(names(model$params), names(which(model$stratified))),
    "a covariate" = if (!is.null(model$covariates)) rownames(model$covariates@table),
    "a word that epiox uses" = c("t", "stay", "time", "dates", "sim", "scenario")
  )
  all <- unlist(roles, use.names = FALSE)
  if (anyDuplicated(all)) {
    name <- all[duplicated(all)][1] # nolint: object_usage_linter.
    stop_epiox(kind = "declaration", c(
      "{.var {name}} is both {rep(names(roles), lengths(roles))[all == name]}.",
      i = "Give each a name of its own."
    ))
  }
}

#' Warn of parameters and layers that no formula reads
#' @inheritParams readable_names
#' @noRd
warn_unread <- function(model) {
  hazards <- lapply(model$transitions, `[[`, "hazard")
  code <- c(
    hazards, model$population, lapply(model$init, `[[`, "count"),
    unlist(lapply(model$observe, `[[`, "arguments"))
  )
  layers <- vapply(do.call(c, lapply(hazards, calls_of, "contacts")), `[[`, "", 3)
  unread <- c(
    setdiff(names(model$stratified), unlist(lapply(code, all.vars))),
    setdiff(names(model$mixing), c(layers, ""))
  )
  if (length(unread) > 0) {
    warn_epiox("No formula reads {.var {unread}}.", "unused")
  }
}

#' Read the population
#' @inheritParams readable_names
#' @param population Any value.
#' @return A list: code for the whole, and each stratum's share.
#' @noRd
parse_population <- function(model, population) {
  if (rlang::is_formula(population, lhs = FALSE)) {
    scope <- list(text = formula_text(population), values = names(model$stratified))
    return(list(check_declared(population[[2]], scope), 1))
  }
  sizes <- unname(stratum_numbers(population, model$strata, "population"))
  if (any(sizes < 0) || sum(sizes) <= 0) {
    stop_epiox("{.arg population} must hold someone, and no negative number.", "declaration")
  }
  list(sum(sizes), sizes / sum(sizes))
}

#' Read the start and the covariates
#' @param t0,covariates Any values.
#' @return A list of `t0`, `origin` (the date of time 0, or `NULL`) and `covariates`.
#' @noRd
parse_clock <- function(t0, covariates) {
  origin <- if (inherits(t0, "Date") && length(t0) == 1 && !is.na(t0)) t0
  t0 <- if (is.null(origin)) check_start(t0 %||% 0, Inf) else 0
  if (!is.null(covariates) && !inherits(covariates, "covartable")) {
    times <- table_times(covariates)
    if (inherits(times, "Date")) {
      origin <- origin %||% (min(times) - t0)
      times <- as.double(times) - as.double(origin)
    }
    columns <- as.list(covariates)[setdiff(names(covariates), c("time", "dates"))]
    for (name in names(columns)) {
      if (!is_numberlike(columns[[name]]) || !all(is.finite(columns[[name]]))) {
        refuse_argument(columns[[name]], "finite numbers", paste0("covariates$", name))
      }
    }
    covariates <- covariate_table(columns, times = times)
    rownames(covariates@table) <- names(columns)
  }
  list(t0 = t0, origin = origin, covariates = covariates)
}

#' @export
coef.compartment_model <- function(object, ...) {
  refuse_extras(...)
  object$params
}

#' @rdname as_pomp
#' @param data Data frame of `time` or `dates`, and the columns that the model observes. Or, for a
#'   model without data, a vector of times.
#' @param method `"counts"` gives a model with both steps and differential equations, which starts
#'   from whole numbers. `"ode"` gives only the equations, and rounds nothing.
#' @export
as_pomp.compartment_model <- function(object, data, method = c("counts", "ode"), ...) {
  check_stored(object)
  method <- check_choice(method, c("counts", "ode"), partial = TRUE)
  if (missing(data)) {
    stop_epiox("{.fn as_pomp} needs {.arg data}: a data frame, or the times.")
  }
  data <- if (is.atomic(data)) declared_times(object, data) else declared_data(object, data)
  whole_pomp(object, data, method, ...)
}

#' `as_pomp()` for data that have been read
#' @inheritParams as_pomp.compartment_model
#' @param data List from `declared_data()` or `declared_times()`.
#' @noRd
whole_pomp <- function(object, data, method, ...) {
  parts <- c(
    "rinit", "rprocess"[method == "counts"], "skeleton", paste0(c("r", "d", "e"), "measure")
  )
  revise_model(declared_pomp(object, data, method, parts), model_changes(...))
}
