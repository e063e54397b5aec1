# Each has C for the field, in which `s` is the time since the start, and the times after it.
hard_systems <- list(
  robertson = list(
    "DA = -0.04 * A + 1e4 * B * C; DB = 0.04 * A - 1e4 * B * C - 3e7 * B * B; DC = 3e7 * B * B;",
    c(A = 1, B = 0, C = 0), 10^(0:6)
  ),
  van_der_pol = list("DA = B; DB = 1000 * (1 - A * A) * B - A;", c(A = 2, B = 0), 1:4 * 700),
  oregonator = list(
    "DA = 77.27 * (B + A * (1 - 8.375e-6 * A - B)); DB = (C - (1 + A) * B) / 77.27;
     DC = 0.161 * (A - C);", c(A = 1, B = 2, C = 3), 1:6 * 60
  ),
  at_rest = list("DA = 1e6 * (3 - A) + B; DB = 0.1 * A - 1e3 * B;", c(A = 0, B = 1), 1e3^(0:2)),
  tracking = list("DA = -1e7 * (A - cos(s)); DB = A - B;", c(A = 0, B = 0), 1:20),
  campaign = list(
    "DA = -1e4 * A * (s > 5.3) + 20; DB = 1e4 * A * (s > 5.3);", c(A = 1e7, B = 0), c(5, 6, 10)
  ),
  school_terms = list(
    "DA = 2e4 - (400 * (1.2 - 0.6 * (s - floor(s) >= 0.7)) * (B + 1) / 1e6 + 0.02) * A;
     DB = 400 * (1.2 - 0.6 * (s - floor(s) >= 0.7)) * (B + 1) / 1e6 * A - 26.02 * B;",
    c(A = 6e4, B = 100), 20 + 1:4 / 4
  ),
  fast_host = list(
    "DA = 1e3 - 1e-3 * A - 1e-7 * A * C; DB = 1e-7 * A * C - 0.2 * B; DC = 2e5 * B - 2e4 * C;",
    c(A = 1e6, B = 1, C = 0), c(10, 100, 1e3, 1e5)
  )
)

test_that("stiff and jumping systems agree with deSolve, at any origin of time", {
  for (name in names(hard_systems)) {
    system <- stats::setNames(hard_systems[[name]], c("code", "x0", "times"))
    lines <- str2expression(system$code)
    field <- function(s, x, parms) {
      values <- list2env(c(as.list(x), s = s))
      eval(lines, values)
      list(unlist(mget(paste0("D", names(x)), values)))
    }
    exact <- if (name == "campaign") {
      # lsoda never gets past its start.
      left <- c(1e7 + 100, 2e-3, 2e-3)
      rbind(left, 1e7 + 20 * system$times - left)
    } else {
      times <- c(0, system$times)
      t(deSolve::lsoda(system$x0, times, field, rtol = 1e-10, atol = 1e-8, maxsteps = 1e5)[-1, -1])
    }
    model <- pomp(
      data = NULL, times = 1, t0 = 0, statenames = names(system$x0), paramnames = "from",
      skeleton = vectorfield(Csnippet(c("double s = t - from;", system$code)))
    )
    for (from in c(0, 1980, -7e5)) {
      for (method in c("auto", "bdf")) {
        found <- flow(model, system$x0, from, from + system$times, c(from = from), method = method)
        error <- max(abs(found[, 1, ] - exact) / (abs(exact) + 1e-3))
        expect_lt(error, if (name == "school_terms") 5e-3 else 2e-4, paste(name, from, method))
      }
    }
  }
})

test_that("a state that a skeleton does not set stays as it is", {
  path <- function(skeleton) {
    expect_message(
      found <- trajectory(
        times = 1:2, t0 = 0, params = c(S_0 = 8, P_0 = 50), statenames = c("S", "P"),
        skeleton = skeleton, format = "array"
      ),
      "does not set `DP`"
    )
    c(found[, 1, 2])
  }
  expect_equal(path(vectorfield(Csnippet("DS = -1;"))), c(S = 6, P = 50))
  expect_equal(path(map(Csnippet("DS = S / 2;"))), c(S = 2, P = 50))
  skip_without_compiler()
  suppressMessages({
    expect_equal(path(vectorfield(Csnippet("short k = 1; DS = -k;"))), c(S = 6, P = 50))
    expect_equal(path(map(Csnippet("short k = 2; DS = S / k;"))), c(S = 2, P = 50))
  })
})

test_that("a snippet that assigns the wrong name is told the right one", {
  model <- function(...) {
    pomp(data.frame(time = 1, y = 1), "time", 0, statenames = "S", paramnames = "k", ...)
  }
  for (name in c("S", "Sdot", "dS", "dSdt")) {
    expect_error(model(skeleton = vectorfield(Csnippet(paste(name, "= -S;")))), "assigning `DS`")
  }
  expect_error(model(emeasure = Csnippet("y = S;")), "assigning `E_y`")
  transform <- parameter_trans(Csnippet("k = log(k);"), Csnippet("k = exp(T_k);"))
  expect_error(model(partrans = transform), "assigning `T_k`")
})

test_that("an objective function says where a NaN arose", {
  objective <- traj_objfun(
    data.frame(time = 1:5, y = 5), times = "time", t0 = 0, est = "k", params = c(k = 1, S_0 = 10),
    skeleton = vectorfield(Csnippet("DS = -k;")), dmeasure = Csnippet("lik = dpois(y, S, 1);"),
    statenames = "S", paramnames = "k"
  )
  expect_warning(expect_identical(objective(4), NaN), "time 3.*`dpois` gave NaN")
})
