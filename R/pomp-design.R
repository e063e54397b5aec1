#' Designs of starting values
#'
#' Spread parameter sets over a box, a profile or slices, one set in each row.
#'
#' * `runif_design()` draws independent uniform points, row by row.
#' * `sobol_design()` gives a Sobol' sequence, which fills the box more evenly and uses no random
#'   numbers. The points depend on `nseq`: a longer design does not extend a shorter one. The
#'   direction numbers are those of Joe and Kuo (2003), for up to 1111 variables.
#' * `profile_design()` gives `nprof` points in the box for each combination of the values in `...`.
#'   The first profiled variable changes fastest.
#' * `slice_design()` changes one variable at a time, leaving the rest at `center`.
#'
#' `runifDesign()`, `sobolDesign()`, `profileDesign()` and `sliceDesign()` are older names.
#'
#' @param lower,upper Named numeric vectors (or lists, or one-row data frames): the box's corners.
#'   They are matched by name, and the columns follow `lower`.
#' @param nseq Whole number: how many points.
#' @param ... Named vectors: the values of the variables to profile or slice.
#' @param nprof Whole number: how many points for each profiled value.
#' @param type String: `"runif"` or `"sobol"`, the design that fills the box.
#' @param stringsAsFactors Logical: turn profiled strings into factors?
#' @param center Named numeric vector: the point that all slices pass through.
#' @return A data frame with a column for each variable. `slice_design()` adds the factor `slice`,
#'   which names the variable that the row changes.
#' @examples
#' lower <- c(Beta = 1, rho = 0.1)
#' upper <- c(Beta = 5, rho = 0.9)
#' plot(sobol_design(lower, upper, nseq = 100))
#' runif_design(lower, upper, nseq = 3)
#' profile_design(gamma = c(0.5, 1), lower = lower, upper = upper, nprof = 2)
#' slice_design(c(Beta = 2, rho = 0.5), Beta = 1:3, rho = c(0.4, 0.6))
#' @name design
NULL

#' @rdname design
#' @export
runif_design <- function(lower = numeric(0), upper = numeric(0), nseq) {
  box <- design_box(lower, upper)
  nseq <- design_size(nseq)
  reversed <- names(which(box$lower > box$upper))
  if (length(reversed) > 0) {
    stop_epiox("{.arg lower} is above {.arg upper} for {.val {reversed}}.")
  }
  draws <- stats::runif(as.double(nseq) * length(box$lower), box$lower, box$upper)
  as.data.frame(t(array(draws, c(length(box$lower), nseq), list(names(box$lower), NULL))))
}

#' @rdname design
#' @export
sobol_design <- function(lower = numeric(0), upper = numeric(0), nseq) {
  box <- design_box(lower, upper)
  nseq <- design_size(nseq)
  coordinate <- function(from, to, dimension) {
    from + (to - from) * engine_value(rs_sobol(dimension, nseq))
  }
  list2DF(Map(coordinate, box$lower, box$upper, seq_along(box$lower) - 1L))
}

#' @rdname design
#' @export
profile_design <- function(..., lower, upper, nprof, type = c("runif", "sobol"),
                           stringsAsFactors = getOption("stringsAsFactors", FALSE)) {
  type <- check_choice(type %||% "runif", c("runif", "sobol"), "type", partial = TRUE)
  fill <- list(runif = runif_design, sobol = sobol_design)[[type]]
  values <- rlang::list2(...)
  if (length(values) == 1 && is.list(values[[1]])) {
    values <- as.list(values[[1]])
  }
  check_design_values(values, "profile")
  rlang::check_required(lower)
  rlang::check_required(upper)
  nprof <- design_size(nprof, min = 1)
  grid <- expand.grid(values, stringsAsFactors = check_flag(stringsAsFactors))
  rows <- rep(seq_len(nrow(grid)), each = nprof)
  list2DF(c(lapply(grid, function(column) unname(column[rows])), fill(lower, upper, length(rows))))
}

#' @rdname design
#' @export
slice_design <- function(center, ...) {
  center <- named_numbers(center)
  slices <- rlang::list2(...)
  check_design_values(slices, "slice")
  for (name in setdiff(names(slices), names(center))) {
    stop_epiox(c("{.arg center} has no {.val {name}}.", suggest_name(name, names(center))))
  }
  values <- unlist(unname(slices))
  if (!is.numeric(values)) {
    stop_epiox("The values along a slice must be numbers.")
  }
  slice <- rep(names(slices), lengths(slices))
  points <- outer(rep(1, length(slice)), center)
  points[cbind(seq_along(slice), match(slice, names(center)))] <- values
  data.frame(points, slice = factor(slice), check.names = FALSE)
}

#' @rdname design
#' @usage NULL
#' @export
runifDesign <- runif_design

#' @rdname design
#' @usage NULL
#' @export
sobolDesign <- sobol_design

#' @rdname design
#' @usage NULL
#' @export
profileDesign <- profile_design

#' @rdname design
#' @usage NULL
#' @export
sliceDesign <- slice_design

#' Check a box's corners, and put both in the order of `lower`
#' @inheritParams design
#' @noRd
design_box <- function(lower, upper) {
  lower <- named_numbers(lower)
  upper <- named_numbers(upper)
  unpaired <- c(setdiff(names(lower), names(upper)), setdiff(names(upper), names(lower)))
  if (length(unpaired) > 0) {
    stop_epiox("{.val {unpaired}} must be in both {.arg lower} and {.arg upper}.")
  }
  upper <- upper[names(lower)]
  unbounded <- names(lower)[!is.finite(lower) | !is.finite(upper)]
  if (length(unbounded) > 0) {
    stop_epiox("The bounds of {.val {unbounded}} must be finite numbers.")
  }
  list(lower = lower, upper = upper)
}

#' Check a design's number of points; a fraction, as from `n / 4`, is dropped
#' @inheritParams check_number
#' @noRd
design_size <- function(x, min = 0, arg = rlang::caller_arg(x)) {
  if (missing(x)) {
    stop_epiox("{.arg {arg}} is missing: say how many points you want.")
  }
  as.integer(check_number(x, min = min, max = 2^30, arg = arg))
}

#' Check that every value has a name, and flatten a list of single numbers
#' @inheritParams check_number
#' @noRd
named_numbers <- function(x, arg = rlang::caller_arg(x)) {
  values <- if (is.list(x) && all(lengths(x) == 1)) unlist(lapply(x, unname)) else x
  if (!is.numeric(values) || length(values) == 0 || !rlang::is_named(values)) {
    refuse_argument(x, "a numeric vector with a name for every value", arg)
  }
  stats::setNames(as.double(values), names(values))
}

#' Check the `...` of a profile or of slices
#' @param values List of vectors.
#' @param verb String: what is done with them.
#' @noRd
check_design_values <- function(values, verb) {
  if (length(values) == 0 || !rlang::is_named(values)) {
    stop_epiox("Name each variable to {verb}, as in {.code rho = c(0.1, 0.2)}.")
  }
}
