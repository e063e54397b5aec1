# A model as the engine takes it, whose snippets see their variables out of storage order.
toy_model <- function(...) {
  list(
    statenames = c("S", "I"), paramnames = c("beta", "gamma"), covarnames = "pop",
    obsnames = c("y", "z"), t0 = 0, times = 1, covar_times = c(0, 10),
    covar_table = c(100, 200), covar_order = "linear", stepper = "euler", delta_t = 1,
    userdata = list(k = 3L, w = c(0.5, 1.5), form = y ~ x), ...
  )
}

toy_snippet <- function(code, globals = "", label = "rprocess") {
  list(
    code = code, globals = globals, label = label, states = c(I = 2L, S = 1L),
    params = c(gamma = 2L, beta = 1L), covars = c(pop = 1L), obs = c(z = 2L, y = 1L)
  )
}

toy_r <- function(fun, kind = "step") {
  structure(suppressMessages(foreign_r(fun, kind, toy_model())), kind = kind)
}

toy_c <- function(code, kind = "step", globals = "", ...) {
  snippet <- toy_snippet(code, globals)
  structure(suppressMessages(foreign_c(snippet, kind, toy_model(), "A reason.", ...)), kind = kind)
}

apply_toy <- function(component, kind, extra = 1, n = 5, states = c(40, 7, 25, 0, 3, 9),
                      params = c(0.3, 2, 1.5, 0.25), t = 2.5, random = TRUE) {
  args <- list(
    component = kind, n = n, states = states, params = params, obs = c(4, 6), t = t, extra = extra
  )
  model <- toy_model()
  model[[kind]] <- component
  with_foreign(engine_run(rs_pomp_apply, model, args, random = random))$values
}

# Runs a foreign component on two particles.
call_toy <- function(component, extra = 0.5, kind = attr(component, "kind")) {
  apply_toy(component, kind, extra, 2, c(10, 1, 20, 2), c(3, 4, 5, 6), 2, random = FALSE)
}

skip_without_compiler <- function() {
  the$has_compiler <- the$has_compiler %||% file.exists(run_shlib("int probe;")$path)
  testthat::skip_if_not(the$has_compiler, "no C compiler")
}
