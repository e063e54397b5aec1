#' Whether the user has set a `future` plan that has workers
#' @noRd
has_future_plan <- function() {
  # Loading future takes longer than a small search, and it can then have only the default plan.
  chosen <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  chosen && !inherits(future::plan(), c("sequential", "uniprocess")) &&
    (can_fork() || !inherits(future::plan(), "multicore"))
}

#' A pool of the current `future` plan
#' @inheritParams worker_pool
#' @noRd
future_pool <- function(work) {
  needs <- worker_needs(work)
  parent <- if (inherits(future::plan(), "multicore")) Sys.getpid()
  # A scheduler is asked less and less often.
  longest_pause <- if (inherits(future::plan(), c("cluster", "multicore"))) 0.05 else 5
  pause <- 0.01
  pending <- 0
  workers <- plan_workers()
  submit <- function(tasks, rivals) {
    job <- list(run = run_batch, args = list(work, tasks, NULL, parent))
    handle <- tryCatch(
      keeping_seed(future::future(
        quote(do.call(.epiox_job$run, .epiox_job$args)),
        substitute = FALSE, globals = c(list(.epiox_job = job), needs$globals),
        packages = union("epiox", needs$packages), seed = NULL, label = "epiox"
      )),
      error = workers$lose
    )
    workers$learn(handle)
    pending <<- pending + 1
    handle
  }
  outcome <- function(handle) {
    if (is.character(handle)) {
      return(handle)
    }
    tryCatch(
      if (future::resolved(handle, timeout = 0.01)) future::value(handle),
      error = workers$lose
    )
  }
  collect <- function(handles) {
    outcomes <- lapply(handles, outcome)
    ended <- sum(lengths(outcomes) > 0)
    pending <<- pending - ended
    pause <<- if (ended > 0) 0.01 else min(pause * 1.2, longest_pause)
    if (ended == 0) Sys.sleep(pause)
    outcomes
  }
  list(
    size = function() workers$size(idle = pending == 0), submit = submit, collect = collect,
    close = workers$restore, batch_seconds = 2, apart = is.null(parent)
  )
}

#' Keep count of the plan's living workers
#'
#' An older future goes on sending work to a cluster's dead worker. So after a loss no batch starts
#' until the running ones have ended, and then the plan shrinks to the workers that answer.
#' @return A list of functions: `size(idle)`; `learn(handle)`, which takes the cluster from a
#'   future; `lose(error)`, which gives the error's text; and `restore()`, which puts the user's
#'   plan back.
#' @noRd
plan_workers <- function() {
  size <- future::nbrOfWorkers()
  older <- inherits(future::plan(), "cluster") && utils::packageVersion("future") < "1.40.0"
  nodes <- if (older) formals(future::plan())$workers
  mendable <- function() inherits(nodes, "cluster")
  troubled <- FALSE
  original <- NULL
  mend <- function() {
    living <- nodes[vapply(seq_along(nodes), function(i) node_answers(nodes[i]), NA)]
    if (length(living) < length(nodes) && inherits(future::plan(), "multisession")) {
      # These workers are future's own, and setting the plan again starts new ones.
      keeping_seed(future::plan(suppressWarnings(future::plan(future::sequential))))
      nodes <<- NULL
      troubled <<- FALSE
      return()
    }
    if (length(living) %in% seq_len(length(nodes) - 1)) {
      inform_epiox("A worker died. The work goes on with the other {length(living)}.", "worker")
      replaced <- keeping_seed(future::plan(future::cluster, workers = living, .cleanup = FALSE))
      original <<- original %||% replaced
    }
    nodes <<- living
    size <<- length(living)
    troubled <<- FALSE
  }
  list(
    size = function(idle) {
      if (troubled && idle) mend()
      if (troubled) 0 else size
    },
    learn = function(handle) {
      if (older && !mendable() && !is.character(handle)) nodes <<- handle$workers
    },
    lose = function(error) {
      troubled <<- mendable()
      plain_error_text(error)
    },
    restore = function() {
      if (!is.null(original)) future::plan(original, .cleanup = FALSE, .init = FALSE)
    }
  )
}

#' Whether an idle worker is alive
#' @param node A cluster of one.
#' @noRd
node_answers <- function(node) {
  tryCatch(isTRUE(parallel::clusterCall(node, isTRUE, TRUE)[[1]]), error = function(error) FALSE)
}
