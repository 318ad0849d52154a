"""What calamine does not tell of a sheet, read from the XML in the workbook's archive.

In xlsx it gives an error such as #DIV/0! and a cell of spaces as empty, rounds a long integer to a
float, and cannot tell a formula's value from the 0 that a library left in its place. It reserves
memory for the rectangle around the cells before it says how large that is. In ods it sees no
merged cells.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import XML, Element, iterparse
from zipfile import ZipFile

import pyarrow as pa

from wfdrlib.tables._cells import matches

_WORKBOOK, _RELATIONS, _ODS_CONTENT = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "content.xml"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_LONG_INTEGER = re.compile(r"-?\d{16,}")
_SIGNS_OF_LOSS = rf"""[<:]f[\s>/]|\st=["']e["']|>{_LONG_INTEGER.pattern}<|[<:]t>\s+</"""
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^>]*?\s)??r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_CHUNK, _OVERLAP = 2**22, 2**10

Place = tuple[int, int]  # row and column, from 0
Merged = tuple[Place, Place]  # the first cell and the last


def extent(archive: ZipFile, title: str) -> tuple[Place, int]:
    """The last row and column that hold anything, if it is xlsx, and about how many cells do."""
    row = column = 0
    filled = sum(chunk.count(b"value-type=") for chunk in _chunks(archive, _ODS_CONTENT))
    for chunk in _chunks(archive, _part(archive, title)):
        if found := _FILLED_CELL.findall(chunk):
            letters, digits = map(set, zip(*found, strict=True))
            row = max(row, max(map(int, digits)) - 1)
            column = max(column, *(_column_of(name.decode()) for name in letters))
            filled += len(found)
    return (row, column), filled


def lost_cells(archive: ZipFile, title: str) -> Iterator[tuple[Place, str | None]]:
    """The text of the cells of xlsx that calamine misreads; None for a formula without a value."""
    part = _part(archive, title)
    if not _mentions(archive, part, _SIGNS_OF_LOSS):
        return
    # The program that wrote the file may have left the calculation to Excel.
    stale = _mentions(archive, _WORKBOOK, r"""fullCalcOnLoad\s*=\s*["'](1|true)""")
    i = -1
    for row in _elements(archive, part, "row"):
        i, j = int(row.get("r", i + 2)) - 1, -1  # without a reference `r`, it follows the last
        for cell in row:
            j, kind = _column_of(cell.get("r", "")) if cell.get("r") else j + 1, cell.get("t", "n")
            saved = [e.text or "" for e in cell.iter() if _name(e) in ("v", "t")]
            value = "".join(saved)
            is_placeholder = stale and kind == "n" and value in ("0", "0.0")
            is_absent = not (saved if kind == "str" else value)  # a formula may well give ""
            if (is_placeholder or is_absent) and "f" in map(_name, cell):
                yield (i, j), None
            elif kind == "e" or value.isspace() or (kind == "n" and _LONG_INTEGER.fullmatch(value)):
                yield (i, j), value


def merged_in_ods(archive: ZipFile, title: str) -> Iterator[Merged]:
    """The cells that span several rows. Equal rows or cells are stored once, with a count."""
    if not _mentions(archive, _ODS_CONTENT, r"""rows-spanned=["']([2-9]|\d\d)"""):
        return
    sheets = _elements(archive, _ODS_CONTENT, "table")
    i = 0
    for row in next(s for s in sheets if s.get(f"{_ODS}name") == title).iter(f"{_ODS}table-row"):
        j = 0
        for cell in row:
            width = int(cell.get(f"{_ODS}number-columns-repeated", 1))
            if more := int(cell.get(f"{_ODS}number-rows-spanned", 1)) - 1:
                yield from (((i, k), (i + more, k)) for k in range(j, j + width))
            j += width
        i += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _part(archive: ZipFile, title: str) -> str:
    """The name of an xlsx sheet's file in the archive; "" in any other format."""
    if _WORKBOOK not in archive.namelist():
        return ""
    sheets = {s.get("name"): s for s in XML(archive.read(_WORKBOOK)).iterfind("{*}sheets/{*}sheet")}
    keys = [value for name, value in sheets[title].items() if name.endswith("}id")]
    targets = {r.get("Id"): r.get("Target", "") for r in XML(archive.read(_RELATIONS))}
    path = "xl/" + targets[keys[0]].removeprefix("/").removeprefix("xl/")
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """They overlap, so that no tag is cut in all of them. A part that is absent has none."""
    if part in archive.namelist():
        with archive.open(part) as xml:
            tail = b""
            while chunk := xml.read(_CHUNK):
                yield tail + chunk
                tail = chunk[-_OVERLAP:]


def _mentions(archive: ZipFile, part: str, pattern: str) -> bool:
    """A search spares most sheets the parsing, which is slow."""
    return any(matches(pa.array([chunk]), pattern)[0] for chunk in _chunks(archive, part))


def _elements(archive: ZipFile, part: str, name: str) -> Iterator[Element]:
    """Each is emptied after use, so that the document is never held whole."""
    with archive.open(part) as xml:
        for _, element in iterparse(xml):
            if _name(element) == name:
                yield element
                element.clear()


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _column_of(reference: str) -> int:
    """0 for "A7", 26 for "AA7"."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
