setClass(
  "mif2d.ppomp",
  contains = "pfilterd.ppomp",
  slots = c(
    Nmif = "integer", prw.sd = "list", cooling.type = "character", cooling.fraction.50 = "numeric",
    block = "logical", pconv.rec = "matrix"
  )
)

#' @rdname panel-algorithms
#' @export
mif2.panelPomp <- function(data, Nmif = 1, rw.sd, cooling.type = c("geometric", "hyperbolic"),
                           cooling.fraction.50, Np, shared.start = NULL, specific.start = NULL,
                           start = NULL, params = NULL, block = FALSE, ...,
                           verbose = getOption("verbose", FALSE)) {
  if (!is.null(start) && !is.null(params)) {
    stop_epiox("Give {.arg start} or {.arg params}, which mean the same.")
  }
  panel <- revise_panel(data, model_changes(...), shared.start, specific.start, start %||% params)
  settings <- panel_settings(
    panel, data,
    Nmif = if (!missing(Nmif)) Nmif, rw.sd = if (!missing(rw.sd)) rw.sd,
    cooling.type = if (!missing(cooling.type)) cooling.type,
    cooling.fraction.50 = if (!missing(cooling.fraction.50)) cooling.fraction.50,
    Np = if (!missing(Np)) Np, block = if (!missing(block)) block
  )
  report_result(iterate_panel(panel, settings), verbose)
}

#' Check the settings of a panel's search
#' @param panel A `panelPomp`.
#' @param earlier A `panelPomp`. If it is a result, it supplies the settings that are `NULL`.
#' @inheritParams mif2.panelPomp
#' @return The list of `mif2_settings()`, with `block`, and with a matrix for each unit in `rw.sd`.
#' @noRd
panel_settings <- function(panel, earlier, Nmif = NULL, rw.sd = NULL, cooling.type = NULL,
                           cooling.fraction.50 = NULL, Np = NULL, block = NULL) {
  before <- attributes(earlier)
  units <- units_with_params(plain_panel(panel))
  walks <- unit_walks(rw.sd %||% before[["prw.sd"]], names(units))
  settings <- mif2_settings(
    units[[1]], Nmif %||% before[["Nmif"]], walks[[1]], cooling.type %||% before[["cooling.type"]],
    cooling.fraction.50 %||% before[["cooling.fraction.50"]], Np %||% before[["Np"]]
  )
  if (length(unique(settings$Np)) > 1) {
    stop_epiox("{.arg Np} must be one number, since a panel's units pass one swarm along.")
  }
  matrices <- Map(units, walks, names(units), f = function(unit, walk, name) {
    is_like_first <- identical(walk, walks[[1]]) && identical(unit@times, units[[1]]@times)
    if (is_like_first) settings$rw.sd else in_unit(name, perturbation_matrix(walk, unit))
  })
  block <- check_flag(block %||% before[["block"]] %||% FALSE, "block")
  replace(settings, c("rw.sd", "Np", "block"), list(matrices, settings$Np[1], block))
}

#' Each unit's random walk
#' @param rw.sd Any value.
#' @param labels Character: the units.
#' @noRd
unit_walks <- function(rw.sd, labels) {
  is_walk <- function(x) inherits(x, "pomp_rw_sd") || is.matrix(x)
  if (!is.list(rw.sd) || is_walk(rw.sd) || !all(vapply(rw.sd, is_walk, NA))) {
    return(rep(list(rw.sd), length(labels)))
  }
  if (length(rw.sd) != length(labels)) {
    stop_epiox("{.arg rw.sd} lists {length(rw.sd)} walk{?s} for {length(labels)} unit{?s}.")
  }
  if (is.null(names(rw.sd))) rw.sd else rw.sd[locate_names(labels, names(rw.sd), "walk")]
}

#' Transform the parameters of all units, in one call for those that are alike
#' @param units List of `pomp`.
#' @param firsts Integer, from `first_alike()`.
#' @param values Matrix with named rows, and as many columns for each unit in turn.
#' @param dir String: `"toEst"` or `"fromEst"`.
#' @noRd
transform_units <- function(units, firsts, values, dir) {
  for (first in unique(firsts)) {
    columns <- rep(firsts == first, each = ncol(values) / length(units))
    values[, columns] <- transform_params(units[[first]], values[, columns, drop = FALSE], dir)
  }
  values
}

#' Take a panel's parameters to the estimation scale, and check that a search can begin there
#' @inheritParams transform_units
#' @param panel A `panelPomp`.
#' @param estimated Character: the parameters that will move.
#' @noRd
panel_start <- function(panel, units, firsts, estimated) {
  start <- transform_units(units, firsts, unit_params(panel), "toEst")
  doubtful <- which(colSums(!is.finite(start[estimated, , drop = FALSE])) > 0)
  for (i in union(firsts, doubtful)) {
    in_unit(names(units)[i], start_on_estimation_scale(units[[i]], estimated))
  }
  common <- start[names(panel@shared), , drop = FALSE]
  differs <- which(common != common[, 1], arr.ind = TRUE)
  if (nrow(differs) > 0) {
    stop_epiox(c(
      "The shared {.var {rownames(common)[differs[1, 1]]}} has another estimation scale in unit
       {.val {names(units)[differs[1, 2]]}} than in {.val {names(units)[1]}}.",
      i = "Give all units one {.arg partrans} for it, which does not involve a specific parameter."
    ))
  }
  start
}

#' Run the panel iterated filter
#' @param panel A `panelPomp`.
#' @param settings List from `panel_settings()`.
#' @param swarms List of each unit's matrix on the estimation scale, or `NULL` to start afresh.
#' @param done Whole number: the iterations so far.
#' @noRd
iterate_panel <- function(panel, settings, swarms = NULL, done = 0L) {
  units <- units_with_params(panel)
  firsts <- first_alike(units)
  params <- unit_params(panel)
  sds <- lapply(settings$rw.sd, full_walk, rownames(params))
  moving <- Reduce(`|`, Map(moving_params, sds, swarms %||% list(NULL)))
  working <- units
  for (first in unique(firsts)) {
    bare <- in_unit(names(units)[first], without_scales(units[[first]], rownames(params)[!moving]))
    working[firsts == first] <- lapply(units[firsts == first], `attr<-`, "partrans", bare@partrans)
  }
  models <- panel_models(working, "mif2", "fromEst", firsts)
  start <- panel_start(panel, working, firsts, rownames(params)[moving])
  note_untransformed(working[[1]], models[[1]], settings$rw.sd[[1]], first_column(start))
  args <- lapply(seq_along(units), function(i) {
    swarm <- swarms[[i]] %||% start[, i, drop = FALSE]
    swarm[!moving, ] <- start[!moving, i]
    iteration_arguments(swarm, sds[[i]], settings, done)
  })
  args <- list(units = args, shared = length(panel@shared), marginal = settings$block)
  runs <- run_pomp(rs_panel_mif2, models, args, "Iterating")

  owner <- rep(seq_along(units), each = settings$Nmif)
  estimates <- start[, owner, drop = FALSE]
  estimates[moving, ] <- matrix(unlist(lapply(runs, `[[`, "estimates")), nrow(start))[moving, ]
  estimates <- transform_units(working, firsts, estimates, "fromEst")
  whole_scale <- transform_units(units, firsts, params, "toEst")
  units[] <- lapply(seq_along(units), function(i) {
    path <- search_path(units[[i]], runs[[i]], estimates[, owner == i, drop = FALSE])
    path$paramMatrix[!moving, ] <- whole_scale[!moving, i]
    mif2_result(units[[i]], runs[[i]], path, replace(settings, "rw.sd", settings$rw.sd[i]))
  })
  searched_panel(units, names(panel@shared), settings)
}

#' A panel of searched units
#' @param units Named list of `mif2d_pomp`.
#' @param shared Character: the shared parameters.
#' @inheritParams iterate_panel
#' @noRd
searched_panel <- function(units, shared, settings) {
  first <- units[[1]]
  ends <- matrix(unlist(lapply(units, attr, "params")), ncol = length(units))
  rownames(ends) <- names(first@params)
  loglik <- Reduce(`+`, lapply(units, function(unit) unit@traces[, "loglik"]))
  record <- cbind(loglik = loglik, first@traces[, shared, drop = FALSE])
  dimnames(record) <- list(iteration = seq_along(loglik) - 1, variable = colnames(record))
  filtered_panel(
    units, first@params[shared], ends[!rownames(ends) %in% shared, , drop = FALSE], "mif2d.ppomp",
    Np = settings$Np, Nmif = first@Nmif, prw.sd = settings$rw.sd, block = settings$block,
    cooling.type = settings$cooling.type, cooling.fraction.50 = settings$fraction,
    pconv.rec = record
  )
}

#' @export
continue.panelPomp <- function(object, Nmif = 1, ..., rw.sd = NULL, cooling.type = NULL,
                               cooling.fraction.50 = NULL, Np = NULL, block = NULL,
                               verbose = getOption("verbose", FALSE)) {
  refuse_extras(...)
  before <- check_panel(object, "mif2d.ppomp")@unit_objects
  settings <- panel_settings(
    object, object, Nmif, rw.sd, cooling.type, cooling.fraction.50, Np, block
  )
  swarms <- lapply(before, function(unit) resize_swarm(unit@paramMatrix, settings$Np))
  after <- iterate_panel(object, settings, swarms, object@Nmif)@unit_objects
  result <- searched_panel(Map(join_searches, before, after), names(object@shared), settings)
  report_result(result, verbose)
}

#' @export
traces.panelPomp <- function(object, pars, transform = FALSE, ...) {
  refuse_extras(...)
  units <- check_panel(object, "mif2d.ppomp")@unit_objects
  each <- lapply(units, trace_matrix, NULL, transform)
  own <- c("loglik", rownames(object@specific))
  values <- cbind(
    object@pconv.rec[, "loglik"], each[[1]][, names(object@shared), drop = FALSE],
    do.call(cbind, lapply(each, function(traces) traces[, own, drop = FALSE]))
  )
  labels <- c(colnames(object@pconv.rec), unit_param_names(c("unitLoglik", own[-1]), names(units)))
  dimnames(values) <- list(iteration = rownames(object@pconv.rec), variable = labels)
  if (missing(pars) || is.null(pars)) {
    return(values)
  }
  bare <- split_unit_names(labels)$param
  locate_names(pars, union(bare, labels), "trace")
  values[, unlist(lapply(pars, function(name) which(labels == name | bare == name))), drop = FALSE]
}

#' @export
format.mif2d.ppomp <- function(x, ...) {
  warn_extras(...)
  method <- if (x@block) "Marginalised panel IF2" else "Panel IF2"
  estimated <- unique(unlist(lapply(x@prw.sd, rownames)))
  lines <- describe_iterations(method, x@Nmif, x, estimated, "pfilter")
  c(format.panelPomp(x), lines, panel_notes(x))
}
