test_that("every solver follows an exact solution, and accumulators hold increments", {
  times <- c(0, 0.5, 2, 2, 5)
  exact <- 100 * exp(-0.3 * times)
  for (method in c("auto", "ode45", "dop853", "ode23", "lsoda", "bdf", "rk4")) {
    control <- list(method = method, hini = if (method == "rk4") 0.05)
    x <- states(trajectory(decay_model(times = times), ode_control = control))
    expect_equal(x["X", ], exact, tolerance = 1e-6, label = method)
    expect_equal(x["C", ], c(0, -diff(exact)), tolerance = 1e-6, label = method)
  }
  euler <- trajectory(decay_model(), ode_control = list(method = "euler", hini = 0.5))
  expect_equal(states(euler)["X", ], 100 * 0.85^(2 * 1:5))
})

test_that("the formats have pomp's shapes", {
  sets <- cbind(slow = coef(decay_model()), fast = c(50, 0, 1))
  x <- trajectory(decay_model(), params = sets, format = "array")
  expect_equal(dimnames(x), list(name = c("X", "C"), .id = c("slow", "fast"), t = NULL))
  expect_equal(x["X", "fast", ], 50 * exp(-1:-5), tolerance = 1e-6)
  frame <- trajectory(decay_model(), params = sets, format = "d")
  expect_named(frame, c("X", "C", "t", ".id"))
  expect_equal(frame$X, c(t(x["X", , ])))
  expect_equal(frame$.id, ordered(rep(colnames(sets), each = 5), colnames(sets)))
  models <- trajectory(decay_model(), params = sets)
  expect_s4_class(models, "pompList")
  expect_equal(coef(models$fast)[["k"]], 1)
  later <- flow(decay_model(), x0 = c(X = 1, C = 7), t0 = 2, times = 4, params = sets)
  expect_equal(unname(later["C", , 1]), 1 - exp(-2 * c(0.3, 1)), tolerance = 1e-6)
})

test_that("maps, covariates and R functions work", {
  ramp <- covariate_table(t = c(0, 10), u = c(0, 20), times = "t")
  field <- decay_model("DX = u; DC = 1;", covar = ramp)
  expect_equal(states(trajectory(field))["X", ], 100 + (1:5)^2)
  in_r <- vectorfield(function(u, ...) c(X = sum(u), C = 1))
  expect_equal(states(suppressMessages(trajectory(field, skeleton = in_r)))["X", ], 100 + (1:5)^2)
  halving <- map(Csnippet("DX = X / 2; DC = C + 1;"), delta.t = 0.5)
  x <- states(trajectory(field, skeleton = halving, statenames = c("X", "C")))
  expect_equal(unname(x), rbind(100 / 4^(1:5), 2))
})

test_that("one particle's interpreter agrees with a block's on loops, branches and arrays", {
  model <- decay_model(
    "double w[3] = {1, 2, 4}, s = 0;
     for (int i = 0; i < t; i++) s += w[i % 3] * (X > 60 ? sqrt(X) : log(X));
     if (s > 30) { DX = -k * X; } else { DX = -s; }
     DC = pow(s, 0.3);"
  )
  x <- c(X = 100, C = 0)
  for (t in 0:4) x <- x * c(1, t < 0) + skeleton(model, x = x, times = t)[, 1, 1]
  stepped <- trajectory(model, ode_control = list(method = "euler"))
  expect_equal(states(stepped)[, 5], x)
})

test_that("a stiff system is solved without being asked", {
  robertson <- function(...) {
    states(trajectory(
      times = c(40, 4e5), t0 = 0, params = c(a_0 = 1, b_0 = 0, c_0 = 0), ode_control = list(...),
      skeleton = vectorfield(Csnippet(
        "Da = -0.04 * a + 1e4 * b * c; Dc = 3e7 * b * b; Db = -Da - Dc;"
      )),
      statenames = c("a", "b", "c")
    ))["a", ]
  }
  # From deSolve's radau at a tolerance of 1e-12.
  expect_equal(robertson(), c(0.7158270687, 0.004938274521), tolerance = 1e-5)
  expect_warning(robertson(method = "ode45", maxsteps = 1000), "1000 steps")
})

test_that("a failed run is reported and spoils no other", {
  sets <- cbind(c(X_0 = 1, C_0 = 0, k = 0.01), c(1, 0, 0.4))
  for (method in c("auto", "bdf", "ode23", "dop853")) {
    expect_warning(
      x <- trajectory(
        decay_model("DX = k * X * X; DC = 0;"),
        params = sets, format = "array", ode_control = list(method = method)
      ),
      "stopped at time 2.[45].*run 2",
      class = "epiox_warning_solver"
    )
    expect_equal(x["X", 1, ], 1 / (1 - 0.01 * 1:5), tolerance = 1e-6)
    expect_equal(is.na(x["X", 2, ]), 1:5 > 2.5)
    undefined <- decay_model("DX = sqrt(2.5 - t); DC = 0;")
    expect_warning(trajectory(undefined, ode_control = list(method = method)), "stopped at time 2")
  }
  expect_warning(trajectory(decay_model("DX = 1; DC = NA_REAL;")), "rate of change of `C`")
  expect_error(trajectory(decay_model("DX = DC = 0; if (t > 2) error(\"late\");")), "late")
})

test_that("settings that the engine lacks go to deSolve, and bad ones are refused", {
  x <- suppressMessages(trajectory(decay_model(), ode_control = list(method = "adams")))
  expect_equal(states(x), states(trajectory(decay_model())), tolerance = 1e-4)
  run <- function(...) suppressMessages(trajectory(decay_model(), ode_control = list(...)))
  expect_error(run(method = "nonsense"), "nonsense", class = "epiox_error")
  expect_error(run(rtol = -1), "rtol")
  expect_error(run(atol = 1:3), "atol")
  expect_error(trajectory(decay_model(), skeleton = NULL), "skeleton")
  expect_error(flow(decay_model()), "x0")
})

test_that("a long integration can be stopped", {
  model <- decay_model()
  expect_stoppable(
    trajectory(model, ode_control = list(hmax = 1e-10, maxsteps = 1e14, method = "ode45"))
  )
})

test_that("traj_objfun gives minus the log-likelihood, and remembers its last call", {
  model <- decay_model(partrans = parameter_trans(log = "k"))
  objective <- traj_objfun(model, est = "k")
  exact <- function(k) -sum(dnorm(obs(model), 100 * exp(-k * 1:5), 2, log = TRUE))
  expect_equal(logLik(objective), -exact(0.3), tolerance = 1e-6)
  expect_equal(objective(log(0.7)), exact(0.7), tolerance = 1e-6)
  expect_equal(coef(objective, "k"), c(k = 0.7))
  expect_equal(states(trajectory(objective))[[1]], 100 * exp(-0.7), tolerance = 1e-6)
  expect_equal(coef(as(objective, "pomp")), coef(objective))
  expect_equal(exp(optimize(objective, c(-3, 1))$minimum), 0.5, tolerance = 1e-3)
  expect_equal(unserialize(serialize(objective, NULL))(0), exact(1), tolerance = 1e-6)
  expect_error(objective(1:2), "par")
  expect_error(traj_objfun(model, est = "kk"), "kk")

  guarded <- traj_objfun(objective, fail.value = 1e9)
  expect_warning(expect_equal(guarded(NaN), 1e9), class = "epiox_warning_solver")
  by_desolve <- suppressMessages(traj_objfun(objective, ode_control = list(method = "adams")))
  expect_equal(by_desolve(log(0.7)), exact(0.7), tolerance = 1e-4)
})
