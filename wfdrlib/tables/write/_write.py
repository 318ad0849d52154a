"""Write a table again, with a result's four columns, in the format that a name asks for."""

import re
from typing import Any

from wfdrlib.tables._limits import progress_bar
from wfdrlib.tables._table import Table
from wfdrlib.tables.write._output import ADDED, Decisions
from wfdrlib.tables.write._parquet import write_parquet
from wfdrlib.tables.write._text import write_text
from wfdrlib.tables.write._xlsx import check_fits_a_sheet, write_xlsx

__all__ = ["ADDED", "check_fits", "format_of", "write_table"]

_TYPED = {".xlsx": "xlsx", ".parquet": "parquet", ".pq": "parquet"}
_PACKINGS = {".gz": ".gz", ".gzip": ".gz", ".bgz": ".bgz", ".bgzf": ".bgz", ".bgzip": ".bgz"}
# Under these names, CSV would be a file that no program opens.
_NOT_TEXT = re.compile(
    r"\.(xls.?|f?ods|parquet|pq|feather|arrow|avro|orc|jsonl?|html?|xml|pdf|docx?|rds|rda|rdata"
    r"|sav|dta|sas7bdat|h5|h5ad|hdf5|npy|npz|pkl|pickle|sqlite"
    r"|zip|7z|rar|tar|tgz|gz|bgz|bz2?|bzip2|xz|lzma|lz4|zst|zstd)$"
)


def format_of(name: str) -> str:
    """The format that a name asks for: "xlsx", "parquet", or "csv" or "tsv" and any packing.

    >>> format_of("out.txt.bgz")
    'tsv.bgz'
    """
    stem = name.lower()
    ending = stem[stem.rfind(".") :]
    if ending in _TYPED:
        return _TYPED[ending]
    if packing := _PACKINGS.get(ending, ""):
        stem = stem.removesuffix(ending)
    if _NOT_TEXT.search(stem):
        raise ValueError(
            f"cannot write {name}: end its name in .csv or .tsv, either with .gz or .bgz, "
            "or in .xlsx or .parquet"
        )
    return ("tsv" if stem.endswith((".tsv", ".tab", ".txt")) else "csv") + packing


def check_fits(table: Table, kind: str) -> None:
    """Refuse a table that the format cannot hold, before any work is done on it."""
    if kind == "xlsx":
        check_fits_a_sheet(table)


def write_table(
    table: Table, result: Decisions, stream: Any, kind: str, *, keep_text: bool = False
) -> None:
    """Write to a binary stream. What had to be changed is added to the table's notes.

    With `keep_text`, no cell of a text file is changed: one that a spreadsheet would run as a
    formula gets no leading ', and decimal commas stay.
    """
    if len(result.rejected) != len(table):
        raise ValueError(f"the table has {len(table):,} rows, the result {len(result.rejected):,}")
    with progress_bar("writing", len(table)) as bar:
        if kind == "xlsx":
            write_xlsx(table, result, stream, bar)
        elif kind == "parquet":
            write_parquet(table, result, stream, bar)
        else:
            write_text(table, result, stream, bar, kind=kind, keep_text=keep_text)
