# Which columns of a list of ties hold the people, and whether its first row is a tie.

time_key_pattern <-
  "^(t|dias?|hora|local|mes|ano)$|day|dat[ae]|time|week|semana|wave|setting|place|layer"

#' Choose the two columns that hold a tie's people
#' @inheritParams read_people
#' @param ids Character or `NULL`: the people, if they are known.
#' @noRd
choose_ends <- function(table, from, to, weight, ids) {
  # pandas numbers columns that have no names, and leaves that of its index blank.
  first <- table$sample[1, ]
  if (!any(table$is_named) && length(first) > 2 && all(first == c("", seq_along(first[-1]) - 1))) {
    set_header(table, table$header + 1, first)
  }
  # A contact may also last "from" one time "to" another.
  is_time <- apply(table$sample, 2, function(cells) {
    share_of_dates(grep("[-/]", cells, value = TRUE)) > 0.9 || all(grepl("^[0-9]+:[0-9]{2}", cells))
  })
  known <- function(arg) {
    known_column(table, setdiff(column_keys[[arg]], table$keys[is_time]), arg)
  }
  ends <- c(
    given_columns(table, from, "from") %||% known("from"),
    given_columns(table, to, "to") %||% known("to")
  )
  if (length(ends) != 2 || ends[1] == ends[2]) {
    used <- which(colSums(table$sample != "") > 0)
    shape <- other_shape(table, used)
    taken <- c(given_columns(table, weight, "weight"), which(is_time))
    ends <- if (is.null(c(shape, from, to))) guess_ends(table, setdiff(used, taken), ids)
    if (!is.null(ends) && has_more_people(table, ends, used)) {
      shape <- "a list of each person's neighbours"
      ends <- NULL
    }
    if (is.null(ends)) {
      stop_epiox(c(
        "It is not clear which two of {.val {table$names}} hold a tie's people.",
        i = if (!is.null(shape)) "This looks like {shape}. {.arg edges} needs a row for each tie.",
        i = "Name them with {.arg from} and {.arg to}, by name or number."
      ), "ambiguous")
    }
  }
  if (!is.character(from) && !is.character(to)) settle_header(table, ends, ids)
  ends
}

#' What a table is, in words, if it holds a network in another shape than ties. Or `NULL`.
#' @inheritParams set_header
#' @param used Integer: the columns that are not blank.
#' @noRd
other_shape <- function(table, used) {
  cells <- table$sample[rowSums(table$sample != "") > 0, used, drop = FALSE]
  square <- cells[, utils::tail(seq_along(used), nrow(cells)), drop = FALSE]
  is_square <- (length(used) - nrow(cells)) %in% 0:1 && nrow(cells) > 2
  sizes <- rowSums(cells != "")
  # pandas numbers both the rows and the columns of a plain list of ties.
  is_labelled <- all(table$names[used[-1]] %in% table$sample[, 1]) &&
    (length(used) > 3 || nrow(cells) < 3)
  if (length(used) <= 2) {
    NULL
  } else if (is_labelled ||
               (is_square && all(diag(square) %in% c("0", "0.0", "", "NA"))) ||
               (length(used) > 3 && mean(cells[, -1] %in% c("0", "1", "")) > 0.95)) {
    "a matrix"
  } else if (!any(table$is_named) && any(sizes != sizes[1]) &&
               (length(used) > 3 || !anyDuplicated(cells[, 1]))) {
    "a list of each person's neighbours"
  }
}

#' Whether a third column names people too, as in a survey's `ego`, `alter1` and `alter2`
#' @inheritParams choose_weights
#' @inheritParams other_shape
#' @noRd
has_more_people <- function(table, ends, used) {
  stems <- sub("[0-9]+$", "", table$keys)
  names_people <- function(at) {
    cells <- setdiff(table$sample[, at], "")
    is_sibling <- table$is_named[at] && nzchar(stems[at]) && stems[at] == stems[ends[2]] &&
      stems[at] != stems[ends[1]]
    is_shared <- isTRUE(mean(cells %in% table$sample[, ends]) >= 0.5)
    is_sibling || (is_shared && !any(is_number_text(cells)))
  }
  any(vapply(setdiff(used, ends), names_people, NA))
}

#' The columns of people by what they hold, or `NULL` if that leaves a doubt
#' @inheritParams choose_ends
#' @inheritParams other_shape
#' @noRd
guess_ends <- function(table, used, ids) {
  holds_ids <- function(at) mean(drop_zero_decimals(table$sample[, at]) %in% c(ids, "")) > 0.9
  if (!is.null(ids) && length(listed <- Filter(holds_ids, used)) == 2) {
    return(listed)
  }
  has_counter <- all(
    any(table$is_named), grepl("^(x1?|id|n|row.*|index|linha)$", table$keys[1]),
    !anyDuplicated(table$sample[, 1])
  )
  others <- c(
    which(has_counter), grep(time_key_pattern, table$keys), known_columns(table, column_keys$weight)
  )
  others <- c(others, if (is_link_column(table, 2)) 2)
  for (at in others) if (length(used) > 2) used <- setdiff(used, at)
  if (length(used) <= 2 || length(used) > 30) {
    is_halved <- table$keys[used[1]] %in% column_keys$from && used[2] %in% others
    return(if (length(used) == 2 && !is_halved) used)
  }
  sharing_columns(table, used)
}

#' Whether a column holds an arrow, or the kind of tie, between two columns of people
#' @inheritParams column_numbers
#' @noRd
is_link_column <- function(table, at) {
  if (ncol(table$sample) <= at) {
    return(FALSE)
  }
  # The header may yet prove to be a tie.
  cells <- lapply(at + -1:1, function(one) {
    setdiff(c(table$names[one][table$is_named[one]], table$sample[, one]), "")
  })
  is_apart <- !any(is_number_text(cells[[2]]), cells[[2]] %in% c(cells[[1]], cells[[3]]))
  all(grepl("^(<?[-=]+>?)?$", table$sample[, at])) ||
    (is_apart && isTRUE(mean(cells[[3]] %in% cells[[1]]) > 0.2) &&
       !any(is_number_text(cells[[3]])))
}

#' The two neighbouring columns that clearly share the most values, or `NULL`
#'
#' The two ends of a tie draw on one set of ids, and are seldom equal. Times, weights and row
#' numbers share few values with them.
#' @inheritParams other_shape
#' @noRd
sharing_columns <- function(table, used) {
  columns <- table_columns(table, used)
  shared <- vapply(seq_along(used)[-1], function(i) {
    values <- lapply(columns[i - 1:0], function(column) setdiff(levels(column), ""))
    equal <- mean(as.character(columns[[i - 1]]) == as.character(columns[[i]]))
    common <- length(intersect(values[[1]], values[[2]]))
    weight <- if (equal > 0.1 || common < 2) 0 else if (equal > 0) 0.4 else 1
    weight * common / length(unique(unlist(values)))
  }, 0)
  best <- which.max(shared)
  if (length(used) == 3 && shared[2] <= max(0.15, 1.5 * shared[1])) {
    # The header may yet prove to be a tie.
    values <- lapply(1:2, function(i) setdiff(c(names(columns)[i], levels(columns[[i]])), ""))
    if (!any(values[[1]] %in% values[[2]])) {
      warn_epiox(c(
        "The first two of three columns are taken as the people, but they share no id.",
        i = "Name the right ones with {.arg from} and {.arg to}."
      ), "ends")
    }
    return(used[1:2])
  }
  if (shared[best] > max(0.15, 2 * shared[-best])) used[best + 0:1]
}

#' Put back the first row of a file if it holds people, and warn if it may
#' @inheritParams choose_ends
#' @param at Integer: the columns of people.
#' @noRd
settle_header <- function(table, at, ids) {
  if (table$header == 0 || !any(table$is_named) || !is.null(table$form$header)) {
    return(invisible())
  }
  names <- table$names[at]
  cells <- setdiff(table$sample[, at], "")
  form <- function(text) gsub("[0-9]+", "9", text)
  if (all(table$keys[at] %in% unlist(column_keys[c("from", "to", "id")]))) {
    return(invisible())
  }
  is_numbered <- all(grepl("[0-9]", names)) && all(form(names) %in% form(cells))
  has_other_names <- any(table$is_named[numeric_columns(table)])
  if (!has_other_names && (any(names %in% c(ids, cells)) || is_numbered)) {
    return(set_header(table, table$header - 1, character(length(table$names))))
  }
  stems <- substr(table$keys[at], 1, 4)
  words <- "id|n[ao]me|node|pe(rson|ssoa)|contac?t|cas[eo]|infect|send|receiv|src|^[uvx][12]?$"
  is_label <- grepl(words, table$keys[at]) & !grepl("^\\p{Lu}\\p{Ll}+$", names, perl = TRUE)
  is_alike <- all(grepl("[0-9]", names) %in% grepl("[0-9]", cells))
  if (all(is_alike, !has_other_names, !is_label, !duplicated(stems))) {
    warn_epiox(c(
      "Row {table$header} of {table$label} is taken as the header: {.val {names}}.",
      i = "Set {.code header = FALSE} if it holds people, or {.code header = TRUE}."
    ), "header")
  }
}
