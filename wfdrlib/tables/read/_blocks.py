"""Parse a block of regular lines with Arrow.

`Dialect.reader` defines how lines become rows. Arrow is many times faster, but it forgives
broken quoting and knows no ragged rows, so it gets only the blocks on which the two agree.
"""

import codecs
import csv

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from wfdrlib.tables._cells import Cells, matches
from wfdrlib.tables.read._dialect import GAP, SPACE, Dialect


def parse_block(block: bytes, dialect: Dialect, width: int) -> list[Cells] | None:
    """The columns of whole lines of UTF-8 with `width` cells each; None if they are irregular."""
    data = _regular_bytes(block, dialect)
    if data is None:
        return None
    quoted = dialect.quoting != "none" and b'"' in data
    if quoted and (dialect.padded or not _is_well_quoted(data, dialect.separator)):
        return None
    try:
        columns = _parse(data, dialect.separator, width, quoted)
    except pa.ArrowInvalid:  # a row of another width
        return None
    if any(_longest(column) > csv.field_size_limit() for column in columns):
        return None
    return [pc.ascii_ltrim(column, " ") for column in columns] if dialect.padded else columns


def _regular_bytes(data: bytes, dialect: Dialect) -> bytes | None:
    """The block with standard quotes and one character between cells."""
    odd_separator = dialect.separator == GAP or not dialect.separator.isascii()
    if odd_separator or b"\0" in data or data.startswith(codecs.BOM_UTF8):
        return None
    if dialect.quoting == "backslash":
        data = data.replace(b'\\"', b'""')
    if dialect.separator != SPACE:
        return data
    squeezed = _squeezed(data)
    return None if b'"' in data and squeezed != data else squeezed  # quoted spaces must stay


def _squeezed(data: bytes) -> bytes:
    """One space for each run of blanks, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    space, line_end = codes == ord(" "), (codes == ord("\n")) | (codes == ord("\r"))
    spare = space[1:] & (space | line_end)[:-1]
    single = codes[1:][~spare].tobytes()
    return single.replace(b" \n", b"\n").replace(b" \r", b"\r").removesuffix(b" ")


def _is_well_quoted(data: bytes, separator: str) -> bool:
    """Does every quote that opens a cell close where that cell ends, and inside the block?"""
    ends = rf"\x{ord(separator):02x}\r\n"
    # In aligned text each line is stripped, so that a cell cannot run over several.
    inside = r'[^"\r\n]' if separator == SPACE else '[^"]'
    cell = rf'(?:"(?:{inside}|"")*"|[^"{ends}][^{ends}]*)?'
    return bool(matches(pa.array([data]), rf"^{cell}(?:[{ends}]{cell})*\z")[0])


def _parse(data: bytes, separator: str, width: int, quoted: bool) -> list[Cells]:
    # A copy: if Arrow's threads let go of Python's bytes while Python exits, the process aborts.
    copy = pa.BufferOutputStream()
    copy.write(data)
    names = list(map(str, range(width)))
    return arrow_csv.read_csv(
        copy.getvalue(),
        arrow_csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
        arrow_csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            ignore_empty_lines=width > 1,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    ).columns


def _longest(cells: Cells) -> int:
    return pc.max(pc.binary_length(cells)).as_py() or 0
