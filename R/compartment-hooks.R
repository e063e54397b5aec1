# A declared model as the `type` of netsim(), where modules can join it.

#' @export
declared_plan.compartment_model <- function(model, dat, shape) {
  attr <- get_part(dat, "attr")
  attribute <- model$strata$attribute
  by <- shape$control[["epi.by"]]
  if (!is.null(by) && !identical(by, attribute)) {
    stop_epiox("With a declared model, {.arg epi.by} must be the attribute of its strata.")
  }
  present <- which(attr$active == 1)
  if (!is.null(attribute)) present <- present[present <= length(attr[[attribute]])]
  nodes <- list(n = length(present), attributes = lapply(attr[attribute], `[`, present))
  sizes <- tabulate(node_strata(nodes, model$strata), count_strata(model))
  # The first cases and the entries are shared by the strata as they are.
  model[c("population", "shares")] <- list(sum(sizes), sizes / max(sum(sizes), 1))
  nsteps <- shape$control[["nsteps"]] %||% 1
  clock <- people_clock(model, model$t0 + nsteps - 1, by_unit = TRUE)
  levels <- stats::setNames(list(model$strata$levels), attribute %||% "")[length(attribute)]
  table <- hooked_table(model)
  list(
    type = "SI", family = "net", nsteps = nsteps, states = c(stage_states(model), other_state),
    table = table, vital = anyNA(c(table$from, table$to)), classes = new_classes(levels, 1),
    parameters = union(names(model$stratified), names(model$params)),
    engine = engine_declared(model, clock, hooked_layers(model, shape$layers), hooked = TRUE),
    columns = hooked_columns(model, by),
    compile = function(history) {
      params <- lapply(history$params, function(values) {
        values[[".param.updater.list"]] <- values[["balance"]] <- NULL
        # A value for one stratum goes on top of the value for all.
        values <- values[order(!names(values) %in% names(model$stratified))]
        as.matrix(change_declared(model, model$params, values))
      })
      people_parameters(params, history$at)[[1]]
    }
  )
}

#' The arrows, as far as `dat` needs to know them
#' @param model A `compartment_model`.
#' @return List of `kind`, `from`, `to`, and `by`: the states that others catch something from.
#' @noRd
hooked_table <- function(model) {
  ends <- function(end) vapply(model$transitions, `[[`, "", end)
  met <- lapply(model$transitions, function(row) calls_of(row$hazard, "contacts"))
  kind <- ifelse(lengths(met) > 0, "infection", "other")
  kind[is.na(ends("from"))] <- "arrival"
  by <- intersect(unlist(lapply(do.call(c, met), all.vars)), model$states)
  list(kind = kind, from = ends("from"), to = ends("to"), by = by)
}

#' The layers of `netsim()` that each of a model's layers stands for. Its others mix at random.
#' @inheritParams hooked_table
#' @param given Character: the names of the layers of `netsim()`, which may be empty.
#' @noRd
hooked_layers <- function(model, given) {
  declared <- names(model$mixing)
  if (length(declared) == 1) {
    return(stats::setNames(list(seq_along(given)), declared))
  }
  if (all(given == "") && length(given) == length(declared)) {
    given <- declared
  }
  if (!all(given %in% declared) || anyDuplicated(given)) {
    stop_epiox("Name the layers of {.arg x} as the model does, from {.val {declared}}.")
  }
  stats::setNames(as.list(seq_along(given)), given)
}

#' The outputs, named as those of the built-in types are
#' @inheritParams hooked_table
#' @param by String or `NULL`: `epi.by`.
#' @noRd
hooked_columns <- function(model, by) {
  strata <- count_strata(model)
  cells <- people_cells(model, hooked = TRUE)
  cells <- unname(split(cells, (seq_along(cells) - 1) %/% strata))
  everyone <- lapply(seq_len(strata) - 1, `+`, 0:sum(model$stages) * strata)
  cells <- append(cells, list(everyone), length(model$states))
  stems <- c(paste0(model$states, ".num"), "num", sprintf("%s.flow", model$events))
  do.call(c, unname(Map(function(parts, stem) {
    whole <- stats::setNames(list(unlist(parts, use.names = FALSE)), stem)
    c(whole, if (!is.null(by)) stats::setNames(parts, paste0(stem, ".", by, model$strata$levels)))
  }, cells, stems)))
}
