#' A model component written as an R function
#'
#' @param fun Function with pomp's conventions for that component.
#' @param kind String: the component's name in the engine's model.
#' @param model List: the engine's model, with `userdata` whole.
#' @return A list with `fun`, which gives the plan that `src/foreign.c` follows.
#' @noRd
foreign_r <- function(fun, kind, model) {
  if (first_mention(kind, deparse(body(fun)))) {
    inform_epiox(c(
      "{.arg {foreign_label(kind)}} is an R function, so it runs slowly: in R, one particle at a
       time, on one thread.",
      i = "Write it as a {.fn Csnippet} to run it in the engine."
    ), "slow")
  }
  outputs <- foreign_outputs(kind, model)
  shape <- if (is.null(outputs)) 0L else if (kind == "vmeasure") 3L else 1L + gives_params(kind)
  # For a result that is not plainly right.
  tidy <- function(value, start, t) {
    place <- function() foreign_place(kind, t)
    if (is.null(outputs)) {
      one_number(value, place)
    } else if (kind == "vmeasure") {
      as.double(ordered_matrix(value, outputs, place))
    } else {
      ordered_numbers(value, outputs, if (gives_params(kind)) start, place)
    }
  }
  plan <- append(r_call(fun, kind, model), list(as.character(outputs), shape, tidy), 4)
  list(fun = function() plan)
}

#' A function that calls `fun` for one particle, and lists what it gives
#'
#' The outputs' names need not be known, so it serves to discover them.
#' @inheritParams foreign_r
#' @noRd
foreign_r_caller <- function(fun, kind, model) {
  plan <- r_call(fun, kind, model)
  function(states, params, covars, obs, t, extra) {
    extra <- as.vector(extra, c("double", "integer", "logical")[plan$extra_type + 1])
    call <- plan$call
    places <- plan$places + 1L
    inputs <- list(states, params, if (any(places[1, ] == 3)) covars, obs, t, extra)
    for (k in seq_len(ncol(places))) call[[k + 1]] <- inputs[[places[1, k]]][[places[2, k]]]
    blame <- function(error) if (is_base_error(error)) plan$blame(error, t)
    list(withCallingHandlers(eval(call, plan$home), error = blame))
  }
}

#' The call of an R function for one particle
#' @inheritParams foreign_r
#' @return A list. `places` gives the input and the row, from 0, of each of the `call`'s first
#'   arguments. It is evaluated in `home`.
#' @noRd
r_call <- function(fun, kind, model) {
  blocks <- r_inputs(kind, model)
  blocks$extra <- switch(kind,
    step = "delta.t", rate = "j", dmeasure = , dprior = "log", dprocess = "t_2"
  )
  offered <- as.character(unlist(blocks, use.names = FALSE))
  inputs <- match(names(blocks), c("states", "params", "covars", "obs", "t", "extra"))
  places <- rbind(rep(inputs, lengths(blocks)), sequence(lengths(blocks))) - 1L
  userdata <- as.list(model$userdata)
  userdata <- userdata[!names(userdata) %in% offered]
  wanted <- wanted_arguments(fun, c(offered, names(userdata)))
  # Of two inputs with one name, the later is given.
  given <- offered %in% wanted & !duplicated(offered, fromLast = TRUE)
  arguments <- stats::setNames(as.list(numeric(sum(given))), offered[given])
  for (name in intersect(names(userdata), wanted)) {
    arguments[[name]] <- bquote(userdata[[.(name)]])
  }
  list(
    call = as.call(c(quote(fun), arguments)),
    home = list2env(list(fun = fun, userdata = userdata), parent = baseenv()),
    places = places[, given, drop = FALSE],
    extra_type = switch(kind, rate = 1L, dmeasure = , dprior = 2L, 0L),
    blame = foreign_blame(kind, unknown_argument_hint(fun, c(offered, names(userdata))))
  )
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

#' A particle's one number
#' @param value What the function gave.
#' @param place Function that names the component and the time.
#' @noRd
one_number <- function(value, place) {
  flat <- unlist(value, use.names = FALSE)
  if (length(value) != 1 || length(flat) != 1 || !is_numberlike(flat)) {
    stop_foreign(sprintf(
      "%s must give one number, but gave %s of length %d.", place(), class(value)[1], length(value)
    ))
  }
  as.double(flat)
}

#' A particle's named numbers, in the engine's order
#' @inheritParams one_number
#' @param outputs Character: the names wanted.
#' @param start Double: values for those left out, or `NULL` if none may be.
#' @noRd
ordered_numbers <- function(value, outputs, start, place) {
  flat <- unlist(value)
  given <- names(flat)
  check_named_result(flat, given, outputs, partial = !is.null(start), place)
  flat <- as.double(flat)
  if (is.null(start)) flat[match(outputs, given)] else replace(start, match(given, outputs), flat)
}

#' Refuse a result that does not name what it should
#' @inheritParams ordered_numbers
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
#' @inheritParams ordered_numbers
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
