#' `estimate_R()` for plain counts of several regions
#' @param args Named list: all the arguments of `estimate_R()`.
#' @noRd
estimate_regions <- function(args) {
  incid <- args$incid
  refuse_entries(incid)
  if (anyNA(incid$region)) {
    stop_epiox("Row {which(is.na(incid$region))[1]} has no {.field region}. Name it, or drop it.")
  }
  rows <- split(seq_len(nrow(incid)), in_given_order(incid$region))
  # What is wrong with the serial interval is no fault of a region, and it is fitted only once.
  method <- args$method
  si <- serial_intervals(method, args$config, max(lengths(rows)), args$si_data, args$si_sample)
  if (method == "si_from_data") {
    sample <- do.call(cbind, lapply(si$weights, resize_weights, max(lengths(si$weights))))
    args[c("method", "si_data", "si_sample")] <- list("si_from_sample", NULL, sample)
  }
  warned <- list()
  told <- character()
  progress <- new_watcher("Estimating R")
  on.exit(progress$close())
  estimate <- function(region, done) {
    if (!progress$tick(done, length(rows))) progress$rethrow()
    own <- quick_frame(lapply(incid, `[`, rows[[done]]))
    args$incid <- structure(
      own,
      date_convention = attr(incid, "date_convention"), last_day = attr(incid, "last_day")
    )
    tryCatch(
      withCallingHandlers(
        do.call("estimate_R", args),
        warning = function(condition) {
          kind <- class(condition)[1]
          warned[[kind]] <<- c(warned[[kind]], stats::setNames(list(condition), region))
          invokeRestart("muffleWarning")
        },
        message = function(condition) {
          if (class(condition)[1] %in% told) invokeRestart("muffleMessage")
          told <<- c(told, class(condition)[1])
        }
      ),
      epiox_error_input = function(error) {
        cli::ansi_strip(gsub("\\s+", " ", conditionMessage(error)))
      }
    )
  }
  results <- Map(estimate, names(rows), seq_along(rows))
  reasons <- vapply(results, function(one) if (is.character(one)) one else NA_character_, "")
  done <- unname(results[is.na(reasons)])
  result <- if (length(done) > 0) stack_rt(done)
  result$method <- method
  result$MCMC_converged <- si$converged
  sizes <- vapply(results, function(one) if (is.character(one)) 0 else nrow(one$R), 0)
  for (name in intersect(regional_fields, names(result))) {
    result[[name]] <- lapply(results, function(one) if (is.list(one)) one[[name]])
  }
  for (kind in names(warned)) {
    text <- paste("the first has this warning.", conditionMessage(warned[[kind]][[1]]), sep = "\n")
    warn_regions(unique(names(warned[[kind]])), text, kind)
  }
  new_regional_rt(result, names(rows), sizes, reasons)
}

# The fields of a result that hold a list, with an element for each region.
regional_fields <- c("dates", "I", "I_local", "I_imported", "I_imputed", "periods")

#' The longest of several results, with all their windows one under another
#' @param results List of `epiox_rt`.
#' @noRd
stack_rt <- function(results) {
  tables <- lapply(results, as.data.frame)
  columns <- lapply(stats::setNames(nm = names(tables[[1]])), function(name) {
    structure(unlist(lapply(tables, `[[`, name)), class = oldClass(tables[[1]][[name]]))
  })
  result <- results[[which.max(lengths(lapply(results, `[[`, "I")))]]
  result$R <- quick_frame(columns[names(columns) != "prior_share"])
  result$prior_share <- columns$prior_share
  result
}

#' The result of `estimate_R()` for several regions
#' @param result An `epiox_rt` whose windows are stacked, and whose `regional_fields` are lists.
#' @param regions Character.
#' @param sizes Whole numbers, recycled: each region's windows.
#' @param reasons Character: why each region failed, or `NA`.
#' @noRd
new_regional_rt <- function(result, regions, sizes, reasons) {
  is_done <- is.na(reasons)
  if (!any(is_done)) {
    why <- "{regions[1]}: {reasons[[1]]}"
    stop_epiox(c("R cannot be estimated in any region.", x = why), "no_estimate")
  }
  region <- rep(seq_along(regions), rep_len(sizes, length(regions)))
  result$R <- keep_rows(quick_frame(c(list(region = regions[region]), result$R)), is_done[region])
  result$prior_share <- result$prior_share[is_done[region]]
  for (name in intersect(regional_fields, names(result))) {
    result[[name]] <- stats::setNames(result[[name]], regions)[is_done]
  }
  result$failed <- failed_regions(regions, reasons)
  warn_if_failed(result$failed)
  structure(result, class = c("epiox_regional_rt", class(result)))
}

#' The table of the regions that failed
#' @param regions,reasons Character. A reason is `NA` or empty if there was no failure.
#' @noRd
failed_regions <- function(regions, reasons) {
  has_failed <- !is.na(reasons) & nzchar(reasons)
  quick_frame(list(region = regions[has_failed], reason = unname(reasons[has_failed])))
}

#' Lines that list the first regions that failed
#' @param failed Data frame from `failed_regions()`.
#' @noRd
failure_lines <- function(failed) {
  if (nrow(failed) > 0) {
    count <- nrow(failed)
    c(
      sprintf("%d region%s failed; `$failed` lists why.", count, strrep("s", count > 1)),
      utils::head(paste0(failed$region, ": ", failed$reason), 3)
    )
  }
}

#' @inheritParams failure_lines
#' @noRd
warn_if_failed <- function(failed) {
  if (nrow(failed) > 0) warn_plainly(failure_lines(failed), "regions")
}

#' Give one warning for all the regions that it concerns
#' @param regions Character, perhaps none.
#' @param text,class Strings.
#' @noRd
warn_regions <- function(regions, text, class) {
  if (length(regions) > 0) {
    named <- toString(c(utils::head(regions, 5), if (length(regions) > 5) "..."))
    text <- sprintf("In %d of the regions (%s), %s", length(regions), named, text)
    warning(warningCondition(text, class = unique(c(class, "epiox_warning"))))
  }
}

#' One region's part of a result, as `estimate_R()` would give it
#' @param x An `epiox_regional_rt`.
#' @param region String.
#' @param rows Integers: its rows of `x$R`.
#' @noRd
region_rt <- function(x, region, rows = which(x$R$region == region)) {
  x$R <- quick_frame(lapply(x$R[-1], `[`, rows))
  x$prior_share <- x$prior_share[rows]
  for (name in intersect(regional_fields, names(x))) {
    x[[name]] <- x[[name]][[match(region, names(x[[name]]))]]
  }
  x$failed <- NULL
  structure(x, class = class(x)[-1])
}

#' Reproduction numbers of several regions
#'
#' [estimate_R()] gives these for counts or a [nowcast()] of several regions. `$R` starts with the
#' column `region`. The daily series are lists with an element for each region, and `$failed` is a
#' data frame of the regions that could not be estimated, with the `reason`.
#'
#' @param x A result of [estimate_R()] for several regions.
#' @inheritParams as.data.frame.epiox_rt
#' @param regions Character: the regions to draw. By default the 12 with the most cases.
#' @param what String: `"R"`. For one region, anything that [plot.epiox_rt()] takes.
#' @param ... For the plot of one region, arguments of [plot.epiox_rt()].
#' @return `as.data.frame()` gives each region's table, one under another. `plot()` gives a ggplot.
#' @family reproduction numbers
#' @examples
#' cases <- data.frame(
#'   dates = as.Date("2024-03-01") + 0:19, region = rep(c("North", "South"), each = 20),
#'   I = round(30 * exp(c(0.06 * 1:20, -0.03 * 1:20)))
#' )
#' fit <- estimate_R(cases, "parametric_si", config = list(mean_si = 4, std_si = 2))
#' fit
#' plot(fit)
#' @export
as.data.frame.epiox_regional_rt <- function(x, row.names = NULL, optional = FALSE, ...,
                                            align = FALSE) {
  warn_extras(...)
  check_stored(x)
  table <- if (check_flag(align)) {
    rows <- split(seq_len(nrow(x$R)), in_given_order(x$R$region))
    own <- function(region, rows) as.data.frame(region_rt(x, region, rows), align = TRUE)
    parts <- unname(Map(own, names(rows), rows))
    cbind(region = rep(names(rows), vapply(parts, nrow, 0)), do.call(rbind, parts))
  } else {
    cbind(x$R, prior_share = x$prior_share)
  }
  rownames(table) <- row.names
  table
}

#' @export
print.epiox_regional_rt <- function(x, ...) {
  warn_extras(...)
  check_stored(x)
  last <- which(!duplicated(x$R$region, fromLast = TRUE))
  cat(sprintf("Instantaneous reproduction number in %d regions: the last window\n\n", length(last)))
  columns <- c(mean = 1, "2.5%" = 3, "97.5%" = 9)
  rows <- utils::head(last, 30)
  shown <- data.frame(region = x$R$region[rows], to = x$R$date_end[rows])
  shown[names(columns)] <- lapply(x$R[rows, rt_columns[columns]], sprintf, fmt = "%.2f")
  shown[["P(R > 1)"]] <- if (!is.null(x$R$prob_above_1)) sprintf("%.2f", x$R$prob_above_1[rows])
  is_doubtful <- rows %in% doubtful_windows(x)
  shown$note <- if (any(is_doubtful)) ifelse(is_doubtful, "mostly prior", "")
  print(shown, row.names = FALSE)
  writeLines(c("`$R` and `as.data.frame()` give every region and window.", failure_lines(x$failed)))
  invisible(x)
}

#' @rdname as.data.frame.epiox_regional_rt
#' @export
plot.epiox_regional_rt <- function(x, what = "R", regions = NULL, ...) {
  check_stored(x)
  shown <- names(x$I)[shown_regions(names(x$I), vapply(x$I, sum, 0, na.rm = TRUE), regions, 12)]
  results <- lapply(shown, region_rt, x = x)
  if (length(shown) == 1) {
    return(plot(results[[1]], what = what, ...))
  }
  refuse_extras(...)
  if (!identical(what, "R")) {
    stop_epiox("Several regions are drawn only as {.code what = \"R\"}. For more, choose one.")
  }
  curves <- do.call(rbind, Map(reproduction_curve, results, shown))
  names(curves)[names(curves) == "label"] <- "region"
  notes <- c("Mean and 95% interval.", doubt_caption(results), note_hidden(shown, x$I))
  plot_bands(curves, under = ggplot2::geom_hline(yintercept = 1, linetype = "dotted")) +
    ggplot2::labs(y = "R", caption = paste(notes, collapse = "\n"))
}
