# A declared component (class "pomp_fun") is a list. That of an R function holds `fun`. That of a
# snippet holds `code`, `globals`, `label`; `states`, `params`, `covars` and `obs`, which map the C
# names that it sees to R's names; `required`, the groups that the user listed; `provides`, the
# names of its outputs; and `reason`, if it needs the C compiler.

name_arguments <- c(
  states = "statenames", params = "paramnames", covars = "covarnames", obs = "obsnames"
)

#' Put the components of a call into a model, and check the snippets among them
#' @param object A `pomp`.
#' @param changes List from `model_changes()`.
#' @noRd
revise_components <- function(object, changes) {
  scope <- snippet_scope(object, changes)
  declare <- function(x, kind, label = kind) {
    wider <- with_earlier_names(scope, object, x, kind)
    if (identical(wider, scope)) {
      return(declare_component(x, kind, label, scope, object))
    }
    # The call's own names come first, since a local variable may have an earlier one's name.
    tryCatch(
      declare_component(x, kind, label, scope, object),
      epiox_error = function(error) declare_component(x, kind, label, wider, object)
    )
  }
  for (name in intersect(names(changes), c(plain_components, "rprocess", "skeleton", "partrans"))) {
    value <- changes[[name]]
    attr(object, name) <- if (length(value) == 0) {
      list()
    } else {
      switch(name,
        rprocess = declare_rprocess(value, declare),
        skeleton = declare_skeleton(value, declare),
        partrans = declare_partrans(value, declare),
        declare(check_component(value, name), name)
      )
    }
  }
  remembered <- intersect(scope$required, c("states", "params", "obs"))
  object@declared[remembered] <- scope$names[remembered]
  object
}

#' Declare the component inside a value for `rprocess`
#' @param rprocess Any value.
#' @param declare Function of a component, its kind and its label.
#' @noRd
declare_rprocess <- function(rprocess, declare) {
  if (!inherits(rprocess, "pomp_rprocess")) {
    stop_epiox(c(
      "{.arg rprocess} must say how time is stepped, and {describe_value(rprocess)} does not.",
      i = "Wrap the step in {.fn euler}, {.fn discrete_time} or {.fn onestep}."
    ))
  }
  kind <- if (rprocess$stepper == "gillespie") "rate" else "step"
  rprocess$component <- declare(rprocess$component, kind, "rprocess")
  rprocess
}

#' Declare the component inside a value for `skeleton`
#' @param skeleton Any value.
#' @inheritParams declare_rprocess
#' @noRd
declare_skeleton <- function(skeleton, declare) {
  if (!inherits(skeleton, "pomp_skeleton")) {
    refuse_argument(skeleton, "a `vectorfield()` or a `map()`")
  }
  skeleton$component <- declare(skeleton$component, "skeleton")
  skeleton
}

#' What the snippets of one call can see
#' @inheritParams revise_components
#' @noRd
snippet_scope <- function(object, changes) {
  names <- list(
    states = object@declared$states,
    params = union(object@declared$params, names(object@params)),
    covars = rownames(object@covar@table),
    obs = rownames(object@data) %||% object@declared$obs
  )
  required <- names(name_arguments)[lengths(changes[name_arguments]) > 0]
  for (group in required) {
    names[[group]] <- check_names(changes[[name_arguments[[group]]]], name_arguments[[group]])
  }
  names$covars <- c_names(names$covars)
  nstatevars <- state_count(changes[["nstatevars"]] %||% 0)
  list(
    names = lapply(names, as.character), required = required,
    unnamed_states = sprintf(".X%d", seq_len(max(0, nstatevars - length(names$states)))),
    globals = Csnippet(changes[["globals"]] %||% "")@text, shlib.args = changes[["shlib.args"]],
    on_load = changes[["on_load"]]
  )
}

#' Tie a snippet to the names that it can see, and have the engine check it
#' @param x Snippet, function, or component that is already declared.
#' @param kind String: the engine's name for the component.
#' @param label String: the user's name for it.
#' @param scope List from `snippet_scope()`.
#' @param object The `pomp` that it is joining.
#' @noRd
declare_component <- function(x, kind, label, scope, object) {
  if (inherits(x, "pomp_fun")) {
    return(x)
  }
  if (is.function(x)) {
    return(structure(list(fun = x, label = label), class = "pomp_fun"))
  }
  x <- after_on_load(x, scope)
  measures <- kind %in% c("dmeasure", "rmeasure", "emeasure", "vmeasure")
  groups <- if (kind %in% c("rprior", "dprior", "toEst", "fromEst")) {
    "params"
  } else {
    c("states", "params", "covars", if (measures) "obs")
  }
  component <- c(
    list(code = x@text, globals = scope$globals, label = label, required = scope$required),
    visible_names(scope, groups, paste(scope$globals, x@text), label)
  )
  if (kind == "rinit") {
    component$provides <- c(scope$names$states, scope$unnamed_states)
  } else if (measures) {
    component$provides <- scope$names$obs
  }
  component$shlib.args <- scope$shlib.args
  component$reason <- check_snippet(component, kind, scope, object)
  warn_of_arrows(component$code, label)
  if (kind == "skeleton") note_unmoved(component)
  structure(component, class = "pomp_fun")
}

#' Map C names to R's names, for each group that a snippet can see
#'
#' A name in two groups is an error only if the snippet uses it.
#' @inheritParams declare_component
#' @param groups Character: the groups that it can see.
#' @param code String: its C.
#' @noRd
visible_names <- function(scope, groups, code, label) {
  group <- rep(groups, lengths(scope$names[groups]))
  name <- as.character(unlist(scope$names[groups], use.names = FALSE))
  names(name) <- c_names(name)
  shared <- unique(names(name)[duplicated(names(name))])
  if (length(shared) > 0) {
    used <- shared[mentions(code, shared)]
    if (length(used) > 0) {
      roles <- c(
        states = "a state", params = "a parameter", covars = "a covariate", obs = "a data column"
      )
      roles <- unname(roles[group[names(name) == used[1]]]) # nolint: object_usage_linter.
      stop_epiox(c(
        "In the {label} snippet, {.var {used[1]}} is both {roles}.",
        i = "Rename one of them."
      ))
    }
  }
  usable <- grepl("^[A-Za-z_][A-Za-z0-9_]*$", names(name)) & !names(name) %in% shared
  lapply(rlang::set_names(names(name_arguments)), function(g) name[usable & group == g])
}

#' Raise the engine's complaint about a snippet, if it has one
#' @inheritParams declare_component
#' @param component List: the snippet with its names.
#' @return `NULL`, or a string that says why it needs the C compiler.
#' @noRd
check_snippet <- function(component, kind, scope, object) {
  model <- model_frame(
    object,
    statenames = c(scope$names$states, scope$unnamed_states),
    paramnames = union(names(object@params), scope$names$params),
    obsnames = scope$names$obs
  )
  # Covariates may be declared before their table is given.
  if (!all(scope$names$covars %in% model$covarnames)) {
    model$covarnames <- scope$names$covars
    model$covar_times <- object@t0
    model$covar_table <- numeric(length(model$covarnames))
  }
  model[[kind]] <- bind_snippet(component, model)
  failure <- engine_value(rs_pomp_check(model))[[kind]]
  if (is.null(failure) || failure$kind != "unsupported") {
    return(engine_value(failure))
  }
  # Building it now shows the compiler's errors at once, and spares each forked worker the wait.
  foreign_c(model[[kind]], kind, model, failure, scope$shlib.args)
  failure$message
}

#' Names as a snippet spells them
#' @param names Character.
#' @noRd
c_names <- function(names) chartr(".-", "__", as.character(names))

#' The identifiers in C code, outside its comments
#' @param code String.
#' @noRd
c_words <- function(code) {
  unique(unlist(strsplit(without_comments(code), "[^A-Za-z0-9_]+", useBytes = TRUE)))
}

#' C code with a space for each comment
#' @param code String.
#' @noRd
without_comments <- function(code) {
  gsub("(?s)/\\*.*?\\*/|//[^\n]*", " ", code, perl = TRUE, useBytes = TRUE)
}

#' Warn of a statement that starts `x <-`, which is valid C and assigns nothing
#' @param code String.
#' @param label String: the user's name for the snippet.
#' @noRd
warn_of_arrows <- function(code, label) {
  code <- gsub("\\bfor\\s*\\([^;]*;[^;]*;", "for (", without_comments(code), useBytes = TRUE)
  pattern <- "(?:^|[;{})]|\\belse\\b)\\s*\\K[A-Za-z_]\\w*(\\[[^]]*\\])*\\s*<-"
  found <- regmatches(code, regexpr(pattern, code, perl = TRUE, useBytes = TRUE))
  if (length(found) > 0) {
    warn_epiox(kind = "arrow", c(
      "In the {.code {label}} snippet, {.code {found}} assigns nothing.",
      i = "C reads {.code <-} as \"less than minus\". Assign with {.code =}."
    ))
  }
}

#' Say which states a skeleton never names a result for
#' @param component List: the snippet with its names.
#' @noRd
note_unmoved <- function(component) {
  text <- paste(component$globals, component$code)
  unset <- setdiff(sprintf("D%s", names(component$states)), c_words(text))
  if (length(unset) > 0 && !grepl("&[ (]*D|##", text, useBytes = TRUE)) {
    inform_epiox(
      "The skeleton does not set {.var {unset}}, so {?that state stays/those states stay} fixed.",
      "unmoved"
    )
  }
}

#' Whether C code uses each name, plainly or in a form such as `DS` or `T_beta`
#' @param code String.
#' @param names Character: C names.
#' @noRd
mentions <- function(code, names) {
  words <- c_words(code)
  names %in% c(words, sub("^(D|E_|T_)", "", words), sub("_[12]$", "", words))
}

#' A model's declared components, under the names of `pomp()`'s arguments
#' @param object A `pomp`.
#' @noRd
declared_components <- function(object) {
  components <- c(
    attributes(object)[c(plain_components, unit_components)],
    list(
      rprocess = object@rprocess$component, skeleton = object@skeleton$component,
      toEst = object@partrans$to, fromEst = object@partrans$from
    )
  )
  components[lengths(components) > 0]
}

#' Every word in a model's snippets and R functions
#' @param object A `pomp`.
#' @noRd
words_in_model <- function(object) {
  words <- lapply(declared_components(object), function(component) {
    if (is.null(component$fun)) {
      text <- paste(component$globals, component$code)
      c(c_words(text), unlist(strsplit(text, "\"", fixed = TRUE, useBytes = TRUE)))
    } else {
      c(names(formals(component$fun)), all.names(body(component$fun)))
    }
  })
  unlist(words, use.names = FALSE)
}
