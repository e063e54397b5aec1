#' Make a fit smaller, for saving
#'
#' A formula keeps every variable of the function in which it was written, and [saveRDS()] stores
#' them all. This drops them, and the parts of the fit that a simulation does not read.
#'
#' @param object A fit from [netest()].
#' @param as.networkLite Logical: keep `newnetwork` in the compact form of
#'   [very large networks][network_initialize]?
#' @param keep.fit Logical: keep the static `fit`? [update_dissolution()] and [mcmc.diagnostics()]
#'   need it.
#' @param keep Character: variables of the formulas' environments to keep. Those that the formulas
#'   name are always kept.
#' @return The fit, which gives the same simulations as before.
#' @examples
#' est <- netest(network_initialize(500), ~edges, 300, dissolution_coefs(~ offset(edges), 20))
#' c(object.size(est), object.size(trim_netest(est)))
#' @family networks
#' @export
trim_netest <- function(object, as.networkLite = TRUE, keep.fit = FALSE, keep = character()) {
  if (!inherits(object, "epiox_netest")) refuse_argument(object, "a fit from netest()")
  if (!is.character(keep)) refuse_argument(keep, "names of variables")
  if (!check_flag(keep.fit)) object$fit <- NULL
  if (check_flag(as.networkLite)) {
    object$newnetwork <- structure(as_graph(object$newnetwork), class = "epiox_graph")
  }
  rapply(object, trim_formula, "formula", how = "replace", keep = keep)
}

#' A formula whose environment holds only what it names
#' @param formula Formula.
#' @param keep Character: further variables.
#' @noRd
trim_formula <- function(formula, keep) {
  home <- environment(formula)
  is_local <- function(name) {
    exists(name, home) && !identical(get(name, home), get0(name, topenv(home)))
  }
  if (is.environment(home)) {
    kept <- c(Filter(is_local, all.names(formula)), Filter(function(x) exists(x, home), keep))
    environment(formula) <- list2env(mget(kept, home, inherits = TRUE), parent = topenv(home))
  }
  formula
}
