# Criticism of a fitted model, for summary() and plot(). It is a function of the fit's seed.

#' All the checks of a fit's model
#' @inheritParams continue_fit
#' @return A list of data frames, each perhaps `NULL`, and the `criticism` in words.
#' @noRd
criticise <- function(fit) {
  likelihood <- fit_likelihood(fit)
  steps <- one_step_table(fit, likelihood)
  size <- length(fit$estimated)
  benchmarks <- rbind(
    data.frame(model = "this model", loglik = fit$loglik, df = size), steps$benchmarks
  )
  benchmarks$AIC <- 2 * benchmarks$df - 2 * benchmarks$loglik
  checks <- list(
    benchmarks = benchmarks, calibration = calibration_table(steps$pit),
    anomalies = if (!is.null(steps$terms)) {
      `rownames<-`(utils::head(steps$terms[order(steps$terms$difference), ], 5), NULL)
    },
    replicates = if (inherits(fit, "epiox_bayes")) replicate_table(fit, likelihood)
  )
  c(checks, list(criticism = criticism(checks, is_count(likelihood$data))))
}

#' The model beside the benchmarks, one observation at a time
#' @inheritParams continue_fit
#' @inheritParams new_run
#' @return A list: `benchmarks`; `terms`, a row for each time; and `pit`, variables by times.
#' @noRd
one_step_table <- function(fit, likelihood) {
  data <- likelihood$data[rowSums(!is.na(likelihood$data)) > 0, , drop = FALSE]
  each <- lapply(asplit(data, 1), function(y) fit_benchmarks(as.double(y)))
  total <- function(kind, part) Reduce(`+`, lapply(each, function(one) one[[kind]][[part]]))
  kinds <- Reduce(intersect, lapply(each, names))
  steps <- list(benchmarks = do.call(rbind, lapply(kinds, function(kind) {
    data.frame(model = kind, loglik = sum(total(kind, "terms")), df = total(kind, "df"))
  })))
  if (is.null(likelihood$one_step) || length(data) == 0) {
    return(steps)
  }
  with_own_seed(fit$request$seed, {
    ahead <- likelihood$one_step(fit$params, fit$particles)
    if (!is.null(ahead$forecasts)) steps$pit <- transform_observations(data, ahead$forecasts)
  })
  reference <- intersect(c("autoregression", "ARMA", "independent"), kinds)[1]
  if (!is.na(reference)) {
    terms <- data.frame(likelihood$times, if (nrow(data) <= 3) t(data), check.names = FALSE)
    names(terms)[1] <- likelihood$timename
    terms$loglik <- ahead$cond_loglik
    terms$difference <- ahead$cond_loglik - total(reference, "terms")
    terms$ess <- ahead$ess
    steps$terms <- terms[colSums(!is.na(data)) > 0, ]
  }
  steps
}

#' @param y Numeric, perhaps with `NA`.
#' @noRd
is_count <- function(y) all(y >= 0 & y == round(y), na.rm = TRUE)

#' Fit models with no mechanism to one series
#' @inheritParams is_count
#' @return A named list of lists: each observation's log-likelihood given the past (`terms`), which
#'   is 0 where it is missing, and `df`.
#' @noRd
fit_benchmarks <- function(y) {
  if (sum(!is.na(y)) < 5 || !isTRUE(stats::sd(y, na.rm = TRUE) > 0)) {
    return(list())
  }
  if (!is_count(y)) {
    shift <- if (all(y > 0, na.rm = TRUE)) 0
    fits <- list(independent = fit_arma(y, shift, 0), ARMA = fit_arma(y, shift, 0:2))
    return(Filter(Negate(is.null), fits))
  }
  known <- !is.na(y)
  last <- c(0, utils::head(y[known], -1))
  negative_binomial <- function(mean_of, start) {
    terms <- function(x) {
      stats::dnbinom(y[known], exp(min(x[1], 15)), mu = mean_of(exp(x[-1])), log = TRUE)
    }
    best <- stats::optim(start, function(x) -sum(terms(x)), control = list(maxit = 2000))
    list(terms = replace(numeric(length(y)), known, terms(best$par)), df = length(start))
  }
  level <- log(mean(y[known]))
  Filter(Negate(is.null), list(
    independent = negative_binomial(identity, c(0, level)),
    autoregression = negative_binomial(function(x) x[1] + x[2] * last, c(1, level - 2, -0.1)),
    ARMA = fit_arma(y, 1, 0:2)
  ))
}

#' The ARMA with the least AIC
#' @inheritParams is_count
#' @param shift Number: the model is for `log(y + shift)`. Or `NULL`, for `y` itself.
#' @param orders Whole numbers: those to try for each part.
#' @noRd
fit_arma <- function(y, shift, orders) {
  x <- if (is.null(shift)) y else log(y + shift)
  orders <- expand.grid(p = orders, q = orders)
  orders <- orders[3 * (orders$p + orders$q) < sum(!is.na(y)), ]
  attempt <- function(p, q) {
    tryCatch(suppressWarnings(stats::arima(x, c(p, 0, q), method = "ML")), error = function(e) NULL)
  }
  fits <- Filter(function(fit) isTRUE(is.finite(fit$aic)), Map(attempt, orders$p, orders$q))
  if (length(fits) == 0) {
    return(NULL)
  }
  best <- fits[[which.min(vapply(fits, `[[`, 0, "aic"))]]
  terms <- stats::dnorm(c(best$residuals), sd = sqrt(best$sigma2), log = TRUE)
  # The residuals are standardised, so the first ones' wider spread is shared among all.
  terms <- terms + (best$loglik - sum(terms, na.rm = TRUE)) / sum(!is.na(terms))
  terms <- terms - if (is.null(shift)) 0 else x
  list(terms = replace(terms, is.na(terms), 0), df = length(best$coef) + 1)
}

#' Each observation's place within its forecast, with ties broken at random
#' @param data Matrix of variables by times.
#' @param forecasts Array of variables by runs by times.
#' @return A matrix like `data`, whose values are uniform if the forecasts are right.
#' @noRd
transform_observations <- function(data, forecasts) {
  names <- intersect(rownames(data), rownames(forecasts))
  place <- function(name) {
    gaps <- t(matrix(forecasts[name, , ], ncol = ncol(data))) - data[name, ]
    ties <- rowSums(gaps == 0) + 1
    (rowSums(gaps < 0) + stats::runif(ncol(data)) * ties) / (ncol(gaps) + 1)
  }
  do.call(rbind, sapply(names, place, simplify = FALSE))
}

#' @param pit Matrix from `transform_observations()`, or `NULL`.
#' @noRd
calibration_table <- function(pit) {
  describe <- function(name) {
    z <- stats::qnorm(pit[name, !is.na(pit[name, ])])
    data.frame(
      variable = name, n = length(z), in_50 = round(mean(abs(z) < stats::qnorm(0.75)), 2),
      in_90 = round(mean(abs(z) < stats::qnorm(0.95)), 2),
      lag_1 = if (length(z) > 3) round(stats::cor(z[-1], z[-length(z)]), 2) else NA
    )
  }
  do.call(rbind, lapply(rownames(pit), describe))
}

#' The share of data sets simulated from the posterior that exceed the data, with ties as halves
#' @inheritParams one_step_table
#' @noRd
replicate_table <- function(fit, likelihood) {
  if (is.null(likelihood$paths)) {
    return(NULL)
  }
  runs <- with_own_seed(fit$request$seed, suppressWarnings(
    likelihood$paths(draw_parameters(fit, likelihood, 200), likelihood$times, list(), NULL)
  ))
  features <- function(y) {
    c(total = sum(y), peak = max(y), peak_time = which.max(y)[1], zeros = sum(y == 0))
  }
  describe <- function(name) {
    known <- !is.na(likelihood$data[name, ])
    simulated <- matrix(runs[name, , known], ncol(runs))
    if (any(known) && !anyNA(simulated)) {
      gaps <- apply(simulated, 1, features) - features(likelihood$data[name, known])
      data.frame(variable = name, t(round(rowMeans(sign(gaps) + 1) / 2, 3)))
    }
  }
  do.call(rbind, lapply(intersect(rownames(likelihood$data), rownames(runs)), describe))
}

#' What the checks hold against a model, as sentences
#' @param checks List of data frames.
#' @param counts Logical: are the data counts?
#' @noRd
criticism <- function(checks, counts) {
  table <- checks$benchmarks
  best <- which.min(table$AIC)
  labels <- c(
    independent = "independent draws", autoregression = "a plain autoregression", ARMA = "an ARMA"
  )
  # The ARMA's likelihood for counts is approximate, so an exact benchmark that also wins is named.
  exact <- which(table$model == "autoregression" & table$AIC < table$AIC[1] - 10)
  best <- c(exact, best)[1]
  words <- if (isTRUE(table$AIC[1] > table$AIC[best] + 10)) {
    sprintf(
      "The model's log-likelihood is %.0f below that of %s, which knows no mechanism. %s",
      table$loglik[best] - table$loglik[1], labels[[table$model[best]]],
      if (counts) "Try overdispersed reports, or noise in the rates." else "Try more noise."
    )
  }
  for (row in split(checks$calibration %||% data.frame(), seq_len(NROW(checks$calibration)))) {
    if (isTRUE(stats::pbinom(round(row$in_90 * row$n), row$n, 0.9) < 0.005)) {
      words <- c(words, sprintf(
        "Its 90%% forecasts of %s one step ahead are too narrow: they hold %.0f%% of the time.",
        row$variable, 100 * row$in_90
      ))
    }
    if (isTRUE(abs(row$lag_1) > 3 / sqrt(row$n))) {
      words <- c(
        words,
        sprintf("Its successive errors in %s are correlated (%.2f).", row$variable, row$lag_1)
      )
    }
  }
  for (row in split(checks$replicates %||% data.frame(), seq_len(NROW(checks$replicates)))) {
    odd <- c("total", "peak", "time of the peak", "zeros")[abs(unlist(row[-1]) - 0.5) > 0.49]
    if (length(odd) > 0) {
      words <- c(words, sprintf("Its simulations miss the %s of %s.", toString(odd), row$variable))
    }
  }
  as.character(words)
}
