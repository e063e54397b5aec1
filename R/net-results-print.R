#' Print and summarise an epidemic
#'
#' `print()` shows the model, its parameters and its outputs. `summary()` prints the compartments
#' and flows at one time, and `comp_plot()` draws them as a diagram.
#'
#' @param x,object A result of [netsim()], [icm()] or [dcm()].
#' @param at Number: the time. `summary()` takes the last by default.
#' @param run Whole number: the run of a `dcm()` result.
#' @param digits Whole number: the decimal places to show.
#' @param nwstats Logical: also compare the network's statistics with their targets?
#' @param network Whole number: the layer whose statistics are shown.
#' @param ... Not used.
#' @return `summary()` gives its table invisibly, as a matrix: the mean and standard deviation over
#'   simulations (`n` for `dcm()`), and each compartment's share of its group. The others give `x`
#'   invisibly.
#' @examples
#' model <- dcm(
#'   param.dcm(inf.prob = 0.2, act.rate = 1, rec.rate = 0.05),
#'   init.dcm(s.num = 490, i.num = 10, r.num = 0), control.dcm(type = "SIR", nsteps = 60)
#' )
#' model
#' summary(model, at = 30)
#' comp_plot(model, at = 30, digits = 1)
#' @name epidemic-summary
#' @export
print.epiox_netsim <- function(x, nwstats = TRUE, digits = 3, network = 1, ...) {
  warn_extras(...)
  print_result(x, "netsim")
  saved <- c(
    "Networks" = !is.null(x[["network"]]), "Transmissions" = !is.null(x$stats[["transmat"]])
  )
  sims <- if (count_runs(x) == 1) "sim1" else paste0("sim1 ... sim", count_runs(x))
  cat(sprintf("%s: %s\n", names(saved)[saved], sims), sep = "")
  if (length(x$control[["save.other"]]) > 0) {
    cat("Other elements:", x$control$save.other, fill = TRUE)
  }
  if (check_flag(nwstats) && !is.null(x$stats[["nwstats"]])) {
    stats <- get_nwstats(x, network = network, mode = "list")
    print_heading("Formation Statistics")
    print(round(statistics_table(stats, formation_targets(x, network)), digits))
    print_turnover(x, network, digits)
  }
  invisible(x)
}

#' @rdname epidemic-summary
#' @export
print.epiox_icm <- function(x, ...) {
  warn_extras(...)
  print_result(x, "icm")
}

#' @rdname epidemic-summary
#' @export
print.epiox_dcm <- function(x, ...) {
  warn_extras(...)
  print_result(x, "dcm")
}

#' Print the ties' ages and their rate of dissolution beside the targets, if those were kept
#' @inheritParams print.epiox_netsim
#' @noRd
print_turnover <- function(x, network, digits) {
  runs <- lapply(x[["diss.stats"]], `[[`, network)
  if (length(runs[1][[1]]) > 0) {
    duration <- get_nwparam(x, network)$coef.diss$duration
    show <- function(title, name, target) {
      print_heading(title)
      print(round(statistics_table(lapply(runs, `[[`, name), c(edges = unname(target))), digits))
    }
    show("Duration Statistics", "meanageimputed", duration)
    show("Dissolution Statistics", "propdiss", 1 / duration)
  }
}

#' A layer's target statistics by name
#' @param x A result of `netsim()`.
#' @param network Whole number.
#' @noRd
formation_targets <- function(x, network) {
  fit <- if (network <= length(x$nwparam)) x$nwparam[[network]]
  targets <- as.numeric(fit[["target.stats"]])
  labels <- as.character(fit[["target.stats.names"]])
  if (length(labels) > length(targets)) {
    labels <- labels[!startsWith(labels, "offset(")]
  }
  stats::setNames(targets, labels)
}

#' Print a heading after a blank line
#' @param title String.
#' @noRd
print_heading <- function(title) {
  cat("", title, strrep("-", 27), sep = "\n")
}

#' Print what kind of model a result is, and its size
#' @param x A result.
#' @param kind String: the function that made it.
#' @noRd
print_outline <- function(x, kind) {
  cat("epiox Simulation", strrep("=", 27), paste("Model class:", kind), sep = "\n")
  print_heading("Simulation Summary")
  facts <- c(
    "Model type" = x$control[["type"]],
    stats::setNames(count_runs(x), if (kind == "dcm") "No. runs" else "No. simulations"),
    "No. time steps" = format(max(result_times(x)), scientific = FALSE),
    "No. groups" = x$param[["groups"]]
  )
  cat(sprintf("%s: %s\n", names(facts), facts), sep = "")
}

#' Print a result's outline, parameters, modules and outputs
#' @inheritParams print_outline
#' @noRd
print_result <- function(x, kind) {
  print_outline(x, kind)
  cat("\n")
  print(x$param)
  if (kind == "dcm") {
    cat("\n")
    print(x$init)
  }
  if (length(x$control[["modules"]]) > 0) {
    print_heading("Modules")
    cat(x$control$modules, fill = 80)
  }
  print_heading("Model Output")
  cat("Variables:", names(x$epi), fill = 80)
  invisible(x)
}

#' @rdname epidemic-summary
#' @export
summary.epiox_netsim <- function(object, at = NULL, digits = 3, ...) {
  warn_extras(...)
  print_summary(object, "netsim", at, NULL, digits)
}

#' @rdname epidemic-summary
#' @export
summary.epiox_icm <- function(object, at = NULL, digits = 3, ...) {
  warn_extras(...)
  print_summary(object, "icm", at, NULL, digits)
}

#' @rdname epidemic-summary
#' @export
summary.epiox_dcm <- function(object, at = NULL, run = 1, digits = 3, ...) {
  warn_extras(...)
  print_summary(object, "dcm", at, check_runs(check_count(run), object, "run"), digits)
}

#' The mean and standard deviation over runs of every numeric output at one time
#' @param x A result.
#' @param at Any value: the time.
#' @param runs Integers, or `NULL` for all.
#' @return Matrix with a row for each output.
#' @noRd
outputs_at <- function(x, at, runs) {
  times <- result_times(x)
  row <- which(abs(times - check_number(at, min(times), max(times))) < 1e-8)[1]
  if (is.na(row)) {
    stop_epiox("The model has no output at time {at}.")
  }
  values <- lapply(x$epi, function(frame) run_matrix(frame, runs %||% seq_along(frame))[row, ])
  values <- Filter(function(value) is.numeric(value) || is.logical(value), values)
  means <- vapply(values, mean, 0, na.rm = TRUE)
  cbind(mean = replace(means, is.nan(means), NA), sd = vapply(values, stats::sd, 0, na.rm = TRUE))
}

#' The names of a result's compartments
#' @param x A result.
#' @param pattern String: how their names end.
#' @noRd
compartment_names <- function(x, pattern = "[.]num$") {
  setdiff(grep(pattern, names(x$epi), value = TRUE), c("sim.num", "sim.num.g2"))
}

state_labels <- c(
  s = "Suscept.", e = "Exposed", i = "Infect.", q = "Quarant.", h = "Hospital", r = "Recov.",
  f = "Fatal"
)

#' Readable names of outputs, where they are standard
#' @param outputs Character.
#' @noRd
output_labels <- function(outputs) {
  labels <- sub("^d([seiqhr])[.]flow$", "\\U\\1\\E Departure ->", outputs, perl = TRUE)
  labels <- sub("^([seiqhr])([seiqhrf])[.]flow$", "\\U\\1 -> \\2", labels, perl = TRUE)
  fixed <- c(state_labels, "Total", "Arrival ->")
  at <- match(outputs, c(paste0(names(state_labels), ".num"), "num", "a.flow"))
  ifelse(is.na(at), labels, fixed[at])
}

#' Print the compartments and flows at one time
#' @inheritParams print_outline
#' @inheritParams outputs_at
#' @param digits Whole number.
#' @noRd
print_summary <- function(x, kind, at, runs, digits) {
  at <- at %||% max(result_times(x))
  values <- outputs_at(x, at, runs)
  counts <- intersect(c(compartment_names(x), "num"), rownames(values))
  rows <- c(counts, grep("[.]flow$", rownames(values), value = TRUE))
  if (length(counts) == 0) {
    rows <- rownames(values)
  }
  of_group <- function(suffix) {
    pick <- function(names) values[match(paste0(names, suffix), rownames(values)), , drop = FALSE]
    part <- pick(rows)
    part <- cbind(part, pct = ifelse(rows %in% counts, part[, "mean"] / pick("num")[1], NA))
    if (kind == "dcm") cbind(n = part[, "mean"], pct = part[, "pct"]) else part
  }
  table <- of_group("")
  if ("num.g2" %in% rownames(values)) {
    labels <- outer(colnames(table), c(":g1", ":g2"), paste0)
    table <- cbind(table, of_group(".g2"))
    colnames(table) <- labels
  }
  rownames(table) <- output_labels(rows)
  print_outline(x, kind)
  print_heading(paste0("Model Statistics at Time ", at, if (kind == "dcm") paste(", Run", runs)))
  print(round(table, check_count(digits, 0)))
  invisible(table)
}

#' @rdname epidemic-summary
#' @export
comp_plot <- function(x, at = 1, digits = 3, run = 1, ...) {
  warn_extras(...)
  check_result(x)
  if (identical(as.numeric(x$param[["groups"]]), 2)) {
    stop_epiox("{.fn comp_plot} draws models of one group. Use {.fn summary} for two.")
  }
  is_exact <- inherits(x, "dcm")
  values <- outputs_at(x, at, if (is_exact) check_runs(check_count(run), x, "run"))
  figures <- as.character(round(values[, "mean"], check_count(digits, 0)))
  has_sd <- !is.na(values[, "sd"])
  figures[has_sd] <- paste0(figures[has_sd], " (", round(values[has_sd, "sd"], digits), ")")
  names(figures) <- rownames(values)
  states <- sub("[.]num$", "", intersect(compartment_names(x), names(figures)))
  states <- states[order(match(states, names(state_labels)))]
  if (length(states) == 0) {
    stop_epiox("There is no compartment to draw: no output's name ends in {.val .num}.")
  }
  old <- graphics::par(mar = c(0.5, 0.5, 3, 0.5))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0.3, length(states) + 0.7), c(-1, 1))
  graphics::title(trimws(paste(x$control[["type"]], "Model Diagram")))
  note <- if (is_exact) paste("run", run) else if (any(has_sd)) "mean (sd)"
  graphics::mtext(paste(c(paste("time", at), note), collapse = ", "), cex = 0.8)
  draw_compartments(states, figures)
  invisible(x)
}

#' Draw compartments in a row, with the flows between them as arcs
#' @param states Character: the stems of the compartments' names.
#' @param figures Named character: the text for each output.
#' @noRd
draw_compartments <- function(states, figures) {
  size <- min(0.9, 4 / length(states))
  label <- function(x, y, output, ...) {
    graphics::text(x, y, paste0(output, "\n", figures[[output]]), cex = size, ...)
  }
  arrow <- function(x, y) {
    last <- length(x)
    graphics::lines(x, y, col = "grey40")
    graphics::arrows(x[last - 1], y[last - 1], x[last], y[last], length = 0.08, col = "grey40")
  }
  turn <- seq(0, pi, length.out = 25)
  for (from in seq_along(states)) {
    graphics::rect(from - 0.36, -0.14, from + 0.36, 0.14, col = "grey95")
    label(from, 0, paste0(states[from], ".num"), font = 2)
    for (to in which(paste0(states[from], states, ".flow") %in% names(figures))) {
      # Arcs to a neighbour go above, and the others below, deeper the further they reach.
      side <- if (to == from + 1) 1 else -1
      height <- 0.14 + 0.12 * abs(to - from) + if (side < 0) 0.06 * (from %% 3) else 0
      ends <- c(from, to) + sign(to - from) * c(0.15, -0.15)
      arrow(mean(ends) - diff(ends) / 2 * cos(turn), side * (0.14 + (height - 0.14) * sin(turn)))
      label(mean(ends), side * (height + 0.08), paste0(states[from], states[to], ".flow"))
    }
    leaving <- paste0("d", states[from], ".flow")
    if (leaving %in% names(figures)) {
      arrow(c(from, from), c(0.14, 0.65))
      label(from, 0.75, leaving)
    }
  }
  if ("a.flow" %in% names(figures)) {
    arrow(c(0.85, 0.85), c(-0.65, -0.14))
    label(0.85, -0.75, "a.flow")
  }
}
