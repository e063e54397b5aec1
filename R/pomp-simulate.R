#' Simulate a model
#'
#' Draws the hidden states and the observations at the model's times.
#'
#' @param object A model or a data frame, as for [pomp()]. Leave it out to simulate a model that is
#'   given wholly in `...`.
#' @param nsim Whole number: how many simulations for each set of parameters.
#' @param seed Whole number or `NULL`. With a seed, R's generator is left as it was.
#' @param format `"pomps"`, `"arrays"` or `"data.frame"`.
#' @param include.data Logical: in a data frame, put the data first, with the `.id` `"data"`?
#' @param ... Parts of the model to replace, as in [pomp()]. `params` may hold several sets: the
#'   columns of a matrix, or the rows of a data frame.
#' @param verbose Logical: say how many simulations are run?
#' @return For `"pomps"`, a model that holds the simulated data and states, or a `pompList` of
#'   them. For `"arrays"`, a list of `states` and `obs`, each variables by simulations by times.
#'   For `"data.frame"`, a row for each time and simulation; `.id` names the simulation.
#' @examples
#' head(simulate(sir(), nsim = 2, format = "data.frame"))
#'
#' walk <- simulate(
#'   times = 1:20, t0 = 0, params = c(X_0 = 0, sigma = 1),
#'   rprocess = discrete_time(Csnippet("X = rnorm(X, sigma);")),
#'   rmeasure = Csnippet("Y = rnorm(X, 1);"),
#'   statenames = "X", paramnames = "sigma", obsnames = "Y"
#' )
#' plot(walk)
#' @name simulate
#' @aliases simulate,missing-method simulate,ANY-method
#' @importFrom stats simulate
#' @exportMethod simulate
NULL

# S3 cannot dispatch on an absent argument. Every other call falls through to stats::simulate().
setGeneric("simulate")
setMethod("simulate", "missing", function(object, nsim = 1, seed = NULL, ...) {
  simulate.pomp(NULL, nsim, seed, ...)
})

#' @rdname simulate
#' @method simulate pomp
#' @export
simulate.pomp <- function(object, nsim = 1, seed = NULL,
                          format = c("pomps", "arrays", "data.frame"), include.data = FALSE, ...,
                          verbose = getOption("verbose", FALSE)) {
  nsim <- check_count(nsim)
  format <- check_choice(format, c("pomps", "arrays", "data.frame"), partial = TRUE)
  include.data <- check_flag(include.data)
  changes <- model_changes(...)
  params <- NULL
  if (!is.null(changes[["params"]])) {
    params <- as_param_matrix(changes[["params"]])
    changes[["params"]] <- params[, 1, drop = FALSE]
  }
  object <- revise_model(object, changes)
  params <- params %||% as_param_matrix(object@params)
  if (check_flag(verbose)) {
    inform_epiox("Simulating {nsim} run{?s} of {ncol(params)} parameter set{?s}.", "verbose")
  }
  runs <- if (is.null(seed)) {
    simulate_arrays(object, params, nsim)
  } else {
    freeze(simulate_arrays(object, params, nsim), seed = seed)
  }
  switch(format,
    arrays = runs,
    pomps = simulations_as_models(object, runs, params),
    data.frame = simulations_as_frame(object, runs, include.data)
  )
}

#' @method simulate data.frame
#' @export
simulate.data.frame <- function(object, nsim = 1, seed = NULL, ...) {
  simulate.pomp(object, nsim, seed, ...)
}

#' Simulate states and observations
#' @param object A `pomp`.
#' @param params Double matrix with named rows and a column for each set.
#' @param nsim Whole number: the runs for each set.
#' @return A list of the arrays `states` and `obs`.
#' @noRd
simulate_arrays <- function(object, params, nsim) {
  n <- check_count(as.double(nsim) * ncol(params), arg = "nsim")
  model <- simulation_model(object, params)
  measure <- !is.null(model[["rmeasure"]])
  if (length(object@rprocess) == 0) {
    warn_epiox("The model has no {.arg rprocess}, so its states are {.code NA}.", "component")
  } else if (!measure && length(model$obsnames) > 0) {
    warn_epiox("The model has no {.arg rmeasure}, so its observations are {.code NA}.", "component")
  }
  args <- list(params = params, n = n, measure = measure, map = FALSE)
  runs <- run_pomp(rs_pomp_simulate, model, args, "Simulating")
  relay_notes(runs$notes, model_identity(object), "simulate")
  ids <- run_names(params, nsim)
  list(
    states = variable_array(runs$states, model$statenames, n, object@times, ids),
    obs = variable_array(if (measure) runs$obs else NA_real_, model$obsnames, n, object@times, ids)
  )
}

#' The engine's model for simulations
#' @inheritParams simulate_arrays
#' @param also Character: further components.
#' @noRd
simulation_model <- function(object, params, also = NULL) {
  statenames <- state_names(object, params)
  obsnames <- observed_names(
    object, "rmeasure", params,
    state = first_column(keeping_seed(rinit(object, params = params[, 1, drop = FALSE])))
  )
  model <- engine_model(object, c("rinit", "step", "rmeasure", also), params, statenames, obsnames)
  check_covariate_span(object, "simulate")
  model
}

#' The first column of a matrix, with its names even if there is one row
#' @param x Matrix.
#' @noRd
first_column <- function(x) stats::setNames(x[, 1], rownames(x))

#' The names of runs, or `NULL` if their numbers say enough
#' @inheritParams simulate_arrays
#' @noRd
run_names <- function(params, nsim) {
  if (nsim == 1 || (ncol(params) == 1 && is.null(colnames(params)))) {
    return(colnames(params))
  }
  sets <- colnames(params) %||% seq_len(ncol(params))
  paste(sets, rep(seq_len(nsim), each = length(sets)), sep = "_")
}

#' Shape the engine's output as variables by runs by times
#' @param values Doubles.
#' @param names Character: the variables.
#' @param n Whole number: the runs.
#' @param times Numeric.
#' @param ids Character or `NULL`: the runs' names.
#' @noRd
variable_array <- function(values, names, n, times, ids = NULL) {
  array(values, c(length(names), n, length(times)), list(name = names, .id = ids, time = NULL))
}

#' One model for each simulation
#' @inheritParams simulate_arrays
#' @param runs List from `simulate_arrays()`.
#' @noRd
simulations_as_models <- function(object, runs, params) {
  slice <- function(x, i) {
    matrix(x[, i, ], dim(x)[1], dim(x)[3], dimnames = list(name = rownames(x), NULL))
  }
  models <- lapply(seq_len(ncol(runs$states)), function(i) {
    new_result(
      "pomp", object,
      data = slice(runs$obs, i), states = slice(runs$states, i),
      params = first_column(params[, (i - 1) %% ncol(params) + 1, drop = FALSE])
    )
  })
  if (length(models) == 1) {
    return(models[[1]])
  }
  names(models) <- colnames(runs$states)
  new_pomp_list(models)
}

#' Simulations in one data frame, which runs through them within each time
#' @inheritParams simulations_as_models
#' @param include.data Logical.
#' @noRd
simulations_as_frame <- function(object, runs, include.data) {
  n <- ncol(runs$states)
  ids <- colnames(runs$states) %||% as.character(seq_len(n))
  ids <- make.unique(c("data"[include.data], ids))
  simulated <- seq_len(n) + include.data
  columns <- c(
    list(rep(object@times, each = n), .id = rep(simulated, length(object@times))),
    columns_from_rows(runs$states), columns_from_rows(runs$obs)
  )
  names(columns)[1] <- object@timename
  if (include.data) {
    covariates <- columns_from_rows(covariates_at(object@covar, object@times))
    data <- as.list(as.data.frame.pomp(object))
    data <- c(data[1], list(.id = rep(1L, length(object@times))), data[-1])
    columns <- stack_columns(list(data, c(columns, lapply(covariates, rep, each = n))))
  }
  columns$.id <- structure(columns$.id, levels = ids, class = c("ordered", "factor"))
  list2DF(columns)
}
