search_colours <- c(best = "#15548A", other = "grey70", band = "#D4E4F2")

#' Plot a search
#'
#' The traces follow each start through its iterations. The pairs plot shows the end points, with
#' their log-likelihoods: a ridge means that the data cannot tell two parameters apart. In both, the
#' starts that end within `tolerance` of the best are blue.
#'
#' The panel of log-likelihood traces is cut off below, so that its top can be read. A positive
#' parameter whose values span more than a factor of 30 is drawn as its logarithm.
#'
#' @inheritParams mif2_search-methods
#' @param x A result of [mif2_search()].
#' @param ... Must be empty.
#' @param type `"traces"`, `"pairs"` or both.
#' @param pars Character: which parameters. By default those that were estimated.
#' @param within Number: draw only the starts that end at most this far below the best.
#' @return For one `type`, a ggplot. For both, they are drawn in turn and given in a list,
#'   invisibly.
#' @examples
#' search <- mif2_search(
#'   gompertz(), data.frame(r = c(0.05, 0.1, 0.2, 0.4), sigma = 0.2),
#'   Np = 100, Nmif = 10, cooling.fraction.50 = 0.5, rw.sd = rw_sd(r = 0.02, sigma = 0.02),
#'   reps = 2, seed = 1
#' )
#' plot(search, "traces")
#' @export
plot.mif2_search <- function(x, type = c("traces", "pairs"), ..., pars = NULL, within = Inf,
                             tolerance = 2) {
  refuse_extras(...)
  if (length(type) == 0) {
    refuse_argument(type, "\"traces\", \"pairs\" or both")
  }
  type <- unname(vapply(type, check_choice, "", c("traces", "pairs"), "type", partial = TRUE))
  pars <- check_names(pars %||% x$estimated, "pars")
  locate_names(pars, names(x$starts), "parameter")
  if (length(pars) == 0) {
    stop_epiox("No parameter was estimated. Name those to draw in {.arg pars}.")
  }
  ends <- finite_rows(x)
  ends <- ends[ends$loglik >= ends$loglik[1] - check_number(within, min = 0), ]
  near <- ends$loglik >= ends$loglik[1] - check_number(tolerance, min = 0)
  blank <- ggplot2::element_blank()
  plots <- lapply(rlang::set_names(type), function(type) {
    plot <- switch(type,
      traces = plot_search_traces(x$fits[ends$start], pars, near),
      pairs = plot_search_pairs(ends[c("loglik", pars)], near)
    )
    plot +
      ggplot2::scale_colour_manual(
        values = c("TRUE" = search_colours[["best"]], "FALSE" = search_colours[["other"]]),
        guide = "none"
      ) +
      ggplot2::theme_bw() +
      ggplot2::theme(
        strip.background = blank, strip.placement = "outside", panel.grid.minor = blank
      ) +
      if (type == "pairs") {
        ggplot2::theme(panel.border = blank, panel.grid = blank)
      }
  })
  if (length(plots) == 1) {
    return(plots[[1]])
  }
  lapply(plots, print)
  invisible(plots)
}

#' Replace the columns that span a wide range by their logarithms
#' @param columns Data frame.
#' @noRd
with_wide_as_logs <- function(columns) {
  wide <- vapply(columns, function(x) isTRUE(min(x) > 0 && max(x) > 30 * min(x)), NA) &
    names(columns) != "loglik"
  columns[wide] <- lapply(columns[wide], log10)
  names(columns)[wide] <- sprintf("log10(%s)", names(columns)[wide])
  columns
}

#' The traces of a search
#' @param fits List of `mif2d_pomp`, best first.
#' @param pars Character.
#' @param near Logical: which of them end near the best?
#' @noRd
plot_search_traces <- function(fits, pars, near) {
  each <- lapply(fits, function(fit) flat_fit(fit)@traces[, c("loglik", pars), drop = FALSE])
  sizes <- vapply(each, nrow, 0L)
  values <- with_wide_as_logs(as.data.frame(do.call(rbind, each)))
  # The floor keeps the later half of the best runs, and most runs' ends.
  late <- unlist(lapply(each[near], function(x) x[-seq_len(nrow(x) %/% 2), "loglik"]))
  levels <- c(late, stats::quantile(vapply(each, recent_loglik, 0), 0.25, na.rm = TRUE))
  levels <- levels[is.finite(levels)]
  if (length(levels) > 1) {
    values$loglik[which(values$loglik < min(levels) - diff(range(levels)))] <- NA
  }
  long <- data.frame(
    iteration = sequence(sizes) - 1, run = rep(rev(seq_along(fits)), sizes),
    near = rep(near, sizes), value = unlist(values, use.names = FALSE),
    name = factor(rep(names(values), each = sum(sizes)), names(values))
  )
  long$value[!is.finite(long$value)] <- NA
  ggplot2::ggplot(long, columns_aes(x = "iteration", y = "value", group = "run", colour = "near")) +
    ggplot2::geom_line(linewidth = 0.3, alpha = if (length(fits) > 50) 0.4 else 0.9, na.rm = TRUE) +
    ggplot2::facet_wrap("name", scales = "free_y") +
    ggplot2::labs(x = "Iteration", y = NULL)
}

#' The lower triangle of a pairs plot
#' @param ends Data frame: `loglik` and the parameters, best first.
#' @inheritParams plot_search_traces
#' @noRd
plot_search_pairs <- function(ends, near) {
  ends <- with_wide_as_logs(ends[rev(seq_along(near)), ])
  labels <- c(names(ends)[-1], "loglik")
  pairs <- utils::combn(labels, 2)
  long <- data.frame(
    x = unlist(ends[pairs[1, ]], use.names = FALSE),
    y = unlist(ends[pairs[2, ]], use.names = FALSE), near = rev(near),
    column = factor(rep(pairs[1, ], each = length(near)), labels),
    row = factor(rep(pairs[2, ], each = length(near)), labels)
  )
  ggplot2::ggplot(long, columns_aes(x = "x", y = "y", colour = "near")) +
    ggplot2::geom_point(size = 0.9) +
    # Frames go round the panels that are used, and leave the upper triangle blank.
    ggplot2::geom_rect(
      data = unique(long[c("column", "row")]), inherit.aes = FALSE,
      xmin = -Inf, xmax = Inf, ymin = -Inf, ymax = Inf, fill = NA, colour = "grey20"
    ) +
    ggplot2::facet_grid(row ~ column, scales = "free", switch = "both") +
    ggplot2::scale_x_continuous(n.breaks = 3, guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(x = NULL, y = NULL)
}
