# Which columns hold the region, and which of their names are one place.

#' The columns that may hold the region, the preferred first
#'
#' A name is not enough: an `area` may be a surface, and a `state` that of a patient.
#' @inheritParams set_header
#' @noRd
region_candidates <- function(table) {
  outcomes <- paste0(
    "^(recover|recuper|dead|died|deceas|fallec|obito|alive|vivo|curad|hospitali|internad|isolat|",
    "released|leve|moderad|grave|mild|severe|susceptible|exposed|infect|confirm|suspe|descart)"
  )
  holds_places <- function(at) {
    cells <- table$sample[, at][nzchar(table$sample[, at])]
    is_measure <- grepl("^-?[0-9]+[.,][0-9]*[1-9]", cells) & table$keys[at] == "area"
    length(cells) == 0 || mean(is_measure | grepl(outcomes, fold_text(cells))) < 0.5
  }
  Filter(holds_places, known_columns(table, unlist(column_keys[c("state", "area", "town")])))
}

#' The columns whose names hold a word for a place, those of text first
#' @inheritParams set_header
#' @noRd
place_like_columns <- function(table) {
  at <- grep(paste0(
    "munic|^mun|cidade|city|town|county|countr|concelho|comun[ae]|regi[oa]|provin|^state|distri|",
    "depart[ae]m|bairro|borough|territ|locat|locali|areaname|[kc]anton|bundesland|kreis|jurisd|",
    "^uf|uf$|ibge|fips"
  ), table$keys)
  at <- at[!grepl("pop|rate|cas[eo]s", table$keys[at])]
  at[order(at %in% numeric_columns(table))]
}

#' Choose the region's columns: those that tell a day's rows apart
#' @inheritParams check_short_rows
#' @param candidates Integer, from `region_candidates()`.
#' @param spare Integer: columns to take only if they tell more rows apart.
#' @param days Numeric: the days of `rows`, or `NULL` for a line list.
#' @noRd
choose_regions <- function(table, candidates, spare, rows, days) {
  cells <- function(at) lapply(table_columns(table, at), `[`, rows)
  candidates <- Filter(function(at) any(nzchar(used_levels(cells(at)[[1]]))), candidates)
  is_surface <- table$keys[candidates] == "area" & candidates %in% numeric_columns(table)
  spare <- c(spare, candidates[is_surface])
  candidates <- candidates[!is_surface]
  if (is.null(days) || (length(spare) == 0 && length(candidates) < 2)) {
    return(if (length(c(candidates, spare)) > 0) c(candidates, spare)[1])
  }
  first <- c(candidates, spare)[1]
  towns <- setdiff(c(intersect(known_columns(table, column_keys$town), candidates), spare), first)
  choices <- c(
    if (length(candidates) == 0) list(NULL), as.list(candidates),
    lapply(intersect(towns, candidates), c, first), as.list(spare),
    lapply(intersect(towns, spare), c, first)
  )
  groups <- vapply(choices, function(at) max(group_ids(c(list(days), cells(at)))), 0)
  choices[[which.max(groups)]]
}

#' The region of some rows, as a factor
#' @inheritParams check_short_rows
#' @param at Integer: the region's columns.
#' @param times List of the dates of `rows`, or `NULL` for a line list.
#' @noRd
region_labels <- function(table, at, rows, times = NULL) {
  columns <- lapply(table_columns(table, at), `[`, rows)
  ids <- if (length(at) == 1) columns[[1]] else group_ids(columns)
  labels <- levels(ids) %||% do.call(paste, c(
    unname(lapply(columns, function(column) as.character(column[!duplicated(ids)]))), sep = ", "
  ))
  labels <- drop_zero_decimals(labels)
  labels[grepl("^[, ]*$", labels)] <- "(unknown)"
  region <- relabel(ids, labels)
  region <- relabel(match(levels(region), used_levels(region))[region], used_levels(region))
  region <- merge_spellings(table, region, fold_case(levels(region)))
  keys <- spelling_key(levels(region))
  if (!is.null(times) && anyDuplicated(keys)) {
    # Two spellings with counts for one date may be two places.
    dated <- group_ids(c(list(keys[region]), times))
    is_clash <- duplicated(dated) & !duplicated(group_ids(list(dated, region)))
    is_apart <- keys %in% keys[region][is_clash] | !nzchar(keys)
    region <- merge_spellings(table, region, ifelse(is_apart, paste("", seq_along(keys)), keys))
  }
  alike <- name_lookalikes(levels(region))
  if (length(alike) > 0) {
    warn_epiox(c(
      "Some regions differ only in accents, punctuation or a number's form: {.val {alike}}.",
      i = "They are kept apart. If they are one place, spell them alike."
    ), "lookalike")
  }
  unknown <- sum(region == "(unknown)")
  if (unknown > 0) {
    warn_epiox(
      "{unknown} row{?s} {?has/have} no {.val {table$names[at]}}, and {?is/are} kept as the region
       {.val (unknown)}.", "no_region"
    )
  }
  region
}

#' Give the regions that share a key their commonest spelling
#' @inheritParams set_header
#' @param region Factor.
#' @param keys Character, for its levels.
#' @noRd
merge_spellings <- function(table, region, keys) {
  alike <- name_lookalikes(levels(region), keys)
  if (length(alike) > 0) keep_note(table, "Read as one region: {.val {alike}}.")
  commonest <- order(-tabulate(region, nlevels(region)))
  relabel(region, levels(region)[commonest][match(keys, keys[commonest])])
}
