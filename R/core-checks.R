#' Check that an argument is one number in a range
#'
#' @param x Any value.
#' @param min,max Numbers: the inclusive range.
#' @param whole Logical: must it be a whole number?
#' @param arg String: the argument's name.
#' @return `x` as a double.
#' @noRd
check_number <- function(x, min = -Inf, max = Inf, whole = FALSE, arg = rlang::caller_arg(x)) {
  is_number <- is.numeric(x) && length(x) == 1 && !is.na(x)
  if (is_number && all(x >= min, x <= max, !whole || (is.finite(x) && x == round(x)))) {
    return(as.double(x))
  }
  wanted <- paste0(
    if (whole) "a whole number" else "a number",
    if (min > -Inf) paste(" from", format(min)),
    if (max < Inf) paste(" up to", format(max))
  )
  refuse_argument(x, wanted, arg)
}

#' Check that an argument is a whole number that fits an integer
#' @inheritParams check_number
#' @noRd
check_count <- function(x, min = 1, arg = rlang::caller_arg(x)) {
  check_number(x, min = min, whole = TRUE, arg = arg)
  as.integer(check_number(x, max = .Machine$integer.max, arg = arg))
}

#' Check that an argument is `TRUE` or `FALSE`
#' @inheritParams check_number
#' @noRd
check_flag <- function(x, arg = rlang::caller_arg(x)) {
  if (!(is.logical(x) || is.numeric(x)) || length(x) != 1 || is.na(x)) {
    refuse_argument(x, "TRUE or FALSE", arg)
  }
  as.logical(x)
}

#' Check that an argument is one of some strings
#'
#' @inheritParams check_number
#' @param choices Character.
#' @param partial Logical: as in [match.arg()], may `x` be shortened, and do all the choices
#'   together, as in a default, mean the first? If not, `x` may be `NULL`.
#' @return The choice, or `NULL`.
#' @noRd
check_choice <- function(x, choices, arg = rlang::caller_arg(x), partial = FALSE) {
  if (!partial && is.null(x)) {
    return(NULL)
  }
  if (partial && identical(x, choices)) {
    return(choices[1])
  }
  found <- if (rlang::is_string(x)) (if (partial) pmatch else match)(x, choices) else NA
  if (is.na(found)) {
    refuse_argument(x, paste("one of", toString(encodeString(choices, quote = "\""))), arg)
  }
  choices[found]
}

#' Say what an argument should have been
#' @inheritParams check_number
#' @param wanted String, such as `"a data frame"`.
#' @noRd
refuse_argument <- function(x, wanted, arg = rlang::caller_arg(x)) {
  stop_epiox("{.arg {arg}} must be {wanted}, not {describe_value(x)}.")
}

#' A value in a few words, for an error
#' @inheritParams check_number
#' @noRd
describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.character(x) && length(x) == 1) {
    encodeString(x, quote = "\"")
  } else if (is.atomic(x) && length(x) == 1) {
    format(x, digits = 15)
  } else {
    sprintf("a <%s> of length %d", class(x)[1], length(x))
  }
}

#' The bullet "Did you mean ...?", if any known name is near
#'
#' @param name String: what the user wrote.
#' @param known Character: the names that exist.
#' @return A bullet for `stop_epiox()`, or `NULL`.
#' @noRd
suggest_name <- function(name, known) {
  distance <- utils::adist(name, known, ignore.case = TRUE)
  if (length(known) > 0 && min(distance) <= max(2, nchar(name) / 3)) {
    nearest <- gsub("([{}])", "\\1\\1", known[which.min(distance)])
    c(i = paste0("Did you mean `", nearest, "`?"))
  }
}

#' The positions of names among those that exist, or an error that names the absent
#' @param wanted Character.
#' @param known Character.
#' @param what String, such as `"parameter"`.
#' @noRd
locate_names <- function(wanted, known, what) {
  rows <- match(wanted, known)
  if (anyNA(rows)) {
    absent <- as.character(wanted[is.na(rows)])
    stop_epiox(c(
      "There is no {what} named {.var {absent}}.",
      suggest_name(absent[1], known) %||% if (length(known) > 0) c(i = "There are {.var {known}}.")
    ))
  }
  rows
}
