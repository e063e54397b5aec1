# Fitting network models, beside ergm and EpiModel. See README.md.

source("bench/common.R")
tools <- c("san", "predict", "blocks", "blockdiag", "bounds", "dynamic")
chosen <- bench_options(rows = c("netest", "mesa", "concurrent", tools, "million", "ten-million"))
sources <- "bench/ergm/tasks.R"
print_machine()

#' One row: the times, and the coefficient that differs most, in Monte Carlo errors
#'
#' An exact fit has no such error, and is allowed a thousandth of its standard error.
#' @param name String.
#' @param ours,theirs Lists from `fit_figures()`; `theirs` is NULL without the peer.
compare_fits <- function(name, ours, theirs) {
  row <- compare(name, ours["seconds"], theirs["seconds"])
  if (is.null(theirs)) {
    return(row)
  }
  z <- max(abs(ours$coef - theirs$coef) / sqrt(ours$errors^2 + theirs$errors^2 + 1e-6 * ours$se^2))
  error_ratio <- if (all(theirs$errors > 0)) max(ours$errors / theirs$errors) else NA
  cbind(row, error_ratio, z, agree = z < 4.5)
}

agreed <- logical()
models <- list(
  netest = list(~ edges + nodematch("risk"), c(50000, 40000)),
  concurrent = list(~ edges + nodematch("risk") + concurrent, c(7500, 6000, 4000))
)
for (name in intersect(chosen$rows, names(models))) {
  under <- function(package) run_apart("time_netest", models[[name]], package, sources)
  theirs <- if (has_peer("EpiModel", "epiox runs alone")) under("EpiModel")
  agreed[name] <- report("netest, 10,000 nodes", compare_fits(name, under("epiox"), theirs))
}

if ("mesa" %in% chosen$rows && has_peer("ergm", "the Mesa row, which needs its data, is skipped")) {
  mesa <- run_apart("read_mesa", list(), "ergm", sources)
  theirs <- run_apart("time_mesa", list(mesa), "ergm", sources)
  size <- max((theirs$se / theirs$errors)^2)
  ours <- run_apart("time_mesa", list(mesa, MCMLE.effectiveSize = size), "epiox", sources)
  title <- sprintf("The Mesa network with gwesp, at an effective sample size of %.0f", size)
  agreed["mesa"] <- report(title, compare_fits("mesa", ours, theirs))
}

tools <- intersect(chosen$rows, tools)
if (length(tools) > 0) {
  has_epimodel <- has_peer("EpiModel", "epiox runs alone")
  rows <- lapply(tools, function(name) {
    under <- function(package) run_apart("time_tool", list(name), package, sources)
    compare(name, under("epiox"), if (has_epimodel) under("EpiModel"))
  })
  agreed["tools"] <- report("Annealing, prediction and draws", do.call(rbind, rows))
}

if ("million" %in% chosen$rows) {
  city <- function(n) run_apart("time_city", list(n), "epiox", sources)
  rows <- rbind(city(1e5), city(1e6))
  rows$times_first <- rows$total_s / rows$total_s[1]
  report("Fit, draw and simulate 100 days at mean degree 10", rows)
}

if (any(grepl("ten-million", commandArgs(TRUE)))) {
  report("The same on ten million nodes", run_apart("time_city", list(1e7), "epiox", sources))
}

finish(agreed)
