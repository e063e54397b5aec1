# The column names of common layouts, as name_key() gives them, the preferred first.

#' Every pairing of two sets of words, in both orders
#' @param a,b Character.
#' @noRd
word_pairs <- function(a, b) c(t(outer(a, b, paste0)), t(outer(a, b, function(x, y) paste0(y, x))))

column_keys <- local({
  date <- c("date", "data", "dt", "fecha")
  cases <- c(
    "cases", "casos", "confirmed", "confirmados", "confirmedcases", "casosconfirmados",
    "casesconfirmed", "reportedcases", "casosnotificados", "notificacoes", "casecount"
  )
  onset <- c(
    "dtsinpri", "onset", "symptomonset", "iniciosintomas", "primeirossintomas",
    word_pairs(date, c(
      "onset", "symptomonset", "onsetsymptoms", "symptoms", "iniciosintomas", "primeirossintomas",
      "sintomas"
    ))
  )
  list(
    onset = onset,
    date = c(
      onset, "dates", date, "dtnotific",
      word_pairs(date, c("report", "reported", "notification", "notificacao", "confirmacao")),
      "weekstart", "weekstarting", "iniciosemana", "datainise", "weekend", "weekending",
      "weekendingdate", "fimsemana", "day", "dia", "week", "semana", "onsetweek", "referencedate"
    ),
    entry = c(
      "dtdigita", "reported",
      word_pairs(c(date, "week", "semana"), c(
        "digitacao", "entry", "entered", "registro", "report", "reported", "reporting", "reporte"
      )),
      "dtnotific", word_pairs(date, c("notification", "notificacao", "notificacion"))
    ),
    week = c(
      "epiweek", "semanaepidemiologica", "epidemiologicalweek", "semanaepi", "se", "sempri",
      "mmwrweek", "isoweek", "yearweek", "week", "semana", "meldewoche", "semaine"
    ),
    year = c("epiyear", "anoepidemiologico", "anoepi", "mmwryear", "isoyear", "year", "ano"),
    month = c("month", "mes"),
    day = c("day", "dia", "days", "dias", "time", "t", "dates"),
    new = c(
      "i", word_pairs(c("new", "novos", "novas", "daily", "diarios", "weekly", "semanais"), cases),
      "casosnuevos", "incidence", "casossemanaisreportadosateaultimaatualizacao", "nuevoscasos",
      "nuovipositivi", "nuovicasi", "nouveauxcas", "neuefaelle", "neuinfektionen"
    ),
    count = c(
      cases, word_pairs(c("n", "no", "num", "number", "numero", "qtd", "quantidade"), cases[1:2]),
      "totalcasos", "count", "counts", "contagem", "quantidade", "frequencia", "freq", "qtd",
      "n", "casosprovaveis", "fallzahl", "anzahlfall", "faelle", "casi", "nombrecas", "cantidad"
    ),
    cumulative = c(
      word_pairs(c("cumulative", "cum", "acumulados", "acumulado"), cases), "totalcases",
      "casestotal", "totalconfirmed", "casostotais", "cumulative", "acumulado", "acumulados",
      "totalecasi"
    ),
    state = c(
      "state", "estado", "uf", "sgufnot", "sguf", "dsufsigla", "siglauf", "unidadefederacao",
      "province", "provincia"
    ),
    area = c(
      "region", "regiao", "location", "localidade", "place", "area", "country", "countryterritory",
      "countryregion", "pais", "entity", "iso3"
    ),
    town = c(
      "municipio", "municipality", "city", "cidade", "county", "district", "distrito", "bairro",
      "codmun"
    ),
    status = c("classification", "classificacao", "classificacaofinal", "casestatus", "status"),
    person = c(
      "id", "caseid", "patientid", "patient", "paciente", "idpaciente", "nome", "name", "case",
      "caso", "nunotific", "dtsinpri", "dtnotific", "nuidaden", "dtnasc", "datanascimento",
      "classifin", "nduplicn"
    ),
    trait = c("age", "idade", "ageyears", "idadeanos", "sex", "sexo", "population", "populacao"),
    from = c("from", "de", "source", "origem", "tail", "ego", "i", "id1", "node1", "pessoa1"),
    to = c("to", "para", "target", "destino", "head", "alter", "j", "id2", "node2", "pessoa2"),
    weight = c(
      "weight", "weights", "peso", "seconds", "segundos", "duration", "duracao", "minutes",
      "minutos", "hours", "horas", "contacts", "contatos", "count", "n"
    ),
    id = c(
      "id", "node", "nodeid", "no", "vertex", "vertexnames", "person", "pessoa", "codigo", "name",
      "nome", "label"
    )
  )
})

# IBGE's codes. InfoGripe gives the country the code 0.
brazil_states <- data.frame(
  code = c(0, 11:17, 21:29, 31:33, 35, 41:43, 50:53),
  letters = c(
    "BR", "RO", "AC", "AM", "RR", "PA", "AP", "TO", "MA", "PI", "CE", "RN", "PB", "PE", "AL", "SE",
    "BA", "MG", "ES", "RJ", "SP", "PR", "SC", "RS", "MS", "MT", "GO", "DF"
  ),
  name = c(
    "brasil", "rondonia", "acre", "amazonas", "roraima", "para", "amapa", "tocantins", "maranhao",
    "piaui", "ceara", "rio grande do norte", "paraiba", "pernambuco", "alagoas", "sergipe", "bahia",
    "minas gerais", "espirito santo", "rio de janeiro", "sao paulo", "parana", "santa catarina",
    "rio grande do sul", "mato grosso do sul", "mato grosso", "goias", "distrito federal"
  )
)

#' The two letters of Brazilian states given by code, letters or name, else `NA`
#' @inheritParams decode_text
#' @noRd
state_letters <- function(text) {
  forms <- c(brazil_states$code, tolower(brazil_states$letters), brazil_states$name, "brazil")
  names <- sub("^([.]+|[0-9]{2}) ", "", fold_text(text))
  keys <- ifelse(is.na(whole_numbers(text)), names, whole_numbers(text))
  c(rep(brazil_states$letters, 3), "BR")[match(keys, forms)]
}

#' Which of some places are sums of the others, by their names
#' @param places Character, distinct.
#' @noRd
is_total_place <- function(places) {
  keys <- value_key(places)
  states <- state_letters(places)
  is_brazil <- states %in% "BR"
  is_state <- !is.na(states) & !is_brazil
  is_macro <- grepl("^([1-5] )?(regiao )?(norte|nordeste|sul|sudeste|centro.oeste)$", keys)
  is_world <- keys %in% c("world", "mundo", "global", "national", "nacional")
  is_continent <- grepl(paste0(
    "^(africa|asia|europe|oceania|(north|south) america|european union.*|.* income( countries)?)$"
  ), keys)
  # TabNet indents the parts below their sum with dots.
  is_part <- startsWith(places, "..")
  is_total <- is_total_text(places) | is_world | (!is_part & c(is_part[-1], FALSE))
  rest <- !(is_total | is_brazil | is_macro | !nzchar(places))
  # Among countries Brazil is a part, and among its states the whole.
  in_brazil <- if (any(rest)) mean(is_state[rest]) > 0.8 else any(is_macro)
  is_code <- grepl("^[0-9]", keys)
  is_total | (in_brazil & is_brazil & (!is_code | sum(is_state) > 1)) |
    (in_brazil & any(is_state) & is_macro) | (is_continent & sum(rest & !is_continent) > 1)
}
