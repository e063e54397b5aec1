# A pomp model as fit_mle() and fit_bayes() see it: by its particle filter, or by its trajectory.

#' @export
likelihood_of.pomp <- function(model, estimated, ..., likelihood = NULL, ode_control = list()) {
  changes <- model_changes(...)
  refuse_unknown_changes(changes)
  object <- with_estimated(revise_model(model, changes), estimated)
  method <- check_choice(likelihood, c("particle", "ode")) %||%
    if (length(object@rprocess) == 0 && length(object@skeleton) > 0) "ode" else "particle"
  is_ode <- method == "ode"
  if (!is_ode && length(ode_control) > 0) {
    stop_epiox("{.arg ode_control} applies only to {.code likelihood = \"ode\"}.")
  }
  require_components(object, c(if (is_ode) "skeleton" else "rprocess", "dmeasure"), "fit_mle")
  if (length(object@data) == 0) {
    stop_epiox("A fit needs data, and the model has no observed variable.")
  }
  data <- object@data[rownames(object@data) %in% named_by(object, "dmeasure"), , drop = FALSE]
  # Any value will do to learn the names of the states, and none may be missing.
  working <- object
  working@params[intersect(estimated, names(which(is.na(object@params))))] <- 0.5
  engine <- engine_model(working, c("rinit", if (is_ode) "skeleton" else "step", "dmeasure"))
  check_covariate_span(object, "fit_mle")
  foreign <- is_foreign_model(engine)
  serve <- function(job) run_pomp(rs_pomp_serve, engine, job, "Fitting", random = FALSE)$answers
  new_likelihood(
    object, c(list(likelihood = method), if (is_ode) list(ode_control = ode_control)),
    object@params,
    if (is_ode) path_server(object, engine, data, ode_control) else serve,
    kind = if (is_ode) "exact" else "unbiased", data = data, times = object@times,
    timename = object@timename, scales = listed_scales(object@partrans), foreign = foreign,
    particles = if (is_ode) 1 else 128, carries = !is_ode,
    describe = function(i) {
      observed <- describe_params(first_column(object@data[, i, drop = FALSE]))
      paste(observed, "at", object@timename, object@times[i])
    },
    at = function(params, particles) {
      object@params <- params
      if (is_ode) object else suppressMessages(pfilter(object, Np = particles))
    },
    scout = if (!is_ode) function(...) scout_by_mif2(object, ...),
    one_step = function(...) one_step_ahead(object, if (is_ode) ode_control, ...),
    paths = function(...) pomp_paths(object, if (is_ode) ode_control, ...)
  )
}

#' @export
likelihood_of.data.frame <- function(model, estimated, ...) {
  # With `control`, it is a list of ties.
  if ("control" %in% ...names()) NextMethod() else likelihood_of.pomp(model, estimated, ...)
}

#' Refuse an argument of a fit that is no part of a model
#' @param changes List from `model_changes()`.
#' @noRd
refuse_unknown_changes <- function(changes) {
  for (name in names(changes[["extras"]])) {
    stop_epiox(c(
      "The argument {.arg {name}} is unknown here.",
      suggest_name(name, c(model_arguments, names(formals(fit_mle)), names(formals(fit_bayes))))
    ))
  }
}

#' Whether a model calls R or compiled C
#' @param engine List from `engine_model()`.
#' @noRd
is_foreign_model <- function(engine) {
  any(vapply(engine, function(part) is.list(part) && is.function(part[["fun"]]), NA))
}

#' A plain model that has a place, if only `NA`, for each estimated parameter
#' @param object A `pomp`.
#' @inheritParams likelihood_of
#' @noRd
with_estimated <- function(object, estimated) {
  read_by <- function(part) {
    c(unname(part$params), if (is.function(part$fun)) names(formals(part$fun)))
  }
  known <- union(names(object@params), unlist(lapply(declared_components(object), read_by)))
  locate_names(estimated, setdiff(known, "..."), "parameter")
  params <- object@params
  unset <- setdiff(names(params)[is.na(params)], estimated)
  if (length(unset) > 0) {
    stop_epiox("{.var {unset}} {?is/are} {.code NA} in {.arg params}, and not estimated.")
  }
  params[setdiff(estimated, names(params))] <- NA_real_
  new_result("pomp", object, params = params)
}

#' The scales that a `partrans` lists, as `new_likelihood()` takes them
#' @param partrans A model's slot.
#' @noRd
listed_scales <- function(partrans) {
  listed <- listed_params(partrans)
  stats::setNames(ifelse(listed %in% partrans[["logit"]], "logit", "log"), listed)
}

#' A function that serves a job by the skeleton's trajectory
#' @inheritParams with_estimated
#' @param engine List from `engine_model()`.
#' @param data Matrix: the observed variables that count.
#' @param ode_control List.
#' @noRd
path_server <- function(object, engine, data, ode_control) {
  solver <- skeleton_solver(ode_control)
  if (!is.null(solver$deSolve)) {
    stop_epiox("The engine's solvers do not take {.code {describe_lacking(solver$deSolve)}}.")
  }
  if (is_map(object)) engine$stepper <- "discrete"
  args <- list(solver = solver, weights = as.double(colSums(!is.na(data)) > 0 | nrow(data) == 0))
  function(job) {
    run_pomp(rs_ode_serve, engine, c(args, list(job = job)), "Fitting", random = FALSE)$answers
  }
}

#' IF2 on the free scale of a space, mirrored at the walls of a closed one
#' @inheritParams with_estimated
#' @param params Named numeric: the start.
#' @param space A space.
#' @param sd Numeric: the random walk's standard deviations over one pass through the data.
#' @param particles,iterations Whole numbers.
#' @return Where it ends, on the free scale; or the start, if the model broke down on the way.
#' @noRd
scout_by_mif2 <- function(object, params, space, sd, particles, iterations) {
  object@params <- params
  object@partrans <- space_partrans(space)
  steps <- scout_steps(object, space$names, sd)
  scout_with(mif2, object, steps, params, space, particles, iterations)
}

#' A scout's random walk, as parameters by observations
#' @inheritParams scout_by_mif2
#' @param labels Character: the parameters.
#' @noRd
scout_steps <- function(object, labels, sd) {
  count <- length(object@times)
  steps <- outer(sd, c(max(0.5, 1 / sqrt(count)), rep(1 / sqrt(count), count - 1)))
  # A parameter that sets only the initial state would drift unchecked after it.
  is_initial <- labels %in% initial_parameters(object)
  steps[is_initial, ] <- outer(sd[is_initial], c(2, numeric(count - 1)))
  `rownames<-`(steps, labels)
}

#' Run a scout, and give its end as `scout_by_mif2()` does
#' @param search Function: `mif2()` or `ibpf()`.
#' @param object A model on the scale of `space`.
#' @param steps Its `rw.sd`.
#' @inheritParams scout_by_mif2
#' @param ... For `search`.
#' @noRd
scout_with <- function(search, object, steps, params, space, particles, iterations, ...) {
  path <- tryCatch(
    traces(suppressWarnings(suppressMessages(search(
      object, iterations,
      Np = particles, rw.sd = steps, cooling.fraction.50 = 0.3^(50 / iterations), ...
    )))),
    epiox_error_weight = function(error) rbind(params),
    epiox_error_model = function(error) rbind(params)
  )
  # The mean of the last iterations is steadier than the last alone.
  late <- utils::tail(path[, space$names, drop = FALSE], ceiling(iterations / 3))
  free <- unname(rowMeans(to_free(space, t(late))))
  fold_points(space, ifelse(is.finite(free), free, unname(to_free(space, params[space$names]))))
}

#' The parameters that set only the initial state
#' @inheritParams with_estimated
#' @noRd
initial_parameters <- function(object) {
  all <- names(object@params)
  named <- function(part) {
    if (is.null(part$fun)) {
      return(unname(part$params[names(part$params) %in% c_words(paste(part$globals, part$code))]))
    }
    if ("..." %in% all.names(body(part$fun))) all else all.names(body(part$fun))
  }
  parts <- declared_components(object)
  rinit <- parts[["rinit"]]
  initial <- if (is.null(rinit)) grep("[._]0$", all, value = TRUE) else intersect(named(rinit), all)
  setdiff(initial, unlist(lapply(parts[names(parts) %in% c("rprocess", "dmeasure")], named)))
}

#' The transformations between a space's two scales, as a model's `partrans`
#' @inheritParams scout_by_mif2
#' @noRd
space_partrans <- function(space) {
  alias <- sprintf("p%d_", seq_along(space$names))
  number <- function(x) sprintf("(%.17e)", x)
  lower <- number(space$lower)
  upper <- number(space$upper)
  free <- paste0("T_", alias)
  if (space$closed) {
    width <- number(space$to - space$from)
    lap <- sprintf("(%s - %s) / (2 * %s)", free, number(space$from), width)
    free <- sprintf(
      "(%1$s + 2 * %2$s * fabs(%3$s - floor(%3$s + 0.5)))", number(space$from), width, lap
    )
  }
  kind <- 1 + is.finite(space$lower) + 2 * is.finite(space$upper)
  pick <- function(...) cbind(...)[cbind(seq_along(kind), kind)]
  to <- pick(
    alias, sprintf("log(%s - %s)", alias, lower), sprintf("-log(%s - %s)", upper, alias),
    sprintf("log((%1$s - %2$s) / (%3$s - %1$s))", alias, lower, upper)
  )
  from <- pick(
    free, sprintf("%s + exp(%s)", lower, free), sprintf("%s - exp(-%s)", upper, free),
    sprintf("%1$s + (%2$s - %1$s) / (1 + exp(-%3$s))", lower, upper, free)
  )
  component <- function(left, right) {
    list(
      code = paste(left, "=", right, ";", collapse = "\n"), globals = "", label = "partrans",
      required = "params", params = stats::setNames(space$names, alias)
    )
  }
  list(to = component(paste0("T_", alias), to), from = component(alias, from))
}

#' Each observation's log-likelihood, and simulated observations, given those before it
#' @inheritParams scout_by_mif2
#' @param ode_control List for the skeleton, or `NULL` for the particle filter.
#' @noRd
one_step_ahead <- function(object, ode_control, params, particles) {
  object@params <- params
  runs <- 500
  if (is.null(ode_control)) {
    filter <- pfilter(object, Np = max(particles, 2000))
    ahead <- list(cond_loglik = filter@cond.logLik, ess = filter@eff.sample.size)
    saved <- pfilter(object, Np = 4 * runs, save.states = "prediction")@saved.states$states
    states <- vapply(
      saved, function(x) x[, 4 * seq_len(runs), drop = FALSE], saved[[1]][, 1:runs, drop = FALSE]
    )
  } else {
    states <- trajectory(object, ode_control = ode_control, format = "array")
    ahead <- list(cond_loglik = c(dmeasure(object, x = states, log = TRUE)))
    states <- states[, rep(1, runs), , drop = FALSE]
  }
  c(ahead, list(forecasts = if (length(object@rmeasure) > 0) rmeasure(object, x = states)))
}

#' Runs of a model under a scenario, as `new_likelihood()` describes `paths`
#' @inheritParams one_step_ahead
#' @param sets Matrix of parameters by runs.
#' @param times Numeric.
#' @param stages List from `as_stages()`.
#' @param ... Parts of the model to replace for the runs, but not for the filter.
#' @param filtering List: the engine's model for the filter.
#' @inheritParams scenario_timeline
#' @noRd
pomp_paths <- function(object, ode_control, sets, times, stages, particles, ...,
                       filtering = filter_model(object, "predict"), change = change_numbers) {
  object@params <- first_column(sets)
  future <- revise_model(object, model_changes(...))
  move <- function(x0, t0, times, params) {
    if (is.null(ode_control)) {
      return(rprocess(future, x0, t0, times, params))
    }
    do.call(flow, c(list(future, x0, t0, times, params), ode_control))
  }
  now <- if (is.null(particles)) future@t0 else max(object@times)
  if (times[1] < now) {
    stop_epiox("{.arg times} must not begin before the model does, at {now}.")
  }
  timeline <- timeline_of_sets(sets, stages, change)
  in_force <- function(time) timeline$sets[[findInterval(time, timeline$from)]]
  states <- if (is.null(particles)) {
    rinit(future, in_force(now))
  } else if (is.null(ode_control)) {
    last_states(filtering, sets, particles)
  } else {
    last_slice(move(rinit(object, sets), object@t0, now, sets))
  }
  parts <- list()
  carried <- 0
  counted <- rownames(states) %in% future@accumvars
  for (end in c(timeline$from[timeline$from > now & timeline$from < max(times)], max(times))) {
    wanted <- times[times <= end & (times > now | length(parts) == 0 & times == now)]
    path <- move(states, now, union(wanted, end), in_force(now))
    # A change between two of `times` must not lose what was counted before it.
    path[counted, , 1] <- path[counted, , 1] + carried
    states <- last_slice(path)
    carried <- if (end %in% wanted) 0 else states[counted, ]
    if (length(wanted) > 0) {
      path <- path[, , seq_along(wanted), drop = FALSE]
      seen <- if (length(future@rmeasure) > 0) rmeasure(future, path, wanted, in_force(now))
      parts <- c(
        parts, list(rbind(if (!is.null(seen)) matrix(seen, nrow(seen)), matrix(path, nrow(path))))
      )
    }
    now <- end
  }
  names <- make.unique(c(rownames(seen), rownames(states)))
  variable_array(unlist(parts), names, ncol(sets), times)
}

#' @param path Array of states by runs by times.
#' @noRd
last_slice <- function(path) {
  matrix(path[, , dim(path)[3]], nrow(path), dimnames = list(rownames(path), NULL))
}

#' `scenario_timeline()` for each column of `sets`
#' @inheritParams pomp_paths
#' @return A list: the times `from`, and the `sets` that hold from each.
#' @noRd
timeline_of_sets <- function(sets, stages, change) {
  if (length(stages) == 0) {
    return(list(from = -Inf, sets = list(sets)))
  }
  each <- lapply(
    seq_len(ncol(sets)),
    function(i) scenario_timeline(first_column(sets[, i, drop = FALSE]), stages, change)
  )
  stage <- function(k) do.call(cbind, lapply(each, function(one) one$params[[k]]))
  list(from = each[[1]]$from, sets = lapply(seq_along(each[[1]]$from), stage))
}

#' For each column of `sets`, a state at the last observation. Equal columns share a filter.
#' @inheritParams pomp_paths
#' @param model List: the engine's model.
#' @noRd
last_states <- function(model, sets, particles) {
  groups <- split(seq_len(ncol(sets)), row_groups(as.data.frame(t(sets))))
  draw <- function(columns) {
    for (factor in c(1, 4, 16)) {
      size <- factor * max(particles, length(columns))
      args <- filter_arguments(sets[, columns[1]], size, keep_last = TRUE)
      run <- run_pomp(rs_pomp_pfilter, model, args, "Filtering")
      if (all(run$cond_loglik > -Inf)) {
        return(
          state_matrix(run$last_states, model)[, sample.int(size, length(columns)), drop = FALSE]
        )
      }
    }
    stop_epiox(
      "No particle can explain the data at {describe_params(sets[, columns[1]])}, so there is no
       state to go on from.",
      kind = "vanished"
    )
  }
  do.call(cbind, lapply(groups, draw))[, order(unlist(groups)), drop = FALSE]
}
