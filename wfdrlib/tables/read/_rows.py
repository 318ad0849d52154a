"""Gather the rows below a header into columns of one length."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from wfdrlib.tables import _cells
from wfdrlib.tables._cells import Cells, cells_of
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._header import Row, has_number, is_blank

_COMMENTS = ("#", "```")
_FILLED_UP = "Short rows are filled up with empty cells"
_LAST_ROWS = 1000  # that are searched at once for one that is not blank


class Body:
    """The rows of a text file so far. In `aligned` text, a short row's gap could be anywhere."""

    def __init__(self, width: int, aligned: bool) -> None:
        self.length = 0
        self.notes: set[str] = set()
        self._width, self._aligned = width, aligned
        self._chunks: list[list[Cells]] = [[] for _ in range(width)]
        self._first_short: int | None = None  # counted from 1

    def add_columns(self, columns: Sequence[Cells]) -> None:
        """Add rows that are known to be even, as a chunked array for each column."""
        for chunks, column in zip(self._chunks, columns, strict=True):
            chunks.extend(column.chunks)
        self.length += len(columns[0])

    def add_rows(self, rows: list[Row]) -> None:
        """Add rows of any width, but for blank lines and comments."""
        if set(map(len, rows)) != {self._width}:
            proper = filter(self._is_row, rows)
            rows = [self._evened(row, i) for i, row in enumerate(proper, self.length + 1)]
        if rows:
            self.add_columns([self._column(cells) for cells in zip(*rows, strict=True)])

    def finish(self) -> list[Cells]:
        """The columns, without the empty rows at their end."""
        columns = [pa.chunked_array(chunks, pa.string()) for chunks in self._chunks]
        length = _filled_length(columns)
        if self._first_short == length:
            last = [column[length - 1].as_py() for column in columns]
            if has_number(last):  # 0.73 cut to 0 would be a discovery
                raise ValueError(
                    f"the last row ({last[0][:40]!r}) alone has too few cells, as in a file that "
                    "was cut off: fetch the file again, or complete or delete that row"
                )
        return [column[:length] for column in columns]

    def _is_row(self, row: Row) -> bool:
        """In a single column, an empty line is a missing value."""
        if len(row) >= self._width or self._width == 1:
            return True
        if row and row[0].startswith(_COMMENTS):
            self.notes.add("Comment lines below the header are left out.")
            return False
        return not is_blank(row)

    def _evened(self, row: Row, number: int) -> Row:
        width, short = self._width, 0 < len(row) < self._width
        if not is_blank(row[width:]) or (short and self._aligned):
            raise ValueError(
                f"row {number:,} ({row[0][:40]!r}) has {len(row)} cells, but the header has "
                f"{width} names: look for a lost or stray separator, or name the right one with "
                + option("separator")
                + ". If the file is console output, save the table itself" * self._aligned
            )
        if short and self._first_short is None:
            self._first_short = number
            self.notes.add(f"{_FILLED_UP}; the first is row {number:,}.")
        return row[:width] + [""] * (width - len(row))

    def _column(self, cells: Sequence[str]) -> Cells:
        if "\0" in "".join(cells):
            self.notes.add("NUL characters in cells are left out.")
            cells = [cell.replace("\0", "") for cell in cells]
        return pa.chunked_array([cells_of(cells)])


def _filled_length(columns: Sequence[Cells]) -> int:
    """The number of rows up to the last that is not blank."""
    for end in range(len(columns[0]), 0, -_LAST_ROWS):
        last = slice(max(0, end - _LAST_ROWS), end)
        blank = np.all([_cells.is_blank(column[last]) for column in columns], axis=0)
        if not blank.all():
            return end - int(blank[::-1].argmin())
    return 0
