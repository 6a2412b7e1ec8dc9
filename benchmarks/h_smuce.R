# H-SMUCE's change points, counted from 0: one line for each row of the file that is named.
suppressMessages(library(stepR))
series <- as.matrix(read.table(commandArgs(trailingOnly = TRUE)[1]))
q <- critVal(ncol(series), alpha = 0.05, family = "hsmuce", options = list(save = list()))
for (row in seq_len(nrow(series))) {
  fit <- stepFit(as.numeric(series[row, ]), q = q, family = "hsmuce")
  cat(fit$leftIndex[-1] - 1, "\n")
}
