#' Read and write the state of a simulation
#'
#' These are for use inside [modules]. A node has a *position* in the attribute vectors, and a
#' *unique id*. Under `tergmLite = TRUE` departed nodes are deleted, so positions shift; unique ids
#' never do.
#'
#' `set_*()` creates an item that is not there, while `add_*()` only creates one. A node departs
#' when its `active` is set to 0 and its `exitTime` to the step. Nodes arrive through
#' `append_core_attr()`, followed by `append_attr()` for each other attribute; attributes of the
#' network that are left out follow `attr.rules`. A new attribute is `NA` for the earlier nodes.
#'
#' @param dat The state of a simulation.
#' @param item String: a name. The `*_list()` functions take several, and all by default.
#' @param value The new value. An attribute takes one for each node, or one for all of `posit_ids`
#'   or `n.new`.
#' @param posit_ids Positions of nodes, as numbers or as a logical vector.
#' @param unique_ids Unique ids of nodes.
#' @param at Whole number: the step. `get_epi()` takes several, and all by default.
#' @param n.new Whole number: how many nodes arrive.
#' @param network Whole number: the layer.
#' @param override.null.error Logical: give `NULL` for an item that is not there, and no error?
#' @param override.length.check Logical: take a `value` of any length?
#' @return The getters give the value, and the others `dat`. `get_core_attributes()` gives the
#'   attributes that every node has, with a first node's values.
#' @examples
#' dat <- append_core_attr(create_dat_object(control = list(nsteps = 5)), at = 1, n.new = 4)
#' dat <- set_attr(dat, "age", c(20, 31, 47, 65))
#' dat <- set_epi(dat, "mean.age", at = 1, mean(get_attr(dat, "age")))
#' get_epi(dat, "mean.age")
#' @export
get_attr <- function(dat, item, posit_ids = NULL, override.null.error = FALSE) {
  values <- get_item(dat, "attr", item, override.null.error)
  if (is.null(posit_ids) || is.null(values)) {
    return(values)
  }
  values[check_positions(posit_ids, length(values))]
}

item_kinds <- c(
  attr = "attribute", param = "parameter", init = "initial condition", control = "setting",
  epi = "output"
)

#' One of the lists in `dat`
#' @param dat Any value.
#' @param part String: one of `names(item_kinds)`.
#' @noRd
get_part <- function(dat, part) {
  if (!is.list(dat)) {
    refuse_argument(dat, "the state of a simulation")
  }
  value <- .subset2(dat, part)
  if (part == "attr") settled(value) else value
}

#' Check the name of an item
#' @param item Any value.
#' @noRd
check_item <- function(item) {
  if (!is.character(item) || length(item) != 1) {
    refuse_argument(item, "one name")
  }
  item
}

#' An item of one of the lists in `dat`
#' @inheritParams get_part
#' @param item String.
#' @param optional Logical: may it be absent?
#' @noRd
get_item <- function(dat, part, item, optional) {
  items <- get_part(dat, part)
  value <- .subset2(items, check_item(item))
  if (is.null(value) && !optional && !item %in% names(items)) {
    stop_epiox(c(
      "There is no {item_kinds[[part]]} {.val {item}} in {.arg dat}.",
      suggest_name(item, names(items))
    ))
  }
  value
}

#' Set an item of one of the lists in `dat`
#' @inheritParams get_item
#' @param value Any value.
#' @noRd
set_item <- function(dat, part, item, value) {
  items <- get_part(dat, part) %||% list()
  items[[check_item(item)]] <- value
  put(dat, part, items)
}

#' Create an item that must be new
#' @inheritParams set_item
#' @noRd
add_item <- function(dat, part, item, value) {
  if (check_item(item) %in% names(get_part(dat, part))) {
    stop_epiox("The {item_kinds[[part]]} {.val {item}} is already in {.arg dat}.")
  }
  set_item(dat, part, item, value)
}

#' Several items of one of the lists in `dat`
#' @inheritParams get_part
#' @param item Character, or `NULL` for all.
#' @noRd
get_items <- function(dat, part, item) {
  if (is.null(item)) {
    return(get_part(dat, part))
  }
  lapply(stats::setNames(nm = item), get_item, dat = dat, part = part, optional = FALSE)
}

#' Check an index into a vector
#' @param ids Any value.
#' @param n Integer: the vector's length.
#' @param arg String: the argument's name.
#' @noRd
check_positions <- function(ids, n, arg = "posit_ids") {
  if (is.logical(ids) && length(ids) != n) {
    stop_epiox("A logical {.arg {arg}} must have {n} values, not {length(ids)}.")
  } else if (!is.logical(ids) && !is.numeric(ids)) {
    refuse_argument(ids, "numeric or logical", arg)
  } else if (is.numeric(ids) && any(ids > n, na.rm = TRUE)) {
    stop_epiox("{.arg {arg}} holds {max(ids, na.rm = TRUE)}, but the last position is {n}.")
  }
  ids
}

#' Check that there is one value, or one for each of some nodes
#' @param value Any value.
#' @param n Integer: the number of nodes.
#' @param item String: what the values are of.
#' @noRd
check_value_count <- function(value, n, item) {
  if (length(value) != 1 && length(value) != n) {
    stop_epiox("{.val {item}} is given {length(value)} values for {n} node{?s}.")
  }
}

#' The number of positions in the attribute vectors
#' @param dat The state of a simulation.
#' @noRd
count_rows <- function(dat) {
  length(.subset2(get_part(dat, "attr"), "active"))
}

#' @rdname get_attr
#' @export
set_attr <- function(dat, item, value, posit_ids = NULL, override.length.check = FALSE) {
  n <- count_rows(dat)
  if (is.null(posit_ids)) {
    if (length(value) != n && !override.length.check) {
      stop_epiox(c(
        "{.val {item}} is given {length(value)} value{?s} for {n} node{?s}.",
        i = "Use {.arg posit_ids} to set some nodes, or {.fn append_attr} for new ones."
      ))
    }
    return(set_item(dat, "attr", item, value))
  }
  values <- get_item(dat, "attr", item, TRUE) %||% rep(NA, n)
  chosen <- length(seq_along(values)[check_positions(posit_ids, length(values))])
  if (chosen > 0) {
    if (!override.length.check) check_value_count(value, chosen, item)
    values[posit_ids] <- value
  }
  set_item(dat, "attr", item, values)
}

#' @rdname get_attr
#' @export
add_attr <- function(dat, item) add_item(dat, "attr", item, rep(NA, count_rows(dat)))

#' @rdname get_attr
#' @export
append_attr <- function(dat, item, value, n.new) {
  check_value_count(value, check_count(n.new, 0), item)
  earlier <- get_item(dat, "attr", item, TRUE) %||% rep(NA, max(0, count_rows(dat) - n.new))
  set_item(dat, "attr", item, c(earlier, rep(value, length.out = n.new)))
}

#' @rdname get_attr
#' @export
append_core_attr <- function(dat, at, n.new) {
  dat <- append_attr(dat, "active", 1, n.new)
  dat <- append_attr(dat, "entrTime", at, n.new)
  dat <- append_attr(dat, "exitTime", NA_real_, n.new)
  name_newcomers(dat)
}

#' @rdname get_attr
#' @export
get_core_attributes <- function() append_core_attr(create_dat_object(), 1L, 1)$attr

#' Give a unique id to each node that has none
#' @param dat The state of a simulation.
#' @noRd
name_newcomers <- function(dat) {
  ids <- get_item(dat, "attr", "unique_id", TRUE)
  last <- max(.subset2(dat, "_last_unique_id"), ids, 0L)
  fresh <- last + seq_len(max(0, count_rows(dat) - length(ids)))
  put(set_item(dat, "attr", "unique_id", c(ids, fresh)), "_last_unique_id", max(last, fresh))
}

#' @rdname get_attr
#' @export
delete_attr <- function(dat, posit_ids) {
  rows <- seq_len(count_rows(dat))
  rows <- rows[check_positions(posit_ids %||% integer(), length(rows))]
  put(dat, "attr", deleteAttr(get_part(dat, "attr"), rows))
}

#' @rdname get_attr
#' @export
get_attr_list <- function(dat, item = NULL) get_items(dat, "attr", item)

#' @rdname get_attr
#' @export
get_epi <- function(dat, item, at = NULL, override.null.error = FALSE) {
  values <- get_item(dat, "epi", item, override.null.error)
  if (is.null(at) || is.null(values)) {
    return(values)
  }
  values[check_positions(at, max(length(values), get_item(dat, "control", "nsteps", TRUE)), "at")]
}

#' @rdname get_attr
#' @export
set_epi <- function(dat, item, at, value) {
  if (!is.numeric(at) || length(at) != 1 || is.na(at) || at < 1) {
    refuse_argument(at, "one step")
  }
  if (length(value) != 1) {
    stop_epiox("The output {.val {item}} takes one value at each step, not {length(value)}.")
  }
  values <- get_item(dat, "epi", item, TRUE) %||% empty_series(dat)
  if (at > length(values)) {
    length(values) <- max(at, length(empty_series(dat)))
  }
  values[at] <- value
  set_item(dat, "epi", item, values)
}

#' An output with no values yet
#' @param dat The state of a simulation.
#' @noRd
empty_series <- function(dat) {
  rep(NA_real_, get_item(dat, "control", "nsteps", TRUE) %||% 0)
}

#' @rdname get_attr
#' @export
add_epi <- function(dat, item) add_item(dat, "epi", item, empty_series(dat))

#' @rdname get_attr
#' @export
get_epi_list <- function(dat, item = NULL) get_items(dat, "epi", item)

#' @rdname get_attr
#' @export
get_param <- function(dat, item, override.null.error = FALSE) {
  get_item(dat, "param", item, override.null.error)
}

#' @rdname get_attr
#' @export
set_param <- function(dat, item, value) set_item(dat, "param", item, value)

#' @rdname get_attr
#' @export
add_param <- function(dat, item) add_item(dat, "param", item, NA)

#' @rdname get_attr
#' @export
get_param_list <- function(dat, item = NULL) get_items(dat, "param", item)

#' @rdname get_attr
#' @export
get_init <- function(dat, item, override.null.error = FALSE) {
  get_item(dat, "init", item, override.null.error)
}

#' @rdname get_attr
#' @export
set_init <- function(dat, item, value) set_item(dat, "init", item, value)

#' @rdname get_attr
#' @export
add_init <- function(dat, item) add_item(dat, "init", item, NA)

#' @rdname get_attr
#' @export
get_init_list <- function(dat, item = NULL) get_items(dat, "init", item)

#' @rdname get_attr
#' @export
get_control <- function(dat, item, override.null.error = FALSE) {
  get_item(dat, "control", item, override.null.error)
}

#' @rdname get_attr
#' @export
set_control <- function(dat, item, value) set_item(dat, "control", item, value)

#' @rdname get_attr
#' @export
add_control <- function(dat, item) add_item(dat, "control", item, NA)

#' @rdname get_attr
#' @export
get_control_list <- function(dat, item = NULL) get_items(dat, "control", item)

#' @rdname get_attr
#' @export
get_network_control <- function(dat, network, item, override.null.error = FALSE) {
  if (inherits(dat, "netsim")) {
    layers <- rlang::names2(dat$nwparam)
    value <- get_item(unclass(dat), "control", item, override.null.error)
    network <- check_number(network, 1, length(layers), whole = TRUE)
    return(layer_settings(value, layers, item)[[network]])
  }
  value <- get_item(dat, "control", item, override.null.error)
  if (inherits(value, "multilayer")) value[[check_layer(dat, network)]] else value
}

#' @rdname get_attr
#' @export
get_unique_ids <- function(dat, posit_ids = NULL) get_attr(dat, "unique_id", posit_ids)

#' @rdname get_attr
#' @export
get_posit_ids <- function(dat, unique_ids = NULL) {
  positions <- rows_of(get_attr_list(dat, "unique_id"), unique_ids %||% get_unique_ids(dat))
  if (anyNA(positions)) {
    warn_epiox("Some of {.arg unique_ids} are of deleted nodes, whose position is NA.", "deleted")
  }
  positions
}

#' @rdname get_attr
#' @export
is_active_posit_ids <- function(dat, posit_ids) get_attr(dat, "active")[posit_ids] %in% 1

#' @rdname get_attr
#' @export
is_active_unique_ids <- function(dat, unique_ids) {
  is_active_posit_ids(dat, rows_of(get_attr_list(dat, "unique_id"), unique_ids))
}
