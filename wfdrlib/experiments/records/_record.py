"""The record of a run: what was asked for, when, and with which code and data."""

import json
import platform
import sys
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import cache
from hashlib import file_digest
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import wfdrlib
from wfdrlib.experiments.records._code import digest

_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib")
NOT_RECORDED = ("output_dir", "n_jobs")  # the numbers do not depend on them


def provenance() -> dict[str, Any]:
    versions = {"Python": platform.python_version(), "wfdrlib": wfdrlib.__version__}
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {package: version(package) for package in _PACKAGES},
        "package_sha256": _package_digest(),
    }


def record_bytes(record: dict[str, Any]) -> bytes:
    return (json.dumps(plain(record), indent=1, ensure_ascii=False) + "\n").encode()


def plain(value: Any) -> Any:
    """A value as JSON holds it. A function is known by its name."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value)


def file_digests(values: Iterable[Any]) -> dict[str, str]:
    """The SHA-256 of each value that names a file, and of what a Python file imports beside it."""
    digests = {}
    for value in values:
        if isinstance(value, str | Path) and _is_file(path := Path(value).expanduser()):
            for file in (path, *_imported_beside(path)):
                with file.open("rb") as stream:
                    digests[file.as_posix()] = file_digest(stream, "sha256").hexdigest()
    return digests


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a text that is too long for a name
        return False


def _imported_beside(path: Path) -> Iterator[Path]:
    for neighbour in sorted(path.parent.glob("*.py")) if path.suffix == ".py" else ():
        file = getattr(sys.modules.get(neighbour.stem), "__file__", None)
        if file and Path(file).resolve() == neighbour.resolve():
            yield neighbour


@cache
def _package_digest() -> str:
    """Of the Python files, so that a checkout and an installed copy agree on any system."""
    package = Path(wfdrlib.__file__).parent
    files = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    texts = (f"{file}\n{(package / file).read_text(encoding='utf-8')}" for file in files)
    return digest("\n".join(texts).encode())
