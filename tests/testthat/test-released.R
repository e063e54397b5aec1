test_that("every released function keeps its arguments, in their places", {
  released <- readRDS(test_path("fixtures", "interface-1.rds"))
  current <- interface_of("epiox")
  expect_identical(setdiff(names(released), names(current)), character())
  by_position <- function(arguments) arguments[cumsum(arguments == "...") == 0]
  keeps <- function(old, new) {
    places <- by_position(names(old))
    all(names(old) %in% names(new)) && identical(places, utils::head(names(new), length(places)))
  }
  released <- Filter(length, released)
  kept <- mapply(keeps, released, current[names(released)])
  expect_identical(names(released)[!kept], character())
})

test_that("a seed gives the released numbers", {
  # The portable path rounds otherwise, and so draws other numbers from the same laws.
  skip_if(Sys.getenv("EPIOX_ISA") == "portable")
  released <- readRDS(test_path("fixtures", "seeded-1.rds"))
  for (name in names(released)) {
    expect_equal(seeded_value(seeded_calls[[name]]), released[[name]], label = name)
  }
})
