#' EpiEstim's old spellings
#'
#' These warn once a session, and call [estimate_R()], [wallinga_teunis()], [discr_si()] and
#' [overall_infectivity()].
#'
#' @param I Incidence, as for [estimate_R()].
#' @param T.Start,T.End,SI.Distr Numeric: `t_start`, `t_end` and `si_distr` of [make_config()].
#' @param method String: `"NonParametricSI"`, `"ParametricSI"` or `"UncertainSI"`.
#' @param n1,n2,Mean.SI,Std.SI,Std.Mean.SI,Min.Mean.SI,Max.Mean.SI Numbers: the settings of
#'   [make_config()] whose names are these in lower case, with underscores.
#' @param Std.Std.SI,Min.Std.SI,Max.Std.SI,Mean.Prior,Std.Prior,CV.Posterior Numbers: likewise.
#' @param nSim Whole number: `n_sim`.
#' @param plot Logical: draw the result?
#' @param leg.pos Not used, with a warning: the plot has no legend.
#' @inheritParams discr_si
#' @return What the new function gives.
#' @keywords internal
#' @examples
#' suppressWarnings(DiscrSI(0:5, 2.6, 1.5))
#' @export
EstimateR <- function(I, T.Start, T.End,
                      method = c("NonParametricSI", "ParametricSI", "UncertainSI"), n1 = NULL,
                      n2 = NULL, Mean.SI = NULL, Std.SI = NULL, Std.Mean.SI = NULL,
                      Min.Mean.SI = NULL, Max.Mean.SI = NULL, Std.Std.SI = NULL, Min.Std.SI = NULL,
                      Max.Std.SI = NULL, SI.Distr = NULL, Mean.Prior = 5, Std.Prior = 5,
                      CV.Posterior = 0.3, plot = FALSE, leg.pos = NULL) {
  warn_old_rt_name("EstimateR", "estimate_R")
  config <- list(
    t_start = T.Start, t_end = T.End, n1 = n1, n2 = n2, mean_si = Mean.SI, std_si = Std.SI,
    std_mean_si = Std.Mean.SI, min_mean_si = Min.Mean.SI, max_mean_si = Max.Mean.SI,
    std_std_si = Std.Std.SI, min_std_si = Min.Std.SI, max_std_si = Max.Std.SI, si_distr = SI.Distr,
    mean_prior = Mean.Prior, std_prior = Std.Prior, cv_posterior = CV.Posterior
  )
  plot_if_asked(estimate_R(I, new_method_name(method, 3), config = config), plot, leg.pos)
}

#' @rdname EstimateR
#' @export
WT <- function(I, T.Start, T.End, method = c("NonParametricSI", "ParametricSI"), Mean.SI = NULL,
               Std.SI = NULL, SI.Distr = NULL, nSim = 10, plot = FALSE, leg.pos = NULL) {
  warn_old_rt_name("WT", "wallinga_teunis")
  config <- list(
    t_start = T.Start, t_end = T.End, mean_si = Mean.SI, std_si = Std.SI, si_distr = SI.Distr,
    n_sim = nSim
  )
  plot_if_asked(wallinga_teunis(I, new_method_name(method, 2), config), plot, leg.pos)
}

#' @rdname EstimateR
#' @export
DiscrSI <- function(k, mu, sigma) {
  warn_old_rt_name("DiscrSI", "discr_si")
  discr_si(k, mu, sigma)
}

#' @rdname EstimateR
#' @export
OverallInfectivity <- function(I, SI.Distr) {
  warn_old_rt_name("OverallInfectivity", "overall_infectivity")
  overall_infectivity(I, SI.Distr)
}

#' Say once that a function has a new name
#' @param old,new Strings.
#' @noRd
warn_old_rt_name <- function(old, new) {
  if (!old %in% the$old_rt_names) {
    the$old_rt_names <- c(the$old_rt_names, old)
    warn_epiox("{.fn {old}} is deprecated. Use {.fn {new}}.", "deprecated")
  }
}

#' Today's name for a method
#' @param method Any value.
#' @param count Whole number: how many of the methods the function has.
#' @noRd
new_method_name <- function(method, count) {
  old <- c("NonParametricSI", "ParametricSI", "UncertainSI")[seq_len(count)]
  rt_methods[match(check_choice(method, old, partial = TRUE), old)]
}

#' Give a result, after drawing it if that was asked for
#' @param result An `epiox_rt`.
#' @inheritParams EstimateR
#' @noRd
plot_if_asked <- function(result, plot, leg.pos) {
  if (!is.null(leg.pos)) {
    warn_epiox("{.arg leg.pos} is not used: the plot has no legend.", "unused")
  }
  if (check_flag(plot)) {
    estimate_R_plots(result)
  }
  result
}
