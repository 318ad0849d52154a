"""Where `wfdr adjust` writes: never over its input, and files whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any

from wfdrlib._errors import UserError
from wfdrlib._files import whole


def check_destinations(table: str, output: str, report: str | None) -> None:
    """Refuse before any work is done. "-" is standard input or output."""
    outputs = {"output": output} if report is None else {"output": output, "report": report}
    places = {role: _identity(name, sys.stdout) for role, name in outputs.items()}
    if (status := _status(table, sys.stdin)) and stat.S_ISREG(status.st_mode):
        places = {"input": _identity(table, sys.stdin), **places}
    for (first, a), (second, b) in combinations(places.items(), 2):
        if a == b != _identity(os.devnull, None):
            raise UserError(f"the {second} would overwrite the {first}: give it a file of its own")
    for name in outputs.values():
        path = Path(os.path.realpath(name))
        if is_stdout(name) or _is_stream(name):
            continue
        if path.is_dir() or name.endswith(("/", os.sep)):
            raise UserError(f"{name!r} is a folder: name a file")
        if not path.parent.is_dir():
            raise UserError(f"cannot write {name}: there is no folder {path.parent}")
        if not all(os.access(p, os.W_OK) for p in (path, path.parent) if p.exists()):
            raise UserError(f"cannot write {name}: permission denied")


def is_stdout(name: str | None) -> bool:
    """Is this "-", /dev/stdout, or the file that the shell has opened as standard output?"""
    return name is not None and _identity(name, sys.stdout) == _identity("-", sys.stdout)


@contextmanager
def destination(name: str) -> Iterator[Any]:
    """A binary stream. A file takes its name only on success; a link to it stays a link."""
    try:
        if is_stdout(name):
            yield sys.stdout.buffer
        elif _is_stream(name):
            with Path(name).open("wb") as stream:
                yield stream
        else:
            path = Path(os.path.realpath(name))
            with whole(path) as draft, draft.open("wb") as stream:
                if path.exists():
                    draft.chmod(stat.S_IMODE(path.stat().st_mode))
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        place = "standard output" if name == "-" else name
        raise UserError(f"cannot write {place}: {error.strerror or error}") from error


def _is_stream(name: str) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    path = Path(name)
    return path.exists() and not (path.is_file() or path.is_dir())


def _identity(name: str, standard: Any) -> Any:
    """The same for all the names of one file, hard and symbolic links included."""
    if status := _status(name, standard):
        return status.st_dev, status.st_ino
    return name if name == "-" else os.path.realpath(name)


def _status(name: str, standard: Any) -> os.stat_result | None:
    try:
        return os.fstat(standard.fileno()) if name == "-" else Path(name).stat()
    except (OSError, ValueError):
        return None
