"""Outputs that a user names: never over the input, and all of them whole or none.

A name is a path, which may begin with ~, or "-" for standard input or output.
"""

import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any

from wfdrlib._files import replace_together


def check_outputs(source: str | Path | None, **outputs: str) -> None:
    """Refuse before any work is done. Each keyword says what its file is for."""
    places = {role: _identity(name, sys.stdout) for role, name in outputs.items()}
    if source is not None and _is_file(str(source), sys.stdin):
        places = {"input": _identity(str(source), sys.stdin), **places}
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

    A replaced file keeps its permissions, and a link to it stays a link.
    """
    drafts = {name: _draft(_target(name)) for name in writers if _is_replaced(name)}
    try:
        for name, write in writers.items():
            with _naming(name), _opened(name, drafts.get(name)) as stream:
                write(stream)
                stream.flush()
        with _naming(" and ".join(drafts)):
            replace_together({draft: _target(name) for name, draft in drafts.items()})
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def remove_drafts(name: str, process: int) -> None:
    """Clear up after a process that was killed while it wrote this output."""
    for draft in _target(name).parent.glob(f".wfdr-{process}-*"):
        draft.unlink(missing_ok=True)


def is_stdout(name: str | None) -> bool:
    """Is this "-", /dev/stdout, or the file that the shell has opened as standard output?"""
    return name is not None and _identity(name, sys.stdout) == _identity("-", sys.stdout)


@contextmanager
def _opened(name: str, draft: Path | None) -> Iterator[Any]:
    if is_stdout(name):
        yield sys.stdout.buffer
        return
    with (draft or Path(name).expanduser()).open("wb") as stream:
        if draft and _target(name).exists():
            draft.chmod(stat.S_IMODE(_target(name).stat().st_mode))
        yield stream


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """The system's errors name a draft, or no file at all."""
    try:
        yield
    except OSError as error:
        place = "standard output" if name == "-" else name
        raise type(error)(f"cannot write {place}: {error.strerror or error}") from error


def _draft(path: Path) -> Path:
    return path.with_name(f".wfdr-{os.getpid()}-{secrets.token_hex(4)}")


def _target(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))  # noqa: PTH111, which may raise


def _is_replaced(name: str) -> bool:
    """Standard output, a device and a pipe are written to, and never replaced."""
    status = _status(name, sys.stdout)
    is_stream = status and not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode))
    return not (is_stream or is_stdout(name))


def _is_file(name: str, standard: Any) -> bool:
    status = _status(name, standard)
    return status is not None and stat.S_ISREG(status.st_mode)


def _identity(name: str, standard: Any) -> Any:
    """The same for all the names of one file. Some network drives give every file the inode 0."""
    status = _status(name, standard)
    if status and status.st_ino:
        return status.st_dev, status.st_ino
    return name if name == "-" else os.path.normcase(_target(name))


def _status(name: str, standard: Any) -> os.stat_result | None:
    try:
        return os.fstat(standard.fileno()) if name == "-" else Path(name).expanduser().stat()
    except (OSError, ValueError, RuntimeError, AttributeError):
        return None
