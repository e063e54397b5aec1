#' Influenza in an English boarding school
#'
#' The number of boys who were ill on each day of an outbreak among the 763 residents of a school
#' in the north of England. Two textbooks print slightly different counts, and both are here.
#'
#' @format Data frames of `day`, counted from the first case, and `infected`. `school_flu` has days
#'   3 to 14, and `school_flu_ledder` days 0 to 14.
#' @source As printed in the lecture notes *Ajustando um modelo SIR a uma epidemia de Influenza*,
#'   which credit `school_flu` to Brauer and Castillo-Chavez (2012) and `school_flu_ledder` to
#'   Ledder (2013).
#' @seealso [school_model()], `vignette("boarding-school")`
#' @examples
#' plot(infected ~ day, school_flu_ledder, type = "b")
#' points(infected ~ day, school_flu, pch = 19)
"school_flu"

#' @rdname school_flu
"school_flu_ledder"

#' Deterministic models of an outbreak in a closed population
#'
#' The SIR model that is fitted to [school_flu] in the lecture notes, and the three of their
#' exercises. Each is an ordinary snippet model: [spy()] prints it, and [pomp()] changes it.
#'
#' The susceptible (`S`) are infected at the rate `beta * (I + kappa * A) / N`. In the models with
#' `E` they are then latent for `1 / sigma` days. In the models with `A` a share `p` becomes ill
#' (`I`), and the rest has no symptoms (`A`). Both recover at the rate `gamma`. At time 0 one
#' person is ill. The expected count is `I`, and the likelihood is Poisson.
#'
#' @param type `"SIR"`, `"SEIR"`, `"SIAR"` or `"SEIAR"`.
#' @param data Data frame of `day`, from 0, and `infected`.
#' @param N Number: the population.
#' @return A model, whose parameters are a rough first guess.
#' @family example models
#' @seealso `vignette("boarding-school")`
#' @examples
#' traj_fit(school_model("SEIR"), est = c("beta", "gamma", "sigma"))
#' @export
school_model <- function(type = c("SIR", "SEIR", "SIAR", "SEIAR"), data = epiox::school_flu,
                         N = 763) {
  states <- strsplit(check_choice(type, c("SIR", "SEIR", "SIAR", "SEIAR"), partial = TRUE), "")[[1]]
  if (!is.data.frame(data)) {
    refuse_argument(data, "a data frame of `day` and `infected`")
  }
  latent <- "E" %in% states
  silent <- "A" %in% states
  params <- c(
    beta = 1.8, gamma = 0.5, if (latent) c(sigma = 3), if (silent) c(p = 0.8, kappa = 0.5),
    N = check_number(N, min = 1, max = 1e15)
  )
  onsets <- if (latent) "sigma * E" else "infections"
  field <- c(
    sprintf("double infections = beta * S * %s / N;", if (silent) "(I + kappa * A)" else "I"),
    "DS = -infections;",
    if (latent) "DE = infections - sigma * E;",
    sprintf("DI = %s%s - gamma * I;", if (silent) "p * " else "", onsets),
    if (silent) sprintf("DA = (1 - p) * %s - gamma * A;", onsets),
    sprintf("DR = gamma * %s;", if (silent) "(I + A)" else "I")
  )
  pomp(
    data[locate_names(c("day", "infected"), names(data), "column")],
    times = "day", t0 = 0, params = params,
    rinit = Csnippet(c("S = N - 1;", "I = 1;", sprintf("%s = 0;", setdiff(states, c("S", "I"))))),
    skeleton = vectorfield(Csnippet(field)),
    emeasure = Csnippet("E_infected = I;"),
    dmeasure = Csnippet("lik = ISNA(infected) ? !give_log : dpois(infected, I, give_log);"),
    rmeasure = Csnippet("infected = rpois(I);"),
    partrans = parameter_trans(log = setdiff(names(params), c("p", "N")), logit = "p"[silent]),
    statenames = states, paramnames = names(params)
  )
}
