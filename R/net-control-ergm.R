#' Settings for fitting and simulating network models
#'
#' The defaults suit any size of network, because the sampler measures how fast it mixes and runs
#' for as long as that requires. Dyad-independent models need no sampler, and ignore its settings.
#'
#' Other settings of ergm and tergm, such as `SAN.tau` or `MCMC.prop`, tune algorithms that epiox
#' does not have. They are accepted so that scripts run, and a message names them.
#'
#' @param MCMC.burnin Number: the least number of proposals before the first draw.
#' @param MCMC.interval Number: the least number of proposals between draws.
#' @param MCMC.samplesize Whole number: the least number of draws behind the final estimate.
#' @param MCMLE.effectiveSize Number: the effective size of that sample. Each coefficient's Monte
#'   Carlo error is at most its standard error over the square root of this.
#'   The default is 1000 for up to 1000 ties, and falls to
#'   32 for large networks, whose standard errors are small.
#' @param MCMLE.maxit Whole number: the most iterations.
#' @param init Numeric: starting coefficients, with `NA` for those to be chosen as usual.
#' @param drop Logical: give a statistic that is zero the coefficient `-Inf`?
#' @param seed Whole number: a seed for this call alone.
#' @param nsim Whole number: the networks that [gof()] simulates.
#' @param MCMC.burnin.min Number: the least number of proposals for one step's new ties.
#' @param SAN.maxit Whole number: the most rounds of cooling in [san()].
#' @param SAN.nsteps Number: the least number of proposals in each round.
#' @param ... Other settings of ergm and tergm, by name.
#' @return A list of settings.
#' @examples
#' control.ergm(MCMLE.effectiveSize = 4000, seed = 1)
#' @family networks
#' @export
control.ergm <- function(..., MCMC.burnin = 0, MCMC.interval = 0, MCMC.samplesize = 0,
                         MCMLE.effectiveSize = NULL, MCMLE.maxit = 60, init = NULL, drop = TRUE,
                         seed = NULL) {
  sampler_control(as.list(environment()), list(...))
}

#' @rdname control.ergm
#' @export
control.simulate.formula <- function(MCMC.burnin = 0, MCMC.interval = 0, ...) {
  sampler_control(as.list(environment()), list(...))
}

#' @rdname control.ergm
#' @export
control.simulate.ergm <- control.simulate.formula

#' @rdname control.ergm
#' @export
control.simulate.formula.ergm <- control.simulate.formula

#' @rdname control.ergm
#' @export
control.simulate <- control.simulate.formula

#' @rdname control.ergm
#' @export
control.gof.ergm <- function(nsim = 100, MCMC.burnin = 0, MCMC.interval = 0, seed = NULL, ...) {
  sampler_control(as.list(environment()), list(...))
}

#' @rdname control.ergm
#' @export
control.gof.formula <- control.gof.ergm

#' @rdname control.ergm
#' @export
control.simulate.formula.tergm <- function(MCMC.burnin.min = 0, ...) {
  sampler_control(as.list(environment()), list(...))
}

#' @rdname control.ergm
#' @export
control.simulate.network <- control.simulate.formula.tergm

#' @rdname control.ergm
#' @export
control.simulate.tergm <- control.simulate.formula.tergm

#' @rdname control.ergm
#' @export
control.simulate.stergm <- control.simulate.formula.tergm

#' @rdname control.ergm
#' @export
control.tergm <- function(...) sampler_control(list(), list(...))

#' @rdname control.ergm
#' @export
control.stergm <- control.tergm

#' @rdname control.ergm
#' @export
control.san <- function(..., SAN.maxit = 40, SAN.nsteps = 0, seed = NULL) {
  sampler_control(as.list(environment()), list(...))
}

#' @rdname control.ergm
#' @export
control.logLik.ergm <- control.tergm

#' Check the settings that are used, and name those that are not
#' @param used,others Named lists.
#' @noRd
sampler_control <- function(used, others) {
  families <- "^(MCMC|MCMLE|SAN|CD|SA|MPLE|CMLE|EGMME|obs|bridge|init|main|parallel)([.]|$)"
  rest <- c("force.main", "loglik", "term.options", "network.output", "seed")
  for (name in rlang::names2(others)) {
    if (!nzchar(name)) stop_epiox("Give each setting by name.")
    is_misspelt <- any(utils::adist(name, names(used), ignore.case = TRUE) <= 1)
    if (is_misspelt || !(grepl(families, name) || name %in% rest)) {
      stop_epiox(c("There is no setting {.arg {name}}.", suggest_name(name, names(used))))
    }
  }
  if (length(others) > 0) {
    inform_epiox("epiox's sampler has no use for {.arg {names(others)}}.", "ignored")
  }
  for (name in grep("^MCM|^SAN|^nsim", names(used), value = TRUE)) {
    least <- if (grepl("nsim|maxit|effectiveSize", name)) 1 else 0
    most <- if (grepl("burnin|interval|nsteps", name)) 1e12 else 1e7
    if (!is.null(used[[name]])) check_number(used[[name]], least, most, arg = name)
  }
  used
}

#' The engine's least numbers of proposals
#' @param control List of settings, or NULL.
#' @noRd
sampler_effort <- function(control) {
  if (!is.null(control) && !is.list(control)) {
    refuse_argument(control, "a list of settings, such as one from control.ergm()", "control")
  }
  list(burn_in = control[["MCMC.burnin"]] %||% 0, interval = control[["MCMC.interval"]] %||% 0)
}
