"""Write an xlsx workbook, with XlsxWriter. Text stays text, and no cell becomes a formula."""

import math
import tempfile
from typing import Any

import pyarrow.compute as pc
from tqdm import tqdm

from wfdrlib._checks import Floats
from wfdrlib.tables._column import Column
from wfdrlib.tables._table import Table
from wfdrlib.tables.write._output import (
    Added,
    batches,
    fixed_decimals,
    numbers_to_store,
    output_names,
    own_columns,
)

SHEET = {"rows": 1_048_576, "columns": 16_384, "characters": 32_767}
_MOST_DECIMALS_SHOWN = 8  # more would not fit a column of the usual width


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, which could move it across a threshold."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


def check_fits_a_sheet(table: Table, n_added: int = 4) -> None:
    rows, columns = len(table) + 1, len(table.columns) + n_added
    if rows > SHEET["rows"] or columns > SHEET["columns"]:
        raise ValueError(
            f"an xlsx sheet holds {SHEET['rows']:,} rows and {SHEET['columns']:,} columns, and the "
            f"output has {rows:,} and {columns:,}: write .csv, .csv.gz or .parquet"
        )
    for name, column in zip(table.columns, own_columns(table), strict=True):
        long = column.cells.filter(pc.greater(pc.binary_length(column.cells), SHEET["characters"]))
        if max(map(_length_in_excel, [name, *long.to_pylist()])) > SHEET["characters"]:
            raise ValueError(f"column {name[:60]!r} has a cell too long for xlsx: write .csv")


def write_xlsx(table: Table, added: Added, stream: Any, bar: tqdm) -> None:
    import xlsxwriter  # slow to import, and most tables are text

    check_fits_a_sheet(table, len(added.names))  # XlsxWriter would drop the rest in silence
    # XlsxWriter keeps the rows in files, and leaves them behind if it is interrupted.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(stream, options)
        _fill(book, table, added, bar)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _length_in_excel(text: str) -> int:
    """In units of UTF-16, of which an emoji has two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _fill(book: Any, table: Table, added: Added, bar: tqdm) -> None:
    sheet = book.add_worksheet("wfdr")
    sheet.freeze_panes(1, 0)
    for j, name in enumerate(output_names(table, added)):
        if name:
            sheet.write_string(0, j, name)
    columns = own_columns(table)
    numbers = [numbers_to_store(table, j) for j in range(len(columns))]
    formats = [_format(book, *pair) for pair in zip(columns, numbers, strict=True)]
    formats += [None] * len(added.names)
    for rows in batches(table):
        own = [_values(*pair, rows) for pair in zip(columns, numbers, strict=True)]
        computed = [list(map(_number_or_text, x.tolist())) for x in added.numbers(rows)]
        decisions = added.rejected(rows).tolist()
        for i, row in enumerate(zip(*own, *computed, decisions, strict=True), rows.start + 1):
            _write_row(sheet, i, row, formats)
        bar.update(len(decisions))


def _write_row(sheet: Any, i: int, row: tuple[Any, ...], formats: list[Any]) -> None:
    for j, value in enumerate(row):
        if type(value) is _Exact:
            sheet.write_number(i, j, value, formats[j])
        elif type(value) is bool:
            sheet.write_boolean(i, j, value)
        elif value:
            sheet.write_string(i, j, value)


def _format(book: Any, column: Column, numbers: Floats | None) -> Any:
    """A number that a text file spelt 1.10 is shown so."""
    if numbers is None or column.stored_numbers is not None:
        return None
    decimals = fixed_decimals(column.cells)
    if not decimals or decimals > _MOST_DECIMALS_SHOWN:
        return None
    return book.add_format({"num_format": "0." + "0" * decimals})


def _values(column: Column, numbers: Floats | None, rows: slice) -> list[Any]:
    texts = column.cells[rows].to_pylist()
    if numbers is None:
        return texts
    pairs = zip(texts, numbers[rows].tolist(), strict=True)
    return [text if math.isnan(value) else _Exact(value) for text, value in pairs]


def _number_or_text(value: float) -> _Exact | str:
    if math.isfinite(value):
        return _Exact(value)
    return "" if math.isnan(value) else repr(value)
