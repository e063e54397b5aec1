# Checking and laying out a workhorse's arguments takes many times as long as running a component,
# and depends on their shapes alone. So the last call of each is kept as a job, for a loop to repeat.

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
  if (!is.null(key) && identical(key, job$key, num.eq = FALSE) && all_hold(job)) {
    args <- with_given(job, given)
  } else {
    job <- planned
    args <- job$args
    # An objective function changes in place, and checks may drop or repeat some of the numbers.
    is_kept <- !is.null(key) && isS4(settings[[1]]) && !is.function(settings[[1]]) &&
      is.null(job$values) && sum(lengths(args)) <= kept_job_limit &&
      identical(lapply(with_given(job, given), as.vector), args)
    if (is_kept) the$jobs[[name]] <- c(job, list(key = key))
  }
  values <- if (name == "rprocess") {
    run <- run_pomp(rs_pomp_simulate, job$model, args, "Simulating")
    relay_notes(run$notes, job$identity(), name)
    run$states
  } else {
    job$values %||% run_component(job$model, args, job$random)
  }
  attributes(values) <- job$attributes
  if (job$exp) exp(values) else values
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
#' @param ... Passed to `component_args()`.
#' @inheritParams apply_component
#' @noRd
new_job <- function(kept, kind, attributes, ..., random = FALSE, exp = FALSE, arrange = NULL) {
  # An R function says anew in each call which variables it gives.
  if (kind %in% c("rinit", "rmeasure", "emeasure", "vmeasure") && !is.null(kept$model[[kind]]$fun)) {
    kept$checks <- if (length(kept$checks) > 0) list(function() FALSE)
  }
  c(kept, list(
    args = component_args(kept$model, kind, ...), attributes = attributes, random = random,
    exp = exp, arrange = arrange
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
