# The forms in which incidence comes: vectors, tables, and objects of incidence and incidence2.

#' The columns of counts, the dates, and what the dates mark if that is known
#' @inheritParams incidence_series
#' @noRd
incidence_table <- function(incid) {
  if (inherits(incid, c("incidence", "incidence2")) && !is.null(attr(incid, "count_value"))) {
    return(incidence2_table(incid))
  }
  if (inherits(incid, "incidence") && is.list(incid)) {
    return(incidence_object_table(unclass(incid)))
  }
  if (is.matrix(incid)) {
    incid <- as.data.frame(incid)
  }
  if (is.data.frame(incid)) {
    return(incidence_frame_table(incid))
  }
  if (!is.atomic(incid) || is.null(incid) || inherits(incid, c("Date", "POSIXt"))) {
    stop_epiox(c(
      "{.arg incid} must be counts or a data frame of them, not {describe_value(incid)}.",
      i = "Give one count for each day, with 0 for a day that had no cases."
    ))
  }
  is_dated <- is.table(incid) && all(grepl(iso_date_pattern, names(incid) %||% ""))
  list(counts = list(I = incid), dates = if (is_dated) as_case_dates(names(incid), "names"))
}

iso_date_pattern <- "^[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}($|[ T])"

#' `incidence_table()` for an object of the incidence package
#' @param incid List.
#' @noRd
incidence_object_table <- function(incid) {
  if (isTRUE(incid$cumulative)) {
    stop_epiox("{.arg incid} holds cumulative counts. Give the new cases of each day.")
  }
  counts <- if (all(c("local", "imported") %in% colnames(incid$counts))) {
    list(local = incid$counts[, "local"], imported = incid$counts[, "imported"])
  } else {
    list(I = rowSums(incid$counts))
  }
  list(
    counts = counts, dates = as_case_dates(incid$dates, "dates"), convention = "start",
    is_pooled = length(counts) == 1 && ncol(incid$counts) > 1
  )
}

#' `incidence_table()` for an object of the incidence2 package, which has no row for a day of 0
#' @param incid Data frame whose attributes name its columns.
#' @noRd
incidence2_table <- function(incid) {
  column <- function(role) incid[[attr(incid, role) %||% role]]
  kinds <- as.character(unique(column("count_variable")))
  if (length(kinds) != 1) {
    stop_epiox("{.arg incid} counts {.val {kinds}}. Keep the rows of one kind.")
  }
  dates <- column("date_index")
  is_period <- any(startsWith(class(dates), "grates_"))
  dates <- as_case_dates(if (is_period) as.Date(dates) else dates, "date_index")
  is_weekly <- is_period || all(diff(as.double(dates)) %% 7 == 0)
  days <- sort(unique(dates))
  step <- if (is_weekly) usual_step(days) else 1
  all <- sort(unique(c(days, seq(days[1], days[length(days)], step))))
  total <- function(rows) {
    at <- factor(match(dates[rows], all), seq_along(all))
    vapply(split(as.double(column("count_value")[rows]), at), sum, 0, USE.NAMES = FALSE)
  }
  groups <- unclass(incid)[attr(incid, "groups")]
  origin <- Find(function(group) setequal(group, c("local", "imported")), groups)
  counts <- if (is.null(origin)) {
    list(I = total(TRUE))
  } else {
    list(local = total(origin == "local"), imported = total(origin == "imported"))
  }
  is_pooled <- sum(lengths(lapply(groups, unique)) > 1) > !is.null(origin)
  list(counts = counts, dates = all, convention = if (is_period) "start", is_pooled = is_pooled)
}

#' `incidence_table()` for a data frame
#' @param incid Data frame.
#' @noRd
incidence_frame_table <- function(incid) {
  refuse_entries(incid)
  regions <- as.character(unique(incid[["region"]]))
  if (length(regions) > 1) {
    stop_epiox(c(
      "{.arg incid} holds {length(regions)} regions: {.val {regions}}.",
      i = "Take one with {.code subset(incid, region == ...)}, or give all to {.fn estimate_R}."
    ))
  }
  columns <- as.list(incid)
  counts <- if (all(c("local", "imported") %in% names(columns))) {
    columns[c("local", "imported")]
  } else if ("I" %in% names(columns)) {
    columns["I"]
  } else if (length(columns) == 1) {
    list(I = columns[[1]])
  } else {
    stop_epiox(c(
      "{.arg incid} needs a column {.field I}, or both {.field local} and {.field imported}.",
      i = "It has {.field {names(columns)}}. Rename the one that holds the new cases."
    ))
  }
  name <- c(intersect(c("dates", "date", "week_start"), names(columns)), NA)[1]
  dated <- names(columns)[vapply(columns, inherits, NA, c("Date", "POSIXt"))]
  if (is.na(name) && length(dated) == 1) {
    name <- dated
  }
  list(
    counts = counts, dates = if (!is.na(name)) as_case_dates(columns[[name]], name),
    convention = attr(incid, "date_convention") %||% if (identical(name, "week_start")) "start"
  )
}

#' Refuse cases that are still being entered
#' @param incid Data frame.
#' @noRd
refuse_entries <- function(incid) {
  has_entries <- all(c("dates", "reported") %in% names(incid))
  if (has_entries && anyDuplicated(group_ids(incid[names(incid) %in% c("dates", "region")]))) {
    stop_epiox(c(
      "{.arg incid} holds cases by date of onset and of entry, so its last dates are incomplete.",
      i = "Complete them first: give this the result of {.code nowcast(incid)}."
    ))
  }
}
