"""Write an xlsx workbook, with XlsxWriter. Text stays text, and no cell becomes a formula."""

import math
import tempfile
from collections.abc import Iterable
from typing import Any

import pyarrow.compute as pc

from wfdrlib._checks import Floats
from wfdrlib.tables._cells import Cells, matches, spelt
from wfdrlib.tables._column import Column
from wfdrlib.tables._table import Table
from wfdrlib.tables.write._output import Output, decimal_counts, numbers_to_store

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
    for j, name in enumerate(table.columns):
        cells = table.column(j).cells
        long = cells.filter(pc.greater(pc.binary_length(cells), SHEET["characters"])).to_pylist()
        # Excel counts units of UTF-16, of which an emoji has two.
        if max(len(text.encode("utf-16-le")) // 2 for text in [name, *long]) > SHEET["characters"]:
            raise ValueError(f"column {name[:60]!r} has a cell too long for xlsx: write .csv")


def write_xlsx(output: Output, stream: Any) -> None:
    import xlsxwriter  # slow to import, and most tables are text

    # XlsxWriter would drop the rest in silence.
    check_fits_a_sheet(output.table, len(output.names) - len(output.columns))
    # XlsxWriter keeps the rows in files, and leaves them behind if it is interrupted.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(stream, options)
        _fill(book, output)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _fill(book: Any, output: Output) -> None:
    sheet = book.add_worksheet("wfdr")
    sheet.freeze_panes(1, 0)
    _write_row(sheet, 0, output.names, {})
    own = [(column, numbers_to_store(output.table, j)) for j, column in enumerate(output.columns)]
    formats = {j: _format(book, *pair) for j, pair in enumerate(own)}
    for rows in output.batches():
        columns = [_values(c.cells[rows], x if x is None else x[rows]) for c, x in own]
        columns += [_values(spelt(x), x) for x in output.numbers(rows)]
        columns.append(output.result.rejected[rows].tolist())
        for i, row in enumerate(zip(*columns, strict=True), rows.start + 1):
            _write_row(sheet, i, row, formats)


def _write_row(sheet: Any, i: int, row: Iterable[Any], formats: dict[int, Any]) -> None:
    for j, value in enumerate(row):
        if type(value) is _Exact:
            sheet.write_number(i, j, value, formats.get(j))
        elif type(value) is bool:
            sheet.write_boolean(i, j, value)
        elif value:
            sheet.write_string(i, j, value)


def _format(book: Any, column: Column, numbers: Floats | None) -> Any:
    """A number that a text file spelt 1.10 is shown so, if all in its column have two decimals."""
    if numbers is None or column.stored_numbers is not None:
        return None
    counts, ends_in_zero = decimal_counts(column.cells), matches(column.cells, r"[.,]\d*0$").any()
    if len(counts) == 1 and 0 < counts[0] <= _MOST_DECIMALS_SHOWN and ends_in_zero:
        return book.add_format({"num_format": "0." + "0" * counts[0]})
    return None


def _values(cells: Cells, numbers: Floats | None) -> list[Any]:
    """The numbers where they are finite, and elsewhere the text."""
    if numbers is None:
        return cells.to_pylist()
    pairs = zip(cells.to_pylist(), numbers.tolist(), strict=True)
    return [_Exact(value) if math.isfinite(value) else text for text, value in pairs]
