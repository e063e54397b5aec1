test_that("pomp() holds its data, and revising replaces only what is named", {
  model <- pomp(data.frame(a = 3:1, day = c(1, 2, 4), b = c(TRUE, NA, FALSE)), "day", 0)
  expect_equal(time(model, t0 = TRUE), c(0, 1, 2, 4))
  expect_equal(as(model, "data.frame"), data.frame(day = c(1, 2, 4), a = 3:1, b = c(1, NA, 0)))
  revised <- pomp(ar1_model(), rmeasure = NULL, params = c(a = 1))
  expect_equal(coef(revised), c(a = 1))
  expect_length(revised@rmeasure, 0)
  expect_identical(revised@dmeasure, ar1_model()@dmeasure)
  expect_true(validObject(revised))
})

test_that("bad data and times are refused with their cause", {
  frame <- data.frame(day = c(1, 3, 2), y = 1:3)
  expect_error(pomp(frame, times = "day", t0 = 0), "number 3 is 2, after 3")
  expect_error(pomp(frame, times = "dya", t0 = 0), "Did you mean `day`")
  expect_error(pomp(frame, times = "y", t0 = 2), "must not be later")
  expect_error(pomp(frame, times = "y"), "`t0` is needed")
  expect_error(pomp(data.frame(d = Sys.Date(), y = 1), "d", 0), "as.numeric")
  expect_error(pomp(data.frame(d = c(1, NA), y = 1), "d", 0), "number 2 is NA")
  expect_error(pomp(setNames(frame, c(NA, "y")), "y", 0), "needs a name")
  expect_error(pomp(frame, times = 1:2, t0 = 0), "each of the 2 times")
  expect_error(pomp(1:3), "a data frame")
  expect_warning(
    pomp(data.frame(d = 1, y = "1,2"), "d", 0, dmeasure = Csnippet("lik = y;")), "became `NA`"
  )
})

test_that("a snippet's mistakes are found when the model is built", {
  model <- influenza_model(influenza_data())
  step <- euler(Csnippet("S -= 1;\nI += rbinom(S, beta * I / N);"), 1)
  error <- expect_error(pomp(model, rprocess = step), class = "epiox_error_snippet")
  expect_match(conditionMessage(error), "line 2 of the `rprocess` snippet.*Did you mean `P`")
  expect_match(conditionMessage(error), "^", fixed = TRUE)
  expect_error(pomp(model, rprocess = Csnippet("S = 1;")), "Wrap the step")
  expect_error(pomp(model, rinit = "S = 1;"), "Csnippet")
  expect_error(
    pomp(model, dmeasure = Csnippet("lik = cases;"), statenames = "cases"),
    "both a state and a data column"
  )
  expect_error(euler(Csnippet(""), 0), "positive number")
})

test_that("names that are missing are refused before any work", {
  model <- ar1_model()
  expect_error(
    pfilter(model, 10, params = c(a = 1, drift = 0, sigma = 1, tua = 1)), "parameter `tau`.*`tua`"
  )
  expect_error(pfilter(model, 10, accumvars = "H"), "named `H`")
  expect_error(pfilter(model, 10, dmeasure = NULL), "needs `dmeasure`")
  expect_error(pfilter(model, 10, rinit = NULL), "no initial state")
  expect_error(pfilter(model, 10, params = 1:4), "needs a name")
})

test_that("old spellings work without noise", {
  model <- ar1_model(5)
  seeded <- function(code) withr::with_seed(1, code)
  walk <- rw_sd(a = 0.01)
  expect_silent({
    old <- seeded(mif2(model, 2, rw.sd(a = 0.01, ), cooling.fraction = 0.5, Np = 20, ))
    moved <- pfilter(model, 10, start = c(a = 0, drift = 0, sigma = 1, tau = 2), tol = 1e-300)
    counted <- pomp(as.data.frame(model), time = "day", t0 = 0, zeronames = "x", )
    mif2(old, transform = TRUE, max.fail = Inf)
    simulate(model, 2, 1, "d", include = TRUE)
  })
  new <- seeded(mif2(model, Nmif = 2, rw.sd = walk, cooling.fraction.50 = 0.5, Np = 20))
  expect_identical(old, new)
  expect_equal(coef(moved, "tau"), c(tau = 2))
  expect_equal(counted@accumvars, "x")
  expect_identical(cond.logLik(old), cond_logLik(old))
  expect_identical(conv.rec(old, "a"), traces(old, "a"))
})

test_that("parameters can be a vector, a list, a data frame or a matrix", {
  params <- c(a = 1, b = 2)
  forms <- list(
    as.list(params), data.frame(town = "x", a = 1, b = 2L), cbind(params), t(unname(params)),
    c(params, a = 1)
  )
  colnames(forms[[4]]) <- names(params)
  for (form in forms) {
    expect_identical(coef(ar1_model(2, params = form)), params)
  }
  expect_error(ar1_model(2, params = data.frame(a = 1:2)), "one set")
})

test_that("extra named objects reach components, and misspellings do not", {
  forget_notes()
  step <- discrete_time(Csnippet("x += *get_userdata_double(\"gain\");"))
  expect_silent(model <- clock_model(step, gain = 2))
  expect_equal(simulated_x(model), c(2, 4, 6))
  expect_equal(simulated_x(model, userdata = list(gain = 1)), 1:3)
  expect_error(pomp(model, rmaesure = Csnippet("")), "Did you mean `rmeasure`")
  expect_error(pfilter(ar1_model(), np = 10), "Did you mean `Np`")
  expect_warning(pomp(model, colour = 1), "no component")
  expect_error(pomp(model, PACKAGE = "mine"), "not supported")
})

test_that("on_load gives globals their values, and refuses what could not be run again", {
  loaded <- function(on_load, step = "x += twice() + rates[1];", ...) {
    simulate(
      times = 1:2, t0 = 0, statenames = "x", userdata = list(first = 3, rates = c(0, 100)),
      globals = "static double a = 0, b; const double *rates; double twice(void) { return 2 * b; }",
      rinit = Csnippet("x = a;"), rprocess = discrete_time(Csnippet(step)), on_load = on_load, ...
    )
  }
  sets <- 'a = *get_userdata_double("first"); b = sqrt(a + 1); // kept
    rates = get_userdata_double("rates");'
  model <- expect_no_message(loaded(Csnippet(sets)))
  expect_identical(c(states(model)), c(107, 211))
  expect_identical(c(states(simulate(model, userdata = list(first = 8)))), c(114, 220))
  for (code in c("a += 1;", "a = a + 1;", "a = b; b = 1;", "a = runif(0, 1);", "a = x;", "f();")) {
    expect_error(loaded(code), "It has")
  }
  for (code in c("a++;", "b *= 2;", "double *p = &a;")) {
    expect_error(loaded(sets, code), "may change")
  }
})

test_that("covariate tables evaluate in order and interpolate", {
  table <- covariate_table(t = c(0, 2, 4), a = t^2, b.c = matrix(c(a, -a), 3), times = "t")
  expect_equal(rownames(table@table), c("a", "b_c_1", "b_c_2"))
  expect_equal(lookup(table, c(1, 3))$a, c(2, 10))
  held <- covariate_table(data.frame(a = c(1, 5, 9)), times = c(0, 2, 4), order = "constant")
  expect_equal(lookup(held, c(0, 1.9, 2, 4))$a, c(1, 1, 5, 9))
  expect_equal(repair_lookup_table(table, c(1, 3))@table["a", ], c(2, 10))
  expect_error(covariate_table(a = 1:3, times = 1:2), "one value for each")
  expect_error(covariate_table(a = 1:2, times = 2:1), "must not decrease")
})

test_that("R and the engine read covariates alike, and extrapolation warns once", {
  withr::local_seed(1)
  for (order in c("linear", "constant")) {
    forget_notes()
    table <- covariate_table(z = rnorm(5), times = 1:5, order = order)
    times <- sort(c(runif(20, 0, 7), 1:5))
    model <- clock_model(
      onestep(Csnippet("")), times,
      covar = table, rmeasure = Csnippet("y = z;"), obsnames = "y"
    )
    expect_warning(run <- simulate(model), class = "epiox_warning_extrapolation")
    expect_silent(simulate(model))
    expect_equal(c(obs(run)), as.data.frame(run)$z)
  }
})

test_that("setters change what they say", {
  model <- gompertz(times = 1:5)
  coef(model, c("K", "new")) <- c(2, 3)
  coef(model, "r", transform = TRUE) <- 0
  expect_equal(coef(model, c("K", "new", "r")), c(K = 2, new = 3, r = 1))
  coef(model, "new") <- NULL
  expect_error(coef(model, "new"), "no parameter named")
  later <- model
  time(later) <- 4:6
  timezero(later) <- 3
  expect_equal(c(obs(later)), c(obs(model)[4:5], NA))
  expect_equal(time(later, t0 = TRUE), 3:6)
  expect_equal(c(states(window(model, 2, 3))), states(model)[2:3])
  expect_error(timezero(model) <- 2, "must not be later")
})

test_that("transformations follow their formulas, wherever the parameters stand", {
  scales <- parameter_trans(log = "t", logit = "p.1", barycentric = list(c("a", "c")))
  model <- pomp(NULL, times = 1, t0 = 0, partrans = scales)
  params <- c(a = 1, b = 5, c = 3, t = 2, p.1 = 0.2)
  scaled <- partrans(model, params, "toEst")
  expect_equal(scaled, c(a = log(1 / 4), b = 5, c = log(3 / 4), t = log(2), p.1 = qlogis(0.2)))
  expect_equal(partrans(model, scaled), replace(params, c("a", "c"), c(0.25, 0.75)))
  mixed <- parameter_trans(Csnippet("T_b = b / 5;"), Csnippet("b = 5 * T_b;"), log = "c")
  scaled <- partrans(model, parmat(params, 2), "toEst", partrans = mixed, paramnames = "b")
  expect_equal(scaled[c("a", "b", "c"), 2], c(a = 1, b = 1, c = log(3)))
  expect_error(parameter_trans(lgo = "a"), "Did you mean `log`")
})

test_that("append_data() keeps old rows exactly and fills gaps", {
  file <- withr::local_tempfile(fileext = ".csv")
  append_data(data.frame(a = pi, note = "x, \"y\""), file)
  both <- append_data(data.frame(b = 2L, a = 1 / 3), file)
  expect_identical(both, data.frame(a = c(pi, 1 / 3), note = c("x, \"y\"", NA), b = c(NA, 2L)))
  expect_equal(nrow(append_data(both[1, ], file, overwrite = TRUE)), 1)
})

test_that("a snippet that needs the compiler is built with the model, and runs", {
  skip_without_compiler()
  step <- function(code) onestep(Csnippet(c("struct { double a; } box = {2};", code)))
  expect_message(model <- clock_model(step("x += box.a;")), class = "epiox_message_slow")
  expect_equal(expect_silent(simulated_x(model)), c(2, 4, 6))
  expect_error(suppressMessages(clock_model(step("x += box.b;"))), class = "epiox_error")
})

test_that("an added snippet sees the earlier names, unless it has its own of that name", {
  model <- pomp(
    data.frame(time = 1, y = 1),
    times = "time", t0 = 0, rinit = Csnippet("X = 1; Z = 10;"),
    rprocess = discrete_time(Csnippet("X += a;")), statenames = c("X", "Z"),
    paramnames = c("a", "b")
  )
  seen <- function(code, ...) {
    params <- c(a = 1, b = 2, k = 3)
    c(obs(simulate(model, rmeasure = Csnippet(code), paramnames = "k", params = params, ...)))
  }
  expect_identical(seen("y = X * k + b;"), 8)
  expect_identical(seen("y = X * k + Z;", statenames = "X"), 16)
  expect_identical(seen("y = b;", globals = "const double b = 5;"), 5)
  expect_error(seen("y = b + unknown;"), "`unknown` is not declared")
})

test_that("the forms of argument that pomp accepts give its answers", {
  model <- gompertz(times = 1:3)
  bare <- pomp(model, rprocess = NULL, emeasure = NULL, vmeasure = NULL)
  expect_warning(x <- rprocess(bare), "no `rprocess`")
  expect_identical(x, NA * rprocess(model))
  expect_warning(expect_identical(vmeasure(bare), NA * vmeasure(model)), "no `vmeasure`")
  expect_warning(expect_identical(c(dprocess(bare)), c(NA_real_, NA)), "no `dprocess`")
  deep <- array(states(model), c(1, 1, 3, 1), list("X", NULL, NULL, NULL))
  expect_identical(dmeasure(model, x = deep), dmeasure(model))
  expect_warning(mean <- eeulermultinom(10, 1, dt = c(0.5, 9)), "first of 2")
  expect_equal(mean, 10 * pexp(0.5))
  expect_identical(logmeanexp(1:3, se = NA), logmeanexp(1:3))
  expect_warning(twice <- covariate_table(a = 1:2, a = 3:4, times = 1:2), "first is used")
  expect_identical(lookup(twice, 2)$a, 2)
  withr::local_pdf(NULL)
  expect_no_warning(plot(model, y = NULL))
  expect_warning(plot(model, y = "Q"), "names nothing")
})
