# R's truth values, in C: a comparison with NA is NA, and `if` refuses it.
r_semantics <- '
static double truth(double a, double b, int is) { return ISNAN(a) || ISNAN(b) ? NA_REAL : is; }
static double below(double a, double b) { return truth(a, b, a < b); }
static double at_most(double a, double b) { return truth(a, b, a <= b); }
static double equal(double a, double b) { return truth(a, b, a == b); }
static double both(double a, double b) { return a == 0 || b == 0 ? 0 : truth(a, b, 1); }
static double either(double a, double b) { return fabs(a) > 0 || fabs(b) > 0 ? 1 : truth(a, b, 0); }
static int decided(double a) {
  if (ISNAN(a)) error("The condition of an `if` is NA.");
  return a != 0;
}'

# Calls whose arguments go by position, as name/count.
r_operators <- c(
  "(/1" = "%s", "+/1" = "%s", "-/1" = "(-%s)", "+/2" = "(%s + %s)", "-/2" = "(%s - %s)",
  "*/2" = "(%s * %s)", "//2" = "(%s / %s)", "^/2" = "R_pow(%s, %s)", "!/1" = "equal(%s, 0)",
  "</2" = "below(%s, %s)", ">/2" = "below(%2$s, %1$s)", "<=/2" = "at_most(%s, %s)",
  ">=/2" = "at_most(%2$s, %1$s)", "==/2" = "equal(%s, %s)", "!=/2" = "(1 - equal(%s, %s))",
  "&/2" = "both(%s, %s)", "|/2" = "either(%s, %s)", "&&/2" = "both(%s, %s)",
  "||/2" = "either(%s, %s)", "if/3" = "(decided(%s) ? %s : %s)",
  "ifelse/3" = "(ISNAN(%1$s) ? NA_REAL : %1$s != 0 ? %2$s : %3$s)",
  "is.na/1" = "(ISNAN(%s) ? 1.0 : 0.0)", "is.finite/1" = "(R_FINITE(%s) ? 1.0 : 0.0)",
  "max/2" = "fmax2(%s, %s)", "min/2" = "fmin2(%s, %s)", "pmax/2" = "fmax2(%s, %s)",
  "pmin/2" = "fmin2(%s, %s)", "abs/1" = "fabs(%s)", "round/1" = "nearbyint(%s)",
  "floor/1" = "floor(%s)", "ceiling/1" = "ceil(%s)", "trunc/1" = "trunc(%s)", "sqrt/1" = "sqrt(%s)",
  "exp/1" = "exp(%s)", "expm1/1" = "expm1(%s)", "log/1" = "log(%s)", "log1p/1" = "log1p(%s)",
  "sin/1" = "sin(%s)", "cos/1" = "cos(%s)", "tanh/1" = "tanh(%s)", "lgamma/1" = "lgammafn(%s)",
  "plogis/1" = "expit(%s)", "qlogis/1" = "logit(%s)", "expit/1" = "expit(%s)",
  "logit/1" = "logit(%s)", "unname/1" = "%s", "as.numeric/1" = "%s"
)

# Each law's forms in C, written with R's names for the arguments.
r_laws <- list(
  norm = expression(norm(mean, sd)), lnorm = expression(lnorm(meanlog, sdlog)),
  unif = expression(unif(min, max)), binom = expression(binom(size, prob)),
  pois = expression(pois(lambda)), beta = expression(beta(shape1, shape2)),
  nbinom = expression(nbinom(size, prob), nbinom_mu(size, mu)), exp = expression(exp(1 / rate)),
  gamma = expression(gamma(shape, 1 / rate), gamma(shape, scale)),
  gammawn = expression(gammawn(sigma, dt))
)

#' C for an R expression that gives one number
#' @inheritParams called_name
#' @noRd
translate_value <- function(expr, job) {
  name <- called_name(expr, job)
  if (name == "") {
    return(if (is.name(expr)) translate_name(as.character(expr), job) else c_number(expr))
  }
  parts <- as.list(expr)[-1]
  if (name %in% c("[", "[[")) {
    return(translate_element(parts, job))
  }
  if (name == "switch") {
    return(translate_value(switch_as_ifs(parts), job))
  }
  if (name == "stop") {
    return(sprintf("(%s, 0.0)", translate_stop(parts, job)))
  }
  pattern <- r_operators[paste0(name, "/", length(parts))]
  if (is.na(pattern)) {
    return(translate_law(name, expr, job))
  }
  translatable_if(is.null(names(parts)))
  # C evaluates this operand always, or twice, so it must neither draw nor fail.
  eager <- switch(name, "&&" = , "||" = parts[[2]], ifelse = parts[[1]])
  unsafe <- c("if", "ifelse", "switch", "stop", paste0("r", names(r_laws)))
  translatable_if(!any(all.names(eager) %in% unsafe))
  do.call(sprintf, c(list(unname(pattern)), lapply(parts, translate_value, job)))
}

#' C for a variable: the function's own, the user's data, or a number from its environment
#' @inheritParams called_name
#' @param name String.
#' @noRd
translate_name <- function(name, job) {
  if (name %in% names(job$lengths)) {
    translatable_if(name %in% job$assigned && job$lengths[[name]] == 1)
    return(c_local(name))
  }
  if (name %in% job$formal) {
    return(c_number(job$userdata[[name]]))
  }
  translatable_if(!startsWith(name, ".."))
  job$seen$values[name] <- list(NULL)
  home <- job$home
  while (!exists(name, home, inherits = FALSE)) {
    home <- parent.env(home)
    translatable_if(!identical(home, emptyenv()))
  }
  if (bindingIsActive(name, home)) job$seen$values[name] <- NULL
  translatable_if(!bindingIsActive(name, home))
  value <- tryCatch(get(name, home), error = function(error) NULL)
  job$seen$values[name] <- list(value)
  c_number(value)
}

#' C for `x[i]`, where `x` came from `reulermultinom()` or `c()`
#' @inheritParams called_name
#' @param parts List: the arguments of `[`.
#' @noRd
translate_element <- function(parts, job) {
  translatable_if(length(parts) == 2)
  index <- parts[[2]]
  # Any other index may be a truth value, or below 1, and those do not pick one element.
  is_event <- job$kind == "rate" && identical(index, quote(j)) && !"j" %in% job$changed
  if (is_event && called_name(parts[[1]], job) == "c") {
    return(translate_value(switch_as_ifs(c(index, vector_parts(parts[[1]], job))), job))
  }
  translatable_if(is.name(parts[[1]]))
  name <- as.character(parts[[1]])
  translatable_if(name %in% job$assigned && job$lengths[[name]] > 1)
  if (is_event) {
    return(sprintf("%s[(int) %s - 1]", c_local(name), translate_value(index, job)))
  }
  translatable_if(is.numeric(index) && index %in% seq_len(job$lengths[[name]]))
  sprintf("%s[%d]", c_local(name), index - 1)
}

#' The arguments of a call of `c()`
#' @inheritParams called_name
#' @noRd
vector_parts <- function(expr, job) {
  parts <- as.list(expr)[-1]
  # An element keeps its name, which would join that of a result. Only a rate has none.
  translatable_if(is.null(names(parts)) || job$kind == "rate")
  translatable_if(!any(names(parts) %in% c("recursive", "use.names")))
  unname(parts)
}

#' C for `stop()` with plain text and numbers
#' @param parts List: its arguments.
#' @inheritParams called_name
#' @noRd
translate_stop <- function(parts, job) {
  parts[["call."]] <- NULL
  translatable_if(all(names(parts) == ""))
  is_text <- vapply(parts, rlang::is_string, NA)
  texts <- unlist(parts[is_text])
  translatable_if(!any(grepl('[^ -~]|["\\\\?]', texts, useBytes = TRUE)))
  arguments <- vapply(parts[!is_text], translate_value, "", job)
  pieces <- replace(rep("%.15g", length(parts)), is_text, gsub("%", "%%", texts, fixed = TRUE))
  sprintf("error(%s)", toString(c(sprintf('"%s"', paste(pieces, collapse = "")), arguments)))
}

#' A bare number as a C double
#' @param x Any value.
#' @noRd
c_number <- function(x) {
  translatable_if(is_numberlike(x) && length(x) == 1 && is.null(attributes(x)))
  text <- sprintf("%.17g", as.double(x))
  switch(text,
    "NA" = "NA_REAL", "NaN" = "R_NaN", "Inf" = "R_PosInf", "-Inf" = "R_NegInf",
    sub("^(-.*)", "(\\1)", if (grepl("[.e]", text)) text else paste0(text, ".0"))
  )
}

#' Whether code is the number 1
#' @param x Any code.
#' @noRd
is_one <- function(x) {
  identical(x, 1) || identical(x, 1L)
}

#' A call's arguments under their full names
#' @param expr Call.
#' @param fun Function.
#' @noRd
matched_arguments <- function(expr, fun) {
  translatable_if(!"..." %in% all.names(expr))
  call <- tryCatch(match.call(fun, expr), error = function(error) NULL)
  translatable_if(!is.null(call))
  as.list(call)[-1]
}

#' C for one draw, or for a density
#' @inheritParams translate_name
#' @param expr Call.
#' @noRd
translate_law <- function(name, expr, job) {
  forms <- r_laws[[substring(name, 2)]]
  translatable_if(length(forms) > 0 && grepl("^[rd]", name))
  fun <- get(name, job$home, mode = "function")
  given <- matched_arguments(expr, fun)
  defaults <- Filter(function(x) is.numeric(x) || is.logical(x), as.list(formals(fun)))
  values <- c(given, defaults[setdiff(names(defaults), names(given))])
  draws <- startsWith(name, "r")
  around <- if (draws) "n" else c("x", "log")
  fits <- function(form) {
    needed <- c(all.vars(form), around)
    all(names(given) %in% needed) && all(needed %in% names(values))
  }
  form <- Find(fits, forms)
  translatable_if(!is.null(form) && (!draws || is_one(values[["n"]])))
  arguments <- vapply(as.list(form)[-1], function(argument) {
    value <- translate_value(values[[all.vars(argument)]], job)
    if (is.name(argument)) value else paste("1 /", value)
  }, "")
  if (!draws) {
    # R reads the flag as an integer, in which NA counts as true.
    flag <- sprintf("!(fabs(%s) < 1)", translate_value(values[["log"]], job))
    arguments <- c(translate_value(values[["x"]], job), arguments, flag)
  }
  sprintf("%s%s(%s)", substr(name, 1, 1), as.character(form[[1]]), toString(arguments))
}
