# Runs one R peer for peers.py: Rscript peers.R TASK FILE N COVARIANCE...
# FILE holds series of N doubles. A fitting task prints a line of change points for each series.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
n <- as.integer(arguments[3])
covariances <- as.numeric(arguments[-(1:3)])
series <- matrix(readBin(arguments[2], "double", file.size(arguments[2]) / 8), nrow = n)

noise <- if (length(covariances) > 1) {
  list(family = "mDependentPS", covariances = covariances)
} else {
  list(family = "gauss", sd = sqrt(covariances))
}
stepr <- function(action, ...) do.call(action, c(list(...), noise, intervalSystem = "dyaLen"))
simulate <- function(replicates) stepr(stepR::monteCarloSimulation, n, r = replicates)
seconds <- function(work) system.time(work)[["elapsed"]]

if (task == "stepR-simulation") {
  cat(seconds(simulate(20)) / 20, "\n")
} else if (task == "stepR-segmentation") {
  cat(seconds(stepr(stepR::stepFit, series[, 1], q = 1.8, jumpint = TRUE, confband = TRUE)), "\n")
} else {
  if (task == "stepR") {
    nothing_stored <- list(load = list(), save = list())
    q <- stepr(stepR::critVal, n, alpha = 0.05, stat = simulate(10000), options = nothing_stored)
  }
  if (task == "FDRSeg") q <- FDRSeg::simulQuantile(0.95, n, r = 100, type = "fdrseg")
  detect <- switch(task,
    stepR = function(y) head(stepr(stepR::stepFit, y, q = q)$rightIndex, -1),
    DeCAFS = function(y) {
      model <- DeCAFS::estimateParameters(y, model = "AR", phiLower = -1, warningMessage = FALSE)
      DeCAFS::DeCAFS(y, modelParam = model, warningMessage = FALSE)$changepoints
    },
    "DeCAFS-drift" = function(y) DeCAFS::DeCAFS(y, warningMessage = FALSE)$changepoints,
    breakfast = function(y) breakfast::model.gsa(breakfast::sol.wcm(y))$cpts,
    FDRSeg = function(y) FDRSeg::fdrseg(y, q = q, sd = sqrt(covariances[1]))$left[-1] - 1
  )
  for (k in seq_len(ncol(series))) cat("changes", detect(series[, k]), "\n")
}
