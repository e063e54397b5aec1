#' Turn a table with a column for each date into one with a row for each date and place
#'
#' The first date keeps the file's rows, blank ones too, so messages still number them rightly.
#' @inheritParams set_header
#' @return A table whose first three columns are the dates, the counts and the place.
#' @noRd
stack_date_columns <- function(table) {
  is_date <- Reduce(`|`, lapply(date_readings(table$names)[c("sure", "dmy", "mdy")], is.finite))
  dated <- which(is_date)
  for (at in which(!is_date & looks_like_value(table$names))) {
    stop_epiox("The header has {.val {table$names[at]}} among its dates, which is not a date.")
  }
  columns <- table_columns(table, seq_along(table$names))
  has_count <- Reduce(`|`, lapply(columns[dated], by_level, is_number_text))
  rows <- which(has_count)
  check_short_rows(table, rows)
  labels <- lapply(columns[!is_date], as.character)
  words <- labels[!which(!is_date) %in% numeric_columns(table) & !is_total_text(names(labels))]
  if (length(words) == 0) words <- labels[seq_along(labels) == 1 & !is_date[1]]
  join <- function(a, b) ifelse(nzchar(a) & nzchar(b), paste(a, b, sep = ", "), paste0(a, b))
  place <- Reduce(join, words, character(length(has_count)))
  empty <- as.character(which(!has_count & nzchar(place)) + table$header)
  if (length(empty) > 0) keep_note(table, "Left out with no counts: row{?s} {empty}.")
  size <- length(has_count) + table$header
  check_series_size(size * length(dated))
  stack <- function(values) {
    cells <- matrix("", size, length(dated))
    cells[rows + table$header, ] <- values
    as.vector(cells)
  }
  counts <- unlist(lapply(dated, column_numbers, table = table, rows = rows, is_count = TRUE))
  long <- c(
    list(date = stack(rep(table$names[dated], each = length(rows)))),
    list(cells = stack(cells_as_text(counts))),
    lapply(c(list(region = place), labels), function(text) stack(text[rows]))
  )
  form <- utils::modifyList(table$form, list(decimal_mark = ".", encoding = NULL))
  stacked <- open_table(quick_frame(long), form)
  stacked$label <- table$label
  stacked$notes <- c(table$notes, "The dates are the header's, and each row is a place.")
  stacked
}
