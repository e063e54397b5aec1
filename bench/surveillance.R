# Nowcasts, forecasts and the latest Rt, beside their baselines. bench/README.md describes each row.
source("bench/common.R")
library(epiox)
chosen <- bench_options(
  rows = c("nowcast", "forecast", "rt", "time", "country"), runs = 100, regions = 5570, threads = 2
)
options(epiox.threads = 1, epiox.progress = FALSE)
print_machine()
set.seed(1)
si <- list(mean_si = 4.9, std_si = 1.5)

shared_table <- function(name) {
  path <- file.path(Sys.getenv("EPIOX_SHARED"), "data", name)
  if (file.exists(path)) read.csv(path) else cat(name, "is not in EPIOX_SHARED: skipped.\n")
}

score_row <- function(name, scores) {
  row <- cbind(name, summary(scores, by = NULL))
  row$relative_wis <- sprintf("%.3f", row$relative_wis)
  row
}

if ("nowcast" %in% chosen$rows && !is.null(srag <- shared_table("srag_bh_delays.csv"))) {
  cases <- data.frame(dates = srag$onset_week, reported = srag$entry_week, I = srag$cases)
  scores <- backtest(cases, as.Date("2020-12-06") + 7 * 0:52, max_delay = 15, horizon = 2)
  report("Belo Horizonte; baselines: the chain ladder, then flat", rbind(
    score_row("last 4 weeks", subset(scores, horizon %in% -3:0)),
    score_row("next 2 weeks", subset(scores, horizon > 0))
  ))
}

if ("forecast" %in% chosen$rows) {
  rows <- lapply(c("srag", "flu_a"), function(name) {
    origins <- seq(as.Date("2012-01-01"), as.Date("2019-11-24"), 14)
    cases <- data.frame(dates = flu_rs$week_start, I = flu_rs[[name]])
    score_row(name, backtest(cases, origins, horizon = 4))
  })
  if (!is.null(covid <- shared_table("covid_br_states_2020.csv"))) {
    covid <- subset(covid, state != "BR" & date >= "2020-03-15" & date <= "2020-12-26")
    covid$dates <- as.Date(covid$date) - as.POSIXlt(covid$date)$wday
    cases <- with(covid, aggregate(list(I = new_cases), list(dates = dates, region = state), sum))
    scores <- backtest(cases, as.Date("2020-05-10") + 7 * 0:28, horizon = 4)
    rows <- c(list(score_row("COVID-19", scores)), rows)
  }
  report("1 to 4 weeks ahead; baseline: flat", do.call(rbind, rows))
}

# A renewal epidemic whose R is a wave, and the true R of its last 7 days.
simulate_outbreak <- function(drifts) {
  weights <- discr_si(1:20, si$mean_si, si$std_si)
  r <- exp(0.25 * sin(2 * pi * (1:112 / 84 + runif(1))))
  counts <- c(rep(100, 20), numeric(112))
  pressure <- numeric(112)
  for (day in 1:112) {
    pressure[day] <- sum(weights * counts[day + 19:0])
    counts[day + 20] <- rpois(1, r[day] * pressure[day])
  }
  onset <- rep(0:111, counts[-(1:20)])
  entry <- onset + pmin(rnbinom(length(onset), 3, mu = if (drifts) 5 + 4 * onset / 111 else 7), 26)
  if (drifts) entry <- entry + c(1, 0, 0, 0, 0, 0, 2)[entry %% 7 + 1]
  first <- as.Date("2024-01-07")
  list(
    cases = data.frame(dates = first + onset, reported = first + entry, I = 1), now = first + 111,
    truth = weighted.mean(r[106:112], pressure[106:112])
  )
}

if ("rt" %in% chosen$rows) {
  outbreaks <- lapply(seq_len(chosen$runs) %% 2 == 0, simulate_outbreak)
  truth <- vapply(outbreaks, `[[`, 0, "truth")
  rows <- lapply(c("day", "week"), function(by) {
    last <- do.call(rbind, lapply(outbreaks, function(one) {
      latest <- nowcast(one$cases, one$now, c(day = 28, week = 4)[[by]], by)
      tail(estimate_R(latest, "parametric_si", config = si)$R, 1)
    }))
    at <- function(level) last[[sprintf("Quantile.%g(R)", level)]]
    data.frame(
      by, coverage_50 = mean(at(0.25) <= truth & truth <= at(0.75)),
      coverage_90 = mean(at(0.05) <= truth & truth <= at(0.95)),
      width_90 = sprintf("%.3f", mean(at(0.95) - at(0.05))),
      error = mean(abs(last$`Mean(R)` - truth)), false_falls = sum(at(0.975) < 1 & truth > 1)
    )
  })
  report("The latest Rt of simulated outbreaks", do.call(rbind, rows))
}

# Two years of weeks in towns of very different sizes, with delays of up to `max_delay` weeks.
simulate_towns <- function(sizes, max_delay) {
  cells <- expand.grid(delay = 0:max_delay, week = 0:103)
  cells <- cells[cells$delay + cells$week <= 103, ]
  towns <- lapply(seq_along(sizes), function(town) {
    curve <- exp(sin(2 * pi * 0:103 / 52 + rnorm(1, 0, 0.5)) + rnorm(104, 0, 0.1))
    chances <- dnbinom(cells$delay, 3, mu = max_delay / 4 * rlnorm(1, 0, 0.2))
    rpois(nrow(cells), sizes[town] * curve[cells$week + 1] * chances)
  })
  counts <- unlist(towns)
  kept <- which(counts > 0)
  cell <- (kept - 1) %% nrow(cells) + 1
  dates <- as.Date("2022-01-02") + 7 * cells$week[cell]
  data.frame(
    region = (kept - 1) %/% nrow(cells), dates, reported = dates + 7 * cells$delay[cell],
    I = counts[kept]
  )
}

if ("time" %in% chosen$rows) {
  rows <- lapply(c(4, 8, 15), function(max_delay) {
    cases <- simulate_towns(500, max_delay)
    timed <- measure(function() nowcast(cases, max_delay = max_delay)$draws[1])
    data.frame(max_delay = as.integer(max_delay), cpu_ms = 1000 * timed$seconds)
  })
  report("One region's weekly nowcast; baseline: 200 ms in plain R", do.call(rbind, rows))
}

if ("country" %in% chosen$rows) {
  cases <- simulate_towns(rlnorm(chosen$regions, log(5), 1.5), 8)
  options(epiox.threads = chosen$threads)
  used <- system.time({
    latest <- nowcast(cases, max_delay = 8, horizon = 4)
    suppressWarnings(estimate_R(latest, "parametric_si", config = si))
  })
  report("Nowcast, forecast and Rt of every town", data.frame(
    regions = length(latest$regions), failed = nrow(latest$failed), cpu_s = sum(used[1:2]),
    wall_s = used[["elapsed"]], peak_gb = peak_memory() / 1e9
  ))
}
finish(TRUE)
