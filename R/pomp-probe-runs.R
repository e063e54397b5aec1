# Applies probes to runs, which lie here as times by variables by runs. The engine computes
# epiox's own probes from their attribute `form`, and R calls any other on each run.

# The transformations that treat each number alone, and that the engine has too.
elementwise_names <- c("identity", "sqrt", "log", "log1p", "log2", "log10", "abs", "exp", "asinh")

#' The name of a function if it is one of those, or else `NULL`
#' @param fun Function.
#' @noRd
elementwise_name <- function(fun) {
  for (name in elementwise_names) {
    if (identical(fun, baseenv()[[name]])) {
      return(name)
    }
  }
  NULL
}

#' One of epiox's own probes
#' @param var Character: its variables.
#' @param statistic String or list: the statistic as the engine takes it.
#' @param transform Function, or its name.
#' @param drops_missing Logical: are missing values taken out first?
#' @param labels Character or `NULL`: the names of its values.
#' @param reads String: `"one"` variable, `"each"` of several, or a `"pair"`.
#' @noRd
new_probe <- function(var, statistic, transform = identity, drops_missing = FALSE, labels = NULL,
                      reads = "one") {
  if (reads == "one") check_probed_name(var)
  transform <- match.fun(transform)
  form <- list(
    vars = var, reads = reads, statistic = statistic, drops_missing = drops_missing,
    transform = elementwise_name(transform) %||% transform, labels = labels
  )
  structure(function(y) probe_by_form(form, y), form = form)
}

#' The values of one of epiox's own probes. Stored probes call this.
#' @param form List from `new_probe()`.
#' @param y Matrix of variables by times.
#' @noRd
probe_by_form <- function(form, y) {
  if (!is.matrix(y)) y <- as.matrix(y)
  run <- as.double(t(y))
  attributes(run) <- list(dim = c(ncol(y), nrow(y), 1), dimnames = list(NULL, rownames(y), NULL))
  values <- form_values(form, run)
  names(values) <- form$labels
  values
}

#' A probe as the engine takes it
#' @inheritParams probe_by_form
#' @param obsnames Character: the variables of the runs.
#' @noRd
engine_probe <- function(form, obsnames) {
  list(
    variables = locate_names(form$vars, obsnames, "observed variable"),
    paired = form$reads == "pair", transform = form$transform, drops_missing = form$drops_missing,
    statistic = form$statistic
  )
}

#' Which probes the engine can compute without R
#' @param probes List of functions.
#' @noRd
in_engine <- function(probes) {
  vapply(probes, function(probe) is.character(attr(probe, "form", exact = TRUE)$transform), NA)
}

#' Those probes, as the engine takes them
#' @inheritParams in_engine
#' @inheritParams engine_probe
#' @noRd
engine_probes <- function(probes, obsnames) {
  unname(lapply(probes, function(probe) engine_probe(attr(probe, "form"), obsnames)))
}

#' The values of one of epiox's own probes, one run after another
#' @inheritParams probe_by_form
#' @param runs Array of doubles.
#' @noRd
form_values <- function(form, runs) {
  probe <- engine_probe(form, dimnames(runs)[[2]])
  compute <- function(runs) engine_value(rs_probe_runs(runs, dim(runs), probe))
  if (is.character(form$transform)) {
    return(compute(runs))
  }
  columns <- probe$variables
  changed <- lapply(seq_len(dim(runs)[3]), function(i) {
    if (form$reads == "each") {
      y <- matrix(runs[, columns, i], length(columns), byrow = TRUE, dimnames = list(form$vars))
      return(t(form$transform(y)))
    }
    unlist(lapply(columns, function(column) form$transform(runs[, column, i])))
  })
  probe[c("variables", "transform")] <- list(seq_along(columns), "identity")
  together <- function(changed) {
    values <- unlist(changed, use.names = FALSE)
    if (!is_numberlike(values) || length(changed[[1]]) %% length(columns) != 0) {
      stop_epiox("{.arg transform} must give numbers, and as many for each variable.")
    }
    shape <- c(length(changed[[1]]) / length(columns), length(columns), length(changed))
    compute(array(as.double(values), shape))
  }
  if (all(lengths(changed) == length(changed[[1]]))) {
    return(together(changed))
  }
  unlist(lapply(changed, function(one) together(list(one))))
}

#' The values of any probe, one run after another
#' @param probe Function.
#' @inheritParams form_values
#' @noRd
probe_values <- function(probe, runs) {
  form <- attr(probe, "form", exact = TRUE)
  if (!is.null(form)) {
    return(form_values(form, runs))
  }
  runs <- aperm(runs, c(2, 1, 3))
  shape <- list(dim = dim(runs)[1:2], dimnames = list(name = rownames(runs), time = NULL))
  values <- lapply(seq_len(dim(runs)[3]), function(i) probe(`attributes<-`(runs[, , i], shape)))
  if (any(lengths(values) != length(values[[1]]))) refuse_uneven_probe()
  check_probe_values(unlist(values, use.names = FALSE) %||% numeric())
}

#' Refuse values of a probe that are not numbers
#' @param values Any value.
#' @return Doubles.
#' @noRd
check_probe_values <- function(values) {
  if (!is_numberlike(values)) {
    stop_epiox("The probes must return numbers, not {describe_value(values)}.")
  }
  as.double(values)
}

#' Stop at a probe whose length varies
#' @noRd
refuse_uneven_probe <- function() {
  stop_epiox("Each probe must return as many values for a simulation as for the data.")
}

#' Check the argument `probes`, and probe the data
#' @param probes Any value.
#' @param object A `pomp`.
#' @return List: the `probes`, the data's statistics as `observed`, and each probe's `sizes`.
#' @noRd
probe_data <- function(probes, object) {
  probes <- c(probes)
  if (length(probes) == 0 || !all(vapply(probes, is.function, NA))) {
    refuse_argument(probes, "a function or a list of functions")
  }
  y <- obs(object)
  values <- lapply(probes, function(probe) unlist(probe(y)))
  observed <- unlist(values)
  if (!is.numeric(observed) || length(observed) == 0) {
    stop_epiox("The probes must return numbers, not {describe_value(observed)}.")
  }
  labels <- rlang::names2(observed)
  unnamed <- which(!nzchar(labels))
  names(observed) <- replace(labels, unnamed, sprintf("V%d", unnamed))
  list(probes = probes, observed = observed, sizes = lengths(values))
}

#' Simulate a model at its parameters, and probe the runs
#' @param object A `pomp`.
#' @param nsim Whole number.
#' @inheritParams in_engine
#' @param keep Logical: give the runs too?
#' @return List: the `values`, as statistics by runs, and the `runs`.
#' @noRd
simulate_probes <- function(object, nsim, probes = list(), keep = FALSE) {
  model <- simulation_model(object, as_param_matrix(object@params))
  own <- in_engine(probes)
  args <- list(
    params = object@params, n = nsim, probes = engine_probes(probes[own], model$obsnames),
    keep = keep || !all(own)
  )
  found <- run_pomp(rs_pomp_probe, model, args, "Simulating")
  relay_notes(found$notes, model_identity(object), "simulate")
  runs <- if (args$keep) as_runs(found$runs, model, nsim)
  values <- vector("list", length(probes))
  values[own] <- found$values
  values[!own] <- lapply(probes[!own], probe_values, runs)
  list(values = do.call(rbind, lapply(values, matrix, ncol = nsim)), runs = runs)
}

#' The engine's runs, with their shape
#' @param values Doubles.
#' @param model List from `engine_model()`.
#' @param n Whole number: the runs.
#' @noRd
as_runs <- function(values, model, n) {
  shape <- c(length(model$times), length(model$obsnames), n)
  `attributes<-`(values, list(dim = shape, dimnames = list(NULL, model$obsnames, NULL)))
}
