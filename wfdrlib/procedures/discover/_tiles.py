"""Tiles: sets of tests whose covariates are close. The tiles of one covariate are its slices.

Noise can raise a test's own weight only through correlated tests whose covariates are close to its
own. So tiles are held out whole, and their differences measure how much noise such tests share.
"""

from dataclasses import dataclass

import numpy as np

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.procedures.discover._covariate import Bins

_HALVINGS = 5  # so several covariates have up to 32 tiles
_LARGEST_TILE = 1 / 8  # of the tests. Only ties make a larger one, and no fold could balance it
_ALLOWANCE = 1.0  # to halves and to far slices, chance and a smooth trend add about this much
_FAR = 3  # in slices, not counting those that are held out
_MOST_FOR_LABELS = 4.0
_TINY = 1e-9


@dataclass(frozen=True)
class Tiles:
    """Each test's tile. Tiles 2k and 2k + 1 are `halves` of one box, or else all lie in a row.

    A tile is `whole` if it can be held out, which missing values and large ties cannot.
    """

    index: Ints
    whole: Bools
    halves: bool

    def design_effect(self, events: Floats, sizes: Floats) -> float:
        """How many tests hold as much information as one independent test would.

        It is the variance of the difference between neighbouring tiles' rates of `events`, over
        its binomial variance. A smooth trend adds little to it. If every row has k copies, it is k.
        """
        used = self.whole & (sizes > 0)
        if self.halves:
            first = 2 * np.flatnonzero(used.reshape(-1, 2).all(axis=1))
            pairs = np.array([first, first + 1])
        else:
            filled = np.flatnonzero(used)
            pairs = np.array([filled[:-1], filled[1:]])
        ratio = _dispersion(events[pairs], sizes[pairs], contrast=np.array([[1.0], [-1.0]]))
        return max(ratio - _ALLOWANCE * self.halves, 1.0)

    def wide_design_effect(self, events: Floats, sizes: Floats) -> float:
        """As `design_effect`, for noise that spans several slices and so cancels in neighbours.

        Each slice is set against the straight line between two far ones, in which a trend cancels.
        The ratio of that dispersion to the neighbours' is about the number of slices that the noise
        spans, and they count as one. Halves lie in no row, so they give 1.
        """
        if self.halves:
            return 1.0
        filled = np.flatnonzero(self.whole & (sizes > 0))
        triples = np.array([filled[: -2 * _FAR], filled[_FAR:-_FAR], filled[2 * _FAR :]])
        left, middle, right = triples
        along = (middle - left) / (right - left)
        contrast = np.array([1 - along, -np.ones(along.size), along])
        far = _dispersion(events[triples], sizes[triples], contrast)
        span = far / self.design_effect(events, sizes)
        return max(far * span - _ALLOWANCE, 1.0)


def _dispersion(events: Floats, sizes: Floats, contrast: Floats) -> float:
    """The variance of a contrast of rates over its binomial variance, pooled over the columns."""
    precision = 1 / (contrast**2 / sizes).sum(axis=0)
    difference = precision * (contrast * events / sizes).sum(axis=0)
    rate = events.sum(axis=0) / sizes.sum(axis=0)
    return float((difference**2).sum() / ((precision * rate * (1 - rate)).sum() + _TINY))


def design_effect_of_labels(events: Floats, sizes: Floats) -> float:
    """Pearson's dispersion of the labels' rates of `events`, from 1 to a cap.

    Labels have no neighbours, so their real differences count as noise too. Without the cap no
    difference, however large, could be evidence.
    """
    rate = events.sum() / (sizes.sum() + _TINY)
    squares = (events - sizes * rate) ** 2 / (sizes * rate * (1 - rate) + _TINY)
    return float(np.clip(squares.sum() / max(np.count_nonzero(sizes) - 1, 1), 1, _MOST_FOR_LABELS))


def has_slices(covariate: Bins) -> bool:
    """Whether enough of its bins can be held out to show how much noise they share."""
    return int(cut_tiles([covariate]).whole.sum()) > 2 * _FAR


def cut_tiles(covariates: list[Bins]) -> Tiles:
    """The bins of one covariate, or boxes that are halved at the median of each covariate in turn.

    Tests with the same bins share a tile, and no p-value is looked at.
    """
    first, largest = covariates[0], _LARGEST_TILE * covariates[0].index.size
    if len(covariates) == 1:
        known = np.arange(first.sizes.size) < first.ordered
        return Tiles(first.index, known & (first.sizes <= largest), halves=False)
    # A covariate with few values is left out of the turns once it cannot be halved again.
    turns = [x for turn in range(_HALVINGS) for x in covariates if x.sizes.size > 2**turn]
    tile, n_tiles = np.zeros_like(first.index), 1
    for x in turns[:_HALVINGS]:
        n_bins = x.sizes.size
        place = tile * n_bins + x.index
        sizes = np.bincount(place, minlength=n_tiles * n_bins).reshape(n_tiles, n_bins)
        upper = 2 * sizes.cumsum(axis=1) - sizes > sizes.sum(axis=1, keepdims=True)
        tile, n_tiles = (2 * np.arange(n_tiles)[:, None] + upper).ravel()[place], 2 * n_tiles
    return Tiles(tile, np.bincount(tile, minlength=n_tiles) <= largest, halves=True)
