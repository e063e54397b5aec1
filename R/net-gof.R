# What gof() can compare: the suffix of its fields, its rows' prefix, and its title.
gof_measures <- list(
  degree = c("deg", "degree", "degree"),
  espartners = c("espart", "esp", "edgewise shared partners"),
  dspartners = c("dspart", "dsp", "dyadwise shared partners"),
  distance = c("dist", "", "minimum geodesic distance"),
  model = c("model", "", "model statistics")
)

#' Goodness of fit of an ERGM
#'
#' Compares the observed network with networks drawn from the model, on features that the model
#' need not include.
#'
#' @param object A fit from [ergm()], or a formula with a network on the left.
#' @param ... Not used by `gof()`; graphical parameters for `plot()`.
#' @param coef Numeric: the coefficients, by default the fit's.
#' @param GOF Formula: any of `degree`, `espartners`, `dspartners`, `distance` and `model`. The
#'   default is all but `dspartners`. `model` is always added, unless the formula has `- model`.
#'   Distances take a search from every node, so leave them out for large networks.
#' @param constraints Formula: `~.` for none, or a sum of [constraints][ergm-terms].
#' @param control List from [control.gof.ergm()], which sets the number of draws.
#' @param verbose Logical: say how the networks are drawn?
#' @param x A result of `gof()`.
#' @param main String: the title.
#' @param plotlogodds Logical: plot shares as log odds?
#' @return A list of class `gof`. For each measure, such as `deg`, `obs.deg` holds the observed
#'   counts, `sim.deg` the simulated ones, and `summary.deg` their table. The p value is twice the
#'   share of draws at least as far to one side. The plot shows the draws as boxes and the observed
#'   network as a line.
#' @examples
#' data(flo, package = "network")
#' marriages <- network(flo, directed = FALSE)
#' fit <- gof(ergm(marriages ~ edges), GOF = ~ degree + espartners)
#' fit
#' plot(fit)
#' @family networks
#' @export
gof <- function(object, ..., coef = NULL, GOF = NULL, constraints = NULL,
                control = control.gof.ergm(), verbose = FALSE) {
  refuse_extras(...)
  is_fit <- inherits(object, "epiox_ergm")
  if (!is_fit && !inherits(object, "formula")) refuse_argument(object, "a fit from ergm()")
  measures <- gof_choices(GOF %||% ~ degree + espartners + distance)
  if (is_fit && !object$observed && !identical(measures, "model")) {
    if (!is.null(GOF)) stop_epiox("A fit to {.arg target.stats} allows only {.code GOF = ~model}.")
    measures <- "model"
  }
  graph <- if (is_fit) object$graph else formula_graph(object)
  draws <- stats::simulate(
    object, control[["nsim"]] %||% 100, control[["seed"]],
    coef = coef %||% if (is_fit) object$coefficients, output = "edgelist", simplify = FALSE,
    constraints = constraints %||% if (is_fit) object$constraints, control = control,
    verbose = verbose
  )
  profile <- function(edges) {
    request <- list(n = graph$n, edges = edges, distance = "distance" %in% measures)
    engine_run(rs_net_profile, request, random = FALSE)
  }
  profiles <- if (!identical(measures, "model")) lapply(c(list(graph$edges), draws), profile)
  result <- list(network.size = graph$n, GOF = stats::reformulate(measures, env = baseenv()))
  for (measure in measures) {
    counts <- if (measure == "model") {
      observed <- if (is_fit) object$target.stats else graph_statistics(graph, object)
      rbind(observed, attr(draws, "stats"), deparse.level = 0)
    } else {
      profile_counts(lapply(profiles, `[[`, measure), measure)
    }
    fields <- gof_fields(counts[1, , drop = TRUE], counts[-1, , drop = FALSE])
    result[paste0(names(fields), ".", gof_measures[[measure]][1])] <- fields
  }
  structure(result, class = c("epiox_gof", "gof"))
}

#' The measures that a formula asks for
#' @param GOF Formula.
#' @noRd
gof_choices <- function(GOF) {
  if (!inherits(GOF, "formula")) refuse_argument(GOF, "a formula such as ~degree + distance")
  locate_names(all.vars(GOF), names(gof_measures), "measure")
  chosen <- attr(stats::terms(GOF), "term.labels")
  if ("model" %in% all.vars(GOF)) chosen else c(chosen, "model")
}

#' Counts of unequal lengths as the rows of a matrix
#' @param counts List of numeric vectors, which start at zero.
#' @param measure String.
#' @noRd
profile_counts <- function(counts, measure) {
  width <- max(lengths(counts))
  rows <- do.call(rbind, lapply(counts, function(row) c(row, numeric(width - length(row)))))
  colnames(rows) <- paste0(gof_measures[[measure]][2], seq_len(width) - 1)
  if (measure == "distance") cbind(rows[, -1, drop = FALSE], `Inf` = rows[, 1]) else rows
}

#' @param observed Numeric.
#' @param simulated Matrix with a row for each draw.
#' @noRd
gof_fields <- function(observed, simulated) {
  excess <- sweep(simulated, 2, observed)
  table <- cbind(
    obs = observed, min = apply(simulated, 2, min), mean = colMeans(simulated),
    max = apply(simulated, 2, max),
    `MC p-value` = pmin(1, 2 * colMeans(excess >= 0), 2 * colMeans(excess <= 0))
  )
  rownames(table) <- colnames(simulated)
  list(obs = observed, sim = simulated, summary = table, pval = table)
}

#' @export
print.epiox_gof <- function(x, ...) {
  warn_unforwarded(..., .to = print.default)
  for (measure in gof_measures[all.vars(x$GOF)]) {
    cat("\nGoodness-of-fit for ", measure[3], "\n\n", sep = "")
    print(x[[paste0("summary.", measure[1])]], ...)
  }
  invisible(x)
}

#' @export
summary.epiox_gof <- function(object, ...) {
  warn_extras(...)
  object
}

#' @rdname gof
#' @export
plot.epiox_gof <- function(x, ..., main = "Goodness of fit", plotlogodds = FALSE) {
  warn_unforwarded(..., .also = boxplot_parameters())
  for (measure in gof_measures[all.vars(x$GOF)]) {
    values <- rbind(x[[paste0("obs.", measure[1])]], x[[paste0("sim.", measure[1])]])
    if (measure[1] == "model") {
      drawn <- values[-1, , drop = FALSE]
      spread <- pmax(apply(drawn, 2, stats::sd), 1e-12, na.rm = TRUE)
      values <- scale(values, colMeans(drawn), spread)
      label <- "standard deviations from the mean"
    } else {
      colnames(values) <- sub("^[a-z]+", "", colnames(values))
      totals <- pmax(rowSums(values), 1)
      values <- if (plotlogodds) stats::qlogis((values + 0.5) / (totals + 1)) else values / totals
      label <- paste(if (plotlogodds) "log odds" else "share", "of", switch(measure[1],
        deg = "nodes",
        espart = "ties",
        "pairs"
      ))
    }
    settings <- list(
      x = values[-1, , drop = FALSE], xlab = measure[3], ylab = label, main = main,
      ylim = range(values), col = "grey90", border = "grey45", show.names = TRUE
    )
    do.call(graphics::boxplot, with_fields(settings, list(...)))
    is_joined <- measure[1] != "model" & colnames(values) != "Inf"
    graphics::lines(ifelse(is_joined, values[1, ], NA), lwd = 2.5)
    graphics::points(values[1, ], pch = 16)
  }
  invisible(x)
}
