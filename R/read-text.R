# Grids from delimited text: encodings, damage and separators.

#' The path of the file as text in which ASCII stands for itself
#' @inheritParams open_grid
#' @param encoding String or `NULL`.
#' @noRd
plain_text <- function(path, encoding, scratch) {
  start <- as.integer(readBin(path, "raw", 2^16))
  zeros <- which(start == 0)
  is_wide <- sum(start[1:2] * c(256, 1)) %in% c(0xfffe, 0xfeff) ||
    (length(zeros) > length(start) / 3 && abs(mean(zeros %% 2) - 0.5) > 0.45)
  if (is_wide) {
    is_big <- start[1] == 0xfe || (start[1] != 0xff && mean(zeros %% 2) > 0.5)
    path <- copy_bytes(file(path, "rb"), scratch, utf16_decoder(is_big))
    start <- as.integer(readBin(path, "raw", 2^16))
  }
  if (is_wide && !is.null(encoding) && !is_unicode(encoding)) {
    stop_epiox("{.arg encoding} is {.val {encoding}}, but the file is in UTF-16. Leave it out.")
  }
  is_binary <- sum(start %in% c(1:8, 14:25, 28:31)) > length(start) / 100
  if (is_binary || identical(start[1:4], utf8ToInt("%PDF"))) {
    stop_epiox("The file is neither text nor an Excel workbook. Save the table as CSV or xlsx.")
  }
  path
}

#' The path of text in which zero bytes, as a crash leaves them, are marked and reported
#'
#' Dropping them would turn a damaged 60 into 0, or join two rows.
#' @inheritParams open_grid
#' @noRd
marked_text <- function(path, scratch) {
  input <- file(path, "rb")
  on.exit(close(input))
  before <- 0
  while (length(piece <- readBin(input, "raw", 2^22)) > 0) {
    if (length(at <- grepRaw(as.raw(0), piece, fixed = TRUE)) > 0) break
    before <- before + length(piece)
  }
  if (length(piece) == 0) {
    return(path)
  }
  row <- 1
  last <- as.raw(10)
  mark <- function(piece) {
    if (before >= 0) row <<- row + sum(piece[seq_len(if (before > 0) length(piece) else at)] == 10)
    before <<- before - length(piece)
    previous <- c(last, piece[-length(piece)])
    last <<- piece[length(piece)]
    # A run gets one mark, or none if it starts a row, where it can change no count.
    keep <- piece != 0 | !as.integer(previous) %in% c(0, 10, 13)
    replace(piece, piece == 0, charToRaw("~"))[keep]
  }
  copy <- copy_bytes(file(path, "rb"), scratch, mark)
  warn_epiox(c(
    "The file is damaged: it has zero bytes, first in row {in_figures(row)}.",
    i = "Within a row they are read as {.val ~}. Whole rows may be lost, so save or download the
         file again."
  ), "damaged")
  copy
}

#' The path of a copy of some text, with other lines
#' @inheritParams open_grid
#' @param change Function from all the lines, as bytes, to the new ones.
#' @noRd
rewritten_text <- function(path, scratch, change) {
  lines <- sub("^\\xef\\xbb\\xbf", "", readLines(path, warn = FALSE), perl = TRUE, useBytes = TRUE)
  dir.create(scratch, showWarnings = FALSE)
  copy <- tempfile(tmpdir = scratch)
  lines <- change(lines)
  writeLines(lines, copy, useBytes = TRUE)
  copy
}

#' Refuse text that is no table, by its first lines
#' @inheritParams find_separator
#' @noRd
refuse_other_text <- function(lines) {
  if (grepl("^\\s*(<[!?a-z]|[{]\\s*(\"|$)|\\[\\s*([{]|$))", lines[1], ignore.case = TRUE)) {
    stop_epiox("The file holds a web page, XML or JSON. Save the table as CSV or xlsx.")
  }
  if (grepl("^version \\S+git-lfs", lines[1])) {
    stop_epiox("The file is only Git LFS's pointer to the data. Download the file itself.")
  }
}

#' A function that turns successive pieces of UTF-16 into UTF-8
#' @param is_big Logical: does the high byte come first?
#' @noRd
utf16_decoder <- function(is_big) {
  held <- raw()
  function(piece) {
    piece <- c(held, piece)
    size <- length(piece) - length(piece) %% 2
    # Half of a surrogate pair waits for the next piece.
    if (size > 0 && as.integer(piece[size - is_big]) %in% 0xd8:0xdb) size <- size - 2
    held <<- piece[seq_len(length(piece) - size) + size]
    from <- if (is_big) "UTF-16BE" else "UTF-16LE"
    text <- iconv(list(piece[seq_len(size)]), from, "UTF-8", sub = "?", toRaw = TRUE)[[1]]
    text %||% stop_epiox("The file starts as UTF-16 but is not. Save it again as UTF-8.")
  }
}

#' `open_grid()` for delimited text
#' @inheritParams open_grid
#' @noRd
text_grid <- function(path, form, scratch) {
  start <- readBin(path, "raw", 2^18)
  lines <- strsplit(rawToChar(start[start != 0]), "\r\n|\r|\n", useBytes = TRUE)[[1]]
  if (!any(grepl("[[:alnum:]]", lines, useBytes = TRUE))) {
    stop_epiox("The file is empty.")
  }
  rows <- file.size(path) * length(lines) / length(start)
  if (rows > read_limits$rows) {
    stop_epiox(
      "The file has about {round(rows / 1e6)} million rows, and the limit is
       {read_limits$rows / 1e6} million. Split it.", "limit"
    )
  }
  lines <- sub("^\ufeff", "", decode_text(utils::head(lines, 200), form$encoding))
  if (isTRUE(form$is_ties)) refuse_network_format(lines)
  refuse_other_text(lines)
  path <- marked_text(path, scratch)
  tidied <- if (isTRUE(form$is_ties)) {
    tidy_tie_text(path, lines, scratch)
  } else if (!is.na(tabnet_period(lines))) {
    list(path = rewritten_text(path, scratch, without_tabnet_notes))
  }
  if (!is.null(tidied)) {
    path <- tidied$path
    lines <- decode_text(readLines(path, 200, warn = FALSE), form$encoding)
  }
  separator <- find_separator(lines, c("\t", ";", "|", ",", if (isTRUE(form$is_ties)) " "))
  tokenizer <- readr::tokenizer_delim(separator, skip_empty_rows = FALSE)
  sample <- read_limits$sample + (form$skip %||% 0)
  widths <- suppressWarnings(readr::count_fields(path, tokenizer, n_max = sample))
  if (has_row_names(lines, widths, separator)) {
    path <- rewritten_text(path, scratch, function(lines) {
      replace(lines, 1, paste0("\"\"", separator, lines[1]))
    })
    widths[1] <- widths[1] + 1
  }
  if (max(widths) > read_limits$columns) {
    stop_epiox(
      "The file has {max(widths)} columns, and the limit is {read_limits$columns}.", "limit"
    )
  }
  top <- split_fields(path, separator, max(widths), seq_len(max(widths)), sample)
  cells <- unlist(top, use.names = FALSE)
  list(
    top = matrix(clean_text(cells, form$encoding), nrow(top)),
    separator = separator, legacy = cells[!validUTF8(cells)], people = tidied$people,
    columns = function(at, header) text_columns(path, separator, at, header, widths)
  )
}

#' Whether each row starts with a name that the header lacks, as `write.table()` saves them
#' @inheritParams find_separator
#' @inheritParams text_columns
#' @noRd
has_row_names <- function(lines, widths, separator) {
  length(lines) > 1 && widths[1] > 1 && all(widths[-1] == widths[1] + 1) &&
    startsWith(lines[1], "\"") && all(grepl(paste0("^\"[0-9]+\"[", separator, "]"), lines[-1]))
}

#' The separator that gives the most numbers, dates and rows of equal width
#' @param lines Character: the first lines.
#' @param candidates Character, the likeliest first.
#' @noRd
find_separator <- function(lines, candidates) {
  if (grepl("^\"?sep=.\"?$", lines[1], ignore.case = TRUE)) {
    return(substr(sub("^\"", "", lines[1]), 5, 5))
  }
  lines <- gsub("\"[^\"]*\"", "x", gsub("\"[-0-9.,/ ]+\"", "0", lines))
  scores <- vapply(candidates, function(separator) {
    cells <- strsplit(paste0(lines, " "), separator, fixed = TRUE)
    cells <- cells[lengths(cells) > 1]
    if (length(cells) == 0) {
      return(0)
    }
    score <- max(tabulate(lengths(cells))) + sum(looks_like_value(clean_text(unlist(cells))))
    # Spaces also stand inside names and dates, so they are the last resort.
    if (separator == " ") min(score, length(lines) / 2) else score
  }, 0)
  if (max(scores) == 0) "," else candidates[which.max(scores)]
}

#' Some columns of a delimited file, as text
#'
#' readr's first parser streams, so that memory does not grow with the columns left out, and it
#' takes a quote inside a field as text.
#' @inheritParams open_grid
#' @param separator String.
#' @param width Whole number: the fields in a row.
#' @param at Integer, increasing: the columns.
#' @param rows Number: the most rows to read.
#' @noRd
split_fields <- function(path, separator, width, at, rows = Inf) {
  types <- paste(replace(rep("_", width), at, "c"), collapse = "")
  suppressWarnings(readr::with_edition(1, readr::read_delim(
    path, separator,
    col_names = paste0("X", seq_len(width)), col_types = types, na = character(),
    trim_ws = separator != " ", n_max = rows, skip_empty_rows = FALSE, progress = FALSE
  )))
}

#' Whole columns of a delimited file, once its rows are known to line up with the header
#' @inheritParams split_fields
#' @param header Whole number: the header's row, or the row before the data if there is none.
#' @param widths Integer: the fields in each of the first rows.
#' @noRd
text_columns <- function(path, separator, at, header, widths) {
  named <- if (header > 0 && widths[header] > 1) widths[header] else max(widths)
  width <- max(named, widths[seq_along(widths) > header], at)
  spare <- seq_len(width - named) + named
  wanted <- sort(unique(c(at, spare)))
  fields <- split_fields(path, separator, width, wanted)
  problems <- readr::problems(fields)
  problems <- problems[problems$row > header, ]
  is_width <- grepl("columns$", problems$expected)
  found <- as.integer(sub(" .*", "", problems$actual[is_width]))
  overflow <- lapply(fields[match(spare, wanted)], function(x) which(!is.na(x) & nzchar(x)))
  long <- c(problems$row[is_width][found > width], unlist(overflow))
  if (!all(is_width)) {
    stop_epiox(c(
      "Row {problems$row[!is_width][1]} has a quotation mark that is not closed.",
      i = "Correct it, or save the file again from a spreadsheet."
    ))
  }
  if (any(long > header)) {
    stop_epiox(c(
      "Row {min(long[long > header])} has more fields than the header's {named}.",
      i = "A value that holds the separator, {.val {separator}}, must be in quotation marks."
    ))
  }
  structure(
    as.list(fields)[match(at, wanted)],
    short = problems$row[is_width][found < named]
  )
}
