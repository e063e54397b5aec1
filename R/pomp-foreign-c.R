#' A snippet that the engine does not run, built by the system's C compiler
#'
#' @param component List: the snippet as the engine takes it.
#' @param kind String: the component's name in the engine's model.
#' @param model List: the engine's model, with `userdata` whole.
#' @param reason The engine's refusal: an `epiox_failure`, or a string.
#' @param shlib.args Character: flags and files for the compiler and linker.
#' @return A list with `fun`, which the engine calls on blocks of particles. It
#'   holds text and no pointer, so another session builds it again.
#' @noRd
foreign_c <- function(component, kind, model, reason, shlib.args = NULL) {
  variables <- c_variables(component, kind, length(model$obsnames))
  label <- component$label %||% foreign_label(kind)
  texts <- lapply(list(globals = component$globals, snippet = component$code), function(text) {
    enc2utf8(paste(text, collapse = "\n"))
  })
  reason <- if (is.list(reason)) failure_text(reason) else as.character(reason)
  build <- new_build(c_source(texts, variables, kind), texts, label, reason, shlib.args)
  built_routine(build)
  if (first_mention(kind, texts)) {
    headline <- paste0(
      "The `", label, "` snippet went to the C compiler, so it runs more slowly: ",
      "one particle at a time, on one thread."
    )
    rlang::inform(
      paste(c(headline, reason), collapse = "\n"),
      class = c("epiox_message_slow", "epiox_message"), use_cli_format = FALSE
    )
  }
  outputs <- foreign_outputs(kind, model)
  width <- if (is.null(outputs)) 1 else length(outputs)^(1 + (kind == "vmeasure"))
  list(fun = foreign_guard(c_caller(build, kind, width, variables$row, as.list(model$userdata))))
}

#' The function that runs a build on a block of particles
#' @inheritParams foreign_c
#' @param build List from `new_build()`.
#' @param width Number of outputs a particle.
#' @param rows Integer: each variable's place in its block, from 0.
#' @param userdata Named list.
#' @noRd
c_caller <- function(build, kind, width, rows, userdata) {
  list(build, kind, width, rows, userdata) # forced, so that the caller's frame is not kept
  function(states, params, covars, obs, t, extra) {
    routine <- built_routine(build)
    start <- if (kind == "step") {
      states
    } else if (gives_params(kind)) {
      params
    } else {
      rep(if (kind == "rate") 0 else NA_real_, width * length(t))
    }
    withCallingHandlers(
      .Call(
        routine, as.double(start), as.double(states), as.double(params), as.double(covars),
        as.double(obs), as.double(t), extra, rows, userdata
      ),
      error = function(error) {
        if (!is_base_error(error)) return()
        stop_foreign(paste0("In ", foreign_place(kind, t), ": ", conditionMessage(error)))
      }
    )
  }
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
#' @noRd
c_source <- function(texts, variables, kind) {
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
    '#line 1 "globals"', texts$globals, "", '#line 1 "epiox"',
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
    "static void epiox_snippet(const epiox_particle *epiox_) {",
    if (rates) "*epiox_->epiox_out =", call, "}"
  )
}
