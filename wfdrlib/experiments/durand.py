"""The synthetic studies of Durand (2019) and of his talk (2017), and the procedures they compare.

Each data model is ``model(rng, **setting) -> Draw``. A draw has `groups`, coded from 0, which are
also its `covariate`, and `sorted_groups`, with which several procedures share one sort. Those of
the paper and the talk also have `model`: the `GroupModel` that knows the true shares and means.

>>> draw = scenarios(np.random.default_rng(0), scenario=1, mean=2, m=1000)
>>> draw.model.mean, int(draw.null.sum())
((2.0, 4.0), 750)
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

import wfdrlib as wf
from wfdrlib import _checks as check
from wfdrlib import datasets
from wfdrlib._checks import Bools, Ints
from wfdrlib.experiments._durand_procedures import (
    ESTIMATES,
    by_estimate,
    compare,
    compare_talk,
    ranked_folds,
)
from wfdrlib.experiments._models import Draw, gaussian_tests, tests_in_effect
from wfdrlib.experiments.limits import GroupModel

__all__ = [
    "ESTIMATES",
    "bounded_density",
    "by_estimate",
    "compare",
    "compare_talk",
    "lopsided",
    "lopsided_model",
    "noise_in_groups",
    "plotted",
    "pro2_equal_shares",
    "ranked_folds",
    "scenario_model",
    "scenarios",
    "talk_study",
    "useless_groups",
]

_FAINT = 0.01  # the mean of the last group's false nulls in scenarios 3 and 4

# How the names in Durand's plotted values are spelled in our tables.
_SPELLINGS = {
    "pi0 = 1": ESTIMATES[0],
    "CE": ESTIMATES[1],
    "oracle": "oracle ADDOW",
    r" \(beta = (.*)\)": r", β = \1",
}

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
    """A study of `scenario_model`, with Toeplitz noise in scenarios 2 and 4, and random `folds`."""
    model = scenario_model(mean, scenario=scenario, pi0=pi0)
    draw = model.draw(rng, m, toeplitz=scenario in (2, 4))
    draw.folds = _random_folds(rng, np.bincount(draw.groups), check.count(folds, "folds", least=2))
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
    pvalues = gaussian_tests(rng, np.zeros(m)).pvalues if tests_in_effect() else rng.random(m)
    groups = np.arange(m) % n_groups
    return _with_sorted_groups(Draw(pvalues, np.ones(m, dtype=bool), groups=groups))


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
    groups = rng.permutation(draw.pvalues.size) % check.count(n_groups, "n_groups")
    return _with_sorted_groups(Draw(draw.pvalues, draw.null, groups=groups))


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
    groups = np.arange(check.count(m, "m")) % len(pi0)
    null = rng.random(groups.size) < np.take(pi0, groups)
    pvalues = rng.random(groups.size)
    pvalues[~null] = rng.beta(1, np.take(density, groups[~null]))
    return _with_sorted_groups(Draw(pvalues, null, groups=groups))


def plotted(talk: str, *pages: int) -> pd.DataFrame:
    """Durand's values from these pages of a talk, laid out as a table of `simulate` is.

    `mean` is the signal that his figure varies. A measure that he did not plot is NaN. The source
    is `wfdrlib.datasets.durand_plotted_values`.

    >>> plotted("MCP 2017", 27, 29).head(2)[["m", "procedure", "fdr", "power_vs_BH"]]
         m             procedure     fdr  power_vs_BH
    0  100        ADDOW (π₀ = 1)  0.3138       0.0040
    1  100  stabilised, β = 0.05  0.1743       0.0003
    """
    values = datasets.durand_plotted_values()
    values = values[values["talk"].eq(talk) & values["page"].isin(pages)]
    if values.empty:
        raise ValueError(f"there are no plotted values for the pages {pages} of {talk!r}")
    values = values.assign(
        m=values["m1"] + values["m2"],
        mean=values["mean1"].where(values["m1"] == values["m2"], values["mean2"]),
        procedure=values["procedure"].replace(_SPELLINGS, regex=True),
    )
    setting = ["alpha", "m", "mean", "procedure", "replicates"]
    table = values.pivot(index=setting, columns="measure", values="value")
    return table.reindex(columns=["fdr", "power_vs_BH"]).rename_axis(columns=None).reset_index()


def pro2_equal_shares(
    draw: Draw, *, alpha: float = 0.05, pi0: float | str | Mapping[Hashable, float] = "storey"
) -> Bools:
    """Pro2, with another choice among the weights that reject the most. Not in the paper.

    The smallest such weights leave some of the budget. `wfdrlib.pro2` spends it by multiplying them
    all by one factor, and this form by adding one amount to them all, which fits Durand's curves.
    """
    p, groups = draw.pvalues, draw.sorted_groups
    first = wf.pro1(p, groups, alpha=alpha, pi0=pi0)
    if not first.n_rejected:
        return first.rejected
    shares = pd.Series(first.pi0, index=groups.labels).to_numpy()
    stages = (wf.abh, wf.hzz) if shares.min() < 1 else (wf.abh,)
    promise = max(stage(p, groups, alpha=alpha, pi0=pi0).n_rejected for stage in stages) / p.size
    smallest = np.zeros(shares.size)
    np.maximum.at(smallest, draw.groups[first.rejected], p[first.rejected] / (alpha * promise))
    price = shares * groups.sizes / p.size
    weights = (smallest + (1 - price @ smallest) / price.sum())[draw.groups]
    return wf.bh(
        p, weights=weights, alpha=alpha * weights.mean()
    ).rejected  # bh divides by the mean


@lru_cache(maxsize=256)
def _equal_groups(pi0: tuple[float, ...], first: float, last: float) -> GroupModel:
    count = check.count(len(pi0), "the number of groups")
    return GroupModel((1 / count,) * count, pi0, tuple(np.linspace(first, last, count)))


def _with_sorted_groups(draw: Draw) -> Draw:
    draw.covariate, draw.sorted_groups = draw.groups, wf.SortedGroups(draw.pvalues, draw.groups)
    return draw


def _random_folds(rng: np.random.Generator, sizes: Ints, count: int) -> Ints:
    """As in Section 7.2: drawn without the p-values, and even within each run of a group's rows."""
    turns = np.arange(sizes.max()) % count
    return np.concatenate([rng.permutation(turns[:n]) for n in sizes])
