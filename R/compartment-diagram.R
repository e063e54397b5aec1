#' Where each state stands in the flow diagram
#' @inheritParams describe_layers
#' @return A data frame of `state`, `x` and `y`. A state is right of all that lead to it, except by
#'   arrows that close a loop.
#' @noRd
diagram_places <- function(model) {
  from <- to <- character()
  x <- stats::setNames(numeric(length(model$states)), model$states)
  for (row in Filter(function(row) !anyNA(c(row$from, row$to)), model$transitions)) {
    if (!row$from %in% states_reached(row$to, from, to)) {
      from <- c(from, row$from)
      to <- c(to, row$to)
    }
  }
  for (i in rep(seq_along(from), length(x))) {
    x[[to[i]]] <- max(x[[to[i]]], x[[from[i]]] + 1)
  }
  y <- stats::ave(x, x, FUN = function(column) (length(column) + 1) / 2 - seq_along(column))
  data.frame(state = model$states, x = unname(x), y = 0.7 * unname(y))
}

#' The points of one arrow, bent if it goes back or a state is in its way
#' @param row List: an element of a model's `transitions`.
#' @param places Data frame from `diagram_places()`.
#' @param twins Whole number: how many earlier arrows join the same two states.
#' @noRd
arrow_points <- function(row, places, twins) {
  centres <- stats::setNames(complex(real = places$x, imaginary = places$y), places$state)
  from <- if (is.na(row$from)) centres[[row$to]] - 0.25 + 0.45i else centres[[row$from]]
  to <- if (is.na(row$to)) from + 0.25 - 0.45i else centres[[row$to]]
  along <- seq(0, 1, length.out = 101)
  curve <- function(bend) from + (to - from) * (along + bend * 1i * along * (1 - along))
  inside <- function(points, centre, room = 0) {
    abs(Re(points - centre)) < 0.2 + room & abs(Im(points - centre)) < 0.14 + room
  }
  others <- centres[!names(centres) %in% c(row$from, row$to)]
  bends <- c(if (Re(to) >= Re(from)) 0, c(rbind(5:16, -(5:16))) / 8)
  is_clear <- vapply(bends, function(bend) !any(outer(curve(bend), others, inside, 0.08)), NA)
  points <- curve(c(bends[is_clear], rep(0, twins + 1))[twins + 1])
  ends <- centres[stats::na.omit(c(row$from, row$to))]
  points <- points[rowSums(outer(points, ends, inside)) == 0]
  data.frame(x = Re(points), y = Im(points))
}

#' @rdname compartment_model
#' @param x A `compartment_model`.
#' @export
plot.compartment_model <- function(x, ...) {
  refuse_extras(...)
  rows <- check_stored(x)$transitions
  places <- diagram_places(x)
  pairs <- vapply(rows, function(row) paste(row$from, row$to), "")
  twins <- stats::ave(seq_along(pairs), pairs, FUN = seq_along) - 1
  arrows <- Map(function(row, twins, id) {
    rate <- gsub(" +", " ", deparse1(written_rate(row)))
    label <- if (nchar(rate) > 12 && nzchar(row$name)) row$name else toString(rate, width = 22)
    cbind(
      arrow_points(row, places, twins),
      id = id, label = paste(strwrap(label, 13), collapse = "\n"), infects = infects(x)[id]
    )
  }, rows, twins, seq_along(rows))
  middles <- do.call(rbind, lapply(arrows, function(arrow) {
    heading <- Arg(diff(complex(real = arrow$x, imaginary = arrow$y)[c(1, nrow(arrow))]))
    middle <- arrow[ceiling(nrow(arrow) / 2), ]
    # A label goes beside a steep arrow, under one that falls, and else above.
    is_steep <- abs(sin(heading)) > 0.8
    side <- if (is_steep) 0 else if (sin(heading) < -0.2) -1 else 1
    middle[c("x", "y")] <- c(middle$x + 0.05 * is_steep, middle$y + 0.05 * side)
    cbind(middle, hjust = if (is_steep) 0 else 0.5, vjust = (1 - side) / 2)
  }))
  places$label <- ifelse(x$stages > 1, sprintf("%s \u00d7%d", x$states, x$stages), x$states)
  ggplot2::ggplot(places, columns_aes(x = "x", y = "y")) +
    ggplot2::geom_path(
      columns_aes(group = "id", colour = "infects"), do.call(rbind, arrows),
      arrow = grid::arrow(20, grid::unit(2.2, "mm"), type = "closed")
    ) +
    ggplot2::geom_tile(width = 0.36, height = 0.24, fill = "#DCE9F4", colour = band_colour) +
    ggplot2::geom_text(columns_aes(label = "label"), size = 3.5, fontface = "bold") +
    ggplot2::geom_text(
      columns_aes(label = "label", colour = "infects", hjust = "hjust", vjust = "vjust"), middles,
      size = 2.6, lineheight = 0.9
    ) +
    ggplot2::scale_colour_manual(
      values = c("FALSE" = "grey25", "TRUE" = "#D55E00"), guide = "none"
    ) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(add = 0.3)) +
    ggplot2::coord_equal(clip = "off") +
    ggplot2::theme_void()
}
