# Precomputes vignettes/many-units.Rmd.
#
#   Rscript tools/vignette-units.R --data=FOLDER [--size=vignette] [--work=output/units]
#
# FOLDER holds the tables that the vignette names. They are not epiox's to distribute, so only
# estimates and likelihoods are stored. Each search is checkpointed under --work.
source("tools/precompute.R")
source("bench/units/tasks.R")
brazil_states <- source("inst/scripts/brazil-states.R")$value
settings <- read_settings(list(data = "", size = "vignette", work = "output/units"))
size <- if (settings$size == "full") {
  list(starts = 40, Nmif = 300, Np = 3000, eval.Np = 10000, reps = 10, measles = 10)
} else {
  list(starts = 3, Nmif = 150, Np = 1024, eval.Np = 4096, reps = 5, measles = 1)
}
read <- function(name) read.csv(file.path(settings$data, name))

# Brazil's states, 2017 to 2019 -------------------------------------------------------------------

srag <- subset(read("srag_br_states_weekly.csv"), epiyear >= 2017)
weeks <- data.frame(
  state = srag$state, cases = srag$srag,
  week = as.numeric(as.Date(srag$week_start) - as.Date("2017-01-01")) / 7 + 1
)
people <- with(read("br_state_population_2019.csv"), setNames(population, state))
panel <- brazil_states(weeks, people)
spread <- function(from, to) exp(seq(log(from), log(to), length.out = size$starts))
starts <- data.frame(sigma = spread(0.2, 0.5), iota = spread(1e-4, 1e-5), s_0 = spread(0.5, 0.75))

fit_states <- function(name, own) {
  message(name)
  # A shared parameter is perturbed in every state, so each step is smaller.
  season <- if (length(own) > 0) 0.006 else 0.0012
  folder <- file.path(settings$work, settings$size, name)
  search <- mif2_search(
    panelPomp(panel, specific = own), starts,
    Np = size$Np, Nmif = size$Nmif, block = TRUE, cooling.fraction.50 = 0.4, reps = size$reps,
    eval.Np = size$eval.Np, checkpoint = folder, seed = 2017, rw.sd = rw_sd(
      iota = 0.005, sigma = 0.003, a = season, b = season, rho = 0.02, base = 0.04,
      s_0 = ivp(0.2), i_0 = ivp(0.5) # nolint: object_usage_linter.
    )
  )
  # The best of several noisy values is too high, so the best point is filtered afresh.
  filter <- function() unitLogLik(pfilter(panel, Np = 2 * size$eval.Np, params = coef(search)))
  each <- freeze(replicate(size$reps, filter()), seed = 1)
  by_state <- freeze(sapply(search$fits, function(fit) {
    apply(replicate(2, unitLogLik(pfilter(fit, Np = size$eval.Np))), 1, logmeanexp)
  }), seed = 2)
  list(
    gaps = apply(by_state, 1, function(x) diff(range(x))), states = apply(each, 1, logmeanexp),
    params = toParamList(coef(search)), df = length(search$estimated),
    loglik = panel_logmeanexp(each, 1, se = TRUE), ends = as.data.frame(search)$loglik,
    summary = summary(search, check = FALSE), cpu = sum(read_search(folder)$seconds$cpu)
  )
}

brazil <- list(common = fit_states("common", NULL), own = fit_states("own", c("a", "b")))
benchmark <- arma_benchmark(spatPomp(weeks, units = "state", times = "week", t0 = 0))$total

# Measles in twenty towns -------------------------------------------------------------------------

towns <- twenty_towns(settings$data)
filter <- function() block_logLik(bpfilter(towns, Np = 10000, block_size = 1))
spent <- system.time(each <- freeze(replicate(size$measles, filter()), seed = 1))
ours <- apply(each, 1, logmeanexp)
published <- with(read("measles_estimates.csv"), setNames(loglik, town))[names(ours)]
measles <- list(
  total = sum(ours), published = sum(published), gaps = quantile(abs(ours - published), c(0.5, 1)),
  runs = size$measles, cpu = spent[["user.self"]] / size$measles
)

save_results(
  list(
    brazil = brazil, benchmark = benchmark, measles = measles, size = size,
    machine = describe_machine()
  ),
  "units.rds"
)
