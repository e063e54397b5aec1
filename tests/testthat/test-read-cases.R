test_that("the example file reads, and the message says how", {
  file <- system.file("extdata", "casos.csv", package = "epiox")
  expect_message(cases <- read_cases(file), "Casos novos", class = "epiox_message_read")
  expect_equal(cases, suppressMessages(read_cases(file, count = "casos acumulados")))
  expect_equal(c(nrow(cases), sum(cases$I)), c(56, 8567))
  expect_equal(cases$dates[1], as.Date("2024-03-03"))
})

test_that("columns are found, named or asked for", {
  lines <- c("coleta,a,b", march(1:3, c(5, 3, 4), c(1, 0, 2)))
  expect_error(cases_in(lines), "count", class = "epiox_error_ambiguous")
  expect_equal(cases_in(lines, count = "B"), march_cases(1:3, c(1, 0, 2)))
  expect_equal(cases_in(lines, date = 1, count = 2)$I, c(5, 3, 4))
  expect_equal(cases_in(lines, count = c("a", "b"))$region, rep(c("a", "b"), each = 3))
  expect_error(cases_in(lines, count = "c"), "does not have")
  expect_error(cases_in(c("x,y,cases", march(1:2, march(3:4), 1))), "Several columns")
  expect_error(cases_in(c("date,cases,cases", march(1:2, 2:1, 4:3))), "same name")
  expect_equal(cases_in(c("day,cases", "1,3", "2,1")),
               as_cases(data.frame(dates = 1:2, I = c(3, 1))))
  parts <- c("ano,mes,dia,casos", "2020,3,1,3", "2020,3,2,1")
  expect_equal(cases_in(parts), march_cases(1:2, c(3, 1)))
  expect_error(cases_in(c("semana,casos", "1,3", "2,1")), "year")
  frame <- march_cases(1:3, c(5, 3, 4))
  expect_equal(suppressMessages(read_cases(frame)), frame)
  expect_message(read_cases(local_table(c("date,{x}", march(1:2, 2:1)))), "{x}", fixed = TRUE)
})

test_that("a line list is counted by onset, with zeros on one calendar", {
  lines <- c(
    "DT_NOTIFIC;DT_SIN_PRI;SG_UF_NOT;NU_IDADE_N;CLASSI_FIN",
    paste0("20/03/2020;", march(c(13, 13, 15, 14), c("RS", "rs", "RS", "SC"), 30, c(5, 5, 1, 5),
                                form = "%d/%m/%Y", sep = ";"))
  )
  regions <- rep(c("RS", "SC"), each = 3)
  expect_equal(cases_in(lines), march_cases(rep(13:15, 2), c(2, 0, 1, 0, 1, 0), region = regions))
  expect_equal(cases_in(lines, region = FALSE, where = list(classi_fin = 5))$I, c(2, 1))
  expect_equal(cases_in(lines, region = FALSE, by = "week")$I, c(3, 1))
  expect_equal(cases_in(lines, date = "DT_NOTIFIC", region = FALSE), march_cases(20, 4))
  expect_warning(cases_in(c(lines, "20/03/2020;;RS;4;5")), "row 6", class = "epiox_warning_no_date")
  expect_warning(cases_in(c(lines, "20/03/2020;13/03/2002;RS;4;5")), "mistyped year")
  expect_error(cases_in(lines, where = list(SG_UF_NOT = "SP")), "No row")
  expect_equal(cases_in(c("onset", march(c(1, 1, 3)), "Total"))$I, c(2, 0, 1))
})

test_that("counts under an unknown name are not taken for a line list", {
  expect_error(cases_in(c("date,zone,sick", march(c(1, 1, 2, 2), c("a", "b"), 5:8))), "count")
  expect_equal(cases_in(c("DT_SIN_PRI,internados", march(1:3, c(5, 3, 4))))$I, c(5, 3, 4))
})

test_that("running totals are differenced, or asked about", {
  totals <- c(2, 5, 5, 9, 20, 21)
  expect_equal(cases_in(c("date,total_cases", march(1:6, totals)))$I, diff(c(0, totals)))
  lines <- c("date,cases", march(6:1, rev(totals)))
  expect_error(cases_in(lines), "cumulative", class = "epiox_error_ambiguous")
  expect_equal(cases_in(lines, cumulative = TRUE)$I, diff(c(0, totals)))
  expect_equal(cases_in(lines, cumulative = FALSE)$I, totals)
  expect_error(cases_in(c("date,total_cases", march(1:6, c(5, 2)))), "often falls")
  expect_warning(cases_in(c("date,total_cases", march(1:6, totals + 900))), "until then")
  two <- c("date,uf,acumulado", march(c(1, 1, 2, 2), c("RS", "SC"), c(1, 5, 3, 9)))
  expect_equal(cases_in(two)$I, c(1, 2, 5, 4))
})

test_that("totals are never added to their parts", {
  by_place <- function(places, counts, ...) {
    cases_in(c("date,region,new_cases", march(rep(1:3, each = 3), places, counts)), ...)
  }
  summed <- function(...) by_place(..., region = FALSE)$I
  expect_equal(summed(c("RS", "SC", "BR"), c(1, 2, 9)), rep(3, 3))
  expect_equal(summed(c("RS", "SC", "Sul"), c(1, 2, 9)), rep(3, 3))
  expect_equal(summed(c("a", "b", "TOTAL"), c(1, 2, 9)), rep(3, 3))
  expect_equal(summed(c("a", "b", "Everywhere"), c(1, 2, 3)), rep(3, 3))
  expect_equal(summed(c("Chile", "Peru", "Brazil"), c(1, 2, 9)), rep(12, 3))
  expect_equal(summed(c("a", "b", "Todos os Santos"), c(1, 2, 9)), rep(12, 3))
  expect_equal(by_place(c("RS", "SC", "BR"), c(1, 2, 9), where = list(region = "br"))$I, rep(9, 3))
  sexes <- c("date,sex,cases", march(rep(1:2, each = 3), c("F", "M", "Total"), c(2, 3, 5, 1, 1, 2)))
  expect_equal(cases_in(sexes, repeated = "sum")$I, c(5, 2))
  levels <- c(
    "regiao,estado,municipio,data,casosNovos", "Brasil,,,2020-03-01,9", "Sul,RS,,2020-03-01,5",
    "Sul,SC,,2020-03-01,4", "Sul,RS,Canoas,2020-03-01,5", "Sul,SC,Lages,2020-03-01,3"
  )
  expect_equal(cases_in(levels), march_cases(1, 5:4, region = c("RS", "SC")))
  expect_equal(cases_in(levels, region = "municipio")$I, c(5, 3))
})

test_that("only confirmed cases count, unless others are asked for", {
  lines <- c("date,classification,new_cases", march(1, c("Confirmed", "Suspected"), 2:3))
  expect_equal(cases_in(lines)$I, 2)
  expect_equal(cases_in(lines, where = list(classification = "Suspected"))$I, 3)
})

test_that("corrections, gaps, blanks and repeats are reported and not changed", {
  read <- function(days, counts, ...) cases_in(c("date,new_cases", march(days, counts)), ...)
  expect_warning(cases <- read(1:3, c(4, -2, 1)), "2020-03-02", class = "epiox_warning_negative")
  expect_equal(cases$I, c(4, -2, 1))
  expect_warning(cases <- read(c(1, 2, 5), 3:1), "2 days.*2020-03-03")
  expect_equal(cases, march_cases(c(1, 2, 5), 3:1))
  expect_warning(cases <- read(1:3, c(4, "", 1)), class = "epiox_warning_blank")
  expect_equal(cases$I, c(4, NA, 1))
  expect_equal(read(c(1, 2, 4), c(4, "-", 1), gaps = "zero")$I, c(4, 0, 0, 1))
  expect_warning(read(1:2, c(0.5, 1)), class = "epiox_warning_fraction")
  expect_warning(read(c(1, 32, 62), 3:1), "neither daily nor weekly")
  expect_error(read(c(1, 2, 2), 3:1), "Rows 3 and 4", class = "epiox_error_repeated")
  expect_equal(read(c(1, 2, 2, 2), c(3:1, ""), repeated = "sum", gaps = "zero")$I, c(3, 3))
  ages <- c("date,deaths,age,cases", march(rep(1:3, each = 2), 1:6, c("young", "old"), 1))
  expect_error(cases_in(ages), "differ in \"age\"")
})

test_that("weeks follow the epidemiological rule, and say how they are dated", {
  weeks <- epi_weeks(as.double(as.Date(c("2016-01-02", "2019-12-29", "2021-01-02"))))
  expect_equal(weeks, list(epiyear = c(2015, 2020, 2020), epiweek = c(52, 1, 53)))
  expect_equal((2005:2035)[!is.na(week_days(2005:2035, 53))], c(2008, 2014, 2020, 2025, 2031))
  days <- as.double(seq(as.Date("1999-01-01"), as.Date("2030-01-01"), 3))
  expect_equal(do.call(week_days, unname(epi_weeks(days))), week_sunday(days))
  iso <- lapply(c("%G", "%V"), function(form) as.double(format(days_as_dates(days), form)))
  expect_equal(week_days(iso[[1]], iso[[2]], TRUE), days - (days + 3) %% 7)

  truth <- structure(march_cases(c(1, 8), 4:3), date_convention = "start")
  expect_equal(cases_in(c("ano;semana;casos", "2020;10;4", "2020;11;3")), truth)
  expect_equal(cases_in(c("SE,casos", "202010,4", "202011,3")), truth)
  expect_equal(cases_in(c("week,cases", "2020-W10,4", "2020-W11,3"))$dates, truth$dates + 1)
  expect_error(cases_in(c("ano;semana;casos", "2019;52;4", "2019;53;3")), "Row 3.*week")
  convention <- function(name) attr(cases_in(c(name, march(c(7, 14), 2:1))), "date_convention")
  expect_equal(convention("Week ending,cases"), "end")
  expect_null(convention("date,cases"))
  daily <- cases_in(c("date,new_cases", march(0:16, 1:17)), by = "week")
  expect_equal(daily, structure(march_cases(c(1, 8), c(35, 84)), date_convention = "start"))
})

test_that("InfoGripe's layouts give one state's reported totals", {
  read <- function(lines, ...) suppressMessages(read_infogripe(local_table(lines), ...))
  grid <- expand.grid(week = 52:53, age = c("< 2", "Total"), state = c(0, 43))
  ages <- c(
    "SG_UF_NOT;fx_etaria;SRAG;FLU_A;epiyear;epiweek",
    paste(grid$state, grid$age, 11:18, 1:8, 2020, grid$week, sep = ";")
  )
  truth <- data.frame(
    dates = as.Date("2020-12-20") + c(0, 7), I = 7:8, epiyear = 2020, epiweek = 52:53
  )
  expect_equal(read(ages), structure(as_cases(truth), date_convention = "start"))
  expect_equal(read(ages, "Brasil", "SRAG")$I, 13:14)
  expect_equal(read(ages, 43, where = list(fx_etaria = "< 2"))$I, 5:6)
  expect_error(read(ages, "SP"), "\"BR\" and \"RS\"")
  expect_error(read(ages, "XX"), "Brazilian state")
  expect_error(read(ages, virus = "vsr"), "flu_a")
  expect_error(read(ages[1:3], "BR"), "total")
  expect_error(read(c(ages, ages[9])), class = "epiox_error_repeated")
  estimates <- c(
    paste0("Casos semanais reportados at\u00e9 a \u00faltima atualiza\u00e7\u00e3o;",
           "casos estimados;Semana epidemiol\u00f3gica;Ano epidemiol\u00f3gico;CO_UF;escala"),
    "3,81000e+02;900;1;2020;43;casos", "3,3e+00;8;1;2020;43;incid\u00eancia"
  )
  expect_equal(read(estimates, virus = "srag")$I, 381)
  expect_error(read(estimates), "srag")
  expect_error(read(c("date,cases", march(1, 1))), "read_cases")
})

test_that("the public files read to their check figures", {
  folder <- file.path(Sys.getenv("EPIOX_SHARED"), "data")
  skip_if_not(dir.exists(file.path(folder, "layouts")))
  read <- function(reader, file, ...) suppressMessages(reader(file.path(folder, file), ...))
  total <- function(...) sum(read(...)$I)
  expect_equal(total(read_cases, "ministerio_saude_covid_2020-04-26.csv"), 61888)
  expect_equal(total(read_cases, "cdc-mpox-cases-daily.csv"), 32063)
  expect_warning(expect_equal(total(read_cases, "covid_br_states_2020.csv"), 7681032), "4 counts")
  expect_equal(total(read_cases, "owid-monkeypox-data.csv", where = c(iso_code = "BRA")), 10890)
  expect_equal(total(read_cases, "layouts/paho_mpx_data.csv", where = c(date = "2022-06-02")), 79)
  expect_equal(total(read_infogripe, "flu_rs_weekly.csv"), 4847)
  gripe <- function(name, ...) {
    total(read_infogripe, paste0("layouts/infogripe_", name, ".csv"), ...)
  }
  expect_equal(gripe("casos_semanais_fx_etaria_virus"), 1044)
  expect_equal(gripe("casos_semanais_fx_etaria_virus", virus = "srag"), 3298)
  expect_equal(gripe("2017_clean_data", "RO", "srag", where = c(epiyear = 2009)), 58)
  year <- c(`Ano epidemiologico` = 2020)
  expect_equal(gripe("serie_estimativas_tendencia", "BR", "srag", where = year), 710770)
  figures <- function(name) {
    nodes <- file.path(folder, paste0(name, "_nodes.csv"))
    net <- read(read_network, paste0(name, "_edges.csv"), nodes)
    weights <- network::get.edge.attribute(net, "weight")
    c(network::network.size(net), length(weights), sum(weights))
  }
  expect_equal(figures("kenya_households"), c(75, 576, 670160))
  expect_equal(figures("school_lyon"), c(242, 8317, 2515460))
})

test_that("dates may run across the header", {
  row <- function(...) paste(c(...), collapse = ",")
  counts <- c(3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8)
  lines <- c(
    "Confirmed cases",
    row("Province/State", "Country/Region", "Lat", march(8:19, form = "%m/%d/%y")),
    row("", "Brazil", -14.2, cumsum(counts)), row("Quebec", "Canada", 52.9, cumsum(2 * counts)),
    row("", "Total", "", cumsum(3 * counts)), "Source: made up"
  )
  regions <- rep(c("Brazil", "Quebec, Canada"), each = 12)
  expect_equal(
    cases_in(lines, cumulative = TRUE), march_cases(8:19, c(counts, 2 * counts), region = regions)
  )
  expect_equal(cases_in(lines, cumulative = TRUE, region = FALSE), march_cases(8:19, 3 * counts))
  where <- list(`Country/Region` = "Canada")
  canada <- cases_in(lines, cumulative = TRUE, region = 2, where = where)
  expect_equal(canada, march_cases(8:19, 2 * counts, region = "Canada"))
  expect_error(cases_in(lines), "running total")
  expect_error(cases_in(lines[c(1:3, 3)], cumulative = TRUE), "Rows 3 and 4")
  expect_error(cases_in(sub(",14,", ",x,", lines)), "Row 3 has \"x\"")
  expect_equal(cases_in(c(row(march(8:19)), row(counts))), march_cases(8:19, counts))
})

test_that("a column of dates that has lost its counts is reported", {
  expect_warning(cases_in(c("date", march(1:12))), "lost its")
  expect_equal(cases_in(c("date", march(c(1, 1:12)))), march_cases(1:12, c(2, rep(1, 11))))
})
