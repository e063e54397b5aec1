#' Tabulate, print and plot a nowcast
#'
#' @param x A result of [nowcast()].
#' @param row.names,optional As for [as.data.frame()].
#' @param regions Character: the regions to show. By default the 12 with the most cases, or for
#'   `print()` the 3.
#' @param history Whole number: how many periods up to `now` to draw. By default 26 weeks or 56
#'   days.
#' @param levels Numeric, between 0 and 1: the central intervals to draw.
#' @param ... Not used.
#' @return `as.data.frame()` gives the table of [as_quantiles()]: `region`, `dates`, `quantile` and
#'   `value`, for every period from the first to the last forecast. `plot()` gives a ggplot, with
#'   the counts seen as bars.
#' @family surveillance
#' @examples
#' cases <- read_cases(system.file("extdata", "entries.csv", package = "epiox"), reported = TRUE)
#' latest <- nowcast(cases, max_delay = 6, horizon = 2)
#' tail(as.data.frame(latest))
#' plot(latest, regions = "Serra")
#' @export
as.data.frame.epiox_nowcast <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  table <- as_quantiles(x)
  if (!is.null(row.names)) {
    rownames(table) <- row.names
  }
  table
}

#' @export
as_quantiles.epiox_nowcast <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  nowcast_quantiles(x, sort(unique(check_probs(probs %||% hub_levels))))
}

#' The quantiles of a nowcast's last periods
#' @param x An `epiox_nowcast`.
#' @param probs Numeric.
#' @param history Whole number: the periods up to `now` to give.
#' @param regions Integers: the positions of the regions to give.
#' @noRd
nowcast_quantiles <- function(x, probs, history = Inf, regions = seq_along(x$regions)) {
  check_stored(x)
  periods <- length(x$dates)
  rows <- (periods - min(history, periods) + 1):(periods + x$horizon)
  engine_value(rs_runs_fit_memory(
    48 * length(probs) * length(rows) * as.double(length(regions)), "The table of quantiles",
    "Ask `as_quantiles()` for fewer `probs`."
  ))
  seen <- rbind(x$seen[, regions, drop = FALSE], matrix(0, x$horizon, length(regions)))[rows, ]
  values <- array(rep(seen, each = length(probs)), c(length(probs), length(rows), length(regions)))
  open <- rows - periods + x$max_delay
  draws <- x$draws
  if (min(open) > 1 || !identical(regions, seq_along(x$regions))) {
    draws <- draws[, open[open > 0], regions]
  }
  values[, open > 0, ] <- values[, open > 0, ] +
    engine_run(rs_nowcast_quantiles, draws, probs, random = FALSE)
  values[is.na(values)] <- NA
  dim(values) <- NULL
  each <- length(probs) * length(rows)
  dates <- as.double(x$dates[1]) + x$period * (rows - 1)
  structure(
    quick_frame(list(
      region = rep(x$regions[regions], each = each),
      dates = .Date(rep(rep(dates, each = length(probs)), length(regions))),
      quantile = rep_len(probs, length(values)), value = values
    )),
    period = as.double(x$period), format.version = stored_format,
    class = c("epiox_quantiles", "data.frame")
  )
}

#' @export
pair_outcomes.epiox_nowcast <- function(predicted, observed) {
  if (predicted$max_delay + predicted$horizon == 0) {
    stop_epiox("These counts are final, so nothing is predicted. Set {.arg horizon} above 0.")
  }
  quantiles <- nowcast_quantiles(predicted, hub_levels, predicted$max_delay)
  rows <- surveillance_rows(observed)
  if (is.null(observed[["region"]]) && length(predicted$regions) == 1) {
    levels(rows$region) <- predicted$regions
  }
  outcomes <- final_outcomes(rows, period_name(predicted$period), predicted$max_delay)
  list(quantiles = quantiles, observed = outcomes)
}

#' The counts of the periods whose entries are complete
#' @inheritParams period_table
#' @inheritParams nowcast
#' @return A data frame of `region`, `dates` and `I`.
#' @noRd
final_outcomes <- function(rows, by, max_delay, now = NULL) {
  now <- now %||% max(rows$reported %||% rows$dates)
  table <- suppressWarnings(suppressMessages(period_table(rows, now, by)))
  counts <- table$final_counts
  if (is.null(counts)) {
    entries <- quick_frame(with_backlog(table$entries, max_delay))
    entries <- keep_rows(entries, entries$delay <= max_delay)
    counts <- matrix(0, length(table$dates), length(table$regions))
    cell <- entries$onset + 1 + nrow(counts) * as.double(entries$region)
    counts[sort(unique(cell))] <- pmax(rowsum(entries$count, cell), 0)
    counts[row(counts) > nrow(counts) - max_delay] <- NA
  }
  data.frame(region = table$regions[col(counts)], dates = table$dates[row(counts)], I = c(counts))
}

#' The positions of the regions to show: those named, or else the largest
#' @param known Character: the regions.
#' @param cases Numeric: their sizes.
#' @param regions Character or `NULL`.
#' @param most Whole number: how many to show by default.
#' @noRd
shown_regions <- function(known, cases, regions, most) {
  if (length(regions) > 0) {
    return(locate_names(unique(as.character(regions)), known, "region"))
  }
  sort(utils::head(order(-cases), most))
}

#' The line that says that only some regions are shown, or `NULL`
#' @param shown,known Vectors.
#' @noRd
note_hidden <- function(shown, known) {
  if (length(shown) < length(known)) {
    sprintf("%d of %d regions. Choose others with `regions`.", length(shown), length(known))
  }
}

#' The last periods of a nowcast: `region`, `dates`, `seen`, and the named `probs`
#' @inheritParams nowcast_quantiles
#' @noRd
latest_periods <- function(x, history, regions,
                           probs = c(lower = 0.05, median = 0.5, upper = 0.95)) {
  quantiles <- nowcast_quantiles(x, unname(probs), history, regions)
  table <- quick_frame(lapply(quantiles[c("region", "dates")], `[`, quantiles$quantile == 0.5))
  column <- rep(regions, each = nrow(table) / length(regions))
  table$seen <- x$seen[cbind(match(table$dates, x$dates), column)]
  values <- lapply(probs, function(level) quantiles$value[quantiles$quantile == level])
  quick_frame(c(table, stats::setNames(values, names(probs))))
}

#' @rdname as.data.frame.epiox_nowcast
#' @export
print.epiox_nowcast <- function(x, ..., regions = NULL) {
  warn_extras(...)
  shown <- shown_regions(x$regions, colSums(x$seen, na.rm = TRUE), regions, 3)
  table <- latest_periods(x, shown_periods(x), shown)
  unit <- period_name(x$period)
  cat(sprintf(
    "Nowcast by %s, up to %s: %s\n\n", unit, format(max(x$dates)),
    if (x$max_delay == 0) "counts are final" else
      paste("cases entered within", count_periods(x$max_delay, x$period))
  ))
  number <- function(value) format(round(value), big.mark = ",", scientific = FALSE, trim = TRUE)
  lines <- data.frame(
    region = ifelse(duplicated(table$region), "", table$region), dates = table$dates,
    seen = ifelse(table$dates > max(x$dates), "forecast", number(table$seen)),
    median = number(table$median),
    "90% band" = paste(number(table$lower), "to", number(table$upper)), check.names = FALSE
  )
  print(lines[c(!identical(x$regions, "all"), rep(TRUE, 4))], row.names = FALSE)
  writeLines(c(character(), note_hidden(shown, x$regions), failure_lines(x$failed)))
  invisible(x)
}

#' @rdname as.data.frame.epiox_nowcast
#' @export
plot.epiox_nowcast <- function(x, ..., regions = NULL, history = NULL, levels = c(0.5, 0.9)) {
  refuse_extras(...)
  history <- check_number(history %||% if (x$period == 1) 56 else 26, min = 1)
  shown <- shown_regions(x$regions, colSums(x$seen, na.rm = TRUE), regions, 12)
  bars <- latest_periods(x, history, shown)
  bars$region <- in_given_order(bars$region)
  open <- min(history, x$max_delay + 1)
  quantiles <- nowcast_quantiles(x, unique(band_probs(levels)), open, shown)
  under <- list(
    ggplot2::geom_col(
      columns_aes(y = "seen"), bars[!is.na(bars$seen), ], fill = "grey65", width = 0.85 * x$period
    ),
    if (x$horizon > 0) {
      ggplot2::geom_vline(xintercept = max(x$dates) + x$period / 2, linetype = "dashed")
    }
  )
  notes <- c(
    "Bars: cases seen so far.", if (x$horizon > 0) "After the dashes: forecast.",
    note_hidden(shown, x$regions)
  )
  plot_bands(quantile_bands(quantiles, levels), under = under) +
    ggplot2::labs(
      y = paste("Cases a", period_name(x$period)), caption = paste(notes, collapse = " "),
      subtitle = if (length(shown) == 1 && !identical(x$regions, "all")) x$regions[shown]
    )
}
