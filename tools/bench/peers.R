# Prints "peer,seconds" for each named peer whose package is installed: the best of three, or of
# fewer once five seconds have gone. Arguments: rows, clusters, regressors, crossed levels, peers.
arguments <- commandArgs(trailingOnly = TRUE)
shape <- as.numeric(arguments[1:4])
n <- shape[1]
slopes <- paste0("x", seq_len(shape[3]))
delayedAssign("panel", {
  set.seed(1)
  columns <- setNames(as.data.frame(matrix(rnorm(n * shape[3]), n)), slopes)
  transform(columns, g = sample.int(shape[2], n, TRUE), t = sample.int(shape[4], n, TRUE), y = x1 + rnorm(n))
})

report <- function(peer, package, estimator, fit) {
  if (!peer %in% arguments || !suppressMessages(requireNamespace(package, quietly = TRUE))) return(invisible())
  force(panel)
  seconds <- c()
  while (length(seconds) < 3 && sum(seconds) < 5) {
    seconds <- c(seconds, system.time(suppressMessages(fit()))[["elapsed"]])
  }
  writeLines(paste0(package, " ", estimator, ",", min(seconds)))
}

absorbed <- as.formula(paste("y ~", paste(slopes, collapse = " + "), "| g + t"))
report("fixest", "fixest", "CR1", function() {
  fixest::feols(absorbed, panel, cluster = ~g, nthreads = parallel::detectCores(), notes = FALSE)
})

# These form dummies and n_g x n_g blocks, so they are spared the effect of g.
pooled <- reformulate(c(slopes, "factor(t)"), "y")
report("clubSandwich", "clubSandwich", "CR3", function() clubSandwich::vcovCR(lm(pooled, panel), panel$g, type = "CR3"))
report("estimatr", "estimatr", "CR2", function() estimatr::lm_robust(pooled, panel, clusters = g))

report("estimatr-dummies", "estimatr", "CR2", function() estimatr::lm_robust(y ~ x1 + factor(g), panel, clusters = g))
