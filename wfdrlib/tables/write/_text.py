"""Write CSV or TSV, plain or packed. Arrow joins the cells, a batch of rows in each thread."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wfdrlib._files import FORMULA
from wfdrlib._progress import progress_bar
from wfdrlib.tables._bgzip import BGZIP_END, LEVEL, bgzip
from wfdrlib.tables._cells import PLAIN_NUMBER, Cells, matches, rewritten, text
from wfdrlib.tables._numbers import plain
from wfdrlib.tables._wording import option

_BATCH_BYTES, _THREADS = 2**21, min(pa.cpu_count(), 4)
# The first bytes of the signs that start a formula, and in UTF-8 of every kind of space.
_MAY_START_FORMULA = np.isin(np.arange(256), [*range(33), *b"=@+-\xc2\xe1\xe2\xe3\xef"])


def write_text(
    names: list[str],
    own: list[pd.Series],
    added: list[np.ndarray],
    stream: IO[bytes],
    kind: str,
    keep_text: bool,
) -> list[str]:
    """Write UTF-8 that neither a spreadsheet runs nor a CSV reader splits. Returns any note."""
    separator, columns, changed = "\t" if "tsv" in kind else ",", list(map(text, own)), set()

    def safe(cells: Cells) -> Cells:
        new = cells if keep_text else rewritten(cells, _may_be_formulas(cells), _guarded)
        changed.add(new is not cells and new != cells)
        return new

    def lines(start: int) -> bytes:
        cells = [safe(column[start : start + step].combine_chunks()) for column in columns]
        spelt = [_spelt(values[start : start + step]) for values in added]
        return _packed(_joined(cells + spelt, separator), kind)

    header = safe(pa.array(names, pa.string()))
    stream.write(_packed(_joined([header[j : j + 1] for j in range(len(names))], separator), kind))
    n, size = len(own[0]), sum(column.nbytes for column in columns)
    step = max(1 + _BATCH_BYTES * n // size, min(len(columns), 1000))
    starts = range(0, n, step)
    with ThreadPoolExecutor(_THREADS) as pool, progress_bar("writing", n) as bar:
        for first in range(0, len(starts), 2 * _THREADS):  # a few at a time, to bound the memory
            stream.writelines(pool.map(lines, starts[first : first + 2 * _THREADS]))
            bar.update(min(2 * _THREADS * step, n - bar.n))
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
