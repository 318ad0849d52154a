"""From the law of the p-values in each bin to the bins' weights."""

import numpy as np

from wfdrlib._checks import Floats, Ints
from wfdrlib.procedures._pi0 import storey_m0
from wfdrlib.procedures.discover._histogram.grid import Grid
from wfdrlib.procedures.discover._model.law import Law
from wfdrlib.procedures.discover._weights.thresholds import best_thresholds

_LEAST_WEIGHT = 0.005  # so that a tiny p-value is found wherever it lies
_LEAST_PI0 = 1e-3
_GAUSSIAN_POWER = 1.25  # the best weights for Gaussian signals go about as this power of their rate
_MOSTLY_SIGNALS = 0.1  # BH's discoveries at this level are mostly signals, whatever alpha is
_EXPONENTS = np.linspace(0, 2, 101)  # at 1 those discoveries lie as the fitted rate does
_ONE_ERROR = 0.5  # the fall of a log-likelihood at one standard error from its top
_FEWEST_IN_PILE = 5
_BEYOND_REACH = 2.0  # a pile that needs more weight than this is not rejected by equal weights


def bin_weights(law: Law, counts: Floats, grid: Grid, sizes: Ints) -> Floats:
    """The weights that reject most, of mean 1, among those that `_floor` allows.

    The `law` was fitted to the `counts` (bin × cell).
    """
    goal = grid.goal
    usable = slice(grid.to_alpha if goal.censored else None)
    mass, width = law.mass[:, usable], np.diff(grid.edges)[usable]
    pi0 = _null_shares(law.mass, grid)
    t = best_thresholds(mass, width, pi0, sizes, goal.alpha, familywise=goal.familywise)
    best = t / np.average(t, weights=sizes)
    # Censoring hides the strongest signals, and a lam above alpha is for independent tests anyway.
    if goal.censored or (goal.lam or 0) > goal.alpha:
        return best
    floor = _floor(law, counts, grid, sizes)
    wanted = np.maximum(best - floor, 0)
    spare, needed = np.average([1 - floor, wanted], axis=1, weights=sizes)
    return floor + wanted * (spare / needed if needed else 0)


def _floor(law: Law, counts: Floats, grid: Grid, sizes: Ints) -> Floats:
    """A bin gives up weight only as far as it lacks the strongest signals.

    A factor that many tests share makes their p-values moderately small, and the best weights
    would follow it. It seldom makes them tiny, so the rate of tiny ones shows where signals are.
    """
    rate = law.signal[:, : grid.wide[1]].sum(axis=1)
    discoveries = counts[:, : grid.rejected(counts.sum(axis=0), _MOSTLY_SIGNALS)].sum(axis=1)
    rate **= _GAUSSIAN_POWER * confirmed_exponent(rate, discoveries, counts.sum(axis=1))
    return np.minimum(rate / np.average(rate, weights=sizes), 1)


def confirmed_exponent(rate: Floats, discoveries: Floats, sizes: Floats) -> float:
    """How far the bins' `discoveries` bear out a fitted `rate`: 0 if they lie evenly, and up to 1.

    Where tiny p-values are few, the model takes their rate from the moderate ones, and so from the
    noise. BH's own discoveries are fitted by a power of the rate, with the least exponent within a
    standard error of the best. The model's own exponent, 1, counts as one more discovery, so that a
    single stray one does not undo all the weights.
    """
    n, log_rate = discoveries.sum(), np.outer(_EXPONENTS, np.log(rate))
    likelihood = log_rate @ discoveries - n * np.log(np.exp(log_rate) @ sizes)
    least = _EXPONENTS[np.argmax(likelihood >= likelihood.max() - _ONE_ERROR)]
    return float((n * min(least, 1) + 1) / (n + 1))


def _null_shares(mass: Floats, grid: Grid) -> Floats:
    """What Storey's estimate would come to in each bin; 1 without adaptation."""
    lam = grid.goal.lam
    if lam is None:
        return np.ones(len(mass))
    part_below = np.clip((lam - grid.edges[:-1]) / np.diff(grid.edges), 0, 1)
    return np.clip(storey_m0(1 - mass @ part_below, lam, plus=0), _LEAST_PI0, 1)


def least_weight(counts: Floats, grid: Grid) -> float:
    """The weight that the smallest p-values need to be rejected, given the count in each cell.

    Permutation p-values pile up at the least value that they can take. Where equal weights only
    just reject that pile, a slightly lower weight loses all of it.
    """
    first = int(np.argmax(counts > 0))
    if counts[first] < _FEWEST_IN_PILE:
        return _LEAST_WEIGHT
    goal, ends = grid.goal, grid.edges[1:]
    if goal.familywise:
        threshold = goal.alpha / goal.m
    else:  # BH's, or else the one at which the pile alone would be rejected
        critical = goal.alpha * np.cumsum(counts) / goal.m  # the held-out tests may add none
        threshold = critical[ends <= critical].max(initial=critical[first])
    needed = ends[first] / threshold
    return _LEAST_WEIGHT if needed > _BEYOND_REACH else float(np.clip(needed, _LEAST_WEIGHT, 1))
