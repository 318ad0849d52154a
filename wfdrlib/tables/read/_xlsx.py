"""What calamine does not tell of an xlsx sheet, read from the sheet's XML.

It gives an error such as #DIV/0! and a cell of spaces as empty, rounds a long integer to a
float, and cannot tell a formula's value from the 0 that a library left in its place. And it
reserves memory for the rectangle around a sheet's cells before it says how large that is.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import pyarrow as pa

from wfdrlib.tables._cells import matches

_WORKBOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_LONG_INTEGER = r"-?\d{16,}"
_SIGNS = rf"""[<:]f[\s>/]|\st=["']e["']|>{_LONG_INTEGER}<|[<:]t>\s+</"""
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^>]*?\s)??r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_CHUNK, _OVERLAP = 2**22, 2**10

Place = tuple[int, int]  # row and column, from 0


def lost_cells(file: Any, title: str) -> dict[Place, str | None]:
    """The text of the cells that calamine misreads; None for a formula that has no value."""
    with zipfile.ZipFile(file) as archive:
        if _WORKBOOK not in archive.namelist():  # another format, such as ods
            return {}
        workbook = ElementTree.fromstring(archive.read(_WORKBOOK))
        part = _part(archive, workbook, title)
        # Most sheets have no sign of such cells, and parsing is slow.
        if not any(matches(pa.array([chunk]), _SIGNS)[0] for chunk in _chunks(archive, part)):
            return {}
        sheet = _Sheet()
        with archive.open(part) as xml:
            sheet.parse(xml)
    if any(e.get("fullCalcOnLoad") in ("1", "true") for e in workbook.iterfind("{*}calcPr")):
        # The program that wrote the file left the calculation to Excel.
        return sheet.lost | dict.fromkeys(sheet.zeros)
    return sheet.lost


def extent(file: Any, title: str) -> tuple[Place, int] | None:
    """The last row and column that hold anything, and about how many cells do. None if no xlsx."""
    with zipfile.ZipFile(file) as archive:
        if _WORKBOOK not in archive.namelist():
            return None
        part = _part(archive, ElementTree.fromstring(archive.read(_WORKBOOK)), title)
        row = column = filled = 0
        for chunk in _chunks(archive, part):
            if found := _FILLED_CELL.findall(chunk):
                letters, digits = map(set, zip(*found, strict=True))
                row = max(row, max(map(int, digits)) - 1)
                column = max(column, *(_column_of(name.decode()) for name in letters))
                filled += len(found)
    return (row, column), filled


def _part(archive: zipfile.ZipFile, workbook: ElementTree.Element, title: str) -> str:
    """The name of a sheet's file in the archive."""
    sheet = {s.get("name"): s for s in workbook.iterfind("{*}sheets/{*}sheet")}[title]
    keys = [value for name, value in sheet.items() if name.endswith("}id")]
    targets = {r.get("Id"): r.get("Target", "") for r in ElementTree.XML(archive.read(_RELATIONS))}
    path = "xl/" + targets[keys[0]].removeprefix("/").removeprefix("xl/")
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """They overlap, so that no tag is cut in all of them."""
    with archive.open(part) as xml:
        tail = b""
        while chunk := xml.read(_CHUNK):
            yield tail + chunk
            tail = chunk[-_OVERLAP:]


class _Sheet:
    """Goes through the elements: a `row` has cells `c`, with a formula `f` and a value `v`."""

    def __init__(self) -> None:
        self.lost: dict[Place, str | None] = {}
        self.zeros: list[Place] = []  # formulas that give 0
        self._i = self._j = -1
        self._type, self._has_formula, self._value = "n", False, ""
        self._characters: list[str] = []

    def parse(self, xml: Any) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters.append
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._characters.clear()
        if tag == "c":  # a row or a cell without a reference `r` follows the one before it
            self._j = _column_of(attributes["r"]) if "r" in attributes else self._j + 1
            self._type, self._has_formula, self._value = attributes.get("t", "n"), False, ""
        elif tag == "row":
            self._i, self._j = int(attributes.get("r", self._i + 2)) - 1, -1
        elif tag == "f":
            self._has_formula = True

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "t"):
            self._value += "".join(self._characters)
        elif tag == "c":
            self._end_cell(self._value)

    def _end_cell(self, value: str) -> None:
        is_long = self._type == "n" and len(value) > 15 and re.fullmatch(_LONG_INTEGER, value)
        if self._type == "e" or is_long or value.isspace():
            self.lost[self._i, self._j] = value
        if not self._has_formula:
            return
        if not value and self._type != "str":  # a formula of text may well give ""
            self.lost[self._i, self._j] = None
        elif value in ("0", "0.0") and self._type == "n":
            self.zeros.append((self._i, self._j))


def _column_of(reference: str) -> int:
    """0 for "A7", 26 for "AA7"."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
