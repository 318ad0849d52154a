"""The simulation that the tests of both rivals share."""

import numpy as np
from scipy.stats import sem


def fdr(procedure, model, replicates):
    """The FDR at alpha = 0.1, and its standard error."""
    rng, proportions = np.random.default_rng(0), []
    for _ in range(replicates):
        draw = model(rng)
        result = procedure(draw.pvalues, draw.covariate, alpha=0.1)
        proportions.append(np.sum(result.rejected & draw.null) / max(result.n_rejected, 1))
    return np.mean(proportions), sem(proportions)
