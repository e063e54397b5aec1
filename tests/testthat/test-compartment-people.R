declared_sir <- function(..., beta = 0.3, first = 50) {
  compartment_model(
    infection = "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma, ...,
    init = list(I ~ first), params = list(beta = beta, gamma = 0.2, first = first)
  )
}

poisson_graph <- function(n, degree) {
  ends <- matrix(sample.int(n, n * degree, replace = TRUE), ncol = 2)
  ends <- unique(cbind(pmin(ends[, 1], ends[, 2]), pmax(ends[, 1], ends[, 2])))
  structure(ends[ends[, 1] != ends[, 2], ], n = n)
}

expect_mean_near <- function(values, wanted) {
  expect_lte(abs(mean(values) - wanted), 4 * sd(values) / sqrt(length(values)) + 1e-9)
}

test_that("people who mix at random have the law of counts, in random declarations", {
  set.seed(1)
  for (trial in 1:5) {
    rate <- function() round(runif(1, 0.05, 0.4), 2)
    extras <- list(
      "S -> R" ~ v * (t > 3), "R -> S" ~ erlang(0.2, 2), "E, I ->" ~ 0.05, "-> S" ~ 6,
      "I -> S" ~ 0.3 * total(I) / total(), "E -> R" ~ 0.5 * contacts(R)^2
    )
    model <- suppressWarnings(compartment_model(
      infection = "S -> E" ~ sus * contacts(I + k * E), "E -> I" ~ erlang(a, 2), "I -> R" ~ b,
      !!!sample(extras, 3),
      population = by_attribute("age", young = 80, old = 120), init = list(I ~ 20), dt = 0.5,
      mixing = matrix(runif(4, 1, 3), 2, dimnames = list(c("young", "old"), c("young", "old"))),
      params = list(
        sus = by_attribute("age", young = rate(), old = rate()), k = rate(), a = rate(), b = rate(),
        v = by_attribute("age", young = 0, old = rate())
      )
    ))
    run <- function(method) simulate(model, 300, times = c(4, 10), method = method)[2 * 1:300, ]
    people <- run("people")
    counts <- run("counts")
    expect_named(people, names(counts))
    for (name in c("S.young", "E", "I.old", "R", "infection")) {
      expect_same_mean(people[[name]], counts[[name]])
    }
  }
})

test_that("on a Poisson graph the final size is percolation's", {
  set.seed(2)
  n <- 20000
  graph <- poisson_graph(n, 4)
  for (dt in c(1, 0.1)) {
    model <- declared_sir(beta = 0.1, first = n / 100, mixing = graph, dt = dt)
    # A case transmits in each step up to and including that of its recovery.
    stays <- exp(-0.2 * dt)
    spared <- (1 - stays) * exp(-0.1 * dt) / (1 - stays * exp(-0.1 * dt))
    degree <- 2 * nrow(graph) / n
    size <- uniroot(function(z) 1 - 0.99 * exp(-degree * (1 - spared) * z) - z, c(0.1, 1))$root
    expect_equal(mean(simulate(model, 10, times = 250)$R) / n, size, tolerance = 0.025)
  }
})

test_that("in one step, each person leaves by the exact law of their ties and other exits", {
  set.seed(3)
  age <- rep(c("a", "b"), 6)
  home <- c(1, 1, 1, 2, 2, 2, 2, NA, 3, 3, 3, 3)
  work <- data.frame(from = c(1, 1, 2, 3, 5, 8), to = c(4, 8, 12, 9, 6, 11), weight = 1:6 / 2)
  ties <- matrix(0, 12, 12)
  ties[as.matrix(work[1:2])] <- work$weight
  shared <- outer(home, home, "==") & !diag(12)
  shared[is.na(shared)] <- FALSE
  # With small rates the engine throws points at the sources, and with large ones it visits each.
  for (scale in c(0.02, 0.6)) {
    model <- compartment_model(
      "S -> E" ~ k * sus * (contacts(inf * I, "home") + contacts(I, "work") / 2) + k / 10,
      "S -> V" ~ k, "I -> R" ~ 0,
      population = by_attribute("age", a = 1, b = 1), people = data.frame(age),
      mixing = list(home = home, work = work), dt = 1,
      params = list(
        k = scale, sus = by_attribute("age", a = 1, b = 0.3),
        inf = by_attribute("age", a = 0.5, b = 1)
      )
    )
    model <- update(model, init = list(I ~ 4))
    found <- simulate(model, 20000, times = 1)
    two_of <- function(level) combn(which(age == level), 2, simplify = FALSE)
    choices <- expand.grid(a = two_of("a"), b = two_of("b"))
    expected <- rowMeans(mapply(function(a, b) {
      ill <- 1:12 %in% c(a, b)
      met <- shared %*% (ill * c(0.5, 1)) + (ties + t(ties)) %*% ill / 2
      caught <- scale * (c(1, 0.3) * met + 0.1)
      leaves <- (!ill) * (1 - exp(-caught - scale)) / (caught + scale)
      c(tapply(leaves * caught, paste0("E.", age), sum), V = sum(leaves * scale))
    }, choices$a, choices$b))
    for (name in names(expected)) expect_mean_near(found[[name]], expected[[name]])
  }
})

test_that("a hazard may read the time in the state, through its stages", {
  set.seed(4)
  model <- compartment_model(
    "A -> B" ~ ifelse(t >= 2, 1e9, 0), "B -> C" ~ erlang(1e-9, 3), "B -> D" ~ 2 * stay / 9,
    population = 4000, dt = 0.05
  )
  found <- simulate(model, times = c(2, 5.05), method = "people")
  expect_equal(found$A, c(4000, 0))
  left <- exp(-sum(2 * seq(0, 2.95, 0.05) / 9) * 0.05)
  expect_lt(abs(found$B[2] / 4000 - left), 4 * sqrt(left * (1 - left) / 4000))
  expect_error(simulate(model, times = 1), "people")
})

test_that("scenarios close and reopen a layer, on the same random numbers", {
  model <- compartment_model(
    infection = "S -> I" ~ open * contacts(I, "school") + 0 * contacts(I, "home"),
    population = 100, init = list(I ~ 5), mixing = list(home = 3, school = 1),
    params = list(open = 0.01), dt = 0.5
  )
  expect_message(
    found <- simulate(model,
      seed = 1, times = 0:9, mixing = list(school = rep(1:10, 40)),
      scenarios = list(closed = list(.at = 3, .until = 6, open = 0))
    ),
    "school: 39 contacts"
  )
  runs <- split(found, found$scenario)
  expect_equal(runs$closed$I[1:4], runs$baseline$I[1:4])
  expect_equal(runs$closed$infection[5:8] > 0, c(FALSE, FALSE, FALSE, TRUE))
  expect_equal(diff(runs$closed$S), -runs$closed$infection[-1])
  expect_equal(unique(found$S + found$I), 400)
})

test_that("fitted ties are drawn, and change once in each unit of time", {
  set.seed(5)
  model <- compartment_model(
    "S -> I" ~ 50 * contacts(I),
    population = 200, mixing = 0.4, init = list(I ~ 20), dt = 0.25
  )
  brief <- netest(network_initialize(200), ~edges, 40, dissolution_coefs(~ offset(edges), 2))
  lasting <- ergm(brief$newnetwork ~ edges)
  run <- function(fit) suppressMessages(simulate(model, times = c(10, 30), mixing = fit))$I
  expect_equal(diff(run(lasting)), 0)
  expect_gt(diff(run(brief)), 20)
})

test_that("a graph gives the other methods its contacts, and bad layers are named", {
  people <- data.frame(age = c("a", "a", "b", "b", "b"))
  strata <- by_attribute("age", a = 10, b = 10)
  model <- declared_sir(population = strata, mixing = c(1, 1, 1, 2, 2), people = people, first = 1)
  expect_equal(unname(model$mixing[[1]]), rbind(c(1, 1), c(2, 2) / 3))
  expect_equal(update(model, mixing = cbind(c(1, 1, 2, 4), c(2, 3, 3, 5)))$mixing, model$mixing)
  expect_equal(simulate(model, times = 0, method = "ode")$S, 4)
  expect_error(declared_sir(population = strata, mixing = cbind(1:3, 2:4)), "by age.*lack")
  expect_error(declared_sir(mixing = c(home = 3, work = 8)), "list\\(home")
  expect_error(declared_sir(mixing = list(a = c(1, 1), b = c(1, 1, 2))), "same nodes")
  run <- function(formula) simulate(update(model, infection = formula), times = 9)
  expect_error(run("S -> I" ~ beta * contacts(I)^2), "sum of terms")
  expect_error(run("S -> I" ~ beta * contacts(I) / 1e6 + cos(t) / 1e6), "negative")
})

test_that("the likelihood on people is that of counts where both mix at random", {
  set.seed(6)
  model <- declared_sir(
    population = 300, first = 10, dt = 0.5,
    observe = list(cases ~ dpois(0.5 * infection + 0.1), ill ~ dnbinom(mu = I + 1, size = 20))
  )
  data <- simulate(model, times = 1:8 * 2)[c("time", "cases", "ill")]
  data$cases <- ifelse(1:8 %% 2 == 0, data$cases + c(0, data$cases[-8]), NA)
  counts <- replicate(5, logLik(pfilter(as_pomp(model, data), Np = 5000)))
  likelihood <- likelihood_of(model, "beta", data = data, method = "people")
  space <- prior_space(read_priors(list(beta ~ dunif(0, 0.6))), likelihood)
  task <- list(seed = 1, work = list(estimate = list(points = numeric(5), particles = 2000)))
  job <- c(engine_job(likelihood, space), list(tasks = list(task), seconds = 600))
  people <- likelihood$serve(job)[[1]]$loglik
  expect_equal(logmeanexp(people), logmeanexp(counts), tolerance = 0.005)
})

test_that("a fit on a graph gives back the truth, and goes on from its data", {
  set.seed(7)
  model <- declared_sir(
    beta = 0.1, first = 15, mixing = poisson_graph(400, 6), dt = 1,
    observe = cases ~ dpois(infection + 0.1)
  )
  data <- simulate(model, times = 1:8 * 2)
  priors <- list(beta ~ dunif(0.02, 0.3))
  fit <- suppressWarnings(fit_bayes(model, priors, data = data, chains = 2, ess = 40))
  draws <- c(fit$draws)
  expect_lt(abs(mean(draws) - 0.1), 3 * sd(draws))
  expect_lt(sd(draws), 0.025)
  ahead <- predict(fit, times = c(18, 20), nsim = 20, scenarios = list(stop = list(beta = 0)))
  expect_equal(unique(ahead$infection[ahead$scenario == "stop"]), 0)
})

test_that("netsim() runs a declared model, and modules can join it", {
  set.seed(8)
  nw <- with_attributes(ring_graph(200), 200, age = rep(c("a", "b"), 100))
  model <- compartment_model(
    infection = "S -> E" ~ beta * contacts(I), "E -> I" ~ erlang(0.5, 2), death = "I ->" ~ 0.1,
    birth = "-> S" ~ 1,
    population = by_attribute("age", a = 1, b = 1), mixing = nw, init = list(I ~ 10),
    params = list(beta = by_attribute("age", a = 0.1, b = 0.3))
  )
  run <- function(param = param.net(), ...) {
    set.seed(9)
    netsim(nw, param, init.net(), control.net(model, 11, epi.by = "age", ...))
  }
  sim <- run(nsims = 30)
  own <- simulate(model, 300, times = 10)
  expect_same_mean(last_values(sim, "I.num.agea"), own$I.a)
  expect_same_mean(last_values(sim, "num"), own$S + own$E + own$I)
  frame <- as.data.frame(sim, sim = 1)
  expect_equal(diff(frame$S.num), with(frame, birth.flow - infection.flow)[-1])
  expect_equal(nrow(get_transmat(sim)), sum(frame$infection.flow[-1]))
  expect_equal(with(sim$attr$sim1, sum(active & status == "E")), frame$E.num[11])
  redate <- function(dat, at) set_attr(dat, "infTime", 0, 1:200)
  expect_identical(run(own.FUN = redate)$epi, run()$epi)
  vaccinate <- function(dat, at) {
    set_attr(dat, "status", "V", which(at >= 5 & dat$attr$status == "S" & dat$attr$age == "a"))
  }
  flows <- run(param.net(beta.b = 0), own.FUN = vaccinate)$epi$infection.flow$sim1
  expect_equal(c(sum(flows[2:4]) > 0, sum(flows[5:11])), c(1, 0))
})
