#' Plot a simulated epidemic
#'
#' Draws with base graphics, so `legend()`, `abline()` and `add = TRUE` can follow.
#'
#' @param x A result of [netsim()] or [icm()], or a frame from [as.epi.data.frame()].
#' @param type String: `"epi"` for outputs over time, `"network"` for the network at one step,
#'   `"formation"` for its statistics, `"duration"` for the mean age of its ties, or
#'   `"dissolution"` for the share that end at each step.
#' @param y Character: the outputs to draw. By default, the compartments.
#' @param popfrac Logical: divide by the size of the population, or of the group?
#' @param sims Whole numbers: the simulations to draw. For `type = "network"` it is one number, or
#'   `"mean"`, `"min"` or `"max"` to choose by the number infected at step `at`.
#' @param sim.lines,mean.line Logical: draw each simulation? Draw their mean?
#' @param qnts Number from 0 to 1: the central share of simulations that the band covers. `FALSE`
#'   draws none.
#' @param mean.smooth,qnts.smooth Logical: smooth the mean, or the band, with [stats::supsmu()]?
#'   Left out, they smooth only a curve that this moves by under 5% of its range, so that peaks
#'   stay.
#' @param sim.col,mean.col,qnts.col Colours, one for each output.
#' @param sim.lwd,mean.lwd,mean.lty Line widths and types, one for each output.
#' @param sim.alpha,qnts.alpha Numbers from 0 to 1: opacity.
#' @param legend Logical: draw a legend? By default, only if `y` is not given.
#' @param leg.cex Number: the legend's size.
#' @param axs String: the style of both axes, as `xaxs` in [par()].
#' @param grid,add Logical: draw a grid? Add to the present plot?
#' @param network Whole number: the layer.
#' @param at Whole number: the step whose network is drawn.
#' @param col.status Logical: colour the nodes by status?
#' @param shp.g2 String: `"square"` or `"triangle"`, the shape of the nodes of group 2.
#' @param stats Character: the statistics to draw. All by default.
#' @param ... Arguments of [plot.default()], such as `main` and `ylim`. For `type = "network"`,
#'   those of [network::plot.network()]. For the other types, those of the plot of [netdx()], such
#'   as `plots.joined` and `targ.col`.
#' @return `x`, invisibly. For `type = "network"`, the positions of the nodes.
#' @examples
#' fit <- netest(network_initialize(100), ~edges, 60, dissolution_coefs(~ offset(edges), 10))
#' sim <- netsim(
#'   fit, param.net(inf.prob = 0.4, rec.rate = 0.03), init.net(i.num = 5, r.num = 0),
#'   control.net(type = "SIR", nsteps = 50, nsims = 10)
#' )
#' plot(sim, qnts = 0.9)
#' plot(sim, type = "network", at = 25, col.status = TRUE)
#' @name epidemic-plot
#' @export
plot.epiox_netsim <- function(x, type = "epi", y = NULL, sims = NULL, network = 1, at = 1,
                              col.status = FALSE, shp.g2 = NULL, stats = NULL, ...) {
  if (missing(type) && rlang::is_string(y) && y %in% setdiff(plot_types, names(x$epi))) {
    # The S4 generic names the second argument `y`.
    type <- y
  }
  check_choice(type, plot_types, "type")
  if (type == "network") {
    return(invisible(plot_snapshot(x, sims %||% 1, network, at, col.status, shp.g2, ...)))
  }
  if (type == "epi") {
    plot.epiox_icm(x, y = if (!identical(y, "epi")) y, sims = sims, ...)
  } else if (type == "formation") {
    series <- get_nwstats(x, sims, network, mode = "list")
    plot_network_statistics(series, formation_targets(x, network), stats = stats, ...)
  } else {
    plot_turnover(x, type, check_runs(sims, x, "sims"), network, ...)
  }
  invisible(x)
}

plot_types <- c("epi", "network", "formation", "duration", "dissolution")

#' @rdname epidemic-plot
#' @export
plot.epiox_icm <- function(x, y = NULL, popfrac = FALSE, sim.lines = FALSE, sims = NULL,
                           sim.col = NULL, sim.lwd = NULL, sim.alpha = NULL, mean.line = TRUE,
                           mean.smooth = TRUE, mean.col = NULL, mean.lwd = 2, mean.lty = NULL,
                           qnts = 0.5, qnts.col = NULL, qnts.alpha = 0.4, qnts.smooth = TRUE,
                           legend = is.null(y), leg.cex = 0.8, axs = "r", grid = FALSE, add = FALSE,
                           ...) {
  sims <- check_runs(sims, x, "sims")
  curves <- output_curves(x, y, sims, check_flag(popfrac))
  style <- curve_styles(names(curves), by_group = is.null(y))
  each <- function(given, default) rep_len(given %||% default, length(curves))
  times <- result_times(x)
  share <- if (isFALSE(qnts)) 0 else check_number(as.numeric(qnts), 0, 1, arg = "qnts")
  slack <- ifelse(c(missing(qnts.smooth), missing(mean.smooth)), 0.05, Inf)
  bands <- if (share > 0 && length(sims) > 1) {
    lapply(curves, quantile_band, times, share, check_flag(qnts.smooth), slack[1])
  }
  means <- if (check_flag(mean.line)) {
    lapply(curves, function(values) {
      smooth_curve(times, rowMeans(values, na.rm = TRUE), check_flag(mean.smooth), slack[2])
    })
  }
  if (!check_flag(add)) {
    shown <- c(bands, means, if (check_flag(sim.lines) || is.null(means)) curves)
    open_time_plot(times, unlist(shown, use.names = FALSE), popfrac, axs, grid, ...)
  } else {
    warn_extras(...)
  }
  fills <- fade(each(qnts.col, style$col), qnts.alpha)
  for (i in seq_along(bands)) {
    draw_band(times, bands[[i]], fills[i])
  }
  strokes <- fade(each(sim.col, style$col), sim.alpha %||% max(0.05, 1 / sqrt(length(sims))))
  for (i in seq_along(curves)[check_flag(sim.lines)]) {
    width <- each(sim.lwd, 0.75)[i]
    graphics::matlines(times, curves[[i]], col = strokes[i], lwd = width, lty = style$lty[i])
  }
  colours <- each(mean.col, style$col)
  dashes <- each(mean.lty, style$lty)
  for (i in seq_along(means)) {
    graphics::lines(times, means[[i]], col = colours[i], lwd = each(mean.lwd)[i], lty = dashes[i])
  }
  if (check_flag(legend)) {
    draw_legend(names(curves), colours, dashes, leg.cex, times, means %||% curves)
  }
  invisible(x)
}

#' @rdname epidemic-plot
#' @export
plot.epiox_epi_frame <- function(x, ...) {
  # A frame that has been cut down may no longer hold whole runs.
  if (nrow(x) != length(unique(x[["sim"]])) * length(unique(x[["time"]]))) {
    return(NextMethod())
  }
  rows <- as.data.frame(x)[order(x$sim, x$time), ]
  epi <- lapply(rows[setdiff(names(rows), c("sim", "time"))], split, rows$sim)
  control <- list(nsims = length(unique(x$sim)), timesteps = sort(unique(x$time)))
  plot.epiox_icm(list(epi = epi, control = control), ...)
  invisible(x)
}

#' @export
as_quantiles.epiox_icm <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  draws <- do.call(rbind, lapply(x$epi, run_matrix))
  quantiles_of_draws(variable_keys(names(x$epi), result_times(x)), draws, probs)
}

#' @export
as_quantiles.epiox_netsim <- as_quantiles.epiox_icm

#' The outputs to draw, each as a matrix of times by runs
#' @param x A result.
#' @param y Character, or `NULL` for the compartments.
#' @param runs Integers.
#' @param popfrac Logical: divide by the size of the group?
#' @noRd
output_curves <- function(x, y, runs, popfrac) {
  if (is.null(y)) {
    y <- compartment_names(x, "[.]num([.]g2)?$")
    if (length(y) == 0) y <- grep("flow", names(x$epi), value = TRUE, invert = TRUE)
  }
  lapply(stats::setNames(nm = check_outputs(y, x, "y")), function(name) {
    values <- run_matrix(x$epi[[name]], runs)
    if (!popfrac) {
      return(values)
    }
    total <- if (grepl("[.]g2($|[.])", name)) "num.g2" else "num"
    if (is.null(x$epi[[total]])) {
      stop_epiox("{.code popfrac = TRUE} needs the output {.val {total}}.")
    }
    values / run_matrix(x$epi[[total]], runs)
  })
}

state_colours <- c(
  s = "#2297E6", i = "#DF536B", r = "#4DAF4A", e = "#F5A300", q = "#984EA3", h = "#1B9E9E",
  f = "#444444"
)

#' Default colours and line types
#' @param outputs Character.
#' @param by_group Logical: does group 2 share group 1's colours, with dashes?
#' @noRd
curve_styles <- function(outputs, by_group) {
  stems <- if (by_group) sub("[.]g2$", "", outputs) else outputs
  distinct <- unique(stems)
  colours <- unname(state_colours[match(distinct, paste0(names(state_colours), ".num"))])
  spare <- c(setdiff(state_colours, colours), grDevices::hcl.colors(length(distinct), "Dark 3"))
  colours[is.na(colours)] <- spare[seq_len(sum(is.na(colours)))]
  list(col = colours[match(stems, distinct)], lty = ifelse(stems == outputs, 1, 2))
}

#' Colours made partly clear
#' @param colours Colours.
#' @param alpha Numbers from 0 to 1.
#' @noRd
fade <- function(colours, alpha) {
  unlist(Map(grDevices::adjustcolor, colours, rep_len(alpha, length(colours))), use.names = FALSE)
}

#' A series smoothed where it is known, and kept within its own range
#' @param times,values Numeric vectors.
#' @param smooth Logical: smooth at all?
#' @param slack Number: the share of its range by which smoothing may move the series.
#' @noRd
smooth_curve <- function(times, values, smooth, slack = Inf) {
  known <- is.finite(values)
  if (smooth && sum(known) > 4) {
    fitted <- stats::supsmu(times[known], values[known])$y
    ends <- range(values[known])
    fitted <- pmin(pmax(fitted, ends[1]), ends[2])
    if (isTRUE(max(abs(fitted - values[known])) <= slack * diff(ends))) values[known] <- fitted
  }
  replace(values, !known, NA)
}

#' The lower and upper edges of the central share of runs
#' @param values Matrix of times by runs.
#' @param share Number from 0 to 1.
#' @inheritParams smooth_curve
#' @noRd
quantile_band <- function(values, times, share, smooth, slack = Inf) {
  edges <- draw_quantiles(values, (1 + c(-share, share)) / 2)
  edge <- function(side) smooth_curve(times, edges[, side], smooth, slack)
  cbind(edge(1), edge(2))
}

#' Start an empty plot over time
#' @param times,values Numeric: what the plot must hold.
#' @param popfrac,grid Logical.
#' @param axs String.
#' @param ... Arguments of `plot.default()`, which win over the defaults.
#' @noRd
open_time_plot <- function(times, values, popfrac, axs, grid, ...) {
  limits <- range(0, values, finite = TRUE)
  defaults <- list(
    x = NA, y = NA, type = "n", xlim = range(0, times), xlab = "Time", bty = "n",
    ylim = if (limits[2] > limits[1]) limits else c(0, 1),
    ylab = if (popfrac) "Prevalence" else "Number", xaxs = axs, yaxs = axs
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)), quote = TRUE)
  if (check_flag(grid)) graphics::grid()
}

#' Draw a legend of lines, where it hides the least
#' @param labels Character.
#' @param col,lty,cex As for `legend()`.
#' @param times Numeric.
#' @param values Numbers, in any shape, with `times` varying fastest: what the plot shows.
#' @noRd
draw_legend <- function(labels, col, lty, cex, times, values) {
  draw <- function(place, ...) {
    graphics::legend(
      place,
      legend = labels, col = col, lty = lty, lwd = 2, cex = cex, bg = fade("white", 0.8), ...
    )
  }
  values <- unlist(values, use.names = FALSE)
  hidden <- function(place) {
    box <- draw(place, plot = FALSE)$rect
    is_under <- times >= box$left & times <= box$left + box$w
    sum(is_under & values <= box$top & values >= box$top - box$h, na.rm = TRUE)
  }
  places <- c("topright", "right", "topleft", "left", "top")
  draw(places[which.min(vapply(places, hidden, 0))])
}

#' Draw the network of one step
#' @inheritParams plot.epiox_netsim
#' @noRd
plot_snapshot <- function(x, sims, network, at, col.status, shp.g2, ...) {
  check_number(at, 0, x$last_timestep, whole = TRUE)
  if (is.character(sims)) {
    check_choice(sims, c("mean", "min", "max"), "sims")
    infected <- run_matrix(x$epi$i.num)[min(max(at, 1), x$control$nsteps), ]
    sims <- which.min(abs(infected - match.fun(sims)(infected)))
  }
  record <- network_record(x, check_count(sims), check_count(network))
  if (!record$history && at != record$last) {
    stop_epiox("{.arg tergmLite} keeps only the last network: set {.code at = {record$last}}.")
  }
  graph <- graph_at(record, at)
  looks <- list(vertex.col = "grey70", vertex.border = "grey40", edge.col = "grey40")
  if (check_flag(col.status)) {
    looks$vertex.col <- curve_styles(paste0(graph$attributes$status, ".num"), FALSE)$col
  }
  check_choice(shp.g2, c("square", "triangle"), "shp.g2")
  if (!is.null(shp.g2)) {
    second <- (graph$attributes[["group"]] %||% stop_epiox("{.arg shp.g2} needs two groups.")) == 2
    looks$vertex.sides <- ifelse(second, c(square = 4, triangle = 3)[[shp.g2]], 50)
    looks$vertex.rot <- ifelse(second, c(square = 45, triangle = 90)[[shp.g2]], 0)
    looks$vertex.cex <- ifelse(second, 1.4, 1)
  }
  graph$attributes <- graph$attributes[setdiff(names(graph$attributes), core_attributes)]
  looks <- utils::modifyList(looks, list(...))
  do.call(network::plot.network, c(list(as_network(graph)), looks), quote = TRUE)
}

#' Draw the mean age of ties, or the share that end, against its target
#' @inheritParams plot.epiox_netsim
#' @param duration.imputed Logical: give the first ties their expected age?
#' @noRd
plot_turnover <- function(x, type, sims, network, duration.imputed = TRUE, ...) {
  duration <- get_nwparam(x, network)[["coef.diss"]]$duration
  if (length(duration) != 1) {
    stop_epiox("This plot needs a fitted network whose ties all have one mean duration.")
  }
  series <- lapply(sims, function(sim) {
    record <- network_record(x, sim, network)
    if (!record$history) {
      stop_epiox("This plot needs the history of ties: set {.code tergmLite = FALSE}.")
    }
    ages <- if (check_flag(duration.imputed)) "meanageimputed" else "meanage"
    dissolution_statistics(x, sim, network)[[if (type == "duration") ages else "propdiss"]]
  })
  target <- if (type == "duration") duration else 1 / duration
  plot_network_statistics(series, c(edges = unname(target)), ...)
}
