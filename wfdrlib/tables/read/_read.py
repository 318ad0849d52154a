"""`read_table`: from a file of any format to a `Table`."""

import os
from dataclasses import replace
from pathlib import Path

from wfdrlib._progress import progress_bar
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._dialect import checked_separator
from wfdrlib.tables.read._header import Hints
from wfdrlib.tables.read._parquet import read_parquet
from wfdrlib.tables.read._source import open_source
from wfdrlib.tables.read._text import read_text
from wfdrlib.tables.read._workbook import read_workbook


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
    header: bool | None = None,
    progress: bool = False,
) -> Table:
    """Read CSV, TSV, aligned text, xlsx, xls, ods or Parquet. The path "-" is standard input.

    The file may be compressed with gzip, bzip2, xz or zstd. The content decides the format, not
    the name. Every failure is a ValueError that names the cause. The options settle what a file
    leaves open, and `wfdr adjust` has a flag for each.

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
    progress
        Show a bar on standard error if reading takes long.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "results.csv")
    >>> _ = path.write_text("gene;P-Value;padj\\nA;0,01;0,02\\nB;NA;NA\\n")
    >>> table = read_table(path)
    >>> table.pvalue_column()
    'P-Value'
    >>> table.pvalues("P-Value").tolist()
    [0.01, nan]
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    separator = None if separator is None else checked_separator(separator)
    file = None if path == "-" else Path(os.path.expanduser(path))  # noqa: PTH111, which may raise
    hints = Hints(header, row_names)
    try:
        with open_source(file) as source, progress_bar("reading", None, progress) as bar:
            kind = source.format()
            if kind != "workbook" and sheet is not None:
                raise ValueError(f"{option('sheet')} is for xlsx, xls and ods, and this is {kind}")
            if kind != "text" and (encoding, separator, row_names) != (None, None, None):
                for_text = ", ".join(map(option, ("encoding", "separator", "row_names")))
                raise ValueError(f"{for_text} are not for workbooks or Parquet")
            if kind == "workbook":
                table = read_workbook(source.seekable(), bar, sheet, decimal, header)
            elif kind == "Parquet":
                table = read_parquet(source.seekable(), bar, decimal=decimal)
            else:
                table = read_text(source, bar, encoding, separator, decimal, hints)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    return replace(table, source=file and file.absolute())
