# epiox's own probes work on a matrix with a series in each column, so that one call serves all
# simulations. A stored probe keeps its code, so the helpers that it calls keep their arguments.

#' A probe of one variable
#' @param statistic Function of a matrix of times by runs, which gives statistics by runs.
#' @inheritParams basic_probes
#' @noRd
series_probe <- function(var, transform, statistic) {
  if (!rlang::is_string(var)) {
    refuse_argument(var, "the name of one variable")
  }
  transform <- match.fun(transform)
  force(statistic)
  probe <- function(y) {
    series <- transform(y[locate_names(var, rownames(y), "observed variable"), ])
    first_column(statistic(matrix(series)))
  }
  with_all_runs(probe, transform, function(runs) statistic(transform(run_series(runs, var))))
}

#' A probe, with its form for all runs at once if its transformation allows that
#' @param probe Function of variables by times.
#' @param transform Function.
#' @param of_runs Function of variables by runs by times, which gives statistics by runs.
#' @noRd
with_all_runs <- function(probe, transform, of_runs) {
  structure(probe, of_runs = if (is_elementwise(transform)) of_runs)
}

#' Whether a function is known to treat each number alone
#' @param fun Function.
#' @noRd
is_elementwise <- function(fun) {
  any(vapply(c(identity, sqrt, log, log1p, log2, log10, abs, exp, asinh), identical, NA, fun))
}

#' One variable of some runs, as times by runs
#' @param runs Array of variables by runs by times.
#' @param var String.
#' @noRd
run_series <- function(runs, var) {
  row <- locate_names(var, rownames(runs), "observed variable")
  values <- if (nrow(runs) == 1) runs else runs[row, , ]
  dim(values) <- dim(runs)[-1]
  t(values)
}

#' A matrix less its columns' means
#' @param x Numeric matrix.
#' @param na.rm Logical.
#' @noRd
centre_columns <- function(x, na.rm = TRUE) {
  x - rep.int(colMeans(x, na.rm), rep.int(nrow(x), ncol(x)))
}

#' Each column's variance
#' @inheritParams centre_columns
#' @noRd
column_variances <- function(x, na.rm) {
  n <- if (na.rm && anyNA(x)) colSums(!is.na(x)) else nrow(x)
  squares <- colSums(centre_columns(x, na.rm)^2, na.rm)
  replace(squares / (n - 1), n < 2 | colSums(is.infinite(x)) > 0, NA)
}

#' A matrix with each column sorted, and its missing values last
#' @inheritParams centre_columns
#' @noRd
sort_columns <- function(x) matrix(x[order(col(x), x)], nrow(x))

#' A power, by multiplying, which is several times as fast as `^`
#' @param x Numeric.
#' @param power Whole number from 1.
#' @noRd
whole_power <- function(x, power) if (power <= 4) Reduce(`*`, rep(list(x), power)) else x^power

#' The mean product of two centred series, with the second taken `lags` later
#' @param x,y Numeric vectors, or matrices of times by runs.
#' @inheritParams basic_probes
#' @return A vector, or a matrix of lags by runs.
#' @noRd
lagged_moments <- function(x, y, lags, type) {
  several <- is.matrix(x)
  same <- identical(x, y)
  x <- centre_columns(as.matrix(x))
  y <- if (same) x else centre_columns(as.matrix(y))
  scale <- if (type == "covariance") 1 else sqrt(colMeans(x^2, TRUE) * colMeans(y^2, TRUE))
  moments <- do.call(rbind, lapply(lags, function(lag) {
    rows <- seq_len(max(0, nrow(x) - abs(lag))) + max(0, -lag)
    colMeans(x[rows, , drop = FALSE] * y[rows + lag, , drop = FALSE], TRUE) / scale
  }))
  if (several) moments else c(moments)
}

#' A regression of its own for each column, by Gram and Schmidt's method
#' @param terms List of matrices like `response`: the predictors.
#' @param response Matrix of times by runs.
#' @return A matrix of coefficients by runs.
#' @noRd
regress_columns <- function(terms, response) {
  k <- length(terms)
  each <- rep.int(nrow(response), ncol(response))
  left <- c(terms, list(response))
  shares <- matrix(list(), k, k + 1)
  sound <- TRUE
  for (i in seq_len(k)) {
    size <- colSums(left[[i]]^2)
    sound <- sound & size > 1e-10 * colSums(terms[[i]]^2)
    for (j in (i + 1):(k + 1)) {
      shares[[i, j]] <- colSums(left[[i]] * left[[j]]) / size
      if (i < k) left[[j]] <- left[[j]] - left[[i]] * rep.int(shares[[i, j]], each)
    }
  }
  found <- matrix(0, k, ncol(response))
  for (i in rev(seq_len(k))) {
    found[i, ] <- shares[[i, k + 1]]
    for (j in seq_len(k - i) + i) found[i, ] <- found[i, ] - shares[[i, j]] * found[j, ]
  }
  # Runs with gaps or dependent terms go alone.
  for (run in which(!(sound & is.finite(colSums(found))) %in% TRUE)) {
    design <- matrix(unlist(lapply(terms, function(term) term[, run])), ncol = k)
    found[, run] <- least_squares(design, response[, run])
  }
  found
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
