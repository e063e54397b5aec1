#' The block particle filter
#'
#' A plain filter needs a number of particles that grows exponentially with the units. This one
#' (Rebeschini and van Handel 2015) moves whole particles, then weighs and resamples each block of
#' units by its own data alone.
#'
#' **With more than one block the likelihood is approximate.** The filter forgets the dependence
#' between blocks at each observation, and more particles do not cure that. It is exact where the
#' blocks are not coupled. So put strongly coupled units in one block, and compare only models that
#' were filtered with the same blocks. With one block it is [pfilter()].
#'
#' If no particle can explain a block's data, the log-likelihood is `-Inf`, and a note names the
#' units and the time.
#'
#' @param object A [spatPomp()] with `dunit_measure`. A result supplies `Np` and the blocks.
#' @inheritParams pfilter
#' @param block_size Whole number: make `round(U / block_size)` blocks of adjacent units.
#' @param block_list List with each block's units, by number or name. Each unit is in exactly one.
#' @param save_states Logical: keep all particles after each resampling?
#' @param filter_traj Logical: keep one path of each block's states?
#' @param ... Parts of the model to replace, as in [spatPomp()], such as `params`.
#' @return An object of class `bpfilterd_spatPomp`, which the accessors of [pfilter()]'s result and
#'   [predict()][predict.pfilterd.ppomp] take. Its [eff_sample_size()] is the least of any block.
#'   The slot `block.cond.loglik` is a matrix of blocks by times. `block_logLik()` gives each
#'   block's log-likelihood, whose replicates [panel_logmeanexp()] averages.
#' @seealso [ibpf()]
#' @aliases bpfilterd_spatPomp-class bpfilterList-class ibpfList-class
#' @examples
#' ring <- bm(U = 6, N = 20)
#' filtered <- bpfilter(ring, Np = 1000, block_size = 2)
#' c(blocks = logLik(filtered), exact = bm_kalman_logLik(ring))
#' panel_logmeanexp(replicate(5, block_logLik(bpfilter(filtered))), MARGIN = 1, se = TRUE)
#' @exportClass bpfilterd_spatPomp bpfilterList ibpfList
#' @export
bpfilter <- function(object, Np, block_size, block_list, save_states = FALSE, filter_traj = FALSE,
                     ..., verbose = getOption("verbose", FALSE)) {
  object <- revise_spat(check_spat(object), unit_changes(...))
  blocks <- unit_blocks(
    object, if (!missing(block_size)) block_size, if (!missing(block_list)) block_list
  )
  Np <- particle_counts(if (!missing(Np)) Np, object)
  keep <- if (check_flag(save_states)) "filter" else "no"
  args <- filter_arguments(object@params, Np, trajectory = check_flag(filter_traj), keep = keep)
  model <- spat_model(object, "bpfilter", "dunit_measure", blocks)
  run <- run_pomp(rs_pomp_pfilter, model, args, "Filtering")
  result <- block_result("bpfilterd_spatPomp", object, run, Np, blocks, "bpfilter")
  if (filter_traj) result@filter.traj <- trajectory_array(run$filter_traj, model, object)
  if (save_states) result@saved.states <- saved_particles(run, model, keep)
  report_result(result, verbose)
}

setClass(
  "bpfilterd_spatPomp",
  contains = c("spatPomp", "pfilterd_pomp"),
  slots = c(block_list = "list", cond.loglik = "numeric", block.cond.loglik = "array")
)

setClass("bpfilterList", contains = c("pfilterList", "spatPompList"))
setClass("ibpfList", contains = "bpfilterList")

#' The blocks, as a list of unit numbers
#' @param object A `spatPomp`. If it is a result, it supplies them when neither argument does.
#' @param block_size,block_list As in `bpfilter()`, or `NULL`.
#' @noRd
unit_blocks <- function(object, block_size, block_list) {
  labels <- object@unit_names
  if (!is.null(block_size) && !is.null(block_list)) {
    stop_epiox("Give {.arg block_size} or {.arg block_list}, not both.")
  }
  if (!is.null(block_size)) {
    count <- max(1, round(length(labels) / check_count(block_size)))
    return(unname(split(seq_along(labels), sort(seq_along(labels) %% count))))
  }
  block_list <- block_list %||% attr(object, "block_list", exact = TRUE) %||%
    stop_epiox("{.arg block_size} or {.arg block_list} is needed, such as {.code block_size = 1}.")
  if (!is.list(block_list) || any(lengths(block_list) == 0)) {
    refuse_argument(block_list, "a list with one or more units in each block")
  }
  blocks <- lapply(block_list, locate_units, object = object, arg = "block_list")
  uses <- tabulate(as.integer(unlist(blocks)), length(labels))
  if (any(uses != 1)) {
    stop_epiox(c(
      "{.arg block_list} must hold each unit exactly once.",
      x = if (any(uses == 0)) "Left out: {.val {labels[uses == 0]}}.",
      x = if (any(uses > 1)) "Repeated: {.val {labels[uses > 1]}}."
    ))
  }
  blocks
}

#' A result that holds a block filter's likelihoods
#' @inheritParams filter_result
#' @param blocks List from `unit_blocks()`.
#' @noRd
block_result <- function(class, object, run, Np, blocks, task, ...) {
  labels <- vapply(unname(blocks), function(units) toString(object@unit_names[units]), "")
  each <- matrix(run$block_loglik, length(blocks), dimnames = list(block = labels, time = NULL))
  result <- filter_result(
    class, object, run, Np, task,
    block_list = blocks, cond.loglik = run$cond_loglik, block.cond.loglik = each, ...
  )
  attributes(result)[spat_slots] <- attributes(object)[spat_slots]
  result
}

#' @rdname bpfilter
#' @export
block_logLik <- function(object) {
  if (!inherits(object, "bpfilterd_spatPomp")) {
    refuse_argument(object, "a result of `bpfilter()` or `ibpf()`")
  }
  rowSums(check_stored(object)@block.cond.loglik)
}

#' @export
c.spatPomp <- function(...) {
  joined <- c.pomp(...)
  classes <- c(
    ibpfd_spatPomp = "ibpfList", bpfilterd_spatPomp = "bpfilterList", spatPomp = "spatPompList"
  )
  fits <- Find(function(class) all(vapply(joined, inherits, NA, class)), names(classes))
  if (is.null(fits)) joined else methods::new(classes[[fits]], list_items(joined))
}

#' @export
c.spatPompList <- c.spatPomp

#' @export
plot.bpfilterList <- function(x, ...) {
  refuse_extras(...)
  draw_panels(lapply(list_items(x), as.data.frame.pfilterd_pomp), c("ess", "cond.logLik"))
  invisible(x)
}

#' @export
format.bpfilterd_spatPomp <- function(x, ...) {
  warn_extras(...)
  c(
    format.spatPomp(x),
    sprintf("Log-likelihood: %.2f, from %s particles", x@loglik, describe_particles(x)),
    sprintf("Smallest effective sample size of a block: %.1f", min(x@eff.sample.size)),
    block_caveat(x@block_list), x@notes
  )
}

#' The warning that goes with a block filter's likelihood, or `NULL` for one block
#' @param blocks List.
#' @noRd
block_caveat <- function(blocks) {
  if (length(blocks) > 1) {
    paste("With", length(blocks), "blocks the likelihood is approximate, if they are coupled.")
  }
}

setClass(
  "enkfd_spatPomp",
  contains = c("spatPomp", "kalmand_pomp"), slots = c(paramMatrix = "array")
)

#' @export
enkf.spatPomp <- function(data, Np, ..., verbose = getOption("verbose", FALSE)) {
  object <- revise_spat(data, unit_changes(...))
  slots <- ensemble_slots(object, ensemble_model(object, "enkf"), if (!missing(Np)) Np, "enkf")
  report_result(do.call(new_spat, c(list("enkfd_spatPomp", object), slots)), verbose)
}

#' The engine's model for an ensemble filter of units
#' @inheritParams spat_model
#' @noRd
ensemble_model <- function(object, task, owners = NULL) {
  if (length(object@unit_obsnames) > 1) {
    stop_epiox("{.fn {task}} takes one observed variable, not {.var {object@unit_obsnames}}.")
  }
  spat_model(object, task, c("eunit_measure", "vunit_measure"), owners = owners)
}

#' @export
format.enkfd_spatPomp <- function(x, ...) {
  warn_extras(...)
  c(format.spatPomp(x), describe_ensemble(x))
}
