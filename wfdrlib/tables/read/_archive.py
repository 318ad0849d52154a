"""What calamine does not tell of a workbook, from the XML in its zip archive."""

import io
import re
from xml.etree.ElementTree import XML
from zipfile import ZipFile

from wfdrlib.tables.read._source import check_limit

Place = tuple[int, int]  # row and column, from 0

_FILLED = rb"""[<:]c\s[^>]*?\br=["']([A-Z]+\d+)["']([^>]*)(?<!/)>"""
_FORMULA = _FILLED + rb"\s*<(?:\w+:)?f[\s>/](.*?)</(?:\w+:)?c>"


class Archive:
    """The parts of xlsx or ods. An xls file has none."""

    def __init__(self, data: bytes) -> None:
        self.parts, self.size = {}, len(data)
        if data.startswith(b"PK"):
            archive = ZipFile(io.BytesIO(data))
            self.size = sum(part.file_size for part in archive.infolist())
            check_limit(self.size, "bytes of unzipped workbook")
            self.parts = {name.lower(): archive.read(name) for name in archive.namelist()}
        self.is_ods = "content.xml" in self.parts
        if re.search(rb'rows-spanned="([2-9]|\d\d)', self.parts.get("content.xml", b"")):
            raise ValueError("cells that are merged over rows are not read from ods: save as xlsx")

    def survey(self, title: str) -> tuple[list[Place], Place]:
        """In an xlsx sheet, the formulas that were never calculated, and its height and width."""
        from xlsxwriter.utility import xl_cell_to_rowcol  # slow to import

        if not (book := self.parts.get("xl/workbook.xml")):
            return [], (0, 0)
        xml = self._sheet(book, title)
        names = b" ".join(cell[1] for cell in re.finditer(_FILLED, xml)).decode() or "A1"
        letters = max(set(re.findall("[A-Z]+", names)), key=lambda name: (len(name), name))
        row, column = xl_cell_to_rowcol(letters + max(re.findall(r"\d+", names), key=int))
        self.check_compact(row, column)  # calamine aborts the process if it gets no memory
        # A script that leaves the calculation to Excel may save 0 in place of each value.
        stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", book)
        number = rb"[<:]v>(?!0(\.0)?<)[^<]" if stale else rb"[<:]v>[^<]"
        pending = [
            xl_cell_to_rowcol(name.decode())
            for name, kind, rest in re.findall(_FORMULA, xml, re.DOTALL)
            if not re.search(rb"[<:]v[\s>/]" if re.search(rb't="(str|b)"', kind) else number, rest)
        ]
        return pending, (row + 1, column + 1)

    def _sheet(self, book: bytes, title: str) -> bytes:
        (sheet,) = (s for s in XML(book).iterfind("{*}sheets/{*}sheet") if s.get("name") == title)
        (key,) = (value for name, value in sheet.items() if name.endswith("}id"))
        links = {
            r.get("Id"): r.get("Target", "") for r in XML(self.parts["xl/_rels/workbook.xml.rels"])
        }
        return self.parts["xl/" + links[key].lower().removeprefix("/").removeprefix("xl/")]

    def check_compact(self, row: int, column: int) -> None:
        """Empty cells take as much memory as others. A file fills fewer than it has bytes."""
        if (row + 1) * (column + 1) > 10**7 + self.size:
            place = f"row {row + 1:,} and column {column + 1:,}"
            raise ValueError(f"the sheet reaches to {place}: delete any stray cell, or start at A1")
