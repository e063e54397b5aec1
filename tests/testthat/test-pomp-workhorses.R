# A workhorse repeats its last job where it can. With `...` it never does.

job_model <- function(...) {
  pomp(
    data.frame(time = 1:3, y = c(2, 5, 3)), times = "time", t0 = 0,
    params = c(a = 1, X_0 = 2, Z_0 = 3), statenames = c("X", "Z"), paramnames = "a",
    rprocess = discrete_time(Csnippet("X = rnorm(a * X, 1); Z += t;")),
    dmeasure = Csnippet("lik = dnorm(y, X, a + Z, give_log);"),
    rmeasure = Csnippet("y = rnorm(X, a);"), emeasure = Csnippet("E_y = a * X + t;"),
    vmeasure = Csnippet("V_y_y = a * Z;"), skeleton = map(Csnippet("DX = a * Z; DZ = t;")),
    dinit = Csnippet("loglik = -a * X - t;"), rprior = Csnippet("a = runif(0, a);"),
    dprocess = Csnippet("loglik = -a * fabs(X_2 - Z_1) / t_2;"),
    dprior = Csnippet("lik = dexp(a, 2, give_log);"), partrans = parameter_trans(log = "a"), ...
  )
}

test_that("a repeated call gives what a first one gives, whatever changes between them", {
  model <- job_model()
  calls <- alist(
    rinit(model, params = p, t0 = t0), rprocess(model, x0 = x0, params = p, t0 = t0),
    dmeasure(model, x = x, params = p, log = log), dmeasure(model, y = y, x = x, times = times),
    rmeasure(model, x = x, params = p), emeasure(model, x = x, times = times, params = p),
    vmeasure(model, x = x), skeleton(model, x = x, times = times, params = p),
    dprocess(model, x = x, params = p, log = log), dinit(model, x = x0, params = p, log = log),
    rprior(model, params = p), dprior(model, params = p, log = log), dprior(model),
    partrans(model, p, dir = if (log) "toEst" else "fromEst")
  )
  set.seed(1)
  sets <- n <- 2
  t0 <- 0
  log <- FALSE
  times <- 1:3
  order <- 1:3
  for (round in 1:30) {
    switch(sample(12, 1),
      sets <- sample(1:2, 1), n <- sample(c(1, 2, 4), 1), t0 <- -round, log <- !log,
      times <- times + 1, order <- sample(3), coef(model, "a") <- round
    )
    p <- matrix(stats::runif(3 * sets), 3, dimnames = list(names(coef(model))[order], NULL))
    x <- array(stats::runif(6 * n), c(2, n, 3), list(c("X", "Z"), NULL, NULL))
    x0 <- matrix(stats::runif(2 * n), 2, dimnames = list(c("Z", "X"), NULL))
    y <- rbind(y = stats::runif(3))
    for (call in calls) {
      anew <- as.call(c(as.list(call), list(userdata = list())))
      kept <- the$jobs
      expected <- withr::with_seed(round, eval(anew))
      expect_identical(the$jobs, kept)
      expect_identical(withr::with_seed(round, eval(call)), expected, label = deparse1(call))
    }
  }
  expect_true(all(vapply(calls, function(call) as.character(call[[1]]), "") %in% names(the$jobs)))
})

test_that("a repeated call sees what has changed around an R function", {
  rate <- 2
  count <- 1
  model <- pomp(
    job_model(),
    dprior = function(a, ..., log) rate * a,
    rinit = function(...) stats::setNames(seq_len(count), letters[seq_len(count)])
  )
  for (round in 1:3) {
    rate <- count <- round
    expect_identical(dprior(model), as.double(round))
    expect_identical(rownames(suppressMessages(rinit(model))), letters[1:round])
  }
  model <- pomp(model, emeasure = function(X, ...) stats::setNames(X, letters[X]))
  for (x in c(1, 1, 2)) {
    found <- suppressMessages(emeasure(model, x = c(X = x), times = 1))
    expect_identical(found[, 1, 1], stats::setNames(x, letters[x]))
  }
})

test_that("a repeated call checks its arguments and warns as the first did", {
  model <- pomp(job_model(), emeasure = NULL)
  x <- array(1, c(2, 1, 3), list(c("X", "Z"), NULL, NULL))
  for (round in 1:2) {
    expect_warning(emeasure(model, x = x), "no `emeasure`")
    expect_identical(dprior(model, params = c(a = 2)), dprior(model, params = list(a = 2)))
    expect_error(dprior(model, params = c(a = "2")), class = "epiox_error")
  }
})
