# Declared models beside snippets written by hand. bench/README.md describes each row.
source("bench/common.R")
library(epiox)
options(epiox.threads = 1, epiox.progress = FALSE)
chosen <- bench_options(rows = c("snippets", "build"), seconds = 1)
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
finish(agreed)
