#' @rdname summary.epiox_seir_bayes
#' @export
plot.epiox_seir_bayes <- function(x, what = "cases", regions = NULL, log = FALSE, ...) {
  warn_extras(...)
  check_rt_result(x, "epiox_seir_bayes", "seir_bayes")
  variables <- unique(x$bands$variable)
  if (missing(what) && !what %in% variables) {
    what <- "I"
  }
  what <- unique(variables[locate_names(what, variables, "variable")])
  regions <- unique(regions %||% x$regions$region)
  borrowed <- x$regions$borrowed[locate_names(regions, x$regions$region, "region")]
  labelled <- function(table) {
    table <- table[table$region %in% regions & table$variable %in% what, ]
    table$region <- factor(table$region, regions, paste0(regions, ifelse(borrowed, "*", "")))
    table$variable <- factor(table$variable, what, sub("^cases$", "Reported cases a day", what))
    names(table)[names(table) %in% c("dates", "time")] <- "date"
    table
  }
  quantiles <- kept_quantiles(x, band_probs(c(0.5, 0.95)), what)
  data <- attr(quantiles, "observed")
  is_spread <- any(data$value %% 1 != 0)
  scale <- if (check_flag(log)) list(trans = "log1p", breaks = c(0, 10^(1:9)))
  plot_bands(quantile_bands(labelled(quantiles), c(0.5, 0.95)), labelled(data)) +
    do.call(ggplot2::scale_y_continuous, c(scale, labels = format_people)) +
    ggplot2::labs(
      x = if (!inherits(x$bands$date, "Date")) "Day",
      caption = paste0(
        "A scenario: the bands hold the runs, and may not hold what happens.",
        if ("cases" %in% what) {
          if (is_spread) "\nPoints: totals, spread over days." else "\nPoints: data."
        },
        if (any(borrowed)) " * National Rt."
      )
    )
}

#' @export
as_quantiles.epiox_seir_bayes <- function(x, probs = NULL, ..., by = c("day", "week")) {
  refuse_extras(...)
  check_stored(x)
  days <- c(day = 1, week = 7)[[check_choice(by, c("day", "week"), partial = TRUE)]]
  if (is.null(x[["runs"]]) && days == 1) {
    return(kept_quantiles(x, probs %||% x$settings$probs, unique(x$bands$variable)))
  }
  periods <- x$settings$horizon %/% days
  variables <- intersect(rownames(x$runs[[1]]), if (days == 1) x$bands$variable else "cases")
  if (periods == 0 || length(variables) == 0) {
    stop_epiox("Weeks need {.field cases}, a horizon of 7 or more, and {.code keep = \"runs\"}.")
  }
  ahead <- seq_len(periods * days)
  sums <- function(name, runs) {
    daily <- t(matrix(runs[name, , ahead + 1], x$settings$nsim))
    rowsum(daily, (ahead - 1) %/% days) * if (name == "cases") x$settings$reporting_rate else 1
  }
  draws <- unlist(lapply(x$runs, function(runs) lapply(variables, sums, runs)), recursive = FALSE)
  keys <- variable_keys(variables, x$settings$start + 1 + days * (seq_len(periods) - 1))
  keys <- data.frame(region = rep(names(x$runs), each = nrow(keys)), lapply(keys, identity))
  quantiles <- quantiles_of_draws(dated_keys(keys, keys$time), do.call(rbind, draws), probs)
  structure(quantiles, observed = if (days == 1) projection_data(x), period = days)
}

#' @export
pair_outcomes.epiox_seir_bayes <- function(predicted, observed) {
  by <- if (are_weekly(observed[[quantile_clock(observed)]])) "week" else "day"
  quantiles <- as_quantiles(predicted, by = by)
  if (!predicted$settings$has_regions) {
    quantiles$region <- NULL
  }
  # As in the data that were fitted, `I` is new cases.
  if (is.null(observed[["cases"]]) && "cases" %in% quantiles$variable) {
    names(observed)[names(observed) == "I"] <- "cases"
  }
  list(quantiles = quantiles, observed = observed)
}

#' The quantiles that a projection stores, with `cases` as those reported
#' @param x An `epiox_seir_bayes`.
#' @param probs Numeric.
#' @param variables Character.
#' @noRd
kept_quantiles <- function(x, probs, variables) {
  bands <- x$bands[x$bands$variable %in% variables, ]
  bands <- bands[bands$variable != "cases" | bands$time > 0, ]
  probs <- x$settings$probs[sort(unique(locate_levels(probs, x$settings$probs)))]
  values <- as.matrix(bands[paste0("q", 100 * probs)]) *
    ifelse(bands$variable == "cases", x$settings$reporting_rate, 1)
  quantiles <- new_quantiles(dated_keys(bands, bands$date), values, probs, projection_data(x))
  structure(quantiles, period = 1)
}

#' The data behind a projection, as `plot_bands()` takes them
#' @inheritParams kept_quantiles
#' @noRd
projection_data <- function(x) {
  cbind(dated_keys(cbind(x$data, variable = "cases"), x$data$date), value = x$data$cases)
}

#' A table's `region` and `variable`, with `dates` or else `time`
#' @param table Data frame.
#' @param days Dates or numbers.
#' @noRd
dated_keys <- function(table, days) {
  keys <- table[c("region", "variable")]
  keys[[if (inherits(days, "Date")) "dates" else "time"]] <- days
  keys
}
