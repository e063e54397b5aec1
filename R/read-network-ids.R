# Cells of a list of ties that are no person, or one person under two spellings.

#' Which rows state the numbers of people and of ties, as the first of some files does
#' @inheritParams set_header
#' @param a,b Character: every row's two ends.
#' @noRd
is_size_row <- function(table, a, b) {
  rows <- which(nzchar(a) & nzchar(b))
  if (any(table$is_named) || length(rows) < 5 || b[rows[1]] != sprintf("%d", length(rows) - 1L)) {
    return(FALSE)
  }
  ids <- whole_numbers(unique(c(a[rows[-1]], b[rows[-1]])))
  seq_along(a) == rows[1] & whole_numbers(a[rows[1]]) %in% c(length(ids), max(ids) + 0:1)
}

#' Which ids mark a missing person
#' @param ids Character, distinct.
#' @noRd
is_nobody <- function(ids) {
  is_negative <- grepl("^-[0-9]+$", ids)
  words <- "^(<na>|unknown|missing|nobody|desconhecid[oa]|ignorad[oa]|nenhum|ninguem)$"
  # Nan and Na are names too, and a hashtag is no spreadsheet's error.
  is_name <- ids %in% c("Nan", "Na", "Nd") | grepl("^#[[:alnum:]]+$", ids)
  is_missing_text(ids) & !is_name | grepl(words, fold_text(ids)) |
    (is_negative & sum(is_negative) == 1 & grepl("^-(1|9+)$", ids))
}

#' Report ids that may be one person, and those that a spreadsheet has rounded
#' @inheritParams set_header
#' @inheritParams is_nobody
#' @param is_doubtful Logical: has no list of people said that they are distinct?
#' @noRd
report_odd_ids <- function(table, ids, is_doubtful) {
  rounded <- grep("^[1-9][.,][0-9]+E[+][0-9]+$", ids, value = TRUE)
  if (length(rounded) > 0) {
    warn_epiox(c(
      "Ids such as {.val {rounded[1]}} have lost digits, so several people may share one.",
      i = "A spreadsheet does this to long numbers. Export the ids again, as text."
    ), "lookalike")
  }
  lists <- grep("[;,|]", ids, value = TRUE)
  lists <- lists[sub(" ?[;,|].*", "", lists) %in% ids]
  if (length(lists) > 0 && is_doubtful) {
    warn_epiox(c(
      "{.val {lists[1]}} is read as one person, but looks like a list of several.",
      i = "Give each tie a row, as {.fn tidyr::separate_rows} does."
    ), "lookalike")
  }
  alike <- if (!all(grepl("^(0|[1-9][0-9]*)$", ids, perl = TRUE))) name_lookalikes(ids)
  if (length(alike) > 0 && is_doubtful) {
    warn_epiox(c(
      "Some ids differ only in case, punctuation or a number's form: {.val {alike}}.",
      i = "They are kept as different people. If they are one, spell them alike."
    ), "lookalike")
  } else if (length(alike) > 0) {
    keep_note(table, "Kept as different people: {.val {alike}}.")
  }
}

#' The positions of ids, in any spelling where that leaves no doubt
#' @inheritParams set_header
#' @param text,ids Character.
#' @noRd
match_ids <- function(table, text, ids) {
  at <- match(text, ids)
  is_exact <- !is.na(at)
  for (simplify in if (anyNA(at)) c(fold_case, spelling_key)) {
    keys <- simplify(ids)
    keys[keys %in% c("", keys[duplicated(keys)])] <- NA
    at[is.na(at)] <- match(simplify(text[is.na(at)]), keys)
  }
  alike <- paste(text, "/", ids[at])[!is_exact & !is.na(at)]
  if (length(alike) > 0) keep_note(table, "Read as one person: {.val {alike}}.")
  at
}
