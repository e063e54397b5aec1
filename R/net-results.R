#' Results of `netsim()`, `icm()` and `dcm()` as data frames
#'
#' @param x A result of [netsim()], [icm()] or [dcm()]. For `as.epi.data.frame()`, a data frame
#'   with the columns `sim` and `time`.
#' @param row.names,optional Not used.
#' @param out String: `"vals"` for every simulation, or `"mean"`, `"sd"` or `"qnt"` for that
#'   summary over the simulations at each step.
#' @param sim,sims,run Whole numbers: the simulations or runs to use. All by default.
#' @param qval Number from 0 to 1: the quantile, when `out = "qnt"`.
#' @param ... Not used.
#' @return A data frame with `time` and one column for each output. It starts with `sim` when
#'   `out = "vals"`, and with `run` when a `dcm()` result has several runs.
#'   `plot()` draws a frame with `sim` as it draws a result. `as.epi.data.frame()` marks a frame
#'   of your own for that.
#' @examples
#' sim <- icm(
#'   param.icm(inf.prob = 0.2, act.rate = 1), init.icm(s.num = 99, i.num = 1),
#'   control.icm(type = "SI", nsteps = 5, nsims = 3)
#' )
#' as.data.frame(sim, sim = 2)
#' as.data.frame(sim, out = "qnt", qval = 0.9)
#' @name epidemic-frames
#' @export
as.data.frame.epiox_icm <- function(x, row.names = NULL, optional = FALSE, out = "vals",
                                    sim = sims, qval = NULL, ..., sims = NULL) {
  warn_extras(...)
  check_choice(out, c("vals", "mean", "sd", "qnt"), "out")
  sim <- check_runs(sim, x, "sim")
  if (out == "vals") {
    return(structure(stack_runs(x, sim, "sim"), class = epi_frame_class))
  }
  summarise <- switch(out,
    mean = function(values) rowMeans(values, na.rm = TRUE),
    sd = row_sds,
    qnt = {
      check_number(qval, 0, 1)
      function(values) row_quantiles(values, qval)
    }
  )
  columns <- lapply(x$epi, function(frame) summarise(run_matrix(frame, sim)))
  quick_frame(c(list(time = result_times(x)), columns))
}

#' @rdname epidemic-frames
#' @export
as.data.frame.epiox_netsim <- as.data.frame.epiox_icm

#' @rdname epidemic-frames
#' @export
as.data.frame.epiox_dcm <- function(x, row.names = NULL, optional = FALSE, run = sims, ...,
                                    sims = NULL) {
  warn_extras(...)
  frame <- stack_runs(x, check_runs(run, x, "run"), "run")
  if (count_runs(x) == 1) frame[-1] else frame
}

#' @rdname epidemic-frames
#' @export
as.epi.data.frame <- function(x) {
  if (!is.data.frame(x) || !all(c("sim", "time") %in% names(x))) {
    refuse_argument(x, "a data frame with the columns `sim` and `time`")
  }
  if (nrow(x) != length(unique(x$sim)) * length(unique(x$time)) ||
    anyDuplicated(x[c("sim", "time")])) {
    stop_epiox("{.arg x} must have one row for each {.field sim} at each {.field time}.")
  }
  structure(as.data.frame(x), class = epi_frame_class)
}

epi_frame_class <- c("epiox_epi_frame", "epi.data.frame", "data.frame")

#' The number of simulations or runs in a result
#' @param x A result.
#' @noRd
count_runs <- function(x) {
  as.integer(x$control[["nruns"]] %||% x$control[["nsims"]])
}

#' The time of each row of a result's outputs
#' @param x A result.
#' @noRd
result_times <- function(x) {
  x$control[["timesteps"]] %||% seq_len(x$control[["nsteps"]])
}

#' Check that an argument is a result of one of some kinds
#' @param x Any value.
#' @param kinds Character: the functions that may have made it.
#' @param arg String: the argument's name.
#' @noRd
check_result <- function(x, kinds = c("netsim", "icm", "dcm"), arg = rlang::caller_arg(x)) {
  if (!inherits(x, kinds)) {
    refuse_argument(x, paste("a result of", paste0("`", kinds, "()`", collapse = " or ")), arg)
  }
}

#' Check a choice among numbered things
#' @param chosen Any value; `NULL` means all.
#' @param most Integer: how many there are.
#' @param arg String: the argument's name.
#' @noRd
check_among <- function(chosen, most, arg) {
  if (is.null(chosen)) {
    return(seq_len(most))
  }
  if (!is.numeric(chosen) || length(chosen) == 0 || !all(chosen %in% seq_len(most))) {
    refuse_argument(chosen, paste("whole numbers from 1 to", most), arg)
  }
  as.integer(chosen)
}

#' Check a choice among a result's runs
#' @inheritParams check_among
#' @param x A result.
#' @noRd
check_runs <- function(chosen, x, arg) {
  check_among(chosen, count_runs(x), arg)
}

#' Check the names of outputs
#' @param chosen Any value.
#' @param x A result.
#' @param arg String: the argument's name.
#' @noRd
check_outputs <- function(chosen, x, arg) {
  if (!is.character(chosen) || length(chosen) == 0) {
    refuse_argument(chosen, "the names of outputs", arg)
  }
  for (name in setdiff(chosen, names(x$epi))) {
    stop_epiox(c(
      "There is no output {.val {name}}.",
      suggest_name(name, names(x$epi)) %||% c(i = "The outputs are {.val {names(x$epi)}}.")
    ))
  }
  chosen
}

#' One output as a matrix of times by runs
#' @param frame Data frame: an element of `x$epi`.
#' @param runs Integers.
#' @noRd
run_matrix <- function(frame, runs = seq_along(frame)) {
  matrix(unlist(unclass(frame)[runs], use.names = FALSE), ncol = length(runs))
}

#' The standard deviation of each row, which is 0 for one run
#' @param values Numeric matrix.
#' @noRd
row_sds <- function(values) {
  if (ncol(values) == 1) numeric(nrow(values)) else apply(values, 1, stats::sd, na.rm = TRUE)
}

#' A quantile of each row
#' @param values Numeric matrix.
#' @param share Number from 0 to 1.
#' @noRd
row_quantiles <- function(values, share) {
  apply(values, 1, stats::quantile, probs = share, na.rm = TRUE, names = FALSE)
}

#' Runs one under another
#' @param x A result.
#' @param runs Integers.
#' @param label String: the name of the first column.
#' @noRd
stack_runs <- function(x, runs, label) {
  times <- result_times(x)
  index <- list(rep(runs, each = length(times)), rep(times, length(runs)))
  columns <- lapply(x$epi, function(frame) unlist(unclass(frame)[runs], use.names = FALSE))
  quick_frame(c(stats::setNames(index, c(label, "time")), columns))
}

#' Derive outputs, and cut or join results
#'
#' `mutate_epi()` adds outputs, `truncate_sim()` drops the first steps, `get_sims()` keeps some of
#' the simulations, and `merge()` joins two results of one model.
#'
#' @param x,y Results of [netsim()] or [icm()]. `mutate_epi()` and `truncate_sim()` also take a
#'   result of [dcm()].
#' @param ... For `mutate_epi()`, named expressions in the outputs, each of which is a data frame of
#'   steps by simulations. An expression may use those before it, and replaces an output of its
#'   name. Not used by `merge()`.
#' @param at Number: the first time to keep.
#' @param reset.time Logical: make `at` time 1 in the outputs? Networks and transmissions keep their
#'   own times.
#' @param sims Whole numbers: the simulations to keep. Or `"mean"`, for the one whose last value of
#'   `var` is nearest to the mean.
#' @param var Character: the outputs to keep. All by default.
#' @param keep.transmat,keep.network,keep.nwstats,keep.other,keep.diss.stats Logical: keep the
#'   transmissions, the networks (from which tie durations are found, so either of `keep.network`
#'   and `keep.diss.stats` drops them), the network statistics, and what `save.other` named?
#' @param param.error Logical: is it an error if the parameters or the settings differ?
#' @return A result of the same class as `x`.
#' @examples
#' sim <- icm(
#'   param.icm(inf.prob = 0.2, act.rate = 1), init.icm(s.num = 99, i.num = 1),
#'   control.icm(type = "SI", nsteps = 30, nsims = 3)
#' )
#' sim <- mutate_epi(sim, prev = i.num / num, percent = 100 * prev)
#' head(as.data.frame(truncate_sim(get_sims(sim, 2), at = 20)))
#' @export
mutate_epi <- function(x, ...) {
  check_result(x)
  expressions <- rlang::enquos(..., .named = TRUE)
  rows <- length(result_times(x))
  runs <- count_runs(x)
  for (i in seq_along(expressions)) {
    name <- names(expressions)[i]
    value <- unlist(rlang::eval_tidy(expressions[[i]], x$epi), use.names = FALSE)
    if (!is.atomic(value) || !length(value) %in% c(1, rows, rows * runs)) {
      stop_epiox("{.arg {name}} must give one value, one a step, or one a step in each simulation.")
    }
    columns <- split(rep_len(value, rows * runs), rep(seq_len(runs), each = rows))
    x$epi[[name]] <- quick_frame(stats::setNames(columns, names(x$epi[[1]])))
  }
  x
}

#' @rdname mutate_epi
#' @export
truncate_sim <- function(x, at, reset.time = TRUE) {
  check_result(x)
  times <- result_times(x)
  kept <- which(times >= check_number(at, min(times), max(times)))
  x$epi <- lapply(x$epi, function(frame) quick_frame(lapply(frame, `[`, kept)))
  times <- if (check_flag(reset.time)) times[kept] - times[kept[1]] + 1 else times[kept]
  if (inherits(x, "dcm")) {
    x$control[c("timesteps", "nsteps")] <- list(times, max(times))
  } else {
    x$control[c("start", "nsteps")] <- list(times[1], length(times))
    x$control$timesteps <- if (times[1] > 1) times
  }
  x
}

#' @rdname mutate_epi
#' @export
get_sims <- function(x, sims = NULL, var = NULL) {
  check_result(x, c("netsim", "icm"))
  var <- check_outputs(var %||% names(x$epi), x, "var")
  if (identical(sims, "mean")) {
    if (length(var) != 1) {
      stop_epiox("With {.code sims = \"mean\"}, {.arg var} must name one output.")
    }
    last <- run_matrix(x$epi[[var]])[x$control$nsteps, ]
    sims <- which.min(abs(last - mean(last, na.rm = TRUE)))
  }
  sims <- check_runs(sims, x, "sims")
  for (path in simulation_parts(x)) {
    x[[path]] <- name_by_sim(unclass(x[[path]])[sims])
  }
  x$epi <- lapply(x$epi[var], function(frame) quick_frame(name_by_sim(unclass(frame)[sims])))
  if (!is.null(x$param[["random.params.values"]])) {
    x$param$random.params.values <- lapply(x$param$random.params.values, `[`, sims)
  }
  x$control$nsims <- length(sims)
  x
}

#' Name a list's elements sim1, sim2 and so on
#' @param parts List.
#' @noRd
name_by_sim <- function(parts) {
  stats::setNames(parts, paste0("sim", seq_along(parts)))
}

#' Where a result holds one element for each simulation, other than in `epi`
#' @param x A result.
#' @return List of character vectors, each an index for `[[`.
#' @noRd
simulation_parts <- function(x) {
  wanted <- paste0("sim", seq_len(count_runs(x)))
  paths <- c(as.list(names(x)), lapply(names(x[["stats"]]), function(name) c("stats", name)))
  Filter(function(path) identical(names(x[[path]]), wanted), paths)
}

#' @rdname mutate_epi
#' @export
merge.epiox_netsim <- function(x, y, keep.transmat = TRUE, keep.network = TRUE,
                               keep.nwstats = TRUE, keep.other = TRUE, param.error = TRUE,
                               keep.diss.stats = TRUE, ...) {
  warn_extras(...)
  check_result(y, "netsim")
  if (!check_flag(keep.transmat)) x$stats$transmat <- NULL
  if (!check_flag(keep.nwstats)) x$stats$nwstats <- NULL
  if (!check_flag(keep.network) || !check_flag(keep.diss.stats)) {
    x[c("network", "status.history", "diss.stats")] <- NULL
  }
  if (!check_flag(keep.other)) x[x$control[["save.other"]]] <- NULL
  join_results(x, y, check_flag(param.error))
}

#' @rdname mutate_epi
#' @export
merge.epiox_icm <- function(x, y, param.error = TRUE, ...) {
  warn_extras(...)
  check_result(y, "icm")
  join_results(x, y, check_flag(param.error))
}

#' The simulations of one result followed by those of another
#' @param x,y Results of one class.
#' @param strict Logical: must the parameters and settings agree?
#' @noRd
join_results <- function(x, y, strict) {
  if (x$control$nsteps != y$control$nsteps || !setequal(names(x$epi), names(y$epi))) {
    stop_epiox("{.arg x} and {.arg y} must have the same number of steps and the same outputs.")
  }
  differing <- c(
    differing_names(x$param, y$param, "random.params.values"),
    differing_names(x$control, y$control, c("nsims", "ncores", "verbose", "verbose.int"))
  )
  if (strict && length(differing) > 0) {
    stop_epiox(c(
      "{.arg x} and {.arg y} differ in {.arg {differing}}.",
      i = "Set {.code param.error = FALSE} to merge them all the same."
    ))
  }
  shared <- simulation_parts(y)
  for (path in simulation_parts(x)) {
    is_shared <- any(vapply(shared, identical, NA, path))
    x[[path]] <- if (is_shared) name_by_sim(c(x[[path]], y[[path]]))
  }
  x$epi <- Map(function(a, b) quick_frame(name_by_sim(c(a, b))), x$epi, y$epi[names(x$epi)])
  drawn <- x$param[["random.params.values"]]
  if (!is.null(drawn)) {
    x$param$random.params.values <- Map(function(values, name) {
      c(values, y$param[["random.params.values"]][[name]] %||% rep(NA, count_runs(y)))
    }, drawn, names(drawn))
  }
  x$control$nsims <- count_runs(x) + count_runs(y)
  x
}

#' The names at which two lists differ
#' @param a,b Named lists.
#' @param ignored Character.
#' @noRd
differing_names <- function(a, b, ignored) {
  is_same <- function(name) {
    isTRUE(all.equal(a[[name]], b[[name]], tolerance = 0, check.environment = FALSE))
  }
  Filter(Negate(is_same), setdiff(union(names(a), names(b)), ignored))
}
