# What does the R package IHW learn from censored p-values, in the scenarios of Durand (2019)?
#
#     Rscript tests/benchmark/ihwc_with_r.R
#
# IHWc hides from its learner how small the p-values up to alpha are. If the learner then gives every
# test the weight 1, IHWc is BH, which is what the paper reports. The studies are synthetic: one for
# each of the paper's twelve signals in each of scenarios 1 and 3.

suppressMessages(library(IHW))

alpha <- 0.05
group <- factor(rep(1:2, each = 4000))
signals <- c(0.1, seq(0.5, 3, by = 0.25))

# Section 6.1 of the paper: 70% and 80% true nulls.
draw_pvalues <- function(scenario, signal) {
  second <- if (scenario == 1) 2 * signal else 0.01
  pnorm(-rnorm(8000, mean = rep(c(0, signal, 0, second), c(2800, 1200, 3200, 800))))
}

# The largest distance from 1 of any weight that IHW learns.
departure <- function(p) {
  max(abs(weights(ihw(p, group, alpha, covariate_type = "nominal")) - 1))
}

set.seed(0)
studies <- expand.grid(signal = signals, scenario = c(1, 3))
pvalues <- Map(draw_pvalues, studies$scenario, studies$signal)
studies$censored <- sapply(pvalues, function(p) departure(ifelse(p <= alpha, 0, p)))
studies$uncensored <- sapply(pvalues, departure)

cat("The largest distance of a weight from 1, with IHW", format(packageVersion("IHW")), "\n")
print(round(studies, 2), row.names = FALSE)
for (given in c("censored", "uncensored")) {
  equal <- sum(studies[[given]] < 1e-9)
  cat("Given", given, "p-values, all weights are 1 in", equal, "of", nrow(studies), "studies.\n")
}
