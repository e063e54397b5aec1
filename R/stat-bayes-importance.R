# An approximate posterior for chains that have failed, by Pareto-smoothed importance sampling
# (Vehtari, Simpson, Gelman, Yao and Gabry, 2024). A lucky filter holds a chain for long, but is
# only one weight among many here.

#' The posterior that the chains' independent proposals give
#' @inheritParams to_natural
#' @param pieces List of pieces from one proposal.
#' @return A list of `table`, `k`, `reliable` and `ess`; or `NULL` if the proposals are too few.
#' @noRd
importance_estimate <- function(space, pieces) {
  size <- length(space$names)
  offers <- matrix(as.double(unlist(lapply(pieces, `[[`, "offers"))), size + 1)
  offers <- offers[, is.finite(offers[size + 1, ]), drop = FALSE]
  if (ncol(offers) < 100) {
    return(NULL)
  }
  smoothed <- pareto_smooth(offers[size + 1, ])
  weights <- smoothed$weights
  describe <- function(values) {
    mean <- sum(weights * values)
    sorted <- order(values)
    ends <- values[sorted][findInterval(c(0.5, 0.025, 0.975), cumsum(weights[sorted])) + 1]
    sd <- sqrt(sum(weights * (values - mean)^2))
    c(mean = mean, sd = sd, median = ends[1], lower = ends[2], upper = ends[3])
  }
  values <- to_natural(space, offers[seq_len(size), , drop = FALSE])
  list(
    table = data.frame(parameter = space$names, t(apply(values, 1, describe))), k = smoothed$k,
    reliable = smoothed$k < min(0.7, 1 - 1 / log10(ncol(offers))), ess = 1 / sum(weights^2)
  )
}

#' Replace the largest weights by the quantiles of a generalised Pareto law that is fitted to them
#' @param logs Numeric: finite log weights.
#' @return A list of `weights` that sum to 1, and the law's shape `k`.
#' @noRd
pareto_smooth <- function(logs) {
  weights <- exp(logs - max(logs))
  count <- ceiling(min(length(logs) / 5, 3 * sqrt(length(logs))))
  top <- utils::tail(order(logs), count + 1)
  excess <- weights[top[-1]] - weights[top[1]]
  quartile <- excess[round(count / 4)]
  # Equal weights have no tail, and a few that dwarf the rest have one beyond measure.
  k <- if (excess[count] == 0) -Inf else Inf
  if (quartile > 1e-100) {
    # Zhang and Stephens (2009): average `rate`, the shape over the scale, on a grid.
    points <- 30 + floor(sqrt(count))
    rates <- (sqrt(points / (seq_len(points) - 0.5)) - 1) / (3 * quartile) - 1 / excess[count]
    shapes <- rowMeans(log1p(outer(rates, excess)))
    logliks <- count * (log(rates / shapes) - shapes)
    rate <- stats::weighted.mean(rates, exp(logliks - max(logliks)))
    shape <- mean(log1p(rate * excess))
    # Ten imagined points draw the shape towards a half.
    k <- (count * shape + 5) / (count + 10)
    quantiles <- shape / rate * expm1(-k * log1p(-(seq_len(count) - 0.5) / count)) / k
    weights[top[-1]] <- pmin(weights[top[1]] + quantiles, 1)
  }
  list(weights = weights / sum(weights), k = k)
}

#' @param importance List from `importance_estimate()`.
#' @noRd
print_importance <- function(importance) {
  cat("\n")
  say(sprintf(
    "Approximate posterior, by importance sampling (%.0f effective draws). Pareto k is %.2f%s",
    importance$ess, importance$k, if (importance$reliable) ":" else ", too high to trust it:"
  ))
  print_table(importance$table[c("parameter", "median", "lower", "upper")])
}
