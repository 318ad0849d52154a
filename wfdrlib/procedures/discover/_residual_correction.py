"""What a smooth model misses, such as the atoms of discrete tests, put back where counts demand."""

import numpy as np
import scipy  # which loads `ndimage` when it is first used
from scipy.special import expit, gammaln

from wfdrlib._checks import Floats

_SHAPES = np.exp2(np.arange(-1.0, 10))[:, None]  # the larger, the nearer a factor is to 1
_ODDS_OF_A_FIT = 2.0  # the log prior odds that the smooth model misses nothing
_NEARLY_EMPTY = 0.05  # a cell that expects fewer p-values says little


def residual_correction(observed: Floats, expected: Floats) -> tuple[Floats, float]:
    """Factors for the expected counts (bin × cell), and their log evidence for the covariate.

    A misfit that all bins share comes first, for it is no evidence that the covariate matters.
    The factors are blurred, or a threshold would sit on an atom and miss it half of the time.
    """
    shared, _ = _misfit(observed.sum(axis=0), expected.sum(axis=0))
    by_bin, log_odds = _misfit(observed, expected * shared)
    return scipy.ndimage.gaussian_filter1d(shared * by_bin, 1, mode="nearest"), max(log_odds, 0)


def _misfit(observed: Floats, expected: Floats) -> tuple[Floats, float]:
    """Poisson counts whose means may be off by Gamma(a, a) factors, with the likeliest shape a.

    Returns the factors' posterior means, and the log odds that there is any misfit.
    """
    used = expected > _NEARLY_EMPTY
    ratios = _log_likelihood_ratio(observed[used], expected[used], _SHAPES).sum(axis=1)
    shape, log_odds = _SHAPES[ratios.argmax()], float(ratios.max()) - _ODDS_OF_A_FIT
    return 1 + expit(log_odds) * (observed - expected) / (shape + expected), log_odds


def _log_likelihood_ratio(n: Floats, mean: Floats, a: Floats) -> Floats:
    """Of the count n, for the negative binomial of shape a against the Poisson law."""
    return gammaln(a + n) - gammaln(a) + a * np.log(a) - (a + n) * np.log(a + mean) + mean
