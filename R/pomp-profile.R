#' Profile the likelihood over one parameter
#'
#' Holds `parameter` at each of its values in `starts`, and maximises the likelihood over the other
#' parameters as [mif2_search()] does, with the same workers, checkpoints and seeds. The best
#' log-likelihood at each value goes to [mcap()], whose interval allows for Monte Carlo error.
#'
#' Use 15 or more values that span the interval with some room on both sides, and a few starts at
#' each. Values that grow in equal ratios are smoothed on the log scale, and others as they are.
#' With `halving`, starts compete only with those at the same value.
#'
#' @inheritParams mif2_search
#' @param starts Data frame with a row for each start, as from [profile_design()]. Leave it out to
#'   take the starts of the profile in `checkpoint`.
#' @param parameter String: the column of `starts` to profile over. It is held fixed even if `rw.sd`
#'   names it.
#' @param ... For `mif2_profile()`, arguments of [mif2()]. The methods take none.
#' @return `mif2_profile()` gives a [`mif2_search`][mif2_search-methods] of the further class
#'   `mif2_profile`. `summary()` gives a list of the `estimate`, the `interval`, the profile's
#'   `points`, the result of `mcap`, `notes` on what to doubt, and `converged`, which says that
#'   there are none. The notes are the warnings of [mcap()], and points that are short of their
#'   maxima. `confint()` gives a matrix of one row, and warns of each note. `plot()` gives a ggplot.
#' @examples
#' starts <- data.frame(tau = seq(0.04, 0.16, length.out = 12))
#' profile <- mif2_profile(
#'   gompertz(), starts, "tau",
#'   Np = 200, Nmif = 10, cooling.fraction.50 = 0.5, rw.sd = rw_sd(sigma = 0.02),
#'   reps = 3, seed = 1
#' )
#' profile
#' confint(profile, level = 0.8)
#' @export
mif2_profile <- function(object, starts, parameter, ..., reps = 10, checkpoint = NULL,
                         halving = FALSE, eval.Np = NULL, seed = NULL) {
  rlang::check_required(object)
  starts <- if (missing(starts)) stored_starts(checkpoint) else starts
  if (missing(parameter) || !rlang::is_string(parameter)) {
    stop_epiox("{.arg parameter} must be one string: the column of {.arg starts} to profile over.")
  }
  arguments <- search_arguments(...)
  problem <- search_problem(object, starts, arguments, reps, halving, eval.Np, parameter)
  run_search(problem, checkpoint, seed)
}

#' Check that starts make a profile, and number them by their profiled value
#' @param varied Matrix from `start_matrix()`.
#' @param parameter String.
#' @param object A `pomp`.
#' @noRd
profile_groups <- function(varied, parameter, object) {
  values <- varied[locate_names(parameter, rownames(varied), "column of `starts`"), ]
  if (!all(is.finite(values))) {
    stop_epiox("Every value of {.var {parameter}} in {.arg starts} must be finite.")
  }
  if (length(unique(values)) < 8) {
    stop_epiox(
      "A profile needs 8 or more values of {.var {parameter}}, not {length(unique(values))}."
    )
  }
  if (parameter %in% unlist(object@partrans$barycentric)) {
    stop_epiox(c(
      "{.var {parameter}} cannot be held fixed, because its barycentric group is rescaled.",
      i = "Take it out of the group, and give the others their own scale."
    ))
  }
  match(values, unique(values))
}

#' @rdname mif2_profile
#' @param parm String: the profiled parameter. It may be left out.
#' @param level Number: the confidence level.
#' @param span Number up to 1: the share of the points that each local fit of the smooth uses.
#' @param log Logical: smooth on the log scale? `NULL` decides by the spacing of the values.
#' @param check Logical: look with plain filters for a better point at the peak and at the ends of
#'   the interval, as the [summary of a search][mif2_search-methods] does at its best point?
#' @importFrom stats confint
#' @export
confint.mif2_profile <- function(object, parm, level = 0.95, ..., span = 0.75, log = NULL,
                                 check = TRUE) {
  refuse_extras(...)
  if (!missing(parm) && !isTRUE(parm %in% c(object$parameter, 1))) {
    stop_epiox("This profile is over {.var {object$parameter}}, and has no other interval.")
  }
  fit <- summary.mif2_profile(object, level = level, span = span, log = log, check = check)
  for (note in fit$notes) {
    warn_epiox("{note}", kind = "profile")
  }
  tails <- paste(format(100 * (1 + c(-level, level)) / 2, trim = TRUE, digits = 3), "%")
  matrix(fit$interval, 1, dimnames = list(object$parameter, tails))
}

#' @rdname mif2_profile
#' @export
summary.mif2_profile <- function(object, ..., level = 0.95, span = 0.75, log = NULL,
                                 check = TRUE) {
  refuse_extras(...)
  name <- object$parameter
  points <- finite_rows(object)
  points <- points[!duplicated(points[[name]]), ]
  points <- points[order(points[[name]]), ]
  rownames(points) <- NULL
  values <- points[[name]]
  log <- check_flag(log %||% in_equal_ratios(object$starts[[name]]), "log")
  if (log && any(values <= 0)) {
    stop_epiox("The log scale needs positive values of {.var {name}}.")
  }
  back <- if (log) exp else identity
  notes <- character()
  fit <- withCallingHandlers(
    mcap(points$loglik, if (log) base::log(values) else values, level, span),
    warning = function(warning) {
      notes <<- union(notes, trimws(conditionMessage(warning)))
      tryInvokeRestart("muffleWarning")
    }
  )
  absent <- length(unique(object$starts[[name]])) - length(values)
  left_out <- "%d of the values have no finite likelihood, and are left out."
  notes <- c(
    notes, if (absent > 0) sprintf(left_out, absent),
    if (check_flag(check)) unmaximised_note(object, points, back(c(fit$ci, fit$mle)))
  )
  structure(
    list(
      parameter = name, estimate = back(fit$mle), interval = back(fit$ci), level = level,
      log = log, points = points, mcap = fit, notes = notes,
      converged = if (length(notes) > 0) FALSE else if (check) TRUE else NA
    ),
    class = "summary.mif2_profile"
  )
}

#' A note if a profile's points are short of their maxima where it matters, or `NULL`
#' @param profile A `mif2_profile`.
#' @param points Data frame: the best row at each value.
#' @param places Numeric: the values near which to look.
#' @noRd
unmaximised_note <- function(profile, points, places) {
  values <- points[[profile$parameter]]
  nearest <- unique(unlist(lapply(places, function(place) which.min(abs(values - place)))))
  for (i in nearest) {
    found <- look_uphill(profile, points[i, ])
    if (is_uphill(found, 1)) {
      return(paste(
        sprintf("The interval cannot be trusted, as at %s = %.4g.", profile$parameter, values[i]),
        uphill_doubt(found)
      ))
    }
  }
}

#' Whether values are more evenly spaced in their logs than as they are
#' @param values Numeric.
#' @noRd
in_equal_ratios <- function(values) {
  values <- sort(unique(values))
  unevenness <- function(x) stats::sd(diff(x)) / mean(diff(x))
  all(values > 0) && unevenness(log(values)) < unevenness(values) / 2
}

#' @export
print.summary.mif2_profile <- function(x, ...) {
  warn_extras(...)
  writeLines(strwrap(c(
    sprintf(
      "The profile of %s peaks at %.4g. Its %s%% interval is %.4g to %.4g.",
      x$parameter, x$estimate, format(100 * x$level), x$interval[1], x$interval[2]
    ),
    sprintf(
      "The cut-off is %.2f below the peak; without Monte Carlo error it would be %.2f.",
      x$mcap$delta, stats::qchisq(x$level, 1) / 2
    ),
    x$notes
  )))
  invisible(x)
}

#' @export
print.mif2_profile <- function(x, ...) {
  warn_extras(...)
  search_table(x)
  cat("<mif2_profile> ", describe_search(x), "\n", sep = "")
  tryCatch(
    print(summary(x)),
    epiox_error = function(error) writeLines(paste("No interval:", plain_error_text(error)))
  )
  invisible(x)
}

#' @rdname mif2_profile
#' @param x A result of `mif2_profile()`.
#' @export
plot.mif2_profile <- function(x, ..., level = 0.95, span = 0.75, log = NULL) {
  refuse_extras(...)
  fit <- summary.mif2_profile(x, level = level, span = span, log = log)
  smooth <- fit$mcap$fit
  smooth <- data.frame(
    value = if (fit$log) exp(smooth$parameter) else smooth$parameter, loglik = smooth$smoothed
  )
  ends <- finite_rows(x)
  ends <- data.frame(value = ends[[fit$parameter]], loglik = ends$loglik)
  best <- !duplicated(ends$value)
  others <- ends[!best & ends$loglik >= min(ends$loglik[best]), ]
  ggplot2::ggplot(ends[best, ], columns_aes(x = "value", y = "loglik")) +
    ggplot2::annotate(
      "rect",
      xmin = fit$interval[1], xmax = fit$interval[2], ymin = -Inf, ymax = Inf,
      fill = search_colours[["band"]], na.rm = TRUE
    ) +
    ggplot2::geom_hline(yintercept = max(smooth$loglik) - fit$mcap$delta, linetype = "dashed") +
    ggplot2::geom_point(data = others, colour = search_colours[["other"]]) +
    ggplot2::geom_line(data = smooth, colour = search_colours[["best"]]) +
    ggplot2::geom_point() +
    (if (fit$log) ggplot2::scale_x_log10()) +
    ggplot2::labs(
      x = fit$parameter, y = "Profile log-likelihood",
      subtitle = sprintf(
        "%s%% interval: %.4g to %.4g", format(100 * level), fit$interval[1], fit$interval[2]
      ),
      caption = if (length(fit$notes) > 0) paste(strwrap(fit$notes, 80), collapse = "\n")
    ) +
    ggplot2::theme_bw() +
    ggplot2::theme(plot.caption = ggplot2::element_text(hjust = 0))
}
