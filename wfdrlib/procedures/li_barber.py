"""SABHA: Li and Barber (2019), JRSS B 81:45. docs/rivals.md derives the solution."""

import warnings
from dataclasses import replace

import numpy as np
import scipy  # which loads `optimize` when it is first used
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Bools, Floats
from wfdrlib._family import Family
from wfdrlib._result import Result
from wfdrlib._warnings import FallbackWarning
from wfdrlib.procedures._accounts import SABHA
from wfdrlib.procedures._one_covariate import one_covariate
from wfdrlib.procedures._stepup import linear, weighted_step_up
from wfdrlib.procedures.discover import MISSING, Covariate

# On less than this, q follows its own tests' noise, and the FDR can be several times alpha.
FEWEST_TESTS, FEWEST_PER_LABEL = 100, 20


def sabha(
    pvalues: ArrayLike,
    covariate: ArrayLike,
    *,
    alpha: float = 0.05,
    tau: float = 0.5,
    floor: float = 0.1,
) -> Result:
    """The structure-adaptive Benjamini-Hochberg algorithm (SABHA).

    It estimates each test's chance q of being null from which p-values exceed `tau`, and rejects
    where p <= min(alpha * r / (m * q), tau), for the largest r that gives r rejections. In the
    result, `weights` / `pi0` is 1 / q.

    A test helps to choose its own weight, so the FDR can exceed alpha: slightly for independent
    tests, and by far if tests with a like covariate share noise, for which `discover` is made.
    To keep the first excess slight, labels of fewer than 20 tests share one q, and with fewer than
    100 tests q is 1. Both rules are ours, and each warns and shows in `method`.

    Parameters
    ----------
    pvalues
        One per test, for all the tests that were run. A missing value is no test.
    covariate
        Labels, each with a q of its own; or numbers or an ordered categorical, along which q
        rises. **Small values must mark the promising tests**, so negate a covariate such as a
        mean count. Missing values form a group.
    alpha
        The level of the FDR.
    tau
        P-values above it estimate q, and are never rejected.
    floor
        The least q, which the paper calls epsilon.

    References
    ----------
    Li and Barber (2019), JRSS B 81:45.

    Examples
    --------
    >>> from wfdrlib import datasets
    >>> genes = datasets.bottomly()
    >>> sabha(genes["pvalue"], -genes["log_mean_count"], alpha=0.1).n_rejected
    1802
    """
    alpha, tau = check.fraction(alpha, "alpha"), check.fraction(tau, "tau")
    floor = check.fraction(floor, "floor", one=True)
    family = Family.of(pvalues)
    x = one_covariate(family, covariate)
    if family.m < FEWEST_TESTS:
        q, fallback = np.ones(family.m), "equal weights, for too few tests"
    else:
        x, fallback = _pool_small_labels(x)
        q = null_shares(family.p > tau * family.slack, x, tau, floor)
    if fallback and family.m:
        warnings.warn(f"SABHA is falling back to {fallback}", FallbackWarning, stacklevel=2)
    kind = "ordered" if x.ordered else "grouped"
    pi0 = family.m / np.sum(1 / q) if family.m else 1.0
    return weighted_step_up(
        family,
        linear(pi0 * family.m),
        alpha=alpha,
        weights=pi0 / q,
        tau=tau,
        pi0=float(pi0),
        method=f"SABHA ({kind}, fallback: {fallback})" if fallback else f"SABHA ({kind})",
        guarantee=(
            "FDR ≤ α is not proven. If the p-values are independent, the FDR exceeds α by at most "
            f"a term that vanishes as the number of tests{'' if x.ordered else ' per label'} grows."
        ),
        account=replace(SABHA, lam=tau, covariates=(x.name,) if family.m >= FEWEST_TESTS else ()),
    )


def _pool_small_labels(x: Covariate) -> tuple[Covariate, str]:
    """Small labels join the group of the missing values. The words say so, if that changes q."""
    if x.ordered:
        return x, ""
    bins = x.bins(x.values.size)
    pooled = (bins.sizes[bins.index] < FEWEST_PER_LABEL) | (x.values == MISSING)
    if np.unique(bins.index[pooled]).size < 2:
        return x, ""
    words = f"one weight for all labels of fewer than {FEWEST_PER_LABEL} tests"
    return replace(x, values=np.where(pooled, MISSING, x.values)), words


def null_shares(large: Bools, x: Covariate, tau: float, floor: float) -> Floats:
    """Each test's q: the likeliest in [floor, 1], if P(p > tau) is q * (1 - tau).

    The constraint is sum(large / q) <= m * (1 - tau). Where no q meets it, q is 1.
    """
    bins = x.bins(large.size)  # one for each value
    counts = np.bincount(bins.index, large)
    rates = counts / bins.sizes
    # With any multiplier, a pool's best q is the same rising function of its rate. So the order
    # pools the same bins as isotonic regression of the rates does.
    along = slice(bins.ordered)
    rates[along] = scipy.optimize.isotonic_regression(rates[along], weights=bins.sizes[along]).x

    def shares(multiplier: float) -> Floats:
        return _stationary_share(rates, multiplier, tau).clip(floor, 1)

    def excess(multiplier: float) -> float:
        return np.sum(counts / shares(multiplier)) - large.size * (1 - tau)

    if excess(0) <= 0:
        return shares(0)[bins.index]
    enough = 1 / (tau * rates[rates > 0].min())  # to make q = 1 wherever a p-value is large
    if excess(enough) > 0:
        return np.ones(large.size)
    return shares(scipy.optimize.brentq(excess, 0, enough, maxiter=500))[bins.index]


def _stationary_share(rate: Floats, multiplier: float, tau: float) -> Floats:
    """The q that maximises r log(q) + (1 - r) log(1 - (1 - tau) q) - multiplier * r / q.

    Its derivative is 0 at the positive root of (1 - tau) q**2 - b q - multiplier * r.
    """
    b = rate * (1 - multiplier * (1 - tau))
    return (b + np.sqrt(b**2 + 4 * (1 - tau) * multiplier * rate)) / (2 * (1 - tau))
