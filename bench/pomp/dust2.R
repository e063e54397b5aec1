# Two models of the panel in odin2's language, for dust2.
odin_models <- list(
  influenza = "
    infected <- Binomial(S, 1 - exp(-beta * I / P * dt))
    recovered <- Binomial(I, 1 - exp(-gamma * dt))
    waned <- Binomial(R, 1 - exp(-alpha * dt))
    update(S) <- S + waned - infected
    update(I) <- I + infected - recovered
    update(R) <- R + recovered - waned
    initial(S) <- P
    initial(I) <- 1
    initial(R) <- 0
    cases <- data()
    cases ~ Binomial(I, rho)
  ",
  seir = "
    contact <- beta * (1 + swing * cos(2 * pi * time / 52))
    shock <- Gamma(shape = dt / noise^2, scale = noise^2)
    force <- contact * I / pop * shock / dt
    leave_S <- Binomial(S, 1 - exp(-(force + mu) * dt))
    leave_E <- Binomial(E, 1 - exp(-(onset + mu) * dt))
    leave_I <- Binomial(I, 1 - exp(-(gamma + mu) * dt))
    infected <- Binomial(leave_S, force / (force + mu))
    ill <- Binomial(leave_E, onset / (onset + mu))
    recovered <- Binomial(leave_I, gamma / (gamma + mu))
    born <- Poisson(mu * pop * dt)
    next_S <- S + born - leave_S
    next_E <- E + infected - leave_E
    next_I <- I + ill - leave_I
    update(S) <- next_S
    update(E) <- next_E
    update(I) <- next_I
    update(R) <- pop - next_S - next_E - next_I
    update(C) <- C + recovered
    initial(S) <- round(0.45 * pop)
    initial(E) <- 100
    initial(I) <- 100
    initial(R) <- pop - round(0.45 * pop) - 200
    initial(C, zero_every = 1) <- 0
    cases <- data()
    cases ~ NegativeBinomial(size = clump, mu = rho * C)
  "
)

#' @param code Character: a model in odin2's language.
compile_odin <- function(code) {
  # dust2 needs C++17, which is the default only from R 4.3.
  makevars <- tempfile()
  writeLines("CXX += -std=gnu++17", makevars)
  Sys.setenv(R_MAKEVARS_USER = makevars)
  odin2::odin(code, input_type = "text", quiet = TRUE, debug = FALSE)
}

#' Time dust2's filter, leaving out the compilation
#' @param models Character: names in `odin_models`.
#' @param seconds,runs As for `measure()`.
time_dust2 <- function(models, seconds, runs) {
  sapply(models, simplify = FALSE, function(name) {
    spec <- panel[[name]]
    code <- c(odin_models[[name]], paste(names(spec$params), "<- parameter()"))
    generator <- compile_odin(code)
    filter <- dust2::dust_filter_create(
      generator,
      time_start = 0, data = panel_data(name), n_particles = 5000, dt = spec$delta_t
    )
    run <- function() dust2::dust_likelihood_run(filter, as.list(spec$params))
    list(pfilter = measure(run, seconds, runs))
  })
}

# `ages_by_states()` of bench/declared.R.
odin_ages <- "
  shed[] <- (P[i] + I[i] + 0.5 * A[i]) / 1e5
  met[, ] <- mixing[i, j] * shed[j]
  n_SE[] <- Binomial(S[i], 1 - exp(-0.04 * sum(met[i, ]) * dt))
  n_E[] <- Binomial(E[i], 1 - exp(-0.3 * dt))
  n_EP[] <- Binomial(n_E[i], ill[i])
  n_PI[] <- Binomial(P[i], 1 - exp(-0.5 * dt))
  n_I[] <- Binomial(I[i], 1 - exp(-0.21 * dt))
  n_IH[] <- Binomial(n_I[i], 0.01 / 0.21)
  n_AR[] <- Binomial(A[i], 1 - exp(-0.2 * dt))
  n_H[] <- Binomial(H[i], 1 - exp(-0.22 * dt))
  n_HD[] <- Binomial(n_H[i], 0.02 / 0.22)
  update(S[]) <- S[i] - n_SE[i]
  update(E[]) <- E[i] + n_SE[i] - n_E[i]
  update(P[]) <- P[i] + n_EP[i] - n_PI[i]
  update(A[]) <- A[i] + n_E[i] - n_EP[i] - n_AR[i]
  update(I[]) <- I[i] + n_PI[i] - n_I[i]
  update(H[]) <- H[i] + n_IH[i] - n_H[i]
  update(R[]) <- R[i] + n_I[i] - n_IH[i] + n_AR[i] + n_H[i] - n_HD[i]
  update(D[]) <- D[i] + n_HD[i]
  update(onset) <- onset + sum(n_PI)
  initial(S[]) <- 1e5 - 10
  initial(E[]) <- 0
  initial(P[]) <- 0
  initial(A[]) <- 0
  initial(I[]) <- 10
  initial(H[]) <- 0
  initial(R[]) <- 0
  initial(D[]) <- 0
  initial(onset, zero_every = 1) <- 0
  dim(S, E, P, A, I, H, R, D, shed, ill) <- 16
  dim(n_SE, n_E, n_EP, n_PI, n_I, n_IH, n_AR, n_H, n_HD) <- 16
  dim(mixing, met) <- c(16, 16)
  mixing <- parameter()
  ill <- parameter()
  clump <- parameter(10)
  cases <- data()
  cases ~ NegativeBinomial(size = clump, mu = 0.5 * onset)
"

#' @param cases Data frame of `time` and `cases`.
time_dust2_ages <- function(cases) {
  filter <- dust2::dust_filter_create(
    compile_odin(odin_ages),
    time_start = 0, data = cases, n_particles = 1024, dt = 0.25
  )
  params <- list(mixing = 0.5 + diag(4, 16), ill = seq(0.2, 0.8, length.out = 16))
  measure(function() dust2::dust_likelihood_run(filter, params))
}
