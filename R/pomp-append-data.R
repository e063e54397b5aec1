#' Add rows to a CSV file of results
#'
#' Columns are matched by name, and those that one side lacks are filled with `NA`. The file is
#' replaced only once the new one is complete.
#'
#' @param data Data frame: the rows to add.
#' @param file String: the file, which is made if it does not exist.
#' @param overwrite Logical: drop the rows that the file holds?
#' @param dir String: the folder of a `file` that is not an absolute path.
#' @return All the file's rows as a data frame, invisibly.
#' @examples
#' file <- tempfile(fileext = ".csv")
#' append_data(data.frame(beta = 2, loglik = -450), file)
#' print(append_data(data.frame(beta = 3, loglik = -460), file))
#' @export
append_data <- function(data, file, overwrite = FALSE,
                        dir = getOption("pomp_archive_dir", getwd())) {
  if (!is.data.frame(data)) {
    refuse_argument(data, "a data frame")
  }
  path <- archive_path(file, dir)
  data <- as.data.frame(data)
  if (!check_flag(overwrite) && isTRUE(file.size(path) > 0)) {
    # The old rows are read as text, so that they are written back as they were.
    old <- utils::read.csv(path, colClasses = "character", check.names = FALSE)
    text <- stack_columns(list(old, lapply(data, exact_text)))
  } else {
    text <- lapply(data, exact_text)
  }
  rows <- do.call(paste, c(unname(lapply(text, csv_fields)), sep = ","))
  lines <- c(paste(csv_fields(names(text)), collapse = ","), rows)
  write_bytes(charToRaw(paste0(enc2native(lines), "\n", collapse = "")), path)
  invisible(utils::read.csv(path, check.names = FALSE))
}

#' Text as the fields of a CSV file, in quotes where it has to be
#' @param text Character.
#' @noRd
csv_fields <- function(text) {
  special <- grepl("[\",\r\n]", text)
  text[special] <- sprintf("\"%s\"", gsub("\"", "\"\"", text[special], fixed = TRUE))
  text
}

#' Values as text from which they can be read back exactly
#' @param x Vector.
#' @noRd
exact_text <- function(x) {
  text <- as.character(x)
  if (is.double(x) && !is.object(x)) {
    rounded <- which(as.double(text) != x)
    text[rounded] <- sprintf("%.17g", x[rounded])
  }
  text
}
