# epiox against itself: many small filters beside one large one, and threads beside processes. The
# sides take turns, since a shared machine's speed drifts.

#' The median over rounds of each work's seconds a call, and of their ratios to the first
#' @param works Named list of functions of no arguments, each of which gives its seconds a call.
#' @param seconds Number: the least time to spend, by the clock.
take_turns <- function(works, seconds) {
  rounds <- NULL
  began <- seconds_used("wall")
  while (NROW(rounds) < 5 || seconds_used("wall") - began < seconds) {
    rounds <- rbind(rounds, vapply(works, function(work) work(), 0))
  }
  medians <- function(values) apply(values, 2, stats::median)
  list(seconds = medians(rounds), ratios = medians(rounds / rounds[, 1]))
}

#' Time 64 filters of 128 particles, as a fit asks for them and from R, beside one of 8192
#' @param name String: a model of the panel.
#' @param seconds Number: the least time to spend.
time_many <- function(name, seconds) {
  model <- build_model(panel[[name]], panel_data(name))
  moved <- coef(model)[1]
  likelihood <- epiox:::likelihood_of(model, names(moved))
  unbounded <- list(names = names(moved), lower = moved - Inf, upper = moved + Inf)
  task <- list(seed = 1, work = list(estimate = list(points = rep(moved, 64), particles = 128)))
  job <- c(epiox:::engine_job(likelihood, unbounded), list(tasks = list(task), seconds = Inf))
  # A fit's filter ends where its weights vanish, which would flatter it.
  ended <- sum(!is.finite(likelihood$serve(job)[[1]]$loglik))
  timed <- function(work) function() measure(function() length(work()), 0, 1)$seconds
  turns <- take_turns(seconds = seconds, list(
    one = timed(function() pfilter(model, Np = 8192)),
    fit = timed(function() likelihood$serve(job)),
    r = timed(function() suppressMessages(replicate(64, logLik(pfilter(model, Np = 128)))))
  ))
  data.frame(
    name = name, one_ms = 1000 * turns$seconds[["one"]], in_a_fit = turns$ratios[["fit"]],
    ended_early = ended, from_r = turns$ratios[["r"]]
  )
}

#' Seconds a filter, by the clock, over about a twentieth of a second
#' @param model A `pomp`.
#' @param particles,threads Integers.
clock_filters <- function(model, particles, threads) {
  options(epiox.threads = threads)
  began <- Sys.time()
  calls <- 0
  while ((spent <- as.double(Sys.time() - began, units = "secs")) < 0.05) {
    epiox::pfilter(model, Np = particles)
    calls <- calls + 1
  }
  spent / calls
}

#' How many times as much two threads on one filter get done as one, and two processes
#' @inheritParams time_many
#' @param particles Integer.
time_threads <- function(name, particles, seconds) {
  model <- build_model(panel[[name]], panel_data(name))
  other <- callr::r_session$new()
  on.exit(other$close())
  other$run(clock_filters, list(model, particles, 1))
  side_by_side <- function() {
    other$call(clock_filters, list(model, particles, 1))
    ours <- clock_filters(model, particles, 1)
    other$poll_process(-1)
    1 / (1 / ours + 1 / other$read()$result)
  }
  turns <- take_turns(seconds = seconds, list(
    one = function() clock_filters(model, particles, 1),
    threads = function() clock_filters(model, particles, 2),
    processes = side_by_side
  ))
  data.frame(
    name = name, particles = particles, one_ms = 1000 * turns$seconds[["one"]],
    two_threads = 1 / turns$ratios[["threads"]], two_processes = 1 / turns$ratios[["processes"]]
  )
}
