"""The synthetic data of Habiger (2017). Each study's rows are in random order."""

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib.experiments.models._draw import Draw
from wfdrlib.experiments.models._gaussian import tests_of
from wfdrlib.experiments.models._law import Law
from wfdrlib.procedures.habiger import sample_size_weights, wamdf_weights

_WEIGHTINGS = ("optimal", "perturbed", "noise", "equal")


def random_effects(
    rng: np.random.Generator,
    *,
    m: int = 1000,
    largest: float = 3.0,
    prior: float = 0.5,
    spread: float = 0.0,
    weighting: str = "optimal",
    alpha: float = 0.05,
    dirac: bool = False,
) -> Draw:
    """Model 1 as §7 simulates it: `m` one-sided Gaussian tests with random means and priors.

    The draw's `means` are uniform from 1 to `largest`, and its `priors`, the chances that the nulls
    are false, are uniform within `spread` of `prior`. Its `weights` have mean 1, and follow
    `weighting`: ``"optimal"`` for the level `alpha`, those ``"perturbed"`` by factors that are
    uniform on (0, 2), such ``"noise"`` alone, or ``"equal"``. Its `lam` is that of the optimal
    weights, lowered if condition (A2) demands it. With `dirac`, every false null has p-value 0.
    The `covariate` is the weights, which are all that the paper's procedures learn of a test.

    Simulation 1 is the default. Simulations 2, 3 and 4 have ``spread=0.5``, with optimal weights,
    perturbed ones and noise.

    >>> draw = random_effects(np.random.default_rng(0), m=3, largest=1)
    >>> draw.means, draw.weights.round(6)
    (array([1., 1., 1.]), array([1., 1., 1.]))
    """
    m, prior = check.count(m, "m"), check.fraction(prior, "prior")
    check.choice(weighting, "weighting", _WEIGHTINGS)
    if not 1 <= largest < np.inf:
        raise ValueError(f"largest must be a number of at least 1, not {largest!r}")
    if not 0 <= spread <= min(prior, 1 - prior):
        raise ValueError(f"spread must keep the priors in [0, 1], which {spread!r} does not")
    means, priors = rng.uniform(1, largest, m), rng.uniform(prior - spread, prior + spread, m)
    best = wamdf_weights(means, priors, alpha=alpha)
    weights = best.weights if weighting in ("optimal", "perturbed") else np.ones(m)
    if weighting in ("perturbed", "noise"):
        weights = weights * rng.uniform(0, 2, m)
    weights = weights / weights.mean()
    signal = rng.random(m) < priors
    mixture = None if check.flag(dirac, "dirac") else (priors, means)
    draw = tests_of(rng, means * signal, mixture=mixture, covariate=weights, weights=weights)
    draw.means, draw.priors, draw.lam = means, priors, min(best.lam, 1 / weights.max())
    if dirac:
        draw.pvalues[signal] = 0
        vars(draw).pop("z", None)  # no statistic gives these p-values
    return draw


def dirac_uniform(
    rng: np.random.Generator,
    *,
    m: int = 20,
    null_weight: float | None = None,
    size: int | None = None,
) -> Draw:
    """The law of §6.1: of an even number `m` of p-values, half are uniform and half are 0.

    The draw's `weights` are `null_weight` for the true nulls and 2 minus that for the others. With
    None they are all uniform on (0, 2), and so average 1 only roughly. They are also its
    `covariate`. `size` draws a batch of that many studies, which share their weights and
    their true nulls.

    >>> draw = dirac_uniform(np.random.default_rng(0), m=4, null_weight=1.5)
    >>> draw.pvalues[~draw.null], draw.weights[draw.null]
    (array([0., 0.]), array([1.5, 1.5]))
    """
    if check.count(m, "m") % 2:
        raise ValueError(f"m must be even, not {m}")
    if null_weight is not None and not 0 <= null_weight <= 2:
        raise ValueError(f"null_weight must be None or from 0 to 2, not {null_weight!r}")
    null = rng.permutation(m) < m // 2
    pvalues = rng.random(null.size if size is None else (size, null.size)) * null
    if null_weight is None:
        weights = rng.uniform(0, 2, null.size)
    else:
        weights = np.where(null, null_weight, 2 - null_weight)
    return Draw(pvalues, null, weights=weights, covariate=weights)


def unequal_samples(
    rng: np.random.Generator,
    *,
    sizes: ArrayLike,
    m: int = 1000,
    prior: float = 0.5,
    average: float = 2.0,
    alpha: float | None = None,
) -> Draw:
    """Simulation 5: `m` two-sided Gaussian tests, whose sample sizes `n` are drawn from `sizes`.

    Each null is false with probability `prior`. Its statistic then has the mean in `means`, which
    grows as the root of n and is `average` over all tests. The paper's `sizes` are the row totals
    of `datasets.wheat`. The draw's `covariate` is `n`. Given a level `alpha`, it also has the
    `weights` of `sample_size_weights`.

    >>> unequal_samples(np.random.default_rng(1), sizes=[4, 36], m=2).means
    array([1., 3.])
    """
    m, prior = check.count(m, "m"), check.fraction(prior, "prior", zero=True, one=True)
    sizes = check.finite(sizes, "sizes")
    if not (sizes.size and sizes.min() > 0 and 0 < average < np.inf):
        raise ValueError("sizes must hold positive numbers, and average must be positive")
    n = sizes[rng.integers(sizes.size, size=m)]
    means = np.sqrt(n)
    means *= average / means.mean()
    signal = rng.random(m) < prior
    draw = tests_of(rng, means * signal, law=Law(two_sided=True), mixture=(prior, means))
    draw.n, draw.covariate, draw.means = n, n, means
    if alpha is not None:
        draw.weights = sample_size_weights(n, alpha=alpha)
    return draw
