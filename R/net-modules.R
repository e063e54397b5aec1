# netsim() and icm() with modules written in R: the checks before the loop, and after it.

#' Simulate on a network with custom modules
#' @inheritParams initialize.net
#' @noRd
netsim_modules <- function(x, param, init, control) {
  is_resumed <- (control[["start"]] %||% 1) > 1
  if (!has_hooks(control) && !is_resumed) {
    warn_of_mistakes(netsim_problem(x, param, init, control))
  }
  control$single.nw <- !is.null(control[["type"]]) && has_custom_modules(control)
  keepers <- c("raw.output", "save.cumulative.edgelist", "save.run", "save.network")
  control$unread.partners <- !has_hooks(control) && is.null(control[["save.other"]]) &&
    !any(vapply(unclass(control)[keepers], isTRUE, NA))
  control <- fill_modules(control, list(
    initialize.FUN = initialize.net, resim_nets.FUN = resim_nets, summary_nets.FUN = summary_nets,
    infection.FUN = infection.net, recovery.FUN = recovery.net, departures.FUN = departures.net,
    arrivals.FUN = arrivals.net, nwupdate.FUN = nwupdate.net, prevalence.FUN = prevalence.net
  ))
  prepared <- prepare_layers(x, control)
  runs <- run_hooked(param, init, control, prepared, function(param, s) {
    adopt_networks(as_dat(control$initialize.FUN(x, param, init, control, s), "netsim_dat"), x)
  })
  warn_if_never_updated(runs, control)
  if (isTRUE(control[["raw.output"]])) runs else process_out.net(runs)
}

#' Simulate random mixing with custom modules
#' @inheritParams initialize.icm
#' @noRd
icm_modules <- function(param, init, control) {
  if (!has_hooks(control)) {
    warn_of_mistakes(icm_problem(param, init, control))
  }
  control <- fill_modules(control, list(
    initialize.FUN = initialize.icm, infection.FUN = infection.icm, recovery.FUN = recovery.icm,
    departures.FUN = departures.icm, arrivals.FUN = arrivals.icm, prevalence.FUN = prevalence.icm
  ))
  kept <- c(
    "param", "init", "control", "epi", "_outputs", "_statuses", "_last_unique_id",
    control[["save.other"]]
  )
  begin <- function(param, s) as_dat(control$initialize.FUN(param, init, control), "icm_dat")
  runs <- run_hooked(param, init, control, list(), begin, function(dat) {
    structure(unclass(dat)[names(dat) %in% kept], class = class(dat))
  })
  structure(common_results(runs), class = c("epiox_icm", "icm"))
}

#' Whether any module is the user's own
#' @param control List of settings.
#' @noRd
has_custom_modules <- function(control) {
  is_custom <- function(module) !identical(topenv(environment(module %||% put)), topenv())
  any(vapply(unclass(control)[endsWith(names(control), ".FUN")], is_custom, NA))
}

#' Whether any code of the user's will see `dat`, and so may mean anything by a name
#' @inheritParams has_custom_modules
#' @noRd
has_hooks <- function(control) {
  others <- c("dat.updates", ".tracker.list", ".control.updater.list")
  is.null(control[["type"]]) || has_custom_modules(control) || any(lengths(control[others]) > 0)
}

#' Check inputs as a plain run does, but only warn: scripts have run without these checks
#' @param code An expression that prepares a problem.
#' @noRd
warn_of_mistakes <- function(code) {
  tryCatch(keeping_seed(code), epiox_error = function(error) {
    warn_epiox("{conditionMessage(error)}", "input")
  })
}

#' Fill the slots that were not given, and work out the order of a step
#' @param control List of settings.
#' @param standard Named list of functions, in the standard order.
#' @noRd
fill_modules <- function(control, standard) {
  typed <- paste0(c("infection", "recovery", "departures", "arrivals"), ".FUN")
  if (!is.null(control[[".model"]])) typed <- typed[-1]
  absent <- setdiff(names(standard), c(names(control), if (is.null(control[["type"]])) typed))
  control[absent] <- standard[absent]
  control$initialize.FUN <- control[["initialize.FUN"]] %||% standard$initialize.FUN
  order <- control[["module.order"]] %||% c(control[["user.mods"]], names(standard)[-1])
  known <- union(names(standard), grep("[.]FUN$", names(control), value = TRUE))
  for (name in setdiff(order, known)) {
    stop_epiox(c(
      "{.arg module.order} names {.val {name}}, which is not a module.", suggest_name(name, known)
    ))
  }
  if ("summary_nets.FUN" %in% names(standard) && !"summary_nets.FUN" %in% order) {
    order <- append(order, "summary_nets.FUN", match("resim_nets.FUN", order, 0))
  }
  control$modules <- Filter(function(name) is.function(control[[name]]), order)
  check_end_horizon(control)
  control
}

#' Check the setting that stops some modules early
#' @param control List of settings.
#' @noRd
check_end_horizon <- function(control) {
  horizon <- control[["end.horizon"]]
  if (is.list(horizon)) {
    check_number(horizon[["at"]], min = 2, whole = TRUE, arg = "end.horizon$at")
    for (name in setdiff(horizon[["modules"]], control$modules)) {
      stop_epiox("{.arg end.horizon} names {.val {name}}, which is not a module that runs.")
    }
  }
}

#' Check that a user's function gave `dat` back
#' @param dat Any value.
#' @param name String: the function's name.
#' @noRd
check_returned <- function(dat, name) {
  if (!is.list(dat) || is.null(.subset2(dat, "control"))) {
    stop_epiox(c(
      "{.arg {name}} must return {.arg dat}, not {describe_value(dat)}.",
      i = "End it with {.code return(dat)}."
    ))
  }
}

#' What an initial module gave, as `dat`; older ones build a plain list
#' @param value Any value.
#' @param family String: the class that says which simulator it is for.
#' @noRd
as_dat <- function(value, family) {
  check_returned(value, "initialize.FUN")
  dat <- if (inherits(value, "epiox_dat")) value else fill_dat(create_dat_object(), unclass(value))
  n <- count_rows(dat)
  dat$attr$entrTime <- dat$attr[["entrTime"]] %||% rep(1, n)
  dat$attr$exitTime <- dat$attr[["exitTime"]] %||% rep(NA, n)
  structure(name_newcomers(dat), class = c("epiox_dat", family, "list"))
}

#' Let the engine take over the networks that an initial module drew for itself
#' @param dat The state of a simulation.
#' @param x What was given to `netsim()`.
#' @noRd
adopt_networks <- function(dat, x) {
  dat$`_members` <- dat$`_members` %||% dat$last_unique_id
  if ((dat$control[["start"]] %||% 1) > 1) {
    return(dat)
  }
  fits <- if (rlang::is_bare_list(x)) x else list(x)
  for (network in seq_len(min(length(fits), length(dat$`_layers`), length(dat$nwparam)))) {
    if (is_tie_model(fits[[network]]) && !is_drawn_layer(get_layer(dat, network))) {
      edges <- matrix(get_unique_ids(dat)[present_ties(dat, network)$edges], ncol = 2)
      first <- list(given = list(edges = edges, onset = rep(1, nrow(edges))))
      dat <- first_size(open_layer(dat, network, light_fit(fits[[network]]), first))
    }
  }
  if (length(dat$stats[["nwstats"]]) == 0) summary_nets(dat, 1) else dat
}

#' Warn if people came or went while nothing told the network
#' @param runs List: the last `dat` of each simulation.
#' @param control List of settings.
#' @noRd
warn_if_never_updated <- function(runs, control) {
  has_turnover <- function(dat) any(dat$attr$entrTime > 1, !is.na(dat$attr$exitTime), na.rm = TRUE)
  is_left_out <- is.function(control[["nwupdate.FUN"]]) && !"nwupdate.FUN" %in% control$modules
  if (is_left_out && any(vapply(runs, has_turnover, NA))) {
    warn_epiox(c(
      "{.arg module.order} leaves out {.val nwupdate.FUN}, so newcomers got no ties and the departed
       kept theirs, as in EpiModel.",
      i = "Put it after the arrivals and departures."
    ), "modules")
  }
}
