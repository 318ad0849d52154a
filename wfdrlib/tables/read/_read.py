"""`read_table`: from a file of any format to a `Table`."""

import os
from pathlib import Path

from wfdrlib._progress import progress_bar
from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._dialect import checked_separator
from wfdrlib.tables.read._header import Hints
from wfdrlib.tables.read._parquet import read_parquet
from wfdrlib.tables.read._source import Source
from wfdrlib.tables.read._text import read_text
from wfdrlib.tables.read._workbook import read_workbook

_READERS = {"text": read_text, "workbook": read_workbook, "Parquet": read_parquet}
_FORMATS = {  # by the first bytes
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "workbook",
    (b"PAR1\x15",): "Parquet",
    (b"%PDF",): "a PDF document",
    (b"ARROW1\0",): "an Arrow (Feather) file",
    (b"\x89HDF",): "an HDF5 file",
    (b"X\n\0\0\0", b"RDX3\n"): "an R data file",
}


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
    hints = Hints(sheet, encoding, separator, decimal, row_names, header)
    try:
        source = Source(file)
        kind = next((k for start, k in _FORMATS.items() if source.start.startswith(start)), "text")
        if kind not in _READERS:
            raise ValueError(f"the file is {kind}: save it as CSV, xlsx or Parquet")
        if kind != "workbook" and sheet is not None:
            raise ValueError(f"{option('sheet')} is for xlsx, xls and ods, and this is {kind}")
        if kind != "text" and (encoding, separator, row_names) != (None, None, None):
            for_text = ", ".join(map(option, ("encoding", "separator", "row_names")))
            raise ValueError(f"{for_text} are not for workbooks or Parquet")
        with progress_bar("reading", None, progress) as bar:
            table = _READERS[kind](source, hints, bar)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    table.source = file and file.absolute()
    return table
