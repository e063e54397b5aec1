# A unit component is compiled once, with `u` as an input. Macros turn each bare name into that
# unit's copy.

#' Put the unit components of a call into a model
#' @param object A `spatPomp`.
#' @param given Named list: arguments of `spatPomp()`.
#' @param changes List: those for `pomp()`, with the states and `globals` of the units.
#' @noRd
revise_unit_components <- function(object, given, changes) {
  scope <- snippet_scope(object, changes)
  for (kind in intersect(unit_components, names(given))) {
    code <- given[[kind]]
    if (length(code) > 0 && !inherits(code, c("Csnippet", "pomp_fun"))) {
      refuse_argument(code, "a `Csnippet()`", kind)
    }
    is_new <- inherits(code, "Csnippet")
    attr(object, kind) <-
      if (is_new) declare_for_unit(code, kind, scope, object) else code %||% list()
    whole <- sub("unit_", "", kind)
    is_open <- whole %in% c("dmeasure", "rmeasure") && !whole %in% names(given) &&
      (length(attr(object, whole)) == 0 || isTRUE(attr(object, whole)$from_units))
    if (is_open) {
      attr(object, whole) <- if (is_new) declare_over_units(code, whole, scope, object) else list()
    }
  }
  object
}

#' Macros that give bare names a meaning
#' @param names,meanings Character.
#' @noRd
c_macros <- function(names, meanings) sprintf("#define %s %s", c_names(names), meanings)

#' Macros that make bare names the copies of unit `u`
#' @param bare Character.
#' @noRd
unit_macros <- function(bare) c_macros(bare, sprintf("(((double *) &%s1)[u])", c_names(bare)))

#' A scope with more lines after its `globals`
#' @param scope List from `snippet_scope()`.
#' @param ... Character.
#' @noRd
with_globals <- function(scope, ...) {
  scope$globals <- paste(c(scope$globals, ...), collapse = "\n")
  scope
}

#' The names by which `runit_measure` may set its result
#' @inheritParams declare_for_unit
#' @noRd
draw_names <- function(scope, object) {
  taken <- c(object@unit_statenames, object@unit_obsnames, scope$names$params, scope$names$covars)
  c(utils::head(object@unit_obsnames, 1), setdiff("Y", taken))
}

#' Tie a unit component to its names, and have the engine check it
#' @param x A `Csnippet`.
#' @param kind String: one of `unit_components`.
#' @param scope List from `snippet_scope()`.
#' @param object The `spatPomp` that it is joining.
#' @noRd
declare_for_unit <- function(x, kind, scope, object) {
  scope <- with_globals(scope, unit_macros(object@unit_statenames), switch(kind,
    dunit_measure = c(unit_macros(object@unit_obsnames), "const int give_log = 1;"),
    runit_measure = c_macros(draw_names(scope, object), "unit_draw_"),
    munit_measure = c_macros("u", "((int) unit_)")
  ))
  if (kind == "munit_measure") {
    # It sets many values, so it runs as one step of a model that has them as states.
    scope$names$states <- matching_states(scope$names$states, scope$names$params)
    return(declare_component(x, "step", kind, scope, object))
  }
  x <- after_on_load(x, scope)
  groups <- c("states", "params", "covars", if (kind == "dunit_measure") "obs")
  component <- c(
    list(code = x@text, globals = scope$globals, label = kind, required = scope$required),
    visible_names(scope, groups, paste(scope$globals, x@text), kind)
  )
  component$shlib.args <- scope$shlib.args
  params <- union(names(object@params), scope$names$params)
  model <- model_frame(object, scope$names$states, params, scope$names$obs)
  model[[kind]] <- bind_snippet(component, model)
  failure <- engine_value(rs_pomp_check(model))[[kind]]
  if (identical(failure$kind, "unsupported")) {
    unit_in_c(model[[kind]], model, failure, scope$shlib.args)
    component$reason <- failure$message
  } else {
    engine_value(failure)
  }
  warn_of_arrows(component$code, kind)
  structure(component, class = "pomp_fun")
}

#' The states of the step that stands for `munit_measure`
#' @param states,params Character.
#' @noRd
matching_states <- function(states, params) c(states, sprintf("M_%s", params), "vc", "unit_")

#' A unit component for the C compiler, as a `dmeasure` that gets `u` in place of `give_log`
#' @inheritParams foreign_c
#' @noRd
unit_in_c <- function(component, model, reason, shlib.args) {
  result <- c(eunit_measure = "ey", vunit_measure = "vc", runit_measure = "unit_draw_")
  result <- stats::na.omit(result[component$label])
  component$globals <- paste(c(component$globals, c_macros(result, "lik")), collapse = "\n")
  component$code <- paste("const int u = give_log; give_log = 1; {", component$code, "\n}")
  foreign_c(component, "dmeasure", model, reason, shlib.args)
}

#' The `dmeasure` or `rmeasure` that runs a unit component for each unit
#' @inheritParams declare_for_unit
#' @param kind String: which of the two.
#' @return A component; or an empty list, if the snippet returns early and so cannot be looped over.
#' @noRd
declare_over_units <- function(x, kind, scope, object) {
  observed <- object@unit_obsnames
  if ("return" %in% c_words(x@text) || length(observed) == 0) {
    return(list())
  }
  aliases <- if (kind == "rmeasure") draw_names(scope, object)[-1]
  scope <- with_globals(
    scope, unit_macros(c(object@unit_statenames, observed)),
    c_macros(aliases, rep(c_names(observed[1]), length(aliases)))
  )
  code <- if (kind == "rmeasure") {
    paste("for (int u = 0; u < U; u++) { {", x@text, "\n} }")
  } else {
    paste(
      "double total_ = 0; for (int u = 0; u < U; u++) { const int give_log = 1; {", x@text,
      "\n} total_ += lik; }\nlik = give_log ? total_ : exp(total_);"
    )
  }
  component <- declare_component(Csnippet(code), kind, kind, scope, object)
  component$from_units <- TRUE
  component
}

#' Add unit components to the engine's model
#' @param model List from `engine_model()`.
#' @param object A `spatPomp`.
#' @param kinds Character.
#' @noRd
bind_unit_components <- function(model, object, kinds) {
  for (kind in kinds) {
    component <- unclass(attr(object, kind, exact = TRUE))
    model[[kind]] <- bind_snippet(component, model)
    if (!is.null(component$reason)) {
      model[[kind]] <- unit_in_c(model[[kind]], model, component$reason, component$shlib.args)
    }
  }
  model
}

#' The engine's model for a filter that works unit by unit
#' @inheritParams bind_unit_components
#' @param task String: the function that was called.
#' @param blocks List of unit numbers.
#' @param owners Integer: each parameter's unit, or 0. If given, the parameters will move.
#' @param pooled List: for each shared parameter, the names of its copies.
#' @param pull Number: `spat_regression`.
#' @noRd
spat_model <- function(object, task, kinds, blocks = list(seq_along(object@unit_names)),
                       owners = NULL, pooled = list(), pull = 0) {
  require_components(object, c("rprocess", kinds), task)
  require_data(object, task)
  check_covariate_span(object, task)
  check_unit_covariates(object)
  model <- engine_model(object, c("rinit", "step", if (!is.null(owners)) "fromEst"))
  count <- length(object@unit_names)
  owned <- function(names, bare) {
    c(0L, rep(seq_len(count), length(bare)))[match(names, wide_names(bare, count), 0L) + 1L]
  }
  model$data <- object@data
  model$units <- list(
    names = object@unit_names, states = owned(model$statenames, object@unit_statenames),
    params = owners %||% param_units(model$paramnames, count),
    covars = owned(model$covarnames, object@unit_covarnames),
    obs = owned(model$obsnames, object@unit_obsnames), blocks = unname(blocks),
    pooled = lapply(unname(pooled), match, model$paramnames), pull = pull
  )
  common <- model$statenames[model$units$states == 0]
  if (length(blocks) > 1 && length(common) > 0) {
    stop_epiox("{.var {common}} {?is/are} not in {.arg unit_statenames}, and so in no block.")
  }
  bind_unit_components(model, object, kinds)
}

#' The names of a parameter's copies: `rho1`, `rho2`, ..., or for `S_0` perhaps `S1_0`, `S2_0`, ...
#' @param bare String.
#' @param labels Character: the model's parameters.
#' @param count Whole number: how many units.
#' @return Character, or `NULL` unless the model has them all.
#' @noRd
param_copies <- function(bare, labels, count) {
  forms <- list(wide_names(bare, count))
  if (endsWith(bare, "_0")) {
    forms[[2]] <- paste0(wide_names(sub("_0$", "", bare), count), "_0")
  }
  Find(function(copies) all(copies %in% labels), forms)
}

#' The unit of each parameter that has a copy for every unit, and 0 for the others
#' @inheritParams param_copies
#' @noRd
param_units <- function(labels, count) {
  units <- integer(length(labels))
  # Only a whole set of copies has a last one.
  last <- sprintf("%d(_0)?$", count)
  for (bare in sub(last, "\\1", grep(last, labels, value = TRUE))) {
    copies <- match(param_copies(bare, labels, count), labels)
    units[copies] <- seq_along(copies)
  }
  units
}
