sir_model <- function(..., init = init.dcm(s.num = 490, i.num = 10, r.num = 0),
                      control = control.dcm(type = "SIR", nsteps = 60)) {
  dcm(param.dcm(inf.prob = 0.2, rec.rate = 0.05, ...), init, control)
}

test_that("SI follows the logistic curve, whatever the order of the initial counts", {
  control <- control.dcm(type = "SI", nsteps = 40, odemethod = "lsoda", rtol = 1e-10, atol = 1e-10)
  frame <- as.data.frame(dcm(param.dcm(inf.prob = 0.2), init.dcm(i.num = 10, s.num = 90), control))
  expect_named(frame, c("time", "s.num", "i.num", "si.flow", "num"))
  expect_equal(frame$i.num, 100 * plogis(qlogis(0.1) + 0.2 * 0:39), tolerance = 1e-8)
  expect_equal(frame$si.flow, diff(frame$i.num)[c(1:39, 39)])
})

test_that("the solutions equal EpiModel's", {
  expect_row <- function(model, time, values, tolerance = 1e-9) {
    frame <- as.data.frame(model)
    expect_equal(unlist(frame[frame$time == time, names(values)]), values, tolerance = tolerance)
  }
  rk4 <- function(type, ...) control.dcm(type, nsteps = 60, odemethod = "rk4", ...)
  expect_row(
    dcm(param.dcm(inf.prob = 0.2), init.dcm(490, 10), rk4("SI")), 20,
    c(s.num = 261.472253455, si.flow = 24.9787520999)
  )
  expect_row(sir_model(control = rk4("SIR")), 59, c(
    s.num = 26.1613516881, i.num = 107.573299264, si.flow = 1.08070656521, ir.flow = 5.27334457451
  ))
  expect_row(sir_model(), 20, c(s.num = 346.663214052, i.num = 110.080336991), tolerance = 1e-5)
  vital <- sir_model(
    a.rate = 0.01, ds.rate = 0.01, di.rate = 0.02, dr.rate = 0.01, control = rk4("SIR", dt = 0.5)
  )
  expect_row(vital, 59, c(
    s.num = 86.0837228027, i.num = 106.359561871, a.flow = 2.19320984634, ds.flow = 0.429643716603,
    di.flow = 1.05544642592, dr.flow = 1.23584291678, num = 438.906508553
  ))
})

test_that("an intervention starts and stops on time, and fast rates are solved or warned of", {
  param <- param.dcm(inf.prob = 0.2, inter.eff = 1, inter.start = 6, inter.stop = 8.5)
  exact <- 100 * plogis(qlogis(0.1) + 0.2 * c(0:5, 5, 5, 5.5, 6.5))
  for (method in c("lsoda", "rk4")) {
    model <- dcm(param, init.dcm(90, 10), control.dcm("SI", 10, odemethod = method))
    expect_equal(model$epi$i.num$run1, exact, tolerance = 1e-5)
  }
  fast <- function(...) {
    dcm(param.dcm(inf.prob = 1, act.rate = 2), init.dcm(999, 1), control.dcm("SI", 6, ...))
  }
  expect_equal(fast()$epi$i.num$run1, 1000 * plogis(qlogis(0.001) + 2 * 0:5), tolerance = 1e-6)
  expect_warning(fast(odemethod = "rk4"), "steps are too long")
})

test_that("new.mod is solved closely on any scale, and in fixed steps if it must be", {
  solve <- function(equations, first, ...) {
    control <- control.dcm(nsteps = 8, new.mod = equations, sens.param = FALSE, ...)
    dcm(param.dcm(by.day = rep(1, 8)), init.dcm(x = first), control)$epi$x$run1
  }
  growth <- function(t, t0, parms) list(2 * parms$by.day[t] * t0)
  expect_equal(1e9 * solve(growth, 1e-9) / exp(2 * 0:7), rep(1, 8), tolerance = 1e-6)
  set.seed(1)
  expect_warning(solve(function(t, t0, parms) list(rnorm(1, 0, 1e3)), 1), "rk4")
  expect_error(solve(function(t, t0, parms) stop("my fault"), 1), "my fault")
  pulse <- list(data = data.frame(var = "x", time = 3, value = 5, method = "add"))
  expect_equal(solve(function(t, t0, parms) list(0), 1, events = pulse), rep(c(1, 6), c(3, 5)))
})

test_that("a short name is the user's own", {
  for (make in list(param.dcm, param.icm, param.net)) {
    for (name in c(letters, "re", "di", "inf", "rec", "ba")) {
      param <- do.call(make, c(list(rec.rate = 2, inf.prob = 1), stats::setNames(list(7), name)))
      expect_identical(param[[name]], 7)
      expect_setequal(setdiff(names(param), name), names(make(rec.rate = 2, inf.prob = 1)))
    }
  }
  passed_on <- function(...) param.dcm(...)
  expect_identical(passed_on(b = 3)[["b"]], 3)
  expect_named(init.dcm(r = 0, x = 1, s = 9, i = 1), c("r", "x", "s", "i"))
  expect_identical(param.dcm(inf.prob.g2 = 1, bal = "g2")[["balance"]], "g2")
  expect_warning(param <- param.net(act = 3), "act.rate")
  expect_identical(param[["act.rate"]], 3)
})

test_that("SEIQHRF has the known peak and deaths, and its flows add up", {
  frame <- as.data.frame(dcm(param.dcm(), init.dcm(), control.dcm("SEIQHRF", 100, dt = 0.25)))
  expect_equal(diff(frame$h.num), head(with(frame, iq2h.flow - hr.flow - hf.flow), -1))
  frame <- frame[frame$time %in% 1:100, ]
  expect_equal(round(c(max(frame$i.num), frame$f.num[100]), 2), c(3118.80, 350.71))
  expect_equal(c(which.max(frame$i.num), round(frame$s.num[100], 3)), c(45, 4.877))
  expect_equal(frame$num, rep(10000, 100))
  expect_warning(
    dcm(param.dcm(fat.tcoeff = 1), init.dcm(), control.dcm(type = "SEIQHRF", nsteps = 3)),
    "fat.tcoeff"
  )
})

test_that("vectors give runs side by side, or a course over time", {
  runs <- sir_model(act.rate = 1:3, init = init.dcm(s.num = 490, i.num = c(1, 5, 10)))
  expect_equal(as.data.frame(runs, run = 3)[-1], as.data.frame(sir_model(act.rate = 3)))
  expect_error(sir_model(act.rate = 1:3, inter.eff = c(0, 1)), "inter.eff.*2 values")
  stopped <- sir_model(
    act.rate = rep(1:0, c(20, 40)), control = control.dcm("SIR", 60, sens.param = FALSE)
  )
  expect_equal(stopped$epi$s.num$run1, sir_model()$epi$s.num$run1[pmin(1:60, 21)], tolerance = 1e-7)
  updater <- list(list(at = 21, param = list(act.rate = 0)))
  expect_equal(sir_model(.param.updater.list = updater)$epi, stopped$epi)
})

test_that("two groups mix across, with balanced acts", {
  frame <- as.data.frame(dcm(
    param.dcm(
      inf.prob = 0.2, inf.prob.g2 = 0.1, act.rate.g2 = 3, balance = "g2",
      a.rate = 0.5, a.rate.g2 = NA
    ),
    init.dcm(s.num = 90, i.num = 10, s.num.g2 = 150, i.num.g2 = 50),
    control.dcm(type = "SI", nsteps = c(1, 1 + 1e-6))
  ))
  expect_equal(frame$si.flow[1] * 1e6, 0.2 * 6 * 90 * 50 / 200, tolerance = 1e-5)
  expect_equal(frame$si.flow.g2[1] * 1e6, 0.1 * 3 * 150 * 10 / 100, tolerance = 1e-5)
  expect_equal(frame$a.flow.g2[1] * 1e6, 0.5 * 100, tolerance = 1e-5)
})

test_that("new.mod gets its states in the order of the call, and may use delays", {
  decay <- function(t, t0, parms) list(c(0, -1, 1) * parms$rate * t0[[2]], twice = 2 * t0[[2]])
  model <- dcm(
    param.dcm(rate = 0.1), init.dcm(x = 7, s.num = 1, out.flow = 0),
    control.dcm(nsteps = 11, dt = 0.1, new.mod = decay)
  )
  frame <- as.data.frame(model)
  expect_named(frame, c("time", "x", "s.num", "out.flow", "twice"))
  expect_equal(frame$twice[101], 2 * exp(-1))
  expect_equal(frame$out.flow[1], 1 - exp(-0.01))
  delayed <- function(t, t0, parms) list(if (t < 2) -1 else -lagvalue(t - 1))
  control <- control.dcm(nsteps = 3, new.mod = delayed, dede = TRUE)
  model <- dcm(param.dcm(), init.dcm(y = 1), control)
  expect_equal(model$epi$y$run1, c(1, 0, -0.5), tolerance = 1e-4)
})

test_that("bad input is named", {
  expect_error(dcm(param.dcm(inf.prob = 2), init.dcm(9, 1), control.dcm("SI", 5)), "inf.prob")
  expect_error(dcm(param.dcm(inf.prob = 1), init.dcm(9, 1), control.dcm("SIR", 5)), "rec.rate")
  expect_error(sir_model(act.rte = 2), "act.rte")
  expect_error(sir_model(init = init.dcm(s.num = -1)), "s.num")
  expect_error(control.dcm("SI", 5, dt = 0), "dt")
  expect_error(control.dcm("SI"), "nsteps")
  euler <- control.dcm("SIR", 60, odemethod = "euler")
  expect_warning(sir_model(act.rate = 100, control = euler), "steps are too long")
})
