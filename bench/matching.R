# Probes, spectra and their objective functions beside pomp. bench/README.md describes each row.
source("bench/common.R")
chosen <- bench_options(seconds = 0.5)
sources <- "bench/pomp/matching.R"

print_machine()
ours <- run_apart("time_matching", list(chosen$seconds, 10), "epiox", sources)
theirs <- if (has_peer("pomp", "epiox's times stand alone")) {
  run_apart("time_matching", list(chosen$seconds, 5), "pomp", sources)
}
rows <- lapply(names(ours), function(name) compare(name, ours[[name]], theirs[[name]]))
finish(report("Matching simulations to data; peer: pomp", do.call(rbind, rows)))
