# Models of published studies whose data may not ship. Each takes the data, or else simulates some.

#' Nicholson's blowflies
#'
#' A delay model of adult blowflies (Wood, 2010), in steps of one day (`blowflies1()`) or two.
#' Each step, `R` new adults are Poisson with mean `P * L * exp(-L / N0) * e * dt`, where `L` is the
#' number of adults 14 days before, and `S` survive with probability `exp(-delta * eps * dt)`. The
#' noises `e` and `eps` are gamma with mean 1. The count `y` is negative binomial about `N1`, the
#' adults now; `N2`, `N3` and so on are their numbers at earlier steps.
#'
#' @param P,delta,N0 Numbers: the rates of recruitment and death, and the scale of crowding.
#' @param sigma.P,sigma.d Numbers: `e` and `eps` have the variances of their squares over `dt`.
#' @param sigma.y Number: the count's extra standard deviation, as a share of its mean.
#' @param data Data frame with the columns `day` and `count`, such as [blowflies] of pomp, of which
#'   set 4 is taken. Its first 14 days give the initial state. With `NULL`, the data are simulated,
#'   and a message says so.
#' @inheritParams sir
#' @return A model.
#' @family example models
#' @examples
#' plot(blowflies2(), variables = "y")
#' @export
blowflies1 <- function(P = 3.2838, delta = 0.16073, N0 = 679.94, sigma.P = 1.3512,
                       sigma.d = 0.74677, sigma.y = 0.026649, data = NULL, seed = 1) {
  blowfly_model(example_params(P, delta, N0, sigma.P, sigma.d, sigma.y), 1, data, seed)
}

#' @rdname blowflies1
#' @export
blowflies2 <- function(P = 2.7319, delta = 0.17377, N0 = 800.31, sigma.P = 1.442,
                       sigma.d = 0.76033, sigma.y = 0.010846, data = NULL, seed = 1) {
  blowfly_model(example_params(P, delta, N0, sigma.P, sigma.d, sigma.y), 2, data, seed)
}

#' The work of `blowflies1()` and `blowflies2()`
#' @param params Named numeric.
#' @param step Number: the days in a step.
#' @inheritParams blowflies1
#' @noRd
blowfly_model <- function(params, step, data, seed) {
  counts <- data.frame(day = 2 * (0:199), count = 750)
  if (!is.null(data)) {
    counts <- study_columns(data, c("day", "count"))
    if (length(unique(data[["set"]])) > 1) counts <- counts[data$set == 4 & data$day < 400, ]
  }
  t0 <- check_times(counts$day)[1] + 14
  past <- stats::approx(counts$day, counts$count, seq(t0, t0 - 14, by = -step))$y
  if (anyNA(past) || max(counts$day) <= t0) {
    stop_epiox("{.arg data} needs counts for its first 14 days, and some after them.")
  }
  adults <- paste0("N", seq_along(past))
  model <- pomp(
    data.frame(day = counts$day, y = counts$count)[counts$day > t0, ],
    times = "day", t0 = t0, params = params,
    rinit = Csnippet(c(sprintf("%s = %s;", adults, exact_text(past)), "R = S = e = eps = 0;")),
    rprocess = discrete_time(delta.t = step, Csnippet(c(
      "e = rgammawn(sigma_P, dt) / dt;", "eps = rgammawn(sigma_d, dt) / dt;",
      sprintf("R = rpois(P * %1$s * exp(-%1$s / N0) * e * dt);", adults[length(adults)]),
      "S = rbinom(nearbyint(N1), exp(-delta * eps * dt));",
      rev(sprintf("%s = %s;", adults, c("R + S", adults[-length(adults)])))
    ))),
    rmeasure = Csnippet("y = rnbinom_mu(1 / (sigma_y * sigma_y), N1);"),
    dmeasure = Csnippet("lik = dnbinom_mu(y, 1 / (sigma_y * sigma_y), N1, give_log);"),
    partrans = parameter_trans(log = names(params)), statenames = c(adults, "R", "S", "e", "eps")
  )
  with_study_data(model, data, seed)
}

#' Ebola in West Africa
#'
#' The SEIR model of King and others (2015), in days from 1 April 2014. The incubation has
#' `nstageE` stages. `N_EI` counts those who become infectious between observations, and `N_IR`
#' those who cease to be. The reported `cases` and `deaths` are negative binomial about
#' `rho * N_EI` and `rho * cfr * N_IR`.
#'
#' @param country `"GIN"`, `"LBR"` or `"SLE"`: Guinea, Liberia or Sierra Leone.
#' @param data Data frame with the columns `cases`, `deaths`, and `day` or `date`, such as
#'   [ebolaWA2014] of pomp. If it has `country`, that country's rows are taken. With `NULL`, the
#'   data are simulated for 25 months, and a message says so.
#' @param timestep Number: the days in a step.
#' @param nstageE Whole number: the stages of incubation.
#' @param R0,rho,cfr Numbers: the basic reproduction number, the share of cases that is reported,
#'   and the share of those that die.
#' @param k Number: the overdispersion of reports, which are Poisson at 0.
#' @param index_case Number: those infected on day 0.
#' @param incubation_period,infectious_period Numbers: their means, in days.
#' @inheritParams sir
#' @return A model.
#' @family example models
#' @examples
#' plot(ebolaModel("SLE"), variables = c("cases", "deaths"))
#' @export
ebolaModel <- function(country = c("GIN", "LBR", "SLE"), data = NULL, timestep = 1 / 8,
                       nstageE = 3L, R0 = 1.4, rho = 0.2, cfr = 0.7, k = 0, index_case = 10,
                       incubation_period = 11.4, infectious_period = 7, seed = 1) {
  people <- c(GIN = 10628972, LBR = 4092310, SLE = 6190280)
  country <- check_choice(country, names(people), partial = TRUE)
  N <- people[[country]]
  stages <- paste0("E", seq_len(check_count(nstageE)))
  # The rates at which a stay of whole steps has the stated mean.
  rate <- function(days, arg) {
    -log1p(-timestep / check_number(days, check_step(timestep) * 1.001, arg = arg)) / timestep
  }
  seeded <- check_number(index_case, 1, N) / N
  params <- c(
    example_params(N, R0, rho, cfr, k),
    alpha = rate(check_step(incubation_period) / nstageE, "incubation_period / nstageE") / nstageE,
    gamma = rate(infectious_period, "infectious_period"),
    S_0 = 1 - seeded, E_0 = seeded / 2 - 5e-9, I_0 = seeded / 2 - 5e-9, R_0 = 1e-8
  )
  chain <- c("S", stages, "I")
  hazards <- c("R0 * gamma * I / N", rep(sprintf("%d * alpha", nstageE), nstageE), "gamma")
  moves <- paste0("from_", chain)
  flows <- function(law, change) {
    balance <- paste(c("", moves), c(paste("-", moves), ""))
    counted <- c(N_EI = moves[length(moves) - 1], N_IR = moves[length(moves)])
    Csnippet(c(
      sprintf(paste("double %s =", law), moves, chain, hazards),
      sprintf(change, c(chain, "R", names(counted)), trimws(c(balance, counted)))
    ))
  }
  means <- c(cases = "rho * N_EI", deaths = "rho * cfr * N_IR")
  model <- pomp(
    ebola_reports(data, country),
    times = "day", t0 = 0, params = params,
    rinit = Csnippet(c(
      "double people = N / (S_0 + E_0 + I_0 + R_0);",
      sprintf("%1$s = nearbyint(people * %1$s_0);", c("S", "I", "R")),
      sprintf("%s = nearbyint(people * E_0 / %d);", stages, nstageE), "N_EI = N_IR = 0;"
    )),
    rprocess = discrete_time(flows("rbinom(%s, -expm1(-%s * dt));", "%s += %s;"), timestep),
    skeleton = vectorfield(flows("%s * %s;", "D%s = %s;")),
    rmeasure = Csnippet(sprintf(
      "%1$s = k > 0 ? rnbinom_mu(1 / k, %2$s) : rpois(%2$s);", names(means), means
    )),
    dmeasure = Csnippet(c(
      "lik = 0;",
      sprintf(
        "if (!ISNA(%1$s)) lik += k > 0 ? dnbinom_mu(%1$s, 1 / k, %2$s, 1) : dpois(%1$s, %2$s, 1);",
        names(means), means
      ),
      "if (!give_log) lik = exp(lik);"
    )),
    partrans = parameter_trans(
      log = c("N", "R0", "k", "alpha", "gamma"), logit = c("rho", "cfr"),
      barycentric = c("S_0", "E_0", "I_0", "R_0")
    ),
    statenames = c(chain, "R", "N_EI", "N_IR"), accumvars = c("N_EI", "N_IR")
  )
  with_study_data(model, data, seed)
}

#' One country's reports, by day
#' @inheritParams ebolaModel
#' @noRd
ebola_reports <- function(data, country) {
  first <- as.Date("2014-04-01")
  if (is.null(data)) {
    ends <- seq(first, by = "month", length.out = 26)[-1] - 1
    return(data.frame(day = as.numeric(ends - first), cases = 0, deaths = 0))
  }
  reports <- study_columns(data, c("cases", "deaths"))
  day <- data[["day"]] %||% as.numeric(as.Date(study_columns(data, "date")$date) - first)
  cbind(day, reports)[(data[["country"]] %||% country) == country, ]
}

#' Cholera in Dacca
#'
#' The model of King and others (2008) for monthly deaths from cholera in the district of Dacca,
#' 1891 to 1940. Infection comes from the infected, with seasonal and noisy transmission, and from a
#' seasonal reservoir. A share `clin` of infections is severe (`I`), and gives immunity in three
#' stages (`R1` to `R3`). The others (`Y`) give a short one. `cholera.deaths` is normal about the
#' model's `deaths`. The defaults are the study's estimates.
#'
#' The equations can take a state below zero. It is then put back to zero and `count` rises, the run
#' stands still until the next observation, and that observation's density is `1e-18`, which is
#' also the floor of every other.
#'
#' @param gamma,eps,rho Numbers: the yearly rates of recovery, and of losing immunity after a
#'   severe infection and after another.
#' @param delta,deltaI Numbers: the death rate of all, and that from cholera.
#' @param clin,alpha Numbers: the share of severe infections, and the power of the prevalence.
#' @param beta_trend Number: the yearly change in the log of transmission.
#' @param logbeta,logomega Numeric, of one length: the coefficients, on a periodic spline, of the
#'   logs of transmission and of infection from the reservoir.
#' @param sd_beta,tau Numbers: the intensity of the noise in transmission, and the error's standard
#'   deviation as a share of the deaths.
#' @param S_0,I_0,Y_0,R1_0,R2_0,R3_0 Numbers: the initial shares.
#' @param data Data frame with the columns `time`, in years from 1891 to 1941, and `cholera.deaths`.
#'   With pomp alone attached, `as.data.frame(dacca())` gives it. With `NULL`, the data are
#'   simulated, and a message says so.
#' @inheritParams sir
#' @return A model.
#' @family example models
#' @examples
#' plot(dacca(), variables = "cholera.deaths")
#' @export
dacca <- function(gamma = 20.8, eps = 19.1, rho = 0, delta = 0.02, deltaI = 0.06, clin = 1,
                  alpha = 1, beta_trend = -0.00498,
                  logbeta = c(0.747, 6.38, -3.44, 4.23, 3.33, 4.55),
                  logomega = log(c(0.184, 0.0786, 0.0584, 0.00917, 0.000208, 0.0124)),
                  sd_beta = 3.13, tau = 0.23, S_0 = 0.621, I_0 = 0.378, Y_0 = 0, R1_0 = 0.000843,
                  R2_0 = 0.000972, R3_0 = 1.16e-07, data = NULL, seed = 1) {
  n <- length(logbeta)
  if (!is.numeric(logbeta) || !is.numeric(logomega) || n < 3 || length(logomega) != n) {
    stop_epiox("{.arg logbeta} and {.arg logomega} must be numbers, as many of each, from 3.")
  }
  classes <- c("S", "I", "Y", "R1", "R2", "R3")
  shares <- paste0(classes, "_0")
  season <- function(name) paste(sprintf("%s%2$d * seas_%2$d", name, seq_len(n)), collapse = " + ")
  grid <- seq(1891, 1941.16, by = 0.01)
  census <- stats::splinefun(
    seq(1891, 1941, by = 10), c(2420656, 2649522, 2960402, 3125967, 3432577, 4222142), "natural"
  )
  deaths <- data %||% data.frame(time = 1891 + seq_len(600) / 12, cholera.deaths = 0)
  model <- pomp(
    study_columns(deaths, c("time", "cholera.deaths")),
    times = "time", t0 = 1891,
    params = c(
      example_params(gamma, eps, rho, delta, deltaI, clin, alpha, beta_trend),
      logbeta = unname(logbeta), logomega = unname(logomega),
      example_params(sd_beta, tau, S_0, I_0, Y_0, R1_0, R2_0, R3_0)
    ),
    covar = covariate_table(
      trend = grid - mean(grid), dpopdt = census(grid, 1), pop = census(grid),
      seas = periodic_bspline_basis(grid - 1 / 12, nbasis = n), times = grid
    ),
    rinit = Csnippet(c(
      sprintf("double people = pop / (%s);", paste(shares, collapse = " + ")),
      sprintf("%s = nearbyint(people * %s);", classes, shares), "deaths = W = count = 0;"
    )),
    rprocess = euler(delta.t = 1 / 240, Csnippet(c(
      "if (count > 0) return;", "double dW = rnorm(0, sqrt(dt)), waning = 3 * eps;",
      sprintf("double contact = exp(%s + beta_trend * trend) * dt;", season("logbeta")),
      sprintf("double reservoir = exp(%s) * dt;", season("logomega")),
      "double infected = S * (reservoir + (contact + sd_beta * dW) * pow(I / pop, alpha));",
      "deaths += deltaI * I * dt;", "W += dW;",
      "S += (dpopdt + delta * (pop - S) + waning * R3 + rho * Y) * dt - infected;",
      "R3 += (waning * (R2 - R3) - delta * R3) * dt;",
      "R2 += (waning * (R1 - R2) - delta * R2) * dt;",
      "R1 += (gamma * I - (waning + delta) * R1) * dt;",
      "I += clin * infected - (gamma + delta + deltaI) * I * dt;",
      "Y += (1 - clin) * infected - (rho + delta) * Y * dt;",
      sprintf("if (%1$s < 0) { %1$s = 0; count++; }", classes)
    ))),
    rmeasure = Csnippet("cholera_deaths = count > 0 ? NA_REAL : rnorm(deaths, tau * deaths);"),
    dmeasure = Csnippet("
      lik = 1e-18;
      if (count == 0 && deaths > 0) lik += dnorm(cholera_deaths, deaths, tau * deaths, 0);
      if (ISNA(cholera_deaths)) lik = 1;
      if (give_log) lik = log(lik);"),
    partrans = parameter_trans(
      log = c("gamma", "eps", "rho", "delta", "deltaI", "alpha", "sd_beta", "tau"), logit = "clin",
      barycentric = shares
    ),
    statenames = c(classes, "deaths", "W", "count"), accumvars = c("deaths", "count")
  )
  with_study_data(model, data, seed)
}

#' Some columns of a study's data
#' @param data Any value.
#' @param columns Character.
#' @noRd
study_columns <- function(data, columns) {
  if (!is.data.frame(data)) {
    if (inherits(data, "data_not_in_epiox")) refuse_absent_data(data)
    refuse_argument(data, "a data frame, or NULL")
  }
  as.data.frame(data)[locate_names(columns, names(data), "column of `data`")]
}

#' A study's model with its data, or else with a simulation and a message
#' @param model A `pomp`.
#' @param data Data frame or `NULL`.
#' @param seed Whole number.
#' @noRd
with_study_data <- function(model, data, seed) {
  if (!is.null(data)) {
    return(model)
  }
  inform_epiox(
    c(
      "This model holds simulated data, since epiox may not ship the study's.",
      i = "Pass those as {.arg data}. The model's help page says where they are."
    ),
    kind = "data"
  )
  simulate(model, seed = seed)
}
