# The CPU time of whole calls of fit_mle() and fit_bayes(), on one thread.
source("bench/common.R")
settings <- bench_options(
  mle = c("school", "gompertz", "weekly", "ou2", "daily", "none"),
  bayes = c("school", "gompertz", "weekly", "none"), seeds = 1, budget = 300
)

time_fits <- function(kind, names, settings) {
  loadNamespace("posterior")
  one <- function(name, seed) {
    problem <- fit_problems()[[name]]
    began <- seconds_used()
    fit <- suppressWarnings(if (kind == "fit_mle") {
      fit_mle(problem$model, problem$lower, problem$upper, budget = settings$budget, seed = seed)
    } else {
      fit_bayes(problem$model, flat_priors(problem), budget = settings$budget, seed = seed)
    })
    data.frame(
      call = kind, problem = name, seed, cpu = seconds_used() - began, converged = converged(fit),
      loglik = c(logLik(fit)), maximum = problem$maximum,
      ess = if (kind == "fit_mle") NA else round(min(fit$table[c("ess_bulk", "ess_tail")]))
    )
  }
  cases <- expand.grid(seed = seq_len(settings$seeds), name = setdiff(names, "none"))
  do.call(rbind, Map(one, as.character(cases$name), cases$seed))
}

# One iteration of IF2 on the weekly model at the dissertation's size, in the attached package.
time_if2 <- function(cases) {
  model <- pomp(
    data.frame(week = seq_along(cases), cases), times = "week", t0 = 0,
    rinit = Csnippet("S = P; I = 1; R = 0;"),
    rprocess = euler(Csnippet("
      double infected = rbinom(S, 1 - exp(-beta * I / P * dt));
      double recovered = rbinom(I, 1 - exp(-gamma * dt));
      double waned = rbinom(R, 1 - exp(-alpha * dt));
      S += waned - infected; I += infected - recovered; R += recovered - waned;"), delta.t = 1),
    dmeasure = Csnippet("lik = dbinom(cases, I, rho, give_log);"),
    partrans = parameter_trans(log = c("beta", "gamma", "alpha"), logit = "rho"),
    statenames = c("S", "I", "R"), paramnames = c("beta", "gamma", "alpha", "rho", "P"),
    params = c(beta = 2.1, gamma = 0.35, alpha = 0.008, rho = 2.7e-5, P = 10693929)
  )
  steps <- rw_sd(beta = 0.02, gamma = 0.02, alpha = 0.02, rho = 0.02)
  measure(
    function() logLik(mif2(model, Np = 5000, Nmif = 1, rw.sd = steps, cooling.fraction.50 = 0.5))
  )$seconds
}

if (sys.nframe() == 0) {
  sources <- c("bench/fits/problems.R", "bench/fits.R")
  run <- function(kind, names) run_apart("time_fits", list(kind, names, settings), "epiox", sources)
  table <- rbind(run("fit_mle", settings$mle), run("fit_bayes", settings$bayes))
  print(table, digits = 4, row.names = FALSE)
  weekly <- table$cpu[table$call == "fit_mle" & table$problem == "weekly"]
  if (length(weekly) > 0) {
    peer <- if (has_peer("pomp", "the baseline is epiox's own mif2()")) "pomp" else "epiox"
    cases <- c(epiox::obs(epiox::sirs_flu()))
    start <- 300 * run_apart("time_if2", list(cases), peer, "bench/fits.R")
    ratio <- start / stats::median(weekly)
    cat(
      sprintf("\nOne start of the dissertation's IF2 takes %.0f s in %s", start, peer),
      sprintf("(scaled from one iteration).\nThat is %.0f times the weekly fit_mle(),", ratio),
      sprintf("and its 500 starts, which end at -449.5, are %.0f times.\n", 500 * ratio)
    )
  }
}
