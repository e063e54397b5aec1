# Grids from typed cells: workbooks and data frames.

#' `open_grid()` for a workbook
#' @inheritParams open_grid
#' @param read Function: readxl's reader for the format.
#' @param is_1904 Logical: does the workbook say that it counts days from 1904?
#' @noRd
workbook_grid <- function(path, read, form, known, is_1904 = FALSE) {
  cells <- function(sheet, rows = NA) {
    unless_damaged(suppressWarnings(read(
      path, sheet, readxl::cell_limits(c(1, 1), c(rows, NA)),
      col_names = FALSE, col_types = "list", progress = FALSE, .name_repair = "minimal"
    )))
  }
  names <- unless_damaged(readxl::excel_sheets(path))
  at <- if (is.null(form$sheet)) seq_along(names) else pick_sheet(form$sheet, names)
  if (length(at) > 1) {
    scores <- vapply(at, function(sheet) {
      top <- frame_grid(cells(sheet, 50))$top
      if (any(nzchar(top))) 1 + min(max(header_scores(top, known)), 2) else 0
    }, 0)
    at <- if (max(scores) == 0) 1 else which(scores == max(scores))
  }
  if (length(at) > 1) {
    stop_epiox(c(
      "The workbook has {length(at)} sheets that could hold the table: {.val {names[at]}}.",
      i = "Name one with {.arg sheet}."
    ))
  }
  frame <- if (is_1904) with_1904_dates(cells(at), path, at) else cells(at)
  c(frame_grid(frame), list(sheet = if (length(names) > 1) names[at], lag = 1462 * is_1904))
}

#' Whether an xlsx workbook counts its days from 1904
#' @inheritParams open_grid
#' @noRd
counts_from_1904 <- function(path) {
  input <- unless_damaged(unz(path, "xl/workbook.xml", "rb"))
  on.exit(close(input))
  length(grepRaw("date1904 *= *[\"'](1|true)", unless_damaged(readBin(input, "raw", 2^20)))) > 0
}

#' A sheet's cells, with dates that count from 1904 whether or not readxl saw that they do
#' @param frame Data frame of lists of cells.
#' @inheritParams open_grid
#' @param sheet Whole number.
#' @noRd
with_1904_dates <- function(frame, path, sheet) {
  days <- unless_damaged(suppressWarnings(readxl::read_xlsx(
    path, sheet, readxl::cell_limits(c(1, 1), dim(frame)),
    col_names = FALSE, col_types = "numeric", progress = FALSE, .name_repair = "minimal"
  )))
  for (at in seq_along(frame)) {
    is_date <- vapply(frame[[at]], inherits, NA, "POSIXt")
    frame[[at]][is_date] <- as.list(as.Date("1904-01-01") + floor(days[[at]][is_date] + 1e-8))
  }
  frame
}

#' `open_grid()` for a data frame, whose columns may be lists of cells
#' @param frame Data frame.
#' @noRd
frame_grid <- function(frame) {
  rows <- seq_len(min(nrow(frame), read_limits$sample))
  top <- unlist(lapply(frame, function(column) cells_as_text(column[rows])), use.names = FALSE)
  list(
    top = matrix(clean_text(as.character(top)), length(rows)),
    columns = function(at, header) lapply(at, function(one) cells_as_text(frame[[one]]))
  )
}

#' Typed values as text that can be read in one way only
#' @param x A vector, or a list of single values.
#' @noRd
cells_as_text <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) {
    return(format(x, "%Y-%m-%d"))
  }
  if (is.list(x)) {
    text <- character(length(x))
    for (cells in split(seq_along(x), vapply(x, function(cell) class(cell)[1], ""))) {
      values <- unlist(x[cells], use.names = FALSE)
      attributes(values) <- attributes(x[[cells[1]]])
      text[cells] <- cells_as_text(values)
    }
    return(text)
  }
  if (!is.numeric(x)) {
    return(as.character(x))
  }
  # A fourth decimal keeps 1.234 from looking like a thousand.
  replace(sub("([.][0-9]{3})$", "\\10", sprintf("%.15g", as.double(x))), is.na(x), "")
}
