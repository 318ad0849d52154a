"""A notebook's files in an output folder, which a run replaces together and under a lock."""

import json
import os
import sqlite3
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from wfdrlib._console import printable
from wfdrlib._files import hidden_name, replace_together

LOCK_HELD = "WFDR_LOCKED"  # the variable by which a command tells its kernels what it has locked
_RETRY_SECONDS = 0.2


def record_file(name: str) -> str:
    return f"claims/{name}.json"


def read_record(folder: Path, name: str) -> dict[str, Any]:
    """A notebook's record, which is empty if there is none that can be read."""
    try:
        record = json.loads((folder / record_file(name)).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def files_named_for(folder: Path, name: str) -> list[str]:
    """The figures, tables, claims and record in a folder that carry a notebook's name."""
    longer = tuple(
        f"{path.stem}-" for path in folder.glob("claims/*") if path.stem.startswith(f"{name}-")
    )
    paths = [p for p in folder.glob("claims/*") if p.stem == name]
    for path in folder.glob("figures/*"):
        if path.name.startswith(f"{name}-") and not path.name.startswith(longer):
            paths.append(path)
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def earlier_outputs(folder: Path, name: str) -> list[str]:
    """The files that a notebook's last run wrote. A file that the user added is not among them."""
    record, files = read_record(folder, name), files_named_for(folder, name)
    if "outputs" in record:
        return [file for file in files if file in record["outputs"]]
    return [file for file in files if record and file.endswith((".csv", ".png"))]  # before 0.3


def replace(folder: Path, name: str, files: Mapping[str, bytes], obsolete: Iterable[str]) -> None:
    """Write `files` and remove the obsolete; or, if any step fails, leave the folder as it was.

    The record goes first and comes last, so that it never stands beside another run's files.
    """
    record = record_file(name)
    drafts = {file: hidden_name(folder / file) for file in sorted(files, key=lambda f: f == record)}
    try:
        for file, draft in drafts.items():
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(files[file])
        removed = [folder / file for file in (record, *obsolete)]
        replace_together({draft: folder / file for file, draft in drafts.items()}, removed)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Wait until no other run writes to this folder, and keep others out.

    Yields False in the kernel of a command that holds the lock already.
    SQLite's lock on an empty file works on every system, and ends with the process that holds it.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if os.environ.get(LOCK_HELD) == str(folder.resolve()):
        yield False
        return
    (folder / ".lock").touch()  # a folder that cannot be written gives a plain error here
    with closing(sqlite3.connect(folder / ".lock", timeout=_RETRY_SECONDS)) as lock:
        tries = 0
        while _is_busy(lock):
            tries += 1
            if tries == round(2 / _RETRY_SECONDS):
                print(printable(f"Waiting for another run into {folder} to end."), file=sys.stderr)
        yield True


def _is_busy(lock: sqlite3.Connection) -> bool:
    """Try to take the lock. On a file system that has no locks, go on without one."""
    try:
        lock.execute("PRAGMA journal_mode = MEMORY")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False
