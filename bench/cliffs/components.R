# One small model with a covariate and user data, with each component written in each way that a
# user might.

component_snippets <- list(
  rinit = "S = S_0; I = I_0;",
  step = "const double *size = get_userdata_double(\"size\");
    double n = rbinom(S, 1 - exp(-b * z * I / *size * dt)); S -= n; I += n - rbinom(I, g * dt);",
  rates = "rate = j == 1 ? b * z * S * I / 200 : g * I;",
  dmeasure = "lik = dpois(y, I + 1, give_log);", rmeasure = "y = rpois(I);",
  emeasure = "E_y = I;", vmeasure = "V_y_y = I;",
  field = "DS = -b * z * S * I / 200; DI = -DS - g * I;",
  map = "DS = S * exp(-b * z * I / 200); DI = I + S - DS - g * I;",
  rprior = "b = runif(0, 2);", dprior = "lik = dunif(b, 0, 2, give_log);",
  dinit = "loglik = dpois(I, I_0, 1);", dprocess = "loglik = dnorm(I_2, I_1, t_2 - t_1, 1);",
  toEst = "T_b = log(b);", fromEst = "b = exp(T_b);"
)

component_functions <- list(
  rinit = function(S_0, I_0, ...) c(S = S_0, I = I_0),
  step = function(S, I, b, g, z, size, delta.t, ...) {
    n <- rbinom(1, S, 1 - exp(-b * z * I / size * delta.t))
    c(S = S - n, I = I + n - rbinom(1, I, g * delta.t))
  },
  rates = function(j, S, I, b, g, z, ...) switch(j, b * z * S * I / 200, g * I),
  dmeasure = function(y, I, ..., log) dpois(y, I + 1, log = log),
  rmeasure = function(I, ...) c(y = rpois(1, I)), emeasure = function(I, ...) c(y = I),
  vmeasure = function(I, ...) matrix(I, dimnames = list("y", "y")),
  field = function(S, I, b, g, z, ...) c(S = -b * z * S * I / 200, I = b * z * S * I / 200 - g * I),
  map = function(S, I, b, g, z, ...) {
    left <- S * exp(-b * z * I / 200)
    c(S = left, I = I + S - left - g * I)
  },
  rprior = function(...) c(b = runif(1, 0, 2)),
  dprior = function(b, ..., log) dunif(b, 0, 2, log = log),
  dinit = function(I, I_0, ...) dpois(I, I_0, log = TRUE),
  dprocess = function(I_1, I_2, t_1, t_2, ...) dnorm(I_2, I_1, t_2 - t_1, log = TRUE),
  toEst = function(b, ...) c(b = log(b)), fromEst = function(b, ...) c(b = exp(b))
)

# `short` sends a snippet to the C compiler, and `invisible()` keeps a function in R.
component_styles <- list(
  snippet = function() lapply(component_snippets, Csnippet),
  translated = function() component_functions,
  r = function() {
    lapply(component_functions, function(fun) {
      body(fun) <- call("{", quote(invisible()), body(fun))
      fun
    })
  },
  compiled = function() lapply(paste("short k;", component_snippets), Csnippet)
)

#' The model with Euler's steps and a field, with Gillespie's events and a map, and with fine steps
#' @param style String: a name of `component_styles`.
component_models <- function(style) {
  parts <- stats::setNames(component_styles[[style]](), names(component_snippets))
  stepped <- pomp(
    data.frame(time = 1:10, y = 20), times = "time", t0 = 0,
    params = c(b = 1, g = 0.5, S_0 = 200, I_0 = 10), userdata = list(size = 200),
    covar = covariate_table(time = 0:11, z = 1 + sin(0:11) / 10, times = "time"),
    rinit = parts$rinit, rprocess = euler(parts$step, 0.2), dmeasure = parts$dmeasure,
    rmeasure = parts$rmeasure, emeasure = parts$emeasure, vmeasure = parts$vmeasure,
    skeleton = vectorfield(parts$field), rprior = parts$rprior, dprior = parts$dprior,
    dinit = parts$dinit, dprocess = parts$dprocess,
    partrans = parameter_trans(toEst = parts$toEst, fromEst = parts$fromEst),
    statenames = c("S", "I"), paramnames = c("b", "g", "S_0", "I_0")
  )
  events <- matrix(c(-1, 1, 0, -1), 2, dimnames = list(c("S", "I"), NULL))
  jumping <- pomp(
    stepped, rprocess = gillespie(parts$rates, events), skeleton = map(parts$map),
    statenames = c("S", "I"), paramnames = c("b", "g", "S_0", "I_0")
  )
  fine <- pomp(
    stepped, rprocess = euler(parts$step, 5e-4),
    statenames = c("S", "I"), paramnames = c("b", "g", "S_0", "I_0")
  )
  list(stepped = stepped, jumping = jumping, fine = fine)
}

#' Each workhorse and method, as functions of no arguments
#' @param models List from `component_models()`.
#' @param n Whole number: the sets of parameters, runs or particles.
# nolint start: object_usage_linter.
component_tasks <- function(models, n) {
  model <- models$stepped
  params <- parmat(coef(model), n)
  params["b", ] <- 1 + (seq_len(n) - 1) / n / 10
  x <- array(c(200, 10), c(2, n, 10), list(c("S", "I"), NULL, NULL))
  x0 <- rinit(model, params = params)
  crowd <- x0 * c(100, 1)
  walk <- rw_sd(b = 0.02)
  proposal <- mvn_diag_rw(c(b = 0.02))
  objective <- traj_objfun(model, est = "b")
  calls <- alist(
    rinit = rinit(model, params = params), rprocess = rprocess(model, x0 = x0, params = params),
    dmeasure = dmeasure(model, x = x, params = params),
    rmeasure = rmeasure(model, x = x, params = params),
    emeasure = emeasure(model, x = x, params = params),
    vmeasure = vmeasure(model, x = x, params = params),
    skeleton = skeleton(model, x = x, params = params), rprior = rprior(model, params = params),
    dprior = dprior(model, params = params), dinit = dinit(model, x = x0, params = params),
    dprocess = dprocess(model, x = x, params = params),
    partrans = partrans(model, params, dir = "toEst"),
    pfilter = pfilter(model, Np = n), simulate = simulate(model, nsim = n, format = "arrays"),
    mif2 = mif2(model, Np = max(n, 2), Nmif = 2, rw.sd = walk, cooling.fraction.50 = 0.5),
    pmcmc = pmcmc(model, Np = n, Nmcmc = 3, proposal = proposal),
    field = trajectory(model, params = params, format = "array"),
    map = trajectory(models$jumping, params = params, format = "array"),
    gillespie = pfilter(models$jumping, Np = n), traj_objfun = objective(0),
    long_steps = rprocess(models$fine, x0 = x0),
    long_events = rprocess(models$jumping, x0 = crowd)
  )
  if (n > 1) calls[c("traj_objfun", "long_steps", "long_events")] <- NULL
  lapply(calls, function(call) as.function(list(call), parent.env(environment())))
}
# nolint end

#' Time each task in each style, with one particle and with 100
#' @param seconds Number: the least time to spend on each.
#' @param styles Character: names of `component_styles`.
time_components <- function(seconds, styles = names(component_styles)) {
  timed <- list()
  for (style in styles) {
    models <- suppressMessages(component_models(style))
    for (n in c(1, 100)) {
      tasks <- suppressMessages(component_tasks(models, n))
      names(tasks) <- paste(style, names(tasks), n)
      timed <- c(timed, suppressMessages(lapply(tasks, function(work) {
        # R compiles functions in their first two uses.
        for (use in 1:2) work()
        measure(function() length(work()), seconds, 1)
      })))
    }
  }
  timed
}
