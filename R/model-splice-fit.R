#' Fit the SPLICE model to an epidemic curve
#'
#' Smooths the counts, takes one network for each peak unless told otherwise, and minimises the
#' composite loss of [splice_loss()] within the bounds of dos Santos (2023), which
#' [splice_model()] lists.
#'
#' The search is not the thesis' walk on a grid. It fits by weighted least squares from each start,
#' takes the best fifth of the results on to the composite loss by Nelder-Mead, and pursues the best
#' of those until it converges. It uses no random numbers.
#'
#' Many sets of parameters give nearly the same curve, so rely on the curve and not on any one
#' estimate. As in the thesis, a warning (class `epiox_warning_identifiability`) names those whose
#' range among the best fifth is at least 80% of the sum of its ends.
#'
#' @param cases Numeric daily counts, or a data frame of `dates` and counts `I`, daily or weekly.
#'   Start it where the outbreak starts. Missing and negative counts are left out. So are dates
#'   that a data frame lacks, though in smoothing those count as zero. A weekly date is its week's
#'   first day, unless the frame's attribute `date_convention` is `"end"`.
#' @param networks Whole number, or `NULL` for the number of peaks that [splice_peaks()] finds.
#' @param params Named numeric: shared parameters to hold at these values, such as those from
#'   [splice_mine()].
#' @param lower,upper Named numeric: bounds in place of the thesis'. A parameter that is held by
#'   default is estimated if both name it. `N`, `L0` and `t_start` stand for every network's.
#' @param starts Whole number: how many starts, by default 40 for each network.
#' @param region String: which region to fit, if `cases` has a column `region` with several.
#' @param loss `"composite"`, or `"absolute"` for the sum of absolute errors. Smoothing flattens a
#'   sharp peak, so on counts without noise the composite loss is least a little away from them.
#' @inheritParams splice_model
#' @return A `splice_fit`, which is also a [traj_fit()] and a model. Its networks are in order of
#'   their first days. `fitted()` gives each day's cases, `residuals()` the error of each count, and
#'   `deviance()` the loss. `plot()` gives a ggplot of the counts and each network's cases.
#' @inherit splice_model references
#' @seealso [splice_sensitivity()], [splice_vaccination()], `vignette("splice-mpox")`
#' @examples
#' cases <- round(c(emeasure(trajectory(splice_model(days = 150)))))
#' fit <- splice_fit(cases, starts = 5)
#' fit
#' sum(fitted(fit)) / sum(cases)
#' @aliases splice_fit-class
#' @export
splice_fit <- function(cases, networks = NULL, method = c("euler", "ode"), params = NULL,
                       lower = NULL, upper = NULL, starts = NULL, region = NULL,
                       loss = c("composite", "absolute")) {
  loss <- check_choice(loss, c("composite", "absolute"), partial = TRUE)
  method <- check_choice(method, c("euler", "ode"), partial = TRUE)
  series <- smoothed_series(splice_series(cases, region))
  networks <- networks %||% min(max(nrow(series$peaks), 1), most_networks)
  networks <- check_number(networks, min = 1, max = most_networks, whole = TRUE)
  starts <- check_count(starts %||% (40 * networks))
  bounds <- splice_bounds(series, networks, names(as_params(params)), lower, upper)
  counted <- matrix(!is.na(series$cases), 1)
  check_enough_data(rbind(cases = series$cases), counted, nrow(bounds))
  guess <- splice_guess(series, networks, splice_shared(params), bounds)
  days <- seq_along(series$cases) * series$period - 1
  model <- new_splice_model(data.frame(day = days, cases = series$cases), guess, networks, method)
  fit <- order_networks(search_splice(model, series, bounds, starts, loss), networks)
  doubts <- splice_doubts(fit@fit)
  for (kind in names(doubts)) {
    warn_epiox("{doubts[[kind]]}", kind)
  }
  new_result("splice_fit", fit, fit = fit@fit, series = series)
}

#' Add the smoothed counts and their peaks to a series
#' @param series List from `splice_series()`.
#' @noRd
smoothed_series <- function(series) {
  daily <- series$period == 1
  # A week's count is already a mean of seven days.
  series$smoothed <- splice_smooth(
    replace(series$cases, series$absent, 0),
    window = if (daily) 5 else 1, passes = if (daily) 3 else 1
  )
  series$peaks <- splice_peaks(series$smoothed, span = if (daily) 5 else 1)
  series
}

#' The estimated parameters' bounds, as a matrix with a row for each
#' @param series List from `splice_series()`.
#' @param held Character: shared parameters that the user fixed.
#' @inheritParams splice_fit
#' @noRd
splice_bounds <- function(series, networks, held, lower, upper) {
  top <- max(series$cases / series$period, 1, na.rm = TRUE)
  days <- length(series$cases) * series$period
  own <- rbind(N = c(10, 500 * top), L0 = c(1, 25 * top), t_start = c(0, 0.85 * days))
  own <- own[rep(1:3, networks), ]
  kinds <- c(names(splice_defaults), rownames(own))
  bounds <- rbind(matrix(NA_real_, length(splice_defaults), 2), own)
  rownames(bounds) <- c(names(splice_defaults), network_names(rownames(own)[1:3], networks))
  bounds[c("p_high", "beta_h", "beta_l", "eps_h", "eps_l", "p_abst", "t_start_1"), ] <- c(
    c(0.2, 0.1, 0.05, 0.0005, 0.0001, 0.3, NA),
    c(0.8, 4, 2, 0.0008, 0.0005, 0.5, NA)
  )
  given <- list(as_params(lower, "lower"), as_params(upper, "upper"))
  for (side in 1:2) {
    for (name in names(given[[side]])) {
      locate_names(name, setdiff(c(rownames(bounds), kinds), held), "parameter to estimate")
      rows <- rownames(bounds) == name | (kinds == name & rownames(bounds) != "t_start_1")
      bounds[rows, side] <- check_number(given[[side]][[name]], min = 0, max = 1e15, arg = name)
    }
  }
  halves <- rownames(bounds)[rowSums(is.na(bounds)) == 1]
  if (length(halves) > 0) {
    stop_epiox("To estimate {.var {halves}}, give both {.arg lower} and {.arg upper}.")
  }
  bounds[!is.na(bounds[, 1]) & !rownames(bounds) %in% held, , drop = FALSE]
}

#' The first start: equal networks, which begin at equal gaps
#' @param shared Named numeric.
#' @param bounds Matrix from `splice_bounds()`.
#' @inheritParams splice_bounds
#' @noRd
splice_guess <- function(series, networks, shared, bounds) {
  size <- max(3 * sum(series$cases, na.rm = TRUE) / networks, 20)
  begins <- (seq_len(networks) - 1) / networks * 0.85 * length(series$cases) * series$period
  own <- c(rbind(size, max(size / 1000, 2), begins))
  guess <- c(shared, stats::setNames(own, network_names(c("N", "L0", "t_start"), networks)))
  guess[rownames(bounds)] <- pmin(pmax(guess[rownames(bounds)], bounds[, 1]), bounds[, 2])
  guess
}

#' The three stages of the search
#' @param model A `pomp`.
#' @inheritParams splice_guess
#' @inheritParams splice_fit
#' @return A `traj_fit`, whose starts are the best fifth.
#' @noRd
search_splice <- function(model, series, bounds, starts, loss) {
  est <- rownames(bounds)
  space <- search_space(model, est, bounds[, 1], bounds[, 2])
  # Most of the range of sizes could never give these counts, so the starts keep nearer.
  sizes <- grepl("^(N|L0)_", est)
  space$box$from[sizes] <- pmax(space$box$from, space$transformed[est] - 1.5)[sizes]
  space$box$to[sizes] <- pmin(space$box$to, space$transformed[est] + 1.5)[sizes]
  stage <- function(target, points, method, each, reltol) {
    settings <- list(method = method, max_evaluations = each * length(est), reltol = reltol)
    run_fit(model, space, target, points, settings, list(rtol = 1e-7, atol = 1e-7))
  }
  best_ends <- function(fit, count) {
    chosen <- utils::head(order(fit@fit$endings$loss), count)
    search_starts(model, space, fit@fit$ends[est, chosen, drop = FALSE])
  }
  # Dividing each square by about the size of its error brings it near an absolute error.
  weights <- 1 / sqrt(series$smoothed + 0.01 * max(series$smoothed, na.rm = TRUE))
  squares <- fit_target(model, "squares", weights, length(est))
  final <- fit_target(model, loss, NULL, length(est))
  final$smoothed <- series$smoothed
  rough <- stage(squares, search_starts(model, space, starts), "least-squares", 40, 1e-4)
  fifth <- stage(final, best_ends(rough, ceiling(starts / 5)), "Nelder-Mead", 150, 1e-5)
  fit <- stage(final, best_ends(fifth, 1), "Nelder-Mead", 3000, 1e-5)
  endings <- fifth@fit$endings
  best <- which.min(endings$loss)
  fifth@fit$ends[, best] <- fit@params
  endings$loss[best] <- fit@fit$value
  endings$converged[best] <- fit@fit$converged
  endings$evaluations[best] <- endings$evaluations[best] + fit@fit$endings$evaluations
  fit@fit[c("ends", "endings")] <- list(fifth@fit$ends, endings)
  fit@fit[c("idle", "confounded")] <- list(character(), character())
  fit
}

#' Number a fit's networks, and each start's, in order of their first days
#' @param fit A `traj_fit`.
#' @param networks Whole number.
#' @noRd
order_networks <- function(fit, networks) {
  own <- c("N", "L0", "t_start")
  renumber <- function(names, params) {
    paste0(names, "_", rep(order(params[network_names("t_start", networks)]), each = length(names)))
  }
  reorder <- function(params) {
    replace(params, network_names(own, networks), params[renumber(own, params)])
  }
  moved <- match(fit@fit$on_bound, renumber(own, fit@params))
  fit@fit$on_bound[!is.na(moved)] <- network_names(own, networks)[moved[!is.na(moved)]]
  fit@states[] <- fit@states[renumber(names(splice_field), fit@params), ]
  fit@fit$ends <- apply(fit@fit$ends, 2, reorder)
  fit@params <- reorder(fit@params)
  fit
}

#' What is doubtful about a SPLICE fit, as sentences named by the kind of warning
#' @param fit List: its slot.
#' @noRd
splice_doubts <- function(fit) {
  ends <- fit$ends[fit$est, is.finite(fit$endings$loss), drop = FALSE]
  spread <- apply(ends, 1, function(values) diff(range(values)) / sum(range(values)))
  loose <- fit$est[which(spread >= 0.8)]
  c(
    convergence = if (!fit$converged) "The search did not converge. Try fewer `networks`.",
    identifiability = if (length(loose) > 0) {
      sprintf(
        "The best starts disagree about %s. Rely on the curve, not on these estimates.",
        toString(paste0("`", loose, "`"))
      )
    }
  )
}

#' Each network's cases on each day: networks by days
#' @param object A SPLICE model.
#' @noRd
daily_by_network <- function(object) {
  counts <- network_names("C", splice_networks(object))
  sets <- as_param_matrix(object@params)
  curves <- skeleton_curves(object, sets, splice_days(object), counts, own_control(object, NULL))
  matrix(curves$values, length(counts))
}

#' Every day up to a model's last time
#' @param object A `pomp`.
#' @noRd
splice_days <- function(object) as.double(seq(object@t0, max(object@times)))

#' @rdname splice_fit
#' @param object,x A result of `splice_fit()`.
#' @param by `"day"` for the cases of every day, or `"count"` for the fit to each count, which
#'   differs for weekly data.
#' @param ... Not used.
#' @export
fitted.splice_fit <- function(object, by = c("day", "count"), ...) {
  warn_extras(...)
  daily <- check_choice(by, c("day", "count"), partial = TRUE) == "day" && object@series$period > 1
  if (daily) colSums(daily_by_network(object)) else fitted.traj_fit(object)
}

#' @export
format.splice_fit <- function(x, ...) {
  warn_extras(...)
  fit <- x@fit
  networks <- splice_networks(x)
  own <- matrix(x@params[network_names(c("N", "L0", "t_start"), networks)], 3)
  shared <- x@params[intersect(fit$est, names(splice_defaults))]
  counted <- !is.na(x@series$cases)
  lines <- c(
    sprintf(
      "%d network%s, by %s; R0 = %.2f", networks, if (networks > 1) "s" else "",
      if (is_map(x)) "daily Euler steps" else "the differential equations", splice_R0(x)
    ),
    sprintf(
      "Network %d: N = %.0f, L0 = %.1f, from day %.1f; %.0f cases", seq_len(networks),
      own[1, ], own[2, ], own[3, ], rowSums(x@states[x@accumvars, , drop = FALSE])
    ),
    paste("Shared:", describe_params(signif(shared, 3))),
    fit_heading(fit)[1],
    sprintf(
      "Cases where there are counts: %.0f fitted, %.0f reported",
      sum(fit$measured[counted]), sum(x@series$cases[counted])
    ),
    if (length(fit$on_bound) > 0) paste("On a bound:", toString(fit$on_bound)),
    splice_doubts(fit)
  )
  c("<splice_fit>", strwrap(lines, exdent = 2))
}

#' @rdname splice_fit
#' @export
plot.splice_fit <- function(x, ...) {
  refuse_extras(...)
  series <- x@series
  origin <- series$first %||% 0
  parts <- daily_by_network(x)
  days <- origin + splice_days(x)
  counts <- data.frame(
    day = origin + x@times - (series$period - 1) / 2, cases = series$cases / series$period
  )
  each <- data.frame(day = rep(days, each = nrow(parts)), cases = c(parts), part = c(row(parts)))
  each$part <- factor(each$part)
  networks <- if (nrow(parts) > 1) {
    list(ggplot2::geom_line(columns_aes(colour = "part"), each), ggplot2::labs(colour = "Network"))
  }
  ggplot2::ggplot(counts, columns_aes(x = "day", y = "cases")) +
    ggplot2::geom_point(colour = "grey55", size = 0.9, na.rm = TRUE) +
    networks +
    ggplot2::geom_line(data = data.frame(day = days, cases = colSums(parts))) +
    ggplot2::labs(
      x = if (is.null(series$first)) "day", y = "cases a day",
      caption = if (any(series$period > 1)) "Points: each period's total, divided by its days."
    ) +
    ggplot2::theme_bw()
}
