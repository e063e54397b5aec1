#' A seasonal SIR model, with simulated data
#'
#' An endemic infection with births, deaths, imports and a seasonal, noisy transmission rate. Time
#' is in years. `cases` counts the recoveries between observations, of which a negative binomial
#' share is seen as `reports`. [spy()] prints the code.
#'
#' The force of infection is `(iota + beta * I) / pop`. `sir()` takes Euler steps, with noise in
#' `beta`. `sir2()` simulates every event, and has no such noise.
#'
#' @param gamma,mu Numbers: the rates of recovery, and of birth and death.
#' @param iota Number: the rate at which infections are imported into a susceptible population.
#' @param beta1,beta2,beta3 Numbers: the transmission rate's coefficients on a periodic spline,
#'   whose basis is in the covariates `seas_1` to `seas_3`.
#' @param beta_sd Number: the intensity of the white noise in transmission.
#' @param rho,k Numbers: the share of cases that is reported, and the overdispersion of reports.
#' @param pop Number: the size of the population.
#' @param S_0,I_0,R_0 Numbers: its initial shares.
#' @param t0,times Numeric: the initial time and those of the observations.
#' @param seed Whole number: the seed of the simulated data.
#' @param delta.t Number: the time step.
#' @return A model that holds one simulation.
#' @family example models
#' @examples
#' plot(sir())
#' @export
sir <- function(gamma = 26, mu = 0.02, iota = 0.01, beta1 = 400, beta2 = 480, beta3 = 320,
                beta_sd = 0.001, rho = 0.6, k = 0.1, pop = 2100000, S_0 = 26 / 400, I_0 = 0.001,
                R_0 = 1 - S_0 - I_0, t0 = 0, times = t0 + seq_len(208) / 52, seed = 1,
                delta.t = 1 / 52 / 20) {
  params <- example_params(
    gamma, mu, iota, beta1, beta2, beta3, beta_sd, rho, k, pop, S_0, I_0, R_0
  )
  step <- "
    double dW = rgammawn(beta_sd, dt);
    double force = (iota + contact * I * dW / dt) / pop;
    double s_rates[2] = {force, mu}, i_rates[2] = {gamma, mu}, from_s[2], from_i[2];
    reulermultinom(2, S, s_rates, dt, from_s);
    reulermultinom(2, I, i_rates, dt, from_i);
    S += rpois(mu * pop * dt) - from_s[0] - from_s[1];
    I += from_s[0] - from_i[0] - from_i[1];
    R += from_i[0] - rbinom(R, 1 - exp(-mu * dt));
    cases += from_i[0];
    if (beta_sd > 0) W += (dW - dt) / beta_sd;"
  seasonal_sir(
    params, t0, times, seed, euler(Csnippet(c(seasonal_contact, step)), delta.t),
    others = c(cases = "0", W = "0"), rates = "DW = 0;"
  )
}

#' @rdname sir
#' @export
sir2 <- function(gamma = 24, mu = 1 / 70, iota = 0.1, beta1 = 330, beta2 = 410, beta3 = 490,
                 rho = 0.1, k = 0.1, pop = 1e6, S_0 = 0.05, I_0 = 1e-4, R_0 = 1 - S_0 - I_0, t0 = 0,
                 times = t0 + seq_len(120) / 12, seed = 1) {
  params <- example_params(gamma, mu, iota, rho, k, beta1, beta2, beta3, S_0, I_0, R_0, pop)
  events <- gillespie_hl(
    birth = list("rate = mu * pop;", c(S = 1, N = 1)),
    infection = list(
      c(seasonal_contact, "rate = (iota + contact * I) * S / pop;"), c(S = -1, I = 1)
    ),
    recovery = list("rate = gamma * I;", c(I = -1, R = 1, cases = 1)),
    s_death = list("rate = mu * S;", c(S = -1, N = -1)),
    i_death = list("rate = mu * I;", c(I = -1, N = -1)),
    r_death = list("rate = mu * R;", c(R = -1, N = -1)),
    hmax = 0.05
  )
  seasonal_sir(
    params, t0, times, seed, events,
    others = c(N = "S + I + R", cases = "0"), rates = "DN = DS + DI + DR;"
  )
}

seasonal_contact <- "double contact = beta1 * seas_1 + beta2 * seas_2 + beta3 * seas_3;"

#' What `sir()` and `sir2()` share
#' @inheritParams sir
#' @inheritParams pomp
#' @param others Named character: the states after S, I and R, and their first values in C.
#' @param rates String: C for their derivatives, apart from that of `cases`.
#' @noRd
seasonal_sir <- function(params, t0, times, seed, rprocess, others, rates) {
  shares <- c("S_0", "I_0", "R_0")
  grid <- seq(check_start(t0, check_times(times)), max(times) + 0.2, by = 0.01)
  simulate(
    times = times, t0 = t0, params = params, seed = seed, rprocess = rprocess,
    covar = covariate_table(seas = periodic_bspline_basis(grid, nbasis = 3), times = grid),
    rinit = Csnippet(c(
      "double people = pop / (S_0 + I_0 + R_0);",
      sprintf("%1$s = nearbyint(people * %1$s_0);", c("S", "I", "R")),
      sprintf("%s = %s;", names(others), others)
    )),
    skeleton = vectorfield(Csnippet(c(
      seasonal_contact, "double force = (iota + contact * I) / pop;",
      "DS = mu * (pop - S) - force * S;", "DI = force * S - (gamma + mu) * I;",
      "DR = gamma * I - mu * R;", "Dcases = gamma * I;", rates
    ))),
    rmeasure = Csnippet("reports = rnbinom_mu(1 / k, rho * cases);"),
    dmeasure = Csnippet("lik = dnbinom_mu(reports, 1 / k, rho * cases, give_log);"),
    emeasure = Csnippet("E_reports = rho * cases;"),
    vmeasure = Csnippet("V_reports_reports = rho * cases * (1 + k * rho * cases);"),
    partrans = parameter_trans(
      log = setdiff(names(params), c("rho", "pop", shares)), logit = "rho", barycentric = shares
    ),
    accumvars = "cases", statenames = c("S", "I", "R", names(others)), obsnames = "reports"
  )
}

#' The Gompertz population model, with simulated data
#'
#' Each step, the population `X` closes the share `1 - exp(-r)` of its gap to `K` on the log
#' scale, with normal noise. `Y` is `X` with lognormal error. In logs the model is linear and
#' Gaussian.
#'
#' @param K,r Numbers: the carrying capacity and the growth rate.
#' @param sigma,tau Numbers: the standard deviations of the process and of the error, in logs.
#' @param X_0 Number: the initial population.
#' @inheritParams sir
#' @inherit sir return
#' @family example models
#' @examples
#' plot(gompertz())
#' @export
gompertz <- function(K = 1, r = 0.1, sigma = 0.1, tau = 0.1, X_0 = 1, times = 1:100, t0 = 0,
                     seed = 1) {
  params <- example_params(K, r, sigma, tau, X_0)
  simulate(
    times = times, t0 = t0, params = params, seed = seed,
    rprocess = discrete_time(Csnippet("X = K * exp(exp(-r * dt) * log(X / K) + rnorm(0, sigma));")),
    skeleton = map(Csnippet("DX = K * exp(exp(-r) * log(X / K));")),
    rmeasure = Csnippet("Y = rlnorm(log(X), tau);"),
    dmeasure = Csnippet("lik = dlnorm(Y, log(X), tau, give_log);"),
    emeasure = Csnippet("E_Y = X * exp(tau * tau / 2);"),
    vmeasure = Csnippet("V_Y_Y = X * X * exp(tau * tau) * expm1(tau * tau);"),
    partrans = parameter_trans(log = names(params)),
    statenames = "X", obsnames = "Y"
  )
}

#' A two-dimensional linear Gaussian model, with simulated data
#'
#' Each step, the state `(x1, x2)` is multiplied by the matrix `alpha`, and gains `sigma` times two
#' standard normal draws. `(y1, y2)` is the state with normal error. [kalmanFilter()] gives this
#' model's exact likelihood.
#'
#' @param alpha_1,alpha_2,alpha_3,alpha_4 Numbers: the matrix `alpha`, column by column.
#' @param sigma_1,sigma_2,sigma_3 Numbers: the lower triangular matrix `sigma`, column by column.
#' @param tau Number: the standard deviation of the error.
#' @param x1_0,x2_0 Numbers: the initial state.
#' @inheritParams sir
#' @inherit sir return
#' @family example models
#' @examples
#' plot(ou2())
#' @export
ou2 <- function(alpha_1 = 0.8, alpha_2 = -0.5, alpha_3 = 0.3, alpha_4 = 0.9, sigma_1 = 3,
                sigma_2 = -0.5, sigma_3 = 2, tau = 1, x1_0 = -3, x2_0 = 4, times = 1:100, t0 = 0,
                seed = 1) {
  params <- example_params(
    alpha_1, alpha_2, alpha_3, alpha_4, sigma_1, sigma_2, sigma_3, tau, x1_0, x2_0
  )
  do.call(simulate, c(pair_with_error(), list(
    times = times, t0 = t0, params = params, seed = seed,
    rprocess = discrete_time(Csnippet("
      double z1 = rnorm(0, 1), z2 = rnorm(0, 1), old1 = x1;
      x1 = alpha_1 * old1 + alpha_3 * x2 + sigma_1 * z1;
      x2 = alpha_2 * old1 + alpha_4 * x2 + sigma_2 * z1 + sigma_3 * z2;")),
    dprocess = Csnippet("
      double z1 = (x1_2 - alpha_1 * x1_1 - alpha_3 * x2_1) / sigma_1;
      double z2 = (x2_2 - alpha_2 * x1_1 - alpha_4 * x2_1 - sigma_2 * z1) / sigma_3;
      if (t_2 - t_1 != 1) error(\"dprocess needs times that are one step apart\");
      loglik = dnorm(z1, 0, 1, 1) + dnorm(z2, 0, 1, 1) - log(fabs(sigma_1 * sigma_3));"),
    skeleton = map(Csnippet("
      Dx1 = alpha_1 * x1 + alpha_3 * x2;
      Dx2 = alpha_2 * x1 + alpha_4 * x2;"))
  )))
}

#' The Ricker population model, with simulated data
#'
#' Each step, the population `N` becomes `N * r * exp(e - c * N)`, where `e` is normal noise. The
#' count `y` is Poisson with mean `phi * N`. At the default `r` the dynamics are chaotic.
#'
#' @param r,c Numbers: the growth factor and the strength of crowding.
#' @param sigma Number: the standard deviation of `e`.
#' @param phi Number: the sampling effort.
#' @param N_0 Number: the initial population.
#' @inheritParams sir
#' @inherit sir return
#' @family example models
#' @examples
#' plot(ricker())
#' @export
ricker <- function(r = exp(3.8), sigma = 0.3, phi = 10, c = 1, N_0 = 7, seed = 1) {
  e_0 <- 0
  simulate(
    times = 0:50, t0 = 0, params = example_params(r, sigma, phi, c, N_0, e_0), seed = seed,
    rprocess = discrete_time(Csnippet("e = rnorm(0, sigma); N *= r * exp(e - c * N);")),
    skeleton = map(Csnippet("DN = N * r * exp(-c * N); De = 0;")),
    dinit = Csnippet("loglik = N == N_0 ? 0 : R_NegInf;"),
    rmeasure = Csnippet("y = rpois(phi * N);"),
    dmeasure = Csnippet("lik = dpois(y, phi * N, give_log);"),
    emeasure = Csnippet("E_y = phi * N;"),
    vmeasure = Csnippet("V_y_y = phi * N;"),
    partrans = parameter_trans(log = base::c("r", "sigma", "phi", "c", "N_0")),
    statenames = base::c("N", "e"), obsnames = "y"
  )
}

#' The logistic population model, with simulated data
#'
#' The population follows `dn = r * n * (1 - n / K) * dt + sigma * n * dW`, in Euler steps. `N` is
#' `n` with lognormal error, at the times 0.1 to 100.
#'
#' @param n_0,K,r Numbers: the initial population, the carrying capacity and the growth rate.
#' @param sigma,tau Numbers: the intensity of the noise, and the error's standard deviation in logs.
#' @param dt Number: the time step.
#' @inheritParams sir
#' @inherit sir return
#' @family example models
#' @examples
#' plot(verhulst())
#' @export
verhulst <- function(n_0 = 10000, K = 10000, r = 0.9, sigma = 0.4, tau = 0.1, dt = 0.01, seed = 1) {
  simulate(
    times = seq_len(1000) / 10, t0 = 0, params = example_params(n_0, K, r, sigma, tau), seed = seed,
    rprocess = euler(
      Csnippet("n += n * (r * (1 - n / K) * dt + rnorm(0, sigma * sqrt(dt)));"), check_step(dt)
    ),
    skeleton = vectorfield(Csnippet("Dn = r * n * (1 - n / K);")),
    rmeasure = Csnippet("N = rlnorm(log(n), tau);"),
    dmeasure = Csnippet("lik = dlnorm(N, log(n), tau, give_log);"),
    emeasure = Csnippet("E_N = n * exp(tau * tau / 2);"),
    vmeasure = Csnippet("V_N_N = n * n * exp(tau * tau) * expm1(tau * tau);"),
    statenames = "n", obsnames = "N"
  )
}

#' A random walk in two dimensions, with simulated data
#'
#' `x1` and `x2` are independent Brownian motions, seen with normal error as `y1` and `y2`.
#' [kalmanFilter()] gives this model's exact likelihood.
#'
#' @param s1,s2 Numbers: the standard deviations of their moves in one unit of time.
#' @inheritParams ou2
#' @inherit sir return
#' @family example models
#' @examples
#' plot(rw2())
#' @export
rw2 <- function(x1_0 = 0, x2_0 = 0, s1 = 1, s2 = 3, tau = 1, times = 1:100, t0 = 0, seed = 1) {
  do.call(simulate, c(pair_with_error(), list(
    times = times, t0 = t0, params = example_params(x1_0, x2_0, s1, s2, tau), seed = seed,
    rprocess = onestep(Csnippet("x1 += rnorm(0, s1 * sqrt(dt)); x2 += rnorm(0, s2 * sqrt(dt));")),
    dprocess = Csnippet("
      double root = sqrt(t_2 - t_1);
      loglik = dnorm(x1_2, x1_1, s1 * root, 1) + dnorm(x2_2, x2_1, s2 * root, 1);")
  )))
}

#' The parts of a model that sees `x1` and `x2` with normal error
#' @noRd
pair_with_error <- function() {
  list(
    rmeasure = Csnippet("y1 = rnorm(x1, fabs(tau)); y2 = rnorm(x2, fabs(tau));"),
    dmeasure = Csnippet("
      lik = 0;
      if (!ISNA(y1)) lik += dnorm(y1, x1, fabs(tau), 1);
      if (!ISNA(y2)) lik += dnorm(y2, x2, fabs(tau), 1);
      if (!give_log) lik = exp(lik);"),
    emeasure = Csnippet("E_y1 = x1; E_y2 = x2;"),
    vmeasure = Csnippet("V_y1_y1 = V_y2_y2 = tau * tau; V_y1_y2 = V_y2_y1 = 0;"),
    statenames = c("x1", "x2"), obsnames = c("y1", "y2")
  )
}

#' Check that variables are single numbers, and gather them under their own names
#' @param ... Variables.
#' @noRd
example_params <- function(...) {
  labels <- vapply(rlang::enexprs(...), as.character, "")
  stats::setNames(unlist(Map(check_number, list(...), arg = labels)), labels)
}
