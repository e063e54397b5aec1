# Precomputes vignettes/de-jesus-influenza.Rmd.
#
#   Rscript tools/vignette-de-jesus.R [--size=vignette] [--only=REGEX] [--work=output/de-jesus]
#
# --size=full gives every search the dissertation's starts, iterations and particles, with no
# halving. --only runs just the searches whose names match. Each is checkpointed under --work, so
# the script can be stopped and repeated, and replaces its own entry in the saved results when it
# ends. The times by the clock hold only for searches that were not stopped.
source("tools/precompute.R")
settings <- read_settings(list(size = "vignette", only = ".", work = "output/de-jesus"))

#' One search in the dissertation's box
#' @param parametrisation 1 or 2.
#' @param step Number: the model's step, in weeks.
#' @param size List: the starts `n`, and `Np`, `Nmif` and `halving`.
#' @param fixed Named numeric or NULL: the parameters that are held.
analysis <- function(parametrisation, step, size, fixed = NULL) {
  lower <- c(beta = 1, gamma = 1, alpha = 1 / 60, rho = 5e-5)
  upper <- c(beta = 10, gamma = 1 / 0.15, alpha = 1 / 40, rho = 2e-4)
  free <- setdiff(names(lower), names(fixed))
  starts <- sobol_design(lower[free], upper[free], nseq = size$n)
  starts[names(fixed)] <- as.list(fixed)
  if (parametrisation == 2) {
    # The dissertation gives no box for q and k, so these are the same points.
    starts[c("q", "k")] <- starts[c("gamma", "alpha")] / starts$beta
    starts[c("gamma", "alpha")] <- NULL
  }
  c(size, list(parametrisation = parametrisation, step = step, starts = starts, fixed = fixed))
}

sized <- function(n, Np = 5000, halving = FALSE) list(n = n, Np = Np, Nmif = 300, halving = halving)
full <- settings$size == "full"
# The daily model has two peaks, and halving drops the starts that climb the slower one.
free_size <- if (full) sized(500) else sized(32, Np = 2000)
restricted_size <- if (full) sized(250) else sized(64, Np = 2000, halving = 4)

analyses <- list(
  "free-P1" = analysis(1, 1, sized(500)),
  "halved-P1" = analysis(1, 1, sized(500, halving = TRUE)),
  "free-P2" = analysis(2, 1, sized(500, halving = !full)),
  "free-P1-daily" = analysis(1, 1 / 7, free_size),
  "free-P2-daily" = analysis(2, 1 / 7, free_size)
)
for (step in c(1, 1 / 7)) {
  named <- function(...) paste0(sprintf(...), if (step < 1) "-daily")
  for (rho in c(1.5e-3, 1.5e-4, 1.5e-5)) {
    for (p in 1:2) {
      analyses[[named("rho-%g-P%d", rho, p)]] <- analysis(p, step, restricted_size, c(rho = rho))
    }
  }
  for (gamma in c(3.5, 2.33, 1.75, 1.4, 1.167)) {
    analyses[[named("gamma-%g-P1", gamma)]] <- analysis(1, step, restricted_size, c(gamma = gamma))
  }
}

#' Run one search, or resume it, and give what the vignette keeps of it
#' @param this A result of `analysis()`.
#' @param folder String: its checkpoint.
run_analysis <- function(this, folder) {
  free <- setdiff(names(this$starts), names(this$fixed))
  search <- mif2_search(
    sirs_flu(parametrisation = this$parametrisation, delta.t = this$step), this$starts,
    Np = this$Np, Nmif = this$Nmif, cooling.fraction.50 = 0.5,
    rw.sd = setNames(rep(0.02, length(free)), free),
    reps = 10, halving = this$halving, checkpoint = folder, seed = 2021
  )
  table <- as.data.frame(search)
  if (this$parametrisation == 2) {
    table[c("gamma", "alpha")] <- table[c("q", "k")] * table$beta
  }
  # The best of many noisy values is too high, so the best point is filtered afresh.
  best <- search$fits[[table$start[1]]]
  filters <- freeze(replicate(10, logLik(pfilter(best, Np = 20000))), seed = 1)
  written <- as.numeric(file.mtime(list.files(folder, full.names = TRUE)))
  c(this[c("parametrisation", "step", "fixed", "Np", "Nmif")], list(
    table = table, rounds = search$rounds, summary = summary(search),
    again = logmeanexp(filters, se = TRUE), cpu = sum(read_search(folder)$seconds$cpu),
    clock = diff(range(written))
  ))
}

searches <- readRDS("vignettes/results/de-jesus.rds")$searches
for (name in grep(settings$only, names(analyses), value = TRUE)) {
  message(name)
  searches[[name]] <- run_analysis(analyses[[name]], file.path(settings$work, settings$size, name))
  searches <- searches[intersect(names(analyses), names(searches))]
  save_results(list(searches = searches, machine = describe_machine()), "de-jesus.rds")
}
