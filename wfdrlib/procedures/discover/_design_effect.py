"""The design effect: how many tests hold as much information as one independent test would.

A likelihood takes a patch of fifty correlated pixels for fifty pieces of evidence. The differences
between tiles show how much noise their tests share. If every row has k copies, the effect is k.
"""

import numpy as np

from wfdrlib._checks import Bools, Floats
from wfdrlib.procedures.discover._covariate import Bins
from wfdrlib.procedures.discover._histogram import Histogram
from wfdrlib.procedures.discover._tiles import Tiles, cut_tiles

_ALLOWANCE = 1.0  # to the effect across slices, chance and a curved trend add about this much
_FAR = 3  # in slices, not counting those that are held out
_LAST_HALVINGS = 3  # enough to go in each direction of a volume
_DIFFERENCE = np.array([[1.0], [-1.0]])
_MOST_FOR_LABELS = 4.0
_TINY = 1e-9


class DesignEffects:
    """The design effect along each covariate, from the p-values of the `training` blocks."""

    def __init__(self, covariates: list[Bins], histogram: Histogram) -> None:
        self._covariates, self._histogram, self._grid = covariates, histogram, histogram.grid
        self._has_slices = [cut_tiles([x]).whole.sum() > 2 * _FAR for x in covariates]
        self._tiled: dict[tuple[int, ...], tuple[Tiles, Floats]] = {}

    def along(self, j: int, candidates: list[int], training: Bools) -> float:
        """Its own slices show it. If they are too few, the `candidates` stand in for them."""
        if self._has_slices[j]:
            return self._of_tiles([j], training)
        ordered = [k for k in candidates if self._covariates[k].ordered]
        stand_ins = [[k] for k in ordered if self._has_slices[k]] or [ordered]
        found = [self._of_tiles(each, training) for each in stand_ins if each]
        own = 1.0 if self._covariates[j].ordered else self._of_labels(j, training)
        return max([own, *found])

    def _of_tiles(self, along: list[int], training: Bools) -> float:
        """The largest effect, for the small p-values or for the lower half of all."""
        tiles, counts = self._counted(along, training)
        ends = self._grid.small(counts.sum(axis=0)), self._grid.to_middle, None
        small, lower, sizes = (counts[:, :end].sum(axis=1) for end in ends)
        if len(along) > 1:
            return max(between_halves(tiles, events, sizes) for events in (small, lower))
        near = (between_neighbours(tiles, events, sizes) for events in (small, lower))
        return max(*near, across_slices(tiles, lower, sizes))

    def _of_labels(self, j: int, training: Bools) -> float:
        """Strong signals leave the p-values above alpha alone, and shared noise does not."""
        _, counts = self._counted([j], training)
        lower = counts[:, self._grid.to_alpha : self._grid.to_middle].sum(axis=1)
        return between_labels(lower, counts[:, self._grid.to_alpha :].sum(axis=1))

    def _counted(self, along: list[int], training: Bools) -> tuple[Tiles, Floats]:
        """The tiles of these covariates, and the number of tests by tile and cell."""
        if (key := tuple(along)) not in self._tiled:
            tiles = cut_tiles([self._covariates[j] for j in along])
            self._tiled[key] = tiles, self._histogram.counts(tiles.index, tiles.whole.size)
        tiles, by_block = self._tiled[key]
        return tiles, by_block[training].sum(axis=0)


def between_neighbours(tiles: Tiles, events: Floats, sizes: Floats) -> float:
    """From the differences of neighbouring slices' rates, to which a smooth trend adds little."""
    filled = np.flatnonzero(tiles.whole & (sizes > 0))
    pairs = np.array([filled[:-1], filled[1:]])
    return max(_dispersion(*_contrasts(events[pairs], sizes[pairs], _DIFFERENCE)), 1.0)


def across_slices(tiles: Tiles, events: Floats, sizes: Floats) -> float:
    """For noise that spans several slices, and so cancels between neighbours.

    Each slice is set against the straight line between two far ones, in which a trend cancels.
    The ratio of that dispersion to the neighbours' is about the number of slices that the noise
    spans, and they count as one.
    """
    filled = np.flatnonzero(tiles.whole & (sizes > 0))
    triples = np.array([filled[: -2 * _FAR], filled[_FAR:-_FAR], filled[2 * _FAR :]])
    left, middle, right = triples
    along = (middle - left) / (right - left)
    contrast = np.array([1 - along, -np.ones(along.size), along])
    far = _dispersion(*_contrasts(events[triples], sizes[triples], contrast))
    span = far / between_neighbours(tiles, events, sizes)
    return max(far * span - _ALLOWANCE, 1.0)


def between_halves(tiles: Tiles, events: Floats, sizes: Floats) -> float:
    """From tiles on either side of a halving, in the direction in which they differ most.

    Such tiles are wide, so a trend parts them too. It does so alike in all pairs, and is taken out.
    """
    used, found = tiles.whole & (sizes > 0), [1.0]
    for step in 2 ** np.arange(min(_LAST_HALVINGS, used.size.bit_length() - 1)):
        pairs = np.arange(used.size).reshape(-1, 2, step).transpose(1, 0, 2).reshape(2, -1)
        pairs = pairs[:, used[pairs].all(axis=0)]
        if (n := pairs.shape[1]) > 1:
            difference, variance = _contrasts(events[pairs], sizes[pairs], _DIFFERENCE)
            trend = variance * difference.sum() / (variance.sum() + _TINY)
            found.append(_dispersion(difference - trend, variance) * n / (n - 1))
    return max(found)


def between_labels(events: Floats, sizes: Floats) -> float:
    """Pearson's dispersion of the labels' rates of `events`, from 1 to a cap.

    Labels have no neighbours, so their real differences count as noise too. Without the cap no
    difference, however large, could be evidence.
    """
    rate = events.sum() / (sizes.sum() + _TINY)
    squares = (events - sizes * rate) ** 2 / (sizes * rate * (1 - rate) + _TINY)
    return float(np.clip(squares.sum() / max(np.count_nonzero(sizes) - 1, 1), 1, _MOST_FOR_LABELS))


def _contrasts(events: Floats, sizes: Floats, contrast: Floats) -> tuple[Floats, Floats]:
    """By column, a contrast of rates times its precision, and the binomial variance of that."""
    precision = 1 / (contrast**2 / sizes).sum(axis=0)
    rate = events.sum(axis=0) / sizes.sum(axis=0)
    return precision * (contrast * events / sizes).sum(axis=0), precision * rate * (1 - rate)


def _dispersion(values: Floats, variances: Floats) -> float:
    return float((values**2).sum() / (variances.sum() + _TINY))
