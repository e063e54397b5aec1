# Runs one example of the EpiModel Gallery where it lies, under one package, for bench/gallery.R.
# Saves, for its first calls of netsim(), the seconds a simulation and each output's mean in each.
given <- as.list(commandArgs(trailingOnly = TRUE))
names(given) <- c("package", "gallery", "example", "runs", "calls", "whole", "file")
suppressMessages(library(given$package, character.only = TRUE))
options(epiox.threads = 1, epiox.progress = FALSE)
grDevices::pdf(NULL)
setwd(given$gallery)

local({
  given <- given
  found <- list()
  simulate <- netsim
  masks <- list(
    library = function(package, ...) {
      name <- as.character(substitute(package))
      if (name != "EpiModel") base::library(name, character.only = TRUE, ...)
    },
    commandArgs = function(...) "NULL",
    netsim = function(x, param, init, control) {
      if (length(found) < as.numeric(given$calls)) {
        many <- control
        many[c("nsims", "ncores", "verbose")] <- list(as.numeric(given$runs), 1, FALSE)
        spent <- system.time(sim <- simulate(x, param, init, many))
        means <- lapply(sim$epi, function(runs) colMeans(runs[-1, ], na.rm = TRUE))
        found[[length(found) + 1]] <<- list(seconds = sum(spent[1:2]) / many$nsims, means = means)
      }
      if (given$whole == "FALSE" && length(found) == as.numeric(given$calls)) {
        saveRDS(found, given$file)
        quit()
      }
      simulate(x, param, init, control)
    }
  )
  attach(masks, warn.conflicts = FALSE)
  set.seed(1)
  source(file.path("examples", given$example, "model.R"), print.eval = TRUE)
  saveRDS(found, given$file)
})
