# Severe respiratory cases in Brazil's states: a seasonal SIRS epidemic over a steady background.
# `weeks` has the columns state, week (from 1, in January) and cases; `people` is named by state.
brazil_states <- function(weeks, people) {
  one_state <- pomp(
    data.frame(week = 1, cases = NA),
    times = "week", t0 = 0,
    rinit = Csnippet("S = nearbyint(s_0 * P); I = nearbyint(i_0 * (P - S)); new_cases = 0;"),
    rprocess = discrete_time(Csnippet("
      double angle = 2 * M_PI * t / 52.18;
      double contact = beta * exp(a * cos(angle) + b * sin(angle) + rnorm(0, sigma));
      double recovered = rbinom(I, 1 - exp(-gamma));
      double waned = rbinom(P - S - I, 1 - exp(-alpha));
      new_cases = rbinom(S, 1 - exp(-contact * (I / P + iota)));
      S += waned - new_cases;
      I += new_cases - recovered;")),
    dmeasure = Csnippet("
      double mean = base * P + rho * new_cases;
      lik = ISNA(cases) ? (give_log ? 0 : 1) : dnbinom_mu(cases, size, mean, give_log);"),
    rmeasure = Csnippet("cases = rnbinom_mu(size, base * P + rho * new_cases);"),
    statenames = c("S", "I", "new_cases"),
    params = c(
      beta = 0.9, gamma = 1, alpha = 0.02, iota = 3e-5, sigma = 0.25, size = 100, a = 0.1, b = 0.15,
      rho = 3e-4, base = 1e-6, s_0 = 0.6, i_0 = 0.003, P = 1
    ),
    partrans = parameter_trans(
      log = c("iota", "sigma", "rho", "base"), logit = c("s_0", "i_0")
    )
  )
  panel <- panelPomp(one_state, data = weeks, units = "state", specific = c("s_0", "i_0"))
  level <- tapply(weeks$cases, weeks$state, mean, na.rm = TRUE)[names(panel)] / people[names(panel)]
  specific(panel) <- rbind(P = people[names(panel)], rho = 100 * level, base = 0.2 * level)
  panel
}
