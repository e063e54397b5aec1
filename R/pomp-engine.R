#' The model as the engine takes it
#'
#' @param object A `pomp`.
#' @param kinds Character: the components that the task uses, by the engine's names. `"step"`
#'   stands for the whole of `rprocess`. Those that the model lacks are left out, except that
#'   `"rinit"` has a default.
#' @param params Named double vector, or matrix with named rows: it sets their storage order.
#' @param statenames,obsnames Character: the storage order of states and observed variables.
#' @return The list that the `rs_pomp_*()` entries take. It holds the object's `t0`, `times` and,
#'   for `"dmeasure"`, `data`; replace them to work on others.
#' @noRd
engine_model <- function(object, kinds, params = object@params,
                         statenames = state_names(object, params),
                         obsnames = rownames(object@data)) {
  kept_model(object, kinds, params, statenames, obsnames)$model
}

#' The very list that `engine_model()` gave before, if it is still right, which the engine knows
#' @inheritParams engine_model
#' @return A list: the `model`, and `checks`, functions that say whether it is still right.
#' @noRd
kept_model <- function(object, kinds, params, statenames, obsnames) {
  paramnames <- if (is.matrix(params)) dimnames(params)[[1]] else names(params)
  parts <- attributes(object)[c(engine_slots, kinds)]
  inputs <- list(kinds, parts, paramnames, statenames, obsnames)
  prepared("model", inputs, holds = all_hold, function() {
    model <- new_engine_model(object, kinds, paramnames, statenames, obsnames)
    checks <- lapply(kinds, function(kind) {
      component <- unclass(model_component(object, kind, paramnames))
      role <- if (kind == "step" && model$stepper == "gillespie") "rate" else kind
      if (!is.null(component$fun)) {
        bind_function(component$fun, role, model)$holds
      } else if (!is.null(component$reason) && reads_files(component)) {
        function() FALSE
      }
    })
    list(model = model, checks = Filter(Negate(is.null), checks))
  })
}

engine_slots <- setdiff(parameter_free_slots, "states")

#' Whether all of a list's `checks` hold
#' @param kept List.
#' @noRd
all_hold <- function(kept) {
  for (holds in kept$checks) if (!holds()) return(FALSE)
  TRUE
}

#' The work of `engine_model()`
#' @inheritParams model_frame
#' @inheritParams engine_model
#' @noRd
new_engine_model <- function(object, kinds, paramnames, statenames, obsnames) {
  model <- model_frame(object, statenames, paramnames, obsnames)
  if (any(c("step", "skeleton") %in% kinds) && length(object@accumvars) > 0) {
    model$accumvars <- locate_names(object@accumvars, statenames, "state (for `accumvars`)")
    # A declared model's column of events may span several intervals.
    carried <- attr(object@accumvars, "carried")
    model$carried <- Map(list, row = match(names(carried), statenames), times = unname(carried))
  }
  if ("dmeasure" %in% kinds && identical(obsnames, rownames(object@data))) {
    model$data <- object@data
  }
  if (!"step" %in% kinds && "skeleton" %in% kinds) {
    model$delta_t <- object@skeleton$delta_t %||% 1
    model$stepper <- if (isTRUE(is_map(object))) "discrete" else "onestep"
  }
  for (kind in kinds) {
    if (kind == "step") {
      model <- add_rprocess(model, object@rprocess)
    } else {
      model[[kind]] <- bind_component(model_component(object, kind, paramnames), kind, model)
    }
  }
  model
}

#' A model's declared component, or something of length zero
#' @inheritParams model_frame
#' @param kind String: the engine's name for it.
#' @noRd
model_component <- function(object, kind, paramnames) {
  switch(kind,
    rinit = if (length(object@rinit) > 0) object@rinit else default_rinit(paramnames),
    step = object@rprocess$component,
    skeleton = object@skeleton$component,
    toEst = ,
    fromEst = partrans_component(object@partrans, kind),
    attr(object, kind, exact = TRUE)
  )
}

#' The engine's model without components
#' @inheritParams engine_model
#' @param paramnames Character.
#' @noRd
model_frame <- function(object, statenames, paramnames, obsnames) {
  covar <- object@covar
  list(
    statenames = as.character(statenames), paramnames = as.character(paramnames),
    covarnames = as.character(dimnames(covar@table)[[1]]), obsnames = as.character(obsnames),
    t0 = as.double(object@t0), times = as.double(object@times), accumvars = integer(),
    covar_times = covar@times, covar_table = covar@table, covar_order = covar@order,
    userdata = engine_userdata(object@userdata), stepper = "onestep", delta_t = 1
  )
}

#' Add a stepper and its component to the engine's model
#' @param model List from `model_frame()`.
#' @param rprocess A model's `rprocess` slot.
#' @noRd
add_rprocess <- function(model, rprocess) {
  if (length(rprocess) == 0) {
    return(model)
  }
  rprocess <- unclass(rprocess)
  model$stepper <- rprocess$stepper
  model$delta_t <- rprocess$delta_t
  kind <- "step"
  if (rprocess$stepper == "gillespie") {
    kind <- "rate"
    changes <- rprocess$changes
    states <- length(model$statenames)
    if (is.null(rownames(changes)) && nrow(changes) != states) {
      stop_epiox("{.arg v} has {nrow(changes)} unnamed row{?s} for {states} state{?s}.")
    }
    rows <- locate_names(rownames(changes) %||% model$statenames, model$statenames, "state")
    model$hmax <- rprocess$hmax
    model$stoichiometry <- matrix(0, states, ncol(changes))
    model$stoichiometry[rows, ] <- changes
  }
  model[[kind]] <- bind_component(rprocess$component, kind, model)
  model
}

#' A declared component as the engine takes it, or `NULL` for an absent one
#' @param component A `pomp_fun`, or something of length zero.
#' @param kind String: the engine's name for it.
#' @param model List from `model_frame()`.
#' @noRd
bind_component <- function(component, kind, model) {
  if (length(component) == 0) {
    return(NULL)
  }
  component <- unclass(component)
  if (!is.null(component$fun)) {
    return(bind_function(component$fun, kind, model)$bound)
  }
  bound <- bind_snippet(component, model)
  if (is.null(component$reason)) {
    return(bound)
  }
  build <- function() foreign_c(bound, kind, model, component$reason, component$shlib.args)
  if (reads_files(component)) {
    return(build())
  }
  prepared(paste(kind, "in C"), list(bound, model_names(model)), build)
}

#' Whether a snippet's build reads files, which may have changed
#' @inheritParams bind_component
#' @noRd
reads_files <- function(component) {
  length(component$shlib.args) > 0 ||
    any(grepl("include", c(component$code, component$globals), fixed = TRUE, useBytes = TRUE))
}

#' Turn the names that a snippet sees into storage rows
#' @inheritParams bind_component
#' @noRd
bind_snippet <- function(component, model) {
  list(
    code = component$code, globals = component$globals, label = component$label,
    states = storage_rows(component, "states", model$statenames),
    params = storage_rows(component, "params", model$paramnames),
    covars = storage_rows(component, "covars", model$covarnames),
    obs = storage_rows(component, "obs", model$obsnames)
  )
}

#' The rows of one group of a snippet's names
#' @inheritParams bind_component
#' @param group String: `"states"`, `"params"`, `"covars"` or `"obs"`.
#' @param stored Character: the names of the rows.
#' @noRd
storage_rows <- function(component, group, stored) {
  wanted <- component[[group]] %||% character()
  rows <- match(wanted, stored)
  names(rows) <- as.character(names(wanted))
  if (!anyNA(rows)) {
    return(in_pointer_order(rows, stored, component))
  }
  absent <- wanted[is.na(rows)]
  if (!group %in% component$required) {
    absent <- absent[mentions(paste(component$globals, component$code), names(absent))]
  }
  if (length(absent) > 0) {
    refuse_absent(unname(absent), group, setdiff(stored, wanted), component$label)
  }
  in_pointer_order(rows[!is.na(rows)], stored, component)
}

#' Say which names a component needs and lacks
#' @param absent Character: the names.
#' @param spare Character: names that are there and that it does not use.
#' @param label String: the component's name.
#' @inheritParams storage_rows
#' @noRd
refuse_absent <- function(absent, group, spare, label) {
  problem <- switch(group,
    params = "the parameter{?s} {.var {absent}}, which {.arg params} lacks",
    states = "the state{?s} {.var {absent}}, which the initial state lacks",
    covars = "the covariate{?s} {.var {absent}}, which {.arg covar} lacks",
    obs = "the observed variable{?s} {.var {absent}}, which the data lack"
  )
  stop_epiox(c(
    paste0("{.arg {label}} needs {cli::qty(absent)}", problem, "."),
    i = if (length(spare) > 0) "Given, and not used by it: {.var {spare}}."
  ))
}

#' The names of a model's states, in storage order
#' @inheritParams engine_model
#' @noRd
state_names <- function(object, params = object@params) {
  rinit <- unclass(object@rinit)
  if (length(rinit) == 0) {
    rinit <- default_rinit(if (is.matrix(params)) rownames(params) else names(params))
  }
  if (!is.null(rinit$fun)) {
    return(output_names(object, "rinit", params, numeric(), object@t0))
  }
  if (length(rinit$provides) == 0) {
    stop_epiox("The model has no states. Give {.arg statenames} along with {.arg rinit}.")
  }
  rinit$provides
}

#' The names of the observed variables that a measurement component gives
#' @inheritParams engine_model
#' @param kind String: `"rmeasure"`, `"emeasure"` or `"vmeasure"`.
#' @param state Named double vector: a state, evaluated only for an R function.
#' @param time Number: its time.
#' @noRd
observed_names <- function(object, kind, params, state, time = object@times[1]) {
  component <- attr(object, kind, exact = TRUE)
  if (is.null(component$fun)) {
    return(component$provides %||% rownames(object@data))
  }
  output_names(object, kind, params, state, time)
}

#' Call a component that is an R function once, to learn what it returns
#' @inheritParams observed_names
#' @noRd
output_names <- function(object, kind, params, state, time) {
  params <- if (is.matrix(params)) first_column(params) else params
  output_namer(object, kind, names(state), names(params), time)(state, params)
}

#' The same as a function of the states and the parameters, of which it reads the first set
#' @inheritParams observed_names
#' @inheritParams model_frame
#' @noRd
output_namer <- function(object, kind, statenames, paramnames, time) {
  model <- model_frame(object, statenames, paramnames, NULL)
  fun <- attr(object, kind, exact = TRUE)$fun
  call_once <- prepared(paste(kind, "caller"), list(fun, model_names(model)), function() {
    foreign_r_caller(fun, kind, model)
  })
  delayedAssign("covars", covariates_at(object@covar, time))
  function(states, params) {
    value <- keeping_seed(suppressWarnings(
      call_once(states, params, covars, numeric(), time, 0)[[1]]
    ))
    labels <- if (kind == "vmeasure") rownames(value) else names(unlist(value))
    if (length(labels) == 0 || !all(nzchar(labels)) || anyDuplicated(labels)) {
      stop_epiox("The R function for {.arg {kind}} must return numbers with distinct names.")
    }
    labels
  }
}

#' The `rinit` that copies parameters such as `S_0` into states
#' @param paramnames Character.
#' @noRd
default_rinit <- function(paramnames) {
  paramnames <- as.character(paramnames)
  sources <- paramnames[endsWith(paramnames, "_0") | endsWith(paramnames, ".0")]
  states <- substr(sources, 1, nchar(sources) - 2)
  if (length(states) == 0 || anyDuplicated(states)) {
    stop_epiox(c(
      "The model has no initial state.",
      i = "Give {.arg rinit}, or one parameter such as {.var S_0} for each state {.var S}."
    ))
  }
  names(states) <- sprintf("x%d", seq_along(states))
  names(sources) <- sprintf("p%d", seq_along(states))
  list(
    code = paste0(names(states), " = ", names(sources), ";", collapse = "\n"), globals = "",
    label = "rinit", states = states, params = sources, provides = unname(states)
  )
}

#' Refuse a model that lacks a component
#' @param object A `pomp`.
#' @param slots Character: the components, by the names of `pomp()`'s arguments.
#' @param task String: the function that needs them.
#' @noRd
require_components <- function(object, slots, task) {
  absent <- slots[lengths(attributes(object)[slots]) == 0]
  if (length(absent) > 0) {
    stop_epiox("{.fn {task}} needs {.arg {absent}}, which the model lacks.")
  }
}

#' Run an `rs_pomp_*()` entry
#' @param entry Function.
#' @param model List from `engine_model()`.
#' @param args List: the entry's arguments.
#' @param label String: the progress bar's name.
#' @param random Logical: take a seed from R's generator?
#' @noRd
run_pomp <- function(entry, model, args, label, random = TRUE) {
  run <- function(..., control) {
    value <- entry(..., control)
    # What a snippet printed before the run failed often explains why.
    if (inherits(value, "epiox_failure")) cat(value[["printed"]])
    value
  }
  with_foreign(engine_run(run, model, args, label = label, random = random))
}

#' The arguments of `rs_pomp_pfilter()`
#' @param params Named double vector, or matrix with a column for each particle.
#' @param sizes Whole numbers from `particle_counts()`.
#' @param moments,trajectory,keep_last Logical: keep means and variances, one lineage, the last
#'   particles?
#' @param keep String: `"no"`, `"filter"` or `"prediction"`.
#' @noRd
filter_arguments <- function(params, sizes, moments = FALSE, trajectory = FALSE, keep = "no",
                             keep_last = FALSE) {
  list(
    params = as.double(params), sizes = sizes, moments = moments, trajectory = trajectory,
    keep = keep, keep_last = keep_last
  )
}
