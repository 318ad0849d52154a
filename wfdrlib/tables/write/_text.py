"""Write CSV or TSV, plain or packed. Arrow joins the cells, a batch of rows in each thread."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from wfdrlib._checks import Bools
from wfdrlib._files import FORMULA
from wfdrlib.tables._bgzip import BGZIP_END, LEVEL, bgzip
from wfdrlib.tables._cells import Cells, cells_of, matches, packed, rewritten, spelt
from wfdrlib.tables._column import are_plain
from wfdrlib.tables._numbers import plain
from wfdrlib.tables._threads import in_threads
from wfdrlib.tables._wording import option
from wfdrlib.tables.write._output import Output, measurements

# The first bytes of the signs that start a formula, and in UTF-8 of every kind of space.
_MAY_START_FORMULA = np.isin(
    np.arange(256), list(b"=@+-\xef \t\n\v\f\r\x1c\x1d\x1e\x1f\xc2\xe1\xe2\xe3")
)


def write_text(output: Output, stream: Any, *, kind: str, keep_text: bool) -> None:
    """Write UTF-8 that neither a spreadsheet runs nor a CSV reader splits."""
    separator = "\t" if kind.startswith("tsv") else ","
    commas = [j for j, c in enumerate(output.columns) if c.decimal == "," and c.contains(",")]
    pointed = [j for j in commas if not keep_text and measurements(output.table, j) is not None]
    if pointed:  # one file, one decimal mark: the added columns have points
        output.table.note("Decimal commas are written as points.")

    def lines(rows: slice) -> memoryview:
        own = [pa.concat_arrays(column.cells[rows].chunks) for column in output.columns]
        for j in pointed:
            own[j] = _with_decimal_points(own[j])
        decisions = cells_of(["FALSE", "TRUE"]).take(output.result.rejected[rows].astype(np.int8))
        return _joined([*map(safe, own), *map(spelt, output.numbers(rows)), decisions], separator)

    def safe(cells: Cells) -> Cells:
        guarded = cells if keep_text else rewritten(cells, _may_be_formulas(cells), _guarded)
        if guarded != cells:
            any_guarded.set()
        return guarded

    any_guarded = Event()
    header = separator.join(_quoted(safe(cells_of(output.names)), separator).to_pylist()) + "\n"
    with _packing(stream, kind) as write:
        write(header.encode())
        for _, text in in_threads(lines, output.batches()):
            write(text)
    if any_guarded.is_set():
        output.table.note(
            "Cells that a spreadsheet would run as formulas are written with a leading '; "
            f"{option('keep_text', True)} leaves them as they are."
        )


@contextmanager
def _packing(stream: Any, kind: str) -> Iterator[Callable[[Any], object]]:
    """Yield the function that writes to the stream."""
    if kind.endswith(".gz"):
        with gzip.GzipFile("", "wb", LEVEL, stream, mtime=0) as zipped:
            yield zipped.write
    elif kind.endswith(".bgz"):
        yield lambda text: stream.write(bgzip(text))
        stream.write(BGZIP_END)
    else:
        yield stream.write


def _guarded(cell: str) -> str:
    is_number = '"' not in cell and any(plain(cell.rstrip("% "), mark) for mark in ".,")
    return cell if is_number or not FORMULA.match(cell) else "'" + cell


def _joined(columns: list[Cells], separator: str) -> memoryview:
    """Arrow's writer quotes every cell or none, so it gets only the rows that need none."""
    rows = pa.table(columns, names=[""] * len(columns))
    # A separator or a line end follows each cell. A buffer that grew would take thrice the memory.
    lines = pa.allocate_buffer(sum(packed(cells)[0].size + len(cells) for cells in columns))
    options = arrow_csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style="none"
    )
    try:
        arrow_csv.write_csv(rows, pa.FixedSizeBufferWriter(lines), options)
    except pa.ArrowInvalid:
        joined = pc.binary_join_element_wise(*(_quoted(c, separator) for c in columns), separator)
        return packed(pc.binary_join_element_wise(joined, "\n", ""))[0].data
    return memoryview(lines)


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


def _with_decimal_points(cells: Cells) -> Cells:
    simple = matches(cells, r"^[-+]?\d*,?\d+(e[-+]?\d+)?$")
    cells = pc.if_else(simple, pc.replace_substring(cells, ",", "."), cells)
    return rewritten(cells, ~simple, lambda c: c if c.isalpha() else plain(c, ",") or c)
