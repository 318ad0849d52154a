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
_MASKS = ("stored_numbers", "uncalculated", "continued")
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
        known = [name for name in ("cells", *_MASKS) if getattr(self, name) is not None]
        fields = {name: getattr(self, name).take(rows) for name in known} | {"original": None}
        with suppress(pa.ArrowNotImplementedError):  # as for a string_view, which then is text
            fields["original"] = None if self.original is None else self.original.take(rows)
        return replace(self, **fields)

    @staticmethod
    def stacked(columns: Sequence["Column"]) -> "Column":
        """One file's columns end to end. They keep their type in Parquet only if they share it."""
        known = [name for name in _MASKS if getattr(columns[0], name) is not None]
        fields: Any = {k: np.concatenate([getattr(c, k) for c in columns]) for k in known}
        kinds = {getattr(column.original, "type", None) for column in columns}
        if len(kinds) == 1 and None not in kinds:
            fields["original"] = _joined([column.original for column in columns])
        decimals = {column.decimal for column in columns} - {None}
        decimal = decimals.pop() if len(decimals) == 1 else None
        return Column(_joined([column.cells for column in columns]), decimal, **fields)

    def parse(self) -> tuple[Floats, Bools]:
        """The values, NaN where there is none, and where the column has words instead."""
        values, words = np.empty(len(self.cells)), np.zeros(len(self.cells), dtype=bool)
        chunks, rows = filter(len, self.cells.chunks), slice(0, 0)
        for chunk, parsed in in_threads(partial(_parse_chunk, decimal=self.decimal), chunks):
            rows = slice(rows.stop, rows.stop + len(chunk))
            values[rows], words[rows] = parsed
        if self.decimal == "," and (stored := self.stored_numbers) is not None:
            values[stored], words[stored] = Column(self.cells.filter(stored), ".").parse()
        return values, words

    def underflows(self, values: Floats) -> Bools:
        """Which of these values, one for each cell, are 0 although the cell does not say 0."""
        found = values == 0
        if found.any():
            found[found] = matches(self.cells.filter(found), _NOT_ZERO)
        return found

    def contains(self, character: str) -> bool:
        return any(ord(character) in packed(chunk)[0] for chunk in self.cells.chunks)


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
    spelt = cells
    if decimal == ",":  # a cell that has a point already is made no plain number
        spelt = pc.replace_substring(pc.replace_substring(cells, ".", "'"), ",", ".")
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


def _floats(cells: Cells, where: Bools) -> Floats:
    """NaN elsewhere."""
    return np.array(pc.if_else(where, cells, "nan").cast(pa.float64()), dtype=float)
