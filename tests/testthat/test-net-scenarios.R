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
