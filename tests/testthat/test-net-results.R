sir_runs <- function(nsims = 4, inf.prob = 0.3, ...) {
  param <- param.net(inf.prob = inf.prob, rec.rate = 0.05, ...)
  netsim(small_fit(ties = 70), param, init.net(10, 0), control.net("SIR", 20, nsims = nsims))
}

test_that("frames hold the runs, or their summaries", {
  set.seed(1)
  sim <- sir_runs()
  frame <- as.data.frame(sim)
  expect_named(frame, c("sim", "time", names(sim$epi)))
  by_step <- function(fun, ...) as.vector(tapply(frame$i.num, frame$time, fun, ...))
  expect_equal(as.data.frame(sim, out = "mean")$i.num, by_step(mean))
  expect_equal(as.data.frame(sim, out = "sd")$i.num, by_step(sd))
  expect_equal(as.data.frame(sim, out = "qnt", qval = 0.9)$i.num, by_step(quantile, 0.9))
  expect_equal(as.data.frame(sim, sim = 3)$i.num, sim$epi$i.num$sim3)
  expect_error(as.data.frame(sim, sim = 5), "from 1 to 4")
  expect_error(as.data.frame(sim, out = "qnt"), "qval")
  expect_output(table <- summary(sim, at = 7), "S -> I")
  infected <- frame$i.num[frame$time == 7]
  expect_equal(unname(table["Infect.", ]), c(mean(infected), sd(infected), mean(infected) / 100))
  expect_output(print(sim), "Formation Statistics")
})

test_that("outputs are derived, cut, chosen and joined", {
  set.seed(2)
  sim <- sir_runs(inf.prob = NULL, random.params = list(inf.prob = function() runif(1)))
  scale <- 100
  derived <- mutate_epi(sim, prev = i.num / num, percent = scale * prev, one = 1)
  expect_equal(derived$epi$percent, sim$epi$i.num)
  expect_equal(dim(derived$epi$one), c(20, 4))
  expect_equal(as.data.frame(truncate_sim(get_sims(sim, 2), 11))$i.num, sim$epi$i.num$sim2[11:20])
  rejoined <- merge(get_sims(sim, 1), get_sims(sim, 2:4))
  parts <- c("epi", "stats", "network", "attr")
  expect_equal(rejoined[parts], sim[parts])
  expect_equal(get_param_set(rejoined)$inf.prob, unname(sim$param$random.params.values$inf.prob))
  expect_equal(get_transmat(get_sims(sim, c(4, 1))), get_transmat(sim, 4))
  expect_error(merge(sir_runs(1), sir_runs(1, inf.prob = 0.1)), "inf.prob")
})

test_that("the saved network agrees with the statistics, counts and transmissions", {
  set.seed(3)
  sim <- sir_runs(2)
  spells <- as.data.frame(get_network(sim, 2))
  tied <- function(at) spells[spells$onset <= at & at < spells$terminus, ]
  expect_equal(vapply(1:20, function(at) nrow(tied(at)), 0), get_nwstats(sim, 2)$edges)
  nw <- get_network(sim, 2, collapse = TRUE, at = 9)
  expect_equal(sum(nw %v% "status" == "i"), sim$epi$i.num$sim2[9])
  moves <- get_transmat(sim, 2)
  expect_equal(tabulate(moves$at, 20)[-1], sim$epi$si.flow$sim2[-1])
  was_tied <- function(at, a, b) pair_names(a, b) %in% with(tied(at), pair_names(tail, head))
  expect_true(all(mapply(was_tied, moves$at, moves$sus, moves$inf)))
  dx <- netdx(small_fit(), nsims = 2, nsteps = 5, keep.tnetwork = TRUE)
  expect_equal(network.edgecount(get_network(dx, 2, at = 3)), get_nwstats(dx, 2)$edges[3])
})

test_that("plots cover what they draw", {
  withr::local_pdf(NULL)
  set.seed(4)
  sim <- sir_runs()
  top <- function(...) {
    plot(...)
    par("usr")[4]
  }
  expect_equal(top(sim, y = "i.num", sim.lines = TRUE, axs = "i"), max(sim$epi$i.num))
  expect_lte(top(sim, popfrac = TRUE, axs = "i"), 1)
  expect_equal(top(as.epi.data.frame(as.data.frame(sim))), top(sim))
  expect_gt(top(sim, "formation"), 70)
  expect_gt(top(sim, type = "duration"), 10)
  expect_lt(top(sim, type = "dissolution"), 1)
  expect_equal(dim(plot(sim, type = "network", at = 5, col.status = TRUE, sims = "max")), c(100, 2))
  expect_gte(top(get_transmat(sim)), 1)
  model <- dcm(param.dcm(inf.prob = 1:3 / 10), init.dcm(99, 1), control.dcm("SI", 20))
  expect_equal(top(model, col = "Greys", legend = "lim", axs = "i"), max(model$epi$i.num))
  expect_identical(comp_plot(model, at = 5, run = 2), model)
  band <- ggplot2::ggplot(as.data.frame(sim)) + geom_bands(ggplot2::aes(time, i.num), 0, 1)
  expect_equal(ggplot2::layer_data(band)$ymax, apply(sim$epi$i.num, 1, max), ignore_attr = TRUE)
  expect_error(plot(sim, y = "inum"), "Did you mean `i.num`")
})

test_that("a truncated result can keep its times", {
  sim <- icm(param.icm(0.3), init.icm(s.num = 90, i.num = 10), control.icm("SI", 20))
  late <- truncate_sim(sim, 15, reset.time = FALSE)
  expect_equal(as.data.frame(late), as.data.frame(sim)[15:20, ], ignore_attr = TRUE)
  expect_equal(as.data.frame(truncate_sim(late, 18))$time, 1:3)
  model <- dcm(param.dcm(0.3), init.dcm(s.num = 90, i.num = 10), control.dcm("SI", 20))
  expect_equal(as.data.frame(truncate_sim(model, 15, FALSE))$time, 15:20)
})

test_that("a built-in type keeps its last state on request", {
  set.seed(1)
  for (is_lite in c(FALSE, TRUE)) {
    control <- control.net("SI", 12, save.run = TRUE, tergmLite = is_lite, save.network = !is_lite)
    sim <- netsim(small_fit(), param.net(0.5), init.net(i.num = 5), control)
    expect_equal(sum(sim$run$sim1$attr$status == "i"), sim$epi$i.num[12, 1])
    expect_equal(nrow(sim$run$sim1$el[[1]]), get_nwstats(sim)$edges[12])
  }
})

test_that("a network over time is coloured, and its censored ties are counted", {
  set.seed(1)
  sim <- netsim(small_fit(), param.net(0.9), init.net(i.num = 5), control.net("SI", 12))
  nd <- color_tea(get_network(sim), new.sus = "white", new.inf = "black", verbose = FALSE)
  history <- nd$val[[get_transmat(sim)$sus[1]]]$ndtvcol.active
  expect_equal(unlist(history[[1]]), c("white", "black"))
  expect_equal(history[[2]][2, 1], get_transmat(sim)$at[1])
  expect_error(color_tea(nd, "age"), "age")
  expect_equal(edgelist_censor(as.data.frame(nd))["Right Cens.", "num"], get_nwstats(sim)$edges[12])
  ties <- data.frame(onset.censored = 1:5 <= 2, terminus.censored = 1:5 %in% 2:4)
  expect_equal(unname(edgelist_censor(ties)[, "pct"]), c(2, 3, 1, 1) / 5)
})

test_that("the default plot keeps the height of a short epidemic's peak", {
  withr::local_pdf(NULL)
  wave <- data.frame(sim1 = 200 * exp(-((1:300 - 12) / 4)^2))
  plot.epiox_icm(list(epi = list(i.num = wave), control = list(nsims = 1, timesteps = 1:300)))
  expect_gte(graphics::par("usr")[4], 200)
})
