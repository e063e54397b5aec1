#' Every region's daily cases, on one calendar that ends on day 0
#'
#' @inheritParams seir_bayes
#' @param si List from `parametric_interval()`.
#' @param settings List: the checked arguments of [seir_bayes()].
#' @return A list: `dates`; `cases` and `imported`, each a list by region; and `has_regions`.
#' @noRd
regional_cases <- function(incid, start, dt, date_convention, si, settings) {
  parts <- split_by_region(incid)
  has_regions <- !is.null(parts)
  parts <- parts %||% list(all = incid)
  dates <- lapply(names(parts), function(region) {
    naming_region(region, has_regions, incidence_table(parts[[region]])$dates)
  })
  is_dated <- unique(vapply(dates, inherits, NA, "Date"))
  if (length(is_dated) > 1) {
    stop_epiox("Either every region's series must have dates, or none.")
  }
  start <- check_day_0(start, is_dated)
  # A region whose first row is after day 0 has had no cases yet.
  begun <- vapply(dates, function(days) is.null(start) || any((days %||% 1) <= start), NA)
  if (!any(begun)) {
    stop_epiox("{.arg start} is {start}, before the data begin.")
  }
  series <- Map(names(parts)[begun], cumsum(begun)[begun], f = function(region, place) {
    told <- paste0("epiox_message_", c("periods", "part_period"))
    quietly <- function(code) suppressMessages(code, if (place > 1) told else character())
    one <- quietly(naming_region(
      region, has_regions, incidence_series(parts[[region]], dt, date_convention, start, settings)
    ))
    one$dates <- one$dates %||% seq_along(one$local)
    one$reach <- max(one$dates)
    if (is.null(one$lengths)) {
      return(one)
    }
    reconstruct_days(one, si, rt_prior(settings), reconstruction_plan())
  })
  c(on_one_calendar(series, names(parts), start), has_regions = has_regions)
}

#' Incidence as a list by region, or `NULL` if it names none
#' @inheritParams seir_bayes
#' @noRd
split_by_region <- function(incid) {
  if (is.data.frame(incid) && "region" %in% names(incid) && nrow(incid) > 0) {
    region <- as.character(incid$region)
    row <- which(is.na(region) | !nzchar(region))[1]
    if (!is.na(row)) {
      stop_epiox("Row {row} of {.arg incid} has no {.field region}. Name it, or drop the row.")
    }
    parts <- split(incid, factor(region, unique(region)))
    lapply(
      parts, structure,
      date_convention = attr(incid, "date_convention"), last_day = attr(incid, "last_day")
    )
  } else if (is.list(incid) && !is.object(incid)) {
    if (length(incid) == 0 || !rlang::is_dictionaryish(incid)) {
      stop_epiox("A list of series needs a different name for each region.")
    }
    incid
  }
}

#' Evaluate code, and add the region to an error in its data
#' @param region String.
#' @param has_regions Logical: is there a name to add?
#' @param code Any code.
#' @noRd
naming_region <- function(region, has_regions, code) {
  tryCatch(code, epiox_error_input = function(error) {
    if (has_regions) {
      error$body <- c(x = sprintf("This is in region %s.", dQuote(region, FALSE)), error$body)
    }
    stop(error)
  })
}

#' Check `start`
#' @inheritParams seir_bayes
#' @param is_dated Logical: has the incidence dates?
#' @noRd
check_day_0 <- function(start, is_dated) {
  if (is.null(start)) {
    return(NULL)
  }
  if (length(start) != 1 || is.numeric(start) == is_dated) {
    refuse_argument(start, if (is_dated) "one date" else "a day's number, as `incid` has no dates")
  }
  as_case_dates(start, "start")
}

#' Pad series with zeros at the front, so that they cover the same days
#' @param series Named list of daily series, each with `dates` and their last, `reach`.
#' @param regions Character: all the regions, with or without a series.
#' @param start Date, number or `NULL`: day 0.
#' @noRd
on_one_calendar <- function(series, regions, start) {
  reach <- do.call(c, unname(lapply(series, `[[`, "reach")))
  last <- max(reach)
  if (any(reach < last)) {
    stop_epiox(c(
      "The data of {.val {names(series)[which.min(reach)]}} end on {name_case_day(1, min(reach))},
       but others go on to {name_case_day(1, last)}.",
      i = "Add the missing rows, with 0 if there were no cases, or choose an earlier {.arg start}."
    ))
  }
  if (!is.null(start) && start - last >= max(series[[1]]$lengths, 1)) {
    stop_epiox("{.arg start} is {start}, but the data up to it end on {name_case_day(1, last)}.")
  }
  if (!is.null(start) && start != last) {
    inform_epiox("Day 0 is {name_case_day(1, last)}, where a period of the data ends.", "start")
  }
  days <- max(vapply(series, function(one) length(one$local), 0))
  padded <- function(part) {
    lapply(stats::setNames(nm = regions), function(region) {
      values <- series[[region]][[part]]
      c(numeric(days - length(values)), values)
    })
  }
  imported <- padded("imported")
  cases <- Map(`+`, padded("local"), imported)
  list(dates = last - days + seq_len(days), cases = cases, imported = imported)
}

#' The series that lends its Rt: a list of `cases`, `imported` and `dates`, or `NULL`
#' @inheritParams seir_bayes
#' @param data List from `regional_cases()`.
#' @param read Function: `regional_cases()` for other incidence.
#' @noRd
national_cases <- function(national, data, read) {
  chosen <- names(data$cases)
  if (is.character(national)) {
    chosen <- chosen[locate_names(national, chosen, "region")]
  } else if (!is.null(national)) {
    own_end <- max(data$dates)
    data <- read(national)
    chosen <- names(data$cases)
    if (inherits(own_end, "Date") && inherits(data$dates, "Date") && max(data$dates) != own_end) {
      stop_epiox(c(
        "{.arg national} ends on {max(data$dates)}, but {.arg incid} on {own_end}.",
        i = "Set {.arg start} to a day that both have."
      ))
    }
  } else if (length(chosen) == 1) {
    return(NULL)
  }
  total <- function(part) Reduce(`+`, data[[part]][chosen])
  list(cases = total("cases"), imported = total("imported"), dates = data$dates)
}

#' Each region's Rt, its own or borrowed
#' @inheritParams national_cases
#' @inheritParams regional_cases
#' @param national List from `national_cases()`, or `NULL`.
#' @return A list of data frames: `last`, with a row for each region, and `windows`.
#' @noRd
regional_rt <- function(data, national, si, settings) {
  regions <- names(data$cases)
  # Totals that were spread over days add up only to within rounding.
  usable <- lapply(data$cases, function(cases) cumsum(cases) > settings$min_cases + 1e-6)
  days <- vapply(usable, sum, 0, USE.NAMES = FALSE)
  if (is.numeric(settings$r0)) {
    return(list(last = data.frame(days, borrowed = FALSE, rt_mean = NA_real_, rt_sd = NA_real_)))
  }
  needed <- max(settings$min_days, floor(si$mean) + 1)
  borrowed <- days < needed
  if (any(borrowed)) {
    if (length(national$cases) < needed) {
      stop_epiox(c(
        "Rt needs {needed} days of data after the first {settings$min_cases} cases, and there
         {?is/are} {min(days)}, with no longer national series to borrow from.",
        i = "Give {.arg national}, lower {.arg window} or {.arg min_cases}, or set {.arg r0}."
      ))
    }
    lent <- sliding_rt(national$cases, national$imported, national$dates, si, settings)
    inform_epiox(
      "The national Rt stands in where there are under {needed} days of data:
       {.val {regions[borrowed]}}.", "borrowed"
    )
  }
  warn_if_rhythm(Reduce(`+`, data$cases), settings$window, "`window`")
  windows <- lapply(seq_along(regions), function(at) {
    rows <- usable[[at]]
    own <- function() {
      sliding_rt(data$cases[[at]][rows], data$imported[[at]][rows], data$dates[rows], si, settings)
    }
    cbind(region = regions[at], borrowed = borrowed[at], if (borrowed[at]) lent else own())
  })
  last <- do.call(rbind, lapply(windows, function(table) table[nrow(table), ]))
  if (any(last$prior_share > 0.5)) {
    warn_epiox(c(
      "The prior outweighs the data on Rt.",
      x = if (data$has_regions) "This is so for {.val {regions[last$prior_share > 0.5]}}.",
      i = "There are too few recent cases, so the projection is no forecast. Lengthen
           {.arg window}, or set {.arg r0}."
    ), "prior")
  }
  list(
    last = data.frame(days, borrowed, rt_mean = last$mean, rt_sd = last$sd),
    windows = do.call(rbind, windows)
  )
}

#' Rt on sliding windows, as a data frame
#' @param cases,imported Numeric: all daily cases, and the imported among them.
#' @param dates Dates or numbers.
#' @inheritParams regional_cases
#' @noRd
sliding_rt <- function(cases, imported, dates, si, settings) {
  t_end <- seq(settings$window + 1, length(cases))
  series <- list(
    local = pmax(cases - imported, 0), imported = imported, t_start = t_end - settings$window + 1,
    t_end = t_end
  )
  args <- list(prior = rt_prior(settings), weights = si$weights, means = si$mean)
  values <- engine_run(rs_rt_posterior, series, args, random = FALSE)
  columns <- engine_rows(values, c(rt_columns, "prior_share"))[c(1:3, 9:10)]
  names(columns) <- c("mean", "sd", "lower", "upper", "prior_share")
  list2DF(c(list(date = dates[t_end]), columns))
}
