# Panels, coupled units and the other filters beside their peers: see bench/README.md.
source("bench/common.R")
sources <- "bench/units/tasks.R"
chosen <- bench_options(
  rows = c("filters", "panel", "coupled", "sparse", "dense", "measles", "climb"),
  towns = c("12", "25", "50", "100"), seconds = 0.3, runs = 2, iterations = 86, particles = 2048
)
wants <- function(row) row %in% chosen$rows
agreed <- logical()
print_machine()

#' Run a task under epiox and, if it is there, under a peer
#' @param fun String: the task.
#' @param input Its first argument.
#' @param peer String.
both <- function(fun, input, peer) {
  under <- function(package, runs) {
    run_apart(fun, list(input, chosen$seconds, runs), package, sources)
  }
  is_there <- has_peer(peer, "epiox's times stand alone")
  list(ours = under("epiox", 6), theirs = if (is_there) under(peer, chosen$runs))
}

#' @param ours,theirs Named lists of results of `measure()`; `theirs` may be NULL.
#' @param labels Character.
compare_all <- function(ours, theirs, labels = names(ours)) {
  do.call(rbind, lapply(seq_along(ours), function(i) compare(labels[i], ours[[i]], theirs[[i]])))
}

if (wants("filters")) {
  times <- both("time_filters", epiox::obs(epiox::ou2()), "pomp")
  agreed["filters"] <- report("ou2, Np = 5000; peer: pomp", compare_all(times$ours, times$theirs))
}

if (wants("panel")) {
  times <- both("time_panel", sapply(as.list(epiox::panelGompertz()), epiox::obs), "panelPomp")
  title <- "50 Gompertz units of 100 times, Np = 1000; peer: panelPomp"
  agreed["panel"] <- report(title, compare_all(times$ours, times$theirs))
}

if (wants("coupled")) {
  times <- both("time_coupled", as.integer(chosen$towns), "spatPomp")
  for (task in c("bpfilter", "ibpf")) {
    part <- function(all) if (!is.null(all)) lapply(all, `[[`, task)
    rows <- compare_all(part(times$ours), part(times$theirs), paste(chosen$towns, "towns"))
    agreed[task] <- report(paste(task, "on measles, ten weeks, Np = 1000; peer: spatPomp"), rows)
  }
}

if (wants("sparse")) {
  rows <- do.call(rbind, lapply(c(20L, 500L), function(count) {
    run_apart("time_sparse", list(count), "epiox", sources)
  }))
  report("bpfilter with six neighbours, Np = 10,000", cbind(rows, growth = rows$ns / rows$ns[1]))
}

if (wants("dense")) {
  rows <- run_apart("time_dense", list(), "epiox", sources)
  report("pfilter with 500 units coupled in all pairs, Np = 256", rows)
}

folder <- Sys.getenv("EPIOX_MEASLES")
if (!nzchar(folder) && (wants("measles") || wants("climb"))) {
  cat("\nThe twenty towns are skipped: EPIOX_MEASLES must name the folder of their tables.\n")
} else {
  if (wants("measles")) {
    row <- run_apart("time_measles", list(folder), "epiox", sources)
    report("bpfilter on twenty towns, Np = 10,000", row)
  }
  if (wants("climb")) {
    args <- list(folder, chosen$iterations, chosen$particles)
    row <- run_apart("climb_measles", args, "epiox", sources, threads = 2)
    report("ibpf on twenty towns, two threads", row)
  }
}

finish(agreed)
