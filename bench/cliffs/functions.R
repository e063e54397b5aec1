# Calls of the catalogue's functions. U is uniform on (0, 1) and differs between particles, and so
# do the count K, the size N and the positive A.

law_parameters <- c(
  binom = "N, 0.3", pois = "10 * A", nbinom = "5 * A, 0.3", nbinom_mu = "5, 10 * A",
  geom = "0.3 / A", hyper = "N, 60, 30", norm = "A, 2", lnorm = "A, 2", gamma = "3 * A, 2",
  exp = "A", unif = "-A, A", beta = "3 * A, 4", t = "5 * A", chisq = "5 * A", f = "5 * A, 9",
  cauchy = "A, 2", logis = "A, 2", weibull = "A, 2"
)

#' One call for each function, by its name
catalogue_calls <- function() {
  laws <- names(law_parameters)
  at <- ifelse(laws %in% c("binom", "pois", "nbinom", "nbinom_mu", "geom", "hyper"), "K", "U")
  of_one <- c(
    "exp", "expm1", "exp2", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "sin", "cos", "tan",
    "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh", "erf", "erfc", "tgamma",
    "lgamma", "lgammafn", "gammafn", "lgamma1p", "digamma", "trigamma", "log1pmx", "log1pexp",
    "log1mexp", "sinpi", "cospi", "tanpi", "logit", "expit", "fabs", "floor", "ceil", "round",
    "nearbyint", "trunc", "ftrunc", "lround", "lrint", "sign", "isnan", "isinf", "isfinite", "ISNA",
    "ISNAN", "R_FINITE"
  )
  of_two <- c(
    "pow", "R_pow", "atan2", "hypot", "fmod", "remainder", "fdim", "copysign", "nextafter", "fmax",
    "fmin", "fmax2", "fmin2", "fsign", "beta", "lbeta", "logspace_add", "logspace_sub", "rgammawn"
  )
  calls <- c(
    sprintf("d%s(%s, %s, 1)", laws, at, law_parameters),
    sprintf("p%s(%s, %s, 1, 0)", laws, at, law_parameters),
    sprintf("q%s(U, %s, 1, 0)", laws, law_parameters), sprintf("r%s(%s)", laws, law_parameters),
    sprintf("%s(U)", of_one), sprintf("%s(A, U)", of_two), "acosh(1 + U)", "R_pow_di(A, 5)",
    "ldexp(A, K)", "fma(A, U, K)", "abs((int) K)", "imax2(K, 9)", "imin2(K, 9)", "fround(A, 2)",
    "fprec(A, 2)", "choose(N, K)", "lchoose(N, K)", "dbetabinom(K, N, 0.3, 9, 1)",
    "rbetabinom(N, 0.3, 9)", "dbetanbinom(K, 10 * A, 5, 9, 1)", "rbetanbinom(10 * A, 5, 9)"
  )
  c(
    stats::setNames(calls, sub("\\(.*", "", calls)),
    large_qbinom = "qbinom(U, 1e4 * N, 0.3, 1, 0)", large_qpois = "qpois(U, 1e5 * A, 1, 0)",
    large_pbinom = "pbinom(3e3 * N + K, 1e4 * N, 0.3, 1, 0)",
    large_rhyper = "rhyper(1e3 * N, 6e4, 3e4)", bits = "((int) N << 3 ^ (int) K) & 63",
    remainder_of_ints = "(int) N % 7"
  )
}

#' Time each call
#' @param seconds Number: the least time to spend on each.
time_functions <- function(seconds) {
  calls <- catalogue_calls()
  n <- 256
  x0 <- rbind(U = runif(n), K = rpois(n, 12), N = 40 + rpois(n, 10), A = 1 + runif(n), X = 0)
  model_of <- function(code) {
    pomp(
      data = NULL, times = 1, t0 = 0, statenames = rownames(x0), paramnames = "which",
      rprocess = discrete_time(Csnippet(code))
    )
  }
  # A step's `dt` hides the density of that name.
  calls <- calls[names(calls) != "dt"]
  # pomp compiles once for all. A `switch` costs it nothing, since it runs one particle at a time.
  cases <- sprintf("case %d: X += %s; break;", seq_along(calls), calls)
  all <- if ("pomp" %in% .packages()) {
    model_of(paste(c("switch ((int) which) {", cases, "}"), collapse = "\n"))
  }
  # R compiles its own code in the first runs.
  first <- model_of("X += 1;")
  for (run in 1:3) rprocess(first, x0 = x0, params = c(which = 1))
  timed <- lapply(seq_along(calls), function(k) {
    model <- if (is.null(all)) model_of(sprintf("X += %s;", calls[k])) else all
    run <- function(steps) rprocess(model, x0 = x0, times = steps, params = c(which = k))[5]
    steps <- 32
    while (system.time(run(steps), gcFirst = FALSE)[[1]] < 0.008) steps <- 4 * steps
    list(seconds = measure(function() run(steps), seconds, 1)$seconds * 1e6 / (n * steps))
  })
  stats::setNames(timed, names(calls))
}
