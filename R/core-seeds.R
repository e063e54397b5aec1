#' Evaluate code without moving R's generator
#' @param code Any code.
#' @noRd
keeping_seed <- function(code) {
  seed <- globalenv()$.Random.seed
  if (!is.null(seed)) {
    on.exit(assign(".Random.seed", seed, envir = globalenv()))
  }
  code
}

#' Evaluate code under a seed, then put R's generator back
#' @param seed Whole number.
#' @param code Any code.
#' @param kinds Character, as from [RNGkind()]. The default is the same in every session.
#' @noRd
with_own_seed <- function(seed, code, kinds = c("Mersenne-Twister", "Inversion", "Rejection")) {
  force(seed)
  if (is.null(globalenv()$.Random.seed)) {
    set.seed(NULL)
  }
  keeping_seed({
    # The warning is for the old kind of sampler, which the user has chosen and heard about.
    suppressWarnings(set.seed(seed, kinds[1], kinds[2], kinds[3]))
    code
  })
}
