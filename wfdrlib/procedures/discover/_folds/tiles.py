"""Tiles: sets of tests whose covariates are close. The tiles of one covariate are its slices.

Noise can raise a test's own weight only through correlated tests whose covariates are close to its
own. So tiles are held out whole, and their differences measure how much noise such tests share.
"""

from dataclasses import dataclass

import numpy as np

from wfdrlib._checks import Bools, Ints
from wfdrlib.procedures._folds import FOLDS
from wfdrlib.procedures.discover._covariate import Bins

_HALVINGS = 5  # so several covariates have up to 32 tiles
_LARGEST_TILE = 1 / 8  # of the tests. Only ties make a larger one, and no fold could balance it


@dataclass(frozen=True)
class Tiles:
    """Each test's tile. Slices are numbered in order, and each halving adds a binary digit.

    A tile is `whole` if it can be held out, which missing values and large ties cannot.
    """

    index: Ints
    whole: Bools
    sizes: Ints

    @property
    def enough(self) -> bool:
        """With few tiles, a fold would span too little of the covariate."""
        filled = self.sizes > 0
        return bool(filled.sum() > 2 * FOLDS and (filled & self.whole).sum() >= FOLDS)


def without_neighbours(x: Bins) -> Bools:
    """The bins that are like labels: all of few, or else large ties and missing values."""
    slices = cut_tiles([x])
    return ~(slices.whole & slices.enough)


def cut_tiles(covariates: list[Bins]) -> Tiles:
    """The bins of one covariate, or boxes that are halved at the median of each covariate in turn.

    Tests with the same bins share a tile, and no p-value is looked at.
    """
    first, largest = covariates[0], _LARGEST_TILE * covariates[0].index.size
    if len(covariates) == 1:
        known = np.arange(first.sizes.size) < first.ordered
        return Tiles(first.index, known & (first.sizes <= largest), first.sizes)
    # A covariate with few values is left out of the turns once it cannot be halved again.
    turns = [x for turn in range(_HALVINGS) for x in covariates if x.sizes.size > 2**turn]
    tile, n_tiles = np.zeros_like(first.index), 1
    for x in turns[:_HALVINGS]:
        n_bins = x.sizes.size
        place = tile * n_bins + x.index
        sizes = np.bincount(place, minlength=n_tiles * n_bins).reshape(n_tiles, n_bins)
        upper = 2 * sizes.cumsum(axis=1) - sizes > sizes.sum(axis=1, keepdims=True)
        tile, n_tiles = (2 * np.arange(n_tiles)[:, None] + upper).ravel()[place], 2 * n_tiles
    sizes = np.bincount(tile, minlength=n_tiles)
    return Tiles(tile, sizes <= largest, sizes)
