# Measles in the towns of England and Wales (He, Ionides and King 2010), coupled by travel. The
# value of this file is a function that builds the model, under epiox or under spatPomp: take it
# from the element `value` of what source() returns.
#
# cases       data frame: date, and a column of weekly counts for each town
# demography  data frame: town, year, pop, births
# places      data frame: town, long, lat
# estimates   data frame: town, and a column for each of the parameters below
# g           the strength of the coupling; 0 gives the paper's independent towns
# neighbours  how many of the strongest ties each town keeps
function(cases, demography, places, estimates, g = 0, neighbours = Inf) {
  towns <- setdiff(names(cases), "date")
  U <- length(towns)
  own <- c(
    "R0", "sigma", "gamma", "amplitude", "alpha", "iota", "cohort", "sigmaSE", "rho", "psi",
    "S_0", "E_0", "I_0"
  )
  copies <- function(names) paste0(rep(names, each = U), seq_len(U))
  values <- unlist(estimates[match(towns, estimates$town), own], use.names = FALSE)
  params <- c(stats::setNames(values, copies(own)), mu = 0.02, g = g)

  year <- 1950 + as.numeric(as.Date(cases$date) - as.Date("1950-01-01")) / 365.25
  kept <- year > 1950 & year < 1964
  data <- data.frame(
    year = year[kept], town = rep(towns, each = sum(kept)),
    cases = unlist(cases[kept, towns], use.names = FALSE)
  )
  # Children reach school four years after their birth.
  covar <- do.call(rbind, lapply(towns, function(town) {
    rows <- demography[demography$town == town, ]
    at <- function(from, value) stats::approx(from, value, 1949:1964, rule = 2)$y
    data.frame(
      year = 1949:1964, town = town, pop = at(rows$year, rows$pop),
      births = at(rows$year + 4, rows$births)
    )
  }))

  angles <- places[match(towns, places$town), c("long", "lat")] * pi / 180
  cosine <- outer(sin(angles$lat), sin(angles$lat)) +
    outer(cos(angles$lat), cos(angles$lat)) * cos(outer(angles$long, angles$long, "-"))
  miles <- round(3963.191 * acos(pmin(cosine, 1)), 1)
  size <- c(tapply(demography$pop, demography$town, mean)[towns])
  gravity <- mean(miles[upper.tri(miles)]) / miles * outer(size, size) / mean(size)^2
  diag(gravity) <- 0
  gravity[t(apply(-gravity, 1, rank, ties.method = "first")) > neighbours] <- 0
  rows <- apply(gravity, 1, function(row) paste0("{", toString(signif(row, 10)), "}"))

  snippet <- function(code) {
    spatPomp_Csnippet(
      code,
      unit_statenames = c("S", "E", "I", "C"), unit_covarnames = c("pop", "births"),
      unit_paramnames = own
    )
  }
  step <- "
    double day = 365 * (t - floor(t)), share[U];
    int in_term = (day >= 7 && day <= 100) || (day >= 115 && day <= 199) ||
      (day >= 252 && day <= 300) || (day >= 308 && day <= 356);
    for (int u = 0; u < U; u++) share[u] = g > 0 ? pow(I[u] / pop[u], alpha[u]) : 0;
    for (int u = 0; u < U; u++) {
      double season = in_term ? 1 + amplitude[u] * 0.2411 / 0.7589 : 1 - amplitude[u];
      double beta = R0[u] * season * (1 - exp(-(gamma[u] + mu) * dt)) / dt, visitors = 0;
      if (g > 0) for (int v = 0; v < U; v++) visitors += V[u][v] * (share[v] - share[u]);
      double force = fmax(0, pow(I[u] + iota[u], alpha[u]) + g * visitors) / pop[u];
      double infection = beta * force * rgammawn(sigmaSE[u], dt) / dt;
      double rates[6] = {infection, mu, sigma[u], mu, gamma[u], mu};
      double moves[6], entering = (1 - cohort[u]) * births[u] * dt;
      if (fabs(day - 251) < 365 * dt / 2) entering += cohort[u] * births[u];
      reulermultinom(2, S[u], &rates[0], dt, &moves[0]);
      reulermultinom(2, E[u], &rates[2], dt, &moves[2]);
      reulermultinom(2, I[u], &rates[4], dt, &moves[4]);
      S[u] += rpois(entering) - moves[0] - moves[1];
      E[u] += moves[0] - moves[2] - moves[3];
      I[u] += moves[2] - moves[4] - moves[5];
      C[u] += moves[4];
    }"
  start <- "
    for (int u = 0; u < U; u++) {
      S[u] = nearbyint(pop[u] * S_0[u]);
      E[u] = nearbyint(pop[u] * E_0[u]);
      I[u] = nearbyint(pop[u] * I_0[u]);
      C[u] = 0;
    }"
  report <- function(code) {
    moments <- "double m = rho[u] * (C + 1e-5), sd = sqrt(m * (1 - rho[u] + psi[u] * psi[u] * m));"
    spatPomp_Csnippet(paste(moments, code), unit_paramnames = c("rho", "psi"))
  }
  shares <- c("amplitude", "cohort", "rho", "S_0", "E_0", "I_0")
  model <- spatPomp(
    data,
    units = "town", times = "year", t0 = min(data$year) - 1 / 52, covar = covar,
    unit_statenames = c("S", "E", "I", "C"), unit_accumvars = "C", paramnames = names(params),
    globals = Csnippet(sprintf("const double V[%d][%d] = {%s};", U, U, toString(rows))),
    partrans = parameter_trans(logit = copies(shares), log = copies(setdiff(own, shares))),
    rinit = snippet(start), rprocess = euler(snippet(step), delta.t = 1 / 365),
    dunit_measure = report("
      double below = cases > 0 ? pnorm(cases - 0.5, m, sd, 1, 0) : 0;
      lik = ISNA(cases) ? 1 : pnorm(cases + 0.5, m, sd, 1, 0) - below + 1e-300;
      if (give_log) lik = log(lik);"),
    runit_measure = report("Y = fmax(0, nearbyint(rnorm(m, sd)));")
  )
  coef(model) <- params
  model
}
