"""Whether the p-values are fine enough to decide: zeros, bounds, and the floor of permutations."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from wfdrlib._checks import Floats
from wfdrlib._result import Result
from wfdrlib.tables._pvalues import PValues

_GRID_SAMPLE = 1000
_BEYOND_CHANCE = 0.001
_FINER = "A finer value could be rejected: use more permutations, or unrounded p-values."


class Remarks(NamedTuple):
    notes: list[str]
    warnings: list[str]


def check_resolution(read: PValues, result: Result) -> Remarks:
    """A coarse value draws a warning where a decision hangs on it, and else a note at most."""
    p, remarks = read.p.to_numpy(), Remarks([], [])
    if read.zeros.size:
        steps = _grid(p)
        stands_for = 1 / steps if steps else p.min(initial=1, where=p > 0)
        if (result.thresholds[read.zeros] < stands_for).any():
            remarks.warnings.append(_zeros(read.zeros.size, steps, stands_for))
        elif steps:
            remarks.notes.append(
                f"P-values that are exactly 0: {read.zeros.size:,}. They would be rejected as "
                f"1/{steps:,} too, which is the step of the others."
            )
    floor = np.nanmin(p)
    pile = np.flatnonzero(p == floor)
    if (undecided := read.bounds[~result.rejected[read.bounds]]).size:
        remarks.warnings.append(
            f"Tests that give only a bound, such as '< {p[undecided[0]]:g}', and are not rejected "
            f"at it: {undecided.size:,}. {_FINER}"
        )
    elif 0 < floor < 0.5 and not result.rejected[pile].any():
        text = f"Tests that sit at the smallest value, {floor:g}: {pile.size:,}. {_FINER}"
        if pile.size > 1 and bdtrc(pile.size - 1, result.n_tests, floor) < _BEYOND_CHANCE:
            remarks.warnings.append(text)
        elif not result.n_rejected and (pile.size > 1 or round(1 / floor) == _grid(p)):
            remarks.notes.append(text)
    return remarks


def _zeros(count: int, steps: int | None, smallest: float) -> str:
    start = f"P-values that are exactly 0: {count:,}. They are rejected whatever the level, but"
    if steps:
        return (
            f"{start} all p-values are multiples of 1/{steps:,}, as from {steps:,} permutations or "
            f"from rounding. That many permutations can show no p-value below 1/{steps + 1:,}. "
            f"Use (b + 1)/{steps + 1:,} where b of them beat the data, more permutations, or "
            "unrounded values."
        )
    return (
        f"{start} no other is below {smallest:.2g}, so 0 may be a placeholder, or a value too "
        "small for the permutations or the rounding to show. Write that bound, as '< 0.001'."
    )


def _grid(p: Floats) -> int | None:
    """The least number of steps, if there is a plain one, on which all the p-values lie."""
    values = np.unique(np.append(p[(p > 0) & (p < 1)][:_GRID_SAMPLE], [0, 1]))
    plain = [base * 10**power for power in range(1, 7) for base in (1, 2, 5)]
    for steps in sorted({*plain, round(1 / max(np.diff(values).min(), 1e-7))}):
        if values.size > 2 and np.abs(values * steps - np.round(values * steps)).max() < 1e-6:
            return steps
    return None
