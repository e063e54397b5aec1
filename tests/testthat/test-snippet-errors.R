sirs_with <- function(step = "S -= rbinom(S, rho);", dmeasure = "lik = dpois(y, S, give_log);",
                      rinit = "S = 50; I = 1;", y = c(45, 41, 37), ...) {
  pomp(
    data.frame(time = seq_along(y), y = y),
    times = "time", t0 = 0, params = c(rho = 0.1, P = 100),
    rinit = Csnippet(rinit), rprocess = euler(Csnippet(step), delta.t = 1),
    dmeasure = Csnippet(dmeasure), statenames = c("S", "I"), paramnames = c("rho", "P"), ...
  )
}

failure_of <- function(expr, class = "epiox_error") {
  withr::local_seed(1)
  conditionMessage(expect_error(expr, class = class))
}

expect_mentions <- function(text, ...) {
  for (part in c(...)) expect_match(text, part, fixed = TRUE)
}

test_that("an undeclared name gets the snippet, the line, a caret and the nearest name", {
  text <- failure_of(sirs_with("S -= 1;\nS -= rbinom(S, rho * I / N);"), "epiox_error_snippet")
  expect_mentions(text, "line 2", "rprocess", "`N` is not declared", "Did you mean `P`?")
  lines <- strsplit(text, "\n")[[1]]
  expect_equal(c(regexpr("^", lines[3], fixed = TRUE)), c(regexpr("N", lines[2], fixed = TRUE)))
  expect_mentions(failure_of(sirs_with("S -= rhoo;")), "Did you mean `rho`?")
})

test_that("mistakes that R users make in C say what to write", {
  cases <- list(
    c("S = S^2;", "pow(x, y)"),
    c("S = max(S, 0);", "fmax(x, y)"),
    c("S = rbinom(1, S, rho);", "takes 2 arguments, not 3"),
    c("S = rbinomm(S, rho);", "Did you mean `rbinom`?"),
    c("rho = 0.2;", "cannot change a parameter"),
    c("double S = 1;", "`S` is already a state variable"),
    c("double a[2]; S = a[rho];", "An `int` is needed"),
    c("S = rho(1 - S);", "is a variable, not a function")
  )
  for (case in cases) expect_mentions(failure_of(sirs_with(case[1])), case[2])
})

test_that("an arrow is a comparison, with a warning where it stands as a statement", {
  expect_warning(model <- sirs_with("if (t > 0) S <- 0;"), "`S <-` assigns nothing")
  expect_equal(unname(rprocess(model)["S", 1, ]), c(50, 50, 50))
  expect_silent(sirs_with("if (S<-1) S = 0; for (int k = -3; k<-1; k++) I++; // S <- 0;"))
})

test_that("a NaN is traced to the draw that made it, at an earlier time", {
  model <- sirs_with(
    step = "I -= 2;\ndouble out = rbinom(I, rho);\nS -= out;",
    dmeasure = "lik = t < 3 ? 0 : dpois(y, S, give_log);"
  )
  text <- failure_of(pfilter(model, Np = 600), "epiox_error_weight")
  expect_mentions(
    text, "NaN at time 3", "arose at time 0, in line 2", "`rbinom` gave NaN", "-1 (`I`)",
    "The count `I` is negative"
  )
})

test_that("a count that is not quite whole is shown in full", {
  model <- sirs_with(rinit = "S = 50 + 1e-9; I = 0;")
  expect_mentions(failure_of(pfilter(model, Np = 10)), "50.000000001", "`S` is not whole")
})

test_that("a negative rate is named within reulermultinom", {
  model <- sirs_with("double r[2] = {rho, -rho}, n[2]; reulermultinom(2, S, r, dt, n); S -= n[0];")
  expect_mentions(failure_of(pfilter(model, Np = 10)), "`reulermultinom`", "rate[1] = -0.1")
})

test_that("missing data, unset states and infinite densities each get their own remedy", {
  expect_mentions(failure_of(pfilter(sirs_with(y = c(45, NA)), Np = 10)), "time 2", "ISNA(y)")
  expect_mentions(failure_of(pfilter(sirs_with(rinit = "I = 1;"), Np = 10)), "`S`", "`rinit`")
  point_mass <- sirs_with(dmeasure = "lik = dnorm(y, y, 0, give_log);")
  expect_mentions(failure_of(pfilter(point_mass, Np = 10)), "`dnorm` gave Inf")
})

test_that("a NaN in a branch that no particle takes is harmless", {
  model <- sirs_with("S -= rbinom(S, rho); if (S > 100) S = rbinom(-1, 2) + log(-S);")
  withr::local_seed(1)
  expect_true(is.finite(logLik(expect_silent(pfilter(model, Np = 300)))))
})

test_that("indices, integer division and error() fail only in the particles that reach them", {
  guarded <- "double a[2] = {1, 2}; int k = rbinom(5, 0.5); if (k < 2) I = a[k]; if (k) I = 6 / k;"
  withr::local_seed(1)
  expect_true(is.finite(logLik(pfilter(sirs_with(guarded), Np = 500))))
  cases <- list(
    c("double a[2] = {1, 2}; int k = 1 + rbinom(1, 0.5); I = a[k];", "Index 2 is out of range"),
    c("I = (&S)[2];", "out of range for the state variables"),
    c("int k = rbinom(1, 0.5); I = 6 / k;", "divided by zero"),
    c("if (t > 0) error(\"95%% of %g\", S);", "95% of 50")
  )
  for (case in cases) expect_mentions(failure_of(pfilter(sirs_with(case[1]), Np = 500)), case[2])
})

test_that("an endless loop can be stopped", {
  model <- sirs_with("while (S > 0) I += 1;")
  expect_stoppable(pfilter(model, Np = 2000))
})

test_that("a global that would carry a value from one snippet to another is refused", {
  text <- failure_of(pfilter(Np = 5, sirs_with(
    step = "last = S;", dmeasure = "lik = dpois(y, last, give_log);", globals = "double last;"
  )))
  expect_mentions(text, "`last`", "Make it a state variable")
})

test_that("particles that cannot fit in memory are refused", {
  expect_error(pfilter(sirs_with(), Np = 2e9), class = "epiox_error_memory")
})
