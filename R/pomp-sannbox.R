#' Minimise by simulated annealing within a box
#'
#' Each step proposes a point, moves it into the box, and accepts it if it is better, or else with
#' probability `exp(-worsening / temperature)`. The temperature falls as the steps go on. It suits
#' rough objective functions, such as those of [probe_objfun()].
#'
#' @param par Numeric: where to start.
#' @param fn Function of such a vector, which gives one number. A point at which that is not finite
#'   is rejected.
#' @param control Named list:
#' * `maxit`: the number of steps, 10,000 by default. Nothing else stops the search.
#' * `lower`, `upper`: the box, as one number or one for each parameter.
#' * `temp`, `tmax`: the first temperature (1), and the steps at each temperature (10).
#' * `sched`: a function of the step's number `k`, `temp` and `tmax` that gives the temperature, by
#'   default `temp / log(((k - 1) %/% tmax) * tmax + exp(1))`; or a temperature for each step.
#' * `parscale`: the size of each parameter's moves at temperature 1.
#' * `candidate.dist`: a function of the point, the temperature and `parscale` that proposes the
#'   next point. By default moves are normal, with standard deviation `parscale` times temperature.
#' * `fnscale`: `fn` is divided by it, so a negative one maximises.
#' * `trace`: if positive, a line is printed at each better point, and from 2 at each step.
#' @param ... Further arguments of `fn`.
#' @return A list of the best point `par` and its `value`; `final.params` and `final.value`, where
#'   the walk ended; and, as from [optim()], the `counts` of calls and `convergence`. That is
#'   always 0, and does not mean that the minimum was found.
#' @examples
#' distance <- function(x) sum((x - c(3, 0.5))^2)
#' sannbox(c(0, 0), distance, control = list(lower = -1, upper = 1, maxit = 2000))$par
#' @export
sannbox <- function(par, fn, control = list(), ...) {
  rlang::check_required(par)
  rlang::check_required(fn)
  if (!is.numeric(par) || length(par) == 0 || anyNA(par)) {
    refuse_argument(par, "one or more numbers")
  }
  fn <- match.fun(fn)
  control <- annealing_control(control, length(par))
  fnscale <- control$fnscale
  cost <- function(x) {
    value <- fn(x, ...)
    if (length(value) != 1 || !is_numberlike(value)) {
      stop_epiox("{.arg fn} must give one number, not {describe_value(value)}.")
    }
    if (is.finite(value)) value[[1]] / fnscale else Inf
  }
  lower <- control$lower
  upper <- control$upper
  boxed <- function(x) {
    par[] <- if (any(x < lower, x > upper)) pmin.int(pmax.int(x, lower), upper) else x
    par
  }
  here <- best <- boxed(par)
  height <- lowest <- cost(here)
  slack <- control$sched * stats::rexp(control$maxit)
  for (k in seq_len(control$maxit)) {
    there <- control$candidate.dist(here, control$sched[k], control$parscale)
    if (!is.numeric(there) || length(there) != length(par) || anyNA(there)) {
      stop_epiox("{.arg candidate.dist} must give {length(par)} number{?s}.")
    }
    there <- boxed(there)
    found <- cost(there)
    if (found <= height + slack[k]) {
      here <- there
      height <- found
    }
    if (control$trace > (found >= lowest)) {
      cat(sprintf("Step %d, temperature %.3g: %g\n", k, control$sched[k], found * control$fnscale))
    }
    if (found < lowest) {
      best <- there
      lowest <- found
    }
  }
  if (lowest == Inf) {
    warn_epiox("{.arg fn} was not finite at any point that was tried.", "convergence")
  }
  list(
    counts = c(control$maxit + 1, NA), convergence = 0, final.params = here,
    final.value = height * control$fnscale, par = best, value = lowest * control$fnscale
  )
}

#' Check the settings of `sannbox()`, and work out the temperatures
#' @inheritParams sannbox
#' @param n Whole number: how many parameters.
#' @noRd
annealing_control <- function(control, n) {
  settings <- list(
    maxit = 10000, temp = 1, tmax = 10, fnscale = 1, trace = 0, parscale = 1, lower = -Inf,
    upper = Inf, sched = function(k, temp, tmax) temp / log(((k - 1) %/% tmax) * tmax + exp(1)),
    candidate.dist = function(par, temp, scale) stats::rnorm(length(par), par, scale * temp)
  )
  if (!is.list(control) || !rlang::is_named2(control)) {
    refuse_argument(control, "a named list")
  }
  locate_names(names(control), names(settings), "setting of `control`")
  settings <- utils::modifyList(settings, Filter(Negate(is.null), control))
  steps <- seq_len(check_count(settings$maxit, min = 0, arg = "maxit"))
  for (name in c("parscale", "lower", "upper")) {
    value <- settings[[name]]
    if (!is.numeric(value) || !length(value) %in% c(1, n) || anyNA(value)) {
      refuse_argument(value, "one number, or one for each parameter", name)
    }
    settings[[name]] <- rep_len(value, n)
  }
  check_number(settings$fnscale, arg = "fnscale")
  if (any(settings$lower > settings$upper) || settings$fnscale == 0) {
    stop_epiox("{.arg lower} may not be above {.arg upper}, nor {.arg fnscale} 0.")
  }
  settings$trace <- check_number(+settings$trace, min = 0, arg = "trace")
  settings$candidate.dist <- match.fun(settings$candidate.dist)
  sched <- settings$sched
  if (is.function(sched)) {
    temp <- check_number(settings$temp, min = 0, arg = "temp")
    sched <- vapply(steps, sched, 0, temp, check_count(settings$tmax, arg = "tmax"))
  }
  if (!is.numeric(sched) || !all(is.finite(sched[steps]) & sched[steps] >= 0)) {
    stop_epiox("{.arg sched} must give a temperature from 0 for each of the {length(steps)} steps.")
  }
  settings$sched <- sched[steps]
  settings
}
