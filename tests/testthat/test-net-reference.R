# EpiModel 2.4.0's means at steps 2, 5, 10, 20 and 40, of 500 runs of icm() and 100 of netsim().
epimodel_means <- list(
  icm_SI = list(
    s.num = c(488.01, 479.34, 451.118, 297.192, 15.236),
    si.flow = c(1.99, 3.38, 7.606, 22.002, 3.062)
  ),
  icm_SIR = list(
    s.num = c(488.038, 480.358, 460.198, 375.11, 119.582),
    i.num = c(11.346, 16.752, 30.322, 85.402, 181.274),
    si.flow = c(1.962, 2.868, 5.034, 11.722, 8.754),
    ir.flow = c(0.616, 0.836, 1.654, 4.402, 9.37)
  ),
  netsim_SI = list(
    s.num = c(485.05, 463.46, 396.15, 195.37, 40.53),
    si.flow = c(4.95, 8.49, 16.7, 17.61, 3.01)
  ),
  netsim_SIR = list(
    s.num = c(484.69, 465.4, 415, 272.12, 122.3),
    i.num = c(14.35, 29.93, 67.39, 149.76, 134.72),
    si.flow = c(5.31, 7.12, 12.06, 13.93, 3.57),
    ir.flow = c(0.96, 1.44, 3.56, 8.02, 7.29)
  )
)

expect_reference_means <- function(sim, means, nsims) {
  for (name in names(means)) {
    runs <- as.matrix(sim$epi[[name]])[c(2, 5, 10, 20, 40), ]
    se <- apply(runs, 1, stats::sd) * sqrt(1 / ncol(runs) + 1 / nsims)
    testthat::expect_lte(max(abs(rowMeans(runs) - means[[name]]) / se), 4.5)
  }
}

test_that("SI and SIR follow EpiModel's means", {
  set.seed(1)
  est <- netest(risk_groups(), ~ edges + nodematch("risk"), c(375, 300), lasting(20))
  for (type in c("SI", "SIR")) {
    recovery <- if (type == "SIR") 0.05
    mixed <- icm(
      param.icm(inf.prob = 0.2, rec.rate = recovery), init.icm(s.num = 490, i.num = 10),
      control.icm(type, nsteps = 40, nsims = 2000)
    )
    expect_reference_means(mixed, epimodel_means[[paste0("icm_", type)]], 500)
    tied <- netsim(
      est, param.net(inf.prob = 0.2, act.rate = 2, rec.rate = recovery), init.net(i.num = 10),
      light_control(type, nsteps = 40, nsims = 1000)
    )
    expect_reference_means(tied, epimodel_means[[paste0("netsim_", type)]], 100)
  }
})
