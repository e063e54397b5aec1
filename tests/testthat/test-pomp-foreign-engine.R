with_body <- function(fun, body) {
  body(fun) <- body
  fun
}

# Each kind of component, as a snippet and as an R function.
twins <- list(
  rinit = list("S = pop - t; I = beta;", function(pop, t0, beta, ...) c(I = beta, S = pop - t0)),
  step = list(
    "double a = S; S = I * dt + t; I = a * gamma / pop;",
    function(S, I, t, delta.t, gamma, pop, ...) c(S = I * delta.t + t, I = S * gamma / pop)
  ),
  rate = list(
    "if (j == 1) rate = beta * S;", function(j, beta, S, ...) if (j == 1) beta * S else 0
  ),
  skeleton = list("DS = -I; DI = S * t;", function(S, I, t, ...) c(S = -I, I = S * t)),
  dmeasure = list(
    "lik = dpois(z, S + y, give_log);", function(y, z, S, log, ...) dpois(z, S + y, log = log)
  ),
  rmeasure = list("y = I; z = S * beta;", function(S, I, beta, ...) c(z = S * beta, y = I)),
  emeasure = list("E_y = I; E_z = pop;", function(I, pop, ...) c(y = I, z = pop)),
  vmeasure = list(
    "V_y_y = S; V_y_z = 1; V_z_y = 2; V_z_z = I;",
    function(S, I, ...) rbind(y = c(S, 1), z = c(2, I))
  ),
  rprior = list("gamma = 2 * beta;", function(beta, ...) c(gamma = 2 * beta)),
  dprior = list("lik = give_log + gamma;", function(log, gamma, ...) log + gamma),
  toEst = list("T_gamma = log(gamma);", function(gamma, ...) c(gamma = log(gamma))),
  fromEst = list("beta = exp(T_beta);", function(beta, ...) c(beta = exp(beta))),
  dinit = list("loglik = S - t;", function(S, t0, ...) S - t0),
  dprocess = list(
    "loglik = (I_2 - S_1) / (t_2 - t_1);",
    function(S_1, I_2, t_1, t_2, ...) (I_2 - S_1) / (t_2 - t_1)
  )
)

test_that("every component means the same to the engine, to R and to the compiler", {
  for (kind in names(twins)) {
    code <- twins[[kind]][[1]]
    fun <- twins[[kind]][[2]]
    expected <- apply_toy(toy_snippet(code), kind)
    expect_false(anyNA(expected), label = kind)
    expect_equal(apply_toy(toy_r(fun, kind), kind), expected, tolerance = 1e-13, label = kind)
    if (!kind %in% c("vmeasure", "dprocess")) {
      translated <- snippet_from_r(fun, kind, toy_model())
      expect_equal(apply_toy(translated, kind), expected, tolerance = 1e-13, label = kind)
    }
  }
  skip_without_compiler()
  for (kind in names(twins)) {
    code <- twins[[kind]][[1]]
    expected <- apply_toy(toy_snippet(code), kind)
    expect_equal(apply_toy(toy_c(code, kind), kind), expected, tolerance = 1e-13, label = kind)
  }
})

test_that("the header's functions agree with the engine's", {
  skip_without_compiler()
  calls <- c(
    "S = logit(beta / 2); I = expit(-I);",
    "S = dot_product(2, &I, r);",
    "eeulermultinom(3, S, r, 0.5, v); S = v[0]; I = v[2];",
    "S = deulermultinom(3, S, r, 0.5, x, 1); I = deulermultinom(3, I, r, 0.5, x, 0);",
    "S = dbetanbinom(I, 3, 2, gamma, 1); I = dbetabinom(2, I + 2, 0.3, gamma, 0);",
    "to_log_barycentric(v, r, 3); S = v[2]; from_log_barycentric(v, r, 3); I = v[0];",
    "bspline_basis_eval(beta, knots, 2, 3, v); S = v[1];
     bspline_basis_eval_deriv(beta, knots, 2, 3, 1, v); I = v[1];",
    "periodic_bspline_basis_eval(-beta, 2, 3, 5, v); S = v[0] + 2 * v[1] + 3 * v[4];
     periodic_bspline_basis_eval_deriv(beta, 2, 2, 4, 1, v); I = v[0] + 2 * v[3];",
    'S = *get_userdata_int("k"); I = get_userdata_double("w")[1];'
  )
  locals <- "double v[5], r[] = {beta, 0, gamma}, x[] = {1, 0, 2}, knots[] = {-2, -1, 0, 1, 3, 4};"
  compiled <- toy_c(c(locals, sprintf("if (dt == %d) { %s }", seq_along(calls), calls)))
  for (k in seq_along(calls)) {
    expected <- apply_toy(toy_snippet(paste(locals, calls[k])), "step", k)
    expect_equal(apply_toy(compiled, "step", k), expected, tolerance = 1e-12, label = calls[k])
  }
})

test_that("the header's other functions follow their definitions", {
  skip_without_compiler()
  compiled <- toy_c("
    double weights[] = {3, 0, 4}, x[] = {1, 0, 2};
    S = dmultinom(3, weights, x, 0); I = exp2geom_rate_correction(2, 0.5);")
  expected <- c(dmultinom(c(1, 0, 2), prob = c(3, 0, 4)), 2 * log(2))
  expect_equal(call_toy(compiled)[1:2], expected)
})

test_that("the header's draws have the right means", {
  skip_without_compiler()
  compiled <- toy_c("
    double r[] = {1, 0, 3}, v[3];
    reulermultinom(3, 50, r, 0.2, v);
    if (dt == 1) S = v[0] + 100 * v[1], I = v[2];
    if (dt == 2) S = rgammawn(0.5, 2), I = pow(rgammawn(0.5, 2) - 2, 2);
    if (dt == 3) S = rbetabinom(20, 0.3, 4), I = rbetanbinom(2, 6, 20);")
  means <- list(50 * -expm1(-0.8) * c(1, 3) / 4, c(2, 0.5), c(6, 6 * 5 / 14))
  set.seed(2)
  for (k in seq_along(means)) {
    draws <- matrix(apply_toy(compiled, "step", k, n = 20000), 2)
    expect_lt(max(abs(rowMeans(draws) - means[[k]]) / apply(draws, 1, sd)) * sqrt(20000), 4)
  }
})

test_that("an R function's own error passes through the engine", {
  failing <- toy_r(function(...) rlang::abort("mine", class = "own_class"))
  expect_error(apply_toy(failing, "step"), class = "own_class")
})

test_that("the engine agrees with the C compiler on random snippets", {
  skip_without_compiler()
  set.seed(as.integer(Sys.getenv("EPIOX_SNIPPET_SEED", "1")))
  verdicts <- compare_with_compiler(as.integer(Sys.getenv("EPIOX_SNIPPETS", "50")))
  expect_identical(setdiff(verdicts, c("agrees", "unsupported")), character())
  expect_gt(mean(verdicts == "agrees"), 0.9)
})

test_that("a `long` is exact, or says that it is not", {
  run <- function(code) apply_toy(toy_snippet(code), "step", n = 1)
  expect_identical(run("S = (int) (3000000000 + (long) I); I = 0[&S];"), rep(3000000007 - 2^32, 2))
  expect_error(run("long n = S; while (n > 0) n += n;"), "2^53", fixed = TRUE)
})

test_that("translated arithmetic and logic agree with R, NA and all", {
  values <- c(-2.5, -1, 0, 0.5, 2, 3.5, Inf, -Inf, NA)
  states <- t(expand.grid(values, values))
  for (form in setdiff(names(r_operators), "if/3")) {
    count <- as.integer(sub(".*/", "", form))
    call <- as.call(c(as.name(sub("/.$", "", form)), alist(S, I, 1L / 2L)[seq_len(count)]))
    fun <- with_body(function(S, I, ...) NULL, call)
    found <- apply_toy(snippet_from_r(fun, "dmeasure", toy_model()), "dmeasure", 1, 81, c(states))
    expected <- suppressWarnings(as.double(Map(fun, states[1, ], states[2, ])))
    expect_equal(found, expected, tolerance = 1e-13, label = form)
  }
})

test_that("translated laws take R's arguments", {
  laws <- alist(
    norm(), norm(sd = 2, 1), lnorm(0.1, 0.5), unif(max = 3), binom(9, p = 0.3), pois(4), exp(4),
    nbinom(3, 0.4), nbinom(size = 3, mu = 2), gamma(2), gamma(2, 3), gamma(2, scale = 3), beta(2, 3)
  )
  set.seed(3)
  for (law in laws) {
    as_call <- function(letter, ...) {
      as.call(c(as.name(paste0(letter, law[[1]])), ..., as.list(law)[-1]))
    }
    run <- function(call, n) {
      fun <- with_body(function(log, ...) NULL, call)
      apply_toy(snippet_from_r(fun, "dmeasure", toy_model()), "dmeasure", n = n)
    }
    x <- eval(as_call("r", n = 1))
    density <- run(as_call("d", x = x, log = quote(log)), 1)
    expect_equal(density, eval(as_call("d", x = x, log = TRUE)))
    gap <- run(as_call("r", n = 1), 4000) - eval(as_call("r", n = 4000))
    expect_lt(abs(mean(gap)) / sd(gap) * sqrt(4000), 4, label = deparse(law))
  }
})

test_that("a translated function may branch, return, and use constants and exits", {
  offset <- -0.1
  fun <- function(S, I, k, ...) {
    if (I == 0) {
      return(c(S = -offset, I = k))
    }
    if (S > 30) S <- S - 1 else S <- S * pi
    gone <- reulermultinom(size = I, rate = c(0, 1e9), dt = 1)
    c(I = S + gone[1], S = gone[2] / 2L)
  }
  translated <- snippet_from_r(fun, "step", toy_model())
  expect_identical(apply_toy(translated, "step"), apply_toy(toy_r(fun), "step"))
  expect_error(apply_toy(translated, "step", states = c(1, NA)), "`if` is NA")
})

test_that("what is not known to mean the same is left to R", {
  named <- c(a = 1)
  makeActiveBinding("changing", function() runif(1), environment())
  exp <- function(x) 2^x
  bodies <- alist(
    exp(S), named, changing, w, unsupplied, nowhere, sum(rnorm(2)), rnorm(2), rnorm(S), S %% 2,
    log(S, 2), max(S, na.rm = TRUE), dbeta(S, 1, 2, ncp = 1), ifelse(runif(1) < 0.5, 1, 0), "1",
    if (S > 0) 1, list(...)$I, c(1, 2), S[1], ..1, stats::rnorm(1)[], (S <- 2) + S, {
      if (S > 0) pi <- 3
      pi
    }, {
      named <<- 2
      S
    }, {
      a.b <- 1
      a_b <- 2
      a.b
    }
  )
  for (body in bodies) {
    fun <- with_body(function(S, w, unsupplied = 1, ...) NULL, body)
    expect_null(snippet_from_r(fun, "dmeasure", toy_model()), label = deparse1(body))
  }
  expect_null(snippet_from_r(function(S, ...) c(S = S), "step", toy_model()))
})

test_that("rates by `switch()` or from a vector are translated", {
  bodies <- alist(
    switch(j, birth = 2 * S, death = I, 0.5, stop("no event ", j, "%")),
    c(a = S, b = I, c = 3)[j], {
      rates <- c(S, S * I, 1)
      switch(j, S <- 0, I <- 1)
      rates[j] + S
    }
  )
  for (body in bodies) {
    fun <- with_body(function(j, S, I, ...) NULL, body)
    translated <- snippet_from_r(fun, "rate", toy_model())
    for (j in 1:3) {
      expect_identical(apply_toy(translated, "rate", j), apply_toy(toy_r(fun, "rate"), "rate", j))
    }
  }
  first <- with_body(function(j, S, I, ...) NULL, bodies[[1]])
  expect_error(apply_toy(snippet_from_r(first, "rate", toy_model()), "rate", 4), "no event 4%")
})

test_that("a function is translated again when what it reads has changed", {
  shift <- 1
  model <- pomp(
    data = NULL, times = 1, t0 = 0, params = c(a = 4), dprior = function(a, ...) sqrt(a) + shift
  )
  expect_identical(dprior(model), 3)
  shift <- 2
  expect_identical(dprior(model), 4)
  sqrt <- function(x) 10
  expect_identical(suppressMessages(dprior(model)), 12)
})

test_that("components in R or compiled C give the engine's values, over events and times", {
  model <- function(...) {
    pomp(
      data.frame(time = c(1, 1.5, 4), y = 1, z = 1), "time", 0, ..., statenames = c("S", "I"),
      paramnames = "b", params = c(b = 0.1, S_0 = 20, I_0 = 2)
    )
  }
  run <- function(rates) {
    events <- rbind(S = c(-1, 0, 1), I = c(1, -1, 0))
    suppressMessages(simulate(model(rprocess = gillespie(rates, events)), 9, 1, format = "arrays"))
  }
  code <- "rate = j == 1 ? b * S * I : j == 2 ? I : 0.5;"
  own <- suppressWarnings(run(Csnippet(code)))$states
  in_r <- function(j, S, I, b, ...) rev(c(0.5, I, b * S * I))[j]
  expect_identical(suppressWarnings(run(in_r))$states, own)

  both <- model(
    dprocess = function(S_1, S_2, t_1, t_2, ...) (S_2 - S_1) * (t_2 - t_1),
    vmeasure = function(S, I, ...) matrix(c(I, 7, 7, S), 2, dimnames = rep(list(c("z", "y")), 2))
  )
  densities <- suppressMessages(dprocess(both, own, log = TRUE))
  expect_equal(densities, t(diff(t(own["S", , ])) * c(0.5, 2.5)), ignore_attr = TRUE)
  variances <- suppressMessages(vmeasure(both, own))
  expect_equal(variances["y", "y", , ], own["S", , ], ignore_attr = TRUE)
  skip_without_compiler()
  expect_identical(suppressWarnings(run(Csnippet(paste("short k;", code))))$states, own)
})
