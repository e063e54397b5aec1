#' Plot a result of fit_mle or fit_bayes
#'
#' | `type` | What is drawn |
#' |---|---|
#' | `"fit"` | The data, and the central 50% and 90% of simulations from the initial state |
#' | `"profiles"` | For [fit_mle()]: each profile likelihood, with the cut-off of its 95% interval |
#' | `"traces"` | For [fit_bayes()]: the chains |
#' | `"pairs"` | Each two parameters: the draws, or the profiles' paths and the climbs' ends |
#' | `"anomalies"` | Each observation's log-likelihood, less that of a plain autoregression |
#' | `"pit"` | Where the observations fall within the forecasts one step ahead |
#'
#' @param x A result of [fit_mle()] or [fit_bayes()].
#' @param type String.
#' @param ... For `"fit"`, arguments of [simulate.epiox_fit()].
#' @return A ggplot.
#' @examples
#' fit <- fit_mle(school_model(), c(beta = 0.5, gamma = 0.1), c(beta = 5, gamma = 2))
#' plot(fit)
#' plot(fit, type = "profiles")
#' @export
plot.epiox_fit <- function(x, ..., type = "fit") {
  own <- if (inherits(check_stored(x), "epiox_bayes")) "traces" else "profiles"
  dots <- list(...)
  # plot(fit, "profiles") reads well.
  if (missing(type) && length(dots) == 1 && is.null(names(dots))) {
    type <- dots[[1]]
    dots <- list()
  }
  type <- check_choice(type, c("fit", own, "pairs", "anomalies", "pit"), partial = TRUE)
  if (type == "fit") {
    defaults <- list(seed = x$request$seed, uncertainty = !is.null(x$draws %||% x$covariance))
    return(plot(do.call(simulate.epiox_fit, c(list(x), utils::modifyList(defaults, dots)))))
  }
  do.call(refuse_extras, dots)
  figure <- switch(type,
    traces = plot_traces(x$draws), profiles = plot_profiles(x), pairs = plot_pairs(x),
    plot_one_step(one_step_table(x, fit_likelihood(x)), type)
  )
  figure + ggplot2::theme_bw() + ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::theme(strip.background = ggplot2::element_blank(), strip.placement = "outside")
}

#' @param fit An `epiox_mle`.
#' @noRd
plot_profiles <- function(fit) {
  if (is.null(fit$profiles)) {
    stop_epiox("The fit stopped before its profiles. Go on with {.fn continue}.")
  }
  points <- fit$profiles[fit$profiles$drop < 8, names(fit$profiles) != "values"]
  points$parameter <- factor(points$parameter, fit$estimated)
  points$seen <- points$loglik - points$smoothed - points$drop
  points$line <- -points$drop
  marks <- data.frame(
    parameter = factor(fit$estimated, fit$estimated), value = fit$params[fit$estimated]
  )
  ggplot2::ggplot(points, columns_aes(x = "value")) +
    ggplot2::geom_hline(yintercept = -stats::qchisq(0.95, 1) / 2, linetype = 2, colour = "grey40") +
    ggplot2::geom_vline(columns_aes(xintercept = "value"), marks, colour = "grey70") +
    ggplot2::geom_line(columns_aes(y = "line", group = "peak"), colour = band_colour) +
    ggplot2::geom_point(columns_aes(y = "seen"), size = 1) +
    ggplot2::facet_wrap("parameter", scales = "free_x", strip.position = "bottom") +
    ggplot2::labs(x = NULL, y = "log-likelihood, from the maximum")
}

#' @inheritParams continue_fit
#' @noRd
plot_pairs <- function(fit) {
  names <- fit$estimated
  if (length(names) < 2) {
    stop_epiox("A plot of pairs needs two estimated parameters.")
  }
  values <- if (is.null(fit$draws)) {
    near <- fit$climbs$loglik >= max(fit$climbs$loglik) - 10
    rbind(fit$profiles$values[fit$profiles$drop < 5, ], as.matrix(fit$climbs[near, names]))
  } else {
    t(spaced_draws(fit$draws, min(1000, length(fit$draws_loglik))))
  }
  panel <- function(pair) {
    labels <- factor(names, names)[pair]
    data.frame(across = labels[1], down = labels[2], x = values[, pair[1]], y = values[, pair[2]])
  }
  points <- do.call(rbind, utils::combn(length(names), 2, panel, simplify = FALSE))
  ggplot2::ggplot(points, columns_aes(x = "x", y = "y")) +
    ggplot2::geom_point(
      colour = band_colour, alpha = if (is.null(fit$draws)) 0.8 else 0.25, size = 0.7
    ) +
    ggplot2::facet_grid(down ~ across, scales = "free", switch = "both") +
    ggplot2::labs(x = NULL, y = NULL)
}

#' @param steps List from `one_step_table()`.
#' @param type String: `"anomalies"` or `"pit"`.
#' @noRd
plot_one_step <- function(steps, type) {
  if (is.null(steps[[if (type == "pit") "pit" else "terms"]])) {
    stop_epiox("This model gives no forecasts one step ahead for {.code type = \"{type}\"}.")
  }
  if (type == "anomalies") {
    return(
      ggplot2::ggplot(steps$terms, columns_aes(x = names(steps$terms)[1], y = "difference")) +
        ggplot2::geom_hline(yintercept = 0, colour = "grey40") +
        ggplot2::geom_linerange(columns_aes(ymax = "difference"), ymin = 0, colour = band_colour) +
        ggplot2::geom_point(size = 1) +
        ggplot2::labs(y = "log-likelihood, less the benchmark's")
    )
  }
  places <- data.frame(variable = rownames(steps$pit)[row(steps$pit)], place = c(steps$pit))
  density <- ggplot2::aes(y = ggplot2::after_stat(!!as.name("density")))
  ggplot2::ggplot(places[!is.na(places$place), ], columns_aes(x = "place")) +
    ggplot2::geom_histogram(density, breaks = 0:10 / 10, fill = band_colour, colour = "white") +
    ggplot2::geom_hline(yintercept = 1, linetype = 2) +
    ggplot2::facet_wrap("variable") +
    ggplot2::labs(x = "share of the forecast below the observation", y = "density")
}
