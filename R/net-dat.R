#' The state of a simulation with custom modules
#'
#' A module is a function of `dat` and the step `at` that returns `dat`. Give it to [control.net()]
#' or [control.icm()] under a name that ends in `.FUN`, and read and write `dat` with the
#' [accessors][get_attr()].
#'
#' @section Order:
#' Modules with new names run first, in the order of the call. Then come `resim_nets.FUN`,
#' `summary_nets.FUN`, `infection.FUN`, `recovery.FUN`, `departures.FUN`, `arrivals.FUN`,
#' `nwupdate.FUN` and `prevalence.FUN`, whose defaults are the [standard modules][infection.net()].
#' With `type = NULL`, infection, recovery, departures and arrivals run only if given.
#' `module.order` replaces the whole sequence. Step 1 is the work of `initialize.FUN`.
#'
#' @section One simulator:
#' The standard modules are the phases of the engine that runs without modules, and R's generator
#' is kept apart from the engine's. So for one seed, a module that only reads changes no count. The
#' engine sees what a module writes to `status`, `active`, `infTime`, a parameter, or an attribute
#' that [by_attribute()] or `epi.by` names, from the next phase on.
#'
#' @section Inside `dat`:
#' `dat$attr`, `dat$param`, `dat$init`, `dat$control`, `dat$epi` and `dat$temp` are plain lists, and
#' `dat$run$attr` is `dat$attr`. The ties stay in the engine. Reading `dat$el` or `dat$nw` makes a
#' list of edge lists or of networks, one for each layer, and writing to either replaces the ties.
#' In a model that has a `type`, custom modules and one layer, `dat$nw` is the network itself, as in
#' EpiModel 1. All copies of `dat` in a simulation share one network.
#'
#' @section More settings:
#' These go in [control.net()].
#' * `dat.updates`: a function of `dat`, `at` and `network`, called before the first layer changes
#'   (with `network = 0`) and after each.
#' * `.control.updater.list`: like `.param.updater.list`, with `control` in place of `param`.
#' * `.tracker.list`: named functions of `dat`, whose values become outputs.
#' * `end.horizon`: a list of `at` and `modules`, the modules that stop at that step.
#' * `start`: continues the result given as `x`, whose last step must be `start - 1`.
#' * `.checkpoint.dir` and `.checkpoint.steps`: save each simulation in that folder every so many
#'   steps. The same call then resumes from there, with the same law but other random numbers. The
#'   files go when all is done, unless `.checkpoint.keep = TRUE`. `.checkpoint.compress` is as
#'   `compress` in [saveRDS()].
#' * `raw.output`: give the last `dat` of each simulation, for `process_out.net()`.
#' * `ncores`: simulations run in that many processes: forks, or new sessions where R cannot fork.
#'   The result for one seed is the same.
#'
#' @param param,init,control Lists.
#' @param dat The state of a simulation.
#' @param timestep Whole number.
#' @param dat_list List: the last `dat` of each simulation.
#' @return `get_current_timestep()` gives the step, `process_out.net()` a result of [netsim()], and
#'   the others `dat`.
#' @examples
#' waning <- function(dat, at) {
#'   cured <- which(get_attr(dat, "status") == "i" & at - get_attr(dat, "infTime") >= 10)
#'   dat <- set_attr(dat, "status", "s", posit_ids = cured)
#'   set_epi(dat, "is.flow", at, length(cured))
#' }
#' fit <- netest(network_initialize(100), ~edges, 60, dissolution_coefs(~ offset(edges), 10))
#' control <- control.net(nsteps = 30, infection.FUN = infection.net, waning.FUN = waning)
#' plot(netsim(fit, param.net(inf.prob = 0.3), init.net(i.num = 5), control))
#' @aliases modules
#' @export
create_dat_object <- function(param = list(), init = list(), control = list()) {
  dat <- list(
    param = param, init = init, control = control, attr = list(), epi = list(), stats = list(),
    temp = list(), `_timestep` = 1, `_run` = new.env(parent = emptyenv())
  )
  structure(dat, class = c("epiox_dat", "netsim_dat", "list"))
}

#' @rdname create_dat_object
#' @export
get_current_timestep <- function(dat) .subset2(dat, "_timestep")

#' @rdname create_dat_object
#' @export
set_current_timestep <- function(dat, timestep) put(dat, "_timestep", timestep)

#' @rdname create_dat_object
#' @export
increment_timestep <- function(dat) put(dat, "_timestep", get_current_timestep(dat) + 1)

#' Set an element of a list without calling its methods
#' @param dat List.
#' @param name String.
#' @param value Any value.
#' @noRd
put <- function(dat, name, value) {
  classes <- oldClass(dat)
  oldClass(dat) <- NULL
  dat[[name]] <- value
  oldClass(dat) <- classes
  dat
}

#' @export
`$.epiox_dat` <- function(x, name) {
  switch(name,
    run = x,
    attr = settled(.subset2(x, "attr")),
    el = lapply(seq_along(.subset2(x, "_layers")), get_edgelist, dat = x),
    nw = current_networks(x),
    el.cuml = lapply(seq_along(.subset2(x, "_layers")), get_cumulative_edgelist, dat = x),
    current_timestep = .subset2(x, "_timestep"),
    last_unique_id = .subset2(x, "_last_unique_id"),
    .subset2(x, name)
  )
}

#' @export
`$<-.epiox_dat` <- function(x, name, value) {
  switch(name,
    # `dat$run` is `dat` itself, so an assignment inside it hands back the whole of `dat`.
    run = if (inherits(value, "epiox_dat")) value else fill_dat(x, value),
    el = ,
    nw = replace_networks(x, value),
    el.cuml = stop_epiox("{.code dat$el.cuml} can be read, but not written."),
    current_timestep = put(x, "_timestep", value),
    last_unique_id = put(x, "_last_unique_id", value),
    put(x, name, value)
  )
}

#' @export
`[[.epiox_dat` <- function(x, i, ...) {
  if (is.character(i) && length(i) == 1) `$.epiox_dat`(x, i) else settled_dat(x)[[i]]
}

#' @export
`[.epiox_dat` <- function(x, i) settled_dat(x)[i]

#' @export
as.list.epiox_dat <- function(x, ...) {
  warn_extras(...)
  settled_dat(x)
}

#' @export
c.epiox_dat <- function(x, ...) c(settled_dat(x), ...)

#' @export
with.epiox_dat <- function(data, expr, ...) {
  warn_extras(...)
  eval(substitute(expr), settled_dat(data), parent.frame())
}

#' `dat` as a plain list, with the engine's changes in its attributes
#' @param dat The state of a simulation.
#' @noRd
settled_dat <- function(dat) {
  replace(unclass(dat), "attr", list(dat$attr))
}

#' @export
`[[<-.epiox_dat` <- function(x, i, value) {
  if (is.character(i) && length(i) == 1) `$<-.epiox_dat`(x, i, value) else put(x, i, value)
}

#' @export
print.epiox_dat <- function(x, ...) {
  warn_extras(...)
  cat(sprintf(
    "A simulation at step %s, with %d active nodes.\n",
    format(get_current_timestep(x)), sum(x$attr[["active"]] == 1)
  ))
  cat("Attributes:", names(x$attr), fill = 80)
  cat("Outputs:", names(x$epi), fill = 80)
  invisible(x)
}

#' Copy a plain list's elements into `dat`
#' @param dat The state of a simulation.
#' @param values Named list.
#' @noRd
fill_dat <- function(dat, values) {
  # Ties refer to the nodes, so they go last.
  for (name in names(values)[order(names(values) %in% c("run", "nw", "el"))]) {
    dat[[name]] <- values[[name]]
  }
  dat
}

#' Keep records from a module
#'
#' @inheritParams get_attr
#' @param attribute,label Strings that name the record.
#' @param values A vector: one value, or one for each node.
#' @param object Any value.
#' @return `dat`. The result of [netsim()] holds the records as `attr.history`, which
#'   [get_attr_history()] reads, and as `raw.records`.
#' @examples
#' dat <- append_core_attr(create_dat_object(), at = 1, n.new = 3)
#' record_attr_history(dat, 1, "viral_load", posit_ids = 1:2, values = c(4.2, 5.1))$attr.history
#' @export
record_attr_history <- function(dat, at, attribute, posit_ids, values) {
  uids <- get_unique_ids(dat, posit_ids)
  check_value_count(values, length(uids), attribute)
  record <- list(time = at, attribute = attribute, uids = uids, values = values)
  put(dat, "attr.history", c(dat$attr.history, list(record)))
}

#' @rdname record_attr_history
#' @export
record_raw_object <- function(dat, at, label, object) {
  put(dat, "raw.records", c(dat$raw.records, list(list(time = at, label = label, object = object))))
}

#' Helpers for modules
#'
#' `ssample()` is [sample()] that never reads one number as a range. `apportion_lr()` makes a vector
#' with given shares of some values, rounded by largest remainder. `padded_vector()` lengthens a
#' vector with `NA`, or a list with `NULL`. `deleteAttr()` drops elements from each of some vectors.
#'
#' @param x,values,orig Vectors.
#' @param size,vector.length Whole numbers: the length of the result.
#' @param replace,prob As for [sample()].
#' @param proportions Numbers that add up to 1, one for each value. The last may be left out.
#' @param shuffled Logical: give the values in random order?
#' @param attrList List of vectors.
#' @param ids Whole numbers: the positions to drop.
#' @return A vector, or for `deleteAttr()` a list.
#' @examples
#' ssample(7, 1)
#' apportion_lr(10, c("young", "old"), c(0.65, 0.35))
#' @export
ssample <- function(x, size, replace = FALSE, prob = NULL) {
  if (length(x) == 1 && size > 1 && !replace) size <- 1
  if (length(x) > 0 && size > 0) x[sample.int(length(x), size, replace, prob)]
}

#' @rdname ssample
#' @export
apportion_lr <- function(vector.length, values, proportions, shuffled = FALSE) {
  n <- check_count(vector.length, 0)
  if (is.numeric(proportions) && length(proportions) == length(values) - 1) {
    proportions <- c(proportions, 1 - sum(proportions))
  }
  if (!is.numeric(proportions) || length(proportions) != length(values) ||
    !isTRUE(all(proportions >= -1e-12) && abs(sum(proportions) - 1) < 1e-6)) {
    refuse_argument(proportions, "a share for each of `values`, adding up to 1")
  }
  exact <- n * pmax(proportions, 0) / sum(proportions)
  counts <- floor(exact)
  counts <- counts + (rank(counts - exact, ties.method = "first") <= n - sum(counts))
  rep(values, counts)[if (check_flag(shuffled)) sample.int(n) else seq_len(n)]
}

#' @rdname ssample
#' @export
padded_vector <- function(orig, size) {
  length(orig) <- max(length(orig), check_count(size, 0))
  orig
}

#' @rdname ssample
#' @export
deleteAttr <- function(attrList, ids) {
  if (length(ids) == 0) attrList else lapply(attrList, `[`, -ids)
}
