# Networks in text that is not a plain table.

#' Refuse the formats of networks that are not read, by name
#' @inheritParams find_separator
#' @noRd
refuse_network_format <- function(lines) {
  marks <- c(
    GraphML = "<graphml", GEXF = "<gexf", GML = "^\\s*graph\\s*(\\[|$)", LEDA = "^LEDA[.]GRAPH",
    "UCINET's DL" = "^\\s*dl([ ,]+n[a-z]* ?=|\\s*$)", GDF = "^nodedef>",
    VNA = "^[*](node|tie) data",
    DOT = "^\\s*(strict )?(di)?graph\\b.*[{]", DIMACS = "^p (edge|col|sp|max) [0-9]+ [0-9]+",
    "Matrix Market's dense" = "^%%MatrixMarket matrix array"
  )
  is_it <- vapply(marks, function(mark) any(grepl(mark, lines, TRUE, perl = TRUE)), NA)
  is_it["LGL"] <- sum(grepl("^# \\S+$", lines)) > 2 && grepl("^# \\S+$", lines[1]) &&
    any(grepl("^\\S+$", lines) & !grepl("[,;|]", lines))
  is_it["TGF"] <- any(lines == "#") && !any(grepl("^#.", lines)) && lines[1] != "#"
  is_it["KONECT's two-mode"] <- grepl("^% bip\\b", lines[1])
  if (any(is_it)) {
    stop_epiox(c(
      "The file is in {names(which(is_it))[1]} format, and {.arg edges} needs a row for each tie.",
      i = "Export its ties as CSV. The package igraph opens many formats: {.arg edges} takes
           {.code igraph::as_data_frame(igraph::read_graph(file, format))}."
    ), "format")
  }
}

#' Make a table of Pajek's and Matrix Market's ties, or of those with comments or uneven spaces
#'
#' Comments are blanked and not dropped, so messages still number them rightly.
#' @inheritParams open_grid
#' @inheritParams find_separator
#' @return `NULL` if there is nothing to do, or a list: the new `path`, and any `people` listed.
#' @noRd
tidy_tie_text <- function(path, lines, scratch) {
  is_comment <- is_comment_line(lines)
  data <- lines[!is_comment & grepl("\\S", lines)]
  is_spaced <- !any(grepl("[,;|]", sub("[{].*", "", data))) && !all(grepl("\\S\t\\S", data))
  is_uneven <- is_spaced && any(grepl("^\\s+\\S|\\S\\s\\s+\\S|\t|[{]", data))
  tidy <- if (any(grepl("^\\s*[*]vertices\\s+[0-9]", lines, ignore.case = TRUE))) {
    function(lines) pajek_lines(clean_text(lines[!is_comment_line(lines)]))
  } else if (is_uneven || (any(is_comment) && !grepl("^#[\t,;|]", lines[1]))) {
    function(lines) uncommented_lines(lines, is_spaced)
  } else {
    return(NULL)
  }
  tidied <- NULL
  path <- rewritten_text(path, scratch, function(lines) (tidied <<- tidy(lines))$lines)
  list(path = path, people = tidied$people)
}

#' Which lines are comments. Ids may start with the same marks, as hashtags do.
#' @inheritParams without_tabnet_notes
#' @noRd
is_comment_line <- function(lines) {
  has <- function(pattern) grepl(pattern, lines, perl = TRUE, useBytes = TRUE)
  is_marked <- has("^\\s*[#%]")
  is_sure <- has("^\\s*([#%]+(\\s|$)|%%|##)")
  is_leading <- cumsum(!is_marked & has("\\S")) == 0
  is_sure | (is_marked & !all(is_leading) & !any(is_marked & !is_sure & !is_leading))
}

#' Lines with their comments blank, but for a header: a list of the `lines` and any `people`
#' @inheritParams without_tabnet_notes
#' @param is_spaced Logical: does any run of spaces separate two fields?
#' @noRd
uncommented_lines <- function(lines, is_spaced) {
  has <- function(pattern, text) grepl(pattern, text, perl = TRUE, useBytes = TRUE)
  swap <- function(pattern, by, text) gsub(pattern, by, text, perl = TRUE, useBytes = TRUE)
  fields <- function(line) lengths(strsplit(line, "[\t,;| ]+", useBytes = TRUE))
  is_market <- has("^%%MatrixMarket", lines[1])
  is_comment <- is_comment_line(lines)
  first <- which(!is_comment & has("\\S", lines))[1]
  if (is.na(first)) {
    stop_epiox("The file has only comments.")
  }
  if (is_spaced) {
    # NetworkX writes a tie's attributes as a dictionary.
    lines <- swap("\\s*[{].*[}]\\s*$", "", swap("[{].*'weight': *([^,}]+).*[}]", "\\1", lines))
    lines <- swap("\\s+", " ", swap("^\\s+|\\s+$", "", lines))
  }
  names <- swap("^\\s*[#%]+\\s*", "", lines[first - 1])
  lines[is_comment] <- ""
  if (is_market) {
    people <- numbered_people(sub(" .*", "", lines[first]))
    lines[first] <- if (fields(lines[first + 1]) > 2) "from to weight" else "from to"
    return(list(lines = lines, people = people))
  }
  is_header <- !has("[:=]|(^|\\W)[0-9]|^a?sym ", names) &
    fields(names) == fields(lines[first])
  if (isTRUE(is_header) && has("^[0-9]", lines[first])) lines[first - 1] <- names
  list(lines = lines)
}

#' The ids from 1 to a number that a file states
#' @param count String.
#' @noRd
numbered_people <- function(count) {
  count <- check_number(whole_numbers(count), 1, read_limits$ties, arg = "the number of vertices")
  as.character(seq_len(count))
}

#' Pajek's lines as a table separated by tabs: a list of the `lines` and the `people`
#' @param lines Character: clean text.
#' @noRd
pajek_lines <- function(lines) {
  is_title <- startsWith(lines, "*")
  section <- c("", tolower(sub(" .*", "", lines[is_title])))[cumsum(is_title) + 1]
  is_row <- nzchar(lines) & !is_title
  odd <- setdiff(section[is_row], c("*vertices", "*edges", "*arcs"))
  title <- which(is_title & section == "*vertices")
  if (length(odd) > 0 || length(title) != 1) {
    stop_epiox(c(
      "Of a Pajek file, only one {.code *Vertices} with {.code *Edges} or {.code *Arcs} is read.",
      i = "Export its ties as CSV, or open it with {.fn network::read.paj}."
    ), "format")
  }
  people <- numbered_people(strsplit(lines[title], " ")[[1]][2])
  listed <- lines[is_row & section == "*vertices"]
  at <- match(sub(" .*", "", listed), people)
  labels <- sub("^\\S+ ?(?:\"([^\"]*)\"|(\\S*)).*", "\\1\\2", listed, perl = TRUE)
  named <- replace(people, at[!is.na(at) & nzchar(labels)], labels[!is.na(at) & nzchar(labels)])
  if (!anyDuplicated(named)) people <- named
  is_tie <- is_row & section != "*vertices"
  fields <- strsplit(lines[is_tie], " ", fixed = TRUE)
  field <- function(at) vapply(fields, `[`, "", at)
  person <- function(at) {
    found <- people[match(field(at), seq_along(people))]
    paste0("\"", ifelse(is.na(found), field(at), found), "\"")
  }
  weights <- as_numbers(replace(field(3), is.na(field(3)), ""), ".")
  ties <- list(from = person(1), to = person(2))
  if (!all(is.na(weights))) ties$weight <- cells_as_text(replace(weights, is.na(weights), 1))
  lines <- do.call(paste, c(Map(c, names(ties), ties), sep = "\t"))
  list(lines = lines, people = people)
}
