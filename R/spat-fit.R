# Coupled units as mif2_search(), fit_mle() and fit_bayes() see them: by the block filter. A model
# without `dunit_measure` has only the plain one.

#' @export
search_family.spatPomp <- function(model) {
  if (length(model@dunit_measure) == 0) {
    return(search_family.default(model))
  }
  family_of_units(
    prepare = prepare_block_search,
    climb = function(model, params, settings) {
      iterate_blocks(new_spat("spatPomp", model, params = params), settings)
    },
    logliks = function(model, params, Np) block_logLik(bpfilter(model, Np, params = params)),
    flat = function(fit) {
      traces <- fit@traces
      traces[, "loglik"] <- c(traces[-1, "loglik"], NA)
      new_result(
        "mif2d_pomp", fit,
        traces = traces, paramMatrix = fit@paramMatrix, rw.sd = fit@rw.sd, Nmif = fit@Nbpf,
        Np = fit@Np
      )
    },
    ties = function(fit) {
      shared <- lapply(fit@sharedParNames, param_copies, names(fit@params), length(fit@unit_names))
      shared <- Filter(function(copies) any(copies %in% rownames(fit@rw.sd)), shared)
      tie <- function(copies) stats::setNames(rep(copies[1], length(copies) - 1), copies[-1])
      c(character(), unlist(lapply(shared, tie)))
    },
    identity = function(model, settings) {
      c(model_parts(model), list(
        "`dunit_measure`" = model@dunit_measure, "the blocks" = settings$blocks,
        "the shared parameters" = settings[c("shared", "pull")]
      ))
    },
    caveat = function(fit) block_caveat(fit@block_list)
  )
}

#' `prepare_search()` for the iterated block filter
#' @inheritParams prepare_search
#' @noRd
prepare_block_search <- function(object, varied, arguments, profiled) {
  own <- c("Nbpf", "sharedParNames", "unitParNames", "block_size", "block_list", "spat_regression")
  given <- split_search_changes(arguments, own)
  fixed <- as_params(given$others[["params"]] %||% object@params)
  labels <- union(names(fixed), object@declared$params)
  count <- length(object@unit_names)
  copies_of <- function(name) if (!name %in% labels) param_copies(name, labels, count)
  varied <- expand_starts(varied, copies_of, profiled)
  starts <- with_fixed_params(varied, fixed)
  given$others[["params"]] <- first_column(starts)
  object <- revise_spat(object, given$others)
  locate_names(rownames(varied), union(labels, object@declared$params), "parameter (in `starts`)")
  wanted <- c(given$own, arguments$mif2)
  wanted$Nbpf <- wanted[["Nbpf"]] %||%
    require_iterations(wanted[["Nmif"]] %||% attr(object, "Nbpf"))
  settings <- block_settings(object, wanted)
  if (any(profiled %in% unlist(lapply(settings$shared, param_copies, labels, count)))) {
    stop_epiox("{.var {profiled}} is a copy of a shared parameter, and cannot be held fixed alone.")
  }
  settings$rw.sd <- settings$rw.sd[!rownames(settings$rw.sd) %in% profiled, , drop = FALSE]
  spat_model(object, "mif2_search", "dunit_measure", settings$blocks)
  model <- new_spat("bpfilterd_spatPomp", object, block_list = settings$blocks)
  list(
    model = model, starts = starts, settings = settings, unit = object, varied = rownames(varied)
  )
}

#' @export
likelihood_of.spatPomp <- function(model, estimated, ..., likelihood = NULL, block_size = NULL,
                                   block_list = NULL) {
  given <- unit_changes(...)
  own <- c("unit_statenames", "unit_accumvars", "shared_covarnames", unit_components)
  refuse_unknown_changes(sort_changes(given[!rlang::names2(given) %in% c(own, "ode_control")]))
  object <- revise_spat(model, given[names(given) != "ode_control"])
  method <- check_choice(likelihood, c("block", "particle", "ode"))
  has_blocks <- !is.null(block_size) || !is.null(block_list)
  method <- method %||% if (has_blocks || length(object@dunit_measure) > 0) "block"
  if (!identical(method, "block")) {
    if (has_blocks) stop_epiox("Blocks apply only to {.code likelihood = \"block\"}.")
    ode_control <- given[["ode_control"]] %||% list()
    return(likelihood_of.pomp(object, estimated, likelihood = method, ode_control = ode_control))
  }
  if ("ode_control" %in% names(given)) {
    stop_epiox("{.arg ode_control} applies only to {.code likelihood = \"ode\"}.")
  }
  blocks <- unit_blocks(object, block_size, block_list)
  object <- new_spat("spatPomp", with_estimated(object, estimated), units = object)
  engine <- spat_model(object, "fit_mle", "dunit_measure", blocks)
  filter <- function(params, Np) bpfilter(object, Np, block_list = blocks, params = params)
  # With several blocks, only a parameter that belongs to a unit can walk.
  owners <- param_units(names(object@params), length(object@unit_names))
  walking <- names(object@params)[owners > 0 | length(blocks) == 1]
  scout <- function(params, space, sd, particles, iterations) {
    object@params <- params
    object@partrans <- space_partrans(space)
    steps <- scout_steps(object, space$names, sd)[space$names %in% walking, , drop = FALSE]
    scout_with(ibpf, object, steps, params, space, particles, iterations, block_list = blocks)
  }
  new_likelihood(
    object, list(likelihood = "block", block_list = blocks), object@params,
    function(job) run_pomp(rs_pomp_serve, engine, job, "Fitting", random = FALSE)$answers,
    kind = if (length(blocks) > 1) "approximate" else "unbiased", data = object@data,
    times = object@times, timename = object@timename, scales = listed_scales(object@partrans),
    foreign = is_foreign_model(engine), at = function(...) suppressMessages(filter(...)),
    scout = if (any(estimated %in% walking)) scout,
    one_step = function(params, particles) {
      filtered <- filter(params, max(particles, 2000))
      list(cond_loglik = filtered@cond.logLik, ess = filtered@eff.sample.size)
    },
    paths = function(sets, times, stages, particles, ...) {
      pomp_paths(object, NULL, sets, times, stages, particles, ..., filtering = engine)
    }
  )
}
