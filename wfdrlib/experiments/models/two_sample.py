"""Two-sample t-tests with a covariate, for asking what power a sample size gives."""

import numpy as np
from scipy.special import expit, exprel, logit

from wfdrlib import _checks as check
from wfdrlib.experiments.models._draw import Draw
from wfdrlib.experiments.models._gaussian import tests_of
from wfdrlib.experiments.models._law import Law


def two_sample_tests(
    rng: np.random.Generator,
    *,
    n: int = 10,
    m: int = 5000,
    signal: float = 0.1,
    effect: float = 1.0,
    enrichment: float = 10.0,
) -> Draw:
    """`m` synthetic two-sided t-tests, each of `n` normal samples against `n` others.

    Each null is false with probability `signal`. The two means then differ by `effect` standard
    deviations, in a random direction. The `covariate` lies between 0 and 1, and the odds of a false
    null are `enrichment` times as high at 1 as at 0. With an `enrichment` of 1 it is useless.

    >>> draw = two_sample_tests(np.random.default_rng(0), n=20, m=100_000, signal=0.5)
    >>> round(float((draw.pvalues[~draw.null] <= 0.05).mean()), 2)  # the power of one t-test
    0.87
    """
    n, m = check.count(n, "n", least=2), check.count(m, "m")
    signal = check.fraction(signal, "signal", zero=True, one=True)
    if not (0 < effect < np.inf and 0 < enrichment < np.inf):
        raise ValueError(f"effect and enrichment must be positive, not {effect} and {enrichment}")
    false, covariate, slope = rng.random(m) < signal, rng.random(m), np.log(enrichment)
    if slope:  # a true null's covariate is uniform, and a false one's has a density ∝ exp(slope·x)
        covariate[false] = np.log1p(covariate[false] * (enrichment - 1)) / slope
    prior = expit(logit(signal) + slope * covariate - np.log(exprel(slope)))
    noncentrality = effect * np.sqrt(n / 2)
    means = noncentrality * false * rng.choice([-1, 1], m)
    law = Law(two_sided=True, df=2 * n - 2)
    return tests_of(rng, means, law=law, mixture=(prior, noncentrality), covariate=covariate)
