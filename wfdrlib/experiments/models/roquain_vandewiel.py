"""The synthetic data of Roquain and van de Wiel (2009). Each study's rows are in random order."""

from functools import partial
from typing import Any

import numpy as np

from wfdrlib import _checks as check
from wfdrlib._checks import Floats, Ints
from wfdrlib.experiments.models._draw import Draw
from wfdrlib.experiments.models._gaussian import tests_of
from wfdrlib.procedures.roquain_vandewiel import gaussian_weight_function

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
    """The model of §5: `m` one-sided Gaussian tests, of which a share `pi0` are true nulls.

    In `case` 1 the other means rise evenly to 3 `mu_bar`. In case 2, two fifths of them are
    `mu_bar`, two fifths twice that and one fifth three times. The draw's `guess` is the means plus
    Gaussian noise of standard deviation `sigma`, and is also its `covariate`. `W` is the optimal
    weight function for it. `size` draws a batch of that many studies, which share one guess, and
    so one order of the tests.

    >>> np.sort(conditional_model(np.random.default_rng(0), m=10, pi0=0.5, case=2).guess)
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
    means = rng.permutation(np.append(np.zeros(m - m1), mu_bar * multiples))
    guess = means + sigma * rng.standard_normal(m)
    return tests_of(rng, means, size=size, **_guessed(guess))


def unconditional_model(
    rng: np.random.Generator,
    *,
    m: int = 1000,
    pi0: float = 0.7,
    largest: float = 5.0,
    size: int | None = None,
) -> Draw:
    """The model of Figure 1: each of `m` nulls is true with probability `pi0`, independently.

    The means that the one-sided Gaussian statistics have if their nulls are false are `largest` *
    i / m, for i from 1 to m. The draw's `guess` and `covariate` hold those means, and `W` is their
    optimal weight function. `size` draws a batch.

    >>> np.sort(unconditional_model(np.random.default_rng(0), m=5).guess)
    array([1., 2., 3., 4., 5.])
    """
    m, pi0 = check.count(m, "m"), check.fraction(pi0, "pi0", zero=True, one=True)
    if not 0 < largest < np.inf:
        raise ValueError(f"largest must be a positive number, not {largest!r}")
    guess = largest * (rng.permutation(m) + 1) / m
    means = guess * (rng.random(m if size is None else (size, m)) >= pi0)
    return tests_of(rng, means, size=size, mixture=(1 - pi0, guess), **_guessed(guess))


def _guessed(guess: Floats) -> dict[str, Any]:
    return {"guess": guess, "covariate": guess, "W": gaussian_weight_function(guess)}


def awkward_model(
    rng: np.random.Generator, *, m: int = 2, m0: int = 2, mean: float = 4.0, size: int | None = None
) -> Draw:
    """An even number `m` of one-sided Gaussian tests, `m0` of them true nulls.

    The draw's `W` is the worst weight function of Lemma C.1, repeated for each pair of tests. The
    false nulls fill the first pairs, and then the tests are shuffled together with their weights.

    >>> W = awkward_model(np.random.default_rng(0)).W
    >>> np.sort(W(0.5, 0.05)), np.sort(W(1, 0.05))
    (array([0., 2.]), array([0.5, 1.5]))
    """
    m, m0 = check.count(m, "m"), check.count(m0, "m0", least=0)
    if m % 2 or m0 > m:
        raise ValueError(f"m must be even and at least m0, not m={m} with m0={m0}")
    place = rng.permutation(m)
    return tests_of(
        rng, np.where(place < m - m0, mean, 0.0), size=size, W=partial(_awkward_weights, place)
    )


def _awkward_weights(place: Ints, u: float, alpha: float) -> Floats:
    first = max(0.0, 1 - 0.5 / u)
    return np.where(place % 2, 2 - first, first)
