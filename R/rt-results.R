#' A result of `estimate_R()` or `wallinga_teunis()`
#'
#' Methods belong to the first class, so that loading EpiEstim too replaces none of either's.
#' @param windows List from `rt_windows()`.
#' @param columns List: the estimates.
#' @param method String.
#' @param si_distr Numeric vector or matrix.
#' @param si List from `serial_intervals()`.
#' @param series List from `incidence_series()`.
#' @param is_dated Logical: give the windows' dates, if there are any?
#' @noRd
new_rt <- function(windows, columns, method, si_distr, si, series, is_dated = TRUE) {
  dates <- series$dates %||% seq_along(series$local)
  if (!is.null(series$dates) && is_dated) {
    # Last, where EpiEstim 3.0 has them third, since scripts take the other columns by number.
    columns[c("date_start", "date_end")] <- lapply(windows, function(days) dates[days])
  }
  result <- list(
    R = list2DF(c(windows, columns)), method = method, si_distr = si_distr,
    SI.Moments = list2DF(list(Mean = si$mean, Std = si$sd)), dates = dates,
    I = series$local + series$imported, I_local = series$local, I_imported = series$imported
  )
  if (!is.null(series$lengths)) {
    ends <- cumsum(series$lengths)
    result$periods <- list2DF(list(
      dates = series$labels %||% seq_along(ends), t_start = ends - series$lengths + 1, t_end = ends
    ))
  }
  structure(result, class = c("epiox_rt", "estimate_R"), format = stored_format)
}

#' Refuse what is not a stored result that this version can read
#' @param x Any value.
#' @param class String: the class wanted.
#' @param maker String: the function that makes it.
#' @param arg String: the argument's name.
#' @noRd
check_rt_result <- function(x, class = "estimate_R", maker = "estimate_R",
                            arg = rlang::caller_arg(x)) {
  if (!inherits(x, class)) {
    refuse_argument(x, sprintf("a result of `%s()`", maker), arg)
  }
  check_stored(x, arg)
}

#' Reproduction numbers as a dated table
#'
#' @param x A result of [estimate_R()] or [wallinga_teunis()].
#' @param row.names,optional As for [as.data.frame()].
#' @param align Logical: give a row for each row of the incidence, ready for `cbind()` or `merge()`?
#'   It holds the first window that ends with that day or period, or `NA` if none does.
#' @param ... Not used.
#' @return A data frame: the columns of `x$R`, the windows' `date_start` and `date_end`, and
#'   `prior_share` or `observed_share`. With `align`, it starts with the incidence's `dates`.
#' @family reproduction numbers
#' @examples
#' weekly <- data.frame(dates = as.Date("2024-03-03") + 7 * 0:4, I = c(40, 90, 170, 160, 110))
#' fit <- estimate_R(weekly, "parametric_si", config = list(mean_si = 4, std_si = 2))
#' as.data.frame(fit, align = TRUE)[c("dates", "Mean(R)", "Std(R)")]
#' @export
as.data.frame.epiox_rt <- function(x, row.names = NULL, optional = FALSE, ..., align = FALSE) {
  warn_extras(...)
  check_rt_result(x)
  table <- x$R[c("t_start", "t_end")]
  table$date_start <- x$dates[table$t_start]
  table$date_end <- x$dates[table$t_end]
  table <- cbind(table, x$R[setdiff(names(x$R), names(table))])
  table$prior_share <- x$prior_share
  table$observed_share <- x$observed_share
  if (check_flag(align)) {
    rows <- x$periods %||% list(dates = x$dates, t_end = seq_along(x$dates))
    table <- cbind(data.frame(dates = rows$dates), table[match(rows$t_end, table$t_end), ])
  }
  rownames(table) <- row.names
  table
}

#' @export
print.epiox_rt <- function(x, ...) {
  warn_extras(...)
  table <- as.data.frame(x)
  kind <- if (is.null(x$observed_share)) "Instantaneous" else "Case"
  cat(sprintf(
    "%s reproduction number: %d window%s, %s cases, %d days\n", kind, nrow(table),
    if (nrow(table) == 1) "" else "s", format(round(sum(x$I)), big.mark = ",", scientific = FALSE),
    length(x$I)
  ))
  cat(sprintf(
    "Serial interval (%s): mean %.2f days, sd %.2f\n\n", x$method, mean(x$SI.Moments$Mean),
    mean(x$SI.Moments$Std)
  ))
  shown <- table[c("date_start", "date_end", rt_columns[c(1, 3, 9)])]
  names(shown) <- c("from", "to", "mean", "2.5%", "97.5%")
  shown[3:5] <- lapply(shown[3:5], sprintf, fmt = "%.2f")
  doubtful <- doubtful_windows(x)
  if (length(doubtful) > 0) {
    shown$note <- ""
    shown$note[doubtful] <- if (kind == "Case") "censored" else "mostly prior"
  }
  print(utils::tail(shown, 6), row.names = FALSE)
  if (nrow(shown) > 6) {
    cat("These are the last windows; `$R` and `as.data.frame()` give them all.\n")
  }
  invisible(x)
}

#' Draw from the posterior of a reproduction number
#'
#' Draws from the gamma law with a window's mean and standard deviation. That is the exact
#' posterior for a known serial interval, and an approximation to it otherwise.
#'
#' @param R A result of [estimate_R()] or [wallinga_teunis()].
#' @param n Whole number: the draws.
#' @param window Whole numbers: rows of `R$R`. Several are used in turn.
#' @return A numeric vector of length `n`.
#' @family reproduction numbers
#' @examples
#' cases <- c(3, 4, 7, 9, 14, 18, 27, 31, 40, 38, 41, 35)
#' fit <- estimate_R(cases, "parametric_si", config = list(mean_si = 2.6, std_si = 1.5))
#' mean(sample_posterior_R(fit, window = nrow(fit$R)) > 1)
#' @export
sample_posterior_R <- function(R, n = 1000, window = 1L) {
  check_rt_result(R)
  n <- check_count(n, min = 0)
  if (!is.numeric(window) || length(window) == 0 || !all(window %in% seq_len(nrow(R$R)))) {
    refuse_argument(window, sprintf("a row of `R$R`, from 1 to %d", nrow(R$R)))
  }
  mean <- R$R[["Mean(R)"]][window]
  sd <- R$R[["Std(R)"]][window]
  bad <- which(is.na(sd) | sd == 0)[1]
  if (!is.na(bad)) {
    stop_epiox("Window {window[bad]} has no standard deviation to draw with. Choose another.")
  }
  stats::rgamma(n, shape = (mean / sd)^2, scale = sd^2 / mean)
}
