# Simulation-based calibration of netmcmc: draw parameters from the prior, simulate SEIQHRF on an
# ERGM network, fit, and see where the truth falls in the posterior.
#
#   R_LIBS=.lib Rscript tools/netmcmc-calibration.R [epidemics of each design, 100 by default]
#
# It writes vignettes/results/assuncao-calibration.rds as it goes. It fails unless ranks are
# uniform, 90% intervals cover at that rate, and they are clearly narrower than the prior's.

library(epiox)
options(epiox.threads = 1)
epidemics <- as.integer(c(commandArgs(trailingOnly = TRUE), 100)[1])
days <- 9
thinned <- 19

people <- set_vertex_attribute(network_initialize(100), "age", rep(c("young", "old"), each = 50))
shared <- list(
  act.rate.e = 1, act.rate.i = 1, act.rate.q = 0.25, prog.rate = 0.4, disch.rate = 0.1
)
designs <- list(
  "no age groups" = list(
    ties = ergm(people ~ edges, target.stats = 250),
    prior = list(inf.prob.i = c(0.01, 0.3), rec.rate = c(0.02, 0.4), hosp.rate = c(0.01, 0.3)),
    param = function(truth) as.list(truth),
    observed = c("s.num", "i.num", "h.num", "r.num")
  ),
  "age groups" = list(
    ties = ergm(people ~ edges + nodematch("age"), target.stats = c(250, 190)),
    prior = list(
      inf.prob.i = c(0.01, 0.3), hosp.rate.young = c(0.02, 0.3), hosp.rate.old = c(0.02, 0.4)
    ),
    param = function(truth) {
      by_age <- by_attribute("age", young = truth[[2]], old = truth[[3]])
      list(inf.prob.i = truth[[1]], hosp.rate = by_age)
    },
    observed = c("s.num", "h.num.ageyoung", "h.num.ageold"), epi.by = "age"
  )
)

#' One epidemic on a network of its own, and its fit
#' @param number Whole number: the epidemic, and its seed.
#' @param name String: the design.
calibrate <- function(number, name) {
  design <- designs[[name]]
  set.seed(number + 1e6 * match(name, names(designs)))
  truth <- vapply(design$prior, function(range) stats::runif(1, range[1], range[2]), 0)
  network <- simulate(design$ties)
  param <- do.call(param.net, c(shared, design$param(truth)))
  init <- init.net(i.num = 20)
  control <- control.net("SEIQHRF", days, exits = "competing", epi.by = design$epi.by)
  counts <- netsim(network, param, init, control)$epi[design$observed]
  times <- c(3, 6, 9)
  data <- data.frame(time = times, lapply(counts, function(x) stats::rpois(times, x$sim1[times])))
  fit <- netmcmc(network, data, param, init, control, design$prior, 600, nchains = 1, warmup = 60)
  table <- suppressWarnings(summary(fit))
  draws <- as.data.frame(fit)[round(seq(30, 600, length.out = thinned)), names(truth)]
  data.frame(
    design = name, epidemic = number, parameter = names(truth), truth = truth,
    rank = rowSums(t(draws) < truth), table[c("median", "lower", "upper", "ess")],
    prior.width = 0.9 * vapply(design$prior, diff, 0), particles = fit$particles, row.names = NULL
  )
}

runs <- NULL
dir.create("vignettes/results", showWarnings = FALSE, recursive = TRUE)
for (number in seq_len(epidemics)) {
  runs <- do.call(rbind, c(list(runs), lapply(names(designs), calibrate, number = number)))
  saveRDS(runs, "vignettes/results/assuncao-calibration.rds", compress = "xz")
}

judge <- function(own) {
  covered <- sum(own$truth >= own$lower & own$truth <= own$upper)
  data.frame(
    own[1, c("design", "parameter")],
    uniform.p = stats::chisq.test(tabulate(own$rank %/% 2 + 1, 10))$p.value,
    coverage = covered / nrow(own), coverage.p = stats::binom.test(covered, nrow(own), 0.9)$p.value,
    width = mean((own$upper - own$lower) / own$prior.width), ess = stats::median(own$ess)
  )
}
verdict <- do.call(rbind, lapply(split(runs, paste(runs$design, runs$parameter)), judge))
print(verdict, digits = 2, row.names = FALSE)
cat(sprintf("%.0f CPU seconds\n", sum(proc.time()[1:2])))
# Together the tests raise one false alarm in twenty.
least_p <- 0.05 / (2 * nrow(verdict))
stopifnot(verdict$uniform.p > least_p, verdict$coverage.p > least_p, verdict$width < 0.75)
