"""Write a table again, with a result's columns, in the format that a name asks for."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import PurePath
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wfdrlib._files import FORMULA
from wfdrlib._progress import progress_bar
from wfdrlib.tables._bgzip import BGZIP_END, LEVEL, bgzip
from wfdrlib.tables._cells import Cells, index_columns, matches, rewritten, spell, text
from wfdrlib.tables._numbers import PLAIN_NUMBER, plain
from wfdrlib.tables._wording import option

_LARGEST = {int: 1e15, float: float("inf")}
_BATCH_BYTES, _AT_ONCE, _THREADS = 2**21, 32, min(pa.cpu_count(), 4)
# The first bytes of the signs that start a formula, and in UTF-8 of every kind of space.
_MAY_START_FORMULA = np.isin(np.arange(256), [*range(33), *b"=@+-\xc2\xe1\xe2\xe3\xef"])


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
        return _write_text([*names, *added], own, list(added.values()), stream, kind, keep_text)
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


def _write_text(
    names: list[str], own: list, added: list, stream: IO[bytes], kind: str, keep_text: bool
) -> list[str]:
    """Write UTF-8 that neither a spreadsheet runs nor a CSV reader splits. Returns any note."""
    separator, changed = "\t" if "tsv" in kind else ",", set()

    def safe(cells: Cells) -> Cells:
        new = cells if keep_text else rewritten(cells, _may_be_formulas(cells), _guarded)
        changed.add(new is not cells and new != cells)
        return new

    def lines(batch: Any, start: int) -> bytes:
        spelt = [_spelt(values[start : start + len(batch)]) for values in added]
        return _packed(_joined([*map(safe, batch.columns), *spelt], separator), kind)

    header = safe(pa.array(names, pa.string()))
    stream.write(_packed(_joined([header[j : j + 1] for j in range(len(names))], separator), kind))
    table = pa.table(list(map(text, own)), names[: len(own)])
    batches = table.to_batches(1000 + _BATCH_BYTES * len(table) // table.nbytes)
    starts = np.cumsum([0, *map(len, batches)])
    with ThreadPoolExecutor(_THREADS) as pool, progress_bar("writing", len(table)) as bar:
        for i in range(0, len(batches), _AT_ONCE):
            stream.writelines(pool.map(lines, batches[i : i + _AT_ONCE], starts[i:]))
            bar.update(int(starts[i]) - bar.n)
    stream.write(BGZIP_END * kind.endswith(".bgz"))
    note = "Cells that a spreadsheet would run as formulas are written with a leading '; "
    return [f"{note}{option('keep_text', True)} leaves them as they are."] * (True in changed)


def _packed(lines: bytes, kind: str) -> bytes:
    """A gzip file may have many members, so each batch is packed by itself."""
    if kind.endswith(".gz"):
        return gzip.compress(lines, LEVEL, mtime=0)
    return bgzip(lines) if kind.endswith(".bgz") else lines


def _may_be_formulas(cells: Cells) -> np.ndarray:
    """A quick sieve: the cells that start like a formula, and are no plain numbers."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells), 4 * cells.offset)
    found = _MAY_START_FORMULA[np.frombuffer(data or b"0", np.uint8).take(starts, mode="clip")]
    found[found] = ~matches(cells.filter(found), PLAIN_NUMBER)
    return found


def _guarded(cell: str) -> str:
    is_number = '"' not in cell and any(plain(cell.rstrip("% "), mark) for mark in ".,")
    return cell if is_number or not FORMULA.match(cell) else "'" + cell


def _spelt(values: np.ndarray) -> Cells:
    """Digits that read back exactly: rounding could move a value across alpha or a p-value."""
    if values.dtype == bool:
        return pc.if_else(values, "TRUE", "FALSE")
    coded = pa.array(values).dictionary_encode()  # most values recur
    texts = pc.replace_substring_regex(coded.dictionary.cast(pa.string()), r"^\d+$", r"\0.0")
    return pc.if_else(pc.is_nan(coded.dictionary), "", texts).take(coded.indices)


def _joined(columns: list[Cells], separator: str) -> bytes:
    """Arrow's writer quotes every cell or none, so it gets only the rows that need none."""
    options = csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none")
    with suppress(pa.ArrowInvalid):
        sink = pa.BufferOutputStream()
        csv.write_csv(pa.table(columns, [""] * len(columns)), sink, options)
        return sink.getvalue()
    rows = pc.binary_join_element_wise(*(_quoted(c, separator) for c in columns), separator)
    return ("\n".join(rows.to_pylist()) + "\n").encode()


def _quoted(cells: Cells, separator: str) -> Cells:
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(matches(cells, f'["\n\r{separator}]'), quoted, cells)
