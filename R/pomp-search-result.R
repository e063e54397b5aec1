#' Look at a search
#'
#' `as.data.frame()` gives the table of end points, `coef()` the best of them and `logLik()` its
#' log-likelihood. `summary()` says whether the search has converged, and
#' [`plot()`][plot.mif2_search] shows it.
#'
#' A search counts as converged when all of these hold:
#'
#' * at least three starts end within `tolerance` of the best log-likelihood;
#' * every start has finished;
#' * the best one's standard error, and the typical one among those starts, is under half of
#'   `tolerance`, and no other start is so noisy that it may be `tolerance` above the best;
#' * unless five or more agree, their own log-likelihoods no longer rise: the last fifth of their
#'   iterations is not above the fifth before by more than half of `tolerance` and two standard
#'   errors. This is the weaker test, since those also rise as the random walk shrinks;
#' * plain filters find no point near the best that is higher by half of `tolerance` and two
#'   standard errors. They look along each parameter, along the way that the runs were going, and
#'   along the ridge on which they ended. This catches starts that agree only because their steps
#'   were too small. It takes some tens of filters for each estimated parameter, under the search's
#'   own seed, the first time that it is asked for.
#'
#' No search can rule out a higher peak that none of its starts reached. The best of many noisy
#' log-likelihoods is also a little too high, so filter again at `coef()` for a figure to report.
#'
#' @param x,object A result of [mif2_search()] or [read_search()].
#' @param row.names,optional,... Not used.
#' @param tolerance Number: how far below the best a log-likelihood still counts as the same.
#' @param check Logical: run the plain filters of the last test? Without them, `converged` is `NA`
#'   at best.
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
  family <- search_family(problem$model)
  finished <- vapply(records, function(x) !is.null(x$error) || !is.null(x$logliks), NA)
  for (i in which(finished)) {
    record <- records[[i]]
    if (!is.null(record$error)) {
      error[i] <- record$error
      next
    }
    fits[[i]] <- family$restore(record$fit, problem$model)
    ends[, i] <- record$fit$params
    iterations[i] <- record$fit$Nmif
    pooled <- pooled_loglik(record$logliks)
    loglik[i] <- pooled[1]
    se[i] <- pooled[2]
  }
  ends[problem$profiled, ] <- problem$starts[problem$profiled, ]
  table <- list2DF(c(
    columns_from_rows(ends), list(loglik = loglik, loglik.se = se, start = seq_along(records)),
    if (length(problem$rounds) > 1) list(iterations = iterations), list(error = error)
  ))
  table <- table[intersect(order(-loglik), which(finished)), ]
  rownames(table) <- NULL
  walk <- problem$settings$rw.sd
  first <- Find(length, fits)
  tied <- if (!is.null(first)) names(family$ties(first))
  structure(
    list(
      version = stored_format, table = table, fits = fits,
      starts = list2DF(columns_from_rows(problem$starts)), seed = problem$seed,
      estimated = setdiff(as.character(rownames(walk)[rowSums(walk) > 0]), tied),
      rounds = problem$rounds,
      reps = problem$reps, parameter = problem$profiled, eval.Np = problem$eval.Np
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
  coef(object$fits[[finite_rows(object)$start[1]]])
}

#' @rdname mif2_search-methods
#' @export
logLik.mif2_search <- function(object, ...) {
  warn_extras(...)
  best <- finite_rows(object)[1, ]
  structure(
    best$loglik,
    df = length(c(object$estimated, object$parameter)),
    nobs = sum(!is.na(flat_fit(object$fits[[best$start]])@data)), class = "logLik"
  )
}

#' @export
print.mif2_search <- function(x, ...) {
  warn_extras(...)
  table <- search_table(x)
  cat("<mif2_search> ", describe_search(x), "\n", sep = "")
  writeLines(likelihood_caveat(x))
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
summary.mif2_search <- function(object, ..., tolerance = 2, check = TRUE) {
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
  whole <- nrow(object$table) == nrow(object$starts)
  found <- if (check_flag(check) && whole && nrow(near) > 0) look_uphill(object, near)
  doubts <- c(doubts, if (is_uphill(found, tolerance / 2)) uphill_doubt(found))
  converged <- if (length(doubts) > 0) FALSE else if (check) TRUE else NA
  verdict <- c(
    if (is.na(converged)) {
      "The starts agree, but no filters have checked that they are at a maximum."
    } else {
      paste0("The search has ", if (!converged) "not ", "converged.")
    },
    if (nrow(table) > 0) {
      sprintf(
        "The best log-likelihood is %.2f (standard error %.2f), and %d of %d starts %s within %s.",
        near$loglik[1], near$loglik.se[1], nrow(near), nrow(object$table),
        if (nrow(near) == 1) "is" else "are", format(tolerance)
      )
    },
    doubts, if (isTRUE(converged)) search_caveats(object, found), likelihood_caveat(object)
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
      converged = converged, verdict = verdict, near = nrow(near),
      estimates = estimates, size = describe_search(object)
    ),
    class = "summary.mif2_search"
  )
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

#' @importFrom stats residuals fitted
#' @export
residuals.mif2_search <- function(object, ...) {
  stop_epiox(c(
    "A search has no fitted values or residuals.",
    i = "Filter at its {.fn coef}, and see {.fn cond_logLik} and {.fn forecast}."
  ))
}

#' @export
fitted.mif2_search <- residuals.mif2_search

#' What a reader of a search's likelihoods must know of its filter
#' @param search A `mif2_search`.
#' @noRd
likelihood_caveat <- function(search) {
  fit <- Find(length, search$fits)
  as.character(search_family(fit)$caveat(fit))
}
