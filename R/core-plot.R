#' Map aesthetics to columns that are named by strings
#' @param ... Strings, named by aesthetic.
#' @noRd
columns_aes <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

band_colour <- "#15548A"

#' Colours that tell groups apart, also to the colour-blind
#' @param n Whole number: how many.
#' @noRd
group_colours <- function(n) {
  safe <- c("grey15", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
  if (n <= length(safe)) safe[seq_len(n)] else c(safe[1], grDevices::hcl.colors(n - 1, "Dark 3"))
}

#' The ggplot2 layers of bands around a line
#'
#' The plot maps `x`. Nested bands are drawn over each other, so the narrowest is the darkest.
#' @param bands Data frame of `middle`, `lower` and `upper`, any of which may be `NA`. It may have
#'   `level`, a factor of nested bands with the widest first, and `piece`, which breaks the line.
#' @param by String: a factor of `bands` to colour by; or `NULL` for one colour.
#' @param colours Colours, one for each level of `by`.
#' @param alpha Number: the opacity of each band.
#' @param legend Logical: explain the colours, or without `by` the nested bands?
#' @noRd
band_layers <- function(bands, by = NULL, colours = NULL, alpha = 0.22, legend = TRUE) {
  group <- function(names) {
    interaction(c(list(rep(1, nrow(bands))), bands[intersect(names, names(bands))]), drop = TRUE)
  }
  bands$.line <- group(c(by, "piece"))
  bands$.band <- group(c(by, "piece", "level"))
  bands$level <- bands[["level"]] %||% factor(rep("", nrow(bands)))
  shaded <- bands[stats::ave(!is.na(bands$lower + bands$upper), bands$.band, FUN = any), ]
  lined <- bands[as.integer(bands$level) == 1, ]
  ribbon <- function(...) {
    edges <- columns_aes(ymin = "lower", ymax = "upper", group = ".band", ...)
    if (nrow(shaded) > 0) ggplot2::geom_ribbon(edges, shaded, alpha = alpha, na.rm = TRUE)
  }
  line <- function(mapping, ...) ggplot2::geom_line(mapping, lined, na.rm = TRUE, ...)
  if (!is.null(by)) {
    labels <- levels(bands[[by]])
    return(list(
      ribbon(fill = by), line(columns_aes(y = "middle", group = ".line", colour = by)),
      ggplot2::scale_colour_manual(
        values = unname(colours %||% group_colours(length(labels))), limits = labels,
        aesthetics = c("colour", "fill"), guide = if (legend) "legend" else "none"
      )
    ))
  }
  colour <- colours[1] %||% band_colour
  depths <- seq_len(nlevels(bands$level))
  key <- ggplot2::guide_legend("Interval", override.aes = list(alpha = 1 - (1 - alpha)^depths))
  list(
    ribbon(fill = "level"), line(columns_aes(y = "middle", group = ".line"), colour = colour),
    ggplot2::scale_fill_manual(
      values = rep(colour, length(depths)), limits = levels(bands$level),
      guide = if (legend && length(depths) > 1) key else "none"
    )
  )
}

#' The theme of a plot over time, with a panel for each value of some columns
#' @param by Character: the columns, perhaps none.
#' @param count Whole number: how many panels there are. A few variables are stacked.
#' @noRd
time_panels <- function(by, count) {
  is_stacked <- identical(by, "variable") && count <= 5
  one_line <- function(labels) ggplot2::label_value(labels, multi_line = FALSE)
  list(
    if (is_stacked) {
      ggplot2::facet_wrap(by, ncol = 1, scales = "free_y", strip.position = "left")
    } else if (length(by) > 0) {
      ggplot2::facet_wrap(by, scales = "free_y", labeller = one_line)
    },
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)),
    ggplot2::theme_bw(),
    ggplot2::theme(
      strip.background = ggplot2::element_blank(), strip.placement = "outside",
      panel.spacing.x = grid::unit(1, "lines"), plot.margin = ggplot2::margin(6, 14, 6, 6)
    )
  )
}

#' Shade a band on a base plot
#' @param times Numeric.
#' @param edges Matrix of times by the lower and the upper edge.
#' @param fill A colour.
#' @noRd
draw_band <- function(times, edges, fill) {
  known <- stats::complete.cases(edges)
  outline <- c(edges[known, 1], rev(edges[known, 2]))
  graphics::polygon(c(times[known], rev(times[known])), outline, col = fill, border = NA)
}
