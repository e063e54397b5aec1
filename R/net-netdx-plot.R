#' Plot a network model's diagnostics
#'
#' Draws each statistic over time: its mean over runs, a band over their middle, and its target.
#'
#' @param x A result of [netdx()].
#' @param type String: `"formation"`, `"duration"` or `"dissolution"`; or `"cumldeg"` for the
#'   shares from [get_degree_dist()], which takes `window`, `unique.partners`, `maxdeg` (the last
#'   degree to show) and `momentary` (add the degrees at one time?).
#' @param method String: `"l"` for lines, or `"b"` for box plots.
#' @param sims Whole numbers: the runs to use, by default all.
#' @param stats Character: the statistics to draw, by default all.
#' @param duration.imputed Logical: only `TRUE` is supported.
#' @param sim.lines,mean.line,targ.line Logical: draw each run; the mean; the target?
#' @param sim.col,mean.col,qnts.col,targ.col Colours, one for each statistic.
#' @param sim.lwd,mean.lwd,targ.lwd,mean.lty,targ.lty Line widths and types.
#' @param mean.smooth,qnts.smooth Logical: smooth the mean; the band?
#' @param qnts Number: the share of runs within the band, or `FALSE` for none.
#' @param qnts.alpha Number: the band's opacity.
#' @param plots.joined Logical: draw all statistics on one plot? The default for up to three.
#' @param legend,grid Logical: add a legend; a grid?
#' @param ... Graphical parameters, such as `ylim` or `main`.
#' @return `x`, or for `"cumldeg"` the shares, invisibly.
#' @examples
#' est <- netest(network_initialize(200), ~edges, 80, dissolution_coefs(~ offset(edges), 20))
#' dx <- netdx(est, nsims = 5, nsteps = 200)
#' plot(dx, sim.lines = TRUE)
#' plot(dx, type = "duration")
#' @family networks
#' @export
plot.epiox_netdx <- function(x, type = "formation", method = "l", sims = NULL, stats = NULL,
                             duration.imputed = TRUE, sim.lines = !x$dynamic, sim.col = NULL,
                             sim.lwd = NULL, mean.line = TRUE, mean.smooth = TRUE, mean.col = NULL,
                             mean.lwd = 2, mean.lty = 1, qnts = 0.5, qnts.col = NULL,
                             qnts.alpha = 0.5, qnts.smooth = TRUE, targ.line = TRUE,
                             targ.col = NULL, targ.lwd = 2, targ.lty = 2, plots.joined = NULL,
                             legend = NULL, grid = FALSE, ...) {
  type <- check_choice(type, c("formation", "duration", "dissolution", "cumldeg"), partial = TRUE)
  style <- mget(setdiff(names(formals(plot_network_statistics)), c("runs", "targets", "...")))
  if (type == "cumldeg") {
    given <- names(match.call())
    warn_unknown(grep("^targ|smooth$|^stats$|joined$|imputed$", given, value = TRUE), character())
    return(invisible(plot_degrees(x, style, ...)))
  }
  table <- x[[paste0("stats.table.", type)]]
  if (is.null(table)) {
    stop_epiox("A {type} plot needs {.code dynamic = TRUE} and {.code skip.dissolution = FALSE}.")
  }
  if (!check_flag(duration.imputed)) {
    stop_epiox("{.code duration.imputed = FALSE} is not supported yet.", "unsupported")
  }
  runs <- switch(type,
    formation = x$stats,
    duration = asplit(x$pages_imptd, 3),
    dissolution = asplit(x$prop.diss, 3)
  )
  labels <- list(
    xlab = if (x$dynamic) "Step" else "Draw",
    ylab = switch(type, formation = "Statistic", duration = "Mean age of ties", "Share ended")
  )
  targets <- stats::setNames(table$Target, rownames(table))
  do.call(plot_network_statistics, c(list(runs, targets), style, with_fields(labels, list(...))))
  invisible(x)
}

#' Draw statistics over time, with their targets
#' @param runs List with a step-by-statistic matrix for each run.
#' @param targets Named numeric, or NULL.
#' @inheritParams plot.epiox_netdx
#' @noRd
plot_network_statistics <- function(runs, targets, method = "l", sims = NULL, stats = NULL,
                                    sim.lines = FALSE, sim.col = NULL, sim.lwd = NULL,
                                    mean.line = TRUE, mean.smooth = TRUE, mean.col = NULL,
                                    mean.lwd = 2, mean.lty = 1, qnts = 0.5, qnts.col = NULL,
                                    qnts.alpha = 0.5, qnts.smooth = TRUE, targ.line = TRUE,
                                    targ.col = NULL, targ.lwd = 2, targ.lty = 2,
                                    plots.joined = NULL, legend = NULL, grid = FALSE, ...) {
  runs <- runs[choose_runs(sims, length(runs), "sims")]
  stats <- stats %||% colnames(runs[[1]])
  columns <- locate_names(stats, colnames(runs[[1]]), "statistic")
  series <- lapply(columns, function(k) do.call(cbind, lapply(runs, function(run) run[, k])))
  targets <- as.double(targets)[match(stats, names(targets))]
  if (!check_flag(targ.line)) targets[] <- NA
  is_joined <- check_flag(plots.joined %||% (length(stats) <= 3), "plots.joined")
  shades <- if (is_joined) grDevices::palette.colors(9, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3, 9, 1)]
  colour <- function(given, k) rep_len(given %||% shades %||% "#0072B2", length(stats))[k]
  if (check_choice(method, c("l", "b"), partial = TRUE) == "b") {
    warn_unforwarded(..., .also = boxplot_parameters())
    graphics::boxplot(stats::setNames(lapply(series, c), stats), ...)
    graphics::points(targets, pch = 16, cex = 1.5, col = targ.col %||% "#0072B2")
    return(invisible())
  }
  share <- if (isFALSE(qnts)) 0 else check_number(qnts, min = 0, max = 1)
  draw <- function(k) {
    values <- series[[k]]
    steps <- seq_len(nrow(values))
    if (share > 0 && ncol(values) > 1) {
      fill <- grDevices::adjustcolor(colour(qnts.col, k), qnts.alpha)
      draw_band(steps, quantile_band(values, steps, share, qnts.smooth), fill)
    }
    if (sim.lines) {
      width <- sim.lwd %||% if (ncol(values) > 1) 0.5 else 1
      graphics::matlines(values, lty = 1, lwd = width, col = colour(sim.col, k))
    }
    if (mean.line) {
      mean <- stats::na.omit(cbind(steps, smooth_curve(steps, rowMeans(values, TRUE), mean.smooth)))
      graphics::lines(mean, lwd = mean.lwd, lty = mean.lty, col = colour(mean.col, k))
    }
    dashes <- if (is_joined && length(stats) > 1) colour(targ.col, k) else targ.col %||% "black"
    graphics::abline(h = targets[k], lwd = targ.lwd, lty = targ.lty, col = dashes)
  }
  has_legend <- is_joined && check_flag(legend %||% (length(stats) > 1), "legend")
  panel <- function(chosen, ...) {
    ylim <- range(unlist(series[chosen]), targets[chosen], finite = TRUE)
    if (!all(is.finite(ylim))) ylim <- 0:1
    if (has_legend) ylim[2] <- ylim[2] + 0.15 * diff(ylim)
    frame <- list(
      x = NA, xlim = c(1, nrow(series[[1]])), ylim = ylim, xlab = "Step", ylab = "Statistic",
      main = if (!is_joined) stats[chosen]
    )
    do.call(plot, with_fields(frame, list(...)))
    if (grid) graphics::grid()
    lapply(chosen, draw)
  }
  if (is_joined) {
    panel(seq_along(stats), ...)
  } else {
    layout <- grDevices::n2mfrow(min(length(stats), 16))
    old <- graphics::par(mfrow = layout, mar = c(3, 3, 2, 1), mgp = c(1.8, 0.6, 0))
    on.exit(graphics::par(old))
    lapply(seq_along(stats), panel, ...)
  }
  if (has_legend) {
    shown <- colour(mean.col, seq_along(stats))
    graphics::legend("top", stats, lwd = 2, col = shown, bty = "n", ncol = min(3, length(stats)))
  }
  invisible()
}
