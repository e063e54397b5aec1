test_that("reproduction numbers are those of the formulas", {
  expect_equal(reproduction_number(declared_sir(), data.frame(beta = c(0.1, 0.4))), c(0.5, 2))
  expect_equal(reproduction_number(declared_sir(init = list(I ~ 50, R ~ 4000))), 1.2)
  expect_equal(reproduction_number(declared_sir("S -> I" ~ beta * total(I) / total())), 2)
  expect_equal(reproduction_number(declared_sir("R -> S" ~ 0.1, "S, I, R ->" ~ 0.05)), 1.6)
  expect_identical(reproduction_number(declared_sir(gamma = 0)), Inf)
  forked <- compartment_model(
    "S -> E" ~ contacts(0.02 * E + 0.05 * I + 0.01 * Q), "E -> I" ~ 0.1, "E -> R" ~ 0.05,
    "I -> Q" ~ 0.1, "I, Q -> R" ~ 0.2, population = 1000, mixing = 10, init = E ~ 1
  )
  expect_equal(
    reproduction_number(forked), 0.2 / 0.15 + 2 / 3 * (0.5 / 0.3 + 0.1 / 3 / 0.2),
    tolerance = 1e-6
  )
  infectious <- (1 - (0.6 / 0.61)^3) / 0.01
  met <- matrix(2 * c(0.25, 0.75), 2, 2, TRUE) + t(t(age_contacts) * c(1.2, 0.9))
  radius <- max(eigen(0.07 * c(0.5, 1) * met * infectious)$values)
  expect_equal(
    reproduction_number(declared_seir(), time = c(0, 25)), radius * c(1.2, 0.8),
    tolerance = 1e-6
  )
})

test_that("mistakes show the formula and the remedy", {
  refused <- function(pattern, ...) {
    error <- expect_error(suppressWarnings(declared_sir(...)), class = "epiox_error")
    expect_match(gsub("\\s+", " ", conditionMessage(error)), pattern)
  }
  refused("beta \\* I/10000.*contacts\\(I\\)", "S -> I" ~ beta * I / 10000)
  refused("cannot stand here", "S -> I" ~ contacts(contacts(I)))
  refused("draws nothing", "I -> R" ~ rgamma(1, 2))
  refused("covariates", "I -> R" ~ besselJ(gamma, 1))
  refused("Did you mean `gamma`", "I -> R" ~ gama)
  refused("-0.2 at the start", "I -> R" ~ -gamma)
  refused("share its stages", "I -> R" ~ erlang(gamma, 2), "I -> D" ~ erlang(gamma, 3))
  refused("whole right side", "I -> R" ~ 2 * erlang(gamma, 2))
  refused("cannot be a parameter", "I -> R" ~ erlang(gamma, rho))
  refused("between strata", "S.child -> S.adult" ~ 1)
  refused("one arrow", "S - I" ~ 1)
  refused("two arrows", "I -> R, D" ~ 1)
  refused("Name the layers", "S -> I" ~ contacts(I, "home"))
  refused("named by the strata", mixing = matrix(1, 2, 2))
  refused("by that attribute too", beta = by_attribute("age", a = 1, b = 2))
  refused("counts everyone", init = I ~ 20000)
  refused("first state", init = S ~ 10)
  refused("both a state and an observation", observe = I ~ dpois(I))
  refused("needs a law", observe = cases ~ rho * infection)
  refused("dnbinom\\(size, mu\\)", observe = cases ~ dnbinom(mu = infection))
  refused("Did you mean `population`", populaton = 10)
  expect_warning(declared_sir(params = list(idle = 1)), "No formula reads `idle`")
  for (method in c("counts", "ode")) {
    falling <- declared_sir("I -> R" ~ gamma - t %% 100 / 50)
    expect_error(simulate(falling, times = 20, method = method), "gamma - t%%100/50")
    staying <- declared_sir("I -> R" ~ gamma * stay)
    expect_error(simulate(staying, times = 1, method = method), "people")
  }
})

test_that("bad data name the column and the time", {
  data <- data.frame(time = 1:3, cases = c(1, 2.5, 3))
  expect_error(as_pomp(declared_sir(), data), "2.5 at time 2")
  expect_error(as_pomp(declared_sir(), data[c(1, 1, 3), ]), "stands twice")
  expect_error(as_pomp(declared_sir(), data["cases"]), "`time` of numbers")
  expect_error(as_pomp(declared_seir(), data), "total")
  weekly <- data.frame(dates = as.Date("2024-01-07") + c(0, 7), cases = 1:2)
  expect_identical(time(as_pomp(declared_sir(), weekly)), c(7, 14))
})

test_that("names that mean something in C stay names", {
  levels <- c("a\"); b", "*/ %s")
  model <- compartment_model(
    "int -> Dint" ~ dt * lik, "Dint -> h1" ~ 0,
    population = by_attribute("x", stats::setNames(c(100, 200), levels)),
    params = list(dt = 0.5, lik = by_attribute("x", stats::setNames(1:2, levels)))
  )
  run <- simulate(model, times = 1, method = "ode")
  expect_equal(run$int, 100 * exp(-0.5) + 200 * exp(-1), tolerance = 1e-6)
})

test_that("update() replaces, adds and removes, and a model holds no environment", {
  k <- 3
  model <- declared_sir(waning = "R -> S" ~ 0.1, "I->R" ~ erlang(gamma, k))
  expect_identical(model$stages, c(S = 1L, I = 3L, R = 1L))
  expect_identical(model$events, c("infection", "waning"))
  expect_identical(update(model, waning = NULL)$events, "infection")
  expect_identical(unserialize(serialize(model, NULL)), model)
  expect_identical(update(model)$stages, model$stages)
  expect_identical(coef(update(declared_seir(), `sus.18+` = 2))[["sus.18+"]], 2)
})

test_that("a model prints its equations and draws its arrows", {
  expect_output(print(declared_sir()), "dI/dt = infection - gamma * I", fixed = TRUE)
  expect_output(print(declared_seir()), "dE[2]/dt = 2 * sigma * E[1] - onset", fixed = TRUE)
  drawn <- ggplot2::ggplot_build(plot(declared_seir("R -> S" ~ 0.01)))$data
  expect_identical(vapply(drawn[c(2, 4)], nrow, 1L), c(4L, 5L))
})
