#' Make a table of covariates
#'
#' Covariates are known functions of time, such as births or the school calendar. Components read
#' them by name, at the time for which they are called. Outside the table they are extrapolated,
#' with one warning.
#'
#' @param ... Named numeric vectors, matrices with a column for each covariate, or data frames.
#'   They are evaluated in order, so later ones can use earlier ones, and a numeric `times`. The
#'   columns of a matrix `seas` become `seas_1`, `seas_2` and so on. Dots become underscores.
#' @param order `"linear"` interpolates between rows. `"constant"` holds each row until the next.
#' @param times The name of the column that holds the times, or a numeric vector of them. They
#'   must not decrease.
#' @param table A covariate table.
#' @param t Numeric: times at which to read the table.
#' @return `covariate_table()` gives a value for the `covar` argument of [pomp()]. `lookup()`
#'   gives a data frame with `t` and a column for each covariate. `repair_lookup_table()` gives
#'   the table with rows at the times `t`.
#' @examples
#' births <- covariate_table(year = 2000:2003, births = c(510, 530, 525, 560), times = "year")
#' lookup(births, c(2000.5, 2002.25))
#' @export
covariate_table <- function(..., order = c("linear", "constant"), times) {
  order <- check_choice(order, c("linear", "constant"), partial = TRUE)
  inputs <- rlang::enquos(..., .ignore_empty = "all")
  if (missing(times)) {
    if (length(inputs) == 0) {
      return(blank_object("covartable"))
    }
    stop_epiox("{.arg times} is needed: the name of the column of times, or the times themselves.")
  }
  columns <- covariate_columns(inputs, if (is.numeric(times)) list(times = times))
  if (is.character(times)) {
    position <- locate_time_column(times, names(columns))
    times <- columns[[position]]
    columns <- columns[-position]
  }
  times <- check_times(times, "The covariates' times")
  if (length(columns) == 0) {
    stop_epiox("The table has no covariates.")
  }
  names(columns) <- c_names(names(columns))
  if (anyDuplicated(names(columns))) {
    twice <- duplicated(names(columns))
    name <- names(columns)[twice] # nolint: object_usage_linter.
    warn_epiox("Two covariates are named {.var {name}}. The first is used.", "unused")
    columns <- columns[!twice]
  }
  columns <- lapply(columns, function(x) if (length(x) == 1) rep(x, length(times)) else x)
  covar <- blank_object("covartable")
  covar@times <- times
  covar@table <- rows_from_columns(columns, length(times))
  covar@order <- order
  covar
}

#' Evaluate the arguments of `covariate_table()` in order, and split them into columns
#' @param inputs List of quosures.
#' @param known Named list: further values that they can use.
#' @noRd
covariate_columns <- function(inputs, known) {
  columns <- list()
  for (i in seq_along(inputs)) {
    value <- rlang::eval_tidy(inputs[[i]], known)
    name <- names(inputs)[i]
    if (is.list(value) || (is.matrix(value) && (ncol(value) > 1 || !nzchar(name)))) {
      added <- if (is.list(value)) as.list(value) else asplit(value, 2)
      suffixes <- names(added) %||% seq_along(added)
      prefixed <- nzchar(name) && length(added) > 1
      names(added) <- if (prefixed) paste(name, suffixes, sep = "_") else suffixes
    } else {
      added <- list(value)
      names(added) <- if (nzchar(name)) name else rlang::as_label(inputs[[i]])
    }
    columns <- c(columns, added)
    known[names(added)] <- added
    if (nzchar(name)) known[[name]] <- value
  }
  columns
}

#' @rdname covariate_table
#' @export
lookup <- function(table, t) {
  values <- read_covariates(table, t, "lookup")
  data.frame(t = as.double(t), base::t(values), check.names = FALSE)
}

#' @rdname covariate_table
#' @export
repair_lookup_table <- function(table, t, order) {
  values <- read_covariates(table, t, "repair_lookup_table")
  table@times <- check_times(t, "The covariates' times")
  table@table <- values
  if (!missing(order)) {
    table@order <- check_choice(order, c("linear", "constant"), partial = TRUE)
  }
  table
}

#' Check a user's table and times, and read the one at the other
#' @param table,t Any values.
#' @param task String: the function that was called.
#' @noRd
read_covariates <- function(table, t, task) {
  if (!inherits(table, "covartable") || length(table@times) == 0) {
    refuse_argument(table, "a `covariate_table()` that holds covariates")
  }
  if (!is.numeric(t) || length(t) == 0 || !all(is.finite(t))) {
    refuse_argument(t, "finite times")
  }
  if (min(t) < min(table@times) || max(t) > max(table@times)) {
    warn_extrapolation(table, task, min(t), max(t))
  }
  covariates_at(table, t)
}

#' The covariates at some times, as a matrix with a row for each
#' @param covar A `covartable`.
#' @param t Numeric.
#' @noRd
covariates_at <- function(covar, t) {
  times <- covar@times
  if (length(times) == 0) {
    return(matrix(0, 0, length(t)))
  }
  if (covar@order == "constant" || length(times) == 1) {
    return(covar@table[, pmax(findInterval(t, times), 1), drop = FALSE])
  }
  left <- findInterval(t, times, all.inside = TRUE)
  width <- times[left + 1] - times[left]
  share <- rep(ifelse(width > 0, (t - times[left]) / width, 1), each = nrow(covar@table))
  before <- covar@table[, left, drop = FALSE]
  after <- covar@table[, left + 1, drop = FALSE]
  values <- before + share * (after - before)
  # At a row's own time, a missing neighbour does not matter.
  values[share == 0] <- before[share == 0]
  values[share == 1] <- after[share == 1]
  values
}
