# The laws of observations: R's name, C's name, its arguments from R's, and the mean. Those of
# counts come first.
observation_laws <- list(
  dpois = alist(pois(lambda), lambda),
  dbinom = alist(binom(size, prob), size * prob),
  dnbinom = alist(nbinom_mu(size, mu), mu),
  dnbinom = alist(nbinom(size, prob), size * (1 - prob) / prob),
  dbetabinom = alist(betabinom(size, prob, theta), size * prob),
  dnorm = alist(norm(mean, sd), mean),
  dlnorm = alist(lnorm(meanlog, sdlog), exp(meanlog + sdlog * sdlog / 2)),
  dgamma = alist(gamma(shape, 1 / rate), shape / rate),
  dgamma = alist(gamma(shape, scale), shape * scale),
  dbeta = alist(beta(shape1, shape2), shape1 / (shape1 + shape2)),
  dexp = alist(exp(1 / rate), 1 / rate)
)
laws_of_counts <- c("dpois", "dbinom", "dnbinom", "dbetabinom")

#' Read the observations
#' @param model A `compartment_model`.
#' @param observe Any value.
#' @return A list named by observation: `law`, `form` (C's name), `arguments` and `mean` (code),
#'   `columns`, `events` (the transitions that it reads) and `text`.
#' @noRd
parse_observations <- function(model, observe) {
  observe <- named_formulas(observe, "cases ~ dpois(rho * infection)")
  counts <- c(model$states, model$events)
  scope <- list(values = readable_names(model), counts = counts, bare = TRUE)
  Map(function(formula, name) {
    text <- formula_text(formula)
    law <- match_law(formula[[3]], text)
    given <- lapply(law$given, check_declared, c(scope, text = text))
    fill <- function(code) do.call(substitute, list(code, given))
    whole <- as.call(c(quote(c), given))
    list(
      law = law$name, form = as.character(law$form[[1]]),
      arguments = lapply(as.list(law$form)[-1], fill), mean = fill(law$mean),
      columns = if (is_by_stratum(model, whole, counts)) with_levels(model, name) else name,
      events = intersect(model$events, all.vars(whole)), text = text
    )
  }, observe, names(observe))
}

#' Find the law that a call states, with its arguments by name
#' @param call Code.
#' @param text String: the formula.
#' @noRd
match_law <- function(call, text) {
  name <- if (is.call(call)) deparse1(call[[1]]) else ""
  forms <- observation_laws[names(observation_laws) == name]
  if (length(forms) == 0) {
    refuse_formula(text, "An observation needs a law, as in {.code cases ~ dpois(rho * onset)}.", c(
      suggest_name(name, names(observation_laws)),
      "The laws are {.fn {unique(names(observation_laws))}}."
    ))
  }
  density <- get0(name, asNamespace("stats"), inherits = FALSE) %||% get(name, topenv())
  with_x <- as.call(c(call[[1]], list(x = 0), as.list(call)[-1]))
  given <- tryCatch(as.list(match.call(density, with_x))[-(1:2)], error = function(e) list(x = 0))
  defaults <- Filter(is.numeric, as.list(formals(density)))
  for (form in forms) {
    needed <- all.vars(form[[1]])
    if (all(names(given) %in% needed) && all(needed %in% c(names(given), names(defaults)))) {
      return(
        list(name = name, form = form[[1]], mean = form[[2]], given = c(given, defaults)[needed])
      )
    }
  }
  usage <- function(form) sprintf("%s(%s)", name, toString(all.vars(form[[1]])))
  refuse_formula(
    text, "The arguments do not fit {.fn {name}}.",
    paste0("Leave out {.arg x}, and follow ", paste(lapply(forms, usage), collapse = " or "), ".")
  )
}

#' The names of a model's observed columns
#' @inheritParams parse_observations
#' @noRd
observed_columns <- function(model) as.character(unlist(lapply(model$observe, `[[`, "columns")))

#' The snippet that draws the observations, or gives their density or means
#' @inheritParams new_writer
#' @param kind `"rmeasure"`, `"dmeasure"` or `"emeasure"`.
#' @noRd
measure_code <- function(model, frame, kind) {
  tallies <- frame$tallies
  # A solver leaves an empty state just below zero.
  floor <- function(code) if (frame$whole) code else sprintf("fmax2(%s, 0)", code)
  block <- function(observation, column) {
    own <- tallies[order(!tallies$column %in% column, !is.na(tallies$column)), ]
    own <- own[!duplicated(own[c("event", "level")]), ]
    own <- own[order(own$level), ]
    writer <- new_writer(
      model, frame, lapply(c(state_counts(frame), split(own$c, own$event)), floor)
    )
    levels <- match(column, observation$columns, 0)
    if (is.na(column)) levels <- which(!observation$columns %in% tallies$column)
    if (length(levels) == 0) {
      return(NULL)
    }
    y <- names(frame$names$obs)[match(observation$columns[levels], frame$names$obs)]
    read <- function(code) writer$read(code)[levels]
    statements <- measure_statements(observation, y, read, kind, frame$whole)
    c("{", writer$lines(), statements, "}")
  }
  blocks <- lapply(model$observe, function(observation) {
    lapply(c(NA, intersect(observation$columns, tallies$column)), block, observation = observation)
  })
  code <- unlist(blocks, use.names = FALSE)
  if (kind == "dmeasure") c("lik = 0;", code, "if (!give_log) lik = exp(lik);") else code
}

#' The statements for some columns of one observation
#' @param observation List: an element of the model's `observe`.
#' @param y Character: the columns' C names.
#' @param read Function of code: its C for each column.
#' @inheritParams measure_code
#' @inheritParams snippet_frame
#' @noRd
measure_statements <- function(observation, y, read, kind, whole) {
  if (kind == "emeasure") {
    return(sprintf("E_%s = %s;", y, read(observation$mean)))
  }
  arguments <- lapply(observation$arguments, read)
  form <- observation$form
  if (form %in% c("binom", "betabinom") && !whole) {
    if (kind == "dmeasure") form <- paste0(form, "_real")
    if (kind == "rmeasure") arguments[[1]] <- sprintf("floor(%s + unif_rand())", arguments[[1]])
  }
  arguments <- do.call(paste, c(arguments, sep = ", "))
  if (kind == "rmeasure") {
    return(sprintf("%s = r%s(%s);", y, form, arguments))
  }
  sprintf("if (!ISNAN(%1$s)) lik += d%2$s(%1$s, %3$s, 1);", y, form, arguments)
}
