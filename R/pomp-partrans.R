#' Choose the scale on which parameters are estimated
#'
#' Searches move parameters over the whole real line. A transformation keeps rates positive and
#' probabilities between 0 and 1. Parameters that are not named stay as they are.
#'
#' @param toEst,fromEst Components that take parameters to the estimation scale and back, which
#'   must be inverses. In snippets, `T_p` is the transformed value of `p`: write `T_p = log(p);`
#'   and `p = exp(T_p);`. R functions take the parameters and `...`, and return them by name.
#' @param ... Must be empty.
#' @param log Character: positive parameters.
#' @param logit Character: parameters between 0 and 1.
#' @param barycentric Character, or a list of character vectors: each a group of fractions. A
#'   group comes back from the estimation scale adding up to 1.
#' @return A value for the `partrans` argument of [pomp()].
#' @seealso [partrans()] applies it.
#' @examples
#' parameter_trans(log = c("beta", "gamma"), logit = "rho", barycentric = c("S_0", "I_0", "R_0"))
#' @export
parameter_trans <- function(toEst = NULL, fromEst = NULL, ..., log = NULL, logit = NULL,
                            barycentric = NULL) {
  unknown <- names(rlang::dots_list(..., .ignore_empty = "all"))
  if (length(unknown) > 0) {
    stop_epiox(c(
      "{.fn parameter_trans} has no argument {.arg {unknown}}.",
      suggest_name(unknown[1], c("log", "logit", "barycentric", "toEst", "fromEst"))
    ))
  }
  if (is.null(toEst) != is.null(fromEst)) {
    stop_epiox("Give both {.arg toEst} and {.arg fromEst}, or neither.")
  }
  groups <- if (is.list(barycentric)) barycentric else list(barycentric)
  partrans <- list(
    to = if (!is.null(toEst)) check_component(toEst),
    from = if (!is.null(fromEst)) check_component(fromEst),
    log = check_names(log, "log"), logit = check_names(logit, "logit"),
    barycentric = lapply(groups[lengths(groups) > 0], check_names, "barycentric")
  )
  listed <- listed_params(partrans)
  if (length(listed) > 0 && (is.function(toEst) || is.function(fromEst))) {
    stop_epiox("R functions do not combine with {.arg log}, {.arg logit} or {.arg barycentric}.")
  }
  twice <- unique(listed[duplicated(listed)])
  if (length(twice) > 0 && first_time("two scales", twice)) {
    inform_epiox(
      "{.var {twice}} {?is/are} listed twice. Barycentric overrides logit, which overrides log.",
      kind = "scale"
    )
  }
  partrans$logit <- setdiff(partrans$logit, unlist(partrans$barycentric))
  partrans$log <- setdiff(partrans$log, c(partrans$logit, unlist(partrans$barycentric)))
  structure(partrans, class = "pomp_partrans")
}

#' The parameters that have a log, logit or barycentric scale
#' @param partrans A `pomp_partrans`, or an empty list.
#' @noRd
listed_params <- function(partrans) {
  c(partrans[["log"]], partrans[["logit"]], unlist(partrans[["barycentric"]], use.names = FALSE))
}

#' Declare the components inside a value for `partrans`
#' @param partrans Any value.
#' @inheritParams declare_rprocess
#' @noRd
declare_partrans <- function(partrans, declare) {
  if (!inherits(partrans, "pomp_partrans")) {
    refuse_argument(partrans, "a `parameter_trans()`")
  }
  if (!is.null(partrans$to)) {
    partrans$to <- declare(partrans$to, "toEst")
    partrans$from <- declare(partrans$from, "fromEst")
  }
  partrans
}

#' One direction of a transformation as a component: the user's code, then the listed scales
#' @inheritParams listed_params
#' @param kind String: `"toEst"` or `"fromEst"`.
#' @noRd
partrans_component <- function(partrans, kind) {
  own <- partrans[[if (kind == "toEst") "to" else "from"]]
  listed <- listed_params(partrans)
  if (length(listed) == 0) {
    return(own)
  }
  component <- own %||% list(globals = "", label = "partrans", required = "params")
  # Made-up C names cannot clash with the user's, nor with C's.
  alias <- stats::setNames(sprintf("listed%d_", seq_along(listed)), listed)
  seen <- match(listed, component$params)
  alias[!is.na(seen)] <- names(component$params)[seen[!is.na(seen)]]
  component$params <- c(component$params, stats::setNames(listed, alias)[is.na(seen)])
  forms <- if (kind == "toEst") {
    c("T_%1$s = log(%1$s);", "T_%1$s = log(%1$s / (1 - %1$s));")
  } else {
    c("%1$s = exp(T_%1$s);", "%1$s = 1 / (1 + exp(-T_%1$s));")
  }
  component$code <- paste(collapse = "\n", c(
    component$code,
    sprintf(forms[1], alias[partrans$log]),
    sprintf(forms[2], alias[partrans$logit]),
    unlist(lapply(partrans$barycentric, function(group) barycentric_code(alias[group], kind)))
  ))
  component
}

#' Lines of C that transform one group of fractions
#' @param group Character: their C names.
#' @inheritParams partrans_component
#' @noRd
barycentric_code <- function(group, kind) {
  body <- if (kind == "toEst") {
    c(sprintf("total_ += %s;", group), sprintf("T_%1$s = log(%1$s / total_);", group))
  } else {
    c(sprintf("total_ += %1$s = exp(T_%1$s);", group), sprintf("%s /= total_;", group))
  }
  c("{ double total_ = 0;", body, "}")
}

#' Move parameters to or from the estimation scale
#'
#' @param object A model.
#' @param params Named numeric vector, or matrix with a named row for each parameter.
#' @param dir `"fromEst"` or `"toEst"`.
#' @param ... Parts of the model to replace, as in [pomp()].
#' @return `params` on the other scale.
#' @seealso [parameter_trans()]
#' @examples
#' model <- gompertz()
#' partrans(model, coef(model), dir = "toEst")
#' @export
partrans <- function(object, params, dir = c("fromEst", "toEst"), ...) {
  run_job("partrans", if (...length() == 0) list(object, dir), list(params = params), {
    object <- working_model(object, NULL, "partrans", ...)
    dir <- check_choice(dir, c("fromEst", "toEst"), partial = TRUE)
    several <- is.matrix(params) || (is.data.frame(params) && nrow(params) > 1)
    params <- if (several) as_param_matrix(params) else as_params(params)
    if (length(object@partrans) == 0 || length(params) == 0) {
      return(params)
    }
    kept <- kept_model(object, dir, params, character(), character())
    new_job(kept, dir, attributes(params), NCOL(params), params = params)
  })
}

#' `partrans()` without its checks
#' @param object A `pomp`.
#' @param params Named double vector, or double matrix with named rows.
#' @param dir String: `"toEst"` or `"fromEst"`.
#' @noRd
transform_params <- function(object, params, dir) {
  if (length(object@partrans) == 0 || length(params) == 0) {
    return(params)
  }
  model <- engine_model(object, dir, params, statenames = character(), obsnames = character())
  if (!is.null(model[[dir]])) {
    params[] <- apply_component(model, dir, NCOL(params), params = params, random = FALSE)
  }
  params
}

#' Take a starting point to the estimation scale, and check that a search can begin there
#' @param object A `pomp`.
#' @param estimated Character: the parameters that the search will move.
#' @param params Named double vector.
#' @return `params` on the estimation scale.
#' @noRd
start_on_estimation_scale <- function(object, estimated, params = object@params) {
  check_listed_ranges(object@partrans, params)
  start <- transform_params(object, params, "toEst")
  lost <- estimated[is.na(start[estimated])]
  if (length(lost) > 0) {
    stop_epiox("The search cannot start: {describe_params(params[lost])} gives no number to move.")
  }
  if (!is.null(object@partrans$to)) {
    check_round_trip(object, params, start)
  }
  stuck <- estimated[is.infinite(start[estimated])]
  if (length(stuck) > 0 && first_time("stuck", stuck, model_identity(object))) {
    inform_epiox(
      "{describe_params(params[stuck])} is at the edge of its range, and cannot move from there.",
      kind = "scale"
    )
  }
  start
}

#' Refuse values that their log, logit or barycentric scale cannot take
#' @inheritParams listed_params
#' @param params Named double vector.
#' @noRd
check_listed_ranges <- function(partrans, params) {
  values <- params[match(listed_params(partrans), names(params), 0)]
  outside <- which(values < 0 | (values > 1 & names(values) %in% partrans[["logit"]]))
  if (length(outside) > 0) {
    stop_epiox(c(
      "The search cannot start from {describe_params(values[outside])}.",
      i = "A log or barycentric scale needs a positive value, and a logit one between 0 and 1."
    ))
  }
}

#' Catch a `fromEst` that does not undo `toEst`
#'
#' A pair may normalise, as the barycentric scale does, so the test is that a second round trip
#' changes nothing. A failure warns, because such a search can still give a usable result.
#' @inheritParams start_on_estimation_scale
#' @param start Named double vector: `params` on the estimation scale.
#' @noRd
check_round_trip <- function(object, params, start) {
  differs <- function(a, b) {
    !is.na(a) & (is.na(b) | (a != b & !abs(a - b) <= 1e-6 * pmin(abs(a), abs(b)) + 1e-12))
  }
  once <- transform_params(object, start, "fromEst")
  twice <- transform_params(object, transform_params(object, once, "toEst"), "fromEst")
  wrong <- differs(params, once) & (is.na(once) | differs(once, twice))
  if (!any(wrong)) {
    return(invisible())
  }
  problem <- c(
    "{.arg toEst} and {.arg fromEst} are not inverses.",
    x = "{describe_params(params[wrong])} comes back as {describe_params(once[wrong])}."
  )
  if (!all(is.finite(once[wrong]))) {
    stop_epiox(problem, kind = "partrans")
  }
  if (first_time("round trip", model_identity(object))) {
    warn_epiox(problem, kind = "partrans")
  }
}

#' Parameters as text, such as `beta = 2, gamma = 1`
#' @param params Named double vector.
#' @noRd
describe_params <- function(params) {
  toString(paste(names(params), "=", vapply(params, format, "", digits = 6)))
}
