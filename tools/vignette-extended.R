# Precomputes vignettes/influenza-extended.Rmd.
#
#   Rscript tools/vignette-extended.R [--size=vignette] [--work=output/extended]
#
# --size=full searches at the dissertation's size. Each search is checkpointed under --work.
source("tools/precompute.R")
seasonal_sirs <- source("inst/scripts/seasonal-sirs.R")$value
settings <- read_settings(list(size = "vignette", work = "output/extended"))
sizes <- if (settings$size == "full") {
  list(
    short = list(starts = 500, Nmif = 300, Np = 5000, halving = 0, eval.Np = 20000, reps = 10),
    long = list(starts = 500, Nmif = 300, Np = 5000, halving = 0, eval.Np = 20000, reps = 10)
  )
} else {
  list(
    short = list(starts = 32, Nmif = 160, Np = 1000, halving = 3, eval.Np = 2000, reps = 5),
    long = list(starts = 16, Nmif = 120, Np = 1000, halving = 3, eval.Np = 2000, reps = 4)
  )
}

# The searches ------------------------------------------------------------------------------------

box <- rbind(
  beta = c(0.6, 2.5), gamma = c(0.3, 2), alpha = c(0.003, 0.03), rho = c(2e-5, 5e-4),
  size = c(2, 20), a = c(-0.5, 0.1), b = c(-0.1, 0.5), iota = c(10, 500),
  s_0 = c(0.4, 0.95), I_0 = c(10, 1000), sigma = c(0.05, 0.3), phi = c(0.2, 0.9)
)
# Each model estimates the first so many of those parameters.
ladder <- c(overdispersed = 5, seasonal = 8, initial = 10, drifting = 12)

fit_model <- function(weeks, model, name, size) {
  message(name)
  free <- rownames(box)[seq_len(ladder[[model]])]
  # A longer series takes more steps in one iteration, so each is smaller.
  step <- 0.02 * sqrt(104 / nrow(weeks))
  walk <- lapply(setNames(nm = free), function(name) {
    if (endsWith(name, "_0")) c(0.2, numeric(nrow(weeks) - 1)) else step
  })
  walk[intersect(free, c("a", "b"))] <- step / 2
  folder <- file.path(settings$work, settings$size, name)
  search <- mif2_search(
    seasonal_sirs(weeks), sobol_design(box[free, 1], box[free, 2], size$starts),
    Np = size$Np, Nmif = size$Nmif, rw.sd = walk, cooling.fraction.50 = 0.5, reps = size$reps,
    eval.Np = size$eval.Np, halving = size$halving, checkpoint = folder, seed = 2021
  )
  # The best of many noisy values is too high, so the best point is filtered afresh.
  best <- pomp(seasonal_sirs(weeks), params = coef(search))
  filters <- freeze(replicate(5, logLik(pfilter(best, Np = 10000))), seed = 1)
  list(
    params = coef(search), df = length(free), loglik = logmeanexp(filters, se = TRUE),
    summary = summary(search), cpu = sum(read_search(folder)$seconds$cpu)
  )
}

# The baseline: a negative binomial autoregression with a yearly wave ---------------------------

regressors <- function(dates, last, before) {
  angle <- 2 * pi * as.numeric(dates) / 365.25
  data.frame(lag1 = log1p(last), lag2 = log1p(before), cosine = cos(angle), sine = sin(angle))
}

# Counts before the first week are taken as 0, so that every model explains the same weeks.
fit_baseline <- function(weeks) {
  lagged <- function(k) head(c(numeric(k), weeks$flu_a), nrow(weeks))
  data <- cbind(cases = weeks$flu_a, regressors(weeks$week_start, lagged(1), lagged(2)))
  MASS::glm.nb(cases ~ ., data)
}

describe_baseline <- function(weeks) {
  loglik <- logLik(fit_baseline(weeks))
  list(df = attr(loglik, "df"), loglik = c(est = c(loglik), se = 0))
}

# Draws by weeks ahead.
forecast_baseline <- function(fit, weeks, origin, nsim) {
  paths <- matrix(weeks$flu_a[origin - 1:0], nsim, 2, byrow = TRUE)
  for (ahead in 1:4) {
    known <- regressors(weeks$week_start[origin] + 7 * ahead, paths[, ahead + 1], paths[, ahead])
    mean <- predict(fit, known, type = "response")
    paths <- cbind(paths, rnbinom(nsim, size = fit$theta, mu = mean))
  }
  paths[, -(1:2)]
}

# The fits ----------------------------------------------------------------------------------------

seasons <- flu_rs[flu_rs$epiyear %in% 2016:2017, ]
training <- flu_rs[flu_rs$epiyear <= 2018, ]
short <- sapply(names(ladder), simplify = FALSE, function(model) {
  fit_model(seasons, model, paste0("2016-17-", model), sizes$short)
})
short$baseline <- describe_baseline(seasons)
long <- sapply(c("initial", "drifting"), simplify = FALSE, function(model) {
  fit_model(flu_rs, model, paste0("all-", model), sizes$long)
})
long$baseline <- describe_baseline(flu_rs)
trained <- fit_model(training, "drifting", "to-2018-drifting", sizes$long)

# Forecasts of 2019, from parameters that have not seen it --------------------------------------

score <- function(draws, observed) {
  bounds <- quantile(draws, c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975), type = 1, names = FALSE)
  names(bounds) <- c("lower95", "lower80", "lower50", "median", "upper50", "upper80", "upper95")
  sorted <- data.frame(time = 0, quantile = ppoints(length(draws), 0.5), value = sort(draws))
  crps <- score_quantiles(sorted, data.frame(time = 0, I = observed))$wis
  data.frame(observed, as.list(bounds), crps)
}

set.seed(2019)
nsim <- 2000
known <- flu_rs[flu_rs$epiyear <= 2019, ]
filtered <- pfilter(seasonal_sirs(flu_rs), params = trained$params, Np = 5000, save.states = TRUE)
baseline <- fit_baseline(training)
targets <- which(known$epiyear == 2019)
forecasts <- list()
for (origin in seq(min(targets) - 4, max(targets) - 1)) {
  runs <- predict(filtered, times = origin + 1:4, nsim = nsim, origin = origin)
  draws <- list(
    drifting = matrix(runs$cases, nsim), baseline = forecast_baseline(baseline, known, origin, nsim)
  )
  for (ahead in which((origin + 1:4) %in% targets)) {
    week <- known[origin + ahead, ]
    for (model in names(draws)) {
      row <- data.frame(model, ahead, week[c("epiweek", "week_start")])
      forecasts <- c(forecasts, list(cbind(row, score(draws[[model]][, ahead], week$flu_a))))
    }
  }
}

save_results(
  list(
    short = short, long = long, trained = trained, forecasts = do.call(rbind, forecasts),
    sizes = sizes, box = box, machine = describe_machine()
  ),
  "extended.rds"
)
