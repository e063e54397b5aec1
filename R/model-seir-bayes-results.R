#' Summarise, tabulate and plot a SEIR-Bayes projection
#'
#' @param object,x A result of [seir_bayes()].
#' @param level Number: the share of runs in each interval.
#' @param row.names,optional As for [as.data.frame()].
#' @param cases Logical: add the model's accumulators, such as each day's new `cases`?
#' @param what Character: the variables to draw. `"cases"` is the new reported cases of each day,
#'   which are drawn with the data; the others are states, reported or not.
#' @param regions Character or `NULL`: the regions to draw.
#' @param log Logical: use a logarithmic axis (of 1 plus the count)?
#' @param ... Not used.
#' @return `summary()` gives a data frame with a row for each region: Rt, whether it is `borrowed`,
#'   and the median and interval of the day and size of the peak of `I`. `rising` is the share of
#'   runs whose greatest `I` is on the last day, so that their true peak is later and higher.
#'
#'   `as.data.frame()` gives `sim`, `time`, `S`, `E`, `I` and `R`, after `region` if the data had
#'   regions. `plot()` gives a ggplot of the median, with the central 50% and 95% of runs.
#' @family SEIR-Bayes
#' @examples
#' fit <- seir_bayes(round(12 * exp(0.08 * 1:30)), population = 2e5, nsim = 200, seed = 1)
#' summary(fit)
#' head(as.data.frame(fit))
#' \donttest{
#' plot(fit, c("cases", "I"))
#' }
#' @export
summary.epiox_seir_bayes <- function(object, level = 0.95, ...) {
  warn_extras(...)
  check_rt_result(object, "epiox_seir_bayes", "seir_bayes")
  probs <- 0.5 + c(0, -0.5, 0.5) * check_number(level, 0, 1)
  table <- object$regions[c("region", "rt_mean", "rt_sd", "borrowed")]
  by_region <- function(name) split(object$draws[[name]], factor(object$draws$region, table$region))
  for (name in c("peak_day", "peak_size")) {
    values <- vapply(by_region(name), stats::quantile, numeric(3), probs, names = FALSE)
    table[paste0(name, c("", "_lower", "_upper"))] <- as.data.frame(t(unname(values)))
  }
  table$peak_date <- object$settings$start + round(table$peak_day)
  is_last <- function(days) mean(days == object$settings$horizon)
  table$rising <- vapply(by_region("peak_day"), is_last, 0, USE.NAMES = FALSE)
  table
}

#' Warn if the horizon hides the peak of more runs than the interval leaves out
#' @param x An `epiox_seir_bayes`.
#' @noRd
warn_if_still_rising <- function(x) {
  table <- summary(x)
  rising <- table$region[table$rising > 0.025]
  if (length(rising) > 0) {
    warn_epiox(c(
      "Up to {round(100 * max(table$rising))}% of runs are still rising on day
       {x$settings$horizon}, so their peaks are later and higher than reported.",
      x = if (x$settings$has_regions) "This is so for {.val {rising}}.",
      i = "Lengthen {.arg horizon} if you need the peak."
    ), "peak")
  }
}

#' Counts in full, with commas
#' @param counts Numeric.
#' @noRd
format_people <- function(counts) format(counts, big.mark = ",", scientific = FALSE, trim = TRUE)

#' @export
print.epiox_seir_bayes <- function(x, ...) {
  warn_extras(...)
  table <- summary(x)
  settings <- x$settings
  cat(sprintf(
    "SEIR-Bayes: %d runs of %d days from %s, with %.3g%% of cases reported\n\n", settings$nsim,
    settings$horizon, name_case_day(1, settings$start), 100 * settings$reporting_rate
  ))
  interval <- function(name) {
    ends <- lapply(table[paste0(name, c("", "_lower", "_upper"))], \(x) format_people(round(x)))
    paste0(ends[[1]], " (", ends[[2]], "-", ends[[3]], ")")
  }
  shown <- data.frame(
    region = table$region,
    Rt = paste0(sprintf("%.2f", table$rt_mean), ifelse(table$borrowed, "*", " ")),
    "peak day (95%)" = paste0(interval("peak_day"), ifelse(table$rising > 0.025, "+", " ")),
    "infectious at peak (95%)" = interval("peak_size"), check.names = FALSE
  )
  print(shown[c(settings$has_regions, is.character(settings$r0), TRUE, TRUE)], row.names = FALSE)
  generation <- sum(1 / -expm1(-1 / sqrt(c(prod(settings$incubation), prod(settings$infectious)))))
  writeLines(strwrap(exdent = 2, c(
    character(),
    if (any(table$borrowed)) "* Too little data: this is the national Rt.",
    if (any(table$rising > 0.025)) "+ Some runs are still rising on the last day.",
    if (identical(settings$r0, "growth")) "r0 is matched to the growth rate that Rt implies.",
    if (identical(settings$r0, "rt") && abs(log(generation / settings$mean_si)) > 0.1) {
      sprintf(
        "Rt assumes a generation time of %.3g days and the SEIR one of %.3g, so the projection
         does not grow as the data did. `r0 = \"growth\"` corrects this.",
        settings$mean_si, generation
      )
    }
  )))
  invisible(x)
}

#' @rdname summary.epiox_seir_bayes
#' @export
as.data.frame.epiox_seir_bayes <- function(x, row.names = NULL, optional = FALSE, ...,
                                           cases = FALSE) {
  warn_extras(...)
  check_rt_result(x, "epiox_seir_bayes", "seir_bayes")
  if (is.null(x[["runs"]])) {
    stop_epiox(c(
      "Only the quantiles of these runs were kept.",
      i = "They are in {.code x$bands}. For the runs, call {.fn seir_bayes} with
           {.code keep = \"runs\"}."
    ))
  }
  names <- setdiff(rownames(x$runs[[1]]), if (!check_flag(cases)) x$model@accumvars)
  days <- 0:x$settings$horizon
  nsim <- x$settings$nsim
  states <- lapply(stats::setNames(nm = names), function(name) {
    unlist(lapply(x$runs, function(runs) t(matrix(runs[name, , ], nsim))), use.names = FALSE)
  })
  table <- list2DF(c(
    if (x$settings$has_regions) list(region = rep(names(x$runs), each = nsim * length(days))),
    list(
      sim = rep(rep(seq_len(nsim), each = length(days)), length(x$runs)),
      time = rep(days, nsim * length(x$runs))
    ),
    states
  ))
  rownames(table) <- row.names
  table
}
