# An R function made only of scalar arithmetic, branches and common draws and densities is
# rewritten as a snippet. Every value is then a double, with NA for a missing truth value, so
# integers never overflow. Whatever is not known to mean the same is left to R.

#' A simple R function as a snippet, or `NULL` if it is not simple
#' @inheritParams foreign_r
#' @param seen Environment that receives, as `values` and `functions`, what was looked up around
#'   `fun`. The translation holds while those stay the same.
#' @return A snippet component that the engine has accepted, or `NULL`.
#' @noRd
snippet_from_r <- function(fun, kind, model, seen = new.env()) {
  plain <- typeof(fun) == "closure" && !is.object(fun) && !isdebugged(fun)
  if (!plain || kind %in% c("vmeasure", "dprocess")) {
    return(NULL)
  }
  component <- tryCatch(
    translate_function(fun, kind, model, seen),
    epiox_untranslatable = function(condition) NULL,
    stackOverflowError = function(condition) NULL
  )
  if (is.null(component)) {
    return(NULL)
  }
  # The model's other lists are components, which need no second check.
  alone <- model[!vapply(model, is.list, NA) | names(model) == "userdata"]
  alone[[kind]] <- component
  if (is.null(rs_pomp_check(alone)[[kind]])) component
}

#' Give up the translation unless something holds
#' @param holds Logical.
#' @noRd
translatable_if <- function(holds) {
  if (!isTRUE(holds)) {
    stop(errorCondition("This is left to R.", class = "epiox_untranslatable"))
  }
}

#' The snippet for an R function
#' @inheritParams snippet_from_r
#' @noRd
translate_function <- function(fun, kind, model, seen) {
  blocks <- r_inputs(kind, model)
  stored <- list(
    states = model$statenames, params = model$paramnames, covars = model$covarnames,
    obs = model$obsnames
  )
  # A name's place keeps it apart from C's own words and from names that differ by a dot.
  rows <- Map(function(names, tag) {
    stats::setNames(seq_along(names), sprintf("%s_%s%d", c_word(names), tag, seq_along(names)))
  }, stored, c("x", "p", "c", "y"))
  inputs <- c(
    switch(kind,
      step = c(delta.t = "dt"), rate = c(j = "j"), dmeasure = , dprior = c(log = "give_log")
    ),
    if (!is.null(blocks$t)) stats::setNames("t", blocks$t)
  )
  for (block in intersect(names(blocks), names(rows))) {
    pattern <- if (kind == "fromEst") "T_%s" else "%s"
    inputs <- c(inputs, stats::setNames(sprintf(pattern, names(rows[[block]])), stored[[block]]))
  }
  translatable_if(!anyDuplicated(c(names(inputs), names(model$userdata))))
  formal <- setdiff(names(formals(fun)), "...")
  inputs <- inputs[names(inputs) %in% formal]

  group <- switch(kind,
    rinit = , step = , skeleton = "states", rmeasure = , emeasure = "obs",
    rprior = , toEst = , fromEst = "params"
  )
  prefix <- switch(kind, skeleton = "D", emeasure = "E_", toEst = "T_", "")
  job <- list2env(list(
    kind = kind, home = environment(fun), formal = formal, userdata = as.list(model$userdata),
    seen = seen, targets = if (!is.null(group)) {
      stats::setNames(sprintf("%s%s", prefix, names(rows[[group]])), stored[[group]])
    },
    # The length of every variable met so far, and those that are sure to have a value by now.
    lengths = stats::setNames(rep(1, length(inputs)), names(inputs)), assigned = names(inputs)
  ))
  lines <- translate_statement(body(fun), job, last = TRUE)
  variables <- as.character(names(job$lengths))
  translatable_if(!anyDuplicated(c_local(variables)))
  starts <- ifelse(variables %in% names(inputs), paste(" =", inputs[variables]), "")
  sizes <- ifelse(job$lengths > 1, sprintf("[%d]", job$lengths), "")
  code <- c(sprintf("double %s%s%s;", c_local(variables), sizes, starts), lines)
  label <- paste(foreign_label(kind), "(translated from R)")
  c(list(code = paste(code, collapse = "\n"), globals = r_semantics, label = label), rows)
}

#' R names in the letters that C allows
#' @param names Character.
#' @noRd
c_word <- function(names) {
  sub("^(?![A-Za-z])", "v", gsub("[^A-Za-z0-9]", "_", names, perl = TRUE), perl = TRUE)
}

#' The C variables that hold R's variables
#' @inheritParams c_word
#' @noRd
c_local <- function(names) {
  sprintf("%s_", c_word(names))
}

#' The name of the function in a call, if it is R's own and not masked
#' @param expr Any code.
#' @param job Environment: the translation's state.
#' @return A string, which is empty if `expr` is not a call.
#' @noRd
called_name <- function(expr, job) {
  if (!is.call(expr)) {
    return("")
  }
  translatable_if(is.name(expr[[1]]) && !any(vapply(as.list(expr), rlang::is_missing, NA)))
  name <- as.character(expr[[1]])
  homes <- list(baseenv(), asNamespace("stats"), topenv())
  # Any home will do, since from R 4.6 stats has a private `logit()` beside ours.
  known <- lapply(homes, get0, x = name, inherits = FALSE)
  found <- get0(name, job$home, mode = "function")
  job$seen$functions[name] <- list(found)
  translatable_if(!is.null(found) && any(vapply(known, identical, NA, found)))
  translatable_if(!name %in% setdiff(job$formal, job$assigned))
  name
}

#' Lines of C for a statement
#' @inheritParams called_name
#' @param last Logical: is its value the function's result?
#' @noRd
translate_statement <- function(expr, job, last) {
  name <- called_name(expr, job)
  parts <- as.list(expr)[-1]
  if (name == "{") {
    translatable_if(length(parts) > 0)
    unlist(Map(translate_statement, parts, list(job), last & seq_along(parts) == length(parts)))
  } else if (name == "if") {
    translatable_if(!last || length(parts) == 3)
    test <- translate_value(parts[[1]], job)
    before <- job$assigned
    yes <- translate_statement(parts[[2]], job, last)
    after_yes <- job$assigned
    job$assigned <- before
    no <- if (length(parts) == 3) translate_statement(parts[[3]], job, last)
    job$assigned <- intersect(after_yes, job$assigned)
    c(sprintf("if (decided(%s)) {", test), yes, "} else {", no, "}")
  } else if (name == "switch") {
    translate_statement(switch_as_ifs(parts, needs_value = last), job, last)
  } else if (name == "stop") {
    paste0(translate_stop(parts, job), ";")
  } else if (name == "return") {
    translatable_if(length(parts) == 1)
    leave <- if (job$kind == "rate") "return rate;" else "return;"
    c(translate_statement(parts[[1]], job, TRUE), leave)
  } else if (last) {
    translate_result(expr, job)
  } else {
    translatable_if(name %in% c("<-", "=") && is.name(parts[[1]]))
    translate_assignment(as.character(parts[[1]]), parts[[2]], job)
  }
}

#' A `switch()` on a number as a chain of `if`s
#' @param parts List: its arguments.
#' @param needs_value Logical: is it an error if no alternative is taken?
#' @noRd
switch_as_ifs <- function(parts, needs_value = TRUE) {
  translatable_if(length(parts) > 1 && is.name(parts[[1]]))
  translatable_if((names(parts)[1] %||% "") %in% c("", "EXPR"))
  chain <- if (needs_value) list(bquote(stop("There is no alternative ", .(parts[[1]]), ".")))
  for (k in rev(seq_along(parts)[-1])) {
    test <- bquote(trunc(.(parts[[1]])) == .(k - 1))
    chain <- list(as.call(c(quote(`if`), test, unname(parts[k]), chain)))
  }
  chain[[1]]
}

#' Lines of C that give a variable its value
#' @inheritParams called_name
#' @param target String.
#' @noRd
translate_assignment <- function(target, expr, job) {
  size <- 1
  if (called_name(expr, job) == "reulermultinom") {
    given <- matched_arguments(expr, get("reulermultinom", job$home, mode = "function"))
    translatable_if(setequal(c(names(given), "n"), c("n", "size", "rate", "dt")))
    translatable_if(is_one(given$n %||% 1) && called_name(given$rate, job) == "c")
    translatable_if(is.null(names(given$rate)) && !target %in% all.names(expr))
    rates <- vapply(as.list(given$rate)[-1], translate_value, "", job)
    size <- length(rates)
    translatable_if(size > 1)
    line <- sprintf(
      "{ double rates[] = {%s}; reulermultinom(%d, %s, rates, %s, %s); }", toString(rates), size,
      translate_value(given$size, job), translate_value(given$dt, job), c_local(target)
    )
  } else if (called_name(expr, job) == "c" && length(expr) > 2) {
    translatable_if(!target %in% all.names(expr))
    values <- vapply(vector_parts(expr, job), translate_value, "", job)
    size <- length(values)
    line <- paste0(c_local(target), "[", seq_len(size) - 1, "] = ", values, ";", collapse = " ")
  } else {
    line <- sprintf("%s = %s;", c_local(target), translate_value(expr, job))
  }
  translatable_if(!target %in% names(job$lengths) || job$lengths[[target]] == size)
  job$lengths[target] <- size
  job$changed <- c(job$changed, target)
  job$assigned <- union(job$assigned, target)
  line
}

#' Lines of C that store the function's result
#' @inheritParams called_name
#' @noRd
translate_result <- function(expr, job) {
  if (is.null(job$targets)) {
    target <- switch(job$kind, rate = "rate", dinit = "loglik", "lik")
    return(sprintf("%s = %s;", target, translate_value(expr, job)))
  }
  translatable_if(called_name(expr, job) == "c")
  parts <- as.list(expr)[-1]
  given <- names(parts)
  translatable_if(length(given) > 0 && !anyDuplicated(given) && all(given %in% names(job$targets)))
  translatable_if(gives_params(job$kind) || length(given) == length(job$targets))
  translatable_if(!any(given %in% c("recursive", "use.names")))
  sprintf("%s = %s;", job$targets[given], vapply(parts, translate_value, "", job))
}
