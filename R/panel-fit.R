# A panel as mif2_search(), fit_mle() and fit_bayes() see it: by one vector of parameters.

#' @export
search_family.panelPomp <- function(model) {
  family_of_units(
    prepare = prepare_panel_search,
    climb = function(model, params, settings) {
      settings$rw.sd <- settings$walks
      iterate_panel(panel_at(model, params), settings)
    },
    logliks = function(model, params, Np) unitLogLik(pfilter(panel_at(model, params), Np = Np)),
    flat = flat_panel_fit,
    scale = function(fit, estimated) {
      fixed <- setdiff(rownames(unit_params(fit)), split_unit_names(estimated)$param)
      units <- lapply(as.list(fit), without_scales, fixed)
      firsts <- first_alike(units)
      function(params, dir) {
        values <- transform_units(units, firsts, unit_params(panel_at(fit, params)), dir)
        replace(params, c(flat_names(fit)), c(values))
      }
    },
    identity = function(model, settings) {
      each <- lapply(model@unit_objects, model_parts)
      parts <- lapply(rlang::set_names(names(each[[1]])), function(part) lapply(each, `[[`, part))
      c(parts, list("`block` or a unit's `rw.sd`" = settings[c("block", "walks")]))
    }
  )
}

#' The name in `coef()` of each entry of `unit_params()`
#' @param panel A `panelPomp`.
#' @noRd
flat_names <- function(panel) {
  labels <- unit_params(panel)
  common <- seq_len(nrow(labels)) <= length(panel@shared)
  labels[common, ] <- names(panel@shared)
  labels[!common, ] <- unit_param_names(rownames(panel@specific), names(panel))
  labels
}

#' A plain panel with other values of the same parameters
#' @inheritParams flat_names
#' @param params Named double vector.
#' @noRd
panel_at <- function(panel, params) {
  specific <- panel@specific
  specific[] <- params[unit_param_names(rownames(specific), names(panel))]
  new_panel(panel@unit_objects, params[names(panel@shared)], specific)
}

#' `prepare_search()` for a panel
#' @inheritParams prepare_search
#' @noRd
prepare_panel_search <- function(object, varied, arguments, profiled) {
  given <- split_search_changes(arguments, c("shared", "specific", "params", "block"))
  own <- given$own
  changes <- sort_changes(given$others)
  panel <- revise_panel(object, changes, own[["shared"]], own[["specific"]], own[["params"]])
  panel <- plain_panel(panel)
  labels <- flat_names(panel)
  copies_of <- function(name) if (name %in% rownames(panel@specific)) labels[name, ]
  varied <- expand_starts(varied, copies_of, profiled)
  locate_names(rownames(varied), names(coef(panel)), "parameter (in `starts`)")
  starts <- with_fixed_params(varied, coef(panel))
  panel <- panel_at(panel, first_column(starts))
  require_iterations(arguments$mif2$Nmif %||% attr(object, "Nmif"))
  wanted <- c(list(panel, object), arguments$mif2, block = own[["block"]])
  settings <- do.call(panel_settings, wanted)
  settings$walks <- lapply(rlang::set_names(names(panel)), function(unit) {
    walk <- settings$rw.sd[[unit]]
    walk[!labels[rownames(walk), unit] %in% profiled, , drop = FALSE]
  })
  settings$rw.sd <- flat_walk(panel, settings$walks)
  panel_models(as.list(panel), "mif2_search", "fromEst")
  list(
    model = panel, starts = starts, settings = settings, unit = panel[[1]],
    varied = rownames(varied)
  )
}

#' How far each parameter walks in one iteration, as a matrix with one column
#' @inheritParams flat_names
#' @param walks List: each unit's matrix from `perturbation_matrix()`.
#' @noRd
flat_walk <- function(panel, walks) {
  labels <- flat_names(panel)
  variances <- unlist(lapply(walks, function(walk) rowSums(full_walk(walk, rownames(labels))^2)))
  sds <- sqrt(rowsum(c(variances), c(labels), reorder = FALSE))
  sds[sds > 0, , drop = FALSE]
}

#' A panel's fit as a `mif2d_pomp` whose parameters are those of `coef()`
#' @param fit A `mif2d.ppomp`.
#' @noRd
flat_panel_fit <- function(fit) {
  params <- coef(fit)
  swarm <- do.call(rbind, lapply(fit@unit_objects, attr, "paramMatrix"))
  swarm <- swarm[match(names(params), flat_names(fit)), , drop = FALSE]
  new_result(
    "mif2d_pomp", fit@unit_objects[[1]],
    data = panel_data(fit)$data, params = params,
    traces = traces(fit)[, c("loglik", names(params))],
    paramMatrix = `rownames<-`(swarm, names(params)), rw.sd = flat_walk(fit, fit@prw.sd),
    Nmif = fit@Nmif, Np = fit@Np
  )
}

#' All units' data at all their times, in rows such as `cases[unit]`
#' @inheritParams flat_names
#' @param rows_of Function of a unit, that gives the observed variables to take.
#' @return List: the `times`, each unit's `columns` among them, and the `data`.
#' @noRd
panel_data <- function(panel, rows_of = function(unit) rownames(unit@data)) {
  # A time that a unit has twice needs two columns.
  stamps <- lapply(panel@unit_objects, function(unit) {
    complex(real = unit@times, imaginary = sequence(rle(unit@times)$lengths))
  })
  clock <- sort(unique(unlist(stamps, use.names = FALSE)))
  columns <- lapply(stamps, match, clock)
  spread <- function(unit, name, at) {
    rows <- rows_of(unit)
    data <- matrix(NA_real_, length(rows), length(clock))
    rownames(data) <- unit_param_names(rows, name)
    data[, at] <- unit@data[rows, ]
    data
  }
  data <- do.call(rbind, unname(Map(spread, panel@unit_objects, names(panel), columns)))
  list(times = Re(clock), columns = columns, data = data)
}

#' @export
likelihood_of.panelPomp <- function(model, estimated, ..., likelihood = NULL, shared = NULL,
                                    specific = NULL, params = NULL) {
  check_choice(likelihood, "particle")
  changes <- model_changes(...)
  refuse_unknown_changes(changes)
  panel <- plain_panel(revise_panel(model, changes, shared, specific, params))
  bare <- intersect(estimated, rownames(panel@specific))
  if (length(bare) > 0) {
    stop_epiox(
      "{.var {bare[1]}} is specific. Name each unit's, as in {.var {bare[1]}[{names(panel)[1]}]}."
    )
  }
  params <- coef(panel)
  with_estimated(new_result("pomp", blank_object("pomp"), params = params), estimated)
  models <- panel_models(as.list(panel), "fit_mle")
  weighed <- function(unit) intersect(rownames(unit@data), named_by(unit, "dmeasure"))
  seen <- panel_data(panel, weighed)
  scales <- listed_scales(panel@unit_objects[[1]]@partrans)[split_unit_names(names(params))$param]
  serve <- function(job) {
    args <- list(shared = length(panel@shared), job = job)
    run_pomp(rs_panel_serve, models, args, "Fitting", random = FALSE)
  }
  timename <- panel@unit_objects[[1]]@timename
  new_likelihood(
    panel, list(likelihood = "particle"), params, serve,
    kind = "unbiased", data = seen$data, times = seen$times, timename = timename,
    scales = stats::setNames(scales, names(params))[!is.na(scales)],
    foreign = any(vapply(models, is_foreign_model, NA)),
    describe = function(i) {
      unit <- rep(names(panel), lengths(seen$columns))[i]
      sprintf("the data of unit %s at %s %s", unit, timename, seen$times[unlist(seen$columns)[i]])
    },
    at = function(params, particles) suppressMessages(pfilter(panel_at(panel, params), particles)),
    scout = function(...) scout_panel(panel, ...),
    one_step = function(params, particles) panel_one_step(panel_at(panel, params), seen, particles),
    paths = function(...) panel_paths(panel, ...)
  )
}

#' `scout_by_mif2()` for a panel, by the marginalised filter
#' @inheritParams flat_names
#' @inheritParams scout_by_mif2
#' @noRd
scout_panel <- function(panel, params, space, sd, particles, iterations) {
  panel <- panel_at(panel, params)
  labels <- flat_names(panel)
  # A shared parameter walks in every unit.
  sd <- sd / ifelse(space$names %in% names(panel@shared), sqrt(length(panel)), 1)
  ends <- c("lower", "upper", "from", "to")
  steps <- list()
  for (name in names(panel)) {
    at <- match(labels[, name], space$names)
    own <- replace(space, ends, lapply(space[ends], function(end) unname(end[at[!is.na(at)]])))
    own$names <- rownames(labels)[!is.na(at)]
    panel@unit_objects[[name]]@partrans <- if (any(!is.na(at))) space_partrans(own) else list()
    steps[[name]] <- scout_steps(panel[[name]], rownames(labels), ifelse(is.na(at), 0, sd[at]))
  }
  scout_with(mif2, panel, steps, params, space, particles, iterations, block = TRUE)
}

#' `one_step_ahead()` for a panel: the units' sums, and their least effective sample size
#' @inheritParams flat_names
#' @param seen List from `panel_data()`.
#' @param particles Whole number.
#' @noRd
panel_one_step <- function(panel, seen, particles) {
  ahead <- list(cond_loglik = numeric(length(seen$times)), ess = rep(Inf, length(seen$times)))
  forecasts <- list()
  for (name in names(panel)) {
    own <- one_step_ahead(panel[[name]], NULL, panel[[name]]@params, particles)
    at <- seen$columns[[name]]
    ahead$cond_loglik[at] <- ahead$cond_loglik[at] + own$cond_loglik
    ahead$ess[at] <- pmin(ahead$ess[at], own$ess)
    forecasts[[name]] <- own$forecasts[, , match(seq_along(seen$times), at), drop = FALSE]
  }
  c(ahead, list(forecasts = if (length(forecasts) == length(panel)) stack_unit_arrays(forecasts)))
}

#' `pomp_paths()` for a panel. In a scenario, a bare name changes that parameter in every unit.
#' @inheritParams flat_names
#' @inheritParams pomp_paths
#' @noRd
panel_paths <- function(panel, sets, times, stages, particles, ...) {
  labels <- flat_names(panel)
  changed <- unlist(lapply(stages, function(stage) names(stage$param)))
  locate_names(changed, union(rownames(labels), labels), "parameter")
  stack_unit_arrays(lapply(rlang::set_names(names(panel)), function(name) {
    own_stages <- lapply(stages, function(stage) {
      parts <- split_unit_names(as.character(names(stage$param)))
      stage$param <- stats::setNames(stage$param, parts$param)[parts$unit %in% c(NA, name)]
      stage
    })
    own <- `rownames<-`(sets[labels[, name], , drop = FALSE], rownames(labels))
    in_unit(name, pomp_paths(panel[[name]], NULL, own, times, own_stages, particles, ...))
  }))
}

#' Join the units' arrays of variables by runs by times, in rows such as `cases[unit]`
#' @param arrays Named list.
#' @noRd
stack_unit_arrays <- function(arrays) {
  rows <- unlist(Map(unit_param_names, lapply(arrays, rownames), names(arrays)), use.names = FALSE)
  values <- do.call(rbind, lapply(arrays, function(x) matrix(x, nrow(x))))
  variable_array(values, rows, ncol(arrays[[1]]), seq_len(dim(arrays[[1]])[3]))
}
