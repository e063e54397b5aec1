#' A model component written as an R function
#'
#' @param fun Function with pomp's conventions for that component.
#' @param kind String: the component's name in the engine's model.
#' @param model List: the engine's model, with `userdata` whole.
#' @return A list with `fun`, which the engine calls on blocks of particles.
#' @noRd
foreign_r <- function(fun, kind, model) {
  if (first_mention(kind, deparse(body(fun)))) {
    inform_epiox(c(
      "{.arg {foreign_label(kind)}} is an R function, so it runs slowly: in R, one particle at a
       time, on one thread.",
      i = "Write it as a {.fn Csnippet} to run it in the engine."
    ), "slow")
  }
  call_each <- foreign_r_caller(fun, kind, model)
  outputs <- foreign_outputs(kind, model)
  list(fun = foreign_guard(function(states, params, covars, obs, t, extra) {
    values <- call_each(states, params, covars, obs, t, extra)
    place <- function() foreign_place(kind, t)
    if (is.null(outputs)) {
      gather_numbers(values, place)
    } else if (kind == "vmeasure") {
      is_alike <- length(unique(lapply(values, attributes))) == 1 &&
        all(vapply(values, is.numeric, NA))
      if (is_alike) {
        # The first particle's matrix shows where every cell goes.
        first <- replace(values[[1]], TRUE, seq_along(values[[1]]))
        cells <- c(ordered_matrix(first, outputs, place))
        return(as.double(matrix(unlist(values), ncol = length(values))[cells, ]))
      }
      as.double(unlist(lapply(values, ordered_matrix, outputs, place)))
    } else {
      gather_named(values, outputs, if (gives_params(kind)) params, place)
    }
  }))
}

#' A function that calls `fun` once a particle and lists what it gives
#'
#' It takes a foreign component's arguments and is not guarded. The outputs'
#' names need not be known, so it also serves to discover them.
#' @inheritParams foreign_r
#' @noRd
foreign_r_caller <- function(fun, kind, model) {
  blocks <- r_inputs(kind, model)
  extra_name <- switch(kind,
    step = "delta.t", rate = "j", dmeasure = , dprior = "log", dprocess = "t_2"
  )
  as_extra <- switch(kind, rate = as.integer, dmeasure = , dprior = as.logical, as.double)
  offered <- c(unlist(blocks, use.names = FALSE), extra_name)
  userdata <- as.list(model$userdata)
  userdata <- userdata[!names(userdata) %in% offered]
  offered <- c(offered, names(userdata))
  wanted <- wanted_arguments(fun, offered)
  arguments <- list()
  for (block in names(blocks)) {
    for (row in which(blocks[[block]] %in% wanted)) {
      place <- bquote(k * .(length(blocks[[block]])) + .(row))
      arguments[[blocks[[block]][row]]] <- call("[", as.name(block), place)
    }
  }
  arguments[intersect(extra_name, wanted)] <- list(quote(extra[k + 1L]))
  for (name in intersect(names(userdata), wanted)) {
    arguments[[name]] <- bquote(userdata[[.(name)]])
  }
  # A loop with the call written out runs twice as fast as mapply() or do.call().
  loop <- function(states, params, covars, obs, t, extra) NULL
  body(loop) <- bquote({
    values <- vector("list", length(t))
    for (k in seq_along(t) - 1L) values[k + 1L] <- list(.(as.call(c(quote(fun), arguments))))
    values
  })

  function(states, params, covars, obs, t, extra) {
    extra <- rep_len(as_extra(extra), length(t))
    withCallingHandlers(
      loop(unname(states), unname(params), unname(covars), unname(obs), t, extra),
      error = function(error) {
        if (!is_base_error(error)) return()
        text <- paste0("In ", foreign_place(kind, t), ": ", conditionMessage(error))
        stop_foreign(text, unknown_argument_hint(fun, offered))
      }
    )
  }
}

#' The names by which an R function receives each of the engine's inputs
#' @inheritParams foreign_r
#' @noRd
r_inputs <- function(kind, model) {
  states <- as.character(model$statenames)
  common <- list(params = model$paramnames, covars = model$covarnames)
  switch(kind,
    rprior = , dprior = , toEst = , fromEst = common["params"],
    rinit = c(common, t = "t0"),
    dinit = c(common, list(states = states, t = "t0")),
    dmeasure = c(common, list(states = states, obs = model$obsnames, t = "t")),
    dprocess = c(
      common, list(states = sprintf("%s_1", states), obs = sprintf("%s_2", states), t = "t_1")
    ),
    c(common, list(states = states, t = "t"))
  )
}

#' Which of the arguments on offer a function can tell that it was given
#'
#' Passing the rest to a `...` that is never read would only cost time.
#' @param fun Function.
#' @param offered Character.
#' @noRd
wanted_arguments <- function(fun, offered) {
  formal <- as.character(names(formals(args(fun))))
  used <- c(all.names(body(fun)), unlist(lapply(formals(fun), all.names)))
  reflective <- "^\\.\\.|call|args|env|eval|frame|Method|Generic|^get|^mget|^ls$|dots|browser"
  if ("..." %in% formal && any(grepl(reflective, used))) {
    return(offered)
  }
  # R lets `t` match a formal argument called `time`.
  unmatched <- setdiff(formal, offered)
  abbreviates <- vapply(offered, function(name) any(startsWith(unmatched, name)), NA)
  offered[offered %in% formal | abbreviates]
}

#' A hint on the arguments of `fun` that the model does not supply
#' @inheritParams wanted_arguments
#' @noRd
unknown_argument_hint <- function(fun, offered) {
  required <- names(Filter(rlang::is_missing, as.list(formals(fun))))
  unknown <- setdiff(required, c(offered, "..."))
  if (length(unknown) == 0) {
    return(character())
  }
  paste0("Nothing supplies ", ticked(unknown), ". The function is given ", ticked(offered), ".")
}

#' Names as a list in a sentence
#' @param names Character.
#' @noRd
ticked <- function(names) {
  if (length(names) == 0) "nothing" else toString(paste0("`", names, "`"), width = 400)
}

#' Whether a value can be read as numbers
#' @param x Any value.
#' @noRd
is_numberlike <- function(x) {
  (is.numeric(x) || is.logical(x)) && !is.factor(x)
}

#' One number a particle
#' @param values List: what the function gave for each particle.
#' @param place Function that names the component and the time.
#' @noRd
gather_numbers <- function(values, place) {
  flat <- unlist(values, use.names = FALSE)
  if (any(lengths(values) != 1) || length(flat) != length(values) || !is_numberlike(flat)) {
    wrong <- Find(function(x) length(unlist(x)) != 1 || !is_numberlike(unlist(x)), values)
    stop_foreign(sprintf(
      "%s must give one number, but gave %s of length %d.", place(), class(wrong)[1], length(wrong)
    ))
  }
  as.double(flat)
}

#' Named numbers, in the engine's order
#' @inheritParams gather_numbers
#' @param outputs Character: the names wanted.
#' @param start Double: values for those left out, or `NULL` if none may be.
#' @noRd
gather_named <- function(values, outputs, start, place) {
  flat <- unlist(values)
  given <- names(unlist(values[[1]]))
  if (length(values) > 1 && !identical(names(flat), rep(given, length(values))) ||
        any(lengths(values) != lengths(values[1]))) {
    each <- lapply(seq_along(values), function(k) {
      gather_named(values[k], outputs, start[(k - 1) * length(outputs) + seq_along(outputs)], place)
    })
    return(unlist(each))
  }
  check_named_result(flat, given, outputs, partial = !is.null(start), place)
  flat <- matrix(as.double(flat), ncol = length(values))
  if (is.null(start)) {
    return(as.vector(flat[match(outputs, given), ]))
  }
  start <- matrix(start, ncol = length(values))
  start[match(given, outputs), ] <- flat
  as.vector(start)
}

#' Refuse a result that does not name what it should
#' @inheritParams gather_named
#' @param flat The values.
#' @param given Character: one particle's names.
#' @param partial Logical: may it name only some of `outputs`, but no others?
#' @noRd
check_named_result <- function(flat, given, outputs, partial, place) {
  if (!is_numberlike(flat) || is.null(given)) {
    stop_foreign(
      paste(place(), "must give a named numeric vector."),
      sprintf("End the function with `c(%s)`.", toString(paste(outputs, "= ..."), width = 60))
    )
  }
  wrong <- if (partial) setdiff(given, outputs) else setdiff(outputs, given)
  if (length(wrong) > 0) {
    problem <- if (partial) "gave values for unknown parameters:" else "gave no value for"
    joined <- any(outer(given, paste0(outputs, "."), startsWith) & !given %in% outputs)
    stop_foreign(
      sprintf("%s %s %s.", place(), problem, ticked(wrong)),
      c(
        sprintf("It gave %s, and the model has %s.", ticked(given), ticked(outputs)),
        if (joined) "`c(a = x)` joins `a` to any name that `x` has: use `unname(x)`."
      )
    )
  }
}

#' One particle's covariance matrix, in the order of the observables
#' @inheritParams gather_named
#' @param value What the function gave.
#' @noRd
ordered_matrix <- function(value, outputs, place) {
  square <- is.matrix(value) && is_numberlike(value) && nrow(value) == ncol(value)
  if (!square || !all(outputs %in% rownames(value))) {
    stop_foreign(
      sprintf("%s must give a square matrix with the row names %s.", place(), ticked(outputs))
    )
  }
  rows <- match(outputs, rownames(value))
  value[rows, if (all(outputs %in% colnames(value))) outputs else rows]
}
