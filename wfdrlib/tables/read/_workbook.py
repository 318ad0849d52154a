"""Read one sheet of an xlsx, xls or ods workbook, with calamine."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
import pyarrow as pa
import python_calamine as calamine
from tqdm import tqdm

from wfdrlib.tables import _cells
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._names import listed, pvalue_candidates
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables.read._header import (
    SAMPLE_ROWS,
    Row,
    is_blank,
    locate_header,
    read_header,
    sample,
)
from wfdrlib.tables.read._rows import filled_length
from wfdrlib.tables.read._xlsx import lost_cells

# What calamine, zipfile and the XML parsers raise on a damaged workbook.
_DAMAGE = (
    *(calamine.CalamineError, zipfile.BadZipFile, zlib.error, ExpatError),
    *(EOFError, LookupError, SyntaxError, RuntimeError, OSError),
)


def read_workbook(file: Any, bar: tqdm, *, sheet: str | int | None, decimal: str | None) -> Table:
    """A formula gives the value that was saved with it."""
    notes: list[str] = []
    grid = _read_sheet(file, sheet, notes)
    header = read_header(_top(grid), False, notes)
    body = grid[header.start :]
    check_limit(len(body) * len(header.names), "cells")
    names, values = list(header.names), list(zip(*body, strict=True))
    texts = [_cells.cells_of(list(map(_text, column))) for column in values]
    while len(texts) > 1 and not names[-1] and _cells.is_blank(texts[-1]).all():
        del names[-1], values[-1], texts[-1]
    length = _length(values, texts)
    data = [_column(v[:length], t[:length], decimal) for v, t in zip(values, texts, strict=True)]
    pending = [n for n, column in zip(names, data, strict=False) if column.uncalculated is not None]
    if pending:
        notes.append(f"Formulas that were never calculated are left empty, in {listed(pending)}.")
    bar.update(length)
    return Table(names, notes, data, ["\t".join(row).strip() for row in header.preamble])


def _read_sheet(file: Any, wanted: str | int | None, notes: list[str]) -> list[list[Any]]:
    """The values from cell A1 on, in rows of one width. None is a formula without a value."""
    zipped = file.read(2) == b"PK"
    with _naming_damage(zipped):
        if zipped:
            _check_archive(file)
        file.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        titles = [sheet.name for sheet in sheets]
        title = _likeliest(book, sheets) if wanted is None else _named(titles, wanted)
        if len(sheets) > 1:
            notes.append(f"The sheet {title!r} was read; --sheet names another.")
        grid = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        if zipped:
            _restore(grid, lost_cells(file, title))
        return grid


@contextmanager
def _naming_damage(zipped: bool) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError as error:
        raise ValueError("the workbook has a password: save it without one") from error
    except BaseException as error:
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        if "limit exceeded" in str(error):
            raise ValueError(
                f"a sheet spans too many cells: delete any stray cell far from the table, or "
                f"name another sheet with --sheet. {error}"
            ) from error
        kind = "xlsx or ods workbook, or another kind of zip archive"
        if not zipped:
            kind = "old (.xls) workbook, or another kind of Office file"
        raise ValueError(f"the file is a damaged {kind}: {error}") from error


def _check_archive(file: Any) -> None:
    with zipfile.ZipFile(file) as archive:
        check_limit(sum(i.file_size for i in archive.infolist()), "bytes of unzipped workbook")
        # zipfile never reads past a declared size, so a false one fails its checksum here.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} fails its checksum")


def _named(titles: list[str], wanted: str | int) -> str:
    found = [title for title in titles if title.casefold() == str(wanted).casefold()]
    found += [title for i, title in enumerate(titles, 1) if str(i) == str(wanted)]
    if not found:
        raise ValueError(f"there is no sheet {wanted!r}. The sheets are {listed(titles)}")
    return found[0]


def _likeliest(book: Any, sheets: list[Any]) -> str:
    """The one visible sheet that has p-values, or else the one that has anything."""
    if len(sheets) == 1:
        return sheets[0].name
    headers = {}
    for sheet in sheets:
        if sheet.visible == calamine.SheetVisibleEnum.Visible:
            top = _top(book.get_sheet_by_name(sheet.name).to_python(nrows=SAMPLE_ROWS))
            if not all(map(is_blank, top)):
                headers[sheet.name] = top[locate_header(top)[0]]
    found = [title for title in headers if pvalue_candidates(headers[title])] or list(headers)
    if len(found) > 1:
        raise ValueError(
            f"several sheets may hold the table, {listed(found)}: choose one with --sheet"
        )
    return found[0] if found else sheets[0].name


def _restore(grid: list[list[Any]], cells: dict[tuple[int, int], str | None]) -> None:
    """Put cells into the grid, which grows if they lie outside it."""
    if not cells:
        return
    height = max(len(grid), *(i + 1 for i, _ in cells))
    width = max(len(grid[0]) if grid else 0, *(j + 1 for _, j in cells))
    check_limit(height * width, "cells in a sheet")
    grid += [[] for _ in range(height - len(grid))]
    for row in grid:
        row += [""] * (width - len(row))
    for (i, j), value in cells.items():
        grid[i][j] = value


def _top(grid: list[list[Any]]) -> list[Row]:
    """The first rows as text. A formula without a value stands where a number would."""
    return sample(["0" if value is None else _text(value) for value in row] for row in grid)


def _length(values: Sequence[Sequence[Any]], texts: list[_cells.Cells]) -> int:
    """The number of rows up to the last that has a value or a formula."""
    length = filled_length(texts) if texts else 0
    for column in values:
        length = max([length, *(i + 1 for i in range(length, len(column)) if column[i] is None)])
    return length


def _column(values: Sequence[Any], cells: _cells.Cells, decimal: str | None) -> Column:
    """Only a column's own text cells can show its decimal mark: "2,5" elsewhere may be a list."""
    stored = np.array([type(value) in (float, int) for value in values], dtype=bool)
    uncalculated = np.array([value is None for value in values]) if None in values else None
    decimal = decimal or decimal_mark(map(_text, compress(values, ~stored)))
    return Column(pa.chunked_array([cells]), decimal, stored, uncalculated)


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if type(value) is float:
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
