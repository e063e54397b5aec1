#' Parameters with some changed, where `sus` stands for `sus.child`, `sus.adult` and so on
#' @inheritParams declared_values
#' @param changes Named list of numbers, `by_attribute()`, or functions of the old number.
#' @noRd
change_declared <- function(model, params, changes) {
  changes <- as.list(changes)
  if (length(changes) > 0 && !rlang::is_dictionaryish(changes)) {
    refuse_argument(changes, "a list with a different name for each value", "params")
  }
  rows <- parameter_rows(model)
  locate_names(names(changes), union(names(rows), names(params)), "parameter")
  for (name in names(changes)) {
    targets <- rows[[name]] %||% name
    values <- list(changes[[name]])
    if (inherits(changes[[name]], "epiox_by_attribute")) {
      if (!isTRUE(model$stratified[name])) {
        stop_epiox(c(
          "{.var {name}} has one value for everyone in this model.",
          i = "Declare it {.fn by_attribute}, or make it so with {.fn update}."
        ))
      }
      values <- as.list(stratum_numbers(changes[[name]], model$strata, name))
    }
    params <- change_numbers(params, stats::setNames(rep_len(values, length(targets)), targets))
  }
  params
}

#' @rdname compartment_model
#' @param object A `compartment_model`.
#' @importFrom stats update
#' @export
update.compartment_model <- function(object, ...) {
  given <- check_stored(object)$declaration
  changes <- rlang::list2(...)
  names <- rlang::names2(changes)
  is_argument <- names %in% names(formals(compartment_model))
  is_value <- !is_argument & names %in% c(names(object$stratified), names(object$params))
  for (i in which(!is_argument & !is_value)) {
    given$transitions <- replace_transition(object, given$transitions, names[i], changes[[i]])
  }
  values <- c(as.list(changes[["params"]]), changes[is_value])
  if (length(values) > 0 && !rlang::is_dictionaryish(values)) {
    refuse_argument(values, "a list with a different name for each value", "params")
  }
  for (name in names(values)) {
    given$params <- replace_parameter(object, given$params, name, values[[name]])
  }
  others <- setdiff(names[is_argument], "params")
  given[others] <- changes[others]
  given$gaps <- check_choice(given$gaps, c("pooled", "lost"), "gaps", partial = TRUE)
  declare_model(given)
}

#' Transitions with one replaced, added or removed
#' @inheritParams readable_names
#' @param formulas List of formulas.
#' @param name String, which may be empty.
#' @param formula Any value.
#' @noRd
replace_transition <- function(model, formulas, name, formula) {
  names(formulas) <- rlang::names2(formulas)
  if (!rlang::is_formula(formula, lhs = TRUE) && nzchar(name)) {
    known <- c(model$events, names(formals(compartment_model))[-1], names(model$params))
    if (!is.null(formula) || !name %in% model$events) {
      stop_epiox(c(
        "{.arg {name}} is no argument, parameter or transition of the model.",
        suggest_name(name, setdiff(known, name)), i = "A new parameter goes in {.arg params}."
      ))
    }
    return(formulas[names(formulas) != name])
  }
  parse_transition(formula, name, NULL)
  arrow <- function(formula) gsub(" ", "", formula[[2]], fixed = TRUE)
  same <- nzchar(name) & names(formulas) == name
  place <- c(which(same), which(vapply(formulas, arrow, "") == arrow(formula)), length(same) + 1)[1]
  formulas[[place]] <- formula
  if (nzchar(name)) names(formulas)[place] <- name
  formulas[c(!same, TRUE)[seq_along(formulas)] | seq_along(formulas) == place]
}

#' Declared parameters with one set, which may be one stratum's
#' @inheritParams replace_transition
#' @param params Named list.
#' @param value Any value.
#' @noRd
replace_parameter <- function(model, params, name, value) {
  rows <- parameter_rows(model)[model$stratified]
  owner <- names(Filter(function(row) name %in% row, rows))
  if (length(owner) == 0) {
    params[[name]] <- value
  } else {
    params[[owner]][[model$strata$levels[match(name, rows[[owner]])]]] <- value
  }
  params
}
