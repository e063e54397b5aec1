# The slow, obvious twin of the engine's SI, SIR and SIS: modules that draw for each tie and person.

twin_rate <- function(dat, name, ids) {
  first <- dat$param[[name]] %||% 0
  rates <- c(first, dat$param[[paste0(name, ".g2")]] %||% first)
  rates[(dat$attr[["group"]] %||% rep(1, length(dat$attr$active)))[ids]]
}

twin_chosen <- function(dat, state, rate) {
  ids <- which(dat$attr$status == state & dat$attr$active == 1)
  ids[runif(length(ids)) < twin_rate(dat, rate, ids)]
}

twin_infect <- function(dat, at, exposed, acts) {
  chance <- twin_rate(dat, "inf.prob", exposed)
  if (at >= (dat$param[["inter.start"]] %||% Inf)) chance <- chance * (1 - dat$param$inter.eff)
  ids <- unique(exposed[runif(length(exposed)) < 1 - (1 - chance)^acts])
  set_attr(set_attr(dat, "status", "i", ids), "infTime", at, ids)
}

twin_on_ties <- function(dat, at) {
  twin_infect(dat, at, as.integer(discord_edgelist(dat, at)$sus), dat$param$act.rate)
}

# Every pair has one member of each of two groups.
twin_in_pairs <- function(dat, at) {
  present <- dat$attr$active == 1
  pairs <- round(dat$param$act.rate * sum(present) / 2)
  draw <- function(group) ssample(which(present & dat$attr$group == group), pairs, replace = TRUE)
  ends <- cbind(draw(1), draw(2))
  status <- dat$attr$status
  twin_infect(dat, at, ends[status[ends] == "s" & status[ends[, 2:1]] == "i"], 1)
}

twin_recovery <- function(dat, at) {
  to <- if (dat$control$type == "SIS") "s" else "r"
  set_attr(dat, "status", to, twin_chosen(dat, "i", "rec.rate"))
}

twin_departures <- function(dat, at) {
  ids <- c(twin_chosen(dat, "s", "ds.rate"), twin_chosen(dat, "i", "di.rate"))
  set_attr(set_attr(dat, "active", 0, ids), "exitTime", at, ids)
}

# Each group's newcomers are in proportion to the first group.
twin_arrivals <- function(dat, at) {
  groups <- dat$param$groups
  counts <- rbinom(groups, get_epi(dat, "num", at - 1), dat$param$a.rate)
  dat <- append_attr(append_core_attr(dat, at, sum(counts)), "status", "s", sum(counts))
  dat <- append_attr(dat, "infTime", NA, sum(counts))
  if (groups == 2) append_attr(dat, "group", rep(1:2, counts), sum(counts)) else dat
}
