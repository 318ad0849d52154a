"""The synthetic studies of Durand (2019) and of his talk (2017).

The rows of a study are in random order, but for the Toeplitz noise of `GroupModel.draw`.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

import wfdrlib as wf
from wfdrlib import _checks as check
from wfdrlib._checks import Floats, Ints
from wfdrlib.experiments.models._draw import Draw
from wfdrlib.experiments.models._gaussian import tests_of
from wfdrlib.experiments.models.limits import GroupModel

_FAINT = 0.01  # the mean of the last group's false nulls in scenarios 3 and 4

_group_model = lru_cache(maxsize=256)(GroupModel)  # its checks would cost as much as a small draw


def scenario_model(
    mean: float, *, scenario: int = 1, pi0: Sequence[float] = (0.7, 0.8)
) -> GroupModel:
    """Section 6.1: equal groups, one for each entry of `pi0`. The paper has two.

    The means of their false nulls run evenly from `mean` to twice that, or to 0.01 in scenarios 3
    and 4.

    >>> scenario_model(1, pi0=(0.7, 0.8, 0.9)).mean
    (1.0, 1.5, 2.0)
    """
    if scenario not in (1, 2, 3, 4):
        raise ValueError(f"scenario must be 1, 2, 3 or 4, not {scenario!r}")
    return _equal_groups(tuple(pi0), mean, 2 * mean if scenario <= 2 else _FAINT)


def scenarios(
    rng: np.random.Generator,
    *,
    scenario: int = 1,
    mean: float = 1.0,
    m: int = 8000,
    pi0: Sequence[float] = (0.7, 0.8),
    folds: int = 5,
) -> Draw:
    """A study of `scenario_model`, with random `folds`.

    Scenarios 2 and 4 have Toeplitz noise, which depends on the order of the rows. So they keep the
    paper's order, with one group after another, and only the false nulls' places are random.
    """
    model = scenario_model(mean, scenario=scenario, pi0=pi0)
    draw = model.draw(rng, m, toeplitz=scenario in (2, 4))
    draw.folds = _random_folds(rng, draw.groups, check.count(folds, "folds", least=2))
    return _with_sorted_groups(draw)


def lopsided_model(mean: float = 2.0) -> GroupModel:
    """Section 6.4: a small group of nearly pure signal, and a large, sparse one with this mean."""
    return _group_model((0.1, 0.9), (0.05, 0.85), (2.0, mean))


def lopsided(rng: np.random.Generator, *, mean: float = 2.0, m: int = 10_000) -> Draw:
    """A study of `lopsided_model`."""
    return _with_sorted_groups(lopsided_model(mean).draw(rng, m))


def talk_study(
    rng: np.random.Generator, *, mean: float = 1.0, m: int = 1000, pi0: float = 0.7, folds: int = 5
) -> Draw:
    """The talk's study: scenario 1, with one share of true nulls in both groups.

    The talk's figures against the signal have the default `pi0`, and those against m have 0.8.
    """
    return scenarios(rng, mean=mean, m=m, pi0=(pi0, pi0), folds=folds)


def noise_in_groups(rng: np.random.Generator, *, n_groups: int = 2, m: int = 1000) -> Draw:
    """The global null: independent uniform p-values, dealt in turn to the groups."""
    m, n_groups = check.count(m, "m"), check.count(n_groups, "n_groups")
    groups = np.arange(m) % n_groups
    return _with_sorted_groups(tests_of(rng, np.zeros(m), mixture=(0, 0), groups=groups))


def useless_groups(
    rng: np.random.Generator,
    *,
    n_groups: int = 10,
    m: int = 1000,
    mean: float = 2.0,
    pi0: float = 0.9,
) -> Draw:
    """Gaussian tests in random groups, which say nothing about the signal. Not in the paper."""
    draw = _group_model((1.0,), (pi0,), (mean,)).draw(rng, m)
    draw.groups = rng.permutation(m) % check.count(n_groups, "n_groups")
    del draw.model  # which knows of one group only
    return _with_sorted_groups(draw)


def bounded_density(
    rng: np.random.Generator,
    *,
    m: int = 10_000,
    pi0: Sequence[float] = (0.7, 0.8),
    density: Sequence[float] = (5, 30),
) -> Draw:
    """Equal groups whose false nulls have Beta(1, density) p-values. Not in the paper.

    Their density at 0 is finite, so unlike Gaussian tests they have a positive critical level.
    """
    groups = rng.permutation(check.count(m, "m")) % len(pi0)
    share, shape = np.take(pi0, groups), np.take(density, groups)
    null, pvalues = rng.random(m) < share, rng.random(m)
    pvalues[~null] = rng.beta(1, shape[~null])
    lfdr = partial(_beta_lfdr, share, shape)
    return _with_sorted_groups(Draw(pvalues, null, groups=groups, lfdr=lfdr))


def _beta_lfdr(pi0: Floats, shape: Floats, pvalues: Floats) -> Floats:
    return pi0 / (pi0 + (1 - pi0) * shape * (1 - pvalues) ** (shape - 1))


@lru_cache(maxsize=256)
def _equal_groups(pi0: tuple[float, ...], first: float, last: float) -> GroupModel:
    count = check.count(len(pi0), "the number of groups")
    return GroupModel((1 / count,) * count, pi0, tuple(np.linspace(first, last, count)))


def _with_sorted_groups(draw: Draw) -> Draw:
    draw.covariate, draw.sorted_groups = draw.groups, wf.SortedGroups(draw.pvalues, draw.groups)
    return draw


def _random_folds(rng: np.random.Generator, groups: Ints, count: int) -> Ints:
    """As in Section 7.2: drawn without the p-values, and even within each group."""
    folds = np.empty_like(groups)
    for group, size in enumerate(np.bincount(groups)):
        folds[np.flatnonzero(groups == group)] = rng.permutation(np.arange(size) % count)
    return folds
