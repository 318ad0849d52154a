"""Read separated or aligned text: the first rows for the header, and the rest in blocks."""

import csv
import io
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice, takewhile
from typing import Any

from tqdm import tqdm

from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables._threads import in_threads
from wfdrlib.tables.read._blocks import parse_block
from wfdrlib.tables.read._dialect import GAP, SPACE, Dialect, dialects
from wfdrlib.tables.read._encoding import find_encoding
from wfdrlib.tables.read._header import SAMPLE_ROWS, Hints, Row, is_blank, read_header, sample
from wfdrlib.tables.read._rows import Body
from wfdrlib.tables.read._source import Source

# Characters. Small blocks waste the least memory, but each costs some time for every column.
_BLOCK_PER_COLUMN, _BLOCK = 2**17, 2**23
_BATCH = 50_000  # cells of irregular rows that are held as Python objects at once


def read_text(source: Source, hints: Hints, bar: tqdm) -> Table:
    notes: list[str] = []
    bar.total, is_ascii = source.survey()
    encoding = find_encoding(source, hints.encoding, is_ascii, notes)

    @contextmanager
    def opened(skipped: int) -> Iterator[io.TextIOWrapper]:
        with source.open() as stream, io.TextIOWrapper(stream, encoding, newline="") as text:
            next(islice(text, skipped, skipped), None)
            yield text

    with opened(0) as text:  # the "##" lines of genetics formats, which may run to thousands
        metadata = [line.rstrip() for line in takewhile(lambda line: line[:2] == "##", text)]
    with opened(len(metadata)) as text:
        possible = list(dialects(sample(text), hints.separator))
    for dialect in possible:
        with opened(len(metadata)) as text, suppress(csv.Error):  # the dialect does not fit
            table = _table(text, dialect, hints, list(notes), bar)
            table.preamble[:0] = metadata[:SAMPLE_ROWS]
            return table
    with opened(len(metadata)) as text, suppress(csv.Error):
        reader = possible[0].reader(text)
        deque(reader, maxlen=0)  # up to the fault, to find its line
    raise ValueError(
        "a quotation mark is not closed where its cell ends, or a cell has over "
        f"{csv.field_size_limit():,} characters, at or before line "
        f"{len(metadata) + reader.line_num:,}"
    )


def _table(text: Any, dialect: Dialect, hints: Hints, notes: list[str], bar: tqdm) -> Table:
    top = sample(dialect.reader(text))
    header = read_header(top, hints, notes)
    names, first_rows = header.names, top[header.start :]
    # A separator at the end of each line makes no column.
    while names[1:] and not names[-1] and all(is_blank(r[len(names) - 1 :]) for r in first_rows):
        names.pop()
    check_limit(len(names) * bar.total, "cells")
    body = Body(len(names), aligned=dialect.separator in (SPACE, GAP))
    body.add_rows(first_rows)
    parse = partial(parse_block, dialect=dialect, width=header.width, named=len(names))
    size = min(_BLOCK_PER_COLUMN * len(names), _BLOCK)
    blocks = in_threads(parse, iter(lambda: (text.read(size) + text.readline()).encode(), b""))
    for block, parsed in blocks:
        if parsed is not None:
            body.add_columns(parsed)
        else:
            rows = _irregular_rows(dialect, chain([block], (later for later, _ in blocks)))
            while batch := list(islice(rows, 1 + _BATCH // len(names))):
                body.add_rows(batch)
        bar.update(body.length - bar.n)
    decimal = hints.decimal or decimal_mark(chain(*first_rows))
    columns = [Column(cells, decimal) for cells in body.finish()]
    joint = "  " if dialect.separator == GAP else dialect.separator
    return Table(names, notes + sorted(body.notes), columns, list(map(joint.join, header.preamble)))


def _irregular_rows(dialect: Dialect, blocks: Iterator[bytes]) -> Iterator[Row]:
    """The rows of the first block, and of the next too if a quoted cell runs on into it."""
    taken = 0

    def lines() -> Iterator[str]:
        nonlocal taken
        for block in blocks:
            found = block.splitlines(keepends=True)
            taken += len(found)
            yield from map(bytes.decode, found)

    reader = dialect.reader(lines())
    for row in reader:
        yield row
        if reader.line_num == taken:
            return
