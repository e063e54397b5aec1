# Sets of parameters are solved eight at a time, and a set that is hard or fails is solved alone.

lane_model <- function(code, ..., times = 1:6) {
  pomp(
    data.frame(time = times, y = 5), times = "time", t0 = 0, params = c(k = 1, A_0 = 2, B_0 = 0),
    skeleton = vectorfield(if (is.function(code)) code else Csnippet(code)),
    statenames = c("A", "B"), paramnames = "k", ...
  )
}

lane_sets <- function(k) rbind(k = k, A_0 = 2, B_0 = 0)

lane_paths <- function(model, k, ...) {
  trajectory(model, params = lane_sets(k), format = "array", ode_control = list(...))
}

test_that("a set's path does not depend on its neighbours, and agrees with a named solver", {
  set.seed(1)
  fields <- c(
    "DA = -k * A * (1 + sin(t)); DB = pow(A * A + 1, 0.3) - B;",
    "double r = k; while (r > 1) r /= 2; DA = A > 1 ? -r * A : -r; DB = pgamma(t, k, 1, 1, 0);",
    "double w[3] = {1, 2, 3}; w[(int) k % 3] = 0.5; DA = -w[1] * A; DB = w[(int) k % 2] * A;",
    "double x[6] = {A, B, k, A * B, 1, t}, w[6] = {0.1, -0.9, 0.2, -0.3, 0.5, 0.1}; DB = 0;
     for (int i = 0; i < 6; i++) DB += w[i] * x[i]; DA = -k * A;"
  )
  for (code in fields) {
    model <- lane_model(code)
    k <- c(stats::runif(18, 0.1, 9), 1e5)
    together <- lane_paths(model, k)
    for (set in c(1, 8, 9, 18, 19)) {
      expect_identical(c(lane_paths(model, k[set])), c(together[, set, ]))
    }
    exact <- lane_paths(model, k[-19], method = "dop853", rtol = 1e-12, atol = 1e-12)
    expect_lt(max(abs(together[, -19, ] - exact) / (abs(exact) + 1)), 5e-5, label = code)
  }
})

test_that("a set that fails or speaks leaves the others alone", {
  model <- lane_model('if (k == 3) warning("three"); DA = k * A * A; DB = 1;')
  expect_warning(found <- lane_paths(model, c(-1, 1, -2)), "run 2; 1 of 3 runs failed")
  expect_equal(unname(found["A", -2, 6]), 2 / (1 + 12 * 1:2), tolerance = 1e-6)
  expect_warning(expect_warning(lane_paths(model, c(-1, 3)), "three"), "run 2")
  refusing <- lane_model('if (k * t > 20) error("late"); DA = DB = 0;')
  expect_error(lane_paths(refusing, 1:5), "late")
})

test_that("covariates and switches are followed exactly, in R functions too", {
  rows <- c(0, 0.3, 2.5, 2.5, 4.1, 7)
  z <- c(1, 4, 2, 6, 0, 3)
  areas <- list(constant = z[-6] * diff(rows), linear = (z[-6] + z[-1]) / 2 * diff(rows))
  in_r <- function(k, z, t, ...) rev(c(B = as.double(t >= 2), A = k * z))
  for (order in names(areas)) {
    covar <- covariate_table(time = rows, z = z, times = "time", order = order)
    for (code in list("DA = k * z; DB = t >= 2;", in_r)) {
      model <- lane_model(code, covar = covar, accumvars = "B", times = c(2, 2, 4.1, 7))
      found <- suppressMessages(lane_paths(model, 1:9))
      expect_equal(unname(found["A", , 4]), 2 + 1:9 * sum(areas[[order]]), tolerance = 1e-12)
      expect_equal(unname(found["B", 9, ]), c(0, 0, 2.1, 2.9), tolerance = 1e-12)
    }
  }
})

test_that("every optimiser finds the fit that it finds one point at a time", {
  model <- school_model()
  alone <- traj_fit(model, c("beta", "gamma"), ode_control = list(method = "dop853"))
  for (method in c("least-squares", "Nelder-Mead", "L-BFGS-B", "DE")) {
    set.seed(1)
    fit <- traj_fit(model, c("beta", "gamma"), method = method, lower = 0.1, upper = 5)
    expect_equal(coef(fit), coef(alone), tolerance = 1e-4, label = method)
    expect_equal(vcov(fit), vcov(alone), tolerance = 1e-3, label = method)
  }
  fit <- traj_fit(alone, loss = "likelihood", ode_control = list())
  expect_equal(vcov(fit), vcov(traj_fit(alone, loss = "likelihood")), tolerance = 1e-3)
})

test_that("a loss in R is asked only for the points that a search takes", {
  asked <- 0
  loss <- function(observed, expected) {
    asked <<- asked + 1
    sum((observed - expected)^2)
  }
  fit <- traj_fit(school_model(), c("beta", "gamma"), loss = loss)
  expect_equal(asked, fit@fit$endings$evaluations + 5)
})
