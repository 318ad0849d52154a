"""Find the number of rejections under Gaussian weights without walking there step by step.

Test i is rejected once the common height has fallen to its own, the height at which its cut-off is
p_i. So r tests are rejected at u = r / m if the cut-offs at the r-th greatest height add up to at
most alpha * r. That sum is a smooth, falling function of the height: few evaluations settle all r.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebval, chebvander

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.procedures.roquain_vandewiel._weights import GaussianWeights

_LENIENCE = 1e-10  # well above the errors of rounding and of interpolation
_NODES = chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, _NODES.size - 1))
_BLOCK = 2**16  # this many cut-offs fit in the processor's cache


def head_start(
    weights: GaussianWeights, q: Floats, tests: Ints, most: Ints, alpha: float, up: bool
) -> Ints:
    """The number of rejections in each study, or more if rounding leaves a doubt.

    `q` holds, study after study, the `most` p-values that could be rejected at all, and `tests`
    their positions. alpha * most is below the number of positive means.
    """
    ranks = np.arange(1, most.max() + 2)  # with one more, which no study reaches
    heights = np.full((most.size, ranks.size), -np.inf)
    lenient = np.minimum(q * (1 - _LENIENCE), 1)
    heights[ranks <= most[:, None]] = weights.entry_heights(lenient, tests)
    heights = np.sort(heights, axis=1)[:, ::-1]
    budgets = np.broadcast_to(np.log(alpha * ranks) + _LENIENCE, heights.shape)
    reached, finite = heights == np.inf, np.isfinite(heights)
    reached[finite] = _at_most(partial(_log_total, weights), heights[finite], budgets[finite])
    return (reached * ranks).max(axis=1) if up else reached.argmin(axis=1)


def _log_total(weights: GaussianWeights, heights: Floats) -> Floats:
    step = max(1, _BLOCK // weights.kinds.counts.size)
    blocks = [heights[start : start + step, None] for start in range(0, heights.size, step)]
    return np.concatenate([weights.log_total(block) for block in blocks])


def _at_most(f: Callable[[Floats], Floats], x: Floats, bounds: Floats) -> Bools:
    """``f(x) <= bounds``, for a costly, smooth and falling f."""
    if x.size <= _NODES.size:
        return f(x) <= bounds if x.size else np.zeros(0, dtype=bool)
    low, high = x.min(), x.max()
    if high - low <= 1e-13 * (1 + abs(high)):  # tied, up to rounding
        return f(np.array([high])) <= bounds
    nodes = np.interp(_NODES, [-1, 1], [low, high])
    values = f(nodes)
    # As f falls, its values at the nodes on either side of an x settle most comparisons.
    right = np.searchsorted(nodes, x).clip(1, _NODES.size - 1)
    passes = values[right - 1] <= bounds
    doubt = np.flatnonzero(~passes & (values[right] <= bounds))
    coefficients = _TO_COEFFICIENTS @ values
    if np.abs(coefficients[-3:]).max() <= _LENIENCE / 20:  # the interpolant is as good as f
        scaled = 2 * (x[doubt] - low) / (high - low) - 1
        passes[doubt] = chebval(scaled, coefficients) <= bounds[doubt]
    else:
        for half in np.array_split(doubt[np.argsort(x[doubt])], 2):
            passes[half] = _at_most(f, x[half], bounds[half])
    return passes
