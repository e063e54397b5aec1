# From a path to a grid of text: the kinds of file, and archives.

read_limits <- list(
  bytes = 10e9, workbook_bytes = 1e9, rows = 50e6, columns = 5000, ties = 2e6, sample = 1000
)

#' Open a file as a grid of text
#'
#' @param path String.
#' @param form List from `file_form()`.
#' @param known Character: the keys of names that a header may hold.
#' @param scratch String: a folder for unpacked copies, which the caller removes.
#' @return A list: `top`, a character matrix of the first rows; `columns`, a function of column
#'   numbers and the header's row that gives whole columns; and perhaps the `separator`, the
#'   `sheet`, the `legacy` cells of `top`, which are not UTF-8, their `encoding`, the `people` that
#'   a network's file lists, and the days by which a workbook's numbers `lag`.
#' @noRd
open_grid <- function(path, form, known, scratch) {
  check_size(file.size(path), read_limits$bytes)
  start <- readBin(path, "raw", 8)
  begins <- function(...) identical(start[seq_along(c(...))], as.raw(c(...)))
  if (begins(0xd0, 0xcf, 0x11, 0xe0)) {
    check_size(file.size(path), read_limits$workbook_bytes)
    return(workbook_grid(path, readxl::read_xls, form, known))
  }
  if (begins(0x50, 0x4b, 3, 4)) {
    return(archive_grid(path, form, known, scratch))
  }
  if (!is.null(form$sheet)) {
    stop_epiox("{.arg sheet} is for a workbook or a zip archive, and this file is neither.")
  }
  is_packed <- begins(0x1f, 0x8b) || begins(0x42, 0x5a, 0x68) || begins(0xfd, 0x37, 0x7a, 0x58)
  if (is_packed) {
    packed <- path
    path <- copy_bytes(gzfile(packed, "rb"), scratch)
    if (begins(0x1f, 0x8b)) check_gzip_length(packed, file.size(path))
  }
  dbf_grid(path, form) %||% text_grid(plain_text(path, form$encoding, scratch), form, scratch)
}

#' Refuse what is over a limit
#' @param size,limit Numbers of bytes.
#' @noRd
check_size <- function(size, limit) {
  if (size > limit) {
    stop_epiox(c(
      "The file holds more than {limit / 1e9} GB, which is the limit for its kind.",
      i = "Split it, or save only the columns that you need as CSV."
    ), "limit")
  }
}

#' Turn a library's complaint about a file into ours
#' @param code Any code.
#' @noRd
unless_damaged <- function(code) {
  result <- tryCatch(code, error = identity, warning = identity)
  if (inherits(result, "condition")) {
    stop_epiox(c(
      "The file is damaged, incomplete or locked with a password. Save or download it again.",
      x = "{conditionMessage(result)}"
    ))
  }
  result
}

#' Copy a connection to a new file, a piece at a time
#' @param input An open connection, which this closes.
#' @param convert Function from raw to raw, for each piece.
#' @inheritParams open_grid
#' @noRd
copy_bytes <- function(input, scratch, convert = identity) {
  force(input)
  on.exit(close(input))
  dir.create(scratch, showWarnings = FALSE)
  path <- tempfile(tmpdir = scratch)
  output <- file(path, "wb")
  on.exit(close(output), add = TRUE)
  size <- 0
  while (length(piece <- unless_damaged(readBin(input, "raw", 2^22))) > 0) {
    size <- size + length(piece)
    check_size(size, read_limits$bytes)
    writeBin(convert(piece), output)
  }
  path
}

#' Refuse a gzip file that was cut short, which R unpacks without a word
#' @inheritParams open_grid
#' @param size Number: the bytes that came out.
#' @noRd
check_gzip_length <- function(path, size) {
  input <- file(path, "rb", raw = TRUE)
  on.exit(close(input))
  seek(input, max(file.size(path) - 4, 0))
  stated <- sum(as.integer(readBin(input, "raw", 4)) * 256^(0:3))
  # The last bytes give the size of the last member, and files may be joined end to end.
  if (stated != size %% 2^32 && stated > size) {
    stop_epiox("The compressed file ends too early. Download it again.")
  }
}

#' `open_grid()` for a zip archive, which an xlsx workbook also is
#' @inheritParams open_grid
#' @noRd
archive_grid <- function(path, form, known, scratch) {
  members <- unless_damaged(utils::unzip(path, list = TRUE))
  if ("xl/workbook.xml" %in% members$Name) {
    check_size(sum(members$Length), read_limits$workbook_bytes)
    return(workbook_grid(path, readxl::read_xlsx, form, known, counts_from_1904(path)))
  }
  if (any(c("content.xml", "xl/workbook.bin") %in% members$Name) || isTRUE(form$is_unpacked)) {
    stop_epiox("This kind of file cannot be read. Save the table as CSV or xlsx.")
  }
  members <- members[!grepl("/$|^__MACOSX|(^|/)[.]", members$Name, useBytes = TRUE), ]
  names <- clean_text(members$Name)
  is_table <- grepl("[.](csv|tsv|xlsx?)$", names, ignore.case = TRUE)
  if (!any(is_table)) is_table <- grepl("[.]dbf$", names, ignore.case = TRUE)
  at <- if (is.null(form$sheet)) which(is_table | !any(is_table)) else pick_sheet(form$sheet, names)
  if (length(at) != 1) {
    stop_epiox(c(
      "The archive holds {length(at)} tables: {.val {names[at]}}.",
      i = "Name one with {.arg sheet}."
    ))
  }
  check_size(members$Length[at], read_limits$bytes)
  copy <- copy_bytes(unless_damaged(unz(path, members$Name[at], "rb")), scratch)
  form[c("sheet", "is_unpacked")] <- list(NULL, TRUE)
  open_grid(copy, form, known, scratch)
}

#' The position of a sheet
#' @param sheet String or number.
#' @param names Character: the sheets that exist.
#' @noRd
pick_sheet <- function(sheet, names) {
  at <- if (is.numeric(sheet)) match(sheet, seq_along(names)) else match_text(sheet, names)
  if (is.na(at)) {
    stop_epiox("{.arg sheet} is {.val {sheet}}, but the file holds {.val {names}}.")
  }
  at
}
