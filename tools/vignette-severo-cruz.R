# Precomputes vignettes/severo-cruz-seir-bayes.Rmd, in a few seconds.
#
#   Rscript tools/vignette-severo-cruz.R --data=FOLDER
#
# The folder holds three files, whose public sources the vignette names:
#   ministerio_saude_covid_2020-04-26.csv   the note's data, unchanged
#   br_state_population_2019.csv            columns state and population
#   covid_br_states_2020.csv                columns state, date and new_cases, for all of 2020
# Only results and figures are saved, never the data.
source("tools/precompute.R")
library(ggplot2)
settings <- read_settings(list(data = file.path(Sys.getenv("EPIOX_SHARED"), "data")))
input <- function(name) file.path(settings$data, name)

cases <- read_cases(
  input("ministerio_saude_covid_2020-04-26.csv"),
  count = "casosNovos", region = "estado"
)
population <- read.csv(input("br_state_population_2019.csv"))
later <- read.csv(input("covid_br_states_2020.csv"))
later$time <- as.numeric(as.Date(later$date) - max(cases$dates))

project <- function(...) suppressWarnings(suppressMessages(seir_bayes(..., seed = 1)))
states <- project(cases, population, horizon = 730, keep = "quantiles")

sao_paulo <- subset(cases, region == "SP")
reporting <- do.call(rbind, lapply(c(1, 5, 40), function(factor) {
  fit <- project(
    sao_paulo, population,
    nsim = 20000, reporting_rate = 1 / factor, keep = "quantiles"
  )
  cbind(factor, summary(fit))
}))

borrowers <- vapply(c("2020-03-26", "2020-04-10", "2020-04-26"), FUN.VALUE = 0, function(day) {
  sum(project(cases, population, horizon = 1, nsim = 1, start = day)$regions$borrowed)
})

last_week <- aggregate(I ~ region, subset(cases, dates > max(dates) - 7), mean)
exposed <- data.frame(region = last_week$region, E = last_week$I / (1 - exp(-1 / 5.36)))
forecasts <- list(
  "As in the note" = project(cases, population, 56),
  "Growth matched" = project(cases, population, 56, r0 = "growth"),
  "Growth and start matched" =
    project(cases, population, 56, r0 = "growth", active_days = 12, init = exposed)
)

# Each state's new cases over the first `days`, beside the forecast's interval for them.
score <- function(fit, days) {
  rows <- lapply(names(fit$runs), function(state) {
    runs <- rowSums(fit$runs[[state]]["cases", , 1 + seq_len(days)])
    seen <- sum(later$new_cases[later$state == state & later$time %in% seq_len(days)])
    ends <- quantile(runs, c(0.025, 0.5, 0.975), names = FALSE)
    c(below = seen < ends[1], above = seen > ends[3], ratio = ends[2] / seen)
  })
  rows <- as.data.frame(do.call(rbind, rows))
  data.frame(
    days,
    inside = sum(!rows$below & !rows$above), below = sum(rows$below), above = sum(rows$above),
    ratio = median(rows$ratio), near = sum(abs(log(rows$ratio)) < log(2))
  )
}
coverage <- do.call(rbind, lapply(names(forecasts), function(name) {
  cbind(forecast = name, do.call(rbind, lapply(c(7, 14, 28, 56), score, fit = forecasts[[name]])))
}))

# The same projections and nowcast()'s forecast, on each state's next four weeks.
day_0 <- max(cases$dates)
outcomes <- with(later, data.frame(region = state, dates = as.Date(date), I = new_cases))
past <- subset(cases, dates > day_0 - 42, c(region, dates, I))
past$dates <- past$dates + (as.numeric(day_0 - past$dates) %% 7) - 6
set.seed(1)
statistical <- as_quantiles(nowcast(aggregate(I ~ dates + region, past, sum), horizon = 4))
weekly <- c(lapply(forecasts, as_quantiles, by = "week"), list("nowcast()" = statistical))
scores <- do.call(rbind, lapply(names(weekly), function(name) {
  table <- weekly[[name]]
  table <- table[table$dates > day_0 & table$dates <= day_0 + 28, ]
  cbind(forecast = name, summary(score_quantiles(table, outcomes), by = character()))
}))

# Days to double at São Paulo's Rt: in the data, and in the SEIR that is given it as r0.
sp <- subset(states$regions, region == "SP")
weights <- discr_si(0:60, states$settings$mean_si, states$settings$std_si)
doubling <- function(excess) log(2) / uniroot(excess, c(1e-6, 1))$root
periods <- with(subset(states$draws, region == "SP"), c(median(incubation), median(infectious)))
stays <- exp(-1 / periods)
generations <- list(
  rt = sp$rt_mean, assumed = states$settings$mean_si, seir = sum(1 / (1 - stays)),
  data_doubling = doubling(function(r) sp$rt_mean * sum(weights * exp(-r * 0:60)) - 1),
  seir_doubling = doubling(function(r) {
    periods[2] * prod(exp(r) - stays) / (1 - stays[1]) - sp$rt_mean
  })
)

# The two sources must agree on the past for the comparison to mean anything.
until_day_0 <- with(subset(later, time <= 0), tapply(new_cases, state, sum))
sources_ratio <- range(until_day_0[states$regions$region] / states$regions$cases)

save_results(name = "severo-cruz.rds", list(
  printed = capture.output(print(states)), reporting = reporting, borrowers = borrowers,
  rt = subset(states$rt, region %in% c("SP", "RJ", "AM", "RS")), coverage = coverage,
  scores = scores, generations = generations,
  sources_ratio = sources_ratio, r0_growth = with(forecasts[[2]]$draws, median(r0[region == "SP"]))
))

save_figure <- function(figure, name, height) {
  path <- file.path("vignettes", "results", name)
  ggsave(path, figure, width = 7, height = height, dpi = 96)
}
save_figure(plot(states, c("cases", "I"), regions = "SP"), "severo-cruz-sp.png", 3.2)

shown <- c("SP", "AM", "RS")
bands <- do.call(rbind, lapply(names(forecasts), function(name) {
  rows <- subset(forecasts[[name]]$bands, variable == "cases" & time > 0 & region %in% shown)
  cbind(rows, forecast = factor(name, names(forecasts)))
}))
seen <- subset(later, state %in% shown & time %in% -21:56 & new_cases > 0)
seen$region <- seen$state
figure <- ggplot(bands, aes(time)) +
  geom_vline(xintercept = 0, linetype = "dotted") +
  geom_ribbon(aes(ymin = q2.5, ymax = q97.5), fill = "#0072B2", alpha = 0.3) +
  geom_line(aes(y = q50), colour = "#0072B2") +
  geom_point(aes(y = new_cases), seen, size = 0.6) +
  facet_grid(region ~ forecast, scales = "free_y") +
  scale_y_log10(labels = function(x) format(x, big.mark = ",", scientific = FALSE)) +
  labs(x = "Days from 26 April 2020", y = "Reported cases a day")
save_figure(figure, "severo-cruz-forecasts.png", 5.5)
