# A search's checkpoint has one `start-I-round-R.rds` for each finished task.

#' Read a search from its checkpoint folder
#'
#' Gives the starts that have finished so far. It changes nothing, so it is safe to use on a search
#' that is running in another session.
#'
#' @param checkpoint String: the folder that was given to [mif2_search()] or [mif2_profile()].
#' @return A [`mif2_search`][mif2_search-methods] whose table has only the finished starts. Its
#'   further element `seconds` is a data frame of the `cpu` and `elapsed` seconds that each `start`
#'   has taken so far.
#' @examples
#' folder <- tempfile()
#' search <- mif2_search(
#'   gompertz(), data.frame(r = c(0.1, 0.3)),
#'   Np = 100, Nmif = 5, cooling.fraction.50 = 0.5, rw.sd = rw_sd(r = 0.02), checkpoint = folder
#' )
#' read_search(folder)$seconds
#' @export
read_search <- function(checkpoint) {
  manifest <- read_manifest(checkpoint, "search")
  problem <- manifest$problem
  problem$seed <- manifest$seed
  store <- by_task(checkpoint_store(checkpoint, manifest, "search", "start"))
  latest <- vector("list", ncol(problem$starts))
  seconds <- matrix(0, length(latest), 2, dimnames = list(NULL, c("cpu", "elapsed")))
  for (start in seq_along(latest)) {
    for (round in c(seq_along(problem$rounds), 0L)) {
      record <- store$get(start, round)
      if (is.null(record)) next
      seconds[start, ] <- seconds[start, ] + record$seconds
      if (round > 0) {
        latest[[start]] <- record
      } else if (!is.null(latest[[start]]) && is.null(latest[[start]]$logliks)) {
        latest[[start]] <- with_evaluation(latest[[start]], record)
      }
    }
  }
  search <- new_search(problem, latest)
  search$seconds <- data.frame(start = seq_along(latest), seconds)
  search
}

#' The starts of the search in a folder, for a call that gives none
#' @param checkpoint Any value.
#' @noRd
stored_starts <- function(checkpoint) {
  if (!rlang::is_string(checkpoint) || !file.exists(manifest_path(checkpoint, "search"))) {
    stop_epiox("{.arg starts} is needed: a data frame with a row for each start.")
  }
  problem <- read_manifest(checkpoint, "search")$problem
  list2DF(columns_from_rows(problem$starts[problem$varied, , drop = FALSE]))
}

#' Where a search keeps its records
#' @param checkpoint String, or `NULL` to keep them in memory.
#' @param problem List from `search_problem()`, with a `seed`.
#' @param seed_given Logical: did the user choose that seed?
#' @return A list of the `seed` to use, `get(start, round)`, `put(record)`, and `rescue()`, which
#'   tells a user whose search has stopped how to go on.
#' @noRd
open_store <- function(checkpoint, problem, seed_given) {
  if (is.null(checkpoint)) {
    return(memory_store(problem))
  }
  advise <- function(changed) {
    if (identical(changed, "the starts or fixed parameters")) {
      "If the starts were drawn at random, leave out {.arg starts} to take the folder's."
    }
  }
  by_task(open_checkpoint(
    checkpoint, search_identity(problem), problem$seed, seed_given, "search", problem, "start",
    advise
  ))
}

#' A checkpoint's store, with records found by their start and round
#' @param store List from `checkpoint_store()`.
#' @noRd
by_task <- function(store) {
  key <- function(start, round) sprintf("%05d-round-%d", start, round)
  list(
    seed = store$seed, rescue = store$rescue,
    get = function(start, round) {
      record <- store$get(key(start, round))
      if (!is.null(record) && record$start == start && record$round == round) record
    },
    put = function(record) {
      record$signals <- NULL
      store$put(key(record$start, record$round), record)
    }
  )
}

#' The store of a search without a checkpoint
#' @inheritParams open_store
#' @noRd
memory_store <- function(problem) {
  records <- list()
  rescue <- function() {
    if (length(records) > 0) {
      folder <- tempfile("epiox-search-")
      lapply(records, open_store(folder, problem, seed_given = TRUE)$put)
      inform_epiox(
        c(
          "The search stopped. Its finished work is kept until this R session ends.",
          i = "To resume, repeat the call with {.code checkpoint = {deparse(folder)}}."
        ),
        kind = "resume"
      )
    }
  }
  list(
    seed = problem$seed, get = function(start, round) NULL,
    put = function(record) records[[length(records) + 1]] <<- record, rescue = rescue
  )
}

#' Hashes of all that decides a search's result but the seed, named for the user
#' @inheritParams open_store
#' @noRd
search_identity <- function(problem) {
  settings <- problem$settings
  identity_of(c(search_family(problem$model)$identity(problem$model, settings), list(
    "the starts or fixed parameters" = problem$starts,
    "`Nmif`" = settings$Nmif, "`Np`" = settings$Np, "`rw.sd`" = settings$rw.sd,
    "the cooling" = settings[c("cooling.type", "fraction")],
    "`reps`" = problem$reps, "`eval.Np`" = problem$eval.Np,
    "`halving`" = length(problem$rounds), "the profiled parameter" = problem$profiled
  )))
}
