#' Maximise the likelihood of coupled units
#'
#' Both perturb the parameters as [mif2()] does. `ibpf()`, the iterated block particle filter
#' (Ionides, Ning and Wheeler 2022), resamples each unit's parameters with its block. `ienkf()`
#' updates them along with the states, in [enkf()]. Each maximises its own filter's **approximate**
#' likelihood: see [bpfilter()].
#'
#' For `ibpf()` every estimated parameter `p` needs a copy for each unit, `p1`, ..., `pU`, which
#' the snippets read as `p[u]`: see [expand_params()]. At each observation the copies of a shared
#' parameter move towards their common mean, and at the end [coef()][coef.pomp] gives that mean.
#'
#' `logLik()` of a result belongs to the last, perturbed, filter. [continue()] carries a search on,
#' and [mif2_search()] runs many.
#'
#' @param data A [spatPomp()], or a result that supplies the settings left out.
#' @inheritParams mif2
#' @inheritParams bpfilter
#' @param Nbpf,Nenkf Whole number: how many iterations.
#' @param rw.sd An [rw_sd()]. A bare name stands for all of its copies.
#' @param sharedParNames,unitParNames Character or `NULL`: the bare names of the estimated
#'   parameters that are shared, and of those that are not.
#' @param spat_regression Number from 0 to 1: the share of the way to the common mean that copies go
#'   at each observation. It is needed if any parameter is shared; 0.1 is usual.
#' @param .paramMatrix Matrix or `NULL`: the particles' parameters to start from, as in the slot
#'   `paramMatrix` of a result.
#' @return An object of class `ibpfd_spatPomp` or `ienkfd_spatPomp`. In the [traces()] of `ibpf()`,
#'   each row has the log-likelihood of the iteration that led to it, so the first has none.
#' @aliases ibpfd_spatPomp-class ienkfd_spatPomp-class enkfd_spatPomp-class
#' @examples
#' ring <- bm2(U = 4, N = 20, unit_specific_names = c("sigma", "tau"))
#' fit <- ibpf(
#'   ring,
#'   Nbpf = 10, Np = 200, block_size = 2, cooling.fraction.50 = 0.5,
#'   rw.sd = rw_sd(sigma = 0.02, tau = 0.02), sharedParNames = "sigma", unitParNames = "tau",
#'   spat_regression = 0.1
#' )
#' coef(fit)
#' logLik(bpfilter(fit))
#'
#' walk <- rw_sd(X1_0 = ivp(1))
#' coef(ienkf(bm(N = 20), Nenkf = 5, Np = 200, rw.sd = walk, cooling.fraction.50 = 0.5))
#' @exportClass ibpfd_spatPomp enkfd_spatPomp ienkfd_spatPomp
#' @export
ibpf <- function(data, Nbpf, Np, rw.sd, sharedParNames, unitParNames, cooling.type = "geometric",
                 cooling.fraction.50, block_size, block_list, spat_regression, ...,
                 .paramMatrix = NULL, verbose = getOption("verbose", FALSE)) {
  object <- revise_spat(check_spat(data, "data"), unit_changes(...))
  frame <- environment()
  named <- setdiff(names(formals()), c("data", "...", ".paramMatrix", "verbose"))
  given <- Filter(function(name) !eval(call("missing", as.name(name)), frame), named)
  settings <- block_settings(object, mget(given, frame))
  swarm <- .paramMatrix
  if (!is.null(swarm)) {
    swarm <- select_rows(as_param_matrix(swarm), names(object@params), "parameter (in the swarm)")
    swarm <- resize_swarm(swarm, settings$Np[1])
  }
  report_result(iterate_blocks(object, settings, swarm), verbose)
}

setClass(
  "ibpfd_spatPomp",
  contains = "bpfilterd_spatPomp",
  slots = c(
    Nbpf = "integer", rw.sd = "matrix", cooling.type = "character", cooling.fraction.50 = "numeric",
    traces = "matrix", spat_regression = "numeric", sharedParNames = "character",
    unitParNames = "character"
  )
)

#' The settings of `mif2_settings()`, where a bare name in `rw.sd` stands for its copies
#' @param object A `spatPomp`. If it is a result, it supplies what is not given.
#' @param given Named list: the user's arguments.
#' @param count String: the name of the one that counts iterations.
#' @noRd
walk_settings <- function(object, given, count) {
  setting <- function(name) given[[name]] %||% attr(object, name, exact = TRUE)
  walk <- setting("rw.sd")
  if (inherits(walk, "pomp_rw_sd")) {
    labels <- names(object@params)
    copies <- lapply(names(walk$terms), function(name) {
      all <- if (!name %in% labels) param_copies(name, labels, length(object@unit_names))
      if (is.null(all)) name else setdiff(all, names(walk$terms))
    })
    walk$terms <- stats::setNames(rep(walk$terms, lengths(copies)), unlist(copies))
  }
  iterations <- setting(count) %||% stop_epiox("{.arg {count}} is needed: how many iterations.")
  mif2_settings(
    object, check_count(iterations, arg = count), walk, setting("cooling.type"),
    setting("cooling.fraction.50"), given[["Np"]]
  )
}

#' Check the settings of `ibpf()`
#' @inheritParams walk_settings
#' @noRd
block_settings <- function(object, given) {
  settings <- walk_settings(object, given, "Nbpf")
  settings$blocks <- unit_blocks(object, given[["block_size"]], given[["block_list"]])
  setting <- function(name) if (name %in% names(given)) given[[name]] else attr(object, name, TRUE)
  settings$shared <- check_names(setting("sharedParNames"), "sharedParNames")
  settings$specific <- check_names(setting("unitParNames"), "unitParNames")
  both <- intersect(settings$shared, settings$specific)
  if (length(both) > 0) {
    stop_epiox("{.var {both}} cannot be in both {.arg sharedParNames} and {.arg unitParNames}.")
  }
  pull <- setting("spat_regression")
  if (length(settings$shared) > 0 && length(pull) == 0) {
    stop_epiox("{.arg spat_regression} is needed for shared parameters. The usual value is 0.1.")
  }
  settings$pull <- numeric()
  if (length(pull) > 0) settings$pull <- check_number(pull, 0, 1, arg = "spat_regression")
  check_copies(object, settings)
  settings
}

#' Check that each parameter of a search can go with a block
#' @param object A `spatPomp`.
#' @param settings List from `block_settings()`.
#' @noRd
check_copies <- function(object, settings) {
  labels <- names(object@params)
  count <- length(object@unit_names)
  listed <- c(settings$shared, settings$specific)
  copies <- lapply(listed, param_copies, labels, count)
  unlisted <- setdiff(rownames(settings$rw.sd)[rowSums(settings$rw.sd) > 0], unlist(copies))
  has_unit <- param_units(labels, count)[match(unlisted, labels)] > 0
  lacking <- c(listed[lengths(copies) == 0], if (length(settings$blocks) > 1) unlisted[!has_unit])
  if (length(lacking) > 0) {
    stop_epiox(c(
      "{.var {lacking}} must have a copy for each of the {count} unit{?s}, to go with its block.",
      i = "Make them with {.fn expand_params}, and have the snippets read {.code p[u]}."
    ))
  }
  if (any(has_unit) && first_time("unlisted", unlisted)) {
    inform_epiox(
      "{first_few(unlisted[has_unit], 3)}: in neither {.arg sharedParNames} nor {.arg unitParNames},
       so each unit gets its own estimate.",
      kind = "unlisted"
    )
  }
}

#' Run the iterated block particle filter
#' @inheritParams check_copies
#' @inheritParams iterate_filter
#' @noRd
iterate_blocks <- function(object, settings, swarm = NULL, done = 0L) {
  labels <- names(object@params)
  count <- length(object@unit_names)
  walking <- rownames(settings$rw.sd)[rowSums(settings$rw.sd) > 0]
  shared <- lapply(settings$shared, param_copies, labels, count)
  pooled <- Filter(function(copies) any(copies %in% walking), shared)
  model_of <- function(working) {
    owners <- param_units(labels, count)
    pull <- sum(settings$pull)
    spat_model(working, "ibpf", "dunit_measure", settings$blocks, owners, pooled, pull)
  }
  search <- run_iterations(object, settings, swarm, done, model_of, also_moving = unlist(pooled))
  path <- search$path
  path$traces[, "loglik"] <- c(NA, search$run$loglik)
  for (copies in pooled) {
    path$params[copies] <- mean(path$params[copies])
  }
  block_result(
    "ibpfd_spatPomp", object, search$run, settings$Np, settings$blocks, "ibpf",
    params = path$params, paramMatrix = path$paramMatrix, traces = path$traces,
    Nbpf = settings$Nmif,
    rw.sd = settings$rw.sd, cooling.type = settings$cooling.type,
    cooling.fraction.50 = settings$fraction, spat_regression = settings$pull,
    sharedParNames = settings$shared, unitParNames = settings$specific
  )
}

#' @rdname ibpf
#' @export
ienkf <- function(data, Nenkf = 1, rw.sd, cooling.type = c("geometric", "hyperbolic"),
                  cooling.fraction.50, Np, ..., verbose = getOption("verbose", FALSE)) {
  object <- revise_spat(check_spat(data, "data"), unit_changes(...))
  given <- list(
    Nenkf = if (!missing(Nenkf) || !inherits(object, "ienkfd_spatPomp")) Nenkf,
    rw.sd = if (!missing(rw.sd)) rw.sd, cooling.type = if (!missing(cooling.type)) cooling.type,
    cooling.fraction.50 = if (!missing(cooling.fraction.50)) cooling.fraction.50,
    Np = if (!missing(Np)) Np
  )
  report_result(iterate_ensemble(object, walk_settings(object, given, "Nenkf")), verbose)
}

setClass(
  "ienkfd_spatPomp",
  contains = "enkfd_spatPomp",
  slots = c(
    Nenkf = "integer", rw.sd = "matrix", cooling.type = "character",
    cooling.fraction.50 = "numeric", traces = "matrix"
  )
)

#' Run the iterated ensemble Kalman filter
#' @inheritParams iterate_filter
#' @noRd
iterate_ensemble <- function(object, settings, swarm = NULL, done = 0L) {
  settings$Np <- ensemble_size(settings$Np, object)
  owners <- param_units(names(object@params), length(object@unit_names))
  model_of <- function(working) ensemble_model(working, "ienkf", owners)
  search <- run_iterations(object, settings, swarm, done, model_of, rs_pomp_ienkf)
  run <- search$run
  new_spat(
    "ienkfd_spatPomp", object,
    params = search$path$params, paramMatrix = search$path$paramMatrix, traces = search$path$traces,
    loglik = sum(run$cond_loglik), cond.logLik = run$cond_loglik, Np = settings$Np,
    Nenkf = settings$Nmif, rw.sd = settings$rw.sd, cooling.type = settings$cooling.type,
    cooling.fraction.50 = settings$fraction,
    notes = relay_notes(run$notes, model_identity(object), "ienkf")
  )
}

#' Refuse a model of units that is not the result of a search
#' @param object A `spatPomp`.
#' @return String: the slot that counts its iterations.
#' @noRd
iterations_slot <- function(object) {
  if (!inherits(check_spat(object), c("ibpfd_spatPomp", "ienkfd_spatPomp"))) {
    refuse_argument(object, "a result of `ibpf()` or `ienkf()`")
  }
  if (inherits(object, "ibpfd_spatPomp")) "Nbpf" else "Nenkf"
}

#' @export
continue.spatPomp <- function(object, ..., verbose = getOption("verbose", FALSE)) {
  count <- iterations_slot(object)
  by_blocks <- count == "Nbpf"
  given <- unit_changes(...)
  if (identical(rlang::names2(given)[1], "")) names(given)[1] <- count
  known <- setdiff(names(formals(if (by_blocks) ibpf else ienkf)), c("data", "...", ".paramMatrix"))
  locate_names(rlang::names2(given), known, "setting")
  given[[count]] <- given[[count]] %||% 1
  settings <- if (by_blocks) block_settings(object, given) else walk_settings(object, given, count)
  done <- attr(object, count)
  swarm <- resize_swarm(object@paramMatrix, settings$Np[1])
  result <- (if (by_blocks) iterate_blocks else iterate_ensemble)(object, settings, swarm, done)
  traces <- rbind(object@traces, result@traces[-1, , drop = FALSE])
  if (!by_blocks) traces[done + 1, "loglik"] <- result@traces[1, "loglik"]
  result@traces <- `dimnames<-`(traces, dimnames(object@traces))
  attr(result, count) <- done + settings$Nmif
  report_result(result, verbose)
}

#' @export
traces.spatPomp <- function(object, pars, transform = FALSE, ...) {
  refuse_extras(...)
  iterations_slot(object)
  as_search <- new_result("mif2d_pomp", object, traces = object@traces)
  trace_matrix(as_search, if (!missing(pars)) pars, transform)
}

#' @export
format.ibpfd_spatPomp <- function(x, ...) {
  warn_extras(...)
  lines <- describe_iterations("Iterated block filter", x@Nbpf, x, rownames(x@rw.sd), "bpfilter")
  c(format.spatPomp(x), lines, block_caveat(x@block_list), x@notes)
}

#' @export
format.ienkfd_spatPomp <- function(x, ...) {
  warn_extras(...)
  lines <- describe_iterations("Iterated ensemble filter", x@Nenkf, x, rownames(x@rw.sd), "enkf")
  c(format.spatPomp(x), lines, describe_ensemble(x)[-1])
}
