# From cells to text, names and numbers.

#' Whether an encoding's name is one of Unicode's
#' @param encoding String.
#' @noRd
is_unicode <- function(encoding) grepl("^(utf|ucs)", encoding, ignore.case = TRUE)

#' Bytes as UTF-8. Without an `encoding`, what is not UTF-8 is Windows-1252.
#' @param text Character.
#' @param encoding String or `NULL`.
#' @noRd
decode_text <- function(text, encoding = NULL) {
  if (!is.null(encoding) && !is_unicode(encoding)) {
    return(iconv(text, encoding, "UTF-8", sub = "byte"))
  }
  other <- which(!validUTF8(text))
  # A file edited in two programs may hold both in one cell.
  is_mixed <- grepl("\\xc3[\\x80-\\xbf]", text[other], perl = TRUE, useBytes = TRUE)
  mixed <- iconv(text[other[is_mixed]], "UTF-8", "UTF-8", sub = "byte")
  for (byte in if (any(is_mixed)) as.raw(160:255)) {
    mixed <- gsub(sprintf("<%s>", byte), intToUtf8(as.integer(byte)), mixed, fixed = TRUE)
  }
  text[other] <- replace(iconv(text[other], "CP1252", "UTF-8", sub = "byte"), is_mixed, mixed)
  Encoding(text) <- "UTF-8"
  text
}

#' Mend UTF-8 that a program took for Windows-1252 and saved again
#' @inheritParams decode_text
#' @noRd
undo_double_encoding <- function(text) {
  at <- grep("[\u00c2\u00c3][^ -~]", text)
  # Five bytes have no letter in Windows-1252, and pass through it as in Latin-1.
  bytes <- iconv(text[at], "UTF-8", "CP1252")
  bytes[is.na(bytes)] <- iconv(text[at][is.na(bytes)], "UTF-8", "latin1")
  Encoding(bytes) <- "UTF-8"
  is_mended <- !is.na(bytes) & validUTF8(bytes)
  replace(text, at[is_mended], bytes[is_mended])
}

#' Say so when text is not Unicode, and warn if it does not look Western either
#' @inheritParams set_header
#' @param text Character: the cells that are not UTF-8.
#' @noRd
report_legacy_text <- function(table, text) {
  is_foreign <- grepl("[\\xa1-\\xff]{4}|\\xa8[\\xa1-\\xff]", text, perl = TRUE, useBytes = TRUE)
  if (mean(is_foreign) > 0.5) {
    warn_epiox(c(
      "Text is read as Windows-1252, but {.val {decode_text(text[is_foreign][1])}} looks wrong.",
      i = "Name the file's {.arg encoding}, or save it as UTF-8."
    ), "encoding")
  } else {
    keep_note(table, "The text is read as Windows-1252. If names look wrong, set {.arg encoding}.")
  }
}

#' Cells as trimmed UTF-8 in one normal form, with `""` for a blank
#' @inheritParams decode_text
#' @noRd
clean_text <- function(text, encoding = NULL) {
  text[is.na(text)] <- ""
  odd <- which(grepl("[^ -~]|^ | $|  ", text, perl = TRUE, useBytes = TRUE))
  if (length(odd) > 0) {
    clean <- utf8::utf8_normalize(undo_double_encoding(decode_text(text[odd], encoding)))
    clean <- gsub("\u001b\\[[0-9;]*m|[\ufeff\u200b\u001a]", "", clean)
    text[odd] <- trimws(gsub("[ \t\r\n\u00a0\u2009\u202f\u3000]+", " ", clean))
  }
  text
}

#' Text in lower case, whatever the locale
#' @inheritParams decode_text
#' @noRd
fold_case <- function(text) {
  # utf8 leaves accented capitals alone, and so may tolower() in a C locale.
  text <- utf8::utf8_normalize(text, map_case = TRUE, map_compat = TRUE)
  capitals <- setdiff(0xc0:0xde, 0xd7)
  tolower(chartr(intToUtf8(capitals), intToUtf8(capitals + 32), text))
}

#' Text in lower case and without accents
#' @inheritParams decode_text
#' @noRd
fold_text <- function(text) {
  accented <- intToUtf8(c(0xe0:0xe4, 0xe7:0xef, 0xf1:0xf6, 0xf9:0xfc))
  chartr(accented, "aaaaaceeeeiiiinooooouuuu", fold_case(text))
}

#' A column's name without case, accents, punctuation and small words
#' @inheritParams decode_text
#' @noRd
name_key <- function(text) {
  text <- gsub("[ -$&-/:-@[-`{-~\u00b0]+", " ", fold_text(clean_text(text)), perl = TRUE)
  text <- sub(" (n|dd mm (yy|aa)+|mm dd (yy)+|yyyy mm dd) $", "", text)
  gsub(" (d[aeo]s?|of|the)(?= )| ", "", text, perl = TRUE)
}

#' A cell without case, accents and a whole number's decimals
#' @inheritParams decode_text
#' @noRd
value_key <- function(text) fold_text(drop_zero_decimals(text))

#' Codes such as `43.0` as `43`, and `1e+05`, as R writes a round one, as `100000`
#' @inheritParams decode_text
#' @noRd
drop_zero_decimals <- function(text) {
  at <- grep("^[1-9]([.][0-9]+)?e[+](0[5-9]|1[0-4])$", text, perl = TRUE)
  text[at] <- sprintf("%.15g", as.double(text[at]))
  sub("^([0-9]+)[.,]00?$", "\\1", text)
}

#' Names or ids without case, accents, punctuation and a number's form
#' @inheritParams decode_text
#' @noRd
spelling_key <- function(text) {
  text <- value_key(text)
  number <- as_numbers(text, ".")
  is_number <- !is.na(number) & abs(number) < 1e15
  # Between digits a mark matters: 1-11 is not 11-1.
  text <- gsub("(?<=[0-9])[^\\p{L}\\p{N}]+(?=[0-9])", "|", text, perl = TRUE)
  text <- gsub("[^\\p{L}\\p{N}|<>+]|(?<![0-9])0+(?=[0-9])", "", text, perl = TRUE)
  replace(text, is_number, sprintf("%.15g", number[is_number]))
}

#' The sets of names that share a key, each as one string for a message
#' @inheritParams decode_text
#' @param keys Character.
#' @noRd
name_lookalikes <- function(text, keys = spelling_key(text)) {
  is_alike <- nzchar(keys) & keys %in% keys[duplicated(keys)]
  vapply(split(text[is_alike], keys[is_alike]), paste, "", collapse = " / ", USE.NAMES = FALSE)
}

#' Cells as whole numbers however they are written, such as `2.016` or `4,3e+01`, else `NA`
#' @inheritParams decode_text
#' @noRd
whole_numbers <- function(text) {
  readings <- lapply(c(".", ","), function(mark) {
    numbers <- as_numbers(text, mark)
    replace(numbers, numbers %% 1 != 0, NA)
  })
  pmin(readings[[1]], readings[[2]], na.rm = TRUE)
}

#' `match()` that falls back on ignoring case and accents
#' @inheritParams decode_text
#' @param choices Character.
#' @noRd
match_text <- function(text, choices) {
  at <- match(text, choices)
  ifelse(is.na(at), match(value_key(clean_text(text)), value_key(choices)), at)
}

#' Whether cells say that a value is missing
#' @inheritParams decode_text
#' @noRd
is_missing_text <- function(text) {
  words <- "|na|n/a|n/d|nd|nan|null|none|[-.?\u2013\u2014]+|#[a-z/0.]+[!?]?"
  grepl(paste0("^(", words, ")$"), text, ignore.case = TRUE, perl = TRUE)
}

#' Whether cells label a total
#' @inheritParams decode_text
#' @noRd
is_total_text <- function(text) {
  grepl(paste0(
    "^((sub-? ?|grand )?tota(l|is|ls|le|les)\\b.*|.* total|soma|sum|geral|overall|(ins)?gesamt|",
    "(state|city|nation)wide|amb[oa]s( os sexos)?|",
    "both( sexes)?|all( (ages?|sexes|regions|states|countries|areas)\\b.*)?|",
    "tod[oa]s( [oa]s (idades|faixas|sexos|regi|estados|munic).*)?):?$"
  ), text, ignore.case = TRUE, perl = TRUE)
}

#' Whether cells are the remarks that follow a table
#' @inheritParams decode_text
#' @noRd
is_note_text <- function(text) grepl("^[[:alpha:]. ]+:|^[*#`]|( [^ ]+){6}", text)

#' Whether cells look like numbers or dates
#' @inheritParams decode_text
#' @noRd
looks_like_value <- function(text) {
  grepl(paste0(
    "^([-+]?[0-9][0-9.,]*( [0-9]{3}[0-9.,]*)*(e[-+]?[0-9]+)?|[0-9]{4}-?w[0-9]+|",
    "[0-9]{1,4}[-/. ]([0-9]{1,2}|[a-z]{3,9})[-/. ][0-9]{1,4}([ t][0-9][0-9:.+apmz -]*)?)$"
  ), text, ignore.case = TRUE, perl = TRUE)
}

#' Cells as numbers, with `NA` for those that are not written with this decimal mark
#' @inheritParams decode_text
#' @param mark String: `"."` or `","`.
#' @noRd
as_numbers <- function(text, mark) {
  text <- sub("^\u2212", "-", fold_case(text))
  group <- paste0("[", if (mark == ".") "," else ".", " '\u2019]")
  pattern <- sprintf(
    "^[-+]?(([0-9]+|[1-9][0-9]{0,2}(%s[0-9]{3})+)([%s][0-9]*)?|[%s][0-9]+)(e[-+]?[0-9]+)?$",
    group, mark, mark
  )
  fits <- grepl(pattern, text, perl = TRUE)
  numbers <- rep(NA_real_, length(text))
  numbers[fits] <- as.double(chartr(",", ".", gsub(group, "", text[fits])))
  replace(numbers, is.infinite(numbers), NA)
}

#' Whether cells are numbers under either decimal mark
#' @inheritParams decode_text
#' @noRd
is_number_text <- function(text) !is.na(as_numbers(text, ".")) | !is.na(as_numbers(text, ","))

#' Which columns hold mostly numbers in the first rows
#' @inheritParams set_header
#' @noRd
numeric_columns <- function(table) {
  which(apply(utils::head(table$sample, 200), 2, function(cells) {
    cells <- cells[!is_missing_text(cells)]
    length(cells) > 0 && mean(is_number_text(cells)) >= 0.5
  }))
}

#' The decimal marks that some cells prove: none, one or both
#' @inheritParams decode_text
#' @noRd
proven_marks <- function(text) {
  point <- !is.na(as_numbers(text, "."))
  comma <- !is.na(as_numbers(text, ","))
  c(".", ",")[c(any(point & !comma), any(comma & !point))]
}

#' A column as numbers, with `NA` where a cell is blank
#' @inheritParams check_short_rows
#' @param at Whole number: the column.
#' @param is_count Logical: are whole numbers expected?
#' @noRd
column_numbers <- function(table, at, rows, is_count = FALSE) {
  column <- table_column(table, at)[rows]
  mark <- table$form$decimal_mark %||% find_decimal_mark(table, at, column, rows, is_count)
  numbers <- by_level(column, as_numbers, mark)
  bad <- which(is.na(numbers) & !by_level(column, is_missing_text))[1]
  if (!is.na(bad)) {
    text <- as.character(column[bad])
    stop_epiox(c(
      "Row {rows[bad] + table$header} has {.val {text}} in the column {.val {table$names[at]}},
       which is not a number.",
      i = if (is_number_text(text)) {
        "The column is read with {.code decimal_mark = \"{mark}\"}. Write all its numbers one way."
      } else {
        "Correct the cell, or leave it blank."
      }
    ))
  }
  numbers
}

#' A column's decimal mark: from its own cells, else from the other columns and the separator
#' @inheritParams column_numbers
#' @param column Factor: the cells of `rows`.
#' @noRd
find_decimal_mark <- function(table, at, column, rows, is_count) {
  text <- used_levels(column)
  marks <- proven_marks(text)
  unclear <- text[which(as_numbers(text, ".") != as_numbers(text, ","))]
  if (length(marks) > 0 || length(unclear) == 0) {
    return(c(marks, ".")[1])
  }
  seen <- if (grepl(".", unclear[1], fixed = TRUE)) "." else ","
  mark <- implied_mark(table, text, seen, is_count)
  if (is.null(mark)) {
    stop_epiox(c(
      "Row {rows[match(unclear[1], column)] + table$header} has {.val {unclear[1]}} in the column
       {.val {table$names[at]}}, where {.val {seen}} could mark thousands or decimals.",
      i = "Set {.code decimal_mark = \"{chartr('.,', ',.', seen)}\"} if it marks thousands, or
           {.code decimal_mark = \"{seen}\"} if decimals."
    ), "ambiguous")
  }
  if (mark != seen) {
    keep_note(table, "{.val {unclear[1]}} is read as {as_numbers(unclear[1], mark)}
                 ({.code decimal_mark = \"{mark}\"}).")
  }
  mark
}

#' The decimal mark that the rest of a table implies for cells such as `1.234`, or `NULL`
#' @inheritParams column_numbers
#' @param text Character: the column's values.
#' @param seen String: the mark that they hold.
#' @noRd
implied_mark <- function(table, text, seen, is_count) {
  marks <- proven_marks(unique(as.vector(utils::head(table$sample, 200))))
  proven <- if (length(marks) == 1) marks
  is_plain <- seen == "." && identical(table$grid$separator, ",")
  if (!is_count) {
    return(proven %||% if (is_plain) ".")
  }
  # A count of 1.234 is a thousand, unless thousands go unmarked or every count ends in .000.
  if (any(grepl("^-?[0-9]{4,}$", text)) || all(grepl("[.,]000$", text[is_number_text(text)]))) {
    return(proven)
  }
  mark <- proven %||% if (is_plain) seen else setdiff(c(".", ","), seen)
  if (mark != seen) mark
}
