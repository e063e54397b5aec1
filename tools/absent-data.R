# Puts a note in data/ under the name of each of pomp's data sets.
#
#   Rscript tools/absent-data.R
sets <- c("blowflies", "bsflu", "ebolaWA2014", "ewmeas", "ewcitmeas", "LondonYorke", "parus")
for (name in sets) {
  notes <- list2env(stats::setNames(list(structure(name, class = "data_not_in_epiox")), name))
  save(list = name, envir = notes, file = file.path("data", paste0(name, ".rda")), version = 2)
}
