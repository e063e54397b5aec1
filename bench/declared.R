# Declared models beside snippets written by hand. bench/README.md describes each row.
source("bench/common.R")
source("bench/epidemic/town.R")
library(epiox)
options(epiox.threads = 1, epiox.progress = FALSE)
chosen <- bench_options(
  rows = c("snippets", "build", "dust2", "limits", "seiqhrf", "town", "recovery"), seconds = 1
)
print_machine()
set.seed(1)
agreed <- TRUE

#' One row: the same work on a declared model and on its twin
#' @param name String.
#' @param work Function of a model, which gives a number.
#' @param declared,written Models.
beside <- function(name, work, declared, written) {
  time <- function(model) measure(function() work(model), chosen$seconds, runs = 10)
  compare(name, time(declared), time(written))
}

if ("snippets" %in% chosen$rows) {
  flu <- compartment_model(
    "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma, "R -> S" ~ alpha,
    population = 10693930, init = list(I ~ 1), observe = list(cases ~ dbinom(I, rho)), dt = 1,
    params = coef(sirs_flu())[c("beta", "gamma", "alpha", "rho")]
  )
  school <- compartment_model(
    "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma,
    population = 763, init = list(I ~ 1), params = list(beta = 1.8, gamma = 0.5)
  )
  sets <- parmat(coef(school_model()), 200)
  agreed <- report("A declaration; peer: the same model as snippets", rbind(
    beside(
      "pfilter, influenza", function(model) logLik(pfilter(model, Np = 5000)),
      as_pomp(flu, data.frame(time = 1:104, cases = c(obs(sirs_flu())))), sirs_flu()
    ),
    beside(
      "200 trajectories, school",
      function(model) round(trajectory(model, params = sets, format = "array")["I", 1, 5], 3),
      as_pomp(school, school_flu$day, "ode"), school_model()
    )
  ))
}

#' A model of 16 ages by 8 states
ages_by_states <- function() {
  ages <- sprintf("a%02d", 1:16)
  each <- function(values) by_attribute("age", stats::setNames(values, ages))
  compartment_model(
    "S -> E" ~ beta * contacts(P + I + 0.5 * A), "E -> P" ~ 0.3 * ill, "E -> A" ~ 0.3 * (1 - ill),
    onset = "P -> I" ~ 0.5, "I -> H" ~ 0.01, "I, A, H -> R" ~ 0.2, "H -> D" ~ 0.02,
    population = each(rep(1e5, 16)), init = list(I ~ 160),
    mixing = matrix(0.5, 16, 16, dimnames = list(ages, ages)) + diag(4, 16),
    observe = list(cases ~ dnbinom(mu = 0.5 * total(onset), size = 10)),
    params = list(beta = 0.04, ill = each(seq(0.2, 0.8, length.out = 16))), dt = 0.25
  )
}

if ("build" %in% chosen$rows) {
  build <- function() {
    # A new number each time, so that the engine compiles anew.
    model <- update(ages_by_states(), eval(bquote("I -> H" ~ .(stats::runif(1, 0.01, 0.02)))))
    logLik(pfilter(as_pomp(model, data.frame(time = 1, cases = 0)), Np = 1))
  }
  timing <- measure(build, chosen$seconds)["seconds"]
  report("Declare, update, expand and compile", compare("16 ages by 8 states", timing, NULL))
}

if ("dust2" %in% chosen$rows && has_peer("dust2") && has_peer("odin2")) {
  run <- simulate(ages_by_states(), times = 1:100, method = "ode")
  cases <- data.frame(time = run$time, cases = run$cases)
  model <- as_pomp(ages_by_states(), cases)
  ours <- measure(function() logLik(pfilter(model, Np = 1024)), chosen$seconds, runs = 10)
  theirs <- run_apart("time_dust2_ages", list(cases), sources = "bench/pomp/dust2.R")
  row <- compare("16 ages by 8 states", ours, theirs)
  agreed <- c(agreed, report("pfilter, Np = 1024; peer: dust2", row))
}

#' A graph whose degrees are Poisson
#' @param n,degree Numbers: the nodes, and their mean degree.
poisson_graph <- function(n, degree) {
  simulate(ergm(network_initialize(n) ~ edges, target.stats = n * degree / 2))
}

if ("limits" %in% chosen$rows) {
  sir <- compartment_model(
    "S -> I" ~ 0.1 * contacts(I), "I -> R" ~ 0.2,
    population = 20000, mixing = 4, init = list(I ~ 100)
  )
  ties <- update(sir, mixing = poisson_graph(20000, 4))
  size <- function(model, ...) mean(simulate(model, times = 300, ...)$R) / 20000
  by_step <- function(dt) {
    data.frame(
      dt = format(dt), counts = size(sir, nsim = 40, dt = dt),
      people = size(sir, nsim = 40, dt = dt, method = "people"),
      graph = size(ties, nsim = 40, dt = dt)
    )
  }
  # A tie transmits with the chance 0.1 / (0.1 + 0.2).
  reached <- function(z) 1 - 0.995 * exp(-ties$mixing[[1]] * z / 3) - z
  ode <- size(sir, method = "ode")
  percolated <- uniroot(reached, c(0.1, 1))$root
  limit <- data.frame(dt = "0", counts = ode, people = ode, graph = percolated)
  sizes <- rbind(do.call(rbind, lapply(c(1, 0.25, 0.02), by_step)), limit)
  sizes[-1] <- 100 * sizes[-1]
  report("Percent infected; the last row is the ODE's and percolation's", sizes)
}

if ("seiqhrf" %in% chosen$rows) {
  layers <- town_layers(50000)
  hazard <- function(chance) -log1p(-chance)
  declared <- compartment_model(
    "S -> E" ~ contacts(b_e * E + b_i * I + b_q * Q), "E -> I" ~ prog, "E -> R" ~ arec,
    "I -> Q" ~ quar, "I, Q -> R" ~ rec, "I, Q -> H" ~ hosp, "H -> R" ~ disch,
    "H -> F" ~ fat + (fat_over - fat) * max(0, 1 - 40 / max(1, total(H))),
    mixing = layers, init = list(I ~ 50), dt = 1,
    params = hazard(c(
      b_e = 0.02, b_i = 0.05, b_q = 0.02, prog = 0.1, arec = 0.05, quar = 1 / 30, rec = 0.05,
      hosp = 0.01, disch = 1 / 15, fat = 0.02, fat_over = 0.04
    ))
  )
  param <- param.net(
    act.rate.e = 1, act.rate.i = 1, act.rate.q = 1, arec.rate = 0.05, fat.tcoeff = 0
  )
  time <- function(work) measure(work, chosen$seconds)["seconds"]
  ours <- time(function() nrow(simulate(declared, times = 0:150)))
  beside_type <- function(name, saves) {
    control <- control.net(
      "SEIQHRF", 151,
      exits = "competing", save.network = saves, save.transmat = saves, save.times = saves
    )
    compare(name, ours, time(function() length(netsim(layers, param, init.net(50), control))))
  }
  report("SEIQHRF on the town's graphs, 150 days; peer: the built-in type", rbind(
    beside_type("saving what it does by default", TRUE), beside_type("saving counts alone", FALSE)
  ))
}

if ("town" %in% chosen$rows) {
  people <- town_people(50000)
  by_age <- function(child, adult, old) by_attribute("age", child = child, adult = adult, old = old)
  town <- compartment_model(
    infection = "S -> E" ~ beta * sus *
      (4 * contacts(I, "home") + contacts(I, "work") + (total(H) < 50) * contacts(I, "school")),
    "E -> I" ~ erlang(1 / 4, 2), "I -> R" ~ 1 / 5, "I -> H" ~ severe, "H -> R" ~ 0.1,
    "H -> D" ~ 0.02, "S -> V" ~ jabs * (t > 20),
    mixing = as.list(people[-1]), people = people, init = list(I ~ 50),
    params = list(
      beta = 0.04, sus = by_age(0.5, 1, 1), severe = by_age(0.001, 0.005, 0.03),
      jabs = by_age(0, 0.003, 0.02)
    )
  )
  timing <- measure(function() sum(simulate(town, times = 0:150)$infection), chosen$seconds)
  name <- sprintf("150 days in steps of 1/%.0f", 1 / town$dt)
  report("A town of 50,000; the mean is of infections", compare(name, timing, NULL))
}

if ("recovery" %in% chosen$rows) {
  sir <- compartment_model(
    infection = "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma,
    mixing = poisson_graph(500, 6), init = list(I ~ 20), params = list(beta = 0.08, gamma = 0.2),
    observe = list(cases ~ dpois(0.5 * infection + 0.1), ill ~ dpois(0.2 * I + 0.1)), dt = 1
  )
  recover <- function(method) {
    data <- simulate(sir, times = 1:10 * 2, method = method)
    message(method)
    began <- seconds_used()
    fit <- fit_bayes(
      sir, list(beta ~ dunif(0.01, 0.3), gamma ~ dunif(0.05, 0.6)),
      data = data, method = method, chains = 2, ess = 50
    )
    ends <- unname(100 * apply(fit$draws, 3, stats::quantile, c(0.005, 0.5, 0.995)))
    truth <- 100 * unname(coef(sir))
    data.frame(
      method, parameter = names(coef(sir)), truth, lower = ends[1, ], median = ends[2, ],
      upper = ends[3, ], seconds = seconds_used() - began,
      agree = ends[1, ] < truth & truth < ends[3, ]
    )
  }
  rows <- do.call(rbind, lapply(c("ode", "counts", "people"), recover))
  agreed <- c(agreed, report("Posteriors, times 100, with 99% intervals", rows))
}
finish(agreed)
