#' Get a filter's likelihoods and effective sample sizes
#'
#' `cond_logLik()` gives the log-likelihood of each observation given those before it, and
#' `logLik()` their sum. `eff_sample_size()` gives the number of equally weighted particles that
#' the weighted ones are worth. Dips in either mark the data that the model finds hard to explain.
#'
#' @param object A result of [pfilter()], [mif2()] or [pmcmc()], or a list of them made by `c()`.
#' @param ... Not used.
#' @param format `"numeric"` or `"data.frame"`.
#' @return `logLik()` gives one number for each result. The others give one for each observation.
#' @examples
#' filtered <- pfilter(gompertz(), Np = 500)
#' logLik(filtered)
#' head(cond_logLik(filtered, format = "data.frame"))
#' min(eff_sample_size(filtered))
#' @export
cond_logLik <- function(object, ..., format = c("numeric", "data.frame")) {
  warn_extras(...)
  filter_series(object, "cond.logLik", format)
}

#' @rdname cond_logLik
#' @export
eff_sample_size <- function(object, ..., format = c("numeric", "data.frame")) {
  warn_extras(...)
  filter_series(object, "eff.sample.size", format)
}

#' @rdname cond_logLik
#' @importFrom stats logLik
#' @export
logLik.pfilterd_pomp <- function(object, ...) {
  warn_extras(...)
  object@loglik
}

#' @export
logLik.pomp <- function(object, ...) {
  warn_extras(...)
  stop_epiox(c("A model has no log-likelihood until it is filtered.", i = "Call {.fn pfilter}."))
}

#' @export
logLik.pompList <- function(object, ...) {
  warn_extras(...)
  vapply(list_items(object), logLik, 0)
}

#' The work of `cond_logLik()` and `eff_sample_size()`
#' @param slot String.
#' @inheritParams cond_logLik
#' @noRd
filter_series <- function(object, slot, format) {
  format <- check_choice(format, c("numeric", "data.frame"), partial = TRUE)
  if (inherits(object, "pompList")) {
    return(over_list(object, format, filter_series, slot, format))
  }
  values <- filter_slot(object, slot)
  if (format == "numeric") {
    return(values)
  }
  stats::setNames(list2DF(list(object@times, values)), c("time", slot))
}

#' Get the course of a search or a chain
#'
#' The first row holds the starting point, and row `m + 1` the parameters after iteration `m`. For
#' [mif2()], row `m` holds the log-likelihood of iteration `m`, so the last row has `NA`.
#'
#' @param object A result of [mif2()] or [pmcmc()], or a list of them made by `c()`.
#' @param pars Character: which columns. By default all.
#' @param transform Logical: give the parameters on the estimation scale?
#' @param ... Not used.
#' @return For a search, a matrix with `loglik` and the parameters, or a list of them. For a chain,
#'   a [coda::mcmc()] object that also has `log.prior`, or a [coda::mcmc.list()].
#' @examples
#' fit <- mif2(gompertz(), Np = 200, Nmif = 5, rw.sd = rw_sd(r = 0.02), cooling.fraction.50 = 0.5)
#' traces(fit, c("loglik", "r"))
#' @export
traces <- function(object, pars, transform = FALSE, ...) {
  if (inherits(object, c("panelPomp", "spatPomp"))) UseMethod("traces")
  warn_extras(...)
  pars <- if (!missing(pars)) pars
  if (inherits(object, "pompList")) {
    each <- lapply(list_items(object), traces, pars, transform)
    return(if (inherits(object, c("pmcmcList", "abcList"))) coda::mcmc.list(each) else each)
  }
  values <- trace_matrix(object, pars, transform)
  if (inherits(object, c("pmcmcd_pomp", "abcd_pomp"))) coda::mcmc(values) else values
}

#' The traces of one result, as a matrix
#' @inheritParams traces
#' @noRd
trace_matrix <- function(object, pars, transform) {
  if (!inherits(object, c("mif2d_pomp", "pmcmcd_pomp", "abcd_pomp"))) {
    refuse_argument(object, "a result of `mif2()` or `pmcmc()`")
  }
  values <- object@traces
  if (check_flag(transform)) {
    columns <- seq(to = ncol(values), length.out = length(object@params))
    values[, columns] <- t(transform_params(object, t(values[, columns, drop = FALSE]), "toEst"))
  }
  if (is.null(pars)) {
    return(values)
  }
  values[, locate_names(pars, colnames(values), "trace"), drop = FALSE]
}

#' Whether a result's `logLik()` says how many parameters were estimated
#' @param object A `pomp` or a `pompList`.
#' @noRd
counts_parameters <- function(object) !is.null(attr(logLik(object), "df"))

#' @importFrom stats AIC BIC
#' @export
AIC.pomp <- function(object, ..., k = 2) {
  if (counts_parameters(object)) {
    return(NextMethod())
  }
  stop_epiox(c(
    "This result does not know how many parameters were estimated, nor that it is at a maximum.",
    i = "AIC is {.code 2 * df - 2 * logLik(pfilter(fit))}, for {.code df} estimated parameters.",
    i = "{.fn AIC} and {.fn BIC} take a result of {.fn fit_mle} or {.fn mif2_search}."
  ))
}

#' @export
AIC.pompList <- AIC.pomp

#' @export
BIC.pomp <- function(object, ...) {
  if (counts_parameters(object)) NextMethod() else AIC.pomp(object)
}

#' @export
BIC.pompList <- BIC.pomp
