tabnet <- function(..., period = "2023", title = "Casos por Munic\u00edpio e Semana") {
  c(
    " Dengue - Notifica\u00e7\u00f5es", title, paste0("Per\u00edodo:", period), ...,
    " Fonte: Sinan", " Notas:", "  Ver \"casos; \u00f3bitos; taxas; 2014"
  )
}
weeks_from <- function(first, counts, ...) {
  cases <- data.frame(dates = as.Date(first) + 7 * (seq_along(counts) - 1), I = counts, ...)
  structure(as_cases(cases), date_convention = "start")
}

test_that("TabNet's weeks are read down, across, and against years", {
  down <- c("\"Semana\";\"Casos\"", "\"Semana 01\";4", "\"Semana 02\";-", "\"Semana 04\";9")
  truth <- weeks_from("2023-01-01", c(4, 0, 0, 9))
  expect_equal(cases_in(tabnet(down, "\"Total\";13")), truth)
  expect_equal(cases_in(tabnet(down, "\"Semana 52\";1")), weeks_from("2022-12-25", c(1, truth$I)))
  expect_warning(cases_in(tabnet(down, "\"Em Branco\";2")), class = "epiox_warning_no_date")
  expect_error(cases_in(tabnet(down, period = "2022-2023")), "one year at a time")
  expect_equal(cases_in(tabnet(down, period = "2022-2023"), year = 2023), truth)
  across <- c(
    "\"UF\";\"Em Branco\";\"Semana 01\";\"Semana 02\";\"Semana 04\";\"Total\"",
    "\"Regi\u00e3o Sul\";1;4;-;9;14", "\".. Paran\u00e1\";1;1;-;2;4",
    "\".. Santa Catarina\";-;3;-;7;10", "\"Total\";1;4;-;9;14"
  )
  expect_equal(cases_in(tabnet(across), region = FALSE), truth)
  sexes <- c("Semana;Masculino;Feminino;Total", "Semana 01;1;3;4", "Semana 04;7;2;9")
  expect_equal(cases_in(tabnet(sexes)), truth)
  states <- sub("Masculino;Feminino", "PR;SC", sexes)
  expect_equal(cases_in(tabnet(states))$I, c(1, 0, 0, 7, 3, 0, 0, 2))
  truth <- weeks_from("2022-01-02", c(1, 2, rep(0, 49), 3, 5))
  by_year <- c("Semana;2022;2023;Total", "Semana 01;1;5;6", "Semana 02;2;-;2", "Semana 52;3;-;3")
  expect_equal(cases_in(tabnet(by_year, "Total;6;5;11", period = "2022-2023")), truth)
  by_week <- c("Ano;Semana 01;Semana 02;Semana 52;Total", "2022;1;2;3;6", "2023;5;-;-;5")
  expect_equal(cases_in(tabnet(by_week, "Total;6;2;3;11", period = "2022-2023")), truth)
})

test_that("numbered weeks take their year from the user or a title", {
  lines <- c("semana;casos", "51;4", "52;2", "1;3")
  truth <- weeks_from("2022-12-18", c(4, 2, 3))
  expect_equal(cases_in(lines, year = 2022), truth)
  expect_equal(cases_in(c("Boletim 2022, emitido em 10/01/2023", "", lines)), truth)
  expect_error(cases_in(lines), "`year`", class = "epiox_error_ambiguous")
  expect_error(cases_in(c("date,cases", march(1:2, 2:1)), year = 2020), "only numbered")
  across <- c("place,2022-W50,2022-W51,2022-W52", "a,4,2,3")
  expect_equal(cases_in(across), weeks_from("2022-12-12", c(4, 2, 3), region = "a"))
})

test_that("dBase files are read without their deleted records", {
  field <- function(name, type, width) {
    c(charToRaw(name), raw(11 - nchar(name)), charToRaw(type), raw(4), as.raw(width), raw(15))
  }
  records <- c(" 20200301S\xc6o  5", "*20200301Foz  1", " 20200303S\xc6o 10", " 20200303S\xc6o 11")
  bytes <- c(
    as.raw(c(3, 124, 1, 1, 4, 0, 0, 0, 129, 0, 15, 0)), raw(17), as.raw(2), raw(2),
    field("DT_SIN_PRI", "D", 8), field("MUNICIPIO", "C", 3), field("CLASSI_FIN", "N", 3),
    as.raw(13), unlist(lapply(records, charToRaw))
  )
  path <- withr::local_tempfile()
  writeBin(bytes, path)
  expect_equal(suppressMessages(read_cases(path)), march_cases(3, 2, region = "S\u00e3o"))
  all <- suppressMessages(read_cases(path, where = list(CLASSI_FIN = c(5, 10, 11))))
  expect_equal(all$I, c(1, 0, 2))
  writeBin(utils::head(bytes, -5), path)
  expect_error(read_cases(path), "shorter than its 4 records")
})

test_that("a workbook that counts from 1904 gives the right dates", {
  cases <- suppressMessages(read_cases(test_path("fixtures", "cases-1904.xlsx")))
  expect_equal(cases, march_cases(1:3, c(7, 4, 5)))
})

test_that("zero bytes are reported, and never change a count", {
  bytes <- charToRaw(paste0(c("date,cases", march(1:9000, c(60, 12))), "\n", collapse = ""))
  path <- withr::local_tempfile()
  for (row in c(2, 8000)) {
    writeBin(replace(bytes, 14 * row - 5, as.raw(0)), path)
    expect_warning(expect_error(read_cases(path), "not a number"), paste("row", in_figures(row)))
  }
  writeBin(c(bytes, raw(100)), path)
  expect_warning(cases <- suppressMessages(read_cases(path)), class = "epiox_warning_damaged")
  expect_equal(sum(cases$I), 36 * 9000)
  twice <- iconv(iconv("S\u00e3o Paulo", "UTF-8", "UTF-8"), "CP1252", "UTF-8")
  expect_equal(cases_in(c("date,region,cases", march(1, twice, 1)))$region, "S\u00e3o Paulo")
})

test_that("a near total is left out, and a capital with half of the cases is not", {
  withr::local_seed(1)
  read <- function(counts, column = "municipio", ...) {
    body <- march(1:28, colnames(counts)[col(counts)], counts)
    sum(cases_in(c(paste0("date,", column, ",cases"), body), ...)$I)
  }
  for (trial in 1:5) {
    parts <- sapply(c(a = 50, b = 30, c = 25), rpois, n = 28)
    expect_equal(read(cbind(parts, z = rowSums(parts) + rpois(28, 0.5))), sum(parts))
    with_capital <- cbind(parts, z = rpois(28, 105))
    expect_equal(read(with_capital), sum(with_capital))
  }
  expect_warning(read(cbind(parts, z = rowSums(parts) + 9)), "\"z\".*may be their total")
  expect_equal(read(cbind(parts, `0+` = rowSums(parts)), "age", repeated = "sum"), sum(parts))
  expect_warning(read(cbind(parts, Bahia = 900)), "Bahia")
  nested <- cbind(parts, d = 3, ab = rowSums(parts[, 1:2]), Total = rowSums(parts) + 3)
  expect_warning(read(nested), "sums of others")
})

test_that("a region's column is judged by what it holds", {
  rows <- march(rep(1:3, each = 2), c("Cotia", "Itu"), c(324, 641), c(5, 2, 1, 7, 3, 3))
  expect_equal(unique(cases_in(c("data,nome_munic,area,casos", rows))$region), c("Cotia", "Itu"))
  expect_null(cases_in(c("data,nome_munic,x,casos", rows), repeated = "sum")$region)
  patients <- c("id,onset,estado", paste(1:2, march(1, c("Recuperado", "Leve")), sep = ","))
  expect_equal(cases_in(patients), march_cases(1, 2))
})

test_that("regions that are spelt alike are merged or reported", {
  places <- c("S\u00e3o Jos\u00e9", "S\u00e3o Jos\u00e9", "Sao-Jose")
  read <- function(days, places) cases_in(c("date,city,cases", march(days, places, 3:1)))
  expect_equal(read(1:3, places), march_cases(1:3, 3:1, region = places[1]))
  expect_equal(read(1:3, c("100000", "100000", "1e+05"))$region, rep("100000", 3))
  expect_warning(read(c(1, 2, 2), places), class = "epiox_warning_lookalike")
  expect_warning(cases_in(c("onset,city", march(1, c("043", "43")))), "043 / 43")
})

test_that("discarded cases do not count, by word or by SINAN's code for the disease", {
  total <- function(header, ...) {
    sum(cases_in(c(paste0("DT_SIN_PRI,NU_NOTIFIC,", header), march(1, 1:4, ...)))$I)
  }
  expect_equal(total("ID_AGRAVO,CLASSI_FIN", "A90", c(10, 5, 5, "")), 2)
  expect_equal(total("ID_AGRAVO,CLASSI_FIN", "A92.8", c(1, 2, 1, 1)), 3)
  expect_equal(total("CLASSI_FIN", c(5, 5, 2, 1)), 4)
  expect_equal(total("NDUPLIC_N", c(2, 1, "", "")), 3)
  expect_equal(total("classificacao", c("Dengue", "Descartado", "Dengue grave", "")), 3)
  expect_equal(total("status", c("Confirmed", "Lab-confirmed", "Not confirmed", "Unconfirmed")), 2)
  expect_warning(total("resultado", c("Positivo", "Negativo")), class = "epiox_warning_not_cases")
})

test_that("a line list's dates are checked against each other", {
  read <- function(onsets, entries) {
    day <- function(days) march(days, form = "%d/%m/%Y")
    cases_in(c("DT_SIN_PRI;DT_DIGITA", paste(day(onsets), day(entries), sep = ";")))
  }
  expect_equal(read(c(1, 1, 2), c(3, 4, 20)), march_cases(1:2, 2:1))
  expect_warning(cases <- read(c(1, 1, 2, 250), c(3, 4, 20, 5)), "later than every entry: 1")
  expect_equal(cases, march_cases(1:2, 2:1))
  expect_warning(read(c(-200, rep(1:20, 5)), 25), "mistyped")
})

test_that("InfoGripe's parts are added up, and a capital is named", {
  read <- function(header, ..., virus = "srag", where = NULL) {
    lines <- c(paste0(header, ";DS_UF_SIGLA;epiweek;epiyear"), paste(..., "RS", 1, 2024, sep = ";"))
    suppressMessages(read_infogripe(local_table(lines), "RS", virus, where))$I
  }
  ages <- "fx_etaria;casos_notificados;mediana_da_estimativa"
  expect_equal(read(ages, c("< 2", "2 a 4", "5+"), 1:3, 9), 6)
  young <- list(fx_etaria = c("< 2", "2 a 4"))
  expect_equal(read(ages, c("< 2", "2 a 4", "5+"), 1:3, 9, where = young), 3)
  expect_error(read(ages, c("< 2", "0 a 4", "5+"), 1:3, 9), "overlap")
  expect_equal(read("CO_MACSAUD;casos_notificados", 4308:4309, 1:2), 3)
  expect_warning(read("CO_MUN_RES_nome;casos_notificados", "PORTO ALEGRE", 1), "PORTO ALEGRE")
  viruses <- "virus;casos.registrados;casos.estimados"
  expect_equal(read(viruses, c("Influenza A", "VSR"), 1:2, 9, virus = "flu_a"), 1)
  expect_equal(read("dado;SARS-CoV-2", c("srag", "obito"), 2:1, virus = "sars2"), 2)
  expect_error(read("casos estimados", 3), "estimates")
})

test_that("cases keep their weeks in a subset, and plot as a curve for each region", {
  cases <- cases_in(c("onset,city", march(1:10, c("Itu", "Cotia"))), by = "week", count = FALSE)
  kept <- attributes(subset(cases, region == "Itu"))[c("date_convention", "last_day")]
  expect_equal(kept, list(date_convention = "start", last_day = as.Date("2020-03-10")))
  page <- withr::local_tempfile()
  withr::with_pdf(page, plot(cases), compress = FALSE, useKerning = FALSE)
  for (word in c("Itu", "Cotia", "Cases a week")) {
    expect_match(readLines(page, warn = FALSE), word, all = FALSE, useBytes = TRUE)
  }
  expect_error(plot(cases, regions = "Ity"), "Itu")
})
