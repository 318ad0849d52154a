"""P-values as people print them: on another scale, as bounds, or with stars."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib._family import ABOVE_ONE
from wfdrlib.tables._cells import distinct
from wfdrlib.tables._column import Column
from wfdrlib.tables._numbers import BOUND, MARKS, number, plain
from wfdrlib.tables._wording import option, some

if TYPE_CHECKING:
    from wfdrlib.tables._table import Table


class Scale(NamedTuple):
    """How a value gives p, whether p rises with its magnitude, and the values that can occur."""

    to_p: Callable[[Floats], Floats]
    rising: bool
    low: float
    high: float
    described: str

    def outside(self, values: Floats) -> Bools:
        return (values < self.low) | (values > self.high * (1 + ABOVE_ONE))

    def pvalues(self, values: Floats, out: Floats | None = None) -> Floats:
        with np.errstate(under="ignore"):
            return np.clip(self.to_p(values), 0, 1, out=out)


_INF = math.inf
SCALES = {
    "p": Scale(lambda x: x, True, 0, 1, "p-values between 0 and 1"),
    "-log10": Scale(lambda x: 10.0**-x, False, 0, _INF, "-log10 p-values, which are at least 0"),
    "log10": Scale(lambda x: 10.0**x, False, -_INF, 0, "log10 p-values, which are at most 0"),
    "-ln": Scale(lambda x: np.exp(-x), False, 0, _INF, "-ln p-values, which are at least 0"),
    "ln": Scale(np.exp, False, -_INF, 0, "ln p-values, which are at most 0"),
    "one-minus": Scale(lambda x: 1 - x, False, 0, 1, "values of 1 - p, between 0 and 1"),
    "signed": Scale(np.abs, True, -1, 1, "signed p-values between -1 and 1"),
    "one-tail": Scale(lambda x: 2 * x, True, 0, 1, "one-sided p-values between 0 and 1"),
    "z": Scale(lambda z: 2 * ndtr(-np.abs(z)), False, -_INF, _INF, "z-scores"),
}
# The factor that takes a value on each of these scales to log10 p.
LOG_SCALES = {"-log10": -1.0, "log10": 1.0, "-ln": -1 / math.log(10), "ln": 1 / math.log(10)}
_LEAD = re.compile(r"^\s*(p\s*=|p(?=\s*[<>≤≥])|\*+)", re.IGNORECASE)  # p = 0.03, P<.001, *0.03


class Printed(NamedTuple):
    """A column of p-values on its own scale. Each array has an entry for every row."""

    values: Floats
    words: Bools  # cells that give no value
    side: np.ndarray  # -1 for "< x", 1 for "> x", else 0
    marked: Bools  # cells with stars or the like


class PValues(NamedTuple):
    """The p-values of a column, and how its cells gave them."""

    p: pd.Series
    column: str  # a name that finds the column, even if others have its title
    scale: str
    bounds: Ints  # the rows that only say that p is below their value
    zeros: Ints  # the rows that say that p is exactly 0


def read_pvalues(table: "Table", name: str, scale: str | None, rows: Bools | None) -> PValues:
    """Check a column and convert it. Without a `scale`, it holds log10 p with either sign."""
    if scale not in (None, *SCALES):
        raise ValueError(f"scale must be {some(SCALES, len(SCALES))}, not {scale!r}")
    column, title = calculated(table, name, rows), table.columns[table.position(name)]
    values, words, side, marked = read_printed(column, rows)
    table.refuse(name, words, "numbers")
    scale = scale or _sign_of_logarithms(table, title, values)
    if (outside := SCALES[scale].outside(values)).any():
        hint = _likely_scale(values) if scale == "p" else ""
        table.refuse(name, outside, SCALES[scale].described, hint)
    # A bound below which p lies counts as p, and one above which it lies as 1: both are safe.
    bounds = np.flatnonzero(side)
    larger_magnitude = (side[bounds] > 0) == (values[bounds] >= 0)
    above = larger_magnitude == SCALES[scale].rising
    p = SCALES[scale].pvalues(values, out=values)
    p[bounds[above]] = 1
    underflows = column.underflows(p) & (scale != "one-minus")
    safely = "One that p lies below counts as its bound, and one that p lies above as p = 1."
    for cells, kind, reading in (
        (side != 0, "Bounds in place of p-values", safely),
        (marked, "P-values with stars or other marks", "The marks are ignored."),
        (underflows, "P-values too small for a float (underflow)", "They count as 0."),
    ):
        if cells.any():
            first = table.quote(name, int(cells.argmax()))
            table.note(f"{kind}: {cells.sum():,}; {first}. {reading}")
    zeros = np.flatnonzero((p == 0) & ~underflows)
    return PValues(pd.Series(p, name=title, copy=False), name, scale, bounds[~above], zeros)


def possible_scales(values: Floats, scales: Iterable[str]) -> Iterator[tuple[str, Floats]]:
    """Those of the scales on which all the values can occur, each with the p-values it gives."""
    return ((k, SCALES[k].pvalues(values)) for k in scales if not SCALES[k].outside(values).any())


def are_pvalues(values: Floats) -> bool:
    return bool((values > 0).any() and not SCALES["p"].outside(values).any())


def log10_pvalues(table: "Table", read: PValues) -> Floats:
    """Where p underflows to 0, its logarithm comes from the cell."""
    with np.errstate(divide="ignore"):
        logs = np.log10(read.p.to_numpy())
    zeros = np.flatnonzero(logs == -np.inf)
    column = table.column(read.column).take(zeros)
    values = read_printed(column, None).values
    if read.scale in LOG_SCALES:
        logs[zeros] = LOG_SCALES[read.scale] * values
    elif read.scale == "z":
        logs[zeros] = (math.log(2) + log_ndtr(-np.abs(values))) / math.log(10)
    elif read.scale != "one-minus":
        digits = (plain(_bare(cell).lstrip("<≤="), None) for cell in column.cells.to_pylist())
        logs[zeros] = [float(abs(Decimal(text or 0)).log10()) for text in digits]
    return logs


def calculated(table: "Table", name: str, rows: Bools | None = None) -> Column:
    """The column, unless a formula in it lacks its value."""
    column = table.column(name)
    if column.uncalculated is None:
        return column
    lacking = np.flatnonzero(column.uncalculated & (True if rows is None else rows))
    if lacking.size:
        raise ValueError(
            f"column {name!r} has formulas that were never calculated ({lacking.size:,}, the first "
            f"in row {lacking[0] + 1:,}): open the workbook in a spreadsheet program, recalculate "
            "it and save it"
        )
    return column


def read_printed(column: Column, rows: Bools | None) -> Printed:
    """Outside `rows`, every cell counts as missing. So does the rest of a merged cell."""
    values, words = column.parse()
    for unread in (None if rows is None else ~rows, column.continued):
        if unread is not None:
            values[unread], words[unread] = np.nan, False
    side, marked = np.zeros(values.size, dtype=np.int8), np.zeros(values.size, dtype=bool)
    if words.any():
        texts, codes = distinct(column.cells.filter(words))
        read = np.array([_read_word(text, column.decimal) for text in texts])[codes]
        values[words], side[words], marked[words] = read.T
    return Printed(values, words & np.isnan(values), side, marked)


def _bare(cell: str) -> str:
    return _LEAD.sub("", MARKS.sub("", cell))


def _read_word(cell: str, decimal: str | None) -> tuple[float, int, bool]:
    """The value, side and marks of a cell that is no plain number. NaN if it has no value."""
    bare = _bare(cell)
    bound = BOUND.fullmatch(bare)
    value = number(bound[2] if bound else bare, decimal)
    if value is None or math.isnan(value):
        return math.nan, 0, False
    side = 0 if bound is None else -1 if bound[1][0] in "<≤" else 1
    return value, side, bare != cell


def _sign_of_logarithms(table: "Table", title: str, values: Floats) -> str:
    if (values < 0).any() and not (values > 0).any():
        natural = option("given_as", "ln")
        table.note(
            f"{title!r} has no positive value, and is read as log10 p; for ln p, add {natural}."
        )
        return "log10"
    if not (values > 1).any():
        table.note(f"{title!r} has no value above 1: is {option('log10', True)} meant?")
    return "-log10"


def _likely_scale(values: Floats) -> str:
    """A hint for values outside 0 to 1. One stray value is more likely a slip, or a code for a
    missing one, than a scale."""
    if np.unique(values[SCALES["p"].outside(values)]).size <= min(1, len(values) - 2):
        return ""
    scale, _ = next(possible_scales(values, ["-log10", "log10", "signed", "z"]))
    if scale in LOG_SCALES:
        natural = option("given_as", scale.replace("log10", "ln"))
        return f". If these are {scale} p-values, add {option('log10', True)}; if ln, {natural}"
    return f". If these are {SCALES[scale].described}, add {option('given_as', scale)}"
