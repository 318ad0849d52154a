"""The bytes of a file or a pipe, with any compression undone, and the limits of size."""

import io
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from xopen import xopen

from wfdrlib._progress import progress_bar
from wfdrlib.tables._bgzip import BGZIP_END, is_bgzip

LIMITS = {
    "bytes": 4 * 2**30,  # after any compression is undone
    "bytes of unzipped workbook": 2**30,
    "bytes in one line": 2**22,
    "lines": 50_000_000,
    "cells": 1_000_000_000,
}


def check_limit(size: int, unit: str) -> None:
    if size > LIMITS[unit]:
        raise ValueError(f"the table is past the limit of {LIMITS[unit]:,} {unit}")


def content(path: Path | None, progress: bool) -> bytes:
    """Of a path, or of standard input."""
    check_limit(path.stat().st_size if path else 0, "bytes")
    with path.open("rb") if path else nullcontext(sys.stdin.buffer) as file:
        data = file.read() if path and path.is_file() else b"".join(_chunks(file, progress))
    # Cut between two members, a bgzip file is still sound gzip. Only this marker is gone.
    if is_bgzip(data) and not data.endswith(BGZIP_END):
        raise ValueError("the gzip file is truncated: bgzip's end marker is missing")
    try:
        # A first pass holds nothing, so that a file past the limit costs no memory.
        size = sum(map(len, _chunks(xopen(io.BytesIO(data), "rb", threads=0), progress)))
        return xopen(io.BytesIO(data), "rb", threads=0).read(size)
    except (MemoryError, ValueError):
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise ValueError(f"the file is truncated or damaged: {error}") from error


def _chunks(stream: IO[bytes], progress: bool) -> Iterator[bytes]:
    size = 0
    with progress_bar("reading", None, "B", progress) as bar:
        while chunk := stream.read(2**20):
            size += len(chunk)
            check_limit(size, "bytes")
            bar.update(len(chunk))
            yield chunk
