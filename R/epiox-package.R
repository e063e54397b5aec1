#' @section Options:
#' * `epiox.threads`: the number of threads. The default is every core that
#'   this process may use, and one in a forked worker. More than the machine has
#'   cores, or than four if it has fewer, are not used. A seed gives the same
#'   result whatever the number.
#' * `epiox.progress`: whether long work shows a progress bar. The default is
#'   `TRUE` in interactive use.
#' * The environment variable `EPIOX_ISA` forces an instruction set: `avx512`,
#'   `avx2`, `neon` or `portable`.
#' @section Beside other packages:
#' epiox uses the names of pomp, EpiModel, ergm and EpiEstim. With one of them
#' attached too, the package attached last supplies those names, and epiox says
#' so. Reach the other with `::`, and give each package only its own objects.
#'
#' While foreach is attached, `foreach(.packages = "pomp")` loads epiox in that
#' package's place, and so for the other three, unless you have attached the peer
#' after epiox. `foreach::foreach()` loads what it is told to.
#'
#' The functions of network that epiox exports are network's own, so the order
#' does not matter. Of the tidyverse only `purrr::map()` shares a name.
#' @keywords internal
#' @import methods
#' @useDynLib epiox, .registration = TRUE
"_PACKAGE"

# What the package remembers while it is loaded.
the <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  the$process <- Sys.getpid()
  lend_pomp_data(getNamespaceInfo(pkgname, "lazydata"))
}
