# dBase files, in which SINAN and SIVEP-Gripe export their line lists. They are read here because
# foreign::read.dbf() holds every column, and counts records that were deleted.

#' `open_grid()` for a dBase file, or `NULL` if the file is none
#' @inheritParams open_grid
#' @noRd
dbf_grid <- function(path, form) {
  layout <- dbf_layout(path)
  if (is.null(layout)) {
    return(NULL)
  }
  if (layout$records > read_limits$rows) {
    stop_epiox("The file has more than {read_limits$rows / 1e6} million rows. Split it.", "limit")
  }
  if (file.size(path) < layout$start + layout$records * layout$size) {
    stop_epiox(c(
      "The dBase file is shorter than its {in_figures(layout$records)} records need.",
      i = "If it is one of DATASUS's compressed DBC files, expand it to DBF, with TabWin or the
           package read.dbc. Otherwise download it again."
    ))
  }
  top <- unlist(dbf_columns(path, layout, seq_along(layout$names), read_limits$sample))
  encoding <- form$encoding %||% layout$encoding
  list(
    top = matrix(clean_text(top, encoding), ncol = length(layout$names)),
    legacy = top[!validUTF8(top)], encoding = encoding,
    columns = function(at, header) dbf_columns(path, layout, at)
  )
}

#' A dBase file's header, or `NULL`
#' @inheritParams open_grid
#' @return A list: the number of `records`, the bytes before them (`start`) and in each (`size`),
#'   the `encoding` if it is one of DOS's, and the fields' `names`, `types` and `widths`.
#' @noRd
dbf_layout <- function(path) {
  bytes <- as.integer(readBin(path, "raw", 2^16))
  number <- function(at) sum(bytes[at] * 256^(seq_along(at) - 1))
  if (length(bytes) < 65 || !bytes[1] %in% c(3:5, 0x30:0x32, 0x83, 0x8b, 0xf5) || bytes[3] > 12) {
    return(NULL)
  }
  count <- match(0x0d, bytes[seq(33, length(bytes), 32)], 1) - 1
  fields <- matrix(bytes[32 + seq_len(32 * count)], 32)
  if (count == 0 || sum(fields[17, ]) + 1 != number(11:12) || number(9:10) < 32 * count + 33) {
    return(NULL)
  }
  list(
    records = number(5:8), start = number(9:10), size = number(11:12),
    encoding = list(`1` = "CP437", `2` = "CP850", `55` = "CP850")[[as.character(bytes[30])]],
    names = apply(fields[1:11, , drop = FALSE], 2, function(x) readBin(as.raw(c(x, 0)), "")),
    types = intToUtf8(fields[12, ], TRUE), widths = fields[17, ]
  )
}

#' Some fields of a dBase file as text, each below its name. A deleted record is a blank row.
#' @inheritParams split_fields
#' @param layout List from `dbf_layout()`.
#' @noRd
dbf_columns <- function(path, layout, at, rows = Inf) {
  input <- file(path, "rb")
  on.exit(close(input))
  readBin(input, "raw", layout$start)
  rows <- min(rows, layout$records)
  step <- 2^22 %/% layout$size
  ends <- cumsum(layout$widths) + 1
  pieces <- lapply(diff(unique(c(seq(0, rows, step), rows))), function(count) {
    records <- matrix(readBin(input, "raw", count * layout$size), layout$size)
    lapply(at, function(one) {
      bytes <- records[ends[one] - layout$widths[one] + seq_len(layout$widths[one]), , drop = FALSE]
      replace(dbf_cells(bytes, layout$types[one]), records[1, ] == charToRaw("*"), "")
    })
  })
  lapply(seq_along(at), function(i) c(layout$names[at[i]], unlist(lapply(pieces, `[[`, i))))
}

#' One field of some records as text
#' @param bytes Raw matrix, with a column for each record.
#' @param type String: dBase's letter for the field. Memos and other binary ones are left blank.
#' @noRd
dbf_cells <- function(bytes, type) {
  if (type == "I" && nrow(bytes) == 4) {
    return(cells_as_text(readBin(as.vector(bytes), "integer", ncol(bytes), endian = "little")))
  }
  bytes[bytes == 0] <- charToRaw(" ")
  text <- readBin(as.vector(rbind(bytes, as.raw(0))), "character", ncol(bytes))
  switch(type,
    C = ,
    L = text,
    D = sub("^([0-9]{4})([0-9]{2})", "\\1-\\2-", sub("^0+$", "", text, useBytes = TRUE),
            useBytes = TRUE),
    N = ,
    F = cells_as_text(suppressWarnings(as.double(iconv(text, "latin1", "ASCII")))),
    character(ncol(bytes))
  )
}
