#' Transformations of probabilities and proportions
#'
#' `logit()` is `log(p / (1 - p))` and `expit()` undoes it. `log_barycentric()` is
#' `log(X / sum(X))`, and `inv_log_barycentric()` gives back proportions that add up to one.
#'
#' @param p Numeric: probabilities.
#' @param x,Y Numeric: any real values.
#' @param X Numeric: amounts from zero.
#' @return Numeric, with the names and shape of the argument.
#' @examples
#' expit(logit(c(rho = 0.2)))
#' inv_log_barycentric(log_barycentric(c(S = 90, I = 1, R = 9)))
#' @name transformations
NULL

#' @rdname transformations
#' @export
logit <- function(p) {
  stats::qlogis(check_numeric(p))
}

#' @rdname transformations
#' @export
expit <- function(x) {
  stats::plogis(check_numeric(x))
}

#' @rdname transformations
#' @export
log_barycentric <- function(X) {
  X <- check_numeric(X)
  log(X / sum(X))
}

#' @rdname transformations
#' @export
inv_log_barycentric <- function(Y) {
  Y <- check_numeric(Y)
  weights <- exp(Y - max(Y, -Inf))
  weights / sum(weights)
}

#' Check that an argument holds numbers; a list of single numbers is flattened
#' @inheritParams check_number
#' @return `x` as doubles, with its attributes.
#' @noRd
check_numeric <- function(x, arg = rlang::caller_arg(x)) {
  values <- if (is.list(x) && all(lengths(x) == 1)) unlist(x) else x
  if (!is.numeric(values) && !is.logical(values)) {
    refuse_argument(x, "numeric", arg)
  }
  storage.mode(values) <- "double"
  values
}

#' Weighted quantiles
#'
#' The Harrell-Davis estimate: an average of all the sorted values under a beta kernel, whose width
#' follows the effective sample size of the weights.
#'
#' @param x Numeric: the values.
#' @param weights Numeric: a weight from zero for each.
#' @param probs Numeric: probabilities.
#' @return A quantile for each of `probs`, with its names.
#' @examples
#' wquant(c(1, 2, 3, 10), weights = c(4, 3, 2, 1))
#' @export
wquant <- function(x, weights = rep(1, length(x)),
                   probs = c(`0%` = 0, `25%` = 0.25, `50%` = 0.5, `75%` = 0.75, `100%` = 1)) {
  x <- check_numeric(x)
  if (anyNA(x) || length(x) != length(weights)) {
    stop_epiox("{.arg x} must have no missing values, and one weight for each value.")
  }
  weights <- check_weights(weights)
  if (!is.numeric(probs) || !isTRUE(all(probs >= 0 & probs <= 1))) {
    refuse_argument(probs, "numbers from 0 to 1")
  }
  sorted <- intersect(order(x), which(weights > 0))
  edges <- pmin(cumsum(weights[sorted])[-length(sorted)], 1)
  total <- 1 + 1 / sum(weights^2)
  vapply(probs, function(p) {
    shapes <- total * c(p, 1 - p)
    below <- if (p %in% 0:1) 0 * edges + 1 - p else stats::pbeta(edges, shapes[1], shapes[2])
    kernel <- diff(c(0, below, 1))
    sum((kernel * x[sorted])[kernel > 0])
  }, 0)
}

#' Systematic resampling
#'
#' Chooses indices in proportion to their weights, with one uniform draw. Each index appears its
#' expected number of times, rounded up or down.
#'
#' @param weights Numeric: weights from zero.
#' @param Np Whole number: how many indices.
#' @return An integer vector of indices, in order.
#' @examples
#' systematic_resample(c(0.1, 0.6, 0.3), Np = 10)
#' @export
systematic_resample <- function(weights, Np = length(weights)) {
  edges <- cumsum(check_weights(weights))
  Np <- check_count(Np, min = 0)
  marks <- (seq_len(Np) - stats::runif(1)) / Np * edges[length(edges)]
  findInterval(marks, edges, left.open = TRUE) + 1L
}

#' Check weights, and scale them to add up to one
#' @param weights Any value.
#' @noRd
check_weights <- function(weights) {
  weights <- as.vector(check_numeric(weights))
  if (!all(is.finite(weights) & weights >= 0) || !any(weights > 0)) {
    stop_epiox("{.arg weights} must be finite and not negative, and not all zero.")
  }
  weights <- weights / max(weights)
  weights / sum(weights)
}

#' A matrix of parameter sets
#'
#' Puts each parameter set in a column, and repeats the whole `nrep` times.
#'
#' @param params Named numeric vector; array with the parameters along its first dimension; or data
#'   frame with a set in each row.
#' @param nrep Whole number: how many copies.
#' @param names Character: the columns' names, or `NULL`. A data frame lends its row names.
#' @param ... Must be empty.
#' @return A matrix with a row for each parameter.
#' @examples
#' sets <- parmat(c(Beta = 2, rho = 0.5), nrep = 3)
#' sets["Beta", ] <- 1:3
#' sets
#' @export
setGeneric("parmat", function(params, ...) standardGeneric("parmat"))

#' @rdname parmat
#' @export
setMethod("parmat", "ANY", function(params, nrep = 1, ..., names = NULL) {
  rlang::check_required(params)
  refuse_extras(...)
  params <- check_numeric(params)
  columns <- prod(dim(params)[-1]) * check_count(nrep, min = 0)
  if (!is.null(names) && length(names) != columns) {
    stop_epiox("{.arg names} must name each of the {columns} column{?s}.")
  }
  rows <- if (is.array(params)) rownames(params) else names(params)
  array(params, c(NROW(params), columns), list(name = rows, .id = names))
})

#' @rdname parmat
#' @export
setMethod("parmat", "data.frame", function(params, nrep = 1, ..., names = NULL) {
  others <- colnames(params)[!vapply(params, is.numeric, NA)]
  if (length(others) > 0) {
    stop_epiox("Every column of {.arg params} must be numeric, unlike {.val {others}}.")
  }
  nrep <- check_count(nrep, min = 0)
  sets <- rep(rownames(params), nrep)
  if (nrep > 1) {
    sets <- paste(sets, rep(seq_len(nrep), each = nrow(params)), sep = "_")
  }
  parmat(t(data.matrix(params)), nrep, ..., names = names %||% sets)
})
