#' Write a nowcast as a page for people who decide
#'
#' Writes one HTML file that needs nothing else, and fits a phone. Each region has its trend, a
#' chart, its last counts and forecasts, Rt, and how often the bands held in a [backtest()] at up to
#' ten recent dates.
#'
#' The trend is "rising" or "falling" at a chance of 0.9, "probably" so at 0.75, and otherwise
#' "unclear". It is also unclear with under 10 cases in two weeks. With `config`, the chance is that
#' of Rt being above 1. Without, it is that of a higher rate of cases in the last 7 days than in the
#' 7 before. A region that fails gets a note, and stops no other.
#'
#' @param x A result of [nowcast()].
#' @param file String: the path to write.
#' @param config List of settings for [estimate_R()], or `NULL` to leave out Rt. The method is
#'   `"non_parametric_si"` if it has `si_distr`, `"uncertain_si"` if it has `std_mean_si`, and
#'   otherwise `"parametric_si"`.
#' @param language String: `"en"` for English or `"pt"` for Portuguese.
#' @return `file`, invisibly.
#' @family surveillance
#' @examples
#' cases <- read_cases(system.file("extdata", "entries.csv", package = "epiox"), reported = TRUE)
#' page <- tempfile(fileext = ".html")
#' bulletin(nowcast(cases, horizon = 2), page, config = list(mean_si = 4.9, std_si = 1.5))
#' if (interactive()) browseURL(page)
#' @export
bulletin <- function(x, file, config = NULL, language = c("en", "pt")) {
  check_rt_result(x, "epiox_nowcast", "nowcast")
  if (missing(file) || !rlang::is_string(file) || !nzchar(file)) {
    stop_epiox("{.arg file} must be the path to write, such as {.val bulletin.html}.")
  }
  if (!dir.exists(dirname(file))) {
    stop_epiox("Cannot write {.file {file}}: its folder does not exist.", "file")
  }
  words <- bulletin_words(check_choice(language, c("en", "pt"), partial = TRUE))
  rt <- if (!is.null(config)) bulletin_rt(x, complete_rt_config(config))
  rt_rows <- split(seq_len(NROW(rt)), factor(rt$region, x$regions))
  coverage <- recent_coverage(x)
  parts <- lapply(seq_along(x$regions), function(k) {
    growth <- weekly_growth(x, k, if (length(rt_rows[[k]]) > 0) rt[rt_rows[[k]], ])
    held <- coverage[match(x$regions[k], coverage$region), ]
    region_page(x, k, growth, held, !is.null(config), words)
  })
  html <- bulletin_page(x, parts, !is.null(config), words)
  write_bytes(charToRaw(enc2utf8(paste0(html, "\n", collapse = ""))), path.expand(file))
  invisible(file)
}

#' The phrases of one language, as a named list
#' @inheritParams bulletin
#' @noRd
bulletin_words <- function(language) {
  all <- read.dcf(system.file("bulletin", "words.dcf", package = "epiox"))
  words <- all[all[, "language"] == language, ]
  Encoding(words) <- "UTF-8"
  as.list(words)
}

#' The table of Rt in the regions where it can be estimated, or `NULL` if there are none
#' @inheritParams bulletin
#' @noRd
bulletin_rt <- function(x, config) {
  if (!is.null(config$t_start) || !is.null(config$t_end)) {
    stop_epiox("A bulletin gives Rt for the last weeks, so {.arg config} cannot set the windows.")
  }
  method <- rt_methods[if (!is.null(config$si_distr)) 1 else 2 + !is.null(config$std_mean_si)]
  fit <- tryCatch(
    suppressWarnings(
      estimate_R(x, method, config = config),
      classes = c("epiox_warning_prior", "epiox_warning_regions")
    ),
    epiox_error_no_estimate = function(error) NULL
  )
  if (!is.null(fit)) {
    table <- fit$R
    table$region <- table[["region"]] %||% x$regions
    table$is_doubtful <- seq_len(nrow(table)) %in% doubtful_windows(fit)
    table
  }
}

#' One region's growth in each of its last four weeks
#' @inheritParams bulletin
#' @param k Whole number: the region.
#' @param rt Data frame: its rows of `bulletin_rt()`; or `NULL`.
#' @return A data frame, the latest first: the week's last day (`end`), the `chance` of growth,
#'   whether cases are `few`, the `trend`, and with `rt` its `lower`, `median` and `upper`.
#' @noRd
weekly_growth <- function(x, k, rt) {
  periods <- length(x$dates)
  week <- 7 / x$period
  weeks <- seq_len(min(5, periods %/% week)) - 1
  total <- function(back) {
    rows <- periods - back * week - seq_len(week) + 1
    open <- rows - periods + x$max_delay
    sum(x$seen[rows, k]) + rowSums(x$draws[, open[open > 0], k, drop = FALSE])
  }
  totals <- vapply(weeks, total, numeric(nrow(x$draws)))
  later <- totals[, -length(weeks), drop = FALSE]
  earlier <- totals[, -1, drop = FALSE]
  growth <- quick_frame(list(
    end = x$first_day + periods * x$period - 1 - 7 * weeks[-length(weeks)],
    chance = colMeans(stats::pbeta(0.5, earlier + 0.5, later + 0.5)),
    few = colMeans(later + earlier < 10) > 0.5
  ))
  if (!is.null(rt)) {
    rows <- match(growth$end, rt$date_end)
    growth$chance <- rt$prob_above_1[rows]
    growth$few <- growth$few | rt$is_doubtful[rows]
    growth[c("lower", "median", "upper")] <- lapply(rt[rt_columns[c(4, 6, 8)]], `[`, rows)
  }
  certainty <- (growth$chance >= 0.75) + (growth$chance >= 0.9) -
    (growth$chance <= 0.25) - (growth$chance <= 0.1)
  certainty[is.na(certainty) | growth$few %in% TRUE] <- 0
  trends <- c("falling", "probably_falling", "unclear", "probably_rising", "rising")
  growth$trend <- trends[certainty + 3]
  growth
}

#' Each region's coverage at the last dates whose estimates can be checked, or `NULL`
#' @inheritParams bulletin
#' @noRd
recent_coverage <- function(x) {
  if (x$max_delay + x$horizon == 0) {
    return(NULL)
  }
  last <- as.integer(x$first_day) + length(x$dates) * x$period - 1L
  now <- last - max(x$max_delay, 1L) * x$period - 9:0 * if (x$period == 1) 3L else 7L
  scores <- tryCatch(
    suppressWarnings(
      run_backtest(x$rows, now, x$max_delay, period_name(x$period), x$horizon, last),
      classes = "epiox_warning_short"
    ),
    epiox_error_short = function(error) NULL
  )
  if (!is.null(scores)) summary(scores[scores$horizon > -shown_periods(x), ], by = "region")
}

#' How many periods up to now a table shows
#' @inheritParams bulletin
#' @noRd
shown_periods <- function(x) if (x$period == 1) 7 else 4
