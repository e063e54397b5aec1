#' Map aesthetics to columns that are named by strings
#' @param ... Strings, named by aesthetic.
#' @noRd
columns_aes <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))
