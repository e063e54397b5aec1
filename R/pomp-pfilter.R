#' Estimate the likelihood with a particle filter
#'
#' The bootstrap filter, with systematic resampling at every observation. Its estimate of the
#' likelihood is unbiased, so average replicates with [logmeanexp()].
#'
#' If every particle has zero weight at some observation, the log-likelihood is `-Inf` and the run
#' goes on. A note names the observation, once for each model; printing the result shows it again.
#'
#' [set.seed()] fixes the result, whatever the number of threads.
#'
#' @param data A model, a result, or a data frame as for [pomp()].
#' @param Np The number of particles: one whole number; or one for `t0` and for each observation;
#'   or a function of `0:length(time(data))` that gives them. A result supplies its own.
#' @param pred.mean,pred.var Logical: keep the mean and variance of the states before weighting?
#' @param filter.mean Logical: keep their weighted mean?
#' @param filter.traj Logical: keep one path of the states, drawn given all the data?
#' @param save.states `"no"`; `"filter"` (or `TRUE`) to keep all particles after resampling; or
#'   `"prediction"` to keep them before, with their log weights.
#' @param ... Parts of the model to replace, as in [pomp()], such as `params`.
#' @param verbose Logical: describe the result in a message?
#' @return An object of class [`pfilterd_pomp`][pomp-class]. See [logLik()][cond_logLik],
#'   [eff_sample_size()], [filter_mean()] and [saved_states()].
#' @seealso [panel-algorithms] and [bpfilter()] for many units; [wpfilter()], [enkf()].
#' @examples
#' filtered <- pfilter(gompertz(), Np = 1000, filter.mean = TRUE)
#' logLik(filtered)
#' logmeanexp(replicate(5, logLik(pfilter(filtered))), se = TRUE)
#' plot(filtered)
#' @export
pfilter <- function(data, Np, pred.mean = FALSE, pred.var = FALSE, filter.mean = FALSE,
                    filter.traj = FALSE, save.states = c("no", "filter", "prediction"), ...,
                    verbose = getOption("verbose", FALSE)) {
  if (inherits(fitted_model(data), "panelPomp")) UseMethod("pfilter", fitted_model(data))
  changes <- model_changes(...)
  object <- revise_model(data, changes)
  Np <- particle_counts(if (!missing(Np)) Np, object)
  kept <- kept_outputs(
    pred.mean, pred.var, filter.mean, filter.traj, if (missing(save.states)) "no" else save.states
  )
  model <- filter_model(object, "pfilter")
  run <- run_pomp(rs_pomp_pfilter, model, kept_arguments(object@params, Np, kept), "Filtering")
  result <- pfilter_result(object, run, model, Np, kept, attr(model, "blank"))
  apply_retired_arguments(changes, result)
  report_result(result, verbose)
}

#' Check what a filter is asked to keep
#' @inheritParams pfilter
#' @noRd
kept_outputs <- function(pred.mean, pred.var, filter.mean, filter.traj, save.states) {
  list(
    pred.mean = check_flag(pred.mean), pred.var = check_flag(pred.var),
    filter.mean = check_flag(filter.mean), filter.traj = check_flag(filter.traj),
    states = if (identical(save.states, "no")) "no" else saving_choice(save.states)
  )
}

#' `filter_arguments()` for what a filter is asked to keep
#' @inheritParams filter_arguments
#' @param kept List from `kept_outputs()`.
#' @noRd
kept_arguments <- function(params, sizes, kept) {
  moments <- kept$pred.mean || kept$pred.var || kept$filter.mean
  filter_arguments(params, sizes, moments, kept$filter.traj, kept$states)
}

#' A `pfilterd_pomp`
#' @inheritParams filter_result
#' @inheritParams kept_arguments
#' @param model List from `filter_model()`.
#' @noRd
pfilter_result <- function(object, run, model, Np, kept, blank = NULL) {
  result <- filter_result("pfilterd_pomp", object, run, Np, "pfilter", blank = blank)
  if (kept$pred.mean) result@pred.mean <- state_matrix(run$pred_mean, model)
  if (kept$pred.var) result@pred.var <- state_matrix(run$pred_var, model)
  if (kept$filter.mean) result@filter.mean <- state_matrix(run$filter_mean, model)
  if (kept$filter.traj) result@filter.traj <- trajectory_array(run$filter_traj, model, object)
  if (kept$states != "no") result@saved.states <- saved_particles(run, model, kept$states)
  result
}

#' Refuse a model that has no data
#' @inheritParams filter_model
#' @noRd
require_data <- function(object, task) {
  if (length(object@data) == 0) {
    stop_epiox("{.fn {task}} needs data, and the model has no observed variable.")
  }
}

#' The engine's model for a task that filters
#' @param object A `pomp`.
#' @param task String: the function that was called.
#' @param kinds Character: further components that it uses.
#' @noRd
filter_model <- function(object, task, kinds = NULL) {
  # A loop over parameters asks for the same model each time, and `identical()` sees that at once.
  key <- list(attributes(object)[parameter_free_slots], names(object@params), task, kinds)
  if (!identical(key, the$last_filter$key)) {
    require_components(object, c("rprocess", "dmeasure"), task)
    require_data(object, task)
    model <- engine_model(object, c("rinit", "step", "dmeasure", kinds))
    if (task == "pfilter") attr(model, "blank") <- new_result("pfilterd_pomp", object)
    # An R function may read variables that change between calls.
    has_function <- any(vapply(declared_components(object), function(x) !is.null(x$fun), NA))
    the$last_filter <- list(key = if (!has_function) key, model = model)
  }
  model <- the$last_filter$model
  check_covariate_span(object, task)
  model
}

#' A result that holds a filter's likelihoods
#' @param class String.
#' @param run List from the engine.
#' @param Np Integer vector from `particle_counts()`.
#' @param ... Values of further slots.
#' @param blank An object of the class that holds this model at any parameters, or `NULL`.
#' @inheritParams filter_model
#' @noRd
filter_result <- function(class, object, run, Np, task, ..., blank = NULL) {
  result <- blank %||% new_result(class, object)
  values <- list(
    params = object@params,
    loglik = sum(run$cond_loglik), cond.logLik = run$cond_loglik, eff.sample.size = run$ess,
    Np = rep_len(Np, length(object@times) + 1),
    notes = relay_notes(run$notes, model_identity(object), task), ...
  )
  slots <- names(values)
  for (i in seq_along(values)) attr(result, slots[i]) <- values[[i]]
  result
}

#' The number of particles: one integer, or one for `t0` and for each observation
#' @param Np Number, vector, function, or `NULL` for that of the result `object`.
#' @param object A `pomp`.
#' @noRd
particle_counts <- function(Np, object) {
  wanted <- length(object@times) + 1
  if (is.null(Np)) {
    Np <- attr(object, "Np", exact = TRUE) %||%
      stop_epiox("{.arg Np} is needed: the number of particles, such as {.code Np = 1000}.")
    if (all(Np == Np[1])) {
      return(Np[1])
    }
  }
  if (is.function(Np)) {
    return(vapply(seq_len(wanted) - 1, function(k) particle_count(Np(k)), 0L))
  }
  if (length(Np) <= 1) {
    return(particle_count(Np))
  }
  if (length(Np) == wanted - 1) {
    Np <- c(Np, Np[1])
  }
  if (length(Np) != wanted) {
    stop_epiox("{.arg Np} must have 1 value or {wanted}, not {length(Np)}.")
  }
  vapply(Np, particle_count, 0L, USE.NAMES = FALSE)
}

#' One number of particles. A fraction is rounded down, as in pomp.
#' @param Np Any value.
#' @noRd
particle_count <- function(Np) {
  if (is.numeric(Np) && length(Np) == 1 && !is.na(Np) && Np >= 1) {
    if (Np <= .Machine$integer.max) {
      return(as.integer(Np))
    }
    stop_epiox("{.arg Np} is {Np}: so many particles cannot fit in memory.", kind = "memory")
  }
  refuse_argument(Np, "a whole number from 1", "Np")
}

#' Today's name for a value of `save.states`
#' @param save.states Any value.
#' @noRd
saving_choice <- function(save.states) {
  meanings <- c(
    no = "no", filter = "filter", prediction = "prediction", weighted = "prediction",
    unweighted = "filter", "FALSE" = "no", "TRUE" = "filter"
  )
  if (is.logical(save.states)) {
    save.states <- as.character(save.states)
  }
  meanings[[check_choice(save.states, names(meanings), "save.states", partial = TRUE)]]
}

#' Shape the engine's output as states by times
#' @param values Doubles.
#' @param model List from `engine_model()`.
#' @noRd
state_matrix <- function(values, model) {
  matrix(values, length(model$statenames), dimnames = list(name = model$statenames, time = NULL))
}

#' Shape paths that start at `t0` as states by paths by times
#' @inheritParams state_matrix
#' @param object A `pomp`.
#' @noRd
trajectory_array <- function(values, model, object) {
  size <- c(length(model$statenames), length(object@times) + 1)
  paths <- aperm(array(values, c(size, length(values) / prod(size))), c(1, 3, 2))
  dimnames(paths) <- list(name = model$statenames, rep = NULL, time = NULL)
  if (object@t0 < object@times[1]) paths else paths[, , -1, drop = FALSE]
}

#' The particles that a filter kept, as its slot holds them
#' @param run List from the engine.
#' @param choice String: `"filter"` or `"prediction"`.
#' @inheritParams state_matrix
#' @noRd
saved_particles <- function(run, model, choice) {
  labels <- list(name = model$statenames, .id = NULL)
  states <- lapply(run$saved_states, matrix, nrow = length(labels$name), dimnames = labels)
  if (choice == "filter") states else list(states = states, weights = run$saved_weights)
}
