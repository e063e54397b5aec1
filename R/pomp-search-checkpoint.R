# A checkpoint folder holds `epiox-search.rds`, the problem, and one `start-I-round-R.rds` for each
# finished task. Every file is a list of `epiox_format`, the serialised `content` and its
# `checksum`. Every content names its search by `identity` and `seed`, so any one file can be lost.

manifest_file <- "epiox-search.rds"
record_pattern <- "^start-[0-9]+-round-[0-9]+[.]rds$"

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
  manifest <- read_manifest(checkpoint)
  problem <- manifest$problem
  latest <- vector("list", ncol(problem$starts))
  seconds <- matrix(0, length(latest), 2, dimnames = list(NULL, c("cpu", "elapsed")))
  for (start in seq_along(latest)) {
    for (round in c(seq_along(problem$rounds), 0L)) {
      record <- read_record(checkpoint, start, round, manifest)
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

#' The description of the search in a folder, or an error
#' @inheritParams read_search
#' @noRd
read_manifest <- function(checkpoint) {
  check_folder_name(checkpoint)
  read_checked(file.path(checkpoint, manifest_file)) %||%
    stop_epiox("{.file {checkpoint}} holds no search that can be read.", "checkpoint")
}

#' The starts of the search in a folder, for a call that gives none
#' @param checkpoint Any value.
#' @noRd
stored_starts <- function(checkpoint) {
  if (!rlang::is_string(checkpoint) || !file.exists(file.path(checkpoint, manifest_file))) {
    stop_epiox("{.arg starts} is needed: a data frame with a row for each start.")
  }
  problem <- read_manifest(checkpoint)$problem
  list2DF(columns_from_rows(problem$starts[problem$varied, , drop = FALSE]))
}

#' Check that `checkpoint` can name a folder
#' @param checkpoint Any value.
#' @noRd
check_folder_name <- function(checkpoint) {
  if (!rlang::is_string(checkpoint) || !nzchar(checkpoint)) {
    refuse_argument(checkpoint, "the name of a folder")
  }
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
  check_folder_name(checkpoint)
  owner <- claim_folder(checkpoint, problem, seed_given)
  folder <- normalizePath(checkpoint)
  complained <- FALSE
  put <- function(record) {
    record$signals <- NULL
    path <- record_path(folder, record$start, record$round)
    trouble <- write_checked(c(owner, list(record = record)), path)
    if (!is.null(trouble) && !complained) {
      complained <<- TRUE
      # A warning would not be seen until the search had ended.
      inform_epiox(
        c("!" = "The search goes on, but cannot save to {.file {folder}}.", x = "{trouble}"),
        kind = "checkpoint"
      )
    }
  }
  list(
    seed = owner$seed, get = function(start, round) read_record(folder, start, round, owner),
    put = put,
    rescue = function() inform_epiox("Repeat the call to resume from {.file {folder}}.", "resume")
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

#' Make a folder this search's, or refuse it untouched
#' @inheritParams open_store
#' @return List: the `identity` and `seed` of the search.
#' @noRd
claim_folder <- function(checkpoint, problem, seed_given) {
  owner <- list(identity = search_identity(problem), seed = problem$seed)
  files <- list.files(checkpoint)
  saved <- grep(record_pattern, files, value = TRUE)
  manifest <- read_checked(file.path(checkpoint, manifest_file))
  found <- manifest
  for (file in saved) {
    found <- found %||% read_checked(file.path(checkpoint, file))
  }
  if (!is.null(found)) {
    refuse_other_search(checkpoint, found, owner, seed_given)
    owner$seed <- problem$seed <- found$seed
  } else if (length(setdiff(files, c(manifest_file, saved))) > 0 && !manifest_file %in% files) {
    stop_epiox(
      c("{.file {checkpoint}} holds other files, and no search.", i = "Name a new or empty one."),
      kind = "checkpoint"
    )
  }
  version <- as.character(utils::packageVersion("epiox"))
  if (is.null(manifest)) {
    dir.create(checkpoint, showWarnings = FALSE, recursive = TRUE)
    content <- c(owner, list(problem = problem, version = version))
    trouble <- write_checked(content, file.path(checkpoint, manifest_file))
    if (!is.null(trouble)) {
      stop_epiox(c("Cannot write to {.file {checkpoint}}.", x = "{trouble}"), "checkpoint")
    }
  }
  if (length(saved) > 0) {
    inform_epiox(
      c(
        "Resuming from {length(saved)} saved result{?s} in {.file {checkpoint}}, with its seed.",
        i = if (!is.null(manifest) && manifest$version != version) {
          "epiox {manifest$version} began this search, and may have drawn other random numbers."
        }
      ),
      kind = "resume"
    )
  }
  drafts <- list.files(checkpoint, "^[.]epiox-draft-", all.files = TRUE, full.names = TRUE)
  # A fresh draft may be that of a session that is still running.
  age <- difftime(Sys.time(), file.mtime(drafts), units = "mins")
  unlink(drafts[which(age > 10)], expand = FALSE)
  owner
}

#' Stop if a folder belongs to another search
#' @inheritParams open_store
#' @param found,owner Lists of `identity` and `seed`: the folder's and this call's.
#' @noRd
refuse_other_search <- function(checkpoint, found, owner, seed_given) {
  parts <- names(owner$identity)
  changed <- parts[!mapply(identical, owner$identity, found$identity[parts])]
  if ("`Np`" %in% changed) {
    changed <- setdiff(changed, "`eval.Np`") # it follows Np by default
  }
  changed <- c(changed, if (seed_given && found$seed != owner$seed) "`seed`")
  if (length(changed) > 0) {
    stop_epiox(
      c(
        "{.file {checkpoint}} holds another search: there is a change in {changed}.",
        i = "It is left as it was. Name another folder, or remove this one to begin again.",
        i = if (identical(changed, "the starts or fixed parameters")) {
          "If the starts were drawn at random, leave out {.arg starts} to take the folder's."
        }
      ),
      kind = "checkpoint"
    )
  }
}

#' The path of a task's file
#' @param folder String.
#' @param start,round Whole numbers.
#' @noRd
record_path <- function(folder, start, round) {
  file.path(folder, sprintf("start-%05d-round-%d.rds", start, round))
}

#' A task's saved record, or `NULL` if it is absent, damaged, or another task's
#' @inheritParams record_path
#' @param owner List: the search's `identity` and `seed`.
#' @noRd
read_record <- function(folder, start, round, owner) {
  content <- read_checked(record_path(folder, start, round))
  fields <- c("identity", "seed")
  record <- content$record
  if (identical(content[fields], owner[fields]) && record$start == start && record$round == round) {
    record
  }
}

#' Put a file in place in one step, with a checksum
#' @param content Any value.
#' @param path String.
#' @return `NULL`, or a string that says what went wrong.
#' @noRd
write_checked <- function(content, path) {
  bytes <- serialize(content, NULL)
  file <- list(epiox_format = stored_format, content = bytes, checksum = checksum_of(bytes))
  draft <- tempfile(".epiox-draft-", dirname(path))
  on.exit(unlink(draft, expand = FALSE))
  tryCatch(
    {
      saveRDS(file, draft, compress = FALSE)
      file.rename(draft, path)
      NULL
    },
    error = conditionMessage,
    warning = conditionMessage
  )
}

#' What `write_checked()` wrote, or `NULL` if the file is absent or damaged
#' @param path String.
#' @noRd
read_checked <- function(path) {
  file <- if (file.exists(path)) {
    tryCatch(suppressWarnings(readRDS(path)), error = function(error) NULL)
  }
  if (!is.list(file) || !is.numeric(file[["epiox_format"]])) {
    return(NULL)
  }
  check_stored(file, path)
  if (is.raw(file$content) && identical(file$checksum, checksum_of(file$content))) {
    unserialize(file$content)
  }
}

#' The checksum of a file's content
#' @param bytes Raw vector.
#' @noRd
checksum_of <- function(bytes) digest::digest(bytes, algo = "md5", serialize = FALSE)
