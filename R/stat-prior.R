#' How to state priors
#'
#' [fit_bayes()] and [netmcmc()] take a list with one prior for each parameter to estimate. Priors
#' are independent, and are on the natural scale.
#'
#' A prior is a formula: the parameter's name, and one of R's densities without its `x`.
#'
#' | Law | Arguments |
#' |---|---|
#' | `dunif(min, max)`, `dloguniform(min, max)` | The second is uniform on the log scale |
#' | `dnorm(mean, sd)`, `dlnorm(meanlog, sdlog)`, `dbeta(shape1, shape2)` | As in R |
#' | `dgamma(shape, rate, scale)`, `dexp(rate)`, `dweibull(shape, scale)` | As in R |
#' | `dt(df, location, scale)`, `dcauchy(location, scale)` | Shifted and stretched |
#'
#' Each also takes `lower` and `upper`, which truncate it. Arguments are evaluated where the formula
#' was written. A named element may instead be `c(lower, upper)`, for a uniform prior, or a function
#' of one value that gives the log density.
#'
#' @examples
#' fit_bayes(school_model(), list(beta ~ dlnorm(0.5, 1), gamma ~ dnorm(0.5, 0.3, lower = 0)))
#' @name priors
NULL

# Each takes the user's arguments, and gives the engine's law and its arguments.
prior_forms <- list(
  dunif = function(min = 0, max = 1) list("dunif", c(min = min, max = max)),
  dloguniform = function(min, max) list("dloguniform", c(min = min, max = max)),
  dnorm = function(mean = 0, sd = 1) list("dnorm", c(mean = mean, sd = sd)),
  dlnorm = function(meanlog = 0, sdlog = 1) list("dlnorm", c(meanlog = meanlog, sdlog = sdlog)),
  dbeta = function(shape1, shape2) list("dbeta", c(shape1 = shape1, shape2 = shape2)),
  dgamma = function(shape, rate = 1, scale = 1 / rate) {
    if (!missing(rate) && !missing(scale)) stop("give `rate` or `scale`, not both")
    list("dgamma", c(shape = shape, scale = scale))
  },
  dexp = function(rate = 1) list("dgamma", c(shape = 1, scale = 1 / rate)),
  dweibull = function(shape, scale = 1) list("dweibull", c(shape = shape, scale = scale)),
  dt = function(df, location = 0, scale = 1) {
    list("dt", c(df = df, location = location, scale = scale))
  },
  dcauchy = function(location = 0, scale = 1) {
    list("dt", c(df = 1, location = location, scale = scale))
  }
)

#' A law's distribution function `p` and its inverse `q`
#' @param law String: one of the engine's.
#' @param a Numeric: its arguments.
#' @noRd
law_functions <- function(law, a) {
  of <- function(p, q, ...) list(p = function(x) p(x, ...), q = function(u) q(u, ...))
  switch(law,
    dunif = of(stats::punif, stats::qunif, a[1], a[2]),
    dloguniform = list(
      p = function(x) stats::punif(log(x), log(a[1]), log(a[2])),
      q = function(u) a[1] * (a[2] / a[1])^u
    ),
    dnorm = of(stats::pnorm, stats::qnorm, a[1], a[2]),
    dlnorm = of(stats::plnorm, stats::qlnorm, a[1], a[2]),
    dbeta = of(stats::pbeta, stats::qbeta, a[1], a[2]),
    dgamma = of(stats::pgamma, stats::qgamma, a[1], scale = a[2]),
    dweibull = of(stats::pweibull, stats::qweibull, a[1], a[2]),
    dt = list(
      p = function(x) stats::pt((x - a[2]) / a[3], a[1]),
      q = function(u) a[2] + a[3] * stats::qt(u, a[1])
    )
  )
}

#' Check priors, and evaluate their formulas
#' @param priors Any value. What this function gave is left as it is.
#' @param arg String: the argument's name.
#' @return A named list. Each has the engine's `law` and its `arguments`, `lower` and `upper`; or
#'   only `density`, the user's function.
#' @noRd
read_priors <- function(priors, arg = "priors") {
  if (inherits(priors, "formula")) {
    priors <- list(priors)
  }
  if (!is.list(priors) || length(priors) == 0) {
    refuse_argument(priors, "a list of priors, such as `list(beta ~ dlnorm(0, 1))`", arg)
  }
  name_of <- function(entry, name) {
    left <- if (inherits(entry, "formula") && length(entry) == 3) entry[[2]]
    if (is.name(left) || rlang::is_string(left)) {
      return(as.character(left))
    }
    if (!is.null(left) || !nzchar(name)) {
      stop_epiox(c(
        "Each element of {.arg {arg}} must name one parameter.",
        i = "Write {.code beta ~ dlnorm(0, 1)} or {.code beta = c(0, 5)}. See {.code ?priors}."
      ))
    }
    name
  }
  names <- unlist(Map(name_of, priors, rlang::names2(priors)), use.names = FALSE)
  if (anyDuplicated(names)) {
    stop_epiox("{.arg {arg}} names {.var {names[anyDuplicated(names)]}} twice.")
  }
  stats::setNames(Map(read_prior, priors, names), names)
}

#' @param entry Any value: one prior.
#' @param name String: its parameter.
#' @noRd
read_prior <- function(entry, name) {
  if (inherits(entry, "epiox_prior")) {
    return(entry)
  }
  prior <- if (inherits(entry, "formula")) {
    formula_prior(entry[[length(entry)]], environment(entry) %||% baseenv(), name)
  } else if (is.function(entry)) {
    list(density = entry)
  } else if (is.numeric(entry) && length(entry) == 2) {
    formula_prior(call("dunif", entry[[1]], entry[[2]]), baseenv(), name)
  } else {
    stop_epiox(
      "The prior of {.var {name}} must be a formula, {.code c(lower, upper)} or a function that
       gives the log density, not {describe_value(entry)}."
    )
  }
  structure(prior, class = "epiox_prior")
}

#' @param call The right side of a prior's formula.
#' @param env Environment of its arguments.
#' @inheritParams read_prior
#' @noRd
formula_prior <- function(call, env, name) {
  refuse <- function(problem, ...) {
    stop_epiox(c("The prior {.code {name} ~ {deparse1(call)}} {problem}.", ...))
  }
  form <- if (rlang::is_call_simple(call)) rlang::call_name(call) else deparse1(call)
  if (!is.call(call) || !form %in% names(prior_forms)) {
    refuse("is not a known law", i = "The laws are {.fn {names(prior_forms)}}.")
  }
  read <- function(..., lower = -Inf, upper = Inf) {
    is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)
    if (!all(vapply(list(..., lower, upper), is_number, NA))) stop("each must be one number")
    c(do.call(prior_forms[[form]], lapply(list(...), unname)), list(unname(c(lower, upper))))
  }
  parts <- tryCatch(
    eval(as.call(c(read, as.list(call)[-1])), env),
    error = function(error) refuse(paste("has bad arguments:", conditionMessage(error)))
  )
  law <- parts[[1]]
  values <- parts[[2]]
  signed <- c("mean", "meanlog", "location", if (law == "dunif") c("min", "max"))
  bad <- names(values)[!is.finite(values) | (values <= 0 & !names(values) %in% signed)]
  if (length(bad) > 0) {
    refuse(sprintf("needs a finite%s `%s`", if (bad[1] %in% signed) "" else ", positive", bad[1]))
  }
  values <- as.double(values)
  range <- switch(law,
    dunif = , dloguniform = values, dnorm = , dt = c(-Inf, Inf), dbeta = c(0, 1), c(0, Inf)
  )
  range <- c(max(range[1], parts[[3]][1]), min(range[2], parts[[3]][2]))
  if (range[1] >= range[2]) {
    refuse("allows no value: its lower end must be below its upper end")
  }
  if (diff(law_functions(law, values)$p(range)) < 1e-12) {
    refuse("has next to no mass between `lower` and `upper`")
  }
  list(law = law, arguments = values, lower = range[1], upper = range[2])
}

#' A prior within its parameter's range, with its `quantile` function
#' @param prior An element of what `read_priors()` gives.
#' @param range Two numbers.
#' @inheritParams read_prior
#' @noRd
confine_prior <- function(prior, name, range) {
  if (!is.null(prior$density)) {
    prior[c("law", "arguments", "lower", "upper")] <- list("dunif", range, range[1], range[2])
    prior$quantile <- tabulated_quantile(prior, name)
    return(prior)
  }
  if (prior$lower < range[1] || prior$upper > range[2]) {
    stop_epiox(c(
      "The prior of {.var {name}} runs from {prior$lower} to {prior$upper}, but it is
       {describe_range(range)}.",
      i = "Choose another law, or truncate it with {.arg lower} and {.arg upper}."
    ))
  }
  law <- law_functions(prior$law, prior$arguments)
  ends <- law$p(c(prior$lower, prior$upper))
  prior$quantile <- function(u) law$q(ends[1] + u * diff(ends))
  prior
}

#' @param range Two numbers.
#' @noRd
describe_range <- function(range) {
  if (range[1] == 0 && range[2] == 1) {
    return("a probability, from 0 to 1")
  }
  paste0("a number from ", range[1], if (is.finite(range[2])) paste(" to", range[2]))
}

#' A rough quantile function for a prior that is an R function. It only starts the search.
#' @inheritParams confine_prior
#' @noRd
tabulated_quantile <- function(prior, name) {
  free <- seq(-16, 16, by = 0.01)
  values <- bind_support(if (is.finite(prior$lower)) free else sinh(free), prior$lower, prior$upper)
  middles <- (values[-1] + values[-length(values)]) / 2
  log_mass <- vapply(middles, prior_density, 0, prior, name) + log(diff(values))
  if (all(log_mass == -Inf)) {
    stop_epiox(c(
      "The prior of {.var {name}} has no density at any of the values tried.",
      i = "Give a very narrow prior as {.code c(lower, upper)}."
    ))
  }
  mass <- cumsum(c(0, exp(log_mass - max(log_mass))))
  function(u) {
    cell <- findInterval(u * max(mass), mass, all.inside = TRUE)
    values[cell] + diff(values)[cell] * (u * max(mass) - mass[cell]) / diff(mass)[cell]
  }
}

#' The log density of a prior that is an R function
#' @param value Number.
#' @inheritParams confine_prior
#' @noRd
prior_density <- function(value, prior, name) {
  density <- prior$density(value)
  if (!is.numeric(density) || length(density) != 1 || is.na(density) || density == Inf) {
    stop_epiox(c(
      "The prior of {.var {name}} gave {describe_value(density)} at {signif(value, 4)}.",
      i = "It must give one log density, which is {.code -Inf} where the value is impossible."
    ))
  }
  as.double(density)
}
