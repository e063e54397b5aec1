# People, on their way between `dat$attr` and the engine.
#
# What the engine changes is not written at once, which would copy every attribute at every step.
# `attr` becomes an environment of the attributes `before` and a `change`, and `settled()` works
# out its `value` when someone reads it. It holds R values only, so it can be saved.

#' What it takes to turn the engine's reports into attributes
#' @param dat The state of a simulation.
#' @param plan List from `run_plan()`.
#' @param shape List from `run_shape()`.
#' @noRd
people_spec <- function(dat, plan, shape) {
  table <- plan$table
  classes <- plan$classes
  rules <- shape$control[["attr.rules"]]
  is_declared <- !is.null(plan[["engine"]])
  coded <- if (plan$vital && plan$family == "net" && !is_declared) {
    first <- .subset2(dat, "_first_attributes") %||% list()
    if (shape$groups == 2) first$group <- first[["group"]] %||% get_attr(dat, "group")
    first <- first[vapply(names(first), function(name) is_single_rule(rules[[name]]), NA)]
    rules <- rules[intersect(setdiff(names(rules), "status"), names(first))]
    coded_attributes(list(attributes = first), classes, rules)
  }
  by_class <- names(classes$levels)
  by_class <- by_class[is_declared | by_class %in% names(.subset2(dat, "_levels"))]
  by_class <- Map(`[`, classes$levels[by_class], classes$level_of[by_class])
  if (shape$groups == 2 || inherits(dat, "icm_dat")) {
    by_class$group <- by_class[["group"]] %||% classes$group_of
  }
  list(
    labels = c(NA, plan$states), cases = c(table$by, table$from[table$kind == "move"]),
    infections = which(table$kind == "infection"), arrivals = which(table$kind == "arrival"),
    grows_in = if (is_declared) "infection" else "arrival",
    coded = coded, by_class = by_class, deletes = isTRUE(shape$control[["tergmLite"]]),
    logs = keeps_history(shape$control) || keeps_times(shape$control),
    known = c(core_attributes, "status", "infTime", names(coded), names(by_class))
  )
}

#' Note what the engine did to people
#' @inheritParams take_report
#' @param updated Whole number: the step, if the layers were told who has come and gone; or `NULL`.
#' @noRd
take_people <- function(dat, run, report, updated) {
  spec <- run$spec
  events <- report$events
  change <- list(events = events, newcomers = report$newcomers, spec = spec)
  if (!is.null(events)) {
    if (spec$logs) {
      events$status <- spec$labels[events$to + 1L]
      dat[["_statuses"]] <- c(dat[["_statuses"]], list(events))
    }
    if (length(spec$by_class) > 0 && length(spec$arrivals) > 0) {
      change$classes <- rs_run_classes(run$handle, events$id[events$row %in% spec$arrivals])
    }
    dat[["_last_unique_id"]] <- max(dat[["_last_unique_id"]], report$nodes)
  }
  if (!is.null(updated)) {
    dat[["_updated"]] <- updated
    dat[["_members"]] <- report$nodes
    run$has_strangers <- FALSE
    is_open <- run$plan$vital || run$is_edited
    change$updated <- if (!is.null(change$newcomers) || (spec$deletes && is_open)) updated
  }
  if (!is.null(events) || !is.null(change$updated)) {
    pending <- new.env(hash = FALSE, parent = emptyenv())
    pending$before <- dat[["attr"]]
    pending$change <- change
    dat[["attr"]] <- pending
  }
  dat
}

#' The attributes as a list, with the engine's changes in them
#' @param attr List, or the environment that stands for one.
#' @noRd
settled <- function(attr) {
  if (!is.environment(attr)) {
    return(attr)
  }
  if (is.null(attr$value)) {
    changes <- list()
    link <- attr
    while (is.environment(link) && is.null(link$value)) {
      changes[[length(changes) + 1]] <- link$change
      link <- link$before
    }
    changes <- rev(changes)
    is_updated <- cumsum(rev(vapply(changes, function(one) !is.null(one$updated), NA))) > 0
    value <- with_changes(settled(link), changes[rev(is_updated)])
    attr$value <- with_changes(value, changes[!rev(is_updated)])
    attr$before <- attr$change <- NULL
  }
  attr$value
}

#' Apply the changes of some calls of the engine, all at once
#' @param attr List: the attributes.
#' @param changes List from `take_people()`.
#' @noRd
with_changes <- function(attr, changes) {
  if (length(changes) == 0) {
    return(attr)
  }
  last <- changes[[length(changes)]]
  spec <- last$spec
  each <- function(name) lapply(changes, `[[`, name)
  joined <- function(name) {
    parts <- each(name)
    parts <- parts[lengths(parts) > 0]
    if (length(parts) > 1) unclass(join_records(parts)) else parts[1][[1]]
  }
  events <- joined("events")
  arrived <- which(events$row %in% spec$arrivals)
  if (length(arrived) > 0) {
    classes <- unlist(each("classes"))
    fresh <- c(lapply(spec$by_class, `[`, classes), list(
      active = 1, entrTime = events$at[arrived], exitTime = NA, unique_id = events$id[arrived],
      status = "s", infTime = NA
    ))
    for (name in names(fresh)) {
      attr[[name]] <- c(attr[[name]], rep_len(fresh[[name]], length(arrived)))
    }
  }
  rows <- rows_of(attr, events$id)
  write <- function(name, chosen, values) {
    if (any(chosen)) {
      column <- attr[[name]] %||% rep(NA_real_, length(attr$active))
      column[rows[chosen]] <- values[chosen]
      attr[[name]] <<- column
    }
  }
  write("status", events$to > 0, spec$labels[events$to + 1L])
  write("infTime", events$row %in% spec$infections, as.double(events$at))
  write("active", events$to == 0, numeric(length(rows)))
  write("exitTime", events$to == 0, as.double(events$at))
  attr <- with_newcomers(attr, joined("newcomers"), spec$coded)
  if (spec$deletes && !is.null(last$updated)) {
    attr <- deleteAttr(attr, departed_rows(attr, last$updated))
  }
  attr
}

#' The positions of some unique ids
#' @inheritParams with_changes
#' @param ids Whole numbers.
#' @noRd
rows_of <- function(attr, ids) {
  all <- attr[["unique_id"]]
  n <- length(all)
  # Ids rise, so they are the positions until a node is deleted.
  is_position <- is.integer(ids) && isTRUE(all[n] == n && min(ids, 1L) == 1 && max(ids, n) == n)
  if (is_position) as.vector(ids) else match(ids, all)
}

#' The positions of the nodes that had departed by a step
#' @inheritParams with_changes
#' @param at Whole number.
#' @noRd
departed_rows <- function(attr, at) {
  if (isTRUE(min(attr$active, 1) == 1)) {
    return(integer())
  }
  inactive <- which(attr$active == 0)
  inactive[which(attr[["exitTime"]][inactive] <= at)]
}

#' Give the engine's newcomers the network's attributes, unless a module has
#' @inheritParams with_changes
#' @param newcomers List of `ids`, and of `levels` and `donors` by attribute; or `NULL`.
#' @param coded List from `coded_attributes()`.
#' @noRd
with_newcomers <- function(attr, newcomers, coded) {
  rows <- rows_of(attr, newcomers$ids)
  for (k in if (length(rows) > 0 && !anyNA(rows)) seq_along(coded)) {
    name <- names(coded)[k]
    if (length(attr[[name]]) != rows[1] - 1) next
    own <- seq(k, by = length(coded), length.out = length(rows))
    values <- c(attr[[name]], coded[[k]]$levels[newcomers$levels[own]])
    # A module may have changed the donor's value, and the donor may be a newcomer too.
    origins <- rows_of(attr, newcomers$donors[own])
    is_drawn <- coded[[k]]$stride > 0 | is.na(origins)
    origins[is_drawn] <- rows[is_drawn]
    for (round in seq_len(ceiling(log2(length(rows))))) {
      is_new <- origins >= rows[1]
      origins[is_new] <- origins[origins[is_new] - rows[1] + 1]
    }
    attr[[name]] <- replace(values, rows, values[origins])
  }
  attr
}

#' What modules have changed since the engine last heard
#' @param old,new Lists of attributes.
#' @param run Environment: `dat$_run`.
#' @return List: the `rows` to send, those of a new `status`, the ids that are `absent` now, and
#'   whether the change `is_seen_by_ties`.
#' @noRd
attribute_changes <- function(old, new, run) {
  n <- length(new$unique_id)
  places <- if (!identical(old$unique_id, new$unique_id)) match(new$unique_id, old$unique_id)
  changed <- function(name) {
    before <- old[[name]]
    after <- new[[name]]
    if (is.null(places) && identical(before, after)) {
      return(integer())
    }
    fit <- function(values) as.vector(if (length(values) == n) values else values[seq_len(n)])
    before <- fit(if (is.null(places)) before %||% NA else (before %||% NA)[places])
    after <- fit(after %||% NA)
    differs <- before != after
    which(if (anyNA(differs)) differs | is.na(before) != is.na(after) else differs)
  }
  status <- changed("status")
  others <- lapply(c("active", "infTime", names(run$plan$classes$levels)), changed)
  known <- function() c(old$unique_id, run$nodes + seq_len(max(0, new$unique_id - run$nodes)))
  list(
    rows = unique(c(status, unlist(others), which(is.na(places)))), status = status,
    absent = if (!is.null(places)) setdiff(known(), new$unique_id),
    is_seen_by_ties = !identical(old[run$reads], new[run$reads])
  )
}

#' Send the engine some nodes as they now are
#' @inheritParams attribute_changes
#' @inheritParams people_spec
#' @inheritParams with_changes
#' @param rows Integers: their positions.
#' @param absent Integers: the unique ids of nodes that have been deleted.
#' @param entered List from `times_in_state()`.
#' @noRd
send_people <- function(run, dat, attr, rows, absent, entered = NULL) {
  if (length(rows) + length(absent) == 0) {
    return()
  }
  states <- run$plan$states
  codes <- match(attr[["status"]][rows] %||% rep(NA, length(rows)), states, length(states)) - 1L
  # A newcomer who has no status yet will be susceptible.
  codes[rows > length(attr[["status"]]) & !is.null(attr[["status"]])] <- 0L
  codes[!attr$active[rows] %in% 1] <- gone_state
  ids <- c(attr$unique_id[rows], absent)
  infected <- if (is.numeric(attr[["infTime"]])) attr[["infTime"]][rows] else NA
  if (!is.null(run$plan[["engine"]])) {
    # There the engine counts a person's time in their state, in ticks of its own.
    infected <- as.double(entered$infected)[match(ids, entered$id)]
  }
  edits <- list(
    ids = ids, states = c(codes, rep(gone_state, length(absent))),
    classes = c(class_numbers(attr, run$plan$classes, rows), numeric(length(absent))),
    infected = as.double(infected)[seq_along(ids)],
    entered = as.double(entered$at)[match(ids, entered$id)], leaving = as.integer(absent)
  )
  engine_value(rs_run_change(run$handle, list(edits = edits)))
  mark_edited(run)
  run$has_strangers <- run$has_strangers || length(absent) > 0 || max(ids) > run$nodes
  step_engine(run, run$step)
}

#' Add some nodes' statuses to the history
#' @inheritParams send_people
#' @param at Whole number.
#' @noRd
note_statuses <- function(dat, at, attr, rows) {
  if (length(rows) == 0 || !isTRUE(.subset2(dat, "_run")$spec$logs)) {
    return(dat)
  }
  changes <- list(at = rep(at, length(rows)), id = attr$unique_id[rows])
  changes$status <- as.vector(attr[["status"]][rows])
  put(dat, "_statuses", c(.subset2(dat, "_statuses"), list(changes)))
}

#' R's part of some phases, once modules have changed people or given them attributes of their own
#' @inheritParams run_phases
#' @noRd
prepare_people <- function(dat, at, phases, layer) {
  run <- .subset2(dat, "_run")
  updates <- any(phases == "update")
  if (run$has_strangers && (updates || (run$plan$vital && any(phases == run$spec$grows_in)))) {
    only <- if (!updates) c(core_attributes, "status", "infTime", names(run$spec$by_class))
    dat <- prepare_run(complete_newcomers(dat, at, only), at, phases)
  } else if (updates && run$nodes > (.subset2(dat, "_members") %||% 0)) {
    only <- setdiff(names(get_part(dat, "attr")), names(run$spec$coded))
    dat <- prepare_run(complete_newcomers(dat, at, only), at, phases)
  }
  if (updates && run$is_edited) {
    attr <- get_part(dat, "attr")
    leaving <- attr$unique_id[departed_rows(attr, at)]
    none <- numeric()
    edits <- list(ids = none, states = none, classes = none, infected = none, entered = none)
    if (length(leaving) > 0) {
      engine_value(rs_run_change(run$handle, list(edits = c(edits, list(leaving = leaving)))))
    }
  }
  if (run$is_edited && run$feedback && any(phases == "ties" | phases == "layer")) {
    for (network in layer %||% seq_along(.subset2(dat, "_layers"))) send_attributes(dat, network)
  }
  dat
}

#' Give newcomers the attributes that the arrivals module left out
#' @inheritParams run_phases
#' @param only Character: the attributes to complete, or `NULL` for all.
#' @noRd
complete_newcomers <- function(dat, at, only = NULL) {
  attr <- get_part(dat, "attr")
  n <- count_rows(dat)
  usual <- list(entrTime = at, exitTime = NA, status = dat$`_run`$plan$states[1], infTime = NA)
  rules <- c(dat$control[["attr.rules"]], usual)
  for (name in intersect(names(attr)[lengths(attr) != n], only %||% names(attr))) {
    values <- attr[[name]]
    rule <- rules[[name]] %||% if (name %in% dat$temp[["nwterms"]]) "current"
    if (is.null(rule) || length(values) > n) {
      stop_epiox(c(
        "The attribute {.val {name}} has {length(values)} values, but there are {n} nodes.",
        i = "The arrivals module must give new nodes every attribute, with {.fn append_attr}."
      ))
    }
    pool <- if (identical(rule, "current")) {
      values[which(attr$active[seq_along(values)] == 1)]
    } else if (identical(rule, "t1")) {
      dat$`_first_attributes`[[name]]
    } else {
      rule
    }
    if (length(pool) == 0) pool <- values
    drawn <- pool[sample.int(length(pool), n - length(values), replace = TRUE)]
    dat <- set_item(dat, "attr", name, c(values, drawn))
  }
  dat
}
