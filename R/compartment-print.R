#' @export
print.compartment_model <- function(x, ...) {
  refuse_extras(...)
  check_stored(x)
  people <- format(round(sum(starting_people(x))), big.mark = ",", scientific = FALSE)
  strata <- if (!is.null(x$strata)) {
    sprintf(", by %s: %s", x$strata$attribute, toString(x$strata$levels, width = 60))
  }
  cat("A compartment model of ", people, " people", strata, "\n", sep = "")
  section <- function(title, lines) {
    if (length(lines) > 0) writeLines(
      c(title, unlist(lapply(lines, strwrap, indent = 2, exdent = 6)))
    )
  }
  section("Equations", model_equations(x))
  section("Observations", vapply(x$observe, `[[`, "", "text"))
  section("Start", vapply(x$init, `[[`, "", "text"))
  pairs <- sprintf("%s\u00a0=\u00a0%s", names(x$params), signif(x$params, 4))
  if (length(pairs) > 0) {
    writeLines(
      c("Parameters", chartr("\u00a0", " ", strwrap(toString(pairs), indent = 2, exdent = 2)))
    )
  }
  section("Contacts of one person", describe_layers(x))
  number <- if (any(infects(x))) tryCatch(reproduction_number(x), epiox_error = function(e) NULL)
  step <- if (x$dt < 1 && rlang::is_integerish(round(1 / x$dt, 9))) paste0("1/", round(1 / x$dt))
  writeLines(c(
    sprintf("Reproduction number at the start: %.3g", number), paste("Step:", step %||% x$dt)
  ))
  invisible(x)
}

#' A line for each layer, unless there is only the default
#' @param model A `compartment_model`.
#' @noRd
describe_layers <- function(model) {
  if (identical(unname(model$mixing), list(1))) {
    return(NULL)
  }
  means <- vapply(names(model$mixing), function(layer) {
    sum(model$shares * rowSums(layer_matrix(model, layer)))
  }, 1)
  paste0(signif(means, 3), ifelse(nzchar(names(model$mixing)), " in ", ""), names(model$mixing))
}

#' A transition's rate as the user wrote it, without `erlang()`
#' @param row List: an element of a model's `transitions`.
#' @noRd
written_rate <- function(row) {
  rate <- str2lang(row$text)[[3]]
  if (is.na(row$stages)) rate else match.call(function(rate, k) NULL, rate)$rate
}

#' The differential equations as text, with the long named flows apart
#' @inheritParams describe_layers
#' @noRd
model_equations <- function(model) {
  times <- function(...) {
    factors <- Filter(Negate(is.null), list(...))
    gsub(" +", " ", deparse1(Reduce(function(a, b) call("*", a, b), factors), backtick = FALSE))
  }
  terms <- list()
  named <- character()
  uses <- table(vapply(model$transitions, `[[`, "", "name"))
  add <- function(from, to, text) {
    if (!is.na(from)) terms[[from]] <<- c(terms[[from]], paste("-", text))
    if (!is.na(to)) terms[[to]] <<- c(terms[[to]], paste("+", text))
  }
  for (row in model$transitions) {
    to <- if (is.na(row$to)) NA else stage_names(model, row$to)[1]
    from <- if (is.na(row$from)) NA else stage_names(model, row$from)
    k <- if (isTRUE(row$stages > 1)) as.double(row$stages)
    for (i in seq_along(from)) {
      text <- times(k, written_rate(row), if (!is.na(from[i])) as.name(from[i]))
      if (!is.null(k) && i < k) {
        add(from[i], from[i + 1], text)
        next
      }
      if (nzchar(row$name) && uses[[row$name]] == 1 && (length(from) == 1 || !is.null(k))) {
        named <- c(named, paste(row$name, "=", text))
        text <- row$name
      }
      add(from[i], to, text)
    }
  }
  stages <- unlist(lapply(model$states, stage_names, model = model))
  sides <- vapply(
    terms[stages], function(x) paste(x[order(startsWith(x, "-"))], collapse = " "), ""
  )
  c(sprintf("d%s/dt = %s", stages, sub("^- ", "-", sub("^[+] ", "", sides))), named)
}
