#' Plot a deterministic model
#'
#' Draws with base graphics, so `legend()`, `abline()` and `add = TRUE` can follow.
#'
#' @param x A result of [dcm()].
#' @param y Character: the outputs to draw. By default the compartments of one run, or `i.num` of
#'   several.
#' @param run Whole numbers: the runs to draw. All by default.
#' @param col Colours, one for each line. Or the name of a palette, such as `"Reds"` or `"Set1"`.
#' @param lwd,lty Line widths and types, one for each line.
#' @param alpha Number from 0 to 1: opacity.
#' @param legend String: `"n"` for none, `"lim"` for the first and last lines, or `"full"`.
#' @param leg.name Character: the lines' labels, or one stem to be followed by the run's number.
#' @inheritParams epidemic-plot
#' @param ... Arguments of [plot.default()], such as `main` and `ylim`.
#' @return `x`, invisibly.
#' @examples
#' model <- dcm(
#'   param.dcm(inf.prob = 0.2, act.rate = 1:4 / 2, rec.rate = 0.05),
#'   init.dcm(s.num = 490, i.num = 10, r.num = 0), control.dcm(type = "SIR", nsteps = 100)
#' )
#' plot(model, run = 2)
#' plot(model, y = "si.flow", col = "Reds", legend = "full")
#' @export
plot.epiox_dcm <- function(x, y = NULL, popfrac = FALSE, run = NULL, col = NULL, lwd = 2.5,
                           lty = NULL, alpha = 0.9, legend = NULL, leg.name = NULL, leg.cex = 0.8,
                           axs = "r", grid = FALSE, add = FALSE, ...) {
  run <- check_runs(run, x, "run")
  several <- length(run) > 1
  legend <- legend %||% if (!is.null(y)) "n" else if (length(run) > 8) "lim" else "full"
  y <- y %||% if (several) intersect("i.num", names(x$epi))
  curves <- output_curves(x, if (length(y) > 0) y, run, check_flag(popfrac))
  values <- do.call(cbind, curves)
  style <- if (several) run_styles(names(curves), run) else curve_styles(names(curves), is.null(y))
  colours <- fade(line_colours(col, ncol(values)) %||% style$col, alpha)
  dashes <- rep_len(lty %||% style$lty, ncol(values))
  if (!check_flag(add)) {
    open_time_plot(result_times(x), values, popfrac, axs, grid, ...)
  } else {
    warn_extras(...)
  }
  graphics::matlines(result_times(x), values, col = colours, lwd = lwd, lty = dashes)
  legend <- if (is.logical(legend)) c("n", "full")[check_flag(legend) + 1] else legend
  check_choice(legend, c("n", "lim", "full"), "legend")
  labels <- leg.name %||% style$labels %||% names(curves)
  if (several && length(labels) == 1) {
    labels <- paste(labels, run)
  }
  if (legend != "n") {
    shown <- if (legend == "lim" && ncol(values) > 2) c(1, NA, ncol(values)) else seq_along(colours)
    labels <- ifelse(is.na(shown), "...", labels[shown])
    draw_legend(labels, colours[shown], dashes[shown], leg.cex, result_times(x), values)
  }
  invisible(x)
}

#' A colour for each run, and a line type for each output
#' @param outputs Character.
#' @param run Integers.
#' @noRd
run_styles <- function(outputs, run) {
  list(
    col = rep(grDevices::hcl.colors(length(run) + 1, "Plasma")[seq_along(run)], length(outputs)),
    lty = rep(seq_along(outputs), each = length(run)),
    labels = paste0(rep(outputs, each = length(run)), ", run", run)
  )
}

#' Colours from colours, or from the name of a palette
#' @param col Colours, a string or `NULL`.
#' @param n Integer: how many.
#' @noRd
line_colours <- function(col, n) {
  if (identical(col, "Greys")) col <- "Grays"
  names_one_of <- function(palettes) rlang::is_string(col) && col %in% gsub(" ", "", palettes)
  if (names_one_of(grDevices::palette.pals())) {
    grDevices::palette.colors(n, col, recycle = TRUE)
  } else if (names_one_of(grDevices::hcl.pals()) && !col %in% grDevices::colours()) {
    rev(grDevices::hcl.colors(n + 2, col)[seq_len(n)])
  } else if (!is.null(col)) {
    rep_len(col, n)
  }
}
