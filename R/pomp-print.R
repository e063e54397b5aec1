#' @export
format.pomp <- function(x, ...) {
  warn_extras(...)
  listing <- function(label, names) if (length(names) > 0) paste0(label, ": ", toString(names))
  times <- vapply(c(range(x@times), x@t0), format, "")
  lines <- c(
    sprintf(
      "%d times (%s) from %s to %s, with t0 = %s",
      length(x@times), x@timename, times[1], times[2], times[3]
    ),
    listing("Observed", rownames(x@data)),
    listing("States", x@rinit$provides %||% rownames(x@states) %||% x@declared$states),
    listing("Covariates", rownames(x@covar@table)),
    listing("Components", c(names(declared_components(x)), if (length(x@partrans) > 0) "partrans")),
    if (length(x@params) > 0) paste("Parameters:", describe_params(x@params))
  )
  c(sprintf("<%s>", class(x)), strwrap(lines, exdent = 2))
}

#' @export
format.pfilterd_pomp <- function(x, ...) {
  warn_extras(...)
  c(
    format.pomp(x),
    sprintf("Log-likelihood: %.2f, from %s particles", x@loglik, describe_particles(x)),
    sprintf("Smallest effective sample size: %.1f", min(x@eff.sample.size)),
    x@notes
  )
}

#' @export
format.mif2d_pomp <- function(x, ...) {
  warn_extras(...)
  c(format.pomp(x), describe_iterations("IF2", x@Nmif, x, rownames(x@rw.sd), "pfilter"), x@notes)
}

#' What an iterated filter did, as lines of text
#' @param method String: its name.
#' @param count Whole number: its iterations.
#' @param x Its result.
#' @param estimated Character.
#' @param filter String: the function that gives the likelihood at the estimate.
#' @noRd
describe_iterations <- function(method, count, x, estimated, filter) {
  strwrap(exdent = 2, c(
    sprintf(
      "%s: %d iterations with %s particles, estimating %s",
      method, count, describe_particles(x), first_few(estimated, 24)
    ),
    sprintf("Log-likelihood of the last iteration: %.2f", logLik(x)),
    sprintf(
      "That filter's parameters were perturbed. For the likelihood at the estimate, use %s().",
      filter
    )
  ))
}

#' The start of a long list, as text
#' @param labels Character.
#' @param most Whole number.
#' @noRd
first_few <- function(labels, most) {
  toString(c(utils::head(labels, most), if (length(labels) > most) "..."))
}

#' @export
format.pmcmcd_pomp <- function(x, ...) {
  warn_extras(...)
  c(
    format.pomp(x),
    sprintf(
      "Particle MCMC: %d iterations with %s particles, %.1f%% accepted",
      x@Nmcmc, describe_particles(x), 100 * x@accepts / x@Nmcmc
    ),
    sprintf("At the last: log-likelihood %.2f, log prior %.2f", x@loglik, x@log.prior),
    x@notes
  )
}

#' @export
format.pompList <- function(x, ...) {
  warn_extras(...)
  lines <- sprintf("<%s> of %d", class(x), length(x))
  if (inherits(x, "pfilterList") && length(x) > 0) {
    span <- range(logLik(x))
    lines <- c(lines, sprintf("Log-likelihoods from %.2f to %.2f", span[1], span[2]))
  }
  if (inherits(x, "mif2List")) {
    lines <- c(lines, "These are of perturbed parameters. To compare estimates, use pfilter().")
  }
  lines
}

#' @export
format.covartable <- function(x, ...) {
  warn_extras(...)
  if (length(x@times) == 0) {
    return("<covariate table> with no covariates")
  }
  strwrap(exdent = 2, sprintf(
    "<covariate table> of %s, %s, with %d times from %s to %s",
    toString(rownames(x@table)), x@order, length(x@times), min(x@times), max(x@times)
  ))
}

#' @export
format.Csnippet <- function(x, ...) {
  warn_extras(...)
  x@text
}

#' @export
format.pomp_fun <- function(x, ...) {
  warn_extras(...)
  x$code %||% deparse(x$fun)
}

#' @export
format.pomp_rprocess <- function(x, ...) {
  warn_extras(...)
  how <- switch(x$stepper,
    euler = sprintf("Euler steps of at most %s", format(x$delta_t)),
    discrete = sprintf("discrete steps of %s", format(x$delta_t)),
    onestep = "one step for each interval",
    gillespie = sprintf("Gillespie's method with %d events", ncol(x$changes))
  )
  c(paste("<rprocess>", how), format(x$component))
}

#' @export
format.pomp_skeleton <- function(x, ...) {
  warn_extras(...)
  c(paste("<skeleton>", x$type), format(x$component))
}

#' @export
format.pomp_partrans <- function(x, ...) {
  warn_extras(...)
  groups <- c(list(x$log, x$logit), x$barycentric)
  scales <- c("log", "logit", rep("barycentric", length(x$barycentric)))
  c(
    "<parameter transformation>",
    paste0(scales, ": ", vapply(groups, toString, ""))[lengths(groups) > 0],
    if (!is.null(x$to)) c("toEst:", format(x$to), "fromEst:", format(x$from))
  )
}

#' @export
format.pomp_rw_sd <- function(x, ...) {
  warn_extras(...)
  c("<random walk>", sprintf("%s = %s", names(x$terms), vapply(x$terms, rlang::quo_text, "")))
}

#' The number of particles of a result, as text
#' @param x A `pfilterd_pomp`.
#' @noRd
describe_particles <- function(x) paste(unique(range(x@Np)), collapse = " to ")

#' @export
print.pomp <- function(x, ...) {
  warn_extras(...)
  writeLines(format(x))
  invisible(x)
}

#' @export
print.pompList <- print.pomp

#' @export
print.pomp_fun <- print.pomp

#' @export
print.pomp_rprocess <- print.pomp

#' @export
print.pomp_skeleton <- print.pomp

#' @export
print.pomp_partrans <- print.pomp

#' @export
print.pomp_rw_sd <- print.pomp

setMethod("show", "pomp", function(object) print.pomp(object))
setMethod("show", "pompList", function(object) print.pomp(object))
setMethod("show", "covartable", function(object) print.pomp(object))
setMethod("show", "Csnippet", function(object) print.pomp(object))

#' Look inside a model
#'
#' `summary()` summarises the data, states and covariates. `spy()` prints every component's code.
#'
#' @param object A model or a result.
#' @param ... Passed to [summary.data.frame()].
#' @return `summary()` gives a table. `spy()` gives `NULL`, invisibly.
#' @examples
#' spy(gompertz())
#' summary(gompertz())
#' @export
spy <- function(object) {
  object <- check_pomp(object)
  lines <- format(object)
  for (name in c("rprocess", plain_components, unit_components, "skeleton", "partrans")) {
    part <- attr(object, name, exact = TRUE)
    if (length(part) > 0) {
      lines <- c(lines, "", paste("--", name), format(part))
    }
  }
  globals <- unique(unlist(lapply(declared_components(object), `[[`, "globals")))
  extras <- list(
    globals = globals[nzchar(globals)], accumvars = object@accumvars,
    userdata = names(object@userdata),
    covar = if (length(object@covar@times) > 0) format(object@covar)
  )
  for (name in names(extras)[lengths(extras) > 0]) {
    lines <- c(lines, "", paste("--", name), extras[[name]])
  }
  writeLines(lines)
}

#' @rdname spy
#' @export
summary.pomp <- function(object, ...) {
  warn_unforwarded(..., .to = c(summary.data.frame, summary.default))
  summary(as.data.frame(object), ...)
}
