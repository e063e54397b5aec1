# Reproduction numbers beside EpiEstim, and SEIR-Bayes. bench/README.md describes each row.
source("bench/common.R")
source("bench/rt/tasks.R")

methods <- c("parametric_si", "uncertain_si", "si_from_data")
rows <- c(methods, "advantage", "length", "seir_bayes")
chosen <- bench_options(rows = rows, seconds = 0.3, chain = 1)
apart <- function(fun, args, package = "epiox") run_apart(fun, args, package, "bench/rt/tasks.R")

print_machine()
agreed <- logical()
wanted <- intersect(methods, chosen$rows)
if (length(wanted) > 0) {
  # epiox's runs are cheap, so they supply the estimate of the Monte Carlo error.
  ours <- apart("time_methods", list(wanted, chosen$seconds, 12, chosen$chain))
  theirs <- if (has_peer("EpiEstim", "epiox's times stand alone")) {
    apart("time_methods", list(wanted, chosen$seconds, 1, chosen$chain), "EpiEstim")
  }
  rows <- lapply(wanted, function(name) compare(name, ours[[name]], theirs[[name]]))
  agreed <- report("estimate_R; peer: EpiEstim", do.call(rbind, rows))
}
if ("advantage" %in% chosen$rows) {
  is_there <- has_peer("EpiEstim", "plain R stands in") && packageVersion("EpiEstim") >= "3"
  ours <- apart("time_advantage", list(chosen$seconds, 12))
  theirs <- apart("time_advantage", list(chosen$seconds, 1), if (is_there) "EpiEstim")
  title <- paste("estimate_advantage; peer:", if (is_there) "EpiEstim" else "Gibbs in plain R")
  agreed <- c(agreed, report(title, compare("advantage", ours, theirs)))
}
if ("length" %in% chosen$rows) {
  report("estimate_R: microseconds a day, by length", apart("time_lengths", list(chosen$seconds)))
}
if ("seir_bayes" %in% chosen$rows) {
  rows <- lapply(c("quantiles", "runs"), function(keep) apart("time_seir_bayes", list(keep)))
  report("seir_bayes: 27 regions, 10,000 runs of 180 days each", do.call(rbind, rows))
}
finish(agreed)
