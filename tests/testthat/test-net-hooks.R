reader <- function(dat, at) {
  stopifnot(length(get_attr(dat, "status")) == length(dat$attr$active), runif(1) < 1)
  if (!inherits(dat, "icm_dat")) discord_edgelist(dat, at)
  dat
}

type_inputs <- function(type, open) {
  rates <- switch(type,
    SI = list(inf.prob = 0.1),
    SEIR = list(inf.prob = 0.3, prog.rate = 0.4, rec.rate = 0.1),
    SEIQHRF = list(hosp.rate = 0.2, hosp.cap = 3, act.rate.i = 4),
    list(inf.prob = 0.3, rec.rate = by_attribute("risk", `0` = 0.05, `1` = 0.2))
  )
  c(rates, if (open) list(a.rate = 0.04, ds.rate = 0.02, di.rate = 0.05))
}

seeded <- function(call, ...) {
  set.seed(1)
  list(result = call(...), next_draw = runif(1))
}

test_that("a module that only reads changes nothing, for any type, open or closed", {
  set.seed(1)
  fit <- small_fit(80, c(80, 60), 5, ~ edges + nodematch("risk"))
  by_risk <- function(count) by_attribute("risk", `0` = count, `1` = count)
  for (type in epidemic_types) {
    for (open in c(FALSE, TRUE)) {
      inputs <- type_inputs(type, open)
      on_ties <- function(...) {
        control <- control.net(type, 12, nsims = 2, epi.by = "risk", resimulate.network = open, ...)
        sim <- netsim(list(fit, ring_graph(80)), do.call(param.net, inputs), init.net(8), control)
        unclass(sim)[c("epi", "stats", "times", "attr", "network")]
      }
      plain <- seeded(on_ties)
      read <- seeded(on_ties, own.FUN = reader)
      expect_identical(read$result$epi, plain$result$epi)
      expect_identical(read$next_draw, plain$next_draw)
      expect_equal(read$result$stats$transmat, plain$result$stats$transmat)
      expect_equal(read$result$stats$nwstats$sim2[[1]], plain$result$stats$nwstats$sim2[[1]])
      expect_equal(read$result[["times"]], plain$result[["times"]])
      expect_equal(read$result$network, plain$result$network)
      expect_mapequal(read$result$attr$sim2, plain$result$attr$sim2)
      expect_identical(seeded(on_ties, cumulative.edgelist = TRUE)$result$epi, plain$result$epi)
      mixed <- function(...) {
        init <- init.icm(s.num = by_risk(60), i.num = by_risk(4))
        icm(do.call(param.icm, inputs), init, control.icm(type, 12, 2, epi.by = "risk", ...))$epi
      }
      expect_identical(seeded(mixed, own.FUN = reader), seeded(mixed))
    }
  }
})

test_that("nor does one at any place in the step, with two groups, updaters and deleted nodes", {
  set.seed(2)
  nw <- set_vertex_attribute(network_initialize(80), "group", rep(1:2, 40))
  nw <- set_vertex_attribute(nw, "age", rep_len(20:26, 80))
  fit <- netest(nw, ~ edges + absdiff("age"), c(70, 90), dissolution_coefs(~ offset(edges), 5))
  param <- param.net(
    inf.prob.g2 = 0.2, rec.rate = c(0, 0.2), a.rate = 0.1, ds.rate = 0.05, di.rate = 0.1,
    random.params = list(inf.prob = function() runif(1, 0.3, 0.5)),
    .param.updater.list = list(list(at = 6, param = list(act.rate = function(x) 3 * x)))
  )
  run <- function(...) {
    control <- control.net("SIS", 12, nsims = 2, tergmLite = TRUE, ...)
    sim <- netsim(fit, param, init.net(i.num = 6, i.num.g2 = 6), control)
    list(sim$epi, sim$stats$nwstats, with(sim$attr$sim2, age[active == 1]))
  }
  plain <- seeded(run)
  order <- standard_modules[2:9]
  expect_identical(seeded(run, own.FUN = idle_module), plain)
  for (after in c(1, 3, 5, 6, 7)) {
    hooked <- seeded(run, own.FUN = reader, module.order = append(order, "own.FUN", after))
    expect_identical(hooked, plain)
  }
  wrapped <- function(dat, at) infection.net(dat, at)
  expect_identical(seeded(run, infection.FUN = wrapped), plain)
})

test_that("the engine has the law of its slow twin", {
  set.seed(1)
  fit <- small_fit(ties = 70)
  param <- param.net(0.2, act.rate = 2, rec.rate = 0.05, inter.eff = 0.5, inter.start = 8)
  run <- function(...) netsim(fit, param, init.net(10, 0), light_control("SIR", 15, ...))
  twin <- run(nsims = 40, infection.FUN = twin_on_ties, recovery.FUN = twin_recovery)
  engine <- run(nsims = 400)
  for (output in c("s.num", "r.num")) {
    expect_same_mean(last_values(twin, output), last_values(engine, output))
  }
  param <- param.icm(
    inf.prob = 0.3, inf.prob.g2 = 0.1, act.rate = 2, balance = "g1", rec.rate = 0.1,
    a.rate = 0.03, a.rate.g2 = NA, ds.rate = 0.01, di.rate = 0.05
  )
  init <- init.icm(s.num = 180L, i.num = 20L, s.num.g2 = 90, i.num.g2 = 10)
  run <- function(...) icm(param, init, control.icm("SIS", 10, ...))
  engine <- run(nsims = 400)
  # Each half in R, so that people pass both ways between the modules and the engine.
  halves <- list(
    run(nsims = 30, infection.FUN = twin_in_pairs, departures.FUN = twin_departures),
    run(nsims = 30, recovery.FUN = twin_recovery, arrivals.FUN = twin_arrivals)
  )
  for (twin in halves) {
    for (output in c("i.num", "i.num.g2", "num", "num.g2")) {
      expect_same_mean(last_values(twin, output), last_values(engine, output))
    }
  }
})

test_that("the engine's counts are those of the attributes, whatever a module does to them", {
  set.seed(3)
  fit <- small_fit(60, c(60, 40), 5, ~ edges + nodematch("risk"))
  meddle <- function(dat, at) {
    some <- function() ssample(which(dat$attr$active == 1), 3)
    dat <- set_attr(dat, "status", sample(c("s", "e", "i", "h", "v"), 3, TRUE), some())
    dat <- set_attr(dat, "risk", sample(0:1, 3, TRUE), some())
    if (at %% 3 == 0) dat <- append_core_attr(dat, at, 2)
    gone <- some()[1]
    if (at == 11 && dat$control$tergmLite) {
      return(delete_attr(dat, gone))
    }
    if (at == 7) dat <- set_param(dat, "quar.rate", by_attribute("risk", `0` = 0, `1` = 0.5))
    set_attr(set_attr(dat, "active", 0, gone), "exitTime", at, gone)
  }
  count <- function(status, risk = 0:1) {
    function(dat) sum(dat$attr$active == 1 & dat$attr$status %in% status & dat$attr$risk %in% risk)
  }
  for (lite in c(FALSE, TRUE)) {
    sim <- with_module(fit, meddle,
      type = "SEIQHRF", nsteps = 25, nsims = 2, epi.by = "risk", resimulate.network = TRUE,
      tergmLite = lite, param = do.call(param.net, type_inputs("SEIQHRF", TRUE)),
      .tracker.list = list(
        s = count("s"), i1 = count("i", 1), h = count("h"), all = count(c(letters, NA)),
        ties = function(dat) nrow(get_edgelist(dat))
      )
    )
    frame <- subset(as.data.frame(sim), time > 1)
    expect_equal(frame[c("s", "i1", "h", "all")], frame[c("s.num", "i.num.risk1", "h.num", "num")],
      ignore_attr = TRUE
    )
    expect_equal(network.edgecount(get_network(sim, 2, at = 25)), frame$ties[48])
  }
})

test_that("a module's vaccine, trigger and times of infection take effect at once", {
  star <- cbind(1, 2:41)
  first <- init.net(status.vector = rep(c("i", "s"), c(1, 40)))
  protect <- function(dat, at) {
    dat <- set_attr(dat, "jab", rep(c("yes", "no"), c(21, 20)))
    if (at == 4) set_param(dat, "act.rate", 1) else dat
  }
  param <- param.net(inf.prob = by_attribute("jab", yes = 0, no = 1), act.rate = 0)
  sim <- with_module(star, protect, type = "SI", nsteps = 5, param = param, init = first)
  expect_equal(sim$epi$i.num$sim1, c(1, 1, 1, 21, 21))
  expect_equal(sim$attr$sim1$infTime[21:22], c(NA, 4))
  age <- function(dat, at) set_attr(dat, "infTime", if (at < 4) at else -10, 1)
  param <- param.net(inf.prob = 0, rec.rate = c(0, 0, 1))
  sim <- with_module(star, age, type = "SIR", nsteps = 5, param = param, init = first)
  expect_equal(sim$epi$r.num$sim1, c(0, 0, 0, 1, 1))
})

test_that("dat is a value: an older or a saved copy is as it was", {
  chain <- cbind(1:9, 2:10)
  first <- init.net(status.vector = rep(c("i", "s"), c(1, 9)))
  copies <- list()
  rewind <- function(dat, at) {
    copies[[at]] <<- unserialize(serialize(dat, NULL))
    if (at == 3) copies[[1]] <<- dat
    if (at == 6) set_current_timestep(copies[[1]], at) else dat
  }
  sim <- with_module(chain, rewind, type = "SI", nsteps = 7, param = param.net(1), init = first)
  expect_equal(sim$epi$i.num$sim1[6:7], 3:4)
  expect_equal(sum(copies[[5]]$attr$status == "i"), 4)
  expect_equal(with(copies[[4]], sum(attr$status == "i")), 3)
  expect_equal(sum(infection.net(copies[[5]], 5)$attr$status == "i"), 5)
})

test_that("a new attribute is missing for earlier nodes, and a horizon ends the statistics", {
  grow <- function(dat, at) append_attr(append_core_attr(dat, at, 1), "visa", at, 1)
  horizon <- list(at = 3, modules = "summary_nets.FUN")
  sim <- with_module(cbind(1:9, 2:10), grow, nsteps = 4, end.horizon = horizon)
  expect_equal(sim$attr$sim1$visa, c(rep(NA, 10), 2:4))
  expect_equal(get_nwstats(sim)$time, 1:2)
})

test_that("built-in types run on observed contacts with times", {
  set.seed(4)
  control <- control.net("SI", 10, save.other = c("el", "nw"))
  first <- netsim(small_fit(duration = 3), param.net(0), init.net(i.num = 1), control)
  expect_equal(nrow(first$el$sim1[[1]]), network.edgecount(first$nw$sim1[[1]]))
  diary <- get_network(first)
  run <- function(...) netsim(diary, param.net(1), init.net(), control.net("SI", 10, ...))
  sim <- run(nwstats.formula = ~ edges + isolates)
  expect_equal(get_nwstats(sim)$edges, get_nwstats(first)$edges)
  expect_equal(get_nwstats(run())$edges, get_nwstats(first)$edges)
  expect_equal(as.data.frame(get_network(sim)), as.data.frame(diary))
  ill <- first$attr$sim1$status == "i"
  for (at in 2:10) {
    ends <- as.edgelist(get_network(first, at = at))
    ill[ends[ill[ends[, 1]] | ill[ends[, 2]], ]] <- TRUE
  }
  expect_equal(sim$attr$sim1$status == "i", ill)
  expect_identical(run(own.FUN = reader)$epi, sim$epi)
})

test_that("dissolution statistics are those of the spells", {
  set.seed(5)
  control <- control.net("SI", 12, save.diss.stats = TRUE)
  sim <- netsim(small_fit(duration = 4), param.net(0.1), init.net(i.num = 1), control)
  ties <- sim$network$sim1[[1]]$edges
  found <- sim$diss.stats$sim1[[1]]
  expect_output(print(sim), "Duration Statistics.*edges +4")
  ages <- with(ties[ties$onset <= 9 & ties$terminus > 9, ], 10 - onset)
  expect_equal(found$meanage[[9]], mean(ages))
  expect_equal(found$meanageimputed[[9]], mean(ages + 3 * (ages == 9)))
  expect_equal(found$propdiss[[10]], sum(ties$terminus == 10) / length(ages))
})

test_that("a restart point carries on from step 1", {
  set.seed(6)
  fit <- small_fit(ties = c(60, 50), formation = ~ edges + nodematch("risk"))
  param <- do.call(param.net, type_inputs("SIS", TRUE))
  for (own in list(list(), list(own.FUN = idle_module))) {
    control <- do.call(control.net, c(list("SIS", 20, nsims = 2, tergmLite = TRUE), own))
    first <- netsim(fit, param, init.net(i.num = 20), control)
    point <- make_restart_point(first, NULL, sim_num = 2)
    expect_equal(max(point$attr$sim1$entrTime), max(first$attr$sim2$entrTime) - 19)
    frame <- as.data.frame(netsim(point, param, init.net(), control.net("SIS", 8, start = 2)))
    expect_equal(frame$i.num[1], first$epi$i.num$sim2[20])
    expect_equal(diff(frame$i.num), with(frame, si.flow - is.flow - di.flow)[-1])
  }
  expect_error(make_restart_point(first, "agee"), "no attribute")
})

test_that("an interrupted job resumes from its checkpoints, and then removes them", {
  set.seed(7)
  fit <- small_fit()
  folder <- tempfile()
  visited <- NULL
  run <- function(fails_at, param = param.net(0.3, a.rate = 0.02, di.rate = 0.05)) {
    visit <- function(dat, at) {
      visited <<- c(visited, at)
      if (length(visited) == fails_at) stop("power cut")
      dat
    }
    with_module(fit, visit,
      type = "SI", nsims = 2, param = param, resimulate.network = TRUE, .checkpoint.dir = folder,
      .checkpoint.steps = 4
    )
  }
  expect_error(run(15), "power cut")
  expect_error(run(0, param.net(0.1)), "another netsim")
  expect_message(sim <- run(0), "Resuming")
  expect_equal(visited, c(2:10, 2:7, 5:10))
  expect_flows_add_up(sim)
  expect_equal(nrow(get_transmat(sim, 2)), sum(sim$epi$si.flow$sim2[-1]))
  expect_equal(network.edgecount(get_network(sim, 2, at = 1)), get_nwstats(sim, 2)$edges[1])
  expect_false(dir.exists(folder))
})

test_that("a stored checkpoint, restart point and model on ties still run", {
  stored <- readRDS(test_path("fixtures", "hooks-1.rds"))
  param <- param.net(inf.prob = 0.5)
  folder <- tempfile()
  dir.create(folder)
  file.copy(test_path("fixtures", "netsim-checkpoint-1", "netsim"), folder, recursive = TRUE)
  note <- function(dat, at) set_epi(dat, "resumed", at, 1)
  control <- control.net("SI", 8, own.FUN = note, .checkpoint.dir = folder, .checkpoint.steps = 4)
  expect_message(sim <- netsim(stored$fit, param, init.net(i.num = 4), control), "Resuming")
  expect_equal(which(sim$epi$resumed$sim1 == 1), 5:8)
  expect_flows_add_up(sim)
  expect_flows_add_up(netsim(stored$point, param, init.net(), control.net("SI", 4, start = 2)))
  expect_equal(simulate(stored$declared, times = 10)$I, 20)
})
