"""Choose a sheet of an xlsx, xls or ods workbook, and load its values with calamine."""

import datetime
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from zipfile import BadZipFile, ZipFile

import python_calamine as calamine

from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._names import listed, pvalue_candidates
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._header import SAMPLE_ROWS, Row, is_blank, locate_header, sample
from wfdrlib.tables.read._xml import Merged, Place, extent, lost_cells, merged_in_ods

Grid = list[list[Any]]  # from cell A1 on, in rows of one width. None is a formula without a value

_MOST_EMPTY_CELLS, _EMPTY_PER_FILLED = 10**7, 10  # empty cells take as much memory as others
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
# What zipfile and the XML parser raise on a damaged workbook.
_DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, SyntaxError, RuntimeError, OSError)


def read_sheet(data: bytes, name: str | int | None, notes: list[str]) -> tuple[Grid, list[Merged]]:
    """The values of the sheet of that name or number, or else of the likeliest."""
    with _naming_damage(data):
        archive = _checked_archive(data) if data.startswith(b"PK") else None
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        load = partial(_loaded, book, archive)
        title = _likeliest(sheets, load) if name is None else _named([s.name for s in sheets], name)
        if len(sheets) > 1:
            notes.append(f"The sheet {title!r} was read; {option('sheet')} names another.")
        sheet = load(title)
        grid, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []
        if archive:
            _restore(grid, dict(lost_cells(archive, title)))
            merged.extend(merged_in_ods(archive, title))
        return grid, merged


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


def _loaded(book: Any, archive: ZipFile | None, title: str) -> Any:
    """calamine aborts the process if it gets no memory, so the sheet is measured beforehand."""
    last, filled = extent(archive, title) if archive else ((0, 0), 0)
    _check_compact(title, last, filled)
    sheet = book.get_sheet_by_name(title)
    _check_compact(title, sheet.end or (0, 0), filled or sheet.height * sheet.width)
    return sheet


def _check_compact(title: str, last: Place, filled: int) -> None:
    if (last[0] + 1) * (last[1] + 1) - _EMPTY_PER_FILLED * filled > _MOST_EMPTY_CELLS:
        from xlsxwriter.utility import xl_rowcol_to_cell  # slow to import

        raise ValueError(
            f"the sheet {title!r} reaches to {xl_rowcol_to_cell(*last)}, and is nearly all empty: "
            "delete any stray cell in that row or column, or move the table to A1"
        )


@contextmanager
def _naming_damage(data: bytes) -> Iterator[None]:
    try:
        yield
    except OverflowError as error:
        raise ValueError(
            "a cell that is formatted as a time holds too large a number: format it as a number"
        ) from error
    except BaseException as error:
        panicked = type(error).__name__ == "PanicException"
        if not (panicked or isinstance(error, (calamine.CalamineError, *_DAMAGE))):
            raise
        if isinstance(error, calamine.PasswordError) or _ENCRYPTED in data:
            raise ValueError("the workbook has a password: save it without one") from error
        # calamine refuses a sheet that spans over 10^8 cells, and of ods does not say why.
        if "limit exceeded" in str(error) or ("Cannot detect" in str(error) and _ODS_TYPE in data):
            raise ValueError(
                f"the workbook cannot be loaded ({error}): delete any stray cell far from a table "
                "and any password, or save the sheet as CSV"
            ) from error
        kind = "xlsx or ods workbook, or another kind of zip archive"
        if not data.startswith(b"PK"):
            kind = "old (.xls) workbook, or another kind of Office file"
        raise ValueError(f"the file is a damaged {kind}: {error}") from error


def _checked_archive(data: bytes) -> ZipFile:
    archive = ZipFile(io.BytesIO(data))
    check_limit(sum(i.file_size for i in archive.infolist()), "bytes of unzipped workbook")
    # zipfile never reads past a declared size, so a false one fails its checksum here.
    if damaged := archive.testzip():
        raise BadZipFile(f"{damaged} fails its checksum")
    return archive


def _named(titles: list[str], wanted: str | int) -> str:
    found = [title for title in titles if title.casefold() == str(wanted).casefold()]
    found += [title for i, title in enumerate(titles, 1) if str(i) == str(wanted)]
    if not found:
        raise ValueError(f"there is no sheet {wanted!r}. The sheets are {listed(titles)}")
    return found[0]


def _likeliest(sheets: list[Any], load: Callable[[str], Any]) -> str:
    """The one visible sheet that has p-values, or else the one that has anything."""
    if len(sheets) == 1:
        return sheets[0].name
    headers: dict[str, Row] = {}
    for sheet in sheets:
        if sheet.visible == calamine.SheetVisibleEnum.Visible:
            headers[sheet.name] = []
            with suppress(ValueError, OverflowError):  # an odd cell matters only if it is chosen
                top = top_rows(load(sheet.name).to_python(nrows=SAMPLE_ROWS))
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
    height = max([len(grid), *(i + 1 for i, _ in cells)])
    width = max([*map(len, grid[:1]), *(j + 1 for _, j in cells)], default=0)
    grid += [[] for _ in range(height - len(grid))]
    for row in grid:
        row += [""] * (width - len(row))
    for (i, j), value in cells.items():
        grid[i][j] = value
