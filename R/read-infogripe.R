infogripe_keys <- list(
  state = c("sgufnot", "couf", "uf", "dsufsigla", "unidadefederacao"),
  strata = c("fxetaria", "faixaetaria", "sexo"),
  reported = c(
    "casossemanaisreportadosateaultimaatualizacao", "totalreportadoateaultimaatualizacao"
  )
)

#' Read InfoGripe's weekly files
#'
#' InfoGripe (Fiocruz and FGV) publishes Brazil's cases of severe acute respiratory illness (SRAG)
#' by state and week of onset. This reads its files of cases by age and virus, its files of
#' estimates, and their older layouts. For SIVEP-Gripe's line lists, use [read_cases()].
#'
#' Only reported cases are read, never the nowcast or the rates. Of ages and sexes the `Total` rows
#' are kept. The last weeks of a file are incomplete, since reports arrive late.
#'
#' An epidemiological week runs from Sunday to Saturday, and week 1 is the first with four days in
#' the new year. So 2 January 2021 is in week 53 of 2020.
#'
#' @inheritSection read_cases Limits
#' @inheritParams read_cases
#' @param state A state's two letters, name or IBGE code, or `"BR"` for the whole country.
#' @param virus String: the column to count, in any case, such as `"flu_a"`, `"flu_b"`, `"sars2"` or
#'   `"vsr"`, or `"srag"` for all cases. The files of estimates have only `"srag"`.
#' @param where Named list: other rows to keep than the totals, such as `list(fx_etaria = "65+")`.
#' @return A data frame of `dates` (each week's Sunday), `I`, `epiyear` and `epiweek`.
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
  kinds <- known_columns(table, c(infogripe_keys$strata, "escala", "dado"))
  table_columns(table, c(dates$at, count, places, chosen, kinds))

  days <- table_days(table, dates)
  rows <- dated_rows(table, dates, days, where_rows(table, where), count)
  check_short_rows(table, rows)
  if (length(places) > 0) {
    # A state's code, letters and name each stand in for a blank in the others.
    states <- Reduce(
      function(a, b) ifelse(is.na(a), b, a),
      lapply(table_columns(table, places), by_level, state_letters)
    )
    rows <- rows_with(table, places[1], rows, states, letters, "state")
  } else if (!missing(state)) {
    warn_epiox("The file names no state, so {.arg state} cannot be checked.", "no_region")
  }
  for (at in setdiff(kinds, chosen)) {
    wanted <- switch(table$keys[at], escala = "casos", dado = tolower(virus), "total")
    arg <- if (table$keys[at] == "dado") "virus" else "where"
    kept <- rows_with(table, at, rows, by_level(table_column(table, at), value_key), wanted, arg)
    lost <- format(days_as_dates(setdiff(days[rows], days[kept])))
    if (length(lost) > 0) {
      keep_note(table, "Left out with no {.val {wanted}} in {.val {table$names[at]}}:
                        {cli::qty(lost)}the week{?s} of {lost}.")
    }
    rows <- kept
  }
  if (anyDuplicated(days[rows])) {
    others <- setdiff(seq_along(table$names), c(dates$at, count))
    name <- function(row) paste("the week of", format(days_as_dates(days[rows[row]])))
    refuse_repeated_rows(table, rows, days[rows], others, name)
  }
  series <- review_series(new_series(days[rows], column_numbers(table, count, rows, TRUE)), 7, gaps)
  tell_notes(table, "Read {in_figures(sum(series$I, na.rm = TRUE))} cases of
    {.val {table$names[count]}}{if (length(places) == 0) '' else paste(' in', letters)} over
    {length(series$I)} week{?s} from {table$label}.")
  structure(
    data.frame(dates = days_as_dates(series$days), I = series$I, epi_weeks(series$days)),
    date_convention = "start"
  )
}

#' The column that counts a virus
#' @inheritParams set_header
#' @inheritParams read_infogripe
#' @noRd
infogripe_count <- function(table, virus) {
  key <- name_key(virus)
  reported <- known_column(table, infogripe_keys$reported, "virus")
  at <- known_column(table, key, "virus") %||% if (key == "srag" || "dado" %in% table$keys) reported
  if (is.null(at)) {
    labels <- known_columns(table, c(unlist(infogripe_keys), column_keys$year, column_keys$week))
    choices <- tolower(table$names[setdiff(numeric_columns(table), labels)])
    if (!is.null(reported)) choices <- "srag"
    stop_epiox(c(
      "The file has no counts of {.val {virus}}.",
      i = if (length(choices) > 0) "Set {.arg virus} to {.or {.val {choices}}}."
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
