# Which rows count: notes, rows without a date, and unconfirmed cases do not.

#' The rows that have a date. The others are explained, or refused.
#' @inheritParams table_days
#' @param days Numeric: every row's day, or `NA`.
#' @param keep Logical: the rows that `where` keeps.
#' @param counts Integer: the columns of counts, or `NULL` for a line list.
#' @noRd
dated_rows <- function(table, dates, days, keep, counts) {
  rows <- which(keep & !is.na(days))
  odd <- which(keep & is.na(days))
  if (length(odd) == 0) {
    return(rows)
  }
  cells <- function(at) lapply(table_columns(table, at), function(x) as.character(x[odd]))
  any_cell <- function(at, test) Reduce(`|`, lapply(cells(at), test), logical(length(odd)))
  fullest <- order(-colSums(table$sample != ""))
  seen <- unique(c(dates$at, counts, 1, utils::head(fullest, 3), as.integer(names(table$read))))
  text <- trimws(do.call(paste, unname(cells(dates$at))))
  is_blank <- !any_cell(seen, nzchar)
  is_total <- any_cell(seen, is_total_text)
  is_outside <- odd < min(rows, Inf) | odd > max(rows, 0)
  has_count <- any_cell(counts, is_number_text)
  is_wordy <- grepl("[[:alpha:]]{4}|^[^0-9]+$", text) & !is_missing_text(text)
  is_note <- !is_blank & !is_total & if (is.null(counts)) {
    is_alone <- Reduce(`+`, lapply(cells(seen), nzchar)) == 1
    is_outside & (is_wordy | is_alone & !nzchar(text)) & !any_cell(seen, looks_like_value)
  } else {
    !has_count & (is_wordy | !nzchar(text))
  }
  is_lost <- !(is_blank | is_total | is_note)
  is_wrong <- is_lost & grepl("[0-9]", text)
  # One mistyped date among a line list's thousands must not block the rest.
  if (length(rows) == 0 || sum(is_wrong) > if (is.null(counts)) length(rows) / 10 else 0) {
    first <- c(which(is_wrong), which(!is_blank), 1)[1]
    refuse_date(table, dates, odd[first], text[first])
  }
  left_out <- function(is_it, what) {
    at <- as.character(odd[is_it] + table$header)
    if (length(at) > 0) keep_note(table, "Left out as {what}: {cli::qty(at)}row{?s} {at}.")
  }
  left_out(is_total, "a total")
  left_out(is_note, "a note")
  if (any(is_lost)) {
    warn_epiox(c(
      "{sum(is_lost)} row{?s} {?has/have} no date in {.val {table$names[dates$at]}}, and
       {cli::qty(sum(is_lost))}{?is/are} left out.",
      i = "The first is row {odd[is_lost][1] + table$header}, which has {.val {text[is_lost][1]}}."
    ), "no_date")
  }
  rows
}

#' Refuse a row's date
#' @inheritParams table_days
#' @param row Whole number.
#' @param text String: what it holds.
#' @noRd
refuse_date <- function(table, dates, row, text) {
  stop_epiox(c(
    "Row {row + table$header} has {.val {text}} in {.val {table$names[dates$at]}}, which is not
     {if (dates$kind == 'week') 'a week of that year' else 'a date'}.",
    i = "Correct it, or name other columns with {.arg date}. Weeks need their year."
  ))
}

#' The columns that may say whether a row is a case
#' @inheritParams set_header
#' @noRd
status_columns <- function(table) {
  words <- "^(final|case)?(classi|clasi)|^casedef|^situac|^evolucaocaso|^result|^idagravo|^nduplic"
  union(known_columns(table, column_keys$status), grep(words, table$keys))
}

#' Keep the rows that are cases, where a column tells them from suspected or discarded ones
#' @inheritParams check_short_rows
#' @param at Integer: the `status_columns()` that the user has left alone.
#' @noRd
confirmed_rows <- function(table, at, rows) {
  for (one in at) {
    column <- table_column(table, one)[rows]
    says <- function(words) by_level(column, function(text) grepl(words, fold_text(text)))
    is_discarded <- sinan_discards(table, one, rows) |
      says("descart|discard|^exclu|^cancel|^duplic|ruled.out|not.a.case|^non.?case")
    is_negative <- is_discarded | says("^negativ|^n(ao|ot) detect|^nao reagente")
    is_confirmed <- says("confirm(ed|ad[oa])") & !says("(\\bun|\\bn(o|ot|on|ao).)confirm")
    if (table$keys[one] %in% column_keys$status && any(is_confirmed) && !all(is_confirmed)) {
      keep_note(table, "Only rows with {.val {used_levels(column[is_confirmed])}} in
                   {.val {table$names[one]}} are kept. {.arg where} chooses others.")
      rows <- rows[is_confirmed]
    } else if (any(is_discarded) && !all(is_discarded)) {
      keep_note(table, "Left out as discarded: {sum(is_discarded)} row{?s} with
                   {.val {used_levels(column[is_discarded])}} in {.val {table$names[one]}}.
                   {.arg where} chooses others.")
      rows <- rows[!is_discarded]
    } else if (any(is_negative)) {
      warn_epiox(c(
        "{sum(is_negative)} row{?s} with {.val {used_levels(column[is_negative])}} in
         {.val {table$names[one]}} {cli::qty(sum(is_negative))}{?is/are} counted.",
        i = "Choose the cases with {.arg where}."
      ), "not_cases")
    } else if (grepl("classi|agravo", table$keys[one]) && length(used_levels(column)) > 1) {
      keep_note(table, "Rows count whatever their {.val {table$names[one]}}. {.arg where} chooses.")
    }
  }
  rows
}

#' Which rows a column of SINAN's codes marks as discarded, or as copies
#'
#' The code depends on the disease, and in SIVEP-Gripe the same 5 means COVID-19.
#' @inheritParams column_numbers
#' @noRd
sinan_discards <- function(table, at, rows) {
  if (!table$keys[at] %in% c("classifin", "nduplicn")) {
    return(FALSE)
  }
  codes <- by_level(table_column(table, at), whole_numbers)[rows]
  if (table$keys[at] == "nduplicn") {
    return(codes %in% 2)
  }
  disease <- known_columns(table, "idagravo")
  # Only dengue and chikungunya have the codes 10 to 13.
  discarded <- if (length(disease) > 0) {
    by_disease <- c(a90 = 5, a91 = 5, a92 = 5, a920 = 5, a928 = 2, b09 = 3)
    by_disease[by_level(table_column(table, disease[1]), name_key)[rows]]
  } else if (any(codes %in% 10:13)) {
    5
  } else {
    NA
  }
  (codes == discarded) %in% TRUE
}

#' Check a line list's onsets against its dates of entry, and drop those later than any entry
#' @inheritParams check_short_rows
#' @param dates,entries Integer: the columns of onsets, and of entries (one or none).
#' @param days Numeric: every row's onset.
#' @noRd
possible_onset_rows <- function(table, dates, entries, rows, days) {
  if (length(entries) == 0) {
    return(rows)
  }
  # The user did not ask for this column, so its own faults are passed over.
  notes <- table$notes
  entered <- tryCatch(
    suppressWarnings(column_days(table, entries)[rows]),
    epiox_error = function(error) NA
  )
  table$notes <- notes
  late <- rows[which(days[rows] > entered)]
  if (length(late) == 0) {
    return(rows)
  }
  impossible <- if (length(late) < length(rows) / 2) late[days[late] > max(entered, na.rm = TRUE)]
  warn_epiox(c(
    "In {length(late)} row{?s} the onset in {.val {table$names[dates]}} is later than
     {.val {table$names[entries]}}, first in row {late[1] + table$header}.",
    i = "Check for typing errors.",
    i = if (length(impossible) > 0) "Left out as later than every entry: {length(impossible)}."
  ), "entry_before_onset")
  rows[!rows %in% impossible]
}

#' The columns that best tell apart the rows of a key: none, one, or a few that do so together
#' @inheritParams without_parts
#' @noRd
separating_columns <- function(table, rows, key, others) {
  is_repeated <- key %in% key[duplicated(key)]
  columns <- lapply(table_columns(table, others), `[`, rows[is_repeated])
  key <- group_ids(list(key[is_repeated]))
  sizes <- vapply(columns, function(column) length(used_levels(column)), 0)
  chosen <- integer()
  while (anyDuplicated(key) && length(chosen) < 3 && length(others) > 0) {
    keys <- lapply(columns, function(column) group_ids(list(key, column)))
    gain <- vapply(keys, max, 0) - max(key)
    # A label has few values for what it separates, where a measurement has many.
    best <- which.max(gain / sizes)
    if (gain[best] == 0) break
    chosen <- c(chosen, others[best])
    key <- keys[[best]]
  }
  chosen
}

#' Refuse rows that share a key, and name the column that separates them
#' @inheritParams without_parts
#' @param name Function that gives the key of the nth of `rows` in words.
#' @param advice String: another way out, as a cli bullet.
#' @noRd
refuse_repeated_rows <- function(table, rows, key, others, name, advice = NULL) {
  second <- anyDuplicated(key)
  both <- rows[c(match(key[second], key), second)]
  at <- separating_columns(table, rows, key, others)
  example <- if (length(at) > 0) as.character(table_column(table, at[1])[both[1]])
  stop_epiox(c(
    "Rows {both[1] + table$header} and {both[2] + table$header} are both for {name(second)}.",
    i = if (!is.null(example)) {
      "Such rows differ in {.val {table$names[at]}}. Keep one kind, as in
       {.code where = list({encodeString(table$names[at[1]], quote = '\"')} =
       {encodeString(example, quote = '\"')})}."
    } else {
      "No other column tells them apart, so one may be a copy or a typing error."
    },
    i = advice
  ), "repeated")
}
