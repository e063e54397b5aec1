#' Summarise and plot a fit from netmcmc
#'
#' `summary()` gives each parameter's posterior mean, standard deviation and interval, with two
#' diagnostics. `rhat` compares the halves of all chains, on ranks; `ess` is the effective sample
#' size from [coda::effectiveSize()]. It warns if `rhat` is above 1.05 or `ess` below 100.
#'
#' `plot()` shows the traces, and the data against the posterior predictive: the median and the
#' central 50% and 90% of counts from new epidemics at the posterior's draws.
#'
#' @param object,x List from [netmcmc()].
#' @param level Number: the probability of each interval.
#' @param type Character: any of `"trace"` and `"predictive"`.
#' @param ... Not used.
#' @return `summary()` gives a data frame with a row for each parameter, and `as.data.frame()` one
#'   with a row for each draw. `plot()` gives a ggplot for one `type`; for two it draws both and
#'   gives them invisibly. `coda::as.mcmc.list()` gives the chains.
#' @examples
#' data <- data.frame(time = c(5, 10, 15), i.num = c(14, 25, 61))
#' fit <- netmcmc(
#'   NULL, data, param.icm(), init.icm(s.num = 195, i.num = 5), control.icm("SI", nsteps = 15),
#'   prior = list(inf.prob = c(0, 1)), niter = 500, nchains = 2
#' )
#' summary(fit)
#' plot(fit, type = "predictive")
#' @export
summary.netmcmc <- function(object, level = 0.9, ...) {
  warn_extras(...)
  table <- posterior_table(object, check_number(level, min = 0, max = 1))
  poor <- table$parameter[!(table$rhat <= 1.05 & table$ess >= 100) %in% TRUE]
  if (length(poor) > 0) {
    warn_epiox(c(
      "The chains have not mixed well for {.arg {poor}}: R-hat is above 1.05, or the effective
       sample size is under 100.",
      i = "Go on with {.code netmcmc(fit, niter = )}.",
      i = if (!isTRUE(object$loglik.sd <= 2)) {
        "The likelihood's estimate is noisy. Use more {.arg particles}, or
         {.code noise = \"negbin\"} if the model fits the counts loosely."
      }
    ), "convergence")
  }
  table
}

#' The summary of a fit, without its warning
#' @param fit List from `netmcmc()`.
#' @param level Number.
#' @noRd
posterior_table <- function(fit, level) {
  describe <- function(name) {
    draws <- matrix(fit$draws[, , name], nrow(fit$loglik))
    bounds <- stats::quantile(draws, c(0.5, (1 - level) / 2, (1 + level) / 2), names = FALSE)
    data.frame(
      parameter = name, mean = mean(draws), sd = stats::sd(draws), median = bounds[1],
      lower = bounds[2], upper = bounds[3], rhat = split_rhat(draws),
      ess = if (nrow(draws) >= 4) sum(coda::effectiveSize(scale_to_unit(draws))) else NA_real_
    )
  }
  do.call(rbind, lapply(dimnames(fit$draws)$parameter, describe))
}

#' Draws over their spread, since coda takes a series of very small numbers for a constant
#' @param draws Matrix of iterations by chains.
#' @noRd
scale_to_unit <- function(draws) {
  draws / max(stats::sd(draws), .Machine$double.xmin^0.5)
}

#' The potential scale reduction over the halves of all chains, on the normal scores of ranks
#' @inheritParams scale_to_unit
#' @noRd
split_rhat <- function(draws) {
  half <- nrow(draws) %/% 2
  if (half < 2) {
    return(NA_real_)
  }
  halves <- matrix(draws[seq_len(2 * half), ], half)
  halves[] <- stats::qnorm((rank(halves) - 0.5) / length(halves))
  within <- mean(apply(halves, 2, stats::var))
  sqrt((half - 1) / half + stats::var(colMeans(halves)) / within)
}

#' @rdname summary.netmcmc
#' @export
print.netmcmc <- function(x, ...) {
  warn_extras(...)
  size <- dim(x$draws)
  where <- if (is.null(x$inputs$x)) "under random mixing" else "on a network"
  cat(sprintf("%s %s, fitted to %s\n", x$inputs$control$type, where, toString(names(x$data)[-1])))
  cat(sprintf(
    "%d chain%s of %d iterations, %.0f%% accepted; %d particles (log-likelihood sd %.1f)\n\n",
    size[2], if (size[2] > 1) "s" else "", size[1], 100 * mean(x$accepted) / size[1], x$particles,
    x$loglik.sd
  ))
  table <- summary(x)
  names(table)[5:6] <- c("5%", "95%")
  table$ess <- round(table$ess)
  print(table, digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname summary.netmcmc
#' @export
as.data.frame.netmcmc <- function(x, ...) {
  warn_extras(...)
  draws <- matrix(x$draws, length(x$loglik), dimnames = list(NULL, dimnames(x$draws)$parameter))
  data.frame(
    chain = c(col(x$loglik)), iteration = c(row(x$loglik)), draws, loglik = c(x$loglik),
    check.names = FALSE
  )
}

#' @rdname summary.netmcmc
#' @exportS3Method coda::as.mcmc.list
as.mcmc.list.netmcmc <- function(x, ...) {
  warn_extras(...)
  names <- list(NULL, dimnames(x$draws)$parameter)
  chain <- function(k) coda::mcmc(matrix(x$draws[, k, ], nrow(x$loglik), dimnames = names))
  coda::mcmc.list(lapply(seq_len(ncol(x$loglik)), chain))
}

#' @rdname summary.netmcmc
#' @export
plot.netmcmc <- function(x, type = c("trace", "predictive"), ...) {
  warn_extras(...)
  makers <- list(trace = plot_chains, predictive = plot_predictive)
  for (one in as.list(type)) {
    check_choice(one, names(makers), "type")
  }
  plots <- lapply(makers[type], function(make) make(x))
  if (length(plots) == 1) {
    return(plots[[1]])
  }
  lapply(plots, print)
  invisible(plots)
}

#' @param fit List from `netmcmc()`.
#' @noRd
plot_chains <- function(fit) {
  names <- dimnames(fit$draws)$parameter
  traces <- data.frame(
    iteration = c(row(fit$loglik)), chain = factor(col(fit$loglik)), value = c(fit$draws),
    parameter = factor(rep(names, each = length(fit$loglik)), names)
  )
  ggplot2::ggplot(traces, columns_aes(x = "iteration", y = "value", colour = "chain")) +
    ggplot2::geom_line(alpha = 0.7, linewidth = 0.3) +
    ggplot2::facet_wrap("parameter", ncol = 1, scales = "free_y") +
    ggplot2::labs(y = NULL) +
    ggplot2::theme_bw()
}

#' @param fit List from `netmcmc()`.
#' @noRd
plot_predictive <- function(fit) {
  plot(as_quantiles(fit)) + ggplot2::labs(caption = "Points: data. Bands: posterior predictive.")
}

#' @export
as_quantiles.netmcmc <- function(x, probs = NULL, ...) {
  refuse_extras(...)
  series <- names(x$predicted)
  quantiles_of_draws(
    variable_keys(series, x$data$time), do.call(rbind, x$predicted), probs,
    stack_variables(x$data$time, x$data[series])
  )
}
