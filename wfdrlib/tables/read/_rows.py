"""Gather the rows below a header into columns of one length."""

from collections.abc import Sequence

import pyarrow as pa

from wfdrlib.tables import _cells
from wfdrlib.tables._cells import Cells, cells_of
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._header import Row, has_number, is_blank

_COMMENTS = ("#", "```")


class Body:
    """The rows of a text file so far. In `aligned` text, a short row's gap could be anywhere."""

    def __init__(self, width: int, aligned: bool, notes: list[str]) -> None:
        self._chunks: list[list[Cells]] = [[] for _ in range(width)]
        self._aligned = aligned
        self._notes = notes
        self._length = 0
        self._first_short: int | None = None  # counted from 1

    def add_columns(self, columns: Sequence[Cells]) -> None:
        """Add rows that are known to be even, as a chunked array for each column."""
        for chunks, column in zip(self._chunks, columns, strict=True):
            chunks.extend(column.chunks)
        self._length += len(columns[0])

    def add_rows(self, rows: list[Row]) -> None:
        """Add rows of any width, but for blank lines and comments."""
        if set(map(len, rows)) != {len(self._chunks)}:
            proper = filter(self._is_row, rows)
            rows = [self._evened(row, i) for i, row in enumerate(proper, self._length + 1)]
        if rows:
            self.add_columns([self._column(cells) for cells in zip(*rows, strict=True)])

    def finish(self) -> list[Cells]:
        """The columns, without the empty rows at their end."""
        columns = [pa.chunked_array(chunks, pa.string()) for chunks in self._chunks]
        length = filled_length(columns)
        if self._first_short == length:
            last = [column[length - 1].as_py() for column in columns]
            if has_number(last):  # 0.73 cut to 0 would be a discovery
                raise ValueError(
                    f"the last row ({last[0][:40]!r}) alone has too few cells, as in a file that "
                    "was cut off: fetch the file again, or complete or delete that row"
                )
        if self._first_short:
            first = f"row {self._first_short:,}"
            self._note(f"Short rows are filled up with empty cells; the first is {first}.")
        return [column[:length] for column in columns]

    def _is_short(self, row: Row) -> bool:
        """In a single column, an empty line is a missing value and no short row."""
        return len(row) < len(self._chunks) and len(self._chunks) > 1

    def _is_row(self, row: Row) -> bool:
        if not self._is_short(row):
            return True
        if is_blank(row):
            return False
        if row[0].startswith(_COMMENTS):
            self._note("Comment lines below the header are left out.")
            return False
        return True

    def _evened(self, row: Row, number: int) -> Row:
        width, short = len(self._chunks), self._is_short(row)
        if not is_blank(row[width:]) or (short and self._aligned):
            raise ValueError(
                f"row {number:,} ({row[0][:40]!r}) has {len(row)} cells, but the header has "
                f"{width} names: look for a lost or stray separator, or name the right one with "
                + option("separator")
            )
        if short and self._first_short is None:
            self._first_short = number
        return row[:width] + [""] * (width - len(row))

    def _column(self, cells: Sequence[str]) -> Cells:
        if "\0" in "".join(cells):
            self._note("NUL characters in cells are left out.")
            cells = [cell.replace("\0", "") for cell in cells]
        return pa.chunked_array([cells_of(cells)])

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)


def filled_length(columns: Sequence[Cells]) -> int:
    """The number of rows up to the last that is not blank."""
    end, step = len(columns[0]), 1
    while end:
        start = max(0, end - step)
        filled = ~_cells.is_blank(columns[0][start:end])
        for column in columns[1:]:
            filled |= ~_cells.is_blank(column[start:end])
        if filled.any():
            return start + int(filled.nonzero()[0][-1]) + 1
        end, step = start, 10 * step
    return 0
