# A table is a file's header and columns, with the notes that tell the user how it was read.

#' Check the arguments that say how a file is written
#' @inheritParams read_cases
#' @noRd
file_form <- function(decimal_mark, encoding, sheet, skip, date_order = NULL) {
  is_encoding <- function(name) !inherits(try(iconv("", name, "UTF-8"), TRUE), "try-error")
  if (!is.null(encoding) && !(rlang::is_string(encoding) && is_encoding(encoding))) {
    refuse_argument(encoding, "the name of an encoding, such as \"windows-1252\"")
  }
  if (!is.null(sheet) && !rlang::is_string(sheet) && !rlang::is_scalar_integerish(sheet)) {
    refuse_argument(sheet, "one name or number")
  }
  list(
    decimal_mark = check_choice(decimal_mark, c(".", ",")), encoding = encoding, sheet = sheet,
    skip = if (!is.null(skip)) check_number(skip, 0, 1e5, whole = TRUE),
    date_order = check_choice(date_order, c("dmy", "mdy", "ymd"))
  )
}

#' Open a file or a data frame as a table
#'
#' @param file String or data frame.
#' @inheritParams open_grid
#' @param arg String: the argument's name.
#' @return An environment: `names`, their `keys`, the `sample` of first rows, the `header`'s row,
#'   the `grid`, `form`, `notes`, and the columns read so far.
#' @noRd
open_table <- function(file, form, known, scratch, arg = "file") {
  table <- list2env(list(form = form, notes = character(), read = list(), is_tabnet = FALSE))
  if (is.data.frame(file)) {
    table$grid <- frame_grid(file)
    table$label <- "the data frame"
    set_header(table, 0, clean_text(names(file)))
    return(table)
  }
  if (!rlang::is_string(file)) {
    refuse_argument(file, "the path of a file, or a data frame", arg)
  }
  if (!file.exists(file) || dir.exists(file) || file.access(file, 4) != 0) {
    stop_epiox(c(
      "There is no file to read at {.file {file}}.",
      i = if (grepl("^[a-z]+://", file)) "Fetch it first, with {.fn download.file}.",
      i = if (!grepl("^([/~]|[A-Za-z]+:)", file)) "R is working in {.file {getwd()}}."
    ))
  }
  table$label <- basename(file)
  grid <- table$grid <- open_grid(normalizePath(file), form, known, scratch)
  if (!any(nzchar(grid$top[row(grid$top) > (form$skip %||% 0)]))) {
    stop_epiox("The file has no rows to read.")
  }
  table$form$encoding <- form$encoding %||% grid$encoding
  header <- tabnet_header(grid$top)
  table$is_tabnet <- !is.null(header)
  header <- if (is.null(form$skip)) header %||% find_header(grid$top, known) else form$skip + 1
  if (!(form$header %||% (table$is_tabnet || !is_data_row(grid$top[header, ], known)))) {
    set_header(table, header - 1, character(ncol(grid$top)))
  } else {
    set_header(table, header, grid$top[header, ])
  }
  if (!is.null(grid$sheet)) keep_note(table, "The sheet is {.val {grid$sheet}}.")
  if (length(grid$legacy) > 0 && is.null(table$form$encoding)) {
    report_legacy_text(table, grid$legacy)
  }
  table
}

#' Say where a table's data begin, and what its columns are called
#' @param table Environment from `open_table()`.
#' @param header Whole number: the rows above the data.
#' @param names Character. Blank ones become `X1`, `X2` and so on.
#' @noRd
set_header <- function(table, header, names) {
  top <- table$grid$top
  table$header <- header
  table$sample <- with_zeros(table, top[seq_len(nrow(top)) > header, , drop = FALSE])
  table$is_named <- nzchar(names)
  table$names <- ifelse(nzchar(names), names, paste0("X", seq_along(names)))
  table$keys <- name_key(table$names)
  table$read <- list()
  if (!any(nzchar(table$sample))) {
    stop_epiox("The table has a header but no rows of data.")
  }
}

#' How many known names each row holds
#' @param top Character matrix.
#' @inheritParams open_grid
#' @noRd
header_scores <- function(top, known) {
  words <- unique(top[!looks_like_value(top)])
  keys <- matrix(name_key(words)[match(top, words)], nrow(top))
  apply(keys, 1, function(row) sum(known %in% row))
}

#' Whether a row holds values and too few names to be a header
#' @param cells Character.
#' @inheritParams open_grid
#' @noRd
is_data_row <- function(cells, known) {
  is_value <- looks_like_value(cells)
  # Short names such as "SE" and "N" are common values too.
  any(is_value) && !any(name_key(cells[!is_value]) %in% known[nchar(known) > 2]) &&
    !has_dates_across(cells)
}

#' Whether a row is the header of a table with a column for each date
#' @inheritParams is_data_row
#' @noRd
has_dates_across <- function(cells) {
  is_week <- !is.na(week_readings(cells, ""))
  sum(is_week) > max(2, length(cells) / 2) && all(diff(week_readings(cells[is_week], "")) == 7) ||
    length(cells) > 5 && share_of_dates(cells, c("sure", "dmy", "mdy")) > 0.9 &&
      mean(looks_like_value(cells)) > 0.7
}

#' The row of the header, below any title, or else the first row of data
#' @inheritParams header_scores
#' @noRd
find_header <- function(top, known) {
  filled <- rowSums(top != "")
  usual <- stats::median(filled[filled > min(1, max(filled) - 1)])
  if (mean(filled[filled > 0] == 1) > 0.8) usual <- 1
  rows <- seq_len(min(nrow(top), which(filled > 0)[1] + 100))
  top <- top[rows, , drop = FALSE]
  filled <- filled[rows]
  values <- rowSums(matrix(looks_like_value(top), nrow(top)))
  scores <- header_scores(top, known) * (filled >= min(2, usual))
  # A known word on a row of values, or far down among them, is no header.
  is_early <- cumsum(values > 0 & filled >= usual) <= 8
  scores[!is_early | values > 0] <- 0
  if (max(scores) >= min(2, usual)) {
    return(order(-scores, -filled)[1])
  }
  is_full <- filled >= max(min(2, usual), usual * 0.6)
  is_names <- is_full & values == 0 & is_early
  first_values <- c(which(is_full & values > 0), Inf)[1]
  # Lines such as "Exported, 2024-01-31" above a header end with a blank row.
  is_names <- is_names & (rows < first_values | c(FALSE, filled[-length(rows)] == 0) & scores > 0)
  if (!any(is_names)) {
    return(c(which(is_full), which(filled > 0))[1])
  }
  order(!is_names, -scores * any(values > 0), -filled)[1]
}

#' Whole columns, each a factor of clean text in which a blank cell is `""`
#' @inheritParams set_header
#' @param at Integer: the columns.
#' @noRd
table_columns <- function(table, at) {
  fresh <- unique(at[!as.character(at) %in% names(table$read)])
  if (length(fresh) > 0) {
    columns <- table$grid$columns(fresh, table$header)
    table$short <- attr(columns, "short") - table$header
    table$read[as.character(fresh)] <- lapply(columns, function(text) {
      text <- text[seq.int(table$header + 1, length.out = length(text) - table$header)]
      levels <- unique(text)
      relabel(match(text, levels), with_zeros(table, clean_text(levels, table$form$encoding)))
    })
  }
  stats::setNames(table$read[as.character(at)], table$names[at])
}

#' One whole column
#' @inheritParams table_columns
#' @noRd
table_column <- function(table, at) table_columns(table, at)[[1]]

#' A factor from codes and their labels, which may repeat
#' @param codes Integer or factor.
#' @param labels Character.
#' @noRd
relabel <- function(codes, labels) {
  levels <- unique(labels)
  structure(match(labels, levels)[codes], levels = levels, class = "factor")
}

#' Apply a function of text once to each distinct value of a column
#' @param column Factor.
#' @param f Function of a character vector.
#' @param ... Further arguments to `f`.
#' @noRd
by_level <- function(column, f, ...) f(levels(column), ...)[column]

#' The values that a factor holds
#' @inheritParams by_level
#' @noRd
used_levels <- function(column) levels(column)[tabulate(column, nlevels(column)) > 0]

#' The columns with any of some names, in the order of the names
#' @inheritParams set_header
#' @param keys Character, as from `name_key()`.
#' @noRd
known_columns <- function(table, keys) {
  at <- which(table$keys %in% keys)
  at[order(match(table$keys[at], keys))]
}

#' The first column with any of some names, or `NULL`. Two of that name are an error.
#' @inheritParams known_columns
#' @param arg String: the argument that settles it.
#' @noRd
known_column <- function(table, keys, arg) {
  at <- known_columns(table, keys)
  at <- at[table$keys[at] == table$keys[at[1]]]
  if (length(at) > 1 && anyDuplicated(t(table$sample[, at, drop = FALSE])) == 0) {
    stop_epiox(c(
      "Columns {at} have the same name: {.val {unique(table$names[at])}}.",
      i = "Give one's number as {.arg {arg}}, or rename the others."
    ))
  }
  if (length(at) > 0) at[1]
}

#' The columns that an argument names or numbers
#' @inheritParams known_column
#' @param given Character, numeric or `NULL`.
#' @param most Number: how many it may name.
#' @noRd
given_columns <- function(table, given, arg, most = 1) {
  if (is.null(given) || isFALSE(given)) {
    return(NULL)
  }
  is_valid <- (is.character(given) || is.numeric(given)) && !anyNA(given) && !anyDuplicated(given)
  if (!is_valid || length(given) == 0 || length(given) > most) {
    refuse_argument(given, "a column's name or number", arg)
  }
  vapply(given, USE.NAMES = FALSE, FUN.VALUE = 0, function(one) {
    at <- if (is.numeric(one)) which(seq_along(table$names) == one) else which(table$names == one)
    if (length(at) != 1 && is.character(one)) at <- known_column(table, name_key(one), arg)
    if (length(at) == 0) {
      stop_epiox(c(
        "{.arg {arg}} asks for the column {.val {one}}, which the table does not have.",
        if (is.character(one)) suggest_name(one, table$names),
        i = "It has {.val {table$names}}."
      ))
    }
    at
  })
}

#' The keys of the column names that the user gave, which help to find the header
#' @param ... Arguments of a reader.
#' @noRd
given_keys <- function(...) name_key(as.character(unlist(Filter(is.character, list(...)))))

#' The columns that `where` names
#' @inheritParams set_header
#' @inheritParams read_cases
#' @noRd
where_columns <- function(table, where) {
  if (length(where) == 0) {
    return(NULL)
  }
  is_values <- function(x) is.atomic(x) && length(x) > 0
  if (!rlang::is_dictionaryish(where) || !all(vapply(as.list(where), is_values, NA))) {
    refuse_argument(where, "a named list of values, such as `list(state = \"SP\")`")
  }
  given_columns(table, names(where), "where", Inf)
}

#' Which rows `where` keeps: logical, or a single `TRUE`
#' @inheritParams where_columns
#' @noRd
where_rows <- function(table, where) {
  keep <- TRUE
  at <- where_columns(table, where)
  for (i in seq_along(at)) {
    column <- table_column(table, at[i])
    wanted <- value_key(clean_text(cells_as_text(where[[i]])))
    absent <- where[[i]][!wanted %in% value_key(levels(column))]
    if (length(absent) > 0) {
      stop_epiox(c(
        "No row has {.val {absent}} in the column {.val {table$names[at[i]]}}.",
        i = "It holds {.val {utils::head(levels(column), 500)}}."
      ))
    }
    keep <- keep & by_level(column, function(text) value_key(text) %in% wanted)
  }
  if (!any(keep)) {
    stop_epiox("No row meets all the conditions in {.arg where}.")
  }
  keep
}

#' Warn of rows in use that have fewer fields than the header
#' @inheritParams set_header
#' @param rows Integer: the rows in use.
#' @noRd
check_short_rows <- function(table, rows) {
  short <- if (length(table$short) > 0) intersect(table$short, rows) + table$header
  if (length(short) > 0) {
    warn_epiox(c(
      "{length(short)} row{?s} {?has/have} fewer fields than the header, first row {short[1]}.",
      i = "Their last columns are read as blank. Check that the file was not cut short."
    ), "short_rows")
  }
}

#' Keep a remark on how the table was read
#' @inheritParams set_header
#' @param text String, with cli's markup.
#' @inheritParams stop_epiox
#' @noRd
keep_note <- function(table, text, env = parent.frame()) {
  table$notes <- c(table$notes, cli::format_inline(gsub("\\s+", " ", text), .envir = env))
}

#' Tell the user what was read, and how
#' @inheritParams keep_note
#' @noRd
tell_notes <- function(table, text, env = parent.frame()) {
  lines <- c(cli::format_inline(gsub("\\s+", " ", text), .envir = env), unique(table$notes))
  bullets <- sprintf("{lines[%d]}", seq_along(lines))
  inform_epiox(stats::setNames(bullets, c("", rep("*", length(lines) - 1))), "read")
}

#' A number with its thousands marked, for a message
#' @param x Number.
#' @noRd
in_figures <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)
