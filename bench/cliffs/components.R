# One small model, with each component written in each way that a user might.

component_models <- function() {
  model <- function(...) {
    pomp(
      data.frame(time = 1:10, y = 20), times = "time", t0 = 0, ...,
      params = c(b = 1, g = 0.5, S_0 = 200, I_0 = 10),
      statenames = c("S", "I"), paramnames = c("b", "g", "S_0", "I_0")
    )
  }
  step <- "double n = rbinom(S, 1 - exp(-b * I / 200 * dt)); S -= n; I += n - rbinom(I, g * dt);"
  events <- matrix(c(-1, 1, 0, -1), 2, dimnames = list(c("S", "I"), NULL))
  snippets <- model(
    rinit = Csnippet("S = S_0; I = I_0;"), rprocess = euler(Csnippet(step), 0.2),
    dmeasure = Csnippet("lik = dpois(y, I + 1, give_log);"), rmeasure = Csnippet("y = rpois(I);"),
    emeasure = Csnippet("E_y = I;"), vmeasure = Csnippet("V_y_y = I;"),
    skeleton = vectorfield(Csnippet("DS = -b * S * I / 200; DI = -DS - g * I;")),
    rprior = Csnippet("b = runif(0, 2);"), dprior = Csnippet("lik = dunif(b, 0, 2, give_log);"),
    dinit = Csnippet("loglik = dpois(I, I_0, 1);"),
    dprocess = Csnippet("loglik = dnorm(I_2, I_1, t_2 - t_1, 1);"),
    partrans = parameter_trans(log = c("b", "g"))
  )
  functions <- model(
    rinit = function(S_0, I_0, ...) c(S = S_0, I = I_0),
    rprocess = euler(function(S, I, b, g, delta.t, ...) {
      n <- rbinom(1, S, 1 - exp(-b * I / 200 * delta.t))
      c(S = S - n, I = I + n - rbinom(1, I, g * delta.t))
    }, 0.2),
    dmeasure = function(y, I, ..., log) dpois(y, I + 1, log = log),
    rmeasure = function(I, ...) c(y = rpois(1, I)), emeasure = function(I, ...) c(y = I),
    vmeasure = function(I, ...) matrix(I, dimnames = list("y", "y")),
    skeleton = vectorfield(function(S, I, b, g, ...) {
      c(S = -b * S * I / 200, I = b * S * I / 200 - g * I)
    }),
    rprior = function(...) c(b = runif(1, 0, 2)),
    dprior = function(b, ..., log) dunif(b, 0, 2, log = log),
    dinit = function(I, I_0, ...) dpois(I, I_0, log = TRUE),
    dprocess = function(I_1, I_2, t_1, t_2, ...) dnorm(I_2, I_1, t_2 - t_1, log = TRUE),
    partrans = parameter_trans(
      toEst = function(b, ...) c(b = log(b)), fromEst = function(b, ...) c(b = exp(b))
    )
  )
  with_process <- function(rprocess) {
    model(rprocess = rprocess, dmeasure = Csnippet("lik = dpois(y, I + 1, give_log);"))
  }
  rates <- "rate = j == 1 ? b * S * I / 200 : g * I;"
  processes <- list(
    snippet_rates = gillespie(Csnippet(rates), events),
    switch_rates = gillespie(function(j, S, I, b, g, ...) {
      switch(j, b * S * I / 200, g * I)
    }, events),
    # `rev()` keeps a function from being translated, and `short` sends a snippet to a compiler.
    r_rates = gillespie(function(j, S, I, b, g, ...) rev(c(g * I, b * S * I / 200))[j], events),
    r_step = euler(function(S, I, ...) rev(c(I = rpois(1, 20), S = S)), 0.2),
    compiled_rates = gillespie(Csnippet(paste("short k;", rates)), events),
    compiled_step = euler(Csnippet(paste("short k;", step)), 0.2)
  )
  list(whole = list(snippet = snippets, r = functions), processes = lapply(processes, with_process))
}

#' Time one call of each workhorse, a call for 1000 sets of parameters, and each kind of process
#' @param seconds Number: the least time to spend on each.
time_components <- function(seconds) {
  models <- suppressMessages(component_models())
  tasks <- list()
  add <- function(name, work) tasks[[name]] <<- work
  for (kind in names(models$whole)) {
    for (sets in c(1, 1000)) local({
      model <- models$whole[[kind]]
      params <- parmat(coef(model), sets)
      x <- array(c(200, 10), c(2, sets, 10), list(c("S", "I"), NULL, NULL))
      x0 <- rinit(model, params = params)
      calls <- alist(
        rinit(model, params = params), rprocess(model, x0 = x0, params = params),
        dmeasure(model, x = x, params = params), rmeasure(model, x = x, params = params),
        emeasure(model, x = x, params = params), vmeasure(model, x = x, params = params),
        skeleton(model, x = x, params = params), rprior(model, params = params),
        dprior(model, params = params), dinit(model, x = x0, params = params),
        dprocess(model, x = x, params = params), partrans(model, params, dir = "toEst")
      )
      for (call in calls) {
        add(paste(kind, call[[1]], sets), as.function(list(call), environment()))
      }
    })
  }
  for (name in names(models$processes)) {
    for (particles in c(10, 200)) local({
      model <- models$processes[[name]]
      n <- particles
      add(paste(name, "pfilter", n), function() pfilter(model, Np = n))
    })
  }
  suppressMessages(lapply(tasks, function(work) {
    work()
    measure(function() length(work()), seconds, 1)
  }))
}
