"""Choose a sheet of an xlsx, xls or ods workbook, and load its values with calamine."""

import datetime
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from xml.parsers.expat import ExpatError

import python_calamine as calamine

from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._names import listed, pvalue_candidates
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._header import SAMPLE_ROWS, Row, is_blank, locate_header, sample
from wfdrlib.tables.read._xlsx import Place, extent, lost_cells

Grid = list[list[Any]]  # from cell A1 on, in rows of one width. None is a formula without a value

_MOST_EMPTY_CELLS, _EMPTY_PER_FILLED = 10**7, 10  # empty cells take as much memory as others
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PASSWORD = "the workbook has a password: save it without one"
# What calamine, zipfile and the XML parsers raise on a damaged workbook.
_DAMAGE = (
    *(calamine.CalamineError, zipfile.BadZipFile, zlib.error, ExpatError),
    *(EOFError, LookupError, SyntaxError, RuntimeError, OSError),
)


class _StrayCellError(ValueError):
    """A sheet is nearly empty between A1 and its last cell."""


def read_sheet(
    file: Any, wanted: str | int | None, notes: list[str]
) -> tuple[Grid, list[tuple[Place, Place]]]:
    """The values, and the first and last cell of each range that is merged."""
    zipped = _is_zipped(file)
    with _naming_damage(file):
        if zipped:
            _check_archive(file)
        file.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        titles = [sheet.name for sheet in sheets]
        title = _likeliest(file, book, sheets) if wanted is None else _named(titles, wanted)
        if len(sheets) > 1:
            notes.append(f"The sheet {title!r} was read; {option('sheet')} names another.")
        sheet = _loaded(file, book, title)
        grid = sheet.to_python(skip_empty_area=False)
        if zipped:
            _restore(grid, lost_cells(file, title))
        return grid, sheet.merged_cell_ranges or []


def top_rows(grid: Grid) -> list[Row]:
    """The first rows as text. A formula without a value stands where a number would."""
    return sample(["0" if value is None else as_text(value) for value in row] for row in grid)


def as_text(value: Any) -> str:
    if type(value) is str:
        return value
    if type(value) is float:
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _is_zipped(file: Any) -> bool:
    file.seek(0)
    return bool(file.read(2) == b"PK")


def _loaded(file: Any, book: Any, title: str) -> Any:
    """calamine aborts the process if it gets no memory, so the sheet is measured beforehand."""
    if _is_zipped(file) and (measured := extent(file, title)):
        _check_compact(title, *measured)
    sheet = book.get_sheet_by_name(title)
    _check_compact(title, sheet.end or (0, 0), sheet.height * sheet.width)
    return sheet


def _check_compact(title: str, last: Place, filled: int) -> None:
    if (last[0] + 1) * (last[1] + 1) - _EMPTY_PER_FILLED * filled > _MOST_EMPTY_CELLS:
        from xlsxwriter.utility import xl_rowcol_to_cell  # slow to import

        raise _StrayCellError(
            f"the sheet {title!r} reaches to {xl_rowcol_to_cell(*last)}, and is nearly all empty: "
            "delete any stray cell in that row or column, or move the table to A1"
        )


@contextmanager
def _naming_damage(file: Any) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError as error:
        raise ValueError(_PASSWORD) from error
    except OverflowError as error:
        raise ValueError(
            "a cell that is formatted as a time holds too large a number: format it as a number"
        ) from error
    except BaseException as error:
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        if "limit exceeded" in str(error):
            raise ValueError(
                f"a sheet spans too many cells: delete any stray cell far from the table, or "
                f"name another sheet with {option('sheet')}. {error}"
            ) from error
        kind = "xlsx or ods workbook, or another kind of zip archive"
        if not _is_zipped(file):
            if _ENCRYPTED in file.read():
                raise ValueError(_PASSWORD) from error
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


def _likeliest(file: Any, book: Any, sheets: list[Any]) -> str:
    """The one visible sheet that has p-values, or else the one that has anything."""
    if len(sheets) == 1:
        return sheets[0].name
    headers: dict[str, Row] = {}
    for sheet in sheets:
        if sheet.visible == calamine.SheetVisibleEnum.Visible:
            headers[sheet.name] = []
            with suppress(_StrayCellError, OverflowError):  # which matter only if it is chosen
                top = top_rows(_loaded(file, book, sheet.name).to_python(nrows=SAMPLE_ROWS))
                headers[sheet.name] = top[locate_header(top)[0]] if top else []
                if all(map(is_blank, top)):
                    del headers[sheet.name]
    found = [title for title in headers if pvalue_candidates(headers[title])] or list(headers)
    if len(found) > 1:
        raise ValueError(
            f"several sheets may hold the table, {listed(found)}: choose one with {option('sheet')}"
        )
    return found[0] if found else sheets[0].name


def _restore(grid: Grid, cells: dict[Place, str | None]) -> None:
    """Put cells into the grid, which grows if they lie outside it."""
    if not cells:
        return
    height = max(len(grid), *(i + 1 for i, _ in cells))
    width = max(len(grid[0]) if grid else 0, *(j + 1 for _, j in cells))
    grid += [[] for _ in range(height - len(grid))]
    for row in grid:
        row += [""] * (width - len(row))
    for (i, j), value in cells.items():
        grid[i][j] = value
