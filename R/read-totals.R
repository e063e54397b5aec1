# Totals are never added to their parts.

#' Keep one level of a file that has rows for states and also for their towns
#' @inheritParams check_short_rows
#' @param region Integer: the region's columns if the user named them.
#' @param count Whole number: the column of counts.
#' @noRd
one_level_rows <- function(table, region, count, rows) {
  states <- known_columns(table, column_keys$state)
  towns <- known_columns(table, column_keys$town)
  if (length(states) == 0 || length(towns) == 0) {
    return(rows)
  }
  is_filled <- function(at) {
    Reduce(`|`, lapply(table_columns(table, at), function(x) !by_level(x, is_missing_text)[rows]))
  }
  is_town <- is_filled(towns)
  is_state <- !is_town & is_filled(states)
  if (!any(is_town) || !any(is_state)) {
    return(rows)
  }
  # Rows with no town may instead be the few cases whose town is not known.
  counts <- column_numbers(table, count, rows, TRUE)
  if (sum(counts[is_state], na.rm = TRUE) < 0.9 * sum(counts[is_town], na.rm = TRUE)) {
    return(rows)
  }
  wants_towns <- any(region %in% towns)
  keep_note(table, "The file has rows for states and for their towns. Only the
               {if (wants_towns) 'towns' else 'states'} are kept; {.arg region} chooses.")
  rows[if (wants_towns) is_town else is_state]
}

#' The group whose counts are the sum of the others', whatever its name
#'
#' A total often holds a few cases that no part does, so it need not be exact. But a capital may
#' also have half of a state's cases: it is told apart by differing as much as chance would.
#' @param group Integer, from 1.
#' @param key Numeric: each row's date, or whatever else the groups share.
#' @param counts Numeric.
#' @return `NULL`, or a list: the group that it is `at`, and whether that `is_sure`.
#' @noRd
summing_group <- function(group, key, counts) {
  counts[is.na(counts)] <- 0
  sums <- rowsum(counts, group)[, 1]
  excess <- 2 - sum(sums) / max(sums)
  if (sum(sums > 0) < 3 || abs(excess) > 0.2) {
    return(NULL)
  }
  at <- as.integer(names(which.max(sums)))
  pairs <- rowsum(cbind(counts * (group == at), counts * (group != at)), key)
  gaps <- pairs[, 1] - pairs[, 2]
  if (length(gaps) > 2 && all(gaps == 0)) {
    return(list(at = at, is_sure = TRUE))
  }
  sizes <- rowSums(abs(pairs))
  is_telling <- sizes >= 2
  gaps <- gaps[is_telling]
  if (length(gaps) < 4 || length(unique(sizes[is_telling])) < 3) {
    return(NULL)
  }
  chance <- stats::pchisq(sum(gaps^2 / sizes[is_telling]), length(gaps))
  is_sure <- chance < 1e-6 && mean(gaps == 0) >= 0.25
  if (is_sure || chance < 0.01 || mean(gaps >= 0) > 0.95) list(at = at, is_sure = is_sure)
}

#' The level that has a state's name and most of the cases, among others that are no states
#' @inheritParams is_total_region
#' @param is_total Logical: the levels known to be totals.
#' @noRd
state_among_towns <- function(region, counts, is_total) {
  sums <- rowsum(counts, as.integer(region), na.rm = TRUE)[, 1] * !is_total
  at <- which.max(sums)
  # Two capitals have their states' names.
  states <- state_letters(levels(region))
  is_state <- !states[at] %in% c(NA, "BR", "SP", "RJ") && nchar(levels(region)[at]) > 2
  if (is_state && sum(!is.na(states[!is_total])) == 1 && sum(!is_total) > 1 &&
        2 * sums[at] >= sum(sums)) at
}

#' Warn of a group that may be the total of the others, and is kept
#' @param name String.
#' @noRd
warn_near_total <- function(name) {
  warn_epiox(c(
    "The counts of {.val {name}} about equal or exceed the others', so it may be their total.",
    i = "If it is, choose either it or the others with {.arg where}."
  ), "total")
}

#' Which rows belong to a region that is the sum of others
#' @inheritParams set_header
#' @param region Factor.
#' @param days,counts Numeric, one for each row.
#' @noRd
is_total_region <- function(table, region, days, counts) {
  is_total <- is_total_place(levels(region))
  is_rest <- !is_total[region]
  found <- if (any(is_rest)) {
    summing_group(as.integer(region)[is_rest], days[is_rest], counts[is_rest])
  }
  if (isTRUE(found$is_sure)) is_total[found$at] <- TRUE
  doubtful <- if (!isTRUE(found$is_sure)) found$at %||% state_among_towns(region, counts, is_total)
  if (!is.null(doubtful)) warn_near_total(levels(region)[doubtful])
  if (all(is_total) || !any(is_total)) {
    return(logical(length(region)))
  }
  sums <- rowsum(counts, as.integer(region), na.rm = TRUE)[, 1]
  stated <- max(0, sums[is_total_text(levels(region))])
  if (stated > 0 && sum(sums[!is_total]) > 1.5 * max(sums[is_total])) {
    warn_epiox(c(
      "The regions add up to {in_figures(sum(sums[!is_total]))} cases, and the file's total to
       {in_figures(stated)}.",
      i = "Some may be sums of others. Choose one level with {.arg where}."
    ), "total")
  }
  keep_note(table, "Left out as the total of other regions: {.val {levels(region)[is_total]}}.
               {.arg where} can choose one.")
  is_total[region]
}

#' Where a key has a total and also its parts, such as sexes or ages, keep only the total
#' @inheritParams check_short_rows
#' @param key Integer: the group of each of `rows`.
#' @param others Integer: the columns to look in.
#' @param counts Numeric or `NULL`: the rows' counts, which show a total of any name.
#' @return Logical: which of `rows` to keep.
#' @noRd
without_parts <- function(table, rows, key, others, counts = NULL) {
  keep <- rep(TRUE, length(rows))
  columns <- table_columns(table, others)
  places <- region_candidates(table)
  for (i in seq_along(others)) {
    column <- columns[[i]][rows]
    is_total <- by_level(column, if (others[i] %in% places) is_total_place else is_total_text)
    if (!any(is_total) && !is.null(counts) && nlevels(column) <= 200) {
      found <- summing_group(as.integer(column)[keep], key[keep], counts[keep])
      if (isTRUE(found$is_sure)) is_total <- as.integer(column) == found$at
      if (isFALSE(found$is_sure)) warn_near_total(levels(column)[found$at])
    }
    is_total <- keep & is_total
    is_part <- keep & !is_total & key %in% key[is_total]
    if (any(is_part)) {
      keep_note(table, "Of {.val {names(columns)[i]}}, only {.val {used_levels(column[is_total])}}
                        is kept, and not its parts. {.arg where} chooses a part.")
      keep <- keep & !is_part
    }
  }
  keep
}
