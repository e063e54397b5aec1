# The levels that the forecast hubs ask for.
hub_levels <- c(0.01, 0.025, 1:19 / 20, 0.975, 0.99)

#' Any prediction as a table of quantiles
#'
#' Gives a forecast, nowcast or set of simulations in the one long form that `plot()` draws and
#' [score_quantiles()] scores.
#'
#' @param x A prediction: a result of [nowcast()], [seir_bayes()], [traj_fit()], [netmcmc()],
#'   [compare_scenarios()], [netsim()], [icm()] or `predict()`. Or a data
#'   frame with `dates` or `time`, `value`, and either `quantile` or, for draws, `sim`. For
#'   `plot()`, a result of `as_quantiles()`.
#' @param probs Numeric, from 0 to 1: the levels. By default the 23 of the forecast hubs (0.01,
#'   0.025, 0.05, 0.1, ..., 0.95, 0.975, 0.99), or all that `x` has if it keeps only some.
#' @param ... For a [traj_fit()], arguments of [predict.traj_fit()]. For [seir_bayes()],
#'   `by = "week"` sums the reported cases by week. Otherwise none.
#' @return A data frame of class `epiox_quantiles`. It has `region`, `variable` and `scenario` where
#'   they apply, then `dates` or `time`, `quantile` and `value`. `plot()` gives a ggplot of the
#'   median and bands, with the data as points.
#' @examples
#' forecast <- predict(pfilter(sirs_flu(), Np = 500), times = 105:112, nsim = 200)
#' quantiles <- as_quantiles(forecast)
#' head(quantiles)
#' plot(quantiles[quantiles$variable == "cases", ])
#' @export
as_quantiles <- function(x, probs = NULL, ...) UseMethod("as_quantiles")

#' @export
as_quantiles.default <- function(x, probs = NULL, ...) {
  refuse_argument(x, "a forecast, a nowcast, simulations or a data frame of quantiles")
}

#' @export
as_quantiles.data.frame <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  check_stored(x)
  if (!is.null(attr(x, "quantiles"))) {
    # A table of means and limits that keeps its quantiles aside, and may have lost rows since.
    all <- attr(x, "quantiles")
    rows <- stats::setNames(x[c(attr(all, "timename"), "variable")], c("time", "variable"))
    x <- all[!is.na(match_rows(all[names(rows)], rows)), ]
  }
  of_draws <- "sim" %in% names(x) && !"quantile" %in% names(x)
  locate_names(c(quantile_clock(x), "quantile"[!of_draws], "value"), names(x), "column")
  if (!is.numeric(x$value) && !all(is.na(x$value))) {
    refuse_argument(x$value, "numbers", "value")
  }
  if (of_draws) {
    keys <- as.data.frame(x)[setdiff(names(x), c("sim", "value"))]
    target <- row_groups(keys)
    keys <- keys[!duplicated(target), , drop = FALSE]
    return(quantiles_of_draws(keys, split(x$value, target), probs))
  }
  check_probs(x$quantile, "quantile")
  if (!is.null(probs)) {
    x <- x[round(x$quantile, 9) %in% round(x$quantile[locate_levels(probs, x$quantile)], 9), ]
  }
  structure(x, format.version = stored_format, class = c("epiox_quantiles", "data.frame"))
}

#' Make a table of quantiles
#' @param keys Data frame with a row for each target: `dates` or `time`, after any of `region`,
#'   `variable` and `scenario`.
#' @param values Matrix of targets by levels.
#' @param probs Numeric: the levels.
#' @param observed Data frame of the keys and `value`, for plots; or `NULL`. Rows whose optional
#'   column `later` is `TRUE` were not known to the prediction, and are drawn hollow.
#' @param timename String: what the user calls the time.
#' @noRd
new_quantiles <- function(keys, values, probs, observed = NULL, timename = NULL) {
  columns <- c(
    lapply(keys, rep, each = length(probs)),
    list(quantile = rep(probs, nrow(keys)), value = as.double(t(values)))
  )
  structure(
    quick_frame(columns),
    observed = observed, timename = timename, format.version = stored_format,
    class = c("epiox_quantiles", "data.frame")
  )
}

#' Make a table of quantiles from draws
#' @param draws Matrix of targets by draws, or a list with each target's draws.
#' @param probs Numeric, or `NULL` for the hubs' levels.
#' @inheritParams new_quantiles
#' @noRd
quantiles_of_draws <- function(keys, draws, probs = NULL, observed = NULL, timename = NULL) {
  probs <- sort(unique(check_probs(probs %||% hub_levels)))
  new_quantiles(keys, draw_quantiles(draws, probs), probs, observed, timename)
}

#' Make a table of quantiles from runs in long form
#' @param keys Data frame. Rows that are alike are draws of one target.
#' @param values Named list of numeric vectors: each variable's value in each row.
#' @param ... Passed to `quantiles_of_draws()`.
#' @noRd
quantiles_of_runs <- function(keys, values, ...) {
  target <- row_groups(keys)
  keys <- lapply(keys, function(key) rep(key[!duplicated(target)], length(values)))
  keys <- quick_frame(c(list(variable = rep(names(values), each = max(target))), keys))
  draws <- do.call(c, lapply(unname(values), function(value) unname(split(value, target))))
  quantiles_of_draws(keys, draws, ...)
}

#' The quantiles of each target's draws, as a matrix of targets by levels
#' @inheritParams quantiles_of_draws
#' @noRd
draw_quantiles <- function(draws, probs) {
  rows <- if (is.list(draws)) draws else asplit(draws, 1)
  values <- vapply(rows, stats::quantile, as.double(probs), probs, na.rm = TRUE, names = FALSE)
  matrix(values, ncol = length(probs), byrow = TRUE)
}

#' The keys of each of some variables at each of some times
#' @param variables Character.
#' @param times Numeric.
#' @noRd
variable_keys <- function(variables, times) {
  quick_frame(list(
    variable = factor(rep(variables, each = length(times)), variables),
    time = rep(times, length(variables))
  ))
}

#' Columns of data as the long table `observed` of `new_quantiles()`
#' @inheritParams variable_keys
#' @param columns Named list with a value for each time.
#' @noRd
stack_variables <- function(times, columns) {
  keys <- variable_keys(as.character(names(columns)), times)
  keys$value <- as.double(unlist(columns, use.names = FALSE))
  keys
}

#' Check levels of quantiles
#' @param probs Any value.
#' @param arg String: its name.
#' @noRd
check_probs <- function(probs, arg = "probs") {
  if (!is.numeric(probs) || length(probs) == 0 || !isTRUE(all(probs >= 0 & probs <= 1))) {
    refuse_argument(probs, "numbers from 0 to 1", arg)
  }
  as.double(probs)
}

#' The positions of levels among those that were kept
#' @param probs,kept Numeric.
#' @noRd
locate_levels <- function(probs, kept) {
  found <- match(round(check_probs(probs), 9), round(kept, 9))
  if (anyNA(found)) {
    stop_epiox(c(
      "This prediction does not keep the quantile at {probs[is.na(found)]}.",
      i = "It has {as.character(sort(unique(kept)))}."
    ))
  }
  found
}

#' The name of a table's column of time
#' @param x Data frame.
#' @noRd
quantile_clock <- function(x) c(intersect(c("dates", "time", "date"), names(x)), "dates")[1]

#' Number the distinct rows of a table, in the order in which they first come
#' @param keys Data frame.
#' @noRd
row_groups <- function(keys) group_ids(c(list(rep(1, nrow(keys))), keys))

#' The first row of `table` that equals each row of `x`, in the columns of `x`
#' @param x,table Data frames.
#' @noRd
match_rows <- function(x, table) {
  plain <- function(v) {
    if (is.numeric(unclass(v)) && !is.factor(v)) signif(c(unclass(v)), 12) else as.character(v)
  }
  both <- Map(function(a, b) c(plain(a), plain(b)), x, table[names(x)])
  group <- if (length(both) > 0) row_groups(quick_frame(both)) else rep(1, nrow(x) + nrow(table))
  match(group[seq_len(nrow(x))], group[nrow(x) + seq_len(nrow(table))])
}

#' A table of quantiles in wide form
#' @param x An `epiox_quantiles`.
#' @return A list: `keys`, a row for each target; the sorted `probs`; and `values`, targets by
#'   levels, with `NA` where a target lacks a level.
#' @noRd
spread_quantiles <- function(x) {
  keys <- quick_frame(unclass(x)[setdiff(names(x), c("quantile", "value"))])
  target <- row_groups(keys)
  levels <- round(x$quantile, 9)
  probs <- sort(unique(levels))
  cell <- target + (match(levels, probs) - 1) * max(target, 0)
  if (anyDuplicated(cell)) {
    stop_epiox(c(
      "Row {anyDuplicated(cell)} repeats a quantile of an earlier row.",
      i = "Add a column that tells the predictions apart, such as {.field model}."
    ))
  }
  values <- matrix(NA_real_, max(target, 0), length(probs))
  values[cell] <- x$value
  list(keys = quick_frame(lapply(keys, `[`, !duplicated(target))), probs = probs, values = values)
}
