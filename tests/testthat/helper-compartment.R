declared_sir <- function(...) {
  model <- compartment_model(
    infection = "S -> I" ~ beta * contacts(I), "I -> R" ~ gamma,
    population = 10000, init = list(I ~ 50), observe = list(cases ~ dpois(rho * infection)),
    params = list(beta = 0.4, gamma = 0.2, rho = 0.5)
  )
  update(model, ...)
}

age_contacts <- matrix(c(8, 1, 3, 4), 2, dimnames = rep(list(c("0-17", "18+")), 2))

declared_seir <- function(...) {
  model <- compartment_model(
    infection = "S -> E" ~ beta * sus * (1 + amp * cos(2 * pi * t / 50)) *
      (contacts(I, "home") + open * contacts(shed * I, "school")),
    onset = "E -> I" ~ erlang(sigma, 2), "I -> R" ~ erlang(gamma, 3), death = "I ->" ~ mu,
    population = by_attribute("age", "0-17" = 2e4, "18+" = 6e4),
    mixing = list(home = 2, school = age_contacts), init = list(I ~ 200),
    observe = list(cases ~ dnbinom(mu = rho * onset, size = k), deaths ~ dpois(total(death))),
    params = list(
      beta = 0.07, sus = by_attribute("age", "18+" = 1, "0-17" = 0.5), amp = 0.2, open = 1,
      shed = by_attribute("age", "0-17" = 1.2, "18+" = 0.9), sigma = 1 / 3, gamma = 0.2, mu = 0.01,
      rho = 0.3, k = 10
    )
  )
  update(model, ...)
}

# A random declaration, with its equations written out apart from the package's.
random_declaration <- function() {
  states <- LETTERS[seq_len(sample(3:5, 1))]
  pairs <- t(utils::combn(states, 2))
  pairs <- unique(
    rbind(cbind(states[-length(states)], states[-1]), pairs[sample(nrow(pairs), 2), 2:1])
  )
  rates <- stats::runif(nrow(pairs), 0.05, 0.4)
  sources <- ifelse(seq_along(rates) == 1 | stats::runif(length(rates)) < 0.3, states[2], "")
  text <- sprintf(
    "\"%s -> %s\" ~ %.17g%s", pairs[, 1], pairs[, 2], rates,
    ifelse(nzchar(sources), sprintf(" * contacts(%s)", sources), "")
  )
  field <- function(t, y, parms) {
    flows <- rates * y[pairs[, 1]] * ifelse(nzchar(sources), 3 * y[states[2]] / sum(y), 1)
    list(vapply(states, function(s) sum(flows[pairs[, 2] == s]) - sum(flows[pairs[, 1] == s]), 1))
  }
  list(
    model = do.call(compartment_model, c(
      lapply(text, stats::as.formula), list(population = 5000, init = B ~ 500, mixing = 3)
    )),
    field = field, start = stats::setNames(c(4500, 500, numeric(length(states) - 2)), states)
  )
}

lsoda_path <- function(start, times, field) {
  deSolve::lsoda(start, times, field, NULL, rtol = 1e-11, atol = 1e-11)[, -1]
}
