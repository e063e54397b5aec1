#' `estimate_R()` for a nowcast
#' @param x An `epiox_nowcast`.
#' @param given Character: the names of the arguments that the user gave.
#' @inheritParams estimate_R
#' @noRd
nowcast_rt <- function(x, method, config, si_data, si_sample, dt_out, given) {
  check_stored(x, "incid")
  idle <- setdiff(given, c("incid", "method", "config", "si_data", "si_sample", "dt_out"))
  if (length(idle) > 0) {
    stop_epiox("{.arg {idle}} cannot be used with a nowcast, which knows its own periods.")
  }
  days <- length(x$dates) * x$period
  si <- serial_intervals(method, config, days, si_data, si_sample)
  windows <- nowcast_windows(x, config, dt_out, mean(si$mean))
  args <- c(rt_prior(config), windows, list(
    regions = length(x$regions), period = x$period, max_delay = x$max_delay, weights = si$weights,
    mean_delay = mean(si$mean)
  ))
  reasons <- x$failed$reason[match(x$regions, x$failed$region)]
  seen <- x$seen
  seen[, !is.na(reasons)] <- NA
  run <- with_optional_seed(
    config$seed, engine_run(rs_nowcast_rt, seen, x$draws, args, label = "Estimating R")
  )
  columns <- engine_rows(run$rows, c(rt_columns, "prior_share", "prob_above_1"))
  is_empty <- colSums(matrix(!is.na(columns[[1]]), ncol = length(x$regions))) == 0
  reasons[is_empty & is.na(reasons)] <- "It has too few known counts after its last unknown one."
  warn_if_si_cut(si, days)

  dates <- x$first_day + seq_len(days) - 1
  run$days[is.nan(run$days)] <- NA
  daily <- lapply(seq_along(x$regions) - 1, function(k) run$days[k * days + seq_len(days)])
  series <- list(local = daily[[1]], imported = numeric(days), dates = dates, labels = x$dates)
  series$lengths <- if (x$period > 1) rep(x$period, length(x$dates))
  shown <- si_as_matrix(si, method, days)[, , drop = method %in% rt_methods[1:2]]
  estimates <- columns[c(rt_columns, "prob_above_1")]
  result <- new_rt(lapply(windows, rep, length(x$regions)), estimates, method, shown, si, series)
  result$MCMC_converged <- si$converged
  result$prior_share <- columns$prior_share
  if (length(x$regions) == 1) {
    if (!is.na(reasons)) {
      stop_epiox(c("R cannot be estimated from this nowcast.", x = "{reasons}"), "no_estimate")
    }
    warn_if_prior(result, config$mean_prior)
    return(result)
  }
  result$I <- result$I_local <- daily
  for (name in intersect(c("dates", "I_imported", "periods"), names(result))) {
    result[[name]] <- rep(list(result[[name]]), length(daily))
  }
  regional <- new_regional_rt(result, x$regions, length(windows$t_end), reasons)
  warn_regions(unique(regional$R$region[which(regional$prior_share > 0.5)]), paste(
    "the prior outweighs the data in some windows.",
    "Leave out those whose `prior_share` is over 0.5."
  ), "epiox_warning_prior")
  regional
}

#' The windows that the settings ask for, or else those that end with each period
#' @inheritParams nowcast_rt
#' @param mean_si Number.
#' @noRd
nowcast_windows <- function(x, config, dt_out, mean_si) {
  lengths <- rep(x$period, length(x$dates))
  first <- if (x$period > 1) first_estimable_day(lengths, mean_si) else 2
  windows <- suppressMessages(rt_windows(config, sum(lengths), dt_out, first))
  is_default <- is.null(config[["t_start"]]) && is.null(config[["t_end"]])
  lapply(windows, `[`, !is_default | windows$t_end %% x$period == 0)
}
