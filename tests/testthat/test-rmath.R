random_laws <- function(n) {
  positive <- function(from = -1, to = 3) log_uniform(n, from, to)
  white <- round(positive(0))
  black <- round(positive(0))
  list(
    binom = list(size = round(positive(0)), prob = runif(n, 0, 0.9)),
    pois = list(lambda = positive(-3)),
    nbinom = list(size = positive(), prob = runif(n)),
    nbinom_mu = list(size = positive(), mu = positive()),
    geom = list(prob = runif(n)),
    hyper = list(m = white, n = black, k = round(runif(n) * (white + black))),
    norm = list(mean = rnorm(n), sd = positive()),
    lnorm = list(meanlog = rnorm(n), sdlog = positive(-1, 1)),
    gamma = list(shape = positive(-1, 5), scale = positive()),
    exp = list(scale = positive()),
    unif = list(min = -positive(), max = positive()),
    beta = list(shape1 = positive(), shape2 = positive(0)),
    t = list(df = positive(0, 6)),
    chisq = list(df = positive()),
    f = list(df1 = positive(0.7), df2 = positive(0)),
    cauchy = list(location = rnorm(n), scale = positive()),
    logis = list(location = rnorm(n), scale = positive()),
    weibull = list(shape = positive(-1, 1), scale = positive())
  )
}

test_that("densities, distribution functions and quantiles agree with R's", {
  set.seed(1)
  laws <- random_laws(300)
  p <- c(runif(250), log_uniform(50, -6, -1))
  for (law in names(laws)) {
    agree <- function(prefix, x, ..., floor = 1e-300) {
      name <- paste0(prefix, law)
      actual <- snippet_function(name, x, laws[[law]], ...)
      expected <- stats_function(name, x, laws[[law]], ...)
      expect_lt(worst_error(actual, expected, floor), 1e-9, label = name)
      actual
    }
    for (lower in c(TRUE, FALSE)) {
      agree("q", log(p), lower.tail = lower, log.p = TRUE)
      x <- agree("q", p, lower.tail = lower, log.p = FALSE)
      agree("p", x, lower.tail = lower, log.p = FALSE)
      agree("p", x, lower.tail = !lower, log.p = TRUE)
      agree("d", x, log = lower, floor = if (lower) 1 else 1e-300)
    }
  }
})

test_that("extreme arguments keep their digits, where R's own functions lose some", {
  exact <- read.csv(test_path("fixtures", "rmath-exact.csv"), comment.char = "#")
  for (row in split(exact, seq_len(nrow(exact)))) {
    actual <- do.call(call_function, c(row$name, as.list(scan(text = row$arguments, quiet = TRUE))))
    expect_lt(worst_error(actual, row$value), 1e-12, label = paste(row$name, row$arguments))
  }
})

test_that("the common densities have R's edges", {
  edges <- c(-Inf, -1, 0, 0.5, 1, 3, 10 + 1e-9, 10.00001, Inf, NA)
  laws <- lapply(random_laws(1), names)
  common <- c("binom", "pois", "nbinom", "nbinom_mu", "norm", "lnorm", "gamma", "exp", "unif", "t")
  for (name in c(paste0("d", common), "pnorm")) {
    parameters <- laws[[substring(name, 2)]]
    grid <- setNames(expand.grid(rep(list(edges), length(parameters) + 1)), c("x", parameters))
    # Here R gives NaN where there is a limit, and epiox gives the limit.
    if ("size" %in% parameters) grid <- grid[!grid$size %in% Inf, ]
    if ("mu" %in% parameters) grid <- grid[!(grid$size %in% 0 & grid$mu %in% 0), ]
    flags <- if (name == "pnorm") list(lower.tail = TRUE, log.p = TRUE) else list(log = TRUE)
    arguments <- c(list(name, grid$x, as.list(grid[-1])), flags)
    expected <- do.call(stats_function, arguments)
    expect_lt(worst_error(do.call(snippet_function, arguments), expected, 1), 1e-12, label = name)
  }
})

test_that("a count's quantile undoes its distribution function", {
  p <- call_function("pbinom", 0:20, 20, 0.5, TRUE, FALSE)
  expect_equal(call_function("qbinom", p, 20, 0.5, TRUE, FALSE), 0:20)
  expect_equal(call_function("qbinom", 0.5, c(1, 5, 101), 0.5, TRUE, FALSE), c(0, 2, 50))
})

test_that("special functions and arithmetic agree with R's", {
  set.seed(2)
  x <- c(-Inf, -2.5, -1, 0, 0.5, 1, Inf, NA, log_uniform(200, -3, 2), -log_uniform(100, -2, 1))
  unary <- c(
    gammafn = gamma, digamma = digamma, trigamma = trigamma, sinpi = sinpi, cospi = cospi,
    tanpi = tanpi, sign = sign, ftrunc = trunc, tan = tan, asin = asin, acos = acos, atan = atan,
    sinh = sinh, cosh = cosh, asinh = asinh, acosh = acosh, atanh = atanh, log2 = log2,
    log10 = log10, erfc = function(x) 2 * pnorm(-x * sqrt(2)),
    log1pexp = function(x) -plogis(-x, log.p = TRUE)
  )
  for (name in names(unary)) {
    expected <- suppressWarnings(unary[[name]](x))
    expect_lt(worst_error(call_function(name, x), expected), 1e-10, label = name)
  }
  x <- c(x[is.finite(x)], 0.15, 0.25, 0.35, 2.5, 40:60)
  binary <- c(
    beta = beta, lbeta = lbeta, choose = choose, lchoose = lchoose, fround = round, fprec = signif,
    R_pow = `^`, R_pow_di = `^`, fmax2 = pmax, fmin2 = pmin, atan2 = atan2,
    logspace_add = function(x, y) log(exp(x) + exp(y))
  )
  for (name in names(binary)) {
    y <- rep(c(-1, 0, 1, 2, 7, 35), each = length(x))
    expected <- suppressWarnings(binary[[name]](x, y))
    expect_lt(worst_error(call_function(name, x, y), expected, 1e-3), 1e-10, label = name)
  }
})

test_that("NA is told from NaN, and bits are combined as in C", {
  values <- c(NA, NaN, Inf, 1)
  expect_equal(call_function("ISNA", values), c(1, 0, 0, 0))
  expect_equal(call_function("R_IsNaN", values), c(0, 1, 0, 0))
  expect_equal(call_function("ISNAN", values), c(1, 1, 0, 0))
  expect_equal(call_function("R_FINITE", values), c(0, 0, 0, 1))
  expect_equal(call_function("ISNA", call_function("dbinom", values, 3, 0.5, TRUE)), c(1, 0, 0, 0))
  operators <- c("&", "|", "^", "<<", ">>")
  expect_equal(unname(sapply(operators, call_function, -10, 3)), c(2, -9, -11, -80, -2))
  expect_equal(call_function("~", 5), -6)
})

test_that("the rarer draws follow their laws", {
  set.seed(3)
  cases <- list(
    chisq = list(df = 0.7), t = list(df = 0.8), t = list(df = 5), t = list(df = Inf),
    f = list(df1 = 1.5, df2 = 7), beta = list(shape1 = 0.002, shape2 = 2),
    beta = list(shape1 = 0.5, shape2 = 0.7), beta = list(shape1 = 30, shape2 = 4),
    cauchy = list(location = 1, scale = 2), logis = list(location = -1, scale = 3),
    weibull = list(shape = 0.7, scale = 2), geom = list(prob = 0.2),
    hyper = list(m = 10, n = 7, k = 8), hyper = list(m = 4000, n = 90000, k = 20000)
  )
  for (i in seq_along(cases)) {
    name <- function(prefix) paste0(prefix, names(cases)[i])
    draws <- do.call(call_function, c(list(name("r")), unname(cases[[i]]), n = 1e5, random = TRUE))
    cuts <- stats_function(name("q"), c(0.001, 1:19 / 20, 0.999), cases[[i]])
    if (names(cases)[i] == "beta") cuts <- cuts[cuts > 1e-300]
    cdf <- function(x) stats_function(name("p"), x, cases[[i]])
    expect_gt(fit_p_value(draws, cuts, cdf), 1e-5, label = name("r"))
  }
  expect_true(all(is.nan(call_function("rt", c(0, -1, NaN), random = TRUE))))
})

test_that("the beta negative binomial's draws follow its mass, which is the mixture's", {
  set.seed(4)
  mass <- call_function("dbetanbinom", 0:30, 5, 2.5, 12, FALSE)
  mixed <- integrate(function(p) dnbinom(3, 2.5, p) * dbeta(p, 4, 8), 0, 1, rel.tol = 1e-10)
  expect_equal(mass[4], mixed$value)
  draws <- call_function("rbetanbinom", 5, 2.5, 12, n = 1e5, random = TRUE)
  expect_gt(fit_p_value(draws, 0:30, function(x) cumsum(mass)[x + 1]), 1e-5)
})

test_that("large binomials keep their digits, and their quantiles are R's", {
  set.seed(5)
  size <- round(log_uniform(400, 2.5, 9))
  prob <- runif(400, 0.01, 0.99)
  x <- round(size * prob + rnorm(400, sd = 2) * sqrt(size * prob * (1 - prob)))
  for (lower in c(TRUE, FALSE)) {
    found <- call_function("pbinom", x, size, prob, lower, FALSE)
    expect_lt(worst_error(found, pbinom(x, size, prob, lower)), 1e-10)
  }
  p <- runif(400)
  expect_identical(call_function("qbinom", p, size, prob, TRUE, FALSE), qbinom(p, size, prob))
  expect_identical(call_function("qpois", p, size, FALSE, FALSE), qpois(p, size, FALSE))
})

test_that("the quick forms agree with R's over their whole ranges", {
  set.seed(6)
  n <- 4000
  agrees <- function(name, expected, ..., tolerance = 1e-12, floor = 1e-300) {
    expect_lte(worst_error(call_function(name, ...), expected, floor), tolerance, label = name)
  }
  x <- sample(c(-1, 1), n, TRUE) * c(log_uniform(n / 2, -8, 12), sample(2e4, n / 2) / 200)
  digits <- sample(-6:12, n, TRUE)
  agrees("fround", round(x, digits), x, digits, tolerance = 3e-16)
  agrees("fprec", signif(x, abs(digits)), x, abs(digits), tolerance = 1e-15)
  agrees("R_pow_di", x^digits, x, digits)
  agrees("ldexp", x * 2^digits, x, digits, tolerance = 0)
  size <- round(log_uniform(n, 0, 7))
  k <- sample(0:40, n, TRUE)
  agrees("choose", choose(size, k), size, k)
  agrees("lchoose", lchoose(size, k), size, k, floor = 1)
  p <- c(log_uniform(n / 2, -110, 0), runif(n / 2))
  agrees("qnorm", qnorm(p), p, 0, 1, TRUE, FALSE, tolerance = 1e-14, floor = 0.1)
  p <- c(log_uniform(n / 2, -8, 0), runif(n / 2))
  df <- log_uniform(n, 0.2, 7)
  agrees("qt", qt(p, df), p, df, TRUE, FALSE, tolerance = 1e-10, floor = 1e-3)
  small <- pmin(log_uniform(n, -3, 2.5) / size, 1)
  prob <- ifelse(k %% 2 == 0, small, 1 - small)
  x <- round(size * prob + rnorm(n, sd = 3) * sqrt(1 + size * prob * (1 - prob)))
  for (lower in c(TRUE, FALSE)) {
    expected <- pbinom(x, size, prob, lower)
    agrees("pbinom", expected, x, size, prob, lower, FALSE, tolerance = 1e-10)
  }
})

test_that("draws from wide urns follow the hypergeometric law into its tails", {
  set.seed(7)
  urns <- list(
    c(100, 100, 100), c(168, 1e6, 9e4), c(1e6, 160, 9e5), c(6e9, 3e9, 4e9),
    c(1e5, 1e8, 1.3e4)
  )
  for (urn in urns) {
    draws <- call_function("rhyper", urn[1], urn[2], urn[3], n = 2e5, random = TRUE)
    cuts <- unique(round(mean(draws) + stats::sd(draws) * seq(-3, 3.5, by = 0.1)))
    cdf <- function(x) phyper(x, urn[1], urn[2], urn[3])
    expect_gt(fit_p_value(draws, cuts, cdf), 1e-5, label = toString(urn))
  }
})
