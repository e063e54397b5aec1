# The layers of docs/architecture.md. The test reads the sources, so it needs a checkout.

r_layers <- list(
  core = NULL, stat = "core", pomp = "stat", net = "stat", rt = "stat", read = "stat",
  panel = "pomp", spat = "pomp", compartment = c("pomp", "net"),
  model = c("compartment", "panel", "spat", "rt", "read")
)

engine_layers <- list(
  base = NULL, functions = "base", snippet = "functions", network = "base", stats = "functions",
  pomp = c("snippet", "stats"), renewal = c("snippet", "stats"),
  epidemic = c("snippet", "stats", "network")
)
engine_base <- c(
  "simd", "random", "rmath", "linalg", "control", "memory", "error", "splines", "design", "lib"
)

layers_below <- function(layer, layers) {
  unique(c(layer, unlist(lapply(layers[[layer]], layers_below, layers))))
}

source_files <- function(folder, pattern) {
  folder <- test_path("..", "..", folder)
  skip_if_not(file.exists(test_path("..", "..", "src", "rust", "Cargo.toml")), "needs the sources")
  files <- list.files(folder, pattern, recursive = TRUE)
  stats::setNames(file.path(folder, files), files)
}

# The top-level assignments of each file: `file`, `name` and the names that it `uses`.
r_definitions <- function(files) {
  do.call(rbind, Map(function(path, file) {
    code <- Filter(function(x) rlang::is_call(x, "<-"), as.list(parse(path, encoding = "UTF-8")))
    uses <- lapply(code, function(x) {
      suppressWarnings(codetools::findGlobals(as.function(list(x[[3]]))))
    })
    names <- vapply(code, function(x) deparse1(x[[2]], backtick = FALSE), "")
    data.frame(file = rep(file, length(code)), name = names, uses = I(uses))
  }, files, names(files)))
}

calls_against_layers <- function(found) {
  layer <- sub("-.*", "", found$file)
  unlist(lapply(which(layer %in% names(r_layers)), function(i) {
    used <- stats::na.omit(match(found$uses[[i]], found$name))
    used <- used[layer[used] %in% setdiff(names(r_layers), layers_below(layer[i], r_layers))]
    sprintf(
      "%s: %s uses %s of %s", found$file[i], found$name[i], found$name[used], found$file[used]
    )
  }))
}

test_that("R files call only their own layer and those below, and define each name once", {
  found <- r_definitions(source_files("R", "[.]R$"))
  prefixes <- c(names(r_layers), "data", "epiox", "extendr")
  expect_identical(setdiff(sub("-.*", "", found$file), prefixes), character())
  expect_identical(found$name[duplicated(found$name)], character())
  expect_identical(calls_against_layers(found), character())

  found$uses[[match("check_number", found$name)]] <- "pfilter"
  expect_match(calls_against_layers(found), "check_number uses pfilter", all = FALSE)
})

test_that("engine modules use only those below them", {
  files <- source_files("src/rust/engine/src", "[.]rs$")
  as_layer <- function(module) ifelse(module %in% engine_base, "base", module)
  layer <- as_layer(sub("[/.].*", "", names(files)))
  expect_identical(setdiff(layer, names(engine_layers)), character())
  against <- unlist(Map(function(path, file, layer) {
    text <- paste(sub("//.*", "", readLines(path)), collapse = " ")
    paths <- regmatches(text, gregexpr("crate::(\\w+|\\{[^;]*)", text))[[1]]
    used <- intersect(unlist(strsplit(paths, "\\W+")), names(engine_layers))
    sprintf("%s uses %s", file, setdiff(used, layers_below(layer, engine_layers)))
  }, files, names(files), layer), use.names = FALSE)
  expect_identical(against, character())
})
