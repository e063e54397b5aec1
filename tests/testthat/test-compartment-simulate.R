test_that("the ODE of a model with strata, stages and layers is deSolve's", {
  sus <- c(0.5, 1)
  field <- function(t, y, parms) {
    x <- matrix(y, 2)
    share <- rowSums(x[, 4:6]) / rowSums(x[, 1:7])
    met <- 2 * sum(c(0.25, 0.75) * share) + drop(age_contacts %*% (c(1.2, 0.9) * share))
    onward <- cbind(
      0.07 * sus * (1 + 0.2 * cos(2 * pi * t / 50)) * met, 2 / 3, 2 / 3, 0.6, 0.6, 0.6
    )
    flows <- onward * x[, 1:6]
    change <- cbind(0, flows, flows[, 3]) - cbind(flows, 0, 0)
    change[, 4:6] <- change[, 4:6] - 0.01 * x[, 4:6]
    list(c(change))
  }
  start <- c(19950, 59850, 0, 0, 0, 0, 50, 150, numeric(8))
  exact <- lsoda_path(start, 0:80, field)
  run <- simulate(declared_seir(), times = 0:80, method = "ode")
  expect_equal(run[["S.18+"]], exact[, 2], tolerance = 1e-6)
  expect_equal(run$I, rowSums(exact[, 7:12]), tolerance = 1e-6)
  expect_equal(run[["onset.0-17"]], c(0, diff(exact[, 15])), tolerance = 1e-6)
  expect_equal(run$S + run$E + run$I + run$R + cumsum(run$death), rep(8e4, 81))
  expect_identical(run$cases, run[["cases.0-17"]] + run[["cases.18+"]])
})

test_that("random declarations solve their equations, and their counts approach them", {
  set.seed(1)
  for (i in 1:8) {
    case <- random_declaration()
    exact <- lsoda_path(case$start, c(0, 10), case$field)[2, ]
    ode <- simulate(case$model, times = 10, method = "ode")
    expect_equal(unlist(ode[names(exact)]), exact, tolerance = 1e-6)
    runs <- simulate(case$model, times = 10, nsim = 200, dt = 0.005)[names(exact)]
    expect_true(all(rowSums(runs) == 5000))
    allowed <- 4 * apply(runs, 2, sd) / sqrt(200) + 0.003 * exact
    expect_true(all(abs(colMeans(runs) - exact) <= allowed))
  }
})

test_that("the final size of counts falls to the ODE's as the step shrinks", {
  model <- compartment_model(
    "S -> E" ~ 0.4 * contacts(I), "E -> I" ~ erlang(1 / 3, 2), "I -> R" ~ erlang(0.2, 3),
    population = 1e7, init = I ~ 1000
  )
  size <- function(...) simulate(model, times = 400, seed = 1, ...)$R / 1e7
  sizes <- c(size(dt = 1), size(dt = 0.25), size(dt = 0.02), size(method = "ode"))
  expect_lt(max(abs(sizes - c(0.911, 0.834, 0.800, 0.797))), 0.002)
  expect_equal(model$dt, 1 / 14)
})

test_that("a step has competing exits and Poisson entries", {
  model <- compartment_model(
    "A -> B" ~ 0.3, gone = "A ->" ~ 0.6, born = "-> C" ~ 0.004 * total(), population = 1000, dt = 1
  )
  runs <- simulate(model, times = 1, nsim = 4000, seed = 1)
  chance <- (1 - exp(-0.9)) * c(1, 2) / 3
  means <- c(1000 * chance, 4)
  variances <- c(1000 * chance * (1 - chance), 4)
  runs <- runs[c("B", "gone", "born")]
  expect_lt(max(abs(colMeans(runs) - means) / sqrt(variances / 4000)), 4)
  expect_lt(max(abs(apply(runs, 2, var) / variances - 1)), 4 * sqrt(2.3 / 4000))
})

test_that("a scenario starts and ends between the times, and keeps the count of events", {
  times <- seq(0, 63, 7)
  closed <- list(.at = 10.5, .until = 28, beta = function(beta) beta / 2)
  runs <- simulate(declared_sir(), times = times, method = "ode", scenarios = list(closed = closed))
  switched <- declared_sir(
    "S -> I" ~ beta * ifelse(t >= 10.5 & t < 28, 0.5, 1) * contacts(I)
  )
  twin <- simulate(switched, times = times, method = "ode")
  expect_identical(levels(runs$scenario), c("baseline", "closed"))
  expect_equal(runs$infection[runs$scenario == "closed"], twin$infection, tolerance = 1e-5)
  counts <- simulate(declared_sir(), times = times, nsim = 3, scenarios = list(closed = closed))
  for (run in split(counts, counts[c("scenario", "sim")])) {
    expect_equal(run$infection, c(0, -diff(run$S)))
  }
  same <- simulate(declared_sir(), times = times, scenarios = list(a = list(beta = 0.4)))
  expect_identical(same$I[1:10], same$I[11:20])
})

test_that("parameters change by name, by stratum and by row, and layers by name", {
  model <- declared_seir()
  size <- function(model, ...) simulate(model, times = 60, method = "ode", ...)$R
  halved <- by_attribute("age", "0-17" = 0.25, "18+" = 0.5)
  expect_equal(size(model, params = list(sus = halved)), size(model, params = c(beta = 0.035)))
  expect_equal(size(model, params = list(`sus.0-17` = 1)), size(update(model, sus = 1)))
  expect_equal(size(model, mixing = list(school = 0)), size(update(model, open = 0)))
  expect_equal(
    size(model, params = data.frame(beta = c(0.05, 0.07)), nsim = 2),
    rep(c(size(update(model, beta = 0.05)), size(model)), 2)
  )
  expect_error(size(model, params = c(bta = 1)), "Did you mean `beta`")
  expect_error(size(model, mixing = list(work = 1)), "no layer")
  expect_warning(simulate(model, times = 1, params = c(sigma = 3)), "too long")
})

test_that("covariates and dates line up", {
  day <- as.Date("2024-03-01")
  model <- compartment_model(
    "A ->" ~ rate, population = 100,
    covariates = data.frame(dates = day + c(0, 10), rate = c(0, 0.2))
  )
  run <- simulate(model, times = day + c(5, 10), method = "ode")
  expect_equal(run$A, 100 * exp(-0.01 * c(5, 10)^2), tolerance = 1e-6)
  expect_identical(run$dates, day + c(5, 10))
})

test_that("a column's events add up since its own last value", {
  model <- declared_sir(observe = list(cases ~ dpois(rho * infection), ill ~ dpois(I)))
  run <- simulate(model, times = 1:28, method = "ode", seed = 1)
  weekly <- colSums(matrix(run$infection, 7))
  data <- data.frame(time = 1:28, ill = run$ill, cases = NA)
  data$cases[1:4 * 7] <- round(weekly / 2)
  exact <- sum(dpois(data$ill, run$I, TRUE), dpois(round(weekly / 2), weekly / 2, TRUE))
  loglik <- function(model) sum(dmeasure(trajectory(as_pomp(model, data, "ode")), log = TRUE))
  expect_equal(loglik(model), exact, tolerance = 1e-6)
  lost <- sum(
    dpois(data$ill, run$I, TRUE), dpois(data$cases, run$infection / 2, TRUE), na.rm = TRUE
  )
  expect_equal(loglik(update(model, gaps = "lost")), lost, tolerance = 1e-6)

  # With only the weekly column, a filter over days is a filter over weeks.
  weeks <- data[1:4 * 7, c("time", "cases")]
  filtered <- function(data) {
    logmeanexp(replicate(5, logLik(pfilter(as_pomp(declared_sir(), data), Np = 2000))), se = TRUE)
  }
  set.seed(1)
  both <- cbind(filtered(data[c("time", "cases")]), filtered(weeks))
  expect_lt(abs(diff(both[1, ])), 0.1 + 4 * sqrt(sum(both[2, ]^2)))
  data$cases[14] <- NA
  expect_message(as_pomp(model, data), "gaps = \"lost\"")
})

test_that("each law of observations has R's density, mean and draws", {
  laws <- alist(
    dpois(A / 10), dbinom(A, 0.2), dnbinom(mu = A / 5, size = 3), dnbinom(4, 0.2),
    dbetabinom(A, 0.2, 9), dnorm(A / 5, 4), dlnorm(3), dgamma(4, 0.2), dgamma(4, scale = 5),
    dexp(0.1)
  )
  for (law in laws) {
    model <- compartment_model("A -> B" ~ 0, population = 100, observe = eval(bquote(y ~ .(law))))
    exact <- eval(as.call(c(law[[1]], x = 17, as.list(law)[-1])), list(A = 100))
    for (method in c("counts", "ode")) {
      path <- trajectory(as_pomp(model, data.frame(time = 1, y = 17), method))
      expect_equal(c(dmeasure(path)), exact)
      y <- simulate(model, times = 1, nsim = 2000, method = method, seed = 1)$y
      expect_lt(abs(mean(y) - c(emeasure(path))), 4 * sd(y) / sqrt(2000))
    }
  }
})

test_that("an ODE fit gives back the true parameters", {
  data <- simulate(declared_sir(), times = 1:80, method = "ode", seed = 1)
  start <- as_pomp(declared_sir(beta = 0.5, rho = 0.3), data, "ode")
  fit <- traj_fit(start, est = c("beta", "rho"), loss = "likelihood")
  expect_lt(max(abs(coef(fit)[c("beta", "rho")] - c(0.4, 0.5)) / sqrt(diag(vcov(fit)))), 4)
})

test_that("simulations have quantiles, a summary and a plot", {
  runs <- simulate(declared_sir(), times = 0:60, nsim = 40, seed = 1)
  quantiles <- as_quantiles(runs, 0.5, y = "I")
  expect_equal(quantiles$value, as.vector(tapply(runs$I, runs$time, median)))
  table <- summary(runs, y = c("R", "infection"))
  expect_equal(
    table$median, c(median(runs$R[runs$time == 60]), median(rowsum(runs$infection, runs$sim)))
  )
  expect_identical(nlevels(ggplot2::ggplot_build(plot(runs))$layout$layout$variable), 5L)
})

test_that("a fit's forecast takes the dates and the names of the declaration", {
  model <- declared_seir()
  data <- simulate(model, times = 7 * 1:6, method = "ode", seed = 1)
  data$dates <- as.Date("2024-01-01") + data$time
  fit <- fit_mle(model, c(beta = 0.05), c(beta = 0.1), data = data, method = "ode", seed = 1)
  ahead <- function(times, change) {
    predict(fit, times, nsim = 3, scenarios = list(cut = change), uncertainty = FALSE, seed = 1)
  }
  dated <- ahead(max(data$dates) + c(7, 14), list(sus = function(sus) sus / 2))
  plain <- ahead(c(49, 56), list(sus = by_attribute("age", "0-17" = 0.25, "18+" = 0.5)))
  expect_equal(dated$dates, as.Date("2024-01-01") + plain$time)
  expect_equal(dated[["S.18+"]], plain[["S.18+"]])
  expect_gt(diff(tapply(dated[["S.18+"]], dated$scenario, min)), 100)
  expect_s3_class(ggplot2::ggplot_build(plot(dated))$plot$data$dates, "Date")
  expect_error(ahead(max(data$dates), list()), "after 2024-02-12")
})
