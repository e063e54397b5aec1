# A stored probe keeps its code. Only those of earlier versions call these, by name.

#' A matrix less its columns' means
#' @param x Numeric matrix.
#' @param na.rm Logical.
#' @noRd
centre_columns <- function(x, na.rm = TRUE) x - rep(colMeans(x, na.rm), each = nrow(x))

#' Each column's variance
#' @inheritParams centre_columns
#' @noRd
column_variances <- function(x, na.rm) apply(x, 2, stats::var, na.rm = na.rm)

#' A matrix with each column sorted, and its missing values last
#' @inheritParams centre_columns
#' @noRd
sort_columns <- function(x) matrix(x[order(col(x), x)], nrow(x))

#' A power
#' @param x,power Numeric.
#' @noRd
whole_power <- function(x, power) x^power

#' The mean product of two centred series, with the second taken `lags` later
#' @param x,y Numeric vectors.
#' @inheritParams basic_probes
#' @noRd
lagged_moments <- function(x, y, lags, type) {
  unname(probe_ccf(c("x", "y"), lags, type)(rbind(x = x, y = y)))
}

#' The regression of one series, as a matrix of one column
#' @param terms List of matrices of one column: the predictors.
#' @inheritParams least_squares
#' @noRd
regress_columns <- function(terms, response) {
  cbind(least_squares(do.call(cbind, terms), c(response)))
}

#' Regression coefficients from the complete rows, or `NA` if there are too few
#' @param design Matrix.
#' @param response Numeric.
#' @noRd
least_squares <- function(design, response) {
  rows <- is.finite(rowSums(design) + response)
  if (sum(rows) < ncol(design)) {
    return(rep(NA_real_, ncol(design)))
  }
  qr.coef(qr(design[rows, , drop = FALSE]), response[rows])
}
