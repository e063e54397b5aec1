#' Write a model component in C
#'
#' A snippet is a few C statements that compute one component of a model. The engine runs it on
#' blocks of particles, and needs no compiler. A snippet that uses C beyond what the engine knows
#' goes to the system's C compiler, with a note that it is slower.
#'
#' States, parameters, covariates and observed variables are doubles under the names given to
#' [pomp()], with dots and hyphens turned into underscores. The time is `t`.
#'
#' | Component | What the snippet assigns | It can also read |
#' |---|---|---|
#' | `rinit` | every state | |
#' | `rprocess` | the states, in place | `dt` |
#' | `dmeasure` | `lik` | `give_log`, the observed variables |
#' | `rmeasure` | the observed variables | |
#' | `emeasure`, `vmeasure` | `E_y`, `V_y_z` for observed `y` and `z` | |
#' | `skeleton` | `DX` for each state `X` | |
#' | `rprior` | the parameters | |
#' | `dprior` | `lik` | `give_log` |
#' | `dinit` | `loglik` | |
#' | `dprocess` | `loglik` | `X_1` and `X_2` for each state `X`, `t_1`, `t_2` |
#' | `toEst` | `T_p` for a parameter `p` | |
#' | `fromEst` | `p` | `T_p` |
#'
#' @section Many units:
#' Numbered variables can be indexed: after `double *S = &S1;`, `S[2]` is `S3`, whatever the order
#' of the vector that holds them. An index that runs on into other variables gets a warning, unless
#' the address is written `(double *) &S1`.
#'
#' A matrix or array in `userdata`, dense or from the package Matrix, is indexed by its name:
#' `W[u][v]` is R's `W[u + 1, v + 1]`. A loop of eight or more rounds that only adds up terms, as
#' `for (int v = 0; v < U; v++) force += W[u][v] * I[v];` does, leaves out those whose constant
#' weight is zero. Its cost then follows the number of other entries, and a `NaN` in a unit of
#' weight zero does not spread.
#'
#' @param text Character: C statements. Several strings are joined as lines.
#' @return An object of class `Csnippet`.
#' @examples
#' Csnippet("lik = dpois(cases, rho * I, give_log);")
#' @export
Csnippet <- function(text) {
  if (inherits(text, "Csnippet")) {
    return(text)
  }
  if (!is.character(text) || anyNA(text)) {
    refuse_argument(text, "C code in a string")
  }
  snippet <- blank_object("Csnippet")
  attr(snippet, "text") <- paste(as_utf8(text), collapse = "\n")
  snippet
}

#' Text in UTF-8. Bytes that are not, as from a script saved on Windows, are read as Latin-1.
#' @param text Character.
#' @noRd
as_utf8 <- function(text) {
  is_odd <- !validUTF8(text) & (l10n_info()[["UTF-8"]] | Encoding(text) != "unknown")
  text[is_odd] <- iconv(text[is_odd], "latin1", "UTF-8")
  enc2utf8(text)
}

#' @export
as.character.Csnippet <- function(x, ...) {
  warn_extras(...)
  x@text
}

setAs("Csnippet", "character", function(from) from@text)

#' Say how the hidden process moves
#'
#' Each of these makes a value for the `rprocess` argument of [pomp()].
#'
#' * `euler()` cuts each interval between observations into the fewest equal steps that are no
#'   longer than `delta.t`.
#' * `discrete_time()` takes steps of exactly `delta.t`.
#' * `onestep()` crosses each interval in one step.
#' * `gillespie()` and `gillespie_hl()` simulate every event of a continuous-time Markov chain.
#'
#' A step sees the time and the covariates at its start.
#'
#' @param step.fun A [Csnippet()] that updates the states, or an R function of the states,
#'   parameters, covariates, `t`, `delta.t` and `...` that returns the new states by name.
#' @param delta.t Positive number: the length of a step.
#' @param rate.fun A [Csnippet()] that assigns `rate` for event number `j` (from 1), or an R
#'   function of `j`, the states, parameters, covariates, `t` and `...` that returns it.
#' @param v Numeric matrix with a row for each state and a column for each event: what the event
#'   adds to the state. Rows are matched by name if they have names.
#' @param hmax Positive number: the longest time for which rates go without being recomputed. Set
#'   it when they depend on time.
#' @param ... One list for each event: C code that assigns `rate`, and a named numeric vector of
#'   changes to the states.
#' @param .pre,.post Strings of C code, run before and after each event's code.
#' @return A value for `rprocess`.
#' @examples
#' euler(Csnippet("I -= rbinom(I, 1 - exp(-gamma * dt));"), delta.t = 0.1)
#' gillespie_hl(
#'   infection = list("rate = beta * S * I / N;", c(S = -1, I = 1)),
#'   recovery = list("rate = gamma * I;", c(I = -1))
#' )
#' @name rprocess_spec
NULL

#' @rdname rprocess_spec
#' @export
euler <- function(step.fun, delta.t) {
  if (missing(delta.t)) {
    stop_epiox("{.fn euler} needs {.arg delta.t}, the longest step.")
  }
  new_rprocess("euler", check_component(step.fun), delta_t = check_step(delta.t))
}

#' @rdname rprocess_spec
#' @export
discrete_time <- function(step.fun, delta.t = 1) {
  new_rprocess("discrete", check_component(step.fun), delta_t = check_step(delta.t))
}

#' @rdname rprocess_spec
#' @export
onestep <- function(step.fun) {
  new_rprocess("onestep", check_component(step.fun))
}

#' @rdname rprocess_spec
#' @export
gillespie <- function(rate.fun, v, hmax = Inf) {
  if (!is.matrix(v) || !is.numeric(v) || length(v) == 0 || !all(is.finite(v))) {
    refuse_argument(v, "a matrix of finite numbers, states by events")
  }
  if (anyDuplicated(rownames(v))) {
    stop_epiox("{.arg v} has two rows named {.val {rownames(v)[anyDuplicated(rownames(v))]}}.")
  }
  hmax <- if (identical(hmax, Inf)) hmax else check_step(hmax)
  new_rprocess("gillespie", check_component(rate.fun), hmax = hmax, changes = v)
}

#' @rdname rprocess_spec
#' @export
gillespie_hl <- function(..., .pre = "", .post = "", hmax = Inf) {
  events <- rlang::list2(...)
  if (length(events) == 0) {
    stop_epiox("{.fn gillespie_hl} needs at least one event.")
  }
  for (i in seq_along(events)) {
    if (!is_gillespie_event(events[[i]])) {
      stop_epiox(c(
        "Event {i} must be a list of C code and a numeric vector with one name for each value.",
        i = "For example {.code list(\"rate = gamma * I;\", c(I = -1, R = 1))}."
      ))
    }
  }
  states <- unique(unlist(lapply(events, function(event) names(event[[2]]))))
  v <- matrix(0, length(states), length(events), dimnames = list(states, names(events)))
  for (i in seq_along(events)) {
    v[names(events[[i]][[2]]), i] <- events[[i]][[2]]
  }
  rates <- vapply(events, function(event) Csnippet(event[[1]])@text, "")
  cases <- sprintf("case %d: {\n%s\n} break;", seq_along(rates), rates)
  code <- c(Csnippet(.pre)@text, "switch (j) {", cases, "}", Csnippet(.post)@text)
  gillespie(Csnippet(code), v, hmax)
}

#' Whether a value describes one event of `gillespie_hl()`
#' @param event Any value.
#' @noRd
is_gillespie_event <- function(event) {
  is.list(event) && length(event) == 2 &&
    (is.character(event[[1]]) || inherits(event[[1]], "Csnippet")) &&
    is.numeric(event[[2]]) && rlang::is_dictionaryish(event[[2]])
}

#' A value for `rprocess`
#' @param stepper String: the engine's name for the way of stepping.
#' @param component Snippet or function.
#' @param delta_t,hmax Numbers.
#' @param changes Numeric matrix, states by events.
#' @noRd
new_rprocess <- function(stepper, component, delta_t = 1, hmax = Inf, changes = NULL) {
  structure(
    list(
      stepper = stepper, component = component, delta_t = delta_t, hmax = hmax, changes = changes
    ),
    class = "pomp_rprocess"
  )
}

#' Give a model a deterministic skeleton
#'
#' Each of these makes a value for the `skeleton` argument of [pomp()]: `vectorfield()` for
#' differential equations, `map()` for difference equations.
#'
#' @param f A [Csnippet()] that assigns `DX` for each state `X`, or an R function of the states,
#'   parameters, covariates, `t` and `...` that returns those values under the states' names. They
#'   are derivatives in a vector field, and the next states in a map. A state for which a snippet
#'   assigns nothing stays as it is.
#' @param delta.t Positive number: the time that one step of the map takes.
#' @return A value for `skeleton`.
#' @examples
#' vectorfield(Csnippet("DS = -beta * S * I; DI = beta * S * I - gamma * I;"))
#' map(Csnippet("DN = r * N * exp(-N);"))
#' @name skeleton_spec
NULL

#' @rdname skeleton_spec
#' @export
vectorfield <- function(f) {
  structure(list(type = "vectorfield", component = check_component(f)), class = "pomp_skeleton")
}

#' @rdname skeleton_spec
#' @export
map <- function(f, delta.t = 1) {
  if (is.vector(f) && !missing(delta.t) && !is.numeric(delta.t)) {
    stop_epiox(c(
      "This {.fn map} is epiox's, which makes a model's skeleton.",
      i = "To apply a function to each element, write {.fn purrr::map}."
    ))
  }
  structure(
    list(type = "map", component = check_component(f), delta_t = check_step(delta.t)),
    class = "pomp_skeleton"
  )
}

#' Check that a value can be a model component
#' @param x Any value.
#' @param arg String: the argument's name.
#' @noRd
check_component <- function(x, arg = rlang::caller_arg(x)) {
  if (is.function(x) || inherits(x, c("Csnippet", "pomp_fun"))) {
    return(x)
  }
  if (is.character(x)) {
    stop_epiox(c(
      "{.arg {arg}} must be a snippet or an R function, not a string.",
      i = "Wrap C code in {.fn Csnippet}. Routines in a compiled library are not supported."
    ))
  }
  refuse_argument(x, "a `Csnippet()` or an R function", arg)
}

#' Check that a time step is one positive, finite number
#' @inheritParams check_component
#' @noRd
check_step <- function(x, arg = rlang::caller_arg(x)) {
  if (!is.numeric(x) || length(x) != 1 || !is.finite(x) || x <= 0) {
    refuse_argument(x, "a positive number", arg)
  }
  as.double(x)
}
