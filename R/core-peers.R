mirrored_packages <- c("pomp", "EpiModel", "ergm", "EpiEstim")

.onAttach <- function(libname, pkgname) {
  for (peer in mirrored_packages) {
    if (peer %in% .packages()) say_what_is_masked("epiox", peer)
    on_attach_of(peer, on_peer_attach)
  }
  on_attach_of("foreach", attach_foreach_shim)
  attach_foreach_shim()
}

#' Have a function run whenever a package is attached
#' @param package String.
#' @param fun Function of the package's name and path.
#' @noRd
on_attach_of <- function(package, fun) {
  hook <- packageEvent(package, "attach")
  if (!any(vapply(getHook(hook), identical, NA, fun))) setHook(hook, fun)
}

#' Runs when a mirrored package is attached after epiox
#' @param pkgname String: that package.
#' @param ... Its path, which is not used.
#' @noRd
on_peer_attach <- function(pkgname, ...) {
  if ("epiox" %in% .packages()) {
    say_what_is_masked(pkgname, "epiox")
    packageStartupMessage(sprintf(
      "To go on with epiox, write \"epiox\" for \"%s\" in library() and in `.packages`.", pkgname
    ))
  }
}

#' Say which package now supplies the names that two of them share
#' @param winner,loser Strings: the packages attached last and first.
#' @noRd
say_what_is_masked <- function(winner, loser) {
  packageStartupMessage(sprintf(
    "%s and %s share names, and %s now supplies them. Write %s:: to reach the others,\n%s",
    winner, loser, winner, loser, "and do not pass one package's models to the other."
  ))
}

# Scripts name their peer in `foreach(.packages = )`, which attaches it over epiox, or fails if it
# is not installed. foreach offers no hook for that, so while both are attached a `foreach()` that
# puts epiox in the peer's place stands just ahead of foreach's own.

foreach_shim <- "epiox:foreach"

#' Put the stand-in for `foreach()` on the search path, if foreach is there
#' @param ... A hook's arguments, which are not used.
#' @noRd
attach_foreach_shim <- function(...) {
  detach_foreach_shim()
  # Under a policy on conflicts, library() would refuse a masked name.
  if (all(c("epiox", "foreach") %in% .packages()) && is.null(getOption("conflicts.policy"))) {
    base::attach(
      list(foreach = foreach_with_epiox),
      pos = match("package:foreach", search()), name = foreach_shim, warn.conflicts = FALSE
    )
  }
}

#' Take the stand-in for `foreach()` off the search path
#' @noRd
detach_foreach_shim <- function() {
  if (foreach_shim %in% search()) detach(foreach_shim, character.only = TRUE)
}

#' `foreach()`, with epiox in place of the peers whose names it supplies
#' @param ... The arguments of `foreach::foreach()`.
#' @noRd
foreach_with_epiox <- function(...) {
  call <- sys.call()
  call[[1]] <- quote(foreach::foreach)
  loop <- eval(call, parent.frame())
  loop$packages <- with_epiox_for_peers(loop$packages)
  if (!is.null(loop$options$future$packages)) {
    loop$options$future$packages <- with_epiox_for_peers(loop$options$future$packages)
  }
  loop
}

#' Names of packages, with epiox for each peer that the user has not attached over it
#' @param packages Character, or `NULL`.
#' @noRd
with_epiox_for_peers <- function(packages) {
  ahead <- .packages()[seq_len(match("epiox", .packages(), length(.packages())))]
  peers <- packages %in% setdiff(mirrored_packages, ahead) & "epiox" %in% ahead
  if (any(peers)) unique(replace(packages, peers, "epiox")) else packages
}
