si_init <- init.icm(s.num = 200, i.num = 20)

test_that("updaters and scenarios change parameters from their step", {
  withr::local_seed(1)
  table <- data.frame(
    .scenario.id = c("pause", "pause", "none"), .at = c(4, 7, 0), inf.prob = c(0, 0.9, 0),
    act.rate = c(NA, 2, NA)
  )
  scenarios <- create_scenario_list(table)
  run <- function(param) icm(param, si_init, control.icm("SI", 8))$epi$si.flow$sim1
  param <- param.icm(inf.prob = 0.5)
  expect_equal(which(run(use_scenario(param, scenarios$pause)) > 0), c(2, 3, 7, 8))
  expect_equal(use_scenario(param, scenarios$none)$inf.prob, 0)
  updaters <- list(list(at = 3, param = list(act.rate = function(x) x - 1)))
  expect_equal(which(run(param.icm(inf.prob = 0.5, .param.updater.list = updaters)) > 0), 2)
  expect_equal(which(run(param.icm(inf.prob = rep(c(0, 0.9), 4))) > 0), c(2, 4, 6, 8))
  names(table)[3] <- "inf.prbo"
  expect_error(use_scenario(param, create_scenario_list(table)$none), "inf.prbo.*`inf.prob`")
})

test_that("random parameters are drawn for each run, and kept", {
  withr::local_seed(2)
  param <- param.icm(random.params = list(inf.prob = param_random(c(0, 0.9))))
  sim <- icm(param, si_init, control.icm("SI", 3, nsims = 20))
  drawn <- sim$param$random.params.values$inf.prob
  expect_setequal(drawn, c(0, 0.9))
  expect_equal(at_step(sim, "si.flow", 2) > 0, drawn > 0)
  expect_equal(param_random(5)(), 5)
  set <- data.frame(inf.prob_2 = 0.2, inf.prob_1 = 0.1)
  expect_equal(
    generate_random_params(param.net(random.params = list(param.random.set = set)))$inf.prob,
    c(0.1, 0.2)
  )
})

test_that("scenarios share their random numbers", {
  withr::local_seed(3)
  fit <- netest(
    network_initialize(200), ~edges, 300, dissolution_coefs(~ offset(edges), 10), verbose = FALSE
  )
  comparison <- compare_scenarios(
    fit, param.net(hosp.cap = 2, hosp.rate = 0.05), init.net(i.num = 5),
    control.net("SEIQHRF", 40, nsims = 12),
    scenarios = list(
      same = list(quar.rate = 1 / 30), late = list(.at = 8, inter.eff = 1),
      beds = list(hosp.cap = Inf)
    )
  )
  sims <- comparison$sims
  expect_named(sims, c("baseline", "same", "late", "beds"))
  expect_identical(sims$same$epi, sims$baseline$epi)
  expect_identical(sims$late$epi$i.num[1:7, ], sims$baseline$epi$i.num[1:7, ])
  expect_identical(sims$late$network, sims$baseline$network)
  table <- summary(comparison)
  row <- function(outcome, scenario) table[table$outcome == outcome & table$scenario == scenario, ]
  expect_equal(
    row("overflow", "baseline")$mean, sum(pmax(as.matrix(sims$baseline$epi$h.num) - 2, 0)) / 12
  )
  expect_equal(row("overflow", "beds")$upper, 0)
  expect_equal(row("deaths", "same")$difference.upper, 0)
  infections <- function(sim) colSums(sim$epi$se.flow[-1, ])
  paired <- stats::t.test(infections(sims$late) - infections(sims$baseline), conf.level = 0.9)
  expect_equal(row("infections", "late")$difference.upper, paired$conf.int[2])
  expect_output(print(comparison), "overflow")
  expect_equal(nrow(ggplot2::layer_data(plot(comparison), 2)), 4 * 3 * 40)
  expect_equal(nrow(ggplot2::layer_data(plot(comparison, "deaths", type = "outcomes"))), 4)
})

test_that("a stored comparison can still be read", {
  comparison <- readRDS(test_path("fixtures", "scenarios-1.rds"))
  expect_equal(levels(summary(comparison)$scenario), c("baseline", "masks"))
})

test_that("parameters survive a table to the last digit", {
  param <- param.net(inf.prob = 1:12 / 13, label = "x", is.open = NA, rec.rate = 0.1)
  table <- param.net_to_table(param)
  expect_equal(table$value[table$param == "rec.rate"], "0.1")
  expect_identical(param.net_from_table(table)[names(param)], param[names(param)])
  expect_error(param.net_to_table(list(mixing = diag(2))), "mixing")
})

test_that("a scenario changes the layers that it names, and no others", {
  param <- param.net(inf.prob = 0.3, act.rate = multilayer(home = 2, school = 1))
  closed <- multilayer(home = 2, school = 0)
  by_table <- function(...) {
    use_scenario(param, create_scenario_list(data.frame(.scenario.id = "a", .at = 0, ...))$a)
  }
  expect_equal(by_table(act.rate_1 = 2, act.rate_2 = 0)$act.rate, closed)
  expect_equal(by_table(act.rate_1 = NA, act.rate_2 = 0)$act.rate, closed)
  expect_equal(by_table(act.rate.school = 0)$act.rate, closed)
  expect_equal(by_table(act.rate_1 = 0)$act.rate, multilayer(home = 0, school = 1))
  expect_equal(use_scenario(param, list(act.rate = multilayer(school = 0)))$act.rate, closed)
  expect_warning(by_table(act.rate_1 = 1, act.rate_2 = 1, act.rate_3 = 0), "act.rate.*2 parts")
  ages <- param.icm(inf.prob = by_attribute("age", young = 0.1, old = 0.2))
  expect_equal(
    use_scenario(ages, list(inf.prob = c(old = 0)))$inf.prob,
    by_attribute("age", young = 0.1, old = 0)
  )
  expect_equal(flatten_parts(list(a = closed, b = 1)), list(a.home = 2, a.school = 0, b = 1))
})

test_that("a scenario ends at .until, and may come in stages", {
  withr::local_seed(1)
  comparison <- compare_scenarios(
    NULL, param.icm(inf.prob = 0.4), si_init, control.icm("SI", 8),
    list(
      pause = list(.at = 4, .until = 7, inf.prob = function(p) 0 * p),
      late = list(.until = 5, inter.eff = 1),
      twice = list(list(.at = 3, .until = 4, act.rate = 0), list(.at = 6, inf.prob = 0))
    )
  )
  active <- lapply(comparison$sims[-1], function(sim) which(sim$epi$si.flow$sim1 > 0))
  expect_equal(active, list(pause = c(2, 3, 7, 8), late = 5:8, twice = c(2, 4, 5)))
  medians <- subset(as_quantiles(comparison, 0.5), variable == "i.num" & scenario == "pause")
  expect_equal(medians$value, comparison$sims$pause$epi$i.num$sim1)
  random <- param.icm(random.params = list(inf.prob = param_random(1:2 / 10)))
  expect_error(use_scenario(random, list(.until = 3, inf.prob = 0)), "fixed value")
})
