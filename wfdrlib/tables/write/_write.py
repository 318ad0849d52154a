"""Write a table again, with a result's columns, in the format that a name asks for."""

from pathlib import PurePath
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from wfdrlib.tables._cells import index_columns, spell, text
from wfdrlib.tables.write._text import write_text

_LARGEST = {int: 1e15, float: float("inf")}


def format_of(name: str) -> str:
    """The format that a name asks for: "xlsx", "parquet", or "csv" or "tsv" and any packing."""
    file = PurePath(name.lower())
    if file.suffix in (".xlsx", ".parquet", ".pq"):
        return "xlsx" if file.suffix == ".xlsx" else "parquet"
    packing = file.suffix if file.suffix in (".gz", ".bgz") else ""
    ending = PurePath(file.name.removesuffix(packing)).suffix
    if ending not in ("", ".csv", ".tsv", ".tab", ".txt"):
        raise ValueError(
            f"cannot write {name}: end its name in .csv or .tsv, either with .gz or .bgz, "
            "or in .xlsx or .parquet"
        )
    return ("csv" if ending in ("", ".csv") else "tsv") + packing


def write_table(
    table: pd.DataFrame, added: dict[str, Any], stream: IO[bytes], kind: str, keep_text: bool
) -> list[str]:
    """Write a table and the `added` columns. Returns a note if any cell had to be changed."""
    own = [*index_columns(table) * (kind != "parquet"), *(x for _, x in table.items())]
    names = [str(column.name) for column in own]
    for j, name in enumerate(names):  # the columns of an earlier run give up their names
        while name.startswith("wfdr_") or (name != names[j] and name in names):
            name = f"previous_{name}"
        names[j] = name
    if kind not in ("xlsx", "parquet"):
        return write_text([*names, *added], own, list(added.values()), stream, kind, keep_text)
    columns = [*(column.array for column in own), *added.values()]
    frame = pd.DataFrame(dict(enumerate(columns)), table.index, copy=False)
    write = _write_xlsx if kind == "xlsx" else _write_parquet
    write(frame.set_axis([*names, *added], axis="columns"), stream)
    return []


def _write_parquet(frame: pd.DataFrame, stream: IO[bytes]) -> None:
    """Parquet needs distinct names, and one type for each column: a mixed one becomes text."""
    from pyarrow import parquet  # slow to import

    repeated = frame.columns.duplicated()
    frame.columns = [f"{x}_{j + 1}" if repeated[j] else x for j, x in enumerate(frame.columns)]
    for name, column in frame.items():
        if column.dtype == object and column.dropna().map(type).nunique() > 1:
            frame[name] = text(column).to_numpy()
    table = pa.Table.from_pandas(frame)
    # pandas cannot read back what it notes of Arrow's own types, and they need no note.
    is_arrows = not index_columns(frame) and pd.ArrowDtype in map(type, frame.dtypes)
    parquet.write_table(table.replace_schema_metadata() if is_arrows else table, stream)


def _write_xlsx(frame: pd.DataFrame, stream: IO[bytes]) -> None:
    """Text stays text, and no cell becomes a formula."""
    import xlsxwriter  # slow to import, and most tables are text

    with xlsxwriter.Workbook(stream, {"in_memory": True, "use_zip64": True}) as book:
        sheet = book.add_worksheet("wfdr")
        sheet.freeze_panes(1, 0)
        for j, (name, column) in enumerate(frame.items()):
            for i, value in enumerate([name, *column.tolist()]):
                # A sheet's number could not say infinity, or an integer of 16 digits.
                if isinstance(value, int | float) and abs(value) < _LARGEST.get(type(value), 2):
                    failed = sheet.write(i, j, value)
                else:
                    failed = spell(value) and sheet.write_string(i, j, spell(value))
                if failed:
                    raise ValueError("the table or a cell is too large for xlsx: write .csv")
