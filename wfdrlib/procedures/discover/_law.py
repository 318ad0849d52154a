"""The law of the p-values in each bin of a covariate, fitted to a histogram."""

from dataclasses import dataclass

import numpy as np

from wfdrlib._checks import Floats
from wfdrlib.procedures.discover._covariate import Bins
from wfdrlib.procedures.discover._grid import Grid
from wfdrlib.procedures.discover._mixture import fit_mixture
from wfdrlib.procedures.discover._prior import NULLS, components, effects
from wfdrlib.procedures.discover._residual_correction import residual_correction

# Censored p-values cannot show or rule out a few strong signals in a bin, so some are assumed.
# Otherwise noise that tests share, which moves the count below alpha, would starve whole bins.
_HIDDEN_SIGNAL = 0.02
_TINY = 1e-300


@dataclass(frozen=True)
class Law:
    """Chances by bin and cell of p, and the log Bayes factor for the covariate."""

    smooth: Floats  # under the smooth model
    signal: Floats  # the part of that which signals make
    mass: Floats  # with what the smooth model misses put back
    evidence: float


class LawFitter:
    """What the fits of all folds to the same bins share."""

    def __init__(self, grid: Grid, bins: Bins) -> None:
        self._grid = grid
        self._masses = np.maximum(np.diff(components(grid.edges, grid.goal.m)), _TINY)
        self._effects = effects(bins, len(self._masses), strength=not grid.goal.censored)

    def fit(self, counts: Floats) -> Law:
        """`counts` is bin × cell."""
        grid, masses = self._grid, self._masses
        wide_counts, wide_masses = (np.add.reduceat(a, grid.wide, axis=1) for a in (counts, masses))
        shares, evidence = fit_mixture(wide_counts, wide_masses, self._effects)
        smooth, signal = shares @ masses, shares[:, NULLS:] @ masses[NULLS:]
        mass = smooth.copy()
        if grid.goal.censored:
            mass += _HIDDEN_SIGNAL * (masses[NULLS:].mean(axis=0) - mass)
            return Law(smooth, signal, mass, evidence)
        near = grid.near_thresholds
        expected = counts.sum(axis=1, keepdims=True) * mass[:, near]
        factors, more = residual_correction(counts[:, near], expected)
        mass[:, near] *= factors
        return Law(smooth, signal, mass, evidence + more)
