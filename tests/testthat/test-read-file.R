counts <- c(1200, 980, 15, 2300)
place <- "S\u00e3o Paulo"
clean <- march_cases(11:14, counts, region = place)
rows <- function(sep = ",", numbers = counts, form = "%Y-%m-%d") {
  header <- paste("Data", "Munic\u00edpio", "Casos novos", sep = sep)
  c(header, march(11:14, place, numbers, sep = sep, form = form))
}
expect_clean <- function(path, ...) expect_equal(suppressMessages(read_cases(path, ...)), clean)

test_that("encodings and line ends do not change the result", {
  expect_clean(local_table(rows()))
  expect_clean(local_table(rows(), mark = c(0xef, 0xbb, 0xbf), eol = "\r\n"))
  expect_clean(local_table(rows(), eol = "\r"))
  expect_clean(local_table(paste(rows(), collapse = "\n"), eol = ""))
  expect_clean(local_table(rows("\t"), "UTF-16LE", "\r\n", c(0xff, 0xfe)))
  expect_clean(local_table(rows(), "UTF-16BE", mark = c(0xfe, 0xff)))
  expect_clean(local_table(rows(), "UTF-16LE"))
  expect_clean(local_table(rows(";"), "CP1252"))
  expect_clean(local_table(rows(), "CP850"), encoding = "CP850")
  expect_clean(local_table(sub("\u00e3", "a\u0303", rows())))
  capitals <- local_table(c("DATA;MUNIC\u00cdPIO;CASOS", rows(";")[-1]), "CP1252")
  withr::with_locale(c(LC_CTYPE = "C"), expect_clean(capitals))
})

test_that("text in an unknown or mixed encoding is not garbled in silence", {
  path <- local_table(c("date,region,cases", march(1:2, "\u5317\u4eac\u5e02", 2:1)), "GBK")
  expect_warning(suppressMessages(read_cases(path)), class = "epiox_warning_encoding")
  expect_equal(suppressMessages(read_cases(path, encoding = "GBK"))$region[1], "\u5317\u4eac\u5e02")
  expect_equal(decode_text(rawToChar(as.raw(c(0xc3, 0xa3, 0x20, 0xe9)))), "\u00e3 \u00e9")
})

test_that("UTF-16 decodes the same wherever it is cut", {
  text <- "a\U0001F9A0\u00e9\U0001F9A0"
  bytes <- iconv(text, "UTF-8", "UTF-16LE", toRaw = TRUE)[[1]]
  for (cut in seq_len(length(bytes) - 1)) {
    decode <- utf16_decoder(FALSE)
    expect_equal(c(decode(bytes[1:cut]), decode(bytes[-(1:cut)])), charToRaw(text))
  }
})

test_that("separators, quotes and numbers do not change the result", {
  expect_clean(local_table(rows("|")))
  expect_clean(local_table(rows(", ")))
  expect_clean(local_table(c("sep=;", rows(";"))))
  expect_clean(local_table(paste0("\"", rows("\",\""), "\"")))
  expect_clean(local_table(rows(";", c("1.200", "980", "15", "2.300"))))
  expect_clean(local_table(rows(";", c("1.200,0", "980,0", "15,0", "2,3e+03"))))
  expect_clean(local_table(rows(";", c("1\u00a0200", "980", "15", "2 300"))))
  expect_clean(local_table(rows(",", c("\"1,200\"", "980.0", "15", "\"2,300\""))))
  expect_clean(local_table(paste0(rows(), c(",obs", ",5\" tall", ",a;b", ",\"x\ny\"", ","))))
})

test_that("a mark that could be thousands or decimals is asked about", {
  lines <- rows(",", c("1.200", "980", "15", "2.300"))
  expect_error(cases_in(lines), "Row 2.*decimal_mark", class = "epiox_error_ambiguous")
  expect_clean(local_table(lines), decimal_mark = ",")
  expect_error(cases_in(rows(";", c("1.000", "9.000", "5.000", "2.000"))), "decimal_mark")
  expect_error(cases_in(rows(";", c("1,5", "2.5", "1", "2"))), "Row 2.*one way")
  expect_error(cases_in(rows(";", c("4", "<5", "1", "2"))), "Row 3.*not a number")
})

test_that("every form of date gives the same days", {
  forms <- c(
    "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d Mar %Y", "%d-mar-%y",
    "March %d, %Y", "%d de mar\u00e7o de %Y", "%Y-%m-%dT23:30:00-03:00", "%d/%m/%Y 00:00"
  )
  for (form in forms) expect_clean(local_table(rows(";", form = form)))
  expect_clean(local_table(c(rows()[1], paste(43901:43904, place, counts, sep = ","))))
})

test_that("dates that could go either way, or go both ways, are refused", {
  lines <- c("data,casos", march(1:3, 3:1, form = "%d/%m/%Y"))
  expect_error(cases_in(lines), "date_order", class = "epiox_error_ambiguous")
  expect_equal(cases_in(lines, date_order = "dmy"), march_cases(1:3, 3:1))
  expect_error(cases_in(c(lines, "13/03/2020,1", "03/14/2020,1")), "row 5.*row 6")
  expect_error(cases_in(c(lines, "31/02/2020,1"), date_order = "dmy"), "Row 5.*not a date")
  swapped <- c("data,casos", "2020-12-03,4", "13/03/2020,1", "14/03/2020,2")
  expect_warning(
    expect_warning(cases_in(swapped), class = "epiox_warning_mixed_dates"), "no row"
  )
})

test_that("titles, blank rows, notes and totals are passed over", {
  body <- rows(";")
  expect_clean(local_table(c("Boletim, 2020", "", body[1:3], ";;", "", body[4:5], "Fonte: SES")))
  expect_clean(local_table(c("Data;01/04/2020;", "Linhas;4;", ";;", body, "Total;;4495")))
  expect_clean(local_table(c(toupper(body[1]), paste0(body[-1], ";"), ";TOTAL;4495")))
  expect_clean(local_table(c("x;y;z", body)), skip = 1)
  expect_equal(cases_in(march(1:3, c(5, 3, 4))), march_cases(1:3, c(5, 3, 4)))
})

test_that("rows that do not line up with the header are not misread", {
  expect_error(cases_in(rows(",", c("980", "1,200", "15", "2"))), "Row 3 has more fields")
  long <- c("date,cases", march(1:1500, c(4, 2)), "2024-04-09,1,200")
  expect_error(cases_in(long), "Row 1502 has more fields")
  expect_error(cases_in(c(rows()[1:3], "2020-03-13,\"Rio,3", rows()[5])), "Row 4.*quotation")
  cut <- c("date,cases,deaths", march(1:2, 25:24, 0), "2020-03-03,2")
  expect_warning(cases_in(cut), class = "epiox_warning_short_rows")
})

test_that("workbooks and archives give the same result", {
  scratch_files <- function() list.files(tempdir(), "^epiox[0-9a-f]+$")
  before <- scratch_files()
  expect_clean(test_path("fixtures", "cases.xlsx"))
  expect_clean(test_path("fixtures", "cases.xlsx"), sheet = "dados")
  expect_error(read_cases(test_path("fixtures", "cases.xlsx"), sheet = 3), "Capa")
  expect_error(read_cases(test_path("fixtures", "cases.zip")), "sheet")
  expect_clean(test_path("fixtures", "cases.zip"), sheet = "cases.csv")
  expect_clean(test_path("fixtures", "cases.zip"), sheet = "cases.xlsx")
  for (pack in c(gzfile, bzfile, xzfile)) {
    path <- withr::local_tempfile()
    output <- pack(path, "wb")
    writeLines(rows(), output, useBytes = TRUE)
    close(output)
    expect_clean(path)
    writeBin(utils::head(readBin(path, "raw", 1e4), -25), path)
    expect_error(read_cases(path), class = "epiox_error_input")
  }
  expect_identical(scratch_files(), before)
})

test_that("what is not a table is refused by name", {
  expect_error(read_cases("{none}.csv"), "no file", class = "epiox_error_input")
  expect_error(read_cases(tempdir()), "no file")
  expect_error(read_cases(3), "path of a file")
  expect_error(cases_in(""), "empty")
  expect_error(cases_in("date,cases"), "no rows")
  expect_error(cases_in("<!DOCTYPE html>"), "web page")
  expect_error(cases_in("%PDF-1.4"), "neither text")
  expect_error(cases_in(rows(), encoding = "none"), "encoding")
  expect_error(cases_in(rows(), sheet = 1), "sheet")
})

test_that("the limits are enforced", {
  expect_error(cases_in(rep(strrep("a,", 5001), 2)), class = "epiox_error_limit")
  sparse <- function(size) {
    path <- local_table(c("date,cases", march(rep(1, 3e4), 1)), env = parent.frame())
    output <- file(path, "r+b")
    on.exit(close(output))
    seek(output, size, rw = "write")
    writeBin(as.raw(10), output)
    path
  }
  skip_if_not(Sys.info()[["sysname"]] == "Linux", "needs sparse files")
  expect_error(read_cases(sparse(1e9)), "million rows", class = "epiox_error_limit")
  expect_error(read_cases(sparse(11e9)), "10 GB", class = "epiox_error_limit")
})

test_that("random mixes of forms read as the clean table does", {
  withr::local_seed(1)
  for (trial in 1:25) {
    truth <- march_cases(1:15, c(3000, 7, sample(0:3000, 13)))
    sep <- sample(c(";", "\t"), 1)
    marks <- sample(list(c("", "."), c(".", ","), c(",", "."), c(" ", ",")), 1)[[1]]
    numbers <- formatC(
      truth$I, format = "f", digits = sample(0:2, 1), big.mark = marks[1], decimal.mark = marks[2]
    )
    form <- sample(c("%d/%m/%Y", "%m/%d/%y", "%Y-%m-%d"), 1)
    body <- sample(c(march(1:15, numbers, sep = sep, form = form), "", sep))
    lines <- c(rep("Relat\u00f3rio", sample(0:2, 1)), paste0("DATA", sep, "Casos"), body)
    encoding <- sample(c("UTF-8", "CP1252", "UTF-16LE"), 1)
    path <- local_table(lines, encoding, sample(c("\n", "\r\n"), 1))
    expect_equal(suppressMessages(read_cases(path)), truth, info = paste(lines, collapse = "\n"))
  }
})
