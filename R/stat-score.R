#' Score predictions against what happened
#'
#' Gives the weighted interval score (WIS) of each prediction, and whether its bands held.
#'
#' WIS is the mean over the levels \eqn{p} of \eqn{2 (1[y < q_p] - p)(q_p - y)}, for the outcome
#' \eqn{y} and the quantiles \eqn{q_p}. It is in the outcome's units, and lower is better. It is the
#' sum of `dispersion`, which is the score had the median come true, and of the cost of
#' `overprediction` or `underprediction`. For `n` sorted draws at the levels `(1:n - 0.5) / n` it is
#' their continuous ranked probability score.
#'
#' Bands include their ends, so coverage runs high at counts near 0. Predictions without an outcome
#' are left out.
#'
#' @param predicted Anything that [as_quantiles()] takes. Further columns of a data frame, such as
#'   `model` or `horizon`, tell its predictions apart and are kept.
#' @param observed Data frame: `dates` or the time, `region` if the predictions have several, and
#'   the outcome. That is `I`, `value`, or a column named after each predicted variable. With a
#'   column `reported`, repeated rows add up and an absent date within the range is 0.
#' @return A data frame of class `epiox_scores`, with a row for each prediction: its keys,
#'   `observed`, `wis`, `dispersion`, `overprediction`, `underprediction`, `coverage_50` and
#'   `coverage_90`. A band whose ends are not among the levels has the coverage `NA`. `summary()`
#'   gives the number `n` and the means.
#' @references Bracher J, Ray EL, Gneiting T, Reich NG (2021). Evaluating epidemic forecasts in an
#'   interval format. *PLOS Computational Biology* 17, e1008618.
#' @seealso [backtest()]
#' @examples
#' model <- sirs_flu()
#' forecast <- predict(pfilter(model, Np = 500), times = 61:64, origin = 60, nsim = 200)
#' scores <- score_quantiles(forecast, as.data.frame(model))
#' scores
#' summary(scores)
#' @export
score_quantiles <- function(predicted, observed) {
  if (!is.data.frame(observed)) {
    refuse_argument(observed, "a data frame")
  }
  pair <- pair_outcomes(predicted, observed)
  wide <- spread_quantiles(pair$quantiles)
  about <- attributes(pair$quantiles)
  if (identical(about$interval, "confidence")) {
    warn_epiox(c(
      "These bands are for the expected value, so they will hold too few observations.",
      i = "Predict with {.code interval = \"prediction\"}."
    ), "interval")
  }
  outcomes <- match_outcomes(wide$keys, pair$observed, about)
  kept <- !is.na(outcomes) & rowSums(!is.na(wide$values)) > 0
  if (!any(kept)) {
    stop_epiox(c(
      "No prediction has an outcome in {.arg observed}.",
      i = "The predictions start at {format(min(wide$keys[[quantile_clock(wide$keys)]]))}.
           Check that the dates and the regions' names are the same in both."
    ))
  }
  scores <- interval_scores(wide$values[kept, , drop = FALSE], wide$probs, outcomes[kept])
  keys <- lapply(wide$keys[setdiff(names(wide$keys), names(scores))], `[`, kept)
  structure(
    quick_frame(c(keys, scores)),
    format.version = stored_format, class = c("epiox_scores", "data.frame")
  )
}

#' A list of a prediction's `quantiles` and the `observed` outcomes, in the same units
#' @inheritParams score_quantiles
#' @noRd
pair_outcomes <- function(predicted, observed) UseMethod("pair_outcomes")

#' @export
pair_outcomes.default <- function(predicted, observed) {
  list(quantiles = as_quantiles(predicted), observed = observed)
}

#' Whether there are several dates, all on one weekday
#' @param dates Dates, or anything else.
#' @noRd
are_weekly <- function(dates) {
  days <- if (inherits(dates, "Date")) unique(as.double(dates[!is.na(dates)]))
  length(days) > 1 && all(days %% 7 == days[1] %% 7)
}

#' The outcome of each target, or `NA`
#' @param keys Data frame: a row for each target.
#' @param observed Data frame.
#' @param about List: the attributes of the quantiles. `period` is the days that a target sums.
#' @noRd
match_outcomes <- function(keys, observed, about) {
  observed <- as.data.frame(observed)
  time <- quantile_clock(keys)
  named <- c(intersect(c(time, about$timename, "dates", "time", "date"), names(observed)), time)[1]
  observed[[time]] <- observed[[locate_names(named, names(observed), "column of time")]]
  if (inherits(keys[[time]], "Date") && is.character(observed[[time]])) {
    observed[[time]] <- as.Date(observed[[time]], optional = TRUE)
  }
  if (inherits(keys[[time]], "Date") != inherits(observed[[time]], "Date")) {
    stop_epiox("The times of {.arg predicted} and {.arg observed} must both be dates, or neither.")
  }
  if (identical(about$period, 1) && are_weekly(observed[[time]])) {
    stop_epiox("The predictions are of days, but {.arg observed} is weekly. Predict weeks instead.")
  }
  observed <- long_outcomes(observed, keys, time)
  if (is.null(observed[["region"]]) && length(unique(keys[["region"]])) > 1) {
    stop_epiox("The predictions are of several regions, so {.arg observed} needs {.field region}.")
  }
  by <- intersect(setdiff(names(observed), c("value", "reported")), names(keys))
  is_entries <- !is.null(observed[["reported"]])
  group <- row_groups(observed[by])
  if (!is_entries && anyDuplicated(group)) {
    stop_epiox(c(
      "{.arg observed} has more than one outcome for
       {format(observed[[time]][anyDuplicated(group)])}.",
      i = "Add them up, or keep the rows that were predicted."
    ))
  }
  totals <- c(rowsum(as.double(observed$value), group))
  outcome_at <- function(shift) {
    keys[[time]] <- keys[[time]] + shift
    found <- totals[group[match_rows(keys[by], observed)]]
    is_known <- !is.na(match_rows(keys[setdiff(by, time)], observed)) &
      keys[[time]] >= min(observed[[time]]) & keys[[time]] <= max(observed[[time]])
    replace(found, is_entries & is_known & is.na(found), 0)
  }
  is_daily <- length(unique(as.double(observed[[time]]) %% 7)) > 1
  Reduce(`+`, lapply(if (identical(about$period, 7) && is_daily) 0:6 else 0, outcome_at))
}

#' Outcomes as their keys and `value`, from any accepted layout
#' @inheritParams match_outcomes
#' @param time String: the column of time.
#' @noRd
long_outcomes <- function(observed, keys, time) {
  observed <- observed[!is.na(observed[[time]]), , drop = FALSE]
  variables <- as.character(unique(keys[["variable"]]))
  long <- observed[intersect(c("region", "variable", time, "reported"), names(observed))]
  columns <- intersect(variables, names(observed))
  # In a table of dated cases `I` is new cases, whatever a model calls its infectious people.
  if (identical(columns, "I") && time == "dates" && "cases" %in% variables) {
    observed$cases <- observed$I
    columns <- "cases"
  }
  if (length(columns) == 0) {
    columns <- c(intersect(c("I", "value", "observed", "cases"), names(observed)), "I")[1]
    locate_names(columns, names(observed), "column of outcomes")
    if (length(variables) > 1 && is.null(long[["variable"]])) {
      stop_epiox("Name the outcomes' column after the variable to score: {.or {.val {variables}}}.")
    }
  } else {
    long <- long[rep(seq_len(nrow(long)), length(columns)), , drop = FALSE]
    long$variable <- rep(columns, each = nrow(observed))
  }
  long$value <- unlist(observed[columns], use.names = FALSE)
  if (!is.numeric(long$value)) {
    refuse_argument(long$value, "numbers", paste0("observed$", columns[1]))
  }
  long
}

#' The weighted interval score, its parts, and coverage
#' @param values Matrix of targets by levels.
#' @param probs Numeric: the levels, sorted.
#' @param observed Numeric: each target's outcome.
#' @return A list of columns.
#' @noRd
interval_scores <- function(values, probs, observed) {
  levels <- rep(probs, each = nrow(values))
  score <- function(y) 2 * rowMeans(((y < values) - levels) * (values - y), na.rm = TRUE)
  highest <- rep(-Inf, nrow(values))
  below <- above <- rep(NA_real_, nrow(values))
  for (k in seq_along(probs)) {
    if (any(values[, k] < highest - 1e-9 * abs(highest), na.rm = TRUE)) {
      stop_epiox("Quantiles must rise with their level, but one falls at {probs[k]}.")
    }
    highest <- pmax(highest, values[, k], na.rm = TRUE)
    if (probs[k] <= 0.5) below <- pmax(below, values[, k], na.rm = TRUE)
    if (probs[k] >= 0.5) above <- pmin(above, values[, k], na.rm = TRUE)
  }
  median <- rowMeans(cbind(below, above), na.rm = TRUE)
  wis <- score(observed)
  dispersion <- pmin(score(median), wis)
  holds <- function(level) {
    ends <- values[, match(round((1 + c(-level, level)) / 2, 9), round(probs, 9)), drop = FALSE]
    replace(ends[, 1] <= observed & observed <= ends[, 2], is.na(rowSums(ends)), NA)
  }
  list(
    observed = observed, wis = wis, dispersion = dispersion,
    overprediction = (wis - dispersion) * (observed < median),
    underprediction = (wis - dispersion) * (observed > median),
    coverage_50 = holds(0.5), coverage_90 = holds(0.9)
  )
}

#' @rdname score_quantiles
#' @param object A result of `score_quantiles()`.
#' @param by Character: the columns to average within. By default `variable`, `scenario` and
#'   `model`, where there are such.
#' @param ... Not used.
#' @export
summary.epiox_scores <- function(object, by = NULL, ...) {
  refuse_extras(...)
  check_stored(object)
  by <- by %||% intersect(c("variable", "scenario", "model"), names(object))
  mean_scores(object, by, c(
    "wis", "dispersion", "overprediction", "underprediction", "coverage_50", "coverage_90"
  ))
}

#' The number of rows and the means of some columns, within groups
#' @param scores Data frame.
#' @param by,columns Character: the columns to group by, and to average.
#' @noRd
mean_scores <- function(scores, by, columns) {
  locate_names(c(by, columns), names(scores), "column")
  scores <- quick_frame(unclass(scores)[c(by, columns)])
  if (length(by) > 0) {
    scores <- scores[do.call(order, unname(scores[by])), ]
  }
  group <- row_groups(scores[by])
  n <- tabulate(group)
  means <- lapply(scores[columns], function(column) c(rowsum(as.double(column), group)) / n)
  quick_frame(c(lapply(scores[by], `[`, !duplicated(group)), list(n = n), means))
}
