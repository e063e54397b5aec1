test_that("oversized jobs of every family end in an R error under a cap, and R goes on", {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/limits"), "needs Linux")
  jobs <- alist(
    pfilter = pfilter(gompertz(), Np = 2e7),
    saved_states = pfilter(gompertz(), Np = 5e5, save.states = "filter"),
    mif2 = mif2(gompertz(), Np = 1e7, Nmif = 1, rw.sd = rw_sd(r = 0.1), cooling.fraction.50 = 0.5),
    simulate = simulate(gompertz(), nsim = 1e6, format = "arrays"),
    pmcmc = pmcmc(gompertz(), Nmcmc = 5e7, Np = 2, proposal = mvn_diag_rw(c(r = 0.01))),
    ode = trajectory(school_model(), params = parmat(coef(school_model()), 1e4), times = 1:1e4),
    icm = icm(param.icm(inf.prob = 0.1), init.icm(s.num = 1e9, i.num = 1), control.icm("SI", 5)),
    network = summary(network_initialize(2e9) ~ edges + concurrent),
    netsim = netsim(
      netest(network_initialize(200), ~edges, 100, dissolution_coefs(~offset(edges), 20)),
      param.net(inf.prob = 0.4), init.net(i.num = 2),
      control.net("SI", nsteps = 1e4, nsims = 1e4, verbose = FALSE)
    ),
    rt = wallinga_teunis(rep(50, 60), "parametric_si", list(
      t_start = 10:40, t_end = 16:46, mean_si = 3, std_si = 1, n_sim = 1e8
    )),
    draws = rbetabinom(2e8, 10, 0.5, 2)
  )
  child <- quote({
    suppressMessages(library(epiox))
    options(epiox.threads = 1)
    jobs <- readRDS(commandArgs(TRUE))
    for (name in names(jobs)) {
      said <- tryCatch(class(suppressMessages(eval(jobs[[name]]))), error = conditionMessage)
      cat(name, ": ", gsub("\n", " ", said[1]), "\n", sep = "")
    }
    cat("afterwards:", is.finite(logLik(pfilter(gompertz(), Np = 1000))), "\n")
  })
  script <- withr::local_tempfile(lines = deparse(child))
  saved <- withr::local_tempfile()
  saveRDS(jobs, saved)
  words <- shQuote(c(file.path(R.home("bin"), "Rscript"), script, saved))
  command <- paste(c("ulimit -v 700000; exec", words, "2>&1"), collapse = " ")
  withr::local_envvar(
    R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "", OPENBLAS_NUM_THREADS = "1"
  )
  said <- system2("sh", c("-c", shQuote(command)), stdout = TRUE, timeout = 120)
  for (name in names(jobs)) {
    expect_match(said[startsWith(said, paste0(name, ":"))], "memory|allocate", label = name)
  }
  expect_true("afterwards: TRUE " %in% said)
})
