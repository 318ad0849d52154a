"""Outputs that a user names: never over the input, and whole or not at all.

A name is a path, which may begin with ~, or "-" for standard input or output.
"""

import os
import stat
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext
from itertools import combinations
from pathlib import Path
from typing import Any

from wfdrlib._files import whole


def check_outputs(source: str | None, **outputs: str) -> None:
    """Refuse before any work is done. Each keyword says what its file is for."""
    places = {role: _identity(name, sys.stdout) for role, name in outputs.items()}
    if source is not None and stat.S_ISREG(_status(source, sys.stdin).st_mode):
        places = {"input": _identity(source, sys.stdin), **places}
    for (first, a), (second, b) in combinations(places.items(), 2):
        if a == b != _identity(os.devnull, None):
            raise ValueError(f"the {second} would overwrite the {first}: give it a file of its own")
    for name in filter(_is_replaced, outputs.values()):
        path = _target(name)
        if path.is_dir() or name.endswith(("/", os.sep)):
            raise IsADirectoryError(f"{name!r} is a folder: name a file")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"cannot write {name}: there is no folder {path.parent}")
        if not all(os.access(p, os.W_OK) for p in (path, path.parent) if p.exists()):
            raise PermissionError(f"cannot write {name}: permission denied")


def write_outputs(writers: Mapping[str, Callable[[Any], object]]) -> None:
    """Give each writer a binary stream, in turn. No file is replaced until all have finished.

    The first is replaced first, so that if a spreadsheet holds it open, none is.
    """
    with ExitStack() as stack:
        streams = {name: stack.enter_context(_opened(name)) for name in reversed(list(writers))}
        for name, write in writers.items():
            try:
                write(streams[name])
                streams[name].flush()
            except OSError as error:  # which names a draft, or no file at all
                place = "standard output" if name == "-" else name
                raise type(error)(f"cannot write {place}: {error.strerror or error}") from error


def is_stdout(name: str) -> bool:
    """Is this "-", /dev/stdout, or the file that the shell has opened as standard output?"""
    return _identity(name, sys.stdout) == _identity("-", sys.stdout)


def _opened(name: str) -> Any:
    if is_stdout(name):
        return nullcontext(sys.stdout.buffer)
    return whole(_target(name)) if _is_replaced(name) else Path(name).expanduser().open("wb")


def _target(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))  # noqa: PTH111, which may raise


def _is_replaced(name: str) -> bool:
    """Standard output, a device and a pipe are written to, and never replaced."""
    mode = _status(name, sys.stdout).st_mode
    return (not mode or stat.S_ISREG(mode) or stat.S_ISDIR(mode)) and not is_stdout(name)


def _identity(name: str, standard: Any) -> Any:
    """The same for all the names of one file. Some network drives give every file the inode 0."""
    if (status := _status(name, standard)).st_ino:
        return status.st_dev, status.st_ino
    return name if name == "-" else os.path.normcase(_target(name))


def _status(name: str, standard: Any) -> os.stat_result:
    """All zeros if there is no such file."""
    try:
        return os.fstat(standard.fileno()) if name == "-" else Path(name).expanduser().stat()
    except (OSError, ValueError, RuntimeError, AttributeError):
        return os.stat_result([0] * 10)
