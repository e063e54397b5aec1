#' A snippet that the engine does not run, built by the system's C compiler
#'
#' @param component List: the snippet as the engine takes it.
#' @param kind String: the component's name in the engine's model.
#' @param model List: the engine's model, with `userdata` whole.
#' @param reason The engine's refusal: an `epiox_failure`, or a string.
#' @param shlib.args Character: flags and files for the compiler and linker.
#' @return A list with `fun`, which gives the plan that `src/foreign.c` follows. It
#'   holds text and no pointer, so another session builds it again.
#' @noRd
foreign_c <- function(component, kind, model, reason, shlib.args = NULL) {
  orders <- c_orders(component, model)
  for (group in names(orders)) {
    rows <- component[[group]]
    rows <- rows[!grepl("#", names(rows), fixed = TRUE)]
    component[[group]] <- stats::setNames(match(rows, orders[[group]]), names(rows))
  }
  variables <- c_variables(component, kind, length(model$obsnames))
  variables <- lapply(variables, `[`, order(variables$name, method = "radix"))
  userdata <- lapply(model$userdata, function(x) if (inherits(x, "Matrix")) as.matrix(x) else x)
  label <- component$label %||% foreign_label(kind)
  texts <- lapply(list(globals = component$globals, snippet = component$code), function(text) {
    as_utf8(paste(text, collapse = "\n"))
  })
  reason <- if (is.list(reason)) failure_text(reason) else as.character(reason)
  tables <- c_tables(userdata[!names(userdata) %in% variables$name], texts)
  build <- new_build(c_source(texts, variables, kind, tables), texts, label, reason, shlib.args)
  built_routine(build)
  if (first_mention(kind, texts)) {
    headline <- paste0(
      "The `", label, "` snippet went to the C compiler, so it runs more slowly: ",
      "one particle at a time, on one thread. Not every index through a pointer is checked."
    )
    rlang::inform(
      paste(c(headline, reason), collapse = "\n"),
      class = c("epiox_message_slow", "epiox_message"), use_cli_format = FALSE
    )
  }
  list(fun = c_planner(build, kind, variables$row, orders, userdata))
}

#' For each group of variables, its rows in the order that a snippet's pointers meet them
#' @inheritParams foreign_c
#' @noRd
c_orders <- function(component, model) {
  lapply(rlang::set_names(names(name_arguments)), function(group) {
    stored <- seq_along(model[[name_arguments[[group]]]])
    rows <- unname(component[[group]])
    if (length(rows) == length(stored) && setequal(rows, stored)) rows else stored
  })
}

#' C for the matrices of `userdata` that a snippet indexes by name
#' @param userdata Named list.
#' @inheritParams c_source
#' @noRd
c_tables <- function(userdata, texts) {
  is_array <- vapply(userdata, function(x) is.array(x) && mode(x) %in% c("numeric", "logical"), NA)
  is_array <- is_array & lengths(lapply(userdata, dim)) > 1
  names <- intersect(names(userdata)[is_array], c_words(paste(texts, collapse = "\n")))
  finds <- function(pattern, text) grepl(pattern, without_comments(text), perl = TRUE)
  define <- function(name) {
    is_own <- finds(sprintf("\\b(double|float|int|define)\\b[^;(){]*\\b%s\\b", name), texts$globals)
    if (is_own || !finds(sprintf("\\b%s\\s*\\[", name), paste(texts, collapse = "\n"))) {
      return(NULL)
    }
    values <- as.double(aperm(userdata[[name]]))
    digits <- ifelse(is.na(values), "NAN", sub("Inf", "INFINITY", sprintf("%a", values)))
    shape <- paste0("[", dim(userdata[[name]]), "]", collapse = "")
    sprintf("static const double %s%s = {%s};", name, shape, toString(digits))
  }
  unlist(lapply(names, define))
}

#' A function that gives a build's plan, with the address that it has in this session
#' @inheritParams foreign_c
#' @param build List from `new_build()`.
#' @param rows Integer: each variable's place in its block, from 0.
#' @param orders List from `c_orders()`.
#' @param userdata Named list.
#' @noRd
c_planner <- function(build, kind, rows, orders, userdata) {
  outputs <- switch(kind,
    rinit = , step = , skeleton = orders$states,
    rmeasure = , emeasure = orders$obs,
    vmeasure = outer(orders$obs, (orders$obs - 1) * length(orders$obs), "+"),
    if (gives_params(kind)) orders$params else 1
  )
  second <- if (kind == "dprocess") orders$states else orders$obs
  orders <- list(orders$states, orders$params, orders$covars, second, outputs)
  # Nothing can jump out of OpenMP's threads.
  catches_faults <- !any(grepl("pragma\\s+omp|openmp", c(build$source, build$words)))
  plan <- list(
    rows, lapply(orders, function(rows) as.integer(rows) - 1L), userdata, catches_faults,
    blame = foreign_blame(kind)
  )
  function() c(list(built_routine(build)), plan)
}

#' The variables that a snippet sees
#' @inheritParams foreign_c
#' @param observables Number of observables in storage.
#' @return A list of three vectors: `name`, `block` (a member of the header's
#'   `epiox_particle`) and `row`, from 0.
#' @noRd
c_variables <- function(component, kind, observables) {
  group <- function(rows, block, pattern = "%s") {
    name <- sprintf(pattern, as.character(names(rows)))
    list(name = name, block = rep(block, length(rows)), row = as.integer(rows) - 1L)
  }
  join <- function(...) Map(c, ...)
  states <- component$states
  params <- component$params
  obs <- component$obs
  common <- join(group(params, "params"), group(component$covars, "covars"))
  reading <- join(common, group(states, "states"))
  switch(kind,
    rinit = , step = join(common, group(states, "out")),
    rate = reading,
    skeleton = join(reading, group(states, "out", "D%s")),
    dinit = join(reading, group(c(loglik = 1), "out")),
    dmeasure = join(reading, group(obs, "obs"), group(c(lik = 1), "out")),
    rmeasure = join(reading, group(obs, "out")),
    emeasure = join(reading, group(obs, "out", "E_%s")),
    vmeasure = {
      cells <- outer(obs, (obs - 1) * observables, "+")
      cell_names <- outer(names(obs), names(obs), paste, sep = "_")
      join(reading, group(stats::setNames(c(cells), cell_names), "out", "V_%s"))
    },
    dprocess = join(
      common, group(states, "states", "%s_1"), group(states, "obs", "%s_2"),
      group(c(loglik = 1), "out")
    ),
    rprior = group(params, "out"),
    dprior = join(group(params, "params"), group(c(lik = 1), "out")),
    toEst = join(group(params, "params"), group(params, "out", "T_%s")),
    fromEst = join(group(params, "out"), group(params, "params", "T_%s"))
  )
}

#' The lines of a snippet's C file
#' @inheritParams foreign_c
#' @param texts List of two strings: `globals` and `snippet`.
#' @param variables List from `c_variables()`.
#' @param tables Character from `c_tables()`.
#' @noRd
c_source <- function(texts, variables, kind, tables) {
  locals <- switch(kind,
    step = c("double t", "double dt"),
    rate = c("double t", "int j"),
    dmeasure = c("double t", "int give_log"),
    dprocess = c("double t_1", "double t_2"),
    dprior = c("double epiox_time", "int give_log"),
    rprior = , toEst = , fromEst = c("double epiox_time", "double epiox_extra"),
    c("double t", "double epiox_extra")
  )
  call <- "epiox_body(epiox_, epiox_->epiox_time, epiox_->epiox_extra);"
  rates <- kind == "rate"
  c(
    '#include "epiox-snippet.h"',
    # The engine knows `bool` without a header, but older code defines its own.
    if (!any(grepl("typedef[^;]*\\bbool\\s*;", texts))) "#include <stdbool.h>",
    tables, '#line 1 "globals"', texts$globals, "", '#line 1 "epiox"',
    sprintf(
      "static %s epiox_body(const epiox_particle *epiox_, %s) {",
      if (rates) "double" else "void", toString(locals)
    ),
    if (rates) "double rate = 0;",
    sprintf(
      "#undef %1$s\n#define %1$s (epiox_->epiox_%2$s[epiox_->epiox_rows[%3$d]])",
      variables$name, variables$block, seq_along(variables$name) - 1L
    ),
    '#line 1 "snippet"', texts$snippet, "", '#line 1 "epiox"',
    if (rates) "return rate;", "}",
    "void epiox_snippet(const epiox_particle *epiox_) {", "epiox_userdata = epiox_->epiox_data;",
    if (rates) "*epiox_->epiox_out =", call, "}"
  )
}
