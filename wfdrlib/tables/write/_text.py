"""Write CSV or TSV, plain or packed. Arrow joins the cells, a batch of rows in each thread."""

import gzip
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv
from tqdm import tqdm

from wfdrlib._checks import Bools, Floats
from wfdrlib.tables._cells import Cells, cells_of, matches, packed, rewritten
from wfdrlib.tables._column import are_plain
from wfdrlib.tables._compression import BGZIP_END, LEVEL, bgzip
from wfdrlib.tables._numbers import plain
from wfdrlib.tables._table import Table
from wfdrlib.tables._threads import in_threads
from wfdrlib.tables._wording import option
from wfdrlib.tables.write._output import (
    Added,
    batches,
    measurements,
    output_names,
    own_columns,
)

_FORMULA = re.compile(
    r"[\t\r]|\s*[=@＝＠]|\s*[-+＋－](?!(?:[\d.,]+(?:[eE][-+]?\d+)?|nan)\Z).*\w", re.DOTALL
)
# The first bytes of the signs above, and in UTF-8 of every kind of space.
_MAY_START_FORMULA = np.isin(
    np.arange(256), list(b"=@+-\xef \t\n\v\f\r\x1c\x1d\x1e\x1f\xc2\xe1\xe2\xe3")
)
_SAME_AS_REPR = (1e-4, 1e10)  # where Arrow spells a fraction as Python does


def write_text(
    table: Table, added: Added, stream: Any, bar: tqdm, *, kind: str, keep_text: bool
) -> None:
    lines = _Lines(table, added, "\t" if kind.startswith("tsv") else ",", keep_text)
    with _packing(stream, kind) as write:
        write(lines.header())
        for rows, text in in_threads(lines.of_rows, batches(table)):
            write(text)
            bar.update(rows.stop - rows.start)
    if lines.guarded_any:
        table.note(
            "Cells that a spreadsheet would run as formulas are written with a leading '; "
            f"{option('keep_text', True)} leaves them as they are."
        )


class _Lines:
    """Turns rows into UTF-8 that neither a spreadsheet runs nor a CSV reader splits."""

    def __init__(self, table: Table, added: Added, separator: str, keep_text: bool) -> None:
        self._table, self._added = table, added
        self._separator, self._keep_text = separator, keep_text
        self._pointed = set() if keep_text else _columns_with_decimal_commas(table)
        if self._pointed:
            table.note("Decimal commas are written as points.")
        self.guarded_any = False
        added.numbers(slice(0))  # a Result adjusts on first use: once, not in each thread

    def header(self) -> bytes:
        names = self._as_text(cells_of(output_names(self._table, self._added)))
        return (self._separator.join(_quoted(names, self._separator).to_pylist()) + "\n").encode()

    def of_rows(self, rows: slice) -> bytes:
        own = [pa.concat_arrays(column.cells[rows].chunks) for column in own_columns(self._table)]
        for j in self._pointed:
            own[j] = _with_decimal_points(own[j])
        numbers = map(_spelt, self._added.numbers(rows))
        decisions = cells_of(["FALSE", "TRUE"]).take(self._added.rejected(rows).astype(np.int8))
        return _joined([*map(self._as_text, own), *numbers, decisions], self._separator)

    def _as_text(self, cells: Cells) -> Cells:
        if self._keep_text:
            return cells
        return rewritten(cells, _may_be_formulas(cells), self._guarded)

    def _guarded(self, cell: str) -> str:
        is_number = '"' not in cell and any(plain(cell.rstrip("% "), mark) for mark in ".,")
        if is_number or not _FORMULA.match(cell):
            return cell
        self.guarded_any = True
        return "'" + cell


def _joined(columns: list[Cells], separator: str) -> bytes:
    """Arrow's writer quotes every cell or none, so it gets only the rows that need none."""
    rows, lines = pa.table(columns, names=[""] * len(columns)), pa.BufferOutputStream()
    options = arrow_csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style="none"
    )
    try:
        arrow_csv.write_csv(rows, lines, options)
    except pa.ArrowInvalid:
        joined = pc.binary_join_element_wise(*(_quoted(c, separator) for c in columns), separator)
        return packed(pc.binary_join_element_wise(joined, "\n", ""))[0].tobytes()
    return lines.getvalue().to_pybytes()


def _quoted(cells: Cells, separator: str) -> Cells:
    special, text = f'"\n\r{separator}', packed(cells)[0].tobytes()
    if not any(character in text for character in special.encode()):
        return cells
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(matches(cells, f"[{special}]"), quoted, cells)


def _may_be_formulas(cells: Cells) -> Bools:
    """A quick sieve: the cells that start like a formula, and are no plain numbers."""
    text, bounds = packed(cells)
    if not text.size:
        return np.zeros(len(cells), dtype=bool)
    first_bytes = text.take(bounds[:-1], mode="clip")  # for an empty cell, its neighbour's
    found = _MAY_START_FORMULA.take(first_bytes)
    if found.any():
        found[found] = ~are_plain(cells.filter(found))
    return found


def _columns_with_decimal_commas(table: Table) -> set[int]:
    """One file, one decimal mark: the added columns have points."""
    return {
        j
        for j, column in enumerate(own_columns(table))
        if column.decimal == "," and column.contains(",") and measurements(table, j) is not None
    }


def _with_decimal_points(cells: Cells) -> Cells:
    simple = matches(cells, r"^[-+]?\d*,?\d+(e[-+]?\d+)?$")
    cells = pc.if_else(simple, pc.replace_substring(cells, ",", "."), cells)
    return rewritten(cells, ~simple, lambda c: c if c.isalpha() else plain(c, ",") or c)


def _spelt(values: Floats) -> Cells:
    """Digits that read back exactly: rounding could move a value across alpha or a p-value."""
    coded = pa.array(values, pa.float64()).dictionary_encode()  # most values recur
    different = coded.dictionary.to_numpy()
    least, most = _SAME_AS_REPR
    odd = ~((least <= different) & (different < most) & (different != different.round()))
    spelt = ["" if value != value else repr(value) for value in different[odd].tolist()]
    texts = pc.replace_with_mask(coded.dictionary.cast(pa.string()), odd, cells_of(spelt))
    return texts.take(coded.indices)


@contextmanager
def _packing(stream: Any, kind: str) -> Iterator[Callable[[bytes], Any]]:
    """Yield the function that writes to the stream."""
    if kind.endswith(".gz"):
        with gzip.GzipFile("", "wb", LEVEL, stream, mtime=0) as zipped:
            yield zipped.write
    elif kind.endswith(".bgz"):
        yield lambda text: stream.write(bgzip(text))
        stream.write(BGZIP_END)
    else:
        yield stream.write
