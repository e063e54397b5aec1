# What modules written in R cost beside a plain run. bench/README.md describes each row.
source("bench/common.R")
source("bench/epidemic/town.R")
library(epiox)
options(epiox.threads = 1, epiox.progress = FALSE)
chosen <- bench_options(rows = c("identical", "idle", "town"), seconds = 1)
print_machine()
set.seed(1)
agreed <- TRUE

changing_ties <- function(n) {
  netest(network_initialize(n), ~edges, 0.75 * n, dissolution_coefs(~ offset(edges), 20))
}

if ("identical" %in% chosen$rows) {
  fit <- changing_ties(300)
  reads <- function(dat, at) if (anyNA(get_attr(dat, "status"))) stop("no status") else dat
  rows <- expand.grid(type = c("SI", "SIR", "SIS", "SEIR", "SEIQHRF"), open = c(FALSE, TRUE))
  same <- function(type, open) {
    rates <- c(
      list(),
      if (type != "SEIQHRF") list(inf.prob = 0.3), if (type == "SEIR") list(prog.rate = 0.3),
      if (type != "SI" && type != "SEIQHRF") list(rec.rate = 0.05),
      if (open) list(a.rate = 0.01, ds.rate = 0.01, di.rate = 0.02)
    )
    on_ties <- function(...) {
      control <- control.net(type, 40, nsims = 2, resimulate.network = open, ...)
      freeze(netsim(fit, do.call(param.net, rates), init.net(i.num = 10), control)$epi, 1)
    }
    mixed <- function(...) {
      control <- control.icm(type, 40, nsims = 2, ...)
      freeze(icm(do.call(param.icm, rates), init.icm(290, 10), control)$epi, 1)
    }
    data.frame(
      netsim = identical(on_ties(), on_ties(reads.FUN = reads)),
      cumulative = identical(on_ties(), on_ties(cumulative.edgelist = TRUE)),
      icm = identical(mixed(), mixed(reads.FUN = reads))
    )
  }
  found <- do.call(rbind, unname(Map(same, as.character(rows$type), rows$open)))
  agreed <- report("Identical to the plain run", cbind(rows, found, agree = apply(found, 1, all)))
}

if ("idle" %in% chosen$rows) {
  time <- function(x, ...) {
    control <- control.net("SIR", 150, ...)
    param <- param.net(inf.prob = 0.3, rec.rate = 0.03)
    measure(function() netsim(x, param, init.net(100), control)$epi$r.num[150, 1], chosen$seconds)
  }
  beside <- function(name, x) {
    row <- compare(name, time(x), time(x, idle.FUN = function(dat, at) dat))
    stats::setNames(row[1:4], c("ties", "plain_ms", "idle_ms", "ratio"))
  }
  fit <- changing_ties(10000)
  ring <- cbind(rep(1:10000, 2), c(2:10000, 1, 101:10000, 1:100))
  report("SIR on 10,000 nodes, 150 steps", rbind(beside("changing", fit), beside("fixed", ring)))
}

if ("town" %in% chosen$rows) {
  town <- town_layers(50000)
  vaccinate <- function(dat, at) {
    if (at == 2) dat <- set_attr(dat, "turn", sample.int(150, 50000, replace = TRUE))
    due <- which(get_attr(dat, "turn") == at)
    willing <- due[runif(length(due)) < 0.5]
    set_attr(dat, "status", "v", willing[get_attr(dat, "status", willing) == "s"])
  }
  trace <- function(dat, at) {
    status <- get_attr(dat, "status")
    found <- which(status == "q" & get_attr(dat, "infTime") > at - 10)
    met <- get_posit_ids(dat, get_partners(dat, found)$partner)
    set_attr(dat, "status", "q", met[status[met] == "i" & runif(length(met)) < 0.2])
  }
  close_schools <- function(dat, at) {
    open <- get_epi(dat, "h.num", at - 1) <= 50
    set_param(dat, "act.rate.i", multilayer(home = 2, school = if (open) 0.5 else 0, work = 0.5))
  }
  acts <- multilayer(home = 2, school = 0.5, work = 0.5)
  param <- param.net(
    act.rate.i = acts, act.rate.e = acts, act.rate.q = multilayer(home = 1, school = 0, work = 0),
    hosp.rate = by_attribute("age", child = 0.001, adult = 0.005, old = 0.03)
  )
  time <- function(name, ...) {
    control <- control.net("SEIQHRF", 150, ...)
    run <- function() netsim(town, param, init.net(i.num = 50), control)$epi$f.num[150, 1]
    compare(name, measure(run, chosen$seconds), NULL)
  }
  report("SEIQHRF in a town of 50,000, 150 days; the mean is of deaths", rbind(
    time("no module"),
    time("vaccination, tracing, trigger",
      vaccinate.FUN = vaccinate, trace.FUN = trace, schools.FUN = close_schools,
      cumulative.edgelist = TRUE
    )
  ))
}
finish(agreed)
