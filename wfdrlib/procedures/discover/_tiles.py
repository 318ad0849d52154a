"""Tiles: sets of tests whose covariates are close. The tiles of one covariate are its slices.

Noise can raise a test's own weight only through correlated tests whose covariates are close to its
own. So tiles are held out whole, and their differences measure how much noise such tests share.
"""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from wfdrlib._checks import Floats, Ints
from wfdrlib.procedures.discover._covariate import Bins

_HALVINGS = 5  # so several covariates have up to 32 tiles
_ALLOWANCE = 1.0  # halves are few and wide, so chance and a smooth trend add about this much
_MOST_FOR_LABELS = 4.0
_TINY = 1e-9


@dataclass(frozen=True)
class Tiles:
    """Each test's tile. Tiles 2k and 2k + 1 are `halves` of one box, or else all lie in a row."""

    index: Ints
    count: int
    halves: bool

    def design_effect(self, events: Floats, sizes: Floats) -> float:
        """How many tests hold as much information as one independent test would.

        It is the variance of the difference between neighbouring tiles' rates of `events`, over
        its binomial variance. A smooth trend adds little to it. If every row has k copies, it is k.
        """
        if self.halves:
            a, b = np.flatnonzero(sizes.reshape(-1, 2).all(axis=1)) * 2 + [[0], [1]]
        else:
            filled = np.flatnonzero(sizes)
            a, b = filled[:-1], filled[1:]
        precision = 1 / (1 / sizes[a] + 1 / sizes[b])
        difference = precision * (events[a] / sizes[a] - events[b] / sizes[b])
        rate = (events[a] + events[b]) / (sizes[a] + sizes[b])
        binomial = precision * rate * (1 - rate)
        ratio = float((difference**2).sum() / (binomial.sum() + _TINY))
        return max(ratio - _ALLOWANCE * self.halves, 1.0)


def design_effect_of_labels(events: Floats, sizes: Floats) -> float:
    """Pearson's dispersion of the labels' rates of `events`, from 1 to a cap.

    Labels have no neighbours, so their real differences count as noise too. Without the cap no
    difference, however large, could be evidence.
    """
    rate = events.sum() / (sizes.sum() + _TINY)
    squares = (events - sizes * rate) ** 2 / (sizes * rate * (1 - rate) + _TINY)
    return float(np.clip(squares.sum() / max(np.count_nonzero(sizes) - 1, 1), 1, _MOST_FOR_LABELS))


def cut_tiles(covariates: list[Bins]) -> Tiles:
    """The bins of one covariate, or boxes that are halved at the median of each covariate in turn.

    Tests with the same bins share a tile, and no p-value is looked at.
    """
    if len(covariates) == 1:
        return Tiles(covariates[0].index, covariates[0].sizes.size, halves=False)
    tile = np.zeros_like(covariates[0].index)
    for depth, x in enumerate(islice(cycle(covariates), _HALVINGS)):
        n_tiles, n_bins = 2**depth, x.sizes.size
        place = tile * n_bins + x.index
        sizes = np.bincount(place, minlength=n_tiles * n_bins).reshape(n_tiles, n_bins)
        upper = 2 * sizes.cumsum(axis=1) - sizes > sizes.sum(axis=1, keepdims=True)
        tile = (2 * np.arange(n_tiles)[:, None] + upper).ravel()[place]
    return Tiles(tile, 2**_HALVINGS, halves=True)
