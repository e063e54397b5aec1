#' Initial conditions of an epidemic
#'
#' `init.net()` is for [netsim()] and `init.icm()` for [icm()].
#' On a network the first cases are chosen at random in each simulation, unless `status.vector` or
#' a vertex attribute `status` places them.
#'
#' @param s.num,i.num,r.num Whole numbers, or [by_attribute()]: the susceptible, infected and
#'   recovered. On a network everyone else is susceptible. With SEIQHRF, an empty `init.icm()`
#'   means 9997 susceptible and 3 infectious.
#' @param s.num.g2,i.num.g2,r.num.g2 The same, for the second group.
#' @param status.vector Character: each node's state, such as `"s"` or `"i"`.
#' @param infTime.vector Whole numbers up to 1, or `NA`: each node's step of infection. Without it,
#'   SI, SIR and SIS date the first cases back by a time that is geometric at the rate of leaving
#'   the state; the other types use step 1.
#' @param ... `e.num`, `q.num`, `h.num` and `f.num`, and any values that custom modules read.
#' @return A list of class `init.net` or `init.icm`.
#' @family epidemic inputs
#' @examples
#' init.net(i.num = 10)
#' init.icm(s.num = 990, e.num = 5, i.num = 5)
#' @export
init.net <- function(i.num, r.num, i.num.g2, r.num.g2, status.vector, infTime.vector, ...) {
  values <- given_arguments()
  init <- new_init(values, "net")
  status <- init[["status.vector"]]
  if (!is.null(status) && !is.null(init[["i.num"]])) {
    stop_epiox("Give {.arg i.num} or {.arg status.vector}, not both.")
  }
  if (!is.null(init[["infTime.vector"]]) && length(init[["infTime.vector"]]) != length(status)) {
    stop_epiox("{.arg infTime.vector} needs a {.arg status.vector} of the same length.")
  }
  init
}

#' @rdname init.net
#' @export
init.icm <- function(s.num, i.num, r.num, s.num.g2, i.num.g2, r.num.g2, ...) {
  values <- given_arguments()
  new_init(values, "icm")
}

#' Settings of an epidemic simulation
#'
#' `control.net()` is for [netsim()] and `control.icm()` for [icm()].
#'
#' @param type String: `"SI"`, `"SIR"`, `"SIS"`, `"SEIR"` or `"SEIQHRF"`; or `NULL` with custom
#'   modules. `control.net()` also takes a [compartment_model()].
#' @param nsteps Whole number: the steps. Step 1 is the initial state.
#' @param start Whole number: the step at which to restart an earlier simulation.
#' @param nsims Whole number: the simulations.
#' @param ncores Whole number: the threads. If it is not given, the option `epiox.threads` decides.
#'   The result does not depend on it.
#' @param resimulate.network Logical: do the ties respond to arrivals, departures and changes of
#'   `status`? If not, newcomers get no ties.
#' @param tergmLite Logical: keep only the last step's ties, which saves memory? It sets
#'   `resimulate.network`.
#' @param cumulative.edgelist Logical: keep past ties for custom modules to read?
#' @param truncate.el.cuml Number: for how many steps after they end.
#' @param attr.rules Named list: how newcomers get each attribute. `"current"`, the default, copies
#'   it from someone present and `"t1"` from someone who was there at the start. Any other value is
#'   given to all.
#' @param epi.by String: an attribute by whose levels to split the counts, as in `i.num.risk0`.
#'   SEIR and SEIQHRF split their flows too.
#' @param module.order Character: the names of the modules, in the order to run them.
#' @param save.nwstats Logical: keep the network's statistics at each step?
#' @param nwstats.formula Formula, `"formation"` or [multilayer()]: those statistics.
#' @param save.transmat Logical: keep who infected whom?
#' @param save.network Logical: keep the ties, attributes and states of the nodes?
#' @param save.other Character: other things to keep, such as `"attr"`, or the last ties as `"el"`
#'   or `"nw"`. `"run"`, or the setting
#'   `save.run = TRUE`, keeps each simulation's last attributes and ties as `run`.
#' @param save.times Logical: with SEIQHRF, keep each person's times of exposure, symptoms and so
#'   on?
#' @param verbose Logical: in [netsim()], allow a progress bar?
#' @param verbose.int Number: the steps between reports of a custom `verbose.FUN`.
#' @param skip.check Logical: let unknown parameters and settings pass?
#' @param raw.output Logical: return each simulation's `dat` object?
#' @param exits String. `"sequential"` tries each transition in turn, so that a person can make
#'   several in one step. `"competing"` allows one besides infection: a person whose exits have the
#'   rates `r` leaves with probability `1 - prod(1 - r)`, by an exit chosen in proportion to `r`.
#' @param ... Custom modules, named `something.FUN`, and settings for them. Also the flags
#'   `prog.rand`, `rec.rand`, `quar.rand`, `hosp.rand`, `disch.rand`, `fat.rand`, `a.rand` and
#'   `d.rand`: `TRUE` draws for each person, and `FALSE` moves the rounded expected number (see
#'   [SEIQHRF]). `set.control.ergm` and `set.control.tergm` can raise the effort that the sampler of
#'   ties chooses for the first network and for each step. `save.diss.stats = TRUE` adds the mean
#'   age of ties and the share that end at each step, as `diss.stats`. [modules] has more settings.
#' @return A list of class `control.net` or `control.icm`.
#' @family epidemic inputs
#' @examples
#' control.net("SIR", nsteps = 100, nsims = 10)
#' control.icm("SEIQHRF", nsteps = 100, exits = "competing")
#' @export
control.net <- function(type, nsteps, start = 1, nsims = 1, ncores = 1, resimulate.network = FALSE,
                        tergmLite = FALSE, cumulative.edgelist = FALSE, truncate.el.cuml = 0,
                        attr.rules = list(), epi.by, module.order = NULL, save.nwstats = TRUE,
                        nwstats.formula = "formation", save.transmat = TRUE, save.network = TRUE,
                        save.other, verbose = TRUE, verbose.int = 1, skip.check = FALSE,
                        raw.output = FALSE, exits = "sequential", save.times = TRUE, ...) {
  values <- given_arguments()
  control <- new_control(values, "net")
  check_epi_by(control)
  if (!is.list(attr.rules) || any(rlang::names2(attr.rules) == "")) {
    refuse_argument(attr.rules, "a named list")
  }
  apart <- c("initialize.FUN", setdiff("verbose.FUN", names(control)))
  for (name in intersect(control[["module.order"]], apart)) {
    stop_epiox("{.val {name}} is not part of a step: leave it out of {.arg module.order}.")
  }
  if (control[["tergmLite"]]) {
    if (!control[["resimulate.network"]] && !was_default(control, "resimulate.network")) {
      warn_epiox("{.arg tergmLite} overrules {.code resimulate.network = FALSE}.", "unused")
    }
    control[["resimulate.network"]] <- TRUE
  }
  control
}

#' @rdname control.net
#' @export
control.icm <- function(type, nsteps, nsims = 1, verbose = FALSE, verbose.int = 0,
                        skip.check = FALSE, ncores = 1, epi.by, exits = "sequential",
                        save.times = TRUE, ...) {
  values <- given_arguments()
  control <- new_control(values, "icm")
  check_epi_by(control)
  if (is.null(control[["type"]]) && !any(endsWith(names(control), ".FUN"))) {
    stop_epiox("{.arg type} is missing: give {.or {.val {epidemic_types}}}.")
  }
  control
}

#' Check the attribute by which counts are split
#' @param control List of settings.
#' @noRd
check_epi_by <- function(control) {
  if (!is.null(control[["epi.by"]]) && !rlang::is_string(control[["epi.by"]])) {
    refuse_argument(control[["epi.by"]], "the name of one attribute", "epi.by")
  }
}

#' The threads that settings ask for
#' @param control List of settings.
#' @noRd
control_threads <- function(control) {
  if (is.null(control[["ncores"]]) || was_default(control, "ncores")) {
    return(engine_threads())
  }
  rlang::local_options(epiox.threads = min(control[["ncores"]], parallelly::availableCores()))
  engine_threads()
}
