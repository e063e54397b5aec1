#' The SIRS influenza model of de Jesus (2021)
#'
#' In each step a binomial number of the susceptible (`S`) is infected, of the infected (`I`)
#' recovers, and of the recovered (`R`) loses immunity, at the weekly rates `beta * I / P`, `gamma`
#' and `alpha`. Each week, each infected person is reported as a case with probability `rho`. The
#' epidemic begins at week 0 with one infected person. It is an ordinary snippet model: [spy()]
#' prints it, and [pomp()] changes it.
#'
#' With one step a week a case lasts `1 / (1 - exp(-gamma))` weeks on average, so the reproduction
#' number is `beta / (1 - exp(-gamma))`, which is more than `beta / gamma`. The weekly step is that
#' of the dissertation's code; its printed estimates fit a daily one, as the vignette shows.
#'
#' @param cases Numeric: the reported cases of consecutive weeks. By default the 2016 and 2017
#'   seasons of [flu_rs].
#' @param P Whole number: the population. By default that of Rio Grande do Sul in 2010.
#' @param parametrisation 1 for the parameters `beta`, `gamma`, `alpha` and `rho`; 2 for `beta`,
#'   `q`, `k` and `rho`, where `gamma = beta * q` and `alpha = beta * k`.
#' @param delta.t Number: the length of a step in weeks, such as `1 / 7` for a day.
#' @return A model. Its parameters are near the maximum likelihood for the default data and step.
#' @inherit flu_rs references
#' @family example models
#' @seealso `vignette("de-jesus-influenza")`
#' @examples
#' logLik(pfilter(sirs_flu(), Np = 2000))
#' @export
sirs_flu <- function(cases = NULL, P = 10693929, parametrisation = 1, delta.t = 1) {
  cases <- cases %||% epiox::flu_rs$flu_a[epiox::flu_rs$epiyear %in% 2016:2017]
  counts <- is.numeric(cases) && length(cases) > 0 &&
    all(is.na(cases) | (is.finite(cases) & cases >= 0 & cases == round(cases)))
  if (!counts) {
    refuse_argument(cases, "whole numbers from 0, one for each week")
  }
  params <- c(
    beta = 2.146, gamma = 0.3425, alpha = 0.00769, rho = 2.637e-5,
    P = check_number(P, min = 1, whole = TRUE)
  )
  rates <- NULL
  if (check_number(parametrisation, min = 1, max = 2, whole = TRUE) == 2) {
    params[2:3] <- params[2:3] / params[["beta"]]
    names(params)[2:3] <- c("q", "k")
    rates <- "    double gamma = beta * q, alpha = beta * k;"
  }
  step <- "    double infected = rbinom(S, 1 - exp(-beta * I / P * dt));
    double recovered = rbinom(I, 1 - exp(-gamma * dt));
    double waned = rbinom(R, 1 - exp(-alpha * dt));
    S += waned - infected;
    I += infected - recovered;
    R += recovered - waned;"
  pomp(
    data.frame(week = seq_along(cases), cases = as.vector(cases)),
    times = "week", t0 = 0, params = params,
    rinit = Csnippet("S = P; I = 1; R = 0;"),
    rprocess = euler(Csnippet(c(rates, step)), delta.t = delta.t),
    dmeasure = Csnippet("lik = ISNA(cases) ? !give_log : dbinom(cases, I, rho, give_log);"),
    rmeasure = Csnippet("cases = rbinom(I, rho);"),
    partrans = parameter_trans(log = names(params)[1:3], logit = "rho"),
    statenames = c("S", "I", "R"), paramnames = names(params)
  )
}
