# Each task runs under whichever package is attached.

#' CPU seconds for one run, and its result
#' @param work Expression.
timed <- function(work) {
  before <- seconds_used()
  value <- suppressWarnings(suppressMessages(work))
  list(seconds = seconds_used() - before, value = value)
}

#' @param n Whole number: the nodes, in two equal groups.
two_groups <- function(n) set_vertex_attribute(network_initialize(n), "risk", rep(0:1, n / 2))

#' A fit's time, with its coefficients and their Monte Carlo errors
#' @param run List from `timed()`.
#' @param fit An ERGM fit.
fit_figures <- function(run, fit) {
  errors <- sqrt(diag(stats::vcov(fit, sources = "estimation")))
  se <- sqrt(diag(stats::vcov(fit)))
  list(seconds = run$seconds, coef = stats::coef(fit), errors = errors, se = se)
}

#' @param formation Formula.
#' @param targets Numeric.
time_netest <- function(formation, targets) {
  nw <- two_groups(1e4)
  run <- timed(netest(nw, formation, targets, dissolution_coefs(~ offset(edges), 20)))
  fit_figures(run, run$value$fit)
}

#' ergm's copy of the Mesa network
read_mesa <- function() {
  data <- new.env()
  utils::data("faux.mesa.high", package = "ergm", envir = data)
  data$faux.mesa.high
}

#' @param mesa A network.
#' @param ... Settings for `control.ergm()`.
time_mesa <- function(mesa, ...) {
  model <- mesa ~ edges + nodematch("Grade") + nodematch("Race") + nodematch("Sex") +
    gwesp(0.25, fixed = TRUE)
  run <- timed(ergm(model, eval.loglik = FALSE, control = control.ergm(...)))
  fit_figures(run, run$value)
}

#' @param n Whole number: the nodes.
time_city <- function(n) {
  fit <- timed(netest(
    two_groups(n), ~ edges + nodematch("risk"), c(5, 4) * n, dissolution_coefs(~ offset(edges), 20)
  ))
  run <- timed(netsim(
    fit$value, param.net(inf.prob = 0.03, rec.rate = 0.1), init.net(i.num = n / 1000, r.num = 0),
    control.net("SIR", nsteps = 100, tergmLite = TRUE, verbose = FALSE)
  ))
  data.frame(
    nodes = as.integer(n), netest_s = fit$seconds, netsim_s = run$seconds,
    total_s = fit$seconds + run$seconds, peak_GB = peak_memory() / 1e9,
    ever_infected = 1 - run$value$epi$s.num[100, 1] / n
  )
}

#' The time of one of the smaller tools, with values whose mean both packages should agree on
#' @param name String: the row.
time_tool <- function(name) {
  nw <- set_vertex_attribute(two_groups(1e4), "home", rep(1:2500, each = 4))
  terms <- ~ edges + nodematch("risk") + concurrent
  # epiox spaces its own draws. ergm needs ten proposals for each tie to make them as independent.
  apart <- if (isNamespaceLoaded("ergm")) list(MCMC.burnin = 5e5, MCMC.interval = 5e4)
  draw <- function(coef, constraints) {
    c(stats::simulate(
      nw ~ edges,
      nsim = 100, coef = coef, constraints = constraints, output = "stats",
      control = do.call(control.simulate.formula, as.list(apart))
    ))
  }
  find <- function() san(terms, basis = nw, target.stats = c(7500, 6000, 4000))
  evolve <- function() {
    stats::simulate(
      nw ~ Form(terms) + Persist(~edges),
      coef = c(-12.6, 1, -0.5, 3), monitor = ~edges, time.slices = 100, output = "stats",
      dynamic = TRUE
    )[100]
  }
  forecast <- function() {
    model <- two_groups(300) ~ edges + concurrent
    sum(stats::predict(model, c(-5, -0.5), conditional = FALSE, nsim = 50)$p)
  }
  run <- timed(switch(name,
    san = replicate(3, network::network.edgecount(find())),
    predict = replicate(5, forecast()),
    blocks = draw(-7.1, ~ blocks("risk", levels2 = diag(TRUE, 2)) + bd(maxout = 1)),
    blockdiag = draw(-1, ~ blockdiag("home")),
    bounds = draw(-8.6, ~ bd(maxout = rep(1:4, 2500))),
    dynamic = replicate(4, evolve())
  ))
  list(seconds = run$seconds, values = run$value)
}
