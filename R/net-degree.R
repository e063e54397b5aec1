#' How many partners the nodes have, at a time or over a period
#'
#' @param x A result of [netdx()], run with `keep.tedgelist = TRUE`.
#' @param type String: `"cumulative"` counts each node's partners over the whole window.
#'   `"momentary"` counts them at each step, and takes the mean of the steps' tables.
#' @param sims Whole numbers: the runs to use, by default all.
#' @param window Two whole numbers: the first and last step, by default 0 and the last.
#' @param unique.partners Logical: is a pair that parts and joins again one partner, and not two?
#' @return A data frame with a row for each `sim` and `degree`: the `count` of nodes, and their
#'   share `prop`.
#' @examples
#' est <- netest(network_initialize(100), ~edges, 50, dissolution_coefs(~ offset(edges), 10))
#' get_degree_dist(netdx(est, nsteps = 20, keep.tedgelist = TRUE))
#' @family networks
#' @export
get_degree_dist <- function(x, type = c("cumulative", "momentary"), sims = NULL, window = NULL,
                            unique.partners = TRUE) {
  check_result(x, "netdx")
  type <- check_choice(type, c("cumulative", "momentary"), partial = TRUE)
  if (!isTRUE(x$dynamic)) stop_epiox("This needs {.fn netdx} with {.code dynamic = TRUE}.")
  runs <- saved_part(x[["tedgelist"]], "keep.tedgelist")
  sims <- check_among(sims, length(runs), "sims")
  window <- window %||% c(0, x$nsteps)
  is_window <- is.numeric(window) && length(window) == 2 && all(window %in% 0:x$nsteps)
  if (!is_window || window[1] > window[2]) {
    refuse_argument(window, paste("a first and a last step, from 0 to", x$nsteps))
  }
  is_once <- check_flag(unique.partners)
  n <- network::network.size(x$nw)
  degrees <- function(ties, from, to) {
    rows <- which(ties$onset <= to & ties$terminus > from)
    if (is_once && from < to) rows <- rows[!duplicated(ties$edge.id[rows])]
    tabulate(tabulate(c(ties$tail[rows], ties$head[rows]), n) + 1L)
  }
  as_rows <- function(counts) profile_counts(counts, "degree")
  counts <- as_rows(lapply(runs[sims], function(ties) {
    if (type == "cumulative") {
      return(degrees(ties, window[1], window[2]))
    }
    colMeans(as_rows(lapply(window[1]:window[2], function(at) degrees(ties, at, at))))
  }))
  quick_frame(list(
    sim = rep(sims, each = ncol(counts)), degree = rep(seq_len(ncol(counts)) - 1L, length(sims)),
    count = c(t(counts)), prop = c(t(counts)) / n
  ))
}

#' Draw the share of nodes with each number of partners, and give the shares
#' @inheritParams get_degree_dist
#' @param style Named list: the arguments of `plot.epiox_netdx()`.
#' @param ... Graphical parameters.
#' @param momentary Logical: add the degrees at one time?
#' @param maxdeg Whole number or NULL: the last degree to show.
#' @noRd
plot_degrees <- function(x, style, ..., window = NULL, unique.partners = TRUE, momentary = FALSE,
                         maxdeg = NULL) {
  types <- c("cumulative", if (check_flag(momentary)) "momentary")
  tables <- lapply(types, function(type) {
    cbind(type, get_degree_dist(x, type, style$sims, window, unique.partners))
  })
  all <- do.call(rbind, tables)
  degrees <- 0:check_count(maxdeg %||% max(all$degree), min = 0, arg = "maxdeg")
  shares <- lapply(tables, function(table) {
    tapply(table$prop, list(factor(table$degree, degrees), table$sim), mean, default = 0)
  })
  band <- if (isFALSE(style$qnts)) 0 else check_number(style$qnts, 0, 1, arg = "qnts")
  colour <- function(given) rep_len(given %||% c("#0072B2", "#D55E00"), length(types))
  frame <- list(xlab = "Partners", ylab = "Share of nodes", ylim = c(0, 1.1 * max(all$prop)))
  if (check_choice(style$method, c("l", "b"), "method", partial = TRUE) == "b") {
    means <- matrix(unlist(lapply(shares, rowMeans)), length(types), byrow = TRUE)
    bars <- list(means, beside = TRUE, names.arg = degrees, col = colour(style$mean.col))
    do.call(graphics::barplot, c(bars, with_fields(frame, list(...))))
  } else {
    do.call(plot, c(list(NA), with_fields(c(frame, list(xlim = range(degrees))), list(...))))
    for (k in seq_along(types)) {
      fill <- grDevices::adjustcolor(colour(style$qnts.col)[k], style$qnts.alpha)
      draw_band(degrees, quantile_band(shares[[k]], degrees, band, FALSE), fill)
      graphics::matlines(
        degrees, shares[[k]], if (check_flag(style$sim.lines, "sim.lines")) "l" else "n",
        lty = 1, lwd = style$sim.lwd %||% 0.5, col = colour(style$sim.col)[k]
      )
      graphics::lines(
        degrees, rowMeans(shares[[k]]), if (check_flag(style$mean.line, "mean.line")) "o" else "n",
        pch = 16, lwd = style$mean.lwd, lty = style$mean.lty, col = colour(style$mean.col)[k]
      )
    }
  }
  if (check_flag(style$grid, "grid")) graphics::grid()
  if (check_flag(style$legend %||% momentary, "legend")) {
    graphics::legend("topright", types, fill = colour(style$mean.col), bty = "n")
  }
  all
}
