"""The stabilised procedure of Durand's talk: test for signal first, and learn weights only then."""

from bisect import insort
from functools import lru_cache
from math import ceil

import numpy as np
import scipy  # which loads `optimize` when it is first used
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Floats, Ints, Seed
from wfdrlib._family import SLACK
from wfdrlib._result import Result
from wfdrlib.procedures import _accounts as accounts
from wfdrlib.procedures._stepup import linear, weighted_step_up
from wfdrlib.procedures.durand._addow import allocation_result
from wfdrlib.procedures.durand._groups import Grouping, Groups, grouped
from wfdrlib.procedures.durand._knapsack import Knapsack

_BLOCK = 1000  # null studies come in blocks of this many, each from its own stream
_IN_THE_TAIL = 20  # at least this many of them lie beyond the quantile
_SMALLEST_SIMULATED_BETA = 1e-3
_BEYOND_DOUBT = 1e-12
_ROUNDING = 1e-6  # far more than a bound on Z can lose


def stabilized_addow(
    pvalues: ArrayLike, groups: Groups, *, alpha: float = 0.05, beta: float = 0.05, rng: Seed = 0
) -> Result:
    """``addow(..., pi0=1)`` if a test at level `beta` finds signal, and BH otherwise.

    The statistic is Z = sqrt(m) * max(G(u) - alpha * u) over u in [0, 1], where G(u) is the largest
    share of p-values that any weights put below alpha * u * w. `method` says which way it went.
    This stops overfitting when there is next to no signal, but not when there is a little:
    `cross_addow` does both.

    Z's null quantile is simulated from 20 / beta studies, rounded up to thousands, most of which
    cost only a sort. That is done once per set of group sizes, alpha, beta and seed, and not at
    all if Z is plainly beyond the quantile. Below beta = 0.001 a conservative bound takes its
    place. Only the BH branch has adjusted p-values, which are BH's.

    Parameters
    ----------
    pvalues, groups, alpha
        As for `addow`.
    beta
        The level of the test for signal.
    rng
        The seed or generator of the simulation.

    References
    ----------
    Durand (2017), "Step-up procedure with data-driven optimal weights for grouped hypotheses",
    talk at MCP 2017, where it is called sWSU.

    Examples
    --------
    >>> stabilized_addow([0.02, 0.3, 0.6, 0.9], list("aabb")).method
    'stabilised ADDOW (no signal found: BH)'
    """
    alpha, beta = check.fraction(alpha, "alpha"), check.fraction(beta, "beta")
    tests = grouped(pvalues, groups)
    family, nulls = tests.family, tests.nulls(1.0, alpha)
    claim = (
        f"{tests.asymptotic(nulls)}, because it then becomes ADDOW with pi0 = 1 (proven in "
        "Durand's talk for independent tests); for a finite number of tests, FDR ≤ α + β is proven "
        "only when all the p-values are null and independent."
    )
    if family.m and _finds_signal(tests, alpha, beta, rng):
        best = tests.knapsack.exact(tests.sizes * nulls.share, rate=alpha * family.slack)
        method = "stabilised ADDOW (signal found: IHW)"
        return allocation_result(
            tests,
            nulls,
            best,
            accounts.STABILIZED_ADDOW,
            alpha=alpha,
            method=method,
            guarantee=claim,
        )
    method = "stabilised ADDOW (no signal found: BH)"
    account = tests.account(accounts.STABILIZED_ADDOW, nulls)
    return weighted_step_up(
        family, linear(family.m), alpha=alpha, method=method, guarantee=claim, account=account
    )


def _finds_signal(tests: Grouping, alpha: float, beta: float, rng: Seed) -> bool:
    """Whether Z exceeds its null quantile."""
    seed = int(np.random.default_rng(rng).integers(2**63))
    z = tests.memory.recall(
        ("Z", alpha), lambda: signal_statistic(tests.knapsack, tests.sizes, alpha)
    )
    if beta < _SMALLEST_SIMULATED_BETA:
        return z > massart_bound(tests.sizes, beta)
    if z <= 0 or z > massart_bound(tests.sizes, _BEYOND_DOUBT):
        return z > 0
    return z > null_quantile(tuple(sorted(tests.sizes.tolist())), alpha, beta, seed)


def signal_statistic(knapsack: Knapsack, sizes: Ints, alpha: float) -> float:
    """Z. An allocation is first affordable at alpha u = cost / m, where G(u) = k / m."""
    best = knapsack.exact(sizes.astype(float), budget=alpha * SLACK * knapsack.m, penalty=1.0)
    return (best.k - best.cost) / knapsack.m**0.5


@lru_cache(maxsize=512)
def null_quantile(sizes: tuple[int, ...], alpha: float, beta: float, seed: int) -> float:
    """A value that Z exceeds with probability at most beta, over the data and this simulation.

    It is one of the few largest Z among n null studies. So the studies are taken in the order of a
    cheap upper bound on Z, until no other can be among those few.
    """
    n = _BLOCK * ceil(_IN_THE_TAIL / beta / _BLOCK)
    in_tail = int(beta * (n + 1))  # the data are one of n + 1 exchangeable studies
    nulls = _NullStudies(np.array(sizes), alpha, seed)
    # Any multiplier gives a bound, and the best one for one study is nearly the best for all.
    multiplier = scipy.optimize.minimize_scalar(nulls.bound, bounds=(0, 1 / alpha), args=(0,)).x
    bounds = np.array([nulls.bound(multiplier, study) for study in range(n)])
    found: list[float] = []
    for study in np.argsort(-bounds).tolist():
        if len(found) >= in_tail and found[-in_tail] >= bounds[study] + _ROUNDING:
            break
        insort(found, nulls.statistic(study))
    return found[-in_tail]


class _NullStudies:
    """Studies without signal, any of which can be drawn again by its number."""

    def __init__(self, sizes: Ints, alpha: float, seed: int) -> None:
        self.sizes, self.alpha, self.seed, self.m = sizes, alpha, seed, int(sizes.sum())
        self.code, self.first = np.repeat(np.arange(sizes.size), sizes), sizes.cumsum() - sizes
        self.rank, self.price = np.arange(1, self.m + 1) - self.first[self.code], sizes[self.code]

    def pvalues(self, study: int) -> Floats:
        stream = np.random.PCG64([self.seed, study // _BLOCK]).advance(study % _BLOCK * self.m)
        return np.random.Generator(stream).random(self.m)

    def statistic(self, study: int) -> float:
        knapsack = Knapsack(self.pvalues(study), self.code, self.sizes)
        return signal_statistic(knapsack, self.sizes, self.alpha)

    def bound(self, multiplier: float, study: int) -> float:
        """Lagrange's upper bound on Z: each group chooses alone, and pays more for the budget."""
        in_order = np.sort(self.pvalues(study) + self.code) - self.code
        gains = np.maximum(self.rank - (1 + multiplier) * self.price * in_order, 0)
        best = np.maximum.reduceat(gains, self.first).sum()
        return (multiplier * self.alpha * self.m + best) / self.m**0.5


def massart_bound(sizes: Ints, level: float) -> float:
    """A value that a null Z exceeds with probability at most `level`.

    Z is at most the sum over groups of sqrt(m_g / m) times the one-sided Kolmogorov statistic,
    which exceeds x with probability at most exp(-2 x^2) once that is below 1/2 (Massart 1990, Ann.
    Probab. 18:1269). So it is dominated by max(|N| / 2, 0.59) for a standard normal N in the plane,
    whose mean is below 0.74. The sum is a Lipschitz function of those normals, with constant 1/2,
    and by Gaussian concentration exceeds its mean by x with probability at most exp(-2 x^2).
    """
    return float(0.74 * np.sqrt(sizes / sizes.sum()).sum() + np.sqrt(-np.log(level) / 2))
