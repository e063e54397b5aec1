kite <- cbind(c(1, 1, 2, 3), c(2, 3, 3, 4))
adjacency_of <- function(edges) {
  adjacency <- matrix(0, 4, 4)
  adjacency[rbind(edges, edges[, 2:1, drop = FALSE])] <- 1
  adjacency
}
kite_data <- data.frame(time = c(2, 3, 4, 6), i.num = c(1, 3, NA, 2), r.num = c(0, 0, 1, 2))
cell_centres <- (1:20 - 0.5) / 20
fit_kite <- function(x, param, prior, ...) {
  netmcmc(x, kite_data, param, init.net(i.num = 1), control.net("SIR", 6), prior, ...)
}

test_that("on a small graph the posterior is the exact one, however few the particles", {
  withr::local_seed(1)
  likelihood <- function(inf.prob, rec.rate) {
    exact_sir_likelihood(adjacency_of(kite), inf.prob, rec.rate, kite_data, stats::dpois)
  }
  mass <- outer(cell_centres, cell_centres, Vectorize(likelihood))
  prior <- list(inf.prob = c(0, 1), rec.rate = c(0, 1))
  for (particles in list(NULL, 4)) {
    fit <- fit_kite(
      kite, param.net(), prior, niter = if (is.null(particles)) 4000 else 12000,
      particles = particles
    )
    expect_posterior(fit, "inf.prob", rowSums(mass))
    expect_posterior(fit, "rec.rate", colSums(mass))
  }
})

test_that("so it is with a prior in R, under-reporting and negative binomial noise", {
  withr::local_seed(2)
  likelihood <- function(rec.rate, reported) {
    density <- function(seen, count) stats::dnbinom(seen, size = 3, mu = reported * count)
    exact_sir_likelihood(adjacency_of(kite), 0.4, rec.rate, kite_data, density)
  }
  mass <- outer(
    cell_centres, cell_centres, Vectorize(likelihood)
  ) * stats::dbeta(cell_centres, 4, 3)
  prior <- list(rec.rate = function(x) stats::dbeta(x, 4, 3, log = TRUE), report.prob = c(0, 1))
  fit <- fit_kite(kite, param.net(inf.prob = 0.4), prior, dispersion = 3, niter = 3000)
  expect_posterior(fit, "rec.rate", rowSums(mass))
  expect_posterior(fit, "report.prob", colSums(mass))
})

test_that("and with the graph itself unknown", {
  withr::local_seed(3)
  pairs <- t(utils::combn(4, 2))
  graphs <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 6)))
  likelihood <- function(inf.prob) {
    given <- function(tied) {
      adjacency <- adjacency_of(pairs[tied, , drop = FALSE])
      prod(ifelse(tied, 1 / 3, 2 / 3)) * exact_sir_likelihood(
        adjacency, inf.prob, 0.2, kite_data, stats::dpois
      )
    }
    sum(apply(graphs, 1, given))
  }
  nw <- with_attributes(kite[1:2, ], 4)
  fit <- fit_kite(
    ergm(nw ~ edges), param.net(rec.rate = 0.2), list(inf.prob = c(0, 1)), niter = 2000,
    particles = 30
  )
  expect_posterior(fit, "inf.prob", vapply(cell_centres, likelihood, 0))
})

test_that("accumulated flows, levels and random mixing give the exact posterior too", {
  withr::local_seed(4)
  init <- init.icm(s.num = 0, i.num = by_attribute("age", young = 30, old = 20))
  param <- param.icm(inf.prob = 0, rec.rate = by_attribute("age", young = 0.9, old = 0.9))
  fit <- netmcmc(
    NULL, data.frame(time = 4, ir.flow.ageold = 9), param, init,
    control.icm("SIR", 4, epi.by = "age"),
    list(rec.rate.old = c(0, 1)),
    niter = 2000, accumulate = TRUE
  )
  likelihood <- function(rate) {
    sum(stats::dbinom(0:20, 20, 1 - (1 - rate)^3) * stats::dpois(9, 0:20))
  }
  expect_posterior(fit, "rec.rate.old", vapply((1:200 - 0.5) / 200, likelihood, 0))
  expect_equal(mean(fit$predicted$ir.flow.ageold), 10, tolerance = 0.2)
})

filter_logliks <- function(x, data, param, init, control, particles, count, ...) {
  inputs <- list(
    x = x, data = data, param = param, init = init, control = control, noise = NULL,
    prior = list(report.prob = c(0, 1)), report.prob = 1, dispersion = NULL, accumulate = FALSE
  )
  run <- netmcmc_run(utils::modifyList(inputs, list(...)))
  # On the free scale, 0 is a share reported of a half.
  estimate_groups(run, list(matrix(0, 1, count)), particles)[[1]]$loglik
}

test_that("the guided filter is unbiased, whatever the rates depend on", {
  withr::local_seed(8)
  pairs <- t(utils::combn(12, 2))
  homes <- with_attributes(pairs[1:66 %% 3 == 0, ], 12, age = rep(c("young", "old"), 6))
  weighted <- cbind(pairs[1:66 %% 4 == 1, ], weight = 1:17 / 6)
  by_age <- function(young, old) by_attribute("age", young = young, old = old)
  cases <- list(
    competing = list(
      list(homes, weighted),
      param.net(
        inf.prob.i = by_age(0.05, 0.15), inf.prob.e = 0.05, act.rate.e = 1, act.rate.i = 2,
        act.rate.q = 1, prog.rate = 0.4, quar.rate = 0.2, hosp.rate = by_age(0.1, 0.3)
      ),
      init.net(i.num = 3),
      control.net("SEIQHRF", 6, exits = "competing", epi.by = "age", prog.rand = TRUE),
      list(h.num.ageold = c(1, 2), se.flow = c(2, 0), q.num = c(0, 1))
    ),
    durations = list(
      homes, param.net(inf.prob = c(0.4, 0.1, 1), rec.rate = c(0.1, 0.5)), init.net(i.num = 3),
      control.net("SIS", 6), list(i.num = c(4, 2), is.flow = c(0, 2))
    ),
    mixing = list(
      NULL, param.icm(inf.prob = 0.3, act.rate = 2, rec.rate = 0.2, a.rate = 0.05, di.rate = 0.1),
      init.icm(s.num = 30, i.num = 4, r.num = 0), control.icm("SIR", 6),
      list(si.flow = c(3, 0), i.num = c(5, 3), di.flow = c(1, 0))
    )
  )
  for (name in names(cases)) {
    case <- stats::setNames(cases[[name]], c("x", "param", "init", "control", "seen"))
    many <- replace(case$control, "nsims", 1e4)
    many[intersect(names(many), c("save.network", "save.transmat", "save.nwstats"))] <- FALSE
    runs <- if (is.null(case$x)) {
      icm(case$param, case$init, many)
    } else {
      netsim(case$x, case$param, case$init, many)
    }
    chances <- function(seen, counts) {
      stats::dpois(seen, vapply(counts, `[`, numeric(2), c(3, 6)) / 2)
    }
    plain <- do.call(rbind, Map(chances, case$seen, runs$epi[names(case$seen)]))
    plain <- exp(colSums(log(plain)))
    data <- data.frame(time = c(3, 6), case$seen)
    guided <- exp(filter_logliks(case$x, data, case$param, case$init, case$control, 10, 4000))
    se <- sqrt(stats::var(plain) / length(plain) + stats::var(guided) / length(guided))
    expect_lt(se / mean(plain), 0.06, label = name)
    expect_lt(abs(mean(guided) - mean(plain)), 4 * se, label = name)
  }
})

test_that("a few guided particles follow daily counts", {
  withr::local_seed(9)
  model <- list(
    param.icm(inf.prob = 0.15, act.rate = 2, rec.rate = 0.12), init.icm(1990, 10, 0),
    control.icm("SIR", 60)
  )
  counts <- do.call(icm, model)$epi[c("si.flow", "i.num")]
  data <- data.frame(time = 2:60, lapply(counts, function(x) stats::rpois(59, x$sim1[-1] / 2)))
  # Unguided, the standard deviation is over 2.
  expect_lt(stats::sd(do.call(filter_logliks, c(list(NULL, data), model, 32, 100))), 1)
})

test_that("chains cover a long, curved ridge", {
  withr::local_seed(10)
  init <- init.icm(s.num = 1900, i.num = 100)
  control <- control.icm("SI", 6)
  # The counts show the product of the two parameters alone, so act.rate is log-uniform.
  fit <- netmcmc(
    NULL, data.frame(time = c(3, 6), i.num = c(165, 330)), param.icm(), init, control,
    list(inf.prob = c(0, 0.4), act.rate = c(1, 30)), niter = 1500, nchains = 2, particles = 8
  )
  shares <- log(fit$draws[, , "act.rate"], 30)
  expect_gt(posterior::ess_bulk(shares), 400)
  expect_equal(unname(stats::quantile(shares, 1:3 / 4)), 1:3 / 4, tolerance = 0.1)
})

test_that("a population that comes and goes on changing ties can be fitted", {
  withr::local_seed(5)
  ties <- netest(
    network_initialize(40), ~edges, 50, dissolution_coefs(~ offset(edges), 5), verbose = FALSE
  )
  fit <- netmcmc(
    ties, data.frame(time = c(5, 10), num = c(60, 95)), param.net(inf.prob = 0.1),
    init.net(i.num = 2),
    control.net("SI", 10, resimulate.network = TRUE), list(a.rate = c(0, 0.3)),
    niter = 150, nchains = 1, warmup = 30, particles = 10
  )
  expect_equal(mean(fit$draws), (95 / 40)^(1 / 9) - 1, tolerance = 0.2)
})

test_that("a run is the same on any threads, and can be stored, continued and shown", {
  run <- function(threads) {
    withr::local_options(epiox.threads = threads)
    prior <- list(inf.prob = function(x) -x, rec.rate = c(0, 1))
    withr::with_seed(6, fit_kite(kite, param.net(), prior, niter = 20, nchains = 2))
  }
  short <- run(1)
  expect_identical(short$draws, run(2)$draws)
  expect_warning(summary(short), "not mixed well")

  withr::local_seed(7)
  stored <- readRDS(test_path("fixtures", "netmcmc-1.rds"))
  fit <- netmcmc(stored, niter = 1000)
  expect_identical(fit$draws[1:20, , ], stored$draws[, , ])
  table <- expect_no_warning(summary(fit))
  chains <- coda::as.mcmc.list(fit)
  expect_equal(table$mean, unname(colMeans(as.matrix(chains))))
  expect_equal(table$ess, unname(apply(fit$draws, 3, posterior::ess_bulk)))
  expect_equal(as.data.frame(fit)$rec.rate, c(fit$draws[, , "rec.rate"]))
  expect_output(print(fit), "2 chains of 1020")
  expect_equal(nrow(ggplot2::layer_data(plot(fit, type = "trace"))), length(fit$draws))
  expect_equal(
    ggplot2::layer_data(plot(fit, type = "predictive"), 3)$y, stats::na.omit(unlist(kite_data[-1])),
    ignore_attr = TRUE
  )
  expect_error(netmcmc(fit, nchains = 3), "nchains")
})

test_that("bad input is named", {
  run <- function(data = kite_data, prior = list(inf.prob = c(0, 1)), ...) {
    netmcmc(
      kite, data, param.net(rec.rate = 0.1), init.net(i.num = 1), control.net("SIR", 6), prior,
      niter = 5, ...
    )
  }
  expect_error(run(data.frame(time = 2, i.nm = 1)), "i.nm.*Did you mean `i.num`")
  expect_error(run(data.frame(time = 2:3, i.num = c(1, -1))), "i.num at time 3.*-1")
  expect_error(run(data.frame(time = 2, i.num = 1.5)), "whole")
  expect_error(run(data.frame(time = 7, i.num = 1)), "time.*up to 6")
  expect_error(run(data.frame(time = c(2, 2), i.num = 1)), "time 2 twice")
  expect_error(run(data.frame(time = 2, i.num = NA)), "no counts")
  expect_error(run(data.frame(time = 1:2, r.num = 2)), "cannot produce `r.num` = 2 at time 1")
  expect_error(run(prior = list(inf.prb = c(0, 1))), "inf.prb.*Did you mean `inf.prob`")
  expect_error(run(prior = list(inf.prob = c(0, 2))), "inf.prob.*probability")
  expect_error(run(prior = list(inf.prob = 0.3)), "lower, upper")
  expect_error(run(prior = list(inf.prob = function(x) NA)), "inf.prob.*gave NA")
  expect_error(run(noise = "negbin"), "dispersion")
  expect_error(run(report.prob = 2), "report.prob")
  calls <- 0
  tiring <- function(x) if ((calls <<- calls + 1) > 3250) stop("100% tired") else 0
  expect_error(run(prior = list(inf.prob = tiring)), "100% tired")
  expect_error(
    suppressWarnings(netmcmc(
      kite, kite_data, param.net(), init.net(i.num = 1), control.net("SEIQHRF", 6),
      list(rec.rate = c(0, 1))
    )),
    "rec.rate.*cannot be estimated"
  )
})
