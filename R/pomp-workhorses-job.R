# Checking and laying out a workhorse's arguments takes many times as long as running a component,
# and depends on their shapes alone. So each keeps its last call as a job, for a loop to repeat.

# A job with more numbers than this is not kept.
kept_job_limit <- 1e5

#' Run a workhorse's job, which is planned unless the last call was like this one
#' @param name String: the workhorse.
#' @param settings List: the model and all arguments but `given`. With `NULL` nothing is kept.
#' @param given Named list: the arrays that the user gave, by their names in the job's `args`.
#' @param planned Expression that gives a `new_job()`.
#' @noRd
run_job <- function(name, settings, given, planned) {
  key <- list(settings, lapply(given, attributes), lengths(given))
  for (values in given) if (!is.double(values)) key <- NULL
  job <- the$jobs[[name]]
  args <- if (!is.null(key) && identical(key, job$key, num.eq = FALSE)) repeated_args(job, given)
  if (is.null(args)) {
    job <- planned
    args <- job$args
    if (!is.null(key) && can_repeat(job, settings[[1]], given)) {
      the$jobs[[name]] <- c(job, list(key = key))
    }
  }
  values <- if (name == "rprocess") {
    run <- run_pomp(rs_pomp_simulate, job$model, args, "Simulating")
    relay_notes(run$notes, job$identity(), name)
    run$states
  } else if (is.null(job$values)) {
    run_component(job$model, args, job$random)
  } else {
    job$values
  }
  attributes(values) <- job$attributes
  if (job$exp) exp(values) else values
}

#' Whether other arrays of the same shapes could take the place of those given
#' @param object Any value: the model as the user gave it.
#' @inheritParams with_given
#' @noRd
can_repeat <- function(job, object, given) {
  # An objective function changes in place, and checks may drop or repeat some of the numbers.
  isS4(object) && !is.function(object) && is.null(job$values) &&
    sum(lengths(job$args)) <= kept_job_limit &&
    identical(lapply(with_given(job, given), as.vector), job$args)
}

#' A kept job's `args` for this call, or `NULL` if an R function now does something else
#' @inheritParams with_given
#' @noRd
repeated_args <- function(job, given) {
  args <- with_given(job, given)
  is_same <- all_hold(job) && (
    is.null(job$namer) ||
      identical(job$namer(args$states, args$params), job$attributes$dimnames[[1]])
  )
  if (is_same) args
}

#' The `output_namer()` of a component that runs in R, or else `NULL`
#' @param model List from `engine_model()`.
#' @inheritParams observed_names
#' @noRd
job_namer <- function(object, kind, model, time) {
  if (!is.null(attr(object, kind, exact = TRUE)$fun) && !is.null(model[[kind]]$fun)) {
    output_namer(object, kind, if (kind != "rinit") model$statenames, model$paramnames, time)
  }
}

#' A job's `args`, with other arrays of the same shapes
#' @param job List from `new_job()`.
#' @inheritParams run_job
#' @noRd
with_given <- function(job, given) {
  args <- job$args
  args[names(given)] <- given
  if (is.null(job$arrange)) args else job$arrange(args, given)
}

#' What a workhorse asks of the engine
#' @param kept List from `kept_model()`.
#' @param attributes List: those of the result.
#' @param exp Logical: is the result the exponential of the component's?
#' @param arrange Function of `args` and `given` that gives the `args` which follow from them.
#' @param namer Function from `job_namer()`, or `NULL`.
#' @param ... Passed to `component_args()`.
#' @inheritParams apply_component
#' @noRd
new_job <- function(kept, kind, attributes, ..., random = FALSE, exp = FALSE, arrange = NULL,
                    namer = NULL) {
  c(kept, list(
    args = component_args(kept$model, kind, ...), attributes = attributes, random = random,
    exp = exp, arrange = arrange, namer = namer
  ))
}

#' Run one component on `n` columns of inputs, which are recycled
#' @param model List from `engine_model()`.
#' @param kind String: the engine's name for the component.
#' @param ... Passed to `component_args()`.
#' @param random Logical: take a seed from R's generator?
#' @return Doubles: outputs by `n`.
#' @noRd
apply_component <- function(model, kind, ..., random = FALSE) {
  run_component(model, component_args(model, kind, ...), random)
}

#' The arguments of `rs_pomp_apply()`
#' @inheritParams apply_component
#' @param n Whole number.
#' @param states,params,obs,t,extra Doubles, variables first.
#' @noRd
component_args <- function(model, kind, n, states = numeric(), params = numeric(),
                           obs = numeric(), t = model$t0, extra = 0) {
  list(
    component = kind, n = n, states = as.double(states), params = as.double(params),
    obs = as.double(obs), t = as.double(t), extra = as.double(extra)
  )
}

#' Call `rs_pomp_apply()`. It has no use for threads or a bar, and seldom lasts until it is watched.
#' @inheritParams apply_component
#' @param args List from `component_args()`.
#' @noRd
run_component <- function(model, args, random) {
  kind <- args$component
  watcher <- NULL
  tick <- function(done, total) (watcher <<- watcher %||% new_watcher(kind))$tick(done, total)
  control <- list(seed = if (random) engine_seed() else 0, threads = 1L, watcher = tick)
  apply <- function() {
    run <- rs_pomp_apply(model, args, control)
    if (!is.null(watcher)) watcher$rethrow()
    if (!is.object(run)) {
      return(run)
    }
    cat(run$printed)
    engine_value(run)
  }
  run <- if (is.null(model[[kind]]$fun)) apply() else with_foreign(apply())
  if (length(run$notes) > 0) relay_notes(run$notes, model[[kind]]$code, kind)
  run$values
}
