#' Euler-multinomial exits and gamma white noise
#'
#' Each of `size` individuals leaves a compartment within `dt` with probability
#' `1 - exp(-sum(rate) * dt)`, by a route chosen in proportion to `rate`. `reulermultinom()` draws
#' the numbers that take each route, `deulermultinom()` gives their probability and
#' `eeulermultinom()` their means.
#'
#' `rgammawn()` draws increments of a gamma process, with mean `dt` and variance `sigma^2 * dt`.
#' Multiplying a rate by an increment over `dt` adds noise that keeps it positive.
#'
#' Snippets have functions of the same names.
#'
#' @param n Whole number: how many draws.
#' @param size Whole number: how many individuals are at risk.
#' @param rate Numeric: the rate of each route.
#' @param dt Number: the length of the step. `rgammawn()` recycles a vector.
#' @param x Numeric: a count for each route, or a matrix with such counts in each column.
#' @param log Logical: give the logarithm?
#' @param sigma Numeric: the intensity of the noise, recycled.
#' @return `reulermultinom()` gives a matrix with a row for each route and a column for each draw;
#'   the others give vectors. Impossible values of `size`, `rate`, `dt` or `sigma` give `NA` or
#'   `NaN`, with a warning.
#' @examples
#' rate <- c(recovery = 2, death = 0.1)
#' exits <- reulermultinom(5, size = 100, rate = rate, dt = 0.1)
#' exits
#' deulermultinom(exits, size = 100, rate = rate, dt = 0.1)
#' eeulermultinom(size = 100, rate = rate, dt = 0.1)
#' rgammawn(5, sigma = 0.1, dt = 0.1)
#' @name eulermultinom
NULL

#' @rdname eulermultinom
#' @export
reulermultinom <- function(n = 1, size, rate, dt) {
  n <- check_count(n, min = 0)
  size <- first_number(size)
  chances <- exit_chances(size, rate, dt)
  exits <- matrix(NA_real_, length(rate), n)
  rownames(exits) <- names(rate)
  left <- size
  for (route in seq_along(chances$in_turn)) {
    exits[route, ] <- call_function("rbinom", left, chances$in_turn[route], n = n, random = TRUE)
    left <- left - exits[route, ]
  }
  exits
}

#' @rdname eulermultinom
#' @export
deulermultinom <- function(x, size, rate, dt, log = FALSE) {
  x <- check_numeric(as.matrix(x), arg = "x")
  if (nrow(x) != length(rate)) {
    stop_epiox("{.arg x} has counts for {nrow(x)} route{?s}, but {.arg rate} has {length(rate)}.")
  }
  size <- first_number(size)
  chances <- exit_chances(size, rate, dt)
  total <- rep(if (is.null(chances)) NaN else 0, ncol(x))
  left <- size
  for (route in seq_along(chances$in_turn)) {
    total <- total + call_function("dbinom", x[route, ], left, chances$in_turn[route], TRUE)
    left <- pmax(left - round(x[route, ]), 0)
  }
  if (check_flag(log)) total else exp(total)
}

#' @rdname eulermultinom
#' @export
eeulermultinom <- function(size, rate, dt) {
  size <- first_number(size)
  chances <- exit_chances(size, rate, dt, whole = FALSE)
  stats::setNames(size * (chances$overall %||% rep(NA_real_, length(rate))), names(rate))
}

#' @rdname eulermultinom
#' @export
rgammawn <- function(n = 1, sigma, dt) {
  draw_function("rgammawn", n, sigma = sigma, dt = dt)
}

#' The beta-binomial distribution
#'
#' A binomial count whose probability is drawn from the beta distribution with shapes
#' `prob * theta` and `(1 - prob) * theta`. Snippets have functions of the same names.
#'
#' @param n Whole number: how many draws.
#' @param size Numeric: the number of trials.
#' @param prob Numeric: the mean probability of success.
#' @param theta Numeric, positive: the larger it is, the nearer the law is to the binomial.
#' @param x Numeric: counts.
#' @param log Logical: give the logarithm?
#' @return A numeric vector. Arguments are recycled.
#' @examples
#' rbetabinom(5, size = 100, prob = 0.3, theta = 10)
#' sum(dbetabinom(0:100, size = 100, prob = 0.3, theta = 10))
#' @name betabinomial
NULL

#' @rdname betabinomial
#' @export
rbetabinom <- function(n = 1, size, prob, theta) {
  draw_function("rbetabinom", n, size = size, prob = prob, theta = theta)
}

#' @rdname betabinomial
#' @export
dbetabinom <- function(x, size, prob, theta, log = FALSE) {
  call_function(
    "dbetabinom", check_numeric(x), check_numeric(size), check_numeric(prob), check_numeric(theta),
    check_flag(log)
  )
}

#' Evaluate one of the snippets' functions on vectors
#' @param name String.
#' @param ... Numeric: its arguments, recycled.
#' @param n Whole number: how many values; by default as many as the longest argument has.
#' @param random Logical: is it a draw?
#' @noRd
call_function <- function(name, ..., n = NULL, random = FALSE) {
  sizes <- lengths(list(...))
  n <- n %||% if (any(sizes == 0)) 0 else max(sizes)
  engine_run(rs_call_function, name, list(...), as.double(n), random = random)
}

#' Draw from one of the snippets' laws, and warn of impossible arguments
#' @inheritParams call_function
#' @noRd
draw_function <- function(name, n, ...) {
  Map(check_numeric, list(...), ...names())
  draws <- call_function(name, ..., n = check_count(n, min = 0), random = TRUE)
  if (anyNA(draws)) {
    warn_epiox("Some draws are NaN: check {.arg {(...names())}}.", "domain")
  }
  draws
}

#' The chance of each Euler-multinomial route
#' @inheritParams eulermultinom
#' @param whole Logical: must `size` be a whole number?
#' @return List: the `overall` chances, and those `in_turn`, given that no earlier route was taken.
#'   `NULL`, with a warning, if the arguments are impossible.
#' @noRd
exit_chances <- function(size, rate, dt, whole = TRUE) {
  rate <- unname(check_numeric(rate))
  dt <- first_number(dt)
  values <- c(size, dt, rate, sum(rate))
  if (!all(is.finite(values) & values >= 0) || (whole && size != round(size))) {
    warn_epiox(c(
      "{.arg size}, {.arg rate} and {.arg dt} must be finite and not negative.",
      i = if (whole) "{.arg size} must also be a whole number."
    ), "domain")
    return(NULL)
  }
  overall <- ifelse(rate > 0, -expm1(-sum(rate) * dt) * (rate / sum(rate)), 0)
  open <- rev(cumsum(rev(overall))) + exp(-sum(rate) * dt)
  list(overall = overall, in_turn = ifelse(overall > 0, overall / open, 0))
}

#' An argument's first number, with a warning if it has more
#' @param x Any value.
#' @param arg String: the argument's name.
#' @noRd
first_number <- function(x, arg = rlang::caller_arg(x)) {
  if (length(check_numeric(x, arg = arg)) == 0) {
    refuse_argument(x, "one number", arg)
  }
  if (length(x) > 1) {
    warn_epiox("{.arg {arg}} should be one number. The first of {length(x)} is used.", "unused")
  }
  x[[1]]
}
