"""A file or a pipe as bytes that can be read twice, with their format and size settled."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wfdrlib.tables._compression import codec_of, unpacked
from wfdrlib.tables._limits import LIMITS, check_limit

_CHUNK = 2**16  # small enough that its memory is used again, and not fetched from the system anew
_FORMATS = {b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook", b"PAR1\x15": "Parquet"}
_UNREADABLE = {
    b"%PDF": "a PDF document",
    b"ARROW1\0": "an Arrow (Feather) file",
    b"\x89HDF": "an HDF5 file",
    b"X\n\0\0\0": "an R data file",
    b"RDX3\n": "an R data file",
}


class Source:
    """The content of a file, with any compression undone. Only one reading is under way at once."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._codec = codec_of(file)
        with self.open() as stream:
            self.start: bytes = stream.read(1024)

    def format(self) -> str:
        """One of "text", "workbook" and "Parquet"."""
        for magic, kind in _UNREADABLE.items():
            if self.start.startswith(magic):
                raise ValueError(f"the file is {kind}: save it as CSV, xlsx or Parquet")
        found = (name for magic, name in _FORMATS.items() if self.start.startswith(magic))
        return next(found, "text")

    def open(self) -> io.BufferedReader:
        return unpacked(self._file, self._codec)

    def chunks(self, size: int = _CHUNK) -> Iterator[bytes]:
        with self.open() as stream:
            yield from _limited(stream, size)

    def seekable(self) -> Any:
        """For the formats that are read from their end."""
        if self._codec is not None:
            return _in_memory(self.chunks())
        self._file.seek(0)
        return self._file

    def survey(self) -> tuple[int, bool]:
        """The number of lines, and whether all is ASCII.

        The pass holds nothing, so that a file past the limits costs no memory.
        """
        feeds = returns = unfinished = 0
        is_ascii = True
        size = min(_CHUNK, LIMITS["bytes in one line"])  # so no long line hides inside a chunk
        for chunk in self.chunks(size):
            is_ascii &= chunk.isascii()
            feeds += count_byte(chunk, b"\n")
            returns += count_byte(chunk, b"\r")
            check_limit(max(feeds, returns), "lines")
            end = re.search(rb"[\r\n]", chunk)
            check_limit(unfinished + (end.start() if end else len(chunk)), "bytes in one line")
            after = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            unfinished = after if end else unfinished + after
        return max(feeds, returns), is_ascii


@contextmanager
def open_source(path: Path | None) -> Iterator[Source]:
    """None is standard input. A pipe is held in memory."""
    if path is None and sys.stdin is None:
        raise ValueError("there is no standard input to read")
    if path is not None and path.is_dir():
        raise ValueError(
            f"cannot read {path}: it is a folder. If it holds the parts of a Parquet table, join "
            "them first, as pandas.read_parquet(folder).to_parquet(file) does"
        )
    with ExitStack() as stack:
        file: Any = sys.stdin.buffer if path is None else stack.enter_context(path.open("rb"))
        if path is None or not path.is_file():
            file = _in_memory(_limited(file, _CHUNK))
        check_limit(file.seek(0, os.SEEK_END), "bytes")
        yield Source(file)


def count_byte(data: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte))) if byte in data else 0


def _limited(stream: Any, size: int) -> Iterator[bytes]:
    total = 0
    while chunk := stream.read(size):
        total += len(chunk)
        check_limit(total, "bytes")
        yield chunk


def _in_memory(chunks: Iterator[bytes]) -> io.BytesIO:
    file = io.BytesIO()
    file.writelines(chunks)
    file.seek(0)
    return file
