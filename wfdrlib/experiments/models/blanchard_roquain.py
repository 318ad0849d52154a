"""The synthetic data of Blanchard and Roquain (2007), and a worst case for their Theorem 2.7."""

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib.experiments.models._draw import Draw
from wfdrlib.experiments.models._gaussian import tests_of


def equicorrelated(
    rng: np.random.Generator,
    *,
    m: int = 100,
    pi0: float = 0.8,
    mean: float = 3.0,
    rho: float = 0.0,
    size: int | None = None,
) -> Draw:
    """The model of §3.4: `m` one-sided Gaussian tests, any two of which have correlation `rho`.

    Of them ``round(pi0 * m)``, at random places, are true nulls, and the others have the given
    `mean`. `size` draws a batch of that many studies, each in an order of its own.

    >>> int(equicorrelated(np.random.default_rng(0), m=4, pi0=0.5).null.sum())
    2
    """
    m, pi0 = check.count(m, "m"), check.fraction(pi0, "pi0", zero=True, one=True)
    if not 0 < mean < np.inf:
        raise ValueError(f"mean must be a positive number, not {mean!r}")
    rho, false = check.fraction(rho, "rho", zero=True, one=True), np.arange(m) >= round(pi0 * m)
    means = rng.permuted(np.broadcast_to(mean * false, m if size is None else (size, m)), axis=-1)
    return tests_of(rng, means, rho=rho, size=size, mixture=(false.mean(), mean))


def worst_dependence(
    rng: np.random.Generator, *, critical: ArrayLike, size: int | None = None
) -> Draw:
    """Uniform true nulls, arranged to defeat the step-up procedure with these `critical` values.

    With probability m (t_r - t_{r-1}) / r, exactly r p-values fall between the critical values
    t_{r-1} and t_r, and all are rejected. The others lie above t_m. The procedure's FDR is the sum
    of those probabilities, which attains the bound of Theorem 2.7. Where the sum would pass 1, each
    probability is scaled down to fit, and the p-values are larger than uniform. The construction is
    not in the paper.

    >>> draw = worst_dependence(np.random.default_rng(0), critical=[0.1, 0.2], size=10_000)
    >>> draw.pvalues.mean(axis=0).round(1)
    array([0.5, 0.5])
    """
    edges = np.append(0, check.finite(critical, "critical"))
    m, widths = edges.size - 1, np.diff(edges)
    if not m or (widths < 0).any() or edges[-1] > 1:
        raise ValueError("critical must hold values from 0 to 1 that never fall")
    ranks = np.arange(1, m + 1)
    chance = m * widths / ranks
    chance /= max(chance.sum(), 1)
    batch = () if size is None else (size,)
    r = rng.choice(m + 1, size=(*batch, 1), p=np.append(max(1 - chance.sum(), 0), chance))
    inside = rng.permuted(ranks <= r, axis=-1)
    low, high = np.where(inside, edges[r - 1], edges[m]), np.where(inside, edges[r], 1)
    return Draw(rng.uniform(low, high), np.ones(m, dtype=bool))
