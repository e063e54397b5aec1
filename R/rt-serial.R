#' Serial intervals on whole days
#'
#' `discr_si()` gives the discrete serial interval of Cori et al. (2013). The continuous interval
#' is one day plus a gamma delay, and each value is shared between its two nearest whole days, so
#' the mean stays `mu`.
#'
#' `seir_si()` gives the generation interval of an SEIR model that moves in daily steps, such as
#' [seir_bayes_model()]. Use it to estimate R from such a model's output: any other interval gives
#' another R for the same growth.
#'
#' @param k Numeric: days, from 0.
#' @param mu,sigma Numbers: the mean, above 1, and the standard deviation of the continuous
#'   interval.
#' @param incubation,infectious Numbers: the periods in days. The daily chance that one ends is
#'   `1 - exp(-1 / period)`. An `incubation` of 0 makes people infectious from the next day, as in
#'   an SIR model.
#' @return The chance of each of `k`.
#' @inherit estimate_R references
#' @family reproduction numbers
#' @examples
#' round(discr_si(0:10, mu = 2.6, sigma = 1.5), 3)
#' sum(0:300 * seir_si(0:300, incubation = 5.4, infectious = 11.8))
#' @export
discr_si <- function(k, mu, sigma) {
  mu <- rt_setting(list(mu = mu %||% NA), "mu", above = 1)
  sigma <- check_number(sigma, min = 0, max = 1e100)
  engine_run(rs_si_weight, check_delays(k), mu, sigma, random = FALSE)
}

#' @rdname discr_si
#' @export
seir_si <- function(k, incubation, infectious) {
  k <- check_delays(k)
  if (any(k %% 1 != 0)) {
    stop_epiox("{.arg k} must be whole days.")
  }
  incubation <- check_number(incubation, min = 0, max = 1e6)
  stays <- exp(-1 / c(incubation, check_number(infectious, min = 0, max = 1e6)))
  if (incubation == 0) {
    return(stats::dgeom(k - 1, 1 - stays[2]))
  }
  # The sum of two geometric waits, in a form that holds when the periods are close or equal.
  log_ratio <- log(min(stays) / max(stays, 1e-300))
  terms <- if (log_ratio == 0) k - 1 else expm1((k - 1) * log_ratio) / expm1(log_ratio)
  ifelse(k < 2, 0, prod(1 - stays) * max(stays)^(k - 2) * terms)
}

#' Check days of a serial interval
#' @param k Any value.
#' @noRd
check_delays <- function(k) {
  if (!is.numeric(k) || !all(is.finite(k) & k >= 0)) {
    stop_epiox(c("{.arg k} must be numbers of days, from 0.", i = generation_time_hint))
  }
  as.double(k)
}

#' The infectivity of earlier cases
#'
#' For each day, the sum of all earlier cases, local and imported, each weighted by the chance of
#' a serial interval that long. R times this is the number of local cases expected.
#'
#' @param incid Daily incidence, as for [estimate_R()].
#' @param si_distr Numeric: the chances of a serial interval of 0, 1, 2, ... days.
#' @return A number for each day. The first is `NA`.
#' @family reproduction numbers
#' @examples
#' overall_infectivity(c(2, 3, 5, 8, 12), si_distr = c(0, 0.5, 0.3, 0.2))
#' @export
overall_infectivity <- function(incid, si_distr) {
  series <- daily_series(incid)
  weights <- check_si_weights(si_distr, "si_distr", strict = FALSE)
  sums <- engine_run(rs_rt_infectivity, series$local + series$imported, weights, random = FALSE)
  c(NA, sums[-1])
}

#' Check the weights of a serial interval, and give them as plain doubles
#' @param weights Any value.
#' @param arg String: its name.
#' @param strict Logical: is a sum far from 1 an error, or only a warning?
#' @noRd
check_si_weights <- function(weights, arg, strict = TRUE) {
  if (is.null(weights)) {
    stop_epiox(c(
      "This method needs {.field {arg}}. Give it in {.code config = make_config(...)}.",
      i = "With a mean and a standard deviation, use {.code method = \"parametric_si\"}."
    ))
  }
  is_vector <- is.numeric(weights) && length(weights) > 1 && sum(dim(weights) > 1) <= 1
  if (!is_vector || !all(is.finite(weights) & weights >= 0)) {
    stop_epiox("{.arg {arg}} must be a vector of chances, none of them missing or negative.")
  }
  if (weights[1] != 0) {
    stop_epiox(c(
      "{.arg {arg}} must start with 0, the chance of a serial interval of 0 days.",
      i = generation_time_hint
    ))
  }
  total <- sum(weights)
  if (abs(total - 1) > 0.005) {
    lines <- c(
      sprintf("`%s` sums to %.4g, not 1.", arg, total),
      i = if (total < 1) "If it was cut short, add later days; otherwise divide it by its sum.",
      i = if (total > 1) "Divide it by its sum."
    )
    if (strict && abs(total - 1) > 0.01) stop_epiox(lines) else warn_plainly(lines, "si_cut")
  }
  as.double(weights)
}

#' The serial intervals that a method uses
#'
#' @param method String.
#' @param config List from `complete_rt_config()`.
#' @param days Whole number: the longest delay that can matter, plus 1.
#' @param si_data,si_sample As for [estimate_R()].
#' @return A list: `weights`, a list of vectors; `mean` and `sd`, the moments of each in full;
#'   `beyond`, their mean mass from `days` on; and for `"si_from_data"`, `converged`.
#' @noRd
serial_intervals <- function(method, config, days, si_data = NULL, si_sample = NULL) {
  si <- switch(method,
    non_parametric_si = with_si_moments(list(check_si_weights(config$si_distr, "si_distr"))),
    parametric_si = parametric_interval(config, days),
    uncertain_si = with_optional_seed(config$seed, uncertain_intervals(config, days)),
    si_from_sample = with_si_moments(check_si_sample(si_sample)),
    si_from_data = fitted_intervals(si_data, config)
  )
  within <- vapply(si$weights, function(w) sum(w[seq_len(min(days, length(w)))]), 0)
  whole <- if (method %in% c("parametric_si", "uncertain_si")) 1 else vapply(si$weights, sum, 0)
  si$beyond <- mean(whole - within)
  si
}

#' Serial intervals with their moments
#' @param weights List of numeric vectors.
#' @noRd
with_si_moments <- function(weights) {
  moment <- function(power) vapply(weights, function(w) sum(w * (seq_along(w) - 1)^power), 0)
  mean <- moment(1)
  list(weights = weights, mean = mean, sd = sqrt(pmax(moment(2) - mean^2, 0)))
}

#' The shifted gamma interval of `mean_si` and `std_si`
#' @inheritParams serial_intervals
#' @noRd
parametric_interval <- function(config, days) {
  mean <- rt_setting(config, "mean_si", above = 1)
  sd <- rt_setting(config, "std_si")
  most <- max(days, 1e4)
  si <- with_si_moments(engine_run(rs_si_shifted_gamma, mean, sd, most, random = FALSE))
  si$mean <- mean
  if (length(si$weights[[1]]) == most) {
    si$sd <- sd
  }
  si
}

#' Shifted gamma intervals whose means and standard deviations are drawn
#' @inheritParams serial_intervals
#' @noRd
uncertain_intervals <- function(config, days) {
  n1 <- check_count(config$n1, arg = "n1")
  engine_value(rs_runs_fit_memory(24 * n1 * days, paste(n1, "serial intervals"), "Lower `n1`."))
  draw <- function(name, least) {
    names <- paste0(c("", "std_", "min_", "max_"), name)
    x <- vapply(names, rt_setting, 0, config = config)
    if (is.unsorted(c(least, x[c(3, 1, 4)]))) {
      stop_epiox(c(
        "The settings must keep {least} <= {names[3]} <= {name} <= {names[4]}.",
        x = "They are {x[c(3, 1, 4)]}."
      ))
    }
    if (signif(x[4] - x[1], 3) != signif(x[1] - x[3], 3)) {
      warn_plainly(
        sprintf("`%s` is not midway between its bounds, so its draws have another mean.", name),
        "off_centre"
      )
    }
    ends <- stats::pnorm(x[3:4], x[1], x[2])
    pmin(pmax(stats::qnorm(stats::runif(n1, ends[1], ends[2]), x[1], x[2]), x[3]), x[4])
  }
  mean <- draw("mean_si", 1)
  sd <- draw("std_si", 0)
  weights <- engine_run(rs_si_shifted_gamma, mean, sd, as.double(days), random = FALSE)
  list(weights = weights, mean = mean, sd = sd)
}

#' Check `si_sample`, and give its columns
#' @param si_sample Any value.
#' @noRd
check_si_sample <- function(si_sample) {
  if (length(si_sample) == 0) {
    stop_epiox("This method needs {.arg si_sample}: a matrix whose columns are serial intervals.")
  }
  si_sample <- as.matrix(si_sample)
  # One warning speaks for all the columns, so only the worst may give it.
  worst <- if (is.numeric(si_sample)) which.max(abs(colSums(si_sample) - 1))
  lapply(seq_len(ncol(si_sample)), function(column) {
    check <- function() check_si_weights(si_sample[, column], sprintf("si_sample[, %d]", column))
    if (column %in% worst) check() else suppressWarnings(check())
  })
}

#' Warn if a series is too short to hold the serial interval
#' @param si List from `serial_intervals()`.
#' @inheritParams serial_intervals
#' @noRd
warn_if_si_cut <- function(si, days) {
  if (si$beyond > 0.01) {
    warn_plainly(c(
      sprintf(
        "The serial interval is cut short: %.0f%% of it is longer than the series of %d days.",
        100 * si$beyond, days
      ),
      "R is too high if there were cases before the series starts. Use a longer series."
    ), "si_cut")
  }
}

#' A serial interval's weights, cut or padded with zeros
#' @param weights Numeric.
#' @param n Whole number: how many to give.
#' @noRd
resize_weights <- function(weights, n) c(weights, numeric(max(n - length(weights), 0)))[seq_len(n)]

#' The serial intervals as a result shows them: a row for each
#' @inheritParams warn_if_si_cut
#' @param method String.
#' @noRd
si_as_matrix <- function(si, method, days) {
  given <- length(si$weights[[1]])
  kept <- switch(method,
    parametric_si = ,
    uncertain_si = days,
    given
  )
  width <- if (method == "non_parametric_si") max(given, days + 1) else kept + 1
  shown <- matrix(0, length(si$weights), width)
  for (row in seq_along(si$weights)) {
    columns <- seq_len(min(kept, length(si$weights[[row]])))
    shown[row, columns] <- si$weights[[row]][columns]
  }
  colnames(shown) <- paste0("t", seq_len(width) - 1L)
  shown
}

#' The families that a serial interval can be fitted from
#'
#' @param dist String: a family's name, as for `si_parametric_distr` in [make_config()].
#' @return A list: `is_dist_valid`, and the names of all the families, `all_valid_distrs`.
#' @keywords internal
#' @examples
#' si_from_data_valid_distrs("gamma")
#' @export
si_from_data_valid_distrs <- function(dist) {
  if (!rlang::is_string(dist)) {
    refuse_argument(dist, "one name, such as \"gamma\"")
  }
  list(is_dist_valid = dist %in% si_family_names, all_valid_distrs = si_family_names)
}
