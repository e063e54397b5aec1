infogripe_keys <- list(
  state = c("sgufnot", "couf", "uf", "dsufsigla", "unidadefederacao"),
  strata = c("fxetaria", "faixaetaria", "sexo"),
  reported = c(
    "casossemanaisreportadosateaultimaatualizacao", "totalreportadoateaultimaatualizacao",
    "casosnotificados", "casosregistrados"
  ),
  capital = c("comunresnome", "comunres"),
  macro = c("dsnomepadmacsaud", "comacsaud")
)

#' Read InfoGripe's weekly files
#'
#' InfoGripe (Fiocruz and FGV) publishes Brazil's cases of severe acute respiratory illness (SRAG)
#' by state and week of onset. This reads its files of cases by age and virus, its files of
#' estimates by state, capital, health macro-region, age and virus, and their older layouts. For
#' SIVEP-Gripe's line lists, use [read_cases()].
#'
#' Only reported cases are read, never the nowcast or the rates. Of ages and sexes the `Total` rows
#' are kept. Where there are none, the age bands or macro-regions are added up. A file of capitals
#' gives the state's capital alone, with a warning. The last weeks of a file are incomplete, since
#' reports arrive late.
#'
#' An epidemiological week runs from Sunday to Saturday, and week 1 is the first with four days in
#' the new year. So 2 January 2021 is in week 53 of 2020.
#'
#' @inheritSection read_cases Limits
#' @inheritParams read_cases
#' @param state A state's two letters, name or IBGE code, or `"BR"` for the whole country.
#' @param virus String: the column to count, in any case, such as `"flu_a"`, `"flu_b"`, `"sars2"` or
#'   `"vsr"`, or `"srag"` for all cases. Most files of estimates have only `"srag"`.
#' @param where Named list: other rows to keep than the totals, such as `list(fx_etaria = "65+")`.
#'   Several bands or macro-regions are added up.
#' @return A data frame of `dates` (each week's Sunday), `I`, `epiyear` and `epiweek`, with a
#'   [plot()][plot.epiox_cases()].
#' @source <https://github.com/infogripe/Boletim_InfoGripe>, in `Dados/InfoGripe`.
#' @family readers
#' @examples
#' file <- system.file("extdata", "flu_rs_weekly.csv", package = "epiox")
#' flu <- read_infogripe(file, virus = "flu_a")
#' subset(flu, epiyear == 2016 & epiweek %in% 14:18)
#' @export
read_infogripe <- function(file, state = "RS", virus = "flu_a", where = NULL, gaps = "keep",
                           decimal_mark = NULL, encoding = NULL, sheet = NULL, skip = NULL) {
  letters <- if (is.atomic(state) && length(state) == 1) state_letters(as.character(state))
  if (length(letters) == 0 || is.na(letters)) {
    refuse_argument(state, "one Brazilian state, such as \"RS\" or 43, or \"BR\"")
  }
  if (!rlang::is_string(virus)) {
    refuse_argument(virus, "one name, such as \"flu_a\" or \"srag\"")
  }
  gaps <- check_choice(gaps, c("keep", "zero")) %||% "keep"
  scratch <- tempfile("epiox")
  on.exit(unlink(scratch, recursive = TRUE))
  known <- unique(c(unlist(infogripe_keys), column_keys$year, column_keys$week, given_keys(virus)))
  table <- open_table(file, file_form(decimal_mark, encoding, sheet, skip), known, scratch)
  dates <- list(kind = "week", at = c(
    known_columns(table, column_keys$year)[1], known_columns(table, column_keys$week)[1]
  ))
  if (anyNA(dates$at)) {
    stop_epiox(c(
      "This is not one of InfoGripe's files: it has no epidemiological year and week.",
      i = "It has {.val {table$names}}. Try {.fn read_cases}."
    ))
  }
  count <- infogripe_count(table, virus)
  places <- known_columns(table, infogripe_keys$state)
  chosen <- where_columns(table, where)
  kinds <- known_columns(table, c(infogripe_keys$strata, "escala", "dado", "virus"))
  area <- utils::head(known_columns(table, c(infogripe_keys$macro, infogripe_keys$capital)), 1)
  table_columns(table, c(dates$at, count, places, chosen, kinds, area))

  days <- table_days(table, dates)
  rows <- dated_rows(table, dates, days, where_rows(table, where), count)
  check_short_rows(table, rows)
  place <- NULL
  parts <- c(area, intersect(chosen, known_columns(table, infogripe_keys$strata)))
  if (length(places) > 0) {
    # A state's code, letters and name each stand in for a blank in the others.
    states <- Reduce(
      function(a, b) ifelse(is.na(a), b, a),
      lapply(table_columns(table, places), by_level, state_letters)
    )
    if (letters == "BR" && setequal(setdiff(states[rows], NA), brazil_states$letters[-1])) {
      rows <- rows[!is.na(states[rows])]
      parts <- c(parts, places[1])
    } else {
      rows <- rows_with(table, places[1], rows, states, letters, "state")
    }
    place <- infogripe_place(table, area, rows, letters, length(chosen) > 0)
  } else if (!missing(state)) {
    warn_epiox("The file names no state, so {.arg state} cannot be checked.", "no_region")
  }
  totals <- infogripe_totals(table, setdiff(kinds, chosen), rows, days, count, virus)
  rows <- totals$rows
  parts <- c(parts, totals$parts)
  check_infogripe_parts(table, rows, days[rows], parts, c(dates$at, count))
  series <- review_series(new_series(days[rows], column_numbers(table, count, rows, TRUE)), 7, gaps)
  tell_notes(table, paste(
    "Read {in_figures(sum(series$I, na.rm = TRUE))}",
    if (grepl("^obitos", table$label)) "deaths" else "cases", "of {.val {table$names[count]}}",
    if (!is.null(place)) "in {place}", "over {length(series$I)} week{?s} from {table$label}."
  ))
  cases <- data.frame(dates = days_as_dates(series$days), I = series$I, epi_weeks(series$days))
  as_cases(structure(cases, date_convention = "start"))
}

#' Keep the rows of one virus's counts, and of totals where there are any
#' @inheritParams dated_rows
#' @inheritParams one_level_rows
#' @inheritParams read_infogripe
#' @param kinds Integer: the columns that say what a row counts.
#' @return A list of the `rows`, and the columns that have only `parts`.
#' @noRd
infogripe_totals <- function(table, kinds, rows, days, count, virus) {
  parts <- NULL
  is_all <- table$keys[count] %in% infogripe_keys$reported && name_key(virus) != table$keys[count]
  for (at in kinds) {
    values <- by_level(table_column(table, at), function(text) {
      replace(value_key(text), is_total_text(text), "total")
    })
    held <- unique(values[rows])
    if (table$keys[at] %in% c("dado", "virus")) {
      values <- by_level(table_column(table, at), virus_key)
      kept <- rows_with(table, at, rows, values, if (is_all) virus_key(virus) else "srag", "virus")
    } else if (table$keys[at] == "escala") {
      kept <- rows_with(table, at, rows, values, "casos", "where")
    } else if (length(held) > 1 && all(grepl("[0-9]|^[fmi]$|^fem|^masc|^ign|desconh", held))) {
      parts <- c(parts, at)
      next
    } else {
      kept <- rows_with(table, at, rows, values, "total", "where")
    }
    lost <- format(days_as_dates(setdiff(days[rows], days[kept])))
    if (length(lost) > 0) {
      keep_note(table, "Left out with no {.val {values[kept[1]]}} in {.val {table$names[at]}}:
                        {cli::qty(lost)}the week{?s} of {lost}.")
    }
    rows <- kept
  }
  list(rows = rows, parts = parts)
}

#' The place that some rows cover, in words: a state, or only some of it
#' @inheritParams check_short_rows
#' @param area Integer: the column of capitals or macro-regions, or none.
#' @param letters String: the state.
#' @param is_chosen Logical: did `where` choose rows?
#' @noRd
infogripe_place <- function(table, area, rows, letters, is_chosen) {
  if (length(area) == 0) {
    return(letters)
  }
  names <- used_levels(table_column(table, area)[rows])
  is_capital <- table$keys[area] %in% infogripe_keys$capital
  if (is_capital) {
    warn_epiox(c(
      "The file holds only capitals: these are the cases of {.val {names}}, not all of {letters}.",
      i = "For whole states, read the file whose name starts with {.file estados_e_pais}."
    ), "capital")
  }
  if (is_capital || is_chosen) paste0(toString(names, 80), " (", letters, ")") else letters
}

#' Check that the rows of a week are distinct parts of one total, and say that they are added up
#' @inheritParams check_short_rows
#' @param days Numeric: the weeks of `rows`.
#' @param parts Integer: the columns of those parts.
#' @param taken Integer: the columns of weeks and counts.
#' @noRd
check_infogripe_parts <- function(table, rows, days, parts, taken) {
  columns <- lapply(table_columns(table, parts), `[`, rows)
  key <- group_ids(c(list(days), columns))
  if (anyDuplicated(key)) {
    name <- function(row) paste("the week of", format(days_as_dates(days[row])))
    refuse_repeated_rows(table, rows, key, setdiff(seq_along(table$names), taken), name)
  }
  for (at in which(lengths(lapply(columns, used_levels)) > 1)) {
    values <- used_levels(columns[[at]])
    is_age <- grepl("etaria", table$keys[parts[at]])
    if (any(is_total_text(values)) || (is_age && bands_overlap(values))) {
      stop_epiox(c(
        "The rows {.val {values}} of {.val {names(columns)[at]}} overlap, so cannot be added up.",
        i = "Choose some that do not with {.arg where}."
      ), "repeated")
    }
    keep_note(table, "Added up over {.val {names(columns)[at]}}: {.val {values}}.")
  }
  sizes <- tabulate(group_ids(list(days)))
  if (any(sizes < max(sizes))) {
    warn_epiox(
      "{sum(sizes < max(sizes))} week{?s} lack{?s/} some of the rows that are added up, first that
       of {days_as_dates(min(unique(days)[sizes < max(sizes)]))}.", "gaps"
    )
  }
}

#' Whether age bands such as `"< 2"`, `"0 a 4"` and `"65+"` share an age
#' @param bands Character.
#' @noRd
bands_overlap <- function(bands) {
  bands <- grep("[0-9]", bands, value = TRUE)
  ages <- lapply(regmatches(bands, gregexpr("[0-9]+", bands)), as.double)
  is_below <- grepl("<|menor", bands, ignore.case = TRUE)
  first <- ifelse(is_below, 0, vapply(ages, min, 0))
  last <- ifelse(grepl("[+>]|mais", bands), Inf, vapply(ages, max, 0) - is_below)
  any(sort(first)[-1] < last[order(first)][-length(last)])
}

#' A virus's name in any of InfoGripe's layouts, as one key
#' @inheritParams decode_text
#' @noRd
virus_key <- function(text) {
  same <- c(
    influenzaa = "flua", influenzab = "flub", influenza = "flu", sragflu = "flu",
    sarscov2 = "sars2", covid = "sars2", covid19 = "sars2", sragcovid = "sars2", rsv = "vsr",
    virussincicialrespiratoriovsr = "vsr", rinovirus = "rino"
  )
  keys <- name_key(text)
  ifelse(keys %in% names(same), same[keys], keys)
}

#' The column that counts a virus
#' @inheritParams set_header
#' @inheritParams read_infogripe
#' @noRd
infogripe_count <- function(table, virus) {
  reported <- known_column(table, infogripe_keys$reported, "virus")
  is_long <- any(c("dado", "virus") %in% table$keys)
  at <- known_column(table, name_key(virus), "virus") %||%
    known_column(table, table$keys[virus_key(table$names) == virus_key(virus)], "virus") %||%
    if (virus_key(virus) == "srag" || is_long) reported
  if (is.null(at)) {
    labels <- known_columns(table, c(unlist(infogripe_keys), column_keys$year, column_keys$week))
    choices <- tolower(table$names[setdiff(numeric_columns(table), labels)])
    is_derived <- any(grepl("estima|^sample$|intensidade|limiar", table$keys))
    if (!is.null(reported)) choices <- "srag"
    stop_epiox(c(
      "The file has no counts of {.val {virus}}.",
      i = if (is.null(reported) && is_derived) {
        "It holds estimates or alert levels. Reported cases are in the files whose names have
         {.file casos_semanais} or {.file serie_estimativas}."
      } else if (length(choices) > 0) {
        "Set {.arg virus} to {.or {.val {choices}}}."
      }
    ))
  }
  at
}

#' Those of some rows that have a value in a column
#' @inheritParams column_numbers
#' @param values Character: every row's value, in the form of `wanted`.
#' @param wanted String.
#' @param arg String: the argument that chooses another.
#' @noRd
rows_with <- function(table, at, rows, values, wanted, arg) {
  found <- rows[values[rows] %in% wanted]
  if (length(found) == 0) {
    held <- setdiff(values[rows], c(NA, ""))
    stop_epiox(c(
      "There is no row for {.val {wanted}} in the column {.val {table$names[at]}}.",
      i = if (length(held) > 0) "Choose from {.val {held}} with {.arg {arg}}."
    ))
  }
  found
}
