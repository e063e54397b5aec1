#' Set the size of iterated filtering's random walk
#'
#' Names the parameters that [mif2()] estimates, and gives the standard deviation by which each is
#' moved before every observation. It applies on the estimation scale: with a log or logit
#' transformation, 0.02 is the usual choice, and moves a parameter by about 2%.
#'
#' The expressions are evaluated by [mif2()], and can use two more names:
#'
#' * `time`, the observation times, as in `ifelse(time < 10, 0.02, 0)`;
#' * `ivp(sd, lag = 1)`, which is `sd` at the observations numbered `lag` and 0 at the others. Use
#'   it for a parameter that only sets the initial state.
#'
#' @param ... Named expressions, each giving one number or one for each observation.
#' @return A value for the `rw.sd` argument of [mif2()].
#' @aliases ivp
#' @examples
#' rw_sd(beta = 0.02, rho = 0.02, I_0 = ivp(0.1))
#' @export
rw_sd <- function(...) {
  terms <- rlang::enquos(..., .ignore_empty = "all")
  if (!rlang::is_dictionaryish(terms)) {
    stop_epiox("Each term of {.fn rw_sd} needs its own name, as in {.code rw_sd(beta = 0.02)}.")
  }
  structure(list(terms = as.list(terms)), class = "pomp_rw_sd")
}

#' The random walk's standard deviations, as estimated parameters by observations
#' @param rw.sd A `pomp_rw_sd`, a named vector or list, or such a matrix.
#' @param object A `pomp`.
#' @noRd
perturbation_matrix <- function(rw.sd, object) {
  n <- length(object@times)
  if (inherits(rw.sd, "pomp_rw_sd")) {
    known <- list(
      time = object@times,
      ivp = function(sd, lag = 1) sd * (seq_len(n) %in% lag)
    )
    rw.sd <- lapply(rw.sd$terms, function(term) {
      sd <- rlang::eval_tidy(term, known)
      # Scripts list `expression(ivp(0.1))` for `do.call()`.
      if (is.expression(sd)) eval(sd, known, globalenv()) else sd
    })
  } else if (is.matrix(rw.sd)) {
    rw.sd <- asplit(rw.sd, 1)
  }
  if (!(is.list(rw.sd) || is.numeric(rw.sd)) || !rlang::is_dictionaryish(rw.sd)) {
    refuse_argument(rw.sd, "made by `rw_sd()`")
  }
  locate_names(names(rw.sd), names(object@params), "parameter (for `rw.sd`)")
  sds <- matrix(0, length(rw.sd), n, dimnames = list(name = names(rw.sd), time = NULL))
  for (name in names(rw.sd)) {
    sd <- rw.sd[[name]]
    if (!is.numeric(sd) || !length(sd) %in% c(1, n) || !all(is.finite(sd) & sd >= 0)) {
      stop_epiox(c(
        "{.arg rw.sd} for {.var {name}} is {describe_value(sd)}.",
        i = "It must be one finite number from 0, or one for each of the {n} observation{?s}."
      ))
    }
    sds[name, ] <- sd
  }
  sds
}

#' Point out rates and probabilities that a walk with no transformation may take out of range
#'
#' Many positive parameters may well be negative, so a small filter first tries each suspect
#' beyond the edge that it can reach.
#' @param object A `pomp`.
#' @param model List from `filter_model()`.
#' @param sds Matrix from `perturbation_matrix()`.
#' @param start Named double vector: the parameters on the estimation scale.
#' @noRd
note_untransformed <- function(object, model, sds, start) {
  values <- object@params[rownames(sds)]
  reach <- 3 * sqrt(rowSums(sds^2))
  plain <- values == start[names(values)] & !names(values) %in% listed_params(object@partrans)
  beyond <- c(
    (values - reach)[which(plain & values > 0 & values < reach)],
    (values + reach)[which(plain & values < 1 & values > 0 & values + reach > 1)]
  )
  if (length(beyond) == 0 || !first_time("untransformed", names(beyond), model_identity(object))) {
    return(invisible())
  }
  breaks <- vapply(seq_along(beyond), function(i) {
    gives_nan(model, replace(object@params, names(beyond)[i], beyond[i]))
  }, NA)
  exposed <- unique(names(beyond)[breaks])
  if (length(exposed) > 0 && !gives_nan(model, object@params)) {
    inform_epiox(
      c(
        "{.var {exposed}} {?has/have} no transformation, and can walk to values that give NaN.",
        i = "Add {.code partrans = parameter_trans(log = , logit = )} for rates and probabilities.",
        " " = "This note appears once for each model."
      ),
      kind = "untransformed"
    )
  }
}

#' Whether a small filter fails or makes a NaN. It says nothing, and leaves R's generator alone.
#' @param model List from `filter_model()`.
#' @param params Named double vector.
#' @noRd
gives_nan <- function(model, params) {
  args <- filter_arguments(params, 8L)
  run <- NULL
  utils::capture.output(try(silent = TRUE, suppressWarnings(suppressMessages(keeping_seed(
    run <- run_pomp(rs_pomp_pfilter, model, args, "Checking")
  )))))
  is.null(run) || "nan" %in% vapply(run$notes, `[[`, "", "kind")
}
