# What test-released.R compares with the fixtures interface-1.rds and seeded-1.rds.

# The defaults of every export and S3 method, as text named by argument.
interface_of <- function(package) {
  home <- asNamespace(package)
  methods <- getNamespaceInfo(home, "S3methods")
  objects <- c(
    sapply(getNamespaceExports(home), getExportedValue, ns = home, simplify = FALSE),
    mget(unique(unlist(methods[, 3])), home, ifnotfound = list(NULL))
  )
  own <- function(x) is.function(x) && identical(topenv(environment(x)), home)
  lapply(objects, function(x) if (own(x)) vapply(as.list(formals(x)), deparse1, ""))
}

seeded_value <- function(call) {
  set.seed(1)
  unname(as.double(unlist(suppressMessages(suppressWarnings(eval(call, globalenv()))))))
}

seeded_calls <- alist(
  simulate = obs(simulate(ricker())),
  pfilter = cond_logLik(pfilter(gompertz(), Np = 700)),
  influenza = logLik(pfilter(sirs_flu(), Np = 600)),
  filter_traj = filter_traj(pfilter(ou2(), Np = 300, filter.traj = TRUE)),
  mif2 = traces(mif2(
    gompertz(),
    Np = 300, Nmif = 3, rw.sd = rw_sd(r = 0.02, tau = 0.02), cooling.fraction.50 = 0.5
  )),
  pmcmc = traces(pmcmc(gompertz(), Np = 50, Nmcmc = 20, proposal = mvn_diag_rw(c(r = 0.02)))),
  probe = logLik(probe(gompertz(), probes = probe_mean("Y"), nsim = 50)),
  design = sobol_design(c(a = 0, b = 1), c(a = 1, b = 3), 5),
  splines = periodic_bspline_basis(0:4 / 5, nbasis = 4),
  icm = icm(
    param.icm(inf.prob = 0.3, act.rate = 2, rec.rate = 0.1), init.icm(200, 5, 0),
    control.icm("SIR", nsteps = 20, nsims = 2)
  )$epi,
  netsim = netsim(
    netest(
      network_initialize(200), ~edges, 150, dissolution_coefs(~ offset(edges), 10),
      verbose = FALSE
    ),
    param.net(inf.prob = 0.4, rec.rate = 0.05), init.net(i.num = 10, r.num = 0),
    control.net("SIR", nsteps = 20, nsims = 2, verbose = FALSE)
  )$epi,
  ergm = simulate(
    network_initialize(30) ~ edges + triangle,
    coef = c(-2, 0.1), nsim = 3, output = "stats"
  ),
  rt = estimate_R(
    c(3, 4, 6, 5, 9, 12, 11, 17, 20, 19, 28, 31), "uncertain_si",
    config = make_config(
      mean_si = 3, std_mean_si = 0.5, min_mean_si = 2, max_mean_si = 4, std_si = 1.5,
      std_std_si = 0.3, min_std_si = 1, max_std_si = 2, n1 = 10, n2 = 10
    )
  )$R
)
