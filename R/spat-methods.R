#' Read, simulate and plot a model of coupled units
#'
#' Tables are long, with a row for each time and unit. [obs()], [states()] and the other accessors
#' of a [pomp()] give the wide form.
#'
#' @param x,object A [spatPomp()].
#' @inheritParams simulate.pomp
#' @param format `"spatPomps"`, `"data.frame"`, or `"arrays"` as for a `pomp`.
#' @param type `"l"` for a panel of lines for each unit, or `"h"` for a heat map.
#' @param log Logical: show `log10(y + 1)`?
#' @param plot_unit_names Logical: label the units?
#' @param row.names,optional Not used.
#' @param ... For `simulate()`, parts of the model to replace, as in [spatPomp()]. For a `plot()` of
#'   lines, arguments of [ggplot2::facet_wrap()], such as `ncol`.
#' @return `unit_names()` gives the units, in the order of their numbers. `as.data.frame()` has the
#'   time, the unit, the observed variables, the states and the covariates. `simulate()` gives a
#'   `spatPomp`, a list of them, or a data frame of the time, `.id`, `unitname`, the states and the
#'   observed variables. `plot()` gives a ggplot of the data.
#' @examples
#' ring <- bm(U = 4, N = 20)
#' unit_names(ring)
#' head(as.data.frame(ring))
#' head(simulate(ring, nsim = 2, format = "data.frame"))
#' plot(ring)
#' @name spatPomp-methods
NULL

#' @rdname spatPomp-methods
#' @export
unit_names <- function(x) if (inherits(x, "panelPomp")) names(x) else check_spat(x, "x")@unit_names

#' Turn wide columns long, with each row's units side by side
#' @param wide List of columns.
#' @param keys Character: the columns that come first.
#' @param unitname String: the name of the column of units.
#' @param bare Character: the variables. One that is common to all units is repeated.
#' @param labels Character: the units.
#' @noRd
long_by_unit <- function(wide, keys, unitname, bare, labels) {
  count <- length(labels)
  column <- function(name) {
    copies <- wide_names(name, count)
    is_own <- all(copies %in% names(wide))
    if (is_own) c(do.call(rbind, wide[copies])) else rep(wide[[name]], each = count)
  }
  c(
    lapply(wide[keys], rep, each = count),
    stats::setNames(list(rep(labels, length(wide[[1]]))), unitname),
    Filter(Negate(is.null), lapply(rlang::set_names(bare), column))
  )
}

#' @rdname spatPomp-methods
#' @export
as.data.frame.spatPomp <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_extras(...)
  bare <- c(x@unit_obsnames, x@unit_statenames, x@unit_covarnames, x@shared_covarnames)
  list2DF(long_by_unit(as.list(as.data.frame.pomp(x)), x@timename, x@unitname, bare, x@unit_names))
}

#' @rdname spatPomp-methods
#' @method simulate spatPomp
#' @export
simulate.spatPomp <- function(object, nsim = 1, seed = NULL,
                              format = c("spatPomps", "data.frame", "arrays"), include.data = FALSE,
                              ...) {
  format <- check_choice(format, c("spatPomps", "data.frame", "arrays"), partial = TRUE)
  given <- unit_changes(...)
  sets <- given[["params"]]
  if (!is.null(sets)) {
    given[["params"]] <- first_column(as_param_matrix(sets))
  }
  object <- revise_spat(object, given)
  check_unit_covariates(object)
  runs <- simulate.pomp(
    object, nsim, seed, if (format == "spatPomps") "pomps" else format, include.data,
    params = sets %||% object@params
  )
  as_spat <- function(run) new_spat("spatPomp", run, units = object)
  switch(format,
    arrays = runs,
    spatPomps = if (is.list(runs)) lapply(list_items(runs), as_spat) else as_spat(runs),
    data.frame = {
      bare <- c(object@unit_statenames, object@unit_obsnames)
      keys <- c(object@timename, ".id")
      long <- long_by_unit(as.list(runs), keys, "unitname", bare, object@unit_names)
      rows <- order(long[[1]], match(long$unitname, object@unit_names), long$.id)
      list2DF(lapply(long, `[`, rows))
    }
  )
}

#' @export
window.spatPomp <- function(x, ...) new_spat("spatPomp", window.pomp(x, ...), units = x)

#' @rdname spatPomp-methods
#' @export
plot.spatPomp <- function(x, type = c("l", "h"), log = FALSE, plot_unit_names = TRUE, ...) {
  is_map <- check_choice(type, c("l", "h"), partial = TRUE) == "h"
  layout <- unit_changes(...)
  if (is_map) refuse_extras(...)
  locate_names(rlang::names2(layout), names(formals(ggplot2::facet_wrap))[-1], "setting of panels")
  observed <- x@unit_obsnames
  require_data(x, "plot")
  table <- as.data.frame(x)
  long <- stack_variables(table[[1]], table[observed])
  long$unit <- factor(table[[2]], if (is_map) rev(x@unit_names) else x@unit_names)
  label <- if (length(observed) == 1) observed else "value"
  if (check_flag(log)) {
    long$value <- log10(long$value + 1)
    label <- sprintf("log10(%s + 1)", label)
  }
  several <- length(observed) > 1
  by <- c("unit", "variable"[several])
  layers <- if (is_map) {
    list(
      ggplot2::geom_tile(columns_aes(x = "time", y = "unit", fill = "value")),
      ggplot2::scale_fill_viridis_c(), time_panels("variable"[several], length(observed)),
      ggplot2::labs(x = x@timename, y = x@unitname, fill = label)
    )
  } else {
    list(
      ggplot2::geom_line(columns_aes(x = "time", y = "value"), na.rm = TRUE),
      time_panels(by, length(x@unit_names)),
      if (length(layout) > 0) {
        do.call(ggplot2::facet_wrap, utils::modifyList(list(by, scales = "free_y"), layout))
      },
      ggplot2::labs(x = x@timename, y = label)
    )
  }
  blank <- ggplot2::element_blank()
  bare <- if (is_map) ggplot2::theme(axis.text.y = blank) else ggplot2::theme(strip.text = blank)
  ggplot2::ggplot(long) + layers + if (!check_flag(plot_unit_names)) bare
}

#' @export
format.spatPomp <- function(x, ...) {
  warn_extras(...)
  listing <- function(label, names) if (length(names) > 0) paste0(label, ": ", toString(names))
  owners <- param_units(as.character(names(x@params)), length(x@unit_names))
  lines <- c(
    describe_units(x@unit_names),
    sprintf("%d times (%s) from %g to %g", length(x@times), x@timename, min(x@times), max(x@times)),
    listing("Observed in each", x@unit_obsnames), listing("States of each", x@unit_statenames),
    listing("Covariates", c(x@unit_covarnames, x@shared_covarnames)),
    listing("Components", names(declared_components(x))),
    if (any(owners == 0)) paste("Parameters:", describe_params(x@params[owners == 0])),
    listing("Parameters of each", sub("1(_0)?$", "\\1", names(x@params)[owners == 1]))
  )
  c(sprintf("<%s>", class(x)), strwrap(lines, exdent = 2))
}

#' An ARMA benchmark for a model of units
#'
#' Fits [arima()] to `log(y + 1)` for each unit and observed variable, and gives the log-likelihood
#' on the scale of `y`. A model that falls far below it misses something in the data. Missing values
#' are left out. For small counts it is only approximate.
#'
#' @param spo A [spatPomp()].
#' @param order Three whole numbers, as for [arima()].
#' @return A list: `unit`, each series' log-likelihood; `total`, their sum; and `cond`, a matrix of
#'   series by times with each observation's share.
#' @examples
#' arma_benchmark(gbm(U = 2, N = 30), order = c(1, 1, 0))$total
#' @export
arma_benchmark <- function(spo, order = c(2, 0, 1)) {
  require_data(check_spat(spo, "spo"), "arma_benchmark")
  labels <- rep_len(spo@unit_names, nrow(spo@data))
  fit <- function(row) {
    y <- spo@data[row, ]
    if (any(y <= -1, na.rm = TRUE)) {
      stop_epiox(
        "Unit {.val {labels[row]}} has {y[which(y <= -1)[1]]} at time
         {spo@times[which(y <= -1)[1]]},
         which has no {.code log(y + 1)}."
      )
    }
    logs <- log1p(y)
    arma <- tryCatch(stats::arima(logs, order), error = function(error) {
      # The default starts from a rough fit, which may not be stationary.
      tryCatch(stats::arima(logs, order, method = "ML"), error = function(error) {
        stop_epiox("{.fn arima} cannot fit unit {.val {labels[row]}}: {conditionMessage(error)}")
      })
    })
    shares <- stats::dnorm(c(arma$residuals), sd = sqrt(arma$sigma2), log = TRUE) - logs
    c(arma$loglik - sum(logs, na.rm = TRUE), shares)
  }
  fits <- t(vapply(seq_along(labels), fit, numeric(1 + length(spo@times))))
  rownames(fits) <- rownames(spo@data)
  list(unit = first_column(fits), total = sum(fits[, 1]), cond = fits[, -1, drop = FALSE])
}
