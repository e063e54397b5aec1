#' Keep the results of long computations
#'
#' `bake()` saves the value of an expression and `stew()` saves the objects that it creates. When
#' called again they load the file instead, unless the code, `dependson`, the seed or the kinds of
#' generator have changed. `freeze()` evaluates an expression under a seed and then puts R's
#' generator back as it was.
#'
#' Comments and layout do not count as changes of code. Neither do changes to the variables that the
#' code reads: list those in `dependson`.
#'
#' A file appears whole or not at all. If it cannot be written, you get a warning and still get the
#' result. [readRDS()] opens the files of `bake()`, and [load()] those of `stew()`.
#'
#' @section Files that epiox did not write:
#' * An archive of pomp's is loaded if it matches, by the same rules.
#' * One from an early pomp, which kept no record of the code, is loaded with a message. It is left
#'   unchanged, so edits to the code go unnoticed until you remove the file.
#' * One that holds pomp's own objects, such as models and fits, is computed again.
#' * Before any such file is replaced, it is copied to a name ending in `.bak`.
#' * A file that cannot be read, or that is no archive, gives an error and is left alone.
#'
#' @param file String: the archive's path; by custom `.rds` for `bake()` and `.rda` for `stew()`.
#' @param expr Expression: the computation.
#' @param seed Whole number for [set.seed()], or `NULL` to leave the generator alone.
#' @param kind,normal.kind Strings for [set.seed()], or `NULL`.
#' @param dependson Any value; a change in it causes a new computation.
#' @param info Logical: give the record that is compared, as the attribute `ingredients` (`bake()`)
#'   or the object `.ingredients` (`stew()`)?
#' @param timing Logical: give the time that the computation took, as the attribute `system.time`
#'   (`bake()`) or the object `.system.time` (`stew()`)?
#' @param dir String: the folder in which a relative `file` lies. It is created if need be.
#' @param envir,enclos Environments, as in [eval()], for an `expr` that is quoted.
#' @return `bake()` and `freeze()` give the value. `stew()` puts the objects in the calling
#'   environment and gives their names, invisibly.
#' @examples
#' file <- tempfile(fileext = ".rds")
#' n <- 3
#' bake(file, runif(n), seed = 1, dependson = n, timing = FALSE)
#' bake(file, runif(n), seed = 1, dependson = n, timing = FALSE) # loaded
#' freeze(runif(n), seed = 1)
#'
#' stew(tempfile(fileext = ".rda"), {
#'   draws <- rnorm(100)
#'   centre <- mean(draws)
#' })
#' centre
#' @export
bake <- function(file, expr, seed = NULL, kind = NULL, normal.kind = NULL, dependson = NULL,
                 info = FALSE, timing = TRUE, dir = getOption("pomp_archive_dir", getwd())) {
  rlang::check_required(expr)
  code <- substitute(expr)
  caller <- parent.frame()
  hidden <- c("ingredients", "system.time")[!c(check_flag(info), check_flag(timing))]
  wanted <- archive_ingredients(code, dependson, seed, kind, normal.kind)
  path <- archive_path(file, dir)
  archive <- open_archive(path, read_baked, wanted)
  value <- archive$content
  if (!archive$usable) {
    time <- system.time(value <- freeze(code, seed, kind, normal.kind, envir = caller))
    if (is.null(value)) {
      warn_epiox("The expression gave {.code NULL}, which is kept as an empty list.", "archive")
      value <- list()
    }
    attr(value, "ingredients") <- wanted
    attr(value, "system.time") <- time
    write_archive(path, function(to) saveRDS(value, to), archive$foreign)
  }
  attr(value, "ingredients")$epiox_format <- NULL
  for (name in hidden) {
    attr(value, name) <- NULL
  }
  value
}

#' @rdname bake
#' @export
stew <- function(file, expr, seed = NULL, kind = NULL, normal.kind = NULL, dependson = NULL,
                 info = FALSE, timing = TRUE, dir = getOption("pomp_archive_dir", getwd())) {
  rlang::check_required(expr)
  code <- substitute(expr)
  caller <- parent.frame()
  shown <- c(".ingredients", ".system.time")[c(check_flag(info), check_flag(timing))]
  wanted <- archive_ingredients(code, dependson, seed, kind, normal.kind)
  path <- archive_path(file, dir)
  archive <- open_archive(path, read_stewed, wanted)
  pot <- archive$content
  if (!archive$usable) {
    pot <- new.env(parent = caller)
    time <- system.time(freeze(code, seed, kind, normal.kind, envir = pot))
    list2env(list(.ingredients = wanted, .system.time = time), pot)
    write <- function(to) save(list = names(pot), file = to, envir = pot, compress = "gzip")
    write_archive(path, write, archive$foreign)
  }
  pot$.ingredients$epiox_format <- NULL
  list2env(mget(c(ls(pot), shown), pot, ifnotfound = list(NULL)), caller)
  invisible(ls(pot))
}

#' @rdname bake
#' @export
freeze <- function(expr, seed = NULL, kind = NULL, normal.kind = NULL, envir = parent.frame(),
                   enclos = if (is.list(envir)) parent.frame() else baseenv()) {
  with_optional_seed(seed, eval(expr, envir, enclos), kind, normal.kind)
}

#' The record of what a result was made from
#'
#' The fields and hashes are those of pomp's archives, so that theirs can be checked too.
#' @param code Language: the computation.
#' @inheritParams bake
#' @noRd
archive_ingredients <- function(code, dependson, seed, kind, normal.kind) {
  options <- c(
    "delayPromises", "hexNumeric", "keepInteger", "keepNA", "niceNames", "quoteExpressions",
    "showAttributes"
  )
  list(
    code = digest::digest(deparse(code, control = options)),
    dependencies = digest::digest(dependson),
    seed = if (length(seed) > 0) check_seed_value(seed),
    kind = kind, normal.kind = normal.kind, epiox_format = stored_format
  )
}

#' An archive's absolute path, with links followed and its folder made
#' @inheritParams bake
#' @noRd
archive_path <- function(file, dir) {
  if (!rlang::is_string(file) || !nzchar(file)) {
    refuse_argument(file, "the name of a file")
  }
  if (!rlang::is_string(dir)) {
    refuse_argument(dir, "the name of a folder")
  }
  path <- path.expand(file)
  if (!grepl("^([/\\\\]|[A-Za-z]:[/\\\\])", path)) {
    path <- file.path(dir, path)
  }
  folder <- dirname(path)
  if (!dir.exists(folder) && !dir.create(folder, showWarnings = FALSE, recursive = TRUE)) {
    stop_epiox("The folder {.file {folder}} cannot be created.", "archive")
  }
  normalizePath(file.path(normalizePath(folder), basename(path)), mustWork = FALSE)
}

#' Read a file of `bake()`
#' @param path String.
#' @return List: the `content`, its `record`, and whether it `is_archive`.
#' @noRd
read_baked <- function(path) {
  value <- readRDS(path)
  marks <- attributes(value)
  record <- marks[["ingredients"]] %||% marks[names(marks) %in% c("seed", "kind", "normal.kind")]
  is_archive <- is.list(record) && any(c("ingredients", "system.time", "seed") %in% names(marks))
  list(content = value, record = record, is_archive = is_archive)
}

#' Read a file of `stew()`; the early ones are plain workspaces
#' @inherit read_baked
#' @noRd
read_stewed <- function(path) {
  pot <- new.env(parent = emptyenv())
  load(path, pot)
  record <- pot$.ingredients %||% list()
  list(content = pot, record = record, is_archive = is.list(record))
}

#' Open an archive, and judge whether it holds the result that is wanted
#' @param path String.
#' @param read Function: `read_baked()` or `read_stewed()`.
#' @param wanted List, from `archive_ingredients()`.
#' @return List: `usable`; then the `content`, or whether a `foreign` file is in the way.
#' @noRd
open_archive <- function(path, read, wanted) {
  if (!file.exists(path)) {
    return(list(usable = FALSE, foreign = FALSE))
  }
  refuse <- function(problem) {
    advice <- "It is unchanged. Choose another name, or remove it to compute the result again."
    stop_epiox(c("{.file {path}} {problem}.", i = advice), "archive")
  }
  recompute <- function(reason, foreign) {
    inform_epiox("Computing {.file {basename(path)}} again: {reason}.", "archive")
    list(usable = FALSE, foreign = foreign)
  }
  found <- tryCatch(
    if (!would_load_pomp(path)) suppressWarnings(read(path)),
    error = function(error) refuse(sprintf("cannot be read (%s)", conditionMessage(error)))
  )
  if (isFALSE(found$is_archive)) {
    refuse("is not an archive")
  }
  format <- found$record[["epiox_format"]]
  if (is.null(found) || (is.null(format) && holds_pomp_objects(found$content))) {
    return(recompute("it holds objects that only pomp can use", foreign = TRUE))
  }
  check_stored(found$record, path)
  changed <- changed_ingredients(found$record, wanted)
  if (length(changed) > 0) {
    return(recompute(paste("there is a change in", toString(changed)), is.null(format)))
  }
  if (is.null(found$record[["code"]])) {
    inform_epiox(c(
      "Loading {.file {basename(path)}}, which has no record of the code that made it.",
      i = "Remove the file if the code has changed."
    ), "archive")
  }
  list(usable = TRUE, content = found$content)
}

#' What differs between two records; an early archive is judged only on what it recorded
#' @param record,wanted Lists.
#' @noRd
changed_ingredients <- function(record, wanted) {
  labels <- c(
    code = "the code", dependencies = "`dependson`", seed = "`seed`", kind = "`kind`",
    normal.kind = "`normal.kind`"
  )
  record$seed <- if (length(record[["seed"]]) > 0) as.integer(record[["seed"]][[1]])
  fields <- if (is.null(record[["code"]])) intersect("seed", names(record)) else names(labels)
  labels[Filter(function(field) !identical(record[[field]], wanted[[field]]), fields)]
}

#' Whether reading a file would load pomp, whose classes and methods would then displace epiox's
#' @param path String.
#' @noRd
would_load_pomp <- function(path) {
  if (isNamespaceLoaded("pomp")) {
    return(FALSE)
  }
  # How R serialises a namespace: its tag, 0, two strings, and the first one's flags and length.
  mark <- c(writeBin(c(249L, 0L, 2L, 0x40009L, 4L), raw(), endian = "big"), charToRaw("pomp"))
  stream <- suppressWarnings(gzfile(path, "rb"))
  on.exit(close(stream))
  bytes <- raw()
  while (length(more <- readBin(stream, "raw", 2^20)) > 0) {
    bytes <- c(utils::tail(bytes, length(mark)), more)
    if (length(grepRaw(mark, bytes, fixed = TRUE)) > 0) {
      return(TRUE)
    }
  }
  FALSE
}

#' Whether any part of a value has one of pomp's classes; no method is dispatched, lest it load pomp
#' @param content Any value.
#' @noRd
holds_pomp_objects <- function(content) {
  level <- if (is.environment(content)) as.list.environment(content) else list(content)
  parts <- function(x) c(if (is.list(x)) unclass(x), attributes(x)[names(attributes(x)) != "names"])
  while (length(level) > 0) {
    if (any(vapply(level, function(x) identical(attr(oldClass(x), "package"), "pomp"), NA))) {
      return(TRUE)
    }
    level <- unlist(lapply(level, parts), recursive = FALSE, use.names = FALSE)
  }
  FALSE
}

#' Put a file in place in one step; a failure is a warning, so that the result is not lost
#' @param path String.
#' @param write Function of a path.
#' @param foreign Logical: is there a file at `path` that epiox did not write?
#' @noRd
write_archive <- function(path, write, foreign) {
  tryCatch(
    write_whole(path, write, is_whole_gzip, before = function() if (foreign) back_up(path)),
    error = function(error) {
      warn_epiox(c("The result is not saved.", x = "{plain_error_text(error)}"), "archive")
    }
  )
}

#' Copy a file to the first free name ending in `.bak`
#' @param path String.
#' @noRd
back_up <- function(path) {
  copy <- paste0(path, ".bak")
  number <- 1
  while (file.exists(copy)) {
    number <- number + 1
    copy <- paste0(path, ".", number, ".bak")
  }
  if (!file.copy(path, copy, copy.date = TRUE) || file.size(copy) != file.size(path)) {
    unlink(copy, expand = FALSE)
    stop_epiox("{.file {path}} cannot be backed up, so it is left as it is.", "archive")
  }
  inform_epiox("The earlier file is kept as {.file {basename(copy)}}.", "archive")
}
