# Simulates inst/extdata/entries.csv: weekly cases in three made-up regions, by onset and entry.
set.seed(2024)
weeks <- 0:39
curves <- list(
  Capital = 60 + 700 * exp(-((weeks - 44) / 9)^2),
  Litoral = 25 + 260 * exp(-((weeks - 30) / 7)^2),
  Serra = 8 + 14 * exp(-((weeks - 36) / 12)^2)
)
first <- as.Date("2023-09-24")
# Some weeks are slow at entering cases, and leave a backlog.
pace <- rnorm(80, sd = 0.2)
rows <- lapply(names(curves), function(region) {
  onset <- rep(weeks, rpois(length(weeks), curves[[region]] * rlnorm(length(weeks), 0, 0.05)))
  entry <- onset
  waiting <- seq_along(onset)
  while (length(waiting) > 0) {
    chance <- plogis(ifelse(entry == onset, -1.1, -0.2) + pace[entry + 1])[waiting]
    waiting <- waiting[runif(length(waiting)) > chance]
    entry[waiting] <- entry[waiting] + 1
  }
  cases <- data.frame(region, onset_week = first + 7 * onset, entry_week = first + 7 * entry)
  cases$cases <- 1
  aggregate(cases ~ entry_week + onset_week + region, cases[entry <= max(weeks), ], sum)[c(3:1, 4)]
})
write.csv(do.call(rbind, rows), "inst/extdata/entries.csv", row.names = FALSE, quote = FALSE)
