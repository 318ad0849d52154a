"""`read_table`: choose the reader by the file's first bytes, and make a table of its columns."""

import csv
import os
from pathlib import Path

import pandas as pd

from wfdrlib.tables._cells import matches, text
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._parquet import read_parquet
from wfdrlib.tables.read._source import content
from wfdrlib.tables.read._text import SEPARATORS, as_utf8, read_text, typed, with_points
from wfdrlib.tables.read._workbook import read_workbook

_WORKBOOK, _PARQUET = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), b"PAR1\x15"  # their first bytes


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
    header: bool | None = None,
    as_text: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Read CSV, TSV, aligned text, xlsx, xls, ods or Parquet. The path "-" is standard input.

    The file may be compressed with gzip, bzip2, xz or zstd. The content decides the format, not
    the name. Every failure is a ValueError that names the cause. The table's `attrs` hold its
    "source", and "notes" on what was assumed. The options settle what a file leaves open.

    Parameters
    ----------
    sheet
        A workbook's sheet, by name or by number from 1. By default, the one with p-values.
    encoding
        Such as "cp1251". By default a byte-order mark decides, else UTF-8, else Windows-1252.
    separator
        One character, or "tab", "semicolon", "comma", "pipe", "space" (any run of blanks) or
        "gap" (two or more).
    decimal
        "." or ",".
    row_names
        Where the header is one name short: whether it is the first column that has none.
    header
        Whether the table has a row of names. By default, not if its first row looks like the rest.
    as_text
        Keep a text file's numbers as they are spelt. Codes such as 007 stay text in any case.
    progress
        Show a bar on standard error if reading takes long.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "results.csv")
    >>> _ = path.write_text("gene;P-Value\\n007;0,01\\n010;NA\\n")
    >>> read_table(path).to_dict("list")
    {'gene': ['007', '010'], 'P-Value': [0.01, nan]}
    """
    separator = {**SEPARATORS, "\\t": "\t"}.get(separator or "", separator)
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    file = None if path == "-" else Path(path).expanduser().absolute()
    notes: list[str] = []
    try:
        data = content(file, progress)
        if data.startswith(_PARQUET):
            frame = read_parquet(data)
        elif data.startswith(_WORKBOOK):
            frame = _frame(*read_workbook(data, sheet, header, notes))
        else:
            data = as_utf8(data, encoding, notes)
            names, columns = read_text(data, separator, header, row_names, notes)
            first = (cell for column in columns[:50] for cell in column[:300])
            if (decimal or decimal_mark(first)) == ",":
                columns = list(map(with_points, columns))
                notes.append(f"Decimal commas become points; {option('decimal')} sets the mark.")
            frame = _frame(names, columns if as_text else list(map(typed, columns, names)))
    except (OSError, csv.Error, LookupError, TypeError) as error:
        raise ValueError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if frame.empty:
        raise ValueError("the table has a header but no rows")
    frame.attrs |= {"source": file and str(file), "notes": notes}
    return frame


def _frame(names: list[str], columns: list[pd.Series]) -> pd.DataFrame:
    """Without the empty rows and the empty, nameless columns at its end."""
    while names[1:] and not names[-1] and not _filled(columns[-1]):
        names, columns = names[:-1], columns[:-1]
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis="columns")
    is_whole = any(_filled(column[-1:]) for column in columns)
    return frame if is_whole else frame[: max(map(_filled, columns))]


def _filled(column: pd.Series) -> int:
    """The number of rows up to the last that is not blank."""
    return matches(text(column), r"\S").nonzero()[0].max(initial=-1) + 1
