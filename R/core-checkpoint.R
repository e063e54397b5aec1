# A checkpoint folder holds `epiox-<what>.rds`, which describes the job, and `<prefix>-<key>.rds`
# for each finished piece of it. Every file is written by write_checked(), and names its job by
# `identity` and `seed`, so any one of them can be lost.

#' Make a folder this job's, or refuse it untouched
#' @param checkpoint Any value: the user's argument.
#' @param identity Named character, from `identity_of()`.
#' @param seed Whole number: the seed, unless the folder has one.
#' @param seed_given Logical: did the user choose that seed?
#' @param what String: the kind of job, such as `"search"` or `"fit"`.
#' @param problem Any value, to keep in the description for `read_manifest()`.
#' @param prefix String: how the names of the pieces' files begin.
#' @param advise Function of the names in `identity` that have changed, which may give a hint.
#' @return A list of the `seed` to use, `get(key)`, `put(key, record)` and `rescue()`, which tells a
#'   user whose job has stopped how to go on. A key is a string that can be part of a file's name.
#'   `get()` gives `NULL` for a piece that is absent or damaged; a failed `put()` is a message.
#' @noRd
open_checkpoint <- function(checkpoint, identity, seed, seed_given, what, problem = NULL,
                            prefix = "part", advise = function(changed) NULL) {
  check_folder_name(checkpoint)
  owner <- list(identity = identity, seed = seed)
  files <- list.files(checkpoint)
  saved <- files[startsWith(files, paste0(prefix, "-")) & endsWith(files, ".rds")]
  path <- manifest_path(checkpoint, what)
  found <- manifest <- read_checked(path)
  for (file in saved) {
    found <- found %||% read_checked(file.path(checkpoint, file))
  }
  if (!is.null(found)) {
    refuse_other_job(checkpoint, found, owner, seed_given, what, advise)
    owner$seed <- found$seed
  } else if (length(setdiff(files, saved)) > 0 && !file.exists(path)) {
    stop_epiox(
      c("{.file {checkpoint}} holds other files, and no {what}.", i = "Name a new or empty one."),
      kind = "checkpoint"
    )
  }
  version <- as.character(utils::packageVersion("epiox"))
  if (is.null(manifest)) {
    dir.create(checkpoint, showWarnings = FALSE, recursive = TRUE)
    trouble <- write_checked(c(owner, list(problem = problem, version = version)), path)
    if (!is.null(trouble)) {
      stop_epiox(c("Cannot write to {.file {checkpoint}}.", x = "{trouble}"), "checkpoint")
    }
  }
  if (length(saved) > 0) {
    inform_epiox(
      c(
        "Resuming from {length(saved)} saved result{?s} in {.file {checkpoint}}, with its seed.",
        i = if (!is.null(manifest) && manifest$version != version) {
          "epiox {manifest$version} began this {what}, and may have drawn other random numbers."
        }
      ),
      kind = "resume"
    )
  }
  drafts <- list.files(checkpoint, "^[.]epiox-draft-", all.files = TRUE, full.names = TRUE)
  # A fresh draft may be that of a session that is still running.
  age <- difftime(Sys.time(), file.mtime(drafts), units = "mins")
  unlink(drafts[which(age > 10)], expand = FALSE)
  checkpoint_store(normalizePath(checkpoint), owner, what, prefix)
}

#' The pieces in a folder, as `open_checkpoint()` gives them. Making it changes nothing.
#' @param folder String.
#' @param owner List with the job's `identity` and `seed`, such as its manifest.
#' @inheritParams open_checkpoint
#' @noRd
checkpoint_store <- function(folder, owner, what, prefix = "part") {
  owner <- owner[c("identity", "seed")]
  path_of <- function(key) file.path(folder, paste0(prefix, "-", key, ".rds"))
  complained <- FALSE
  list(
    seed = owner$seed,
    get = function(key) {
      content <- read_checked(path_of(key))
      if (identical(content[names(owner)], owner) && (content$key %||% key) == key) content$record
    },
    put = function(key, record) {
      trouble <- write_checked(c(owner, list(key = key, record = record)), path_of(key))
      if (!is.null(trouble) && !complained) {
        complained <<- TRUE
        # A warning would not be seen until the job had ended.
        inform_epiox(
          c("!" = "The {what} goes on, but cannot save to {.file {folder}}.", x = "{trouble}"),
          kind = "checkpoint"
        )
      }
      invisible(is.null(trouble))
    },
    rescue = function() inform_epiox("Repeat the call to resume from {.file {folder}}.", "resume")
  )
}

#' The path of a folder's description
#' @inheritParams open_checkpoint
#' @noRd
manifest_path <- function(checkpoint, what) {
  file.path(checkpoint, paste0("epiox-", what, ".rds"))
}

#' The description of the job in a folder, or an error
#' @inheritParams open_checkpoint
#' @return List: `identity`, `seed`, `problem` and `version`.
#' @noRd
read_manifest <- function(checkpoint, what) {
  check_folder_name(checkpoint)
  read_checked(manifest_path(checkpoint, what)) %||%
    stop_epiox("{.file {checkpoint}} holds no {what} that can be read.", "checkpoint")
}

#' Check that `checkpoint` can name a folder
#' @inheritParams open_checkpoint
#' @noRd
check_folder_name <- function(checkpoint) {
  if (!rlang::is_string(checkpoint) || !nzchar(checkpoint)) {
    refuse_argument(checkpoint, "the name of a folder")
  }
}

#' Stop if a folder belongs to another job
#' @inheritParams open_checkpoint
#' @param found,owner Lists of `identity` and `seed`: the folder's and this call's.
#' @noRd
refuse_other_job <- function(checkpoint, found, owner, seed_given, what, advise) {
  parts <- names(owner$identity)
  changed <- parts[!mapply(identical, owner$identity, found$identity[parts])]
  if ("`Np`" %in% changed) {
    changed <- setdiff(changed, "`eval.Np`") # it follows Np by default
  }
  changed <- c(changed, if (seed_given && found$seed != owner$seed) "`seed`")
  if (length(changed) > 0) {
    stop_epiox(
      c(
        "{.file {checkpoint}} holds another {what}: there is a change in {changed}.",
        i = "It is left as it was. Name another folder, or remove this one to begin again.",
        i = advise(changed)
      ),
      kind = "checkpoint"
    )
  }
}
