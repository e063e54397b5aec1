#' Look at a search
#'
#' `as.data.frame()` gives the table of end points, `coef()` the best of them and `logLik()` its
#' log-likelihood. `summary()` says whether the search has converged, and
#' [`plot()`][plot.mif2_search] shows it.
#'
#' A search counts as converged when all of these hold:
#'
#' * at least three starts end within `tolerance` of the best log-likelihood;
#' * those starts' standard errors are typically under half of `tolerance`;
#' * unless five or more agree, their own log-likelihoods no longer rise: the last fifth of their
#'   iterations is not above the fifth before by more than half of `tolerance` and two standard
#'   errors. This is the weaker test, since those also rise as the random walk shrinks.
#'
#' No search can rule out a higher peak that none of its starts reached. The best of many noisy
#' log-likelihoods is also a little too high, so filter again at `coef()` for a figure to report.
#'
#' @param x,object A result of [mif2_search()] or [read_search()].
#' @param row.names,optional,... Not used.
#' @param tolerance Number: how far below the best a log-likelihood still counts as the same.
#' @return `as.data.frame()` gives a row for each start, best first: the parameters at its end,
#'   `loglik` and `loglik.se` from [logmeanexp()], the number of the `start`, and its `error` or
#'   `NA`. After halving there is also the number of `iterations` that it ran.
#'
#'   `summary()` gives a list of `converged` (logical), `verdict` (sentences), `near` (how many
#'   starts are within `tolerance`) and `estimates` (the best value of each parameter that moved,
#'   and its range among those starts).
#' @examples
#' search <- mif2_search(
#'   gompertz(), data.frame(r = c(0.05, 0.1, 0.2, 0.4), sigma = 0.2),
#'   Np = 200, Nmif = 20, cooling.fraction.50 = 0.5, rw.sd = rw_sd(r = 0.02, sigma = 0.02),
#'   reps = 3, seed = 1
#' )
#' coef(search)
#' summary(search)
#' @name mif2_search-methods
NULL

#' Make a search's result
#' @param problem List from `search_problem()`, with its `seed`.
#' @param records List: each start's last record, or `NULL`.
#' @noRd
new_search <- function(problem, records) {
  labels <- rownames(problem$starts)
  ends <- matrix(NA_real_, length(labels), length(records), dimnames = list(labels, NULL))
  loglik <- se <- rep(NA_real_, length(records))
  iterations <- rep(NA_integer_, length(records))
  error <- rep(NA_character_, length(records))
  fits <- vector("list", length(records))
  finished <- vapply(records, function(x) !is.null(x$error) || !is.null(x$logliks), NA)
  for (i in which(finished)) {
    record <- records[[i]]
    if (!is.null(record$error)) {
      error[i] <- record$error
      next
    }
    fits[[i]] <- restore_fit(record$fit, problem$model)
    ends[, i] <- record$fit$params
    iterations[i] <- record$fit$Nmif
    loglik[i] <- log_mean(record$logliks)
    se[i] <- if (is.finite(loglik[i])) jackknife_log_mean(record$logliks) else NA
  }
  ends[problem$profiled, ] <- problem$starts[problem$profiled, ]
  table <- list2DF(c(
    columns_from_rows(ends), list(loglik = loglik, loglik.se = se, start = seq_along(records)),
    if (length(problem$rounds) > 1) list(iterations = iterations), list(error = error)
  ))
  table <- table[intersect(order(-loglik), which(finished)), ]
  rownames(table) <- NULL
  walk <- problem$settings$rw.sd
  structure(
    list(
      version = stored_format, table = table, fits = fits,
      starts = list2DF(columns_from_rows(problem$starts)), seed = problem$seed,
      estimated = as.character(rownames(walk)[rowSums(walk) > 0]), rounds = problem$rounds,
      reps = problem$reps, parameter = problem$profiled
    ),
    class = c(if (!is.null(problem$profiled)) "mif2_profile", "mif2_search")
  )
}

#' A search's table, if this version can read it
#' @param x A `mif2_search`.
#' @noRd
search_table <- function(x) {
  check_stored(x)
  x$table
}

#' The rows of a search's table that have a finite likelihood; there must be one
#' @inheritParams search_table
#' @noRd
finite_rows <- function(x) {
  table <- search_table(x)
  if (!any(is.finite(table$loglik))) {
    stop_epiox(
      c(
        "No start has ended with a finite log-likelihood.",
        i = "Try more particles, more iterations, or starts nearer to the data."
      ),
      kind = "search"
    )
  }
  table[is.finite(table$loglik), ]
}

#' @rdname mif2_search-methods
#' @export
as.data.frame.mif2_search <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  search_table(x)
}

#' @rdname mif2_search-methods
#' @export
coef.mif2_search <- function(object, ...) {
  warn_extras(...)
  object$fits[[finite_rows(object)$start[1]]]@params
}

#' @rdname mif2_search-methods
#' @export
logLik.mif2_search <- function(object, ...) {
  warn_extras(...)
  best <- finite_rows(object)[1, ]
  structure(best$loglik, df = length(c(object$estimated, object$parameter)), class = "logLik")
}

#' @export
print.mif2_search <- function(x, ...) {
  warn_extras(...)
  table <- search_table(x)
  cat("<mif2_search> ", describe_search(x), "\n", sep = "")
  shown <- table[is.na(table$error), c(x$estimated, "loglik", "loglik.se", "start")]
  if (nrow(shown) > 0) {
    shown$loglik <- sprintf("%.2f", shown$loglik)
    shown$loglik.se <- sprintf("%.2f", shown$loglik.se)
    print(utils::head(shown, 5), digits = 4, row.names = FALSE)
  }
  invisible(x)
}

#' A search's size and state in one line
#' @inheritParams search_table
#' @noRd
describe_search <- function(x) {
  failed <- sum(!is.na(x$table$error))
  unfinished <- nrow(x$starts) - nrow(x$table)
  toString(c(
    cli::pluralize("{nrow(x$starts)} start{?s} of {max(x$rounds)} iteration{?s}"),
    if (length(x$rounds) > 1) cli::pluralize("halved {length(x$rounds) - 1} time{?s}"),
    if (failed > 0) paste(failed, "failed"),
    if (unfinished > 0) paste(unfinished, "unfinished")
  ))
}

#' @rdname mif2_search-methods
#' @export
summary.mif2_search <- function(object, ..., tolerance = 2) {
  refuse_extras(...)
  tolerance <- check_number(tolerance, min = 0)
  table <- search_table(object)
  table <- table[is.finite(table$loglik), ]
  near <- table[table$loglik >= table$loglik[1] - tolerance, ]
  doubts <- if (nrow(table) == 0) {
    "No start has ended with a finite log-likelihood. Try more particles, or other starts."
  } else {
    search_doubts(object, near, tolerance)
  }
  verdict <- c(
    if (length(doubts) == 0) "The search has converged." else "The search has not converged.",
    if (nrow(table) > 0) {
      sprintf(
        "The best log-likelihood is %.2f (standard error %.2f), and %d of %d starts %s within %s.",
        near$loglik[1], near$loglik.se[1], nrow(near), nrow(object$table),
        if (nrow(near) == 1) "is" else "are", format(tolerance)
      )
    },
    doubts
  )
  values <- near[object$estimated]
  estimates <- if (nrow(near) > 0) {
    data.frame(
      best = vapply(values, `[`, 0, 1), lowest = vapply(values, min, 0),
      highest = vapply(values, max, 0)
    )
  }
  structure(
    list(
      converged = length(doubts) == 0, verdict = verdict, near = nrow(near),
      estimates = estimates, size = describe_search(object)
    ),
    class = "summary.mif2_search"
  )
}

#' The reasons to doubt that a search has converged, each with its remedy
#' @param search A `mif2_search`.
#' @param near Data frame: the rows within `tolerance` of the best.
#' @param tolerance Number.
#' @noRd
search_doubts <- function(search, near, tolerance) {
  noise <- stats::median(near$loglik.se)
  c(
    if (nrow(near) < 3) {
      "Fewer than three starts agree on the maximum: add starts, or search again from the best."
    },
    if (is.na(noise)) {
      "One filter gives no standard error: raise `reps`."
    } else if (noise > tolerance / 2) {
      sprintf("Standard errors of %.1f blur the ranking: raise `eval.Np` or `reps`.", noise)
    },
    if (nrow(near) < 5) rising_doubt(late_rise(search$fits[near$start]), tolerance)
  )
}

#' The doubt that the best runs have levelled off, or `NULL`
#' @param rise List from `late_rise()`, or `NULL`.
#' @inheritParams search_doubts
#' @noRd
rising_doubt <- function(rise, tolerance) {
  if (is.null(rise)) {
    "The best runs are too short to show that they have levelled off: raise `Nmif`."
  } else if (rise$mean > tolerance / 2 + 2 * rise$se) {
    sprintf("The best runs still rose by %.1f near their end: raise `Nmif`.", rise$mean)
  }
}

#' How much runs' log-likelihoods rose from their fourth fifth to their last
#' @param fits List of `mif2d_pomp`.
#' @return List of the `mean` and its `se`, or `NULL` if no run has enough finite values.
#' @noRd
late_rise <- function(fits) {
  each <- vapply(fits, function(fit) {
    fifth <- fit@Nmif %/% 5
    late <- utils::tail(fit@traces[seq_len(fit@Nmif), "loglik"], 2 * fifth)
    before <- utils::head(late, fifth)
    after <- utils::tail(late, fifth)
    # Differences measure the noise without the trend.
    c(mean(after) - mean(before), stats::sd(diff(late))^2 / fifth)
  }, c(0, 0))
  each <- each[, is.finite(colSums(each)), drop = FALSE]
  if (ncol(each) > 0) list(mean = mean(each[1, ]), se = sqrt(sum(each[2, ])) / ncol(each))
}

#' @export
print.summary.mif2_search <- function(x, ...) {
  warn_extras(...)
  writeLines(c(paste0(x$size, "."), strwrap(paste(x$verdict, collapse = " "))))
  if (NROW(x$estimates) > 0) {
    cat("\nThe best start's estimates, and their range among the starts near it:\n")
    print(noquote(formatC(as.matrix(x$estimates), digits = 4, format = "g")), right = TRUE)
  }
  invisible(x)
}
