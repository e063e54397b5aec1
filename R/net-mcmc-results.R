#' Summarise and plot a fit from netmcmc
#'
#' `summary()` gives each parameter's posterior mean, standard deviation and interval, with the
#' posterior package's diagnostics: `rhat`, the bulk and tail effective sizes `ess` and `ess_tail`,
#' and the mean's Monte Carlo error `mcse`. It warns if `rhat` is above 1.05 or `ess` below 100.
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
  table <- draws_table(object$draws, check_number(level, min = 0, max = 1))
  names(table)[names(table) == "ess_bulk"] <- "ess"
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
  table <- summary(x)[1:8]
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
  makers <- list(
    trace = function(x) plot_traces(x$draws) + ggplot2::theme_bw(), predictive = plot_predictive
  )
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

#' @rdname predict.epiox_fit
#' @usage NULL
#' @export
predict.netmcmc <- function(object, ...) predict.epiox_fit(netmcmc_as_fit(object), ...)

#' @rdname predict.epiox_fit
#' @usage NULL
#' @method simulate netmcmc
#' @export
simulate.netmcmc <- function(object, nsim = 200, seed = NULL, ...) {
  simulate.epiox_fit(netmcmc_as_fit(object), nsim, seed, ...)
}

#' What `predict()` and `simulate()` need of an `epiox_fit`
#' @inheritParams plot_predictive
#' @noRd
netmcmc_as_fit <- function(fit) {
  names <- dimnames(check_stored(fit)$draws)$parameter
  structure(class = "epiox_fit", list(
    model = new_count_model(fit$inputs), settings = list(), request = list(given = names),
    estimated = names, params = apply(fit$draws, 3, stats::median), draws = fit$draws,
    kind = "unbiased", particles = fit$particles
  ))
}
