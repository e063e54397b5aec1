#' Deterministic compartmental models
#'
#' `dcm()` solves a built-in type, or the differential equations in `new.mod`, with deSolve.
#'
#' @section Built-in types:
#' Rates are continuous. The force of infection is `inf.prob * act.rate * i.num / num`, times
#' `1 - inter.eff` from `inter.start` to `inter.stop`. SEIQHRF adds up the forces of E, I and Q,
#' leaves the dead out of the denominator, and has `fat.rate.base` for those within `hosp.cap` and
#' `fat.rate.overcap` for the rest. Two groups mix only with each other, and `balance` names the
#' group whose act rate holds. A parameter with no `.g2` form serves both groups. With
#' `a.rate.g2 = NA`, group 2 gets as many arrivals as group 1.
#'
#' @section Vectors:
#' Vectors among the parameters and initial counts give one run for each element, side by side and
#' not crossed. With `sens.param = FALSE`, `new.mod` gets them whole, and a built-in type reads them
#' as changing over time: element `t` holds from time `t` to `t + 1`. SEIQHRF reads a vector of
#' length `nsteps` in that way unless `sens.param = TRUE` is given.
#'
#' @param param,init,control Results of `param.dcm()`, `init.dcm()` and `control.dcm()`.
#' @param inf.prob,inf.prob.g2 Numbers: the probability of infection in one act.
#' @param inter.eff,inter.start Numbers: the efficacy of an intervention, and its first time.
#' @param act.rate,act.rate.g2 Numbers: acts per person and unit of time.
#' @param rec.rate,rec.rate.g2 Numbers: the rate of recovery.
#' @param a.rate,a.rate.g2 Numbers: the rate of arrival, per person.
#' @param ds.rate,di.rate,dr.rate,ds.rate.g2,di.rate.g2,dr.rate.g2 Numbers: the rate of departure
#'   from each state.
#' @param balance String: `"g1"` or `"g2"`.
#' @param s.num,i.num,r.num,s.num.g2,i.num.g2,r.num.g2 Numbers: the initial counts. A built-in type
#'   takes them by name, and 0 for those left out. `new.mod` gets them in the order of the call.
#' @param type String: `"SI"`, `"SIR"`, `"SIS"`, `"SEIR"` or `"SEIQHRF"`.
#' @param nsteps Number: the last time, the first being 1. Or a vector of all the times.
#' @param dt Number: the interval between times.
#' @param odemethod A `method` of [deSolve::ode()]. `"lsoda"` chooses its own steps, to a
#'   relative error of 1e-8 unless `rtol` is given. `"rk4"` takes one step in each interval.
#'   If the default cannot solve `new.mod`, `"rk4"` is used, with a warning.
#' @param dede Logical: solve `new.mod` with [deSolve::dede()], so that it can call `lagvalue()`?
#' @param new.mod A function of `t`, `t0` and `parms`, as [deSolve::ode()] takes.
#' @param sens.param Logical: do vectors mean several runs?
#' @param print.mod Logical: print the equations in place of solving them?
#' @param verbose Logical: show progress over the runs?
#' @param exits String: with `"competing"`, those in H recover by `disch.rate` alone.
#' @param a,d,i,r,s,di,dr,ds,re,act,inf,rec Your own parameters or states, as in `...`. They are
#'   listed so that R does not take them for the start of a longer name.
#' @param ... Other named parameters or initial counts. For `control.dcm()`, arguments of the
#'   solver, such as `rtol`, `hmax` and `events`.
#' @return `dcm()` gives a list of `param`, `init`, `control` and `epi`, which has a data frame of
#'   times by runs for each output. An output with `flow` inside its name is the change over the
#'   *next* interval, and its last value repeats the one before. See [epidemic-frames] and
#'   [plot.epiox_dcm()].
#' @examples
#' model <- dcm(
#'   param.dcm(inf.prob = 0.2, act.rate = c(0.5, 1, 2), rec.rate = 0.05),
#'   init.dcm(s.num = 490, i.num = 10, r.num = 0), control.dcm(type = "SIR", nsteps = 100)
#' )
#' plot(model, legend = "full")
#' @export
dcm <- function(param, init, control) {
  check_input_classes(param, init, control, "dcm")
  times <- dcm_times(control)
  is_own <- !is.null(control[["new.mod"]])
  model <- if (is_own) own_model(param, init, control) else built_in_model(param, init, control)
  if (control$print.mod) {
    print(model$fun)
    return(invisible(model$fun))
  }
  runs <- sensitivity_runs(model, control, whole = is_own)
  shown <- if (control$verbose && shows_progress()) cli::cli_progress_along else seq_along
  solutions <- lapply(shown(runs), function(run) {
    solve_run(model, runs[[run]]$param, unlist(runs[[run]]$init), times, control)
  })
  outputs <- make.names(colnames(solutions[[1]]), unique = TRUE)
  rows <- pmin(seq_along(times), length(times) - 1)
  epi <- Map(function(name, column) {
    series <- lapply(solutions, function(solution) {
      values <- unname(solution[, column])
      if (grepl(".flow", name)) diff(values)[rows] else values
    })
    quick_frame(stats::setNames(series, paste0("run", seq_along(runs))))
  }, outputs[-1], seq_along(outputs)[-1])
  control$nruns <- length(runs)
  control$timesteps <- times
  out <- list(
    param = model$param, init = init, control = control, epi = epi, format.version = stored_format
  )
  structure(out, class = c("epiox_dcm", "dcm"))
}

#' @rdname dcm
#' @export
param.dcm <- function(inf.prob, inter.eff, inter.start, act.rate, rec.rate, a.rate, ds.rate,
                      di.rate, dr.rate, inf.prob.g2, act.rate.g2, rec.rate.g2, a.rate.g2,
                      ds.rate.g2, di.rate.g2, dr.rate.g2, balance, ..., a, d, i, r, di, dr, ds, re,
                      act, inf, rec) {
  values <- given_arguments()
  values <- keep_short_names(values)
  new_param(values, "dcm")
}

#' @rdname dcm
#' @export
init.dcm <- function(s.num, i.num, r.num, s.num.g2, i.num.g2, r.num.g2, ..., s, i, r) {
  values <- given_arguments()
  written <- rlang::names2(as.list(match.call(function(...) NULL))[-1])
  places <- pmatch(written, names(values))
  places[is.na(places)] <- setdiff(seq_along(values), places)[seq_len(sum(is.na(places)))]
  new_init(values[places[!is.na(places)]], "dcm")
}

#' @rdname dcm
#' @export
control.dcm <- function(type, nsteps, dt = 1, odemethod = "lsoda", dede = FALSE, new.mod = NULL,
                        sens.param = TRUE, print.mod = FALSE, verbose = FALSE,
                        exits = "sequential", ...) {
  values <- given_arguments()
  if (!is.null(new.mod)) {
    if (!is.function(new.mod)) refuse_argument(new.mod, "a function of `t`, `t0` and `parms`")
    values[["type"]] <- NULL
  } else if (is.null(values[["type"]])) {
    stop_epiox("{.arg type} is missing: give {.or {.val {epidemic_types}}}, or {.arg new.mod}.")
  }
  for (name in c("dede", "sens.param", "print.mod")) {
    values[[name]] <- check_flag(values[[name]], name)
  }
  if (is.character(odemethod)) {
    check_choice(odemethod, eval(formals(deSolve::ode)$method), "odemethod")
  }
  known <- c(names(formals(control.dcm)), solver_settings())
  for (name in setdiff(names(values), known)) {
    warn_epiox(c("The setting {.arg {name}} has no effect.", suggest_name(name, known)), "unused")
  }
  control <- new_control(values, "dcm")
  dcm_times(control)
  control
}

#' @importFrom deSolve lagvalue
#' @export
deSolve::lagvalue

#' @importFrom deSolve lagderiv
#' @export
deSolve::lagderiv

#' The settings that go on to the solver
#' @noRd
solver_settings <- function() {
  c("rtol", "atol", "hmin", "hmax", "hini", "maxsteps", "tcrit", "events")
}

#' The times of a solution
#' @param control List from `control.dcm()`.
#' @noRd
dcm_times <- function(control) {
  nsteps <- control[["nsteps"]] %||% stop_epiox("{.arg nsteps} is missing: give the last time.")
  if (length(nsteps) > 1) {
    if (!is.numeric(nsteps) || !all(is.finite(nsteps)) || is.unsorted(nsteps, strictly = TRUE)) {
      refuse_argument(nsteps, "one number, or increasing times")
    }
    return(nsteps)
  }
  dt <- check_number(control$dt, min = 0, arg = "dt")
  count <- (check_number(nsteps, min = 1 + dt) - 1) / dt
  if (!isTRUE(count <= 1e7)) {
    stop_epiox("{.arg nsteps} and {.arg dt} give more than ten million times.")
  }
  seq(1, nsteps, dt)
}

#' A user's equations, with their parameters and initial state
#' @inheritParams dcm
#' @noRd
own_model <- function(param, init, control) {
  if (length(init) == 0) {
    stop_epiox("{.arg init} is empty: give the initial value of each state of {.arg new.mod}.")
  }
  for (name in names(init)) {
    if (!is.numeric(init[[name]]) || anyNA(init[[name]])) {
      refuse_argument(init[[name]], "numeric", name)
    }
  }
  list(fun = control$new.mod, param = param, init = lapply(init, as.numeric), built_in = FALSE)
}

#' The parameters and initial state of each run
#' @param model List: `param`, `init`, and `courses`, the parameters that change over time.
#' @param control List from `control.dcm()`.
#' @param whole Logical: may a vector shorter than the longest go to each run whole?
#' @noRd
sensitivity_runs <- function(model, control, whole) {
  inputs <- list(param = c(unclass(model$param)), init = model$init)
  values <- c(inputs$param[setdiff(names(inputs$param), model$courses)], inputs$init)
  sizes <- lengths(Filter(function(value) is.atomic(value) && is.null(dim(value)), values))
  count <- if (control$sens.param) max(sizes) else 1
  uneven <- names(sizes)[!sizes %in% c(1, count)]
  if (!whole && length(uneven) > 0) {
    stop_epiox(c(
      "{.arg {uneven[1]}} has {sizes[[uneven[1]]]} values, but there {?is/are} {count} run{?s}.",
      i = "Give one value, or one for each run."
    ))
  }
  varied <- if (count > 1) names(sizes)[sizes == count]
  lapply(seq_len(count), function(run) {
    lapply(inputs, function(input) {
      own <- intersect(varied, names(input))
      replace(input, own, lapply(input[own], `[[`, run))
    })
  })
}
