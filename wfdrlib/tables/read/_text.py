"""Read separated or aligned text: the first rows for the header, and the rest in blocks."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from tqdm import tqdm

from wfdrlib.tables import _cells
from wfdrlib.tables._column import Column
from wfdrlib.tables._limits import check_limit
from wfdrlib.tables._numbers import decimal_mark
from wfdrlib.tables._table import Table
from wfdrlib.tables._threads import in_threads
from wfdrlib.tables._wording import option
from wfdrlib.tables.read._blocks import parse_block
from wfdrlib.tables.read._dialect import GAP, SPACE, Dialect, dialects
from wfdrlib.tables.read._encoding import find_encoding, first_undecodable_line
from wfdrlib.tables.read._header import SAMPLE_ROWS, Hints, Row, is_blank, read_header, sample
from wfdrlib.tables.read._rows import Body
from wfdrlib.tables.read._source import Source, count_byte

_BLOCK = 2**21  # characters
_BATCH = 50_000  # cells of irregular rows that are held as Python objects at once


def read_text(
    source: Source,
    bar: tqdm,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    hints: Hints,
) -> Table:
    notes: list[str] = []
    bar.total, is_ascii = source.survey()
    encoding = find_encoding(source, encoding, is_ascii, notes)
    faults = []
    try:
        with io.TextIOWrapper(source.open(), encoding, newline="") as text:
            start = sample(_past_metadata(text)[1])
        for dialect in dialects(start, separator):
            with io.TextIOWrapper(source.open(), encoding, newline="") as text:
                reading = _Reading(text, dialect, bar)
                try:
                    return reading.table(list(notes), decimal, hints)
                except csv.Error as error:
                    faults.append(f"line {reading.line():,} ({error})")
    except UnicodeError as error:
        line = first_undecodable_line(source, encoding)
        raise ValueError(
            f"line {line} is not {encoding}: name another with {option('encoding')}"
        ) from error
    raise ValueError(
        f"a quotation mark is not closed where its cell ends, or a cell is too long, at or "
        f"before {faults[0]}"
    )


class _Reading:
    """One pass through the text under one dialect. A `csv.Error` means that it does not fit."""

    def __init__(self, text: io.TextIOWrapper, dialect: Dialect, bar: tqdm) -> None:
        self._text, self._dialect, self._bar = text, dialect, bar
        self._metadata, lines = _past_metadata(text)
        self._reader = dialect.reader(lines)
        self._lines_before_reader = len(self._metadata)
        bar.n = 0

    def line(self) -> int:
        """The number of lines read so far."""
        return self._lines_before_reader + self._reader.line_num

    def table(self, notes: list[str], decimal: str | None, hints: Hints) -> Table:
        top = sample(self._reader)
        header = read_header(top, hints, notes)
        first_rows = top[header.start :]
        names = _without_empty_end(header.names, first_rows)
        check_limit(len(names) * self._bar.total, "cells")
        body = Body(len(names), self._dialect.separator in (SPACE, GAP), notes)
        body.add_rows(first_rows)
        self._bar.update(self.line())
        self._add_rest(body, len(names), max(header.width, len(names)))
        decimal = decimal or decimal_mark(chain(*first_rows))
        joint = "  " if self._dialect.separator == GAP else self._dialect.separator
        preamble = self._metadata[:SAMPLE_ROWS] + [joint.join(row) for row in header.preamble]
        return Table(names, notes, [Column(cells, decimal) for cells in body.finish()], preamble)

    def _add_rest(self, body: Body, named: int, width: int) -> None:
        """Rows have `width` cells, of which those past the `named` ones must be blank."""
        parse = partial(parse_block, dialect=self._dialect, width=width)
        blocks = in_threads(parse, iter(self._next_block, b""))
        for block, columns in blocks:
            if columns is not None and all(_cells.is_blank(c).all() for c in columns[named:]):
                body.add_columns(columns[:named])
                self._lines_before_reader += count_byte(block, b"\n") or count_byte(block, b"\r")
            else:
                rows = self._irregular_rows(chain([block], (later for later, _ in blocks)))
                while batch := list(islice(rows, 1 + _BATCH // width)):
                    body.add_rows(batch)
            self._bar.update(self.line() - self._bar.n)

    def _next_block(self) -> bytes:
        """Whole lines, in UTF-8."""
        return (self._text.read(_BLOCK) + self._text.readline()).encode()

    def _irregular_rows(self, blocks: Iterator[bytes]) -> Iterator[Row]:
        """The rows of the first block, and of the next too if a quoted cell runs on into it."""
        taken = 0

        def lines() -> Iterator[str]:
            nonlocal taken
            for block in blocks:
                found = block.splitlines(keepends=True)
                taken += len(found)
                yield from map(bytes.decode, found)

        self._lines_before_reader = self.line()
        self._reader = self._dialect.reader(lines())
        for row in self._reader:
            yield row
            if self._reader.line_num == taken:
                return


def _past_metadata(text: Any) -> tuple[list[str], Iterator[str]]:
    """The "##" lines of genetics formats, which may run to thousands, and the lines after them."""
    metadata: list[str] = []
    for line in text:
        if not line.startswith("##"):
            return metadata, chain([line], text)
        metadata.append(line.rstrip())
    return metadata, iter(())


def _without_empty_end(names: list[str], rows: list[Row]) -> list[str]:
    """A separator at the end of each line makes no column."""
    names = list(names)
    while len(names) > 1 and not names[-1] and all(is_blank(row[len(names) - 1 :]) for row in rows):
        names.pop()
    return names
