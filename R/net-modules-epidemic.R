#' The standard epidemic modules
#'
#' The phases of a step of the built-in types, to mix with custom [modules]. Each calls the engine
#' that [netsim()] and [icm()] run, for one group or two, so the `.2g` and `.bip` names are the same
#' functions. `recovery.net()` makes all the moves of a type, such as those of [SEIQHRF]. A status
#' that the type lacks, such as `"v"`, neither infects nor is infected, and counts only in `num`.
#' With `type = NULL`, infection makes a node `"i"`, prevalence counts `"s"` and `"i"`, and each
#' status departs at its own rate, such as `ds.rate`.
#'
#' @inheritParams get_attr
#' @param param,init,control Results of [param.icm()], [init.icm()] and [control.icm()].
#' @return `dat`.
#' @examples
#' vaccinate <- function(dat, at) {
#'   chosen <- which(get_attr(dat, "status") == "s" & runif(length(dat$attr$status)) < 0.02)
#'   set_attr(dat, "status", "r", posit_ids = chosen)
#' }
#' control <- control.icm(type = "SIR", nsteps = 50, vaccinate.FUN = vaccinate)
#' param <- param.icm(inf.prob = 0.2, act.rate = 1, rec.rate = 0.05)
#' plot(icm(param, init.icm(s.num = 490, i.num = 10, r.num = 0), control))
#' @export
infection.net <- function(dat, at) {
  check_layer(dat, 1)
  run_phases(dat, at, "infection")
}

#' @rdname infection.net
#' @export
infection.icm <- function(dat, at) run_phases(dat, at, "infection")

#' @rdname infection.net
#' @export
recovery.net <- function(dat, at) {
  if (is.null(dat$control[["type"]])) {
    stop_epiox("The standard recovery module needs a {.arg type}, to know where recovery leads.")
  }
  run_phases(dat, at, "move")
}

#' @rdname infection.net
#' @export
departures.net <- function(dat, at) run_phases(dat, at, "departure")

#' @rdname infection.net
#' @export
arrivals.net <- function(dat, at) run_phases(dat, at, "arrival")

#' @rdname infection.net
#' @export
prevalence.net <- function(dat, at) run_phases(dat, at, "tally")

#' @rdname initialize.net
#' @export
init_status.net <- function(dat) {
  type <- dat$control[["type"]]
  status <- dat$attr[["status"]]
  if (!is.null(type) && !any(status %in% c("s", "i", "r", epidemic_states(type)))) {
    status <- NULL
    dat <- set_item(dat, "attr", "status", NULL)
  }
  status <- status %||% dat$init[["status.vector"]]
  seed_run(dat, dat$init, if (!is.null(status)) as.character(status))
}

#' @rdname infection.net
#' @export
initialize.icm <- function(param, init, control) {
  init <- icm_init(init, control[["type"]] %||% "SI")
  param$groups <- icm_groups(param)
  classes <- new_classes(icm_levels(init, param$groups), param$groups)
  counts <- grep(if (param$groups == 2) "[.]num([.]g2)?$" else "[.]num$", names(init), value = TRUE)
  sizes <- mixing_start(init, list(classes = classes), counts)$everyone$sizes
  class_of <- rep(seq_along(sizes), sizes)
  dat <- append_core_attr(create_dat_object(param, init, control), 1, sum(sizes))
  class(dat) <- c("epiox_dat", "icm_dat", "list")
  dat <- put(set_attr(dat, "group", classes$group_of[class_of]), "_levels", classes$levels)
  for (name in names(classes$levels)) {
    dat <- set_attr(dat, name, classes$levels[[name]][classes$level_of[[name]][class_of]])
  }
  (control[["prevalence.FUN"]] %||% prevalence.icm)(init_status.icm(dat), 1)
}

#' @rdname infection.net
#' @export
init_status.icm <- function(dat) {
  states <- epidemic_states(dat$control[["type"]] %||% "SI")
  known <- c(count_names(states, count_groups(dat)))
  init <- lapply(stats::setNames(nm = known), function(name) dat$init[[name]] %||% 0)
  dat <- seed_run(set_item(dat, "attr", "status", NULL), init)
  group <- dat$attr[["group"]] %||% 1
  for (name in setdiff(grep("^[^s].*[.]num([.]g2)?$", names(dat$init), value = TRUE), known)) {
    is_in <- count_groups(dat) == 1 | group == 1 + endsWith(name, ".g2")
    chosen <- ssample(which(dat$attr$status == "s" & is_in), sum(unlist(dat$init[[name]])))
    dat <- set_attr(dat, "status", sub("[.]num.*", "", name), as.integer(chosen))
  }
  dat
}
