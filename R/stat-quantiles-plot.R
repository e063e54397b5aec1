#' The levels of the median and of the ends of central intervals
#' @param levels Numeric, between 0 and 1.
#' @noRd
band_probs <- function(levels) {
  if (!is.numeric(levels) || length(levels) == 0 || !isTRUE(all(levels > 0 & levels < 1))) {
    refuse_argument(levels, "numbers between 0 and 1")
  }
  c(0.5, (1 - levels) / 2, (1 + levels) / 2)
}

#' The median and central intervals, as `band_layers()` takes them
#' @inheritParams spread_quantiles
#' @inheritParams band_probs
#' @noRd
quantile_bands <- function(x, levels) {
  wide <- spread_quantiles(x)
  locate_levels(band_probs(levels), wide$probs)
  at <- function(probs) c(wide$values[, locate_levels(probs, wide$probs)])
  levels <- sort(unique(levels), decreasing = TRUE)
  labels <- paste0(100 * levels, "%")
  quick_frame(c(lapply(wide$keys, rep, length(levels)), list(
    level = factor(rep(labels, each = nrow(wide$keys)), labels),
    middle = at(rep(0.5, length(levels))), lower = at((1 - levels) / 2),
    upper = at((1 + levels) / 2)
  )))
}

#' @rdname as_quantiles
#' @param levels Numeric, between 0 and 1: the central intervals to draw. By default 50% and 90%,
#'   or else the widest that `x` has.
#' @export
plot.epiox_quantiles <- function(x, ..., levels = NULL) {
  refuse_extras(...)
  x <- as_quantiles.data.frame(x)
  if (is.null(levels)) {
    kept <- round(unique(x$quantile), 9)
    levels <- round(1 - 2 * kept[kept > 0 & kept < 0.5 & round(1 - kept, 9) %in% kept], 9)
    levels <- if (all(c(0.5, 0.9) %in% levels)) c(0.5, 0.9) else max(levels, 0.5)
  }
  plot_bands(quantile_bands(x, levels), attr(x, "observed"), attr(x, "timename"))
}

#' Draw bands and data over time, with a colour for each scenario and panels for the other keys
#' @param bands Data frame of keys and what `band_layers()` takes.
#' @inheritParams new_quantiles
#' @param under ggplot2 layers to draw first.
#' @noRd
plot_bands <- function(bands, observed = NULL, timename = NULL, under = NULL) {
  time <- quantile_clock(bands)
  keys <- setdiff(names(bands), c(time, "level", "middle", "lower", "upper", "piece"))
  bands[keys] <- lapply(bands[keys], in_given_order)
  panels <- setdiff(keys, "scenario")
  single <- panels[vapply(bands[panels], nlevels, 0) == 1]
  panels <- setdiff(panels, single)
  count <- max(row_groups(bands[panels]))
  if (count > 100) {
    stop_epiox("{count} panels are too many to read. Choose some by {.field {panels}}.")
  }
  points <- NULL
  if (!is.null(observed)) {
    shared <- intersect(keys, names(observed))
    observed <- observed[!is.na(match_rows(observed[shared], bands)) & !is.na(observed$value), ]
    observed[shared] <- Map(factor, observed[shared], lapply(bands[shared], levels))
    observed$later <- observed[["later"]] %||% rep(FALSE, nrow(observed))
    points <- list(
      ggplot2::geom_point(
        columns_aes(y = "value", shape = "later"), observed, size = if (count > 4) 0.6 else 1.2
      ),
      ggplot2::scale_shape_manual(values = c("FALSE" = 19, "TRUE" = 1), guide = "none")
    )
  }
  if (length(unique(bands[[time]])) == 1) {
    # A band needs a width.
    half <- max(abs(as.double(bands[[time]][1]) - as.double(observed[[time]])) / 100, 0.01)
    bands <- rbind(bands, bands)
    bands[[time]] <- bands[[time]] + rep(c(-half, half), each = nrow(bands) / 2)
  }
  ggplot2::ggplot(bands, columns_aes(x = time)) +
    under +
    band_layers(bands, by = if ("scenario" %in% keys) "scenario") +
    points +
    time_panels(panels, count) +
    ggplot2::labs(
      x = timename %||% if (!inherits(bands[[time]], "Date")) "time",
      y = if ("variable" %in% single) levels(bands$variable)
    )
}

#' A factor whose levels are those in use: in their own order, or else as they first come
#' @param x Vector.
#' @noRd
in_given_order <- function(x) {
  if (is.factor(x)) droplevels(x) else factor(as.character(x), unique(as.character(x)))
}
