# What every family of benchmarks uses: options, separate processes, timing, agreement and tables.

#' Read `--name=value` arguments
#'
#' @param ... Named defaults. A number takes a positive number. A character vector lists the
#'   choices, takes some of them separated by commas, and defaults to all.
#' @return The named list of values.
bench_options <- function(...) {
  defaults <- list(...)
  chosen <- defaults
  for (argument in commandArgs(trailingOnly = TRUE)) {
    name <- sub("^--([a-z-]+)=.+", "\\1", argument)
    if (name == argument || !name %in% names(defaults)) {
      known <- toString(paste0("--", names(defaults), "="))
      stop("Cannot read '", argument, "'. Give a value to any of ", known, call. = FALSE)
    }
    value <- sub("^[^=]*=", "", argument)
    if (is.numeric(defaults[[name]])) {
      value <- suppressWarnings(as.numeric(value))
      if (!is.finite(value) || value <= 0) {
        stop("--", name, " must be a positive number.", call. = FALSE)
      }
    } else {
      value <- unique(strsplit(value, ",", fixed = TRUE)[[1]])
      if (!all(value %in% defaults[[name]])) {
        stop("--", name, " takes some of: ", toString(defaults[[name]]), call. = FALSE)
      }
    }
    chosen[[name]] <- value
  }
  chosen
}

#' Say whether a peer is installed, and print its version or that it is missing
#' @param package String: the peer's name.
#' @param otherwise String: what happens without it.
has_peer <- function(package, otherwise = "its rows are skipped") {
  version <- if (lives_elsewhere(package)) {
    call_elsewhere(version_of, list(package))
  } else {
    version_of(package)
  }
  if (is.null(version)) {
    cat(package, " is not in R_LIBS: ", otherwise, ".\n", sep = "")
  } else {
    cat(package, version, "\n")
  }
  !is.null(version)
}

#' @param package String.
version_of <- function(package) {
  if (nzchar(system.file(package = package))) format(utils::packageVersion(package))
}

#' Whether a peer is to run in the R that EPIMODEL_RSCRIPT names
#' @param package String or NULL.
lives_elsewhere <- function(package) {
  any(package %in% c("EpiModel", "ergm")) && nzchar(Sys.getenv("EPIMODEL_RSCRIPT"))
}

# Another R must not read this one's libraries.
other_r_env <- paste0(c("R_HOME", "R_LIBS", "R_LIBS_SITE", "R_LIBS_USER", "LD_LIBRARY_PATH"), "=")

#' Call a function in the R that EPIMODEL_RSCRIPT names, which need not have callr
#' @param fun Function.
#' @param args List: its arguments.
#' @param env Named character: environment variables.
call_elsewhere <- function(fun, args, env = character()) {
  files <- tempfile(c("call", "value"))
  environment(fun) <- globalenv()
  saveRDS(list(fun, args), files[1])
  code <- "f <- commandArgs(TRUE); x <- readRDS(f[1]); saveRDS(do.call(x[[1]], x[[2]]), f[2])"
  said <- suppressWarnings(system2(
    Sys.getenv("EPIMODEL_RSCRIPT"), shQuote(c("-e", code, files)), TRUE, TRUE,
    env = c(other_r_env, sprintf("%s=%s", names(env), shQuote(env)))
  ))
  if (!file.exists(files[2])) stop(paste(utils::tail(said), collapse = "\n"), call. = FALSE)
  readRDS(files[2])
}

#' Call a function in a new R process, since the peers' names collide with epiox's
#'
#' @param fun String: the name of a function that `sources` define.
#' @param args List: its arguments.
#' @param package String or NULL: the package to attach first.
#' @param sources Character: the files to source after this one.
#' @param env Named character: environment variables.
#' @param threads Integer: epiox's threads. Everything else gets one.
run_apart <- function(fun, args = list(), package = NULL, sources = character(),
                      env = character(), threads = 1) {
  child <- function(fun, args, package, sources, threads) {
    options(epiox.threads = threads, epiox.progress = FALSE)
    if (!is.null(package)) library(package, character.only = TRUE)
    for (file in sources) source(file)
    set.seed(1)
    do.call(fun, args)
  }
  given <- list(fun, args, package, c("bench/common.R", sources), threads)
  env <- c(OMP_NUM_THREADS = "1", OPENBLAS_NUM_THREADS = "1", env)
  if (lives_elsewhere(package)) {
    return(call_elsewhere(child, given, env))
  }
  callr::r(child, given, env = c(callr::rcmd_safe_env(), env))
}

#' Seconds used so far
#' @param clock String: "cpu" for this process and its children, or "wall".
seconds_used <- function(clock = "cpu") {
  used <- proc.time()
  if (clock == "wall") used[["elapsed"]] else sum(used[-3], na.rm = TRUE)
}

#' Time repeated runs
#'
#' Quick work is timed in batches, since R's timer counts whole milliseconds.
#' @param work Function of no arguments that gives one number, such as a log-likelihood.
#' @param seconds Number: the least time to spend.
#' @param runs Integer: the fewest runs.
#' @param clock String: "cpu" or "wall".
#' @return A list: `seconds` a run (the median over batches), and each run's `values`.
measure <- function(work, seconds = 0.3, runs = 3, clock = "cpu") {
  values <- numeric()
  batches <- numeric()
  began <- seconds_used(clock)
  while (length(values) < runs || seconds_used(clock) - began < seconds) {
    before <- seconds_used(clock)
    done <- length(values)
    repeat {
      values <- c(values, work())
      spent <- seconds_used(clock) - before
      if (spent >= 0.04) break
    }
    batches <- c(batches, spent / (length(values) - done))
  }
  list(seconds = stats::median(batches), values = values)
}

#' The most memory that this process has held, in bytes; NA outside Linux
peak_memory <- function() {
  peak <- system_lines("/proc/self/status", "^VmHWM")
  1024 * as.numeric(gsub("[^0-9]", "", peak[1]))
}

#' The lines of a system file that match, or none if there is no such file
#' @param path,pattern Strings.
system_lines <- function(path, pattern) {
  if (file.exists(path)) grep(pattern, readLines(path), value = TRUE) else character()
}

#' Whether the CPU is known to have a feature
#' @param flag String: a flag of /proc/cpuinfo, such as "avx2".
cpu_has <- function(flag) {
  length(system_lines("/proc/cpuinfo", paste0("^flags.* ", flag, "( |$)"))) > 0
}

#' Print the hardware and versions, which belong beside any figure
print_machine <- function() {
  cpu <- c(sub(".*: ", "", system_lines("/proc/cpuinfo", "^model name")), R.version$arch)[1]
  features <- Filter(cpu_has, c("avx2", "avx512f"))
  cat(toString(c(cpu, features, paste(parallel::detectCores(), "cores"), R.version.string)), "\n")
  cat("epiox", format(utils::packageVersion("epiox")), "\n")
}

#' Test whether two samples come from one law
#'
#' A t test of the means that raises one false alarm in 10,000 on normal samples.
#' @param ours,theirs Numeric: independent replicates.
#' @return A list: `z`, the difference in standard errors, and the flag `agree`.
agreement <- function(ours, theirs) {
  sizes <- c(length(ours), length(theirs))
  freedom <- sum(sizes) - 2
  variance <- sum((ours - mean(ours))^2, (theirs - mean(theirs))^2) / freedom
  difference <- mean(ours) - mean(theirs)
  z <- if (isTRUE(difference == 0)) 0 else difference / sqrt(variance * sum(1 / sizes))
  list(z = z, agree = isTRUE(abs(z) < stats::qt(1 - 0.5e-4, freedom)))
}

#' One table row that sets two results of `measure()` side by side
#' @param name String: the row's name.
#' @param ours,theirs Lists from `measure()`, with or without `values`. `theirs` is NULL if the
#'   peer is missing.
compare <- function(name, ours, theirs) {
  row <- data.frame(name = name, epiox_ms = 1000 * ours$seconds)
  if (!is.null(theirs)) {
    row <- cbind(row, peer_ms = 1000 * theirs$seconds, ratio = theirs$seconds / ours$seconds)
  }
  if (!is.null(ours$values)) {
    row$epiox_mean <- mean(ours$values)
  }
  if (!is.null(theirs$values)) {
    row <- cbind(row, peer_mean = mean(theirs$values), agreement(ours$values, theirs$values))
  }
  row
}

#' @param x Numeric: positive numbers.
geometric_mean <- function(x) exp(mean(log(x)))

#' Print a table, with the geometric mean and least of its column `ratio`
#' @param title String.
#' @param rows Data frame, such as rows from `compare()`.
#' @return Invisibly, FALSE if a row's `agree` is FALSE.
report <- function(title, rows) {
  cat("\n== ", title, "\n", sep = "")
  shown <- rows
  fractions <- vapply(rows, is.double, NA)
  shown[fractions] <- lapply(rows[fractions], sprintf, fmt = "%.2f")
  print(shown, row.names = FALSE, width = 120)
  ratios <- rows[["ratio"]]
  if (length(ratios) > 1) {
    cat(sprintf("ratio: geometric mean %.1f, least %.1f\n", geometric_mean(ratios), min(ratios)))
  }
  invisible(all(rows[["agree"]]))
}

#' End a family's run, with a failure if any result disagreed with its peer
#' @param agreed Logical: what `report()` gave for each table.
finish <- function(agreed) {
  cat(sprintf("\n%.0f CPU seconds in all.\n", seconds_used()))
  if (!all(agreed)) {
    stop("Some results disagree with the peer's: see the column 'agree'.", call. = FALSE)
  }
}
