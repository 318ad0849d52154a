"""The design effect: how many tests hold as much information as one independent test would.

A likelihood takes a patch of fifty correlated pixels for fifty pieces of evidence. The differences
between slices show how much noise their tests share. If every row has k copies, the effect is k.
"""

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib.procedures.discover._covariate import Bins
from wfdrlib.procedures.discover._folds.tiles import without_neighbours
from wfdrlib.procedures.discover._histogram.grid import Histogram

_ALLOWANCE = 1.0  # to the effect across slices, chance and a curved trend add about this much
_FAR = 3  # in slices, not counting those that are held out
_DIFFERENCE = np.array([[1.0], [-1.0]])
_TINY = 1e-9


def design_effect(x: Bins, histogram: Histogram, training: Bools) -> float:
    """The largest effect on a covariate's slices, for the small p-values or the lower half of all.

    Labels have no slices, and centring has taken out the noise that they share.
    """
    whole, grid = ~without_neighbours(x), histogram.grid
    if not whole.any():
        return 1.0
    counts = histogram.counts(x)[training].sum(axis=0)
    ends = grid.small(counts.sum(axis=0)), grid.to_middle, None
    small, lower, sizes = (whole * counts[:, :end].sum(axis=1) for end in ends)
    near = (between_neighbours(events, sizes) for events in (small, lower))
    return max(*near, across_slices(lower, sizes))


def between_neighbours(events: Floats, sizes: Floats) -> float:
    """From the differences of neighbouring slices' rates, to which a smooth trend adds little."""
    filled = np.flatnonzero(sizes)
    pairs = np.array([filled[:-1], filled[1:]])
    return max(_dispersion(events[pairs], sizes[pairs], _DIFFERENCE), 1.0)


def across_slices(events: Floats, sizes: Floats) -> float:
    """For noise that spans several slices, and so cancels between neighbours.

    Each slice is set against the straight line between two far ones, in which a trend cancels.
    The ratio of that dispersion to the neighbours' is about the number of slices that the noise
    spans, and they count as one.
    """
    filled = np.flatnonzero(sizes)
    triples = np.array([filled[: -2 * _FAR], filled[_FAR:-_FAR], filled[2 * _FAR :]])
    left, middle, right = triples
    along = (middle - left) / (right - left)
    contrast = np.array([1 - along, -np.ones(along.size), along])
    far = _dispersion(events[triples], sizes[triples], contrast)
    span = far / between_neighbours(events, sizes)
    return max(far * span - _ALLOWANCE, 1.0)


def _dispersion(events: Floats, sizes: Floats, contrast: Floats) -> float:
    """Each column's contrast of rates, times its precision, against their binomial variance."""
    precision = 1 / (contrast**2 / sizes).sum(axis=0)
    rate = events.sum(axis=0) / sizes.sum(axis=0)
    values = precision * (contrast * events / sizes).sum(axis=0)
    return float((values**2).sum() / ((precision * rate * (1 - rate)).sum() + _TINY))
