"""Find the encoding of a text file."""

import codecs
import re

from wfdrlib.tables._wording import option
from wfdrlib.tables.read._source import Source

_MARKS = {  # UTF-32 first: its mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
# Western text has accents here and there. These are the bytes of other scripts, or of UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
_MOST_CONTROL_BYTES = 4  # among the first bytes of a text file


def find_encoding(source: Source, given: str | None, is_ascii: bool, notes: list[str]) -> str:
    """What the user or a byte-order mark says; else UTF-8; else Windows-1252 if that is likely.

    The whole file can be decoded with it.
    """
    if stated := _shown_at_start(source.start) if given is None else _checked(given):
        if line := _first_undecodable_line(source, stated):
            raise ValueError(f"line {line} is not {stated}: name another with {option('encoding')}")
        return stated
    if len(re.findall(rb"[\x01-\x08]", source.start)) > _MOST_CONTROL_BYTES:
        raise ValueError("the file is neither text nor xlsx, xls, ods or Parquet: save it as CSV")
    if is_ascii or not (line := _first_undecodable_line(source, "utf-8")):
        return "utf-8"
    if any(map(_NOT_WESTERN.search, source.chunks())):
        raise ValueError(
            f"line {line:,} is not UTF-8, and the file does not say what it is: name its "
            f"encoding with {option('encoding')} (such as cp1252, cp1251, gbk, cp932), or save it "
            "as UTF-8"
        )
    notes.append(
        f"The file is not UTF-8 and was read as Windows-1252; {option('encoding')} names another."
    )
    return "cp1252"


def _first_undecodable_line(source: Source, encoding: str) -> int | None:
    line = 1
    try:
        for text in codecs.iterdecode(source.chunks(), encoding):
            line += text.count("\n")
    except UnicodeError as error:  # only its subclass says where
        return line + getattr(error, "object", b"").count(b"\n", 0, getattr(error, "start", 0))
    return None


def _checked(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: try utf-8, cp1252 or gbk") from None
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _shown_at_start(start: bytes) -> str | None:
    """By a byte-order mark, or by the zero that UTF-16 puts beside each Latin letter."""
    for marks, name in _MARKS.items():
        if start.startswith(marks):
            return name
    for name, half in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * half.count(0) > len(half):
            return name
    return None
