"""The weights that each fold learns from the others, for crADDOW and IHWc."""

from functools import partial
from typing import Any

import numpy as np

from wfdrlib._checks import Floats, Ints, Seed
from wfdrlib.procedures._folds import make_folds
from wfdrlib.procedures._pi0 import storey_m0
from wfdrlib.procedures.durand._groups import Grouping, Memory, scale_to_budget
from wfdrlib.procedures.durand._knapsack import Knapsack
from wfdrlib.procedures.durand._rivals import odds


class FoldedGroups:
    """Tests by fold and group. A *table* has a row per fold and a column per group.

    The table `held` counts the tests of each fold, and `training` those of all the other folds.
    """

    def __init__(self, tests: Grouping, folds: Any, rng: Seed) -> None:
        self.family, self.code, self.n_groups = tests.family, tests.code, tests.sizes.size
        self.folds = make_folds(tests.family, folds, tests.code, rng)
        self.memory = Memory(tests.memory.keeps)
        self.cell = np.multiply(self.folds.fold_of_test, self.n_groups, dtype=np.intp)
        self.cell += tests.code
        self.held = self._tally(self.cell)
        self.training = tests.sizes - self.held

    def addow_weights(self, pi0: Floats, alpha: float) -> Floats:
        """Each test's weight from ADDOW on the other folds."""
        cuts = np.zeros(self.held.shape)
        for f in np.flatnonzero(self.held.any(axis=1)).tolist():
            knapsack = self.memory.recall(f, partial(self._without, f))
            items = knapsack.best_items(self.training[f] * pi0, rate=alpha * self.family.slack)
            cuts[f] = knapsack.level[items]
        return self._on_budget(cuts, pi0)

    def censored_weights(self, tau: float) -> Floats:
        """Each test's weight by the odds of signal, from the other folds' p-values above tau."""
        censored = self.cell.compress(self.family.p <= tau * self.family.slack)
        above = self.held - self._tally(censored)
        pi0 = storey_m0(above.sum(axis=0) - above, tau, among=np.maximum(self.training, 1))
        return self._on_budget(odds(np.minimum(pi0, 1)), 1.0)

    def _without(self, fold: int) -> Knapsack:
        (others,) = (self.folds.fold_of_test != fold).nonzero()
        return Knapsack(self.family.p.take(others), self.code.take(others), self.training[fold])

    def _tally(self, cells: Ints) -> Ints:
        """The table that counts these tests."""
        shape = self.folds.count, self.n_groups
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    def _on_budget(self, shape: Floats, pi0: Floats | float) -> Floats:
        """Each test's weight, on its fold's budget. A group unseen in training gets the mean."""
        training, held = self.training, self.held
        shape = scale_to_budget(shape, training, training.sum(axis=1, keepdims=True))
        shape = np.where(training > 0, shape, 1.0)
        return scale_to_budget(shape, held * pi0, held.sum(axis=1, keepdims=True)).take(self.cell)


def folded(tests: Grouping, folds: Any, rng: Seed) -> FoldedGroups:
    """Read the arguments `folds` and `rng`. Calls with the same array of codes share the work."""
    make = partial(FoldedGroups, tests, folds, rng)
    if tests.memory.keeps and type(folds) is np.ndarray and folds.dtype.kind in "iu":
        return tests.memory.recall("folds", make, (folds.shape, folds.dtype, folds.tobytes()))
    return make()
