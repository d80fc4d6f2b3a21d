# Prints "peer,seconds" for each installed R package that can run a workload, best of three.
# Arguments: rows, clusters, regressors, crossed levels.
shape <- as.numeric(commandArgs(trailingOnly = TRUE))
n <- shape[1]
set.seed(1)
slopes <- paste0("x", seq_len(shape[3]))
panel <- setNames(as.data.frame(matrix(rnorm(n * shape[3]), n)), slopes)
panel <- transform(panel, g = sample.int(shape[2], n, TRUE), t = sample.int(shape[4], n, TRUE), y = x1 + rnorm(n))

report <- function(package, label, fit) {
  if (!suppressMessages(requireNamespace(package, quietly = TRUE))) return(invisible())
  seconds <- vapply(1:3, function(try) system.time(suppressMessages(fit()))[["elapsed"]], 0)
  writeLines(paste(label, min(seconds), sep = ","))
}

report("fixest", "fixest CR1", function() {
  fixest::feols(as.formula(paste("y ~", paste(slopes, collapse = " + "), "| g + t")), panel, cluster = ~g, notes = FALSE)
})

# These two form dummies and n_g x n_g blocks, so they get the smallest workload, without g absorbed.
if (n <= 20000) {
  pooled <- reformulate(c(slopes, "factor(t)"), "y")
  report("clubSandwich", "clubSandwich CR3", function() clubSandwich::vcovCR(lm(pooled, panel), panel$g, type = "CR3"))
  report("estimatr", "estimatr CR2", function() estimatr::lm_robust(pooled, panel, clusters = g))
}
