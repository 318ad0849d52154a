"""Write a table again, with a result's columns, in the format that a name asks for."""

import os
import re
from functools import partial
from typing import Any

from wfdrlib._checks import Floats
from wfdrlib._outputs import check_outputs, write_outputs
from wfdrlib._progress import progress_bar
from wfdrlib._result import Result
from wfdrlib.tables._table import Table
from wfdrlib.tables.write._output import Output
from wfdrlib.tables.write._parquet import write_parquet
from wfdrlib.tables.write._text import write_text
from wfdrlib.tables.write._xlsx import check_fits_a_sheet, write_xlsx

_TYPED = {".xlsx": "xlsx", ".parquet": "parquet", ".pq": "parquet"}
_PACKINGS = {".gz": ".gz", ".gzip": ".gz", ".bgz": ".bgz", ".bgzf": ".bgz", ".bgzip": ".bgz"}
# Under these names, CSV would be a file that no program opens. Other names that promise another
# format get a note only, since the first release wrote CSV under them.
_REFUSED = re.compile(r"\.(xls.?|ods|parquet|feather|json|html?|pdf|rds|zip|bz2|xz|zst)$")
_USUAL = re.compile(r"(^|[/\\])[^.]*$|\.(csv|tsv|tab|txt)(\.b?gz(ip|f)?)?$", re.IGNORECASE)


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
    if _REFUSED.search(stem):
        raise ValueError(
            f"cannot write {name}: end its name in .csv or .tsv, either with .gz or .bgz, "
            "or in .xlsx or .parquet"
        )
    return ("tsv" if stem.endswith((".tsv", ".tab", ".txt")) else "csv") + packing


def check_fits(table: Table, kind: str, name: str) -> None:
    """Refuse a table that the format cannot hold, and note a name that does not say the format."""
    if kind == "xlsx":
        check_fits_a_sheet(table)
    elif kind.startswith("csv") and not _USUAL.search(name):
        table.note(f"{name} holds CSV, whatever its name says.")


def save_table(table: Table, result: Result, path: str | os.PathLike[str], **options: Any) -> None:
    """Write a file as `wfdr adjust -o` does: whole or not at all, and never over the input."""
    name = os.fspath(path)
    kind = format_of(name)
    check_outputs(table.source, output=name)
    check_fits(table, kind, name)
    write_outputs({name: partial(write_table, table, result, kind=kind, **options)})


def write_table(
    table: Table,
    result: Result,
    stream: Any,
    kind: str,
    *,
    keep_text: bool = False,
    local_fdr: Floats | None = None,
) -> None:
    """Write to a binary stream. What had to be changed is added to the table's notes.

    With `keep_text`, no cell of a text file is changed: one that a spreadsheet would run as a
    formula gets no leading ', and decimal commas stay.
    """
    if len(result.rejected) != len(table):
        raise ValueError(f"the table has {len(table):,} rows, the result {len(result.rejected):,}")
    with progress_bar("writing", len(table)) as bar:
        as_text = partial(write_text, kind=kind, keep_text=keep_text)
        write = {"xlsx": write_xlsx, "parquet": write_parquet}.get(kind, as_text)
        write(Output(table, result, local_fdr, bar), stream)
