# Writes lines as a file that lasts as long as the calling test.
local_table <- function(lines, encoding = "UTF-8", eol = "\n", mark = raw(), env = parent.frame()) {
  path <- withr::local_tempfile(fileext = ".csv", .local_envir = env)
  text <- enc2utf8(paste0(lines, eol, collapse = ""))
  writeBin(c(as.raw(mark), iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]]), path)
  path
}

cases_in <- function(lines, ...) suppressMessages(read_cases(local_table(lines), ...))

# Rows for some days of March 2020.
march <- function(days, ..., form = "%Y-%m-%d", sep = ",") {
  paste(format(as.Date("2020-02-29") + days, form), ..., sep = sep)
}

march_cases <- function(days, counts, ...) {
  as_cases(data.frame(dates = as.Date("2020-02-29") + days, I = as.double(counts), ...))
}
