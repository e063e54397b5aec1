# Each task prepares its inputs and gives the work to time: a function that gives one number.

#' @param task String: a function of this file.
#' @param seconds,runs As for `measure()`.
time_task <- function(task, seconds, runs) {
  measure(suppressMessages(do.call(task, list())), seconds, runs)
}

#' The ties of a random graph, the same in every process
#' @param n Whole number: the nodes.
#' @param degree Number: the mean degree.
random_ties <- function(n, degree) {
  set.seed(2)
  ends <- matrix(sample.int(n, n * degree, replace = TRUE), ncol = 2)
  ends <- cbind(pmin(ends[, 1], ends[, 2]), pmax(ends[, 1], ends[, 2]))
  ends[ends[, 1] != ends[, 2] & !duplicated(ends[, 1] * as.double(n) + ends[, 2]), ]
}

#' @param n Whole number: the nodes, in two equal groups of risk.
risk_network <- function(n) {
  set_vertex_attribute(network_initialize(n), "risk", rep(0:1, length.out = n))
}

changing_ties <- function() {
  fit <- netest(
    risk_network(1e4), ~ edges + nodematch("risk") + concurrent, c(7500, 6000, 4300),
    dissolution_coefs(~ offset(edges), 20)
  )
  param <- param.net(inf.prob = 0.2, act.rate = 2, rec.rate = 0.05)
  control <- control.net("SIR", 100, tergmLite = TRUE, resimulate.network = TRUE, verbose = FALSE)
  function() netsim(fit, param, init.net(i.num = 100, r.num = 0), control)$epi$r.num[100, 1]
}

# epiworldR's exposed are infectious too, and it draws infection and recovery by other rules, so
# the two epidemics differ in law and agreement is not tested. Both start from an edge list.
fixed_graph <- function() {
  ties <- random_ties(1e5, 10)
  param <- param.net(inf.prob = 0.1, prog.rate = 1 / 5, rec.rate = 1 / 7)
  control <- control.net("SEIR", 101, exits = "competing")
  function() {
    sim <- netsim(ties, param, init.net(e.num = 100), control)
    sim$epi$r.num[101, 1]
  }
}

epiworld <- function() {
  ties <- random_ties(1e5, 10) - 1L
  function() {
    model <- epiworldR::ModelSEIR("virus", 0.001, 0.1, 5, 1 / 7)
    epiworldR::agents_from_edgelist(model, ties[, 1], ties[, 2], 100000L, FALSE)
    epiworldR::verbose_off(model)
    epiworldR::run(model, ndays = 100, seed = sample.int(1e6, 1))
    epiworldR::get_today_total(model)[["Removed"]]
  }
}

random_mixing <- function() {
  param <- param.icm(inf.prob = 0.02, act.rate = 10, rec.rate = 0.05)
  init <- init.icm(s.num = 9900, i.num = 100, r.num = 0)
  function() icm(param, init, control.icm("SIR", 100))$epi$r.num[100, 1]
}

seiqhrf <- function() {
  function() icm(param.icm(), init.icm(), control.icm("SEIQHRF", 100))$epi$r.num[100, 1]
}

#' Fit, draw and simulate 100 days at a mean degree of 10
#' @param n Whole number: the nodes.
city <- function(n) {
  began <- seconds_used()
  targets <- c(5 * n, 4 * n)
  ties <- dissolution_coefs(~ offset(edges), 100)
  fit <- netest(risk_network(n), ~ edges + nodematch("risk"), targets, ties)
  param <- param.net(inf.prob = 0.05, prog.rate = 1 / 5, rec.rate = 1 / 7)
  sim <- netsim(fit, param, init.net(i.num = n / 1000), control.net("SEIR", 100, tergmLite = TRUE))
  data.frame(
    nodes = as.integer(n), seconds = seconds_used() - began, peak_gb = peak_memory() / 1e9,
    recovered = sim$epi$r.num[100, 1] / n
  )
}

fitting <- function() {
  ties <- random_ties(1000, 6)
  init <- init.net(i.num = 10)
  control <- control.net("SEIR", 60)
  truth <- netsim(
    ties, param.net(inf.prob = 0.06, prog.rate = 0.25, rec.rate = 0.12), init, control
  )
  seen <- function(counts) stats::rpois(59, counts[-1, 1])
  data <- data.frame(time = 2:60, lapply(truth$epi[c("ei.flow", "i.num")], seen))
  prior <- list(inf.prob = c(0.01, 0.2), prog.rate = c(0.05, 0.6), rec.rate = c(0.02, 0.4))
  least_ess <- function(fit) min(suppressWarnings(summary(fit))$ess)
  began <- seconds_used()
  fit <- netmcmc(ties, data, param.net(), init, control, prior, niter = 400, nchains = 2)
  while (least_ess(fit) < 200 && length(fit$loglik) < 20000) {
    fit <- netmcmc(fit, niter = 150)
  }
  seconds <- seconds_used() - began
  data.frame(
    seconds, iterations = length(fit$loglik), particles = fit$particles, ess = least_ess(fit),
    ess_a_second = least_ess(fit) / seconds, rhat = max(suppressWarnings(summary(fit))$rhat)
  )
}
