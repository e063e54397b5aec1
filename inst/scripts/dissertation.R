# Fits the stochastic SIRS model of de Jesus (2021) to weekly influenza A in Rio Grande do Sul,
# 2016-17, and gives the estimates, their intervals, a verdict and plots.
#
#   Rscript dissertation.R [--seed=1] [--output=.]
#                          [--starts=16] [--iterations=300] [--particles=5000] [--halving=0]
#
# Any argument of the second line first runs the dissertation's own search, by iterated filtering.
# --starts=500 is its full size, and --halving=5 cuts its work to an eighth.
# The results go to the output folder. Repeat the command to resume a search.
library(epiox)

# Settings ----------------------------------------------------------------------------------------

settings <- list(starts = 16, iterations = 300, particles = 5000, seed = 1, halving = 0)
settings$output <- "."
least <- c(starts = 2, iterations = 1, particles = 1, seed = 0, halving = 0)
searching <- FALSE
for (argument in commandArgs(trailingOnly = TRUE)) {
  name <- sub("^--([a-z]+)=.+", "\\1", argument)
  if (name == argument || !name %in% names(settings)) {
    known <- toString(paste0("--", names(settings), "="))
    stop("Cannot read '", argument, "'. Give a value to any of ", known, call. = FALSE)
  }
  value <- sub("^[^=]*=", "", argument)
  if (name %in% names(least)) {
    value <- suppressWarnings(as.numeric(value))
    if (!isTRUE(value %% 1 == 0 && value >= least[[name]])) {
      stop("--", name, " must be a whole number, ", least[[name]], " or more.", call. = FALSE)
    }
  }
  settings[[name]] <- value
  searching <- searching || !name %in% c("seed", "output")
}
dir.create(settings$output, showWarnings = FALSE, recursive = TRUE)
if (!dir.exists(settings$output) || file.access(settings$output, mode = 2) != 0) {
  stop("Cannot write to the folder '", settings$output, "'.", call. = FALSE)
}

# The model ---------------------------------------------------------------------------------------

seasons <- flu_rs[flu_rs$epiyear %in% 2016:2017, ]
population <- 10693929 # the 2010 census

# Each week people are infected, recover and lose immunity. A share rho of the ill is reported.
sirs <- pomp(
  data = data.frame(week = seq_len(nrow(seasons)), cases = seasons$flu_a),
  times = "week", t0 = 0,
  rinit = Csnippet("S = P; I = 1; R = 0;"),
  rprocess = euler(Csnippet("
    double infected = rbinom(S, 1 - exp(-beta * I / P * dt));
    double recovered = rbinom(I, 1 - exp(-gamma * dt));
    double waned = rbinom(R, 1 - exp(-alpha * dt));
    S += waned - infected;
    I += infected - recovered;
    R += recovered - waned;
  "), delta.t = 1),
  dmeasure = Csnippet("lik = dbinom(cases, I, rho, give_log);"),
  rmeasure = Csnippet("cases = rbinom(I, rho);"),
  partrans = parameter_trans(log = c("beta", "gamma", "alpha"), logit = "rho"),
  statenames = c("S", "I", "R"),
  paramnames = c("beta", "gamma", "alpha", "rho", "P"),
  params = c(P = population)
)

# With one step a week a case lasts 1 / (1 - exp(-gamma)) weeks, which is more than 1 / gamma.
with_r0 <- function(fits) cbind(fits, R0 = fits$beta / (1 - exp(-fits$gamma)))

saved <- character()
output_file <- function(name) {
  saved <<- c(saved, name)
  file.path(settings$output, name)
}
save_plot <- function(figure, name) {
  png(gsub("%", "%%", output_file(name), fixed = TRUE), width = 1600, height = 900, res = 170)
  on.exit(dev.off())
  if (is.function(figure)) figure() else print(figure)
  invisible()
}
options(epiox.progress = TRUE)

# The dissertation's search, if asked for ---------------------------------------------------------

if (searching) {
  starts <- sobol_design(
    lower = c(beta = 1, gamma = 1, alpha = 1 / 60, rho = 5e-5),
    upper = c(beta = 10, gamma = 1 / 0.15, alpha = 1 / 40, rho = 2e-4),
    nseq = settings$starts
  )
  # Each choice of settings has its own checkpoints.
  label <- paste0(names(least), format(settings[names(least)], scientific = FALSE), collapse = "-")
  message(sprintf(
    "Searching from %d starts, with %d iterations of %d particles each",
    settings$starts, settings$iterations, settings$particles
  ))
  began <- Sys.time()
  search <- mif2_search(
    sirs, starts,
    Np = settings$particles, Nmif = settings$iterations, cooling.fraction.50 = 0.5,
    rw.sd = rw_sd(beta = 0.02, gamma = 0.02, alpha = 0.02, rho = 0.02),
    reps = 10, halving = settings$halving, seed = settings$seed,
    checkpoint = file.path(settings$output, "checkpoints", label)
  )
  fits <- with_r0(as.data.frame(search))

  cat(sprintf(
    "\nThe best of %d fits, found in %s:\n", nrow(fits), format(Sys.time() - began, digits = 2)
  ))
  print(head(fits[!names(fits) %in% c("P", "error")], 10), digits = 4, row.names = FALSE)
  cat("\n")
  print(summary(search))
  save_plot(plot(search, "traces"), "dissertation-traces.png")
  coef(sirs) <- coef(search)
}

# The maximum likelihood --------------------------------------------------------------------------

# The dissertation's box holds only its starts: the maximum lies outside it.
fit <- fit_mle(
  sirs,
  lower = c(beta = 0.5, gamma = 0.1, alpha = 0.001, rho = 1e-6),
  upper = c(beta = 10, gamma = 10, alpha = 0.1, rho = 0.01),
  seed = settings$seed
)
cat("\n")
report <- summary(fit)
print(report)
if (!searching) {
  fits <- with_r0(cbind(as.data.frame(fit), P = population))
}
write.csv(fits, output_file("dissertation-fits.csv"), row.names = FALSE)
write.csv(report$estimates, output_file("dissertation-estimates.csv"), row.names = FALSE)
save_plot(plot(fit, type = "profiles"), "dissertation-profiles.png")

# Simulations from the fit ------------------------------------------------------------------------

runs <- simulate(fit, nsim = 500, seed = settings$seed)
cases <- tapply(runs$cases, list(runs$week, runs$sim), sum)
band <- apply(cases, 1, quantile, probs = c(0.05, 0.5, 0.95))
shown <- cases[, 1:10]
dates <- seasons$week_start

draw_simulations <- function() {
  par(mar = c(3, 4.5, 3, 1), las = 1)
  plot(
    dates, seasons$flu_a,
    type = "n", ylim = c(0, max(band, shown, seasons$flu_a)), xaxt = "n", bty = "l",
    xlab = "", ylab = "Reported cases a week",
    main = sprintf("Influenza A in Rio Grande do Sul: SIRS, log-likelihood %.1f", fit$loglik)
  )
  quarters <- seq(as.Date("2016-01-01"), as.Date("2018-01-01"), by = "quarter")
  axis(1, at = quarters, labels = format(quarters, "%Y-%m"))
  polygon(c(dates, rev(dates)), c(band[1, ], rev(band[3, ])), col = "#D4E4F2", border = NA)
  matlines(as.numeric(dates), shown, col = "#7FA9CE", lty = 1, lwd = 0.6)
  lines(dates, band[2, ], col = "#15548A", lwd = 2)
  points(dates, seasons$flu_a, pch = 19, cex = 0.6)
  legend(
    "topright",
    legend = c("Data", "Median of 500 simulations", "Their central 90%", "Ten of them"),
    col = c("black", "#15548A", "#D4E4F2", "#7FA9CE"),
    pch = c(19, NA, NA, NA), lwd = c(NA, 2, 10, 1), bty = "n"
  )
}
save_plot(draw_simulations, "dissertation-simulations.png")
cat("\nSaved in ", settings$output, ": ", toString(saved), "\n", sep = "")
