#' Fit an epidemic to counts by particle MCMC
#'
#' Draws from the posterior of some parameters of a [netsim()] or [icm()] model, given counts over
#' time.
#'
#' The method is particle marginal Metropolis-Hastings. A particle filter estimates the likelihood
#' without bias, so the chains' law is the exact posterior, whatever the number of particles. Who
#' was infected when, where the first cases were and, for a fitted network, the ties themselves are
#' all integrated out. A fixed graph is much faster than changing ties.
#'
#' A warm-up, which is not kept, finds the posterior, fits the proposals to it, and chooses the
#' number of particles that gives the log-likelihood a standard deviation near 1.
#'
#' Counts tell little: `act.rate` and `inf.prob` act only together, and both trade off against the
#' mean degree. Hold the network model fixed, and estimate two to four parameters.
#'
#' @param x As for [netsim()], or `NULL` for random mixing with the inputs of [icm()]. Or a result
#'   of `netmcmc()`, whose chains then go on for `niter` more iterations.
#' @param data Data frame with `time`, in steps, and any output columns, such as `si.flow` or
#'   `h.num`. `NA` means not observed. Time 1 is the initial state, so flows start at time 2. With
#'   `epi.by`, counts and flows may be given by level, as in `se.flow.ageold`.
#' @param param,init,control As for [netsim()], with a built-in `type`. `param` may leave out what
#'   is estimated. Of `control`, `nsims` and the settings that save things do not apply.
#' @param prior Named list: the parameters to estimate. Each is `c(lower, upper)` for a uniform
#'   prior, or a function of one value that gives the log density. For one level or layer of a
#'   parameter that [by_attribute()] or [multilayer()] splits, add its name: `hosp.rate.old`.
#'   `report.prob` and `dispersion` can be estimated too, for all columns or as in
#'   `report.prob.si.flow`.
#' @param niter Whole number: the iterations that each chain keeps.
#' @param nchains Whole number: the chains, which run side by side.
#' @param warmup Whole number: the iterations of each chain's warm-up.
#' @param particles Whole number, or `NULL` to have it chosen.
#' @param noise String: counts are `"poisson"` or `"negbin"` (negative binomial) around
#'   `report.prob` times the model's. The default is `"negbin"` if there is a `dispersion`.
#' @param report.prob Number: the share that is reported. Named numbers apply to those columns.
#' @param dispersion Number, or named numbers: the negative binomial's `size`, so that a count with
#'   mean `m` has the variance `m + m^2 / dispersion`.
#' @param accumulate Logical: is each flow in `data` the total since the row before, as weekly
#'   counts are, rather than that of one step?
#' @return A list of class `netmcmc`; see [summary.netmcmc()]. `draws` is an array of iterations by
#'   chains by parameters, `loglik` a matrix of the estimates that go with them, and `predicted`
#'   holds data simulated from 200 of the draws.
#' @family epidemic simulators
#' @examples
#' ring <- cbind(rep(1:60, 2), c(2:60, 1, 8:60, 1:7))
#' init <- init.net(i.num = 4)
#' control <- control.net("SIR", nsteps = 15)
#' set.seed(1)
#' truth <- netsim(ring, param.net(inf.prob = 0.2, rec.rate = 0.1), init, control)
#' data <- data.frame(time = 1:15, i.num = rpois(15, truth$epi$i.num$sim1))
#'
#' fit <- netmcmc(
#'   ring, data, param.net(rec.rate = 0.1), init, control,
#'   prior = list(inf.prob = c(0, 0.6)), niter = 500, nchains = 2
#' )
#' summary(fit)
#' fit <- netmcmc(fit, niter = 100)
#' @export
netmcmc <- function(x, data, param, init, control, prior, niter = 1000, nchains = 4, warmup = 150,
                    particles = NULL, noise = NULL, report.prob = 1, dispersion = NULL,
                    accumulate = FALSE) {
  niter <- check_count(niter)
  if (inherits(x, "netmcmc")) {
    fixed <- setdiff(names(match.call())[-1], c("x", "niter"))
    if (length(fixed) > 0) {
      stop_epiox("A run that is continued takes only {.code niter = }, not {.arg {fixed}}.")
    }
    return(continue_netmcmc(x, niter))
  }
  inputs <- list(
    x = x, data = data, param = param, init = init, control = control, prior = prior,
    noise = noise, report.prob = report.prob, dispersion = dispersion,
    accumulate = check_flag(accumulate)
  )
  origin <- list(
    chains = check_count(nchains), warmup = check_count(warmup, min = 0),
    particles = if (!is.null(particles)) check_count(particles)
  )
  problem <- fitting_problem(inputs)
  origin$candidates <- t(prior_draws(problem$priors, 40 + 20 * length(prior)))
  run <- run_chains(problem, origin, niter)
  fit <- list(
    draws = run$draws, loglik = run$loglik, accepted = run$accepted, loglik.sd = run$noise,
    particles = run$sampler$particles, sampler = run$sampler, inputs = inputs, data = problem$data,
    predicted = predict_data(problem, run$draws), format.version = stored_format
  )
  structure(fit, class = "netmcmc")
}

#' Add iterations to every chain
#' @param fit List of class `netmcmc`.
#' @param niter Whole number.
#' @noRd
continue_netmcmc <- function(fit, niter) {
  check_stored(fit)
  problem <- fitting_problem(fit$inputs)
  run <- run_chains(problem, fit$sampler, niter)
  before <- dim(fit$draws)
  draws <- rbind(matrix(fit$draws, before[1]), matrix(run$draws, niter))
  fit$draws <- array(draws, before + c(niter, 0, 0), dimnames(fit$draws))
  fit$loglik <- rbind(fit$loglik, run$loglik)
  fit$accepted <- fit$accepted + run$accepted
  fit$sampler <- run$sampler
  fit$predicted <- predict_data(problem, fit$draws)
  fit
}

#' Check and prepare the inputs of `netmcmc()`
#' @param inputs Named list of its arguments.
#' @return A list, as from `icm_problem()`, with `priors`, the checked `data` and more.
#' @noRd
fitting_problem <- function(inputs) {
  control <- inputs$control
  check_input_classes(inputs$param, inputs$init, control, if (is.null(inputs$x)) "icm" else "net")
  if (needs_modules(control)) {
    stop_epiox(c(
      "{.fn netmcmc} needs a built-in {.arg type}, without custom modules or their settings.",
      i = "It runs millions of steps, which modules written in R cannot."
    ))
  }
  if (length(inputs$param[["random.params"]]) > 0) {
    stop_epiox("{.fn netmcmc} does not take {.arg random.params}: put them in {.arg prior}.")
  }
  priors <- read_priors(inputs)
  param <- place_values(inputs$param, priors, lapply(-seq_along(priors), new_marker))
  problem <- if (is.null(inputs$x)) {
    icm_problem(param, inputs$init, control)
  } else {
    control[["save.nwstats"]] <- FALSE
    netsim_problem(inputs$x, param, inputs$init, control)
  }
  cells <- output_cells(problem$plan, split_flows = TRUE)
  data <- check_count_data(inputs$data, names(cells), problem$plan$nsteps)
  cells <- cells[names(data)[-1]]
  noise <- noise_parameters(inputs, priors, names(cells))
  parameters <- c(compile_parameters(problem$sets[[1]], problem$plan), noise)
  markers <- unlist(lapply(parameters, `[[`, "values"))
  for (name in names(priors)[!-seq_along(priors) %in% markers]) {
    stop_epiox(c(
      "{.arg {name}} has no effect in this model, so it cannot be estimated.",
      i = if (grepl("^(prog|rec)[.]", name)) {
        "{.arg prog.rand} and {.arg rec.rand} choose between rates and the Weibull rule."
      }
    ))
  }
  c(problem, list(
    priors = priors, data = data, cells = cells, parameters = parameters,
    accumulate = inputs$accumulate, threads = control_threads(control)
  ))
}

#' Check the counts, and put them in order of time
#'
#' @param data Any value.
#' @param known Character: the model's output columns.
#' @param nsteps Whole number.
#' @return A data frame: `time`, then the counts.
#' @noRd
check_count_data <- function(data, known, nsteps) {
  if (!is.data.frame(data) || !"time" %in% names(data) || ncol(data) < 2) {
    stop_epiox(
      "{.arg data} must be a data frame with {.field time} and at least one column of counts."
    )
  }
  refuse_repeats(names(data))
  for (name in setdiff(names(data), c("time", known))) {
    stop_epiox(c(
      "{.arg data} has the column {.field {name}}, which the model does not produce.",
      suggest_name(name, known) %||% c(i = "It produces {.field {known}}.")
    ))
  }
  time <- data[["time"]]
  for (step in as.list(time)) {
    check_number(step, min = 1, max = nsteps, whole = TRUE, arg = "data$time")
  }
  if (anyDuplicated(time)) {
    stop_epiox("{.arg data} has time {time[anyDuplicated(time)]} twice.")
  }
  columns <- as.list(data)[setdiff(names(data), "time")]
  for (name in names(columns)) {
    for (row in which(!is.na(columns[[name]]))) {
      label <- paste0(name, " at time ", time[row])
      check_number(columns[[name]][row], min = 0, whole = TRUE, arg = label)
    }
  }
  if (all(is.na(unlist(columns)))) {
    stop_epiox("{.arg data} has no counts: every one is {.code NA}.")
  }
  quick_frame(
    lapply(c(list(time = time), columns), function(column) as.double(column)[order(time)])
  )
}

#' Sample, and give the draws their shape
#' @param problem List from `fitting_problem()`.
#' @param origin List: the settings of a warm-up, or a sampler's saved state.
#' @param niter Whole number.
#' @noRd
run_chains <- function(problem, origin, niter) {
  data <- problem$data
  steps <- seq_len(max(data$time))
  series <- function(name) {
    list(name = name, cells = problem$cells[[name]], counts = data[[name]][match(steps, data$time)])
  }
  own <- length(problem$plan$inputs)
  observations <- list(
    series = lapply(names(problem$cells), series),
    resets = !problem$accumulate | steps %in% data$time,
    reported = own, dispersion = if (length(problem$parameters) > own + 1) own + 1
  )
  engine_problem <- list(
    setting = problem$setting, parameters = problem$parameters, observations = observations,
    lower = vapply(problem$priors, `[[`, 0, "lower"),
    upper = vapply(problem$priors, `[[`, 0, "upper")
  )
  # An error must not unwind through the engine, so it is kept and raised afterwards.
  failure <- NULL
  keep <- function(condition) {
    failure <<- condition
    NULL
  }
  densities <- Filter(function(prior) !is.null(prior$density), problem$priors)
  log_prior <- function(values) {
    each <- function(prior) prior_density(prior, values[[prior$number]])
    tryCatch(sum(vapply(densities, each, 0)), error = keep, interrupt = keep)
  }
  run <- tryCatch(
    engine_run(
      rs_epidemic_fit, engine_problem, if (length(densities) > 0) log_prior, origin, niter,
      label = "Sampling", threads = problem$threads
    ),
    epiox_error_prior = function(error) {
      if (inherits(failure, "interrupt")) rlang::interrupt() else stop(failure %||% error)
    }
  )
  values <- array(run$values, c(length(problem$priors), niter, length(run$accepted)))
  run$draws <- aperm(values, c(2, 3, 1))
  dimnames(run$draws) <- list(iteration = NULL, chain = NULL, parameter = names(problem$priors))
  run$loglik <- matrix(run$loglik, niter)
  run
}

#' New data from new epidemics, one for each of some posterior draws
#'
#' @inheritParams run_chains
#' @param draws Array of iterations by chains by parameters.
#' @param count Whole number: how many.
#' @return A list by column, of matrices of the data's rows by draws.
#' @noRd
predict_data <- function(problem, draws, count = 200L) {
  draws <- matrix(draws, ncol = dim(draws)[3])
  fill <- function(row) {
    lapply(problem$parameters, function(parameter) {
      is_marker <- parameter$values < 0
      parameter$values[is_marker] <- draws[row, -parameter$values[is_marker]]
      parameter
    })
  }
  sets <- lapply(round(seq(1, nrow(draws), length.out = count)), fill)
  counts <- engine_run(
    rs_epidemic_simulate, problem$setting, sets, count, list(columns = problem$cells),
    label = "Predicting", threads = problem$threads
  )$counts
  times <- problem$data$time
  rows <- length(times)
  observe <- function(column, name) {
    each <- function(course, set) {
      is_summed <- problem$accumulate && is_flow_name(name)
      mean <- if (is_summed) diff(c(0, cumsum(course)[times])) else course[times]
      mean <- mean * set$report.prob$values[column]
      size <- set$dispersion$values[column]
      if (is.null(size)) stats::rpois(rows, mean) else stats::rnbinom(rows, size, mu = mean)
    }
    matrix(unlist(Map(each, counts[[column]], sets)), rows)
  }
  stats::setNames(Map(observe, seq_along(counts), names(problem$cells)), names(problem$cells))
}
