# An SEIR model of many towns, coupled through a matrix as in He, Ionides and King (2010).

#' @param units Whole number.
#' @param neighbours Whole number: how many towns each is coupled to, round a ring.
coupled_towns <- function(units, neighbours) {
  gap <- abs(outer(seq_len(units), seq_len(units), "-"))
  gap <- pmin(gap, units - gap)
  weights <- (gap > 0 & gap <= neighbours / 2) * stats::runif(units^2) / neighbours
  named <- function(names) paste0(rep(names, each = units), seq_len(units))
  pointers <- "double *S = &S1, *E = &E1, *I = &I1, *C = &C1; const double *b = &b1, *P = &P1;"
  params <- stats::setNames(rep(c(400, 1e5), each = units), named(c("b", "P")))
  pomp(
    data.frame(time = 1:4 / 52, y = 0), times = "time", t0 = 0, userdata = list(W = weights),
    statenames = named(c("S", "E", "I", "C")), paramnames = c(names(params), "g"),
    params = c(params, g = 100), globals = sprintf("const int U = %d;", units),
    rinit = Csnippet(c(pointers, "for (int u = 0; u < U; u++) {
      S[u] = 0.04 * P[u]; E[u] = I[u] = 50; C[u] = 0; }")),
    rprocess = euler(delta.t = 1 / 365, Csnippet(c(pointers, "
      double z[U], rate[6], moved[6];
      for (int u = 0; u < U; u++) z[u] = pow(I[u] / P[u], 0.98);
      for (int u = 0; u < U; u++) {
        double force = pow(I[u] + 2, 0.98) / P[u];
        for (int v = 0; v < U; v++) if (v != u) force += g * W[u][v] * (z[v] - z[u]) / P[u];
        rate[0] = b[u] * fmax(force, 0) * rgammawn(0.1, dt) / dt;
        rate[2] = 40; rate[4] = 30; rate[1] = rate[3] = rate[5] = 0.02;
        reulermultinom(2, S[u], &rate[0], dt, &moved[0]);
        reulermultinom(2, E[u], &rate[2], dt, &moved[2]);
        reulermultinom(2, I[u], &rate[4], dt, &moved[4]);
        S[u] += rpois(0.02 * P[u] * dt) - moved[0] - moved[1];
        E[u] += moved[0] - moved[2] - moved[3];
        I[u] += moved[2] - moved[4] - moved[5];
        C[u] += moved[4];
      }"))),
    dmeasure = Csnippet("lik = dnorm(y, C1, 1e3, give_log);")
  )
}

#' Time a filter at each size, beside the smallest
#' @param seconds Number: the least time to spend on each.
time_units <- function(seconds) {
  rows <- data.frame(units = c(20L, 100L, 500L, 100L, 500L), neighbours = c(6L, 6L, 6L, 100L, 500L))
  # R compiles its own code in the first runs.
  for (run in 1:3) pfilter(coupled_towns(8, 2), Np = 1)
  timed <- mapply(rows$units, rows$neighbours, FUN = function(units, neighbours) {
    began <- seconds_used()
    model <- coupled_towns(units, neighbours)
    pfilter(model, Np = 1)
    built <- seconds_used() - began
    each <- measure(function() logLik(pfilter(model, Np = 512)), seconds, 2)$seconds
    c(build_seconds = built, ns = 1e9 * each / (512 * units * 4 * 8))
  })
  cbind(rows, t(timed), against_20 = timed["ns", ] / timed["ns", 1])
}
