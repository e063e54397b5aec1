# R loads only so many libraries at once. One that is unloaded is built again if it is needed.
loaded_build_limit <- 50

# These make the compiler check indices and divisions. `epiox-checks.c` answers them, so no
# library is linked for them.
checking_flags <- "-fsanitize=bounds,object-size,integer-divide-by-zero -fno-sanitize-recover=all"

#' All that is needed to build a snippet, as a plain value
#'
#' @param source Character: the lines of the C file.
#' @param texts List of two strings: the user's `globals` and `snippet`.
#' @param label String: the snippet's name.
#' @param reason String: why the engine does not run it.
#' @param shlib.args Character: flags and files for the compiler and linker.
#' @noRd
new_build <- function(source, texts, label, reason, shlib.args) {
  words <- build_words(shlib.args)
  text <- unlist(texts, use.names = FALSE)
  headers <- unlist(regmatches(text, gregexpr("#\\s*include\\s*[\"<][^\">\n]+", text)))
  headers <- Filter(file.exists, sub("^[^\"<]*.", "", headers))
  if (length(headers) > 0) {
    words <- c(words, paste0("-I", getwd()))
  }
  contents <- unname(tools::md5sum(c(headers, Filter(file.exists, words))))
  key <- rlang::hash(list(source, words, contents))
  list(key = key, source = source, words = words, texts = texts, label = label, reason = reason)
}

#' `shlib.args` split into words, with paths made absolute
#' @inheritParams new_build
#' @noRd
build_words <- function(shlib.args) {
  split <- function(text) {
    if (file.exists(text)) text else scan(text = text, what = "", quiet = TRUE)
  }
  words <- as.character(unlist(lapply(as.character(shlib.args), split)))
  if (any(grepl("[[:cntrl:]]", words))) {
    stop_epiox("{.arg shlib.args} must not hold a line break within quotes.")
  }
  flag <- ifelse(grepl("^-[IL].", words), substr(words, 1, 2), "")
  path <- substring(words, nchar(flag) + 1)
  found <- file.exists(path)
  words[found] <- paste0(flag[found], normalizePath(path[found], winslash = "/"))
  words
}

#' A build's entry point, compiled and loaded if this session lacks it
#' @param build List from `new_build()`.
#' @noRd
built_routine <- function(build) {
  loaded <- the$builds[[build$key]]
  if (is.null(loaded)) {
    path <- compile_build(build)
    if (length(the$builds) >= loaded_build_limit) {
      rs_foreign_unloaded()
      dyn.unload(the$builds[[1]]$path)
      unlink(dirname(the$builds[[1]]$path), recursive = TRUE)
      the$builds[[1]] <- NULL
    }
    library <- tryCatch(dyn.load(path), error = function(error) {
      stop_foreign(
        c(sprintf("The `%s` snippet compiled, but would not load.", build$label), error$message),
        "Define each function that it declares, or name its library in `shlib.args`.", "snippet"
      )
    })
    loaded <- list(path = path, routine = getNativeSymbolInfo("epiox_snippet", library)$address)
    the$builds <- c(the$builds, stats::setNames(list(loaded), build$key))
  }
  loaded$routine
}

#' Compile a build in a folder of its own, and give the library's path
#' @inheritParams built_routine
#' @noRd
compile_build <- function(build) {
  is_source <- grepl("\\.(c|cc|cpp|f|f90)$", build$words) & file.exists(build$words)
  flags <- build$words[!is_source]
  is_early <- grepl("^-[IDU]", flags)
  # Quoted for the shell and escaped for make, each flag stays one word of text.
  quoted <- gsub("#", "$(epiox_hash)", gsub("$", "$$", shQuote(flags), fixed = TRUE), fixed = TRUE)
  makevars <- c(
    "epiox_hash := \\#",
    paste(c("PKG_CPPFLAGS += -I.", quoted[is_early]), collapse = " "),
    paste(c("PKG_LIBS +=", quoted[!is_early]), collapse = " ")
  )
  extras <- c(system.file("include", "epiox-checks.c", package = "epiox"), build$words[is_source])
  # Windows probes its stack unasked, and there this flag crashes an older GCC (its bug 90458).
  probing <- if (.Platform$OS.type != "windows") "-fstack-clash-protection"
  checked <- paste("PKG_CFLAGS +=", probing, checking_flags)
  result <- run_shlib(build$source, c(makevars, checked), extras)
  lacks_checks <- any(grepl("error.*(sanitize|stack-clash)|ubsan", result$output))
  if (!file.exists(result$path) && lacks_checks) {
    result <- run_shlib(build$source, makevars, extras)
  }
  if (file.exists(result$path)) {
    return(result$path)
  }
  probe <- run_shlib("int epiox_probe(void) { return 0; }")
  if (!file.exists(probe$path)) {
    stop_foreign(
      c(
        sprintf("The `%s` snippet needs a C compiler, and R has none that works.", build$label),
        build$reason
      ),
      c(
        "Rewrite that line, or install a compiler.",
        "Windows needs Rtools, macOS `xcode-select --install`, and Debian or Ubuntu r-base-dev.",
        paste("The attempt ended with:", toString(utils::tail(probe$output, 2)))
      ),
      "compiler"
    )
  }
  stop_foreign(compiler_complaint(result$output, build), kind = "snippet")
}

#' Run `R CMD SHLIB` in a new folder, where every file has a plain name
#' @param source Character: the lines of a C file.
#' @param makevars Character: the lines of a Makevars file.
#' @param extras Character: paths of further source files.
#' @return A list: the `path` where the library should be, and the `output`.
#' @noRd
run_shlib <- function(source, makevars = character(), extras = character()) {
  folder <- tempfile("epiox", tempdir(check = TRUE))
  dir.create(folder)
  headers <- list.files(system.file("include", package = "epiox"), full.names = TRUE)
  file.copy(headers, folder)
  stem <- basename(folder)
  files <- c(paste0(stem, ".c"), sprintf("extra%d.%s", seq_along(extras), tools::file_ext(extras)))
  file.copy(extras, file.path(folder, files[-1]))
  home <- setwd(folder)
  # R CMD check points R_TESTS at a file that a child process cannot find.
  tests <- Sys.getenv("R_TESTS")
  on.exit({
    if (!is.null(home)) setwd(home)
    Sys.setenv(R_TESTS = tests)
  })
  Sys.setenv(R_TESTS = "")
  writeLines(source, files[1], useBytes = TRUE)
  writeLines(makevars, "Makevars")
  writeLines('#include "epiox-helpers.h"', "pomp.h")
  system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", files), stdout = "log", stderr = "log")
  output <- iconv(readLines("log", warn = FALSE), "UTF-8", "UTF-8", sub = "?")
  list(path = file.path(folder, paste0(stem, .Platform$dynlib.ext)), output = output)
}

#' The compiler's first error, shown against the user's own line
#' @param output Character: what the compiler printed.
#' @inheritParams built_routine
#' @noRd
compiler_complaint <- function(output, build) {
  first <- grep(":[0-9]+: (fatal )?error: ", output)[1]
  # An error within a macro is followed by a note of where the macro was used.
  later <- if (!is.na(first)) output[seq(first, length(output))]
  places <- regmatches(later, regexec("^(globals|snippet):([0-9]+):", later))
  place <- Find(length, places)
  if (is.null(place)) {
    headline <- sprintf("The C compiler refused the `%s` snippet:", build$label)
    return(c(headline, utils::head(later %||% utils::tail(output, 8), 8)))
  }
  number <- as.integer(place[3])
  line <- strsplit(build$texts[[place[2]]], "\r\n|\n|\r")[[1]][number]
  where <- if (place[2] == "globals") "`globals`" else sprintf("the `%s` snippet", build$label)
  complaint <- sub("^.*?error: ", "", output[first], perl = TRUE)
  c(
    sprintf("In line %d of %s, the C compiler says: %s", number, where, complaint),
    if (!is.na(line)) sprintf("  %d | %s", number, trimws(line))
  )
}
