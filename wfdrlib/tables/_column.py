"""One column of a table: its cells as they were spelt, and the numbers in them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wfdrlib._checks import Bools, Floats, Ints
from wfdrlib.tables._cells import Cells, among, distinct, matches, packed, spelt_as
from wfdrlib.tables._numbers import NO_NUMBER, USUAL_GAPS, number
from wfdrlib.tables._threads import in_threads

PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_TRIAL = 100  # a cast is slow to fail, so it is tried on a few cells first
_NAME = r"^[A-Za-z]"
_LETTERED_VALUES = NO_NUMBER | {"inf", "infinity"}
_NOT_ZERO = r"^[^eEdDx×]*[1-9]"  # a digit other than 0 before any exponent


@dataclass(frozen=True, eq=False)
class Column:
    """The cells, and what their file says about them.

    Attributes
    ----------
    cells
        The text of each cell, in Arrow chunks. A number that a file stored as such has a point.
    decimal
        The decimal mark of the other cells, if it is known.
    stored_numbers
        Where the file stored a number. None for a text file, which does not say.
    uncalculated
        Where a workbook has a formula without its value. Those cells are empty.
    original
        The Arrow array that a Parquet file held.
    continued
        Where a workbook's merged cell runs on from the row above. Those cells repeat its value.
    in_pandas
        What pandas wrote about the column into a Parquet file, with its "level" if it is an index.
    """

    cells: Cells
    decimal: str | None = None
    stored_numbers: Bools | None = None
    uncalculated: Bools | None = None
    original: Any = None
    continued: Bools | None = None
    in_pandas: dict[str, Any] | None = None

    def take(self, rows: Ints) -> "Column":
        """These rows, in this order."""
        by_row = ("cells", "stored_numbers", "uncalculated", "original", "continued")
        known = [name for name in by_row if getattr(self, name) is not None]
        return replace(self, **{name: getattr(self, name).take(rows) for name in known})

    @staticmethod
    def stacked(columns: Sequence["Column"]) -> "Column":
        """One below the other. They keep the type that Parquet gave them only if they share it."""

        def marks(name: str) -> Bools | None:
            parts = [(getattr(column, name), len(column.cells)) for column in columns]
            if all(part is None for part, _ in parts):
                return None
            return np.concatenate([np.zeros(n, bool) if p is None else p for p, n in parts])

        kinds = {getattr(column.original, "type", None) for column in columns}
        typed = len(kinds) == 1 and None not in kinds
        decimals = {column.decimal for column in columns} - {None}
        return Column(
            _joined([column.cells for column in columns]),
            decimals.pop() if len(decimals) == 1 else None,
            marks("stored_numbers"),
            marks("uncalculated"),
            _joined([column.original for column in columns]) if typed else None,
            marks("continued"),
        )

    def parse(self) -> tuple[Floats, Bools]:
        """The values, NaN where there is none, and where the column has words instead."""
        if self.decimal != "," or self.stored_numbers is None:
            return parse(self.cells, self.decimal)
        stored = self.stored_numbers
        values, words = parse(pc.if_else(stored, "", self.cells), ",")
        values[stored] = parse(self.cells.filter(stored), ".")[0]
        return values, words

    def underflows(self, values: Floats) -> Bools:
        """Which of these values, one for each cell, are 0 although the cell does not say 0."""
        found = values == 0
        if found.any():
            found[found] = matches(self.cells.filter(found), _NOT_ZERO)
        return found

    def contains(self, character: str) -> bool:
        return any(ord(character) in packed(chunk)[0] for chunk in self.cells.chunks)


def parse(cells: Cells, decimal: str | None) -> tuple[Floats, Bools]:
    """`number` of every cell, with NaN for the words, and where those are."""
    values, words = np.empty(len(cells)), np.zeros(len(cells), dtype=bool)
    chunks, rows = filter(len, cells.chunks), slice(0, 0)
    for chunk, parsed in in_threads(partial(_parse_chunk, decimal=decimal), chunks):
        rows = slice(rows.stop, rows.stop + len(chunk))
        values[rows], words[rows] = parsed
    return values, words


def are_plain(cells: Cells) -> Bools:
    """Which cells are numbers as programs write them? A cast says "all" sooner than a search."""
    with suppress(pa.ArrowInvalid):
        cells[:_TRIAL].cast(pa.float64())
        if pc.all(pc.is_finite(cells.cast(pa.float64()))).as_py():
            return np.ones(len(cells), dtype=bool)
    return matches(cells, PLAIN_NUMBER)


def _joined(arrays: Sequence[Any]) -> Any:
    """In few chunks, since each costs time in every later step."""
    return pa.concat_tables(pa.table({"": array}) for array in arrays).combine_chunks().column(0)


def _parse_chunk(cells: Cells, decimal: str | None) -> tuple[Floats, Bools]:
    """Arrow reads the plain numbers, and `number` each different text that is left."""
    spelt = _with_points(cells) if decimal == "," else cells
    gaps, words = among(cells, USUAL_GAPS), np.zeros(len(cells), dtype=bool)
    try:
        _floats(spelt[:_TRIAL], ~gaps[:_TRIAL])
        return _floats(spelt, ~gaps), words
    except pa.ArrowInvalid:
        plain = matches(spelt, PLAIN_NUMBER)
    values = _floats(spelt, plain)
    words = matches(cells, _NAME) & ~spelt_as(cells, _LETTERED_VALUES)
    rest = ~(plain | gaps | words)
    texts, codes = distinct(cells.filter(rest))
    read = [number(text, decimal) for text in texts]
    values[rest] = np.array(read, dtype=float)[codes]
    words[rest] = np.array([value is None for value in read], dtype=bool)[codes]
    return values, words


def _with_points(cells: Cells) -> Cells:
    """Decimal commas as points. A cell that has a point already is made no plain number."""
    return pc.replace_substring(pc.replace_substring(cells, ".", "'"), ",", ".")


def _floats(cells: Cells, where: Bools) -> Floats:
    """NaN elsewhere."""
    return np.array(pc.if_else(where, cells, "nan").cast(pa.float64()), dtype=float)
