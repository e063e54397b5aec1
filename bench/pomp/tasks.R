# The timed work, the same under pomp and epiox. Each task prepares a function whose value has
# one law under both, so that the means can be compared.

#' A filter's log-likelihood
#' @param particles Integer.
filter_task <- function(particles) {
  force(particles)
  function(model, spec) function() logLik(pfilter(model, Np = particles))
}

tasks <- list(
  pfilter = filter_task(5000),
  small = filter_task(200),
  mif2 = function(model, spec) {
    estimated <- c(spec$log, spec$logit)
    steps <- do.call(rw_sd, as.list(stats::setNames(rep(0.02, length(estimated)), estimated)))
    function() logLik(mif2(model, Np = 5000, Nmif = 2, rw.sd = steps, cooling.fraction.50 = 0.5))
  },
  simulate = function(model, spec) {
    function() mean(simulate(model, nsim = 2000, format = "arrays")$obs)
  },
  pmcmc = function(model, spec) {
    proposal <- mvn_diag_rw(0.002 * spec$params[c(spec$log, spec$logit)])
    function() {
      chain <- pmcmc(model, Np = 200, Nmcmc = 10, proposal = proposal)
      mean(traces(chain, "loglik"))
    }
  }
)

#' Time tasks on models
#' @param models,wanted Character: names in `panel` and in `tasks`, or "build".
#' @param seconds,runs,clock As for `measure()`.
#' @return A list by model of lists by task.
time_tasks <- function(models, wanted, seconds, runs, clock = "cpu") {
  sapply(models, simplify = FALSE, function(name) {
    spec <- panel[[name]]
    data <- panel_data(name)
    before <- seconds_used()
    model <- build_model(spec, data)
    built <- list(seconds = seconds_used() - before)
    pfilter(model, Np = 100) # loads the code that a first call would be charged for
    timed <- lapply(tasks[setdiff(wanted, "build")], function(task) {
      measure(task(model, spec), seconds, runs, clock)
    })
    c(timed, list(build = built))
  })
}

#' Time a filter of a million particles, and see how far it raises the peak of memory
#' @param name String: a model of the panel.
#' @param seconds Number: the time to spend on the filter of 5000 particles beside it.
time_million <- function(name, seconds) {
  spec <- panel[[name]]
  model <- build_model(spec, panel_data(name))
  usual <- measure(filter_task(5000)(model, spec), seconds)
  before <- peak_memory()
  million <- measure(filter_task(1e6)(model, spec), seconds = 0, runs = 1)
  added <- peak_memory() - before
  per_particle <- c(usual$seconds / 5000, million$seconds / 1e6) * 1e9 / length(time(model))
  data.frame(
    name = name, ns_at_5000 = per_particle[1], ns_at_million = per_particle[2],
    slowdown = per_particle[2] / per_particle[1], r_own_mb = before / 1e6, added_mb = added / 1e6,
    times_states = added / (8e6 * length(spec$states))
  )
}
