"""A file or a pipe as bytes that can be read again and again, with any compression undone."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wfdrlib.tables._bgzip import BGZIP_END, is_bgzip
from wfdrlib.tables._limits import LIMITS, check_limit

_CHUNK = 2**16  # small enough that its memory is used again, and not fetched from the system anew
_START = 1024
_CODECS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (  # pzstd begins with a frame that is to be skipped
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        partial(pa.CompressedInputStream, compression="zstd"),
    ),
}


class Source:
    """The content of a path, or of standard input if that is None. A pipe is held in memory."""

    def __init__(self, path: Path | None) -> None:
        self._open_packed = _opener(path)
        with self._open_packed() as file:
            start, size = file.read(_START), file.seek(0, os.SEEK_END)
            check_limit(size, "bytes")
            file.seek(max(0, size - len(BGZIP_END)))
            # Cut between two members, a bgzip file is still sound gzip. Only this marker is gone.
            if is_bgzip(start) and file.read() != BGZIP_END:
                raise ValueError(
                    "the gzip file is truncated: bgzip's end marker is missing. Fetch the file "
                    "again, or unpack it first if you know that it is whole"
                )
        self._codec = next((k for k, (magic, _) in _CODECS.items() if re.match(magic, start)), None)
        with self.open() as stream:
            self.start: bytes = stream.read(_START)

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The content from its start. The many errors of the decompressors become one."""
        with self._open_packed() as file:
            if self._codec is None:
                yield file
                return
            try:
                yield _CODECS[self._codec][1](file)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as e:
                raise ValueError(f"the {self._codec} file is truncated or damaged: {e}") from e

    def chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from _chunks(stream)

    def seekable(self) -> Any:
        """An open file, for the formats that are read from their end."""
        return io.BytesIO(_whole(self.chunks())) if self._codec else self._open_packed()

    def survey(self) -> tuple[int, bool]:
        """The number of lines, and whether all is ASCII.

        The pass holds nothing, so that a file past the limits costs no memory.
        """
        feeds = returns = unfinished = 0
        is_ascii = True
        for chunk in self.chunks():
            is_ascii &= chunk.isascii()
            feeds += _count(chunk, b"\n")
            returns += _count(chunk, b"\r")
            check_limit(max(feeds, returns), "lines")
            end = re.search(rb"[\r\n]", chunk)
            check_limit(unfinished + (end.start() if end else len(chunk)), "bytes in one line")
            after = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            unfinished = after if end else unfinished + after
        return max(feeds, returns), is_ascii


def _opener(path: Path | None) -> Callable[[], Any]:
    if path is None and sys.stdin is None:
        raise ValueError("there is no standard input to read")
    if path and path.is_dir():
        raise ValueError(
            f"cannot read {path}: it is a folder. If it holds the parts of a Parquet table, join "
            "them first, as pandas.read_parquet(folder).to_parquet(file) does"
        )
    if path and path.is_file():
        return partial(path.open, "rb")
    with path.open("rb") if path else nullcontext(sys.stdin.buffer) as pipe:
        return partial(io.BytesIO, _whole(_chunks(pipe)))


def _chunks(stream: Any) -> Iterator[bytes]:
    """No chunk is longer than a line may be, so that no long line hides inside one."""
    total = 0
    while chunk := stream.read(min(_CHUNK, LIMITS["bytes in one line"])):
        total += len(chunk)
        check_limit(total, "bytes")
        yield chunk


def _whole(chunks: Iterator[bytes]) -> bytes:
    """In half the memory that `bytes.join` takes."""
    held = io.BytesIO()
    held.writelines(chunks)
    return held.getvalue()


def _count(data: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte))) if byte in data else 0
