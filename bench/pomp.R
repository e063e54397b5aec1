# The particle methods beside pomp and dust2. bench/README.md describes each row.
source("bench/common.R")
sources <- file.path("bench/pomp", c("models.R", "tasks.R", "calls.R", "dust2.R"))
for (file in sources) source(file)

titles <- c(
  pfilter = "pfilter, Np = 5000",
  mif2 = "mif2, Np = 5000, two iterations",
  small = "pfilter, Np = 200",
  simulate = "simulate, 2000 runs",
  pmcmc = "pmcmc, Np = 200, ten proposals",
  build = "building the model"
)
instruction_sets <- c("avx2", "portable")
chosen <- bench_options(
  rows = c(names(titles), instruction_sets, "dust2", "yardstick", "many", "threads", "million"),
  models = names(panel), seconds = 0.3
)
wants <- function(...) any(c(...) %in% chosen$rows)
# Rows that run on one model take the first chosen.
first_model <- chosen$models[1]

#' Time tasks in a process of their own
#' @param package String: "epiox" or "pomp".
#' @param wanted,models Character: the tasks and the models.
#' @param clock String: "cpu" or "wall".
#' @param ... For `run_apart()`.
time_under <- function(package, wanted, models = chosen$models, clock = "cpu", ...) {
  # epiox's runs are cheap, so they supply most of the estimate of the Monte Carlo error.
  runs <- if (package == "epiox") 10 else 3
  run_apart("time_tasks", list(models, wanted, chosen$seconds, runs, clock), package, sources, ...)
}

#' A table of one task over the models
#' @param task String.
#' @param ours,theirs Lists from `time_tasks()`; `theirs` may be NULL.
compare_models <- function(task, ours, theirs) {
  do.call(rbind, lapply(names(ours), function(name) {
    compare(name, ours[[name]][[task]], theirs[[name]][[task]])
  }))
}

#' The time of a filter written by hand for one CPU, beside epiox's
#' @param program String: the path of its binary.
#' @param ours List from `time_tasks()`, for the influenza model.
compare_yardstick <- function(program, ours) {
  output <- processx::run(program, "inst/extdata/flu_rs_weekly.csv")$stdout
  lines <- strsplit(output, "\n", fixed = TRUE)[[1]]
  theirs <- vapply(c("pfilter", "mif2"), FUN.VALUE = 0, function(task) {
    line <- grep(paste0("^lanes ", task, ":"), lines, value = TRUE)
    as.numeric(sub(".* median ([0-9.]+) .*", "\\1", line))
  })
  work <- 5000 * nrow(panel_data("influenza"))
  ours <- 1e9 * c(ours$pfilter$seconds, ours$mif2$seconds / 2) / work
  data.frame(name = names(theirs), epiox_ns = ours, yardstick_ns = theirs, slowdown = ours / theirs)
}

print_machine()
agreed <- logical()
yardstick <- Sys.getenv("EPIOX_YARDSTICK")
with_yardstick <- wants("yardstick") && nzchar(yardstick) && "influenza" %in% chosen$models
if (wants("yardstick") && !with_yardstick) {
  cat("The yardstick is skipped: it needs EPIOX_YARDSTICK and the influenza model.\n")
}
dust_models <- intersect(chosen$models, names(odin_models))
with_dust <- wants("dust2") && length(dust_models) > 0 && has_peer("dust2") && has_peer("odin2")

plain <- intersect(names(titles), chosen$rows)
for_pomp <- union(plain, if (wants(instruction_sets)) "pfilter")
ours <- if (length(plain) > 0) time_under("epiox", plain)
theirs <- NULL
if (length(for_pomp) > 0 && has_peer("pomp", "epiox's times stand alone")) {
  theirs <- time_under("pomp", for_pomp)
}
for (task in plain) {
  agreed[task] <- report(paste0(titles[task], "; peer: pomp"), compare_models(task, ours, theirs))
}

for (isa in intersect(instruction_sets, chosen$rows)) {
  if (isa == "avx2" && !cpu_has("avx2")) {
    cat("\nThe avx2 row is skipped: this CPU is not known to have it.\n")
    next
  }
  forced <- time_under("epiox", "pfilter", env = c(EPIOX_ISA = isa))
  title <- sprintf("%s, with %s forced; peer: pomp", titles["pfilter"], isa)
  agreed[isa] <- report(title, compare_models("pfilter", forced, theirs))
}

if (with_dust) {
  dust <- run_apart("time_dust2", list(dust_models, chosen$seconds, 5), sources = sources)
  rows <- compare_models("pfilter", time_under("epiox", "pfilter", dust_models), dust)
  agreed["dust2"] <- report(paste0(titles["pfilter"], "; peer: dust2"), rows)
}

if (with_yardstick) {
  ours <- time_under("epiox", c("pfilter", "mif2"), "influenza")$influenza
  report("influenza, nanoseconds a particle and week", compare_yardstick(yardstick, ours))
}

#' One table from a function's row for each chosen model
#' @param fun String: its name.
#' @param ... Its arguments between the model's name and the seconds.
each_model <- function(fun, ...) {
  row <- function(name) run_apart(fun, list(name, ..., chosen$seconds), "epiox", sources)
  do.call(rbind, lapply(chosen$models, row))
}

if (wants("many")) {
  report("64 filters of 128 particles, over the time of one of 8192", each_model("time_many"))
}

if (wants("threads")) {
  report("pfilter by the clock: work done, over one thread's", each_model("time_threads", 2000))
}

if (wants("million")) {
  report(
    "pfilter, Np = 1,000,000: nanoseconds a particle and observation, and peak memory",
    run_apart("time_million", list(first_model, chosen$seconds), "epiox", sources)
  )
}

finish(agreed)
