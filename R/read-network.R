#' Read a contact network
#'
#' Reads a list of ties, and optionally a list of people, into an undirected network. The files may
#' take any of the forms that [read_cases()] reads, and a list of ties may also be separated by
#' spaces, have comments after `#` or `%`, or be in Pajek's or Matrix Market's format. Other formats
#' of networks, and matrices, are refused by name.
#'
#' Without known names such as `from` and `to`, the people are the two neighbouring columns that
#' share their values, so a time or a row's number may come first. Ids are text: `007` is not `7`,
#' but ids that differ only in case, punctuation or a number's form give a warning. A row with `NA`
#' or the like for one person is no tie, and keeps the other.
#'
#' A pair that recurs becomes one tie. Its weights are added if another column, such as the day,
#' tells its rows apart. A pair listed in both directions with one weight keeps that weight. Any
#' other repeat with a weight is an error, unless `repeated` says what to do. Ties from a person to
#' themselves are left out, with a warning.
#'
#' A simulation multiplies the rate of acts on a tie by its weight. Weights are kept in the file's
#' unit, so with seconds of contact that rate is per second.
#'
#' @section Limits:
#' Those of [read_cases()], and two million ties or people.
#'
#' @param edges String: the path of a file with a row for each tie. Or a data frame.
#' @param nodes String, data frame or `NULL`: the same, with a row for each person. People with no
#'   ties are kept, and the other columns become vertex attributes.
#' @param from,to The names or numbers of the columns of `edges` that hold a tie's two people.
#' @param weight The name or number of the column of weights, or `FALSE` for none. By default, one
#'   with a name such as `weight`, `seconds` or `peso`.
#' @param id The name or number of the column of `nodes` that holds the ids.
#' @param where Named list: the values that a row of `edges` must have, such as `list(day = 1)`.
#' @param repeated String: `"sum"` or `"mean"` for the weights of a pair that recurs. With no column
#'   of weights, `"sum"` makes the number of rows the weight.
#' @param sheet,skip As in [read_cases()]: one value for both files, or two, for `edges` and
#'   `nodes`, with `NA` for the default.
#' @param header Logical: does the first row hold names? One value or two, as for `skip`. By default
#'   it is judged by the rows below, with a warning if there is a doubt.
#' @inheritParams read_cases
#' @return A [network::network] with the people in the order of `nodes`, their ids as
#'   `vertex.names`, and any weights as the edge attribute `weight`.
#' @family readers
#' @examples
#' edges <- tempfile(fileext = ".csv")
#' writeLines(c("de;para;horas", "Ana;Bia;1,5", "Bia;Caio;0,25"), edges)
#' people <- data.frame(id = c("Ana", "Bia", "Caio", "Davi"), age = c(34, 8, 9, 71))
#' contacts <- read_network(edges, people)
#' network::get.edge.attribute(contacts, "weight")
#' network::get.vertex.attribute(contacts, "age")
#' @export
read_network <- function(edges, nodes = NULL, from = NULL, to = NULL, weight = NULL, id = NULL,
                         where = NULL, repeated = NULL, decimal_mark = NULL, encoding = NULL,
                         sheet = NULL, skip = NULL, header = NULL) {
  check_choice(repeated, c("sum", "mean"))
  if (is.null(nodes) && !is.null(id)) {
    stop_epiox("{.arg id} names a column of {.arg nodes}, which is not given.")
  }
  form <- function(file) {
    own <- function(x) if (length(x) != 2) x else if (!is.na(x[[file]])) x[[file]]
    has_header <- if (!is.null(own(header))) check_flag(own(header), arg = "header")
    c(file_form(decimal_mark, encoding, own(sheet), own(skip)), header = has_header)
  }
  scratch <- tempfile("epiox")
  on.exit(unlink(scratch, recursive = TRUE))
  known <- c(column_keys$from, column_keys$to, column_keys$weight)
  known <- unique(c(known, given_keys(from, to, weight, names(where))))
  table <- open_table(edges, c(form(1), is_ties = TRUE), known, scratch, "edges")
  people <- list(ids = table$grid$people)
  if (!is.null(nodes)) {
    known <- unique(c(column_keys$id, column_keys$trait, given_keys(id)))
    people <- read_people(open_table(nodes, form(2), known, scratch, "nodes"), id, table$sample)
  }
  ends <- choose_ends(table, from, to, weight, people$ids)
  at <- choose_weights(table, weight, ends, where_columns(table, where))
  ties <- read_ties(table, ends, at, where, people$ids)
  ties <- merge_ties(table, ties, c(ends, at), repeated)
  if (max(length(ties$tail), length(ties$ids)) > read_limits$ties) {
    stop_epiox("A network may have up to {in_figures(read_limits$ties)} ties or people.", "limit")
  }

  alone <- length(ties$ids) - length(unique(c(ties$tail, ties$head)))
  if (alone > 0) keep_note(table, "{alone} {?person has/people have} no ties.")
  table$notes <- c(table$notes, people$notes)
  tell_notes(table, "Read {in_figures(length(ties$tail))} ties among {in_figures(length(ties$ids))}
    people from {.val {table$names[ends]}} in {table$label}.")
  graph <- list(
    n = length(ties$ids), edges = cbind(ties$tail, ties$head), weights = ties$weight,
    attributes = people$attributes, labels = ties$ids
  )
  as_network(graph, most = Inf)
}

#' Read a table of people: a list of their `ids`, their `attributes`, and `notes`
#' @inheritParams set_header
#' @inheritParams read_network
#' @param tied Character: cells of the ties, among which are people's ids.
#' @noRd
read_people <- function(table, id, tied) {
  at <- given_columns(table, id, "id") %||% known_column(table, column_keys$id, "id") %||% 1
  is_counter <- is.null(id) && !table$is_named[at] && any(table$is_named)
  if (is_counter && mean(table$sample[, 2] %in% tied) > mean(table$sample[, 1] %in% tied)) at <- 2
  if (!is.character(id)) settle_header(table, at, tied)
  columns <- table_columns(table, seq_along(table$names))
  ids <- by_level(columns[[at]], drop_zero_decimals)
  filled <- Reduce(`+`, lapply(columns, by_level, nzchar))
  is_total <- seq_along(ids) == max(which(filled > 0)) &
    Reduce(`|`, lapply(columns[unique(c(1, at))], by_level, is_total_text))
  is_note <- filled == 1 & is_note_text(ids)
  rows <- which(filled > 0 & !is_total & !is_note)
  check_short_rows(table, rows)
  bad <- rows[!nzchar(ids[rows]) | duplicated(ids[rows])][1]
  if (!is.na(bad)) {
    stop_epiox(c(
      "Row {bad + table$header} of {.arg nodes} {if (nzchar(ids[bad])) 'repeats' else 'lacks'} an id
       in the column {.val {table$names[at]}}: {.val {ids[bad]}}.",
      i = "Each person needs one row. If the ids are in another column, name it with {.arg id}."
    ))
  }
  is_used <- vapply(columns, function(column) any(nzchar(used_levels(column[rows]))), NA)
  others <- setdiff(which(is_used), at)
  attributes <- lapply(others, function(one) {
    text <- as.character(columns[[one]][rows])
    given <- unique(text[!is_missing_text(text)])
    if (length(given) > 0 && all(is_number_text(given)) && !any(grepl("^0[0-9]", given))) {
      column_numbers(table, one, rows)
    } else {
      odd <- given[!is_number_text(given)]
      if (length(odd) > 0 && length(odd) < length(given) / 4) {
        keep_note(table, "{.val {table$names[one]}} is kept as text, as it holds {.val {odd[1]}}.")
      }
      replace(text, text %in% c("", "NA"), NA)
    }
  })
  # The network package keeps two names for itself.
  names(attributes) <- make.unique(c("na", "vertex.names", table$names[others]))[-(1:2)]
  keep_note(table, "Ids: {.val {table$names[at]}} in {table$label}.")
  if (length(others) > 0) keep_note(table, "Vertex attributes: {.val {names(attributes)}}.")
  list(ids = ids[rows], attributes = attributes, notes = table$notes)
}

#' Choose the column of weights, or `NULL`
#' @inheritParams read_people
#' @param ends,chosen Integer: the columns of the people, and those that `where` names.
#' @noRd
choose_weights <- function(table, weight, ends, chosen) {
  at <- given_columns(table, weight, "weight")
  if (is.null(weight)) {
    at <- known_column(table, setdiff(column_keys$weight, table$keys[ends]), "weight")
    spare <- setdiff(numeric_columns(table), ends)
    if (is.null(at) && length(spare) > 0) {
      keep_note(table, "No weights. {.arg weight} could name {.val {table$names[spare]}}.")
    }
  }
  for (one in if (is.null(weight) && is.null(at)) spare[!table$is_named[spare]]) {
    if (setequal(setdiff(table$sample[, one], ""), 0:1) && !one %in% chosen) {
      warn_epiox(c(
        "Column {one} holds only 0 and 1, and every row is read as a tie.",
        i = "If 0 means no tie, set {.code where = list({table$names[one]} = 1)}."
      ), "no_tie")
    }
  }
  if (!is.null(at)) keep_note(table, "Weights: {.val {table$names[at]}}.")
  at
}

#' Read the rows of ties: a list of `rows`, `tail`, `head`, `weight` (or none) and all the `ids`
#' @inheritParams choose_weights
#' @inheritParams choose_ends
#' @param at Whole number or `NULL`: the column of weights.
#' @noRd
read_ties <- function(table, ends, at, where, ids) {
  columns <- table_columns(table, c(ends, at, where_columns(table, where)))
  a <- by_level(columns[[1]], drop_zero_decimals)
  b <- by_level(columns[[2]], drop_zero_decimals)
  has_weight <- if (is.null(at)) FALSE else by_level(columns[[3]], is_number_text)
  is_tie <- nzchar(a) & nzchar(b)
  is_label <- !is_tie & (is_total_text(paste0(a, b)) | is_note_text(paste0(a, b)) | a == b)
  is_label <- is_label & (a != b | rev(cumsum(rev(is_tie))) == 0)
  is_header <- a == table$names[ends[1]] & b == table$names[ends[2]] | is_size_row(table, a, b)
  is_filled <- nzchar(a) | nzchar(b) | has_weight
  rows <- which(is_filled & !is_label & !is_header & where_rows(table, where))
  skipped <- as.character(which(is_filled & (is_label | is_header)) + table$header)
  if (length(skipped) > 0) keep_note(table, "Left out as a total or a note: row{?s} {skipped}.")
  check_short_rows(table, rows)
  refuse <- function(is_bad, problem) {
    row <- rows[which(is_bad)[1]]
    if (!is.na(row)) {
      stop_epiox("Row {row + table$header} of {.arg edges}, from {.val {a[row]}} to {.val {b[row]}},
                  {problem}.")
    }
  }
  refuse(!is_tie[rows], "lacks a person. People with no ties belong in `nodes`")
  seen <- unique(as.vector(rbind(a[rows], b[rows])))
  nobody <- setdiff(seen[is_nobody(seen)], ids)
  is_alone <- a[rows] %in% nobody | b[rows] %in% nobody
  if (any(is_alone)) {
    warn_epiox(c(
      "{sum(is_alone)} row{?s} {?is/are} no tie, as {.val {nobody}} marks a missing person. The
       first is row {rows[is_alone][1] + table$header}.",
      i = "If that is someone's id, list the people in {.arg nodes}."
    ), "missing_person")
    rows <- rows[!is_alone]
  }
  seen <- setdiff(seen, nobody)
  report_odd_ids(table, ids %||% seen, is.null(ids))
  ids <- ids %||% seen
  found <- match_ids(table, seen, ids)
  ties <- list(rows = rows, tail = found[match(a[rows], seen)], head = found[match(b[rows], seen)])
  refuse(is.na(ties$tail), "begins with someone who is not in `nodes`")
  refuse(is.na(ties$head), "ends with someone who is not in `nodes`")
  if (!is.null(at)) {
    ties$weight <- column_numbers(table, at, rows)
    refuse(is.na(ties$weight) | ties$weight < 0, "needs a weight of 0 or more")
  }
  if (any(ties$weight == 0)) {
    warn_epiox(c(
      "Kept as ties, though with a weight of 0: {sum(ties$weight == 0)} row{?s}.",
      i = "If 0 means no contact, remove those rows, or use {.fn network::delete.edges}."
    ), "no_tie")
  }
  is_loop <- ties$tail == ties$head
  if (any(is_loop)) {
    warn_epiox(
      "Left out {sum(is_loop)} tie{?s} from a person to themselves, starting at row
       {rows[is_loop][1] + table$header}.", "loops"
    )
  }
  c(lapply(ties, `[`, !is_loop), list(ids = ids))
}

#' Make one tie of each pair
#' @inheritParams read_people
#' @param ties List from `read_ties()`.
#' @param taken Integer: the columns of people and weights.
#' @noRd
merge_ties <- function(table, ties, taken, repeated) {
  low <- pmin(ties$tail, ties$head)
  high <- pmax(ties$tail, ties$head)
  pair <- group_ids(list(low, high))
  is_first <- !duplicated(pair)
  others <- setdiff(seq_along(table$names), taken)
  weight <- ties$weight %||% if (identical(repeated, "sum")) rep(1, length(pair))
  add_up <- function(x) unname(rowsum(x, pair)[, 1])
  if (all(is_first)) {
    weight <- weight[is_first]
  } else if (is.null(weight)) {
    keep_note(table, "Pairs that recur count once. {.code repeated = \"sum\"} makes them weights.")
  } else {
    keep <- without_parts(table, ties$rows, pair, others)
    if (is.null(repeated)) keep <- without_mirrors(table, ties, pair, keep, others)
    weight <- add_up(weight * keep) / if (identical(repeated, "mean")) add_up(1 * keep) else 1
  }
  list(tail = low[is_first], head = high[is_first], weight = weight, ids = ties$ids)
}

#' Which rows add to their pair's weight: not those that mirror another. Other repeats are refused.
#' @inheritParams merge_ties
#' @param pair Integer: each row's pair.
#' @param keep Logical: the rows that count so far.
#' @param others Integer: the columns that hold neither people nor weights.
#' @noRd
without_mirrors <- function(table, ties, pair, keep, others) {
  # Only a time or a setting makes two rows two contacts. A row's own number does not.
  times <- others[grepl(time_key_pattern, table$keys[others])]
  key <- group_ids(c(list(pair), lapply(table_columns(table, times), `[`, ties$rows)))
  is_mirror <- duplicated(group_ids(list(key, ties$weight))) &
    !duplicated(group_ids(list(key, ties$tail)))
  if (any(is_mirror & keep)) keep_note(table, "Ties listed in both directions count once.")
  keep <- keep & !is_mirror
  if (anyDuplicated(key[keep])) {
    name <- function(row) {
      paste(ties$ids[c(ties$tail[keep][row], ties$head[keep][row])], collapse = " and ")
    }
    refuse_repeated_rows(
      table, ties$rows[keep], key[keep], others, name,
      "Or combine their weights, with {.arg repeated} as {.val sum} or {.val mean}."
    )
  }
  if (anyDuplicated(pair[keep])) {
    keep_note(table, "A pair's weights are added over {.val {table$names[times]}}.")
  }
  keep
}
