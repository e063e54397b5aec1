# Makes vignettes/results/declared.rds by running the vignette's own chunks with POLYMOD's matrix.
# Rscript tools/vignette-declared.R FILE, where FILE has a row for each pair of five-year bands:
# participant_age, contact_age, contacts and participants.
library(epiox)
survey <- read.csv(commandArgs(trailingOnly = TRUE)[1])
ages <- sort(c("child", "adult", "old"))
band <- function(label) {
  youngest <- as.numeric(sub("\\D.*", "", label))
  factor(cut(youngest, c(-1, 19, 64, Inf), c("child", "adult", "old")), ages)
}
asked <- survey[!duplicated(survey$participant_age), ]
polymod <- with(survey, tapply(contacts, list(band(participant_age), band(contact_age)), sum)) /
  c(tapply(asked$participants, band(asked$participant_age), sum))

lines <- readLines("vignettes/declared-models.Rmd")
run_chunk <- function(label) {
  code <- lines[-seq_len(grep(paste0("^```[{]r ", label), lines))]
  eval(parse(text = code[seq_len(match("```", code) - 1)]), globalenv())
}
set.seed(1)
results <- lapply(c("town", "closing", "polymod"), run_chunk)[[3]]
print(results)
saveRDS(results, "vignettes/results/declared.rds")
