#' Evaluate under a seed, if there is one, and then put R's generator back as it was
#' @param seed Whole number or NULL.
#' @param code Expression.
#' @param kind,normal.kind Strings or NULL, as in `set.seed()`.
#' @noRd
with_optional_seed <- function(seed, code, kind = NULL, normal.kind = NULL) {
  if (length(seed) == 0) {
    return(code)
  }
  seed <- check_seed_value(seed)
  keeping_seed({
    set.seed(seed, kind, normal.kind)
    code
  })
}

#' Check a seed, of which only the first element counts, as in `set.seed()`
#' @param seed Any value, not empty.
#' @noRd
check_seed_value <- function(seed) {
  limit <- .Machine$integer.max
  as.integer(check_number(seed[[1]], min = -limit, max = limit, arg = "seed"))
}

#' Evaluate code without moving R's generator
#' @param code Any code.
#' @noRd
keeping_seed <- function(code) {
  # A generator that has not started would go on from whatever seed the code sets.
  if (is.null(globalenv()$.Random.seed)) {
    set.seed(NULL)
  }
  seed <- globalenv()$.Random.seed
  on.exit(assign(".Random.seed", seed, envir = globalenv()))
  code
}

#' Evaluate code under a seed, then put R's generator back
#' @param seed Whole number.
#' @param code Any code.
#' @param kinds Character, as from [RNGkind()]. The default is the same in every session.
#' @noRd
with_own_seed <- function(seed, code, kinds = c("Mersenne-Twister", "Inversion", "Rejection")) {
  force(seed)
  keeping_seed({
    # The warning is for the old kind of sampler, which the user has chosen and heard about.
    suppressWarnings(set.seed(seed, kinds[1], kinds[2], kinds[3]))
    code
  })
}
