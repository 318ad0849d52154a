"""What every format of output shares: the names, the added values, and which cells are numbers."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc
from tqdm import tqdm

from wfdrlib._checks import Floats
from wfdrlib._result import Result
from wfdrlib.tables._cells import Cells, matches
from wfdrlib.tables._column import PLAIN_NUMBER
from wfdrlib.tables._names import is_adjusted, is_usual
from wfdrlib.tables._table import Table

_ADDED = ["wfdr_weight", "wfdr_threshold", "wfdr_adjusted", "wfdr_local_fdr", "wfdr_rejected"]

_BATCH_ROWS, _BATCH_BYTES = 40_000, 2**23
_IDENTIFIER = r"^ *(0\d|=|(\d{16,}|\d+[eE]\d+|\+\d{7,}) *$)"  # 007, 1E10, a telephone number
_NAME_OF_CODES = re.compile(
    r"(\b|_)(id|icd\d*|version|section|chapter|item|question)(\b|_)|code", re.IGNORECASE
)
_MOST_DECIMALS_IN_A_CODE = 3


class Output:
    """A table and the columns that follow its own: some of numbers, and then the decisions."""

    def __init__(self, table: Table, result: Result, local_fdr: Floats | None, bar: tqdm) -> None:
        self.table, self.result, self._local_fdr, self._bar = table, result, local_fdr, bar
        self.columns = [table.column(j) for j in range(len(table.columns))]
        self._adjusted = result.adjusted  # computed on first use: here, and not in each thread
        added = [name for name in _ADDED if name != "wfdr_local_fdr" or local_fdr is not None]
        self.names = _own_names(table) + added

    def numbers(self, rows: slice) -> list[Floats]:
        result, p = self.result, self.result.pvalues[rows]
        adjusted = np.full(p.size, np.nan) if self._adjusted is None else self._adjusted[rows]
        usual = [result.weights[rows], _tidied(result.thresholds[rows], p), adjusted]
        return usual if self._local_fdr is None else [*usual, self._local_fdr[rows]]

    def batches(self, step: int | None = None) -> Iterator[slice]:
        """Runs of rows, by default small enough to be copied freely. The bar follows them."""
        n, size = len(self.table), sum(column.cells.nbytes for column in self.columns)
        step = step or min(_BATCH_ROWS, 1 + _BATCH_BYTES * n // size)
        for start in range(0, n, step):
            yield slice(start, start + step)
            self._bar.update(min(step, n - start))


def measurements(table: Table, j: int) -> Floats | None:
    """The values of a text file's column, if it mostly holds numbers and these are no codes."""
    column = table.column(j)
    if column.stored_numbers is not None or matches(column.cells, _IDENTIFIER).any():
        return None
    if column.decimal == "," and column.contains(".") and not column.contains(","):
        return None  # 1.100 may be a thousand and a hundred, or a code
    values, words = column.parse()
    if np.count_nonzero(~np.isnan(values)) <= np.count_nonzero(words):
        return None
    return None if _holds_codes(table.columns[j], j, column.cells) else values


def numbers_to_store(table: Table, j: int) -> Floats | None:
    """What a format with types stores as numbers, NaN for the other cells; None if it is all text.

    Infinity, 1e-400 and 5% stay text, since a float would not say the same.
    """
    column = table.column(j)
    values: Floats | None
    if column.stored_numbers is not None:
        is_identifier = matches(column.cells, r"^-?\d{16,}$")  # as Parquet may hold
        values = np.where(column.stored_numbers & ~is_identifier, column.parse()[0], np.nan)
    elif (values := measurements(table, j)) is None:
        return None
    changed = np.isinf(values) | column.underflows(values) | matches(column.cells, "%")
    return np.where(changed, np.nan, values)


def _own_names(table: Table) -> list[str]:
    """The columns of an earlier run are kept, and give up their names."""
    names = list(table.columns)
    for j, name in enumerate(table.columns):
        if name in _ADDED:
            while name in _ADDED or name in names:
                name = f"previous_{name}"
            names[j] = name
            table.note("The input's own wfdr_ columns are kept, as previous_wfdr_ columns.")
    return names


def _tidied(thresholds: Floats, p: Floats) -> Floats:
    """0.05 for the 0.05000000000000018 that allows for rounding, where the decision is the same."""
    short = np.round(thresholds, 14)
    with np.errstate(invalid="ignore"):  # a threshold may be infinite
        close = np.abs(short - thresholds) <= 1e-14 * np.abs(thresholds)
    return np.where(close & ((p <= short) == (p <= thresholds)), short, thresholds)


def _holds_codes(name: str, j: int, cells: Cells) -> bool:
    """Is 1.10 here a code, that differs from 1.1?

    Programs print measurements with a fixed number of decimals, or with no 0 at the end (but for
    the one in 5.0). Codes have no sign and no exponent, and 1.9 is followed by 1.10.
    """
    if is_usual(name) or is_adjusted(name):
        return False
    if _NAME_OF_CODES.search(name):
        return bool(matches(cells, r"[.,]\d*0\b").any())
    if j == 0:
        return bool(matches(cells, r"[.,]\d+0\b").any())
    if not matches(cells, r"[.,]\d+0\s*$").any() or matches(cells, r"^\s*-\d|\d[eE]").any():
        return False
    counts = decimal_counts(cells)
    return len(counts) > 1 and counts[-1] <= _MOST_DECIMALS_IN_A_CODE


def decimal_counts(cells: Cells) -> list[int]:
    """The different lengths of what follows the decimal mark in plain numbers, in order."""
    pointed = pc.replace_substring(pc.utf8_trim_whitespace(cells), ",", ".")
    numbers = pointed.filter(matches(pointed, PLAIN_NUMBER))
    if matches(numbers, "[eE]").any():
        return []
    decimals = pc.replace_substring_regex(numbers, r"^[^.]*\.?", "", max_replacements=1)
    return sorted(pc.unique(pc.binary_length(decimals)).to_pylist())
