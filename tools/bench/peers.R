# Prints "peer,seconds" for each peer whose package is installed: the best of three, or of fewer
# once five seconds have gone. The arguments are one of
#   study CSV FAMILY FORMULA [CLUSTER ...]
#   uniform ROWS CLUSTERS REGRESSORS LEVELS PEER ...
kind <- commandArgs(trailingOnly = TRUE)[1]
arguments <- commandArgs(trailingOnly = TRUE)[-1]
threads <- parallel::detectCores()

report <- function(package, estimator, fit) {
  if (!suppressMessages(requireNamespace(package, quietly = TRUE))) return(invisible())
  force(panel)
  seconds <- c()
  while (length(seconds) < 3 && sum(seconds) < 5) {
    seconds <- c(seconds, system.time(suppressMessages(fit()))[["elapsed"]])
  }
  writeLines(paste0(package, " ", estimator, ",", min(seconds)))
}

if (kind == "study") {
  delayedAssign("panel", read.csv(arguments[1]))
  model <- as.formula(gsub("factor(", "i(", arguments[3], fixed = TRUE))
  clusters <- arguments[-(1:3)]
  errors <- if (length(clusters) > 0) reformulate(clusters) else "hetero"
  report("fixest", "CR1", function() {
    estimate <- if (arguments[2] == "poisson") fixest::fepois else fixest::feols
    fixest::coeftable(estimate(model, panel, vcov = errors, nthreads = threads, notes = FALSE))
  })
  quit()
}

shape <- as.numeric(arguments[1:4])
n <- shape[1]
slopes <- paste0("x", seq_len(shape[3]))
delayedAssign("panel", {
  set.seed(1)
  columns <- setNames(as.data.frame(matrix(rnorm(n * shape[3]), n)), slopes)
  transform(columns, g = sample.int(shape[2], n, TRUE), t = sample.int(shape[4], n, TRUE), y = x1 + rnorm(n))
})

absorbed <- as.formula(paste("y ~", paste(slopes, collapse = " + "), "| g + t"))
if ("fixest" %in% arguments) {
  report("fixest", "CR1", function() fixest::feols(absorbed, panel, cluster = ~g, nthreads = threads, notes = FALSE))
}

# These form dummies and n_g x n_g blocks, so they are spared the effect of g.
pooled <- reformulate(c(slopes, "factor(t)"), "y")
if ("clubSandwich" %in% arguments) {
  report("clubSandwich", "CR3", function() clubSandwich::vcovCR(lm(pooled, panel), panel$g, type = "CR3"))
}
if ("estimatr" %in% arguments) {
  report("estimatr", "CR2", function() estimatr::lm_robust(pooled, panel, clusters = g))
}
if ("estimatr-dummies" %in% arguments) {
  report("estimatr", "CR2", function() estimatr::lm_robust(y ~ x1 + factor(g), panel, clusters = g))
}
