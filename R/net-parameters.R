# Parameters as the engine takes them: arrays by time since infection, class, layer and period.

#' The values that a built-in parameter may take
#' @param name String.
#' @return A list: `upper`, whether zero is allowed (`zero`), and `words` for an error.
#' @noRd
parameter_range <- function(name) {
  if (grepl("^(act[.]rate|fat[.]tcoeff)", name)) {
    list(upper = .Machine$double.xmax, zero = TRUE, words = "a finite number from 0")
  } else if (grepl("[.]dist[.]|^dispersion", name)) {
    list(upper = .Machine$double.xmax, zero = FALSE, words = "a finite positive number")
  } else if (name == "hosp.cap") {
    list(upper = Inf, zero = TRUE, words = "a number from 0")
  } else {
    list(upper = 1, zero = TRUE, words = "a probability from 0 to 1")
  }
}

#' Check the numbers of one parameter for one class and layer
#'
#' @param value Any value. A marker from `netmcmc()` passes.
#' @param name String: the parameter, as the user wrote it.
#' @param nsteps Whole number: the length of a vector by step, or `NULL` if any length will do.
#' @noRd
check_parameter_value <- function(value, name, nsteps) {
  if (inherits(value, "epiox_marker")) {
    return(unclass(value))
  }
  range <- parameter_range(name)
  if (!is.numeric(value) || length(value) == 0) {
    refuse_argument(value, range$words, name)
  }
  is_bad <- is.na(value) | value < 0 | value > range$upper | (!range$zero & value == 0)
  if (any(is_bad)) {
    place <- which(is_bad)[1]
    label <- if (length(value) > 1) paste0(name, "[", place, "]") else name
    refuse_argument(value[[place]], range$words, label)
  }
  if (!is.null(nsteps) && !length(value) %in% c(1, nsteps)) {
    stop_epiox(c(
      "{.arg {name}} has {length(value)} values.",
      i = "Give one, or one for each of the {nsteps} steps."
    ))
  }
  as.double(value)
}

#' The distinct values of a parameter, and which of them each class and layer takes
#'
#' @param value Numeric, `by_attribute()` or `multilayer()`.
#' @param name String: the parameter.
#' @param plan List from `epidemic_plan()`.
#' @param nsteps As for `check_parameter_value()`.
#' @return A list: `leaves`, and the matrix `index`, with one row or column if it does not vary.
#' @noRd
spread_value <- function(value, name, plan, nsteps) {
  if (inherits(value, "multilayer")) {
    if (!grepl("^(inf[.]prob|act[.]rate|inter[.]eff)", name)) {
      stop_epiox("{.arg {name}} cannot differ by layer, since it does not act along ties.")
    }
    by_layer <- function(one) {
      if (inherits(one, "multilayer")) refuse_argument(one, "one layer's value", name)
      spread_value(one, name, plan, nsteps)
    }
    parts <- stack_leaves(lapply(match_layers(value, plan$layer_names, name), by_layer))
    classes <- max(lengths(parts$indexes))
    index <- matrix(unlist(lapply(parts$indexes, rep_len, classes)), classes)
    return(list(leaves = parts$leaves, index = index))
  }
  if (!inherits(value, "epiox_by_attribute")) {
    return(list(leaves = list(check_parameter_value(value, name, nsteps)), index = matrix(1L)))
  }
  if (name == "hosp.cap") {
    stop_epiox("{.arg hosp.cap} is shared by everyone, so it cannot differ by an attribute.")
  }
  attribute <- attr(value, "attribute")
  leaves <- lapply(match_levels(value, plan$classes, name), check_parameter_value, name, nsteps)
  list(leaves = leaves, index = matrix(plan$classes$level_of[[attribute]]))
}

#' Join the leaves of several results of `spread_value()`, and renumber their indexes
#' @param parts List of such results.
#' @noRd
stack_leaves <- function(parts) {
  leaves <- lapply(parts, `[[`, "leaves")
  offsets <- cumsum(lengths(leaves)) - lengths(leaves)
  indexes <- Map(function(part, offset) part$index + offset, parts, offsets)
  list(leaves = unlist(leaves, recursive = FALSE), indexes = indexes)
}

#' Repeat an index's single row or column
#' @param index Integer matrix.
#' @param size Two whole numbers: the rows and columns.
#' @noRd
widen_index <- function(index, size) {
  rows <- rep_len(seq_len(nrow(index)), size[1])
  index[rows, rep_len(seq_len(ncol(index)), size[2]), drop = FALSE]
}

#' The values of `multilayer()`, in the order of the layers
#' @param value List from `multilayer()`.
#' @param layer_names Character: one for each layer, perhaps empty strings.
#' @param name String: the argument.
#' @noRd
match_layers <- function(value, layer_names, name) {
  value <- unclass(value)
  if (length(value) != length(layer_names) || length(value) == 0) {
    stop_epiox(
      "{.arg {name}} has {length(value)} layer{?s}, but the model has {length(layer_names)}."
    )
  }
  if (is.null(names(value))) {
    return(value)
  }
  if (!setequal(names(value), layer_names) || anyDuplicated(layer_names)) {
    stop_epiox(c(
      "{.arg {name}} names the layers {.val {names(value)}}, but {.arg x} has
       {.val {layer_names}}.",
      i = "Use the same names in both, or none in {.fn multilayer}."
    ))
  }
  value[layer_names]
}

#' One parameter at one time, for both groups
#' @param param List of parameters.
#' @inheritParams spread_value
#' @noRd
spread_parameter <- function(param, name, plan, nsteps) {
  find <- function(name) {
    if (startsWith(name, "inter.eff")) {
      intervention_course(param, name, plan)
    } else if (name == "a.rate.g2" && rlang::is_na(param[[name]])) {
      NULL
    } else {
      param[[name]]
    }
  }
  second <- paste0(name, ".g2")
  if (startsWith(name, "act.rate")) {
    # Contacts join the groups, so one rate serves both.
    uses_second <- plan$family == "icm" && identical(param[["balance"]], "g2")
    name <- if (uses_second && !is.null(param[[second]])) second else name
  }
  value <- find(name) %||% if (is_vital_rate(name) || startsWith(name, "inter.eff")) 0
  if (is.null(value)) {
    stop_epiox("{.arg {name}} is missing from {.arg param}: the {plan$type} model needs it.")
  }
  first <- spread_value(value, name, plan, nsteps)
  if (plan$classes$groups == 1 || startsWith(name, "act.rate") || is.null(find(second))) {
    return(first)
  }
  parts <- stack_leaves(list(first, spread_value(find(second), second, plan, nsteps)))
  size <- c(plan$classes$count, max(vapply(parts$indexes, ncol, 0L)))
  index <- widen_index(parts$indexes[[1]], size)
  is_second <- plan$classes$level_of$group == 2
  index[is_second, ] <- widen_index(parts$indexes[[2]], size)[is_second, ]
  list(leaves = parts$leaves, index = index)
}

#' An intervention's efficacy at each step: zero outside its window
#' @inheritParams spread_parameter
#' @noRd
intervention_course <- function(param, name, plan) {
  suffix <- sub("^inter[.]eff", "", name)
  suffixes <- unique(c(suffix, sub("[.]g2$", "", suffix), sub("^[.][eiq]", "", suffix), ""))
  find <- function(stem, suffixes) Find(Negate(is.null), unclass(param)[paste0(stem, suffixes)])
  efficacy <- find("inter.eff", suffixes[endsWith(suffixes, ".g2") == endsWith(suffix, ".g2")])
  if (is.null(efficacy)) {
    return(NULL)
  }
  steps <- seq_len(plan$nsteps)
  inside <- steps >= check_number(find("inter.start", suffixes) %||% 1, arg = "inter.start") &
    steps <= check_number(find("inter.stop", suffixes) %||% Inf, arg = "inter.stop")
  window <- function(value) {
    course <- ifelse(inside, check_parameter_value(value, name, plan$nsteps), 0)
    structure(course, class = oldClass(value))
  }
  apply_update(list(course = efficacy), list(course = window))$course
}

#' One parameter over the whole run
#'
#' @param name String.
#' @param history List from `parameter_history()`.
#' @param plan List from `epidemic_plan()`.
#' @noRd
compile_parameter <- function(name, history, plan) {
  by_duration <- name %in% plan$by_duration
  spreads <- lapply(history$params, spread_parameter, name, plan, if (!by_duration) plan$nsteps)
  leaves <- spreads[[1]]$leaves
  if (length(spreads) == 1 && length(leaves) == 1 && length(leaves[[1]]) == 1) {
    return(list(values = leaves[[1]], durations = 1, classes = 1, layers = 1))
  }
  size <- apply(vapply(spreads, function(spread) dim(spread$index), c(0L, 0L)), 1, max)
  longest <- max(unlist(lapply(spreads, function(spread) lengths(spread$leaves))))
  # Each sheet has a row for each element of the vectors, and a column for each class and layer.
  sheets <- lapply(spreads, function(spread) {
    padded <- lapply(spread$leaves, function(leaf) leaf[pmin(seq_len(longest), length(leaf))])
    matrix(unlist(padded), longest)[, widen_index(spread$index, size), drop = FALSE]
  })
  if (by_duration || longest == 1) {
    values <- matrix(unlist(sheets), ncol = length(sheets))
    periods <- history$at
  } else {
    rows <- lapply(seq_along(sheets), function(k) sheets[[k]][history$at == k, , drop = FALSE])
    values <- t(do.call(rbind, rows))
    periods <- seq_len(plan$nsteps)
  }
  differs <- values[, -1, drop = FALSE] != values[, -ncol(values), drop = FALSE]
  is_new <- c(TRUE, colSums(differs) > 0)
  list(
    values = c(values[, is_new]), durations = if (by_duration) longest else 1,
    classes = size[1], layers = size[2], periods = if (sum(is_new) > 1) cumsum(is_new)[periods] - 1
  )
}

#' Every parameter that a plan's rows read
#' @param param List of parameters, with defaults and any random draws in place.
#' @inheritParams compile_parameter
#' @noRd
compile_parameters <- function(param, plan) {
  compile_inputs(plan, parameter_history(param, plan$nsteps))
}

#' Some of a plan's parameters, with zero in place of the others
#' @inheritParams compile_parameter
#' @param read Character: those that are wanted.
#' @noRd
compile_inputs <- function(plan, history, read = plan$inputs) {
  zero <- list(values = 0, durations = 1, classes = 1, layers = 1)
  lapply(plan$inputs, function(name) {
    if (name %in% read) compile_parameter(name, history, plan) else zero
  })
}
