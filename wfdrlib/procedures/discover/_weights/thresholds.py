"""The best threshold for each bin, given the law of its p-values."""

import numpy as np
import scipy  # which loads `optimize` when it is first used

from wfdrlib._checks import Floats

_HALVINGS = 16  # of the range of the common slope
_LOWEST_SLOPE = -1.0  # in logs; so low a density is never worth rejecting
_FADE = 0.02, 0.3  # the least and the most fall in log slope over which a cell is taken
_TINY = 1e-300


def best_thresholds(
    mass: Floats,
    width: Floats,
    pi0: Floats,
    sizes: np.ndarray,
    alpha: float,
    *,
    familywise: bool = False,
) -> Floats:
    """The thresholds that reject most at an expected FDP of alpha.

    `mass` is each bin's law of p over cells of the given `width`. At the optimum the density over
    `pi0`, and so the local fdr, is the same at every threshold (Roquain and van de Wiel 2009,
    Prop. 3.2). That common slope is found by bisection. If `familywise`, alpha bounds the
    expected number of false discoveries, and not their share.
    """
    density = _falling(mass / width, width)
    merit = np.log(density / pi0[:, None] + _TINY)
    # A cell is taken bit by bit as the slope falls, so that thresholds move without jumps.
    fade = np.clip(-np.diff(merit, append=-np.inf), *_FADE)
    false, found = np.outer(sizes * pi0, width), sizes[:, None] * density * width
    excess = (false if familywise else false - alpha * found).ravel()
    low, high = _LOWEST_SLOPE, merit.max()
    for _ in range(_HALVINGS):
        slope = (low + high) / 2
        taken = ((merit - slope) / fade).clip(0, 1)
        # One more rejection than expected keeps the thresholds of a sparse study above 0.
        low, high = (low, slope) if np.sum(taken.ravel() * excess) <= alpha else (slope, high)
    return taken @ width + width[0]


def _falling(density: Floats, width: Floats) -> Floats:
    """By row, the slope of the cdf's least concave majorant."""
    rising = (np.diff(density) > 0).any(axis=1)
    for row in np.flatnonzero(rising):
        fit = scipy.optimize.isotonic_regression(density[row], weights=width, increasing=False)
        density[row] = fit.x
    return density
