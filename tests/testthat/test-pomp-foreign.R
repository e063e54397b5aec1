test_that("a guarded function keeps its conditions until the engine has returned", {
  noisy <- foreign_guard(function() {
    message("note")
    warning("again")
    warning("again")
    rlang::abort("broken", class = "own_class")
  })
  events <- character()
  log <- function(condition) {
    events <<- c(events, trimws(conditionMessage(condition)))
    tryInvokeRestart("muffleWarning")
    tryInvokeRestart("muffleMessage")
  }
  engine <- function() {
    events <<- c(events, if (is.null(noisy())) "returned")
    stop_epiox("A foreign component failed.", "foreign")
  }
  expect_error(
    withCallingHandlers(with_foreign(engine()), warning = log, message = log),
    class = "own_class"
  )
  expect_identical(events, c("returned", "note", "again"))
  expect_null(the$kept)
})

test_that("an interrupt is kept, and runs nest", {
  stopped <- foreign_guard(rlang::interrupt)
  expect_identical(tryCatch(with_foreign(stopped()), interrupt = function(i) "seen"), "seen")
  inner <- foreign_guard(function() stop("inner"))
  outer <- foreign_guard(function() {
    c(
      tryCatch(with_foreign(inner()), error = conditionMessage),
      tryCatch(inner(), error = conditionMessage)
    )
  })
  expect_identical(with_foreign(outer()), c("inner", "inner"))
})

test_that("a flood of messages is cut short", {
  chatty <- foreign_guard(function() for (k in seq_len(foreign_signal_limit + 7)) message(k))
  said <- capture_messages(with_foreign(chatty()))
  expect_length(said, foreign_signal_limit + 1)
  expect_match(said[length(said)], "7 more")
})

test_that("R functions get pomp's arguments, and results are matched by name", {
  step <- function(S, I, beta, pop, t, delta.t, w, ...) {
    c(I = I + t * delta.t, spare = 0, S = S * beta + pop + w[2])
  }
  expect_identical(call_toy(toy_r(step)), c(151.5, 2, 221.5, 3))
  expect_identical(call_toy(toy_r(function(...) list(I = 1L, S = TRUE))), c(1, 1, 1, 1))
  turning <- function(S, ...) if (S > 10) c(I = 1, S = 2) else c(S = 3, I = 4)
  expect_identical(call_toy(toy_r(turning)), c(3, 4, 2, 1))
  expect_identical(call_toy(toy_r(function(time, ...) c(S = time, I = 0))), c(2, 0, 2, 0))
  expect_identical(call_toy(toy_r(function(form, ...) length(form), "rate")), c(3, 3))
  expect_identical(call_toy(toy_r(function(beta) c(gamma = beta), "toEst")), c(3, 3, 5, 5))
  variance <- function(I, ...) matrix(c(I, 3, 3, 9), 2, dimnames = list(c("z", "y"), NULL))
  expect_identical(call_toy(toy_r(variance, "vmeasure")), c(9, 3, 3, 1, 9, 3, 3, 2))
})

test_that("each kind of R function is offered its own arguments", {
  offered <- function(kind) {
    call_each <- foreign_r_caller(function(...) list(...), kind, toy_model())
    call_each(c(10, 1), c(3, 4), 120, c(7, 8), 2, 1)[[1]]
  }
  always <- c("beta", "gamma", "k", "w", "form")
  expect_setequal(names(offered("rinit")), c(always, "pop", "t0"))
  expect_setequal(names(offered("dinit")), c(always, "pop", "t0", "S", "I"))
  expect_setequal(names(offered("skeleton")), c(always, "pop", "t", "S", "I"))
  expect_setequal(names(offered("dprior")), c(always, "log"))
  expect_mapequal(offered("dmeasure")[c("log", "y", "z")], list(log = TRUE, y = 7, z = 8))
  expect_identical(offered("rate")$j, 1L)
  expect_identical(
    unlist(offered("dprocess")[c("S_1", "I_2", "t_1", "t_2")], use.names = FALSE), c(10, 8, 2, 1)
  )
})

test_that("an R function's mistakes are explained", {
  fails <- function(fun, text, kind = "step") {
    expect_error(call_toy(toy_r(fun, kind)), text, fixed = TRUE, class = "epiox_error_component")
  }
  fails(function(...) stop("95% {odd}"), "In `rprocess` at time 2: 95% {odd}")
  fails(function(N, ...) c(S = N, I = 1), "Nothing supplies `N`")
  fails(function(...) list(1)[[3]], "In `rprocess` at time 2: ")
  fails(function(...) mean[1], "In `rprocess` at time 2: ")
  fails(function(...) c(1, 2), "named numeric vector")
  fails(function(...) NULL, "named numeric vector")
  fails(function(...) c(S = "a", I = "b"), "named numeric vector")
  fails(function(...) c(S = 1), "no value for `I`")
  fails(function(...) c(S = c(a = 1), I = 2), "unname")
  fails(function(...) c(delta = 1), "unknown parameters: `delta`", "rprior")
  fails(function(...) 1:2, "one number", "dmeasure")
  fails(function(...) diag(2), "row names", "vmeasure")
})

test_that("each slow component says so once", {
  fun <- function(...) c(S = 12345, I = 0)
  expect_message(foreign_r(fun, "step", toy_model()), "R function", class = "epiox_message_slow")
  expect_silent(foreign_r(fun, "step", toy_model()))
  skip_without_compiler()
  build <- function() foreign_c(toy_snippet("S = 12345;"), "step", toy_model(), "It has a {goto}.")
  expect_message(build(), "It has a {goto}.", fixed = TRUE, class = "epiox_message_slow")
  before <- the$builds
  expect_silent(build())
  expect_identical(the$builds, before)
})

test_that("a compiled snippet uses R's generator, and building it does not", {
  skip_without_compiler()
  set.seed(1)
  noise <- toy_c("unsigned n = 1; S = rnorm(0, n); I = rnorm(0, n);")
  drawn <- c(call_toy(noise), call_toy(noise), rnorm(1))
  set.seed(1)
  expect_identical(drawn, rnorm(9))

  saved <- unserialize(serialize(noise, NULL))
  the$builds[[length(the$builds)]] <- NULL
  set.seed(1)
  expect_identical(call_toy(saved), drawn[1:4])
})

test_that("a compiled snippet's errors, warnings and endless loops reach R", {
  skip_without_compiler()
  moody <- toy_c('
    if (dt == 1) error("S is %g", S);
    if (dt == 2) warning("careful");
    if (dt == 3) S = *get_userdata_double("k");
    if (dt == 4) for (;;) S++;
    if (dt == 5) { again: S++; goto again; }
    if (dt == 6) while (1) S++;')
  expect_error(call_toy(moody, 1), "In `rprocess` at time 2: S is 10")
  expect_warning(call_toy(moody, 2), "careful")
  expect_error(call_toy(moody, 3), "as.double")
  for (loop in 4:6) expect_stoppable(call_toy(moody, loop), 0.1)
})

test_that("the compiler's complaint is shown against the user's line", {
  skip_without_compiler()
  expect_error(
    toy_c("S = 1;\n  I = missing_name;"), "line 2 of the `rprocess`.*2 \\| I = missing_name;",
    class = "epiox_error_snippet"
  )
  expect_error(toy_c("", globals = "\n\ndouble f(void) { return g(); }"), "line 3 of `globals`")
})

test_that("with no compiler the error says why one was needed", {
  makevars <- withr::local_tempfile(lines = "CC = no-such-compiler")
  withr::local_envvar(R_MAKEVARS_USER = makevars)
  expect_error(toy_c("S = 54321;"), "needs a C compiler.*A reason", class = "epiox_error_compiler")
})

test_that("paths and flags stay text", {
  skip_without_compiler()
  skip_on_os("windows")
  folder <- file.path(withr::local_tempdir(), "it's #1 $(x) `y`")
  dir.create(folder)
  withr::local_dir(folder)
  writeLines("double twice(double);", "own.h")
  writeLines("double twice(double x) { return 2 * x; }", "own file.c")
  linked <- toy_c(
    "S = twice(S); I = K;", globals = '#include "own.h"', shlib.args = c("own file.c", "-DK=7 -lm")
  )
  expect_identical(call_toy(linked), c(20, 7, 40, 7))
})

test_that("a jump out of a component passes through the engine, which then runs again", {
  calling <- toy_r(function(...) invokeRestart("leave", 7))
  expect_identical(withRestarts(call_toy(calling), leave = identity), 7)
  stopping <- toy_r(function(...) {
    warning("first")
    rlang::interrupt()
  })
  expect_warning(found <- tryCatch(call_toy(stopping), interrupt = function(i) "seen"), "first")
  expect_identical(found, "seen")
  endless <- function(...) endless(...)
  said <- tryCatch(call_toy(toy_r(endless)), error = conditionMessage)
  expect_match(said, "infinite recursion|stack usage")
  nested <- toy_r(function(S, ...) {
    failed <- tryCatch(call_toy(toy_r(function(...) stop("inner"))), error = function(error) -1)
    c(S = S, I = failed)
  })
  expect_identical(call_toy(nested), c(10, -1, 20, -1))
  expect_null(rs_foreign_running())
})

test_that("each particle's arguments are its own", {
  held <- list()
  keeping <- toy_r(function(S, beta, ...) {
    held[[length(held) + 1]] <<- function() c(S, beta)
    c(S = 0, I = 0)
  })
  call_toy(keeping)
  expect_identical(lapply(held, do.call, list()), list(c(10, 3), c(20, 5)))
})

test_that("compiled snippets and R functions take turns with R's generator", {
  skip_without_compiler()
  model <- suppressMessages(pomp(
    data = NULL, times = 1:3, t0 = 0, params = c(X_0 = 0), statenames = "X",
    rprocess = discrete_time(Csnippet("short k = 1; X = k * unif_rand();")),
    rmeasure = function(...) rev(c(y = stats::runif(1)))
  ))
  set.seed(1)
  runs <- suppressMessages(simulate(model, format = "arrays"))
  drawn <- c(rbind(c(runs$states), c(runs$obs)), stats::runif(1))
  set.seed(1)
  stream <- stats::runif(20)
  expect_identical(drawn, stream[match(drawn[1], stream) + 0:6])
})

test_that("Gillespie's method takes the same events wherever its rates are computed", {
  skip_without_compiler()
  code <- "rate = j == 1 ? z * a : X;"
  rates <- list(
    Csnippet(code), Csnippet(paste("short k;", code)),
    function(j, z, a, X, ...) rev(c(X, z * a))[j]
  )
  for (nsim in c(1, 12)) {
    paths <- lapply(rates, function(rate) {
      suppressMessages(simulate(
        times = 1:3, t0 = 0, params = rbind(a = 5 * seq_len(nsim), X_0 = 3), seed = 1,
        covar = covariate_table(time = c(0, 3), z = 1:2, times = "time"), format = "arrays",
        rprocess = gillespie(rate, rbind(X = c(1, -1)), hmax = 0.3), statenames = "X",
        paramnames = "a"
      ))$states
    })
    expect_identical(paths[[2]], paths[[1]])
    expect_identical(paths[[3]], paths[[1]])
  }
})
