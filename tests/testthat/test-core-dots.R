# In these, `...` is the content: any name is the user's to choose.
dots_are_content <- c(
  "by_attribute", "c.pomp", "c.pompList", "concat", "covariate_table", "gillespie_hl",
  "gillespie.hl.sim", "multilayer", "mutate_epi", "profile_design", "profileDesign", "rw_sd",
  "rw.sd", "slice_design", "sliceDesign", "traj_scenarios", "sannbox",
  "compartment_model", "update.compartment_model", "c.epiox_dat", "c.spatPomp",
  "c.spatPompList", "AIC.pomp", "AIC.pompList", "BIC.pomp", "BIC.pompList",
  paste0(c("param", "init", "control"), rep(c(".dcm", ".icm", ".net"), each = 3))
)

# A working call of each function whose code does not show that it checks its `...`.
dots_examples <- function() {
  model <- gompertz(times = 1:8)
  fit <- mif2(model, Np = 10, rw.sd = rw_sd(r = 0.02), cooling.fraction.50 = 0.5)
  chain <- pmcmc(model, Np = 10, Nmcmc = 2, proposal = mvn_diag_rw(c(r = 0.02)))
  objective <- probe_objfun(model, probes = c(probe_mean("Y"), probe_sd("Y")), nsim = 10)
  curve <- traj_objfun(school_model())
  solved <- dcm(param.dcm(0.2, act.rate = 1), init.dcm(50, 1), control.dcm("SI", nsteps = 5))
  mixed <- icm(param.icm(0.2, act.rate = 1), init.icm(50, 5), control.icm("SI", nsteps = 5))
  empty <- network_initialize(20)
  ties <- netest(empty, ~edges, 15, dissolution_coefs(~ offset(edges), 5), verbose = FALSE)
  checked <- netdx(ties, nsims = 2, nsteps = 5, verbose = FALSE)
  spread <- netsim(
    ties, param.net(inf.prob = 0.9), init.net(i.num = 5), control.net("SI", 5, verbose = FALSE)
  )
  graph <- simulate(empty ~ edges, coef = -1.5) # nolint: object_usage_linter.
  sampled <- ergm(graph ~ edges + degree(2), eval.loglik = FALSE)
  rt <- estimate_R(5:20, "parametric_si", config = make_config(mean_si = 3, std_si = 1))
  cases <- read_cases(data.frame(date = as.Date("2020-03-01") + 0:9, cases = c(3, 1, 4:11)))
  near <- abc(
    model,
    probes = probe_mean("Y"), scale = 1, epsilon = 1, proposal = mvn_diag_rw(c(r = 0.02))
  )
  fitted <- readRDS(test_path("fixtures", "fits-1.rds"))[[1]]
  posterior <- readRDS(test_path("fixtures", "netmcmc-1.rds"))
  long <- melt(traces(fit))
  calls <- alist(
    continue = continue(fit),
    continue = continue(chain), coef.pompList = coef(c(fit, fit)),
    time.pompList = time(c(fit, fit)), coef.objfun = coef(objective), time.objfun = time(objective),
    plot.objfun = plot(objective), coef.traj_match_objfun = coef(curve),
    time.traj_match_objfun = time(curve), plot.traj_match_objfun = plot(curve),
    plot.pomp = plot(model), plot.pompList = plot(c(model, model)), plot.mif2d_pomp = plot(fit),
    plot.mif2List = plot(c(fit, fit)), plot.pmcmcd_pomp = plot(chain),
    plot.pmcmcList = plot(c(chain, chain)), plot.probed_pomp = plot(probe(objective)),
    plot.probed_pomp = plot(probe(model, probe_mean("Y"), 10)), pomp = pomp(model),
    parameter_trans = parameter_trans(log = "r"), `melt ANY` = melt(obs(model)),
    melt.epiox_traces = melt.epiox_traces(list(traces(fit))),
    pivot_wider.epiox_melted = tidyr::pivot_wider(long),
    spread.epiox_melted = tidyr::spread(long, "name", "value"),
    `parmat data.frame` = parmat(data.frame(a = 1)), plot.epiox_cases = plot(cases),
    plot.abcd_pomp = plot(near), plot.abcList = plot(c(near, near)),
    plot.panelPomp = plot(panelRandomWalk()), plot.epiox_fit = plot(fitted),
    predict.epiox_fit = predict(fitted, 1000, 2), simulate.epiox_fit = simulate(fitted, 2),
    predict.netmcmc = predict(posterior, 1000, 2), simulate.netmcmc = simulate(posterior, 2),
    flow = flow(school_model(), x0 = rinit(school_model())), make_config = make_config(),
    plot.epiox_rt = plot(rt), estimate_R_plots = estimate_R_plots(rt), geom_bands = geom_bands(),
    plot.epiox_dcm = plot(solved), plot.epiox_dcm = plot(solved, add = TRUE),
    plot.epiox_icm = plot(mixed), plot.epiox_icm = plot(mixed, add = TRUE),
    plot.epiox_epi_frame = plot(as.epi.data.frame(as.data.frame(mixed))),
    plot.epiox_netsim = plot(spread), plot.epiox_netsim = plot(spread, type = "formation"),
    plot.epiox_netsim = plot(spread, type = "network"), plot.epiox_netdx = plot(checked),
    plot.epiox_netdx = plot(checked, method = "b"),
    plot.epiox_transmat = plot(get_transmat(spread)),
    summary.epiox_netest = summary(ties), plot.epiox_ergm = plot(sampled),
    mcmc.diagnostics = mcmc.diagnostics(sampled),
    mcmc.diagnostics = mcmc.diagnostics(sampled, which = "texts")
  )
  pattern <- "^control[.](ergm|gof|logLik|san|simulate|s?tergm)"
  controls <- grep(pattern, names(functions_with_dots()), value = TRUE)
  controls <- sapply(controls, function(name) call(name))
  list(calls = c(calls, controls), frame = environment())
}

test_that("no export or method swallows a misspelt argument", {
  skip_if_not_installed("tidyr")
  skip_if_not_installed("reshape2")
  withr::local_pdf(NULL)
  withr::local_seed(1)
  examples <- suppressMessages(dots_examples())
  unproven <- names(Filter(Negate(checks_its_dots), functions_with_dots()))
  # One that is named here needs refuse_extras(), warn_unforwarded() or an example.
  expect_identical(toString(setdiff(unproven, c(dots_are_content, names(examples$calls)))), "")
  for (call in examples$calls) {
    call$misspelt <- 1
    for (time in 1:2) {
      said <- all_that_is_said(eval(call, examples$frame))
      expect_true(any(grepl("misspelt", said)), label = paste(deparse1(call), "names it"))
    }
  }
})

test_that("the walk sees a function that drops its dots", {
  expect_false(checks_its_dots(function(x, ...) x))
  expect_false(checks_its_dots(function(x, ...) print(x, ...)))
  expect_false(checks_its_dots(function(x, ...) coef.pomp(x)))
  expect_false(checks_its_dots(function(x, ...) if (x) warn_extras(...)))
  expect_true(checks_its_dots(function(x, ...) coef.pomp(x, ...)))
})

test_that("an object that no component reads warns each time, and one that is read does not", {
  model <- gompertz(times = 1:3)
  for (time in 1:2) expect_warning(partrans(model, coef(model), direction = "toEst"), "direction")
  expect_warning(simulate(model, r = 5), "set it in `params`")
  expect_warning(pfilter(model, Np = 5, Nmif = 2), "Nmif")
  expect_no_warning(pomp(model, rinit = function(first, ...) c(X = first), first = 2))
  reader <- Csnippet("X = *get_userdata_double(\"first\");")
  expect_no_warning(pomp(model, rinit = reader, first = 2))
})

test_that("what R and the tidyverse hand to methods raises no warning", {
  withr::local_seed(1)
  filtered <- pfilter(gompertz(times = 1:4), Np = 10)
  mixed <- icm(param.icm(0.2, act.rate = 1), init.icm(50, 5), control.icm("SI", nsteps = 5))
  results <- list(filtered, c(filtered, filtered), small_search(seed = 1), mixed)
  uses <- alist(
    data.frame(x), cbind(data.frame(k = 1), x), print(list(x), digits = 3, quote = FALSE), str(x),
    print(data.frame(k = 1, x = I(list(x))), digits = 3), format(list(x), nsmall = 2),
    utils::write.csv(x), knitr::knit_print(x, options = list()), knitr::kable(as.data.frame(x)),
    merge(x, data.frame(k = 1)), dplyr::as_tibble(as.data.frame(x)), print(dplyr::tibble(list(x))),
    ggplot2::ggplot(as.data.frame(x)), all.equal(x, x), summary(list(x))
  )
  for (x in results) {
    for (use in uses) {
      expect_false(any(grepl("unknown here", all_that_is_said(eval(use)))), label = deparse1(use))
    }
  }
  expect_warning(capture.output(print(filtered, digits = 3)), "digits")
})
