"""P-values as people print them: on another scale, as bounds, or with stars."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from wfdrlib._checks import Bools, Floats
from wfdrlib._family import ABOVE_ONE
from wfdrlib.tables._cells import NOT_ZERO, distinct, matches, numbers, text
from wfdrlib.tables._numbers import decimal_mark, number, printed
from wfdrlib.tables._wording import option
from wfdrlib.tables.analysis._tests import Tests


class Scale(NamedTuple):
    """How a value gives p, whether p rises with its magnitude, and the values that can occur."""

    to_p: Callable[[Floats], Floats]
    rising: bool
    low: float
    high: float

    def outside(self, values: Floats) -> Bools:
        return (values < self.low) | (values > self.high * (1 + ABOVE_ONE))


SCALES = {
    "p": Scale(lambda x: x, True, 0, 1),
    "-log10": Scale(lambda x: 10.0**-x, False, 0, math.inf),
    "log10": Scale(lambda x: 10.0**x, False, -math.inf, 0),
    "-ln": Scale(lambda x: np.exp(-x), False, 0, math.inf),
    "ln": Scale(np.exp, False, -math.inf, 0),
    "one-minus": Scale(lambda x: 1 - x, False, 0, 1),
    "signed": Scale(np.abs, True, -1, 1),
    "one-tail": Scale(lambda x: 2 * x, True, 0, 1),
    "z": Scale(lambda z: 2 * ndtr(-np.abs(z)), False, -math.inf, math.inf),
}
LOG_SCALES = ("-log10", "log10", "-ln", "ln")


def possible_scales(values: Floats, scales: Iterable[str]) -> Iterator[tuple[str, Floats]]:
    """Those of the scales on which all the values can occur, each with the p-values it gives."""
    return ((k, SCALES[k].to_p(values)) for k in scales if not SCALES[k].outside(values).any())


def are_pvalues(values: Floats) -> bool:
    return bool((values > 0).any() and not SCALES["p"].outside(values).any())


def read_pvalues(tests: Tests, kept: Bools) -> None:
    """Check the chosen column in the rows that are `kept`, and convert it."""
    columns, name, scale = tests.columns, tests.column, SCALES[tests.scale]
    values, words = numbers(columns[name])
    values[~kept], rows = np.nan, np.flatnonzero(words & kept)
    texts, codes = distinct(text(columns[name][words & kept]))
    bare, mark = list(map(printed, texts)), decimal_mark(texts)
    values[rows] = np.array([number(cell, mark) for cell, _ in bare], dtype=float)[codes]
    side = np.array([side for _, side in bare], dtype=int)[codes]
    columns.refuse(name, words & kept & np.isnan(values), "numbers")
    if (outside := scale.outside(values)).any():
        what = f"values on the scale {tests.scale!r}, from {scale.low:g} to {scale.high:g}"
        columns.refuse(name, outside, what, _likely_scale(values) * (tests.scale == "p"))
    # A bound below which p lies counts as p, and one above which it lies as 1: both are safe.
    above = (side != 0) & (((side > 0) == (values[rows] >= 0)) == scale.rising)
    tests.p = np.clip(scale.to_p(values), 0, 1, out=values)
    tests.p[rows[above]], tests.bounds = 1, rows[(side != 0) & ~above]
    if rows.size:
        tests.notes.append(
            f"P-values with a bound or a mark: {rows.size:,}; {columns.quote(name, rows[0])}. "
            "Marks are ignored, '< x' counts as its bound, and '> x' as 1."
        )
    zeros = tests.p == 0
    tiny = matches(text(columns[name][zeros]), NOT_ZERO) & (tests.scale != "one-minus")
    tests.zeros = np.flatnonzero(zeros)[~tiny]
    if tiny.any():
        tests.notes.append(f"P-values too small for a float, which count as 0: {tiny.sum():,}.")


def _likely_scale(values: Floats) -> str:
    """One stray value is more likely a slip, or a code for a missing one, than a scale."""
    scale, _ = next(possible_scales(values, ["-log10", "log10", "signed", "z"]))
    flag = option("log10", True) if scale in LOG_SCALES else option("given_as", scale)
    is_stray = np.unique(values[SCALES["p"].outside(values)]).size == 1
    return "" if is_stray else f". If these are {scale} values, add {flag}"
