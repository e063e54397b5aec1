#' Filter, search and simulate a panel
#'
#' [pfilter()] filters each unit alone, so the likelihood is the product of the units', and does
#' not degrade as they grow in number. Average replicates with [panel_logmeanexp()].
#'
#' [mif2()] is the panel iterated filter of Breto, Ionides and King (2020). In each iteration the
#' swarm goes through the units in turn, so a shared parameter is perturbed at every observation
#' of every unit, and a specific one only in its own. The estimate is the swarm's mean on the scale
#' of `partrans`. [continue()] carries a search on, [traces()] gives its path, and
#' [mif2_search()] runs many.
#'
#' @param data,object A [panelPomp()], or a result that supplies the settings left out.
#' @inheritParams pfilter
#' @inheritParams mif2
#' @inheritParams simulate.pomp
#' @param ... Parts to replace in every unit, as in [pomp()].
#' @param shared,specific,params,shared.start,specific.start,start Parameters to use in place of
#'   the panel's, as in [panelPomp()].
#' @param rw.sd One [rw_sd()] with the parameters' bare names, or a list with one for each unit.
#' @param block Logical. If `TRUE`, a unit's specific parameters are resampled by its own data
#'   alone: the marginalised filter. They then keep their spread, so prefer it for many units.
#' @param format `"panels"` or `"data.frame"`.
#' @return `pfilter()` gives a `pfilterd.ppomp` and `mif2()` a `mif2d.ppomp`. Both are panels, and
#'   `x[[i]]` is a unit's own result. `unitLogLik()` gives each unit's log-likelihood and
#'   `logLik()` their sum; after `mif2()` they belong to the last, perturbed, filter. `simulate()`
#'   gives a panel, a list of `nsim` of them, or a data frame with the column `unit`.
#' @aliases pfilterd.ppomp-class mif2d.ppomp-class
#' @examples
#' panel <- panelGompertz(U = 5, N = 50)
#' unitLogLik(pfilter(panel, Np = 500))
#' fit <- mif2(
#'   panel,
#'   Np = 200, Nmif = 10, cooling.fraction.50 = 0.5, block = TRUE,
#'   rw.sd = rw_sd(r = 0.02, sigma = 0.02, tau = 0.05)
#' )
#' traces(fit, c("loglik", "r", "tau"))
#' simulate(fit)
#' @exportClass pfilterd.ppomp mif2d.ppomp
#' @name panel-algorithms
NULL

setClass(
  "pfilterd.ppomp",
  contains = "panelPomp", slots = c(Np = "integer", ploglik = "numeric", unit.logliks = "numeric")
)

#' @rdname panel-algorithms
#' @export
pfilter.panelPomp <- function(data, Np, pred.mean = FALSE, pred.var = FALSE, filter.mean = FALSE,
                              filter.traj = FALSE, save.states = c("no", "filter", "prediction"),
                              shared = NULL, specific = NULL, params = NULL, ...,
                              verbose = getOption("verbose", FALSE)) {
  data <- fitted_model(data)
  panel <- revise_panel(data, model_changes(...), shared, specific, params)
  Np <- if (!missing(Np)) Np else if (inherits(data, "pfilterd.ppomp")) data@Np
  kept <- kept_outputs(
    pred.mean, pred.var, filter.mean, filter.traj, if (missing(save.states)) "no" else save.states
  )
  units <- units_with_params(panel)
  sizes <- lapply(units, particle_counts, Np = Np)
  models <- panel_models(units, "pfilter")
  args <- Map(function(unit, size) kept_arguments(unit@params, size, kept), units, sizes)
  runs <- run_pomp(rs_panel_pfilter, models, args, "Filtering")
  units <- Map(pfilter_result, units, runs, models, sizes, list(kept))
  result <- filtered_panel(units, panel@shared, panel@specific, "pfilterd.ppomp", sizes[[1]])
  report_result(result, verbose)
}

#' A panel of filtered units
#' @inheritParams new_panel
#' @param Np Integer.
#' @noRd
filtered_panel <- function(units, shared, specific, class, Np, ...) {
  logliks <- vapply(units, attr, 0, "loglik")
  new_panel(
    units, shared, specific, class,
    Np = Np, ploglik = sum(logliks), unit.logliks = logliks, ...
  )
}

#' The panel that an algorithm is to work on
#' @param panel Any value.
#' @param changes List from `model_changes()`, for every unit.
#' @inheritParams revise_panel_params
#' @noRd
revise_panel <- function(panel, changes, shared = NULL, specific = NULL, params = NULL) {
  panel <- before <- check_panel(panel, arg = "data")
  # One of the two sides may override `params`.
  if (!is.null(params) && xor(is.null(shared), is.null(specific))) {
    panel <- revise_panel_params(panel, params = params)
    params <- NULL
  }
  panel <- revise_panel_params(panel, shared, specific, params)
  if (length(changes) == 0) {
    warn_of_unread_params(panel, before)
    return(check_all_given(panel))
  }
  misplaced <- intersect(names(changes), c("params", retired_arguments))
  if (length(misplaced) > 0) {
    stop_epiox("A panel's algorithms do not pass {.arg {misplaced}} on to its units.")
  }
  revise <- function(unit, name) in_unit(name, revise_model(unit, changes))
  check_all_given(plain_panel(panel, Map(revise, units_with_params(panel), names(panel))))
}

#' Warn of a parameter that a call has added, if no unit reads it: it is probably misspelt
#' @param panel,before A `panelPomp`, with the call's parameters and without.
#' @noRd
warn_of_unread_params <- function(panel, before) {
  known <- c(names(before@shared), rownames(before@specific))
  added <- setdiff(c(names(panel@shared), rownames(panel@specific)), known)
  if (length(known) > 0 && length(added) > 0) {
    units <- panel@unit_objects
    read <- unlist(lapply(units[unique(first_alike(units))], words_in_model))
    for (name in added[!added %in% read & !c_names(added) %in% read]) {
      hint <- suggest_name(name, known)
      warn_epiox(c("No unit reads the parameter {.var {name}}.", hint), "unused")
    }
  }
}

# The slots in which units can differ and still share their compiled components.
unit_own_slots <- c("data", "times", "t0", "states", "covar", "params", "timename")

#' For each unit, the number of the first that has the same components and names
#' @param units List of `pomp`.
#' @noRd
first_alike <- function(units) {
  common <- setdiff(model_slots, unit_own_slots)
  keys <- lapply(units, function(unit) {
    list(attributes(unit)[common], dimnames(unit@data)[[1]], dimnames(unit@covar@table)[[1]])
  })
  firsts <- seq_along(units)
  for (i in firsts) {
    firsts[i] <- Find(function(first) identical(keys[[first]], keys[[i]]), unique(firsts[1:i]))
  }
  firsts
}

#' The engine's model of each unit
#' @param units Named list of `pomp`, with their parameters.
#' @param firsts Integer, from `first_alike()`.
#' @inheritParams filter_model
#' @noRd
panel_models <- function(units, task, kinds = NULL, firsts = first_alike(units)) {
  models <- stats::setNames(vector("list", length(units)), names(units))
  for (i in seq_along(units)) {
    unit <- units[[i]]
    if (firsts[i] == i) {
      models[[i]] <- in_unit(names(units)[i], filter_model(unit, task, kinds))
      next
    }
    check_covariate_span(unit, task)
    own <- list(
      t0 = unit@t0, times = unit@times, data = unit@data, covar_times = unit@covar@times,
      covar_table = unit@covar@table, covar_order = unit@covar@order
    )
    models[[i]] <- replace(models[[firsts[i]]], names(own), own)
  }
  models
}

#' @rdname panel-algorithms
#' @export
unitLogLik <- function(object) check_panel(object, "pfilterd.ppomp")@unit.logliks

#' @export
logLik.panelPomp <- function(object, ...) {
  refuse_extras(...)
  check_panel(object, "pfilterd.ppomp")@ploglik
}

#' @export
format.pfilterd.ppomp <- function(x, ...) {
  warn_extras(...)
  c(
    format.panelPomp(x),
    sprintf("Log-likelihood: %.2f, from %s particles a unit", x@ploglik, describe_particles(x)),
    panel_notes(x)
  )
}

#' The first notes of a result's units
#' @param x A `pfilterd.ppomp`.
#' @noRd
panel_notes <- function(x) {
  notes <- unlist(lapply(x@unit_objects, attr, "notes"), use.names = FALSE)
  c(utils::head(notes, 2), if (length(notes) > 2) sprintf("And %d more notes.", length(notes) - 2))
}

#' @rdname panel-algorithms
#' @method simulate panelPomp
#' @export
simulate.panelPomp <- function(object, nsim = 1, seed = NULL, format = c("panels", "data.frame"),
                               include.data = FALSE, shared = NULL, specific = NULL, params = NULL,
                               ...) {
  nsim <- check_count(nsim)
  as_frame <- check_choice(format, c("panels", "data.frame"), partial = TRUE) == "data.frame"
  panel <- revise_panel(object, model_changes(...), shared, specific, params)
  run <- function(unit, name) {
    shape <- if (as_frame) "data.frame" else "pomps"
    in_unit(name, simulate.pomp(unit, nsim, format = shape, include.data = include.data))
  }
  runs <- with_optional_seed(seed, Map(run, units_with_params(panel), names(panel)))
  if (as_frame) {
    return(stack_units(runs))
  }
  if (nsim == 1) {
    return(plain_panel(panel, runs))
  }
  lapply(seq_len(nsim), function(i) plain_panel(panel, lapply(runs, `[[`, i)))
}

#' Average replicated likelihoods of a panel
#'
#' Averaging each unit's likelihood before multiplying them gives an unbiased estimate with far
#' less variance than averaging the products.
#'
#' @param x,object Numeric matrix of log-likelihoods: units by replicates, or the other way.
#' @param MARGIN 1 or 2: the dimension that indexes the **units**.
#' @param repMargin 1 or 2: the dimension that indexes the **replicates**.
#' @param se Logical: add the standard error?
#' @param first `"aver"` to average each unit's replicates first, or `"aggr"` to sum over the units
#'   first.
#' @param aver `"logmeanexp"` or `"mean"`. As in panelPomp, the `se` of a `"mean"` that is taken
#'   first is the standard deviation of one replicate's sum.
#' @param ... Not used.
#' @return One number, or with `se` two.
#' @examples
#' panel <- panelRandomWalk()
#' each <- replicate(5, unitLogLik(pfilter(panel, Np = 200)))
#' panel_logmeanexp(each, MARGIN = 1, se = TRUE)
#' logLik(each, repMargin = 2, first = "aggr")
#' @export
panel_logmeanexp <- function(x, MARGIN, se = FALSE) {
  each <- apply(units_by_replicates(x, MARGIN, "x", "MARGIN"), 1, logmeanexp, se = TRUE)
  total <- sum(each[1, ])
  if (check_flag(se)) c(total, se = sqrt(sum(each[2, ]^2))) else total
}

#' @rdname panel_logmeanexp
#' @export
logLik.matrix <- function(object, repMargin, first = "aver", aver = "logmeanexp", se = FALSE, ...) {
  refuse_extras(...)
  x <- t(units_by_replicates(object, repMargin, "object", "repMargin"))
  is_summed <- check_choice(first, c("aver", "aggr"), partial = TRUE) == "aggr"
  if (is_summed) {
    x <- t(colSums(x))
  }
  if (check_choice(aver, c("logmeanexp", "mean"), partial = TRUE) == "logmeanexp") {
    return(panel_logmeanexp(x, 1, se))
  }
  c(sum(rowMeans(x)), se = if (check_flag(se)) sqrt(sum(apply(x, 1, stats::var))))
}

#' A matrix with the chosen dimension as its rows
#' @param x,margin Any values.
#' @param arg,margin_arg Strings: their names.
#' @noRd
units_by_replicates <- function(x, margin, arg, margin_arg) {
  x <- if (is.data.frame(x)) as.matrix(x) else x
  if (!is.matrix(x) || !is.numeric(x) || length(x) == 0) {
    refuse_argument(x, "a numeric matrix", arg)
  }
  if (check_number(margin, 1, 2, whole = TRUE, arg = margin_arg) == 1) x else t(x)
}
