# A file appears whole or not at all. R reports no error when a write fails as the file is closed,
# as on a full disk, so each draft is checked before it takes the file's place.

#' Put a file in place in one step, or stop and leave the earlier one
#' @param path String.
#' @param write Function of a path, which writes a draft there.
#' @param is_whole Function of that path: did all of it arrive?
#' @param before Function, called just before an earlier file is replaced.
#' @noRd
write_whole <- function(path, write, is_whole, before = function() NULL) {
  draft <- tempfile(".epiox-draft-", dirname(path))
  on.exit(unlink(draft, expand = FALSE))
  # A warning gives the cause, and the error that follows it only the effect.
  said <- NULL
  hold <- function(condition) {
    said <<- c(said, conditionMessage(condition))
    tryInvokeRestart("muffleWarning")
  }
  refuse <- function(cause) {
    stop_epiox(c("Cannot write {.file {path}}.", x = "{cause}"), kind = "file")
  }
  withCallingHandlers(warning = hold, {
    tryCatch(write(draft), error = function(error) refuse(c(said, conditionMessage(error))[1]))
    if (!is_whole(draft)) refuse("Only a part was written. The disk or the quota may be full.")
    if (file.exists(path)) {
      Sys.chmod(draft, file.mode(path), use_umask = FALSE)
      before()
    }
    # On Windows a virus scanner or an indexer may hold either file for a moment.
    for (pause in c(0, if (.Platform$OS.type == "windows") c(0.1, 0.5, 2))) {
      Sys.sleep(pause)
      if (file.rename(draft, path)) {
        return(invisible(path))
      }
    }
    refuse("What is there cannot be replaced. It may be open in another program.")
  })
}

#' Write bytes to a file, whole or not at all
#' @param bytes Raw vector.
#' @inheritParams write_whole
#' @noRd
write_bytes <- function(bytes, path) {
  write <- function(to) {
    stream <- file(to, "wb")
    on.exit(close(stream))
    # One call of writeBin() takes under 2 GB.
    for (done in (seq_len(ceiling(length(bytes) / 2^30)) - 1) * 2^30) {
      end <- min(done + 2^30, length(bytes))
      writeBin(if (length(bytes) <= 2^30) bytes else bytes[(done + 1):end], stream)
    }
  }
  write_whole(path, write, function(draft) isTRUE(file.size(draft) == length(bytes)))
}

#' [saveRDS()], whole or not at all
#' @param value Any value.
#' @inheritParams write_whole
#' @noRd
save_whole <- function(value, path, before = function() NULL) {
  write_whole(path, function(to) saveRDS(value, to), is_whole_gzip, before)
}

#' Whether a gzip file unpacks to the length that its last four bytes state
#' @param path String.
#' @noRd
is_whole_gzip <- function(path) {
  if (!isTRUE(file.size(path) > 20)) {
    return(FALSE)
  }
  packed <- file(path, "rb", raw = TRUE)
  on.exit(close(packed))
  seek(packed, file.size(path) - 4)
  stated <- sum(as.integer(readBin(packed, "raw", 4)) * 256^(0:3))
  stream <- gzfile(path, "rb")
  on.exit(close(stream), add = TRUE)
  count <- function() {
    total <- 0
    while ((more <- length(readBin(stream, "raw", 2^20))) > 0) total <- total + more
    total %% 2^32 == stated
  }
  tryCatch(count(), warning = function(condition) FALSE, error = function(condition) FALSE)
}

#' Save a value with a checksum, whole or not at all
#' @param content Any value.
#' @param path String.
#' @return `NULL`, or a string that says what went wrong.
#' @noRd
write_checked <- function(content, path) {
  bytes <- serialize(content, NULL)
  file <- list(epiox_format = stored_format, content = bytes, checksum = checksum_of(bytes))
  tryCatch(
    {
      write_bytes(serialize(file, NULL), path)
      NULL
    },
    epiox_error_file = plain_error_text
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
