# Diagnostics of Markov chains, on ranks (Vehtari, Gelman, Simpson, Carpenter and Buerkner, 2021).

#' R-hat, effective sizes and the Monte Carlo error of the mean
#' @param draws One quantity: a numeric vector for one chain, or a matrix of iterations by chains.
#' @return Named numeric: `rhat`, `ess_bulk`, `ess_tail` and `mcse`. They are `NA` for a quantity
#'   that never moves, and for fewer than six iterations.
#' @noRd
chain_diagnostics <- function(draws) {
  draws <- matrix(as.double(draws), NROW(draws))
  spread <- stats::sd(draws)
  if (nrow(draws) < 6 || !isTRUE(spread > 0)) {
    return(c(rhat = NA_real_, ess_bulk = NA_real_, ess_tail = NA_real_, mcse = NA_real_))
  }
  # posterior takes very small numbers for a constant, and warns when it caps a size.
  draws <- draws / spread
  suppressWarnings(c(
    rhat = posterior::rhat(draws), ess_bulk = posterior::ess_bulk(draws),
    ess_tail = posterior::ess_tail(draws), mcse = spread * posterior::mcse_mean(draws)
  ))
}

#' Geweke's score of drift: the first tenth's mean less the last half's, in standard errors
#' @param chain Numeric vector.
#' @noRd
geweke_score <- function(chain) {
  ends <- list(utils::head(chain, length(chain) %/% 10), utils::tail(chain, length(chain) %/% 2))
  errors <- vapply(ends, function(part) chain_diagnostics(part)[["mcse"]], 0)
  (mean(ends[[1]]) - mean(ends[[2]])) / sqrt(sum(errors^2))
}

#' Summarise draws, with a row for each parameter
#' @param draws Array of iterations by chains by named parameters.
#' @param level Number: the probability between `lower` and `upper`.
#' @noRd
draws_table <- function(draws, level = 0.95) {
  describe <- function(name) {
    values <- matrix(draws[, , name], nrow(draws))
    ends <- stats::quantile(values, c(0.5, (1 - level) / 2, (1 + level) / 2), names = FALSE)
    c(
      mean = mean(values), sd = stats::sd(values), median = ends[1], lower = ends[2],
      upper = ends[3], chain_diagnostics(values)
    )
  }
  names <- dimnames(draws)[[3]]
  data.frame(parameter = names, do.call(rbind, lapply(names, describe)))
}

#' The most iterations for which any chain stood still
#' @param draws Matrix of iterations by chains.
#' @noRd
longest_stall <- function(draws) {
  max(apply(draws, 2, function(chain) max(rle(chain)$lengths)))
}

#' Evenly spaced draws, as a matrix of parameters by draws
#' @inheritParams draws_table
#' @param count Whole number. Draws are repeated if there are too few.
#' @noRd
spaced_draws <- function(draws, count) {
  pooled <- matrix(draws, ncol = dim(draws)[3], dimnames = list(NULL, dimnames(draws)[[3]]))
  t(pooled[ceiling((seq_len(count) - 0.5) / count * nrow(pooled)), , drop = FALSE])
}

#' Plot the traces of chains
#' @inheritParams draws_table
#' @noRd
plot_traces <- function(draws) {
  names <- dimnames(draws)[[3]]
  traces <- data.frame(
    iteration = c(slice.index(draws, 1)), chain = factor(slice.index(draws, 2)), value = c(draws),
    parameter = factor(names[slice.index(draws, 3)], names)
  )
  ggplot2::ggplot(traces, columns_aes(x = "iteration", y = "value", colour = "chain")) +
    ggplot2::geom_line(alpha = 0.7, linewidth = 0.3) +
    ggplot2::facet_wrap("parameter", ncol = ceiling(length(names) / 6), scales = "free_y") +
    ggplot2::labs(y = NULL)
}
