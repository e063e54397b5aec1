#' How many partners the nodes have, at a time or over a period
#'
#' @param x A result of [netdx()], run with `keep.tedgelist = TRUE`.
#' @param type String: `"cumulative"` counts each node's partners over the whole window.
#'   `"momentary"` counts them at each step, and takes the mean of the steps' tables.
#' @param sims Whole numbers: the runs to use, by default all.
#' @param window Two whole numbers: the first and last step, by default 0 and the last.
#' @param unique.partners Logical: is a pair that parts and joins again one partner, and not two?
#' @return A data frame with a row for each `sim` and `degree`: the `count` of nodes, and their
#'   share `prop`.
#' @examples
#' est <- netest(network_initialize(100), ~edges, 50, dissolution_coefs(~ offset(edges), 10))
#' get_degree_dist(netdx(est, nsteps = 20, keep.tedgelist = TRUE))
#' @family networks
#' @export
get_degree_dist <- function(x, type = c("cumulative", "momentary"), sims = NULL, window = NULL,
                            unique.partners = TRUE) {
  check_result(x, "netdx")
  type <- check_choice(type, c("cumulative", "momentary"), partial = TRUE)
  if (!isTRUE(x$dynamic)) stop_epiox("This needs {.fn netdx} with {.code dynamic = TRUE}.")
  runs <- saved_part(x[["tedgelist"]], "keep.tedgelist")
  sims <- check_among(sims, length(runs), "sims")
  window <- window %||% c(0, x$nsteps)
  is_window <- is.numeric(window) && length(window) == 2 && all(window %in% 0:x$nsteps)
  if (!is_window || window[1] > window[2]) {
    refuse_argument(window, paste("a first and a last step, from 0 to", x$nsteps))
  }
  is_once <- check_flag(unique.partners)
  n <- network::network.size(x$nw)
  degrees <- function(ties, from, to) {
    rows <- which(ties$onset <= to & ties$terminus > from)
    if (is_once && from < to) rows <- rows[!duplicated(ties$edge.id[rows])]
    tabulate(tabulate(c(ties$tail[rows], ties$head[rows]), n) + 1L)
  }
  as_rows <- function(counts) profile_counts(counts, "degree")
  counts <- as_rows(lapply(runs[sims], function(ties) {
    if (type == "cumulative") {
      return(degrees(ties, window[1], window[2]))
    }
    colMeans(as_rows(lapply(window[1]:window[2], function(at) degrees(ties, at, at))))
  }))
  quick_frame(list(
    sim = rep(sims, each = ncol(counts)), degree = rep(seq_len(ncol(counts)) - 1L, length(sims)),
    count = c(t(counts)), prop = c(t(counts)) / n
  ))
}
