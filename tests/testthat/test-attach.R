attach_messages <- function(packages) {
  callr::r(args = list(packages), function(packages) {
    said <- character()
    keep <- function(condition) said <<- c(said, conditionMessage(condition))
    withCallingHandlers(lapply(packages, library, character.only = TRUE), message = keep)
    said
  })
}

test_that("attaching beside a mirrored package says which one supplies the names", {
  skip_if_not_installed("EpiEstim")
  expect_match(attach_messages(c("EpiEstim", "epiox")), "epiox now supplies", all = FALSE)
  expect_match(attach_messages(c("epiox", "EpiEstim")), "EpiEstim now supplies", all = FALSE)
})

test_that("purrr's use of map() is told apart from a skeleton", {
  expect_error(map(1:3, sqrt), "purrr::map")
})

test_that("foreach() loads epiox for a peer, whichever is attached first", {
  skip_if_not_installed("foreach")
  for (packages in list(c("epiox", "foreach"), c("foreach", "epiox"))) {
    found <- callr::r(args = list(packages), function(packages) {
      lapply(packages, library, character.only = TRUE)
      run <- function(n) {
        loop <- foreach(i = seq_len(n), .packages = c("pomp", "stats"), .combine = c)
        list(loop$packages, loop %do% pfilter(gompertz(), Np = 10))
      }
      c(run(2), "pomp" %in% loadedNamespaces())
    })
    expect_identical(found[[1]], c("epiox", "stats"))
    expect_s4_class(found[[2]], "pfilterList")
    expect_false(found[[3]])
  }
})
