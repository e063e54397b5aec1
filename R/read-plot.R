#' Mark a data frame as a reader's cases
#' @param cases Data frame with `dates` and `I`.
#' @noRd
as_cases <- function(cases) structure(cases, class = c("epiox_cases", "data.frame"))

#' @export
`[.epiox_cases` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    # subset() would drop what is known of the weeks.
    for (name in c("date_convention", "last_day")) attr(part, name) <- attr(x, name)
  }
  part
}

#' Plot the cases that were read
#'
#' Draws the epidemic curve, with a panel for each region, in base graphics. Cases by date of entry
#' are summed by onset. A last week that is not over is paler, and a negative correction is red.
#'
#' @param x A result of [read_cases()] or [read_infogripe()].
#' @param ... Graphical parameters, such as `main`, `ylim` or `type = "l"`.
#' @param regions Character or `NULL`: the regions to draw. By default, the 12 with the most cases.
#' @return `NULL`, invisibly.
#' @family readers
#' @examples
#' plot(read_cases(system.file("extdata", "casos.csv", package = "epiox")))
#' @export
plot.epiox_cases <- function(x, ..., regions = NULL) {
  if (!all(c("dates", "I") %in% names(x)) || nrow(x) == 0) {
    return(plot(as.data.frame(x), ...))
  }
  region <- as.character(x[["region"]] %||% rep("", nrow(x)))
  shown <- unique(region)[order(-rowsum(x$I, region, reorder = FALSE, na.rm = TRUE))]
  if (!is.null(regions)) {
    shown <- shown[locate_names(as.character(regions), shown, "region")]
  } else if (length(shown) > 12) {
    inform_epiox(
      "The 12 largest of {length(shown)} regions are drawn. {.arg regions} chooses others.", "plot"
    )
    shown <- shown[1:12]
  }
  if (length(shown) > 1) {
    before <- graphics::par(
      mfrow = grDevices::n2mfrow(length(shown)), mar = c(3.2, 3.2, 2, 1), mgp = c(2, 0.7, 0)
    )
    on.exit(graphics::par(before))
  }
  for (name in shown) draw_curve(x[region == name, ], name, sort(unique(x$dates)), list(...))
  invisible()
}

#' Draw one region's bars
#' @inheritParams plot.epiox_cases
#' @param name String: the title.
#' @param calendar Dates or numbers, increasing: those of all the regions.
#' @param given List of graphical parameters.
#' @noRd
draw_curve <- function(x, name, calendar, given) {
  dates <- sort(unique(x$dates))
  counts <- rowsum(x$I, as.double(x$dates))[, 1]
  step <- if (length(calendar) > 1) min(diff(as.double(calendar))) else 1
  shift <- switch(attr(x, "date_convention") %||% "", start = 0.5, end = step - 0.5, step / 2)
  years <- if (!is.numeric(dates)) unique(format(range(calendar), "%Y"))
  defaults <- list(
    type = "n", main = name,
    xlab = if (is.numeric(dates)) "Day" else paste(years, collapse = " to "),
    ylab = paste0("Cases", c("", " a day", " a week")[match(step, c(1, 7), 0) + 1]),
    xlim = range(calendar) + c(-shift, step - shift), ylim = range(0, 1, counts, na.rm = TRUE)
  )
  do.call(plot, c(list(dates, counts), given, defaults[!names(defaults) %in% names(given)]))
  if (is.null(given[["type"]])) {
    fill <- ifelse(counts < 0, "firebrick", given[["col"]] %||% "steelblue4")
    left <- as.double(dates) - shift
    fill[which(left + step > as.double(attr(x, "last_day") %||% Inf) + 1)] <- "lightsteelblue"
    graphics::rect(left, 0, left + step, counts, col = fill, border = fill, lwd = 0.3)
  }
}
