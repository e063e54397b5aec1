# A snippet may index from a variable's address, as in `a = &a1`. What it then meets is laid out by
# name here, so that the order of a named vector does not change a result.

#' The rows that a snippet sees, in the order that its pointers meet them
#' @param rows Named integer: the storage row of each C name, in the order declared.
#' @param stored Character: the names of all rows.
#' @param component List: a declared snippet.
#' @return `rows` if the snippet takes no address. Otherwise every row, with a name that ends in
#'   `#` for one that it does not see.
#' @noRd
in_pointer_order <- function(rows, stored, component) {
  text <- c(component$globals, component$code)
  text <- text[grepl("&", text, fixed = TRUE, useBytes = TRUE)]
  if (length(text) == 0 || length(rows) == 0 || anyDuplicated(rows)) {
    return(rows)
  }
  # A model of many units asks this of each group of names, in each snippet, in each call.
  shelf <- paste("pointers", component$label, substr(stored[1], 1, 1))
  prepared(shelf, list(rows, stored, text), function() follow_pointers(rows, stored, text))
}

#' `in_pointer_order()` for a snippet that takes an address
#' @inheritParams in_pointer_order
#' @param text Character: its code, and its `globals`.
#' @noRd
follow_pointers <- function(rows, stored, text) {
  spelt <- c_names(stored)
  found <- gregexpr("(?<!&)&[ (]*\\K[A-Za-z_]\\w*", text, perl = TRUE, useBytes = TRUE)
  taken <- unique(unlist(regmatches(text, found)))
  starts <- intersect(c(taken, sub("^(D|E_|T_)", "", taken), sub("_[12]$", "", taken)), spelt)
  order <- seq_along(stored)
  stems <- if (length(starts) > 0) gsub("[0-9]+", "#", spelt)
  while (length(starts) > 0) {
    family <- numbered_family(starts[1], spelt, stems, order)
    starts <- setdiff(starts[-1], spelt[family])
    places <- match(family, order)
    is_shuffled <- max(places) - min(places) < length(places)
    if (is_shuffled || is_run(match(family, rows))) {
      order <- append(setdiff(order, family), family, min(places) - 1)
    }
  }
  labels <- paste0(spelt, "#")
  labels[rows] <- names(rows)
  stats::setNames(order, labels[order])
}

#' The rows whose names count up from one name, as `a2` and `a3` do from `a1`
#' @param first String.
#' @param names Character: the names of all rows.
#' @param stems Character: the same, with `#` for each number.
#' @param order Integer: the rows as they lie so far.
#' @noRd
numbered_family <- function(first, names, stems, order) {
  start <- match(first, names)
  counts <- seq_len(sum(stems == stems[start])) - 1
  is_digit <- strsplit(first, "")[[1]] %in% 0:9
  # `R01` may count on to `R010` or to `R10`, and `b_1_1` in either place.
  families <- lapply(which(is_digit), function(from) {
    to <- from + match(FALSE, c(is_digit[-seq_len(from)], FALSE)) - 1
    numbers <- sprintf("%0*.0f", to - from + 1, as.double(substr(first, from, to)) + counts)
    rows <- match(paste0(substr(first, 1, from - 1), numbers, substring(first, to + 1)), names)
    rows[cumsum(is.na(rows)) == 0]
  })
  families <- families[lengths(families) > 1]
  # Of two ways to count, one that the rows already follow is the one meant.
  rank <- vapply(families, function(rows) {
    is_part <- any(vapply(families, function(all) all(rows %in% all) && !all(all %in% rows), NA))
    length(rows) + length(names) * (!is_part && is_run(match(rows, order)))
  }, 0)
  if (length(families) > 0) families[[which.max(rank)]] else start
}

#' Whether places follow one another
#' @param places Integer.
#' @noRd
is_run <- function(places) !anyNA(places) && all(diff(places) == 1)

#' A model's `userdata`, with matrices of the package Matrix in the one form that the engine reads
#' @param userdata Named list.
#' @noRd
engine_userdata <- function(userdata) {
  for (k in seq_along(userdata)) {
    if (isS4(userdata[[k]]) && methods::is(userdata[[k]], "Matrix")) {
      forms <- c("CsparseMatrix", "generalMatrix", "dMatrix")
      userdata[[k]] <- Reduce(methods::as, forms, userdata[[k]])
    }
  }
  userdata
}
