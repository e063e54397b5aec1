# Precomputes the maxima of vignettes/de-jesus-influenza.Rmd, by fit_mle().
#
#   Rscript tools/vignette-de-jesus-maxima.R [--only=REGEX] [--seconds=600] [--work=output/maxima]
#
# A fit that has used --seconds of CPU is not continued. Each is checkpointed under --work, and
# replaces its own entry in the saved results. Then each best point is filtered with ever more
# particles, to show whether its height settles.
source("tools/precompute.R")
settings <- read_settings(list(only = ".", seconds = "600", work = "output/maxima"))

wide <- rbind(beta = c(0.5, 12), gamma = c(0.1, 10), alpha = c(0.001, 0.1), rho = c(1e-6, 0.01))
with_rows <- function(...) {
  rows <- rbind(...)
  wide[rownames(rows), ] <- rows
  wide
}
boxes <- list(
  "5.1 free" = wide,
  # In the second parametrisation q is gamma / beta, so a range of that ratio is a box.
  "5.2 ratio" = rbind(wide[c("beta", "rho"), ], q = c(1 / 2.3, 1), k = c(1e-4, 0.1))
)
for (rho in c(1.5e-3, 1.5e-4, 1.5e-5)) {
  boxes[[sprintf("5.3 rho=%g", rho)]] <- with_rows(rho = c(rho, rho), gamma = c(0.1, 20))
}
for (gamma in c(3.5, 2.33, 1.75, 1.4, 1.167)) {
  boxes[[sprintf("5.4 gamma=%g", gamma)]] <- with_rows(gamma = c(gamma, gamma))
}
boxes <- setNames(
  rep(boxes, 2), paste(names(boxes), rep(c("weekly", "daily"), each = length(boxes)))
)
boxes[["5.1 second daily"]] <- with_rows(
  beta = c(5, 10), gamma = c(20, 100), alpha = c(0.01, 0.05), rho = c(1e-3, 0.01)
)

find_maximum <- function(name) {
  box <- boxes[[name]]
  step <- if (endsWith(name, "daily")) 1 / 7 else 1
  model <- sirs_flu(parametrisation = if ("q" %in% rownames(box)) 2 else 1, delta.t = step)
  folder <- file.path(settings$work, make.names(name))
  budget <- min(200, as.numeric(settings$seconds))
  fit <- fit_mle(model, box[, 1], box[, 2], budget = budget, checkpoint = folder, seed = 2021)
  while (!fit$finished && fit$seconds[["cpu"]] < as.numeric(settings$seconds)) {
    fit <- continue(fit, budget = budget)
  }
  params <- as.list(coef(fit))
  if ("q" %in% names(params)) {
    params[c("gamma", "alpha")] <- list(params$q * params$beta, params$k * params$beta)
  }
  c(
    fit[c("converged", "finished", "doubts", "at_bound", "loglik", "loglik.se")],
    list(step = step, params = params, ends = confint(fit), cpu = fit$seconds[["cpu"]])
  )
}

# The log-likelihoods of six fresh filters of each size, of whichever kind does better there.
climb_ladder <- function(fit) {
  model <- sirs_flu(delta.t = fit$step)
  coef(model) <- unlist(fit$params)[names(coef(model))]
  filters <- function(size, carry, count = 6) {
    replicate(count, logLik(wpfilter(model, Np = size, trigger = 2, target = carry)))
  }
  carry <- if (mean(filters(1024, 0.95, 8)) > mean(filters(1024, 0, 8))) 0.95 else 0
  sapply(c(`256` = 256, `4096` = 4096, `65536` = 65536), filters, carry)
}

path <- "vignettes/results/de-jesus-maxima.rds"
fits <- if (file.exists(path)) readRDS(path)$fits else list()
keep <- function(fits) {
  fits <- fits[intersect(names(boxes), names(fits))]
  results <- list(fits = fits, machine = describe_machine()) # nolint: object_usage_linter.
  save_results(results, basename(path)) # nolint: object_usage_linter.
}
for (name in grep(settings$only, names(boxes), value = TRUE)) {
  found <- suppressWarnings(suppressMessages(find_maximum(name)))
  message(sprintf("%s: %.1f, converged %s, %.0f s", name, found$loglik, found$converged, found$cpu))
  fits[[name]] <- found
  keep(fits)
}
for (name in names(Filter(function(fit) is.null(fit$ladder), fits))) {
  fits[[name]]$ladder <- suppressWarnings(freeze(climb_ladder(fits[[name]]), seed = 2021))
  keep(fits)
}
