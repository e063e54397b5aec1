#' SPLICE's sensitivity to all of its parameters at once
#'
#' As in dos Santos (2023), each variant multiplies each parameter, with probability one half, by a
#' uniform factor within `change` of 1. A variant that is not a valid model is drawn again.
#' [traj_sensitivity()] changes one parameter at a time instead.
#'
#' @inheritParams splice_model
#' @param change Number from 0 to 1: the largest relative change.
#' @param variants Whole number: how many variants.
#' @return A list. `curves` is a data frame with each `day`'s `cases` and the variants' `mean` and
#'   `sd`, and `index` is the mean of `sd` over the mean of `mean`. `plot()` gives a ggplot of the
#'   mean plus and minus `sd`.
#' @inherit splice_model references
#' @examples
#' spread <- splice_sensitivity(splice_model())
#' spread
#' plot(spread)
#' @export
splice_sensitivity <- function(object, change = 0.15, variants = 20) {
  networks <- splice_networks(object)
  change <- check_number(change, min = 0, max = 0.99)
  variants <- check_count(variants, min = 2)
  cases <- colSums(daily_by_network(object))
  sets <- NULL
  while (is.null(sets) || ncol(sets) < variants) {
    n <- length(object@params) * variants
    factors <- 1 + stats::rbinom(n, 1, 0.5) * stats::runif(n, -change, change)
    drawn <- matrix(object@params * factors, ncol = variants, dimnames = list(names(object@params)))
    sets <- cbind(sets, drawn[, is_valid_splice(drawn, networks), drop = FALSE])
  }
  days <- splice_days(object)
  sets <- sets[, seq_len(variants)]
  curves <- skeleton_curves(object, sets, days, "cases", own_control(object, NULL))$values[1, , ]
  mean <- colMeans(curves)
  sd <- sqrt(colMeans(sweep(curves, 2, mean)^2))
  structure(
    list(
      curves = data.frame(day = days, cases = cases, mean = mean, sd = sd),
      index = mean(sd) / mean(mean), change = change, variants = variants, version = stored_format
    ),
    class = "splice_sensitivity"
  )
}

#' Which sets of parameters make a valid model
#' @param sets Matrix of parameters by sets.
#' @param networks Whole number.
#' @noRd
is_valid_splice <- function(sets, networks) {
  rows <- function(names) sets[names, , drop = FALSE]
  sets["t_det", ] < pmin(sets["t_rec", ], sets["t_death", ]) &
    colSums(rows(c("p_high", "p_abst", "p_det", "p_death")) > 1) == 0 &
    colSums(rows(network_names("L0", networks)) >= rows(network_names("N", networks))) == 0
}

#' @export
print.splice_sensitivity <- function(x, ...) {
  warn_extras(...)
  writeLines(sprintf(
    "In %d variants within %g%%, daily cases have a standard deviation of %.1f%% of their mean.",
    x$variants, 100 * x$change, 100 * x$index
  ))
  invisible(x)
}

#' @rdname splice_sensitivity
#' @param x A result of `splice_sensitivity()`.
#' @param ... Not used.
#' @export
plot.splice_sensitivity <- function(x, ...) {
  refuse_extras(...)
  curves <- x$curves
  curves$middle <- curves$mean
  curves$lower <- pmax(curves$mean - curves$sd, 0)
  curves$upper <- curves$mean + curves$sd
  ggplot2::ggplot(curves, columns_aes(x = "day")) +
    band_layers(curves) +
    ggplot2::geom_line(columns_aes(y = "cases"), linetype = "dashed") +
    ggplot2::labs(y = "cases a day", caption = "Dashed: the model. Band: variants' mean and s.d.") +
    ggplot2::theme_bw()
}

#' SPLICE under other rates of vaccination
#'
#' Varies the daily rate at which people at high risk are vaccinated, as in dos Santos (2023).
#' [traj_scenarios()] changes any parameters.
#'
#' @inheritParams splice_model
#' @param eps_h Numeric, from 0 to 1: the rates.
#' @return A data frame with a row for each rate and `network`, and for `"all"` networks: the
#'   detected `cases`, and the share ever `infected` of those susceptible at first, which the thesis
#'   calls coverage. For all networks that is weighted by size. `plot()` gives a ggplot of the daily
#'   cases.
#' @inherit splice_model references
#' @examples
#' vaccination <- splice_vaccination(splice_model(N = c(10000, 4000), t_start = c(0, 40)))
#' vaccination
#' plot(vaccination)
#' @export
splice_vaccination <- function(object, eps_h = c(0.0008, 0.008, 0.08)) {
  networks <- splice_networks(object)
  if (!is.numeric(eps_h) || length(eps_h) == 0 || !isTRUE(all(eps_h >= 0 & eps_h <= 1))) {
    refuse_argument(eps_h, "rates from 0 to 1")
  }
  eps_h <- unique(eps_h)
  sets <- as_param_matrix(object@params)[, rep(1, length(eps_h)), drop = FALSE]
  sets["eps_h", ] <- eps_h
  days <- splice_days(object)
  run <- skeleton_curves(object, sets, days, "cases", own_control(object, NULL))
  of <- function(state) run$states[network_names(state, networks), , , drop = FALSE]
  spared <- matrix((of("Sh") + of("Sl") + of("A") + of("V"))[, , length(days)], networks)
  sizes <- object@params[network_names("N", networks)]
  infected <- 1 - spared / (sizes - object@params[network_names("L0", networks)])
  cases <- rowSums(of("C"), dims = 2)
  labels <- paste("eps_h =", format(eps_h, scientific = FALSE, drop0trailing = TRUE, trim = TRUE))
  structure(
    data.frame(
      eps_h = rep(eps_h, each = networks + 1), network = c(seq_len(networks), "all"),
      cases = c(rbind(cases, colSums(cases))),
      infected = c(rbind(infected, colSums(infected * sizes) / sum(sizes)))
    ),
    curves = data.frame(
      scenario = factor(labels, unique(labels)), variable = "cases",
      time = rep(days, each = length(eps_h)), value = c(run$values)
    ),
    timename = "day", version = stored_format, class = c("traj_scenarios", "data.frame")
  )
}
