"""SABHA: Li and Barber (2019), JRSS B 81:45. docs/rivals.md derives the solution."""

from dataclasses import replace

import numpy as np
import scipy  # which loads `optimize` when it is first used
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Bools, Floats
from wfdrlib._family import Family
from wfdrlib._result import Result
from wfdrlib.procedures._accounts import SABHA
from wfdrlib.procedures._one_covariate import one_covariate
from wfdrlib.procedures._stepup import linear, weighted_step_up
from wfdrlib.procedures.discover import Covariate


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

    A test helps to choose its own weight, so the FDR can exceed alpha: slightly for many
    independent tests, and by far for small labels, or if tests with a like covariate share noise.
    `discover` is made for those cases.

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
    q = null_shares(family.p > tau * family.slack, x, tau, floor) if family.m else np.ones(0)
    pi0 = family.m / np.sum(1 / q) if family.m else 1.0
    return weighted_step_up(
        family,
        linear(pi0 * family.m),
        alpha=alpha,
        weights=pi0 / q,
        tau=tau,
        pi0=float(pi0),
        method="SABHA (ordered)" if x.ordered else "SABHA (grouped)",
        guarantee=(
            "FDR ≤ α is not proven. If the p-values are independent, the FDR exceeds α by at most "
            f"a term that vanishes as the number of tests{'' if x.ordered else ' per label'} grows."
        ),
        account=replace(SABHA, lam=tau, covariates=(x.name,)),
    )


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
