test_that("what modules see of the ties agrees with the saved history, as people come and go", {
  param <- param.net(inf.prob = 0.3, a.rate = 0.05, ds.rate = 0.05, di.rate = 0.05)
  fit <- small_fit(ties = c(60, 50), formation = ~ edges + nodematch("risk"))
  for (lite in c(FALSE, TRUE)) {
    set.seed(3)
    look <- function(dat, at) {
      el <- get_edgelist(dat, 1)
      status <- matrix(get_attr(dat, "status")[el], ncol = 2)
      mixed <- el[status[, 1] != status[, 2], , drop = FALSE]
      del <- discord_edgelist(dat, at)
      ids <- matrix(get_unique_ids(dat)[el], ncol = 2)
      record_raw_object(prevalence.net(dat, at), at, "seen", list(
        ties = pair_names(ids[, 1], ids[, 2]), rows = length(dat$attr$active),
        agree = identical(pair_names(del$sus, del$inf), pair_names(mixed[, 1], mixed[, 2]))
      ))
    }
    sim <- netsim(fit, param, init.net(i.num = 20), control.net(
      "SI", 20,
      resimulate.network = TRUE, tergmLite = lite, prevalence.FUN = look
    ))
    seen <- lapply(sim$raw.records$sim1, `[[`, "object")
    expect_true(all(vapply(seen, `[[`, NA, "agree")))
    for (at in if (lite) 20 else c(1, 7, 20)) {
      nw <- get_network(sim, at = at)
      ids <- matrix((nw %v% "unique_id")[as.edgelist(nw)], ncol = 2)
      expect_equal(pair_names(ids[, 1], ids[, 2]), seen[[at]]$ties)
      expect_equal(sum(nw %v% "status" == "i"), sim$epi$i.num$sim1[at])
    }
    expect_gt(max(ids), 100)
    arrived <- sum(sim$epi$a.flow, na.rm = TRUE)
    expect_equal(seen[[20]]$rows, if (lite) sim$epi$num$sim1[20] else 100 + arrived)
  }
})

test_that("the mean degree holds as the population grows, and ties follow attributes", {
  set.seed(4)
  grow <- function(dat, at) if (at == 2) append_core_attr(dat, at, 600) else dat
  sim <- with_module(small_fit(200, 100, 5), grow, nsteps = 80, tergmLite = TRUE)
  expect_equal(mean(get_nwstats(sim)$edges[30:80]), 400, tolerance = 0.08)
  fit <- small_fit(200, c(100, 90), 5, ~ edges + nodematch("risk"))
  alike <- function(dat, at) set_attr(dat, "risk", rep(1, 200))
  stats <- get_nwstats(with_module(fit, alike, nsteps = 80, tergmLite = TRUE))
  expect_equal(stats$nodematch.risk[-1], stats$edges[-1])
  expect_equal(mean(stats$edges[30:80]), 180, tolerance = 0.12)
})

test_that("a module may cut ties, or change the coefficients", {
  set.seed(5)
  fit <- small_fit(100, c(100, 50), 3, ~ edges + nodematch("risk"))
  cut <- function(dat, at) {
    dat$el[[1]] <- dat$el[[1]][dat$el[[1]][, 1] > 50, , drop = FALSE]
    prevalence.net(dat, at)
  }
  sim <- with_module(fit, idle_module, prevalence.FUN = cut)
  expect_gt(min(as.data.frame(get_network(sim))$tail), 50)
  apart <- function(dat, at) {
    if (at == 5) dat$nwparam[[1]]$coef.form[2] <- -Inf
    dat
  }
  sim <- with_module(fit, apart, nsteps = 40, resimulate.network = TRUE)
  stats <- get_nwstats(sim)
  expect_true(stats$nodematch.risk[4] > 20 && stats$nodematch.risk[40] == 0 && stats$edges[40] > 20)
  counted <- vapply(1:8, function(at) network.edgecount(get_network(sim, at = at)), 0)
  expect_equal(counted, stats$edges[1:8])
})

test_that("partners are those of the recent spells", {
  set.seed(6)
  trace <- function(dat, at) {
    record_raw_object(prevalence.net(dat, at), at, "found", get_partners(dat, 1:30, truncate = 3))
  }
  sim <- with_module(small_fit(duration = 4), idle_module,
    nsteps = 20, prevalence.FUN = trace, cumulative.edgelist = TRUE, truncate.el.cuml = 6,
    save.cumulative.edgelist = TRUE
  )
  spells <- as.data.frame(get_network(sim))
  recent <- spells[spells$terminus - 1 >= 17, ]
  expected <- with(recent, paste(c(tail, head), c(head, tail), onset)[c(tail, head) <= 30])
  found <- sim$raw.records$sim1[[20]]$object
  expect_equal(sort(with(found, paste(index, partner, start))), sort(expected))
  expect_equal(nrow(sim$cumulative.edgelist$sim1), sum(spells$terminus - 1 >= 14))
  all <- with_module(small_fit(duration = 4), idle_module,
    cumulative.edgelist = TRUE, save.cumulative.edgelist = TRUE
  )
  expect_equal(nrow(all$cumulative.edgelist$sim1), nrow(as.data.frame(get_network(all))))
})

test_that("modules run in order, with updaters, trackers and a horizon", {
  mark <- function(tag) function(dat, at) set_param(dat, "trail", paste0(dat$param$trail, tag))
  run <- function(..., param = param.net()) {
    with_module(cbind(1:9, 2:10), mark("o"), recovery.FUN = mark("r"), b.FUN = mark("b"), ...,
      nsteps = 3, param = param
    )
  }
  expect_equal(run()$param$trail, "obrobr")
  expect_equal(run(module.order = c("recovery.FUN", "own.FUN"))$param$trail, "roro")
  expect_equal(run(end.horizon = list(at = 3, modules = "b.FUN"))$param$trail, "obror")
  updater <- list(at = 3, param = list(k = function(k) k + 1))
  sim <- run(
    param = param.net(k = 1, .param.updater.list = list(updater)),
    .tracker.list = list(k = function(dat) get_param(dat, "k"))
  )
  expect_equal(sim$epi$k$sim1, c(NA, 1, 2))
  expect_error(run(module.order = "onw.FUN"), "own.FUN")
})

test_that("old and new spellings reach the same state", {
  spell <- function(dat, at) {
    dat$run$attr$status[1] <- "i"
    dat$attr$status[2] <- "i"
    dat$epi$size[at] <- network.size(dat$nw) + dat$run$current_timestep
    dat$attr$active <- c(dat$attr$active, 1)
    dat$attr$status <- c(dat$attr$status, "s")
    dat
  }
  sim <- with_module(small_fit(), spell,
    type = "SI", nsteps = 3, depend = TRUE, param = param.net(0), init = init.net(i.num = 0)
  )
  expect_equal(as.list(as.data.frame(sim)[c("i.num", "num", "size")]), list(
    i.num = c(0, 2, 2), num = 100:102, size = c(NA, 102, 104)
  ))
})

test_that("an initial module may build a plain list, around a network of its own", {
  set.seed(10)
  fit <- small_fit()
  begin <- function(x, param, init, control, s) {
    people <- list(active = rep(1, 100), status = rep(c("i", "s"), c(5, 95)), infTime = rep(1, 100))
    dat <- list(param = param, control = control, attr = people, nw = x$newnetwork)
    get_prev.net(c(dat, list(nwparam = list(x))), 1)
  }
  sim <- with_module(fit, infection.net, initialize.FUN = begin)
  ties <- function(nw) pair_names(as.edgelist(nw)[, 1], as.edgelist(nw)[, 2])
  expect_equal(ties(get_network(sim, at = 1)), ties(fit$newnetwork))
  expect_gt(length(setdiff(ties(get_network(sim, at = 10)), ties(fit$newnetwork))), 10)
})

test_that("dat.updates runs between the layers", {
  note <- function(dat, at, network) set_param(dat, "calls", c(dat$param$calls, 10 * at + network))
  layers <- list(small_fit(), small_fit())
  sim <- with_module(layers, idle_module, nsteps = 2, tergmLite = TRUE, dat.updates = note)
  expect_equal(sim$param$calls, c(0:2, 10:12, 20:22))
})

test_that("stored results still open, and can be continued", {
  stored <- readRDS(test_path("fixtures", "modules-1.rds"))
  expect_equal(as.data.frame(stored$dcm)$i.num[2], 1.194945, tolerance = 1e-6)
  whole <- netsim(stored$netsim, param.net(), init.net(), control.net("SI", 8, start = 6))
  expect_equal(whole$epi$i.num$sim1[1:5], stored$netsim$epi$i.num$sim1)
  expect_equal(network.edgecount(get_network(whole, at = 8)), get_nwstats(whole)$edges[8])
})

test_that("an observed network may have times and weights", {
  set.seed(7)
  first <- netsim(small_fit(), param.net(inf.prob = 0), init.net(i.num = 1), control.net("SI", 10))
  again <- with_module(get_network(first), idle_module, init = init.net())
  expect_equal(get_nwstats(again)$edges, get_nwstats(first)$edges)
  sim <- with_module(data.frame(a = 1, b = 2:3, weight = c(0, 1000)), infection.net,
    init = init.net(status.vector = c("i", "s", "s"))
  )
  expect_equal(sim$attr$sim1$status, c("i", "s", "i"))
})

test_that("one seed gives one plain result on any number of cores", {
  skip_on_os("windows")
  fit <- small_fit()
  run <- function(ncores) {
    set.seed(8)
    sim <- with_module(fit, infection.net, nsims = 3, ncores = ncores)
    list(sim[c("epi", "stats", "network")], runif(1))
  }
  expect_identical(run(1), run(2))
  raw <- with_module(fit, infection.net, raw.output = TRUE)
  stored <- unserialize(serialize(raw, NULL))
  expect_equal(get_edgelist(stored[[1]], 1), get_edgelist(raw[[1]], 1))
  expect_s3_class(process_out.net(stored), "netsim")
  noisy <- function(dat, at) {
    if (at == 2) warning("careful") else stop("broken")
    dat
  }
  expect_warning(
    expect_error(with_module(fit, noisy, nsims = 2, ncores = 2), "own.FUN.*step 3.*broken"),
    "careful"
  )
})

test_that("a result can be continued", {
  set.seed(9)
  param <- param.net(inf.prob = 0.2, a.rate = 0.02, ds.rate = 0.02, di.rate = 0.02)
  for (own in list(list(), list(own.FUN = idle_module))) {
    control <- do.call(control.net, c(list("SI", 10, resimulate.network = TRUE), own))
    first <- netsim(small_fit(), param, init.net(i.num = 10), control)
    whole <- netsim(first, param, init.net(), control.net("SI", 20, start = 11))
    frame <- as.data.frame(whole)
    expect_equal(frame[1:10, names(first$epi)], as.data.frame(first)[-(1:2)])
    expect_equal(diff(frame$i.num), with(frame, si.flow - di.flow)[-1])
    expect_equal(nrow(get_transmat(whole)), sum(frame$si.flow, na.rm = TRUE))
    expect_equal(as.edgelist(get_network(whole, at = 8)), as.edgelist(get_network(first, at = 8)))
  }
})

test_that("a module's mistakes are named", {
  fit <- small_fit(ties = c(50, 30), formation = ~ edges + nodematch("risk"))
  fails <- function(fun, text, ...) expect_error(with_module(fit, fun, ...), text)
  fails(function(dat, at) NULL, "must return `dat`")
  fails(function(dat, at) get_attr(dat, "stauts"), "Did you mean `status`")
  fails(function(dat, at) set_attr(dat, "age", 1:3), "3 values for 100 nodes")
  fails(function(dat, at) set_attr(dat, "age", 1, posit_ids = 101), "last position is 100")
  fails(function(dat, at) set_epi(dat, "x", at, 1:2), "one value")
  fails(function(dat, at) get_partners(dat, 1), "cumulative.edgelist")
  fails(function(dat, at) set_attr(dat, "risk", NA, 7), "risk.*position 7", tergmLite = TRUE)
  fails(function(dat, at) append_core_attr(add_attr(dat, "age"), at, 1), "age.*100 values")
  fails(infection.net, "inf.prob", param = param.net(inf.prob = 2))
  leaked <- NULL
  with_module(fit, function(dat, at) leaked <<- dat)
  expect_error(get_edgelist(unserialize(serialize(leaked, NULL))), "only while its simulation runs")
  expect_warning(
    with_module(fit, function(dat, at) append_core_attr(dat, at, 1), module.order = "own.FUN"),
    "nwupdate.FUN"
  )
})

test_that("the helpers keep their counts", {
  expect_equal(c(ssample(7, 1), ssample(5, 2)), c(7, 5))
  expect_equal(tabulate(apportion_lr(10, 1:3, c(0.26, 0.37))), c(2, 4, 4))
  expect_output(ties <- check_degdist_bal(100, 50, c(0.5, 0.5), c(0.2, 0.4, 0.4)), "Not balanced")
  expect_equal(unname(ties), c(50, 60))
  expect_equal(deleteAttr(list(a = 1:3), integer()), list(a = 1:3))
})

test_that("the ties of all layers come as one frame", {
  dat <- append_core_attr(create_dat_object(), at = 1, n.new = 4)
  expect_named(get_core_attributes(), names(dat$attr))
  expect_identical(delete_attr(dat, NULL), dat)
  dat <- set_network(set_network(dat, 1, cbind(1:2, 2:3)), 2, cbind(1, 4))
  expected <- data.frame(head = c(1, 2, 1), tail = 2:4, network = c(1, 1, 2))
  expect_equal(get_edgelists_df(dat), expected)
  expect_equal(get_edgelists_df(dat, 2)$tail, 4)
})

test_that("what cannot be a step's module or a table's parameter is named", {
  expect_error(control.net("SI", 3, module.order = "initialize.FUN"), "not part of a step")
  table <- data.frame(param = "random.params_1", value = "1", type = "numeric")
  expect_error(param.net_from_table(table), "random.params_1")
})

test_that("a result gives each layer's settings, and a series grows to the last step", {
  control <- control.net("SI", 3, nwstats.formula = multilayer(~edges, ~isolates))
  sim <- netsim(list(cbind(1:3, 2:4), cbind(1, 4)), param.net(0.1), init.net(i.num = 1), control)
  expect_equal(get_network_control(sim, 2, "nwstats.formula"), ~isolates, ignore_attr = TRUE)
  dat <- create_dat_object(control = list(nsteps = 3))
  dat <- set_control(set_epi(dat, "cases", 1, 5), "nsteps", 9)
  expect_equal(get_epi(set_epi(dat, "cases", 4, 6), "cases"), c(5, NA, NA, 6, rep(NA, 5)))
})
