#' pomp's data sets, which epiox does not ship
#'
#' pomp distributes these under the GPL. If pomp is installed, each name gives pomp's own data set,
#' which is read when it is first used, without loading pomp. Otherwise it holds only a note, and
#' using it gives an error that says where the data are. `data(bsflu)` always gives that note: write
#' `data(bsflu, package = "pomp")`, or leave the line out.
#'
#' | Name | What it holds |
#' |---|---|
#' | `blowflies` | Nicholson's (1957) counts of blowflies |
#' | `bsflu` | Influenza in a boarding school in 1978; [school_flu] is another reading of it |
#' | `ebolaWA2014` | Ebola in West Africa, from the WHO's situation reports |
#' | `ewmeas`, `ewcitmeas` | Measles in England and Wales, and in its cities |
#' | `LondonYorke` | Childhood diseases in Baltimore and New York (London and Yorke, 1973) |
#' | `parus` | Great tits (McCleery and Perrins, 1991) |
#'
#' @format A string of class `data_not_in_epiox`.
#' @docType data
#' @keywords datasets
#' @usage NULL
#' @name pomp-data
#' @aliases blowflies bsflu ebolaWA2014 ewmeas ewcitmeas LondonYorke parus
NULL

#' Have each of those names read the installed pomp's data set, if there is one
#' @param home Environment: the package's data sets.
#' @noRd
lend_pomp_data <- function(home) {
  sets <- c("blowflies", "bsflu", "ebolaWA2014", "ewmeas", "ewcitmeas", "LondonYorke", "parus")
  lapply(sets, function(name) delayedAssign(name, installed_pomp_data(name), assign.env = home))
}

#' One of the installed pomp's data sets, or else the note that it is absent
#' @param name String.
#' @noRd
installed_pomp_data <- function(name) {
  found <- new.env(parent = emptyenv())
  if (nzchar(system.file(package = "pomp"))) {
    suppressWarnings(utils::data(list = name, package = "pomp", envir = found))
  }
  found[[name]] %||% structure(name, class = "data_not_in_epiox")
}

#' How to get a data set that does not ship
#' @param x A `data_not_in_epiox`.
#' @noRd
absent_data_note <- function(x) {
  name <- as.vector(unclass(x))
  c(
    sprintf("The data set `%s` is pomp's, under the GPL, and epiox does not ship it.", name),
    i = sprintf("With pomp installed, `data(%s, package = \"pomp\")` loads it.", name),
    i = if (name == "bsflu") "`school_flu` holds that outbreak, with slightly different counts."
  )
}

#' Stop at the use of a data set that does not ship
#' @inheritParams absent_data_note
#' @param ... Whatever else the generic was given.
#' @noRd
refuse_absent_data <- function(x, ...) stop_epiox(absent_data_note(x), "data")

#' @export
print.data_not_in_epiox <- function(x, ...) {
  warn_extras(...)
  writeLines(absent_data_note(x))
  invisible(x)
}

#' @export
`$.data_not_in_epiox` <- function(x, name) refuse_absent_data(x)

#' @export
`[.data_not_in_epiox` <- refuse_absent_data

#' @export
`[[.data_not_in_epiox` <- refuse_absent_data

#' @export
subset.data_not_in_epiox <- refuse_absent_data

#' @export
plot.data_not_in_epiox <- refuse_absent_data

#' @export
with.data_not_in_epiox <- function(data, ...) refuse_absent_data(data)

#' @export
as.data.frame.data_not_in_epiox <- function(x, row.names = NULL, optional = FALSE, ...) {
  refuse_absent_data(x)
}

#' @exportS3Method dplyr::filter
filter.data_not_in_epiox <- function(.data, ...) refuse_absent_data(.data)

#' @exportS3Method dplyr::select
select.data_not_in_epiox <- filter.data_not_in_epiox

#' @exportS3Method dplyr::mutate
mutate.data_not_in_epiox <- filter.data_not_in_epiox

#' @exportS3Method tidyr::pivot_longer
pivot_longer.data_not_in_epiox <- with.data_not_in_epiox

#' @exportS3Method tidyr::gather
gather.data_not_in_epiox <- with.data_not_in_epiox

#' pomp's compiled libraries
#'
#' pomp compiles each model into a library, which these functions build, load and unload. An epiox
#' model needs none. So `pompLoad()` and `pompUnload()` have nothing to do, and scripts that call
#' them run as they are. `hitch()`, and giving a library to `solibs<-`, are errors that say what to
#' write instead.
#'
#' @param object A model or a result.
#' @param ... Not used.
#' @param value `NULL`, or an empty list.
#' @return `NULL`, invisibly. `solibs<-` gives the model as it was.
#' @examples
#' pompLoad(gompertz())
#' @export
pompLoad <- function(object, ...) {
  refuse_extras(...)
  check_pomp(object)
  invisible()
}

#' @rdname pompLoad
#' @export
pompUnload <- pompLoad

#' @rdname pompLoad
#' @export
`solibs<-` <- function(object, ..., value) {
  refuse_extras(...)
  if (length(value) > 0) hitch()
  check_pomp(object)
}

#' @rdname pompLoad
#' @export
hitch <- function(...) {
  stop_epiox(c(
    "epiox's models are not compiled libraries, so none can be built or added.",
    i = "Give the snippets to {.fn pomp}, with shared C code in {.arg globals}."
  ))
}
