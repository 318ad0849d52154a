"""Parse a block of regular lines with Arrow.

`Dialect.reader` defines how lines become rows. Arrow is many times faster, but it forgives
broken quoting and knows no ragged rows, so it gets only the blocks on which the two agree.
"""

import csv
from codecs import BOM_UTF8

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from wfdrlib.tables._cells import Cells, is_blank, matches, packed
from wfdrlib.tables.read._dialect import GAP, SPACE, Dialect


def parse_block(block: bytes, dialect: Dialect, width: int, named: int) -> list[Cells] | None:
    """The `named` columns of whole lines of UTF-8; None if the lines are irregular.

    Regular lines have `width` cells each, of which those past the named ones are blank.
    """
    separator = dialect.separator
    if separator == GAP or not separator.isascii() or b"\0" in block or block.startswith(BOM_UTF8):
        return None
    text = block.replace(b'\\"', b'""') if dialect.quoting == "backslash" else block
    data = _squeezed(text) if separator == SPACE else text
    quoted = dialect.quoting != "none" and b'"' in data
    # Spaces inside quotes must stay, so quoted text can be neither squeezed nor trimmed.
    if quoted and (data != text or dialect.padded or not _is_well_quoted(data, separator)):
        return None
    try:
        columns = _parse(data, separator, max(width, named), quoted)
    except pa.ArrowInvalid:  # a row of another width
        return None
    if any(map(_too_long, columns)) or not all(is_blank(c).all() for c in columns[named:]):
        return None
    return [pc.ascii_ltrim(c, " ") if dialect.padded else c for c in columns[:named]]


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
    copy = pa.array([data]).buffers()[-1]
    names = list(map(str, range(width)))
    return arrow_csv.read_csv(
        copy,
        arrow_csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
        arrow_csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            ignore_empty_lines=width > 1,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    ).columns


def _too_long(cells: Cells) -> bool:
    return any(np.diff(packed(c)[1]).max(initial=0) > csv.field_size_limit() for c in cells.chunks)
