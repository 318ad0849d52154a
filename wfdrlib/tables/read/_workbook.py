"""Make a table of one sheet of a workbook."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
from tqdm import tqdm

from wfdrlib._checks import Bools
from wfdrlib.tables import _cells
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._names import is_adjusted, is_related, listed
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables.read._header import Header, Hints, read_header
from wfdrlib.tables.read._rows import filled_length
from wfdrlib.tables.read._sheets import Grid, as_text, read_sheet, top_rows
from wfdrlib.tables.read._xlsx import Place


def read_workbook(
    file: Any, bar: tqdm, sheet: str | int | None, decimal: str | None, has_header: bool | None
) -> Table:
    """A formula gives the value that was saved with it."""
    notes: list[str] = []
    grid, merged = read_sheet(file, sheet, notes)
    header = read_header(top_rows(grid), Hints(has_header, row_names=False), notes)
    check_limit((len(grid) - header.start) * len(header.names), "cells")
    continued = _unmerge(grid, merged, header)
    names, values = list(header.names), list(zip(*grid[header.start :], strict=True))
    texts = [_cells.cells_of(list(map(as_text, column))) for column in values]
    while len(texts) > 1 and not names[-1] and _cells.is_blank(texts[-1]).all():
        del names[-1], values[-1], texts[-1]
    length = _length(values, texts)
    data = [
        _column(values[j][:length], texts[j][:length], decimal, continued.get(j))
        for j in range(len(values))
    ]
    pending = [n for n, column in zip(names, data, strict=False) if column.uncalculated is not None]
    if pending:
        notes.append(f"Formulas that were never calculated are left empty, in {listed(pending)}.")
    if repeated := [names[j] for j in sorted(continued)]:
        notes.append(f"A merged cell stands for each of its rows, in {listed(repeated)}.")
    bar.update(length)
    return Table(names, notes, data, ["\t".join(row).strip() for row in header.preamble])


def _unmerge(grid: Grid, merged: list[tuple[Place, Place]], header: Header) -> dict[int, Bools]:
    """Repeat each merged label in its rows, and say by column where. A p-value stays one test."""
    continued: dict[int, Bools] = {}
    for (first, j), (last, _) in merged:
        rows = range(first + 1, min(last + 1, len(grid)))
        if first < header.start or not rows or j >= len(header.names) or grid[first][j] == "":
            continue
        if not (is_related(header.names[j]) or is_adjusted(header.names[j])):
            where = continued.setdefault(j, np.zeros(len(grid) - header.start, dtype=bool))
            for i in rows:
                grid[i][j], where[i - header.start] = grid[first][j], True
    return continued


def _length(values: Sequence[Sequence[Any]], texts: list[_cells.Cells]) -> int:
    """The number of rows up to the last that has a value or a formula."""
    length = filled_length(texts) if texts else 0
    for column in values:
        length = max([length, *(i + 1 for i in range(length, len(column)) if column[i] is None)])
    return length


def _column(
    values: Sequence[Any], cells: _cells.Cells, decimal: str | None, continued: Bools | None
) -> Column:
    """Only a column's own text cells can show its decimal mark: "2,5" elsewhere may be a list."""
    stored = np.array([type(value) in (float, int) for value in values], dtype=bool)
    uncalculated = np.array([value is None for value in values]) if None in values else None
    decimal = decimal or decimal_mark(map(as_text, compress(values, ~stored)))
    continued = None if continued is None else continued[: len(values)]
    return Column(pa.chunked_array([cells]), decimal, stored, uncalculated, continued=continued)
