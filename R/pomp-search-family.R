#' What a search needs to know of a kind of model
#'
#' Parameters are always one named vector, as `coef()` gives them.
#' @param model A model, a result, or anything that `mif2_search()` was given.
#' @return A list of functions:
#' * `prepare(object, varied, arguments, profiled)` checks the user's arguments. It gives the
#'   `model`, the `starts`, the `settings` of `mif2_settings()`, one `unit` as a `pomp`, and
#'   the names of the parameters that were `varied`.
#' * `climb(model, params, settings)` gives a fit.
#' * `record(fit)` gives a list with at least `params`, `traces` and `Nmif`, and
#'   `restore(record, model)` the fit again.
#' * `logliks(model, params, Np)` runs one plain filter, and gives the log-likelihood of each part
#'   that is filtered alone.
#' * `flat(fit)` gives a `mif2d_pomp` with the fit's data, parameters, walk, swarm and traces.
#' * `scale(fit, estimated)` gives a function of parameters and a direction, as `partrans()` is.
#' * `ties(fit)` gives, under the name of each parameter that must equal another, that other.
#' * `identity(model, settings)` gives what decides the result, for a checkpoint.
#' * `caveat(fit)` gives what a reader of the likelihoods must know, or `NULL`.
#' @noRd
search_family <- function(model) UseMethod("search_family")

#' @export
search_family.default <- function(model) {
  list(
    prepare = prepare_search,
    climb = function(model, params, settings) {
      iterate_filter(new_result("pomp", model, params = params), settings)
    },
    record = function(fit) {
      own <- attributes(fit)[setdiff(names(attributes(fit)), c(model_slots, "class"))]
      c(own, list(params = fit@params))
    },
    restore = function(record, model) do.call(new_result, c(list("mif2d_pomp", model), record)),
    logliks = function(model, params, Np) {
      logLik(pfilter(model, params = params, Np = Np, verbose = FALSE))
    },
    flat = identity,
    scale = function(fit, estimated) {
      model <- without_scales(new_result("pomp", fit), setdiff(names(fit@params), estimated))
      function(params, dir) transform_params(model, params, dir)
    },
    ties = function(fit) character(),
    identity = function(model, settings) model_parts(model),
    caveat = function(fit) NULL
  )
}

#' A family that keeps its fits whole in its records
#' @param ... Its other functions.
#' @noRd
family_of_units <- function(...) {
  family <- utils::modifyList(search_family.default(NULL), list(...))
  family$record <- function(fit) {
    c(attributes(family$flat(fit))[c("params", "traces", "Nmif")], list(whole = fit))
  }
  family$restore <- function(record, model) record$whole
  family
}

#' A fit of any family, as a `mif2d_pomp`
#' @param fit One of a search's `fits`.
#' @noRd
flat_fit <- function(fit) search_family(fit)$flat(fit)

#' The parts of a model that decide a search's result, named for the user
#' @param model A `pomp`.
#' @noRd
model_parts <- function(model) {
  slots <- attributes(model)
  list(
    "the model" = slots[c("rinit", "rprocess", "dmeasure", "partrans", "accumvars", "userdata")],
    "the data" = slots[c("data", "times", "t0")],
    "the covariates" = attributes(slots$covar)[c("times", "table", "order")]
  )
}

#' The log of a mean likelihood, and its standard error
#' @param logliks Numeric: replicates; or a matrix of independent parts by replicates, each of which
#'   is averaged alone.
#' @noRd
pooled_loglik <- function(logliks) {
  parts <- asplit(rbind(logliks), 1)
  value <- sum(vapply(parts, log_mean, 0))
  errors <- if (is.finite(value)) vapply(parts, jackknife_log_mean, 0) else NA_real_
  c(value, if (length(errors) == 1) errors[[1]] else sqrt(sum(errors^2)))
}

#' The starts, with each bare name replaced by the names of its copies
#' @param varied Matrix from `start_matrix()`.
#' @param copies_of Function of a name, that gives the copies or `NULL`.
#' @param profiled String or `NULL`.
#' @noRd
expand_starts <- function(varied, copies_of, profiled) {
  if (!is.null(profiled) && !is.null(copies_of(profiled))) {
    stop_epiox("{.var {profiled}} has a value in each unit. A profile is over one of those.")
  }
  given <- rownames(varied)
  copies <- lapply(given, function(name) {
    if (is.null(copies_of(name))) name else setdiff(copies_of(name), given)
  })
  `rownames<-`(varied[rep(seq_along(given), lengths(copies)), , drop = FALSE], unlist(copies))
}

#' Take a family's own arguments from those that went to the model
#' @param arguments List from `search_arguments()`.
#' @param own Character: their names.
#' @return List: those that were given, as `own`, and the rest, as `others`.
#' @noRd
split_search_changes <- function(arguments, own) {
  changes <- arguments$changes
  given <- c(changes[names(changes) != "extras"], changes[["extras"]])
  list(own = given[names(given) %in% own], others = given[!names(given) %in% own])
}

#' Refuse a search that does not say how long it is
#' @param Nmif Any value.
#' @noRd
require_iterations <- function(Nmif) {
  Nmif %||%
    stop_epiox("{.arg Nmif} is needed: the iterations from each start, such as {.code Nmif = 100}.")
}
