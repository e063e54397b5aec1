#' A particle filter that carries its weights
#'
#' It resamples only when the effective sample size falls below `trigger * Np`. Parents are then
#' drawn in proportion to their weights to the power `1 - target`, and the survivors keep their
#' weights to the power `target`. With `trigger = 1` and `target = 0` it is [pfilter()]. The
#' estimate of the likelihood is unbiased for every setting.
#'
#' @inheritParams pfilter
#' @param trigger Number from 0. With 0 it never resamples. A result supplies its own.
#' @param target Number from 0 to 1. A result supplies its own.
#' @return An object of class `wpfilterd_pomp`, which extends [`pfilterd_pomp`][pomp-class]. See
#'   [logLik()][cond_logLik] and [eff_sample_size()].
#' @aliases wpfilterd_pomp-class
#' @examples
#' filtered <- wpfilter(gompertz(), Np = 1000, trigger = 0.5)
#' logLik(filtered)
#' @exportClass wpfilterd_pomp
#' @export
wpfilter <- function(data, Np, trigger = 1, target = 0.5, ...,
                     verbose = getOption("verbose", FALSE)) {
  object <- revise_model(data, model_changes(...))
  if (inherits(object, "wpfilterd_pomp")) {
    if (missing(trigger)) trigger <- object@trigger
    if (missing(target)) target <- object@target
  }
  how <- list(trigger = check_number(trigger, min = 0), target = check_number(target, 0, 1))
  Np <- particle_counts(if (!missing(Np)) Np, object)
  args <- list(variant = list(wpfilter = how), params = as.double(object@params), sizes = Np)
  run <- run_pomp(rs_pomp_filter_by, filter_model(object, "wpfilter"), args, "Filtering")
  result <- filter_result(
    "wpfilterd_pomp", object, run, Np, "wpfilter",
    trigger = how$trigger, target = how$target
  )
  report_result(result, verbose)
}

setClass(
  "wpfilterd_pomp",
  contains = "pfilterd_pomp", slots = c(trigger = "numeric", target = "numeric")
)
