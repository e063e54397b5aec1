#' Plot reproduction numbers
#'
#' Draws the incidence, the reproduction number with its 95% interval, and the serial interval.
#' Each estimate stands at the end of its window; windows that do not overlap are drawn as steps.
#' Windows in which the prior outweighs the data are left out, and so are those of
#' [wallinga_teunis()] whose cases have not yet had time to infect. A caption counts them.
#'
#' @param x A result of [estimate_R()] or [wallinga_teunis()]. `estimate_R_plots()` also takes a
#'   list of them and overlays their reproduction numbers, labelled by the list's names; its other
#'   panels show the first.
#' @param what String: `"all"`, `"incid"`, `"R"` or `"SI"`.
#' @param add_imported_cases Logical: show imported cases in a colour of their own?
#' @param options_I,options_R,options_SI Lists for the three panels, with any of `col` (colours),
#'   `transp` (opacity), `xlim`, `ylim`, `xlab` and `ylab`. `options_I` also takes `interval`, the
#'   days in a bar. `options_SI` also takes `prob_min`: it ends at the last day with this chance.
#' @param legend Logical: show legends?
#' @param plot_theme `"v2"` for a light theme. `"original"` keeps the one that ggplot2 has set.
#' @param ... For `estimate_R_plots()`, the arguments above. For `plot()`, nothing.
#' @return A ggplot. For `"all"`, the three panels are drawn and their layout is returned
#'   invisibly.
#' @family reproduction numbers
#' @examples
#' cases <- c(3, 4, 7, 9, 14, 18, 27, 31, 40, 38, 41, 35, 28, 24, 17, 13)
#' fit <- estimate_R(cases, "parametric_si", config = list(mean_si = 2.6, std_si = 1.5))
#' \donttest{
#' plot(fit)
#' }
#' @importFrom rlang .data
#' @export
plot.epiox_rt <- function(x, what = c("all", "incid", "R", "SI"), add_imported_cases = FALSE,
                          options_I = list(), options_R = list(), options_SI = list(),
                          legend = TRUE, ..., plot_theme = "original") {
  warn_extras(...)
  is_light <- check_choice(plot_theme, c("original", "v2"), partial = TRUE) == "v2"
  results <- if (is.list(x) && !is.object(x) && length(x) > 0) x else list(x)
  lapply(results, check_rt_result, arg = "x")
  if (any(vapply(results, inherits, NA, "epiox_regional_rt"))) {
    stop_epiox("A result of several regions is drawn by {.code plot(x, regions = )}.")
  }
  what <- check_choice(what, c("all", "incid", "R", "SI"), partial = TRUE)
  # Stacked panels line up only if no legend stands beside them.
  position <- if (!check_flag(legend)) "none" else if (what == "all") "bottom" else "right"
  panel <- function(name) {
    drawn <- switch(name,
      incid = incidence_panel(results[[1]], check_flag(add_imported_cases), options_I),
      R = reproduction_panel(results, options_R),
      SI = serial_interval_panel(results[[1]], options_SI)
    )
    if (is_light) drawn <- drawn + ggplot2::theme_light()
    drawn + ggplot2::theme(legend.position = position)
  }
  if (what != "all") {
    return(panel(what))
  }
  plots <- lapply(c("incid", "R", "SI"), panel)
  # Measuring the panels starts a page on a new device, so a later one would leave that blank.
  grid::grid.newpage()
  panels <- lapply(plots, ggplot2::ggplotGrob)
  gridExtra::grid.arrange(do.call(gridExtra::gtable_rbind, panels), newpage = FALSE)
}

#' @rdname plot.epiox_rt
#' @export
estimate_R_plots <- function(..., legend = FALSE) plot.epiox_rt(..., legend = legend)

#' A panel's options, with the defaults
#' @param given List.
#' @param ... The panel's own defaults.
#' @noRd
rt_panel_options <- function(given, ...) {
  defaults <- list(col = group_colours(7), xlim = NULL, ylim = NULL, xlab = "Time", ...)
  fill_rt_settings(defaults, as.list(given))
}

#' The labels and limits of a panel
#' @param options List from `rt_panel_options()`.
#' @param title String.
#' @param times Dates or numbers: the range to show by default.
#' @noRd
rt_panel_frame <- function(options, title, times) {
  xlim <- options$xlim %||% (range(times) + c(-0.5, 0.5))
  if (inherits(times, "Date") && is.numeric(xlim)) {
    xlim <- .Date(xlim)
  }
  list(
    ggplot2::labs(title = title, x = options$xlab, y = options$ylab, colour = NULL, fill = NULL),
    ggplot2::coord_cartesian(xlim = xlim, ylim = options$ylim),
    ggplot2::expand_limits(y = 0),
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
  )
}

#' @param x An `estimate_R`.
#' @param shows_imported Logical.
#' @param options List: `options_I`.
#' @noRd
incidence_panel <- function(x, shows_imported, options) {
  options <- rt_panel_options(options, transp = 0.7, interval = 1, ylab = "Incidence")
  width <- check_count(options$interval, arg = "options_I$interval")
  bar <- (seq_along(x$I) - 1) %/% width
  groups <- list(all = x$I)
  if (shows_imported) {
    groups <- list(local = x$I_local, imported = x$I_imported)
  }
  middles <- x$dates[!duplicated(bar)] + (width - 1) / 2
  bars <- data.frame(
    time = rep(middles, length(groups)), cases = unlist(lapply(groups, rowsum, bar)),
    group = factor(rep(names(groups), each = length(middles)), names(groups))
  )
  is_named <- all(names(groups) %in% names(options$col))
  ggplot2::ggplot(bars, ggplot2::aes(.data$time, .data$cases, fill = .data$group)) +
    ggplot2::geom_col(width = width, alpha = options$transp, show.legend = shows_imported) +
    ggplot2::scale_fill_manual(values = if (is_named) options$col else rep_len(options$col, 2)) +
    rt_panel_frame(options, if (is.null(x$periods)) "Cases" else "Cases, spread over days", x$dates)
}

#' @param results List of `estimate_R` results.
#' @param options List: `options_R`.
#' @noRd
reproduction_panel <- function(results, options) {
  options <- rt_panel_options(options, transp = 0.2, ylab = "R")
  if (length(unique(lapply(results, function(x) inherits(x$dates, "Date")))) > 1) {
    stop_epiox("Results with dates cannot share a plot with results that have none.")
  }
  labels <- rlang::names2(results)
  labels <- make.unique(ifelse(nzchar(labels), labels, paste0("R", seq_along(results))))
  curves <- do.call(rbind, unname(Map(reproduction_curve, results, labels)))
  curves$label <- factor(curves$label, labels)
  colours <- if (all(labels %in% names(options$col))) options$col[labels] else options$col
  colours <- rep_len(colours, length(labels))
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$middle)) +
    ggplot2::geom_hline(yintercept = 1, linetype = "dotted") +
    band_layers(curves, "label", colours, options$transp, legend = length(results) > 1) +
    rt_panel_frame(
      options, "Reproduction number: mean and 95% interval",
      do.call(c, unname(lapply(results, `[[`, "dates")))
    ) +
    ggplot2::labs(caption = doubt_caption(results))
}

#' Which of a result's windows say little about R
#' @inheritParams incidence_panel
#' @noRd
doubtful_windows <- function(x) {
  # Without a case in the window, even a small share of the prior is all of the mean.
  is_empty <- x$R[["Std(R)"]] >= 0.999 * x$R[["Mean(R)"]]
  which(c(x$prior_share > ifelse(is_empty, 0.1, 0.5), x$observed_share < 0.95))
}

#' The caption that counts the windows left out, or `NULL`
#' @inheritParams reproduction_panel
#' @noRd
doubt_caption <- function(results) {
  counts <- lengths(lapply(results, doubtful_windows))
  is_case <- !vapply(results, function(x) is.null(x$observed_share), NA)
  counts <- c(sum(counts[!is_case]), sum(counts[is_case]))
  reasons <- c("with too few cases, where R is mostly the prior", "too recent to be complete")
  if (any(counts > 0)) {
    paste(sprintf("Left out: %d windows %s.", counts, reasons)[counts > 0], collapse = "\n")
  }
}

#' The points of one result's line and band
#' @inheritParams incidence_panel
#' @param label String.
#' @noRd
reproduction_curve <- function(x, label) {
  x$R[doubtful_windows(x), rt_columns] <- NA
  table <- x$R[order(x$R$t_end), ]
  rows <- seq_len(nrow(table))
  time <- x$dates[table$t_end]
  piece <- paste(label, cumsum(is.na(table[["Mean(R)"]])))
  if (all(table$t_start[-1] > table$t_end[-nrow(table)])) {
    time <- c(x$dates[table$t_start] - 0.5, time + 0.5)
    rows <- c(rows, rows)
    piece <- paste(label, rows)
  }
  data.frame(
    label, piece, time,
    middle = table[rows, "Mean(R)"], lower = table[rows, "Quantile.0.025(R)"],
    upper = table[rows, "Quantile.0.975(R)"]
  )
}

#' @inheritParams incidence_panel
#' @param options List: `options_SI`.
#' @noRd
serial_interval_panel <- function(x, options) {
  weights <- rbind(x$si_distr)
  transp <- if (nrow(weights) > 1) 0.25 else 1
  options <- rt_panel_options(options, transp = transp, prob_min = 0.001, ylab = "Frequency")
  least <- check_number(options$prob_min, 0, 1, arg = "options_SI$prob_min")
  weights <- weights[, seq_len(max(2, which(colSums(weights >= least) > 0))), drop = FALSE]
  lines <- data.frame(day = c(col(weights)) - 1, draw = c(row(weights)), chance = c(weights))
  ggplot2::ggplot(lines, ggplot2::aes(.data$day, .data$chance, group = .data$draw)) +
    ggplot2::geom_line(colour = options$col[1], alpha = options$transp) +
    rt_panel_frame(options, "Serial interval", lines$day)
}
