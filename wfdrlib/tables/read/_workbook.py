"""Make a table of one sheet of a workbook."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
from tqdm import tqdm

from wfdrlib._checks import Bools
from wfdrlib.tables._cells import cells_of
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._names import is_adjusted, is_related, listed
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables.read._header import Header, Hints, is_blank, read_header
from wfdrlib.tables.read._sheets import Grid, as_text, read_sheet, top_rows
from wfdrlib.tables.read._source import Source
from wfdrlib.tables.read._xml import Merged


def read_workbook(source: Source, hints: Hints, bar: tqdm) -> Table:
    """A formula gives the value that was saved with it."""
    notes: list[str] = []
    with source.seekable() as file:
        grid, merged = read_sheet(file.read(), hints.sheet, notes)
    header = read_header(top_rows(grid), hints, notes)
    names, rows = header.names, grid[header.start :]
    check_limit(len(rows) * len(names), "cells")
    continued = _unmerge(rows, merged, header)
    while rows and None not in rows[-1] and is_blank(map(as_text, rows[-1])):
        rows.pop()
    while names[1:] and not names[-1] and is_blank(as_text(row[len(names) - 1]) for row in rows):
        names.pop()
    data = [_column([r[j] for r in rows], continued[j], hints.decimal) for j in range(len(names))]
    if pending := [name for name, c in zip(names, data, strict=True) if np.any(c.uncalculated)]:
        notes.append(f"Formulas that were never calculated are left empty, in {listed(pending)}.")
    if repeated := list(compress(names, map(np.any, continued))):
        notes.append(f"A merged cell stands for each of its rows, in {listed(repeated)}.")
    bar.update(len(rows))
    return Table(names, notes, data, ["\t".join(row).strip() for row in header.preamble])


def _unmerge(rows: Grid, merged: list[Merged], header: Header) -> Bools:
    """Repeat each merged label in its rows, and say by column where. A p-value stays one test."""
    names, continued = header.names, np.zeros((len(header.names), len(rows)), dtype=bool)
    for (top, j), (bottom, _) in merged:
        first, last = top - header.start, min(bottom - header.start, len(rows) - 1)
        is_filled = 0 <= first < last and j < len(names) and rows[first][j] != ""
        if is_filled and not (is_related(names[j]) or is_adjusted(names[j])):
            for i in range(first + 1, last + 1):
                rows[i][j], continued[j, i] = rows[first][j], True
    return continued


def _column(values: Sequence[Any], continued: Bools, decimal: str | None) -> Column:
    """Only a column's own text cells can show its decimal mark: "2,5" elsewhere may be a list."""
    texts = list(map(as_text, values))
    stored = np.array([type(value) in (float, int) for value in values], dtype=bool)
    uncalculated = np.array([value is None for value in values])
    decimal = decimal or decimal_mark(compress(texts, ~stored))
    cells = pa.chunked_array([cells_of(texts)])
    return Column(cells, decimal, stored, uncalculated, continued=continued[: len(values)])
