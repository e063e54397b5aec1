# Every function of a snippet and every kind of component beside pomp, and models of many units.
source("bench/common.R")
sources <- file.path("bench/cliffs", c("functions.R", "components.R", "units.R"))
for (file in sources) source(file)

chosen <- bench_options(rows = c("functions", "components", "units"), seconds = 0.05)
print_machine()
with_pomp <- has_peer("pomp", "epiox's times stand alone")

#' Time a list of tasks under both packages, the least ratio first
#' @param fun String: a function of the seconds to spend, which gives named lists from `measure()`.
side_by_side <- function(fun) {
  ours <- run_apart(fun, list(chosen$seconds), "epiox", sources)
  theirs <- if (with_pomp) run_apart(fun, list(chosen$seconds), "pomp", sources)
  rows <- do.call(rbind, lapply(names(ours), function(name) {
    compare(name, ours[[name]]["seconds"], theirs[[name]]["seconds"])
  }))
  if (with_pomp) rows[order(rows$ratio), ] else rows
}

if ("functions" %in% chosen$rows) {
  report("a million steps of one call each; peer: pomp", side_by_side("time_functions"))
}
if ("components" %in% chosen$rows) {
  report("components, written four ways; peer: pomp", side_by_side("time_components"))
}
if ("units" %in% chosen$rows) {
  rows <- run_apart("time_units", list(chosen$seconds), "epiox", sources)
  report("coupled SEIR, 512 particles: nanoseconds a particle, unit and step", rows)
}
finish(TRUE)
