#' Search for the maximum likelihood from many starts
#'
#' Runs [mif2()] from each row of `starts`, and evaluates each end point with `reps` unperturbed
#' particle filters. A start that fails is recorded, and the rest go on.
#'
#' @section Where it runs:
#' By default each core takes one start at a time; `options(epiox.threads = )` sets how many cores.
#' The workers are forked where that is safe, and are new R sessions on Windows and in RStudio
#' and Positron. Under a [future::plan()] other than `sequential`, the starts go to that plan's
#' workers, which need epiox installed. A start whose worker dies is run again on another.
#'
#' One seed gives one result, on any plan and any number of cores. A progress bar shows the time
#' left and the best log-likelihood so far; in a script, turn it on with
#' `options(epiox.progress = TRUE)`.
#'
#' @section Checkpoints:
#' With `checkpoint`, each finished start is saved in that folder, whole or not at all. After an
#' interruption or a crash, the same call resumes and ends with the result that it would have had.
#' The folder holds the seed, so [set.seed()] has no effect on a resumed search. A damaged file is
#' computed again, and so is a start that failed. A folder made for another model, data, starts or
#' settings is refused and left as it is. [read_search()] shows what a folder holds so far.
#'
#' If a search without `checkpoint` is interrupted, its finished starts go to a temporary folder,
#' which a message names.
#'
#' @section Successive halving:
#' With `halving`, all starts run a few iterations. The better half, by three plain filters at
#' their estimates, go on to twice as many, and so on until the last reach `Nmif`. `TRUE` halves
#' as often as leaves 12 finalists and a first round of 8 iterations: 500 starts of 300 iterations
#' are halved five times, for about a seventh of the work. A start that begins badly and would
#' have ended well can be lost. Dropped starts are evaluated where they stopped.
#'
#' @section Many units:
#' A [panelPomp()] is searched by its [mif2()][panel-algorithms], so `...` also takes `block`,
#' `shared` and `specific`. A [spatPomp()] is searched by [ibpf()] and evaluated by [bpfilter()], so
#' `...` takes the blocks, `sharedParNames`, `unitParNames` and `spat_regression`, and the
#' likelihoods are approximate. A column of `starts` with a bare name sets all units. Replicate
#' likelihoods are averaged for each unit or block, as by [panel_logmeanexp()]. With hundreds of
#' parameters, spare the verdict its many filters by `summary(search, check = FALSE)`.
#'
#' @param object A model. If it is a result of [mif2()], its settings are the defaults.
#' @param starts Data frame with a row for each start and a column for each parameter that varies,
#'   as from [sobol_design()], or the table of an earlier search. Other parameters come from the
#'   model. Leave it out to take the starts of the search in `checkpoint`.
#' @param ... Arguments of [mif2()]: `Nmif`, `Np`, `rw.sd`, `cooling.fraction.50`, `cooling.type`,
#'   and parts of the model to replace.
#' @param reps Whole number: how many filters evaluate each end point.
#' @param checkpoint String: a folder in which to save the work. It is created if need be.
#' @param halving `TRUE`, `FALSE`, or a whole number: how many times to drop the worse half.
#' @param eval.Np The number of particles of the evaluating filters. By default `Np`.
#' @param seed Whole number, or `NULL` to draw one from R's generator.
#' @return A list of class `mif2_search`, with [methods][mif2_search-methods] for its table, best
#'   point, summary and plots. Its element `fits` holds each start's [mif2()] result, in the order
#'   of `starts`, with `NULL` for one that failed. It also holds the `starts` and the `seed`.
#' @seealso [mif2_profile()], and `vignette("de-jesus-influenza")` for a search at full size.
#' @examples
#' starts <- sobol_design(c(r = 0.05, sigma = 0.05), c(r = 0.5, sigma = 0.3), nseq = 4)
#' search <- mif2_search(
#'   gompertz(), starts,
#'   Np = 200, Nmif = 20, cooling.fraction.50 = 0.5, rw.sd = rw_sd(r = 0.02, sigma = 0.02),
#'   reps = 5, seed = 1
#' )
#' as.data.frame(search)
#' summary(search)
#' logLik(pfilter(search$fits[[2]]))
#' @export
mif2_search <- function(object, starts, ..., reps = 10, checkpoint = NULL, halving = FALSE,
                        eval.Np = NULL, seed = NULL) {
  rlang::check_required(object)
  starts <- if (missing(starts)) stored_starts(checkpoint) else starts
  problem <- search_problem(object, starts, search_arguments(...), reps, halving, eval.Np)
  run_search(problem, checkpoint, seed)
}

# The columns that a search's table has besides the parameters.
search_columns <- c("loglik", "loglik.se", "start", "iterations", "error")

#' Split a search's `...` as `mif2()` would
#' @inheritParams mif2
#' @return List: `mif2`, the arguments of `mif2_settings()`; the model's `changes`; and `verbose`.
#' @noRd
search_arguments <- function(Nmif = NULL, rw.sd = NULL, cooling.type = NULL,
                             cooling.fraction.50 = NULL, Np = NULL, ...,
                             verbose = getOption("verbose", FALSE)) {
  list(
    mif2 = list(
      Nmif = Nmif, rw.sd = rw.sd, cooling.type = cooling.type,
      cooling.fraction.50 = cooling.fraction.50, Np = Np
    ),
    changes = model_changes(...), verbose = check_flag(verbose)
  )
}

#' Check all that a search is asked, before any of it runs
#' @inheritParams mif2_search
#' @param arguments List from `search_arguments()`.
#' @param profiled String: a parameter to hold at its starting values, or `NULL`.
#' @return A list that, with a `seed`, decides the result. `starts` is parameters by starts.
#' @noRd
search_problem <- function(object, starts, arguments, reps, halving, eval.Np, profiled = NULL) {
  check_search_changes(arguments$changes)
  varied <- start_matrix(starts)
  given <- search_family(object)$prepare(object, varied, arguments, profiled)
  settings <- given$settings
  groups <- rep(1L, ncol(varied))
  if (!is.null(profiled)) groups <- profile_groups(varied, profiled, given$unit)
  list(
    model = given$model, starts = given$starts, settings = settings, reps = check_count(reps),
    eval.Np = particle_counts(eval.Np %||% settings$Np, given$unit),
    rounds = halving_rounds(halving, min(table(groups)), settings$Nmif), groups = groups,
    varied = given$varied, profiled = profiled,
    verbose = arguments$verbose, code = model_identity(given$unit)
  )
}

#' The part of `search_problem()` that is a `pomp`'s own: see `search_family()`
#' @inheritParams search_problem
#' @param varied Matrix from `start_matrix()`.
#' @noRd
prepare_search <- function(object, varied, arguments, profiled) {
  changes <- arguments$changes
  if (isS4(object)) check_pomp(object) else if (!is.data.frame(object)) check_pomp(object)
  # Snippets in `...` see the names of the parameters, so those come first.
  fixed <- as_params(changes[["params"]] %||% if (isS4(object)) object@params)
  starts <- with_fixed_params(varied, fixed)
  changes[["params"]] <- first_column(starts)
  object <- revise_model(object, changes)
  if (!inherits(object, "mif2d_pomp")) require_iterations(arguments$mif2$Nmif)
  settings <- do.call(mif2_settings, c(list(object), arguments$mif2))
  check_start_names(setdiff(rownames(varied), names(fixed)), object, names(fixed))
  filter_model(object, "mif2_search", "fromEst")
  without_scales(object, character()) # refuses a scale for a parameter that is absent
  settings$rw.sd <- settings$rw.sd[!rownames(settings$rw.sd) %in% profiled, , drop = FALSE]
  list(
    model = new_result("pomp", object), starts = starts, settings = settings,
    unit = object, varied = rownames(varied)
  )
}

#' Refuse what a search's `...` would accept and not act on
#' @param changes List from `model_changes()`.
#' @noRd
check_search_changes <- function(changes) {
  retired <- intersect(names(changes), retired_arguments)
  if (length(retired) > 0) {
    stop_epiox("A search does not take {.arg {retired}}, which belonged to pomp 2.")
  }
  # A misspelt `checkpoint` must not run for days with nothing saved.
  own <- c("checkpoint", "halving", "eval.Np", "reps", "seed")
  for (name in names(changes[["extras"]])) {
    near <- utils::adist(name, own, ignore.case = TRUE) <= nchar(own) %/% 4 |
      (nchar(name) >= 4 & (startsWith(own, name) | startsWith(name, own)))
    if (any(near)) {
      stop_epiox(c(
        "There is no argument {.arg {name}}.",
        i = "Did you mean {.arg {own[near][1]}}?",
        i = "If it is an object for the model's components, pass it in {.arg userdata}."
      ))
    }
  }
}

#' The user's starts as a matrix of parameters by starts
#' @param starts Any value.
#' @noRd
start_matrix <- function(starts) {
  if (!is.data.frame(starts)) {
    refuse_argument(starts, "a data frame with a row for each start")
  }
  columns <- as.list(starts)
  if (all(c("loglik", "loglik.se") %in% names(columns))) {
    columns <- columns[!names(columns) %in% search_columns]
  }
  if (nrow(starts) == 0 || length(columns) == 0) {
    stop_epiox("{.arg starts} needs at least one row and one column of parameters.")
  }
  if (!rlang::is_dictionaryish(columns)) {
    stop_epiox("Each column of {.arg starts} needs a name of its own.")
  }
  plain <- vapply(columns, function(x) is.numeric(x) && length(x) == nrow(starts), NA)
  if (!all(plain)) {
    stop_epiox("In {.arg starts}, {.var {names(columns)[!plain]}} must hold one number a row.")
  }
  as_param_matrix(list2DF(columns))
}

#' Complete the starts with the parameters that they do not vary
#' @param varied Matrix from `start_matrix()`.
#' @param fixed Named double vector: the model's parameters.
#' @noRd
with_fixed_params <- function(varied, fixed) {
  labels <- union(names(fixed), rownames(varied))
  taken <- intersect(labels, search_columns)
  if (length(taken) > 0) {
    stop_epiox("Rename the parameter {.var {taken[1]}}: the search's table needs that name.")
  }
  starts <- matrix(0, length(labels), ncol(varied), dimnames = list(labels, NULL))
  starts[names(fixed), ] <- fixed
  starts[rownames(varied), ] <- varied
  starts
}

#' Warn of columns of `starts` that the model never reads, which are likely misspelt
#' @param added Character: the columns that are not among the model's parameters.
#' @param object A `pomp`.
#' @param known Character: the model's parameters.
#' @noRd
check_start_names <- function(added, object, known) {
  words <- c(words_in_model(object), object@declared$params)
  used <- added %in% words | c_names(added) %in% words |
    (length(object@rinit) == 0 & grepl("[._]0$", added))
  if (!all(used)) {
    unused <- added[!used]
    warn_epiox(
      c(
        "{.arg starts} has {.var {unused}}, which no part of the model uses.",
        suggest_name(unused[1], known)
      ),
      kind = "unused"
    )
  }
}

#' The iterations that a start has run by the end of each round
#' @inheritParams mif2_search
#' @param n Whole number: the starts that compete with one another.
#' @param Nmif Whole number.
#' @noRd
halving_rounds <- function(halving, n, Nmif) {
  if (isTRUE(halving)) {
    times <- max(0, floor(log2(min(n / 12, Nmif / 8))))
    if (times == 0) {
      inform_epiox(
        c(
          "No start is dropped: {.code halving = TRUE} needs 24 rival starts and 16 iterations.",
          i = "To halve anyway, say how many times, as in {.code halving = 1}."
        ),
        kind = "halving"
      )
    }
  } else if (isFALSE(halving)) {
    times <- 0
  } else if (is.numeric(halving)) {
    times <- check_number(halving, min = 0, max = floor(log2(min(n, Nmif))), whole = TRUE)
  } else {
    refuse_argument(halving, "TRUE, FALSE or a whole number")
  }
  as.integer(floor(Nmif / 2^(times:0)))
}
