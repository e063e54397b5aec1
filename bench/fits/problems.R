# The problems on which fit_mle() and fit_bayes() are timed and checked. Each has a model that does
# not know its answer, a box, the `maximum` log-likelihood, and a `judge` of any estimate.

kalman_gompertz <- function(model, params) {
  logs <- model
  logs@data <- log(obs(model)) - log(params[["K"]])
  kalmanFilter(
    logs, X0 = c(X = -log(params[["K"]])), A = matrix(exp(-params[["r"]])),
    Q = matrix(params[["sigma"]]^2), C = matrix(1), R = matrix(params[["tau"]]^2)
  )$logLik - sum(log(obs(model)))
}

# Quicker than kalmanFilter(), since exact profiles call it many thousand times.
kalman_ou2 <- function(model, params) {
  p <- as.list(params)
  a <- matrix(params[paste0("alpha_", 1:4)], 2)
  shocks <- tcrossprod(matrix(c(p$sigma_1, p$sigma_2, 0, p$sigma_3), 2))
  noise <- diag(p$tau^2, 2)
  y <- obs(model)
  mean <- c(p$x1_0, p$x2_0)
  variance <- 0 * noise
  total <- 0
  for (i in seq_len(ncol(y))) {
    mean <- a %*% mean
    variance <- a %*% tcrossprod(variance, a) + shocks
    s <- variance + noise
    volume <- s[1] * s[4] - s[2]^2
    s[] <- c(s[4], -s[2], -s[2], s[1]) / volume
    error <- y[, i] - mean
    pull <- s %*% error
    total <- total - log(2 * pi) - (log(volume) + sum(error * pull)) / 2
    mean <- mean + variance %*% pull
    variance <- variance %*% s %*% noise
  }
  total
}

large_filters <- function(model, params) {
  logmeanexp(replicate(10, logLik(pfilter(model, params = params, Np = 10000))))
}

exact_path <- function(model, params) -traj_objfun(model, params = params)(numeric())

fit_problem <- function(model, maximum, judge, ...) {
  box <- rbind(...)
  coef(model, rownames(box)) <- NA
  list(model = model, lower = box[, 1], upper = box[, 2], maximum = maximum, judge = judge)
}

influenza_problem <- function(step, maximum, gamma = c(0.1, 10)) {
  fit_problem(
    sirs_flu(delta.t = step), maximum, large_filters,
    beta = c(0.5, 10), gamma = gamma, alpha = c(0.001, 0.1), rho = c(1e-6, 0.01)
  )
}

fit_problems <- function() {
  list(
    school = fit_problem(school_model(), -75.26, exact_path, beta = c(0.5, 5), gamma = c(0.1, 2)),
    gompertz = fit_problem(
      gompertz(), 20.766, kalman_gompertz,
      K = c(0.2, 5), r = c(0.01, 2), sigma = c(0.01, 1), tau = c(0.01, 1)
    ),
    weekly = influenza_problem(1, -448.5),
    ou2 = fit_problem(
      ou2(), -494.794, kalman_ou2,
      alpha_1 = c(-1, 1), alpha_2 = c(-1, 1), alpha_3 = c(-1, 1), alpha_4 = c(-1, 1),
      sigma_1 = c(0.5, 6), sigma_2 = c(-3, 3), sigma_3 = c(0.5, 6), tau = c(0.2, 4)
    ),
    daily = influenza_problem(1 / 7, -456.4),
    # A second peak, at a gamma above 30, is about this high or higher, and small filters hide it.
    wide = influenza_problem(1 / 7, -441, gamma = c(0.1, 100))
  )
}

# Priors that are flat on the logs within a problem's box.
flat_priors <- function(problem) {
  Map(function(lower, upper) ~ dloguniform(lower, upper), problem$lower, problem$upper)
}
