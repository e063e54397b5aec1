#' Plot a model or a result
#'
#' A model shows its data, states and covariates against time. A filter adds the effective sample
#' size and the conditional log-likelihood. A search shows those two for its last iteration, and
#' then its traces. A chain shows its traces. A red cross at the foot of a panel marks
#' `-Inf`, and traces of `loglik` are cut off far below their top. The plots use base graphics.
#'
#' @param x A model, a result, or a list of them made by `c()`.
#' @param variables Character: which columns of `as.data.frame(x)` to show. By default all.
#' @param pars Character: which traces to show. By default all.
#' @param transform Logical: show the traces on the estimation scale?
#' @param panel Function that draws one series, such as [lines()] or [points()].
#' @param nc Whole number: the columns of panels.
#' @param yax.flip Logical: put every second vertical axis on the right?
#' @param mar,oma Numeric: the margins of a panel and of the page, as in [par()].
#' @param axes Logical: draw axes?
#' @param main,xlab Strings: the page's title, and the label of the horizontal axis.
#' @param log String: `"y"` for logarithmic vertical axes.
#' @param xlim,ylim Numeric: the ranges of every panel's axes.
#' @param ... Graphical parameters for `panel`.
#' @param y Character: another name for `variables` or `pars`. Anything else gives a warning.
#' @return `x`, invisibly.
#' @examples
#' plot(sir(), variables = c("reports", "I"))
#' plot(pfilter(gompertz(), Np = 200))
#' @export
plot.pomp <- function(x, variables, panel = graphics::lines, nc = NULL, yax.flip = FALSE,
                      mar = c(0, 5.1, 0, if (yax.flip) 5.1 else 2.1), oma = c(6, 0, 5, 0),
                      axes = TRUE, main = NULL, xlab = NULL, log = "", xlim = NULL, ylim = NULL,
                      ..., y = NULL) {
  models <- if (inherits(x, "pompList")) list_items(x) else list(x)
  frames <- lapply(models, as.data.frame)
  draw_panels(
    frames, if (!missing(variables)) variables else plotted_names(y, names(frames[[1]])),
    panel = match.fun(panel), nc = nc, yax.flip = yax.flip, mar = mar, oma = oma, axes = axes,
    main = main, xlab = xlab, log = log, xlim = xlim, ylim = ylim, ...
  )
  invisible(x)
}

#' @export
plot.pompList <- plot.pomp

#' @rdname plot.pomp
#' @export
plot.mif2d_pomp <- function(x, pars, transform = FALSE, ..., y = NULL) {
  fits <- if (inherits(x, "pompList")) list_items(x) else list(x)
  if (grDevices::dev.interactive(orNone = TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  draw_panels(
    lapply(fits, as.data.frame), c("ess", "cond.logLik"), ...,
    title = "The last iteration's filter"
  )
  shown <- if (missing(pars)) plotted_names(y, colnames(fits[[1]]@traces)) else pars
  draw_panels(lapply(fits, trace_frame, transform), shown, ..., title = "Traces of the search")
  invisible(x)
}

#' @export
plot.mif2List <- plot.mif2d_pomp

#' @rdname plot.pomp
#' @export
plot.pmcmcd_pomp <- function(x, pars, ..., y = NULL) {
  chains <- if (inherits(x, "pompList")) list_items(x) else list(x)
  shown <- if (missing(pars)) plotted_names(y, colnames(chains[[1]]@traces)) else pars
  shown <- shown %||% c("loglik", "log.prior", chains[[1]]@pars)
  draw_panels(lapply(chains, trace_frame, FALSE), shown, ..., title = "Traces of the chain")
  invisible(x)
}

#' @export
plot.pmcmcList <- plot.pmcmcd_pomp

#' What the generic's `y` asks to be drawn, or `NULL`
#' @param y Any value.
#' @param known Character: what can be drawn.
#' @noRd
plotted_names <- function(y, known) {
  if (is.null(y) || (is.character(y) && all(y %in% known))) {
    return(y)
  }
  warn_epiox("{.arg y} names nothing that can be drawn, and has no effect.", "unused")
  NULL
}

#' A result's traces as a data frame that starts with the iteration
#' @param x A `mif2d_pomp` or `pmcmcd_pomp`.
#' @param transform Logical: on the estimation scale?
#' @noRd
trace_frame <- function(x, transform) {
  values <- trace_matrix(x, NULL, transform)
  list2DF(c(list(iteration = seq_len(nrow(values)) - 1), columns_from_rows(t(values))))
}

#' Draw stacked panels that share a horizontal axis, up to twelve on a page
#' @param frames List of data frames, one for each line. The first column is the horizontal axis.
#' @param variables Character, or `NULL` for every other column.
#' @param title String: the title if `main` gives none.
#' @inheritParams plot.pomp
#' @noRd
draw_panels <- function(frames, variables, ..., nc = NULL, yax.flip = FALSE,
                        mar = c(0, 5.1, 0, 2.1), oma = c(6, 0, 5, 0), axes = TRUE, title = NULL,
                        main = title, xlab = NULL) {
  known <- names(frames[[1]])[-1]
  variables <- known[locate_names(variables %||% known, known, "variable")]
  if (length(variables) == 0) {
    stop_epiox("The model has no data, states or covariates to plot.")
  }
  pages <- split(variables, ceiling(seq_along(variables) / 12))
  nc <- check_count(nc %||% if (length(variables) > 4) 2 else 1, arg = "nc")
  rows <- ceiling(length(pages[[1]]) / nc)
  before <- graphics::par(c("mfcol", "mar", "oma", "cex"))
  on.exit(graphics::par(before))
  for (page in pages) {
    graphics::par(mfcol = c(rows, nc), mar = mar, oma = oma)
    for (i in seq_along(page)) {
      side <- if (yax.flip && i %% 2 == 0) 4 else 2
      draw_series(frames, page[i], ...)
      graphics::mtext(page[i], side, line = 3, cex = graphics::par("cex"))
      if (axes) draw_inner_axis(side)
      if (i %% rows == 0 || i == length(page)) {
        if (axes) graphics::axis(1, xpd = NA)
        graphics::mtext(xlab %||% names(frames[[1]])[1], 1, line = 3, cex = graphics::par("cex"))
      }
    }
    graphics::title(main, outer = TRUE)
  }
}

#' Draw a vertical axis without the ticks whose labels would run into the next panel's
#' @param side Whole number: 2 or 4.
#' @noRd
draw_inner_axis <- function(side) {
  ticks <- graphics::axTicks(side)
  inner <- abs(graphics::grconvertY(ticks, "user", "npc") - 0.5) < 0.4
  graphics::axis(side, at = if (sum(inner) >= 2) ticks[inner] else ticks)
}

#' Draw one panel, with a line from each data frame
#' @param variable String: the column to draw.
#' @param col Colours, recycled over the data frames.
#' @inheritParams draw_panels
#' @noRd
draw_series <- function(frames, variable, ..., panel = graphics::lines, log = "", xlim = NULL,
                        ylim = NULL, col = seq_along(frames)) {
  span <- function(column, positive) {
    values <- unlist(lapply(frames, `[[`, column), use.names = FALSE)
    values <- values[is.finite(values) & (!positive | values > 0)]
    if (length(values) == 0) {
      return(c(1, 1))
    }
    # A few poor starts must not flatten the part of the traces that matters.
    top <- max(values)
    depth <- if (identical(column, "loglik")) 10 + 5 * (top - stats::median(values)) else Inf
    c(max(min(values), top - depth), top)
  }
  graphics::plot.new()
  graphics::plot.window(
    xlim %||% span(1, grepl("x", log)), ylim %||% span(variable, grepl("y", log)), log
  )
  col <- rep_len(col, length(frames))
  for (i in seq_along(frames)) {
    if (!is.null(frames[[i]][[variable]])) {
      x <- frames[[i]][[1]]
      y <- frames[[i]][[variable]]
      panel(x, y, col = col[i], ...)
      # A line shows neither a value between two gaps nor a likelihood of zero.
      seen <- is.finite(y)
      lone <- seen & !c(FALSE, seen[-length(y)]) & !c(seen[-1], FALSE)
      if (identical(panel, graphics::lines)) graphics::points(x[lone], y[lone], col = col[i])
      lost <- which(y == -Inf)
      floor <- rep(graphics::grconvertY(0.04, "npc"), length(lost))
      graphics::points(x[lost], floor, pch = 4, col = "red")
    }
  }
  graphics::box()
}
