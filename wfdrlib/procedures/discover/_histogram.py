"""The counts of p-values, which are all that a fit sees of them."""

import numpy as np

from wfdrlib._checks import Floats, Ints
from wfdrlib.procedures._folds import Folds
from wfdrlib.procedures.discover._grid import Grid


class Histogram:
    """Each test's `cell` of the grid and its block, to be counted by any grouping of the tests."""

    def __init__(self, p: Floats, grid: Grid, folds: Folds) -> None:
        self.grid, self.cell, self._folds = grid, grid.cells(p), folds
        self._last_counted: tuple[Ints, Floats] | None = None

    def counts(self, group: Ints, n_groups: int) -> Floats:
        """The number of tests by block, group and cell. One covariate is counted only once."""
        if self._last_counted is None or self._last_counted[0] is not group:
            shape = self._folds.fold_of_block.size, n_groups, self.grid.size
            place = self._folds.block * n_groups
            place += group
            place *= self.grid.size
            place += self.cell
            counts = np.bincount(place, minlength=np.prod(shape)).reshape(shape)
            self._last_counted = group, counts.astype(float)
        return self._last_counted[1]
