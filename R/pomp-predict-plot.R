#' @rdname predict.pfilterd_pomp
#' @param x A result of `predict()`.
#' @param variables Character: the states or observed variables to draw. By default the observed.
#' @param levels Numeric, between 0 and 1: the central intervals of the fan.
#' @param history Whole number: how many observations up to the origin to draw. Those after it are
#'   drawn hollow.
#' @export
plot.pomp_forecast <- function(x, variables = NULL, ..., levels = c(0.5, 0.8, 0.95),
                               history = Inf) {
  refuse_extras(...)
  data <- attr(x, "data")
  time <- names(data)[1]
  if (is.null(data) || !all(c(time, ".id") %in% names(x))) {
    stop_epiox("This is part of a forecast. Plot the whole, and choose its {.arg variables}.")
  }
  if (!is.numeric(levels) || length(levels) == 0 || !isTRUE(all(levels > 0 & levels < 1))) {
    refuse_argument(levels, "numbers between 0 and 1")
  }
  runs <- as.data.frame(x)[x$.id != "data", ]
  drawable <- setdiff(names(Filter(function(column) !all(is.na(column)), runs)), c(time, ".id"))
  observed <- intersect(names(data), drawable)
  variables <- check_names(variables %||% if (length(observed)) observed else drawable, "variables")
  locate_names(variables, drawable, "forecast variable")
  if (length(variables) == 0) {
    stop_epiox("The forecast holds nothing to draw.")
  }
  levels <- sort(unique(levels), decreasing = TRUE)
  fan <- do.call(rbind, lapply(variables, function(name) {
    forecast_bands(runs[[name]], runs[[time]], levels, factor(name, variables))
  }))
  past <- which(data[[time]] <= attr(x, "origin"))
  kept <- c(
    utils::tail(past, check_number(history, min = 0)),
    setdiff(which(data[[time]] <= max(fan$time)), past)
  )
  shown <- intersect(variables, names(data))
  points <- data.frame(
    time = rep(data[[time]][kept], length(shown)), later = rep(!kept %in% past, length(shown)),
    value = as.double(unlist(data[kept, shown], use.names = FALSE)),
    variable = factor(rep(shown, each = length(kept)), variables)
  )
  fan_chart(fan, points) + ggplot2::labs(x = time, y = NULL, fill = "Interval")
}

#' The median and central intervals of one variable at each time
#' @param values,times Numeric, of one length.
#' @param levels Numeric, widest first.
#' @param variable Factor of length one.
#' @noRd
forecast_bands <- function(values, times, levels, variable) {
  at <- unique(times)
  groups <- split(values, match(times, at))
  quantiles <- function(p) {
    c(vapply(groups, stats::quantile, p, probs = p, na.rm = TRUE, names = FALSE))
  }
  labels <- paste0(100 * levels, "%")
  data.frame(
    time = rep(at, each = length(levels)), level = factor(labels, labels), variable = variable,
    lower = quantiles((1 - levels) / 2), upper = quantiles((1 + levels) / 2),
    median = quantiles(rep(0.5, length(levels))), row.names = NULL
  )
}

#' Draw bands and data
#' @param fan Data frame from `forecast_bands()`.
#' @param points Data frame of `time`, `value`, `variable` and `later`.
#' @noRd
fan_chart <- function(fan, points) {
  if (length(unique(fan$time)) == 1) {
    # A band needs a width.
    half <- max(abs(fan$time[1] - points$time) / 100, 0.01)
    fan <- rbind(fan, fan)
    fan$time <- fan$time + rep(c(-half, half), each = nrow(fan) / 2)
  }
  shades <- grDevices::colorRampPalette(c(search_colours[["band"]], "#6FA0CB"))(nlevels(fan$level))
  ggplot2::ggplot(fan, columns_aes(x = "time")) +
    ggplot2::geom_ribbon(columns_aes(ymin = "lower", ymax = "upper", fill = "level")) +
    ggplot2::geom_line(columns_aes(y = "median"), colour = search_colours[["best"]]) +
    ggplot2::geom_point(
      columns_aes(y = "value", shape = "later"), points,
      size = 1.2, na.rm = TRUE
    ) +
    ggplot2::scale_fill_manual(values = shades) +
    ggplot2::scale_shape_manual(values = c("FALSE" = 19, "TRUE" = 1), guide = "none") +
    ggplot2::facet_wrap("variable", ncol = 1, scales = "free_y", strip.position = "left") +
    ggplot2::theme_bw() +
    ggplot2::theme(strip.background = ggplot2::element_blank(), strip.placement = "outside")
}
