"""Step 2: the p-values less the shift that their label's shared noise can explain.

A label has no neighbours to learn from, so noise that its tests share would raise its own weight.
Such noise moves all the tests of a label, and the learner is shown only what stands out from that.
Dense signal moves a label too. But only noise moves other labels down and narrows their spread, so
those signs limit the shift, and without them a label of pure signal keeps its weight.
"""

import numpy as np
from scipy.constants import golden
from scipy.special import ndtr, ndtri

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.procedures._folds import BLOCKS, Folds
from wfdrlib.procedures.discover._covariate import Bins
from wfdrlib.procedures.discover._folds.tiles import without_neighbours

_FEW_SIGNALS = 0.05  # above this p-value, strong signals cannot hide the signs of noise
_REACH = 20  # with two-sided tests, noise raises its top label far more than it lowers the others
_QUARTILES = np.array([[0.25], [0.5], [0.75]])


def with_labels(covariates: list[Bins]) -> list[Bins]:
    """Those that need centring."""
    return [x for x in covariates if without_neighbours(x).any()]


def centred(p: Floats, covariates: list[Bins], known: Bools | slice = slice(None)) -> Floats:
    """Lower each label's z-scores by their median, as far as noise may reach.

    The shifts come from the `known` tests alone.
    """
    seen = p
    for x in covariates:
        label, count = x.index[known], x.sizes.size
        quartiles = _quartiles(p[known], label, count)
        if reach := _REACH * shared_noise(p[known], label, quartiles):
            median = (quartiles if seen is p else _quartiles(seen[known], label, count))[1]
            shift = without_neighbours(x) * median.clip(0, reach)
            seen = ndtr(ndtri(seen) + shift[x.index])
    return seen


def stand_ins(p: Floats, alpha: float, covariates: list[Bins], folds: Folds) -> Floats:
    """Censored p-values are 0, and could not be shifted. These lie evenly below alpha instead."""
    place = folds.block + sum(BLOCKS * x.index for x in covariates)
    return np.where(p > 0, p, alpha * ((place + 1) * golden % 1))


def shared_noise(p: Floats, label: Ints, quartiles: Floats) -> float:
    """How far the labels differ, as z-scores, in the two ways that signal cannot cause.

    Each sign is standard normal for independent nulls, and signal can only raise it.
    """
    sizes, (low, median, high) = np.bincount(label, minlength=quartiles.shape[1]), quartiles
    filled, large = sizes > 0, p > _FEW_SIGNALS
    excess = np.bincount(label, large * (0.5 - (p - _FEW_SIGNALS) / (1 - _FEW_SIGNALS)), sizes.size)
    lowered = excess * np.sqrt(12 / np.maximum(np.bincount(label, large, sizes.size), 1))
    # The quartiles of n normal scores are 1.35 apart, give or take 1.57 / sqrt(n).
    narrowed = (high - low - 1.35) * np.sqrt(sizes) / 1.57
    # Strong t-tests have a narrow spread of their own, so only the lower labels are asked.
    lower = filled & (median <= np.median(median[filled]))
    signs = np.minimum(np.r_[lowered[filled], narrowed[lower]], 0)
    beyond_chance = max(np.mean(signs**2) - 0.5, 0)
    return float(np.sqrt(beyond_chance * np.mean(1 / sizes[filled])))


def _quartiles(p: Floats, label: Ints, count: int) -> Floats:
    """Of each label's z-scores, by row. One sort of label + p / 2 orders all the labels' tests."""
    sizes = np.bincount(label, minlength=count)
    ranks = np.cumsum(sizes) - sizes + (_QUARTILES[::-1] * sizes).astype(np.intp)
    values = np.sort(label + p / 2).take(ranks, mode="clip") % 1 * 2
    return -ndtri(values.clip(1e-12, 1 - 1e-12))
