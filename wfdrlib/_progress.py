"""Progress through large tables, on standard error."""

import os
import sys

from tqdm import tqdm


def progress_bar(task: str, rows: int | None, shown: bool = True) -> tqdm:
    """A bar on standard error that appears after two seconds, and is sparing with log files."""
    return tqdm(
        desc=task,
        total=rows,
        unit=" rows",
        unit_scale=True,
        leave=_in_a_log(),
        delay=2,
        mininterval=0.2 if _on_terminal() else 5,
        disable=not shown or _quiet(),
    )


def announce(task: str, rows: int) -> tqdm:
    """For a step that has no progress to count, its name, if the table is large."""
    hidden = rows < 10**6 or _quiet()
    return tqdm(desc=task, bar_format="{desc} ...", leave=_in_a_log(), disable=hidden)


def _quiet() -> bool:
    """Is progress switched off, or is there no standard error, as under pythonw?"""
    absent = sys.stderr is None or getattr(sys.stderr, "closed", False)
    return absent or os.environ.get("WFDR_PROGRESS") == "0"


def _on_terminal() -> bool:
    return not _quiet() and hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


def _in_a_log() -> bool:
    """A file keeps a finished bar. A terminal and a notebook can wipe it."""
    return not (_on_terminal() or "ipykernel" in sys.modules)
