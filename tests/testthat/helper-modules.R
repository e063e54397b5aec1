small_fit <- function(n = 100, ties = n / 2, duration = 10, formation = ~edges, d.rate = 0) {
  nw <- set_vertex_attribute(network_initialize(n), "risk", rep_len(0:1, n))
  netest(nw, formation, ties, dissolution_coefs(~ offset(edges), duration, d.rate))
}

# Runs a model whose only module is `fun`, unless more are given.
with_module <- function(x, fun, ..., nsteps = 10, param = param.net(inf.prob = 0.3),
                        init = init.net(i.num = 5)) {
  netsim(x, param, init, control.net(nsteps = nsteps, own.FUN = fun, ...))
}

idle_module <- function(dat, at) dat

last_values <- function(sim, output) unlist(sim$epi[[output]][sim$control$nsteps, ])

pair_names <- function(a, b) sort(paste(pmin(a, b), pmax(a, b)))
