setClass("Csnippet", slots = c(text = "character"))

setClass(
  "covartable",
  slots = c(times = "numeric", table = "matrix", order = "character"),
  prototype = list(table = matrix(0, 0, 0), order = "linear")
)

#' Classes of models and results
#'
#' Models and results are plain S4 values. They can be saved with [saveRDS()] and sent to
#' parallel workers. Every result is also a model, so it can be passed to any algorithm.
#'
#' | Class | Made by | Slots that it adds |
#' |---|---|---|
#' | `pomp` | [pomp()], [simulate()] | `data`, `times`, `t0`, `params`, `states`, the components |
#' | `pfilterd_pomp` | [pfilter()] | `loglik`, `cond.logLik`, `eff.sample.size`, `Np` |
#' | `mif2d_pomp` | [mif2()] | `traces`, `Nmif`, `rw.sd`, `cooling.type`, `cooling.fraction.50` |
#' | `pmcmcd_pomp` | [pmcmc()] | `traces`, `Nmcmc`, `accepts`, `proposal`, `log.prior` |
#'
#' `c()` joins them into a `pompList`, `pfilterList`, `mif2List` or `pmcmcList`. The slot
#' `version` holds the number of the storage format.
#'
#' @name pomp-class
#' @aliases pfilterd_pomp-class mif2d_pomp-class pmcmcd_pomp-class pompList-class
#'   pfilterList-class mif2List-class pmcmcList-class
#' @exportClass pomp pfilterd_pomp mif2d_pomp pmcmcd_pomp
#' @exportClass pompList pfilterList mif2List pmcmcList
NULL

setClass(
  "pomp",
  slots = c(
    version = "integer", data = "matrix", times = "numeric", t0 = "numeric",
    timename = "character", params = "numeric", states = "matrix", covar = "covartable",
    accumvars = "character", userdata = "list", declared = "list",
    rinit = "ANY", dinit = "ANY", rprocess = "ANY", dprocess = "ANY", rmeasure = "ANY",
    dmeasure = "ANY", emeasure = "ANY", vmeasure = "ANY", skeleton = "ANY", rprior = "ANY",
    dprior = "ANY", partrans = "ANY"
  ),
  prototype = list(
    version = stored_format, data = matrix(0, 0, 0), timename = "time", states = matrix(0, 0, 0),
    rinit = list(), dinit = list(), rprocess = list(), dprocess = list(), rmeasure = list(),
    dmeasure = list(), emeasure = list(), vmeasure = list(), skeleton = list(), rprior = list(),
    dprior = list(), partrans = list()
  )
)

setClass(
  "pfilterd_pomp",
  contains = "pomp",
  slots = c(
    loglik = "numeric", cond.logLik = "numeric", eff.sample.size = "numeric", Np = "integer",
    pred.mean = "array", pred.var = "array", filter.mean = "array", filter.traj = "array",
    saved.states = "list", paramMatrix = "array", notes = "character"
  ),
  prototype = list(
    pred.mean = matrix(0, 0, 0), pred.var = matrix(0, 0, 0), filter.mean = matrix(0, 0, 0),
    filter.traj = array(0, c(0, 0, 0)), paramMatrix = matrix(0, 0, 0)
  )
)

setClass(
  "mif2d_pomp",
  contains = "pfilterd_pomp",
  slots = c(
    Nmif = "integer", rw.sd = "matrix", cooling.type = "character",
    cooling.fraction.50 = "numeric", traces = "matrix"
  )
)

setClass(
  "pmcmcd_pomp",
  contains = "pfilterd_pomp",
  slots = c(
    Nmcmc = "integer", accepts = "integer", proposal = "function", traces = "matrix",
    log.prior = "numeric", pars = "character"
  )
)

setClass("pompList", contains = "list")
setClass("pfilterList", contains = "pompList")
setClass("mif2List", contains = "pfilterList")
setClass("pmcmcList", contains = "pfilterList")

model_slots <- slotNames("pomp")
parameter_free_slots <- setdiff(model_slots, "params")

#' An empty object of a class, made once because `new()` is slow
#' @param class String.
#' @noRd
blank_object <- function(class) {
  blank <- the$blank_objects[[class]]
  if (is.null(blank)) {
    blank <- new(getClass(class, where = topenv()))
    the$blank_objects[[class]] <- blank
  }
  blank
}

#' Put a model into an object of another class, without `new()`'s checks
#' @param class String.
#' @param model A `pomp`, of which only the model's slots are kept.
#' @param ... Values of slots.
#' @noRd
new_result <- function(class, model, ...) {
  result <- blank_object(class)
  slots <- attributes(result)
  slots[model_slots] <- attributes(model)[model_slots]
  values <- list(...)
  slots[names(values)] <- values
  attributes(result) <- slots
  result
}

#' The model in a result of `fit_mle()` or `fit_bayes()`; anything else stays as it is
#' @param object Any value.
#' @noRd
fitted_model <- function(object) {
  if (!isS4(object) && inherits(object, "epiox_fit")) check_stored(object)$model else object
}

#' Refuse anything but a model, or a result of the given class, that this version can read
#' @param object Any value.
#' @param class String.
#' @param arg String: the argument's name.
#' @noRd
check_pomp <- function(object, class = "pomp", arg = "object") {
  object <- fitted_model(object)
  if (is.function(object) && inherits(object, "objfun")) {
    object <- object@env$object
  }
  if (identical(attr(class(object), "package"), "pomp")) {
    stop_epiox(c(
      "{.arg {arg}} was made by the package pomp, and epiox cannot use its compiled code.",
      i = "Build the model again with epiox attached.",
      i = "If it came from {.fn bake} or {.fn stew}, move that file away so that it is recomputed."
    ))
  }
  if (!inherits(object, class)) {
    wanted <- switch(class,
      pomp = "a model made by `pomp()`",
      pfilterd_pomp = "a result of `pfilter()`, `mif2()` or `pmcmc()`",
      mif2d_pomp = "a result of `mif2()`",
      pmcmcd_pomp = "a result of `pmcmc()`"
    )
    refuse_argument(object, wanted, arg)
  }
  # Every call of a filter passes here, so the usual case is kept short.
  if (object@version > stored_format) check_stored(object, arg) else invisible(object)
}

#' @importFrom magrittr %>%
#' @export
magrittr::`%>%`

# pomp exports these generics, so scripts may name them with its prefix.
#' @export
stats::coef

#' @export
stats::logLik

#' @export
stats::time

#' @export
stats::window
