# The examples of the EpiModel Gallery under epiox and under EpiModel. bench/README.md says how.
source("bench/common.R")
gallery <- Sys.getenv("EPIMODEL_GALLERY")
if (!dir.exists(file.path(gallery, "examples"))) {
  cat("EPIMODEL_GALLERY does not name a copy of the EpiModel Gallery: its rows are skipped.\n")
  quit()
}
examples <- basename(dirname(Sys.glob(file.path(gallery, "examples", "*", "model.R"))))
chosen <- bench_options(examples = examples, runs = 10, calls = 1)
print_machine()
peer <- Sys.getenv("EPIMODEL_RSCRIPT")
if (!nzchar(peer) && has_peer("EpiModel", "the examples run under epiox alone")) {
  peer <- file.path(R.home("bin"), "Rscript")
}

#' Run an example in a new process
#' @param rscript String: the program.
#' @param package,example Strings.
#' @param runs Whole number: the simulations of each compared call of `netsim()`.
#' @param whole Logical: go on to the script's end?
#' @return A list with an element for each compared call, as `bench/epidemic/gallery.R` saves it.
run_example <- function(rscript, package, example, runs, whole) {
  file <- tempfile()
  arguments <- c("bench/epidemic/gallery.R", package, gallery, example, runs, chosen$calls, whole)
  own <- if (lives_elsewhere(package)) other_r_env
  said <- suppressWarnings(system2(rscript, shQuote(c(arguments, file)), TRUE, TRUE, env = own))
  if (!file.exists(file)) {
    said <- paste(tail(said), collapse = "\n")
    stop(example, " failed under ", package, ":\n", said, call. = FALSE)
  }
  readRDS(file)
}

rows <- lapply(chosen$examples, function(example) {
  ours <- run_example(file.path(R.home("bin"), "Rscript"), "epiox", example, 2 * chosen$runs, TRUE)
  theirs <- if (nzchar(peer)) run_example(peer, "EpiModel", example, chosen$runs, FALSE)
  message(example)
  do.call(rbind, lapply(seq_along(ours), function(call) {
    row <- compare(paste(example, call), ours[[call]]["seconds"], theirs[[call]]["seconds"])
    if (is.null(theirs)) {
      return(row)
    }
    outputs <- names(Filter(function(means) !anyNA(means), theirs[[call]]$means))
    tests <- Map(agreement, ours[[call]]$means[outputs], theirs[[call]]$means[outputs])
    z <- vapply(tests, `[[`, 0, "z")
    worst <- which.max(abs(z))
    agree <- all(vapply(tests, `[[`, NA, "agree"))
    cbind(row, outputs = length(outputs), worst = outputs[worst], z = z[[worst]], agree = agree)
  }))
})
finish(report("Each output's mean over time; times are of one simulation", do.call(rbind, rows)))
