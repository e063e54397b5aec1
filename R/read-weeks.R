# Weeks that are numbered without their year, as in DATASUS TabNet's exports.

#' The line of TabNet's title that gives the period, or `NA`
#' @inheritParams find_separator
#' @noRd
tabnet_period <- function(lines) {
  lines <- fold_text(utils::head(lines, 40))
  at <- grep("^[\" ]*periodo ?: ?[a-z/]*[0-9]{4}", lines)[1]
  if (isTRUE(grep("\\S (por|segundo) [a-z]", lines)[1] < at)) at else NA
}

#' The row of the header in one of TabNet's exports, or `NULL` for any other table
#' @inheritParams header_scores
#' @noRd
tabnet_header <- function(top) {
  period <- tabnet_period(top[, 1])
  rows <- which(seq_len(nrow(top)) > period & rowSums(top != "") > 1)
  if (length(rows) > 0) rows[1]
}

#' TabNet's lines up to its source and notes, whose prose holds separators and quotation marks
#' @param lines Character, as bytes.
#' @noRd
without_tabnet_notes <- function(lines) {
  is_data <- grepl("[;,\t]\"?[-0-9.]+\"?[;, ]*$", lines, useBytes = TRUE)
  is_source <- grepl("^[\" ]*(Fonte|Notas?) ?:", lines, useBytes = TRUE) & cumsum(is_data) > 0
  lines[cumsum(is_source) == 0]
}

#' Cells with TabNet's dashes as the zeros that they stand for
#' @inheritParams set_header
#' @param text Character, or a matrix of it.
#' @noRd
with_zeros <- function(table, text) if (table$is_tabnet) replace(text, text == "-", "0") else text

week_label_pattern <- "^(semana|sem|se|week|wk|w|kw)[._ ]*(?=[0-9])"

#' Cells such as `5`, `SE 5` or `Semana 05` as numbers
#' @inheritParams decode_text
#' @noRd
week_numbers <- function(text) {
  whole_numbers(sub(week_label_pattern, "", fold_text(text), perl = TRUE))
}

#' Whether cells are a word for a week and then its number
#' @inheritParams decode_text
#' @noRd
is_week_label <- function(text) {
  grepl(week_label_pattern, fold_text(text), perl = TRUE) & week_numbers(text) %in% 1:53
}

#' The first column of weeks without their year, or `NULL`
#' @inheritParams set_header
#' @param at Integer: the columns to look in.
#' @noRd
week_number_column <- function(table, at = seq_along(table$names)) {
  Find(x = at, function(one) {
    cells <- utils::head(grep("[0-9]", table$sample[, one], value = TRUE), 100)
    is_named <- table$keys[one] %in% column_keys$week || grepl("week|^sem", table$keys[one])
    is_week <- if (is_named) week_numbers(cells) %in% 1:53 else is_week_label(cells)
    length(cells) > 0 && mean(is_week) > 0.5
  })
}

#' `choose_dates()` for weeks whose year the user or the title gives, or `NULL`
#' @inheritParams week_number_column
#' @noRd
weeks_of_one_year <- function(table, at = seq_along(table$names)) {
  week <- week_number_column(table, at)
  if (is.null(week)) {
    return(NULL)
  }
  year <- known_column(table, column_keys$year, "date")
  if (!is.null(year)) {
    return(list(at = c(year, week), kind = "week"))
  }
  list(at = week, kind = "week", year = stated_year(table))
}

#' The year of a table's weeks: the user's, or the only one in its title
#' @inheritParams set_header
#' @noRd
stated_year <- function(table) {
  title <- fold_text(table$grid$top[seq_len(max(table$header - 1, 0)), 1])
  if (table$is_tabnet) {
    # A filter on the year is narrower than the period, which names the files that were tabulated.
    title <- c(grep("^ano[^:]*:", title, value = TRUE), title[tabnet_period(title)])[1]
  }
  # A full date is more often that of the export than of the cases.
  title <- gsub("[0-9]+[/.-][0-9]+[/.-][0-9]+", "", title)
  pattern <- "(?<![0-9])(19|20)[0-9]{2}(?![0-9])"
  years <- unique(as.double(unlist(regmatches(title, gregexpr(pattern, title, perl = TRUE)))))
  if (is.null(table$form$year) && length(years) != 1) {
    stop_epiox(c(
      "The weeks are numbered without their year.",
      i = if (length(years) > 1) {
        "The title has {years}. If their weeks are added together, export one year at a time, or
         tabulate weeks against years. If not, give {.arg year}."
      } else {
        "Give it as {.arg year}, or name the year's column and the week's with {.arg date}."
      }
    ), "ambiguous")
  }
  if (is.null(table$form$year)) keep_note(table, "The year, {years}, is the title's.")
  table$form$year %||% years
}

#' The first days of numbered weeks that begin in one year
#' @inheritParams set_header
#' @inheritParams week_days
#' @noRd
one_year_days <- function(table, year, week, is_iso = FALSE) {
  years <- rep(year, length(week))
  known <- which(!is.na(week))
  weeks <- week[known]
  is_new_year <- c(FALSE, diff(weeks) < -40)
  if (!anyDuplicated(weeks) && sum(is_new_year) == 1 && all(diff(weeks)[!is_new_year[-1]] > 0)) {
    # A season starts in the year given, but a year's table may start with the last week before it.
    years[known] <- year + cumsum(is_new_year) - (weeks[1] >= 52)
    keep_note(table, "The weeks run from {min(years)} into {max(years)}.")
  } else if (table$is_tabnet) {
    # TabNet files cases by year of notification, and sorts late onsets of the year before last.
    gap <- c(sort(unique(weeks))[-1][diff(sort(unique(weeks))) > 8], Inf)
    is_before <- week >= min(gap[gap >= 45]) | (week == 53 & is.na(week_days(year, 53)))
    years[which(is_before)] <- year - 1
    before <- as.character(unique(week[which(is_before)]))
    if (length(before) > 0) keep_note(table, "Weeks taken as those of {year - 1}: {before}.")
  }
  week_days(years, week, is_iso)
}
