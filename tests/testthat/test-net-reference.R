# Every mean of every output is compared: about 1100 of them, which 5 standard errors pass but for
# one false alarm in 1600.
expect_reference_means <- function(sim, file) {
  reference <- shared_reference(file)
  for (name in sub(".sd", "", grep("[.]sd$", names(reference), value = TRUE), fixed = TRUE)) {
    runs <- as.matrix(sim$epi[[name]])
    theirs <- reference[[paste0(name, ".mean")]]
    se <- apply(runs, 1, stats::sd) * sqrt(1 / ncol(runs) + 1 / reference$nsims)
    testthat::expect_equal(is.na(unname(rowMeans(runs))), is.na(theirs))
    testthat::expect_lte(max(abs(rowMeans(runs) - theirs) - 5 * se, na.rm = TRUE), 0)
  }
}

test_that("SI and SIR follow EpiModel's means at every step", {
  set.seed(1)
  est <- netest(risk_groups(), ~ edges + nodematch("risk"), c(375, 300), lasting(20))
  for (type in c("SI", "SIR")) {
    recovery <- if (type == "SIR") 0.05
    mixed <- icm(
      param.icm(inf.prob = 0.2, rec.rate = recovery), init.icm(s.num = 490, i.num = 10),
      control.icm(type, nsteps = 60, nsims = 2000)
    )
    expect_reference_means(mixed, sprintf("icm_%s.csv", type))
    tied <- netsim(
      est, param.net(inf.prob = 0.2, act.rate = 2, rec.rate = recovery), init.net(i.num = 10),
      light_control(type, nsteps = 40, nsims = 1000)
    )
    expect_reference_means(tied, sprintf("netsim_%s.csv", type))
  }
})
