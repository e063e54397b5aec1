#' Mine a line list for SPLICE's series and parameters
#'
#' Follows the steps of dos Santos (2023):
#'
#' 1. Drop rows that lack a country, an onset date or an age, or whose onset is out of `period`.
#' 2. Find the ages at risk: the fullest three-year bands that together hold 90% of cases.
#' 3. Count cases by country and onset date, for countries with at least `least` cases. A series
#'    starts on the first day with more than 2 cases and more than 0.002% of the country's.
#' 4. Take the delays from onset to a later diagnosis, up to their 90th percentile, for `t_det`.
#' 5. Take the delays from onset to death, without the two extremes, for `t_death`, and the share of
#'    deaths among known outcomes for `p_death`.
#'
#' The thesis found few deaths, and so used published values for the last two.
#'
#' @param linelist Data frame with a row for each case. Dates are dates, or text such as
#'   `"2022-07-31"`; anything else counts as missing.
#' @param country,onset,diagnosis,age,outcome,death Strings: the names of its columns, in any case.
#'   All but `onset` may be `NULL`, which skips what needs them. The dates and the outcome default
#'   to the columns that the thesis names in PAHO's list, where the report date stands for death's.
#' @param died Character: the outcomes that mean death.
#' @param period Two dates: the first and last possible onsets. By default within three years of
#'   the median onset.
#' @param least Whole number: the fewest cases for a country to be kept.
#' @return A list:
#' * `cases`: a data frame of `region`, `dates` and `I` for [splice_fit()]. Days without cases are
#'   absent.
#' * `countries`: each series' `start`, its length in `days`, the days `with_data`, and its `cases`.
#' * `params`: those of `t_det`, `t_death` and `p_death` that could be estimated.
#' * `delays`: the number, mean and standard deviation of each kind of delay.
#' * `ages`: the youngest and oldest ages of the bands, and the `share` of cases in them.
#' * `rows`: how many rows were `given`, `incomplete`, `impossible` and `kept`.
#' @inherit splice_model references
#' @examples
#' onset <- as.Date("2022-06-01") + rbinom(500, 120, 0.5)
#' linelist <- data.frame(onset = onset, diagnosed = onset + rpois(500, 7))
#' splice_mine(
#'   linelist,
#'   onset = "onset", diagnosis = "diagnosed", country = NULL, age = NULL, outcome = NULL
#' )
#' @export
splice_mine <- function(linelist, country = "COUNTRY", onset = "ONSET_DATE",
                        diagnosis = "DATE_DIAGNOSIS", age = "AGE", outcome = "OUTCOME",
                        death = "REPORT_DATE", died = "D", period = NULL, least = 9) {
  least <- check_count(least)
  people <- linelist_columns(linelist, list(
    country = country, onset = onset %||% NA, diagnosis = diagnosis, age = age, outcome = outcome,
    death = if (!is.null(outcome)) death
  ))
  complete <- stats::complete.cases(people[intersect(c("country", "onset", "age"), names(people))])
  period <- onset_period(period, people$onset)
  possible <- people$onset >= period[1] & people$onset <= period[2]
  people <- people[complete & possible, , drop = FALSE]
  if (nrow(people) == 0) {
    stop_epiox(c(
      "No row of {.arg linelist} is complete, with an onset date that can be read and is possible.",
      i = "Write dates as 2022-07-31 and ages as numbers, or skip a column with {.code NULL}."
    ))
  }
  dead <- people$outcome %in% check_names(died, "died")
  delays <- linelist_delays(people, dead)
  params <- c(
    t_det = delays["detection, to the 90th percentile", "mean"],
    t_death = delays["death, without the extremes", "mean"],
    p_death = sum(dead) / sum(!is.na(people$outcome))
  )
  rows <- c(
    given = nrow(linelist), incomplete = sum(!complete), impossible = sum(complete & !possible),
    kept = nrow(people)
  )
  structure(
    c(onset_series(people, least), list(
      params = params[is.finite(params)], delays = delays[delays$n > 0, ],
      ages = if (!is.null(age)) ages_at_risk(people$age), rows = rows, version = stored_format
    )),
    class = "splice_mine"
  )
}

#' A line list's columns under fixed names, with `NA` for what cannot be read
#' @param linelist Any value.
#' @param columns Named list: the user's name for each column, or `NULL`.
#' @noRd
linelist_columns <- function(linelist, columns) {
  if (!is.data.frame(linelist)) {
    refuse_argument(linelist, "a data frame")
  }
  columns <- columns[!vapply(columns, is.null, NA)]
  list2DF(lapply(rlang::set_names(names(columns)), function(role) {
    name <- columns[[role]]
    if (!rlang::is_string(name)) {
      refuse_argument(name, "the name of a column", role)
    }
    place <- c(which(names(linelist) == name), which(tolower(names(linelist)) == tolower(name)))
    if (length(place) == 0) {
      stop_epiox(c(
        "{.arg linelist} has no column {.var {name}}, for {.arg {role}}.",
        i = "Its columns are {.var {names(linelist)}}."
      ))
    }
    values <- linelist[[place[1]]]
    if (role %in% c("onset", "diagnosis", "death")) {
      return(iso_dates(values))
    }
    text <- trimws(as.character(values))
    if (role != "age") {
      return(replace(text, text == "", NA))
    }
    years <- suppressWarnings(as.double(text))
    replace(years, years < 0 | years > 130, NA)
  }))
}

#' The first and last possible onsets
#' @param period What the user gave.
#' @param onsets Dates.
#' @noRd
onset_period <- function(period, onsets) {
  if (is.null(period)) {
    return(stats::median(onsets, na.rm = TRUE) + c(-1096, 1096))
  }
  dates <- iso_dates(period)
  if (length(dates) != 2 || !isTRUE(dates[1] <= dates[2])) {
    refuse_argument(period, "two dates, the earlier first")
  }
  dates
}

#' The fullest three-year bands that hold 90% of cases
#' @param ages Numeric.
#' @noRd
ages_at_risk <- function(ages) {
  shares <- cumsum(sort(c(table(ages %/% 3)), decreasing = TRUE)) / length(ages)
  enough <- which(shares >= 0.9)[1]
  bands <- 3 * as.double(names(shares)[seq_len(enough)])
  c(youngest = min(bands), oldest = max(bands) + 2, share = shares[[enough]])
}

#' The delays to detection and to death
#' @param people Data frame from `linelist_columns()`.
#' @param dead Logical: who died.
#' @noRd
linelist_delays <- function(people, dead) {
  after_onset <- function(dates) as.double(dates) - as.double(people$onset)
  detection <- after_onset(people$diagnosis)
  detection <- detection[which(detection > 0)]
  death <- after_onset(people$death)[dead]
  death <- sort(death[which(death >= 0)])
  delays <- list(
    detection = detection,
    `detection, to the 90th percentile` = detection[detection <= stats::quantile(detection, 0.9)],
    `death, without the extremes` = death[-c(1, length(death))]
  )
  data.frame(n = lengths(delays), mean = vapply(delays, mean, 0), sd = vapply(delays, stats::sd, 0))
}

#' Each country's counts by onset date, and their summary
#' @inheritParams linelist_delays
#' @inheritParams splice_mine
#' @noRd
onset_series <- function(people, least) {
  onsets <- split(people$onset, people$country %||% "all")
  onsets <- onsets[lengths(onsets) >= least]
  if (length(onsets) == 0) {
    stop_epiox("No country has {least} cases. Lower {.arg least}.")
  }
  series <- lapply(names(onsets), function(region) {
    dates <- sort(unique(onsets[[region]]))
    counts <- tabulate(match(onsets[[region]], dates))
    first <- c(which(counts > max(2, 2e-5 * sum(counts))), 1)[1]
    data.frame(region = region, dates = dates, I = counts)[first:length(dates), ]
  })
  summaries <- lapply(series, function(one) {
    data.frame(
      region = one$region[1], start = one$dates[1], days = as.integer(diff(range(one$dates))) + 1L,
      with_data = nrow(one), cases = sum(one$I)
    )
  })
  list(
    cases = do.call(rbind, c(series, make.row.names = FALSE)), countries = do.call(rbind, summaries)
  )
}

#' @export
print.splice_mine <- function(x, ...) {
  warn_extras(...)
  writeLines(c(
    do.call(sprintf, c("%d rows: %d incomplete, %d impossible, %d kept.", as.list(x$rows))),
    sprintf("Ages %g to %g hold %.1f%% of cases.", x$ages[1], x$ages[2], 100 * x$ages[3]),
    if (length(x$params) > 0) paste("Parameters:", describe_params(signif(x$params, 3))), ""
  ))
  if (nrow(x$delays) > 0) {
    print(x$delays, digits = 3)
    writeLines("")
  }
  print(x$countries, row.names = FALSE)
  invisible(x)
}
