# The timed work on many units, the same under epiox and its peers.

measles_towns <- source("inst/scripts/measles-towns.R")$value
measles_free <- c(
  "R0", "sigma", "gamma", "amplitude", "alpha", "iota", "cohort", "sigmaSE", "rho", "psi"
)

#' The measles model on made-up towns along a line, with made-up counts
#' @param count,weeks Integers.
#' @param neighbours Number: the ties that each town keeps.
made_up_towns <- function(count, weeks, neighbours = Inf) {
  towns <- paste0("town", seq_len(count))
  pop <- 1e5 * (1 + seq_len(count) %% 3)
  counts <- matrix(rep(pop / 1e4, each = weeks), weeks, dimnames = list(NULL, towns))
  measles_towns(
    data.frame(date = as.Date("1950-01-06") + 7 * (seq_len(weeks) - 1), counts),
    data.frame(town = towns, year = rep(c(1940, 1970), each = count), pop = pop, births = pop / 60),
    data.frame(town = towns, long = seq_len(count) / 20, lat = 52),
    data.frame(
      town = towns, R0 = 30, sigma = 40, gamma = 50, amplitude = 0.3, alpha = 0.98, iota = 1,
      cohort = 0.4, sigmaSE = 0.05, rho = 0.5, psi = 0.3, S_0 = 0.033, E_0 = 2e-4, I_0 = 2e-4
    ),
    g = 20, neighbours = neighbours
  )
}

#' A search over ten parameters of each town, one of them shared
#' @param model A `spatPomp`.
#' @param sd Number: the random walk's; `alpha` takes a tenth of it.
#' @param shared Character: the shared parameters.
#' @param cooling Number: `cooling.fraction.50`.
#' @param ... For `ibpf()`.
search_towns <- function(model, sd, shared, cooling = 0.5, ...) {
  count <- length(unit_names(model))
  sds <- rep(ifelse(measles_free == "alpha", sd / 10, sd), each = count)
  names(sds) <- paste0(rep(measles_free, each = count), seq_len(count))
  ibpf(
    model,
    rw.sd = do.call(rw_sd, as.list(sds)), sharedParNames = shared, block_size = 1,
    unitParNames = setdiff(measles_free, shared), spat_regression = 0.1,
    cooling.fraction.50 = cooling, ...
  )
}

#' Time `bpfilter()` and one iteration of `ibpf()` on densely coupled towns
#' @param counts Integers: the numbers of towns.
#' @param seconds,runs As for `measure()`.
time_coupled <- function(counts, seconds, runs) {
  lapply(counts, function(count) {
    model <- made_up_towns(count, weeks = 10)
    tasks <- list(
      bpfilter = function() logLik(bpfilter(model, Np = 1000, block_size = 1)),
      ibpf = function() logLik(search_towns(model, 0.005, "psi", Nbpf = 1, Np = 1000))
    )
    lapply(tasks, measure, seconds, runs)
  })
}

#' Time a panel's filter and two iterations of each of its searches
#' @param counts Matrix: the data, by times and units.
#' @inheritParams time_coupled
time_panel <- function(counts, seconds, runs) {
  panel <- panelGompertz(N = nrow(counts), U = ncol(counts))
  for (unit in seq_len(ncol(counts))) panel@unit_objects[[unit]]@data[] <- counts[, unit]
  search <- function(block) {
    logLik(mif2(
      panel,
      Nmif = 2, Np = 1000, rw.sd = rw_sd(r = 0.02, sigma = 0.02, tau = 0.02), block = block,
      cooling.type = "geometric", cooling.fraction.50 = 0.5
    ))
  }
  tasks <- list(
    pfilter = function() logLik(pfilter(panel, Np = 1000)),
    mif2 = function() search(FALSE), marginal = function() search(TRUE)
  )
  lapply(tasks, measure, seconds, runs)
}

#' Time pomp's other filters
#' @param observed Matrix: the data of `ou2()`.
#' @inheritParams time_coupled
time_filters <- function(observed, seconds, runs) {
  model <- ou2()
  model@data[] <- observed
  prior <- Csnippet("alpha_1 = runif(0.6, 1); tau = runif(0.5, 2);")
  model <- pomp(model, rprior = prior, paramnames = c("alpha_1", "tau"))
  filters <- list(enkf = enkf, eakf = eakf, wpfilter = wpfilter, bsmc2 = bsmc2)
  lapply(filters, function(filter) {
    measure(function() logLik(filter(model, Np = 5000)), seconds, runs)
  })
}

#' Nanoseconds a particle, town and day, with six neighbours each
#' @param count Integer.
time_sparse <- function(count) {
  weeks <- max(6, ceiling(1000 / count))
  model <- made_up_towns(count, weeks, neighbours = 6)
  bpfilter(model, Np = 10, block_size = 1)
  spent <- measure(function() logLik(bpfilter(model, Np = 10000, block_size = 1)), 0, 1)$seconds
  ns <- 1e9 * spent / (1e4 * count * 7 * weeks)
  data.frame(towns = count, ns = ns, peak_gb = peak_memory() / 1e9)
}

#' Seconds to build 500 units coupled in all pairs, and nanoseconds a particle, unit and step
time_dense <- function() {
  count <- 500
  weights <- c(fixed = "W[u][v]", "with a parameter" = "exp(-W[u][v] / g)")
  step <- "double *X = &X1, before[U];
    for (int u = 0; u < U; u++) before[u] = X[u];
    for (int u = 0; u < U; u++) {
      double pull = 0;
      for (int v = 0; v < U; v++) if (v != u) pull += %s * (before[v] - before[u]);
      X[u] += pull / U + rnorm(0, 1);
    }"
  do.call(rbind, lapply(names(weights), function(name) {
    began <- seconds_used()
    model <- pomp(
      data.frame(time = 30, y = 0),
      times = "time", t0 = 0, statenames = paste0("X", seq_len(count)), paramnames = "g",
      params = c(g = 1), userdata = list(W = matrix(stats::runif(count^2), count)),
      globals = sprintf("const int U = %d;", count),
      rinit = Csnippet("for (int u = 0; u < U; u++) (&X1)[u] = 0;"),
      rprocess = discrete_time(Csnippet(sprintf(step, weights[[name]]))),
      dmeasure = Csnippet("lik = dnorm(y, X1, 1, give_log);")
    )
    build <- seconds_used() - began
    pfilter(model, Np = 1)
    spent <- measure(function() logLik(pfilter(model, Np = 256)), 0, 1)$seconds
    data.frame(weights = name, build_s = build, ns = 1e9 * spent / (256 * count * 30))
  }))
}

#' The twenty towns at their published estimates
#' @param folder String: where the four tables are.
twenty_towns <- function(folder) {
  read <- function(name) utils::read.csv(file.path(folder, sprintf("measles_%s.csv", name)))
  cases <- read("cases")
  cases$Liverpool[cases$date %in% c("1955-11-18", "1959-05-01")] <- NA
  cases$Nottingham[cases$date == "1961-09-01"] <- NA
  measles_towns(cases, read("demography"), read("coordinates"), read("estimates"))
}

#' One filter of the twenty towns
#' @inheritParams twenty_towns
time_measles <- function(folder) {
  model <- twenty_towns(folder)
  run <- measure(function() logLik(bpfilter(model, Np = 10000, block_size = 1)), 0, 1)
  data.frame(seconds = run$seconds, loglik = run$values, published = -40350.8)
}

#' A search of the twenty towns, from estimates that are each a tenth too high or too low
#' @inheritParams twenty_towns
#' @param iterations,particles Integers. The first half of the iterations has half the particles.
climb_measles <- function(folder, iterations, particles) {
  model <- moved <- twenty_towns(folder)
  free <- paste0(rep(measles_free, each = 20), 1:20)
  # A tenth of a power near 1 is another disease, so `alpha` moves by a hundredth.
  shifts <- sample(c(-0.1, 0.1), length(free), TRUE) / ifelse(startsWith(free, "alpha"), 10, 1)
  shares <- grepl("^(amplitude|cohort|rho)", free)
  coef(moved, free) <- pmin(coef(model, free) * (1 + shifts), ifelse(shares, 0.99, Inf))
  began <- proc.time()
  # The walk must end small, or the estimate follows the last years alone.
  half <- ceiling(iterations / 2)
  fit <- search_towns(moved, 0.004, NULL, 0.12^(25 / half), Nbpf = half, Np = particles %/% 2)
  fit <- continue(fit, Nbpf = half, Np = particles)
  minutes <- (proc.time() - began)[c("elapsed", "user.self")] / 60
  filter <- function(at, size) logLik(bpfilter(at, Np = size, block_size = 1))
  data.frame(
    start = filter(moved, 500), end = filter(fit, 10000), published = -40350.8,
    minutes = minutes[[1]], cpu_minutes = minutes[[2]]
  )
}
