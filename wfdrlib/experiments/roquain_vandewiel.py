"""The synthetic data of Roquain and van de Wiel (2009), and their procedures on batches of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Bools, Floats
from wfdrlib._family import pvalue_rows
from wfdrlib.experiments._models import Draw, gaussian_tests
from wfdrlib.experiments._own_data import read_matched_tables
from wfdrlib.procedures.benjamini import bh
from wfdrlib.procedures.roquain_vandewiel import gaussian_weight_function, multiweighted

__all__ = [
    "awkward_model",
    "conditional_model",
    "multiweighted_batch",
    "read_matched_tables",
    "unconditional_model",
    "weighted_bh_batch",
]

_GROUP_ENDS = [0.4, 0.8]  # case 2 has groups of 120, 120 and 60


def conditional_model(
    rng: np.random.Generator,
    *,
    m: int = 1000,
    pi0: float = 0.7,
    case: int = 1,
    mu_bar: float = 1.0,
    sigma: float = 0.0,
    size: int | None = None,
) -> Draw:
    """The model of §5: `m` one-sided Gaussian tests, of which the first share `pi0` are true nulls.

    In `case` 1 the other means rise evenly to 3 `mu_bar`. In case 2, two fifths of them are
    `mu_bar`, two fifths twice that and one fifth three times. The draw's `guess` is the means plus
    Gaussian noise of standard deviation `sigma`, and is also its `covariate`. `W` is the optimal
    weight function for it. `size` draws a batch of that many studies, which share one guess.

    >>> conditional_model(np.random.default_rng(0), m=10, pi0=0.5, case=2).guess
    array([0., 0., 0., 0., 0., 1., 1., 2., 2., 3.])
    """
    m = check.count(m, "m")
    m1 = m - round(check.fraction(pi0, "pi0", zero=True) * m)
    if not m1:
        raise ValueError(f"pi0={pi0:g} leaves no false null among m={m} tests")
    if case not in (1, 2):
        raise ValueError(f"case must be 1 or 2, not {case!r}")
    if not (0 < mu_bar < np.inf and 0 <= sigma < np.inf):
        raise ValueError(f"mu_bar must be positive and sigma at least 0, not {mu_bar} and {sigma}")
    place = np.arange(1, m1 + 1) / m1
    multiples = 3 * place if case == 1 else 1 + np.searchsorted(_GROUP_ENDS, place)
    means = np.append(np.zeros(m - m1), mu_bar * multiples)
    guess = means + sigma * rng.standard_normal(m)
    return _with_guess(rng, means, guess, size)


def unconditional_model(
    rng: np.random.Generator,
    *,
    m: int = 1000,
    pi0: float = 0.7,
    largest: float = 5.0,
    size: int | None = None,
) -> Draw:
    """The model of Figure 1: each of `m` nulls is true with probability `pi0`, independently.

    If null i is false, its one-sided Gaussian statistic has the mean `largest` * i / m. The draw's
    `guess` and `covariate` hold those means, and `W` is their optimal weight function. `size` draws
    a batch.

    >>> unconditional_model(np.random.default_rng(0), m=5).guess
    array([1., 2., 3., 4., 5.])
    """
    m, pi0 = check.count(m, "m"), check.fraction(pi0, "pi0", zero=True, one=True)
    if not 0 < largest < np.inf:
        raise ValueError(f"largest must be a positive number, not {largest!r}")
    guess = largest * np.arange(1, m + 1) / m
    means = guess * (rng.random(m if size is None else (size, m)) >= pi0)
    return _with_guess(rng, means, guess, size)


def _with_guess(rng: np.random.Generator, means: Floats, guess: Floats, size: int | None) -> Draw:
    best = gaussian_weight_function(guess)
    return gaussian_tests(rng, means, size=size, guess=guess, covariate=guess, W=best)


def awkward_model(
    rng: np.random.Generator, *, m: int = 2, m0: int = 2, mean: float = 4.0, size: int | None = None
) -> Draw:
    """An even number `m` of one-sided Gaussian tests, the last `m0` of them true nulls.

    The draw's `W` is the worst weight function of Lemma C.1, repeated for each pair of tests.

    >>> W = awkward_model(np.random.default_rng(0)).W
    >>> W(0.5, 0.05), W(1, 0.05)
    (array([0., 2.]), array([0.5, 1.5]))
    """
    m, m0 = check.count(m, "m"), check.count(m0, "m0", least=0)
    if m % 2 or m0 > m:
        raise ValueError(f"m must be even and at least m0, not m={m} with m0={m0}")
    means = np.where(np.arange(m) < m - m0, mean, 0)
    return gaussian_tests(rng, means, size=size, W=partial(_awkward_weights, m))


def _awkward_weights(m: int, u: float, alpha: float) -> Floats:
    first = max(0.0, 1 - 0.5 / u)
    return np.tile([first, 2 - first], m // 2)


def multiweighted_batch(
    pvalues: ArrayLike,
    weight_function: Callable[[float, float], ArrayLike],
    *,
    alpha: float = 0.05,
    direction: str = "up",
    corrected: bool = True,
) -> Bools:
    """The decisions of ``multiweighted(pvalues, weight_function, axis=1)``.

    >>> multiweighted_batch([[0.01, 0.5], [0.5, 0.5]], lambda u, alpha: [2 - u, u]).tolist()
    [[True, False], [False, False]]
    """
    return multiweighted(
        pvalue_rows(pvalues), weight_function, alpha=alpha, direction=direction, corrected=corrected
    ).rejected.copy()


def weighted_bh_batch(pvalues: ArrayLike, weights: ArrayLike, *, alpha: float = 0.05) -> Bools:
    """The decisions of ``bh(pvalues, weights=weights, axis=1)``.

    >>> weighted_bh_batch([[0.04, 0.01], [0.06, 0.0]], [1, 0]).tolist()
    [[True, False], [True, True]]
    """
    return bh(pvalue_rows(pvalues), weights=weights, alpha=alpha).rejected.copy()
