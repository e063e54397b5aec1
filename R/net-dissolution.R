#' Coefficients of tie dissolution, from mean durations
#'
#' A tie with mean duration `D` persists through each step with probability `q = 1 - 1/D`.
#' `coef.crude` is the log odds of that. Ties also end when a node departs, so `coef.adj` raises
#' `q` to `q / (1 - d.rate)^2`. `coef.form.corr`, `log(D)`, is what [netest()] subtracts from the
#' static coefficients. After the first, each entry is a difference from the first.
#'
#' @param dissolution Formula: `~offset(edges)`, plus at most one `offset(nodematch(...))` or
#'   `offset(nodemix(...))`.
#' @param duration Numeric: the mean duration in steps, of at least 1, for each statistic. The
#'   first is for the ties that no later statistic counts.
#' @param d.rate Number: each node's probability of departing in a step.
#' @return A list of class `disscoef`.
#' @examples
#' dissolution_coefs(~ offset(edges), duration = 20)
#' dissolution_coefs(~ offset(edges) + offset(nodematch("risk")), c(20, 40), d.rate = 0.001)
#' @family networks
#' @export
dissolution_coefs <- function(dissolution, duration, d.rate = 0) {
  type <- dissolution_type(dissolution)
  if (!is.numeric(duration) || length(duration) == 0 || !all(is.finite(duration) & duration >= 1)) {
    refuse_argument(duration, "finite numbers of steps, each at least 1")
  }
  if ((type == "edgesonly") != (length(duration) == 1)) {
    stop_epiox(
      "{.arg duration} needs one value for each dissolution statistic, not {length(duration)}."
    )
  }
  check_number(d.rate, min = 0, max = 1)
  if (any((1 - d.rate)^2 <= 1 - 1 / duration)) {
    stop_epiox(c(
      "With {.arg d.rate} = {d.rate}, departures alone end ties sooner than {max(duration)} steps.",
      i = "It must be below {signif(1 - sqrt(1 - 1 / max(duration)), 3)}."
    ))
  }
  structure(
    list(
      dissolution = dissolution, duration = duration,
      coef.crude = from_first(persistence_log_odds(duration, 0)),
      coef.adj = from_first(persistence_log_odds(duration, d.rate)),
      coef.form.corr = from_first(log(duration)), d.rate = d.rate, diss.model.type = type
    ),
    class = c("epiox_disscoef", "disscoef")
  )
}

#' @inheritParams dissolution_coefs
#' @noRd
persistence_log_odds <- function(duration, d.rate) {
  log1p(-1 / duration) - log(1 / duration - d.rate * (2 - d.rate))
}

#' The first value, and the others' differences from it
#' @param values Numeric.
#' @noRd
from_first <- function(values) {
  c(values[1], ifelse(values[-1] == values[1], 0, values[-1] - values[1]))
}

#' "edgesonly", "nodematch" or "nodemix"
#' @inheritParams dissolution_coefs
#' @noRd
dissolution_type <- function(dissolution) {
  inner_name <- function(term) if (rlang::is_call(term, "offset", 1)) term_name(term[[2]]) else ""
  names <- if (inherits(dissolution, "formula")) vapply(split_terms(dissolution), inner_name, "")
  type <- c(names[-1], "edgesonly")[1]
  if (!identical(names[1], "edges") || length(names) > 2 ||
        !type %in% c("edgesonly", "nodematch", "nodemix")) {
    stop_epiox(
      "{.arg dissolution} must be {.code ~offset(edges)}, plus at most one
       {.code offset(nodematch(...))} or {.code offset(nodemix(...))}."
    )
  }
  type
}

#' @export
print.epiox_disscoef <- function(x, ...) {
  warn_extras(...)
  cat("Dissolution Coefficients\n=======================\n")
  cat("Dissolution Model: ", deparse1(x$dissolution), "\n", sep = "")
  cat("Target Statistics:", x$duration, fill = TRUE)
  cat("Crude Coefficient:", x$coef.crude, fill = TRUE)
  cat("Mortality/Exit Rate:", x$d.rate, fill = TRUE)
  cat("Adjusted Coefficient:", x$coef.adj, fill = TRUE)
  invisible(x)
}
